"""Chainage, the railway's own distance along a line: as people write it, and where it lies on the features."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, changes, norm, sums
from georail.geodesy import earth_centered_m
from georail.inventory.column_values import ColumnValues
from georail.inventory.segments import JOIN_M, line_ends
from georail.inventory.vocabulary import ALIASES, CHAINAGE_FIELDS
from georail.messages import InputError, Messages
from georail.readers.values import column_candidates, name_key, stated_unit

# A column of components whose layer states chainage: the drawn length of the whole input feature. After a box, a filter
# or a file, nothing else shows that a part of the feature is gone.
FEATURE_LENGTH = "feature_m"

MILE_M = 1609.344
# How each is spelled in a column's name, and its size in meters.
PARTS_OF_MILE = {"chains": ("chains?|ch$", MILE_M / 80), "yards": ("yards?|yds?$", MILE_M / 1760)}

_LIMIT_KM = 20_000
_MILES_IN_NAME = re.compile(r"mile|\b(mi|mp)\b|^(from|to|start|end|beg|begin)(mi|mp)$")
_MILEAGE = re.compile(r"(-?)(\d+)(?:m|mi|miles?)[.,]?(\d+(?:\.\d+)?)(c|ch|chs|chains?|y|yds?|yards?)\.?")  # 12m 34ch
_MILEPOST = re.compile(r"mp(-?\d+(?:\.\d+)?)")
# 12+345, K12+345.6, STA. 12+345, 12k345, 12km 345m
_POSTS = re.compile(r"(?:sta\.?|ch\.?|[dp]?km?)?(-?)(\d+)(?:(?:km?)?\+|km?)(\d+)(?:[.,](\d+))?m?")
_PLAIN_NUMBER = re.compile(r"-?\d{1,4}(\.\d+)?")
_UNIT_IN_NAME = re.compile(r"km|キロ|키로|mile|[\W_]m[ip]\W?$|[\W_]m\W?$")
# By how much the stated span of a feature may differ from its drawn length: for bends not drawn, and for rounding.
_MISFIT_SHARE, _MISFIT_M = 0.1, 100.0


def read_chainage(column: ColumnValues) -> FloatArray:
    """Meters, from kilometers (or the unit in the column's name), "12+345" or "12m 34ch". NaN where empty."""
    is_post = column.test_text(_post)
    is_ambiguous = column.test_text(lambda text: (post := _post(text)) and len(post[3]) != 3)
    cause = "could count kilometers, or stations of 20 m, 100 m or 100 ft"
    column.refuse(is_ambiguous, cause, "Write three digits of meters, as in 12+045, or plain kilometers.")
    chainage_m = np.where(is_post, column.convert(_post_m, float), column.convert(_mileage_m, float)).astype(float)
    column.refuse(np.isinf(chainage_m), "has a mile or more in chains or yards", "A mile is 80 chains, or 1,760 yards.")
    plain = column.only(is_plain := np.isnan(chainage_m))
    if not is_in_miles(column):
        remedy = "If these are meters, call the columns from_m and to_m."
        chainage_m[is_plain] = 1000 * plain.numbers("km", -_LIMIT_KM, _LIMIT_KM, remedy)
        return chainage_m
    column.refuse(is_post, "counts kilometers, in a column of miles", "Write it as 12.5, 12m 40ch or 12m 880yd.")
    miles = plain.numbers("mi", -_LIMIT_KM, _LIMIT_KM, "Give it in miles.")
    if name_key(column.series.name).endswith("mileschains"):
        chains = np.round(100 * (miles - np.trunc(miles)), 6)
        plain.refuse(
            np.abs(chains) >= 80, "has 80 chains or more", "For decimal miles, name the column from_mi or to_mi."
        )
        miles = np.trunc(miles) + chains / 80
    chainage_m[is_plain] = MILE_M * miles
    return chainage_m


def is_in_miles(column: ColumnValues) -> bool:
    """Whether the column's name says so."""
    spaced = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", str(column.series.name)).lower()
    return bool(_MILES_IN_NAME.search(spaced)) and stated_unit(column.series.name) not in ("km", "m")


def warn_of_unclear_miles(column: ColumnValues, messages: Messages) -> None:
    """British railways write 12 miles 34 chains as 12.34, and 12 miles 748 yards as 12.0748."""
    decimals = {found[1] for text in set(column.text()) if (found := re.fullmatch(r"-?\d+[.,](\d+)", text))}
    could_be_chains = all(len(digits) <= 2 and digits < "8" for digits in decimals)
    could_be_yards = all(len(digits) <= 4 and digits < "176" for digits in decimals)
    if decimals and (could_be_chains or could_be_yards) and not name_key(column.series.name).endswith("mileschains"):
        messages.warn(
            f"{column.file}: its miles were read as decimal miles. If 12.34 means 12 miles 34 chains, call the columns "
            "from_miles_chains and to_miles_chains. If 12.0748 means 12 miles 748 yards, write 12m 748yd."
        )


def _mileage_m(text: str) -> float:
    """Infinite if the chains or yards make up a mile."""
    folded = _folded(text)
    if post := _MILEPOST.fullmatch(folded):
        return MILE_M * float(post[1])
    if not (found := _MILEAGE.fullmatch(folded)):
        return np.nan
    part_m = float(found[3]) * PARTS_OF_MILE["chains" if found[4].startswith("c") else "yards"][1]
    return (-1 if found[1] else 1) * (MILE_M * int(found[2]) + part_m) if part_m < MILE_M - 1e-6 else np.inf


def _folded(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).lower().split())


def _post(text: str) -> re.Match[str] | None:
    return _POSTS.fullmatch(_folded(text))


def _post_m(text: str) -> float:
    post = _post(text)
    return float(f"{post[1]}{post[2]}{post[3]}.{post[4] or 0}") if post else np.nan


