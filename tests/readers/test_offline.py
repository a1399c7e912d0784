"""Reading a local file asks nothing of the network. Every address here is this test's own server."""

import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pyogrio
import pytest

from georail import InputError
from georail.messages import Messages
from georail.readers.layers import read_layer
from georail.readers.rasters import sample_raster
from georail.readers.xml import read_xml
from tests.readers import saved

# In a process of its own, because GDAL holds the interpreter's lock while it waits for an answer.
SERVER = """
import http.server, sys
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        with open(sys.argv[1], "a") as log:
            print(self.path, file=log)
        self.send_error(404)
    do_HEAD = do_POST = do_GET
server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "requests.txt"
    with subprocess.Popen(
        [sys.executable, "-c", SERVER, log], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        yield f"http://127.0.0.1:{int(run.stdout.readline())}", log
        run.terminate()


@pytest.fixture
def log(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server[1].write_bytes(b"")
    return server[1]


@pytest.fixture
def url(server, log):
    """The server's address. The test fails if anything was asked of it."""
    yield server[0]
    assert log.read_bytes() == b""


def lines(source, **options):
    return read_layer(source, role="lines", geometry="line", **options)


def link(url):
    return {"type": "link", "properties": {"href": f"{url}/crs", "type": "proj4"}}


@pytest.mark.filterwarnings("ignore")
def test_the_server_hears_gdal_when_it_is_left_to_itself(server, log, tmp_path):
    pyogrio.read_dataframe(saved.geojson(saved.network(), tmp_path, crs=link(server[0])))
    assert b"/crs" in log.read_bytes()


@pytest.mark.parametrize("spelling", ['"crs"', '"CRS"', '"\\u0063rs"'])
@pytest.mark.parametrize("place", ["collection", "geometry"])
def test_a_crs_link_in_geojson_is_not_followed(place, spelling, url, tmp_path):
    document = json.loads(saved.network().to_json())
    (document if place == "collection" else document["features"][1]["geometry"])["crs"] = link(url)
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps(document).replace('"crs"', spelling), encoding="utf-8")
    with pytest.raises(InputError, match=r"follows no links.*`crs="):
        lines(path)
    assert len(lines(path, crs=4326).frame) == 3


@pytest.mark.parametrize("name", ["a.vrt", "a.shp", "a.gpkg", "a.geojson", "a.kml", "a.osm", "a.csv"])
@pytest.mark.parametrize("before", ["", "<osm/>"])
def test_a_vrt_is_refused_under_any_name(name, before, url, tmp_path):
    source = f"<SrcDataSource>/vsicurl/{url}/a.shp</SrcDataSource>"
    text = f'{before}<OGRVRTDataSource><OGRVRTLayer name="lines">{source}</OGRVRTLayer></OGRVRTDataSource>'
    (tmp_path / name).write_text(text, encoding="utf-8")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(name, text)
    for path in (tmp_path / name, tmp_path / "a.zip"):
        with pytest.raises(InputError):
            lines(path)


