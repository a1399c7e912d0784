import numpy as np
import pytest

from georail.derive.tunnel.analysis import fit_drifts, motion_counts, require_lighter_states
from georail.messages import InputError


def drifts(levels_g, motions):
    """Drift = PGA^1.5 with a log deviation of 0.15: a limit d has the median d^(2/3), and β is 0.1."""
    intensity_g = np.repeat(np.array(levels_g)[:, None], motions, axis=1)
    return intensity_g, intensity_g**1.5 * np.random.default_rng(0).lognormal(0, 0.15, intensity_g.shape)


@pytest.mark.parametrize(("levels_g", "regressed"), [([0.2, 0.22, 0.25, 0.28, 0.3], []), ([0.1, 0.6], ["slight"])])
def test_known_curve_is_recovered_from_close_levels_and_from_far_ones(levels_g, regressed):
    curves = fit_drifts(*drifts(levels_g, 400), {"slight": 0.125})
    assert curves.regressed == regressed
    assert curves.fits["slight"].median == pytest.approx(0.25, rel=0.01)
    assert curves.fits["slight"].beta == pytest.approx(0.1, rel=0.08)


def test_a_limit_that_no_motion_reaches_gets_no_curve():
    curves = fit_drifts(*drifts([0.1, 0.6], 5), {"slight": 0.125, "moderate": 5})
    assert (list(curves.fits), list(curves.left_out)) == (["slight"], ["moderate"])


def test_drift_that_falls_with_intensity_gets_no_curve():
    intensity_g, drift_pct = drifts([0.1, 0.6], 5)
    assert not fit_drifts(intensity_g, drift_pct[::-1], {"slight": 0.125}).fits


@pytest.mark.parametrize(
    ("limits", "remedy"), [({"slight": 0.001, "moderate": 0.125}, "lower levels"), ({"slight": 5}, "higher levels")]
)
def test_the_lightest_state_must_have_a_curve(limits, remedy):
    intensity_g, drift_pct = drifts([0.1, 0.6], 5)
    with pytest.raises(InputError, match=f"no curve for slight.*{remedy}"):
        require_lighter_states(fit_drifts(intensity_g, drift_pct, limits), drift_pct, limits)


def test_fifty_motions_are_compared_as_in_huhs_table():
    assert (motion_counts(50), motion_counts(3), motion_counts(1)) == ([10, 20, 30, 40, 50], [2, 3], [1])
