"""`georail scenario`: one earthquake."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from georail.messages import counted
from georail.options import ScenarioOptions
from georail.output.kinds.base import Description, KeyValue, Phrases
from georail.output.text import fixed, quantity, share
from georail.risk.run import ranks_only
from georail.risk.summaries import ScenarioSummary

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

_Summary = TypeVar("_Summary", bound=ScenarioSummary, covariant=True)


class ScenarioDescription(Description[_Summary]):
    heading = "Earthquake damage to the railway"
    brief_line_columns = ("mean_loss_pct", "max_loss_pct", "max_recovery_days")
    brief_component_columns = ("loss_pct", "recovery_days")
    brief_section_columns: Sequence[str] = ("length_km", "max_pga_g", "max_loss_pct", "max_recovery_days")
    section_order = "max_loss_pct"

    @property
    def period(self) -> str:
        return counted(self.summary.days, "day")

    def key_values(self) -> list[KeyValue]:
        network = self.summary.network
        return [
            KeyValue(quantity(network.mean_loss_pct, "%"), f"mean component loss over {self.period}"),
            KeyValue(quantity(network.max_loss_pct, "%"), "component loss at the worst place"),
            KeyValue(quantity(network.max_recovery_days, "days"), "longest expected repair"),
        ]

    def main_clauses(self) -> list[str]:
        network = self.summary.network
        amount = (
            f"in this earthquake {self.the_track} has a mean component loss of {quantity(network.mean_loss_pct, '%')} "
            f"over {self.period}, with {share(network.functionality_by_day_pct[0])} of its length open on day 1"
        )
        return [*self.inspection_clauses(), amount, self.worst_clause()]

    def inspection_clauses(self) -> list[str]:
        if not (self.sections and (counts := self.action_counts())):
            return []
        first = self.sections.harmed_first("action").head(1)
        return [
            f"by their shaking, the sections are: {counts}"
            + "".join(f"; inspect “{name}” first" for name in first["name"])
        ]

    def worst_clause(self) -> str:
        if (worst := self.worst_component()) is None:
            return "no component is expected to close"
        return (
            f"the worst hit {self.is_or_are(worst)}, with a component loss of {quantity(worst['loss_pct'], '%')} "
            f"and an expected repair time of {quantity(worst['recovery_days'], 'days')}"
        )

    def result_phrases(self) -> Phrases:
        yield from self.inspection_phrases()
        yield from self.component_phrases()
        yield "Use", ranks_only()

    def inspection_phrases(self) -> Phrases:
        yield "Sections", (counts := self.action_counts()) and f"{counts}; the operator's own rules govern"

    def component_phrases(self, basis_of_damage: str = "") -> Phrases:
        network = self.summary.network
        losses = f"mean {fixed(network.mean_loss_pct)} %, at most {fixed(network.max_loss_pct)} %"
        yield "Component loss", f"{losses}, over {self.period}"
        if self.summary.scatter_left_out:
            yield "Component loss", f"at the median shaking; {ScenarioOptions.with_scatter} adds its variability"
        if network.mean_damage_pct is None:
            return
        repair = f"longest expected repair {fixed(network.max_recovery_days, decimals=1)} days"
        yield "Damage", f"mean {fixed(network.mean_damage_pct)} % of replacement cost; {repair}{basis_of_damage}"
        if network.expected_damaged_segments is not None:
            yield "Damage", f"{fixed(network.expected_damaged_segments)} segments expected to be damaged"

    def daily_series(self) -> dict[str, list[float]]:
        return {"of track open": self.summary.network.functionality_by_day_pct}

    def plots(self) -> "list[Plot]":
        from georail.output.plots import results

        return [results.recovery_plot(self.run), results.length_by_kind_plot(self.run)]


DESCRIPTION = ScenarioDescription
