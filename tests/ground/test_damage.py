"""Damage from all causes in one earthquake, against closed forms and plain sampling."""

import numpy as np
import pytest
from scipy.stats import norm

import georail
from georail.columns import PROBABILITY_COLUMNS
from georail.risk.exposure import Assets
from tests.ground.sites import fault, raster, track, uniform, zones

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

INCH_M = 0.0254
STATES = list(PROBABILITY_COLUMNS)


def reached(components):
    """P(state or worse), slight to complete."""
    return 1 - components[STATES].to_numpy().cumsum(axis=1)[:, :4]


def on_track(pgd_m):
    return np.append(norm.cdf(np.log(pgd_m / (INCH_M * np.array([12, 24, 60]))) / 0.7), 0)


def shaken_track(pga_g):
    return np.append(norm.cdf(np.log(pga_g / np.array([0.52, 0.77, 1.77])) / 0.7), 0)


def test_a_component_takes_the_worst_of_independent_causes(tmp_path):
    # Hazus at 0.3 g and M 7: high liquefies with 0.1751 and spreads 16.30 in; VIII slides at half its PGA.
    slide_m = (1.8 + 2.9) / 2 * 0.3 * 11.2617 / 100
    result = georail.assess(track(100, liquefaction="high", landslide="VIII"), uniform(tmp_path, 0.3))
    spared = (1 - shaken_track(0.3)) * (1 - 0.1751 * on_track(16.30 * INCH_M)) * (1 - 0.2 * on_track(slide_m))
    assert reached(result.components)[0] == pytest.approx(1 - spared, rel=5e-4, abs=1e-12)
    one, alone = result.components.iloc[0], georail.assess(track(100), uniform(tmp_path, 0.3)).components.iloc[0]
    assert one[["p_liquefaction", "p_landslide", "pgd_m"]].tolist() == pytest.approx([0.1751, 0.2, 0.414], rel=5e-4)
    assert (one["loss_shaking_pct"], one["governing_cause"]) == (alone["loss_pct"], "shaking")
    share_pct = 100 * (1 - alone["loss_pct"] / one["loss_pct"])
    assert (
        result.lines["ground_share_pct"][0] == pytest.approx(share_pct) == result.summary["network"]["ground_share_pct"]
    )


def test_a_deep_water_table_lowers_the_probability(tmp_path):
    components = georail.read_components(track(100, liquefaction="high"), water_table_m=9.144)  # 30 feet.
    found = georail.assess(components, uniform(tmp_path, 0.3)).components["p_liquefaction"][0]
    assert found == pytest.approx(0.1751 * 1.04 / 1.59, rel=5e-4)


@pytest.mark.parametrize(("options", "pgd_m"), [({}, 1.5), ({"landslide_pgd_m": 0.5}, 0.5)])
def test_a_raster_is_a_probability_and_needs_no_magnitude(tmp_path, options, pgd_m):
    components = georail.read_components(track(100), landslide=raster(tmp_path / "a.tif", [0.25] * 8), **options)
    result = georail.assess(components, uniform(tmp_path, 0.1, magnitude=None))
    assert reached(result.components)[0] == pytest.approx(1 - (1 - shaken_track(0.1)) * (1 - 0.25 * on_track(pgd_m)))
    stated = [one["text"] for one in result.summary["assumptions"] if one["field"] == "landslide_pgd_m"]
    assert ["(1.5 m" in text for text in stated] == ([] if options else [True])
    assert result.components["governing_cause"][0] == "landslide"


def test_a_critical_acceleration_takes_jibsons_probability(tmp_path):
    components = georail.read_components(track(100), landslide=zones([-1, 200], ky=0.1))
    one = georail.assess(components, uniform(tmp_path, 0.4, magnitude=6.5)).components.iloc[0]
    assert one[["p_landslide", "pgd_m"]].tolist() == pytest.approx([0.1296, 1.5], abs=1e-4)


