"""Shaking recorded at instruments: a plain table or layer, GEM's station table, or ShakeMap's stationlist.json."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import FloatArray, connected
from georail.geodesy import LONLAT, earth_centered_m, to_lonlat
from georail.hazard.shaking import in_standard_units, standard_unit
from georail.messages import InputError, Messages, counted, listed
from georail.provenance import FileRecord, PathArg, file_record, frame_record
from georail.readers.files import existing_file
from georail.readers.layers import Layer, read_layer
from georail.readers.text import read_text
from georail.readers.values import clean_text, column_candidates, decimal_marks, name_key, parse_numbers

# As `name_key` gives them: "SA(0.3)" is sa03.
_STEMS = {
    "pga_g": "pga|최대지반가속도|最大加速度",
    "pgv_cms": "pgv|최대지반속도|最大速度",
    "sa03_g": "p?sa0p?30?s?",
    "sa10_g": "p?sa1(?:p?0)?s?",
    "sa30_g": "p?sa3(?:p?0)?s?",
}
RECORDED = tuple(_STEMS)
_UNITS = {name_key(unit): unit for unit in ("g", "%g", "gal", "cm/s2", "m/s2", "cm/s", "kine", "m/s")}
_UNITS |= {"cmss": "gal", "cmsec2": "gal", "ガル": "gal", "mss": "m/s2", "cmsec": "cm/s", "msec": "m/s"}
_NAMES_SHAKING = re.compile(r"pg[av]|^p?sa\d|accel|veloc|速度|속도")
_ALSO_IN_GEMS = re.compile(r"lnsigma|value[12v]$|^sa(?!03|10|30)\d+val")  # Single channels, and other periods.
_VERTICAL = r"(?i)(?:Z|^U|U-?D\d?|^V|^vertical)$"
_COLUMNS = {
    "name": ("station_id", "station", "station_name", "code", "id", "관측소", "観測点"),
    "station_type": (),
    "vs30": ("vs30_ms",),
    "unit": ("units",),
    "horizontal_component": (),
    "channel": ("component", "direction", "성분", "成分"),
}
_FELT = {"macroseismic", "intensity", "dyfi", "ciim", "mmi", "felt"}
_ONE_SPOT_M = 100.0  # Two agencies round the position of one instrument differently.
_MOST_RECORDS = 5000


@dataclass(frozen=True)
class Records:
    """`table` has `name`, `vs30`, and each intensity with the standard deviation of its log, `<intensity>_error`."""

    name: str
    table: gpd.GeoDataFrame  # In degrees. Shaking is in g and cm/s, and NaN where it was not recorded.
    horizontal_component: str | None
    files: list[FileRecord]
    messages: Messages

    @property
    def intensities(self) -> list[str]:
        return [name for name in RECORDED if self.table[name].notna().any()]


def read_records(source: PathArg | pd.DataFrame) -> Records:
    path = None if isinstance(source, pd.DataFrame) else existing_file(source)
    records = _station_list(path) if path and path.suffix.lower() in (".json", ".geojson") else None
    records = records or _from_layer(read_layer(source, role="records", geometry="point"))
    name, messages = records.name, records.messages
    table = records.table.reindex(
        columns=["name", *RECORDED, *(f"{one}_error" for one in RECORDED), "vs30", "geometry"]
    )
    if (is_felt := records.table["is_felt"].astype(bool)).any():
        messages.note(f"{name}: {counted(is_felt.sum(), 'felt report')} left out, since only instruments count.")
    table = table[~is_felt]
    if (is_void := (table[list(RECORDED)] <= 0).any(axis=1)).any():
        messages.warn(f"{name}: values of 0 or less count as not recorded, at {listed(table['name'][is_void], 10)}.")
    for intensity in RECORDED:
        values = table[intensity].where(table[intensity] > 0).to_numpy(float)
        table[intensity] = in_standard_units(values, standard_unit(intensity), intensity, name)
    table["vs30"] = table["vs30"].where(table["vs30"] > 0)
    if len(wrong := table[(table["vs30"] < 50) | (table["vs30"] > 4000)]):
        raise InputError(f"{name}: {wrong['name'].iloc[0]} has a Vs30 of {wrong['vs30'].iloc[0]:g}. Give it in m/s.")

    is_usable = table[list(RECORDED)].notna().any(axis=1) & np.isfinite(table.bounds).all(axis=1)
    if not is_usable.any():
        raise InputError(f"{name} has no record of an instrument with a position and a PGA, PGV or SA. Add one.")
    if not is_usable.all():
        unusable = table["name"][~is_usable]
        messages.warn(f"{name}: left out for lack of a position or a usable value: {listed(unusable, 10)}.")
    if is_usable.sum() > _MOST_RECORDS:
        raise InputError(
            f"{name} has {is_usable.sum():,} records. Keep at most {_MOST_RECORDS:,}: those near the lines."
        )
    return replace(records, table=_one_for_each_spot(table[is_usable].reset_index(drop=True), name, messages))


def _from_layer(layer: Layer) -> Records:
    frame, messages = layer.frame.set_axis(layer.rows), Messages().include(layer.messages)
    found = {field: names[0] for field, names in column_candidates(frame.columns, _COLUMNS).items()}
    texts = pd.DataFrame(
        {field: clean_text(frame[found[field]]) if field in found else None for field in _COLUMNS}, frame.index
    )
    table = pd.DataFrame({"name": texts["name"].fillna("row " + frame.index.to_series().astype(str))})
    table["is_felt"] = texts["station_type"].map(name_key).isin(_FELT)

    def numbers(column: Any, unit: str | None = None) -> FloatArray:
        return parse_numbers(frame[column].rename(None), where=f"{layer.name}, column {column}", unit=unit)

    is_gem, unread = False, [column for column in frame if _NAMES_SHAKING.search(name_key(column))]
    for intensity, stem in _STEMS.items():
        standard, pattern = standard_unit(intensity), f"(?:max)?(?:{stem})(value|valu?|va)?({'|'.join(_UNITS)})?"
        matches = {column: match for column in frame if (match := re.fullmatch(pattern, name_key(column)))}
        matches = {column: match for column, match in matches.items() if not re.search(r"\([13]0\b", str(column))}
        unread = [column for column in unread if column not in matches]
        if len(matches) > 1:
            raise InputError(f"{layer.name} has the columns {listed(matches)} for one intensity. Keep one.")
        for column, match in matches.items():
            is_gem |= bool(match[1] and not match[2])
            where, cells = f"{layer.name}, column {column}", clean_text(frame[column])
            unit = _UNITS.get(match[2]) or texts["unit"].fillna(standard)
            is_bare = cells.str.contains(r"^[-+.,]*\d[\d\s.,]*(?:[eE][-+]?\d+)?$", na=False)
            if not (match[1] or match[2]) and texts["unit"][is_bare].isna().any():
                messages.warn(
                    f"{where} states no unit, and was read in {standard}. Name it {intensity} if that is right."
                )
            marks = decimal_marks(cells.dropna())
            table[intensity] = parse_numbers(
                cells.mask(is_bare, cells + " " + unit).rename(None), where=where, unit=standard, marks=marks
            )
        for column in (column for column in frame if re.fullmatch(f"(?:{stem})lnsigma", name_key(column))):
            table[f"{intensity}_error"] = numbers(column)
    if not table.columns.isin(RECORDED).any():
        raise InputError(
            f"{layer.name} has no column of shaking. Its columns are: {listed(frame.columns.drop('geometry'))}. Name "
            "one by its intensity and unit: pga_g, pga_gal, pga_%g, pgv_cms, sa03_g, sa10_g or sa30_g."
        )
    if unread := [column for column in unread if not _ALSO_IN_GEMS.search(name_key(column))]:
        messages.warn(
            f"{layer.name}: {listed(map(repr, unread))} is not read. If it holds the shaking, name it by its intensity "
            "and unit, such as pga_gal, pga_g or pgv_cms."
        )
    table["vs30"] = numbers(found["vs30"], "m/s") if "vs30" in found else np.nan

    stated = set(texts["horizontal_component"].dropna().str.lower())
    if len(stated) > 1 or stated - {"larger", "average"}:
        raise InputError(f"{layer.name}: horizontal_component must be larger in all rows, or average in all rows.")
    component = next(iter(stated), "larger" if is_gem else None)
    points = gpd.GeoDataFrame(table, geometry=shapely.centroid(to_lonlat(frame)), crs=LONLAT)
    if (is_vertical := texts["channel"].fillna("").str.contains(_VERTICAL)).any():
        messages.note(f"{layer.name}: {counted(is_vertical.sum(), 'row')} of vertical shaking left out.")
    return Records(
        layer.name, points[~is_vertical], component, layer.files or [frame_record("records", layer.frame)], messages
    )


def _station_list(path: Path) -> Records | None:
    """None for other GeoJSON."""
    messages = Messages(sources=["U.S. Geological Survey ShakeMap: station list"])
    try:
        features = json.loads(read_text(path, messages))["features"]
        if not any("channels" in feature["properties"] for feature in features):
            return None
    except (ValueError, KeyError, TypeError):
        return None
    try:
        table = gpd.GeoDataFrame([_station(feature, path.name) for feature in features], crs=LONLAT)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path.name} is a damaged station list ({error}). Download it again.") from None
    if (is_flagged := table["is_flagged"] & ~table["is_felt"]).any():
        messages.warn(f"{path.name}: left out, as ShakeMap flags them: {listed(table['name'][is_flagged], 10)}.")
    return Records(path.name, table[~is_flagged], "larger", [file_record("records", path)], messages)


def _station(feature: dict[str, Any], where: str) -> dict[str, Any]:
    """The larger of the horizontal channels. ShakeMap writes "null" as text."""
    about = feature["properties"]
    row: dict[str, Any] = {
        "name": str(feature.get("id") or about.get("code")),
        "vs30": pd.to_numeric(about.get("vs30"), errors="coerce"),
        "is_felt": bool({name_key(about.get(key)) for key in ("station_type", "network")} & _FELT),
        "is_flagged": False,
        "geometry": shapely.Point(feature["geometry"]["coordinates"][:2]),
    }
    horizontal = (one for one in about.get("channels") or () if not re.search(_VERTICAL, one["name"]))
    for amplitude in (amplitude for channel in horizontal for amplitude in channel["amplitudes"]):
        intensity = next((name for name, stem in _STEMS.items() if re.fullmatch(stem, name_key(amplitude["name"]))), "")
        if (
            not intensity
            or np.isnan(value := pd.to_numeric(amplitude["value"] or "", errors="coerce"))
            or row["is_felt"]
        ):
            continue
        if str(amplitude.get("flag") or "0") != "0":
            row["is_flagged"] = True
        elif (value := in_standard_units(np.array([value]), amplitude["units"], intensity, where)[0]) > row.get(
            intensity, 0
        ):
            row[intensity] = value
            row[f"{intensity}_error"] = pd.to_numeric(amplitude.get("ln_sigma"), errors="coerce")
    return row


def _one_for_each_spot(table: gpd.GeoDataFrame, name: str, messages: Messages) -> gpd.GeoDataFrame:
    """No smooth field passes through two values at one spot, so their geometric mean counts."""
    places_m = earth_centered_m(shapely.get_coordinates(table.geometry))
    spot = connected(len(table), *KDTree(places_m).query_pairs(_ONE_SPOT_M, output_type="ndarray").T)
    if spot.max() + 1 == len(table):
        return table
    logs = np.log(table[list(RECORDED)]).groupby(spot)
    merged = table.drop(columns=["name", "geometry"]).groupby(spot).mean().assign(**np.exp(logs.mean()))
    merged.insert(0, "name", table["name"].groupby(spot).unique().map(" + ".join))
    factor = np.exp((logs.max() - logs.min()).max(axis=1))[logs.size() > 1].sort_values(ascending=False)
    messages.warn(
        f"{name} has several records within {_ONE_SPOT_M:g} m of each other at {counted(len(factor), 'place')}, where "
        f"their geometric mean is used: {listed(merged['name'][factor.index], 5)}. They differ by a factor of up to "
        f"{factor.iloc[0]:.3g}. Keep only horizontal shaking on the ground, and none from structures or boreholes."
    )
    return gpd.GeoDataFrame(merged, geometry=table.geometry.array[np.unique(spot, return_index=True)[1]])
