"""Where line ends meet track that shares no vertex with them."""

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, connected, least, norm, numbered
from georail.risk.network.routes import Routes
from georail.risk.network.track import Nearby, Track

_TOUCHING_M = 0.02
_MOST_JOINS_PER_END = 6


def join_ends(routes: Routes, line: IntArray, tolerance_m: float) -> Nearby:
    """Joins from nodes (as `point`) to steps. `line` numbers the line of each component.

    A dead end joins all track within the tolerance. An end that other track continues joins nothing farther off than
    that track: the ends of a short overpass, and those that cutting a line makes, lie near track they never meet.
    """
    track = routes.track
    ends = np.union1d(routes.dead_ends, _line_ends(track, line))
    reach_m = np.full(len(ends), _TOUCHING_M)
    reach_m[np.searchsorted(ends, routes.dead_ends)] += np.minimum(tolerance_m, routes.gap_m)
    near = track.near(track.nodes_m[ends], reach_m)
    near = near._replace(point=ends[near.point])
    reach_m = reach_m[np.searchsorted(ends, near.point)]
    joins = near.take(np.empty(0, dtype=np.int64))
    # The nearest track first, and then only what that leaves apart, so that no join leaps a short bridge.
    for _ in range(_MOST_JOINS_PER_END):
        apart = np.flatnonzero(is_apart(track, near, reach_m, joins))
        if not len(apart):
            break
        nearest = near.take(apart[least(near.point[apart], near.distance_m[apart])])
        joins = Nearby._make(map(np.concatenate, zip(joins, nearest, strict=True)))
        unsettled = np.isin(near.point, nearest.point)
        near, reach_m = near.take(unsettled), reach_m[unsettled]
    return joins


def _line_ends(track: Track, line: IntArray) -> IntArray:
    node = track.steps.ravel()
    first, number = numbered(node, np.repeat(line[track.component], 2))
    return np.asarray(node[first[np.bincount(number) == 1]])


def is_apart(track: Track, near: Nearby, reach_m: float | FloatArray, joins: Nearby) -> BoolArray:
    """For steps near nodes: whether the step cannot be reached from the node without leaving the circle of reach."""
    count = len(near.point)
    row, center, node = np.repeat(np.arange(count), 2), np.repeat(near.point, 2), track.steps[near.step].ravel()
    inside = norm(track.nodes_m[node] - track.nodes_m[center]) <= np.broadcast_to(reach_m, count)[row]
    row, center, node = row[inside], center[inside], node[inside]
    first, shared = numbered(center, node)
    joined = _joined_rows(track, near, 2 * np.broadcast_to(reach_m, count), joins)
    piece = connected(count, np.concatenate([row, joined[0]]), np.concatenate([row[first[shared]], joined[1]]))
    return ~np.isin(piece, piece[row[center == node]])


def _joined_rows(track: Track, near: Nearby, reach_m: FloatArray, joins: Nearby) -> tuple[IntArray, IntArray]:
    """The pairs of rows around one node whose steps an earlier join, made within reach of it, connects."""
    rows = pd.DataFrame({"center": near.point, "step": near.step, "row": np.arange(len(near.step))})
    made = pd.DataFrame({"node": joins.point, "step": step_at(track)[joins.point], "target": joins.step})
    pairs = rows.merge(made).merge(rows.rename(columns={"step": "target", "row": "other"}))
    center, node, row, other = pairs[["center", "node", "row", "other"]].to_numpy(dtype=np.int64).T
    close = norm(track.nodes_m[node] - track.nodes_m[center]) <= reach_m[row]
    return row[close], other[close]


def step_at(track: Track) -> IntArray:
    """One step at each node."""
    step = np.zeros(len(track.nodes_m), dtype=np.int64)
    step[track.steps.ravel()] = np.repeat(np.arange(len(track.steps)), 2)
    return step
