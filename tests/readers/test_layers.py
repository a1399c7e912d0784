import hashlib
import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from georail import InputError
from georail.option_types import command_line
from georail.readers import archives
from georail.readers.layers import read_layer
from tests.readers import saved


def lines(source, **options):
    return read_layer(source, role="lines", geometry="line", **options)


def stations():
    return gpd.GeoDataFrame({"name": ["포항"]}, geometry=[shapely.Point(129.3, 36.0)], crs=4326)


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("form", saved.FORMATS)
def test_a_clean_file_reads_without_warnings_and_is_left_as_it_was(form, tmp_path):
    path = saved.FORMATS[form](saved.network(), tmp_path)
    before = sorted(tmp_path.rglob("*"))
    layer = lines(path)
    assert shapely.equals_exact(shapely.line_merge(layer.frame.geometry), saved.network().geometry, 1e-8).all()
    assert [text for text in layer.messages.warnings if "names no coordinate system" not in text] == []
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("form", ["shapefile", "GeoPackage", "GeoJSON", "FileGDB", "KMZ", "OSM", "Excel"])
def test_odd_characters_in_a_path_are_only_characters(form, tmp_path):
    (tmp_path / "plain").mkdir()
    name = saved.FORMATS[form](saved.network(), tmp_path / "plain").name
    folder = (tmp_path / "plain").rename(tmp_path / "new! 철도;v2 #1 [100%]")
    assert len(lines(folder / name).frame) == 3


@pytest.mark.parametrize("form", [form for form in saved.FORMATS if not form.startswith(("CSV", "FileGDB"))])
def test_a_file_that_is_cut_short_is_refused(form, tmp_path):
    path = saved.FORMATS[form](saved.network(), tmp_path)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 9 // 10])
    with pytest.raises(InputError, match=path.name):
        lines(path)


