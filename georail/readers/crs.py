"""A layer's coordinate system, checked against its coordinates."""

from typing import Any

import numpy as np
import pyproj
import pyproj.network
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import LONLAT, WGS84, wrap_longitude
from georail.messages import InputError

_AREA_MARGIN_DEG = 4.0  # People use a projection well beyond its official area.
_SWAP = 'Exchange them, for example with "Swap X and Y coordinates" in QGIS.'


def keep_proj_offline() -> None:
    """Stop PROJ from downloading datum grids, as it does under conda, so results are the same everywhere."""
    if pyproj.network.is_network_enabled():  # type: ignore[attr-defined]
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]


def parse_crs(code: Any) -> CRS:
    """The system that --crs names."""
    try:
        crs = CRS.from_user_input(code.strip() if isinstance(code, str) else code)
    except ProjError as error:
        raise InputError(
            f"--crs is {code!r}, which is not a known coordinate system. Give a code such as EPSG:5179."
        ) from error
    if not _is_on_earth(crs):
        raise InputError(f"--crs is {crs.name}, which does not place a map on the Earth. Give another code.")
    return crs


def usable_crs(label: Any) -> CRS | None:
    """A file's own system, or None if it has none that says where on Earth it lies."""
    try:
        crs = CRS.from_user_input(label) if label else None
    except ProjError:
        return None
    return crs if crs is not None and _is_on_earth(crs) else None


def checked_crs(
    geometries: ObjectArray, name: str, *, own: CRS | None, asked: CRS | None, why_none: str = ""
) -> tuple[CRS, list[str]]:
    """The system to use, and warnings. Coordinates that cannot be in it are refused."""
    keep_proj_offline()
    bounds = shapely.bounds(geometries)
    rows = np.flatnonzero(np.isfinite(bounds).all(axis=1))
    crs = asked or own
    if crs is None:
        raise _no_crs(bounds[rows], name, why_none)
    warnings = []
    if asked and own and not asked.equals(own, ignore_axis_order=True):
        warnings.append(f"{name} is labeled {crs_label(own)}, but was read as {crs_label(asked)} (--crs).")
    if len(rows):
        check = _check_degrees if crs.is_geographic else _check_projected
        check(bounds[rows], rows, name, crs)
        warnings += _check_area(bounds[rows], name, crs, is_asked=asked is not None)
    return crs, warnings + _check_datum(name, crs)


def crs_label(crs: CRS) -> str:
    """A system's code if it has one, else its name."""
    return crs.srs.upper() if crs.srs.upper().startswith("EPSG:") else crs.name


def looks_like_degrees(bounds: FloatArray) -> bool:
    """Whether boxes (west, south, east, north) could be longitude and latitude, in either order."""
    return bool(_fit_degrees(bounds).all() or _fit_degrees(_swapped(bounds)).all())


def _is_on_earth(crs: CRS) -> bool:
    is_placeholder = crs.name.lower().startswith("undefined")  # What a GeoPackage says for "none".
    return (crs.is_geographic or crs.is_projected) and not is_placeholder


def _fit_degrees(bounds: FloatArray) -> Any:
    return (np.abs(bounds) <= np.array([360, 90, 360, 90]) + 1e-9).all(axis=1)


def _swapped(bounds: FloatArray) -> FloatArray:
    return bounds[:, [1, 0, 3, 2]]


