"""GeoJSON, also with one feature a line, Esri JSON and TopoJSON."""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from georail.geodesy import LONLAT
from georail.messages import InputError, counted, listed
from georail.readers.crs import looks_like_degrees
from georail.readers.files import InputFile, read_bytes
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.downloads import check_json
from georail.readers.formats.esri_curves import straightened
from georail.readers.formats.ogr import gdal_messages, read_features
from georail.readers.text import decode_text

MAX_VERTICES = 100_000_000
_ESCAPED_LETTER = re.compile(r"\\u00[4-7]")
_GEOMETRY_KEY = re.compile(r'"geometry"\s*:')
_NUMERIC_START = re.compile(r'"coordinates"\s*:\s*(\[[-+0-9.,eE\s\[\]]*)')  # Unbalanced if text cuts it short.
_NULL_GEOMETRY = re.compile(r'"geometry"\s*:\s*null')
_SEQUENCE = re.compile(r"\x1e|\{[^\n]*\}[ \t]*\n\s*\{")


def offers(file: Path, request: Request) -> list[Offer]:
    """The one layer of a JSON file."""
    return [Offer(file.stem, None, partial(_read, file, request), (file,))]


def topology_offers(path: Path, request: Request) -> list[Offer]:
    """The layers of a TopoJSON file."""
    file = request.input_file(path.name)
    text, codec, crs_name, copy = _offline_copy(path, file, request)
    _check_arcs(parsed(text, file.name), file.name)

    def read(layer: str) -> RawLayer:
        features = read_features(f"TopoJSON:{copy}", file.name, layer=layer)
        features.attributes = features.attributes.dropna(axis="columns", how="all")  # GDAL always adds `id`.
        bounds = shapely.bounds(features.geometries)
        is_degrees = looks_like_degrees(bounds[np.isfinite(bounds).all(axis=1)])
        features.crs = LONLAT if crs_name is None and is_degrees else crs_name
        features.encoding = codec
        features.messages.include(file.messages)
        return features

    with gdal_messages(file.name):
        return [Offer(name, None, partial(read, name), (path,)) for name, _ in pyogrio.list_layers(f"TopoJSON:{copy}")]


