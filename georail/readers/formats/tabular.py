"""CSV files and workbooks with a column of WKT, or with two columns of coordinates."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import LONLAT
from georail.messages import InputError, counted, listed
from georail.readers.crs import looks_like_degrees
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.tables import Table, read_table, table_in
from georail.readers.values import column_candidates

_GEOMETRY_FIELDS = {
    "wkt": ("geometry", "geom", "the_geom", "wkt_geom", "geometry_wkt", "geom_wkt", "shape", "공간정보"),
    "lon": ("longitude", "lng", "long", "stop_lon", "경도", "역경도", "経度", "x", "easting", "x좌표", "x座標"),
    "lat": ("latitude", "stop_lat", "위도", "역위도", "緯度", "y", "northing", "y좌표", "y座標"),
}
_WKT = re.compile(
    r"(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|CIRCULARSTRING|\w*CURVE)\s*[ZM]*\s*(\(|EMPTY)",
    re.I,
)
_CURVED = r"(?i)^(?:SRID=\d+;\s*)?(?:CIRCULAR|\w*CURVE|MULTISURFACE|GEOMETRYCOLLECTION.*(?:CIRCULAR|CURVE))"
_SRID = r"(?i)^SRID=(\d+);\s*"
_SAME_REGION_DEG = 10
_EXCEL_CELL_LIMIT = 32_767


def offers(file: Path, request: Request) -> list[Offer]:
    """The table in a file. The layer of a workbook is its sheet."""
    expect = {"wkt": _GEOMETRY_FIELDS["wkt"]} if request.geometry == "line" else _GEOMETRY_FIELDS
    table = table_in(file, request.input_file(file.name), expect, request.layer)
    return [Offer(table.sheet or file.stem, None, lambda: _table_features(table, request), (file,))]


def frame_features(frame: pd.DataFrame, request: Request) -> RawLayer:
    """The features of a DataFrame that is not a GeoDataFrame."""
    return _table_features(read_table(frame, role=request.role, expect=_GEOMETRY_FIELDS), request)


def has_geometry(frame: pd.DataFrame) -> bool:
    """Whether a table of text has a column of WKT, or two of coordinates."""
    firsts = (cell for _, values in frame.items() for cell in values.dropna().head(5))
    return {"lon", "lat"} <= column_candidates(frame.columns, _GEOMETRY_FIELDS).keys() or any(map(_WKT.match, firsts))


def _table_features(table: Table, request: Request) -> RawLayer:
    """A table's rows as features. With no system named, coordinates that fit are read as degrees."""
    frame, crs, messages = table.frame, None, table.messages
    if (column := _wkt_column(table)) is not None:
        geometries, crs = _from_wkt(frame[column], table.name)
        frame = frame.drop(columns=column)
    elif table.has("lon") and table.has("lat") and request.geometry != "line":
        x, y = table.numbers("lon", required=False), table.numbers("lat", required=False)
        x, y = (x, y) if request.has_crs else _with_swapped_rows_turned(x, y, table)
        geometries = shapely.points(x, y)
        geometries[np.isnan(x + y)] = None
    else:
        needed = "a column of WKT, such as LINESTRING (129.3 36.0, 129.4 36.1)"
        raise InputError(
            f"{table.name} has no geometry. Its columns are: {listed(frame.columns)}. "
            f"Add {needed if request.geometry == 'line' else 'the columns lon and lat, or a column of WKT'}."
        )
    bounds = shapely.bounds(geometries)
    if crs is None and not request.has_crs and looks_like_degrees(bounds[np.isfinite(bounds).all(axis=1)]):
        crs = LONLAT
        if column is not None or str(table.columns["lon"]).lower().startswith(("x", "east")):
            messages.warn(f"{table.name} names no coordinate system, and was read as longitude and latitude ({crs}).")
    attributes = pd.DataFrame({name: _typed(values) for name, values in frame.items()}, index=frame.index)
    return RawLayer(attributes, geometries, crs, messages, table.encoding, "a table cannot store one", rows=frame.index)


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


def _wkt_column(table: Table) -> Any:
    firsts = {name: values.dropna().head(5) for name, values in table.frame.items()}
    found = [name for name, values in firsts.items() if any(_WKT.match(cell) for cell in values)]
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


def _typed(values: pd.Series) -> pd.Series:
    """Whole numbers as numbers, so that ids and filters work as in other formats. "007" stays text."""
    distinct = values.dropna().unique()
    if len(distinct) and all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value) for value in distinct):
        return pd.Series(pd.array([None if cell is None else int(cell) for cell in values], "Int64"), values.index)
    return values
