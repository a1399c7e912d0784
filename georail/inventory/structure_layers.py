"""A layer of structures, as lines or as points with a length, laid on the track; and the account of it."""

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
from georail.inventory.matching import FORMATION_M, REACH_M, Match, Traits, match_shapes, trace_points
from georail.inventory.routes import Routes
from georail.inventory.segments import Spans, Stretches, transform
from georail.inventory.structures import Structures
from georail.messages import InputError, Messages, counted, listed
from georail.options import InputOptions
from georail.readers.layers import Layer
from georail.readers.values import name_key
from georail.summary import LaidStructures, StructureToCheck

TYPE_COLUMNS = ("railway", "fclass", "railwaytype", "railtype")
_LEVEL_COLUMNS = ("layer", "level", "zlevel")
_SAME_LENGTH_M, _SAME_LENGTH_SHARE = 15.0, 0.05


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
    count = len(structures.table)
    reasons = reasons_to_skip(structures.table, layer.name, InputOptions(), Messages(), by_tags=True)
    reasons[structures.attributes.lacks("kind")] = "not a bridge, tunnel or embankment"
    lines = SingleLines.of(layer, SkipCounter())
    lines = lines.without(reasons[lines.row], SkipCounter())
    lonlat, is_point = _places(layer)
    is_point &= reasons == ""
    stated_m = structures.lengths_m(is_point, messages)
    reasons[is_point & ~(stated_m > 0)] = "a point with no length"
    points = np.flatnonzero(stated_m > 0)
    entry, length_m = np.r_[lines.row, points], np.r_[lines.length_m, stated_m[points]]
    reasons[(reasons == "") & ~np.isfinite(lonlat[:, 0])] = "no geometry"
    reasons[(reasons == "") & ~np.isin(np.arange(count), entry)] = "not a line or a single point"
    if not len(entry):
        raise InputError(
            f"{layer.name} has no structure that can be laid (row {layer.rows[0]}: {reasons[0]}). Give lines, or "
            "points with a column length_m."
        )

    track_at, own = _traits(structures, track, features)
    from_point, point_moved_m, is_at_crossing = trace_points(
        routes, track_at, earth_centered_m(lonlat[points]), stated_m[points], own.take(points)
    )

    shift_m: FloatArray = np.zeros(2)
    if len(lines.row):
        shape, s_m = sampled(lines.length_m)
        shift_m = common_shift_m(routes, lines.axis.xyz_at(lines.start_m[shape] + s_m))

    def trace(shape: IntArray, s_m: FloatArray) -> FloatArray:
        xyz_m, is_line = np.empty((len(shape), 3)), shape < len(lines.row)
        if is_line.any():
            xyz_m[is_line] = lines.axis.xyz_at(lines.start_m[shape[is_line]] + s_m[is_line])
        if shift_m.any():
            xyz_m[is_line] += shift_m @ east_and_north(xyz_m[is_line])
        xyz_m[~is_line] = from_point(shape[~is_line] - len(lines.row), s_m[~is_line])
        return xyz_m

    match = match_shapes(routes, track_at, trace, length_m, own.take(entry))
    line_moved_m = match.moved_m[: len(lines.row)] + np.hypot(*shift_m)
    match = replace(match, moved_m=np.r_[line_moved_m, np.nan_to_num(point_moved_m)])
    spans = replace(match.spans, owner=entry[match.spans.owner]).merged()
    account = _Account(structures, lonlat, match, entry, length_m)
    account.leave_out(reasons, np.isin(np.arange(count), spans.owner), skipped, messages)
    account.point_out_doubts(np.isin(np.arange(count), points[is_at_crossing]), messages)
    return spans, account.record(spans, has_points=len(points) > 0)


def nothing_laid(record: LaidStructures) -> InputError:
    first = next(one for one in record.to_check or () if one.lon is not None)
    return InputError(
        f"{record.file}: no structure lies along the track, within {REACH_M:g} m of it. Row {first.row} is at "
        f"longitude {first.lon:.5f}, latitude {first.lat:.5f}. Check the coordinate systems of both layers. If this "
        "railway has none of these structures, leave the file out."
    )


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


