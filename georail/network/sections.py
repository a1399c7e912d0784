"""Sections: the track between neighboring stations, junctions or ends, and the days for which no train can pass one."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array, csgraph

from georail.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    changes,
    connected,
    first_alike,
    least,
    numbered,
    offsets,
    sums,
)
from georail.kernels import kernel
from georail.network.generalize import RouteMap
from georail.network.layout import Layout
from georail.network.stops import Stops
from georail.network.traits import Traits

_NEVER = np.iinfo(np.int16).max


class SectionGraph(NamedTuple):
    """The stretches that a train may use in each section, as edges between nodes of that section's own."""

    section: IntArray  # By edge. Edges are sorted by section, and then by their distance from its start.
    stretch: IntArray
    nodes: IntArray  # Shape (n, 2), in the direction of the stretch.
    node_section: IntArray
    is_start: BoolArray  # By node. A station has one on each of its tracks.
    is_end: BoolArray


class Paths(NamedTuple):
    """The shortest way through each section, stretch by stretch from its start."""

    section: IntArray
    stretch: IntArray
    is_forward: BoolArray


@dataclass(frozen=True)
class Sections:
    graph: SectionGraph
    paths: Paths
    length_m: FloatArray
    stations: IntArray  # At the start and at the end of each, shape (n, 2); -1 for none.
    places: IntArray  # Likewise: one number for the ends of sections that meet.
    of_stretch: IntArray
    node_along_m: FloatArray  # By stretch: how far its two nodes are from the start of its section.

    @classmethod
    def of(cls, layout: Layout, stops: Stops, traits: Traits) -> Self:
        stretches, parts = layout.stretches, layout.parts
        nearest_first = np.flatnonzero(stops.ends_sections)[
            np.argsort(stops.distance_m[stops.ends_sections], kind="stable")
        ]
        stop_node, station = stretches.node_at(stops.at_m[nearest_first]), stops.station[nearest_first]
        place = first_alike(connected(stretches.node_count, stop_node, stop_node[first_alike(station)]))
        station_at = np.full(stretches.node_count, -1)
        station_at[place[stop_node]] = station[first_alike(place[stop_node])]

        longest = parts.component[least(parts.stretch, -parts.length_m)]
        line = np.where(traits.is_named, traits.line, -1)[longest]
        route_map = RouteMap(layout, place, place[stop_node], line, traits.family[longest])
        places = np.array([connection.places for connection in route_map.connections])
        graph, is_own = _section_graph(route_map, stretches.nodes, place)
        distance_m, edges, is_forward = _shortest_ways(graph, layout.length_m)

        # A stretch within a station may serve several sections. It belongs to one that runs over it.
        owner = least(graph.stretch, -1.0 * is_own - np.isin(np.arange(len(is_own)), edges))
        order = np.lexsort((distance_m[graph.nodes].min(axis=1), graph.section))
        paths = Paths(graph.section[edges], graph.stretch[edges], is_forward)
        return cls(
            graph._replace(section=graph.section[order], stretch=graph.stretch[order], nodes=graph.nodes[order]),
            paths,
            sums(paths.section, layout.length_m[paths.stretch]),
            station_at[places],
            places,
            graph.section[owner],
            distance_m[graph.nodes[owner]],
        )

    def along_m(self, stretch: IntArray, to_nodes_m: FloatArray) -> FloatArray:
        """How far places on stretches are from the start of their section, given how far from their two nodes."""
        by_either_node_m = self.node_along_m[stretch] + to_nodes_m
        return np.asarray(np.minimum(by_either_node_m.min(axis=1), self.length_m[self.of_stretch[stretch]]))

    @property
    def stretch_pairs(self) -> tuple[IntArray, IntArray]:
        """Pairs of a section and a stretch that belongs to it or that it runs over."""
        section = np.append(self.of_stretch, self.paths.section)
        stretch = np.append(np.arange(len(self.of_stretch)), self.paths.stretch)
        distinct, _ = numbered(section, stretch)
        return section[distinct], stretch[distinct]


