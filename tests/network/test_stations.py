"""Stations and demand as users give them."""

import geopandas as gpd
import pandas as pd
import pytest

import georail
from tests.network.railways import bridge, bridged, described, earth, loss, network, run, stations, tunnel

LINES = [*bridged((0, 0), (3000, 0), model="doomed"), earth((3000, 0), (6000, 0)), earth((0, 5000), (900, 5000))]
PLACES = stations((0, 30), (3000, 0), (6000, 0), (3000, 2000), (0, 5000))


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def test_stations_off_the_track_or_alone_are_reported_and_count_in_nothing():
    places = pd.concat([PLACES, PLACES[:1].assign(name="F").set_geometry([None], crs=PLACES.crs)], ignore_index=True)
    result = run(LINES, stations=places.to_crs(4326))
    table, warnings = result.tables["stations"], " ".join(result.summary["warnings"])
    assert loss(result) == pytest.approx(100 * 2 / 3)
    assert table["p_cut"].isna().tolist() == table["not_assessed"].notna().tolist() == [False] * 3 + [True] * 3
    assert table["track_distance_m"][:5].tolist() == pytest.approx([30, 0, 0, 2000, 0], abs=0.1)
    assert table.crs == result.components.crs
    assert "(over 500 m) and are left out: D (2,000 m)." in warnings
    assert "have no position and are left out: F." in warnings
    assert "no track connects E" in warnings


def test_a_wider_snap_distance_takes_a_far_station_in():
    assert loss(run(LINES, stations=PLACES, snap_distance_m=2500)) == pytest.approx(50)


def test_trips_that_no_track_serves_are_reported():
    demand = trips(("A", "B", 10), ("B", "C", 30), ("A", "D", 5), ("A", "E", 35), ("B", "B", 20))
    result = run(LINES, stations=PLACES, demand=demand)
    assert loss(result) == pytest.approx(25)
    for text in ("5 % of the trips start or end at a station too far", "35 % of the trips are between", "20 % of"):
        assert any(text in warning for warning in result.summary["warnings"])


def test_demand_may_name_stations_by_id():
    demand = trips((11, 12.0, 1), (12, 13, 3))
    assert loss(run(LINES, stations=PLACES.assign(id=range(11, 16), name="Halt"), demand=demand)) == pytest.approx(25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": trips(("A", "B", 1), ("A", "Z", 1))}, "column destination, row 1: .* no station 'Z'"),
        ({"demand": trips(("A", None, 1))}, "row 0: the station is blank"),
        ({"demand": trips(("A", "B", -1))}, "row 0: -1 trips"),
        ({"demand": trips(("A", "B", 0))}, "every row has 0 trips"),
        ({"demand": trips(("A", "B", 1)).drop(columns="trips")}, "no column trips"),
        (
            {"demand": trips(("A", "B", 1)), "stations": PLACES.assign(name=list("AABCD"))},
            "several stations called 'A'",
        ),
        ({"demand": trips(("A", "B", 1)), "stations": None}, "`demand` needs `stations`"),
        ({"stations": PLACES.iloc[[0, 3]]}, "1 of 2 stations within 500 m"),
        ({"stations": PLACES.iloc[[0, 4]]}, "No track connects any two"),
    ],
)
def test_bad_stations_or_demand_are_refused(options, message):
    with pytest.raises(georail.InputError, match=message):
        run(LINES, **{"stations": PLACES, **options})


