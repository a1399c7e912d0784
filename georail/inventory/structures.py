"""What asset registers and layers of structures have in common: their kinds, fields and own columns."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import FIELDS, KINDS
from georail.inventory.attributes import Attributes
from georail.inventory.chainage import (
    FEATURE_LENGTH,
    MILE_M,
    PARTS_OF_MILE,
    is_in_miles,
    read_chainage,
    warn_of_unclear_miles,
)
from georail.inventory.column_values import ColumnValues, quoted
from georail.inventory.fields import FieldValues, free_names, kind_column, read_attributes, says_the_same
from georail.inventory.vocabulary import (
    ALIASES,
    CHAINAGE_FIELDS,
    KIND_WORDS,
    NO_WORDS,
    PLAIN_TRACK_WORDS,
    REGISTER_ROW,
    UNSURE_WORDS,
    YES_WORDS,
    register_row_columns,
)
from georail.messages import InputError, Messages
from georail.options import InputOptions
from georail.readers.values import column_candidates, match_columns, name_key, parse_numbers, stated_unit

_LONGEST_M = 100_000.0
_UNITS = ("_km", "_m", "", "_mi", "_mile", "_miles", "_mileage", "_mp", "_milepost", "_miles_chains", "_ft")
_PLACES = {
    "from_km": "from start begin 시점 시점위치 시작 起点 始点",
    "to_km": "to end 종점 종점위치 끝 終点",
    "center_km": "center centre middle mid 중심 中心",
}
_LENGTHS = (
    "length structure_length bridge_length tunnel_length total_length len longueur länge laenge longitud lunghezza "
    "comprimento lengte длина 연장 길이 총연장 교량연장 터널연장 延長 長さ 橋長 トンネル延長 长度"
)
_NAMES = "bridge_name tunnel_name libelle nom nombre nome naam bezeichnung 교량명 터널명 橋梁名 橋りょう名 トンネル名"
STRUCTURE_ALIASES = (
    {field: ALIASES[field] for field in FIELDS}
    | {
        field: (*ALIASES.get(field, ()), *(name + unit for unit in _UNITS for name in names.split()))
        for field, names in _PLACES.items()
    }
    | {
        "name": (*ALIASES["name"], *_NAMES.split()),
        "length_m": tuple(
            name + unit for unit in ("_m", "_km", "_ft", "_yd", "_yards", "") for name in _LENGTHS.split()
        ),
    }
)
# One place, which may be the start or the middle of a structure.
_AT = "km chainage chainage_km chainage_m kp pk pkd mp milepost mile miles mileage miles_chains 키로정 キロ程"
# Words in the name of a file or layer.
_KIND_IN_NAME = {
    "bridge": r"\b(bridges?|viaducts?|ponts?|pontes?|ponti|puentes?|viaducs?|мосты?)\b|(br(ü|ue)cken|bruggen)\b"
    "|교량|철교|橋梁|橋りょう|桥梁",
    "tunnel": r"\b(tunnels?|t[uú]nel(es)?|gallerie|тоннели)\b|bahntunnel|터널|トンネル|隧道",
    "embankment": r"\b(embankments?|remblais?)\b|성토|盛土",
}


def kinds_in_name(name: str) -> list[str]:
    """The kinds that the name of a file or layer speaks of, as "RailBridges_2020.shp" does and "Cambridge" does not."""
    spaced = re.sub(r"[_\d]|(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name)).lower()
    return [kind for kind, pattern in _KIND_IN_NAME.items() if re.search(pattern, spaced)]


def match_structure_fields(table: pd.DataFrame, file: str, marks: frozenset[str] = frozenset()) -> FieldValues:
    """The column of each field."""
    kind = kind_column(table, file, Messages())
    free = [name for name in table.columns if name != kind and name_key(name) not in KINDS]
    wanted = {field: aliases for field, aliases in STRUCTURE_ALIASES.items() if field != "kind"}
    matched = match_columns(free, wanted, where=file) | ({"kind": kind} if kind else {})
    if not {"from_km", "center_km"} & matched.keys():
        free = [name for name in free if name not in matched.values()]
        matched |= match_columns(free, {"at_km": _AT.split()}, where=file)
    fields = {field: ColumnValues(table[name], file, marks) for field, name in matched.items()}
    if not kind:
        named = {name_key(name): ColumnValues(table[name], file, marks) for name in table.columns}
        flags = {flag: named[flag] for flag in KINDS if flag in named}
        plain = {"", *NO_WORDS, *YES_WORDS, *KIND_WORDS}  # Or else the column holds the structure's name or number.
        fields |= {flag: column for flag, column in flags.items() if column.among(plain).mean() > 0.9}
    return fields


@dataclass(frozen=True)
class KindSources:
    """Where the kind can come from, apart from a column."""

    given: str | None  # As KIND=FILE.
    names: tuple[str, ...]  # Of the layer, and of its file.
    default: str | None


@dataclass(frozen=True)
class Structures:
    """One entry per row of a register or layer. The table's index holds the row numbers that messages give."""

    table: pd.DataFrame
    name: str
    fields: FieldValues
    line: ObjectArray  # "" where none is named.
    attributes: Attributes
    took_default: bool

    @classmethod
    def read(
        cls,
        table: pd.DataFrame,
        name: str,
        fields: FieldValues,
        kinds: KindSources,
        scheme: str | None,
        messages: Messages,
    ) -> Self:
        """Check the values of the fields, and find each row's kind."""
        read = {field: column for field, column in fields.items() if field not in KINDS or not kinds.given}
        kind, took_default = _kind_column(table, name, read, kinds, messages)
        read |= {"kind": kind} if kind else {}
        try:
            attributes = read_attributes(read, len(table), scheme, messages, "register")
        except InputError as error:
            if not (kind and str(error).startswith(kind.place)):
                raise
            advice = f"If all rows are of one kind, give it, as in {InputOptions.structures.set_to('bridge=FILE')}"
            raise InputError(f"{error} {advice}") from None
        line = fields["line"].text() if "line" in fields else np.full(len(table), "", dtype=object)
        return cls(table, name, fields, line, attributes, took_default)

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in KINDS if (self.attributes["kind"] == kind).any()]

    def lengths_m(self, rows: BoolArray, messages: Messages) -> FloatArray:
        """The stated length of these rows, and NaN for the others and for those that have none."""
        length_m = np.full(len(rows), np.nan)
        if column := self.fields.get("length_m"):
            column = column.only(rows)
            length_m[rows] = column.numbers("m", 0, _LONGEST_M, "Correct it, or the unit in the column's name.")
            _warn_of_bare_lengths(column, messages)
        elif set(CHAINAGE_FIELDS) <= self.fields.keys():
            from_m, to_m = (self.chainage_m(field, rows, messages) for field in CHAINAGE_FIELDS)
            length_m[rows] = np.abs(to_m - from_m)
        return length_m

    def chainage_m(self, field: str, rows: BoolArray, messages: Messages) -> FloatArray:
        """A field of chainage in these rows. Miles may have their chains or yards in a column of their own."""
        column = self.fields[field].only(rows)
        chainage_m = read_chainage(column)
        if not is_in_miles(column):
            return chainage_m
        stem, parts = re.sub("mile(age|s)?|mi$", "", name_key(column.series.name)), 0
        for name in self.table.columns:
            for unit, (spelling, size_m) in PARTS_OF_MILE.items():
                if re.search(spelling, name_key(name)) and re.sub(spelling, "", name_key(name)) == stem:
                    part = replace(column, series=self.table[name][rows])
                    count = parse_numbers(part.series, where=part.place, marks=part.decimal_marks)
                    part.refuse((count < 0) | (count * size_m >= MILE_M), f"is a mile or more in {unit}", "Correct it.")
                    part.refuse(np.isnan(count) & ~np.isnan(chainage_m), "is no number", "Write 0 for none.")
                    chainage_m, parts = chainage_m + count * size_m, parts + 1
        if not parts:
            warn_of_unclear_miles(column, messages)
        return chainage_m

    def own_columns(self, entry: IntArray, taken: Collection[str]) -> tuple[pd.DataFrame, dict[str, str]]:
        """The other columns for these entries (-1 for none), and the new names of those that are `taken`.

        The number of the row comes first, so that the columns of each file follow their own `register_row`.
        """
        repeated = [
            column.series.name
            for field, column in self.fields.items()
            if field == "line" or (field in FIELDS and _is_only_field(column, field, self.attributes))
        ]
        own = self.table.drop(columns=repeated).reset_index(drop=True)
        # Under its own name, the chainage would be taken for that of the lines when the components are read again.
        chainage = [self.fields[field].series.name for field in CHAINAGE_FIELDS if field in self.fields]
        earlier = register_row_columns(taken)
        row_column = next(name for name in _row_column_names(len(earlier) + 1) if name not in earlier)
        reserved = [*taken, *chainage, FEATURE_LENGTH, row_column, *register_row_columns(own.columns)]
        renamed = free_names(own.columns, reserved, "register")
        own = own.rename(columns=renamed)
        own.insert(0, row_column, self.table.index.to_numpy(float))
        return own.reindex(entry).reset_index(drop=True), renamed


