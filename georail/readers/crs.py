"""A layer's coordinate system, checked against its coordinates."""

from typing import Any

import numpy as np
import pyproj
import pyproj.network
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.geodesy import LONLAT, WGS84, transformer, wrap_longitude
from georail.messages import InputError
from georail.readers.files import InputFile

_AREA_MARGIN_DEG = 4.0  # People use a projection well beyond its official area.
_SWAP = 'Exchange them, for example with "Swap X and Y coordinates" in QGIS.'


def parse_crs(code: Any, file: InputFile) -> CRS:
    """The system that the user named."""
    crs = usable_crs(code.strip() if isinstance(code, str) else code)
    if crs is None:
        raise InputError(
            f"{file.option('crs') or 'The coordinate system'} is {str(code)[:80]!r}, which is not a known "
            "coordinate system of a map. Give a code such as EPSG:5179."
        )
    return crs


def usable_crs(label: Any) -> CRS | None:
    """A file's own system, or None if it has none that says where on Earth it lies."""
    try:
        crs = CRS.from_user_input(label)
    except ProjError:
        return None
    is_placeholder = crs.name.lower().startswith("undefined")  # What a GeoPackage says for "none".
    return crs if (crs.is_geographic or crs.is_projected) and not is_placeholder else None


def checked_crs(geometries: ObjectArray, file: InputFile, own: CRS | None, asked: CRS | None, why_none: str) -> CRS:
    """The system to use. Coordinates that cannot be in it are refused."""
    # Under conda, PROJ downloads datum grids, and results would then differ between computers.
    if pyproj.network.is_network_enabled():  # type: ignore[attr-defined]
        pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    bounds = shapely.bounds(geometries)
    rows = np.flatnonzero(np.isfinite(bounds).all(axis=1))
    crs = asked or own
    if crs is None:
        raise _no_crs(bounds[rows], file, why_none)
    if asked and own and not asked.equals(own, ignore_axis_order=True):
        option = file.option("crs")
        file.messages.warn(f"{file.name} is labeled {crs_label(own)}, but was read as {crs_label(asked)} ({option}).")
    if len(rows):
        check = _check_degrees if crs.is_geographic else _check_projected
        check(bounds[rows], rows, file, crs)
        _check_area(bounds[rows], file, crs, is_asked=asked is not None)
    _check_datum(file, crs)
    return crs


def crs_label(crs: CRS) -> str:
    """A system's code if it has one, else its name."""
    return crs.srs.upper() if crs.srs.upper().startswith("EPSG:") else crs.name


def looks_like_degrees(bounds: FloatArray) -> bool:
    """Whether boxes (west, south, east, north) could be longitude and latitude, in either order."""
    return bool(_fit_degrees(bounds).all() or _fit_degrees(_swapped(bounds)).all())


def _fit_degrees(bounds: FloatArray) -> BoolArray:
    return np.asarray((np.abs(bounds) <= np.array([360, 90, 360, 90]) + 1e-9).all(axis=1))


def _swapped(bounds: FloatArray) -> FloatArray:
    return bounds[:, [1, 0, 3, 2]]


