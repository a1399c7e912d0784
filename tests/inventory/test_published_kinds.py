import json

import numpy as np
import pytest
import shapely

import georail
from tests.inventory.advice import PUBLISHED, advised, km_by
from tests.inventory.layers import account, layer, line, read, runs, told


@pytest.mark.parametrize(
    ("file", "expected_km"),
    [
        ("subway-is-a-tunnel/lines.geojson", {"tunnel": 1, "bridge": 1, "embankment": 2}),
        ("subway-is-a-tunnel/osm_underground.geojson", {"tunnel": 2, "embankment": 1}),
        ("no-in-other-languages/lines.geojson", {"tunnel": 1, "embankment": 3}),
        ("overture-flags/segments.geojson", {"bridge": 0.25, "tunnel": 1, "embankment": 0.75}),
    ],
)
def test_kinds_are_read_without_a_warning_and_survive_feeding_back(file, expected_km):
    components = read(PUBLISHED / file)
    assert (km_by(components, "kind"), told(components)) == (expected_km, "")
    assert runs(read(components), "kind", "line", "filled") == runs(components, "kind", "line", "filled")


def test_subway_is_a_tunnel_beside_surface_track_but_in_doubt_beside_rail():
    assert list(read(layer(type=["Subway", "At Grade"]))["kind"]) == ["tunnel", "embankment"]
    lines = layer(type=["subway", "rail", "bridge"])
    assert list(read(lines)["kind"]) == ["embankment", "embankment", "bridge"]
    assert list(read(lines, **advised(told(read(lines))))["kind"]) == ["tunnel", "embankment", "bridge"]


def test_openstreetmap_tags_that_say_not_an_embankment():
    components = read(PUBLISHED / "tags.osm")
    by_way = components.set_index(components["osm_id"].astype(int))
    assert list(by_way.index[by_way["kind"] == "tunnel"]) == [1, 2, 5, 6]
    assert list(by_way["height_m"][[7, 8, 12]]) == [2, 2, 4]
    assert 9 not in by_way.index  # The ferry.
    assert "0.180 km above the ground" in told(components)
    followed = read(PUBLISHED / "tags.osm", **advised(told(components)))
    assert list(followed["osm_id"][followed["kind"] == "bridge"].astype(int)) == [3, 13]


def test_a_location_that_contradicts_a_flag_is_reported():
    lines = layer(tunnel=["no"], location=["underground"])
    assert read(lines)["kind"][0] == "tunnel"
    assert read(lines, **advised(told(read(lines))))["kind"][0] == "embankment"


def test_levels_without_structure_tags_get_advice_that_works():
    file = PUBLISHED / "export-without-structure-tags/hot.geojson"
    (warning,) = account(read(file))["warnings"]
    assert "0.400 km above the ground and 1.000 km below" in warning
    followed = read(file, **advised(warning))
    assert (km_by(followed, "kind"), told(followed)) == ({"bridge": 0.4, "tunnel": 1, "embankment": 2.6}, "")


def test_the_level_of_a_cutting_suggests_no_tunnel():
    lines = layer(layer=[-1, 0], cutting=["yes", None])
    assert told(read(lines)) == ""
    assert set(read(lines, columns={"location": "layer"})["kind"]) == {"embankment"}


@pytest.mark.parametrize(
    "flags", [("oui", "non"), ("Sí", "No"), ("sim", "não"), ("да", "нет"), ("是", "否"), ("tak", "nie"), ("J", "N")]
)
def test_yes_and_no_in_other_languages(flags):
    components = read(layer(bridge=flags))
    assert (list(components["kind"]), told(components)) == (["bridge", "embankment"], "")


def test_yes_and_no_in_an_unknown_language_are_not_both_yes():
    lines = layer(tunnel=["ndiyo", "hapana", "hapana"])
    with pytest.raises(georail.InputError, match="tunnel=A,B"):
        read(lines)
    assert km_by(read(lines, columns={"tunnel": "tunnel=ndiyo"}), "kind") == {"tunnel": 0.1, "embankment": 0.2}


def test_a_hint_at_kinds_works_with_values_that_are_no_kinds():
    lines = layer(STR_CD=["Steel bridge, 3 spans", "Rock tunnel", "Open"], name=["a", "a", "a"])
    assert list(read(lines, **advised(told(read(lines))))["kind"]) == ["bridge", "tunnel", "embankment"]


def test_a_refused_kind_has_advice_that_works():
    lines = layer(height=[None, 9, None], kind=["Viaduct", "Cutting", "Shed"])
    with pytest.raises(georail.InputError) as refusal:
        read(lines)
    followed = read(lines, **advised(refusal.value))
    assert (followed["kind"][0], list(followed["height_m"][1:])) == ("bridge", [2, 2])


@pytest.mark.parametrize("last", ["open", "shed"])
def test_a_second_column_of_kinds_can_be_used_as_advised(last):
    lines = layer(kind=["bridge", "bridge"], type=["tunnel", last])
    assert list(read(lines, **advised(told(read(lines))))["kind"]) == ["tunnel", "embankment"]


def test_a_height_that_is_no_number_can_be_ignored_as_advised():
    lines = layer(height=["high"])
    with pytest.raises(georail.InputError) as refusal:
        read(lines)
    assert read(lines, **advised(refusal.value))["height_m"][0] == 2


def test_overtures_names_roads_and_abandoned_track():
    components = read(PUBLISHED / "overture-flags/segments.geojson")
    assert km_by(components, "line") == {"Coast": 2}
    assert [round(skip["length_km"], 2) for skip in account(components)["skipped"]] == [1, 1]


RULES = [
    {"values": ["is_bridge", "is_freight"], "between": [0.1, 0.3]},
    {"values": ["is_disused"], "between": [0.8, 1]},
]


@pytest.mark.parametrize(
    "flags",
    [
        RULES,
        json.dumps(RULES),
        np.array([{key: np.array(value) for key, value in rule.items()} for rule in RULES]),  # From Parquet.
        "[{'values': [is_bridge, is_freight], 'between': [0.1, 0.3]}, {'values': [is_disused], 'between': [0.8, 1.0]}]",
    ],
)
def test_overtures_ranges_in_every_export(flags):
    parts = shapely.MultiLineString([line(0, 200), line(200, 1000)])
    lines = layer(geometry=[line(lon=128), parts], rail_flags=[None, flags], names=[None, {"primary": "L'Est"}])
    assert runs(read(lines, segment_length_m=0), "kind", "line")[1:] == [
        ("embankment", "L'Est", 100),
        ("bridge", "L'Est", 100),
        ("bridge", "L'Est", 100),
        ("embankment", "L'Est", 500),
    ]


def test_overtures_flags_that_were_cut_short_are_refused():
    with pytest.raises(georail.InputError, match="cut short"):
        read(layer(rail_flags=[json.dumps(RULES)[:80]]))


def test_merged_edges_count_once_on_one_line_with_a_warning():
    components = read(PUBLISHED / "osmnx-edges/simplified.geojson")
    assert km_by(components, "line") == {"Coast": 5}
    assert "5.000 km of bridges" in told(components)
    assert "simplify=False" in told(components)


def test_merged_edges_in_memory_take_the_lines_name_and_any_yes():
    names = [["Avon Bridge", "Wye", "Usk"], "Wye", None]
    components = read(layer(osmid=[[1, 2], 3, [4, 5]], name=names, tunnel=[["no", "yes"], None, ["no"]]))
    assert list(components["line"]) == ["Wye", "Wye", "(unnamed)"]
    assert list(components["kind"]) == ["tunnel", "embankment", "embankment"]
