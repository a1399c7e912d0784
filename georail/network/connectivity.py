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
    return recover(graph, closed_days, closed_days[:0], days)[0]


def all_pairs(graph: ServiceGraph) -> float:
    """The pairs served with nothing closed."""
    return float(pairs_served(graph, np.zeros((1, len(graph.structure)), dtype=np.int16), 1)[0, 0])


class _OpenSets(NamedTuple):
    """The connected sets of open nodes. Only a root's entries are kept up to date."""

    parent: IntArray
    weight: FloatArray
    slot: IntArray  # The set's row and column in `trips`, or -1.
    closed: IntArray  # The days for which each node is closed.


class _Trial(NamedTuple):
    """Working arrays in which sets are joined as a trial, which is then undone."""

    parent: IntArray  # -1 outside a trial.
    weight: FloatArray
    touched: IntArray
    by_structure: IntArray  # The stretches.
    may_gain: IntArray  # Begins with those of them that a stronger structure would still open.
    stronger_days: IntArray
    gain: FloatArray


def recover(
    graph: ServiceGraph, closed_days: IntArray | BoolArray, stronger_days: IntArray | BoolArray, days: int
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Pairs served (sample, day), days cut off (sample, station), and pair-days gained (sample, structure).

    The gain is with that structure alone closed for `stronger_days` in place of `closed_days`.
    Both have the shape (sample, stretch); with no rows in `stronger_days`, no gain is found.
    """
    count, stations = len(graph.weight), len(graph.stations)
    closed_days, stronger_days = (np.ascontiguousarray(one, np.int16) for one in (closed_days, stronger_days))
    served, cut_days = np.empty((len(closed_days), days)), np.zeros((len(closed_days), stations), np.int16)
    gain = np.zeros((len(stronger_days), graph.structure.max() + 1))
    parent, slot, order, touched = np.empty((4, count), np.int64)
    sets, trial = _OpenSets(parent, np.empty(count), slot, np.zeros(count, np.int16)), None
    if len(stronger_days):
        by_structure = np.argsort(graph.structure, kind="stable")
        trial = _Trial(
            np.full(count, -1), np.empty(count), touched, by_structure, by_structure.copy(), stronger_days, gain
        )
    trips = np.empty((stations, stations) if len(graph.trips) else (0, 0))
    begins, waiting = np.empty(days + 3, np.int64), np.empty(stations, np.int64)
    _recover(graph, closed_days, sets, trips, trial, order, begins, waiting, served, cut_days)
    return served, cut_days, gain


@kernel
def _recover(
    graph: ServiceGraph,
    closed_days: IntArray,
    sets: _OpenSets,
    room_for_trips: FloatArray,
    trial: _Trial | None,
    order: IntArray,
    begins: IntArray,
    waiting: IntArray,
    served: FloatArray,
    cut_days: IntArray,
) -> None:
    """With None for `trial`, its part is not even compiled."""
    for sample in range(len(closed_days)):
        for node in range(len(graph.structure)):
            sets.closed[node] = closed_days[sample, node]
        pairs, slots = _join_open_nodes(graph, sets), 0
        if len(graph.trips):
            pairs, slots = _share_demand(graph, sets, room_for_trips)
        trips = room_for_trips[:slots]  # The demand between sets.
        _sort_by_days(sets.closed, order, begins)
        still_waiting, may_gain = len(waiting), len(graph.structure)
        for station in range(len(waiting)):
            waiting[station] = station
        for day in range(served.shape[1]):
            if day > 0 and begins[day + 1] > begins[day]:
                pairs += _reopen(graph, sets, trips, order[begins[day] : begins[day + 1]])
            served[sample, day] = pairs
            if still_waiting:
                still_waiting = _still_cut_off(graph, sets, waiting[:still_waiting], cut_days[sample])
            if trial is not None:  # noqa: SIM102
                if may_gain:
                    nodes = trial.may_gain[:may_gain] if day else trial.by_structure
                    may_gain = _try_structures(graph, sets, trips, trial, nodes, sample, day)


@in_kernel
def _root(parent: IntArray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@in_kernel
def _sort_by_days(closed: IntArray, order: IntArray, begins: IntArray) -> None:
    """A counting sort: the order, and where each number of days begins in it."""
    for days in range(len(begins)):
        begins[days] = 0
    for days in closed:
        begins[days + 2] += 1
    for days in range(2, len(begins)):
        begins[days] += begins[days - 1]
    for node in range(len(closed)):
        order[begins[closed[node] + 1]] = node
        begins[closed[node] + 1] += 1


@in_kernel
def _join_open_nodes(graph: ServiceGraph, sets: _OpenSets) -> float:
    """Start anew with the sets of nodes that never closed; return the pairs that they serve."""
    parent, weight, _, closed = sets
    begins, neighbors, pairs = graph.begins, graph.neighbors, 0.0
    for node in range(len(closed)):
        parent[node], weight[node], root = node, graph.weight[node], node
        if closed[node] == 0:
            pairs += graph.within[node]
            for entry in range(begins[node], begins[node + 1]):
                if neighbors[entry] < node and closed[neighbors[entry]] == 0:
                    other = _root(parent, neighbors[entry])
                    if other != root:
                        pairs += weight[root] * weight[other]
                        root, other = min(root, other), max(root, other)
                        parent[other] = root
                        weight[root] += weight[other]
    return pairs


@in_kernel
def _share_demand(graph: ServiceGraph, sets: _OpenSets, trips: FloatArray) -> tuple[float, int]:
    """Give each set with a station a slot in `trips`; return the trips within sets, and the number of slots."""
    parent, slot, count, served = sets.parent, sets.slot, 0, 0.0
    for node in range(len(slot)):
        slot[node] = -1
    for node in graph.stations:
        root = _root(parent, node)
        if slot[root] < 0:
            slot[root] = count
            count += 1
            for other in range(count):
                trips[count - 1, other] = trips[other, count - 1] = 0
        slot[node] = slot[root]
    for pair in range(len(graph.trips)):
        first, second = slot[graph.stations[graph.origin[pair]]], slot[graph.stations[graph.destination[pair]]]
        if first == second:
            served += graph.trips[pair]
        else:
            trips[first, second] += graph.trips[pair]
            trips[second, first] += graph.trips[pair]
    return served, count


@in_kernel
def _reopen(graph: ServiceGraph, sets: _OpenSets, trips: FloatArray, nodes: IntArray) -> float:
    """Join nodes that reopen on one day to their open neighbors; return the pairs that this adds."""
    parent, weight, slot, closed = sets
    begins, neighbors, pairs = graph.begins, graph.neighbors, 0.0
    for node in nodes:
        pairs += graph.within[node]
        for entry in range(begins[node], begins[node + 1]):
            if closed[neighbors[entry]] <= closed[node]:
                first, second = _root(parent, node), _root(parent, neighbors[entry])
                if first != second:
                    kept, lost = min(first, second), max(first, second)
                    pairs += _merge_demand(slot, trips, kept, lost) if len(trips) else weight[kept] * weight[lost]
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
def _still_cut_off(graph: ServiceGraph, sets: _OpenSets, waiting: IntArray, cut_days: IntArray) -> int:
    """Count one more day for the waiting stations that are still cut off; put those first, and return their number."""
    parent, weight, nodes, enough = sets.parent, sets.weight, graph.stations, graph.enough
    count = 0
    for station in waiting:
        if weight[_root(parent, nodes[station])] < enough[station]:
            cut_days[station] += 1
            waiting[count] = station
            count += 1
    return count


@in_kernel
def _try_structures(
    graph: ServiceGraph, sets: _OpenSets, trips: FloatArray, trial: _Trial, nodes: IntArray, sample: int, day: int
) -> int:
    """Add what each structure would gain on this day. Keep the nodes that may still gain, and return their number."""
    structure, may_gain, stronger, count = graph.structure, trial.may_gain, trial.stronger_days[sample], 0
    for node in nodes:
        if sets.closed[node] > day and sets.closed[node] > stronger[node]:
            may_gain[count] = node
            count += 1
    start = 0
    for stop in range(1, count + 1):
        if stop == count or structure[may_gain[stop]] != structure[may_gain[start]]:
            pairs = _pairs_if_open(graph, sets, trips, trial, may_gain[start:stop], stronger, day)
            trial.gain[sample, structure[may_gain[start]]] += pairs
            start = stop
    return count


@in_kernel
def _pairs_if_open(
    graph: ServiceGraph,
    sets: _OpenSets,
    trips: FloatArray,
    trial: _Trial,
    nodes: IntArray,
    stronger: IntArray,
    day: int,
) -> float:
    """The pairs added if one structure's closed stretches were open, as far as they would be once strengthened."""
    parent, weight, touched, closed = trial.parent, trial.weight, trial.touched, sets.closed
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
    if len(trips):
        pairs = _demand_among(sets.slot, trips, parent, touched[:count])
    for node in touched[:count]:
        parent[node] = -1
    return pairs


@in_kernel
def _demand_among(slot: IntArray, trips: FloatArray, parent: IntArray, roots: IntArray) -> float:
    among = 0.0
    for rank, first in enumerate(roots):
        if slot[first] >= 0:
            for second in roots[:rank]:
                if slot[second] >= 0 and _root(parent, first) == _root(parent, second):
                    among += trips[slot[first], slot[second]]
    return among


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
    served = np.empty(graph.structure.max() + 1)
    depth = (len(served) - 1).bit_length()
    # The nodes that never close come last, as a leaf of their own.
    leaf = np.append(graph.structure, np.full(count - len(graph.structure), 1 << depth))
    order = np.argsort(leaf, kind="stable")
    logged, pairs = np.zeros(depth + 1, np.int64), np.zeros(depth + 1)
    _serve_without_each(graph, sets, order, offsets(leaf, (1 << depth) + 1), logged, pairs, served)
    return np.asarray(np.maximum(all_pairs(graph) - served, 0))


@kernel
def _serve_without_each(
    graph: ServiceGraph,
    sets: _UndoableSets,
    order: IntArray,
    begins: IntArray,
    logged: IntArray,
    pairs: FloatArray,
    served: FloatArray,
) -> None:
    """The structures are the leaves of a binary tree. On the way down to each, the other branches are opened.

    `logged` and `pairs` hold the length of the log and the pairs served at each height of that way.
    """
    count, depth = len(served), len(logged) - 1
    logged[depth], pairs[depth] = _open(graph, sets, order[begins[1 << depth] :], logged[depth])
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
