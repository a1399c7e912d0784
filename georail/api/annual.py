"""All the earthquakes of a year."""

from collections.abc import Sequence

import geopandas as gpd

from georail.api.result import Result
from georail.errors import warn
from georail.fragility.selection import DEFAULT_CATALOG, CatalogArg
from georail.hazard.hazard_curves import read_hazard_curves
from georail.hazard.zones import zone_hazard
from georail.messages import InputError
from georail.provenance import PathArg
from georail.risk.annual import assess_hazard
from georail.risk.exposure import Assets


def assess_annual(
    components: gpd.GeoDataFrame | PathArg,
    *,
    zone: PathArg | None = None,
    hazard_curves: PathArg | Sequence[PathArg] | None = None,
    hazard_at: str | None = None,
    hazard_distance_km: float | None = None,
    catalog: CatalogArg = DEFAULT_CATALOG,
    days: int = 100,
) -> Result:
    """Loss at return periods of 50 to 4,800 years, and expected downtime and damage in a year.

    Give either `zone` (Korea's "I" or "II", a column of the components, or a polygon layer) or `hazard_curves`
    (OpenQuake CSV files, one per intensity, or a table of return period and PGA). Curves need `hazard_at` ("rock" or
    "surface"), and each component takes the nearest site within `hazard_distance_km` (20).
    """
    if (zone is None) == (hazard_curves is None):
        raise InputError("Give the hazard by one of --zone (I or II, in Korea) and --hazard-curves.")
    if zone is not None and (hazard_at is not None or hazard_distance_km is not None):
        raise InputError("--hazard-at and --hazard-distance have no effect with --zone. Leave them out.")
    assets = Assets.of(components, catalog)
    if hazard_curves is not None:
        hazard = read_hazard_curves(hazard_curves, assets.lonlat, at=hazard_at, max_distance_km=hazard_distance_km)
    else:
        assert zone is not None
        hazard = zone_hazard(zone, assets.given, assets.lonlat)
    run = assess_hazard(assets, hazard, days=days)
    warn(run.new_warnings)
    return Result(run)
