"""The railway that a file describes: stretches of formation, the structures they make up, and how they meet.

A stretch is about one unit length of formation, with all its tracks; it is open or closed as a whole. A structure
takes one draw of damage: a whole bridge or tunnel, or one stretch of earthwork. Stretches meet at hubs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georail.arrays import FloatArray, IntArray, changes, connected, least, numbered, sums
from georail.risk.network.cells import Cells, divide, find_leaders, whole_units
from georail.risk.network.joins import join_ends
from georail.risk.network.routes import Routes, trace_routes
from georail.risk.network.structures import find_structures
from georail.risk.network.track import Nearby, Track

_AT_CELL_END_M = 10.0  # A junction or station this close to where two stretches meet is taken to be there.
_SLIVER_M = 1.0


class Parts(NamedTuple):
    """The length of each component in each stretch, sorted by component."""

    component: IntArray
    stretch: IntArray
    length_m: FloatArray


class Touches(NamedTuple):
    """Pairs of a hub and a stretch that it touches, sorted by hub."""

    hub: IntArray
    stretch: IntArray


@dataclass(frozen=True)
class Layout:
    routes: Routes
    joins: Nearby
    cells: Cells
    cell_stretch: IntArray
    spot_hub: IntArray
    touches: Touches
    parts: Parts
    length_m: FloatArray  # Of each stretch, its parallel tracks counted once.
    structure: IntArray  # Of each stretch.
    sites_m: FloatArray  # The center of each structure.
    piece: IntArray  # Of each stretch; 0 is the longest.

    def hub_at(self, step: IntArray, share: FloatArray) -> IntArray:
        """The hubs at points on the track."""
        return self.spot_hub[_spot_at(self.cells, self.routes.position_m(step, share))]

    def stretch_at(self, step: IntArray, share: FloatArray) -> IntArray:
        """The stretches at points on the track."""
        return self.cell_stretch[self.cells.holding(self.routes.position_m(step, share))]

    def main_parts(self) -> IntArray:
        """The longest part of each component."""
        return least(self.parts.component, -self.parts.length_m)


def lay_out(
    track: Track, kind: IntArray, curve: IntArray, line: IntArray, *, unit_length_m: float, tolerance_m: float
) -> Layout:
    """The layout of a track, given the numbers of each component's kind, curve and line."""
    routes = trace_routes(track, tolerance_m)
    joins = join_ends(routes, line, tolerance_m)
    cells = divide(routes, kind, curve, unit_length_m)
    leader = find_leaders(cells, kind)
    leads = np.flatnonzero(leader == np.arange(len(leader)))
    cell_stretch = _stretches(cells, leads, unit_length_m)[np.searchsorted(leads, leader)]
    length_m = sums(cell_stretch[leads], cells.length_m[leads])
    spot_hub = _hubs(routes, joins, cells)
    touches = _touches(cells, cell_stretch, spot_hub)
    structure = find_structures(cells, cell_stretch, leader, shared_touches(touches), kind, curve, unit_length_m)
    sites_m = _centers(structure[cell_stretch[leads]], cells.middle_m[leads], cells.length_m[leads] + 1e-9)
    parts = _parts(routes, cells, cell_stretch)
    piece = _pieces(touches, parts, len(length_m))
    return Layout(routes, joins, cells, cell_stretch, spot_hub, touches, parts, length_m, structure, sites_m, piece)


def _stretches(cells: Cells, leads: IntArray, unit_length_m: float) -> IntArray:
    """The stretch of each leading cell: every unbroken run of them is divided equally."""
    begins = changes(cells.section[leads], leads - np.arange(len(leads)))
    run = np.cumsum(begins) - 1
    counts = np.maximum(whole_units(sums(run, cells.length_m[leads]), unit_length_m), 1)
    share = (np.arange(len(leads)) - np.flatnonzero(begins)[run] + 0.5) / np.bincount(run)[run]
    return np.cumsum(changes(run, (share * counts[run]).astype(np.int64))) - 1


def _middle_spots(cells: Cells) -> IntArray:
    """Spots are the cells' middles and ends. The spots before and after a middle are its cell's ends."""
    return 2 * np.arange(len(cells.route)) + cells.route + 1


def _spot_at(cells: Cells, at_m: FloatArray) -> IntArray:
    cell = cells.holding(at_m)
    past_m, slack_m = at_m - cells.from_m[cell], np.minimum(_AT_CELL_END_M, cells.length_m[cell] / 4)
    side = np.where(past_m <= slack_m, -1, np.where(past_m >= cells.length_m[cell] - slack_m, 1, 0))
    return np.asarray(_middle_spots(cells)[cell] + side)


def _hubs(routes: Routes, joins: Nearby, cells: Cells) -> IntArray:
    """The hub of each spot: spots that a junction or a join brings together share one."""
    node = routes.track.steps.ravel()
    meets = routes.is_junction()
    meets[joins.point] = True
    half = np.flatnonzero(meets[node])
    at_m = routes.position_m(np.concatenate([half // 2, joins.step]), np.concatenate([half % 2, joins.share]))
    spot = _spot_at(cells, at_m)
    first, junction = numbered(np.concatenate([node[half], joins.point]))
    return connected(int(_middle_spots(cells)[-1]) + 2, spot, spot[first[junction]])


def _touches(cells: Cells, cell_stretch: IntArray, spot_hub: IntArray) -> Touches:
    hub = spot_hub[_middle_spots(cells)[:, None] + np.array([-1, 0, 1])].ravel()
    stretch = np.repeat(cell_stretch, 3)
    first, _ = numbered(hub, stretch)
    return Touches(hub[first], stretch[first])


def shared_touches(touches: Touches) -> Touches:
    """The touches of hubs at which two or more stretches meet."""
    shared = np.bincount(touches.hub)[touches.hub] > 1
    return Touches(touches.hub[shared], touches.stretch[shared])


def _centers(group: IntArray, points_m: FloatArray, weight: FloatArray) -> FloatArray:
    moments = np.column_stack([sums(group, weight * axis) for axis in points_m.T])
    return np.asarray(moments / sums(group, weight)[:, None])


def _parts(routes: Routes, cells: Cells, cell_stretch: IntArray) -> Parts:
    from_m = np.sort(np.concatenate([routes.from_m, cells.from_m[changes(cell_stretch)]]))
    row = np.searchsorted(routes.from_m, from_m, side="right") - 1
    to_m = np.minimum(np.append(from_m[1:], np.inf), routes.to_m[row])
    # Every step is listed once more with no length, so that a component as small as a dot has its part too.
    component = routes.track.component[routes.step[np.concatenate([row, np.arange(len(routes.from_m))])]]
    stretch = cell_stretch[cells.holding(np.concatenate([(from_m + to_m) / 2, routes.from_m]))]
    first, part = numbered(component, stretch)
    length_m = sums(part[: len(row)], to_m - from_m, count=len(first)) + 1e-9
    kept = length_m >= _SLIVER_M
    kept[least(component[first], -length_m)] = kept[least(stretch[first], -length_m)] = True
    return Parts(component[first][kept], stretch[first][kept], length_m[kept])


def _pieces(touches: Touches, parts: Parts, count: int) -> IntArray:
    hub, stretch = shared_touches(touches)
    first, number = numbered(hub)
    piece = connected(count, stretch, stretch[first[number]])
    length_m = sums(piece[parts.stretch], parts.length_m, count=int(piece.max()) + 1)
    return np.argsort(np.argsort(-length_m, kind="stable"))[piece]