def _is_only_field(column: ColumnValues, field: str, attributes: Attributes) -> bool:
    """A column such as `tunnel_name` is kept too, since programs may read it from the results."""
    is_usual = bool(column_candidates([column.series.name], {field: ALIASES[field]}))
    return is_usual and says_the_same(column, field, attributes)


def _warn_of_bare_lengths(column: ColumnValues, messages: Messages) -> None:
    name = str(column.series.name)
    has_unit = stated_unit(name) or name_key(name) in {name_key(alias + "m") for alias in _LENGTHS.split()}
    if not has_unit and column.test_text(lambda text: text[-1:].isdigit()).any():
        messages.warn(
            f"{column.place} states no unit, and was read in meters. To state it, call the column length_m, "
            "length_km, length_ft or length_yd."
        )


def _kind_column(
    table: pd.DataFrame, file: str, fields: FieldValues, kinds: KindSources, messages: Messages
) -> tuple[ColumnValues | None, bool]:
    """The kind of each row as a column, unless flags give it, and whether any row took the default kind."""

    def throughout(kind: str) -> ColumnValues:
        return ColumnValues(pd.Series(kind, table.index, name="kind", dtype=object), file)

    column = fields.get("kind")
    if kinds.given:
        if column and (differs := ~np.isin(column.meaning(KIND_WORDS), ("", kinds.given))).any():
            messages.warn(
                f"{column.place} names another kind on {column.counted_rows(differs, 'row')}, but every row was taken "
                f"as {kinds.given}. To use the column, give the file without a kind."
            )
        return throughout(kinds.given), False
    named = next((found for name in kinds.names if (found := kinds_in_name(name))), [])
    by_name = named[0] if len(named) == 1 else None
    fallback = fields.get(by_name or kinds.default or "")
    if any(_is_set(fields[flag]).any() for flag in KINDS if flag in fields) or (fallback and fallback.test(bool).any()):
        return _kinds_beside_flags(column or throughout(""), fields, by_name, kinds.default, messages)
    if column:
        is_blank, stated = column.among({""}), column.meaning(KIND_WORDS)
        # In a file of bridges, `type` holds "Viaduct" beside "Girder".
        if name_key(column.series.name) != "kind" and {*stated} - {""} == {*named} and len(named) == 1:
            if (is_other := (stated == "") & ~column.among(PLAIN_TRACK_WORDS)).any():
                messages.warn(
                    f"{column.place} names no kind on {column.counted_rows(is_other, 'row')}, which was taken as "
                    f"{named[0]}, by the file's name. If that is wrong, add a column 'kind'."
                )
            if (is_plain := column.among(PLAIN_TRACK_WORDS)).any():
                messages.warn(
                    f"{column.place} holds {quoted(column.text()[is_plain])} on {column.counted_rows(is_plain, 'row')}"
                    f", which was taken as plain track. If every row is a {named[0]}, give the file as "
                    f"{InputOptions.structures.set_to(f'{named[0]}=FILE')}"
                )
            return ColumnValues(column.series.astype(object).mask(is_other, named[0]), file), named[0] == kinds.default
        if is_blank.any() and kinds.default:
            return ColumnValues(column.series.astype(object).mask(is_blank, kinds.default), file), True
        if is_blank.any():
            messages.warn(
                f"{column.place} is empty on {column.counted_rows(is_blank, 'row')}, which was taken as plain track. "
                f"Fill it in, or give the kind of such rows with {InputOptions.default_kind}."
            )
        return column, False
    kind = by_name or kinds.default
    if kind is None:
        raise InputError(
            f"{file} has no column for kind that says bridge, tunnel or embankment. Its columns are: "
            f"{quoted(table.columns, 20)}. Add one, or give the kind of all its rows, as in "
            f"{InputOptions.default_kind.set_to('bridge')} or {InputOptions.structures.set_to('bridge=FILE')}"
        )
    if unread := [name for name in table.columns if name_key(name) == "kind" and table[name].notna().any()]:
        messages.warn(
            f"{file}: column {unread[0]!r} holds {quoted(table[unread[0]].dropna())}, not bridge, tunnel or "
            f"embankment. Every row was taken as {kind}. If that is wrong, correct the column."
        )
    return throughout(kind), kind == kinds.default