@pytest.mark.parametrize(
    ("x", "names", "is_merged"),
    [
        (200, ("A", "A"), True),
        (5, ("A", "Z"), True),
        (200, ("Central", "Central Station"), True),
        (200, ("Central", "central (Line 2)"), True),
        (200, ("Central", "Central platform 2"), True),
        (200, ("수원", "수원(분당)역"), True),
        (80, (None, None), True),
        (200, (None, None), False),
        (200, ("Farragut North", "Farragut West"), False),
        (200, ("Terminal 1", "Terminal 2"), False),
        (900, ("A", "A"), False),
    ],
)
def test_the_points_of_one_station_become_one_and_are_reported(x, names, is_merged):
    result = run(LINES, stations=stations((0, 0), (x, 0), (3000, 0), (6000, 0)).assign(name=[*names, "B", "C"]))
    table = result.tables["stations"]
    assert loss(result) == pytest.approx(100 * 2 / 3) == pytest.approx(100 * 4 / 6)
    assert table["merged_rows"].dropna().tolist() == ["0,1"] * is_merged
    assert table.geometry.x.tolist() == pytest.approx([x / 2, 3000, 6000] if is_merged else [0, x, 3000, 6000])
    assert any("2 points were merged into 1 station" in text for text in result.summary["warnings"]) == is_merged


def test_platforms_count_once_and_any_of_them_names_the_station_in_a_demand():
    places = stations((0, 0), (3000, 0), (3040, 0), (3080, 0), (6000, 0)).assign(name=["A", "B 1", "B 2", "B 3", "C"])
    places = places.assign(stop_id=[1, 2, 3, 4, 5], parent_station=[None, 9, 9, 9, None])
    assert loss(run(LINES, stations=places)) == pytest.approx(100 * 2 / 3)  # Not 4 of 10 pairs.
    assert loss(run(LINES, stations=places, demand=trips((1, 2, 1), (4, 5, 3)))) == pytest.approx(25)


def test_nobody_walks_around_a_bridge_between_two_platforms_or_to_a_branch_beyond_it():
    lines = [earth((0, 0), (3050, 0)), bridge((3050, 0), (3100, 0), model="doomed"), earth((3100, 0), (6000, 0))]
    places = stations((0, 0), (3000, 0), (3150, 30), (6000, 0)).assign(name=list("ABBC"))
    assert loss(run([*lines, earth((3150, 0), (3150, -900))], stations=places)) == pytest.approx(100 * 2 / 3)


@pytest.mark.parametrize("spur", [[(2900, 15), (2940, 60), (2950, 350)], [(2870, 40), (2990, 90), (3400, 95)]])
def test_a_siding_that_passes_a_station_leads_nobody_around_a_bridge(spur):
    lines = [earth((0, 0), (2850, 0), (2900, 0)), bridge((2900, 0), (2920, 0), model="doomed")]
    lines += [earth((2920, 0), (6000, 0)), earth((2850, 0), *spur)]
    result = run(lines, stations=stations((0, 0), (3000, 0), (6000, 0)))
    assert loss(result) == pytest.approx(100 * 2 / 3)
    assert result.tables["sections"].set_index("name")["p_cut"]["A – B"] == 1


@pytest.mark.parametrize(("has_lines", "loss_pct"), [(True, 25), (False, 0)])
def test_a_main_line_does_not_call_at_the_stations_of_a_metro_beside_it(has_lines, loss_pct):
    main = [one | {"railway": "rail", "line": "Main"} for one in bridged((0, 0), (6000, 0), model="doomed")]
    metro = tunnel((1000, 30), (5000, 30), railway="subway", line="Metro", model="sturdy")
    places = stations((0, 0), (6000, 0), (1100, 30), (2000, 30), (4900, 30))
    places = places.assign(line=["Main"] * 2 + ["Metro"] * 3) if has_lines else places
    result = run([*main, metro], stations=places)
    assert loss(result) == loss_pct
    is_told = any("3 stations and has no station point there: C, D, E" in text for text in result.summary["warnings"])
    assert is_told != has_lines


def test_a_line_that_passes_the_station_of_another_line_has_no_section_to_it():
    lines = [earth((0, 0), (6000, 0), line="Red"), earth((3000, 150), (3000, 4000), line="Blue")]
    places = stations((0, 0), (6000, 0), (3000, 150), (3000, 4000)).assign(line=["red", "red", "blue", "blue"])
    assert described(lines, stations=places).tables["sections"]["name"].tolist() == ["C – D", "A – B"]


