"""Damage counted by intensity, and the curve that is fitted to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import gammaln

from georail.arrays import FloatArray, IntArray
from georail.messages import InputError

CONFIDENCE = 0.95
WIDE_RATIO = 10.0


class CannotFitError(InputError):
    """Data that are valid, but fix no curve."""


@dataclass(frozen=True)
class Counts:
    """How many of the trials at each intensity reached one damage state. Counts may be fractional."""

    im: FloatArray
    trials: FloatArray
    failures: FloatArray

    def pooled(self) -> "Counts":
        """One row for each intensity that has trials, in rising order."""
        tried = np.asarray(self.trials) > 0
        im, level = np.unique(np.asarray(self.im, dtype=float)[tried], return_inverse=True)
        trials, failures = (np.asarray(column, dtype=float)[tried] for column in (self.trials, self.failures))
        return Counts(im, _sums(level, trials), _sums(level, failures))

    def binned(self, size: float) -> "Counts":
        """Bins of `size` trials in order of intensity (Yang et al. 2020, 3.2), each at its geometric mean.

        Trials at one intensity stay together, so the order of the rows does not matter. A last bin of
        less than half the size joins the one before.
        """
        levels = self.pooled()
        before = np.cumsum(levels.trials) - levels.trials
        last = max(int(levels.trials.sum() / size + 0.5) - 1, 0)
        return levels._merged(np.unique(np.minimum(before // size, last), return_inverse=True)[1])

    def log_combinations(self) -> float:
        """The sum of the binomial coefficients' logarithms."""
        survivals = np.subtract(self.trials, self.failures)
        terms = gammaln(np.add(self.trials, 1)) - gammaln(np.add(self.failures, 1)) - gammaln(survivals + 1)
        return float(terms.sum())

    def _merged(self, group: IntArray) -> "Counts":
        trials = _sums(group, self.trials)
        log_im = _sums(group, self.trials * np.log(self.im)) / trials
        return Counts(np.exp(log_im), trials, _sums(group, self.failures))


def _sums(group: IntArray, values: FloatArray) -> FloatArray:
    return np.bincount(group, values).astype(float)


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
    def is_loose(self) -> bool:
        """Whether an interval is too wide to plan with."""
        return any(high > WIDE_RATIO * low for low, high in self.intervals.values())

    def record(self) -> dict[str, Any]:
        """The fit as a summary holds it. A bound that is open, or was not estimated, is None."""
        bounds = {
            f"{name}_{side}": float(bound) if 0 < bound < np.inf else None
            for name in ("median", "beta")
            for side, bound in zip(("low", "high"), self.intervals.get(name, (0, 0)), strict=True)
        }
        return {"median": self.median, "beta": self.beta, **bounds, "log_likelihood": self.log_likelihood}
