"""GTFS timetables: the track that their rail routes run on, and the stations at which they call.

GDAL's driver gives one line for each trip, of every kind of vehicle.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from georail.arrays import changes, connected
from georail.geodesy import LONLAT, lengths_m
from georail.messages import InputError, Messages, counted, listed
from georail.options import InputOptions
from georail.readers.files import InputFile, sidecar
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.overlaps import track_once
from georail.readers.tables import Table, long_table_in

SHAPE_FIELDS = ("shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence")
_ROUTE_FIELDS = ("route_id", "route_type", "route_short_name", "route_long_name")
_STOP_FIELDS = ("stop_id", "stop_name", "stop_lon", "stop_lat", "parent_station")
# The basic and the extended route types, as OpenStreetMap calls them. 110 is a bus that replaces a train.
_RAILWAYS = {
    **dict.fromkeys((2, *range(100, 110), *range(111, 118), 300), "rail"),
    **dict.fromkeys((1, *range(400, 405), 500, 600), "subway"),
    **dict.fromkeys((0, 5, *range(900, 907)), "tram"),
    **dict.fromkeys((12, 405), "monorail"),
    **dict.fromkeys((7, 1400), "funicular"),
}
_SOME_LINES = "line="  # A layer called line=A,B holds only those routes, each with all of its track.
_APART_DEG = 0.02
_LONGEST_STEP_M = 1_000_000.0
_COARSE_STEP_M = 500.0


def feed_files(folder: Path) -> dict[str, Path]:
    """The files of the feed in a folder, by their names without .txt; empty if there is no feed."""
    names = ("routes", "trips", "shapes", "stops", "stop_times", "agency")
    files = {name: path for name in names if (path := sidecar(folder / f"{name}.txt", ".txt"))}
    return files if {"routes", "trips"} <= files.keys() else {}


def offers(folder: Path, request: Request, *, name: str) -> list[Offer]:
    """The layers `shapes` and `stops` of a feed, or one of them for the lines that the user asks for."""
    files = feed_files(folder)
    if request.layer and request.layer.startswith(_SOME_LINES):
        shape, reader = ("line", _read_track) if request.geometry == "line" else ("point", _read_stations)
        return [Offer(request.layer, frozenset([shape]), partial(reader, files, request, name), tuple(files.values()))]
    return [
        Offer(layer, frozenset([shape]), partial(read, files, request, name), tuple(files.values()))
        for layer, shape, read in (("shapes", "line", _read_track), ("stops", "point", _read_stations))
    ]


def lone_shapes(table: Table) -> RawLayer:
    """The track of a shapes.txt without its feed."""
    table.messages.warn(
        f"{table.name} does not say which shapes are railways, so all were read as track. To leave out buses and to "
        "name the lines by route, give the whole feed."
    )
    shapes = _shapes(table)
    return _track(shapes.assign(line=shapes["shape_id"], railway="rail"), table.name, table.messages)


def _read_track(files: dict[str, Path], request: Request, name: str) -> RawLayer:
    file = request.input_file(name)
    trips = _chosen(_rail_trips(files, file), request, name)
    remedy = "Take the track from another source, such as OpenStreetMap, and give this feed as the stations."
    if "shapes" not in files or trips["shape_id"].isna().all():
        raise InputError(f"{name} has no shapes for its rail routes, so it does not say where the track runs. {remedy}")
    table = _table(files, "shapes", SHAPE_FIELDS, file)
    shapes = trips.drop_duplicates(["shape_id", "line"]).merge(_shapes(table, trips["shape_id"]), on="shape_id")
    if shapes.empty:
        raise InputError(f"{name}: shapes.txt has none of the shapes that its rail trips name. {remedy}")
    if (is_undrawn := ~trips["shape_id"].isin(shapes["shape_id"])).any():
        file.messages.warn(
            f"{name}: {counted(int(is_undrawn.sum()), 'rail trip')} of {len(trips):,} have no shape, on "
            f"{listed(trips['line'][is_undrawn].unique(), 10)}. Track that only they use is missing. {remedy}"
        )
    _warn_of_namesakes(shapes, name, file.messages)
    return _track(shapes, name, file.messages)


def _chosen(trips: pd.DataFrame, request: Request, name: str) -> pd.DataFrame:
    """The trips of the lines that the layer's name lists, or else all."""
    if not (request.layer and request.layer.startswith(_SOME_LINES)):
        return trips
    listing, lines = request.layer.removeprefix(_SOME_LINES), trips["line"].str.casefold()
    rest = re.sub(r"\s*,\s*", ",", f",{listing.casefold()},")
    known: list[str] = []
    for line in sorted(lines.unique(), key=len, reverse=True):  # A name may hold commas itself.
        if (entry := re.sub(r"\s*,\s*", ",", f",{line},")) in rest:
            rest, known = rest.replace(entry, ","), [*known, line]
    if rest != ",":
        raise InputError(f"{name} has no line {rest.strip(',')!r}. Use one of: {listed(trips['line'].unique(), 40)}.")
    return trips[lines.isin(known)]


