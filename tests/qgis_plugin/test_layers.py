"""A layer of the project gives the numbers of the same data on the command line."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from georail.api.demo import demo_network
from georail.columns import describe
from tests.shapes import LAT, LON

QUAKE = ("--lon", LON, "--lat", LAT, "--pga", 0.4)
RUN = "\nanswer = run('scenario', OUT=out, NO_MAP=True, **quake, **values)"


@pytest.fixture
def network():
    korean = {"bridge": "교량", "tunnel": "터널", "embankment": "토공"}
    lines = demo_network()
    return lines.assign(kind=lines["kind"].map(korean), name=[f"형산강 {row}" for row in range(len(lines))])


@pytest.fixture
def same(passed, cli, folder):
    """Checks that statements which set `values` give the results of these arguments, and returns the plugin's."""

    def check(statements, *typed, **names):
        out = folder / "plugin"
        values = {"EPICENTER": f"{LON},{LAT}", "PGA": 0.4}
        arguments = passed(statements.replace("\n        ", "\n") + RUN, out=out, quake=values, **names)
        expected = ["scenario", *typed, *QUAKE, "--out", folder / "typed", "--no-map"]
        for run in (cli(*arguments), cli(*expected)):
            assert run.status == 0, run.err
        ours, theirs = (gpd.read_file(path / "results.gpkg", layer="components") for path in (out, folder / "typed"))
        columns = [name for name in theirs if describe(name)]
        assert "loss_pct" in columns
        pd.testing.assert_frame_equal(ours[columns], theirs[columns], rtol=1e-9)
        return arguments, ours

    return check


def test_a_layer_that_is_only_a_file_is_read_from_that_file(same, folder, network):
    """So georail finds an encoding that QGIS gets wrong."""
    path = folder / "선로.shp"
    network.to_file(path, encoding="cp949")
    path.with_suffix(".cpg").unlink()
    arguments, _ = same("values = {'LINES': add(path).id()}", path, path=path)
    assert arguments[1] == str(path)


def test_layers_of_a_geopackage_are_chosen_by_name(same, folder, network):
    path = folder / "all.gpkg"
    network.to_file(path, layer="old")
    network.iloc[3:].to_file(path, layer="새 선로")
    arguments, _ = same("values = {'LINES': add(path + '|layername=새 선로')}", path, "--layer", "새 선로", path=path)
    assert arguments[1:3] == [str(path), "--layer=새 선로"]


@pytest.mark.parametrize(
    ("suffix", "choice", "id_column", "ids"),
    [
        ("shp", "lines = selected(layer, [9, 2, 5])", "qgis_fid", [2, 5, 9]),
        ("gpkg", "lines = selected(layer, [10, 3, 6])", "fid_input", [3, 6, 10]),
        ("shp", "layer.setSubsetString(\"name IN ('형산강 2', '형산강 5', '형산강 9')\")", "qgis_fid", [2, 5, 9]),
    ],
    ids=["selection", "selection with a key", "filter"],
)
def test_a_part_of_a_layer_keeps_its_feature_ids(same, folder, network, suffix, choice, id_column, ids):
    network.to_crs(5179).to_file(path := folder / f"gis_osm_railways.{suffix}")
    gpd.read_file(path).iloc[[2, 5, 9]].to_file(folder / "part.shp")
    arguments, _ = same(
        f"lines = layer = add(path); {choice}; values = dict(LINES=lines)", folder / "part.shp", path=path
    )
    features = gpd.read_file(folder / "plugin" / "results.gpkg", layer="features")
    assert features[id_column].tolist() == ids
    assert Path(arguments[1]).stem == path.stem  # The map credits OpenStreetMap by this name.


def test_features_keep_the_order_of_a_file_whose_ids_do_not_rise(same, folder, network):
    content = json.loads(network.to_json())
    for feature in content["features"]:
        feature["id"] = 100 - int(feature["id"])
        feature["properties"] |= {"fixme": "a", "FIXME": "b", "geom": [1, 2], "tags": {"a": "가"}}
    (path := folder / "lines.geojson").write_text(json.dumps(content), encoding="utf-8")
    _, ours = same("layer = add(path); values = {'LINES': selected(layer, layer.allFeatureIds())}", path, path=path)
    assert (ours["qgis_fid"] == 100 - ours["source_row"]).all()


