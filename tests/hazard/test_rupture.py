import json
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import georail
from tests.shapes import offset, stubs


def write_rupture(path, top, bottom, **metadata):
    """A fault from 10 km south to 10 km north. Each edge is (km east, depth)."""
    corners = [(top, -10), (top, 10), (bottom, 10), (bottom, -10), (top, -10)]
    ring = [[*offset(east, north), depth] for (east, depth), north in corners]
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}}
    path.write_text(
        json.dumps({"type": "FeatureCollection", "metadata": metadata, "features": [feature]}), encoding="utf-8"
    )
    return path


def write_trace(path, **columns):
    trace = shapely.LineString([offset(0, -10), offset(0, 10)])
    gpd.GeoDataFrame([columns], geometry=[trace], crs=4326).to_crs(5179).to_file(path)
    return path


def distances(source, places):
    layer = stubs([offset(*place) for place in places])
    return georail.assess(layer, source).components[["rjb_km", "rrup_km"]].to_numpy()


def test_distances_to_a_buried_vertical_fault(tmp_path):
    source = georail.Rupture(write_rupture(tmp_path / "rupture.json", (0, 3), (0, 15), mag=6.5))
    expected = [(0, 3), (4, 5), (5, math.sqrt(34))]
    np.testing.assert_allclose(distances(source, [(0, 2), (-4, 0), (3, 14)]), expected, atol=0.005)


@pytest.mark.parametrize("form", ["rupture.json", "trace.gpkg"])
def test_distances_to_a_fault_dipping_east_at_45_degrees(tmp_path, form):
    if form == "rupture.json":
        path = write_rupture(tmp_path / form, (2, 2), (12, 12), mag=6.5)
    else:
        path = write_trace(tmp_path / form, Dip=45, upper_depth=2, bottom_km="12 km", Mw=6.5)
    expected = {
        (-3, 0): (5, math.hypot(5, 2)),  # On the footwall, nearest the top edge.
        (8, 0): (0, 8 / math.sqrt(2)),  # Above the plane.
        (20, 0): (8, 20 / math.sqrt(2)),  # Past it in plan, but still nearest its face.
        (30, 0): (18, math.hypot(18, 12)),  # Nearest the bottom edge.
        (8, 13): (3, math.hypot(3, 8 / math.sqrt(2))),  # Past its end.
    }
    np.testing.assert_allclose(distances(georail.Rupture(path), expected), list(expected.values()), atol=0.02)


