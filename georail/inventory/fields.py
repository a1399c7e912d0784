"""Which column holds which field, what its values say about each row, and the user's own columns."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.columns import COMPONENT_COLUMNS, KINDS, TEXT_FIELDS, is_result_column
from georail.inventory import overture, vocabulary
from georail.inventory.attributes import FROM_LETTER, GIVEN, Attributes, either
from georail.inventory.column_hints import conditions_advice, suggest_kind_column, suggest_line_column
from georail.inventory.column_values import ColumnValues, apply_condition, find_column, quoted
from georail.inventory.levels import level_column, levels_in
from georail.inventory.merged_edges import has_merged_edges, with_single_values
from georail.inventory.soil import SITE_STUDY, needs_site_study, read_classes, read_vs30
from georail.inventory.vocabulary import ALIASES, KIND_WORDS, NO_KIND_WORDS
from georail.messages import InputError, Messages
from georail.options import InputOptions
from georail.readers.values import column_candidates, match_columns, name_key

FieldValues = dict[str, ColumnValues]  # By field.
TableKind = Literal["lines", "register", "components"]

_FLAGS = (*KINDS, "cutting")
_NAMES = ("name", "line", "ref")
_OSM_ROUTE_TYPES = vocabulary.words("train railway tracks subway light_rail tram monorail funicular ferry bus")
# The kind that each size describes, and its largest credible value in meters.
_SIZES = {"height_m": ("embankment", 100.0), "depth_m": ("tunnel", 3000.0)}
# GeoPackage claims geom and fid, and other_tags would be unpacked a second time when components are read again.
_RESERVED_NAMES = frozenset({*COMPONENT_COLUMNS, "geometry", "geom", "fid", "other_tags"})

_column_option = InputOptions.columns.set_to


# Which column holds which field.


def match_fields(table: pd.DataFrame, file: str, options: InputOptions, messages: Messages) -> FieldValues:
    """The columns that the user named, and the others by their names. An empty choice turns a field off."""
    chosen = options.columns or {}
    fields = chosen_fields(table, file, chosen, messages)
    # One column can name both the structure and its line.
    used = {column.series.name for field, column in fields.items() if field not in ("name", "line")}
    free = [name for name in table.columns if name not in used and not _means_something_else(table[name])]
    about_kind = Messages()
    # The kind comes first, since a name shortened to "structure_" could also be the structure's name.
    if "kind" not in chosen and (kind := kind_column(table[free], file, about_kind)):
        fields["kind"] = ColumnValues(table[kind], file)
        free.remove(kind)
    settled = {*chosen, "kind", *(vocabulary.CHAINAGE_FIELDS if options.structures is None else ())}
    # `embankment` has ten characters, and would pass for a shortened `embankment_height`.
    free = [name for name in free if name_key(name) not in settled]
    matched = match_columns(free, {field: ALIASES[field] for field in ALIASES if field not in settled}, where=file)
    fields |= {field: ColumnValues(table[name], file) for field, name in matched.items()}
    if "name" in fields and fields["name"].series.name == "names":
        names = fields["name"].convert(overture.primary_name)
        fields["name"] = replace(fields["name"], series=pd.Series(names, table.index, name="names", dtype=object))
    if has_merged_edges(table):
        listed = [field for field in (*_FLAGS, *_NAMES, "location", "operator") if field in fields]
        fields |= {field: with_single_values(fields[field]) for field in listed}
    unread = table.drop(columns=[column.series.name for column in fields.values()])
    has_kinds = {"kind", *KINDS, "location"} & {*fields, *chosen} or overture.FLAGS in table
    if not (
        about_kind.warnings
        or has_kinds
        or options.structures is not None
        or options.default_kind
        or level_column(unread)
    ):
        suggest_kind_column(unread, file, messages)
    if not {*_NAMES} & {*fields, *chosen}:
        suggest_line_column(unread, file, messages)
    messages.include(about_kind)
    return {field: fields[field] for field in ALIASES if field in fields}


def matched_names(fields: FieldValues) -> dict[str, str]:
    """The column, or the condition, that each field was read from."""
    return {field: column.condition or column.series.name for field, column in fields.items()}


def chosen_fields(table: pd.DataFrame, file: str, chosen: Mapping[str, str | None], messages: Messages) -> FieldValues:
    """The columns that the user named. A bridge, tunnel or embankment flag can also be a condition, for coded data."""
    fields, option = {}, InputOptions.columns
    for field, choice in chosen.items():
        if field not in ALIASES:
            raise InputError(f"{option} names {field!r}, which is not a field. Use one of: {', '.join(ALIASES)}.")
        if field in _FLAGS and choice and "=" in choice and choice not in table.columns:
            fields[field] = ColumnValues(apply_condition(choice, table, file, option, messages), file, condition=choice)
        elif choice:
            fields[field] = ColumnValues(table[find_column(table.columns, choice, file, option)], file)
    return fields


def kind_column(table: pd.DataFrame, file: str, messages: Messages) -> str | None:
    """The first column with a likely name that names a structure. The user is told of the others."""
    candidates = [ColumnValues(table[name], file) for name in _kind_candidates(table.columns)]
    if with_kinds := [column for column in candidates if (_stated_kinds(column) != "").any()]:
        taken, *others = with_kinds
        for other in others:
            if ((kinds := _stated_kinds(other)) != _stated_kinds(taken))[kinds != ""].any():
                advice = _column_option(f"kind={other.series.name}")
                if not other.among(NO_KIND_WORDS)[kinds == ""].all():  # As `kind`, it would be refused.
                    advice = _advice_with_flags(other, kinds, "kind=")
                messages.warn(
                    f"{other.place} names structures too, but the kind was read from {taken.series.name!r}. "
                    f"To use it instead, add {advice}"
                )
        return str(taken.series.name)
    vague_names = set(map(name_key, vocabulary.VAGUE_KIND_ALIASES))
    for column in candidates:
        if name_key(column.series.name) not in vague_names and (is_unknown := ~column.among(NO_KIND_WORDS)).any():
            messages.warn(
                f"{column.place} holds {quoted(column.text()[is_unknown])}, not bridge, tunnel or embankment, so it "
                "was not used as the kind of structure. If these are codes for them, say which: "
                f"{_column_option(f'bridge={column.series.name}=CODE')}"
            )
    return None


def _stated_kinds(column: ColumnValues) -> ObjectArray:
    """Empty where a cell names none. "Subway" is a tunnel among structures, but not beside "rail" or "tram"."""
    kinds, is_subway = column.meaning(KIND_WORDS), column.among(vocabulary.SUBWAY_WORDS)
    if is_subway.any() and not (column.among(vocabulary.TRACK_WORDS) & ~is_subway).any():
        is_beside_structures = ((kinds != "") | column.among(vocabulary.PLAIN_TRACK_WORDS)).any()
        if is_beside_structures or name_key(column.series.name).startswith("struct"):
            kinds[is_subway] = "tunnel"
    return kinds


def _means_something_else(series: pd.Series) -> bool:
    """Whether a column has a field's name by chance."""
    column, key = ColumnValues(series), name_key(series.name)
    if series.name == "route":  # OpenStreetMap's says "train" or "subway", which is no line's name.
        return bool(column.among(_OSM_ROUTE_TYPES).any() or not column.test(bool).any())
    if key == "lines":  # A number of tracks.
        return bool(column.test(lambda text: not text or text.isdigit()).all())
    return key == "location" and not (_stated_kinds(column) != "").any()  # Usually a place.


