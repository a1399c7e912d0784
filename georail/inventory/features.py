"""A layer's rows as usable lines with their attributes, without those that are not asked for or are there twice."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, changes, sums
from georail.columns import COLUMNS, COMPONENT_COLUMNS, FIELDS, UNNAMED_LINE
from georail.geodesy import WGS84
from georail.inventory import corrections, overture
from georail.inventory.attributes import DEFAULT, FROM_SOIL_CLASS, Attributes, either, starts_at_new_vertex, value_codes
from georail.inventory.chainage import FEATURE_LENGTH
from georail.inventory.column_values import ColumnValues
from georail.inventory.companies import lines_by_company
from georail.inventory.fields import (
    FieldValues,
    cuttings,
    free_names,
    id_column,
    match_fields,
    read_attributes,
    says_the_same,
)
from georail.inventory.filters import BoundingBox, SkipCounter, is_from_osm, reasons_to_skip, route_relations
from georail.inventory.left_out import NOTHING_LEFT_OUT, LeftOut
from georail.inventory.levels import level_column, warn_of_untagged_structures
from georail.inventory.line_names import lines_of_structures
from georail.inventory.merged_edges import has_merged_edges, warn_of_merged_edges
from georail.inventory.segments import LineAxis, Stretches
from georail.inventory.vocabulary import register_row_columns
from georail.messages import InputError, counted
from georail.options import InputOptions
from georail.readers.layers import Layer

_SHORTEST_M = 0.001
_SAME_PLACE_M = 0.3
_POINT, _LINE, _RING, _POLYGON, _FIRST_MULTI = 0, 1, 2, 3, 4  # Shapely's type ids.


@dataclass(frozen=True)
class SingleLines:
    """The lines of a layer on a LineAxis. A feature may have several."""

    axis: LineAxis
    shapes: ObjectArray
    row: IntArray  # The position of each line's feature in the layer.
    start_m: FloatArray
    length_m: FloatArray
    feature_m: FloatArray  # By position in the layer: the length of each feature, with the lines that were left out.

    @classmethod
    def of(cls, layer: Layer, skipped: SkipCounter) -> Self:
        """Every line with a length, out of geometries of any type."""
        shapes = np.asarray(layer.frame.geometry.array, dtype=object)
        is_blank = shapely.is_missing(shapes) | shapely.is_empty(shapes)
        skipped.add("no geometry", is_blank.sum())
        shapes, row = shapes[~is_blank], np.flatnonzero(~is_blank)
        while (shapely.get_type_id(shapes) >= _FIRST_MULTI).any():  # Collections can nest.
            shapes, parent = shapely.get_parts(shapes, return_index=True)
            row = row[parent]
        is_empty = shapely.is_empty(shapes)
        shapes, row = shapes[~is_empty], row[~is_empty]
        types = shapely.get_type_id(shapes)
        is_line = (types == _LINE) | (types == _RING)
        axis = LineAxis.of(shapes[is_line], layer.frame.crs)
        start_m, length_m = np.zeros((2, len(shapes)))
        start_m[is_line], length_m[is_line] = axis.start_m, axis.length_m
        reasons = either(length_m < _SHORTEST_M, "zero length", "")
        reasons[~np.isfinite(length_m)] = "invalid coordinates"
        reasons[types == _POINT], reasons[types == _POLYGON] = "point, not a line", "polygon, not a line"
        length_m = np.where(np.isfinite(length_m), length_m, 0)
        return cls(axis, shapes, row, start_m, length_m, sums(row, length_m)).without(reasons, skipped)

    def without(self, reasons: ObjectArray, skipped: SkipCounter) -> Self:
        """Leave out the lines that have a reason. A feature is counted once, or as a part if some of it stays."""
        stays = reasons == ""
        feature_stays = np.isin(self.row, self.row[stays])
        for reason in pd.unique(reasons[~stays]):
            whole, partly = (reasons == reason) & ~feature_stays, (reasons == reason) & feature_stays
            skipped.add(reason, len(np.unique(self.row[whole])), self.length_m[whole].sum())
            skipped.add(f"{reason} (part of a feature)", partly.sum(), self.length_m[partly].sum())
        kept = self.shapes[stays], self.row[stays], self.start_m[stays], self.length_m[stays]
        return type(self)(self.axis, *kept, self.feature_m)

    @property
    def extent_m(self) -> FloatArray:
        """The positions at which each line starts and ends, shape (n, 2)."""
        return np.column_stack([self.start_m, self.start_m + self.length_m])

    def split_at(self, at_m: FloatArray) -> Self:
        """Split at positions on the axis."""
        from_m, to_m = self.extent_m.T
        pieces = Stretches(self.row, from_m, to_m, Attributes({}, {})).split_at(at_m)
        shapes = self.axis.pieces(pieces.from_m, pieces.to_m)
        return replace(self, shapes=shapes, row=pieces.row, start_m=pieces.from_m, length_m=pieces.length_m)

    def run_along(self, tested: BoolArray, others: BoolArray) -> BoolArray:
        """The tested lines that have one of the others along them, and not merely across them."""
        candidates = np.flatnonzero(tested & (self.length_m > 10 * _SAME_PLACE_M))
        shapes = self.shapes.copy()
        shapes[~others] = None
        tree = shapely.STRtree(shapes)
        unit = self.axis.crs.axis_info[0].unit_conversion_factor
        reach = _SAME_PLACE_M / (unit * WGS84.a if self.axis.crs.is_geographic else unit)
        for share in (0.2, 0.5, 0.8):
            points = shapely.line_interpolate_point(self.shapes[candidates], share, normalized=True)
            point, other = tree.query(points, predicate="dwithin", distance=reach)
            candidates = candidates[np.unique(point[other != candidates[point]])]
        return np.isin(np.arange(len(self.row)), candidates)


@dataclass(frozen=True)
class InputFeatures:
    """The features that stay. Tables are indexed by position in the layer."""

    lines: SingleLines
    attributes: Attributes  # One row per line.
    fields: FieldValues  # Row for row with `own`.
    own: pd.DataFrame  # The user's columns, under their new names.
    renamed: dict[str, str]
    id_column: str | None
    earlier: pd.DataFrame | None = None  # For components read again: their stored numbers.
    left_out: LeftOut = NOTHING_LEFT_OUT  # Found only if there are structures to lay.


def read_features(
    layer: Layer,
    options: InputOptions,
    box: BoundingBox | None,
    scheme: str | None,
    skipped: SkipCounter,
    *,
    has_register: bool,
) -> InputFeatures:
    """Select, classify and check the rows of a layer. Warnings are added to the layer's messages."""
    table = pd.DataFrame(layer.frame.drop(columns="geometry"))
    are_components = bool(corrections.component_columns(table))
    if not are_components and COLUMNS["filled"].title in table:
        raise InputError(
            f"{layer.name} holds components saved under QGIS's aliases, so georail cannot tell its defaults from your "
            'corrections. Give the edited results.gpkg itself, or export it without "Use aliases for exported name".'
        )
    lines = SingleLines.of(layer, skipped)
    rows, feature = np.unique(lines.row, return_inverse=True)
    length_m = sums(feature, lines.length_m)
    reasons = reasons_to_skip(
        table.iloc[rows], length_m, layer.name, options, layer.messages, by_tags=not are_components
    )
    lines = lines.without(reasons[feature], skipped)
    flagged = None
    if not are_components:
        lines = _without_relations(lines, table, skipped)
        if overture.FLAGS in table and len(lines.row):
            lines, flagged = _split_by_flags(lines, table, layer, skipped)
    # A register's chainage runs along whole lines, so those are kept until it is laid.
    if box and options.structures is None and len(lines.row):
        is_inside = box.touches(lines.shapes, lines.axis.crs)
        lines = lines.without(either(is_inside, "", f"outside {InputOptions.bbox}"), skipped)
    if not len(lines.row):
        raise skipped.nothing_left(layer.name, layer.messages)
    kept = table.iloc[np.unique(lines.row)]
    if are_components:
        features = _from_components(kept, lines, layer, options, scheme, skipped)
    else:
        features = _from_plain_layer(kept, lines, layer, options, scheme, skipped, flagged, has_register=has_register)
    if options.structures is None or len(kept) == len(table):
        return features
    shapes = np.asarray(layer.frame.geometry.array, dtype=object)
    return replace(features, left_out=LeftOut.of(table, shapes, kept.index, features.fields))


