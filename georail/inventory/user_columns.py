"""The user's own columns: all survive, under another name where theirs is taken."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from georail.columns import INTENSITIES, PROBABILITY_COLUMNS
from georail.inventory.attributes import FIELDS, TEXT_FIELDS, Attributes
from georail.inventory.column_values import ColumnValues
from georail.inventory.vocabulary import ID_COLUMNS

COMPONENT_COLUMNS = ("component_id", "source_row", *FIELDS, "length_m", "assumed", "filled")
# GeoPackage claims geom and fid, and other_tags would be unpacked a second time when components are fed back.
_TAKEN = frozenset({*COMPONENT_COLUMNS, "geometry", "geom", "fid", "other_tags"})
_FIGURES = (
    *INTENSITIES,
    *PROBABILITY_COLUMNS,
    *("epicentral_km", "hypocentral_km", "rjb_km", "rrup_km", "vs30_used_ms", "fa", "not_assessed"),
    *("loss_pct", "damage_pct", "recovery_days", "annual_downtime_days", "annual_damage_pct", "annual_damage_rate"),
    *("p_closed", "cut_off_pct", "retrofit_rank", "structure_id", "piece", "changed"),
)
_RESULT = re.compile(rf"({'|'.join(_FIGURES)})(_\d+y|_a|_b|_change)?|component_id_[ab]")
# What an exported shapefile calls those whose names are too long for it.
SHORT_ID = "comp_id"
_SHORT_RESULT = re.compile(
    r"(epi|hypo)_km|vs30_used|not_assess|p_extens|recov_days|ann_days|ann_dmg|ann_dmg_rt|(loss|pga)_\d+y"
    "|cutoff_pct|retro_rank|struct_id|(comp_id|loss_pct|damage_p|recov_da|ann_days|ann_dmg)_[abd]"
)


def is_result_column(column: str, *, shortened: bool = False) -> bool:
    """Whether some command writes a result under this name."""
    return bool(_RESULT.fullmatch(column) or (shortened and _SHORT_RESULT.fullmatch(column)))


def free_names(columns: Iterable[str], taken: Collection[str] = (), suffix: str = "input") -> dict[str, str]:
    """New names for the columns that are, but for case, one of ours, one of `taken` or an earlier column."""
    columns = list(columns)
    used = {*_TAKEN, *(name.casefold() for name in taken)}
    original, renamed = {column.casefold() for column in columns}, {}
    for column in columns:
        name, attempt = column, 0
        while (key := name.casefold()) in used or is_result_column(key) or (attempt and key in original):
            attempt += 1
            name = renamed[column] = f"{column}_{suffix}{attempt if attempt > 1 else ''}"
        used.add(key)
    return renamed


def own_columns(
    table: pd.DataFrame, matched: Mapping[str, str], facts: Attributes
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The columns to carry along, and their changes of name. One that its field repeats becomes that field."""
    absorbed = {
        column: field
        for field, column in matched.items()
        if field in FIELDS and column.casefold() == field and says_the_same(table[column], field, facts)
    }
    table = table.drop(columns=list(absorbed))
    renamed = free_names(table.columns)
    return table.rename(columns=renamed), {old: new for old, new in absorbed.items() if old != new} | renamed


def says_the_same(column: pd.Series, field: str, facts: Attributes) -> bool:
    """Whether a field holds every value of the column that it was read from, unchanged."""
    text = ColumnValues(column, "").text()
    given = text if field in TEXT_FIELDS else pd.to_numeric(text, errors="coerce")
    return bool(np.all((text == "") | (facts[field] == given)))


def id_column(table: pd.DataFrame, renamed: Mapping[str, str], key: str | None = None) -> str | None:
    """The column, by its new name, by which the user knows each feature. `key` holds the file's own ids."""
    by_name = {column.casefold(): column for column in table.columns}
    best, most = None, len(table) // 2  # The fullest wins: a line added in QGIS has no id yet.
    for column in filter(None, map(by_name.get, (*ID_COLUMNS, (key or "").casefold()))):
        text = ColumnValues(table[column], "").text()
        if len(ids := text[text != ""]) > most and pd.Series(ids).is_unique:
            best, most = renamed.get(column, column), len(ids)
    return best
