"""Fragility and restoration of one type of structure. The last axis of every array runs over damage states."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from georail.arrays import FloatArray, IntArray
from georail.columns import DAMAGE_STATES


@dataclass(frozen=True)
class Lognormal:
    """Yoo et al. 2025, Equation 1. The limits are those of OpenQuake's continuous functions."""

    median: float
    beta: float
    lowest: float = 0.0
    highest: float = np.inf
    no_damage_limit: float = 0.0

    def exceedance(self, intensity: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            p_reached = ndtr(np.log(np.clip(intensity, self.lowest, self.highest) / self.median) / self.beta)
        return np.where(intensity <= self.no_damage_limit, 0.0, p_reached)


@dataclass(frozen=True)
class Tabulated:
    """Probabilities at given levels, linear between them and constant above the last."""

    levels: tuple[float, ...]
    probabilities: tuple[float, ...]
    no_damage_limit: float = 0.0
    beta: float = 0.05  # Small enough for sums over the variability of shaking to follow its corners.

    def exceedance(self, intensity: FloatArray) -> FloatArray:
        return np.where(intensity < self.no_damage_limit, 0.0, np.interp(intensity, self.levels, self.probabilities))


Fragility = Lognormal | Tabulated  # The probability of reaching one damage state.


@dataclass(frozen=True)
class Consequence:
    """What one damage state costs, and the normal distribution of its repair time."""

    cost_ratio: float
    mean_days: float
    sd_days: float


@dataclass(frozen=True)
class Curve:
    """Fragility and consequences by damage state. A state that is absent is never reached."""

    id: str
    catalog: str
    source: str
    intensity: str
    fragility: Mapping[str, Fragility]
    consequences: Mapping[str, Consequence]
    remark: str = ""
    reference_curves: Mapping[str, Fragility] = field(default_factory=dict)  # Plotted, but not in any loss.
    segment_length_m: float | None = None  # Set where the probabilities are per segment of this length.
    horizontal_component: str | None = None  # "larger" or "average", if the catalog states it.
    conversion: float = 1.0  # From the horizontal component of a run's shaking to the curve's own.

    @property
    def label(self) -> str:
        return f"{self.id} ({self.catalog})"

    def exceedance(self, intensity: FloatArray) -> FloatArray:
        """P(state or worse), slight to complete. Where curves cross, a state is capped by the less severe one."""
        present = [state for state in DAMAGE_STATES if state in self.fragility]
        converted = intensity * self.conversion
        p_reached = np.stack([self.fragility[state].exceedance(converted) for state in present], axis=-1)
        capped = np.minimum.accumulate(p_reached, axis=-1)
        never = 0 * capped[..., :1]  # NaN where there is no shaking.
        # An absent state is reached exactly when the next more severe one is.
        next_present = np.searchsorted([DAMAGE_STATES.index(state) for state in present], range(len(DAMAGE_STATES)))
        return np.concatenate([capped, never], axis=-1)[..., next_present]

    def probabilities(self, intensity: FloatArray) -> FloatArray:
        """P(state), none to complete (Yoo et al. 2025, Equations 4 to 6)."""
        return 0.0 - np.diff(self.exceedance(intensity), axis=-1, prepend=1.0, append=0.0)

    def mean_probabilities(self, median: FloatArray, sigma: FloatArray) -> FloatArray:
        """P(state) averaged over lognormal shaking, by the trapezoid rule in steps finer than the steepest curve."""
        step = np.clip(self.steepest_beta / np.nanmax(sigma, initial=1e-9), 0.01, 0.6)
        standard_scores = step * np.arange(-np.ceil(6 / step), np.ceil(6 / step) + 1)
        weights = np.exp(-(standard_scores**2) / 2)
        total = np.zeros((*median.shape, len(DAMAGE_STATES) + 1))
        for score, weight in zip(standard_scores, weights / weights.sum(), strict=True):
            total += weight * self.probabilities(median * np.exp(score * sigma))
        return total

    @property
    def steepest_beta(self) -> float:
        """The smallest step in ln(intensity) over which a probability changes clearly, which a sum has to resolve."""
        return min(fragility.beta for fragility in self.fragility.values())

    @property
    def cost_ratio(self) -> FloatArray:
        """Repair cost over replacement cost, none to complete."""
        return self._by_state("cost_ratio")

    @property
    def mean_days(self) -> FloatArray:
        """Mean repair time, none to complete; 0 for none and for absent states."""
        return self._by_state("mean_days")

    @property
    def sd_days(self) -> FloatArray:
        """Standard deviation of the repair time, none to complete; 0 for none and for absent states."""
        return self._by_state("sd_days")

    def restoration(self, day: FloatArray) -> FloatArray:
        """The share of function regained by each day, none to complete: a normal CDF (Yoo et al. 2025, 2.2.2)."""
        needs_repair = self.sd_days > 0
        standard_scores = (day[..., None] - self.mean_days) / np.where(needs_repair, self.sd_days, 1)
        return np.where(needs_repair, ndtr(standard_scores), 1)

    def state_loss(self, days: int) -> FloatArray:
        """The share of function lost over days 1 to `days`, none to complete (Yoo et al. 2025, Equation 7)."""
        return np.asarray(1 - self.restoration(np.arange(1.0, days + 1)).mean(axis=0))

    def _by_state(self, name: str) -> FloatArray:
        stated = {state: getattr(consequence, name) for state, consequence in self.consequences.items()}
        return np.array([0.0, *(stated.get(state, 0.0) for state in DAMAGE_STATES)])


@dataclass(frozen=True)
class AssignedCurves:
    """The curve of each component."""

    curves: tuple[Curve, ...]
    index: IntArray  # Into `curves`; -1 where no curve applies.

    @property
    def intensities(self) -> list[str]:
        """The intensities that the curves need."""
        return sorted({curve.intensity for curve in self.curves})

    def probabilities(
        self, median: Mapping[str, FloatArray], sigma: Mapping[str, FloatArray] | None = None
    ) -> FloatArray:
        """P(state) of each component, none to complete; NaN without a curve or without shaking."""
        by_component = np.full((len(self.index), len(DAMAGE_STATES) + 1), np.nan)
        for number, curve in enumerate(self.curves):
            rows = self.index == number
            intensity = median[curve.intensity][rows]
            if sigma is None:
                by_component[rows] = curve.probabilities(intensity)
            else:
                by_component[rows] = curve.mean_probabilities(intensity, sigma[curve.intensity][rows])
        return by_component

    def table(self, by_state: Callable[[Curve], FloatArray]) -> FloatArray:
        """A value per component and state, none to complete; NaN without a curve."""
        no_curve = np.full(len(DAMAGE_STATES) + 1, np.nan)
        return np.stack([*(by_state(curve) for curve in self.curves), no_curve])[self.index]
