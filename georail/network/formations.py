"""Which tracks share a formation. Routes are divided into short strips, and strips that lie side by side are matched.

The longest route of a formation is its main track, and every place on the others has its place on that one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import (
    NUDGE_M,
    BoolArray,
    FloatArray,
    IntArray,
    changes,
    dot,
    least,
    members,
    norm,
    run_numbers,
    sums,
    unit,
)
from georail.network.track import Routes
from georail.network.traits import EARTHWORK, TUNNEL, Traits

SHORTEST_LOOP_M = 200.0  # A route lies beside itself only after it has run this far and turned back.
SLACK_M = 10.0  # A place this close to a boundary along the track is taken to be on it.
_TRACKS_APART_M = 15.0  # On one formation, with room for an island platform.
_BORES_APART_M = 45.0  # In a twin tunnel, and where a line's tracks spread out on their way to one.
HALF = 0.5 - 1e-6  # Equal strips often make up exactly one half, which rounding must not decide.
_STAGGER_M = 5.0  # How far a strip's middle may lie beyond the end of the strip beside it.
_SHORTEST_PARALLEL_M = 400.0  # Lines that cross at 5 degrees stay as close as two tracks for almost this long.
_PARALLEL_DEG, _TWIN_DEG = 15.0, 4.0
_STRIP_M = 50.0
_WIDEST_FORMATION_M = 80.0
_SEARCH_BATCH = 50_000
_NEIGHBORS = 12
_CROWDED_M = 12.0


def whole_units(length_m: FloatArray, unit_length_m: float) -> IntArray:
    """Lengths in whole units, to the nearest. Halves round up, even those that a projection shortened a little."""
    return np.asarray(np.floor(length_m / unit_length_m + 0.52).astype(np.int64))


def split_ranges(from_m: FloatArray, to_m: FloatArray, at_m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Sorted ranges, split at positions on them. No split is made close to a range's end, or to another split."""
    at_m = np.sort(at_m)
    row = np.searchsorted(from_m, at_m, side="right") - 1
    slack_m = np.minimum(SLACK_M, (to_m - from_m)[row] / 4)
    at_m = at_m[(at_m - from_m[row] > slack_m) & (to_m[row] - at_m > slack_m)]
    at_m = at_m[np.diff(at_m, prepend=-np.inf) > 1]
    return np.sort(np.concatenate([from_m, at_m])), np.sort(np.concatenate([to_m, at_m]))


@dataclass(frozen=True)
class Strips:
    """Strips in their order on the axis. Each lies on one route, and is of one kind."""

    from_m: FloatArray
    length_m: FloatArray
    route: IntArray
    component: IntArray  # The one in the middle.
    kind: IntArray
    ends_m: FloatArray  # Earth-centered, shape (n, 2, 3).

    @classmethod
    def of(cls, routes: Routes, kind: IntArray, unit_length_m: float) -> Self:
        """Each route in equal strips, which end where its equal units do, and also where the kind changes."""
        first_step = np.flatnonzero(changes(routes.route))
        route_from_m, route_to_m = routes.from_m[first_step], routes.to_m[np.roll(first_step, -1) - 1]
        route_m = route_to_m - route_from_m
        units = np.maximum(whole_units(route_m, unit_length_m), 1)
        counts = units * np.maximum(np.ceil(route_m / units / _STRIP_M - 0.02), 1).astype(np.int64)
        route, rank = members(counts)
        even_m = route_from_m[route] + rank * (route_m / counts)[route]

        is_first = changes(routes.route, kind[routes.steps.component[routes.step]])
        from_m, to_m = split_ranges(routes.from_m[is_first], routes.to_m[np.roll(is_first, -1)], even_m[rank > 0])
        length_m = np.maximum(to_m - from_m, 0)
        nudge_m = np.minimum(NUDGE_M, length_m / 2)
        ends_m = np.stack([routes.point_m(from_m + nudge_m), routes.point_m(to_m - nudge_m)], axis=1)
        middle = routes.component_at(from_m + length_m / 2)
        route = np.searchsorted(route_from_m, from_m, side="right") - 1
        return cls(from_m, length_m, route, middle, kind[middle], ends_m)

    @cached_property
    def middle_m(self) -> FloatArray:
        return np.asarray((self.ends_m[:, 0] + self.ends_m[:, 1]) / 2)

    @cached_property
    def heading(self) -> FloatArray:
        return unit(self.ends_m[:, 1] - self.ends_m[:, 0])

    @cached_property
    def passage(self) -> IntArray:
        """One number for each way of a route over a bridge, through a tunnel, or along the earthwork between."""
        return run_numbers(self.route, self.kind)

    def holding(self, at_m: FloatArray) -> IntArray:
        """The strip at each position on the axis."""
        return np.searchsorted(self.from_m, at_m + NUDGE_M, side="right") - 1


