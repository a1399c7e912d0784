"""Stations, their places on the track, and the demand between them."""

import difflib
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, least, norm, numbered, sums
from georail.geodesy import earth_centered_m, to_lonlat
from georail.messages import InputError, Messages, listed
from georail.network.connectivity import NO_DEMAND, Demand
from georail.network.layout import Layout
from georail.options import NetworkOptions
from georail.provenance import FileRecord
from georail.readers.layers import Layer, read_layer
from georail.readers.tables import Table, read_table
from georail.readers.values import clean_text, column_candidates

_SAME_PLACE_M = 20.0
_SAME_STATION_M = 500.0  # Points of one name this close are platforms or entrances.
_STATION_ALIASES = {
    "name": ("station", "station_name", "stop_name", "nam", "name:en", "역명", "역사명", "역이름", "駅名", "N02_005"),
    "station_id": ("stop_id", "station_code", "code", "id", "ref", "역번호", "역코드"),
}
_DESTINATION = ("to", "to_station", "destination_station", "destination_id", "dest", "target", "d")
_TRIPS = ("demand", "weight", "passengers", "journeys", "flow", "volume", "ridership", "count", "tonnes")
_DEMAND_ALIASES = {
    "origin": ("from", "from_station", "origin_station", "origin_id", "source", "o", "출발역", "승차역"),
    "destination": (*_DESTINATION, "도착역", "하차역"),
    "trips": (*_TRIPS, "통행량", "인원"),
}
_UNKNOWN, _AMBIGUOUS = -1, -2


@dataclass(frozen=True)
class Stations:
    """Every row of the station layer, and the demand between those rows."""

    layer: Layer
    labels: pd.DataFrame  # `name`, and `station_id` where the layer has ids.
    points: gpd.GeoSeries
    demand: Demand
    demand_name: str  # For messages.
    files: list[FileRecord]


class StationPlaces(NamedTuple):
    """Where stations meet the track."""

    distance_m: FloatArray  # By station; NaN without a position.
    is_on_track: BoolArray  # By station. The other fields are by station on the track.
    hub: IntArray
    stretch: IntArray
    piece: IntArray
    is_alone: BoolArray  # Whether its piece has no other station.


def read_stations(options: NetworkOptions, messages: Messages) -> Stations:
    """Read the station layer and any demand table."""
    layer = read_layer(
        options.stations, role="stations", geometry="point", layer=options.stations_layer, crs=options.stations_crs
    )
    messages.include(layer.messages)
    labels = _label_stations(layer)
    points = gpd.GeoSeries(shapely.centroid(np.asarray(layer.frame.geometry.array)), crs=layer.frame.crs)
    if options.demand is None:
        return Stations(layer, labels, points, NO_DEMAND, "", layer.files)
    table = read_table(options.demand, role="demand", expect=_DEMAND_ALIASES)
    messages.include(table.messages)
    demand = _match_demand(table, labels, layer.name)
    return Stations(layer, labels, points, demand, table.name, [*layer.files, *table.files])


def _label_stations(layer: Layer) -> pd.DataFrame:
    """A station without a name is called by its id, or else by its row."""
    frame = layer.frame
    found = {field: columns[0] for field, columns in column_candidates(frame.columns, _STATION_ALIASES).items()}
    if "station_id" not in found and layer.id_column:
        found["station_id"] = layer.id_column
    labels = pd.DataFrame({"name": "Station " + frame.index.to_series().astype(str).astype(object)})
    if "station_id" in found:
        labels["station_id"] = clean_text(frame[found["station_id"]])
    for field in ("station_id", "name"):
        if field in found:
            text = clean_text(frame[found[field]])
            labels["name"] = labels["name"].where(text.isna(), text)
    return labels


