import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from georail import InputError
from georail.derive.fit.counts import Counts
from georail.derive.fit.likelihood import fit_possible_states

PROBIT = sm.families.Binomial(sm.families.links.Probit())
IM = np.array([0.1, 0.2, 0.3, 0.45, 0.6, 0.9])


def counts(failures, im=IM, trials=20):
    return Counts(np.array(im, float), np.full(len(im), float(trials)), np.array(failures, float))


SLIGHT, MODERATE = counts([1, 4, 9, 15, 17, 20]), counts([0, 1, 2, 6, 12, 15])


def regression(rows, design, offset=None):
    outcomes = np.concatenate([np.column_stack([one.failures, one.trials - one.failures]) for one in rows])
    return sm.GLM(outcomes, design, family=PROBIT, offset=offset).fit(tol=1e-13)


def fit_states(states, beta):
    fits, refusals = fit_possible_states(states, beta=beta)
    assert refusals == {}
    return fits


def fit_one(rows, beta="free"):
    return fit_states({"slight": rows}, beta=beta)["slight"]


@pytest.mark.parametrize("rows", [SLIGHT, MODERATE, counts([0.03, 0.03, 0.4, 1.5, 2.25, 7])])
def test_a_free_fit_is_a_probit_regression(rows):
    oracle = regression([rows], sm.add_constant(np.log(IM)))
    intercept, slope = oracle.params
    fit = fit_one(rows)
    assert (fit.median, fit.beta) == pytest.approx((np.exp(-intercept / slope), 1 / slope), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(oracle.llf)


def test_a_fixed_beta_is_a_regression_with_an_offset():
    oracle = regression([SLIGHT], np.ones((6, 1)), offset=np.log(IM) / 0.3)
    fit = fit_one(SLIGHT, beta=0.3)
    assert (fit.median, fit.beta) == pytest.approx((np.exp(-0.3 * oracle.params[0]), 0.3), rel=1e-5)
    assert list(fit.intervals) == ["median"]


def test_a_shared_beta_is_a_regression_with_one_slope():
    design = np.column_stack([np.repeat(np.eye(2), 6, axis=0), np.tile(np.log(IM), 2)])
    *intercepts, slope = regression([SLIGHT, MODERATE], design).params
    fits = fit_states({"slight": SLIGHT, "moderate": MODERATE}, beta="shared").values()
    assert [fit.median for fit in fits] == pytest.approx(np.exp(-np.array(intercepts) / slope), rel=1e-5)
    assert [fit.beta for fit in fits] == pytest.approx([1 / slope] * 2, rel=1e-5)


def test_the_likelihood_at_each_bound_has_fallen_by_the_chi_square_quantile():
    fit = fit_one(MODERATE)
    at_medians = [regression([MODERATE], np.log(IM / bound)[:, None]) for bound in fit.intervals["median"]]
    at_betas = [regression([MODERATE], np.ones((6, 1)), np.log(IM) / bound) for bound in fit.intervals["beta"]]
    falls = [2 * (fit.log_likelihood - held.llf) for held in at_medians + at_betas]
    assert falls == pytest.approx([stats.chi2.ppf(0.95, 1)] * 4, rel=1e-4)


def test_the_same_trials_counted_in_two_states_do_not_narrow_a_shared_beta():
    twice = fit_states({"slight": SLIGHT, "moderate": SLIGHT}, beta="shared")["slight"]
    assert twice.intervals["beta"] == pytest.approx(fit_one(SLIGHT).intervals["beta"], rel=1e-4)


def test_a_weak_trend_leaves_the_bounds_open():
    fit = fit_one(counts([0, 0, 1, 0, 1, 1]))
    assert fit.intervals["median"][1] == fit.intervals["beta"][1] == np.inf
    assert fit.row("slight").beta_high is None


def test_one_level_fixes_the_median_once_beta_is_given():
    fit = fit_one(counts([5], im=[0.3]), beta=0.6)
    assert fit.median == pytest.approx(0.3 / np.exp(0.6 * stats.norm.ppf(0.25)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (counts([0] * 6), "no damage"),
        (counts([20] * 6), "all trials are damaged"),
        (counts([0, 0, 0, 20, 20, 20]), "perfect separation"),
        (counts([0, 0, 7, 20, 20, 20]), "perfect separation"),
        (counts([0, 0, 0, 0, 0, 3]), "perfect separation"),
        (counts([20, 20, 20, 0, 0, 0]), "does not rise"),
        (counts([5] * 6), "does not rise"),
        (counts([5], im=[0.3]), "one intensity level"),
        (counts([0] * 6, trials=0), "no trials"),
    ],
)
@pytest.mark.parametrize("beta", ["free", "shared"])
def test_data_that_fix_no_curve_are_refused_with_the_cause(rows, words, beta):
    fits, refusals = fit_possible_states({"slight": rows}, beta=beta)
    assert fits == {}
    assert words in refusals["slight"]


def test_a_separated_state_can_borrow_beta():
    states = {"slight": SLIGHT, "moderate": counts([0, 0, 0, 0, 20, 20]), "extensive": counts([0] * 6)}
    assert list(fit_possible_states(states)[1]) == ["moderate", "extensive"]
    fits, refusals = fit_possible_states(states, beta="shared")
    assert list(refusals) == ["extensive"]
    assert 0.45 < fits["moderate"].median < 0.6


def test_more_failures_than_trials_are_refused():
    with pytest.raises(InputError, match="Level 2 of slight has 21 failures in 20 trials"):
        fit_one(counts([0, 21, 3, 4, 5, 6]))


@given(
    st.lists(st.integers(0, 20), min_size=12, max_size=12),
    st.sampled_from(["free", "shared", 0.02, 0.6]),
    st.sampled_from([1e-3, 100.0]),
)
def test_units_scale_the_median_and_nothing_else(failures, beta, factor):
    def fitted(scale):
        halves = {"slight": failures[:6], "moderate": failures[6:]}
        return fit_possible_states({s: counts(sorted(z), IM * scale) for s, z in halves.items()}, beta=beta)[0]

    plain, scaled = fitted(1), fitted(factor)
    assert list(plain) == list(scaled)
    for state, fit in plain.items():
        assert (scaled[state].median / factor, scaled[state].beta) == pytest.approx((fit.median, fit.beta), rel=1e-4)
        assert fit.intervals["median"][0] < fit.median < fit.intervals["median"][1]


def test_bins_hold_equal_counts_in_order_of_intensity():
    im = np.random.default_rng(0).permutation(np.arange(1.0, 593))  # Yang et al. had 592 segments.
    bins = Counts(im, np.ones(592), (im > 540).astype(float)).binned(50)
    assert bins.trials.tolist() == [50] * 11 + [42]
    assert bins.failures.tolist() == [0] * 10 + [10, 42]
    assert bins.im[1] == pytest.approx(stats.gmean(np.arange(51, 101)))


def test_bins_keep_ties_together_and_absorb_a_short_rest():
    bins = Counts(np.array([1.0, 2, 2, 2, 3, 4, 5]), np.ones(7), np.zeros(7)).binned(3)
    assert bins.trials.tolist() == [4, 3]
