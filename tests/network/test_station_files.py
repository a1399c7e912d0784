"""Stations in the forms that are published: among other features, as lines or areas, and in tables."""

import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import georail
from georail.messages import Messages
from georail.network.station_points import read_station_points
from georail.options import NetworkOptions
from tests.network.railways import CRS, loss, stations

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")
CASES = Path(__file__).parents[1] / "readers" / "published"
NAMES = ["West", "Middle", "East"]


def simulated(lines, **options):
    quake = georail.Scenario(129.32, 36.02, pga_g=0.4)
    return georail.simulate(lines, quake, catalog="yoo2025", samples=2000, seed=1, **options)


def read(source, **options):
    points = read_station_points(NetworkOptions(stations=source, **options), messages := Messages())
    return points.labels.assign(x=points.shapes.x, y=points.shapes.y), " ".join(messages.warnings)


@pytest.mark.parametrize(
    ("case", "lines", "places", "names"),
    [
        ("stations-among-other-features", "export.geojson", "export.geojson", NAMES),
        ("stations-among-other-features", "export.osm", "export.osm", NAMES),
        ("stations-as-lines-or-areas", "track.geojson", "platform_lines.geojson", ["西駅", "中駅", "東駅"]),
        ("stations-as-lines-or-areas", "track.geojson", "station_areas.geojson", NAMES),
        ("station-table-columns", "track.geojson", "stops.txt", NAMES),
        ("station-table-columns", "track.geojson", "korean.csv", ["서쪽", "가운데", "동쪽"]),
        ("station-table-columns", "track.geojson", "gares.geojson", ["Ouest", "Milieu", "Est"]),
    ],
)
def test_each_form_gives_the_three_stations(case, lines, places, names):
    result = simulated(CASES / case / lines, stations=CASES / case / places)
    assert result.tables["stations"]["name"].tolist() == names
    assert loss(result) == pytest.approx(4.3, abs=0.3)
    assert any("1 signal, 1 switch" in text for text in result.summary["warnings"]) == ("export" in places)


def test_trips_that_change_where_two_metros_cross_count():
    case = CASES / "interchange"
    result = simulated(case / "lines.geojson", stations=case / "stations.geojson", demand=case / "trips.csv")
    assert result.summary["network"]["pieces"] == 1
    assert not any("of the trips" in text for text in result.summary["warnings"])


def test_costs_in_words_are_refused_with_a_remedy_that_works():
    lines = CASES / "cost-column-of-text/lines.geojson"
    with pytest.raises(georail.InputError, match=r"'10 - 20' is not a plain number.*`cost_column='none'`"):
        simulated(lines, retrofit=1)
    assert loss(simulated(lines, retrofit=1, cost_column="none")) == pytest.approx(3.8, abs=0.3)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ("GTFS Longitude", "GTFS Latitude"),
        ("stationLng", "stationLat"),
        ("STOPLONGITUDE", "STOPLATITUDE"),
        ("Laenge", "Breite"),
        ("POINT_X", "POINT_Y"),
        ("XCOORD", "YCOORD"),
        ("駅経度", "駅緯度"),
    ],
)
def test_coordinates_have_any_usual_names(x, y):
    table = pd.DataFrame({"max": [1, 2], "may": [3, 4], y: [50.0, 51.0], x: [10.0, 11.0]})
    assert read(table)[0][["x", "y"]].to_numpy().tolist() == [[10, 50], [11, 51]]


def test_of_several_pairs_of_coordinates_degrees_are_taken_or_the_user_chooses():
    table = pd.DataFrame({"x_l93": [7e5, 8e5], "y_l93": 66e5, "x_wgs84": [3.0, 4.3], "y_wgs84": 46.5})
    assert read(table)[0]["x"].tolist() == [3, 4.3]
    table.columns = ["x_l93", "y_l93", "x_old", "y_old"]
    with pytest.raises(georail.InputError, match=r"several pairs.*'lon': 'x_l93', 'lat': 'y_l93'"):
        read(table)
    chosen = read(table, stations_columns={"lon": "x_l93", "lat": "y_l93"}, stations_crs=2154)[0]
    assert chosen["x"].tolist() == [7e5, 8e5]


