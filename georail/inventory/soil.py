"""The soil classes of KDS 17 10 00, and soil from a file of polygons, boreholes or Vs30 for track that has none."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import SOIL_CLASSES
from georail.geodesy import earth_centered_m, to_lonlat
from georail.inventory.attributes import (
    FROM_SOIL_FILE,
    FROM_SOIL_FILE_APPROXIMATE,
    GIVEN,
    REPLACEABLE_SOIL,
    Attributes,
    either,
    with_class_from_vs30,
)
from georail.inventory.column_values import ColumnValues, quoted
from georail.inventory.polygons import Polygons
from georail.inventory.segments import LineAxis, Stretches
from georail.inventory.vocabulary import SOIL_ALIASES
from georail.messages import InputError, Messages, counted
from georail.options import SoilOptions
from georail.provenance import FileRecord, PathArg, file_record
from georail.readers.files import existing_file
from georail.readers.layers import Layer, read_layer
from georail.readers.mesh import Mesh, read_mesh
from georail.readers.rasters import is_raster, sample_raster
from georail.readers.values import match_columns, name_key, row_name

_VS30_RANGE_MS = (50.0, 5000.0)
_WITHIN_CELL_M = 50.0  # A step this short crosses at most one column and one row of a mesh.
_SITE_STUDY_DEPTH_M = 50
_ALIASES = SOIL_ALIASES | {"vs30": (*SOIL_ALIASES["vs30"], "avs")}  # AVS is J-SHIS's name.
SITE_STUDY = "S6"
_KDS = {**{name.lower(): name for name in SOIL_CLASSES}, "s6": SITE_STUDY}
_NEHRP = {"a": "S1", "b": "S1", "c": "S2", "d": "S4", "e": "S5", "f": SITE_STUDY}
_CLASSES = {
    None: _KDS,
    "kds": _KDS | {name[1]: meaning for name, meaning in _KDS.items()},
    # SA to SF are the same classes, as UBC 97 and earlier Korean codes write them.
    "nehrp": _KDS | _NEHRP | {f"s{letter}": meaning for letter, meaning in _NEHRP.items()},
    "ec8": _KDS | {"a": "S1", "b": "S2", "c": "S4", "d": "S5", "e": "S3", "s1": SITE_STUDY, "s2": SITE_STUDY},
}


def read_classes(
    column: ColumnValues, scheme: str | None, *, remedy: str = "", written_by_georail: bool = False
) -> tuple[ObjectArray, BoolArray]:
    """Each row's class ("" where empty, or SITE_STUDY), and where it was translated from a letter."""
    classes = column.meaning(_CLASSES[scheme] | (_KDS if written_by_georail else {}))
    is_letter = column.among(_CLASSES["nehrp"].keys() - _KDS.keys())
    scheme_of = SoilOptions.soil_scheme.set_to
    if scheme in (None, "kds"):
        cause = "is a letter, which means different ground in NEHRP and in Eurocode 8"
        column.refuse(is_letter, cause, f"Say which with {scheme_of('nehrp')} or {scheme_of('ec8')}.")
    if column.test(str.isdigit).any():
        remedy = f"If 1 to 5 stand for S1 to S5, add {scheme_of('kds')}. {remedy}"
    is_unknown = (classes == "") & column.test(bool)
    column.refuse(is_unknown, "is not a soil class", f"Use S1 to S5, or leave it empty. {remedy}")
    return classes, is_letter


def read_vs30(column: ColumnValues, remedy: str = "") -> FloatArray:
    """Vs30 in m/s, NaN where empty."""
    return column.numbers("m/s", *_VS30_RANGE_MS, f"Give Vs30 in m/s, or leave it empty. {remedy}")


def needs_site_study(scheme: str | None) -> tuple[str, str]:
    """Why such ground is refused, and the remedy."""
    cause = f"is ground that needs a site study{' in Eurocode 8' if scheme == 'ec8' else ''}: it has no site factor"
    return cause, "Enter the class from S1 to S5 that the study supports, or leave that track out."


def class_from_borehole(bedrock_depth_m: FloatArray, soil_vs_ms: FloatArray) -> ObjectArray:
    """KDS 17 10 00's class by depth of bedrock and mean shear-wave velocity of the soil; "" if either is missing."""
    rules = {
        "S1": bedrock_depth_m < 1,
        "": np.isnan(bedrock_depth_m) | np.isnan(soil_vs_ms),
        "S5": (soil_vs_ms <= 120) | ((bedrock_depth_m > 20) & (soil_vs_ms < 180)),
        "S4": bedrock_depth_m > 20,
        "S3": soil_vs_ms < 260,
    }
    return np.select(list(rules.values()), list(rules), "S2").astype(object)


