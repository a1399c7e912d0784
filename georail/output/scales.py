"""The classes and colors of each result, shared by the map, the report and the QGIS style."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georail.arrays import IntArray
from georail.columns import KINDS, SOIL_CLASSES
from georail.messages import InputError
from georail.risk.run import Run

Breaks = str | Sequence[float] | None

NOT_ASSESSED_COLOR = "#8f8f8f"
MOST_BREAKS = 8

# Blue for "next to nothing", then a ramp that only darkens, so its order survives color blindness.
CALM_COLOR = "#8fc1e3"
_HARM = ("#f8d24c", "#f2982a", "#de5a28", "#b5223a", "#7d1259", "#240a3d")
_BETTER = ("#8fc1e3", "#3a86c8", "#123f80")
_UNCHANGED = "#d9d4c3"
_WORSE = ("#f6b045", "#dd5a1e", "#7d1128")

_CATEGORIES = {
    "kind": dict(zip(KINDS, ("#d55e00", "#1b3a6b", CALM_COLOR), strict=True)),
    "soil_class": dict(zip(SOIL_CLASSES, ("#1b3a6b", CALM_COLOR, "#f6c445", "#e0701f", "#8e1552"), strict=True)),
}

# Fixed, so that two runs read alike and a trifling loss never looks grave.
_LOSS_BREAKS = (0.1, 0.5, 2.0, 5.0, 10.0, 20.0)
_ANNUAL_BREAKS = (0.002, 0.01, 0.02, 0.05, 0.1, 0.5)
_FIXED_BREAKS = {
    "loss_pct": _LOSS_BREAKS,
    "damage_pct": (0.5, 2.0, 5.0, 10.0, 20.0, 40.0),
    "cut_off_pct": _LOSS_BREAKS,
    "recovery_days": (0.1, 1.0, 3.0, 7.0, 14.0, 30.0),
    "annual_downtime_days": _ANNUAL_BREAKS,
    "annual_damage_pct": _ANNUAL_BREAKS,
    "p_closed": (0.01, 0.05, 0.1, 0.25, 0.5),
    "pga_g": (0.05, 0.1, 0.2, 0.3, 0.5),
}


@dataclass(frozen=True)
class Scale:
    """Class i holds values from breaks[i - 1] up to, but not including, breaks[i].

    A scale of categories has no breaks, and its labels are the column's values.
    """

    breaks: tuple[float, ...]
    colors: tuple[str, ...]
    labels: tuple[str, ...]

    def classify(self, values: pd.Series) -> IntArray:
        """The class of each value; -1 where there is none."""
        if not self.breaks:
            return np.asarray(pd.Index(self.labels).get_indexer(values))
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        return np.where(np.isnan(numbers), -1, np.searchsorted(self.breaks, numbers, side="right"))


def headline_column(run: Run) -> str:
    """The column that a run is first shown by."""
    command = run.summary["command"]
    if command == "compare":
        return f"{run.summary['figure']}_change"
    return {"annual": "annual_downtime_days", "inventory": "kind"}.get(command, "loss_pct")


def scale_for(run: Run, column: str, breaks: Breaks = None) -> Scale:
    """The scale of a column. `breaks` sets the classes of loss (of downtime, in a run that has no loss)."""
    chosen = parse_breaks(breaks)
    if column in _CATEGORIES:
        return Scale((), tuple(_CATEGORIES[column].values()), tuple(_CATEGORIES[column]))
    figure = re.sub(r"_(\d+y|a|b|change)$", "", column)
    if figure not in ("loss_pct", run.summary.get("figure")):
        chosen = None
    if column.endswith("_change"):
        return _diverging(chosen or _ladder(_largest(run.components[column]), steps=3, every=2))
    return sequential_scale(chosen or _FIXED_BREAKS.get(figure) or _ladder(_largest(run.components[column]), steps=5))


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
            f"--breaks is {breaks!r}, but must be 1 to {MOST_BREAKS} rising numbers above 0, such as 2,4,10 or 5,15,20."
        )
    return numbers


def harm_colors(count: int) -> tuple[str, ...]:
    """Colors from mild to grave."""
    return _spread(_HARM if count > 3 else _HARM[:-1], count)


def _largest(values: pd.Series) -> float:
    return float(np.nanmax(np.abs(values.to_numpy(dtype=float, na_value=np.nan)), initial=0.0))


def _ladder(largest: float, steps: int, every: int = 1) -> tuple[float, ...]:
    """Rungs of the 1, 2, 5 series, ending with the last that the largest value reaches."""
    rungs = [float(f"{digit}e{power}") for power in range(-6, 7) for digit in (1, 2, 5)]
    reached = [rung for rung in rungs if rung <= max(largest, 0.01)]
    return tuple(reversed(reached[::-every][:steps]))


def sequential_scale(breaks: tuple[float, ...]) -> Scale:
    """Classes from harmless to grave."""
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
    places = np.linspace(0, len(ramp) - 1, count) if count > 1 else np.array([len(ramp) // 2])
    mixed = np.column_stack([np.interp(places, range(len(ramp)), channel) for channel in channels])
    return tuple(f"#{bytes(color).hex()}" for color in mixed.round().astype(np.uint8))
