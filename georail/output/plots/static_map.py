"""The network drawn with matplotlib, in the shapes and colors of the interactive map."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import Normal, Stroke

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, members
from georail.columns import UNNAMED_LINE
from georail.output.context.backdrop import Backdrop, named_points
from georail.output.plan import MOST_STATIONS_SHOWN, Plan, harm_extent, is_harmed, project, source_name, whole_extent
from georail.output.plots.map_backdrop import draw_backdrop, name_cities, name_places, overlay_keys
from georail.output.plots.map_labels import Labeler, draw_frame
from georail.output.plots.style import INK, MUTED, can_draw, new_figure
from georail.output.scales import NOT_ASSESSED_COLOR
from georail.output.text import label_of, shortened, unit_of
from georail.output.views import View
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

_SHORT_PT = 6  # A bridge or tunnel shorter than this on paper is drawn as a point.
_POINT_SPACING_PT = 9
_FEW_POINTS = 80  # Up to this many, structures of the mildest class get a point too.

_WIDTH_IN = 8.0
_TALLEST_IN = 4.7
_MARGIN_IN = 0.06
_LEGEND_IN = 0.85
_ROW_IN = 0.22
_OWN_KEYS_IN_ROW = 4
_MOST_NAMES = 6
_SOURCE_STYLES: dict[str, dict[str, Any]] = {
    "epicenter": {"marker": "*", "markersize": 17, "mfc": "none", "mec": INK, "mew": 0.9, "linestyle": ""},
    "hazard sites": {"marker": "+", "markersize": 4, "mec": MUTED, "mew": 0.6, "linestyle": ""},
    "typical earthquake": {"color": "#00806c", "linewidth": 1.5, "mew": 1.3},
}
_PLACE_STYLES: dict[str, dict[str, Any]] = {
    "station": {"marker": "s", "markersize": 3.2, "mfc": "white", "mec": INK, "mew": 0.8},
    "gap": {"marker": "x", "markersize": 5, "mec": INK, "mew": 0.9},
}
_BESIDE_AXES: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
_OUTLINE = {"color": INK, "linewidth": 0.9, "linestyle": "--"}
_RING = {"marker": "o", "markersize": 6, "mfc": "none", "linestyle": ""}  # A point has no outline to draw.


@dataclass(frozen=True)
class DrawnTrack:
    """The components on the Mercator plane."""

    vertices: FloatArray
    first_vertex: IntArray
    kinds: ObjectArray
    structure_sizes: FloatArray

    @classmethod
    def of(cls, components: pd.DataFrame, plan: Plan) -> "DrawnTrack":
        kinds = components["kind"].to_numpy(dtype=object)
        return cls(project(plan.lonlat), plan.first_vertex, kinds, plan.structure_sizes(kinds))

    @cached_property
    def starts(self) -> FloatArray:
        return self.vertices[self.first_vertex[:-1]]

    @cached_property
    def ends(self) -> FloatArray:
        return self.vertices[self.first_vertex[1:] - 1]

    @cached_property
    def middles(self) -> FloatArray:
        """A point on each component, midway in the count of its vertices."""
        twice = self.first_vertex[:-1] + self.first_vertex[1:] - 1
        return np.asarray((self.vertices[twice // 2] + self.vertices[(twice + 1) // 2]) / 2)

    def dots(self, spacing: float, axes: Axes) -> tuple[FloatArray, IntArray]:
        """Points along the track that the axes show, no farther apart than `spacing`, and their components."""
        low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
        strides = np.diff(self.vertices, axis=0)
        strides[self.first_vertex[1:-1] - 1] = 0
        is_shown = ((self.vertices >= low) & (self.vertices <= high)).all(axis=1)
        counts = np.ceil(np.hypot(*strides.T) / spacing).astype(int) * (is_shown[:-1] | is_shown[1:])
        edge, rank = members(counts)
        share = rank / counts[edge]
        rows = np.searchsorted(self.first_vertex, edge, side="right") - 1
        return self.vertices[edge] + share[:, None] * strides[edge], rows

    def path(self, chosen: BoolArray) -> FloatArray:
        """One run of vertices, broken by NaN where components do not meet. One path draws far faster than many."""
        counts = np.diff(self.first_vertex)
        breaks = (self.starts[chosen][1:] != self.ends[chosen][:-1]).any(axis=1)
        vertices = self.vertices[np.repeat(chosen, counts)]
        return np.insert(vertices, np.cumsum(counts[chosen])[:-1][breaks], np.nan, axis=0)


def static_map(run: Run[RunSummary], backdrop: Backdrop, view: View, numbered: Mapping[int, int]) -> Figure:
    """The map. `numbered` gives the position of the component that each number points to."""
    plan = backdrop.plan
    stations = _stations(run, plan)
    track = DrawnTrack.of(run.components, plan)
    whole = whole_extent(run, plan)
    harm = harm_extent(plan, view, whole)
    own_in = _ROW_IN * math.ceil(len(backdrop.overlays) / _OWN_KEYS_IN_ROW)
    figure, panels = _panels([project(extent) for extent in (whole, harm) if extent is not None], _LEGEND_IN + own_in)
    labelers = []
    keys: dict[str, Line2D] = {}
    for axes, degrees_per_pt in panels:
        draw_frame(axes, degrees_per_pt)
        draw_backdrop(axes, backdrop, degrees_per_pt)
        _draw_track(axes, track, view, degrees_per_pt)
        dots, rows = track.dots(degrees_per_pt * 2, axes)
        labelers.append(Labeler(axes, degrees_per_pt, dots, is_harmed(view)[rows]))
        keys |= _draw_source(axes, labelers[-1], run, plan)
        keys |= _draw_places(axes, labelers[-1], run, plan, stations)
    _draw_numbers(labelers, {number: track.middles[row] for number, row in numbered.items()})
    for labeler in labelers:
        name_cities(labeler, backdrop)
    _name_lines(labelers[0], run.components, track)
    for labeler in labelers:
        name_places(labeler, backdrop, stations)
    if harm is not None:
        _outline(panels[1][0], on=panels[0][0])
    _draw_legend(figure, view, sorted(set(track.kinds)), keys, own_in)
    if own := overlay_keys(backdrop):
        place: dict[str, Any] = {"loc": "lower center", "ncols": _OWN_KEYS_IN_ROW, "borderaxespad": 0}
        figure.legend(own, [str(key.get_label()) for key in own], fontsize=8.5, frameon=False, **place)
    return figure


def plot_components(components: gpd.GeoDataFrame, name: str, view: View | None, axes: Axes | None) -> Axes:
    """The components in their own coordinate system, on the user's axes or on a new pyplot figure."""
    thinnest = _thinnest_pt(len(components))
    if view is None:
        title = f"{label_of(name)} ({unit})" if (unit := unit_of(name)) else label_of(name)
        legend = {"label": title} if components[name].dtype.kind in "fiu" else {"title": title, **_BESIDE_AXES}
        missing = {"color": NOT_ASSESSED_COLOR, "label": "no value"}
        style = {"linewidth": thinnest, "legend_kwds": legend, "missing_kwds": missing}
        return cast(Axes, components.plot(name, ax=axes, legend=True, **style))
    for level, color, severity in view.drawing_order():
        axes = components.geometry[view.levels == level].plot(ax=axes, color=color, linewidth=thinnest * (1 + severity))
    assert axes is not None
    keys = _class_keys(view)
    axes.legend(keys.values(), keys, title=view.title_with_unit, **_BESIDE_AXES)
    return axes


