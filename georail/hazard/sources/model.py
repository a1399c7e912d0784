"""Points, areas and faults with their recurrence, and the ruptures that each makes near the track.

Ruptures are placed by OpenQuake's rules. Nothing here is random, so every run has the same ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from georail.arrays import FloatArray, IntArray, members
from georail.geodesy import WGS84, around_km, wrap_longitude
from georail.hazard.faults import area_km2
from georail.hazard.sources.recurrence import Recurrence, median_area_km2
from georail.hazard.sources.ruptures import Ruptures, Track, share_used
from georail.messages import Messages

_AREA_PER_RUPTURE_KM2 = 6.0
_FEWEST_RUPTURES, _FEWEST_USED = 512, 64  # Of one magnitude in one area: in all, and for a distant site.
_FLOAT_KM = 1.5  # The step between the positions of a rupture on its fault,
_MOST_POSITIONS = (60, 6)  # along the strike and down the dip.
_TRACE_ERROR_KM = 0.1
# Steps that fill a cube evenly. The first two do that best in the plane (Roberts's sequence).
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532, np.sqrt(2) - 1, np.sqrt(7) - 2])
_KM_PER_RADIAN = 6371.0


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    row: int  # In the model's list of names. The parts of one fault share it.
    setting: str
    recurrence: Recurrence
    scaling: str
    aspect_ratio: float

    @property
    @abstractmethod
    def shape(self) -> shapely.Geometry:
        """In degrees."""

    @abstractmethod
    def ruptures(self, track: Track, reach_km: FloatArray) -> Iterator[Ruptures]:
        """At least those that reach the track, given the reach of each magnitude."""


class SourceModel(NamedTuple):
    sources: list[Source]
    names: list[tuple[str, str]]  # The id and the name of each.
    title: str
    settings: dict[str, Any]
    messages: Messages
    left_out: str = ""  # What to tell the user if no source reaches the track.


@dataclass(frozen=True, kw_only=True)
class PointSource(Source):
    lonlat: FloatArray  # One row; or the corners of an area.
    depths_km: tuple[float, float]  # Ruptures stay between these.
    planes: FloatArray  # Rows of probability, strike, dip and rake.
    hypocenters: FloatArray  # Rows of probability and depth.

    @property
    def shape(self) -> shapely.Geometry:
        return shapely.Point(self.lonlat[0])

    def ruptures(self, track: Track, reach_km: FloatArray) -> Iterator[Ruptures]:
        is_reached = track.distance_km(self.lonlat) < reach_km + self._greatest_radius_km + track.slack_km
        sizes = (len(reach_km), len(self.planes), len(self.hypocenters))
        size, plane, depth = np.nonzero(np.broadcast_to(is_reached[:, None, None], sizes))
        rate = self.recurrence.rate[size] * self.planes[plane, 0] * self.hypocenters[depth, 0]
        yield self._centered(self.lonlat[0 * size], self.recurrence.magnitude[size], plane, depth, rate)

    @cached_property
    def _greatest_radius_km(self) -> FloatArray:
        """By magnitude."""
        length_km, width_km = self._size_km(self.recurrence.magnitude[:, None], np.arange(len(self.planes)))
        return np.asarray((length_km / 2 + width_km).max(axis=1))

    def _size_km(self, magnitude: FloatArray, plane: IntArray) -> tuple[FloatArray, FloatArray]:
        _, _, dip_deg, rake_deg = self.planes[plane].T
        area = median_area_km2(self.scaling, magnitude, rake_deg)
        width_km = np.minimum(np.sqrt(area / self.aspect_ratio), np.ptp(self.depths_km) / np.sin(np.radians(dip_deg)))
        return area / width_km, width_km

    def _centered(
        self, lonlat: FloatArray, magnitude: FloatArray, plane: IntArray, hypocenter: IntArray, rate: FloatArray
    ) -> Ruptures:
        """Rectangles around their hypocenters, moved along the dip until they lie between the two depths."""
        (length_km, width_km), depth_km = self._size_km(magnitude, plane), self.hypocenters[hypocenter, 1]
        strike, dip = np.radians(self.planes[plane, 1:3]).T
        along = np.column_stack([np.sin(strike), np.cos(strike), 0 * dip]) * length_km[:, None]
        downward = np.column_stack([np.cos(strike) * np.cos(dip), -np.sin(strike) * np.cos(dip), np.sin(dip)])
        height_km = width_km * np.sin(dip)
        top_km = np.clip(depth_km - height_km / 2, self.depths_km[0], self.depths_km[1] - height_km)
        corner = downward * ((top_km - depth_km) / np.sin(dip))[:, None] - along / 2
        corner[:, 2] = top_km
        panels = np.stack([corner, along, downward * width_km[:, None]], axis=1, dtype=np.float32)
        ones = np.ones(len(rate), dtype=np.int32)
        radius_km, rake_deg = np.hypot(length_km / 2, width_km * np.cos(dip)), self.planes[plane, 3]
        return Ruptures(
            self.row * ones,
            magnitude,
            rake_deg,
            depth_km,
            rate,
            0.0 * ones,
            1.0 * ones,
            lonlat,
            radius_km,
            ones,
            panels,
        )


class AreaSource(PointSource):
    """Its rates are those of the whole area. Ruptures may stick out of it."""

    @cached_property
    def shape(self) -> shapely.Geometry:
        lon, lat = self.lonlat.T
        return shapely.Polygon(np.column_stack([wrap_longitude(lon, lon[0]), lat]))

    @cached_property
    def area_km2(self) -> float:
        """On the sphere on which its ruptures are spread."""
        return float(shapely.transform(shapely.segmentize(self.shape, 0.1), _equal_area_km).area)

    def ruptures(self, track: Track, reach_km: FloatArray) -> Iterator[Ruptures]:
        shapely.prepare(self.shape)
        reach_km = reach_km + self._greatest_radius_km + track.slack_km
        for number, (magnitude, rate, within_km) in enumerate(zip(*self.recurrence, reach_km, strict=True)):
            near = self._near(track, within_km)
            if not near.area or not rate:
                continue
            low, high = _equal_area_km(np.reshape(near.bounds, (2, 2)))
            box_km2, filled = np.prod(high - low), near.area / near.envelope.area
            count = int(max(box_km2 / _AREA_PER_RUPTURE_KM2, _FEWEST_RUPTURES / max(filled, 0.01)))
            # Each first part of the sequence is even too. Each magnitude takes another stretch of it.
            index = np.arange(count) + 0.5
            rank, least_share = index / count, _FEWEST_USED / (count * max(filled, 0.01))
            east, north = low[:, None] + np.outer(_EVEN_STEPS[:2], index + number * count) % 1 * (high - low)[:, None]
            lonlat = np.degrees(np.column_stack([east / _KM_PER_RADIAN, np.arcsin(north / _KM_PER_RADIAN)]))
            rows = np.flatnonzero(rank < share_used(track.least_distance_km(lonlat), least_share))
            rows = rows[shapely.contains_xy(self.shape, lonlat[rows])]
            distance_km = track.distance_km(lonlat[rows])
            rows = rows[(rank[rows] < share_used(distance_km, least_share)) & (distance_km < within_km)]
            plane, depth = (
                np.searchsorted(np.cumsum(table[:-1, 0]), step * (index[rows] + number * count) % 1, side="right")
                for table, step in zip((self.planes, self.hypocenters), _EVEN_STEPS[2:], strict=True)
            )
            ones = np.ones(len(rows))
            made = self._centered(lonlat[rows], magnitude * ones, plane, depth, ones * rate * box_km2 / count)
            yield made._replace(rate=made.rate / self.area_km2, rank=rank[rows], least_share=least_share * ones)

    def _near(self, track: Track, within_km: float) -> shapely.Geometry:
        """The part in a box around the track."""
        x, y, z = track.sites.centers_km.T
        lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - WGS84.es) * np.hypot(x, y)))
        lon = wrap_longitude(lon, wrap_longitude(lon[:1], self.shape.centroid.x)[0])
        margin = np.degrees(1.01 * within_km / _KM_PER_RADIAN)
        sideways = margin / np.cos(np.radians(min(np.abs(lat).max() + margin, 89)))
        return self.shape & shapely.box(
            lon.min() - sideways, lat.min() - margin, lon.max() + sideways, lat.max() + margin
        )


@dataclass(frozen=True, kw_only=True)
class FaultSource(Source):
    """A rupture is equally likely at every position on the fault, and is never larger than it."""

    quads: FloatArray  # From `trace_quads`.
    rake_deg: float
    breaks_whole: bool = False

    @property
    def shape(self) -> shapely.Geometry:
        lon, lat = self._top_edge.T
        return shapely.LineString(np.column_stack([wrap_longitude(lon, lon[0]), lat]))

    @property
    def area_km2(self) -> float:
        return area_km2(self.quads)

    @property
    def _top_edge(self) -> FloatArray:
        return np.vstack([self.quads[:, 0, :2], self.quads[-1:, 1, :2]])

    def ruptures(self, track: Track, reach_km: FloatArray) -> Iterator[Ruptures]:
        (top_corner, _, _, bottom_corner) = middle = self.quads[len(self.quads) // 2]
        origin, top_km = top_corner[:2], top_corner[2]
        edge = shapely.get_coordinates(
            shapely.simplify(shapely.LineString(around_km(self._top_edge, *origin)), _TRACE_ERROR_KM)
        )
        down = np.append(around_km(middle[3:, :2], *origin), bottom_corner[2] - top_km)
        radius_km = np.linalg.norm(np.vstack([edge, edge + down[:2]]), axis=1).max()
        is_reached = track.distance_km(origin[None]) < reach_km + radius_km + track.slack_km
        along_km = np.append(0, np.cumsum(np.linalg.norm(np.diff(edge, axis=0), axis=1)))
        fault_km = along_km[-1], float(np.linalg.norm(down))
        for magnitude, rate in np.transpose(self.recurrence)[is_reached]:
            length_km, width_km = size_km = self._size_km(magnitude, *fault_km)
            start_km, below_km = (
                one.ravel() for one in np.meshgrid(*map(_positions_km, size_km, fault_km, _MOST_POSITIONS))
            )
            first = np.searchsorted(along_km, start_km, side="right") - 1
            counts = np.searchsorted(along_km, start_km + length_km * (1 - 1e-9)) - first
            rupture, rank = members(counts)
            ends_km = along_km[(first[rupture] + rank)[:, None] + [0, 1]]
            ends_km = np.clip(ends_km, start_km[rupture, None], start_km[rupture, None] + length_km)
            ends = np.dstack([*(np.interp(ends_km, along_km, axis) for axis in edge.T), top_km + 0 * ends_km])
            corner = ends[:, 0] + np.outer(below_km[rupture] / fault_km[1], down)
            downs = np.tile(down * width_km / fault_km[1], (len(corner), 1))
            ones = np.ones(len(counts))
            yield Ruptures(
                source=np.full(len(counts), self.row, dtype=np.int32),
                magnitude=magnitude * ones,
                rake_deg=self.rake_deg * ones,
                depth_km=top_km + (below_km + width_km / 2) * down[2] / fault_km[1],
                rate=rate / len(counts) * ones,
                rank=0 * ones,
                least_share=ones,
                origin=np.outer(ones, origin),
                radius_km=radius_km * ones,
                panel_count=counts.astype(np.int32),
                panels=np.stack([corner, ends[:, 1] - ends[:, 0], downs], axis=1, dtype=np.float32),
            )

    def _size_km(self, magnitude: float, fault_length_km: float, fault_width_km: float) -> tuple[float, float]:
        """Where one side does not fit, the other grows to keep the area."""
        area = float(median_area_km2(self.scaling, magnitude, self.rake_deg))
        if self.breaks_whole or area >= fault_length_km * fault_width_km:
            return fault_length_km, fault_width_km
        width_km = float(np.clip(np.sqrt(area / self.aspect_ratio), area / fault_length_km, fault_width_km))
        return area / width_km, width_km


def _positions_km(size_km: float, fault_km: float, most: int) -> FloatArray:
    free_km = max(fault_km - size_km, 0)
    count = int(np.clip(np.ceil(free_km / _FLOAT_KM), 1, most))
    return np.asarray((np.arange(count) + 0.5) / count * free_km)


def _equal_area_km(lonlat: FloatArray) -> FloatArray:
    lon, lat = np.radians(lonlat).T
    return np.asarray(_KM_PER_RADIAN * np.column_stack([lon, np.sin(lat)]))
