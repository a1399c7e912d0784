"""The report's plots of recovery, exceedance and retrofit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, NullLocator

from georail.arrays import FloatArray
from georail.columns import COLUMNS, KINDS, PROBABILITY_COLUMNS, RETURN_PERIODS_YR, UNNAMED_LINE, line_column
from georail.fragility import field
from georail.messages import counted
from georail.output.plots.style import INK, SERIES_COLORS, can_draw, new_figure
from georail.output.text import number, shortened
from georail.risk.run import Run
from georail.risk.scenario import open_by_day_pct
from georail.risk.summaries import AnnualSummary, RunSummary, ScenarioSummary, SimulationSummary, ZoneFit

_MOST_LINES = 3
_SERVICE = {
    "stations": "pairs of stations still connected",
    "demand": "journeys that can be made",
    "track length": "pairs of points on the track still connected",
}
_LEGEND: dict[str, Any] = {"fontsize": 8, "framealpha": 0.9, "edgecolor": "none"}
_DASHES = ("--", "-.", ":")


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    figure: Figure


def recovery_plot(run: Run[ScenarioSummary]) -> Plot:
    """The expected share of track that is open on each day, of the network and of its worst lines."""
    figure, axes = _axes("Day after the earthquake", "Track open (%)")
    days = run.summary.days
    sigma = run.summary.field_sigma if isinstance(run.summary, SimulationSummary) else None
    lines = {line: _line_recovery(run, line, sigma) for line in _worst_lines(run)} if run.curves or sigma else {}
    _draw_series(axes, np.arange(1, days + 1), run.summary.network.functionality_by_day_pct, lines)
    _frame_days(axes)
    caption = f"The share of the length that is expected to be open on each day{_of_lines(lines)}."
    return Plot("Recovery of the track", caption, figure)


def service_plot(run: Run[SimulationSummary]) -> Plot:
    """The service on each day, with the band of nine samples in ten."""
    figure, axes = _axes("Day after the earthquake", "Service (%)")
    network = run.summary.network
    band = network.service_band_pct
    day = np.arange(1, run.summary.days + 1)
    axes.fill_between(day, band.p05, band.p95, color=SERIES_COLORS[0], alpha=0.18, linewidth=0, label="5 to 95 %")
    axes.plot(day, band.p50, color=SERIES_COLORS[0], linestyle="--", marker=_marker(day), label="Median")
    axes.plot(day, network.service_by_day_pct, color=INK, linewidth=2, marker=_marker(day), label="Mean")
    _frame_days(axes)
    axes.legend(**_LEGEND)
    samples = counted(run.summary.samples, "sample")
    return Plot(
        "Recovery of service", f"The share of {_SERVICE[network.service_measure]} on each day, in {samples}.", figure
    )


def retrofit_plot(run: Run[RunSummary], before: float, remaining: str) -> Plot:
    """The loss against the number of structures strengthened. `remaining` is its column in the table."""
    figure, axes = _axes("Structures strengthened", COLUMNS[remaining].title)
    table = run.tables["retrofit"]
    losses = [before, *table[remaining]]
    axes.plot([0, *table["rank"]], losses, color=SERIES_COLORS[0], linewidth=2, marker="o", markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylim(0, 1.08 * max(losses) or 1)
    return Plot("The effect of strengthening", "The mean service loss as structures are strengthened in order.", figure)


def service_exceedance_plot(table: pd.DataFrame) -> Plot:
    figure, axes = _axes("Return period (years)", "Days of full service lost")
    years, days, errors = table[["return_period_yr", "service_days", "service_days_se"]].to_numpy(float).T
    axes.fill_between(years, days - 2 * errors, days + 2 * errors, color=SERIES_COLORS[0], alpha=0.25, linewidth=0)
    axes.plot(years, days, color=INK, linewidth=2, marker="o", markersize=3.5)
    _frame_periods(axes, [10, 50, 100, 500, 2400, 10_000])
    caption = "One earthquake takes this much service, or more, once in each period. The band is two standard errors."
    return Plot("Service lost in one earthquake", caption, figure)


def zone_fit_plot(fits: Sequence[ZoneFit]) -> Plot:
    figure, axes = _axes("Return period (years)", "PGA on rock (g)")
    for fit, color in zip(fits, SERIES_COLORS, strict=False):
        axes.plot(RETURN_PERIODS_YR, fit.code_pga_g, "o", color=color, markersize=4, label=f"Code, zone {fit.zone}")
        axes.plot(RETURN_PERIODS_YR, fit.model_pga_g, color=color, label="Stand-in")
    _frame_periods(axes, RETURN_PERIODS_YR)
    axes.legend(**_LEGEND)
    return Plot(
        "The stand-in and the code", "The hazard of the uniform seismicity that was sampled, and the code's.", figure
    )


def return_period_plot(run: Run[AnnualSummary]) -> Plot:
    """The mean component loss at each return period, of the network and of its worst lines."""
    figure, axes = _axes("Return period (years)", "Mean component loss (%)")
    periods = run.summary.network.exceedance
    years = np.array([row.return_period_yr for row in periods])
    by_line = run.tables["exceedance"].set_index(["line", "return_period_yr"])["mean_loss_pct"]
    lines = {line: by_line[line].reindex(years) for line in _worst_lines(run)}
    _draw_series(axes, years, np.array([row.mean_loss_pct for row in periods], dtype=float), lines)
    _frame_periods(axes, years.tolist())
    caption = (
        "The mean by length, with each site under its own shaking of that return period. This is not the loss in one "
        f"earthquake, nor the loss that the network exceeds once in that period{_of_lines(lines)}."
    )
    return Plot("Exceedance", caption, figure)


def length_by_kind_plot(run: Run[RunSummary]) -> Plot:
    components, result = run.components, run.summary.main_result
    by_kind = {kind.capitalize(): components[result].where(components["kind"] == kind) for kind in KINDS}
    return length_exceedance_plot(result, by_kind, components["length_m"])


def length_exceedance_plot(result: str, series: Mapping[str, pd.Series], length_m: pd.Series) -> Plot:
    """How many kilometers reach each level of a result, in each series of its values."""
    figure, axes = _axes(COLUMNS[result].title, "Track at or above it (km)")
    for (label, values), color, dashes in zip(series.items(), SERIES_COLORS, ("-", *_DASHES), strict=False):
        if values.notna().any():
            axes.step(*length_exceeding(values, length_m / 1000), color=color, ls=dashes, label=label)
    axes.set(yscale="log", xlim=(0, None))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 30), 1.3 * high)
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axes.legend(**_LEGEND)
    return Plot("Exceedance by length", "How much track reaches each level.", figure)


def length_exceeding(values: pd.Series, kilometers: pd.Series) -> tuple[list[float], list[float]]:
    """Levels from 0 upward, and the length at or above each. A thousand levels are more than a plot shows."""
    known = values.dropna().astype(float)
    step = known.max() / 1000 or 1
    at_level = kilometers[known.index].groupby(step * np.floor(known / step + 1e-9)).sum()
    reached = at_level[::-1].cumsum()[::-1]
    return [0.0, *reached.index, reached.index[-1]], [reached.iloc[0], *reached, 0.0]


def _axes(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = new_figure(4.1, 2.9)
    axes = figure.subplots()
    axes.set_xlabel(x_label, fontsize=9)
    axes.set_ylabel(y_label, fontsize=9)
    return figure, axes


def _frame_periods(axes: Axes, years: Sequence[int]) -> None:
    axes.set(xscale="log", ylim=(0, None))
    axes.set_xticks(years, [f"{period:g}" for period in years])
    axes.xaxis.set_minor_locator(NullLocator())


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
    legend = axes.legend(drawn, ["name"] * len(drawn), **_LEGEND)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # Given any earlier, a name that starts with an underscore would be dropped.


def _of_lines(curves: Mapping[str, object]) -> str:
    return ". The lines shown are those that lose the most" if curves else ""


def _marker(x: np.ndarray) -> str:
    return "o" if len(x) < 12 else ""


def _worst_lines(run: Run[RunSummary]) -> list[str]:
    if run.lines is None or len(run.lines) < 2:
        return []
    lines = run.lines.set_index("line").drop(UNNAMED_LINE, errors="ignore")
    named = lines[lines.index.isin(run.components["line"].unique())]  # The user may have filtered the components.
    # By the length lost, since the highest means belong to stubs and sidings.
    lost = named[line_column(run.summary.main_result)] * named["length_km"] * named["assessed_pct"]
    return list(lost.dropna().nlargest(_MOST_LINES).index)


def _line_recovery(run: Run[ScenarioSummary], line: str, field_sigma: float | None) -> FloatArray:
    components = run.components
    length_m = components["length_m"].where(components["line"] == line, 0).to_numpy(float)
    if field_sigma:
        return field.open_by_day_pct(
            components["days_closed_p50"].to_numpy(float), length_m, field_sigma, run.summary.days
        )
    assert run.curves
    probabilities = components[list(PROBABILITY_COLUMNS)].to_numpy(float)
    return open_by_day_pct(run.curves, probabilities, length_m, run.summary.days)
