"""A bridge or tunnel belongs to the line that runs over it."""

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString

import georail
from tests.inventory.layers import read, told

CRS = "+proj=tmerc +lon_0=129 +lat_0=36 +ellps=WGS84"
NONE = "(unnamed)"


def piece(name, start, end, kind=None, **columns):
    return {"name": name, "kind": kind, "geometry": LineString([start, end]), **columns}


def in_a_row(*pieces, length_m=500, **columns):
    """End to end. A name alone is plain track, and a name in a list is a bridge."""
    rows = [
        piece(one[0], (n * length_m, 0), ((n + 1) * length_m, 0), "bridge")
        if isinstance(one, list)
        else piece(one, (n * length_m, 0), ((n + 1) * length_m, 0))
        for n, one in enumerate(pieces)
    ]
    return gpd.GeoDataFrame(rows, crs=CRS).assign(**columns)


def lines_of(source, **options):
    frame = gpd.GeoDataFrame(source, crs=CRS) if isinstance(source, list) else source
    lines = read(frame, **options).groupby("source_row")["line"].first().tolist()
    turned = frame.iloc[::-1].set_geometry(frame.geometry.reverse().iloc[::-1])
    assert read(turned, **options).groupby("source_row")["line"].first().tolist() == lines[::-1]
    return lines


@pytest.mark.parametrize(
    "name",
    [
        None,
        "River Bridge",
        "Tunnel 25",
        "Saale-Elster-Talbrücke",
        "Pont de Recouvrance",
        "한강철교",
        "第二丹那トンネル",
        "47",
    ],
)
def test_a_structure_takes_the_line_of_even_one_neighbor(name):
    assert lines_of(in_a_row("Main", [name], "Main")) == ["Main"] * 3
    assert lines_of(in_a_row("Main", [name], None)) == ["Main", "Main", NONE]
    assert lines_of(in_a_row("Main", [name])) == ["Main"] * 2
    assert lines_of(in_a_row(None, [name], None)) == [NONE] * 3
    assert lines_of(in_a_row([name])) == [name or NONE]


def test_the_name_stays():
    assert read(in_a_row("Main", ["River Bridge"], "Main"), segment_length_m=0)["name"][1] == "River Bridge"


def test_a_chain_of_structures_is_followed():
    assert lines_of(in_a_row("Main", ["A Bridge"], [None], ["B Tunnel"], None)) == ["Main"] * 4 + [NONE]
    assert lines_of(in_a_row("Main", [None], ["Chenab"], ["B Tunnel"], "Main")) == ["Main"] * 5


@pytest.mark.parametrize("name", ["Chenab", "Cambridge", "板橋線", "Tunnelbana", "City Tunnel Line"])
def test_another_name_goes_only_if_both_ends_agree(name):
    assert lines_of(in_a_row("Main", [name], "Main"))[1] == "Main"
    for ends in (("Main", None), ("Main", "Branch"), (None, None)):
        assert lines_of(in_a_row(ends[0], [name], ends[1]))[1] == name


def test_a_metro_that_is_all_structure_keeps_its_name_and_lends_it():
    assert lines_of(in_a_row("Depot", ["Green"], "Depot", length_m=6000))[1] == "Green"
    assert lines_of(in_a_row(None, [None], None, length_m=6000, ref=[None, "2", None]))[1] == "2"
    assert lines_of(in_a_row("Depot", ["Green"], "Depot", ["Green"]))[1::2] == ["Green"] * 2
    assert lines_of(in_a_row(["Green"], [None], ["Green"], ["River Bridge"])) == ["Green"] * 4


def test_a_name_that_plain_track_bears_is_a_line():
    assert lines_of(in_a_row("Main", ["Bridge Spur"], "Main", "Bridge Spur"))[1] == "Bridge Spur"


def test_a_stub_of_plain_track_with_a_tunnels_name_lends_it_to_no_other():
    assert lines_of(in_a_row(None, [None], "Tunnel 11", ["Tunnel 11"], ["Tunnel 11"]))[1] == NONE


