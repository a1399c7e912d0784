"""The equations, against OpenQuake's values and the sources' own tables."""

import numpy as np
import pandas as pd
import pytest

from georail.hazard.ground import landslide, liquefaction
from georail.hazard.ground.offset import average_offset_m


def test_liquefaction_equals_openquake(pytestconfig):
    cases = pd.read_csv(pytestconfig.rootpath / "tests" / "validation" / "hazus_liquefaction.csv")
    index = pd.Index(["n", "vl", "l", "m", "h", "vh"]).get_indexer(cases["susceptibility"])
    pga_g, magnitude, water_table_m = cases[["pga_g", "magnitude", "water_table_m"]].to_numpy().T
    found = {
        "probability": liquefaction.probability(index, pga_g, magnitude, water_table_m),
        "lateral_spread_m": liquefaction.lateral_spread_m(index, pga_g, magnitude),
        "settlement_m": liquefaction.SETTLEMENT_M[index],
    }
    for name, values in found.items():
        np.testing.assert_allclose(values, cases[name], rtol=1e-5, atol=1e-12)


def test_the_sliding_block_equals_openquake(pytestconfig):
    cases = pd.read_csv(pytestconfig.rootpath / "tests" / "validation" / "jibson_displacement.csv")
    found_cm = landslide.sliding_block_cm(*cases[["critical_g", "pga_g", "magnitude"]].to_numpy().T)
    np.testing.assert_allclose(found_cm, cases["with_magnitude_cm"], rtol=1e-5)
    assert landslide.sliding_block_cm(0.1, 0.4, 6.5) == pytest.approx(4.407, abs=5e-4)
    assert landslide.failure_probability(4.407) == pytest.approx(0.1296, abs=5e-5)


@pytest.mark.parametrize(
    ("category", "pga_g", "share", "chart_cm"),
    [(9, 0.5, 0.25, (12, 20)), (5, 0.6, 0.08, (1.8, 2.9)), (10, 1.0, 0.3, (23, 41)), (1, 0.59, 0, (0, 0))],
)
def test_a_landslide_lies_midway_on_hazus_chart(category, pga_g, share, chart_cm):
    cycles_at_magnitude_7 = 11.2617
    assert landslide.probability(category, pga_g) == share
    expected_m = np.mean(chart_cm) * pga_g * cycles_at_magnitude_7 / 100
    assert landslide.displacement_m(category, pga_g, 7.0) == pytest.approx(expected_m, rel=1e-4)


def test_stronger_is_never_less_and_nothing_is_negative():
    pga_g, magnitude = np.geomspace(1e-4, 5, 300)[:, None], np.linspace(2, 10, 33)
    for values in (
        *(liquefaction.displacement_m(index, pga_g, magnitude) for index in range(6)),
        *(landslide.displacement_m(index, pga_g, magnitude) for index in range(11)),
    ):
        assert values.min() >= 0 and np.diff(values, axis=0).min() >= 0 and np.diff(values, axis=1).min() >= 0
    assert 0.25 < liquefaction.probability(5, pga_g, magnitude, 0.0).max() < 0.35


@pytest.mark.parametrize(
    ("rake_deg", "offset_m"), [(None, 1.072), (0, 0.955), (-170, 0.955), (-90, 0.912), (60, 1.126)]
)
def test_the_offset_at_magnitude_7(rake_deg, offset_m):
    assert average_offset_m(7.0, rake_deg) == pytest.approx(offset_m, abs=5e-4)
