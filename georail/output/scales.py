"""The classes and colors of each result, shared by the map, the report and the QGIS style."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georail.arrays import IntArray
from georail.columns import CALM_COLOR, describe, split_ending
from georail.messages import InputError
from georail.options import OutputOptions
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

Breaks = str | Sequence[float] | None

NOT_ASSESSED_COLOR = "#8f8f8f"
DISTINCT_COLORS = (CALM_COLOR, "#d55e00", "#1b3a6b", "#009e73", "#f6c445", "#cc79a7", "#8e1552")
MOST_BREAKS = 8

# A ramp that only darkens, so that its order survives color blindness.
_HARM = ("#f8d24c", "#f2982a", "#de5a28", "#b5223a", "#7d1259", "#240a3d")
_BETTER = (CALM_COLOR, "#3a86c8", "#123f80")
_UNCHANGED = "#d9d4c3"
_WORSE = ("#f6b045", "#dd5a1e", "#7d1128")


@dataclass(frozen=True)
class Scale:
    """Class i holds values from breaks[i - 1] up to, but not including, breaks[i].

    A scale of categories has no breaks, and its labels are the column's values.
    """

    breaks: tuple[float, ...]
    colors: tuple[str, ...]
    labels: tuple[str, ...]

    @property
    def mildest(self) -> int:
        """The class that holds zero, or the category that needs no attention."""
        return int(np.searchsorted(self.breaks, 0)) if self.breaks else self.colors.index(CALM_COLOR)

    def severity(self, level: int) -> float:
        """From 0 for the mildest class to 1 for the one farthest from it."""
        farthest = max(self.mildest, len(self.colors) - 1 - self.mildest, 1)
        return abs(level - self.mildest) / farthest if level >= 0 else 0.0

    def classify(self, values: pd.Series) -> IntArray:
        """The class of each value; -1 where there is none."""
        if not self.breaks:
            return np.asarray(pd.Index(self.labels).get_indexer(values))
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isnan(numbers), -1, np.searchsorted(self.breaks, numbers, side="right"))


def scale_for(run: Run[RunSummary], name: str, breaks: Breaks = None) -> Scale:
    """The scale of a column on the map, where `breaks` apply only to the run's `column_with_breaks`."""
    chosen = parse_breaks(breaks)
    base_name, _ = split_ending(name)
    return column_scale(run.components, name, chosen if base_name == run.summary.column_with_breaks else None)


def column_scale(components: pd.DataFrame, name: str, breaks: tuple[float, ...] | None) -> Scale:
    """Classes at these breaks, or else at those that `columns.py` fixes, or else at round numbers that fit."""
    column = describe(name)
    if column and column.colors:
        labels, colors = zip(*column.colors, strict=True)
        return Scale((), colors, labels)
    if name.endswith("_change"):
        return _diverging(breaks or _round_numbers(components[name], count=3, every=2))
    fixed = column.breaks if column else ()
    return sequential_scale(breaks or fixed or _round_numbers(components[name], count=5))


def parse_breaks(breaks: Breaks) -> tuple[float, ...] | None:
    """Rising positive numbers from "2,4,10" or a sequence; None for the default."""
    if breaks is None:
        return None
    try:
        parts = breaks.replace("%", " ").replace(",", " ").split() if isinstance(breaks, str) else breaks
        numbers = tuple(float(part) for part in parts)
    except (TypeError, ValueError):
        numbers = ()
    is_rising = all(low < high for low, high in itertools.pairwise((0.0, *numbers, math.inf)))
    if not (is_rising and 1 <= len(numbers) <= MOST_BREAKS):
        raise InputError(
            f"{OutputOptions.breaks} is {breaks!r}, but must be 1 to {MOST_BREAKS} rising numbers above 0, "
            "such as 2,4,10 or 5,15,20."
        )
    return numbers


def harm_colors(count: int) -> tuple[str, ...]:
    """Colors from mild to severe."""
    return _spread(_HARM if count > 3 else _HARM[:-1], count)


def _round_numbers(values: pd.Series, count: int, every: int = 1) -> tuple[float, ...]:
    """Numbers of the 1, 2, 5 series, ending with the last that the largest value reaches."""
    largest = np.nanmax(np.abs(values.to_numpy(dtype=float, na_value=np.nan)), initial=0.01)
    series = [float(f"{digit}e{power}") for power in range(-6, 7) for digit in (1, 2, 5)]
    falling = [number for number in reversed(series) if number <= largest]
    return tuple(reversed(falling[::every][:count]))


def sequential_scale(breaks: tuple[float, ...]) -> Scale:
    """Classes from harmless to severe."""
    between = (f"{_plain(low)} to {_plain(high)}" for low, high in itertools.pairwise(breaks))
    labels = (f"under {_plain(breaks[0])}", *between, f"{_plain(breaks[-1])} or more")
    return Scale(breaks, (CALM_COLOR, *harm_colors(len(breaks))), labels)


def _diverging(sizes: tuple[float, ...]) -> Scale:
    breaks = (*(-size for size in reversed(sizes)), *sizes)
    signed = [f"{'+' if edge > 0 else '−'}{_plain(abs(edge))}" for edge in breaks]
    between = (f"{low} to {high}" for low, high in itertools.pairwise(signed))
    colors = (*reversed(_spread(_BETTER, len(sizes))), _UNCHANGED, *_spread(_WORSE, len(sizes)))
    return Scale(breaks, colors, (f"below {signed[0]}", *between, f"{signed[-1]} or more"))


def _plain(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def _spread(ramp: Sequence[str], count: int) -> tuple[str, ...]:
    """Colors at even steps along a ramp; its middle if only one is wanted."""
    channels = np.array([list(bytes.fromhex(color[1:])) for color in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count) if count != 1 else np.array([len(ramp) // 2])
    mixed = np.column_stack([np.interp(places, range(len(ramp)), channel) for channel in channels])
    return tuple(f"#{bytes(color).hex()}" for color in mixed.round().astype(np.uint8))
