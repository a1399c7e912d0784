"""Lines laid end to end on one axis of geodesic meters, so that splitting them is arithmetic."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, changes, least, members, sums
from georail.geodesy import LONLAT, WGS84, earth_centered_m, transformer, wrap_longitude
from georail.inventory.attributes import Attributes
from georail.messages import InputError
from georail.options import InputOptions

_GAP_M = 1.0  # Between one line's end and the next one's start, so that each position is on one line.
_SAME_PLACE_M = 1e-5
_FLAT_M = 1000.0  # A chord of this length is 2 cm below the ground.

JOIN_M = 1.0  # Ends this close are one point.
MAX_SEGMENTS = 5_000_000
SLIVER_M = 0.01  # No split leaves a shorter piece.


def transform(points: FloatArray, source: CRS | str, target: CRS | str) -> FloatArray:
    """Points of shape (n, 2) in another coordinate system."""
    if CRS(source) == CRS(target):
        return points
    return np.column_stack(transformer(source, target).transform(*points.T))


def line_ends(lines: gpd.GeoSeries) -> FloatArray:
    """Longitude and latitude of the first and last vertex of LineStrings, shape (n, 2, 2)."""
    shapes = np.asarray(lines.array, dtype=object)
    counts = shapely.get_num_coordinates(shapes)
    vertices = np.cumsum(counts)[:, None] - np.column_stack([counts, np.ones_like(counts)])
    return transform(shapely.get_coordinates(shapes)[vertices.ravel()], lines.crs, LONLAT).reshape(-1, 2, 2)


@dataclass(frozen=True)
class LineAxis:
    """The vertices of many lines. Between two vertices a line follows the geodesic."""

    crs: CRS
    xy: FloatArray
    lonlat: FloatArray
    along_m: FloatArray  # The position of each vertex.
    azimuth_deg: FloatArray  # From each vertex to the next.
    start_m: FloatArray  # The position of each line's start.
    length_m: FloatArray  # NaN for a line with invalid coordinates.

    @classmethod
    def of(cls, lines: ObjectArray, crs: CRS) -> Self:
        """Measure LineStrings, none of them empty."""
        xy, owner = shapely.get_coordinates(lines, return_index=True)
        lonlat = transform(xy, crs, LONLAT)
        azimuth_deg, _, step_m = WGS84.inv(*lonlat.T, *np.roll(lonlat, -1, axis=0).T)
        is_last = np.diff(owner, append=-1) != 0
        is_off_earth = sums(owner, ~is_last & ~np.isfinite(step_m), len(lines)) > 0
        step_m = np.where(is_last | is_off_earth[owner], _GAP_M, step_m)
        along_m = np.concatenate([[0], np.cumsum(step_m)])[:-1]
        start_m = along_m[np.roll(is_last, 1)]
        length_m = np.where(is_off_earth, np.nan, along_m[is_last] - start_m)
        return cls(crs, xy, lonlat, along_m, azimuth_deg, start_m, length_m)

    def lonlat_at(self, at_m: FloatArray) -> FloatArray:
        """Longitude and latitude of positions."""
        before, past_m = self.vertex_before(at_m)
        lon, lat, _ = WGS84.fwd(self.lonlat[before, 0], self.lonlat[before, 1], self.azimuth_deg[before], past_m)
        # Longitudes stay in the range that the edge itself uses: -180 to 180, or 0 to 360.
        after = np.minimum(before + 1, len(self.lonlat) - 1)
        middle = (self.lonlat[before, 0] + self.lonlat[after, 0]) / 2
        lon = wrap_longitude(lon - middle) + middle
        return np.where((past_m > _SAME_PLACE_M)[:, None], np.column_stack([lon, lat]), self.lonlat[before])

    def in_crs_units(self, distance_m: float) -> float:
        """A distance in the units of the layer's coordinates. Degrees are those of the equator."""
        return float(
            distance_m / (self.crs.axis_info[0].unit_conversion_factor * (WGS84.a if self.crs.is_geographic else 1))
        )

    def xyz_at(self, at_m: FloatArray) -> FloatArray:
        """Earth-centered coordinates of positions, to 2 cm."""
        before, past_m = self.vertex_before(at_m)
        after = np.minimum(before + 1, len(self.along_m) - 1)
        edge_m = np.maximum(self.along_m[after] - self.along_m[before], _SAME_PLACE_M)
        is_between = past_m > _SAME_PLACE_M
        xyz_m = self._xyz_m.take(before, axis=0)
        xyz_m += (is_between * past_m / edge_m)[:, None] * (self._xyz_m.take(after, axis=0) - xyz_m)
        is_far = is_between & (edge_m > _FLAT_M)
        xyz_m[is_far] = earth_centered_m(self.lonlat_at(at_m[is_far]))
        return np.asarray(xyz_m)

    @cached_property
    def _xyz_m(self) -> FloatArray:
        return earth_centered_m(np.nan_to_num(self.lonlat, posinf=0, neginf=0))

    def pieces(self, from_m: FloatArray, to_m: FloatArray) -> ObjectArray:
        """The LineStrings between pairs of positions. Vertices of the input keep their exact coordinates."""
        first = np.searchsorted(self.along_m, from_m + _SAME_PLACE_M, side="right")
        counts = np.maximum(np.searchsorted(self.along_m, to_m - _SAME_PLACE_M) - first, 0) + 2
        piece, rank = members(counts)
        xy = self.xy[first[piece] + rank - 1]
        ends_m, end = np.unique(np.concatenate([from_m, to_m]), return_inverse=True)
        xy[rank == 0], xy[rank == counts[piece] - 1] = np.split(self._xy_at(ends_m)[end], 2)
        return np.asarray(shapely.linestrings(xy, indices=piece), dtype=object)

    def vertex_at(self, at_m: FloatArray) -> FloatArray:
        """The coordinates of the last vertex up to each position."""
        return self.xy[self.vertex_before(at_m)[0]]

    def is_between_vertices(self, at_m: FloatArray) -> BoolArray:
        """Where a split makes a new vertex."""
        return self.vertex_before(at_m)[1] > _SAME_PLACE_M

    def _xy_at(self, at_m: FloatArray) -> FloatArray:
        before, past_m = self.vertex_before(at_m)
        xy, is_new = self.xy[before], past_m > _SAME_PLACE_M
        xy[is_new] = transform(self.lonlat_at(at_m[is_new]), LONLAT, self.crs)
        return xy

    def vertex_before(self, at_m: FloatArray) -> tuple[IntArray, FloatArray]:
        """The last vertex up to each position, and the distance past it."""
        before = np.searchsorted(self.along_m, at_m + _SAME_PLACE_M, side="right") - 1
        return before, at_m - self.along_m[before]


