"""`georail simulate`: one earthquake, sampled on the network."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from georail.messages import counted
from georail.options import ClosureOptions
from georail.output.kinds.base import KeyValue, Phrases
from georail.output.kinds.scenario import ScenarioDescription
from georail.output.listing import Listing
from georail.output.text import fixed, number, quantity, share
from georail.risk.summaries import MODEL_NAMES, SimulationSummary

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

_REMAINS = "the last column is the service loss that remains"
_CUT_COLUMNS = ("days_cut_p50", "days_cut_p90", "days_cut", "p_cut", "p_cut_7d", "p_cut_30d")


class SimulationDescription(ScenarioDescription[SimulationSummary]):
    heading = "Rail service after an earthquake"
    unassessed_effect = "is assumed to stay open"
    brief_line_columns = ("days_cut_p50", "days_cut_p90", "p_cut")
    brief_component_columns = ("loss_pct", "p_closed")
    brief_section_columns = ("days_cut_p50", "days_cut_p90", "p_cut", "p_cut_30d")
    section_order = "days_cut_p50"

    @property
    def retrofit(self) -> pd.DataFrame:
        return self.run.tables.get("retrofit", pd.DataFrame())

    @cached_property
    def worst_section(self) -> pd.Series | None:
        if not self.sections or not self.sections.table["days_cut"].any():
            return None
        return self.sections.worst_first(self.section_order).iloc[0]

    def key_values(self) -> list[KeyValue]:
        network, values = self.summary.network, []
        if (worst := self.worst_section) is not None:
            median, rare = worst[["days_cut_p50", "days_cut_p90"]]
            values.append(KeyValue(self._days(median), f"the worst section is cut{self._rarely(median, rare)}"))
        if days := network.days_under_90_pct:
            values.append(KeyValue(self._days(days.p50), f"service is below 90 %{self._rarely(days.p50, days.p90)}"))
        values.append(KeyValue(quantity(network.service_loss_pct.mean, "%"), f"mean service loss over {self.period}"))
        return [*values, KeyValue(share(network.service_by_day_pct[0]), "of service runs on day 1")][:3]

    def main_clauses(self) -> list[str]:
        network, clauses = self.summary.network, self.inspection_clauses()
        at_least = "at least " if self.is_unassessed.any() else ""
        times = []
        if (worst := self.worst_section) is not None:
            times.append(f"the worst section, “{worst['name']}”, is cut for {self._range_of(worst)}")
        if days := network.days_under_90_pct:
            times.append(f"service is below 90 % for {self._range(days.p50, days.p90)}")
        loss = network.service_loss_pct
        amount = f"the expected service loss is {at_least}{quantity(loss.mean, '%')} over {self.period}"
        if loss.p05 < loss.p95:
            amount += f", and between {number(loss.p05)} and {quantity(loss.p95, '%')} in nine samples of ten"
        if other := self._other_loss():
            amount = f"by {MODEL_NAMES[self.summary.closures]}, {amount}; {other}"
        clauses += [*times, amount]
        if self.retrofit.empty:
            return clauses if self.summary.field_form else [*clauses, self.worst_clause()]
        remaining = quantity(self.retrofit["service_loss_pct"].iloc[-1], "%")
        return [*clauses, f"strengthening {self.strengthened()}, would reduce the service loss to {remaining}"]

    def _days(self, days: float) -> str:
        """A time that reaches the end of the period may lie far beyond it."""
        if days == 0:
            return "Under 1 day"
        return f"{days:,.0f}+ days" if days >= self.summary.days else counted(int(days), "day")

    def _rarely(self, median: float, rare: float) -> str:
        if rare == median:
            return "" if median else " in nine cases of ten"
        return f"; {f'{rare:,.0f} or more' if rare >= self.summary.days else f'up to {rare:,.0f}'} in one case of ten"

    def _range(self, median: float, rare: float) -> str:
        """As in "2 days; up to 20 in one case of ten"."""
        return self._days(median).lower() + self._rarely(median, rare)

    def _range_of(self, section: pd.Series) -> str:
        return self._range(section["days_cut_p50"], section["days_cut_p90"])

    def _other_loss(self) -> str:
        if not (other := self.summary.network.other_closures):
            return ""
        name = MODEL_NAMES[other.name]
        if other.service_loss_pct is None:
            return f"{name} cannot take this shaking"
        return f"by {name}, the service loss would be {quantity(other.service_loss_pct.mean, '%')}"

    def section_columns(self) -> list[str]:
        return [*_CUT_COLUMNS]

    def line_listing(self, order: str, superlative: str = "worst") -> Listing:
        """With the cuts, and only the main sum of the components."""
        listing = super().line_listing(order, superlative)
        wanted = ["line", "length_km", "assessed_pct", *_CUT_COLUMNS, "mean_loss_pct"]
        return replace(listing, rows=listing.rows.filter(wanted))

    def result_phrases(self) -> Phrases:
        network = self.summary.network
        yield from self.inspection_phrases()
        if (worst := self.worst_section) is not None:
            yield "Worst section", f"cut for {self._range_of(worst)}: {worst['name']}"
        if days := network.days_under_90_pct:
            yield "Service", f"below 90 % for {self._range(days.p50, days.p90)}"
        loss = network.service_loss_pct
        if loss.p90 is not None and loss.standard_error is not None:
            yield "Service loss", f"median {fixed(loss.p50)} %; up to {fixed(loss.p90)} % in one case of ten"
        if loss.standard_error is None:
            yield "Service loss", f"{fixed(loss.mean)} % (by {network.service_measure})"
        else:
            yield (
                "Service loss",
                f"mean {fixed(loss.mean)} ± {fixed(loss.standard_error)} % (by {network.service_measure})",
            )
        if (worst_pct := network.service_loss_if_unassessed_closed_pct) is not None:
            yield "Service loss", f"{fixed(worst_pct)} % if the track that was not assessed is closed"
        if reason := self.summary.closures_reason:
            yield "Closures", f"by {MODEL_NAMES[self.summary.closures]}, because {reason}"
            yield "Closures", self._other_loss()
        if self.summary.field_form and self.summary.inputs["retrofit"]:
            yield "Retrofit", f"none is ranked by the field model; use {ClosureOptions.closures.set_to('structures')}"
        yield from self.component_phrases(", by the structures' curves" if self.summary.field_form else "")

    def daily_series(self) -> dict[str, list[float]]:
        return {**super().daily_series(), "of service": self.summary.network.service_by_day_pct}

    def plots(self) -> "list[Plot]":
        from georail.output.plots import results

        retrofit = (
            []
            if self.retrofit.empty
            else [results.retrofit_plot(self.run, self.summary.network.service_loss_pct.mean, "service_loss_pct")]
        )
        return [results.service_plot(self.run), *retrofit, *super().plots()]

    def listings(self) -> list[Listing]:
        results = ("avoided_loss_pct", "service_loss_pct")
        retrofit = [] if self.retrofit.empty else [self.retrofit_listing(results, _REMAINS)]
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


DESCRIPTION = SimulationDescription
