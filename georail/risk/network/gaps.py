"""Places where the track looks broken, for the user to mend."""

import geopandas as gpd
import numpy as np
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, dot, least, numbered, unit
from georail.geodesy import LONLAT
from georail.risk.network.joins import is_apart, step_at
from georail.risk.network.layout import Layout
from georail.risk.network.track import Nearby, Track, lonlat_of

_GAP_REACH_M = 100.0  # Beyond the tolerance.
_AHEAD = np.cos(np.radians(30))


def find_gaps(layout: Layout, components: gpd.GeoDataFrame, tolerance_m: float) -> gpd.GeoDataFrame:
    """A line from each dead end to another piece nearby, or to another dead end that it points at."""
    track, ends, reach_m = (
        layout.routes.track,
        layout.routes.dead_ends[np.isinf(layout.routes.gap_m)],
        tolerance_m + _GAP_REACH_M,
    )
    near = track.near(track.nodes_m[ends], reach_m)
    near = near._replace(point=ends[near.point])
    near = near.take(is_apart(track, near, reach_m, layout.joins))
    own_step = step_at(track)[near.point]
    piece, other_piece = (layout.piece[layout.stretch_at(step, near.share)] for step in (own_step, near.step))
    target = np.where(near.share % 1 == 0, track.steps[near.step, near.share.astype(np.int64)], -1)
    facing = np.isin(target, ends)
    facing[facing] = _face(track, near.take(facing), own_step[facing], target[facing])
    suspect = np.flatnonzero((piece != other_piece) | facing)
    rows = suspect[least(near.point[suspect], (near.distance_m + reach_m * (piece == other_piece))[suspect])]
    pair = np.sort([near.point[rows], np.where(target[rows] < 0, near.point[rows], target[rows])], axis=0)
    rows = rows[numbered(*pair)[0]]  # Two ends that find each other are one gap.
    rows = rows[np.lexsort((near.distance_m[rows], np.maximum(piece, other_piece)[rows], (piece == other_piece)[rows]))]
    ends_m = np.stack([track.nodes_m[near.point[rows]], track.point_m(near.step[rows], near.share[rows])], axis=1)
    source_row = components["source_row"].to_numpy()[track.component]
    columns = {
        "gap_m": near.distance_m[rows],
        "source_row": source_row[own_step[rows]],
        "other_source_row": source_row[near.step[rows]],
        "piece": piece[rows] + 1,
        "other_piece": other_piece[rows] + 1,
    }
    lines = shapely.linestrings(lonlat_of(ends_m.reshape(-1, 3)).reshape(-1, 2, 2))
    return gpd.GeoDataFrame(columns, geometry=lines, crs=LONLAT).to_crs(components.crs)


def _face(track: Track, near: Nearby, own_step: IntArray, target: IntArray) -> BoolArray:
    """Whether the track at each node and the track at its target both head for the other."""
    across = unit(track.nodes_m[target] - track.nodes_m[near.point])
    ahead = dot(_outward(track, near.point, own_step), across)
    return np.asarray((ahead > _AHEAD) & (dot(_outward(track, target, near.step), -across) > _AHEAD))


def _outward(track: Track, node: IntArray, step: IntArray) -> FloatArray:
    return unit(track.nodes_m[node] - track.nodes_m[track.steps[step]].mean(axis=1))
