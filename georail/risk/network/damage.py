"""From shaking to the days for which track is closed.

A structure draws one shaking residual, one rank of strength and one rank of repair time. Each of its components
reads those off its own shaking and its own curves, so it keeps exactly the chances that a scenario gives it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from georail.arrays import FloatArray, IntArray
from georail.columns import DAMAGE_STATES
from georail.fragility.curves import Curve

_STATES = len(DAMAGE_STATES)
# Curves of any shape are tabulated by the logarithm of intensity, so finely that the error is about 1e-7.
_LOWEST_LOG = -12.0
_HIGHEST_LOG = 9.0
_ROWS_PER_LOG = 1024


class Tables(NamedTuple):
    """By curve."""

    exceedance: FloatArray  # (curve, row, state), slight to complete.
    mean_days: FloatArray  # (curve, state), none to complete.
    sd_days: FloatArray
    period: IntArray  # Which field of residuals it takes.


class Exposed(NamedTuple):
    """By assessed part of a component."""

    curve: IntArray
    stretch: IntArray
    structure: IntArray
    place: IntArray  # Its structure's row in the fields.
    share: FloatArray  # Of its component's length.
    log_median: FloatArray
    tau: FloatArray
    phi: FloatArray


class Draws(NamedTuple):
    """The random numbers of a batch. The last axis runs over samples."""

    between: FloatArray  # By period.
    within: FloatArray  # By period and place.
    strength: FloatArray  # By structure, uniform: a state is reached if its chance is greater.
    repair: FloatArray  # By structure, standard normal.


class Damage(NamedTuple):
    closed_days: IntArray  # (stretch, sample): those of its slowest part.
    part_days: IntArray  # By part, summed over samples.
    part_closures: IntArray  # By part: the samples in which it is closed on day 1.
    components_by_state: FloatArray  # (sample, state), slight to complete.


def tabulate(curves: Sequence[Curve], period: IntArray) -> Tables:
    """Tables of the curves, given each one's field."""
    intensity = np.exp(np.arange(_LOWEST_LOG * _ROWS_PER_LOG, _HIGHEST_LOG * _ROWS_PER_LOG + 2) / _ROWS_PER_LOG)
    intensity[0] = 0
    exceedance = np.ascontiguousarray([curve.exceedance(intensity) for curve in curves], dtype=np.float32)
    mean_days, sd_days = np.array([curve.mean_days for curve in curves]), np.array([curve.sd_days for curve in curves])
    return Tables(exceedance, mean_days, sd_days, period)


@njit(cache=True, nogil=True)
def find_damage(tables: Tables, parts: Exposed, draws: Draws, stretches: int, days: int, factor: float) -> Damage:
    """The damage in a batch of samples, with every curve's medians multiplied by `factor`."""
    samples, count = draws.strength.shape[1], len(parts.curve)
    closed_days, by_state = np.zeros((stretches, samples), dtype=np.int16), np.zeros((samples, _STATES))
    part_days, part_closures = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
    between, within, strength, repair = draws
    exceedance, mean_days, sd_days, periods = tables
    zero_log, last_row = np.log(factor) + _LOWEST_LOG, exceedance.shape[1] - 2.0
    for part in range(count):
        curve, structure, stretch = parts.curve[part], parts.structure[part], parts.stretch[part]
        period, place, tau, phi = periods[curve], parts.place[part], parts.tau[part], parts.phi[part]
        median = parts.log_median[part] - zero_log
        for sample in range(samples):
            level = (median + tau * between[period, sample] + phi * within[period, place, sample]) * _ROWS_PER_LOG
            state = _state(exceedance, curve, min(max(level, 0.0), last_row), strength[structure, sample])
            if state > 0:
                repair_days = mean_days[curve, state] + sd_days[curve, state] * repair[structure, sample]
                closed = int(min(max(np.ceil(repair_days) - 1, 0), days))  # It is open on the day that repair ends.
                closed_days[stretch, sample] = max(closed_days[stretch, sample], closed)
                part_days[part] += closed
                part_closures[part] += closed > 0
                by_state[sample, state - 1] += parts.share[part]
    return Damage(closed_days, part_days, part_closures, by_state)


@njit(cache=True, inline="always")
def _state(exceedance: FloatArray, curve: int, level: float, strength: float) -> int:
    row, state = int(level), 0
    while state < _STATES:
        below, above = exceedance[curve, row, state], exceedance[curve, row + 1, state]
        if below + (level - row) * (above - below) <= strength:
            break
        state += 1
    return state


@njit(cache=True, nogil=True)
def longest_closures(closed_days: IntArray, stretch: IntArray, group: IntArray, groups: int) -> IntArray:
    """The days (group, sample) for which any stretch of a group is closed, given pairs of a stretch and a group."""
    longest = np.zeros((groups, closed_days.shape[1]), dtype=np.int16)
    for pair in range(len(stretch)):
        row, source = longest[group[pair]], closed_days[stretch[pair]]
        for sample in range(len(row)):
            row[sample] = max(row[sample], source[sample])
    return longest