class _Polygons(Polygons):
    def __init__(self, shapes: ObjectArray, crs: CRS, attributes: Attributes) -> None:
        super().__init__(shapes, crs)
        self.attributes = attributes

    def at(self, lonlat: FloatArray, name: str, messages: Messages) -> Attributes:
        row = self.rows_at(lonlat, with_class_from_vs30(self.attributes)["soil_class"], name, messages)
        return self.attributes.take(row).clear("soil_class", row < 0).clear("vs30", row < 0)


@dataclass(frozen=True)
class _Boreholes:
    lonlat: FloatArray
    attributes: Attributes
    reach_m: float

    def at(self, lonlat: FloatArray, name: str, messages: Messages) -> Attributes:
        distance_m, nearest = KDTree(earth_centered_m(self.lonlat)).query(earth_centered_m(lonlat))
        if (is_far := distance_m > self.reach_m).any():
            reach = f"{self.reach_m:g} m ({SoilOptions.borehole_distance_m})"
            messages.warn(f"{name} has no borehole within {reach} of {counted(int(is_far.sum()), 'segment')}.")
        return self.attributes.take(nearest).clear("soil_class", is_far).clear("vs30", is_far)


@dataclass(frozen=True)
class _Vs30Raster:
    path: PathArg

    def at(self, lonlat: FloatArray, name: str, messages: Messages) -> Attributes:
        raster = sample_raster(self.path, lonlat, method="nearest")
        messages.include(raster.messages)
        return _from_cells(raster.values, "a raster", name, messages)


@dataclass(frozen=True)
class _Vs30Mesh:
    mesh: Mesh

    def crossings(self, axis: LineAxis, stretches: Stretches) -> FloatArray:
        """The positions at which stretches pass from one cell to the next."""
        edges = stretches.without_attributes().split_at(axis.along_m).split_evenly(_WITHIN_CELL_M)
        start_lonlat, end_lonlat = axis.lonlat_at(edges.from_m), axis.lonlat_at(edges.to_m)
        start, end = self.mesh.position(start_lonlat), self.mesh.position(end_lonlat)
        is_covered = np.isfinite(self.mesh.vs30_at(start_lonlat)) | np.isfinite(self.mesh.vs30_at(end_lonlat))
        edge, way = np.nonzero((np.floor(start) != np.floor(end)) & is_covered[:, None])
        start, end = start[edge, way], end[edge, way]
        share = (np.floor(np.maximum(start, end)) - start) / (end - start)
        return np.asarray(edges.from_m[edge] + share * edges.length_m[edge])

    def at(self, lonlat: FloatArray, name: str, messages: Messages) -> Attributes:
        return _from_cells(self.mesh.vs30_at(lonlat), "a table", name, messages)


def _from_cells(vs30_ms: FloatArray, form: str, name: str, messages: Messages) -> Attributes:
    low, high = _VS30_RANGE_MS
    if (is_odd := (vs30_ms < low) | (vs30_ms > high)).any():
        fault = f"{name} holds {vs30_ms[is_odd][0]:g} under the lines, but Vs30 is {low:g} to {high:g} m/s"
        if (is_odd | np.isnan(vs30_ms)).all():
            raise InputError(f"{fault}. Give {form} of Vs30 in m/s.")
        messages.warn(f"{fault}. Such cells, under {counted(int(is_odd.sum()), 'segment')}, count as empty.")
    return Attributes.unknown(len(vs30_ms)).put("vs30", ~is_odd, _rounded_down(vs30_ms))


