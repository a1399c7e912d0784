"""Two bridges in series under each real source of shaking, against the bivariate normal distribution."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.stats import multivariate_normal, norm

import georail
from tests.hazard.grids import write_grid
from tests.known_answers.catalogs import state, write_catalog
from tests.known_answers.hazardlib import predicted
from tests.network.railways import CRS, assert_loss, bridge, layer, run, stations

BETA = 0.2
SAMPLES = 30_000


def correlation(apart_km, range_km):
    """Jayaram and Baker 2009, Equation 20."""
    return np.exp(-3 * apart_km / range_km)


def curves(folder, median, intensity="pga_g"):
    return write_catalog(folder, intensity, weak=state(median, BETA), sturdy=state(50 * median, BETA))


def two_bridges(quake, catalog, apart_km, north_m=10_000, **options):
    """Bridges of 20 m on rock, with a line that cannot fail between them and beyond."""
    ends = [side * 500 * apart_km + edge for side in (-1, 1) for edge in (-10, 10)]
    places = [(x, north_m) for x in (ends[0] - 500, *ends, ends[-1] + 500)]
    parts = [
        bridge(*places[n : n + 2]) | ({} if n % 2 else {"kind": "embankment", "model": "sturdy"}) for n in range(5)
    ]
    lines, served = layer(parts).assign(soil_class="S1"), stations(places[0], places[-1])
    return run(lines, quake, stations=served, catalog=catalog, samples=SAMPLES, days=1, **options)


def assert_joint_failure(result, log_margin, tau, phi, rho):
    """A bridge stands if its log capacity less its log shaking, which is normal about `log_margin`, is positive."""
    variance, covariance = tau**2 + phi**2 + BETA**2, tau**2 + rho * phi**2
    both_stand = multivariate_normal(cov=[[variance, covariance], [covariance, variance]]).cdf([log_margin] * 2)
    assert_loss(result, 100 * (1 - both_stand))
    each_fails = result.components.query("kind == 'bridge'")["p_closed"]
    assert list(each_fails) == pytest.approx([norm.sf(log_margin / np.sqrt(variance))] * 2, abs=0.012)


@pytest.mark.parametrize(("gmm", "spatial"), [("boore2014", "jb2009"), ("akkar2014", "none")])
def test_under_a_magnitude_only_the_between_event_term_is_wholly_shared(tmp_path, gmm, spatial):
    expected = predicted(gmm)
    quake = georail.Scenario(lon=129, lat=36, depth_km=12, magnitude=5.8, rake_deg=0, gmm=gmm, point_source=True)
    catalog = curves(tmp_path, 1.2 * expected["median"])
    result = two_bridges(quake, catalog, 4, north_m=np.sqrt(10_000**2 - 1990**2), correlation=spatial)
    rho = correlation(4, 8.5) if spatial == "jb2009" else 0
    assert_joint_failure(result, np.log(1.2), expected["tau"], expected["phi"], rho)


@pytest.mark.parametrize("gmm", ["boore2014", "zhao2006"])
def test_beside_a_fault_the_deviations_are_those_of_the_curves_intensity(tmp_path, gmm):
    expected = predicted(gmm, "SA(1.0)")
    trace = shapely.LineString([(-7000, 0), (7000, 0)])
    fault = gpd.GeoDataFrame({"dip": [90], "top_km": [0], "bottom_km": [24]}, geometry=[trace], crs=CRS)
    fault.to_file(tmp_path / "fault.gpkg")
    quake = georail.Rupture(tmp_path / "fault.gpkg", magnitude=5.8, rake_deg=0, gmm=gmm)
    result = two_bridges(quake, curves(tmp_path, expected["median"], "sa10_g"), 10)
    assert_joint_failure(result, 0, expected["tau"], expected["phi"], correlation(10, 25.7))


def test_the_scatter_of_a_pga_is_all_within_event(tmp_path):
    quake = georail.Scenario(lon=129, lat=36, depth_km=10, pga_g=0.4, sigma=0.7)
    result = two_bridges(quake, curves(tmp_path, 0.35), 3)
    pga_g = 0.4 * 10 / np.linalg.norm([1.49, 10, 10])
    assert_joint_failure(result, np.log(0.35 / pga_g), 0, 0.7, correlation(3, 8.5))


@pytest.mark.parametrize(
    ("field", "intensity", "median", "range_km"),
    [
        ("PGA", "pga_g", 0.1, 8.5),
        ("PSA03", "sa03_g", 0.1, 8.5 + 17.2 * 0.3),
        ("PSA10", "sa10_g", 0.1, 22 + 3.7 * 1),
        ("PGV", "pgv_cms", 10, 22 + 3.7 * 1),
        ("PSA30", "sa30_g", 0.1, 22 + 3.7 * 3),
    ],
)
def test_the_uncertainty_of_a_shakemap_correlates_over_the_range_of_its_period(
    tmp_path, field, intensity, median, range_km
):
    grid = write_grid(tmp_path / "grid.xml", west=128.5, **{field: 10, f"STD{field}": 0.9})
    catalog = curves(tmp_path, median, intensity)
    result = two_bridges(georail.ShakeMap(grid), catalog, range_km / 6)
    assert_joint_failure(result, 0, 0, 0.9, correlation(range_km / 6, range_km))


def test_a_sigma_stands_in_for_the_uncertainty_that_a_shakemap_lacks(tmp_path):
    quake = georail.ShakeMap(write_grid(tmp_path / "grid.xml", west=128.5, PGA=20), sigma=0.6)
    result = two_bridges(quake, curves(tmp_path, 0.3), 5)
    assert_joint_failure(result, np.log(1.5), 0, 0.6, correlation(5, 8.5))


@pytest.mark.parametrize("spatial", ["jb2009", "none"])
def test_two_spans_of_one_bridge_share_their_strength_and_part_of_their_shaking(tmp_path, spatial):
    """PGA and SA(1.0) correlate by 0.524 (Baker and Jayaram 2008, Equation 6)."""
    quake = georail.ShakeMap(write_grid(tmp_path / "grid.xml", west=128.5, PGA=30, PSA10=30), sigma=0.9)
    in_sa = {"intensity": "sa10_g", "complete": state(0.3, BETA)}
    catalog = write_catalog(tmp_path, weak=state(0.3, BETA), slender=in_sa)
    a, b, c = ((x, 10_000) for x in (0, 300, 600))
    options = {"catalog": catalog, "samples": SAMPLES, "days": 1, "correlation": spatial}
    result = run([bridge(a, b), bridge(b, c, model="slender")], quake, stations=stations(a, c), **options)
    both_stand = 1 / 4 + np.arcsin((0.524 * 0.9**2 + BETA**2) / (0.9**2 + BETA**2)) / (2 * np.pi)
    assert_loss(result, 100 * (1 - both_stand))
