"""From points to stations: where each lies on the track, and which points are one station."""

import re
import unicodedata
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected, least, norm, numbered
from georail.geodesy import earth_centered_m, to_lonlat
from georail.messages import InputError, Messages, counted, listed
from georail.network.station_points import StationPoints
from georail.network.stops import MainTracks, NearbyTrack, Stops, find_stops, has_track_of, nearest_track
from georail.options import NetworkOptions
from georail.readers.values import name_key

_SAME_PLACE_M = 20.0
_UNNAMED_PLATFORMS_M = 100.0
_SAME_NAME_M = 500.0  # Points of one name this close are platforms or entrances.
_OTHER_RAILWAY_M = 200.0
_ADDITIONS = re.compile(
    r"\(.*?\)|\[.*?\]|\b(platforms?|track|gleis|quai|voie|line|entrance|exit)\s*\w{1,3}\b"
    r"|\b(north|south|east|west|in|out)bound\b"
)
_WORD_FOR_STATION = re.compile(r"(?<=..)(station|stn|역|駅|站)$")
_NO_POSITION, _TOO_FAR, _OTHER_RAILWAY = "no position", "too far from the track", "on a line that is not in the layer"
_OTHER_TYPE = "of a type of railway that is not in the layer there"
# The track that each type of station serves, and how near other track must be to count: metros also run on main lines.
_SERVED_TYPES = {
    "tram": (("tram", "light_rail"), 0.0),
    "lightrail": (("light_rail", "tram", "subway"), 50.0),
    "subway": (("subway", "light_rail"), 50.0),
    "monorail": (("monorail",), 0.0),
    "funicular": (("funicular",), 0.0),
    "miniature": (("miniature",), 0.0),
}


@dataclass(frozen=True)
class Stations:
    points: StationPoints
    of_point: IntArray  # Each point's row in `table`.
    table: gpd.GeoDataFrame  # One row for each station, with `not_assessed` for those that are not on the track.
    stops: Stops

    @property
    def is_on_track(self) -> BoolArray:
        return np.asarray(self.table["not_assessed"].isna())


def place_stations(points: StationPoints, track: MainTracks, options: NetworkOptions, messages: Messages) -> Stations:
    """Put the points on the track, merge those of one station, and warn of those that count for nothing."""
    labels, formations = points.labels.reset_index(names="source_row"), track.formations
    lonlat, placed = shapely.get_coordinates(to_lonlat(points.shapes), return_index=True)
    is_finite = np.isfinite(lonlat).all(axis=1)
    points_m, placed = earth_centered_m(lonlat[is_finite]), placed[is_finite]
    near = nearest_track(track, points_m, options.snap_distance_m)
    distance_m, reasons = np.full(len(labels), np.nan), np.full(len(labels), _NO_POSITION, dtype=object)
    distance_m[placed], reasons[placed] = near.distance_m, _why_left_out(near, labels.iloc[placed])
    for name, (types, shared_m) in _SERVED_TYPES.items():
        if len(
            rows := np.flatnonzero(
                (labels["type"].to_numpy() == name)[placed] & pd.isna(reasons[placed]) & (near.distance_m >= shared_m)
            )
        ):
            reasons[placed[rows[~has_track_of(types, track, points_m[rows], options.snap_distance_m)]]] = _OTHER_TYPE
    is_on_track = pd.isna(reasons[placed])

    first, second = _of_one_station(labels.iloc[placed], points_m)
    if options.interchange_m == 0:  # One station would be a place to change, so railways that do not meet keep theirs.
        run_piece = connected(len(formations.from_m), *formations.run_at(track.links_m))
        piece = np.where(is_on_track, run_piece[formations.run_at(near.at_m)], -1)
        first, second = (one[piece[first] == piece[second]] for one in (first, second))
    of_point = connected(len(labels), placed[first], placed[second])
    table = _station_table(labels.assign(track_distance_m=distance_m, not_assessed=reasons), points.shapes, of_point)
    _check_left_out(table, points.layer.name, options.snap_distance_m, messages)
    _report_merges(table, len(labels), points.layer.name, messages)

    station = (np.cumsum(table["not_assessed"].isna().to_numpy()) - 1)[of_point[placed[is_on_track]]]
    line = _stated_lines(labels, track)[placed[is_on_track]]
    own = NearbyTrack(np.arange(len(station)), near.at_m[is_on_track], near.distance_m[is_on_track], line)
    stops = find_stops(track, station, points_m[is_on_track], own, options.interchange_m)
    if len(names := table["name"][table["not_assessed"].isna()].iloc[np.unique(stops.station[stops.is_guessed])]):
        messages.warn(
            f"Another type or gauge of railway passes within {options.interchange_m:g} m of "
            f"{counted(len(names), 'station')} and has no station point there: {listed(names, 10)}. Passengers are "
            "taken to change to it, so it is a detour. If they cannot, give each station its track's name in a column "
            f"'line', or lower {NetworkOptions.interchange_m}."
        )
    return Stations(points, of_point, table, stops)


def _stated_lines(labels: pd.DataFrame, track: MainTracks) -> IntArray:
    """The number of each point's line, where its label is the very name of one line of the layer; else -1."""
    if "line" not in labels:
        return np.full(len(labels), -1)
    first, _ = numbered(track.traits.line)
    numbers = {name_key(name): number for number, name in enumerate(track.line_names[first])}
    return np.array([numbers.get(name_key(text), -1) if pd.notna(text) else -1 for text in labels["line"]])


