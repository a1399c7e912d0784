"""Formats as publishers write them. The files in `published/` are made up."""

import json
import math
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import georail
from georail import InputError
from georail.readers import archives, tables, xml
from georail.readers.formats import geojson
from georail.readers.layers import read_layer
from tests.readers import saved

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")
CASES = Path(__file__).with_name("published")


def lines(source, **options):
    return read_layer(source, role="lines", geometry="line", **options)


def written(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("name", "kind", "length_m"),
    [
        ("overpass.json", "bridge", 1000),
        *((name, "embankment", 1000) for name in ("rail.topojson", "rail.parquet", "rail.dxf", "rail.gml")),
        *((name, "embankment", 1000) for name in ("shapes.txt", "portal.csv")),
        ("esri_arc.json", "embankment", 1000 + 1000 * math.pi),
    ],
)
def test_each_format_gives_its_track(name, kind, length_m):
    components = georail.read_components(CASES / "formats" / name, crs="EPSG:5186" if "dxf" in name else None)
    assert components.groupby("kind")["length_m"].sum().to_dict() == {kind: pytest.approx(length_m, abs=0.1)}


def test_real_gml_and_geoparquet(data):
    railroads = lines(data / "other-formats/railroads.gml").frame
    assert railroads.length.sum() == pytest.approx(railroads["LENGTH"].astype(float).sum(), rel=0.01)
    edges = georail.read_components(data / "other-formats/slice-0_edges.geoparquet")
    assert edges.groupby("kind")["source_row"].nunique().to_dict() == {"bridge": 16, "embankment": 36}


@pytest.mark.parametrize(
    ("curve", "length", "through"),
    [
        ({"c": [[0, 1000], [-1000, 0]]}, 1500 * math.pi, (0, -1000)),
        ({"a": [[0, 1000], [0, 0], 1, 0]}, 500 * math.pi, (707.107, 707.107)),
        ({"a": [[0, 1000], [0, 0], 0, 1]}, 1500 * math.pi, (-1000, 0)),
        ({"a": [[0, 2000], [0, 0], 1, 0, math.pi / 2, 2000, 0.5]}, 2422.11, (600, 1600)),  # 2000 E(m=3/4).
        ({"b": [[3000, 0], [1000, 1000], [3000, 1000]]}, None, (2000, 750)),
    ],
)
def test_esri_curves_follow_their_closed_forms(curve, length, through, tmp_path):
    features = [{"attributes": {}, "geometry": {"curvePaths": [[[1000, 0], curve]]}}]
    document = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 3857}, "features": features}
    line = lines(written(tmp_path / "a.json", json.dumps(document))).frame.geometry[0]
    assert line.distance(shapely.Point(through)) < 0.05
    assert length is None or line.length == pytest.approx(length, rel=1e-4)


def gml(body, attributes=""):
    spaces = 'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f"<FeatureCollection {spaces} {attributes}>{body}</FeatureCollection>"


def track(system, positions, tag="Track"):
    line = f'<gml:LineString srsName="{system}"><gml:posList>{positions}</gml:posList></gml:LineString>'
    return f"<member><{tag}><code>007</code><shape>{line}</shape></{tag}></member>"


@pytest.mark.parametrize(
    ("system", "positions", "start"),
    [
        ("EPSG:4326", "10 50 11 50", (10, 50)),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "10 50 11 50", (10, 50)),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", "10 50 11 50", (10, 50)),
        ("urn:ogc:def:crs:EPSG::4258", "50 10 50 11", (10, 50)),
        ("http://www.opengis.net/def/crs/EPSG/0/3035", "3000000 4321000 3000000 4322000", (4321000, 3000000)),
        ("urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::5783", "500000 5500000 501000 5500000", (500000, 5500000)),
        ("fguuid:jgd2011.bl", "35 135 35 136", (135, 35)),
    ],
)
def test_the_name_of_a_gml_system_tells_the_order_of_its_axes(system, positions, start, tmp_path):
    layer = lines(written(tmp_path / "a.gml", gml(track(system, positions))))
    assert (layer.frame.geometry[0].coords[0], layer.frame["code"][0], layer.messages.warnings) == (start, "007", [])


def test_gml_whose_features_link_to_curves_in_the_same_file(tmp_path):
    """The layout of Japan's national data."""
    body = (
        '<gml:boundedBy><gml:EnvelopeWithTimePeriod srsName="JGD2011 / (B, L)"/></gml:boundedBy>'
        '<gml:Curve gml:id="cv1"><gml:segments><gml:LineStringSegment><gml:posList>35 139 35.1 139</gml:posList>'
        "</gml:LineStringSegment></gml:segments></gml:Curve>"
        '<RailroadSection gml:id="eb1"><location xlink:href="#cv1"/><line>本線</line></RailroadSection>'
    )
    frame = lines(written(tmp_path / "a.xml", gml(body).replace("FeatureCollection", "Dataset"))).frame
    assert (frame.geometry[0].coords[1], frame["line"][0], frame.crs.to_epsg()) == ((139, 35.1), "本線", 6668)
    circle = '<gml:CompositeCurve gml:id="cv1"><gml:curveMember xlink:href="#cv1"/></gml:CompositeCurve>'
    with pytest.raises(InputError, match="link to each other"):
        lines(written(tmp_path / "a.xml", gml(body + circle)))


