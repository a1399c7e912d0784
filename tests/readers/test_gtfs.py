"""GTFS feeds as track and as stations."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import georail
from georail.readers import tables
from tests.network.railways import CRS

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")
MAIN = [(x, 0) for x in range(0, 10_001, 200)]
BEND = [(5000 - 3000 * np.cos(angle), 3000 * np.sin(angle)) for angle in np.linspace(0, np.pi, 60)]  # 9.42 km.


def degrees(points):
    return shapely.get_coordinates(gpd.GeoSeries(shapely.points(points), crs=CRS).to_crs(4326))


def feed(folder, *paths, types=None):
    """A route, a trip and a shape for each path. The points are written in reverse, and numbered past 9."""
    names = [f"R{number}" for number in range(len(paths))]
    routes = pd.DataFrame({"route_id": names, "route_short_name": names, "route_type": types or 2})
    routes.to_csv(folder / "routes.txt", index=False)
    pd.DataFrame({"route_id": names, "trip_id": names, "shape_id": names}).to_csv(folder / "trips.txt", index=False)
    shapes = [pd.DataFrame(degrees(path), columns=["shape_pt_lon", "shape_pt_lat"]) for path in paths]
    points = pd.concat(shapes, keys=names, names=["shape_id", "shape_pt_sequence"])
    points[::-1].to_csv(folder / "shapes.txt")
    return folder


def with_stops(folder):
    lon, lat = degrees([(0, 0), (20, 5), (40, -5), (4000, 30), (10_000, 0)]).T
    names = ["West", "Platform 1", "Platform 2", "Bus stop", "East"]
    columns = {"stop_id": list("WabBE"), "stop_name": names, "parent_station": [None, "W", "W", None, None]}
    pd.DataFrame(columns | {"stop_lon": lon, "stop_lat": lat}).to_csv(folder / "stops.txt", index=False)
    (folder / "stop_times.txt").write_text("trip_id,stop_id\nR0,a\nR0,E\nR0,b\nR1,B\nR1,E\n", encoding="utf-8")
    return folder


def size(source):
    """Kilometers, pieces and sections."""
    network = georail.describe_network(source).summary["network"]
    return pytest.approx(network["length_km"], abs=0.12), network["pieces"], network["sections"]


def shifted(path, north_m):
    return [(x, y + north_m) for x, y in path]


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        pytest.param([MAIN, shifted(MAIN, 30)[::-1], shifted(MAIN, -60)[5:30]], (10, 1, 1), id="side by side"),
        pytest.param([MAIN + shifted(MAIN, 8)[::-1]], (10, 1, 1), id="there and back"),
        pytest.param([MAIN, [*MAIN[:20], (4500, 200), *MAIN[25:40]]], (10, 1, 1), id="a stray point"),
        pytest.param([BEND, [(-3000, 0), BEND[0], BEND[-1]]], (14.42, 1, 1), id="straight from stop to stop"),
        pytest.param([BEND, [(2000, -80), (8000, -80)]], (9.42, 1, 1), id="between stops beside the track"),
        pytest.param([MAIN, [*shifted(MAIN, 9)[:26], (5000, 3000)]], (13, 1, 3), id="a branch"),
        pytest.param([MAIN, [*MAIN[:10], *BEND, *MAIN[41:]]], (19.42, 1, 4), id="a real detour"),
        pytest.param([MAIN, [(5100, y) for y in range(-2050, 2000, 200)]], (14, 2, 2), id="a crossing"),
        pytest.param([BEND + [(x, -y) for x, y in BEND[-2::-1]]], (18.85, 1, 1), id="a ring"),
    ],
)
def test_shapes_become_one_network(paths, expected, tmp_path):
    assert size(feed(tmp_path, *paths)) == expected


def test_a_short_link_between_two_lines_is_kept(tmp_path):
    other = shifted(MAIN, 200)
    assert size(feed(tmp_path, MAIN, other, MAIN[:20] + other[21:30])) == (20.4, 1, 5)


def test_only_rail_routes_count_and_a_metro_shares_no_track_with_them(tmp_path):
    paths = [MAIN, shifted(MAIN, 2000), shifted(MAIN, 20)[:11], shifted(MAIN, 4000)]
    components = georail.read_components(feed(tmp_path, *paths, types=[109, 3, 1, 110]))
    lengths_m = components.groupby(["line", "railway"])["length_m"].sum().round().to_dict()
    assert lengths_m == {("R0", "rail"): 10_000, ("R2", "subway"): 2000}
    assert "left out 2 routes" in components.attrs["georail"]["warnings"][0]


@pytest.mark.parametrize("form", ["archive", "files", "long files"])
def test_the_stations_of_a_feed_are_the_parents_of_the_stops_of_trains(form, tmp_path, monkeypatch):
    (tmp_path / "feed").mkdir()
    track = stations = with_stops(feed(tmp_path / "feed", MAIN, shifted(MAIN, 900), types=[2, 3]))
    if form == "archive":
        track = stations = shutil.make_archive(tmp_path / "feed", "zip", tmp_path, "feed")
    elif form == "files":
        track, stations = track / "shapes.txt", track / "stops.txt"
    elif form == "long files":
        monkeypatch.setattr(tables, "_LONG_TABLE_BYTES", 120)
    sections = georail.describe_network(track, stations=stations).tables["sections"]
    assert sections[["line", "name"]].to_numpy().tolist() == [["R0", "West – East"]]


def test_a_feed_without_shapes_still_gives_stations_as_its_error_says(tmp_path):
    (with_stops(feed(tmp_path, MAIN, MAIN, types=[2, 3])) / "shapes.txt").unlink()
    with pytest.raises(georail.InputError, match=r"no shapes.*give this feed as the stations"):
        georail.read_components(tmp_path)
    track = gpd.GeoSeries([shapely.LineString(MAIN)], crs=CRS)
    assert len(georail.describe_network(track, stations=tmp_path).tables["stations"]) == 2


@pytest.mark.parametrize(
    ("name", "added", "message"),
    [
        ("shapes.txt", "R0,99,0,0", "row 53: the point is far from the one before"),
        ("shapes.txt", "R0,5,129,36.01", "another point with this shape_pt_sequence"),
        ("shapes.txt", "R0,99,,36", "row 53: there is no number"),
        ("routes.txt", "R1,R1,train", "'train' is not a number"),
    ],
)
def test_a_faulty_feed_is_refused(name, added, message, tmp_path):
    with (feed(tmp_path, MAIN) / name).open("a", encoding="utf-8") as file:
        file.write(added + "\n")
    with pytest.raises(georail.InputError, match=message):
        georail.read_components(tmp_path)


@pytest.mark.parametrize(
    ("name", "length_km", "stations", "section"),
    [
        ("caltrain.zip", 124, 30, {"Gilroy Station", "San Martin Station"}),
        ("bart-new.zip", 202, 50, {"West Oakland", "Embarcadero"}),
    ],
)
def test_real_feeds_have_their_real_length_and_no_false_detour(name, length_km, stations, section, data):
    result = georail.describe_network(
        georail.read_components(data / "gtfs" / name, segment_length_m=2000), stations=data / "gtfs" / name
    )
    sections = result.tables["sections"]
    assert result.summary["network"]["length_km"] == pytest.approx(length_km, rel=0.02)
    assert (len(result.tables["stations"]), result.summary["network"]["pieces"]) == (stations, 1)
    assert section in map(set, sections[["from_station", "to_station"]].to_numpy())
    assert len(sections) <= stations + 3  # BART has junctions, but neither railway has a second way.


@pytest.mark.parametrize(
    ("agencies", "lines", "warning"),
    [("ab", {"S1 (North)", "S1 (b)"}, "several agencies"), ("aa", {"S1"}, "routes that do not meet")],
)
def test_routes_of_one_name_are_told_apart(agencies, lines, warning, tmp_path):
    routes = feed(tmp_path, MAIN, shifted(MAIN, 9000)) / "routes.txt"
    pd.read_csv(routes).assign(route_short_name="S1", agency_id=list(agencies)).to_csv(routes, index=False)
    (tmp_path / "agency.txt").write_text("agency_id,agency_name\na,North\n", encoding="utf-8")
    components = georail.read_components(tmp_path)
    assert set(components["line"]) == lines
    assert warning in " ".join(components.attrs["georail"]["warnings"])


def test_a_route_on_shared_track_is_read_whole_as_a_layer(tmp_path):
    with_stops(feed(tmp_path, MAIN, [*MAIN[:21], (4000, 2000)]))
    part = georail.read_components(tmp_path, where="line=R1")
    assert "layer='line=R1'" in " ".join(part.attrs["georail"]["warnings"])
    for source in (tmp_path, tmp_path / "shapes.txt"):
        assert georail.read_components(source, layer="line=R1")["length_m"].sum() == pytest.approx(6000, abs=10)
    network = georail.describe_network(tmp_path, stations=tmp_path, stations_layer="line=R0")
    assert network.tables["stations"]["name"].tolist() == ["West", "East"]
    with pytest.raises(georail.InputError, match="no line 'r7'"):
        georail.read_components(tmp_path, layer="line=R1, R7")
