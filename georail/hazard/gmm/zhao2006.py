"""Zhao et al. 2006: shallow crustal earthquakes in Japan, with the magnitude-squared correction."""

import numpy as np

from georail.hazard.gmm.base import Context, GroundMotionModel, Prediction, by_intensity

_INTENSITIES = ("pga_g", "sa03_g", "sa10_g", "sa30_g")
_TABLE = by_intensity(
    _INTENSITIES,
    a=(1.101, 1.163, 1.479, 1.759),
    b=(-0.00564, -0.0052, -0.0022, -0.00147),
    c=(0.0055, 0.015, 0.002, 0.0032),
    d=(1.08, 0.934, 1.115, 1.025),
    e=(0.01412, 0.01458, 0.01005, 0.00644),
    FR=(0.251, 0.259, 0.211, 0.307),
    CH=(0.293, 0.852, -2.451, -5.839),
    C1=(1.111, 1.172, -2.152, -5.431),
    C2=(1.344, 1.683, -1.776, -5.089),
    C3=(1.355, 1.808, -1.523, -4.893),
    C4=(1.42, 1.77, -1.084, -4.758),
    Q=(0, 0, -0.0899, -0.2124),
    W=(0, 0, 0.044, 0.0954),
    tau=(0.303, 0.3, 0.338, 0.278),
    phi=(0.604, 0.67, 0.657, 0.667),
)
_CLASS_LIMITS_MS = (200, 300, 600, 1100)
_GAL_PER_G = 980.665


def _predict(intensity: str, context: Context) -> Prediction:
    c, magnitude = _TABLE[intensity], context.magnitude
    source = c["a"] * magnitude + c["Q"] * (magnitude - 6.3) ** 2 + c["W"] + c["FR"] * context.rake_is_between(45, 135)
    depth = c["e"] * (np.clip(context.depth_km, 15, 125) - 15)
    path = c["b"] * context.rrup_km - np.log(context.rrup_km + c["c"] * np.exp(c["d"] * magnitude))
    site = np.array([c["C4"], c["C3"], c["C2"], c["C1"], c["CH"]])[np.searchsorted(_CLASS_LIMITS_MS, context.vs30_ms)]
    median = np.exp(source + depth + path + site) / _GAL_PER_G
    return Prediction(median, np.full_like(median, c["tau"]), np.full_like(median, c["phi"]))


MODEL = GroundMotionModel(
    "Zhao et al. 2006, Bulletin of the Seismological Society of America 96(3), 898-913",
    _predict,
    _INTENSITIES,
    magnitudes=(5.0, 8.3),
    max_distance_km=400.0,
    vs30_ms=(0.0, np.inf),
    distance="Rrup",
    needs_depth=True,
)
