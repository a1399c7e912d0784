"""One network from the paths of many trains, which overlap but do not coincide.

Each path adds only what the earlier ones lack, and joins them at a shared vertex where it leaves or meets them.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, members, norm
from georail.geodesy import earth_centered_m

_STEP_M = 25.0
_ON_TRACK_M = 50.0
_STRAY_M = 250.0  # A path that stays this close until it returns is the same track, drawn less well.
_STRAY_END_M = 100.0  # The same, for one that does not return.
_CROSSING_M = 300.0  # A path that is on other track for less than this only crosses it.
_SLACK_M = 300.0
_WINDING, _WINDING_OF_CHORD = 1.5, 3.0  # How much longer the track may be than a path that stands for it.


class _Path(NamedTuple):
    """Points at most `_STEP_M` apart."""

    lonlat: FloatArray
    points_m: FloatArray
    along_m: FloatArray
    is_vertex: BoolArray

    @classmethod
    def of(cls, line: shapely.LineString) -> Self:
        vertices = shapely.get_coordinates(line)
        edge_m = norm(np.diff(earth_centered_m(vertices), axis=0))
        counts = np.ceil(edge_m / _STEP_M).astype(np.int64)
        edge, rank = members(counts)
        share = rank / counts[edge]
        lonlat = np.vstack([vertices[edge] + share[:, None] * (vertices[edge + 1] - vertices[edge]), vertices[-1:]])
        along_m = np.append(0, np.cumsum(edge_m[edge] / counts[edge]))
        return cls(lonlat, earth_centered_m(lonlat), along_m, np.append(rank == 0, True))

    def part(self, first: int, last: int) -> "_Path":
        return _Path._make(column[first : last + 1] for column in self)


@dataclass
class _Network:
    """Four fields by node, and the nodes of each line."""

    lonlat: FloatArray
    points_m: FloatArray
    is_vertex: BoolArray
    neighbors: list[list[int]]
    lines: list[IntArray]

    def add(self, path: _Path, before: int, after: int) -> None:
        """A line along `path`, from the node `before` to the node `after`; -1 for a free end."""
        nodes = np.r_[before, len(self.lonlat) + np.arange(len(path.lonlat)), after]
        nodes = nodes[nodes >= 0]
        if len(nodes) < 2:
            return
        self.lonlat, self.points_m = np.vstack([self.lonlat, path.lonlat]), np.vstack([self.points_m, path.points_m])
        self.is_vertex = np.append(self.is_vertex, path.is_vertex)
        self.is_vertex[[*nodes[:2], *nodes[-2:]]] = True
        self.neighbors += [[] for _ in path.lonlat]
        for one, other in pairwise(nodes.tolist()):
            self.neighbors[one].append(other)
            self.neighbors[other].append(one)
        self.lines.append(nodes)

    def connects(self, start: int, end: int, limit_m: float) -> bool:
        """Whether track of at most this length runs between two nodes."""
        # Most searches end within a few nodes, and the network grows between them, so no sparse matrix is built.
        pending, seen = [(0.0, start)], set()
        while pending:
            reach_m, node = heapq.heappop(pending)
            if node == end or reach_m > limit_m:
                return reach_m <= limit_m
            if node not in seen:
                seen.add(node)
                for other in self.neighbors[node]:
                    heapq.heappush(pending, (reach_m + math.dist(self.points_m[node], self.points_m[other]), other))
        return False

    def nearest(self, points_m: FloatArray) -> tuple[FloatArray, IntArray]:
        """The distance to the nearest node, and that node; infinity and -1 beyond `_STRAY_M`."""
        low, high = points_m.min(axis=0) - _STRAY_M, points_m.max(axis=0) + _STRAY_M
        nodes = np.arange(len(self.points_m))
        for axis in range(3):
            values_m = self.points_m[nodes, axis]
            nodes = nodes[(values_m >= low[axis]) & (values_m <= high[axis])]
        tree = KDTree(self.points_m[nodes], leafsize=64, balanced_tree=False, compact_nodes=False)
        distance_m, found = tree.query(points_m, distance_upper_bound=_STRAY_M)
        return distance_m, np.append(nodes, -1)[found]


def track_once(paths: ObjectArray) -> tuple[ObjectArray, IntArray]:
    """Lines in degrees that cover the paths without overlap, and the path that each came from. Earlier paths win."""
    network = _Network(np.empty((0, 2)), np.empty((0, 3)), np.empty(0, bool), [], [])
    source: list[int] = []
    for row in np.sort(np.unique(shapely.to_wkb(shapely.normalize(paths)), return_index=True)[1]):
        for path in _one_way_parts(_Path.of(paths[row])):
            _add_new_track(network, path)
        source += [row] * (len(network.lines) - len(source))
    lines = [shapely.LineString(network.lonlat[nodes[network.is_vertex[nodes]]]) for nodes in network.lines]
    return np.array(lines, dtype=object), np.array(source, dtype=np.int64)


def _one_way_parts(path: _Path) -> Iterator[_Path]:
    """A train that turns back runs over its own track again, so its path is split where it turns."""
    while True:
        first, second = KDTree(path.points_m, balanced_tree=False).query_pairs(_ON_TRACK_M, output_type="ndarray").T
        returns = np.flatnonzero(path.along_m[second] - path.along_m[first] > 4 * _ON_TRACK_M)
        if not len(returns):
            yield path
            return
        pair = returns[np.argmin(second[returns])]
        loop_m = path.points_m[first[pair] : second[pair]]
        turn = int(first[pair] + max(np.argmax(norm(loop_m - loop_m[0])), 1))
        yield path.part(0, turn)
        path = path.part(turn, len(path.along_m))


def _add_new_track(network: _Network, path: _Path) -> None:
    distance_m, node = network.nearest(path.points_m)
    count = len(node)
    # The points that lie on track, and one beyond each end of the path. New track can only lie between them.
    reach_m = np.where(np.isin(np.arange(count), (0, count - 1)), _STRAY_END_M, _ON_TRACK_M)
    on_track = np.r_[-1, np.flatnonzero(distance_m <= reach_m), count]
    node = np.append(node, -1)
    start, end = on_track[:-1], on_track[1:]
    is_continuous = (end - start == 1) & ((np.abs(node[end] - node[start]) <= 2) | (start < 0) | (end == count))

    def is_known(start: int, end: int) -> bool:
        between = slice(start + 1, end)
        if start < 0 or end == count:
            return bool((distance_m[between] <= _STRAY_END_M).all())
        # Only the vertices say where a train runs: a straight step between two of them may cut any bend.
        stray_m = distance_m[between][path.is_vertex[between]].max(initial=0)
        limit_m = (_WINDING if stray_m else _WINDING_OF_CHORD) * (path.along_m[end] - path.along_m[start]) + _SLACK_M
        return stray_m <= _STRAY_M and network.connects(int(node[start]), int(node[end]), float(limit_m))

    gaps: list[tuple[int, int]] = []
    for first, last in zip(start[~is_continuous], end[~is_continuous], strict=True):
        if is_known(first, last):
            continue
        if gaps and path.along_m[first] - path.along_m[gaps[-1][1]] < _CROSSING_M:
            first = gaps.pop()[0]
        gaps.append((first, last))
    for first, last in gaps:
        if not is_known(first, last):  # The line that was added last may have closed this gap too.
            network.add(path.part(first + 1, last - 1), node[first], node[last])
