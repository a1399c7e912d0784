"""Service against closed forms, and components against the scenario."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import georail
from georail.api.demo import QUAKE, demo_network
from tests.network.railways import Even, assert_loss, bridge, bridged, earth, loss, network, run, stations

MANY = {"samples": 10_000, "days": 5}
SQUARE = [(0, 0), (5000, 0), (5000, 5000), (0, 5000)]
RING = [part for side in range(4) for part in bridged(SQUARE[side - 1], SQUARE[side])]


def test_bridges_in_series():
    lines = [part for x in (0, 3000, 6000) for part in bridged((x, 0), (x + 3000, 0), line="Main")]
    result = run(lines, stations=stations((0, 0), (9000, 0)), **MANY)
    assert_loss(result, 100 * (1 - 0.5**3))
    assert result.lines.set_index("line").loc["Main", ["p_cut", "days_cut"]].tolist() == pytest.approx(
        [0.875, 4.375], rel=0.02
    )
    assert set(result.components["cut_off_pct"]) == {100}


def test_routes_in_parallel():
    result = run(RING, stations=stations(SQUARE[0], SQUARE[2]), **MANY)
    assert_loss(result, 100 * (1 - 0.5**2) ** 2)
    assert set(result.components["cut_off_pct"]) == {0}


def test_a_ring_with_a_station_at_each_corner():
    result = run(RING, stations=stations(*SQUARE), **MANY)
    neighbors, opposite = 0.5 * (1 - 0.5**3), (1 - 0.5**2) ** 2
    assert_loss(result, 100 * (4 * neighbors + 2 * opposite) / 6)
    # Cut off with both sides closed, or with one open and both that lead on from the pair closed.
    assert result.tables["stations"]["p_cut"].to_numpy() == pytest.approx(0.25 + 2 * 0.125, abs=0.02)


@pytest.mark.parametrize(("unit_length_m", "draws"), [(1000, 4), (2000, 2)])
@pytest.mark.parametrize("tracks", [(0,), (0, 4)])
def test_earthwork_fails_once_per_unit_and_double_track_is_no_detour(unit_length_m, draws, tracks):
    lines = [earth((0, y), (4000, y), model="weak") for y in tracks]
    result = run(lines, stations=stations((0, -1), (4000, 5)), unit_length_m=unit_length_m, **MANY)
    assert_loss(result, 100 * (1 - 0.5**draws))


@pytest.mark.parametrize(("start", "units"), [(1000, 1), (1004, 1), (700, 2)])
def test_weak_earthwork_takes_the_sample_of_each_unit_that_it_lies_in(start, units):
    weak = earth((start, 0), (start + 1000, 0), model="weak")
    lines = [earth((0, 0), (start, 0)), weak, earth((start + 1000, 0), (3000, 0))]
    assert_loss(run(lines, stations=stations((0, 0), (3000, 0)), **MANY), 100 * (1 - 0.5**units))


def test_sturdy_earthwork_stays_open_beside_weak_earthwork_of_its_unit():
    lines = [earth((0, 0), (300, 0), model="doomed", line="West"), earth((300, 0), (1000, 0), line="East")]
    result = run(lines)
    assert loss(result) == pytest.approx(100 * (1 - 0.7**2), abs=0.01)
    assert result.lines.set_index("line")["p_cut"].to_dict() == {"East": 0, "West": 1}


def test_without_stations_service_is_measured_between_all_points_on_the_track():
    result = run([earth((0, 0), (3000, 0)), bridge((3000, 0), (4000, 0), model="brief"), earth((4000, 0), (10_000, 0))])
    lost_pct = 100 - 3**2 - 6**2
    assert network(result)["service_by_day_pct"] == pytest.approx([100 - lost_pct] * 30 + [100] * 70, abs=1e-3)
    assert (loss(result), network(result)["days_to_90_pct"]) == (pytest.approx(0.3 * lost_pct, abs=1e-3), 31)
    assert result.components.query("kind == 'bridge'")["cut_off_pct"].to_numpy() == pytest.approx(lost_pct, abs=1e-3)


def test_the_band_and_percentiles_describe_the_samples():
    result = run(bridged((0, 0), (3000, 0)), Even(0.2), stations=stations((0, 0), (3000, 0)), samples=2000, days=2)
    figures, closes = network(result), 0.2087  # The normal CDF at ln(0.2 / 0.3) / 0.5.
    assert figures["service_band_pct"] == {"p05": [0, 0], "p50": [100, 100], "p95": [100, 100]}
    assert figures["service_loss_pct"] == pytest.approx(
        {"mean": 100 * closes, "standard_error": 0.909, "p05": 0, "p50": 0, "p90": 100, "p95": 100}, rel=0.1
    )
    assert figures["days_to_90_pct"] is None


def test_demand_weights_the_pairs():
    lines = [*bridged((0, 0), (3000, 0), model="doomed"), earth((3000, 0), (6000, 0))]
    demand = pd.DataFrame({"From": ["A", "b", "C"], "To": ["B", "C", "B"], "Passengers": [10, 60, 30]})
    result = run(lines, stations=stations((0, 0), (3000, 0), (6000, 0)), demand=demand)
    assert loss(result) == pytest.approx(10)
    assert result.components.query("kind == 'bridge'")["cut_off_pct"].to_numpy() == pytest.approx(10)
    assert result.tables["stations"]["days_cut"].tolist() == [100, 0, 0]


@pytest.mark.parametrize(
    ("second", "quake", "correlation", "covariance"),
    [
        ("weak", Even(phi=1.5), "jb2009", 1.5**2 * np.exp(-3 * 1 / 8.5)),
        ("weak", Even(phi=1.5), "none", 0),
        ("weak", Even(tau=1.5), "none", 1.5**2),
        ("weak-sa", Even(tau=1.5), "none", 1.5**2 * 0.5243),
    ],
)
def test_correlated_shaking_makes_two_bridges_fail_together(second, quake, correlation, covariance):
    lines = [*bridged((0, 0), (1000, 0)), *bridged((1000, 0), (2000, 0), model=second)]
    result = run(lines, quake, stations=stations((0, 0), (2000, 0)), correlation=correlation, **MANY)
    variance = 1.5**2 + 0.5**2
    assert_loss(
        result, 100 * (1 - multivariate_normal(cov=[[variance, covariance], [covariance, variance]]).cdf([0, 0]))
    )


@pytest.mark.parametrize("segment_length_m", [170, 0])
@pytest.mark.parametrize(
    "quake", [QUAKE, georail.Scenario(lon=129.2, lat=36.05, magnitude=6.4)], ids=["certain", "scattered"]
)
def test_each_components_loss_converges_to_the_scenarios(quake, segment_length_m):
    components, samples = georail.read_components(demo_network(), segment_length_m=segment_length_m), 30_000
    expected = georail.assess(components, quake, with_scatter=quake is not QUAKE).components
    result = run(components, quake, segment_length_m=0, catalog="yoo2025", samples=samples)
    share = expected["loss_pct"] / 100
    most_error = np.sqrt(share * (1 - share) / samples)  # No loss from 0 to 1 varies more.
    assert (abs(result.components["loss_pct"] / 100 - share) < 3.5 * most_error).all()
    assert result.components["loss_pct"].mean() == pytest.approx(expected["loss_pct"].mean(), rel=0.02)
    for state, sampled in network(result)["damaged_components"].items():
        assert abs(sampled["mean"] - expected[f"p_{state}"].sum()) <= 4 * sampled["standard_error"]
    closed_pct = 100 * np.average(result.components["p_closed"], weights=expected["length_m"])
    assert closed_pct == pytest.approx(100 - network(result)["functionality_by_day_pct"][0], rel=0.02)


def test_track_that_is_not_assessed_is_null_and_bounds_the_loss():
    lines = [earth((0, 0), (3000, 0), line="In"), earth((3000, 0), (6000, 0), line="Out")]
    lines.append(earth((5000, 9000), (8000, 9000), line="Out"))
    places = stations((0, 0), (2000, 0), (6000, 0), (5000, 9000), (8000, 9000))
    result = run(lines, Even(reach_east_deg=129.032), stations=places)
    outside = result.components["line"] == "Out"
    for column in ("loss_pct", "p_closed"):
        assert result.components[column].isna().equals(outside)
    assert result.lines["p_cut"].isna().tolist() == [False, True]
    assert result.tables["stations"]["p_cut"].isna().tolist() == [False, False, False, True, True]
    assert (loss(result), network(result)["service_loss_if_unassessed_closed_pct"]) == (0, 75)
    assert any("lower bounds" in warning and "75 %" in warning for warning in result.summary["warnings"])
