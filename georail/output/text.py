"""Numbers, names and settings as text for a reader."""

import math
from typing import Any

import numpy as np
import pandas as pd

from georail.columns import COLUMNS, describe

NO_VALUE = "not assessed"
_SMALLEST = 0.00001
_SHORT_LABELS = {"component_id": "No.", "days_cut_p90": "Time cut in 1 case of 10"}


def number(value: Any) -> str:
    """Three significant digits, as on the map."""
    if pd.isna(value):
        return NO_VALUE
    if 0 < abs(value) < _SMALLEST:
        return _with_decimals(np.sign(value) * _SMALLEST / 10, 5)
    if abs(value) >= 100:
        return _with_decimals(value, 0)
    return np.format_float_positional(value + 0.0, precision=3, fractional=False, trim="-").replace("-", "−")


def fixed(value: Any, *, decimals: int = 2, signed: bool = False) -> str:
    """For the terminal: fixed decimals, or two digits of a small number, so that it never reads as zero."""
    if pd.isna(value):
        return "-"
    sign = "+" if signed and value else ""
    size = abs(value)
    if size == 0 or size >= 0.1:
        return f"{value:{sign},.{decimals}f}"
    if size >= 1e-4:
        return f"{value:{sign}#.2g}"
    return f"{value:{sign}.6f}" if size >= _SMALLEST else f"{value:{sign}.0e}"


def column_text(values: pd.Series) -> list[str]:
    """For a printed table: numbers share their decimals, so that they line up, and a small one never reads as zero."""
    if not pd.api.types.is_float_dtype(values) or values.isna().all():
        return ["–" if pd.isna(value) else str(value) for value in values]
    largest = values.abs().max()
    if values.name == "length_m":
        decimals = 0
    else:
        decimals = 1 if largest >= 100 else 2 + sum(0 < largest < limit for limit in (1, 0.1, 0.01))
    return ["–" if pd.isna(value) else _with_decimals(value, decimals) for value in values]


def setting_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return "none" if value is None else str(value)


def quantity(value: Any, unit: str, *, signed: bool = False) -> str:
    """A number with its unit, which no line break parts from it."""
    if pd.isna(value):
        return NO_VALUE
    sign = "+" if signed and value >= _SMALLEST else ""
    text = f"{sign}{number(value)} {unit}".strip()
    return ("1 day" if text == "1 days" else text).replace(" ", "\N{NO-BREAK SPACE}")


def share(percent: float) -> str:
    """A percentage rounded down, so that a part never reads as the whole."""
    return quantity(math.floor(percent * 10 + 1e-6) / 10 if percent >= 10 else percent, "%")


def sentence(text: str) -> str:
    """A phrase with a capital and a full stop."""
    return f"{capitalized(text).rstrip('.')}."


def capitalized(text: str) -> str:
    """The first letter in upper case, and the rest as it was."""
    return text[:1].upper() + text[1:]


def shortened(name: str, longest: int = 28) -> str:
    """A name on one line, shortened to fit."""
    name = " ".join(name.split())
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def label_of(column: str) -> str:
    """What people call a column; its own name if it is the user's."""
    known = describe(column)
    return known.label if known else column


def short_label_of(column: str) -> str:
    """The label as the heading of a table's column."""
    is_error = column.endswith("_se") and column in COLUMNS  # It stands beside its value.
    return "Standard error" if is_error else _SHORT_LABELS.get(column, label_of(column))


def unit_of(column: str) -> str:
    """A column's unit; empty if it has none."""
    known = describe(column)
    return known.unit if known else ""


def _with_decimals(value: float, decimals: int) -> str:
    least = 10.0**-decimals
    if 0 < abs(value) < least / 2:
        return f"< {least:.{decimals}f}" if value > 0 else f"> −{least:.{decimals}f}"
    return f"{value + 0.0:,.{decimals}f}".replace("-", "−")
