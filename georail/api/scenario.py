"""One earthquake."""

import geopandas as gpd

from georail.api.result import Result
from georail.errors import warn
from georail.fragility.selection import DEFAULT_CATALOG, CatalogArg
from georail.hazard.shaking import ShakingSource
from georail.provenance import PathArg
from georail.risk.exposure import expose
from georail.risk.scenario import assess_exposure


def assess(
    components: gpd.GeoDataFrame | PathArg,
    quake: ShakingSource,
    *,
    catalog: CatalogArg = DEFAULT_CATALOG,
    days: int = 100,
    with_scatter: bool = False,
) -> Result:
    """Expected loss of function, damage ratio and recovery days under a Scenario, Rupture or ShakeMap.

    `components` come from `read_components`; a path or a plain layer is read with its defaults. `catalog` is a name,
    a file, or several of them, of which the later wins. Loss is the mean over `days`. Shaking is the median, unless
    `with_scatter` takes the expectation over its scatter.
    """
    run = assess_exposure(expose(components, quake, catalog), days=days, with_scatter=with_scatter)
    warn(run.new_warnings)
    return Result(run)
