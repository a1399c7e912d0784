"""Maps of liquefaction and landslides, laid along the track: polygons of susceptibility, and the USGS's rasters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, ObjectArray, changes
from georail.columns import NOT_MAPPED
from georail.geodesy import wrap_longitude
from georail.inventory.column_values import ColumnValues, quoted
from georail.inventory.features import InputFeatures
from georail.inventory.ground import (
    ANY_LABEL,
    CLASSES,
    CRITICAL,
    DESCRIBED_BY,
    WATER_TABLE,
    Scale,
    is_described,
    read_numbers,
)
from georail.inventory.polygons import Polygons
from georail.inventory.segments import SLIVER_M, LineAxis, Spans, Stretches
from georail.messages import InputError, Messages, counted
from georail.options import GroundOptions
from georail.provenance import FileRecord, PathArg, file_record, frame_record
from georail.readers.layers import Layer, read_layer
from georail.readers.rasters import is_raster, sample_raster
from georail.readers.values import match_columns

_ALIASES = {
    "liquefaction": ("liq", "liq_susc_cat", "lqfsuscat", "liquefaction_susceptibility", "liquefaction_suscept"),
    "landslide": ("lndsuscat", "landslide_susceptibility", "landslide_category"),
}
_CRITICAL_ALIASES = ("critical_acceleration", "crit_accel", "crit_acc_g", "yield_acceleration", "ky", "ky_g", "ac_g")
_USGS_FILES = {"liquefaction": "zhu_2017_general_model.tif", "landslide": "jessee_2018_model.tif"}
_MODELS_OF = {"liquefaction": r"zhu_?20", "landslide": r"jessee|godt|nowicki"}
_DEVIATIONS = r"sigma|std|deviation|uncert|(^|[\W_])sd([\W_]|$)"
_USGS_NO_DATA = 999.0
_LARGEST_USGS_SHARE = {"liquefaction": 0.82, "landslide": 0.26}
_STEP_M = 25.0  # Changes of a raster's value are looked for in steps of this length.
_PROBES = 400  # Along each side of a raster, to check what it holds.


class _PolygonMap:
    def __init__(self, source: PathArg | pd.DataFrame, scale: Scale, messages: Messages) -> None:
        layer = read_layer(source, role=scale.cause, geometry="any")
        messages.include(layer.messages)
        shapes = np.asarray(layer.frame.geometry.array, dtype=object)
        is_polygon = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)
        if not is_polygon.any():
            option = getattr(GroundOptions, scale.cause)
            raise InputError(f"{layer.name} has no polygons. {option} takes those, or the USGS's raster.")
        if len(unused := layer.rows[~is_polygon]):
            messages.warn(f"{layer.name}: left out {counted(len(unused), 'row')} with no polygon (first: {unused[0]}).")
        table = layer.frame.drop(columns="geometry").set_axis(layer.rows)[is_polygon]
        self.name, self.files = layer.name, layer.files or [frame_record(scale.cause, layer.frame)]
        self.field, column = _column_of(table, scale, layer, messages)
        self.matched = {f"{self.field} (map)": column} if column else {}
        self.values: ObjectArray | FloatArray
        if column is None:
            self.values = np.full(len(table), scale.meanings[ANY_LABEL], dtype=object)
        elif self.field == CRITICAL:
            self.values = read_numbers(ColumnValues(table[column], layer.name), CRITICAL)
        else:
            self.values = scale.classes(ColumnValues(table[column], layer.name))
        # A polygon that says nothing must not hide one that does.
        is_stated = pd.notna(self.values) & (self.values != NOT_MAPPED)
        if not is_stated.any():
            raise InputError(f"{layer.name}, column {column!r} has no class or value for any polygon. Check the file.")
        self.values, self.polygons = self.values[is_stated], Polygons(shapes[is_polygon][is_stated], layer.frame.crs)

    def crossings(self, axis: LineAxis, stretches: Stretches) -> FloatArray:
        return self.polygons.crossings(axis, stretches)

    def at(self, lonlat: FloatArray, messages: Messages) -> ObjectArray | FloatArray:
        """NaN outside the map."""
        return np.append(self.values, np.nan)[self.polygons.rows_at(lonlat, self.values, self.name, messages)]


def _column_of(table: pd.DataFrame, scale: Scale, layer: Layer, messages: Messages) -> tuple[str, str | None]:
    """The field that polygons hold, and its column: by name, or else by its labels. None if all are of one class."""
    cause = scale.cause
    aliases = {cause: (*_ALIASES[cause], "susceptibility")}
    if cause == "landslide":
        aliases[CRITICAL] = _CRITICAL_ALIASES
    if matched := match_columns(table.columns, aliases, where=layer.name):
        return next(iter(matched.items()))
    shares = {}
    for name in table:
        column = ColumnValues(table[name])
        # One stray "X" does not make a column of classes, nor does a column of flags that holds "N" or 0.
        if scale.has_hazard(column) and (share := scale.knows(column).sum() / column.test_text(bool).sum()) >= 0.5:
            shares[name] = share
    if len(best := [name for name, share in shares.items() if share == max(shares.values())]) == 1:
        messages.warn(
            f"{layer.name}: the classes of {cause} were taken from the column {best[0]!r}, only because its labels "
            f"fit. Name the right column {cause} to confirm or change that."
        )
        return cause, best[0]
    if not best and ANY_LABEL in scale.meanings:
        return cause, None
    fault = f"could have its classes in {quoted(best)}" if best else f"has no column of {cause} classes"
    raise InputError(
        f"{layer.name} {fault}. Name that column {cause}. Its labels are {scale.choices}; {scale.option} says what "
        f"numbers or other labels mean. If all polygons are of one class, give that, as in "
        f"{scale.option.set_to(f'{ANY_LABEL}={CLASSES[cause][-2]}')}. The columns are: {quoted(table, 20) or 'none'}."
    )


class _ShareRaster:
    """The share of each cell that fails in one earthquake."""

    def __init__(self, path: PathArg, cause: str, messages: Messages) -> None:
        self.path, self.name, self.field = path, Path(path).name, f"{cause}_share"
        self.files, self.matched = [file_record(cause, path)], dict[str, str]()
        _refuse_by_name(self.name, cause)
        raster = sample_raster(path, np.empty((0, 2)), method="nearest")
        messages.include(raster.messages)
        self.outline, self.cause = raster.outline, cause
        west, south, east, north = self.outline.bounds
        probes = np.meshgrid(np.linspace(west, east, _PROBES), np.linspace(south, north, _PROBES))
        largest = np.nanmax(self.at(np.column_stack([one.ravel() for one in probes]), messages), initial=0)
        if largest > _LARGEST_USGS_SHARE[cause]:
            messages.warn(
                f"{self.name} holds up to {largest:.2f}, which is more than the USGS's model of {cause} gives. It was "
                "taken as the share of the area that fails in this earthquake. A susceptibility or a raw probability "
                "is far larger."
            )

    def crossings(self, axis: LineAxis, stretches: Stretches) -> FloatArray:
        """The positions at which the value changes, by bisection."""

        def shares(at_m: FloatArray) -> FloatArray:
            return np.nan_to_num(self.at(axis.lonlat_at(at_m), Messages()), nan=-1)

        coarse = stretches.without_attributes().split_evenly(1000)
        steps = coarse.take(self._holds(axis.lonlat_at(coarse.middle_m), margin_deg=0.05)).split_evenly(_STEP_M)
        first = shares(steps.from_m)
        differs = first != shares(steps.to_m)
        first, low_m, high_m = first[differs], steps.from_m[differs], steps.to_m[differs]
        while (high_m - low_m > SLIVER_M / 4).any():
            middle_m = (low_m + high_m) / 2
            is_same = shares(middle_m) == first
            low_m, high_m = np.where(is_same, middle_m, low_m), np.where(is_same, high_m, middle_m)
        return np.asarray(high_m)

    def at(self, lonlat: FloatArray, messages: Messages) -> FloatArray:
        """NaN outside the raster. Inside it, the USGS leaves out the cells that cannot fail."""
        shares = sample_raster(self.path, lonlat, method="nearest").values
        shares[(np.isnan(shares) & self._holds(lonlat)) | (shares == _USGS_NO_DATA)] = 0
        if len(wrong := shares[(shares < 0) | (shares > 1)]):
            raise InputError(
                f"{self.name} holds {wrong[np.abs(wrong).argmax()]:.4g}, but a share of the area is from 0 to 1. If it "
                "is in percent, divide it by 100. If it holds classes, turn it into polygons. If that value means no "
                f"data, mark it so. The USGS's file is {_USGS_FILES[self.cause]}."
            )
        return shares

    def _holds(self, lonlat: FloatArray, margin_deg: float = 0) -> BoolArray:
        lon = wrap_longitude(lonlat[:, 0], self.outline.centroid.x)
        return np.asarray(shapely.intersects_xy(self.outline.buffer(margin_deg), lon, lonlat[:, 1]))


def _refuse_by_name(name: str, cause: str) -> None:
    """The USGS's other files also hold numbers from 0 to 1, so only their names tell them apart."""
    (other,) = CLASSES.keys() - {cause}
    faults = {
        _DEVIATIONS: "is named as a raster of standard deviations",
        _MODELS_OF[other]: f"is named as a model for {getattr(GroundOptions, other)}",
        "suscept": "is named as a raster of susceptibility",
        r"nowicki_?2014": "is the probability of any slide in a cell",
    }
    for pattern, fault in faults.items():
        if re.search(pattern, name.lower()):
            raise InputError(
                f"{name} {fault}, but {getattr(GroundOptions, cause)} takes the share of the area that fails. Give the "
                f"event's {_USGS_FILES[cause]}, or rename this file if it does hold that share."
            )


