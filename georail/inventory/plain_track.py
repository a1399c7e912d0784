"""Plain track in components that lost their bookkeeping, as in `components[["kind", "line", "geometry"]]`.

Its `kind` is "embankment". Read as a new layer, it would be a stated embankment: twice as high, and far more fragile.
"""

import base64
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray
from georail.columns import FIELDS
from georail.inventory.attributes import (
    DEFAULT,
    EMBANKMENT_HEIGHT_M,
    PLAIN_TRACK_HEIGHT_M,
    Attributes,
    filled_values,
    is_assumed,
    named_fields,
)
from georail.inventory.column_values import ColumnValues
from georail.inventory.features import InputFeatures
from georail.inventory.segments import line_ends
from georail.messages import counted
from georail.readers.layers import Layer

PLAIN_TRACK_KEY = "georail_plain_track"  # In `attrs`, which pandas keeps when columns are selected.
_STEPS_PER_DEGREE = 5e6  # 2 cm, and 360° fit in four bytes.
_SAME_PLACE_STEPS = 5


class _Places(str):
    """Points, packed as text: any format can store it, and pandas, which copies `attrs` at each step, can share it."""

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return "<places>"


def plain_track_record(components: gpd.GeoDataFrame, is_plain: BoolArray) -> dict[str, list[str]]:
    """For `attrs`: where plain track is, and where other track is. Unlike an index, a place outlasts any sorting."""
    if not is_plain.any():
        return {}
    places = _places(components.geometry).astype("<i4")
    return {
        PLAIN_TRACK_KEY: [_Places(base64.b64encode(places[rows].tobytes()).decode()) for rows in (is_plain, ~is_plain)]
    }


def with_plain_track(features: InputFeatures, layer: Layer, source: object) -> Attributes:
    """The attributes of a layer's lines, with no kind where "embankment" is georail's own word for plain track."""
    attributes, lines = features.attributes, features.lines
    is_embankment = attributes["kind"] == "embankment"
    if "kind" not in features.fields or not is_embankment.any():
        return attributes
    if (is_plain := _plain_by_columns(layer.frame)) is not None:
        return attributes.clear("kind", is_embankment & is_plain[lines.row])
    if not isinstance(source, pd.DataFrame) or PLAIN_TRACK_KEY not in source.attrs:
        return attributes
    places = _places(gpd.GeoSeries(lines.shapes, crs=lines.axis.crs))
    was_plain, was_other = (_is_among(places, text) for text in source.attrs[PLAIN_TRACK_KEY])
    if (is_unknown := is_embankment & attributes.lacks("height_m") & (was_plain == was_other)).any():
        layer.messages.warn(
            f"{layer.name} was made from components, in which plain track also has the kind 'embankment', but it lacks "
            f"the columns that tell them apart. {counted(int(is_unknown.sum()), 'line')} (first: row "
            f"{layer.rows[lines.row[is_unknown][0]]}) could be either, and took the {EMBANKMENT_HEIGHT_M:g} m of an "
            f"embankment, not the {PLAIN_TRACK_HEIGHT_M:g} m of plain track. That can overestimate the loss several "
            "times. Keep the column 'height_m' or 'assumed'."
        )
    return attributes.clear("kind", is_embankment & was_plain & ~was_other)


def _plain_by_columns(table: pd.DataFrame) -> BoolArray | None:
    """What georail's `assumed` or `filled` says, if the table has one. The user's own may have the same name."""
    if "assumed" in table:
        assumed = ColumnValues(table["assumed"])
        names_only_fields = assumed.test_text(lambda text: named_fields(text) <= set(FIELDS)).all()
        if names_only_fields and assumed.test(bool).any():
            return is_assumed(assumed, "kind")
    if "filled" in table and (is_plain := filled_values(ColumnValues(table["filled"]), "kind")[1] == DEFAULT).any():
        return np.asarray(is_plain)
    return None


def _places(lines: gpd.GeoSeries) -> FloatArray:
    """The point between the ends of each line, which is the same in any coordinate system and direction."""
    ends = line_ends(lines)
    return np.asarray((ends[:, 0] + ends[:, 1]) * (_STEPS_PER_DEGREE / 2))


def _is_among(places: FloatArray, text: str) -> BoolArray:
    known = np.frombuffer(base64.b64decode(text), dtype="<i4").reshape(-1, 2)
    return np.asarray(np.isfinite(KDTree(known).query(places, distance_upper_bound=_SAME_PLACE_STEPS)[0]))