def _draw_track(axes: Axes, track: DrawnTrack, view: View, degrees_per_pt: float) -> None:
    """More severe classes are drawn later and wider, so nothing hides them."""
    is_short = (track.kinds != "embankment") & (track.structure_sizes < _SHORT_PT * degrees_per_pt)
    shapes = {kind: (track.kinds == kind) & ~is_short for kind in ("tunnel", "bridge")}
    shapes = {"embankment": ~(shapes["tunnel"] | shapes["bridge"]), **shapes}
    points = _spaced_points(axes, track, view, is_short, degrees_per_pt)
    thinnest = _thinnest_pt(len(track.kinds))
    for level, color, severity in view.drawing_order():
        for kind, has_shape in shapes.items():
            if (chosen := has_shape & (view.levels == level)).any():
                axes.plot(*track.path(chosen).T, **_line_style(kind, color, thinnest * (1 + 0.9 * severity)))
        for kind in ("tunnel", "bridge"):
            if len(rows := points[(view.levels[points] == level) & (track.kinds[points] == kind)]):
                axes.plot(*track.middles[rows].T, linestyle="", **_point_style(kind, color))


def _line_style(kind: str, color: str, width: float) -> dict[str, Any]:
    """A bridge has dark edges, and a tunnel is hollow."""
    if kind == "bridge":
        edges = [
            Stroke(linewidth=1.4 * width + 1.5, foreground=INK),
            Stroke(linewidth=1.4 * width + 0.4, foreground="white"),
        ]
        return {"color": color, "linewidth": width, "solid_capstyle": "butt", "path_effects": [*edges, Normal()]}
    if kind == "tunnel":
        effects = [Stroke(linewidth=1.4 * width + 1, foreground=color), Normal()]
        return {"color": "white", "linewidth": 0.4 * width + 0.3, "solid_capstyle": "butt", "path_effects": effects}
    return {"color": color, "linewidth": width, "solid_capstyle": "round"}