@dataclass(frozen=True)
class Spans:
    """Ranges of positions on an axis, each with the number of what lies there."""

    from_m: FloatArray
    to_m: FloatArray
    owner: IntArray

    @property
    def length_m(self) -> FloatArray:
        return self.to_m - self.from_m

    def take(self, rows: IntArray | BoolArray) -> Self:
        return type(self)(self.from_m[rows], self.to_m[rows], self.owner[rows])

    def followed_by(self, more: "Spans") -> Self:
        """These spans and then the others, as they are."""
        return type(self)(np.r_[self.from_m, more.from_m], np.r_[self.to_m, more.to_m], np.r_[self.owner, more.owner])

    def merged(self) -> Self:
        """Spans that do not overlap, put in order, and joined where one continues another of the same owner."""
        spans = self.take(np.argsort(self.from_m, kind="stable"))
        begins = changes(spans.owner) | (spans.from_m - np.roll(spans.to_m, 1) > SLIVER_M)
        return type(self)(spans.from_m[begins], spans.to_m[np.roll(begins, -1)], spans.owner[begins])

    def flattened(self, rank: FloatArray) -> Self:
        """Merged spans, in which the one of least rank has each overlap."""
        cuts_m = np.unique(np.concatenate([self.from_m, self.to_m]))
        first = np.searchsorted(cuts_m, self.from_m)
        span, place = members(np.searchsorted(cuts_m, self.to_m) - first)
        best = least(first[span] + place, rank[span])
        cut = (first[span] + place)[best]
        return type(self)(cuts_m[cut], cuts_m[cut + 1], self.owner[span[best]]).merged()

    def are_outranked(self, rank: FloatArray, slack_m: float) -> BoolArray:
        """The spans of which more than a quarter, or than `slack_m`, lies under others of less rank."""
        kept = type(self)(self.from_m, self.to_m, np.arange(len(rank))).flattened(rank)
        lost_m = self.length_m - sums(kept.owner, kept.length_m, len(rank))
        return np.asarray(lost_m > np.minimum(self.length_m / 4, slack_m))

    def covered_m(self, from_m: FloatArray, to_m: FloatArray) -> FloatArray:
        """How much of each range lies within the union of the spans."""
        if not len(self.owner):
            return np.zeros(len(from_m))
        order = np.argsort(self.from_m)
        high_m = np.maximum.accumulate(self.to_m[order])
        low_m = np.maximum(self.from_m[order], np.concatenate([[-np.inf], high_m[:-1]]))
        total_m = np.cumsum(high_m - low_m)
        at_m = np.column_stack([low_m, high_m]).ravel()
        so_far_m = np.column_stack([total_m - (high_m - low_m), total_m]).ravel()
        return np.asarray(np.interp(to_m, at_m, so_far_m) - np.interp(from_m, at_m, so_far_m))

    def owner_at(self, at_m: FloatArray) -> IntArray:
        """The owner at each position of merged spans, or -1."""
        index = np.searchsorted(self.from_m, at_m, side="right") - 1
        return np.where(at_m < np.append(self.to_m, -np.inf)[index], np.append(self.owner, -1)[index], -1)


