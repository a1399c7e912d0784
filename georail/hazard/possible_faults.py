"""An earthquake whose fault is not known: the distances to the faults that its magnitude could have."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from georail.arrays import FloatArray

SCALING_SOURCES = {
    **dict.fromkeys(
        ("crust", "stable"),
        "Wells and Coppersmith 1994, Bulletin of the Seismological Society of America 84(4): sizes of faults",
    ),
    **dict.fromkeys(
        ("interface", "slab"),
        "Strasser, Arango and Bommer 2010, Seismological Research Letters 81(6): sizes of subduction faults",
    ),
}


class Scaling(NamedTuple):
    """Each size has a, b and the standard deviation of log10(km) = a + b × magnitude."""

    length: tuple[float, float, float]
    width: tuple[float, float, float]
    dips_deg: tuple[float, float]  # An assumption: evenly between these.

    def median_km(self, magnitude: float) -> tuple[float, float]:
        """The length and the width."""
        return 10 ** (self.length[0] + self.length[1] * magnitude), 10 ** (self.width[0] + self.width[1] * magnitude)


_STRIKE_SLIP = Scaling((-2.57, 0.62, 0.15), (-0.76, 0.27, 0.14), (90, 90))
_REVERSE = Scaling((-2.42, 0.58, 0.16), (-1.61, 0.41, 0.15), (30, 60))
_NORMAL = Scaling((-1.88, 0.50, 0.17), (-1.14, 0.35, 0.12), (45, 65))
_INTERFACE = Scaling((-2.477, 0.585, 0.18), (-0.882, 0.351, 0.173), (10, 25))
_SLAB = Scaling((-3.225 / 2, 0.445, 0.13), (-3.225 / 2, 0.445, 0.13), (20, 90))  # A square of the published area.

_FAULTS = 2048
_EPICENTRAL_KM = np.append(0, np.geomspace(0.5, 3000, 79))
_VS30_MS = (160.0, 300.0, 760.0)

# From Rjb, Rrup and Vs30 to the median of one intensity.
Median = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]


def scalings(setting: str, rake_deg: float | None) -> list[Scaling]:
    """The kinds of fault that an earthquake may have, all equally likely."""
    if setting in ("interface", "slab"):
        return [_INTERFACE if setting == "interface" else _SLAB]
    if rake_deg is None:
        return [_STRIKE_SLIP, _STRIKE_SLIP, _REVERSE, _NORMAL]
    return [_STRIKE_SLIP if not 45 < abs(rake_deg) < 135 else _REVERSE if rake_deg > 0 else _NORMAL]


def usual_magnitude(setting: str, area_km2: float) -> float:
    """Of a fault of this area. In the crust it is Wells and Coppersmith's own regression, for all mechanisms."""
    if setting not in ("interface", "slab"):
        return float(4.07 + 0.98 * np.log10(area_km2))
    (scaling,) = scalings(setting, None)
    a, b, _ = np.add(scaling.length, scaling.width)
    return float((np.log10(area_km2) - a) / b)


class PossibleFaults:
    """Rectangles of any strike, with the hypocenter anywhere on them, but not reaching above the ground."""

    def __init__(self, magnitude: float, depth_km: float, kinds: list[Scaling]) -> None:
        # Multiples of irrational numbers fill the cube more evenly than random numbers, and need no seed.
        evenly = np.outer(np.sqrt([2, 3, 5, 7, 11, 13]), np.arange(1, _FAULTS + 1)) % 1
        azimuth, along, down, steepness, *size_quantiles = evenly
        kind = np.arange(_FAULTS) % len(kinds)
        lengths, widths, dips_deg = (np.array(one)[kind].T for one in zip(*kinds, strict=True))
        length_km, width_km = (
            10 ** (a + b * magnitude + sd * ndtri(quantile))
            for (a, b, sd), quantile in zip((lengths, widths), size_quantiles, strict=True)
        )
        dip = np.radians(dips_deg[0] + steepness * (dips_deg[1] - dips_deg[0]))
        above_km = np.minimum(down * width_km, depth_km / np.sin(dip))

        # The site, from the hypocenter. Arrays are (epicentral distance, fault).
        on_strike_km, across_km = (_EPICENTRAL_KM[:, None] * turn(2 * np.pi * azimuth) for turn in (np.cos, np.sin))
        down_dip_km = across_km * np.cos(dip) - depth_km * np.sin(dip)
        off_plane_km = across_km * np.sin(dip) + depth_km * np.cos(dip)
        past_end_km = _beyond(on_strike_km + along * length_km, length_km)
        self._rjb_km = np.hypot(past_end_km, _beyond(across_km + above_km * np.cos(dip), width_km * np.cos(dip)))
        self._rrup_km = np.hypot(past_end_km, np.hypot(_beyond(down_dip_km + above_km, width_km), off_plane_km))
        self._sigmas: dict[str, list[FloatArray]] = {}  # By intensity and Vs30.

    def distances_km(self, epicentral_km: FloatArray, pga: Median) -> dict[str, FloatArray]:
        """The Rjb and Rrup at which a model's PGA on rock is its geometric mean over the faults.

        The mean distance would give less, because shaking falls fastest near the fault.
        """
        logs = self._logs(pga, _VS30_MS[-1])
        above_mean = np.round(logs - logs.mean(axis=1, keepdims=True), 12)
        nearer_share = (1 + np.sign(above_mean).mean(axis=1)) / 2
        rank = np.minimum(nearer_share * _FAULTS, _FAULTS - 1).astype(int)
        distances = {}
        for name, by_fault_km in (("rjb_km", self._rjb_km), ("rrup_km", self._rrup_km)):
            nearer_km = _EPICENTRAL_KM - np.sort(by_fault_km)[np.arange(len(rank)), rank]
            distances[name] = np.maximum(epicentral_km - np.interp(epicentral_km, _EPICENTRAL_KM, nearer_km), 0).round(
                6
            )
        return distances

    def added_sigma(self, intensity: str, median: Median, epicentral_km: FloatArray, vs30_ms: FloatArray) -> FloatArray:
        """The standard deviation, over the faults, of the logarithm of an intensity's median."""
        if intensity not in self._sigmas:
            self._sigmas[intensity] = [self._logs(median, one_ms).std(axis=1) for one_ms in _VS30_MS]
        weights = [np.interp(vs30_ms, _VS30_MS, is_one) for is_one in np.eye(len(_VS30_MS))]
        sigmas = [np.interp(epicentral_km, _EPICENTRAL_KM, sigma) for sigma in self._sigmas[intensity]]
        return np.asarray(np.multiply(weights, sigmas).sum(axis=0))

    def _logs(self, median: Median, vs30_ms: float) -> FloatArray:
        return np.log(median(self._rjb_km, self._rrup_km, np.full_like(self._rjb_km, vs30_ms)))


def _beyond(position_km: FloatArray, end_km: FloatArray) -> FloatArray:
    """How far positions lie outside the range from 0 to an end."""
    return np.asarray(position_km - np.clip(position_km, 0, end_km))
