"""What the ground-motion models have in common."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
    median: FloatArray
    tau: FloatArray
    phi: FloatArray


@dataclass(frozen=True)
class GroundMotionModel:
    citation: str
    predict: Callable[[str, Context], Prediction]
    intensities: tuple[str, ...]
    magnitudes: tuple[float, float]
    max_distance_km: float
    vs30_ms: tuple[float, float]
    max_normal_magnitude: float | None = None


def by_intensity(intensities: Sequence[str], **rows: Sequence[float]) -> dict[str, Coefficients]:
    """A published table, one row per coefficient, turned into one set of coefficients per intensity."""
    return {name: {key: row[column] for key, row in rows.items()} for column, name in enumerate(intensities)}
