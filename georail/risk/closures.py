"""For how many days track is closed: what a closure model must give, and the model made of fragility curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd
from numba import njit

from georail.arrays import BoolArray, FloatArray, IntArray, sums
from georail.columns import DAMAGE_STATES
from georail.fragility.curves import Curve
from georail.hazard.sampled import SampledShaking, deviations
from georail.messages import Messages
from georail.network.layout import Layout
from georail.options import ShakingOptions
from georail.risk.exposure import Exposure

_STATES = len(DAMAGE_STATES)
# Curves of any shape are tabulated by the logarithm of intensity, so finely that the error is about 1e-7.
_LOWEST_LOG = -12.0
_HIGHEST_LOG = 9.0
_ROWS_PER_LOG = 1024


class Closures(NamedTuple):
    """The closures of the parts in a batch of samples, summed in the ways that the results need."""

    closed_days: IntArray  # (stretch, sample): those of its slowest part.
    components_by_state: FloatArray  # (sample, state), slight to complete. No columns, if the model has no states.

    @classmethod
    def of_parts(cls, part_days: IntArray, stretch: IntArray) -> Self:
        """From the days closed (part, sample), which are at most the days of the run, and each part's stretch."""
        closed_days = longest_closures(part_days, np.arange(len(stretch)), stretch)
        return cls(closed_days, np.empty((part_days.shape[1], 0)))


class ClosureModel(Protocol):
    """What one earthquake does to the parts of a layout. It is sent to the workers, so it must be picklable."""

    @property
    def is_assessed(self) -> BoolArray:
        """By part. A part that is not assessed must stay open."""

    def random_numbers(self, random: np.random.Generator, samples: int) -> Any:
        """All that is random in one batch."""

    def closures(self, random_numbers: Any, days: int, capacity_factor: float) -> Closures:
        """The days for which each part is closed, with all capacities multiplied by a factor (1 without a retrofit)."""


@njit(cache=True, nogil=True)
def longest_closures(closed_days: IntArray, member: IntArray, group: IntArray) -> IntArray:
    """The days (group, sample) for which any member of a group is closed, given pairs of a member and a group."""
    longest = np.zeros((group.max() + 1, closed_days.shape[1]), dtype=np.int16)
    for pair in range(len(member)):
        row, source = longest[group[pair]], closed_days[member[pair]]
        for sample in range(len(row)):
            row[sample] = max(row[sample], source[sample])
    return longest


class _CurveTables(NamedTuple):
    exceedance: FloatArray  # (curve, row, state), slight to complete.
    mean_days: FloatArray  # (curve, state), none to complete.
    sd_days: FloatArray
    period: IntArray  # Which field of residuals each curve takes.


class _ShakenParts(NamedTuple):
    curve: IntArray  # -1 where the part is not assessed.
    stretch: IntArray
    structure: IntArray
    place: IntArray  # Its structure's row in the fields.
    share: FloatArray  # Of its component's length.
    log_median: FloatArray
    tau: FloatArray
    phi: FloatArray


class _RandomNumbers(NamedTuple):
    """The last axis runs over samples."""

    between: FloatArray  # By period.
    within: FloatArray  # By period and place.
    capacity: FloatArray  # By structure, uniform: a damage state is reached if its probability is greater.
    repair: FloatArray  # By structure, standard normal.


