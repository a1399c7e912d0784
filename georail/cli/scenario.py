"""`georail scenario`."""

from typing import Annotated

import typer

import georail
from georail.cli.input_options import InputOptions
from georail.cli.output_options import OutputOptions
from georail.cli.shaking_options import CurveOptions, Lines, ShakingOptions
from georail.messages import InputError


def scenario(
    lines: Lines,
    shaking: ShakingOptions,
    reading: InputOptions,
    curves: CurveOptions,
    output: OutputOptions,
    with_scatter: Annotated[
        bool,
        typer.Option(
            "--with-scatter",
            help="Average over the scatter of shaking, not take its median.",
            rich_help_panel="Shaking",
        ),
    ] = False,
) -> None:
    """Expected loss, damage and recovery time in one earthquake."""
    if shaking.sigma is not None and not with_scatter:
        raise InputError("--sigma has no effect on the median shaking. Add --with-scatter, or leave it out.")
    quake = shaking.source()
    output.deliver(georail.assess(reading.read(lines), quake, with_scatter=with_scatter, **curves.arguments))
