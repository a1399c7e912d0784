"""Random fields of ground-motion residuals, correlated in space and between intensities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from georail.arrays import FloatArray, IntArray
from georail.hazard.correlation import correlation_range_m, period_correlation
from georail.kernels import in_kernel, kernel

NEIGHBORS = 20
_GROWTH = 1.4  # Of the searched sites from one round to the next: most of a site's neighbors are then earlier.
_TRIAL_SAMPLES = 200_000


def farthest_first(points: FloatArray) -> IntArray:
    """The maximin order of distinct points: each is the farthest from all those before it.

    It is found in a binary tree of boxes, in which node i holds nodes 2i and 2i + 1.
    """
    by_place = KDTree(points, leafsize=1).indices
    leaves = 1 << (len(points) - 1).bit_length()  # The next power of two.
    low = np.zeros((2 * leaves, points.shape[1]))
    low[leaves:] = points[by_place[np.minimum(np.arange(leaves), len(points) - 1)]]
    high, level = low.copy(), leaves
    while level := level // 2:
        low[level : 2 * level] = np.minimum(low[2 * level : 4 * level : 2], low[2 * level + 1 : 4 * level : 2])
        high[level : 2 * level] = np.maximum(high[2 * level : 4 * level : 2], high[2 * level + 1 : 4 * level : 2])
    order = np.empty(len(points), dtype=np.int64)
    _pick(low, high, np.full(len(low), np.inf), np.ones(len(low), dtype=np.int64), order)
    return np.asarray(by_place[order])


@kernel
def _pick(low: FloatArray, high: FloatArray, farthest: FloatArray, visited: IntArray, order: IntArray) -> None:
    """Put leaves in order. `farthest` is the greatest squared distance of a node's points from those picked."""
    leaves = len(low) // 2
    for rank in range(len(order)):
        picked = 1
        while picked < leaves:  # Ties go left, so the copies that fill the last leaves are never picked.
            picked = 2 * picked + (farthest[2 * picked + 1] > farthest[2 * picked])
        order[rank], seen, queued = picked - leaves, 0, 1
        while seen < queued:
            node, squared = visited[seen], 0.0
            for axis in range(low.shape[1]):
                apart = max(low[node, axis] - low[picked, axis], low[picked, axis] - high[node, axis], 0.0)
                squared += apart * apart
            if node >= leaves:
                farthest[node] = min(farthest[node], squared)
            elif squared < farthest[node]:
                visited[queued], visited[queued + 1] = 2 * node, 2 * node + 1
                queued += 2
            seen += 1
        for back in range(queued - 1, -1, -1):
            node = visited[back]
            if node < leaves:
                farthest[node] = max(farthest[2 * node], farthest[2 * node + 1])


# A nearest-neighbor (Vecchia) factor of an exponential correlation: each site is sampled given a few earlier ones.


class Factor(NamedTuple):
    """Site i is `weights[i]` times the values at `neighbors[i]`, plus `spread[i]` times its own noise."""

    neighbors: IntArray  # -1 fills the row of a site that has fewer.
    weights: FloatArray
    spread: FloatArray


def order_sites(sites_m: FloatArray) -> tuple[FloatArray, IntArray, IntArray]:
    """Distinct places in sampling order, each one's nearest earlier places, and the place of each site."""
    _, first, distinct = np.unique(np.round(sites_m), axis=0, return_index=True, return_inverse=True)
    # The first sites then carry the long range. On railways, a random order has up to seven times the error.
    order = first[farthest_first(sites_m[first])]
    row = np.empty(len(sites_m), dtype=np.int64)
    row[order] = np.arange(len(order))
    return sites_m[order], _earlier_neighbors(sites_m[order]), row[first[distinct.ravel()]]


def _earlier_neighbors(places_m: FloatArray) -> IntArray:
    neighbors = np.full((len(places_m), NEIGHBORS), -1, dtype=np.int32)
    searched, start = 9 * NEIGHBORS // 5, 0
    while start < len(places_m):
        stop = min(len(places_m), max(searched, int(start * _GROWTH)))
        _, near = KDTree(places_m[:stop]).query(places_m[start:stop], k=searched)
        earlier = near < np.arange(start, stop)[:, None]
        rank = np.cumsum(earlier, axis=1) - 1
        row, column = np.nonzero(earlier & (rank < NEIGHBORS))
        neighbors[start + row, rank[row, column]] = near[row, column]
        start = stop
    return neighbors


def _factor(places: FloatArray, neighbors: IntArray) -> Factor:
    """The factor of exp(-distance), for distinct places in sampling order."""
    factor = Factor(neighbors, np.zeros(neighbors.shape, dtype=np.float32), np.empty(len(places), dtype=np.float32))
    _condition(places, *factor, np.empty(NEIGHBORS + 1, dtype=np.int64), np.empty((NEIGHBORS + 1, NEIGHBORS + 1)))
    return factor


