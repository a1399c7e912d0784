"""A layer of structures, as lines or as points with a length, laid on the track."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, numbered, sums
from georail.geodesy import LONLAT, earth_centered_m
from georail.inventory.column_values import ColumnValues, word
from georail.inventory.features import InputFeatures, SingleLines
from georail.inventory.filters import SkipCounter
from georail.inventory.layer_shift import common_shift_m, east_and_north, sampled
from georail.inventory.left_out import LINE_LEFT_OUT
from georail.inventory.levels import levels_in
from georail.inventory.matching import (
    FORMATION_M,
    ON_TRACK_M,
    SHORTEST_M,
    Tracer,
    Traits,
    match_shapes,
    trace_points,
)
from georail.inventory.routes import Routes
from georail.inventory.segments import Spans, Stretches, transform
from georail.inventory.structure_account import IN_GAP, Account
from georail.inventory.structure_doubts import are_portals, reasons_not_in_use, warn_of_overbridges
from georail.inventory.structures import Structures
from georail.inventory.vocabulary import ALIASES, KIND_WORDS, words
from georail.messages import InputError, Messages
from georail.readers.layers import Layer
from georail.readers.values import column_candidates, name_key
from georail.summary import LaidStructures

TYPE_COLUMNS = ("railway", "fclass", "railwaytype", "railtype")
_LEVEL_COLUMNS = ("layer", "level", "zlevel")
# Types of railway, in groups that two sources may well confuse.
_GROUPS = (
    "rail railway heavy_rail narrow_gauge preserved rack",
    "subway metro underground rapid_transit",
    "light_rail lrt tram tramway streetcar",
    "monorail maglev",
    "funicular",
    "miniature miniature_railway",
)
_RAILWAYS = {name: number for number, names in enumerate(_GROUPS) for name in words(names)}
_SAME_TRACK_M, _SHORTEST_SHARED_M = 0.5, 80.0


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
    reasons = reasons_not_in_use(structures, messages, by_tags=True)
    names, codes = _stated_lines(structures, features)
    reasons[features.left_out.has_line(names) | features.left_out.has_line(codes)] = LINE_LEFT_OUT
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
    if not len(entry) and LINE_LEFT_OUT not in reasons:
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
    is_on_left_out = _lies_on_left_out(lines, lonlat[points], features) & (match.moved_m > ON_TRACK_M)
    row = np.arange(len(reasons))
    doubts = (
        (
            np.isin(row, points[is_at_crossing]),
            "its point is where tracks cross",
            "Name its line in a column 'line', or draw it. ",
        ),
        (
            np.isin(row, entry[is_on_left_out]),
            "it is drawn on track that was left out",
            "If it carries only that track, delete it. ",
        ),
        (
            are_portals(structures, earth_centered_m(np.nan_to_num(lonlat)), stated_m),
            "another point has its name and length, about that length away",
            "If these are its ends, give one point at its middle, or draw it as a line. ",
        ),
    )
    account.point_out_doubts(doubts, messages)
    warn_of_overbridges(structures, is_point & (account.laid_m > 0), messages)
    if len(points) and "from_km" in structures.fields:
        messages.warn(
            f"{layer.name}: each point was taken as the middle of its structure, whatever its chainage. If the points "
            "are where the structures start, give the table without coordinates, so that chainage places them."
        )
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


def _lies_on_left_out(lines: SingleLines, point_lonlat: FloatArray, features: InputFeatures) -> BoolArray:
    """For each line, and then each point: whether it is drawn on track that was left out."""
    crs = features.lines.axis.crs
    reach = features.lines.axis.in_crs_units(ON_TRACK_M)
    places = (np.r_[lines.axis.lonlat_at(lines.start_m + share * lines.length_m), point_lonlat] for share in (0.3, 0.7))
    first, second = (
        features.left_out.is_near(np.asarray(shapely.points(transform(lonlat, LONLAT, crs))), reach)
        for lonlat in places
    )
    return first & second


def on_shared_track(
    spans: Spans, kind: ObjectArray, routes: Routes, track: Stretches, features: InputFeatures
) -> Spans:
    """Where spans lie on other lines that are drawn on the same track, and have none there. `kind` is by owner."""
    of_track = _track_traits(track, features)[0]

    def track_at(at_m: FloatArray) -> Traits:
        return of_track.take(track.holding(at_m))

    own = replace(track_at(spans.from_m + spans.length_m / 2), kind=kind_codes(kind)[spans.owner])

    def trace(shape: IntArray, s_m: FloatArray) -> FloatArray:
        return features.lines.axis.xyz_at(spans.from_m[shape] + s_m)

    found = match_shapes(routes, track_at, trace, spans.length_m, own, reach_m=_SAME_TRACK_M).spans
    entry, line = spans.owner[found.owner], track_at(found.from_m + found.length_m / 2).line
    copy, is_other_line = numbered(entry, line + 1)[1], line != own.line[found.owner]
    length_m, taken_m = (sums(copy, m)[copy] for m in (found.length_m, spans.covered_m(found.from_m, found.to_m)))
    # Beyond a turnout, a branch stays near for a short way.
    is_shared = length_m >= np.minimum(_SHORTEST_SHARED_M, 0.9 * sums(spans.owner, spans.length_m)[entry])
    return replace(found, owner=entry).take(is_other_line & is_shared & (taken_m < length_m / 2))


def _stated_lines(structures: Structures, features: InputFeatures) -> tuple[ObjectArray, ObjectArray]:
    """The name and the code of each structure's line, as words. A bare `ref` may be the structure's own number."""
    names = ColumnValues(pd.Series(structures.line, dtype=object)).convert(word)
    aliases = [alias for alias in ALIASES["ref"] if alias != "ref"]
    columns = column_candidates(structures.table.columns, {"ref": aliases}) if "ref" in features.fields else {}
    codes = ColumnValues(structures.table[columns["ref"][0]]).convert(word) if columns else np.full_like(names, "")
    return names, codes


def _railways(table: pd.DataFrame) -> ObjectArray:
    """The type of railway in each row, or "". Words such as "Main" and "Siding" are none."""
    found = np.full(len(table), "", dtype=object)
    for name in table.columns:
        if name_key(name) in TYPE_COLUMNS:
            column = ColumnValues(table[name])
            found = np.where((found == "") & column.among(_RAILWAYS), column.convert(word), found)
    return found


def _broad_types(railways: ObjectArray) -> IntArray:
    return np.asarray(pd.Series(railways).map(_RAILWAYS).fillna(-1), dtype=np.int64)


def _systems(table: pd.DataFrame, railways: ObjectArray) -> IntArray:
    """Equal for track of one type and level. `layer` often holds the name of a drawing's layer, which is no level."""
    system = pd.factorize(railways)[0]
    for name in table.columns:
        if name_key(name) in _LEVEL_COLUMNS:
            for level in (np.nan_to_num(levels_in(table[name])), ColumnValues(table[name]).meaning(KIND_WORDS)):
                system = numbered(system, pd.factorize(level)[0])[1]
    return np.asarray(system)


