"""Closures by the field model, against its closed form, and the choice between the two models."""

import tomllib
from dataclasses import dataclass

import numpy as np
import pytest
import shapely.ops
from scipy.stats import lognorm, multivariate_normal, norm

import georail
from georail.fragility.field import BUNDLED
from georail.risk.along_track import Mosaics, along_track
from tests.hazard.grids import write_grid
from tests.network.railways import Even, bridge, earth, layer, loss, network, stations
from tests.shapes import LAT, LON, offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

MODEL = """source = "made up"
magnitude = { low = 5.5, high = 8.0 }
[[forms]]
intensity = "pgv_cms"
constant = 1.2
shaking_slope = 2.0
magnitude_slope = 1.5
event_sigma = 0.9
track_sigma = 1.2
reach_km = 30
shaking = { low = 2, high = 100 }
[[forms]]
intensity = "pga_g"
constant = 1.0
shaking_slope = 2.5
event_sigma = 0.9
track_sigma = 1.2
reach_km = 30
shaking = { low = 0.05, high = 1.0 }
"""
SIGMA = 1.5


@pytest.fixture
def model(tmp_path):
    (tmp_path / "field.toml").write_text(MODEL, encoding="utf-8")
    return tmp_path / "field.toml"


@dataclass(frozen=True)
class Mapped(Even):
    """`pga_g` is also the PGV, in m/s."""

    magnitude: float | None = None
    intensities = ("pga_g", "pgv_cms")

    def settings(self):
        return {"magnitude": self.magnitude}

    def shake(self, *arguments):
        shaking = super().shake(*arguments)
        shaking.median["pgv_cms"] = 100 * shaking.median["pgv_cms"]
        return shaking


def plain(*points, **columns):
    return earth(*points, model=None, **columns)


SHORT = layer([plain((900, 0), (920, 0))])


@pytest.mark.parametrize(
    ("quake", "median_days"),
    [
        (Mapped(0.45, magnitude=6.6), np.exp(1.2 - 1.5 * 0.4) * 1.5**2),
        (Mapped(0.24, magnitude=7.9), np.exp(1.2 + 1.5 * 0.5) * 0.8**2),  # Magnitude counts up to 7.5.
        (Mapped(0.45, tau=0.4, phi=0.6), np.exp(1.0) * 1.5**2.5),  # The variability of shaking is not counted twice.
    ],
)
def test_the_days_of_a_short_line_are_lognormal(model, quake, median_days):
    result = georail.simulate(SHORT, quake, field_model=model, samples=20_000)
    line, days = result.lines.iloc[0], lognorm(SIGMA, scale=median_days)
    assert list(line[["p_cut", "p_cut_7d", "p_cut_30d"]]) == pytest.approx(days.sf([1, 7, 30]), abs=0.012)
    for percent in ("05", "50", "90", "95"):
        assert line[f"days_cut_p{percent}"] == pytest.approx(np.floor(days.ppf(int(percent) / 100)), rel=0.07, abs=1)
    closed = days.sf(np.arange(1, 101))
    assert abs(loss(result) - closed.sum()) < 4 * network(result)["service_loss_pct"]["standard_error"]
    assert network(result)["days_under_90_pct"] == {"p50": line["days_cut_p50"], "p90": line["days_cut_p90"]}

    exact = result.components[["days_closed_p50", "p_closed", "loss_pct"]].iloc[0]
    assert list(exact) == pytest.approx([median_days, closed[0], closed.sum()], rel=1e-3)
    assert network(result)["functionality_by_day_pct"] == pytest.approx(100 - 100 * closed, abs=0.05)


