"""The expectations of one earthquake. Over lognormal shaking, a lognormal curve only grows wider."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import georail
from tests.hazard.grids import write_grid
from tests.known_answers.catalogs import state, write_catalog
from tests.known_answers.hazardlib import predicted
from tests.shapes import LAT, LON, arcs, offset, stubs

# Damage closes the bridge on days 1 to 40, and costs a quarter of a new one.
REPAIR = {"cost_ratio": 0.25, "mean_days": 40.5, "sd_days": 0.01}
BY_COLUMN = {"p_complete": 1, "loss_pct": 40, "damage_pct": 25, "recovery_days": 40.5}


def chance(pga_g, sigma=0):
    return norm.cdf(np.log(pga_g / 0.3) / np.hypot(0.5, sigma))


@pytest.fixture
def catalog(tmp_path):
    return write_catalog(tmp_path, weak=state(0.3, 0.5, **REPAIR))


def bridge(**columns):
    return stubs([offset(0, 10)], kind="bridge", model="weak", **columns)


@pytest.mark.parametrize("gmm", ["boore2014", "akkar2014"])
def test_the_scatter_of_a_model_is_its_total_deviation(catalog, gmm):
    quake = georail.Scenario(lon=LON, lat=LAT, magnitude=5.8, rake_deg=0, gmm=gmm, point_source=True)
    found = georail.assess(bridge(vs30=360), quake, catalog=catalog, with_scatter=True).components.iloc[0]
    fails = chance(*predicted(gmm, vs30=360)[["median", "sigma"]])
    assert list(found[list(BY_COLUMN)]) == pytest.approx([fails * one for one in BY_COLUMN.values()], rel=1e-3)


def test_the_soil_range_of_a_run_with_scatter_has_that_scatter(catalog):
    """Rock PGA is 0.1 g, where KDS 17 10 00 gives these factors."""
    quake = georail.Scenario(lon=LON, lat=LAT, depth_km=10, pga_g=0.1 * np.sqrt(2), sigma=0.6)
    found = georail.assess(bridge(), quake, catalog=catalog, with_scatter=True).summary["network"]["soil_range"]
    fa = {"S1": 1.0, "S2": 1.4, "S3": 1.7, "S4": 1.6, "S5": 1.8}
    expected = {soil: 40 * chance(0.1 * factor, 0.6) for soil, factor in fa.items()}
    assert found["by_class"] == pytest.approx(expected, rel=1e-3)
    assert [found["low"], found["high"]] == pytest.approx([expected["S1"], expected["S5"]], rel=1e-3)


def test_a_simulations_chances_of_damage_include_the_uncertainty_of_a_shakemap(catalog, tmp_path):
    quake = georail.ShakeMap(write_grid(tmp_path / "grid.xml", PGA=15, STDPGA=0.7))
    found = georail.simulate(bridge(soil_class="S1"), quake, catalog=catalog, samples=1).components.iloc[0]
    assert list(found[["p_complete", "damage_pct"]]) == pytest.approx(chance(0.15, 0.7) * np.array([1, 25]), rel=1e-3)


def test_every_figure_of_a_line_and_of_the_network(catalog):
    distance_km, length_km = np.array([10, 25]), [1, 3]
    table = pd.DataFrame({"epicentral_km": distance_km, "line": "Main", "soil_class": "S1"})
    lines = arcs(table.assign(kind="bridge", model="weak"), length_km)
    result = georail.assess(lines, georail.Scenario(lon=LON, lat=LAT, depth_km=10, pga_g=0.5), catalog=catalog)
    fails = chance(0.5 * 10 / np.hypot(distance_km, 10))
    mean = np.average(fails, weights=length_km)
    expected = {
        "mean_loss_pct": 40 * mean,
        "max_loss_pct": 40 * fails[0],
        "mean_damage_pct": 25 * mean,
        "max_recovery_days": 40.5 * fails[0],
    }
    for found in (result.lines.iloc[0], result.summary["network"]):
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)
