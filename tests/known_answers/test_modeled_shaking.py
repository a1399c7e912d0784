"""What a point or a fault hands to its ground-motion model: distances, depth, mechanism and Vs30."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely

import georail
from tests.known_answers.hazardlib import predicted
from tests.shapes import LAT, LON, offset, stubs


def shaken(quake, places_km, vs30=760):
    layer = stubs([offset(*place) for place in places_km], kind="bridge", vs30=vs30)
    return georail.assess(layer, quake).components


def trace(folder, **columns):
    """From 10 km south to 10 km north, so that it dips to the east."""
    line = shapely.LineString([offset(0, -10), offset(0, 10)])
    gpd.GeoDataFrame([columns], geometry=[line], crs=4326).to_file(folder / "fault.gpkg")
    return folder / "fault.gpkg"


def test_a_soil_class_takes_the_vs30_of_its_typical_profile():
    """Vs30 is 30 m over the time that a shear wave takes through them. The profiles are those of docs/shaking.md."""
    profiles = {"S1": (0, 760), "S2": (10, 350), "S3": (10, 200), "S4": (30, 300), "S5": (30, 160)}
    vs30_ms = [30 / (soil_m / speed_ms + (30 - soil_m) / 760) for soil_m, speed_ms in profiles.values()]
    layer = stubs([offset(10, north) for north in range(5)], kind="bridge", soil_class=list(profiles))
    found = georail.assess(layer, georail.Scenario(lon=LON, lat=LAT, magnitude=6)).components
    assert list(found["vs30_used_ms"]) == pytest.approx(vs30_ms, rel=0.01)


def test_zhao_takes_the_hypocentral_distance_and_the_depth_of_a_point():
    quake = georail.Scenario(lon=LON, lat=LAT, depth_km=18, magnitude=6.7, gmm="zhao2006", point_source=True)
    with pytest.warns(georail.InputWarning):  # It is too large for a point.
        found = shaken(quake, [(0, 24)])
    expected = predicted("zhao2006", magnitude=6.7, distance_km=np.hypot(18, 24))
    assert found["pga_g"].item() == pytest.approx(expected["median"], rel=1e-3)


def test_zhao_takes_the_middle_depth_of_a_fault_without_a_hypocenter(tmp_path):
    quake = georail.Rupture(trace(tmp_path, dip=90, top_km=6, bottom_km=30), magnitude=6.7, gmm="zhao2006")
    expected = predicted("zhao2006", magnitude=6.7, distance_km=np.hypot(6, 8))
    assert shaken(quake, [(8, 0)])["pga_g"].item() == pytest.approx(expected["median"], rel=1e-3)


def test_zhaos_site_classes_change_at_200_300_600_and_1100_meters_a_second():
    """The terms for PGA run from soft soil to hard rock (Zhao et al. 2006, as hazardlib tabulates them)."""
    terms = {200: 1.42, 201: 1.355, 300: 1.355, 301: 1.344, 600: 1.344, 601: 1.111, 1100: 1.111, 1101: 0.293}
    quake = georail.Scenario(lon=LON, lat=LAT, depth_km=12, magnitude=5.8, gmm="zhao2006", point_source=True)
    around = np.sqrt(30**2 - 12**2) * np.exp(0.1j * np.arange(len(terms)))
    found = shaken(quake, zip(around.real, around.imag, strict=True), vs30=list(terms))
    on_rock_g = predicted("zhao2006", distance_km=30)["median"]
    assert list(found["pga_g"]) == pytest.approx(on_rock_g * np.exp(np.array(list(terms.values())) - 1.111), rel=1e-3)


def test_boore_has_its_own_term_for_an_unspecified_mechanism():
    """For PGA it is 0.4473, in place of the 0.4856 of strike-slip (Boore et al. 2014, as hazardlib tabulates them)."""
    found = shaken(georail.Scenario(lon=LON, lat=LAT, magnitude=5.8, point_source=True), [(0, 10)])
    assert found["pga_g"].item() == pytest.approx(predicted("boore2014")["median"] * np.exp(0.4473 - 0.4856), rel=1e-3)


def test_a_gently_dipping_fault_reaches_farther_sideways_than_down(tmp_path):
    quake = georail.Rupture(trace(tmp_path, dip=30, top_km=0, bottom_km=10), magnitude=6.5)
    found = shaken(quake, [(12, 0), (20, 0)])
    assert list(found["rjb_km"]) == pytest.approx([0, 20 - 10 * np.sqrt(3)], abs=0.01)
    assert list(found["rrup_km"]) == pytest.approx([6, 10], abs=0.01)


def test_a_fault_with_a_hypocenter_gives_the_distances_to_it(tmp_path):
    ring = [[*offset(0, north), depth] for north, depth in [(-10, 2), (10, 2), (10, 15), (-10, 15), (-10, 2)]]
    fault = {"type": "Feature", "properties": {}, "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}}
    metadata = {"mag": 6.5, "lon": LON, "lat": LAT, "depth": 12}
    path = tmp_path / "rupture.json"
    path.write_text(json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": [fault]}), "utf-8")
    found = shaken(georail.Rupture(path), [(3, 4)]).iloc[0]
    assert list(found[["epicentral_km", "hypocentral_km"]]) == pytest.approx([5, 13], abs=0.01)
