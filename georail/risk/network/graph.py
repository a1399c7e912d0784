"""The graph on which service is counted."""

from dataclasses import dataclass, field

import numpy as np

from georail.arrays import BoolArray, FloatArray, IntArray, changes, connected, members, numbered, offsets, sums
from georail.risk.network.layout import Layout, shared_touches
from georail.risk.network.recovery import Graph, recover


@dataclass(frozen=True)
class Demand:
    """Trips between pairs of stations, by their numbers. With no pairs, every pair of stations counts alike."""

    origin: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    destination: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    trips: FloatArray = field(default_factory=lambda: np.empty(0))


def railway_graph(layout: Layout, station_hubs: IntArray, demand: Demand) -> Graph:
    """The graph of a layout, with a station at each of the hubs."""
    stretches = len(layout.structure)
    hub, stretch = shared_touches(layout.touches)
    is_pair = np.bincount(hub)[hub] == 2  # Most hubs: the two stretches are simply neighbors.
    junction = stretches + np.cumsum(changes(hub[~is_pair])) - 1
    first_station = int(junction.max(initial=stretches - 1)) + 1
    begins = offsets(layout.touches.hub, int(layout.spot_hub.max()) + 1)
    station, rank = members(np.diff(begins)[station_hubs])
    edges = [
        stretch[is_pair].reshape(-1, 2),
        np.column_stack([junction, stretch[~is_pair]]),
        np.column_stack([first_station + station, layout.touches.stretch[begins[station_hubs[station]] + rank]]),
    ]
    stations = first_station + np.arange(len(station_hubs))
    count = first_station + len(stations)
    return make_graph(count, np.concatenate(edges), layout.structure, layout.length_m / 1000, stations, demand)


def make_graph(
    count: int, edges: IntArray, structure: IntArray, length: FloatArray, stations: IntArray, demand: Demand
) -> Graph:
    """A graph whose first nodes are stretches. Without stations, pairs of their length stand in for station pairs."""
    weight, within = np.zeros((2, count))
    if len(stations):
        weight[stations] = 1
    else:
        weight[: len(length)], within[: len(length)] = length, length**2 / 2
    piece = connected(count, edges[:, 0], edges[:, 1])
    others = sums(piece, weight)[piece[stations]] - 1
    begins, neighbors = adjacency(count, edges)
    pairs = (demand.origin.astype(np.int64), demand.destination.astype(np.int64), demand.trips.astype(float))
    return Graph(begins, neighbors, structure, weight, within, stations, 1 + others / 2, *pairs)


def adjacency(count: int, edges: IntArray) -> tuple[IntArray, IntArray]:
    """Where each node's neighbors begin, and the neighbors, each once."""
    node, other = np.concatenate([edges, edges[:, ::-1]]).T
    first, _ = numbered(node, other)
    first = first[node[first] != other[first]]
    return offsets(node[first], count), other[first].astype(np.int64)


def pairs_served(graph: Graph, closed_days: IntArray | BoolArray, days: int) -> FloatArray:
    """The pairs served (sample, day), given the days for which each stretch is closed (sample, stretch)."""
    closed_days = np.ascontiguousarray(closed_days, dtype=np.int16)
    return recover(graph, closed_days, closed_days[:0], days)[0]


def all_pairs(graph: Graph) -> float:
    """The pairs served with nothing closed."""
    return float(pairs_served(graph, np.zeros((1, len(graph.structure)), dtype=np.int16), 1)[0, 0])
