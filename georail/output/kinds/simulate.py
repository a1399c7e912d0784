"""`georail simulate`: one earthquake, sampled on the network."""

from typing import TYPE_CHECKING

import pandas as pd

from georail.messages import counted
from georail.output.kinds.base import KeyValue, Listing, Phrases, named
from georail.output.kinds.scenario import ScenarioDescription
from georail.output.text import fixed, number, quantity, share
from georail.output.views import retrofit_view
from georail.risk.summaries import SimulationSummary

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

_MOST_MARKS = 20


class SimulationDescription(ScenarioDescription[SimulationSummary]):
    heading = "Rail service after an earthquake"
    unassessed_effect = "is assumed to stay open"
    brief_line_columns = ("mean_loss_pct", "p_cut", "days_cut")
    brief_component_columns = ("loss_pct", "p_closed")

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
        if self.retrofit.empty:
            return [amount, self.worst_clause()]
        first = named(self.components.iloc[self.ranking.retrofit_order()[0]])
        chosen = f"{counted(len(self.retrofit), 'structure')}, first {first}" if len(self.retrofit) > 1 else first
        remaining = quantity(self.retrofit["service_loss_pct"].iloc[-1], "%")
        return [amount, f"strengthening {chosen}, would reduce the service loss to {remaining}"]

    def result_phrases(self) -> Phrases:
        network = self.summary.network
        if network.pieces > 1:
            largest = f"the largest has {fixed(network.largest_piece_pct, decimals=1)} % of the length"
            yield "Network", f"in {network.pieces:,} unconnected pieces; {largest}"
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
        listings = [self.line_listing("days_cut")]
        if not self.retrofit.empty:
            listings.insert(0, self._retrofit_listing())
        if "stations" in self.run.tables:
            stations = self.run.tables["stations"].sort_values("days_cut", ascending=False)
            listings.append(
                Listing("Stations", stations[["name", "p_cut", "days_cut", "not_assessed"]], noun="station")
            )
        return listings

    def _retrofit_listing(self) -> Listing:
        brief = ("name", "rank", "structure_id", "kind", "length_m", "avoided_loss_pct", "service_loss_pct")
        columns = ("rank", "name", "line", "kind", "structure_id", "length_m", "cost", *brief[-2:])
        ranks = self.components["retrofit_rank"]
        return Listing(
            "What to strengthen first",
            self.retrofit.filter(columns),
            brief,
            note=f"A strengthened structure is assumed to withstand {self.summary.retrofit_factor:g} times the "
            "shaking. Each row counts the rows above it as done, and the last column is the service loss that remains.",
            view=retrofit_view(self.run),
            marks={int(ranks.iloc[row]): row for row in self.ranking.retrofit_order()[:_MOST_MARKS]},
        )


DESCRIPTION = SimulationDescription
