"""Layers that GDAL reads: GeoPackage, FileGDB and FlatGeobuf directly, and others once prepared."""

import json
import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, GeometryError
from pyogrio.util import vsi_path

from georail.messages import InputError, Messages, listed
from georail.provenance import write_ahead_log
from georail.readers.files import read_bytes
from georail.readers.formats import Offer, RawLayer, Request

_HARMLESS = re.compile(
    r"Measured \(M\)|Several features with id|non conformant file extension|may only be partially supported"
    r"|winding order|does not support open option|Non-conformant content"
)
_SHAPES = {"Point": "point", "Line": "line", "Curve": "line", "Polygon": "polygon", "Surface": "polygon"}
_EXACT_FLOAT_LIMIT = 2**53
_OTHER_DRIVER = re.compile(rb"<OGR|<WFS|<wfs:|gdal_streamed_alg", re.IGNORECASE)


def offers(file: Path, request: Request) -> list[Offer]:
    """The layers of a GeoPackage, SpatiaLite, FileGDB or FlatGeobuf file."""
    source = gdal_path(file, request.scratch)
    with gdal_messages(file.name):
        try:
            listing = pyogrio.list_layers(source)
        except GeometryError:
            source = _without_measures(file, request.scratch)
            listing = pyogrio.list_layers(source)
    layers = [(str(name), kind) for name, kind in listing if kind]
    files = tuple(sorted(file.glob("*.gdbtable"))) if file.is_dir() else (file,)
    # Components that were added beside the user's lines have a prefix, and must not be taken in place of those.
    default = next((name for name, _ in layers if name == "components" and _is_georails(source, name)), None)
    return [
        Offer(name, _holds(kind), partial(_read_with_ids, source, file, name, request), files, name == default)
        for name, kind in layers
    ]


def read_features(source: str, name: str, **options: Any) -> RawLayer:
    """One layer with its field types kept. `options` go to pyogrio."""
    with gdal_messages(name) as messages:
        meta, ids, wkb, arrays = pyogrio.raw.read(source, datetime_as_string=True, **options)
        columns = {}
        for field, dtype, values in zip(meta["fields"], meta["dtypes"], arrays, strict=True):
            columns[field] = _typed(values, str(dtype))
            if dtype == "int64" and values.dtype.kind == "f" and (np.abs(values) >= _EXACT_FLOAT_LIMIT).any():
                columns[field][~np.isnan(values)] = _exact_integers(source, field, options)
    if wkb is None:
        raise InputError(f"{name} has no geometry. Name a layer that has.")
    with np.errstate(invalid="ignore"):
        geometries = shapely.from_wkb(wkb, on_invalid="fix")
    broken = np.flatnonzero(shapely.is_missing(geometries) & pd.notna(wkb))
    if len(broken):
        messages.warn(f"{name}: feature {listed(broken, 5)} (counted from 0) has a broken geometry.")
    attributes = pd.DataFrame(columns, index=pd.RangeIndex(len(wkb)) if ids is None else ids)
    return RawLayer(attributes, geometries, meta["crs"], messages)


def add_measures(features: RawLayer, source: str, name: str, request: Request, layer: str | None = None) -> None:
    """Put back the M values of railway lines, which can hold chainage. pyogrio drops them, but GDAL's SQL does not."""
    if request.role != "lines":
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        info = pyogrio.read_info(source, layer=layer, encoding="ISO-8859-1" if layer is None else None)
        if not any("Measured (M)" in str(item.message) for item in caught):
            return
        column, table = (text.replace('"', '""') for text in (info["geometry_name"] or "geometry", info["layer_name"]))
        sql = f'SELECT hex(ST_AsBinary("{column}")) FROM "{table}"'
        dialect = "INDIRECT_SQLITE" if info["driver"] in ("GPKG", "SQLite") else "SQLITE"
        try:
            texts = pyogrio.raw.read(source, sql=sql, sql_dialect=dialect, read_geometry=False)[3][0]
            measured = shapely.from_wkb(texts, on_invalid="ignore")
            is_same = shapely.equals_exact(measured, features.geometries, 0)
        except (DataSourceError, DataLayerError, NotImplementedError, ValueError):  # Shapely takes no arcs.
            features.messages.warn(f"{name} has M values that georail cannot read, so they give no chainage.")
        else:
            features.geometries = np.where(is_same, measured, features.geometries)


@contextmanager
def gdal_messages(name: str) -> Iterator[Messages]:
    """Turn GDAL's errors into input errors, and collect its warnings in what is yielded."""
    messages = Messages()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield messages
        except UnicodeDecodeError as error:
            raise InputError(f"{name} holds text that is not UTF-8. Export it again as UTF-8.") from error
        except (DataSourceError, DataLayerError) as error:
            reason = str(error).split("; It might help")[0].rstrip(". ")
            raise InputError(f"{name} could not be read ({reason}). If it is damaged, export it again.") from error
    texts = dict.fromkeys(str(item.message) for item in caught if item.category in (RuntimeWarning, UserWarning))
    important = [f"{name}: {text}" for text in texts if not _HARMLESS.search(text)]
    messages.warn(*important[:5])


