import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import georail
from georail.inventory.components import as_components, assumptions
from georail.inventory.soil import class_from_borehole
from tests.inventory.layers import account, layer, point, read, runs, told


def bands(*limits_m, **columns):
    """Polygons across the test lines, between distances north."""
    boxes = [shapely.box(128.995, point(low)[1], 129.025, point(high)[1]) for low, high in limits_m]
    return gpd.GeoDataFrame(columns, geometry=shapely.segmentize(boxes, 0.001), crs=4326)


def raster(path, values):
    """Cells of 0.01 degrees, the first centered on the first test line."""
    corner = rasterio.Affine(0.01, 0, 128.995, 0, -0.01, 36.005)
    shape = {"width": len(values), "height": 1, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver="GTiff", crs="EPSG:4326", transform=corner, nodata=-1, **shape) as grid:
        grid.write(np.array([[values]], dtype="float32"))
    return path


@pytest.mark.parametrize("crs", [4326, 5186])
def test_segments_split_where_a_polygon_boundary_crosses(crs):
    soil = bands((-50, 330), (330, 700), soil_class=["S2", "s5"]).to_crs(crs)
    components = read(layer(1000), soil=soil)
    assert runs(components, "soil_class") == [("S2", 165)] * 2 + [("S5", 185)] * 2 + [("S4", 150)] * 2
    assert list(components["assumed"].str.contains("soil_class")) == [False] * 4 + [True] * 2
    assert "gives no soil for 0.300 of the 1.000 km" in told(components)


def test_holes_overlaps_and_broken_polygons():
    outer, hole, inner = bands((-50, 1100), (100, 200), (500, 600), x=[0] * 3).geometry
    bow_tie = shapely.Polygon([(130, 36), (131, 37), (131, 36), (130, 37)])
    soil = gpd.GeoDataFrame({"soil": ["S1", "S3", "S5"]}, geometry=[outer - hole, inner, bow_tie], crs=4326)
    components = read(layer(1000), soil=soil, segment_length_m=0)
    assert runs(components, "soil_class") == [("S1", 100), ("S4", 100), ("S1", 300), ("S3", 100), ("S1", 400)]
    assert "overlap under 1 segment" in told(components)


def test_own_class_comes_before_vs30_before_the_soil_file_before_the_default():
    lines = layer(soil_class=["S1", None, None], vs30=[150, 400, None])
    components = read(lines, soil=bands((-50, 40), soil=["S3"]))
    assert runs(components, "soil_class") == [("S1", 100), ("S2", 100), ("S3", 40), ("S4", 60)]


@pytest.mark.parametrize(
    ("scheme", "classes"), [("nehrp", ["S1", "S1", "S2", "S4", "S5"]), ("ec8", ["S1", "S2", "S4", "S5", "S3"])]
)
def test_letters_follow_their_scheme_and_are_approximate(scheme, classes):
    components = read(layer(soil=list("ABCDe")), soil_scheme=scheme)
    assert list(components["soil_class"]) == classes
    assert assumptions(components)[-1].field == "soil_class_approximate"
    assert list(read(components, soil_scheme=scheme)["filled"]) == list(components["filled"])


@pytest.mark.parametrize(("scheme", "value"), [("nehrp", "F"), ("ec8", "S1"), (None, "S6")])
def test_ground_that_needs_a_site_study_is_refused(scheme, value):
    with pytest.raises(georail.InputError, match="site study"):
        read(layer(), soil=bands((-50, 500), soil=[value]), soil_scheme=scheme)


def test_site_study_ground_away_from_the_lines_is_no_obstacle():
    soil = bands((-50, 500), (5000, 6000), soil=["S2", "S6"])
    assert list(read(layer(), soil=soil)["soil_class"]) == ["S2"]


def test_borehole_classes_at_the_limits_of_the_code():
    cases = [(0.9, np.nan, "S1"), (1, 260, "S2"), (20, 259, "S3"), (20.1, 180, "S4"), (21, 179, "S5"), (5, 120, "S5")]
    depth_m, vs_ms, classes = zip(*cases, (5, np.nan, ""), strict=True)
    assert tuple(class_from_borehole(np.array(depth_m), np.array(vs_ms))) == classes


