"""Repair times, percentiles and retrofits under an even ShakeMap of 0.3 g, against the normal distribution."""

import numpy as np
import pytest
from scipy.stats import norm

import georail
from tests.hazard.grids import write_grid
from tests.known_answers.catalogs import state, write_catalog
from tests.network.railways import assert_loss, bridge, bridged, earth, loss, network, run, stations

NORTH = 10_000
DAYS = np.arange(1, 101)
WEST, MIDDLE, EAST = (0, NORTH), (3000, NORTH), (6000, NORTH)


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    """`weak` fails half the time for good. `slow`, `quick` and `overnight` always fail, and are repaired."""
    folder = tmp_path_factory.mktemp("even")
    quake = georail.ShakeMap(write_grid(folder / "grid.xml", west=128.5, PGA=30))
    catalog = write_catalog(
        folder,
        weak=state(0.3),
        sturdy=state(3, 0.1),
        slow=state(0.01, 0.1, mean_days=50, sd_days=15),
        overnight=state(0.01, 0.1, mean_days=1.5, sd_days=1),
        quick=state(0.01, 0.1, mean_days=20, sd_days=5),
    )

    def between_the_ends(features, **options):
        return run(features, quake, **{"catalog": catalog, "stations": stations(WEST, EAST), **options})

    return between_the_ends


def test_two_bridges_in_series_are_repaired_independently(simulate):
    lines = [part | {"line": "Main"} for end in (WEST, EAST) for part in bridged(end, MIDDLE, model="slow")]
    result = simulate(lines, samples=10_000)
    both_open = norm.cdf(DAYS, 50, 15) ** 2
    assert_loss(result, 100 * (1 - both_open.mean()))
    assert network(result)["service_by_day_pct"] == pytest.approx(100 * both_open, abs=2)
    assert result.lines["days_cut"].item() == pytest.approx((1 - both_open).sum(), abs=0.5)


def test_the_percentiles_of_the_loss_are_those_of_the_repair_time(simulate):
    """A day closed is a point lost. The day on which repair ends is open, which takes off half a day on average."""
    figures = network(simulate(bridged(WEST, EAST, model="slow"), samples=10_000))
    for name, share in {"p05": 0.05, "p50": 0.5, "p95": 0.95}.items():
        repair_days = norm.ppf(share, 50, 15)
        assert figures["service_loss_pct"][name] == pytest.approx(repair_days - 0.5, abs=1.5)
        # A low percentile of service comes back with a high one of repair time.
        days_closed = sum(100 - np.array(figures["service_band_pct"][name])) / 100
        assert days_closed == pytest.approx(norm.isf(share, 50, 15) - 0.5, abs=1.5)
    assert figures["service_loss_pct"]["standard_error"] == pytest.approx(15 / np.sqrt(10_000), rel=0.03)


def test_service_is_back_to_90_percent_when_nine_repairs_in_ten_have_ended(simulate):
    """The chance is 88.5 % on day 26, and 91.9 % on day 27."""
    result = simulate(bridged(WEST, EAST, model="quick"), samples=10_000, days=40)
    assert network(result)["days_to_90_pct"] == np.ceil(norm.ppf(0.9, 20, 5))


def test_neighboring_seeds_differ_as_independent_runs_do(simulate):
    lines = bridged(WEST, EAST)
    losses = [loss(simulate(lines, samples=10_000, days=1, seed=seed, segment_length_m=0)) for seed in range(8)]
    expected = np.sqrt(2) * 100 * np.sqrt(0.5 * 0.5 / 10_000)
    assert 0.35 * expected < np.sqrt(np.mean(np.diff(losses) ** 2)) < 2.2 * expected


def test_a_tunnel_beside_a_viaduct_is_a_second_route(simulate):
    start, end = (2000, NORTH), (4000, NORTH)
    tunnel = bridge(start, (2100, NORTH + 12), (3900, NORTH + 12), end) | {"kind": "tunnel"}
    result = simulate([earth(WEST, start), bridge(start, end), tunnel, earth(end, EAST)], samples=10_000, days=1)
    assert_loss(result, 100 * 0.5**2)


@pytest.mark.parametrize("factor", [1.25, 3])
def test_strengthening_multiplies_the_median(simulate, factor):
    result = simulate(bridged(WEST, EAST), samples=20_000, days=2, retrofit=1, retrofit_factor=factor)
    left_pct = 100 * norm.sf(np.log(factor) / 0.5)
    first = result.tables["retrofit"].iloc[0]
    assert [first["avoided_loss_pct"], first["service_loss_pct"]] == pytest.approx([50 - left_pct, left_pct], abs=1.4)


def test_a_span_without_a_cost_counts_at_the_rate_of_the_rest_of_its_bridge(simulate):
    a, b, c = ((x, NORTH) for x in (2000, 2300, 2400))
    lines = [earth(WEST, a), bridge(a, b, retrofit_cost=60), bridge(b, c), earth(c, EAST)]
    first = simulate(lines, samples=20_000, days=1, retrofit=1).tables["retrofit"].iloc[0]
    assert [first["length_m"], first["cost"]] == pytest.approx([400, 80], rel=1e-3)
    assert first["avoided_pct_per_cost"] == pytest.approx((50 - 100 * norm.sf(np.log(2) / 0.5)) / 80, rel=0.035)


def test_the_change_in_service_loss_is_b_minus_a(simulate):
    a, b = (simulate(bridged(WEST, EAST, model=model), samples=4000) for model in ("slow", "quick"))
    change = georail.compare(a, b).summary["network"]
    found = [change[f"service_loss_pct_{side}"] for side in ("a", "b", "change")]
    assert found == pytest.approx([49.5, 19.5, -30], abs=1)


def test_track_is_cut_on_day_one_if_its_repair_takes_longer_than_a_day(simulate):
    result = simulate(bridged(WEST, EAST, model="overnight"), samples=10_000, days=10)
    expected = [norm.sf(1, 1.5, 1), norm.sf(DAYS, 1.5, 1).sum()]
    for table in (result.lines, result.tables["stations"]):
        assert list(table[["p_cut", "days_cut"]].iloc[0]) == pytest.approx(expected, rel=0.035)


def test_the_largest_piece_is_a_share_of_the_length(simulate):
    figures = network(simulate([earth((0, 15_000), (2000, 15_000)), earth(WEST, EAST)]))
    assert [figures["pieces"], figures["largest_piece_pct"]] == pytest.approx([2, 75], rel=1e-3)
