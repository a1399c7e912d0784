"""`georail simulate`: one earthquake, sampled on the network."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from georail.messages import counted
from georail.output.kinds.base import KeyValue, Listing, Phrases, without_line_names
from georail.output.kinds.scenario import ScenarioDescription
from georail.output.text import fixed, number, quantity, share
from georail.output.views import retrofit_view
from georail.risk.summaries import SimulationSummary

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

_MOST_MARKS = 20
_CUT_COLUMNS = ("p_cut", "p_cut_7d", "p_cut_30d", "days_cut", "days_cut_p50", "days_cut_p90")


class SimulationDescription(ScenarioDescription[SimulationSummary]):
    heading = "Rail service after an earthquake"
    unassessed_effect = "is assumed to stay open"
    brief_line_columns = ("p_cut", "days_cut", "days_cut_p90")
    brief_component_columns = ("loss_pct", "p_closed")
    brief_section_columns = ("p_cut", "p_cut_30d", "days_cut_p50", "days_cut_p90")
    section_order = "days_cut"

    @property
    def retrofit(self) -> pd.DataFrame:
        return self.run.tables.get("retrofit", pd.DataFrame())

    def key_values(self) -> list[KeyValue]:
        network = self.summary.network
        day = f"Day {network.days_to_90_pct}" if network.days_to_90_pct else f"After day {self.summary.days}"
        return [
            KeyValue(quantity(network.service_loss_pct.mean, "%"), f"service loss over {self.period}"),
            KeyValue(share(network.service_by_day_pct[0]), "of service runs on day 1"),
            KeyValue(day, "90 % of service runs"),
        ]

    def main_clauses(self) -> list[str]:
        loss = self.summary.network.service_loss_pct
        at_least = "at least " if self.is_unassessed.any() else ""
        amount = (
            f"in this earthquake the expected service loss is {at_least}{quantity(loss.mean, '%')} over {self.period}"
        )
        if loss.p05 < loss.p95:
            amount += f", and between {number(loss.p05)} and {quantity(loss.p95, '%')} in nine samples of ten"
        clauses = [*self.inspection_clauses(), amount, *self._section_clauses()]
        if self.retrofit.empty:
            return [*clauses, self.worst_clause()]
        first = self.named(self.components.iloc[self.ranking.retrofit_order()[0]])
        chosen = f"{counted(len(self.retrofit), 'structure')}, first {first}" if len(self.retrofit) > 1 else first
        remaining = quantity(self.retrofit["service_loss_pct"].iloc[-1], "%")
        return [*clauses, f"strengthening {chosen}, would reduce the service loss to {remaining}"]

    def _section_clauses(self) -> list[str]:
        if not self.sections or (harmed := self.sections.harmed_first("days_cut")).empty:
            return []
        name, on_day_1, on_day_30 = harmed.iloc[0][["name", "p_cut", "p_cut_30d"]]
        return [
            f"the worst section is “{name}”, which is cut with a probability of {quantity(100 * on_day_1, '%')} on "
            f"day 1 and {quantity(100 * on_day_30, '%')} on day 30"
        ]

    def section_columns(self) -> list[str]:
        return [*_CUT_COLUMNS]

    def line_listing(self, order: str, superlative: str = "worst") -> Listing:
        """With the cuts, and only the main sum of the components."""
        listing = super().line_listing(order, superlative)
        wanted = ["line", "length_km", "assessed_pct", *_CUT_COLUMNS, "mean_loss_pct"]
        return replace(listing, rows=listing.rows.filter(wanted))

    def result_phrases(self) -> Phrases:
        network = self.summary.network
        yield from super().result_phrases()
        loss = network.service_loss_pct
        if loss.standard_error is None:
            yield "Service loss", f"{fixed(loss.mean)} % (by {network.service_measure})"
        else:
            yield "Service loss", f"{fixed(loss.mean)} ± {fixed(loss.standard_error)} % (by {network.service_measure})"
            yield "Service loss", f"{fixed(loss.p05)} to {fixed(loss.p95)} % in nine samples of ten"
        if (worst_pct := network.service_loss_if_unassessed_closed_pct) is not None:
            yield "Service loss", f"{fixed(worst_pct)} % if the track that was not assessed is closed"
        day = network.days_to_90_pct
        yield "Service back", f"to 90 % on day {day}" if day else f"still under 90 % on day {self.summary.days}"

    def daily_series(self) -> dict[str, list[float]]:
        return {**super().daily_series(), "of service": self.summary.network.service_by_day_pct}

    def plots(self) -> "list[Plot]":
        from georail.output.plots import results

        retrofit = [] if self.retrofit.empty else [results.retrofit_plot(self.run)]
        return [results.service_plot(self.run), *retrofit, *super().plots()]

    def listings(self) -> list[Listing]:
        retrofit = [] if self.retrofit.empty else [self._retrofit_listing()]
        listings = [*self.section_listings(), *retrofit, self.line_listing("days_cut")]
        if "stations" in self.run.tables:
            stations = self.run.tables["stations"].sort_values("days_cut", ascending=False)
            listings.append(
                Listing("Stations", stations.filter(["name", *_CUT_COLUMNS, "not_assessed"]), noun="station")
            )
        return [replace(listing, rows=self._with_open_ends(listing.rows)) for listing in listings]

    def _with_open_ends(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A percentile that reaches the end of the period may lie far beyond it."""
        days = self.summary.days
        texts = {
            name: rows[name].map(lambda value: f"{value:.0f}{'+' * (value >= days)}", na_action="ignore")
            for name in rows.filter(["days_cut_p50", "days_cut_p90"])
        }
        return rows.assign(**texts)

    def _retrofit_listing(self) -> Listing:
        is_placed, cost = "location" in self.retrofit, ["cost"] if "cost" in self.retrofit else []
        results = (*cost, "avoided_loss_pct", "service_loss_pct")
        columns = ("rank", "name", "location" if is_placed else "line", "kind", "structure_id", "length_m", *results)
        note = (
            f"A strengthened structure is assumed to withstand {self.summary.retrofit_factor:g} times the shaking. "
            "Each row counts the rows above it as done, and the last column is the service loss that remains. Of weak "
            "links in series, the first may avoid nothing until the last is done."
        )
        if cost:
            note += f" The order is per cost, from the column '{self.summary.inputs['cost_column']}'."
        ranks = self.components["retrofit_rank"]
        return Listing(
            "What to strengthen first",
            (without_line_names(self.retrofit) if is_placed else self.retrofit).filter(columns),
            ("name", "rank", "kind", *results),
            note=note,
            view=retrofit_view(self.run),
            marks={int(ranks.iloc[row]): row for row in self.ranking.retrofit_order()[:_MOST_MARKS]},
        )


DESCRIPTION = SimulationDescription
