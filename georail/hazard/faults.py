"""Faults: reading them from ShakeMap's rupture.json or a layer of traces, and distances to them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.errors import require_between
from georail.geodesy import WGS84, around_km, to_lonlat
from georail.messages import InputError
from georail.provenance import FileRecord, file_record
from georail.readers.layers import read_layer
from georail.readers.text import read_text
from georail.readers.values import match_columns, parse_numbers

_RAKE_BY_MECHANISM = {"SS": 0.0, "RS": 90.0, "NM": -90.0}
_UNITS = {"top_km": "km", "bottom_km": "km"}
_ALIASES = {
    "dip": ("dip", "dip_deg", "average_dip"),
    "top_km": ("top_km", "top_depth_km", "top_depth", "upper_depth", "upper_seis_depth", "ztor"),
    "bottom_km": ("bottom_km", "bottom_depth_km", "bottom_depth", "lower_depth", "lower_seis_depth", "zbot"),
    "magnitude": ("magnitude", "mag", "mw"),
    "rake": ("rake", "rake_deg", "average_rake"),
}

# Rrup is taken at points this far apart and at the point nearest in plan, so it is at most half of it too long.
_STEP_KM = 0.2


@dataclass(frozen=True)
class Fault:
    quads: FloatArray  # Shape (n, 4, 3): longitude, latitude and depth in km; the top edge, then the bottom backwards.
    magnitude: float | None
    rake_deg: float | None
    hypocenter: tuple[float, float, float] | None
    files: tuple[FileRecord, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_fault(path: Path) -> Fault:
    """A JSON file with a `metadata` member or with polygons is ShakeMap's; anything else is a layer of traces."""
    if path.suffix.lower() == ".txt":
        raise InputError(f"{path.name} is a text fault, whose column order varies. Give the event's rupture.json.")
    if path.suffix.lower() in (".json", ".geojson"):
        text, _ = read_text(path)
        try:
            document = json.loads(text)
            geometries = [feature["geometry"] for feature in document["features"]]
            types = {geometry["type"] for geometry in geometries}
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path.name} is not a whole GeoJSON FeatureCollection ({error}). Fetch it again."
            ) from None
        if not types & {"LineString", "MultiLineString"}:
            return _shakemap_fault(path, document.get("metadata") or {}, geometries)
    return _trace_fault(path)


def _shakemap_fault(path: Path, metadata: Mapping[str, Any], geometries: list[dict[str, Any]]) -> Fault:
    polygons = [
        polygon
        for geometry in geometries
        if geometry["type"] in ("Polygon", "MultiPolygon")
        for polygon in (
            geometry.get("coordinates", []) if geometry["type"] == "MultiPolygon" else [geometry.get("coordinates", [])]
        )
    ]
    # Rings after the first are further segments of the fault, not holes.
    quads = [_ring_quads(ring, path.name) for polygon in polygons for ring in polygon]
    if not quads:
        raise InputError(f"{path.name} holds no finite fault. For a point, use --lon, --lat and --magnitude.")

    def number(*keys: str) -> float | None:
        value = next((metadata[key] for key in keys if metadata.get(key) not in (None, "")), None)
        try:
            return None if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{path.name}: metadata.{keys[0]} is {value!r}. Make it a number.") from None

    mechanism, rake = metadata.get("mech"), number("rake")
    if not rake and mechanism:  # ShakeMap writes a rake of 0 where it knows none.
        rake = _RAKE_BY_MECHANISM.get(mechanism)
    lon, lat, depth_km = number("lon"), number("lat"), number("depth")
    hypocenter = None if lon is None or lat is None or depth_km is None else (lon, lat, depth_km)
    return Fault(np.concatenate(quads), number("mag", "magnitude"), rake, hypocenter, (file_record("rupture", path),))


