"""What the ground-motion models have in common."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from georail.arrays import FloatArray

Coefficients = Mapping[str, float]
GAL_PER_G = 980.665


class Context(NamedTuple):
    """One earthquake and its sites."""

    magnitude: float
    rake_deg: float | None
    depth_km: float
    rjb_km: FloatArray
    rrup_km: FloatArray
    vs30_ms: FloatArray
    region: str | None = None

    def rake_is_between(self, low: float, high: float) -> bool:
        return self.rake_deg is not None and low < self.rake_deg < high


class Prediction(NamedTuple):
    """The median in g, or in cm/s for PGV, and the between-event and within-event standard deviations of its log."""

    median: FloatArray
    tau: FloatArray
    phi: FloatArray


@dataclass(frozen=True)
class GroundMotionModel:
    """One published model in one tectonic setting: its equations, what it needs, and the range in which it holds."""

    citation: str
    predict: Callable[[str, Context], Prediction]
    intensities: tuple[str, ...]
    magnitudes: tuple[float, float]
    distances_km: tuple[float, float]
    vs30_ms: tuple[float, float]
    max_normal_magnitude: float | None = None
    depths_km: tuple[float, float] = (-np.inf, 35.0)
    distance: str = "Rjb"
    needs_depth: bool = False
    without_rake: str | None = "strike-slip"  # What it takes when no rake is given; None if it uses no rake.
    has_regions: bool = False
    remark: str = ""

    def distance_km(self, context: Context) -> FloatArray:
        """The distance that the model uses."""
        return context.rjb_km if self.distance == "Rjb" else context.rrup_km

    def exceeded_limits(self, context: Context) -> Iterator[str]:
        """A phrase for each way in which the earthquake or its sites are outside the model's range."""
        lowest, highest = self.magnitudes
        if self.max_normal_magnitude and context.rake_is_between(-150, -30):
            highest = self.max_normal_magnitude
        if not lowest <= context.magnitude <= highest:
            yield f"magnitude {context.magnitude:g} is outside {lowest:g} to {highest:g}"
        if context.depth_km > (deepest_km := self.depths_km[1]):
            yield f"the depth is {context.depth_km:g} km, over {deepest_km:g}"
        if context.depth_km < (shallowest_km := self.depths_km[0]):
            yield f"the depth is {context.depth_km:g} km, under {shallowest_km:g}"
        nearest_km, farthest_km = self.distances_km
        if count := np.count_nonzero(self.distance_km(context) > farthest_km):
            yield f"{count:,} components lie beyond {farthest_km:g} km"
        if count := np.count_nonzero(self.distance_km(context) < nearest_km):
            yield f"{count:,} components lie within {nearest_km:g} km of the fault, where it may give far too much"
        softest, stiffest = self.vs30_ms
        if count := np.count_nonzero((context.vs30_ms < softest) | (context.vs30_ms > stiffest)):
            yield f"{count:,} components have a Vs30 outside {softest:g} to {stiffest:g} m/s"


def by_intensity(intensities: Sequence[str], **rows: Sequence[float]) -> dict[str, Coefficients]:
    """A published table, one row per coefficient, turned into one set of coefficients per intensity."""
    return {name: {key: row[column] for key, row in rows.items()} for column, name in enumerate(intensities)}
