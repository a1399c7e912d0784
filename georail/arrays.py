"""Array types that kernels take and return, and the index arithmetic that they share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
ObjectArray = NDArray[np.object_]  # Shapely geometries, or text.

NUDGE_M = 1e-5  # Moves a position off a boundary, by more than any rounding.


def connected(count: int, first: IntArray, second: IntArray) -> IntArray:
    """A label for each of `count` items, equal for items that the pairs connect, in order of first appearance."""
    from scipy.sparse import coo_array, csgraph  # Slow to import, and most commands do not need it.

    pairs = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return np.asarray(csgraph.connected_components(pairs, directed=False)[1], dtype=np.int64)


def numbered(*keys: IntArray) -> tuple[IntArray, IntArray]:
    """The first row of each distinct combination of keys (none negative), in sorted order, and each row's number."""
    combined = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        combined = combined * (int(key.max(initial=0)) + 1) + key
    _, first, number = np.unique(combined, return_index=True, return_inverse=True)
    return first, number


def first_alike(*keys: IntArray) -> IntArray:
    """For each row, the first row that has the same keys."""
    first, number = numbered(*keys)
    return first[number]


def changes(*keys: IntArray | BoolArray) -> BoolArray:
    """The rows at which a run of equal keys begins."""
    begins = np.ones(len(keys[0]), dtype=bool)
    begins[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return begins


def run_numbers(*keys: IntArray | BoolArray) -> IntArray:
    """A number for each row, from 0, which rises by one wherever a key changes."""
    return np.cumsum(changes(*keys)) - 1


def members(counts: IntArray) -> tuple[IntArray, IntArray]:
    """For groups of these sizes: each member's group, and its place in the group from 0."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def pairs_within(group: IntArray) -> IntArray:
    """Every pair, shape (2, n), of two rows of one group."""
    order = np.argsort(group, kind="stable")
    later_rows = np.searchsorted(group[order], group[order], side="right") - np.arange(len(order)) - 1
    first, rank = members(later_rows)
    return order[np.array([first, first + 1 + rank])]


def overlaps(
    low_m: FloatArray, high_m: FloatArray, starts_m: FloatArray
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Ranges, split by the intervals that begin at sorted positions: each piece's range, interval, start and end."""
    first = np.searchsorted(starts_m, low_m + NUDGE_M, side="right") - 1
    last = np.maximum(np.searchsorted(starts_m, high_m - NUDGE_M, side="right") - 1, first)
    row, rank = members(last - first + 1)
    interval = first[row] + rank
    from_m = np.where(rank == 0, low_m[row], starts_m[interval])
    return row, interval, from_m, np.where(interval == last[row], high_m[row], np.roll(from_m, -1))


def least(group: IntArray, value: FloatArray) -> IntArray:
    """The row with the least value in each group that has rows, in order of the groups."""
    order = np.lexsort((value, group))
    return order[changes(group[order])]


def sums(group: IntArray, values: FloatArray | IntArray | BoolArray, count: int = 0) -> FloatArray:
    """The sum of the values in each group, for at least `count` groups."""
    return np.bincount(group, weights=values, minlength=count).astype(float, copy=False)


def offsets(group: IntArray, count: int) -> IntArray:
    """Where each of `count` groups begins once rows are sorted by group, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(group, minlength=count))]).astype(np.int64)


def norm(vectors: FloatArray) -> FloatArray:
    """The length of each row."""
    return np.asarray(np.sqrt(dot(vectors, vectors)))


def unit(vectors: FloatArray) -> FloatArray:
    """Each row scaled to length 1; a row of zeros stays as it is."""
    return np.asarray(vectors / np.maximum(norm(vectors), 1e-9)[:, None])


def dot(first: FloatArray, second: FloatArray) -> FloatArray:
    """The dot product of each pair of rows."""
    return np.asarray(np.einsum("ij,ij->i", first, second))
