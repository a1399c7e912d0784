"""Track, maps and shaking with known values."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import rasterio
import shapely

import georail

CRS = "EPSG:32652"
X, Y = 500_000.0, 4_000_000.0
SCALE = 0.9996  # Of the projection at X.
WEST, NORTH, CELL_DEG = 128.98, 36.16, 0.01  # Of every raster. The track starts at 129 E, 36.145 N.


def track(length_m=4000.0, count=1, **columns):
    """Lines that run east, one after the other."""
    ends = np.linspace(X, X + length_m, count + 1)
    lines = [shapely.LineString([(west, Y), (east, Y)]) for west, east in pairwise(ends)]
    return gpd.GeoDataFrame({"line": "A", "soil_class": "S4", **columns}, range(count), geometry=lines, crs=CRS)


def zones(edges_m, **columns):
    """Polygons across the track, between these distances along it."""
    boxes = [shapely.box(X + a, Y - 500, X + b, Y + 500) for a, b in pairwise(edges_m)]
    return gpd.GeoDataFrame(columns, range(len(boxes)), geometry=boxes, crs=CRS)


def raster(path, columns, nodata=None):
    """A grid with one value in each column of cells."""
    values = np.tile(np.array(columns, "float32"), (4, 1))
    transform = rasterio.Affine(CELL_DEG, 0, WEST, 0, -CELL_DEG, NORTH)
    shape = {"height": 4, "width": len(columns), "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs="EPSG:4326", transform=transform, nodata=nodata, **shape) as file:
        file.write(values, 1)
    return path


def uniform(folder, pga_g, magnitude=7.0, sigma=None):
    """The same shaking everywhere."""
    path = raster(folder / f"pga{pga_g}.tif", [pga_g] * 30)
    return georail.ShakeMap(path, intensity="pga", units="g", magnitude=magnitude, sigma=sigma)


def fault(at_m=1700.0, top_km=0.0, dip=90.0, **options):
    """A trace that runs north across the track."""
    trace = shapely.LineString([(X + at_m, Y - 20_000), (X + at_m, Y + 20_000)])
    layer = gpd.GeoDataFrame({"dip": [dip], "top_km": top_km, "bottom_km": 15}, geometry=[trace], crs=CRS)
    return georail.Rupture(layer, **{"magnitude": 7.0, "rake_deg": 0, "fault_offset": True} | options)


def lengths_m(components, column):
    return (components.groupby(column, dropna=False)["length_m"].sum() * SCALE).round(1).to_dict()
