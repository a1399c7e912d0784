"""Overture Maps' segments, whose flags hold for ranges of a feature's length.

Each export writes the nested columns its own way (JSON, Python, DuckDB, arrays), so they are read as text by pattern.
"""

import ast
import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, members, sums
from georail.inventory.column_values import ColumnValues
from georail.readers.statuses import BEING_BUILT, OUT_OF_USE

FLAGS = "rail_flags"
_KIND_FLAGS = {"is_tunnel": "tunnel", "is_bridge": "bridge"}  # A later one wins.
_STATUS_FLAGS = {"is_under_construction": BEING_BUILT, "is_disused": OUT_OF_USE, "is_abandoned": OUT_OF_USE}
MEANINGS = (_KIND_FLAGS, _STATUS_FLAGS)

_RULE = re.compile(r"\{[^{}]*\}")
_FLAG = re.compile(r"\bis_\w+")
_NUMBER = re.compile(r"(?<![\w.])[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?", re.IGNORECASE)
_PRIMARY = re.compile(r"""["']?primary["']?\s*[:=]\s*("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^,}]*)""")


@dataclass(frozen=True)
class FlagRanges:
    """One entry per flag of each rule."""

    row: IntArray  # The position of its feature in the layer.
    flag: ObjectArray
    between: FloatArray  # Shares of the feature's length, shape (n, 2).

    @classmethod
    def of(cls, column: ColumnValues, rows: IntArray) -> Self:
        rules = column.convert(lambda text: dict(enumerate(_rules(text))))  # A dict, which numpy leaves whole.
        is_unread = np.array([not found for found in rules]) & column.test_text(_FLAG.search)
        is_unread |= np.array([any(not 0 <= low <= high <= 1 for _, low, high in found.values()) for found in rules])
        remedy = "It may be cut short, as in a shapefile. Export the segments again, as GeoJSON or GeoParquet."
        column.refuse(is_unread | column.test_text(_is_cut_short), "is not a list of Overture's flags", remedy)
        entries = [entry for found in rules for entry in found.values()]
        row = np.repeat(rows, [len(found) for found in rules])
        between = np.array([entry[1:] for entry in entries], dtype=float).reshape(-1, 2)
        return cls(row, np.array([entry[0] for entry in entries], dtype=object), between)

    def cuts_m(self, row: IntArray, start_m: FloatArray, length_m: FloatArray) -> FloatArray:
        """The positions at which a flag that matters starts or ends, on lines in order of their features' `row`."""
        matters = np.isin(self.flag, [*_KIND_FLAGS, *_STATUS_FLAGS])
        before_m = np.cumsum(length_m) - length_m
        first = np.searchsorted(row, self.row[matters])
        along_m = (before_m[first, None] + self.between[matters] * sums(row, length_m)[self.row[matters], None]).ravel()
        line = np.searchsorted(before_m, along_m, side="right") - 1
        return np.asarray(start_m[line] + along_m - before_m[line])

    def meaning(self, meanings: dict[str, str], row: IntArray, length_m: FloatArray) -> ObjectArray:
        """What the flags say of each line, or "", once whole features are split at `cuts_m`."""
        before_m = np.cumsum(length_m) - length_m
        first, end = (np.searchsorted(row, self.row, side=side) for side in ("left", "right"))
        entry, rank = members(end - first)
        line = first[entry] + rank
        middle = (before_m[line] + length_m[line] / 2 - before_m[first[entry]]) / sums(row, length_m)[row[line]]
        holds = (self.between[entry, 0] <= middle) & (middle <= self.between[entry, 1])
        found = np.full(len(row), "", dtype=object)
        for flag, meaning in meanings.items():
            found[line[holds & (self.flag == flag)[entry]]] = meaning
        return found


def _rules(text: str) -> list[tuple[str, float, float]]:
    rules = []
    for rule in _RULE.findall(text):
        numbers = [float(number) for number in _NUMBER.findall(rule)] or [0.0, 1.0]
        low, high = numbers if len(numbers) == 2 else (np.nan, np.nan)
        rules += [(flag, low, high) for flag in _FLAG.findall(rule)]
    return rules


def _is_cut_short(text: str) -> bool:
    return text.count("[") != text.count("]")


def other_segments(table: pd.DataFrame) -> tuple[BoolArray, BoolArray]:
    """The roads and the waterways among Overture's segments."""
    subtype = ColumnValues(table["subtype"] if {"subtype", "class"} <= set(table) else pd.Series("", table.index))
    is_overture = subtype.among({"rail", "road", "water"}).all()
    return subtype.among({"road"}) & is_overture, subtype.among({"water"}) & is_overture


def primary_name(text: str) -> str:
    """The name in a cell of `names`. Other text stays as it is."""
    if not (text.startswith("{") and (found := _PRIMARY.search(text))):
        return text
    try:
        return str(ast.literal_eval(found[1].replace("\\/", "/")) or "")
    except (ValueError, SyntaxError):  # DuckDB writes no quotes.
        return "" if found[1].strip().lower() == "null" else found[1].strip()
