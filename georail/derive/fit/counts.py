"""Damage counted by intensity, the curve that is fitted to it, and the fit by the method of moments.

The moments are the mean and the standard deviation of ln(the intensity at which damage begins): Equations 6 and 7 of
the paper on the two-cell box tunnel (doi:10.9711/KTAJ.2017.19.2.143).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtri, gammaln, log_ndtr, ndtri, stdtrit

from georail.arrays import FloatArray, sums
from georail.derive.summaries import CurveRow
from georail.messages import InputError

CONFIDENCE = 0.95
WIDE_RATIO = 10.0
_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2


class CannotFitError(InputError):
    """Data that are valid, but determine no curve."""


@dataclass(frozen=True)
class Fit:
    """One lognormal curve.

    `intervals` holds the 95 % bounds of "median" and of "beta", for those that were estimated; a bound
    that the data leave open is 0 or infinity. `log_likelihood` includes the binomial coefficients.
    """

    median: float
    beta: float
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    log_likelihood: float | None = None

    @property
    def is_uncertain(self) -> bool:
        """Whether an interval is too wide to plan with."""
        return any(high > WIDE_RATIO * low for low, high in self.intervals.values())

    def probit(self, im: FloatArray) -> FloatArray:
        """The standard normal score of the probability of damage."""
        return np.asarray(np.log(im / self.median) / self.beta)

    def rounded(self, digits: int) -> dict[str, float]:
        """The curve as a catalog holds it."""
        return {"median": float(f"{self.median:.{digits}g}"), "beta": float(f"{self.beta:.{digits}g}")}

    def row(self, state: str, **fields: Any) -> CurveRow:
        """The curve as a summary holds it, with any further fields."""
        for name in ("median", "beta"):
            for side, bound in zip(("low", "high"), self.intervals.get(name, (0, 0)), strict=True):
                fields[f"{name}_{side}"] = bound if 0 < bound < np.inf else None
        return CurveRow(
            damage_state=state, median=self.median, beta=self.beta, log_likelihood=self.log_likelihood, **fields
        )


@dataclass(frozen=True)
class Counts:
    """How many of the trials at each intensity reached one damage state. Counts may be fractional."""

    im: FloatArray
    trials: FloatArray
    failures: FloatArray

    @cached_property
    def survivals(self) -> FloatArray:
        return self.trials - self.failures

    def pooled(self) -> "Counts":
        """One row for each intensity that has trials, in rising order."""
        tried = self.trials > 0
        im, level = np.unique(self.im[tried], return_inverse=True)
        return Counts(im, sums(level, self.trials[tried]), sums(level, self.failures[tried]))

    def binned(self, size: float) -> "Counts":
        """Bins of `size` trials in order of intensity (Yang et al. 2020, 3.2), each at its geometric mean.

        Trials at one intensity stay together, so the order of the rows does not matter. A last bin of
        less than half the size joins the one before.
        """
        levels = self.pooled()
        before = np.cumsum(levels.trials) - levels.trials
        last = max(int(levels.trials.sum() / size + 0.5) - 1, 0)
        _, bin_of_level = np.unique(np.minimum(before // size, last), return_inverse=True)
        trials = sums(bin_of_level, levels.trials)
        log_im = sums(bin_of_level, levels.trials * np.log(levels.im)) / trials
        return Counts(np.exp(log_im), trials, sums(bin_of_level, levels.failures))

    def log_likelihood(self, probit: FloatArray) -> float:
        """How well each single trial is predicted. This has no binomial coefficients, which depend on the bins."""
        return float(self.failures @ log_ndtr(probit) + self.survivals @ log_ndtr(-probit))

    def with_likelihood(self, fit: Fit) -> Fit:
        """The curve with the binomial log-likelihood of these counts."""
        coefficients = gammaln(self.trials + 1) - gammaln(self.failures + 1) - gammaln(self.survivals + 1)
        return replace(fit, log_likelihood=self.log_likelihood(fit.probit(self.im)) + float(coefficients.sum()))

    def why_one_sided(self) -> str | None:
        """Why counts without both damage and survival determine no curve."""
        levels = self.pooled()
        if not len(levels.im):
            return "there are no trials."
        if not levels.failures.any():
            return (
                f"there is no damage at any intensity up to {levels.im[-1]:.3g}, so the data cannot determine the "
                "median. Add observations at stronger shaking."
            )
        if (levels.failures >= levels.trials).all():
            return (
                f"all trials are damaged at every intensity down to {levels.im[0]:.3g}, so the data cannot determine "
                "the median. Add undamaged observations, from weaker shaking."
            )
        return None


def onsets_as_counts(onset_im: FloatArray) -> Counts:
    """How many of the motions had caused the state by each onset."""
    im, repeats = np.unique(onset_im, return_counts=True)
    return Counts(im, np.full(len(im), float(len(onset_im))), np.cumsum(repeats).astype(float))


def moments_of_onsets(onset_im: FloatArray) -> Fit:
    """From the intensity at which each motion first caused the state. The intervals are exact."""
    if len(np.unique(onset_im)) < 2:
        raise CannotFitError("β needs at least two different onset intensities. Add motions.")
    log_im, freedom = np.log(onset_im), len(onset_im) - 1
    mean, beta = float(log_im.mean()), float(log_im.std(ddof=1))
    of_median = np.exp(mean + stdtrit(freedom, _TAILS) * beta / np.sqrt(len(log_im)))
    of_beta = beta * np.sqrt(freedom / chdtri(freedom, _TAILS))
    return Fit(float(np.exp(mean)), beta, {"median": tuple(of_median), "beta": tuple(of_beta)})


def moments_of_counts(counts: Counts) -> Fit:
    """From counts: each rise in the share damaged stands for onsets midway between two levels."""
    if why := counts.why_one_sided():
        raise CannotFitError(why)
    levels = counts.pooled()
    share = isotonic_regression(levels.failures / levels.trials, weights=levels.trials).x  # So that it never falls.
    if share[0] > 0 or share[-1] < 1:
        raise CannotFitError(
            f"the method of moments needs levels that run from no damage to all damaged, but these run from "
            f"{100 * share[0]:.3g} to {100 * share[-1]:.3g} %. Add levels, or fit by likelihood."
        )
    rise = np.diff(share)
    if np.count_nonzero(rise) < 2:
        raise CannotFitError(
            "the data show perfect separation, so they cannot determine β. Add levels near the step from no damage "
            "to all damaged."
        )
    log_im = np.log(levels.im)
    midway = (log_im[1:] + log_im[:-1]) / 2
    mean = float(rise @ midway)
    squares = (midway - mean) ** 2
    beta = float(np.sqrt(rise @ squares))
    # Both moments are linear in the shares, whose variance is binomial.
    variance = (share * (1 - share) / levels.trials)[1:-1]
    mean_error = np.sqrt(variance @ np.diff(midway) ** 2)
    log_beta_error = np.sqrt(variance @ np.diff(squares) ** 2) / (2 * beta**2)
    of_median = np.exp(mean + ndtri(_TAILS) * mean_error)
    of_beta = beta * np.exp(ndtri(_TAILS) * log_beta_error)
    return counts.with_likelihood(Fit(float(np.exp(mean)), beta, {"median": tuple(of_median), "beta": tuple(of_beta)}))
