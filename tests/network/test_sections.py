"""Sections, and places named by them."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import georail
from georail.network.build import build_network
from georail.network.sections import days_cut
from georail.options import NetworkOptions
from tests.network.railways import Even, bridge, bridged, described, earth, layer, run, stations
from tests.network.random_railways import random_railway

LINE = [
    earth((0, 0), (2000, 0), line="Main"),
    bridge((2000, 0), (2200, 0), line="Main"),
    earth((2200, 0), (9000, 0), line="Main"),
]
THREE = stations((0, 0), (4000, 20), (9000, 0))


def rows(result, *columns):
    table = result.tables["sections"][list(columns)].round(2)
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def bridge_location(result):
    return result.components.query("kind == 'bridge'")["location"].item()


def test_sections_run_between_stations_junctions_and_ends():
    result = described([*LINE, earth((6000, 0), (6000, 2500), line="Branch")], stations=THREE)
    assert rows(result, "section_id", "name", "line", "from_station", "to_station", "length_km") == [
        [1, "Branch, km 0.0 to 2.5", "Branch", None, None, 2.5],
        [2, "A – B", "Main", "A", "B", 4],
        [3, "B – junction", "Main", "B", None, 2],
        [4, "junction – C", "Main", None, "C", 3],
    ]
    assert result.tables["sections"].length.tolist() == pytest.approx([2500, 4000, 2000, 3000], abs=1)
    assert result.tables["sections"].geometry[2].coords[0] == pytest.approx((4000, 0), abs=0.1)
    components = result.components
    x, on_main = components.centroid.x, components["line"] == "Main"
    assert components["section_id"].tolist() == np.where(on_main, 2 + np.digitize(x, [4000, 6000]), 1).tolist()
    assert bridge_location(result) == "A – B, 2.1 km from A"
    assert components["location"][on_main].iloc[-2] == "junction – C, 0.3 km from C"


def test_second_tracks_loops_sidings_and_overruns_make_no_sections():
    others = [
        earth((0, 4), (9000, 4)),
        earth((2500, 0), (2600, -40), (3400, -40), (3500, 0)),
        earth((5000, 0), (5100, -60), (5600, -60)),
        earth((3700, 0), (3800, -30), (4200, -30), (4300, 0)),
        earth((9000, 0), (9200, 0)),
    ]
    result = described([*LINE, *others], stations=THREE)
    assert rows(result, "name", "length_km") == [["A – B", 4], ["B – C", 5]]
    assert result.components["location"].str.match("A – B|B – C").all()


def test_a_junction_beside_a_station_is_a_part_of_it():
    places = stations((0, 0), (4000, 20), (9000, 0), (4250, 3000))
    result = described([*LINE, earth((4250, 0), (4250, 3000), line="Branch")], stations=places)
    assert rows(result, "name", "length_km") == [["B – D", 3.25], ["A – B", 4], ["B – C", 5]]


def test_the_two_ways_round_a_ring_are_two_sections_and_a_ring_alone_is_one():
    ring = earth((0, 0), (3000, 0), (3000, 3000), (0, 3000), (0, 0), line="Ring", model="doomed")
    assert sorted(rows(described([ring], stations=stations((0, 0), (3000, 0))), "length_km")) == [[3], [9]]
    assert rows(run([ring]), "length_km", "p_cut") == [[12, 1]]


def test_lines_on_shared_track_are_one_section_that_names_them_all():
    lines = [earth((0, 0), (9000, 0), line="Red"), earth((0, 1), (4000, 1), line="Blue")]
    assert rows(described(lines, stations=THREE), "line", "other_lines") == [["Red", "Blue"], ["Red", None]]


@pytest.mark.parametrize(("reverse", "expected"), [(False, "Main, km 2.1"), (True, "Main, km 6.9")])
def test_without_stations_a_place_has_the_chainage_of_its_line_as_drawn(reverse, expected):
    lines = layer(LINE)
    assert bridge_location(described(lines.set_geometry(lines.reverse()) if reverse else lines)) == expected


def test_chainage_starts_with_each_line_and_runs_on_across_a_break():
    before = earth((-1500, 0), (0, 0), line="Other")
    broken = [earth((0, 0), (500, 0), line="Main"), earth((1500, 0), (2000, 0), line="Main"), *LINE[1:]]
    assert bridge_location(described([before, *LINE])) == bridge_location(described(broken)) == "Main, km 2.1"


def test_the_layers_own_chainage_is_used():
    lines = layer(LINE).assign(from_km=[109, 107, 106.8], to_km=[107, 106.8, 100])
    result = described(lines)
    assert bridge_location(result) == "Main, km 106.9"
    assert rows(result, "name") == [["Main, km 100.0 to 109.0"]]
    assert result.tables["sections"].geometry[0].coords[0] == pytest.approx((9000, 0), abs=0.1)


def test_a_line_with_no_name_is_told_by_its_section():
    assert bridge_location(described(layer(LINE).drop(columns="line"))) == "Section 1, km 2.1"


def test_a_users_own_location_is_kept_and_results_can_be_fed_back(tmp_path):
    lines = layer(LINE).assign(location="underground", section_id=[7, 8, 9])
    assert georail.read_components(lines)["location"].eq("underground").all()
    first = described(lines)
    first.write(tmp_path, with_map=False)
    again = georail.describe_network(tmp_path / "results.gpkg", stations=THREE)
    assert first.summary["renamed"] == {"location": "location_input", "section_id": "section_id_input"}
    assert (
        again.components.filter(regex="location|section").columns.tolist()
        == first.components.filter(regex="location|section").columns.tolist()
    )
    assert again.components["location_input"].eq("underground").all()
    assert bridge_location(again) == "A – B, 2.1 km from A"


def test_the_days_of_a_cut_follow_the_closed_form():
    """The bridge falls with a probability of 0.8, and its repair takes 20 ± 10 days."""
    lines = [LINE[0], LINE[1] | {"model": "spread"}, LINE[2]]
    result = run(lines, Even(0.3 * np.exp(0.5 * norm.ppf(0.8))), stations=THREE, samples=40_000)
    p_cut = 0.8 * norm.sf(np.arange(1, 101), 20, 10)
    probabilities = {"p_cut": p_cut[0], "p_cut_7d": p_cut[6], "p_cut_30d": p_cut[29]}
    days = {"days_cut": p_cut.sum(), "days_cut_p50": (p_cut > 0.5).sum(), "days_cut_p90": (p_cut > 0.1).sum()}
    for table in (result.tables["sections"], result.lines, result.tables["stations"]):
        assert table.iloc[0][list(probabilities)].to_dict() == pytest.approx(probabilities, abs=0.008)
        assert table.iloc[0][list(days)].to_dict() == pytest.approx(days, abs=0.2)
    assert (result.tables["sections"].iloc[1][[*probabilities, *days]] == 0).all()
    closed = result.components.query("kind == 'bridge'").iloc[0]
    assert (closed["p_closed"], closed["loss_pct"]) == pytest.approx((p_cut[0], p_cut.sum()))


def test_a_short_period_caps_the_days_but_not_the_probability_on_day_30():
    result = run([LINE[0], LINE[1] | {"model": "brief"}, LINE[2]], stations=THREE, days=5)
    for table in (result.tables["sections"], result.lines, result.tables["stations"]):
        assert table.iloc[0][["p_cut_30d", "days_cut", "days_cut_p90"]].tolist() == [1, 5, 5]


def test_a_section_is_cut_only_while_no_train_can_pass():
    twin = [
        earth((1000, 0), (1200, 60), (2000, 60)),
        bridge((2000, 60), (2200, 60)),
        earth((2200, 60), (3000, 60), (3200, 0)),
    ]
    siding = bridged((5000, 0), (5400, -300), model="doomed")
    result = run([*LINE, *twin, *siding], stations=THREE, samples=10_000)
    assert result.tables["sections"]["p_cut"].tolist() == pytest.approx([0.25, 0], abs=0.015)


def test_the_days_of_sections_match_a_search_in_networkx():
    for seed in range(8):
        lines, places = random_railway(seed, with_loops=True)
        network = build_network(georail.read_components(lines, default_soil="S4"), NetworkOptions(stations=places))
        graph, random = network.sections.graph, np.random.default_rng(seed)
        closed = (random.integers(5, size=(len(network.layout.length_m), 3)) * 0.7).astype(np.int16)
        for (section, sample), days in np.ndenumerate(days_cut(graph, closed)):
            edges = graph.section == section
            starts, ends = (
                np.flatnonzero(is_it & (graph.node_section == section)) for is_it in (graph.is_start, graph.is_end)
            )
            passes = []
            for day in (days - 1, days):
                oracle = nx.empty_graph(len(graph.is_start))
                oracle.add_edges_from(graph.nodes[edges & (closed[graph.stretch, sample] <= day)])
                passes.append(any(nx.has_path(oracle, *pair) for pair in itertools.product(starts, ends)))
            assert passes == [False, True]


def test_a_section_outside_the_map_has_no_result():
    result = run(LINE, Even(reach_east_deg=129.04), stations=THREE)
    assert result.tables["sections"]["p_cut"].isna().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
class TestRealLayers:
    def test_washingtons_91_stations_reach_each_other_by_changing_lines(self, data):
        folder = data / "washington-metro"
        lines, places = folder / "metro-lines-regional.geojson", folder / "metro-stations-regional.geojson"
        result, through = (georail.describe_network(lines, stations=places, interchange_m=m) for m in (200, 0))
        assert result.tables["stations"]["piece"].tolist() == [1] * 91
        assert len(through.tables["stations"]["piece"].value_counts()) == 2
        red = result.tables["sections"].query("line == 'red'")
        assert len(red) == 26  # The Red Line has 27 stations, and passes others closely.
        assert red["from_station"].tolist()[1:] == red["to_station"].tolist()[:-1]

    def test_seouls_sections_read_like_its_route_map(self, data):
        places = data / "korea-metro-stations/stations.xlsx"
        sections = georail.describe_network(data / "seoul-metro/kr-seoul-metro.geojson", stations=places).tables[
            "sections"
        ]
        found = {
            frozenset(pair)
            for pair in sections[["from_station", "to_station"]].replace("역$", "", regex=True).to_numpy()
        }
        listed = pd.read_excel(places, dtype=str).sort_values("역번호")
        incheon = listed.query("노선명 == '인천지하철 1호선'")["역사명"].tolist()[
            :-1
        ]  # The last is newer than the layer.
        bundang = "서울숲 압구정로데오 강남구청 선정릉 선릉 한티 도곡 구룡 개포동"
        bundang += " 대모산입구 수서 복정 가천대 태평 모란 야탑 이매 서현 수내"
        for route in (incheon, bundang.split()):
            assert {frozenset(pair) for pair in itertools.pairwise(route)} <= found
        assert len(incheon) == 29


def test_track_without_chainage_continues_that_of_its_line():
    stated = earth((0, 0), (2000, 0), line="Main", from_km=100, to_km=102)
    result = described([stated, LINE[1], earth((9000, 0), (2200, 0), line="Main")])
    assert rows(result, "name") == [["Main, km 100.0 to 109.0"]]
    assert bridge_location(result) == "Main, km 102.1"


def test_a_section_holds_the_chainage_on_both_sides_of_a_jump():
    lines = [earth((0, 0), (2000, 0), from_km=10, to_km=12), earth((2000, 0), (6000, 0), from_km=15, to_km=19)]
    assert rows(described([one | {"line": "Main"} for one in lines]), "name") == [["Main, km 10.0 to 19.0"]]


def test_a_section_over_two_lines_names_both():
    result = described([earth((0, 0), (6000, 0), line="M"), earth((6000, 0), (11000, 0), line="N")])
    assert rows(result, "name", "line", "other_lines") == [["M, km 0.0 to 6.0; N, km 0.0 to 5.0", "M", "N"]]


def test_the_sections_of_a_ring_come_as_a_train_runs_them():
    ring = [(2000 * np.cos(angle), 2000 * np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 60, endpoint=False)]
    places = stations(*ring[3::7])
    result = described([earth(*ring, ring[0], line="Ring")], stations=places)
    sections, at = result.tables["sections"], places.set_index("name").geometry
    assert sections["to_station"].tolist() == np.roll(sections["from_station"], -1).tolist()
    assert (sections.interpolate(0).distance(at[sections["from_station"]], align=False) < 15).all()
    told = result.components["location"].str.extract(r"(?P<km>[\d.]+) km from (?P<station>.)")
    away_km = result.components.interpolate(0.5, normalized=True).distance(at[told["station"]], align=False) / 1000
    np.testing.assert_allclose(told["km"].astype(float), away_km, atol=0.1)


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize("segment_length_m", [0, 200])
def test_components_that_run_through_several_sections_get_a_warning(segment_length_m):
    lines = layer([earth((0, 0), (9000, 0), model=None)])
    components = georail.read_components(lines, segment_length_m=segment_length_m)
    result = georail.assess(components, georail.Scenario(129, 36, pga_g=0.1), stations=THREE)
    assert any("through several sections" in text for text in result.summary["warnings"]) == (segment_length_m == 0)
