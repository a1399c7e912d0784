"""Plain track stays 2 m high in components that lost their bookkeeping. A stated embankment is 4 m high."""

import json
import pickle

import pytest

import georail
from tests.inventory.layers import layer, line, read, told

FEW = ["kind", "line", "geometry"]


@pytest.fixture
def components():
    return read(layer(kind=[None, "embankment", "bridge", None], line=list("abcd")))


def heights(frame):
    again = read(frame)
    assert told(again) == ""
    return dict(zip(again["line"], again["height_m"].fillna(0), strict=True))


@pytest.mark.parametrize(
    "step",
    [
        lambda few: few,
        lambda few: few.iloc[::-1].reset_index(drop=True),
        lambda few: few.to_crs(5174),
        lambda few: few.assign(component_id=[1, 2, 3, 4]),
        lambda few: read(few)[FEW],
        lambda few: pickle.loads(pickle.dumps(few)),
    ],
)
def test_plain_track_is_still_plain_after_columns_were_selected(components, step):
    assert heights(step(components[FEW])) == {"a": 2, "b": 4, "c": 0, "d": 2}


def test_the_loss_and_the_assumptions_do_not_depend_on_the_selection(components):
    quake = georail.Scenario(lon=129, lat=36, pga_g=0.4)
    whole = georail.assess(components, quake)
    for source in (components, whole.components):
        few = georail.assess(source[FEW], quake)
        assert list(few.components["loss_pct"]) == list(whole.components["loss_pct"])
        assert few.summary["assumptions"] == whole.summary["assumptions"]


def test_edits_after_the_selection_count(components):
    few = components[FEW].iloc[[3, 2, 0]].reset_index(drop=True)
    assert heights(few.assign(kind=["tunnel", "embankment", "embankment"])) == {"a": 2, "c": 4, "d": 0}
    assert heights(few.assign(height_m=[6, None, None])) == {"a": 2, "c": 0, "d": 6}


@pytest.mark.parametrize("column", ["assumed", "filled"])
def test_one_column_of_bookkeeping_is_enough_in_a_file(components, column, tmp_path):
    components[[*FEW, column]].to_file(tmp_path / "few.gpkg")
    assert heights(tmp_path / "few.gpkg") == {"a": 2, "b": 4, "c": 0, "d": 2}


def test_track_that_was_moved_gets_a_warning(components):
    few = components[FEW].copy()
    few.loc[3, "geometry"] = line(0, 150)
    again = read(few)
    assert list(again["height_m"].fillna(0)) == [2, 4, 0, 4]
    assert "1 line (first: row 3) could be either, and took the 4 m of an embankment" in told(again)


def test_the_record_is_plain_data_that_is_neither_copied_nor_printed(components):
    assert json.loads(json.dumps(components.attrs)) == components.attrs
    assert components[FEW].attrs["georail_plain_track"][0] is components.attrs["georail_plain_track"][0]
    assert repr(components.attrs["georail_plain_track"]) == "[<places>, <places>]"
