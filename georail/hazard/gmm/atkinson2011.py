"""Atkinson and Boore 2006, as modified in 2011: eastern North America."""

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.gmm.base import GAL_PER_G, Coefficients, Context, GroundMotionModel, Prediction, by_intensity

# Those of 0.3 and 3.0 s are interpolated in the logarithm of the period.
_INTENSITIES = ("pga_g", "pgv_cms", "sa03_g", "sa10_g", "sa30_g")
_TABLE = by_intensity(
    _INTENSITIES,
    c1=(0.5233, -1.662, -1.412976, -5.058, -5.628418),
    c2=(0.9686, 1.05, 1.420199, 2.233, 2.000173),
    c3=(-0.06196, -0.06035, -0.09071615, -0.1454, -0.1161978),
    c4=(-2.439, -2.496, -1.984948, -2.03, -2.317462),
    c5=(0.1465, 0.184, 0.1212652, 0.1408, 0.1886413),
    c6=(-2.335, -2.301, -0.9638716, -0.8744, -1.189182),
    c7=(0.1912, 0.25, 0.05740338, 0.05412, 0.1072455),
    c8=(-0.08695, 0.1268, 0.6350558, 0.7922, 0.8533519),
    c9=(-0.08285, -0.08704, -0.1543607, -0.1697, -0.1736538),
    c10=(-0.0006304, -0.0004266, -0.0009762095, -0.0004886, -0.0002479258),
    delta=(0.15, 0.11, 0.15, 0.15, 0.15),
    M1=(0.5, 2, 3.214071, 4.5, 5.454265),
    Mh=(5.5, 5.5, 6.222073, 7.2, 8.226218),
    blin=(-0.36, -0.6, -0.44, -0.7, -0.74),
    b1=(-0.64, -0.5, -0.52, -0.44, -0.34),
    b2=(-0.14, -0.06, -0.14, 0, 0),
)
_HARD_ROCK = by_intensity(
    _INTENSITIES,
    c1=(0.9069, -1.442, -1.592107, -5.272, -6.061965),
    c2=(0.983, 0.9909, 1.45271, 2.264, 2.103965),
    c3=(-0.06595, -0.05848, -0.09520527, -0.1483, -0.1244233),
    c4=(-2.698, -2.701, -2.08043, -2.069, -2.35456),
    c5=(0.1594, 0.2155, 0.1374911, 0.1497, 0.1982974),
    c6=(-2.795, -2.436, -0.9069368, -0.8132, -1.057084),
    c7=(0.212, 0.2659, 0.05032049, 0.04666, 0.08750595),
    c8=(-0.3011, 0.08479, 0.6109378, 0.8262, 0.9958349),
    c9=(-0.06532, -0.06927, -0.1398237, -0.1622, -0.1796048),
    c10=(-0.0004484, -0.0003734, -0.0009755399, -0.0004862, -0.000240058),
)
_HARD_ROCK_MS = 2000.0
_SIGMA = 0.3 * np.log(10)
_BETWEEN, _WITHIN = np.array([0.348, 0.495]) / np.hypot(0.348, 0.495)  # The shares in Boore et al. 2014, for PGA.


def _predict(intensity: str, context: Context) -> Prediction:
    c, stress = _TABLE[intensity], _stress(_TABLE[intensity], context.magnitude)
    # The rock PGA takes the stress term of the wanted intensity, as in the codes of the USGS and of GEM.
    rock_pga_g = 10 ** (_base(_TABLE["pga_g"], context) + stress) / GAL_PER_G
    on_soil = 10 ** _base(c, context) * np.exp(_site(c, context.vs30_ms, rock_pga_g))
    median = 10**stress * np.where(
        context.vs30_ms < _HARD_ROCK_MS, on_soil, 10 ** _base(_HARD_ROCK[intensity], context)
    )
    median /= 1 if intensity == "pgv_cms" else GAL_PER_G
    return Prediction(median, np.full_like(median, _BETWEEN * _SIGMA), np.full_like(median, _WITHIN * _SIGMA))


def _base(c: Coefficients, context: Context) -> FloatArray:
    magnitude, distance_km = context.magnitude, np.maximum(context.rrup_km, 1)
    source = c["c1"] + c["c2"] * magnitude + c["c3"] * magnitude**2
    direct = (c["c4"] + c["c5"] * magnitude) * np.log10(np.minimum(distance_km, 70))
    far = (c["c6"] + c["c7"] * magnitude) * np.log10(np.maximum(distance_km / 140, 1))
    near = (c["c8"] + c["c9"] * magnitude) * np.log10(np.maximum(10 / distance_km, 1))
    return np.asarray(source + direct + far + near + c["c10"] * distance_km)


def _stress(c: Coefficients, magnitude: float) -> float:
    """The change of 2011: the stress parameter falls with magnitude, from the 140 bars of 2006."""
    doublings = np.log2(10 ** (3.45 - 0.2 * max(magnitude, 5)) / 140)
    return float(doublings * (0.05 + np.interp(magnitude, (c["M1"], c["Mh"]), (0, c["delta"]))))


def _site(c: Coefficients, vs30_ms: FloatArray, rock_pga_g: FloatArray) -> FloatArray:
    slope = np.interp(np.log(vs30_ms), np.log([180, 300, 760]), (c["b1"], c["b2"], 0))
    width, rise = np.log(3), np.log(1.5)  # Of the cubic that joins the weak and the strong branch.
    x = np.log(np.clip(rock_pga_g, 0.03, 0.09) / 0.03)
    joining = (3 * rise - width) / width**2 * x**2 + (width - 2 * rise) / width**3 * x**3
    nonlinear = np.log(0.6) + joining + np.log(np.maximum(rock_pga_g / 0.09, 1))
    return np.asarray(c["blin"] * np.log(vs30_ms / 760) + slope * nonlinear)


FORMS = {
    "stable": GroundMotionModel(
        "Atkinson and Boore 2011, Bulletin of the Seismological Society of America 101(3), 1121-1135",
        _predict,
        _INTENSITIES,
        magnitudes=(4.0, 8.0),
        distances_km=(5.0, 1000.0),  # Nearer, it grows without bound: 3.8 g at 1 km from magnitude 5.5.
        vs30_ms=(0.0, np.inf),
        distance="Rrup",
        without_rake=None,
        remark="It has only a total standard deviation, which is split between and within earthquakes as in Boore et "
        "al. 2014. It did poorly against Korea's recorded earthquakes, where the default model did better.",
    )
}
