import numpy as np
import pytest
from scipy import fft

from georail.derive.tunnel.analysis import BuriedBox
from georail.derive.tunnel.motions import MATCHED_PERIODS_S, Motion
from georail.derive.tunnel.racking import push_from_stress
from georail.derive.tunnel.site_response import (
    ATMOSPHERE_PA,
    build_column,
    complex_modulus,
    darendeli,
    propagate,
    stresses_pa,
)
from tests.derive.tunnel.models import small


def test_darendeli_gives_the_reference_point():
    ratio, damping_pct = darendeli(np.array([0.1]), ATMOSPHERE_PA, 0, 1)
    assert (ratio[0], damping_pct[0]) == pytest.approx((0.2770, 13.79), rel=5e-4)


@pytest.mark.filterwarnings("ignore")
def test_darendeli_agrees_with_pystrata_for_a_clay():
    strains = np.logspace(-6, -1, 30)
    theirs = pytest.importorskip("pystrata").site.DarendeliSoilType(18, 35, 3, 250, strains=strains)
    ratio, damping_pct = darendeli(100 * strains, 250e3, 35, 3)
    assert ratio == pytest.approx(theirs.mod_reduc.values, rel=1e-4)
    assert damping_pct == pytest.approx(100 * theirs.damping.values, rel=1e-4)


def test_tabulated_curves_are_straight_in_log_strain_and_held_at_their_ends():
    curves = {"strain_pct": [0.003, 0.3], "modulus_ratio": [1, 0.2], "damping_pct": [2, 20]}
    column = build_column(small({"site.layers.0.curves": curves}).site, np.array([0.0, 4, 8, 12]))
    modulus_pa, damping = column.at_strain(np.array([0.0, 0.03, 50]))
    assert modulus_pa / column.max_modulus_pa == pytest.approx([1, 0.6, 0.2, 1])
    assert damping == pytest.approx([0.02, 0.11, 0.2, 0.01])


def test_groundwater_lowers_the_stress_that_stiffens_the_soil():
    site = small({"site.water_table_m": 2}).site
    assert np.ravel(stresses_pa(site, np.array([6.0]))) == pytest.approx([1900 * 9.80665 * 6, 1000 * 9.80665 * 4])
    reference_pct = 0.0352 * ((1900 * 6 - 4000) * 9.80665 * 2 / 3 / ATMOSPHERE_PA) ** 0.3483
    modulus_pa, _ = build_column(site, np.array([0.0, 12])).at_strain(np.array([reference_pct]))
    assert modulus_pa[0] == pytest.approx(0.5 * 1900 * 200**2, rel=1e-3)


def test_deep_soft_ground_does_not_overflow():
    modulus = complex_modulus(np.full(301, 1800 * 30.0**2), np.full(301, 0.25))
    with np.errstate(over="raise", invalid="raise"):
        waves = propagate(np.ones(300), np.full(301, 1800.0), modulus, np.linspace(0, 3000, 200), outcrop=True)
    assert waves.surface()[[0, -1]] == pytest.approx([1, 0])


def test_the_load_is_the_acceleration_at_the_instant_of_peak_racking():
    buried = BuriedBox(small({"site.layers.0.damping_pct": 8, "mesh.element_size_m": 0.25}), [], seed=0)
    motion, depths_m, rows = buried.motion(0.2, 0), buried.column.depths_m, buried.mesh.box_rows
    transform, omega = motion.transform()
    # A uniform layer moves as cos(kz) times its surface.
    field = buried.free_field(motion)
    velocity = np.sqrt(complex_modulus(np.array(200.0**2), np.array(0.08)))
    accelerations = np.cos(np.outer(depths_m, omega / velocity)) * field.waves.surface() * transform * 9.80665
    racking = fft.irfft(np.append(0, (accelerations[rows.start] - accelerations[rows.stop])[1:] / omega[1:] ** 2))
    strain, stress_pa = field.at_peak_racking(rows)
    expected = -fft.irfft(accelerations)[:-1, np.abs(racking).argmax()]
    assert abs(strain[rows] @ np.diff(depths_m)[rows]) == pytest.approx(np.abs(racking).max(), rel=1e-9)
    assert push_from_stress(buried.column, stress_pa)[:-1] == pytest.approx(
        expected, abs=0.005 * np.abs(expected).max()
    )


def test_resonance_of_a_long_sine_is_one_over_twice_the_damping():
    sine = np.sin(2 * np.pi * 0.005 * np.arange(8000) / MATCHED_PERIODS_S[30])
    assert Motion(sine, 0.005).spectrum_g()[30] == pytest.approx(10, rel=0.005)


def test_a_motion_depends_on_seed_level_and_number_but_not_on_the_other_levels():
    def motion(seed=0, pga_g=0.06, number=0, changes=None):
        return BuriedBox(small(changes), [], seed).motion(pga_g, number).acceleration_g / pga_g

    assert np.array_equal(motion(), motion(changes={"motions.levels_g": [0.06, 1]}))
    for other in (motion(seed=1), motion(pga_g=0.12), motion(number=1)):
        assert abs(np.corrcoef(motion(), other)[0, 1]) < 0.3