def test_a_station_has_no_second_stop_where_its_track_goes_on_as_another():
    """The two tracks overlap at the bridge, where the longer one takes over."""
    one = [earth((-6182, 0), (1895, 0), (1923.9, 0)), bridge((1923.9, 0), (1963.9, 0)), earth((1963.9, 0), (3796.4, 0))]
    other = [earth((1927.1, 4), (1884.8, 4)), bridge((1967.1, 4), (1927.1, 4)), earth((20_338, 4), (1967.1, 4))]
    result = described([*one, *other], stations=stations((0, 24), (2000, -25.4), (6000, 7)))
    assert result.components.query("kind == 'bridge'")["cut_off_pct"].tolist() == pytest.approx([100 * 2 / 3] * 2)


def test_untagged_nodes_among_tagged_ones_are_no_stations():
    places = stations(*((x, 0) for x in (0, 500, 3000, 4000))).assign(railway=["station", None, "switch", "station"])
    assert described(LINES, stations=places).tables["stations"]["name"].tolist() == ["A", "D"]


def test_a_comparison_warns_of_other_stations():
    runs = [run(LINES, stations=PLACES[:count]) for count in (3, 2, 3)]
    with pytest.warns(georail.InputWarning, match="differ in their stations"):
        georail.compare(runs[0], runs[1])
    assert georail.compare(runs[0], runs[2]).summary["warnings"] == []


@pytest.mark.parametrize(
    ("away_m", "options", "pieces"),
    [(150, {}, 1), (250, {}, 2), (250, {"interchange_m": 300}, 1), (30, {"interchange_m": 0}, 2)],
)
def test_passengers_change_between_tracks_that_pass_one_station(away_m, options, pieces):
    metro = [earth((3000 + away_m, -2000), (3000 + away_m, 2000), railway="subway", layer="-2")]
    places = stations((0, 0), (3000, 0), (6000, 0), (3000 + away_m, -2000), (3000 + away_m, 2000))
    result = run([*(one | {"railway": "rail"} for one in LINES[:4]), *metro], stations=places, **options)
    assert network(result)["pieces"] == pieces
    assert loss(result) == pytest.approx(100 * (4 / 10 if pieces == 1 else 2 / 4))  # Only A is cut off.
    assert len(result.tables["sections"]) == (4 if pieces == 1 else 3)


@pytest.mark.parametrize(("interchange_m", "count", "pieces"), [(200, 3, 1), (0, 4, 2)])
def test_one_point_per_line_is_a_place_to_change_unless_that_is_turned_off(interchange_m, count, pieces):
    lines = [earth((0, 0), (3000, 0)), earth((3000, 400), (3000, 3000))]
    places = stations((0, 0), (3000, 0), (3000, 400), (3000, 3000)).assign(name=list("AXXB"))
    result = described(lines, stations=places, interchange_m=interchange_m)
    assert (len(result.tables["stations"]), network(result)["pieces"]) == (count, pieces)


@pytest.mark.parametrize(("overrun_m", "own_station", "loss_pct"), [(500, False, 100), (500, True, 0), (-50, False, 0)])
def test_a_metro_is_a_detour_only_if_it_has_a_station_or_ends_at_those_of_the_main_line(
    overrun_m, own_station, loss_pct
):
    metro = tunnel((0, -overrun_m), (0, 900), (3000, 900), (3000, -overrun_m), railway="subway", model="sturdy")
    places = stations((0, 0), (3000, 0), (1500, 900))[: 3 if own_station else 2]
    assert loss(run([*(one | {"railway": "rail"} for one in LINES[:3]), metro], stations=places)) == loss_pct