@dataclass(frozen=True)
class Stretches:
    """Stretches that do not overlap, in the order of their positions on a LineAxis."""

    row: IntArray  # The feature that each came from.
    from_m: FloatArray
    to_m: FloatArray
    attributes: Attributes

    @property
    def length_m(self) -> FloatArray:
        return self.to_m - self.from_m

    @property
    def middle_m(self) -> FloatArray:
        return (self.from_m + self.to_m) / 2

    def take(self, rows: IntArray | BoolArray) -> Self:
        """Some of the stretches."""
        return self._pieces(rows, self.from_m[rows], self.to_m[rows])

    def without_attributes(self) -> Self:
        """The same stretches with no attributes, which are cheap to split finely."""
        return type(self)(self.row, self.from_m, self.to_m, Attributes({}, {}))

    def holding(self, at_m: FloatArray) -> IntArray:
        """The stretch on which each position lies, or -1."""
        index = np.searchsorted(self.from_m, at_m, side="right") - 1
        return np.where(at_m <= self.to_m[index], index, -1)

    def split_at(self, at_m: FloatArray) -> Self:
        """Split at positions; those off the stretches or at their ends change nothing."""
        at_m = np.sort(at_m)
        at_m = at_m[np.diff(at_m, prepend=-np.inf) > SLIVER_M]
        index = self.holding(at_m)
        is_inside = (at_m > self.from_m[index] + SLIVER_M) & (at_m < self.to_m[index] - SLIVER_M)
        at_m = at_m[(index >= 0) & is_inside]
        from_m, to_m = (np.sort(np.concatenate([ends_m, at_m])) for ends_m in (self.from_m, self.to_m))
        return self._pieces(self.holding(from_m), from_m, to_m)

    def split_evenly(self, segment_length_m: float, *, slack_m: float = 1e-6) -> Self:
        """Split each into the fewest equal segments of at most this length (0: none), give or take `slack_m`."""
        if segment_length_m == 0:
            return self
        counts = _segment_counts(self.length_m - slack_m, segment_length_m)
        parent, rank = members(counts)
        start_m, step_m = self.from_m[parent], (self.length_m / counts)[parent]
        to_m = np.where(rank + 1 == counts[parent], self.to_m[parent], start_m + (rank + 1) * step_m)
        return self._pieces(parent, start_m + rank * step_m, to_m)

    def _pieces(self, parent: IntArray | BoolArray, from_m: FloatArray, to_m: FloatArray) -> Self:
        return type(self)(self.row[parent], from_m, to_m, self.attributes.take(parent))


def _segment_counts(length_m: FloatArray, segment_length_m: float) -> IntArray:
    """How many segments each length needs. Too many in all are refused, before any is made."""
    with np.errstate(over="ignore"):
        counts = np.maximum(np.ceil(length_m / segment_length_m), 1)
    if counts.sum() > MAX_SEGMENTS:
        raise InputError(
            f"{InputOptions.segment_length_m.set_to(segment_length_m)} would split {length_m.sum() / 1000:,.0f} km of "
            f"line into {counts.sum():,.0f} segments, and the limit is {MAX_SEGMENTS:,}. The length is in meters: give "
            f"a larger one, or take a part of the network with {InputOptions.bbox} or {InputOptions.where}."
        )
    return np.asarray(counts.astype(np.int64))
