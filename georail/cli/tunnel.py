"""`georail tunnel`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from georail.cli.console import console, progress_bars
from georail.cli.output_options import OutFolder

_PLOTS = ("spectra", "strain", "mesh", "drift", "curves", "motions_per_level")
_TABLES = ("analyses", "counts", "motions_per_level")
_FILES = ("catalog.toml", "summary.json", *(f"{name}.png" for name in _PLOTS), *(f"{name}.csv" for name in _TABLES))


def tunnel(
    model: Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The box, its soil and the motions.")],
    out: OutFolder,
    motions: Annotated[
        int | None, typer.Option(metavar="N", help="Motions at each PGA level.", show_default="the model's, or 20")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="One seed gives one result, on any number of workers.")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to run at once.", show_default="all cores")
    ] = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print only warnings and errors.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Make fragility curves by analyzing a concrete box tunnel in layered soil."""
    from georail.api.tunnel import analyze_tunnel
    from georail.output.store.folder import check_folder
    from georail.readers.text import existing_file

    check_folder(out, _FILES, [existing_file(model)])
    with progress_bars(quiet=quiet) as progress:
        result = analyze_tunnel(model, motions=motions, seed=seed, workers=workers, progress=progress)
    result.write(out)
    if not quiet:
        _print_summary(result.summary, out)


def _print_summary(summary: dict[str, Any], out: Path) -> None:
    from georail.columns import INTENSITIES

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
