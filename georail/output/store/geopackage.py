"""A GeoPackage with every layer and table of a run, its summary, and styles for QGIS."""

import html
import re
import sqlite3
from collections.abc import Collection, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from georail.columns import describe
from georail.output.scales import Breaks
from georail.output.store.by_column import can_write_by_column, write_by_column
from georail.output.store.folder import to_json
from georail.output.store.style import style_qml
from georail.risk.run import Run
from georail.risk.summaries import RunSummary
from georail.version import FORMAT

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

QGIS_STANDARD = "http://mrcc.com/qgis.dtd"  # The name that QGIS looks for; it is never fetched.
TABLE_KEY, PREFIX_KEY, FORMAT_KEY = "georail_table", "georail_prefix", "georail_format"

SUMMARY_KEY = "georail_summary"

STYLE_NAME = "georail"

_STYLES_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_ADD_STYLE = """
INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML,
    styleSLD, useAsDefault, description, owner)
VALUES ('', '', ?1, coalesce((SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?1), ''), ?2, ?3,
    '', 1, '', '')
"""


def write_geopackage(
    run: Run[RunSummary], path: Path, *, breaks: Breaks = None, prefix: str = "", version: str = "1.2"
) -> None:
    """Version 1.2 is the default because the GDAL in older QGIS releases warns about later ones."""
    tables = tables_of(run)
    about_run = _run_items(run.summary)
    for name, table in tables.items():
        write_layer(
            table,
            path,
            layer=prefix + name,
            geometry_type=_type_if_empty(name, table),
            dataset_options={"VERSION": version},
            layer_options=_key_and_geometry_names(table),
            # On the layer: metadata of the whole file makes GDAL drop an .aux.xml beside it at every reading.
            layer_metadata=_table_items(prefix + name, prefix) | (about_run if name == "components" else {}),
        )
    styles = {prefix + name: style_qml(run, name, table, breaks) for name, table in tables.items()}
    try:
        _add_for_qgis(path, styles, run.summary)
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from error


def tables_of(run: Run[RunSummary]) -> dict[str, pd.DataFrame]:
    """Every layer and table by name. `components` is first, so a reader that names no layer gets it."""
    lines = {} if run.lines is None else {"lines": run.lines}
    tables = {"components": run.components, **lines, **run.tables}
    return {name: _storable(table) for name, table in tables.items()}


def write_layer(table: pd.DataFrame, path: Path, **options: Any) -> None:
    """Write through GDAL. Its failures (a full disk, say) become OSError, like any other failed write."""
    try:
        is_by_column = path.suffix == ".gpkg" and can_write_by_column(table)
        (write_by_column if is_by_column else pyogrio.write_dataframe)(table, path, **options)
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error


def distinct(names: Iterable[str], *, taken: Collection[str] = (), most_bytes: int | None = None) -> list[str]:
    """The names in order, truncated, and numbered where one would repeat another but for case."""
    used = {name.lower() for name in taken}
    chosen = []
    for name in names:
        candidate = truncated(name or "field", most_bytes)
        number = 1
        while candidate.lower() in used:
            number += 1
            ending = f"_{number}"
            candidate = truncated(name or "field", most_bytes and most_bytes - len(ending)) + ending
        used.add(candidate.lower())
        chosen.append(candidate)
    return chosen


def text_columns(table: pd.DataFrame) -> list[str]:
    """The columns that are written as text."""
    return [name for name, dtype in table.dtypes.items() if dtype.kind in "OUT" and dtype.name != "geometry"]


def xml_text(text: str) -> str:
    """The text with U+FFFD in place of the control characters that XML cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def table_documents(database: sqlite3.Connection) -> list[tuple[str, str, str]]:
    """Each table's metadata, as (table, standard, document)."""
    return database.execute(
        "SELECT table_name, md_standard_uri, metadata FROM gpkg_metadata_reference "
        "JOIN gpkg_metadata ON id = md_file_id WHERE reference_scope = 'table'"
    ).fetchall()


