"""The results as shapefiles, GeoJSON, CSV and Excel. The user's text can never run as a formula."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.columns import describe
from georail.geodesy import LONLAT, midpoints, to_lonlat
from georail.messages import InputError, Messages
from georail.options import OutputOptions
from georail.output.store.geopackage import distinct, text_columns, truncated, write_layer, xml_text

Tables = Mapping[str, pd.DataFrame]

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_EXACT_INTEGER = 10**15
_ALIASES = {"shapefile": "shp", "excel": "xlsx"}
_DBF_NAME_BYTES = 10
_DBF_TEXT_BYTES = 254
_DBF_COLUMNS = 255
_SHAPE_TYPES = {0: "points", 1: "lines", 2: "polygons"}


def export_formats(export: str | Iterable[str]) -> list[str]:
    """The formats asked for, each once, from "csv,shp" or a sequence."""
    given = export if isinstance(export, str) else ",".join(map(str, export))
    names = [name.lstrip(".") for name in given.lower().replace(",", " ").split()]
    formats = list(dict.fromkeys(_ALIASES.get(name, name) for name in names))
    for name in formats:
        if name not in _WRITERS:
            raise InputError(f"{OutputOptions.export} is {name!r}, but must be one of: {', '.join(_WRITERS)}.")
    return formats


def first_file(export_format: str) -> str:
    """A file that the format always writes."""
    return "results.xlsx" if export_format == "xlsx" else f"results_components.{export_format}"


def write_exports(tables: Tables, folder: Path, formats: Iterable[str], messages: Messages) -> None:
    for name in formats:
        _WRITERS[name](tables, folder, messages)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel misreads all text but English."""
    safe = table.copy()
    for name in text_columns(table):
        text = table[name].astype("string")
        safe[name] = text.map({value: _inert(value) for value in text.dropna().unique()})
    header = [_inert(name) for name in table.columns]
    safe.to_csv(path, header=header, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _write_csv_files(tables: Tables, folder: Path, messages: Messages) -> None:
    """One file per table."""
    for name, table in _flat(tables).items():
        write_csv(table, folder / f"results_{name}.csv")


def _write_workbook(tables: Tables, folder: Path, messages: Messages) -> None:
    """One sheet per table, and one that explains the columns."""
    from openpyxl import Workbook

    sheets = _flat(tables)
    if (rows := max(map(len, sheets.values()))) >= _SHEET_ROWS:
        raise InputError(f"{rows:,} rows are more than Excel holds. Use {OutputOptions.export.set_to('csv')}.")
    meanings = {name: column.title for table in sheets.values() for name in table if (column := describe(name))}
    sheets["columns"] = pd.DataFrame(meanings.items(), columns=["column", "meaning"])
    workbook = Workbook(write_only=True)
    for name, table in sheets.items():
        _fill(workbook.create_sheet(name), table, messages)
    workbook.save(folder / "results.xlsx")


def _flat(tables: Tables) -> dict[str, pd.DataFrame]:
    return {name: _without_geometry(t) if isinstance(t, gpd.GeoDataFrame) else t for name, t in tables.items()}


def _without_geometry(layer: gpd.GeoDataFrame) -> pd.DataFrame:
    """A point, or the middle of a segment, stays as longitude and latitude."""
    table = pd.DataFrame(layer.drop(columns=layer.geometry.name))
    names = distinct(["lon", "lat"], taken=list(table.columns))
    if set(layer.geom_type) == {"Point"}:
        table[names] = gpd.GeoSeries(to_lonlat(layer)).get_coordinates().to_numpy().round(6)
    elif set(layer.geom_type) == {"LineString"}:
        table[names] = midpoints(to_lonlat(layer)).round(6)
    return table


def _inert(text: str) -> str:
    """CSV has no types, so an apostrophe is all that keeps a spreadsheet from running `=1+1`."""
    return f"'{text}" if _FORMULA_START.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _fill(sheet: Any, table: pd.DataFrame, messages: Messages) -> None:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for number, name in enumerate(table.columns, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(name) + 4, 12)
    columns = {name: _cell_values(table[name]) for name in table.columns}
    sheet.append([_text_cell(sheet, name) for name in columns])
    for row in zip(*columns.values(), strict=True):
        sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
    for name in text_columns(table):
        if (table[name].astype("string").str.len() > _CELL_CHARACTERS).any():
            messages.warn(f"results.xlsx: text in {name} was shortened to Excel's {_CELL_CHARACTERS:,} characters.")


def _cell_values(column: pd.Series) -> list[Any]:
    """Excel has no time zones or dates before 1900, and rounds an id of over 15 digits: these become text."""
    is_long_id = column.dtype.kind in "iu" and (column.abs() >= _EXACT_INTEGER).any()
    is_native = column.dtype.kind in "biufM" and not is_long_id and not getattr(column.dtype, "tz", None)
    values = (column if is_native else column.astype("string")).astype(object)
    if is_native and column.dtype.kind == "M":
        values = values.mask(column.dt.year < 1900, column.astype("string").astype(object))
    return list(values.where(column.notna(), None))


def _text_cell(sheet: Any, text: str) -> Any:
    """openpyxl would store `=1+1` as a formula and `#N/A` as an error."""
    text = xml_text(text)[:_CELL_CHARACTERS]
    if not text.startswith(("=", "#")):
        return text
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _write_geojson(tables: Tables, folder: Path, messages: Messages) -> None:
    for name, layer in _layers(tables).items():
        write_layer(layer.to_crs(LONLAT), folder / f"results_{name}.geojson", layer_options={"RFC7946": "YES"})


def _write_shapefiles(tables: Tables, folder: Path, messages: Messages) -> None:
    key = []
    for name, layer in _one_type_each(_layers(tables)).items():
        path = folder / f"results_{name}.shp"
        short = _short_names([column for column in layer.columns if column != layer.geometry.name])
        fitted = _fit_dbf(layer[[*short, layer.geometry.name]], path.name, messages)
        write_layer(fitted.rename(columns=short), path, encoding="UTF-8")
        key += [(path.name, short[column], column, _title(column)) for column in short]
        if left_out := layer.shape[1] - fitted.shape[1]:
            messages.warn(f"{path.name}: a shapefile holds {_DBF_COLUMNS} columns, so {left_out} were left out.")
    key_table = pd.DataFrame(key, columns=["file", "short_name", "column", "meaning"])
    write_csv(key_table, folder / "results_shp_columns.csv")


def _layers(tables: Tables) -> dict[str, gpd.GeoDataFrame]:
    return {name: table for name, table in tables.items() if isinstance(table, gpd.GeoDataFrame) and len(table)}


def _one_type_each(layers: Mapping[str, gpd.GeoDataFrame]) -> dict[str, gpd.GeoDataFrame]:
    """A shapefile cannot mix an epicenter with a fault."""
    split: dict[str, gpd.GeoDataFrame] = {}
    for name, layer in layers.items():
        dimensions = shapely.get_dimensions(layer.geometry.array)
        present = np.unique(dimensions[dimensions >= 0])
        if len(present) > 1:
            split |= {f"{name}_{_SHAPE_TYPES[number]}": layer[dimensions == number] for number in present}
        else:
            split[name] = layer
    return {name: _one_type_of_point(layer) for name, layer in split.items()}


def _one_type_of_point(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Nor can it mix single points with groups of points, as it can lines and polygons."""
    if not (layer.geom_type == "MultiPoint").any():
        return layer
    groups = [shapely.MultiPoint([shape]) if isinstance(shape, shapely.Point) else shape for shape in layer.geometry]
    return layer.set_geometry(groups, crs=layer.crs)


def _short_names(columns: list[str]) -> dict[str, str]:
    """Result columns choose first, so that their short names never depend on the user's columns."""
    wanted = {name: column.short_name for name in columns if (column := describe(name))}
    wanted |= {name: name.replace(":", "_").strip() for name in columns if name not in wanted}
    names = distinct(wanted.values(), taken=["geometry"], most_bytes=_DBF_NAME_BYTES)
    short = dict(zip(wanted, names[:_DBF_COLUMNS], strict=False))
    return {name: short[name] for name in columns if name in short}


def _fit_dbf(layer: gpd.GeoDataFrame, file: str, messages: Messages) -> gpd.GeoDataFrame:
    """The layer with times as text, and with no text too long."""
    fitted = layer.copy()
    for name in (*text_columns(layer), *layer.select_dtypes(["datetime", "datetimetz"])):
        fitted[name] = text = layer[name].astype("string")
        if too_long := [value for value in text.dropna().unique() if len(value.encode()) > _DBF_TEXT_BYTES]:
            fitted[name] = text.replace({value: truncated(value, _DBF_TEXT_BYTES) for value in too_long})
            messages.warn(f"{file}: text in {name} was shortened to a shapefile's {_DBF_TEXT_BYTES} bytes.")
    return fitted


def _title(name: str) -> str:
    return column.title if (column := describe(name)) else ""


_WRITERS: dict[str, Callable[[Tables, Path, Messages], None]] = {
    "shp": _write_shapefiles,
    "geojson": _write_geojson,
    "csv": _write_csv_files,
    "xlsx": _write_workbook,
}
