"""Small runs of every command. Each is made once in a process, and no test changes it."""

import functools
import warnings

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely

import georail
from georail.api.demo import QUAKE, demo_network, demo_stations
from georail.api.railway import take_inventory

COMMANDS = ("scenario", "annual", "simulate", "compare", "inventory")
NAMES = (
    "</script><b>x",
    "{{ 1+1 }}",
    "${x}",
    "a`b\\n",
    "경부선",
    "<!--<script>",
    "{% if {# $\\frac$",
    '_R&D\'s "spur" &amp;',
)


@functools.cache
def run_of(command):
    components = georail.read_components(demo_network())
    if command == "annual":
        return georail.assess_annual(components, zone="I")
    if command == "simulate":
        return georail.simulate(components, QUAKE, samples=50, seed=1, stations=demo_stations(), retrofit=5)
    if command == "compare":
        moved = georail.Scenario(lon=129.1, lat=36.1, depth_km=10, pga_g=0.2)
        return georail.compare(run_of("scenario"), georail.assess(components, moved))
    return take_inventory(components) if command == "inventory" else georail.assess(components, QUAKE)


def track(*lines, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.LineString(line) for line in lines], crs="EPSG:4326")


def assess(layer, source=QUAKE, *, segment_length_m=200, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", georail.InputWarning)
        return georail.assess(georail.read_components(layer, segment_length_m=segment_length_m), source, **options)


def oddly_named():
    """A bridge for each of NAMES, from the worst hit down, on a line of the same name."""
    lats = 36.1 - 0.01 * np.arange(len(NAMES))
    return track(
        *([(129.36, lat), (129.38, lat)] for lat in lats), name=NAMES, line=NAMES, kind=["bridge"] * len(NAMES)
    )


def half_covered(folder):
    """A line whose eastern half lies beyond a raster of shaking."""
    grid = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(
        folder / "pga_g.tif", "w", **grid, transform=rasterio.Affine(0.1, 0, 129, 0, -0.1, 36.2)
    ) as file:
        file.write(np.full((1, 2, 2), 0.4, dtype="float32"))
    layer = track([(129.1, 36.1), (129.2, 36.1)], [(129.2, 36.1), (129.3, 36.1)], name=["West", "East"])
    return assess(layer, georail.ShakeMap(folder / "pga_g.tif", intensity="pga", units="g"))


def stored_components(folder):
    """The components that results.gpkg holds, in degrees, by id."""
    return pyogrio.read_dataframe(folder / "results.gpkg", layer="components").to_crs(4326).set_index("component_id")


def middle(component):
    return component.geometry.interpolate(0.5, normalized=True)
