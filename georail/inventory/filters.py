"""The part of a layer that the user asks for, by attribute (--where) and by place (--bbox)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from georail.arrays import BoolArray, ObjectArray
from georail.geodesy import LONLAT, wrap_longitude
from georail.inventory.column_values import Condition
from georail.inventory.segments import transform
from georail.inventory.vocabulary import is_status_column, reasons_to_skip
from georail.messages import InputError

OUTSIDE_BOX = "outside --bbox"


def reasons_to_leave_out(
    table: pd.DataFrame, file: str, where: Sequence[str], *, by_tags: bool
) -> tuple[ObjectArray, list[str]]:
    """Why each row is left out ("" if it stays), and warnings."""
    reasons = np.full(len(table), "", dtype=object)
    asks_for_status, warnings = False, []
    for text in where:
        condition = Condition.parse(text, table, file, "--where")
        reasons[(reasons == "") & ~condition.is_met] = f"fails --where {text}"
        warnings += condition.warnings
        asks_for_status |= not condition.is_negated and is_status_column(condition.cells.series.name)
    if by_tags and not asks_for_status:  # Whoever asks for railway=disused gets it.
        stays = reasons == ""
        reasons[stays], doubts = reasons_to_skip(table[stays], file)
        warnings += doubts
    return reasons, warnings


@dataclass(frozen=True)
class Box:
    """Degrees. West is greater than east for a box across the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, bbox: str | Sequence[float]) -> Self:
        """From four numbers, or the text W,S,E,N."""
        try:
            box = cls(*map(float, bbox.split(",") if isinstance(bbox, str) else bbox))
        except (TypeError, ValueError):
            box = None
        if not (box and -90 <= box.south < box.north <= 90 and abs(box.west) <= 360 >= abs(box.east)):
            raise InputError(
                f"--bbox is {bbox!r}, but must be west, south, east, north in degrees, whatever the layer's "
                "coordinate system. For example: --bbox 128.9,35.7,129.6,36.4"
            )
        return box

    def touches(self, lines: ObjectArray, crs: CRS) -> BoolArray:
        """Where a line has a point in the box."""
        width = self.east - self.west + (360 if self.east < self.west else 0)
        xy, owner = shapely.get_coordinates(lines, return_index=True)
        lon, lat = transform(xy, crs, LONLAT).T
        # Each line is unwrapped from its own start, so that none seems to run round the world.
        start = lon[np.searchsorted(owner, owner)]
        from_center = wrap_longitude(start - self.west - width / 2) + wrap_longitude(lon - start)
        moved = shapely.linestrings(from_center, lat, indices=owner)
        return np.asarray(shapely.intersects(shapely.box(-width / 2, self.south, width / 2, self.north), moved))