def _point_style(kind: str, color: str) -> dict[str, Any]:
    """A short bridge is a diamond, and a short tunnel a ring."""
    if kind == "bridge":
        return {"marker": "D", "markersize": 4, "mfc": color, "mec": INK, "mew": 0.5}
    return {"marker": "o", "markersize": 4.5, "mfc": "white", "mec": color, "mew": 1.4}


def _spaced_points(axes: Axes, track: DrawnTrack, view: View, is_short: BoolArray, degrees_per_pt: float) -> IntArray:
    """The short structures that get a point. Where points would crowd, the most severe stays."""
    middles = track.middles
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    rows = np.flatnonzero(is_short & ((middles > low) & (middles < high)).all(axis=1))
    by_level = [view.scale.severity(level) for level in range(len(view.scale.colors))]
    severities = np.array([*by_level, 0.0])[view.levels]  # The level of "not assessed" is -1.
    rows = rows[np.argsort(-severities[rows], kind="stable")]
    square = middles[rows] // (_POINT_SPACING_PT * degrees_per_pt)
    _, first_in_square = np.unique(square, axis=0, return_index=True)
    rows = rows[first_in_square]
    return rows if len(rows) <= _FEW_POINTS else rows[view.is_ranked & (severities[rows] > 0)]


def _thinnest_pt(component_count: int) -> float:
    return 1.8 if component_count < 2000 else 0.9


def _draw_numbers(labelers: list[Labeler], points: Mapping[int, FloatArray]) -> None:
    """Each number goes on the closest view that shows its component."""
    for labeler in labelers:
        labeler.keep_clear(points.values(), 6)
    for number, point in points.items():
        next(labeler for labeler in reversed(labelers) if labeler.shows(point)).number(point, number)


def _name_lines(labeler: Labeler, components: pd.DataFrame, track: DrawnTrack) -> None:
    lengths_m = components.groupby("line")["length_m"].sum().drop(UNNAMED_LINE, errors="ignore")
    for line in filter(lambda line: can_draw(shortened(line)), lengths_m.nlargest(_MOST_NAMES).index):
        points = track.middles[(components["line"] == line).to_numpy(dtype=bool)]
        labeler.name(points[(len(points) * np.array([0.5, 0.4, 0.6, 0.25, 0.75])).astype(int)], shortened(line))


def _outline(part: Axes, *, on: Axes) -> None:
    (west, east), (south, north) = part.get_xlim(), part.get_ylim()
    on.add_patch(Rectangle((west, south), east - west, north - south, fill=False, ec=INK, linewidth=0.7, zorder=4))


def _panels(extents: list[FloatArray], legend_in: float) -> tuple[Figure, list[tuple[Axes, float]]]:
    """Axes side by side, each with its degrees per point. Placing them by hand spares drawing them twice."""
    width_in = _WIDTH_IN / len(extents) - 2 * _MARGIN_IN
    across, down = np.maximum(np.ptp(extents[0], axis=0), 1e-3)
    height_in = float(np.clip(width_in * down / across, 3.0, _TALLEST_IN))
    total_in = height_in + legend_in + _MARGIN_IN
    figure = new_figure(_WIDTH_IN, total_in)
    panels = []
    figure.set_layout_engine("none")
    for number, extent in enumerate(extents):
        left = number / len(extents) + _MARGIN_IN / _WIDTH_IN
        axes = figure.add_axes((left, legend_in / total_in, width_in / _WIDTH_IN, height_in / total_in))
        size_pt = 72 * np.array([width_in, height_in])
        degrees_per_pt = float((np.maximum(np.ptp(extent, axis=0), 1e-3) / (size_pt - 44)).max())
        low, high = extent.mean(axis=0) + np.outer([-0.5, 0.5], size_pt * degrees_per_pt)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        panels.append((axes, degrees_per_pt))
    return figure, panels


