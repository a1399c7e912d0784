"""Maps, rasters and fields become the columns of components."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import georail
from georail.output.kinds import describe_run
from tests.ground.sites import lengths_m, raster, track, uniform, zones
from tests.shapes import stubs

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")


def test_track_is_split_at_the_edges_and_the_rest_is_reported_as_not_mapped():
    polygons = zones([130, 950, 1500, 1720, 2500], LIQ=["VH", "M", "W", "None"], ptype="Qhf").to_crs(4326)
    with pytest.warns(georail.InputWarning, match="Liquefaction is not mapped on 1.851 of 4.002 km"):
        components = georail.read_components(track(), liquefaction=polygons)
    expected = {"very high": 820, "moderate": 550, "none": 780, "not mapped": 1850}
    assert lengths_m(components, "liquefaction") == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    ("cause", "columns", "scale", "expected"),
    [
        ("liquefaction", {"LIQUEFACTION_SUSCEPT": ["moderate to high", "Bedrock"]}, None, ["high", "none"]),
        ("liquefaction", {"分級": ["高", "低"], "id": [1, 2]}, None, ["high", "low"]),
        ("liquefaction", {"LqfSusCat": [5, 0]}, "hazus", ["very high", "none"]),
        ("liquefaction", {"rank": [1.0, 3.0]}, "1=high, 3=Very Low", ["high", "very low"]),
        ("liquefaction", {"quad": ["Alum", "Niles"]}, "*=moderate", ["moderate"]),
        ("landslide", {"category": ["ix", "Ⅲ"]}, None, ["IX", "III"]),
        ("landslide", {"LndSusCat": [10, 1]}, "hazus", ["X", "I"]),
        ("landslide", {"hazard": ["High", "Low"]}, {"high": "VIII", "low": "none"}, ["VIII", "none"]),
    ],
)
def test_the_labels_of_real_maps(cause, columns, scale, expected):
    options = {cause: zones([-1, 2000, 4001], **columns), f"{cause}_scale": scale}
    assert georail.read_components(track(), **options)[cause].unique().tolist() == expected


def test_the_smaller_of_two_polygons_counts():
    polygons = pd.concat([zones([-1, 4001], liq="L"), zones([1000, 1300], liq="H")])
    with pytest.warns(georail.InputWarning, match="overlap"):
        components = georail.read_components(track(), liquefaction=polygons)
    assert lengths_m(components, "liquefaction") == {"high": 300, "low": 3700}


def test_a_field_on_the_lines_comes_before_a_map_and_the_users_own_values_are_kept():
    lines = track(count=2, Liquefaction=["VH", None], water_table_ft=[10, None])
    components = georail.read_components(lines, liquefaction=zones([-1, 4001], liq="L"), water_table_m=6)
    columns = ["Liquefaction_input", "liquefaction", "water_table_m"]
    assert components[columns].fillna("").values[[0, -1]].tolist() == [["VH", "very high", 3.048], ["", "low", 6]]


@pytest.mark.parametrize("nodata", [999, None])
def test_a_raster_is_read_cell_by_cell_and_its_gaps_do_not_fail(tmp_path, nodata):
    path = raster(tmp_path / "zhu.tif", [0.5, 0.5, 0.25, 999, 0.125], nodata)
    components = georail.read_components(track(), liquefaction=path, segment_length_m=0)
    assert components["liquefaction_share"].fillna(-1).tolist() == [0.25, 0, 0.125, -1]
    assert components["length_m"][:3].tolist() == pytest.approx([900] * 3, abs=0.1)  # 0.01 degrees at 36.145 N.


@pytest.mark.parametrize(
    ("name", "values", "cause", "message"),
    [
        ("zhu_2017_general_beta_sigma.tif", [0.1] * 8, "liquefaction", "standard deviations.*general_model.tif"),
        ("jessee_2018_model.tif", [0.1] * 8, "liquefaction", "model for `landslide`"),
        ("nowicki_2014_global_model.tif", [0.1] * 8, "landslide", "any slide in a cell"),
        ("percent.tif", [35, *[0.4] * 7], "landslide", "holds 35.*percent"),  # Under 1 all along the track.
        ("void.tif", [-9999] * 8, "landslide", "holds -9999.*no data"),
    ],
)
def test_a_raster_of_something_else_is_refused(tmp_path, name, values, cause, message):
    with pytest.raises(georail.InputError, match=message):
        georail.read_components(track(), **{cause: raster(tmp_path / name, values)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"liquefaction": zones([0, 9, 99], liq=["H", "severe"])}, "row 1.*'severe' is not a class.*severe=high"),
        ({"liquefaction": zones([0, 9, 99], liq=[1, 2])}, "is a number.*liquefaction_scale='hazus'"),
        ({"liquefaction": zones([0, 9], liq=7), "liquefaction_scale": "hazus"}, "'7' is a number"),
        ({"liquefaction": zones([0, 9], gridcode=3)}, "no column of liquefaction classes.*gridcode"),
        ({"liquefaction": zones([0, 9], wet="H", dry="L")}, "could have its classes in 'wet', 'dry'"),
        ({"liquefaction": zones([0, 9], liq="H"), "liquefaction_scale": "1=worst"}, "names the class 'worst'"),
        ({"liquefaction": zones([0, 9], liq="H"), "liquefaction_scale": "usgs"}, "is 'usgs'"),
        ({"landslide": zones([0, 9], landslide="high")}, "not a class of landslide.*high=IX"),
        ({"landslide": zones([0, 9], ky=25)}, "is not from 0.001 to 10 g"),
        ({"landslide": track()}, "has no polygons"),
        ({"water_table_m": 2}, "has no effect without"),
        ({"landslide": zones([0, 9], landslide="V"), "landslide_pgd_m": 2}, "has no effect without"),
    ],
)
def test_input_that_cannot_be_used_says_what_to_do(options, message):
    with pytest.raises(georail.InputError, match=message):
        georail.read_components(track(), **options)


def test_a_column_that_means_something_else_can_be_ignored(tmp_path):
    lines, quake = track(count=2, landslide=["2019", "repaired"], water_table="high"), uniform(tmp_path, 0.4)
    with pytest.raises(georail.InputError, match=r"ignore it with `columns={'landslide': ''}`"):
        georail.read_components(lines)
    result = georail.assess(georail.read_components(lines, columns={"landslide": ""}), quake)
    assert result.components["landslide_input"].iloc[0] == "2019"
    assert result.components["loss_pct"].equals(georail.assess(track(count=2), quake).components["loss_pct"])
    assert "pgd_m" not in georail.assess(track(landslide=None), quake).components


def test_a_column_of_a_layer_of_structures_does_not_describe_the_ground():
    components = georail.read_components(track(), structures={"bridge": track(300, landslide="2019")})
    assert "landslide" not in components and (components == "2019").any(axis=None)


@pytest.mark.parametrize("file", ["results.gpkg", "results_components.shp"])
def test_components_that_are_read_again_keep_their_ground(tmp_path, file):
    slides = raster(tmp_path / "slides.tif", [0, 0, 0.25, 0.125])
    options = {"liquefaction": zones([-1, 950, 2500], liq=["VH", "none"]), "landslide": slides}
    components = georail.read_components(track(), **options, water_table_m=9, landslide_pgd_m=0.7)
    first = georail.assess(components, quake := uniform(tmp_path, 0.4))
    first.write(tmp_path / "out", with_map=False, export="shp")
    again = georail.assess(tmp_path / "out" / file, quake)
    columns = ["liquefaction", "landslide_share", "p_liquefaction", "p_landslide", "pgd_m", "loss_pct"]
    pd.testing.assert_frame_equal(again.components[columns], first.components[columns])
    assert sorted(again.components) == sorted(first.components)


def test_a_new_map_replaces_the_values_of_components_where_it_has_any(tmp_path):
    components = georail.read_components(track(), liquefaction=raster(tmp_path / "zhu.tif", [0.25] * 8))
    with pytest.warns(georail.InputWarning, match="replaces the values for liquefaction .* on 1.000 km"):
        again = georail.read_components(components, liquefaction=zones([-1, 1000], liq="H"))
    assert lengths_m(again, "liquefaction_share")[0.25] == 3000
    assert lengths_m(again.dropna(subset="liquefaction"), "liquefaction") == {"high": 1000}


def test_san_francisco_equals_an_overlay(data):
    path = data / "liquefaction-san-francisco" / "LiquefactionZone.geojson"
    components = georail.read_components(data / "gtfs" / "caltrain.zip", liquefaction=path).to_crs(32610)
    for label, polygon in gpd.read_file(path).to_crs(32610).set_index("liq").geometry.items():
        found = components[components["liquefaction"] == {"VH": "very high", "H": "high"}[label]]
        assert found.length.sum() == pytest.approx(components.intersection(polygon).length.sum(), abs=1)


def test_a_column_of_flags_is_not_taken_for_the_classes():
    flagged = zones([-1, 1000, 2000, 4001], REVISED=["N", "N", "Y"])
    components = georail.read_components(track(), liquefaction=flagged, liquefaction_scale="*=high")
    assert set(components["liquefaction"]) == {"high"}
    with pytest.raises(georail.InputError, match="no column of landslide classes"):
        georail.read_components(track(), landslide=zones([-1, 2000, 4001], HAZARD=["High", "Moderate"], VERIFIED="N"))
    with pytest.warns(georail.InputWarning, match="taken from the column 'gridcode'"):
        georail.read_components(track(), liquefaction=zones([-1, 4001], Id=0, gridcode=5), liquefaction_scale="hazus")


def test_labels_that_differ_in_a_sign_are_told_apart():
    polygons = zones([-1, 1000, 2000, 3000, 4001], liq=["PL>5", "PL<5", "H+", "H"])
    components = georail.read_components(
        track(), liquefaction=polygons, liquefaction_scale="PL>5=moderate,PL<5=low,H+=very high"
    )
    assert components["liquefaction"].unique().tolist() == ["moderate", "low", "very high", "high"]
    with pytest.raises(georail.InputError, match="'I-II' is not a class"):
        georail.read_components(track(landslide="I-II"))


@pytest.mark.parametrize("name", ["water_tabl", "critical_a"])
def test_a_name_that_lost_its_unit_is_not_read_and_the_user_is_told(name):
    with pytest.warns(georail.InputWarning, match=f"{name}' was not read"):
        components = georail.read_components(track(liquefaction="high", **{name: 3.0}))
    assert not {"water_table_m", "critical_acceleration_g"} & set(components)


def test_a_raster_of_susceptibility_is_not_taken_as_failure_in_silence(tmp_path):
    with pytest.raises(georail.InputError, match="raster of susceptibility"):
        georail.read_components(track(), landslide=raster(tmp_path / "susceptibility.tif", [0.9] * 8))
    components = georail.read_components(track(), landslide=raster(tmp_path / "slopes.tif", [0.9] * 8))
    warnings = " ".join(georail.assess(components, uniform(tmp_path, 0.002)).summary["warnings"])
    assert "more than the USGS's model of landslide gives" in warnings
    assert "whose PGA is under 0.02 g" in warnings


def test_unmapped_track_and_an_unused_curve_are_shown(tmp_path):
    catalog = tmp_path / "ours.toml"
    catalog.write_text(
        '[models.ours]\nsource = "Ours"\nintensity = "pgd_m"\nslight = { median = 0.05, beta = 0.7 }', encoding="utf-8"
    )
    components = georail.read_components(track(), liquefaction=zones([0, 1000], liq="VH"))
    result = georail.assess(components, uniform(tmp_path, 0.3), catalog=["yoo2025", catalog])
    assert lengths_m(result.components, "governing_cause")["not mapped"] == 3000
    assert "liquefaction is mapped on only 2" in " ".join(describe_run(result._run).conclusion())
    assert any("curve in displacement from ours.toml" in text for text in result.summary["warnings"])


def test_the_usgss_rasters_of_loma_prieta_give_their_own_values(data):
    path = data / "ground-failure-loma-prieta/expected/zhu2017_coastal.tif"
    with rasterio.open(path) as grid:
        shares = np.nan_to_num(grid.read(1, masked=True).filled(0))
        cell = np.unravel_index(shares.argmax(), shares.shape)
        components = georail.read_components(stubs([grid.xy(*cell)]), liquefaction=path)
    assert components["liquefaction_share"].tolist() == pytest.approx([shares.max()])
    assert shares.max() > 0.1
