"""Which pairs are connected while some stretches are closed.

A sample's whole recovery comes from one union-find pass over the nodes, in the order in which they reopen. A node that
is closed for n days is closed on days 1 to n, and column d of a result is day d + 1. The pairs that each structure
alone cuts off come from one depth-first search.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from georail.arrays import BoolArray, FloatArray, IntArray, connected, first_alike, members, numbered, offsets, sums
from georail.network.layout import Layout


class Demand(NamedTuple):
    """Trips between pairs of stations, by their numbers."""

    origin: IntArray
    destination: IntArray
    trips: FloatArray


NO_DEMAND = Demand(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))  # All pairs count equally.


class ServiceGraph(NamedTuple):
    """The nodes are the stretches, and then those that never close: junctions and stations.

    Two connected nodes serve the product of their weights, unless there is a demand: then the listed pairs count.
    """

    begins: IntArray  # Where each node's entries in `neighbors` begin.
    neighbors: IntArray
    structure: IntArray  # Of each stretch.
    weight: FloatArray
    within: FloatArray  # The pairs that lie within one node, served while it is open.
    stations: IntArray  # The node of each.
    enough: FloatArray  # A station is cut off while its connected set has less than this weight.
    origin: IntArray  # Of each pair in the demand, as a station.
    destination: IntArray
    trips: FloatArray


def railway_graph(layout: Layout, station_places: IntArray, demand: Demand) -> ServiceGraph:
    """The graph of a layout. `station_places`, shape (2, n), holds the hub and the stretch of each station."""
    hub, stretch = layout.meetings
    is_pair = np.bincount(hub)[hub] == 2  # Most hubs need no node: their two stretches are simply neighbors.
    junction_hubs, junction = np.unique(hub[~is_pair], return_inverse=True)
    first_junction = len(layout.structure)
    first_station = first_junction + len(junction_hubs)
    # A station is a neighbor of its own stretch, and of all that meet at its hub.
    station_hub, own_stretch = station_places
    stations = first_station + np.arange(len(station_hub))
    begins = offsets(hub, int(layout.strip_hubs.max()) + 1)
    station, rank = members(np.diff(begins)[station_hub])
    edges = [
        stretch[is_pair].reshape(-1, 2),
        np.column_stack([first_junction + junction, stretch[~is_pair]]),
        np.column_stack([stations, own_stretch]),
        np.column_stack([stations[station], stretch[begins[station_hub[station]] + rank]]),
    ]
    count = first_station + len(stations)
    return make_graph(count, np.concatenate(edges), layout.structure, layout.length_m / 1000, stations, demand)


def make_graph(
    count: int, edges: IntArray, structure: IntArray, length_km: FloatArray, stations: IntArray, demand: Demand
) -> ServiceGraph:
    """A graph whose first nodes are stretches. Without stations, the pairs are those of all points on the track."""
    weight, within = np.zeros((2, count))
    if len(stations):
        weight[stations] = 1
    else:
        weight[: len(length_km)] = length_km
        within[: len(length_km)] = length_km**2 / 2
    piece = connected(count, edges[:, 0], edges[:, 1])
    other_stations = sums(piece, weight)[piece[stations]] - 1
    begins, neighbors = _adjacency(count, edges)
    return ServiceGraph(begins, neighbors, structure, weight, within, stations, 1 + other_stations / 2, *demand)


def _adjacency(count: int, edges: IntArray) -> tuple[IntArray, IntArray]:
    """Where each node's neighbors begin, and the neighbors, each once."""
    node, other = np.concatenate([edges, edges[:, ::-1]]).T
    first, _ = numbered(node, other)
    first = first[node[first] != other[first]]
    return offsets(node[first], count), other[first].astype(np.int64)


def pairs_served(graph: ServiceGraph, closed_days: IntArray | BoolArray, days: int) -> FloatArray:
    """The pairs served (sample, day), given the days for which each stretch is closed (sample, stretch)."""
    closed_days = np.ascontiguousarray(closed_days, dtype=np.int16)
    return recover(graph, closed_days, closed_days[:0], days)[0]


def all_pairs(graph: ServiceGraph) -> float:
    """The pairs served with nothing closed."""
    return float(pairs_served(graph, np.zeros((1, len(graph.structure)), dtype=np.int16), 1)[0, 0])


class _OpenSets(NamedTuple):
    """The connected sets of open nodes. Only a root's entries are kept up to date."""

    parent: IntArray
    weight: FloatArray
    slot: IntArray  # The set's row in `trips`, or -1.
    trips: FloatArray  # The demand between sets.


class _Trial(NamedTuple):
    """Working arrays in which sets are joined as a trial, which is then undone."""

    parent: IntArray  # -1 outside a trial.
    weight: FloatArray
    touched: IntArray


