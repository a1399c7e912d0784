"""From a layer to the points that stand for stations: which rows count, where they are, and what they are called."""

import re
from collections.abc import Mapping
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
from georail.readers.values import clean_text, column_candidates, name_key

_LABELS, _COORDINATES = ("name", "id", "line"), ("lon", "lat")
_ALIASES = {  # Earlier aliases win.
    field: tuple(names.split())
    for field, names in {
        "name": "station station_name stop_name nam name:en 역명 역사명 역이름 駅名 N02_005 "
        "stn_name sta_name stat_name station_nm stn_nm stop_nm longname libelle nom_gare nom_station nom gare nombre "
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
_KIND_COLUMNS = frozenset({"type", "kind", "class", "category", "assettype", "nodetype", "featuretype", "facility"})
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
    labels: pd.DataFrame  # `name` and `is_named`, and `station_id`, `line` and `parent` where the layer has them.
    shapes: gpd.GeoSeries


def read_station_points(options: NetworkOptions, messages: Messages) -> StationPoints:
    chosen = options.stations_columns or {}
    for field in chosen:
        if field not in (fields := _LABELS + _COORDINATES):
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
    frame = layer.frame[_by_kind(layer, messages) if is_tagged is None else is_tagged]
    frame = frame[_by_shape(frame, layer.name, messages, is_tagged=is_tagged is not None)]
    texts = {field: clean_text(frame[column]) for field, column in _find_columns(layer, chosen, messages).items()}
    # A station without a name is called by its id, or else by its row.
    name = "Station " + frame.index.to_series().astype(str).astype(object)
    for field in filter(texts.__contains__, ("id", "name")):
        name = name.where(texts[field].isna(), texts[field])
    is_named = texts["name"].notna() if "name" in texts else False
    labels = pd.DataFrame({**texts, "name": name, "is_named": is_named}).rename(columns={"id": "station_id"})
    middles = _middles(np.asarray(frame.geometry.array))
    return StationPoints(layer, labels, gpd.GeoSeries(middles, index=frame.index, crs=frame.crs))


def _middles(shapes: ObjectArray) -> ObjectArray:
    """The center of a curved platform lies beside it, so an open line has its station halfway along."""
    middles: ObjectArray = shapely.centroid(shapes)
    is_open = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_closed(shapes)
    middles[is_open] = shapely.force_2d(shapely.line_interpolate_point(shapes[is_open], 0.5, normalized=True))
    return middles


def _find_columns(layer: Layer, chosen: Mapping[str, str | None], messages: Messages) -> dict[str, object]:
    columns, option = layer.frame.columns, NetworkOptions.stations_columns
    found: dict[str, object] = {"parent": "parent_station"}
    found |= {field: names[0] for field, names in column_candidates(columns, _ALIASES).items()}
    found["id"] = found.pop("station_id", layer.id_column)
    if "name" not in found and "name" not in chosen:
        found["name"] = _likely_name(layer, found["id"], messages)
    for field in filter(chosen.__contains__, _LABELS):
        name = chosen[field]
        alike = [column for column in columns if name and name_key(column) == name_key(name)]
        if name and not alike:
            raise InputError(f"{option}: {layer.name} has no column {name!r}. Its columns are: {listed(columns)}.")
        found[field] = name if name in columns else next(iter(alike), None)
    return {field: column for field, column in found.items() if column in columns}


def _likely_name(layer: Layer, id_column: object, messages: Messages) -> str | None:
    """The column of mostly different words that is called a name. Any other such column is only suggested."""
    candidates = []
    for column in layer.frame.columns.drop(["geometry", id_column, "other_tags"], errors="ignore"):
        texts = clean_text(layer.frame[column]).dropna()
        is_words = len(texts) > 0 and texts.map(lambda text: text[0].isalpha()).mean() > 0.5
        if is_words and texts.nunique() > max(len(texts) / 3, 1) and not _NOT_OWN_NAME.search(name_key(column)):
            candidates.append(column)
    named = [column for column in candidates if _NAME_IN_COLUMN.search(name_key(column))]
    option = NetworkOptions.stations_columns
    if named:
        messages.warn(
            f"{layer.name}: the stations' names were taken from the column {named[0]}. "
            f"To take another, add {option.set_to('name=COLUMN')}."
        )
    elif candidates:
        messages.warn(
            f"{layer.name} has no column of names that georail knows, so the stations go by id or row. If the names "
            f"are in {listed(candidates, 5)}, choose the column, as in {option.set_to(f'name={candidates[0]}')}."
        )
    return next(iter(named), None)


def _keys(values: pd.Series) -> pd.Series:
    return clean_text(values).map(name_key, na_action="ignore")


def _by_tags(layer: Layer, messages: Messages) -> BoolArray | None:
    """An export of OpenStreetMap also holds signals, switches and track. None if no tags tell the stations apart."""
    frame = layer.frame
    column = next((name for wanted in _TAG_COLUMNS for name in frame if name.lower() == wanted), None)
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


def _by_kind(layer: Layer, messages: Messages) -> BoolArray:
    """All rows but those that a column calls something else, as in a list of assets or of GTFS stops."""
    frame, is_station = layer.frame, np.full(len(layer.frame), True)
    for column in frame:
        if name_key(column) == "locationtype":
            is_other = clean_text(frame[column]).isin(_PARTS_OF_STATIONS)
        elif name_key(column) in _KIND_COLUMNS and (kinds := _keys(frame[column])).isin(_STATION_TAGS).any():
            is_other = kinds.isin(_EQUIPMENT) | (kinds.isna() & kinds.isin(_EQUIPMENT).any())
        else:
            continue
        if is_other.any():
            messages.warn(
                f"{layer.name}: by {column}, not every row is a station. {_left_out(frame[column][is_other])}"
            )
        is_station &= ~is_other.to_numpy()
    if "stop_lat" in frame and "stop_id" in frame:
        messages.warn(
            f"{layer.name} does not say at which stops trains call, so a bus stop near the track counts as a "
            "station. If the feed has buses, give the whole feed."
        )
    return is_station


def _left_out(values: pd.Series) -> str:
    counts = clean_text(values).fillna("untagged").value_counts()
    parts = (f"{count:,} {'of type ' * tag.isdigit()}{tag}" for tag, count in counts.items())
    return f"Left out ({len(values):,}): {listed(parts, 5)}."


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
