"""Which pairs are connected while some stretches are closed.

A sample's whole recovery comes from one union-find pass over the nodes, in the order in which they reopen. A node that
is closed for n days is closed on days 1 to n, and column d of a result is day d + 1. The pairs that each structure
alone cuts off come from halving the structures again and again, with the other half open.
"""

from typing import NamedTuple

import numpy as np

from georail.arrays import BoolArray, FloatArray, IntArray, connected, members, numbered, offsets, sums
from georail.kernels import in_kernel, kernel
from georail.network.demand import Demand
from georail.network.layout import Layout
from georail.network.stops import Stops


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


def railway_graph(layout: Layout, stops: Stops, demand: Demand) -> ServiceGraph:
    """The graph of a layout. A station is a neighbor of every stretch that ends at one of its stops."""
    stretches = layout.stretches
    end = np.argsort(stretches.nodes.ravel(), kind="stable")
    node, stretch = stretches.nodes.ravel()[end], end // 2
    degree, begins = np.bincount(node), offsets(node, stretches.node_count)
    at_junction = degree[node] > 2  # Most nodes are left out: their two stretches are simply neighbors.
    junctions, junction = np.unique(node[at_junction], return_inverse=True)
    first_junction = len(layout.structure)
    stations = first_junction + len(junctions) + np.unique(stops.station)
    stop_node = stretches.node_at(stops.at_m[stops.is_served])
    stop, rank = members(degree[stop_node])
    edges = [
        stretch[degree[node] == 2].reshape(-1, 2),
        np.column_stack([first_junction + junction, stretch[at_junction]]),
        np.column_stack([stations[stops.station[stops.is_served][stop]], stretch[begins[stop_node[stop]] + rank]]),
    ]
    count = first_junction + len(junctions) + len(stations)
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


