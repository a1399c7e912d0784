"""One module for each format of layers. Each lists the layers in a file, and reads one, in the types declared here."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely

from georail.arrays import ObjectArray
from georail.messages import Messages
from georail.readers.files import InputFile

# A "place" is a point. Where a file has none, it is a line or an area.
Geometry = Literal["line", "point", "polygon", "place", "any"]

EVERY_LAYER = "all"  # Takes the folders of a KML file, or the layers of a drawing, together.

_DIMENSIONS = ("point", "line", "polygon")


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    role: str
    geometry: Geometry
    layer: str | None
    encoding: str | None
    has_crs: bool  # Whether the user named a coordinate system.
    scratch: Path  # A folder for unpacked and converted copies, removed after reading.
    coordinates: Mapping[str, str] = field(default_factory=dict)  # The columns that the user named as lon and lat.

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def input_file(self, name: str) -> InputFile:
        return InputFile(name, self.role, self.encoding)


@dataclass
class RawLayer:
    """One layer as its file has it."""

    attributes: pd.DataFrame
    geometries: ObjectArray
    crs: Any
    messages: Messages = field(default_factory=Messages)
    encoding: str | None = None
    why_no_crs: str = ""
    id_column: str | None = None
    rows: pd.Index | None = None  # A table has row numbers of its own.

    def shapes(self) -> frozenset[str]:
        return _shapes_in(self.geometries)


@dataclass(frozen=True)
class Offer:
    """A layer that a file holds, not yet read."""

    name: str
    holds: frozenset[str] | None  # Of "point", "line" and "polygon"; None if only reading it would tell.
    read: Callable[[], RawLayer]
    files: tuple[Path, ...]
    is_default: bool = False  # Taken when the user names no layer, though there are others.

    def shapes(self) -> frozenset[str]:
        return self.read().shapes() if self.holds is None else self.holds


def _shapes_in(geometries: ObjectArray) -> frozenset[str]:
    """Which of "point", "line" and "polygon" occur, also inside collections."""
    present = geometries[shapely.is_geometry(geometries) & ~shapely.is_empty(geometries)]
    is_collection = shapely.get_type_id(present) == shapely.GeometryType.GEOMETRYCOLLECTION
    inside = _shapes_in(shapely.get_parts(present[is_collection])) if is_collection.any() else frozenset()
    return inside | {_DIMENSIONS[size] for size in np.unique(shapely.get_dimensions(present[~is_collection]))}
