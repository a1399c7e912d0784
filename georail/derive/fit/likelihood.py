"""Maximum-likelihood fragility curves (Huh et al. 2017, Equation 9; Yang et al. 2020, Equation 4).

The fit is a probit regression on ln(intensity). Its intervals come from the profile likelihood, and so remain valid
where few failures make the likelihood asymmetric.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, ndtri

from georail.arrays import FloatArray, sums
from georail.derive.fit.counts import CONFIDENCE, CannotFitError, Counts, Fit
from georail.messages import InputError
from georail.options import FitOptions

SMALLEST_BETA, LARGEST_BETA = FitOptions.beta.limits

_MOST_STEPS = 200
_SMALLEST_GAIN = 1e-13  # Relative to the log-likelihood, whose rounding error is about 1e-16.
_BOUND_SCORE = float(ndtri((1 + CONFIDENCE) / 2))
_FARTHEST_LOG = np.log(1e6)  # A bound that is a million times the estimate counts as open.
_GIVE_BETA = "or give a fixed β (Hazus takes 0.6)"


@dataclass(frozen=True)
class Peak:
    """The most likely probits, intercept + slope × log_im. The slope is 1 ÷ β."""

    intercepts: FloatArray
    slope: float
    slope_is_fixed: bool
    log_likelihood: float

    @property
    def log_medians(self) -> FloatArray:
        """Measured from the likelihood's `center`."""
        return -self.intercepts / self.slope