def test_a_segment_takes_the_nearest_borehole_within_reach(tmp_path):
    path = tmp_path / "boreholes.csv"
    rows = [f"{point(north_m)[0]},{point(north_m)[1]},{values}" for north_m, values in ((0, "10,300"), (450, "60,150"))]
    path.write_text("\n".join(["lon,lat,Bedrock depth (m),Vs (m/s)", *rows]), encoding="utf-8")
    components = read(layer(1000), soil=path, borehole_distance_m=300)
    assert list(components["soil_class"]) == ["S2", "S5", "S5", "S5", "S4"]
    assert "no borehole within 300 m" in told(components)
    assert "may be S6" in told(components)
    assert [file["role"] for file in account(components)["inputs"]["files"]] == ["soil"]


def test_a_vs30_raster_gives_approximate_classes(tmp_path):
    path = raster(tmp_path / "vs30.tif", [760, 759.9, 180, 179, -1, 0])
    components = read(layer(name=list("abcdefg")), soil=path, default_soil="s3")
    assert list(components["soil_class"]) == ["S1", "S2", "S4", "S5", "S3", "S3", "S3"]
    np.testing.assert_array_equal(components["vs30"], [760, 759, 180, 179, *[np.nan] * 3])
    assert assumptions(components)[-1].components == 4
    assert "count as empty" in told(components)


def test_a_raster_of_something_else_is_refused(tmp_path):
    with pytest.raises(georail.InputError, match="Give a raster of Vs30"):
        read(layer(), soil=raster(tmp_path / "classes.tif", [3, 4]))


def test_corrections_beat_what_the_raster_gave(tmp_path):
    components = read(layer(name=list("abc")), soil=raster(tmp_path / "vs30.tif", [200, 200, 200]))
    components.loc[0, "soil_class"], components.loc[1, "vs30"] = "S1", 150
    checked = as_components(components)
    assert list(checked["soil_class"]) == ["S1", "S5", "S4"]
    np.testing.assert_array_equal(checked["vs30"], [np.nan, 150, 200])
    again = read(checked, soil=raster(tmp_path / "newer.tif", [400, 400, 400]))
    assert list(again["soil_class"]) == ["S1", "S5", "S2"]


def test_a_soil_file_that_is_not_needed_or_not_usable_says_so():
    assert "was not used" in told(read(layer(soil=["S1"]), soil=bands((0, 50), soil=["S2"])))
    with pytest.raises(georail.InputError, match=r"needs a column soil_class.*'geology'"):
        read(layer(), soil=bands((0, 50), geology=["granite"]))
    with pytest.raises(georail.InputError, match="no polygons and no points"):
        read(layer(), soil=layer(soil=["S2"]))


def borehole_table(folder, header, *rows):
    lines = ["Boreholes", "", f"lon,lat,{header}", *(f"129,36,{row}" for row in rows)]
    (folder / "holes.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "holes.csv"


def test_boreholes_in_a_table_go_by_the_spreadsheets_rows(tmp_path):
    for bad in ("deep,200", "-3,200"):
        with pytest.raises(georail.InputError, match="row 5: "):
            read(layer(), soil=borehole_table(tmp_path, "bedrock_depth,vs", "12,200", bad))
    warned = told(read(layer(), soil=borehole_table(tmp_path, "bedrock_depth,vs", "60,200", ",")))
    assert "down on 1 row (first: row 4)" in warned
    assert "left out 1 row (first: row 5)" in warned


def test_a_surveyors_elevation_is_not_taken_for_the_depth_of_bedrock(tmp_path):
    components = read(layer(), soil=borehole_table(tmp_path, "H,기반암심도,Vs", "45,12,400"))
    assert list(components["soil_class"]) == ["S2"]
    assert account(components)["matched"] == {"bedrock_depth_m (soil)": "기반암심도", "soil_vs (soil)": "Vs"}


def test_rows_that_disagree_at_one_place_get_a_warning(tmp_path):
    components = read(layer(), soil=borehole_table(tmp_path, "bedrock_depth,vs", "12,150", "12,160", "12,400"))
    assert list(components["soil_class"]) == ["S3"]
    assert "row 6 gives another soil class than an earlier row at the same place (1 row" in told(components)
