"""The attributes of track, their defaults, and the columns `assumed` and `filled` that record their origin.

`filled` lists each value that georail put in, as "soil_class=S4 (default); ground=stiff (default)". A cell that
still holds the listed value is georail's; any other is the user's.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georail.arrays import BoolArray, IntArray, ObjectArray
from georail.columns import UNNAMED_LINE
from georail.inventory.column_values import ColumnValues
from georail.inventory.soil_classes import class_from_vs30

TEXT_FIELDS = ("kind", "name", "line", "soil_class", "ground", "model")
FIELDS = ("kind", "name", "line", "soil_class", "ground", "height_m", "depth_m", "vs30", "model")

DEFAULT_SOIL = "S4"
EMBANKMENT_HEIGHT_M = 4.0
PLAIN_TRACK_HEIGHT_M = 2.0

# The origins of a value. They are stored in the `filled` column, so their wording is part of the format.
GIVEN = ""
DEFAULT = "default"
FROM_SOIL_CLASS = "from soil class"
FROM_VS30 = "approximate from vs30"
FROM_LETTER = "approximate from letter"
FROM_SOIL_FILE = "from soil file"
FROM_SOIL_FILE_APPROXIMATE = "approximate from soil file"
FROM_CATALOG = "from catalog"

TRACKED = ("kind", "soil_class", "ground", "height_m", "depth_m", "vs30", "model")
_NOTE = re.compile(r"(\w+)=(\S*) \(([^)]*)\)")
_CUT = "start=cut (new vertex)"
# Stands in for a `filled` column that the user removed.
USUAL_DEFAULTS = "kind=embankment (default); soil_class=S4 (default); ground=stiff (default); height_m=2 (default)"


@dataclass(frozen=True)
class Attributes:
    """An array per field, with "" or NaN where nothing is known, and the origin of each value."""

    values: Mapping[str, NDArray[Any]]
    origins: Mapping[str, NDArray[Any]]

    @classmethod
    def unknown(cls, count: int) -> Self:
        """Rows of which nothing is known. They share arrays, which no method changes."""
        no_text, no_number = np.full(count, "", dtype=object), np.full(count, np.nan)
        values = {field: no_text if field in TEXT_FIELDS else no_number for field in FIELDS}
        return cls(values, dict.fromkeys(FIELDS, no_text))

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self.values[field]

    def lacks(self, field: str) -> BoolArray:
        """Where a field has no value."""
        return np.asarray(self[field] == "" if field in TEXT_FIELDS else np.isnan(self[field]))

    def came(self, field: str, *origins: str) -> BoolArray:
        """Where a field's value has one of these origins."""
        return np.asarray(np.logical_or.reduce([self.origins[field] == origin for origin in origins]))

    def take(self, rows: IntArray | BoolArray) -> Self:
        """The facts of some rows."""
        return type(self)(
            {field: values[rows] for field, values in self.values.items()},
            {field: origins[rows] for field, origins in self.origins.items()},
        )

    def put(self, field: str, where: BoolArray, value: Any, origin: Any = GIVEN) -> Self:
        """A copy with a value (one, or one per row) and its origin in some rows."""
        if not where.any():
            return self
        values, origins = self[field].copy(), self.origins[field].copy()
        values[where] = value[where] if np.ndim(value) else value
        origins[where] = origin[where] if np.ndim(origin) else origin
        return type(self)({**self.values, field: values}, {**self.origins, field: origins})

    def fill(self, field: str, value: Any, origin: Any = GIVEN) -> Self:
        """A copy with a value wherever the field had none."""
        return self.put(field, self.lacks(field), value, origin)

    def forget(self, field: str, where: BoolArray) -> Self:
        """A copy without the field's value in some rows."""
        return self.put(field, where, "" if field in TEXT_FIELDS else np.nan)


def complete(facts: Attributes, default_soil: str = DEFAULT_SOIL) -> Attributes:
    """Derive or assume whatever a curve needs and nobody gave."""
    facts = facts.fill("line", facts["name"]).fill("line", UNNAMED_LINE).fill("kind", "embankment", DEFAULT)
    height_m = np.where(facts.came("kind", DEFAULT), PLAIN_TRACK_HEIGHT_M, EMBANKMENT_HEIGHT_M)
    facts = facts.put("height_m", (facts["kind"] == "embankment") & facts.lacks("height_m"), height_m, DEFAULT)
    # No depth is invented: a tunnel without one takes the shallowest curve.
    facts = facts.put("depth_m", (facts["kind"] == "tunnel") & facts.lacks("depth_m"), np.nan, DEFAULT)
    return with_ground(with_class_from_vs30(facts).fill("soil_class", default_soil, DEFAULT))


def with_class_from_vs30(facts: Attributes) -> Attributes:
    """Give a soil class to the rows that have only a Vs30."""
    rows = facts.lacks("soil_class") & ~facts.lacks("vs30")
    return facts.put("soil_class", rows, class_from_vs30(facts["vs30"]), FROM_VS30)


def with_ground(facts: Attributes) -> Attributes:
    """Let ground follow the soil class, except where the user gave it. It is assumed where the class is."""
    follows = facts.lacks("ground") | ~facts.came("ground", GIVEN)
    origin = either(facts.came("soil_class", DEFAULT), DEFAULT, FROM_SOIL_CLASS)
    return facts.put("ground", follows, ground_of(facts["soil_class"]), origin)


