"""The main tracks as a graph: stretches of formation, and the nodes at which they meet."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from georail.arrays import FloatArray, IntArray, connected, first_alike
from georail.network.formations import SHORTEST_LOOP_M, Formations, split_ranges
from georail.network.track import NearbySteps, Routes


def meeting_places_m(routes: Routes, joins: NearbySteps) -> FloatArray:
    """Pairs, shape (2, n), of positions on the axis that a junction or a join brings together."""
    vertex, is_junction = routes.steps.ends.ravel(), routes.is_junction()
    is_junction[joins.point] = True
    end = np.flatnonzero(is_junction[vertex])
    at_m = routes.position_m(np.concatenate([end // 2, joins.step]), np.concatenate([end % 2, joins.share]))
    return np.array([at_m, at_m[first_alike(np.concatenate([vertex[end], joins.point]))]])


def find_links(formations: Formations, meetings_m: FloatArray) -> FloatArray:
    """Pairs, shape (2, n), of positions on the main tracks between which trains can pass."""
    strips, run = formations.strips, formations.run
    main_from_m = strips.from_m[formations.main]
    is_leap = (np.diff(run) != 0) | (np.abs(np.diff(main_from_m)) > SHORTEST_LOOP_M)
    before = np.flatnonzero((np.diff(strips.route) == 0) & is_leap)
    along_m = [formations.on_main_track(strips.from_m[before + 1], strip) for strip in (before, before + 1)]
    links_m = np.hstack([along_m, [formations.on_main_track(at_m) for at_m in meetings_m]])
    # What the main track connects anyway needs no link, which might pass the end of a bridge.
    one, other = formations.run_at(links_m)
    is_next = (formations.span[one] == formations.span[other]) & (np.abs(one - other) <= 1)
    is_needed = ~is_next | (np.abs(links_m[0] - links_m[1]) > SHORTEST_LOOP_M)
    next_m = formations.from_m[1:][np.diff(formations.span) == 0]
    ends_m = formations.on_main_track(next_m, strips.holding(next_m) - 1)
    return np.hstack([links_m[:, is_needed], [ends_m, next_m]])


@dataclass(frozen=True)
class Stretches:
    """In their order on the axis. A stretch holds all tracks of its formation, and is open or closed as a whole."""

    from_m: FloatArray
    to_m: FloatArray
    nodes: IntArray  # At the start and at the end of each, shape (n, 2).

    @classmethod
    def of(cls, formations: Formations, links_m: FloatArray, *splits_m: FloatArray) -> Self:
        """The runs, split at links and at further positions. Of two that are close, the one given first is taken."""
        from_m, to_m = formations.from_m, formations.to_m
        for at_m in (*splits_m, links_m.ravel()):
            from_m, to_m = split_ranges(from_m, to_m, at_m)
        start = np.arange(len(from_m)) + formations.run_at(from_m)  # Within a run, each starts where the last ends.
        apart = cls(from_m, to_m, np.column_stack([start, start + 1]))
        return cls(from_m, to_m, connected(apart.node_count, *map(apart.node_at, links_m))[apart.nodes])

    @cached_property
    def length_m(self) -> FloatArray:
        return np.maximum(self.to_m - self.from_m, 0)

    @property
    def middle_m(self) -> FloatArray:
        """As a position on the axis."""
        return (self.from_m + self.to_m) / 2

    @property
    def node_count(self) -> int:
        return int(self.nodes.max()) + 1

    def holding(self, main_m: FloatArray) -> IntArray:
        return np.searchsorted(self.from_m, main_m, side="right") - 1

    def node_at(self, main_m: FloatArray) -> IntArray:
        """The nearest node to each position on a main track."""
        stretch = self.holding(main_m)
        return np.asarray(self.nodes[stretch, (main_m > self.middle_m[stretch]).astype(int)])
