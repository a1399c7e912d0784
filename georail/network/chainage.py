"""Distances along each line, from its start as drawn."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, connected, least, numbered, sums
from georail.network.layout import Layout

_NEAREST_ENDS = 32


@dataclass(frozen=True)
class Chainage:
    """By pair of a line and a stretch on which it has track, sorted."""

    keys: IntArray  # The line times the number of stretches, plus the stretch.
    stretch_count: int
    nodes_m: FloatArray  # The distance of the stretch's two nodes from the start of the line.

    @classmethod
    def of(cls, layout: Layout, line: IntArray, is_named: BoolArray, drawn: FloatArray) -> Self:
        """By component: `drawn` is its vote, above 0 for chainage that grows along the axis and below for against."""
        parts, stretches = layout.parts, layout.stretches
        first, pair = numbered(line[parts.component], parts.stretch)
        pair_line, stretch = line[parts.component[first]], parts.stretch[first]
        first_end, nodes = numbered(np.repeat(pair_line, 2), stretches.nodes[stretch].ravel())
        nodes, node_line = nodes.reshape(-1, 2), pair_line[first_end // 2]
        ends_m = np.column_stack([stretches.from_m[stretch], stretches.to_m[stretch]]).ravel()
        points_m = layout.routes.point_m(ends_m[first_end])

        across, across_m = _across_breaks(nodes, node_line, points_m, np.isin(node_line, line[is_named]))
        edges = np.sort(np.vstack([nodes, across]), axis=1)
        length_m = np.append(layout.length_m[stretch], across_m) + 1e-9
        shortest = least(numbered(*edges.T)[1], length_m)
        graph = coo_array((length_m[shortest], edges[shortest].T.astype(np.int32)), shape=(len(node_line),) * 2)
        whole = connected(len(node_line), *edges.T)

        def from_farthest(distance_m: FloatArray) -> FloatArray:
            return np.asarray(csgraph.dijkstra(graph, False, least(whole, -distance_m), min_only=True))

        one_way_m = from_farthest(from_farthest(np.zeros(len(whole))))
        rises = np.sign(np.diff(one_way_m[nodes])[:, 0])
        votes = sums(whole[nodes[pair, 0]], rises[pair] * drawn[parts.component] * parts.length_m)
        distance_m = np.where((votes >= 0)[whole], one_way_m, from_farthest(one_way_m))
        return cls(pair_line * len(stretches.from_m) + stretch, len(stretches.from_m), distance_m[nodes])

    def of_nodes_m(self, line: IntArray, stretch: IntArray) -> FloatArray:
        """At the two nodes of stretches, shape (n, 2); NaN where the line has no track."""
        keys = line * self.stretch_count + stretch
        row = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where((self.keys[row] == keys)[:, None], self.nodes_m[row], np.nan)


def _across_breaks(
    nodes: IntArray, line: IntArray, points_m: FloatArray, is_named: BoolArray
) -> tuple[IntArray, FloatArray]:
    """The shortest straight links that connect the bits of each named line, with their lengths."""
    bit = connected(len(line), *nodes.T)
    is_end = np.bincount(nodes.ravel()) == 1
    is_end[numbered(bit)[0][sums(bit, is_end) == 0]] = True
    is_broken = np.bincount(line[numbered(bit)[0]])[line] > 1
    ends = np.flatnonzero(is_end & is_named & is_broken)
    # A fourth coordinate keeps each line's search to its own ends.
    spread_m = np.column_stack([points_m[ends], 1e8 * line[ends]])
    distance_m, near = KDTree(spread_m).query(spread_m, k=_NEAREST_ENDS, distance_upper_bound=2e7)
    row, rank = np.nonzero(near < len(ends))
    links, link_m = ends[np.column_stack([row, near[row, rank]])], distance_m[row, rank] + 1e-9
    bits = np.sort(bit[links], axis=1)
    shortest = least(numbered(*bits.T)[1], link_m)
    rank = np.argsort(np.argsort(link_m[shortest]))  # As weights, ranks tell which links the tree takes.
    graph = coo_array((rank + 1.0, bits[shortest].T.astype(np.int32)), shape=(bit.max() + 1,) * 2)
    taken = shortest[np.argsort(rank)][csgraph.minimum_spanning_tree(graph).data.astype(int) - 1]
    return links[taken], link_m[taken]
