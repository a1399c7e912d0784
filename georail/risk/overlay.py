"""Pairing the components of two runs by where they lie, however each run ordered, directed or split them."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, dot, members, norm
from georail.geodesy import earth_centered_m
from georail.inventory.segments import LineAxis

_ON_LINE_M = 0.05  # A point this near a line lies on it. Parallel tracks are meters apart.
_SAME_PLACE_M = 0.25  # Pieces whose ends and middles are this near are one piece.
_STEP_M = 50.0  # Over this length a geodesic is straight to within 0.1 mm.


def overlay(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame, likeness: Sequence[str]) -> gpd.GeoDataFrame:
    """Pieces with `length_m` and their positions in each run, `row_a` and `row_b` (-1 if absent), in A's CRS.

    Where components lie on top of each other, those that agree in the earliest `likeness` columns are paired.
    """
    sides = [_Side(layer, likeness) for layer in (a, b.to_crs(a.crs))]
    whole = _take_pairs(*sides)
    ends = np.concatenate([side.ends() for side in sides])
    if all(len(side.row) for side in sides):
        for side in sides:
            side.split_at(ends)
    parts = [whole, _take_pairs(*sides), sides[0].pieces("row_a"), sides[1].pieces("row_b")]
    pieces = pd.concat([part for part in parts if len(part)], ignore_index=True)
    pieces = pieces.reindex(columns=whole.columns)
    return pieces.fillna({"row_a": -1, "row_b": -1}).astype({"row_a": int, "row_b": int})


class _Side:
    """The pieces of one run that are not yet paired, as positions on its track."""

    def __init__(self, layer: gpd.GeoDataFrame, likeness: Sequence[str]) -> None:
        self.axis = LineAxis.of(np.asarray(layer.geometry.array), layer.crs)
        self.likeness = layer[list(likeness)]
        self.row: IntArray = np.arange(len(layer))
        self.from_m, self.to_m = self.axis.start_m, self.axis.start_m + self.axis.length_m

    def at(self, position_m: FloatArray) -> FloatArray:
        return earth_centered_m(self.axis.lonlat_at(position_m))

    def ends(self) -> FloatArray:
        return self.at(np.concatenate([self.from_m, self.to_m]))

    def shapes(self) -> FloatArray:
        """Seven numbers per piece that do not depend on its direction."""
        middle = self.at((self.from_m + self.to_m) / 2)
        return np.column_stack([middle, (self.at(self.from_m) + self.at(self.to_m)) / 2, self.to_m - self.from_m])

    def pieces(self, column: str, which: IntArray | slice = slice(None)) -> gpd.GeoDataFrame:
        from_m, to_m = self.from_m[which], self.to_m[which]
        lines = self.axis.pieces(from_m, to_m) if len(from_m) else np.empty(0, object)
        return gpd.GeoDataFrame({column: self.row[which], "length_m": to_m - from_m}, geometry=lines, crs=self.axis.crs)

    def drop(self, which: IntArray) -> None:
        kept = np.delete(np.arange(len(self.row)), which)
        self.row, self.from_m, self.to_m = self.row[kept], self.from_m[kept], self.to_m[kept]

    def split_at(self, points: FloatArray) -> None:
        """Split each piece wherever one of the points lies on it."""
        splits_m = np.sort(self._positions_of(points))
        is_distinct = np.diff(splits_m, prepend=-np.inf) > _ON_LINE_M
        piece = np.maximum(self._piece_at(splits_m), 0)
        is_inside = (splits_m > self.from_m[piece] + _ON_LINE_M) & (splits_m < self.to_m[piece] - _ON_LINE_M)
        splits_m = splits_m[is_distinct & is_inside]
        from_m = np.sort(np.concatenate([self.from_m, splits_m]))
        self.row = self.row[self._piece_at(from_m)]
        self.from_m = from_m
        self.to_m = np.sort(np.concatenate([self.to_m, splits_m]))

    def _piece_at(self, position_m: FloatArray) -> IntArray:
        """The last piece that starts at or before each position; -1 if there is none."""
        return np.searchsorted(self.from_m, position_m, side="right") - 1

    def _positions_of(self, points: FloatArray) -> FloatArray:
        from_m, to_m = self._straight_steps()
        start = self.at(from_m)
        stride = self.at(to_m) - start
        near = _near(start + stride / 2, points, _STEP_M / 2 + _ON_LINE_M)
        step = near["i"]
        offset, along = points[near["j"]] - start[step], stride[step]
        share = np.clip(dot(offset, along) / dot(along, along), 0, 1)
        is_on_line = norm(offset - share[:, None] * along) <= _ON_LINE_M
        position_m = from_m[step] + share * (to_m - from_m)[step]
        return np.asarray(position_m[is_on_line])

    def _straight_steps(self) -> tuple[FloatArray, FloatArray]:
        step_counts = np.ceil((self.to_m - self.from_m) / _STEP_M).astype(int)
        piece, rank = members(step_counts)
        stops_m = np.unique(np.concatenate([self.from_m[piece] + rank * _STEP_M, self.axis.along_m]))
        middle_m = (stops_m[:-1] + stops_m[1:]) / 2
        piece = np.searchsorted(self.from_m, middle_m) - 1
        is_step = (piece >= 0) & (middle_m < self.to_m[piece]) & (np.diff(stops_m) > 1e-3)
        return stops_m[:-1][is_step], stops_m[1:][is_step]


def _take_pairs(a: _Side, b: _Side) -> gpd.GeoDataFrame:
    """Take the pieces that both runs have out of each."""
    near = _near(a.shapes(), b.shapes(), _SAME_PLACE_M)
    left, right = a.likeness.iloc[a.row[near["i"]]], b.likeness.iloc[b.row[near["j"]]]
    unlike = [differs(left[name], right[name]) for name in left]
    best_first = np.lexsort([near["v"], *reversed(unlike)])
    in_a, in_b = _one_to_one(near[best_first])
    pairs = a.pieces("row_a", in_a).assign(row_b=b.row[in_b])
    a.drop(in_a)
    b.drop(in_b)
    return pairs


def _near(these: FloatArray, those: FloatArray, within: float) -> np.ndarray:
    """Records of every pair within a distance: positions `i` and `j`, and the distance `v`."""
    return np.asarray(KDTree(these).sparse_distance_matrix(KDTree(those), within, output_type="ndarray"))


def _one_to_one(candidates: np.ndarray) -> tuple[IntArray, IntArray]:
    """From candidates in order of merit, pairs in which no piece occurs twice."""
    left, chosen = pd.DataFrame(candidates), [pd.DataFrame(candidates[:0])]
    while len(left):
        best = left[~left["i"].duplicated() & ~left["j"].duplicated()]
        chosen.append(best)
        left = left[~left["i"].isin(best["i"]) & ~left["j"].isin(best["j"])]
    pairs = pd.concat(chosen)
    return pairs["i"].to_numpy(), pairs["j"].to_numpy()


def differs(these: pd.Series, those: pd.Series) -> BoolArray:
    """Whether values differ, position by position. Two missing values are alike."""
    codes, _ = pd.factorize(np.concatenate([these.to_numpy(dtype=object), those.to_numpy(dtype=object)]))
    return np.asarray(codes[: len(these)] != codes[len(these) :])