def test_a_missing_file_gets_its_nearest_name(tmp_path):
    saved.shapefile(saved.network(), tmp_path)
    with pytest.raises(InputError, match=r"line\.shp does not exist\. Did you mean .*lines\.shp"):
        lines(tmp_path / "line.shp")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gpkg", "", "is empty"),
        ("a.shp", "not a shapefile", "not in a format that georail reads"),
        ("a.geojson", "<!DOCTYPE html><html></html>", "is a web page"),
        ("a.json", '{"name": 1}', "not GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "has no lines: it is empty"),
        ("a.dbf", "attributes", ".shp file is missing"),
        ("a.csv", "name,kind\na,bridge", "has no geometry.*WKT"),
        ("a.csv", 'name,wkt\na,"LINESTRING (1 2, 3 4)"\nb,"LINESTRING (1 2, 3"', "row 3.*not valid WKT"),
        ("a.csv", 'name,wkt\na,"CIRCULARSTRING (1 2, 3 4, 5 2)"', "row 2: the geometry has arcs"),
        ("a.csv", "name,wkt\na,LINESTRING (1 2, 3 4)", "row 2.*quotes"),
    ],
)
def test_what_is_no_layer_is_refused_with_its_cause(name, content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        lines(written(tmp_path / name, content))


@pytest.mark.parametrize("fault", ["does not exist", "has no lines", "no coordinate system", "swapped"])
def test_the_command_stops_with_status_2_and_the_cause(fault, cli, tmp_path):
    frame = stations() if fault == "has no lines" else saved.network()
    if fault == "swapped":
        frame.geometry = frame.affine_transform([0, 1, 1, 0, 0, 0])
    path = saved.shapefile(frame, tmp_path)
    if part := {"does not exist": ".shp", "no coordinate system": ".prj"}.get(fault):
        path.with_suffix(part).unlink()
    run = cli("scenario", path, "--lon", 129.37, "--lat", 36.11, "--pga", 0.3, "--out", tmp_path / "out")
    assert (run.status, "lines.shp" in run.err, fault in run.err) == (2, True, True)
    assert not (tmp_path / "out").exists()


def test_a_layer_of_points_has_no_lines(tmp_path):
    with pytest.raises(InputError, match=r"lines\.shp has no lines: it holds only points"):
        lines(saved.shapefile(stations(), tmp_path))


def test_the_only_line_layer_is_chosen_and_several_are_listed(tmp_path):
    path = tmp_path / "rail.gpkg"
    stations().to_file(path, layer="stations")
    saved.network().to_file(path, layer="Track")
    assert lines(path).settings["layer"] == "Track"
    saved.network()[:1].to_file(path, layer="sidings")
    with pytest.raises(InputError, match=r"several line layers: Track, sidings\. Choose one with `layer`"):
        lines(path)
    assert len(lines(path, layer="track").frame) == 3
    with pytest.raises(InputError, match=r"no layer 'roads'.*stations, Track, sidings"):
        lines(path, layer="roads")


def test_results_fed_back_give_their_components(tmp_path):
    path = tmp_path / "results.gpkg"
    saved.network()[:1].to_file(path, layer="lines")
    saved.network().assign(component_id=[1, 2, 3], source_row=[0, 1, 2]).to_file(path, layer="components")
    layer = lines(path)
    assert layer.settings["layer"] == "components"
    assert "fid" not in layer.frame


def test_a_geopackages_own_ids_become_a_column(tmp_path):
    saved.network().assign(fid=[10, 20, 35]).to_file(tmp_path / "a.gpkg")
    layer = lines(tmp_path / "a.gpkg")
    assert (layer.id_column, layer.frame["fid"].tolist()) == ("fid", [10, 20, 35])
    assert layer.frame.index.tolist() == [0, 1, 2]


@pytest.mark.parametrize("form", ["shapefile", "GeoPackage", "GeoJSON", "FlatGeobuf", "CSV"])
def test_integers_with_nulls_stay_integers_to_the_last_digit(form, tmp_path):
    ids = pd.array([2**53 + 1, None, 7], dtype="Int64")
    frame = lines(saved.FORMATS[form](saved.network().assign(asset=ids), tmp_path)).frame
    pd.testing.assert_extension_array_equal(frame["asset"].array, ids)


def test_null_and_other_geometries_keep_their_rows(tmp_path):
    frame = saved.network()
    frame.geometry = [None, shapely.Point(129, 36), frame.geometry[2]]
    read = lines(saved.geojson(frame, tmp_path)).frame
    assert shapely.get_type_id(read.geometry.array).tolist() == [-1, 0, 1]


def test_a_geojson_geometry_that_gdal_passes_over_is_reported(tmp_path):
    text = saved.network().to_json().replace('"LineString"', '"Line"', 1)
    assert "geometry of feature 0" in lines(written(tmp_path / "a.geojson", text)).messages.warnings[-1]


def test_a_geojson_feature_or_part_that_gdal_passes_over_is_reported(tmp_path):
    document = json.loads(saved.network().to_json())
    parts = [[[129, 36], [129.1, 36]], [[129.1, 36], ["129.2", 36]]]
    document["features"][0]["geometry"] = {"type": "MultiLineString", "coordinates": parts}
    assert "not a number" in lines(written(tmp_path / "a.geojson", json.dumps(document))).messages.warnings[-1]
    del document["features"][1]["type"]
    with pytest.raises(InputError, match="3 features, but 1 lack"):
        lines(written(tmp_path / "a.geojson", json.dumps(document)))


def test_a_column_called_geometry_survives_under_a_stated_name(tmp_path):
    frame = saved.network().rename_geometry("shape").assign(geometry=["curved", "straight", "curved"])
    layer = lines(frame)
    assert layer.frame["geometry_2"].tolist() == ["curved", "straight", "curved"]
    assert "kept as geometry_2" in layer.messages.warnings[0]


def test_a_geodataframe_is_not_changed_and_its_named_index_is_kept():
    frame = saved.network().set_axis(pd.Index(["a", "b", "c"], name="asset"))
    before = frame.copy()
    read = lines(frame, crs=4737).frame
    read.loc[0, ["name", "geometry"]] = ["changed", None]
    assert read["asset"].tolist() == ["a", "b", "c"]
    pd.testing.assert_frame_equal(frame, before)
    assert frame.crs == 4326


def test_a_shapefile_records_each_of_its_parts(tmp_path):
    path = saved.shapefile(saved.network(), tmp_path)
    digests = {part.name: hashlib.sha256(part.read_bytes()).hexdigest() for part in tmp_path.iterdir()}
    assert {file["name"]: file["sha256"] for file in lines(path.with_suffix(".dbf")).files} == digests


def test_a_shapefile_reads_without_its_index_and_warns_without_its_table(tmp_path):
    path = saved.shapefile(saved.network(), tmp_path)
    path.with_suffix(".shx").unlink()
    assert lines(path).frame["name"].tolist() == saved.KOREAN
    assert not path.with_suffix(".shx").exists()
    path.with_suffix(".dbf").unlink()
    assert "no .dbf file" in lines(path).messages.warnings[0]


def test_a_table_from_another_shapefile_is_refused(tmp_path):
    path = saved.shapefile(saved.network(), tmp_path)
    saved.network()[:2].to_file(tmp_path / "other.shp")
    (tmp_path / "other.dbf").replace(path.with_suffix(".dbf"))
    with pytest.raises(InputError, match=r"3 shapes, but lines\.dbf has 2 rows"):
        lines(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sidecars_saved_by_notepad_still_count(encoding, tmp_path):
    path = saved.shapefile(saved.network().to_crs(5179), tmp_path, encoding="cp949", cpg="EUC-KR\r\n")
    for part in (path.with_suffix(".prj"), path.with_suffix(".cpg")):
        part.write_text(part.read_text(encoding="utf-8"), encoding=encoding)
    layer = lines(path)
    assert (layer.frame.crs.to_epsg(), layer.messages.warnings) == (5179, [])


@pytest.mark.parametrize(
    ("cpg", "language", "is_guess"),
    [("CP949", 0, False), ("ANSI 949", 0x57, False), (None, 0x4E, False), (None, 0x57, True), ("UTF-8", 0, True)],
)
def test_a_guessed_encoding_is_stated(cpg, language, is_guess, tmp_path):
    frame = saved.network().rename(columns={"name": "노선명"})
    layer = lines(saved.shapefile(frame, tmp_path, encoding="cp949", cpg=cpg, language=language))
    assert layer.frame["노선명"].tolist() == saved.KOREAN
    assert layer.settings["encoding"] == "cp949"
    assert any("guessed" in text and "`encoding`" in text for text in layer.messages.warnings) == is_guess


def test_a_label_that_gives_odd_text_is_questioned(tmp_path):
    path = saved.shapefile(saved.network(["Москва", "мост", "тоннель"]), tmp_path, encoding="cp1251", cpg="1252")
    assert "If that is garbled" in lines(path).messages.warnings[0]
    assert lines(path, encoding="cp1251").frame["name"][0] == "Москва"


@pytest.mark.filterwarnings("ignore")
def test_a_name_cut_in_mid_character_loses_only_that_character(tmp_path):
    frame = saved.network().rename(columns={"kind": "구조물종류"})
    layer = lines(saved.shapefile(frame, tmp_path))
    assert layer.frame["구조물"].tolist() == ["bridge", "tunnel", "embankment"]
    assert layer.frame["name"].tolist() == saved.KOREAN


def test_kml_folders_are_layers_that_can_be_taken_together(tmp_path):
    frame = saved.network()
    marks = list(map(saved.placemark, saved.records(frame), frame.geometry))
    body = f"<Folder><name>A</name>{marks[0]}</Folder><Folder><name>B</name>{marks[1]}{marks[2]}</Folder>"
    path = written(tmp_path / "a.kml", saved.kml_document(body))
    with pytest.raises(InputError, match=r"A, B\..*`layer='all'`"):
        lines(path)
    assert lines(path, layer="B").frame["name"].tolist() == saved.KOREAN[1:]
    assert lines(path, layer="all").frame["folder"].tolist() == ["A", "B", "B"]


def test_a_kmz_whose_first_file_is_an_index_of_the_others(tmp_path):
    index = "<NetworkLink><Link><href>layers/track.kml</href></Link></NetworkLink>"
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", saved.kml_document(index))
        archive.write(saved.kml(saved.network(), tmp_path), "layers/track.kml")
    assert lines(tmp_path / "a.kmz").frame["name"].tolist() == saved.KOREAN


def test_a_geopackage_of_mixed_geometry_may_declare_m_values(tmp_path):
    saved.network().to_file(tmp_path / "a.gpkg", geometry_type="Unknown")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET z = 1, m = 1")
    assert lines(tmp_path / "a.gpkg").frame["name"].tolist() == saved.KOREAN


def test_kml_from_arcgis_has_its_attributes_in_the_description(tmp_path):
    table = "<table><tr><td>Han</td></tr><tr><td>bridge</td>\n<td>yes</td></tr><tr><td>ref</td><td>&lt;Null&gt;</td>"
    parts = "<LineString><coordinates>129, 36 129.1, 36</coordinates></LineString>" * 2
    body = (
        f"<Placemark><description><![CDATA[{table}]]></description><MultiGeometry>{parts}</MultiGeometry></Placemark>"
    )
    frame = lines(written(tmp_path / "a.kml", saved.kml_document(body))).frame
    assert frame.drop(columns="geometry").to_dict("records") == [{"bridge": "yes"}]
    assert frame.geometry[0].wkt == "MULTILINESTRING ((129 36, 129.1 36), (129 36, 129.1 36))"


def test_esri_json_keeps_its_coordinate_system(tmp_path):
    feature = {"attributes": {"name": "a"}, "geometry": {"paths": [[[953249, 1950727], [953349, 1950727]]]}}
    fields = [{"name": "name", "type": "esriFieldTypeString"}]
    document = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 5179}, "fields": fields}
    frame = lines(written(tmp_path / "a.json", json.dumps(document | {"features": [feature]}))).frame
    assert (frame.crs.to_epsg(), frame.length[0], frame["name"][0]) == (5179, 100, "a")


