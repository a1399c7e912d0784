"""Maximum-likelihood fragility curves, with profile-likelihood intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, log_ndtr, ndtr, ndtri

from georail.arrays import FloatArray, IntArray
from georail.derive.fit.counts import CONFIDENCE, CannotFitError, Counts, Fit
from georail.errors import require_between
from georail.messages import InputError

_MOST_STEPS = 200
_SMALLEST_GAIN = 1e-13  # Relative to the log-likelihood, which rounding blurs at about 1e-16.

_DEVIATIONS = float(ndtri((1 + CONFIDENCE) / 2))
_FARTHEST_LOG = np.log(1e6)  # A bound a million times off the estimate is no bound.

__all__ = ["Beta", "CannotFitError", "Counts", "Fit", "fit_possible_states", "fit_states"]

Beta = Literal["free", "shared"] | float

# Published curves stay under 1.5. At 3, a tenfold intensity takes the chance only from 35 to 65 %.
LARGEST_BETA = 3.0
SMALLEST_BETA = 0.01  # No intensity is known to 1 %, so a steeper curve is an accident of the sample.
_FIX_BETA = "or fix β (Hazus takes 0.6)"


# Probit regression of binomial counts: P(failure) = Φ(design @ coefficients + offset).


@dataclass(frozen=True)
class Outcomes:
    """Failures and survivals, row for row with a design. Either may be fractional."""

    failures: FloatArray
    survivals: FloatArray

    def log_likelihood(self, probit: FloatArray) -> float:
        """Without the binomial coefficients, which no curve changes."""
        return float(self.failures @ log_ndtr(probit) + self.survivals @ log_ndtr(-probit))

    def derivatives(self, probit: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's first derivative of the log-likelihood, and its second with the sign turned."""
        up, down = density_over_chance(probit), density_over_chance(-probit)
        curvature = self.failures * up * (up + probit) + self.survivals * down * (down - probit)
        return self.failures * up - self.survivals * down, curvature


def density_over_chance(probit: FloatArray) -> FloatArray:
    """φ ÷ Φ, which stays finite far into the tail."""
    return np.asarray(np.sqrt(2 / np.pi) / erfcx(-probit / np.sqrt(2)))


def maximize(outcomes: Outcomes, design: FloatArray, offset: FloatArray, start: FloatArray) -> tuple[FloatArray, float]:
    """The likeliest coefficients and their log-likelihood, by Newton's method: the likelihood is concave."""
    coefficients, best = start, outcomes.log_likelihood(design @ start + offset)
    for _ in range(_MOST_STEPS if len(start) else 0):
        slope, curvature = outcomes.derivatives(design @ coefficients + offset)
        gradient = design.T @ slope
        step = np.linalg.lstsq(design.T @ (curvature[:, None] * design), gradient)[0]
        while gradient @ step > _SMALLEST_GAIN * (1 + abs(best)):
            reached = outcomes.log_likelihood(design @ (coefficients + step) + offset)
            if reached > best:
                break
            step = step / 2
        else:
            break
        coefficients, best = coefficients + step, reached
    return coefficients, best


# The likelihood of curves that have one β and a median each. A single curve is a family of one.


@dataclass(frozen=True)
class Peak:
    """The likeliest probits, intercept + slope × log_im. The slope is 1 ÷ β."""

    intercepts: FloatArray
    slope: float
    slope_is_fixed: bool
    log_likelihood: float

    @property
    def log_medians(self) -> FloatArray:
        """Measured from the family's center."""
        return -self.intercepts / self.slope


