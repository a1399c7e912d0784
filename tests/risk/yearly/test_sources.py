"""Source models and faults: their rates, their ruptures, and the hazard that they give."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import norm

import georail
from georail.geodesy import earth_centered_m
from georail.hazard.faults import area_km2, fault_distances_km
from georail.hazard.sources.base import Rows
from georail.hazard.sources.nrml import read_source_model
from georail.hazard.sources.ruptures import NODE_KM, NODES, Shapes, Sites, Track, find_nodes
from georail.hazard.sources.shaking import Places, modeled_earthquakes
from georail.hazard.sources.slip_rates import read_fault_sources
from georail.messages import Messages
from georail.options import SourceOptions
from georail.risk.exposure import expose
from georail.risk.yearly.samples import Weighted
from tests.network.railways import CATALOG
from tests.risk.yearly.inputs import annual, area, components, fault, faults, listed_mfd, point, source_model
from tests.shapes import GEOD, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

TRACK = Track.of(Sites.at(earth_centered_m(np.array([[129.0, 36.0]])))[0])
REFERENCE_FAULT = {"trace": "129.08 35.85 129.22 36.21", "top": 0, "bottom": 15}
COPPERSMITH = '<YoungsCoppersmithMFD minMag="5" bValue="1" characteristicMag="6.75" binWidth="0.1" {}/>'


def source_of(folder, text):
    return read_source_model(source_model(folder, text), SourceOptions()).sources[0]


def ruptures_of(source):
    made = list(source.ruptures(TRACK, np.full(len(source.recurrence.rate), 300.0)))
    return made[0].joined(made)


def earthquakes_at(lonlat, model, vs30_ms=400.0, intensity="pga_g"):
    places = Places(earth_centered_m(np.array(lonlat)), np.ones(len(lonlat)), np.full(len(lonlat), vs30_ms))
    return modeled_earthquakes(model, SourceOptions(), places, [intensity]), places


def rates_at(curves, levels):
    logs = [np.interp(np.log(levels), np.log(curves.levels[site]), np.log(curves.rates[site])) for site in curves.site]
    return np.exp(logs)


@pytest.mark.parametrize(
    ("mfd", "first", "total", "last_magnitude"),
    [  # The rates are those of OpenQuake 3.26.2.
        ('<truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5" maxMag="6.5"/>', 2.057e-3, 9.684e-3, 6.45),
        (
            '<incrementalMFD minMag="5.05" binWidth="0.2"><occurRates>\n0.3 0.2\n</occurRates></incrementalMFD>',
            0.3,
            0.5,
            5.25,
        ),
        (listed_mfd("6 7", "0.02 0.01"), 0.02, 0.03, 7),
        (COPPERSMITH.format('characteristicRate="0.002"'), 1.12985e-3, 7.31972e-3, 6.95),
        (COPPERSMITH.format('totalMomentRate="1e17"'), 3.18964e-3, 2.06641e-2, 6.95),
        (
            '<truncGutenbergRichterMFD slipRate="1" rigidity="30" bValue="1" minMag="6" maxMag="7"/>',
            10**3.4375 * (1e-6 - 10**-6.1),
            10**3.4375 * 9e-7,
            6.95,
        ),
    ],
)
def test_each_distribution_gives_openquakes_rates(tmp_path, mfd, first, total, last_magnitude):
    magnitude, rate = source_of(tmp_path, fault(mfd, **REFERENCE_FAULT)).recurrence
    assert [rate[0], rate.sum(), magnitude[-1]] == pytest.approx([first, total, last_magnitude], rel=2e-3)


@pytest.mark.parametrize(
    ("row", "rate"),
    [
        ({"magnitude": 7.0}, 1 / 1627),
        ({"max_magnitude": 7.0}, 4.044e-3),
        ({"magnitude": 7.0, "slip_rate": "(,1,3)"}, 2 / 1627),
        (
            {
                "magnitude": 7.0,
                "slip_rate": None,
                "strike_slip_rate": "(-4,,)",
                "vert_slip_rate": 3 * np.sin(np.pi / 3),
            },
            5 / 1627,
        ),
        ({"magnitude": 7.0, "slip_rate": None, "shortening_rate": 1.0}, 2 / 1627),
    ],
)
def test_a_fault_releases_the_moment_of_its_slip(row, rate):
    (source,) = read_fault_sources(faults(row), SourceOptions(), TRACK).sources
    assert source.recurrence.rate.sum() == pytest.approx(rate, rel=5e-3)
    assert ruptures_of(source).rate.sum() == pytest.approx(rate, rel=5e-3)


def test_a_faults_area_gives_its_characteristic_magnitude():
    (source,) = read_fault_sources(faults({}), SourceOptions(), TRACK).sources
    magnitude, rate = source.recurrence
    moment_nm = rate * 10 ** (1.5 * magnitude + 9.05)
    assert magnitude[[0, -3]] == pytest.approx([5.05, 6.85])  # 4.07 + 0.98 log10(727 km²) = 6.87
    assert moment_nm.sum() == pytest.approx(2.1805e16, rel=3e-3)
    assert moment_nm[-5:].sum() / moment_nm.sum() == pytest.approx(0.94, abs=0.01)


def test_faults_without_a_rate_are_listed_and_distant_ones_are_not_checked():
    far = {"geometry": shapely.LineString([(10, 45), (10, 46)]), "slip_rate": -3.0, "dip": 400}
    result = annual(
        sources=faults({"name": "Rated"}, {"name": "Blank", "slip_rate": None}, {"name": "Still", "slip_rate": 0}, far)
    )
    warnings = " ".join(result.summary["warnings"])
    assert "2 faults within reach" in warnings
    assert "Blank (feature 1" in warnings
    assert "omits background earthquakes" in warnings
    assert "10^(1.5 M + 9.05)" in " ".join(result.summary["notes"])
    assert result.tables["sources"]["name"].tolist() == ["Rated"]


@pytest.mark.parametrize(
    ("magnitude", "depth_km", "top_km", "bottom_km"), [(6, 10, 7.456, 12.544), (6, 1, 0, 5.088), (7.5, 10, 0, 20)]
)
def test_a_points_rupture_has_its_area_and_stays_in_its_layer(tmp_path, magnitude, depth_km, top_km, bottom_km):
    quads = ruptures_of(source_of(tmp_path, point(listed_mfd(magnitude, 1), depth=depth_km))).quads(0)
    assert area_km2(quads) == pytest.approx(10 ** (-3.99 + 0.98 * magnitude), rel=1e-3)
    assert quads[0, :, 2] == pytest.approx([top_km, top_km, bottom_km, bottom_km], abs=0.01)
    assert quads[0, 3, 0] > quads[0, 0, 0]  # It strikes north, and so dips to the east.
    assert fault_distances_km(shapely.points([(129.1, 36.1)]), quads)[0] == 0


def test_ruptures_float_on_a_bent_fault_and_their_distances_are_those_of_one_rupture(tmp_path):
    ruptures = ruptures_of(source_of(tmp_path, fault(listed_mfd(5.8, 0.01))))
    lonlat = np.random.default_rng(1).uniform((128.6, 35.6), (129.6, 36.4), (40, 2))
    sites, site = Sites.at(earth_centered_m(lonlat))
    assert ruptures.rate.sum() == pytest.approx(0.01)
    assert set(ruptures.panel_count) == {1, 2}
    for number in range(0, len(ruptures.rate), 5):
        quads = ruptures.quads(number)
        assert area_km2(quads) == pytest.approx(10 ** (-3.99 + 0.98 * 5.8), rel=0.01)
        assert 2 <= quads[..., 2].min() < quads[..., 2].max() <= 14
        for is_rrup, expected_km in enumerate(fault_distances_km(shapely.points(lonlat), quads)):
            shapes = Shapes.of(ruptures, 0 * ruptures.rate + 300, 0 * ruptures.rate + is_rrup)
            nodes = find_nodes(shapes, np.array([number]), sites)[site, 0]
            assert np.interp(nodes, range(NODES), NODE_KM) == pytest.approx(expected_km, rel=2e-3, abs=0.02)


@pytest.mark.parametrize("ring", ["120 30 140 30 140 42 120 42", "128.9 35.9 129.3 36.3 129.29 36.31 128.89 35.91"])
def test_an_areas_thinned_ruptures_keep_its_rate_near_the_track(tmp_path, ring):
    model = read_source_model(source_model(tmp_path, area(ring=ring)), SourceOptions())
    earthquakes, _ = earthquakes_at([(129, 36)], model)
    local = "+proj=laea +lon_0=129 +lat_0=36"
    outline = (
        gpd.GeoSeries([shapely.Polygon(np.array(ring.split(), float).reshape(-1, 2))], crs=4326)
        .segmentize(0.1)
        .to_crs(local)[0]
    )
    is_near = TRACK.distance_km(earthquakes.recurring.ruptures.origin) < 80
    expected = 9.684e-3 * (outline & shapely.Point(0, 0).buffer(80_000)).area / outline.area
    assert earthquakes.rate[is_near].sum() == pytest.approx(expected, rel=0.03)


def test_a_source_across_the_antimeridian_gives_the_same_hazard(tmp_path):
    hazards = []
    for lon, ring, trace in [
        (129, "128.5 35 129.5 35 129.5 37 128.5 37", "128.9 36 129.2 36.1"),
        (180, "179.5 35 -179.5 35 -179.5 37 179.5 37", "179.9 36 -179.8 36.1"),
    ]:
        model = read_source_model(
            source_model(tmp_path, area(ring=ring), fault(listed_mfd(6, 0.001), trace)), SourceOptions()
        )
        curves = earthquakes_at([(lon - 0.1, 36.2), ((lon + 180.1) % 360 - 180, 36.2)], model)[0].hazard.curves
        hazards.append(rates_at(curves["pga_g"], [0.05, 0.3]))
    assert hazards[0] == pytest.approx(hazards[1], rel=0.02)


@pytest.mark.parametrize(
    ("region", "setting", "gmm"),
    [
        ("Active Shallow Crust", "crust", "boore2014"),
        ("Stable Shallow Crust", "stable", "atkinson2011"),
        ("Subduction IntraSlab", "slab", "parker2022"),
        ("Subduction Interface", "interface", "parker2022"),
    ],
)
def test_one_rupture_gives_the_hazard_of_its_scenario(tmp_path, region, setting, gmm):
    model = read_source_model(source_model(tmp_path, fault(top=30, bottom=42), region=region), SourceOptions())
    lonlat = [(129.0, 36.0), (129.4, 36.3), (129.9, 35.5)]
    earthquakes, _ = earthquakes_at(lonlat, model, vs30_ms=350.0)
    trace = shapely.LineString([(129.1, 35.9), (129.12, 36.0), (129.1, 36.1)])
    plane = faults({"top_km": 30, "bottom_km": 42, "geometry": trace})
    rupture = georail.Rupture(plane, magnitude=7, setting=setting)
    sites = georail.read_components(stubs(lonlat, vs30=350.0))
    shaking = expose(sites, rupture, "yoo2025").shaking
    levels_g = np.array([0.05, 0.1, 0.2])
    expected = 0.01 * norm.sf(
        np.log(levels_g), np.log(shaking.median["pga_g"])[:, None], shaking.sigma["pga_g"][:, None]
    )
    assert earthquakes.settings()["gmm"] == gmm
    assert rates_at(earthquakes.hazard.curves["pga_g"], levels_g) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("intensity", "name"), [("pga_g", "PGA"), ("pgv_cms", "PGV"), ("sa10_g", "SA(1.0)")])
def test_the_hazard_is_that_of_openquakes_classical_job(data, intensity, name):
    """Both as it is integrated for the components, and as it is sampled for the network."""
    sites = pd.read_csv(data / "event-set/job/site_model.csv", index_col=0)
    poe = (
        pd.read_csv(data / f"event-set/classical/hazard_curve-mean-{name}.csv", skiprows=1, index_col=0)
        .loc[sites.index]
        .filter(like="poe")
    )
    levels, expected = np.array([float(column[4:]) for column in poe]), -np.log1p(-poe.to_numpy()) / 50
    model = read_source_model(data / "event-set/job/source_model.xml", SourceOptions())
    earthquakes, places = earthquakes_at(sites[["lon", "lat"]], model, sites["vs30"].to_numpy(float), intensity)
    is_checked = expected > 1e-4
    assert rates_at(earthquakes.hazard.curves[intensity], levels)[is_checked] == pytest.approx(
        expected[is_checked], rel=0.05
    )

    random, each, samples = np.random.default_rng(0), np.arange(len(sites)), 40_000
    rows = Rows(each, places.points_m, np.full(len(sites), intensity, dtype=object))
    picked, weight = Weighted.of(earthquakes)(random, np.arange(samples))
    logs = earthquakes.shaking_at(rows, each, places.points_m, "jb2009", Messages())(random, picked)
    exceeded = (logs[:, None] > np.log(levels)[:, None]) * weight
    allowed = 0.05 * expected + 3 * exceeded.std(axis=-1) / np.sqrt(samples)
    assert (abs(exceeded.mean(axis=-1) - expected) < allowed)[is_checked].all()


def test_a_zones_stand_in_is_fitted_to_the_code_and_is_the_same_everywhere():
    lines = stubs([(127, 37.5), (129, 35.2), (126.5, 33.4)], zone=["I", "I", "II"], soil_class="S1", line=list("ABC"))
    result = georail.assess_annual(lines, zone="zone", network=True, samples=100, closures="field")
    first, second = result.summary["zone_fit"]
    assert first["code_pga_g"] == pytest.approx(0.11 * np.array([0.4, 0.57, 0.73, 1, 1.4, 2, 2.6]))
    for fit, row in ((first, 0), (first, 1), (second, 2)):
        ratios = np.divide(fit["model_pga_g"], fit["code_pga_g"])[3:]
        assert np.log(ratios).mean() == pytest.approx(0, abs=0.04)
        assert ratios == pytest.approx(1, abs=0.3)
        assert result.components.loc[row, "pga_g_2400y"] == pytest.approx(fit["model_pga_g"][5], rel=0.02)
    assert result.components["annual_downtime_days"][0] == result.components["annual_downtime_days"][1]
    assert "stand-in" in result.summary["shaking"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (point(at="10 45"), r"nearest source is about \d,\d\d\d km away"),
        (point(listed_mfd(6, -0.01)), "pointSource 'p': occurRates has -0.01, but must be 0 or more"),
        (point(listed_mfd("6 7", 0.01)), "one rate for each magnitude"),
        (point(listed_mfd(6, "0,01")), "occurRates holds '0,01'"),
        (area('<truncGutenbergRichterMFD aValue="1000" bValue="1" minMag="5" maxMag="7"/>'), "the whole earth"),
        (area('<truncGutenbergRichterMFD aValue="9" bValue="1" minMag="5" maxMag="7"/>'), "the whole earth"),
        (area("<multiMFD/>"), "has multiMFD"),
        (area(ring="129 36 130 37 130 36 129 37"), "crosses itself"),
        (point(at="36.1 129.1"), "longitude and then latitude"),
        (point(depth=25), "depth has 25, but must be from 0 to 20"),
        (point().replace('probability="1" strike', 'probability="0.6" strike'), "add up to 0.6"),
        (point().replace("WC1994", "Other"), "magScaleRel is 'Other'"),
        (point() + '<complexFaultSource id="c"/><multiPointSource/>', "1 complexFaultSource, 1 multiPointSource"),
        ("", "has no sources"),
    ],
)
def test_a_source_model_that_cannot_be_used_is_refused(tmp_path, source, message):
    with pytest.raises(georail.InputError, match=message):
        annual(sources=source_model(tmp_path, source))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"slip_rate": -1.0}, "feature 0: the slip rate is -1"),
        ({"slip_rate": 900.0}, "from 0 to 250 mm a year"),
        ({"slip_rate": None}, "No fault near the track .* has a slip rate"),
        ({"magnitude": 70.0}, "magnitude must be from 4 to 10"),
        ({"geometry": shapely.LineString([(10, 45), (10, 46)])}, r"the nearest is \d,\d\d\d km away"),
    ],
)
def test_faults_that_cannot_be_used_are_refused(row, message):
    with pytest.raises(georail.InputError, match=message):
        annual(sources=faults(row))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zone": "I", "network": True, "samples": 10**9}, "from 100 to 5,000,000"),
        ({"zone": "I", "seed": 1}, "`seed` can have no effect without `network`"),
        ({"zone": "I", "sources": "x.xml"}, "one of `zone`"),
        ({"hazard_curves": "x.csv", "retrofit": 3}, "no whole earthquakes"),
        ({"events": "x", "gmm": "zhao2006"}, "holds the shaking"),
        ({"sources": faults({}), "gmm": "parker2022"}, "parker2022 is not for shallow earthquakes"),
        ({"sources": faults({}), "region": "Taiwan"}, "No model of these sources has regions"),
    ],
)
def test_an_option_that_cannot_take_effect_is_refused(options, message):
    with pytest.raises(georail.InputError, match=message):
        georail.assess_annual(components(), catalog=CATALOG, **options)


def test_the_parts_of_a_fault_that_meet_are_one_fault_whatever_their_directions():
    points = np.linspace((129.08, 35.85), (129.22, 36.21), 4)
    touching = shapely.MultiLineString([points[[1, 0]], points[2:], points[1:3]])
    (whole,), (joined,) = (
        read_fault_sources(faults(row), SourceOptions(), TRACK).sources for row in ({}, {"geometry": touching})
    )
    assert joined.recurrence.rate == pytest.approx(whole.recurrence.rate, rel=1e-3)
    assert joined.quads[0, 3] == pytest.approx(whole.quads[0, 3])
    apart = read_fault_sources(
        faults({"geometry": shapely.MultiLineString([points[:2], points[2:]])}), SourceOptions(), TRACK
    )
    assert "1 fault in parts that do not meet" in " ".join(apart.messages.warnings)


def test_a_subduction_thrust_without_depths_is_no_crustal_fault():
    thrust = faults({"slip_type": "Subduction_Thrust"}).drop(columns=["dip", "top_km", "bottom_km"])
    (source,) = read_fault_sources(thrust, SourceOptions(), TRACK).sources
    assert source.setting == "interface"
    assert source.area_km2 == pytest.approx(41.963 * 35 / np.sin(np.radians(15)), rel=0.01)


def test_a_slip_rate_whose_name_lost_its_unit_is_refused():
    with pytest.raises(georail.InputError, match="name was cut"):
        annual(sources=faults({}).rename(columns={"slip_rate": "slip_rate_"}))


def test_deep_sources_do_not_take_the_crustal_model_in_silence(tmp_path):
    deep = fault(top=150, bottom=200)
    for region in ("Active Deep", "Inactive Crust"):
        with pytest.raises(georail.InputError, match="names no clear setting"):
            annual(sources=source_model(tmp_path, deep, region=region))
    warnings = annual(sources=source_model(tmp_path, deep)).summary["warnings"]
    assert any("100 % of the risk is from depths outside 0 to 35 km" in text for text in warnings)


def test_a_rupture_dips_to_the_right_of_its_strike(tmp_path):
    ((start, end, _, below),) = ruptures_of(source_of(tmp_path, point().replace('strike="0"', 'strike="120"'))).quads(0)
    assert [GEOD.inv(*start[:2], *corner[:2])[0] % 360 for corner in (end, below)] == pytest.approx([120, 210], abs=0.2)