def test_the_term_along_the_track_is_standard_normal_and_correlates_as_random_cubes_do():
    """Two points share a cube with the product, over its axes, of 1 − their distance along it ÷ its side."""
    distances_km = np.array([0, 1, 5, 15, 30, 60])
    points_m = np.array([-3.2e6, 4.0e6, 3.7e6]) + 1000 * np.outer(distances_km, [0.6, 0.0, 0.8])
    terms = along_track(Mosaics.draw(np.random.default_rng(0), 40_000, 30), points_m, np.zeros(6, int))
    directions = np.random.default_rng(1).standard_normal((100_000, 3))
    directions = np.abs(directions) / np.linalg.norm(directions, axis=1, keepdims=True)
    shared = [np.maximum(1 - directions * km / 30, 0).prod(axis=1).mean() for km in distances_km]
    np.testing.assert_allclose(np.cov(terms)[0], shared, atol=0.025)
    np.testing.assert_allclose(np.quantile(terms, [0.01, 0.3, 0.5, 0.95]), norm.ppf([0.01, 0.3, 0.5, 0.95]), atol=0.04)


@pytest.mark.parametrize(("start", "name"), [((80_000, 0), "One"), ((900, 300), "Two")], ids=["far", "another railway"])
def test_places_share_only_the_term_of_the_earthquake(model, start, name):
    """Service is whole only while both are open."""
    lines = layer([plain((900, 0), (920, 0), line="One"), plain(start, np.add(start, (20, 0)), line=name)])
    result = georail.simulate(lines, Mapped(0.3), field_model=model, samples=20_000)
    days, covariance = network(result)["days_under_90_pct"]["p90"], 0.9**2 + 1.2**2 * np.eye(2)
    assert multivariate_normal(cov=covariance).cdf([np.log(days + 0.5) - 1] * 2) == pytest.approx(0.9, abs=0.01)


def test_gaps_sidings_second_tracks_and_branches_do_not_lengthen_a_closure(model):
    """With a reach far beyond its length, a railway is as one point."""
    model.write_text(MODEL.replace("reach_km = 30", "reach_km = 20000"), encoding="utf-8")
    tracks = [
        [(0, 0), (2150, 0), (7000, 0)],
        [(7030, 0), (12_000, 0)],
        [(0, 40), (1500, 40)],
        [(8000, 20), (11_000, 20)],
    ]
    lines = layer([*(plain(*one, line="Main") for one in tracks), plain((2150, 0), (5000, 4000), line="Branch")])
    places = stations((0, 0), (2000, 0), (9000, 0), (12_000, 0), (5000, 4000))
    result = georail.simulate(lines, Mapped(0.3), field_model=model, stations=places, samples=10_000)
    for table in (result.lines, result.tables["sections"]):
        np.testing.assert_allclose(table["p_cut_7d"], norm.sf((np.log(7) - 1) / SIGMA), atol=0.015)


def branching():
    winding = [(x, 3000 * np.sin(x / 5000)) for x in range(0, 40_001, 2000)]
    return [plain(*winding), plain(winding[10], (22_000, -15_000)), bridge((0, 0), (-900, 0), model=None)]


def in_three(feature):
    parts = (
        shapely.ops.substring(feature["geometry"], *ends, normalized=True)
        for ends in [(0.3, 0), (0.3, 0.71), (0.71, 1)]
    )
    return [feature | {"geometry": part} for part in parts]


def test_the_service_loss_does_not_depend_on_lengths_or_on_how_features_are_split():
    quake = georail.Scenario(129.1, 36.05, magnitude=6.5)

    def loss_pct(features, segment_length_m=200, **options):
        components = georail.read_components(layer(features), segment_length_m=segment_length_m)
        return loss(georail.simulate(components, quake, samples=400, **options))

    usual = loss_pct(branching())
    others = [loss_pct(branching(), length_m) for length_m in (50, 800, 0)]
    others += [loss_pct(branching(), unit_length_m=length_m) for length_m in (250, 4000)]
    others.append(loss_pct([part for feature in branching()[::-1] for part in in_three(feature)]))
    assert 1 < usual < 50
    assert others == pytest.approx([usual] * 6, rel=0.03)


DESCRIBED = {"soil_class": "S3", "height_m": 4}


