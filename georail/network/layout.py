"""The stretches of formation, the hubs at which they meet, and the structures and pieces that they make up.

A stretch is about one unit length of formation, with all its tracks. It is open or closed as a whole. A structure
takes one sample of damage: it is a whole bridge or tunnel, or one stretch of earthwork.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from georail.arrays import FloatArray, IntArray, changes, connected, first_alike, least, numbered, run_numbers, sums
from georail.columns import KINDS
from georail.network.formations import EARTHWORK, Strips, divide_routes, find_main_strips, whole_units
from georail.network.track import NearbySteps, Routes, lonlat_of

_AT_STRIP_END_M = 10.0  # A junction or station this close to where two stretches meet is taken to be there.
_SHORTEST_PART_M = 1.0
_SHORTEST_BRANCH_M = 750.0  # A shorter branch of a bridge or tunnel belongs to it.


class ComponentParts(NamedTuple):
    """A part is the length of one component in one stretch. Parts are sorted by component."""

    component: IntArray
    stretch: IntArray
    structure: IntArray
    length_m: FloatArray
    share: FloatArray  # Of its component's length.


@dataclass(frozen=True)
class Layout:
    routes: Routes
    strips: Strips
    strip_stretch: IntArray
    strip_hubs: IntArray  # At the start, middle and end of each strip, shape (n, 3).
    meetings: IntArray  # Pairs, shape (2, n), of a hub and a stretch that meets others there, sorted by hub.
    parts: ComponentParts
    length_m: FloatArray  # Of each stretch, with its parallel tracks counted once.
    structure: IntArray  # Of each stretch.
    piece: IntArray  # Of each stretch; 0 is the longest.
    centers_m: FloatArray  # Of each structure, earth-centered.

    def hub_at(self, step: IntArray, share: FloatArray) -> IntArray:
        """The hubs at points on steps."""
        return self.strip_hubs[_place_on_strip(self.strips, self.routes.position_m(step, share))]

    def stretch_at(self, step: IntArray, share: FloatArray) -> IntArray:
        return self.strip_stretch[self.strips.holding(self.routes.position_m(step, share))]

    def piece_at(self, step: IntArray, share: FloatArray) -> IntArray:
        return self.piece[self.stretch_at(step, share)]

    @property
    def piece_length_m(self) -> FloatArray:
        """With all tracks counted."""
        return sums(self.piece[self.parts.stretch], self.parts.length_m)

    def outline(self, structure: int) -> shapely.MultiLineString:
        """The tracks of a structure, in degrees."""
        ends_m, strip = self.strips.ends_m, np.flatnonzero(self.structure[self.strip_stretch] == structure)
        is_break = (np.diff(strip) > 1) | (np.diff(self.strips.route[strip]) > 0)
        tracks = np.split(strip, np.flatnonzero(is_break) + 1)
        return shapely.MultiLineString([lonlat_of(np.vstack([ends_m[one, 0], ends_m[one[-1], 1]])) for one in tracks])


def lay_out(routes: Routes, joins: NearbySteps, kind: IntArray, curve: IntArray, unit_length_m: float) -> Layout:
    """The layout of routes, given the numbers of each component's kind and fragility curve."""
    strips = divide_routes(routes, kind, curve, unit_length_m)
    main_of = find_main_strips(strips)
    main = np.flatnonzero(main_of == np.arange(len(main_of)))
    main_stretch = _divide_main_tracks(strips, main, unit_length_m)
    strip_stretch = main_stretch[np.searchsorted(main, main_of)]
    length_m = sums(main_stretch, strips.length_m[main])
    strip_hubs = _find_hubs(routes, joins, strips)
    meetings = _find_meetings(strip_hubs, strip_stretch)
    draft = _draft_structures(strips, strip_stretch, main_of, meetings)
    structure = _attach_short_drafts(strips, main, draft[main_stretch], meetings, draft, curve, unit_length_m)
    centers_m = _centers(structure[main_stretch], strips.middle_m[main], strips.length_m[main] + 1e-9)
    parts = _find_parts(routes, strips, strip_stretch, structure)
    piece = _find_pieces(meetings, parts, len(length_m))
    return Layout(routes, strips, strip_stretch, strip_hubs, meetings, parts, length_m, structure, piece, centers_m)