class StripPairs(NamedTuple):
    """Pairs of a strip and a parallel strip that passes its middle."""

    strip: IntArray
    other: IntArray
    along_m: FloatArray  # From middle to middle.
    across_m: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "StripPairs":
        return StripPairs._make(column[rows] for column in self)


@dataclass(frozen=True)
class Formations:
    """The main tracks, as runs in their order on the axis. A run is unbroken, and of one kind."""

    routes: Routes
    strips: Strips
    main: IntArray  # By strip: the one beside it on the main track. Itself, on a single track.
    run: IntArray  # By strip: the run of that one.
    from_m: FloatArray  # By run.
    to_m: FloatArray
    beside_plain_track: StripPairs  # Strips of a bridge or tunnel, with earthwork that would share their formation.

    @classmethod
    def of(cls, routes: Routes, traits: Traits, unit_length_m: float) -> Self:
        strips = Strips.of(routes, traits.kind, unit_length_m)
        pairs = _side_by_side(strips, traits)
        kind, other_kind = strips.kind[pairs.strip], strips.kind[pairs.other]
        main = _find_main_strips(strips, pairs.take(kind == other_kind))
        is_passed = (
            (kind != EARTHWORK) & (other_kind == EARTHWORK) & (pairs.along_m <= strips.length_m[pairs.other] / 2)
        )

        mains = np.flatnonzero(main == np.arange(len(main)))
        is_first = changes(strips.passage[mains], mains - np.arange(len(mains)))
        run = (np.cumsum(is_first) - 1)[np.searchsorted(mains, main)]
        to_m = (strips.from_m + strips.length_m)[mains[np.roll(is_first, -1)]]
        return cls(routes, strips, main, run, strips.from_m[mains[is_first]], to_m, pairs.take(is_passed))

    @cached_property
    def span(self) -> IntArray:
        """By run: one number for the runs that continue each other on one route."""
        return np.asarray(np.cumsum(self.from_m - np.append(-np.inf, self.to_m[:-1]) > NUDGE_M) - 1)

    def on_main_track(self, at_m: FloatArray, strip: IntArray | None = None) -> FloatArray:
        """The positions on the main tracks beside positions on the axis. They lie just inside their runs."""
        strips = self.strips
        strip = strips.holding(at_m) if strip is None else strip
        beside = np.flatnonzero(self.main[strip] != strip)
        main, run, main_m = self.main[strip[beside]], self.run[strip], at_m.copy()
        offset_m = self.routes.point_m(at_m[beside]) - strips.ends_m[main, 0]
        main_m[beside] = strips.from_m[main] + dot(offset_m, strips.heading[main])
        nudge_m = np.minimum(2 * NUDGE_M, (self.to_m - self.from_m)[run] / 2)
        return np.asarray(np.clip(main_m, self.from_m[run] + nudge_m, self.to_m[run] - nudge_m))

    def run_at(self, main_m: FloatArray) -> IntArray:
        return np.searchsorted(self.from_m, main_m, side="right") - 1


def _find_main_strips(strips: Strips, pairs: StripPairs) -> IntArray:
    middle_m, main, (strip, beside, along_m, _) = strips.middle_m, np.arange(len(strips.from_m)), pairs
    while True:  # Each round reaches one track further across the formation.
        offered, held = main[beside], main[strip]
        better = np.flatnonzero(strips.from_m[held] - strips.from_m[offered] > SHORTEST_LOOP_M)
        better = better[norm(middle_m[offered[better]] - middle_m[strip[better]]) < _WIDEST_FORMATION_M]
        if not len(better):
            break
        longest_then_nearest = strips.route[offered[better]] * 1000.0 + along_m[better]
        best = better[least(strip[better], longest_then_nearest)]
        main[strip[best]] = offered[best]
    while (main[main] != main).any():
        main = main[main]
    return main