def _kind_candidates(columns: Collection[str]) -> list[str]:
    """Every column that could be the kind, likeliest first."""
    ranked: list[str] = []
    while found := column_candidates([name for name in columns if name not in ranked], {"kind": ALIASES["kind"]}):
        ranked += map(str, found["kind"])
    return ranked


# What the values say about each row.


def read_attributes(
    fields: FieldValues, count: int, scheme: str | None, messages: Messages, table_of: TableKind = "lines"
) -> Attributes:
    """What the rows state, with no default taken. Only for `lines` can the user choose other columns."""

    def ignore(field: str) -> str:
        advice = f"If the column means something else, ignore it with {_column_option(f'{field}=')}"
        return advice if table_of == "lines" else ""

    kind = _kinds(fields, count, messages, can_choose=table_of == "lines")
    attributes = _with_names(Attributes.unknown(count).fill("kind", kind), fields)
    if column := fields.get("soil_class"):
        remedy, is_georails = ignore("soil_class"), table_of == "components"
        classes, is_letter = read_classes(column, scheme, remedy=remedy, written_by_georail=is_georails)
        column.refuse(classes == SITE_STUDY, *needs_site_study(scheme))
        attributes = attributes.fill("soil_class", classes, either(is_letter, FROM_LETTER, GIVEN))
    if column := fields.get("ground"):
        ground = column.meaning(vocabulary.GROUND_WORDS)
        column.refuse(
            (ground == "") & column.test(bool), "is neither stiff nor soft", f"Correct it. {ignore('ground')}"
        )
        attributes = attributes.fill("ground", ground)
    if column := fields.get("vs30"):
        attributes = attributes.fill("vs30", read_vs30(column, ignore("vs30")))
    # The height of a cutting's slope is not that of a fill.
    is_cutting = (kind == "") & cuttings(fields, count)
    for field in filter(fields.__contains__, _SIZES):
        sizes_m = _sizes(fields[field], field, np.where(is_cutting, "cutting", kind), ignore(field))
        attributes = attributes.fill(field, sizes_m).clear(field, is_cutting)
    if (is_flat := (kind == "embankment") & (attributes["height_m"] == 0)).any():
        messages.warn(
            f"{fields['height_m'].place}: the embankment is 0 m high on {fields['height_m'].counted_rows(is_flat)}, "
            "and takes the lowest curve. If 0 means unknown, as it often does in a shapefile, empty those cells."
        )
    return attributes


