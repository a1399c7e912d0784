"""The cells of matched columns, as facts about each row."""

from collections.abc import Mapping

import numpy as np

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.columns import KINDS, UNNAMED_LINE
from georail.inventory.attributes import FROM_LETTER, Attributes
from georail.inventory.column_values import ColumnValues, quoted
from georail.inventory.soil_classes import SITE_STUDY, VS30_RANGE_MS, needs_site_study, read_classes
from georail.inventory.vocabulary import (
    CUTTING_WORDS,
    GROUND_WORDS,
    KIND_WORDS,
    NO_WORDS,
    PLAIN_TRACK_WORDS,
    TRACK_WORDS,
    UNSURE_WORDS,
    YES_WORDS,
)
from georail.messages import InputError, counted

# The kind that each size describes, and its largest credible value in meters.
_SIZES = {"height_m": ("embankment", 100.0), "depth_m": ("tunnel", 3000.0)}
_CODED_KINDS = "Or list the values of each kind: --column bridge=COLUMN=A,B --column tunnel=COLUMN=C"


def read_facts(
    cells: Mapping[str, ColumnValues],
    count: int,
    scheme: str | None,
    *,
    written_by_georail: bool = False,
    can_rematch: bool = False,
) -> tuple[Attributes, list[str]]:
    """What the rows state, with no default taken, and warnings. `can_rematch` lets errors suggest --column."""

    def otherwise(field: str) -> str:
        return f"If the column means something else, ignore it with --column {field}=" if can_rematch else ""

    kind, warnings = _kinds(cells, count, _CODED_KINDS if can_rematch else "")
    facts = _with_names(Attributes.unknown(count).fill("kind", kind), cells)
    if "soil_class" in cells:
        classes, is_letter = read_classes(
            cells["soil_class"], scheme, remedy=otherwise("soil_class"), written_by_georail=written_by_georail
        )
        cells["soil_class"].refuse(classes == SITE_STUDY, *needs_site_study(scheme))
        facts = facts.fill("soil_class", classes).put("soil_class", is_letter, classes, FROM_LETTER)
    if "ground" in cells:
        facts = facts.fill("ground", _grounds(cells["ground"], otherwise("ground")))
    if "vs30" in cells:
        facts = facts.fill("vs30", read_vs30(cells["vs30"], otherwise("vs30")))
    # The height of a cutting's slope is not that of a fill.
    is_cutting = (kind == "") & (cells["kind"].among(CUTTING_WORDS) if "kind" in cells else False)
    for field in filter(cells.__contains__, _SIZES):
        sizes_m = _sizes(cells[field], field, np.where(is_cutting, "cutting", kind), otherwise(field))
        facts = facts.fill(field, sizes_m).forget(field, is_cutting)
    if (is_flat := (kind == "embankment") & (facts["height_m"] == 0)).any() and not written_by_georail:
        warnings.append(
            f"{cells['height_m'].place}: the embankment is 0 m high on {_rows(cells['height_m'], is_flat)}, and takes "
            "the lowest curve. If 0 stands for unknown, as it often does in a shapefile, empty those cells."
        )
    return facts, warnings


def read_vs30(cells: ColumnValues, remedy: str = "") -> FloatArray:
    """Vs30 in m/s, NaN where empty."""
    return cells.numbers("m/s", *VS30_RANGE_MS, f"Give Vs30 in m/s, or leave it empty. {remedy}".strip())


def _with_names(facts: Attributes, cells: Mapping[str, ColumnValues]) -> Attributes:
    for field in {"name", "line", "model"} & cells.keys():
        facts = facts.fill(field, cells[field].text())
    facts = facts.forget("line", facts["line"] == UNNAMED_LINE).fill("line", facts["name"])
    return facts.fill("line", cells["ref"].text()) if "ref" in cells else facts


