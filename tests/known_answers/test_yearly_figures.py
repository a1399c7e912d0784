"""Every column of a year's results, against adaptive quadrature of the manual's formulas."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import georail
from georail.api.result import typed_run
from georail.output.kinds.annual import AnnualDescription
from tests.known_answers.catalogs import state, write_catalog
from tests.shapes import LAT, LON, arcs, stubs

# KDS 17 10 00.
PERIODS_YR = np.array([50, 100, 200, 500, 1000, 2400, 4800])
RISK_FACTORS = np.array([0.40, 0.57, 0.73, 1.0, 1.4, 2.0, 2.6])
ZONE_G = {"I": 0.11, "II": 0.07}
FA = {"S1": (1, 1, 1), "S3": (1.7, 1.5, 1.3), "S5": (1.8, 1.3, 1.3)}

STATES = {
    "slight": state(0.08, 0.6, cost_ratio=0.05, mean_days=3, sd_days=2),
    "moderate": state(0.15, 0.6, cost_ratio=0.2, mean_days=30, sd_days=12),
    "extensive": state(0.25, 0.6, cost_ratio=0.6, mean_days=150, sd_days=60),
    "complete": state(0.4, 0.6, cost_ratio=1, mean_days=400, sd_days=120),
}
MEDIAN, BETA, COST_RATIO, MEAN_DAYS, SD_DAYS = np.array([list(one.values()) for one in STATES.values()]).T


def surface_g(rock_g, soil):
    return rock_g * np.interp(rock_g, (0.1, 0.2, 0.3), FA[soil])


def expectation(pga_g, by_state):
    return -np.diff(ndtr(np.log(pga_g / MEDIAN) / BETA), append=0) @ by_state


def days_closed(days):
    return norm.sf(np.arange(1, days + 1)[:, None], MEAN_DAYS, SD_DAYS).sum(axis=0)


def in_a_year(zone, soil, by_state):
    """The hazard curve is straight in log-log, and all that is rarer than its last point counts there."""

    def at(period_yr):
        factor = np.exp(np.interp(np.log(period_yr), np.log(PERIODS_YR), np.log(RISK_FACTORS)))
        return expectation(surface_g(ZONE_G[zone] * factor, soil), by_state)

    between = sum(quad(lambda period: at(period) / period**2, *ends)[0] for ends in pairwise(PERIODS_YR))
    return between + at(PERIODS_YR[-1]) / PERIODS_YR[-1]


@pytest.fixture
def catalog(tmp_path):
    return write_catalog(tmp_path, graded=STATES)


@pytest.mark.parametrize(("zone", "soil", "days"), [("I", "S1", 365), ("I", "S5", 365), ("II", "S3", 30)])
def test_every_column_of_a_component(catalog, zone, soil, days):
    layer = stubs([(LON, LAT)], kind="bridge", model="graded", soil_class=soil)
    found = georail.assess_annual(layer, zone=zone, catalog=catalog, days=days).components.iloc[0]
    expected = {
        "annual_downtime_days": in_a_year(zone, soil, days_closed(days)),
        "annual_damage_pct": in_a_year(zone, soil, 100 * COST_RATIO),
        "annual_damage_rate": in_a_year(zone, soil, np.ones(4)),
    }
    for period, pga_g in zip(PERIODS_YR, surface_g(ZONE_G[zone] * RISK_FACTORS, soil), strict=True):
        expected[f"pga_g_{period}y"] = pga_g
        expected[f"loss_pct_{period}y"] = expectation(pga_g, 100 * days_closed(days) / days)
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_a_line_has_its_mean_by_length_and_its_maximum(catalog):
    soils, length_km = ["S1", "S3"], [3, 1]
    table = stubs([(LON, LAT)] * 2, kind="bridge", model="graded", line="Main", soil_class=soils, epicentral_km=10)
    result = georail.assess_annual(arcs(table.drop(columns="geometry"), length_km), zone="I", catalog=catalog, days=365)
    downtime = [in_a_year("I", soil, days_closed(365)) for soil in soils]
    damage = [in_a_year("I", soil, 100 * COST_RATIO) for soil in soils]
    expected = {
        "length_km": 4,
        "annual_downtime_days": np.average(downtime, weights=length_km),
        "max_annual_downtime_days": max(downtime),
        "annual_damage_pct": np.average(damage, weights=length_km),
    }
    for found in (result.lines.iloc[0], result.summary["network"]):
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)

    levels = result.tables["exceedance"].set_index("return_period_yr")
    for period, rock_g in zip(PERIODS_YR, 0.11 * RISK_FACTORS, strict=True):
        losses = [expectation(surface_g(rock_g, soil), 100 * days_closed(365) / 365) for soil in soils]
        assert list(levels.loc[period, ["annual_rate", "mean_loss_pct", "max_loss_pct"]]) == pytest.approx(
            [1 / period, np.average(losses, weights=length_km), max(losses)], rel=1e-3
        )


def test_the_whole_repair_time_is_stated_beside_the_capped_downtime(catalog):
    soils, length_km = ["S1", "S3"], [3, 1]
    table = stubs([(LON, LAT)] * 2, kind="bridge", model="graded", soil_class=soils, epicentral_km=10)
    summary = georail.assess_annual(arcs(table.drop(columns="geometry"), length_km), zone="I", catalog=catalog).summary
    capped, whole = (
        np.average([in_a_year("I", soil, days_closed(days)) for soil in soils], weights=length_km)
        for days in (100, 5000)
    )
    assert summary["network"]["annual_downtime_days"] == pytest.approx(capped, rel=1e-3)
    assert summary["network"]["annual_downtime_whole_repair_days"] == pytest.approx(whole, rel=1e-3)
    # 400 + 3 × 120 days, rounded up.
    assert any(f"{100 * (whole / capped - 1):.0f} % more; `days=800` counts all" in note for note in summary["notes"])


def test_repair_that_outlasts_the_largest_limit_of_days_is_counted_whole(tmp_path):
    slow = write_catalog(tmp_path, slow={"complete": state(0.08, 0.6, cost_ratio=1, mean_days=4000, sd_days=500)})
    summary = georail.assess_annual(
        stubs([(LON, LAT)], kind="bridge", model="slow", soil_class="S1"), zone="I", catalog=slow
    ).summary
    expected = in_a_year("I", "S1", np.full(4, 3999.5))  # Day 1 is the first that counts.
    assert summary["network"]["annual_downtime_whole_repair_days"] == pytest.approx(expected, rel=1e-3)
    assert any("`days=3650` counts more of it" in note for note in summary["notes"])


def test_a_bridge_on_rock_in_zone_one_is_closed_57_percent_longer_than_100_days_show():
    result = georail.assess_annual(stubs([(LON, LAT)], kind="bridge", soil_class="S1"), zone="I")
    description = AnnualDescription(typed_run(result))
    for text in (description.conclusion()[0], str(list(description.result_phrases())), str(result.summary["notes"])):
        assert "57 % more; `days=600` counts all of it" in text
    longer = georail.assess_annual(stubs([(LON, LAT)], kind="bridge", soil_class="S1"), zone="I", days=600).summary
    whole_days = result.summary["network"]["annual_downtime_whole_repair_days"]
    assert longer["network"]["annual_downtime_days"] == pytest.approx(whole_days, rel=1e-3)
    assert not any("% more" in note for note in longer["notes"])