def test_both_coordinates_in_one_cell():
    labels, warnings = read(pd.DataFrame({"Location": ["(41.9, -87.6)", "(41.8, -87.7)"]}))
    assert (labels["x"].tolist(), "latitude, longitude" in warnings) == ([-87.6, -87.7], True)


def test_the_advice_on_the_columns_of_a_table_works_on_the_command_line(cli, tmp_path):
    table = tmp_path / "a.csv"
    table.write_text("Stations\nbetrieb,a,b,lon\nWest,129.3,36,5\nEast,129.34,36,6\n", encoding="utf-8")
    command = ["inventory", CASES / "station-table-columns/track.geojson", "--stations", table, "--no-map"]
    command += ["--out", tmp_path / "out"]
    assert "--stations-column lon=COLUMN --stations-column lat=COLUMN" in " ".join(cli(*command).err.split())
    command += ["--stations-column", "lon=a", "--stations-column", "lat=b"]
    run = cli(*command)
    assert "--stations-column name=betrieb" in " ".join((run.out + run.err).split())
    labels = read(table, stations_columns={"lon": "a", "lat": "b", "name": "betrieb"})[0]
    assert labels[["name", "x"]].to_numpy().tolist() == [["West", 129.3], ["East", 129.34]]


def test_coordinates_cannot_be_chosen_for_a_layer_that_has_geometry():
    with pytest.raises(georail.InputError, match="Leave lon and lat out"):
        read(stations((0, 0), (900, 0)), stations_columns={"lon": "name"})


def test_a_column_that_is_called_a_name_is_taken_with_a_warning():
    places = stations((0, 0), (900, 0)).rename(columns={"name": "HaltName"}).assign(CityName=["X", "Y"])
    labels, warnings = read(places[["CityName", "HaltName", "geometry"]])
    assert (labels["name"].tolist(), "from the column HaltName" in warnings) == (["A", "B"], True)


@pytest.mark.parametrize(
    "column", [{"TYPE": ["Station", "Signal", None, "Terminal"]}, {"location_type": ["1", "2", "3", None]}]
)
def test_rows_that_a_column_calls_something_else_are_left_out(column):
    labels, warnings = read(stations(*((x, 0) for x in range(0, 4000, 1000))).assign(**column))
    assert (labels["name"].tolist(), "Left out (2)" in warnings) == (["A", "D"], True)


def test_a_curved_platform_has_its_station_on_it():
    platforms = [shapely.LineString([(x, 0), (x + 100, 100), (x + 200, 0)]) for x in (0, 5000)]
    assert read(gpd.GeoSeries(platforms, crs=CRS))[0][["x", "y"]].to_numpy().tolist() == [[100, 100], [5100, 100]]


def test_track_is_not_taken_for_stations():
    track = gpd.GeoSeries([shapely.LineString([(x, 0), (x + 500, 0)]) for x in range(0, 4000, 500)], crs=CRS)
    with pytest.raises(georail.InputError, match="seems to hold track"):
        read(track)
    labels, warnings = read(pd.concat([stations((0, 0), (4000, 0)), track[:1].to_frame("geometry")]))
    assert (labels["name"].tolist(), "left out 1 row" in warnings) == (["A", "B"], True)


