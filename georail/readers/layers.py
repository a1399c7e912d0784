"""A layer of features from a GeoDataFrame, or from a file whose format is recognized by its content.

GDAL can open a hundred formats, and some of them fetch from the network whatever the file is called. So it gets only
the files that are recognized here.
"""

import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.messages import InputError, Messages, listed
from georail.provenance import FileRecord, PathArg, crs_text, file_record
from georail.readers.archives import is_zip, open_archive, unpack
from georail.readers.crs import checked_crs, parse_crs, usable_crs
from georail.readers.files import InputFile, existing_file, existing_path, read_bytes, sidecar
from georail.readers.formats import (
    EVERY_LAYER,
    Geometry,
    Offer,
    RawLayer,
    Request,
    dxf,
    geojson,
    gml,
    gtfs,
    kml,
    mapinfo,
    ogr,
    osm,
    overpass,
    parquet,
    shapefile,
    tabular,
)
from georail.readers.text import asked_codec, unicode_codec
from georail.readers.values import FROM_ZERO

FORMATS = (
    "shapefile, GeoPackage, GeoJSON, TopoJSON, FileGDB, FlatGeobuf, GeoParquet, KML, KMZ, GML, MapInfo, DXF, OSM, "
    "GTFS, and CSV or Excel with WKT"
)
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".osm", ".pbf")
# Beside a layer in one of the formats above, these are mostly copies of it.
_RARER_SUFFIXES = (".topojson", ".parquet", ".geoparquet", ".gml", ".tab", ".mif", ".dxf")
_MAYBE_LAYER_SUFFIXES = (".json", ".csv", ".xlsx")  # Beside a real layer, these are metadata.
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".wkt", ".xls", "")
_OF_ANY_SHAPE = ("place", "any")
_MAPINFO = re.compile(r"!table|version\s+\d+\s", re.IGNORECASE)
_DXF = re.compile(r"(999\s*\n.*\n\s*)*0\s+SECTION\s")
_PROLOG = re.compile(r"\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)", re.DOTALL)

Reader = Callable[[Path, Request], list[Offer]]


@dataclass(frozen=True)
class Layer:
    """Every row of a layer in file order, with a checked CRS and its geometry in the column `geometry`."""

    frame: gpd.GeoDataFrame
    name: str  # For messages.
    files: list[FileRecord]
    messages: Messages
    settings: dict[str, str | None]  # The layer, crs and encoding as used.
    rows: pd.Index  # What messages call the rows: as a spreadsheet numbers them, or from 0 in other formats.
    id_column: str | None = None  # The column made of the file's own feature ids, such as `fid`.


def read_layer(
    source: PathArg | gpd.GeoDataFrame,
    *,
    role: str,
    geometry: Geometry,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
    coordinates: Mapping[str, str] | None = None,
) -> Layer:
    """Read the layer that holds `geometry`. `crs` replaces the file's own label; nothing is reprojected.

    `coordinates` has the columns of a table that the user named as `lon` and `lat`.
    """
    given = InputFile(f"The {role} layer", role, encoding, is_frame=True)
    asked_crs = None if crs is None else parse_crs(crs, given)
    with tempfile.TemporaryDirectory(prefix="georail-", ignore_cleanup_errors=True) as scratch:
        layer = None if layer is None else str(layer)
        request = Request(role, geometry, layer, asked_codec(given), crs is not None, Path(scratch), coordinates or {})
        if isinstance(source, pd.DataFrame | gpd.GeoSeries):
            name, chosen, raw = given.name, None, _from_memory(source, request)
        else:
            name, chosen = _choose_layer(existing_path(source), request)
            raw = chosen.read()
    file = replace(given, name=name, messages=raw.messages, is_frame=chosen is None)
    if coordinates and raw.rows is None:
        raise InputError(f"{name} has geometry of its own. Leave lon and lat out of {file.option('columns')}.")
    _require_shapes(raw, name, geometry)
    used_crs = checked_crs(raw.geometries, file, usable_crs(raw.crs), asked_crs, raw.why_no_crs)
    attributes = osm.expand_tags(_with_distinct_names(raw.attributes.reset_index(drop=True), file))
    return Layer(
        frame=gpd.GeoDataFrame(attributes, geometry=gpd.array.GeometryArray(raw.geometries, crs=used_crs)),
        name=name,
        files=[file_record(role, path) for path in chosen.files] if chosen else [],
        messages=file.messages,
        settings={"layer": chosen.name if chosen else None, "crs": crs_text(used_crs.srs), "encoding": raw.encoding},
        rows=pd.RangeIndex(len(attributes), name=FROM_ZERO) if raw.rows is None else raw.rows,
        id_column=raw.id_column,
    )


