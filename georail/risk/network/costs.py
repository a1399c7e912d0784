"""The cost of strengthening each structure, from a column of the line layer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, sums
from georail.messages import InputError, listed
from georail.readers.values import match_columns, parse_numbers
from georail.risk.network.layout import Layout

_ALIASES = ("retrofit_cost", "strengthening_cost", "cost", "보강비", "보강비용")


class Costs(NamedTuple):
    column: str
    per_m: FloatArray  # By component; NaN where none is given.


def read_costs(components: pd.DataFrame, column: str | None) -> Costs | None:
    """The costs, if the layer has any. A value is that of a whole input feature, however it was cut."""
    if column == "none":
        return None
    names = (column,) if column else _ALIASES
    found = match_columns(components.columns, {names[0]: names[1:]}, where="The line layer").get(names[0])
    if found is None and column:
        raise InputError(
            f"--cost-column is {column!r}, but the line layer's columns are: {listed(components.columns)}."
        )
    if found is None:
        return None
    where, row = f"The line layer, column {found}", components["source_row"].to_numpy()
    cost = parse_numbers(components[found].set_axis(row), where=where)
    remedy = "or rank without costs with --cost-column none"
    if np.isnan(cost).all():
        raise InputError(f"{where}: every cell is blank. Fill in the costs of strengthening, {remedy}.")
    if (bad := np.flatnonzero(cost <= 0)).size:
        raise InputError(
            f"{where}, row {row[bad[0]]}: the cost is {cost[bad[0]]:g}. Give a cost above 0, leave the cell blank "
            f"if it is not to be strengthened, {remedy}."
        )
    feature = [row, cost, components["name"], components["kind"]]  # An asset register makes several of one row.
    feature_m = components["length_m"].groupby(feature, dropna=False).transform("sum").to_numpy(float)
    return Costs(str(found), cost / feature_m)


def structure_costs(costs: Costs, layout: Layout) -> FloatArray:
    """The cost of each structure. Parts without a cost count at the rate of the others; NaN if none has one."""
    parts, count = layout.parts, len(layout.sites_m)
    structure, per_m = layout.structure[parts.stretch], costs.per_m[parts.component]
    known = ~np.isnan(per_m)
    stated, stated_m = (sums(structure[known], (weight * parts.length_m)[known], count) for weight in (per_m, 1))
    with np.errstate(invalid="ignore"):
        return stated / stated_m * sums(structure, parts.length_m, count)