class _Account:
    """What became of each row of a layer, whose shapes have the rows `entry` and the lengths `length_m`."""

    def __init__(
        self, structures: Structures, lonlat: FloatArray, match: Match, entry: IntArray, length_m: FloatArray
    ) -> None:
        self.structures, self.lonlat, self.match, self.entry = structures, lonlat, match, entry
        self.length_m, self.found_m = self._by_row(length_m), self._by_row(match.found_m)
        self.moved_m = np.zeros(len(lonlat))
        np.maximum.at(self.moved_m, entry, match.moved_m)
        self.is_laid = np.zeros(len(lonlat), dtype=bool)
        self.to_check: list[StructureToCheck] = []

    def leave_out(self, reasons: ObjectArray, is_laid: BoolArray, skipped: SkipCounter, messages: Messages) -> None:
        self.is_laid = is_laid
        no_track, covered = (
            f"no track runs its way within {REACH_M:g} m",
            "another structure of the layer has its place",
        )
        reasons = np.where(is_laid | (reasons != ""), reasons, np.where(self.found_m > 0, covered, no_track))
        for reason in pd.unique(reasons[~is_laid]):
            rows = reasons == reason
            skipped.add(f"structure in {self.structures.name}: {reason}", rows.sum(), self.length_m[rows].sum())
            self._tell(rows, "left out", reason, "", messages)

    def point_out_doubts(self, is_at_crossing: BoolArray, messages: Messages) -> None:
        slack_m = np.maximum(_SAME_LENGTH_M, _SAME_LENGTH_SHARE * self.length_m)
        laid_m = sums(self.entry[self.match.spans.owner], self.match.spans.length_m, len(slack_m))
        doubts = (
            (self.found_m < self.length_m - slack_m, "a part of it found no track", ""),
            (laid_m < self.found_m - slack_m, "another structure of the layer has a part of its place", ""),
            (
                self.moved_m > FORMATION_M,
                f"it moved more than {FORMATION_M:g} m",
                "Check that it is on its own track. ",
            ),
            (self._by_row(self.match.is_on_other_line) > 0, "it lies on another line than it names", ""),
            (is_at_crossing, "its point is where tracks cross", "Name its line in a column 'line', or draw it. "),
            (
                self._by_row(self.match.leaves_parallel) > 0,
                "a parallel track stays plain, since the layer draws a structure for each track",
                "If that track is on it too, draw it there. ",
            ),
        )
        for rows, reason, remedy in doubts:
            self._tell(rows & self.is_laid, "laid", reason, remedy, messages)

    def record(self, spans: Spans, *, has_points: bool) -> LaidStructures:
        moved_m = self.moved_m[self.is_laid] if self.is_laid.any() else np.zeros(1)
        return LaidStructures(
            file=self.structures.name,
            kinds=self.structures.kinds,
            by="middle points" if has_points else "lines",
            rows=len(self.is_laid),
            laid=int(self.is_laid.sum()),
            length_km=float(spans.length_m.sum() / 1000),
            on_parallel_tracks=int((self._by_row(self.match.carries) > 0).sum()),
            median_moved_m=round(float(np.median(moved_m)), 1),
            max_moved_m=round(float(moved_m.max()), 1),
            to_check=self.to_check,
        )

    def _by_row(self, values: FloatArray | BoolArray) -> FloatArray:
        return sums(self.entry, values, len(self.lonlat))

    def _tell(self, rows: BoolArray, outcome: str, reason: str, remedy: str, messages: Messages) -> None:
        found = np.flatnonzero(rows)
        if not len(found):
            return
        found = found[np.argsort(-self.length_m[found], kind="stable")]
        numbers, names = self.structures.table.index[found].tolist(), self.structures.attributes["name"][found]
        places = np.where(np.isfinite(self.lonlat[found]), self.lonlat[found].round(6), None).tolist()  # type: ignore[call-overload]
        self.to_check += [
            StructureToCheck(row=row, name=name or None, lon=lon, lat=lat, is_laid=outcome == "laid", reason=reason)
            for row, name, (lon, lat) in zip(numbers, names, places, strict=True)
        ]
        rows_named = [f"{row} {name!r}" if name else row for row, name in zip(numbers, names, strict=True)]
        counting = f" ({self.structures.table.index.name})" if self.structures.table.index.name else ""
        messages.warn(
            f"{self.structures.name}: {outcome} {counted(len(found), 'structure')} "
            f"({self.length_m[found].sum() / 1000:,.3f} km){', but' if outcome == 'laid' else ':'} {reason}. {remedy}"
            f"See row {listed(rows_named, 5)}{counting}. The summary's 'structures' has the place of each."
        )