def _section_graph(route_map: RouteMap, stretch_nodes: IntArray, place: IntArray) -> tuple[SectionGraph, BoolArray]:
    """The graph, and which of its edges lie between the section's two places and not within one."""
    connections, node_count = route_map.connections, len(place)
    edges = [
        (section, stretch, group == 0)
        for section, connection in enumerate(connections)
        for group, stretches in enumerate(
            [connection.stretches, *map(route_map.within.__getitem__, set(connection.places))]
        )
        for stretch in stretches
    ]
    section, stretch, is_own = np.array(edges).T
    nodes, places = stretch_nodes[stretch], np.array([connection.places for connection in connections])
    node_place = place[nodes]
    # A ring starts where it ends, so its two ends get nodes of their own.
    for ring in np.flatnonzero(places[:, 0] == places[:, 1]):
        rows = slice(*np.searchsorted(section, [ring, ring + 1]))
        for side, ends in enumerate(connections[ring].ends):
            is_this_end = np.isin(2 * stretch[rows, None] + np.arange(2), ends)
            nodes[rows][is_this_end] = node_place[rows][is_this_end] = node_count + side
        places[ring] = node_count + np.arange(2)
    first, own_nodes = numbered(np.repeat(section, 2), nodes.ravel())
    node_section = section[first // 2]
    is_start, is_end = node_place.ravel()[first] == places[node_section].T
    return SectionGraph(section, stretch, own_nodes.reshape(-1, 2), node_section, is_start, is_end), is_own == 1


def _shortest_ways(graph: SectionGraph, stretch_m: FloatArray) -> tuple[FloatArray, IntArray, BoolArray]:
    """Each node's distance from its section's start, and the edges of the shortest ways with their direction."""
    count, edges = len(graph.node_section), np.arange(len(graph.stretch))
    # Each edge is a node too, since two edges may connect the same two nodes.
    halves_m, pairs = (
        np.repeat(stretch_m[graph.stretch] / 2 + 1e-9, 2),
        [graph.nodes.ravel(), count + np.repeat(edges, 2)],
    )
    matrix = coo_array((halves_m, np.array(pairs, dtype=np.int32)), shape=(count + len(edges),) * 2)
    starts, ends = np.flatnonzero(graph.is_start), np.flatnonzero(graph.is_end)
    distance_m, before, _ = csgraph.dijkstra(matrix, False, starts, return_predecessors=True, min_only=True)
    on_way, node = [], ends[least(graph.node_section[ends], distance_m[ends])]
    while len(node := node[before[node] >= 0]):
        on_way.append(before[node])
        node = before[before[node]]
    way = np.concatenate(on_way[::-1])
    way = way[np.argsort(graph.section[way - count], kind="stable")]
    return distance_m[:count], way - count, graph.nodes[way - count, 0] == before[way]


def days_cut(graph: SectionGraph, closed_days: IntArray) -> IntArray:
    """The days (section, sample) until some way through a section is open, given each stretch's (stretch, sample)."""
    reached = np.where(graph.is_start[:, None], 0, np.full((1, closed_days.shape[1]), _NEVER)).astype(np.int16)
    _spread(graph, offsets(graph.section, int(graph.section[-1]) + 1), closed_days, reached)
    firsts = np.flatnonzero(changes(graph.node_section[graph.is_end]))
    return np.asarray(np.minimum.reduceat(reached[graph.is_end], firsts))


@kernel
def _spread(graph: SectionGraph, begins: IntArray, closed_days: IntArray, reached: IntArray) -> None:
    """Lower the days until each node is reached from the start, edge by edge, until none changes."""
    for section in range(len(begins) - 1):
        has_changed = True
        while has_changed:
            has_changed = False
            for edge in range(begins[section], begins[section + 1]):
                one, other = reached[graph.nodes[edge, 0]], reached[graph.nodes[edge, 1]]
                closed = closed_days[graph.stretch[edge]]
                for sample in range(len(closed)):
                    across = max(min(one[sample], other[sample]), closed[sample])
                    has_changed |= across < max(one[sample], other[sample])
                    one[sample], other[sample] = min(one[sample], across), min(other[sample], across)
