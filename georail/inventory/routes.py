"""Track followed straight on from feature to feature, so that a structure can lie across their ends."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, changes, dot, members, norm, overlaps, unit
from georail.inventory.segments import JOIN_M, LineAxis, Spans, Stretches

_GAP_M = 1.0  # Between routes, so that each position is on one route.
_HEADING_M = 20.0  # The direction at an end is taken over this length, since the last step may be a few centimeters.
_STEP_M = 80.0
STRAIGHT_ON = 0.5  # The cosine of the sharpest turn at which one line continues another.


def ends_of(stretches: Stretches, axis: LineAxis) -> tuple[FloatArray, FloatArray]:
    """The start and the end of each stretch in turn, shape (2n, 3), and the direction in which each points outward."""
    ends_m = np.column_stack([stretches.from_m, stretches.to_m])
    inward_m = np.minimum(stretches.length_m, _HEADING_M)[:, None] * [1, -1]
    xyz_m = axis.xyz_at(ends_m.ravel())
    return xyz_m, unit(xyz_m - axis.xyz_at((ends_m + inward_m).ravel()))


def continuing_ends(xyz_m: FloatArray, outward: FloatArray) -> IntArray:
    """For each end from `ends_of`, the end that continues it, or -1. Each is the other's straightest."""
    one, other = KDTree(xyz_m, balanced_tree=False).query_pairs(JOIN_M, output_type="ndarray").T
    straightness = -dot(outward[one], outward[other])
    # Distance counts too, so that a piece shorter than JOIN_M is not jumped over.
    misfit = norm(xyz_m[one] - xyz_m[other]) - straightness
    possible = np.flatnonzero((straightness > STRAIGHT_ON) & (one // 2 != other // 2))
    possible = possible[np.argsort(misfit[possible], kind="stable")]
    partner = [-1] * len(xyz_m)
    for first, second in zip(one[possible].tolist(), other[possible].tolist(), strict=True):
        if partner[first] < 0 and partner[second] < 0:
            partner[first], partner[second] = second, first
    return np.array(partner, dtype=np.int64)


def _walk(partner: IntArray) -> tuple[IntArray, IntArray]:
    """The end by which each stretch is entered, route by route, and the route's number. A ring starts anywhere."""
    beyond, is_done = partner.tolist(), [False] * (len(partner) // 2)
    entered, route = [], []
    for number, first in enumerate(np.argsort(partner >= 0, kind="stable").tolist()):
        end = first
        while end >= 0 and not is_done[end // 2]:
            is_done[end // 2] = True
            entered.append(end)
            route.append(number)
            end = beyond[end ^ 1]
    return np.array(entered), np.unique(route, return_inverse=True)[1]


@dataclass(frozen=True)
class Routes:
    """All routes end to end on an axis of their own. A leg is one stretch of a route, and a step a straight bit."""

    leg_m: FloatArray  # Where each leg starts.
    leg_origin_m: FloatArray  # The same place on the LineAxis.
    leg_sign: IntArray  # -1 where the route runs against the LineAxis.
    low_m: FloatArray  # Where each route starts.
    high_m: FloatArray
    step_route: IntArray
    step_m: FloatArray  # Where each step starts.
    step_length_m: FloatArray
    step_xyz_m: FloatArray
    step_heading: FloatArray
    tree: KDTree  # Of the middles of the steps.

    @classmethod
    def of(cls, track: Stretches, axis: LineAxis) -> Self:
        entered, route = _walk(continuing_ends(*ends_of(track, axis)))
        stretch, is_reversed = entered // 2, entered % 2 == 1
        length_m, sign = track.length_m[stretch], np.where(is_reversed, -1, 1)
        leg_m = np.cumsum(length_m) - length_m + _GAP_M * route
        origin_m = np.where(is_reversed, track.to_m[stretch], track.from_m[stretch])
        is_first = changes(route)

        leg, _, from_m, to_m = overlaps(track.from_m[stretch], track.to_m[stretch], axis.along_m)
        counts = np.ceil((to_m - from_m) / _STEP_M).astype(np.int64)
        edge, rank = members(counts)
        leg, step_length_m = leg[edge], (to_m - from_m)[edge] / counts[edge]
        start_m = from_m[edge] + (rank + is_reversed[leg]) * step_length_m
        step_m = leg_m[leg] + sign[leg] * (start_m - origin_m[leg])
        order = np.argsort(step_m, kind="stable")
        leg, step_m, step_length_m, start_m = leg[order], step_m[order], step_length_m[order], start_m[order]
        xyz_m, is_last = axis.xyz_at(start_m), np.roll(changes(leg), -1)
        end_xyz_m = np.roll(xyz_m, -1, axis=0)
        end_xyz_m[is_last] = axis.xyz_at((start_m + sign[leg] * step_length_m)[is_last])
        tree = KDTree((xyz_m + end_xyz_m) / 2, balanced_tree=False, compact_nodes=False)
        low_m, high_m = leg_m[is_first], (leg_m + length_m)[np.roll(is_first, -1)]
        steps = route[leg], step_m, step_length_m, xyz_m, unit(end_xyz_m - xyz_m)
        return cls(leg_m, origin_m, sign, low_m, high_m, *steps, tree)

    def near(self, xyz_m: FloatArray, reach_m: float) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Each pair of a point and a step within reach: both, how far along the step's line, and their distance."""
        points = KDTree(xyz_m, balanced_tree=False, compact_nodes=False)
        pairs = points.sparse_distance_matrix(self.tree, reach_m + _STEP_M / 2, output_type="ndarray")
        pairs = pairs[pairs["v"] <= reach_m + self.step_length_m[pairs["j"]] / 2]
        point, step = pairs["i"].copy(), pairs["j"].copy()
        away_m = xyz_m.take(point, axis=0)
        away_m -= self.step_xyz_m.take(step, axis=0)
        along_m = dot(away_m, self.step_heading.take(step, axis=0))
        beyond_m = along_m - np.clip(along_m, 0, self.step_length_m[step])
        distance_m = np.sqrt(np.maximum(dot(away_m, away_m) - along_m**2, 0) + beyond_m**2)
        is_near = distance_m <= reach_m
        return point[is_near], step[is_near], along_m[is_near], distance_m[is_near]

    def position(self, step: IntArray, along_m: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The nearest position on each step, and where it is past the end of its route: there it runs straight on."""
        route, at_m = self.step_route[step], self.step_m[step] + np.clip(along_m, 0, self.step_length_m[step])
        is_past = (at_m < self.low_m[route] + 1e-4) | (at_m > self.high_m[route] - 1e-4)
        return np.where(is_past, self.step_m[step] + along_m, at_m), is_past

    def within(self, route: IntArray, at_m: FloatArray) -> FloatArray:
        """Positions, held just inside their routes."""
        return np.asarray(np.clip(at_m, self.low_m[route] + 1e-4, self.high_m[route] - 1e-4))

    def xyz_at(self, route: IntArray, at_m: FloatArray) -> FloatArray:
        """The places of positions. Past its ends, a route runs straight on."""
        step = np.searchsorted(self.step_m, self.within(route, at_m), side="right") - 1
        return np.asarray(self.step_xyz_m[step] + (at_m - self.step_m[step])[:, None] * self.step_heading[step])

    def are_at_ends(self, xyz_m: FloatArray, reach_m: float) -> BoolArray:
        """Where a route ends near a point."""
        route = np.tile(np.arange(len(self.low_m)), 2)
        ends = KDTree(self.xyz_at(route, np.r_[self.low_m, self.high_m]))
        return np.asarray(np.isfinite(ends.query(xyz_m, distance_upper_bound=reach_m)[0]))

    def on_axis(self, route: IntArray, at_m: FloatArray) -> FloatArray:
        """The same positions on the LineAxis."""
        at_m = self.within(route, at_m)
        return self._on_axis(np.searchsorted(self.leg_m, at_m, side="right") - 1, at_m)

    def spans_on_axis(self, spans: Spans) -> Spans:
        """The same spans on the LineAxis, split where their routes pass from one stretch to the next."""
        span, leg, from_m, to_m = overlaps(spans.from_m, spans.to_m, self.leg_m)
        ends_m = self._on_axis(leg, from_m), self._on_axis(leg, to_m)
        return Spans(np.minimum(*ends_m), np.maximum(*ends_m), spans.owner[span]).merged()

    def _on_axis(self, leg: IntArray, at_m: FloatArray) -> FloatArray:
        return np.asarray(self.leg_origin_m[leg] + self.leg_sign[leg] * (at_m - self.leg_m[leg]))
