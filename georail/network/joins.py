"""Where line ends join track that shares no vertex with them."""

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, connected, first_alike, least, norm, numbered
from georail.network.track import SAME_PLACE_M, NearbySteps, Routes, Steps, can_join_end_to_end
from georail.network.traits import TUNNEL, Traits

_MOST_JOINS_PER_END = 6


def join_ends(routes: Routes, traits: Traits, feature: IntArray, tolerance_m: float) -> NearbySteps:
    """Joins from vertices (as `point`) to steps. `feature` numbers the input feature of each component.

    A dead end joins all track of its system and level within the tolerance. An end that other track continues joins
    nothing farther away than that track: the ends of a short overpass, and those made by splitting a line, lie near
    track that they do not meet.
    """
    steps, vertex = routes.steps, routes.steps.ends.ravel()
    line = np.where(traits.is_named, traits.line, traits.line.max() + 1 + feature)
    first, vertex_in_line = numbered(vertex, np.repeat(line[steps.component], 2))
    line_ends = vertex[first[np.bincount(vertex_in_line) == 1]]
    ends = np.union1d(routes.dead_ends, line_ends)
    reach_m = np.full(len(ends), SAME_PLACE_M)
    reach_m[np.searchsorted(ends, routes.dead_ends)] += np.minimum(tolerance_m, routes.gap_m)
    near = steps.near(steps.vertices_m[ends], reach_m)
    reach_m = reach_m[near.point]
    near = near._replace(point=ends[near.point])
    can_pass = _can_pass(routes, near, reach_m, traits)
    near, reach_m = near.take(can_pass), reach_m[can_pass]
    joins = near.take(np.empty(0, dtype=np.int64))
    # The nearest track first, and then only what is still apart, so that no join bypasses a short bridge.
    for _ in range(_MOST_JOINS_PER_END):
        apart = near.take(is_apart(steps, near, reach_m, joins))
        if not len(apart.point):
            break
        nearest = apart.take(least(apart.point, apart.distance_m))
        joins = NearbySteps._make(map(np.concatenate, zip(joins, nearest, strict=True)))
        may_join_more = np.isin(near.point, nearest.point)
        near, reach_m = near.take(may_join_more), reach_m[may_join_more]
    return joins


def _can_pass(routes: Routes, near: NearbySteps, reach_m: FloatArray, traits: Traits) -> BoolArray:
    """For steps near vertices: whether their system and level let a train pass from the vertex to the step."""
    steps = routes.steps
    one, other = steps.component[steps.at_vertex[near.point]], steps.component[near.step]
    is_dead_end, targets = np.isin(near.point, routes.dead_ends), steps.ends[near.step].T
    is_end_to_end = is_dead_end & np.logical_or.reduce(
        [
            np.isin(target, routes.dead_ends)
            & (norm(steps.vertices_m[target] - steps.vertices_m[near.point]) <= reach_m)
            for target in targets
        ]
    )
    # A branch may begin with a bridge, or with a tunnel if it is drawn to the very line.
    is_under = ((traits.kind[one] == TUNNEL) != (traits.kind[other] == TUNNEL)) & (near.distance_m > SAME_PLACE_M)
    is_level = np.where(is_dead_end, ~is_under, traits.kind[one] == traits.kind[other])
    is_level &= traits.levels_apart(one, other) == 0
    is_own = (targets == near.point).any(axis=0)
    return np.asarray(is_own | (can_join_end_to_end(traits, one, other) & (is_end_to_end | is_level)))


def is_apart(steps: Steps, near: NearbySteps, reach_m: FloatArray, joins: NearbySteps) -> BoolArray:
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
    if not len(joins.point):
        return np.empty((2, 0), dtype=np.int64)
    rows = pd.DataFrame({"center": near.point, "step": near.step, "row": np.arange(len(near.step))})
    made = pd.DataFrame({"vertex": joins.point, "step": steps.at_vertex[joins.point], "target": joins.step})
    pairs = rows.merge(made).merge(rows.rename(columns={"step": "target", "row": "other"}))
    center, vertex, row, other = pairs[["center", "vertex", "row", "other"]].to_numpy(dtype=np.int64).T
    is_close = norm(steps.vertices_m[vertex] - steps.vertices_m[center]) <= reach_m[row]
    return np.array([row[is_close], other[is_close]])
