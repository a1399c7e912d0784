"""Track that a layer's own columns call abandoned, planned or being built, in words or in a publisher's codes."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.inventory.column_values import ColumnValues, condition_for, quoted
from georail.inventory.vocabulary import NO_WORDS, YES_WORDS
from georail.messages import Messages
from georail.options import InputOptions
from georail.readers.statuses import (
    BEING_BUILT,
    FERRY,
    IN_USE_NAME,
    OTHER_SUBJECT,
    OUT_OF_USE,
    STATUS_NAME,
    mentioned_status,
    stated_status,
    unknown_statuses,
)
from georail.readers.values import name_key

_MOST_VALUES = 1000  # A column with more holds ids.

# North American Rail Network: abandoned, removed, out of service, trail and ferry.
_NARN = {**dict.fromkeys("arxt", OUT_OF_USE), "f": FERRY}
_NARN_COLUMNS = {"fraarcid", "fraid", "rrowner1", "frfranode"}
_GLOBAL_MAP = {"5": BEING_BUILT, "6": OUT_OF_USE}


class _Finding(NamedTuple):
    column: ColumnValues
    reasons: ObjectArray  # "" for track in use.
    is_certain: bool


def reasons_in_status(
    table: pd.DataFrame, length_m: FloatArray, file: str, settled: Collection[str], messages: Messages, *, is_osm: bool
) -> ObjectArray:
    """Why each row is left out; "" if it stays. Columns that the user has `settled` by a condition are not read."""
    reasons = np.full(len(table), "", dtype=object)
    findings = [found for found in _findings(table, file, is_osm) if found.column.series.name not in settled]
    for column, stated, is_certain in sorted(findings, key=lambda found: not found.is_certain):
        if not (rows := (stated != "") & (reasons == "")).any():
            continue
        what = f"{column.place} holds {quoted(column.text()[rows])} on {length_m[rows].sum() / 1000:,.3f} km"
        if rows.sum() == (reasons == "").sum():  # A layer of planned lines is there to be assessed.
            if is_certain:
                messages.warn(f"{what}, which is all of the track. It was kept, and counts as track in use.")
        elif is_certain:
            reasons[rows] = stated[rows]
            keep = InputOptions.where.set_to(condition_for(column, np.full(len(rows), True)))
            messages.warn(f"{what}. That is not track in use, so it was left out. To keep it, add {keep}")
        else:
            leave = InputOptions.where.set_to(condition_for(column, rows, is_negated=True))
            messages.warn(f"{what}, which may not be track in use. It was kept. To leave it out, add {leave}")
    for name in table.columns:
        if STATUS_NAME.fullmatch(key := name_key(name)) and key != "exs" and name not in settled:
            _warn_of_unknown(ColumnValues(table[name], file), reasons == "", length_m, messages)
    return reasons


def _warn_of_unknown(column: ColumnValues, stays: BoolArray, length_m: FloatArray, messages: Messages) -> None:
    if not column.has_at_most(_MOST_VALUES):
        return
    unknown = unknown_statuses(name_key(column.series.name), pd.unique(column.text()))
    if (rows := stays & column.test_text(unknown.__contains__)).any():
        leave = InputOptions.where.set_to(f"{column.series.name}!={column.text()[rows][-1]}")
        messages.warn(
            f"{column.place} holds {quoted(column.text()[rows])} on {length_m[rows].sum() / 1000:,.3f} km, which "
            f"georail does not know as a status. It was kept. Leave out any that is not track in use, as in {leave}"
        )


def stated_statuses(table: pd.DataFrame, file: str, *, is_osm: bool) -> list[_Finding]:
    """Each column that may hold a status, the reason that it gives for each row, and whether that is certain."""
    return list(_findings(table, file, is_osm))


def _findings(table: pd.DataFrame, file: str, is_osm: bool) -> Iterator[_Finding]:
    keys = set(map(name_key, table.columns))
    for name in table.columns:
        key, column = name_key(name), ColumnValues(table[name], file)
        if key == "net" and keys & _NARN_COLUMNS:
            yield _Finding(column, column.meaning(_NARN), True)
        elif key == "exs" and pd.to_numeric(table[name], errors="coerce").notna().any():
            yield _Finding(column, column.meaning(_GLOBAL_MAP), False)  # Its editions are old, so the line may be open.
        elif key == "n05005e":  # Japan's railways through time: the last year in service, or 9999.
            yield _Finding(column, _where(~column.among({"", "9999"})), False)
        elif STATUS_NAME.fullmatch(key) or (key == "operational" and not column.among(NO_WORDS).any()):
            yield _Finding(column, column.convert(stated_status), True)
            yield _Finding(column, column.convert(lambda text: mentioned_status(text, is_status=True)), False)
        elif IN_USE_NAME.fullmatch(key):
            yield _Finding(column, _where(column.among(NO_WORDS)), False)
        elif is_osm or OTHER_SUBJECT.search(name.casefold()) or name.endswith("_flags"):
            continue  # OpenStreetMap's `railway` tag and Overture's flags are read by their own rules.
        elif stated_status(name):
            yield _Finding(column, _where(column.among(YES_WORDS)), False)
        elif not pd.api.types.is_numeric_dtype(table[name]) and column.has_at_most(_MOST_VALUES):
            yield _Finding(column, column.convert(mentioned_status), False)


def _where(rows: BoolArray) -> ObjectArray:
    return np.where(rows, OUT_OF_USE, "").astype(object)
