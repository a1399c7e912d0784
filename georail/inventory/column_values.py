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
from georail.messages import InputError, Messages, counted, listed
from georail.readers.values import cell_text, factorized, parse_numbers, row_name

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
    file: str = ""
    decimal_marks: frozenset[str] = frozenset()  # Those that the rest of the table proves to be in use.
    condition: str = ""  # If the values say where a condition on the column is met.

    @cached_property
    def _distinct(self) -> tuple[IntArray, list[str]]:
        codes, values = factorized(self.series)
        return codes, [*(cell_text(value) or "" for value in values.tolist()), ""]  # A missing value's code is -1.

    @property
    def place(self) -> str:
        """The file and column, for a message."""
        return f"{self.file}, column {self.series.name!r}"

    @property
    def distinct_count(self) -> int:
        return len(self._distinct[1]) - 1

    def has_at_most(self, count: int) -> bool:
        """Whether there are no more distinct values than this. A column of ids is not turned into text for it."""
        return len(factorized(self.series)[1]) <= count

    def counted_rows(self, rows: BoolArray, noun: str = "feature") -> str:
        """How many rows these are, and the first of them, for a message."""
        return f"{counted(int(rows.sum()), noun)} (first: row {self.series.index[rows][0]})"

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

    def test_text(self, holds: Callable[[str], object]) -> BoolArray:
        """Where a test of the text holds."""
        return np.asarray(self.convert(lambda text: bool(holds(text)), bool), dtype=bool)

    def test(self, holds: Callable[[str], object]) -> BoolArray:
        """Where a test of the text's `word` holds."""
        return self.test_text(lambda text: holds(word(text)))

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
            row = row_name(self.series.index[bad])
            raise InputError(f"{self.place}, {row}: {value} {cause}{others}. {remedy}".strip())


def find_column(columns: Collection[str], name: str, file: str, option: object) -> str:
    """The column that an option names, in any letter case."""
    if name in columns:
        return name
    alike = [column for column in columns if _folded(column) == _folded(name)]
    if len(alike) != 1:
        held = quoted(columns, 40) or "none"
        raise InputError(f"{option} names {name!r}, but {file} has no such column. Its columns are: {held}.")
    return alike[0]


def _folded(text: object) -> str:
    return (cell_text(text) or "").casefold()


def apply_condition(text: str, table: pd.DataFrame, file: str, option: object, messages: Messages) -> pd.Series:
    """Where COLUMN=A,B or COLUMN!=A,B is met, under the name of that column.

    Values are compared as text, in any letter case. An empty value stands for an empty cell.
    """
    found = re.fullmatch(r"([^=<>]+?)\s*(!=|==|=)(.*)", text) if isinstance(text, str) else None
    if not found:
        raise InputError(
            f"{option} has {text!r} where it needs COLUMN=VALUE or COLUMN!=VALUE, with commas between "
            "several values. For example: usage=main,branch"
        )
    name, operator, listing = found.groups()
    column = ColumnValues(table[find_column(table.columns, name, file, option)], file)
    values = _listed_values(listing, column)
    if absent := [value for value in values if not _equals_any(column, [value]).any()]:  # Probably mistyped.
        messages.warn(f"{option} names {quoted(absent)}, but {column.place} holds only {quoted(column.text(), 12)}.")
    return pd.Series(_equals_any(column, values) != (operator == "!="), table.index, name=column.series.name)


def condition_for(column: ColumnValues, rows: BoolArray, *, is_negated: bool = False) -> str:
    """The condition that the values of these rows meet, or with `is_negated` fail."""
    return f"{column.series.name}{'!=' if is_negated else '='}{','.join(dict.fromkeys(column.text()[rows]))}"


def _listed_values(listing: str, column: ColumnValues) -> list[str]:
    """Split at commas, except those inside a value that the column holds."""
    held = {text.casefold() for text in pd.unique(column.text())}
    parts, values = listing.split(","), []
    while parts:
        count = next((n for n in range(len(parts), 0, -1) if _folded(",".join(parts[:n])) in held), 0)
        values.append(",".join(parts[:count]) if count else parts[0].strip().strip("'\""))
        parts = parts[max(count, 1) :]
    return values


def _equals_any(column: ColumnValues, values: Sequence[str]) -> BoolArray:
    wanted = set(map(_folded, values))
    return column.test_text(lambda text: text.casefold() in wanted)
