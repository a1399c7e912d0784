"""Railways join only where trains can pass, and every join across a distance is listed."""

import numpy as np
import pytest
import shapely

import georail
from tests.network.railways import assert_loss, bridge, described, earth, loss, network, run, stations, tunnel

RAIL = {"railway": "rail", "layer": "0"}
MAIN = earth((0, 0), (3000, 0), (6000, 0), **RAIL)
BESIDE = ((500, 700), (800, 12), (1300, 12), (1600, 700))
ACROSS = ((3000, -900), (3000, 0), (3000, 900))
TURNOUT = ((3000, 0), (3300, 40), (4000, 900))


def pieces(*features, **options):
    return network(described(list(features), **options))["pieces"]


@pytest.mark.parametrize(
    ("other", "count"),
    [
        pytest.param(earth(*BESIDE, **RAIL), 1, id="a railway beside it"),
        pytest.param(earth(*BESIDE), 1, id="the same with no tags"),
        pytest.param(earth(*BESIDE, railway="tram"), 2, id="a tram beside it"),
        pytest.param(earth(*BESIDE, railway="rail", layer="-2"), 2, id="a railway below it"),
        pytest.param(earth((900, 8), (900, 900), **RAIL), 1, id="a branch that ends short"),
        pytest.param(bridge((900, 8), (900, 900)), 1, id="one that begins with a bridge"),
        pytest.param(bridge((900, 8), (900, 900), layer="2"), 2, id="a viaduct that ends above it"),
        pytest.param(tunnel((900, 8), (900, 900)), 2, id="a tunnel that ends under it"),
        pytest.param(tunnel((900, 0), (900, 900)), 1, id="a tunnel drawn to the very line"),
        pytest.param(tunnel((900, 0), (900, 900), layer="-3"), 2, id="the same, deep down"),
        pytest.param(earth((900, 8), (900, 900), railway="subway"), 2, id="a metro that ends beside it"),
        pytest.param(tunnel((6005, 0), (7000, 0), layer="-1"), 1, id="its own tunnel, after a gap"),
        pytest.param(tunnel((6005, 0), (7000, 0), layer="-3"), 2, id="a deep tunnel under its end"),
        pytest.param(earth(*ACROSS, **RAIL), 1, id="a crossing at a shared vertex"),
        pytest.param(earth(*ACROSS, railway="tram"), 2, id="a tram that crosses there"),
        pytest.param(earth(*ACROSS, layer="1"), 2, id="a line that crosses there on another level"),
        pytest.param(bridge(*ACROSS), 2, id="a bridge that crosses there"),
        pytest.param(tunnel(*TURNOUT, railway="subway", layer="-1"), 1, id="a metro with through trains"),
        pytest.param(tunnel(*ACROSS[1:], railway="subway"), 2, id="a metro that ends at right angles"),
        pytest.param(earth(*TURNOUT, railway="monorail"), 2, id="a monorail"),
        pytest.param(earth((6000, 0), (7000, 0), railway="subway"), 1, id="a metro that continues it"),
        pytest.param(earth((6000, 0), (7000, 0), railway="narrow_gauge"), 2, id="a break of gauge"),
    ],
)
def test_type_level_and_kind_decide_what_joins(other, count):
    assert pieces(MAIN, other) == count


@pytest.mark.parametrize(
    ("gauges", "count"),
    [
        (("1435", "1067"), 2),
        ((1435, 1067.0), 2),
        (("1,435 mm", "1.067"), 2),
        (("standard", "1000"), 2),
        (("1520", "1524"), 1),
        (("1435;1668", "1668"), 1),
        (("1435", None), 1),
        (("1435", "4 ft 8.5 in"), 1),
    ],
)
def test_no_train_passes_to_another_gauge(gauges, count):
    assert pieces(earth((0, 0), (900, 0), gauge=gauges[0]), earth((900, 0), (1800, 0), gauge=gauges[1])) == count


def test_a_column_layer_that_holds_file_names_is_no_level():
    assert pieces(MAIN | {"layer": "main.shp"}, earth((900, 8), (900, 900), layer="branch.shp")) == 1


