"""Where stations meet the track: on their nearest formation, and on those that passengers can change to."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from georail.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    ObjectArray,
    changes,
    connected,
    first_alike,
    least,
    norm,
    numbered,
    pairs_within,
    sums,
)
from georail.network.formations import SLACK_M, Formations
from georail.network.traits import Traits

_TERMINUS_M = 60.0  # Track that ends this close to a station ends at it.
_STATION_AREA_M = 1000.0  # Tracks that meet within this distance by rail of a station are one station's tracks.
_LONGEST_SIDING_M = 5000.0
_SEARCHES_AT_ONCE = 64


class Stops(NamedTuple):
    """Sorted by station, each station's nearest first."""

    station: IntArray  # Numbered among those on the track.
    at_m: FloatArray  # The position on a main track.
    distance_m: FloatArray
    is_served: BoolArray  # Whether passengers can reach the track from the station.
    ends_sections: BoolArray
    is_guessed: BoolArray  # On another type of railway, which has no station nearby.


NO_STOPS = Stops(np.empty(0, dtype=np.int64), *np.empty((2, 0)), *np.empty((3, 0), bool))


class MainTracks(NamedTuple):
    formations: Formations
    links_m: FloatArray  # As from `find_links`.
    traits: Traits
    line_names: ObjectArray  # By component.


class NearbyTrack(NamedTuple):
    """Pairs of a point and a place on a main track."""

    point: IntArray
    at_m: FloatArray
    distance_m: FloatArray  # To the nearest track of that formation.
    line: IntArray  # Of that track.


def nearest_track(track: MainTracks, points_m: FloatArray, reach_m: float) -> NearbyTrack:
    """One row for each point. Beyond the reach, the distance is rough and the position is NaN."""
    near = _track_within(track, points_m, reach_m)
    rows = least(near.point, near.distance_m)
    at_m, distance_m = np.full((2, len(points_m)), np.nan)
    at_m[near.point[rows]], distance_m[near.point[rows]] = near.at_m[rows], near.distance_m[rows]
    line = np.full(len(points_m), -1)
    line[near.point[rows]] = near.line[rows]
    if len(far := np.flatnonzero(np.isnan(at_m))):
        distance_m[far], _ = KDTree(track.formations.strips.ends_m.reshape(-1, 3)).query(points_m[far])
    return NearbyTrack(np.arange(len(points_m)), at_m, distance_m, line)


def has_track_of(types: Collection[str], track: MainTracks, points_m: FloatArray, reach_m: float) -> BoolArray:
    """Whether any track within reach of each point is of one of these types, or of none that is known."""
    steps = track.formations.routes.steps
    near = steps.near(points_m, reach_m)
    return (
        sums(near.point, np.isin(track.traits.type_name, [*types, ""])[steps.component[near.step]], len(points_m)) > 0
    )


def find_stops(
    track: MainTracks, station: IntArray, points_m: FloatArray, own: NearbyTrack, interchange_m: float
) -> Stops:
    """The stops of stations, given their points and the `own`, nearest track of each point.

    `own.line` is the one line that the layer states for a point, or -1.
    """
    formations = track.formations
    others = _track_within(track, points_m, interchange_m)
    is_unstated = sums(station, own.line < 0) > 0
    point, at_m, distance_m, line = NearbyTrack._make(map(np.concatenate, zip(own, others, strict=True)))
    station = station[point]
    # One stop on each main track: with two, passengers would walk around a closed bridge between them.
    _, stop = numbered(station, formations.span[formations.run_at(at_m)])
    is_own = np.isin(stop, stop[: len(own.point)])
    first_on_line = first_alike(station, line + 1)
    is_its_line = sums(stop, is_unstated[station] | (first_on_line < len(own.point))) > 0
    family = track.traits.family[formations.routes.component_at(at_m)]
    is_its_family = first_alike(station, family) < len(own.point)
    families_with_stations = family[: len(own.point)]

    rows = least(stop, distance_m)
    rows = rows[np.lexsort((distance_m[rows], station[rows]))]
    station, at_m, distance_m, family = station[rows], at_m[rows], distance_m[rows], family[rows]
    is_own, is_its_line, is_its_family = is_own[rows], is_its_line[stop[rows]], is_its_family[rows]
    is_end, is_linked = _ends_of_track(track, at_m)
    is_terminus = is_end & (distance_m < _TERMINUS_M)
    to_own_stop_m, _ = KDTree(at_m[is_own, None]).query(at_m[:, None])
    has_station = to_own_stop_m <= interchange_m

    # Another railway that passes takes no passengers if it has no station anywhere, or this one is of another line.
    may_call = np.isin(family, families_with_stations) & is_its_line
    has_passengers = is_its_family | has_station | is_terminus | may_call
    branches_off = is_end & is_linked  # It leaves a line nearby and leads away, so it does not pass the station.
    is_kept = has_passengers & ~branches_off & (is_own | ~_is_side_track(track, station, at_m))
    is_kept |= is_own & ~np.isin(station, station[is_kept])
    is_first = np.zeros(len(station), bool)
    is_first[np.flatnonzero(is_kept)[changes(station[is_kept])]] = True

    # Where the other track has a station of its own, passengers walk to that one.
    ends_sections = is_first | is_own | (~has_station & (is_its_line | is_terminus))
    is_guessed = ~(is_its_family | has_station | is_terminus)
    columns = station, at_m, distance_m, is_first | (interchange_m > 0), ends_sections, is_guessed
    return Stops._make(column[is_kept] for column in columns)


