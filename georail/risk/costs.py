"""The cost of strengthening each structure, from a column of the lines or of an asset register.

A value is the cost of a whole input feature, or of a whole row of a register, however that was split.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected, sums
from georail.inventory.column_values import ColumnValues
from georail.inventory.segments import line_ends
from georail.inventory.structures import with_register_rows
from georail.inventory.vocabulary import register_row_columns
from georail.messages import InputError, Messages, counted, listed
from georail.network.layout import Layout
from georail.options import InputOptions, RetrofitOptions
from georail.readers.values import column_candidates, match_columns, name_key, parse_numbers

_VAGUE_NAME = "cost"  # In a table for routing it is the travel time.
_COST_ALIASES = ("retrofit_cost", "strengthening_cost", _VAGUE_NAME, "보강비", "보강비용")
# What a register's column gets if its name is in use, also as a shapefile shortens "cost_register".
_REGISTER_SUFFIX = re.compile(r"_register\d*$|(?<=^cost)_regis$", re.IGNORECASE)


class RetrofitCosts(NamedTuple):
    column: str
    by_structure: FloatArray  # NaN where none is given.


def read_costs(
    components: gpd.GeoDataFrame, layout: Layout, options: RetrofitOptions, *, has_box: bool, messages: Messages
) -> RetrofitCosts | None:
    """The costs, if they are needed and the layer has any."""
    if not options.retrofit or options.cost_column == "none":
        return None
    components = with_register_rows(components)
    if not (columns := _cost_columns(components, options.cost_column)):
        return None
    named = " and ".join(map(repr, columns))
    _tell_of_columns(columns, named, options.cost_column, messages)
    # Parts without a cost count at the rate of the other parts of their structure.
    parts, count = layout.parts, len(layout.centers_m)
    per_m = _cost_per_m(components, columns, messages)[parts.component]
    has_cost = ~np.isnan(per_m)
    stated = sums(parts.structure[has_cost], (per_m * parts.length_m)[has_cost], count)
    stated_m = sums(parts.structure[has_cost], parts.length_m[has_cost], count)
    with np.errstate(invalid="ignore"):
        cost = stated / stated_m * sums(parts.structure, parts.length_m, count)
    if has_box or components["component_id"].max() > len(components):  # Nothing records how much of a feature is gone.
        messages.warn(
            "Only a part of the layer is simulated. Where that splits a feature, the part that is kept has its whole "
            f"'{columns[0]}', and ranks too low. Check the costs of such features, or rank on the whole layer."
        )
    if missing := int(np.isnan(cost).sum()):
        messages.warn(f"{missing:,} of {count:,} structures have no cost in the column {named}, and are not ranked.")
    return RetrofitCosts(columns[0], cost)


def _cost_columns(components: pd.DataFrame, chosen: str | None) -> list[str]:
    """The column that is likeliest to hold the costs, and then those that registers add to it."""
    name, *aliases = (chosen,) if chosen else _COST_ALIASES
    found = match_columns(components.columns, {name: aliases}, where="The line layer").get(name)
    if found is None and chosen:
        raise InputError(
            f"{RetrofitOptions.cost_column} is {chosen!r}, but the line layer has these columns: "
            f"{listed(components.columns)}. Give one of them."
        )
    if found is None:
        return []

    def is_added(column: str) -> bool:
        is_shortened = re.fullmatch(rf"{re.escape(found[:8])}_\d", column) and _row_column(components, column)
        stem = found if is_shortened else _REGISTER_SUFFIX.sub("", column)  # "retrofit_2" in a shapefile.
        if not column_candidates([stem], {name: aliases}):
            return False
        row_column = _row_column(components, column)
        is_from_elsewhere = row_column != _row_column(components, found)
        # The layer's vague column gives way to a register's better name altogether.
        return stem != column or (is_from_elsewhere and (row_column is not None or name_key(stem) != _VAGUE_NAME))

    return [str(found), *filter(is_added, components.columns.drop(found))]


def _tell_of_columns(columns: Sequence[str], named: str, chosen: str | None, messages: Messages) -> None:
    option = RetrofitOptions.cost_column
    priority = " Where a register gives a cost, it replaces the earlier one." * (len(columns) > 1)
    messages.note(f"Structures are ranked by the service loss avoided per cost, from the column {named}.{priority}")
    vague = [column for column in columns if name_key(_REGISTER_SUFFIX.sub("", column)) == _VAGUE_NAME]
    if vague and not chosen:
        confirm = (
            f"confirm that with {option.set_to(vague[0])}" if len(vague) == len(columns) else "name it retrofit_cost"
        )
        messages.warn(
            f"The column {vague[0]!r} was taken as the cost of strengthening, and the ranking is per unit of it. If it "
            f"is that cost, {confirm}. If it is something else, such as a travel time, give {option.set_to('none')}."
        )


def _row_column(components: pd.DataFrame, column: str) -> str | None:
    """The `register_row` of the register that a column came from; None for a column of the lines.

    A register's column follows its `register_row`, is blank off the register, and changes along the features. Two of
    these three signs are enough, since the user may have moved or edited columns, and a row may cover whole features.
    """
    if not (row_columns := register_row_columns(components.columns)):
        return None
    before = register_row_columns(components.columns[: components.columns.get_loc(column)])
    row_column = before[-1] if before else row_columns[0]
    text = ColumnValues(components[column]).text()
    is_blank_elsewhere = (text[components[row_column].isna()] == "").all()
    changes = _changes_along_feature(components, text).any()
    return row_column if sum(map(bool, (before, is_blank_elsewhere, changes))) >= 2 else None


def _changes_along_feature(components: pd.DataFrame, values: FloatArray | ObjectArray) -> BoolArray:
    by_feature = pd.Series(pd.factorize(values)[0]).groupby(components["source_row"].to_numpy())
    return np.asarray(by_feature.transform("nunique") > 1)


def _cost_per_m(components: gpd.GeoDataFrame, columns: Sequence[str], messages: Messages) -> FloatArray:
    remedy = f"or rank without costs with {RetrofitOptions.cost_column.set_to('none')}"
    length_m = components["length_m"].to_numpy(float)
    per_m = np.full(len(components), np.nan)
    row_columns = {column: _row_column(components, column) for column in columns}
    order = [None, *register_row_columns(components.columns)]
    for column in sorted(columns, key=lambda column: order.index(row_columns[column])):
        row_column = row_columns[column]
        register_row = components[row_column].to_numpy(float) if row_column else np.full(len(components), np.nan)
        where = f"The {'register' if (register_row >= 0).any() else 'line layer'}, column {column}"
        row = np.where(register_row >= 0, register_row, components["source_row"]).astype(int)
        try:
            cost = parse_numbers(components[column].set_axis(row), where=where)
        except InputError as error:
            raise InputError(f"{str(error).removesuffix('.')}, {remedy}.") from None
        if (bad := np.flatnonzero(cost <= 0)).size:
            raise InputError(
                f"{where}, row {row[bad[0]]}: the cost is {cost[bad[0]]:g}. Give a cost above 0, leave the cell blank "
                f"if it is not to be strengthened, {remedy}."
            )
        owner = _owners(components, cost, register_row, column, messages)
        per_m = np.where(np.isnan(cost), per_m, cost / sums(owner, length_m)[owner])
    if np.isnan(per_m).all():
        raise InputError(
            f"The line layer, column {columns[0]}: every cell is blank. Fill in the costs of strengthening, {remedy}."
        )
    return per_m


def _owners(
    components: gpd.GeoDataFrame, cost: FloatArray, register_row: FloatArray, column: str, messages: Messages
) -> IntArray:
    """A number for the components that share one cost: those of a register's row, or else of an input feature."""
    is_laid = ~np.isnan(register_row)
    # Joined sets of components repeat the numbers of their registers' rows, but rarely on one line at one cost.
    keys = {"row": register_row, "cost": cost, "line": components["line"].where(is_laid).to_numpy()}
    keys["feature"] = components["source_row"].where(~is_laid).to_numpy()
    # Edited components, and those that lost their `register_row`, have several costs on one feature.
    is_mixed = _changes_along_feature(components, cost) & ~is_laid & ~np.isnan(cost)
    if is_mixed.any():
        keys["run"] = np.where(is_mixed, _runs(components, cost), -1)
        features = pd.unique(components["source_row"][is_mixed])
        messages.warn(
            f"The column {column!r} changes along {counted(len(features), 'feature')} (first: source_row "
            f"{features[0]}). Each unbroken length with one value, name and kind was given that whole cost. If the "
            f"costs came from an asset register, read the original layer again with {InputOptions.structures}."
        )
    return np.asarray(pd.DataFrame(keys).groupby(list(keys), dropna=False).ngroup())


def _runs(components: gpd.GeoDataFrame, cost: FloatArray) -> IntArray:
    """A number for the components of one feature that touch end to end, and have one cost, name and kind."""
    alike = components[["source_row", "name", "kind"]].assign(cost=cost)
    label = alike.groupby(list(alike), dropna=False).ngroup().to_numpy()
    ends = np.column_stack([np.repeat(label, 2), line_ends(components.geometry).reshape(-1, 2)])
    node = np.unique(ends, axis=0, return_inverse=True)[1].reshape(-1, 2)
    return connected(node.size, node[:, 0], node[:, 1])[node[:, 0]]
