"""A table of results, as the terminal and the report take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from georail.messages import counted
from georail.output.views import View


@dataclass(frozen=True)
class Listing:
    """A table, with the rows that matter most first. Its headings come from `columns.py`, or are the columns' names."""

    title: str
    rows: pd.DataFrame
    brief: Sequence[str] = ()  # The columns that the terminal shows. Without any, only the report has the table.
    note: str = ""
    noun: str = ""  # What a row is. With it, only the first rows are shown: "The 8 {superlative} of 90 {noun}s".
    superlative: str = "worst"
    view: View | None = None  # For a map beside the table in the report,
    marks: Mapping[int, int] = field(default_factory=dict)  # with these numbers at the components in these positions.
    leads: bool = False  # Whether that map is the report's main one.

    def first_rows(self, count: int) -> tuple[pd.DataFrame, str]:
        """The rows to show, and a phrase that says so if they are not all."""
        if not self.noun or len(self.rows) <= count:
            return self.rows, ""
        return self.rows.head(count), f"The {count} {self.superlative} of {counted(len(self.rows), self.noun)}"
