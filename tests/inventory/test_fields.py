import numpy as np
import pandas as pd
import pytest

import georail
from georail.inventory.components import assumptions
from tests.inventory.layers import account, layer, read, told


@pytest.mark.parametrize("column", ["kind", " KIND ", "Structure Type", "structure_", "구조물", "種別", "type"])
def test_kinds_are_read_in_three_languages_under_any_usual_name(column):
    values = ["Viaduct", "교량", "橋梁", " TUNNEL", "터널", "ﾄﾝﾈﾙ", "성토", "盛土"]
    components = read(layer(**{column: values}))
    assert list(components["kind"]) == ["bridge"] * 3 + ["tunnel"] * 3 + ["embankment"] * 2
    assert account(components)["matched"] == {"kind": column}


@pytest.mark.parametrize(
    "flags",
    [["T", "F"], ["yes", "no"], ["viaduct", None], [True, False], [1, 0], [1.0, np.nan], ["Y", ""], ["유", "무"]],
)
def test_flags(flags):
    components = read(layer(bridge=flags))
    assert list(components["kind"]) == ["bridge", "embankment"]
    assert told(components) == ""


def test_a_flag_that_is_neither_yes_nor_no_is_reported():
    components = read(layer(bridge=["suspension", "unknown"]))
    assert list(components["kind"]) == ["bridge", "embankment"]
    assert "'suspension'" in told(components)
    assert "'unknown'" in told(components)


def test_bridge_wins_over_tunnel_and_the_kind_column_over_both_with_a_warning():
    components = read(layer(bridge=["yes", "yes"], tunnel=["yes", None], kind=[None, "tunnel"]))
    assert list(components["kind"]) == ["bridge", "tunnel"]
    assert "both bridge and tunnel are tagged on 1 feature (first: row 0)" in told(components)
    assert "contradicts" in told(components)


def test_a_kind_column_of_track_types_is_not_ours_and_survives():
    components = read(layer(kind=["rail", "subway"], tunnel=["no", "yes"]))
    assert list(components["kind"]) == ["embankment", "tunnel"]
    assert list(components["kind_input"]) == ["rail", "subway"]
    assert told(components) == ""


@pytest.mark.parametrize(
    "columns", [{"kind": ["BR", "TN"]}, {"STR_CD": ["bridge", "tunnel"]}, {"type": ["Steel bridge", "Open"]}]
)
def test_a_column_that_may_hold_kinds_is_pointed_out(columns):
    components = read(layer(**columns))
    assert set(components["kind"]) == {"embankment"}
    assert f"'bridge': '{next(iter(columns))}=" in told(components)


def test_coded_kinds_are_read_through_conditions():
    components = read(layer(kind=["BR", "vd", "TN", "X"]), columns={"bridge": "kind=BR,VD", "tunnel": "kind=TN"})
    assert list(components["kind"]) == ["bridge", "bridge", "tunnel", "embankment"]
    assert told(components) == ""


def test_a_column_can_be_chosen_or_turned_off():
    lines = layer(soil=["clay"], zone=["s3"], embankment=["yes"])
    assert read(lines, columns={"soil_class": "ZONE"})["soil_class"][0] == "S3"
    components = read(lines, columns={"soil_class": None, "embankment": ""})
    assert (components["soil_class"][0], components["height_m"][0]) == ("S4", 2)


def test_defaults_follow_the_interface_and_are_recorded():
    components = read(layer(kind=["bridge", "tunnel", "embankment", None, "cutting"]))
    np.testing.assert_array_equal(components["height_m"], [np.nan, np.nan, 4, 2, 2])
    assert list(components["assumed"]) == [
        "soil_class,ground",
        "soil_class,ground,depth_m",
        "soil_class,ground,height_m",
        *["kind,soil_class,ground,height_m"] * 2,
    ]
    texts = [record.text for record in assumptions(components)]
    assert "soil class assumed (S4) on 100 % of the length" in texts
    assert "embankment height assumed (2 m or 4 m) on 60 % of the length" in texts


def test_ground_follows_a_known_soil_class_without_being_an_assumption():
    soil, ground = ["s1", "S2", " s3", "S-4", "Ｓ５", "S5"], [None] * 5 + ["Stiff"]
    components = read(layer(kind=["bridge"] * 6, soil_class=soil, ground=ground))
    assert list(components["ground"]) == ["stiff", "stiff", "soft", "stiff", "soft", "stiff"]
    assert set(components["assumed"]) == {""}
    assert assumptions(components) == []


def test_line_falls_back_to_name_then_ref():
    components = read(layer(노선명=["경부선", "", None, None], name=["a", "b", " ", None], ref=[1, 2, 3, np.nan]))
    assert list(components["line"]) == ["경부선", "b", "3", "(unnamed)"]


def test_sizes_as_people_write_them():
    assert list(read(layer(Height=["4,5", "6 m", "20 ft", ""]))["height_m"]) == pytest.approx([4.5, 6, 6.096, 2])
    assert read(layer(kind=["tunnel"], **{"Depth (ft)": [100]}))["depth_m"][0] == pytest.approx(30.48)


