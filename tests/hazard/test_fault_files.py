"""Faults as GEM, OpenQuake and the USGS publish them."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import georail
from georail.hazard.faults import fault_distances_km, quads_below
from tests.hazard.test_rupture import distances, write_rupture
from tests.shapes import offset, stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

NORTHWARD = shapely.LineString([offset(0, -10), offset(0, 10)])
PLACES = [(-8, 0), (8, 0)]
DIPPING_WEST = [(0, 8 / np.sqrt(2)), (8, 8)]  # Rjb and Rrup there, of a plane at 45 degrees from 0 to 12 km.


def fault(trace=NORTHWARD, **columns):
    return gpd.GeoDataFrame([columns], geometry=[trace], crs=4326)


@pytest.mark.parametrize("trace", [NORTHWARD, NORTHWARD.reverse()])
@pytest.mark.parametrize("dip_dir", ["W", "west", "NW", "wsw", 270, "270.0", "(300,,)"])
def test_a_fault_dips_to_its_stated_side_however_it_is_drawn(trace, dip_dir):
    source = georail.Rupture(fault(trace, dip=45, top_km=0, bottom_km=12, dip_dir=dip_dir), magnitude=6.5)
    np.testing.assert_allclose(distances(source, PLACES), DIPPING_WEST, atol=0.02)
    assert source.describe().endswith("which dips 45° to the west")


def test_a_strike_gives_the_side_by_the_right_hand_rule():
    source = georail.Rupture(fault(dip=45, top_km=0, bottom_km=12, strike=180), magnitude=6.5)
    np.testing.assert_allclose(distances(source, PLACES), DIPPING_WEST, atol=0.02)


@pytest.mark.parametrize("dip", ["(45,30,50)", "(45.,,)", "(,,45)", "(,40,50)", "(45, 30, 50)", "45.0"])
def test_gems_tuples_give_their_most_likely_value(dip):
    columns = {"average_rake": "(90,,)", "upper_seis_depth": "(0.,,)", "lower_seis_depth": "(12,,)", "dip_dir": "W"}
    source = georail.Rupture(fault(average_dip=dip, **columns), magnitude=6.5)
    np.testing.assert_allclose(distances(source, PLACES), DIPPING_WEST, atol=0.02)
    assert source.settings()["rake_deg"] == 90


@pytest.mark.parametrize(
    ("slip_type", "side", "rake_deg"),
    [
        ("Reverse", "dips 40° to the east", 90),
        ("Normal", "dips 60° to the east", -90),
        ("Strike-slip", "is vertical", 0),
        ("Dextral", "is vertical", 180),
        ("Dextral-Normal", "dips 65° to the east", -135),
    ],
)
def test_what_a_database_lacks_follows_from_the_slip_type_and_is_reported(slip_type, side, rake_deg):
    source = georail.Rupture(fault(slip_type=slip_type, average_dip="None"), magnitude=6.5)
    assert source.describe().endswith(side)
    assert source.settings()["rake_deg"] == rake_deg
    warnings = " ".join(georail.assess(stubs([offset(5, 0)]), source).summary["warnings"])
    assert "no bottom_km for 1 trace, so it is taken as 15" in warnings
    assert ("no dip_dir" in warnings) == ("dips" in side)


@pytest.mark.parametrize(("dip_dir", "message"), [("N", "along the trace. Give east or west"), ("left", "Give a side")])
def test_a_side_that_is_not_clear_is_refused(dip_dir, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Rupture(fault(dip=45, top_km=0, bottom_km=12, dip_dir=dip_dir), magnitude=6.5)


def test_traces_that_differ_in_rake_need_one():
    traces = gpd.GeoDataFrame({"slip_type": ["Reverse", "Dextral"]}, geometry=[NORTHWARD] * 2, crs=4326)
    with pytest.raises(georail.InputError, match=r"differ in their rake \(90 to 180\).*`rake_deg`"):
        georail.Rupture(traces, magnitude=7)
    assert georail.Rupture(traces, magnitude=7, rake_deg=120).settings()["rake_deg"] == 120


def test_a_rake_beyond_180_degrees_in_a_file_is_the_same_direction(tmp_path):
    path = write_rupture(tmp_path / "rupture.json", (0, 0), (0, 15), mag=6.5, rake=270)
    assert georail.Rupture(path).settings()["rake_deg"] == -90


def corner(tag, east, north, depth):
    return '<{} lon="{}" lat="{}" depth="{}"/>'.format(tag, *offset(east, north), depth)


def line(tag, *points):
    numbers = " ".join(str(value) for east, north, *depth in points for value in (*offset(east, north), *depth))
    return f"<{tag}><gml:LineString><gml:posList>{numbers}</gml:posList></gml:LineString></{tag}>"


def plane(start, end):
    top = corner("topLeft", 0, start, 0) + corner("topRight", 0, end, 0)
    bottom = corner("bottomLeft", -12, start, 12) + corner("bottomRight", -12, end, 12)
    return f"<planarSurface>{top}{bottom}</planarSurface>"


SIMPLE = line("simpleFaultGeometry", (0, 10), (0, -10)).replace(
    "</simple", "<dip>45</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth></simple"
)
EDGES = line("faultTopEdge", (0, 10, 0), (0, 3, 0), (0, -10, 0)) + line(
    "faultBottomEdge", (-12, -10, 12), (-12, 10, 12)
)


def write_nrml(path, kind, surface):
    spaces = 'xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml"'
    about = f"<magnitude>\n 6.5\n</magnitude><rake>90</rake>{corner('hypocenter', -6, 0, 6)}"
    path.write_text(f"<nrml {spaces}><{kind}>{about}{surface}</{kind}></nrml>", encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("kind", "surface"),
    [
        ("singlePlaneRupture", plane(10, -10)),
        ("multiPlanesRupture", plane(10, 4) + plane(4, -10)),
        ("simpleFaultRupture", SIMPLE),
        ("complexFaultRupture", f"<complexFaultGeometry>{EDGES}</complexFaultGeometry>"),
    ],
    ids=lambda value: value[:12],
)
def test_openquakes_ruptures(tmp_path, kind, surface):
    source = georail.Rupture(write_nrml(tmp_path / "rupture.xml", kind, surface))
    np.testing.assert_allclose(distances(source, PLACES), DIPPING_WEST, atol=0.02)
    assert [source.settings()[name] for name in ("magnitude", "rake_deg", "depth_km")] == [6.5, 90, 6]
    assert repr(source).endswith("dips 45° to the west, 339 km²>")


@pytest.mark.parametrize(
    ("kind", "surface", "message"),
    [
        ("griddedRupture", "", "holds griddedRupture. Give one rupture"),
        ("singlePlaneRupture", "", "has no surface"),
        ("singlePlaneRupture", "<planarSurface/>", "planarSurface has no topLeft"),
        ("simpleFaultRupture", SIMPLE.replace(">45<", ">steep<"), "dip holds 'steep'"),
    ],
    ids=lambda value: value[:12],
)
def test_other_xml_is_refused_by_name(tmp_path, kind, surface, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Rupture(write_nrml(tmp_path / "rupture.xml", kind, surface))


def test_every_trace_of_gems_faults_near_osaka_dips_to_its_side(data):
    faults = gpd.read_file(data / "gem-faults" / "kansai_2017.geojson").dropna(subset="dip_dir")
    opposite = {"90": "west", "180": "north", "270": "east", "360": "south"}
    told = {}
    for row, dip_dir in faults["dip_dir"].items():
        try:
            told[row] = opposite[str(dip_dir)] not in georail.Rupture(faults.loc[[row]], magnitude=7).describe()
        except georail.InputError as error:
            assert "along the trace" in str(error)
    assert len(told) > 80
    assert all(told.values())


@pytest.mark.parametrize("dip_deg", [30, 90])
def test_a_fault_of_many_segments_is_as_near_as_its_nearest(dip_deg):
    random = np.random.default_rng(3)
    trace = np.array(
        [offset(east, north) for east, north in zip(random.normal(0, 1, 60).cumsum(), range(-30, 30), strict=True)]
    )
    quads = quads_below(trace, dip_deg, 90, 1, 15)
    lines = stubs(
        [offset(*place) for place in random.normal(0, 1, (300, 2)) * random.choice([20, 200], (300, 1))]
    ).geometry.to_numpy()
    one_by_one = np.min([fault_distances_km(lines, quad[None]) for quad in quads], axis=0)
    np.testing.assert_allclose(fault_distances_km(lines, quads), one_by_one, rtol=2e-3, atol=0.02)