def test_a_station_of_another_line_counts_only_where_it_stands_at_this_one():
    places = stations((0, 300), (3000, 0), (4000, 300), (5000, 100), *((x, 3000) for x in (0, 2000, 4000)))
    places["line"] = ["Ours"] * 2 + ["Theirs"] * 5
    table = described(LINES[:4], stations=places).tables["stations"]
    assert table["not_assessed"].fillna("")[:4].tolist() == ["", "", "on a line that is not in the layer", ""]
    kept = described(LINES[:4], stations=places, stations_columns={"line": ""}).tables["stations"]
    assert kept["not_assessed"][:4].isna().all()


def test_the_column_of_the_names_can_be_chosen():
    places = PLACES[:3].assign(libelle=["Ouest", "Centre", "Est"])
    result = described(LINES, stations=places, stations_columns={"name": "Libelle"})
    assert result.tables["sections"]["name"][:2].tolist() == ["Ouest – Centre", "Centre – Est"]
    for columns, message in [({"name": "nom"}, "no column 'nom'"), ({"label": "libelle"}, "not a field")]:
        with pytest.raises(georail.InputError, match=message):
            described(LINES, stations=places, stations_columns=columns)


def test_only_the_stations_among_the_points_of_openstreetmap_count():
    tags = [
        '"railway"=>"station"',
        '"railway"=>"signal"',
        '"railway"=>"halt"',
        '"barrier"=>"gate"',
        '"railway"=>"stop"',
    ]
    places = stations(*((x, 0) for x in (0, 500, 3000, 4000, 5000))).assign(other_tags=tags)
    result = run(LINES, stations=places)
    assert result.tables["stations"][["name", "source_row"]].to_numpy().tolist() == [["A", 0], ["C", 2]]
    assert any(
        "railway=station or halt were taken for stations. Left out (3)" in text for text in result.summary["warnings"]
    )
    assert loss(run(LINES, stations=places, demand=trips(("A", "C", 1)))) == 100


def test_points_of_openstreetmap_without_stations_are_refused():
    with pytest.raises(georail.InputError, match="5 points of OpenStreetMap, but no two with railway=station"):
        described(LINES, stations=PLACES.assign(railway="signal"))


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_an_extract_that_has_only_stop_positions_gives_their_stations(data):
    path = data / "osm-pbf/vde8.2-rail.osm.pbf"
    points = gpd.read_file(path, layer="points")
    stops = points[points["other_tags"].str.contains('"railway"=>"stop"', na=False)]
    table = georail.describe_network(path, stations=path).tables["stations"]
    assert set(table["name"]) >= set(stops["name"].dropna().str.replace(r"(?i)[, ]*gleis.*", "", regex=True))
    assert 20 < len(table) < len(stops)


def test_a_few_rows_with_swapped_coordinates_are_turned_and_reported():
    points = PLACES[:3].to_crs(4326).geometry
    table = pd.DataFrame({"역사명": list("ABC"), "역경도": points.x, "역위도": points.y})
    table.loc[1, ["역경도", "역위도"]] = [points.y[1], points.x[1]]
    result = described(LINES, stations=table)
    assert result.tables["stations"].geometry.x.tolist() == pytest.approx([0, 3000, 6000], abs=0.01)
    assert any("swapped in 1 row" in text for text in result.summary["warnings"])


def test_tram_stops_and_a_metros_stations_are_not_those_of_a_main_line():
    places = stations((0, 0), (4000, 0), (1000, 20), (2000, 300), (3000, 10))
    places = places.assign(
        railway=["station", "station", "tram_stop", "station", "station"], station=[None] * 3 + ["subway"] * 2
    )

    def served(track, **options):
        table = described(track, stations=places, **options).tables["stations"]
        return "".join(table["name"][table["not_assessed"].isna()])

    main_line = earth((0, 0), (4000, 0), railway="rail")
    assert served([main_line]) == "ABE"  # A metro runs on it at E.
    assert served([main_line], stations_columns={"kind": None}) == served([earth((0, 0), (4000, 0))]) == "ABCDE"
    assert served([main_line, earth((0, 20), (1000, 20), railway="tram")]) == "ABCE"
