"""Drift limits from pushing the bare box sideways, for samples of its materials."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.special import ndtr, ndtri

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.derive.tunnel.frame import Beams, center_lines, lay_frame, number_equations
from georail.derive.tunnel.model import Normal, Pushover, TunnelModel
from georail.derive.tunnel.site_response import GRAVITY_MS2, stresses_pa
from georail.messages import InputError

_CRUSHING_STRAIN = 0.003
_STEEL_MODULUS_PA = 200e9

# A trace of hardening, as a share of the beam's stiffness, keeps the equations solvable in a mechanism.
_HARDENING = 1e-9
_AT_YIELD = 1 - 1e-9

LOADS = ("concentrated", "distributed")
STATES = ("slight", "moderate", "extensive")  # Immediate occupancy, life safety and collapse prevention.
_TAIL = ndtr(-3.0)  # Samples stay within three standard deviations, so that none is negative.


@dataclass(frozen=True)
class Materials:
    """One sample of the properties that vary from one tunnel to the next."""

    concrete_modulus_pa: float
    concrete_poisson: float
    concrete_strength_pa: float
    steel_yield_pa: float
    bar_cover_m: float


def moment_strength_nm(thickness_m: float, steel_ratio: float, thrust_n: float, materials: Materials) -> float:
    """The nominal moment of a meter's width under a compressive force; zero if that force alone breaks it."""
    # Thrust and moment at crushing for each depth of the neutral axis, with Whitney's rectangular stress block.
    # The section has equal steel at both faces.
    axis_m = thickness_m * np.geomspace(1e-3, 10, 400)
    block_share = np.clip(0.85 - 0.05 * (materials.concrete_strength_pa - 28e6) / 7e6, 0.65, 0.85)
    block_m = np.minimum(block_share * axis_m, thickness_m)
    concrete_n = 0.85 * materials.concrete_strength_pa * block_m
    bars_m = np.array([materials.bar_cover_m, thickness_m - materials.bar_cover_m])
    stress_pa = _STEEL_MODULUS_PA * _CRUSHING_STRAIN * (1 - bars_m / axis_m[:, None])
    steel_n = steel_ratio * thickness_m * np.clip(stress_pa, -materials.steel_yield_pa, materials.steel_yield_pa)
    moment_nm = concrete_n * (thickness_m - block_m) / 2 + steel_n @ (thickness_m / 2 - bars_m)
    return float(np.interp(thrust_n, concrete_n + steel_n.sum(axis=1), moment_nm, left=0.0, right=0.0))


# A plane frame with rigid-plastic hinges at the ends of its beams, loaded from one event to the next.


@dataclass(frozen=True)
class UnitResponse:
    """What a unit of one load does while no hinge turns."""

    moments_nm: FloatArray  # At the start and the end of each beam in turn.
    tension_n: FloatArray
    sway_m: float


class HingedFrame:
    """The frame's elastic response to loads and to turns of its hinges. Plastic states are sums of these."""

    def __init__(self, beams: Beams, equations: IntArray, rigidity: FloatArray, gauge: FloatArray) -> None:
        """`equations` (n, 6) has -1 at supports; `gauge` weighs the equations' displacements into the sway."""
        self._gather = (equations.reshape(-1, 1) == np.arange(len(gauge))).astype(float)
        self._gauge = gauge
        natural = linalg.block_diag(*rigidity)
        deformation = linalg.block_diag(*beams.deformation()) @ self._gather
        self._forces = natural @ deformation
        self._factor = linalg.cho_factor(deformation.T @ self._forces)
        self._is_moment = np.arange(len(natural)) % 3 > 0
        moments = self._forces[self._is_moment]
        moved = linalg.cho_solve(self._factor, moments.T)
        held = natural[np.ix_(self._is_moment, self._is_moment)]
        self.relief = held - moments @ moved + _HARDENING * np.diag(held.diagonal())  # Moment lost per turn.
        self.sway_per_turn_m = gauge @ moved

    def respond(self, end_loads: FloatArray, joint_loads: FloatArray | float = 0.0) -> UnitResponse:
        """The response to loads along the beams, as their end forces (n, 6), and to loads by equation."""
        moved = linalg.cho_solve(self._factor, end_loads.ravel() @ self._gather + joint_loads)
        forces = self._forces @ moved
        moments_nm = forces[self._is_moment] - end_loads[:, [2, 5]].ravel()
        return UnitResponse(moments_nm, forces[~self._is_moment], float(self._gauge @ moved))


