import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import Affine

from georail import InputError
from georail.readers.rasters import is_raster, sample_raster


def raster(path, cells, west=129, north=37, step=0.5, **options):
    cells = np.asarray(cells, dtype=options.pop("dtype", "float32"))
    profile = {"driver": "GTiff", "crs": "EPSG:4326", "transform": Affine(step, 0, west, 0, -step, north)} | options
    with rasterio.open(
        path, "w", count=1, height=len(cells), width=cells.shape[1], dtype=cells.dtype, **profile
    ) as file:
        file.write(cells, 1)
    return path


def sampled(path, *points, method="nearest"):
    return sample_raster(path, np.array(points), method=method)


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.asc", "AAIGrid"), ("a.flt", "EHdr")])
def test_a_point_takes_its_cell_and_nan_outside_or_on_no_data(name, driver, tmp_path):
    path = raster(tmp_path / name, [[1, 2], [3, 999]], nodata=999, driver=driver)
    found = sampled(path, (129.1, 36.9), (129.9, 36.9), (129, 36), (129.9, 36.1), (128.99, 36.9))
    np.testing.assert_array_equal(found.values, [1, 2, 3, np.nan, np.nan])
    assert found.outline.equals(shapely.box(129, 36, 130, 37))
    assert is_raster(path)


def test_bilinear_values_reproduce_a_plane_across_tiles_in_a_projection(tmp_path):
    row, column = np.mgrid[:600, :600]
    path = raster(tmp_path / "a.tif", 3 * column + 7 * row, 950_000, 1_950_000, 100, crs="EPSG:5179")
    across, down = np.random.default_rng(1).uniform(0.5, 599.5, (2, 500))
    lonlat = Transformer.from_crs(5179, 4326, always_xy=True).transform(950_000 + 100 * across, 1_950_000 - 100 * down)
    values = sample_raster(path, np.column_stack(lonlat), method="bilinear").values
    np.testing.assert_allclose(values, 3 * (across - 0.5) + 7 * (down - 0.5), atol=1e-5)


def test_no_data_never_enters_a_bilinear_value(tmp_path):
    path = raster(tmp_path / "a.tif", [[5, 5], [5, -9999]], nodata=-9999)
    np.testing.assert_allclose(sampled(path, (129.45, 36.55), (129.55, 36.45), method="bilinear").values, [5, np.nan])


def test_scale_and_offset_are_applied(tmp_path):
    with rasterio.open(raster(tmp_path / "a.tif", [[100]], dtype="int16"), "r+") as file:
        file.scales, file.offsets = [0.5], [200]
    assert sampled(tmp_path / "a.tif", (129.1, 36.9)).values.tolist() == [250]


def test_a_raster_may_run_past_the_antimeridian(tmp_path):
    path = raster(tmp_path / "a.tif", [[1, 2]], west=179.5)
    assert sampled(path, (179.9, 36.9), (-179.9, 36.9)).values.tolist() == [1, 2]


def test_no_crs_is_taken_for_degrees_only_where_the_extent_fits(tmp_path):
    found = sampled(raster(tmp_path / "a.tif", [[1]], crs=None), (129.1, 36.9))
    assert found.values.tolist() == [1]
    assert "no coordinate system" in found.messages.warnings[0]
    for crs in (None, "EPSG:4326"):
        with pytest.raises(InputError, match="Assign projection"):
            sampled(raster(tmp_path / "b.tif", [[1]], 950_000, 1_950_000, crs=crs), (129.1, 36.9))


def test_a_huge_raster_is_read_only_where_needed_and_refused_past_the_limit(tmp_path):
    size = {"width": 100_000, "height": 100_000, "blockxsize": 1024, "blockysize": 1024, "tiled": True}
    place = {"crs": "EPSG:4326", "transform": Affine(1e-4, 0, 120, 0, -1e-4, 40)}
    with rasterio.open(tmp_path / "a.tif", "w", count=1, dtype="uint8", sparse_ok=True, **size, **place) as file:
        file.write(np.full((10, 10), 7, dtype="uint8"), 1, window=((0, 10), (0, 10)))
    assert sampled(tmp_path / "a.tif", (120.0005, 39.9995), (129.9, 30.1)).values.tolist() == [7, 0]
    everywhere = np.random.default_rng(1).uniform([120, 30], [130, 40], (50_000, 2))
    with pytest.raises(InputError, match="limit is 1,000,000,000"):
        sample_raster(tmp_path / "a.tif", everywhere, method="nearest")


def test_a_real_vs30_grid_agrees_with_rasterio(data):
    path = data / "vs30-california/northridge/global_vs30_mps.grd"
    points = np.random.default_rng(1).uniform([-120, 33], [-117, 35.5], (200, 2))
    with rasterio.open(path) as file:
        expected = [value[0] for value in file.sample(points)]
    np.testing.assert_array_equal(sample_raster(path, points, method="nearest").values, expected)
