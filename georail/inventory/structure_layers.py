"""A layer of structures, as lines or as points with a length, laid on the track."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, sums
from georail.geodesy import LONLAT, earth_centered_m
from georail.inventory.column_values import ColumnValues, word
from georail.inventory.features import InputFeatures, SingleLines
from georail.inventory.filters import SkipCounter, reasons_to_skip
from georail.inventory.layer_shift import common_shift_m, east_and_north, sampled
from georail.inventory.matching import (
    FORMATION_M,
    SHORTEST_M,
    Tracer,
    Traits,
    match_shapes,
    trace_points,
)
from georail.inventory.routes import Routes
from georail.inventory.segments import Spans, Stretches, transform
from georail.inventory.structure_account import IN_GAP, Account
from georail.inventory.structures import Structures
from georail.messages import InputError, Messages
from georail.options import InputOptions
from georail.readers.layers import Layer
from georail.readers.values import name_key
from georail.summary import LaidStructures

TYPE_COLUMNS = ("railway", "fclass", "railwaytype", "railtype")
_LEVEL_COLUMNS = ("layer", "level", "zlevel")


def kind_codes(kind: ObjectArray) -> IntArray:
    """0 for a bridge, 1 for a tunnel, and -1 for earthwork."""
    return np.asarray((kind == "bridge") + 2 * (kind == "tunnel") - 1)


def lay_layer(
    structures: Structures,
    layer: Layer,
    routes: Routes,
    track: Stretches,
    features: InputFeatures,
    skipped: SkipCounter,
    messages: Messages,
) -> tuple[Spans, LaidStructures]:
    """Where each row lies on the track, and what became of them all."""
    lonlat, is_point = _places(layer)
    reasons = reasons_to_skip(
        structures.table, np.zeros(len(structures.table)), layer.name, InputOptions(), Messages(), by_tags=True
    )
    reasons[structures.attributes.lacks("kind")] = "not a bridge, tunnel or embankment"
    lines = SingleLines.of(layer, SkipCounter())
    lines = lines.without(reasons[lines.row], SkipCounter())
    stated_m = structures.lengths_m(is_point & (reasons == ""), messages)
    points = np.flatnonzero(stated_m > 0)
    entry, length_m = np.r_[lines.row, points], np.r_[lines.length_m, stated_m[points]]
    is_unusable = (reasons == "") & (sums(entry, length_m, len(reasons)) == 0)
    reasons[is_unusable] = "not a line or a single point"
    reasons[is_unusable & is_point] = "a point with no length"
    reasons[is_unusable & ~np.isfinite(lonlat[:, 0])] = "no geometry"
    if not len(entry):
        raise InputError(
            f"{layer.name} has no structure that can be laid (row {layer.rows[0]}: {reasons[0]}). Give lines, or "
            "points with a column length_m."
        )

    track_at, own = _traits(structures, track, features)
    from_line, shift_m = _trace_lines(lines, routes)
    from_point, point_moved_m, is_at_crossing = trace_points(
        routes, track_at, earth_centered_m(lonlat[points]), stated_m[points], own.take(points)
    )

    def trace(shape: IntArray, s_m: FloatArray) -> FloatArray:
        xyz_m, is_line = np.empty((len(shape), 3)), shape < len(lines.row)
        xyz_m[is_line] = from_line(shape[is_line], s_m[is_line])
        xyz_m[~is_line] = from_point(shape[~is_line] - len(lines.row), s_m[~is_line])
        return xyz_m

    match = match_shapes(routes, track_at, trace, length_m, own.take(entry))
    match = replace(match, moved_m=np.r_[match.moved_m[: len(lines.row)] + shift_m, np.nan_to_num(point_moved_m)])
    reasons[entry[(match.found_m == 0) & (length_m < 2 * SHORTEST_M)]] = f"shorter than {2 * SHORTEST_M:g} m"
    if len(lost := np.flatnonzero(match.found_m[: len(lines.row)] < lines.length_m / 2)):
        start, end = (routes.are_at_ends(trace(lost, share * length_m[lost]), FORMATION_M) for share in (0, 1))
        reasons[entry[lost[start & end]]] = IN_GAP
    spans = replace(match.spans, owner=entry[match.spans.owner]).merged()
    spans = spans.take(reasons[spans.owner] != IN_GAP)

    account = Account(structures, lonlat, match, entry, length_m, sums(spans.owner, spans.length_m, len(reasons)))
    account.leave_out(reasons, skipped, messages)
    account.point_out_doubts(np.isin(np.arange(len(reasons)), points[is_at_crossing]), messages)
    return spans, account.record(has_points=len(points) > 0)


def _trace_lines(lines: SingleLines, routes: Routes) -> tuple[Tracer, float]:
    """The lines without any shift that they have in common, and the length of that shift."""

    def as_drawn(shape: IntArray, s_m: FloatArray) -> FloatArray:
        return lines.axis.xyz_at(lines.start_m[shape] + s_m)

    def shifted(shape: IntArray, s_m: FloatArray) -> FloatArray:
        xyz_m = as_drawn(shape, s_m)
        return np.asarray(xyz_m + shift_m @ east_and_north(xyz_m))

    shift_m = common_shift_m(routes, as_drawn(*sampled(lines.length_m))) if len(lines.row) else np.zeros(2)
    return shifted if shift_m.any() else as_drawn, float(np.hypot(*shift_m))


def _places(layer: Layer) -> tuple[FloatArray, BoolArray]:
    """Longitude and latitude of each row's middle vertex (NaN with none), and the rows that are a single point."""
    shapes = np.asarray(layer.frame.geometry.array, dtype=object)
    counts = shapely.get_num_coordinates(shapes)
    xy = np.vstack([shapely.get_coordinates(shapes), [np.nan, np.nan]])
    lonlat = transform(xy[np.where(counts > 0, np.cumsum(counts) - (counts + 1) // 2, -1)], layer.frame.crs, LONLAT)
    return lonlat, (counts == 1) & (shapely.get_dimensions(shapes) == 0) & np.isfinite(lonlat).all(axis=1)


def _traits(
    structures: Structures, track: Stretches, features: InputFeatures
) -> tuple[Callable[[FloatArray], Traits], Traits]:
    """Of the track at any position, and of each structure. A line that the track does not have is no line."""
    names = ColumnValues(pd.Series(track.attributes["line"], dtype=object)).convert(word)
    known = pd.Index(pd.unique(names[names != ""]))
    system = np.zeros(len(features.own), dtype=np.int64)
    for name in features.own.columns:
        if name_key(name) in (*TYPE_COLUMNS, *_LEVEL_COLUMNS):
            codes = pd.factorize(ColumnValues(features.own[name]).convert(lambda text: word(text).strip("0")))[0]
            system = system * (codes.max() + 1) + codes
    system = system[features.own.index.get_indexer(track.row)]
    of_track = Traits(kind_codes(track.attributes["kind"]), known.get_indexer(names), system)
    line = known.get_indexer(ColumnValues(pd.Series(structures.line, dtype=object)).convert(word))
    own = Traits(kind_codes(structures.attributes["kind"]), line, np.full(len(line), -1))
    return lambda at_m: of_track.take(track.holding(at_m)), own
