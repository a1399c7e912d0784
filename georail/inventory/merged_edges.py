"""Edges that osmnx merged from several ways, whose cells hold lists such as ['Coast', 'Mill Creek']."""

import ast
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.inventory.column_values import ColumnValues, word
from georail.inventory.line_names import name_structures
from georail.inventory.vocabulary import NO_WORDS
from georail.messages import Messages

_ID = "osmid"
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""")
_OGR_LIST = re.compile(r"\([0-9]+:(.*)\)")  # As GDAL writes a list in a format that has none.


def has_merged_edges(table: pd.DataFrame) -> bool:
    return _ID in table and bool(_is_merged(table).any())


def _is_merged(table: pd.DataFrame) -> BoolArray:
    return ColumnValues(table[_ID]).test_text(lambda text: len(_items(text)) > 1)


def with_single_values(column: ColumnValues) -> ColumnValues:
    """One value of each list, whatever its order: a yes before a no, a line before a structure, then the commonest."""
    text = column.text()
    lists = {cell: _items(cell) for cell in pd.unique(text)}
    counts = Counter(item for cell in text for item in lists[cell])
    is_structure = dict(zip(counts, name_structures(np.array(list(counts), dtype=object)), strict=True))

    def rank(item: str) -> tuple[bool, bool, int, str]:
        return word(item) in {"", *NO_WORDS}, is_structure[item], -counts[item], item

    single = column.convert(lambda cell: min(lists.get(cell, ()), key=rank, default=""))
    return replace(column, series=pd.Series(single, column.series.index, name=column.series.name, dtype=object))


def _items(text: str) -> list[str]:
    if found := _OGR_LIST.fullmatch(text):
        return found[1].split(",")
    if not (text.startswith("[") and text.endswith("]")):
        return [text]
    try:
        return [ast.literal_eval(item) for item in _QUOTED.findall(text)] or re.findall(r"[^\s,\[\]]+", text)
    except (ValueError, SyntaxError):
        return [text]


def warn_of_merged_edges(
    table: pd.DataFrame, kind: ObjectArray, length_m: FloatArray, file: str, messages: Messages
) -> None:
    """`kind` and `length_m` are row for row with the table."""
    is_merged = _is_merged(table) & (length_m > 0)
    built_km = length_m[is_merged & ((kind == "bridge") | (kind == "tunnel"))].sum() / 1000
    ids = ColumnValues(table[_ID], file)
    if is_merged.any():
        messages.warn(
            f"{ids.place} holds a list on {ids.counted_rows(is_merged, 'edge')}: osmnx merged several ways into each. "
            f"A tag may hold for only a part of such an edge, so their {built_km:,.3f} km of bridges and tunnels may "
            "be far too much, and one name was taken for each. Download the graph again with simplify=False."
        )
