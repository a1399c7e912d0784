"""Which track a drawn structure lies on: the nearest that runs the same way, and the parallel tracks that it carries.

A *shape* is one drawn line. It is looked at in *probes*, which each stand for a *cell* of its length. A *hit* is a
probe's nearest place on one route, and a *lane* is the hits of one shape that follow one another along one route.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from georail.arrays import BoolArray, FloatArray, IntArray, changes, dot, least, members, norm, sums, unit
from georail.inventory.routes import Routes
from georail.inventory.segments import Spans

REACH_M = 30.0
SHORTEST_M = 0.5
FORMATION_M = 15.0  # The tracks of one line on one structure lie within this of each other.
_NEXT_TRACK_M = 7.0  # Another line can only share the structure as the very next track.
_PROBE_M = 25.0
_HEADING_M = 5.0
_SAME_WAY = 0.85  # A cosine: 32 degrees.
_PARALLEL = 0.1  # A sine: 6 degrees.
_OBLIQUE_COST_M = 60.0  # For each unit of the sine beyond that.
ON_TRACK_M = 2.0  # Two tracks are always farther apart.
_EXACT_M = 0.3
_UNTAGGED_COST_M = 2.0  # Track that already has the structure's kind is the likelier.
_MOST_TRACKS = 6
# If this many of the shapes beside a second track have a twin on it, the layer draws each track's structure.
_TWIN_SHARE, _FEWEST_TWINS = 0.75, 6

# The places of positions along shapes: called with the shape, and meters from its start.
Tracer = Callable[[IntArray, FloatArray], FloatArray]


@dataclass(frozen=True)
class Traits:
    """What is known of shapes, or of track. Numbers are equal where the values are, and -1 where there is none."""

    kind: IntArray  # -1 for earthwork.
    line: IntArray
    system: IntArray  # The type of railway and its level.
    railway: IntArray  # The broad type alone. No shape is laid on track of another.

    def take(self, rows: IntArray) -> Self:
        return type(self)(self.kind[rows], self.line[rows], self.system[rows], self.railway[rows])


@dataclass(frozen=True)
class Match:
    """Where shapes lie. All but `spans` has a value for each shape."""

    spans: Spans  # On the LineAxis, with a shape as their owner.
    found_m: FloatArray  # How much of its own length found track.
    moved_m: FloatArray  # Its greatest distance from that track.
    is_on_other_line: BoolArray
    is_by_other_railway: BoolArray  # Whether track was passed over for its type.
    carries: BoolArray  # Whether it was laid on a parallel track too.
    leaves_parallel: BoolArray  # Whether it was not, only because the layer draws each track's structure.


@dataclass(frozen=True)
class _Hits:
    shape: IntArray
    probe: IntArray
    s_m: FloatArray  # Along the shape.
    start_m: FloatArray  # Of the probe's cell, along the shape.
    end_m: FloatArray
    route: IntArray
    at_m: FloatArray
    sign: IntArray  # -1 where the route runs against the shape.
    offset_m: FloatArray  # Of the track, to the left.
    sine: FloatArray  # Of the angle by which the track turns to the left.
    lane: IntArray

    def take(self, rows: IntArray | BoolArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def mean(self, values: FloatArray | BoolArray) -> FloatArray:
        """For each hit, the mean over its lane."""
        return np.asarray((sums(self.lane, values) / np.maximum(np.bincount(self.lane), 1))[self.lane])

    def runs(self) -> tuple[IntArray, IntArray]:
        """The first and the last of each run of hits in one lane."""
        begins = changes(self.lane)
        return np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))


def match_shapes(
    routes: Routes,
    track_at: Callable[[FloatArray], Traits],
    trace: Tracer,
    length_m: FloatArray,
    own: Traits,
    *,
    reach_m: float = REACH_M,
) -> Match:
    """Lay shapes of these lengths on routes. `track_at` describes the track at positions on the LineAxis."""
    count = len(length_m)
    hits = _without_crossings(_in_lanes(_find_hits(routes, trace, length_m, reach_m), trace))
    track, stated = track_at(routes.on_axis(hits.route, hits.at_m)), own.take(hits.shape)
    is_other_railway = _differ(stated.railway, track.railway)
    is_by_other_railway = sums(hits.shape, is_other_railway, count) > 0
    fits = np.flatnonzero(~is_other_railway)
    hits, track, stated = hits.take(fits), track.take(fits), stated.take(fits)
    is_other_line = _differ(stated.line, track.line)
    cost_m = _costs_m(hits, length_m, track.kind, stated.kind, is_other_line)
    # Of two shapes in one place, a bridge goes before an embankment, and then the longer, whose track is surer.
    rank = 1e3 * (stated.kind < 0) - np.log(length_m[hits.shape])
    chosen = _choose(hits, cost_m, rank, routes)
    rank += np.minimum(cost_m / REACH_M, 100)
    chosen = chosen[~_only_brushes(hits.take(chosen), length_m)[hits.shape[chosen]]]
    main = hits.take(chosen)
    spans = _spans(main, routes)
    first = chosen[spans.owner]

    beside, apart_m = _beside(hits, chosen, track, stated.kind)
    extra = _spans(hits.take(beside), routes)
    extra = replace(extra, owner=beside[extra.owner])
    has_twin = spans.covered_m(extra.from_m, extra.to_m) > extra.length_m / 2
    is_second = ~has_twin & (apart_m[extra.owner] > ON_TRACK_M)  # Or else the same track, drawn again for another line.
    with_twin, with_parallel = (sums(hits.shape[extra.owner], rows, count) > 0 for rows in (has_twin, is_second))
    is_by_track = with_twin.sum() >= max(_FEWEST_TWINS, _TWIN_SHARE * (with_twin | with_parallel).sum())
    extra = extra.take(~has_twin & ~(is_second & is_by_track))
    extra = extra.take(~extra.are_outranked(rank[extra.owner], _PROBE_M))

    both = replace(spans.followed_by(extra), owner=hits.shape[np.r_[first, extra.owner]])
    return Match(
        spans=routes.spans_on_axis(both.flattened(np.r_[rank[first], rank[extra.owner] + 1e7])),
        found_m=sums(hits.shape[first], spans.length_m, count),
        moved_m=_moved_m(main, routes, trace, count),
        is_on_other_line=sums(main.shape, is_other_line[chosen] - 0.5, count) > 0,
        is_by_other_railway=is_by_other_railway,
        carries=sums(hits.shape[extra.owner], extra.length_m, count) > 0,
        leaves_parallel=with_parallel & is_by_track,
    )


def trace_points(
    routes: Routes, track_at: Callable[[FloatArray], Traits], xyz_m: FloatArray, length_m: FloatArray, own: Traits
) -> tuple[Tracer, FloatArray, BoolArray]:
    """Points as the middles of shapes along their nearest track.

    Also how far each point is from it (NaN if out of reach), and whether a track that crosses it is about as near.
    """
    point, step, along_m, distance_m = routes.near(xyz_m, REACH_M)
    route = routes.step_route[step]
    at_m = routes.within(route, routes.position(step, along_m)[0])
    track, stated = track_at(routes.on_axis(route, at_m)), own.take(point)
    cost_m = distance_m + REACH_M * (_differ(stated.line, track.line) + 2 * _differ(stated.railway, track.railway))
    best = least(point, cost_m)
    best_of = np.zeros(len(xyz_m), dtype=np.int64)
    best_of[point[best]] = best
    cosine = dot(routes.step_heading[step], routes.step_heading[step[best_of[point]]])
    is_rival = (route != route[best_of[point]]) & (np.abs(cosine) < _SAME_WAY)
    is_rival &= cost_m < cost_m[best_of[point]] + _NEXT_TRACK_M
    moved_m = np.full(len(xyz_m), np.nan)
    moved_m[point[best]] = distance_m[best]

    def trace(shape: IntArray, s_m: FloatArray) -> FloatArray:
        places_m, is_found = xyz_m[shape], ~np.isnan(moved_m[shape])
        pair, from_middle_m = best_of[shape[is_found]], (s_m - length_m[shape] / 2)[is_found]
        places_m[is_found] = routes.xyz_at(route[pair], at_m[pair] + from_middle_m)
        return places_m

    return trace, moved_m, sums(point, is_rival, len(xyz_m)) > 0


def _differ(one: IntArray, other: IntArray) -> BoolArray:
    return np.asarray((one >= 0) & (other >= 0) & (one != other))


def _find_hits(routes: Routes, trace: Tracer, length_m: FloatArray, reach_m: float) -> _Hits:
    """In order of shape, route, direction and probe."""
    cells = np.ceil(length_m / _PROBE_M).astype(np.int64)
    shape, rank = members(cells + 1)
    whole_m, spacing_m = length_m[shape], (length_m / cells)[shape]
    s_m = rank * spacing_m
    start_m, end_m = np.maximum(s_m - spacing_m / 2, 0), np.minimum(s_m + spacing_m / 2, whole_m)
    xyz_m = trace(shape, s_m)
    heading = unit(trace(shape, np.minimum(s_m + _HEADING_M, whole_m)) - trace(shape, np.maximum(s_m - _HEADING_M, 0)))

    probe, step, along_m, distance_m = routes.near(xyz_m, max(reach_m, _PROBE_M / 2))
    cosine = dot(heading.take(probe, axis=0), routes.step_heading.take(step, axis=0))
    pair = np.flatnonzero(np.abs(cosine) >= _SAME_WAY)
    # Both tracks of a line that turns back in a loop are one route, so its two directions are kept apart.
    way = 2 * routes.step_route[step[pair]] + (cosine[pair] > 0)
    group = way * len(s_m) + probe[pair]
    order = np.argsort((group << 19) + (distance_m[pair] * 1e4).astype(np.int64))  # As `least`, but in one key.
    pair = pair[order[changes(group[order])]]
    pair = pair[np.argsort(shape[probe[pair]], kind="stable")]
    probe, step, sign = probe[pair], step[pair], np.where(cosine[pair] > 0, 1, -1)

    route, (at_m, is_past) = routes.step_route[step], routes.position(step, along_m[pair])
    left = np.cross(unit(xyz_m), heading).take(probe, axis=0)
    sine = dot(routes.step_heading.take(step, axis=0), left)
    offset_m = dot(routes.step_xyz_m.take(step, axis=0) - xyz_m.take(probe, axis=0), left)
    offset_m += (at_m - routes.step_m[step]) * sine
    hits = _Hits(
        shape[probe], probe, s_m[probe], start_m[probe], end_m[probe], route, at_m, sign, offset_m, sign * sine, route
    )
    ends_m = at_m + sign * (hits.start_m - hits.s_m), at_m + sign * (hits.end_m - hits.s_m)
    is_on_route = (np.maximum(*ends_m) > routes.low_m[route]) & (np.minimum(*ends_m) < routes.high_m[route])
    return hits.take(is_on_route & (np.where(is_past, np.abs(offset_m), distance_m[pair]) <= reach_m))


def _in_lanes(hits: _Hits, trace: Tracer) -> _Hits:
    """A lane goes on where the track leaves a straight shape and returns, as a tunnel drawn from portal to portal."""
    drawn_m, run_m = hits.s_m - np.roll(hits.s_m, 1), hits.sign * (hits.at_m - np.roll(hits.at_m, 1))
    begins = changes(hits.shape, hits.route, hits.sign) | (np.abs(run_m - drawn_m) > _PROBE_M + 0.15 * drawn_m)
    gap = np.flatnonzero(~begins & (drawn_m > 3 * _PROBE_M))
    chord_m = norm(trace(hits.shape[gap], hits.s_m[gap]) - trace(hits.shape[gap], hits.s_m[gap - 1]))
    begins[gap] = chord_m < 0.999 * drawn_m[gap]
    return replace(hits, lane=np.cumsum(begins) - 1)


def _without_crossings(hits: _Hits) -> _Hits:
    """Track that crosses at a flat angle drifts from one side to the other."""
    first, last = hits.runs()
    drift_m, along_m = np.abs(hits.offset_m[last] - hits.offset_m[first]), hits.s_m[last] - hits.s_m[first]
    drifts = drift_m > _NEXT_TRACK_M + _PARALLEL * along_m
    return hits.take(~(drifts[hits.lane] & (np.abs(hits.sine) > _PARALLEL)))


def _costs_m(hits: _Hits, length_m: FloatArray, kind: IntArray, own_kind: IntArray, is_other: BoolArray) -> FloatArray:
    """One cost for all hits of a lane, so that a structure does not hop from track to track along its length."""
    share = sums(hits.lane, hits.end_m - hits.start_m)[hits.lane] / length_m[hits.shape]
    misfit_m = hits.mean(np.abs(hits.offset_m) + _OBLIQUE_COST_M * np.maximum(np.abs(hits.sine) - _PARALLEL, 0))
    kind_cost_m = np.where(kind == own_kind, 0, np.where(kind < 0, _UNTAGGED_COST_M, FORMATION_M))
    return np.asarray(misfit_m / share**2 + hits.mean(kind_cost_m + REACH_M * is_other))


def _choose(hits: _Hits, cost_m: FloatArray, rank: FloatArray, routes: Routes) -> IntArray:
    """The best hit of each probe. Of twin structures that are nearest to one track, one takes the next track."""
    # The nearer one moves on, which keeps the twins in order, unless it is right on the track.
    rank = rank - np.where(cost_m < _UNTAGGED_COST_M + _EXACT_M, 200, np.minimum(cost_m / REACH_M, 100))
    is_taken = np.zeros(hits.lane.max(initial=0) + 1, dtype=bool)
    chosen = least(hits.probe, cost_m)
    for _ in range(_MOST_TRACKS):
        spans = _spans(hits.take(chosen), routes)
        first = chosen[spans.owner]
        losers = first[spans.are_outranked(rank[first], _PROBE_M) & ~is_taken[hits.lane[first]]]
        if not len(losers):
            break
        is_taken[hits.lane[losers]] = True
        again = np.flatnonzero(np.isin(hits.shape, hits.shape[losers]))
        best = again[least(hits.probe[again], cost_m[again] + FORMATION_M * is_taken[hits.lane[again]])]
        chosen[np.searchsorted(hits.probe[chosen], hits.probe[best])] = best
    return chosen


def _only_brushes(hits: _Hits, length_m: FloatArray) -> BoolArray:
    """The shapes of another line, such as a closed one, which run near the track for a short way."""
    first, last = hits.runs()
    found_m = sums(hits.shape[first], hits.end_m[last] - hits.start_m[first], len(length_m))
    is_beside = sums(hits.shape, np.abs(hits.offset_m) - ON_TRACK_M, len(length_m)) > 0
    return np.asarray((found_m < length_m / 2) & is_beside)


def _spans(hits: _Hits, routes: Routes) -> Spans:
    """The track under each run of hits, with the run's first hit as its owner."""
    first, last = hits.runs()
    route, sign = hits.route[first], hits.sign[first]
    low_m, high_m = routes.low_m[route], routes.high_m[route]
    start_m, end_m = hits.start_m[first], hits.end_m[last]
    # Where a shape passes to another route, it does so where one of the two ends.
    opens_m = hits.s_m[first] + sign * (np.where(sign > 0, low_m, high_m) - hits.at_m[first])
    closes_m = hits.s_m[last] + sign * (np.where(sign > 0, high_m, low_m) - hits.at_m[last])
    passes = np.flatnonzero((hits.probe[first[1:]] == hits.probe[last[:-1]] + 1) & (start_m[1:] > 0))
    end_m[passes] = np.maximum(end_m[passes], opens_m[passes + 1])
    start_m[passes + 1] = np.minimum(start_m[passes + 1], closes_m[passes])
    ends_m = (
        np.clip(hits.at_m[first] + sign * (start_m - hits.s_m[first]), low_m, high_m),
        np.clip(hits.at_m[last] + sign * (end_m - hits.s_m[last]), low_m, high_m),
    )
    spans = Spans(np.minimum(*ends_m), np.maximum(*ends_m), first)
    return spans.take(spans.length_m >= SHORTEST_M)