def test_each_type_of_gml_feature_is_a_layer_in_one_system(tmp_path):
    path = written(tmp_path / "a.gml", gml(track("EPSG:4326", "1 2 3 4") + track("EPSG:4258", "5 6 7 8", "Road")))
    with pytest.raises(InputError, match="several line layers: Track, Road"):
        lines(path)
    assert lines(path, layer="Track").frame.total_bounds.tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="mixes the coordinate systems"):
        lines(written(path, path.read_text(encoding="utf-8").replace("Road", "Track")))


def test_the_point_of_a_label_does_not_hide_the_line_of_a_gml_feature(tmp_path):
    label = "</shape><label><gml:Point><gml:pos>1 2</gml:pos></gml:Point></label>"
    path = written(tmp_path / "a.gml", gml(track("EPSG:4326", "1 2 3 4").replace("</shape>", label)))
    assert lines(path).frame.total_bounds.tolist() == [1, 2, 3, 4]


def test_topojson_that_lacks_an_arc_is_refused(tmp_path):
    with pytest.raises(InputError, match="an arc or an object is missing"):
        lines(saved.topojson(saved.network(), tmp_path, arcs=[[[0, 0], [9, 9]]]))


@pytest.mark.parametrize("header", ["", "0 SECTION 2 HEADER 9 $DWGCODEPAGE 3 ANSI_949 0 ENDSEC"])
def test_a_drawing_is_read_by_cad_layer_without_its_paper_layouts(header, tmp_path):
    line = "0 LINE 67 {} 8 {} 10 200000 20 500000 11 {} 21 500000"
    entities = [line.format(0, "선로중심", 201000), line.format(0, "FRAME", 205000), line.format(1, "선로중심", 209000)]
    text = "\n".join(f"{header} 0 SECTION 2 ENTITIES {' '.join(entities)} 0 ENDSEC 0 EOF".split())
    path = written(tmp_path / "a.dxf", text, "cp949")
    with pytest.raises(InputError, match=r"several line layers: 선로중심, FRAME.*`layer='all'`"):
        lines(path)
    assert lines(path, layer="선로중심", crs=5186).frame.length.tolist() == [1000]
    assert lines(path, layer="all", crs=5186).frame["cad_layer"].tolist() == ["선로중심", "FRAME"]
    with pytest.raises(InputError, match="incomplete"):
        lines(written(path, text[:-30]))


@pytest.mark.parametrize("name", ["a.tab", "a.mif"])
@pytest.mark.parametrize(("codec", "text"), [("CP1251", "Мост"), ("CP932", "表参道")])
def test_mapinfo_is_read_in_the_character_set_that_it_declares(name, codec, text, tmp_path):
    saved.network([text] * 3).to_file(tmp_path / name, driver="MapInfo File", layer_options={"ENCODING": codec})
    assert lines(tmp_path / name).frame["name"].tolist() == [text] * 3