def cuttings(fields: FieldValues, count: int) -> BoolArray:
    """Where the kind or the flag says that the track is in a cutting."""
    found = fields["kind"].among(vocabulary.CUTTING_WORDS) if "kind" in fields else np.full(count, False)
    return found | ~fields["cutting"].among({"", *vocabulary.NO_WORDS}) if "cutting" in fields else found


def _with_names(attributes: Attributes, fields: FieldValues) -> Attributes:
    for field in {"name", "line", "model"} & fields.keys():
        attributes = attributes.fill(field, fields[field].text())
    attributes = attributes.fill("line", attributes["name"])
    return attributes.fill("line", fields["ref"].text()) if "ref" in fields else attributes


def _sizes(column: ColumnValues, field: str, kind: ObjectArray, remedy: str) -> FloatArray:
    """Only a size that picks a curve is checked: the height of a bridge may be anything."""
    described, largest_m = _SIZES[field]
    matters = (kind == described) | ((kind == "") & (described == "embankment"))
    try:
        sizes_m = column.numbers("m")
    except InputError:
        sizes_m = np.full(len(kind), np.nan)
        try:
            sizes_m[matters] = column.only(matters).numbers("m")
        except InputError as error:
            raise InputError(f"{error} {remedy}".strip()) from None
    remedy = f"Give it in meters, with no minus sign, or leave it empty. {remedy}"
    column.refuse(matters & ((sizes_m < 0) | (sizes_m > largest_m)), f"is not from 0 to {largest_m:g} m", remedy)
    return sizes_m


def _kinds(fields: FieldValues, count: int, messages: Messages, *, can_choose: bool) -> ObjectArray:
    """The kind column comes first, then the flags bridge, tunnel and embankment, then `location`. "" is plain track."""
    flags = {kind: _flags(fields[kind], kind, messages) for kind in reversed(KINDS) if kind in fields}
    flagged = np.full(count, "", dtype=object)
    for kind, is_set in flags.items():
        flagged[is_set] = kind
    if {"bridge", "tunnel"} <= flags.keys() and (is_both := flags["bridge"] & flags["tunnel"]).any():
        messages.warn(
            f"{fields['bridge'].file}: both bridge and tunnel are tagged on {fields['bridge'].counted_rows(is_both)}. "
            "Bridge was taken. A 'kind' column overrides that."
        )
    if "location" in fields:
        flagged = _with_locations(flagged, fields, messages)
    if not (column := fields.get("kind")):
        return flagged
    stated = _stated_kinds(column)
    if (is_unknown := (stated == "") & ~column.among(NO_KIND_WORDS)).any():
        remedy = "Use bridge, tunnel or embankment, or leave it empty for plain track."
        by_values = f" {_advice_by_values(column, stated)}" if can_choose else ""
        column.refuse(is_unknown, "is not a kind of structure that georail knows", remedy + by_values)
    is_subway = column.among(vocabulary.SUBWAY_WORDS) & (stated == "") & (flagged == "")
    if can_choose and is_subway.any() and "tunnel" not in fields:
        messages.warn(
            f"{column.place} holds types of railway too, so {column.text()[is_subway][0]!r} on "
            f"{column.counted_rows(is_subway)} was taken as plain track. If it means a tunnel, add "
            f"{_advice_with_flags(column, np.where(is_subway, 'tunnel', stated))}"
        )
    if (differs := (stated != "") & (flagged != "") & (stated != flagged)).any():
        rows = column.counted_rows(differs)
        messages.warn(
            f"{column.place} contradicts the bridge, tunnel or embankment tag of {rows}. The column was used."
        )
    return np.where(stated != "", stated, flagged)


def _advice_with_flags(column: ColumnValues, kinds: ObjectArray, *others: str) -> str:
    rows_by_flag = {kind: kinds == kind for kind in KINDS} | {"cutting": column.among(vocabulary.CUTTING_WORDS)}
    return conditions_advice(column, rows_by_flag, *others)


def _advice_by_values(column: ColumnValues, stated: ObjectArray) -> str:
    name = column.series.name
    options = _column_option(f"bridge={name}=A,B", f"tunnel={name}=C")
    if (stated != "").any():
        options = _advice_with_flags(column, stated)
    return (
        f"Or list the values of each kind, and choose no column as `kind`. Other values are then plain track: {options}"
    )


