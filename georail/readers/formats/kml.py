"""KML, in which each folder is a layer.

GDAL is not used: builds without libkml lose ExtendedData in silence, and with it every bridge and tunnel.
"""

import html
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely

from georail.geodesy import LONLAT
from georail.messages import InputError, counted
from georail.readers.files import InputFile
from georail.readers.formats import EVERY_LAYER, Offer, RawLayer, Request
from georail.readers.xml import parse_xml

_SHAPES = {"Point": "point", "LineString": "line", "Track": "line", "Polygon": "polygon"}
_MULTIPLES = {"Point": shapely.MultiPoint, "LineString": shapely.MultiLineString, "Polygon": shapely.MultiPolygon}
_TABLE_ROW = re.compile(r"<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>", re.IGNORECASE)

Placemarks = list[tuple[str, Element]]  # Each with the name of its folder.


def offers(path: Path, request: Request) -> list[Offer]:
    """A layer for each folder that holds placemarks. The layer `EVERY_LAYER` takes them together."""
    file = request.input_file(path.name)
    root, codec = parse_xml(path, file)
    placemarks = list(_placemarks(root, path.stem))
    links = len(root.findall(".//NetworkLink"))
    if links and not placemarks:
        # Not refused yet: in a KMZ from GDAL this is only an index of the other files in the archive.
        return [Offer(path.stem, frozenset(), partial(_refuse_links, file.name), (path,))]
    if links:
        file.messages.warn(f"{file.name} has {counted(links, 'link')} to other data (NetworkLink), which was not read.")
    folders: dict[str, Placemarks] = {}
    for folder, placemark in placemarks:
        folders.setdefault(folder, []).append((folder, placemark))
    if (request.layer or "").lower() == EVERY_LAYER and request.layer not in folders:
        folders = {EVERY_LAYER: placemarks}
    return [Offer(name, _holds(held), partial(_read, held, file, codec), (path,)) for name, held in folders.items()]


def _refuse_links(name: str) -> RawLayer:
    raise InputError(f"{name} holds only a link (NetworkLink), and georail follows none. Save the linked data as KML.")


def _placemarks(root: Element, name: str) -> Iterator[tuple[str, Element]]:
    pending = [(name, root)]
    while pending:
        folder, element = pending.pop()
        if element.tag == "Placemark":
            yield folder, element
        elif element.tag in ("kml", "Document", "Folder"):
            inner = (element.findtext("name") or "").strip() or folder
            pending += [(inner, child) for child in reversed(element)]


def _holds(placemarks: Placemarks) -> frozenset[str]:
    return frozenset(_SHAPES[part.tag] for _, mark in placemarks for part in mark.iter() if part.tag in _SHAPES)


def _read(placemarks: Placemarks, file: InputFile, codec: str) -> RawLayer:
    attributes = pd.DataFrame([_attributes(placemark) for _, placemark in placemarks])
    folders = [folder for folder, _ in placemarks]
    if len(set(folders)) > 1 and "folder" not in attributes:
        attributes["folder"] = folders
    geometries = np.empty(len(placemarks), dtype=object)
    for row, (_, placemark) in enumerate(placemarks):
        try:
            geometries[row] = _geometry(placemark)
        except (ValueError, shapely.errors.GEOSException) as error:
            raise InputError(
                f"{file.name}, placemark {row + 1} ({placemark.findtext('name') or 'unnamed'}): its coordinates are "
                "not longitude,latitude pairs with spaces between them. Correct or remove it."
            ) from error
    return RawLayer(attributes, geometries, LONLAT, file.messages, codec)


def _attributes(placemark: Element) -> dict[str, str]:
    description = placemark.findtext("description") or ""
    # ArcGIS writes the attributes nowhere but in an HTML table in the description.
    table = {html.unescape(key).strip(): html.unescape(value) for key, value in _TABLE_ROW.findall(description)}
    values = {key: value for key, value in table.items() if value != "<Null>"}
    values |= {item.get("name", ""): item.findtext("value") or "" for item in placemark.iter("Data")}
    values |= {item.get("name", ""): item.text or "" for item in placemark.iter("SimpleData")}
    own = {"name": placemark.findtext("name") or "", "description": "" if table else description}
    taken = {key.lower() for key in values}
    values = {key: value for key, value in own.items() if key not in taken} | values
    return {key: value.strip() for key, value in values.items() if key and value.strip()}


def _geometry(placemark: Element) -> shapely.Geometry | None:
    parts = [_shape(element) for element in placemark.iter() if element.tag in _SHAPES]
    parts = [part for part in parts if not part.is_empty]
    if len(parts) <= 1:
        return parts[0] if parts else None
    types = {part.geom_type for part in parts}
    return _MULTIPLES[types.pop()](parts) if len(types) == 1 else shapely.GeometryCollection(parts)


def _shape(element: Element) -> shapely.Geometry:
    if element.tag == "Polygon":
        outer, inner = (element.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
        return shapely.Polygon(_points(outer[0]) if outer else None, [_points(ring) for ring in inner])
    points = _points(element)
    if element.tag == "Point":
        return shapely.Point(*points[:1])
    return shapely.LineString(points * 2 if len(points) == 1 else points)


def _points(element: Element) -> list[tuple[float, float]]:
    tuples = re.sub(r"\s*,\s*", ",", element.findtext("coordinates") or "").split()
    rows = [text.rstrip(",").split(",") for text in tuples]
    rows += [(item.text or "").split() for item in element.iter("coord")]
    if any(len(row) not in (2, 3) for row in rows):
        raise ValueError("not two or three numbers")
    return [(float(row[0]), float(row[1])) for row in rows]
