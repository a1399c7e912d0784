"""Each step of the tunnel analysis against a closed form, another library or a paper."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from georail.derive.tunnel.analysis import BuriedBox
from georail.derive.tunnel.frame import BandedStiffness, Beams, Elements, NodeGrid, number_equations, quad_stiffness
from georail.derive.tunnel.pushover import LOADS, HingedFrame, load_frame, mean_limits_pct, push_samples
from georail.derive.tunnel.racking import (
    build_mesh,
    element_size_m,
    grid_quads,
    push_from_stress,
    racking_m,
    side_width_m,
)
from georail.derive.tunnel.site_response import complex_modulus, propagate
from georail.fragility.selection import load_catalog
from tests.derive.tunnel.models import example, small


def spectrum_by_time_stepping(motion, periods_s):
    """Independent of georail's Fourier method, and at a fifth of the step so that no peak falls between samples."""
    padded = np.pad(motion.acceleration_g, (0, 500))
    fine, peaks = signal.resample(padded, 5 * len(padded)), []
    for omega in 2 * np.pi / periods_s:
        top, bottom, _ = signal.cont2discrete(([omega**2], [1, 0.1 * omega, omega**2]), motion.step_s / 5, "foh")
        peaks.append(np.abs(signal.lfilter(top.ravel(), bottom, fine)).max())
    return peaks


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ({}, lambda t: np.minimum.reduce([1 + 30 * t, 2.8 + 0 * t, 0.84 / t, 2.52 / t**2])),
        (
            {"motions.kds_class": "S4"},  # Fa 1.4 and Fv 2.0 at 0.2 g.
            lambda t: np.minimum.reduce([1.4 + 18.375 * t, 3.5 + 0 * t, 2 / t, 6 / t**2]) / 1.4,
        ),
        (
            {"motions.spectrum": {"periods_s": [0, 0.1, 0.5, 5], "sa_g": [0.4, 1, 1, 0.1]}},
            lambda t: np.minimum.reduce([1 + 15 * t, 2.5 + 0 * t, 1.25 / t]),
        ),
    ],
    ids=["rock", "soil", "own"],
)
def test_mean_spectrum_is_within_10_percent_of_the_target(source, target):
    buried, periods_s = BuriedBox(small(source), [], seed=1), np.geomspace(0.04, 4, 29)
    motions = [buried.motion(0.2, number) for number in range(20)]
    mean_g = np.mean([spectrum_by_time_stepping(motion, periods_s) for motion in motions], axis=0)
    assert mean_g == pytest.approx(0.2 * target(periods_s), rel=0.1)
    assert [motion.pga_g for motion in motions] == pytest.approx([0.2] * 20)


@pytest.mark.parametrize("outcrop", [True, False])
@pytest.mark.parametrize("sublayers", [1, 7])
def test_uniform_layer_amplifies_as_the_closed_form(outcrop, sublayers):
    omega = np.linspace(0, 300, 2001)
    density = np.array([1900.0] * sublayers + [2300.0])
    modulus = complex_modulus(
        density * np.array([250.0] * sublayers + [1200]) ** 2, np.array([0.05] * sublayers + [0.01])
    )
    velocity = np.sqrt(modulus / density)
    contrast = density[0] * velocity[0] / (density[-1] * velocity[-1]) if outcrop else 0
    phase = omega * 30 / velocity[0]
    waves = propagate(np.full(sublayers, 30 / sublayers), density, modulus, omega, outcrop=outcrop)
    assert waves.surface() == pytest.approx(1 / (np.cos(phase) + 1j * contrast * np.sin(phase)), rel=1e-10)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("applied_as", ["outcrop", "within"])
