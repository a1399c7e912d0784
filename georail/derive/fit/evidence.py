"""Observed damage on one scale, sorted into data sets that each get curves of their own."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import DAMAGE_STATES, KINDS
from georail.derive.fit.counts import Counts, Fit
from georail.messages import InputError, Messages, listed
from georail.options import FitOptions
from georail.readers.tables import Table
from georail.readers.values import name_key
from georail.summary import Skipped

DAMAGE_FIELDS = {"damage_level": ("level", "dl", "damage"), "damage_state": ("state", "ds", "limit_state")}
SEGMENT_LAYER = "segments"

# Level 1 (tilted catenary poles) is lighter than any state. Its curve is plotted, and enters no component loss.
BELOW_SLIGHT = "DL > 0"
LEVEL_OF = {state: level for level, state in enumerate((BELOW_SLIGHT, *DAMAGE_STATES), 1)}

_WORDS = {
    **dict.fromkeys(("none", "nodamage", "undamaged"), 0),
    **{state: LEVEL_OF[state] for state in DAMAGE_STATES},
    "minor": LEVEL_OF["slight"],
    "collapse": LEVEL_OF["complete"],
}
_NUMBERED = re.compile(r"(?P<prefix>dl|ds)?(?P<above>>)?(?P<number>[0-9])(?:[.,]0+)?")
_SCALES = {
    "yang": "Yang et al.'s: 1 is lighter than any damage state, 2 slight, 3 moderate, 4 extensive, 5 complete",
    "hazus": "Hazus's: 1 is slight, 2 moderate, 3 extensive, 4 complete",
}
_ALL_KINDS = "all"
_KIND_WORDS = {**{kind: kind for kind in KINDS}, "viaduct": "bridge", "track": "embankment"}


@dataclass(frozen=True)
class DataSet:
    """The rows of one case and kind of structure. The reader of each form of evidence adds what they hold.

    Onsets and published curves come in one intensity, which is the only key of `counts`.
    """

    name: str
    kinds: tuple[str, ...]  # Those that its curves can be used for.
    rows: BoolArray
    case: str = ""
    counts: dict[str, dict[str, Counts]] = field(default_factory=dict)  # By intensity and state.
    onsets: dict[str, FloatArray] = field(default_factory=dict)  # By state.
    published: dict[str, dict[str, Fit]] = field(default_factory=dict)  # By `model` and state.
    weights: dict[str, float] = field(default_factory=dict)  # By `model`.

    def count_segments(
        self, shaking: Mapping[str, FloatArray], trials: FloatArray, failures: Mapping[str, FloatArray]
    ) -> None:
        """Add the counts in every intensity, for the states up to the most severe one in these rows."""
        own = {state: shares[self.rows] for state, shares in failures.items()}
        states = [state for state in own if state == "slight" or own[state].any()]
        for name, im in shaking.items():
            self.counts[name] = {state: Counts(im[self.rows], trials[self.rows], own[state]) for state in states}


@dataclass(frozen=True)
class Evidence:
    """All that was read. `form` is "counts", "segments", "onsets" or "curves"."""

    name: str
    form: str
    data_sets: list[DataSet]
    inputs: dict[str, Any]  # Settings as used, and "files".
    skipped: list[Skipped]
    messages: Messages
    segments: pd.DataFrame | None = None  # For damage that was given as a layer.
    horizontal_component: str | None = None  # Of the shaking, if its source states it.


def read_levels(table: Table, scale: str | None, messages: Messages) -> tuple[IntArray, str | None]:
    """Each row's level on Yang's scale, and the scale on which bare numbers were read (None if there were none).

    Names of states, `DL2`, `DL > 1` and `DS1` explain themselves. Bare numbers follow `scale`.
    """
    fields = [name for name in DAMAGE_FIELDS if table.has(name)]
    if len(fields) > 1:
        both = " and ".join(f"'{table.columns[name]}'" for name in fields)
        raise InputError(f"{table.name} has the columns {both}, and either could be the damage. Remove one.")
    if not fields:
        raise missing_column(table, "damage_state or damage_level")
    column = table.text(fields[0])
    codes, texts = pd.factorize(column.fillna(""))
    keys = [re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", text).casefold()) for text in texts]
    bare = [_number(found) for found in map(_NUMBERED.fullmatch, keys) if found and not found["prefix"]]
    # With only 0 and 1, Yang's scale would leave no damage state at all.
    used = scale or ("yang" if fields == ["damage_level"] and max(bare, default=0) > 1 else "hazus")
    levels = np.array([_level(key, used) for key in keys])[codes]
    if (is_unknown := (levels < 0) | (levels > len(LEVEL_OF))).any():
        row = int(np.argmax(is_unknown))
        text = texts[codes[row]]
        raise InputError(
            f"{table.name}, column '{column.name}', row {column.index[row]}: {repr(text[:60]) if text else 'a blank'} "
            f"is not a level of damage. Write none, {listed(DAMAGE_STATES)}, or a number from 0 (no damage) "
            f"on the scale in use, which is {_SCALES[used]}."
        )
    if any(bare) and scale is None:
        messages.warn(
            f"{table.name}: the numbers in '{column.name}' were read as {_SCALES[used]}. "
            f"State the scale with {' or '.join(map(FitOptions.levels.set_to, _SCALES))}."
        )
    return levels, used if any(bare) else None


def _number(found: re.Match[str]) -> int:
    return int(found["number"]) + bool(found["above"])


def _level(key: str, scale: str) -> int:
    if not (found := _NUMBERED.fullmatch(key)):
        return _WORDS.get(key, -1)
    is_hazus = found["prefix"] == "ds" or (not found["prefix"] and scale == "hazus")
    return _number(found) + (is_hazus and _number(found) > 0)


def shares_by_state(levels: IntArray, weights: FloatArray) -> dict[str, FloatArray]:
    """Each row's weight where it reached a state or worse, and 0 elsewhere, up to the most severe state seen."""
    seen = levels[weights > 0]
    highest = max(seen.max(initial=0), LEVEL_OF["slight"])
    # Without a row at level 1, its curve would repeat that of slight.
    states = [state for state, level in LEVEL_OF.items() if 1 < level <= highest or level in seen]
    return {state: weights * (levels >= LEVEL_OF[state]) for state in states}