def _divide_main_tracks(strips: Strips, main: IntArray, unit_length_m: float) -> IntArray:
    """The stretch of each main strip. Consecutive main strips of one group are divided equally into stretches."""
    skipped_before = main - np.arange(len(main))  # It rises wherever the main strips are interrupted.
    unbroken = run_numbers(strips.group[main], skipped_before)
    stretches = np.maximum(whole_units(sums(unbroken, strips.length_m[main]), unit_length_m), 1)
    rank = np.arange(len(main)) - np.flatnonzero(changes(unbroken))[unbroken]
    share_along = (rank + 0.5) / np.bincount(unbroken)[unbroken]
    return run_numbers(unbroken, (share_along * stretches[unbroken]).astype(np.int64))


def _place_on_strip(strips: Strips, at_m: FloatArray) -> tuple[IntArray, IntArray]:
    """The strip at each position on the axis, and 0, 1 or 2 for its start, middle or end."""
    strip = strips.holding(at_m)
    past_m, length_m = at_m - strips.from_m[strip], strips.length_m[strip]
    slack_m = np.minimum(_AT_STRIP_END_M, length_m / 4)
    return strip, np.select([past_m <= slack_m, past_m >= length_m - slack_m], [0, 2], 1)


def _find_hubs(routes: Routes, joins: NearbySteps, strips: Strips) -> IntArray:
    """The hubs of each strip. A junction or a join makes one hub of those that it brings together."""
    start = 2 * np.arange(len(strips.route)) + strips.route  # Within a route, a strip starts where the last one ends.
    hubs = start[:, None] + np.arange(3)
    vertex, is_junction = routes.steps.ends.ravel(), routes.is_junction()
    is_junction[joins.point] = True
    end = np.flatnonzero(is_junction[vertex])
    at_m = routes.position_m(np.concatenate([end // 2, joins.step]), np.concatenate([end % 2, joins.share]))
    hub = hubs[_place_on_strip(strips, at_m)]
    junction = np.concatenate([vertex[end], joins.point])
    return connected(int(hubs[-1, -1]) + 1, hub, hub[first_alike(junction)])[hubs]


def _find_meetings(strip_hubs: IntArray, strip_stretch: IntArray) -> IntArray:
    pairs = np.array([strip_hubs.ravel(), np.repeat(strip_stretch, 3)])
    pairs = pairs[:, numbered(*pairs)[0]]
    stretches_at_hub = np.bincount(pairs[0])
    return np.asarray(pairs[:, stretches_at_hub[pairs[0]] > 1])


def _draft_structures(strips: Strips, strip_stretch: IntArray, main_of: IntArray, meetings: IntArray) -> IntArray:
    """The structure of each stretch, while each short branch is still a structure of its own.

    The passages of two routes over a bridge or through a tunnel are one structure if they lie side by side for half of
    the shorter, or if the routes end at each other. Two that cross stay two.
    """
    passage = run_numbers(strips.route, strips.kind)
    passage_m = sums(passage, strips.length_m)
    stretch_passage = np.empty(int(strip_stretch.max()) + 1, dtype=np.int64)
    stretch_passage[strip_stretch] = passage[main_of]
    first, pair = numbered(passage, passage[main_of])
    beside = np.array([passage[first], passage[main_of[first]]])
    beside = beside[:, sums(pair, strips.length_m) >= passage_m[beside].min(axis=0) / 2]

    is_first = changes(strips.route)
    ends_a_route = (is_first | np.roll(is_first, -1)) & (main_of == np.arange(len(main_of)))
    end_kind = np.full(len(stretch_passage), -1)  # By stretch, if a route ends in it.
    end_kind[strip_stretch[ends_a_route]] = strips.kind[ends_a_route]
    hub, stretch = meetings[:, end_kind[meetings[1]] >= 0]
    end_to_end = stretch_passage[np.array([stretch, stretch[first_alike(hub, end_kind[stretch])]])]

    draft = connected(len(passage_m), *np.hstack([beside, end_to_end]))[stretch_passage]
    earthwork = np.unique(strip_stretch[strips.kind == EARTHWORK])
    draft[earthwork] = len(passage_m) + earthwork
    return numbered(draft)[1]


def _attach_short_drafts(
    strips: Strips,
    main: IntArray,
    main_draft: IntArray,
    meetings: IntArray,
    draft: IntArray,
    curve: IntArray,
    unit_length_m: float,
) -> IntArray:
    """The structure of each stretch, numbered in the order of the stretches.

    A short draft (a crossover, a short siding) goes with the nearest long one of its type that it leads to, or else
    with the short ones that it meets. The type is the kind, and for earthwork also the fragility curve.
    """
    first_strip, length_m = main[numbered(main_draft)[0]], sums(main_draft, strips.length_m[main])
    count, kind = len(length_m), strips.kind[first_strip]
    draft_type = np.where(kind == EARTHWORK, len(KINDS) + 1 + curve[strips.component[first_strip]], kind)
    is_long = np.where(kind == EARTHWORK, whole_units(length_m, unit_length_m) > 0, length_m >= _SHORTEST_BRANCH_M)

    # The nodes of this graph are the drafts, and then the hubs, once for each type that meets there.
    pairs = np.array([meetings[0], draft[meetings[1]]])
    hub, member = pairs[:, numbered(*pairs)[0]]
    typed_hubs, typed_hub = numbered(hub, draft_type[member])
    edges, size = np.array([member, count + typed_hub], dtype=np.int32), count + len(typed_hubs)
    label = connected(size, *edges)[:count] + count
    if is_long.any():
        graph = coo_array((np.where(is_long, 1, 1 + np.round(length_m))[member], edges), shape=(size, size))
        *_, nearest = csgraph.dijkstra(graph, False, np.flatnonzero(is_long), return_predecessors=True, min_only=True)
        label = np.where(nearest[:count] >= 0, nearest[:count], label)
    return numbered(first_alike(label[draft]))[1]


def _centers(group: IntArray, points_m: FloatArray, weight: FloatArray) -> FloatArray:
    moments = np.column_stack([sums(group, weight * axis) for axis in points_m.T])
    return np.asarray(moments / sums(group, weight)[:, None])


def _find_parts(routes: Routes, strips: Strips, strip_stretch: IntArray, structure: IntArray) -> ComponentParts:
    """The axis is split wherever a step or a stretch starts, and the lengths are summed."""
    step_component = routes.steps.component[routes.step]
    step_to_m = routes.from_m + routes.steps.length_m[routes.step]
    from_m = np.sort(np.concatenate([routes.from_m, strips.from_m[changes(strip_stretch)]]))
    row = np.searchsorted(routes.from_m, from_m, side="right") - 1
    to_m = np.minimum(np.append(from_m[1:], np.inf), step_to_m[row])
    # Every step is listed once more with no length, so that a component as small as a dot has its part too.
    component = np.concatenate([step_component[row], step_component])
    stretch = strip_stretch[strips.holding(np.concatenate([(from_m + to_m) / 2, routes.from_m]))]
    first, part = numbered(component, stretch)
    component, stretch = component[first], stretch[first]
    length_m = sums(part[: len(row)], to_m - from_m, count=len(first)) + 1e-9
    is_kept = length_m >= _SHORTEST_PART_M
    for owner in (component, stretch):  # Each keeps at least its longest part.
        is_kept[least(owner, -length_m)] = True
    component, stretch, length_m = component[is_kept], stretch[is_kept], length_m[is_kept]
    return ComponentParts(
        component, stretch, structure[stretch], length_m, length_m / sums(component, length_m)[component]
    )


def _find_pieces(meetings: IntArray, parts: ComponentParts, stretches: int) -> IntArray:
    hub, stretch = meetings
    piece = connected(stretches, stretch, stretch[first_alike(hub)])
    length_m = sums(piece[parts.stretch], parts.length_m, count=int(piece.max()) + 1)
    longest_first = np.argsort(-length_m, kind="stable")
    return np.argsort(longest_first)[piece]
