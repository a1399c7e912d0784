"""The commands that run on a railway."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import georail
from georail.cli.command import Given, command, console, progress_bars
from georail.messages import InputError
from georail.option_types import Option
from georail.options import (
    ClosureOptions,
    CurveOptions,
    EventOptions,
    GroundOptions,
    HazardOptions,
    InputOptions,
    InspectionOptions,
    InventoryOptions,
    NetworkOptions,
    OutputOptions,
    RetrofitOptions,
    SamplingOptions,
    ScenarioOptions,
    ShakingOptions,
    SoilOptions,
    SourceOptions,
)

if TYPE_CHECKING:
    import geopandas as gpd

    from georail.hazard.shaking import ShakingSource

Lines = Annotated[Path, typer.Argument(metavar="LINES", help="The railway: a line layer in any CRS.")]

_READING = (InputOptions, SoilOptions, GroundOptions)
_SIMULATION = (ClosureOptions, NetworkOptions, InspectionOptions, SamplingOptions, RetrofitOptions)
_YEAR = (HazardOptions, SourceOptions, ClosureOptions, NetworkOptions, EventOptions, RetrofitOptions)
_WAYS = "--lon and --lat with --pga or --magnitude, --rupture FILE, or --shakemap FILE"


@command(OutputOptions, out=Path("georail-demo"))
def demo(given: Given) -> None:
    """An illustrative network near Pohang under a 0.3 g earthquake."""
    _check_output(given)
    _deliver(georail.demo(), given)


@command(*_READING, InventoryOptions, NetworkOptions, OutputOptions, out=None)
def inventory(lines: Lines, given: Given) -> None:
    """What georail reads in a layer: the columns matched, kilometers by kind and soil, and what it assumes or skips."""
    from georail.api.railway import take_inventory

    _check_output(given)
    components = read_lines(lines, given)
    if given.of(InventoryOptions, NetworkOptions):
        _deliver(georail.describe_network(components, **given.of(NetworkOptions)), given)
    else:
        _deliver(take_inventory(components), given)


@command(ShakingOptions, ScenarioOptions, InspectionOptions, NetworkOptions, *_READING, CurveOptions, OutputOptions)
def scenario(lines: Lines, given: Given) -> None:
    """Expected component loss, damage and repair time in one earthquake."""
    _check_output(given)
    if ShakingOptions.sigma in given.options and ScenarioOptions.with_scatter not in given.options:
        raise InputError("--sigma has no effect on the median shaking. Add --with-scatter, or leave it out.")
    quake = _earthquake(given)
    options = given.of(ScenarioOptions, InspectionOptions, NetworkOptions, CurveOptions)
    _deliver(georail.assess(read_lines(lines, given), quake, **options), given)


@command(*_YEAR, *_READING, CurveOptions, OutputOptions)
def annual(lines: Lines, given: Given) -> None:
    """Downtime and damage in an average year. With earthquakes, also the service lost and what to strengthen first."""
    _check_output(given)
    components = read_lines(lines, given)
    with progress_bars(quiet=given.quiet) as progress:
        result = georail.assess_annual(components, **given.of(*_YEAR, CurveOptions), progress=progress)
    _deliver(result, given)


@command(ShakingOptions, *_SIMULATION, *_READING, CurveOptions, OutputOptions)
def simulate(lines: Lines, given: Given) -> None:
    """The network's service loss in one earthquake, how soon service returns, and what to strengthen first."""
    _check_output(given)
    quake = _earthquake(given)
    components = read_lines(lines, given)
    with progress_bars(quiet=given.quiet) as progress:
        result = georail.simulate(components, quake, **given.of(*_SIMULATION, CurveOptions), progress=progress)
    _deliver(result, given)


@command(OutputOptions)
def compare(
    a: Annotated[Path, typer.Argument(metavar="DIR_A", help="The results of the first run: before.")],
    b: Annotated[Path, typer.Argument(metavar="DIR_B", help="The results of the second run: after.")],
    given: Given,
) -> None:
    """The difference between two runs, B minus A."""
    _check_output(given)
    _deliver(georail.compare(a, b), given)


def read_lines(lines: Path, given: Given) -> "gpd.GeoDataFrame":
    return georail.read_components(lines, **given.of(*_READING))


def _earthquake(given: Given) -> "ShakingSource":
    """A map, a fault or a point. Each takes the options that its class has a keyword for."""
    shaking = given.of(ShakingOptions)
    source: Any
    chosen: Option[Any]
    if "shakemap" in shaking:
        source, chosen = georail.ShakeMap, ShakingOptions.shakemap
    elif "rupture" in shaking:
        source, chosen = georail.Rupture, ShakingOptions.rupture
    elif {"lon", "lat"} <= shaking.keys():
        source, chosen = georail.Scenario, ShakingOptions.lon
    else:
        raise InputError(f"The earthquake is not fully given. Use {_WAYS}.")
    first = shaking.pop(chosen.keyword)
    keywords = inspect.signature(source).parameters
    if unused := [str(getattr(ShakingOptions, keyword)) for keyword in shaking if keyword not in keywords]:
        raise InputError(f"{' and '.join(unused)} cannot go with {chosen}. Use one of: {_WAYS}.")
    quake: ShakingSource = source(first, **shaking)
    return quake


def _check_output(given: Given) -> None:
    """Refuse bad options now, before the command starts its work."""
    from georail.output.store.destination import Destination
    from georail.output.store.folder import GEOPACKAGE

    if given.out is not None:
        destination = Destination.of(OutputOptions(**given.of(OutputOptions)))
        destination.check(given.input_files(GEOPACKAGE), given.options.get(InputOptions.layer))
    elif given.options.keys() & {OutputOptions.into, OutputOptions.export}:
        raise InputError("--into and --export write beside the results. Add --out DIR.")


def _deliver(result: "georail.Result", given: Given) -> None:
    """Write the files, and say what was found."""
    from georail.api.result import typed_run
    from georail.output.terminal import print_run

    paths = [] if given.out is None else result.write(**given.of(OutputOptions))
    if not given.quiet:
        print_run(typed_run(result), paths, console())
