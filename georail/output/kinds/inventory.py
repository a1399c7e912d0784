"""`georail inventory`: the railway as it was read."""

import pandas as pd

from georail.columns import FIELDS
from georail.messages import counted
from georail.options import OutputOptions
from georail.output.kinds.base import Description, KeyValue, Listing, Phrases
from georail.output.text import fixed, quantity
from georail.risk.summaries import InventorySummary

_PLACES = {"bridge": "on bridges", "tunnel": "in tunnels", "embankment": "on embankments and plain track"}


class InventoryDescription(Description[InventorySummary]):
    heading = "The railway as georail reads it"

    def key_values(self) -> list[KeyValue]:
        return [KeyValue(self._length_of(kind), place) for kind, place in _PLACES.items()]

    def main_clauses(self) -> list[str]:
        amount = f"the input gives {self.track_size}"
        if left_out := sum(item.count for item in self.summary.skipped):
            amount += f", after leaving out {counted(left_out, 'feature')}"
        return [
            amount,
            f"of that, {self._length_of('bridge')} is on bridges and {self._length_of('tunnel')} in tunnels",
        ]

    def result_phrases(self) -> Phrases:
        """Column names are shown quoted, so that stray spaces show."""
        network, inputs = self.summary.network, self.summary.inputs
        yield "Network", f"from {counted(network.features, 'feature')} of {counted(network.lines, 'line')}"
        yield (
            "Read",
            ", ".join(f"{key} {inputs[key][:60]!r}" for key in ("layer", "crs", "encoding") if inputs.get(key)),
        )
        for field, column in self.summary.matched.items():
            yield "Matched", f"{field} from {column!r}"
        found = {field.split()[0] for field in self.summary.matched}  # Without "(register)" or "(soil)".
        yield "No column for", ", ".join(field for field in FIELDS if field not in found)
        for old, new in (self.summary.renamed or {}).items():
            yield "Renamed", f"{old!r} to {new!r}"

    def closing_phrases(self) -> Phrases:
        for text in [assumption.text for assumption in self.summary.assumptions] or ["nothing"]:
            yield "Assumed", text
        yield from self.skipped_phrases(len(self.summary.skipped))
        if not self.summary.skipped:
            yield "Skipped", "nothing"

    def next_step(self, *, is_written: bool) -> str:
        if is_written:
            return "Correct the layer `components` in QGIS, then give that file to any command as LINES."
        return f"Add {OutputOptions.folder.set_to('DIR')} to get the components, which you can correct in QGIS."

    def listings(self) -> list[Listing]:
        return [self._kinds_listing(), self._lines_listing()]

    def _length_of(self, kind: str) -> str:
        return quantity(sum(row.length_km for row in self.summary.kinds if row.kind == kind), "km")

    def _kinds_listing(self) -> Listing:
        kinds = self.summary.kinds
        by_soil_km = pd.DataFrame([row.length_by_soil_km for row in kinds], index=[row.kind for row in kinds])
        lengths_km = by_soil_km.loc[:, by_soil_km.any()].add_prefix("km on ")
        lengths_km.insert(0, "km", by_soil_km.sum(axis=1))
        lengths_km.loc["all"] = lengths_km.sum()
        rows = lengths_km.map(lambda km: fixed(km or None, decimals=3 if km < 1 else 1))
        rows.insert(0, "Features", [*(f"{row.features:,}" for row in kinds), ""])
        rows = rows.reset_index(names="kind")
        return Listing("Kinds", rows, brief=list(rows))

    def _lines_listing(self) -> Listing:
        by_kind_km = self.components.groupby(["line", "kind"])["length_m"].sum().unstack(fill_value=0.0) / 1000
        rows = by_kind_km.rename(columns=lambda kind: f"{kind.capitalize()} (km)")
        rows.insert(0, "length_km", by_kind_km.sum(axis=1))
        ranked = rows.sort_values("length_km", ascending=False).reset_index()
        return Listing("Lines", ranked, noun="line", superlative="longest")


DESCRIPTION = InventoryDescription
