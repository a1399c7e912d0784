"""The method of moments: the mean and deviation of ln(the intensity at which damage begins).

These are Equations 6 and 7 of the two-cell box tunnel study (doi:10.9711/KTAJ.2017.19.2.143).
"""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtri, ndtri, stdtrit

from georail.arrays import FloatArray
from georail.derive.fit.counts import CONFIDENCE, CannotFitError, Counts, Fit
from georail.derive.fit.likelihood import log_likelihood_of_trials, why_one_sided

_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2


def moments_of_onsets(onset_im: FloatArray) -> Fit:
    """From the intensity at which each motion first caused the state. The intervals are exact."""
    if len(np.unique(onset_im)) < 2:
        raise CannotFitError("β needs at least two different onset intensities. Add motions.")
    log_im, freedom = np.log(onset_im), len(onset_im) - 1
    mean, beta = float(log_im.mean()), float(log_im.std(ddof=1))
    of_median = np.exp(mean + stdtrit(freedom, _TAILS) * beta / np.sqrt(len(log_im)))
    return _fit(mean, beta, of_median, beta * np.sqrt(freedom / chdtri(freedom, _TAILS)))


def onsets_as_counts(onset_im: FloatArray) -> Counts:
    """How many of the motions had caused the state by each onset."""
    im, repeats = np.unique(onset_im, return_counts=True)
    return Counts(im, np.full(len(im), float(len(onset_im))), np.cumsum(repeats).astype(float))


def moments_of_counts(counts: Counts) -> Fit:
    """From counts: each rise in the share damaged stands for onsets midway between two levels."""
    levels = counts.pooled()
    share = _whole_rise(levels)
    log_im = np.log(levels.im)
    midway, rise = (log_im[1:] + log_im[:-1]) / 2, np.diff(share)
    mean = float(rise @ midway)
    squares = (midway - mean) ** 2
    beta = float(np.sqrt(rise @ squares))
    # Both moments are linear in the shares, whose variance is binomial.
    of_shares = (share * (1 - share) / levels.trials)[1:-1]
    mean_error = np.sqrt(of_shares @ np.diff(midway) ** 2)
    log_beta_error = np.sqrt(of_shares @ np.diff(squares) ** 2) / (2 * beta**2)
    log_likelihood = log_likelihood_of_trials(counts, np.exp(mean), beta) + counts.log_combinations()
    deviations = ndtri(_TAILS)
    bounds = np.exp(mean + deviations * mean_error), beta * np.exp(deviations * log_beta_error)
    return _fit(mean, beta, *bounds, log_likelihood)


def _whole_rise(levels: Counts) -> FloatArray:
    """The share damaged at each level, smoothed so that it never falls."""
    if why := why_one_sided(levels):
        raise CannotFitError(why)
    share = isotonic_regression(levels.failures / levels.trials, weights=levels.trials).x
    if share[0] > 0 or share[-1] < 1:
        raise CannotFitError(
            f"the method of moments needs levels that run from no damage to all damaged, but these run from "
            f"{100 * share[0]:.3g} to {100 * share[-1]:.3g} %. Add levels, or fit by likelihood."
        )
    if np.count_nonzero(np.diff(share)) < 2:
        raise CannotFitError(
            "the data show perfect separation, so they cannot fix β. Add levels near the step from no damage "
            "to all damaged."
        )
    return np.asarray(share)


def _fit(
    log_median: float, beta: float, of_median: FloatArray, of_beta: FloatArray, log_likelihood: float | None = None
) -> Fit:
    intervals = {name: (float(low), float(high)) for name, (low, high) in (("median", of_median), ("beta", of_beta))}
    return Fit(float(np.exp(log_median)), beta, intervals, log_likelihood)
