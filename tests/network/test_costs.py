"""Ranking per cost."""

import pytest

import georail
from tests.network.railways import CATALOG, Even, bridged, layer, run, stations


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
