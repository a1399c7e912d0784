"""Liquefaction by Hazus 5.1, section 4.2.2.1. A class is a position in `LIQUEFACTION_CLASSES`."""

import numpy as np

from georail.arrays import FloatArray, IntArray

SOURCE = "FEMA, Hazus 5.1 earthquake model: liquefaction, landslides, and damage from ground displacement"
USUAL_WATER_TABLE_M = 1.524  # 5 feet.

_INCH_M, _FOOT_M = 0.0254, 0.3048
# From none to very high.
_MAP_SHARE = np.array([0, 0.02, 0.05, 0.10, 0.20, 0.25])
_SLOPE_PER_G = np.array([0, 4.16, 5.57, 6.67, 7.67, 9.09])
_INTERCEPT = np.array([0, -1.08, -1.18, -1.00, -0.92, -0.82])
_THRESHOLD_G = np.array([np.inf, 0.26, 0.21, 0.15, 0.12, 0.09])
SETTLEMENT_M = _INCH_M * np.array([0, 0, 1, 2, 6, 12])  # Given liquefaction.
ONSET_G = np.r_[np.inf, -_INTERCEPT[1:] / _SLOPE_PER_G[1:]]  # Below this PGA the probability is 0.


def probability(
    susceptibility: IntArray, pga_g: FloatArray, magnitude: FloatArray | float, water_table_m: FloatArray
) -> FloatArray:
    """The probability that one spot liquefies, which is also the share of the area that does."""
    where_susceptible = np.clip(_SLOPE_PER_G[susceptibility] * pga_g + _INTERCEPT[susceptibility], 0, 1)
    magnitude_factor = np.polyval([0.0027, -0.0267, -0.2055, 2.9188], magnitude)
    water_factor = 0.022 * water_table_m / _FOOT_M + 0.93
    return np.asarray(where_susceptible * _MAP_SHARE[susceptibility] / (magnitude_factor * water_factor))


def lateral_spread_m(susceptibility: IntArray, pga_g: FloatArray, magnitude: FloatArray | float) -> FloatArray:
    """Given liquefaction. Hazus's chart ends at four times the threshold, and its last line is continued."""
    ratio = pga_g / _THRESHOLD_G[susceptibility]
    spread_in = np.maximum(np.maximum(12 * ratio - 12, 18 * ratio - 24), np.maximum(70 * ratio - 180, 0))
    magnitude_factor = np.maximum(np.polyval([0.0086, -0.0914, 0.4698, -0.9835], magnitude), 0)
    return np.asarray(_INCH_M * magnitude_factor * spread_in)


def displacement_m(susceptibility: IntArray, pga_g: FloatArray, magnitude: FloatArray | float) -> FloatArray:
    """Given liquefaction: the larger of the lateral spread and the settlement."""
    return np.asarray(np.maximum(lateral_spread_m(susceptibility, pga_g, magnitude), SETTLEMENT_M[susceptibility]))
