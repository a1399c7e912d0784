"""A magnitude without a fault, against random faults that are each run as a rupture."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

import georail
from georail.hazard.shaking import Soil
from tests.shapes import LAT, LON, offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

# Length and width of Wells and Coppersmith 1994 and of Strasser et al. 2010, as a + b × magnitude, and the dips.
STRIKE_SLIP = ((-2.57, 0.62), (-0.76, 0.27), (90, 90))
REVERSE = ((-2.42, 0.58), (-1.61, 0.41), (30, 60))
NORMAL = ((-1.88, 0.50), (-1.14, 0.35), (45, 65))
INTERFACE = ((-2.477, 0.585), (-0.882, 0.351), (10, 25))
STRIKES = 12


def shaken(quake, places):
    lines = stubs(places).geometry.to_numpy()
    return quake.shake(quake.measure(lines), Soil(np.full(len(lines), 3), np.full(len(lines), np.nan)), ["pga_g"])


def over_random_faults(magnitude, depth_km, scaling, distances_km, count=48, **options):
    """ln(PGA), shape (distance, sample). Faults strike north, and the sites lie all around the epicenter."""
    random, logs = np.random.default_rng(1), []
    length_km, width_km = (10 ** (a + b * magnitude) for a, b in scaling[:2])
    evenly = [(random.permutation(count) + 0.5) / count for _ in range(4)]
    for along, down, steepness, turn in zip(*evenly, strict=True):
        dip_deg = np.interp(steepness, (0, 1), scaling[2])
        top_km = max(depth_km - down * width_km * np.sin(np.radians(dip_deg)), 0)
        plane = {"dip": dip_deg, "top_km": top_km, "bottom_km": top_km + width_km * np.sin(np.radians(dip_deg))}
        east_km = -depth_km / np.tan(np.radians(dip_deg))
        trace = shapely.LineString([offset(east_km, -along * length_km), offset(east_km, (1 - along) * length_km)])
        quake = georail.Rupture(gpd.GeoDataFrame([plane], geometry=[trace], crs=4326), magnitude=magnitude, **options)
        around = np.outer(distances_km, np.exp(2j * np.pi * (np.arange(STRIKES) + turn) / STRIKES)).ravel()
        median = shaken(quake, [offset(one.real, one.imag) for one in around]).median["pga_g"]
        logs.append(np.log(median).reshape(len(distances_km), -1))
    return np.hstack(logs)


@pytest.mark.parametrize("magnitude", [5.5, 6.5, 7.5])
@pytest.mark.parametrize(
    ("scaling", "options"),
    [
        (STRIKE_SLIP, {"rake_deg": 0}),
        (STRIKE_SLIP, {"rake_deg": 180, "gmm": "zhao2006"}),
        (REVERSE, {"rake_deg": 90, "gmm": "akkar2014"}),
    ],
)
def test_a_point_has_the_geometric_mean_of_the_pga_over_random_faults(magnitude, scaling, options):
    distances_km = [5, 10, 20, 50, 100]
    logs = over_random_faults(magnitude, 10, scaling, distances_km, **options)
    found = shaken(georail.Scenario(LON, LAT, magnitude=magnitude, **options), [offset(km, 0) for km in distances_km])
    np.testing.assert_allclose(found.median["pga_g"], np.exp(logs.mean(axis=1)), rtol=0.05)


def test_without_a_rake_half_of_the_faults_dip():
    distances_km, kinds = [5, 20, 100], (STRIKE_SLIP, STRIKE_SLIP, REVERSE, NORMAL)
    logs = np.hstack([over_random_faults(7.5, 10, scaling, distances_km, count=24) for scaling in kinds])
    found = shaken(georail.Scenario(LON, LAT, magnitude=7.5), [offset(km, 0) for km in distances_km])
    np.testing.assert_allclose(found.median["pga_g"], np.exp(logs.mean(axis=1)), rtol=0.05)


def test_a_great_subduction_earthquake_takes_its_own_scaling():
    distances_km, options = [60, 150, 300], {"setting": "interface"}
    logs = over_random_faults(8.8, 25, INTERFACE, distances_km, **options)
    found = shaken(georail.Scenario(LON, LAT, 25, magnitude=8.8, **options), [offset(km, 0) for km in distances_km])
    np.testing.assert_allclose(found.median["pga_g"], np.exp(logs.mean(axis=1)), rtol=0.1)


def test_the_unknown_fault_adds_its_variability():
    """Boore et al.'s own phi is 0.495 here."""
    logs = over_random_faults(7.2, 10, STRIKE_SLIP, [15, 40], rake_deg=0)
    found = shaken(georail.Scenario(LON, LAT, magnitude=7.2, rake_deg=0), [offset(15, 0), offset(0, 40)])
    np.testing.assert_allclose(np.sqrt(found.phi["pga_g"] ** 2 - 0.495**2), logs.std(axis=1), rtol=0.15)


def test_the_distances_are_reported_and_a_point_source_keeps_those_of_the_epicenter():
    lines = stubs([offset(0, 0), offset(24, 0)])
    expected, point = (
        georail.assess(lines, georail.Scenario(LON, LAT, magnitude=6.4, point_source=is_point))
        for is_point in (False, True)
    )
    np.testing.assert_allclose(point.components[["rjb_km", "rrup_km"]], [[0, 10], [24, 26]], atol=0.01)
    assert any("underestimates the shaking" in text for text in point.summary["warnings"])
    over, beside = expected.components[["rjb_km", "rrup_km"]].to_numpy()
    assert over[0] == 0 < over[1] < 10
    assert 12 < beside[0] < beside[1] < 22


def test_a_rupture_file_with_only_a_point_is_that_point(tmp_path):
    metadata = {"lon": LON, "lat": LAT, "depth": 12, "mag": 6.1, "mech": "ALL", "rake": 0}
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [LON, LAT, 12]}}
    path = tmp_path / "rupture.json"
    path.write_text(json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": [feature]}), "utf-8")
    from_file, typed = (
        georail.assess(stubs([offset(9, 3)]), quake)
        for quake in (georail.Rupture(path), georail.Scenario(LON, LAT, 12, magnitude=6.1))
    )
    assert from_file.components["loss_pct"].item() == typed.components["loss_pct"].item() > 0
    assert "129.37 E, 36.11 N, 12 km deep, the point in rupture.json" in from_file.summary["shaking"]