class JointLikelihood:
    """The likelihood of one or more curves that have one β, and a median each. The rows of all states are stacked."""

    def __init__(self, states: Sequence[Counts]) -> None:
        self.counts = Counts(*np.hstack([(rows.im, rows.trials, rows.failures) for rows in states]))
        self.state = np.repeat(np.arange(len(states)), [len(rows.im) for rows in states])
        self.indicators = np.eye(len(states))[self.state]  # One column for each state, 1 in its rows.
        self.center = float(np.log(self.counts.im).mean())
        self.log_im = np.log(self.counts.im) - self.center  # This keeps the equations well conditioned in any unit.

    def peak(self, slope: float | None, start: FloatArray | None = None) -> Peak:
        """The maximum at a given slope, or over all slopes. `start` is a guess at the intercepts."""
        if start is None:
            start = ndtri(sums(self.state, self.counts.failures) / sums(self.state, self.counts.trials))
        if slope is not None:
            intercepts, best = self._maximize(self.indicators, start, offset=slope * self.log_im)
            return Peak(intercepts, slope, True, best)
        found, best = self._maximize(np.column_stack([self.indicators, self.log_im]), np.append(start, 0.0))
        return Peak(found[:-1], float(found[-1]), False, best)

    def prefers_steeper_than(self, slope: float) -> bool:
        """Whether the maximum lies at a larger slope. The likelihood is concave, so its derivative decides."""
        rise, _ = self._derivatives(self._probits(self.peak(slope)))
        return bool(rise @ self.log_im > 0)

    def median(self, peak: Peak, state: int, log_shift: float = 0.0) -> float:
        return float(np.exp(self.center + peak.log_medians[state] + log_shift))

    def median_interval(self, peak: Peak, state: int) -> tuple[float, float]:
        log_median = peak.log_medians[state]
        others, start = np.delete(self.indicators, state, axis=1), np.delete(peak.intercepts, state)

        def profile(shift: float) -> float:
            """The highest log-likelihood of rising curves, with this state's median held."""
            lever = self.log_im - (log_median + shift) * (self.state == state)
            if peak.slope_is_fixed:
                return self._maximize(others, start, offset=peak.slope * lever)[1]
            found, best = self._maximize(np.column_stack([others, lever]), np.append(start, peak.slope))
            return best if found[-1] >= 0 else self._maximize(others, start)[1]

        gradient = np.append(np.arange(len(peak.intercepts)) == state, log_median) / -peak.slope
        low, high = self._log_bounds(profile, peak, gradient)
        return self.median(peak, state, low), self.median(peak, state, high)

    def beta_interval(self, peak: Peak) -> tuple[float, float]:
        def profile(shift: float) -> float:
            scale = float(np.exp(-shift))
            return self.peak(peak.slope * scale, peak.intercepts * scale).log_likelihood

        low, high = self._log_bounds(profile, peak, np.append(0 * peak.intercepts, -1 / peak.slope))
        return float(np.exp(low) / peak.slope), float(np.exp(high) / peak.slope)

    def _probits(self, peak: Peak) -> FloatArray:
        return peak.intercepts[self.state] + peak.slope * self.log_im

    def _derivatives(self, probit: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's first derivative of the log-likelihood, and minus its second."""
        failures, survivals = self.counts.failures, self.counts.survivals
        up, down = _inverse_mills_ratio(probit), _inverse_mills_ratio(-probit)
        curvature = failures * up * (up + probit) + survivals * down * (down - probit)
        return failures * up - survivals * down, curvature

    def _maximize(
        self, design: FloatArray, start: FloatArray, offset: FloatArray | float = 0.0
    ) -> tuple[FloatArray, float]:
        """The best coefficients of probit = design @ coefficients + offset, and their log-likelihood (Newton)."""
        coefficients, best = start, self.counts.log_likelihood(design @ start + offset)
        for _ in range(_MOST_STEPS if len(start) else 0):
            slope, curvature = self._derivatives(design @ coefficients + offset)
            gradient = design.T @ slope
            step = np.linalg.lstsq(design.T @ (curvature[:, None] * design), gradient)[0]
            while gradient @ step > _SMALLEST_GAIN * (1 + abs(best)):
                reached = self.counts.log_likelihood(design @ (coefficients + step) + offset)
                if reached > best:
                    break
                step = step / 2
            else:
                break
            coefficients, best = coefficients + step, reached
        return coefficients, best

    def _log_bounds(self, profile: Callable[[float], float], peak: Peak, gradient: FloatArray) -> tuple[float, float]:
        """How far a parameter's logarithm can shift each way. `gradient` is over the intercepts and the slope."""
        variance, inflation = self._variance(peak, gradient)

        def excess(shift: float) -> float:
            # The root of the likelihood ratio is nearly linear in the shift, so few steps find the bound.
            ratio = max(2 * (peak.log_likelihood - profile(shift)), 0)
            return float(np.sqrt(ratio / inflation) - _BOUND_SCORE)

        guess = float(np.clip(_BOUND_SCORE * np.sqrt(variance * inflation), 1e-9, 0.5))
        return _first_root(excess, -guess), _first_root(excess, guess)

    def _variance(self, peak: Peak, gradient: FloatArray) -> tuple[float, float]:
        """A parameter's variance if all rows were independent, and the factor by which it is larger.

        The states count the same trials again, so their rows hold less evidence than they seem to. The factor is
        the sandwich variance over the plain one, with rows at one intensity taken as nested.
        """
        probit, trials = self._probits(peak), self.counts.trials
        design = np.column_stack([self.indicators, self.log_im])
        if peak.slope_is_fixed:
            design, gradient = design[:, :-1], gradient[:-1]
        information = trials * _inverse_mills_ratio(probit) * _inverse_mills_ratio(-probit)
        direction = np.linalg.lstsq(design.T @ (information[:, None] * design), gradient)[0]
        variance = float(gradient @ direction)
        if variance <= 0:
            return np.inf, 1.0
        influence = design @ direction
        covariance = 0.0  # Of the rows' weighted scores, summed over all pairs of states at one intensity.
        for one, other in combinations(map(np.flatnonzero, self.indicators.T), 2):
            _, i, j = np.intersect1d(self.log_im[one], self.log_im[other], return_indices=True)
            i, j = one[i], other[j]
            severe, light = np.minimum(probit[i], probit[j]), np.maximum(probit[i], probit[j])
            of_scores = _inverse_mills_ratio(-severe) * _inverse_mills_ratio(light)
            covariance += float((np.minimum(trials[i], trials[j]) * of_scores) @ (influence[i] * influence[j]))
        return variance, max(1 + 2 * covariance / variance, 1.0)


def _inverse_mills_ratio(probit: FloatArray) -> FloatArray:
    """φ ÷ Φ, which stays finite far into the tail."""
    return np.asarray(np.sqrt(2 / np.pi) / erfcx(-probit / np.sqrt(2)))


def _first_root(excess: Callable[[float], float], step: float) -> float:
    inside = 0.0
    while excess(step) < 0:
        if abs(step) > _FARTHEST_LOG:
            return float(np.copysign(np.inf, step))
        inside, step = step, 2 * step
    return float(brentq(excess, inside, step, xtol=1e-7))


def fit_possible_states(
    counts: Mapping[str, Counts], *, beta: str | float = FitOptions.beta.default
) -> tuple[dict[str, Fit], dict[str, str]]:
    """The curves that the data determine, and for each other state a sentence with the cause and what to do.

    β is "free" in each state, "shared" by all, or the number given.
    """
    for state, rows in counts.items():
        _check_counts(state, rows)
    refusals = {state: why for state, rows in counts.items() if (why := rows.why_one_sided())}
    mixed = {state: rows for state, rows in counts.items() if state not in refusals}
    with_one_beta = [mixed] if beta == "shared" and mixed else [{state: mixed[state]} for state in mixed]
    fits: dict[str, Fit] = {}
    for states in with_one_beta:
        try:
            fits |= _fit_together(states, None if isinstance(beta, str) else beta)
        except CannotFitError as error:
            refusals |= dict.fromkeys(states, str(error))
    return fits, {state: refusals[state] for state in counts if state in refusals}


def steepest_and_flattest(counts: Counts) -> list[Fit]:
    """The most likely curves at the two limits of β. Where a fit is refused for its β, one of these comes nearest."""
    likelihood = JointLikelihood([counts.pooled()])
    return [Fit(likelihood.median(likelihood.peak(1 / beta), 0), beta) for beta in (SMALLEST_BETA, LARGEST_BETA)]


def _check_counts(state: str, counts: Counts) -> None:
    im, trials, failures = counts.im, counts.trials, counts.failures
    usable = np.isfinite(im + trials) & (im > 0) & (failures >= 0) & (failures <= trials)
    if not usable.all():
        row = int(np.argmin(usable))
        raise InputError(
            f"Level {row + 1} of {state} has {failures[row]:g} failures in {trials[row]:g} trials at intensity "
            f"{im[row]:g}. The intensity must be above 0, and the failures from 0 to the trials."
        )


def _fit_together(states: Mapping[str, Counts], fixed_beta: float | None) -> dict[str, Fit]:
    levels = [counts.pooled() for counts in states.values()]
    likelihood = JointLikelihood(levels)
    if fixed_beta is None:
        _require_overlap(levels)
        if not likelihood.prefers_steeper_than(1 / LARGEST_BETA):
            raise CannotFitError(
                f"damage does not rise with intensity, or so slowly that β would be over {LARGEST_BETA:g}. "
                f"Check that the failures count this state or worse, try another intensity, {_GIVE_BETA}."
            )
    peak = likelihood.peak(None if fixed_beta is None else 1 / fixed_beta)
    beta = fixed_beta or 1 / peak.slope
    if beta < SMALLEST_BETA:
        raise CannotFitError(
            f"the data come so near to perfect separation that β would be under {SMALLEST_BETA:g}. "
            f"Add observations, {_GIVE_BETA}."
        )
    of_beta = {} if fixed_beta else {"beta": likelihood.beta_interval(peak)}
    fits = {}
    for number, (state, counts) in enumerate(states.items()):
        intervals = {"median": likelihood.median_interval(peak, number), **of_beta}
        fits[state] = counts.with_likelihood(Fit(likelihood.median(peak, number), beta, intervals))
    return fits


def _require_overlap(states: list[Counts]) -> None:
    """The most likely β is 0, unless some survival has stronger shaking than some failure."""
    gaps = [(rows.im[rows.failures < rows.trials][-1], rows.im[rows.failures > 0][0]) for rows in states]
    if any(last_survival > first_failure for last_survival, first_failure in gaps):
        return
    if all(len(rows.im) == 1 for rows in states):
        raise CannotFitError(f"one intensity level cannot determine both a median and β. Add levels, {_GIVE_BETA}.")
    where = "in every state"
    if len(gaps) == 1:
        where = f"(nothing is damaged below {gaps[0][1]:.3g}, and everything above {gaps[0][0]:.3g})"
    raise CannotFitError(
        f"the data show perfect separation {where}, so they cannot determine β. "
        f"Add observations near that step, {_GIVE_BETA}."
    )