@pytest.mark.parametrize(("name", "part"), [("a.tab", ".dat"), ("a.tab", ".map"), ("a.tab", ".id"), ("a.mif", ".mid")])
def test_mapinfo_with_a_part_cut_short_or_missing_is_refused(name, part, tmp_path):
    saved.network(list("abc")).to_file(tmp_path / name, driver="MapInfo File")
    part = (tmp_path / name).with_suffix(part)
    part.write_bytes(part.read_bytes()[: part.stat().st_size // 2])
    with pytest.raises(InputError, match=name):
        lines(tmp_path / name)
    part.unlink()
    with pytest.raises(InputError, match="file is missing"):
        lines(tmp_path / name)


def test_parquet_keeps_long_ids_and_records(tmp_path):
    frame = saved.network().assign(osm=pd.array([2**60 + 1, None, 3], "Int64"), names=[{"primary": "Coast"}] * 3)
    read = lines(saved.geoparquet(frame, tmp_path)).frame
    assert (read["osm"][0], json.loads(read["names"][0])) == (2**60 + 1, {"primary": "Coast"})


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"georail\[parquet\]"):
        lines(CASES / "formats/rail.parquet")


@pytest.mark.parametrize(
    ("name", "module", "limit"),
    [
        ("rail.parquet", archives, "MAX_UNPACKED_BYTES"),
        ("rail.gml", xml, "MAX_XML_BYTES"),
        ("rail.topojson", geojson, "MAX_VERTICES"),
    ],
)
def test_the_limits_on_size_hold(name, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="the limit"):
        lines(CASES / "formats" / name)


def test_a_copy_in_a_rarer_format_does_not_make_a_folder_ambiguous(tmp_path):
    saved.shapefile(saved.network(), tmp_path)
    saved.network()[:1].to_file(tmp_path / "other.gml")
    assert (len(lines(tmp_path).frame), len(lines(tmp_path, layer="other").frame)) == (3, 1)


# Downloads that were cut short.


def test_a_page_of_an_arcgis_layer_is_reported():
    with pytest.warns(georail.InputWarning, match="sent only 2 features of a larger layer"):
        georail.read_components(CASES / "server-cut-the-download/page.geojson")


@pytest.mark.parametrize(
    ("members", "is_cut"),
    [
        ({"exceededTransferLimit": True}, True),
        ({"exceededTransferLimit": False}, False),
        ({"numberMatched": 4}, True),
        ({"totalFeatures": 4}, True),
        ({"numberMatched": 3, "links": [{"rel": "next"}]}, False),
        ({"numberMatched": "unknown", "links": [{"rel": "next"}]}, True),
    ],
)
def test_what_a_server_says_beside_its_geojson(members, is_cut, tmp_path):
    assert len(lines(saved.geojson(saved.network(), tmp_path, **members)).messages.warnings) == is_cut


@pytest.mark.parametrize(
    ("attributes", "is_cut"), [('numberMatched="2"', True), ('numberMatched="1"', False), ('next="page2"', True)]
)
def test_what_a_server_says_beside_its_gml(attributes, is_cut, tmp_path):
    path = written(tmp_path / "a.gml", gml(track("EPSG:4326", "1 2 3 4"), attributes))
    assert len(lines(path).messages.warnings) == is_cut


def test_the_remark_of_overpass_is_reported(tmp_path):
    remark = "runtime error: Query timed out"
    as_xml = saved.osm_xml(saved.network(), tmp_path)
    written(as_xml, as_xml.read_text(encoding="utf-8").replace("</osm>", f"<remark> {remark} </remark></osm>"))
    for path in (as_xml, saved.overpass_json(saved.network(), tmp_path, remark=remark)):
        assert remark in lines(path).messages.warnings[0]


def test_overpass_without_coordinates_or_with_only_relations_is_refused(tmp_path):
    with pytest.raises(InputError, match="way 1 lacks coordinates"):
        lines(saved.overpass_json(saved.network(), tmp_path, style="out body"))
    relation = {"type": "relation", "id": 1, "members": [{"type": "way", "ref": 5}]}
    with pytest.raises(InputError, match="only as members of relations"):
        lines(written(tmp_path / "a.json", json.dumps({"elements": [relation]})))


# Soil by mesh.

MESH = CASES / "jshis-mesh"


def soil_lengths_m(soil, track=MESH / "track.geojson"):
    return georail.read_components(track, soil=soil).groupby(["soil_class", "vs30"])["length_m"].sum().round().to_dict()


@pytest.mark.parametrize("form", ["file", "long file", "archive", "frame", "polygons"])
def test_a_mesh_of_jshis_gives_each_cell_its_soil(form, tmp_path, monkeypatch):
    soil = MESH / "amp.csv"
    if form == "long file":
        monkeypatch.setattr(tables, "_LONG_TABLE_BYTES", 80)
    elif form == "archive":
        with zipfile.ZipFile(soil := tmp_path / "amp.zip", "w") as archive:
            archive.writestr("amp/a.csv", "# CODE, AVS\n5339000012, 170\n5339000021, 0\n")
            archive.writestr("amp/b.csv", "# CODE, AVS\n5339000011, 400\n")
    elif form == "frame":
        soil = pd.DataFrame({"meshcode": [5339000011, 5339000012], "AVS30": [400, 170]})
    elif form == "polygons":
        cells = [shapely.box(139 + column / 320, 35.33, 139 + (column + 1) / 320, 35.34) for column in range(3)]
        soil = gpd.GeoDataFrame({"AVS": [400, 170, 0]}, geometry=cells, crs=4326)
    assert soil_lengths_m(soil) == {("S2", 400): 239, ("S5", 170): 234}


@pytest.mark.parametrize("code", ["52383370", "523833703", "5238337032"])
def test_a_mesh_code_lies_where_jshis_puts_it(code):
    """Its web service gives 138.37813 to 138.38125 and 34.97917 to 34.98125 for the cell of 10 digits."""
    inside = gpd.GeoSeries([shapely.LineString([(138.3782, 34.9792), (138.3812, 34.9812)])], crs=4326)
    components = georail.read_components(inside, soil=pd.DataFrame({"CODE": [code], "AVS": [297.6]}))
    assert (components["vs30"] == 297).all()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5339000015,300", "row 3: 5339000015 is not a mesh code"),
        ("53390001,300", "row 3: 53390001 is not a mesh code"),
        ("5339000011,300", "cell 5339000011 two values"),
    ],
)
def test_a_faulty_mesh_is_refused(row, message, tmp_path):
    with pytest.raises(InputError, match=message):
        soil_lengths_m(written(tmp_path / "a.csv", f"CODE,AVS\n5339000011,400\n{row}\n"))


def test_boreholes_with_a_code_are_no_mesh():
    boreholes = pd.DataFrame({"code": [1], "avs30": [400], "lon": [139.003], "lat": [35.3343]})
    assert soil_lengths_m(boreholes) == {("S2", 400): 473}
