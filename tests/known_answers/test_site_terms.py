"""What the ground under a component does to its shaking."""

import pytest

import georail
from tests.shapes import LAT, LON, offset, stubs


def test_a_soil_class_takes_the_vs30_of_its_typical_profile():
    """Vs30 is 30 m over the time that a shear wave takes through them. The profiles are those of docs/shaking.md."""
    profiles = {"S1": (0, 760), "S2": (10, 350), "S3": (10, 200), "S4": (30, 300), "S5": (30, 160)}
    vs30_ms = [30 / (soil_m / speed_ms + (30 - soil_m) / 760) for soil_m, speed_ms in profiles.values()]
    layer = stubs([offset(10, north) for north in range(5)], kind="bridge", soil_class=list(profiles))
    found = georail.assess(layer, georail.Scenario(lon=LON, lat=LAT, magnitude=6)).components
    assert list(found["vs30_used_ms"]) == pytest.approx(vs30_ms, rel=0.01)
