"""Lengths, distances and positions on the WGS 84 ellipsoid, for whole arrays of LineStrings in degrees."""

from functools import lru_cache

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer

from georail.arrays import FloatArray, IntArray, ObjectArray

WGS84 = Geod(ellps="WGS84")
LONLAT = "EPSG:4326"


@lru_cache(maxsize=32)
def transformer(source: CRS | str, target: CRS | str) -> Transformer:
    """From x and y to x and y. It is kept, because finding one takes longer than transforming a small layer."""
    return Transformer.from_crs(source, target, always_xy=True)


def to_lonlat(layer: gpd.GeoDataFrame | gpd.GeoSeries) -> ObjectArray:
    """A layer's geometries in longitude and latitude."""
    return np.asarray(layer.geometry.to_crs(LONLAT).array, dtype=object)


def survives_projection(shape: shapely.Geometry, crs: CRS) -> bool:
    """Whether a shape in degrees comes back from a CRS, as one on the far side of the globe may not."""
    lon, lat = shapely.get_coordinates(shape).T
    projection = transformer(LONLAT, crs)
    back = projection.transform(*projection.transform(lon, lat), direction="INVERSE")
    return bool((WGS84.inv(lon, lat, *back)[2] < 1000).all())


def vertices_along(lines: ObjectArray) -> tuple[FloatArray, IntArray, FloatArray]:
    """Every vertex, the line it belongs to, and its distance in meters from the vertex before (0 at a start)."""
    lonlat, owner = shapely.get_coordinates(lines, return_index=True)
    step_m = np.zeros(len(lonlat))
    if len(lonlat) > 1:
        step_m[1:] = np.where(owner[1:] == owner[:-1], WGS84.line_lengths(lonlat[:, 0], lonlat[:, 1]), 0.0)
    return lonlat, owner, step_m


def lengths_m(lines: ObjectArray) -> FloatArray:
    """The geodesic length of each line."""
    _, owner, step_m = vertices_along(lines)
    return np.bincount(owner, weights=step_m, minlength=len(lines)).astype(float)


def midpoints(lines: ObjectArray) -> FloatArray:
    """Longitude and latitude of the point halfway along each line, shape (n, 2)."""
    lonlat, owner, step_m = vertices_along(lines)
    along_m = np.cumsum(step_m)
    first = np.searchsorted(owner, np.arange(len(lines)))
    last = np.searchsorted(owner, np.arange(len(lines)), side="right") - 1
    half_m = (along_m[first] + along_m[last]) / 2
    after = np.clip(np.searchsorted(along_m, half_m), first + 1, last)
    share = np.divide(half_m - along_m[after - 1], step_m[after], out=np.zeros(len(lines)), where=step_m[after] > 0)
    stride = lonlat[after] - lonlat[after - 1]
    stride[:, 0] = wrap_longitude(stride[:, 0])
    middle = lonlat[after - 1] + share[:, None] * stride
    return np.column_stack([wrap_longitude(middle[:, 0]), middle[:, 1]])


def wrap_longitude(lon: FloatArray, center: float = 0.0) -> FloatArray:
    """The same meridians, within 180 degrees of `center`."""
    return np.asarray(lon - 360.0 * np.round((lon - center) / 360.0))


def around_km(lonlat: FloatArray, lon: float, lat: float) -> FloatArray:
    """Kilometers east and north of a center, azimuthal equidistant: distances from the center are exact."""
    count = len(lonlat)
    azimuth_deg, _, distance_m = WGS84.inv(np.full(count, lon), np.full(count, lat), lonlat[:, 0], lonlat[:, 1])
    azimuth = np.radians(azimuth_deg)
    return np.column_stack([np.sin(azimuth) * distance_m / 1000, np.cos(azimuth) * distance_m / 1000])


def distances_km(lines: ObjectArray, lon: float, lat: float) -> FloatArray:
    """The geodesic distance from a point to the nearest point of each line."""
    lonlat, owner = shapely.get_coordinates(lines, return_index=True)
    vertices = around_km(lonlat, lon, lat)
    is_edge = owner[1:] == owner[:-1]
    start, stride = vertices[:-1][is_edge], np.diff(vertices, axis=0)[is_edge]
    squared = (stride**2).sum(axis=1)
    share = np.divide(-(start * stride).sum(axis=1), squared, out=np.zeros(len(start)), where=squared > 0)
    nearest = start + np.clip(share, 0, 1)[:, None] * stride
    first_edge = np.searchsorted(owner[1:][is_edge], np.arange(len(lines)))
    return np.asarray(np.minimum.reduceat(np.hypot(*nearest.T), first_edge))


def earth_centered_m(lonlat: FloatArray) -> FloatArray:
    """Cartesian positions, shape (n, 3), for neighbor searches: a 100 km chord is 1 m short of its geodesic."""
    lon, lat = np.radians(lonlat).T
    normal_m = WGS84.a / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
    across_m = normal_m * np.cos(lat)
    return np.column_stack([across_m * np.cos(lon), across_m * np.sin(lon), normal_m * (1 - WGS84.es) * np.sin(lat)])
