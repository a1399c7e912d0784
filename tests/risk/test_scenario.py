import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import georail
from georail.api.demo import QUAKE, demo_network
from tests.shapes import LAT, LON, offset, stubs


@pytest.mark.parametrize("beta", [0.09, 0.6])
def test_the_expectation_over_scatter_has_its_closed_form(tmp_path, beta):
    catalog = tmp_path / "one.toml"
    catalog.write_text(
        f'[models.a]\nsource = "x"\nintensity = "pga_g"\nslight = {{ median = 0.5, beta = {beta} }}', encoding="utf-8"
    )
    layer, quake = stubs([(LON, LAT)], soil_class="S1", model="a"), georail.Scenario(LON, LAT, pga_g=0.2, sigma=0.7)
    row = georail.assess(layer, quake, catalog=catalog, with_scatter=True).components.iloc[0]
    assert row.p_slight == pytest.approx(norm.cdf(np.log(0.2 / 0.5) / np.hypot(beta, 0.7)), rel=1e-6)


def test_scatter_cannot_be_asked_of_certain_shaking():
    with pytest.raises(georail.InputError, match="`sigma`"):
        georail.assess(demo_network(), QUAKE, with_scatter=True)


@pytest.mark.parametrize("days", [1, 30, 365])
def test_loss_is_what_the_networks_function_lacks_on_average(days):
    network = georail.assess(demo_network(), QUAKE, days=days).summary["network"]
    assert len(network["functionality_by_day_pct"]) == days
    assert 100 - np.mean(network["functionality_by_day_pct"]) == pytest.approx(network["mean_loss_pct"])


@pytest.mark.parametrize(
    ("run", "figure"),
    [
        (lambda layer: georail.assess(layer, QUAKE), "mean_loss_pct"),
        (lambda layer: georail.assess(layer, georail.Scenario(LON, LAT, magnitude=6)), "mean_loss_pct"),
        (lambda layer: georail.assess_annual(layer, zone="I"), "annual_downtime_days"),
    ],
)
def test_the_soil_range_is_that_of_runs_with_each_class_filled_in(run, figure):
    layer = demo_network()
    layer.loc[::2, "soil_class"] = None
    stated = run(layer).summary["network"]["soil_range"]
    filled = {
        name: run(layer.fillna({"soil_class": name})).summary["network"] for name in ("S1", "S2", "S3", "S4", "S5")
    }
    expected = {name: network[figure] for name, network in filled.items()}
    assert stated["by_class"] == pytest.approx(expected)
    assert (stated["low"], stated["high"]) == pytest.approx((min(expected.values()), max(expected.values())))
    assert "soil_range" not in filled["S1"]


def test_no_call_changes_its_arguments():
    components = georail.read_components(demo_network().drop(columns="soil_class"))
    before, attrs = components.copy(), repr(components.attrs)
    for result in (georail.assess(components, QUAKE), georail.assess_annual(components, zone="I")):
        result.summary["warnings"].append("mine")
        result.components.loc[0, "name"] = "mine"
    pd.testing.assert_frame_equal(components, before)
    assert repr(components.attrs) == attrs


def test_results_can_be_assessed_again_with_other_curves():
    first = georail.assess(demo_network(), QUAKE)
    again = georail.assess(first.components, QUAKE, catalog="kim2023").components
    fresh = georail.assess(demo_network(), QUAKE, catalog="kim2023").components
    pd.testing.assert_frame_equal(again[["model", "loss_pct"]], fresh[["model", "loss_pct"]])
    assert "loss_pct" not in georail.assess_annual(first.components, zone="I").components


def test_the_summary_says_when_an_embankment_is_taller_than_every_curve():
    result = georail.assess(stubs([offset(0, 1), offset(0, 2)], kind="embankment", height_m=[6, 9]), QUAKE)
    (tall,) = (entry for entry in result.summary["assumptions"] if entry["field"] == "model")
    assert list(result.components["model"]) == ["embankment-stiff-6m"] * 2
    assert tall["components"] == 1
    assert "underestimates" in tall["text"]


def test_numpy_numbers_are_plain_ones_in_the_summary():
    quake = georail.Scenario(np.float64(LON), LAT, depth_km=np.int64(10), pga_g=np.float32(0.25))
    summary = georail.assess(stubs([(LON, LAT)]), quake, days=50.0).summary
    written = json.dumps({key: summary["inputs"][key] for key in ("depth_km", "pga_g", "days")})
    assert written == '{"depth_km": 10, "pga_g": 0.25, "days": 50}'


def test_an_epicenter_that_the_crs_cannot_hold_is_not_drawn(tmp_path):
    """UTM zone 52 has no place for a point on the equator 90 degrees west of its meridian."""
    layer = stubs([(LON, LAT)]).to_crs(32652)
    assert len(georail.assess(layer, georail.Scenario(LON, LAT, pga_g=0.3)).tables["source"]) == 1
    with pytest.warns(georail.InputWarning, match="km from the nearest line"):
        result = georail.assess(layer, georail.Scenario(39, 1, pga_g=0.3))
    assert "source" not in result.tables
    assert tmp_path / "map.html" in result.write(tmp_path)
