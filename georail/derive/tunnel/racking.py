"""The ground response acceleration method for buried structures (GRAMBS), and its mesh.

Soil and box are one static plane-strain model, fixed at the bedrock and on horizontal rollers at the sides.
Every mass is pushed by the free field's acceleration at its depth, at the instant of peak racking.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from georail.arrays import FloatArray, IntArray, sums
from georail.derive.tunnel.frame import (
    BandedStiffness,
    Elements,
    Frame,
    NodeGrid,
    center_lines,
    lay_frame,
    number_equations,
    quad_stiffness,
)
from georail.derive.tunnel.model import TOUCHING_M, Concrete, TunnelModel
from georail.derive.tunnel.site_response import SoilColumn, layer_bottoms_m
from georail.messages import InputError

_SIDE_WIDTH_DEPTHS = 5.0
_GRADING_M = 4.0  # Elements are twice as wide at this distance from a wall, three times at double it, and so on.
_MOST_BAND_ENTRIES = 1e8  # 0.8 GB in each worker.


@dataclass(frozen=True)
class Mesh:
    """Soil out to the frame's center lines, from the surface to the bedrock."""

    grid: NodeGrid
    quads: IntArray  # Counterclockwise from the bottom left.
    material: IntArray  # Each quad's row in the soil column.
    frame: Frame

    @property
    def box_rows(self) -> slice:
        """The sublayers between the roof and the base."""
        return slice(*(self.frame.corners[0] % len(self.grid.depths_m)))


def build_mesh(model: TunnelModel) -> Mesh:
    """A grid through every center line and layer boundary, with the inside of the box left out."""
    lines = center_lines(model.box)
    grid = NodeGrid(_vertical_lines(model, lines.x_m), _horizontal_lines(model, lines.depths_m))
    if len(grid.x_m) * (2 * len(grid.depths_m)) ** 2 > _MOST_BAND_ENTRIES:
        raise InputError(
            f"mesh.element_size_m is {element_size_m(model):g}, which gives {len(grid.x_m):,} by "
            f"{len(grid.depths_m):,} nodes: too many to solve for every motion. Set a larger one."
        )
    quads = grid_quads(grid)
    x_m, y_m = grid.points_m[quads].mean(axis=1).T
    between_walls = np.abs(x_m) < lines.x_m[-1]
    is_under = between_walls & (-y_m > lines.depths_m[-1])
    is_soil = ~between_walls | is_under | (-y_m < lines.depths_m[0])
    material = quads[:, 3] % len(grid.depths_m)
    if model.rests_on_bedrock:
        # The strip under the base's center line is the slab's own lower half, and no soil.
        material[is_under] = len(grid.depths_m) - 1
    return Mesh(grid, quads[is_soil], material[is_soil], lay_frame(model.box, grid))


def element_size_m(model: TunnelModel) -> float:
    """The size of the elements at the box. By default 1 m, or less so that six or more span a cell or the height."""
    lines = center_lines(model.box)
    spans_m = [*np.diff(lines.x_m), np.ptp(lines.depths_m)]
    return model.mesh.element_size_m or min(1.0, float(min(spans_m)) / 6)


def side_width_m(model: TunnelModel) -> float:
    """How far the mesh reaches past each wall."""
    return model.mesh.side_width_m or _SIDE_WIDTH_DEPTHS * model.site.depth_m


def grid_quads(grid: NodeGrid) -> IntArray:
    """The nodes of every cell of a grid."""
    nodes = grid.nodes
    return np.stack([nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1], nodes[:-1, :-1]], axis=-1).reshape(-1, 4)


def _horizontal_lines(model: TunnelModel, slabs_m: FloatArray) -> FloatArray:
    bottoms_m = layer_bottoms_m(model.site)
    is_apart = np.abs(bottoms_m[:, None] - slabs_m).min(axis=1) > TOUCHING_M
    fixed_m = np.unique(np.concatenate([[0.0], slabs_m, bottoms_m[is_apart], bottoms_m[-1:]]))
    return _subdivide(fixed_m, element_size_m(model))


def _vertical_lines(model: TunnelModel, walls_m: FloatArray) -> FloatArray:
    size_m, growth = element_size_m(model), math.log1p(side_width_m(model) / _GRADING_M)
    count = math.ceil(growth * _GRADING_M / size_m)
    away_m = _GRADING_M * np.expm1(np.linspace(0, growth, count + 1)[1:])
    return np.concatenate([walls_m[0] - away_m[::-1], _subdivide(walls_m, size_m), walls_m[-1] + away_m])