def _without_relations(lines: SingleLines, table: pd.DataFrame, skipped: SkipCounter) -> SingleLines:
    """Leave out a route where the layer also has its ways, which alone tell of bridges and tunnels."""
    if not (is_relation := route_relations(table)[lines.row]).any():
        return lines
    reasons = either(lines.run_along(is_relation, ~is_relation), "route relation that repeats its ways", "")
    return lines.without(reasons, skipped)


def _split_by_flags(
    lines: SingleLines, table: pd.DataFrame, layer: Layer, skipped: SkipCounter
) -> tuple[SingleLines, pd.Series]:
    """Overture's track in use, split where its flags change, and the kind of each piece by its `start_m`."""
    rows = np.unique(lines.row)
    column = ColumnValues(table[overture.FLAGS].iloc[rows].set_axis(layer.rows[rows]), layer.name)
    ranges = overture.FlagRanges.of(column, rows)
    lines = lines.split_at(ranges.cuts_m(lines.row, lines.start_m, lines.length_m))
    kind, reasons = (ranges.meaning(flags, lines.row, lines.length_m) for flags in overture.MEANINGS)
    return lines.without(reasons, skipped), pd.Series(kind, lines.start_m, dtype=object)


def _from_plain_layer(
    table: pd.DataFrame,
    lines: SingleLines,
    layer: Layer,
    options: InputOptions,
    scheme: str | None,
    skipped: SkipCounter,
    flagged: pd.Series | None,
    *,
    has_register: bool,
) -> InputFeatures:
    numbered = table.set_axis(layer.rows[table.index])
    fields = match_fields(numbered, layer.name, options, layer.messages)
    attributes = read_attributes(fields, len(table), scheme, layer.messages)
    # A column that has its field's name and says the same becomes that field.
    absorbed = {
        column.series.name: field
        for field, column in fields.items()
        if field in FIELDS
        and column.series.name.casefold() == field
        and says_the_same(ColumnValues(table[column.series.name]), field, attributes)
    }
    own = table.drop(columns=list(absorbed))
    new_names = free_names(own.columns, [FEATURE_LENGTH, *register_row_columns(own.columns)])
    renamed = {old: new for old, new in absorbed.items() if old != new} | new_names
    feature_kind, feature = attributes["kind"], table.index.get_indexer(lines.row)
    attributes = attributes.take(feature)
    if flagged is not None:
        attributes = attributes.fill("kind", flagged.loc[lines.start_m].to_numpy())
        fields = {"kind": ColumnValues(numbered[overture.FLAGS], layer.name)} | fields
    if "operator" in fields:
        attributes = _with_companies_apart(lines, attributes, fields, table, layer, has_register=has_register)
    lines, attributes = _without_repeats(lines, attributes, layer, skipped)
    attributes = _with_lines_of_structures(lines, attributes, fields, table.index, layer)
    length_m = sums(table.index.get_indexer(lines.row), lines.length_m, len(table))
    if has_merged_edges(table):
        warn_of_merged_edges(numbered, feature_kind, length_m, layer.name, layer.messages)
    has_kinds = flagged is not None or options.structures is not None or options.default_kind is not None
    is_settled = has_kinds or "location" in (options.columns or {})
    if not is_settled and (name := level_column(table)):
        level = ColumnValues(numbered[name], layer.name)
        warn_of_untagged_structures(level, feature_kind, cuttings(fields, len(table)), length_m, layer.messages)
    identifier = id_column(table.loc[np.unique(lines.row)], renamed, layer.id_column)
    return InputFeatures(lines, attributes, fields, own.rename(columns=new_names), renamed, identifier)


