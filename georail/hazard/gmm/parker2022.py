"""Parker, Stewart, Boore, Atkinson and Hassani 2022: subduction earthquakes, without the basin term.

The coefficients are those of the paper, which revised the report of 2020 for PGV, SA(0.3) and SA(3.0).
"""

from functools import partial

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.gmm.base import Coefficients, Context, GroundMotionModel, Prediction, by_intensity

_INTENSITIES = ("pga_g", "pgv_cms", "sa03_g", "sa10_g", "sa30_g")
_COMMON = by_intensity(
    _INTENSITIES,
    f4=(-0.44169, -0.31763, -0.4845, -0.38484, -0.14),
    f5=(-0.0052, -0.0052, -0.0037, -0.0031, -0.0031),
    V2=(1350, 850, 1250, 800, 760),
    tau=(0.48, 0.477, 0.492, 0.492, 0.492),
    phi1sq=(0.396, 0.348, 0.436, 0.43, 0.367),
    phi2sq=(0.565, 0.288, 0.584, 0.43, 0.367),
    phiVsq=(-0.18, -0.179, -0.158, -0.166, 0),
)
_BY_SETTING = {
    "interface": by_intensity(
        _INTENSITIES,
        c1=(-1.662, -1.661, -1.643, -1.419, -1.416),
        c4=(1.246, 1.336, 1.151, 1.27, 1.47),
        c5=(-0.021, -0.039, -0.021, -0.028, -0.038),
        c6=(1.128, 1.336, 1.151, 1.24, 1.223),
    ),
    "slab": by_intensity(
        _INTENSITIES,
        c1=(-2.543, -2.422, -2.528, -2.267, -2.012),
        c4=(1.84, 1.84, 1.884, 1.884, 1.949),
        c5=(-0.05, -0.05, -0.082, -0.134, -0.154),
        c6=(0.4, 0.8, 0.565, 0.625, 0.685),
        d=(0.3004, 0.2693, 0.2719, 0.1969, 0),
        mz=(0.0314, 0.0252, 0.0323, 0.0231, 0),
    ),
}
_SOURCE_BY_REGION = {  # The corner magnitude Mc, the constants c0, and the anelastic terms a0.
    "interface": {
        "global": (7.9, (4.082, 8.097, 4.583, 2.644, 0.92), (-0.00657, -0.00395, -0.00657, -0.0058, -0.00321)),
        "Japan_Pac": (
            8.5,
            (5.373126, 8.772126, 5.582126, 3.481126, 1.969126),
            (-0.00862, -0.00239, -0.00862, -0.00663, -0.00347),
        ),
        "Japan_Phi": (
            7.7,
            (4.309126, 7.579126, 4.592126, 2.371126, 0.6071259),
            (-0.00862, -0.00239, -0.00862, -0.00663, -0.00347),
        ),
        "Taiwan": (
            7.1,
            (3.032846, 7.559846, 3.602846, 2.140846, 0.5968463),
            (-0.00787, -0.00514, -0.00787, -0.00605, -0.00316),
        ),
        "SA_N": (
            8.5,
            (5.064671, 8.528671, 5.603671, 3.512671, 1.766671),
            (-0.00397, -0.000311, -0.00397, -0.00305, -0.0016),
        ),
        "SA_S": (
            8.6,
            (5.198671, 8.679671, 5.728671, 3.653671, 1.932671),
            (-0.00397, -0.000311, -0.00397, -0.00305, -0.0016),
        ),
        "Cascadia": (7.7, (3.856, 7.728, 4.34, 2.396, 0.675), (-0.00657, -0.00395, -0.00657, -0.0058, -0.00321)),
    },
    "slab": {
        "global": (7.6, (9.907, 13.194, 10.669, 8.067, 4.83), (-0.00255, -0.0019, -0.00255, -0.00187, -0.000979)),
        "Japan_Pac": (7.65, (10.145, 13.248, 10.878, 8.164, 4.849), (-0.00335, -0.00215, -0.00311, -0.00239, -0.00125)),
        "Japan_Phi": (7.55, (10.145, 13.248, 10.878, 8.164, 4.849), (-0.00335, -0.00215, -0.00311, -0.00239, -0.00125)),
        "Taiwan": (7.7, (10.071, 13.516, 11.079, 8.504, 5.157), (-0.00362, -0.00366, -0.00355, -0.00273, -0.00143)),
        "SA_N": (7.3, (9.254, 12.754, 10.077, 7.467, 4.176), (-0.00238, -0.00192, -0.00217, -0.00167, -0.000873)),
        "SA_S": (7.25, (9.991, 12.927, 10.328, 7.417, 4.076), (-0.00238, -0.00192, -0.00217, -0.00167, -0.000873)),
        "Cascadia": (7.2, (9.6, 12.874, 10.443, 7.817, 4.556), (-0.00354, -0.00109, -0.00401, -0.00309, -0.00161)),
    },
}
_SITE_BY_REGION = {  # The slopes s1 and s2.
    "global": ((-0.498, -0.601, -0.748, -0.926, -0.669), (-0.498, -0.601, -0.748, -0.926, -0.669)),
    "Japan_Pac": ((-0.586, -0.738, -0.455, -0.986, -0.751), (-0.586, -0.738, -0.867, -1.028, -0.751)),
    "Japan_Phi": ((-0.586, -0.738, -0.455, -0.986, -0.751), (-0.586, -0.738, -0.867, -1.028, -0.751)),
    "Taiwan": ((-0.44, -0.454, -0.514, -0.49, -0.428), (-0.44, -0.59, -0.596, -0.777, -0.675)),
    "SA_N": ((-0.333, -0.681, -0.725, -0.96, -0.787), (-0.333, -0.681, -0.725, -0.96, -0.787)),
    "SA_S": ((-0.333, -0.681, -0.725, -0.96, -0.787), (-0.333, -0.681, -0.725, -0.96, -0.787)),
    "Cascadia": ((-0.572, -0.671, -0.681, -0.932, -0.57), (-0.572, -0.671, -0.681, -0.932, -0.57)),
}


