import pytest
from shapely import LineString

import georail
from tests.inventory.layers import account, layer, point, read, skipped, told


def test_what_is_no_working_railway_is_left_out_and_counted():
    railway = ["rail", "tram", "abandoned", "disused", "proposed", "construction", "platform", None, None, None]
    highway = [None, "residential", *[None] * 5, "primary", None, None]
    components = read(layer(railway=railway, highway=highway, **{"disused:railway": [None] * 9 + ["rail"]}))
    assert list(components["source_row"]) == [0, 1]
    assert skipped(components) == {
        "abandoned railway": 1,
        "disused railway": 2,
        "proposed railway": 1,
        "railway under construction": 1,
        "platform or other railway feature that is not track": 1,
        "road": 1,
        "not a railway": 1,
    }


@pytest.mark.parametrize("column", ["fclass", "highway"])
def test_a_layer_of_roads_is_refused(column):
    with pytest.raises(georail.InputError, match="road: 2"):
        read(layer(osm_id=[1, 2], **{column: ["motorway", "track"]}))


def test_untagged_lines_in_a_layer_of_railways_stay_with_a_warning():
    components = read(layer(railway=["subway", None]))
    assert len(components) == 2
    assert "kept as track" in told(components)


def test_a_railway_column_that_is_not_the_tag_loses_nothing():
    components = read(layer(railway=["Korail", None], highway=["crosses A1", "crosses A2"]))
    assert (len(components), told(components)) == (2, "")


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("usage=main", [0]),
        ("USAGE = Main, branch", [0, 1]),
        ("usage!=main", [1, 2]),
        ("usage=", [2]),
        (["usage!=", "tracks=2"], [1]),
        ("name=Seoul, Busan", [0]),
        ("railway=rail,disused", [0, 1, 2, 3]),
    ],
)
def test_where(where, rows):
    lines = layer(
        usage=["main", "branch", None, "main"],
        tracks=[1, 2, None, 2],
        name=["Seoul, Busan", "Seoul", None, None],
        railway=["rail", "rail", "rail", "disused"],
    )
    components = read(lines, where=where)
    assert list(components["source_row"]) == rows
    assert sum(skipped(components).values()) == 4 - len(rows)


def test_a_value_that_no_row_holds_is_pointed_out():
    assert "'brnach'" in told(read(layer(usage=["main", "branch"]), where="usage=main,brnach"))
    with pytest.raises(georail.InputError, match="holds only 'main'"):
        read(layer(usage=["main"]), where="usage=mian")


@pytest.mark.parametrize("where", ["usage", "tracks>=2", "=main"])
def test_a_condition_of_another_form_is_refused(where):
    with pytest.raises(georail.InputError, match="COLUMN=VALUE"):
        read(layer(usage=["main"], tracks=[2]), where=where)


@pytest.mark.parametrize("crs", [4326, 5179])
def test_a_box_keeps_the_segments_that_touch_it_and_accounts_for_the_rest(crs):
    lines = layer(1000, name=["near", "far"]).to_crs(crs)
    components = read(lines, bbox=(128.995, point(250)[1], 129.005, point(450)[1]))
    assert list(components.geometry) == list(read(lines).geometry[1:3])
    assert account(components)["skipped"] == [{"reason": "outside `bbox`", "count": 1, "length_km": pytest.approx(1.6)}]


def test_a_box_and_a_line_can_cross_the_antimeridian():
    lines = layer(geometry=[LineString([(179.99, 0), (-179.99, 0)]), LineString([(0, 0), (0.01, 0)])])
    assert set(read(lines, bbox="179,-1,-179,1")["source_row"]) == {0}
    assert set(read(lines, bbox="-1,-1,1,1")["source_row"]) == {1}


@pytest.mark.parametrize("bbox", ["1,2,3", "a,b,c,d", "36,129,37,130", "900000,1800000,1000000,1900000", "nan,0,1,1"])
def test_a_box_must_be_four_degrees(bbox):
    with pytest.raises(georail.InputError, match="west, south, east, north"):
        read(layer(), bbox=bbox)