def test_packed_openstreetmap_tags_become_columns_in_any_format():
    packed = ['"railway"=>"rail","bridge"=>"yes","note:x"=>"a \\"b\\", c"', '"bridge"=>"yes","lanes"=>"2"', None]
    frame = lines(saved.network().assign(other_tags=packed)).frame
    assert frame.loc[0, ["railway", "bridge", "note:x"]].tolist() == ["rail", "yes", 'a "b", c']
    assert frame["other_tags"][1] == packed[1]  # A road's tags stay packed.


def test_points_come_from_two_columns_of_a_table(tmp_path):
    path = written(tmp_path / "a.csv", "역명;위도;경도\n포항;36,07;129,34\n")
    layer = read_layer(path, role="stations", geometry="point")
    assert (layer.frame.geometry[0].wkt, layer.frame.crs, layer.messages.warnings) == ("POINT (129.34 36.07)", 4326, [])


def test_wkt_is_found_under_any_name_and_may_state_its_system(tmp_path):
    text = "Track list, 2024\n\nname;code;선형\na;007;SRID=5179;LINESTRING (953249 1950727, 953349 1950727)\n"
    frame = lines(written(tmp_path / "a.csv", text.replace(";", "|").replace("5179|", "5179;"))).frame
    assert (frame.crs.to_epsg(), frame.length[0], frame["code"][0]) == (5179, 100, "007")


