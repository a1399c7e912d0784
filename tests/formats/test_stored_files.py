"""What users stored with a release must open whole in every later one."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import georail
from georail.derive.tunnel.model import TunnelModel
from georail.messages import Messages
from georail.readers.toml import read_toml
from tests.formats import surface

RUNS = (".", "inventory", "annual", "simulate", "compare")  # The first is a scenario.


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("1"), tmp_path / "stored")


def test_results_feed_back_with_their_fields_and_assumptions(stored):
    columns = ["component_id", "source_row", "kind", "name", "line", "soil_class", "height_m", "depth_m", "assumed"]
    written = gpd.read_file(stored / "results.gpkg", layer="components")[columns]
    pd.testing.assert_frame_equal(georail.read_components(stored / "results.gpkg")[columns], written, check_dtype=False)
    assert "soil_class" in written.set_index("name").loc["Embankment F", "assumed"]


def test_results_can_be_compared_with_a_new_run(stored):
    change = georail.compare(stored, georail.demo()).components
    assert change["loss_pct_change"].notna().all()
    assert set(change.loc[change["changed"].str.contains("soil_class", na=False), "name"]) == {"Embankment F"}


@pytest.mark.parametrize("run", RUNS)
def test_a_run_opens_whole_and_can_be_written_again(stored, tmp_path, run):
    georail.read_result(stored / run).write(tmp_path / "again", tiles="none")
    before, after = _tables(stored / run), _tables(tmp_path / "again")
    assert list(after) == list(before)
    for name, table in before.items():
        pd.testing.assert_frame_equal(after[name], table)
    assert georail.read_result(tmp_path / "again").summary == georail.read_result(stored / run).summary


def test_the_summary_of_a_stored_run_is_its_summary_json(stored):
    assert georail.read_result(stored).summary == json.loads((stored / "summary.json").read_text(encoding="utf-8"))


def test_new_runs_have_every_released_layer_column_and_summary_key(stored, cli, pytestconfig, tmp_path):
    surface.run_commands(cli, pytestconfig.rootpath / "layers", tmp_path)
    for run in RUNS:
        released, present = (_names(folder / run) for folder in (stored, tmp_path))
        assert released - present == set(), run


def test_a_catalog_opens(stored):
    table = georail.describe_curves(stored / "catalog.toml").table
    assert list(table["median"]) == [0.25, 0.37]


def test_a_tunnel_model_opens(stored):
    assert read_toml(stored / "tunnel.toml", TunnelModel, Messages()).box.height_m == 5.5


def _tables(folder):
    path = folder / "results.gpkg"
    names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
    return {name: pyogrio.read_dataframe(path, layer=name) for name in names}


def _names(folder):
    columns = {(name, column) for name, table in _tables(folder).items() for column in table}
    return columns | set(_keys(georail.read_result(folder).summary))


def _keys(value, above=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, above)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{above}/{key}"
            yield from _keys(item, f"{above}/{key}")
