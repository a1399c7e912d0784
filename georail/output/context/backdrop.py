"""All that lies under the track, cut to the area around it. The map and the report draw the same."""

import itertools
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.geodesy import to_lonlat, wrap_longitude
from georail.messages import Messages
from georail.options import OutputOptions
from georail.output.context import world
from georail.output.context.own_layers import OwnLayer, Sources, declines_world, read_own_layers
from georail.output.plan import Plan, earthquake_extent, latitude_of, project
from georail.output.text import shortened
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

WATER_COLOR = "#dde6ec"
LAND_COLOR = "#f8f8f5"
COAST_CAUTION = "Approximate coast and borders: track may seem to be in water."
CREDITS = (
    ("Coast and borders", "GSHHG", "https://www.soest.hawaii.edu/pwessel/gshhg/", "LGPL"),
    ("Towns", "GeoNames", "https://www.geonames.org/", "CC BY 4.0"),
)

_BORDER_COLORS = {"states": "#d5d3cd", "countries": "#aeaaa2"}
_OWN_COLORS = ("#4c7d53", "#8a6f52", "#357a85", "#6f7396")  # Dull, and of no class of results.
_LEAST_REACH = 2.5  # In degrees, so that a city's map can be zoomed out to its region.
_NEAR_TRACK = 0.1  # In degrees.
_MOST_TOWNS = {True: 3000, False: 400}  # Near the track, and elsewhere.
_MOST_OWN_VERTICES = 200_000
_MOST_OWN_NAMES = 5000


@dataclass(frozen=True)
class Paths:
    """Rings, lines or points on the Mercator plane. The ring of a hole runs against the ring around it."""

    shape: Literal["area", "line", "point"]
    vertices: FloatArray
    first_vertex: IntArray  # Of each path, and then the number of vertices.

    @classmethod
    def of(cls, shape: Literal["area", "line", "point"], geometries: ObjectArray) -> Self:
        paths = shapely.get_rings(geometries) if shape == "area" else geometries
        counts = shapely.get_num_coordinates(paths)
        return cls(shape, project(shapely.get_coordinates(paths)), np.concatenate([[0], np.cumsum(counts)]))


@dataclass(frozen=True)
class World:
    land: Paths
    borders: dict[str, Paths]  # By color.
    towns: pd.DataFrame  # `name`, `x` and `y`; the first are the first to be named.


@dataclass(frozen=True)
class Overlay:
    """A layer of the user's."""

    label: str
    color: str
    paths: list[Paths]
    names: pd.DataFrame  # As the towns.


@dataclass(frozen=True)
class Backdrop:
    plan: Plan
    area: FloatArray  # West and south, east and north, in degrees.
    world: World | None
    overlays: list[Overlay]

    @classmethod
    def of(cls, run: Run[RunSummary], context: Sources, messages: Messages) -> Self:
        plan = Plan.of(run.components)
        area = _area_around(earthquake_extent(run, plan))
        layers = zip(read_own_layers(context, messages), itertools.cycle(_OWN_COLORS))
        overlays = [_overlay(layer, color, plan, area, messages) for layer, color in layers]
        the_world = None if declines_world(context) else _world(plan, area)
        return cls(plan, area, the_world, [overlay for overlay in overlays if overlay.paths])


def _area_around(extent: FloatArray) -> FloatArray:
    """A square that fills a wide or a tall screen on which the extent is shown."""
    corners = project(extent)
    reach = np.clip(1.5 * np.ptp(corners, axis=0).max(), _LEAST_REACH, 180)
    x, y = (corners.mean(axis=0) + np.array([[-reach], [reach]])).T
    return np.column_stack([x, [latitude_of(value) for value in np.clip(y, -180, 180)]])


def _world(plan: Plan, area: FloatArray) -> World:
    shores, levels = world.shores(*area[:, 1])
    land, lakes = (_cut(shores[levels % 2 == parity], area)[0] for parity in (1, 0))
    rings = np.concatenate([shapely.orient_polygons(land), shapely.orient_polygons(lakes, exterior_cw=True)])
    borders = {color: _cut(world.borders(of, *area[:, 1]), area)[0] for of, color in _BORDER_COLORS.items()}
    return World(
        Paths.of("area", rings),
        {color: Paths.of("line", lines) for color, lines in borders.items()},
        _towns(plan, area),
    )