def _check_arcs(topology: dict[str, Any], name: str) -> None:
    """GDAL silently leaves out an arc that does not exist. A small file can also use one long arc without end."""
    vertices = 0
    try:
        pending = list(topology["objects"].values())
        while pending:
            part = pending.pop()
            if isinstance(part, int):
                vertices += len(topology["arcs"][max(part, ~part)])
            elif isinstance(part, dict):
                pending += [part.get("geometries") or [], part.get("arcs") or []]
            else:
                pending += list.copy(part)  # Refuses text, whose letters would be parts without end.
    except (LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{name} is not valid TopoJSON: an arc or an object is missing. Export it again.") from error
    if vertices > MAX_VERTICES:
        raise InputError(
            f"{name} has {vertices:,} vertices, and the limit is {MAX_VERTICES:,}. Save only the area that you need."
        )


def _offline_copy(path: Path, file: InputFile, request: Request) -> tuple[str, str, str | None, Path]:
    """The text as GDAL can read it, the file's encoding, the system that it names, and a file with that text."""
    text, codec = decode_text(read_bytes(path), file)
    text, crs_name = _without_crs_members(_as_collection(text.strip(" \t\n")), file.name)
    if '"curvePaths"' in text or '"curveRings"' in text:
        text = json.dumps(parsed(text, file.name, partial(_without_curves, file.name)), ensure_ascii=False)
    copy = request.new_folder() / "layer.json"
    copy.write_text(text, encoding="utf-8", errors="replace")
    return text, codec, crs_name, copy


def _without_curves(name: str, member: dict[str, Any]) -> dict[str, Any]:
    try:
        return straightened(member)
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        raise InputError(f"{name} has a curve that is not valid. Query again with returnTrueCurves=false.") from error


def _read(path: Path, request: Request) -> RawLayer:
    file = request.input_file(path.name)
    text, codec, crs_name, copy = _offline_copy(path, file, request)
    # The prefix keeps GDAL from choosing a driver that follows links.
    driver = "ESRIJSON" if '"esriGeometry' in text[:10_000] else "GeoJSON"
    try:
        features = read_features(f"{driver}:{copy}", file.name, DATE_AS_STRING="YES", return_fids=True)
    except InputError as error:
        parsed(text, file.name)
        raise InputError(f"{file.name} is JSON, but not GeoJSON. Export the layer as GeoJSON.") from error
    ids = features.attributes.index
    if driver == "GeoJSON" and "id" not in features.attributes and ids.tolist() != list(range(len(ids))):
        features.attributes.insert(0, "id", ids.to_numpy())
    _check_left_out(text, features, file.name)
    check_json(text, len(ids), file.name, features.messages)
    if crs_name is not None:
        features.crs = crs_name
        features.why_no_crs = "its crs member is a link or an unknown name, and georail follows no links"
    features.encoding = codec
    features.messages.include(file.messages)
    return features


def _check_left_out(text: str, features: RawLayer, name: str) -> None:
    """GDAL silently leaves out what is malformed: a whole feature, its geometry, or one part of that."""
    rows = len(features.geometries)
    if len(_GEOMETRY_KEY.findall(text)) > rows and (count := len(parsed(text, name).get("features", ()))) > rows:
        raise InputError(f'{name} lists {count:,} features, but {count - rows:,} lack "type": "Feature". Add that.')
    warn = features.messages.warn
    missing = np.flatnonzero(shapely.is_missing(features.geometries))
    if len(missing) > len(_NULL_GEOMETRY.findall(text)):
        warn(f"{name}: the geometry of feature {listed(missing, 5)} (counted from 0) is absent or invalid.")
    if broken := sum(found[1].count("[") != found[1].count("]") for found in _NUMERIC_START.finditer(text)):
        warn(f"{name}: in {counted(broken, 'feature')} a coordinate is not a number. That line or part is left out.")


def _as_collection(text: str) -> str:
    if not _SEQUENCE.match(text):
        return text
    records = filter(str.strip, text.split("\x1e" if text.startswith("\x1e") else "\n"))
    return '{"type": "FeatureCollection", "features": [' + ",\n".join(records) + "]}"


def _without_crs_members(text: str, name: str) -> tuple[str, str | None]:
    """The text without anything that GDAL would fetch, and the system that it names ("" if unknown).

    GDAL downloads a crs member of type "link", and reads one that it cannot resolve as WGS 84.
    """
    if not (re.search(r"""["']crs["'\\]""", text, re.IGNORECASE) or _ESCAPED_LETTER.search(text)):
        return text, None
    named: list[str] = []

    def strip(member: dict[str, Any]) -> dict[str, Any]:
        for key in [key for key, value in member.items() if _is_crs_member(key, value)]:
            named.append(_crs_name(member.pop(key)))
        return member

    document = parsed(text, name, strip)
    if len(set(named)) > 1:
        raise InputError(f"{name} names several coordinate systems. Export it again in one.")
    return json.dumps(document, ensure_ascii=False), named[0] if named else None


def _is_crs_member(key: str, value: object) -> bool:
    return key.lower().partition("\0")[0] == "crs" and isinstance(value, dict)


def _crs_name(member: dict[str, Any]) -> str:
    properties = member.get("properties")
    if not isinstance(properties, dict):
        return ""
    link = re.search(r"/epsg/(?:0/)?(\d+)", str(properties.get("href", "")), re.IGNORECASE)
    code = link[1] if link else properties.get("code")
    name = f"EPSG:{code}" if code else str(properties.get("name", properties.get("urn", "")))
    return "EPSG:4326" if name.upper().endswith("CRS84") else name


def parsed(text: str, name: str, hook: Any = None) -> Any:
    try:
        return json.loads(text, object_hook=hook, strict=False)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). It may be incomplete: export it again.") from error
