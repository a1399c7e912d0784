"""georail fit"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from georail.cli.console import console
from georail.cli.groups import option
from georail.cli.input_options import InputOptions
from georail.cli.output_options import OutFolder
from georail.columns import INTENSITIES
from georail.messages import InputError

_GIS = "Damage as a layer"


@dataclass(frozen=True)
class FitOptions:
    intensity: Annotated[
        str | None,
        option("Fit", "NAME", "What im is (pga_g, pgv_cms, sa10_g, …), or the only one to fit.", "--intensity"),
    ] = None
    units: Annotated[str | None, option("Fit", "UNIT", "The unit of im: g, %g, gal, m/s2, cm/s or m/s.", "--units")] = (
        None
    )
    levels: Annotated[
        str | None, option("Fit", "yang|hazus", "The scale of numbered damage: slight is 2 or 1.", "--levels")
    ] = None
    kind: Annotated[
        str | None, option("Fit", "KIND", "Make curves for bridge, tunnel or embankment only.", "--kind")
    ] = None
    case: Annotated[str | None, option("Fit", "NAME", "Fit only this value of the column case.", "--case")] = None
    method: Annotated[str | None, option("Fit", "NAME", "likelihood (the default) or moments.", "--method")] = None
    beta: Annotated[str, option("Fit", "free|shared|B", "β for each state, one for all, or held at B.", "--beta")] = (
        "free"
    )
    bin_size: Annotated[
        int | None, option("Fit", "N", "Fit to bins of N segments; Yang et al. take 50.", "--bin-size")
    ] = None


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
    out: OutFolder,
    options: FitOptions,
    inputs: InputOptions,
    lines: Annotated[Path | None, option(_GIS, "FILE", "The railway that was inspected.", "--lines")] = None,
    shakemap: Annotated[
        Path | None, option(_GIS, "FILE", "The earthquake's grid.xml, or a raster.", "--shakemap")
    ] = None,
    snap_distance: Annotated[
        float, option(_GIS, "M", "How far off the lines damage may lie.", "--snap-distance")
    ] = 100,
    damage_layer: Annotated[str | None, option(_GIS, "NAME", "The layer of the damage file.", "--damage-layer")] = None,
    damage_crs: Annotated[
        str | None, option(_GIS, "CODE", "Its coordinate system, if missing.", "--damage-crs")
    ] = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", help="Print only warnings and errors.", rich_help_panel="Output")
    ] = False,
) -> None:
    """Make fragility curves from damage data, or combine published ones."""
    from georail.api.fit import fit_curves
    from georail.output.store.folder import check_folder

    given = [path for path in (observations, lines, shakemap) if path and path.exists()]
    check_folder(out, ["catalog.toml", "summary.json", *["segments.gpkg"] * bool(lines)], given)
    if lines is None and inputs != InputOptions(layer=inputs.layer, encoding=inputs.encoding):
        raise InputError("Of the Input and Soil options, a table takes only --layer and --encoding. Add --lines.")
    result = fit_curves(
        observations,
        **{**vars(options), "beta": _beta(options.beta)},
        lines=inputs.read(lines) if lines else None,
        shakemap=shakemap,
        snap_distance_m=snap_distance,
        layer=damage_layer if lines else damage_layer or inputs.layer,
        crs=damage_crs,
        encoding=inputs.encoding,
    )
    paths = result.write(out)
    if not quiet:
        _print(result.summary, out, paths)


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
