"""The calls that run on a railway. Each checks its options, and imports the work that only it needs."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.api.result import Result, typed_run
from georail.fragility.selection import CatalogArg
from georail.hazard.shaking import ShakingSource
from georail.inventory.components import inventory_summary_fields
from georail.options import (
    CurveOptions,
    InspectionOptions,
    NetworkOptions,
    ScenarioOptions,
    ShakingOptions,
)
from georail.output.store.stored_run import find_geopackage, read_run
from georail.provenance import PathArg, file_record
from georail.risk.exposure import expose
from georail.risk.inspection import InspectionLimits
from georail.risk.run import Run, ranks_only
from georail.risk.scenario import run_scenario
from georail.risk.summaries import InventorySummary
from georail.version import FORMAT, __version__


def assess(
    components: gpd.GeoDataFrame | PathArg,
    quake: ShakingSource,
    *,
    catalog: CatalogArg = CurveOptions.catalog.default,
    days: int = CurveOptions.days.default,
    with_scatter: bool = ScenarioOptions.with_scatter.default,
    correlation: str = ScenarioOptions.correlation.default,
    inspect: str | None = None,
    stations: gpd.GeoDataFrame | PathArg | None = None,
    stations_layer: str | None = None,
    stations_crs: Any = None,
    stations_columns: Mapping[str, str | None] | None = None,
    snap_distance_m: float = NetworkOptions.snap_distance_m.default,
    interchange_m: float = NetworkOptions.interchange_m.default,
    demand: pd.DataFrame | PathArg | None = None,
    tolerance_m: float = NetworkOptions.tolerance_m.default,
    unit_length_m: float = NetworkOptions.unit_length_m.default,
) -> Result:
    """Compute the expected component loss, damage ratio and repair time in one earthquake.

    Parameters
    ----------
    components : geopandas.GeoDataFrame or path
        From `read_components`. A path or a plain layer is read with that function's defaults.
    quake : Scenario, Rupture or ShakeMap
        The earthquake.
    catalog : str, path, CurveResult or a sequence of them, optional
        The fragility curves: a bundled catalog's name, a file, or the result of `fit_curves` or `analyze_tunnel`.
        Of several, the later one wins.
    days : int, optional
        The number of days over which component loss is averaged.
    with_scatter : bool, optional
        Average over the variability of shaking. Without this, shaking is the median.
    correlation : str, optional
        As for `simulate`. Here it decides only how far the earthquake's records reach.
    inspect : str, optional
        The PGA from which trains run slowly and from which they stop, with its unit, as in "40,65gal"; or the preset
        "korail". Each section then gets an `action`. The operator's own rules govern.
    stations, stations_layer, stations_crs, stations_columns, snap_distance_m, interchange_m, demand : optional
        As for `describe_network`.
    tolerance_m, unit_length_m : float, optional
        As for `describe_network`.

    Returns
    -------
    Result
        `components` gains the distances and the shaking (`pga_g` and any other intensity that its curves need), the
        probabilities `p_none` to `p_complete`, `loss_pct`, `damage_pct`, `recovery_days` and `not_assessed`.
        `lines` has `length_km`, `mean_loss_pct`, `max_loss_pct`, `mean_damage_pct`, `max_recovery_days`,
        `assessed_pct` and `worst_component`. `tables` has `features` (by input feature) and `source`.

        With `inspect`, `stations` or any other option of the network, the result also has all that `describe_network`
        gives. `sections` then has the sums of `lines`, `max_pga_g`, and with `inspect` an `action`.

    Raises
    ------
    InputError
        If the input cannot be used. The message says where, why and what to do.

    Examples
    --------
    >>> import georail
    >>> quake = georail.Scenario(lon=129.37, lat=36.11, pga_g=0.5)
    >>> result = georail.assess("layers/demo_lines.geojson", quake)
    >>> result.lines.sort_values("max_loss_pct")["line"].tolist()
    ['Line 3', 'Line 1', 'Line 2']
    """
    arguments = dict(locals())
    days, network_options = CurveOptions.days.check(days), NetworkOptions(**arguments)
    limits = InspectionLimits.of(InspectionOptions(**arguments))
    exposure = expose(components, quake, catalog, ScenarioOptions.correlation.check(correlation))
    if exposure.shaking.records is None and exposure.correlation != ScenarioOptions.correlation.default:
        exposure.shaking.messages.warn(
            f"{ScenarioOptions.correlation} has no effect here without {ShakingOptions.records}."
        )
    run = run_scenario(exposure, days=days, with_scatter=bool(with_scatter))
    if limits or not network_options.are_defaults:
        from georail.api.network import network_of
        from georail.risk.on_network import on_network

        run = on_network(run, network_of(exposure.assets.given, network_options, exposure.lonlat), limits)
    run.summary.notes = [ranks_only(), *run.summary.messages.notes]
    run.raise_warnings()
    return Result(run)


def compare(a: Result | PathArg, b: Result | PathArg) -> Result:
    """Compute the change from run A to run B, as B minus A.

    Components are paired by where they lie, so the runs may differ in order, direction, coordinate system and
    segment length. Track that only one run has is kept, but counts in no mean.

    Parameters
    ----------
    a, b : Result or path
        Two runs of one earthquake each, or two of `assess_annual`: a result, its folder, or its results.gpkg.

    Returns
    -------
    Result
        `components` has each result three times, as in `loss_pct_a`, `loss_pct_b` and `loss_pct_change`, and names the
        fields that differ in `changed`. `lines` has the main result's means in the same way. `summary["differences"]`
        lists the settings that differ.

    Examples
    --------
    >>> import georail
    >>> weak = georail.assess("layers/demo_lines.geojson", georail.Scenario(129.37, 36.11, pga_g=0.3))
    >>> strong = georail.assess("layers/demo_lines.geojson", georail.Scenario(129.37, 36.11, pga_g=0.5))
    >>> change = georail.compare(weak, strong)
    >>> change.summary["differences"]
    [{'setting': 'pga_g', 'a': 0.3, 'b': 0.5}]
    >>> change.summary["network"]["better_km"]
    0.0
    """
    from georail.risk.compare import compare_runs

    runs, names, files = [], [], []
    for side, given in (("a", a), ("b", b)):
        if isinstance(given, Result):
            runs.append(typed_run(given))
            names.append(f"run {side.upper()}")
        else:
            path = find_geopackage(given)
            runs.append(read_run(path, only_components=True))
            names.append(str(given))
            files.append(file_record(f"run {side}", path))
    change = compare_runs(runs[0], runs[1], (names[0], names[1]), files)
    change.summary.messages.raise_warnings()
    return Result(change)


def take_inventory(components: gpd.GeoDataFrame) -> Result:
    """Components from `read_components` as a result that can be mapped and written."""
    fields = inventory_summary_fields(components)
    summary = InventorySummary(format=FORMAT, version=__version__, command="inventory", **fields)
    return Result(Run(components, summary))
