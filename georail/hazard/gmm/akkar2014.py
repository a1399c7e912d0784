"""Akkar, Sandıkkaya and Bommer 2014: Europe and the Middle East, the Joyner-Boore distance form."""

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.gmm.base import Coefficients, Context, GroundMotionModel, Prediction, by_intensity

_INTENSITIES = ("pga_g", "pgv_cms", "sa03_g", "sa10_g", "sa30_g")
_TABLE = by_intensity(
    _INTENSITIES,
    a1=(1.85329, 5.61201, 2.3015, 0.52349, -1.05642),
    a3=(-0.02807, -0.0998, -0.05672, -0.14345, -0.21392),
    a4=(-1.23452, -0.98388, -1.17072, -0.81838, -0.69085),
    a8=(-0.1091, -0.0616, 0, 0, 0),
    a9=(0.0937, 0.063, 0.0469, 0, -0.0683),
    b1=(-0.41997, -0.72057, -0.82609, -1.01331, -0.85793),
    b2=(-0.28846, -0.19688, -0.4573, -0.28702, -0.13336),
    tau=(0.3501, 0.3311, 0.3816, 0.3943, 0.4046),
    phi=(0.6201, 0.6014, 0.6599, 0.6787, 0.6997),
)


def _predict(intensity: str, context: Context) -> Prediction:
    c = _TABLE[intensity]
    rock_pga_g = np.exp(_rock(_TABLE["pga_g"], context))
    median = np.exp(_rock(c, context) + _site(c, context.vs30_ms, rock_pga_g))
    return Prediction(median, np.full_like(median, c["tau"]), np.full_like(median, c["phi"]))


def _rock(c: Coefficients, context: Context) -> FloatArray:
    past_hinge = context.magnitude - 6.75
    scaling = (0.0029 if past_hinge <= 0 else -0.5096) * past_hinge + c["a3"] * (8.5 - context.magnitude) ** 2
    mechanism = c["a8"] * context.rake_is_between(-135, -45) + c["a9"] * context.rake_is_between(45, 135)
    return c["a1"] + scaling + mechanism + (c["a4"] + 0.2529 * past_hinge) * np.log(np.hypot(context.rjb_km, 7.5))


def _site(c: Coefficients, vs30_ms: FloatArray, rock_pga_g: FloatArray) -> FloatArray:
    stiffness = np.minimum(vs30_ms, 1000) / 750
    softness = np.minimum(stiffness, 1) ** 3.2
    nonlinear = np.log((rock_pga_g + 2.5 * softness) / ((rock_pga_g + 2.5) * softness))
    return np.asarray(c["b1"] * np.log(stiffness) + c["b2"] * nonlinear)


FORMS = {
    "crust": GroundMotionModel(
        "Akkar, Sandıkkaya and Bommer 2014, Bulletin of Earthquake Engineering 12(1), 359-387",
        _predict,
        _INTENSITIES,
        magnitudes=(4.0, 8.0),
        distances_km=(0.0, 200.0),
        vs30_ms=(150.0, 1200.0),
    )
}
