"""OpenStreetMap as the Overpass API sends it in JSON, which GDAL does not read."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from georail.geodesy import LONLAT
from georail.messages import InputError, counted
from georail.readers.files import InputFile, read_bytes
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.downloads import overpass_fault
from georail.readers.formats.geojson import parsed
from georail.readers.formats.osm import STATION_TAGS, tag_table
from georail.readers.text import decode_text

Element = dict[str, Any]


def offers(path: Path, request: Request) -> list[Offer]:
    """The layers `lines` and `points`, as in an .osm file."""
    return [
        Offer(layer, frozenset([shape]), partial(_read, path, layer, request), (path,), layer == "lines")
        for layer, shape in {"lines": "line", "points": "point"}.items()
    ]


def _read(path: Path, layer: str, request: Request) -> RawLayer:
    file = request.input_file(path.name)
    text, codec = decode_text(read_bytes(path), file)
    document = parsed(text, file.name)
    if remark := document.get("remark"):
        if not document.get("elements"):
            raise InputError(overpass_fault(file.name, str(remark)))
        file.messages.warn(overpass_fault(file.name, str(remark)))
    try:
        elements = _merged(document["elements"])
        chosen = _ways(elements, file) if layer == "lines" else _places(elements, request)
        shapes = np.array([_shape(element, elements, file.name) for element in chosen], dtype=object)
        tags = [{key: str(value) for key, value in element.get("tags", {}).items()} for element in chosen]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{file.name} is JSON, but neither GeoJSON nor from Overpass. Export it as GeoJSON."
        ) from error
    return RawLayer(tag_table([str(element["id"]) for element in chosen], tags), shapes, LONLAT, file.messages, codec)


def _merged(elements: list[Element]) -> dict[tuple[str, int], Element]:
    """A query with several `out` statements sends one element several times, each time with a part of its content."""
    merged: dict[tuple[str, int], Element] = {}
    for element in elements:
        merged.setdefault((element["type"], element["id"]), {}).update(element)
    return merged


def _ways(elements: dict[tuple[str, int], Element], file: InputFile) -> list[Element]:
    members = (member for element in elements.values() for member in element.get("members", ()))
    # Only the way itself has the tags that show a bridge or a tunnel.
    absent = {one["ref"] for one in members if one["type"] == "way" and ("way", one["ref"]) not in elements}
    ways = [element for element in elements.values() if element["type"] == "way"]
    if absent:
        fault = (
            f"{file.name} lists {counted(len(absent), 'way')} only as members of relations, which are not read as "
            'track. To read them, end the query with "way(r); out geom;".'
        )
        if not ways:
            raise InputError(fault)
        file.messages.warn(fault)
    return ways


def _places(elements: dict[tuple[str, int], Element], request: Request) -> list[Element]:
    def is_place(element: Element) -> bool:
        if element["type"] == "node":
            return bool(element.get("tags"))
        return request.geometry == "place" and element.get("tags", {}).get("railway") in STATION_TAGS

    return list(filter(is_place, elements.values()))


def _shape(element: Element, elements: dict[tuple[str, int], Element], name: str) -> shapely.Geometry | None:
    if point := element if "lon" in element else None if "geometry" in element else element.get("center"):
        return shapely.Point(point["lon"], point["lat"])
    if box := element.get("bounds") if element["type"] == "relation" else None:
        return shapely.box(box["minlon"], box["minlat"], box["maxlon"], box["maxlat"])
    if element["type"] == "relation":
        return None
    nodes = element.get("geometry") or [elements.get(("node", ref)) for ref in element.get("nodes", ())]
    if not nodes or not all(node and "lon" in node for node in nodes):
        raise InputError(
            f'{name}: {element["type"]} {element["id"]} lacks coordinates. Query again with a plain "out geom".'
        )
    return shapely.LineString([(node["lon"], node["lat"]) for node in nodes]) if len(nodes) > 1 else None
