"""`georail compare`: the change from run A to run B."""

from typing import TYPE_CHECKING

import pandas as pd

from georail.columns import SIDES
from georail.output.kinds.base import Description, KeyValue, Phrases
from georail.output.listing import Listing
from georail.output.text import fixed, label_of, quantity, sentence, setting_text, shortened, unit_of
from georail.risk.run import Run
from georail.risk.summaries import ComparisonSummary

if TYPE_CHECKING:
    from georail.output.plots.results import Plot

_MOST_DIFFERENCES = 8


class ComparisonDescription(Description[ComparisonSummary]):
    heading = "Two runs compared"

    def __init__(self, run: Run[ComparisonSummary]) -> None:
        super().__init__(run)
        self.brief_line_columns = [f"{self.summary.compared_mean}_{side}" for side in SIDES]
        self.brief_component_columns = [f"{self.summary.figure}_{side}" for side in SIDES]

    @property
    def subtitle(self) -> str:
        names = {f"run {side}": name for side, name in self.summary.run_names.items()}
        sentences = [sentence(f"{run} is “{name}”") for run, name in names.items() if name != run]
        return " ".join([*sentences, super().subtitle])

    def key_values(self) -> list[KeyValue]:
        noun = label_of(self.summary.compared_mean).lower()
        labels = (f"run A: {noun}", f"run B: {noun}", "change, B − A")
        return [
            KeyValue(quantity(self.summary.network.value(name), unit_of(name), signed=name.endswith("_change")), label)
            for name, label in zip(self.brief_line_columns, labels, strict=True)
        ]

    def main_clauses(self) -> list[str]:
        network = self.summary.network
        amounts = [
            f"the {label_of(name).lower()} is {quantity(a, unit_of(name))} in run A and {quantity(b, unit_of(name))} "
            "in run B"
            for name, (a, b, _) in self._compared_means().items()
        ]
        amount = ", and ".join(amounts)
        if (error := network.service_error) is not None:
            change = quantity(network.value(name := f"{network.service}_change"), "", signed=True)
            amount += f", a change of {change} ± {quantity(error, unit_of(name))} (one standard error)"
            amount += f"; {noise}" if (noise := self._noise_clause()) else ""
        if (largest := self.worst_component()) is None:
            return [amount, "no component differs between them"]
        headline = self.summary.headline
        lengths = f"better on {quantity(network.better_km, 'km')} and worse on {quantity(network.worse_km, 'km')}"
        change = quantity(largest[headline], unit_of(headline), signed=True)
        return [amount, f"run B is {lengths}, and the largest change is {change}, at {self.named(largest)}"]

    def result_phrases(self) -> Phrases:
        network, differences = self.summary.network, self.summary.differences
        for name, (a, b, change) in self._compared_means().items():
            label = label_of(self.summary.figure if name == self.summary.compared_mean else name)
            values = f"{fixed(a)} {unit_of(name)} in A, {fixed(b)} {unit_of(name)} in B"
            error = network.service_error if name == network.service else None
            yield (
                label,
                f"{values}: a change of {fixed(change, signed=True)}{'' if error is None else f' ± {fixed(error)}'}",
            )
        yield "Service loss", self._noise_clause()
        better, worse = fixed(network.better_km, decimals=1), fixed(network.worse_km, decimals=1)
        yield "Track", f"{better} km better in B, {worse} km worse"
        for item in differences[:_MOST_DIFFERENCES]:
            a_text, b_text = (shortened(setting_text(value), 60) for value in (item.a, item.b))
            yield "Settings", f"{item.setting}: {a_text} in A, {b_text} in B"
        if len(differences) > _MOST_DIFFERENCES:
            yield "Settings", f"and {len(differences) - _MOST_DIFFERENCES} more differences, listed in summary.json"
        if not differences:
            yield "Settings", "the same in both runs"

    def plots(self) -> "list[Plot]":
        from georail.output.plots import results

        result = self.summary.figure
        runs = {f"Run {side.upper()}": self.components[f"{result}_{side}"].mask(self.is_unassessed) for side in "ab"}
        return [results.length_exceedance_plot(result, runs, self.components["length_m"])]

    def listings(self) -> list[Listing]:
        return [self.line_listing(f"{self.summary.compared_mean}_change", "most changed")]

    def input_listings(self) -> list[Listing]:
        rows = [(item.setting, setting_text(item.a), setting_text(item.b)) for item in self.summary.differences]
        differences = Listing("Settings that differ", pd.DataFrame(rows, columns=["Setting", "Run A", "Run B"]))
        return [differences, *super().input_listings()]

    def _noise_clause(self) -> str:
        network = self.summary.network
        error = network.service_error
        is_noise = error is not None and abs(network.value(f"{network.service}_change")) < 2 * error
        return "that change may be only sampling noise, and more samples would tell" if is_noise else ""

    def _compared_means(self) -> dict[str, list[float]]:
        """The network's values in A and in B and their change, by column."""
        network = self.summary.network
        names = filter(None, [self.summary.compared_mean, network.service])
        return {name: [network.value(f"{name}_{side}") for side in SIDES] for name in names}


DESCRIPTION = ComparisonDescription