def ground_of(soil_class: ObjectArray) -> ObjectArray:
    """S3 and S5 are soft, and the other classes stiff."""
    return either((soil_class == "S3") | (soil_class == "S5"), "soft", "stiff")


def either(condition: BoolArray, where_true: str, otherwise: str) -> ObjectArray:
    """One of two texts for each row. Unlike `np.where`, it makes no new string per row."""
    return np.asarray(np.array([otherwise, where_true], dtype=object)[condition.astype(int)])


def note(field: str, value: Any, origin: str) -> str:
    """One entry of `filled`."""
    text = quote(value, safe="") if field in TEXT_FIELDS else "" if np.isnan(value) else f"{value:g}"
    return f"{field}={text} ({origin})"


def distinct_rows(columns: Sequence[NDArray[Any]]) -> tuple[IntArray, IntArray]:
    """The first row of each distinct combination of values, and every row's combination."""
    combination = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column)
        combination = pd.factorize(combination * (len(values) + 1) + codes)[0]
    return np.unique(combination, return_index=True)[1], combination


def write_ledger(facts: Attributes, starts_at_cut: BoolArray) -> tuple[ObjectArray, ObjectArray]:
    """The columns `assumed` and `filled`, worked out once for each distinct row."""
    ours = {field: rows for field in TRACKED if (rows := ~facts.came(field, GIVEN)).any()}
    values = [np.where(rows, pd.factorize(facts[field])[0], -2) for field, rows in ours.items()]
    first, combination = distinct_rows([starts_at_cut, *values, *(facts.origins[field] for field in ours)])
    assumed, filled = np.empty((2, len(first)), dtype=object)
    for number, row in enumerate(first):
        origins = {field: facts.origins[field][row] for field, rows in ours.items() if rows[row]}
        assumed[number] = ",".join(field for field, origin in origins.items() if origin == DEFAULT)
        notes = [note(field, facts[field][row], origin) for field, origin in origins.items()]
        filled[number] = "; ".join([*notes, _CUT] if starts_at_cut[row] else notes)
    return assumed[combination], filled[combination]


def notes_cut(filled: ColumnValues) -> BoolArray:
    """Where `filled` says that the first vertex is georail's, not the input's."""
    return np.asarray(filled.convert(lambda text: _CUT in text, bool), dtype=bool)


def has_notes(filled: str) -> bool:
    """Whether text reads as a cell of `filled`."""
    return bool(_NOTE.search(filled))


def named_fields(assumed: str) -> set[str]:
    """The fields in a cell of `assumed`."""
    return set(re.findall(r"\w+", assumed.lower()))


def lists_field(assumed: ColumnValues, field: str) -> BoolArray:
    """Where `assumed` names a field."""
    return np.asarray(assumed.convert(lambda text: field in named_fields(text), bool), dtype=bool)


def noted(filled: ColumnValues, field: str) -> tuple[NDArray[Any], ObjectArray]:
    """The value that georail put in a field, and its origin; GIVEN where it put none."""

    def entry(text: str) -> tuple[str, str]:
        return next(((value, why) for name, value, why in _NOTE.findall(text) if name == field), ("", GIVEN))

    if field in TEXT_FIELDS:
        values = filled.convert(lambda text: unquote(entry(text)[0]))
    else:
        values = filled.convert(lambda text: pd.to_numeric(entry(text)[0], errors="coerce"), float)
    return values, filled.convert(lambda text: entry(text)[1])


def reopen(facts: Attributes, assumed: ColumnValues, filled: ColumnValues) -> Attributes:
    """Attributes read from components, less every value that georail derived and must derive again."""
    edited = {}
    for field in TRACKED:
        values, origins = noted(filled, field)
        untouched = (facts[field] == values) & (origins != GIVEN)
        edited[field] = (origins != GIVEN) & ~untouched
        confirmed = (origins == DEFAULT) & ~lists_field(assumed, field)
        if field == "ground":  # Confirmed along with its soil class, it still follows that class.
            follows = confirmed & ~lists_field(assumed, "soil_class")
            origins, confirmed = np.where(follows, FROM_SOIL_CLASS, origins), confirmed & ~follows
        facts = facts.put(field, untouched & ~confirmed, values, origins)
    return _without_stale_values(facts, soil_was_edited=edited["soil_class"] & ~facts.lacks("soil_class"))


def _without_stale_values(facts: Attributes, *, soil_was_edited: BoolArray) -> Attributes:
    has_own_vs30 = ~facts.lacks("vs30") & facts.came("vs30", GIVEN)
    outranked = has_own_vs30 & facts.came("soil_class", DEFAULT, FROM_SOIL_FILE, FROM_SOIL_FILE_APPROXIMATE)
    return (
        facts.forget("soil_class", outranked | facts.came("soil_class", FROM_VS30))
        # Ground-motion models prefer Vs30, so a raster's value would silence the corrected class.
        .forget("vs30", soil_was_edited & facts.came("vs30", FROM_SOIL_FILE))
        .forget("height_m", facts.came("height_m", DEFAULT) & (facts["kind"] != "embankment"))
        .forget("model", facts.came("model", FROM_CATALOG))
    )