def _ranges(bounds: FloatArray) -> str:
    style = ",.0f" if np.abs(bounds).max() > 1000 else ".6g"
    (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    return f"x runs from {west:{style}} to {east:{style}} and y from {south:{style}} to {north:{style}}"


def _no_crs(bounds: FloatArray, file: InputFile, why: str) -> InputError:
    cause = f"{file.name} has no coordinate system{f' ({why})' if why else ''}"
    if not len(bounds):
        return InputError(f"{cause}. To read it, {file.crs_advice()}.")
    if looks_like_degrees(bounds):
        advice = f"which look like degrees. If they are longitude and latitude, {file.crs_advice(LONLAT)}"
    else:
        advice = f"so these are not degrees. Find out their system. For example, {file.crs_advice('EPSG:5179')}"
    return InputError(f"{cause}, and {_ranges(bounds)}, {advice}.")


def _check_degrees(bounds: FloatArray, rows: IntArray, file: InputFile, crs: CRS) -> None:
    fits = _fit_degrees(bounds)
    if fits.all():
        return
    if _fit_degrees(_swapped(bounds)).all():
        raise InputError(
            f"{file.name} seems to have longitude and latitude swapped: {_ranges(bounds)}, but y is the "
            f"latitude and cannot be over 90. {_SWAP}"
        )
    if fits.mean() >= 0.5:
        raise _stray_feature(bounds[~fits], rows[~fits], file, crs)
    raise InputError(
        f"{file.name} is read as {crs_label(crs)}, which is in degrees, but {_ranges(bounds)}, so these are "
        f"meters or feet. Find out their system. For example, {file.crs_advice('EPSG:5179')}."
    )


def _check_projected(bounds: FloatArray, rows: IntArray, file: InputFile, crs: CRS) -> None:
    if (_fit_degrees(bounds) | _fit_degrees(_swapped(bounds))).all():
        raise InputError(
            f"{file.name} is read as {crs_label(crs)}, whose unit is the {crs.axis_info[0].unit_name}, but "
            f"{_ranges(bounds)}, which look like degrees. If they are, {file.crs_advice(LONLAT)}."
        )
    corners = _in_degrees(bounds.reshape(-1, 2), file, crs)
    fits = np.isfinite(corners).reshape(-1, 4).all(axis=1)
    if not fits.all():
        raise _stray_feature(bounds[~fits], rows[~fits], file, crs)


def _stray_feature(bounds: FloatArray, rows: IntArray, file: InputFile, crs: CRS) -> InputError:
    return InputError(
        f"{file.name}, feature {rows[0]} (counted from 0): {_ranges(bounds[:1])}, which is nowhere on "
        f"Earth in {crs_label(crs)}. Correct the feature, or {file.crs_advice()}."
    )


def _check_area(bounds: FloatArray, file: InputFile, crs: CRS, *, is_asked: bool) -> None:
    """A system is meant for one region. Away from it, the label or the order of the axes is probably wrong."""
    if crs.area_of_use is None:
        return
    corners = bounds[:: max(len(bounds) // 200, 1), :2]
    lonlat, exchanged = _in_degrees(corners, file, crs), _in_degrees(corners[:, ::-1], file, crs)
    if _within(lonlat, crs, 0.0).any():
        return
    lon, lat = np.median(lonlat, axis=0)
    place = f"{file.name} lies near longitude {lon:.1f}, latitude {lat:.1f}, away from where {crs_label(crs)} is used"
    if _within(exchanged, crs, 0.0).all() and np.hypot(*(exchanged - lonlat).T).min() > _AREA_MARGIN_DEG:
        swapped = f"{place}, and seems to have x (east) and y (north) swapped. {_SWAP}"
        if not is_asked:
            advice = file.crs_advice() if file.option("crs") else f"reproject the layer to {LONLAT}"
            raise InputError(f"{swapped} If the place is right, {advice}.")
        file.messages.warn(swapped)
    elif not _within(lonlat, crs, _AREA_MARGIN_DEG).any():
        file.messages.warn(f"{place}. If that is the wrong place, {file.crs_advice()}.")


def _check_datum(file: InputFile, crs: CRS) -> None:
    """Old .prj files often name only an ellipsoid, and PROJ then leaves out the datum shift."""
    needs_shift = crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre - WGS84.a) >= 2
    if needs_shift and "Ballpark" in _to_degrees(file, crs).description:
        file.messages.warn(
            f"{file.name} is in {crs_label(crs)}, whose datum has no known shift to WGS 84, so it may be several "
            f"hundred meters off. To correct that, {file.crs_advice()}."
        )


def _in_degrees(points: FloatArray, file: InputFile, crs: CRS) -> FloatArray:
    return np.column_stack(_to_degrees(file, crs).transform(points[:, 0], points[:, 1]))


def _to_degrees(file: InputFile, crs: CRS) -> pyproj.Transformer:
    try:
        return transformer(crs, LONLAT)
    except ProjError as error:
        raise InputError(
            f"{file.name} is in {crs_label(crs)}, which cannot be turned into degrees. To read it, {file.crs_advice()}."
        ) from error


def _within(lonlat: FloatArray, crs: CRS, margin_deg: float) -> Any:
    assert crs.area_of_use is not None
    west, south, east, north = crs.area_of_use.bounds
    half_width = (east - west if east > west else east - west + 360) / 2
    with np.errstate(invalid="ignore"):
        off_center = np.abs(wrap_longitude(lonlat[:, 0] - west - half_width))
    is_between = (lonlat[:, 1] >= south - margin_deg) & (lonlat[:, 1] <= north + margin_deg)
    return (off_center <= half_width + margin_deg) & is_between
