"""Plots of damage data with the curves fitted to them."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from georail.arrays import FloatArray
from georail.columns import INTENSITIES
from georail.derive.fit.analysis import CurveSet, FitAnalysis
from georail.derive.fit.counts import Counts, Fit
from georail.fragility.curves import Lognormal
from georail.output.plots.style import MUTED, STATE_COLORS, new_figure

_MOST_POINTS = 40
_MARKERS = dict(zip(STATE_COLORS, "xo^Ds", strict=True))
_DASHES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)))


def draw_plots(analysis: FitAnalysis) -> dict[str, Figure]:
    """One plot for each data set, under a name that any file system takes."""
    plots, data_sets = {}, analysis.evidence.data_sets
    for data in data_sets:
        stem = "fit" if len(data_sets) == 1 else "fit-" + re.sub(r"\W+", "-", data.name.lower())[:50].strip("-")
        while stem in plots:
            stem += "_"
        plots[stem] = _plot_data_set([curves for curves in analysis.curve_sets if curves.data is data])
    return plots


def plot_fit(
    counts: Mapping[str, Counts],
    fits: Mapping[str, Fit],
    *,
    intensity: str,
    title: str = "",
    others: Mapping[str, Mapping[str, Fit]] | None = None,
) -> Figure:
    """The share damaged and the curve of each state. `others` are named sets of curves, drawn dashed."""
    figure = new_figure(7.5, 5.2)
    _draw(figure.subplots(), counts, fits, others or {}).set(title=title, xlabel=INTENSITIES.get(intensity, intensity))
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=8.5)
    return figure


def _plot_data_set(curve_sets: Sequence[CurveSet]) -> Figure:
    """A panel for each intensity, in the order given."""
    first = curve_sets[0]
    if len(curve_sets) == 1:
        return plot_fit(
            first.counts, first.fits, intensity=first.intensity, title=first.id, others=first.data.published
        )
    columns = min(len(curve_sets), 3)
    rows = math.ceil(len(curve_sets) / columns)
    figure = new_figure(4.4 * columns, 3.9 * rows)
    for number, curves in enumerate(curve_sets, 1):
        axes = _draw(figure.add_subplot(rows, columns, number), curves.counts, curves.fits, {})
        score = "" if curves.score is None else f", log-likelihood {curves.score:.1f}"
        axes.set_title(f"{curves.id}{score}", fontsize=10, weight="bold" if curves.is_best and curves.states else None)
        axes.set_xlabel(INTENSITIES[curves.intensity])
        axes.legend(loc="best", fontsize=7.5, framealpha=0.8, edgecolor="none")
    return figure


def _draw(
    axes: Axes, counts: Mapping[str, Counts], fits: Mapping[str, Fit], others: Mapping[str, Mapping[str, Fit]]
) -> Axes:
    im = _intensities(counts, [fit for curves in (fits, *others.values()) for fit in curves.values()])
    for state, rows in counts.items():
        _draw_counts(axes, state, rows, has_curve=state in fits)
    for state, fit in fits.items():
        label = f"{state}: median {fit.median:.3g}, β {fit.beta:.3g}"
        _draw_curve(axes, state, fit, im, linewidth=2, label=label)
    for (name, curves), dashes in zip(others.items(), cycle(_DASHES)):
        for state, fit in curves.items():
            _draw_curve(axes, state, fit, im, linewidth=1, linestyle=dashes)
        axes.plot([], [], linestyle=dashes, color=MUTED, linewidth=1, label=name)
    top = float(np.clip(axes.dataLim.y1 * 1.1, 1, 100))  # Field data are rarely over 20 %.
    axes.set(xlim=(0, im[-1]), ylim=(-0.025 * top, 1.025 * top), ylabel="Probability of this state or worse (%)")
    _draw_median_intervals(axes, {state: fit for state, fit in fits.items() if fit.median < im[-1] and top > 50})
    return axes


def _intensities(counts: Mapping[str, Counts], fits: list[Fit]) -> FloatArray:
    """The range of the data; without data, the range in which the curves rise."""
    ends = [float(np.max(rows.im)) for rows in counts.values() if len(rows.im)]
    return np.linspace(0, 1.05 * max(ends or [fit.median * np.exp(fit.beta) for fit in fits]), 400)


def _draw_counts(axes: Axes, state: str, counts: Counts, *, has_curve: bool) -> None:
    shown = counts.pooled()
    if len(shown.im) > _MOST_POINTS or (len(shown.im) and np.median(shown.trials) <= 1):
        # Single segments are all at 0 or 100 %, which shows nothing.
        shown = shown.binned(max(shown.trials.sum() / 12, 2))
    axes.plot(
        shown.im,
        100 * shown.failures / shown.trials,
        _MARKERS.get(state, "v"),
        color=STATE_COLORS.get(state, MUTED),
        markerfacecolor="white",
        markeredgewidth=1.3,
        label=None if has_curve else f"{state}: no curve",
        zorder=3,
    )


def _draw_curve(axes: Axes, state: str, fit: Fit, im: FloatArray, **style: Any) -> None:
    axes.plot(im, 100 * Lognormal(fit.median, fit.beta).exceedance(im), color=STATE_COLORS.get(state, MUTED), **style)


def _draw_median_intervals(axes: Axes, fits: Mapping[str, Fit]) -> None:
    bounds = {state: fit.intervals["median"] for state, fit in fits.items() if "median" in fit.intervals}
    style: dict[str, Any] = {"marker": "|", "markersize": 8, "linewidth": 1.2}
    for state, (low, high) in bounds.items():
        axes.plot([low, min(high, 2 * axes.get_xlim()[1])], [50, 50], color=STATE_COLORS.get(state, MUTED), **style)
    if bounds:
        axes.plot([], [], color=MUTED, label="95 % interval of the median", **style)
