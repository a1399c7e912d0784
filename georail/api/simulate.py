"""One earthquake, sampled on the network."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.api.network import networks_of
from georail.api.result import Result
from georail.fragility.selection import CatalogArg
from georail.hazard.shaking import ShakingSource
from georail.messages import InputError, Progress, no_progress
from georail.options import (
    ClosureOptions,
    CurveOptions,
    InspectionOptions,
    NetworkOptions,
    RetrofitOptions,
    SamplingOptions,
)
from georail.provenance import PathArg
from georail.risk.exposure import Assets, Exposure, check_source
from georail.risk.inspection import InspectionLimits
from georail.risk.simulation import run_simulation
from georail.risk.study import Study, StudyOptions
from georail.risk.workers import connect

_MOST_SAMPLE_DAYS = 200_000_000  # Service is kept for every sample and day, at 4 bytes each.


def simulate(
    components: gpd.GeoDataFrame | PathArg,
    quake: ShakingSource,
    *,
    closures: str = ClosureOptions.closures.default,
    field_model: PathArg | None = None,
    samples: int = SamplingOptions.samples.default,
    seed: int = SamplingOptions.seed.default,
    catalog: CatalogArg = CurveOptions.catalog.default,
    days: int = CurveOptions.days.default,
    stations: gpd.GeoDataFrame | PathArg | None = None,
    stations_layer: str | None = None,
    stations_crs: Any = None,
    stations_columns: Mapping[str, str | None] | None = None,
    snap_distance_m: float = NetworkOptions.snap_distance_m.default,
    interchange_m: float = NetworkOptions.interchange_m.default,
    demand: pd.DataFrame | PathArg | None = None,
    correlation: str = SamplingOptions.correlation.default,
    unit_length_m: float = NetworkOptions.unit_length_m.default,
    tolerance_m: float = NetworkOptions.tolerance_m.default,
    inspect: str | None = None,
    retrofit: int = RetrofitOptions.retrofit.default,
    retrofit_factor: float = RetrofitOptions.retrofit_factor.default,
    cost_column: str | None = None,
    workers: int = SamplingOptions.workers.default,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Compute the service loss in one earthquake, how soon service returns, and what to strengthen first.

    Each sample has its own days of closure along the track. Service is the share of pairs of stations that open track
    still connects. The service loss is 100 % less the mean service over `days`. It is a value of the whole network,
    unlike the component loss `loss_pct`.

    Parameters
    ----------
    components : geopandas.GeoDataFrame or path
        From `read_components`. A path or a plain layer is read with that function's defaults.
    quake : Scenario, Rupture or ShakeMap
        The earthquake.
    closures : {"auto", "field", "structures"}, optional
        What says how long track is closed. "field" is a model fitted to the closures of real railways. "structures"
        samples shaking, the damage of each structure by its fragility curve, and its repair. "auto" takes "structures"
        if the components describe all of the track or choose curves, or with `catalog`, `retrofit` or ground
        that can fail.
    field_model : path, optional
        A TOML file with other numbers for the field model.
    samples : int, optional
        How many times the earthquake is sampled. Four times as many halve the standard error.
    seed : int, optional
        The same seed gives the same result, with any `workers` or `scheduler`.
    catalog : str, path, CurveResult or a sequence of them, optional
        The fragility curves, as for `assess`.
    days : int, optional
        The number of days over which service loss and component loss are averaged.
    stations, stations_layer, stations_crs, stations_columns, snap_distance_m, interchange_m, demand : optional
        As for `describe_network`. Without stations, service is measured between all points on the track.
    correlation : {"jb2009", "jb2009-clustered", "none"}, optional
        The correlation of shaking from place to place: that of Jayaram and Baker (2009), their longer one for
        regions whose soils are clustered, or none.
    unit_length_m : float, optional
        Damage is sampled once per bridge or tunnel, and for earthwork once per this length of route. It is an
        assumption, and a shorter length raises the service loss.
    tolerance_m : float, optional
        Line ends join track within this distance.
    inspect : str, optional
        As for `assess`.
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
        `components` has the columns of `assess` and of `describe_network`, and also `p_closed` and `retrofit_rank`.
        They are exact, and not sampled. The field model gives `loss_pct`, `p_closed` and `days_closed_p50`.
        `summary["network"]` has `service_loss_pct` (mean, standard error and
        percentiles), `service_by_day_pct`, `service_band_pct`, `days_to_90_pct`, `days_under_90_pct`,
        `damaged_components` and `other_closures`. `tables` has
        `features`, `source`, the layers of `describe_network`, and `retrofit`.

        - `sections`, `stations` and `lines` gain the probabilities of being cut on days 1, 7 and 30 (`p_cut`,
          `p_cut_7d`, `p_cut_30d`), and the mean and percentiles of the days cut (`days_cut`, `days_cut_p50`,
          `days_cut_p90`, `days_cut_p05`, `days_cut_p95`).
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
    options = StudyOptions.of(arguments, SamplingOptions)
    days, sampling = options.days, options.sampling
    limits = InspectionLimits.of(InspectionOptions(**arguments))
    if sampling.samples > (most_samples := _MOST_SAMPLE_DAYS // days):
        raise InputError(
            f"{SamplingOptions.samples} is {sampling.samples:,}, but must be at most {most_samples:,} for {days:,} "
            "days. 1,000 is usually enough."
        )
    with connect(sampling) as client:
        check_source(quake)
        assets = Assets.of(components, catalog, quake)
        choice = options.choose_closures(assets, quake)
        if not choice.is_field:
            remedy = f" {ClosureOptions.closures.set_to('field')} needs no curve." if choice.form else ""
            assets.require_intensities(quake.intensities, quake.describe(), remedy)
        exposure = Exposure.of(assets, quake, sampling.correlation)
        study = Study(options, choice, networks_of(assets, options.network), client, progress)
        run = run_simulation(study, exposure, limits)
    run.raise_warnings()
    return Result(run)
