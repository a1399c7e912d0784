"""From a layer to the points that stand for stations: which rows count, where they are, and what they are called."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, ObjectArray, connected, norm
from georail.geodesy import earth_centered_m, to_lonlat
from georail.messages import InputError, Messages, counted, listed
from georail.options import NetworkOptions
from georail.readers.layers import Layer, read_layer
from georail.readers.statuses import (
    IN_USE_NAME,
    NO,
    OTHER_SUBJECT,
    STATUS_NAME,
    YES,
    mentioned_status,
    plain_text,
    stated_status,
    unknown_statuses,
)
from georail.readers.values import clean_text, column_candidates, name_key

_LABELS, _FILTERS, _COORDINATES = ("name", "id", "line"), ("kind", "status"), ("lon", "lat")
_ALIASES = {  # Earlier aliases win.
    field: tuple(names.split())
    for field, names in {
        "name": "station_name stop_name stn_name sta_name stat_name station_nm stn_nm stop_nm station nam name:en "
        "역명 역사명 역이름 駅名 N02_005 longname libelle nom_gare nom_station nom gare nombre "
        "nombre_estacion estacion estación nome nome_estacao estação stazione naam navn namn nimi nazwa název "
        "bahnhof haltestelle bezeichnung название 정거장명 이름 명칭 駅名称 名称 站名 车站名称 車站名稱 tag_name",
        "station_id": "stop_id station_code code id ref 역번호 역코드 stn_code code_uic uic uic_ref 駅コード N02_005c",
        "line": "line_name route_name 노선명 선명 路線名 N02_003",
    }.items()
}
_NAME_IN_COLUMN = re.compile(r"name|nom|naam|label|title|text|명|名")
_NOT_OWN_NAME = re.compile(
    r"line|route|operat|compan|agency|owner|city|town|count|state|region|file|노선|기관|路線|会社"
)
_TAG_COLUMNS = ("railway", "fclass", "tag_railway")
_CODE = re.compile(r"[A-Za-z]{0,4}[\W_]*\d[\d\W_]*[A-Z]?|[A-Z]{2,4}")
# The values of OpenStreetMap's tag `station`.
_RAILWAY_TYPES = {"subway", "lightrail", "train", "rail", "tram", "monorail", "funicular", "miniature", "yes", "no"}
_KIND_COLUMN = re.compile(
    r"(asset|node|feature|facility|station|stn|stop|point|location|site|object)?(type?|kind|class|category)"
    r"|facility|railway|fclass|art|tipo|nature|종류|구분|유형|種別|種類|区分|类型"
)
# Patterns for the values of such a column, as `plain_text` gives them.
_STATION = r"\b(stations?|gare|estacion|estacao|stazione|станция)\b|bahnhof|(역|駅|车站|車站)$"
_STOP = r"\b(halte?|stop|terminal|terminus|interchange|passenger|platform|haltepunkt|haltestelle|apeadero)\b"
_NO_STATION = (
    r"\b(signals?|switch|turnout|crossover|(level|grade|road) ?crossing|mile ?(stone|post)|buffer ?stop|entrance"
    r"|bus ?stop|culvert|substation|workshop|weiche|bahnubergang|passage a niveau|paso a nivel)\b"
    r"|신호|건널목|차량기지|信号|踏切|車両基地"
)
# Without rows that are called stations, these may be classes of stations.
_BESIDE_STATIONS = (
    r"\b(junction|jct|jn|depot|yard|sidings?|loop|crossing|abzweig\w*|bifurcation|triage)\b|조차장|操車場"
)
_STATION_TAGS = {"station", "halt", "tramstop", "railwaystation", "railwayhalt"}
_STOP_TAGS = {"stop", "platform"}
_EQUIPMENT = {
    *("signal", "switch", "turnout", "levelcrossing", "crossing", "milestone", "milepost", "bufferstop"),
    *("subwayentrance", "entrance", "busstop", "bridge", "tunnel", "culvert", "rail"),
}
_PARTS_OF_STATIONS = ("2", "3", "4")  # GTFS's location types of entrances, passages and boarding areas.
_LONGEST_STATION_M = 2500.0


@dataclass(frozen=True)
class StationPoints:
    """The rows of the layer that stand for stations. Their index is the position in the layer."""

    layer: Layer
    labels: (
        pd.DataFrame
    )  # `name`, `is_named` and `type`, and `station_id`, `line` and `parent` where the layer has them.
    shapes: gpd.GeoSeries


def read_station_points(options: NetworkOptions, messages: Messages) -> StationPoints:
    chosen = options.stations_columns or {}
    for field in chosen:
        if field not in (fields := _LABELS + _FILTERS + _COORDINATES):
            raise InputError(
                f"{NetworkOptions.stations_columns} names {field!r}, which is not a field. "
                f"Use one of: {', '.join(fields)}."
            )
    layer = read_layer(
        options.stations,
        role="stations",
        geometry="place",
        layer=options.stations_layer,
        crs=options.stations_crs,
        coordinates={field: column for field in _COORDINATES if (column := chosen.get(field))},
    )
    messages.include(layer.messages)
    is_tagged = _by_tags(layer, messages)
    frame = layer.frame if is_tagged is None else layer.frame[is_tagged]
    named = {field: _chosen_column(layer, chosen[field]) for field in _LABELS + _FILTERS if field in chosen}
    if is_tagged is None or "kind" in named:
        frame = frame[_by_kind(frame, layer.name, named, messages)]
    frame = frame[_by_shape(frame, layer.name, messages, is_tagged=is_tagged is not None)]
    frame = frame[_by_status(frame, layer.name, named, messages)]
    columns = _find_columns(layer, frame, named, messages)
    tags = _keys(frame[column]) if (column := _tag_column(frame)) else pd.Series(None, frame.index, object)
    if columns.get("id") == "ref" and "id" not in named and tags.isin(_STOP_TAGS).all():
        del columns["id"]  # That of a stop position is the number of its platform.
    texts = {field: clean_text(frame[column]) for field, column in columns.items()}
    # A station without a name is called by its id, or else by its row.
    name = "Station " + frame.index.to_series().astype(str).astype(object)
    for field in filter(texts.__contains__, ("id", "name")):
        name = name.where(texts[field].isna(), texts[field])
    is_named = texts["name"].notna() if "name" in texts else False
    labels = pd.DataFrame({**texts, "name": name, "is_named": is_named}).rename(columns={"id": "station_id"})
    # The type of railway that OpenStreetMap states for it.
    stated = _keys(frame["station"]) if "station" in frame else pd.Series(None, frame.index, object)
    labels["type"] = None if "kind" in named else stated.mask(tags == "tramstop", "tram")
    middles = _middles(np.asarray(frame.geometry.array))
    return StationPoints(layer, labels, gpd.GeoSeries(middles, index=frame.index, crs=frame.crs))


def _middles(shapes: ObjectArray) -> ObjectArray:
    """The center of a curved platform lies beside it, so an open line has its station halfway along."""
    middles: ObjectArray = shapely.centroid(shapes)
    is_open = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_closed(shapes)
    middles[is_open] = shapely.force_2d(shapely.line_interpolate_point(shapes[is_open], 0.5, normalized=True))
    return middles


def _chosen_column(layer: Layer, name: str | None) -> str | None:
    columns = layer.frame.columns
    alike = [column for column in columns if name and name_key(column) == name_key(name)]
    if name and not alike:
        raise InputError(
            f"{NetworkOptions.stations_columns}: {layer.name} has no column {name!r}. "
            f"Its columns are: {listed(columns)}."
        )
    return name if name in columns else next(iter(alike), None)


def _find_columns(
    layer: Layer, frame: pd.DataFrame, named: Mapping[str, str | None], messages: Messages
) -> dict[str, object]:
    found: dict[str, object] = {"parent": "parent_station"}
    found |= {field: names[0] for field, names in column_candidates(frame.columns, _ALIASES).items()}
    found["id"] = found.pop("station_id", layer.id_column)
    if "name" not in named:
        found["name"] = _name_column(frame, layer.name, found["id"], messages)
    found |= {field: named[field] for field in _LABELS if field in named}
    return {field: column for field, column in found.items() if column in frame.columns}


def _name_column(frame: pd.DataFrame, file: str, id_column: object, messages: Messages) -> object:
    """The likeliest column that holds names. One of codes is taken only if no other is called a name."""
    usual: list[object] = []
    while found := column_candidates([name for name in frame if name not in usual], {"name": _ALIASES["name"]}):
        usual += found["name"]
    usual = [name for name in usual if not _keys(frame[name]).dropna().isin(_RAILWAY_TYPES).all()]
    if usual and _holds_names(frame[usual[0]]):
        return usual[0]
    others = [
        name
        for name in frame.columns.drop(["geometry", id_column, "other_tags"], errors="ignore")
        if not _NOT_OWN_NAME.search(name_key(name)) and _holds_names(frame[name])
    ]
    named = [name for name in usual if _holds_names(frame[name])]
    named += [name for name in others if _NAME_IN_COLUMN.search(name_key(name))]
    option = NetworkOptions.stations_columns
    if named:
        messages.warn(
            f"{file}: the stations' names were taken from the column {named[0]}. "
            f"To take another, add {option.set_to('name=COLUMN')}."
        )
    elif others:
        messages.warn(
            f"{file} has no column of names that georail knows, so the stations go by "
            f"{usual[0] if usual else 'id or row'}. If the names are in {listed(others, 5)}, choose the column, as in "
            f"{option.set_to(f'name={others[0]}')}."
        )
    return next(iter(named + usual), None)


def _holds_names(values: pd.Series) -> bool:
    """Whether most values are different words, and no codes or types of railway."""
    texts = clean_text(values).dropna()
    is_word = _test(texts, lambda text: text[0].isalnum() and re.search(r"[^\W\d]", text) and not _CODE.fullmatch(text))
    is_word &= ~_keys(texts).isin(_RAILWAY_TYPES) & ~_test(texts, re.compile(r"\d{4}-\d\d-").match)
    return bool(is_word.mean() > 0.5 and texts.nunique() > max(len(texts) / 3, 1))


def _keys(values: pd.Series) -> pd.Series:
    return clean_text(values).map(name_key, na_action="ignore")


def _test(values: pd.Series, holds: Callable[[str], object]) -> pd.Series:
    """Where a cell has a text that passes the test."""
    texts = clean_text(values)
    return texts.isin([text for text in texts.dropna().unique() if holds(text)])


def _says(values: pd.Series, pattern: str) -> pd.Series:
    return _test(values, lambda text: re.search(pattern, plain_text(text)))


def _columns_for(field: str, frame: pd.DataFrame, named: Mapping[str, str | None]) -> list[str]:
    """The column that the user named, none if the field is turned off, and otherwise all."""
    return list(filter(None, [named[field]])) if field in named else list(frame.columns.drop("geometry"))


def _tag_column(frame: pd.DataFrame) -> str | None:
    return next((name for wanted in _TAG_COLUMNS for name in frame if name.lower() == wanted), None)


def _by_tags(layer: Layer, messages: Messages) -> BoolArray | None:
    """An export of OpenStreetMap also holds signals, switches and track. None if no tags tell the stations apart."""
    frame = layer.frame
    column = _tag_column(frame)
    tags = _keys(frame[column]) if column else pd.Series(None, frame.index)
    found = [is_one for wanted in (_STATION_TAGS, _STOP_TAGS) if (is_one := tags.isin(wanted)).sum() > 1]
    is_export = "other_tags" in frame or tags.isin(_EQUIPMENT).any()
    if not found and is_export:
        noun = "point" if (frame.geom_type == "Point").all() else "feature"
        raise InputError(
            f"{layer.name} has {counted(len(frame), noun)} of OpenStreetMap, but no two with railway=station, "
            f"halt or stop. Give a layer of stations, or leave out {NetworkOptions.stations}."
        )
    if not found:
        return None
    is_point = shapely.get_dimensions(frame.geometry.array) <= 0
    is_station = found[0] | (tags.isna() & is_point & (not is_export) & ("highway" not in frame))
    if not is_station.all():
        taken = " or ".join(clean_text(frame[column])[is_station].fillna("no value").unique())
        messages.warn(
            f"{layer.name}: only points with {column}={taken} were taken for stations. "
            f"{_left_out(frame[column][~is_station])}"
        )
    return np.asarray(is_station)


def _by_kind(frame: pd.DataFrame, file: str, named: Mapping[str, str | None], messages: Messages) -> BoolArray:
    """All rows but those that a column calls something else, as in a list of assets or of GTFS stops."""
    is_station = np.full(len(frame), True)
    keep = f"If all are stations, add {NetworkOptions.stations_columns.set_to('kind=')}"
    for column in _columns_for("kind", frame, named):
        if "kind" not in named and not _KIND_COLUMN.fullmatch(name_key(column)):
            continue
        values = frame[column]
        is_other, is_unclear = _other_kinds(values)
        if is_other.all() and len(values):
            raise InputError(f"{file}: by {column}, no row is a station. {_left_out(values)} {keep}")
        if is_other.any():
            messages.warn(f"{file}: by {column}, not every row is a station. {_left_out(values[is_other])} {keep}")
        is_station &= ~is_other.to_numpy()
        if (is_unclear := is_unclear & is_station).any():
            messages.warn(
                f"{file}: by {column}, these may be no stations, but were kept: {_tally(values[is_unclear])}. "
                "Remove any that is none from the layer."
            )
    if "stop_lat" in frame and "stop_id" in frame:
        messages.warn(
            f"{file} does not say at which stops trains call, so a bus stop near the track counts as a "
            "station. If the feed has buses, give the whole feed."
        )
    return is_station


def _other_kinds(values: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The rows that are called something else than a station, and those of which that is unclear."""
    kinds = _keys(values)
    is_station, is_beside = _says(values, _STATION), _says(values, _BESIDE_STATIONS)
    is_stop = is_station | _says(values, _STOP) | kinds.isin(_STATION_TAGS)
    is_other = _says(values, _NO_STATION) | (is_beside & ~is_stop & is_station.any())
    if name_key(values.name) == "locationtype":
        is_other |= kinds.isin(_PARTS_OF_STATIONS)
    if kinds.isin(_STATION_TAGS).any():
        is_other |= kinds.isin(_EQUIPMENT) | (kinds.isna() & kinds.isin(_EQUIPMENT).any())
    is_unknown = is_station.any() & ~_test(values, stated_status) & kinds.notna()
    return is_other, (is_beside | is_unknown) & ~is_stop & ~is_other


