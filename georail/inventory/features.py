"""A layer's rows as usable lines with their attributes, and a record of what was left out."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.geodesy import WGS84
from georail.inventory.attributes import FIELDS, Attributes, either, notes_cut
from georail.inventory.classify import read_facts
from georail.inventory.column_values import ColumnValues
from georail.inventory.corrections import component_columns, read_corrections, without_results
from georail.inventory.filters import OUTSIDE_BOX, reasons_to_leave_out
from georail.inventory.matching import match_fields
from georail.inventory.segments import LineAxis
from georail.inventory.settings import Settings
from georail.inventory.user_columns import COMPONENT_COLUMNS, free_names, id_column, own_columns
from georail.messages import InputError, counted
from georail.provenance import FileRecord
from georail.readers.layers import Layer

_SHORTEST_M = 0.001
_SAME_PLACE_M = 0.3
_POINT, _LINE, _RING, _POLYGON, _FIRST_MULTI = 0, 1, 2, 3, 4  # Shapely's type ids.


@dataclass
class Skipped:
    """What was left out, by reason."""

    entries: dict[str, tuple[int, float]] = dataclasses.field(default_factory=dict)

    def add(self, reason: str, count: int, length_m: float = 0.0) -> None:
        if count or length_m:
            earlier_count, earlier_m = self.entries.get(reason, (0, 0.0))
            self.entries[reason] = (earlier_count + int(count), earlier_m + float(length_m))

    def records(self) -> list[dict[str, Any]]:
        return [
            {"reason": reason, "count": count, "length_km": length_m / 1000}
            for reason, (count, length_m) in self.entries.items()
        ]

    def describe(self) -> str:
        return "; ".join(f"{reason}: {count:,}" for reason, (count, _) in self.entries.items())


@dataclass(frozen=True)
class Parts:
    """Single lines on a LineAxis, each with the row of its feature."""

    lines: ObjectArray
    row: IntArray
    start_m: FloatArray
    length_m: FloatArray

    def take(self, rows: BoolArray) -> "Parts":
        return Parts(self.lines[rows], self.row[rows], self.start_m[rows], self.length_m[rows])

    def without(self, reasons: ObjectArray, skipped: Skipped) -> "Parts":
        """Leave out the parts that have a reason. A feature is counted once, or as a part if some of it stays."""
        stays = reasons == ""
        in_part = np.isin(self.row, self.row[stays])
        for reason in pd.unique(reasons[~stays]):
            whole, partly = (reasons == reason) & ~in_part, (reasons == reason) & in_part
            skipped.add(reason, len(np.unique(self.row[whole])), self.length_m[whole].sum())
            skipped.add(f"{reason} (part of a feature)", partly.sum(), self.length_m[partly].sum())
        return self.take(stays)


def line_parts(geometries: ObjectArray, crs: CRS, skipped: Skipped) -> tuple[Parts, LineAxis]:
    """Every line with a length, out of geometries of any type."""
    is_blank = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    skipped.add("no geometry", is_blank.sum())
    singles, row = _single_parts(geometries[~is_blank], np.flatnonzero(~is_blank))
    types = shapely.get_type_id(singles)
    is_line = (types == _LINE) | (types == _RING)
    track = LineAxis.of(singles[is_line], crs)
    start_m, length_m = np.zeros((2, len(singles)))
    start_m[is_line], length_m[is_line] = track.start_m, track.length_m
    reasons = either(length_m < _SHORTEST_M, "zero length", "")
    reasons[~np.isfinite(length_m)] = "coordinates that are nowhere on Earth"
    reasons[types == _POINT], reasons[types == _POLYGON] = "point, not a line", "polygon, not a line"
    parts = Parts(singles, row, start_m, np.where(np.isfinite(length_m), length_m, 0))
    return parts.without(reasons, skipped), track


def _single_parts(geometries: ObjectArray, row: IntArray) -> tuple[ObjectArray, IntArray]:
    while (shapely.get_type_id(geometries) >= _FIRST_MULTI).any():  # Collections can nest.
        geometries, parent = shapely.get_parts(geometries, return_index=True)
        row = row[parent]
    is_empty = shapely.is_empty(geometries)
    return geometries[~is_empty], row[~is_empty]


def repeats(parts: Parts, facts: Attributes) -> tuple[BoolArray, BoolArray]:
    """Among lines with the same vertices, in either direction: those that add nothing, and those that differ."""
    redundant, differing = np.zeros((2, len(parts.row)), dtype=bool)
    shape = _shape_numbers(parts)
    facts = facts.take(shape >= 0)
    copies = pd.DataFrame(
        {field: np.where(facts.lacks(field), np.nan, pd.factorize(facts[field])[0]) for field in FIELDS}
    )
    copies = copies.assign(shape=shape[shape >= 0], part=np.flatnonzero(shape >= 0))
    distinct = copies.drop_duplicates([*FIELDS, "shape"])
    redundant[copies["part"].drop(distinct.index)] = True
    redundant[_said_by_another(distinct)] = True
    kept = copies[~redundant[copies["part"]]]
    differing[kept["part"][kept.duplicated("shape")]] = True
    return redundant, differing


def drawn_over_earthwork(parts: Parts, facts: Attributes, crs: CRS) -> BoolArray:
    """The bridges and tunnels that have a line of another kind along them, and not merely across them."""
    is_structure = np.isin(facts["kind"], ("bridge", "tunnel"))
    structures, found = (
        np.flatnonzero(is_structure & (parts.length_m > 10 * _SAME_PLACE_M)),
        np.zeros_like(is_structure),
    )
    earthwork, unit = shapely.STRtree(parts.lines[~is_structure]), crs.axis_info[0].unit_conversion_factor
    reach = _SAME_PLACE_M / (unit * WGS84.a if crs.is_geographic else unit)
    for share in (0.2, 0.5, 0.8):
        points = shapely.line_interpolate_point(parts.lines[structures], share, normalized=True)
        structures = structures[np.unique(earthwork.query(points, predicate="dwithin", distance=reach)[0])]
    found[structures] = True
    return found


def _shape_numbers(parts: Parts) -> IntArray:
    """One number for all lines with the same vertices, and -1 for a line that has no copy."""
    shape = np.full(len(parts.row), -1)
    may_repeat = pd.DataFrame(shapely.bounds(parts.lines)).duplicated(keep=False).to_numpy()
    outlines = pd.Series(shapely.to_wkb(shapely.normalize(shapely.force_2d(parts.lines[may_repeat]))))
    shape[may_repeat] = np.where(outlines.duplicated(keep=False), pd.factorize(outlines)[0], -1)
    return shape


def _said_by_another(copies: pd.DataFrame) -> IntArray:
    """The copies whose every stated field is stated alike by a fuller copy."""
    stated = copies[list(FIELDS)].notna()
    covered = [np.empty(0, dtype=int)]
    for pattern, alike in copies.groupby([stated[field] for field in FIELDS]):
        keys = ["shape", *(field for field, is_stated in zip(FIELDS, pattern, strict=True) if is_stated)]
        fuller = copies.drop(alike.index)[keys].dropna().drop_duplicates()
        covered.append(alike.merge(fuller, on=keys)["part"].to_numpy())
    return np.concatenate(covered)


@dataclass
class Log:
    """What the user is told of a reading."""

    skipped: Skipped = dataclasses.field(default_factory=Skipped)
    warnings: list[str] = dataclasses.field(default_factory=list)
    files: list[FileRecord] = dataclasses.field(default_factory=list)
    soil_columns: dict[str, str] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True)
class Features:
    """Tables have one row per feature that stays, indexed by its position in the layer."""

    file: str
    track: LineAxis
    parts: Parts
    facts: Attributes  # One row per part.
    cells: dict[str, ColumnValues]
    own: pd.DataFrame  # The user's columns, under free names.
    earlier: pd.DataFrame | None  # For components fed back: component_id, source_row, length_m, starts_at_cut.
    description: dict[str, Any]  # matched, renamed and id_column.


def read_features(layer: Layer, settings: Settings, log: Log) -> Features:
    """Select, classify and check the rows of a layer."""
    table = pd.DataFrame(layer.frame.drop(columns="geometry"))
    is_fed_back = bool(component_columns(table))
    if not is_fed_back and "Filled in by georail" in table:  # The alias of `filled`.
        raise InputError(
            f"{layer.name} holds components saved under QGIS's aliases, so georail cannot tell its defaults from your "
            'corrections. Give the edited results.gpkg itself, or export it without "Use aliases for exported name".'
        )
    parts, track = _selected_parts(layer, table, settings, log, is_fed_back=is_fed_back)
    return (_fed_back if is_fed_back else _fresh)(table.iloc[np.unique(parts.row)], parts, track, layer, settings, log)


def _fresh(table: pd.DataFrame, parts: Parts, track: LineAxis, layer: Layer, settings: Settings, log: Log) -> Features:
    numbered = table.set_axis(layer.rows[table.index])
    matches = match_fields(numbered, layer.name, settings.columns, with_chainage=settings.structures is not None)
    facts, warnings = read_facts(matches.cells, len(table), settings.soil_scheme, can_rematch=True)
    log.warnings += matches.warnings + warnings
    own, renamed = own_columns(table, matches.columns, facts)
    parts, facts = _without_repeats(parts, facts.take(table.index.get_indexer(parts.row)), layer, log)
    identifier = id_column(table.loc[np.unique(parts.row)], renamed, layer.id_column)
    description = {"matched": matches.columns, "renamed": renamed, "id_column": identifier}
    return Features(layer.name, track, parts, facts, matches.cells, own, None, description)


def _fed_back(
    table: pd.DataFrame, parts: Parts, track: LineAxis, layer: Layer, settings: Settings, log: Log
) -> Features:
    table = without_results(table)
    matches, facts = read_corrections(table.set_axis(layer.rows[table.index]), layer.name, settings)
    log.warnings += matches.warnings
    own = table.drop(columns=list(COMPONENT_COLUMNS), errors="ignore")
    renamed = free_names(own.columns)
    earlier = table.reindex(columns=["component_id", "source_row", "length_m"]).apply(pd.to_numeric, errors="coerce")
    earlier["starts_at_cut"] = notes_cut(ColumnValues(table["filled"], layer.name)) if "filled" in table else False
    identifier = id_column(own[~earlier["source_row"].duplicated()], renamed)
    description = {"matched": matches.columns, "renamed": renamed, "id_column": identifier}
    facts = facts.take(table.index.get_indexer(parts.row))
    return Features(layer.name, track, parts, facts, matches.cells, own.rename(columns=renamed), earlier, description)


def _selected_parts(
    layer: Layer, table: pd.DataFrame, settings: Settings, log: Log, *, is_fed_back: bool
) -> tuple[Parts, LineAxis]:
    geometries: ObjectArray = np.asarray(layer.frame.geometry.array, dtype=object)
    parts, track = line_parts(geometries, layer.frame.crs, log.skipped)
    rows, feature = np.unique(parts.row, return_inverse=True)
    reasons, warnings = reasons_to_leave_out(table.iloc[rows], layer.name, settings.where, by_tags=not is_fed_back)
    log.warnings += warnings
    parts = parts.without(reasons[feature], log.skipped)
    # A register's chainage runs along whole lines, so those are kept until it is laid.
    if settings.box and settings.structures is None and len(parts.row):
        parts = parts.without(either(settings.box.touches(parts.lines, track.crs), "", OUTSIDE_BOX), log.skipped)
    if not len(parts.row):
        raise no_lines(layer.name, log)
    return parts, track


def no_lines(file: str, log: Log) -> InputError:
    """The refusal when nothing is left to assess."""
    cause = f"Everything in it was skipped ({log.skipped.describe()})." if log.skipped.entries else "It is empty."
    remedy = "Give a layer of railway lines, and check --layer, --where and --bbox if you used them."
    return InputError(" ".join([f"{file} has no lines to assess.", cause, *log.warnings, remedy]))


def _without_repeats(parts: Parts, facts: Attributes, layer: Layer, log: Log) -> tuple[Parts, Attributes]:
    redundant, differing = repeats(parts, facts)
    if differing.any():
        log.warnings.append(
            f"{layer.name}: the geometry of another line is repeated by {counted(int(differing.sum()), 'line')} "
            f"({parts.length_m[differing].sum() / 1000:,.1f} km; first: row {layer.rows[parts.row[differing][0]]}) "
            "with a different kind, name, line, soil or size. Each was kept, so the network counts that track more "
            "than once."
        )
    if (doubled := drawn_over_earthwork(parts, facts, layer.frame.crs) & ~redundant & ~differing).any():
        log.warnings.append(
            f"{layer.name}: plain track runs along {counted(int(doubled.sum()), 'bridge or tunnel line')} "
            f"({parts.length_m[doubled].sum():,.0f} m; first: row {layer.rows[parts.row[doubled][0]]}). Both "
            "were kept, so that track counts twice, and in simulate each may be a detour for the other. If they are "
            "one track, remove the plain line there, or give the structures with --structures."
        )
    return parts.without(either(redundant, "exact duplicate", ""), log.skipped), facts.take(~redundant)
