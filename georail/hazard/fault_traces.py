"""Layers of fault traces: georail's own columns, and those of GEM's Global Active Faults."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, IntArray
from georail.geodesy import WGS84, to_lonlat
from georail.hazard.faults import COMPASS, quads_below
from georail.messages import InputError, Messages, counted
from georail.readers.layers import Layer, read_layer
from georail.readers.values import clean_text, match_columns, name_key, parse_numbers

_UNITS = {"top_km": "km", "bottom_km": "km"}
_PLANE_COLUMNS = ["dip", "top_km", "bottom_km"]
_NUMBERS = {
    "dip": ("dip", "dip_deg", "average_dip"),
    "top_km": ("top_km", "top_depth_km", "top_depth", "upper_depth", "upper_seis_depth", "ztor"),
    "bottom_km": ("bottom_km", "bottom_depth_km", "bottom_depth", "lower_depth", "lower_seis_depth", "zbot"),
    "strike": ("strike_deg",),
    "magnitude": ("magnitude", "mag", "mw"),
    "rake": ("rake", "rake_deg", "average_rake"),
}
_TEXTS = {"dip_dir": ("dip_direction", "dip_azimuth"), "slip_type": ()}
_TUPLE = re.compile(r"\(([^,]*),([^,]*),([^,]*)\)")
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_AZIMUTHS_DEG = {name: 22.5 * number for number, name in enumerate(_POINTS.split())}
_AZIMUTHS_DEG |= {name: 45.0 * number for number, name in enumerate(COMPASS)}
_LEAST_ANGLE_DEG = 5.0  # Between a trace and its direction of dip.
_USUAL_DEPTHS_KM = {"top_km": 0.0, "bottom_km": 15.0}
_USUAL_INTERFACE = {
    "dip": 15.0,
    "rake": 90.0,
    "top_km": 5.0,
    "bottom_km": 40.0,
}  # An assumption. The trace is the trench.


@dataclass(frozen=True)
class Traces:
    layer: Layer
    values: pd.DataFrame  # By feature: the fields of `_NUMBERS`, NaN where they are not known.
    planes: list[FloatArray]  # One for each part of a feature,
    rows: IntArray  # whose index in the layer this is.
    messages: Messages


def read_traces(source: Path | pd.DataFrame, *, role: str) -> Traces:
    layer = read_layer(source, role=role, geometry="line")
    return traces_of(replace(layer, frame=layer.frame.reset_index(drop=True)))


def traces_of(layer: Layer, *, is_database: bool = False) -> Traces:
    """What a database lacks is filled in, with a warning. GEM's is known by its columns."""
    frame, messages = layer.frame, Messages().include(layer.messages)
    columns = match_columns(list(frame.columns), _NUMBERS | _TEXTS, where=layer.name)
    is_from_database = is_database or "slip_type" in columns or columns.get("dip") == "average_dip"
    if not is_from_database and (missing := [key for key in _PLANE_COLUMNS if key not in columns]):
        raise InputError(f"{layer.name} lacks {', '.join(missing)}. A fault trace needs dip, top_km and bottom_km.")
    values = pd.DataFrame(np.nan, frame.index, list(_NUMBERS))
    for key in filter(columns.__contains__, _NUMBERS):
        values[key] = likeliest_numbers(layer, columns[key], _UNITS.get(key))
    texts = {key: clean_text(frame.get(columns.get(key), pd.Series(index=frame.index))) for key in _TEXTS}
    by_strike = ((values["strike"] + 90) % 360).map("{:g}".format, na_action="ignore")  # The right-hand rule.
    texts["dip_dir"] = texts["dip_dir"].where(texts["dip_dir"].notna(), by_strike.astype(object))
    if is_from_database:
        values = _filled(values, texts["slip_type"], layer.name, messages)

    traces, rows = shapely.get_parts(to_lonlat(frame), return_index=True)
    is_line = (shapely.get_type_id(traces) == shapely.GeometryType.LINESTRING) & (shapely.length(traces) != 0)
    if len(set(rows)) < len(frame) or not is_line.all():
        raise InputError(f"{layer.name} has a feature that is empty or not a line. Keep only the fault's traces in it.")
    planes, stated = [], values[_PLANE_COLUMNS].to_numpy()
    for trace, row in zip(traces, rows, strict=True):
        dip, top_km, bottom_km = stated[row]
        where, side = f"{layer.name}, feature {frame.index[row]}", texts["dip_dir"].iloc[row]
        planes.append(trace_quads(shapely.get_coordinates(trace), where, dip, top_km, bottom_km, side))
    if count := int(((values["dip"] < 90) & texts["dip_dir"].isna()).sum()):
        tell = messages.warn if is_from_database or "dip_dir" in columns else messages.note
        tell(
            f"{layer.name} has no dip_dir for {counted(count, 'dipping trace')}. Such a fault dips to the right of the "
            "direction in which its trace was drawn. If that is wrong, give its side, such as W, in a column dip_dir."
        )
    return Traces(layer, values, planes, frame.index.to_numpy()[rows], messages)


