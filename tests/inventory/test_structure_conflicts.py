"""Structure files whose columns disagree with their name, or with the track that was kept."""

import pandas as pd
import pytest
from shapely import Point

from tests.inventory.layers import account, read
from tests.inventory.test_structure_layers import east, frame, lay, places, to_check

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

TRACK = frame(east(0, 2000), line="A")
TWO = (east(100, 400, 3), east(1000, 1500, 3))


def warned(components, text):
    return any(text in warning for warning in account(components)["warnings"])


def length_m(components, kind="bridge"):
    return round(components["length_m"][components["kind"] == kind].sum())


def register(**columns):
    return pd.DataFrame({"from_km": [0.1, 1], "to_km": [0.4, 1.5], **columns})


@pytest.mark.parametrize(
    ("columns", "bridge_m", "warning"),
    [
        ({"tunnel": "no"}, 800, ""),
        ({"tunnel": ["yes", "no"]}, 500, "taken as bridge"),
        ({"bridge": ["yes", None]}, 300, "plain track"),
        ({"type": ["Viaduct", "Open"]}, 300, "'Open'"),
    ],
)
def test_a_flag_that_is_not_set_leaves_the_kind_to_the_files_name(tmp_path, columns, bridge_m, warning):
    register(**columns).to_csv(tmp_path / "bridges.csv", index=False)
    components = read(TRACK, structures=tmp_path / "bridges.csv")
    assert length_m(components) == bridge_m
    assert warned(components, warning)


def test_a_row_with_no_flag_set_takes_the_default_kind():
    components = read(TRACK, structures=frame(*TWO, bridge=None, tunnel=["yes", None]), default_kind="bridge")
    assert (length_m(components, "tunnel"), length_m(components)) == (300, 500)


PAIR = frame(east(0, 2000), east(0, 2000, 10), line=["A", "B"], line_code=["1", "2"])
CLOSED = PAIR.assign(status=["Open", "Abandoned"])


@pytest.mark.parametrize(
    ("track", "where", "columns"), [(PAIR, "line=A", {"line": "b"}), (CLOSED, None, {"line_code": 2})]
)
def test_a_structure_of_a_line_that_was_left_out_is_left_out(track, where, columns):
    components = read(track, where=where, structures={"tunnel": frame(east(100, 900, 10), **columns)})
    assert length_m(components, "tunnel") == 0
    assert [*to_check(components).values()] == ["its line was left out of the track"]


def test_a_structure_drawn_on_track_that_was_left_out_is_pointed_out():
    assert warned(lay(CLOSED, east(100, 900, 10)), "drawn on track that was left out")


@pytest.mark.parametrize(("lines", "bridge_m"), [(["A", "B"], 300), (["B", "B"], 0)])
def test_a_register_may_name_a_line_that_was_left_out(lines, bridge_m):
    components = read(CLOSED, structures=register(line=lines, kind="bridge"))
    assert length_m(components) == bridge_m
    assert account(components)["structures"][0]["laid"] == lines.count("A")
    assert warned(components, "since that track was left out")


def test_a_register_reaches_every_line_on_the_same_track():
    track = frame(east(0, 2000), east(1200, 0), east(0, 2000, 4), east(0, 2000), line=[*"ABCD"], layer=[0, 0, 0, -1])
    components = read(track, structures=register(line="A", kind="bridge"))
    bridges = components[components["kind"] == "bridge"]
    assert bridges.groupby("line")["length_m"].sum().round().to_dict() == {"A": 800, "B": 500}
    assert (components["length_m"] * components["network_share"]).sum() == pytest.approx(6000, abs=3)


def test_a_line_on_shared_track_keeps_its_own_row():
    rows = pd.DataFrame({"line": ["A", "B"], "from_km": [0.1, 0.12], "to_km": [0.4, 0.42], "kind": "bridge"})
    assert length_m(read(frame(east(0, 2000), east(0, 1000), line=["A", "B"]), structures=rows)) == 600


def test_only_a_register_joins_the_lines_of_two_companies():
    track = frame(east(0, 2000), east(2000, 3000), line="Main", company=["X", "Y"])
    assert {*lay(track, *TWO)["line"]} == {"Main (X)", "Main (Y)"}
    assert warned(read(track, structures=register(kind="bridge")), "share one line")


def test_a_structure_keeps_to_its_type_of_railway_and_the_code_of_its_line():
    typed = PAIR.assign(railway=["rail", "subway"])
    assert places(lay(typed, east(100, 400, 2), railway="subway")) == [(100, 400, 10)]
    assert places(lay(typed, Point(250, 2), railway="subway", length_m=300)) == [(100, 400, 10)]
    assert places(lay(PAIR, east(100, 400, 2), line_code=2)) == [(100, 400, 10)]
    alone = lay(typed[:1], *TWO, railway=["rail", "subway"])
    assert [*to_check(alone).values()] == ["the track beside it is another type of railway"]


@pytest.mark.parametrize(
    ("rows", "column", "values", "bridge_m"),
    [
        (register(), "status", ["In service", "Demolished"], 300),
        (frame(*TWO), "status", ["In service", "Demolished 1998"], 800),
        (frame(*TWO), "status", ["Closed", "Planned"], 800),
        (frame(*TWO), "condition", ["Closed", "Historic"], 800),
    ],
)
def test_a_status_is_read_and_named(rows, column, values, bridge_m):
    components = read(TRACK, structures={"bridge": rows.assign(**{column: values})})
    assert length_m(components) == bridge_m
    assert warned(components, repr(values[1]))


def test_text_that_is_no_level_or_type_leaves_the_second_track_on_the_bridge():
    columns = {"Layer": ["UP", "DOWN"], "RAIL_TYPE": ["Main", "Second main"]}
    assert length_m(lay(frame(east(0, 2000), east(0, 2000, 4), line="A", **columns), *TWO)) == 1600


def test_a_layer_of_road_bridges_is_not_read(tmp_path):
    for name, shape in zip(("railroad_bridges", "road_bridges"), TWO, strict=True):
        frame(shape).to_file(tmp_path / "all.gpkg", layer=name)
    components = read(TRACK, structures={"bridge": tmp_path / "all.gpkg"})
    assert length_m(components) == 300
    assert warned(components, "'road_bridges' are named for roads")


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"type": ["Underbridge", "Overbridge"]}, "over the track"),
        ({"name": "T"}, "If these are its ends"),
        ({"from_km": [0.5, 0.8]}, "whatever its chainage"),
    ],
)
def test_points_that_may_be_no_middles_of_railway_bridges_are_pointed_out(columns, warning):
    assert warned(lay(TRACK, Point(500, 0), Point(800, 0), length_m=300, **columns), warning)


def test_a_structure_drawn_over_shared_track_reaches_every_line():
    track = frame(east(0, 2000), east(0, 1500), east(100, 400), line=[*"ABA"], bridge=["no", "no", "yes"])
    components = read(track)
    assert length_m(components) == 600
    assert (components["length_m"] * components["network_share"]).sum() == pytest.approx(2000, abs=3)