def test_a_metro_under_a_fallen_bridge_is_no_detour():
    main = [earth((0, 0), (2900, 0)), bridge((2900, 0), (3100, 0), model="doomed"), earth((3100, 0), (6000, 0))]
    metro = tunnel((1000, 8), (1000, 900), (5000, 900), (5000, 8), railway="subway", layer="-3")
    result = run([*(one | RAIL for one in main), metro], stations=stations((0, 0), (6000, 0)))
    assert loss(result) == 100
    assert result.tables["gaps"][["gap_m", "reason"]].round().to_numpy().tolist() == [[8, "other type or gauge"]] * 2
    assert result.tables["joins"].empty


@pytest.mark.parametrize(("line", "count"), [("2", 2), ("1", 1)])
def test_tunnels_on_two_levels_under_one_street_are_two_railways_unless_they_are_one_line(line, count):
    lower = tunnel((2000, -3000), (2700, -3), (3200, 3), (4000, 3000), layer="-4", line=line)
    assert pieces(tunnel((0, 0), (6000, 0), layer="-1", line="1"), lower) == count


def test_the_tunnels_of_two_lines_do_not_join_where_they_cross_at_a_shared_vertex():
    assert pieces(tunnel((0, 0), (3000, 0), (6000, 0), line="1"), tunnel(*ACROSS, line="2")) == 2


@pytest.mark.parametrize("structure", [bridge, tunnel])
@pytest.mark.parametrize("levels", [(None, None), ("1", "2")])
def test_a_flyover_at_a_slant_joins_nothing(structure, levels):
    approaches = [earth((2000, -200), (2950, -10)), earth((3050, 10), (4000, 200))]
    flyover = structure((2950, -10), (3050, 10), layer=levels[1])
    assert pieces(structure((0, 0), (6000, 0), layer=levels[0]), flyover, *approaches) == 2


def test_two_lines_that_share_only_a_bridge_are_one_structure_there():
    second = [earth((2000, 900), (2900, 6)), bridge((2900, 6), (3100, 6)), earth((3100, 6), (4000, 900))]
    first = [earth((0, 0), (2900, 0)), bridge((2900, 0), (3100, 0)), earth((3100, 0), (6000, 0))]
    assert described(first + second).components.query("kind == 'bridge'")["structure_id"].nunique() == 1


@pytest.mark.parametrize(("line", "p_cut"), [("Main", 0.5), ("Other", 0.25)])
def test_the_two_tracks_of_a_line_stay_one_formation_where_they_spread_for_twin_bridges(line, p_cut):
    first = [earth((0, 0), (2900, 0)), bridge((2900, 0), (3100, 0)), earth((3100, 0), (6000, 0))]
    second = [
        earth((0, 4), (2500, 4), (2800, 20), (2900, 20), line=line),
        bridge((2900, 20), (3100, 20), line=line),
        earth((3100, 20), (3200, 20), (3500, 4), (6000, 4), line=line),
    ]
    result = run(
        [*(one | {"line": "Main"} for one in first), *second], stations=stations((0, 0), (6000, 0)), samples=8000
    )
    assert_loss(result, 100 * p_cut)


def test_every_join_without_a_shared_vertex_is_listed_once_where_it_is():
    others = [earth((6006, 0), (7000, 0)), earth((4000, -3), (4000, -900)), earth((5000, 0), (5000, 900))]
    result = described([MAIN, *others, earth(*BESIDE), earth(*ACROSS[1:])])
    joins = result.tables["joins"].sort_values("gap_m")
    assert joins["gap_m"].tolist() == pytest.approx([0, 3, 6, 12], abs=0.01)
    assert [{*rows} for rows in joins[["source_row", "other_source_row"]].to_numpy()] == [
        {0, 3},
        {0, 2},
        {0, 1},
        {0, 4},
    ]
    assert joins["reason"].tolist() == ["line end"] * 3 + ["side by side"]
    assert joins["connects_pieces"].all()
    where = [(5000, 0), (4000, -1.5), (6003, 0), (1050, 6)]
    assert (shapely.distance(joins.geometry.array, shapely.points(where)) < [0.1, 0.1, 0.1, 50]).all()


def test_a_join_of_track_that_is_connected_elsewhere_connects_no_pieces():
    loop = earth((3000, 0), (3000, 900), (5000, 900), (5000, 5))
    assert described([MAIN, loop]).tables["joins"]["connects_pieces"].tolist() == [False]