def test_a_frame_of_traces_gives_the_same_as_its_file(tmp_path):
    path = write_trace(tmp_path / "trace.gpkg", dip=45, top_km=2, bottom_km=12, mag=6.5, rake=90)
    frame, layer = gpd.read_file(path), stubs([offset(-3, 0), offset(8, 13)], kind="bridge")
    from_file, from_frame = (georail.assess(layer, georail.Rupture(fault)) for fault in (path, frame))
    pd.testing.assert_frame_equal(from_frame.components, from_file.components)
    pd.testing.assert_frame_equal(frame, gpd.read_file(path))

    from_frame.write(tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert summary["shaking"] == "magnitude 6.5 earthquake on the fault in a GeoDataFrame, which dips 45° to the east"
    assert [(file["role"], file["name"]) for file in summary["inputs"]["files"]] == [("rupture", "GeoDataFrame")]
    moved = georail.assess(layer, georail.Rupture(frame.set_geometry(frame.translate(0.01, 0))))
    assert [row["setting"] for row in georail.compare(tmp_path / "out", moved).summary["differences"]] == [
        "rupture file"
    ]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (stubs([offset(0, 0)], dip=45), "lacks top_km, bottom_km"),
        (stubs([offset(0, 0)], dip=None, top_km=0, bottom_km=9), "dip is nan"),
        (gpd.GeoDataFrame(geometry=[shapely.Point(offset(0, 0))], crs=4326), "has no lines"),
        ({"dip": 45}, "dict"),
    ],
)
def test_bad_frames_are_refused(fault, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Rupture(fault, magnitude=6)


@pytest.mark.parametrize(("gmm", "needs_depth"), [("boore2014", False), ("akkar2014", False), ("zhao2006", True)])
def test_an_assumed_depth_is_noted_only_for_a_model_that_uses_it(tmp_path, gmm, needs_depth):
    source = georail.Rupture(write_rupture(tmp_path / "rupture.json", (0, 3), (0, 15), mag=6.5), gmm=gmm)
    notes = georail.assess(stubs([offset(4, 0)]), source).summary["notes"]
    assert any("middle depth of 9.0 km" in note for note in notes) == needs_depth


def test_a_long_line_is_measured_at_its_nearest_point(tmp_path):
    source = georail.Rupture(write_rupture(tmp_path / "rupture.json", (0, 0), (0, 15), mag=6.5))
    crossing = gpd.GeoDataFrame(geometry=[shapely.LineString([offset(-7.03, 0), offset(9, 1)])], crs=4326)
    row = georail.assess(georail.read_components(crossing, segment_length_m=0), source).components.iloc[0]
    assert (row.rjb_km, row.rrup_km) == pytest.approx((0, 0), abs=0.005)


@pytest.mark.parametrize(("gmm", "uses_rrup"), [("boore2014", False), ("akkar2014", False), ("zhao2006", True)])
def test_each_model_takes_its_own_distance(tmp_path, gmm, uses_rrup):
    def pga_g(top_km):
        path = write_rupture(tmp_path / "rupture.json", (0, top_km), (0, 15), mag=6.0)
        return georail.assess(stubs([offset(4, 0)]), georail.Rupture(path, gmm=gmm)).components["pga_g"].item()

    assert (pga_g(8) < 0.9 * pga_g(0)) if uses_rrup else pga_g(8) == pytest.approx(pga_g(0))


@pytest.mark.parametrize(("name", "magnitude"), [("rupture.json", 7.1), ("izmit.json", 7.4), ("cascadia.json", 9.0)])
def test_every_segment_of_a_real_fault_counts(data, name, magnitude):
    path = data / "shakemap-rupture" / name
    source = georail.Rupture(path, magnitude=9 if name == "cascadia.json" else None)
    rings = json.loads(path.read_text(encoding="utf-8"))["features"][0]["geometry"]["coordinates"][0]
    starts = np.array([ring[0] for ring in rings])
    measures = source.measure(stubs(starts[:, :2]).geometry.to_numpy())
    assert source.settings()["magnitude"] == magnitude
    assert measures["rjb_km"].max() < 0.005
    assert (measures["rrup_km"] <= starts[:, 2] + 0.005).all()
    assert source.footprint().is_valid.all()


@pytest.mark.parametrize(
    ("metadata", "rake"), [({"mech": "RS"}, 90), ({"mech": "ALL", "rake": 0}, None), ({"mech": "NM", "rake": -70}, -70)]
)
def test_the_mechanism_comes_from_the_file(tmp_path, metadata, rake):
    path = write_rupture(tmp_path / "rupture.json", (0, 0), (0, 15), mag=6.5, **metadata)
    assert georail.Rupture(path).settings()["rake_deg"] == rake


def test_a_magnitude_that_does_not_suit_the_area_gets_a_warning(tmp_path):
    source = georail.Rupture(write_rupture(tmp_path / "rupture.json", (0, 0), (0, 15), mag=6.5), magnitude=5)
    with pytest.warns(georail.InputWarning, match=r"300 km² usually gives magnitude 6\.5"):
        distances(source, [(1, 1)])


def test_an_outline_in_place_of_a_trace_is_refused(tmp_path):
    outline = shapely.LineString([offset(0, -10), offset(0, 10), offset(9, 10), offset(9, -10), offset(0, -10)])
    fault = gpd.GeoDataFrame([{"dip": 45, "top_km": 0, "bottom_km": 9, "mag": 6}], geometry=[outline], crs=4326)
    fault.to_file(tmp_path / "outline.gpkg")
    with pytest.raises(georail.InputError, match="closes or doubles back"):
        georail.Rupture(tmp_path / "outline.gpkg")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda folder: write_rupture(folder / "r.json", (0, 0), (0, 15)), "Give it with `magnitude`"),
        (lambda folder: write_rupture(folder / "r.json", (0, 0), (0, 15), mag="big"), "metadata.mag"),
        (lambda folder: write_rupture(folder / "r.json", (0, 15), (0, 0), mag=6), "above its top edge"),
        (lambda folder: write_rupture(folder / "r.json", (0, 0), (0, 15000), mag=6), "out of range"),
        (lambda folder: write_rupture(folder / "r.json", (0, 5), (0, 5), mag=6), "no area"),
        (lambda folder: write_trace(folder / "t.geojson", dip=45, mag=6), "lacks top_km, bottom_km"),
        (lambda folder: write_trace(folder / "t.gpkg", dip=120, top_km=0, bottom_km=9, mag=6), "dip is 120"),
        (lambda folder: write_trace(folder / "t.gpkg", dip=60, top_km=9, bottom_km=2, mag=6), "bottom_km is 2"),
    ],
)
def test_bad_faults_are_refused(tmp_path, write, message):
    with pytest.raises(georail.InputError, match=message):
        georail.Rupture(write(tmp_path))