def _why_left_out(near: NearbyTrack, labels: pd.DataFrame) -> ObjectArray:
    """A list of a whole region has stations of other railways. Those count only where they stand at this one."""
    is_far = np.isnan(near.at_m)
    reasons = np.where(is_far, _TOO_FAR, np.array(None))
    if "line" in labels:
        is_other_line = pd.Series(is_far).groupby(labels["line"].to_numpy()).transform("mean") > 0.5
        reasons[~is_far & is_other_line & (near.distance_m > _OTHER_RAILWAY_M)] = _OTHER_RAILWAY
    return reasons


def _of_one_station(labels: pd.DataFrame, points_m: FloatArray) -> IntArray:
    """Pairs, shape (2, n), of points at one place, nearby with one name, or with one parent."""
    first, second = pairs = KDTree(points_m).query_pairs(_SAME_NAME_M, output_type="ndarray").T
    distance_m, is_named = norm(points_m[first] - points_m[second]), labels["is_named"].to_numpy()
    name = pd.factorize(labels["name"].map(_bare_name))[0]
    is_one = distance_m <= np.where(is_named[first] & is_named[second], _SAME_PLACE_M, _UNNAMED_PLATFORMS_M)
    is_one |= name[first] == name[second]
    if "parent" in labels:
        parent = pd.factorize(labels["parent"].where(labels["parent"].notna(), labels.get("station_id")))[0]
        is_one |= (parent[first] == parent[second]) & (parent[first] >= 0)
    return np.asarray(pairs[:, is_one])


def _bare_name(name: str) -> str:
    """A name without its platform, its line or the word for station."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return _WORD_FOR_STATION.sub("", name_key(_ADDITIONS.sub("", plain))) or plain


def _station_table(labels: pd.DataFrame, shapes: gpd.GeoSeries, of_point: IntArray) -> gpd.GeoDataFrame:
    """Each station has the labels of its point with the shortest name, and lies at the center of its points."""
    plainest = least(of_point, (labels["name"].str.len() + 1000 * ~labels["is_named"]).to_numpy(float))
    table = labels.iloc[plainest].reset_index(drop=True).filter(["name", "station_id", "source_row"])
    nearest = least(of_point, labels["track_distance_m"].to_numpy() + 1e9 * labels["not_assessed"].notna().to_numpy())
    table = table.join(labels.iloc[nearest].reset_index(drop=True)[["track_distance_m", "not_assessed"]])
    centers, merged_rows = np.array(shapes.array)[plainest], np.full(len(table), None)
    for station, rows in labels.groupby(of_point).indices.items():
        if len(rows) > 1:
            centers[station] = shapely.multipoints(shapes.array[rows]).centroid
            merged_rows[station] = ",".join(map(str, labels["source_row"].iloc[rows]))
    return gpd.GeoDataFrame(table.assign(merged_rows=merged_rows), geometry=centers, crs=shapes.crs)


def _check_left_out(table: pd.DataFrame, layer: str, reach_m: float, messages: Messages) -> None:
    def names(reason: str, limit: int) -> str:
        rows = table[table["not_assessed"] == reason].sort_values("track_distance_m", kind="stable")
        distances = rows["track_distance_m"].map(" ({:,.0f} m)".format, na_action="ignore").astype(object).fillna("")
        return listed(rows["name"] + distances, limit)

    counts, on_track = table["not_assessed"].value_counts(), int(table["not_assessed"].isna().sum())
    remedy = f"Check their positions and coordinate system, or raise {NetworkOptions.snap_distance_m}."
    keep = f"To keep them, add {NetworkOptions.stations_columns.set_to('kind=')}"
    if on_track < 2:
        too_far = f"Too far: {names(_TOO_FAR, 5)}. {remedy}" if _TOO_FAR in counts else ""
        if _OTHER_TYPE in counts:
            too_far = f"{counts[_OTHER_TYPE]:,} are {_OTHER_TYPE}, such as tram stops. {keep}. {too_far}".strip()
        raise InputError(
            f"{layer} has {on_track} of {len(table):,} stations within {reach_m:g} m of the track, and service needs "
            f"at least two. {too_far or f'Add more, or leave out {NetworkOptions.stations}.'}"
        )
    causes = {
        _NO_POSITION: ("have no position", "Sections run past them. Fill in their coordinates."),
        _TOO_FAR: (f"are too far from the track (over {reach_m:g} m)", remedy),
        _OTHER_TYPE: (f"are {_OTHER_TYPE}, such as tram stops beside a main line,", keep),
        _OTHER_RAILWAY: (
            f"are over {_OTHER_RAILWAY_M:g} m from the track and on a line whose stations are mostly far from it,",
            f"To keep them, add {NetworkOptions.stations_columns.set_to('line=')}",
        ),
    }
    for reason, (cause, advice) in causes.items():
        if reason in counts:
            messages.warn(
                f"{layer}: {counts[reason]:,} of {len(table):,} stations {cause} and are left out: "
                f"{names(reason, 10)}. {advice}"
            )


def _report_merges(table: pd.DataFrame, points: int, layer: str, messages: Messages) -> None:
    merged = table[table["merged_rows"].notna()].sort_values("not_assessed", na_position="first", kind="stable")
    if len(merged):
        merged_points = points - len(table) + len(merged)
        messages.warn(
            f"{layer}: {merged_points:,} points were merged into {counted(len(merged), 'station')}, "
            f"because they lie at one place, or nearby with one name: {listed(merged['name'], 10)}. The column "
            "merged_rows of the layer 'stations' lists them."
        )
