"""Track that is drawn once for each route that runs on it, and the share of each drawing that the network counts."""

from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, connected, dot, members, norm, numbered, sums, unit
from georail.columns import NETWORK_SHARE, UNNAMED_LINE
from georail.geodesy import LONLAT, earth_centered_m, wrap_longitude
from georail.inventory.column_values import quoted
from georail.inventory.levels import level_column, levels_in
from georail.inventory.segments import JOIN_M, transform
from georail.messages import Messages
from georail.options import InputOptions

# Lines this close for this long are one track. The centers of two real tracks are at least 3 m apart, but beyond a
# turnout they part slowly.
_EXACT_M, _SHORTEST_EXACT_M = 0.05, 80.0
_SAME_TRACK_M, _SHORTEST_M = 0.5, 500.0
_GRID_DEG = 0.0005  # 56 m at most, so every straight 80 m crosses a line of the grid.
_SAME_SLOPE = 0.002
_ALIGNED_COS = 0.95
_M_PER_DEG = 111_000.0
_STEPS_AT_ONCE = 5_000  # Limits memory where dozens of routes share a track.


def with_network_share(components: gpd.GeoDataFrame, file: str, messages: Messages) -> gpd.GeoDataFrame:
    """The components, with the column `network_share` if any of them share their track."""
    steps = _Steps.of(components)
    steps = steps.take(_near_shared_track(steps, pd.factorize(components["source_row"])[0]))
    if not len(steps.component):
        return components
    rows, row = np.unique(steps.component, return_inverse=True)
    near = pd.DataFrame(components.iloc[rows])
    # A tunnel under a street line, or under another tunnel, is a track of its own.
    level = np.nan_to_num(levels_in(near[name])) if (name := level_column(near)) else np.zeros(len(near))
    place = numbered(pd.factorize(near["kind"])[0], pd.factorize(level)[0])[1]
    surplus_m, is_on_own_line = _surplus_m(steps, place[row], pd.factorize(near["line"])[0][row])
    if not surplus_m.any():
        return components
    share = np.ones(len(components))
    share[rows] -= sums(row, surplus_m) / sums(row, norm(np.subtract(*steps.ends_m)))
    components[NETWORK_SHARE] = share.round(6)
    _warn(components, np.unique(steps.component[is_on_own_line]), file, messages)
    return components


def _warn(components: pd.DataFrame, on_own_line: IntArray, file: str, messages: Messages) -> None:
    share, length_km = components[NETWORK_SHARE], components["length_m"] / 1000
    text = (
        f"{file}: some track is drawn more than once (first: source_row {components['source_row'][share < 1].iloc[0]})"
        f". The network's length and means count it once: {(length_km * share).sum():,.3f} km of the "
        f"{length_km.sum():,.3f} km drawn. Each line keeps its whole length."
    )
    if len(doubled := components["line"].iloc[on_own_line]):
        remedy = "Remove the copies"
        if (doubled == UNNAMED_LINE).any():
            remedy += f", or name each route's line with {InputOptions.columns.set_to('line=COLUMN')}"
        text += f" A line that lies on itself ({quoted(doubled, 3)}) counts that track twice in its own row. {remedy}."
    messages.warn(text)


@dataclass(frozen=True)
class _Steps:
    """The straight lines between vertices."""

    component: IntArray
    start_deg: FloatArray
    end_deg: FloatArray

    @classmethod
    def of(cls, components: gpd.GeoDataFrame) -> Self:
        xy, owner = shapely.get_coordinates(np.asarray(components.geometry.array), return_index=True)
        lonlat = transform(xy, components.crs, LONLAT)
        first = np.flatnonzero((owner[1:] == owner[:-1]) & ((xy[1:, 0] != xy[:-1, 0]) | (xy[1:, 1] != xy[:-1, 1])))
        start, end = lonlat.take(first, axis=0), lonlat.take(first + 1, axis=0)
        start[:, 0] = wrap_longitude(start[:, 0])
        end[:, 0] = start[:, 0] + wrap_longitude(end[:, 0] - start[:, 0])
        return cls(owner[first], start, end)

    def take(self, rows: BoolArray) -> Self:
        return type(self)(self.component[rows], self.start_deg[rows], self.end_deg[rows])

    @property
    def ends_m(self) -> tuple[FloatArray, FloatArray]:
        return earth_centered_m(self.start_deg), earth_centered_m(self.end_deg)