def test_equivalent_linear_response_is_within_half_a_percent_of_pystrata(applied_as):
    pystrata = pytest.importorskip("pystrata")
    buried = BuriedBox(example("two-storey", {"motions.applied_as": applied_as}), [], seed=0)
    motion, depths_m = buried.motion(0.1, 0), buried.column.depths_m
    layers, overburden_kpa = [], 0.0
    for top_m, thickness_m in zip(depths_m[:-1], np.diff(depths_m), strict=True):
        weight, vs_ms = (1.8 * 9.80665, 275) if top_m < 5.99 else (2.0 * 9.80665, 500)
        mean_kpa = (overburden_kpa + weight * thickness_m / 2) * 2 / 3
        soil = pystrata.site.DarendeliSoilType(weight, stress_mean=mean_kpa, strains=np.logspace(-7, -1, 300))
        layers.append(pystrata.site.Layer(soil, thickness_m, vs_ms))
        overburden_kpa += weight * thickness_m
    rock = pystrata.site.Layer(pystrata.site.SoilType("rock", 2.3 * 9.80665, None, 0.01), 0, 1500)
    profile = pystrata.site.Profile([*layers, rock])
    theirs = pystrata.motion.TimeSeriesMotion("", "", motion.step_s, motion.acceleration_g, fa_length=4096)
    calculator = pystrata.propagation.EquivalentLinearCalculator(max_iterations=40)
    source = profile.location(applied_as, index=-1)
    calculator(theirs, profile, source)

    field = buried.free_field(motion)
    surface = calculator.calc_accel_tf(source, profile.location("within", index=0))
    assert field.surface_pga_g() == pytest.approx(theirs.calc_peak(surface), rel=0.005)
    assert field.peak_strain_pct == pytest.approx([100 * layer.strain_max for layer in layers], rel=0.005)
    assert field.modulus_pa[:-1] == pytest.approx([1e3 * layer.shear_mod for layer in layers], rel=0.005)
    assert field.damping[:-1] == pytest.approx([float(layer.damping) for layer in layers], rel=0.005)


def racking_without_a_box(model, pga_g, monkeypatch):
    """The model's own analysis, with the box's inside left as soil and its concrete made of nothing."""
    mesh = build_mesh(model)
    quads = grid_quads(mesh.grid)
    filled = replace(mesh, quads=quads, material=quads[:, 3] % len(mesh.grid.depths_m))
    monkeypatch.setattr("georail.derive.tunnel.analysis.build_mesh", lambda _: filled)
    nothing = model.concrete.model_copy(update={"modulus_gpa": 1e-12, "density_kg_m3": 0.0})
    buried = BuriedBox(model.model_copy(update={"concrete": nothing}), [], seed=0)
    outcome = buried.analyze(buried.motion(pga_g, 0))
    return outcome.drift_pct / outcome.free_field_drift_pct


def test_grambs_without_a_box_gives_the_free_field_at_low_damping(monkeypatch):
    changes = {
        f"site.layers.{n}.{key}": value
        for n in (0, 1)
        for key, value in [("plasticity_index_pct", None), ("damping_pct", 0.5)]
    }
    assert racking_without_a_box(example("two-storey", changes), 0.1, monkeypatch) == pytest.approx(1, abs=0.01)


def test_displacement_load_gives_the_free_field_at_any_damping(monkeypatch):
    model = example("two-storey", {"racking.load": "displacement"})
    assert racking_without_a_box(model, 0.8, monkeypatch) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("poisson", [0.25, 0.35, 0.49])
def test_circular_cavity_racks_4_times_1_minus_poisson(poisson):
    # A quarter of the ground, on the axes of pure shear: unit tension along x and unit compression along y.
    radius, angle = np.geomspace(1, 60, 101), np.linspace(0, np.pi / 2, 41)
    grid = NodeGrid(radius, angle)
    points = np.stack([np.outer(radius, np.cos(angle)), np.outer(radius, np.sin(angle))], axis=-1).reshape(-1, 2)
    quads, nodes = grid_quads(grid)[:, ::-1], grid.nodes
    is_free = np.ones(points.shape, dtype=bool)
    is_free[nodes[:, 0], 1] = is_free[nodes[:, -1], 0] = False
    equations = number_equations(is_free)
    soil = Elements(
        quad_stiffness(points[quads], np.full(len(quads), poisson)),
        equations[quads].reshape(-1, 8),
        np.zeros(len(quads), int),
    )
    on_edges, forces = np.diff(points[nodes[-1]], axis=0)[:, ::-1], np.zeros(points.shape)
    forces[nodes[-1, :-1]] += on_edges / 2
    forces[nodes[-1, 1:]] += on_edges / 2
    moved = BandedStiffness([soil], 1).solve(np.ones(1), forces[is_free])
    assert moved[equations[0, 0]] / 0.5 == pytest.approx(4 * (1 - poisson), rel=0.01)


