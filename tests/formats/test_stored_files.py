"""What users stored with a release must open whole in every later one."""

import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import georail
from georail.derive.tunnel.model import TunnelModel
from georail.readers.toml import read_toml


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


def test_a_catalog_opens(stored):
    table = georail.describe_curves(stored / "catalog.toml").table
    assert list(table["median"]) == [0.25, 0.37]


def test_a_tunnel_model_opens(stored):
    assert read_toml(stored / "tunnel.toml", TunnelModel).box.height_m == 5.5
