"""Faults: reading them from ShakeMap's rupture.json or a layer of traces, and distances to them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, ObjectArray, norm, offsets
from georail.geodesy import WGS84, around_km, to_lonlat
from georail.messages import InputError, Messages
from georail.options import ShakingOptions
from georail.provenance import FileRecord, PathArg, file_record, frame_record
from georail.readers.files import existing_file
from georail.readers.layers import read_layer
from georail.readers.text import read_text
from georail.readers.values import match_columns, parse_numbers

_RAKE_BY_MECHANISM = {"SS": 0.0, "RS": 90.0, "NM": -90.0}
_UNITS = {"top_km": "km", "bottom_km": "km"}
_PLANE_COLUMNS = ("dip", "top_km", "bottom_km")
_ALIASES = {
    "dip": ("dip", "dip_deg", "average_dip"),
    "top_km": ("top_km", "top_depth_km", "top_depth", "upper_depth", "upper_seis_depth", "ztor"),
    "bottom_km": ("bottom_km", "bottom_depth_km", "bottom_depth", "lower_depth", "lower_seis_depth", "zbot"),
    "magnitude": ("magnitude", "mag", "mw"),
    "rake": ("rake", "rake_deg", "average_rake"),
}

# Rrup is taken at points this far apart and at the point with the least Rjb, so its error is at most half a step.
_STEP_KM = 0.2


@dataclass(frozen=True)
class Fault:
    name: str  # Of its file or frame.
    quads: FloatArray  # Shape (n, 4, 3): longitude, latitude and depth in km; the top edge, then the bottom backwards.
    magnitude: float | None
    rake_deg: float | None
    hypocenter: tuple[float, float, float] | None
    files: list[FileRecord]
    messages: Messages = field(default_factory=Messages)


def read_fault(source: PathArg | pd.DataFrame) -> Fault:
    """A JSON file without lines is ShakeMap's; anything else is a layer of traces."""
    if isinstance(source, pd.DataFrame):
        return _trace_fault(source, "a GeoDataFrame")
    path = existing_file(source)
    if path.suffix.lower() == ".txt":
        raise InputError(f"{path.name} is a text fault, whose column order varies. Give the event's rupture.json.")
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


def _shakemap_fault(path: Path, metadata: Mapping[str, Any], geometries: list[dict[str, Any]]) -> Fault:
    polygons = []
    for geometry in geometries:
        if geometry["type"] == "MultiPolygon":
            polygons.extend(geometry.get("coordinates", []))
        elif geometry["type"] == "Polygon":
            polygons.append(geometry.get("coordinates", []))
    # Rings after the first are further segments of the fault, not holes.
    quads = [_ring_quads(ring, path.name) for polygon in polygons for ring in polygon]
    if not quads:
        point = f"{ShakingOptions.lon}, {ShakingOptions.lat} and {ShakingOptions.magnitude}"
        raise InputError(f"{path.name} holds no finite fault. Give the earthquake as a point, with {point}.")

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
    return Fault(path.name, np.concatenate(quads), magnitude, rake_deg, hypocenter, [file_record("rupture", path)])