def _beside(hits: _Hits, chosen: IntArray, track: Traits, own_kind: IntArray) -> tuple[IntArray, FloatArray]:
    """The hits on the tracks that stay beside the chosen one, and are of its railway; and how far apart they are."""
    main = np.full(hits.probe.max(initial=0) + 1, -1)
    main[hits.probe[chosen]] = chosen
    main = main[hits.probe]
    is_other = (main >= 0) & (main != np.arange(len(main)))
    line = track.line
    is_same_line = hits.mean((line == line[main]) | (line < 0) | (line[main] < 0)) >= 0.5
    apart_m = np.abs(hits.offset_m - hits.offset_m[main])
    is_close = apart_m <= np.where(is_same_line, FORMATION_M, _NEXT_TRACK_M)
    # A center line between two bores is about as far from each.
    is_close |= is_same_line & (np.abs(hits.offset_m + hits.offset_m[main]) <= _NEXT_TRACK_M)
    is_alike = (track.system == track.system[main]) & (track.kind == track.kind[main])
    is_alike &= (track.kind < 0) | (track.kind == own_kind)
    turn = np.abs(hits.sine - hits.sine[main])
    is_carried = (hits.mean(is_other & ~is_close) <= 0.1) & (hits.mean(is_other * (turn - _PARALLEL)) <= 0)
    rows = np.flatnonzero(is_other & is_carried & (hits.mean(is_alike) >= 0.5))
    # A lane that is itself chosen in part only passes a turnout there.
    return rows[~np.isin(hits.lane[rows], hits.lane[chosen]) | (hits.mean(is_close)[rows] == 1)], hits.mean(apart_m)


def _moved_m(hits: _Hits, routes: Routes, trace: Tracer, count: int) -> FloatArray:
    moved_m = np.zeros(count)
    np.maximum.at(moved_m, hits.shape, np.abs(hits.offset_m))
    gap = np.flatnonzero(~changes(hits.lane) & (hits.probe - np.roll(hits.probe, 1) > 1))
    drawn_m = trace(hits.shape[gap], (hits.s_m[gap] + hits.s_m[gap - 1]) / 2)
    track_m = routes.xyz_at(hits.route[gap], (hits.at_m[gap] + hits.at_m[gap - 1]) / 2)
    np.maximum.at(moved_m, hits.shape[gap], norm(drawn_m - track_m))
    return moved_m