def place_stations(stations: Stations, layout: Layout, reach_m: float, messages: Messages) -> StationPlaces:
    """Put each station on the nearest track within reach, and warn of those that then count for nothing."""
    layer, names = stations.layer.name, stations.labels["name"].to_numpy(object)
    lonlat, row = shapely.get_coordinates(to_lonlat(stations.points), return_index=True)
    has_position = np.isfinite(lonlat).all(axis=1)
    points_m, row = earth_centered_m(lonlat[has_position]), row[has_position]
    near = layout.routes.steps.near(points_m, reach_m)
    near = near.take(least(near.point, near.distance_m))
    placed, distance_m = row[near.point], np.full(len(names), np.nan)
    distance_m[placed] = near.distance_m
    if len(far := np.setdiff1d(np.arange(len(row)), near.point)):
        distance_m[row[far]], _ = KDTree(layout.strips.ends_m.reshape(-1, 3)).query(points_m[far])
    is_on_track = np.isin(np.arange(len(names)), placed)
    _check_far_stations(stations, distance_m, is_on_track, reach_m, messages)
    _warn_of_repeats(layer, stations.labels["name"].iloc[placed], points_m[near.point], messages)

    stretch = layout.stretch_at(near.step, near.share)
    piece = layout.piece[stretch]
    is_alone = np.bincount(piece)[piece] == 1
    if is_alone.all():
        raise InputError(
            f"No track connects any two stations of {layer}, so there is no service to lose. Run once without "
            f"{NetworkOptions.stations} and correct the places in the layer 'gaps', or raise "
            f"{NetworkOptions.tolerance_m}."
        )
    if is_alone.any():
        messages.warn(
            f"{layer}: no track connects {listed(names[placed][is_alone], 10)} to any other station, even before the "
            "earthquake. They count in no result. See the layer 'gaps'."
        )
    return StationPlaces(distance_m, is_on_track, layout.hub_at(near.step, near.share), stretch, piece, is_alone)


def _check_far_stations(
    stations: Stations, distance_m: FloatArray, is_on_track: BoolArray, reach_m: float, messages: Messages
) -> None:
    layer, count = stations.layer.name, len(is_on_track)
    distances = ["no position" if np.isnan(meters) else f"{meters:,.0f} m" for meters in distance_m[~is_on_track]]
    far = [f"{name} ({text})" for name, text in zip(stations.labels["name"][~is_on_track], distances, strict=True)]
    remedy = f"Check their positions and coordinate system, or raise {NetworkOptions.snap_distance_m}."
    if is_on_track.sum() < 2:
        raise InputError(
            f"{layer} has {is_on_track.sum()} of {count:,} stations within {reach_m:g} m of the track, and service "
            "needs at least two. "
            + (f"Too far: {listed(far, 5)}. {remedy}" if far else f"Add more, or leave out {NetworkOptions.stations}.")
        )
    if far:
        messages.warn(
            f"{layer}: {len(far):,} of {count:,} stations are too far from the track (over {reach_m:g} m) and are left "
            f"out: {listed(far, 10)}. {remedy}"
        )


def _warn_of_repeats(layer: str, names: pd.Series, points_m: FloatArray, messages: Messages) -> None:
    first, second = KDTree(points_m).query_pairs(_SAME_STATION_M, output_type="ndarray").T
    is_same_name = names.to_numpy()[first] == names.to_numpy()[second]
    is_same_place = norm(points_m[first] - points_m[second]) <= _SAME_PLACE_M
    if len(repeats := np.unique(second[is_same_name | is_same_place])):
        messages.warn(
            f"{layer}: some points repeat a station, at the same place or nearby with the same name ({len(repeats):,}: "
            f"{listed(names.iloc[repeats].unique(), 10)}). Each counts as a station, and such pairs are rarely "
            "disconnected, so the service loss is underestimated. Keep one point per station."
        )


