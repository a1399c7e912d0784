"""Where line ends join track that shares no vertex with them, and the gaps where they do not."""

from collections.abc import Callable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, connected, dot, first_alike, least, norm, numbered, unit
from georail.geodesy import LONLAT
from georail.network.track import SAME_PLACE_M, NearbySteps, Routes, Steps, lonlat_of

_MOST_JOINS_PER_END = 6
_GAP_REACH_M = 100.0  # Beyond the tolerance.
_AHEAD = np.cos(np.radians(30))


def join_ends(routes: Routes, line: IntArray, tolerance_m: float) -> NearbySteps:
    """Joins from vertices (as `point`) to steps. `line` numbers the line of each component.

    A dead end joins all track within the tolerance. An end that other track continues joins nothing farther away than
    that track: the ends of a short overpass, and those made by splitting a line, lie near track that they do not meet.
    """
    steps, vertex = routes.steps, routes.steps.ends.ravel()
    first, vertex_in_line = numbered(vertex, np.repeat(line[steps.component], 2))
    line_ends = vertex[first[np.bincount(vertex_in_line) == 1]]
    ends = np.union1d(routes.dead_ends, line_ends)
    reach_m = np.full(len(ends), SAME_PLACE_M)
    reach_m[np.searchsorted(ends, routes.dead_ends)] += np.minimum(tolerance_m, routes.gap_m)
    near = steps.near(steps.vertices_m[ends], reach_m)
    reach_m = reach_m[near.point]
    near = near._replace(point=ends[near.point])
    joins = near.take(np.empty(0, dtype=np.int64))
    # The nearest track first, and then only what is still apart, so that no join bypasses a short bridge.
    for _ in range(_MOST_JOINS_PER_END):
        apart = near.take(_is_apart(steps, near, reach_m, joins))
        if not len(apart.point):
            break
        nearest = apart.take(least(apart.point, apart.distance_m))
        joins = NearbySteps._make(map(np.concatenate, zip(joins, nearest, strict=True)))
        may_join_more = np.isin(near.point, nearest.point)
        near, reach_m = near.take(may_join_more), reach_m[may_join_more]
    return joins


def _is_apart(steps: Steps, near: NearbySteps, reach_m: FloatArray, joins: NearbySteps) -> BoolArray:
    """For steps near vertices: whether every way from the vertex to the step leaves the circle of reach."""
    count = len(near.point)
    row = np.repeat(np.arange(count), 2)
    center, vertex = near.point[row], steps.ends[near.step].ravel()
    is_inside = norm(steps.vertices_m[vertex] - steps.vertices_m[center]) <= reach_m[row]
    row, center, vertex = row[is_inside], center[is_inside], vertex[is_inside]
    sharing_a_vertex = [row, row[first_alike(center, vertex)]]
    label = connected(count, *np.hstack([sharing_a_vertex, _joined_rows(steps, near, 2 * reach_m, joins)]))
    return ~np.isin(label, label[row[center == vertex]])


def _joined_rows(steps: Steps, near: NearbySteps, reach_m: FloatArray, joins: NearbySteps) -> IntArray:
    """Pairs, shape (2, n), of rows around one vertex whose steps are connected by an earlier join within reach."""
    rows = pd.DataFrame({"center": near.point, "step": near.step, "row": np.arange(len(near.step))})
    made = pd.DataFrame({"vertex": joins.point, "step": _step_at(steps)[joins.point], "target": joins.step})
    pairs = rows.merge(made).merge(rows.rename(columns={"step": "target", "row": "other"}))
    center, vertex, row, other = pairs[["center", "vertex", "row", "other"]].to_numpy(dtype=np.int64).T
    is_close = norm(steps.vertices_m[vertex] - steps.vertices_m[center]) <= reach_m[row]
    return np.array([row[is_close], other[is_close]])


def _step_at(steps: Steps) -> IntArray:
    """One step at each vertex."""
    step = np.zeros(len(steps.vertices_m), dtype=np.int64)
    step[steps.ends.ravel()] = np.repeat(np.arange(len(steps.ends)), 2)
    return step


def find_gaps(
    routes: Routes,
    joins: NearbySteps,
    piece_at: Callable[[IntArray, FloatArray], IntArray],
    source_row: IntArray,
    tolerance_m: float,
) -> gpd.GeoDataFrame:
    """A line from each dead end to another piece nearby, or to another dead end that it points at."""
    steps, reach_m = routes.steps, tolerance_m + _GAP_REACH_M
    dead_ends = routes.dead_ends[np.isinf(routes.gap_m)]
    near = steps.near(steps.vertices_m[dead_ends], reach_m)
    near = near._replace(point=dead_ends[near.point])
    near = near.take(_is_apart(steps, near, np.full(len(near.point), reach_m), joins))
    own_step = _step_at(steps)[near.point]
    piece, other_piece = piece_at(own_step, near.share), piece_at(near.step, near.share)
    is_one_piece = piece == other_piece

    is_at_vertex = near.share % 1 == 0
    target = np.where(is_at_vertex, steps.ends[near.step, near.share.astype(np.int64)], near.point)
    is_facing = is_at_vertex & np.isin(target, dead_ends)
    is_facing &= _points_at(steps, own_step, near.point, target) & _points_at(steps, near.step, target, near.point)
    rows = np.flatnonzero(~is_one_piece | is_facing)
    penalty_m = near.distance_m + reach_m * is_one_piece  # Each end keeps one gap, to another piece if it has one.
    rows = rows[least(near.point[rows], penalty_m[rows])]
    distinct, _ = numbered(*np.sort([near.point[rows], target[rows]], axis=0))  # Two ends may find each other.
    rows = rows[distinct]
    rows = rows[np.lexsort((near.distance_m[rows], np.maximum(piece, other_piece)[rows], is_one_piece[rows]))]

    columns = {
        "gap_m": near.distance_m[rows],
        "source_row": source_row[steps.component[own_step[rows]]],
        "other_source_row": source_row[steps.component[near.step[rows]]],
        "piece": piece[rows] + 1,
        "other_piece": other_piece[rows] + 1,
    }
    ends_m = steps.vertices_m[near.point[rows]], steps.point_m(near.step[rows], near.share[rows])
    lines = shapely.linestrings(np.stack([lonlat_of(end_m) for end_m in ends_m], axis=1))
    return gpd.GeoDataFrame(columns, geometry=lines, crs=LONLAT)


def _points_at(steps: Steps, step: IntArray, vertex: IntArray, target: IntArray) -> BoolArray:
    """Whether each step, continued beyond this vertex of it, heads for the target vertex."""
    outward = unit(steps.vertices_m[vertex] - steps.vertices_m[steps.ends[step]].mean(axis=1))
    to_target = unit(steps.vertices_m[target] - steps.vertices_m[vertex])
    return np.asarray(dot(outward, to_target) > _AHEAD)
