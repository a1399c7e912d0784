"""The coast, borders, towns and the user's layers on a printed map."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from georail.output.context.backdrop import LAND_COLOR, WATER_COLOR, Backdrop, Paths
from georail.output.plots.map_labels import Labeler, PlaceStyle
from georail.output.plots.style import INK, can_draw
from georail.output.text import shortened

_FINEST_DEGREES_PER_PT = 0.0002  # Closer, the error of the coast would be a tenth of the map.
_MOST_STATIONS_NAMED = 100  # With more in the frame, it is too small for their names.
_DOT: dict[str, Any] = {"marker": "o", "markersize": 2.5, "linestyle": ""}
_STATION = PlaceStyle(INK, 5.5, (4, 6.5), slant="normal")
_OWN = PlaceStyle(INK, 6, (2.5,), apart_pt=24)
_TOWN = PlaceStyle("#6b7078", 6.5, (2.5, 6), apart_pt=36, has_dot=True)
_CITY = replace(_TOWN, color="#565c66", size_pt=7, weight="bold", distances_pt=(3, 8, 15, 24), most_cost=12)


def draw_backdrop(axes: Axes, backdrop: Backdrop, degrees_per_pt: float) -> None:
    if backdrop.world and degrees_per_pt >= _FINEST_DEGREES_PER_PT:
        axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc=WATER_COLOR, ec="none", zorder=-3))
        _draw(axes, backdrop.world.land, fc=LAND_COLOR, ec="none", zorder=-2)
        for color, lines in backdrop.world.borders.items():
            _draw(axes, lines, fill=False, ec=color, linewidth=0.6, zorder=-2)
    for overlay in backdrop.overlays:
        for paths in overlay.paths:
            if paths.shape == "point":
                axes.add_line(Line2D(*paths.vertices.T, color=overlay.color, zorder=1, **_DOT))
            else:
                fill = to_rgba(overlay.color, 0.1) if paths.shape == "area" else "none"
                _draw(axes, paths, fc=fill, ec=overlay.color, linewidth=0.5, zorder=1)


def overlay_keys(backdrop: Backdrop) -> list[Line2D]:
    """The legend's keys for the user's layers, with their labels."""
    return [
        Line2D(
            [],
            [],
            color=overlay.color,
            label=shortened(overlay.label, 20) if can_draw(overlay.label) else f"Layer {number}",
            **(_DOT if overlay.paths[0].shape == "point" else {"linewidth": 0.8}),
        )
        for number, overlay in enumerate(backdrop.overlays, 1)
    ]


def name_cities(labeler: Labeler, backdrop: Backdrop) -> None:
    """The few largest towns, which go before the names of lines."""
    if backdrop.world:
        _name(labeler, backdrop.world.towns, _CITY, 4)


def name_places(labeler: Labeler, backdrop: Backdrop, stations: pd.DataFrame) -> None:
    if labeler.in_frame(stations[["x", "y"]].to_numpy()).sum() <= _MOST_STATIONS_NAMED:
        _name(labeler, stations, _STATION, _MOST_STATIONS_NAMED, must_be_nearest=True)
    for overlay in backdrop.overlays:
        _name(labeler, overlay.names, replace(_OWN, color=overlay.color), 15)
    if backdrop.world:
        _name(labeler, backdrop.world.towns, _TOWN, 10)


def _name(
    labeler: Labeler, places: pd.DataFrame, style: PlaceStyle, most: int, *, must_be_nearest: bool = False
) -> None:
    """The first places in the frame for which there is room."""
    points = places[["x", "y"]].to_numpy()
    rows = np.flatnonzero(labeler.in_frame(points))[: 3 * most]
    rivals = points[rows] if must_be_nearest else points[:0]
    for row in rows:
        name = places["name"].iloc[row]
        if most and can_draw(name):
            most -= labeler.place(points[row], name, style, rivals)


def _draw(axes: Axes, paths: Paths, **style: Any) -> None:
    if len(paths.vertices):
        codes = np.full(len(paths.vertices), Path.LINETO)
        codes[paths.first_vertex[:-1]] = Path.MOVETO
        axes.add_artist(PathPatch(Path(paths.vertices, codes), **style))  # `add_patch` would visit every vertex.
