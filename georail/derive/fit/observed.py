"""Evidence from an earthquake: railway lines, a ShakeMap and the damage found (Yang et al. 2020)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import INTENSITIES, KINDS
from georail.derive.fit.evidence import (
    BELOW_SLIGHT,
    DAMAGE_FIELDS,
    Evidence,
    Group,
    Sample,
    as_kinds,
    kind_groups,
    read_levels,
    refuse_rows,
    segment_sample,
    shares_by_state,
)
from georail.geodesy import around_km, midpoints, to_lonlat
from georail.hazard.shaking import Shaking, ShakingSource, Soil
from georail.messages import InputError
from georail.readers.layers import Layer
from georail.readers.tables import Table, read_table

REPORT_FIELDS = {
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
_SURVEY_NOTE = "Every segment inside the ShakeMap without a report counts as inspected and undamaged."
_SPREAD_NOTE = (
    "Damage spread evenly over a stretch hides where the shaking was strongest, which flattens the curves. "
    "The intervals do not show that."
)


@dataclass(frozen=True)
class Track:
    """Segments in meters, on a plane around one of them."""

    lines: ObjectArray
    middles: ObjectArray
    kinds: ObjectArray
    center: FloatArray

    @classmethod
    def of(cls, lonlat_lines: ObjectArray, kinds: ObjectArray) -> "Track":
        middles = midpoints(lonlat_lines)
        center = middles[np.argsort(middles[:, 0])[len(middles) // 2]]
        return cls(_in_meters(lonlat_lines, center), _in_meters(shapely.points(middles), center), kinds, center)

    def doubled_share(self) -> float:
        """The share of the length that has another track right beside it."""
        own, other = shapely.STRtree(self.lines).query(self.middles, "dwithin", _TRACK_SPACING_M)
        doubled = np.unique(own[shapely.disjoint(self.lines[own], self.lines[other])])
        return float(shapely.length(self.lines[doubled]).sum() / shapely.length(self.lines).sum())


def damaged_shares(
    track: Track, table: Table, shapes: gpd.GeoSeries, levels: IntArray, snap_distance_m: float
) -> dict[str, FloatArray]:
    """The share of each segment that reached each state or worse (Yang et al. 2020, 2.1.2).

    `table`, `shapes` and `levels` hold the reports, row for row. Reports add up, to at most a whole segment.
    """
    is_damage = levels > 0
    places = _in_meters(to_lonlat(shapes), track.center)
    is_lost = shapely.is_missing(places) | shapely.is_empty(places)
    refuse_rows(table, is_damage & is_lost, "the damage has no geometry. Place it, or remove the row.")
    is_mixed = shapely.get_type_id(places) == shapely.GeometryType.GEOMETRYCOLLECTION
    refuse_rows(table, is_damage & is_mixed, "the geometry is a collection. Split it into its parts.")
    report, segment = _match(track, table, _only(places, is_damage), snap_distance_m)
    spans = np.bincount(report, minlength=len(levels))
    weights = _weights(table, is_damage, shapely.get_dimensions(places) > _POINT, spans)
    return {
        state: np.minimum(np.bincount(segment, shares[report], minlength=len(track.lines)).round(12), 1.0)
        for state, shares in shares_by_state(levels, weights).items()
    }


def _in_meters(lonlat_shapes: ObjectArray, center: FloatArray) -> ObjectArray:
    return np.asarray(shapely.transform(lonlat_shapes, lambda lonlat: 1000 * around_km(lonlat, *center)))


def _only(shapes: ObjectArray, is_kept: BoolArray) -> ObjectArray:
    """The shapes in their rows, with None for the others, which shapely passes over."""
    return np.where(is_kept, shapes, np.array(None))


def _match(track: Track, table: Table, places: ObjectArray, snap_distance_m: float) -> tuple[IntArray, IntArray]:
    """Pairs of a report and a segment that it falls on. A report that names a kind falls only on that kind."""
    kinds = as_kinds(table.text("kind")) if table.has("kind") else np.full(len(places), "", dtype=object)
    is_placed = ~shapely.is_missing(places)
    cause = f"{{kind!r}} is no kind of structure. Write one of {', '.join(KINDS)}, or leave it blank."
    refuse_rows(table, is_placed & ~np.isin(kinds, [*KINDS, ""]), cause, kind=kinds)
    _require_near(track, table, places, snap_distance_m)
    pairs = [np.empty((2, 0), dtype=int)]
    for kind in pd.unique(kinds[is_placed]):
        suits = (track.kinds == kind) | (kind == "")
        pairs.append(_pairs(track, suits, _only(places, kinds == kind), snap_distance_m))
    report, segment = np.unique(np.hstack(pairs), axis=1)
    cause = f"no {{kind}} lies in it or within {snap_distance_m:g} m. Check the row, or raise --snap-distance."
    is_unmatched = is_placed & (np.bincount(report, minlength=len(places)) == 0)
    refuse_rows(table, is_unmatched, cause, kind=np.where(kinds == "", "segment", kinds))
    return report, segment


def _require_near(track: Track, table: Table, places: ObjectArray, snap_distance_m: float) -> None:
    """A stretch drawn straight between two stations would otherwise catch only the segments that it crosses."""
    drawn = _only(places, shapely.get_dimensions(places) <= _LINE)
    xy, report = shapely.get_coordinates(shapely.segmentize(drawn, max(snap_distance_m, 50)), return_index=True)
    (point, _), gaps_m = shapely.STRtree(track.lines).query_nearest(shapely.points(xy), return_distance=True)
    farthest_m = np.zeros(len(places))
    np.maximum.at(farthest_m, report[point], gaps_m)
    cause = (
        f"the damage lies up to {{gap:,.0f}} m from the lines, beyond the {snap_distance_m:g} m allowed. "
        "Check the CRS, move it onto the track (a polygon may enclose a stretch), or raise --snap-distance."
    )
    refuse_rows(table, farthest_m > snap_distance_m, cause, gap=farthest_m)


def _pairs(track: Track, suits: BoolArray, places: ObjectArray, snap_distance_m: float) -> IntArray:
    """A stretch takes the segments whose middles it covers. Any other report takes the nearest segment."""
    dimensions = shapely.get_dimensions(places)
    areas = shapely.make_valid(_only(places, dimensions > _LINE))
    is_line = dimensions == _LINE
    areas[is_line] = shapely.buffer(shapely.line_merge(places[is_line]), snap_distance_m, cap_style="flat")
    covered = shapely.STRtree(_only(track.middles, suits)).query(areas, "intersects")
    rest = np.setdiff1d(np.flatnonzero(dimensions >= _POINT), covered[0])
    small = np.where(dimensions[rest] == _POINT, places[rest], shapely.centroid(places[rest]))
    points, owner = shapely.get_parts(small, return_index=True)
    tree = shapely.STRtree(_only(track.lines, suits))
    point, segment = tree.query_nearest(points, max_distance=snap_distance_m, all_matches=False)
    return np.hstack([covered, [rest[owner[point]], segment]])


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


def observe(
    components: gpd.GeoDataFrame,
    shakemap: ShakingSource,
    reports: Layer,
    *,
    intensity: str | None,
    levels: str | None,
    kind: str | None,
    snap_distance_m: float,
) -> tuple[Evidence, gpd.GeoDataFrame]:
    """The samples of each kind of structure, and the segments with their shaking and damage."""
    lines, kinds = to_lonlat(components), components["kind"].to_numpy(dtype=object)
    table = _report_table(reports)
    damage, track = read_levels(table, levels), Track.of(lines, kinds)
    shares = damaged_shares(track, table, reports.frame.geometry, damage.values, snap_distance_m)
    shaking = _shaking(shakemap, lines, intensity)
    is_mapped = np.min(list(shaking.median.values()), axis=0) > 0
    if not is_mapped.any():
        raise InputError(
            "The ShakeMap gives no segment shaking above 0 in every intensity. Choose one with --intensity."
        )
    groups = kind_groups(kinds, is_mapped, only=kind, pool=True, where="the part of the lines inside the ShakeMap")
    of_lines, of_map = components.attrs["georail"], shakemap.settings()
    is_spread = any(((share > 0) & (share < 1)).any() for share in shares.values())
    evidence = Evidence(
        name=reports.name,
        form="segments",
        samples=[_sample(group, components, shaking, shares) for group in groups],
        inputs={
            **reports.settings,
            "levels": damage.scale,
            "snap_distance_m": snap_distance_m,
            "lines": {key: value for key, value in of_lines["inputs"].items() if key != "files"},
            "shakemap": shakemap.describe(),
            "files": [*reports.files, *of_lines["inputs"]["files"], *of_map["files"]],
        },
        warnings=[
            *reports.warnings,
            *damage.warnings,
            *shaking.messages.warnings,
            *_unmapped(is_mapped, shares),
            *_doubled(track),
        ],
        notes=[_SURVEY_NOTE, *[_SPREAD_NOTE] * is_spread],
        skipped=[*of_lines["skipped"], *_skipped(components, is_mapped)],
    )
    named = {"share_dl1" if state == BELOW_SLIGHT else f"share_{state}": share for state, share in shares.items()}
    return evidence, components[_SEGMENT_COLUMNS].assign(**shaking.median, **named, mapped=is_mapped)


def _sample(group: Group, components: gpd.GeoDataFrame, shaking: Shaking, shares: Mapping[str, FloatArray]) -> Sample:
    # Segments end where a feature does, so their mean is shorter than the length asked for.
    length_m = float(f"{components['length_m'][group.rows].mean():.3g}")
    return replace(segment_sample(group, shaking.median, np.ones(len(components)), shares), segment_length_m=length_m)


def _report_table(reports: Layer) -> Table:
    """The reports' attributes, under the row numbers that messages give."""
    # The column of row numbers keeps a row that is otherwise blank.
    frame = pd.DataFrame(reports.frame.drop(columns="geometry")).assign(**{"(row)": reports.frame.index})
    table = read_table(frame, role="damage", expect=REPORT_FIELDS)
    return replace(table, name=reports.name, frame=table.frame.drop(columns="(row)").set_axis(reports.rows))


