"""`georail annual`: all the earthquakes of an average year."""

from typing import TYPE_CHECKING

import pandas as pd

from georail.output.kinds.base import Description, KeyValue, Phrases
from georail.output.listing import Listing
from georail.output.text import fixed, number, quantity
from georail.risk.annual import how_to_count_all, increase_by_whole_repair
from georail.risk.run import Run, ranks_only
from georail.risk.summaries import AnnualSummary

if TYPE_CHECKING:
    from georail.output.plots.results import Plot


class AnnualDescription(Description[AnnualSummary]):
    heading = "Annual earthquake risk"
    brief_line_columns = ("annual_downtime_days", "max_annual_downtime_days", "annual_damage_pct")
    brief_component_columns = ("annual_downtime_days", "annual_damage_pct")

    def key_values(self) -> list[KeyValue]:
        network = self.summary.network
        return [
            KeyValue(number(network.annual_downtime_days), "days closed a year, at least"),
            KeyValue(number(network.max_annual_downtime_days), "days a year at the worst place, at least"),
            KeyValue(quantity(network.annual_damage_pct, "%"), "of its value damaged a year, at least"),
        ]

    def main_clauses(self) -> list[str]:
        network = self.summary.network
        amount = (
            f"in an average year earthquakes close a point on {self.the_track} for at least "
            f"{_downtime(network.annual_downtime_days)} and cost at least {quantity(network.annual_damage_pct, '%')} "
            "of its replacement value"
        )
        if increase := self._increase():
            amount += (
                f"; with the repair time after day {self.summary.inputs['days']}, the closure is "
                f"{quantity(network.annual_downtime_whole_repair_days, 'days')} ({increase}{self._advice()})"
            )
        if (worst := self.worst_component()) is None:
            return [amount, "no component is expected to close"]
        return [
            amount,
            f"the most exposed {self.is_or_are(worst)}, at {_downtime(worst['annual_downtime_days'])} a year or more",
        ]

    def result_phrases(self) -> Phrases:
        network = self.summary.network
        mean, highest = fixed(network.annual_downtime_days), fixed(network.max_annual_downtime_days)
        yield "Downtime", f"at least {mean} days a year on average, and {highest} at the worst place"
        if increase := self._increase():
            whole = fixed(network.annual_downtime_whole_repair_days)
            days = self.summary.inputs["days"]
            yield "Downtime", f"mean {whole} with the repair time after day {days} ({increase}{self._advice()})"
        yield "Damage", f"at least {fixed(network.annual_damage_pct)} % of replacement cost a year on average"
        losses = (f"{row.return_period_yr}\xa0y:\xa0{fixed(row.mean_loss_pct)}" for row in network.exceedance)
        yield "Component loss", f"mean, in %: {', '.join(losses)}"
        yield "Component loss", "(each site at its own hazard level, not one earthquake)"
        yield "Use", ranks_only()

    def _increase(self) -> str:
        network = self.summary.network
        return increase_by_whole_repair(network.annual_downtime_days, network.annual_downtime_whole_repair_days)

    def _advice(self) -> str:
        """A stored run has no curves. Its notes give the days."""
        return f"; {how_to_count_all(self.run.curves.curves)}" if self.run.curves else ""

    def component_columns(self) -> list[str]:
        return [*super().component_columns(), "loss_pct_500y", "loss_pct_2400y"]

    def plots(self) -> "list[Plot]":
        from georail.output.plots import results

        return [results.return_period_plot(self.run), results.length_by_kind_plot(self.run)]

    def listings(self) -> list[Listing]:
        periods = pd.DataFrame([row.as_dict() for row in self.summary.network.exceedance])
        by_period = Listing(
            "Component loss by return period",
            periods[["return_period_yr", "mean_loss_pct", "max_loss_pct"]],
            note="Each site is under its own shaking of that return period, so no row stands for one earthquake.",
        )
        return [*super().listings(), by_period]


def _downtime(days: float) -> str:
    """Hundredths of a day mean little to a reader."""
    if not 1 / 1440 < days < 1:
        return quantity(days, "days")
    finer = f"{number(24 * days)} hours" if 24 * days >= 2 else f"{number(1440 * days)} minutes"
    return f"{quantity(days, 'days')} ({finer})"


def _describe(run: Run[AnnualSummary]) -> AnnualDescription:
    from georail.output.kinds.yearly import YearlyDescription  # It extends this module's.

    return (YearlyDescription if run.summary.network.annual_service_days else AnnualDescription)(run)


DESCRIPTION = _describe