def likeliest_numbers(layer: Layer, column: str | None, unit: str | None = None) -> FloatArray:
    """NaN where a cell is blank, and without a column."""
    if column is None:
        return np.full(len(layer.frame), np.nan)
    likeliest = clean_text(layer.frame[column]).map(_likeliest, na_action="ignore")
    return parse_numbers(likeliest, where=f"{layer.name}, column {column}", unit=unit)


def trace_quads(
    trace: FloatArray, where: str, dip: float, top_km: float, bottom_km: float, dip_dir: str | None = None
) -> FloatArray:
    """The plane runs down at a right angle to the line between the trace's ends: to `dip_dir`, or else to the right."""
    limits = {"dip": (dip, 1, 90), "top_km": (top_km, 0, 200), "bottom_km": (bottom_km, top_km + 0.01, 200)}
    for key, (value, low, high) in limits.items():
        if not low <= value <= high:
            raise InputError(
                f"{where}: {key} is {value:g}, but must be a number from {low:g} to {high:g}. Give dip in degrees "
                "from the horizontal, and depths in km, with bottom_km below top_km."
            )
    lon, lat = trace.T
    azimuth_deg, _, span_m = WGS84.inv(lon[0], lat[0], lon[-1], lat[-1])
    if dip < 90 and span_m < WGS84.line_length(lon, lat) / 2:
        raise InputError(
            f"{where} closes or doubles back, so its direction of dip is not clear. Draw the fault's trace and not "
            "its outline, and split it where it turns."
        )
    right_deg = azimuth_deg + 90
    if dip < 90 and isinstance(dip_dir, str):
        to_the_right = np.cos(np.radians(_azimuth_deg(dip_dir, where) - right_deg))
        if abs(to_the_right) < np.sin(np.radians(_LEAST_ANGLE_DEG)):
            sides = " or ".join(COMPASS[round(one_deg / 45) % 8] for one_deg in (right_deg, right_deg + 180))
            raise InputError(f"{where}: dip_dir is {dip_dir}, which is along the trace. Give {sides}.")
        right_deg += 180 * (to_the_right < 0)
    return quads_below(trace, dip, right_deg, top_km, bottom_km)


def _azimuth_deg(dip_dir: str, where: str) -> float:
    text = _likeliest(dip_dir)
    if re.fullmatch(r"\d+\.?\d*", text) and float(text) <= 360:
        return float(text)
    if name_key(text) not in _AZIMUTHS_DEG:
        raise InputError(f"{where}: dip_dir is {dip_dir!r}. Give a side such as W or NE, or an azimuth in degrees.")
    return _AZIMUTHS_DEG[name_key(text)]


def _likeliest(text: str) -> str:
    """GEM writes (most likely, least, greatest), and may leave out any of them."""
    if not (found := _TUPLE.fullmatch(text.replace(" ", ""))):
        return text
    likeliest, *limits = found.groups()
    if likeliest or not all(limits):
        return likeliest or "".join(limits)
    try:
        return f"{(float(limits[0]) + float(limits[1])) / 2:.6f}"
    except ValueError:
        return text


def _filled(values: pd.DataFrame, slip_type: pd.Series, name: str, messages: Messages) -> pd.DataFrame:
    """Databases of active faults often give no more than the type of slip."""
    usual = pd.DataFrame([_usual_plane(name_key(text or "")) for text in slip_type], values.index, ["dip", "rake"])
    usual = usual.assign(**_USUAL_DEPTHS_KM)
    is_interface = slip_type.fillna("").str.contains("subduction", case=False).to_numpy(bool)
    usual.loc[is_interface, list(_USUAL_INTERFACE)] = list(_USUAL_INTERFACE.values())
    for key, lacking in values[usual.columns].isna().items():
        if len(taken := usual.loc[lacking, key].dropna()):
            basis = (
                "as is usual for active crust"
                if key in _USUAL_DEPTHS_KM and not is_interface[lacking].any()
                else "by its slip_type"
            )
            messages.warn(
                f"{name} has no {key} for {counted(len(taken), 'trace')}, so it is taken as "
                f"{' or '.join(f'{one:g}' for one in taken.unique())}, {basis}. Add a column {key} to change that."
            )
    return values.fillna(usual)


def _usual_plane(slip_type: str) -> tuple[float, float]:
    """The dip and the rake that GEM's own tools take."""
    upward = -1 if "normal" in slip_type else int("reverse" in slip_type or "thrust" in slip_type)
    is_dextral = "dextral" in slip_type
    if not (is_dextral or "sinistral" in slip_type or "strikeslip" in slip_type):
        return {1: (40.0, 90.0), -1: (60.0, -90.0), 0: (np.nan, np.nan)}[upward]
    if upward:
        return 65.0, upward * (135.0 if is_dextral else 45.0)
    return 90.0, 180.0 * is_dextral
