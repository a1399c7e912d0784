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

    def alike(self, count: int) -> "Sites":
        """That many sites, all at the center of the first cell."""
        return Sites(self.centers_km[:1].repeat(count, axis=0), np.array([0, count]), self.centers_km[:1], np.zeros(1))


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
def _to_nodes(shapes: Shapes, rupture: int, points_km: FloatArray, start: int, stop: int, nodes: FloatArray) -> None:
    """Write the distances of a range of points as nodes with a fraction, or -1 beyond the rupture's reach."""
    frame, factor = shapes.frames[rupture], shapes.depth_factor[rupture]
    for point in range(start, stop):
        nodes[point] = np.inf
    for panel in shapes.panels[shapes.begins[rupture] : shapes.begins[rupture + 1]]:
        along_x, along_y = np.float64(panel[1, 0]), np.float64(panel[1, 1])
        down_x, down_y, down_z = np.float64(panel[2, 0]), np.float64(panel[2, 1]), np.float64(factor * panel[2, 2])
        length2, width2 = along_x**2 + along_y**2 + 1e-9, down_x**2 + down_y**2 + down_z**2 + 1e-9
        both = along_x * down_x + along_y * down_y
        per_length2, per_width2, per_area2 = 1 / length2, 1 / width2, 1 / max(length2 * width2 - both**2, 1e-18)
        for point in range(start, stop):
            x, y, z = -np.float64(panel[0, 0]), -np.float64(panel[0, 1]), -np.float64(factor * panel[0, 2])
            for axis in range(3):
                offset = points_km[point, axis] - frame[0, axis]
                x, y = x + offset * frame[1, axis], y + offset * frame[2, axis]
            on_along, on_down = x * along_x + y * along_y, x * down_x + y * down_y + z * down_z
            # Least squares on a square: each share is limited in turn, which is exact for two.
            along = min(max((on_along * width2 - on_down * both) * per_area2, 0.0), 1.0)
            down = min(max((on_down - along * both) * per_width2, 0.0), 1.0)
            along = min(max((on_along - down * both) * per_length2, 0.0), 1.0)
            x, y, z = x - along * along_x - down * down_x, y - along * along_y - down * down_y, z - down * down_z
            nodes[point] = min(nodes[point], x * x + y * y + z * z)
    reach_km = shapes.reach_km[rupture]
    for point in range(start, stop):
        km = np.sqrt(nodes[point])
        nodes[point] = min(np.log(1 + km / 2) * _NODES_PER_LOG, NODES - 1.001) if km <= reach_km else -1.0


@in_kernel
def _to_cells(shapes: Shapes, rupture: int, sites: Sites, cells_km: FloatArray) -> None:
    """Write the distance from a rupture's origin to each cell's center; infinite where the cell is out of reach."""
    x, y, z = shapes.frames[rupture, 0, 0], shapes.frames[rupture, 0, 1], shapes.frames[rupture, 0, 2]
    centers_km, radius_km, within_km = (
        sites.centers_km,
        sites.radius_km,
        shapes.reach_km[rupture] + shapes.radius_km[rupture],
    )
    for cell in range(len(cells_km)):
        km = np.sqrt((centers_km[cell, 0] - x) ** 2 + (centers_km[cell, 1] - y) ** 2 + (centers_km[cell, 2] - z) ** 2)
        cells_km[cell] = km if km < within_km + radius_km[cell] else np.inf


def find_nodes(shapes: Shapes, ruptures: IntArray, sites: Sites) -> FloatArray:
    """The distances (site, rupture), as nodes with a fraction; -1 beyond reach."""
    nodes = np.full((len(ruptures), len(sites.points_km)), -1.0)
    _find_nodes(shapes, ruptures, sites, np.empty(len(sites.centers_km)), nodes)
    return np.ascontiguousarray(nodes.T, dtype=np.float32)


@kernel
def _find_nodes(shapes: Shapes, ruptures: IntArray, sites: Sites, cells_km: FloatArray, nodes: FloatArray) -> None:
    for row in range(len(ruptures)):
        _to_cells(shapes, ruptures[row], sites, cells_km)
        for cell in range(len(cells_km)):
            if cells_km[cell] < np.inf:
                _to_nodes(
                    shapes, ruptures[row], sites.points_km, sites.begins[cell], sites.begins[cell + 1], nodes[row]
                )


def annual_rates(ruptures: Ruptures, shapes: Shapes, chosen: IntArray, sites: Sites) -> FloatArray:
    """Of the chosen ruptures (site, node). Each is shared between the two nodes around its distance."""
    rates, scratch = (
        np.zeros((len(sites.points_km), NODES)),
        (np.empty(len(sites.centers_km)), np.empty(len(sites.points_km))),
    )
    _add_rates(shapes, chosen, (ruptures.rate, ruptures.rank, ruptures.least_share), sites, *scratch, rates)
    return rates


@kernel
def _add_rates(
    shapes: Shapes,
    chosen: IntArray,
    thinning: tuple[FloatArray, FloatArray, FloatArray],
    sites: Sites,
    cells_km: FloatArray,
    nodes: FloatArray,
    rates: FloatArray,
) -> None:
    begins = sites.begins
    for rupture in chosen:
        rate, rank, least_share = thinning[0][rupture], thinning[1][rupture], thinning[2][rupture]
        _to_cells(shapes, rupture, sites, cells_km)
        useful_km = np.inf if rank < least_share else _DENSE_KM / np.sqrt(rank)
        for cell in range(len(cells_km)):
            if cells_km[cell] < useful_km:
                raised = rate / min(max((_DENSE_KM / max(cells_km[cell], 1.0)) ** 2, least_share), 1.0)
                _to_nodes(shapes, rupture, sites.points_km, begins[cell], begins[cell + 1], nodes)
                for site in range(begins[cell], begins[cell + 1]):
                    node = nodes[site]
                    if node >= 0:
                        rates[site, int(node)] += raised * (int(node) + 1 - node)
                        rates[site, int(node) + 1] += raised * (node - int(node))


def sum_over_track(
    shapes: Shapes, chosen: IntArray, sites: Sites, cell_km: FloatArray, by_node: FloatArray
) -> FloatArray:
    """For each chosen rupture, roughly: the length of track in each cell times a value that depends on its distance."""
    totals, by_km = np.zeros(len(chosen)), np.interp(np.arange(1001), NODE_KM, by_node)
    _add_over_track(
        shapes, chosen, sites, (cell_km, by_node, by_km), np.empty(len(cell_km)), np.empty(len(cell_km)), totals
    )
    return totals


@kernel
def _add_over_track(
    shapes: Shapes,
    chosen: IntArray,
    sites: Sites,
    tables: tuple[FloatArray, FloatArray, FloatArray],
    cells_km: FloatArray,
    nodes: FloatArray,
    totals: FloatArray,
) -> None:
    cell_km, by_node, by_km = tables
    for row in range(len(chosen)):
        radius_km, total = shapes.radius_km[chosen[row]], 0.0
        _to_cells(shapes, chosen[row], sites, cells_km)
        for cell in range(len(cells_km)):
            if cells_km[cell] < 3 * radius_km:
                _to_nodes(shapes, chosen[row], sites.centers_km, cell, cell + 1, nodes)
                total += cell_km[cell] * by_node[int(nodes[cell])]
            elif cells_km[cell] < np.inf:  # From afar, a rupture is as good as a disk.
                total += cell_km[cell] * by_km[int(min(cells_km[cell] - radius_km / 2, 1000.0))]
        totals[row] = total
