"""Warnings that point to a column which georail did not read, but which seems to hold kinds or names."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from georail.arrays import BoolArray
from georail.inventory import vocabulary
from georail.inventory.column_values import ColumnValues, condition_for, quoted
from georail.inventory.line_names import name_lines
from georail.messages import Messages
from georail.options import InputOptions
from georail.readers.values import name_key

_MENTIONS = {
    "bridge": re.compile("bridge|viadu|elevated|aerial|brücke|puente|교량|고가|橋梁|高架|桥"),
    "tunnel": re.compile("t[uú]nn?el|underground|subway|터널|지하(?!철)|トンネル|隧道|地下(?![鉄铁鐵])"),
}
_MOST_KINDS = 30
_MOST_CODES = 9
# Columns of names mention bridges and subways without marking any.
_NAME_IN_HEADING = re.compile(r"name|naam|nazwa|navn|namn|^nom|nom[e]?$|nm$|bezeich|libel|label|title|명|名", re.I)
_LINE_IN_HEADING = re.compile(r"line|lign|linie|l[ií]nea|linha|lijn|route|strecke|branch|corridor|노선|路線|线", re.I)
_NOT_A_LINE = re.compile(
    r"stat|type|class|kind|source|url|date|colou?r|county|country|city|region|prov|owner|oper|user|edit|file|layer"
    r"|path|from|^to|start|end|gauge|elec|desc|note|comment|remark|assumed|filled|(?<![a-z])id$|code",
    re.I,
)
_WORD = re.compile(r"[^\W\d_]{3}|[^\W\d_\x00-\u2e7f]")  # Three letters, or one Chinese, Japanese or Korean sign.

_column_option = InputOptions.columns.set_to


def conditions_advice(column: ColumnValues, rows_by_flag: Mapping[str, BoolArray], *others: str) -> str:
    """The options that set each flag on the values of these rows, after any `others`."""
    found = {flag: rows for flag, rows in rows_by_flag.items() if rows.any()}
    return _column_option(*others, *(f"{flag}={condition_for(column, rows)}" for flag, rows in found.items()))


def suggest_kind_column(table: pd.DataFrame, file: str, messages: Messages) -> None:
    """Point to the first column of few values that speak of bridges or tunnels, or else to one of codes."""
    columns = {name_key(name): ColumnValues(table[name], file) for name in table.columns}
    for key, column in columns.items():
        if pd.api.types.is_numeric_dtype(column.series) or not column.has_at_most(_MOST_KINDS):
            continue
        kind = column.meaning(vocabulary.KIND_WORDS)
        if not (_NAME_IN_HEADING.search(key) or _LINE_IN_HEADING.search(key)):
            for mentioned, pattern in _MENTIONS.items():
                kind[column.test(pattern.search) & (kind == "")] = mentioned
        if (rows := (kind == "bridge") | (kind == "tunnel")).any():
            advice = conditions_advice(column, {flag: kind == flag for flag in ("bridge", "tunnel", "embankment")})
            messages.warn(
                f"{column.place} holds {quoted(column.text()[rows])}, but was not used as the kind of structure, so "
                f"all track counts as plain track. If these are structures, add {advice}"
            )
            return
    if {"fcode", "loc"} <= columns.keys() and (rows := columns["loc"].among({"4"})).any():
        advice = conditions_advice(columns["loc"], {"tunnel": rows})
        messages.warn(
            f"{columns['loc'].place}: in Global Map, 4 is below the ground. To read it as tunnel, add {advice}"
        )
        return
    for column in filter(None, map(columns.get, map(name_key, vocabulary.VAGUE_KIND_ALIASES))):
        if 1 < column.distinct_count <= _MOST_CODES and column.test_text(lambda text: len(text) <= 2).all():
            messages.warn(
                f"{column.place} holds the codes {quoted(column.text(), _MOST_CODES)}, and no column marks a bridge or "
                "tunnel, so all track counts as plain track. If a code means a structure, say which, as in "
                f"{_column_option(f'tunnel={column.series.name}=CODE')}"
            )
            return


def suggest_line_column(table: pd.DataFrame, file: str, messages: Messages) -> None:
    """Point to the column that is likeliest to hold the names of lines."""
    columns = [
        ColumnValues(table[name], file) for name in table.select_dtypes(include=["object", "string", "category"])
    ]
    scores = [_likeness_to_line_names(column) for column in columns]
    if any(scores):
        best = columns[int(np.argmax(scores))]
        messages.warn(
            f"{file} has no column that georail knows for the names of lines, so all track is one unnamed line. Column "
            f"{best.series.name!r} holds {quoted(filter(None, best.text()), 3)}. If these are the lines, add "
            f"{_column_option(f'line={best.series.name}')}"
        )


def _likeness_to_line_names(column: ColumnValues) -> float:
    """0 for a column that holds none."""
    heading, values = str(column.series.name), pd.unique(column.text()[:5000])
    values = values[values != ""]
    if not len(values) or any(value.startswith(("{", "[")) or "://" in value for value in values):
        return 0
    by_heading = bool(_NAME_IN_HEADING.search(heading)) + 2 * bool(_LINE_IN_HEADING.search(heading))
    says_line = float(name_lines(values).mean())
    is_proper = [
        bool(_WORD.search(value)) and not value[0].islower() and not re.search(r"\d{4}|_", value) for value in values
    ]
    known = {*vocabulary.KIND_WORDS, *vocabulary.NO_KIND_WORDS, *vocabulary.YES_WORDS, *vocabulary.NO_WORDS}
    if column.among(known).all() or (_NOT_A_LINE.search(heading) and says_line < 0.5):
        return 0
    are_names = np.mean(is_proper) > 0.5 and len(values) > 1
    return float(by_heading + 2 * says_line + are_names) if by_heading or are_names else 0
