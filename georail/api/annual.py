"""All the earthquakes of an average year."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.api.result import Result
from georail.fragility.selection import CatalogArg
from georail.messages import InputError, Progress, listed, no_progress
from georail.option_types import Options
from georail.options import (
    ClosureOptions,
    CurveOptions,
    EventOptions,
    HazardOptions,
    NetworkOptions,
    RetrofitOptions,
    SourceOptions,
)
from georail.provenance import PathArg
from georail.risk.exposure import Assets

_WAYS = (HazardOptions.zone, HazardOptions.hazard_curves, HazardOptions.sources, HazardOptions.events)


def assess_annual(
    components: gpd.GeoDataFrame | PathArg,
    *,
    zone: PathArg | gpd.GeoDataFrame | None = None,
    hazard_curves: PathArg | pd.DataFrame | Sequence[PathArg | pd.DataFrame] | None = None,
    sources: PathArg | gpd.GeoDataFrame | None = None,
    events: PathArg | None = None,
    event_years: float | None = None,
    network: bool = HazardOptions.network.default,
    hazard_at: str | None = None,
    hazard_distance_km: float | None = None,
    catalog: CatalogArg = CurveOptions.catalog.default,
    days: int = CurveOptions.days.default,
    setting: str | None = None,
    gmm: str | None = None,
    region: str | None = None,
    closures: str = ClosureOptions.closures.default,
    field_model: PathArg | None = None,
    stations: gpd.GeoDataFrame | PathArg | None = None,
    stations_layer: str | None = None,
    stations_crs: Any = None,
    stations_columns: Mapping[str, str | None] | None = None,
    snap_distance_m: float = NetworkOptions.snap_distance_m.default,
    interchange_m: float = NetworkOptions.interchange_m.default,
    demand: pd.DataFrame | PathArg | None = None,
    tolerance_m: float = NetworkOptions.tolerance_m.default,
    unit_length_m: float = NetworkOptions.unit_length_m.default,
    retrofit: int = RetrofitOptions.retrofit.default,
    retrofit_factor: float = RetrofitOptions.retrofit_factor.default,
    cost_column: str | None = None,
    samples: int = EventOptions.samples.default,
    seed: int = EventOptions.seed.default,
    correlation: str = EventOptions.correlation.default,
    workers: int = EventOptions.workers.default,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Compute the downtime and damage of an average year, and with earthquakes the service that the network loses.

    Give one of `zone`, `hazard_curves`, `sources` and `events`. The last two, and a zone with `network`, give whole
    earthquakes, which the options from `setting` on need. Without them the annual values are lower bounds: they leave
    out shaking beyond the ends of the hazard curve.

    Parameters
    ----------
    components : geopandas.GeoDataFrame or path
        As for `assess`.
    zone : str, path or geopandas.GeoDataFrame, optional
        Korea's seismic zone "I" or "II", a column of the components that holds it, or polygons that have it.
    hazard_curves : path, pandas.DataFrame or a sequence of them, optional
        OpenQuake's or the USGS's CSV files (one per intensity), or a table of return period and PGA.
    sources : path or geopandas.GeoDataFrame, optional
        An NRML source model of points, areas and simple faults; or fault traces with `slip_rate` in mm a year, or with
        the columns of GEM's Global Active Faults.
    events : path, optional
        A folder with OpenQuake's CSV exports gmf-data, sitemesh, events, ruptures and any realizations.
    event_years : float, optional
        The effective time of `events`, if the export ruptures is missing.
    network : bool, optional
        With `zone`: sample uniform seismicity that is fitted to its hazard. `stations` and `retrofit` imply this.
    hazard_at : {"rock", "surface"}, optional
        Where the hazard curves apply. They need it.
    hazard_distance_km : float, optional
        The greatest distance from a component to its site in `hazard_curves` or `events`.
    catalog : str, path, CurveResult or a sequence of them, optional
        As for `assess`.
    days : int, optional
        The number of days after each earthquake that count.
    setting : {"crust", "interface", "slab", "stable"}, optional
        The tectonic setting of all sources, in place of their own.
    gmm, region : str, optional
        As for `Scenario`. Sources of a setting for which `gmm` has no form take their default model.
    closures, field_model : optional
        As for `simulate`. `events` cannot take the field model.
    stations, stations_layer, stations_crs, stations_columns, snap_distance_m, interchange_m, demand : optional
        As for `describe_network`.
    tolerance_m, unit_length_m : float, optional
        As for `simulate`.
    retrofit, retrofit_factor, cost_column : optional
        As for `simulate`, but by the days of service saved a year.
    samples : int, optional
        How many earthquakes are sampled. Four times as many halve the standard errors.
    seed, correlation, workers, scheduler, progress : optional
        As for `simulate`.

    Returns
    -------
    Result
        `components` gains `annual_downtime_days`, `annual_damage_pct`, `annual_damage_rate`, `not_assessed`, and for
        each return period columns such as `loss_pct_500y` and `pga_g_500y`. `lines` has `length_km`, the means
        `annual_downtime_days` and `annual_damage_pct`, `max_annual_downtime_days`, `assessed_pct` and
        `worst_component`. `tables` has `features` and `exceedance` (by line and return period).

        With earthquakes, the result also has all that `describe_network` gives, and `summary["network"]` has
        `annual_service_days` (mean and standard error). A column that ends in `_se` is a standard error.

        - `sections`, `stations` and `lines` gain `annual_days_cut` and `annual_cut_rate`.
        - `service_exceedance`: the `service_days` lost in one earthquake, by `return_period_yr`.
        - `sources` and `magnitudes`: the `annual_service_days` and `share_pct` of each.
        - `retrofit`, with a retrofit: as for `simulate`, with `avoided_days` and the remaining `annual_service_days`.

    Raises
    ------
    InputError
        If the input cannot be used. The message says where, why and what to do.

    Examples
    --------
    >>> import georail
    >>> import pandas as pd
    >>> hazard = pd.DataFrame({"return_period": [50, 500, 5000], "pga": [0.05, 0.15, 0.35]})
    >>> result = georail.assess_annual("layers/demo_lines.geojson", hazard_curves=hazard, hazard_at="surface")
    >>> result.components["pga_g_500y"].round(2).unique().tolist()
    [0.15]
    >>> result = georail.assess_annual("layers/demo_lines.geojson", zone="I", network=True, samples=1000)
    >>> result.tables["magnitudes"]["from_magnitude"].tolist()
    [5.0, 5.5, 6.0, 6.5]
    """
    arguments = dict(locals())
    options, days = HazardOptions(**arguments), CurveOptions.days.check(days)
    groups = [
        group(**arguments) for group in (SourceOptions, ClosureOptions, NetworkOptions, EventOptions, RetrofitOptions)
    ]
    has_earthquakes = _check_hazard(options, groups, implies_network=stations is not None or retrofit > 0)
    assets = Assets.of(components, catalog)
    if has_earthquakes:
        from georail.api.yearly import assess_earthquakes

        run = assess_earthquakes(assets, arguments, progress)
    else:
        from georail.hazard.hazard_curves import read_hazard_curves
        from georail.hazard.zones import zone_hazard
        from georail.risk.annual import run_annual

        if zone is None:
            hazard = read_hazard_curves(options, assets.lonlat)
        else:
            hazard = zone_hazard(zone, assets.given, assets.lonlat)
        run = run_annual(assets, hazard, days=days)
    run.raise_warnings()
    return Result(run)


