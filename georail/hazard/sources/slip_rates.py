"""A layer of faults with slip rates, as sources: each releases its slip in earthquakes."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray
from georail.geodesy import to_lonlat
from georail.hazard.fault_traces import likeliest_numbers, traces_of
from georail.hazard.possible_faults import SCALING_SOURCES, usual_magnitude
from georail.hazard.sources.model import FaultSource, Source, SourceModel
from georail.hazard.sources.nrml import only_faults
from georail.hazard.sources.recurrence import BIN_WIDTH, RIGIDITY_PA, Recurrence
from georail.hazard.sources.ruptures import Track
from georail.messages import InputError, Messages, counted, listed
from georail.options import SourceOptions
from georail.provenance import frame_record
from georail.readers.layers import Layer, read_layer
from georail.readers.values import clean_text, match_columns

_NUMBERS = {
    "slip_rate": ("net_slip_rate", "slip_rate_mm", "slip_rate_mm_yr", "slip_mm_yr"),
    "strike_slip_rate": (),
    "dip_slip_rate": (),
    "vert_slip_rate": (),
    "shortening_rate": (),
    "max_magnitude": ("mmax", "max_mag"),
}
_NAMES = {"name": ("fault_name",), "fz_name": ("fs_name",), "catalog_id": ("id", "fault_id"), "slip_type": ()}
_NEAR_KM = 400.0  # The range of the crustal models. Subduction faults count up to 1,000 km.
_MOST_MM = 250.0  # The fastest plate boundary.
_LEAST_MAGNITUDE, _LARGE_MAGNITUDE = 5.0, 6.0


def read_fault_sources(source: Path | pd.DataFrame, options: SourceOptions, track: Track) -> SourceModel:
    whole = read_layer(source, role="sources", geometry="line")
    columns = match_columns(whole.frame.columns, _NUMBERS | _NAMES, where=whole.name)
    if str(columns.get("slip_rate")).endswith("_"):  # Such as slip_rate_cm or slip_rate_min, in a shapefile.
        raise InputError(
            f"{whole.name} has the column {columns['slip_rate']!r}, whose name was cut, so its unit and meaning are "
            "not known. If it is the net slip in mm a year, name it slip_rate."
        )
    frame = whole.frame.reset_index(drop=True)
    texts = {key: clean_text(frame.get(columns.get(key), pd.Series(index=frame.index))) for key in _NAMES}
    unnamed = frame.index.to_series().map("feature {}".format)
    name = texts["name"].fillna(texts["fz_name"]).fillna(texts["catalog_id"]).fillna(unnamed)
    is_interface = texts["slip_type"].fillna("").str.contains("subduction", case=False)
    setting = np.where(is_interface, options.setting or "interface", options.setting or "crust")
    layer = _near(replace(whole, frame=frame), track, np.where(setting == "crust", _NEAR_KM, 1000))
    numbers = pd.DataFrame({key: likeliest_numbers(layer, columns.get(key)) for key in _NUMBERS}, layer.frame.index)

    messages = Messages()
    has_rate = _with_rates(layer, numbers, name, messages)
    left_out = " ".join(messages.warnings)
    traces = traces_of(replace(layer, frame=_with_joined_parts(layer.frame[has_rate])), is_database=True)
    if len(split := np.flatnonzero(np.bincount(traces.rows) > 1)):
        messages.warn(
            f"{layer.name} has {counted(len(split), 'fault')} in parts that do not meet end to end: "
            f"{listed(name[split], 10)}. Each part breaks alone, in smaller and more frequent earthquakes. If they "
            "break together, draw them as one line."
        )
    messages.include(traces.messages)
    sources: list[Source] = []
    for quads, row in zip(traces.planes, traces.rows, strict=True):
        stated = traces.values.loc[row]
        fault = FaultSource(
            row=row,
            setting=setting[row],
            recurrence=Recurrence(*np.empty((2, 0))),
            scaling={"interface": "StrasserInterface", "slab": "StrasserIntraslab"}.get(setting[row], "WC1994"),
            aspect_ratio=2.0,
            quads=quads,
            rake_deg=(stated["rake"] + 180) % 360 - 180,
            breaks_whole=not np.isnan(stated["magnitude"]),
        )
        slip_mm = _net_slip_mm(numbers.loc[row], stated["dip"])
        shape = _magnitudes(fault, stated["magnitude"], numbers.loc[row, "max_magnitude"], f"{layer.name}, {name[row]}")
        sources.append(replace(fault, recurrence=shape.releasing(RIGIDITY_PA * fault.area_km2 * slip_mm * 1e3)))
        messages.cite(SCALING_SOURCES[fault.setting])
    messages.warn(only_faults(layer.name))
    messages.note(
        "Each fault releases all of its slip in earthquakes, with no creep: the moment a year is "
        f"{RIGIDITY_PA / 1e9:g} GPa × its area × its slip rate in mm a year, and an earthquake's is 10^(1.5 M + 9.05) "
        f"N m. Magnitudes follow Youngs and Coppersmith from {_LEAST_MAGNITUDE:g}, so that nearly all slip is in "
        "earthquakes that break most of the fault. A column magnitude gives a fault only that earthquake, and "
        f"max_magnitude gives it Gutenberg and Richter's magnitudes from {_LARGE_MAGNITUDE:g}, with b = 1. Faults "
        "never break together, and the time since the last earthquake does not count."
    )
    messages.cite("Youngs and Coppersmith 1985, Bulletin of the Seismological Society of America 75(4): recurrence")
    settings = {"files": whole.files or [frame_record("sources", whole.frame)]}
    names = list(zip(frame.index.astype(str), name, strict=True))
    title = f"earthquakes of {counted(int(has_rate.sum()), 'fault')} in {layer.name}"
    return SourceModel(sources, names, title, settings, messages, left_out)


def _near(layer: Layer, track: Track, within_km: FloatArray) -> Layer:
    """A database may hold the whole world, and what is wrong with its distant faults does not matter."""
    lonlat, row = shapely.get_coordinates(shapely.segmentize(to_lonlat(layer.frame), 0.2), return_index=True)
    distance_km = np.full(len(layer.frame), np.inf)
    np.minimum.at(distance_km, row, track.distance_km(lonlat))
    if not (distance_km < within_km).any():
        raise InputError(
            f"No fault in {layer.name} can shake the track: the nearest is {distance_km.min():,.0f} km away. Check "
            "that the layer is for this region, and its coordinate system."
        )
    is_near = (distance_km < within_km + track.slack_km) | np.isinf(distance_km)  # An empty feature gets its own error.
    return replace(layer, frame=layer.frame[is_near].assign(_distance_km=distance_km[is_near]))


def _with_joined_parts(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A GIS keeps merged features as parts. A joined line runs as most of them did, which sets its side of dip."""

    def course(lines: shapely.Geometry) -> FloatArray:
        return np.asarray(
            sum(np.diff(shapely.get_coordinates(part)[[0, -1]], axis=0)[0] for part in shapely.get_parts(lines))
        )

    def joined(lines: shapely.Geometry) -> shapely.Geometry:
        if shapely.get_num_geometries(lines) < 2 or shapely.get_dimensions(lines) != 1:
            return lines
        parts = shapely.get_parts(shapely.line_merge(lines))
        if len(parts) == shapely.get_num_geometries(lines):
            return lines
        return shapely.multilinestrings(
            [part if course(part) @ course(lines) >= 0 else part.reverse() for part in parts]
        )

    return frame.set_geometry([joined(lines) for lines in frame.geometry], crs=frame.crs)