def _shaking(shakemap: ShakingSource, lines: ObjectArray, intensity: str | None) -> Shaking:
    names = [name for name in INTENSITIES if name in shakemap.intensities and intensity in (None, name)]
    if not names:
        raise InputError(f"--intensity is {intensity}, but the ShakeMap has only: {', '.join(shakemap.intensities)}.")
    no_soil = Soil(np.zeros(len(lines), dtype=int), np.full(len(lines), np.nan))  # A map includes the site.
    shaking = shakemap.shake(shakemap.measure(lines), no_soil, names)
    return replace(shaking, median={name: shaking.median[name] for name in names})


def _unmapped(is_mapped: BoolArray, shares: Mapping[str, FloatArray]) -> list[str]:
    if is_mapped.all():
        return []
    damaged = np.count_nonzero(np.max(list(shares.values()), axis=0)[~is_mapped])
    return [
        f"{np.count_nonzero(~is_mapped):,} segments ({damaged:,} with damage) have no shaking in the ShakeMap. "
        "They were left out of the fit."
    ]


def _skipped(components: gpd.GeoDataFrame, is_mapped: BoolArray) -> list[dict[str, object]]:
    lengths_m = components["length_m"][~is_mapped]
    record = {"reason": "outside the ShakeMap", "count": len(lengths_m), "length_km": float(lengths_m.sum() / 1000)}
    return [record] if len(lengths_m) else []


def _doubled(track: Track) -> list[str]:
    if (share := track.doubled_share()) < _MUCH_DOUBLED:
        return []
    return [
        f"{100 * share:.0f} % of the length has a second track drawn beside it. A point damages only the nearer one, "
        "and the other counts as undamaged. Use one line for each route, or report the damage of each track."
    ]
