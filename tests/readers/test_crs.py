import pytest
import shapely

from georail import InputError
from georail.readers.layers import read_layer
from tests.readers import saved


def lines(source, **options):
    return read_layer(source, role="lines", geometry="line", **options)


def swapped(frame):
    return frame.set_geometry(shapely.transform(frame.geometry.array, lambda xy: xy[:, ::-1]), crs=frame.crs)


@pytest.mark.parametrize(("crs", "advice"), [(5179, "not degrees.*`crs='EPSG:5179'`"), (4326, "`crs='EPSG:4326'`")])
def test_no_crs_is_refused_with_advice_that_fits_the_coordinates(crs, advice, tmp_path):
    path = saved.shapefile(saved.network().to_crs(crs), tmp_path)
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=rf"no coordinate system \(its \.prj file is missing\), and x runs.*{advice}"):
        lines(path)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_geopackage_without_a_crs_is_refused(tmp_path):
    saved.network().set_crs(None, allow_override=True).to_file(tmp_path / "a.gpkg")
    with pytest.raises(InputError, match="no coordinate system"):
        lines(tmp_path / "a.gpkg")


def test_a_prj_that_is_not_one_is_refused_until_crs_is_given(tmp_path):
    path = saved.shapefile(saved.network(), tmp_path)
    path.with_suffix(".prj").write_text('GEOGCS["WGS 84",DATUM[', encoding="utf-8")
    with pytest.raises(InputError, match="`crs="):
        lines(path)
    assert lines(path, crs="4326").frame.crs == 4326


@pytest.mark.parametrize("crs", [4326, 5179, 32652])
def test_swapped_axes_are_refused(crs):
    with pytest.raises(InputError, match="swapped"):
        lines(swapped(saved.network().to_crs(crs)))


def test_busan_in_the_central_belt_is_not_taken_for_swapped():
    busan = saved.network().set_geometry(saved.network().translate(-0.3, -0.9))
    assert lines(busan.to_crs(5186)).messages.warnings == []


def test_meters_in_a_geojson_are_refused_until_crs_is_given(tmp_path):
    path = saved.geojson(saved.network().to_crs(5179).set_crs(4326, allow_override=True), tmp_path)
    with pytest.raises(InputError, match=r"meters or feet.*`crs="):
        lines(path)
    layer = lines(path, crs="epsg:5179")
    assert layer.settings["crs"] == "EPSG:5179"
    assert layer.messages.warnings == ["lines.geojson is labeled EPSG:4326, but was read as EPSG:5179 (`crs`)."]


@pytest.mark.parametrize(
    "member",
    [
        {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::5179"}},
        {"type": "EPSG", "properties": {"code": 5179}},
        {"type": "link", "properties": {"href": "epsg-copies/epsg/5179/proj4/"}},
    ],
)
def test_a_geojson_may_name_its_system(member, tmp_path):
    assert lines(saved.geojson(saved.network().to_crs(5179), tmp_path, crs=member)).frame.crs == 5179


@pytest.mark.parametrize(
    ("role", "remedy"),
    [
        ("soil", "add `soil_crs='EPSG:4326'`"),
        ("stations", "add `stations_crs='EPSG:4326'`"),
        ("zone", "^[^`]*assign EPSG:4326 to the layer[^`]*$"),
    ],
)
def test_the_remedy_for_another_file_is_not_the_lines_option(role, remedy):
    with pytest.raises(InputError, match=remedy):
        read_layer(saved.network().set_crs(None, allow_override=True), role=role, geometry="any")


def test_one_stray_feature_is_named():
    frame = saved.network()
    frame.loc[1, "geometry"] = shapely.LineString([(129.3, 36.0), (129.3, 360.1)])
    with pytest.raises(InputError, match=r"feature 1 \(counted from 0\)"):
        lines(frame)


def test_a_layer_far_from_its_systems_region_gets_a_warning():
    (warning,) = lines(saved.network().to_crs(5186).set_crs(5179, allow_override=True)).messages.warnings
    assert "away from where EPSG:5179 is used" in warning


@pytest.mark.parametrize("crs", [4326, 3460])
def test_a_line_across_the_antimeridian_is_ordinary(crs):
    frame = saved.network()[:1].set_geometry([shapely.LineString([(179.9, -16.8), (180.1, -16.8)])], crs=4326)
    assert lines(frame.to_crs(crs)).messages.warnings == []


@pytest.mark.parametrize("code", ["EPSG:99999", "Korea somewhere", "", "EPSG:4978", "EPSG:5703"])
def test_a_crs_that_is_no_map_is_refused(code):
    with pytest.raises(InputError, match="`crs` is"):
        lines(saved.network(), crs=code)


def test_a_datum_with_no_known_shift_gets_a_warning():
    korean = saved.network().to_crs(5174)
    only_ellipsoid = "+proj=tmerc +lat_0=38 +lon_0=127.0028902777778 +x_0=200000 +y_0=500000 +ellps=bessel"
    assert lines(korean).messages.warnings == []
    assert "no known shift" in lines(korean.set_crs(only_ellipsoid, allow_override=True)).messages.warnings[0]
