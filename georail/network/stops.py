"""Where stations meet the track: on their nearest formation, and on those that passengers can change to."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, changes, least, numbered
from georail.network.formations import Formations

_TERMINUS_M = 60.0  # Track that ends this close to a station ends at it.


class Stops(NamedTuple):
    """Sorted by station, each station's nearest first."""

    station: IntArray  # Numbered among those on the track.
    at_m: FloatArray  # The position on a main track.
    distance_m: FloatArray
    is_served: BoolArray  # Whether passengers can reach the track from the station.
    ends_sections: BoolArray


NO_STOPS = Stops(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0), np.empty(0, bool), np.empty(0, bool))


class MainTracks(NamedTuple):
    formations: Formations
    links_m: FloatArray  # As from `find_links`.
    family: IntArray  # By component, as in `Traits`.


class NearbyTrack(NamedTuple):
    """Pairs of a point and a place on a main track."""

    point: IntArray
    at_m: FloatArray
    distance_m: FloatArray  # To the nearest track of that formation.


def nearest_track(formations: Formations, points_m: FloatArray, reach_m: float) -> NearbyTrack:
    """One row for each point. Beyond the reach, the distance is rough and the position is NaN."""
    near = _track_within(formations, points_m, reach_m)
    rows = least(near.point, near.distance_m)
    at_m, distance_m = np.full((2, len(points_m)), np.nan)
    at_m[near.point[rows]], distance_m[near.point[rows]] = near.at_m[rows], near.distance_m[rows]
    if len(far := np.flatnonzero(np.isnan(at_m))):
        distance_m[far], _ = KDTree(formations.strips.ends_m.reshape(-1, 3)).query(points_m[far])
    return NearbyTrack(np.arange(len(points_m)), at_m, distance_m)


def find_stops(
    track: MainTracks, station: IntArray, points_m: FloatArray, own: NearbyTrack, interchange_m: float
) -> Stops:
    """The stops of stations, given their points and the `own`, nearest track of each point."""
    formations = track.formations
    others = _track_within(formations, points_m, interchange_m)
    station = station[np.append(own.point, others.point)]
    at_m, distance_m = np.append(own.at_m, others.at_m), np.append(own.distance_m, others.distance_m)
    # One stop on each main track: with two, passengers would walk around a closed bridge between them.
    _, stop = numbered(station, formations.span[formations.run_at(at_m)])
    is_own = np.isin(stop, stop[: len(own.point)])
    rows = least(stop, distance_m)
    is_end, is_linked = _ends_of_track(track, at_m[rows])
    family = track.family[formations.routes.component_at(at_m)]
    # Another railway that only passes by, and has no station anywhere, takes no passengers.
    has_passengers = np.isin(family[rows], family[: len(own.point)]) | (is_end & (distance_m[rows] < _TERMINUS_M))
    branches_off = is_end & is_linked  # It leaves a line nearby and leads away, so it does not pass the station.
    is_kept = has_passengers & ~branches_off
    is_kept |= is_own[rows] & ~np.isin(station[rows], station[rows[is_kept]])
    rows = rows[is_kept]
    rows = rows[np.lexsort((distance_m[rows], station[rows]))]
    is_own[rows[changes(station[rows])]] = True

    # Where the other track has a station of its own, passengers walk to that one.
    to_own_stop_m, _ = KDTree(at_m[rows[is_own[rows]], None]).query(at_m[rows, None])
    ends_sections = is_own[rows] | (to_own_stop_m > interchange_m)
    is_served = changes(station[rows]) | (interchange_m > 0)
    return Stops(station[rows], at_m[rows], distance_m[rows], is_served, ends_sections)


def _track_within(formations: Formations, points_m: FloatArray, reach_m: float) -> NearbyTrack:
    near = formations.routes.steps.near(points_m, reach_m)
    at_m = formations.on_main_track(formations.routes.position_m(near.step, near.share))
    return NearbyTrack(near.point, at_m, near.distance_m)


def _ends_of_track(track: MainTracks, at_m: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Whether a main track ends at each position, and whether it is linked to another there."""
    formations, is_first = track.formations, changes(track.formations.span)
    ends_m = np.append(formations.from_m[is_first], formations.to_m[np.roll(is_first, -1)])
    is_end, is_linked = (KDTree(one.reshape(-1, 1)).query(at_m[:, None])[0] < 1 for one in (ends_m, track.links_m))
    return is_end, is_linked
