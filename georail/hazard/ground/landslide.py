"""Landslides by Hazus 5.1's categories (positions in `LANDSLIDE_CLASSES`), or by a slope's critical acceleration."""

import numpy as np

from georail.arrays import FloatArray, IntArray

JIBSON = (
    "Jibson 2007, Engineering Geology 91; Jibson, Harp and Michael 2000, Engineering Geology 58: failure of a slope "
    "from its critical acceleration"
)

# None, and I to X (Tables 4-16 and 4-17).
CRITICAL_G = np.array([np.inf, 0.60, 0.50, 0.40, 0.35, 0.30, 0.25, 0.20, 0.15, 0.10, 0.05])
MAP_SHARE = np.array([0, 0.01, 0.02, 0.03, 0.05, 0.08, 0.10, 0.15, 0.20, 0.25, 0.30])
# The bounds of Hazus's chart, in cm per g and cycle, by critical acceleration over PGA.
_RATIOS = np.linspace(0.1, 0.9, 9)
_LOWER_CM = np.array([23, 12, 6.8, 3.3, 1.8, 0.8, 0.22, 0.1, 0.02])
_UPPER_CM = np.array([41, 20, 11, 4.2, 2.9, 1.4, 0.5, 0.2, 0.04])


def probability(category: IntArray, pga_g: FloatArray) -> FloatArray:
    """The susceptible share of the area slides once its critical acceleration is exceeded."""
    return np.asarray(MAP_SHARE[category] * (pga_g > CRITICAL_G[category]))


def displacement_m(category: IntArray, pga_g: FloatArray, magnitude: FloatArray | float) -> FloatArray:
    """Given a slide: midway between the chart's bounds, whose ends are not continued."""
    ratio = CRITICAL_G[category] / np.maximum(pga_g, 1e-9)
    factor_cm = np.exp(np.interp(ratio, _RATIOS, np.log((_LOWER_CM + _UPPER_CM) / 2))) * (ratio < 1)
    cycles = np.maximum(np.polyval([0.3419, -5.5214, 33.6154, -70.7692], magnitude), 0)
    return np.asarray(factor_cm * pga_g * cycles / 100)


def sliding_block_cm(critical_g: FloatArray, pga_g: FloatArray, magnitude: FloatArray | float) -> FloatArray:
    """Newmark's displacement by Jibson 2007, with the magnitude. It is an index of failure, not a slide's movement."""
    ratio = np.maximum(critical_g / np.maximum(pga_g, critical_g), 0.05)  # OpenQuake has the same floor.
    return np.asarray(10 ** (0.424 * magnitude - 2.710) * (1 - ratio) ** 2.335 * ratio**-1.478)


def failure_probability(block_cm: FloatArray) -> FloatArray:
    """The share of slopes with this Newmark displacement that failed at Northridge (Jibson et al. 2000)."""
    return np.asarray(0.335 * -np.expm1(-0.048 * block_cm**1.565))