def test_a_gdal_pipeline_is_not_run(url, tmp_path):
    pipeline = {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {url}/a.geojson"}
    (tmp_path / "a.gdalg.json").write_text(json.dumps(pipeline), encoding="utf-8")
    with pytest.raises(InputError, match="not GeoJSON"):
        lines(tmp_path / "a.gdalg.json")


def test_links_in_kml_are_reported_and_not_followed(url, tmp_path):
    remote = f"<NetworkLink><Link><href>{url}/more.kml</href></Link></NetworkLink>"
    mark = saved.placemark({"name": "a"}, saved.network().geometry[0])
    path = tmp_path / "a.kml"
    path.write_text(saved.kml_document(remote), encoding="utf-8")
    with pytest.raises(InputError, match="only a link"):
        lines(path)
    path.write_text(saved.kml_document(remote + mark), encoding="utf-8")
    assert "NetworkLink" in lines(path).messages.warnings[0]


def wfs_answer(url, geometry="<gml:posList>36 129 36.1 129</gml:posList>"):
    schema = f"{url}/wfs?SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:track"
    return (
        '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:gml="http://www.opengis.net/gml" '
        'xmlns:a="urn:a" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:a {schema}">'
        f'<gml:featureMember><a:track><a:owner xlink:href="{url}/owners.gml#a"/><a:shape>'
        f'<gml:LineString srsName="{url}/def/crs/EPSG/0/4326">{geometry}</gml:LineString>'
        "</a:shape></a:track></gml:featureMember></wfs:FeatureCollection>"
    )


@pytest.mark.filterwarnings("ignore")
def test_gdal_left_to_itself_asks_for_the_schema_of_gml(server, log, tmp_path):
    (tmp_path / "a.gml").write_text(wfs_answer(server[0]), encoding="utf-8")
    pyogrio.list_layers(tmp_path / "a.gml")
    assert b"DescribeFeatureType" in log.read_bytes()


def test_the_schema_and_the_links_of_gml_are_not_followed(url, tmp_path, monkeypatch):
    monkeypatch.setenv("GML_SKIP_RESOLVE_ELEMS", "NONE")
    path = tmp_path / "a.gml"
    path.write_text(wfs_answer(url), encoding="utf-8")
    frame = lines(path).frame
    assert (frame.geometry[0].coords[0], frame["owner"][0]) == ((129, 36), f"{url}/owners.gml#a")
    path.write_text(wfs_answer(url, f'<gml:pointProperty xlink:href="{url}/b.gml#p"/>'), encoding="utf-8")
    with pytest.raises(InputError, match="follows no links"):
        lines(path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_crs_link_in_topojson_is_not_followed(url, tmp_path):
    path = saved.topojson(saved.network(), tmp_path, crs=link(url))
    with pytest.raises(InputError, match="`crs="):
        lines(path)
    assert len(lines(path, crs=4326).frame) == 3


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tab", '!table\n!version 100\nOpen Table "/vsicurl/{url}/b" Hide\nCreate View a As Select * From b\n'),
        ("a.mif", "Version 300\n{vrt}\nColumns 0\nData\n"),
        ("a.dxf", "999\n{vrt}\n0\nSECTION\n2\nENTITIES\n0\nENDSEC\n0\nEOF\n"),
    ],
)
def test_a_table_or_drawing_that_points_to_other_data_is_refused(name, text, url, tmp_path):
    source = f"<SrcDataSource>/vsicurl/{url}/a.shp</SrcDataSource>"
    vrt = f'<OGRVRTDataSource><OGRVRTLayer name="lines">{source}</OGRVRTLayer></OGRVRTDataSource>'
    (tmp_path / name).write_text(text.format(url=url, vrt=vrt), encoding="utf-8")
    with pytest.raises(InputError, match="points to other data"):
        lines(tmp_path / name)


def test_xml_entities_are_refused(url, tmp_path):
    (tmp_path / "a.xml").write_text(f'<!DOCTYPE a [<!ENTITY b SYSTEM "{url}/b">]><a>&b;</a>', encoding="utf-8")
    with pytest.raises(InputError, match="entities"):
        read_xml(tmp_path / "a.xml", Messages())


@pytest.mark.parametrize("form", ["{}/a.geojson", "/vsicurl/{}/a.shp", "zip+{}/a.zip", "WFS:{}/wfs"])
def test_an_address_is_not_a_path(form, url):
    with pytest.raises(InputError, match=r"not a local file|does not exist"):
        lines(form.format(url))
    with pytest.raises(InputError, match=r"not a local file|does not exist"):
        sample_raster(form.format(url), np.zeros((1, 2)), method="nearest")


@pytest.mark.parametrize("name", ["a.vrt", "a.tif"])
def test_a_raster_vrt_is_refused(name, url, tmp_path):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{url}/a.tif</SourceFilename></SimpleSource>"
    (tmp_path / name).write_text(
        '<VRTDataset rasterXSize="2" rasterYSize="2"><GeoTransform>129,1,0,37,0,-1</GeoTransform>'
        f'<VRTRasterBand dataType="Float32" band="1">{source}</VRTRasterBand></VRTDataset>',
        encoding="utf-8",
    )
    with pytest.raises(InputError, match="VRT"):
        sample_raster(tmp_path / name, np.array([[129.5, 36.5]]), method="nearest")


def test_proj_fetches_no_grids_where_its_network_is_on(server, log, tmp_path):
    british = saved.network().set_geometry(saved.network().translate(-130.5, 16)).to_crs(27700)
    british.to_file(tmp_path / "a.gpkg")
    settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": server[0], "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}

    def requests_of(code):
        log.write_bytes(b"")
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | settings, check=True)
        return log.read_bytes()

    assert requests_of("import pyproj; pyproj.Transformer.from_crs(27700, 4326).transform(454000, 233000)")
    assert not requests_of("import georail; georail.read_components('a.gpkg').to_crs(4326)")