@dataclass(frozen=True)
class Family:
    """The rows of all states, stacked."""

    state: IntArray
    log_im: FloatArray  # Measured from `center`, which keeps the equations well conditioned in any unit.
    center: float
    outcomes: Outcomes

    @classmethod
    def of(cls, states: Sequence[Counts]) -> "Family":
        log_im = np.log(np.concatenate([rows.im for rows in states]))
        failures = np.concatenate([rows.failures for rows in states])
        survivals = np.concatenate([rows.trials for rows in states]) - failures
        state = np.repeat(np.arange(len(states)), [len(rows.im) for rows in states])
        return cls(state, log_im - log_im.mean(), float(log_im.mean()), Outcomes(failures, survivals))

    @property
    def trials(self) -> FloatArray:
        return self.outcomes.failures + self.outcomes.survivals

    @property
    def indicators(self) -> FloatArray:
        """One column for each state, 1 in its rows."""
        return np.asarray(np.eye(self.state[-1] + 1)[self.state])

    def probits(self, peak: Peak) -> FloatArray:
        return peak.intercepts[self.state] + peak.slope * self.log_im

    def peak(self, slope: float | None, start: FloatArray | None = None) -> Peak:
        """The maximum at a given slope, or over all slopes. `start` is a guess at the intercepts."""
        if start is None:
            start = ndtri(np.bincount(self.state, self.outcomes.failures) / np.bincount(self.state, self.trials))
        if slope is not None:
            intercepts, best = maximize(self.outcomes, self.indicators, slope * self.log_im, start)
            return Peak(intercepts, slope, True, best)
        design = np.column_stack([self.indicators, self.log_im])
        found, best = maximize(self.outcomes, design, np.zeros(len(design)), np.append(start, 0.0))
        return Peak(found[:-1], float(found[-1]), False, best)

    def prefers_steeper_than(self, slope: float) -> bool:
        """Whether the maximum lies at a larger slope. Concavity lets the derivative decide."""
        rise, _ = self.outcomes.derivatives(self.probits(self.peak(slope)))
        return bool(rise @ self.log_im > 0)

    def best_with_median(self, peak: Peak, state: int, log_median: float) -> float:
        """The highest log-likelihood of rising curves, with one state's median held."""
        lever = self.log_im - log_median * (self.state == state)
        others, start = np.delete(self.indicators, state, axis=1), np.delete(peak.intercepts, state)
        if peak.slope_is_fixed:
            return maximize(self.outcomes, others, peak.slope * lever, start)[1]
        design, no_offset = np.column_stack([others, lever]), np.zeros(len(lever))
        found, best = maximize(self.outcomes, design, no_offset, np.append(start, peak.slope))
        return best if found[-1] >= 0 else maximize(self.outcomes, others, no_offset, start)[1]


# Profile-likelihood intervals, which stay honest where few failures make the likelihood lopsided.


def median_interval(family: Family, peak: Peak, state: int) -> tuple[float, float]:
    """Bounds of one state's median."""
    log_median = peak.log_medians[state]
    gradient = np.append(np.arange(len(peak.intercepts)) == state, log_median) / -peak.slope
    low, high = _log_bounds(
        lambda shift: family.best_with_median(peak, state, log_median + shift), family, peak, gradient
    )
    return float(np.exp(family.center + log_median + low)), float(np.exp(family.center + log_median + high))


def beta_interval(family: Family, peak: Peak) -> tuple[float, float]:
    """Bounds of the family's β."""

    def profile(shift: float) -> float:
        scale = float(np.exp(-shift))
        return family.peak(peak.slope * scale, peak.intercepts * scale).log_likelihood

    low, high = _log_bounds(profile, family, peak, np.append(0 * peak.intercepts, -1 / peak.slope))
    return float(np.exp(low) / peak.slope), float(np.exp(high) / peak.slope)


def _log_bounds(
    profile: Callable[[float], float], family: Family, peak: Peak, gradient: FloatArray
) -> tuple[float, float]:
    """How far a parameter's logarithm can shift each way. `gradient` is over the intercepts and the slope."""
    variance, inflation = _variance(family, peak, gradient)

    def excess(shift: float) -> float:
        # The root of the likelihood ratio is nearly linear in the shift, so few steps find the bound.
        return float(np.sqrt(max(2 * (peak.log_likelihood - profile(shift)), 0) / inflation) - _DEVIATIONS)

    guess = float(np.clip(_DEVIATIONS * np.sqrt(variance * inflation), 1e-9, 0.5))
    return _first_root(excess, -guess), _first_root(excess, guess)


