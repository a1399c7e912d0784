"""Evidence from an earthquake: railway lines, a ShakeMap and the damage found (Yang et al. 2020)."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, sums
from georail.columns import INTENSITIES, KINDS
from georail.derive.fit.evidence import (
    BELOW_SLIGHT,
    DAMAGE_FIELDS,
    Evidence,
    as_kinds,
    read_levels,
    refuse_rows,
    shares_by_state,
    split_by_kind,
)
from georail.derive.fit.tables import known_intensity, what_a_layer_needs
from georail.geodesy import around_km, midpoints, to_lonlat
from georail.hazard.shakemap import ShakeMap
from georail.hazard.shaking import Soil
from georail.inventory.components import as_components, reading_record
from georail.messages import InputError, Messages, listed
from georail.options import DamageLayerOptions, FitOptions
from georail.provenance import PathArg
from georail.readers.layers import Layer, read_layer
from georail.readers.tables import Table, read_table
from georail.summary import Skipped

_REPORT_FIELDS = {
    **DAMAGE_FIELDS,
    "kind": ("structure_type", "structure"),  # Not "type", which in a report is more often that of the damage.
    "weight": (),
    "count": ("quantity",),
    "per_segment": ("items_per_segment",),
}

_POINT, _LINE = 0, 1
_TRACK_SPACING_M = 10.0

_SEGMENT_COLUMNS = ["component_id", "source_row", "line", "kind", "length_m", "geometry"]
_MUCH_DOUBLED = 0.2


def read_damage_layer(
    source: PathArg | pd.DataFrame, options: FitOptions, damage: DamageLayerOptions, encoding: str | None
) -> Evidence:
    """The data set of each kind of structure, and the segments with their shaking and damage."""
    if damage.lines is None or damage.shakemap is None or options.case is not None:
        raise InputError(f"{what_a_layer_needs()} It takes no {FitOptions.case}.")
    intensity = None if options.intensity is None else known_intensity(options.intensity)
    shakemap = damage.shakemap
    if not isinstance(shakemap, ShakeMap):
        shakemap = ShakeMap(shakemap, intensity=options.units and intensity, units=options.units)
    elif options.units is not None:
        raise InputError(f"A ShakeMap has its own units. Leave out {FitOptions.units}, or give them to the ShakeMap.")
    reports = read_layer(source, role="damage", geometry="any", layer=damage.layer, crs=damage.crs, encoding=encoding)
    components = as_components(damage.lines)
    messages = Messages().include(reports.messages)

    table = _report_table(reports)
    levels, scale = read_levels(table, options.levels, messages)
    track = InspectedTrack(components, damage.snap_distance_m)
    shares = track.damaged_shares(table, reports.frame.geometry, levels)
    shaking, component = _shaking(shakemap, track.lonlat_lines, intensity, messages)
    is_mapped = np.min(list(shaking.values()), axis=0) > 0
    if not is_mapped.any():
        raise InputError(
            f"The ShakeMap gives no segment shaking above 0 in every intensity. Choose one with {FitOptions.intensity}."
        )
    where = "the part of the lines inside the ShakeMap"
    data_sets = split_by_kind(track.kinds, is_mapped, only=options.kind, pool=True, where=where)
    for data in data_sets:
        data.count_segments(shaking, np.ones(len(components)), shares)
    _report_survey(track, is_mapped, list(shares.values()), messages)

    of_lines = reading_record(components)
    skipped = [Skipped(**record) for record in of_lines["skipped"]]
    if len(outside_m := components["length_m"][~is_mapped]):
        skipped.append(Skipped(reason="outside the ShakeMap", count=len(outside_m), length_km=outside_m.sum() / 1000))
    inputs = {
        **reports.settings,
        "levels": scale,
        "snap_distance_m": damage.snap_distance_m,
        "lines": {key: value for key, value in of_lines["inputs"].items() if key != "files"},
        "shakemap": shakemap.describe(),
        "files": [*reports.files, *of_lines["inputs"]["files"], *shakemap.settings()["files"]],
    }
    named = {"share_dl1" if state == BELOW_SLIGHT else f"share_{state}": share for state, share in shares.items()}
    segments = components[_SEGMENT_COLUMNS].assign(**shaking, **named, mapped=is_mapped)
    return Evidence(reports.name, "segments", data_sets, inputs, skipped, messages, segments, component)


class InspectedTrack:
    """Segments in meters, on a plane around one of them, and how reports of damage fall on them."""

    def __init__(self, components: gpd.GeoDataFrame, snap_distance_m: float) -> None:
        self.lonlat_lines = to_lonlat(components)
        self.kinds = components["kind"].to_numpy(dtype=object)
        self.snap_distance_m = snap_distance_m
        middles = midpoints(self.lonlat_lines)
        self.center = middles[np.argsort(middles[:, 0])[len(middles) // 2]]
        self.lines = self._in_meters(self.lonlat_lines)
        self.middles = self._in_meters(shapely.points(middles))

    def doubled_share(self) -> float:
        """The share of the length that has another track right beside it."""
        own, other = shapely.STRtree(self.lines).query(self.middles, "dwithin", _TRACK_SPACING_M)
        doubled = np.unique(own[shapely.disjoint(self.lines[own], self.lines[other])])
        return float(shapely.length(self.lines[doubled]).sum() / shapely.length(self.lines).sum())

    def damaged_shares(self, table: Table, shapes: gpd.GeoSeries, levels: IntArray) -> dict[str, FloatArray]:
        """The share of each segment that reached each state or worse (Yang et al. 2020, 2.1.2).

        `table`, `shapes` and `levels` hold the reports, row for row. Reports add up, to at most a whole segment.
        """
        is_damage = levels > 0
        places = self._in_meters(to_lonlat(shapes))
        has_no_place = shapely.is_missing(places) | shapely.is_empty(places)
        refuse_rows(table, is_damage & has_no_place, "the damage has no geometry. Place it, or remove the row.")
        is_mixed = shapely.get_type_id(places) == shapely.GeometryType.GEOMETRYCOLLECTION
        refuse_rows(table, is_damage & is_mixed, "the geometry is a collection. Split it into its parts.")
        report, segment = self._match(table, _only(places, is_damage))
        spans = np.bincount(report, minlength=len(levels))
        weights = _weights(table, is_damage, shapely.get_dimensions(places) > _POINT, spans)
        return {
            state: np.minimum(sums(segment, shares[report], len(self.lines)).round(12), 1.0)
            for state, shares in shares_by_state(levels, weights).items()
        }

    def _in_meters(self, lonlat_shapes: ObjectArray) -> ObjectArray:
        return np.asarray(shapely.transform(lonlat_shapes, lambda lonlat: 1000 * around_km(lonlat, *self.center)))

    def _match(self, table: Table, places: ObjectArray) -> tuple[IntArray, IntArray]:
        """Pairs of a report and a segment that it falls on. A report that names a kind falls only on that kind."""
        kinds = as_kinds(table.text("kind")) if table.has("kind") else np.full(len(places), "", dtype=object)
        is_placed = ~shapely.is_missing(places)
        cause = f"{{kind!r}} is not a kind of structure. Write one of {listed(KINDS)}, or leave it blank."
        refuse_rows(table, is_placed & ~np.isin(kinds, [*KINDS, ""]), cause, kind=kinds)
        self._require_near(table, places)
        pairs = [self._pairs(kind, _only(places, kinds == kind)) for kind in pd.unique(kinds[is_placed])]
        report, segment = np.unique(np.hstack([np.empty((2, 0), dtype=int), *pairs]), axis=1)
        remedy = f"Check the row, or raise {DamageLayerOptions.snap_distance_m}."
        cause = f"no {{kind}} lies in it or within {self.snap_distance_m:g} m. {remedy}"
        is_unmatched = is_placed & (np.bincount(report, minlength=len(places)) == 0)
        refuse_rows(table, is_unmatched, cause, kind=np.where(kinds == "", "segment", kinds))
        return report, segment

    def _require_near(self, table: Table, places: ObjectArray) -> None:
        """A stretch drawn straight between two stations would otherwise take only the segments that it crosses."""
        drawn = _only(places, shapely.get_dimensions(places) <= _LINE)
        densified = shapely.segmentize(drawn, max(self.snap_distance_m, 50))
        xy, report = shapely.get_coordinates(densified, return_index=True)
        (point, _), gaps_m = shapely.STRtree(self.lines).query_nearest(shapely.points(xy), return_distance=True)
        farthest_m = np.zeros(len(places))
        np.maximum.at(farthest_m, report[point], gaps_m)
        cause = (
            f"the damage lies up to {{gap:,.0f}} m from the lines, but at most {self.snap_distance_m:g} m is allowed. "
            "Check the coordinate system, move the damage onto the track (a polygon may enclose a stretch), "
            f"or raise {DamageLayerOptions.snap_distance_m}."
        )
        refuse_rows(table, farthest_m > self.snap_distance_m, cause, gap=farthest_m)

    def _pairs(self, kind: str, places: ObjectArray) -> IntArray:
        """A stretch takes the segments whose middles it covers. Any other report takes the nearest segment."""
        is_of_kind = (self.kinds == kind) | (kind == "")
        dimensions = shapely.get_dimensions(places)
        areas = shapely.make_valid(_only(places, dimensions > _LINE))
        is_line = dimensions == _LINE
        areas[is_line] = shapely.buffer(shapely.line_merge(places[is_line]), self.snap_distance_m, cap_style="flat")
        covered = shapely.STRtree(_only(self.middles, is_of_kind)).query(areas, "intersects")
        rest = np.setdiff1d(np.flatnonzero(dimensions >= _POINT), covered[0])
        small = np.where(dimensions[rest] == _POINT, places[rest], shapely.centroid(places[rest]))
        points, owner = shapely.get_parts(small, return_index=True)
        tree = shapely.STRtree(_only(self.lines, is_of_kind))
        point, segment = tree.query_nearest(points, max_distance=self.snap_distance_m, all_matches=False)
        return np.hstack([covered, [rest[owner[point]], segment]])


def _only(shapes: ObjectArray, is_kept: BoolArray) -> ObjectArray:
    """The shapes in their rows, with None for the others, which shapely ignores."""
    return np.where(is_kept, shapes, np.array(None))


def _weights(table: Table, is_damage: BoolArray, is_stretch: BoolArray, spans: IntArray) -> FloatArray:
    """The share of each of its segments that a report damages: 44 poles at 10 a segment over 143 give 3 %."""
    weight, count, per_segment = (table.numbers(name, required=False) for name in ("weight", "count", "per_segment"))
    refuse_rows(table, (weight < 0) | (weight > 1), "the weight is {weight:g}. Write one from 0 to 1.", weight=weight)
    refuse_rows(table, (count < 0) | (per_segment <= 0), "count may not be negative, and per_segment must be above 0.")
    has_weight, has_count = ~np.isnan(weight), ~np.isnan(count)
    refuse_rows(table, is_damage & has_weight & has_count, "there is both a weight and a count. Keep one.")
    cause = "a stretch needs a count of the damage in it, or a weight (1 if every segment is damaged). Add one."
    refuse_rows(table, is_damage & is_stretch & ~has_weight & ~has_count, cause)
    damaged = count / np.nan_to_num(per_segment, nan=1.0)
    cause = (
        "the count means {damaged:g} damaged segments, but the stretch has {spans}. "
        "If it counts items such as poles, give the number on one segment as per_segment."
    )
    refuse_rows(table, is_damage & is_stretch & (damaged > spans), cause, damaged=damaged, spans=spans)
    # A point places its damage, however many items it counts, and takes the full weight.
    from_count = np.where(is_stretch, damaged / np.maximum(spans, 1), count > 0)
    return np.select([has_weight, has_count], [weight, from_count], 1.0)


def _report_table(reports: Layer) -> Table:
    """The reports' attributes, under the row numbers that messages give."""
    # The column of row numbers keeps a row that is otherwise blank.
    frame = pd.DataFrame(reports.frame.drop(columns="geometry")).assign(**{"(row)": reports.frame.index})
    table = read_table(frame, role="damage", expect=_REPORT_FIELDS)
    return replace(table, name=reports.name, frame=table.frame.drop(columns="(row)").set_axis(reports.rows))


