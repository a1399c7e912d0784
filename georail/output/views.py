"""The ways in which a run's components can be colored."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georail.arrays import IntArray
from georail.columns import INTENSITIES
from georail.messages import counted
from georail.output.scales import CALM_COLOR, Breaks, Scale, harm_colors, headline_column, scale_for
from georail.output.text import label_of, unit_of
from georail.risk.run import Run

_MOST_COMBINATIONS = 6
_RANK_CLASSES = (1, 3, 10, 30)  # The last rank of each class but the last class.

# What each result means, in the order offered.
_RESULTS = {
    "loss_pct": "The share of a component's function that is expected to be lost over {days}.",
    "damage_pct": "The expected cost of repair, as a share of the cost of replacement.",
    "recovery_days": "The time to repair, averaged over all damage states, no damage included.",
    "annual_downtime_days": "The days out of service in an average year, over earthquakes of every size.",
    "annual_damage_pct": "The cost of repair in an average year, as a share of the cost of replacement.",
}
_NETWORK = {
    "p_closed": "The share of simulated earthquakes after which a component is closed on day 1.",
    "cut_off_pct": "Criticality: the service that is lost if this structure alone is closed.",
}
_CHANGE_MEANING = "Blue is better in run B than in run A, and orange or red is worse."
_PERIOD_MEANING = "Each site under its own shaking of that return period, so this is not one earthquake."
_RUNS = {"": "Results", "_a": "Run A", "_b": "Run B"}
_PERIOD_GROUPS = {"loss_pct": "Loss by return period", "pga_g": "Shaking by return period"}


@dataclass(frozen=True)
class View:
    """One coloring. In a ranked view, classes grow graver with their distance from `mildest`."""

    id: str
    group: str
    title: str
    meaning: str
    scale: Scale
    levels: IntArray  # The class of each component; -1 where it was not assessed.
    column: str | None = None  # The numbers behind the classes.
    unit: str = ""
    is_ranked: bool = True
    mildest: int = 0

    def gravity(self, level: int) -> float:
        """From 0 for the mildest class to 1 for the one farthest from it."""
        farthest = max(self.mildest, len(self.scale.colors) - 1 - self.mildest, 1)
        return abs(level - self.mildest) / farthest if level >= 0 else 0.0


def headline_view(run: Run, breaks: Breaks) -> View:
    """The view that a run opens with."""
    column = headline_column(run)
    if column == "kind":
        return _category_view(run, column)
    meaning = _RESULTS.get(column, _CHANGE_MEANING)
    return _number_view(run, column, "Results", meaning, breaks)


def all_views(run: Run, breaks: Breaks) -> list[View]:
    """Every view that the run's columns allow, the headline first."""
    components = run.components
    views = [headline_view(run, breaks)]
    views += [_number_view(run, *offer, breaks) for offer in _number_offers(components)]
    views += filter(None, [retrofit_view(run)])
    views += [_category_view(run, "kind"), _category_view(run, "soil_class"), _assumed_view(components)]
    return list({view.id: view for view in views}.values())


def _number_offers(components: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Column, group and meaning."""
    offers = [
        *((f"{name}_change", "Results", _CHANGE_MEANING) for name in _RESULTS),
        *((name + side, group, text) for side, group in _RUNS.items() for name, text in _RESULTS.items()),
        *((name, "Network", text) for name, text in _NETWORK.items()),
        *((name, "Shaking", "The median shaking at each component.") for name in INTENSITIES),
        *(
            (name, group, _PERIOD_MEANING)
            for stem, group in _PERIOD_GROUPS.items()
            for name in periods(components, stem)
        ),
    ]
    return [offer for offer in offers if offer[0] in components and components[offer[0]].notna().any()]


def periods(components: pd.DataFrame, stem: str) -> dict[str, int]:
    """The columns that hold a figure by return period, and their years."""
    matches = (re.fullmatch(rf"{stem}_(\d+)y", str(column)) for column in components.columns)
    return {match[0]: int(match[1]) for match in matches if match}


def _number_view(run: Run, column: str, group: str, meaning: str, breaks: Breaks) -> View:
    scale = scale_for(run, column, breaks)
    days = run.summary.get("inputs", {}).get("days")
    return View(
        column,
        group,
        label_of(column),
        meaning.format(days=counted(days, "day") if days else "the period assessed"),
        scale,
        scale.classify(run.components[column]),
        column,
        unit_of(column),
        mildest=int(np.searchsorted(scale.breaks, 0)),
    )


def _category_view(run: Run, column: str) -> View:
    meanings = {
        "kind": "Plain track counts as a low embankment.",
        "soil_class": "KDS 17 10 00: S1 rock; S2 shallow, stiff; S3 shallow, soft; S4 deep, stiff; S5 deep, soft.",
    }
    scale = scale_for(run, column)
    levels = scale.classify(run.components[column])
    mildest = scale.colors.index(CALM_COLOR)
    return View(column, "Inputs", label_of(column), meanings[column], scale, levels, is_ranked=False, mildest=mildest)


def _assumed_view(components: pd.DataFrame) -> View:
    assumed = components["assumed"].fillna("")
    longest = components["length_m"].groupby(assumed).sum().drop("", errors="ignore").nlargest(_MOST_COMBINATIONS + 1)
    shown = sorted(longest.index[:_MOST_COMBINATIONS], key=lambda fields: (fields.count(","), fields))
    labels = [", ".join(label_of(field.strip()).lower() for field in fields.split(",")) for fields in shown]
    labels += ["other combinations"] * (len(longest) > len(shown))
    levels = pd.Index(["", *shown]).get_indexer(assumed)
    scale = Scale((), (CALM_COLOR, *harm_colors(len(labels))), ("nothing", *labels))
    meaning = "The fields that the input did not give, and that took a default."
    levels = np.where(levels < 0, len(labels), levels)
    return View("assumed", "Inputs", "What was assumed", meaning, scale, levels, is_ranked=False)


def retrofit_view(run: Run) -> View | None:
    """The structures to strengthen, if the run ranked any."""
    ranks = run.components.get("retrofit_rank", pd.Series()).to_numpy(dtype=float, na_value=np.nan)
    if np.isnan(ranks).all():
        return None
    count = int(np.nanmax(ranks))
    lasts = [*(last for last in _RANK_CLASSES if last < count), count]
    firsts = [1, *(last + 1 for last in lasts[:-1])]
    labels = [f"{first} to {last}" if last > first else f"{first}" for first, last in zip(firsts, lasts, strict=True)]
    scale = Scale((), (CALM_COLOR, *harm_colors(len(lasts))), (f"not among the first {count}", *reversed(labels)))
    levels = np.where(np.isnan(ranks), 0, len(lasts) - np.searchsorted(lasts, ranks))
    meaning = "The order in which to strengthen structures, so as to avoid the most loss of service."
    return View("retrofit_rank", "Network", "Retrofit rank", meaning, scale, levels, "retrofit_rank")
