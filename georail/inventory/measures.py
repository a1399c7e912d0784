"""M values, in which a GIS stores the chainage of each vertex. No format states their unit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, IntArray, changes, norm, sums
from georail.inventory.chainage import MILE_M
from georail.inventory.features import InputFeatures
from georail.messages import Messages
from georail.options import InputOptions

_UNITS_M = {"meters": 1.0, "kilometers": 1000.0, "feet": 0.3048, "miles": MILE_M}
_MISFIT_SHARE = 0.07  # Under the 9 % by which yards would differ from meters.
_NO_VALUE = 1e30  # A shapefile writes "none" as a number under -1e38.
_SAME_START_M = 100.0
_EVEN_M = 10.0


@dataclass(frozen=True)
class Measures:
    """The vertices that have an M value, in the order of their positions."""

    at_m: FloatArray  # On the LineAxis.
    chainage_m: FloatArray
    row: IntArray
    unit: str

    @classmethod
    def of(cls, features: InputFeatures, options: InputOptions, file: str, messages: Messages) -> Self | None:
        """None if the layer has no M values that are chainage, or if a column gives that or is turned off."""
        lines = features.lines
        if "from_km" in {*features.fields, *(options.columns or ())} or not shapely.has_m(lines.shapes).any():
            return None
        coordinates, part = shapely.get_coordinates(lines.shapes, include_m=True, return_index=True)
        first_vertex = np.searchsorted(lines.axis.along_m, lines.start_m)
        at_m = lines.axis.along_m[first_vertex[part] + np.arange(len(part)) - np.searchsorted(part, part)]
        is_stated = np.abs(coordinates[:, 2]) < _NO_VALUE
        at_m, value, part = at_m[is_stated], coordinates[is_stated, 2], part[is_stated]
        is_edge = ~changes(part)
        span, drawn_m = (sums(part, is_edge * np.abs(one - np.roll(one, 1))) for one in (value, at_m))
        if not (is_measured := (span > 0) & (drawn_m > 0)).any():  # Many programs fill in zeros.
            return None
        at_m, value, part = (one[is_measured[part]] for one in (at_m, value, part))
        ratio = np.median(drawn_m[is_measured] / span[is_measured])
        unit = next((name for name, size_m in _UNITS_M.items() if abs(ratio / size_m - 1) < _MISFIT_SHARE), None)
        starts = np.flatnonzero(value == 0)
        line = pd.factorize(features.attributes["line"][part[starts]])[0]
        xyz_m = lines.axis.xyz_at(at_m[starts])
        restarts = (norm(xyz_m - xyz_m[np.unique(line, return_index=True)[1][line]]) > _SAME_START_M).any()
        if unit and not restarts:
            return cls(at_m, value * _UNITS_M[unit], lines.row[part], unit)
        cause = "start at 0 in several places on one line" if unit else f"grow by 1 in each {ratio:,.3g} m of line"
        messages.warn(
            f"{file} has M values, but they {cause}, so they were not used as chainage. To state the chainage, give "
            "its features from_km and to_km."
        )
        return None

    def at(self, at_m: FloatArray) -> FloatArray:
        """The chainage at both ends, shape (n, 2), of pieces that are split at the vertices, or NaN."""
        before = np.searchsorted(self.at_m, at_m.mean(axis=1)) - 1
        after = np.minimum(before + 1, len(self.at_m) - 1)
        is_between = (before >= 0) & (after > before) & (self.row[before] == self.row[after])
        return np.where(is_between[:, None], np.interp(at_m, self.at_m, self.chainage_m), np.nan)

    def columns(self, rows: IntArray) -> pd.DataFrame:
        """`from_km` and `to_km` for the features of these rows. They are empty where the M values are not even."""
        vertices = pd.DataFrame({"at": self.at_m, "chainage": self.chainage_m})
        first, last = (vertices.groupby(self.row).transform(end) for end in ("first", "last"))
        share = (vertices["at"] - first["at"]) / (last["at"] - first["at"])
        misfit_m = (first["chainage"] + share * (last["chainage"] - first["chainage"]) - vertices["chainage"]).abs()
        ends_km = (
            pd.DataFrame({"from_km": first["chainage"], "to_km": last["chainage"]}).groupby(self.row).first() / 1000
        )
        return ends_km[misfit_m.groupby(self.row).max() <= _EVEN_M].reindex(rows).reset_index(drop=True)
