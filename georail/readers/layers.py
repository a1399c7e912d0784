"""A layer of features from a file in any usual format, or from a GeoDataFrame."""

import tempfile
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.messages import InputError, Messages, listed
from georail.provenance import FileRecord, PathArg, file_record
from georail.readers.crs import checked_crs, parse_crs, usable_crs
from georail.readers.formats.base import Features, Geometry, Offer, Request, shapes_in
from georail.readers.formats.detect import FORMATS, offers_in
from georail.readers.formats.kml import EVERY_FOLDER
from georail.readers.formats.osm import expand_tags
from georail.readers.formats.tabular import frame_features
from georail.readers.paths import existing_path
from georail.readers.remedies import remedies_for, reworded
from georail.readers.text import require_codec
from georail.readers.values import FROM_ZERO


@dataclass(frozen=True)
class Layer:
    """Every row of a layer in file order, with a checked CRS and its geometry in the column `geometry`."""

    frame: gpd.GeoDataFrame
    name: str  # For messages.
    files: list[FileRecord]
    warnings: list[str]
    settings: dict[str, str | None]  # The layer, crs and encoding as used.
    rows: pd.Index  # What messages call the rows: as a spreadsheet numbers them, or from 0 in other formats.
    id_column: str | None = None  # The column made of the file's own feature ids, such as `fid`.

    @property
    def messages(self) -> Messages:
        return Messages(list(self.warnings))


def read_layer(
    source: PathArg | gpd.GeoDataFrame,
    *,
    role: str,
    geometry: Geometry,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> Layer:
    """Read the layer that holds `geometry`. `crs` replaces the file's own label; nothing is reprojected."""
    with remedies_for(role):
        read = _read(source, role, geometry, layer, crs, encoding)
    return replace(read, warnings=reworded(read.warnings, role))


def _read(source: Any, role: str, geometry: Geometry, layer: str | None, crs: Any, encoding: str | None) -> Layer:
    asked_crs = None if crs is None else parse_crs(crs)
    codec = None if encoding is None else require_codec(encoding)
    with tempfile.TemporaryDirectory(prefix="georail-", ignore_cleanup_errors=True) as scratch:
        request = Request(geometry, None if layer is None else str(layer), codec, crs is not None, Path(scratch))
        if isinstance(source, pd.DataFrame | gpd.GeoSeries):
            name, chosen, features = f"The {role} layer", None, _from_memory(source, role, request)
        else:
            name, chosen, features = _from_file(existing_path(source), request)
    _require_shapes(features, name, geometry)
    used_crs, crs_warnings = checked_crs(
        features.geometries, name, own=usable_crs(features.crs), asked=asked_crs, why_none=features.why_no_crs
    )
    attributes, renamings = _named_apart(features.attributes.reset_index(drop=True), name)
    geometries = gpd.array.GeometryArray(features.geometries, crs=used_crs)
    return Layer(
        frame=gpd.GeoDataFrame(expand_tags(attributes), geometry=geometries),
        name=name,
        files=[file_record(role, file) for file in chosen.files] if chosen else [],
        warnings=[*features.warnings, *crs_warnings, *renamings],
        settings={"layer": chosen.name if chosen else None, "crs": used_crs.to_string(), "encoding": features.encoding},
        rows=pd.RangeIndex(len(attributes), name=FROM_ZERO) if features.rows is None else features.rows,
        id_column=features.id_column,
    )


def _from_memory(source: pd.DataFrame | gpd.GeoSeries, role: str, request: Request) -> Features:
    frame = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        return frame_features(pd.DataFrame(frame), role, request)
    attributes = pd.DataFrame(frame.drop(columns=frame.active_geometry_name), copy=True)
    attributes.attrs = {}
    labels = [label for label in attributes.index.names if label is not None and label not in frame.columns]
    attributes = attributes.reset_index(labels) if labels else attributes  # A named index holds the user's ids.
    return Features(attributes, np.array(frame.geometry.array, dtype=object), frame.crs)


def _from_file(path: Path, request: Request) -> tuple[str, Offer, Features]:
    name = path.name or path.resolve().name
    offers = offers_in(path, request)
    if not offers:
        raise InputError(f"{name} holds no layer with geometry. georail reads {FORMATS}.")
    chosen = _only_suitable(offers, name, request) if request.layer is None else _named(offers, name, request.layer)
    return f"{name} (layer {chosen.name})" if len(offers) > 1 else name, chosen, chosen.read()


def _named(offers: list[Offer], name: str, layer: str) -> Offer:
    exact = [offer for offer in offers if offer.name == layer]
    alike = exact or [offer for offer in offers if _folded(offer.name) == _folded(layer)]
    if len(alike) != 1:
        names = listed((offer.name for offer in offers), 50)
        raise InputError(f"{name} has no layer {layer!r}. Give --layer one of: {names}.")
    return alike[0]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def _only_suitable(offers: list[Offer], name: str, request: Request) -> Offer:
    if len(offers) == 1:
        return offers[0]
    wanted = {"point", "line", "polygon"} if request.geometry == "any" else {request.geometry}
    suitable = [offer for offer in offers if wanted & _shapes_of(offer)]
    defaults = [offer for offer in suitable if offer.is_default and request.geometry == "line"]
    if len(defaults or suitable) == 1:
        return (defaults or suitable)[0]
    what = "feature" if request.geometry == "any" else request.geometry
    if not suitable:
        names = listed(offer.name for offer in offers)
        raise InputError(f"{name} has no {what}s in any of its layers ({names}). Name a file that has.")
    together = f", or take them together with --layer {EVERY_FOLDER}" * name.lower().endswith((".kml", ".kmz"))
    names = listed((offer.name for offer in suitable), 50)
    raise InputError(f"{name} has several {what} layers: {names}. Choose one with --layer{together}.")


def _shapes_of(offer: Offer) -> frozenset[str]:
    return shapes_in(offer.read().geometries) if offer.holds is None else offer.holds


def _require_shapes(features: Features, name: str, geometry: Geometry) -> None:
    present = shapes_in(features.geometries)
    if geometry in present or (geometry == "any" and present):
        return
    what = "features" if geometry == "any" else f"{geometry}s"
    if present:
        cause = f"it holds only {' and '.join(f'{shape}s' for shape in sorted(present))}"
    else:
        cause = "none of its rows has a geometry" if len(features.geometries) else "it is empty"
    raise InputError(f"{name} has no {what}: {cause}. Name a layer of {what}.")


def _named_apart(attributes: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[str]]:
    """Text names that differ from each other and from `geometry`, and a warning for each change."""
    given = [str(column) for column in attributes.columns]
    names, warnings = ["geometry"], []
    for column in given:
        free, count = column, 1
        while free in names or (free != column and free in given):
            count += 1
            free = f"{column}_{count}"
        names.append(free)
        if free != column:
            warnings.append(f"{name}: the name of the column {column} is taken, so it is kept as {free}.")
    return attributes.set_axis(names[1:], axis=1), warnings
