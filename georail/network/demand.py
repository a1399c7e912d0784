"""The trips between stations."""

import difflib
from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, numbered, sums
from georail.messages import InputError, Messages, listed
from georail.network.stations import Stations
from georail.provenance import PathArg
from georail.readers.tables import Table, read_table

_DESTINATION = ("to", "to_station", "destination_station", "destination_id", "dest", "target", "d")
_TRIPS = ("demand", "weight", "passengers", "journeys", "flow", "volume", "ridership", "count", "tonnes")
_DEMAND_ALIASES = {
    "origin": ("from", "from_station", "origin_station", "origin_id", "source", "o", "출발역", "승차역"),
    "destination": (*_DESTINATION, "도착역", "하차역"),
    "trips": (*_TRIPS, "통행량", "인원"),
}
_UNKNOWN, _AMBIGUOUS = -1, -2


class Demand(NamedTuple):
    """Trips between pairs of stations, by their numbers."""

    origin: IntArray
    destination: IntArray
    trips: FloatArray


NO_DEMAND = Demand(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0))  # All pairs count equally.


def read_demand(source: PathArg | pd.DataFrame, messages: Messages) -> Table:
    table = read_table(source, role="demand", expect=_DEMAND_ALIASES)
    messages.include(table.messages)
    return table


def _match_demand(table: Table, stations: Stations) -> Demand:
    """The table's trips, between rows of the stations' table. The name or id of any of its points names a station."""
    labels = stations.points.labels.filter(["name", "station_id"]).set_axis(stations.of_point)
    texts = pd.concat([table.text("origin"), table.text("destination")], keys=["origin", "destination"])
    trips = table.numbers("trips")
    if (trips < 0).any():
        row = np.argmax(trips < 0)
        raise InputError(
            f"{table.name}, column {table.columns['trips']}, row {table.frame.index[row]}: {trips[row]:g} trips. "
            "The number of trips must not be negative. Give 0 or more."
        )
    # Names and ids are never mixed: one station's name may be another's id.
    matches = {field: _rows_named(texts, labels[field]) for field in labels}
    best = max(matches, key=lambda field: np.count_nonzero(matches[field] != _UNKNOWN))
    if (matches[best] < 0).any():
        raise _unmatched(table, texts, matches[best], labels[best].dropna(), stations.points.layer.name)
    origin, destination = matches[best].reshape(2, -1)
    return Demand(origin, destination, trips)


def _rows_named(texts: pd.Series, labels: pd.Series) -> IntArray:
    """The station that each text names: exactly, or else in any letter case and spacing."""
    rows = []
    for key in (str, lambda text: " ".join(text.casefold().split())):
        known = labels.dropna().map(key)
        known = known[~known.reset_index().duplicated().to_numpy()]
        row_of_key = dict(zip(known, np.where(known.duplicated(keep=False), _AMBIGUOUS, known.index), strict=True))
        row_of_text = {text: row_of_key.get(key(text), _UNKNOWN) for text in texts.dropna().unique()}
        rows.append(texts.map(row_of_text).fillna(_UNKNOWN))
    exact, loose = rows
    return np.asarray(np.where(exact != _UNKNOWN, exact, loose), dtype=np.int64)


def _unmatched(table: Table, texts: pd.Series, found: IntArray, labels: pd.Series, layer: str) -> InputError:
    first = int(np.argmax(found < 0))
    (field, row), text = texts.index[first], texts.iloc[first]
    where = f"{table.name}, column {table.columns[field]}, row {row}"
    if pd.isna(text):
        return InputError(f"{where}: the station is blank. Fill it in, or remove the row.")
    if found[first] == _AMBIGUOUS:
        return InputError(f"{where}: {layer} has several stations called {text!r}. Rename them, or use their ids.")
    similar = difflib.get_close_matches(text, labels.tolist(), n=1)
    hint = f"Did you mean {similar[0]!r}?" if similar else f"Its stations are: {listed(labels, 8)}."
    others = [name for name in texts[found == _UNKNOWN].dropna().unique() if name != text]
    also = f" Also unknown: {listed(others, 8)}." if others else ""
    return InputError(f"{where}: {layer} has no station {text!r}. {hint}{also} Correct the name, or add the station.")


def served_demand(table: Table, stations: Stations, piece: IntArray, messages: Messages) -> Demand:
    """The trips that the undamaged railway serves, summed by pair of stations on the track. Warns of the others.

    `piece` is that of each station on the track.
    """
    (origin, destination, trips), name = _match_demand(table, stations), table.name
    number_on_track = np.cumsum(stations.is_on_track) - 1
    first, second = np.sort([number_on_track[origin], number_on_track[destination]], axis=0)
    is_placed = stations.is_on_track[origin] & stations.is_on_track[destination]
    is_apart = piece[first] != piece[second]
    unserved = {
        "start or end at a station too far from the track": ~is_placed,
        "start and end at the same station": is_placed & (first == second),
        "are between stations that no track connects (see the layer 'gaps')": is_placed & is_apart,
    }
    reasons = [
        f"{100 * trips[rows].sum() / trips.sum():.3g} % of the trips {reason}"
        for reason, rows in unserved.items()
        if trips[rows].any()
    ]
    is_kept = is_placed & (first != second) & ~is_apart & (trips > 0)
    if not is_kept.any():
        why = "; ".join(reasons) or "every row has 0 trips"
        raise InputError(f"{name} has no trips that the railway serves: {why}. Check the table and the stations.")
    messages.warn(*(f"{name}: {reason}, and are left out." for reason in reasons))
    rows, pair = numbered(first[is_kept], second[is_kept])
    return Demand(first[is_kept][rows], second[is_kept][rows], sums(pair, trips[is_kept]))