@dataclass(frozen=True)
class LoadPath:
    """The states at successive events. Between two of them everything is linear."""

    load: FloatArray
    sway_m: FloatArray
    turns_rad: FloatArray  # Plastic rotation, by event and hinge.
    final_moments_nm: FloatArray

    def sway_at(self, limits_rad: FloatArray) -> float:
        """The sway at which the first hinge reaches its limit."""
        used = self.turns_rad / limits_rad
        is_past = np.abs(used) >= _AT_YIELD
        event = int(is_past.any(axis=1).argmax())
        if event == 0:
            return 0.0
        before, after = used[event - 1, is_past[event]], used[event, is_past[event]]
        share = ((np.sign(after) - before) / (after - before)).min()
        return float(self.sway_m[event - 1] + share * (self.sway_m[event] - self.sway_m[event - 1]))


def load_frame(
    frame: HingedFrame,
    load: UnitResponse,
    strength_nm: FloatArray,
    last_turn_rad: FloatArray,
    *,
    after: LoadPath | None = None,
    up_to: float = np.inf,
) -> LoadPath:
    """Raise a load until it is `up_to` or a hinge has made its last turn. Hinges may unload on the way."""
    moments = after.final_moments_nm if after else np.zeros_like(strength_nm)
    factors, sways, turns = [0.0], [0.0], [after.turns_rad[-1] if after else np.zeros_like(strength_nm)]
    for _ in range(50 * len(strength_nm)):
        if factors[-1] >= up_to * _AT_YIELD or (np.abs(turns[-1]) >= last_turn_rad * _AT_YIELD).any():
            return LoadPath(np.array(factors), np.array(sways), np.array(turns), moments)
        yielded = np.where(np.abs(moments) >= strength_nm * _AT_YIELD, np.sign(moments), 0.0)
        turn_rate = _turn_rates(frame.relief, load.moments_nm, yielded)
        moment_rate = load.moments_nm - frame.relief @ turn_rate
        moment_rate[(turn_rate != 0) | (moment_rate * yielded > 0)] = 0.0  # Rounding must not move these.
        step = min(
            _room(moments, moment_rate, strength_nm), _room(turns[-1], turn_rate, last_turn_rad), up_to - factors[-1]
        )
        moments = moments + step * moment_rate
        factors.append(factors[-1] + step)
        sways.append(sways[-1] + step * (load.sway_m + frame.sway_per_turn_m @ turn_rate))
        turns.append(turns[-1] + step * turn_rate)
    raise ArithmeticError("The hinges of the pushover keep opening and closing.")


def _turn_rates(relief: FloatArray, moment_rate: FloatArray, yielded: FloatArray) -> FloatArray:
    """Each yielded hinge either turns with its moment or unloads: a least-squares problem with signs."""
    rates, at_yield = np.zeros_like(moment_rate), np.flatnonzero(yielded)
    if len(at_yield):
        scale = yielded[at_yield] / np.sqrt(relief.diagonal()[at_yield])
        root = linalg.cholesky(relief[np.ix_(at_yield, at_yield)] * np.outer(scale, scale))
        wanted = linalg.solve_triangular(root, scale * moment_rate[at_yield], trans="T")
        rates[at_yield] = scale * optimize.nnls(root, wanted, maxiter=100 * len(at_yield))[0]
    return rates


def _room(value: FloatArray, rate: FloatArray, bound: FloatArray) -> float:
    """The step at which the first value reaches plus or minus its bound."""
    moving = rate != 0
    return float(((np.sign(rate) * bound - value)[moving] / rate[moving]).min(initial=np.inf))