@dataclass(frozen=True)
class FragilityClosures:
    """Closures from shaking, fragility curves and repair times.

    A structure samples one residual of shaking, one capacity quantile and one quantile of repair time. Each of its
    components applies those to its own shaking and its own curve, so it keeps the probabilities of a scenario exactly.
    """

    tables: _CurveTables
    parts: _ShakenParts
    shaking: SampledShaking
    stretches: int

    @classmethod
    def of(cls, exposure: Exposure, layout: Layout, messages: Messages) -> Self:
        curves, parts, shaking = exposure.curves.curves, layout.parts, exposure.shaking
        curve = np.where(pd.isna(exposure.not_assessed), exposure.curves.index, -1).astype(np.int64)
        median, tau, phi = terms = np.zeros((3, len(parts.component)))  # In the intensity of each part's own curve.
        for name in exposure.curves.intensities:
            rows = np.isin(curve[parts.component], np.flatnonzero([one.intensity == name for one in curves]))
            median[rows] = shaking.median[name][parts.component[rows]]
            terms[1:, rows] = deviations(shaking, name, parts.component[rows], layout.centers_m[parts.structure[rows]])
        sampled = SampledShaking.at(
            layout.centers_m, shaking, exposure.curves.intensities, exposure.correlation, messages
        )
        place, log_median = sampled.place[parts.structure], np.log(np.maximum(median, 1e-300))
        share = parts.length_m / sums(parts.component, parts.length_m)[parts.component]
        shaken = _ShakenParts(
            curve[parts.component], parts.stretch, parts.structure, place, share, log_median, tau, phi
        )
        if not exposure.is_variable:
            messages.note(
                f"Shaking is taken as certain, so only damage and repair times vary. {ShakingOptions.sigma} adds its "
                "variability."
            )
        rows_of_curves = np.array([sampled.row[one.intensity] for one in curves])
        return cls(_tabulate(curves, rows_of_curves), shaken, sampled, len(layout.structure))

    @property
    def is_assessed(self) -> BoolArray:
        return self.parts.curve >= 0

    def random_numbers(self, random: np.random.Generator, samples: int) -> _RandomNumbers:
        shaking, damage = random.spawn(2)
        between, within = self.shaking.draw(shaking, samples)
        shape = (len(self.shaking.place), samples)
        return _RandomNumbers(between, within, damage.random(shape), damage.standard_normal(shape, np.float32))

    def closures(self, random_numbers: _RandomNumbers, days: int, capacity_factor: float) -> Closures:
        return _find_closures(self.tables, self.parts, random_numbers, self.stretches, days, capacity_factor)


def _tabulate(curves: Sequence[Curve], period: IntArray) -> _CurveTables:
    intensity = np.exp(np.arange(_LOWEST_LOG * _ROWS_PER_LOG, _HIGHEST_LOG * _ROWS_PER_LOG + 2) / _ROWS_PER_LOG)
    intensity[0] = 0
    exceedance = np.ascontiguousarray([curve.exceedance(intensity) for curve in curves], dtype=np.float32)
    mean_days, sd_days = np.array([curve.mean_days for curve in curves]), np.array([curve.sd_days for curve in curves])
    return _CurveTables(exceedance, mean_days, sd_days, period)


@njit(cache=True, nogil=True)
def _find_closures(
    tables: _CurveTables, parts: _ShakenParts, numbers: _RandomNumbers, stretches: int, days: int, factor: float
) -> Closures:
    """It sums as it goes, which is faster than `Closures.of_parts` and needs no array of all parts and samples."""
    between, within, capacity, repair = numbers
    exceedance, mean_days, sd_days, periods = tables
    samples = capacity.shape[1]
    closed_days = np.zeros((stretches, samples), dtype=np.int16)
    by_state = np.zeros((samples, _STATES))
    log_of_first_row, last_row = np.log(factor) + _LOWEST_LOG, exceedance.shape[1] - 2.0
    for part in np.flatnonzero(parts.curve >= 0):
        curve, structure, stretch = parts.curve[part], parts.structure[part], parts.stretch[part]
        period, place, tau, phi = periods[curve], parts.place[part], parts.tau[part], parts.phi[part]
        median = parts.log_median[part] - log_of_first_row
        for sample in range(samples):
            level = (median + tau * between[period, sample] + phi * within[period, place, sample]) * _ROWS_PER_LOG
            state = _damage_state(exceedance, curve, min(max(level, 0.0), last_row), capacity[structure, sample])
            if state > 0:
                repair_days = mean_days[curve, state] + sd_days[curve, state] * repair[structure, sample]
                closed = int(min(max(np.ceil(repair_days) - 1, 0), days))  # It is open on the day that repair ends.
                closed_days[stretch, sample] = max(closed_days[stretch, sample], closed)
                by_state[sample, state - 1] += parts.share[part]
    return Closures(closed_days, by_state)


@njit(cache=True, inline="always")
def _damage_state(exceedance: FloatArray, curve: int, level: float, capacity: float) -> int:
    """`level` is a row of the table, with a fraction."""
    row, state = int(level), 0
    while state < _STATES:
        below, above = exceedance[curve, row, state], exceedance[curve, row + 1, state]
        if below + (level - row) * (above - below) <= capacity:
            break
        state += 1
    return state
