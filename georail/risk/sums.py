"""From components to sums for each line, each input feature and the network, as `columns.py` declares them.

A component without a result counts in no sum.
"""

from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, IntArray
from georail.columns import GROUND_SHARES, Role, describe, names_of, sums_of
from georail.inventory.components import network_length_m


def results_in(components: pd.DataFrame) -> list[str]:
    """The results that a run has."""
    return [name for name in names_of(Role.RESULT) if name in components]


def mean_by_length(values: FloatArray, length_m: FloatArray, group: IntArray | None = None) -> FloatArray:
    """Yoo et al. 2025, Equation 8, for each group; NaN where a group has no value."""
    group = np.zeros(len(values), int) if group is None else group
    weights = np.where(np.isnan(values), 0.0, length_m)
    with np.errstate(invalid="ignore"):
        return np.bincount(group, weights * np.nan_to_num(values)) / np.bincount(group, weights)


def sum_up(components: pd.DataFrame, group: IntArray, main_result: str) -> pd.DataFrame:
    """One row per group: its length, the sums of every result, and the share of the length that has `main_result`."""
    length_m = components["length_m"].to_numpy(float)
    table = pd.DataFrame({"length_km": np.bincount(group, length_m) / 1000})
    for result in results_in(components):
        values = components[result].to_numpy(float)
        for column in sums_of(result):
            if column.maximum_of:
                table[column.name] = pd.Series(values).groupby(group).max()
            else:
                table[column.name] = mean_by_length(values, length_m, group)
    for part, whole, least in GROUND_SHARES:
        if part in table:
            mapped_pct = mean_by_length(components["ground_mapped_pct"].to_numpy(float), length_m, group)
            share_pct = (100 - 100 * table[part] / table[whole]).mask(table[whole] < least, 0.0).round(9).clip(lower=0)
            table["ground_mapped_pct"] = mapped_pct
            table["ground_share_pct"] = share_pct.mask((share_pct == 0) & (mapped_pct == 0))
    is_assessed = components[main_result].notna().to_numpy(float)
    return table.assign(assessed_pct=100 * mean_by_length(is_assessed, length_m, group))


def as_network(components: pd.DataFrame) -> pd.DataFrame:
    """The components with the lengths that they add to the network, in which shared track counts once."""
    return components.assign(length_m=network_length_m(components))


def network_sums(components: pd.DataFrame, main_result: str) -> dict[str, Any]:
    """The sums of all components together."""
    table = sum_up(as_network(components), np.zeros(len(components), int), main_result)
    return {"components": len(components), **records(table)[0]}


def line_table(components: gpd.GeoDataFrame, main_result: str) -> gpd.GeoDataFrame:
    """The layer `lines`, in order of name."""
    line, names = pd.factorize(components["line"], sort=True)
    table = sum_up(components, line, main_result)
    table["worst_component"] = worst_components(components, line, main_result)
    return as_line_layer(table, components, line, names)


def as_line_layer(
    table: pd.DataFrame, components: gpd.GeoDataFrame, line: IntArray, names: Iterable[str]
) -> gpd.GeoDataFrame:
    """A table with one row per line, with their names and geometry. `line` is each component's row in it."""
    order = np.argsort(line, kind="stable")
    geometry = shapely.multilinestrings(np.asarray(components.geometry.array)[order], indices=line[order])
    named = table.assign(line=names)[["line", *table.columns]]
    return gpd.GeoDataFrame(named, geometry=geometry, crs=components.crs)


def feature_table(components: pd.DataFrame, main_result: str, id_column: str | None) -> pd.DataFrame:
    """One row per input feature that gave components, to join onto the user's own layer."""
    label_columns = dict.fromkeys([*_id_columns(components, id_column), "name", "line"])
    labels = components[list(label_columns)].groupby(components["source_row"])
    table = labels.first()
    # An asset register can lay structures of many names along one feature.
    table["name"] = table["name"].where(labels["name"].nunique(dropna=False) == 1)
    table["length_m"] = components["length_m"].groupby(components["source_row"]).sum()
    sums = sum_up(components, labels.ngroup().to_numpy(), main_result).drop(columns="length_km")
    return pd.concat([table.reset_index(), sums.pop("assessed_pct"), sums], axis=1)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as JSON holds them: no geometry, and None for what is missing."""
    plain = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
    return list(plain.astype(object).where(plain.notna(), None).to_dict("records"))


def worst_components(components: pd.DataFrame, group: IntArray, main_result: str) -> pd.Series:
    """The id of the component with the largest result in each group."""
    values = components[main_result].to_numpy(float)
    ids = components["component_id"].to_numpy()
    worst_first = np.lexsort((ids, -values, group))  # NaN sorts last.
    _, first_of_group = np.unique(group[worst_first], return_index=True)
    worst = worst_first[first_of_group]
    return pd.Series(ids[worst], dtype="Int64").mask(np.isnan(values[worst]))


def _id_columns(components: pd.DataFrame, id_column: str | None) -> list[str]:
    """The user's id; where no column is named like one, every column of theirs that tells the features apart."""
    if id_column and id_column in components:
        return [id_column]
    firsts = components[~components["source_row"].duplicated()]
    own = [name for name in firsts.select_dtypes(exclude=["float", "bool", "geometry"]) if not describe(str(name))]
    return [name for name in own if firsts[name].notna().all() and firsts[name].astype(str).is_unique]