def _side_by_side(strips: Strips, traits: Traits) -> StripPairs:
    """The strips of one system that share a formation, or would if they were of one kind."""
    middle_m, heading, kind = strips.middle_m, strips.heading, strips.kind
    # A fourth coordinate keeps the tracks of another railway from taking the places of the nearest few.
    spread_m = np.column_stack([middle_m, 1000.0 * traits.family[strips.component]])
    strip, other, is_crowded = _close_pairs(spread_m, np.hypot(_STRIP_M / 2 + _STAGGER_M, _BORES_APART_M))
    is_other_track = np.abs(strips.from_m[strip] - strips.from_m[other]) > SHORTEST_LOOP_M
    strip, other = strip[is_other_track], other[is_other_track]
    offset_m = middle_m[strip] - middle_m[other]
    along_m = np.abs(dot(offset_m, heading[other]))
    pairs = StripPairs(strip, other, along_m, np.sqrt(np.maximum(dot(offset_m, offset_m) - along_m**2, 0)))
    pairs = pairs.take((along_m <= strips.length_m[other] / 2 + _STAGGER_M) & (pairs.across_m <= _BORES_APART_M))

    one, another = strips.component[pairs.strip], strips.component[pairs.other]
    is_stacked = (kind[pairs.strip] == kind[pairs.other]) & (traits.levels_apart(one, another) > 0)
    is_close = pairs.across_m <= np.where(kind[pairs.strip] == TUNNEL, _BORES_APART_M, _TRACKS_APART_M)
    is_beside = traits.is_same_system(one, another) & ~is_stacked & (is_close | ~traits.are_two_lines(one, another))
    is_beside &= _angle_deg(strips, pairs) < _PARALLEL_DEG
    pairs, is_close = pairs.take(is_beside), is_close[is_beside]
    in_crowd = is_close & (is_crowded[pairs.strip] | is_crowded[pairs.other])
    return pairs.take(_stays_beside(strips, pairs, is_close) | in_crowd)


def _close_pairs(points_m: FloatArray, reach_m: float) -> tuple[IntArray, IntArray, BoolArray]:
    """Each point with its nearest few within reach, and whether it is so crowded that those few are not all."""
    tree, pairs = KDTree(points_m, balanced_tree=False), []
    for start in range(0, len(points_m), _SEARCH_BATCH):
        _, near = tree.query(points_m[start : start + _SEARCH_BATCH], k=_NEIGHBORS, distance_upper_bound=reach_m)
        row, rank = np.nonzero(near < len(points_m))
        pairs.append(np.stack([start + row, near[row, rank]]))
    first, second = np.concatenate(pairs, axis=1)
    is_crowded = sums(first, norm(points_m[first] - points_m[second]) < _CROWDED_M) == _NEIGHBORS
    back = is_crowded[first]  # A crowded point is rarely among the nearest of its own neighbors.
    return np.concatenate([first, second[back]]), np.concatenate([second, first[back]]), is_crowded


def _stays_beside(strips: Strips, pairs: StripPairs, is_close: BoolArray) -> BoolArray:
    """Whether each pair's two routes run together long enough to share a formation, unlike flyovers and turnouts.

    Tracks that do so keep it while they spread a little. Twin bridges and twin bores need less: they are close, and
    truly parallel, for at least half of one of them.
    """
    order = np.lexsort((pairs.strip, strips.route[pairs.other]))
    pairs, is_close = pairs.take(order), is_close[order]
    strip, other = pairs.strip, pairs.other
    # At a sharp corner a strip or two have no pair, but the routes are still together.
    is_after_break = np.diff(strips.from_m[strip], prepend=0) > 3.5 * _STRIP_M
    together = np.cumsum(changes(strips.route[other]) | is_after_break) - 1
    length_m = strips.length_m[strip] * changes(together, strip)  # A strip with two pairs counts once.

    def length_together_m(counts: BoolArray) -> FloatArray:
        return np.asarray(sums(together, length_m * counts)[together])

    def half_of_shorter_m(whole: IntArray) -> FloatArray:
        whole_m = sums(whole, strips.length_m)[whole]
        return np.asarray(np.minimum(whole_m[strip], whole_m[other]) * HALF)

    close_m = length_together_m(pairs.across_m <= _TRACKS_APART_M)
    stays = close_m >= np.minimum(_SHORTEST_PARALLEL_M, half_of_shorter_m(strips.route))
    is_built = is_close & (strips.kind[strip] != EARTHWORK)
    twin_m = length_together_m(is_built & (_angle_deg(strips, pairs) < _TWIN_DEG))
    stays |= is_built & (twin_m >= half_of_shorter_m(strips.passage))
    return np.asarray(stays[np.argsort(order)])


def _angle_deg(strips: Strips, pairs: StripPairs) -> FloatArray:
    cosine = np.abs(dot(strips.heading[pairs.strip], strips.heading[pairs.other]))
    return np.asarray(np.degrees(np.arccos(np.minimum(cosine, 1))))
