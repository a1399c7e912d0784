"""What a run produces, and all that the outputs are made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.fragility.curves import AssignedCurves


@dataclass(frozen=True)
class Run:
    """Layers are in the input's CRS. `summary` is the content of summary.json; its "command" names the run."""

    components: gpd.GeoDataFrame
    summary: dict[str, Any]
    lines: gpd.GeoDataFrame | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # Further layers and plain tables, by name.
    curves: AssignedCurves | None = None  # Row for row with `components`.

    @property
    def new_warnings(self) -> list[str]:
        """The summary's warnings, less those that were raised when the components were read."""
        raised = self.components.attrs["georail"]["warnings"]
        return [warning for warning in self.summary["warnings"] if warning not in raised]
