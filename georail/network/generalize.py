"""The graph of stretches, reduced to what a route map shows: stations, junctions and ends, and the track between."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, connected, first_alike, numbered, sums
from georail.network.layout import Layout

_SHORTEST_BRANCH_M = 750.0  # A shorter dead end or loop is a siding.
_ONE_PLACE_M = 300.0  # A junction this close to a station or to another junction is a part of it.
_PARALLEL_M = 200.0  # Between the centers of two tracks that run between the same places.


@dataclass(eq=False)
class Connection:
    """All the track between two places. A place is known by one of its nodes."""

    places: list[int]
    ends: list[list[int]]  # At each place: the ends of stretches that meet it, numbered 2 × stretch + 0 or 1.
    stretches: list[int]
    length_m: float
    center_m: FloatArray
    line_m: Counter[int]  # Its length on each line; that of unnamed track is left out.
    system: int

    def starting_at(self, place: int) -> "Connection":
        if self.places[0] != place:
            self.places.reverse()
            self.ends.reverse()
        return self

    def lies_beside(self, other: "Connection") -> bool:
        lines = {one.line_m.most_common(1)[0][0] for one in (self, other) if one.line_m}
        is_as_long = abs(self.length_m - other.length_m) < _PARALLEL_M + self.length_m / 10
        return bool(len(lines) < 2 and is_as_long and np.linalg.norm(self.center_m - other.center_m) < _PARALLEL_M)


class RouteMap:
    """`at` lists the connections at each place, and `within` the stretches that have become a part of a place."""

    def __init__(self, layout: Layout, place: IntArray, stations: IntArray, line: IntArray, system: IntArray) -> None:
        """`place` is that of each node, and `stations` are places. `line` (or -1) and `system` are by stretch."""
        self.stations = set(stations.tolist())
        self.at: defaultdict[int, list[Connection]] = defaultdict(list)
        self.within: defaultdict[int, list[int]] = defaultdict(list)
        stretches = layout.stretches
        self._position_m = np.empty((stretches.node_count, 3))
        ends_m = np.column_stack([stretches.from_m, stretches.to_m]).ravel()
        self._position_m[stretches.nodes.ravel()] = layout.routes.point_m(ends_m)
        for connection in _chains(layout, place, stations, line, system):
            self._add(connection)
        while self._drop_sidings() | self._merge_parallel() | self._merge_in_series() or self._merge_close_places():
            pass

    @property
    def connections(self) -> list[Connection]:
        """The shortest first."""
        distinct = dict.fromkeys(connection for connections in self.at.values() for connection in connections)
        return sorted(distinct, key=lambda connection: connection.length_m)

    def _add(self, connection: Connection) -> None:
        for place in connection.places:
            self.at[place].append(connection)

    def _remove(self, connection: Connection) -> None:
        for place in connection.places:
            self.at[place].remove(connection)

    def _drop_sidings(self) -> bool:
        """Also the track that runs on a little beyond a terminus."""
        dropped = False
        for connection in self.connections:
            if connection.length_m >= _SHORTEST_BRANCH_M:
                break
            tip, place = sorted(connection.places, key=lambda one: (len(self.at[one]), one in self.stations))
            is_dead_end = len(self.at[tip]) == 1 and tip not in self.stations
            is_overrun = place in self.stations and len(self.at[place]) == 2 and connection.length_m < _ONE_PLACE_M
            if (is_dead_end and is_overrun) or ((is_dead_end or tip == place) and len(self.at[place]) > 2):
                self._remove(connection)
                self.within[place] += connection.stretches + (self.within.pop(tip, []) if is_dead_end else [])
                dropped = True
        return dropped

    def _merge_parallel(self) -> bool:
        between, merged = defaultdict(list), set()
        for connection in self.connections:
            if len(set(connection.places)) == 2:
                between[(*sorted(connection.places), connection.system)].append(connection)
        for rivals in between.values():
            for kept, other in combinations(rivals, 2):
                if kept not in merged and other not in merged and kept.lies_beside(other):
                    self._remove(other.starting_at(kept.places[0]))
                    kept.ends = [own + more for own, more in zip(kept.ends, other.ends, strict=True)]
                    kept.stretches += other.stretches
                    kept.line_m = kept.line_m or other.line_m
                    merged.add(other)
        return bool(merged)

    def _merge_in_series(self) -> bool:
        merged = False
        for place, connections in self.at.items():
            if len(connections) == 2 and connections[0] is not connections[1] and place not in self.stations:
                first, second = sorted((one.starting_at(place) for one in connections), key=lambda one: -one.length_m)
                self._remove(first)
                self._remove(second)
                length_m = first.length_m + second.length_m
                first.center_m = first.center_m + (second.center_m - first.center_m) * second.length_m / (length_m or 1)
                first.places[0], first.ends[0], first.length_m = second.places[1], second.ends[1], length_m
                first.stretches += second.stretches + self.within.pop(place, [])
                first.line_m += second.line_m
                self._add(first)
                merged = True
        return merged

    def _merge_close_places(self) -> bool:
        merged = False
        for connection in self.connections:
            if connection.length_m >= _ONE_PLACE_M:
                break
            kept, lost = sorted(connection.places, key=lambda one: (one not in self.stations, -len(self.at[one])))
            is_close = np.linalg.norm(self._position_m[kept] - self._position_m[lost]) < _ONE_PLACE_M
            if kept != lost and lost not in self.stations and len(self.at[lost]) > 2 and is_close:
                self._remove(connection)
                self.within[kept] += connection.stretches + self.within.pop(lost, [])
                for moved in self.at.pop(lost):
                    moved.places[moved.places.index(lost)] = kept
                    self.at[kept].append(moved)
                merged = True
        return merged


def _chains(layout: Layout, place: IntArray, stations: IntArray, line: IntArray, system: IntArray) -> list[Connection]:
    """The stretches, joined wherever only two meet and there is no station."""
    stretches, length_m = layout.stretches, layout.length_m + 1e-9
    end_place = place[stretches.nodes.ravel()]
    is_inner = (np.bincount(end_place)[end_place] == 2) & ~np.isin(end_place, stations)
    inner = np.flatnonzero(is_inner)
    chain = connected(len(length_m), inner // 2, inner[first_alike(end_place[inner])] // 2)
    first, _ = numbered(chain)
    is_ring = sums(np.repeat(chain, 2), ~is_inner) == 0
    outer = np.flatnonzero(~is_inner | np.isin(end_place, end_place[2 * first[is_ring]]))
    ends = outer[np.argsort(chain[outer // 2], kind="stable")].reshape(-1, 2)

    chain_m, middles_m = sums(chain, length_m), layout.routes.point_m(stretches.middle_m)
    centers_m = np.column_stack([sums(chain, length_m * axis) for axis in middles_m.T]) / chain_m[:, None]
    members = pd.Series(chain).groupby(chain).indices
    chains = [
        Connection(
            end_place[pair].tolist(),
            pair[:, None].tolist(),
            members[n].tolist(),
            chain_m[n],
            centers_m[n],
            Counter(),
            system[first[n]],
        )
        for n, pair in enumerate(ends)
    ]
    for (number, its_line), meters in pd.Series(length_m).groupby([chain, line]).sum().items():
        if its_line >= 0:
            chains[number].line_m[its_line] = meters
    return chains