@pytest.mark.parametrize("catalog", ["yoo2025", "hazus:HWB5"])
def test_the_mean_over_shaking_equals_plain_sampling(catalog):
    """The second bridge takes SA(1.0), whose residual follows that of PGA with 0.52 (Baker and Jayaram 2008)."""
    lines = track(100, kind="bridge", liquefaction="moderate", landslide="VII")
    assets, quake = Assets.of(lines, catalog), georail.Scenario(129.15, 36.145, magnitude=7.0)
    shaking = quake.shake(quake.measure(assets.lonlat), assets.soil, ["sa10_g"])
    first, second = np.random.default_rng(1).standard_normal((2, count := 200_000))
    scores = {"pga_g": first, "sa10_g": 0.52 * first + np.sqrt(1 - 0.52**2) * second}
    sampled = {name: shaking.median[name] * np.exp(shaking.sigma[name] * one) for name, one in scores.items()}
    many, curves = assets.ground.take(rows := np.zeros(count, int)), type(assets.curves)(assets.curves.curves, rows)
    expected = many.damage(curves, sampled, None, 7.0)
    found = georail.assess(lines, quake, catalog=catalog, with_scatter=True).components.iloc[0]
    assert found[STATES].tolist() == pytest.approx(expected.probabilities.mean(axis=0), abs=0.002)
    assert found[STATES].sum() == pytest.approx(1, abs=1e-12)
    for cause, p_failure in expected.p_failure.items():
        assert found[f"p_{cause}"] == pytest.approx(p_failure.mean(), rel=0.005)


def test_many_alike_components_get_what_each_gets_alone(tmp_path):
    """Those of one class share a table, and the others are summed one by one."""
    lines = track(9000, 3, kind=["bridge", "tunnel", None], liquefaction=["low", "very high", "high"])
    lines["landslide"], quake = ["X", None, "IV"], georail.Scenario(128.9, 36.1, magnitude=6.5)
    components = georail.read_components(lines, landslide=raster(tmp_path / "a.tif", [0.2] * 14))
    together = georail.assess(components, quake, with_scatter=True).components[::7]
    alone = georail.assess(components[::7], quake, with_scatter=True).components
    columns = [*STATES, "p_liquefaction", "p_landslide", "loss_pct"]
    np.testing.assert_allclose(together[columns], alone[columns], rtol=0.003)


def test_classes_tell_apart_only_ground_that_differs():
    columns = {"liquefaction": ["high", "high", "high", "none", None, "low"], "water_table_m": [2, 2.01, 5, 1, 2, 2]}
    assert Assets.of(track(600, 6, **columns), "yoo2025").ground.classes().tolist() == [0, 0, 1, 2, 2, 3]


def test_ground_failure_reaches_states_that_shaking_cannot(tmp_path):
    lines = track(200, 2, kind=["tunnel", "embankment"], liquefaction="very high")
    with pytest.warns(georail.InputWarning, match="some embankments, so only ground failure damages them"):
        tunnel, plain = georail.assess(lines, uniform(tmp_path, 0.4), catalog="hazus").components.itertuples()
    spread_m, p_liquefies = 0.7763 * (70 * 0.4 / 0.09 - 180) * INCH_M, 0.25 / 1.0981 / 1.04
    assert tunnel.p_extensive == pytest.approx(p_liquefies * norm.cdf(np.log(spread_m / 1.524) / 0.5), rel=5e-4)
    assert tunnel.recovery_days == pytest.approx(
        0.9 * tunnel.p_slight + 4 * tunnel.p_moderate + 93.5 * tunnel.p_extensive
    )
    assert (1 - plain.p_none, plain.loss_shaking_pct) == pytest.approx(
        (p_liquefies * on_track(spread_m)[0], 0), rel=5e-4
    )


@pytest.mark.parametrize(("catalog", "susceptibility"), [("hazus", "not mapped"), ("yang2020", "high")])
def test_track_without_a_curve_for_shaking_is_not_taken_as_safe(catalog, susceptibility):
    lines = track(200, 2, kind=["bridge", "embankment"], liquefaction=["high", susceptibility])
    result = georail.assess(lines, georail.Scenario(129.15, 36.145, magnitude=7.0), catalog=catalog)
    assert result.components["loss_pct"].isna().tolist() == [False, True]
    assert result.components["governing_cause"].isna().tolist() == [False, True]


