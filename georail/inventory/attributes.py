"""The attributes of track, their defaults, and the columns `assumed` and `filled` that record their origin.

`filled` lists each value that georail put in, as "soil_class=S4 (default); ground=stiff (default)". A cell that
still holds the listed value is georail's; any other is the user's.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from georail.arrays import BoolArray, IntArray, ObjectArray, numbered
from georail.columns import FIELDS, SPLIT_NOTE, TEXT_FIELDS, UNNAMED_LINE
from georail.inventory.column_values import ColumnValues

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
REPLACEABLE_SOIL = (DEFAULT, FROM_SOIL_FILE, FROM_SOIL_FILE_APPROXIMATE)

# The entries of `filled`. Names are left out: the user's own are only copied.
RECORDED_FIELDS = tuple(field for field in FIELDS if field not in ("name", "line"))
ENTRY = re.compile(r"(\w+)=(\S*) \(([^)]*)\)")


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

    def has_origin(self, field: str, *origins: str) -> BoolArray:
        """Where a field's value has one of these origins."""
        return np.asarray(np.logical_or.reduce([self.origins[field] == origin for origin in origins]))

    def is_given(self, field: str) -> BoolArray:
        """Where a field has a value of the user's own."""
        return ~self.lacks(field) & self.has_origin(field, GIVEN)

    def take(self, rows: IntArray | BoolArray) -> Self:
        """The attributes of some rows."""
        values = {field: array[rows] for field, array in self.values.items()}
        return type(self)(values, {field: array[rows] for field, array in self.origins.items()})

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

    def clear(self, field: str, where: BoolArray) -> Self:
        """A copy without the field's value in some rows."""
        return self.put(field, where, "" if field in TEXT_FIELDS else np.nan)


def with_defaults(attributes: Attributes, default_soil: str) -> Attributes:
    """Derive or assume whatever a curve needs and nobody gave."""
    attributes = attributes.fill("line", UNNAMED_LINE)
    attributes = attributes.fill("kind", "embankment", DEFAULT)
    lacks_height = (attributes["kind"] == "embankment") & attributes.lacks("height_m")
    height_m = np.where(attributes.has_origin("kind", DEFAULT), PLAIN_TRACK_HEIGHT_M, EMBANKMENT_HEIGHT_M)
    attributes = attributes.put("height_m", lacks_height, height_m, DEFAULT)
    # No depth is invented: a tunnel without one takes the shallowest curve.
    lacks_depth = (attributes["kind"] == "tunnel") & attributes.lacks("depth_m")
    attributes = attributes.put("depth_m", lacks_depth, np.nan, DEFAULT)
    attributes = with_class_from_vs30(attributes).fill("soil_class", default_soil, DEFAULT)
    # Ground follows the soil class, except where the user gave it. It is assumed where the class is.
    origin = either(attributes.has_origin("soil_class", DEFAULT), DEFAULT, FROM_SOIL_CLASS)
    return attributes.put("ground", ~attributes.is_given("ground"), ground_of(attributes["soil_class"]), origin)


def with_class_from_vs30(attributes: Attributes) -> Attributes:
    """Give a soil class to the rows that have only a Vs30. That shows no depth of bedrock, so it is never S3."""
    rows = attributes.lacks("soil_class") & ~attributes.lacks("vs30")
    classes = np.array(["S5", "S4", "S2", "S1"], dtype=object)[np.digitize(attributes["vs30"], [180, 360, 760])]
    return attributes.put("soil_class", rows, classes, FROM_VS30)


def ground_of(soil_class: ObjectArray) -> ObjectArray:
    """S3 and S5 are soft, and the other classes stiff."""
    return either((soil_class == "S3") | (soil_class == "S5"), "soft", "stiff")


def either(condition: BoolArray, where_true: str, otherwise: str) -> ObjectArray:
    """One of two texts for each row. Unlike `np.where`, it makes no new string per row."""
    return np.asarray(np.array([otherwise, where_true], dtype=object)[condition.astype(int)])


def filled_entry(field: str, value: Any, origin: str) -> str:
    if field in TEXT_FIELDS:
        return f"{field}={quote(value, safe='')} ({origin})"
    return f"{field}={'' if np.isnan(value) else format(value, 'g')} ({origin})"


def value_codes(values: NDArray[Any]) -> IntArray:
    """A number from 1 for each distinct value, and 0 for NaN."""
    return np.asarray(pd.factorize(values)[0] + 1)


def origin_columns(attributes: Attributes, has_new_start: BoolArray) -> dict[str, ObjectArray]:
    """The columns `assumed` and `filled`, worked out once for each distinct row."""
    is_filled = {field: rows for field in RECORDED_FIELDS if (rows := ~attributes.has_origin(field, GIVEN)).any()}
    keys = [has_new_start.astype(int)]
    for field, rows in is_filled.items():
        values = np.where(rows, value_codes(attributes[field]), 0)
        keys += [value_codes(values), value_codes(attributes.origins[field])]
    first, combination = numbered(*keys)
    assumed, filled = np.empty((2, len(first)), dtype=object)
    for number, row in enumerate(first):
        origins = {field: attributes.origins[field][row] for field, rows in is_filled.items() if rows[row]}
        assumed[number] = ",".join(field for field, origin in origins.items() if origin == DEFAULT)
        entries = [filled_entry(field, attributes[field][row], origin) for field, origin in origins.items()]
        filled[number] = "; ".join([*entries, SPLIT_NOTE] if has_new_start[row] else entries)
    return {"assumed": assumed[combination], "filled": filled[combination]}


def named_fields(assumed: str) -> set[str]:
    """The fields in a value of `assumed`."""
    return set(re.findall(r"\w+", assumed.lower()))


def is_assumed(assumed: ColumnValues, field: str) -> BoolArray:
    return assumed.test_text(lambda text: field in named_fields(text))


def filled_values(filled: ColumnValues, field: str) -> tuple[NDArray[Any], ObjectArray]:
    """The value that georail put in a field, and its origin; GIVEN where it put none."""

    def entry(text: str) -> tuple[str, str]:
        return next(((value, origin) for name, value, origin in ENTRY.findall(text) if name == field), ("", GIVEN))

    if field in TEXT_FIELDS:
        values = filled.convert(lambda text: unquote(entry(text)[0]))
    else:
        values = filled.convert(lambda text: pd.to_numeric(entry(text)[0], errors="coerce"), float)
    return values, filled.convert(lambda text: entry(text)[1])


def starts_at_new_vertex(components: pd.DataFrame) -> BoolArray:
    """Where a component's first vertex was made by splitting, and so is no place where lines can join."""
    return ColumnValues(components["filled"]).test_text(lambda text: SPLIT_NOTE in text)
