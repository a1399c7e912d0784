"""Shaking given records, against the multivariate normal distribution written out in full."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal, norm

import georail
from georail.geodesy import earth_centered_m
from georail.hazard.sampled import SampledShaking
from georail.hazard.shaking import Soil
from georail.messages import Messages
from tests.network.railways import bridge, earth, loss, network, run, stations
from tests.shapes import LAT, LON, offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

SITES = np.array([(10, 0), (10.4, 0.2), (12, 1), (15, -2), (40, 30)])
RECORDS = np.array([(10, 0), (13, 0.5), (-20, 5)])
RATIOS = np.array([1.9, 0.8, 1.4])
# Of Boore et al. 2014 at magnitude 6.5 and 400 m/s, and of Jayaram and Baker 2009.
TAU, PHI = {"pga_g": 0.348, "pgv_cms": 0.346}, {"pga_g": 0.495, "pgv_cms": 0.552}
RANGE_KM = {"pga_g": 8.5, "pgv_cms": 25.7}
PGA_WITH_PGV = 0.5243  # Baker and Jayaram 2008, at 0 and 1 s.


def shaken(places_km, records=None, correlation="jb2009"):
    quake = georail.Scenario(LON, LAT, magnitude=6.5, point_source=True, records=records)
    lines = stubs([offset(*place) for place in places_km]).geometry.to_numpy()
    soil = Soil(np.zeros(len(lines), int), np.full(len(lines), 400.0))
    return quake.shake(quake.measure(lines), soil, ["pga_g", "pgv_cms"], correlation)


def recorded(intensity="pga_g", places_km=RECORDS, ratios=RATIOS, **columns):
    lon, lat = np.transpose([offset(*place) for place in places_km])
    values = shaken(places_km).median[intensity] * ratios
    return pd.DataFrame({"lon": lon, "lat": lat, intensity: values, "vs30": 400, **columns})


def exact(intensity, of_records, ranges_km=RANGE_KM, error=0.0):
    """The mean and the covariance of the residuals at the sites."""

    def spatial(one, other, name):
        return np.exp(-3 * cdist(one, other) / ranges_km[name])

    shared = 1 if intensity == of_records else PGA_WITH_PGV
    tau, phi, tau_r, phi_r = TAU[intensity], PHI[intensity], TAU[of_records], PHI[of_records]
    field = shared**2 * spatial(RECORDS, RECORDS, intensity) + (1 - shared**2) * spatial(RECORDS, RECORDS, of_records)
    among_records = tau_r**2 + phi_r**2 * field + error**2 * np.eye(len(RECORDS))
    across = shared * (tau * tau_r + phi * phi_r * spatial(SITES, RECORDS, intensity))
    gain = across @ np.linalg.inv(among_records)
    return gain @ np.log(RATIOS), tau**2 + phi**2 * spatial(SITES, SITES, intensity) - gain @ across.T


CASES = [("pga_g", "pga_g"), ("pgv_cms", "pgv_cms"), ("pgv_cms", "pga_g"), ("pga_g", "pgv_cms")]


@pytest.mark.parametrize(("intensity", "of_records"), CASES)
def test_the_median_and_the_variability_are_those_of_the_conditional_normal(intensity, of_records):
    mean, covariance = exact(intensity, of_records)
    found = shaken(SITES, recorded(of_records))
    np.testing.assert_allclose(np.log(found.median[intensity] / shaken(SITES).median[intensity]), mean, atol=1e-3)
    np.testing.assert_allclose(found.sigma[intensity] ** 2, np.diag(covariance), atol=3e-4)


def test_an_uncertain_record_counts_for_less():
    mean, covariance = exact("pga_g", "pga_g", error=0.4)
    found = shaken(SITES, recorded(pga_ln_sigma=0.4))
    np.testing.assert_allclose(np.log(found.median["pga_g"] / shaken(SITES).median["pga_g"]), mean, atol=1e-3)
    np.testing.assert_allclose(found.sigma["pga_g"] ** 2, np.diag(covariance), atol=3e-4)


@pytest.mark.parametrize(
    ("intensity", "of_records", "correlation"),
    [*((*case, "jb2009") for case in CASES), ("pga_g", "pga_g", "jb2009-clustered")],
)
def test_samples_have_the_conditional_covariance(intensity, of_records, correlation):
    ranges_km = RANGE_KM | ({"pga_g": 40.7} if correlation == "jb2009-clustered" else {})
    shaking = shaken(SITES, recorded(of_records), correlation)
    sites_m = earth_centered_m(np.array([offset(*place) for place in SITES]))
    sampled = SampledShaking.at(sites_m, shaking, ["pga_g", "pgv_cms"], correlation, Messages())
    between, within = sampled.draw(np.random.default_rng(0), 200_000)
    row = sampled.row[intensity]
    residuals = TAU[intensity] * between[row] + PHI[intensity] * within[row, sampled.place]
    np.testing.assert_allclose(residuals.mean(axis=1), 0, atol=0.005)
    np.testing.assert_allclose(np.cov(residuals), exact(intensity, of_records, ranges_km)[1], atol=0.004)


def test_without_spatial_correlation_records_give_only_the_term_of_the_event():
    share = 3 * 0.348**2 / (3 * 0.348**2 + 0.495**2)
    found = shaken(SITES, recorded(), "none")
    shift = np.log(found.median["pga_g"] / shaken(SITES).median["pga_g"])
    np.testing.assert_allclose(shift, share * np.log(RATIOS).mean(), atol=1e-3)


def test_sites_far_apart_in_many_blocks_get_the_same_as_alone():
    random = np.random.default_rng(2)
    places, sites = random.uniform(-150, 150, (40, 2)), random.uniform(-150, 150, (3000, 2))
    records = recorded("pga_g", places, random.lognormal(0.3, 0.4, 40))
    together, alone = shaken(sites, records), shaken(sites[:7], records)
    for name in ("pga_g", "pgv_cms"):
        np.testing.assert_allclose(together.median[name][:7], alone.median[name], rtol=1e-5)
        np.testing.assert_allclose(together.sigma[name][:7], alone.sigma[name], rtol=1e-5)


CATALOG = """[models.weak]
source = "made up"
intensity = "pga_g"
complete = { median = 0.3, beta = 0.2, cost_ratio = 1, mean_days = 900, sd_days = 1 }
[models.sturdy]
source = "made up"
intensity = "pga_g"
complete = { median = 9, beta = 0.01, cost_ratio = 1, mean_days = 900, sd_days = 1 }
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_simulate_samples_the_conditioned_field(workers):
    """Two bridges in series, 0.5 and 1 km from a record. They both stand with a bivariate normal probability."""
    lines = [
        earth((0, 0), (490, 0)),
        bridge((490, 0), (510, 0)),
        earth((510, 0), (990, 0)),
        bridge((990, 0), (1010, 0)),
    ]
    records = pd.DataFrame({"lon": [129.0], "lat": 36.0, "pga_g": 0.27})
    quake = georail.Scenario(129.0, 36.1, magnitude=6.5, point_source=True, records=records)
    places = stations((0, 0), (1010, 0))
    result = run(lines, quake, catalog=CATALOG, stations=places, samples=60_000, workers=workers)
    bridges = result.components.query("kind == 'bridge'")

    prior = 0.348**2 + 0.495**2 * np.exp(-3 * np.abs(np.subtract.outer([0, 0.5, 1], [0, 0.5, 1])) / 8.5)
    covariance = prior[1:, 1:] - np.outer(prior[0, 1:], prior[0, 1:]) / prior[0, 0] + 0.2**2 * np.eye(2)
    margins = np.log(0.3 / bridges["pga_g"].to_numpy())
    np.testing.assert_allclose(bridges["p_complete"], norm.sf(margins / np.sqrt(np.diag(covariance))), atol=2e-3)
    expected_pct = 100 * (1 - multivariate_normal(cov=covariance).cdf(margins))
    assert abs(loss(result) - expected_pct) < 4 * network(result)["service_loss_pct"]["standard_error"]


def test_each_component_of_a_long_structure_keeps_its_own_variability():
    """The record is at the structure's center, where its one residual is sampled."""
    records = pd.DataFrame({"lon": [129.0], "lat": 36.0, "pga_g": 0.2})
    quake = georail.Scenario(129.0, 36.1, magnitude=6.5, point_source=True, records=records)
    result = run([bridge((-2000, 0), (2000, 0))], quake, catalog=CATALOG, samples=20_000)
    damaged = network(result)["damaged_components"]["complete"]
    assert abs(damaged["mean"] - result.components["p_complete"].sum()) < 4 * damaged["standard_error"]