def _from_components(
    table: pd.DataFrame,
    lines: SingleLines,
    layer: Layer,
    options: InputOptions,
    scheme: str | None,
    skipped: SkipCounter,
) -> InputFeatures:
    table = corrections.without_results(table)
    numbered = table.set_axis(layer.rows[table.index])
    fields, attributes = corrections.read_corrections(numbered, layer.name, options, scheme, layer.messages)
    feature = table.index.get_indexer(lines.row)
    earlier = table.reindex(columns=["component_id", "source_row", "length_m"]).apply(pd.to_numeric, errors="coerce")
    earlier["has_new_start"] = starts_at_new_vertex(table) if "filled" in table else False
    earlier = earlier.assign(**{field: attributes[field] for field in corrections.LABELS})
    earlier["measured_m"] = sums(feature, lines.length_m)
    is_first = changes(lines.row)
    earlier["start"] = lines.axis.vertex_at(lines.start_m[is_first]) @ [1, 1j]
    earlier["end"] = lines.axis.vertex_at((lines.start_m + lines.length_m)[np.roll(is_first, -1)]) @ [1, 1j]
    attributes = attributes.take(feature)
    if corrections.repeats_id(earlier).any():
        lines, attributes = _without_repeats(lines, attributes, layer, skipped, repeats_ids=True)
    attributes = _with_lines_of_structures(lines, attributes, fields, table.index, layer)
    earlier = corrections.with_features_apart(earlier.loc[np.unique(lines.row)], layer.name, layer.messages)
    own = table.drop(columns=list(COMPONENT_COLUMNS), errors="ignore")
    renamed = free_names(own.columns)
    identifier = id_column(own.loc[earlier.drop_duplicates("source_row").index], renamed)
    return InputFeatures(lines, attributes, fields, own.rename(columns=renamed), renamed, identifier, earlier)


