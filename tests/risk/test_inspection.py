"""Which sections to stop and inspect."""

import numpy as np
import pytest

import georail
from tests.network.railways import CATALOG, CRS, Even, earth, layer, run, stations

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

# On rock, PGA is 0.1 g × 10 km ÷ the hypocentral distance: 98 gal at the start, 65 gal at 11.3 km, 40 gal at 22.4 km.
QUAKE = georail.Scenario(lon=129, lat=36, depth_km=10, pga_g=0.1)
LINE = layer([earth((0, 0), (40_000, 0), line="Main", soil_class="S1", model="weak")])
STATION_KM = np.array([0, 11, 12, 22, 23, 40])
PLACES = stations(*((1000 * km, 0) for km in STATION_KM))


@pytest.mark.parametrize(
    "limits", ["korail", "KORAIL", "40,65gal", "40 gal, 65 gal", "0.0408,0.0663g", "0.4,0.65 m/s2", "4.08,6.63%g"]
)
def test_each_section_is_marked_by_its_strongest_shaking(limits):
    result = georail.assess(LINE, QUAKE, catalog=CATALOG, stations=PLACES, inspect=limits)
    sections = result.tables["sections"]
    assert sections["max_pga_g"].tolist() == pytest.approx(1 / np.hypot(10, STATION_KM[:-1]), rel=0.005)
    assert sections["action"].tolist() == ["stop", "stop", "slow", "slow", "normal"]
    assert sections.crs == CRS
    assert any("operator's own rules" in note for note in result.summary["notes"])


def test_a_simulation_marks_the_same_and_a_scenario_keeps_its_numbers():
    plain, marked = (georail.assess(LINE, QUAKE, catalog=CATALOG, **more) for more in ({}, {"inspect": "korail"}))
    assert "sections" not in plain.tables
    assert marked.tables["sections"][["name", "action"]].to_numpy().tolist() == [["Main, km 0.0 to 40.0", "stop"]]
    assert marked.components["loss_pct"].equals(plain.components["loss_pct"])
    sampled = run(LINE, QUAKE, stations=PLACES, inspect="korail").tables["sections"]
    assert sampled["action"].tolist() == ["stop", "stop", "slow", "slow", "normal"]


@pytest.mark.parametrize(("pga_g", "partly_known"), [(0.01, "unknown"), (0.05, "unknown"), (0.07, "stop")])
def test_track_outside_the_map_is_never_called_normal(pga_g, partly_known):
    result = run(LINE, Even(pga_g, reach_east_deg=129.19), stations=PLACES, inspect="korail")
    assert result.tables["sections"]["action"].fillna("unknown").tolist()[2:] == [partly_known, "unknown", "unknown"]
    assert any("Do not take them for normal" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ("40,65", "with their unit"),
        ("65gal", "two limits"),
        ("6,12cm/s", "Limits of velocity"),
        ("jr-east", "the preset korail"),
        ("65,40gal", "slow running first"),
        ("40,65g", "which is 40 g and 65 g"),
        ("0,04,0,065g", "two limits"),
    ],
)
def test_bad_limits_are_refused(limits, message):
    with pytest.raises(georail.InputError, match=message):
        georail.assess(LINE, QUAKE, catalog=CATALOG, inspect=limits)