def _draw_source(axes: Axes, labeler: Labeler, run: Run[RunSummary], plan: Plan) -> dict[str, Line2D]:
    """The legend's keys for what came into the frame. An epicenter or fault beyond it gets an arrow."""
    source = run.tables.get("source")
    keys = {}
    if source is None:
        return {}
    frame = shapely.box(*np.transpose([axes.get_xlim(), axes.get_ylim()]).ravel())
    shapes = shapely.transform(plan.place(source), project)
    outlines = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    names = source["label"].map(source_name).to_numpy(dtype=object)
    is_seen = shapely.intersects(outlines, frame)
    for outline, name in zip(outlines[is_seen], names[is_seen], strict=True):
        for part in [outline] if outline.geom_type == "MultiPoint" else shapely.get_parts(outline):
            style = _SOURCE_STYLES.get(name, _OUTLINE)
            if "Point" in part.geom_type and "marker" not in style:
                style = style | _RING
            keys[name] = axes.plot(*shapely.get_coordinates(part).T, **style)[0]
    labeler.keep_clear(shapely.get_coordinates(outlines[names == "epicenter"]), 14)
    earthquake = [name for name in ("epicenter", "fault") if name in names]
    if earthquake and not set(earthquake) & set(keys):
        labeler.pointer(shapely.get_coordinates(outlines[names == earthquake[0]]).mean(axis=0), earthquake[0])
    return keys


def _stations(run: Run[RunSummary], plan: Plan) -> pd.DataFrame:
    """Those on the track, as `name`, `x` and `y`."""
    stations = run.tables.get("stations", pd.DataFrame(columns=["name", "piece"])).dropna(subset="piece")
    return named_points(stations["name"].astype(str).to_numpy(dtype=object), _centers(stations, plan))


def _centers(layer: pd.DataFrame, plan: Plan) -> FloatArray:
    return project(shapely.get_coordinates(shapely.centroid(plan.place(layer)) if len(layer) else []))


def _draw_places(
    axes: Axes, labeler: Labeler, run: Run[RunSummary], plan: Plan, stations: pd.DataFrame
) -> dict[str, Line2D]:
    """The stations in the frame, unless they would bury the track; and in an inventory, the gaps."""
    points = stations[["x", "y"]].to_numpy()
    points = points[labeler.in_frame(points)]
    layers = {"station": points if len(points) <= MOST_STATIONS_SHOWN else points[:0]}
    if "gaps" in run.tables and not run.summary.main_result:
        layers["gap"] = _centers(run.tables["gaps"], plan)
    labeler.keep_clear(layers["station"], 1)
    return {
        name: axes.plot(*points.T, linestyle="", zorder=3, **_PLACE_STYLES[name])[0]
        for name, points in layers.items()
        if len(points)
    }


def _class_keys(view: View) -> dict[str, Line2D]:
    colors = dict(zip(view.scale.labels, view.scale.colors, strict=True))
    if (view.levels < 0).any():
        colors["not assessed"] = NOT_ASSESSED_COLOR
    return {label: Line2D([], [], color=color, linewidth=5) for label, color in colors.items()}


def _draw_legend(figure: Figure, view: View, kinds: list[str], sources: dict[str, Line2D], foot_in: float) -> None:
    shapes: dict[str, object] = {kind: Line2D([], [], **_line_style(kind, MUTED, 1.8)) for kind in kinds}
    for kind in set(kinds) - {"embankment"}:
        shapes[kind] = (shapes[kind], Line2D([], [], linestyle="", **_point_style(kind, MUTED)))
    _legend_row(figure, _class_keys(view), foot_in + _LEGEND_IN - 0.02, view.title_with_unit, handlelength=1.2)
    _legend_row(
        figure, shapes | sources, foot_in + 0.3, None, handlelength=3.6, handler_map={tuple: HandlerTuple(None, pad=0)}
    )


def _legend_row(figure: Figure, keys: Mapping[str, Any], top_in: float, title: str | None, **options: Any) -> None:
    figure.legend(
        list(keys.values()),
        list(keys),
        loc="upper center",
        bbox_to_anchor=(0.5, top_in / figure.get_figheight()),
        ncols=len(keys) if len(keys) <= 8 else (len(keys) + 1) // 2,
        title=title,
        title_fontproperties={"size": 9, "weight": "bold"},
        fontsize=8.5 if len(keys) < 8 else 7,
        columnspacing=1.2,
        frameon=False,
        **options,
    )
