"""Track that a layer's own columns call abandoned, planned or being built, in words or in a publisher's codes."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.inventory.column_values import ColumnValues, condition_for, quoted
from georail.inventory.vocabulary import NO_WORDS, YES_WORDS
from georail.messages import Messages
from georail.options import InputOptions
from georail.readers.values import name_key

OUT_OF_USE, PLANNED, BEING_BUILT = "railway out of use", "planned railway", "railway under construction"
FERRY = "ferry"

# Patterns for text as `_plain` gives it. These say the same wherever they stand.
_CLEAR = {
    OUT_OF_USE: r"abandon\w*|aband|abnd|disused|dismantled|razed|demolished|decommissioned|discontinued|mothballed"
    r"|out of (service|use)|not in (service|use)|(not|non) ?operational|not usable|rail ?(trail|banked)"
    r"|stillgelegt|au(ss|s)er betrieb|abgebaut|ruckgebaut|desaffectee?|declassee?|neutralisee?|retranchee?"
    r"|non exploitee?|hors service|fuera de (servicio|uso)|en desuso|desmantelad[oa]|clausurad[oa]|desativad[oa]"
    r"|erradicad[oa]|dismess[oa]|in disuso|abbandonat[oa]|buiten (gebruik|dienst)|opgebroken|nedlag[dt]|nieczynn[ay]"
    r"|폐선|폐지|휴지|운행 ?중지|廃線|廃止|休止|废弃|廢棄|停用|停运",
    PLANNED: r"proposed|planned|geplant|in planung|en projet|en proyecto|planificad[oa]|planejad[oa]|in progetto"
    r"|gepland|계획|계획 ?중|計画|計画中|未成線|规划|規劃",
    BEING_BUILT: r"under ?construction|in construction|being built|im bau|en construction|en construccion"
    r"|em construcao|in costruzione|in aanleg|w budowie"
    r"|건설 ?중|공사 ?중|미개통|建設中|工事中|未開業|在建|建设中|興建中",
    FERRY: r"(rail(road|way)?|train) ferry|ferry (route|connection)",
}
# These say so only in a column of statuses.
_IN_STATUS_COLUMN = {
    OUT_OF_USE: r"closed|inactive|removed|lifted|former|historic(al)?|destroyed|unused|suspended|fermee?|cerrad[oa]"
    r"|chius[oa]|inactiv[oa]|inativ[oa]",
    PLANNED: r"planning|future|projected|projet|proyecto|projeto|예정|予定",
    BEING_BUILT: r"construction|em obras?|건설|建設",
    FERRY: r"ferry",
}
# SNCF Réseau adds details, as in "Fermée non déposée (Plus utilisable)".
_CLOSED_WITH_DETAILS = re.compile(r"(fermee (et|non|avec)|declassee|neutralisee|retranchee) .*")
_STATUS_NAME = re.compile(
    r"(rail(way|road)?|rr|track|line|route|op|oper(ation(al|s)?|ating)?|service|use|current|life ?cycle)?"
    r"(status|stat|statu|state|condition)(desc(r|ription)?)?|operationa|conditionoffacility|exs(descri(ption)?)?"
    r"|statut|[eé]tat(delobjet)?|(betriebs)?zustand|estado|situaci[oó]n|situa[cç][aã]o|stato"
    r"|상태|운영상태|운영구분|운행상태|状態|状況|供用状況|運行状況|状态"
)
# What is planned there is the equipment, or the row itself.
_OTHER_SUBJECT = re.compile(
    r"electr|elektr|etcs|ertms|signal|retrofit|upgrade|repair|maint|inspect|source|전철|電化|보강|補強|:"
)
_IN_USE_NAME = re.compile(r"(is)?(active|operational|inuse|inservice|current)")
_MOST_VALUES = 1000  # A column with more holds ids.
_MOST_WORDS = 8  # Longer text is a remark, which may say anything.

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
    return reasons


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
        elif _STATUS_NAME.fullmatch(key) or (key == "operational" and not column.among(NO_WORDS).any()):
            yield _Finding(column, column.convert(_stated_status), True)
            yield _Finding(column, column.convert(lambda text: _mentioned(text, _CLEAR, _IN_STATUS_COLUMN)), False)
        elif _IN_USE_NAME.fullmatch(key):
            yield _Finding(column, _where(column.among(NO_WORDS)), False)
        elif is_osm or _OTHER_SUBJECT.search(name.casefold()) or name.endswith("_flags"):
            continue  # OpenStreetMap's `railway` tag and Overture's flags are read by their own rules.
        elif _stated_status(name):
            yield _Finding(column, _where(column.among(YES_WORDS)), False)
        elif not pd.api.types.is_numeric_dtype(table[name]) and column.has_at_most(_MOST_VALUES):
            yield _Finding(column, column.convert(lambda text: _mentioned(text, _CLEAR)), False)


def _where(rows: BoolArray) -> ObjectArray:
    return np.where(rows, OUT_OF_USE, "").astype(object)


def _stated_status(text: str) -> str:
    """The reason, if the text says nothing else. "Planned upgrade" and "Closed to passengers" do."""
    plain = re.sub(
        r"^(railway|railroad|rail|line|track|is) | (railway|railroad|rail line|line|track)$", "", _plain(text)
    )
    if _CLOSED_WITH_DETAILS.fullmatch(plain):
        return OUT_OF_USE
    return next((why for why in _CLEAR if re.fullmatch(f"{_CLEAR[why]}|{_IN_STATUS_COLUMN[why]}", plain)), "")


def _mentioned(text: str, *vocabularies: dict[str, str]) -> str:
    plain = _plain(text)
    if plain.count(" ") >= _MOST_WORDS:
        return ""
    patterns = (item for vocabulary in vocabularies for item in vocabulary.items())
    return next((why for why, pattern in patterns if re.search(rf"(?<!not )\b({pattern})\b", plain)), "")


def _plain(text: str) -> str:
    """Lower case, without accents, with single spaces for punctuation."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return re.sub(r"[\W_]+", " ", unicodedata.normalize("NFC", bare)).strip()
