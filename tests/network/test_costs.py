"""Ranking per cost."""

import warnings

import numpy as np
import pandas as pd
import pytest

import georail
from tests.inventory.layers import read
from tests.network.railways import CATALOG, Even, bridged, earth, layer, run, stations


def star(**costs):
    """Bridges 600 m and 1,800 m long, before one station and two."""
    lines = [
        *bridged((0, 0), (-3000, 0), model="doomed", name="Short", cost=costs["short"]),
        *bridged((0, 0), (9000, 0), model="doomed", name="Long", cost=costs["long"]),
    ]
    return {"features": lines, "stations": stations((0, 0), (-3000, 0), (8000, 0), (9000, 0)), "retrofit": 2}


def test_a_cost_column_ranks_per_cost_and_counts_once_per_feature():
    table = run(**star(short=10, long="25")).tables["retrofit"]
    assert (table["name"].tolist(), table["cost"].tolist()) == (["Short", "Long"], pytest.approx([10, 25]))
    assert run(**star(short=10, long=15)).tables["retrofit"]["name"].tolist() == ["Long", "Short"]
    assert run(**star(short=10, long=25), cost_column="none").tables["retrofit"]["name"].tolist() == ["Long", "Short"]


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_costs_on_a_part_of_the_layer_come_with_a_warning():
    def is_warned(components):
        result = georail.simulate(components, Even(), catalog=CATALOG, samples=1, retrofit=1)
        return any("has its whole 'cost'" in warning for warning in result.summary["warnings"])

    lines = layer(star(short=10, long=25)["features"])
    west, south, east, north = lines.to_crs(4326).total_bounds
    whole = georail.read_components(lines)
    assert not is_warned(whole)
    assert is_warned(whole[1:])
    assert is_warned(georail.read_components(lines, bbox=(west, south - 1, (west + east) / 2, north + 1)))