def _warn_of_namesakes(shapes: pd.DataFrame, name: str, messages: Messages) -> None:
    """One agency may run an S1 in each of several cities."""
    apart = []
    for line, alike in shapes.groupby("line"):
        if alike["route_id"].nunique() > 1:
            boxes = shapely.envelope(alike["shape"].to_numpy())
            pairs = shapely.STRtree(boxes).query(boxes, predicate="dwithin", distance=_APART_DEG)
            apart += [line] if connected(len(boxes), *pairs).any() else []
    if apart:
        messages.warn(
            f"{name}: routes that do not meet have one name, and count as one line: {listed(apart, 10)}. For a line "
            f"per route, add {InputOptions.columns.set_to('line=route_id')}"
        )


def _read_stations(files: dict[str, Path], request: Request, name: str) -> RawLayer:
    file = request.input_file(name)
    trips = _chosen(_rail_trips(files, file), request, name)
    times, stops = _table(files, "stop_times", ("trip_id", "stop_id"), file), _table(files, "stops", _STOP_FIELDS, file)
    calls = (
        _texts(times, "trip_id", "stop_id").merge(trips, on="trip_id")[["stop_id", "line"]].dropna().drop_duplicates()
    )
    places = _texts(stops, "stop_id", optional=("stop_name", "parent_station"))
    lon, lat = (stops.numbers(field, required=False) for field in ("stop_lon", "stop_lat"))
    if len(unknown := calls["stop_id"][~calls["stop_id"].isin(places["stop_id"])].unique()):
        file.messages.warn(f"{name}: trains call at stops that stops.txt lacks: {listed(unknown, 10)}. Add them there.")
    has_parent = places["parent_station"].isin(places["stop_id"][np.isfinite(lon + lat)].dropna())
    calls = calls.merge(places.assign(station=places["parent_station"].where(has_parent, places["stop_id"])))
    is_station = (places["stop_id"].isin(calls["station"]) & ~places["stop_id"].duplicated()).to_numpy()
    points = np.where(np.isnan(lon + lat), np.array(None), shapely.points(lon, lat))
    # Where only one route calls, other railways that pass take no passengers.
    sole_calls = calls.drop_duplicates(["station", "line"]).drop_duplicates("station", keep=False)
    places["line"] = places["stop_id"].map(sole_calls.set_index("station")["line"])
    return RawLayer(places[is_station], points[is_station], LONLAT, file.messages, stops.encoding)


def _table(files: dict[str, Path], name: str, fields: tuple[str, ...], feed: InputFile) -> Table:
    if name not in files:
        raise InputError(f"{feed.name} is a GTFS feed without {name}.txt. Download the whole feed again.")
    file = InputFile(f"{feed.name} ({name}.txt)", feed.role, feed.encoding, feed.messages)
    return long_table_in(files[name], file, dict.fromkeys(fields, ()), numeric=SHAPE_FIELDS[1:])


def _texts(table: Table, *fields: str, optional: tuple[str, ...] = ()) -> pd.DataFrame:
    found = [*fields, *filter(table.has, optional)]
    return (
        pd.DataFrame({field: table.text(field) for field in found}).reindex(columns=[*fields, *optional]).astype(object)
    )


def _rail_trips(files: dict[str, Path], file: InputFile) -> pd.DataFrame:
    """`trip_id`, `shape_id`, `route_id`, `line` and `railway` of each trip of a rail route."""
    table = _table(files, "routes", (*_ROUTE_FIELDS, "agency_id"), file)
    routes = _texts(table, "route_id", optional=(*_ROUTE_FIELDS[2:], "agency_id"))
    types = pd.Series(table.numbers("route_type"), routes.index).astype(int)
    routes["railway"] = types.map(_RAILWAYS)
    others = types[routes["railway"].isna()]
    if len(others) == len(routes):
        raise InputError(
            f"{file.name} has no rail route: its route_type is only {listed(others.unique())}. Give a railway's feed."
        )
    if len(others):
        file.messages.warn(
            f"{file.name}: left out {counted(len(others), 'route')} of buses or other vehicles that are not trains "
            f"(route_type {listed(others.unique())})."
        )
    routes = routes.dropna(subset="railway").drop_duplicates("route_id")
    routes = routes.assign(line=_route_names(routes))
    routes = routes.assign(line=_with_agencies(routes, files, file))[["route_id", "line", "railway"]]
    trips = _table(files, "trips", ("route_id", "trip_id", "shape_id"), file)
    return _texts(trips, "route_id", "trip_id", optional=("shape_id",)).merge(routes, on="route_id")


def _route_names(routes: pd.DataFrame) -> pd.Series:
    """The short name, with the long one where routes share it: a whole country has many lines called S1."""
    short, long = (routes[field].fillna("").astype(str) for field in _ROUTE_FIELDS[2:])
    is_enough = (short != "") & (long.groupby(short).transform("nunique") == 1)
    names = short.where(is_enough, (short + " " + long).str.strip())
    return names.where(names != "", routes["route_id"])


