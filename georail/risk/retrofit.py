"""The ranked structures, as a table and as a column of the components."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, least, sums
from georail.geodesy import LONLAT
from georail.network.layout import Layout
from georail.risk.costs import RetrofitCosts


def component_ranks(layout: Layout, chosen: IntArray, is_assessed: BoolArray) -> pd.arrays.IntegerArray:
    """The rank of the structure that holds most of each component. `is_assessed` is by part."""
    parts, rank = layout.parts, np.full(len(layout.centers_m), np.nan)
    rank[chosen] = np.arange(1, len(chosen) + 1)
    longest = least(parts.component, -parts.length_m)
    # A component that is longer than a structure shows its rank too, or the structure would be on no map.
    is_shown = ~np.isin(parts.structure, parts.structure[longest])
    is_shown[longest] = True
    ranks = pd.Series(np.where(is_shown & is_assessed, rank[parts.structure], np.nan))
    return pd.array(ranks.groupby(parts.component).min().to_numpy(), dtype="Int64")


def retrofit_table(
    layout: Layout,
    components: gpd.GeoDataFrame,
    chosen: IntArray,
    results: Mapping[str, FloatArray],
    costs: RetrofitCosts | None,
    per_cost: str,
) -> gpd.GeoDataFrame:
    """The ranked structures, each named after its longest component. `per_cost` names the first result per cost."""
    longest = least(layout.parts.structure, -layout.parts.length_m)
    named = components.iloc[layout.parts.component[longest[chosen]]]
    middle = components.iloc[[_middle_component(layout, structure) for structure in chosen]]
    columns = {
        "rank": np.arange(1, len(chosen) + 1),
        "structure_id": chosen + 1,
        "name": named["name"].where(named["name"].notna(), named["line"]).to_numpy(),
        "line": named["line"].to_numpy(),
        "section_id": middle["section_id"].to_numpy(),
        "location": middle["location"].to_numpy(),
        "kind": named["kind"].to_numpy(),
        "length_m": sums(layout.structure, layout.length_m)[chosen],
        **results,
    }
    if costs:
        cost = costs.by_structure[chosen]
        columns |= {"cost": cost, per_cost: next(iter(results.values())) / cost}
    outlines = [layout.outline(structure) for structure in chosen]
    return gpd.GeoDataFrame(columns, geometry=outlines, crs=LONLAT).to_crs(components.crs)


def _middle_component(layout: Layout, structure: int) -> int:
    parts = layout.parts
    rows = np.flatnonzero(parts.structure == structure)
    rows = rows[np.argsort(parts.middle_m[rows], kind="stable")]
    along_m = np.cumsum(parts.length_m[rows])
    return int(parts.component[rows[np.searchsorted(along_m, along_m[-1] / 2)]])
