"""`georail inventory`: the railway as it was read."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from georail.columns import FIELDS
from georail.messages import counted
from georail.options import OutputOptions
from georail.output.kinds.base import Description, KeyValue, Phrases
from georail.output.listing import Listing
from georail.output.text import fixed, quantity
from georail.risk.summaries import InventorySummary

_PLACES = {"bridge": "on bridges", "tunnel": "in tunnels", "embankment": "on embankments and plain track"}


class InventoryDescription(Description[InventorySummary]):
    heading = "The railway as georail reads it"
    brief_section_columns = ("length_km", "piece")

    def key_values(self) -> list[KeyValue]:
        if self.sections:
            counts = (self.summary.network.sections, self.summary.network.pieces, len(self.run.tables["gaps"]))
            labels = ("sections", "connected pieces", "gaps to check")
            return [KeyValue(f"{count:,}", label) for count, label in zip(counts, labels, strict=True)]
        return [KeyValue(self._length_of(kind), place) for kind, place in _PLACES.items()]

    def main_clauses(self) -> list[str]:
        amount = f"the input gives {self.track_size}"
        if left_out := sum(item.count for item in self.summary.skipped):
            amount += f", after leaving out {counted(left_out, 'feature')}"
        built = f"of that, {self._length_of('bridge')} is on bridges and {self._length_of('tunnel')} in tunnels"
        if not self.sections:
            return [amount, built]
        size = f"{counted(len(self.sections.table), 'section')} in {counted(self.summary.network.pieces or 1, 'piece')}"
        return [amount, built, f"the network has {size}, with {', '.join(self._to_review())}"]

    def _to_review(self) -> list[str]:
        gaps, joins, bypasses = (self.run.tables[name] for name in ("gaps", "joins", "bypasses"))
        of_pieces = joins["connects_pieces"].sum()
        return [
            counted(len(gaps), "gap"),
            f"{counted(len(joins), 'join')} without a shared vertex ({of_pieces:,} of separate pieces)",
            f"{counted(len(bypasses), 'structure')} with plain track beside",
        ]

    def result_phrases(self) -> Phrases:
        """Column names are shown quoted, so that stray spaces show."""
        network, inputs = self.summary.network, self.summary.inputs
        yield "Network", f"from {counted(network.features, 'feature')} of {counted(network.lines, 'line')}"
        for text in self._to_review() if self.sections else ():
            yield "To check", text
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

    def next_step(self, folder: Path | None) -> str:
        if self.sections and folder:
            return (
                "Check the layers `gaps`, `joins` and `bypasses` on the map or in QGIS, and correct your lines there."
            )
        if self.sections:
            return (
                f"Add {OutputOptions.folder.set_to('DIR')} to get the sections, gaps and joins as layers and on a map."
            )
        if folder:
            return "Correct the layer `components` in QGIS, then give that file to any command as LINES."
        return f"Add {OutputOptions.folder.set_to('DIR')} to get the components, which you can correct in QGIS."

    def listings(self) -> list[Listing]:
        return [self._kinds_listing(), *self.section_listings(), *self._review_listings(), self._lines_listing()]

    def section_listings(self) -> list[Listing]:
        """In the order of a route map."""
        return [replace(one, rows=one.rows.sort_index(), superlative="first") for one in super().section_listings()]

    def _review_listings(self) -> list[Listing]:
        if not self.sections:
            return []
        by_piece = self.components.groupby("piece")
        lines = self.components.groupby(["piece", "line"])["length_m"].sum().sort_values(ascending=False)
        pieces = pd.DataFrame(
            {
                "Longest line": lines.reset_index().groupby("piece")["line"].first(),
                "length_km": by_piece["length_m"].sum() / 1000,
            }
        ).reset_index()
        listings = [
            Listing("Pieces", pieces, ("Longest line", "piece", "length_km"), noun="piece", superlative="longest")
        ]
        for name, noun in (("gaps", "gap"), ("joins", "join"), ("bypasses", "bypassed structure")):
            rows = pd.DataFrame(self.run.tables[name]).drop(columns="geometry")
            listings.append(Listing(name.capitalize(), rows, noun=noun, superlative="first"))
        return listings[len(pieces) == 1 :]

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
