"""How much of the loss comes from ground failure, and where it governs."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from georail.columns import CAUSES, GROUND_SHARES
from georail.inventory.components import network_length_m
from georail.output.listing import Listing
from georail.output.sections import RankedSections
from georail.output.text import quantity, share
from georail.output.views import cause_view
from georail.risk.run import Run


@dataclass(frozen=True)
class GroundFailure:
    run: Run[Any]
    subject: str = "ground failure"

    @property
    def _loss(self) -> str:
        return "components' downtime" if self.run.summary.command == "annual" else "component loss"

    @property
    def _service_share_pct(self) -> float | None:
        """What it adds to the service lost, if the run sampled that with and without it."""
        for with_it, without in (
            ("service_loss_pct", "service_loss_shaking_pct"),
            ("annual_service_days", "annual_service_days_shaking"),
        ):
            whole, part = (getattr(self.run.summary.network, name, None) for name in (with_it, without))
            if whole and part and whole.mean:
                return float(max(100 - 100 * part.mean / whole.mean, 0))
        return None

    def finding(self) -> str:
        components, network = self.run.components, self.run.summary.network
        if getattr(network, "ground_share_pct", None) is None:
            return ""
        shares = f"{share(network.ground_share_pct)} of the {self._loss}"
        if (added_pct := self._service_share_pct) is not None:
            shares = f"{share(added_pct)} of the service loss and {shares}"
        mapped = [
            f"{one.field} is mapped on only {share(100 - one.share_pct)}"
            for one in self.run.summary.assumptions
            if one.field in CAUSES and one.share_pct > 0.05
        ]
        if mapped:
            shares = f"at least {shares}, since {' and '.join(mapped)} of the length"
        length_km = pd.Series(network_length_m(components) / 1000, components.index)
        by_cause_km = length_km.groupby(components["governing_cause"]).sum().filter(CAUSES[1:])
        where = " and ".join(f"{cause} on {quantity(km, 'km')}" for cause, km in by_cause_km.items())
        governs = f"the governing cause is {where}" if where else "it governs nowhere"
        return f"gives {shares}; {governs}"

    def listings(self) -> list[Listing]:
        """The sections, or else the lines, by the loss that it adds."""
        sections, run = RankedSections.of(self.run), self.run
        table, noun = (sections.table, "section") if sections else (run.lines, "line")
        if table is None or "ground_share_pct" not in table or not table["ground_share_pct"].any():
            return []
        part, whole, _ = next(one for one in GROUND_SHARES if one[0] in table)
        added = table["length_km"] * (table[whole] - table[part])
        rows = table.loc[added[table["ground_share_pct"] > 0].sort_values(ascending=False).index]
        rows = rows.filter(["name", "line", "length_km", "ground_mapped_pct", whole, part, "ground_share_pct"])
        note = f"Ground failure's share is the part of the {self._loss} that it adds to that of shaking."
        return [Listing(self.subject.capitalize(), rows, note=note, noun=noun, view=cause_view(run))]

    def on_retrofit(self) -> str:
        return "" if self._service_share_pct is None else "Strengthening does not reduce damage from ground failure."
