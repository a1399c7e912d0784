"""The sections of a run, as the outputs rank them and find them among the components."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from georail.arrays import IntArray
from georail.columns import ACTIONS, COLUMNS, Role, names_of
from georail.output.ranking import TIE_DECIMALS
from georail.risk.run import Run


@dataclass(frozen=True)
class RankedSections:
    table: pd.DataFrame  # The layer `sections`, indexed by `section_id`.
    components: pd.DataFrame

    @classmethod
    def of(cls, run: Run[Any]) -> Self | None:
        if "sections" not in run.tables or not {"section_id", "location"} <= set(run.components):
            return None
        return cls(pd.DataFrame(run.tables["sections"]).set_index("section_id", drop=False), run.components)

    @property
    def results(self) -> list[str]:
        """The columns that the map shows by section. The first is the one that a run opens with."""
        # The mean is made of rare long closures, so it leads only where no percentile shows any.
        percentiles = [
            name for name in ("days_cut_p50", "days_cut_p90") if name in self.table and self.table[name].any()
        ]
        names = ("action", *percentiles, "days_cut", *(name for name in names_of(Role.SUM) if COLUMNS[name].meaning))
        return [name for name in dict.fromkeys(names) if name in self.table]

    def by_component(self, column: str) -> pd.Series:
        return self.table[column].reindex(self.components["section_id"])

    def worst_first(self, column: str) -> pd.DataFrame:
        """For `action`, in the order of inspection: the strongest shaking first, and unknown before normal."""
        if column == "action":
            urgency = self.table["action"].map({action: rank for rank, action in enumerate(ACTIONS)})
            keys = [urgency.astype(float).fillna(0.5), self.table["max_pga_g"]]
        elif column.startswith("days_cut_p"):  # Whole days are often equal.
            keys = [self.table[name] for name in (column, "days_cut_p90", "days_cut")]
        else:
            keys = [self.table[column].astype(float).round(TIE_DECIMALS), self.table.get("max_loss_pct", 0.0)]
        order = pd.DataFrame(dict(enumerate(keys))).sort_values(list(range(len(keys))), ascending=False, kind="stable")
        return self.table.loc[order.index]

    def harmed_first(self, column: str) -> pd.DataFrame:
        """The same without the sections that need no attention."""
        ranked = self.worst_first(column)
        return ranked[ranked[column].ne(ACTIONS[0]) if column == "action" else ranked[column] > 0]

    def rows_in(self, sections: pd.DataFrame) -> IntArray:
        """The position of one component in each section: its worst, or else its first; -1 if it has none."""
        worst = pd.Index(self.components["component_id"]).get_indexer_for(sections.get("worst_component", []))
        first = self._first_rows.reindex(sections.index, fill_value=-1).to_numpy()
        if len(worst) != len(first):
            return np.asarray(first)
        is_inside = (worst >= 0) & (self.components["section_id"].to_numpy()[worst] == sections.index)
        return np.asarray(np.where(is_inside, worst, first))

    @cached_property
    def _first_rows(self) -> pd.Series:
        return pd.Series(np.arange(len(self.components))).groupby(self.components["section_id"].to_numpy()).first()
