"""What a printed map needs beside the track: labels, a border, a graticule and a scale bar."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from georail.arrays import BoolArray, FloatArray
from georail.geodesy import WGS84
from georail.output.context.backdrop import LAND_COLOR
from georail.output.plan import latitude_of, project
from georail.output.plots.style import INK, MUTED, RULE

_CELL_PT = 2
_BADGE_PT = 12
_NAME_SIZE_PT = 7
_TAKEN = 1000.0  # The cost of covering a cell of another label, against 1 for a cell of track.
_HARMED = 13.0  # Of a cell of track above the mildest class, which no name covers.
_DIRECTIONS = np.exp(1j * np.radians(np.arange(45, 405, 22.5))).view(float).reshape(-1, 2)
_SIDES = np.array([[0, 1], [1, 0], [-1, 0], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]])
_HALO = [withStroke(linewidth=2, foreground="white")]

_GRID: dict[str, Any] = {"color": RULE, "linewidth": 0.6, "zorder": 0}
_SMALL: dict[str, Any] = {"textcoords": "offset points", "fontsize": 6.5, "color": MUTED}


def _size_of(name: str) -> FloatArray:
    """Roughly, in points: an East Asian letter is as wide as it is tall."""
    letters = sum(0.6 if letter.isascii() else 1 for letter in name)
    return np.array([letters * _NAME_SIZE_PT, 1.3 * _NAME_SIZE_PT])


@dataclass(frozen=True)
class PlaceStyle:
    color: str
    size_pt: float
    distances_pt: tuple[float, ...]
    slant: str = "italic"
    weight: str = "normal"
    most_cost: float = 0.9  # Of what the name may cover.
    apart_pt: float = 0  # From other places that keep apart.
    has_dot: bool = False


class Labeler:
    """Keeps a coarse picture of what is already on the axes."""

    def __init__(self, axes: Axes, degrees_per_pt: float, track_points: FloatArray, is_harmed: BoolArray) -> None:
        self._axes, self._degrees_per_pt = axes, degrees_per_pt
        self._corner, far_corner = np.transpose([axes.get_xlim(), axes.get_ylim()])
        self._size_pt = (far_corner - self._corner) / degrees_per_pt
        edges = [np.arange(0, size + _CELL_PT, _CELL_PT) for size in self._size_pt]
        on_paper = self._on_paper(track_points)
        any_track, harmed = (np.histogramdd(points, bins=edges)[0] > 0 for points in (on_paper, on_paper[is_harmed]))
        self._cost = np.where(harmed, _HARMED, any_track)
        self._places: list[tuple[FloatArray, str, float]] = []
        # The graticule's labels, and the scale bar.
        self._cost[:14] += 0.4
        self._cost[:, -6:] = self._cost[-48:, :11] = _TAKEN

    def keep_clear(self, points: Iterable[FloatArray], size_pt: float) -> None:
        """Let no label cover these points."""
        for point in filter(self.shows, points):
            self._cells(self._on_paper(point), np.full(2, size_pt))[:] = _TAKEN

    def shows(self, point: FloatArray) -> bool:
        """Whether a point is within the frame."""
        return bool(self.in_frame(point))

    def in_frame(self, points: FloatArray) -> BoolArray:
        return np.asarray(((self._on_paper(points) >= 0) & (self._on_paper(points) <= self._size_pt)).all(axis=-1))

    def number(self, point: FloatArray, number: int) -> None:
        """A numbered badge, on a line from the point."""
        offsets = np.concatenate([distance * _DIRECTIONS for distance in range(14, 80, 9)])
        places, size = self._on_paper(point) + offsets, np.full(2, _BADGE_PT)
        end = self._take(places[self._cheapest(places, size, np.hypot(*offsets.T) / 3)[0]], size)
        self._leader(point, end)
        self._axes.plot(*end, marker="o", markersize=_BADGE_PT - 1, color=INK, mec="white", mew=0.6, zorder=6)
        style = {"size": 6, "weight": "bold", "ha": "center", "va": "center_baseline"}
        self._axes.text(end[0], end[1], str(number), style, color="white", zorder=7)

    def name(self, points: FloatArray, name: str) -> None:
        """A name beside one of the points, if there is room for it."""
        size = _size_of(name)
        anchors, sides = np.repeat(points, len(_SIDES), axis=0), np.tile(_SIDES, (len(points), 1))
        tips = self._on_paper(anchors) + 8 * sides / np.hypot(*sides.T)[:, None]
        best, cost = self._cheapest(tips + sides * size / 2, size, np.zeros(len(tips)))
        if cost < 3:
            self._leader(anchors[best], self._on_map(tips[best]))
            self._write(name, tips[best], sides[best], size)

    def place(self, point: FloatArray, name: str, style: PlaceStyle, rivals: FloatArray) -> bool:
        """A name as near its place as there is room, and nearer to none of `rivals`. False if there is no room."""
        at, size = self._on_paper(point), _size_of(name) * style.size_pt / _NAME_SIZE_PT
        for other, other_name, apart_pt in self._places:
            if np.hypot(*(other - at)) < (80 if other_name == name else min(apart_pt, style.apart_pt)):
                return False
        for distance in style.distances_pt:
            tips = at + distance * _SIDES / np.hypot(*_SIDES.T)[:, None]
            centers = tips + _SIDES * size / 2
            gaps = np.maximum(np.abs(self._on_paper(rivals)[:, None] - centers) - size / 2, 0)
            misleads = (np.linalg.norm(gaps, axis=2) < distance - 0.5).any(axis=0)
            best, cost = self._cheapest(centers, size, _TAKEN * misleads)
            if cost > style.most_cost:
                continue
            if distance > 7:
                self._leader(point, self._on_map(tips[best]), style.color)
            if style.has_dot:
                self._axes.plot(*point, marker="s", markersize=1.6, mew=0, color=style.color, zorder=2.5)
            self._write(
                name,
                tips[best],
                _SIDES[best],
                size,
                color=style.color,
                size=style.size_pt,
                style=style.slant,
                weight=style.weight,
            )
            self._places.append((at, name, style.apart_pt))
            return True
        return False

    def pointer(self, target: FloatArray, name: str) -> None:
        """An arrow at the frame, toward something beyond it."""
        center = self._size_pt / 2
        heading = self._on_paper(target) - center
        tip = center + heading / np.max(np.abs(heading) / (center - 14))
        tail = tip - 22 * heading / np.hypot(*heading)
        ends = [self._take(end, np.full(2, 10)) for end in (tip, tail)]
        arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
        self._axes.annotate("", tuple(ends[0]), tuple(ends[1]), arrowprops=arrow)
        self._write(
            name, tail - 2 * heading / np.hypot(*heading), -np.rint(heading / np.hypot(*heading)), _size_of(name)
        )

    def _leader(self, start: FloatArray, end: FloatArray, color: str = INK) -> None:
        self._axes.plot(*np.transpose([start, end]), color=color, linewidth=0.5, zorder=5)

    def _write(self, name: str, tip: FloatArray, side: FloatArray, size: FloatArray, /, **font: Any) -> None:
        self._take(tip + side * size / 2, size)
        alignment = {
            "ha": ("right", "center", "left")[int(side[0]) + 1],
            "va": ("top", "center", "bottom")[int(side[1]) + 1],
        }
        x, y = self._on_map(tip + side)
        self._axes.text(x, y, name, alignment, path_effects=_HALO, **{"color": INK, "size": _NAME_SIZE_PT, **font})

    def _on_map(self, place: FloatArray) -> FloatArray:
        return np.asarray(self._corner + place * self._degrees_per_pt)

    def _on_paper(self, points: FloatArray) -> FloatArray:
        return np.asarray((points - self._corner) / self._degrees_per_pt)

    def _cheapest(self, places: FloatArray, size: FloatArray, extra: FloatArray) -> tuple[int, float]:
        is_inside = ((places > size / 2 + 2) & (places < self._size_pt - size / 2 - 2)).all(axis=1)
        costs = np.where(is_inside, extra + [self._cells(place, size).sum() for place in places], np.inf)
        return int(np.argmin(costs)), float(costs.min())

    def _take(self, place: FloatArray, size: FloatArray) -> FloatArray:
        self._cells(place, size)[:] = _TAKEN
        return self._on_map(place)

    def _cells(self, place: FloatArray, size: FloatArray) -> FloatArray:
        (left, bottom), (right, top) = (np.maximum([place - size / 2, place + size / 2], 0) // _CELL_PT).astype(int)
        return np.asarray(self._cost[left : right + 1, bottom : top + 1])


def draw_frame(axes: Axes, degrees_per_pt: float) -> None:
    """The border, the graticule and the scale bar."""
    axes.set_axis_off()
    border = Rectangle((0, 0), 1, 1, fill=False, edgecolor="#b9c0c9", linewidth=0.7, zorder=-1, clip_on=False)
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc=LAND_COLOR, ec="none", zorder=-4))
    axes.add_patch(border).set_transform(axes.transAxes)
    _draw_graticule(axes, degrees_per_pt)
    _draw_scale_bar(axes, degrees_per_pt)


def _draw_graticule(axes: Axes, degrees_per_pt: float) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    margin = 30 * degrees_per_pt  # Room for a label.
    for lon in _round_values(west + margin, east - margin):
        axes.axvline(lon, **_GRID)
        axes.annotate(_degrees((lon + 180) % 360 - 180, "EW"), (lon, north), (2, -2), va="top", **_SMALL)
    for lat in _round_values(latitude_of(south + margin), latitude_of(north - margin)):
        y = project(np.array([[0, lat]]))[0, 1]
        axes.axhline(y, **_GRID)
        axes.annotate(_degrees(lat, "NS"), (west, y), (2, 2), **_SMALL)


def _draw_scale_bar(axes: Axes, degrees_per_pt: float) -> None:
    km_per_degree = np.radians(WGS84.a / 1000) * np.cos(np.radians(latitude_of(sum(axes.get_ylim()) / 2)))
    room_km = 80 * degrees_per_pt * km_per_degree
    decade = 10 ** np.floor(np.log10(room_km))
    length_km = max(digit * decade for digit in (1, 2, 5) if digit * decade <= room_km)
    right, y = axes.get_xlim()[1] - 10 * degrees_per_pt, axes.get_ylim()[0] + 8 * degrees_per_pt
    axes.plot([right - length_km / km_per_degree, right], [y, y], color=INK, linewidth=1.5, solid_capstyle="butt")
    axes.annotate(f"{length_km:g} km", (right, y), (0, 3), textcoords="offset points", ha="right", color=INK, size=7.5)


def _round_values(low: float, high: float) -> list[float]:
    values = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    return [float(value) for value in values if low <= value <= high]


def _degrees(value: float, sides: str) -> str:
    return f"{abs(round(value, 6)):.9g}° {sides[int(value < 0)]}"