@pytest.mark.parametrize(
    ("role", "keyword", "flag"),
    [
        ("lines", "`layer`", "--layer"),
        ("soil", "`soil_layer`", "--soil-layer"),
        ("stations", "`stations_layer`", "--stations-layer"),
        ("damage", "`layer`", "--damage-layer"),
        ("zone", "a file of its own", "a file of its own"),
    ],
)
def test_advice_names_the_option_of_the_file_that_is_read(role, keyword, flag, tmp_path):
    for name in ("north", "south"):
        saved.network().to_file(tmp_path / "a.gpkg", layer=name)
    with pytest.raises(InputError, match=rf"north, south\. .* {keyword}\.$"):
        read_layer(tmp_path / "a.gpkg", role=role, geometry="line")
    with command_line(), pytest.raises(InputError, match=rf"north, south\. .* {flag}\.$"):
        read_layer(tmp_path / "a.gpkg", role=role, geometry="line")


def test_a_file_name_that_looks_like_an_option_is_quoted_as_it_is(tmp_path):
    with pytest.raises(InputError, match=r"old --crs\.shp does not exist"):
        read_layer(tmp_path / "old --crs.shp", role="soil", geometry="any")


def test_an_archive_past_the_limit_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.shp", b"\0" * 100)
        archive.filelist[0].file_size = archives.MAX_UNPACKED_BYTES + 10**6
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("unpacked"))
    with pytest.raises(InputError, match=r"unpacks to 2,001 MB .* limit is 2,000 MB"):
        lines(tmp_path / "a.zip")


def test_an_archive_unpacks_only_inside_its_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../outside.txt", "x")
        archive.writestr(str(tmp_path / "absolute.txt"), "x")
    archives.unpack(tmp_path / "a.zip", tmp_path / "inside")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.zip", "inside"]


@pytest.mark.parametrize(
    ("path", "rows", "column", "value", "count"),
    [
        ("india-geofabrik", 13_285, "bridge", "T", 2_910),
        ("korea-national/rail_lines.geojson", 13_991, "name", "경부선", 1_461),
        ("japan-global-map", 1_628, "loc", 4, 317),
        ("osm-pbf/vde8.2-rail.osm.pbf", 1_821, "bridge", "viaduct", 17),
        ("seoul-metro/kr-seoul-metro.geojson", 186, "tunnel", "no", 4),
    ],
)
def test_real_layers_have_their_published_counts(path, rows, column, value, count, data):
    layer = lines(data / path)
    assert (len(layer.frame), (layer.frame[column] == value).sum(), layer.messages.warnings) == (rows, count, [])
