"""The commands that list and make fragility curves."""

from pathlib import Path
from typing import Annotated

import typer

import georail
from georail.cli.command import Given, command, console, progress_bars
from georail.cli.railway import read_lines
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


@command(CurveOptions, ListingOptions, out=None)
def curves(given: Given) -> None:
    """List a catalog, and plot its fragility, restoration, component loss and exceedance curves."""
    from georail.output.curves import print_listing

    listing = georail.describe_curves(**given.of(CurveOptions, ListingOptions))
    paths = listing.write(given.out) if given.out else []
    if not given.quiet:
        print_listing(listing.table, listing.notes, paths, console())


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
    from georail.derive.fit.evidence import SEGMENT_LAYER
    from georail.derive.summaries import FitSummary
    from georail.output.curves import file_names, print_fit
    from georail.output.store.folder import check_folder

    arguments = given.of(FitOptions, DamageLayerOptions)
    reading = given.of(InputOptions, SoilOptions)
    lines = arguments.get("lines")
    check_folder(given.out, file_names(layers=[SEGMENT_LAYER] if lines else []), given.input_files())
    if lines:
        arguments["lines"] = read_lines(lines, given)
    elif reading.keys() - {"layer", "encoding"}:
        raise InputError("Of the Input and Soil options, a table takes only --layer and --encoding. Add --lines.")
    else:
        arguments.setdefault("layer", reading.get("layer"))
    result = georail.fit_curves(observations, **arguments, encoding=reading.get("encoding"))
    paths = result.write(given.out)
    if not given.quiet:
        print_fit(FitSummary(**result.summary), paths, console())


@command(TunnelOptions)
def tunnel(
    model: Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The box, its soil and the motions.")],
    given: Given,
) -> None:
    """Make fragility curves by analyzing a concrete box tunnel in layered soil."""
    from georail.derive.summaries import TunnelSummary
    from georail.derive.tunnel.report import TABLES
    from georail.output.curves import file_names, print_tunnel
    from georail.output.plots.tunnel import PLOTS
    from georail.output.store.folder import check_folder

    check_folder(given.out, file_names(plots=PLOTS, tables=TABLES), given.input_files())
    arguments = {"workers": TunnelOptions.workers.default, **given.of(TunnelOptions)}
    with progress_bars(quiet=given.quiet) as progress:
        result = georail.analyze_tunnel(model, **arguments, progress=progress)
    paths = result.write(given.out)
    if not given.quiet:
        print_tunnel(TunnelSummary(**result.summary), paths, console())
