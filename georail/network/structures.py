"""What takes one sample of damage: a whole bridge or tunnel, or the earthwork in one unit length of route.

The units are measured along the routes as if there were no bridge and no tunnel, and know nothing of fragility. So no
change of a component's kind or curve gives the earthwork around it another sample, or one more.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csgraph

from georail.arrays import BoolArray, FloatArray, IntArray, changes, connected, first_alike, numbered, run_numbers, sums
from georail.network.formations import HALF, Formations, Strips, whole_units
from georail.network.stretches import Stretches, find_links
from georail.network.traits import EARTHWORK

_SHORTEST_BRANCH_M = 750.0  # A shorter branch of a bridge or tunnel belongs to it.
_OVERLAP_M = 100.0  # Features that were drawn one after the other may overlap by this much.


@dataclass(frozen=True)
class Units:
    strips: Strips
    of_strip: IntArray
    centers_m: FloatArray  # Earth-centered.

    @classmethod
    def of(cls, on_ground: Formations, meetings_m: FloatArray, unit_length_m: float) -> Self:
        """Each run in equal units. One that is too short for a unit, as a siding is, goes with one nearby."""
        strips = on_ground.strips
        main = np.flatnonzero(on_ground.main == np.arange(len(on_ground.main)))
        run, counts = on_ground.run[main], whole_units(on_ground.to_m - on_ground.from_m, unit_length_m)
        share_along = (np.arange(len(main)) - np.flatnonzero(changes(run))[run] + 0.5) / np.bincount(run)[run]
        draft = run_numbers(run, (share_along * counts[run]).astype(np.int64))
        draft_from_m, draft_m = strips.from_m[main[changes(draft)]], sums(draft, strips.length_m[main])

        stretches = Stretches.of(on_ground, find_links(on_ground, meetings_m), draft_from_m)
        stretch_draft = np.searchsorted(draft_from_m, stretches.middle_m, side="right") - 1
        is_long = counts[run[changes(draft)]] > 0
        unit = _with_short_attached(stretches.nodes, stretch_draft, draft_m, is_long)[draft]
        centers_m = _centers(unit, strips.middle_m[main], strips.length_m[main])
        return cls(strips, unit[np.searchsorted(main, on_ground.main)], centers_m)

    def at(self, at_m: FloatArray) -> IntArray:
        return self.of_strip[self.strips.holding(at_m)]

    @property
    def starts_m(self) -> FloatArray:
        """The positions on the axis at which the unit changes, on every track."""
        return self.strips.from_m[changes(self.of_strip)]


def find_structures(formations: Formations, stretches: Stretches, units: Units) -> tuple[IntArray, FloatArray]:
    """The structure of each stretch, numbered in the order of the stretches, and the center of each structure."""
    strip = formations.strips.holding(stretches.middle_m)
    kind, unit = formations.strips.kind[strip], units.at(stretches.middle_m)
    label, built = unit.copy(), np.flatnonzero(kind != EARTHWORK)
    if len(built):
        nodes = 2 * stretches.nodes[built] + (kind[built] != kind[built[0]])[:, None]  # A bridge meets no tunnel.
        draft = _draft_structures(formations, stretches, built, nodes)
        draft_m = sums(draft, stretches.length_m[built])
        label[built] = (
            unit.max() + 1 + _with_short_attached(nodes, draft, draft_m, draft_m >= _SHORTEST_BRANCH_M)[draft]
        )
    first, structure = numbered(first_alike(label))
    centers_m = _centers(structure, formations.routes.point_m(stretches.middle_m), stretches.length_m)
    return structure, np.where((kind[first] == EARTHWORK)[:, None], units.centers_m[unit[first]], centers_m)


def _draft_structures(formations: Formations, stretches: Stretches, built: IntArray, nodes: IntArray) -> IntArray:
    """The structure of each stretch of bridge or tunnel, while each short branch is still a structure of its own.

    The passages of two routes over a bridge or through a tunnel are one structure if they lie side by side for half of
    the shorter, or if the routes end at each other. Two that cross stay two.
    """
    strips, passage = formations.strips, formations.strips.passage
    passage_m = sums(passage, strips.length_m)
    first, pair = numbered(passage, passage[formations.main])
    beside = np.array([passage[first], passage[formations.main[first]]])
    beside = beside[:, sums(pair, strips.length_m) >= passage_m[beside].min(axis=0) * HALF]

    stretch_passage = passage[strips.holding(stretches.middle_m[built])]
    route = strips.route[strips.holding(stretches.middle_m[built])]
    from_start_m = np.column_stack([stretches.from_m[built], stretches.to_m[built]])
    from_start_m -= strips.from_m[changes(strips.route)][route, None]
    to_end_m = sums(strips.route, strips.length_m)[route, None] - from_start_m
    row, side = np.nonzero(np.minimum(from_start_m, to_end_m) < _OVERLAP_M)
    end_to_end = stretch_passage[np.array([row, row[first_alike(nodes[row, side])]])]
    return numbered(connected(len(passage_m), *np.hstack([beside, end_to_end]))[stretch_passage])[1]


def _with_short_attached(nodes: IntArray, draft: IntArray, draft_m: FloatArray, is_long: BoolArray) -> IntArray:
    """A number for each draft, given the two nodes and the draft of each stretch.

    A short draft goes with the nearest long one that it leads to, or else with the short ones that it meets.
    """
    count, pairs = len(draft_m), np.array([np.repeat(draft, 2), nodes.ravel()])
    member, node = pairs[:, numbered(*pairs)[0]]
    edges, size = np.array([member, count + node], dtype=np.int32), count + int(node.max()) + 1
    label = connected(size, *edges)[:count] + count
    if is_long.any():
        # Of two long ones equally near, the first wins, whatever else the layer holds.
        weight = np.where(is_long, 1 + np.arange(count) / (2 * count), 1 + np.round(draft_m))
        graph = coo_array((weight[member], edges), shape=(size, size))
        *_, nearest = csgraph.dijkstra(graph, False, np.flatnonzero(is_long), return_predecessors=True, min_only=True)
        label = np.where(nearest[:count] >= 0, nearest[:count], label)
    return numbered(label)[1]


def _centers(group: IntArray, points_m: FloatArray, length_m: FloatArray) -> FloatArray:
    weight = length_m + 1e-9
    moments = np.column_stack([sums(group, weight * axis) for axis in points_m.T])
    return np.asarray(moments / sums(group, weight)[:, None])