# Drift limits from pushing the bare box sideways, for samples of its materials (Huh et al. 2017, 2.2).


@dataclass(frozen=True)
class Capacity:
    """One sample under one load."""

    drift_pct: FloatArray
    shear_kn_m: FloatArray
    limits_pct: FloatArray  # By state.
    thrust_ratio: float  # The largest static thrust, over the gross section's concrete strength.
    yields_at_rest: bool


def push_samples(model: TunnelModel, settings: Pushover, random: np.random.Generator) -> dict[str, list[Capacity]]:
    """Every sample's capacity under each load."""
    box = _BareBox(model, settings)
    pushed = [box.push(materials) for materials in sample_materials(model, settings, random)]
    return {load: [capacities[load] for capacities in pushed] for load in LOADS}


def mean_limits_pct(capacities: list[Capacity]) -> dict[str, float]:
    """The drift limits: the mean over the samples."""
    return dict(zip(STATES, np.mean([one.limits_pct for one in capacities], axis=0).tolist(), strict=True))


def sample_materials(model: TunnelModel, settings: Pushover, random: np.random.Generator) -> list[Materials]:
    """A Latin hypercube of independent normal variables."""
    variables = [
        settings.concrete_modulus_gpa or Normal(mean=model.concrete.modulus_gpa),
        settings.concrete_poisson or Normal(mean=model.concrete.poisson),
        settings.concrete_strength_mpa,
        settings.steel_yield_mpa,
        settings.bar_cover_mm,
    ]
    # scipy.stats.qmc does the same, but takes longer to import than all the pushovers take to run.
    strata = np.column_stack([random.permutation(settings.samples) for _ in variables])
    probabilities = (strata + random.random(strata.shape)) / settings.samples
    mean, cov = np.array([(variable.mean, variable.cov) for variable in variables]).T
    standard_scores = ndtri(_TAIL + probabilities * (1 - 2 * _TAIL))
    values = mean * (1 + cov * standard_scores) * [1e9, 1, 1e6, 1e6, 1e-3]  # In pascals and meters.
    return [Materials(*row) for row in values.tolist()]


