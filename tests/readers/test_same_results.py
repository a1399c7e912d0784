"""One network saved in each format, encoding and coordinate system gives the same losses and names."""

import numpy as np
import pytest

import georail
from tests.readers import saved

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")


def assessed(source, **options):
    quake = georail.Scenario(lon=129.37, lat=36.11, depth_km=10, pga_g=0.5)
    return georail.assess(georail.read_components(source, **options), quake).components


@pytest.fixture(scope="module")
def clean():
    components = assessed(saved.network())
    assert components["loss_pct"].nunique() == len(components) > 3
    return components


def assert_same(components, clean, names=saved.KOREAN):
    assert components["name"].tolist() == [names[row] for row in clean["source_row"]]
    assert components["kind"].tolist() == clean["kind"].tolist()
    assert components["assumed"].tolist() == clean["assumed"].tolist()
    np.testing.assert_allclose(components["loss_pct"], clean["loss_pct"], rtol=1e-5)
    np.testing.assert_allclose(components["length_m"], clean["length_m"], rtol=1e-5)


@pytest.mark.parametrize("form", saved.FORMATS)
def test_every_format(form, clean, tmp_path):
    assert_same(assessed(saved.FORMATS[form](saved.network(), tmp_path)), clean)


@pytest.mark.parametrize("save", [saved.geojson, saved.delimited, saved.kml])
@pytest.mark.parametrize("encoding", saved.TEXT_ENCODINGS)
def test_every_encoding_of_a_text_format(encoding, save, clean, tmp_path):
    names = saved.TEXT_ENCODINGS[encoding]
    assert_same(assessed(save(saved.network(names), tmp_path, encoding=encoding)), clean, names)


@pytest.mark.parametrize("cpg", [None, "UTF-8", "949", "SJIS", "1252"])
@pytest.mark.parametrize("language", saved.CODE_PAGES)
@pytest.mark.parametrize("is_utf8", [True, False])
def test_every_encoding_of_a_shapefile_under_every_label(is_utf8, language, cpg, clean, tmp_path):
    names, encoding = saved.CODE_PAGES[language], "utf-8" if is_utf8 else language
    assert_same(assessed(saved.shapefile(saved.network(names), tmp_path, encoding=encoding, cpg=cpg)), clean, names)


def test_heights_in_feet(clean, tmp_path):
    frame = saved.network().rename(columns={"height_m": "Height (ft)"}).assign(**{"Height (ft)": [None, None, 18]})
    components = assessed(saved.delimited(frame, tmp_path))
    assert_same(components, clean)
    assert components["height_m"].max() == pytest.approx(5.4864)


IN_FEET = "+proj=tmerc +lat_0=38 +lon_0=129 +x_0=200000 +y_0=600000 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize("form", ["shapefile", "GeoPackage"])
@pytest.mark.parametrize("crs", [5179, 5186, 5174, 32652, 3857, 4737, IN_FEET])
def test_every_coordinate_system(crs, form, clean, tmp_path):
    assert_same(assessed(saved.FORMATS[form](saved.network().to_crs(crs), tmp_path)), clean)


@pytest.mark.parametrize(("true", "label"), [(4326, 5179), (5179, 4326), (5179, None)])
def test_crs_mends_a_wrong_or_missing_label(true, label, clean, tmp_path):
    path = saved.shapefile(saved.network().to_crs(true).set_crs(label or 4326, allow_override=True), tmp_path)
    if label is None:
        path.with_suffix(".prj").unlink()
    with pytest.raises(georail.InputError, match="`crs="):
        assessed(path)
    assert_same(assessed(path, crs=f"EPSG:{true}"), clean)