def _ranges(bounds: FloatArray) -> str:
    style = ",.0f" if np.abs(bounds).max() > 1000 else ".6g"
    (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    return f"x runs from {west:{style}} to {east:{style}} and y from {south:{style}} to {north:{style}}"


def _no_crs(bounds: FloatArray, name: str, why: str) -> InputError:
    start = f"{name} has no coordinate system{f' ({why})' if why else ''}"
    if not len(bounds):
        return InputError(f"{start}. Name it with --crs.")
    if looks_like_degrees(bounds):
        advice = "which look like degrees. If they are longitude and latitude, add --crs EPSG:4326"
    else:
        advice = "so these are not degrees. Name the system with --crs, for example --crs EPSG:5179"
    return InputError(f"{start}, and {_ranges(bounds)}, {advice}.")


def _check_degrees(bounds: FloatArray, rows: Any, name: str, crs: CRS) -> None:
    fits = _fit_degrees(bounds)
    if fits.all():
        return
    if _fit_degrees(_swapped(bounds)).all():
        raise InputError(
            f"{name} seems to have longitude and latitude swapped: {_ranges(bounds)}, but y is the "
            f"latitude and cannot pass 90. {_SWAP}"
        )
    if fits.mean() >= 0.5:
        raise _stray_row(bounds, rows, fits, name, crs)
    raise InputError(
        f"{name} reads as {crs_label(crs)}, which is in degrees, but {_ranges(bounds)}, so these are "
        "meters or feet. Name the true system with --crs, for example --crs EPSG:5179."
    )


def _check_projected(bounds: FloatArray, rows: Any, name: str, crs: CRS) -> None:
    is_small = _fit_degrees(bounds) | _fit_degrees(_swapped(bounds))
    if is_small.all():
        raise InputError(
            f"{name} reads as {crs_label(crs)}, whose unit is the {crs.axis_info[0].unit_name}, but "
            f"{_ranges(bounds)}, which look like degrees. If they are, use --crs EPSG:4326."
        )
    fits = np.isfinite(_in_degrees(bounds.reshape(-1, 2), name, crs)).reshape(-1, 4).all(axis=1)
    if not fits.all():
        raise _stray_row(bounds, rows, fits, name, crs)


def _stray_row(bounds: FloatArray, rows: Any, fits: Any, name: str, crs: CRS) -> InputError:
    first = int(np.argmin(fits))
    return InputError(
        f"{name}, feature {rows[first]} (counted from 0): {_ranges(bounds[[first]])}, which is nowhere on "
        f"Earth in {crs_label(crs)}. Correct the feature, or name the true system with --crs."
    )


def _check_area(bounds: FloatArray, name: str, crs: CRS, *, is_asked: bool) -> list[str]:
    """A system is meant for one region. Away from it, the label or the order of the axes is likely wrong."""
    if crs.area_of_use is None:
        return []
    corners = bounds[:: max(len(bounds) // 200, 1), :2]
    lonlat, exchanged = _in_degrees(corners, name, crs), _in_degrees(corners[:, ::-1], name, crs)
    if _within(lonlat, crs, 0.0).any():
        return []
    lon, lat = np.median(lonlat, axis=0)
    place = f"{name} lies near longitude {lon:.1f}, latitude {lat:.1f}, away from where {crs_label(crs)} is used"
    if _within(exchanged, crs, 0.0).all() and np.hypot(*(exchanged - lonlat).T).min() > _AREA_MARGIN_DEG:
        swapped = f"{place}, and seems to have x (east) and y (north) swapped. {_SWAP}"
        if not is_asked:
            raise InputError(f"{swapped} If the place is right, confirm the system with --crs.")
        return [swapped]
    is_near = _within(lonlat, crs, _AREA_MARGIN_DEG).any()
    return [] if is_near else [f"{place}. If that is the wrong place, name the true system with --crs."]


def _check_datum(name: str, crs: CRS) -> list[str]:
    """Old .prj files often name only an ellipsoid, and PROJ then leaves out the datum shift."""
    if crs.ellipsoid is None or abs(crs.ellipsoid.semi_major_metre - WGS84.a) < 2:
        return []
    if "Ballpark" not in _to_degrees(name, crs).description:
        return []
    return [
        f"{name} is in {crs_label(crs)}, whose datum has no known shift to WGS 84, so it may lie several hundred "
        "meters off. Name the true system with --crs."
    ]


def _in_degrees(points: FloatArray, name: str, crs: CRS) -> FloatArray:
    return np.column_stack(_to_degrees(name, crs).transform(points[:, 0], points[:, 1]))


def _to_degrees(name: str, crs: CRS) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(crs, LONLAT, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"{name} is in {crs_label(crs)}, which cannot be converted to longitude and latitude. "
            "Name the true system with --crs."
        ) from error


def _within(lonlat: FloatArray, crs: CRS, margin_deg: float) -> Any:
    assert crs.area_of_use is not None
    west, south, east, north = crs.area_of_use.bounds
    half_width = (east - west if east > west else east - west + 360) / 2
    with np.errstate(invalid="ignore"):
        off_center = np.abs(wrap_longitude(lonlat[:, 0] - west - half_width))
    is_between = (lonlat[:, 1] >= south - margin_deg) & (lonlat[:, 1] <= north + margin_deg)
    return (off_center <= half_width + margin_deg) & is_between