@dataclass(frozen=True)
class LaidMap:
    """One map's values along the axis of the lines."""

    cause: str
    name: str
    field: str  # The column of components that takes its values.
    spans: Spans  # Where it has a value. Each owner is a position in `values`.
    values: ObjectArray | FloatArray
    changes_m: FloatArray  # Where its value changes.
    files: list[FileRecord]
    matched: dict[str, str]


def read_ground_maps(
    options: GroundOptions, stretches: Stretches, features: InputFeatures, messages: Messages
) -> list[LaidMap]:
    """A class on the lines comes before a map. Components that are read again take the new map."""
    laid, axis = [], features.lines.axis
    for cause in CLASSES:
        if (source := getattr(options, cause)) is None:
            continue
        scale = Scale.of(cause, getattr(options, f"{cause}_scale"))
        is_grid = not isinstance(source, pd.DataFrame) and is_raster(source)
        content = _ShareRaster(source, cause, messages) if is_grid else _PolygonMap(source, scale, messages)
        has_own = pd.Series(is_described(features.own, cause) & (features.earlier is None), features.own.index)
        pieces = stretches.without_attributes().take(~has_own.loc[stretches.row].to_numpy())
        if len(pieces.row):
            pieces = pieces.split_at(content.crossings(axis, pieces))
        else:
            messages.warn(f"{content.name} was not used: every line has a value for {cause} of its own.")
        owner, values = pd.factorize(content.at(axis.lonlat_at(pieces.middle_m), messages))
        spans, changes_m = Spans(pieces.from_m, pieces.to_m, owner), pieces.from_m[changes(owner)]
        laid.append(
            LaidMap(cause, content.name, content.field, spans, values, changes_m, content.files, content.matched)
        )
    return laid


