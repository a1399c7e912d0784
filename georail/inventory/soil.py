"""Soil from a file of polygons, boreholes or Vs30, for the track that has none of its own."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.geodesy import LONLAT, earth_centered_m, to_lonlat, wrap_longitude
from georail.inventory.attributes import (
    DEFAULT,
    FROM_SOIL_FILE,
    FROM_SOIL_FILE_APPROXIMATE,
    GIVEN,
    Attributes,
    either,
    with_class_from_vs30,
)
from georail.inventory.classify import read_vs30
from georail.inventory.column_values import ColumnValues, quoted
from georail.inventory.features import Log
from georail.inventory.segments import LineAxis, Stretches, transform
from georail.inventory.settings import Settings
from georail.inventory.soil_classes import (
    SITE_STUDY,
    VS30_RANGE_MS,
    class_from_borehole,
    needs_site_study,
    read_classes,
)
from georail.inventory.vocabulary import SOIL_ALIASES
from georail.messages import InputError, counted
from georail.provenance import PathArg, file_record
from georail.readers.layers import Layer, read_layer
from georail.readers.rasters import is_raster, sample_raster
from georail.readers.values import match_columns, row_name

_STRAIGHT_M = 200.0  # Over this length a geodesic is straight to a millimeter in any usual projection.

_SITE_STUDY_DEPTH_M = 50


@dataclass(frozen=True)
class SoilPolygons:
    """Valid single polygons in their own coordinate system, smallest first."""

    name: str
    polygons: ObjectArray
    crs: CRS
    facts: Attributes

    @classmethod
    def of(cls, name: str, shapes: ObjectArray, crs: CRS, facts: Attributes) -> Self:
        """Mend and order the polygons of a layer."""
        shapes, is_broken = shapes.copy(), ~shapely.is_valid(shapes)
        shapes[is_broken] = shapely.make_valid(shapes[is_broken], method="structure", keep_collapsed=False)
        polygons, row = shapely.get_parts(shapes, return_index=True)
        order = np.argsort(shapely.area(polygons), kind="stable")
        return cls(name, polygons[order], crs, facts.take(row[order]))

    def boundaries(self, track: LineAxis, stretches: Stretches) -> FloatArray:
        """The positions at which stretches cross a boundary."""
        if not len(stretches.row):
            return np.empty(0)
        edges = stretches.bare().split(track.along_m).cut(_STRAIGHT_M)
        ends = np.stack([self._projected(track.lonlat_at(at_m)) for at_m in (edges.from_m, edges.to_m)], axis=1)
        # An edge across the antimeridian would seem to cross everything in between.
        usable = np.asarray(np.isfinite(ends).all(axis=(1, 2)))
        if self.crs.is_geographic:
            usable &= np.abs(ends[:, 1, 0] - ends[:, 0, 0]) < 180
        edges, ends, sides = edges.take(usable), ends[usable], self._sides()
        tree = shapely.STRtree(shapely.linestrings(ends))
        side, edge = tree.query(shapely.linestrings(sides), predicate="intersects")
        share = _crossing_share(ends[edge], sides[side])
        return np.asarray((edges.from_m[edge] + share * edges.length_m[edge])[np.isfinite(share)])

    def at(self, lonlat: FloatArray, log: Log) -> Attributes:
        """The soil at each point. Where polygons overlap, the smallest is the more detailed mapping, and wins."""
        tree = shapely.STRtree(shapely.points(self._projected(lonlat)))
        polygon, point = tree.query(self.polygons, predicate="intersects")
        chosen = np.full(len(lonlat), len(self.polygons))
        np.minimum.at(chosen, point, polygon)
        classes = with_class_from_vs30(self.facts)["soil_class"]
        if disputed := len(np.unique(point[classes[polygon] != classes[chosen[point]]])):
            log.warnings.append(
                f"{self.name}: polygons of different classes overlap under {counted(disputed, 'segment')}. "
                "The smallest polygon was taken."
            )
        outside = chosen == len(self.polygons)
        return self.facts.take(np.where(outside, 0, chosen)).forget("soil_class", outside).forget("vs30", outside)

    def _projected(self, lonlat: FloatArray) -> FloatArray:
        xy = transform(lonlat, LONLAT, self.crs)
        if not self.crs.is_geographic:
            return xy
        west, _, east, _ = shapely.total_bounds(self.polygons)
        return np.column_stack([wrap_longitude(xy[:, 0], (west + east) / 2), xy[:, 1]])

    def _sides(self) -> FloatArray:
        """Both ends of every side of every ring, shape (n, 2, 2)."""
        xy, ring = shapely.get_coordinates(shapely.get_rings(self.polygons), return_index=True)
        return np.asarray(np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]])


def _crossing_share(edges: FloatArray, sides: FloatArray) -> FloatArray:
    """How far along each edge the side that it meets crosses it; not finite if the two are parallel."""
    stride, side, offset = edges[:, 1] - edges[:, 0], sides[:, 1] - sides[:, 0], sides[:, 0] - edges[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = _cross(offset, side) / _cross(stride, side)
    return np.where(np.isfinite(share), np.clip(share, 0, 1), np.nan)


def _cross(first: FloatArray, second: FloatArray) -> FloatArray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


class SoilMap(Protocol):
    """Soil by place."""

    @property
    def name(self) -> str: ...

    def boundaries(self, track: LineAxis, stretches: Stretches) -> FloatArray:
        """The positions at which stretches must be split."""

    def at(self, lonlat: FloatArray, log: Log) -> Attributes:
        """The soil class or Vs30 at each point, where known."""


def read_soil(source: PathArg | pd.DataFrame, settings: Settings, log: Log) -> SoilMap:
    """Open whichever of the three forms the file has."""
    if not isinstance(source, pd.DataFrame) and is_raster(source):
        if settings.soil_crs is not None or settings.soil_layer is not None:
            raise InputError(
                f"{Path(source).name} is a raster, and --soil-crs and --soil-layer are for polygons and boreholes. "
                "Leave them out: a raster is read in its own coordinate system, from its first band."
            )
        log.files.append(file_record("soil", source))
        return _Vs30Raster(Path(source), Path(source).name)
    layer = read_layer(source, role="soil", geometry="any", layer=settings.soil_layer, crs=settings.soil_crs)
    log.files += layer.files
    log.warnings += layer.warnings
    shapes = np.asarray(layer.frame.geometry.array, dtype=object)
    dimension = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    if not np.isin(dimension, (0, 2)).any():
        raise InputError(f"{layer.name} has no polygons and no points. --soil takes those, or a Vs30 raster.")
    are_polygons = (dimension == 2).any()
    facts = _soil_facts(layer, settings.soil_scheme, log)
    usable = (dimension == (2 if are_polygons else 0)) & ~with_class_from_vs30(facts).lacks("soil_class")
    _report_unusable(layer, usable, "polygon" if are_polygons else "point", log)
    if are_polygons:
        return SoilPolygons.of(layer.name, shapes[usable], layer.frame.crs, facts.take(usable))
    points, row = shapely.get_coordinates(to_lonlat(layer.frame[usable]), return_index=True)
    row = np.flatnonzero(usable)[row]
    is_first = _first_at_each_place(points, facts.take(row), layer.rows[row], layer.name, log)
    return _Boreholes(layer.name, points[is_first], facts.take(row[is_first]), settings.borehole_distance_m)


def _first_at_each_place(lonlat: FloatArray, facts: Attributes, rows: pd.Index, file: str, log: Log) -> BoolArray:
    """A log with a row per stratum looks like boreholes that disagree."""
    places = pd.DataFrame(lonlat)
    is_again = places.duplicated().to_numpy()
    differs = is_again & ~places.assign(soil=with_class_from_vs30(facts)["soil_class"]).duplicated().to_numpy()
    if differs.any():
        log.warnings.append(
            f"{file}: {row_name(rows[differs])} gives another soil class than an earlier row at the same place "
            f"({counted(int(differs.sum()), 'row')} in all). The earlier row was taken. Give each borehole one row, "
            "with the mean Vs of all its soil."
        )
    return np.asarray(~is_again)


def split_at_boundaries(stretches: Stretches, track: LineAxis, soil: SoilMap) -> Stretches:
    """Split the stretches that need soil wherever it can change."""
    return stretches.split(soil.boundaries(track, stretches.take(_needs_soil(stretches.facts))))


def attach_soil(segments: Stretches, track: LineAxis, soil: SoilMap, scheme: str | None, log: Log) -> Stretches:
    """Give the segments that need it the soil at their middle."""
    needy = _needs_soil(segments.facts)
    if not needy.any():
        log.warnings.append(f"{soil.name} was not used: every line has a soil class or Vs30 of its own.")
        return segments
    lonlat = track.lonlat_at(segments.middle_m[needy])
    found = with_class_from_vs30(soil.at(lonlat, log))
    _refuse_site_study(soil.name, lonlat[found["soil_class"] == SITE_STUDY], scheme)
    found = found.take(np.maximum(np.cumsum(needy) - 1, 0))
    covered = needy & ~found.lacks("soil_class")
    if (missed := needy & ~covered).any():
        hint = "" if covered.any() else " Check its coordinate system (--soil-crs) and that it covers the lines."
        log.warnings.append(
            f"{soil.name} gives no soil for {segments.length_m[missed].sum() / 1000:,.3f} of the "
            f"{segments.length_m[needy].sum() / 1000:,.3f} km that need it.{hint}"
        )
    origin = either(found.came("soil_class", GIVEN), FROM_SOIL_FILE, FROM_SOIL_FILE_APPROXIMATE)
    facts = segments.facts.put("soil_class", covered, found["soil_class"], origin).forget("vs30", covered)
    facts = facts.put("vs30", covered & ~found.lacks("vs30"), found["vs30"], FROM_SOIL_FILE)
    return dataclasses.replace(segments, facts=facts)


def _refuse_site_study(file: str, lonlat: FloatArray, scheme: str | None) -> None:
    """A regional map may hold such ground; it matters only under the track."""
    if len(lonlat):
        cause, remedy = needs_site_study(scheme)
        raise InputError(
            f"{file}: the soil under {counted(len(lonlat), 'segment')} (first: longitude {lonlat[0, 0]:.5f}, latitude "
            f"{lonlat[0, 1]:.5f}) counts as S6, which {cause}. {remedy}"
        )


def _needs_soil(facts: Attributes) -> BoolArray:
    has_own_vs30 = ~facts.lacks("vs30") & facts.came("vs30", GIVEN)
    is_open = facts.lacks("soil_class") | facts.came("soil_class", DEFAULT, FROM_SOIL_FILE, FROM_SOIL_FILE_APPROXIMATE)
    return is_open & ~has_own_vs30


def _soil_facts(layer: Layer, scheme: str | None, log: Log) -> Attributes:
    """A stated class comes first, then the class of a borehole's figures; Vs30 is kept beside either."""
    columns = [column for column in layer.frame.columns if column != layer.frame.geometry.name]
    matched = match_columns(columns, SOIL_ALIASES, where=layer.name)
    cells = {
        field: ColumnValues(layer.frame[column].set_axis(layer.rows), layer.name) for field, column in matched.items()
    }
    log.soil_columns = {f"{field} (soil)": column for field, column in matched.items()}
    has_boring = {"bedrock_depth_m", "soil_vs"} <= cells.keys()
    if not (has_boring or {"soil_class", "vs30"} & cells.keys()):
        raise InputError(
            f"{layer.name} needs a column soil_class, or vs30, or both bedrock_depth_m and soil_vs. "
            f"Its columns are: {quoted(columns, 20) or 'none'}."
        )
    facts = Attributes.unknown(len(layer.frame))
    if "soil_class" in cells:
        classes, is_letter = read_classes(cells["soil_class"], scheme)
        facts = facts.fill("soil_class", classes).put("soil_class", is_letter, classes, FROM_SOIL_FILE_APPROXIMATE)
    if has_boring:
        facts = facts.fill("soil_class", _bored_classes(cells["bedrock_depth_m"], cells["soil_vs"], log))
    return facts.fill("vs30", _whole(read_vs30(cells["vs30"]))) if "vs30" in cells else facts


