import dataclasses
import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely

import georail
from georail.hazard.shaking import short_period_factor
from tests.shapes import LAT, LON, offset, stubs


def test_distance_is_to_the_nearest_point_between_vertices():
    layer = gpd.GeoDataFrame(geometry=[shapely.LineString([offset(-5, 12), offset(9, 12)])], crs=4326)
    components = georail.read_components(layer, segment_length_m=0)
    row = georail.assess(components, georail.Scenario(LON, LAT, depth_km=5, pga_g=0.26)).components.iloc[0]
    assert (row.epicentral_km, row.hypocentral_km, row.pga_rock_g) == pytest.approx((12, 13, 0.1), rel=1e-4)


def test_fa_is_linear_between_its_levels_and_constant_outside():
    assert short_period_factor(np.array([0.01, 0.15, 0.25, 2.0]), np.full(4, 2)) == pytest.approx([1.7, 1.6, 1.4, 1.3])


def test_a_model_takes_the_components_own_vs30_and_no_fa():
    """Expected values are OpenQuake's BooreEtAl2014 at 1 km."""
    layer = stubs(
        [offset(0, 1), offset(0, -1), offset(0, 1.0001)], vs30=[180, 360, None], soil_class=[None, None, "S1"]
    )
    result = georail.assess(layer, georail.Scenario(LON, LAT, magnitude=5.0, rake_deg=0, point_source=True))
    assert list(result.components["pga_g"]) == pytest.approx([0.230818, 0.218881, 0.159942], rel=1e-3)
    assert list(result.components["pga_rock_g"]) == pytest.approx([0.159942] * 3, rel=1e-3)
    assert any("median" in note for note in result.summary["notes"])


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (
            {"magnitude": 6.6},
            "underestimates shaking near the fault. Give the fault's plane or trace with `georail.Rupture`",
        ),
        ({"magnitude": 3.5, "gmm": "akkar2014"}, "outside 4 to 8"),
        ({"magnitude": 6, "depth_km": 80, "setting": "crust"}, "the depth is 80 km, over 35"),
        ({"magnitude": 6, "gmm": "akkar2014", "lat": 33}, "beyond 200 km"),
        ({"pga_g": 0.3, "lon": 139.7}, r"epicenter is 9\d\d km from the nearest line"),
    ],
)
def test_unusual_earthquakes_get_a_warning(options, warning):
    with pytest.warns(georail.InputWarning, match=warning):
        georail.assess(stubs([(LON, LAT)]), georail.Scenario(**{"lon": LON, "lat": LAT, **options}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one of `pga_g` and `magnitude`"),
        ({"pga_g": float("nan")}, "`pga_g` is nan"),
        ({"pga_g": "0.3"}, "`pga_g` is '0.3'"),
        ({"pga_g": 0.3, "gmm": "zhao2006"}, "no effect"),
        ({"magnitude": 6, "sigma": 0.5}, "no effect"),
        ({"magnitude": 6, "gmm": "other"}, "boore2014, akkar2014, parker2022"),
        ({"magnitude": 6, "rake_deg": 270}, "`rake_deg` is 270"),
        ({"magnitude": 60}, "`magnitude` is 60"),
    ],
)
def test_impossible_earthquakes_are_refused(options, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Scenario(LON, LAT, **options)


@pytest.mark.parametrize(
    ("place", "message"), [((None, LAT), "needs both `lon` and `lat`"), ((LAT, LON), "`lat` is 129.37.*swapped")]
)
def test_an_impossible_epicenter_is_refused(place, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Scenario(*place, pga_g=0.3)


def test_a_scenario_is_a_value_that_its_repr_rebuilds():
    quake = georail.Scenario(LON, LAT, magnitude=6, gmm="Akkar2014")
    assert repr(quake) == "Scenario(lon=129.37, lat=36.11, depth_km=10.0, magnitude=6, gmm='Akkar2014')"
    assert quake.settings()["gmm"] == "akkar2014"
    assert pickle.loads(pickle.dumps(quake)) == quake
    assert dataclasses.replace(quake, magnitude=5).magnitude == 5


def test_the_command_line_names_flags_where_python_names_keywords(cli, tmp_path):
    stubs([(LON, LAT)]).to_file(tmp_path / "lines.gpkg")
    command = ("scenario", tmp_path / "lines.gpkg", "--lon", LON, "--lat", LAT, "--out", tmp_path / "out", "--no-map")
    assert "one of --pga and --magnitude" in cli(*command).err
    assert "--rupture." in cli(*command, "--magnitude", 7).err


def test_a_swap_is_noticed_where_both_orders_are_on_earth():
    with pytest.raises(georail.InputError, match=r"look swapped.*`lon=77\.2` `lat=28\.6`"):
        georail.assess(stubs([(77.25, 28.6)]), georail.Scenario(lon=28.6, lat=77.2, pga_g=0.3))