def _match_demand(table: Table, labels: pd.DataFrame, layer: str) -> Demand:
    """The table's trips, between the rows of the stations that it names."""
    texts = pd.concat([table.text("origin"), table.text("destination")], keys=["origin", "destination"])
    trips = table.numbers("trips")
    if (trips < 0).any():
        row = np.argmax(trips < 0)
        raise InputError(
            f"{table.name}, column {table.columns['trips']}, row {table.frame.index[row]}: {trips[row]:g} trips. "
            "The number of trips must not be negative. Give 0 or more."
        )
    # Names and ids are never mixed: one station's name may be another's id.
    matches = {field: _rows_named(texts, labels[field]) for field in labels}
    best = max(matches, key=lambda field: np.count_nonzero(matches[field] != _UNKNOWN))
    if (matches[best] < 0).any():
        raise _unmatched(table, texts, matches[best], labels[best].dropna(), layer)
    origin, destination = matches[best].reshape(2, -1)
    return Demand(origin, destination, trips)


def _rows_named(texts: pd.Series, labels: pd.Series) -> IntArray:
    """The station that each text names: exactly, or else in any letter case and spacing."""
    rows = []
    for key in (str, lambda text: " ".join(text.casefold().split())):
        known = labels.dropna().map(key)
        row_of_key = dict(zip(known, np.where(known.duplicated(keep=False), _AMBIGUOUS, known.index), strict=True))
        row_of_text = {text: row_of_key.get(key(text), _UNKNOWN) for text in texts.dropna().unique()}
        rows.append(texts.map(row_of_text).fillna(_UNKNOWN))
    exact, loose = rows
    return np.asarray(np.where(exact != _UNKNOWN, exact, loose), dtype=np.int64)


def _unmatched(table: Table, texts: pd.Series, found: IntArray, labels: pd.Series, layer: str) -> InputError:
    first = int(np.argmax(found < 0))
    (field, row), text = texts.index[first], texts.iloc[first]
    where = f"{table.name}, column {table.columns[field]}, row {row}"
    if pd.isna(text):
        return InputError(f"{where}: the station is blank. Fill it in, or remove the row.")
    if found[first] == _AMBIGUOUS:
        return InputError(f"{where}: {layer} has several stations called {text!r}. Rename them, or use their ids.")
    similar = difflib.get_close_matches(text, labels.tolist(), n=1)
    hint = f"Did you mean {similar[0]!r}?" if similar else f"Its stations are: {listed(labels, 8)}."
    others = [name for name in texts[found == _UNKNOWN].dropna().unique() if name != text]
    also = f" Also unknown: {listed(others, 8)}." if others else ""
    return InputError(f"{where}: {layer} has no station {text!r}. {hint}{also} Correct the name, or add the station.")


def served_demand(stations: Stations, places: StationPlaces, messages: Messages) -> Demand:
    """The trips that the undamaged railway serves, summed by pair of stations on the track. Warns of the others."""
    (origin, destination, trips), name = stations.demand, stations.demand_name
    number_on_track = np.cumsum(places.is_on_track) - 1
    first, second = np.sort([number_on_track[origin], number_on_track[destination]], axis=0)
    is_placed = places.is_on_track[origin] & places.is_on_track[destination]
    is_apart = places.piece[first] != places.piece[second]
    unserved = {
        "start or end at a station too far from the track": ~is_placed,
        "start and end at the same station": is_placed & (first == second),
        "are between stations that no track connects (see the layer 'gaps')": is_placed & is_apart,
    }
    reasons = [
        f"{100 * trips[rows].sum() / trips.sum():.3g} % of the trips {reason}"
        for reason, rows in unserved.items()
        if trips[rows].any()
    ]
    is_kept = is_placed & (first != second) & ~is_apart & (trips > 0)
    if not is_kept.any():
        why = "; ".join(reasons) or "every row has 0 trips"
        raise InputError(f"{name} has no trips that the railway serves: {why}. Check the table and the stations.")
    messages.warn(*(f"{name}: {reason}, and are left out." for reason in reasons))
    rows, pair = numbered(first[is_kept], second[is_kept])
    return Demand(first[is_kept][rows], second[is_kept][rows], sums(pair, trips[is_kept]))
