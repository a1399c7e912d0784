"""Sampled ground failure: the damage state that the ground gives each part of a layout.

A structure samples one number for each cause, which all its parts apply to their own ground and shaking. So nothing
depends on how the track is split, and each component keeps the probabilities of a scenario.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from georail.arrays import BoolArray, FloatArray, IntArray, least, members, sums
from georail.columns import CAUSES
from georail.geodesy import earth_centered_m
from georail.hazard.ground.offset import Crossings
from georail.network.layout import Layout
from georail.risk.ground import FAULT, Ground
from georail.risk.shakers import Shaken

_ON_TRACK_M = 50.0


@dataclass(frozen=True)
class FailingParts:
    """The assessed parts whose ground can fail."""

    ground: Ground  # Row for row with these parts.
    row: IntArray  # Of each, among the assessed parts.
    pga_row: IntArray  # In the sampled shaking.
    structure: IntArray
    structures: int

    @classmethod
    def of(cls, ground: Ground, layout: Layout, part: IntArray, has_pga: BoolArray) -> Self:
        """`part` has the assessed parts. Those without a row of PGA get one after all of these, in their order."""
        row = np.flatnonzero(ground.can_fail[layout.parts.component[part]])
        pga_row = np.where(has_pga[row], row, len(part) + np.cumsum(~has_pga[row]) - 1)
        of_parts = ground.take(layout.parts.component[part[row]])
        if ground.crossings:  # A long component is not broken all along.
            of_parts.causes[FAULT].share[~np.isin(part[row], _crossed_parts(ground.crossings, layout))] = 0
        return cls(of_parts, row, pga_row, layout.parts.structure[part[row]], len(layout.centers_m))

    def states(self, random: np.random.Generator, shaken: Shaken) -> IntArray:
        """The worst damage state (part, sample) of any cause but shaking."""
        log_pga = shaken.log_shaking[self.pga_row]
        states = np.zeros(log_pga.shape, dtype=np.int8)
        streams = dict(zip(CAUSES[1:], random.spawn(len(CAUSES) - 1), strict=True))
        for cause, onset_g in self.ground.onset_g.items():
            uniform = streams[cause].random((self.structures, log_pga.shape[1]))
            with np.errstate(divide="ignore"):
                rows, sample = np.nonzero(log_pga >= np.log(np.maximum(onset_g, 0))[:, None])
            pga_g, number = np.exp(log_pga[rows, sample], dtype=float), uniform[self.structure[rows], sample]
            p_fails, pgd_m = self.ground.failure(cause, rows, pga_g, shaken.magnitude[sample])
            fails = number < p_fails
            rows, sample = rows[fails], sample[fails]
            reached = number[fails, None] < p_fails[fails, None] * self.ground.exceedance(rows, pgd_m[fails])
            states[rows, sample] = np.maximum(states[rows, sample], reached.sum(axis=1))
        return states


def shares_of_components(layout: Layout, ground: Ground | None) -> FloatArray:
    """How much of its component each part counts for. Where a fault crosses, that place stands for the component."""
    parts = layout.parts
    weight = parts.length_m
    if ground and ground.crossings:
        is_crossed = np.isin(np.arange(len(weight)), _crossed_parts(ground.crossings, layout))
        weight = np.where(np.isin(parts.component, ground.crossings.line), is_crossed, weight)
    return np.asarray(weight / sums(parts.component, weight)[parts.component])


def _crossed_parts(crossings: Crossings, layout: Layout) -> IntArray:
    """For each crossing, the part of its component that is nearest to it along the main track."""
    if not len(crossings.line):
        return crossings.line
    near = layout.routes.steps.near(earth_centered_m(crossings.lonlat), _ON_TRACK_M)
    is_other = layout.routes.steps.component[near.step] != crossings.line[near.point]
    near = near.take(least(near.point, near.distance_m + _ON_TRACK_M * is_other))
    at_m = np.zeros(len(crossings.line))
    at_m[near.point] = layout.formations.on_main_track(layout.routes.position_m(near.step, near.share))
    first, end = (np.searchsorted(layout.parts.component, crossings.line, side=side) for side in ("left", "right"))
    crossing, rank = members(end - first)
    part, stretches = first[crossing] + rank, layout.stretches
    stretch = layout.parts.stretch[part]
    away_m = np.maximum(stretches.from_m[stretch] - at_m[crossing], at_m[crossing] - stretches.to_m[stretch])
    return np.asarray(part[least(crossing, away_m)])
