"""Levels above and below the ground, as in OpenStreetMap's `layer`. They hint at structures, but prove none."""

import re

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.inventory.column_values import ColumnValues
from georail.messages import Messages
from georail.options import InputOptions
from georail.readers.values import name_key

# The last two are those of France's BD TOPO.
_COLUMNS = ("layer", "level", "z_level", "position_par_rapport_au_sol", "pos_sol")
_LEVEL = re.compile(r"[-+]?[0-9](\.[0-9]+)?")
_NEGLIGIBLE_SHARE = 0.02  # Of the tagged structures. Every large export has a few stray levels.


def level_column(table: pd.DataFrame) -> str | None:
    """The first column with a likely name that holds a level other than 0. `layer` often holds a file's name."""
    by_key = {name_key(name): name for name in reversed(table.columns)}
    names = filter(None, (by_key.get(name_key(alias)) for alias in _COLUMNS))
    return next((str(name) for name in names if np.nan_to_num(levels_in(table[name])).any()), None)


def levels_in(column: pd.Series) -> FloatArray:
    """NaN where a cell holds no level."""
    levels = ColumnValues(column).convert(lambda text: text if _LEVEL.fullmatch(text) else np.nan)
    return np.asarray(levels.astype(float))


def warn_of_untagged_structures(
    column: ColumnValues, kind: ObjectArray, is_cutting: BoolArray, length_m: FloatArray, messages: Messages
) -> None:
    """Of plain track whose level is not the ground's. The arrays are row for row with the column."""
    level, is_plain = levels_in(column.series), (kind == "") & ~is_cutting
    above_m, below_m = (length_m[is_plain & rows].sum() for rows in (level > 0, level < 0))
    tagged_m = length_m[(kind == "bridge") | (kind == "tunnel")].sum()
    if above_m + below_m <= _NEGLIGIBLE_SHARE * tagged_m:
        return
    cause = "no tag marks it as a bridge or tunnel" if tagged_m else "no column marks any bridge or tunnel"
    export = "" if tagged_m else "An export with the tags `bridge` and `tunnel` is better. "
    messages.warn(
        f"{column.place} puts {above_m / 1000:,.3f} km above the ground and {below_m / 1000:,.3f} km below it, but "
        f"{cause}, so it counts as plain track. A level alone proves no structure. {export}To take that track as "
        f"bridges and tunnels, add {InputOptions.columns.set_to(f'location={column.series.name}')}"
    )
