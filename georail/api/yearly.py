"""The part of `assess_annual` that reads earthquakes and samples them on the network. It is slow to import."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from georail.api.network import networks_of
from georail.fragility.selection import CatalogArg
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
from georail.option_types import File, Option
from georail.options import (
    ClosureOptions,
    CurveOptions,
    EventOptions,
    HazardOptions,
    SourceOptions,
)
from georail.readers.files import existing_path
from georail.risk.exposure import Assets
from georail.risk.run import Run
from georail.risk.study import Study, StudyOptions
from georail.risk.summaries import AnnualSummary, ZoneFit
from georail.risk.workers import connect
from georail.risk.yearly.causes import as_typed
from georail.risk.yearly.ground import check_ground
from georail.risk.yearly.run import run_on_network

_AGAINST_FIELD = "an event set holds samples of shaking, and the field model needs its median"


def assess_earthquakes(assets: Assets, arguments: Mapping[str, Any], progress: Progress) -> Run[AnnualSummary]:
    """`arguments` are those of `assess_annual`."""
    options = StudyOptions.of(arguments, EventOptions)
    if assets.ground:
        assets.ground.refuse_rasters()
    with connect(options.sampling) as client:
        earthquakes, fits = _earthquakes(assets, HazardOptions(**arguments), SourceOptions(**arguments), progress)
        check_ground(assets, earthquakes)
        against_field = _AGAINST_FIELD if earthquakes.years else ""
        choice = options.choose_closures(
            assets, earthquakes, any_magnitude=float(earthquakes.magnitude[0]), against_field=against_field
        )
        assets.require_intensities(earthquakes.intensities, f"source of the {earthquakes.describe()}")
        words, paths = _command_words(_for_simulate(options, choice.name, arguments["catalog"]))
        study = Study(options, choice, networks_of(assets, options.network), client, progress)
        run = run_on_network(study, assets, earthquakes, words)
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


def _for_simulate(options: StudyOptions, closures: str, catalog: CatalogArg) -> dict[Option[Any], Any]:
    """The options with which `simulate` treats one earthquake as this run treats all."""
    same = {option: getattr(options.network, option.keyword) for option in options.network.given()}
    same |= {ClosureOptions.closures: closures, ClosureOptions.field_model: options.closures.field_model}
    same |= {CurveOptions.catalog: catalog} if options.has_catalog else {}
    others: dict[Option[Any], Any] = {
        CurveOptions.days: options.days,
        EventOptions.correlation: options.sampling.correlation,
    }
    return same | {option: value for option, value in others.items() if value != option.default}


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
