"""Fits against the papers' tables, against statsmodels, and against damage simulated from known curves."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import georail
from georail.derive.fit.counts import Counts
from georail.derive.fit.likelihood import fit_possible_states

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

HERE = Path(__file__).parent
KIM_TABLE_4 = [(0.293, 0.632), (0.464, 0.677), (0.596, 0.699), (0.853, 0.691)]
# Northridge shook the Gold Line with 0.09 to 0.25 g. These curves damage 18 % and 7 % of its segments.
TRUE_MEDIANS = {"slight": 0.22, "moderate": 0.27}
TRUE_BETA = 0.3


@pytest.fixture(scope="module")
def box_tunnels():
    curves = georail.fit_curves(HERE / "fragility_counts.csv").curves.rename(columns={"model": "case"})
    merged = curves.merge(pd.read_csv(HERE / "fragility_fits.csv"), on=["case", "damage_state"])
    assert len(merged) == 12
    return merged


def test_the_published_counts_give_the_reference_fits(box_tunnels):
    np.testing.assert_allclose(box_tunnels[["median", "beta"]], box_tunnels[["median_mle", "beta_mle"]], rtol=0.005)


def test_the_published_counts_come_near_the_printed_curves(box_tunnels):
    np.testing.assert_allclose(box_tunnels["median"], box_tunnels["median_printed"], rtol=0.03)
    np.testing.assert_allclose(box_tunnels["beta"], box_tunnels["beta_printed"], atol=0.015)


def test_the_published_counts_agree_with_a_probit_regression(box_tunnels):
    counts = pd.read_csv(HERE / "fragility_counts.csv").groupby(["case", "damage_state"])
    for fit in box_tunnels.itertuples():
        rows = counts.get_group((fit.case, fit.damage_state))
        outcomes = np.column_stack([rows.failures, rows.trials - rows.failures])
        probit = sm.families.Binomial(sm.families.links.Probit())
        intercept, slope = sm.GLM(outcomes, sm.add_constant(np.log(rows.im)), family=probit).fit(tol=1e-12).params
        assert (fit.median, fit.beta) == pytest.approx((np.exp(-intercept / slope), 1 / slope), rel=1e-5)


def test_three_bridge_models_combine_to_kims_table_4():
    curves = georail.fit_curves(HERE / "kim2023_bridge_models.csv").curves
    medians, betas = np.transpose(KIM_TABLE_4)
    assert curves["median"].round(3).tolist() == medians.tolist()
    np.testing.assert_allclose(curves["beta"], betas, atol=0.00101)


def test_kims_betas_match_to_the_last_digit_if_table_1_means_0_691():
    models = pd.read_csv(HERE / "kim2023_bridge_models.csv").replace({"beta": {0.690: 0.691}})
    assert georail.fit_curves(models).curves["beta"].round(3).tolist() == [beta for _, beta in KIM_TABLE_4]


@pytest.fixture(scope="module")
def northridge(data):
    return georail.ShakeMap(data / "shakemap-northridge" / "grid.xml")


@pytest.fixture(scope="module")
def gold_line(data):
    return georail.read_components(data / "la-gold-line" / "us-la-goldlineFoothill-raillight.json")


@pytest.fixture(scope="module")
def pga_g(gold_line, northridge):
    return georail.assess(gold_line, northridge).components["pga_g"].to_numpy()


def simulated_damage(pga_g, seed):
    """Whether each segment reaches each state. One capacity serves all states, so they are nested."""
    demand = pga_g / np.exp(TRUE_BETA * np.random.default_rng(seed).normal(size=len(pga_g)))
    return {state: (demand > median).astype(float) for state, median in TRUE_MEDIANS.items()}


def fits_of(pga_g, seed, beta):
    counts = {state: Counts(pga_g, np.ones(len(pga_g)), z) for state, z in simulated_damage(pga_g, seed).items()}
    return fit_possible_states(counts, beta=beta)[0]


def test_damage_points_along_the_gold_line_give_back_their_curves(gold_line, northridge, pga_g):
    reached = sum(simulated_damage(pga_g, seed=0).values())
    middles = gold_line.geometry.to_crs(32611).interpolate(0.5, normalized=True)
    points = gpd.GeoDataFrame({"damage_level": reached + 1}, geometry=middles)[reached > 0]
    result = georail.fit_curves(points, lines=gold_line, shakemap=northridge, beta="shared")
    curves = result.curves.query("model == 'all-pga'")
    assert curves["damage_state"].tolist() == list(TRUE_MEDIANS)
    for fit, direct in zip(curves.itertuples(), fits_of(pga_g, 0, "shared").values(), strict=True):
        assert (fit.median, fit.beta) == pytest.approx((direct.median, direct.beta))
        assert fit.median_low < TRUE_MEDIANS[fit.damage_state] < fit.median_high
        assert fit.beta_low < TRUE_BETA < fit.beta_high
    assert any("second track" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("beta", ["free", "shared", TRUE_BETA])
def test_intervals_along_the_gold_line_cover_at_their_stated_rate(pga_g, beta):
    runs = [fits_of(pga_g, seed, beta) for seed in range(300)]
    for state, median in TRUE_MEDIANS.items():
        for name, truth in {"median": median, "beta": TRUE_BETA}.items():
            assert np.median([getattr(run[state], name) for run in runs]) == pytest.approx(truth, rel=0.04)
            if name in runs[0][state].intervals:
                low, high = np.transpose([run[state].intervals[name] for run in runs])
                assert 0.915 < np.mean((low < truth) & (truth < high)) < 0.985  # 95 % ± 2.8 standard errors.
