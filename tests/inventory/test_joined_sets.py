"""Sets of components joined with pandas.concat give what their layers give when they are read as one."""

import numpy as np
import pandas as pd
import pytest
import shapely

import georail
from georail.inventory.components import as_components
from tests.inventory.layers import layer, line, read

QUAKE = georail.Scenario(lon=129.0, lat=36.0, pga_g=0.5)
NORTH = layer(geometry=[line(0, 600), line(600, 1000)], kind=["bridge", "embankment"], line="North", soil_class="S5")
EAST = layer(geometry=[line(0, 400, 129.2), line(400, 900, 129.2)], kind=["tunnel", "bridge"], line="East")


def joined(*sets):
    return pd.concat(sets, ignore_index=True)


def test_two_sets_give_the_result_of_their_layers_read_as_one():
    with pytest.warns(georail.InputWarning, match="different features under the same source_row"):
        result = georail.assess(joined(read(NORTH), read(EAST)), QUAKE)
    expected = georail.assess(joined(NORTH, EAST), QUAKE)
    columns = ["component_id", "source_row", "kind", "line", "length_m", "loss_pct"]
    pd.testing.assert_frame_equal(result.components[columns], expected.components[columns])
    assert list(result.tables["features"]["source_row"]) == [0, 1, 2, 3]
    pd.testing.assert_frame_equal(result.tables["features"], expected.tables["features"])


@pytest.mark.parametrize(
    "rearranged",
    [
        lambda both: both.sample(frac=1, random_state=0),
        lambda both: both.sort_values("component_id"),
        lambda both: both.assign(component_id=np.arange(len(both)) + 1),
    ],
    ids=["shuffled", "sorted", "renumbered"],
)
def test_features_stay_apart_and_whole_however_the_rows_are_arranged(rearranged):
    with pytest.warns(georail.InputWarning, match="new numbers"):
        components = as_components(rearranged(joined(read(NORTH), read(EAST))))
    assert components["component_id"].is_unique
    assert sorted(components.groupby("source_row")["length_m"].sum()) == pytest.approx([400, 400, 500, 600])


def test_components_that_are_in_both_sets_count_once():
    components = read(NORTH)
    with pytest.warns(georail.InputWarning, match="left out 2 components"):
        checked = as_components(joined(components.iloc[:4], components.iloc[2:]))
    assert list(checked["component_id"]) == [1, 2, 3, 4, 5]


def test_the_same_track_split_in_two_ways_gets_a_warning():
    components = read(joined(read(NORTH), read(NORTH, segment_length_m=70)))
    assert "count it once: 1.000 km of the 2.000 km drawn" in components.attrs["georail"]["warnings"][-1]


@pytest.mark.filterwarnings("error")
def test_one_set_keeps_its_numbers_when_it_is_edited_filtered_and_reordered():
    components = read(joined(NORTH, EAST), segment_length_m=50)
    components.loc[::3, "line"] = "Branch"
    edited = components.sample(frac=0.7, random_state=1)
    numbers = ["component_id", "source_row"]
    assert as_components(edited)[numbers].to_numpy().tolist() == edited[numbers].to_numpy().tolist()


@pytest.mark.filterwarnings("error")
def test_a_component_that_was_split_or_extended_stays_in_its_feature():
    components = read(joined(NORTH, EAST))
    components.loc[1, ["geometry", "length_m"]] = [line(200, 280), 80]
    piece = components.iloc[[1]].assign(geometry=[line(280, 400)], length_m=120)
    extension = components.iloc[[5]].assign(geometry=[line(-150, 0, 129.2)])
    checked = as_components(joined(components.iloc[:2], piece, components.iloc[2:], extension))
    assert list(checked["component_id"]) == [1, 2, 11, 3, 4, 5, 6, 7, 8, 9, 10, 12]
    assert list(checked["source_row"]) == [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 3, 2]


def test_sets_with_no_labels_are_told_apart_by_their_run_of_ids():
    sets = [read(layer(geometry=[shapely.LineString([(lon, 36), (lon, 36.005)])])) for lon in (129, 129.2)]
    assert list(read(joined(*sets))["source_row"]) == [0, 0, 0, 1, 1, 1]


def test_a_set_of_one_component_is_told_apart_by_its_labels():
    assert list(read(joined(read(NORTH), read(EAST).iloc[:1]))["source_row"]) == [0, 0, 0, 1, 1, 2]
