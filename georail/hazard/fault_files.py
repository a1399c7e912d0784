"""Faults as they are published: ShakeMap's rupture.json, OpenQuake's rupture XML, and layers of traces."""

import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from georail.arrays import FloatArray
from georail.geodesy import WGS84, around_km, wrap_longitude
from georail.hazard.fault_traces import read_traces, trace_quads
from georail.hazard.faults import quads_between
from georail.messages import InputError, Messages
from georail.provenance import FileRecord, PathArg, file_record, frame_record
from georail.readers.files import existing_file
from georail.readers.text import read_text
from georail.readers.xml import read_xml

_RAKE_BY_MECHANISM = {"SS": 0.0, "RS": 90.0, "NM": -90.0}
_LIMITS = np.array([(-360, -90, -9), (360, 90, 700)])  # Of longitude, latitude and depth.
_RUPTURES = ("singlePlaneRupture", "multiPlanesRupture", "simpleFaultRupture", "complexFaultRupture")
_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft")


@dataclass(frozen=True)
class Fault:
    name: str  # Of its file or frame.
    planes: list[FloatArray]  # Each as in `faults.py`. There is none if the file holds only a hypocenter.
    magnitudes: list[float]  # All that it states. Traces may disagree.
    rakes_deg: list[float]
    hypocenter: tuple[float, float, float] | None
    files: list[FileRecord]
    messages: Messages = field(default_factory=Messages)


def read_fault(source: PathArg | pd.DataFrame) -> Fault:
    """A JSON file without lines is ShakeMap's, and an XML file OpenQuake's; anything else is a layer of traces."""
    if isinstance(source, pd.DataFrame):
        return _trace_fault(source, "a GeoDataFrame")
    path = existing_file(source)
    if path.suffix.lower() == ".txt":
        raise InputError(f"{path.name} is a text fault, whose column order varies. Give the event's rupture.json.")
    if path.suffix.lower() in (".xml", ".nrml"):
        return _openquake_fault(path)
    if path.suffix.lower() in (".json", ".geojson"):
        text = read_text(path, Messages())
        try:
            document = json.loads(text)
            geometries = [feature["geometry"] for feature in document["features"]]
            types = {geometry["type"] for geometry in geometries}
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path.name} is not a complete GeoJSON file ({error}). Download it again.") from None
        if not types & {"LineString", "MultiLineString"}:
            return _shakemap_fault(path, document.get("metadata") or {}, geometries)
    return _trace_fault(path, path.name)


def _trace_fault(source: Path | pd.DataFrame, name: str) -> Fault:
    traces = read_traces(source, role="rupture")
    layer, messages = traces.layer, traces.messages
    if len(traces.planes) > 1:
        messages.warn(f"All {len(traces.planes)} traces in {name} break in this one earthquake.")
    magnitudes, rakes_deg = (traces.values[key].dropna().unique().tolist() for key in ("magnitude", "rake"))
    files = layer.files or [frame_record("rupture", layer.frame)]
    return Fault(name, traces.planes, magnitudes, rakes_deg, None, files, messages)


def _shakemap_fault(path: Path, metadata: Mapping[str, Any], geometries: list[dict[str, Any]]) -> Fault:
    polygons = []
    for geometry in geometries:
        if geometry["type"] == "MultiPolygon":
            polygons.extend(geometry.get("coordinates", []))
        elif geometry["type"] == "Polygon":
            polygons.append(geometry.get("coordinates", []))
    # Rings after the first are further segments of the fault, not holes.
    planes = [_ring_quads(ring, path.name) for polygon in polygons for ring in polygon]

    def number(*keys: str) -> float | None:
        value = next((metadata[key] for key in keys if metadata.get(key) not in (None, "")), None)
        try:
            return None if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{path.name}: metadata.{keys[0]} is {value!r}. Make it a number.") from None

    magnitude, mechanism, rake_deg = number("mag", "magnitude"), metadata.get("mech"), number("rake")
    if not rake_deg and mechanism:  # ShakeMap writes a rake of 0 where it knows none.
        rake_deg = _RAKE_BY_MECHANISM.get(mechanism)
    lon, lat, depth_km = number("lon"), number("lat"), number("depth")
    hypocenter = None if lon is None or lat is None or depth_km is None else (lon, lat, depth_km)
    if not planes and not (hypocenter and _is_on_earth(np.array(hypocenter))):
        raise InputError(
            f"{path.name} holds no finite fault, and no lon, lat and depth in its metadata. Give the event's "
            "rupture.json, or a layer of lines."
        )
    magnitudes, rakes_deg = ([] if value is None else [value] for value in (magnitude, rake_deg))
    return Fault(path.name, planes, magnitudes, rakes_deg, hypocenter, [file_record("rupture", path)])