@dataclass(frozen=True)
class SoilMap:
    """Soil by place."""

    name: str
    content: _Polygons | _Boreholes | _Vs30Raster | _Vs30Mesh
    files: list[FileRecord]
    matched: dict[str, str]  # The column of each field.

    def split_at_boundaries(self, stretches: Stretches, axis: LineAxis) -> Stretches:
        """Split the stretches that need soil wherever it can change."""
        needs_soil = _needs_soil(stretches.attributes)
        if isinstance(self.content, _Polygons | _Vs30Mesh) and needs_soil.any():
            return stretches.split_at(self.content.crossings(axis, stretches.take(needs_soil)))
        return stretches

    def attach(self, segments: Stretches, axis: LineAxis, scheme: str | None, messages: Messages) -> Stretches:
        """Give the segments that need it the soil at their middle."""
        needs_soil = _needs_soil(segments.attributes)
        if not needs_soil.any():
            messages.warn(f"{self.name} was not used: every line has a soil class or Vs30 of its own.")
            return segments
        lonlat = axis.lonlat_at(segments.middle_m[needs_soil])
        found = with_class_from_vs30(self.content.at(lonlat, self.name, messages))
        # A regional map may hold ground that needs a site study. It matters only under the track.
        if len(places := lonlat[found["soil_class"] == SITE_STUDY]):
            cause, remedy = needs_site_study(scheme)
            raise InputError(
                f"{self.name}: the soil under {counted(len(places), 'segment')} (first: longitude {places[0, 0]:.5f}, "
                f"latitude {places[0, 1]:.5f}) counts as S6, which {cause}. {remedy}"
            )
        found = found.take(np.maximum(np.cumsum(needs_soil) - 1, 0))  # One row for each segment.
        is_covered = needs_soil & ~found.lacks("soil_class")
        if (is_missed := needs_soil & ~is_covered).any():
            missed_km, needed_km = (segments.length_m[rows].sum() / 1000 for rows in (is_missed, needs_soil))
            hint = "" if is_covered.any() else " Check its coordinate system, and that it covers the lines."
            messages.warn(
                f"{self.name} gives no soil for {missed_km:,.3f} of the {needed_km:,.3f} km that need it.{hint}"
            )
        origin = either(found.has_origin("soil_class", GIVEN), FROM_SOIL_FILE, FROM_SOIL_FILE_APPROXIMATE)
        attributes = segments.attributes.put("soil_class", is_covered, found["soil_class"], origin)
        attributes = attributes.clear("vs30", is_covered)
        attributes = attributes.put("vs30", is_covered & ~found.lacks("vs30"), found["vs30"], FROM_SOIL_FILE)
        return replace(segments, attributes=attributes)


def read_soil(source: PathArg | pd.DataFrame, options: SoilOptions, messages: Messages) -> SoilMap:
    """Open whichever of the four forms the file has."""
    if not isinstance(source, pd.DataFrame) and is_raster(source):
        if options.soil_crs is not None or options.soil_layer is not None:
            raise InputError(
                f"{Path(source).name} is a raster, which is read in its own coordinate system, from its first band. "
                f"Leave out {SoilOptions.soil_crs} and {SoilOptions.soil_layer}: they are for polygons and boreholes."
            )
        return SoilMap(Path(source).name, _Vs30Raster(source), [file_record("soil", source)], {})
    if options.soil_layer is None and (mesh := read_mesh(source, messages)):
        is_frame = isinstance(source, pd.DataFrame)
        name = "The soil table" if is_frame else Path(source).name
        if options.soil_crs is not None:
            raise InputError(f"{name} has mesh codes, which say where each cell is. Leave out {SoilOptions.soil_crs}.")
        return SoilMap(
            name, _Vs30Mesh(mesh), [] if is_frame else [file_record("soil", existing_file(source))], mesh.matched
        )
    layer = read_layer(source, role="soil", geometry="any", layer=options.soil_layer, crs=options.soil_crs)
    messages.include(layer.messages)
    shapes = np.asarray(layer.frame.geometry.array, dtype=object)
    dimension = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    if not np.isin(dimension, (0, 2)).any():
        raise InputError(
            f"{layer.name} has no polygons and no points. {SoilOptions.soil} takes those, or a Vs30 raster."
        )
    shape, has_shape = ("polygon", dimension == 2) if (dimension == 2).any() else ("point", dimension == 0)
    matched = match_columns(layer.frame.columns.drop("geometry"), _ALIASES, where=layer.name)
    attributes = _soil_attributes(layer, matched, options.soil_scheme, messages)
    is_usable = has_shape & ~with_class_from_vs30(attributes).lacks("soil_class")
    if not is_usable.any():
        raise InputError(f"{layer.name} has no {shape} with a soil class, a Vs30, or a bedrock depth and soil Vs.")
    if len(unused := layer.rows[~is_usable]):
        rows = f"{counted(len(unused), 'row')} (first: row {unused[0]})"
        messages.warn(f"{layer.name}: left out {rows} with no {shape} or no soil values.")
    if shape == "polygon":
        polygons = _Polygons(shapes[is_usable], layer.frame.crs, attributes.take(is_usable))
        return SoilMap(layer.name, polygons, layer.files, matched)
    lonlat, row = _distinct_places(layer, is_usable, attributes, messages)
    return SoilMap(
        layer.name, _Boreholes(lonlat, attributes.take(row), options.borehole_distance_m), layer.files, matched
    )


