"""An origin-destination table, matched with the stations."""

import difflib
from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, IntArray, numbered, sums
from georail.messages import InputError, listed
from georail.provenance import PathArg
from georail.readers.tables import Table, read_table
from georail.risk.network.graph import Demand
from georail.risk.network.stations import Stations

_TRIPS = (
    "demand",
    "weight",
    "passengers",
    "journeys",
    "flow",
    "volume",
    "ridership",
    "count",
    "tonnes",
    "통행량",
    "인원",
)
_ALIASES = {
    "origin": ("from", "from_station", "origin_station", "origin_id", "source", "o", "출발역", "승차역"),
    "destination": (
        "to",
        "to_station",
        "destination_station",
        "destination_id",
        "dest",
        "target",
        "d",
        "도착역",
        "하차역",
    ),
    "trips": _TRIPS,
}
_AMBIGUOUS = -2


class DemandTable(NamedTuple):
    table: Table
    rows: Demand  # Between rows of the station layer.


def read_demand(source: PathArg | pd.DataFrame, stations: Stations) -> DemandTable:
    """Read the table, and find the stations that it names."""
    table = read_table(source, role="demand", expect=_ALIASES)
    cells = pd.concat([table.text("origin"), table.text("destination")], keys=["origin", "destination"])
    trips = table.numbers("trips")
    if (trips < 0).any():
        row = np.argmax(trips < 0)
        raise InputError(
            f"{table.name}, column {table.columns['trips']}, row {table.frame.index[row]}: {trips[row]:g} trips are "
            "fewer than none. Give 0 or more."
        )
    # Names and ids are never mixed: one station's name may be another's id.
    labels, found = max(
        ((labels, _rows_named(cells, labels)) for _, labels in stations.labels.items()),
        key=lambda match: np.count_nonzero(match[1] != -1),
    )
    if (found < 0).any():
        raise _unmatched(table, cells, found, labels, stations.layer.name)
    return DemandTable(table, Demand(found[: len(trips)], found[len(trips) :], trips))


def _rows_named(cells: pd.Series, labels: pd.Series) -> IntArray:
    """The station that each cell names: exactly, or else in any letter case and spacing."""
    rows = []
    for key in (str, lambda text: " ".join(text.casefold().split())):
        known = labels.dropna().map(key)
        row_of = dict(zip(known, np.where(known.duplicated(keep=False), _AMBIGUOUS, known.index), strict=True))
        rows.append(cells.map({cell: row_of.get(key(cell), -1) for cell in cells.dropna().unique()}).fillna(-1))
    return np.asarray(np.where(rows[0] != -1, rows[0], rows[1]), dtype=np.int64)


def _unmatched(table: Table, cells: pd.Series, found: IntArray, labels: pd.Series, layer: str) -> InputError:
    first = int(np.argmax(found < 0))
    (field, row), cell = cells.index[first], cells.iloc[first]
    where = f"{table.name}, column {table.columns[field]}, row {row}"
    if pd.isna(cell):
        return InputError(f"{where}: the station is blank. Fill it in, or remove the row.")
    if found[first] == _AMBIGUOUS:
        return InputError(f"{where}: {layer} has several stations called {cell!r}. Name them apart, or use their ids.")
    similar = difflib.get_close_matches(cell, labels.dropna().tolist(), n=1)
    hint = f"Did you mean {similar[0]!r}?" if similar else f"Its stations are: {listed(labels.dropna(), 8)}."
    others = [name for name in cells[found == -1].dropna().unique() if name != cell]
    also = f" Also unknown: {listed(others, 8)}." if others else ""
    return InputError(f"{where}: {layer} has no station {cell!r}. {hint}{also} Correct the name, or add the station.")


def usable_demand(given: DemandTable, on_track: BoolArray, piece: IntArray) -> tuple[Demand, list[str]]:
    """The trips that the intact railway serves, summed by pair of stations on the track, and a warning for the rest.

    `piece` is that of each station on the track.
    """
    demand, name, number = given.rows, given.table.name, np.cumsum(on_track) - 1
    first, second = np.sort([number[demand.origin], number[demand.destination]], axis=0)
    placed = on_track[demand.origin] & on_track[demand.destination]
    reasons = {
        "start or end at a station too far from the track": ~placed,
        "start and end at one station": placed & (first == second),
        "are between stations that no track connects (see the layer gaps)": placed & (piece[first] != piece[second]),
    }
    remarks = [
        f"{100 * demand.trips[rows].sum() / demand.trips.sum():.3g} % of the trips {reason}"
        for reason, rows in reasons.items()
        if demand.trips[rows].any()
    ]
    kept = ~np.logical_or.reduce(list(reasons.values())) & (demand.trips > 0)
    if not kept.any():
        why = "; ".join(remarks) or "every row has 0 trips"
        raise InputError(f"{name} has no trips that the railway serves: {why}. Check the table and the stations.")
    rows, pair = numbered(first[kept], second[kept])
    summed = Demand(first[kept][rows], second[kept][rows], sums(pair, demand.trips[kept]))
    return summed, [f"{name}: {remark}, and are left out." for remark in remarks]