def _coefficients(setting: str, region: str, intensity: str) -> Coefficients:
    corner_magnitude, c0, a0 = _SOURCE_BY_REGION[setting][region]
    s1, s2 = _SITE_BY_REGION[region]
    regional = by_intensity(_INTENSITIES, c0=c0, a0=a0, s1=s1, s2=s2)
    return {**_COMMON[intensity], **_BY_SETTING[setting][intensity], **regional[intensity], "Mc": corner_magnitude}


def _predict(setting: str, intensity: str, context: Context) -> Prediction:
    c, of_pga = (_coefficients(setting, context.region or "global", name) for name in (intensity, "pga_g"))
    rock_pga_g = np.exp(_rock(setting, of_pga, context))
    median = np.exp(_rock(setting, c, context) + _site(c, context.vs30_ms, rock_pga_g))
    return Prediction(median, np.full_like(median, c["tau"]), _phi(c, context))


def _rock(setting: str, c: Coefficients, context: Context) -> FloatArray:
    magnitude, past_corner = context.magnitude, context.magnitude - c["Mc"]
    if setting == "interface":
        saturation_km, depth = 10 ** (0.252 * magnitude - 0.82), 0.0
    else:
        saturation_km = 35 * (35 / 3.12) ** (min(past_corner, 0) / (c["Mc"] - 4))
        depth = c["d"] + c["mz"] * (np.clip(context.depth_km, 20, 67) - 67)
    scaling = c["c4"] * past_corner + c["c5"] * past_corner**2 if past_corner <= 0 else c["c6"] * past_corner
    distance_km = np.hypot(context.rrup_km, saturation_km)
    spreading = c["c1"] * np.log(distance_km) + 0.1 * magnitude * np.log(distance_km / np.hypot(1, saturation_km))
    return np.asarray(c["c0"] + scaling + depth + spreading + c["a0"] * distance_km)


def _site(c: Coefficients, vs30_ms: FloatArray, rock_pga_g: FloatArray) -> FloatArray:
    linear = c["s2"] * np.log(np.clip(vs30_ms, 270, c["V2"]) / 760) + c["s1"] * np.log(np.minimum(vs30_ms, 270) / 270)
    nonlinearity = c["f4"] * (np.exp(c["f5"] * (np.minimum(vs30_ms, 760) - 200)) - np.exp(560 * c["f5"]))
    return np.asarray(linear + nonlinearity * np.log1p(rock_pga_g / 0.05))


def _phi(c: Coefficients, context: Context) -> FloatArray:
    far = np.log(np.clip(context.rrup_km, 200, 500) / 200) / np.log(2.5)
    soft = np.log(500 / np.clip(context.vs30_ms, 200, 500)) / np.log(2.5)
    return np.asarray(np.sqrt(c["phi1sq"] + far * (c["phi2sq"] - c["phi1sq"]) + c["phiVsq"] * soft * (1 - far)))


_form = partial(
    GroundMotionModel,
    citation="Parker, Stewart, Boore, Atkinson and Hassani 2022, Earthquake Spectra 38(1), 456-493",
    intensities=_INTENSITIES,
    vs30_ms=(150.0, 2000.0),
    distance="Rrup",
    without_rake=None,
    has_regions=True,
    remark="It is for sites between the trench and the volcanoes, and may overestimate the shaking behind them.",
)
FORMS = {
    "interface": _form(
        predict=partial(_predict, "interface"),
        magnitudes=(4.5, 9.5),
        distances_km=(20.0, 1000.0),
        depths_km=(-np.inf, 40.0),
    ),
    "slab": _form(
        predict=partial(_predict, "slab"),
        magnitudes=(4.5, 8.5),
        distances_km=(35.0, 1000.0),
        depths_km=(20.0, 200.0),
        needs_depth=True,
    ),
}
