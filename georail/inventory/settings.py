"""The options that say how a layer is read, checked once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.columns import SOIL_CLASSES
from georail.errors import require_between, require_choice
from georail.inventory.filters import Box
from georail.inventory.soil_classes import SCHEMES
from georail.messages import InputError
from georail.provenance import PathArg


@dataclass(frozen=True)
class Settings:
    """See `georail.read_components`."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    box: Box | None = None
    where: Sequence[str] = ()
    segment_length_m: float | None = None  # None: 200, but components fed back are not cut again.
    soil: PathArg | gpd.GeoDataFrame | pd.DataFrame | None = None
    soil_layer: str | None = None
    soil_crs: Any = None
    soil_scheme: str | None = None
    borehole_distance_m: float = 500.0
    default_soil: str | None = None  # None: S4, or what components fed back already assume.
    structures: PathArg | pd.DataFrame | None = None

    def __post_init__(self) -> None:
        is_mapping = isinstance(self.columns, Mapping)
        if not (is_mapping and all(isinstance(column, str | None) for column in self.columns.values())):
            raise InputError(f"columns is {self.columns!r}, but must map fields to column names: {{'kind': 'TYPE'}}.")
        if self.segment_length_m is not None:
            require_between("--segment-length", self.segment_length_m, 0, 1e7, "0 keeps features whole.")
        require_between("--borehole-distance", self.borehole_distance_m, 0, 1e6)
        if self.soil_scheme is not None:
            require_choice("--soil-scheme", self.soil_scheme, SCHEMES)
        if self.default_soil == "S6":
            raise InputError("--default-soil is S6, which needs a site study and has no Fa. Use one of S1 to S5.")
        if self.default_soil is not None:
            require_choice("--default-soil", self.default_soil, SOIL_CLASSES)

    def record(self) -> dict[str, Any]:
        """The settings as a summary keeps them."""
        return {
            "columns": dict(self.columns),
            "bbox": self.box and [self.box.west, self.box.south, self.box.east, self.box.north],
            "where": list(self.where),
            "segment_length_m": None if self.segment_length_m is None else float(self.segment_length_m),
            "soil_layer": self.soil_layer,
            "soil_crs": None if self.soil_crs is None else str(self.soil_crs),
            "soil_scheme": self.soil_scheme,
            "borehole_distance_m": float(self.borehole_distance_m),
        }
