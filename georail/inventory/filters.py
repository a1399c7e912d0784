"""The lines that are left out: by a condition, by a box, or because they are no working railway."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self, TypedDict

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.geodesy import LONLAT, wrap_longitude
from georail.inventory.column_values import ColumnValues, apply_condition, condition_for, quoted
from georail.inventory.overture import other_segments
from georail.inventory.segments import transform
from georail.inventory.track_status import reasons_in_status
from georail.inventory.vocabulary import NO_WORDS, TRACK_WORDS, words
from georail.messages import InputError, Messages, counted
from georail.options import InputOptions
from georail.readers.statuses import BEING_BUILT, FERRY

_OUT_OF_USE = ("abandoned", "disused", "razed", "dismantled", "demolished", "removed", "historic")
_STATUSES = (*_OUT_OF_USE, "proposed", "planned", "construction")
_NOT_TRACK = words(
    "platform platform_edge station halt turntable traverser roundhouse yard signal_box depot workshop "
    "engine_shed wash ventilation_shaft subway_entrance loading_ramp level_crossing crossing no"
)
_ROADS = words(
    "motorway motorway_link trunk trunk_link primary primary_link secondary secondary_link tertiary "
    "tertiary_link unclassified residential living_street pedestrian service busway track bridleway "
    "track_grade1 track_grade2 track_grade3 track_grade4 track_grade5 cycleway footway path steps"
)
_REASONS = {
    **{status: f"{status} railway" for status in _STATUSES},
    "construction": BEING_BUILT,
    **dict.fromkeys(_NOT_TRACK, "platform or other railway feature that is not track"),
}
_STATUS_COLUMNS = ("railway", "fclass", "type")
_OSM_COLUMNS = frozenset({"osm_id", "@id", "osmid", "other_tags"})
# A layer with one of these holds more than railways, so a line there must say that it is one.
_GENERAL_COLUMNS = frozenset({"highway", "waterway", "other_tags"})
_TIMETABLE_COLUMNS = ("line", "route_id", "shape_id")  # Of the track that is read from a GTFS feed.
_OTHER_ROUTES = {"ferry": FERRY, **dict.fromkeys(words("bus trolleybus road bicycle foot hiking"), "road")}


class SkipRecord(TypedDict):
    reason: str
    count: int
    length_km: float


class SkipCounter:
    """What was left out, by reason."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.lengths_m: defaultdict[str, float] = defaultdict(float)

    def add(self, reason: str, count: int, length_m: float = 0.0) -> None:
        if count or length_m:
            self.counts[reason] += int(count)
            self.lengths_m[reason] += float(length_m)

    def records(self) -> list[SkipRecord]:
        return [
            {"reason": reason, "count": count, "length_km": self.lengths_m[reason] / 1000}
            for reason, count in self.counts.items()
        ]

    def nothing_left(self, file: str, messages: Messages) -> InputError:
        """The error when every line was left out."""
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in self.counts.items())
        cause = f"Everything in it was skipped ({reasons})." if reasons else "It is empty."
        options = f"{InputOptions.layer}, {InputOptions.where} and {InputOptions.bbox}"
        remedy = f"Give a layer of railway lines, and check {options} if you used them."
        return InputError(" ".join([f"{file} has no lines to assess.", cause, remedy, *messages.warnings]))