def _by_status(frame: pd.DataFrame, file: str, named: Mapping[str, str | None], messages: Messages) -> BoolArray:
    """All rows but those that a column calls closed, planned or being built."""
    stays = np.full(len(frame), True)
    findings = [
        (column, *found)
        for column in _columns_for("status", frame, named)
        for found in _idle_rows(frame, column, is_chosen="status" in named)
    ]
    for column, is_idle, is_certain in sorted(findings, key=lambda found: not found[2]):
        if not (rows := is_idle.to_numpy() & stays).any():
            continue
        values = frame[column][rows]
        if not is_certain:
            messages.warn(
                f"{file}: by {column}, these stations may not be in use, but were kept: {_tally(values)}. Remove any "
                "that is not from the layer."
            )
        elif rows.sum() == stays.sum():  # A layer of planned stations is there to be assessed.
            messages.warn(f"{file}: by {column}, no station is in use: {_tally(values)}. All were kept.")
        else:
            stays &= ~rows
            messages.warn(
                f"{file}: by {column}, not every station is in use. {_left_out(values)} "
                f"To keep them, add {NetworkOptions.stations_columns.set_to('status=')}"
            )
    return stays


def _idle_rows(frame: pd.DataFrame, column: str, *, is_chosen: bool) -> Iterator[tuple[pd.Series, bool]]:
    """The stations that a column says are not in use, and whether that is certain."""
    key, values = name_key(column), frame[column]
    prefix, _, tag = column.partition(":")
    if tag == "railway" and stated_status(prefix):  # disused:railway may tell of the past of a station in use.
        is_untagged = clean_text(frame["railway"]).isna() if "railway" in frame else True
        yield _keys(values).isin(_STATION_TAGS | _STOP_TAGS) & is_untagged, True
    elif _calls_idle(column):
        yield _keys(values).isin([*YES.split(), *_STATION_TAGS]), True
    elif is_chosen or STATUS_NAME.fullmatch(key) or IN_USE_NAME.fullmatch(key):
        yield _test(values, stated_status), True
        if _keys(values).dropna().isin([*YES.split(), *NO.split()]).all():
            yield _keys(values).isin(NO.split()), is_chosen
        else:
            unknown = {*unknown_statuses(key, clean_text(values).dropna().unique())}
            yield _test(values, lambda text: text in unknown or mentioned_status(text, is_status=True)), False
    elif not (OTHER_SUBJECT.search(column.casefold()) or key == "othertags" or pd.api.types.is_numeric_dtype(values)):
        if _KIND_COLUMN.fullmatch(key):
            yield _test(values, _calls_idle), True
        yield _test(values, lambda text: mentioned_status(text) or "(closed" in text.casefold()), False


