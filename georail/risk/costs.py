"""The cost of strengthening each structure, from a column of the lines or of an asset register."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, sums
from georail.messages import InputError, Messages, listed
from georail.network.layout import Layout
from georail.options import RetrofitOptions
from georail.readers.values import match_columns, parse_numbers

_COST_ALIASES = ("retrofit_cost", "strengthening_cost", "cost", "보강비", "보강비용")


class RetrofitCosts(NamedTuple):
    column: str
    by_structure: FloatArray  # NaN where none is given.


def read_costs(
    components: pd.DataFrame, layout: Layout, options: RetrofitOptions, *, has_box: bool, messages: Messages
) -> RetrofitCosts | None:
    """The costs, if they are needed and the layer has any."""
    column = options.cost_column
    if not options.retrofit or column == "none":
        return None
    name, *aliases = (column,) if column else _COST_ALIASES
    found = match_columns(components.columns, {name: aliases}, where="The line layer").get(name)
    if found is None and column:
        raise InputError(
            f"{RetrofitOptions.cost_column} is {column!r}, but the line layer has these columns: "
            f"{listed(components.columns)}. Give one of them."
        )
    if found is None:
        return None
    # Parts without a cost count at the rate of the other parts of their structure.
    parts, count = layout.parts, len(layout.centers_m)
    per_m = _cost_per_m(components, found)[parts.component]
    has_cost = ~np.isnan(per_m)
    stated = sums(parts.structure[has_cost], (per_m * parts.length_m)[has_cost], count)
    stated_m = sums(parts.structure[has_cost], parts.length_m[has_cost], count)
    with np.errstate(invalid="ignore"):
        cost = stated / stated_m * sums(parts.structure, parts.length_m, count)
    if has_box or components["component_id"].max() > len(components):  # Nothing records how much of a feature is gone.
        messages.warn(
            "Only a part of the layer is simulated. Where that splits a feature, the part that is kept has its whole "
            f"'{found}', and ranks too low. Check the costs of such features, or rank on the whole layer."
        )
    if missing := int(np.isnan(cost).sum()):
        messages.warn(f"{missing:,} of {count:,} structures have no cost in the column '{found}', and are not ranked.")
    return RetrofitCosts(str(found), cost)


def _cost_per_m(components: pd.DataFrame, column: str) -> FloatArray:
    """A value in the column is the cost of a whole input feature, however that was split."""
    where, row = f"The line layer, column {column}", components["source_row"].to_numpy()
    cost = parse_numbers(components[column].set_axis(row), where=where)
    remedy = f"or rank without costs with {RetrofitOptions.cost_column.set_to('none')}"
    if np.isnan(cost).all():
        raise InputError(f"{where}: every cell is blank. Fill in the costs of strengthening, {remedy}.")
    if (bad := np.flatnonzero(cost <= 0)).size:
        raise InputError(
            f"{where}, row {row[bad[0]]}: the cost is {cost[bad[0]]:g}. Give a cost above 0, leave the cell blank "
            f"if it is not to be strengthened, {remedy}."
        )
    feature = [row, cost, components["name"], components["kind"]]  # An asset register makes several of one row.
    feature_m = components["length_m"].groupby(feature, dropna=False).transform("sum").to_numpy(float)
    return np.asarray(cost / feature_m)
