"""The field model's term that varies along the track.

It is the sum of a few mosaics: grids of cubes, each turned and shifted at random, with an independent normal number for
each railway in every cube. So it is standard normal, and along a railway its correlation starts to fall as 1 − 1.5 ×
distance ÷ the side of a cube. One seed gives the same value at a place however the lines are split.
"""

from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from scipy.special import ndtri

from georail.arrays import FloatArray, IntArray
from georail.kernels import kernel

_MOSAICS = 4
_QUANTILE_BITS = 16
# Odd constants that spread the numbers of a cube and a railway over all 64 bits. The last two are those of SplitMix64.
_BY_AXIS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], dtype=np.uint64)
_MIXERS = np.array([0xBF58476D1CE4E5B9, 0x94D049BB133111EB], dtype=np.uint64)


class Mosaics(NamedTuple):
    """The first two axes run over samples and mosaics."""

    to_cubes: FloatArray  # From earth-centered meters: three rows of a rotation and a shift.
    keys: NDArray[np.uint64]
    quantiles: FloatArray  # Of the normal distribution, each as likely.

    @classmethod
    def draw(cls, random: np.random.Generator, samples: int, reach_km: float) -> Self:
        turns = Rotation.from_quat(random.standard_normal((samples * _MOSAICS, 4))).as_matrix() / (1000 * reach_km)
        to_cubes = np.dstack([turns, random.random((len(turns), 3))]).reshape(samples, _MOSAICS, 3, 4)
        return cls(to_cubes, random.integers(2**64, size=(samples, _MOSAICS), dtype=np.uint64), _quantiles())


@cache
def _quantiles() -> FloatArray:
    return np.asarray(ndtri((np.arange(2**_QUANTILE_BITS) + 0.5) / 2**_QUANTILE_BITS) / np.sqrt(_MOSAICS))


def along_track(mosaics: Mosaics, points_m: FloatArray, railway: IntArray) -> FloatArray:
    """The term (point, sample) at earth-centered points, each on a numbered railway."""
    terms = np.zeros((len(mosaics.keys), len(points_m)), dtype=np.float32)
    _add_mosaics(mosaics, points_m, railway, terms)
    return terms.T


@kernel
def _add_mosaics(mosaics: Mosaics, points_m: FloatArray, railway: IntArray, terms: FloatArray) -> None:
    to_cubes, keys, quantiles = mosaics
    for sample in range(len(keys)):
        for mosaic in range(_MOSAICS):
            rows = to_cubes[sample, mosaic]
            for point in range(len(points_m)):
                x, y, z, bits = points_m[point, 0], points_m[point, 1], points_m[point, 2], keys[sample, mosaic]
                bits += np.uint64(railway[point]) * _BY_AXIS[3]
                for axis in range(3):
                    cube = np.floor(rows[axis, 0] * x + rows[axis, 1] * y + rows[axis, 2] * z + rows[axis, 3])
                    bits += np.uint64(np.int64(cube)) * _BY_AXIS[axis]
                bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
                bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
                terms[sample, point] += quantiles[bits >> np.uint64(64 - _QUANTILE_BITS)]
