"""The ways in which a run's components can be colored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georail.arrays import IntArray
from georail.columns import CALM_COLOR, COLUMNS, FIELDS, Role, describe, names_of, split_ending
from georail.messages import InputError, counted, listed
from georail.options import OutputOptions
from georail.output.scales import (
    DISTINCT_COLORS,
    NOT_ASSESSED_COLOR,
    Breaks,
    Scale,
    column_scale,
    harm_colors,
    parse_breaks,
    scale_for,
)
from georail.output.sections import RankedSections
from georail.output.text import label_of, unit_of
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

_MOST_COMBINATIONS = 6
_RANK_CLASSES = (1, 3, 10, 30)  # The last rank of each class but the last class.
_CHANGE_MEANING = "Blue is better in run B than in run A, and orange or red is worse."
_PERIOD_MEANING = "Each site under its own shaking of that return period, so this is not one earthquake."
_GROUPS_OF_RESULTS = {"_change": "Results", "": "Results", "_a": "Run A", "_b": "Run B"}
_GROUND = "Ground failure"
_CATEGORIES = [name for name in FIELDS if COLUMNS[name].colors]


@dataclass(frozen=True)
class View:
    """One coloring. In a ranked view, classes grow more severe with their distance from the mildest."""

    id: str
    group: str
    title: str
    meaning: str
    scale: Scale
    levels: IntArray  # The class of each component; -1 where it was not assessed.
    column: str | None = None  # The numbers behind the classes.
    unit: str = ""
    is_ranked: bool = True
    is_by_section: bool = False  # Then `column` is one of the sections.

    @property
    def title_with_unit(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def drawing_order(self) -> list[tuple[int, str, float]]:
        """The classes that occur, with their color and severity. The most severe come last, so nothing hides them."""
        levels = sorted(np.unique(self.levels), key=lambda level: (level >= 0, self.scale.severity(level)))
        colors = (*self.scale.colors, NOT_ASSESSED_COLOR)
        return [(level, colors[level], self.scale.severity(level) if self.is_ranked else 0.0) for level in levels]


def headline_view(run: Run[RunSummary], breaks: Breaks) -> View:
    """The view of a run's main result, or of its kinds."""
    name = run.summary.headline
    return _category_view(run, name) if name in _CATEGORIES else _number_view(run, name, scale_for(run, name, breaks))


def all_views(run: Run[RunSummary], breaks: Breaks) -> list[View]:
    """Every view that the run's columns allow. The run opens with the first: by section, unless there are `breaks`."""
    by_section = []
    if sections := RankedSections.of(run):
        by_section = [section_view(run, sections, name) for name in sections.results]
    networks = [_piece_view(run.components), _alternating_view(sections)] if sections else []
    leading = by_section if run.summary.main_result else networks
    views = [
        *(leading if breaks is None else ()),
        headline_view(run, breaks),
        *by_section,
        *(_number_view(run, name, scale_for(run, name, breaks), group) for name, group in _offers(run.components)),
        *filter(None, [retrofit_view(run)]),
        *networks,
        *(_category_view(run, name) for name in _CATEGORIES),
        *(_category_view(run, name, _GROUND) for name in _ground_categories(run.components)),
        _assumed_view(run.components),
    ]
    return list({view.id: view for view in views}.values())


def view_of(run: Run[RunSummary], name: str, breaks: Breaks) -> View | None:
    """The map's view of a column, or one with these breaks. Other columns have none, since they may not show harm."""
    components = run.components
    if name not in components or components[name].isna().all():
        filled = components.drop(columns="geometry").dropna(axis=1, how="all").columns
        raise InputError(f"The components have no values in a column {name!r}. Use one of: {listed(filled, 60)}.")
    if breaks is None:
        return next((view for view in all_views(run, None) if view.id == name), None)
    if not pd.api.types.is_numeric_dtype(components[name]):
        raise InputError(f"The column {name!r} does not hold numbers. Leave out {OutputOptions.breaks}.")
    return _number_view(run, name, column_scale(components, name, parse_breaks(breaks)))


def section_view(run: Run[RunSummary], sections: RankedSections, name: str) -> View:
    """Each component in the color of its section."""
    scale, meaning = scale_for(run, name), _meaning(run, name)
    levels = scale.classify(sections.by_component(name))
    return View(f"section:{name}", "Sections", label_of(name), meaning, scale, levels, name, unit_of(name), True, True)


