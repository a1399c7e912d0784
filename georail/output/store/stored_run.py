"""A run read back from its results.gpkg."""

import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from georail.messages import InputError
from georail.output.store.folder import GEOPACKAGE
from georail.output.store.geopackage import PREFIX_KEY, SUMMARY_KEY, TABLE_KEY, items_in, table_documents
from georail.provenance import PathArg
from georail.readers.files import existing_path
from georail.readers.formats.ogr import gdal_path, read_features
from georail.risk.run import Run
from georail.risk.summaries import SUMMARY_TYPES, RunSummary
from georail.risk.sums import records
from georail.version import FORMAT


def find_geopackage(run: PathArg) -> Path:
    """The GeoPackage of a folder of results, or the file itself."""
    given = existing_path(run)
    path = given / GEOPACKAGE if given.is_dir() else given
    if not path.is_file():
        raise InputError(f"{path} does not exist. Name a folder to which georail wrote the results of a railway.")
    return path


def read_run(path: Path, *, only_components: bool = False) -> Run[RunSummary]:
    """The summary and georail's own layers and tables. Layers that the user added to the file are not part of a run."""
    summary, names = _read_metadata(path)
    with tempfile.TemporaryDirectory(prefix="georail-", ignore_cleanup_errors=True) as scratch:
        source = gdal_path(path, Path(scratch))
        is_layer = {name: bool(shape) for name, shape in pyogrio.list_layers(source)}
        wanted = ["components"] if only_components else [name for name in names if name in is_layer]
        tables = {name: _read_table(source, path.name, name, is_layer[name]) for name in wanted}
    components, lines = tables.pop("components"), tables.pop("lines", None)
    if lines is not None:
        summary.lines = records(lines)  # The stored summary does not repeat that layer.
    return Run(components, summary, lines, tables)


def _read_metadata(path: Path) -> tuple[RunSummary, list[str]]:
    """The summary, and the names of the tables that georail wrote with it."""
    try:
        with closing(sqlite3.connect(path.absolute())) as database:
            documents = [(table, items_in(document)) for table, _, document in table_documents(database)]
        own = {table: items for table, items in documents if items.get(TABLE_KEY) == table}
        stored = json.loads(own["components"][SUMMARY_KEY])
        if stored["format"] > FORMAT or stored["command"] not in SUMMARY_TYPES:
            raise InputError(
                f"{path} was written by a newer georail ({stored['version']}). Upgrade georail to read it."
            )
        summary = SUMMARY_TYPES[stored["command"]].model_validate(stored)
    except InputError:
        raise
    except (sqlite3.DatabaseError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} is not a results.gpkg of georail, or is damaged. Name the folder of a run, or run it again."
        ) from error
    return summary, [table for table, items in own.items() if not items.get(PREFIX_KEY)]


def _read_table(source: str, file_name: str, table: str, is_layer: bool) -> pd.DataFrame:
    if not is_layer:
        return pyogrio.read_dataframe(source, layer=table)
    features = read_features(source, file_name, layer=table)
    return gpd.GeoDataFrame(features.attributes, geometry=features.geometries, crs=features.crs)
