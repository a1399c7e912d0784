import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from georail.hazard.correlation import period_correlation
from georail.hazard.fields import Fields, correlate, farthest_first

RANGES_KM = {0.0: 8.5, 0.3: 13.66, 1.0: 25.7}  # Jayaram and Baker 2009, Vs30 not clustered.


def along_lines():
    random = np.random.default_rng(3)
    heading = random.uniform(0, 2 * np.pi, (6, 1)) + np.cumsum(random.normal(0, 0.03, (6, 200)), axis=1)
    steps_m = 250 * np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=-1)
    return (random.uniform(0, 30_000, (6, 1, 3)) * [1, 1, 0] + np.cumsum(steps_m, axis=1)).reshape(-1, 3)


def scattered():
    return np.random.default_rng(3).uniform(0, 40_000, (1200, 3)) * [1, 1, 0]


def draw(sites_m, periods_s, correlation="jb2009", samples=4000):
    fields = Fields.at(sites_m, periods_s, correlation)
    between, within = fields.draw(np.random.default_rng(1), samples)
    return between, within[:, fields.place]


@pytest.mark.parametrize("sites_m", [along_lines(), scattered()], ids=["lines", "scattered"])
def test_sampled_correlation_follows_the_model(sites_m):
    distance_km, pairs = pdist(sites_m) / 1000, np.triu_indices(len(sites_m), 1)
    for field, range_km in zip(draw(sites_m, list(RANGES_KM))[1], RANGES_KM.values(), strict=True):
        error = np.corrcoef(field)[pairs] - np.exp(-3 * distance_km / range_km)
        for at_km in (1, 5, 10, 30):
            assert abs(error[abs(distance_km / at_km - 1) < 0.05].mean()) < 0.015
        assert field.std() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("sites_m", [along_lines(), scattered()], ids=["lines", "scattered"])
def test_the_factor_is_within_0_02_of_the_model_for_every_pair(sites_m):
    fields = Fields.at(sites_m, list(RANGES_KM), "jb2009")
    for factor, range_km in zip(fields.factors, RANGES_KM.values(), strict=True):
        lower = np.eye(len(sites_m), dtype=np.float32)
        correlate(lower, *factor)
        lower = lower[fields.place]
        assert abs(lower @ lower.T - np.exp(-3 * cdist(sites_m, sites_m) / (1000 * range_km))).max() < 0.02


@pytest.mark.parametrize("count", [1, 2, 3, 64, 100])
def test_each_site_is_the_farthest_from_those_before(count):
    sites_m = scattered()[:count]
    order = farthest_first(sites_m)
    assert sorted(order) == list(range(count))
    for rank in range(1, count):
        assert order[rank] == cdist(sites_m, sites_m[order[:rank]]).min(axis=1).argmax()


@pytest.mark.parametrize(("periods_s", "expected"), [((0, 1), 0.5243), ((0, 0.3), 0.7987), ((1, 0.3), 0.5735)])
def test_periods_correlate_as_baker_and_jayaram_give(periods_s, expected):
    assert period_correlation(*periods_s) == pytest.approx(expected, abs=1e-4)
    between, within = draw(along_lines()[::4], sorted(periods_s))
    assert np.corrcoef(between)[0, 1] == pytest.approx(expected, abs=0.03)
    assert np.corrcoef(within.reshape(2, -1))[0, 1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("side_m", [10, 1000, 1e5, 1e7])
def test_all_periods_can_be_drawn_together_at_any_density(side_m):
    within = draw(scattered() * side_m / 40_000, [0.0, 0.3, 1.0, 3.0], samples=1000)[1]
    assert within.std(axis=(1, 2)) == pytest.approx(1, abs=0.08)


def test_sites_at_one_point_share_their_shaking():
    sites_m = np.repeat([[0.0, 0, 0], [0.6, 0, 0], [1000, 0, 0]], 50, axis=0)
    field = draw(sites_m, [0.0])[1][0]
    assert (field[:50] == field[0]).all()
    assert np.corrcoef(field)[0, [50, 100]] == pytest.approx([1, np.exp(-3 / 8.5)], abs=0.03)


def test_without_correlation_sites_are_independent():
    assert np.corrcoef(draw(np.zeros((2, 3)), [0.0], "none")[1][0])[0, 1] == pytest.approx(0, abs=0.05)