def test_the_height_of_a_bridge_is_not_checked():
    components = read(layer(kind=["bridge", "embankment"], height=["very tall", "3"]))
    np.testing.assert_array_equal(components["height_m"], [np.nan, 3])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"soil_class": ["S1", "S9"]},
            r"column 'soil_class', row 1 .counting from 0.: 'S9' is not a soil class.*S1 to S5",
        ),
        ({"soil_class": ["S1", "unknown"]}, "row 1 .counting from 0.: 'unknown' is not a soil class"),
        ({"soil_class": ["S1", "s6"]}, "row 1 .counting from 0.: 's6' is ground that needs a site study"),
        ({"soil_class": ["S1", "C"]}, "row 1 .counting from 0.: 'C' is a letter.*soil_scheme="),
        ({"soil_class": [1, 2]}, "soil_scheme='kds'"),
        ({"kind": ["bridge", "brigde"]}, "row 1 .counting from 0.: 'brigde' is not a kind"),
        ({"ground": ["soft", "wet"]}, "row 1 .counting from 0.: 'wet' is neither stiff nor soft"),
        ({"height_m": [4, -9999]}, "row 1 .counting from 0.: '-9999' is not from 0 to 100 m"),
        ({"height_m": ["4", "high"]}, "row 1 .counting from 0.: 'high' is not a number"),
        ({"kind": ["tunnel"], "depth_m": [-30]}, "no minus sign"),
        ({"vs30": [300, 0.3]}, "row 1 .counting from 0.: '0.3' is not from 50 to 5000 m/s"),
        ({"tunnel": [4, 8]}, "neither yes nor no"),
    ],
)
def test_a_bad_value_is_refused_with_its_place_and_remedy(columns, message):
    with pytest.raises(georail.InputError, match=message):
        read(layer(**columns))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"default_soil": "S6"}, "site study"),
        ({"default_soil": "X"}, "S1, S2, S3, S4, S5"),
        ({"soil_scheme": "jra"}, "kds, nehrp, ec8"),
        ({"columns": ["kind=name"]}, "must be a mapping"),
        ({"columns": {"colour": "name"}}, "'colour'"),
        ({"columns": {"kind": "missing"}}, "no such column. Its columns are: 'name'"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(georail.InputError, match=message):
        read(layer(name=["a"]), **options)


def test_columns_like_ours_survive_under_a_stated_name():
    names = ["fid", "GEOM", "loss_pct", "pga_g", "Length_m", "note", "Note", "fid_input", "component_id"]
    components = read(layer(**{name: [f"was {name}"] for name in names}))
    renamed = account(components)["renamed"]
    assert set(renamed) == set(names) - {"note", "fid_input"}
    assert all(components[renamed.get(name, name)][0] == f"was {name}" for name in names)
    assert components.columns.str.lower().is_unique


def test_a_matched_column_keeps_its_values_only_where_cleaning_changed_them():
    components = read(layer(kind=["Viaduct"], soil_class=["S3"], NAME=["Han"], height_m=["6 m"], Vs30=["300"]))
    renamed = {"kind": "kind_input", "height_m": "height_m_input", "NAME": "name", "Vs30": "vs30"}
    assert account(components)["renamed"] == renamed
    assert (components["kind_input"][0], components["height_m_input"][0]) == ("Viaduct", "6 m")


def test_the_id_column_is_one_that_tells_features_apart():
    assert account(read(layer(id=[1, 1], FID=[5, 6])))["id_column"] == "FID_input"
    assert account(read(layer(id=[1, 1])))["id_column"] is None


def test_a_layer_with_all_our_column_names_is_not_taken_for_components():
    lines = layer(component_id=["C7"], source_row=["x"], assumed=["by Kim"], filled=["1974"], kind=["bridge"], fa=[1])
    components = read(lines.assign(soil_class="S1", ground="stiff"))
    assert list(components.loc[0, ["component_id_input", "assumed_input", "fa_input"]]) == ["C7", "by Kim", 1]


def test_one_column_can_give_both_name_and_line():
    components = read(layer(name=["a"], line=["b"]), columns={"line": "name"})
    assert list(components.loc[0, ["name", "line", "line_input"]]) == ["a", "a", "b"]


def test_the_height_of_a_cutting_makes_no_tall_embankment():
    components = read(layer(kind=["절토", "cutting", "성토"], height_m=[12, -15, 12]))
    assert list(components["height_m"]) == [2, 2, 12]
    assert list(components["height_m_input"]) == [12, -15, 12]


def test_an_embankment_of_no_height_gets_a_warning():
    assert "0 m high on 1 feature (first: row 1)" in told(read(layer(kind=["bridge", "embankment"], height=[0, 0])))


def test_a_lines_name_beats_its_code():
    assert list(read(layer(line_id=[7], 노선명=["동해선"]))["line"]) == ["동해선"]


def test_usual_korean_headings_and_values():
    assert list(read(layer(시설종류=["터널", "교량"]))["kind"]) == ["tunnel", "bridge"]
    assert list(read(layer(교량=["해당없음", "유"]))["kind"]) == ["embankment", "bridge"]


def test_lines_in_a_table_go_by_the_spreadsheets_rows(tmp_path):
    rows = ["Lines", "", "WKT;height", "LINESTRING (129 36, 129 36.1);3", "LINESTRING (129 37, 129 37.1);high"]
    (tmp_path / "a.csv").write_text("\n".join(rows), encoding="utf-8")
    with pytest.raises(georail.InputError, match="row 5: 'high'"):
        read(tmp_path / "a.csv")


def test_an_alias_may_end_in_meters():
    components = read(layer(kind=["성토", "터널"], 성토고_m=[7, None], 토피고_M=[None, 30]))
    assert (components["height_m"][0], components["depth_m"][1]) == (7, 30)


def test_a_register_may_give_stations_beside_positions():
    register = pd.DataFrame({"구분": ["교량"], "시점역": ["포항"], "시점위치": [0.0], "종점위치": [0.04]})
    assert list(read(layer(), structures=register)["length_m"]) == pytest.approx([40, 60])
