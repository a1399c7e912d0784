"""Plots of a catalog's curves: Figures 2 to 6, 8 and 9 of Yoo et al. 2025, and Figure 7 of Yang et al. 2020."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from georail.arrays import FloatArray
from georail.columns import DAMAGE_STATES, INTENSITIES
from georail.fragility.curves import Curve
from georail.hazard.zones import zone_curves
from georail.output.plots.style import MUTED, SERIES_COLORS, STATE_COLORS, new_figure

_Item = TypeVar("_Item")

_LINE_STYLES = ("-", "--", "-.", ":")
_PANELS_ACROSS = 3


def draw_plots(curves: Sequence[Curve], days: int, *, overlay: bool) -> dict[str, Figure]:
    """Each plot by its name."""
    in_pga = [curve for curve in curves if curve.intensity in ("pga_g", "pga_rock_g")]
    return {
        "fragility": _plot_fragility(curves),
        "restoration": _plot_restoration(curves),
        "functionality": _plot_functionality(curves, days),
        "loss": _plot_loss(curves, days),
        **({"exceedance": _plot_exceedance(in_pga, days)} if in_pga else {}),
        **({"overlay": _plot_overlay(curves)} if overlay else {}),
    }


def _plot_fragility(curves: Sequence[Curve]) -> Figure:
    figure = _figure(len(curves), "Probability of each damage state or worse")
    for axes, curve in _panels(figure, curves):
        levels = _levels(curves, curve.intensity)
        for state, probabilities in _by_state(curve, curve.exceedance(levels)):
            axes.plot(levels, 100 * probabilities, color=STATE_COLORS[state], label=state)
        for name, fragility in curve.reference_curves.items():
            axes.plot(levels, 100 * fragility.exceedance(levels), ":", color=MUTED, label=name)
        _label(axes, curve.id, _axis_name(curve), "Probability (%)", top=100)
    return figure


def _plot_restoration(curves: Sequence[Curve]) -> Figure:
    panels = _grouped(curves, lambda curve: (*curve.mean_days, *curve.sd_days))
    figure = _figure(len(panels), "Function restored after each damage state")
    for axes, shown in _panels(figure, panels):
        curve = shown[0]
        days = np.geomspace(0.1, max(10.0, (curve.mean_days + 4 * curve.sd_days).max()), 400)
        for state, shares in _by_state(curve, curve.restoration(days)[:, 1:]):
            axes.semilogx(days, 100 * shares, color=STATE_COLORS[state], label=state)
        axes.xaxis.set_major_formatter("{x:g}")
        others = f" and {len(shown) - 1} more" if len(shown) > 1 else ""
        _label(axes, f"{curve.id}{others}", "Days after the earthquake", "Function (%)", top=102)
    return figure


def _plot_functionality(curves: Sequence[Curve], days: int) -> Figure:
    figure = _figure(len(curves), "Expected function Q(t) at five levels of shaking")
    day = np.linspace(0, days, 401)
    for axes, curve in _panels(figure, curves):
        levels = _levels(curves, curve.intensity)[-1] * np.array([0.1, 0.2, 0.4, 0.6, 1.0])
        for level, probabilities, color in zip(levels, curve.probabilities(levels), SERIES_COLORS, strict=False):
            axes.plot(day, 100 * curve.restoration(day) @ probabilities, color=color, label=f"{level:g}")
        _label(axes, curve.id, "Days after the earthquake", "Function (%)", top=102, legend=_axis_name(curve))
    return figure


def _plot_loss(curves: Sequence[Curve], days: int) -> Figure:
    panels = _comparable(curves)
    figure = _figure(len(panels), f"Component loss over {days} days")
    for axes, shown in _panels(figure, panels):
        levels = _levels(curves, shown[0].intensity)
        for number, curve in enumerate(shown):
            axes.plot(levels, _loss_pct(curve, levels, days), label=curve.id, color=_color(number))
        _label(axes, "", _axis_name(shown[0]), "Component loss (%)")
    return figure


def _plot_exceedance(curves: Sequence[Curve], days: int) -> Figure:
    """For curves in PGA, at the seven return periods of KDS 17 10 00."""
    panels, zones = _comparable(curves), zone_curves(np.zeros(1, int))
    figure = _figure(len(panels), f"Exceedance of component loss over {days} days (zone I, on rock)")
    for axes, shown in _panels(figure, panels):
        for number, curve in enumerate(shown):
            loss_pct = _loss_pct(curve, zones.levels[0], days)
            axes.semilogy(loss_pct, zones.rates[0], marker="o", markersize=3, label=curve.id, color=_color(number))
        _label(axes, "", "Component loss (%)", "Times exceeded in a year")
    return figure


def _plot_overlay(curves: Sequence[Curve]) -> Figure:
    """Curves of one intensity on one set of axes: a color for each curve, a line style for each state."""
    panels = _grouped(curves, lambda curve: curve.intensity)
    figure = _figure(len(panels), "Probability of each damage state or worse")
    for axes, shown in _panels(figure, panels):
        levels = _levels(curves, shown[0].intensity)
        for number, curve in enumerate(shown):
            for state, probabilities in _by_state(curve, curve.exceedance(levels)):
                style = _LINE_STYLES[DAMAGE_STATES.index(state)]
                axes.plot(levels, 100 * probabilities, style, color=_color(number), label=f"{curve.id}, {state}")
        _label(axes, "", _axis_name(shown[0]), "Probability (%)", top=100)
    return figure


def _figure(panel_count: int, title: str) -> Figure:
    across = min(panel_count, _PANELS_ACROSS)
    figure = new_figure(max(7.0, 4.2 * across), max(4.5, 3.3 * math.ceil(panel_count / across)))
    figure.suptitle(title, fontweight="bold")
    return figure


def _panels(figure: Figure, items: Sequence[_Item]) -> Iterator[tuple[Axes, _Item]]:
    across = min(len(items), _PANELS_ACROSS)
    grid = figure.add_gridspec(math.ceil(len(items) / across), across)
    return ((figure.add_subplot(grid[number]), item) for number, item in enumerate(items))


def _label(axes: Axes, title: str, x: str, y: str, *, top: float | None = None, legend: str | None = None) -> None:
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.margins(x=0.01)
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, top)
    axes.legend(title=legend, fontsize=8, title_fontsize=8)


def _grouped(curves: Sequence[Curve], key: Callable[[Curve], Hashable]) -> list[list[Curve]]:
    panels: dict[Hashable, list[Curve]] = {}
    for curve in curves:
        panels.setdefault(key(curve), []).append(curve)
    return list(panels.values())


def _comparable(curves: Sequence[Curve]) -> list[list[Curve]]:
    """Curves with one intensity and the same consequences, no more at a time than there are colors."""
    panels, size = _grouped(curves, lambda curve: (curve.intensity, *curve.mean_days)), len(SERIES_COLORS)
    return [shown[start : start + size] for shown in panels for start in range(0, len(shown), size)]


def _color(number: int) -> str:
    return SERIES_COLORS[number % len(SERIES_COLORS)]


def _by_state(curve: Curve, values: FloatArray) -> list[tuple[str, FloatArray]]:
    return [(state, values[:, number]) for number, state in enumerate(DAMAGE_STATES) if state in curve.fragility]


def _levels(curves: Sequence[Curve], intensity: str) -> FloatArray:
    """One axis for all curves in an intensity, up to where their most severe states have a mean probability of 50 %."""
    tops = np.outer(10.0 ** np.arange(-1, 3), (1, 2, 5)).ravel()
    most_severe = [_by_state(curve, curve.exceedance(tops))[-1][1] for curve in curves if curve.intensity == intensity]
    enough = tops[np.mean(most_severe, axis=0) >= 0.5]
    fallback = 200 if intensity == "pgv_cms" else 2
    return np.linspace(0, enough[0] if len(enough) else fallback, 401)


def _loss_pct(curve: Curve, levels: FloatArray, days: int) -> FloatArray:
    return 100 * curve.probabilities(levels) @ curve.state_loss(days)


def _axis_name(curve: Curve) -> str:
    return INTENSITIES.get(curve.intensity, curve.intensity)
