"""One shift of a whole layer against the track, as another datum or an older base map gives it."""

import numpy as np

from georail.arrays import FloatArray, IntArray, changes, dot, unit
from georail.inventory.routes import Routes

_LARGEST_M, _GRID_M = 15.0, 0.5
_FEWEST_SHAPES, _MOST_SHAPES = 10, 300
_FIT_M, _NO_FIT_M = 0.4, 1.5
_COST_PER_M = 0.005  # Along a straight line any shift fits, and the least is taken.


def sampled(length_m: FloatArray) -> tuple[IntArray, FloatArray]:
    """Three places on each of some shapes: the shape, and meters from its start."""
    shape = np.unique(np.linspace(0, len(length_m) - 1, _MOST_SHAPES).astype(np.int64))
    return np.repeat(shape, 3), (length_m[shape, None] * [0.1, 0.5, 0.9]).ravel()


def east_and_north(xyz_m: FloatArray) -> FloatArray:
    """The two directions at each place, shape (n, 2, 3)."""
    east = unit(np.cross([0, 0, 1], xyz_m))
    return np.stack([east, np.cross(unit(xyz_m), east)], axis=1)


def common_shift_m(routes: Routes, xyz_m: FloatArray) -> FloatArray:
    """Meters east and north that put nearly all the `sampled` places on track. Zero if no one shift does."""
    point, step, _, _ = routes.near(xyz_m, _LARGEST_M)
    order = np.argsort(point, kind="stable")
    point, step = point[order], step[order]
    if len(firsts := np.flatnonzero(changes(point))) < max(3 * _FEWEST_SHAPES, len(xyz_m) / 2):
        return np.zeros(2)
    across = np.cross(unit(xyz_m[point]), routes.step_heading[step])
    offset_m = dot(routes.step_xyz_m[step] - xyz_m[point], across).astype(np.float32)
    across_2d = np.einsum("ijk,ik->ji", east_and_north(xyz_m[point]), across).astype(np.float32)

    def misfit_m(shifts_m: FloatArray) -> FloatArray:
        nearest_m = np.minimum.reduceat(np.abs(shifts_m.astype(np.float32) @ across_2d - offset_m), firsts, axis=1)
        return np.asarray(np.minimum(nearest_m, _NO_FIT_M).mean(axis=1))

    if misfit_m(np.zeros((1, 2)))[0] < _FIT_M:
        return np.zeros(2)
    steps_m = np.arange(-_LARGEST_M, _LARGEST_M + _GRID_M, _GRID_M)
    shifts_m = np.stack(np.meshgrid(steps_m, steps_m), axis=-1).reshape(-1, 2)
    misfits_m = np.concatenate([misfit_m(some) for some in np.split(shifts_m, len(steps_m))])
    best = np.argmin(misfits_m + _COST_PER_M * np.hypot(*shifts_m.T))
    return np.asarray(shifts_m[best] * (misfits_m[best] < _FIT_M))
