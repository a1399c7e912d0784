"""Small railways in meters, under shaking that is the same everywhere, so that closed forms apply."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import georail
from georail.hazard.shaking import Shaking

CRS = "+proj=tmerc +lon_0=129 +lat_0=36 +ellps=WGS84"
CATALOG = Path(__file__).with_name("curves.toml")


@dataclass(frozen=True)
class Even:
    """At 0.3 g the curve `weak` fails half the time, for longer than any period; `sturdy` never does."""

    pga_g: float = 0.3
    tau: float = 0.0
    phi: float = 0.0
    reach_east_deg: float = 180.0
    intensities = ("pga_g", "sa10_g")

    def describe(self):
        return "even shaking"

    def settings(self):
        return {}

    def footprint(self):
        return gpd.GeoDataFrame({"label": ["Epicenter"]}, geometry=[shapely.Point(129, 36)], crs=4326)

    def measure(self, lines):
        return {"east": shapely.bounds(lines)[:, 0]}

    def shake(self, measures, soil, intensities, correlation):
        one = np.where(measures["east"] < self.reach_east_deg, 1.0, np.nan)
        return Shaking(*(dict.fromkeys(self.intensities, value * one) for value in (self.pga_g, self.tau, self.phi)))


def earth(*points, model="sturdy", **columns):
    return {"kind": "embankment", "model": model, "geometry": shapely.LineString(points), **columns}


def bridge(*points, model="weak", **columns):
    return earth(*points, model=model, **columns) | {"kind": "bridge"}


def tunnel(*points, model="weak", **columns):
    return earth(*points, model=model, **columns) | {"kind": "tunnel"}


def bridged(start, end, **columns):
    """Sturdy earthwork with a weak bridge in its middle fifth."""
    b, c = (np.add(start, share * np.subtract(end, start)) for share in (0.4, 0.6))
    return [earth(start, b), bridge(b, c, **columns), earth(c, end)]


def layer(features):
    return gpd.GeoDataFrame(features, crs=CRS)


def stations(*points):
    names = [chr(ord("A") + number) for number in range(len(points))]
    return gpd.GeoDataFrame({"name": names}, geometry=shapely.points(points), crs=CRS)


def run(features, quake=None, *, segment_length_m=200, **options):
    lines = layer(features) if isinstance(features, list) else features
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", georail.InputWarning)
        components = georail.read_components(lines, segment_length_m=segment_length_m, default_soil="S4")
        return georail.simulate(components, quake or Even(), **{"catalog": CATALOG, "samples": 1, **options})


def described(features, *, segment_length_m=200, **options):
    lines = layer(features) if isinstance(features, list) else features
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", georail.InputWarning)
        return georail.describe_network(georail.read_components(lines, segment_length_m=segment_length_m), **options)


def network(result):
    return result.summary["network"]


def loss(result):
    return network(result)["service_loss_pct"]["mean"]


def assert_loss(result, expected_pct):
    estimate = network(result)["service_loss_pct"]
    assert estimate["standard_error"] < 0.6
    assert abs(estimate["mean"] - expected_pct) < 4 * estimate["standard_error"]
