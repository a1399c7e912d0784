"""The railway's own chainage at the ends of components."""

import numpy as np
import pandas as pd
import pytest
from shapely import MultiLineString

import georail
from georail.inventory.chainage import stated_chainage_m
from georail.inventory.components import as_components
from tests.inventory.layers import layer, line, point, read

RISING = [[50_000, 50_210], [50_210, 50_420], [50_420, 50_630]]


def chainage(components):
    return stated_chainage_m(as_components(components))


def assert_chainage(components, expected):
    np.testing.assert_allclose(chainage(components), expected, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"from_km": [50], "to_km": [50.63]}, RISING),
        ({"시점km": ["50+000"], "종점km": ["50k630"]}, RISING),
        ({"Start_Chainage (m)": [50_000], "End_Chainage (m)": [50_630]}, RISING),
        ({"km_from": [50.63], "km_to": [50]}, np.flip(RISING)),
        ({"from_km": [50]}, [[50_000, 50_200], [50_200, 50_400], [50_400, 50_600]]),
    ],
)
def test_chainage_changes_linearly_along_a_feature(columns, expected):
    assert_chainage(read(layer(600, **columns)), expected)


@pytest.mark.parametrize(
    "columns",
    [
        {"name": ["A"]},
        {"to_km": [50.6]},
        {"from_km": [None], "to_km": [50.6]},
        {"from_km": [50], "to_km": [51]},
        {"from_km": [50], "to_km": ["depot"]},
        {"from_km": [5000], "to_km": [5600]},
        {"from_km": ["50+20"]},
        {"from_km": [1e9]},
        {"from_km": [[1, 2]]},
        {"start_chainage": [5000]},
        {"From_km": [50], "FROM KM": [70]},
    ],
)
def test_chainage_that_is_missing_or_doubtful_is_not_given(columns):
    assert_chainage(read(layer(600, **columns)), np.full((3, 2), np.nan))


def test_a_bad_cell_costs_only_its_own_feature():
    components = read(layer(from_km=["1.5", "depot", "3+250"]))
    assert_chainage(components, [[1500, 1600], [np.nan, np.nan], [3250, 3350]])


def test_the_choice_of_columns_is_followed():
    lines = layer(600, a=[50], b=[50.63], from_km=[7])
    assert_chainage(read(lines, columns={"from_km": "A", "to_km": "b"}), RISING)
    assert np.isnan(chainage(read(lines, columns={"from_km": None}))).all()


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
def test_sorting_splitting_and_storing_change_nothing(tmp_path):
    lines = layer(600, from_km=[50], to_km=[50.63])
    assert_chainage(read(lines).iloc[[2, 0, 1]].to_crs(5179), np.array(RISING)[[2, 0, 1]])
    halves = 50_000 + 105 * (np.arange(6)[:, None] + [0, 1])
    assert_chainage(read(read(lines), segment_length_m=100), halves)
    read(lines).to_file(tmp_path / "components.shp")
    assert_chainage(read(tmp_path / "components.shp"), RISING)


@pytest.mark.parametrize("columns", [{"from_km": [0], "to_km": [10]}, {"from_km": [0]}])
def test_a_feature_that_lost_even_one_segment_has_no_chainage(columns, tmp_path):
    lines = layer(10_000, **columns)
    whole, in_box = read(lines), read(lines, bbox=(128, 35, 130, point(9700)[1]))
    in_box.to_file(tmp_path / "box.gpkg")
    for part in (whole[1:], whole[:-1], whole.drop(index=7), in_box, read(tmp_path / "box.gpkg")):
        assert len(part) == 49
        assert np.isnan(chainage(part)).all()
        assert np.isnan(chainage(part.drop(columns="feature_m"))).all()


def test_whole_features_keep_their_chainage_in_a_selection():
    components = read(layer(600, from_km=[7, 50], to_km=[7.6, 50.63]))
    assert_chainage(components[3:], RISING)
    assert_chainage(components[3:].drop(columns="feature_m"), RISING)


def test_a_feature_in_separate_parts_has_no_chainage():
    parts = MultiLineString([line(300, 500), line(0, 200)])
    assert np.isnan(chainage(read(layer(geometry=[parts], from_km=[0], to_km=[0.4])))).all()


def test_a_register_gives_no_chainage_of_its_own_but_lies_at_that_of_the_layer():
    register = pd.DataFrame({"from_km": [0.21], "to_km": [0.42], "kind": "bridge"})
    assert np.isnan(chainage(read(layer(600), structures=register))).all()
    assert_chainage(read(layer(600, from_km=[0], to_km=[0.63]), structures=register), np.array(RISING) - 50_000)


def test_a_register_is_not_stretched_over_a_part_of_a_feature():
    register = pd.DataFrame({"from_km": [1], "to_km": [1.2], "kind": "bridge"})
    with pytest.raises(georail.InputError, match="source_row 0 do not add up"):
        read(read(layer(3000, from_km=[0], to_km=[3]))[2:], structures=register)


def test_a_part_whose_length_happens_to_fit_the_span_has_no_chainage():
    assert np.isnan(chainage(read(layer(10_000, from_km=[0], to_km=[9.8]))[1:])).all()
