"""Numbers and lists as a reader wants them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from georail.columns import describe

NO_VALUE = "not assessed"
_SMALLEST = 0.00001


def number(value: Any) -> str:
    """Three significant digits, as on the map."""
    if pd.isna(value):
        return NO_VALUE
    if 0 < abs(value) < _SMALLEST:
        return f"< {_SMALLEST:.5f}" if value > 0 else f"> −{_SMALLEST:.5f}"
    if abs(value) >= 100:
        return f"{value:,.0f}".replace("-", "−")
    return np.format_float_positional(value + 0.0, precision=3, fractional=False, trim="-").replace("-", "−")


def quantity(value: Any, unit: str, *, signed: bool = False) -> str:
    """A number with its unit, which no line break parts from it."""
    if pd.isna(value):
        return NO_VALUE
    text = f"{'+' if signed and value >= _SMALLEST else ''}{number(value)}"
    return f"{text} {'day' if (text, unit) == ('1', 'days') else unit}".strip().replace(" ", "\N{NO-BREAK SPACE}")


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
    """A name on one line, cut to fit a plot."""
    name = " ".join(name.split())
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def label_of(column: str) -> str:
    """What people call a column; its own name if it is the user's."""
    known = describe(column)
    return known.label if known else column


def unit_of(column: str) -> str:
    """A column's unit; empty if it has none."""
    known = describe(column)
    return known.unit if known else ""
