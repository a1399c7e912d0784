"""How residuals of shaking correlate, from place to place and between intensities."""

import numpy as np

SPATIAL = "Jayaram and Baker 2009, Earthquake Engineering and Structural Dynamics 38(15): spatial correlation"
SPECTRAL = "Baker and Jayaram 2008, Earthquake Spectra 24(1): correlation between intensities"

# PGV has no period of its own; it behaves much as SA(1.0 s) does.
PERIOD_S = {"pga_g": 0.0, "pga_rock_g": 0.0, "sa03_g": 0.3, "sa10_g": 1.0, "pgv_cms": 1.0, "sa30_g": 3.0}


def correlation_range_m(period_s: float, correlation: str) -> float:
    """The b of exp(-3h/b) (Jayaram and Baker 2009), and 0 for no correlation."""
    if correlation == "none":
        return 0.0
    if period_s >= 1:
        return 1000 * (22.0 + 3.7 * period_s)
    return 1000 * (40.7 - 15.0 * period_s if correlation == "jb2009-clustered" else 8.5 + 17.2 * period_s)


def period_correlation(first_s: float, second_s: float) -> float:
    """The correlation of two periods' residuals (Baker and Jayaram 2008), where the longer is 0.2 s or more."""
    short_s, long_s = sorted([first_s, second_s])
    if short_s == long_s:
        return 1.0
    c1 = 1 - np.cos(np.pi / 2 - 0.366 * np.log(long_s / max(short_s, 0.109)))
    return float(c1 if short_s > 0.109 else c1 + 0.5 * (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short_s / 0.109)))
