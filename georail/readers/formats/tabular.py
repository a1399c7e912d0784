"""CSV files and workbooks with a column of WKT or GeoJSON, or with coordinates."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import LONLAT
from georail.messages import InputError, counted, listed
from georail.readers.crs import looks_like_degrees
from georail.readers.formats import Offer, RawLayer, Request, gtfs
from georail.readers.formats.coordinates import GEOMETRY_FIELDS, axis_pairs, one_cell_columns
from georail.readers.tables import Aliases, Table, read_table, table_in
from georail.readers.values import column_candidates, match_columns

_WKT = re.compile(
    r"(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|CIRCULARSTRING|\w*CURVE)\s*[ZM]*\s*(\(|EMPTY)",
    re.I,
)
_GEOJSON = re.compile(r"""\{.*["'](coordinates|geometries)["']\s*:""", re.DOTALL)
_LATITUDE_LONGITUDE = r"^[(\[]?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*[)\]]?$"
_CURVED = r"(?i)^(?:SRID=\d+;\s*)?(?:CIRCULAR|\w*CURVE|MULTISURFACE|GEOMETRYCOLLECTION.*(?:CIRCULAR|CURVE))"
_SRID = r"(?i)^SRID=(\d+);\s*"
_SAME_REGION_DEG = 10
_EXCEL_CELL_LIMIT = 32_767


def offers(file: Path, request: Request) -> list[Offer]:
    """The table in a file. The layer of a workbook is its sheet."""
    table = table_in(file, request.input_file(file.name), _expected(request), request.layer)
    return [Offer(table.sheet or file.stem, None, lambda: _table_features(table, request), (file,))]


def frame_features(frame: pd.DataFrame, request: Request, *, name: str | None = None) -> RawLayer:
    """The features of a DataFrame that is not a GeoDataFrame."""
    table = read_table(frame, role=request.role, expect=_expected(request))
    return _table_features(replace(table, name=name or table.name), request)


def with_whole_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Text that holds whole numbers as numbers, so that ids and filters work as in other formats."""
    return pd.DataFrame({name: _typed(values) for name, values in frame.items()}, index=frame.index)


def _expected(request: Request) -> Aliases:
    if request.geometry == "line":
        return {"wkt": GEOMETRY_FIELDS["wkt"], **dict.fromkeys(gtfs.SHAPE_FIELDS, ())}
    usual = {field: names for field, names in GEOMETRY_FIELDS.items() if field not in request.coordinates}
    return usual | dict.fromkeys(request.coordinates.values(), ())


def has_geometry(frame: pd.DataFrame) -> bool:
    """Whether a table of text has a column of WKT, or two of coordinates."""
    firsts = (cell for _, values in frame.items() for cell in values.dropna().head(5))
    return {"lon", "lat"} <= column_candidates(frame.columns, GEOMETRY_FIELDS).keys() or any(map(_WKT.match, firsts))


def _table_features(table: Table, request: Request) -> RawLayer:
    """A table's rows as features. With no system named, coordinates that fit are read as degrees."""
    frame, crs, messages = table.frame, None, table.messages
    if not request.coordinates and (column := _geometry_column(table, _WKT)) is not None:
        (geometries, crs), says_degrees = _from_wkt(frame[column], table.name), False
        frame = frame.drop(columns=column)
    elif not request.coordinates and (column := _geometry_column(table, _GEOJSON)) is not None:
        (geometries, crs), says_degrees = _from_geojson(frame[column], table.name), True
        frame = frame.drop(columns=column)
    elif request.geometry != "line":
        geometries, says_degrees = _points(table, request)
    elif table.has("shape_pt_lat"):
        return gtfs.lone_shapes(table)
    else:
        raise _no_geometry(table, "Add a column of GeoJSON or WKT, such as LINESTRING (129.3 36.0, 129.4 36.1)")
    bounds = shapely.bounds(geometries)
    if crs is None and not request.has_crs and looks_like_degrees(bounds[np.isfinite(bounds).all(axis=1)]):
        crs = LONLAT
        if not says_degrees:
            messages.warn(f"{table.name} names no coordinate system, and was read as longitude and latitude ({crs}).")
    attributes = with_whole_numbers(frame)
    return RawLayer(attributes, geometries, crs, messages, table.encoding, "a table cannot store one", rows=frame.index)


def _no_geometry(table: Table, remedy: str) -> InputError:
    return InputError(f"{table.name} has no geometry. Its columns are: {listed(table.frame.columns)}. {remedy}.")


def _points(table: Table, request: Request) -> tuple[ObjectArray, bool]:
    """The point of each row, and whether the names of the columns say that it is in degrees."""
    table, says_degrees = _with_coordinates(table, request)
    x, y = table.numbers("lon", required=False), table.numbers("lat", required=False)
    x, y = (x, y) if request.has_crs else _with_swapped_rows_turned(x, y, table)
    points = shapely.points(x, y)
    points[np.isnan(x + y)] = None
    return points, says_degrees


def _with_coordinates(table: Table, request: Request) -> tuple[Table, bool]:
    """The table with the fields lon and lat: as the user chose them, by their usual names, or by a pair of names."""
    frame, option = table.frame, request.input_file(table.name).option("columns")
    columns = {field: table.columns[field] for field in ("lon", "lat") if table.has(field)}
    for field, name in request.coordinates.items():
        if not (found := match_columns(frame.columns, {name: ()}, where=table.name)):
            raise InputError(
                f"{option}: {table.name} has no column {name!r}. Its columns are: {listed(frame.columns)}."
            )
        columns[field] = found[name]
    if len(columns) == 2:
        return replace(table, columns=columns), not str(columns["lon"]).lower().startswith(("x", "east"))
    pairs, says_degrees = ([], False) if request.coordinates else axis_pairs(frame.columns)
    if len(pairs) == 1:
        return replace(table, columns={"lon": pairs[0][0], "lat": pairs[0][1]}), says_degrees
    if pairs:
        x, y = pairs[0]
        remedy = (
            f"Choose, as in {option.set_to(f'lon={x}', f'lat={y}')}" if option else "Rename one pair to lon and lat"
        )
        raise InputError(
            f"{table.name} has several pairs of coordinates: {listed(map(' and '.join, pairs))}. {remedy}."
        )
    for column in () if request.coordinates else one_cell_columns(frame.columns):
        cells = frame[column].str.extract(_LATITUDE_LONGITUDE).set_axis(["lat", "lon"], axis=1)
        if frame[column].notna().any() and cells["lat"].notna().equals(frame[column].notna()):
            table.messages.warn(f"{table.name}: the column {column} was read as latitude, longitude.")
            return replace(table, frame=cells, columns={"lon": "lon", "lat": "lat"}), True
    choose = f", or name their columns with {option.set_to('lon=COLUMN', 'lat=COLUMN')}" if option else ""
    raise _no_geometry(table, f"Add a column of WKT, or the coordinates as lon and lat{choose}")


def _with_swapped_rows_turned(x: FloatArray, y: FloatArray, table: Table) -> tuple[FloatArray, FloatArray]:
    """Lists that several operators fill in have some rows with an impossible latitude, which fit the rest if turned."""
    is_valid = (np.abs(x) <= 180) & (np.abs(y) <= 90)
    is_swapped = (np.abs(y) > 90) & (np.abs(y) <= 180) & (np.abs(x) <= 90)
    if not 0 < is_swapped.sum() < is_valid.sum():
        return x, y
    is_swapped &= (np.abs(y - np.median(x[is_valid])) < _SAME_REGION_DEG) & (
        np.abs(x - np.median(y[is_valid])) < _SAME_REGION_DEG
    )
    if is_swapped.any():
        table.messages.warn(
            f"{table.name}: longitude and latitude are swapped in {counted(int(is_swapped.sum()), 'row')} "
            f"({listed(table.frame.index[is_swapped], 5)}), and were read the other way round. Correct the table."
        )
    return np.where(is_swapped, y, x), np.where(is_swapped, x, y)


def _geometry_column(table: Table, form: re.Pattern[str]) -> Any:
    firsts = {name: values.dropna().head(5) for name, values in table.frame.items()}
    found = [name for name, values in firsts.items() if any(form.match(cell) for cell in values)]
    if table.columns.get("wkt") in found:
        return table.columns["wkt"]
    if len(found) > 1:
        raise InputError(f"{table.name} has geometry in the columns {listed(found)}. Rename the one to use to WKT.")
    return found[0] if found else None


def _from_wkt(values: pd.Series, name: str) -> tuple[ObjectArray, str | None]:
    codes = values.str.extract(_SRID)[0].dropna().unique()
    if len(codes) > 1:
        raise InputError(f"{name} mixes the coordinate systems {listed(codes)}. Export it again in one.")
    texts = values.str.replace(_SRID, "", regex=True).to_numpy(dtype=object, na_value=None)
    if (is_curved := values.str.contains(_CURVED, na=False)).any():
        raise InputError(
            f"{name}, column {values.name}, row {is_curved.idxmax()}: the geometry has arcs. "
            "Save the layer as a GeoPackage, whose arcs georail reads."
        )
    with np.errstate(invalid="ignore"):
        geometries = shapely.from_wkt(texts, on_invalid="ignore")
    for place in np.flatnonzero(shapely.is_missing(geometries) & pd.notna(texts)):
        text = texts[place]
        if text.upper() != "NULL" and not re.fullmatch(r"(?i)LINESTRING\s*Z?\s*\([-\d. ]+\)", text):
            cut = " Excel has cut it at its limit for a cell." if len(text) == _EXCEL_CELL_LIMIT else ""
            raise InputError(
                f"{name}, column {values.name}, row {values.index[place]}: {text[:50]!r} is not valid WKT.{cut} "
                "Write it as LINESTRING (129.3 36.0, 129.4 36.1), or use a GeoPackage."
            )
    return geometries, f"EPSG:{codes[0]}" if len(codes) else None


def _from_geojson(values: pd.Series, name: str) -> tuple[ObjectArray, str | None]:
    codes = values.str.extract(r"EPSG:+(\d+)")[0].dropna().unique()
    if len(codes) > 1:
        raise InputError(f"{name} mixes the coordinate systems {listed(codes)}. Export it again in one.")
    # A table that Python wrote has single quotes.
    texts = np.array([text if text is None or '"' in text else text.replace("'", '"') for text in values], dtype=object)
    geometries = shapely.from_geojson(texts, on_invalid="ignore")
    for place in np.flatnonzero(shapely.is_missing(geometries) & pd.notna(texts)):
        if (text := texts[place]).upper() != "NULL":
            cut = " Excel has cut it at its limit for a cell." if len(text) == _EXCEL_CELL_LIMIT else ""
            raise InputError(
                f"{name}, column {values.name}, row {values.index[place]}: {text[:50]!r} is not valid GeoJSON.{cut} "
                "Correct it, or download the layer as a GeoJSON file."
            )
    return geometries, f"EPSG:{codes[0]}" if len(codes) else None


def _typed(values: pd.Series) -> pd.Series:
    """A value such as "007" stays text."""
    distinct = values.dropna().unique()
    if len(distinct) and all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", str(value)) for value in distinct):
        return pd.Series(pd.array([None if pd.isna(cell) else int(cell) for cell in values], "Int64"), values.index)
    return values
