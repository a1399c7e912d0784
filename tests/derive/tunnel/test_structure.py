import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from georail.derive.tunnel.analysis import BuriedBox
from georail.derive.tunnel.frame import Beams, center_lines
from georail.derive.tunnel.pushover import (
    HingedFrame,
    Materials,
    load_frame,
    mean_limits_pct,
    moment_strength_nm,
    push_samples,
    sample_materials,
)
from georail.derive.tunnel.racking import racking_m
from georail.messages import InputError
from tests.derive.tunnel.models import PUSHOVER, example, small

MATERIALS = Materials(30e9, 0.17, 28e6, 400e6, 0.06)
EXACT = {**PUSHOVER, "concrete_strength_mpa": {"mean": 28}, "steel_yield_mpa": {"mean": 400}, "samples": 1}
INNER = {"thickness_m": 0.4, "steel_pct": 1}


def push(changes):
    model = small({"pushover": EXACT, **changes})
    return {load: one for load, (one,) in push_samples(model, model.pushover, np.random.default_rng(0)).items()}


def drift_pct(changes):
    buried = BuriedBox(small(changes), [], seed=0)
    return buried.analyze(buried.motion(0.1, 0)).drift_pct


def test_examples_have_the_papers_dimensions():
    two_cell, two_storey = example("two-cell"), example("two-storey")
    lines = center_lines(two_cell.box)
    assert (np.ptp(lines.x_m), np.ptp(lines.depths_m), two_cell.box.height_m) == pytest.approx((28.3, 6.55, 7.8))
    assert two_storey.box.soil_cover_m + two_storey.box.height_m == pytest.approx(22.6)


def test_cantilever_deflects_by_bending_and_shear():
    beams = Beams(np.array([[0, 3.0]]), np.array([0.5]), np.array([0.01]))
    tip = np.linalg.solve(beams.stiffness(30e9, 0.2)[0, 3:, 3:], [1e5, 0, 0])
    assert tip[0] == pytest.approx(1e5 * (27 / (3 * 30e9 * 0.01) + 3 / (12.5e9 * 0.5 * 5 / 6)))


def test_fixed_end_forces_of_a_triangular_load():
    beams = Beams(np.array([[6.0, 0]]), np.ones(1), np.ones(1))
    assert beams.end_loads(np.array([[[0, 0], [0, -10.0]]]))[0] == pytest.approx([0, -9, -12, 0, -21, 18])


def test_section_strength_at_the_balanced_point():
    # The far steel just yields as the concrete crushes: c = 0.6 d. The near steel has yielded too.
    block_m = 0.85 * 0.6 * 0.94
    thrust_n = 0.85 * 28e6 * block_m
    expected = thrust_n * (1 - block_m) / 2 + 0.01 * 400e6 * 0.88
    assert moment_strength_nm(1.0, 0.01, thrust_n, MATERIALS) == pytest.approx(expected, rel=0.005)
    assert moment_strength_nm(1.0, 0.01, 0.0, MATERIALS) == pytest.approx(0.01 * 400e6 * 0.88, rel=0.03)
    assert moment_strength_nm(1.0, 0.01, 0.85 * 28e6 + 8.1e6, MATERIALS) == 0


def test_a_box_collapses_at_4_mp_over_h_and_needs_half_as_much_again_as_a_triangle():
    pushed, plastic_nm = push({"pushover.static_load": "none"}), moment_strength_nm(0.5, 0.01, 0, MATERIALS)
    assert 1e3 * pushed["concentrated"].shear_kn_m[-1] == pytest.approx(4 * plastic_nm / 5, rel=1e-4)
    assert 1e3 * pushed["distributed"].shear_kn_m[-1] == pytest.approx(6 * plastic_nm / 5, rel=1e-4)


def test_equal_members_that_meet_do_not_share_one_hinge_rotation():
    limits_pct = push({"pushover.static_load": "none"})["concentrated"].limits_pct
    assert np.diff(limits_pct) == pytest.approx(100 * np.array([0.01, 0.005]) * 5 / 5.5, rel=1e-4)


def test_walls_carry_the_soil_and_the_roof():
    load_n = 9.80665 * (1900 * 3 * 3 + 2500 * 0.5 * (3 + 2.5))  # At mid-height of one wall.
    assert push({})["concentrated"].thrust_ratio == pytest.approx(load_n / 0.5 / 28e6)


def test_a_members_own_hinge_rotations_govern():
    changes = {"box.clear_widths_m": [4, 4], "box.columns": INNER}
    brittle = push({**changes, "box.columns.hinge_rotations_rad": [0.002, 0.004, 0.006]})["concentrated"]
    assert brittle.limits_pct[-1] < push(changes)["concentrated"].limits_pct[0]