def _calls_idle(text: str) -> bool:
    """Outside a column of statuses, a historic station or one with a ferry may well be in use."""
    return bool(stated_status(text)) and not re.search("histor|ferry", text.casefold())


def _tally(values: pd.Series) -> str:
    counts = clean_text(values).fillna("untagged").value_counts()
    return listed((f"{count:,} {'of type ' * tag.isdigit()}{tag}" for tag, count in counts.items()), 5)


def _left_out(values: pd.Series) -> str:
    return f"Left out ({len(values):,}): {_tally(values)}."


def _by_shape(frame: gpd.GeoDataFrame, name: str, messages: Messages, *, is_tagged: bool) -> BoolArray:
    """Without tags, lines beside points are track. So are lines or areas that reach too far to be a station."""
    dimension = np.where(frame.geometry.is_empty, -1, shapely.get_dimensions(frame.geometry.array))
    is_other = np.full(len(frame), False)
    if is_tagged or not (dimension > 0).any():
        return ~is_other
    has_points = (dimension == 0).sum() > 1
    is_other[dimension > 0] = _reach_m(to_lonlat(frame[dimension > 0])) > _LONGEST_STATION_M
    if has_points:
        is_other |= dimension == 1
    elif is_other.mean() > 0.1:
        raise InputError(
            f"{name} seems to hold track or districts, and not stations: {is_other.sum():,} of its {len(frame):,} "
            f"shapes reach over {_LONGEST_STATION_M / 1000:g} km, alone or with those that they touch. "
            f"Give a layer of stations, or leave out {NetworkOptions.stations}."
        )
    if is_other.any():
        messages.warn(
            f"{name}: left out {counted(int(is_other.sum()), 'row')} whose line or area seems to be no station "
            f"(first: row {frame.index[is_other][0]}, counted from 0). Give any station among them as a point."
        )
    return ~is_other


def _reach_m(shapes: ObjectArray) -> FloatArray:
    """The diagonal of the box around each shape and all that are connected to it."""
    group = connected(len(shapes), *shapely.STRtree(shapes).query(shapes, predicate="intersects"))
    bounds = pd.DataFrame(shapely.bounds(shapes)).groupby(group)
    southwest, northeast = bounds[[0, 1]].transform("min").to_numpy(), bounds[[2, 3]].transform("max").to_numpy()
    return norm(earth_centered_m(northeast) - earth_centered_m(southwest))