def _piece_view(components: pd.DataFrame) -> View:
    count = min(int(components["piece"].max()), len(DISTINCT_COLORS))
    labels = ["1, the longest", *map(str, range(2, count + 1))]
    if components["piece"].max() > count:
        labels[-1] = f"{count} to {components['piece'].max():,}"
    scale, levels = Scale((), DISTINCT_COLORS[:count], tuple(labels)), np.minimum(components["piece"], count) - 1
    meaning = "No train or passenger can get from one piece to another, even before the earthquake."
    return View("piece", "Network", "Connected pieces", meaning, scale, levels.to_numpy(), is_ranked=False)


def _alternating_view(sections: RankedSections) -> View:
    count = len(DISTINCT_COLORS)
    scale = Scale((), DISTINCT_COLORS, tuple(f"{number}, {number + count}, …" for number in range(1, count + 1)))
    levels = (sections.components["section_id"].to_numpy() - 1) % count
    meaning = "The track between neighboring stations, junctions or ends. The colors only tell neighbors apart."
    return View("section_id", "Network", "Sections", meaning, scale, levels, is_ranked=False)


def cause_view(run: Run[RunSummary]) -> View:
    """What governs each component's loss, in a run with ground failure."""
    return _category_view(run, "governing_cause", _GROUND)


def retrofit_view(run: Run[RunSummary]) -> View | None:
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
    meaning = "The order in which to strengthen structures, so as to avoid the most service loss."
    return View("retrofit_rank", "Network", label_of("retrofit_rank"), meaning, scale, levels, "retrofit_rank")


def periods(components: pd.DataFrame, base_name: str) -> dict[str, int]:
    """The columns that hold a value by return period, and their years."""
    parts = {name: split_ending(str(name)) for name in components.columns}
    return {name: int(end[:-1]) for name, (base, end) in parts.items() if base == base_name and end.endswith("y")}


def _offers(components: pd.DataFrame) -> list[tuple[str, str]]:
    """The columns of numbers that have a view, each with its group in the map's list."""
    offers = [(name + ending, group) for ending, group in _GROUPS_OF_RESULTS.items() for name in names_of(Role.RESULT)]
    offers += [(name, "Network") for name in names_of(Role.NETWORK) if COLUMNS[name].meaning]
    offers += [(name, _GROUND) for name in names_of(Role.FAILURE) if COLUMNS[name].breaks]
    offers += [(name, "Shaking") for name in names_of(Role.INTENSITY)]
    for name in names_of(Role.RESULT, Role.INTENSITY):
        offers += [(column, f"{COLUMNS[name].label} by return period") for column in periods(components, name)]
    return [(name, group) for name, group in offers if name in components and components[name].notna().any()]


def _number_view(run: Run[RunSummary], name: str, scale: Scale, group: str = "Results") -> View:
    levels = scale.classify(run.components[name])
    return View(name, group, label_of(name), _meaning(run, name), scale, levels, name, unit_of(name))


def _meaning(run: Run[RunSummary], name: str) -> str:
    _, ending = split_ending(name)
    if ending == "change":
        return _CHANGE_MEANING
    if ending.endswith("y"):
        return _PERIOD_MEANING
    column, days = describe(name), run.summary.inputs.get("days")
    period = f"the first {counted(days, 'day')}" if days else "the period assessed"
    return column.meaning.format(period=period) if column else ""


def _ground_categories(components: pd.DataFrame) -> list[str]:
    """A stored run may have a column of such a name that is the user's own."""
    names = [name for name in names_of(Role.FAILURE, Role.GROUND) if COLUMNS[name].colors and name in components]
    values = {name: set(components[name].dropna()) for name in names}
    return [name for name in names if values[name] and values[name] <= dict(COLUMNS[name].colors).keys()]


def _category_view(run: Run[RunSummary], name: str, group: str = "Inputs") -> View:
    column, scale = COLUMNS[name], scale_for(run, name)
    levels = scale.classify(run.components[name])
    # The causes are ranked, so that short stretches of failing ground stand out.
    return View(name, group, column.label, column.meaning, scale, levels, is_ranked=name == "governing_cause")


def _assumed_view(components: pd.DataFrame) -> View:
    assumed = components["assumed"].fillna("")
    length_m = components["length_m"].groupby(assumed).sum().drop("", errors="ignore")
    shown = sorted(length_m.nlargest(_MOST_COMBINATIONS).index, key=lambda fields: (fields.count(","), fields))
    labels = [", ".join(label_of(field.strip()).lower() for field in fields.split(",")) for fields in shown]
    if len(length_m) > len(shown):
        labels.append("other combinations")
    scale = Scale((), (CALM_COLOR, *harm_colors(len(labels))), ("nothing", *labels))
    levels = pd.Index(["", *shown]).get_indexer(assumed)
    levels = np.where(levels < 0, len(labels), levels)
    meaning = "The fields that the input did not give, and that took a default."
    return View("assumed", "Inputs", "What was assumed", meaning, scale, levels, is_ranked=False)