def test_a_catalog_replaces_the_curve_in_displacement(tmp_path):
    own = """[models.ballast]
        source = "Ours"
        applies_to = { kind = "embankment" }
        intensity = "pgd_m"
        slight = { median = 0.2, beta = 0.5 }
        complete = { median = 0.5, beta = 0.5, cost_ratio = 1.0, mean_days = 200, sd_days = 20 }"""
    quake = uniform(tmp_path, 0.3)
    result = georail.assess(track(100, liquefaction="high"), quake, catalog=["yoo2025", own])
    one = result.components.iloc[0]
    assert one["p_complete"] == pytest.approx(0.1751 * norm.cdf(np.log(0.414 / 0.5) / 0.5), rel=1e-3)
    assert one["recovery_days"] == pytest.approx(one[STATES] @ [0, 0.9, 3.3, 40, 200])
    assert not result.summary["warnings"]
    with pytest.warns(georail.InputWarning, match="only curves for ground failure"):
        georail.assess(track(100), quake, catalog=["yoo2025", own])
    with pytest.raises(georail.InputError, match="only curves for shaking are listed"):
        georail.describe_curves(own)


@pytest.mark.parametrize("shape", [{}, {"dip": 30, "top_km": 0.4}])
def test_the_component_that_a_fault_crosses_takes_its_offset(shape):
    components = georail.assess(track(), fault(**shape)).components
    (crossed,) = components.index[components["fault_offset_m"] > 0]
    assert components.bounds["minx"][crossed] < 501_700 < components.bounds["maxx"][crossed]
    spared = (1 - shaken_track(components["pga_g"][crossed])) * (1 - on_track(0.955))
    assert reached(components)[crossed] == pytest.approx(1 - spared, rel=1e-4, abs=1e-12)
    without = georail.assess(track(), fault(**shape, fault_offset=False)).components
    assert (components["loss_pct"] != without["loss_pct"]).sum() == 1


@pytest.mark.parametrize(("shape", "message"), [({"top_km": 2}, "2 km deep"), ({"at_m": 5000}, "crosses no track")])
def test_a_fault_that_breaks_no_track_says_so(shape, message):
    with pytest.warns(georail.InputWarning, match=message):
        assert not georail.assess(track(), fault(**shape)).components["fault_offset_m"].any()


def test_a_source_with_no_magnitude_is_refused(cli, tmp_path):
    track(liquefaction="low").to_file(lines := tmp_path / "lines.gpkg")
    run = cli("scenario", lines, "--lon", 129, "--lat", 36.1, "--pga", 0.3, "--out", tmp_path / "out")
    assert run.status == 2 and "Add --magnitude" in run.err and "--column liquefaction=" in run.err


def test_the_outputs_show_where_the_ground_governs(cli, tmp_path):
    track(count=2, line=["Hill", "Marsh"]).to_file(lines := tmp_path / "lines.gpkg")
    zones([2000, 3000], liq="VH").to_file(polygons := tmp_path / "zones.gpkg")
    quake = ("--lon", 129.02, "--lat", 36.145, "--pga", 0.25, "--magnitude", 7, "--inspect", "korail")
    run = cli("scenario", lines, *quake, "--liquefaction", polygons, "--out", tmp_path / "out")
    assert "the governing cause is liquefaction on 1 km" in " ".join(run.out.split())
    assert "liquefaction not mapped (so left out) on 75 % of the length" in " ".join(run.out.split())
    result = georail.read_result(tmp_path / "out")
    assert np.isnan(result.lines["ground_share_pct"][0]) and result.lines["ground_share_pct"][1] > 50
    assert result.lines["ground_mapped_pct"].tolist() == pytest.approx([0, 50])
    assert result.tables["sections"]["ground_share_pct"].max() > 50
    page, report = ((tmp_path / "out" / name).read_text(encoding="utf-8") for name in ("map.html", "report.html"))
    assert all(view in page for view in ("governing_cause", "section:ground_share_pct", "Liquefaction susceptibility"))
    assert "Governing cause" in report and "Only ground shaking is modeled" not in report