@pytest.mark.parametrize("form", ["osm", "json"])
def test_stations_that_openstreetmap_maps_as_outlines_count(form, tmp_path):
    corners = dict(enumerate([(129.0, 36.0), (129.002, 36.0), (129.002, 36.001), (129.0, 36.001), (129.1, 36.0)], 1))
    nodes = [{"type": "node", "id": number, "lon": lon, "lat": lat} for number, (lon, lat) in corners.items()]
    nodes[-1]["tags"] = {"railway": "halt", "name": "Node"}
    tags = [{"railway": "station", "name": "Outline"}, {"railway": "station", "name": "Hall", "building": "yes"}]
    tags.append({"railway": "rail", "name": "Track"})
    ways = [{"type": "way", "id": n, "nodes": [1, 2, 3, 4, 1], "tags": one} for n, one in enumerate(tags, 1)]

    def as_xml(one):
        place = f'lon="{one["lon"]}" lat="{one["lat"]}"' if "lon" in one else ""
        inner = [f'<nd ref="{ref}"/>' for ref in one.get("nodes", ())]
        inner += [f'<tag k="{key}" v="{value}"/>' for key, value in one.get("tags", {}).items()]
        return f'<{one["type"]} id="{one["id"]}" {place}>{"".join(inner)}</{one["type"]}>'

    texts = {"json": json.dumps({"elements": nodes + ways}), "osm": f"<osm>{''.join(map(as_xml, nodes + ways))}</osm>"}
    (tmp_path / f"a.{form}").write_text(texts[form], encoding="utf-8")
    labels = read(tmp_path / f"a.{form}")[0]
    assert labels["name"].tolist() == ["Node", "Outline", "Hall"]
    assert labels["x"].tolist() == pytest.approx([129.1, 129.001, 129.001])


@pytest.mark.parametrize(
    ("path", "crs", "count", "name"),
    [
        ("kenya-nodes/kenya-rail.gpkg", 4326, 151 + 5 + 1, "Nairobi Central Station"),  # With halts and a tram stop.
        ("france-sncf/liste-des-gares.geojson", None, 3884, "Châtillon-sur-Seine"),
    ],
)
def test_real_lists_of_stations(path, crs, count, name, data):
    labels = read(data / path, stations_crs=crs)[0]
    assert (len(labels), name in set(labels["name"])) == (count, True)


def four_points(**columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points([0, 2000, 4000, 8000], 0), crs=CRS)


@pytest.mark.parametrize(
    ("field", "columns"),
    [
        ("status", {"status": ["Open", "Closed", "Planned", "Open"]}),
        ("status", {"railway": ["station"] * 4, "disused": [None, "yes", "yes", "no"]}),
        ("status", {"railway": ["halt", None, None, "halt"], "disused:railway": ["station"] * 3 + [None]}),
        ("status", {"type": ["Station", "Closed station", "Proposed station", "Historic station"]}),
        ("kind", {"type": ["Passenger Station", "Signal", "Level Crossing", "Passenger Station"]}),
        ("kind", {"STN_TYPE": ["Station", "Junction", "Depot", "Junction station"]}),
    ],
)
def test_what_is_no_station_in_use_is_left_out_unless_the_user_keeps_it(field, columns):
    points = four_points(name=["West", "Mill", "Hill", "East"], **columns)
    labels, warnings = read(points)
    assert labels["name"].tolist() == ["West", "East"]
    assert "Left out (2)" in warnings
    assert len(read(points, stations_columns={field: ""})[0]) == 4


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"status": ["Planned"] * 4}, "All were kept"),
        ({"status": ["Open", "Open", "Open 2031", "Open"]}, "1 Open 2031"),
        ({"active": [1, 0, 1, 1]}, "may not be in use"),
        ({"type": ["Halt", "Junction", "Terminal", "Halt"]}, "1 Junction"),
        ({"historic": ["yes", None, None, None], "ferry": ["yes", None, None, None], "state": list("ABCD")}, ""),
    ],
)
def test_a_station_in_doubt_is_kept(columns, warning):
    labels, warnings = read(four_points(name=["West", "Mill", "Hill", "East"], **columns))
    assert len(labels) == 4
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("other", "column"),
    [
        ({"STATION": [101, 102, 103, 104]}, "STATION_NAME"),
        ({"station": ["subway"] * 4}, "STN_NAME"),
        ({"station": ["subway", "light_rail", "train", None]}, "nom"),
        ({"name": ["A01", "A02", "KGX", "A04"]}, "label"),
    ],
)
def test_codes_and_types_of_railway_are_no_names(other, column):
    names = ["West", "14th Street", "Hill", "East"]
    assert read(four_points(**other, **{column: names}))[0]["name"].tolist() == names
