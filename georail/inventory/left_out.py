"""Track that a condition or its status left out. Its structures must not go to its neighbors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, ObjectArray
from georail.inventory.column_values import ColumnValues, word
from georail.inventory.fields import FieldValues

LINE_LEFT_OUT = "its line was left out of the track"


@dataclass(frozen=True)
class LeftOut:
    names: frozenset[str]  # The names and codes, as words, that no kept track has.
    shapes: ObjectArray

    @classmethod
    def of(cls, table: pd.DataFrame, shapes: ObjectArray, kept: pd.Index, fields: FieldValues) -> Self:
        """`table` and `shapes` have every row of the layer, and `kept` the positions of those that stay."""
        is_kept = np.isin(np.arange(len(table)), kept)
        columns = [fields[field].series.name for field in ("line", "name", "ref") if field in fields]
        names = [ColumnValues(table[name]).convert(word) for name in columns if name in table]
        gone, stay = ({name for words in names for name in words[rows]} for rows in (~is_kept, is_kept))
        return cls(frozenset(gone - stay - {""}), shapes[~is_kept])

    def has_line(self, names: ObjectArray) -> BoolArray:
        return ColumnValues(pd.Series(names, dtype=object)).among(self.names)

    def is_near(self, points: ObjectArray, reach: float) -> BoolArray:
        """Which points have such track within a distance, both in the coordinates of the layer."""
        near = shapely.STRtree(self.shapes).query(points, predicate="dwithin", distance=reach)[0]
        return np.isin(np.arange(len(points)), near)


NOTHING_LEFT_OUT = LeftOut(frozenset(), np.empty(0, dtype=object))
