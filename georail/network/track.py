"""Lines as straight steps between vertices, in earth-centered meters, and the routes that the steps form.

A route follows the track as straight as it goes, through junctions and from one feature into the next. The routes are
laid end to end on one axis of meters, the longest first. The ends of step n are numbered 2n and 2n + 1, so `end // 2`
is the step of an end, and `end ^ 1` is its other end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from georail import arrays
from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, changes, dot, norm, numbered, sums
from georail.geodesy import WGS84, earth_centered_m, wrap_longitude
from georail.kernels import in_kernel, kernel
from georail.network.traits import NEVER, SAME_SYSTEM, TUNNEL, Traits

SAME_PLACE_M = 0.02
_LONGEST_STEP_M = 500.0  # A longer chord would lie measurably below the ground.
_SEARCH_BATCH = 256
_MOST_NEARBY = 256
_GRID_PER_DEGREE = 1e7  # About 1 cm, and the precision of OpenStreetMap.
_SHARPEST_TURN = -0.5  # The cosine of 120 degrees. Track that turns back more sharply is two routes.
_PASSING = 0.5  # The cosine of 60 degrees. Track that turns less at a vertex passes through it.
_RUNNING_ON = np.cos(np.radians(30))  # A train can take a turnout of this angle, as it is drawn.
_TURN_M = 100.0  # In choosing how a route continues across a gap, a right angle counts as this distance.
_BETWEEN_ROUTES_M = 1000.0


class NearbySteps(NamedTuple):
    """Pairs of a point and a step near it."""

    point: IntArray
    step: IntArray
    share: FloatArray  # Of the way along the step, where it comes nearest.
    distance_m: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "NearbySteps":
        return NearbySteps._make(column[rows] for column in self)


@dataclass(frozen=True)
class Steps:
    """Vertices are numbered from west to east and steps are sorted by them, so the input's order has no effect."""

    vertices_m: FloatArray
    ends: IntArray  # The two vertices of each step.
    component: IntArray

    @cached_property
    def length_m(self) -> FloatArray:
        return norm(self.vertices_m[self.ends[:, 1]] - self.vertices_m[self.ends[:, 0]])

    @cached_property
    def heading(self) -> FloatArray:
        """By end: the direction in which its step leaves it."""
        return arrays.unit(self.vertices_m[self.ends[:, ::-1].ravel()] - self.vertices_m[self.ends.ravel()])

    @cached_property
    def at_vertex(self) -> IntArray:
        """One step at each vertex."""
        step = np.zeros(len(self.vertices_m), dtype=np.int64)
        step[self.ends.ravel()] = np.repeat(np.arange(len(self.ends)), 2)
        return step

    def point_m(self, step: IntArray, share: FloatArray) -> FloatArray:
        """The points at a share of the way along steps."""
        start_m, end_m = self.vertices_m[self.ends[step].T]
        return np.asarray(start_m + share[:, None] * (end_m - start_m))

    def near(self, points_m: FloatArray, reach_m: float | FloatArray) -> NearbySteps:
        """The steps within reach of each point, nearest first. Where very many lines overlap, only the nearest."""
        reach_m = np.broadcast_to(reach_m, len(points_m))
        batches = np.array_split(np.arange(len(points_m)), 1 + len(points_m) // _SEARCH_BATCH)
        found = [self._near(points_m, reach_m, batch) for batch in batches]
        return NearbySteps._make(map(np.concatenate, zip(*found, strict=True)))

    def _near(self, points_m: FloatArray, reach_m: FloatArray, batch: IntArray) -> NearbySteps:
        plane, tree = self._index
        flat_m, margin_m = points_m[batch] @ plane, reach_m[batch, None]
        row, step = tree.query(shapely.box(*(flat_m - margin_m).T, *(flat_m + margin_m).T))
        point = batch[row]
        start_m, end_m = self.vertices_m[self.ends[step].T]
        share = dot(points_m[point] - start_m, end_m - start_m) / np.maximum(self.length_m[step], 1e-9) ** 2
        share = np.clip(share, 0, 1)
        distance_m = norm(start_m + share[:, None] * (end_m - start_m) - points_m[point])
        order = np.lexsort((step, distance_m, row))
        _, rank = arrays.members(np.bincount(row))
        is_kept = (distance_m <= reach_m[point])[order] & (rank < _MOST_NEARBY)
        return NearbySteps(point, step, share, distance_m).take(order[is_kept])

    @cached_property
    def _index(self) -> tuple[FloatArray, shapely.STRtree]:
        """The steps seen from above the network. A projection shortens distances, so a search misses nothing."""
        _, _, axes = np.linalg.svd(self.vertices_m.mean(axis=0)[None, :])
        plane = axes[1:].T  # The first axis points up.
        return plane, shapely.STRtree(shapely.linestrings((self.vertices_m @ plane)[self.ends]))


def lonlat_of(points_m: FloatArray) -> FloatArray:
    """Longitude and latitude of earth-centered points at or near the ground."""
    x, y, z = points_m.T
    return np.asarray(np.degrees([np.arctan2(y, x), np.arctan2(z, (1 - WGS84.es) * np.hypot(x, y))]).T)


def steps_of(lines: ObjectArray, feature: IntArray, starts_at_split: BoolArray, traits: Traits) -> Steps:
    """The steps of lines in degrees. Lines that share a vertex of the input meet there, if trains can pass."""
    lonlat, component = shapely.get_coordinates(lines, return_index=True)
    points_m, is_first = earth_centered_m(lonlat), changes(component)
    is_end = is_first | np.roll(is_first, -1)
    vertex = _number_vertices(lonlat, feature[component], is_end, is_first & starts_at_split[component])
    start = np.flatnonzero(~is_first[1:])  # The point at which each step starts.
    # A split just beside a vertex leaves a step that is too short to have a direction.
    is_tiny = (is_end[start] | is_end[start + 1]) & (norm(points_m[start + 1] - points_m[start]) < SAME_PLACE_M)
    vertex = arrays.connected(int(vertex.max()) + 1, vertex[start[is_tiny]], vertex[start[is_tiny] + 1])[vertex]
    ends = np.sort(np.column_stack([vertex[start], vertex[start + 1]]), axis=1)
    has_length = ends[:, 0] != ends[:, 1]
    is_dot = sums(component[start], has_length) == 0  # Such a component keeps its first step.
    kept = np.flatnonzero(has_length | (is_dot[component[start]] & is_first[start]))
    kept = kept[np.lexsort((ends[kept, 1], ends[kept, 0]))]
    steps = Steps(points_m[numbered(vertex)[0]], ends[kept], component[start[kept]])
    return _split_long_steps(_with_railways_apart(steps, traits))


def _number_vertices(lonlat: FloatArray, feature: IntArray, is_end: BoolArray, is_split: BoolArray) -> IntArray:
    """Points at one place get one number. But a point made by splitting a feature joins no other feature."""
    on_grid = np.round(np.column_stack([wrap_longitude(lonlat[:, 0]), lonlat[:, 1]]) * _GRID_PER_DEGREE)
    east, north = (on_grid + np.array([180, 90]) * _GRID_PER_DEGREE).astype(np.int64).T
    _, place = numbered(east % int(360 * _GRID_PER_DEGREE), north)
    _, place_in_feature = numbered(place, feature)
    was_split = is_end & (sums(place_in_feature, is_split)[place_in_feature] > 0)
    return numbered(place, np.where(was_split, feature + 1, 0))[1]


def _with_railways_apart(steps: Steps, traits: Traits) -> Steps:
    """Give a vertex of its own to each railway that only touches another there.

    Track that passes through a vertex joins no other system or level that also passes, and the tunnels of two lines
    cross one above the other. Track that ends there joins another system, or a level two or more away, only if it runs
    on into it.
    """
    vertex, component = steps.ends.ravel(), np.repeat(steps.component, 2)
    first_ends, group = numbered(vertex, traits.classes()[component])  # The ends of one class at one vertex.
    mixed = np.flatnonzero(np.bincount(vertex[first_ends])[vertex] > 1)
    end, other = mixed[arrays.pairs_within(vertex[mixed])]
    straightness = -dot(steps.heading[end], steps.heading[other])
    is_through = (group[end] == group[other]) & (straightness > _PASSING)
    passes = sums(group[end], is_through, len(first_ends))[group] > 0

    one, another = component[end], component[other]
    passage, levels = traits.passage(one, another), traits.levels_apart(one, another)
    crosses_on_one_level = (passage == SAME_SYSTEM) & (levels == 0) & (traits.kind[one] == traits.kind[another])
    are_two_tunnels = (traits.kind[one] == TUNNEL) & traits.are_two_lines(one, another)
    crosses_on_one_level &= ~are_two_tunnels | (straightness > _RUNNING_ON)
    branches = ((passage == SAME_SYSTEM) & (levels <= 1)) | (straightness > _RUNNING_ON)
    both_pass, one_passes = passes[end] & passes[other], passes[end] | passes[other]
    meets = (passage != NEVER) & np.select([both_pass, one_passes], [crosses_on_one_level, branches], True)
    new_vertex = arrays.connected(len(first_ends), group[end[meets]], group[other[meets]])[group]
    return Steps(steps.vertices_m[vertex[numbered(new_vertex)[0]]], new_vertex.reshape(-1, 2), steps.component)


def _split_long_steps(steps: Steps) -> Steps:
    """The new vertices lie on the ground."""
    counts = np.maximum(np.ceil(steps.length_m / _LONGEST_STEP_M), 1).astype(np.int64)
    step, rank = arrays.members(counts)
    is_inner, share = rank > 0, rank / counts[step]
    inner_m = earth_centered_m(lonlat_of(steps.point_m(step[is_inner], share[is_inner])))
    start = np.where(is_inner, len(steps.vertices_m) + np.cumsum(is_inner) - 1, steps.ends[step, 0])
    end = np.where(rank + 1 == counts[step], steps.ends[step, 1], np.roll(start, -1))
    return Steps(np.concatenate([steps.vertices_m, inner_m]), np.column_stack([start, end]), steps.component[step])


@dataclass(frozen=True)
class Routes:
    """The steps in their order on the axis."""

    steps: Steps
    entry: IntArray  # The end by which each step is entered.
    route: IntArray
    from_m: FloatArray
    dead_ends: IntArray  # The vertices through which no track runs.
    gap_m: FloatArray  # By dead end: the distance to where its route continues, or infinity.

    @cached_property
    def step(self) -> IntArray:
        return self.entry // 2

    @cached_property
    def to_m(self) -> FloatArray:
        return self.from_m + self.steps.length_m[self.step]

    def position_m(self, step: IntArray, share: FloatArray) -> FloatArray:
        """The positions on the axis of points on steps."""
        row = np.empty(len(self.entry), dtype=np.int64)
        row[self.step] = np.arange(len(row))
        is_backward = self.entry[row[step]] % 2 == 1
        return np.asarray(self.from_m[row[step]] + np.where(is_backward, 1 - share, share) * self.steps.length_m[step])

    def point_m(self, at_m: FloatArray) -> FloatArray:
        """The earth-centered points at positions on the axis."""
        row = np.searchsorted(self.from_m, at_m, side="right") - 1
        step, is_backward = self.step[row], self.entry[row] % 2 == 1
        share = np.clip((at_m - self.from_m[row]) / np.maximum(self.steps.length_m[step], 1e-9), 0, 1)
        return self.steps.point_m(step, np.where(is_backward, 1 - share, share))

    def lines_m(self, from_m: FloatArray, to_m: FloatArray) -> tuple[FloatArray, IntArray]:
        """The vertices of the track from each position on the axis to another, either way, and the line of each."""
        low_m, high_m = np.sort([from_m, to_m], axis=0)
        line, _, start_m, _ = arrays.overlaps(low_m, high_m, self.from_m)
        nudge_m = np.minimum(arrays.NUDGE_M, (high_m - low_m) / 2)
        line, at_m = np.append(line, np.arange(len(low_m))), np.append(start_m, high_m - nudge_m)
        order = np.lexsort((np.where((from_m <= to_m)[line], at_m, -at_m), line))
        return self.point_m(at_m[order]), line[order]

    def component_at(self, at_m: FloatArray) -> IntArray:
        return self.steps.component[self.step[np.searchsorted(self.from_m, at_m, side="right") - 1]]

    def starts_of(self, value: IntArray) -> FloatArray:
        """The positions on the axis at which a route starts, or a value of the components changes."""
        return self.from_m[changes(self.route, value[self.steps.component[self.step]])]

    def is_junction(self) -> BoolArray:
        """For each vertex, whether a route starts or ends there, or more than one route passes."""
        vertex, is_first = self.steps.ends.ravel(), changes(self.route)
        found = np.bincount(vertex, minlength=len(self.steps.vertices_m)) > 2
        found[vertex[self.entry[is_first]]] = True
        found[vertex[self.entry[np.roll(is_first, -1)] ^ 1]] = True
        return found


def trace_routes(steps: Steps, traits: Traits, tolerance_m: float) -> Routes:
    """Follow the track, also across gaps within the tolerance, so that its division into features has no effect."""
    vertex, vertices_m = steps.ends.ravel(), steps.vertices_m
    by_vertex = np.argsort(vertex, kind="stable")
    onward = np.full(len(vertex), -1)
    _pair_straightest(by_vertex, arrays.offsets(vertex, len(vertices_m)), steps.heading, onward)
    is_dead_end = sums(vertex, onward >= 0) == 0
    loose = by_vertex[is_dead_end[vertex[by_vertex]]]
    end, other_end = loose[_pair_across_gaps(steps, loose, traits, tolerance_m)]
    onward[end] = other_end
    gap_m = np.full(len(vertices_m), np.inf)
    gap_m[vertex[end]] = norm(vertices_m[vertex[end]] - vertices_m[vertex[other_end]])

    route: IntArray
    entry, route = np.empty((2, len(onward) // 2), dtype=np.int64)
    _walk(by_vertex, onward, np.zeros(len(entry), dtype=bool), entry, route)
    length_m = steps.length_m[entry // 2]
    # Rounded, so that routes of equal length keep their order from west to east.
    longest_first = np.argsort(-np.round(sums(route, length_m))[route], kind="stable")
    route = arrays.run_numbers(route[longest_first])
    from_m = np.concatenate([[0], np.cumsum(length_m[longest_first])[:-1]]) + route * _BETWEEN_ROUTES_M
    return Routes(steps, entry[longest_first], route, from_m, np.flatnonzero(is_dead_end), gap_m[is_dead_end])


def can_join_end_to_end(traits: Traits, one: IntArray, other: IntArray) -> BoolArray:
    """Across a gap. A bridge or a tunnel begins one level from the track before it."""
    return traits.is_same_system(one, other) & (traits.levels_apart(one, other) <= 1)


def _pair_across_gaps(steps: Steps, loose: IntArray, traits: Traits, tolerance_m: float) -> IntArray:
    """Pairs, shape (2, n), of an end and the nearest and straightest end that continues it, if the choice is mutual."""
    ends_m, heading = steps.vertices_m[steps.ends.ravel()[loose]], steps.heading[loose]
    component = steps.component[loose // 2]
    distance_m, near = KDTree(ends_m).query(ends_m, k=8, distance_upper_bound=tolerance_m + 1e-6)
    end, rank = np.nonzero(near < len(ends_m))
    other = near[end, rank]
    cosine = -dot(heading[end], heading[other])
    penalty_m = distance_m[end, rank] + _TURN_M * (1 - cosine)
    can_join = (end != other) & can_join_end_to_end(traits, component[end], component[other])
    continues = np.flatnonzero(can_join & (cosine > _SHARPEST_TURN))
    best = continues[arrays.least(end[continues], penalty_m[continues])]
    choice = np.full(len(ends_m), -1)
    choice[end[best]] = other[best]
    mutual = np.flatnonzero((choice >= 0) & (choice[choice] == np.arange(len(choice))))
    return np.array([mutual, choice[mutual]])


@kernel
def _pair_straightest(by_vertex: IntArray, begins: IntArray, heading: FloatArray, onward: IntArray) -> None:
    """Note the end by which each end continues through its vertex, if any. The straightest pairs are made first."""
    for vertex in range(len(begins) - 1):
        ends = by_vertex[begins[vertex] : begins[vertex + 1]]
        for start in ends:
            while onward[start] < 0:
                end, partner = start, _best_partner(start, ends, onward, heading)
                if partner < 0:
                    break
                rival = _best_partner(partner, ends, onward, heading)
                while rival != end:  # Go on until two ends prefer each other.
                    end, partner = partner, rival
                    rival = _best_partner(partner, ends, onward, heading)
                onward[end], onward[partner] = partner, end


@in_kernel
def _best_partner(end: int, ends: IntArray, onward: IntArray, heading: FloatArray) -> int:
    best, straightest = -1, _SHARPEST_TURN
    for other in ends:
        if other != end and onward[other] < 0:
            cosine = 0.0
            for axis in range(3):
                cosine -= heading[end, axis] * heading[other, axis]
            if cosine > straightest:
                best, straightest = other, cosine
    return best


@kernel
def _walk(by_vertex: IntArray, onward: IntArray, is_walked: BoolArray, entry: IntArray, route: IntArray) -> None:
    """List the entry ends of each route, from its western end; then the rings, from their westernmost vertex."""
    count = 0
    for with_rings in (False, True):
        for start in by_vertex:
            end = start if with_rings or onward[start] < 0 else -1
            first_row = count
            while end >= 0 and not is_walked[end // 2]:
                is_walked[end // 2] = True
                entry[count], route[count] = end, first_row
                end = onward[end ^ 1]
                count += 1
