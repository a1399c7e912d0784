"""Zhao et al. 2006: crustal, interface and slab earthquakes in Japan, with the magnitude-squared corrections."""

from functools import partial

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.gmm.base import GAL_PER_G, Coefficients, Context, GroundMotionModel, Prediction, by_intensity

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
    tau_crust=(0.303, 0.3, 0.338, 0.278),
    phi=(0.604, 0.67, 0.657, 0.667),
    SI=(0, 0, -0.239, -0.331),
    QI=(0, -0.0423, -0.0917, -0.1368),
    WI=(0, 0.0445, 0.0721, 0.0972),
    tau_interface=(0.308, 0.28, 0.328, 0.338),
    SS=(2.607, 2.181, 2.233, 1.037),
    SSL=(-0.528, -0.45, -0.509, -0.263),
    PS=(0.1392, 0.1544, 0.106, 0.0322),
    QS=(0.1584, 0.1573, 0.0314, -0.0261),
    WS=(-0.0529, -0.0395, 0.0498, 0.0496),
    tau_slab=(0.321, 0.284, 0.286, 0.274),
)
_CLASS_LIMITS_MS = (200, 300, 600, 1100)


def _predict(setting: str, intensity: str, context: Context) -> Prediction:
    c, magnitude = _TABLE[intensity], context.magnitude
    source = c["a"] * magnitude + _of_setting(setting, c, context)
    depth = c["e"] * (np.clip(context.depth_km, 15, 125) - 15)
    path = c["b"] * context.rrup_km - np.log(context.rrup_km + c["c"] * np.exp(c["d"] * magnitude))
    site = np.array([c["C4"], c["C3"], c["C2"], c["C1"], c["CH"]])[np.searchsorted(_CLASS_LIMITS_MS, context.vs30_ms)]
    median = np.exp(source + depth + path + site) / GAL_PER_G
    return Prediction(median, np.full_like(median, c[f"tau_{setting}"]), np.full_like(median, c["phi"]))


def _of_setting(setting: str, c: Coefficients, context: Context) -> float | FloatArray:
    if setting == "crust":
        return c["Q"] * (context.magnitude - 6.3) ** 2 + c["W"] + c["FR"] * context.rake_is_between(45, 135)
    if setting == "interface":
        return c["SI"] + c["QI"] * (context.magnitude - 6.3) ** 2 + c["WI"]
    past, distance_km = context.magnitude - 6.5, np.maximum(context.rrup_km, 1)  # It is infinite at no distance.
    return np.asarray(c["SS"] + c["SSL"] * np.log(distance_km) + c["PS"] * past + c["QS"] * past**2 + c["WS"])


_form = partial(
    GroundMotionModel,
    citation="Zhao et al. 2006, Bulletin of the Seismological Society of America 96(3), 898-913",
    intensities=_INTENSITIES,
    vs30_ms=(0.0, np.inf),
    distance="Rrup",
    needs_depth=True,
)
FORMS = {
    "crust": _form(predict=partial(_predict, "crust"), magnitudes=(5.0, 8.3), distances_km=(0.0, 400.0)),
    "interface": _form(
        predict=partial(_predict, "interface"),
        magnitudes=(5.0, 8.3),
        distances_km=(0.0, 400.0),
        depths_km=(-np.inf, 60.0),
        without_rake=None,
    ),
    # This form does not saturate, near the fault or at great magnitudes: at 8.4 it gives twice Parker et al.'s PGA.
    "slab": _form(
        predict=partial(_predict, "slab"),
        magnitudes=(5.0, 7.8),
        distances_km=(35.0, 400.0),
        depths_km=(20.0, 200.0),
        without_rake=None,
    ),
}