@contextmanager
def gdal_option(key: str, value: str) -> Iterator[None]:
    """Set one of GDAL's process-wide options, and put it back."""
    before = pyogrio.get_gdal_config_option(key)
    pyogrio.set_gdal_config_options({key: value})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({key: before})


def refuse_other_drivers(file: Path, name: str) -> None:
    """GDAL chooses a driver that reads from the network by these words, wherever they stand in a file's start."""
    if _OTHER_DRIVER.search(read_bytes(file, 2048)):
        raise InputError(f"{name} points to other data, which georail does not follow. Save the layer itself.")


def is_plain_path(file: Path) -> bool:
    """Whether pyogrio takes a path as it is: it reads "!" and ";" as parts of a URL."""
    text = str(file.absolute())
    return bool(vsi_path(text) == text)


def gdal_path(file: Path, scratch: Path) -> str:
    """A path by which GDAL reaches the file, or a copy of it."""
    if is_plain_path(file):
        return str(file.absolute())
    copy = Path(tempfile.mkdtemp(dir=scratch)) / re.sub(r"[!;?]", "_", file.name)
    return str(shutil.copytree(file, copy) if file.is_dir() else _copy_with_log(file, copy))


def _copy_with_log(file: Path, copy: Path) -> Path:
    """Without its write-ahead log, a GeoPackage lacks its latest changes."""
    if log := write_ahead_log(file):
        shutil.copyfile(log, f"{copy}-wal")
    return shutil.copyfile(file, copy)


def _without_measures(file: Path, scratch: Path) -> str:
    """A copy of a GeoPackage that declares no M values: pyogrio cannot open a mixed layer that does."""
    copy = Path(tempfile.mkdtemp(dir=scratch)) / "layer.gpkg"
    try:
        with closing(sqlite3.connect(_copy_with_log(file, copy))) as database, database:
            database.execute("UPDATE gpkg_geometry_columns SET z = 0, m = 0")
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"{file.name} has an unsupported type of geometry. Export it as plain lines.") from error
    return str(copy)


def _holds(geometry_type: str) -> frozenset[str] | None:
    return frozenset(shape for word, shape in _SHAPES.items() if word in geometry_type) or None


def _is_georails(source: str, layer: str) -> bool:
    """Whether this is the layer of components that georail wrote."""
    if not layer.endswith("components"):
        return False
    with gdal_messages(Path(source).name):
        return {"component_id", "source_row"} <= set(pyogrio.read_info(source, layer=layer)["fields"])


def _read_with_ids(source: str, file: Path, layer: str, request: Request) -> RawLayer:
    """A layer with its feature ids as a column, since GIS programs show them as one."""
    with gdal_messages(file.name):
        key = pyogrio.read_info(source, layer=layer)["fid_column"]
    features = read_features(source, file.name, layer=layer, return_fids=True)
    add_measures(features, source, file.name, request, layer)
    if log := write_ahead_log(file):
        features.messages.warn(
            f"{file.name} has saved changes in {log.name}. They were read, but a copy of {file.name} alone would lack "
            "them, and its checksum will change. Close the program that has it open, or open and close it in QGIS."
        )
    if key and key not in features.attributes and not _is_georails(source, layer):
        features.attributes.insert(0, key, features.attributes.index.to_numpy())
        features.id_column = key
    return features


def _typed(values: Any, dtype: str) -> Any:
    """pyogrio gives integers and flags as floats once one is null, times as text, and lists as arrays."""
    if values.dtype.kind == "f" and dtype.startswith(("int", "bool")):
        is_null = np.isnan(values)
        filled = np.where(is_null | (np.abs(values) >= _EXACT_FLOAT_LIMIT), 0, values).astype(dtype)
        return (pd.arrays.BooleanArray if dtype == "bool" else pd.arrays.IntegerArray)(filled, is_null)
    if dtype.startswith("list"):
        return [None if item is None else json.dumps(item.tolist(), ensure_ascii=False) for item in values]
    if dtype.startswith("datetime") and values.dtype == object:
        try:
            return pd.to_datetime(values, format="ISO8601").array
        except ValueError:  # Mixed time zones, or a year that pandas cannot hold.
            return values
    return values


def _exact_integers(source: str, field: str, options: dict[str, Any]) -> Any:
    """Long ids lose digits as floats. Without the nulls, they come as integers."""
    quoted = '"' + field.replace('"', '""') + '"'
    only = {"columns": [field], "where": f"{quoted} IS NOT NULL", "read_geometry": False}
    return pyogrio.raw.read(source, **options, **only)[3][0]
