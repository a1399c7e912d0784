"""The service lost when one structure alone is closed, for all structures from one depth-first search."""

from typing import NamedTuple

import numpy as np
from numba import njit

from georail.arrays import BoolArray, FloatArray, IntArray, connected, members, numbered, sums
from georail.risk.network.graph import adjacency, all_pairs, pairs_served
from georail.risk.network.recovery import Graph


class _Forest(NamedTuple):
    order: IntArray  # The nodes as first reached; a subtree is a run of this order.
    parent: IntArray  # A root is its own.
    root: IntArray
    hangs: BoolArray  # Whether the subtree's only way out is through the parent.


def pairs_cut_off(graph: Graph) -> FloatArray:
    """The pairs that each structure's closure alone takes out of service."""
    edges = np.column_stack([members(np.diff(graph.begins))[0], graph.neighbors])
    portion = _portions(graph, edges)
    portions = int(portion.max()) + 1
    node = np.concatenate([portion, portions + np.arange(len(graph.weight) - len(portion))])
    forest = _Forest(*_search(*adjacency(int(node.max()) + 1, node[edges])))
    if len(graph.trips):
        stations = node[graph.stations]
        lost = _trips_lost(forest, stations[graph.origin], stations[graph.destination], graph.trips)
    else:
        lost = _pairs_lost(forest, sums(node, graph.weight))
    owner = graph.structure[numbered(portion)[0]]
    lost, whole = sums(owner, lost[:portions]), all_pairs(graph)
    # The rare structure that another interrupts (a tunnel that shares part of its way) is simply closed and tried.
    for structure in np.flatnonzero(np.bincount(owner) > 1):
        lost[structure] = whole - pairs_served(graph, (graph.structure == structure)[None], 1)[0, 0]
    return np.maximum(lost, 0)


def _portions(graph: Graph, edges: IntArray) -> IntArray:
    """A label for each stretch, shared by the connected part of its structure."""
    count = len(graph.structure)
    stretch, other = edges[edges[:, 0] < count].T
    # Stretches of one structure meet directly, or at a node that never closes.
    is_stretch = other < count
    direct = is_stretch & (graph.structure[stretch] == graph.structure[np.where(is_stretch, other, 0)])
    through, at = stretch[~is_stretch], other[~is_stretch]
    first, meeting = numbered(at, graph.structure[through])
    pairs = np.concatenate([[stretch[direct], other[direct]], [through, through[first[meeting]]]], axis=1)
    return connected(count, *pairs)


def _pairs_lost(forest: _Forest, weight: FloatArray) -> FloatArray:
    below = _subtree_sums(forest.order, forest.parent, weight)
    whole, hanging = below[forest.root], below * forest.hangs
    rest = whole - weight - sums(forest.parent, hanging, count=len(weight))
    return np.asarray(whole**2 - rest**2 - sums(forest.parent, hanging**2, count=len(weight))) / 2


def _trips_lost(forest: _Forest, origin: IntArray, destination: IntArray, trips: FloatArray) -> FloatArray:
    """A node stops the trips that leave its hanging subtrees; those from one of them to another count once."""
    count, joined = len(forest.parent), forest.root[origin] == forest.root[destination]
    origin, destination, trips = origin[joined], destination[joined], trips[joined]
    first, second, meeting = _forks(forest, origin, destination)
    ends = sums(np.concatenate([origin, destination, meeting]), np.outer([1, 1, -2], trips).ravel(), count)
    leaving = _subtree_sums(forest.order, forest.parent, ends)
    twice = trips * (forest.hangs[first] & forest.hangs[second] & (first != meeting) & (second != meeting))
    return sums(forest.parent, leaving * forest.hangs, count) - sums(meeting, twice, count)


def _forks(forest: _Forest, first: IntArray, second: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """Each node's highest ancestor that is not also the other's (else itself), and their lowest common ancestor."""
    start = np.argsort(forest.order)
    stop = start + _subtree_sums(forest.order, forest.parent, np.ones(len(start)))
    leaps = [forest.parent]
    while (leaps[-1] != forest.root).any():
        leaps.append(leaps[-1][leaps[-1]])

    def holds(ancestor: IntArray, node: IntArray) -> BoolArray:
        return (start[ancestor] <= start[node]) & (start[node] < stop[ancestor])

    def climb(node: IntArray, other: IntArray) -> IntArray:
        for leap in reversed(leaps):
            node = np.where(holds(leap[node], other), node, leap[node])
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
    order, parent, root, low = np.arange(count), np.arange(count), np.arange(count), np.arange(count)
    rank, hangs, entry = np.full(count, -1), np.zeros(count, dtype=np.bool_), begins.copy()
    for start in range(count):
        node = start if rank[start] < 0 else -1
        while node >= 0:
            if rank[node] < 0:
                order[reached], rank[node], low[node], root[node] = node, reached, reached, start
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