def _towns(plan: Plan, area: FloatArray) -> pd.DataFrame:
    """A town on the railway goes before a somewhat larger one elsewhere."""
    towns = world.towns(*area[:, 1])
    towns["longitude"] = wrap_longitude(towns["longitude"].to_numpy(), area[:, 0].mean())
    towns = towns[towns["longitude"].between(*area[:, 0]) & towns["latitude"].between(*area[:, 1])]
    points = project(towns[["longitude", "latitude"]].to_numpy())
    track = KDTree(project(plan.lonlat[:: 1 + len(plan.lonlat) // 50_000]))
    is_near = track.query(points, distance_upper_bound=_NEAR_TRACK)[0] < np.inf
    order = np.argsort(-towns["population"].to_numpy() * np.where(is_near, 5, 1), kind="stable")
    is_kept = np.zeros(len(order), dtype=bool)
    for near, most in _MOST_TOWNS.items():
        is_kept[np.flatnonzero(is_near[order] == near)[:most]] = True
    return named_points(towns["city"].to_numpy(dtype=object), points).iloc[order[is_kept]]


def _overlay(layer: OwnLayer, color: str, plan: Plan, area: FloatArray, messages: Messages) -> Overlay:
    shapes, placed = to_lonlat(layer.frame), plan.place(layer.frame)
    # What jumps at the antimeridian is whole on the network's side of it.
    shapes = np.where(
        shapely.length(shapely.envelope(placed)) < shapely.length(shapely.envelope(shapes)) - 1, placed, shapes
    )
    parts, rows = _cut(shapes, area)
    about = f"The layer {layer.label} of {OutputOptions.context}"
    if not len(parts):
        messages.warn(f"{about} is not shown: none of it is near the railway. Check its coordinate system.")
    names = _feature_names(layer, parts, rows)
    if len(names) > _MOST_OWN_NAMES:
        messages.warn(f"{about} has {len(names):,} names, and only the first {_MOST_OWN_NAMES:,} are shown.")
    parts, tolerance_m = _simplified(parts)
    if tolerance_m:
        messages.warn(f"{about} is very detailed, so it is drawn to within {tolerance_m:,} m. Clip it to keep more.")
    parts, dimensions = shapely.orient_polygons(parts), shapely.get_dimensions(parts)
    paths = [
        Paths.of("area", parts[dimensions == 2]),
        Paths.of("line", parts[dimensions == 1]),
        Paths.of("point", parts[dimensions == 0]),
    ]
    return Overlay(layer.label, color, [some for some in paths if len(some.vertices)], names.head(_MOST_OWN_NAMES))


def _feature_names(layer: OwnLayer, parts: ObjectArray, rows: IntArray) -> pd.DataFrame:
    """From the column `name`, at the largest part of each feature. The largest features come first."""
    column = next((column for column in layer.frame if column.lower() == "name"), None)
    texts = layer.frame[column].astype("string").str.strip().fillna("") if column else pd.Series("", layer.frame.index)
    order = np.lexsort((rows, -shapely.length(parts)))
    order = order[~pd.Index(rows[order]).duplicated() & (texts.to_numpy(dtype=object)[rows[order]] != "")]
    points = shapely.get_coordinates(shapely.point_on_surface(parts[order]))
    return named_points(texts.to_numpy(dtype=object)[rows[order]], project(points))


def named_points(texts: ObjectArray, points: FloatArray) -> pd.DataFrame:
    return pd.DataFrame({"name": [shortened(text) for text in texts], "x": points[:, 0], "y": points[:, 1]})


def _simplified(parts: ObjectArray) -> tuple[ObjectArray, int]:
    """Few enough vertices for a page that is sent by email, and the tolerance in meters that this took."""
    simpler, tolerance_m = parts, 0
    for coarser_m in (2, 10, 50, 200):
        # No tolerance removes the corners of many small shapes.
        if shapely.get_num_coordinates(simpler).sum() <= _MOST_OWN_VERTICES + 5 * len(parts):
            break
        simpler, tolerance_m = shapely.simplify(parts, coarser_m / 111_320), coarser_m
    return simpler, tolerance_m


def _cut(shapes: ObjectArray, area: FloatArray) -> tuple[ObjectArray, IntArray]:
    """The single parts within the area, which may reach past the antimeridian, and the shape that each is from."""
    west, south, east, north = shapely.bounds(shapes).T
    pieces, owners = [], []
    for turn in (-360, 0, 360):
        (left, bottom), (right, top) = area - [turn, 0]
        rows = np.flatnonzero((east >= left) & (west <= right) & (north >= bottom) & (south <= top))
        inside = shapes[rows]
        crosses = ((west < left) | (east > right) | (south < bottom) | (north > top))[rows]
        inside[crosses] = shapely.intersection(_valid(inside[crosses]), shapely.box(left, bottom, right, top))
        pieces.append(shapely.transform(inside, lambda lonlat, turn=turn: lonlat + np.array([turn, 0])))
        owners.append(rows)
    parts, rows = np.concatenate(pieces), np.concatenate(owners)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        rows = rows[whole]
    return parts[~shapely.is_empty(parts)], rows[~shapely.is_empty(parts)]


def _valid(shapes: ObjectArray) -> ObjectArray:
    return np.asarray(shapely.make_valid(shapes, method="structure", keep_collapsed=False))
