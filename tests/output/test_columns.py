import pytest

import georail
from georail.api.demo import demo_network, demo_stations
from georail.columns import COLUMNS, COMPONENT_COLUMNS, describe, is_result_column


@pytest.fixture(scope="module")
def results():
    components = georail.read_components(demo_network()[["geometry", "kind"]], segment_length_m=1000)
    quake = georail.Scenario(lon=129.37, lat=36.11, magnitude=6.5)
    results = [
        georail.assess(components, quake),
        georail.assess_annual(components, zone="I"),
        georail.simulate(components, quake, samples=10, seed=1, retrofit=1, stations=demo_stations()),
    ]
    return results + [georail.compare(result, result) for result in results]


@pytest.fixture(scope="module")
def tables(results):
    found = [table for result in results for table in (result.components, result.lines, *result.tables.values())]
    return [table.columns.drop("geometry", errors="ignore") for table in found]


def test_every_result_column_is_described(tables):
    assert {name for columns in tables for name in columns if not describe(name)} == set()


def test_the_inventory_reserves_what_any_command_adds_to_components(results):
    """Otherwise a result would overwrite a user's column, or come back as one when fed back."""
    added = {name for result in results for name in result.components} - {*COMPONENT_COLUMNS, "geometry"}
    added -= {"section_id", "location"}  # A user's columns of these names are renamed only by the runs that add them.
    assert {"loss_pct_500y", "piece", "changed"} <= added
    assert {name for name in added if not is_result_column(name)} == set()
    assert {name for name in added if not is_result_column(describe(name).short_name, shortened=True)} == set()


def test_short_names_fit_a_shapefile_and_differ_within_a_table(tables):
    for columns in tables:
        short = [describe(name).short_name for name in columns]
        assert max(map(len, short)) <= 10
        assert len(set(short)) == len(short)


def test_derived_columns_carry_their_period_or_side():
    assert describe("loss_pct_2400y").title == "Component loss at 2400 years (%)"
    assert describe("loss_pct_change").unit == "points"
    assert describe("annual_downtime_days_change").unit == "days"
    assert describe("line_a") is describe("osm_id") is None


def test_the_manual_gives_every_column_with_its_short_name(pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "outputs.md").read_text(encoding="utf-8")
    assert [name for name, column in COLUMNS.items() if f"| `{name}` | `{column.short_name}` |" not in manual] == []