class BoundingBox(NamedTuple):
    """Degrees. West is greater than east for a box across the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, bbox: str | Sequence[float]) -> Self:
        """From four numbers, or the text W,S,E,N."""
        try:
            box = cls(*map(float, bbox.split(",") if isinstance(bbox, str) else bbox))
        except (TypeError, ValueError):
            box = None
        if not (box and -90 <= box.south < box.north <= 90 and abs(box.west) <= 360 and abs(box.east) <= 360):
            raise InputError(
                f"{InputOptions.bbox} is {bbox!r}, but must be west, south, east, north in degrees, whatever the "
                f"layer's coordinate system. For example: {InputOptions.bbox.set_to('128.9,35.7,129.6,36.4')}"
            )
        return box

    def touches(self, lines: ObjectArray, crs: CRS) -> BoolArray:
        """Where a line has a point in the box."""
        width = self.east - self.west + (360 if self.east < self.west else 0)
        xy, owner = shapely.get_coordinates(lines, return_index=True)
        lon, lat = transform(xy, crs, LONLAT).T
        # Each line is unwrapped from its own start, so that none seems to run round the world.
        start = lon[np.searchsorted(owner, owner)]
        from_center = wrap_longitude(start - self.west - width / 2) + wrap_longitude(lon - start)
        moved = shapely.linestrings(from_center, lat, indices=owner)
        return np.asarray(shapely.intersects(shapely.box(-width / 2, self.south, width / 2, self.north), moved))


def conditions_in(options: InputOptions) -> list[str]:
    return [options.where] if isinstance(options.where, str) else list(options.where or ())


def is_from_osm(table: pd.DataFrame) -> bool:
    return bool(_OSM_COLUMNS & {column.strip().casefold() for column in table.columns})


def has_osm_railway_tag(table: pd.DataFrame) -> bool:
    return is_from_osm(table) and bool({"railway", "fclass"} & {*table.columns})


def route_relations(table: pd.DataFrame) -> BoolArray:
    """OpenStreetMap's relations, each of which draws again the ways that it is made of."""
    found = np.full(len(table), False)
    if is_from_osm(table) and "type" in table:
        found |= ColumnValues(table["type"]).among({"route", "routemaster"})
    for name in table.columns.intersection(["@id", "@type", "osm_type", "element", "element_type"]):
        found |= ColumnValues(table[name]).test_text(lambda text: text.startswith("relation"))
    return found


def reasons_to_skip(
    table: pd.DataFrame, length_m: FloatArray, file: str, options: InputOptions, messages: Messages, *, by_tags: bool
) -> ObjectArray:
    """Why each row is left out; "" if it stays."""
    reasons, asked = np.full(len(table), "", dtype=object), set()
    for text in conditions_in(options):
        is_met = apply_condition(text, table, file, InputOptions.where, messages)
        reasons[(reasons == "") & ~is_met.to_numpy()] = f"fails {InputOptions.where.set_to(text)}"
        if is_met.name in _TIMETABLE_COLUMNS and {*_TIMETABLE_COLUMNS, "railway"} <= {*table} and not is_met.all():
            _warn_of_shared_routes(text, file, messages)
        if not text.partition("=")[0].endswith("!"):
            asked.add(str(is_met.name))  # A user who asks for railway=disused gets it.
    if not by_tags:
        return reasons
    if not {name.strip().casefold() for name in asked} & {*_STATUS_COLUMNS} and not _asks_for_roads(table, asked):
        stays = reasons == ""
        reasons[stays] = _reasons_in_tags(table[stays], file, messages)
    if "subtype" not in asked:
        is_road, is_waterway = other_segments(table)
        reasons[(reasons == "") & is_road], reasons[(reasons == "") & is_waterway] = "road", "not a railway"
    stays = reasons == ""
    is_osm = has_osm_railway_tag(table)
    reasons[stays] = reasons_in_status(table[stays], length_m[stays], file, asked, messages, is_osm=is_osm)
    return reasons


def _warn_of_shared_routes(condition: str, file: str, messages: Messages) -> None:
    column, _, values = condition.partition("=")
    lines = values.lstrip("= ") if column.strip().casefold() == "line" else "NAME,NAME"
    messages.warn(
        f"{file}: track that routes share bears the name of only one, so {InputOptions.where.set_to(condition)} may "
        f"leave out a part of a route that you keep. For whole routes, read the GTFS feed with "
        f"{InputOptions.layer.set_to(f'line={lines}')} instead."
    )


def _asks_for_roads(table: pd.DataFrame, asked: set[str]) -> bool:
    """With no `railway` column, only the user can tell which values of `highway` carry track."""
    return "highway" in asked and "railway" not in table