def _ring_quads(ring: Any, name: str) -> FloatArray:
    shape = "A ring runs along the top edge and back along the bottom edge, as [longitude, latitude, depth in km]."
    try:
        corners = np.array(ring, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 3 or len(corners) < 5 or len(corners) % 2 == 0:
        raise InputError(f"{name} has a ring that is not a fault segment. {shape}")
    if not ((corners >= (-360, -90, -9)) & (corners <= (360, 90, 700))).all():
        raise InputError(f"{name} has coordinates out of range. {shape}")
    half = len(corners) // 2
    top, bottom = corners[:half], corners[half:-1][::-1]
    if (corners[0] != corners[-1]).any() or (bottom[:, 2] < top[:, 2]).any():
        raise InputError(f"{name} has a ring that is open, or whose bottom edge lies above its top edge. {shape}")
    return _between(top, bottom)


def _between(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.stack([top[:-1], top[1:], bottom[1:], bottom[:-1]], axis=1)


def _trace_fault(path: Path) -> Fault:
    layer = read_layer(path, role="rupture", geometry="line")
    columns = match_columns(list(layer.frame.columns), _ALIASES)
    if missing := [field for field in ("dip", "top_km", "bottom_km") if field not in columns]:
        raise InputError(
            f"{layer.name} lacks {', '.join(missing)}. A fault trace needs the columns dip, top_km and bottom_km."
        )
    values = {
        field: parse_numbers(layer.frame[column], where=f"{layer.name}, column {column}", unit=_UNITS.get(field))
        for field, column in columns.items()
    }
    traces, rows = shapely.get_parts(to_lonlat(layer.frame), return_index=True)
    if (
        len(set(rows)) < len(layer.frame)
        or (shapely.get_type_id(traces) != 1).any()
        or not shapely.length(traces).all()
    ):
        raise InputError(f"{layer.name} has a feature that is empty or no line. Keep only the fault's traces in it.")
    quads = [
        _trace_quads(
            trace, f"{layer.name}, feature {row}", *(values[key][row] for key in ("dip", "top_km", "bottom_km"))
        )
        for trace, row in zip(traces, rows, strict=True)
    ]
    together = [f"All {len(traces)} traces in {layer.name} break in this one earthquake."] if len(traces) > 1 else []
    dipping = ("The fault dips to the right of the direction in which its trace was drawn.",)
    return Fault(
        np.concatenate(quads),
        magnitude=_only_value(values.get("magnitude"), f"{layer.name}: the magnitude"),
        rake_deg=_only_value(values.get("rake"), f"{layer.name}: the rake"),
        hypocenter=None,
        files=tuple(layer.files),
        warnings=(*layer.warnings, *together),
        notes=dipping if (values["dip"] < 90).any() else (),
    )


def _trace_quads(trace: shapely.LineString, where: str, dip: float, top_km: float, bottom_km: float) -> FloatArray:
    """The plane runs down from the trace on the ground, square to the line between its ends."""
    require_between(f"{where}: dip", dip, 1, 90, "It is in degrees from the horizontal.")
    require_between(f"{where}: top_km", top_km, 0, 200, "It is a depth in km.")
    require_between(f"{where}: bottom_km", bottom_km, top_km + 0.01, 200, "It is a depth in km, below top_km.")
    lon, lat = shapely.get_coordinates(trace).T
    azimuth_deg, _, span_m = WGS84.inv(lon[0], lat[0], lon[-1], lat[-1])
    if dip < 90 and span_m < WGS84.line_length(lon, lat) / 2:
        raise InputError(
            f"{where} closes or doubles back, so it has no one direction to dip in. Draw the fault's trace and not its "
            "outline, and split it where it turns."
        )
    strike_deg = np.full(len(lon), azimuth_deg)

    def edge(depth_km: float) -> FloatArray:
        offset_m = np.full(len(lon), 1000 * depth_km / np.tan(np.radians(dip)))
        return np.column_stack([*WGS84.fwd(lon, lat, strike_deg + 90, offset_m)[:2], np.full(len(lon), depth_km)])

    return _between(edge(top_km), edge(bottom_km))


def _only_value(values: FloatArray | None, where: str) -> float | None:
    distinct = [] if values is None else np.unique(values[~np.isnan(values)]).tolist()
    if len(distinct) > 1:
        raise InputError(f"{where} differs between the traces, but they are one earthquake. Give them one value.")
    return float(distinct[0]) if distinct else None


def triangles(quads: FloatArray) -> FloatArray:
    """Shape (n, 4, 3) as (2n, 3, 3): a quadrilateral's corners need not lie in one plane."""
    return np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])


def surface_projection(quads: FloatArray) -> shapely.Geometry:
    """The fault seen from above: polygons, and lines where it is vertical."""
    return shapely.union_all(shapely.convex_hull(shapely.multipoints(triangles(quads)[..., :2])))


def area_km2(quads: FloatArray) -> float:
    """The area of quadrilaterals of longitude, latitude and depth."""
    corners = triangles(_in_km(quads))
    return float(np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1).sum() / 2)


def fault_distances_km(lines: ObjectArray, quads: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Rjb and Rrup of the nearest point of each line in degrees, on a flat earth centered on the fault."""
    flat = shapely.transform(lines, lambda lonlat: around_km(lonlat, *_center(quads)))
    fault = _in_km(quads)
    links = shapely.get_coordinates(shapely.shortest_line(flat, surface_projection(fault))).reshape(-1, 2, 2)
    is_long = shapely.length(flat) > 1.1 * _STEP_KM
    flat[is_long] = shapely.segmentize(flat[is_long], _STEP_KM)
    along, owner = shapely.get_coordinates(flat, return_index=True)
    points = np.concatenate([links[:, 0], along])
    squared = np.full(len(points), np.inf)
    for corners in triangles(fault):
        np.minimum(squared, _squared_distance(points, corners), out=squared)
    nearest_vertex = np.minimum.reduceat(squared[len(lines) :], np.searchsorted(owner, np.arange(len(lines))))
    return np.hypot(*(links[:, 1] - links[:, 0]).T), np.sqrt(np.minimum(squared[: len(lines)], nearest_vertex))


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

    def component(origin: FloatArray, direction: FloatArray) -> FloatArray:
        return np.asarray(points @ direction[:2] - origin @ direction)

    in_plane, is_inside = np.full(len(points), np.inf), np.ones(len(points), bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        length = np.linalg.norm(end - start)
        along, inward = (
            component(start, (end - start) / length),
            component(start, np.cross(normal, end - start) / length),
        )
        np.minimum(in_plane, (along - np.clip(along, 0, length)) ** 2 + inward**2, out=in_plane)
        is_inside &= inward >= 0
    return np.where(is_inside, 0, in_plane) + component(corners[0], normal) ** 2
