"""Stations, and their places on the track."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, least, norm
from georail.geodesy import earth_centered_m, to_lonlat
from georail.messages import InputError, listed
from georail.readers.layers import Layer
from georail.readers.values import clean_text, column_candidates
from georail.risk.network.layout import Layout

_ONE_SPOT_M = 20.0
_ONE_STATION_M = 500.0  # Points of one name this close are platforms or entrances.
_ALIASES = {
    "name": ("station", "station_name", "stop_name", "nam", "name:en", "역명", "역사명", "역이름", "駅名", "N02_005"),
    "station_id": ("stop_id", "station_code", "code", "id", "ref", "역번호", "역코드"),
}


@dataclass(frozen=True)
class Stations:
    """Every row of the station layer."""

    layer: Layer
    labels: pd.DataFrame  # `name`, and `station_id` where the layer has ids.

    @property
    def names(self) -> ObjectArray:
        return np.asarray(self.labels["name"].to_numpy(object))

    @property
    def points(self) -> gpd.GeoSeries:
        return gpd.GeoSeries(shapely.centroid(np.asarray(self.layer.frame.geometry.array)), crs=self.layer.frame.crs)


@dataclass(frozen=True)
class Stops:
    """Where stations meet the track."""

    distance_m: FloatArray  # By station; NaN without a position.
    on_track: BoolArray  # By station. The other fields are by station on the track.
    hub: IntArray
    stretch: IntArray


def name_stations(layer: Layer) -> Stations:
    """A station without a name goes by its id, or else by its row."""
    found = {field: columns[0] for field, columns in column_candidates(layer.frame.columns, _ALIASES).items()}
    if "station_id" not in found and layer.id_column:
        found["station_id"] = layer.id_column
    labels = pd.DataFrame(
        {field: clean_text(layer.frame[column]) for field, column in found.items()}, layer.frame.index
    )
    names = "Station " + layer.frame.index.to_series().astype(str).astype(object)
    for field in ("station_id", "name"):
        if field in labels:
            names = names.where(labels[field].isna(), labels[field])
    return Stations(layer, labels.assign(name=names)[["name", *labels.columns.difference(["name"])]])


def snap(stations: Stations, layout: Layout, reach_m: float) -> tuple[Stops, list[str]]:
    """Put each station on the nearest track within reach, and warn of the others."""
    track = layout.routes.track
    lonlat, row = shapely.get_coordinates(to_lonlat(stations.points), return_index=True)
    is_placed = np.isfinite(lonlat).all(axis=1)
    points_m, row = earth_centered_m(lonlat[is_placed]), row[is_placed]
    near = track.near(points_m, reach_m)
    near = near.take(least(near.point, near.distance_m))
    distance_m, on_track = np.full(len(stations.labels), np.nan), np.zeros(len(stations.labels), dtype=bool)
    if len(far := np.setdiff1d(np.arange(len(row)), near.point)):
        distance_m[row[far]] = KDTree(layout.cells.ends_m.reshape(-1, 3)).query(points_m[far])[0]
    distance_m[row[near.point]], on_track[row[near.point]] = near.distance_m, True
    stops = Stops(distance_m, on_track, layout.hub_at(near.step, near.share), layout.stretch_at(near.step, near.share))
    return stops, [*_too_far(stations, stops, reach_m), *_repeated(stations, row[near.point], points_m[near.point])]


def _too_far(stations: Stations, stops: Stops, reach_m: float) -> list[str]:
    off = np.flatnonzero(~stops.on_track)
    where = [
        f"{name} ({'no position' if np.isnan(distance_m) else f'{distance_m:,.0f} m'})"
        for name, distance_m in zip(stations.names[off], stops.distance_m[off], strict=True)
    ]
    remedy = "Check their positions and coordinate system, or raise --snap-distance."
    if stops.on_track.sum() < 2:
        raise InputError(
            f"{stations.layer.name} has {stops.on_track.sum()} of {len(stops.on_track):,} stations within "
            f"{reach_m:g} m of the track, and service needs at least two. "
            + (f"Too far: {listed(where, 5)}. {remedy}" if where else "Add stations, or leave out --stations.")
        )
    told = f"{len(off):,} of {len(stops.on_track):,} stations are too far from the track (over {reach_m:g} m)"
    return [f"{stations.layer.name}: {told} and are left out: {listed(where, 10)}. {remedy}"] if where else []


def _repeated(stations: Stations, row: IntArray, points_m: FloatArray) -> list[str]:
    first, second = KDTree(points_m).query_pairs(_ONE_STATION_M, output_type="ndarray").T
    names = stations.names[row]
    repeats = (names[first] == names[second]) | (norm(points_m[first] - points_m[second]) <= _ONE_SPOT_M)
    if not repeats.any():
        return []
    again = np.unique(second[repeats])
    return [
        f"{stations.layer.name}: points repeat a station at the same spot, or of the same name nearby ({len(again):,}: "
        f"{listed(pd.unique(names[again]), 10)}). Each counts as a station, and such pairs seldom part, which "
        "understates the service loss. Keep one point per station."
    ]
