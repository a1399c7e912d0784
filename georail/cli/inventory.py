"""`georail inventory`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from georail.cli.console import console
from georail.cli.input_options import InputOptions
from georail.cli.output_options import OutputOptions
from georail.cli.shaking_options import Lines
from georail.messages import InputError

if TYPE_CHECKING:
    from georail.api.result import Result

_FIELDS = ("kind", "name", "line", "soil_class", "ground", "height_m", "depth_m", "vs30", "model")


@dataclass(frozen=True, kw_only=True)
class InventoryOutput(OutputOptions):
    """Nothing is written without --out."""

    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the components, to correct and feed back.", rich_help_panel="Output"),
    ] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.out is not None:
            super().__post_init__()
        elif self.into or self.export:
            raise InputError("--into and --export write beside the results. Add --out DIR.")

    def deliver(self, result: "Result") -> None:
        paths = [] if self.out is None else result.write(**self._settings())
        if not self.quiet:
            _print_account(result.summary, paths)


def inventory(lines: Lines, reading: InputOptions, output: InventoryOutput) -> None:
    """What georail reads in a layer: columns matched, kilometers by kind and soil, assumptions and skips."""
    from georail.api.inventory import take_inventory

    output.deliver(take_inventory(reading.read(lines)))


def _print_account(summary: Mapping[str, Any], paths: list[Path]) -> None:
    from georail.cli.tables import labeled

    screen = console()
    for table in (labeled(_reading(summary)), _kilometers(summary["kinds"]), labeled(_cautions(summary))):
        screen.print(table)
        screen.print()
    if not paths:
        screen.print("Add --out DIR to get the components, which you can correct in QGIS and feed back.")
        return
    screen.print("\n  ".join(["Wrote", *map(str, paths)]), soft_wrap=True)
    screen.print("Correct the layer `components` in QGIS, then give that file to any command as LINES.")


def _reading(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Column names are shown quoted, so that stray spaces show and control characters do nothing."""
    network, inputs, matched = summary["network"], summary["inputs"], summary["matched"]
    counts = ", ".join(f"{name} {network[name]:,}" for name in ("features", "lines", "components"))
    yield "Read", f"{_km(network['length_km'])} km; {counts}"
    yield "Read", ", ".join(f"{key} {inputs[key][:60]!r}" for key in ("layer", "crs", "encoding") if inputs.get(key))
    for field, column in matched.items():
        yield "Matched", f"{field} from {column!r}"
    found = {field.split()[0] for field in matched}  # Without "(register)" or "(soil)".
    yield "No column for", ", ".join(field for field in _FIELDS if field not in found)
    for old, new in summary["renamed"].items():
        yield "Renamed", f"{old!r} to {new!r}"


def _cautions(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for text in [assumption["text"] for assumption in summary["assumptions"]] or ["nothing"]:
        yield "Assumed", text
    for skip in summary["skipped"]:
        length = f" ({_km(skip['length_km'])} km)" if skip["length_km"] else ""
        yield "Skipped", f"{skip['count']:,}{length}: {skip['reason']}"
    if not summary["skipped"]:
        yield "Skipped", "nothing"


def _kilometers(kinds: list[dict[str, Any]]) -> Table:
    soils = [soil for soil in kinds[0]["length_by_soil_km"] if any(kind["length_by_soil_km"][soil] for kind in kinds)]
    table = Table("Kind", box=None, pad_edge=False, header_style="bold")
    for heading in ("Features", "km", *(f"on {soil}" for soil in soils)):
        table.add_column(heading, justify="right", overflow="fold")
    rows = [[kind["length_km"], *(kind["length_by_soil_km"][soil] for soil in soils)] for kind in kinds]
    for kind, lengths_km in zip(kinds, rows, strict=True):
        table.add_row(kind["kind"], f"{kind['features']:,}", *map(_km, lengths_km))
    table.add_row("all", "", *(_km(sum(column)) for column in zip(*rows, strict=True)), style="bold")
    return table


def _km(length_km: float) -> str:
    return f"{length_km:,.{3 if length_km < 1 else 1}f}" if length_km else "-"