@pytest.mark.parametrize("length_m", [10, 400])
@pytest.mark.parametrize(("structure", "widest_m"), [(bridge, 15), (tunnel, 45)])
def test_a_second_track_without_its_tag_is_reported_as_far_as_tracks_share_a_formation(structure, widest_m, length_m):
    def track(y):
        end = 2000 + length_m
        return [earth((0, y), (2000, y)), structure((2000, y), (end, y)), earth((end, y), (4000, y))]

    for apart_m in (4, 7, widest_m - 1, widest_m + 1):
        tagged = described(track(0) + track(apart_m))
        is_shared = tagged.components.query("kind != 'embankment'")["structure_id"].nunique() == 1
        result = described([*track(0), earth((0, apart_m), (4000, apart_m))])
        is_warned = any("at source_row 1)" in warning for warning in result.summary["warnings"])
        assert is_warned == is_shared == (apart_m < widest_m)
        assert result.tables["bypasses"]["gap_m"].tolist() == pytest.approx([apart_m] * is_warned, abs=0.01)
        assert tagged.tables["bypasses"].empty


@pytest.mark.parametrize("other", [earth((2005, -99), (2005, 99)), earth((0, 6), (4000, 6), railway="tram")])
def test_track_that_crosses_or_is_of_another_railway_is_no_second_track(other):
    main = [earth((0, 0), (2000, 0)), bridge((2000, 0), (2010, 0)), earth((2010, 0), (4000, 0))]
    assert described([*(one | RAIL for one in main), other]).tables["bypasses"].empty


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
class TestRealLayers:
    def test_delhis_metro_is_no_detour_for_its_main_lines(self, data):
        both = georail.read_components(data / "india-geofabrik/gis_osm_railways_free_1.shp", bbox="76.8,28.3,77.6,28.9")
        rail = both[both["fclass"] == "rail"]
        stops = rail[["geometry"]].iloc[::100].reset_index(drop=True)
        stops = stops.set_geometry(stops.representative_point())
        together, alone = (georail.describe_network(one, stations=stops).components for one in (both, rail))
        assert together.groupby("piece")["fclass"].nunique().max() == 1
        assert alone["cut_off_pct"].max() > 10
        assert np.allclose(together.query("fclass == 'rail'")["cut_off_pct"], alone["cut_off_pct"])

    def test_osakas_eight_metro_lines_are_eight_railways(self, data):
        sections = georail.describe_network(data / "osaka-metro/jp-osaka-metro.geojson").tables["sections"]
        assert sections.query("line != '(unnamed)'").groupby("piece")["line"].nunique().tolist() == [1] * 8

    def test_the_gold_lines_bridge_with_an_untagged_second_track_is_reported(self, data):
        result = georail.describe_network(data / "la-gold-line/us-la-goldlineFoothill-raillight.json")
        reported = result.components["source_row"].isin(result.tables["bypasses"]["source_row"])
        assert set(result.components["@id"][reported]) == {"way/328907488"}

    def test_koreas_largest_piece_holds_90_pct_of_its_main_lines(self, data):
        main = georail.describe_network(data / "korea-national/rail_lines.geojson").components.query("usage == 'main'")
        assert main["length_m"][main["piece"] == 1].sum() > 0.9 * main["length_m"].sum()


@pytest.mark.parametrize("gauges", [(1.435, 1.0), ("standard", "metre"), ("4 ft 8.5 in", "3 ft")])
def test_gauges_in_meters_words_and_feet_keep_railways_apart(gauges):
    lines = [earth((0, y), (3000, y), gauge=gauge) for y, gauge in zip((0, 8), gauges, strict=True)]
    assert network(described(lines))["pieces"] == 2


def test_a_gauge_that_is_not_read_is_reported():
    result = described([earth((0, 0), (3000, 0), gauge="1435"), earth((0, 8), (3000, 8), gauge="broad")])
    assert any("'broad' is not read as a gauge" in text for text in result.summary["warnings"])


def test_an_end_that_only_its_level_keeps_from_its_own_piece_is_a_gap():
    loop = [tunnel((3000, 2), (3100, 60)), earth((3100, 60), (3500, 1000), (7000, 1000), (7500, 0))]
    assert described([earth((0, 0), (9000, 0)), *loop]).tables["gaps"]["reason"].tolist() == ["other level"]
