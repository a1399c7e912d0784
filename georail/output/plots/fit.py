"""Plots of damage data with the curves fitted to them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from georail.arrays import FloatArray
from georail.columns import INTENSITIES
from georail.derive.fit.counts import Counts, Fit
from georail.derive.fit.models import FittedModel
from georail.fragility.curves import Lognormal
from georail.output.plots.style import MUTED, STATE_COLORS, new_figure

_MOST_POINTS = 40
_MARKERS = dict(zip(STATE_COLORS, "xo^Ds", strict=True))
_DASHES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)))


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


def plot_sample(models: Sequence[FittedModel]) -> Figure:
    """The models of one sample: a panel for each intensity, in the order given."""
    first = models[0]
    if len(models) == 1:
        return plot_fit(
            first.counts, first.fits, intensity=first.intensity, title=first.id, others=first.sample.published
        )
    columns = min(len(models), 3)
    rows = math.ceil(len(models) / columns)
    figure = new_figure(4.4 * columns, 3.9 * rows)
    for number, model in enumerate(models, 1):
        axes = _draw(figure.add_subplot(rows, columns, number), model.counts, model.fits, {})
        score = "" if model.score is None else f", log-likelihood {model.score:.1f}"
        axes.set_title(f"{model.id}{score}", fontsize=10, weight="bold" if model.is_best and model.states else None)
        axes.set_xlabel(INTENSITIES[model.intensity])
        axes.legend(loc="best", fontsize=7.5, framealpha=0.8, edgecolor="none")
    return figure


def _draw(
    axes: Axes, counts: Mapping[str, Counts], fits: Mapping[str, Fit], others: Mapping[str, Mapping[str, Fit]]
) -> Axes:
    im = _intensities(counts, [fit for curves in (fits, *others.values()) for fit in curves.values()])
    for state, rows in counts.items():
        _draw_counts(axes, state, rows, has_curve=state in fits)
    for state, fit in fits.items():
        _draw_curve(axes, state, fit, im)
    for number, (name, curves) in enumerate(others.items()):
        _draw_others(axes, name, curves, im, number)
    top = float(np.clip(axes.dataLim.y1 * 1.1, 1, 100))  # Field data seldom pass 20 %.
    axes.set(xlim=(0, im[-1]), ylim=(-0.025 * top, 1.025 * top), ylabel="Chance of this state or worse (%)")
    _draw_median_intervals(axes, {state: fit for state, fit in fits.items() if fit.median < im[-1] and top > 50})
    return axes


def _intensities(counts: Mapping[str, Counts], fits: list[Fit]) -> FloatArray:
    """The range of the data; without data, the range in which the curves rise."""
    ends = [float(np.max(rows.im)) for rows in counts.values() if len(rows.im)]
    return np.linspace(0, 1.05 * max(ends or [fit.median * np.exp(fit.beta) for fit in fits]), 400)


def _percent(median: float, beta: float, im: FloatArray) -> FloatArray:
    return 100 * Lognormal(median, beta).exceedance(im)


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


def _draw_curve(axes: Axes, state: str, fit: Fit, im: FloatArray) -> None:
    color, label = STATE_COLORS.get(state, MUTED), f"{state}: median {fit.median:.3g}, β {fit.beta:.3g}"
    axes.plot(im, _percent(fit.median, fit.beta, im), color=color, linewidth=2, label=label)


def _draw_others(axes: Axes, name: str, curves: Mapping[str, Fit], im: FloatArray, number: int) -> None:
    dashes = _DASHES[number % len(_DASHES)]
    for state, fit in curves.items():
        chances = _percent(fit.median, fit.beta, im)
        axes.plot(im, chances, linestyle=dashes, color=STATE_COLORS.get(state, MUTED), linewidth=1)
    axes.plot([], [], linestyle=dashes, color=MUTED, linewidth=1, label=name)


def _draw_median_intervals(axes: Axes, fits: Mapping[str, Fit]) -> None:
    bounds = {state: fit.intervals["median"] for state, fit in fits.items() if "median" in fit.intervals}
    style: dict[str, Any] = {"marker": "|", "markersize": 8, "linewidth": 1.2}
    for state, (low, high) in bounds.items():
        axes.plot([low, min(high, 2 * axes.get_xlim()[1])], [50, 50], color=STATE_COLORS.get(state, MUTED), **style)
    if bounds:
        axes.plot([], [], color=MUTED, label="95 % interval of the median", **style)
