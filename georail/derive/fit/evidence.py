"""Observed damage on one scale, sorted into samples that each get curves of their own."""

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
from georail.messages import InputError, listed
from georail.readers.tables import Table
from georail.readers.values import name_key

SCALES = ("yang", "hazus")
DAMAGE_FIELDS = {
    "damage_level": ("level", "dl", "damage"),
    "damage_state": ("state", "ds", "limit_state"),
}

# Level 1 (tilted catenary poles) is lighter than any state. Its curve is plotted, and enters no loss.
BELOW_SLIGHT = "DL > 0"
LEVEL_OF = {state: level for level, state in enumerate((BELOW_SLIGHT, *DAMAGE_STATES), 1)}

_WORDS = {
    **dict.fromkeys(("none", "nodamage", "undamaged"), 0),
    **{state: LEVEL_OF[state] for state in DAMAGE_STATES},
    "minor": LEVEL_OF["slight"],
    "collapse": LEVEL_OF["complete"],
}
_NUMBERED = re.compile(r"(?P<prefix>dl|ds)?(?P<above>>)?(?P<number>[0-9])(?:[.,]0+)?")
_MEANING = {
    "yang": "Yang et al.'s: 1 is lighter than any damage state, 2 slight, 3 moderate, 4 extensive, 5 complete",
    "hazus": "Hazus's: 1 is slight, 2 moderate, 3 extensive, 4 complete",
}

POOLED = "all"
_KIND_WORDS = {**{kind: kind for kind in KINDS}, "viaduct": "bridge", "track": "embankment"}


@dataclass(frozen=True)
class Levels:
    """The level of each row, and the scale on which bare numbers were read (None if there were none)."""

    values: IntArray
    scale: str | None
    warnings: list[str]


def read_levels(table: Table, scale: str | None) -> Levels:
    """Names of states, `DL2`, `DL > 1` and `DS1` explain themselves. Bare numbers follow `scale`."""
    if table.has("damage_level") and table.has("damage_state"):
        both = " and ".join(str(table.columns[field]) for field in DAMAGE_FIELDS)
        raise InputError(f"{table.name} has the columns {both}, and either could be the damage. Remove one.")
    if not any(map(table.has, DAMAGE_FIELDS)):
        raise InputError(
            f"{table.name} has no column damage_state or damage_level. Its columns are: "
            f"{listed(table.frame.columns)}. Add the column, or rename the one that holds it."
        )
    field = "damage_state" if table.has("damage_state") else "damage_level"
    cells = table.text(field)
    codes, texts = pd.factorize(cells.fillna(""))
    keys = [re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", text).casefold()) for text in texts]
    bare = [_number(found) for found in map(_NUMBERED.fullmatch, keys) if found and not found["prefix"]]
    # With only 0 and 1, Yang's scale would leave no damage state at all.
    used = scale or ("yang" if field == "damage_level" and max(bare, default=0) > 1 else "hazus")
    levels = np.array([_level(key, used) for key in keys])[codes]
    if (is_unknown := (levels < 0) | (levels > len(LEVEL_OF))).any():
        row = int(np.argmax(is_unknown))
        shown = repr(text[:60]) if (text := texts[codes[row]]) else "a blank"
        raise InputError(
            f"{table.name}, column {cells.name}, row {cells.index[row]}: {shown} is not a "
            f"level of damage. Write none, {', '.join(DAMAGE_STATES)}, or a number from 0 (no damage) "
            f"on the scale in use, which is {_MEANING[used]}."
        )
    doubt = (
        f"{table.name}: the numbers in {cells.name} were read as {_MEANING[used]}. "
        "State the scale with --levels yang or --levels hazus."
    )
    return Levels(levels, used if any(bare) else None, [doubt] if any(bare) and scale is None else [])


def states_seen(levels: IntArray) -> list[str]:
    """The states up to the heaviest one seen. Without a row at level 1, its curve would repeat that of slight."""
    heaviest = max(levels.max(initial=0), LEVEL_OF["slight"])
    return [state for state, level in LEVEL_OF.items() if 1 < level <= heaviest or level in levels]


def shares_by_state(levels: IntArray, weights: FloatArray) -> dict[str, FloatArray]:
    """Each row's weight where it reached a state or worse, and 0 elsewhere."""
    return {state: weights * (levels >= LEVEL_OF[state]) for state in states_seen(levels[weights > 0])}


def _number(found: re.Match[str]) -> int:
    return int(found["number"]) + bool(found["above"])


def _level(key: str, scale: str) -> int:
    if not (found := _NUMBERED.fullmatch(key)):
        return _WORDS.get(key, -1)
    is_hazus = found["prefix"] == "ds" or (not found["prefix"] and scale == "hazus")
    return _number(found) + (is_hazus and _number(found) > 0)


@dataclass(frozen=True)
class Group:
    """The rows of one case and kind of structure. `kinds` are those that its curves can stand for."""

    name: str
    kinds: tuple[str, ...]
    rows: BoolArray
    case: str = ""


@dataclass(frozen=True)
class Sample:
    """The evidence on one group. Onsets and published curves come in one intensity, the only key of `counts`."""

    group: Group
    counts: Mapping[str, Mapping[str, Counts]]  # By intensity and state.
    onsets: Mapping[str, FloatArray] = field(default_factory=dict)  # By state.
    published: Mapping[str, Mapping[str, Fit]] = field(default_factory=dict)  # By model and state.
    weights: Mapping[str, float] = field(default_factory=dict)  # By model.
    segment_length_m: float | None = None  # The mean, where it is known.


@dataclass(frozen=True)
class Evidence:
    """All that was read. `form` is "counts", "segments", "onsets" or "curves"."""

    name: str
    form: str
    samples: list[Sample]
    inputs: dict[str, Any]  # Settings as used, and "files".
    warnings: list[str]
    notes: list[str] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)


