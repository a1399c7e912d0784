"""The part of `assess_annual` that reads earthquakes and samples them on the network. It is slow to import."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from georail.api.network import networks_of
from georail.hazard.sources.base import EarthquakeSet
from georail.hazard.sources.events import read_events
from georail.hazard.sources.nrml import read_source_model
from georail.hazard.sources.ruptures import Sites, Track
from georail.hazard.sources.shaking import Places, modeled_earthquakes
from georail.hazard.sources.slip_rates import read_fault_sources
from georail.hazard.sources.uniform import Fit, zone_earthquakes
from georail.hazard.zones import zone_hazard
from georail.inventory.components import network_length_m
from georail.messages import Progress
from georail.option_types import File, LeftOut, Option
from georail.options import (
    ClosureOptions,
    CurveOptions,
    EventOptions,
    HazardOptions,
    NetworkOptions,
    RetrofitOptions,
    SourceOptions,
)
from georail.readers.files import existing_path
from georail.risk.closure_choice import ClosureChoice
from georail.risk.exposure import Assets
from georail.risk.run import Run
from georail.risk.summaries import AnnualSummary, ZoneFit
from georail.risk.workers import connect, open_workers
from georail.risk.yearly.causes import as_typed
from georail.risk.yearly.ground import check_ground
from georail.risk.yearly.run import run_on_network

_AGAINST_FIELD = "an event set holds samples of shaking, and the field model needs its median"


def assess_earthquakes(
    assets: Assets, arguments: Mapping[str, Any], days: int, progress: Progress
) -> Run[AnnualSummary]:
    """`arguments` are those of `assess_annual`."""
    sampling, retrofit = EventOptions(**arguments), RetrofitOptions(**arguments)
    network_options, closure_options = NetworkOptions(**arguments), ClosureOptions(**arguments)
    has_catalog = not isinstance(arguments["catalog"], LeftOut)
    if assets.ground:
        assets.ground.refuse_rasters()
    with connect(sampling) as client:
        earthquakes, fits = _earthquakes(assets, HazardOptions(**arguments), SourceOptions(**arguments), progress)
        check_ground(assets, earthquakes)
        choice = ClosureChoice.of(
            closure_options,
            assets,
            earthquakes,
            has_catalog=has_catalog,
            has_retrofit=retrofit.retrofit > 0,
            any_magnitude=float(earthquakes.magnitude[0]),
            against_field=_AGAINST_FIELD if earthquakes.years else "",
        )
        choice.note_unused(
            {
                CurveOptions.catalog: has_catalog,
                "the column model": assets.given["model"].notna().any(),
                NetworkOptions.unit_length_m: NetworkOptions.unit_length_m in network_options.given(),
                EventOptions.correlation: EventOptions.correlation in sampling.given(),
                RetrofitOptions.retrofit: retrofit.retrofit > 0,
            }
        )
        assets.require_intensities(earthquakes.intensities, f"source of the {earthquakes.describe()}")
        same = {option: getattr(network_options, option.keyword) for option in network_options.given()}
        same |= {ClosureOptions.closures: choice.name, ClosureOptions.field_model: closure_options.field_model}
        same |= {CurveOptions.days: days} if days != CurveOptions.days.default else {}
        same |= {CurveOptions.catalog: arguments["catalog"]} if has_catalog else {}
        same |= {EventOptions.correlation: sampling.correlation} if EventOptions.correlation in sampling.given() else {}
        words, paths = _command_words(same)
        run = run_on_network(
            networks_of(assets, network_options),
            assets,
            earthquakes,
            choice,
            sampling,
            retrofit,
            partial(open_workers, threads=sampling.workers, client=client, progress=progress),
            days=days,
            simulate_options=words,
            progress=progress,
        )
    run.summary.zone_fit = [ZoneFit(**fit._asdict()) for fit in fits] or None
    return replace(run, file_paths=paths)


def _earthquakes(
    assets: Assets, hazard: HazardOptions, options: SourceOptions, progress: Progress
) -> tuple[EarthquakeSet, list[Fit]]:
    lines, length_m = assets.lonlat, network_length_m(assets.given)
    if hazard.events is not None:
        return read_events(hazard, lines, length_m), []
    places, intensities = Places.of(lines, length_m, assets.soil.filled_vs30_ms()), assets.intensities
    if hazard.zone is not None:
        return zone_earthquakes(
            zone_hazard(hazard.zone, assets.given, lines), options, lines, places, intensities, progress
        )
    assert hazard.sources is not None
    source = hazard.sources if isinstance(hazard.sources, pd.DataFrame) else existing_path(hazard.sources)
    if isinstance(source, Path) and source.suffix.lower() in (".xml", ".nrml"):
        model = read_source_model(source, options)
    else:
        model = read_fault_sources(source, options, Track.of(Sites.at(places.points_m)[0]))
    return modeled_earthquakes(model, options, places, intensities, progress), []


def _command_words(values: Mapping[Option[Any], Any]) -> tuple[list[str], dict[str, str]]:
    """Options as they are typed, with only the name of each file; and the path of each name."""
    words, paths = [], dict[str, str]()
    for option, value in values.items():
        if isinstance(value, Mapping):
            value = [f"{key}={column or ''}" for key, column in value.items()]
        for one in value if isinstance(value, list | tuple) else [value] * (value is not None):
            if not isinstance(one, str | os.PathLike | int | float):  # It is in memory.
                one = "FILE" if isinstance(option, File) or option is CurveOptions.catalog else one.to_string()
            elif isinstance(one, os.PathLike) or (
                isinstance(one, str) and (isinstance(option, File) or Path(one).is_file())
            ):
                name = Path(one).name
                one = name if paths.setdefault(name, os.fspath(one)) == os.fspath(one) else os.fspath(one)
            words += as_typed(option, one)
    return words, paths