def test_unsaved_edits_count_as_if_they_were_saved(same, folder, network):
    network.to_file(path := folder / "lines.gpkg")
    saved = pd.concat([network.drop(index=1), network.iloc[[0, 1]].assign(name=["a", "b"])], ignore_index=True)
    saved.loc[3, "soil_class"] = "S5"
    moved = [5, len(saved) - 2, len(saved) - 1]
    saved.loc[moved, "geometry"] = saved.geometry[moved].translate(0.01)
    saved.to_file(folder / "saved.gpkg")
    before = path.read_bytes()
    _, ours = same(
        """
        layer = add(path)
        layer.startEditing()
        def moved(id):
            shape = layer.getFeature(id).geometry()
            shape.translate(0.01, 0)
            return shape
        for id, name in ((1, "a"), (2, "b")):
            known = dict(enumerate(layer.getFeature(id).attributes()))
            known.update({0: "Autogenerate", layer.fields().indexOf("name"): name})
            feature = QgsFeature(layer.fields())
            feature.setAttributes(list(known.values())), feature.setGeometry(moved(id))
            layer.addFeature(feature)
        layer.deleteFeature(2)
        layer.changeAttributeValue(5, layer.fields().indexOf("soil_class"), "S5")
        layer.changeGeometry(7, moved(7))
        values = {"LINES": layer.id()}
        """,
        folder / "saved.gpkg",
        path=path,
    )
    assert ours.drop_duplicates("source_row")["qgis_fid"].tolist()[:3] == [1, 3, 4]
    assert path.read_bytes()[100:] == before[100:]


def test_what_is_set_in_the_layers_properties_applies(same, folder, network):
    """A coordinate system, an encoding and a virtual field, one at a time."""
    plain = network.to_crs(5179).drop(columns="soil_class")
    plain.to_file(path := folder / "lines.shp")
    same(
        """
        layer = add(path)
        layer.addExpressionField("'S5'", QgsVectorLayer("None?field=soil_class:string", "", "memory").fields()[0])
        values = {"LINES": layer}
        """,
        _saved(plain.assign(soil_class="S5"), folder / "s5.shp"),
        path=path,
    )
    wrong = _saved(plain.set_crs(5178, allow_override=True), folder / "wrong.shp")
    statements = "layer = add(path); layer.setCrs(QgsCoordinateReferenceSystem('EPSG:5179')); values = {'LINES': layer}"
    same(statements, path, path=wrong)
    chinese = demo_network().assign(name="北京大桥")
    chinese.to_file(gbk := folder / "gbk.shp", encoding="gbk")
    gbk.with_suffix(".cpg").unlink()
    statements = "layer = add(path); layer.setProviderEncoding('GBK'); values = {'LINES': layer}"
    same(statements, gbk, "--encoding", "gbk", path=gbk)


@pytest.mark.parametrize("misread_as", ["UTF-8", "ISO-8859-1"])
def test_a_copy_of_unreadable_text_is_refused(qgis, folder, network, misread_as):
    network.to_file(path := folder / "lines.shp", encoding="cp949")
    run = qgis(
        """
        layer = add(path)
        layer.setProviderEncoding(encoding)
        answer = run("inventory", LINES=selected(layer, [0, 1]), OUT="TEMPORARY_OUTPUT")
        """,
        path=path,
        encoding=misread_as,
    )
    assert "Choose its encoding" in run["errors"][0]


def test_copies_of_the_same_features_are_the_same_file(passed, folder, network):
    """Or a comparison of two runs would say that their lines differ."""
    path = _saved(network, folder / "lines.shp")
    statement = "answer = run('inventory', LINES=selected(add(path), [1, 2]), OUT='TEMPORARY_OUTPUT')"
    first, second = (Path(passed(statement, path=path)[1]) for _ in range(2))
    assert first != second
    assert first.read_bytes() == second.read_bytes()