def test_a_box_that_cannot_carry_its_soil_is_refused():
    with pytest.raises(InputError, match=r"box\.columns is damaged by the static load"):
        push(
            {
                "box.clear_widths_m": [9, 9],
                "box.columns": {"thickness_m": 0.2, "length_m": 0.2, "spacing_m": 8, "steel_pct": 1},
            }
        )


@given(st.lists(st.floats(1, 5), min_size=6, max_size=6), st.floats(0, 0.99))
def test_collapse_load_is_that_of_limit_analysis_whatever_yielded_at_rest(strengths, gravity):
    beams = Beams(np.array([[0, 4.0], [6.0, 0], [0, -4.0]]), np.full(3, 0.4), np.full(3, 0.005))
    equations = np.array([[-1, -1, -1, 0, 1, 2], [0, 1, 2, 3, 4, 5], [3, 4, 5, -1, -1, -1]])
    at_top, strength, far = np.eye(6)[0], 1e5 * np.array(strengths), np.full(6, 1.0)
    frame = HingedFrame(beams, equations, beams.rigidity(30e9, 0.2), at_top)
    weight = np.zeros((3, 2, 2))
    weight[1, :, 1] = -3e5 * gravity
    at_rest = load_frame(frame, frame.respond(beams.end_loads(weight)), strength, far, up_to=1)
    path = load_frame(frame, frame.respond(np.zeros((3, 6)), at_top), strength, far, after=at_rest)
    # The largest story shear that moments in balance at the two joints can carry.
    best = optimize.linprog(
        -np.array([1, 1, 0, 0, 1, 1]) / 4,
        A_eq=[[0, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0]],
        b_eq=[0, 0],
        bounds=np.column_stack([-strength, strength]),
    )
    assert path.load[-1] == pytest.approx(-best.fun, rel=1e-5)


def test_samples_fill_each_stratum_once():
    model = small({"pushover": {**PUSHOVER, "samples": 20}})
    samples = sample_materials(model, model.pushover, np.random.default_rng(3))
    chances = stats.truncnorm(-3, 3, 28e6, 2.8e6).cdf([one.concrete_strength_pa for one in samples])
    assert sorted((20 * chances).astype(int)) == list(range(20))


@given(
    st.lists(st.floats(3, 7), min_size=1, max_size=4),
    st.lists(st.floats(2.5, 4), min_size=1, max_size=3),
    st.floats(0, 3),
)
def test_any_box_and_its_mirror_image_have_the_same_limits(widths, heights, cover_m):
    def limits(widths_m):
        changes = {"box.clear_widths_m": widths_m, "box.clear_heights_m": heights, "box.soil_cover_m": cover_m}
        changes |= {"box.columns": INNER} if len(widths) > 1 else {}
        changes |= {"box.slabs": INNER} if len(heights) > 1 else {}
        pushed = push({**changes, "site.layers.0.thickness_m": 20})
        return [list(mean_limits_pct([one]).values()) for one in pushed.values()]

    assert np.all(np.diff(limits(widths)) > 0)
    # The pin stays at the left corner, so the base carries the lateral load a little differently in the mirror image.
    assert np.array(limits(widths)) == pytest.approx(np.array(limits(widths[::-1])), rel=0.04)


def test_a_box_and_its_mirror_image_drift_alike():
    changes = {"box.columns": INNER, "box.slabs": INNER, "box.clear_heights_m": [2, 3]}
    one, other = (drift_pct({**changes, "box.clear_widths_m": widths}) for widths in ([3, 4, 7], [7, 4, 3]))
    assert one == pytest.approx(other, rel=1e-6)


def test_a_rigid_turn_is_no_racking():
    mesh = BuriedBox(small(), [], seed=0).mesh
    turned = 0.001 * mesh.grid.points_m[:, ::-1] * [-1, 1]
    assert racking_m(mesh, turned, remove_rotation=True) == pytest.approx(0, abs=1e-12)
    assert racking_m(mesh, turned, remove_rotation=False) == pytest.approx(0.005)


@pytest.mark.parametrize("gap_m", [0, 1e-9, 0.019, 0.021])
def test_a_layer_boundary_at_a_slab_changes_nothing(gap_m):
    layer = {"vs_ms": 200, "density_kg_m3": 1900}
    split = [{**layer, "thickness_m": 3.25 + gap_m}, {**layer, "thickness_m": 8.75 - gap_m}]
    assert drift_pct({"site.layers": split}) == pytest.approx(drift_pct({}), rel=0.01)


def test_rock_holds_the_base_of_a_box_that_stands_on_it():
    buried = BuriedBox(small({"box.soil_cover_m": 6.5}), [], seed=0)
    moved = buried.rack(buried.free_field(buried.motion(0.1, 0)))[1]
    roof, base = np.abs(moved[buried.mesh.frame.corners, 0]).mean(axis=0)
    assert base < 0.005 * roof