def _bored_classes(depth: ColumnValues, velocity: ColumnValues, log: Log) -> ObjectArray:
    depth_m = depth.numbers("m", 0, 3000, "Give the depth of bedrock in meters, with no minus sign.")
    soil_vs_ms = velocity.numbers("m/s", 0, 2000, "Give the soil's mean shear-wave velocity in m/s.")
    velocity.refuse((soil_vs_ms < 30) & (depth_m >= 1), "is too slow for any soil", "Give it in m/s.")
    if (deep := depth_m > _SITE_STUDY_DEPTH_M).any():
        log.warnings.append(
            f"{depth.place}: bedrock is over {_SITE_STUDY_DEPTH_M} m down on {counted(int(deep.sum()), 'row')} (first: "
            f"row {depth.series.index[deep][0]}). Such ground may be S6, which needs a site study; S4 or S5 was taken."
        )
    return class_from_borehole(depth_m, soil_vs_ms)


def _whole(vs30_ms: FloatArray) -> FloatArray:
    """No map knows Vs30 to a fraction, and whole numbers survive any file format. Rounding down keeps the class."""
    return np.asarray(np.floor(vs30_ms + 1e-6))


def _report_unusable(layer: Layer, usable: BoolArray, shape: str, log: Log) -> None:
    if not usable.any():
        raise InputError(f"{layer.name} has no {shape} with a soil class, a Vs30, or a bedrock depth and soil Vs.")
    if not usable.all():
        log.warnings.append(
            f"{layer.name}: left out {counted(int((~usable).sum()), 'row')} (first: row {layer.rows[~usable][0]}) "
            f"with no {shape} or no soil values."
        )