def test_a_line_column_decides_and_its_blank_cells_follow():
    lines = in_a_row("a", ["River Bridge"], "b", ["Long Bridge"], "c", line=["L", "Own", "L", None, "L"])
    assert lines_of(lines) == ["L", "Own", "L", "L", "L"]
    assert lines_of(in_a_row("Main", ["River Bridge"], "Main"), columns={"line": "name"})[1] == "River Bridge"


def test_between_two_lines_the_ref_decides_and_else_the_longer_line_with_a_warning():
    lines = in_a_row("Short", [None], "Zig", "Zig")
    assert lines_of(lines)[1] == "Zig"
    assert lines_of(in_a_row("Zag", [None], "Long", "Long"))[1] == "Long"
    assert "a different line is at each end of 1 bridge or tunnel feature (first: row 1)" in told(read(lines))
    with_refs = lines.assign(ref=["5919", "5919", "6340", "6340"])
    assert (lines_of(with_refs)[1], told(read(with_refs))) == ("Short", "")


def test_a_line_that_passes_by_at_a_turnout_is_no_candidate():
    main = [piece("Main", (-500, 0), (0, 0)), piece("Main", (0, 0), (500, 40))]
    branch = [piece("River Bridge", (0, 0), (100, 0), "bridge"), piece(None, (100, 0), (600, 0))]
    assert lines_of(main + branch)[2] == "River Bridge"
    assert lines_of([*main, branch[0], branch[1] | {"name": "Branch"}])[2] == "Branch"


def test_the_straightest_track_continues_the_line():
    bridges = [piece(None, (0, 0), (100, 0), "bridge"), piece(None, (0, 0), (100, 10), "bridge")]
    assert lines_of([piece("Main", (-500, 0), (0, 0)), *bridges]) == ["Main", "Main", NONE]
    assert lines_of([piece("Main", (500, 50), (0, 0)), bridges[0]]) == ["Main", NONE]


@pytest.mark.parametrize(("gap_m", "line"), [(0.8, "Main"), (1.5, NONE)])
def test_ends_meet_within_a_meter(gap_m, line):
    assert lines_of([piece("Main", (-500, 0), (0, 0)), piece(None, (0, gap_m), (100, gap_m), "tunnel")])[1] == line


@pytest.mark.parametrize("neighbor", ["Main", None])
def test_lines_are_the_same_after_the_components_were_stored(neighbor, tmp_path):
    components = read(in_a_row(neighbor, ["River Bridge"], neighbor))
    components.to_file(tmp_path / "components.gpkg")
    assert set(read(tmp_path / "components.gpkg")["line"]) == {neighbor or NONE}
    components.loc[components["kind"] == "bridge", "line"] = None
    assert set(read(components)["line"]) == {neighbor or NONE}


@pytest.mark.parametrize("kind", ["bridge", "embankment"])
def test_a_named_structure_of_a_register_is_no_line_of_its_own(kind):
    register = pd.DataFrame({"name": ["Chenab"], "from_km": [0.1], "to_km": [0.3], "kind": kind})
    components = read(in_a_row(None), structures=register)
    assert set(components["line"]) == set(read(components)["line"]) == {NONE}
    assert set(components["name"].dropna()) == {"Chenab"}


def test_a_line_is_as_exposed_as_its_named_bridge():
    result = georail.assess(in_a_row("Main", ["River Bridge"], "Main"), georail.Scenario(lon=129, lat=36, pga_g=0.5))
    bridge = result.components[result.components["kind"] == "bridge"]
    assert result.lines[["line", "max_loss_pct"]].to_numpy().tolist() == [["Main", bridge["loss_pct"].max()]]


def test_on_real_layers_tunnels_join_their_lines_and_metros_stay(data):
    india = read(data / "india-geofabrik/gis_osm_railways_free_1.shp")
    assert set(india["line"][india["name"] == "Pir Panjal Railway Tunnel T-80"]) == {"Kashmir Railway"}
    metros = ["Airport Express Line", "Delhi Metro Green Line", "Delhi–Meerut RRTS", "Rapid MetroRail Gurgaon"]
    for components in (
        india[india["name"].isin(metros)],
        read(data / "osaka-metro/jp-osaka-metro.geojson").dropna(subset="name"),
        read(data / "seoul-metro/kr-seoul-metro.geojson").dropna(subset="name"),
    ):
        assert (components["line"] == components["name"]).all()
