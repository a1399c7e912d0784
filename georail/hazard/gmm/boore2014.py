"""Boore, Stewart, Seyhan and Atkinson 2014: the global form, without the basin term."""

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.gmm.base import Coefficients, Context, GroundMotionModel, Prediction, by_intensity

_INTENSITIES = ("pga_g", "pgv_cms", "sa03_g", "sa10_g", "sa30_g")
_TABLE = by_intensity(
    _INTENSITIES,
    e_U=(0.4473, 5.037, 1.2217, 0.3932, -1.1898),
    e_SS=(0.4856, 5.078, 1.2401, 0.4218, -1.142),
    e_NS=(0.2459, 4.849, 1.0246, 0.207, -1.23),
    e_RS=(0.4539, 5.033, 1.2653, 0.4124, -1.2664),
    e4=(1.431, 1.073, 0.95676, 1.5004, 2.1323),
    e5=(0.05053, -0.1536, -0.1959, -0.18983, -0.04332),
    e6=(-0.1662, 0.2252, -0.092855, 0.17895, 0.62694),
    Mh=(5.5, 6.2, 6.14, 6.2, 6.2),
    c1=(-1.134, -1.243, -1.0948, -1.193, -1.2179),
    c2=(0.1917, 0.1489, 0.13388, 0.10248, 0.097638),
    c3=(-0.008088, -0.00344, -0.005475, -0.00121, 0),
    h=(4.5, 5.3, 4.93, 5.74, 6.93),
    c=(-0.6, -0.84, -0.84165, -1.05, -1.0112),
    Vc=(1500, 1300, 1308.47, 1109.95, 922.43),
    f4=(-0.15, -0.1, -0.21912, -0.10521, -0.013577),
    f5=(-0.00701, -0.00844, -0.0067, -0.00844, -0.00183),
    R1=(110, 105, 103.15, 116.39, 130.36),
    R2=(270, 272, 268.59, 270, 195),
    dphiR=(0.1, 0.082, 0.138, 0.098, 0.088),
    dphiV=(0.07, 0.08, 0.05, 0.02, 0),
    phi1=(0.695, 0.644, 0.675, 0.553, 0.534),
    phi2=(0.495, 0.552, 0.561, 0.625, 0.619),
    tau1=(0.398, 0.401, 0.363, 0.498, 0.537),
    tau2=(0.348, 0.346, 0.229, 0.298, 0.344),
)


def _predict(intensity: str, context: Context) -> Prediction:
    c = _TABLE[intensity]
    rock_pga_g = np.exp(_source(_TABLE["pga_g"], context) + _path(_TABLE["pga_g"], context))
    median = np.exp(_source(c, context) + _path(c, context) + _site(c, context.vs30_ms, rock_pga_g))
    tau = np.interp(context.magnitude, (4.5, 5.5), (c["tau1"], c["tau2"]))
    return Prediction(median, np.full_like(median, tau), _phi(c, context))


def _source(c: Coefficients, context: Context) -> float:
    past_hinge = context.magnitude - c["Mh"]
    scaling = c["e4"] * past_hinge + c["e5"] * past_hinge**2 if past_hinge <= 0 else c["e6"] * past_hinge
    return c[_mechanism(context)] + scaling


def _mechanism(context: Context) -> str:
    if context.rake_deg is None:
        return "e_U"
    if context.rake_is_between(30, 150):
        return "e_RS"
    return "e_NS" if context.rake_is_between(-150, -30) else "e_SS"


def _path(c: Coefficients, context: Context) -> FloatArray:
    distance_km = np.hypot(context.rjb_km, c["h"])
    spreading = c["c1"] + c["c2"] * (context.magnitude - 4.5)
    return np.asarray(spreading * np.log(distance_km) + c["c3"] * (distance_km - 1))


def _site(c: Coefficients, vs30_ms: FloatArray, rock_pga_g: FloatArray) -> FloatArray:
    nonlinearity = c["f4"] * (np.exp(c["f5"] * (np.minimum(vs30_ms, 760) - 360)) - np.exp(400 * c["f5"]))
    return np.asarray(c["c"] * np.log(np.minimum(vs30_ms, c["Vc"]) / 760) + nonlinearity * np.log1p(rock_pga_g / 0.1))


def _phi(c: Coefficients, context: Context) -> FloatArray:
    far = np.log(np.clip(context.rjb_km, c["R1"], c["R2"]) / c["R1"]) / np.log(c["R2"] / c["R1"])
    soft = np.log(300 / np.clip(context.vs30_ms, 225, 300)) / np.log(300 / 225)
    near_on_stiff = np.interp(context.magnitude, (4.5, 5.5), (c["phi1"], c["phi2"]))
    return np.asarray(near_on_stiff + c["dphiR"] * far - c["dphiV"] * soft)


FORMS = {
    "crust": GroundMotionModel(
        "Boore, Stewart, Seyhan and Atkinson 2014, Earthquake Spectra 30(3), 1057-1085",
        _predict,
        _INTENSITIES,
        magnitudes=(3.0, 8.5),
        distances_km=(0.0, 400.0),
        vs30_ms=(150.0, 1500.0),
        max_normal_magnitude=7.0,
        without_rake="its term for an unspecified mechanism",
    )
}
