"""Ruptures as arrays, and distances from them to the track.

A rupture is made of panels: parallelograms on the plane that touches the earth at its origin, in kilometers east, north
and down. At 300 km, that plane shortens a distance by 0.04 %.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, numbered, offsets, sums
from georail.geodesy import WGS84, earth_centered_m
from georail.kernels import in_kernel, kernel

# Tables by distance have their nodes evenly in ln(1 + km / 2), up to 1,000 km.
NODES = 96
_NODES_PER_LOG = (NODES - 1) / np.log1p(500.0)
NODE_KM = 2 * np.expm1(np.arange(NODES) / _NODES_PER_LOG)

_SITE_KM = 0.3
_CELL_KM = 8.0
_DENSE_KM = 15.0


class Ruptures(NamedTuple):
    """The arrays are by rupture, but for `panels`.

    An area's ruptures are needed densely only near a site. At each distance, a site takes the `share_used` with the
    lowest `rank`, and their rates are raised to stand for all.
    """

    source: IntArray
    magnitude: FloatArray
    rake_deg: FloatArray  # NaN if it is not known.
    depth_km: FloatArray
    rate: FloatArray
    rank: FloatArray  # From 0 to 1.
    least_share: FloatArray  # 1 where every rupture is needed.
    origin: FloatArray  # Longitude and latitude.
    radius_km: FloatArray  # No point of it is farther from the origin, seen from above.
    panel_count: IntArray
    panels: FloatArray  # (panel, 3, 3): a top corner, the top edge from there, and the edge that runs down.

    @classmethod
    def joined(cls, several: Sequence[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*several, strict=True)))

    def where(self, is_kept: BoolArray) -> "Ruptures":
        return Ruptures._make([*(one[is_kept] for one in self[:-1]), self.panels[np.repeat(is_kept, self.panel_count)]])

    def quads(self, number: int) -> FloatArray:
        """One rupture, as in `faults.py`."""
        first = int(self.panel_count[:number].sum())
        corner, along, down = self.panels[first : first + self.panel_count[number]].astype(float).swapaxes(0, 1)
        corners = np.stack([corner, corner + along, corner + along + down, corner + down], axis=1)
        east, north, depth_km = corners.reshape(-1, 3).T
        lon, lat = np.tile(self.origin[number], (len(east), 1)).T
        lon, lat, _ = WGS84.fwd(lon, lat, np.degrees(np.arctan2(east, north)), 1000 * np.hypot(east, north))
        return np.column_stack([lon, lat, depth_km]).reshape(corners.shape)


class Shapes(NamedTuple):
    """Ruptures as the kernels take them."""

    frames: FloatArray  # (rupture, 3, 3): the origin in earth-centered km, and the directions east and north.
    radius_km: FloatArray
    reach_km: FloatArray  # Beyond this, its shaking is taken as none.
    depth_factor: FloatArray  # 1 for Rrup, and 0 for Rjb.
    begins: IntArray
    panels: FloatArray

    @classmethod
    def of(cls, ruptures: Ruptures, reach_km: FloatArray, takes_rrup: BoolArray) -> Self:
        lon, lat = np.radians(ruptures.origin).T
        frames = np.empty((len(lon), 3, 3), dtype=np.float32)
        frames[:, 0] = earth_centered_m(ruptures.origin) / 1000
        frames[:, 1] = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
        frames[:, 2] = np.column_stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
        radius_km, reach_km, factor = np.array([ruptures.radius_km, reach_km, takes_rrup], dtype=np.float32)
        begins = np.concatenate([[0], np.cumsum(ruptures.panel_count, dtype=np.int64)])
        return cls(frames, radius_km, reach_km, factor, begins, ruptures.panels.astype(np.float32, copy=False))


class Sites(NamedTuple):
    """Points merged within about 300 m, and sorted into cells of about 8 km. Positions are earth-centered km."""

    points_km: FloatArray
    begins: IntArray  # Of each cell.
    centers_km: FloatArray
    radius_km: FloatArray

    @classmethod
    def at(cls, points_m: FloatArray) -> tuple[Self, IntArray]:
        """The sites, and that of each point."""
        points_km = points_m / 1000

        def cubes(side_km: float) -> IntArray:
            return numbered(*np.floor((points_km - points_km.min(axis=0)) / side_km).astype(np.int64).T)[1]

        def means(group: IntArray, of: FloatArray) -> FloatArray:
            return np.column_stack([sums(group, axis) for axis in of.T]) / np.bincount(group)[:, None]

        cell = cubes(_CELL_KM)
        first, site = numbered(cell, cubes(_SITE_KM))
        sites_km, cell = means(site, points_km), cell[first]
        centers_km, begins = means(cell, sites_km), offsets(cell, int(cell[-1]) + 1)
        radius_km = np.maximum.reduceat(np.linalg.norm(sites_km - centers_km[cell], axis=1), begins[:-1])
        return cls(sites_km, begins, centers_km, radius_km), site


@dataclass(frozen=True)
class Track:
    """Where the railway is, for a source that must decide which ruptures to make."""

    sites: Sites
    cells: KDTree

    @classmethod
    def of(cls, sites: Sites) -> Self:
        return cls(sites, KDTree(sites.centers_km))

    def distance_km(self, lonlat: FloatArray) -> FloatArray:
        """To the center of the nearest cell."""
        return np.asarray(self.cells.query(earth_centered_m(lonlat) / 1000)[0])

    def least_distance_km(self, lonlat: FloatArray) -> FloatArray:
        """At most that distance, and quicker to find."""
        points_km = earth_centered_m(lonlat) / 1000
        return np.asarray(np.linalg.norm(points_km - points_km.clip(self.cells.mins, self.cells.maxes), axis=1))

    @property
    def slack_km(self) -> float:
        """How much nearer than a cell's center the track can be."""
        return float(self.sites.radius_km.max()) + _SITE_KM