@kernel
def _condition(
    places: FloatArray,
    neighbors: IntArray,
    weights: FloatArray,
    spread: FloatArray,
    members: IntArray,
    lower: FloatArray,
) -> None:
    for site in range(len(places)):
        count = 0
        while count < NEIGHBORS and neighbors[site, count] >= 0:
            members[count] = neighbors[site, count]
            count += 1
        members[count] = site
        _cholesky(places, members[: count + 1], lower)
        spread[site] = lower[count, count]
        for row in range(count - 1, -1, -1):  # Back substitution, in the factor's last row.
            for later in range(row + 1, count):
                lower[count, row] -= lower[later, row] * lower[count, later]
            lower[count, row] /= lower[row, row]
            weights[site, row] = lower[count, row]


@in_kernel
def _cholesky(places: FloatArray, members: IntArray, lower: FloatArray) -> None:
    """Write the Cholesky factor of the members' correlation into `lower`."""
    for row in range(len(members)):
        for column in range(row + 1):
            squared = 0.0
            for axis in range(places.shape[1]):
                apart = places[members[row], axis] - places[members[column], axis]
                squared += apart * apart
            rest = np.exp(-np.sqrt(squared))
            for earlier in range(column):
                rest -= lower[row, earlier] * lower[column, earlier]
            lower[row, column] = np.sqrt(max(rest, 1e-10)) if row == column else rest / lower[column, column]


def correlate(noise: FloatArray, neighbors: IntArray, weights: FloatArray, spread: FloatArray) -> None:
    """Turn independent noise (place, sample) into correlated fields, in place."""
    _correlate(noise, neighbors, weights, spread, np.empty(noise.shape[1], dtype=noise.dtype))


@kernel
def _correlate(
    noise: FloatArray, neighbors: IntArray, weights: FloatArray, spread: FloatArray, value: FloatArray
) -> None:
    for site in range(len(noise)):
        for sample in range(len(value)):
            value[sample] = spread[site] * noise[site, sample]
        for rank in range(NEIGHBORS):
            neighbor, weight = neighbors[site, rank], weights[site, rank]
            if neighbor >= 0:
                for sample in range(len(value)):
                    value[sample] += weight * noise[neighbor, sample]
        for sample in range(len(value)):
            noise[site, sample] = value[sample]


@dataclass(frozen=True)
class Fields:
    """Standard normal residuals at sites, one field per period."""

    between_mixing: FloatArray  # Cholesky factors, which correlate the periods' noise.
    within_mixing: FloatArray
    place: IntArray  # Each site's row in a field. Correlated sites at one point share a row.
    factors: tuple[Factor, ...]  # By period; empty where sites are independent.

    @classmethod
    def at(cls, sites_m: FloatArray, periods_s: Sequence[float], correlation: str) -> Self:
        """Prepare fields for Cartesian sites, in time and memory linear in their number."""
        wanted = np.array([[period_correlation(row, column) for column in periods_s] for row in periods_s])
        if correlation == "none":
            return cls(_mixing(wanted), _mixing(wanted), np.arange(len(sites_m)), ())
        places_m, neighbors, place = order_sites(sites_m)
        scaled_places = (places_m * (3 / correlation_range_m(period_s, correlation)) for period_s in periods_s)
        factors = tuple(_factor(places, neighbors) for places in scaled_places)
        return cls(_mixing(wanted), _mixing(wanted / _overlap(factors)), place, factors)

    def draw(self, random: np.random.Generator, samples: int) -> tuple[FloatArray, FloatArray]:
        """Between-event terms (period, sample) and within-event terms (period, place, sample)."""
        between = _mixed_noise(self.between_mixing, random, samples)
        within = _mixed_noise(self.within_mixing, random, int(self.place.max()) + 1, samples)
        for period, factor in enumerate(self.factors):
            correlate(within[period], *factor)
        return between, within


def _mixing(correlation: FloatArray) -> FloatArray:
    return np.linalg.cholesky(correlation).astype(np.float32)


def _overlap(factors: Sequence[Factor]) -> FloatArray:
    """The correlation at a site of fields made from one noise: under 1, because their ranges differ."""
    if len(factors) == 1:
        return np.ones((1, 1))
    places = len(factors[0].spread)
    noise = np.random.default_rng(0).standard_normal((places, max(64, _TRIAL_SAMPLES // places)), dtype=np.float32)
    fields = np.repeat(noise[None], len(factors), axis=0)
    for field, factor in zip(fields, factors, strict=True):
        correlate(field, *factor)
    return np.asarray(np.corrcoef(fields.reshape(len(factors), -1)))


def _mixed_noise(mixing: FloatArray, random: np.random.Generator, *shape: int) -> FloatArray:
    noise = random.standard_normal((len(mixing), *shape), dtype=np.float32)
    # Summed term by term: a matrix product rounds differently from one machine to another.
    for row in range(len(noise) - 1, 0, -1):
        noise[row] = sum(mixing[row, column] * noise[column] for column in range(row + 1))
    return noise