def _near_shared_track(steps: _Steps, feature: IntArray) -> BoolArray:
    """The steps of the components that are worth a close look. This keeps a national network fast."""
    hit = np.concatenate([_meet_on_grid(steps, feature, axis) for axis in (0, 1)])
    is_hit = np.zeros(steps.component.max(initial=0) + 1, dtype=bool)
    is_hit[steps.component[hit]] = True
    # Shared track may end between two lines of the grid, in a component that starts near the last crossing.
    hit_ends = np.concatenate([steps.start_deg[hit], steps.end_deg[hit]])
    around = 2 * _GRID_DEG * np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)])
    near_cells = pd.unique(_cell((hit_ends[:, None] + around).reshape(-1, 2)))
    for ends_deg in (steps.start_deg, steps.end_deg):
        is_hit[steps.component[pd.Index(near_cells).get_indexer(_cell(ends_deg)) >= 0]] = True
    return np.asarray(is_hit[steps.component])


def _cell(lonlat: FloatArray) -> IntArray:
    east, north = np.floor(lonlat / (2 * _GRID_DEG)).astype(np.int64).T
    return np.asarray(east * 1_000_000 + north)


def _meet_on_grid(steps: _Steps, feature: IntArray, axis: int) -> IntArray:
    """The steps that cross the grid's meridians (axis 0) or parallels together with another."""
    stride = steps.end_deg - steps.start_deg
    # Each step is tested on the lines that it crosses more steeply, and near the diagonal on both.
    step = np.flatnonzero(np.abs(stride[:, axis]) > 0.8 * np.abs(stride[:, 1 - axis]))
    start, end = steps.start_deg[step, axis] / _GRID_DEG, steps.end_deg[step, axis] / _GRID_DEG
    first, last = np.floor(np.minimum(start, end)) + 1, np.floor(np.maximum(start, end))
    slope = stride[step, 1 - axis] / stride[step, axis]
    crossing, rank = members((last - first + 1).astype(np.int64))
    at_first_deg = steps.start_deg[step, 1 - axis] + slope * (first - start) * _GRID_DEG
    # One number per crossing, which sorts by the line of the grid and then along it.
    position = (1000 * first + at_first_deg)[crossing] + rank * (1000 + slope * _GRID_DEG)[crossing]
    order = np.argsort(position)
    narrowest = 1.0 if axis == 0 else max(np.cos(np.radians(np.abs(steps.start_deg[:, 1]).max(initial=0))), 0.1)
    close = np.flatnonzero(np.diff(position[order]) < 1.5 * _SAME_TRACK_M / (_M_PER_DEG * narrowest))
    pairs = crossing[order[np.array([close, close + 1])]]
    # Features that only cross or part meet once, and at an angle.
    is_parallel = np.abs(slope[pairs[0]] - slope[pairs[1]]) < _SAME_SLOPE
    pair = numbered(*np.sort(feature[steps.component[step[pairs]]], axis=0))[1]
    return np.asarray(step[pairs[:, is_parallel | (np.bincount(pair)[pair] > 1)]].ravel())


