"""Lines as straight steps between nodes, in earth-centered meters. Lines that share a vertex share its node."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from georail.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    ObjectArray,
    changes,
    connected,
    dot,
    members,
    norm,
    numbered,
    sums,
)
from georail.geodesy import WGS84, earth_centered_m, wrap_longitude

_LONGEST_STEP_M = 500.0  # A longer chord would sink measurably below the ground.
_SAME_PLACE_M = 0.02
_SEARCH_BATCH = 256
_MOST_NEARBY = 256
_GRID_PER_DEGREE = 1e7  # About 1 cm, and the precision of OpenStreetMap.


class Nearby(NamedTuple):
    """Pairs of a point and a step near it."""

    point: IntArray
    step: IntArray
    share: FloatArray  # Of the way along the step, where it comes nearest.
    distance_m: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "Nearby":
        return Nearby(self.point[rows], self.step[rows], self.share[rows], self.distance_m[rows])


@dataclass(frozen=True)
class Track:
    """Nodes are numbered from west to east and steps sorted by their nodes, so the order of rows is forgotten."""

    nodes_m: FloatArray
    steps: IntArray  # The two nodes of each.
    component: IntArray  # Of each step.

    @cached_property
    def length_m(self) -> FloatArray:
        return norm(self.nodes_m[self.steps[:, 1]] - self.nodes_m[self.steps[:, 0]])

    def point_m(self, step: IntArray, share: FloatArray) -> FloatArray:
        """The points at a share of the way along steps."""
        start, end = self.nodes_m[self.steps[step, 0]], self.nodes_m[self.steps[step, 1]]
        return np.asarray(start + share[:, None] * (end - start))

    def near(self, points_m: FloatArray, reach_m: float | FloatArray) -> Nearby:
        """The steps within reach of each point, nearest first; in a pile of lines, only the nearest few hundred."""
        reach_m = np.broadcast_to(reach_m, len(points_m))
        batches = np.array_split(np.arange(len(points_m)), 1 + len(points_m) // _SEARCH_BATCH)
        found = [self._near(points_m, reach_m, batch) for batch in batches]
        return Nearby._make(map(np.concatenate, zip(*found, strict=True)))

    def _near(self, points_m: FloatArray, reach_m: FloatArray, batch: IntArray) -> Nearby:
        plane, tree = self._index
        flat, margin_m = points_m[batch] @ plane, reach_m[batch, None]
        row, step = tree.query(shapely.box(*(flat - margin_m).T, *(flat + margin_m).T))
        point, start, end = batch[row], self.nodes_m[self.steps[step, 0]], self.nodes_m[self.steps[step, 1]]
        share = np.clip(dot(points_m[point] - start, end - start) / np.maximum(self.length_m[step], 1e-9) ** 2, 0, 1)
        distance_m = norm(start + share[:, None] * (end - start) - points_m[point])
        order = np.lexsort((step, distance_m, row))
        kept = (distance_m <= reach_m[point])[order] & (members(np.bincount(row))[1] < _MOST_NEARBY)
        return Nearby(point, step, share, distance_m).take(order[kept])

    @cached_property
    def _index(self) -> tuple[FloatArray, shapely.STRtree]:
        """The steps seen from above the network. A projection shortens distances, so a search misses nothing."""
        plane = np.linalg.svd(self.nodes_m.mean(axis=0)[None, :])[2][1:].T
        return plane, shapely.STRtree(shapely.linestrings((self.nodes_m @ plane)[self.steps]))


def lonlat_of(points_m: FloatArray) -> FloatArray:
    """Longitude and latitude of earth-centered points at or near the ground."""
    x, y, z = points_m.T
    return np.asarray(np.degrees([np.arctan2(y, x), np.arctan2(z, (1 - WGS84.es) * np.hypot(x, y))]).T)


def lay_track(lines: ObjectArray, feature: IntArray, starts_at_cut: BoolArray) -> Track:
    """The track of lines in degrees. A vertex made by cutting a feature joins that feature's pieces and no others."""
    lonlat, component = shapely.get_coordinates(lines, return_index=True)
    points_m, begins = earth_centered_m(lonlat), changes(component)
    step = np.flatnonzero(~begins[1:])
    is_end = begins | np.roll(begins, -1)
    node = _vertex_nodes(lonlat, feature[component], is_end, begins & starts_at_cut[component])
    # A cut just beside a vertex leaves a step too short to have a direction.
    tiny = step[(is_end[step] | is_end[step + 1]) & (norm(points_m[step + 1] - points_m[step]) < _SAME_PLACE_M)]
    node = connected(int(node.max()) + 1, node[tiny], node[tiny + 1])[node]
    steps = np.sort(np.column_stack([node[step], node[step + 1]]), axis=1)
    has_length = steps[:, 0] != steps[:, 1]
    is_dot = sums(component[step], has_length) == 0
    kept = np.flatnonzero(has_length | (is_dot[component[step]] & begins[step]))
    kept = kept[np.lexsort(steps[kept].T[::-1])]
    return _shortened(Track(points_m[numbered(node)[0]], steps[kept], component[step[kept]]))


def _vertex_nodes(lonlat: FloatArray, feature: IntArray, is_end: BoolArray, is_cut: BoolArray) -> IntArray:
    on_grid = np.round(np.column_stack([wrap_longitude(lonlat[:, 0]), lonlat[:, 1]]) * _GRID_PER_DEGREE)
    east, north = (on_grid + np.array([180, 90]) * _GRID_PER_DEGREE).astype(np.int64).T
    _, place = numbered(east % int(360 * _GRID_PER_DEGREE), north)
    _, own_place = numbered(place, feature)
    was_cut = is_end & (sums(own_place, is_cut)[own_place] > 0)
    return numbered(place, np.where(was_cut, feature + 1, 0))[1]


def _shortened(track: Track) -> Track:
    """The same track, with long steps divided along the ground."""
    counts = np.maximum(np.ceil(track.length_m / _LONGEST_STEP_M), 1).astype(np.int64)
    step, rank = members(counts)
    is_inner = rank > 0
    inner_m = earth_centered_m(lonlat_of(track.point_m(step[is_inner], (rank / counts[step])[is_inner])))
    start = np.where(is_inner, len(track.nodes_m) + np.cumsum(is_inner) - 1, track.steps[step, 0])
    end = np.where(rank + 1 == counts[step], track.steps[step, 1], np.roll(start, -1))
    return Track(np.concatenate([track.nodes_m, inner_m]), np.column_stack([start, end]), track.component[step])
