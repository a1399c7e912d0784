import numpy as np
import pandas as pd
import pytest

import georail
from georail.columns import describe
from georail.inventory.components import as_components, assumptions, with_assumed_soil, with_chosen_models
from tests.inventory.layers import account, layer, line, read, told

QUAKE = georail.Scenario(lon=129.05, lat=36.05, depth_km=10, pga_g=0.4)
SAME = ["component_id", "source_row", "kind", "line", "soil_class", "ground", "height_m", "assumed", "filled"]


@pytest.fixture
def lines():
    return layer(
        400,
        Type=["Viaduct", "tunnel", None, "성토"],
        soil=["s3", None, None, None],
        vs30=[None] * 3 + [150],
        id=list("wxyz"),
    )


@pytest.fixture
def plain():
    return read(layer(name=["a", "b"]))


def first(components, *columns):
    return tuple(as_components(components).loc[0, list(columns)])


@pytest.mark.parametrize("crs", [4326, 5174])
@pytest.mark.parametrize("file", ["results.gpkg", "results_components.shp", "results_components.geojson"])
def test_results_fed_back_untouched_give_the_same_results(tmp_path, lines, file, crs):
    components = read(lines.to_crs(crs), default_soil="S2")
    before = georail.assess(components, QUAKE)
    before.write(tmp_path, with_map=False, export=["shp", "geojson"])
    again = read(tmp_path / file)
    assert set(again.columns) == set(components.columns)
    assert (account(again)["id_column"], account(again)["inputs"]["default_soil"]) == ("id", "S2")
    assert again["model"].isna().all()
    after = georail.assess(again, QUAKE).components
    pd.testing.assert_frame_equal(after[SAME], before.components[SAME])
    assert list(after["loss_pct"]) == pytest.approx(list(before.components["loss_pct"]), rel=1e-5)


def test_a_corrected_soil_class_stops_being_assumed_and_moves_the_ground(plain):
    plain.loc[0, "soil_class"] = "s5"
    assert first(plain, "soil_class", "ground", "assumed") == ("S5", "soft", "kind,height_m")
    assert [record.share_pct for record in assumptions(as_components(plain))] == pytest.approx([100, 50, 50, 100])
    checked = as_components(plain)
    checked.loc[0, "soil_class"] = "S2"
    assert first(checked, "ground") == ("stiff",)


def test_a_corrected_ground_outlasts_changes_of_soil(plain):
    plain.loc[0, "ground"] = "soft"
    checked = as_components(plain)
    assert list(with_assumed_soil(checked, "S1")["ground"]) == ["soft", "stiff"]
    checked.loc[0, "soil_class"] = "S2"
    assert first(checked, "ground") == ("soft",)


def test_a_default_is_confirmed_by_taking_it_out_of_assumed(plain):
    plain.loc[0, "assumed"] = None
    checked = as_components(plain)
    assert first(checked, "soil_class", "height_m", "assumed") == ("S4", 2, "")
    assert list(with_assumed_soil(checked, "S5")["soil_class"]) == ["S4", "S5"]
    checked.loc[0, "soil_class"] = "S3"
    assert first(checked, "ground") == ("soft",)


def test_ground_alone_can_be_confirmed(plain):
    plain.loc[0, "assumed"] = "kind, soil_class, height_m"
    assert list(with_assumed_soil(as_components(plain), "S5")["ground"]) == ["stiff", "soft"]


def test_a_corrected_kind_takes_its_own_defaults(plain):
    plain.loc[0, "kind"] = "터널"
    checked = as_components(plain)
    assert first(checked, "kind", "assumed") == ("tunnel", "soil_class,ground,depth_m")
    assert np.isnan(checked["height_m"][0])
    checked.loc[0, "kind"] = "embankment"
    assert first(checked, "height_m", "assumed") == (4, "soil_class,ground,height_m")


def test_a_class_from_vs30_follows_vs30_until_it_is_corrected():
    components = read(layer(vs30=[150, 150]))
    components["vs30"], components.loc[1, "soil_class"] = 800.0, "S3"
    assert list(as_components(components)["soil_class"]) == ["S1", "S3"]


def test_a_chosen_curve_is_chosen_again_but_a_users_stays(plain):
    chosen = with_chosen_models(plain, ["odd id; (x)=1", "other"])
    chosen.loc[1, "model"] = "mine"
    assert list(as_components(chosen)["model"].fillna("")) == ["", "mine"]
    assert list(with_chosen_models(as_components(chosen), ["new", "new"])["model"]) == ["new", "mine"]