def _subdivide(fixed_m: FloatArray, size_m: float) -> FloatArray:
    pieces = [
        np.linspace(start, end, max(1, math.ceil((end - start) / size_m - 1e-9)), endpoint=False)
        for start, end in pairwise(fixed_m)
    ]
    return np.concatenate([*pieces, fixed_m[-1:]])


class SoilAndBox:
    """The assembled model. Only the soil's moduli and the accelerations change from motion to motion."""

    def __init__(self, mesh: Mesh, column: SoilColumn, concrete: Concrete) -> None:
        self._equations = _equations(mesh)
        self._mass_kg = _masses_kg(mesh, column, concrete).reshape(mesh.grid.nodes.shape)
        soil = Elements(
            quad_stiffness(mesh.grid.points_m[mesh.quads], column.poisson[mesh.material]),
            self._equations[mesh.quads, :2].reshape(-1, 8),
            mesh.material,
        )
        box = Elements(
            mesh.frame.beams.stiffness(concrete.modulus_gpa * 1e9 * concrete.stiffness_ratio, concrete.poisson),
            self._equations[mesh.frame.ends].reshape(-1, 6),
            np.full(len(mesh.frame.ends), len(column.poisson)),
        )
        self._stiffness = BandedStiffness([soil, box], len(column.poisson) + 1)

    def displacements_m(self, modulus_pa: FloatArray, push_ms2: FloatArray) -> FloatArray:
        """x and y of each node, under a force per unit mass that is given at each depth of the grid."""
        loads = np.zeros(self._equations.max() + 2)  # Held nodes, numbered -1, land in the spare last place.
        loads[self._equations[:, 0]] = (self._mass_kg * push_ms2).ravel()
        solution = self._stiffness.solve(np.append(modulus_pa, 1.0), loads[:-1])
        return np.append(solution, 0.0)[self._equations[:, :2]]


def push_from_stress(column: SoilColumn, stress_pa: FloatArray) -> FloatArray:
    """The force per unit mass at each boundary that the shear stresses in the sublayers balance.

    With the free field's whole stress this is minus its acceleration, averaged over the soil around the boundary.
    """
    half_kg = column.density_kg_m3[:-1] * column.thickness_m / 2
    return np.append(-np.diff(stress_pa, prepend=0.0) / (half_kg + np.append(0.0, half_kg[:-1])), 0.0)


def racking_m(mesh: Mesh, displacements_m: FloatArray, *, remove_rotation: bool) -> float:
    """How far the roof moves past the base, with or without the part that is a turn of the whole box."""
    corners = mesh.frame.corners
    moved, points = displacements_m[corners], mesh.grid.points_m[corners]
    sway_m = (moved[:, 0, 0] - moved[:, 1, 0]).mean()
    width_m, height_m = points[1, 0] - points[0, 1]
    turn = (moved[1, :, 1] - moved[0, :, 1]).mean() / width_m
    return float(abs(sway_m + turn * height_m if remove_rotation else sway_m))


def _equations(mesh: Mesh) -> IntArray:
    nodes = mesh.grid.nodes
    is_free = np.zeros((nodes.size, 3), dtype=bool)
    is_free[mesh.quads, :2] = True
    is_free[mesh.frame.ends] = True
    is_free[nodes[[0, -1]], 1] = False
    is_free[nodes[:, -1]] = False
    return number_equations(is_free)


def _masses_kg(mesh: Mesh, column: SoilColumn, concrete: Concrete) -> FloatArray:
    corners_m, beams, count = mesh.grid.points_m[mesh.quads], mesh.frame.beams, mesh.grid.nodes.size
    soil_kg = (corners_m[:, 2] - corners_m[:, 0]).prod(axis=1) * column.density_kg_m3[mesh.material]
    box_kg = beams.length_m * beams.area_m2 * concrete.density_kg_m3
    on_soil = sums(mesh.quads.ravel(), np.repeat(soil_kg / 4, 4), count)
    return np.asarray(on_soil + sums(mesh.frame.ends.ravel(), np.repeat(box_kg / 2, 2), count))