@kernel
def recover(
    graph: ServiceGraph, closed_days: IntArray, stronger_days: IntArray, days: int
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Pairs served (sample, day), days cut off (sample, station), and pair-days gained (sample, structure).

    The gain is with that structure alone closed for `stronger_days` in place of `closed_days`.
    Both have the shape (sample, stretch); with no rows in `stronger_days`, no gain is found.
    """
    served = np.empty((len(closed_days), days))
    cut_days = np.zeros((len(closed_days), len(graph.stations)), dtype=np.int16)
    count, stretches = len(graph.weight), len(graph.structure)
    gain, closed = np.zeros((len(stronger_days), graph.structure.max() + 1)), np.zeros(count, dtype=np.int16)
    trial = _Trial(np.full(count, -1), np.zeros(count), np.zeros(count, dtype=np.int64))
    by_structure = _sorted_by(graph.structure, gain.shape[1])[0]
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
                stronger = stronger_days[sample]
                may_gain = _try_structures(graph, sets, trial, may_gain, closed, stronger, day, gain[sample])
    return served, cut_days, gain


@in_kernel
def _root(parent: IntArray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@in_kernel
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


@in_kernel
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


@in_kernel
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


@in_kernel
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


@in_kernel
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


@in_kernel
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


@in_kernel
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


@in_kernel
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


@in_kernel
def _demand_among(sets: _OpenSets, parent: IntArray, roots: IntArray) -> float:
    trips = 0.0
    for rank, first in enumerate(roots):
        if sets.slot[first] >= 0:
            for second in roots[:rank]:
                if sets.slot[second] >= 0 and _root(parent, first) == _root(parent, second):
                    trips += sets.trips[sets.slot[first], sets.slot[second]]
    return trips


class _UndoableSets(NamedTuple):
    """Connected sets whose joins can be taken back, the last first. Only a root's entries are kept up to date."""

    parent: IntArray  # -1 while the node is closed.
    size: IntArray
    weight: FloatArray
    slot: IntArray  # The set's row in `trips`, or -1.
    trips: FloatArray  # The demand between sets.
    log: IntArray  # Rows of a node that opened, or joined a root; and then that root's slot before.
    weight_log: FloatArray


def pairs_cut_off(graph: ServiceGraph) -> FloatArray:
    """The pairs that each structure's closure alone takes out of service."""
    count = len(graph.weight)
    ends, slots = np.unique([graph.origin, graph.destination], return_inverse=True)
    origin, destination = slots.reshape(2, -1)
    slot, trips = np.full(count, -1), np.zeros((len(ends), len(ends)))
    slot[graph.stations[ends]] = np.arange(len(ends))
    np.add.at(trips, (np.append(origin, destination), np.append(destination, origin)), np.tile(graph.trips, 2))
    parent, size, log = np.full(count, -1), np.ones(count, dtype=np.int64), np.empty((2 * count, 2), dtype=np.int64)
    sets = _UndoableSets(parent, size, graph.weight.copy(), slot, trips, log, np.empty(2 * count))
    return np.asarray(np.maximum(all_pairs(graph) - _pairs_without_each(graph, sets), 0))


@kernel
def _pairs_without_each(graph: ServiceGraph, sets: _UndoableSets) -> FloatArray:
    """The structures are the leaves of a binary tree. On the way down to each, the other branches are opened."""
    count, depth = graph.structure.max() + 1, 0
    while 1 << depth < count:
        depth += 1
    order, begins = _sorted_by(graph.structure, 1 << depth)
    served, logged, pairs = np.empty(count), np.zeros(depth + 1, dtype=np.int64), np.zeros(depth + 1)
    logged[depth], pairs[depth] = _open(graph, sets, np.arange(len(graph.structure), len(graph.weight)), 0)
    for structure in range(count):
        shared = 0  # The height of the lowest branch that also holds the structure before.
        while shared < depth and (structure >> shared) != ((structure - 1) >> shared):
            shared += 1
        if structure:
            _undo(sets, logged[0], logged[shared])
        for height in range(shared - 1, -1, -1):
            other = ((structure >> height) ^ 1) << height
            nodes = order[begins[other] : begins[other + (1 << height)]]
            logged[height], added = _open(graph, sets, nodes, logged[height + 1])
            pairs[height] = pairs[height + 1] + added
        served[structure] = pairs[0]
    return served


@in_kernel
def _open(graph: ServiceGraph, sets: _UndoableSets, nodes: IntArray, logged: int) -> tuple[int, float]:
    """Open nodes; return the new length of the log, and the pairs that this adds."""
    parent, size, weight, slot, trips, log, weight_log = sets
    pairs = 0.0
    for node in nodes:
        parent[node] = log[logged, 0] = node
        pairs += graph.within[node]
        logged += 1
        for entry in range(graph.begins[node], graph.begins[node + 1]):
            kept, lost = graph.neighbors[entry], node
            if parent[kept] < 0:
                continue
            while parent[kept] != kept or parent[lost] != lost:
                kept, lost = parent[kept], parent[lost]
            if kept != lost:
                kept, lost = (kept, lost) if size[kept] >= size[lost] else (lost, kept)
                log[logged, 0], log[logged, 1], weight_log[logged] = lost, slot[kept], weight[kept]
                logged += 1
                pairs += _merge_demand(slot, trips, kept, lost) if len(trips) else weight[kept] * weight[lost]
                parent[lost] = kept
                size[kept] += size[lost]
                weight[kept] += weight[lost]
    return logged, pairs


@in_kernel
def _undo(sets: _UndoableSets, logged: int, back_to: int) -> None:
    parent, size, weight, slot, trips, log, weight_log = sets
    for row in range(logged - 1, back_to - 1, -1):
        node, root = log[row, 0], parent[log[row, 0]]
        parent[node] = -1 if root == node else node
        if root != node:
            size[root] -= size[node]
            slot[root], weight[root] = log[row, 1], weight_log[row]
            if slot[root] >= 0 and slot[node] >= 0:
                for column in range(len(trips)):
                    trips[slot[root], column] -= trips[slot[node], column]
                    trips[column, slot[root]] = trips[slot[root], column]