def layer_names(path: Path, role: str) -> list[str]:
    """The names of the layers in a file, an archive or a folder."""
    with tempfile.TemporaryDirectory(prefix="georail-", ignore_cleanup_errors=True) as scratch:
        return [offer.name for offer in _offers_in(path, Request(role, "any", None, None, False, Path(scratch)))]


def is_table(path: Path) -> bool:
    """Whether a file is a workbook or text in columns, or at least no other format that is known here."""
    if path.is_dir() or path.suffix.lower() in (*_LAYER_SUFFIXES, *shapefile.SIDECARS):
        return False
    if is_zip(existing_file(path)):
        return _is_workbook(path)
    try:
        return _reader_for(path) is tabular.offers
    except InputError:
        return True


def _from_memory(source: pd.DataFrame | gpd.GeoSeries, request: Request) -> RawLayer:
    frame = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        return tabular.frame_features(pd.DataFrame(frame), request)
    attributes = pd.DataFrame(frame.drop(columns=frame.active_geometry_name), copy=True)
    attributes.attrs = {}
    labels = [label for label in attributes.index.names if label is not None and label not in frame.columns]
    attributes = attributes.reset_index(labels) if labels else attributes  # A named index holds the user's ids.
    return RawLayer(attributes, np.array(frame.geometry.array, dtype=object), frame.crs)


def _choose_layer(path: Path, request: Request) -> tuple[str, Offer]:
    """The layer to read, and its name in messages."""
    file = request.input_file(path.name or path.resolve().name)
    offers = _offers_in(path, request)
    if not offers:
        raise InputError(f"{file.name} holds no layer with geometry. georail reads {FORMATS}.")
    chosen = _only_suitable(offers, file, request) if request.layer is None else _named(offers, file, request.layer)
    return f"{file.name} (layer {chosen.name})" if len(offers) > 1 else file.name, chosen


def _named(offers: list[Offer], file: InputFile, layer: str) -> Offer:
    exact = [offer for offer in offers if offer.name == layer]
    alike = exact or [offer for offer in offers if _folded(offer.name) == _folded(layer)]
    if len(alike) != 1:
        names = listed((offer.name for offer in offers), 50)
        raise InputError(f"{file.name} has no layer {layer!r}. Its layers are: {names}. {file.layer_advice()}.")
    return alike[0]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def _only_suitable(offers: list[Offer], file: InputFile, request: Request) -> Offer:
    if len(offers) == 1:
        return offers[0]
    wanted = {"any": {"point", "line", "polygon"}, "place": {"point"}}.get(request.geometry, {request.geometry})
    suitable = [offer for offer in offers if wanted & offer.shapes()]
    if not suitable and request.geometry == "place":
        suitable = [offer for offer in offers if offer.shapes()]
    defaults = [offer for offer in suitable if offer.is_default and request.geometry == "line"]
    if len(defaults or suitable) == 1:
        return (defaults or suitable)[0]
    what = "feature" if request.geometry in _OF_ANY_SHAPE else request.geometry
    if not suitable:
        names = listed(offer.name for offer in offers)
        raise InputError(f"{file.name} has no {what}s in any of its layers ({names}). Name a file that has.")
    advice = file.layer_advice()
    if (option := file.option("layer")) and file.name.lower().endswith((".kml", ".kmz", ".dxf")):
        advice += f", or take them together with {option.set_to(EVERY_LAYER)}"
    names = listed((offer.name for offer in suitable), 50)
    raise InputError(f"{file.name} has several {what} layers: {names}. {advice}.")