def test_an_empty_selection_is_refused(qgis, folder, network):
    path = _saved(network, folder / "lines.gpkg")
    run = qgis("answer = run('inventory', LINES=selected(add(path), []), OUT='TEMPORARY_OUTPUT')", path=path)
    assert "none is selected" in run["errors"][0]


def test_memory_layers_keep_their_m_values_and_the_names_that_give_a_kind(same, folder):
    track = "LINESTRING M (129.30 36.10 40, 129.40 36.10 49.0)"
    tunnel = "LINESTRING (129.38 36.10, 129.39 36.10)"
    (lines := folder / "lines.csv").write_text(f'line,wkt\nA,"{track}"', encoding="utf-8")
    (register := folder / "register.csv").write_text("line,from_km,to_km,name\nA,41.5,42.25,형산강교", encoding="utf-8")
    _, ours = same(
        """
        def memory(uri, name, shape, *attributes):
            layer, feature = add(uri, name, "memory"), QgsFeature()
            feature.setGeometry(QgsGeometry.fromWkt(shape)), feature.setAttributes(list(attributes))
            layer.dataProvider().addFeatures([feature])
            return layer.id()
        table = "None?field=line:string&field=from_km:double&field=to_km:double&field=name:string"
        values = {
            "LINES": memory("LineStringM?crs=EPSG:4326&field=line:string", "a/b: c?", track, "A"),
            "BRIDGES": memory(table, "list", "", "A", 41.5, 42.25, "형산강교"),
            "STRUCTURES": [memory("LineString?crs=EPSG:4326", "터널", tunnel)],
        }
        """,
        *(lines, "--structures", f"bridge={register}", "--structures"),
        _saved(gpd.GeoDataFrame(geometry=[shapely.from_wkt(tunnel)], crs=4326), folder / "tunnels.gpkg"),
        track=track,
        tunnel=tunnel,
    )
    assert ours.groupby("kind")["length_m"].sum()[["bridge", "tunnel"]].tolist() == pytest.approx([750, 900], rel=0.01)


def test_georails_components_can_be_corrected_and_run_without_saving(same, cli, folder, network):
    cli("inventory", _saved(network, folder / "lines.gpkg"), "--out", folder / "first", "--no-map")
    corrected = _saved(gpd.read_file(folder / "first/results.gpkg", layer="components"), folder / "corrected.gpkg")
    with closing(sqlite3.connect(corrected)) as database, database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')
        database.execute("UPDATE corrected SET soil_class = 'S5' WHERE fid = 4")
    _, ours = same(
        """
        layer = add(path + "|layername=components")
        layer.startEditing()
        layer.changeAttributeValue(4, layer.fields().indexOf("soil_class"), "S5")
        values = {"LINES": layer}
        """,
        corrected,
        path=folder / "first/results.gpkg",
    )
    assert not {"qgis_fid", "copy_row"} & set(ours.columns)


@pytest.mark.parametrize("is_changed", [False, True])
def test_a_raster_is_read_as_qgis_shows_it(same, folder, network, is_changed):
    vs30 = np.random.default_rng(0).choice([150, 300, 500, 900], (40, 40)).astype("float32")
    grid = {"width": 40, "height": 40, "transform": rasterio.Affine(0.02, 0, 129, 0, -0.02, 36.5), "crs": "EPSG:4326"}
    for name, nodata in (("vs30.tif", None), ("without 900.tif", 900)):
        with rasterio.open(folder / name, "w", count=1, dtype="float32", nodata=nodata, **grid) as raster:
            raster.write(vs30, 1)
    lines = _saved(network.drop(columns="soil_class"), folder / "lines.gpkg")
    arguments, ours = same(
        """
        layer = add(path, provider="gdal")
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(900, 900)] * is_changed)
        values = {"LINES": lines, "SOIL": layer.id()}
        """,
        *(lines, "--soil", folder / ("without 900.tif" if is_changed else "vs30.tif")),
        **{"path": folder / "vs30.tif", "lines": lines, "is_changed": is_changed},
    )
    assert (f"--soil={folder / 'vs30.tif'}" in arguments) != is_changed
    assert ours["soil_class"].nunique() > 2


def _saved(frame, path):
    frame.to_file(path)
    return path
