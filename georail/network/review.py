"""The places that a user should check before trusting the network: its gaps, its joins and its bypassed structures."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, changes, connected, dot, least, norm, numbered, sums, unit
from georail.geodesy import LONLAT
from georail.network.formations import Formations
from georail.network.joins import is_apart
from georail.network.layout import Layout
from georail.network.track import NearbySteps, Steps, lonlat_of
from georail.network.traits import Traits

_GAP_REACH_M = 100.0  # Beyond the tolerance.
_LONGEST_SIDING_M = 2000.0
_AHEAD = np.cos(np.radians(30))


def gap_layer(
    layout: Layout, joins: NearbySteps, traits: Traits, source_row: IntArray, tolerance_m: float
) -> gpd.GeoDataFrame:
    """A line from each dead end to another piece nearby, to a dead end that it points at, or to another level at it."""
    routes, steps, reach_m = layout.routes, layout.routes.steps, tolerance_m + _GAP_REACH_M
    dead_ends = routes.dead_ends[np.isinf(routes.gap_m)]
    near = steps.near(steps.vertices_m[dead_ends], reach_m)
    near = near._replace(point=dead_ends[near.point])
    near = near.take(is_apart(steps, near, np.full(len(near.point), reach_m), joins))
    own_step = steps.at_vertex[near.point]
    one, other = steps.component[own_step], steps.component[near.step]
    piece, other_piece = layout.piece_at(own_step, near.share), layout.piece_at(near.step, near.share)
    is_one_piece, is_same_system = piece == other_piece, traits.is_same_system(one, other)

    is_at_vertex = near.share % 1 == 0
    target = np.where(is_at_vertex, steps.ends[near.step, near.share.astype(np.int64)], near.point)
    is_facing = is_at_vertex & np.isin(target, dead_ends)
    is_facing &= _points_at(steps, own_step, near.point, target) & _points_at(steps, near.step, target, near.point)
    is_close = near.distance_m <= tolerance_m
    rows = np.flatnonzero((~is_one_piece | is_facing | (is_close & is_same_system)) & (is_same_system | is_close))
    penalty_m = near.distance_m + reach_m * is_one_piece  # Each end keeps one gap, to another piece if it has one.
    rows = rows[least(near.point[rows], penalty_m[rows])]
    distinct, _ = numbered(*np.sort([near.point[rows], target[rows]], axis=0))  # Two ends may find each other.
    rows = rows[distinct]
    rows = rows[np.lexsort((near.distance_m[rows], np.maximum(piece, other_piece)[rows], is_one_piece[rows]))]

    reasons = np.select([~is_same_system, is_close], ["other type or gauge", "other level"], "too far")
    columns = {
        "gap_m": near.distance_m[rows],
        "source_row": source_row[one[rows]],
        "other_source_row": source_row[other[rows]],
        "piece": piece[rows] + 1,
        "other_piece": other_piece[rows] + 1,
        "reason": reasons[rows].astype(object),
    }
    ends_m = steps.vertices_m[near.point[rows]], steps.point_m(near.step[rows], near.share[rows])
    lines = shapely.linestrings(np.stack([lonlat_of(end_m) for end_m in ends_m], axis=1))
    return gpd.GeoDataFrame(columns, geometry=lines, crs=LONLAT)


def _points_at(steps: Steps, step: IntArray, vertex: IntArray, target: IntArray) -> BoolArray:
    """Whether each step, continued beyond this vertex of it, heads for the target vertex."""
    outward = unit(steps.vertices_m[vertex] - steps.vertices_m[steps.ends[step]].mean(axis=1))
    to_target = unit(steps.vertices_m[target] - steps.vertices_m[vertex])
    return np.asarray(dot(outward, to_target) > _AHEAD)


def join_layer(
    formations: Formations, joins: NearbySteps, meetings_m: FloatArray, source_row: IntArray
) -> gpd.GeoDataFrame:
    """A point at each end that was joined, and wherever two routes that never meet come to share a formation.

    Those come first that connect track which no shared vertex connects, since a false one matters most.
    """
    routes, steps, strips = formations.routes, formations.routes.steps, formations.strips
    by_vertices = np.empty(len(source_row), dtype=np.int64)  # The piece of each component, before any join.
    by_vertices[steps.component] = connected(len(steps.vertices_m), *steps.ends.T)[steps.ends[:, 0]]

    def places(from_m: FloatArray, to_m: FloatArray, one: IntArray, other: IntArray, reason: str) -> gpd.GeoDataFrame:
        connects_pieces = by_vertices[one] != by_vertices[other]
        return _places(from_m, to_m, source_row[one], source_row[other], reason=reason, connects_pieces=connects_pieces)

    from_m, to_m = steps.vertices_m[joins.point], steps.point_m(joins.step, joins.share)
    ends = places(from_m, to_m, steps.component[steps.at_vertex[joins.point]], steps.component[joins.step], "line end")

    side = np.flatnonzero(formations.main != np.arange(len(formations.main)))
    main = formations.main[side]
    pairs = np.sort(np.hstack([strips.route[[side, main]], strips.route[strips.holding(meetings_m)]]), axis=0)
    pair, met_pair = np.split(numbered(*pairs)[1], [len(side)])
    is_siding = sums(strips.route, strips.length_m)[strips.route[side]] < _LONGEST_SIDING_M
    is_siding &= by_vertices[strips.component[side]] == by_vertices[strips.component[main]]
    is_listed = ~np.isin(pair, met_pair) & ~is_siding & (strips.route[side] != strips.route[main])
    listed = side[is_listed]
    is_first = changes(pair[is_listed]) | (np.diff(strips.from_m[listed], prepend=0) > _LONGEST_SIDING_M)
    middle = listed[(np.flatnonzero(is_first) + np.flatnonzero(np.roll(is_first, -1))) // 2]
    at_m = strips.from_m[middle] + strips.length_m[middle] / 2
    main_m = formations.on_main_track(at_m, middle)
    from_m, to_m = routes.point_m(at_m), routes.point_m(main_m)
    beside = places(from_m, to_m, strips.component[middle], routes.component_at(main_m), "side by side")
    return pd.concat([ends, beside]).sort_values(["connects_pieces", "gap_m"], ascending=False, ignore_index=True)


def bypass_layer(formations: Formations, source_row: IntArray) -> gpd.GeoDataFrame:
    """A point at each bridge or tunnel feature that has plain track beside most of its length."""
    strips, pairs = formations.strips, formations.beside_plain_track
    pairs = pairs.take(least(pairs.strip, pairs.across_m))
    # A register lays many structures along one feature.
    _, feature = numbered(pd.factorize(source_row)[0][strips.component], strips.passage)
    passed_m = sums(feature[pairs.strip], strips.length_m[pairs.strip], len(feature))
    pairs = pairs.take(passed_m[feature[pairs.strip]] > sums(feature, strips.length_m)[feature[pairs.strip]] / 2)
    pairs = pairs.take(least(feature[pairs.strip], pairs.across_m))
    middle_m, heading = strips.middle_m[pairs.strip], strips.heading[pairs.other]
    offset_m = strips.middle_m[pairs.other] - middle_m
    beside_m = middle_m + offset_m - dot(offset_m, heading)[:, None] * heading
    rows, other_rows = (source_row[strips.component[strip]] for strip in (pairs.strip, pairs.other))
    return _places(middle_m, beside_m, rows, other_rows).sort_values("source_row", ignore_index=True)


def _places(
    one_m: FloatArray, other_m: FloatArray, row: IntArray, other_row: IntArray, **more: object
) -> gpd.GeoDataFrame:
    """A point between each two places, with the gap and the rows on its two sides. Two ends may find each other."""
    middle_m = (one_m + other_m) / 2
    table = pd.DataFrame({"gap_m": norm(one_m - other_m).round(3), "source_row": row, "other_source_row": other_row})
    is_new = ~pd.DataFrame(np.column_stack([middle_m.round(2), np.sort([row, other_row], axis=0).T])).duplicated()
    return gpd.GeoDataFrame(table.assign(**more), geometry=shapely.points(lonlat_of(middle_m)), crs=LONLAT)[is_new]