def _grounds(cells: ColumnValues, remedy: str) -> ObjectArray:
    ground = cells.meaning(GROUND_WORDS)
    cells.refuse((ground == "") & cells.test(bool), "is neither stiff nor soft", f"Correct it. {remedy}".strip())
    return ground


def _sizes(cells: ColumnValues, field: str, kind: ObjectArray, remedy: str) -> FloatArray:
    """Only a size that picks a curve is checked: the height of a bridge may be anything."""
    described, largest_m = _SIZES[field]
    matters = (kind == described) | ((kind == "") & (described == "embankment"))
    try:
        sizes_m = cells.numbers("m")
    except InputError:
        sizes_m = np.full(len(kind), np.nan)
        sizes_m[matters] = cells.only(matters).numbers("m")
    cells.refuse(
        matters & ((sizes_m < 0) | (sizes_m > largest_m)),
        f"is not from 0 to {largest_m:g} m",
        f"Give it in meters, with no minus sign, or leave it empty. {remedy}".strip(),
    )
    return sizes_m


def _kinds(cells: Mapping[str, ColumnValues], count: int, remedy: str) -> tuple[ObjectArray, list[str]]:
    """The kind column wins over flags; "" is plain track."""
    flagged, warnings = _flagged_kinds(cells, count)
    if "kind" not in cells:
        return flagged, warnings
    column = cells["kind"]
    stated = column.meaning(KIND_WORDS)
    column.refuse(
        (stated == "") & ~column.among({"", *PLAIN_TRACK_WORDS, *TRACK_WORDS}),
        "is not a kind of structure that georail knows",
        f"Use bridge, tunnel or embankment, or leave it empty for plain track. {remedy}".strip(),
    )
    if (differs := (stated != "") & (flagged != "") & (stated != flagged)).any():
        warnings.append(
            f"{column.place} contradicts the bridge, tunnel or embankment tag of {_rows(column, differs)}. "
            "The column was followed."
        )
    return np.where(stated != "", stated, flagged), warnings


def _flagged_kinds(cells: Mapping[str, ColumnValues], count: int) -> tuple[ObjectArray, list[str]]:
    """Bridge wins over tunnel, and both over embankment."""
    kinds, flags, warnings = np.full(count, "", dtype=object), {}, []
    for kind in reversed(KINDS):
        if kind in cells:
            flags[kind], doubts = _flags(cells[kind], kind)
            kinds[flags[kind]] = kind
            warnings += doubts
    if {"bridge", "tunnel"} <= flags.keys() and (both := flags["bridge"] & flags["tunnel"]).any():
        warnings.append(
            f"{cells['bridge'].file}: both bridge and tunnel are tagged on {_rows(cells['bridge'], both)}. "
            "Bridge was taken; a `kind` column overrides that."
        )
    return kinds, warnings


def _flags(cells: ColumnValues, kind: str) -> tuple[BoolArray, list[str]]:
    """As in OpenStreetMap, any word but a "no" names a type of the structure."""
    is_set = ~cells.among({"", *NO_WORDS, *UNSURE_WORDS})
    unusual = is_set & ~cells.among(YES_WORDS) & (cells.meaning(KIND_WORDS) != kind)
    cells.refuse(
        unusual & cells.test(lambda name: name.strip("-").replace(".", "").isdigit()),
        "is a number that means neither yes nor no",
        f"Say which values mean {kind}, as in --column {kind}={cells.series.name}=2,3, or ignore the column with "
        f"--column {kind}=",
    )
    return is_set, [
        f"{cells.place}: {quoted(cells.text()[rows])} on {_rows(cells, rows)} is neither yes nor no, and was taken "
        f"as {taken}. Correct it, or say which values mean {kind} with --column {kind}={cells.series.name}=A,B"
        for rows, taken in ((unusual, "yes"), (cells.among(UNSURE_WORDS), "no"))
        if rows.any()
    ]


def _rows(cells: ColumnValues, rows: BoolArray) -> str:
    return f"{counted(int(rows.sum()), 'feature')} (first: row {cells.series.index[rows][0]})"