def _shaking(
    shakemap: ShakeMap, lines: ObjectArray, intensity: str | None, messages: Messages
) -> tuple[dict[str, FloatArray], str | None]:
    """The medians by intensity, and their horizontal component."""
    names = [name for name in INTENSITIES if name in shakemap.intensities and intensity in (None, name)]
    if not names:
        raise InputError(
            f"{FitOptions.intensity} is {intensity}, but the map has only: {listed(shakemap.intensities)}."
        )
    no_soil = Soil(np.zeros(len(lines), dtype=int), np.full(len(lines), np.nan))  # A map includes the site.
    shaking = shakemap.shake(shakemap.measure(lines), no_soil, names)
    messages.warn(*shaking.messages.warnings)
    return {name: shaking.median[name] for name in names}, shaking.horizontal_component


def _report_survey(track: InspectedTrack, is_mapped: BoolArray, shares: list[FloatArray], messages: Messages) -> None:
    """Say what the segments cannot show. `shares` has the damaged share of every segment, for each state."""
    if not is_mapped.all():
        damaged = np.count_nonzero(np.max(shares, axis=0)[~is_mapped])
        messages.warn(
            f"{np.count_nonzero(~is_mapped):,} segments ({damaged:,} with damage) have no shaking in the ShakeMap. "
            "They were left out of the fit."
        )
    if (doubled := track.doubled_share()) >= _MUCH_DOUBLED:
        messages.warn(
            f"{100 * doubled:.0f} % of the length has a second track drawn beside it. A point damages only the nearer "
            "one, and the other counts as undamaged. Use one line for each route, or report the damage of each track."
        )
    messages.note("Every segment inside the ShakeMap without a report counts as inspected and undamaged.")
    if any(((share > 0) & (share < 1)).any() for share in shares):
        messages.note(
            "Damage spread evenly over a stretch hides where the shaking was strongest, which flattens the curves. "
            "The intervals do not show that."
        )