def _surplus_m(steps: _Steps, place: IntArray, line: IntArray) -> tuple[FloatArray, BoolArray]:
    """The length of each step that other steps count instead, and the steps that lie on their own line.

    Where n steps lie together, each counts for 1/n, so the order of the rows decides nothing.
    """
    start_m, end_m = steps.ends_m
    heading, length_m = unit(end_m - start_m), norm(end_m - start_m)
    leftward = np.cross(unit(start_m), heading)
    margin_deg = _SAME_TRACK_M / _M_PER_DEG / np.maximum(np.cos(np.radians(steps.start_deg[:, 1:] * [1, 0])), 0.01)
    low, high = np.minimum(steps.start_deg, steps.end_deg), np.maximum(steps.start_deg, steps.end_deg)
    boxes = shapely.box(*(low - margin_deg).T, *(high + margin_deg).T)
    tree = shapely.STRtree(boxes)

    count = len(length_m)
    surplus_m, own_line_m = np.zeros((2, count))
    first_m, last_m = np.array([length_m, length_m]), np.zeros((2, count))  # Of the part shared: closely, and exactly.
    for offset in range(0, count, _STEPS_AT_ONCE):
        one, other = tree.query(boxes[offset : offset + _STEPS_AT_ONCE]) + np.array([[offset], [0]])
        is_alike = (one != other) & (place[one] == place[other])
        is_alike &= np.abs(dot(heading[one], heading[other])) > _ALIGNED_COS
        one, other = one[is_alike], other[is_alike]
        to_ends_m = (start_m[other] - start_m[one], end_m[other] - start_m[one])
        along_m = np.array([dot(to_end_m, heading[one]) for to_end_m in to_ends_m])
        aside_m = np.array([dot(to_end_m, leftward[one]) for to_end_m in to_ends_m])
        # The other step, where it is abreast of this one.
        abreast_m = np.clip(np.sort(along_m, axis=0), 0, length_m[one])
        slope = np.diff(aside_m, axis=0) / np.diff(along_m, axis=0)
        apart_m = np.abs(aside_m[0] + slope * (abreast_m - along_m[0])).max(axis=0)
        lies_on = (apart_m <= _SAME_TRACK_M) & (abreast_m[1] - abreast_m[0] > 0.001)
        one, other, apart_m, (from_m, to_m) = one[lies_on], other[lies_on], apart_m[lies_on], abreast_m[:, lies_on]
        surplus_m += _counted_by_others_m(one, from_m, to_m, count)
        own_line_m += sums(one, (to_m - from_m) * (line[one] == line[other]), count)
        for tier, rows in enumerate((apart_m <= _SAME_TRACK_M, apart_m <= _EXACT_M)):
            np.minimum.at(first_m[tier], one[rows], from_m[rows])
            np.maximum.at(last_m[tier], one[rows], to_m[rows])

    is_shared = np.zeros(count, dtype=bool)
    for tier, shortest_m in enumerate((_SHORTEST_M, _SHORTEST_EXACT_M)):
        rows = first_m[tier] < last_m[tier]
        ends_m = [(start_m + heading * at_m[tier, :, None])[rows] for at_m in (first_m, last_m)]
        is_shared[rows] |= _reach_m(*ends_m) >= shortest_m
    return surplus_m * is_shared, is_shared & (own_line_m > JOIN_M)


def _counted_by_others_m(step: IntArray, from_m: FloatArray, to_m: FloatArray, count: int) -> FloatArray:
    """From the ranges of each step on which another lies."""
    step, at_m, change = np.r_[step, step], np.r_[from_m, to_m], np.repeat([1, -1], len(step))
    order = np.lexsort((at_m, step))
    others = np.cumsum(change[order])  # Back to 0 at the end of each step.
    return sums(step[order], np.diff(at_m[order], append=0) * others / (others + 1), count)


def _reach_m(starts_m: FloatArray, ends_m: FloatArray) -> FloatArray:
    """How far each shared range reaches, together with all that it touches."""
    if not len(starts_m):
        return np.zeros(0)
    points_m, point = np.unique(np.concatenate([starts_m, ends_m]).round(1), axis=0, return_inverse=True)
    start, end = point.reshape(2, -1)
    one, other = KDTree(points_m).query_pairs(JOIN_M, output_type="ndarray").T
    run = connected(len(points_m), np.r_[start, one], np.r_[end, other])
    by_run = pd.DataFrame(points_m).groupby(run)
    return np.asarray(norm((by_run.max() - by_run.min()).to_numpy())[run[start]])