def items_in(document: object) -> dict[str, str]:
    """georail's items in a document. Others' documents need not be XML, so none is parsed."""
    found = re.findall(r'<MDI key="(georail_\w+)">([^<]*)</MDI>', str(document))
    return {key: html.unescape(value) for key, value in found}


def add_metadata(database: sqlite3.Connection, table: str, standard: str, document: str) -> None:
    """Attach an XML document to a table."""
    added = database.execute(
        "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) "
        "VALUES ('dataset', ?, 'text/xml', ?)",
        (standard, document),
    )
    database.execute(
        "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)",
        (table, added.lastrowid),
    )


def truncated(text: str, most_bytes: int | None) -> str:
    return text.encode()[:most_bytes].decode(errors="ignore")


def _storable(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one geometry column at most, and with text names that differ by more than case."""
    is_layer = isinstance(table, gpd.GeoDataFrame)
    further = [name for name in table.select_dtypes("geometry") if not is_layer or name != table.geometry.name]
    if further:
        table = table.copy()
        for name in further:
            table[name] = gpd.GeoSeries(table[name]).to_wkt()
    given = [str(name) for name in table.columns]
    # Result columns choose first, so it is always the user's column that gives way.
    order = sorted(range(len(given)), key=lambda i: describe(given[i]) is None and given[i] != "geometry")
    chosen = dict(zip(order, distinct(given[i] for i in order), strict=True))
    names = [chosen[i] for i in range(len(given))]
    return table if names == list(table.columns) else table.set_axis(names, axis="columns")


def _table_items(table: str, prefix: str) -> dict[str, str]:
    """The mark by which georail knows its own table. A copy under another name is no longer its own."""
    return {FORMAT_KEY: str(FORMAT), TABLE_KEY: table, PREFIX_KEY: prefix}


def _run_items(summary: RunSummary) -> dict[str, str]:
    """The run as GDAL metadata: its summary, without the rows of `lines`."""
    content = summary.model_copy(update={"lines": None}).as_dict()
    items = {f"georail_{key}": content[key] for key in ("version", "command", "shaking") if key in content}
    return {key: xml_text(text) for key, text in (items | {SUMMARY_KEY: to_json(content)}).items()}


def _qgis_metadata(table: str, summary: RunSummary) -> str:
    """What QGIS shows under Layer Properties."""
    paragraphs = [
        f"georail {summary.version} {summary.command}: {summary.shaking or ''}".rstrip(": "),
        *(assumption.text for assumption in summary.assumptions),
        *(f"{name} = {to_json(value)}" for name, value in summary.flat_settings().items() if value is not None),
        *(f"{file['role']}: {file['name']} (SHA-256 {file['sha256']})" for file in summary.files),
    ]
    root = Element("qgis", version="3.22.0")
    for tag, text in (
        ("identifier", table),
        ("type", "dataset"),
        ("title", table),
        ("abstract", "\n".join(paragraphs)),
    ):
        SubElement(root, tag).text = xml_text(text)
    return tostring(root, encoding="unicode")


def _type_if_empty(name: str, table: pd.DataFrame) -> str | None:
    """GDAL takes the type from the rows, and QGIS shows an empty layer of no type as a plain table."""
    if len(table) or not isinstance(table, gpd.GeoDataFrame):
        return None
    return "Point" if name in ("joins", "bypasses") else "LineString"


def _key_and_geometry_names(table: pd.DataFrame) -> dict[str, str]:
    """GDAL would take a user's `fid` column for the key, and refuse a `geom` column."""
    key, geometry = distinct(["fid", "geom"], taken=list(table.columns))
    return {"FID": key, "GEOMETRY_NAME": geometry}


def _add_for_qgis(path: Path, styles: Mapping[str, str], summary: RunSummary) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(f"PRAGMA synchronous = OFF; {_STYLES_TABLE}")  # The swap flushes the file.
        for table, qml in styles.items():
            database.execute(_ADD_STYLE, (table, STYLE_NAME, qml))
            add_metadata(database, table, QGIS_STANDARD, _qgis_metadata(table, summary))
