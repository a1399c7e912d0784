"""Pairing the components of two runs by where they lie, however each run ordered, directed or cut them."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.geodesy import earth_centered_m
from georail.inventory.segments import LineAxis, ranks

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
    pieces = pd.concat([part for part in parts if len(part)], ignore_index=True).reindex(columns=whole.columns)
    return pieces.fillna({"row_a": -1, "row_b": -1}).astype({"row_a": int, "row_b": int})


class _Side:
    """The pieces of one run that are not yet paired, as positions on its track."""

    def __init__(self, layer: gpd.GeoDataFrame, likeness: Sequence[str]) -> None:
        self.track = LineAxis.of(np.asarray(layer.geometry.array), layer.crs)
        self.traits = layer[list(likeness)]
        self.row: IntArray = np.arange(len(layer))
        self.from_m, self.to_m = self.track.start_m, self.track.start_m + self.track.length_m

    def at(self, position_m: FloatArray) -> FloatArray:
        return earth_centered_m(self.track.lonlat_at(position_m))

    def ends(self) -> FloatArray:
        return self.at(np.concatenate([self.from_m, self.to_m]))

    def shapes(self) -> FloatArray:
        """Seven numbers per piece that do not depend on its direction."""
        middle = self.at((self.from_m + self.to_m) / 2)
        return np.column_stack([middle, (self.at(self.from_m) + self.at(self.to_m)) / 2, self.to_m - self.from_m])

    def pieces(self, column: str, which: IntArray | slice = slice(None)) -> gpd.GeoDataFrame:
        from_m, to_m = self.from_m[which], self.to_m[which]
        lines = self.track.pieces(from_m, to_m) if len(from_m) else np.empty(0, object)
        return gpd.GeoDataFrame(
            {column: self.row[which], "length_m": to_m - from_m}, geometry=lines, crs=self.track.crs
        )

    def drop(self, which: IntArray) -> None:
        kept = np.delete(np.arange(len(self.row)), which)
        self.row, self.from_m, self.to_m = self.row[kept], self.from_m[kept], self.to_m[kept]

    def split_at(self, points: FloatArray) -> None:
        """Split each piece wherever one of the points lies on it."""
        cuts_m = np.sort(self._positions_of(points))
        cuts_m = cuts_m[np.diff(cuts_m, prepend=-np.inf) > _ON_LINE_M]
        piece = np.maximum(np.searchsorted(self.from_m, cuts_m, side="right") - 1, 0)
        cuts_m = cuts_m[(cuts_m > self.from_m[piece] + _ON_LINE_M) & (cuts_m < self.to_m[piece] - _ON_LINE_M)]
        from_m, self.to_m = (np.sort(np.concatenate([ends_m, cuts_m])) for ends_m in (self.from_m, self.to_m))
        self.row, self.from_m = self.row[np.searchsorted(self.from_m, from_m, side="right") - 1], from_m

    def _positions_of(self, points: FloatArray) -> FloatArray:
        from_m, to_m = self._straight_steps()
        start = self.at(from_m)
        stride = self.at(to_m) - start
        near = _near(start + stride / 2, points, _STEP_M / 2 + _ON_LINE_M)
        step, offset = near["i"], points[near["j"]] - start[near["i"]]
        share = np.clip((offset * stride[step]).sum(axis=1) / (stride[step] ** 2).sum(axis=1), 0, 1)
        is_on_line = np.linalg.norm(offset - share[:, None] * stride[step], axis=1) <= _ON_LINE_M
        return np.asarray((from_m[step] + share * (to_m - from_m)[step])[is_on_line])

    def _straight_steps(self) -> tuple[FloatArray, FloatArray]:
        piece, rank = ranks(np.ceil((self.to_m - self.from_m) / _STEP_M).astype(int))
        stops_m = np.unique(np.concatenate([self.from_m[piece] + rank * _STEP_M, self.track.along_m]))
        middle_m = (stops_m[:-1] + stops_m[1:]) / 2
        piece = np.searchsorted(self.from_m, middle_m) - 1
        is_step = (piece >= 0) & (middle_m < self.to_m[piece]) & (np.diff(stops_m) > 1e-3)
        return stops_m[:-1][is_step], stops_m[1:][is_step]


def _take_pairs(a: _Side, b: _Side) -> gpd.GeoDataFrame:
    """Take the pieces that both runs have out of each."""
    near = _near(a.shapes(), b.shapes(), _SAME_PLACE_M)
    left, right = a.traits.iloc[a.row[near["i"]]], b.traits.iloc[b.row[near["j"]]]
    unlike = [differs(left[name], right[name]) for name in left]
    in_a, in_b = _one_to_one(near[np.lexsort([near["v"], *reversed(unlike)])])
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
        chosen.append(best := left[~left["i"].duplicated() & ~left["j"].duplicated()])
        left = left[~left["i"].isin(best["i"]) & ~left["j"].isin(best["j"])]
    pairs = pd.concat(chosen)
    return pairs["i"].to_numpy(), pairs["j"].to_numpy()


def differs(these: pd.Series, those: pd.Series) -> BoolArray:
    """Whether values differ, position by position. Two missing values are alike."""
    codes, _ = pd.factorize(np.concatenate([these.to_numpy(dtype=object), those.to_numpy(dtype=object)]))
    return np.asarray(codes[: len(these)] != codes[len(these) :])
