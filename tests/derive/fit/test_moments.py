import numpy as np
import pytest
from scipy import stats

from georail.derive.fit.counts import CannotFitError, Counts, moments_of_counts, moments_of_onsets

IM = np.geomspace(0.05, 5, 24)
CHANCE = stats.lognorm.cdf(IM, 0.4, scale=0.5)


def test_onsets_give_the_geometric_mean_and_deviation():
    onsets = np.array([0.31, 0.42, 0.28, 0.55, 0.37, 0.61])
    fit = moments_of_onsets(onsets)
    assert (fit.median, fit.beta) == pytest.approx((stats.gmean(onsets), np.log(stats.gstd(onsets))))
    assert fit.intervals["median"] == pytest.approx(np.exp(stats.ttest_1samp(np.log(onsets), 0).confidence_interval()))
    assert fit.intervals["beta"] == pytest.approx(fit.beta * np.sqrt(5 / stats.chi2.ppf([0.975, 0.025], 5)))


def test_counts_on_a_lognormal_give_its_moments_with_sheppards_term():
    fit = moments_of_counts(Counts(IM, np.full(24, 1e6), np.round(1e6 * CHANCE)))
    step = np.log(IM[1] / IM[0])
    assert (fit.median, fit.beta) == pytest.approx((0.5, np.sqrt(0.4**2 + step**2 / 12)), rel=1e-4)


def test_the_intervals_from_counts_are_as_wide_as_the_scatter_of_the_estimates():
    draws = np.random.default_rng(1).binomial(100, CHANCE, size=(400, 24))
    fits = [moments_of_counts(Counts(IM, np.full(24, 100.0), failures)) for failures in draws]
    for name in ("median", "beta"):
        scatter = np.log([getattr(fit, name) for fit in fits]).std()
        width = np.diff(np.log([fit.intervals[name] for fit in fits])).mean()
        assert width == pytest.approx(2 * 1.96 * scatter, rel=0.12)


@pytest.mark.parametrize(
    ("failures", "words"),
    [
        ([2, 5, 10], "from 20 to 100 %"),
        ([0, 5, 9], "from 0 to 90 %"),
        ([0, 0, 10], "separation"),
        ([0] * 3, "no damage"),
    ],
)
def test_counts_without_the_whole_rise_are_refused(failures, words):
    with pytest.raises(CannotFitError, match=words):
        moments_of_counts(Counts(IM[:3], np.full(3, 10.0), np.array(failures, float)))


def test_one_onset_is_refused():
    with pytest.raises(CannotFitError, match="two different"):
        moments_of_onsets(np.array([0.3, 0.3]))