def _ring_quads(ring: Any, name: str) -> FloatArray:
    rule = "A ring runs along the top edge and back along the bottom edge, as [longitude, latitude, depth in km]."
    try:
        corners = np.array(ring, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 3 or len(corners) < 5 or len(corners) % 2 == 0:
        raise InputError(f"{name} has a ring that is not a fault segment. {rule}")
    if not ((corners >= (-360, -90, -9)) & (corners <= (360, 90, 700))).all():
        raise InputError(f"{name} has coordinates out of range. {rule}")
    half = len(corners) // 2
    top, bottom = corners[:half], corners[half:-1][::-1]
    if (corners[0] != corners[-1]).any() or (bottom[:, 2] < top[:, 2]).any():
        raise InputError(f"{name} has a ring that is open, or whose bottom edge lies above its top edge. {rule}")
    return _quads_between(top, bottom)


def _quads_between(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1)


def _trace_fault(source: Path | pd.DataFrame, name: str) -> Fault:
    layer = read_layer(source, role="rupture", geometry="line")
    columns = match_columns(list(layer.frame.columns), _ALIASES)
    if missing := [key for key in _PLANE_COLUMNS if key not in columns]:
        raise InputError(f"{layer.name} lacks {', '.join(missing)}. A fault trace needs dip, top_km and bottom_km.")
    values = {
        key: parse_numbers(layer.frame[column], where=f"{layer.name}, column {column}", unit=_UNITS.get(key))
        for key, column in columns.items()
    }
    traces, rows = shapely.get_parts(to_lonlat(layer.frame), return_index=True)
    is_line = (shapely.get_type_id(traces) == shapely.GeometryType.LINESTRING) & (shapely.length(traces) != 0)
    if len(set(rows)) < len(layer.frame) or not is_line.all():
        raise InputError(f"{layer.name} has a feature that is empty or not a line. Keep only the fault's traces in it.")
    planes = np.column_stack([values[key] for key in _PLANE_COLUMNS])
    quads = [
        _trace_quads(trace, f"{layer.name}, feature {row}", *planes[row])
        for trace, row in zip(traces, rows, strict=True)
    ]
    messages = Messages().include(layer.messages)
    if len(traces) > 1:
        messages.warn(f"All {len(traces)} traces in {name} break in this one earthquake.")
    if (values["dip"] < 90).any():
        messages.note("The fault dips to the right of the direction in which its trace was drawn.")
    magnitude = _only_value(values.get("magnitude"), f"{layer.name}: the magnitude")
    rake_deg = _only_value(values.get("rake"), f"{layer.name}: the rake")
    files = layer.files or [frame_record("rupture", layer.frame)]
    return Fault(name, np.concatenate(quads), magnitude, rake_deg, None, files, messages)


def _trace_quads(trace: shapely.LineString, where: str, dip: float, top_km: float, bottom_km: float) -> FloatArray:
    """The plane runs down from the trace on the ground, at a right angle to the line between its ends."""
    limits = {"dip": (dip, 1, 90), "top_km": (top_km, 0, 200), "bottom_km": (bottom_km, top_km + 0.01, 200)}
    for key, (value, low, high) in limits.items():
        if not low <= value <= high:
            raise InputError(
                f"{where}: {key} is {value:g}, but must be a number from {low:g} to {high:g}. Give dip in degrees "
                "from the horizontal, and depths in km, with bottom_km below top_km."
            )
    lon, lat = shapely.get_coordinates(trace).T
    azimuth_deg, _, span_m = WGS84.inv(lon[0], lat[0], lon[-1], lat[-1])
    if dip < 90 and span_m < WGS84.line_length(lon, lat) / 2:
        raise InputError(
            f"{where} closes or doubles back, so its direction of dip is not clear. Draw the fault's trace and not "
            "its outline, and split it where it turns."
        )
    dip_direction_deg = np.full(len(lon), azimuth_deg + 90)

    def edge(depth_km: float) -> FloatArray:
        offset_m = np.full(len(lon), 1000 * depth_km / np.tan(np.radians(dip)))
        edge_lon, edge_lat, _ = WGS84.fwd(lon, lat, dip_direction_deg, offset_m)
        return np.column_stack([edge_lon, edge_lat, np.full(len(lon), depth_km)])

    return _quads_between(edge(top_km), edge(bottom_km))


def _only_value(values: FloatArray | None, where: str) -> float | None:
    distinct = [] if values is None else np.unique(values[~np.isnan(values)]).tolist()
    if len(distinct) > 1:
        raise InputError(f"{where} differs between the traces, but they are one earthquake. Give them one value.")
    return float(distinct[0]) if distinct else None


def _triangles(quads: FloatArray) -> FloatArray:
    """Shape (n, 4, 3) as (2n, 3, 3): a quadrilateral's corners need not lie in one plane."""
    return np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def surface_projection(quads: FloatArray) -> shapely.Geometry:
    """The fault seen from above: polygons, and lines where it is vertical."""
    return shapely.union_all(shapely.convex_hull(shapely.multipoints(_triangles(quads)[..., :2])))


def area_km2(quads: FloatArray) -> float:
    """The area of quadrilaterals of longitude, latitude and depth."""
    first, second, third = _triangles(_in_km(quads)).swapaxes(0, 1)
    return float(norm(np.cross(second - first, third - first)).sum() / 2)


def fault_distances_km(lines: ObjectArray, quads: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rjb and Rrup of the nearest point of each line in degrees, on a flat earth centered on the fault."""
    flat = shapely.transform(lines, lambda lonlat: around_km(lonlat, *_center(quads)))
    fault = _in_km(quads)
    shortest = shapely.shortest_line(flat, surface_projection(fault))
    on_line, on_fault = shapely.get_coordinates(shortest).reshape(-1, 2, 2).swapaxes(0, 1)
    rjb_km = np.hypot(*(on_fault - on_line).T)

    is_long = shapely.length(flat) > 1.1 * _STEP_KM
    flat[is_long] = shapely.segmentize(flat[is_long], _STEP_KM)
    vertices, owner = shapely.get_coordinates(flat, return_index=True)
    points = np.concatenate([on_line, vertices])
    squared = np.full(len(points), np.inf)
    for corners in _triangles(fault):
        np.minimum(squared, _squared_distance(points, corners), out=squared)
    at_least_rjb, at_vertices = np.split(squared, [len(lines)])
    at_nearest_vertex = np.minimum.reduceat(at_vertices, offsets(owner, len(lines))[:-1])
    return rjb_km, np.sqrt(np.minimum(at_least_rjb, at_nearest_vertex))


def _center(quads: FloatArray) -> tuple[float, float]:
    # A corner near the middle, since a mean of longitudes fails across the antimeridian.
    lon, lat, _ = quads[len(quads) // 2, 0]
    return lon, lat


def _in_km(quads: FloatArray) -> FloatArray:
    corners = quads.reshape(-1, 3)
    return np.column_stack([around_km(corners[:, :2], *_center(quads)), corners[:, 2]]).reshape(quads.shape)


def _squared_distance(points: FloatArray, corners: FloatArray) -> FloatArray:
    """From points on the ground, shape (n, 2), to one triangle."""
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    if (size := np.linalg.norm(normal)) < 1e-9:
        return np.full(len(points), np.inf)  # No area: its edges belong to its neighbors too.
    normal /= size

    def projected(origin: FloatArray, direction: FloatArray) -> FloatArray:
        return np.asarray(points @ direction[:2] - origin @ direction)

    in_plane, is_inside = np.full(len(points), np.inf), np.ones(len(points), bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        length = np.linalg.norm(end - start)
        along = projected(start, (end - start) / length)
        inward = projected(start, np.cross(normal, end - start) / length)
        np.minimum(in_plane, (along - np.clip(along, 0, length)) ** 2 + inward**2, out=in_plane)
        is_inside &= inward >= 0
    return np.where(is_inside, 0, in_plane) + projected(corners[0], normal) ** 2