def share_used(distance_km: FloatArray, least_share: FloatArray | float) -> FloatArray:
    return np.asarray(np.clip((_DENSE_KM / np.maximum(distance_km, _DENSE_KM)) ** 2, least_share, 1))


@in_kernel
def _node_at(shapes: Shapes, rupture: int, points_km: FloatArray, point: int) -> float:
    """The distance to a rupture as a node with a fraction, or -1 beyond its reach."""
    frames, panels, east, north = shapes.frames, shapes.panels, 0.0, 0.0
    for axis in range(3):
        offset = points_km[point, axis] - frames[rupture, 0, axis]
        east += offset * frames[rupture, 1, axis]
        north += offset * frames[rupture, 2, axis]
    nearest, factor = np.inf, shapes.depth_factor[rupture]
    for panel in range(shapes.begins[rupture], shapes.begins[rupture + 1]):
        x, y, z = east - panels[panel, 0, 0], north - panels[panel, 0, 1], -factor * panels[panel, 0, 2]
        along_x, along_y = panels[panel, 1, 0], panels[panel, 1, 1]
        down_x, down_y, down_z = panels[panel, 2, 0], panels[panel, 2, 1], factor * panels[panel, 2, 2]
        length2, width2 = along_x**2 + along_y**2 + 1e-9, down_x**2 + down_y**2 + down_z**2 + 1e-9
        both = along_x * down_x + along_y * down_y
        on_along, on_down = x * along_x + y * along_y, x * down_x + y * down_y + z * down_z
        # The least squares on a square: each share is limited in turn, which is exact for two.
        along = min(max((on_along * width2 - on_down * both) / max(length2 * width2 - both**2, 1e-18), 0.0), 1.0)
        down = min(max((on_down - along * both) / width2, 0.0), 1.0)
        along = min(max((on_along - down * both) / length2, 0.0), 1.0)
        x, y, z = x - along * along_x - down * down_x, y - along * along_y - down * down_y, z - down * down_z
        nearest = min(nearest, x * x + y * y + z * z)
    if nearest > shapes.reach_km[rupture] ** 2:
        return -1.0
    return float(min(np.log(1 + np.sqrt(nearest) / 2) * _NODES_PER_LOG, NODES - 1.001))


@in_kernel
def _squared_km(shapes: Shapes, rupture: int, sites: Sites, cell: int) -> float:
    """From a rupture's origin to a cell's center; infinite if the cell is out of its reach."""
    squared = 0.0
    for axis in range(3):
        squared += (sites.centers_km[cell, axis] - shapes.frames[rupture, 0, axis]) ** 2
    is_near = squared < (shapes.reach_km[rupture] + shapes.radius_km[rupture] + sites.radius_km[cell]) ** 2
    return squared if is_near else np.inf


@kernel
def find_nodes(shapes: Shapes, ruptures: IntArray, sites: Sites, nodes: FloatArray) -> None:
    """Write the distances into `nodes` (site, rupture), which holds -1, where they are within reach."""
    for cell in range(len(sites.centers_km)):
        for column in range(len(ruptures)):
            if _squared_km(shapes, ruptures[column], sites, cell) < np.inf:
                for site in range(sites.begins[cell], sites.begins[cell + 1]):
                    nodes[site, column] = _node_at(shapes, ruptures[column], sites.points_km, site)


class Tally(NamedTuple):
    """What `count_rates` reads and writes, beside the geometry."""

    rate: FloatArray  # By rupture, as in `Ruptures`.
    rank: FloatArray
    least_share: FloatArray
    cell_km: FloatArray  # The length of track in each cell.
    severity_by_km: FloatArray  # From 0 to 1,000.
    severity: FloatArray  # Written, by rupture.
    rates: FloatArray  # Added to: the annual rate (site, node), shared between the two nodes around each distance.


@kernel
def count_rates(shapes: Shapes, ruptures: IntArray, sites: Sites, tally: Tally) -> None:
    for cell in range(len(sites.centers_km)):
        for rupture in ruptures:
            squared = _squared_km(shapes, rupture, sites, cell)
            if squared == np.inf:
                continue
            share = min(max(_DENSE_KM**2 / max(squared, 1.0), tally.least_share[rupture]), 1.0)
            # Only roughly: to the cell's center, and from afar as if the rupture were a disk.
            at_least_km = np.sqrt(squared) - shapes.radius_km[rupture]
            if at_least_km < 2 * shapes.radius_km[rupture]:
                node = _node_at(shapes, rupture, sites.centers_km, cell)
                at_least_km = NODE_KM[int(node)]
            tally.severity[rupture] += tally.cell_km[cell] * tally.severity_by_km[int(min(at_least_km, 1000.0))]
            if tally.rank[rupture] >= share:
                continue
            rate = tally.rate[rupture] / share
            for site in range(sites.begins[cell], sites.begins[cell + 1]):
                node = _node_at(shapes, rupture, sites.points_km, site)
                if node >= 0:
                    tally.rates[site, int(node)] += rate * (int(node) + 1 - node)
                    tally.rates[site, int(node) + 1] += rate * (node - int(node))