def _check_hazard(options: HazardOptions, groups: Sequence[Options], *, implies_network: bool) -> bool:
    """Whether the hazard is given as earthquakes. An option that would have no effect is refused."""
    zone, curves, sources, events = _WAYS
    if len(ways := [way for way in _WAYS if getattr(options, way.keyword) is not None]) != 1:
        raise InputError(f"Give the hazard by one of {zone} (I or II, in Korea), {curves}, {sources} and {events}.")
    if options.hazard_distance_km is not None and ways[0] not in (curves, events):
        raise InputError(f"{HazardOptions.hazard_distance_km} needs {curves} or {events}. Add that, or leave it out.")
    given = [option for group in groups for option in group.given()]
    if ways == [events] and (
        unused := [one for one in given if one in (*SourceOptions.declared(), EventOptions.correlation)]
    ):
        raise InputError(f"{listed(unused)} can have no effect, because {events} holds the shaking. Leave that out.")
    if ways[0] in (sources, events) or (ways == [zone] and (options.network or implies_network)):
        return True
    if ways == [curves] and (given := [HazardOptions.network] * options.network + given):
        raise InputError(
            f"{listed(given)} can have no effect with {curves}, which give each site's shaking but no whole "
            f"earthquakes. Give {sources} or {events} in their place, or leave that out."
        )
    if given:
        raise InputError(
            f"{listed(given)} can have no effect without {HazardOptions.network}. Add it, or leave that out."
        )
    return False
