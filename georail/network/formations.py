"""Which tracks share a formation. Routes are divided into short strips, and strips that lie side by side are matched.

The longest route of a formation is its main track. Each strip is matched with a strip of that track.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, changes, dot, least, members, norm, run_numbers, sums, unit
from georail.columns import KINDS
from georail.network.track import Routes

EARTHWORK = KINDS.index("embankment")
ON_STRUCTURE_M = 6.0  # Plain track this close to a bridge or tunnel may be on it.
_TRACKS_APART_M = 15.0  # On one formation, with room for an island platform.
_BORES_APART_M = 45.0  # In a twin tunnel.
_STAGGER_M = 5.0  # How far a strip's middle may lie beyond the end of the strip beside it.
_SHORTEST_PARALLEL_M = 400.0  # Lines that cross at 5 degrees stay as close as two tracks for almost this long.
_STRIP_M = 50.0
_WIDEST_FORMATION_M = 80.0
_SHORTEST_LOOP_M = 200.0  # A route lies beside itself only after it has run this far and turned back.
_NUDGE_M = 1e-4
_SEARCH_BATCH = 50_000
_NEIGHBORS = 12
_CROWDED_M = 12.0


@dataclass(frozen=True)
class Strips:
    """Strips in their order on the axis. Each lies on one route, and is of one kind."""

    from_m: FloatArray
    length_m: FloatArray
    route: IntArray
    group: IntArray  # Consecutive strips of one kind, and of one fragility curve unless that changes often.
    component: IntArray  # The one in the middle.
    kind: IntArray
    ends_m: FloatArray  # Earth-centered, shape (n, 2, 3).

    @property
    def middle_m(self) -> FloatArray:
        return np.asarray((self.ends_m[:, 0] + self.ends_m[:, 1]) / 2)

    def holding(self, at_m: FloatArray) -> IntArray:
        """The strip at each position on the axis."""
        return np.searchsorted(self.from_m, at_m + _NUDGE_M / 2, side="right") - 1


def whole_units(length_m: FloatArray, unit_length_m: float) -> IntArray:
    """Lengths in whole units, to the nearest. Halves round up, even those that a projection shortened a little."""
    return np.asarray(np.floor(length_m / unit_length_m + 0.52).astype(np.int64))


def divide_routes(routes: Routes, kind: IntArray, curve: IntArray, unit_length_m: float) -> Strips:
    """Divide each group into equal strips, so that its equal units end where strips do."""
    component, step_m = routes.steps.component[routes.step], routes.steps.length_m[routes.step]
    same_curve = run_numbers(routes.route, kind[component], curve[component])
    is_long = whole_units(sums(same_curve, step_m), unit_length_m)[same_curve] > 0
    first_step = np.flatnonzero(changes(routes.route, kind[component], np.where(is_long, same_curve, -1)))
    group_m = np.add.reduceat(step_m, first_step)
    units = np.maximum(whole_units(group_m, unit_length_m), 1)
    counts = units * np.maximum(np.ceil(group_m / units / _STRIP_M - 0.02), 1).astype(np.int64)
    group, rank = members(counts)
    length_m = (group_m / counts)[group]
    from_m = routes.from_m[first_step][group] + rank * length_m
    nudge_m = np.minimum(_NUDGE_M, length_m / 2)
    ends_m = np.stack([routes.point_m(from_m + nudge_m), routes.point_m(from_m + length_m - nudge_m)], axis=1)
    middle = component[np.searchsorted(routes.from_m, from_m + length_m / 2, side="right") - 1]
    return Strips(from_m, length_m, routes.route[first_step][group], group, middle, kind[middle], ends_m)


def find_main_strips(strips: Strips) -> IntArray:
    """For each strip, the strip beside it on the main track of its formation: itself, on a single track."""
    middle_m, main = strips.middle_m, np.arange(len(strips.from_m))
    strip, beside, along_m = _side_by_side(strips)
    while True:  # Each round reaches one track further across the formation.
        offered, held = main[beside], main[strip]
        better = np.flatnonzero(strips.from_m[held] - strips.from_m[offered] > _SHORTEST_LOOP_M)
        better = better[norm(middle_m[offered[better]] - middle_m[strip[better]]) < _WIDEST_FORMATION_M]
        if not len(better):
            break
        longest_then_nearest = strips.route[offered[better]] * 1000.0 + along_m[better]
        best = better[least(strip[better], longest_then_nearest)]
        main[strip[best]] = offered[best]
    while (main[main] != main).any():
        main = main[main]
    return main


def _side_by_side(strips: Strips) -> tuple[IntArray, IntArray, FloatArray]:
    """Pairs of a strip and a parallel strip of its formation that passes its middle, and how far along that lies."""
    middle_m, heading = strips.middle_m, _heading(strips.ends_m)
    width_m = np.where(strips.kind == KINDS.index("tunnel"), _BORES_APART_M, _TRACKS_APART_M)
    strip, other, is_crowded = _close_pairs(middle_m, np.hypot(_STRIP_M / 2 + _STAGGER_M, width_m.max()))
    is_other_track = np.abs(strips.from_m[strip] - strips.from_m[other]) > _SHORTEST_LOOP_M
    is_alike = is_other_track & (strips.kind[strip] == strips.kind[other])
    strip, other = strip[is_alike], other[is_alike]
    offset_m = middle_m[strip] - middle_m[other]
    along_m = np.abs(dot(offset_m, heading[other]))
    across_m = np.sqrt(np.maximum(dot(offset_m, offset_m) - along_m**2, 0))
    is_beside = (along_m <= strips.length_m[other] / 2 + _STAGGER_M) & (across_m <= width_m[strip])
    is_beside &= _is_parallel(heading[strip], heading[other], within_deg=15)
    strip, other, along_m = strip[is_beside], other[is_beside], along_m[is_beside]
    stays = _stays_beside(strips, strip, other, across_m[is_beside]) | is_crowded[strip] | is_crowded[other]
    return strip[stays], other[stays], along_m[stays]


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


def _stays_beside(strips: Strips, strip: IntArray, other: IntArray, across_m: FloatArray) -> BoolArray:
    """Whether each pair's two routes run together long enough to share a formation, unlike flyovers and turnouts.

    Twin bores differ from two tunnels under one street in that they run together for at least half of one of them.
    """
    order = np.lexsort((strip, strips.route[other]))
    strip, other, across_m = strip[order], other[order], across_m[order]
    # At a sharp corner a strip or two have no pair, but the routes are still together.
    is_after_break = np.diff(strips.from_m[strip], prepend=0) > 3.5 * _STRIP_M
    together = np.cumsum(changes(strips.route[other]) | is_after_break) - 1
    length_m = strips.length_m[strip] * changes(together, strip)  # A strip with two pairs counts once.
    together_m = sums(together, length_m)[together]
    close_m = sums(together, length_m * (across_m <= _TRACKS_APART_M))[together]
    group_m = sums(strips.group, strips.length_m)[strips.group]
    stays = (close_m >= _SHORTEST_PARALLEL_M) | (together_m >= np.minimum(group_m[strip], group_m[other]) / 2)
    return np.asarray(stays[np.argsort(order)])


def bypassed_features(routes: Routes, strips: Strips, kind: IntArray, source_row: IntArray) -> IntArray:
    """The source rows of bridges and tunnels that have plain track along most of their length."""
    steps, built = routes.steps, np.flatnonzero(strips.kind != EARTHWORK)
    near = steps.near(strips.middle_m[built], ON_STRUCTURE_M)
    near = near.take((kind[steps.component[near.step]] == EARTHWORK) & (near.share > 0) & (near.share < 1))
    headings = _heading(strips.ends_m[built[near.point]]), _heading(steps.vertices_m[steps.ends[near.step]])
    is_bypassed = np.isin(np.arange(len(built)), near.point[_is_parallel(*headings, within_deg=5)])
    rows, feature = np.unique(source_row[strips.component[built]], return_inverse=True)
    length_m = strips.length_m[built]
    return rows[sums(feature, length_m * is_bypassed) > sums(feature, length_m) / 2]


def _heading(ends_m: FloatArray) -> FloatArray:
    return unit(ends_m[:, 1] - ends_m[:, 0])


def _is_parallel(heading: FloatArray, other_heading: FloatArray, *, within_deg: float) -> BoolArray:
    return np.asarray(np.abs(dot(heading, other_heading)) > np.cos(np.radians(within_deg)))
