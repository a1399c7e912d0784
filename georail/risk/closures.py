"""For how many days track is closed: what a closure model must give, and the model made of fragility curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.columns import DAMAGE_STATES
from georail.fragility.curves import Curve
from georail.kernels import in_kernel, kernel
from georail.messages import Messages
from georail.network.layout import Layout
from georail.options import ShakingOptions
from georail.risk.exposure import Assets, Exposure
from georail.risk.ground_samples import FailingParts, shares_of_components
from georail.risk.shakers import OneEarthquake, Shaken, Shaker, ShakerOf

_STATES = len(DAMAGE_STATES)
# Curves of any shape are tabulated by the logarithm of intensity, so finely that the error is about 1e-7.
_LOWEST_LOG = -12.0
_HIGHEST_LOG = 9.0
_ROWS_PER_LOG = 1024


class Closures(NamedTuple):
    """The closures of the parts in a batch of samples, summed in the ways that the results need."""

    closed_days: IntArray  # (stretch, sample): those of its slowest part.
    components_by_state: FloatArray  # (sample, state), slight to complete. No columns, if the model has no states.


class ClosureModel(Protocol):
    """What earthquakes do to the parts of a layout. It is sent to the workers, so it must be picklable."""

    @property
    def is_assessed(self) -> BoolArray:
        """By part. A part that is not assessed must stay open."""

    def random_numbers(self, random: np.random.Generator, earthquakes: IntArray) -> Any:
        """All that is random in one sample of each of these earthquakes. A model of one knows only number 0."""

    def closures(self, random_numbers: Any, days: int, capacity_factor: float) -> Closures:
        """The days for which each part is closed, with all capacities multiplied by a factor (1 without a retrofit)."""


def longest_closures(closed_days: IntArray, member: IntArray, group: IntArray) -> IntArray:
    """The days (group, sample) for which any member of a group is closed, given pairs of a member and a group."""
    longest = np.zeros((group.max() + 1, closed_days.shape[1]), dtype=np.int16)
    _raise_to_members(longest, closed_days, member, group)
    return longest


@kernel
def _raise_to_members(longest: IntArray, closed_days: IntArray, member: IntArray, group: IntArray) -> None:
    for pair in range(len(member)):
        row, source = longest[group[pair]], closed_days[member[pair]]
        for sample in range(len(row)):
            row[sample] = max(row[sample], source[sample])


class _CurveTables(NamedTuple):
    exceedance: FloatArray  # (curve, row, state), slight to complete.
    mean_days: FloatArray  # (curve, state), none to complete.
    sd_days: FloatArray


class _AssessedParts(NamedTuple):
    """Row for row with the sampled shaking."""

    curve: IntArray
    stretch: IntArray
    structure: IntArray
    share: FloatArray  # Of its component.
    ground_row: IntArray  # Among the parts whose ground can fail, or -1.


class _RandomNumbers(NamedTuple):
    """The last axis runs over samples."""

    shaken: Shaken
    capacity: FloatArray  # By structure, uniform: a damage state is reached if its probability is greater.
    repair: FloatArray  # By structure, standard normal.
    ground_state: IntArray  # By part whose ground can fail: the damage from that, which no retrofit changes.


@dataclass(frozen=True)
class FragilityClosures:
    """Closures from shaking, fragility curves and repair times.

    A structure samples one residual of shaking, one capacity quantile and one quantile of repair time. Each of its
    components applies those to its own shaking and its own curve, so it keeps the probabilities of a scenario exactly.
    """

    tables: _CurveTables
    parts: _AssessedParts
    shaker: Shaker
    is_assessed: BoolArray
    structure: IntArray  # Of each stretch.
    failing: FailingParts | None

    @classmethod
    def of(cls, exposure: Exposure, layout: Layout, messages: Messages) -> Self:
        """In one earthquake."""
        shaker_of = partial(OneEarthquake.of, exposure, layout, messages)
        model = cls.under(shaker_of, exposure.assets, pd.isna(exposure.not_assessed), layout)
        if not exposure.is_variable:
            messages.note(
                f"Shaking is taken as certain, so only damage and repair times vary. {ShakingOptions.sigma} adds its "
                "variability."
            )
        return model

    @classmethod
    def under(cls, shaker_of: ShakerOf, assets: Assets, is_assessed: BoolArray, layout: Layout) -> Self:
        """In any earthquakes. `is_assessed` is by component."""
        curves, parts = assets.curves.curves, layout.parts
        rows = np.flatnonzero(is_assessed[parts.component])
        curve = assets.curves.index[parts.component[rows]].astype(np.int64)
        intensity = np.array([one.intensity for one in curves], dtype=object)[curve]
        ground_row, failing, for_pga = np.full(len(rows), -1, dtype=np.int64), None, rows[:0]
        if assets.ground and assets.can_ground_fail:
            failing = FailingParts.of(assets.ground, layout, rows, has_pga=intensity == "pga_g")
            ground_row[failing.row] = np.arange(len(failing.row))
            for_pga = rows[failing.row[failing.pga_row >= len(rows)]]
        share = shares_of_components(layout, assets.ground)
        assessed = _AssessedParts(curve, parts.stretch[rows], parts.structure[rows], share[rows], ground_row)
        shaker = shaker_of(np.r_[rows, for_pga], np.r_[intensity, np.full(len(for_pga), "pga_g", dtype=object)])
        return cls(_tabulate(curves), assessed, shaker, is_assessed[parts.component], layout.structure, failing)

    def shaking_alone(self) -> Self:
        """The same model on ground that does not fail. One seed gives both the same shaking, capacities and repairs."""
        parts = self.parts._replace(ground_row=np.full_like(self.parts.ground_row, -1))
        return replace(self, parts=parts, failing=None)

    def random_numbers(self, random: np.random.Generator, earthquakes: IntArray) -> _RandomNumbers:
        shaking, damage, ground = random.spawn(3)
        shape = (self.structure.max() + 1, len(earthquakes))
        shaken = self.shaker.draw(shaking, earthquakes)
        states = self.failing.states(ground, shaken) if self.failing else np.zeros((0, shape[1]), dtype=np.int8)
        return _RandomNumbers(shaken, damage.random(shape), damage.standard_normal(shape, np.float32), states)

    def closures(self, random_numbers: _RandomNumbers, days: int, capacity_factor: float) -> Closures:
        samples = random_numbers.capacity.shape[1]
        found = Closures(np.zeros((len(self.structure), samples), dtype=np.int16), np.zeros((samples, _STATES)))
        _find_closures(self.tables, self.parts, random_numbers, days, capacity_factor, found)
        return found


def _tabulate(curves: Sequence[Curve]) -> _CurveTables:
    intensity = np.exp(np.arange(_LOWEST_LOG * _ROWS_PER_LOG, _HIGHEST_LOG * _ROWS_PER_LOG + 2) / _ROWS_PER_LOG)
    intensity[0] = 0
    exceedance = np.ascontiguousarray([curve.exceedance(intensity) for curve in curves], dtype=np.float32)
    mean_days, sd_days = np.array([curve.mean_days for curve in curves]), np.array([curve.sd_days for curve in curves])
    return _CurveTables(exceedance, mean_days, sd_days)


@kernel
def _find_closures(
    tables: _CurveTables, parts: _AssessedParts, numbers: _RandomNumbers, days: int, factor: float, found: Closures
) -> None:
    """It sums as it goes, and so needs no days of all parts and samples."""
    log_shaking, capacity, repair = numbers.shaken.log_shaking, numbers.capacity, numbers.repair
    exceedance, mean_days, sd_days = tables
    closed_days, by_state = found
    log_of_first_row, last_row = np.log(factor) + _LOWEST_LOG, exceedance.shape[1] - 2.0
    for part in range(len(parts.curve)):
        curve, structure, stretch = parts.curve[part], parts.structure[part], parts.stretch[part]
        for sample in range(len(by_state)):
            level = (log_shaking[part, sample] - log_of_first_row) * _ROWS_PER_LOG
            state = _damage_state(exceedance, curve, min(max(level, 0.0), last_row), capacity[structure, sample])
            if parts.ground_row[part] >= 0:
                state = max(state, numbers.ground_state[parts.ground_row[part], sample])
            if state > 0:
                repair_days = mean_days[curve, state] + sd_days[curve, state] * repair[structure, sample]
                closed = int(min(max(np.ceil(repair_days) - 1, 0), days))  # It is open on the day that repair ends.
                closed_days[stretch, sample] = max(closed_days[stretch, sample], closed)
                by_state[sample, state - 1] += parts.share[part]


@in_kernel
def _damage_state(exceedance: FloatArray, curve: int, level: float, capacity: float) -> int:
    """`level` is a row of the table, with a fraction."""
    row, state = int(level), 0
    while state < _STATES:
        below, above = exceedance[curve, row, state], exceedance[curve, row + 1, state]
        if below + (level - row) * (above - below) <= capacity:
            break
        state += 1
    return state
