"""Sampled ground failure."""

import numpy as np
import pandas as pd
import pytest

import georail
from georail.columns import DAMAGE_STATES
from tests.ground.sites import fault, raster, track, uniform, zones

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

# Track that only the ground harms.
STRONG = """[models.all]
    source = "Ours"
    applies_to = { kind = ["embankment", "bridge"] }
    intensity = "pga_g"
    extensive = { median = 9.0, beta = 0.1 }"""


def service_loss(result, name="service_loss_pct"):
    return result.summary["network"][name]["mean"]


@pytest.mark.parametrize("catalog", ["yoo2025", "hazus:HWB5"])
def test_the_mean_equals_the_scenarios(tmp_path, catalog):
    lines = track(count=4, kind=["bridge", "embankment", "tunnel", "bridge"], landslide=["IX", "X", None, "none"])
    maps = {
        "landslide": raster(tmp_path / "a.tif", [0.2] * 9),
        "liquefaction": zones([500, 2500, 4001], liq=["VH", "M"]),
    }
    components, quake = georail.read_components(lines, **maps, segment_length_m=700), fault(at_m=1900)
    exact = georail.assess(components, quake, catalog=catalog, with_scatter=True).components
    sampled = georail.simulate(components, quake, catalog=catalog, samples=10_000).summary["network"]
    for state in DAMAGE_STATES:
        estimate = sampled["damaged_components"][state]
        assert abs(estimate["mean"] - exact[f"p_{state}"].sum()) < 3 * estimate["standard_error"]


def test_one_structure_is_cut_as_often_and_as_long_as_the_scenario_says(tmp_path):
    lines, quake = track(900, liquefaction="very high", landslide="IX"), uniform(tmp_path, 0.25, sigma=0.5)
    result = georail.simulate(lines, quake, samples=40_000)
    one, network = result.components.iloc[0], result.summary["network"]
    assert one["loss_pct"] > 2 * one["loss_shaking_pct"]
    for name, exact in (("service_loss_pct", one["loss_pct"]), ("service_loss_shaking_pct", one["loss_shaking_pct"])):
        assert abs(network[name]["mean"] - exact) < 3 * network[name]["standard_error"]


def test_samples_do_not_depend_on_how_the_track_is_split(tmp_path):
    def loss(segment_length_m, count):
        maps = {
            "liquefaction": zones([300, 1250, 3100], liq=["VH", "H"]),
            "landslide": zones([900, 3600], landslide="X"),
        }
        components = georail.read_components(track(count=count), **maps, segment_length_m=segment_length_m)
        return service_loss(
            georail.simulate(components, uniform(tmp_path, 0.35, sigma=0.5), samples=500, correlation="none")
        )

    assert loss(37, 7) == pytest.approx(loss(0, 1), rel=1e-6)


def test_a_fault_breaks_one_place_however_long_the_component_is():
    components = (georail.read_components(track(), segment_length_m=length_m) for length_m in (50, 0))
    short, whole = (service_loss(georail.simulate(one, fault(), catalog=STRONG, samples=500)) for one in components)
    assert short > 5 and whole == pytest.approx(short, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"catalog": "hazus", "retrofit": 1}])
def test_no_susceptibility_gives_exactly_the_result_without_it(options):
    lines, quake = track(count=2, kind=["bridge", None]), georail.Scenario(129.1, 36.1, magnitude=6.5)
    none = zones([-1, 777, 4001], liquefaction="none", landslide="none")
    with_maps = georail.read_components(lines, liquefaction=none, landslide=none)
    a, b = (georail.simulate(one, quake, samples=200, **options) for one in (lines, with_maps))
    pd.testing.assert_frame_equal(a.components, b.components[a.components.columns], check_exact=True)
    assert {name: b.summary["network"][name] for name in a.summary["network"]} == a.summary["network"]


def test_the_ground_has_random_numbers_of_its_own(tmp_path):
    quake, options = uniform(tmp_path, 0.3, sigma=0.5), {"closures": "structures", "samples": 300}
    with_ground = georail.simulate(track(liquefaction="high"), quake, **options)
    without = georail.simulate(track(), quake, **options)
    assert service_loss(with_ground, "service_loss_shaking_pct") == service_loss(without) < service_loss(with_ground)
    assert service_loss(georail.simulate(track(liquefaction="high"), quake, workers=2, **options)) == service_loss(
        with_ground
    )


def test_strengthening_does_not_cure_the_ground(tmp_path):
    lines, options = track(300, kind="bridge", liquefaction="very high"), {"retrofit": 1, "retrofit_factor": 1000}
    result = georail.simulate(lines, uniform(tmp_path, 0.4), samples=20_000, **options)
    from_ground_pct = georail.assess(lines, uniform(tmp_path, 0.4), catalog=STRONG).components["loss_pct"][0]
    assert from_ground_pct > 15
    assert result.tables["retrofit"]["service_loss_pct"][0] == pytest.approx(from_ground_pct, rel=0.04)


def test_the_field_model_says_what_the_ground_changes(tmp_path):
    lines, quake = track(liquefaction="high"), uniform(tmp_path, 0.3)
    assert georail.simulate(lines, quake, samples=50).summary["inputs"]["closures"] == "structures"
    with pytest.warns(georail.InputWarning, match="do not change the closures"):
        a = georail.simulate(lines, quake, closures="field", samples=50)
    b = georail.simulate(track(), quake, samples=50)
    assert service_loss(a) == service_loss(b) and a.components["loss_pct"].equals(b.components["loss_pct"])
    assert np.all(a.components["damage_pct"] > b.components["damage_pct"]) and "governing_cause" not in a.components