class _BareBox:
    """The frame without its soil, on a pin and a roller at the bottom corners (Wang 1993)."""

    def __init__(self, model: TunnelModel, settings: Pushover) -> None:
        grid = center_lines(model.box)
        self.model, self.settings, self.frame = model, settings, lay_frame(model.box, grid)
        self.parts = np.array(self.frame.parts)
        self.ends_m = grid.points_m[self.frame.ends]
        self.equations = self._supported(grid.nodes.size)
        self.at_roof = np.zeros(self.equations.max() + 1)
        self.at_roof[self.equations[self.frame.corners[:, 0], 0]] = 0.5
        rotations = [member.hinge_rotations_rad or settings.hinge_rotations_rad for member in self.frame.members]
        self.limits_rad = np.repeat(rotations, 2, axis=0).T  # By state and hinge.

    def push(self, materials: Materials) -> dict[str, Capacity]:
        beams = self.frame.beams
        modulus_pa = materials.concrete_modulus_pa * self.model.concrete.stiffness_ratio
        rigidity = beams.rigidity(modulus_pa, materials.concrete_poisson)
        hinged = HingedFrame(beams, self.equations[self.frame.ends].reshape(-1, 6), rigidity, self.at_roof)
        static = hinged.respond(beams.end_loads(self._static_load_n_m()))
        strength_nm = self._strengths_nm(-static.tension_n, materials)
        at_rest = load_frame(hinged, static, strength_nm, self.limits_rad[0], up_to=1.0)
        self._refuse_damage_at_rest(np.abs(at_rest.turns_rad[-1]) > 0.999 * self.limits_rad[0])
        thrust_ratio = float((-static.tension_n / beams.area_m2).max() / materials.concrete_strength_pa)
        capacities = {}
        for load in LOADS:
            paths = [
                load_frame(hinged, self._lateral(hinged, load, way), strength_nm, self.limits_rad[-1], after=at_rest)
                for way in (1.0, -1.0)
            ]
            capacities[load] = self._weaker_way(paths, thrust_ratio)
        return capacities

    def _weaker_way(self, paths: list[LoadPath], thrust_ratio: float) -> Capacity:
        to_pct = 100 / self.model.box.height_m
        limits_pct = to_pct * np.abs([[path.sway_at(limits) for limits in self.limits_rad] for path in paths])
        path = paths[limits_pct[:, -1].argmin()]
        yields_at_rest = bool(path.turns_rad[0].any())
        drift_pct = to_pct * np.abs(path.sway_m)
        return Capacity(drift_pct, path.load / 1e3, limits_pct.min(axis=0), thrust_ratio, yields_at_rest)

    def _supported(self, nodes: int) -> IntArray:
        is_free = np.ones((nodes, 3), dtype=bool)
        left, right = self.frame.corners[:, 1]
        is_free[left, :2] = is_free[right, 1] = False
        return number_equations(is_free)

    def _lateral(self, hinged: HingedFrame, load: str, way: float) -> UnitResponse:
        """One newton in all: at the roof, or on the walls as a triangle that is widest at the roof."""
        load_n_m = np.zeros_like(self.ends_m)
        if load == "concentrated":
            return hinged.respond(self.frame.beams.end_loads(load_n_m), way * self.at_roof)
        above_base_m = self.ends_m[..., 1] - self.ends_m[..., 1].min()
        load_n_m[..., 0] = way * (self.parts == "walls")[:, None] * above_base_m / above_base_m.max() ** 2
        return hinged.respond(self.frame.beams.end_loads(load_n_m))

    def _static_load_n_m(self) -> FloatArray:
        """Weights and earth pressures, carried by an even pressure under the base."""
        beams, load_n_m = self.frame.beams, np.zeros_like(self.ends_m)
        if self.settings.static_load != "none":
            load_n_m[..., 1] -= GRAVITY_MS2 * self.model.concrete.density_kg_m3 * beams.area_m2[:, None]
        if self.settings.static_load == "earth":
            site, is_wall = self.model.site, self.parts == "walls"
            load_n_m[self.parts == "roof", :, 1] -= stresses_pa(site, np.array(self.model.box.soil_cover_m))[0]
            vertical, pore = stresses_pa(site, -self.ends_m[is_wall, :, 1])
            load_n_m[is_wall, :, 0] = -np.sign(self.ends_m[is_wall, :, 0]) * (site.k0 * (vertical - pore) + pore)
        is_base = self.parts == "base"
        load_n_m[is_base, :, 1] -= load_n_m[:, 0, 1] @ beams.length_m / beams.length_m[is_base].sum()
        return load_n_m

    def _strengths_nm(self, thrust_n: FloatArray, materials: Materials) -> FloatArray:
        strengths = np.empty_like(thrust_n)
        for beam, member in enumerate(self.frame.members):
            share, steel_ratio = member.solid_share, (member.steel_pct or 0) / 100
            solid_nm = moment_strength_nm(member.thickness_m, steel_ratio, thrust_n[beam] / share, materials)
            strengths[beam] = share * solid_nm
        self._refuse_damage_at_rest(np.repeat(strengths <= 0, 2))
        # Equal hinges that meet would share one rotation, and each seem half as damaged: break the ties.
        return np.repeat(strengths * (1 + 1e-5 * np.arange(len(strengths))[::-1]), 2)

    def _refuse_damage_at_rest(self, is_damaged: BoolArray) -> None:
        if is_damaged.any():
            part = self.parts[is_damaged.argmax() // 2]
            raise InputError(
                f"box.{part} is damaged by the static load alone, before any earthquake, in a sample of the "
                "pushover. Check its thickness_m and steel_pct, box.soil_cover_m, and pushover.static_load."
            )