def with_ground_columns(
    own: pd.DataFrame,
    segments: Stretches,
    maps: Sequence[LaidMap],
    options: GroundOptions,
    are_components: bool,
    messages: Messages,
) -> pd.DataFrame:
    """The columns of the segments, with the values of the maps and of the options."""
    for laid in maps:
        owner = laid.spans.owner_at(segments.middle_m)
        is_covered = owner >= 0
        if (is_replaced := is_covered & is_described(own, laid.cause)).any():
            messages.warn(
                f"{laid.name} replaces the values for {laid.cause} that the components had on "
                f"{segments.length_m[is_replaced].sum() / 1000:,.3f} km. The others keep theirs."
            )
        if not is_covered.any() and len(laid.spans.owner):
            messages.warn(f"{laid.name} covers none of the track. Check its coordinate system and its extent.")
        own = own.assign(**{name: own[name].mask(is_covered) for name in DESCRIBED_BY[laid.cause] if name in own})
        values = pd.Series(np.append(laid.values, np.nan)[owner])
        own[laid.field] = values.where(is_covered, own[laid.field]) if laid.field in own else values
    for cause in CLASSES:
        if cause in own and (own[cause].notna().any() or getattr(options, cause) is not None):
            has_class = own[cause].notna() & (own[cause] != NOT_MAPPED)
            without = np.where(is_described(own, cause), np.array(None), NOT_MAPPED)
            own[cause] = np.where(has_class, own[cause], without)
    return _with_options(own, options, are_components)


def _with_options(own: pd.DataFrame, options: GroundOptions, are_components: bool) -> pd.DataFrame:
    classes_of = "a map or a column of classes of {}".format
    needs = {
        "liquefaction_scale": (["liquefaction"], classes_of("liquefaction")),
        "landslide_scale": (["landslide"], classes_of("landslide")),
        WATER_TABLE: (["liquefaction"], classes_of("liquefaction")),
        "liquefaction_pgd_m": (["liquefaction_share"], "a raster of liquefaction"),
        "landslide_pgd_m": (["landslide_share", CRITICAL], "a raster of landslides or a critical acceleration"),
    }
    for name, (columns, what) in needs.items():
        if (value := getattr(options, name)) is None:
            continue
        if own.columns.intersection(columns).empty:
            raise InputError(f"{getattr(GroundOptions, name)} has no effect without {what}. Add that, or leave it out.")
        if isinstance(value, float):
            own[name] = own[name].fillna(value) if name in own and not are_components else value
    return own