def spread_chainage(start_m: FloatArray, end_m: FloatArray, feature: IntArray, length_m: FloatArray) -> FloatArray:
    """The chainage at both ends, shape (n, 2), of pieces in order, which each hold the range of their whole feature.

    It changes linearly along a feature. Where `end_m` is NaN, it grows with the drawn length.
    """
    by_feature = pd.Series(length_m).groupby(feature)
    done_m, whole_m = by_feature.cumsum().to_numpy(), by_feature.transform("sum").to_numpy()
    scale = np.where(np.isnan(end_m - start_m), 1, (end_m - start_m) / whole_m)
    return np.asarray(start_m[:, None] + np.column_stack([done_m - length_m, done_m]) * scale[:, None])


def is_part_of_feature(pieces: pd.DataFrame, feature: IntArray, length_m: FloatArray) -> BoolArray:
    """Where the pieces of a feature are known not to add up to it."""
    whole_m = _feature_length_m(pieces)
    kept_m = pd.Series(length_m).groupby(feature).transform("sum").to_numpy()
    return np.asarray(np.abs(kept_m - whole_m) > JOIN_M)


def _feature_length_m(pieces: pd.DataFrame) -> FloatArray:
    stated = pieces.get(FEATURE_LENGTH, pd.Series(np.nan, pieces.index))
    return np.asarray(pd.to_numeric(stated, errors="coerce").to_numpy(float, na_value=np.nan))


def chainage_columns(columns: Collection[str], record: Mapping[str, Any]) -> dict[str, str]:
    """The columns of components that hold their layer's from_km and to_km. `record` is their ReadingRecord."""
    chosen = record.get("inputs", {}).get("columns") or {}
    candidates = column_candidates(columns, {field: ALIASES[field] for field in CHAINAGE_FIELDS if field not in chosen})
    if any(len(names) > 1 for names in candidates.values()):
        return {}
    found = {field: str(names[0]) for field, names in candidates.items()}
    for field in CHAINAGE_FIELDS:
        if name := record.get("matched", {}).get(field):
            found[field] = record["renamed"].get(name, name)
    found = {field: name for field, name in found.items() if name in columns}
    return found if "from_km" in found else {}


def stated_chainage_m(components: gpd.GeoDataFrame) -> FloatArray:
    """The layer's own chainage at the first and last vertex of checked components, shape (n, 2). It never raises.

    NaN where it is not stated or cannot be read, where a feature is not whole or not one continuous line, and where
    its span does not fit its drawn length.
    """
    chainage_m = np.full((len(components), 2), np.nan)
    if not (names := chainage_columns(components.columns, components.attrs.get("georail", {}))):
        return chainage_m
    feature = pd.factorize(components["source_row"])[0]
    length_m = components["length_m"].to_numpy(float)
    start_m, end_m = _trusted_ranges(components, names, feature, length_m)
    ends_m = earth_centered_m(line_ends(components.geometry).reshape(-1, 2)).reshape(-1, 2, 3)
    # The ids give the order along a feature even if the rows were sorted. The rows give it after a second splitting.
    for rank in (np.arange(len(components)), components["component_id"].to_numpy()):
        order = np.lexsort((rank, feature))
        has_gap = norm(ends_m[order, 0] - np.roll(ends_m[order, 1], 1, axis=0)) > JOIN_M
        is_broken = sums(feature[order], has_gap & ~changes(feature[order])) > 0
        order = order[~is_broken[feature[order]]]
        chainage_m[order] = spread_chainage(start_m[order], end_m[order], feature[order], length_m[order])
    return chainage_m


def _trusted_ranges(
    components: pd.DataFrame, names: Mapping[str, str], feature: IntArray, length_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The chainage at which each component's feature starts and ends. The start is NaN where it cannot be trusted."""
    starts = ColumnValues(components[names["from_km"]])
    ends = ColumnValues(components[names["to_km"]] if "to_km" in names else pd.Series(np.nan, components.index))
    start_m, end_m = _readable_chainage(starts), _readable_chainage(ends)
    drawn_m = sums(feature, length_m)[feature]
    is_known_whole = np.abs(drawn_m - _feature_length_m(components)) <= JOIN_M
    # Without a record of the whole feature, only a close fit shows that none of it is gone.
    allowed_m = np.where(is_known_whole, _MISFIT_M + _MISFIT_SHARE * drawn_m, np.minimum(length_m / 2, _MISFIT_M))
    fits = np.abs(np.abs(end_m - start_m) - drawn_m) <= allowed_m
    # With no end, no span can show that "start_chainage" is in meters.
    has_unit = starts.test_text(_post) | bool(_UNIT_IN_NAME.search(names["from_km"].casefold()))
    is_trusted = np.where(ends.text() == "", is_known_whole & has_unit, fits)
    is_trusted &= ~is_part_of_feature(components, feature, length_m)
    is_same = pd.DataFrame({"start": start_m, "end": end_m}).groupby(feature).nunique(dropna=False).max(axis=1) == 1
    is_usable = is_same.to_numpy() & (sums(feature, ~is_trusted) == 0)
    return np.where(is_usable[feature], start_m, np.nan), end_m


def _readable_chainage(column: ColumnValues) -> FloatArray:
    """As `read_chainage`. If that refuses a cell, only the cells that leave no doubt are read."""
    with suppress(InputError):
        return read_chainage(column)
    is_clear = column.test_text(
        lambda text: len(post[3]) == 3 if (post := _post(text)) else _PLAIN_NUMBER.fullmatch(text)
    )
    chainage_m = np.full(len(is_clear), np.nan)
    with suppress(InputError):
        chainage_m[is_clear] = read_chainage(column.only(is_clear))
    return chainage_m