def refuse_rows(table: Table, is_bad: BoolArray, cause: str, **values: Any) -> None:
    """Refuse the first bad row. `cause` is a template for that row's `values`."""
    if is_bad.any():
        row, more = int(np.argmax(is_bad)), np.count_nonzero(is_bad) - 1
        also = f" (and row {listed(table.frame.index[is_bad][1:], 8)})" if more else ""
        text = cause.format(**{name: column[row] for name, column in values.items()})
        raise InputError(f"{table.name}, row {table.frame.index[row]}{also}: {text}")


def read_names(table: Table, field: str) -> ObjectArray | None:
    """A column's text, in the letter case in which each name first comes. None without any."""
    if not table.has(field) or table.text(field).isna().all():
        return None
    cells = table.text(field)
    refuse_rows(table, cells.isna().to_numpy(), f"the {field} is blank. Fill it in, or remove the column.")
    return np.asarray(cells.groupby(cells.str.casefold()).transform("first"), dtype=object)


def as_kinds(cells: pd.Series | ObjectArray) -> ObjectArray:
    """georail's word for each kind of structure; any other word stays, in lower case."""
    codes, words = pd.factorize(pd.Series(cells, dtype=object).fillna(""))
    kinds = [_KIND_WORDS.get(name_key(word).removesuffix("s"), word.casefold()) for word in words]
    return np.asarray(np.array(kinds, dtype=object)[codes])


def kind_groups(kinds: ObjectArray, rows: BoolArray, *, only: str | None, pool: bool, where: str) -> list[Group]:
    """One group for each kind in `rows`, and with `pool` one more of them all, as Yang et al. fit."""
    present = sorted(set(kinds[rows]))
    known = tuple(kind for kind in KINDS if kind in present)
    if not known:  # Sorts of one structure, such as steel and concrete: the first group stands for it.
        named = {POOLED: rows} if pool and len(present) > 1 else {}
        named |= {kind: rows & (kinds == kind) for kind in present}
        return [Group(name, (only,) if only else KINDS, members) for name, members in named.items()]
    if only and only not in known:
        raise InputError(f"--kind is {only}, but {where} has only: {listed(present)}.")
    chosen = [only] if only else present
    groups = [Group(kind, (kind,) if kind in known else (), rows & (kinds == kind)) for kind in chosen]
    return [*groups, Group(POOLED, known, rows)] if pool and len(groups) > 1 else groups


def segment_sample(
    group: Group, shaking: Mapping[str, FloatArray], trials: FloatArray, failures: Mapping[str, FloatArray]
) -> Sample:
    """The counts of a group of segments, in every intensity, for the states up to the heaviest it has."""
    states = [state for state in failures if state == "slight" or failures[state][group.rows].any()]
    counts = {
        name: {state: Counts(im[group.rows], trials[group.rows], failures[state][group.rows]) for state in states}
        for name, im in shaking.items()
    }
    return Sample(group, counts)