def _reasons_in_tags(table: pd.DataFrame, file: str, messages: Messages) -> ObjectArray:
    """Why each row is no working railway. Only layers with OpenStreetMap's tags lose any."""
    tags = {column.strip().casefold(): ColumnValues(table[column], file) for column in table.columns}
    reasons = np.full(len(table), "", dtype=object)
    railway = _railway_tag(tags, ColumnValues(pd.Series(None, table.index, name="railway"), file))
    if railway is None or not len(table):
        return reasons
    is_untagged, is_relation = railway.among({""}), route_relations(table)
    # osmnx keeps `highway` but not `railway`. Among lines that are mostly no roads, a road is track in a street.
    lacks_tag = railway.series.name not in table and _GENERAL_COLUMNS & tags.keys() == {"highway"}
    if lacks_tag and (has_no_road := tags["highway"].among({""})).mean() >= 0.5:
        _warn_of_missing_tag(tags["highway"], ~has_no_road, messages)
        return reasons
    if _GENERAL_COLUMNS & tags.keys():
        reasons[is_untagged] = "not a railway"
    for tag, reason in {"highway": "road", **{f"{status}:railway": _REASONS[status] for status in _STATUSES}}.items():
        if tag in tags:
            reasons[is_untagged & ~tags[tag].among({"", *NO_WORDS})] = reason
    for status in ("abandoned", "disused"):
        if status in tags:
            reasons[~is_untagged & tags[status].among({"yes"})] = _REASONS[status]
    if "route" in tags:  # A tram in a street may carry a bus route too, but no track carries a ferry.
        route = tags["route"].meaning(_OTHER_ROUTES)
        reasons = np.where((route == FERRY) | (is_relation & (route != "")), route, reasons)
    if railway is not tags.get("railway"):  # `fclass` and `type` also class roads.
        reasons[railway.among(_ROADS)] = "road"
    stated = railway.meaning(_REASONS)
    reasons = np.where(stated != "", stated, reasons)
    is_unclear = (reasons == "") & ~railway.among(TRACK_WORDS) & ~is_relation
    if is_unclear.any():
        values = quoted(text or "(empty)" for text in railway.text()[is_unclear])
        leave = InputOptions.where.set_to(condition_for(railway, is_unclear, is_negated=True))
        messages.warn(
            f"{railway.place} names no type of track on {counted(int(is_unclear.sum()), 'feature')}: {values}. "
            f"They were kept as track. To leave them out, add {leave}"
        )
    if (reasons != "").all() and (is_idle := railway.among(_STATUSES)).any():
        messages.warn(
            f"To assess track that is not in use, add {InputOptions.where.set_to(condition_for(railway, is_idle))}"
        )
    if (reasons != "").all() and railway.series.name not in table:
        messages.warn("It has no column 'railway'.")
        if "highway" in tags:
            every = InputOptions.where.set_to(condition_for(tags["highway"], reasons != ""))
            messages.warn(f"If its lines are all track, add {every}")
    return reasons


def _warn_of_missing_tag(highway: ColumnValues, is_road: BoolArray, messages: Messages) -> None:
    leave = InputOptions.where.set_to(f"{highway.series.name}=")
    roads = f" To leave out the {counted(int(is_road.sum()), 'line')} with a `highway` tag, add {leave}"
    messages.warn(
        f"{highway.file} has no column 'railway', so every line counts as track in use. With osmnx, add 'railway' to "
        f"settings.useful_tags_way and download again.{roads if is_road.any() else ''}"
    )


def _railway_tag(tags: dict[str, ColumnValues], blank: ColumnValues) -> ColumnValues | None:
    is_osm = bool(_OSM_COLUMNS & tags.keys())
    known = {*TRACK_WORDS, *_REASONS, *(_ROADS if is_osm else ())}
    for name in _STATUS_COLUMNS:
        if name in tags and (is_osm or name != "type") and tags[name].among(known).any():
            return tags[name]
    has_no_railway = is_osm and _GENERAL_COLUMNS & tags.keys()
    return tags.get("railway", blank) if has_no_railway else None