def test_other_assumed_soil_is_still_assumed(plain):
    soft = with_assumed_soil(plain, "S3")
    assert first(soft, "soil_class", "ground", "assumed") == ("S3", "soft", plain["assumed"][0])
    assert plain["soil_class"][0] == "S4"
    assert list(read(soft, default_soil="S1")["ground"]) == ["stiff", "stiff"]


def test_components_are_cut_again_only_if_asked(lines):
    whole = read(lines, segment_length_m=0)
    assert len(as_components(whole.iloc[::-1])) == 4
    cut = read(whole, segment_length_m=200)
    assert list(cut["component_id"]) == [1, 5, 2, 6, 3, 7, 4, 8]
    assert list(cut["source_row"]) == [0, 0, 1, 1, 2, 2, 3, 3]


def test_edited_and_added_lines_are_measured_and_numbered(plain):
    plain.loc[0, "geometry"] = line(0, 150)
    checked = as_components(pd.concat([plain, layer(70, geometry=[line(500, 570)], kind=["bridge"])]))
    assert list(checked["length_m"]) == pytest.approx([150, 100, 70])
    assert (list(checked["component_id"]), list(checked["source_row"])) == ([1, 2, 3], [0, 1, 2])


def test_a_filtered_frame_keeps_its_ids_and_its_account(lines):
    components = read(lines)
    checked = as_components(components[components["kind"] == "tunnel"].to_crs(5179))
    assert (list(checked.index), list(checked["component_id"])) == ([0, 1], [3, 4])
    assert account(checked)["matched"]["kind"] == "Type"


def test_lost_bookkeeping_is_restored(plain):
    stripped = plain.drop(columns="filled")
    stripped.attrs = {}
    checked = as_components(stripped)
    pd.testing.assert_frame_equal(checked[SAME], plain[SAME])
    assert account(checked)["skipped"] == []


def test_a_bad_edit_or_an_empty_selection_is_refused(plain):
    with pytest.raises(georail.InputError, match="no lines"):
        as_components(plain.iloc[:0])
    plain.loc[1, "soil_class"] = "S6"
    with pytest.raises(georail.InputError, match=r"row 1.*site study"):
        as_components(plain)


def test_an_edit_in_a_column_that_no_longer_counts_is_pointed_out():
    components = read(layer(bridge=["F"]))
    components["bridge"] = "T"
    assert "only the column 'kind' counts" in told(read(components))


def test_a_plain_layer_is_read_with_the_defaults(lines):
    assert as_components(lines).equals(read(lines))


@pytest.mark.parametrize("length_m", [0, 150, 700])
def test_components_of_any_length_give_the_same_results_when_fed_back(length_m, tmp_path):
    quake = georail.Scenario(lon=129, lat=36, pga_g=0.3)
    before = georail.assess(read(layer(2000, kind=["tunnel", None]), segment_length_m=length_m), quake)
    before.write(tmp_path, with_map=False)
    after = georail.assess(read(tmp_path / "results.gpkg"), quake)
    assert list(after.components["loss_pct"]) == pytest.approx(list(before.components["loss_pct"]))
    assert after.summary["warnings"] == georail.compare(before, after).summary["warnings"] == []


def test_a_long_line_added_to_components_is_not_left_whole_in_silence(plain):
    added = pd.concat([plain, layer(geometry=[line(500, 5500)], kind=["bridge"])])
    assert "1 added or changed line of up to 5,000 m stayed whole" in told(read(added))
    assert told(read(added, segment_length_m=200)) == ""


def test_components_saved_under_their_aliases_are_refused(plain):
    with pytest.raises(georail.InputError, match="aliases"):
        read(plain.rename(columns=lambda name: describe(name).title if describe(name) else name))


def test_a_line_added_without_an_id_does_not_cost_the_others_theirs():
    components = read(layer(fid=[1, 2], 관리번호=["007", "008"]))
    added = read(pd.concat([components, layer(geometry=[line(500, 570)], kind=["bridge"])]))
    features = georail.assess(added, georail.Scenario(lon=129, lat=36, pga_g=0.3)).tables["features"]
    assert list(features["관리번호"].fillna("")) == ["007", "008", ""]
