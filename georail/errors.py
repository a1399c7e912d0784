"""Checks of values that no declared option covers yet."""

import math
import numbers
from collections.abc import Collection, Iterable

from georail.messages import InputError, Messages


def warn(messages: Iterable[str]) -> None:
    Messages(list(messages)).raise_warnings()


def require_between(option: str, value: float, low: float, high: float, remedy: str = "") -> None:
    """Refuse anything but a finite number from `low` to `high`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and low <= value <= high):
        shown = f"{value:g}" if is_number else repr(value)
        raise InputError(f"{option} is {shown}, but must be a number from {low:g} to {high:g}. {remedy}".strip())


def require_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse anything but one of `choices`."""
    if value not in choices:
        raise InputError(f"{option} is {value!r}, which georail does not know. Use one of: {', '.join(choices)}.")
