import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import georail
from georail.output.scales import NOT_ASSESSED_COLOR, scale_for
from georail.risk.run import Run
from tests.output.store.runs import NAMES, assessed, network
from tests.output.store.tools import load_in_qgis, validator_complaints


def written(result, folder, **options):
    result.write(folder, with_map=False, **options)
    return folder / "results.gpkg"


def changed(result, components=None, **tables):
    components = result.components if components is None else components
    return georail.Result(Run(components, result._run.summary, result.lines, {**result.tables, **tables}))


def test_the_file_holds_the_results_in_the_inputs_system(tmp_path):
    result = assessed(network().to_crs(5179))
    path = written(result, tmp_path)
    assert pyogrio.list_layers(path)[0][0] == "components"
    assert set(pyogrio.list_layers(path)[:, 0]) == {"components", "lines", "features", "source", "layer_styles"}
    stored = gpd.read_file(path, layer="components")
    assert stored.crs == gpd.read_file(path, layer="source").crs == "EPSG:5179"
    assert stored.geom_equals_exact(result.components.geometry, 0).all()
    assert stored["loss_pct"].tolist() == result.components["loss_pct"].tolist()
    assert stored["name"].unique().tolist() == NAMES
    assert json.loads((tmp_path / "summary.json").read_bytes()) == result.summary


def test_the_settings_are_in_the_metadata(tmp_path, result):
    info = pyogrio.read_info(written(result, tmp_path), layer="components")
    assert json.loads(info["layer_metadata"]["georail_summary"])["inputs"] == result.summary["inputs"]
    assert not list(tmp_path.glob("*.aux.xml"))


def test_features_join_onto_the_users_layer_by_its_own_id(tmp_path, result):
    features = pyogrio.read_dataframe(written(result, tmp_path), layer="features")
    assert features["osm_id"].tolist() == ["007", "008", "009", "010", "011"]
    for row in features.itertuples():
        alone = assessed(network().query("osm_id == @row.osm_id")).summary["network"]
        assert row.mean_loss_pct == pytest.approx(alone["mean_loss_pct"])
        assert row.max_loss_pct == pytest.approx(alone["max_loss_pct"])


def test_an_id_under_an_unusual_name_is_in_features_too():
    features = assessed(network(owner="KR").rename(columns={"osm_id": "strecke"})).tables["features"]
    assert features["strecke"].tolist() == ["007", "008", "009", "010", "011"]
    assert "owner" not in features


def test_a_features_mean_is_by_length_and_leaves_out_what_was_not_assessed(result):
    parts = result.components.head(4).assign(
        source_row=[0, 0, 0, 1], length_m=[100.0, 300, 400, 50], loss_pct=[8, 4, np.nan, np.nan]
    )
    features = georail.Result(Run(parts, result._run.summary)).tables["features"]
    assert features.loc[0, ["mean_loss_pct", "max_loss_pct", "assessed_pct"]].tolist() == [5, 8, 50]
    assert features.loc[1, ["mean_loss_pct", "max_loss_pct"]].isna().all()


@pytest.mark.filterwarnings("ignore:Non-conformant content")
def test_columns_added_in_python_are_stored_whatever_they_are(tmp_path, result):
    odd = result.components.assign(fid="x", geom=1, LOSS_PCT=2.0, middle=result.components.boundary)
    odd[3] = pd.Timestamp("2020-01-02", tz="Asia/Seoul")
    odd["tags"] = [["a", "b"]] * len(odd)
    path = written(changed(result, odd), tmp_path, export="shp,geojson,csv,xlsx")
    stored = gpd.read_file(path, layer="components")
    assert stored.loc[0, ["fid", "geom", "LOSS_PCT_2"]].tolist() == ["x", 1, 2]
    assert stored["loss_pct"].tolist() == odd["loss_pct"].tolist()
    assert stored.loc[0, "middle"].startswith("MULTIPOINT")
    assert "3" in stored


def with_further_tables(result):
    mixed = gpd.GeoDataFrame({"label": ["a", "b"]}, geometry=[shapely.Point(1, 1), shapely.box(0, 0, 2, 2)], crs=4326)
    return changed(result, source=mixed, gaps=mixed.head(0), later=pd.DataFrame({"new_column": [1.5]}))


def test_empty_mixed_and_unknown_tables_are_written_in_every_format(tmp_path, result):
    path = written(with_further_tables(result), tmp_path, export="shp,geojson,csv,xlsx")
    assert pyogrio.read_info(path, layer="gaps")["features"] == 0
    assert pd.read_csv(tmp_path / "results_later.csv")["new_column"].tolist() == [1.5]
    assert gpd.read_file(tmp_path / "results_source_polygons.shp")["label"].tolist() == ["b"]


def test_gdals_validator_passes_the_file(tmp_path, result):
    assert validator_complaints(written(with_further_tables(result), tmp_path)) == ""


def test_the_validator_can_fail(tmp_path):
    (tmp_path / "bad.gpkg").touch()
    assert validator_complaints(tmp_path / "bad.gpkg")


def test_qgis_draws_the_maps_classes_and_shows_aliases_and_settings(tmp_path, result):
    parts = result.components.groupby("source_row").head(1).assign(loss_pct=[12, 4, 3.99, np.nan, 0])
    path = written(changed(result, parts), tmp_path, breaks="2,4,10")
    seen = load_in_qgis(path, "components", "lines", "source", "features")
    assert seen["components"]["legend"] == [
        ["10 % or more", "bridge (edged)"],
        ["4 to 10 %", "tunnel (edged)"],
        ["2 to 4 %"],
        ["not assessed"],
        ["bridge (edged)", "under 2 %"],
    ]
    colors = scale_for(Run(parts, result._run.summary), "loss_pct", "2,4,10").colors
    assert {*colors, NOT_ASSESSED_COLOR} <= set(seen["components"]["pixels"])
    assert seen["lines"]["renderer"] == seen["source"]["renderer"] == "RuleRenderer"
    assert len(seen["source"]["pixels"]) > 1
    assert seen["components"]["aliases"]["loss_pct"] == "Component loss (%)"
    assert seen["features"]["aliases"]["max_loss_pct"] == "Maximum component loss (%)"
    assert "pga_g = 0.3" in seen["components"]["abstract"]
