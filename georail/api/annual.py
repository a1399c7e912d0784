"""All the earthquakes of an average year."""

from collections.abc import Sequence

import geopandas as gpd
import pandas as pd

from georail.api.result import Result
from georail.fragility.selection import CatalogArg
from georail.messages import InputError, Progress, no_progress
from georail.options import (
    CurveOptions,
    HazardOptions,
)
from georail.provenance import PathArg
from georail.risk.exposure import Assets


def assess_annual(
    components: gpd.GeoDataFrame | PathArg,
    *,
    zone: PathArg | gpd.GeoDataFrame | None = None,
    hazard_curves: PathArg | pd.DataFrame | Sequence[PathArg | pd.DataFrame] | None = None,
    hazard_at: str | None = None,
    hazard_distance_km: float | None = None,
    catalog: CatalogArg = CurveOptions.catalog.default,
    days: int = CurveOptions.days.default,
    progress: Progress = no_progress,
) -> Result:
    """Compute component loss at return periods of 50 to 4,800 years, and expected downtime and damage in a year.

    Give either `zone` or `hazard_curves`. The annual values are lower bounds: they leave out shaking beyond the ends of
    the hazard curve, and repair after `days`.

    Parameters
    ----------
    components : geopandas.GeoDataFrame or path
        As for `assess`.
    zone : str, path or geopandas.GeoDataFrame, optional
        Korea's seismic zone "I" or "II", a column of the components that holds it, or polygons that have it.
    hazard_curves : path, pandas.DataFrame or a sequence of them, optional
        OpenQuake's or the USGS's CSV files (one per intensity), or a table of return period and PGA.
    hazard_at : {"rock", "surface"}, optional
        Where the hazard curves apply. They need it.
    hazard_distance_km : float, optional
        The greatest distance from a component to its hazard site.
    catalog : str, path, CurveResult or a sequence of them, optional
        As for `assess`.
    days : int, optional
        The number of days after each earthquake that count.
    progress : callable, optional
        As for `simulate`.

    Returns
    -------
    Result
        `components` gains `annual_downtime_days`, `annual_damage_pct`, `annual_damage_rate`, `not_assessed`, and for
        each return period columns such as `loss_pct_500y` and `pga_g_500y`. `lines` has `length_km`, the means
        `annual_downtime_days` and `annual_damage_pct`, `max_annual_downtime_days`, `assessed_pct` and
        `worst_component`. `tables` has `features` and `exceedance` (by line and return period).

    Examples
    --------
    >>> import georail
    >>> import pandas as pd
    >>> hazard = pd.DataFrame({"return_period": [50, 500, 5000], "pga": [0.05, 0.15, 0.35]})
    >>> result = georail.assess_annual("layers/demo_lines.geojson", hazard_curves=hazard, hazard_at="surface")
    >>> result.components["pga_g_500y"].round(2).unique().tolist()
    [0.15]
    """
    options = HazardOptions(**locals())
    days = CurveOptions.days.check(days)

    from georail.hazard.hazard_curves import read_hazard_curves
    from georail.hazard.zones import zone_hazard
    from georail.risk.annual import run_annual

    if (zone is None) == (hazard_curves is None):
        raise InputError(
            f"Give the hazard by one of {HazardOptions.zone} (I or II, in Korea) and {HazardOptions.hazard_curves}."
        )
    if hazard_curves is None and hazard_distance_km is not None:
        raise InputError(f"{HazardOptions.hazard_distance_km} needs {HazardOptions.hazard_curves}.")
    assets = Assets.of(components, catalog)
    if hazard_curves is None:
        assert zone is not None
        hazard = zone_hazard(zone, assets.given, assets.lonlat)
    else:
        hazard = read_hazard_curves(options, assets.lonlat)
    run = run_annual(assets, hazard, days=days)
    run.raise_warnings()
    return Result(run)
