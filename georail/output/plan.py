"""The network on a Web Mercator plane, whole even across the antimeridian, and the extents worth showing."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected
from georail.geodesy import to_lonlat, wrap_longitude
from georail.output.views import View
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

MOST_STATIONS_SHOWN = 150  # More would bury the track.
_LATITUDE_LIMIT = 85.0511


@dataclass(frozen=True)
class Plan:
    """Every vertex of every component. Longitudes lie within 180 degrees of `center_lon`."""

    lonlat: FloatArray
    first_vertex: IntArray  # Of each component, and then the number of vertices.
    center_lon: float

    @classmethod
    def of(cls, components: gpd.GeoDataFrame) -> "Plan":
        lonlat, owner = shapely.get_coordinates(to_lonlat(components), return_index=True)
        center_lon = float(np.angle(np.exp(1j * np.radians(lonlat[:, 0])).sum(), deg=True))
        return cls(_beside(lonlat, center_lon), np.searchsorted(owner, np.arange(len(components) + 1)), center_lon)

    def place(self, layer: gpd.GeoDataFrame) -> ObjectArray:
        """Another layer's geometries in degrees, on the network's side of the antimeridian."""
        return np.asarray(shapely.transform(to_lonlat(layer), lambda lonlat: _beside(lonlat, self.center_lon)))

    def structure_sizes(self, kinds: ObjectArray) -> FloatArray:
        """How far each component's whole bridge or tunnel reaches, on the plane; 0 for an embankment."""
        sizes = np.zeros(len(kinds))
        vertices = project(self.lonlat)
        counts = np.diff(self.first_vertex)
        for kind in {"bridge", "tunnel"} & set(kinds):
            rows = np.flatnonzero(kinds == kind)
            structure = _joined(vertices[self.first_vertex[rows]], vertices[self.first_vertex[rows + 1] - 1])
            points = pd.DataFrame(vertices[np.repeat(kinds == kind, counts)])
            by_structure = points.groupby(np.repeat(structure, counts[rows]))
            width, height = (by_structure.max() - by_structure.min()).to_numpy().T
            sizes[rows] = np.hypot(width, height)[structure]
        return sizes


def project(lonlat: FloatArray) -> FloatArray:
    """East and north in degrees of longitude, so that shapes are true."""
    latitude = np.radians(np.clip(lonlat[:, 1], -_LATITUDE_LIMIT, _LATITUDE_LIMIT))
    return np.column_stack([lonlat[:, 0], np.degrees(np.arcsinh(np.tan(latitude)))])


def latitude_of(y: float) -> float:
    """The reverse of `project`."""
    return float(np.degrees(np.arctan(np.sinh(np.radians(y)))))


def whole_extent(run: Run[RunSummary], plan: Plan) -> FloatArray:
    """The network, and the epicenter or fault if that is near enough not to dwarf it."""
    network = _corners(plan.lonlat)
    reach = max(0.75 * np.ptp(network, axis=0).max(), 0.02)
    near = [
        corners
        for corners in _earthquake_corners(run, plan)
        if (corners > network[0] - reach).all() and (corners < network[1] + reach).all()
    ]
    return _corners(np.concatenate([network, *near]))


def earthquake_extent(run: Run[RunSummary], plan: Plan) -> FloatArray:
    """The network, and the epicenter or fault wherever it is."""
    return _corners(np.concatenate([_corners(plan.lonlat), *_earthquake_corners(run, plan)]))


def is_harmed(view: View) -> BoolArray:
    return np.asarray(view.is_ranked & (view.levels >= 0) & (view.levels != view.scale.mildest))


def harm_extent(plan: Plan, view: View, whole: FloatArray) -> FloatArray | None:
    """All that is above the mildest class, if that is a small part of the whole."""
    if not is_harmed(view).any():
        return None
    corners = _corners(plan.lonlat[np.repeat(is_harmed(view), np.diff(plan.first_vertex))])
    span = np.ptp(whole, axis=0).max()
    if np.ptp(corners, axis=0).max() >= span / 3:
        return None
    margin = span / 200
    return np.asarray(corners + np.array([[-margin], [margin]]))


def source_name(label: str) -> str:
    """What a legend calls one feature of the source of shaking."""
    if label.startswith("Typical"):
        return "typical earthquake"
    return "edge of the shaking data" if label.startswith("Edge of") else label.partition(":")[0].lower()


def _joined(starts: FloatArray, ends: FloatArray) -> IntArray:
    """One number, from 0, for all the lines that meet end to end."""
    points, node = np.unique(np.concatenate([starts, ends]) @ [1, 1j], return_inverse=True)
    start, end = node.reshape(2, -1)
    return connected(len(points), start, end)[start]


def _beside(lonlat: FloatArray, center_lon: float) -> FloatArray:
    return np.column_stack([wrap_longitude(lonlat[:, 0], center_lon), lonlat[:, 1]])


def _earthquake_corners(run: Run[RunSummary], plan: Plan) -> FloatArray:
    if "source" not in run.tables:
        return np.empty((0, 2, 2))
    source = run.tables["source"]
    earthquake = source[source["label"].map(source_name).isin(["epicenter", "fault"])]
    return np.asarray(shapely.bounds(plan.place(earthquake))).reshape(-1, 2, 2)


def _corners(lonlat: FloatArray) -> FloatArray:
    return np.array([lonlat.min(axis=0), lonlat.max(axis=0)])
