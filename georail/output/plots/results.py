"""The report's plots of recovery, exceedance and retrofit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from georail.columns import KINDS, PROBABILITY_COLUMNS, UNNAMED_LINE
from georail.messages import counted
from georail.output.overview import is_unassessed
from georail.output.plots.style import INK, SERIES_COLORS, can_draw, new_figure
from georail.output.text import label_of, number, shortened, unit_of
from georail.risk.run import Run

_MOST_LINES = 3
_SERVICE = {
    "stations": "pairs of stations still connected",
    "demand": "journeys that can be made",
    "track length": "pairs of points on the track still connected",
}
_DASHES = ("--", "-.", ":")


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    figure: Figure


def plots(run: Run) -> Iterator[Plot]:
    """Every plot that the run has the numbers for."""
    network = run.summary.get("network", {})
    if run.summary["command"] == "inventory":
        return
    if "service_by_day_pct" in network:
        yield service_plot(run)
    if len(run.tables.get("retrofit", ())):
        yield retrofit_plot(run)
    if "functionality_by_day_pct" in network:
        yield recovery_plot(run)
    if "exceedance" in network:
        yield annual_exceedance_plot(run)
    yield length_exceedance_plot(run)


def recovery_plot(run: Run) -> Plot:
    """The expected function on each day, of the network and of its worst lines."""
    figure, axes = _axes("Day after the earthquake", "Track open (%)")
    open_pct = run.summary["network"]["functionality_by_day_pct"]
    curves = {line: _line_recovery(run, line, len(open_pct)) for line in _worst_lines(run, "mean_loss_pct")}
    _draw_series(axes, np.arange(1, len(open_pct) + 1), open_pct, curves)
    _frame_days(axes)
    return Plot(
        "Recovery of the track",
        f"The share of the length that is expected to be open on each day{_of_lines(curves)}.",
        figure,
    )


def service_plot(run: Run) -> Plot:
    """The service on each day, with the band of nine simulations in ten."""
    figure, axes = _axes("Day after the earthquake", "Service (%)")
    network = run.summary["network"]
    band, day = network["service_band_pct"], np.arange(1, len(network["service_by_day_pct"]) + 1)
    axes.fill_between(day, band["p05"], band["p95"], color=SERIES_COLORS[0], alpha=0.18, linewidth=0, label="5 to 95 %")
    axes.plot(day, band["p50"], color=SERIES_COLORS[0], linestyle="--", marker=_marker(day), label="Median")
    axes.plot(day, network["service_by_day_pct"], color=INK, linewidth=2, marker=_marker(day), label="Mean")
    _frame_days(axes)
    axes.legend(fontsize=8, framealpha=0.9, edgecolor="none")
    samples = counted(run.summary["inputs"]["samples"], "simulation")
    caption = f"The share of {_SERVICE[network['service_measure']]} on each day, in {samples}."
    return Plot("Recovery of service", caption, figure)


def retrofit_plot(run: Run) -> Plot:
    """The service loss against the number of structures strengthened."""
    figure, axes = _axes("Structures strengthened", "Service loss (%)")
    table = run.tables["retrofit"]
    losses = [run.summary["network"]["service_loss_pct"]["mean"], *table["service_loss_pct"]]
    axes.plot([0, *table["rank"]], losses, color=SERIES_COLORS[0], linewidth=2, marker="o", markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(0, 1.08 * max(losses) or 1)
    return Plot("What strengthening buys", "The mean loss of service as structures are strengthened in order.", figure)


def annual_exceedance_plot(run: Run) -> Plot:
    """The mean loss at each return period, of the network and of its worst lines."""
    figure, axes = _axes("Return period (years)", "Mean loss (%)")
    network, table = pd.DataFrame(run.summary["network"]["exceedance"]), run.tables["exceedance"]
    years = network["return_period_yr"].to_numpy()
    by_line = table.set_index(["line", "return_period_yr"])["mean_loss_pct"]
    curves = {line: by_line[line].reindex(years) for line in _worst_lines(run, "annual_downtime_days")}
    _draw_series(axes, years, network["mean_loss_pct"], curves)
    axes.set(xscale="log", ylim=(0, None))
    axes.set_xticks(years, [f"{period:g}" for period in years])
    axes.xaxis.set_minor_locator(NullLocator())
    return Plot("Exceedance", f"The loss that is exceeded once in each period, on average{_of_lines(curves)}.", figure)


def length_exceedance_plot(run: Run) -> Plot:
    """How many kilometers reach each level of loss or downtime: by kind, or in each of two runs."""
    components = run.components
    column = run.summary.get("figure") or ("loss_pct" if "loss_pct" in components else "annual_downtime_days")
    if run.summary["command"] == "compare":
        both = ~is_unassessed(run)
        groups = {f"Run {side.upper()}": components[f"{column}_{side}"].where(both) for side in "ab"}
    else:
        groups = {kind.capitalize(): components[column].where(components["kind"] == kind) for kind in KINDS}
    figure, axes = _axes(f"{label_of(column)} ({unit_of(column)})", "Track at or above it (km)")
    for (label, values), color, dashes in zip(groups.items(), SERIES_COLORS, ("-", *_DASHES), strict=False):
        if values.notna().any():
            axes.step(*length_exceeding(values, components["length_m"] / 1000), color=color, ls=dashes, label=label)
    axes.set(yscale="log", xlim=(0, None))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 30), 1.3 * high)
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.legend(fontsize=8, framealpha=0.9, edgecolor="none")
    return Plot("Exceedance by length", "How much track reaches each level.", figure)


def length_exceeding(values: pd.Series, kilometers: pd.Series) -> tuple[list[float], list[float]]:
    """Levels from 0 upward, and the length at or above each. A thousand levels are more than a plot shows."""
    known = values.dropna().astype(float)
    step = known.max() / 1000 or 1
    reached = kilometers[known.index].groupby(step * np.floor(known / step + 1e-9)).sum()[::-1].cumsum()[::-1]
    return [0.0, *reached.index, reached.index[-1]], [reached.iloc[0], *reached, 0.0]


def _axes(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = new_figure(4.1, 2.9)
    axes = figure.subplots()
    axes.set_xlabel(x_label, fontsize=9)
    axes.set_ylabel(y_label, fontsize=9)
    return figure, axes


def _frame_days(axes: Axes) -> None:
    """The share runs up to 100 % and from where its curves start, since a national network barely dips."""
    lowest = min(axes.dataLim.y0, 99.9)
    margin = (100 - lowest) / 25
    axes.set(xlim=(0, None), ylim=(max(lowest - margin, 0), 100 + margin))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="y", useOffset=False)


def _draw_series(axes: Axes, x: np.ndarray, network: object, lines: Mapping[str, object]) -> None:
    drawn = axes.plot(x, np.asarray(network), color=INK, linewidth=2, marker=_marker(x), markersize=3.5, zorder=3)
    for values, color, dashes in zip(lines.values(), SERIES_COLORS, _DASHES, strict=False):
        drawn += axes.plot(x, np.asarray(values), color=color, linestyle=dashes, marker=_marker(x), markersize=3)
    names = enumerate(map(shortened, lines), start=1)
    labels = ["Whole network", *(name if can_draw(name) else f"Line ranked {rank}" for rank, name in names)]
    legend = axes.legend(drawn, ["name"] * len(drawn), fontsize=8, framealpha=0.9, edgecolor="none")
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # Given any earlier, a name that starts with an underscore would be dropped.


def _of_lines(curves: Mapping[str, object]) -> str:
    return ", for the network and the lines that lose the most" if curves else ""


def _marker(x: np.ndarray) -> str:
    return "o" if len(x) < 12 else ""


def _worst_lines(run: Run, column: str) -> list[str]:
    lines = run.lines
    if lines is None or len(lines) < 2:
        return []
    named = lines[lines["line"] != UNNAMED_LINE].set_index("line")
    # By the length lost, since the highest means belong to stubs and sidings.
    return list((named[column] * named["length_km"] * named["assessed_pct"]).dropna().nlargest(_MOST_LINES).index)


def _line_recovery(run: Run, line: str, days: int) -> np.ndarray:
    components, curves = run.components, run.curves
    assert curves is not None
    rows = np.flatnonzero((components["line"] == line).to_numpy(dtype=bool) & ~is_unassessed(run))
    lengths_m = components["length_m"].to_numpy(dtype=float)[rows]
    weights = components[list(PROBABILITY_COLUMNS)].to_numpy(dtype=float)[rows] * (lengths_m / lengths_m.sum())[:, None]
    day = np.arange(1.0, days + 1)
    shares = [
        curve.restoration(day) @ weights[curves.index[rows] == i].sum(axis=0) for i, curve in enumerate(curves.curves)
    ]
    return np.asarray(100 * np.sum(shares, axis=0))
