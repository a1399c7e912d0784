"""What the descriptions of all runs say of ground failure. It is no kind of run."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from georail.columns import CAUSES, GROUND_SHARES
from georail.inventory.components import network_length_m
from georail.output.kinds.base import Description, Listing, Phrases
from georail.output.text import quantity, share
from georail.output.views import cause_view
from georail.risk.summaries import Estimate

_SUBJECT = "ground failure"


@dataclass(frozen=True)
class GroundFindings:
    """Each method gives nothing for a run without ground failure."""

    of: Description[Any]
    loss: str  # What the run calls the loss of its components.
    service: Estimate | None = None  # The service lost,
    service_by_shaking: Estimate | None = None  # and the same on ground that does not fail.

    def clauses(self) -> list[str]:
        """How much of the loss it adds, and where it governs."""
        components, network = self.of.components, self.of.summary.network
        if getattr(network, "ground_share_pct", None) is None:
            return []
        shares = f"{share(network.ground_share_pct)} of the {self.loss}"
        if self.service and self.service.mean and self.service_by_shaking:
            added_pct = max(100 - 100 * self.service_by_shaking.mean / self.service.mean, 0)
            shares = f"{share(added_pct)} of the service loss and {shares}"
        if network.ground_mapped_pct < 99.95:
            shares = f"at least {shares}, and is mapped on only {share(network.ground_mapped_pct)} of the length"
        length_km = pd.Series(network_length_m(components) / 1000, components.index)
        by_cause_km = length_km.groupby(components["governing_cause"]).sum().filter(CAUSES[1:])
        where = " and ".join(f"{cause} on {quantity(km, 'km')}" for cause, km in by_cause_km.items())
        governs = f"the governing cause is {where}" if where else "it governs nowhere"
        return [f"{_SUBJECT} gives {shares}; {governs}"]

    def phrases(self) -> Phrases:
        return ((_SUBJECT.capitalize(), clause.removeprefix(f"{_SUBJECT} ")) for clause in self.clauses())

    def listings(self) -> list[Listing]:
        """The sections, or else the lines, by the loss that it adds."""
        sections, run = self.of.sections, self.of.run
        table, noun = (sections.table, "section") if sections else (run.lines, "line")
        if table is None or "ground_share_pct" not in table or not table["ground_share_pct"].any():
            return []
        part, whole, _ = next(one for one in GROUND_SHARES if one[0] in table)
        added = table["length_km"] * (table[whole] - table[part])
        rows = table.loc[added[table["ground_share_pct"] > 0].sort_values(ascending=False).index]
        rows = rows.filter(["name", "line", "length_km", "ground_mapped_pct", whole, part, "ground_share_pct"])
        note = f"Ground failure's share is the part of the {self.loss} that it adds to that of shaking."
        return [Listing(_SUBJECT.capitalize(), rows, note=note, noun=noun, view=cause_view(run))]

    def on_retrofit(self) -> str:
        """To follow a sentence that has no full stop yet."""
        return ". Strengthening does not reduce damage from ground failure" if self.service_by_shaking else ""
