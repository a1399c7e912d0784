"""Fragility curves as files, and in the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Column, Table

from georail.columns import INTENSITIES
from georail.derive.summaries import FitSummary, TunnelSummary
from georail.options import CurveOptions, OutputOptions
from georail.output.store.folder import CATALOG, SUMMARY, replacing, write_summary
from georail.provenance import PathArg

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def file_names(*, plots: Iterable[str] = (), tables: Iterable[str] = (), layers: Iterable[str] = ()) -> list[str]:
    """The files that `write_files` makes of a catalog and these."""
    endings = {"png": plots, "csv": tables, "gpkg": layers}
    return [CATALOG, SUMMARY, *(f"{name}.{ending}" for ending, names in endings.items() for name in names)]


def write_files(
    folder: PathArg,
    plots: Mapping[str, "Figure"],
    tables: Mapping[str, pd.DataFrame],
    catalog: str | None = None,
    summary: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write these in place of an earlier run's files: a layer as a GeoPackage, and any other table as CSV."""
    from georail.output.plots.style import save_figure
    from georail.output.store.exports import write_csv
    from georail.output.store.geopackage import write_layer

    with replacing(folder) as staging:
        if catalog is not None and summary is not None:
            (staging / CATALOG).write_text(catalog, encoding="utf-8")
            write_summary(staging / SUMMARY, summary)
        for name, figure in plots.items():
            save_figure(figure, staging / f"{name}.png")
        for name, table in tables.items():
            if "geometry" in table:
                write_layer(table, staging / f"{name}.gpkg", layer=name, dataset_options={"VERSION": "1.2"})
            else:
                write_csv(table, staging / f"{name}.csv")
        return sorted(Path(folder).expanduser() / path.name for path in staging.iterdir())


def print_listing(rows: pd.DataFrame, notes: Sequence[str], paths: Sequence[Path], screen: Console) -> None:
    numbers = (Column(heading, justify="right", no_wrap=True) for heading in ("Median", "Beta", "Cost", "Days"))
    columns = [Column("Curve", overflow="fold"), Column("State", no_wrap=True), *numbers]
    table = Table(*columns, box=box.HORIZONTALS, show_lines=True, pad_edge=False)
    for _, states in rows.groupby(["catalog", "model"], sort=False):
        first = states.iloc[0]
        about = [f"{first.model} ({first.catalog}), in {first.intensity}", first.used_for, first.source, first.remark]
        texts = [
            filter(None, about),
            states["damage_state"],
            ["table" if pd.isna(median) else f"{median:.4g}" for median in states["median"]],
            ["table" if pd.isna(beta) else f"{beta:.4g}" for beta in states["beta"]],
            [f"{100 * ratio:g} %" for ratio in states["cost_ratio"]],
            [f"{state.mean_days:g} ± {state.sd_days:g}" for state in states.itertuples()],
        ]
        table.add_row(*map("\n".join, texts))
    screen.print(table, *notes, "", sep="\n")
    lines = ["Plots:", *(f"  {path}" for path in paths)] if paths else [f"Add {OutputOptions.folder} DIR for plots."]
    screen.print(*lines, sep="\n", soft_wrap=True)


def print_fit(summary: FitSummary, paths: Sequence[Path], screen: Console) -> None:
    for best in filter(lambda row: row.best, summary.models):
        use = f"for {', '.join(best.kinds)}" if best.default else "by name only"
        table = _plain_table("State", "Median", "95 % interval", "β", "95 % interval")
        for curve in filter(lambda curve: curve.model == best.model, summary.curves):
            of_median = _interval(curve.median_low, curve.median_high)
            of_beta = _interval(curve.beta_low, curve.beta_high)
            table.add_row(curve.damage_state, f"{curve.median:.3g}", of_median, f"{curve.beta:.3g}", of_beta)
        screen.print(f"\n{best.model}: {INTENSITIES[best.intensity]}, {use}", table)
    if compared := [row for row in summary.models if row.log_likelihood is not None]:
        scores = {(row.group, row.intensity): f"{row.log_likelihood:.1f}{'*' if row.best else ''}" for row in compared}
        intensities = sorted({row.intensity for row in compared})
        table = _plain_table("", *intensities)
        for group in dict.fromkeys(row.group for row in compared):
            table.add_row(group, *(scores.get((group, intensity), "no fit") for intensity in intensities))
        screen.print("\nLog-likelihood of each intensity (higher is better; * is the one chosen):", table)
    _print_files(paths, screen)


def print_tunnel(summary: TunnelSummary, paths: Sequence[Path], screen: Console) -> None:
    fitted = {curve.damage_state: (f"{curve.median:.3g}", f"{curve.beta:.3g}") for curve in summary.curves}
    table = _plain_table("State", "Drift limit (%)", f"Median {INTENSITIES[str(summary.curves[0].intensity)]}", "β")
    for state, limit_pct in summary.drift_limits_pct.items():
        table.add_row(state, f"{limit_pct:.3g}", *fitted.get(state, ("no curve", "")))
    screen.print(table, *summary.messages.notes, sep="\n")
    if summary.assumptions:
        screen.print(f"Keys left at their defaults: {len(summary.assumptions)}; {SUMMARY} lists them.")
    _print_files(paths, screen)


def _plain_table(*headings: str) -> Table:
    return Table(*(Column(heading, overflow="fold") for heading in headings), box=None, pad_edge=False)


def _interval(low: float | None, high: float | None) -> str:
    upper = f"{high:.3g}" if high else "any"
    return f"{low or 0:.3g} to {upper}" if low or high else "-"


def _print_files(paths: Sequence[Path], screen: Console) -> None:
    folder = paths[0].parent
    catalogs = CurveOptions.catalog.set_to(CurveOptions.catalog.default, folder / CATALOG)
    screen.print(f"\nWrote {', '.join(path.name for path in paths)} in {folder}", soft_wrap=True)
    screen.print(f"Use the curves with: georail scenario … {catalogs}", soft_wrap=True)
