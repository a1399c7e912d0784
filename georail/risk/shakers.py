"""Sampled shaking at the parts of a layout: what a closure model asks for, and how one earthquake gives it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.hazard.sampled import SampledShaking, deviations
from georail.kernels import kernel
from georail.messages import Messages
from georail.network.layout import Layout
from georail.risk.exposure import Exposure


class Shaken(NamedTuple):
    log_shaking: FloatArray  # (row, sample). All rows of one structure share its residuals.
    magnitude: FloatArray  # Of each sample; NaN if it is not known.


class Shaker(Protocol):
    """It is sent to the workers, so it must be picklable."""

    def draw(self, random: np.random.Generator, earthquakes: IntArray) -> Shaken:
        """One sample of each of these earthquakes."""


# Makes the shaker whose rows are these parts, each in the intensity that is named beside it.
ShakerOf = Callable[[IntArray, ObjectArray], Shaker]


class _Rows(NamedTuple):
    period: IntArray  # Which field of residuals it takes.
    place: IntArray  # Its structure's row in that field.
    log_median: FloatArray
    tau: FloatArray
    phi: FloatArray


@dataclass(frozen=True)
class OneEarthquake:
    rows: _Rows
    residuals: SampledShaking
    magnitude: float

    @classmethod
    def of(cls, exposure: Exposure, layout: Layout, messages: Messages, part: IntArray, intensity: ObjectArray) -> Self:
        shaking, names = exposure.shaking, sorted(set(intensity))
        component, structure = layout.parts.component[part], layout.parts.structure[part]
        residuals = SampledShaking.at(layout.centers_m, shaking, names, exposure.correlation, messages)
        median, tau, phi = terms = np.zeros((3, len(part)))
        period = np.zeros(len(part), dtype=np.int64)
        for name in names:
            rows = intensity == name
            median[rows], period[rows] = shaking.median[name][component[rows]], residuals.row[name]
            terms[1:, rows] = deviations(shaking, name, component[rows], layout.centers_m[structure[rows]])
        shaken = _Rows(period, residuals.place[structure], np.log(np.maximum(median, 1e-300)), tau, phi)
        return cls(shaken, residuals, exposure.magnitude)

    def draw(self, random: np.random.Generator, earthquakes: IntArray) -> Shaken:
        between, within = self.residuals.draw(random, len(earthquakes))
        log_shaking = np.empty((len(self.rows.place), len(earthquakes)), dtype=np.float32)
        _add_terms(self.rows, between, within, log_shaking)
        return Shaken(log_shaking, np.full(len(earthquakes), self.magnitude))


@kernel
def _add_terms(rows: _Rows, between: FloatArray, within: FloatArray, log_shaking: FloatArray) -> None:
    for row in range(len(log_shaking)):
        of_event, of_place = between[rows.period[row]], within[rows.period[row], rows.place[row]]
        log_median, tau, phi = rows.log_median[row], rows.tau[row], rows.phi[row]
        for sample in range(len(of_event)):
            log_shaking[row, sample] = log_median + tau * of_event[sample] + phi * of_place[sample]
