"""What every kind of run says about itself, and what each kind must add."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import BoolArray
from georail.columns import ACTIONS, UNNAMED_LINE, Role, describe, line_column
from georail.inventory.components import network_length_m
from georail.messages import counted
from georail.output.listing import Listing
from georail.output.ranking import TIE_DECIMALS, Ranking
from georail.output.sections import RankedSections
from georail.output.text import capitalized, fixed, label_of, number, quantity, sentence, share, unit_of
from georail.output.topics import TOPICS
from georail.output.views import retrofit_view, section_view
from georail.risk.run import Run, SummaryType
from georail.risk.sums import as_network, results_in

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

Phrases = Iterator[tuple[str, str]]  # For the terminal: a short label, and the text beside it.

_MOST_REASONS = 4
_MOST_MARKS = 10
_MOST_RANKS = 20
_SHARE_PHRASE = re.compile(r" on [^()]*% of the length$")


class KeyValue(NamedTuple):
    text: str
    label: str


class Description(ABC, Generic[SummaryType]):
    heading: ClassVar[str]
    unassessed_effect: ClassVar[str] = "counts in no mean"
    # Results that fit the terminal. The report has all.
    brief_line_columns: Sequence[str] = ()
    brief_component_columns: Sequence[str] = ()
    brief_section_columns: Sequence[str] = ()
    section_order: ClassVar[str] = "length_km"

    def __init__(self, run: Run[SummaryType]) -> None:
        self.run = run
        self.summary = run.summary
        self.components = run.components
        self.ranking = Ranking(run.components)
        self.sections = RankedSections.of(run)
        self._topics = [topic(run) for topic in TOPICS]
        self._length_km = network_length_m(run.components).sum() / 1000

    @abstractmethod
    def key_values(self) -> list[KeyValue]:
        """The three values to remember, at the head of the map and the report."""

    @abstractmethod
    def main_clauses(self) -> list[str]:
        """For the report: how much, and where."""

    @abstractmethod
    def result_phrases(self) -> Phrases:
        """For the terminal: the results of the whole network."""

    def plots(self) -> "list[Plot]":
        """For the report. Import matplotlib here, since a run without a report does not need it."""
        return []

    def daily_series(self) -> dict[str, list[float]]:
        """For the map's slider of days: a percentage on each day, by what it is a percentage of."""
        return {}

    def listings(self) -> list[Listing]:
        """The tables of results."""
        return [*self.section_listings(), self.line_listing(line_column(self.summary.headline))]

    def next_step(self, folder: Path | None) -> str:
        """The terminal's last lines, given where the results were written."""
        return ""

    @property
    def title(self) -> str:
        return self.summary.title or self.heading

    @property
    def subtitle(self) -> str:
        """The shaking, and the size of the network."""
        size = f"{self.track_size}."
        return f"{sentence(self.summary.shaking)} {size}" if self.summary.shaking else size

    @property
    def track_size(self) -> str:
        return f"{quantity(self._length_km, 'km')} of track in {counted(len(self.components), 'component')}"

    @cached_property
    def is_unassessed(self) -> BoolArray:
        return np.asarray(self.components[self.summary.headline].isna())

    def conclusion(self) -> list[str]:
        """A few sentences: how much, where, and how far to trust it."""
        findings = (f"{topic.subject} {finding}" for topic in self._topics if (finding := topic.finding()))
        return [sentence(clause) for clause in (*self.main_clauses(), *findings, self._trust_clause())]

    def all_listings(self) -> list[Listing]:
        return [*self.listings(), *(listing for topic in self._topics for listing in topic.listings())]

    def warnings(self) -> list[str]:
        """For the map: all that qualifies the results, the most important first."""
        missing_pct = self._share_pct(self.is_unassessed)
        missing = [f"{share(missing_pct)} of the length could not be assessed"] if missing_pct else []
        soil_first = sorted(self.summary.assumptions, key=lambda assumption: assumption.field != "soil_class")
        return [*missing, *(capitalized(assumption.text) for assumption in soil_first), *self.summary.warnings]

    def opening_phrases(self) -> Phrases:
        """For the terminal: what was run, and its results."""
        network = self.summary.network
        yield "Run", self.summary.title or ""
        yield "Shaking", self.summary.shaking or ""
        yield "Network", f"{fixed(network.length_km, decimals=1)} km in {counted(network.components, 'component')}"
        yield from self.network_phrases()
        yield from self.result_phrases()
        yield from ((capitalized(topic.subject), topic.finding()) for topic in self._topics)

    def network_phrases(self) -> Phrases:
        network, tables = self.summary.network, self.run.tables
        if network.sections:
            route = f"{fixed(network.route_length_km, decimals=1)} km of route"
            on_track = f" and {counted(tables['stations']['piece'].count(), 'station')}" if "stations" in tables else ""
            yield "Network", f"{route}, with {counted(network.sections, 'section')}{on_track}"
        if network.pieces and network.pieces > 1:
            largest = f"the largest has {fixed(network.largest_piece_pct, decimals=1)} % of the length"
            yield "Network", f"in {network.pieces:,} unconnected pieces; {largest}"

    def action_counts(self) -> str:
        """How many sections have each action; empty without limits."""
        if not (self.sections and "action" in self.sections.table):
            return ""
        actions = self.sections.table["action"]
        counts = [f"{(actions == action).sum():,} {action}" for action in reversed(ACTIONS)]
        return ", ".join([*counts, f"{unknown:,} unknown"] if (unknown := actions.isna().sum()) else counts)

    def closing_phrases(self) -> Phrases:
        """For the terminal: what was not assessed, assumed or skipped."""
        shares_pct = 100 * self._unassessed_km() / self._length_km
        for reason, share_pct in shares_pct.head(_MOST_REASONS).items():
            yield "Not assessed", f"{fixed(share_pct, decimals=1)} % of the length: {reason}"
        if len(shares_pct) > _MOST_REASONS:
            yield "Not assessed", f"{fixed(shares_pct.iloc[_MOST_REASONS:].sum(), decimals=1)} % for other reasons"
        for assumption in self.summary.assumptions:
            yield "Assumed", assumption.text
        if soil := self.summary.network.soil_range:
            values = f"{fixed(soil.low)} to {fixed(soil.high)} {unit_of(soil.figure)}"
            yield "Soil range", f"{label_of(soil.figure).lower()} {values} if assumed soil is S1 to S5"
        yield from self.skipped_phrases(_MOST_REASONS)

    def skipped_phrases(self, most: int) -> Phrases:
        yield from (("Laid", laid.text) for laid in self.summary.structures or ())
        skipped = sorted(self.summary.skipped, key=lambda item: -item.count)
        for item in skipped[:most]:
            length = f" ({fixed(item.length_km, decimals=1)} km)" if item.length_km else ""
            yield "Skipped", f"{item.count:,}{length}: {item.reason}"
        if rest := skipped[most:]:
            yield "Skipped", f"{sum(item.count for item in rest):,} for other reasons, listed in summary.json"

    def input_listings(self) -> list[Listing]:
        """For the report: what was assumed, what has no result, and what was left out."""
        assumed = [
            (capitalized(_SHARE_PHRASE.sub("", item.text)), number(item.length_km), share(item.share_pct))
            for item in self.summary.assumptions
        ]
        missing = [
            (capitalized(why), number(km), share(100 * km / self._length_km))
            for why, km in self._unassessed_km().items()
        ]
        skipped = [
            (capitalized(item.reason), f"{item.count:,}", number(item.length_km or 0)) for item in self.summary.skipped
        ]
        return [
            Listing("Assumptions", pd.DataFrame(assumed, columns=["Default taken", "length_km", "Share of length"])),
            Listing("Not assessed", pd.DataFrame(missing, columns=["Reason", "length_km", "Share of length"])),
            Listing("Left out of the input", pd.DataFrame(skipped, columns=["Reason", "Features", "length_km"])),
        ]

    def section_listings(self) -> list[Listing]:
        """What to inspect, and the worst sections. The first has the view and the numbers of the report's main map."""
        if not (sections := self.sections):
            return []
        order, listings = self.section_order, []
        if "action" in sections.table and len(rows := sections.harmed_first("action")):
            places = self.components["location"].set_axis(self.components["component_id"])
            worst = places[~places.index.duplicated()].reindex(rows["worst_component"]).to_numpy()
            table = rows[["name", "line", "length_km", "action", "max_pga_g"]].assign(**{"Most likely damage": worst})
            note = "The most strongly shaken come first. The operator's own rules and instruments govern."
            brief = ("name", "length_km", "action", "max_pga_g")
            listings.append(Listing("What to inspect first", table, brief, note, "section", "first to inspect"))
        rows = sections.worst_first(order)
        coverage = ["assessed_pct"] if (rows.get("assessed_pct", pd.Series()) < 99.95).any() else []
        table = rows.filter(dict.fromkeys(["name", "line", "length_km", *coverage, *self.section_columns()]))
        note = (
            f"Days count up to day {self.summary.inputs['days']}."
            if {"days_cut", "annual_days_cut"} & set(table)
            else ""
        )
        superlative = "longest" if order == "length_km" else "worst"
        listings.append(Listing("Sections", table, ["name", *self.brief_section_columns], note, "section", superlative))
        if sections.results:
            lead = sections.results[0]
            marked = sections.rows_in(listings[0].rows.join(sections.table["worst_component"]).head(_MOST_MARKS))
            marks = {number: int(row) for number, row in enumerate(marked, start=1) if row >= 0}
            listings[0] = replace(listings[0], view=section_view(self.run, sections, lead), marks=marks, leads=True)
        return listings

    def retrofit_listing(self, results: Sequence[str], note: str) -> Listing:
        """The ranked structures, with their map."""
        table, inputs = self.run.tables["retrofit"], self.summary.inputs
        is_placed, results = "location" in table, [*table.filter(["cost"]), *results]
        columns = ("rank", "name", "location" if is_placed else "line", "kind", "structure_id", "length_m", *results)
        note = (
            f"A strengthened structure is assumed to withstand {inputs['retrofit_factor']:g} times the shaking. Each "
            f"row counts the rows above it as done, and {note}. Of weak links in series, the first may avoid nothing "
            "until the last is done."
        )
        note += "".join(f" {text}" for topic in self._topics if (text := topic.on_retrofit()))
        if "cost" in table:
            note += f" The order is per cost, from the column '{inputs['cost_column']}'."
        ranks = self.components["retrofit_rank"]
        return Listing(
            "What to strengthen first",
            (without_line_names(table) if is_placed else table).filter(columns),
            ("name", "rank", "kind", *results),
            note=note,
            view=retrofit_view(self.run),
            marks={int(ranks.iloc[row]): row for row in self.ranking.retrofit_order()[:_MOST_RANKS]},
        )

    def strengthened(self) -> str:
        """The ranked structures, as a sentence names them."""
        table, middle = self.run.tables["retrofit"], self.components.iloc[self.ranking.retrofit_order()[0]]
        first = self.named(table.iloc[0] if self.sections else middle)
        return f"{counted(len(table), 'structure')}, first {first}" if len(table) > 1 else first

    def section_columns(self) -> list[str]:
        """The results in the report's table of the sections."""
        return [*self.brief_section_columns]

    def line_listing(self, order: str, superlative: str = "worst") -> Listing:
        """The lines by the size of one column."""
        lines = self.run.lines
        assert lines is not None
        size = lines[order].abs().round(TIE_DECIMALS)
        ranked = lines.assign(size=size).sort_values(["size", "length_km"], ascending=False)
        coverage = ["assessed_pct"] if (lines["assessed_pct"] < 99.95).any() else []
        brief = ["line", "length_km", *coverage, *filter(lines.__contains__, self.brief_line_columns)]
        results = [name for name in lines if (column := describe(name)) and column.role in (Role.SUM, Role.RESULT)]
        rows = ranked[list(dict.fromkeys([*brief, *results]))]
        return Listing("Lines", rows, brief, noun="line", superlative="longest" if size.nunique() == 1 else superlative)

    def worst_listing(self, count: int) -> Listing:
        """The components that the headline ranks first, with `marks` from 1."""
        headline = self.summary.headline
        positions = self.ranking.worst(headline, count) if self.brief_component_columns else []
        where = "location" if self.sections else "line"
        wanted = ["component_id", "name", where, "kind", "soil_class", "pga_g", *self.component_columns()]
        rows = self.components.iloc[positions]
        return Listing(
            self.ranking.title(headline),
            without_line_names(rows).filter(dict.fromkeys(wanted))
            if self.sections
            else rows.filter(dict.fromkeys(wanted)),
            ["name", *(() if self.sections else ["component_id"]), "kind", *self.brief_component_columns],
            note=self.ranking.tie_note(headline, positions) if positions else "",
            marks=dict(enumerate(positions, start=1)),
        )

    def component_columns(self) -> list[str]:
        """The results in the report's table of the worst components."""
        return [*results_in(self.components), *self.brief_component_columns]

    def worst_component(self) -> pd.Series | None:
        rows = self.ranking.worst(self.summary.headline, 1)
        return self.components.iloc[rows[0]] if rows else None

    def is_or_are(self, worst: pd.Series) -> str:
        """The verb and the name for a sentence on the worst component, which may be one of many equal ones."""
        headline = self.summary.headline
        if tied_km := self.ranking.tied_km(headline, self.ranking.worst(headline, 2)):
            return f"are {quantity(tied_km, 'km')} of track with equal results, such as {self.named(worst)}"
        return f"is {self.named(worst)}"

    def named(self, component: pd.Series) -> str:
        """A component as a sentence names it."""
        kind, name, line = component[["kind", "name", "line"]]
        if pd.isna(name) or name == line:
            own = f"the {kind}" if self.sections else f"{kind} no. {component['component_id']}"
        else:
            own = f"“{name}”" if kind in name.lower() else f"{kind} “{name}”"
        if self.sections:
            return f"{own} ({component['location']})"
        return own if line == UNNAMED_LINE else f"{own} on “{line}”"

    @property
    def the_track(self) -> str:
        return "the assessed track" if self.is_unassessed.any() else "the track"

    def _share_pct(self, rows: BoolArray) -> float:
        length_m = network_length_m(self.components)
        return float(100 * length_m[rows].sum() / length_m.sum())

    def _unassessed_km(self) -> pd.Series:
        """By reason, the longest first."""
        missing = self.components[self.is_unassessed]
        reasons = missing.get("not_assessed", pd.Series(index=missing.index, dtype=object)).fillna("no result")
        return (as_network(missing)["length_m"] / 1000).groupby(reasons).sum().sort_values(ascending=False)

    def _trust_clause(self) -> str:
        clauses = []
        if missing_pct := self._share_pct(self.is_unassessed):
            clauses.append(f"{share(missing_pct)} of the length has no result and {self.unassessed_effect}")
        if assumed_pct := self._share_pct(self.components["assumed"].fillna("") != ""):
            clause = f"some inputs were assumed on {share(assumed_pct)} of the length"
            soil = self.summary.network.soil_range
            if soil and number(soil.low) != number(soil.high):
                values = f"from {number(soil.low)} to {quantity(soil.high, unit_of(soil.figure))}"
                clause += (
                    f", and with other classes for the assumed soil the {label_of(soil.figure).lower()} is {values}"
                )
            clauses.append(clause)
        return "; ".join(clauses) or "every component has a result, and no input was assumed"


def without_line_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the names that only repeat the line's, as OpenStreetMap's mostly do."""
    return rows.assign(name=rows["name"].mask(rows["name"] == rows["line"]))