def _is_set(flag: ColumnValues) -> BoolArray:
    return ~flag.among({"", *NO_WORDS, *UNSURE_WORDS})


def _kinds_beside_flags(
    column: ColumnValues, fields: FieldValues, by_name: str | None, default: str | None, messages: Messages
) -> tuple[ColumnValues, bool]:
    """A row with no flag set takes the kind of the file's name, or the default, unless it says no to that kind."""
    is_set = {flag: _is_set(fields[flag]) for flag in KINDS if flag in fields}
    is_open = column.among({""}) & ~np.any([*is_set.values()], axis=0)
    if by_name in is_set and is_set[by_name].any():  # Beside "yes", an empty cell means no.
        by_name = None
    kind, takes = by_name or default, np.full(len(is_open), False)
    if kind:
        takes = is_open & ~fields[kind].among(NO_WORDS) if kind in fields else is_open
    if by_name and takes.any():
        messages.warn(
            f"{column.file} has no flag set on {column.counted_rows(takes, 'row')}, which was taken as {kind}, by the "
            "file's name. If that is wrong, add a column 'kind'."
        )
    if (is_plain := is_open & ~takes).any():
        messages.warn(
            f"{column.file} has no flag set on {column.counted_rows(is_plain, 'row')}, which was taken as plain "
            "track. If that is wrong, give such rows their kind in a column 'kind'."
        )
    series = column.series.astype(object).mask(takes, kind)
    return ColumnValues(series, column.file), kind == default and bool(takes.any())


def _row_column_names(count: int) -> list[str]:
    return [f"{REGISTER_ROW}{number if number > 1 else ''}" for number in range(1, count + 1)]


def with_register_rows(components: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Components stored without `register_row` get one from their register's chainage. Its numbers are negative."""
    stems = {name.removesuffix("_register"): name for name in components.columns if name.endswith("_register")}
    starts = column_candidates(stems, {"from_km": STRUCTURE_ALIASES["from_km"]})
    if register_row_columns(components.columns) or not starts:
        return components
    start = stems[str(starts["from_km"][0])]
    row = components.groupby(["line", start]).ngroup()
    components = components.copy()
    components.insert(components.columns.get_loc(start), REGISTER_ROW, -1.0 - row)
    return components