@dataclass(frozen=True)
class _Boreholes:
    name: str
    lonlat: FloatArray
    facts: Attributes
    reach_m: float

    def boundaries(self, track: LineAxis, stretches: Stretches) -> FloatArray:
        return np.empty(0)

    def at(self, lonlat: FloatArray, log: Log) -> Attributes:
        distance_m, nearest = KDTree(earth_centered_m(self.lonlat)).query(earth_centered_m(lonlat))
        if (too_far := distance_m > self.reach_m).any():
            log.warnings.append(
                f"{self.name} has no borehole within {self.reach_m:g} m (--borehole-distance) of "
                f"{counted(int(too_far.sum()), 'segment')}."
            )
        return self.facts.take(nearest).forget("soil_class", too_far).forget("vs30", too_far)


@dataclass(frozen=True)
class _Vs30Raster:
    path: Path
    name: str

    def boundaries(self, track: LineAxis, stretches: Stretches) -> FloatArray:
        return np.empty(0)

    def at(self, lonlat: FloatArray, log: Log) -> Attributes:
        sampled = sample_raster(self.path, lonlat, method="nearest")
        log.warnings += sampled.warnings
        values, (low, high) = np.asarray(sampled.values, dtype=float), VS30_RANGE_MS
        if (is_odd := (values < low) | (values > high)).any():
            fault = f"{self.name} holds {values[is_odd][0]:g} under the lines, but Vs30 is from {low:g} to {high:g} m/s"
            if (is_odd | np.isnan(values)).all():
                raise InputError(f"{fault}. Give a raster of Vs30 in m/s.")
            log.warnings.append(f"{fault}. Such cells, under {counted(int(is_odd.sum()), 'segment')}, count as empty.")
        return Attributes.unknown(len(lonlat)).put("vs30", ~is_odd, _whole(values))
