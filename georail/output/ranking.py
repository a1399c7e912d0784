"""Which components to name first."""

from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.geodesy import earth_centered_m, midpoints, to_lonlat
from georail.output.text import quantity

APART_M = 500
TIE_DECIMALS = 10  # Further digits are rounding, and rank nothing.
_CANDIDATES_PER_PLACE = 100


class Ranking:
    """Names each place once: the ten worst components would mostly be neighbors on one embankment."""

    def __init__(self, components: gpd.GeoDataFrame) -> None:
        self._components = components

    def worst(self, column: str, count: int) -> list[int]:
        """Positions of the components with the largest values, of either sign; zeros and nulls are left out."""
        sizes = self._sizes(column)
        rows = np.flatnonzero(sizes > 0)
        rows = rows[np.argsort(-sizes[rows], kind="stable")]
        candidates = rows[~pd.Index(self._structures[rows]).duplicated()][: count * _CANDIDATES_PER_PLACE]
        return self._apart(candidates, count) if len(candidates) else []

    def tied_km(self, column: str, worst: list[int]) -> float:
        """The length that shares the largest value, if two of the `worst` do, as under a code's uniform hazard."""
        sizes = self._sizes(column)
        is_tied = np.isclose(sizes, np.nanmax(sizes, initial=0), rtol=1e-9, atol=0)
        return float(self._components["length_m"][is_tied].sum()) / 1000 if is_tied[worst].sum() > 1 else 0.0

    def tie_note(self, column: str, worst: list[int]) -> str:
        """A note against reading an order into equal values; empty if the first stands alone."""
        tied_km = self.tied_km(column, worst)
        return f"{quantity(tied_km, 'km')} share the largest value, in no particular order." if tied_km else ""

    def are_all_equal(self, column: str) -> bool:
        values = self._components[column]
        return bool(values.count() > 1 and values.round(TIE_DECIMALS).nunique() == 1)

    @staticmethod
    def title(column: str) -> str:
        """The heading of a list of the worst."""
        return "Largest changes" if column.endswith("_change") else "Worst components"

    def retrofit_order(self) -> list[int]:
        """Positions of the middle component of each structure to strengthen, the first to strengthen first."""
        ranks = self._components["retrofit_rank"].reset_index(drop=True).dropna()
        return [int(members.index[len(members) // 2]) for _, members in ranks.groupby(ranks)]

    def _sizes(self, column: str) -> FloatArray:
        return np.asarray(np.abs(self._components[column].to_numpy(dtype=float, na_value=np.nan)))

    def _apart(self, rows: IntArray, count: int) -> list[int]:
        """Drop what has no name of its own and lies beside a worse one of its kind, as a second track does."""
        places_m = earth_centered_m(midpoints(to_lonlat(self._components.geometry.iloc[rows])))
        kinds = self._components["kind"].iloc[rows].to_numpy(dtype=object)
        is_open = np.ones(len(rows), dtype=bool)
        chosen: list[int] = []
        while is_open.any() and len(chosen) < count:
            best = int(np.argmax(is_open))
            chosen.append(int(rows[best]))
            is_beside = (kinds == kinds[best]) & (np.linalg.norm(places_m - places_m[best], axis=1) < APART_M)
            is_open &= self._has_own_name[rows] | ~is_beside
            is_open[best] = False
        return chosen

    @cached_property
    def _has_own_name(self) -> BoolArray:
        """OpenStreetMap gives most bridges the name of their line, which tells none from another."""
        name, line = self._components["name"], self._components["line"]
        return np.asarray(name.notna() & (name != line), dtype=bool)

    @cached_property
    def _structures(self) -> IntArray:
        """One number for each named structure, and one for each kind within any other input feature."""
        table = self._components
        keys = table[["name", "line", "kind"]].assign(feature=table["source_row"].mask(self._has_own_name))
        return np.asarray(keys.groupby(list(keys), dropna=False, sort=False, observed=True).ngroup())
