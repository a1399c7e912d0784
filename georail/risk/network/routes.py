"""Routes: track followed as straight as it goes, through junctions and from one feature into the next.

The routes are laid end to end on one axis of meters, the longest first. A step has two halves, numbered
2 x step and 2 x step + 1, one at each of its nodes.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, changes, dot, least, norm, offsets, sums, unit
from georail.risk.network.track import Track

_SHARPEST_TURN = -0.5  # The cosine of 120 degrees. Track that turns back more sharply is two routes.
_TURN_M = 100.0  # In choosing how a route goes on across a gap, a right angle counts as this far.
_BETWEEN_ROUTES_M = 1000.0


@dataclass(frozen=True)
class Routes:
    """The steps of a track, in their order on the axis."""

    track: Track
    entry: IntArray  # The half by which each step is entered.
    route: IntArray
    from_m: FloatArray
    dead_ends: IntArray  # The nodes through which no track runs.
    gap_m: FloatArray  # By dead end: how far off its route goes on, or infinity.

    @property
    def step(self) -> IntArray:
        return self.entry // 2

    @property
    def to_m(self) -> FloatArray:
        return self.from_m + self.track.length_m[self.step]

    def position_m(self, step: IntArray, share: FloatArray) -> FloatArray:
        """The positions on the axis of points on the track's steps."""
        row = np.empty(len(self.entry), dtype=np.int64)
        row[self.step] = np.arange(len(row))
        backward = self.entry[row[step]] % 2 == 1
        return np.asarray(self.from_m[row[step]] + np.where(backward, 1 - share, share) * self.track.length_m[step])

    def point_m(self, at_m: FloatArray) -> FloatArray:
        """The earth-centered points at positions on the axis."""
        row = np.searchsorted(self.from_m, at_m, side="right") - 1
        step = self.step[row]
        share = np.clip((at_m - self.from_m[row]) / np.maximum(self.track.length_m[step], 1e-9), 0, 1)
        return self.track.point_m(step, np.where(self.entry[row] % 2 == 1, 1 - share, share))

    def is_junction(self) -> BoolArray:
        """For each node, whether anything happens there but one route running through."""
        node = self.track.steps.ravel()
        begins = changes(self.route)
        found = np.bincount(node, minlength=len(self.track.nodes_m)) > 2
        found[node[self.entry[begins]]] = found[node[self.entry[np.roll(begins, -1)] ^ 1]] = True
        return found


def trace_routes(track: Track, tolerance_m: float) -> Routes:
    """Follow the track, also across gaps within the tolerance, so that the way it was cut leaves no trace."""
    node, nodes_m = track.steps.ravel(), track.nodes_m
    heading = unit(nodes_m[track.steps[:, ::-1].ravel()] - nodes_m[node])
    by_node = np.argsort(node, kind="stable")
    onward = _straightest(by_node, offsets(node, len(nodes_m)), heading)
    is_dead_end = sums(node, onward >= 0) == 0
    loose = by_node[is_dead_end[node[by_node]]]
    first, second = (loose[ends] for ends in _facing(nodes_m[node[loose]], heading[loose], tolerance_m))
    onward[first] = second
    gap_m = np.full(len(nodes_m), np.inf)
    gap_m[node[first]] = norm(nodes_m[node[first]] - nodes_m[node[second]])
    entry, route, from_m = _longest_first(track, *_walk(by_node, onward))
    return Routes(track, entry, route, from_m, np.flatnonzero(is_dead_end), gap_m[is_dead_end])


def _longest_first(track: Track, entry: IntArray, route: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
    length_m = track.length_m[entry // 2]
    # Rounded, so that routes of equal length keep their order from west to east.
    order = np.argsort(-np.round(sums(route, length_m))[route], kind="stable")
    route = np.cumsum(changes(route[order])) - 1
    return entry[order], route, np.concatenate([[0], np.cumsum(length_m[order])[:-1]]) + route * _BETWEEN_ROUTES_M


def _facing(ends_m: FloatArray, heading: FloatArray, tolerance_m: float) -> tuple[IntArray, IntArray]:
    """Each end, with the nearest and straightest end that continues it, where the choice is mutual."""
    distance_m, near = KDTree(ends_m).query(ends_m, k=8, distance_upper_bound=tolerance_m + 1e-6)
    end, rank = np.nonzero(near < len(ends_m))
    other = near[end, rank]
    cosine = -dot(heading[end], heading[other])
    continues = np.flatnonzero((end != other) & (cosine > _SHARPEST_TURN))
    best = continues[least(end[continues], (distance_m[end, rank] + _TURN_M * (1 - cosine))[continues])]
    choice = np.full(len(ends_m), -1)
    choice[end[best]] = other[best]
    mutual = np.flatnonzero((choice >= 0) & (choice[choice] == np.arange(len(choice))))
    return mutual, choice[mutual]


@njit(cache=True)
def _straightest(by_node: IntArray, begins: IntArray, heading: FloatArray) -> IntArray:
    """The half by which each half goes on through its node, or -1. The straightest pairs are settled first."""
    onward = np.full(len(by_node), -1)
    for node in range(len(begins) - 1):
        halves = by_node[begins[node] : begins[node + 1]]
        for start in halves:
            while onward[start] < 0:
                half, partner = start, _best_partner(start, halves, onward, heading)
                if partner < 0:
                    break
                rival = _best_partner(partner, halves, onward, heading)
                while rival != half:
                    half, partner, rival = partner, rival, _best_partner(rival, halves, onward, heading)
                onward[half], onward[partner] = partner, half
    return onward


@njit(cache=True)
def _best_partner(half: int, halves: IntArray, onward: IntArray, heading: FloatArray) -> int:
    best, straightest = -1, _SHARPEST_TURN
    for other in halves:
        if other != half and onward[other] < 0:
            cosine = 0.0
            for axis in range(3):
                cosine -= heading[half, axis] * heading[other, axis]
            if cosine > straightest:
                best, straightest = other, cosine
    return best


@njit(cache=True)
def _walk(by_node: IntArray, onward: IntArray) -> tuple[IntArray, IntArray]:
    """Each route's entry halves in order, from its western end; then the rings, each from its westernmost node."""
    entry, route = np.empty(len(onward) // 2, dtype=np.int64), np.empty(len(onward) // 2, dtype=np.int64)
    walked, count = np.zeros(len(entry), dtype=np.bool_), 0
    for rings in (False, True):
        for start in by_node:
            half, first = start if rings or onward[start] < 0 else -1, count
            while half >= 0 and not walked[half // 2]:
                walked[half // 2], entry[count], route[count] = True, half, first
                half, count = onward[half ^ 1], count + 1
    return entry, route