def _ring_quads(ring: Any, name: str) -> FloatArray:
    rule = "A ring runs along the top edge and back along the bottom edge, as [longitude, latitude, depth in km]."
    try:
        corners = np.array(ring, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 3 or len(corners) < 5 or len(corners) % 2 == 0:
        raise InputError(f"{name} has a ring that is not a fault segment. {rule}")
    if not _is_on_earth(corners):
        raise InputError(f"{name} has coordinates out of range. {rule}")
    half = len(corners) // 2
    top, bottom = corners[:half], corners[half:-1][::-1]
    if (corners[0] != corners[-1]).any() or (bottom[:, 2] < top[:, 2]).any():
        raise InputError(f"{name} has a ring that is open, or whose bottom edge lies above its top edge. {rule}")
    return quads_between(top, bottom)


def _is_on_earth(points: FloatArray) -> bool:
    return bool(((points >= _LIMITS[0]) & (points <= _LIMITS[1])).all())


def _openquake_fault(path: Path) -> Fault:
    messages = Messages()
    root = read_xml(path, messages)
    if len(ruptures := [element for element in root if element.tag in _RUPTURES]) != 1:
        raise InputError(
            f"{path.name} holds {', '.join(element.tag for element in root[:3]) or root.tag}. Give one rupture of "
            f"OpenQuake's ({', '.join(_RUPTURES)}), ShakeMap's rupture.json, or a layer of fault traces."
        )
    rupture = ruptures[0]

    def numbers(parent: Element, tag: str) -> FloatArray:
        """The text of an element, or else its position."""
        element = next(parent.iter(tag), None)
        if element is None:
            raise InputError(f"{path.name}: {parent.tag} has no {tag}. Add it, or download the file again.")
        texts = (element.text or "").split() or [element.get(key, "") for key in ("lon", "lat", "depth")]
        try:
            return np.array(texts, dtype=float)
        except ValueError:
            raise InputError(f"{path.name}: {tag} holds {' '.join(texts)[:60]!r}. Give it its numbers.") from None

    def points(parent: Element, size: int) -> FloatArray:
        if (values := numbers(parent, "posList")).size % size or values.size < 2 * size:
            raise InputError(f"{path.name}: {parent.tag} needs two or more points of {size} numbers each.")
        if not _is_on_earth(np.pad(values.reshape(-1, size), [(0, 0), (0, 3 - size)])):
            raise InputError(f"{path.name} has coordinates out of range. Give longitude, latitude and depth in km.")
        return values.reshape(-1, size)

    planes = [np.array([[numbers(plane, corner) for corner in _CORNERS]]) for plane in rupture.iter("planarSurface")]
    for simple in rupture.iter("simpleFaultGeometry"):
        dip, top_km, bottom_km = (numbers(simple, tag)[0] for tag in ("dip", "upperSeismoDepth", "lowerSeismoDepth"))
        planes.append(trace_quads(points(simple, 2), path.name, dip, top_km, bottom_km))
    for surface in rupture.iter("complexFaultGeometry"):
        edges = _with_as_many_points([points(edge, 3) for edge in surface])
        planes += [quads_between(top, bottom) for top, bottom in itertools.pairwise(edges)]
    lon, lat, depth_km = hypocenter = numbers(rupture, "hypocenter")
    if not planes or not all(map(_is_on_earth, (hypocenter, *planes))):
        raise InputError(f"{path.name} has no surface, or coordinates out of range. Give degrees, and depths in km.")
    magnitudes, rakes_deg = (numbers(rupture, tag).tolist() for tag in ("magnitude", "rake"))
    where = float(lon), float(lat), float(depth_km)
    return Fault(path.name, planes, magnitudes, rakes_deg, where, [file_record("rupture", path)], messages)


def _with_as_many_points(edges: list[FloatArray]) -> list[FloatArray]:
    """Each edge, run the way of the first, gets a point at every share of its length at which any edge has one."""
    courses = [np.diff(around_km(edge[[0, -1], :2], *edges[0][0, :2]), axis=0)[0] for edge in edges]
    edges = [edge if course @ courses[0] >= 0 else edge[::-1] for edge, course in zip(edges, courses, strict=True)]
    along_m = [np.cumsum([0, *WGS84.line_lengths(edge[:, 0], edge[:, 1])]) for edge in edges]
    shares = [one_m / max(one_m[-1], 1e-9) for one_m in along_m]
    wanted = np.unique(np.concatenate(shares).round(6))
    return [
        np.column_stack([np.interp(wanted, share, one) for one in (wrap_longitude(lon, edges[0][0, 0]), lat, depth_km)])
        for share, (lon, lat, depth_km) in zip(shares, map(np.transpose, edges), strict=True)
    ]