def _distinct_places(
    layer: Layer, is_usable: BoolArray, attributes: Attributes, messages: Messages
) -> tuple[FloatArray, IntArray]:
    """Each place, and the first row there. A borehole log with a row per stratum looks like boreholes that disagree."""
    lonlat, row = shapely.get_coordinates(to_lonlat(layer.frame[is_usable]), return_index=True)
    row = np.flatnonzero(is_usable)[row]
    places = pd.DataFrame(lonlat)
    is_repeat = places.duplicated().to_numpy()
    places["soil_class"] = with_class_from_vs30(attributes)["soil_class"][row]
    if (differs := is_repeat & ~places.duplicated().to_numpy()).any():
        messages.warn(
            f"{layer.name}: {row_name(layer.rows[row[differs]])} gives another soil class than an earlier row at the "
            f"same place ({counted(int(differs.sum()), 'row')} in all). The earlier row was taken. Give each borehole "
            "one row, with the mean Vs of all its soil."
        )
    return lonlat[~is_repeat], row[~is_repeat]


def _needs_soil(attributes: Attributes) -> BoolArray:
    is_replaceable = attributes.has_origin("soil_class", *REPLACEABLE_SOIL)
    return (attributes.lacks("soil_class") | is_replaceable) & ~attributes.is_given("vs30")


def _soil_attributes(layer: Layer, matched: dict[str, str], scheme: str | None, messages: Messages) -> Attributes:
    """A stated class comes first, then the class of a borehole's values. Vs30 is kept beside either."""
    table = layer.frame.drop(columns="geometry").set_axis(layer.rows)
    if name_key(column := matched.get("vs30")) == "avs":  # J-SHIS gives 0 for water.
        table[column] = table[column].mask(pd.to_numeric(table[column], errors="coerce") == 0)
    fields = {field: ColumnValues(table[column], layer.name) for field, column in matched.items()}
    has_borehole = {"bedrock_depth_m", "soil_vs"} <= fields.keys()
    if not (has_borehole or {"soil_class", "vs30"} & fields.keys()):
        raise InputError(
            f"{layer.name} needs a column soil_class, or vs30, or both bedrock_depth_m and soil_vs. "
            f"Its columns are: {quoted(table.columns, 20) or 'none'}."
        )
    attributes = Attributes.unknown(len(table))
    if "soil_class" in fields:
        classes, is_letter = read_classes(fields["soil_class"], scheme)
        attributes = attributes.fill("soil_class", classes, either(is_letter, FROM_SOIL_FILE_APPROXIMATE, GIVEN))
    if has_borehole:
        classes = _borehole_classes(fields["bedrock_depth_m"], fields["soil_vs"], messages)
        attributes = attributes.fill("soil_class", classes)
    return attributes.fill("vs30", _rounded_down(read_vs30(fields["vs30"]))) if "vs30" in fields else attributes


def _borehole_classes(depth: ColumnValues, velocity: ColumnValues, messages: Messages) -> ObjectArray:
    depth_m = depth.numbers("m", 0, 3000, "Give the depth of bedrock in meters, with no minus sign.")
    soil_vs_ms = velocity.numbers("m/s", 0, 2000, "Give the soil's mean shear-wave velocity in m/s.")
    velocity.refuse((soil_vs_ms < 30) & (depth_m >= 1), "is too slow for any soil", "Give it in m/s.")
    if (is_deep := depth_m > _SITE_STUDY_DEPTH_M).any():
        messages.warn(
            f"{depth.place}: bedrock is over {_SITE_STUDY_DEPTH_M} m down on {depth.counted_rows(is_deep, 'row')}. "
            "Such ground may be S6, which needs a site study. S4 or S5 was taken."
        )
    return class_from_borehole(depth_m, soil_vs_ms)


def _rounded_down(vs30_ms: FloatArray) -> FloatArray:
    """No map knows Vs30 to a fraction, and whole numbers survive any file format. Rounding down keeps the class."""
    return np.asarray(np.floor(vs30_ms + 1e-6))