def _with_companies_apart(
    lines: SingleLines,
    attributes: Attributes,
    fields: FieldValues,
    table: pd.DataFrame,
    layer: Layer,
    *,
    has_register: bool,
) -> Attributes:
    is_osm, company = is_from_osm(table), fields["operator"]
    is_ref = attributes.lacks("name") & (is_osm and "line" not in fields)  # A line's number is the country's.
    company = replace(company, series=company.series.iloc[table.index.get_indexer(lines.row)].mask(is_ref))
    # OpenStreetMap spells one company in many ways, and a register's chainage runs along the whole of a line.
    line = lines_by_company(
        attributes["line"],
        company,
        lines.axis,
        lines.extent_m,
        layer.messages,
        joins_where_they_meet=is_osm or has_register,
        tells_of_joins=not is_osm,
    )
    return attributes.put("line", line != attributes["line"], line)


def _with_lines_of_structures(
    lines: SingleLines, attributes: Attributes, fields: FieldValues, rows: pd.Index, layer: Layer
) -> Attributes:
    """Put bridges and tunnels on the line that runs over them. `rows` has the positions in the layer of `fields`."""
    feature, no_text = rows.get_indexer(lines.row), np.full(len(rows), "", dtype=object)
    stated, ref = ((fields[field].text() if field in fields else no_text)[feature] for field in ("line", "ref"))
    line, is_between = lines_of_structures(attributes, stated != "", ref, lines.axis, lines.extent_m)
    if is_between.any():
        between = layer.rows[np.unique(lines.row[is_between])]
        column = fields["line"].series.name if "line" in fields else "line"
        layer.messages.warn(
            f"{layer.name}: a different line is at each end of {counted(len(between), 'bridge or tunnel feature')} "
            f"(first: row {between[0]}). Each was put on the longer of the two, so the results of the other line do "
            f"not include it. To choose, name its line in a column {column!r}."
        )
    return attributes.put("line", np.full(len(line), True), line)


def _without_repeats(
    lines: SingleLines, attributes: Attributes, layer: Layer, skipped: SkipCounter, *, repeats_ids: bool = False
) -> tuple[SingleLines, Attributes]:
    """Leave out exact copies, and warn of other track that is there twice."""

    def warn(rows: BoolArray, noun: str, what: str) -> None:
        if rows.any():
            extent = f"{lines.length_m[rows].sum() / 1000:,.3f} km; first: row {layer.rows[lines.row[rows][0]]}"
            layer.messages.warn(f"{layer.name}: {what.format(f'{counted(int(rows.sum()), noun)} ({extent})')}")

    is_copy, has_other_kind = _repeats(lines, attributes)
    warn(
        has_other_kind,
        "line",
        "the geometry of another line is repeated by {} of a different kind. Each was kept, so the network counts "
        "that track more than once. If it is one track, remove the line whose kind is wrong.",
    )
    if repeats_ids:
        warn(is_copy, "component", "left out {} that are there more than once.")
    return lines.without(either(is_copy, "exact duplicate", ""), skipped), attributes.take(~is_copy)


def _repeats(lines: SingleLines, attributes: Attributes) -> tuple[BoolArray, BoolArray]:
    """Among lines with the same vertices, in either direction: those that add nothing, and those of another kind."""
    candidates = np.flatnonzero(pd.DataFrame(shapely.bounds(lines.shapes)).duplicated(keep=False))
    outlines = shapely.to_wkb(shapely.normalize(shapely.force_2d(lines.shapes[candidates])))
    attributes = attributes.take(candidates)
    attributes = attributes.clear("line", attributes["line"] == UNNAMED_LINE)
    copies = pd.DataFrame({"shape": value_codes(outlines), "position": candidates})
    for field in FIELDS:
        is_unstated = attributes.lacks(field) | attributes.has_origin(field, DEFAULT, FROM_SOIL_CLASS)
        copies[field] = np.where(is_unstated, np.nan, value_codes(attributes[field]))
    copies = copies[copies.duplicated("shape", keep=False)]
    is_copy, has_other_kind = np.zeros((2, len(lines.row)), dtype=bool)
    distinct = copies.drop_duplicates([*FIELDS, "shape"])
    is_copy[copies["position"].drop(distinct.index)] = True
    # A line also adds nothing if a copy states all that it states, and more.
    for pattern, alike in distinct.groupby([distinct[field].notna() for field in FIELDS]):
        keys = ["shape", *(field for field, is_stated in zip(FIELDS, pattern, strict=True) if is_stated)]
        fuller = distinct.drop(alike.index)[keys].dropna().drop_duplicates()
        is_copy[alike.merge(fuller, on=keys)["position"]] = True
    kept = copies[~is_copy[copies["position"]]]
    # A structure on a copy of plain track is cut into it later, or reported there.
    kinds = kept.assign(is_plain=kept["kind"].isna()).drop_duplicates(["shape", "kind"])
    has_other_kind[kinds["position"][kinds.duplicated(["shape", "is_plain"])]] = True
    return is_copy, has_other_kind
