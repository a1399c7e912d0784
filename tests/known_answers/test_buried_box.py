"""A box 5.5 m high under 3 m of cover, in 12 m of linear soil with a Vs of 200 m/s and 1,900 kg/m³."""

import numpy as np
import pytest

import georail
from tests.derive.tunnel.models import PUSHOVER, write_at2, write_small

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")
QUICK = {
    "site.layers.0.damping_pct": 2,
    "motions.levels_g": [0.005, 0.1, 0.5],
    "drift_limits_pct": {"slight": 0.02},
    "fragility.modeling_beta": 0.3,
}


def analyze(folder, changes):
    return georail.analyze_tunnel(write_small(folder, QUICK | changes), motions=1)


def test_slow_shaking_shears_the_soil_as_a_steady_push_does(tmp_path):
    """The strain at depth z is then a z / Vs², and the roof and the base lie at 3.25 and 8.25 m."""
    write_at2(tmp_path / "slow.AT2", np.sin(np.linspace(0, 4 * np.pi, 500)) * np.hanning(500), 0.04)
    found = analyze(tmp_path, {"motions.records": ["slow.AT2"]}).tables["analyses"].iloc[1]
    pct_per_m = 100 * 0.1 * 9.80665 / 200**2
    assert found["pga_g"] == pytest.approx(0.1, rel=0.01)
    assert found["free_field_drift_pct"] == pytest.approx(pct_per_m * (8.25**2 - 3.25**2) / 2 / 5.5, rel=0.01)
    assert 11 < found["peak_strain_pct"] / pct_per_m < 12  # The middle of the deepest sublayer.


def test_groundwater_presses_on_the_walls_in_full(tmp_path):
    """Under water, half of 900 kg/m³ and all of 1,000 press sideways, as they would in dry soil of a higher K0."""
    wet, dry = (
        analyze(tmp_path, {"pushover": PUSHOVER | {"samples": 1}, **ground}).summary["pushover"]["concentrated"]
        for ground in ({"site.water_table_m": 0, "site.k0": 0.5}, {"site.k0": (0.5 * 900 + 1000) / 1900})
    )
    assert wet["peak_shear_kn_m"] == pytest.approx(dry["peak_shear_kn_m"], rel=1e-6)
    assert wet["drift_limits_pct"] == pytest.approx(dry["drift_limits_pct"], rel=1e-6)


def test_a_soil_class_stands_for_the_spectrum_of_its_site_factors(tmp_path):
    """For S5 at 0.1 g, Fa is 1.8 and Fv 3.0. The shape is that of docs/tunnel.md."""
    corner_s, periods_s = 3.0 / (2.5 * 1.8), np.geomspace(0.02, 4, 400)
    shape = np.min([1 + 1.5 * periods_s / (0.2 * corner_s), np.full(400, 2.5), 2.5 * corner_s / periods_s], axis=0)
    spectrum = {"periods_s": [0, *periods_s.tolist()], "sa_g": [1, *(shape * np.minimum(3 / periods_s, 1)).tolist()]}
    by_class, by_table = (
        analyze(tmp_path, target).tables["analyses"][["pga_g", "drift_pct"]].iloc[1]
        for target in ({"motions.kds_class": "S5"}, {"motions.spectrum": spectrum})
    )
    assert list(by_class) == pytest.approx(list(by_table), rel=2e-3)
