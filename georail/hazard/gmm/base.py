"""What the ground-motion models have in common."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georail.arrays import FloatArray

Coefficients = Mapping[str, float]


class Context(NamedTuple):
    """One earthquake and its sites."""

    magnitude: float
    rake_deg: float | None
    depth_km: float
    rjb_km: FloatArray
    rrup_km: FloatArray
    vs30_ms: FloatArray

    def rake_is_between(self, low: float, high: float) -> bool:
        return self.rake_deg is not None and low < self.rake_deg < high


class Prediction(NamedTuple):
    """The median in g, or in cm/s for PGV, and the between-event and within-event standard deviations of its log."""

    median: FloatArray
    tau: FloatArray
    phi: FloatArray


@dataclass(frozen=True)
class GroundMotionModel:
    """One published model: its equations, what it needs, and the range in which it holds."""

    citation: str
    predict: Callable[[str, Context], Prediction]
    intensities: tuple[str, ...]
    magnitudes: tuple[float, float]
    max_distance_km: float
    vs30_ms: tuple[float, float]
    max_normal_magnitude: float | None = None
    tectonic_setting: str = "shallow earthquakes in active crust"
    depths_km: tuple[float, float] = (-np.inf, 35.0)
    distance: str = "Rjb"
    needs_depth: bool = False
    without_rake: str = "strike-slip"  # What it takes when no rake is given.

    def exceeded_limits(self, context: Context) -> Iterator[str]:
        """A phrase for each way in which the earthquake or its sites are outside the model's range."""
        lowest, highest = self.magnitudes
        if self.max_normal_magnitude and context.rake_is_between(-150, -30):
            highest = self.max_normal_magnitude
        if not lowest <= context.magnitude <= highest:
            yield f"magnitude {context.magnitude:g} is outside {lowest:g} to {highest:g}"
        if not self.depths_km[0] <= context.depth_km <= self.depths_km[1]:
            yield f"the depth is {context.depth_km:g} km, and the model is for {self.tectonic_setting}"
        if count := np.count_nonzero(context.rjb_km > self.max_distance_km):
            yield f"{count:,} components lie beyond {self.max_distance_km:g} km"
        softest, stiffest = self.vs30_ms
        if count := np.count_nonzero((context.vs30_ms < softest) | (context.vs30_ms > stiffest)):
            yield f"{count:,} components have a Vs30 outside {softest:g} to {stiffest:g} m/s"


def by_intensity(intensities: Sequence[str], **rows: Sequence[float]) -> dict[str, Coefficients]:
    """A published table, one row per coefficient, turned into one set of coefficients per intensity."""
    return {name: {key: row[column] for key, row in rows.items()} for column, name in enumerate(intensities)}