def missing_column(table: Table, wanted: str) -> InputError:
    return InputError(
        f"{table.name} has no column {wanted}. Its columns are: {listed(table.frame.columns)}. "
        "Add the column, or rename the one that holds it."
    )


def refuse_rows(table: Table, is_bad: BoolArray, cause: str, **values: Any) -> None:
    """Refuse the first bad row. `cause` is a template for that row's `values`."""
    if is_bad.any():
        first, *others = table.frame.index[is_bad]
        also = f" (and row {listed(others, 8)})" if others else ""
        text = cause.format(**{name: column[np.argmax(is_bad)] for name, column in values.items()})
        raise InputError(f"{table.name}, row {first}{also}: {text}")


def as_kinds(texts: pd.Series | ObjectArray) -> ObjectArray:
    """georail's word for each kind of structure; any other word stays, in lower case."""
    codes, words = pd.factorize(pd.Series(texts, dtype=object).fillna(""))
    kinds = [_KIND_WORDS.get(name_key(word).removesuffix("s"), word.casefold()) for word in words]
    return np.asarray(np.array(kinds, dtype=object)[codes])


def split_by_kind(kinds: ObjectArray, rows: BoolArray, *, only: str | None, pool: bool, where: str) -> list[DataSet]:
    """One data set for each kind in `rows`, and with `pool` one more of them all, as Yang et al. fit."""
    present = sorted(set(kinds[rows]))
    known = tuple(kind for kind in KINDS if kind in present)
    if not known:  # Types of one structure, such as steel and concrete. The first data set is its default.
        named = {_ALL_KINDS: rows} if pool and len(present) > 1 else {}
        named |= {kind: rows & (kinds == kind) for kind in present}
        return [DataSet(name, (only,) if only else KINDS, members) for name, members in named.items()]
    if only and only not in known:
        raise InputError(f"{FitOptions.kind} is {only}, but {where} has only: {listed(present)}.")
    chosen = [only] if only else present
    data_sets = [DataSet(kind, (kind,) if kind in known else (), rows & (kinds == kind)) for kind in chosen]
    return [*data_sets, DataSet(_ALL_KINDS, known, rows)] if pool and len(data_sets) > 1 else data_sets