def _first_root(excess: Callable[[float], float], step: float) -> float:
    inside = 0.0
    while excess(step) < 0:
        if abs(step) > _FARTHEST_LOG:
            return float(np.copysign(np.inf, step))
        inside, step = step, 2 * step
    return float(brentq(excess, inside, step, xtol=1e-7))


def _variance(family: Family, peak: Peak, gradient: FloatArray) -> tuple[float, float]:
    """A parameter's variance if all rows were independent, and the factor by which they are not.

    The states of a family count the same trials again, so their rows hold less evidence than they seem
    to. The factor is the sandwich variance over the plain one, with rows at one intensity taken as nested.
    """
    probit = family.probits(peak)
    design = np.column_stack([family.indicators, family.log_im])
    if peak.slope_is_fixed:
        design, gradient = design[:, :-1], gradient[:-1]
    information = family.trials * density_over_chance(probit) * density_over_chance(-probit)
    direction = np.linalg.lstsq(design.T @ (information[:, None] * design), gradient)[0]
    variance = float(gradient @ direction)
    if variance <= 0:
        return np.inf, 1.0
    return variance, max(1 + 2 * _covariance(family, probit, design @ direction) / variance, 1.0)


def _covariance(family: Family, probit: FloatArray, influence: FloatArray) -> float:
    """The covariance of the rows' weighted scores, summed over all pairs of states at one intensity."""
    total = 0.0
    rows_of = [np.flatnonzero(column) for column in family.indicators.T]
    for one, other in combinations(rows_of, 2):
        _, i, j = np.intersect1d(family.log_im[one], family.log_im[other], return_indices=True)
        i, j = one[i], other[j]
        heavier, lighter = np.minimum(probit[i], probit[j]), np.maximum(probit[i], probit[j])
        of_scores = density_over_chance(-heavier) * density_over_chance(lighter)
        total += float((np.minimum(family.trials[i], family.trials[j]) * of_scores) @ (influence[i] * influence[j]))
    return total


# Maximum-likelihood fragility curves (Huh et al. 2017, Equation 9; Yang et al. 2020, Equation 4).


def fit_states(counts: Mapping[str, Counts], *, beta: Beta = "free") -> dict[str, Fit]:
    """A curve for every state, or CannotFitError. β is free in each state, shared by all, or the one given."""
    fits, refusals = fit_possible_states(counts, beta=beta)
    if refusals:
        raise CannotFitError(" ".join(f"No curve for {state}: {why}" for state, why in refusals.items()))
    return fits


def fit_possible_states(counts: Mapping[str, Counts], *, beta: Beta = "free") -> tuple[dict[str, Fit], dict[str, str]]:
    """The curves that the data fix, and for each other state a sentence with the cause and the remedy."""
    check_beta(beta)
    for state, rows in counts.items():
        _check_counts(state, rows)
    refusals = {state: why for state, rows in counts.items() if (why := why_one_sided(rows))}
    mixed = {state: rows for state, rows in counts.items() if state not in refusals}
    fits: dict[str, Fit] = {}
    for members in [mixed] if beta == "shared" and mixed else [{state: mixed[state]} for state in mixed]:
        try:
            fits |= _fit_family(members, None if isinstance(beta, str) else float(beta))
        except CannotFitError as error:
            refusals |= dict.fromkeys(members, str(error))
    return fits, {state: refusals[state] for state in counts if state in refusals}


def check_beta(beta: Beta) -> None:
    """Refuse anything but "free", "shared" or a usable number."""
    if beta not in ("free", "shared"):
        require_between("beta", beta, SMALLEST_BETA, LARGEST_BETA, 'Or give "free" or "shared".')


def why_one_sided(counts: Counts) -> str | None:
    """Why counts without both damage and survival fix no curve."""
    levels = counts.pooled()
    if not len(levels.im):
        return "there are no trials."
    if not levels.failures.any():
        return (
            f"there is no damage at any intensity up to {levels.im[-1]:.3g}, so the data cannot fix the "
            "median. Add observations at stronger shaking."
        )
    if (levels.failures >= levels.trials).all():
        return (
            f"all trials are damaged at every intensity down to {levels.im[0]:.3g}, so the data cannot fix "
            "the median. Add undamaged observations, from weaker shaking."
        )
    return None


