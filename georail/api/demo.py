"""An illustrative network near Pohang, with the 20 components of Yoo et al. 2025. No such railway exists."""

import geopandas as gpd
import numpy as np
import shapely

from georail.api.inventory import read_components
from georail.api.railway import assess
from georail.api.result import Result, typed_run
from georail.arrays import ComplexArray, FloatArray
from georail.geodesy import LONLAT, WGS84
from georail.hazard.earthquakes import Scenario

QUAKE = Scenario(lon=129.37, lat=36.11, depth_km=10, pga_g=0.3)
_TITLE = "Illustrative network near Pohang"
_NOTE = "This network is illustrative: its components are those of Yoo et al. 2025, and no such railway exists."
_VERTICES_PER_KM = 5

# Name, length in km, soil class, and height or depth in m, in order along each line (Tables 5, 6 and 8).
_COMPONENTS = {
    "Line 1": [
        ("Bridge 1", 4, "S2", None),
        ("Embankment A", 3, "S2", 2),
        ("Tunnel 1", 1, "S3", 10),
        ("Embankment B", 3, "S4", 4),
        ("Embankment C", 4, "S3", 6),
        ("Bridge 2", 2, "S3", None),
        ("Tunnel 2", 2, "S3", 30),
        ("Embankment D", 3, "S5", 2),
        ("Tunnel 3", 4, "S2", 10),
        ("Bridge 3", 3, "S4", None),
    ],
    "Line 2": [
        ("Embankment F", 3, "S3", 6),
        ("Embankment E", 2, "S2", 4),
        ("Bridge 4", 2, "S4", None),
        ("Tunnel 4", 4, "S3", 30),
    ],
    "Line 3": [
        ("Embankment G", 3, "S4", 2),
        ("Embankment H", 1, "S5", 4),
        ("Tunnel 5", 3, "S2", 30),
        ("Bridge 5", 2, "S5", None),
        ("Embankment I", 4, "S3", 4),
        ("Embankment J", 2, "S4", 6),
    ],
}
# Name, line, and km along it.
_STATIONS = [
    ("East Terminus", "Line 1", 0),
    ("South Junction", "Line 1", 11),
    ("West Junction", "Line 1", 22),
    ("West Terminus", "Line 1", 29),
    ("North Terminus", "Line 2", 0),
    ("North Junction", "Line 2", 3),
]


def demo() -> Result:
    """Assess an illustrative network near Pohang under a 0.3 g earthquake.

    Returns
    -------
    Result
        As from `assess`. The 20 structures are those of Yoo et al. (2025), and no such railway exists.

    Examples
    --------
    >>> import georail
    >>> georail.demo().components["name"].nunique()
    20
    """
    run = typed_run(assess(read_components(demo_network()), QUAKE))
    run.summary.title = _TITLE
    run.summary.notes = [_NOTE, *run.summary.messages.notes]
    return Result(run)


def demo_network() -> gpd.GeoDataFrame:
    """One feature per component."""
    rows = []
    for line, path in _paths().items():
        start = 0
        for name, length_km, soil_class, size_m in _COMPONENTS[line]:
            kind, end = name.split()[0].lower(), start + length_km * _VERTICES_PER_KM
            sizes = {
                "height_m": size_m if kind == "embankment" else None,
                "depth_m": size_m if kind == "tunnel" else None,
            }
            shape = shapely.linestrings(_in_degrees(path[start : end + 1]))
            rows.append(
                {"name": name, "line": line, "kind": kind, "soil_class": soil_class, **sizes, "geometry": shape}
            )
            start = end
    return gpd.GeoDataFrame(rows, crs=LONLAT)


def demo_stations() -> gpd.GeoDataFrame:
    """A station at each end and junction."""
    paths = _paths()
    places = np.array([paths[line][km * _VERTICES_PER_KM] for _, line, km in _STATIONS])
    return gpd.GeoDataFrame(
        {"name": [name for name, *_ in _STATIONS]}, geometry=shapely.points(_in_degrees(places)), crs=LONLAT
    )


def _paths() -> dict[str, ComplexArray]:
    """Km east + i km north of the epicenter. Lines 2 and 3 make a loop with Line 1, at about the paper's distances."""
    main = _arc(-6 - 15j, -31 - 2j, length_km=29, turn=-1)
    branch = _arc(-12.7 - 3.2j, main[11 * _VERTICES_PER_KM], length_km=11, turn=-1)
    link = _arc(branch[3 * _VERTICES_PER_KM], main[22 * _VERTICES_PER_KM], length_km=15, turn=1)
    return {"Line 1": main, "Line 2": branch, "Line 3": link}


def _arc(start: complex, end: complex, *, length_km: int, turn: int) -> ComplexArray:
    """Evenly spaced points on the circular arc of that length, turning left (1) or right (-1)."""
    half_turns = np.linspace(1, 0, 10_001)
    sweep = 2 * np.pi * turn * np.interp(abs(end - start) / length_km, np.sinc(half_turns), half_turns)
    on_circle = np.expm1(1j * sweep * np.linspace(0, 1, length_km * _VERTICES_PER_KM + 1))
    return np.asarray(start + (end - start) * on_circle / on_circle[-1])


def _in_degrees(points_km: ComplexArray) -> FloatArray:
    lon, lat = np.full(len(points_km), QUAKE.lon), np.full(len(points_km), QUAKE.lat)
    lon, lat, _ = WGS84.fwd(lon, lat, 90 - np.angle(points_km, deg=True), 1000 * np.abs(points_km))
    return np.column_stack([lon, lat]).round(7)
