import json

import geopandas as gpd
import pytest

from tests.inventory.layers import layer, read
from tests.output.store.tools import edit_in_qgis


@pytest.fixture
def path(tmp_path):
    lines = layer(1000, 구분=["교량", "터널", None], soil=["S3", None, None], railway=["rail", "rail", "disused"])
    lines.assign(**{"geom": 1, "[red]x": 1, "[RED]X": 2}).to_file(tmp_path / "lines.geojson")
    return tmp_path / "lines.geojson"


def test_it_prints_matches_kilometers_assumptions_and_skips_and_writes_nothing(cli, path):
    run = cli("inventory", path)
    text = " ".join(run.out.split())
    assert run.status == 0
    for phrase in (
        "kind from '구분'",
        "'geom' to 'geom_input'",
        "'[RED]X' to '[RED]X_input'",
        "Kinds Features km km on S3 km on S4 bridge 1 1.0 1.0 - tunnel 1 1.0 - 1.0",
        "soil class assumed (S4) on 50 % of the length",
        "1 (1.0 km): disused railway",
    ):
        assert phrase in text.replace("1.000", "1.0")
    assert list(path.parent.iterdir()) == [path]


def test_written_components_can_be_corrected_and_fed_back(cli, path, tmp_path):
    assert cli("inventory", path, "--out", tmp_path / "read", "--no-map", "--quiet").out == ""
    components = gpd.read_file(tmp_path / "read/results.gpkg", layer="components")
    components.loc[components["kind"] == "tunnel", "soil_class"] = "S5"
    components.to_file(tmp_path / "read/results.gpkg", layer="components")
    assert cli("inventory", tmp_path / "read/results.gpkg", "--out", tmp_path / "again", "--no-map").status == 0
    summary = json.loads((tmp_path / "again/summary.json").read_text(encoding="utf-8"))
    assert [record["field"] for record in summary["assumptions"]] == ["depth_m"]
    assert summary["kinds"][1]["length_by_soil_km"]["S5"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--column", "kind"], "FIELD=COLUMN"),
        (["--column", "name=soil", "--column", "name=railway"], "two values"),
        (["--default-soil", "S6"], "site study"),
        (["--column", "soil_class=railway"], "'rail' is not a soil class"),
        (["--bbox", "0,0,1,1"], "outside --bbox"),
        (["--soil", "nowhere.shp"], "nowhere.shp"),
        (["--export", "csv"], "--out"),
    ],
)
def test_bad_input_ends_with_status_2(cli, path, options, message):
    run = cli("inventory", path, *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_corrections_made_in_qgis_are_taken(cli, path, tmp_path):
    cli("inventory", path, "--out", tmp_path / "read", "--no-map", "--segment-length", 0)
    edits = 'layer.changeAttributeValues(ids[1], {field("soil_class"): "S5", field("depth_m"): 30})'
    edit_in_qgis(tmp_path / "read/results.gpkg", f'{edits}; layer.changeAttributeValue(ids[0], field("kind"), NULL)')
    fed_back = read(tmp_path / "read/results.gpkg")[["kind", "soil_class", "ground", "assumed"]]
    assert fed_back.to_numpy().tolist() == [["embankment", "S3", "soft", "kind,height_m"], ["tunnel", "S5", "soft", ""]]