@pytest.mark.parametrize(
    ("columns", "options", "closures", "reason"),
    [
        ({}, {}, "field", "does not describe all"),
        ({"height_m": 4}, {}, "field", "5.00 km lacks soil_class"),
        (DESCRIBED, {}, "structures", "describes all"),
        ({}, {"catalog": "yoo2025"}, "structures", "`catalog` chooses"),
        ({"model": "bridge"}, {}, "structures", "column model"),
        ({}, {"retrofit": 1}, "structures", "`retrofit` needs"),
        ({}, {"closures": "structures"}, "structures", "`closures` says"),
        (DESCRIBED, {"closures": "field"}, "field", "`closures` says"),
    ],
)
def test_every_run_says_which_model_it_took_and_gives_the_loss_of_the_other(columns, options, closures, reason):
    lines = layer(
        [
            bridge((0, 0), (900, 0), model=None) | columns,
            earth((900, 0), (5000, 0), model=None) | (columns if "model" not in columns else {}),
        ]
    )
    result = georail.simulate(lines, Mapped(0.4, magnitude=7), samples=200, **options)
    assert result.summary["inputs"]["closures"] == closures
    assert any("Closures are those of" in note and reason in note for note in result.summary["notes"])
    other = network(result)["other_closures"]
    by_other = georail.simulate(lines, Mapped(0.4, magnitude=7), samples=200, closures=other["name"])
    assert other["name"] != closures
    assert other["service_loss_pct"]["mean"] == pytest.approx(loss(by_other))
    assert network(by_other).keys() == network(result).keys()
    assert set(by_other.components) ^ set(result.components) == {"days_closed_p50"}


def test_results_that_are_fed_back_take_the_same_model():
    first = georail.simulate(SHORT, Mapped(), samples=10)
    assert georail.simulate(first.components, Mapped(), samples=10).summary["inputs"]["closures"] == "field"


@pytest.mark.parametrize(("constant", "is_warned"), [(0.0, True), (1.5, False), (5, True)])
def test_a_threefold_difference_gets_a_warning(model, constant, is_warned):
    model.write_text(MODEL.replace("constant = 1.0", f"constant = {constant}"), encoding="utf-8")
    result = georail.simulate(layer([bridge((900, 0), (920, 0), model=None)]), Mapped(0.3), field_model=model)
    ratio = loss(result) / network(result)["other_closures"]["service_loss_pct"]["mean"]
    assert (not 1 / 3 < ratio < 3) == is_warned
    assert any("more than threefold" in text for text in result.summary["warnings"]) == is_warned


def test_options_of_the_other_model_get_a_note_and_change_nothing():
    options = {"catalog": "hazus", "retrofit": 2, "unit_length_m": 300, "correlation": "none"}
    lines = layer([bridge((0, 0), (900, 0), model=None)])
    result = georail.simulate(lines, Mapped(), closures="field", samples=50, **options)
    assert any(
        "not use `catalog`, `unit_length_m`, `correlation`, `retrofit`" in one for one in result.summary["notes"]
    )
    assert result.tables["retrofit"].empty
    assert loss(result) == loss(georail.simulate(lines, Mapped(), samples=50))


@pytest.mark.parametrize(
    ("quake", "text"),
    [
        (Mapped(magnitude=5), "magnitude 5 is outside 5.5 to 8"),
        (Mapped(1.3, magnitude=7), "the strongest PGV, 130 cm/s, is outside 2 to 100 cm/s"),
        (Mapped(), "has no magnitude"),
    ],
)
def test_an_earthquake_outside_the_data_gets_a_warning(model, quake, text):
    assert any(text in one for one in georail.simulate(SHORT, quake, field_model=model, samples=1).summary["warnings"])


def test_a_shakemap_is_converted_to_the_average_component_and_may_be_given_a_magnitude(model, tmp_path):
    path = write_grid(tmp_path / "grid.xml", PGA=30, PGV=45)
    lines = stubs([georail.ShakeMap(path).footprint().geometry[0].centroid.coords[0]])
    for magnitude, used in [(None, 6), (7.2, 7.2)]:
        result = georail.simulate(lines, georail.ShakeMap(path, magnitude=magnitude), field_model=model, samples=1)
        median_days = np.exp(1.2 + 1.5 * (used - 7)) * (1.5 / np.exp(0.1246)) ** 2
        assert list(result.components[["pgv_cms", "days_closed_p50"]].iloc[0]) == pytest.approx(
            [45, median_days], rel=1e-3
        )


