"""OpenQuake's event sets. At 0.3 g the bridge of `LINE` closes half of the time, for all 100 days."""

import numpy as np
import pytest

import georail
from tests.network.railways import stations
from tests.risk.yearly.inputs import annual, event_set, lost

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

ENDS = stations((0, 0), (5000, 0))


def test_each_realization_counts_by_its_weight_and_an_absent_row_is_no_shaking(tmp_path):
    folder = event_set(tmp_path, [0.3, 3.0, 0, 0.3], weights=[0.8, 0.2], realization=[0, 0, 0, 1])
    result = annual(events=folder, stations=ENDS, samples=4000)
    expected_days = 100 * (1.5 * 0.8 + 0.5 * 0.2) / 1000
    assert lost(result)[0] == pytest.approx(expected_days, rel=0.04)
    assert result.components["annual_downtime_days"].max() == pytest.approx(expected_days, rel=0.06)
    assert result.summary["inputs"]["event_years"] == 2000
    assert result.tables["service_exceedance"]["service_days"].isna().tolist() == [False] * 7 + [True] * 3


def test_the_standard_error_includes_the_length_of_the_event_set(tmp_path):
    mean, error = lost(annual(events=event_set(tmp_path, np.full(64, 3.0)), stations=ENDS, samples=4000))
    assert mean == pytest.approx(6.4)
    assert error == pytest.approx(6.4 / np.sqrt(64), rel=0.25)  # Of a Poisson count.


def test_the_years_can_replace_the_export_of_ruptures(tmp_path):
    (event_set(tmp_path, [3.0, 3.0]) / "ruptures_5.csv").unlink()
    with pytest.raises(georail.InputError, match=r"effective time .* ruptures is missing.*`event_years`"):
        annual(events=tmp_path)
    result = annual(events=tmp_path, event_years=400, stations=ENDS)
    assert lost(result)[0] == pytest.approx(0.5)
    assert "magnitudes" not in result.tables
    result.write(tmp_path / "out", with_map=False)


@pytest.mark.parametrize(
    ("made", "options", "message"),
    [
        ({"head": "checksum=1"}, {}, "the first line of ruptures_5.csv does not state it"),
        ({"realization": [0, 1]}, {}, "several realizations, whose weights are not known"),
        ({"weights": [0.5, 0.2]}, {}, "add up to 1"),
        ({"pga_g": [0.3, -0.1]}, {}, "row 4: gmv_PGA is -0.1"),
        ({"head": "investigation_time=1e-6, ses_per_logic_tree_path=1"}, {}, "more than the whole earth"),
        ({}, {"closures": "field"}, "the field model needs its median"),
        ({}, {"hazard_distance_km": 0.001}, "The nearest site in sitemesh_5.csv"),
    ],
)
def test_an_event_set_that_cannot_be_used_is_refused(tmp_path, made, options, message):
    with pytest.raises(georail.InputError, match=message):
        annual(events=event_set(tmp_path, **{"pga_g": [0.3, 0.3], **made}), **options)


def test_the_exports_of_two_calculations_are_not_mixed(tmp_path):
    (event_set(tmp_path, [0.3]) / "events_5.csv").rename(tmp_path / "events_6.csv")
    with pytest.raises(georail.InputError, match="exports of one calculation"):
        annual(events=tmp_path)


def test_sources_events_and_hazard_curves_of_one_job_agree(data, pytestconfig):
    lines, job = pytestconfig.rootpath / "layers/demo_lines.geojson", data / "event-set"
    components = georail.read_components(lines, segment_length_m=0)  # The job's sites are their midpoints.
    curves = georail.assess_annual(
        components, hazard_curves=job / "classical/hazard_curve-mean-PGA.csv", hazard_at="surface"
    )
    sources = georail.assess_annual(components, sources=job / "job/source_model.xml", samples=2000)
    events = georail.assess_annual(components, events=job / "event_based", samples=2000)
    by_curves, by_sources, by_events = (one.components["annual_downtime_days"] for one in (curves, sources, events))
    assert by_sources.to_numpy() == pytest.approx(by_curves, rel=0.06)
    assert by_events.to_numpy() == pytest.approx(by_curves, rel=0.3)  # Some rest on a few dozen events.
    assert by_events.mean() == pytest.approx(by_curves.mean(), rel=0.06)
    assert abs(lost(sources)[0] - lost(events)[0]) < 3 * np.hypot(lost(sources)[1], lost(events)[1])
    assert events.tables["sources"].set_index("source_id")["earthquake_rate"]["fault"] == pytest.approx(410 / 100_000)


def test_a_file_that_was_cut_is_noticed_and_a_short_set_names_no_long_period(tmp_path):
    folder = event_set(tmp_path, [0.3] * 5 + [0] * 20, head="investigation_time=400, ses_per_logic_tree_path=1")
    (folder / "sitemesh_5.csv").write_text("custom_site_id,lon,lat\n7,129.0,36\n007,129.05,36\n", encoding="utf-8")
    result = annual(events=folder)
    warnings = " ".join(result.summary["warnings"])
    assert "no row for the last 20 of 25 events" in warnings
    assert "no row for 1 of the 2 sites near the track (7)" in warnings
    assert "500 years" not in repr(result).partition("Caution")[0]
