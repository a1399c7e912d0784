"""Routes divided into short cells, and the cells of parallel tracks matched with those of the track they follow."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, changes, dot, least, members, norm, sums, unit
from georail.columns import KINDS
from georail.risk.network.routes import Routes

_TRACKS_APART_M = 15.0  # On one formation, with room for an island platform.
_BORES_APART_M = 45.0  # In a twin tunnel.
_STAGGER_M = 5.0  # By how much a cell's middle may overshoot the cell beside it.
_SHORTEST_PARALLEL_M = 400.0  # Lines that cross at 5 degrees stay as close as two tracks for almost this long.
_CELL_M = 50.0
_PARALLEL = np.cos(np.radians(15))
_WIDEST_FORMATION_M = 80.0
_BALLOON_M = 200.0  # A route follows itself only after it has run this far and turned back.
_NUDGE_M = 1e-4
_SEARCH_BATCH = 50_000
_SEARCHED = 12
_PILE_M = 12.0


@dataclass(frozen=True)
class Cells:
    """Cells in their order on the axis. None spans two routes or two kinds."""

    from_m: FloatArray
    length_m: FloatArray
    route: IntArray
    section: IntArray  # A run of one kind, and of one curve unless the curve changes often.
    component: IntArray  # The one in the middle.
    ends_m: FloatArray  # Earth-centered, shape (n, 2, 3).

    @property
    def middle_m(self) -> FloatArray:
        return np.asarray((self.ends_m[:, 0] + self.ends_m[:, 1]) / 2)

    def holding(self, at_m: FloatArray) -> IntArray:
        """The cell at each position on the axis."""
        return np.searchsorted(self.from_m, at_m + _NUDGE_M / 2, side="right") - 1


def whole_units(length_m: FloatArray, unit_length_m: float) -> IntArray:
    """Lengths in whole units, to the nearest. Halves round up, even those that a projection shortened a little."""
    return np.asarray(np.floor(length_m / unit_length_m + 0.52).astype(np.int64))


def divide(routes: Routes, kind: IntArray, curve: IntArray, unit_length_m: float) -> Cells:
    """Cut each section into equal cells, so that its equal units end where cells do."""
    component = routes.track.component[routes.step]
    step_m = routes.track.length_m[routes.step]
    run = np.cumsum(changes(routes.route, kind[component], curve[component])) - 1
    is_long = whole_units(sums(run, step_m), unit_length_m)[run] > 0
    first = np.flatnonzero(changes(routes.route, kind[component], np.where(is_long, run, -1)))
    section_m = np.add.reduceat(step_m, first)
    units = np.maximum(whole_units(section_m, unit_length_m), 1)
    counts = units * np.maximum(np.ceil(section_m / units / _CELL_M - 0.02), 1).astype(np.int64)
    section, rank = members(counts)
    length_m = (section_m / counts)[section]
    from_m = routes.from_m[first][section] + rank * length_m
    nudge_m = np.minimum(_NUDGE_M, length_m / 2)
    ends_m = np.stack([routes.point_m(from_m + nudge_m), routes.point_m(from_m + length_m - nudge_m)], axis=1)
    middle = np.searchsorted(routes.from_m, from_m + length_m / 2, side="right") - 1
    return Cells(from_m, length_m, routes.route[first][section], section, component[middle], ends_m)


def find_leaders(cells: Cells, kind: IntArray) -> IntArray:
    """For each cell, the cell beside it on the longest route of its formation: itself, on a single track."""
    middle_m, leader = cells.middle_m, np.arange(len(cells.from_m))
    cell, beside, along_m = _side_by_side(cells, kind[cells.component])
    while True:  # Each round reaches one track further across the formation.
        offered, held = leader[beside], leader[cell]
        better = np.flatnonzero((offered < held) & (cells.from_m[held] - cells.from_m[offered] > _BALLOON_M))
        better = better[norm(middle_m[offered[better]] - middle_m[cell[better]]) < _WIDEST_FORMATION_M]
        if not len(better):
            break
        best = better[least(cell[better], cells.route[offered[better]] * 1000.0 + along_m[better])]
        leader[cell[best]] = offered[best]
    while (leader[leader] != leader).any():
        leader = leader[leader]
    return leader


def _side_by_side(cells: Cells, kind: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Pairs of a cell and a parallel cell of its formation that passes its middle, and how far along that lies."""
    middle_m, heading = cells.middle_m, unit(cells.ends_m[:, 1] - cells.ends_m[:, 0])
    width_m = np.where(kind == KINDS.index("tunnel"), _BORES_APART_M, _TRACKS_APART_M)
    cell, other, is_piled = _close_pairs(middle_m, np.hypot(_CELL_M / 2 + _STAGGER_M, width_m.max()))
    alike = (kind[cell] == kind[other]) & (np.abs(cells.from_m[cell] - cells.from_m[other]) > _BALLOON_M)
    cell, other = cell[alike], other[alike]
    offset_m = middle_m[cell] - middle_m[other]
    along_m = np.abs(dot(offset_m, heading[other]))
    across_m = np.sqrt(np.maximum(dot(offset_m, offset_m) - along_m**2, 0))
    is_parallel = np.abs(dot(heading[cell], heading[other])) > _PARALLEL
    beside = is_parallel & (along_m <= cells.length_m[other] / 2 + _STAGGER_M) & (across_m <= width_m[cell])
    cell, other, along_m = cell[beside], other[beside], along_m[beside]
    stays = _stays_beside(cells, cell, other, across_m[beside]) | is_piled[cell] | is_piled[other]
    return cell[stays], other[stays], along_m[stays]


def _close_pairs(points_m: FloatArray, reach_m: float) -> tuple[IntArray, IntArray, BoolArray]:
    """Each point with its nearest few within reach, and whether it is in a pile, where those few are not all."""
    tree, pairs = KDTree(points_m, balanced_tree=False), []
    for start in range(0, len(points_m), _SEARCH_BATCH):
        _, near = tree.query(points_m[start : start + _SEARCH_BATCH], k=_SEARCHED, distance_upper_bound=reach_m)
        row, rank = np.nonzero(near < len(points_m))
        pairs.append(np.stack([start + row, near[row, rank]]))
    first, second = np.concatenate(pairs, axis=1)
    is_piled = sums(first, norm(points_m[first] - points_m[second]) < _PILE_M) == _SEARCHED
    back = is_piled[first]  # In a pile, nearness is seldom mutual.
    return np.concatenate([first, second[back]]), np.concatenate([second, first[back]]), is_piled


def _stays_beside(cells: Cells, cell: IntArray, other: IntArray, across_m: FloatArray) -> BoolArray:
    """Whether each pair's two routes run together long enough to share a formation, unlike flyovers and turnouts.

    Twin bores are told from two tunnels under one street by running together for at least half a section.
    """
    order = np.lexsort((cell, cells.route[other]))
    cell, other = cell[order], other[order]
    # A sharp corner takes a cell or two out of a parallel run without ending it.
    run = np.cumsum(changes(cells.route[other]) | (np.diff(cells.from_m[cell], prepend=0) > 3.5 * _CELL_M)) - 1
    length_m = cells.length_m[cell] * changes(run, cell)
    run_m, close_m = sums(run, length_m)[run], sums(run, length_m * (across_m[order] <= _TRACKS_APART_M))[run]
    section_m = sums(cells.section, cells.length_m)[cells.section]
    stays = (close_m >= _SHORTEST_PARALLEL_M) | (run_m >= np.minimum(section_m[cell], section_m[other]) / 2)
    return np.asarray(stays[np.argsort(order)])