def _with_agencies(routes: pd.DataFrame, files: dict[str, Path], file: InputFile) -> pd.Series:
    """The name of each route's line, with its agency where several agencies use that name."""
    line, agency = routes["line"], routes["agency_id"]
    is_shared = (agency.groupby(line).transform("nunique") > 1) & agency.notna()
    if not is_shared.any():
        return line
    if "agency" in files:
        table = _table(files, "agency", ("agency_id", "agency_name"), file)
        agencies = _texts(table, optional=("agency_id", "agency_name")).dropna().drop_duplicates("agency_id")
        names = agencies.drop_duplicates("agency_name", keep=False).set_index("agency_id")["agency_name"]
        agency = agency.replace(names.to_dict())
    parted = line.where(~is_shared, line + " (" + agency.astype(str) + ")")
    file.messages.warn(
        f"{file.name}: several agencies have a route {listed(line[is_shared].unique(), 5)}, so each has a line of its "
        f"own: {listed(parted[is_shared].unique(), 6)}."
    )
    return parted


def _shapes(table: Table, wanted: pd.Series | None = None) -> pd.DataFrame:
    """`shape_id` and `shape`, for shapes of two points or more."""
    points = pd.DataFrame({field: table.numbers(field) for field in SHAPE_FIELDS[1:]}, index=table.frame.index)
    points = points.set_axis(["lon", "lat", "sequence"], axis=1).assign(shape_id=table.text("shape_id").astype(object))
    if wanted is not None:
        points = points[points["shape_id"].isin(wanted.dropna())]
    points = points.drop_duplicates().sort_values(["shape_id", "sequence"], kind="stable")
    steps_deg = points.groupby("shape_id")[["lon", "lat"]].diff().abs().max(axis=1)
    faults = {
        "shape_id is blank": points["shape_id"].isna(),
        "the point is not a longitude and latitude": (points["lon"].abs() > 180) | (points["lat"].abs() > 90),
        "its shape has another point with this shape_pt_sequence": points.duplicated(["shape_id", "sequence"]),
        "the point is far from the one before it": steps_deg * 111_000 > _LONGEST_STEP_M,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{table.name}, row {rows.idxmax()}: {fault}. Correct or remove that point.")
    points = points[points["shape_id"].duplicated(keep=False)]
    number, ids = pd.factorize(points["shape_id"])
    lines = shapely.linestrings(points[["lon", "lat"]].to_numpy(), indices=number) if len(ids) else []
    return pd.DataFrame({"shape_id": points["shape_id"][changes(number)].to_numpy(), "shape": lines}, dtype=object)


def _track(shapes: pd.DataFrame, name: str, messages: Messages) -> RawLayer:
    """Shared track is drawn once, and belongs to the longest line. Different types of railway share none."""
    if shapes.empty:
        raise InputError(f"{name} has no shape with two points or more. Download the feed again.")
    length_m = lengths_m(shapes["shape"].to_numpy())
    step_m = length_m / (shapely.get_num_points(shapes["shape"].to_numpy()) - 1)
    shapes = shapes.assign(length_m=length_m, step_m=np.maximum(step_m, _COARSE_STEP_M))
    shapes["line_m"] = shapes.groupby("line")["length_m"].transform("max")
    # A shape that runs straight from stop to stop must not take the place of one that follows the track.
    shapes = shapes.sort_values(["step_m", "line_m", "line", "length_m"], ascending=[True, False, True, False])
    parts = []
    for _, alike in shapes.groupby("railway", sort=False):
        lines, row = track_once(alike["shape"].to_numpy())
        parts.append(alike.iloc[row].assign(shape=lines))
    track = pd.concat(parts, ignore_index=True)
    lines = track["shape"].to_numpy()
    if len(shapes) > 1:
        hidden = sorted(set(shapes["line"]) - set(track["line"]))
        also = f" These run only on the track of others: {listed(hidden, 10)}." if hidden else ""
        messages.warn(
            f"{name}: {counted(len(shapes), 'shape')} of {length_m.sum() / 1000:,.1f} km were merged into "
            f"{lengths_m(lines).sum() / 1000:,.1f} km of track. Shared track is named for its longest line.{also}"
        )
    messages.warn(
        f"{name} is a timetable, which has no bridges or tunnels. All its track counts as plain, even that of a metro, "
        f"except where {InputOptions.structures} gives them."
    )
    if len(coarse := track["line"][track["step_m"] > 2 * _COARSE_STEP_M].unique()):
        messages.warn(
            f"{name}: the shapes of {listed(coarse, 10)} have under one point a kilometer, so they may not follow "
            "the track. Check the map."
        )
    return RawLayer(track.filter(["line", "railway", "route_id", "shape_id"]), lines, LONLAT, messages)