def test_a_structure_without_a_cost_is_not_ranked_and_the_user_is_told():
    result = run(**star(short=10, long=None))
    assert result.tables["retrofit"]["name"].tolist() == ["Short"]
    assert any("no cost in the column 'cost'" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(("cost", "message"), [(0, "row 4: the cost is 0"), ("dear", "row 4: 'dear'")])
def test_a_bad_cost_names_its_row(cost, message):
    with pytest.raises(georail.InputError, match=message):
        run(**star(short=10, long=cost))


def messages_of(result, kind):
    return "\n".join(result.summary[kind])


def test_a_column_that_is_only_called_cost_is_used_with_a_warning():
    lines = star(short=10, long=25)
    assert "'cost' was taken as the cost of strengthening" in messages_of(run(**lines), "warnings")
    assert "`cost_column='cost'`" in messages_of(run(**lines), "warnings")
    renamed = lines | {"features": layer(lines["features"]).rename(columns={"cost": "retrofit_cost"})}
    for result, column in ((run(**lines, cost_column="cost"), "cost"), (run(**renamed), "retrofit_cost")):
        assert "was taken as" not in messages_of(result, "warnings")
        assert f"per cost, from the column '{column}'" in messages_of(result, "notes")


# Asset registers. The line runs east in two features, which meet at km 4.1.


def track(**columns):
    return layer([earth((0, 0), (4100, 0), line="L"), earth((4100, 0), (9000, 0), line="L")]).assign(**columns)


def register(from_km=(1, 4, 7), **columns):
    """Bridges of 200 m."""
    return pd.DataFrame(
        {"from_km": from_km, "to_km": np.add(from_km, 0.2), "kind": "bridge", "model": "weak", **columns}
    )


def bridge_costs(components, **options):
    """From west to east."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", georail.InputWarning)
        result = georail.simulate(components, Even(), catalog=CATALOG, samples=200, retrofit=3, **options)
    table = result.tables["retrofit"]
    return pytest.approx(table["cost"].iloc[np.argsort(table.centroid.x)].tolist(), rel=1e-3)


@pytest.mark.parametrize("names", [None, ["A", "B", "C"], "Bridge"])
def test_each_row_of_a_register_has_its_own_cost_once(names):
    components = read(track(), structures=register(cost=[30, 30, 30], name=names))
    assert bridge_costs(components) == [30, 30, 30]
    assert sorted(components["register_row"].dropna()) == [0, 1, 1, 2]
    assert "register_row" not in read(track())


def test_rows_of_equal_cost_on_one_feature_are_not_taken_for_one():
    components = read(track(), structures=register((1, 1.2, 3), cost=[30, 30, 30]))
    assert bridge_costs(components) == [60, 30]


def test_a_cost_of_the_layer_is_shared_over_its_whole_feature():
    components = read(track(cost=[4100, 9800]), structures=register(name=["A", "B", "C"]))
    assert bridge_costs(components) == [200, 100 + 200, 400]


def test_a_cost_of_the_layer_is_shared_among_rows_that_cover_its_feature():
    lines = layer([earth((0, 0), (400, 0), line="L", cost=50)])
    assert bridge_costs(read(lines, structures=register((0, 0.2), name=["A", "B"]))) == [50]
    assert bridge_costs(read(lines.drop(columns="cost"), structures=register((0, 0.2), cost=[50, 50]))) == [100]


@pytest.mark.parametrize(
    ("of_layer", "of_register", "chosen"),
    [
        ("cost", "cost", None),
        ("retrofit_cost", "retrofit_cost", None),
        ("retrofit_cost", "cost", None),
        ("보강비", "retrofit_cost", None),
        ("budget", "budget", "budget"),
    ],
)
def test_the_cost_of_the_register_wins_where_it_is_given(of_layer, of_register, chosen):
    components = read(track(**{of_layer: [4100, 9800]}), structures=register(**{of_register: [30, 20, None]}))
    assert bridge_costs(components, cost_column=chosen) == [30, 20, 400]


def test_a_vague_column_of_the_layer_is_not_mixed_with_a_clear_one_of_the_register():
    assert bridge_costs(read(track(cost=[1, 2]), structures=register(retrofit_cost=[30, 20, None]))) == [30, 20]


def test_a_second_register_adds_its_rows_and_replaces_costs():
    first = read(track(), structures=register((1, 4), cost=[30, 30]))
    second = read(first, structures=register((7, 1), cost=[30, 5]))
    assert bridge_costs(second) == [5, 30, 30]
    assert sorted(second["register_row2"].dropna()) == [0, 1]


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize("file", ["results.gpkg", "results_components.shp"])
@pytest.mark.parametrize("column", ["cost", "retrofit_cost"])
def test_costs_are_the_same_after_the_components_were_stored(tmp_path, file, column):
    components = read(track(**{column: [4100, 9800]}), structures=register(**{column: [30, 30, None]}))
    georail.assess(components, Even(), catalog=CATALOG).write(tmp_path, with_map=False, export=["shp"])
    assert bridge_costs(read(tmp_path / file)) == [30, 30, 400]


def test_costs_outlast_the_loss_of_the_row_numbers_and_another_order_of_columns():
    components = read(track(), structures=register(cost=[30, 30, 30]))
    assert bridge_costs(components.drop(columns="register_row")) == [30, 30, 30]
    assert bridge_costs(components[sorted(components.columns)]) == [30, 30, 30]


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_without_any_trace_of_the_register_each_unbroken_length_has_its_cost_with_a_warning():
    components = read(track(), structures=register((1, 2, 3), cost=[30, 30, 20]))
    bare = components.loc[:, ~components.columns.str.contains("register")]
    assert bridge_costs(bare) == [30, 30, 20]
    result = georail.simulate(bare, Even(), catalog=CATALOG, samples=1, retrofit=1)
    assert "'cost' changes along 1 feature" in messages_of(result, "warnings")


def test_a_column_of_the_user_called_register_row_is_kept_apart():
    components = read(track(register_row=[7, 7], cost=[4100, 9800]), structures=register(register_row=[9, 9, 9]))
    assert {"register_row_input", "register_row", "register_row_register"} <= set(components.columns)
    assert bridge_costs(components) == [200, 300, 400]


def test_a_bad_cost_in_a_register_names_the_row_of_the_register():
    with pytest.raises(georail.InputError, match="The register, column cost, row 2: the cost is -1"):
        bridge_costs(read(track(), structures=register(cost=[30, 30, -1])))
