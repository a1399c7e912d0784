"""Shaking, given what instruments recorded: a normal distribution of residuals, conditioned on some of them.

The logarithm of shaking at a site is the model's, plus tau × a term of the event, plus phi × a field. A record of
another intensity shares its correlation's part of both. The rest is a term and a field of that intensity's own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from georail.arrays import FloatArray, IntArray, ObjectArray, dot, norm
from georail.hazard.correlation import PERIOD_S, correlation_range_m, period_correlation

_MOST_CORRELATION = 0.8  # Between two intensities. PGV and SA(1.0) share a period, but one does not fix the other.
_LEAST_ERROR = 0.01  # Of a record's logarithm.
_REACH_IN_RANGES = 5.0  # Farther than this, the correlation is under 1e-6.
_SITES_PER_BLOCK = 1024


class Residuals(NamedTuple):
    """One record at each of some distinct places: its logarithm less the model's, and the model's variability."""

    places_m: FloatArray  # Earth-centered.
    intensity: ObjectArray
    residual: FloatArray
    tau: FloatArray
    phi: FloatArray
    error: FloatArray  # The standard deviation of the record's own logarithm.


class Block(NamedTuple):
    """Sites that lie together, the records within their reach, and the covariance of their field with those."""

    sites: IntArray
    records: IntArray
    covariance: FloatArray


def intensity_correlation(one: str, other: str) -> float:
    return 1.0 if one == other else min(period_correlation(PERIOD_S[one], PERIOD_S[other]), _MOST_CORRELATION)


@dataclass(frozen=True)
class Conditioning:
    """What records tell of one intensity. A record is `on_event` × its term + `on_field` × its field + noise."""

    places_m: FloatArray
    range_m: float
    on_event: FloatArray
    on_field: FloatArray
    noise: FloatArray  # A covariance.
    precision: FloatArray  # The inverse of the covariance of the records.
    weights: FloatArray  # That, times the residuals.

    @classmethod
    def of(cls, records: Residuals, intensity: str, correlation: str) -> Self:
        places_m = np.round(records.places_m)  # As sampled fields are, where a site may share a record's place.
        distance_m = cdist(places_m, places_m)

        def covariance(name: str, on_event: FloatArray, on_field: FloatArray) -> FloatArray:
            spatial = _spatial(distance_m, correlation_range_m(PERIOD_S[name], correlation))
            np.fill_diagonal(spatial, 1)
            return np.asarray(np.outer(on_event, on_event) + np.outer(on_field, on_field) * spatial)

        shared = np.array([intensity_correlation(intensity, name) for name in records.intensity])
        noise = np.diag(np.maximum(records.error, _LEAST_ERROR) ** 2)
        for name in sorted(set(records.intensity) - {intensity}):
            own = np.sqrt(1 - shared**2) * (records.intensity == name)
            noise += covariance(name, own * records.tau, own * records.phi)
        on_event, on_field = shared * records.tau, shared * records.phi
        precision = cho_solve(cho_factor(covariance(intensity, on_event, on_field) + noise), np.eye(len(noise)))
        range_m = correlation_range_m(PERIOD_S[intensity], correlation)
        return cls(places_m, range_m, on_event, on_field, noise, precision, precision @ records.residual)

    @property
    def event_term(self) -> float:
        """Its mean, in units of tau."""
        return float(self.on_event @ self.weights)

    def at(self, sites_m: FloatArray) -> "Known":
        """What is known at earth-centered sites."""
        with_event = self.precision @ self.on_event
        mean, variance, covariance = np.zeros(len(sites_m)), np.ones(len(sites_m)), np.zeros(len(sites_m))
        for sites, records, with_records in self.blocks(sites_m):
            mean[sites] = with_records @ self.weights[records]
            variance[sites] -= dot(with_records @ self.precision[np.ix_(records, records)], with_records)
            covariance[sites] = -with_records @ with_event[records]
        return Known(self.event_term, 1 - float(self.on_event @ with_event), mean, variance, covariance)

    def blocks(self, sites_m: FloatArray) -> Iterator[Block]:
        """In blocks, time and memory grow with the pairs of a site and a record near it, and not with all pairs."""
        by_place = KDTree(sites_m, leafsize=_SITES_PER_BLOCK // 8, balanced_tree=False).indices
        for start in range(0, len(sites_m), _SITES_PER_BLOCK):
            sites = by_place[start : start + _SITES_PER_BLOCK]
            low_m, high_m = sites_m[sites].min(axis=0), sites_m[sites].max(axis=0)
            to_box_m = norm(self.places_m - np.clip(self.places_m, low_m, high_m))
            if len(records := np.flatnonzero(to_box_m < _REACH_IN_RANGES * self.range_m)):
                spatial = _spatial(cdist(sites_m[sites], self.places_m[records]), self.range_m)
                yield Block(sites, records, spatial * self.on_field[records])


class Known(NamedTuple):
    """The distribution of the event's term, and of the field at sites, given the records. Both were standard normal."""

    event_mean: float
    event_variance: float
    field_mean: FloatArray
    field_variance: FloatArray
    covariance: FloatArray

    def shift(self, tau: FloatArray, phi: FloatArray) -> FloatArray:
        """What to add to the model's logarithm."""
        return tau * self.event_mean + phi * self.field_mean

    def sigma(self, tau: FloatArray, phi: FloatArray) -> FloatArray:
        """The standard deviation that remains."""
        variance = tau**2 * self.event_variance + phi**2 * self.field_variance + 2 * tau * phi * self.covariance
        return np.asarray(np.sqrt(np.maximum(variance, 1e-12)))


def _spatial(distance_m: FloatArray, range_m: float) -> FloatArray:
    return np.exp(distance_m * (-3 / range_m)) if range_m else np.zeros_like(distance_m)
