"""How often a source has earthquakes of each magnitude, and how large their ruptures are."""

from typing import NamedTuple, Self

import numpy as np

from georail.arrays import FloatArray

RIGIDITY_PA = 30e9
BIN_WIDTH = 0.1

# a and b of log10(km²) = a + b × magnitude, by OpenQuake's names: for strike-slip, reverse and normal faults.
AREA_SCALINGS = {
    "WC1994": [(-3.42, 0.90), (-3.99, 0.98), (-2.87, 0.82)],
    "Leonard2014_Interplate": [(-3.99, 1), (-4.0, 1), (-4.0, 1)],
    "Leonard2014_SCR": [(-4.18, 1), (-4.19, 1), (-4.19, 1)],
    "CEUS2011": [(-4.366, 1)] * 3,
    "StrasserInterface": [(-3.476, 0.952)] * 3,
    "StrasserIntraslab": [(-3.225, 0.89)] * 3,
    "PeerMSR": [(-4, 1)] * 3,
    "PointMSR": [(-4, 0)] * 3,
}


class Recurrence(NamedTuple):
    magnitude: FloatArray
    rate: FloatArray  # Per year.

    @classmethod
    def gutenberg_richter(cls, a: float, b: float, lowest: float, highest: float, width: float = BIN_WIDTH) -> Self:
        """In equal bins between the two limits, each placed at its center."""
        edges = np.linspace(lowest, highest, max(round((highest - lowest) / width), 1) + 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return cls((edges[:-1] + edges[1:]) / 2, -np.diff(10 ** (a - b * edges)))

    @classmethod
    def youngs_coppersmith(cls, b: float, lowest: float, characteristic: float, width: float) -> Self:
        """With one characteristic earthquake a year: those within 0.25 of that magnitude."""
        bins = max(round((characteristic + 0.25 - lowest) / width), 1)
        edges, corner = np.linspace(lowest, characteristic + 0.25, bins + 1), characteristic - 0.25
        small = -np.diff(10 ** (-b * (np.minimum(edges, corner) - corner + 1))) / (b * np.log(10))
        return cls((edges[:-1] + edges[1:]) / 2, 2 * (small + np.diff(np.maximum(edges, corner))))

    def times(self, factor: float) -> Self:
        return self._replace(rate=self.rate * factor)

    def releasing(self, moment_rate_nm: float) -> Self:
        """In the same proportions, so that these earthquakes alone release that moment each year."""
        return self.times(moment_rate_nm / float(self.rate @ 10 ** (1.5 * self.magnitude + 9.05)))


def median_area_km2(scaling: str, magnitude: FloatArray | float, rake_deg: FloatArray | float) -> FloatArray:
    is_dip_slip = (np.abs(rake_deg) > 45) & (np.abs(rake_deg) < 135)
    a, b = np.array(AREA_SCALINGS[scaling])[is_dip_slip * np.where(np.less(rake_deg, 0), 2, 1)].T
    return np.asarray(10 ** (a + b * magnitude))
