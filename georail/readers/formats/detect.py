"""Which format a file is in, going by its content.

Left to itself GDAL opens a hundred formats, some of which fetch from the network whatever the file is
called. So only files that are recognized here ever reach it.
"""

import dataclasses
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from georail.messages import InputError
from georail.readers.archives import is_zip, open_archive, unpack
from georail.readers.formats import geojson, kml, ogr, osm, shapefile, tabular
from georail.readers.formats.base import Offer, Request
from georail.readers.paths import existing_file, read_bytes, sidecar
from georail.readers.text import unicode_codec

FORMATS = "shapefile, GeoPackage, GeoJSON, FileGDB, FlatGeobuf, KML, KMZ, OSM, and CSV or Excel with WKT"
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".osm", ".pbf")
_MAYBE_LAYER_SUFFIXES = (".json", ".csv", ".xlsx")  # Beside a real layer, these are metadata.
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".wkt", ".xls", "")
_PROLOG = re.compile(r"\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\])?\s*>)", re.DOTALL)

Reader = Callable[[Path, Request], list[Offer]]


def offers_in(path: Path, request: Request) -> list[Offer]:
    """The layers in a file, an archive or a folder."""
    if path.is_dir():
        return ogr.offers(path, request) if _is_geodatabase(path) else _folder_offers(path, request, depth=0)
    file = existing_file(path)
    if file.suffix.lower() in shapefile.SIDECARS:
        file = sidecar(file, ".shp") or file
    if is_zip(file) and not _is_workbook(file):
        folder = Path(tempfile.mkdtemp(dir=request.scratch)) / "unpacked"
        unpack(file, folder)
        if (folder / "gdb").is_file():
            found = ogr.offers(folder.rename(folder.with_suffix(".gdb")), request)
        else:
            found = _folder_offers(folder, request, depth=8)
        return [dataclasses.replace(offer, files=(file,)) for offer in found]
    return _reader_for(file)(file, request)


def _is_geodatabase(folder: Path) -> bool:
    return folder.suffix.lower() == ".gdb"


def _is_workbook(file: Path) -> bool:
    with open_archive(file) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def _folder_offers(folder: Path, request: Request, *, depth: int) -> list[Offer]:
    paths = list(_contents(folder, depth))
    sources = [path for path in paths if path.is_dir() or path.suffix.lower() in _LAYER_SUFFIXES]
    sources = sources or [path for path in paths if path.suffix.lower() in _MAYBE_LAYER_SUFFIXES]
    found = [
        (path, offer)
        for path in sources
        for offer in (ogr.offers if path.is_dir() else _reader_for(path))(path, request)
    ]
    names = [offer.name for _, offer in found]
    return [
        dataclasses.replace(
            offer,
            name=offer.name if names.count(offer.name) == 1 else _long_name(path.relative_to(folder), offer),
            is_default=offer.is_default and len(sources) == 1,
        )
        for path, offer in found
    ]


def _long_name(path: Path, offer: Offer) -> str:
    return path.as_posix() if path.stem == offer.name else f"{path.as_posix()}/{offer.name}"


def _contents(folder: Path, depth: int) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not _is_geodatabase(path):
            yield from _contents(path, depth - 1) if depth else ()
        elif not path.name.startswith((".", "~$")):
            yield path


def _reader_for(file: Path) -> Reader:
    head = read_bytes(file, 16_384)
    if not head.strip():
        raise InputError(f"{file.name} is empty. Copy or export it again.")
    if head.startswith(shapefile.SIGNATURE) and file.suffix.lower() != ".shx":
        return shapefile.offers
    if head.startswith((b"SQLite format 3\0", b"fgb\x03fgb")):
        return ogr.offers
    if head[:1] == b"\0" and b"OSMHeader" in head[:32]:
        return osm.offers
    text = head.decode(unicode_codec(head) or "latin-1", "ignore").lstrip("\ufeff \t\r\n")
    if text.startswith("<"):
        return _xml_reader(text, file.name)
    if text.startswith(("{", "\x1e")) and file.suffix.lower() not in (".csv", ".tsv"):
        return geojson.offers
    if file.suffix.lower() in _TABLE_SUFFIXES or is_zip(file):
        return tabular.offers
    if file.suffix.lower() in shapefile.SIDECARS:
        raise InputError(f"{file.name} is one part of a shapefile, and its .shp file is missing. Copy that too.")
    raise InputError(f"{file.name} is damaged, or not in a format that georail reads: {FORMATS}.")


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
    cause = "only points to other data, which georail does not follow" if "VRT" in root else "is XML of another kind"
    raise InputError(f"{name} {cause}. Save the layer in one of these formats: {FORMATS}.")
