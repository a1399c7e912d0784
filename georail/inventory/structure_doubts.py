"""Rows of a register or layer whose own columns say that they may be no structure of a working railway."""

import re

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray, norm
from georail.inventory.column_values import ColumnValues, quoted
from georail.inventory.filters import has_osm_railway_tag, reasons_to_skip
from georail.inventory.structures import Structures
from georail.inventory.track_status import stated_statuses
from georail.messages import Messages, listed
from georail.options import InputOptions
from georail.readers.values import name_key

_CONDITION_NAME = re.compile("condition(desc.*)?$|^zustand$")
_OVER_THE_TRACK = re.compile(
    r"over[ _-]?(bridge|line\b)|foot[ _-]?bridge|road over rail|stra(ß|ss)en(ü|ue)berf|pont[ -]route|跨線橋|과선교",
    re.IGNORECASE,
)
_MOST_PORTALS = 8  # More points of one name and length are a type of structure.


def reasons_not_in_use(structures: Structures, messages: Messages, *, by_tags: bool) -> ObjectArray:
    """Why each row is left out, by its status and with `by_tags` by OpenStreetMap's tags; "" if it stays."""
    table, file = structures.table, structures.name
    found = stated_statuses(table, file, is_osm=has_osm_railway_tag(table))
    reasons = np.full(len(table), "", dtype=object)
    if by_tags:
        tags = table.drop(columns=[one.column.series.name for one in found if one.is_certain])
        reasons = reasons_to_skip(tags, np.zeros(len(table)), file, InputOptions(), Messages(), by_tags=True)
    for column, stated, is_certain in found:
        stays = reasons == ""
        rows = stays & (stated != "") & is_certain & ~_may_carry_trains(column)
        if rows.any() and (stays & ~rows).any():  # A file of planned structures is there to be assessed.
            reasons[rows] = stated[rows]
            messages.warn(
                f"{_holds(column, rows)}. That is not in use, so it was left out. To lay it, empty those cells."
            )
    is_told = reasons != ""
    for column, stated, _ in found:
        if (rows := (stated != "") & ~is_told).any():
            is_told |= rows
            messages.warn(f"{_holds(column, rows)}, which was kept. If it is not in use, delete those rows.")
    return reasons


def _may_carry_trains(column: ColumnValues) -> BoolArray:
    """A historic bridge is an old one, and a closed one may be a box, or await repair."""
    is_condition = bool(_CONDITION_NAME.search(name_key(column.series.name)))
    return column.among({"historic", "historical", *(["closed"] if is_condition else [])})


def _holds(column: ColumnValues, rows: BoolArray) -> str:
    return f"{column.place} holds {quoted(column.text()[rows])} in row {listed(column.series.index[rows], 5)}"


def warn_of_overbridges(structures: Structures, is_laid: BoolArray, messages: Messages) -> None:
    """A point or a chainage does not show that a bridge crosses the track."""
    is_untold = is_laid & (structures.attributes["kind"] == "bridge")
    for name in structures.table.select_dtypes(exclude="number").columns if is_untold.any() else ():
        column = ColumnValues(structures.table[name], structures.name)
        if (rows := is_untold & column.test_text(_OVER_THE_TRACK.search)).any():
            is_untold &= ~rows
            messages.warn(
                f"{_holds(column, rows)}, which was laid as a bridge that carries the track. If it carries a road or "
                "path over the track, delete those rows."
            )


def are_portals(structures: Structures, xyz_m: FloatArray, length_m: FloatArray) -> BoolArray:
    """Points of one name and length that are about that length apart. Only tunnels need no name."""
    name, is_tunnel = structures.attributes["name"], structures.attributes["kind"] == "tunnel"
    points = pd.DataFrame({"name": name, "length_m": length_m, "row": np.arange(len(name))})
    points = points[(length_m > 0) & ((name != "") | is_tunnel)]
    points = points[points.groupby(["name", "length_m"])["row"].transform("size") <= _MOST_PORTALS]
    one, other = points.merge(points, on=["name", "length_m"])[["row_x", "row_y"]].to_numpy().T
    share = norm(xyz_m[one] - xyz_m[other]) / length_m[one]
    return np.isin(np.arange(len(name)), one[(share > 0.7) & (share < 1.1)])