@pytest.mark.parametrize("flexibility", [0.2, 1, 4, 15])
def test_deep_box_racks_within_15_percent_of_the_closed_form(flexibility):
    width, height, thickness, poisson = 8.0, 6.0, 0.4, 0.35
    # Wang (1993): F = G / 24 × (H²W + HW²) / EI, for equal walls and slabs.
    modulus_pa = flexibility * 24 * 30e9 * thickness**3 / 12 / (height**2 * width + height * width**2)
    model = small(
        {
            "site.layers.0.thickness_m": 60,
            "box.soil_cover_m": 27,
            "box.clear_widths_m": [width - thickness],
            "box.clear_heights_m": [height - thickness],
            **{f"box.{part}.thickness_m": thickness for part in ("roof", "base", "walls")},
            "mesh.element_size_m": 0.75,
        }
    )
    buried = BuriedBox(model, [], seed=0)
    rows = len(buried.column.thickness_m)
    push = push_from_stress(buried.column, np.full(rows, modulus_pa * 1e-3))
    moved = buried.soil_and_box.displacements_m(np.full(rows + 1, modulus_pa), push)
    ratio = racking_m(buried.mesh, moved, remove_rotation=True) / (1e-3 * height)
    assert ratio == pytest.approx(4 * (1 - poisson) * flexibility / (3 - 4 * poisson + flexibility), rel=0.15)


def test_portal_frame_collapses_at_4_mp_over_h():
    height, plastic_nm = 4.0, 3e5
    beams = Beams(np.array([[0, height], [6.0, 0], [0, -height]]), np.full(3, 0.4), np.full(3, 0.005))
    equations = np.array([[-1, -1, -1, 0, 1, 2], [0, 1, 2, 3, 4, 5], [3, 4, 5, -1, -1, -1]])
    at_top = np.eye(6)[0]
    frame = HingedFrame(beams, equations, beams.rigidity(30e9, 0.2), at_top)
    strength = plastic_nm * np.repeat([1, 2, 1], 2)
    path = load_frame(frame, frame.respond(np.zeros((3, 6)), at_top), strength, np.full(6, 0.025))
    assert path.load[-1] == pytest.approx(4 * plastic_nm / height, rel=1e-6)
    assert path.sway_at(np.full(6, 0.02)) - path.sway_at(np.full(6, 0.01)) == pytest.approx(0.01 * height, rel=1e-4)


@pytest.mark.parametrize("name", ["two-storey", "two-cell"])
@pytest.mark.parametrize("pga_g", [0.1, 0.8])
def test_a_finer_or_wider_mesh_moves_the_drift_by_under_3_percent(name, pga_g):
    def drift_pct(changes):
        buried = BuriedBox(example(name, changes), [], seed=0)
        return buried.analyze(buried.motion(pga_g, 0)).drift_pct

    model, usual = example(name), drift_pct({})
    assert drift_pct({"mesh.element_size_m": element_size_m(model) / 3}) == pytest.approx(usual, rel=0.03)
    assert drift_pct({"mesh.side_width_m": 3 * side_width_m(model)}) == pytest.approx(usual, rel=0.03)


@pytest.mark.parametrize("load", LOADS)
def test_two_cell_drift_limits_are_within_10_percent_of_the_paper(load):
    model = example("two-cell")
    limits_pct = mean_limits_pct(push_samples(model, model.pushover, np.random.default_rng(0))[load])
    assert limits_pct == pytest.approx({"slight": 0.9, "moderate": 1.7, "extensive": 2.1}, rel=0.1)


def test_box_tunnels_holds_the_printed_curves():
    curves = {model.curve.id: model.curve for model in load_catalog("box-tunnels")[0].models}
    assert {name: [(one.median, one.beta) for one in curve.fragility.values()] for name, curve in curves.items()} == {
        "two-storey-concentrated": [(0.103, 0.164), (0.330, 0.157), (0.806, 0.158)],
        "two-storey-distributed": [(0.116, 0.161), (0.328, 0.161), (0.818, 0.157)],
        "two-cell": [(0.30, 0.09), (0.61, 0.07), (0.74, 0.09)],
    }
