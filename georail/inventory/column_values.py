"""The values in one column of a user's file, and conditions on them such as COLUMN=A,B."""

import re
import unicodedata
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.messages import InputError, counted, listed
from georail.readers.values import cell_text, parse_numbers, row_name

# How databases and spreadsheets write "no value".
_BLANK_WORDS = frozenset({"", "null", "<null>", "none", "nan", "na", "n/a", "#n/a", "<na>", "–", "—"})
_SEPARATORS = re.compile(r"[\s_]|-(?![0-9])|(?<=.)-")  # All but the minus sign of a number.


def word(text: str) -> str:
    """Text as vocabularies list it: lower case, full-width letters narrowed, no spaces, hyphens or underscores."""
    folded = _SEPARATORS.sub("", unicodedata.normalize("NFKC", text).casefold())
    return "" if folded in _BLANK_WORDS else folded


def quoted(texts: Iterable[object], limit: int = 6) -> str:
    """The first few distinct values, quoted, for a message."""
    return listed((repr(str(text)) for text in dict.fromkeys(texts)), limit)


@dataclass(frozen=True)
class ColumnValues:
    """A column whose index holds the row numbers that messages give."""

    series: pd.Series
    file: str
    decimal_marks: frozenset[str] = frozenset()  # Those that the rest of the table proves to be in use.

    @cached_property
    def _distinct(self) -> tuple[IntArray, list[str]]:
        try:
            codes, values = pd.factorize(self.series)
        except TypeError:  # Lists, which GeoJSON allows.
            codes, values = pd.factorize(self.series.map(str, na_action="ignore"))
        return codes, [*(cell_text(value) or "" for value in values.tolist()), ""]  # A missing value's code is -1.

    @property
    def place(self) -> str:
        """The file and column, for a message."""
        return f"{self.file}, column {self.series.name!r}"

    @property
    def distinct_count(self) -> int:
        return len(self._distinct[1]) - 1

    def only(self, rows: BoolArray) -> Self:
        """Some of the rows."""
        return replace(self, series=self.series[rows])

    def convert(self, meaning: Callable[[str], object], dtype: type = object) -> ObjectArray:
        """Apply a function once to each distinct text."""
        codes, texts = self._distinct
        return np.array([meaning(text) for text in texts], dtype=dtype)[codes]

    def text(self) -> ObjectArray:
        """Each cell as stripped text, "" where empty."""
        return self.convert(str)

    def test(self, holds: Callable[[str], object]) -> BoolArray:
        """Where a test of the cell's `word` holds."""
        return np.asarray(self.convert(lambda text: bool(holds(word(text))), bool), dtype=bool)

    def among(self, vocabulary: Container[str]) -> BoolArray:
        """Where the cell's `word` is one of these."""
        return self.test(vocabulary.__contains__)

    def meaning(self, vocabulary: Mapping[str, str]) -> ObjectArray:
        """What a vocabulary gives for each cell's `word`, or ""."""
        return self.convert(lambda text: vocabulary.get(word(text), ""))

    def numbers(self, unit: str, low: float = -np.inf, high: float = np.inf, remedy: str = "") -> FloatArray:
        """Each cell as a number within limits, NaN where empty."""
        numbers = parse_numbers(self.series, where=self.place, unit=unit, marks=self.decimal_marks)
        self.refuse((numbers < low) | (numbers > high), f"is not from {low:g} to {high:g} {unit}", remedy)
        return numbers

    def refuse(self, bad: BoolArray, cause: str, remedy: str) -> None:
        """Stop at the first bad cell, if there is one."""
        if bad.any():
            texts = self.text()[bad]
            others = f" ({counted(len(texts), 'row')} in all: {quoted(texts)})" if len(texts) > 1 else ""
            value = repr(texts[0]) if texts[0] else "an empty cell"
            raise InputError(
                f"{self.place}, {row_name(self.series.index[bad])}: {value} {cause}{others}. {remedy}".strip()
            )


def find_column(columns: Collection[str], name: str, file: str, option: str) -> str:
    """The column that an option names, in any letter case."""
    if name in columns:
        return name
    alike = [column for column in columns if _folded(column) == _folded(name)]
    if len(alike) != 1:
        raise InputError(
            f"{option} names {name!r}, but {file} has no such column. Its columns are: {quoted(columns, 40) or 'none'}."
        )
    return alike[0]


def _folded(text: object) -> str:
    return (cell_text(text) or "").casefold()


@dataclass(frozen=True)
class Condition:
    """Values are compared as text, in any letter case. An empty value stands for an empty cell."""

    option: str
    cells: ColumnValues
    values: Sequence[str]
    is_negated: bool

    @classmethod
    def parse(cls, text: str, table: pd.DataFrame, file: str, option: str) -> Self:
        """The condition that `option` gives on a table."""
        found = re.fullmatch(r"([^=<>]+?)\s*(!=|==|=)(.*)", text) if isinstance(text, str) else None
        if not found:
            raise InputError(
                f"{option} has {text!r} where it needs COLUMN=VALUE or COLUMN!=VALUE, with commas between "
                "several values. For example: usage=main,branch"
            )
        cells = ColumnValues(table[find_column(table.columns, found[1], file, option)], file)
        is_one_name = "," in found[3] and _holds(cells, [found[3]]).any()
        values = [found[3]] if is_one_name else [value.strip().strip("'\"") for value in found[3].split(",")]
        return cls(option, cells, values, found[2] == "!=")

    @property
    def is_met(self) -> BoolArray:
        return np.asarray(_holds(self.cells, self.values) != self.is_negated)

    @property
    def warnings(self) -> list[str]:
        """A value that no row holds is probably mistyped."""
        absent = [value for value in self.values if not _holds(self.cells, [value]).any()]
        held = quoted(self.cells.text(), 12)
        return [f"{self.option} names {quoted(absent)}, but {self.cells.place} holds only {held}."] if absent else []


def _holds(cells: ColumnValues, values: Sequence[str]) -> BoolArray:
    wanted = set(map(_folded, values))
    return np.asarray(cells.convert(lambda text: text.casefold() in wanted, bool), dtype=bool)
