"""One earthquake, sampled on the network."""

import geopandas as gpd
import pandas as pd

from georail.api.result import Result
from georail.fragility.selection import CatalogArg
from georail.hazard.shaking import ShakingSource
from georail.messages import InputError, Progress, no_progress
from georail.options import CurveOptions
from georail.provenance import PathArg
from georail.readers.layers import read_layer
from georail.risk.exposure import expose
from georail.risk.network.demand import read_demand
from georail.risk.network.settings import Settings, require_whole
from georail.risk.network.simulation import Study, simulate_network
from georail.risk.network.stations import name_stations
from georail.risk.network.workers import connect


def simulate(
    components: gpd.GeoDataFrame | PathArg,
    quake: ShakingSource,
    *,
    samples: int = 1000,
    seed: int = 0,
    catalog: CatalogArg = CurveOptions.catalog.default,
    days: int = 100,
    stations: gpd.GeoDataFrame | PathArg | None = None,
    stations_layer: str | None = None,
    stations_crs: str | None = None,
    snap_distance_m: float = 500.0,
    demand: pd.DataFrame | PathArg | None = None,
    correlation: str = "jb2009",
    unit_length_m: float = 1000.0,
    tolerance_m: float = 10.0,
    retrofit: int = 0,
    retrofit_factor: float = 2.0,
    cost_column: str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """What still runs after an earthquake, how soon it returns, and what to strengthen first.

    Each sample draws shaking, damage and repair times. Service is the share of pairs of `stations` (points within
    `snap_distance_m` of the track) still connected, weighted by `demand` (origin, destination, trips); without
    stations, pairs of track length stand in. Line ends join track within `tolerance_m`. Damage is drawn once per
    bridge or tunnel, and once per `unit_length_m` of earthwork.

    `retrofit` structures are ranked by the loss avoided with their medians times `retrofit_factor`, per unit of any
    `cost_column`. The work runs on `workers` threads or on the Dask cluster at `scheduler`; one seed gives one result
    either way. `progress` is called with a step's name, the work done and the work in all.
    """
    settings = Settings(
        samples=samples,
        seed=seed,
        days=days,
        correlation=correlation,
        unit_length_m=unit_length_m,
        tolerance_m=tolerance_m,
        snap_distance_m=snap_distance_m,
        retrofit=retrofit,
        retrofit_factor=retrofit_factor,
        cost_column=cost_column,
    )
    require_whole("--workers", workers, 1, 1024, "It is the number of this machine's cores to use.")
    if scheduler is not None and workers != 1:
        raise InputError("--workers and --scheduler cannot go together: a cluster has its own workers. Leave one out.")
    _require_partner(
        "--stations", stations, {"--demand": demand, "--stations-layer": stations_layer, "--stations-crs": stations_crs}
    )
    _require_partner("--retrofit", retrofit or None, {"--cost-column": cost_column})
    named = trips = None
    if stations is not None:
        named = name_stations(
            read_layer(stations, role="stations", geometry="point", layer=stations_layer, crs=stations_crs)
        )
        trips = None if demand is None else read_demand(demand, named)
    with connect(scheduler) as client:
        study = Study(expose(components, quake, catalog), named, trips, settings)
        run = simulate_network(study, threads=int(workers), client=client, progress=progress)
    run.raise_warnings()
    return Result(run)


def _require_partner(partner: str, value: object, options: dict[str, object]) -> None:
    for option, given in options.items():
        if given is not None and value is None:
            raise InputError(f"{option} needs {partner}. Add that, or leave {option} out.")