def log_likelihood_of_trials(counts: Counts, median: float, beta: float) -> float:
    """How well a curve predicts each single trial. Unlike the binomial figure, it does not depend on bins."""
    outcomes = Outcomes(np.asarray(counts.failures), np.subtract(counts.trials, counts.failures))
    return outcomes.log_likelihood(np.log(np.divide(counts.im, median)) / beta)


def steepest_and_flattest(counts: Counts) -> list[Fit]:
    """The likeliest curves at the two limits of β. Where a fit is refused for its β, one of these comes nearest."""
    family = Family.of([counts.pooled()])
    betas = (SMALLEST_BETA, LARGEST_BETA)
    return [Fit(float(np.exp(family.center + family.peak(1 / beta).log_medians[0])), beta) for beta in betas]


def expected_failures(counts: Counts, fit: Fit) -> float:
    """The sum of the chances over all trials, which Yang et al. (2020, 4.1) set against the damage seen."""
    return float(counts.trials @ ndtr(np.log(counts.im / fit.median) / fit.beta))


def _check_counts(state: str, counts: Counts) -> None:
    im, trials, failures = (np.asarray(x, dtype=float) for x in (counts.im, counts.trials, counts.failures))
    usable = np.isfinite(im + trials) & (im > 0) & (failures >= 0) & (failures <= trials)
    if not usable.all():
        row = int(np.argmin(usable))
        raise InputError(
            f"Level {row + 1} of {state} has {failures[row]:g} failures in {trials[row]:g} trials at intensity "
            f"{im[row]:g}. The intensity must be above 0, and the failures from 0 to the trials."
        )


def _fit_family(members: Mapping[str, Counts], fixed_beta: float | None) -> dict[str, Fit]:
    levels = [counts.pooled() for counts in members.values()]
    family = Family.of(levels)
    if fixed_beta is None:
        _require_overlap(levels)
        _require_rise(family)
    peak = family.peak(None if fixed_beta is None else 1 / fixed_beta)
    beta = fixed_beta or 1 / peak.slope
    if beta < SMALLEST_BETA:
        raise CannotFitError(
            f"the data come so near to perfect separation that β would be under {SMALLEST_BETA:g}. "
            f"Add observations, {_FIX_BETA}."
        )
    of_beta = {} if fixed_beta else {"beta": beta_interval(family, peak)}
    fits = {}
    for number, (state, counts) in enumerate(members.items()):
        median = float(np.exp(family.center + peak.log_medians[number]))
        intervals = {"median": median_interval(family, peak, number), **of_beta}
        log_likelihood = log_likelihood_of_trials(counts, median, beta) + counts.log_combinations()
        fits[state] = Fit(median, beta, intervals, log_likelihood)
    return fits


def _require_overlap(states: list[Counts]) -> None:
    """Unless something survives stronger shaking than damaged something else, the likeliest β is 0."""
    gaps = [(rows.im[rows.failures < rows.trials][-1], rows.im[rows.failures > 0][0]) for rows in states]
    if any(last_survival > first_failure for last_survival, first_failure in gaps):
        return
    if all(len(rows.im) == 1 for rows in states):
        raise CannotFitError(f"one intensity level cannot fix both a median and β. Add levels, {_FIX_BETA}.")
    where = "in every state"
    if len(gaps) == 1:
        where = f"(nothing is damaged below {gaps[0][1]:.3g}, and everything above {gaps[0][0]:.3g})"
    raise CannotFitError(
        f"the data show perfect separation {where}, so they cannot fix β. Add observations near that step, {_FIX_BETA}."
    )


def _require_rise(family: Family) -> None:
    if not family.prefers_steeper_than(1 / LARGEST_BETA):
        raise CannotFitError(
            f"damage does not rise with intensity, or so slowly that β would pass {LARGEST_BETA:g}. "
            f"Check that the failures count this state or worse, try another intensity, {_FIX_BETA}."
        )
