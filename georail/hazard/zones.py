"""The seismic zones of Korea's KDS 17 10 00 as hazard curves."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from georail.arrays import IntArray, ObjectArray
from georail.columns import RETURN_PERIODS_YR
from georail.geodesy import to_lonlat
from georail.hazard.hazard_curves import AnnualHazard, SiteCurves
from georail.messages import InputError, Messages
from georail.options import HazardOptions
from georail.provenance import PathArg, frame_record
from georail.readers.layers import Layer, read_layer
from georail.readers.values import clean_text, match_columns

ZONE_FACTORS_G = {"I": 0.11, "II": 0.07}
RISK_FACTORS = (0.40, 0.57, 0.73, 1.0, 1.4, 2.0, 2.6)  # By return period.

_SPELLINGS = {"i": 0, "1": 0, "1.0": 0, "ⅰ": 0, "ii": 1, "2": 1, "2.0": 1, "ⅱ": 1}
_ZONE_COLUMNS = {"zone": ("zone", "seismic_zone", "kds_zone", "지진구역", "구역")}
_KOREA = shapely.Polygon([(124, 33), (128, 33), (132, 37), (132, 39), (124, 39)])  # Without Kyushu and Honshu.


def zone_hazard(zone: PathArg | int | pd.DataFrame, attributes: pd.DataFrame, lines: ObjectArray) -> AnnualHazard:
    """`zone` is I or II, the name of a column of `attributes`, or a polygon layer with a column `zone`."""
    is_frame = isinstance(zone, pd.DataFrame | pd.Series)
    text = "a GeoDataFrame" if is_frame else str(zone)
    settings: dict[str, Any] = {"zone": text}
    messages = Messages(sources=["KDS 17 10 00, Seismic design general (Korea): zone, risk and site factors"])
    columns = [name for name in attributes if name.casefold() == text.casefold()]
    if (number := _zone_number(text)) is not None:
        site, title, unreached = np.full(len(lines), number), f"zone {list(ZONE_FACTORS_G)[number]}", ""
    elif columns:
        column = text if text in columns else columns[0]
        site = _zone_numbers(attributes[column], f"The column {column}")
        title, unreached = f"zones in the column {column}", f"no zone in the column {column}"
    elif is_frame or os.path.exists(text):  # noqa: PTH110 (pathlib raises on a name that is too long)
        layer, name = read_layer(zone, role="zone", geometry="polygon"), Path(text).name
        site = _strongest_zone(lines, layer)
        title, unreached = f"zones in {name}", f"outside the zones in {name}"
        settings = {"zone": name, "files": layer.files or [frame_record("zone", layer.frame)]}
        messages.include(layer.messages)
    else:
        raise InputError(f"{HazardOptions.zone} is {text!r}. Give I or II, a column of the lines, or a polygon layer.")
    is_in_korea = shapely.intersects_xy(_KOREA, shapely.bounds(lines)[:, :2])
    if count := np.count_nonzero((site >= 0) & ~is_in_korea):
        messages.warn(
            f"{count:,} of {len(lines):,} components lie outside Korea, where its zones do not apply. "
            f"Use {HazardOptions.hazard_curves} or {HazardOptions.sources}."
        )
    messages.note(
        "Rock PGA is the zone factor times the risk factor of KDS 17 10 00: a design level, not a hazard study of the "
        "site. Shaking more frequent than once in 50 years is ignored, and shaking rarer than once in 4,800 years "
        "counts at that level."
    )
    curves = {"pga_rock_g": zone_curves(site)}
    return AnnualHazard(curves, f"KDS 17 10 00 hazard, {title}", settings, unreached, messages=messages)


def zone_curves(site: IntArray) -> SiteCurves:
    """Rock PGA in zone I (site 0) and zone II (site 1)."""
    levels = np.outer(list(ZONE_FACTORS_G.values()), RISK_FACTORS)
    rates = np.tile(1 / np.array(RETURN_PERIODS_YR), (len(levels), 1))
    return SiteCurves(levels, rates, site)


def _zone_number(text: str) -> int | None:
    return _SPELLINGS.get(text.casefold().replace("zone", "").replace("지진", "").replace("구역", "").strip())


def _zone_numbers(values: pd.Series, where: str) -> IntArray:
    codes, texts = pd.factorize(clean_text(values))
    numbers = [_zone_number(text) for text in texts]
    if None in numbers:
        raise InputError(f"{where} holds the zone {texts[numbers.index(None)]!r}. Use I or II.")
    return np.asarray(np.array([*numbers, -1])[codes])


def _strongest_zone(lines: ObjectArray, layer: Layer) -> IntArray:
    """A component that crosses a border takes the larger zone factor, as KDS requires for bridges."""
    if (column := match_columns(list(layer.frame.columns), _ZONE_COLUMNS).get("zone")) is None:
        raise InputError(f"{layer.name} has no column named 'zone'. Add one that holds I or II.")
    numbers = _zone_numbers(layer.frame[column], f"{layer.name}, column {column}")
    polygon, line = shapely.STRtree(lines).query(to_lonlat(layer.frame), predicate="intersects")
    site = np.full(len(lines), -1)
    for number in (1, 0):
        site[line[numbers[polygon] == number]] = number
    return site