def _require_shapes(raw: RawLayer, name: str, geometry: Geometry) -> None:
    present = raw.shapes()
    if geometry in present or (geometry in _OF_ANY_SHAPE and present):
        return
    what = "features" if geometry in _OF_ANY_SHAPE else f"{geometry}s"
    if present:
        cause = f"it holds only {' and '.join(f'{shape}s' for shape in sorted(present))}"
    else:
        cause = "none of its rows has a geometry" if len(raw.geometries) else "it is empty"
    raise InputError(f"{name} has no {what}: {cause}. Name a layer of {what}.")


def _with_distinct_names(attributes: pd.DataFrame, file: InputFile) -> pd.DataFrame:
    """Text names that differ from each other and from `geometry`, with a warning for each change."""
    given = [str(column) for column in attributes.columns]
    names = ["geometry"]
    for column in given:
        free, count = column, 1
        while free in names or (free != column and free in given):
            count += 1
            free = f"{column}_{count}"
        names.append(free)
        if free != column:
            file.messages.warn(f"{file.name}: the column name {column!r} is in use, so that column is kept as {free}.")
    return attributes.set_axis(names[1:], axis=1)


# Which layers a file holds.


def _offers_in(path: Path, request: Request) -> list[Offer]:
    """The layers in a file, an archive or a folder."""
    if path.is_dir():
        return ogr.offers(path, request) if _is_geodatabase(path) else _folder_offers(path, path, request, depth=0)
    file = existing_file(path)
    if file.name.lower() in ("shapes.txt", "stops.txt") and gtfs.feed_files(file.parent) and not request.coordinates:
        offers = gtfs.offers(file.parent, request, name=file.name)
        return [offer for offer in offers if offer.name == file.stem.lower()] or offers
    if file.suffix.lower() in shapefile.SIDECARS:
        file = sidecar(file, ".shp") or file
    if is_zip(file) and not _is_workbook(file):
        folder = request.new_folder() / "unpacked"
        unpack(file, folder)
        if (folder / "gdb").is_file():
            found = ogr.offers(folder.rename(folder.with_suffix(".gdb")), request)
        else:
            found = _folder_offers(folder, file, request, depth=8)
        return [replace(offer, files=(file,)) for offer in found]
    return _reader_for(file)(file, request)


def _is_geodatabase(folder: Path) -> bool:
    return folder.suffix.lower() == ".gdb"


def _is_workbook(file: Path) -> bool:
    with open_archive(file) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def _folder_offers(folder: Path, given: Path, request: Request, *, depth: int) -> list[Offer]:
    """The layers in a folder, which is `given` or was unpacked from that."""
    paths = list(_contents(folder, depth))
    sources = [path for path in paths if path.is_dir() or path.suffix.lower() in _LAYER_SUFFIXES]
    feeds = [path.parent for path in paths if path.name.lower() == "routes.txt" and gtfs.feed_files(path.parent)]
    if feeds:  # A feed may hold GeoJSON too, such as the zones of taxis. Such a file is read only by its name.
        sources = [path for path in sources if _folded(path.stem) == _folded(request.layer or "")]
    if not sources or request.layer is not None:
        stems = {path.stem for path in sources}
        sources += [path for path in paths if path.stem not in stems and _is_rarer_layer(path)]
    if not sources and not feeds:
        sources = [path for path in paths if path.suffix.lower() in _MAYBE_LAYER_SUFFIXES]
    found = [(path, offer) for path in sources for offer in _reader_for(path)(path, request)]
    found += [(feed, offer) for feed in feeds for offer in gtfs.offers(feed, request, name=given.resolve().name)]
    names = [offer.name for _, offer in found]
    offers = []
    for path, offer in found:
        relative = path.relative_to(folder).as_posix()
        long_name = relative if path.stem == offer.name else f"{relative}/{offer.name}"
        name = offer.name if names.count(offer.name) == 1 else long_name
        offers.append(replace(offer, name=name, is_default=offer.is_default and len(sources) == 1))
    return offers


