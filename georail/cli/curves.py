"""The commands that list and make fragility curves."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Table

import georail
from georail.cli.command import Given, command, console, progress_bars
from georail.cli.railway import read_lines
from georail.columns import INTENSITIES
from georail.messages import InputError
from georail.options import (
    CurveOptions,
    DamageLayerOptions,
    FitOptions,
    InputOptions,
    ListingOptions,
    SoilOptions,
    TunnelOptions,
)

if TYPE_CHECKING:
    import pandas as pd

_PLOTS = ("spectra", "strain", "mesh", "drift", "curves", "motions_per_level")
_TABLES = ("analyses", "counts", "motions_per_level")
_FILES = ("catalog.toml", "summary.json", *(f"{name}.png" for name in _PLOTS), *(f"{name}.csv" for name in _TABLES))


@command(CurveOptions, ListingOptions, out=None)
def curves(given: Given) -> None:
    """List a catalog, and plot its fragility, restoration, loss and exceedance curves."""
    listing = georail.describe_curves(**given.of(CurveOptions, ListingOptions))
    paths = listing.write(given.out) if given.out else []
    if given.quiet:
        return
    screen = console()
    screen.print(_catalog_table(listing.table))
    for note in listing.notes:
        screen.print(note)
    screen.print(
        "\n".join(["", "Plots:", *(f"  {path}" for path in paths)]) if paths else "\nAdd --out DIR for plots.",
        soft_wrap=True,
    )


@command(FitOptions, DamageLayerOptions, InputOptions, SoilOptions)
def fit(
    observations: Annotated[
        Path,
        typer.Argument(
            metavar="OBSERVATIONS",
            help="A table of counts (damage_state, im, trials, failures), of segments (im, damage_level, weight), "
            "of onsets (damage_state, onset_im) or of curves to combine (model, damage_state, median, beta, weight). "
            "With --lines and --shakemap, a layer of damage.",
        ),
    ],
    given: Given,
) -> None:
    """Make fragility curves from damage data, or combine published ones."""
    from georail.output.store.folder import check_folder

    arguments = given.of(FitOptions, DamageLayerOptions)
    reading = given.of(InputOptions, SoilOptions)
    lines = arguments.get("lines")
    check_folder(
        given.out, ["catalog.toml", "summary.json", *(["segments.gpkg"] if lines else [])], given.input_files()
    )
    if lines:
        arguments["lines"] = read_lines(lines, given)
    elif reading.keys() - {"layer", "encoding"}:
        raise InputError("Of the Input and Soil options, a table takes only --layer and --encoding. Add --lines.")
    else:
        arguments.setdefault("layer", reading.get("layer"))
    if "beta" in arguments:
        arguments["beta"] = _beta(arguments["beta"])
    result = georail.fit_curves(observations, **arguments, encoding=reading.get("encoding"))
    paths = result.write(given.out)
    if not given.quiet:
        _print(result.summary, given.out, paths)


@command(TunnelOptions)
def tunnel(
    model: Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The box, its soil and the motions.")],
    given: Given,
) -> None:
    """Make fragility curves by analyzing a concrete box tunnel in layered soil."""
    from georail.output.store.folder import check_folder

    check_folder(given.out, _FILES, given.input_files())
    arguments = {"workers": TunnelOptions.workers.default, **given.of(TunnelOptions)}
    with progress_bars(quiet=given.quiet) as progress:
        result = georail.analyze_tunnel(model, **arguments, progress=progress)
    result.write(given.out)
    if not given.quiet:
        _print_summary(result.summary, given.out)


def _catalog_table(rows: "pd.DataFrame") -> Table:
    table = Table(box=box.HORIZONTALS, show_lines=True, pad_edge=False)
    table.add_column("Curve", overflow="fold")
    table.add_column("State", no_wrap=True)
    for heading in ("Median", "Beta", "Cost", "Days"):
        table.add_column(heading, justify="right", no_wrap=True)
    for _, states in rows.groupby(["catalog", "model"], sort=False):
        first = states.iloc[0]
        about = [f"{first.model} ({first.catalog}), in {first.intensity}", first.used_for, first.source, first.remark]
        table.add_row(
            "\n".join(filter(None, about)),
            "\n".join(states["damage_state"]),
            *(
                states[name]
                .astype(float)
                .map("{:.4g}".format, na_action="ignore")
                .astype(object)
                .fillna("table")
                .str.cat(sep="\n")
                for name in ("median", "beta")
            ),
            "\n".join(f"{100 * ratio:g} %" for ratio in states["cost_ratio"]),
            "\n".join(f"{mean:g} ± {sd:g}" for mean, sd in zip(states["mean_days"], states["sd_days"], strict=True)),
        )
    return table


def _beta(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text.strip().lower()


def _print(summary: Mapping[str, Any], out: Path, paths: Sequence[Path]) -> None:
    screen = console()
    for model in summary["models"]:
        if model["best"]:
            use = f"for {', '.join(model['kinds'])}" if model["default"] else "by name only"
            screen.print(f"\n{model['model']}: {INTENSITIES[model['intensity']]}, {use}")
            screen.print(_curve_table([curve for curve in summary["curves"] if curve["model"] == model["model"]]))
    if compared := [model for model in summary["models"] if model["log_likelihood"] is not None]:
        screen.print("\nLog-likelihood of each intensity (higher is better; * is the one chosen):")
        screen.print(_comparison_table(compared))
    screen.print(f"\nWrote {', '.join(path.name for path in paths)} in {out}", soft_wrap=True)
    screen.print(f"Use the curves with: georail scenario … --catalog {out / 'catalog.toml'}", soft_wrap=True)


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _curve_table(curves: Sequence[Mapping[str, Any]]) -> Table:
    table = _table("state", "median", "95 %", "β", "95 %")
    for curve in curves:
        table.add_row(curve["damage_state"], *_estimate(curve, "median"), *_estimate(curve, "beta"))
    return table


def _estimate(curve: Mapping[str, Any], name: str) -> tuple[str, str]:
    low, high = curve[f"{name}_low"], curve[f"{name}_high"]
    bounds = f"{low or 0:.3g} to {f'{high:.3g}' if high else 'any'}" if low or high else "-"
    return f"{curve[name]:.3g}", bounds


def _comparison_table(models: Sequence[Mapping[str, Any]]) -> Table:
    cells = {(row["group"], row["intensity"]): f"{row['log_likelihood']:.1f}{'*' * row['best']}" for row in models}
    intensities = sorted({intensity for _, intensity in cells})
    table = _table("", *intensities)
    for group in dict.fromkeys(group for group, _ in cells):
        table.add_row(group, *(cells.get((group, intensity), "no fit") for intensity in intensities))
    return table


def _print_summary(summary: dict[str, Any], out: Path) -> None:
    screen, curves = console(), {row["damage_state"]: row for row in summary["curves"]}
    table = Table("Damage", "Drift limit (%)", f"Median {INTENSITIES[curves['slight']['intensity']]}", "β", box=None)
    for state, limit_pct in summary["drift_limits_pct"].items():
        fitted = [f"{curves[state][key]:.3g}" for key in ("median", "beta")] if state in curves else ["no curve", ""]
        table.add_row(state, f"{limit_pct:.3g}", *fitted)
    screen.print(table)
    for note in summary["notes"]:
        screen.print(note)
    if summary["assumptions"]:
        screen.print(f"Keys left at their defaults: {len(summary['assumptions'])}; summary.json lists them.")
    screen.print(f"Wrote the curves, plots and tables to {out}. To use the curves for tunnels, give", soft_wrap=True)
    screen.print(f"  --catalog yoo2025 --catalog {out / 'catalog.toml'}", soft_wrap=True)