def _track_within(track: MainTracks, points_m: FloatArray, reach_m: float) -> NearbyTrack:
    routes = track.formations.routes
    near = routes.steps.near(points_m, reach_m)
    at_m = track.formations.on_main_track(routes.position_m(near.step, near.share))
    return NearbyTrack(near.point, at_m, near.distance_m, track.traits.line[routes.steps.component[near.step]])


def _is_side_track(track: MainTracks, station: IntArray, at_m: FloatArray) -> BoolArray:
    """For stops in order of distance: whether each is on a siding of a nearer one, or on its track farther on.

    A stop there would lead passengers around a closed bridge.
    """
    formations, (nearer, farther) = track.formations, pairs_within(station)
    by_rail_m = _by_rail_m(track, at_m[nearer], at_m[farther])
    span_m = sums(formations.span, formations.to_m - formations.from_m)[formations.span[formations.run_at(at_m)]]
    points_m = formations.routes.point_m(at_m)
    is_farther_on = by_rail_m < 1.1 * norm(points_m[nearer] - points_m[farther]) + SLACK_M
    is_siding = np.isfinite(by_rail_m) & (span_m[farther] < np.minimum(span_m[nearer], _LONGEST_SIDING_M))
    return sums(farther, is_siding | is_farther_on, len(at_m)) > 0


def _by_rail_m(track: MainTracks, from_m: FloatArray, to_m: FloatArray) -> FloatArray:
    """The shortest ways between pairs of positions on the main tracks; infinite beyond the area of a station."""
    places_m, place = np.unique(np.concatenate([from_m, to_m, *track.links_m]), return_inverse=True)
    ends, links = place[: 2 * len(from_m)].reshape(2, -1), place[2 * len(from_m) :].reshape(2, -1)
    node = connected(len(places_m), *links)
    before = np.flatnonzero(np.diff(track.formations.run_at(places_m)) == 0)
    edges, length_m = np.sort([node[before], node[before + 1]], axis=0), np.diff(places_m)[before]
    shortest = least(numbered(*edges)[1], length_m)
    graph = coo_array((length_m[shortest], edges[:, shortest].astype(np.int32)), shape=(len(node),) * 2).tocsr()
    graph += graph.T
    distance_m = np.empty(len(from_m))
    for start in range(0, len(from_m), _SEARCHES_AT_ONCE):
        sources, targets = node[ends[:, start : start + _SEARCHES_AT_ONCE]]
        reached_m = csgraph.dijkstra(graph, indices=sources, limit=_STATION_AREA_M)
        distance_m[start : start + _SEARCHES_AT_ONCE] = reached_m[np.arange(len(sources)), targets]
    return distance_m


def _ends_of_track(track: MainTracks, at_m: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Whether a main track ends at each position, and whether it is linked to another there."""
    formations, is_first = track.formations, changes(track.formations.span)
    ends_m = np.append(formations.from_m[is_first], formations.to_m[np.roll(is_first, -1)])
    is_end, is_linked = (KDTree(one.reshape(-1, 1)).query(at_m[:, None])[0] < 1 for one in (ends_m, track.links_m))
    return is_end, is_linked
