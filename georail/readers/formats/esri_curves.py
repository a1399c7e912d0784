"""The arcs and Bézier curves of Esri JSON as short straight steps. GDAL reads a geometry that has one as null."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from georail.arrays import FloatArray

_PLAIN_KEYS = {"curvePaths": "paths", "curveRings": "rings"}
_STEP_RAD = math.radians(0.5)  # On a radius of 5 km, a chord is 5 cm from its arc.
_BEZIER_STEPS = 64


def straightened(member: dict[str, Any]) -> dict[str, Any]:
    """A JSON object, with plain paths or rings if it had curved ones."""
    for curved in _PLAIN_KEYS.keys() & member.keys():
        if parts := member.pop(curved):
            member[_PLAIN_KEYS[curved]] = [_vertices(part) for part in parts]
    return member


def _vertices(part: list[Any]) -> list[Any]:
    vertices = part[:1]
    for step in part[1:]:
        if not isinstance(step, dict):
            vertices.append(step)
            continue
        ((kind, (end, *shape)),) = step.items()
        start = vertices[-1]
        inner = _CURVES[kind](_xy(start), _xy(end), *shape)
        vertices += [[point.real, point.imag, *end[2:]] for point in inner[1:-1].tolist()]  # Z and M are the end's.
        vertices.append(end)
    return vertices


def _xy(point: list[float]) -> complex:
    return complex(point[0], point[1])


def _through_point(start: complex, end: complex, interior: list[float]) -> Any:
    middle, chord = _xy(interior) - start, end - start
    if chord == 0:  # A whole circle, with the point opposite its start.
        return _arc(start, end, start + middle / 2, is_clockwise=False)
    cross = (middle.conjugate() * chord).imag
    if abs(cross) < 1e-9 * abs(chord) ** 2:
        return np.array([start, end])
    center = start + (abs(middle) ** 2 * chord - abs(chord) ** 2 * middle) / (2j * cross)
    return _arc(start, end, center, is_clockwise=cross < 0)


def _around_center(
    start: complex, end: complex, center: list[float], minor: int, clockwise: int, *ellipse: float
) -> Any:
    if start == end and minor:
        return np.array([start, end])
    rotation_rad, _, ratio = ellipse or (0.0, 0.0, 1.0)
    turn, origin = np.exp(1j * rotation_rad), _xy(center)
    on_circle = _stretched((np.array([start, end]) - origin) / turn, 1 / ratio)
    return origin + turn * _stretched(_arc(on_circle[0], on_circle[1], 0, is_clockwise=bool(clockwise)), ratio)


def _stretched(points: Any, y_factor: float) -> Any:
    return points.real + 1j * y_factor * points.imag


def _arc(start: complex, end: complex, center: complex, *, is_clockwise: bool) -> Any:
    sign = -1 if is_clockwise else 1
    sweep_rad = math.tau if start == end else sign * np.angle((end - center) / (start - center)) % math.tau
    angles_rad: FloatArray = np.linspace(0, sign * sweep_rad, math.ceil(sweep_rad / _STEP_RAD) + 1)
    return center + (start - center) * np.exp(1j * angles_rad)


def _bezier(start: complex, end: complex, first: list[float], second: list[float]) -> Any:
    t = np.linspace(0, 1, _BEZIER_STEPS + 1)
    return (1 - t) ** 3 * start + 3 * (1 - t) ** 2 * t * _xy(first) + 3 * (1 - t) * t**2 * _xy(second) + t**3 * end


_CURVES: dict[str, Callable[..., Any]] = {"c": _through_point, "a": _around_center, "b": _bezier}
