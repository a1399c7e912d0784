"""Which stretches take one draw of damage together."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from georail.arrays import BoolArray, FloatArray, IntArray, changes, connected, numbered, sums
from georail.columns import KINDS
from georail.risk.network.cells import Cells, whole_units

_EARTHWORK = KINDS.index("embankment")
_SHORTEST_BRANCH_M = 750.0  # A shorter branch of a bridge or tunnel is part of it.


def find_structures(
    cells: Cells,
    cell_stretch: IntArray,
    leader: IntArray,
    touches: tuple[IntArray, IntArray],
    kind: IntArray,
    curve: IntArray,
    unit_length_m: float,
) -> IntArray:
    """The structure of each stretch, given each cell's leader and the pairs of a hub and a stretch that touch."""
    leads = np.flatnonzero(leader == np.arange(len(leader)))
    run = _runs(cells, cell_stretch, leader, touches, kind[cells.component])
    lead_run = run[cell_stretch[leads]]
    sample, length_m = cells.component[leads[numbered(lead_run)[0]]], sums(lead_run, cells.length_m[leads])
    is_earthwork = kind[sample] == _EARTHWORK
    alike = np.where(is_earthwork, len(KINDS) + 1 + curve[sample], kind[sample])
    is_full = np.where(is_earthwork, whole_units(length_m, unit_length_m) > 0, length_m >= _SHORTEST_BRANCH_M)
    first, structure = numbered(_with_scraps(touches[0], run[touches[1]], alike, length_m, is_full)[run])
    return numbered(first[structure])[1]


def _runs(
    cells: Cells, cell_stretch: IntArray, leader: IntArray, touches: tuple[IntArray, IntArray], cell_kind: IntArray
) -> IntArray:
    """The whole bridge or tunnel of each stretch; a run of earthwork is one stretch.

    A span is a route's passage over one bridge or through one tunnel. Two spans are one run if they lie side by
    side for half of the shorter, or if their routes end at each other. Two that cross stay two.
    """
    span = np.cumsum(changes(cells.route, cell_kind)) - 1
    stretch_span = np.empty(int(cell_stretch.max()) + 1, dtype=np.int64)
    stretch_span[cell_stretch] = span[leader]
    first, pair = numbered(span, span[leader])
    beside, span_m = np.array([span[first], span[leader[first]]]), sums(span, cells.length_m)
    beside = beside[:, sums(pair, cells.length_m) >= span_m[beside].min(axis=0) / 2]
    begins = changes(cells.route)
    last = np.flatnonzero((begins | np.roll(begins, -1)) & (leader == np.arange(len(leader))))
    abutting = stretch_span[_meeting(touches, cell_stretch[last], cell_kind[last], len(stretch_span))]
    run = connected(len(span_m), *np.concatenate([beside, abutting], axis=1))[stretch_span]
    earthwork = np.unique(cell_stretch[cell_kind == _EARTHWORK])
    run[earthwork] = len(span_m) + earthwork
    return numbered(run)[1]


def _meeting(touches: tuple[IntArray, IntArray], stretches: IntArray, kinds: IntArray, count: int) -> IntArray:
    """Pairs, shape (2, n), that link those of the given stretches that touch and are of one kind."""
    kind = np.full(count, -1)
    kind[stretches] = kinds
    hub, stretch = (column[kind[touches[1]] >= 0] for column in touches)
    first, meeting = numbered(hub, kind[stretch])
    return np.array([stretch, stretch[first[meeting]]])


def _with_scraps(hub: IntArray, run: IntArray, alike: IntArray, length_m: FloatArray, is_full: BoolArray) -> IntArray:
    """A label for each run. Scraps (crossovers, short sidings) go with the nearest full run of their like that they
    lead to, or else with the scraps that they touch.
    """
    count, (distinct, _) = len(alike), numbered(hub, run)
    hub, run = hub[distinct], run[distinct]
    first, meeting = numbered(hub, alike[run])
    size = count + len(first)
    label = connected(size, run, count + meeting)[:count] + count
    if not is_full.any():
        return label
    ends = (run.astype(np.int32), (count + meeting).astype(np.int32))
    ways = coo_array((np.where(is_full, 1, 1 + np.round(length_m))[run], ends), shape=(size, size))
    nearest = csgraph.dijkstra(ways, False, np.flatnonzero(is_full), return_predecessors=True, min_only=True)[2][:count]
    return np.where(nearest >= 0, nearest, label)