def test_a_magnitude_beside_a_pga_leaves_the_shaking_and_lengthens_the_closures():
    small, great = (
        georail.simulate(
            stubs([offset(5, 0)]), georail.Scenario(LON, LAT, pga_g=0.3, magnitude=one), samples=1
        ).components
        for one in (6, 7)
    )
    slope = tomllib.loads(BUNDLED.read_text(encoding="utf-8"))["forms"][1]["magnitude_slope"]
    assert great["pga_g"].item() == small["pga_g"].item()
    assert great["days_closed_p50"].item() / small["days_closed_p50"].item() == pytest.approx(np.exp(slope))


def test_a_map_of_pgv_alone_runs_without_the_damage(tmp_path, cli):
    path = write_grid(tmp_path / "grid.xml", PGV=45)
    stubs([georail.ShakeMap(path).footprint().geometry[0].centroid.coords[0]]).to_file(tmp_path / "lines.gpkg")
    told = cli("simulate", tmp_path / "lines.gpkg", "--shakemap", path, "--samples", 50, "--out", tmp_path / "out")
    assert "the structures' curves cannot take this shaking" in told.out
    result = georail.read_result(tmp_path / "out")
    assert result.components["damage_pct"].isna().all()
    assert result.components["loss_pct"].item() > 0


def test_track_outside_the_map_is_not_assessed_and_stays_open():
    lines = layer([plain((0, 0), (2000, 0), line="In"), plain((20_000, 0), (22_000, 0), line="Out")])
    result = georail.simulate(lines, Mapped(reach_east_deg=129.1), samples=100)
    assert result.lines["p_cut"].isna().tolist() == [False, True]
    assert set(result.components["not_assessed"].dropna()) == {"outside the map of shaking"}
    assert network(result)["service_loss_if_unassessed_closed_pct"] > 50


def test_workers_give_the_same_result():
    one, two = (georail.simulate(layer(branching()), Mapped(), samples=600, workers=count) for count in (1, 2))
    assert network(one) == network(two)


def test_a_comparison_says_what_the_field_model_cannot_show():
    low, high = (georail.simulate(layer([plain((0, 0), (900, 0), height_m=m)]), Mapped(), samples=9) for m in (2, 8))
    assert any("knows nothing" in text for text in georail.compare(low, high).summary["warnings"])
    curves = georail.simulate(low.components, Mapped(), samples=9, closures="structures")
    assert any("Only one run" in text for text in georail.compare(low, curves).summary["warnings"])


def test_the_terminal_leads_with_a_median_and_a_range(model, tmp_path, cli):
    """The median is 2.7 days, and one case in ten is over 18.6."""
    path = write_grid(tmp_path / "grid.xml", PGA=30 * np.exp(0.1126))
    stubs([georail.ShakeMap(path).footprint().geometry[0].centroid.coords[0]]).to_file(tmp_path / "lines.gpkg")
    options = ("--shakemap", path, "--out", tmp_path / "out", "--no-map")
    told = cli("simulate", tmp_path / "lines.gpkg", *options, "--field-model", model, "--samples", 50_000).out
    assert "below 90 % for 2 days; up to 18 in one case of ten" in told
    assert "by the field model, because" in told
    assert (
        "These losses rank components; georail simulate gives closure"
        in cli("scenario", tmp_path / "lines.gpkg", *options).out
    )


@pytest.mark.parametrize(
    ("folder", "name", "seen_days"), [("2018-osaka", "osaka-metro", 0), ("2018-hokkaido", "sapporo-subway", 1)]
)
def test_two_metros_reopened_within_the_band(data, folder, name, seen_days):
    """Osaka's ran again the same day, and Sapporo's in the course of the second."""
    event = data / "closures" / folder
    quake = georail.Rupture(event / "rupture.json", records=event / "records.csv")
    lines = georail.simulate(event / f"{name}-osm.geojson", quake).lines.nlargest(3, "length_km")
    assert (lines["days_cut_p05"] <= seen_days).all()
    assert (seen_days <= lines["days_cut_p95"]).all()
    assert (lines["days_cut_p50"] <= 2).all()
