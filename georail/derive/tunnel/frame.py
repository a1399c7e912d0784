"""The box as a frame on a grid, and the finite elements of the frame and the soil."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.derive.tunnel.model import BoxSection, Member

_CORNERS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
_SHEAR_AREA_SHARE = 5 / 6


# Stiffness of plane-strain quadrilaterals and of beams, per meter of tunnel, for whole arrays of them.


def quad_stiffness(corners_m: FloatArray, poisson: FloatArray) -> FloatArray:
    """Matrices (n, 8, 8) for a unit shear modulus, from corners (n, 4, 2) listed counterclockwise.

    The change of volume is integrated at the center alone, so that saturated soil does not lock.
    """
    strain, area = _strain_matrix(corners_m, np.zeros(2))
    swelling = strain[:, 0] + strain[:, 1]
    lame = 2 * poisson / (1 - 2 * poisson)
    stiffness = np.einsum("n,ni,nj->nij", 4 * area * lame, swelling, swelling)
    for point in _CORNERS / np.sqrt(3):
        strain, area = _strain_matrix(corners_m, point)
        stiffness += (strain.transpose(0, 2, 1) * [2.0, 2.0, 1.0]) @ strain * area[:, None, None]
    return np.asarray(stiffness)


def _strain_matrix(corners_m: FloatArray, point: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Strains xx, yy and xy from the corners' displacements, and the Jacobian, at one natural point."""
    natural = (_CORNERS * (1 + _CORNERS * point)[:, ::-1]).T / 4
    jacobian = natural @ corners_m
    gradient = np.linalg.inv(jacobian) @ natural
    strain = np.zeros((len(corners_m), 3, 8))
    strain[:, 0, 0::2] = strain[:, 2, 1::2] = gradient[:, 0]
    strain[:, 1, 1::2] = strain[:, 2, 0::2] = gradient[:, 1]
    return strain, np.linalg.det(jacobian)


@dataclass(frozen=True)
class Beams:
    """Straight beams with shear deformation. Each end moves in x and y and turns counterclockwise."""

    span_m: FloatArray  # From start to end, shape (n, 2).
    area_m2: FloatArray
    inertia_m4: FloatArray

    @property
    def length_m(self) -> FloatArray:
        return np.asarray(np.hypot(*self.span_m.T))

    def deformation(self) -> FloatArray:
        """Matrices (n, 3, 6) from end displacements to the stretch and the two end rotations off the chord."""
        along = self.span_m / self.length_m[:, None]
        chord = np.column_stack([-along[:, 1], along[:, 0]]) / self.length_m[:, None]
        matrix = np.zeros((len(along), 3, 6))
        matrix[:, 0, :2], matrix[:, 0, 3:5] = -along, along
        matrix[:, 1:, :2], matrix[:, 1:, 3:5] = chord[:, None], -chord[:, None]
        matrix[:, 1, 2] = matrix[:, 2, 5] = 1
        return matrix

    def rigidity(self, modulus_pa: float, poisson: float) -> FloatArray:
        """Matrices (n, 3, 3) from those deformations to the tension and the two end moments."""
        shear = 24 * (1 + poisson) * self.inertia_m4 / (_SHEAR_AREA_SHARE * self.area_m2 * self.length_m**2)
        bending = modulus_pa * self.inertia_m4 / (self.length_m * (1 + shear))
        matrix = np.zeros((len(bending), 3, 3))
        matrix[:, 0, 0] = modulus_pa * self.area_m2 / self.length_m
        matrix[:, 1, 1] = matrix[:, 2, 2] = (4 + shear) * bending
        matrix[:, 1, 2] = matrix[:, 2, 1] = (2 - shear) * bending
        return matrix

    def stiffness(self, modulus_pa: float, poisson: float) -> FloatArray:
        """Matrices (n, 6, 6) from end displacements to end forces."""
        deformation = self.deformation()
        return np.asarray(deformation.transpose(0, 2, 1) @ self.rigidity(modulus_pa, poisson) @ deformation)

    def end_loads(self, load_n_m: FloatArray) -> FloatArray:
        """End forces (n, 6) that stand for a load (n, start and end, x and y) varying linearly along the beam."""
        length = self.length_m[:, None]
        along = self.span_m / length
        across = np.column_stack([-along[:, 1], along[:, 0]])
        axial, lateral = (np.einsum("nek,nk->ne", load_n_m, axis) for axis in (along, across))
        thrust = length * axial @ np.array([[2, 1], [1, 2]]) / 6
        shear = length * lateral @ np.array([[7, 3], [3, 7]]) / 20
        moment = length**2 * lateral @ np.array([[3, -2], [2, -3]]) / 60
        force = thrust[..., None] * along[:, None] + shear[..., None] * across[:, None]
        return np.concatenate([force, moment[..., None]], axis=2).reshape(-1, 6)


# A stiffness matrix that is assembled once and solved for many sets of moduli.