def _with_locations(flagged: ObjectArray, fields: FieldValues, messages: Messages) -> ObjectArray:
    """Plain track takes its kind from a word, as in location=underground, or from a level above or below 0."""
    column = fields["location"]
    by_word = np.where(flagged == "", _stated_kinds(column), "")
    for kind in filter(fields.__contains__, KINDS):
        if not fields[kind].condition and (rows := (by_word == kind) & fields[kind].among(vocabulary.NO_WORDS)).any():
            messages.warn(
                f"{column.place} says {kind} on {column.counted_rows(rows)} where {fields[kind].series.name!r} says "
                f"no. It was taken as {kind}. To ignore that column, add {_column_option('location=')}"
            )
    is_known = column.among(NO_KIND_WORDS | vocabulary.OPEN_AIR_WORDS) | np.isfinite(levels_in(column.series))
    if "kind" in fields:
        is_known |= _stated_kinds(fields["kind"]) != ""
    if (rows := (flagged == "") & (by_word == "") & ~is_known).any():
        messages.warn(
            f"{column.place}: {quoted(column.text()[rows])} on {column.counted_rows(rows)} names no structure that "
            "georail knows, and was taken as plain track. If it is one, write underground, elevated or embankment."
        )
    level = np.where(cuttings(fields, len(flagged)), 0, levels_in(column.series))
    return np.select([flagged != "", level > 0, level < 0], [flagged, "bridge", "tunnel"], by_word)


def _flags(column: ColumnValues, kind: str, messages: Messages) -> BoolArray:
    """As in OpenStreetMap, any word but a "no" names a type of the structure."""
    is_unsure = column.among(vocabulary.UNSURE_WORDS)
    is_set = ~column.among({"", *vocabulary.NO_WORDS}) & ~is_unsure
    is_unusual = is_set & ~column.among(vocabulary.YES_WORDS) & (column.meaning(KIND_WORDS) != kind)
    is_number = column.test(lambda name: name.strip("-").replace(".", "").isdigit())
    advice = f"say which values mean {kind}, as in {_column_option(f'{kind}={column.series.name}=A,B')}"
    remedy = f"Ignore the column with {_column_option(f'{kind}=')} or {advice}"
    if is_unusual.all() and column.distinct_count == 2 < len(is_unusual):  # Yes and no in a language not listed.
        column.refuse(is_unusual, "is neither yes nor no, and nor is the column's other value", remedy)
    column.refuse(is_unusual & is_number, "is a number that means neither yes nor no", remedy)
    for rows, taken in ((is_unusual, "yes"), (is_unsure, "no")):
        if rows.any():
            messages.warn(
                f"{column.place}: {quoted(column.text()[rows])} on {column.counted_rows(rows)} is neither yes nor no, "
                f"and was taken as {taken}. Correct it, or {advice}"
            )
    return is_set


# The user's own columns: all are kept, under another name where theirs is in use.


def free_names(columns: Collection[str], taken: Iterable[str] = (), suffix: str = "input") -> dict[str, str]:
    """New names for the columns that are, but for case, one of georail's, one of `taken` or an earlier column."""
    used = {*_RESERVED_NAMES, *(name.casefold() for name in taken)}
    original, renamed = {column.casefold() for column in columns}, {}
    for column in columns:
        name, attempt = column, 0
        while (key := name.casefold()) in used or is_result_column(key) or (attempt and key in original):
            attempt += 1
            name = renamed[column] = f"{column}_{suffix}{attempt if attempt > 1 else ''}"
        used.add(key)
    return renamed


def says_the_same(column: ColumnValues, field: str, attributes: Attributes) -> bool:
    """Whether a field holds every value of the column that it was read from, unchanged."""
    text = column.text()
    given = text if field in TEXT_FIELDS else pd.to_numeric(text, errors="coerce")
    return bool(np.all((text == "") | (attributes[field] == given)))


def id_column(table: pd.DataFrame, renamed: Mapping[str, str], key: str | None = None) -> str | None:
    """The column, by its new name, by which the user knows each feature. `key` holds the file's own ids."""
    by_name = {column.casefold(): column for column in table.columns}
    best, most = None, len(table) // 2  # The fullest is taken: a line added in QGIS has no id yet.
    for column in filter(None, map(by_name.get, (*vocabulary.ID_COLUMNS, (key or "").casefold()))):
        text = ColumnValues(table[column]).text()
        if len(ids := text[text != ""]) > most and pd.Series(ids).is_unique:
            best, most = renamed.get(column, column), len(ids)
    return best
