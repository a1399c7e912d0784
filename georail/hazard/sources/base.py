"""What a run needs of many earthquakes, wherever they come from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from scipy.special import ndtr

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.hazard.hazard_curves import AnnualHazard
from georail.messages import Messages, Progress

_LEVELS_G = np.geomspace(0.002, 6, 57)

# From the numbers of earthquakes to one sample of the logarithm of shaking (row, earthquake). It can be pickled.
LogShaking = Callable[[np.random.Generator, IntArray], FloatArray]
# From components (which may repeat), their median shaking and its sigma by intensity, and magnitudes, to a row of
# values for each. Without a sigma, the shaking is certain.
Outcome = Callable[[IntArray, Mapping[str, FloatArray], Mapping[str, FloatArray] | None, FloatArray], FloatArray]


class Rows(NamedTuple):
    """Places on the components, each with the intensity that is wanted there."""

    component: IntArray
    points_m: FloatArray  # Earth-centered.
    intensity: ObjectArray


class Earthquake(NamedTuple):
    magnitude: float
    lon: float
    lat: float
    depth_km: float
    rake_deg: float | None
    quads: FloatArray | None  # Its fault, as in `faults.py`, if that is known.
    model: dict[str, str]  # The options of shaking that choose its ground-motion model.


@dataclass(frozen=True, kw_only=True)
class EarthquakeSet(ABC):
    """The arrays are by earthquake."""

    rate: FloatArray  # Per year.
    magnitude: FloatArray  # NaN if it is not known.
    source: IntArray  # Its row in `sources`.
    severity: FloatArray  # The sum over the track of its length times `severity_of`.
    sources: gpd.GeoDataFrame  # `source_id`, `name`, and any geometry in degrees.
    hazard: AnnualHazard  # Of each component.
    intensities: Collection[str]
    years: float | None = None  # If the earthquakes are themselves a random sample: the time that it covers.

    def describe(self) -> str:
        return self.hazard.title

    def settings(self) -> dict[str, Any]:
        return self.hazard.settings

    @abstractmethod
    def shaking_at(
        self, rows: Rows, structure: IntArray, centers_m: FloatArray, correlation: str, messages: Messages
    ) -> LogShaking:
        """Rows of one structure take the variability of shaking at its center."""

    @abstractmethod
    def annual_sums(
        self, components: IntArray, alike: IntArray, intensities: Sequence[str], outcome: Outcome, progress: Progress
    ) -> FloatArray:
        """For some components, an outcome times the rate, summed over all earthquakes: what a hazard curve cannot give.

        Components with one number in `alike` have the same outcome under the same shaking.
        """

    @abstractmethod
    def earthquake(self, number: int) -> Earthquake | None:
        """None if too little is known to run it alone."""


def hazard_levels(intensity: str) -> FloatArray:
    """The levels of the components' hazard curves: from harmless to beyond any record."""
    return _LEVELS_G * (100 if intensity == "pgv_cms" else 1)


def severity_of(log_pga_g: FloatArray, magnitude: FloatArray | float) -> FloatArray:
    """A rough probability of a long closure. It decides only which earthquakes are sampled often, and no result.

    It is wider than real curves, so that no harmful earthquake is neglected. It is the same for every railway, so that
    two runs with one seed sample the same earthquakes.
    """
    return np.asarray(ndtr(log_pga_g - np.log(0.6) + 0.4 * (np.nan_to_num(magnitude, nan=6.5) - 6.5)))
