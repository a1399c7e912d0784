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
from georail.errors import require_choice
from georail.geodesy import LONLAT, midpoints, to_lonlat
from georail.messages import InputError
from georail.output.store.geopackage import distinct, text_columns, write_layer, xml_text

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_SHEET_ROWS, _CELL_CHARACTERS, _EXACT_INTEGER = 1_048_576, 32_767, 10**15

Tables = Mapping[str, pd.DataFrame]

_ALIASES = {"shapefile": "shp", "excel": "xlsx"}
_DBF_NAME_BYTES, _DBF_TEXT_BYTES, _DBF_COLUMNS = 10, 254, 255
_SHAPE_TYPES = {0: "points", 1: "lines", 2: "polygons"}


def write_csv_files(tables: Mapping[str, pd.DataFrame], folder: Path) -> list[str]:
    """One file per table."""
    for name, table in _flat(tables).items():
        write_csv(table, folder / f"results_{name}.csv")
    return []


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel garbles all but English."""
    safe = table.copy()
    for name in text_columns(table):
        text = table[name].astype("string")
        safe[name] = text.map({value: _inert(value) for value in text.dropna().unique()})
    header = [_inert(name) for name in table.columns]
    safe.to_csv(path, header=header, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def write_workbook(tables: Mapping[str, pd.DataFrame], folder: Path) -> list[str]:
    """One sheet per table, and one that explains the columns."""
    from openpyxl import Workbook

    sheets = _flat(tables)
    if (rows := max(map(len, sheets.values()))) >= _SHEET_ROWS:
        raise InputError(f"--export xlsx: {rows:,} rows are more than Excel holds. Use --export csv.")
    meanings = {name: column.title for table in sheets.values() for name in table if (column := describe(name))}
    sheets["columns"] = pd.DataFrame(meanings.items(), columns=["column", "meaning"])
    workbook = Workbook(write_only=True)
    warnings = [warning for name, table in sheets.items() for warning in _fill(workbook.create_sheet(name), table)]
    workbook.save(folder / "results.xlsx")
    return warnings


def _flat(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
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


def _fill(sheet: Any, table: pd.DataFrame) -> list[str]:
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
    for number, name in enumerate(table.columns, start=1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(name) + 4, 12)
    columns = {name: _cell_values(table[name]) for name in table.columns}
    sheet.append([_text_cell(sheet, name) for name in columns])
    for row in zip(*columns.values(), strict=True):
        sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row])
    return [
        f"results.xlsx: text in {name} was cut to Excel's {_CELL_CHARACTERS:,} characters."
        for name in text_columns(table)
        if (table[name].astype("string").str.len() > _CELL_CHARACTERS).any()
    ]


def _cell_values(column: pd.Series) -> list[Any]:
    """Excel has no time zones, and would round an id of more than 15 digits: these become text."""
    is_long_id = column.dtype.kind in "iu" and (column.abs() >= _EXACT_INTEGER).any()
    is_native = column.dtype.kind in "biufM" and not is_long_id and not getattr(column.dtype, "tz", None)
    values = column if is_native else column.astype("string")
    return list(values.astype(object).where(column.notna(), None))


def _text_cell(sheet: Any, text: str) -> Any:
    """openpyxl would store `=1+1` as a formula and `#N/A` as an error."""
    text = xml_text(text)[:_CELL_CHARACTERS]
    if not text.startswith(("=", "#")):
        return text
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def export_formats(export: str | Iterable[str]) -> list[str]:
    """The formats asked for, each once, from "csv,shp" or a sequence."""
    given = export if isinstance(export, str) else ",".join(map(str, export))
    names = [name.lstrip(".") for name in given.lower().replace(",", " ").split()]
    formats = list(dict.fromkeys(_ALIASES.get(name, name) for name in names))
    for name in formats:
        require_choice("--export", name, _WRITERS)
    return formats


def first_file(export_format: str) -> str:
    """A file that the format always writes."""
    return "results.xlsx" if export_format == "xlsx" else f"results_components.{export_format}"


def write_exports(tables: Tables, folder: Path, formats: Iterable[str]) -> list[str]:
    """Write each format."""
    return [warning for name in formats for warning in _WRITERS[name](tables, folder)]


def _write_geojson(tables: Tables, folder: Path) -> list[str]:
    for name, layer in _layers(tables).items():
        write_layer(layer.to_crs(LONLAT), folder / f"results_{name}.geojson", layer_options={"RFC7946": "YES"})
    return []


def _write_shapefiles(tables: Tables, folder: Path) -> list[str]:
    warnings, key = [], []
    for name, layer in _one_type_each(_layers(tables)).items():
        path = folder / f"results_{name}.shp"
        short = _short_names([column for column in layer.columns if column != layer.geometry.name])
        fitted, cut = _fit_dbf(layer[[*short, layer.geometry.name]])
        write_layer(fitted.rename(columns=short), path, encoding="UTF-8")
        key += [(path.name, short[column], column, _title(column)) for column in short]
        warnings += [
            f"{path.name}: text in {column} was cut to a shapefile's {_DBF_TEXT_BYTES} bytes." for column in cut
        ]
        if left_out := layer.shape[1] - fitted.shape[1]:
            warnings.append(f"{path.name}: a shapefile holds {_DBF_COLUMNS} columns, so {left_out} were left out.")
    write_csv(
        pd.DataFrame(key, columns=["file", "short_name", "column", "meaning"]), folder / "results_shp_columns.csv"
    )
    return warnings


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
    return split


def _short_names(columns: list[str]) -> dict[str, str]:
    """Result columns choose first, so that their short names never depend on the user's columns."""
    wanted = {name: column.short_name for name in columns if (column := describe(name))}
    wanted |= {name: name.replace(":", "_").strip() for name in columns if name not in wanted}
    names = distinct(wanted.values(), taken=["geometry"], most_bytes=_DBF_NAME_BYTES)
    short = dict(zip(wanted, names[:_DBF_COLUMNS], strict=False))
    return {name: short[name] for name in columns if name in short}


def _fit_dbf(layer: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The layer with times as text and no text too long, and the columns in which some was."""
    fitted, cut = layer.copy(), []
    for name in (*text_columns(layer), *layer.select_dtypes(["datetime", "datetimetz"])):
        fitted[name] = text = layer[name].astype("string")
        too_long = [value for value in text.dropna().unique() if len(value.encode()) > _DBF_TEXT_BYTES]
        if too_long:
            fitted[name] = text.replace({v: v.encode()[:_DBF_TEXT_BYTES].decode(errors="ignore") for v in too_long})
            cut.append(name)
    return fitted, cut


def _title(name: str) -> str:
    return column.title if (column := describe(name)) else ""


_WRITERS: dict[str, Callable[[Tables, Path], list[str]]] = {
    "shp": _write_shapefiles,
    "geojson": _write_geojson,
    "csv": write_csv_files,
    "xlsx": write_workbook,
}