def _with_rates(layer: Layer, numbers: pd.DataFrame, name: pd.Series, messages: Messages) -> BoolArray:
    rates = numbers.drop(columns="max_magnitude")
    is_wrong = (rates["slip_rate"] < 0) | (rates.abs() > _MOST_MM).any(axis=1)  # The sign of a part is its direction.
    for row in rates.index[is_wrong][:1]:
        raise InputError(
            f"{layer.name}, feature {row}: the slip rate is {rates.loc[row].dropna().iloc[0]:g}, but must be from 0 to "
            f"{_MOST_MM:g} mm a year. Correct it."
        )
    has_rate = rates["slip_rate"].fillna(rates.abs().max(axis=1)) > 0
    if not has_rate.any():
        raise InputError(
            f"No fault near the track in {layer.name} has a slip rate above 0. Give it in mm a year, in a column "
            f"slip_rate. The columns are: {listed(layer.frame.columns.drop(['geometry', '_distance_km']))}."
        )
    if len(lacking := layer.frame["_distance_km"][~has_rate].sort_values()):
        faults = [f"{name[row]} (feature {row}, {km:,.0f} km)" for row, km in lacking.items()]
        messages.warn(
            f"{layer.name} has no slip rate above 0 for {counted(len(faults), 'fault')} within reach, which then "
            f"cause no earthquakes. The nearest to the track first: {listed(faults, 10)}. Give them a rate in mm a "
            "year."
        )
        if len(faults) > 10:
            messages.note(f"All faults without a slip rate: {listed(faults, len(faults))}.")
    if rates.abs().max(axis=None) < 0.02:
        messages.warn(
            f"The slip rates in {layer.name} are all under 0.02 mm a year. If they are in m, multiply by 1,000."
        )
    return np.asarray(has_rate)


def _net_slip_mm(rates: pd.Series, dip_deg: float) -> float:
    if not np.isnan(rates["slip_rate"]):
        return float(rates["slip_rate"])
    dip = np.radians(dip_deg)
    # Shortening says little about the slip of a steep fault.
    down_dip = [
        rates["dip_slip_rate"],
        rates["vert_slip_rate"] / np.sin(dip),
        rates["shortening_rate"] / max(np.cos(dip), 0.5),
    ]
    return float(
        np.hypot(np.nan_to_num(rates["strike_slip_rate"]), next((one for one in down_dip if not np.isnan(one)), 0))
    )


def _magnitudes(fault: FaultSource, only: float, highest: float, where: str) -> Recurrence:
    """In their proportions."""
    if not 4 <= np.nan_to_num(np.fmin(only, highest), nan=4) <= np.nan_to_num(np.fmax(only, highest), nan=10) <= 10:
        raise InputError(f"{where}: the magnitude must be from 4 to 10. Correct it, or leave it blank.")
    if not np.isnan(only):
        return Recurrence(np.array([only]), np.ones(1))
    if not np.isnan(highest):
        return Recurrence.gutenberg_richter(0, 1, min(_LARGE_MAGNITUDE, highest - BIN_WIDTH), highest)
    # A short trace is most often the visible part of a longer fault. Smaller earthquakes would be far too frequent.
    usual = np.clip(usual_magnitude(fault.setting, fault.area_km2), _LARGE_MAGNITUDE, 9.2)
    characteristic = BIN_WIDTH * (np.floor(usual / BIN_WIDTH + 1e-9) + 0.5)  # So that all faults share their bins.
    return Recurrence.youngs_coppersmith(1, _LEAST_MAGNITUDE, characteristic, BIN_WIDTH)