def _is_rarer_layer(path: Path) -> bool:
    if path.suffix.lower() == ".xml":  # Most of these are metadata, which may use GML for its dates.
        return bool(re.search(rb"<(\w+:)?(FeatureCollection|Dataset)\s[^>]*opengis.net/gml", read_bytes(path, 16_384)))
    return path.suffix.lower() in _RARER_SUFFIXES


def _contents(folder: Path, depth: int) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not _is_geodatabase(path):
            yield from _contents(path, depth - 1) if depth else ()
        elif not path.name.startswith((".", "~$")):
            yield path


def _reader_for(file: Path) -> Reader:
    if file.is_dir():
        return ogr.offers
    head = read_bytes(file, 16_384)
    if not head.strip():
        raise InputError(f"{file.name} is empty. Copy or export it again.")
    if head.startswith(shapefile.SIGNATURE) and file.suffix.lower() != ".shx":
        return shapefile.offers
    if head.startswith((b"SQLite format 3\0", b"fgb\x03fgb")):
        return ogr.offers
    if head[:1] == b"\0" and b"OSMHeader" in head[:32]:
        return osm.offers
    if head.startswith(parquet.SIGNATURE):
        return parquet.offers
    text = head.decode(unicode_codec(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")
    if text.startswith("<"):
        return _xml_reader(text, file.name)
    if text.startswith(("{", "\x1e")) and file.suffix.lower() not in (".csv", ".tsv"):
        return _json_reader(text, file)
    if file.suffix.lower() in (".tab", ".mif") and _MAPINFO.match(text):
        return mapinfo.offers
    if head.startswith(dxf.BINARY_SIGNATURE) or _DXF.match(text):
        return dxf.offers
    if head.startswith(b"AC10"):
        raise InputError(f"{file.name} is a DWG drawing. Save it as DXF in a CAD program.")
    if file.suffix.lower() in (".mid", ".map", ".id"):
        raise InputError(f"{file.name} is one part of a MapInfo table. Name its .tab or .mif file.")
    if file.suffix.lower() in _TABLE_SUFFIXES or is_zip(file):
        return tabular.offers
    if file.suffix.lower() in shapefile.SIDECARS:
        raise InputError(f"{file.name} is one part of a shapefile, and its .shp file is missing. Copy that too.")
    raise InputError(f"{file.name} is damaged, or not in a format that georail reads: {FORMATS}.")


def _json_reader(head: str, file: Path) -> Reader:
    if re.search(r'"(features|geometry)"\s*:', head.partition('"elements"')[0].partition('"objects"')[0]):
        return geojson.offers
    if re.search(r'"elements"\s*:\s*\[', head):
        return overpass.offers
    is_topology = file.suffix.lower() == ".topojson" or re.search(r'"Topology"|"arcs"\s*:', head)
    return geojson.topology_offers if is_topology else geojson.offers


def _xml_reader(text: str, name: str) -> Reader:
    while prolog := _PROLOG.match(text):
        text = text[prolog.end() :]
    found = re.match(r"\s*<(?:\w+:)?(\w+)", text)
    root = found[1] if found else ""
    if root in ("kml", "Document", "Folder"):
        return kml.offers
    if root == "osm":
        return osm.offers
    if root.lower() == "html":
        raise InputError(f"{name} is a web page, not a layer. Download the data file itself.")
    if root.endswith("ExceptionReport"):
        raise InputError(f"{name} is a server's error message, not a layer. Read it in an editor, and download again.")
    if root == "FeatureCollection" or ("opengis.net/gml" in text and root != "nrml" and "VRT" not in root):
        return gml.offers
    cause = "only points to other data, which georail does not follow" if "VRT" in root else "is XML of another kind"
    raise InputError(f"{name} {cause}. Save the layer in one of these formats: {FORMATS}.")