def _track_traits(track: Stretches, features: InputFeatures) -> tuple[Traits, pd.Index]:
    """Of each stretch, and the names of the lines by their numbers."""
    names = ColumnValues(pd.Series(track.attributes["line"], dtype=object)).convert(word)
    known, rows = pd.Index(pd.unique(names[names != ""])), features.own.index.get_indexer(track.row)
    railways = _railways(features.own)
    system, railway = _systems(features.own, railways)[rows], _broad_types(railways)[rows]
    return Traits(kind_codes(track.attributes["kind"]), known.get_indexer(names), system, railway), known


def _traits(
    structures: Structures, track: Stretches, features: InputFeatures
) -> tuple[Callable[[FloatArray], Traits], Traits]:
    """Of the track at any position, and of each structure. A line that the track does not have is no line."""
    of_track, known = _track_traits(track, features)
    own_names, own_codes = _stated_lines(structures, features)
    line = known.get_indexer(pd.Index(own_names))
    if (own_codes != "").any():
        codes = features.fields["ref"].convert(word)[features.own.index.get_indexer(track.row)]
        pairs = pd.DataFrame({"code": codes, "line": of_track.line}).drop_duplicates()
        line_of = pairs[pairs["code"] != ""].drop_duplicates("code", keep=False).set_index("code")["line"]
        line = np.where(line >= 0, line, line_of.reindex(own_codes, fill_value=-1))
    kind = kind_codes(structures.attributes["kind"])
    own = Traits(kind, line, np.full(len(line), -1), _broad_types(_railways(structures.table)))
    return lambda at_m: of_track.take(track.holding(at_m)), own
