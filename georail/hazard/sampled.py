"""Samples of one earthquake's shaking at sites, as residuals about its median. Records constrain them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from georail.arrays import FloatArray, IntArray
from georail.hazard.conditioning import Block, Conditioning
from georail.hazard.correlation import PERIOD_S, SPATIAL, SPECTRAL
from georail.hazard.fields import Fields
from georail.hazard.shaking import Shaking
from georail.messages import Messages


class _Constraint(NamedTuple):
    """Turns free samples into those that agree with the records, by taking out what they would have recorded."""

    conditioning: Conditioning
    place: IntArray  # Of each record, in a field.
    noise_factor: FloatArray
    blocks: list[Block]

    def apply(self, between: FloatArray, within: FloatArray, random: np.random.Generator) -> None:
        given, noise = self.conditioning, random.standard_normal((len(self.place), len(between)))
        recorded = np.outer(given.on_event, between) + given.on_field[:, None] * within[self.place]
        weights = given.precision @ (recorded + self.noise_factor @ noise)
        between -= given.on_event @ weights
        for places, records, covariance in self.blocks:
            within[places] -= covariance @ weights[records]


@dataclass(frozen=True)
class SampledShaking:
    """The logarithm of shaking is that of the median + tau × between + phi × within."""

    fields: Fields
    row: dict[str, int]  # Of each intensity, in what `draw` gives.
    period: IntArray  # Of each row, in `fields`.
    place: IntArray  # Of each site.
    constraints: tuple[_Constraint, ...]  # By row, or none.

    @classmethod
    def at(
        cls, sites_m: FloatArray, shaking: Shaking, intensities: Sequence[str], correlation: str, messages: Messages
    ) -> Self:
        """Prepare for earth-centered sites."""
        periods_s, period = np.unique([PERIOD_S[name] for name in intensities], return_inverse=True)
        if not any((shaking.phi[name] > 0).any() for name in intensities):
            correlation = "none"
        if correlation != "none":
            messages.cite(SPATIAL)
        if len(periods_s) > 1 and any((shaking.sigma[name] > 0).any() for name in intensities):
            messages.cite(SPECTRAL)
        if not shaking.conditioning:
            fields = Fields.at(sites_m, periods_s.tolist(), correlation)
            row = dict(zip(intensities, period.tolist(), strict=True))
            return cls(fields, row, np.arange(len(periods_s)), fields.place, ())

        conditionings = [shaking.conditioning[name] for name in intensities]
        all_m = np.vstack([np.round(sites_m), conditionings[0].places_m])  # Every intensity has the same records.
        fields = Fields.at(all_m, periods_s.tolist(), correlation)
        places_m = all_m[np.unique(fields.place, return_index=True)[1]]
        place, of_records = np.split(fields.place, [len(sites_m)])
        constraints = tuple(
            _Constraint(one, of_records, np.linalg.cholesky(one.noise), list(one.blocks(places_m)))
            for one in conditionings
        )
        return cls(fields, {name: row for row, name in enumerate(intensities)}, period, place, constraints)

    def draw(self, random: np.random.Generator, samples: int) -> tuple[FloatArray, FloatArray]:
        """The terms `between` (row, sample) and `within` (row, place, sample)."""
        between, within = self.fields.draw(random, samples)
        if self.constraints:
            between, within = between[self.period], within[self.period]
        for row, constraint in enumerate(self.constraints):
            constraint.apply(between[row], within[row], random)
        return between, within


def deviations(shaking: Shaking, intensity: str, component: IntArray, sites_m: FloatArray) -> FloatArray:
    """Tau and phi, shape (2, n), for components that each take the residuals of a site near them.

    Records leave another variability at the site than at the component. These give the component its own.
    """
    tau, phi = shaking.tau[intensity][component], shaking.phi[intensity][component]
    if not shaking.conditioning or not len(component):
        return np.array([tau, phi])
    at_sites = shaking.conditioning[intensity].at(np.round(sites_m)).sigma(tau, phi)
    return np.asarray(np.array([tau, phi]) * shaking.sigma[intensity][component] / at_sites)
