"""One earthquake, sampled on the network."""

from typing import Any

import geopandas as gpd
import pandas as pd

from georail.api.result import Result
from georail.fragility.selection import CatalogArg
from georail.hazard.shaking import ShakingSource
from georail.messages import InputError, Progress, no_progress
from georail.network.build import build_network
from georail.options import CurveOptions, NetworkOptions, RetrofitOptions, SamplingOptions
from georail.provenance import PathArg
from georail.risk.exposure import expose
from georail.risk.simulation import run_simulation
from georail.risk.workers import connect

_MOST_SAMPLE_DAYS = 200_000_000  # Service is kept for every sample and day, at 4 bytes each.


def simulate(
    components: gpd.GeoDataFrame | PathArg,
    quake: ShakingSource,
    *,
    samples: int = SamplingOptions.samples.default,
    seed: int = SamplingOptions.seed.default,
    catalog: CatalogArg = CurveOptions.catalog.default,
    days: int = CurveOptions.days.default,
    stations: gpd.GeoDataFrame | PathArg | None = None,
    stations_layer: str | None = None,
    stations_crs: Any = None,
    snap_distance_m: float = NetworkOptions.snap_distance_m.default,
    demand: pd.DataFrame | PathArg | None = None,
    correlation: str = SamplingOptions.correlation.default,
    unit_length_m: float = NetworkOptions.unit_length_m.default,
    tolerance_m: float = NetworkOptions.tolerance_m.default,
    retrofit: int = RetrofitOptions.retrofit.default,
    retrofit_factor: float = RetrofitOptions.retrofit_factor.default,
    cost_column: str | None = None,
    workers: int = SamplingOptions.workers.default,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Compute the service loss in one earthquake, how soon service returns, and what to strengthen first.

    Each sample has its own shaking, damage and repair times. Service is the share of pairs of stations that open track
    still connects. The service loss is 100 % less the mean service over `days`. It is a value of the whole network,
    unlike the component loss `loss_pct`.

    Parameters
    ----------
    components : geopandas.GeoDataFrame or path
        From `read_components`. A path or a plain layer is read with that function's defaults.
    quake : Scenario, Rupture or ShakeMap
        The earthquake.
    samples : int, optional
        How many times the earthquake is sampled. Four times as many halve the standard error.
    seed : int, optional
        The same seed gives the same result, with any `workers` or `scheduler`.
    catalog : str, path, CurveResult or a sequence of them, optional
        The fragility curves, as for `assess`.
    days : int, optional
        The number of days over which service loss and component loss are averaged.
    stations : geopandas.GeoDataFrame or path, optional
        One point per station. Without stations, service is measured between all points on the track.
    stations_layer : str, optional
        The layer in the station file.
    stations_crs : str, int or pyproj.CRS, optional
        The coordinate system of the stations, if they have none.
    snap_distance_m : float, optional
        Stations farther than this from the track are left out, with a warning.
    demand : pandas.DataFrame or path, optional
        The columns `origin`, `destination` and `trips`. Only these pairs of stations then count, by their trips.
    correlation : {"jb2009", "none"}, optional
        The correlation of shaking from place to place: that of Jayaram and Baker (2009), or none.
    unit_length_m : float, optional
        Damage is sampled once per bridge or tunnel, and once per this length of earthwork. It is an assumption, and a
        shorter length raises the service loss.
    tolerance_m : float, optional
        Line ends join track within this distance.
    retrofit : int, optional
        The number of structures to rank by the service loss that strengthening them avoids.
    retrofit_factor : float, optional
        Strengthening multiplies the medians of a structure's fragility curves by this.
    cost_column : str, optional
        Rank per unit of the cost in this column. By default `retrofit_cost` or `cost` is used, if the components have
        one. "none" ranks without costs.
    workers : int, optional
        The number of threads on this machine.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster.
    progress : callable, optional
        Called with the name of a step, the work done and the work in all.

    Returns
    -------
    Result
        `components` has the columns of `assess`, with `loss_pct` as the mean of the samples, and also `p_closed`,
        `cut_off_pct`, `retrofit_rank`, `structure_id` and `piece`. `lines` also has `p_cut` and `days_cut`.
        `summary["network"]` has `service_loss_pct` (mean, standard error and percentiles), `service_by_day_pct`,
        `service_band_pct`, `days_to_90_pct` and `damaged_components`. `tables` has `features`, `source` and:

        - `gaps`: `gap_m`, `source_row`, `other_source_row`, `piece` and `other_piece`.
        - `stations`, with stations: `name`, any `station_id`, `p_cut`, `days_cut`, `piece`, `track_distance_m`,
          `source_row` and `not_assessed`.
        - `retrofit`, with a retrofit: `rank`, `structure_id`, `name`, `line`, `kind`, `length_m`, `avoided_loss_pct`
          and `service_loss_pct`. With costs, also `cost` and `avoided_pct_per_cost`.

    Raises
    ------
    InputError
        If the input cannot be used. The message says where, why and what to do.

    Examples
    --------
    >>> import georail
    >>> quake = georail.Scenario(lon=129.37, lat=36.11, pga_g=0.3)
    >>> result = georail.simulate(
    ...     "layers/demo_lines.geojson", quake, stations="layers/demo_stations.geojson", samples=500, retrofit=2
    ... )
    >>> round(result.summary["network"]["service_loss_pct"]["mean"], -1)
    30.0
    >>> result.tables["retrofit"]["rank"].tolist()
    [1, 2]
    """
    arguments = dict(locals())
    days = CurveOptions.days.check(days)
    sampling = SamplingOptions(**arguments)
    network_options = NetworkOptions(**arguments)
    retrofit_options = RetrofitOptions(**arguments)
    if sampling.samples > (most_samples := _MOST_SAMPLE_DAYS // days):
        raise InputError(
            f"{SamplingOptions.samples} is {sampling.samples:,}, but must be at most {most_samples:,} for {days:,} "
            "days. 1,000 is usually enough."
        )
    if scheduler is not None and sampling.workers != 1:
        raise InputError(
            f"{SamplingOptions.workers} and {SamplingOptions.scheduler} cannot be used together, because a cluster has "
            "its own workers. Leave one out."
        )
    with connect(scheduler) as client:
        exposure = expose(components, quake, catalog)
        curve, lonlat = exposure.curves.index, exposure.lonlat
        network = build_network(exposure.assets.given, network_options, curve=curve, lonlat=lonlat)
        run = run_simulation(network, exposure, sampling, retrofit_options, days=days, client=client, progress=progress)
    run.raise_warnings()
    return Result(run)