@dataclass(frozen=True)
class Elements:
    """Elements of one kind. Each matrix is multiplied by the modulus of its material."""

    matrices: FloatArray
    equations: IntArray  # Of each row of each matrix; -1 where the displacement is held at zero.
    material: IntArray


def number_equations(is_free: BoolArray) -> IntArray:
    """Number the free displacements node by node, and give the others -1."""
    return np.where(is_free, np.cumsum(is_free).reshape(is_free.shape) - 1, -1)


class BandedStiffness:
    """The lower band of the matrix, as a linear map from the materials' moduli."""

    def __init__(self, parts: Sequence[Elements], materials: int) -> None:
        row, column, material, value = map(np.concatenate, zip(*map(_lower_entries, parts), strict=True))
        self._shape = (int(row.max()) + 1, int((row - column).max()) + 1)
        self._filled, entry = np.unique(column * self._shape[1] + row - column, return_inverse=True)
        self._from_moduli = sparse.csr_array((value, (entry, material)), (len(self._filled), materials))

    def solve(self, moduli: FloatArray, loads: FloatArray) -> FloatArray:
        """The displacement of each equation."""
        band = np.zeros(self._shape)
        band.ravel()[self._filled] = self._from_moduli @ moduli
        return np.asarray(linalg.solveh_banded(band.T, loads, lower=True, overwrite_ab=True, check_finite=False))


def _lower_entries(part: Elements) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    row, column, material = np.broadcast_arrays(
        part.equations[:, :, None], part.equations[:, None, :], part.material[:, None, None]
    )
    kept = (column >= 0) & (row >= column)
    return row[kept], column[kept], material[kept], part.matrices[kept]


# The box as a frame on the center lines of its members, laid on a grid.


@dataclass(frozen=True)
class NodeGrid:
    """Nodes where vertical and horizontal lines cross, numbered down each vertical line from the left."""

    x_m: FloatArray
    depths_m: FloatArray

    @property
    def nodes(self) -> IntArray:
        """Node numbers, by vertical and horizontal line."""
        return np.arange(len(self.x_m) * len(self.depths_m)).reshape(len(self.x_m), -1)

    @property
    def points_m(self) -> FloatArray:
        """x and y of each node; y is up, and zero at the surface."""
        return np.stack(np.meshgrid(self.x_m, -self.depths_m, indexing="ij"), axis=-1).reshape(-1, 2)


@dataclass(frozen=True)
class Frame:
    """Beams between neighboring nodes: rightward along slabs, downward along walls and columns."""

    ends: IntArray
    parts: tuple[str, ...]  # The key of each beam's member in the box: "roof", "walls" and so on.
    members: tuple[Member, ...]
    beams: Beams
    joints: IntArray  # The nodes where center lines cross, by wall from the left and slab from the top.

    @property
    def corners(self) -> IntArray:
        """The four outer joints: left and right, by top and bottom."""
        return self.joints[np.ix_([0, -1], [0, -1])]


def center_lines(box: BoxSection) -> NodeGrid:
    """The center lines of the walls and slabs; x is zero midway between the outer walls."""
    x_m = _centers([getattr(box, part) for part in box.uprights], box.clear_widths_m)
    depths_m = _centers([getattr(box, part) for part in box.floors], box.clear_heights_m)
    return NodeGrid(x_m - (x_m[0] + x_m[-1]) / 2, box.soil_cover_m + depths_m)


def lay_frame(box: BoxSection, grid: NodeGrid) -> Frame:
    """The frame on a grid that includes its center lines."""
    lines, nodes = center_lines(box), grid.nodes
    columns, rows = _nearest(grid.x_m, lines.x_m), _nearest(grid.depths_m, lines.depths_m)
    runs = [nodes[columns[0] : columns[-1] + 1, row] for row in rows]
    runs += [nodes[column, rows[0] : rows[-1] + 1] for column in columns]
    ends = np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs])
    parts = tuple(part for part, run in zip(box.floors + box.uprights, runs, strict=True) for _ in run[1:])
    members = tuple(getattr(box, part) for part in parts)
    thickness_m = np.array([member.thickness_m for member in members])
    area_m2 = thickness_m * [member.solid_share for member in members]
    span_m = np.diff(grid.points_m[ends], axis=1)[:, 0]
    beams = Beams(span_m, area_m2, area_m2 * thickness_m**2 / 12)
    return Frame(ends, parts, members, beams, nodes[np.ix_(columns, rows)])


def _centers(members: list[Member], gaps_m: list[float]) -> FloatArray:
    thickness_m = np.array([member.thickness_m for member in members])
    return np.asarray(np.cumsum(thickness_m + np.append(0.0, gaps_m)) - thickness_m / 2)


def _nearest(lines: FloatArray, wanted: FloatArray) -> IntArray:
    return np.asarray(np.abs(lines[:, None] - wanted).argmin(axis=0))