@njit(cache=True, nogil=True)
def recover(
    graph: ServiceGraph, closed_days: IntArray, stronger_days: IntArray, days: int
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Pairs served (sample, day), days cut off (sample, station), and pair-days gained by each structure.

    The gain is summed over samples, with that structure alone closed for `stronger_days` in place of `closed_days`.
    Both have the shape (sample, stretch); with no rows in `stronger_days`, no gain is found.
    """
    served = np.empty((len(closed_days), days))
    cut_days = np.zeros((len(closed_days), len(graph.stations)), dtype=np.int16)
    count, stretches = len(graph.weight), len(graph.structure)
    gain, closed = np.zeros(graph.structure.max() + 1), np.zeros(count, dtype=np.int16)
    trial = _Trial(np.full(count, -1), np.zeros(count), np.zeros(count, dtype=np.int64))
    by_structure = _sorted_by(graph.structure, len(gain))[0]
    for sample in range(len(closed_days)):
        for node in range(stretches):
            closed[node] = closed_days[sample, node]
        sets, pairs = _sets_on_first_day(graph, closed)
        order, begins = _sorted_by(closed.astype(np.int64), days + 1)
        waiting: IntArray = np.arange(len(graph.stations))
        may_gain = by_structure[: stretches if len(stronger_days) else 0].copy()
        for day in range(days):
            if day > 0 and begins[day + 1] > begins[day]:
                pairs += _reopen(graph, sets, closed, order[begins[day] : begins[day + 1]])
            served[sample, day] = pairs
            if len(waiting):
                waiting = _still_cut_off(graph, sets, waiting, cut_days[sample])
            if len(may_gain):
                may_gain = _try_structures(graph, sets, trial, may_gain, closed, stronger_days[sample], day, gain)
    return served, cut_days, gain


@njit(cache=True, inline="always")
def _root(parent: IntArray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@njit(cache=True)
def _sorted_by(key: IntArray, count: int) -> tuple[IntArray, IntArray]:
    """A counting sort: the order, and where each key begins in it."""
    begins, order = np.zeros(count + 2, dtype=np.int64), np.empty(len(key), dtype=np.int64)
    for value in key:
        begins[value + 2] += 1
    for value in range(count):
        begins[value + 2] += begins[value + 1]
    for item in range(len(key)):
        order[begins[key[item] + 1]] = item
        begins[key[item] + 1] += 1
    return order, begins


@njit(cache=True)
def _sets_on_first_day(graph: ServiceGraph, closed: IntArray) -> tuple[_OpenSets, float]:
    """The sets of nodes that never closed, and the pairs that they serve."""
    parent, weight, pairs = np.arange(len(closed)), graph.weight.copy(), 0.0
    begins, neighbors, within = graph.begins, graph.neighbors, graph.within
    for node in range(len(closed)):
        if closed[node] == 0:
            pairs += within[node]
            root = node
            for entry in range(begins[node], begins[node + 1]):
                if neighbors[entry] < node and closed[neighbors[entry]] == 0:
                    other = _root(parent, neighbors[entry])
                    if other != root:
                        pairs += weight[root] * weight[other]
                        root, other = min(root, other), max(root, other)
                        parent[other] = root
                        weight[root] += weight[other]
    if len(graph.trips):
        return _with_demand(graph, parent, weight)
    return _OpenSets(parent, weight, np.empty(0, dtype=np.int64), np.empty((0, 0))), pairs


@njit(cache=True)
def _with_demand(graph: ServiceGraph, parent: IntArray, weight: FloatArray) -> tuple[_OpenSets, float]:
    slot, count = np.full(len(parent), -1), 0
    station_slot = np.empty(len(graph.stations), dtype=np.int64)
    for station in range(len(graph.stations)):
        root = _root(parent, graph.stations[station])
        if slot[root] < 0:
            slot[root] = count
            count += 1
        station_slot[station] = slot[root]
    trips, served = np.zeros((count, count)), 0.0
    for pair in range(len(graph.trips)):
        first, second = station_slot[graph.origin[pair]], station_slot[graph.destination[pair]]
        if first == second:
            served += graph.trips[pair]
        else:
            trips[first, second] += graph.trips[pair]
            trips[second, first] += graph.trips[pair]
    return _OpenSets(parent, weight, slot, trips), served


@njit(cache=True)
def _reopen(graph: ServiceGraph, sets: _OpenSets, closed: IntArray, nodes: IntArray) -> float:
    """Join nodes that reopen on one day to their open neighbors; return the pairs that this adds."""
    parent, weight, slot, trips = sets
    begins, neighbors = graph.begins, graph.neighbors
    pairs, has_demand = 0.0, len(slot) > 0
    for node in nodes:
        pairs += graph.within[node]
        for entry in range(begins[node], begins[node + 1]):
            if closed[neighbors[entry]] <= closed[node]:
                first, second = _root(parent, node), _root(parent, neighbors[entry])
                if first != second:
                    kept, lost = min(first, second), max(first, second)
                    pairs += _merge_demand(slot, trips, kept, lost) if has_demand else weight[kept] * weight[lost]
                    parent[lost] = kept
                    weight[kept] += weight[lost]
    return pairs


@njit(cache=True)
def _merge_demand(slot: IntArray, trips: FloatArray, kept: int, lost: int) -> float:
    """Give one set the demand of another; return the demand between the two."""
    row, other = slot[kept], slot[lost]
    if row < 0 or other < 0:
        slot[kept] = max(row, other)
        return 0.0
    between: float = trips[row, other]
    for column in range(len(trips)):
        trips[row, column] += trips[other, column]
        trips[column, row] = trips[row, column]
    return between


@njit(cache=True)
def _still_cut_off(graph: ServiceGraph, sets: _OpenSets, waiting: IntArray, cut_days: IntArray) -> IntArray:
    """Count one more day for the waiting stations that are still cut off, and return those."""
    parent, weight, nodes, enough = sets.parent, sets.weight, graph.stations, graph.enough
    count = 0
    for station in waiting:
        if weight[_root(parent, nodes[station])] < enough[station]:
            cut_days[station] += 1
            waiting[count] = station
            count += 1
    return waiting[:count]


@njit(cache=True)
def _try_structures(
    graph: ServiceGraph,
    sets: _OpenSets,
    trial: _Trial,
    may_gain: IntArray,
    closed: IntArray,
    stronger: IntArray,
    day: int,
    gain: FloatArray,
) -> IntArray:
    """Add what each structure would gain on this day; return the stretches that may still gain, by structure."""
    structure, count = graph.structure, 0
    for node in may_gain:
        if closed[node] > max(day, stronger[node]):
            may_gain[count] = node
            count += 1
    start = 0
    for stop in range(1, count + 1):
        if stop == count or structure[may_gain[stop]] != structure[may_gain[start]]:
            nodes = may_gain[start:stop]
            gain[structure[nodes[0]]] += _pairs_if_open(graph, sets, trial, nodes, closed, stronger, day)
            start = stop
    return may_gain[:count]


@njit(cache=True, inline="always")
def _pairs_if_open(
    graph: ServiceGraph, sets: _OpenSets, trial: _Trial, nodes: IntArray, closed: IntArray, stronger: IntArray, day: int
) -> float:
    """The pairs added if one structure's closed stretches were open, as far as they would be once strengthened."""
    parent, weight, touched = trial
    pairs, count = 0.0, 0
    for node in nodes:
        if stronger[node] <= day:
            pairs += graph.within[node]
            parent[node], weight[node] = node, graph.weight[node]
            touched[count] = node
            count += 1
    for node in touched[:count]:
        for entry in range(graph.begins[node], graph.begins[node + 1]):
            other = _root(sets.parent, graph.neighbors[entry])
            if parent[other] < 0 and closed[other] <= day:
                parent[other], weight[other] = other, sets.weight[other]
                touched[count] = other
                count += 1
            if parent[other] >= 0:
                kept, lost = _root(parent, node), _root(parent, other)
                if kept != lost:
                    pairs += weight[kept] * weight[lost]
                    parent[lost] = kept
                    weight[kept] += weight[lost]
    if len(sets.slot):
        pairs = _demand_among(sets, parent, touched[:count])
    for node in touched[:count]:
        parent[node] = -1
    return pairs


@njit(cache=True)
def _demand_among(sets: _OpenSets, parent: IntArray, roots: IntArray) -> float:
    trips = 0.0
    for rank, first in enumerate(roots):
        if sets.slot[first] >= 0:
            for second in roots[:rank]:
                if sets.slot[second] >= 0 and _root(parent, first) == _root(parent, second):
                    trips += sets.trips[sets.slot[first], sets.slot[second]]
    return trips


class _Forest(NamedTuple):
    order: IntArray  # The nodes as first reached; the nodes of a subtree are consecutive.
    parent: IntArray  # A root is its own.
    root: IntArray
    hangs: BoolArray  # Whether the subtree's only way out is through the parent.


def pairs_cut_off(graph: ServiceGraph) -> FloatArray:
    """The pairs that each structure's closure alone takes out of service."""
    edges = np.column_stack([members(np.diff(graph.begins))[0], graph.neighbors])
    merged = _merge_within_structures(graph, edges)
    count = int(merged.max()) + 1
    node = np.concatenate([merged, count + np.arange(len(graph.weight) - len(merged))])
    forest = _Forest(*_search(*_adjacency(int(node.max()) + 1, node[edges])))
    if len(graph.trips):
        stations = node[graph.stations]
        lost = _trips_lost(forest, stations[graph.origin], stations[graph.destination], graph.trips)
    else:
        lost = _pairs_lost(forest, sums(node, graph.weight))
    owner = graph.structure[numbered(merged)[0]]
    lost, whole = sums(owner, lost[:count]), all_pairs(graph)
    # The rare structure that another interrupts (a tunnel that shares part of its way) is simply closed and tried.
    for structure in np.flatnonzero(np.bincount(owner) > 1):
        lost[structure] = whole - pairs_served(graph, (graph.structure == structure)[None], 1)[0, 0]
    return np.maximum(lost, 0)


def _merge_within_structures(graph: ServiceGraph, edges: IntArray) -> IntArray:
    """A node for each stretch, which it shares with the stretches of its structure that it is connected to."""
    count = len(graph.structure)
    stretch, other = edges[edges[:, 0] < count].T
    # Stretches of one structure meet directly, or at a node that never closes.
    is_stretch = other < count
    direct = is_stretch & (graph.structure[stretch] == graph.structure[np.where(is_stretch, other, 0)])
    through, at = stretch[~is_stretch], other[~is_stretch]
    partner = through[first_alike(at, graph.structure[through])]
    return connected(count, np.concatenate([stretch[direct], through]), np.concatenate([other[direct], partner]))


def _pairs_lost(forest: _Forest, weight: FloatArray) -> FloatArray:
    below = _subtree_sums(forest.order, forest.parent, weight)
    whole, hanging = below[forest.root], below * forest.hangs
    rest = whole - weight - sums(forest.parent, hanging, count=len(weight))
    return np.asarray(whole**2 - rest**2 - sums(forest.parent, hanging**2, count=len(weight))) / 2


def _trips_lost(forest: _Forest, origin: IntArray, destination: IntArray, trips: FloatArray) -> FloatArray:
    """A node stops the trips that leave its hanging subtrees; those from one of them to another count once."""
    count, joined = len(forest.parent), forest.root[origin] == forest.root[destination]
    origin, destination, trips = origin[joined], destination[joined], trips[joined]
    first, second, ancestor = _forks(forest, origin, destination)
    # A trip leaves each subtree that holds one of its ends, but not their common ancestor.
    ends = sums(np.concatenate([origin, destination, ancestor]), np.concatenate([trips, trips, -2 * trips]), count)
    leaving = _subtree_sums(forest.order, forest.parent, ends)
    twice = trips * (forest.hangs[first] & forest.hangs[second] & (first != ancestor) & (second != ancestor))
    return sums(forest.parent, leaving * forest.hangs, count) - sums(ancestor, twice, count)


def _forks(forest: _Forest, first: IntArray, second: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Each node's highest ancestor that is not also the other's (else itself), and their lowest common ancestor."""
    start = np.argsort(forest.order)
    stop = start + _subtree_sums(forest.order, forest.parent, np.ones(len(start)))
    jumps = [forest.parent]
    while (jumps[-1] != forest.root).any():
        jumps.append(jumps[-1][jumps[-1]])

    def holds(ancestor: IntArray, node: IntArray) -> BoolArray:
        return (start[ancestor] <= start[node]) & (start[node] < stop[ancestor])

    def climb(node: IntArray, other: IntArray) -> IntArray:
        for jump in reversed(jumps):
            node = np.where(holds(jump[node], other), node, jump[node])
        return node

    top = climb(first, second)
    return top, climb(second, first), np.where(holds(first, second), first, forest.parent[top])


@njit(cache=True)
def _subtree_sums(order: IntArray, parent: IntArray, value: FloatArray) -> FloatArray:
    totals = value.copy()
    for node in order[::-1]:
        if parent[node] != node:
            totals[parent[node]] += totals[node]
    return totals


@njit(cache=True)
def _search(begins: IntArray, neighbors: IntArray) -> tuple[IntArray, IntArray, IntArray, BoolArray]:
    """Hopcroft and Tarjan's search for articulation points, without recursion."""
    count, reached = len(begins) - 1, 0
    order, root, low, rank = np.full((4, count), -1)
    parent, hangs, entry = np.arange(count), np.zeros(count, dtype=np.bool_), begins.copy()
    for start in range(count):
        node = start if rank[start] < 0 else -1
        while node >= 0:
            if rank[node] < 0:
                order[reached], root[node] = node, start
                rank[node] = low[node] = reached
                reached += 1
            if entry[node] < begins[node + 1]:
                other = neighbors[entry[node]]
                entry[node] += 1
                if rank[other] < 0:
                    parent[other], node = node, other
                else:
                    low[node] = min(low[node], rank[other])
            elif node == start:
                node = -1
            else:
                hangs[node] = low[node] >= rank[parent[node]]
                low[parent[node]] = min(low[parent[node]], low[node])
                node = parent[node]
    return order, parent, root, hangs
