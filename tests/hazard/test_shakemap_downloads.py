"""ShakeMap's downloads other than a plain grid.xml, and what a map rests on."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import georail
from georail.hazard.shaking import Soil
from tests.hazard.grids import write_grid
from tests.shapes import stubs

NODE = (129.5, 37.0)  # The second node of the first row.
PGA_G = np.array([[0.1, 0.3, 0.2], [0.5, 0.4, 0.6], [0.7, 0.8, np.nan]])
HEADERS = {
    4: "BYTEORDER  LSBFIRST\nLAYOUT  BIL\nNROWS  3\nNCOLS  3\nNBANDS  1\nNBITS  32\nBANDROWBYTES  12.0\n"
    "TOTALROWBYTES  12.0\nPIXELTYPE  FLOAT\nULXMAP  129.0\nULYMAP  37.0\nXDIM  0.5\nYDIM  0.5\nNODATA  999\n",
    3.5: "ncols 3\nnrows 3\nxllcorner 128.75\nyllcorner 35.75\ncellsize 0.5\nNODATA_value 999\nbyteorder LSBFIRST\n",
}


def shake(path, points=(NODE,), **options):
    source = georail.ShakeMap(path, **options)
    lines = stubs(points).geometry.to_numpy()
    soil = Soil(np.full(len(lines), 4), np.full(len(lines), np.nan))
    return source.shake(source.measure(lines), soil, source.intensities)


def write_flt(folder, version=4, **layers):
    for name, values in layers.items():
        np.nan_to_num(np.broadcast_to(values, (3, 3)), nan=999).astype("<f4").tofile(folder / f"{name}.flt")
        (folder / f"{name}.hdr").write_text(HEADERS[version], encoding="utf-8")
    return folder / f"{next(iter(layers))}.flt"


def write_bands(folder, west=129.0, **layers):
    """The first value is that of a ring, and the second that of its hole."""
    inner = shapely.box(west + 0.4, 36.4, west + 0.6, 36.6)
    bands = [shapely.box(west, 36, west + 1, 37) - inner, inner]
    for name, values in layers.items():
        gpd.GeoDataFrame({"PARAMVALUE": values}, geometry=bands, crs=4326).to_file(folder / f"{name}.shp")
        (folder / f"{name}.shp.xml").write_text("<metadata/>", encoding="utf-8")
    return folder / f"{next(iter(layers))}.shp"


def packed(folder, name, inside=""):
    files = list(folder.iterdir())
    with zipfile.ZipFile(folder / name, "w") as archive:
        for file in files:
            archive.write(file, inside + file.name)
    return folder / name


def write_rasters(folder, version):
    if version == 4:
        means = {"pga_mean": np.log(PGA_G), "pgv_mean": np.log(25), "psa1p0_mean": np.log(0.45), "mmi_mean": 7}
        return write_flt(folder, **means, pga_std=0.4, psa1p0_std=0.55, psa0p6_mean=0)
    return write_flt(folder, 3.5, pga=100 * PGA_G, pgv=25, psa10=45, mi=7, pga_std=0.4, psa10_std=0.55)


@pytest.mark.parametrize("inside", ["", "raster/"])
@pytest.mark.parametrize("version", [3.5, 4])
def test_raster_zip_is_read_in_the_units_of_its_version(tmp_path, version, inside):
    write_rasters(tmp_path, version)
    shaking = shake(packed(tmp_path, "raster.zip", inside), [NODE, (129, 36), (130, 36), (140, 36)])
    np.testing.assert_allclose(shaking.median["pga_g"], [0.3, 0.7, np.nan, np.nan], rtol=1e-5)
    assert {name: values[0] for name, values in shaking.median.items()} == pytest.approx(
        {"pga_g": 0.3, "pgv_cms": 25, "sa10_g": 0.45}, rel=1e-5
    )
    assert {name: values[0] for name, values in shaking.phi.items()} == pytest.approx(
        {"pga_g": 0.4, "pgv_cms": 0, "sa10_g": 0.55}
    )
    assert shaking.horizontal_component == "larger"
    assert shaking.messages.warnings == []


@pytest.mark.parametrize(("version", "units"), [(3.5, None), (3.5, "%g"), (4, None), (4, "ln(g)")])
def test_an_unpacked_raster_takes_its_deviations_as_the_uncertainty(tmp_path, version, units):
    path = write_rasters(tmp_path, version)
    options = {"uncertainty": tmp_path / "pga_std.flt", "intensity": units and "pga", "units": units}
    shaking = shake(path, **options)
    assert [shaking.median["pga_g"][0], shaking.sigma["pga_g"][0]] == pytest.approx([0.3, 0.4], rel=1e-5)
    assert shaking.horizontal_component == "larger"
    files = [file["name"] for file in georail.ShakeMap(path, **options).settings()["files"]]
    assert files == [path.name, f"{path.stem}.hdr", "pga_std.flt", "pga_std.hdr"]


@pytest.mark.parametrize(("name", "message"), [("pga_mean", "over 1 g everywhere"), ("pga", "say what it holds")])
def test_a_users_raster_in_g_is_not_taken_for_shakemaps(tmp_path, name, message):
    path = write_flt(tmp_path, **{name: PGA_G})
    with pytest.raises(georail.InputError, match=message):
        georail.ShakeMap(path)
    shaking = shake(path, intensity="pga", units="g")
    assert shaking.median["pga_g"] == pytest.approx([0.3])
    assert shaking.horizontal_component is None


def test_the_larger_component_is_preferred_in_raster_zip(tmp_path):
    write_flt(tmp_path, pga_RotD50_mean=np.log(0.25), pga_RotD50_std=0.5)
    average = shake(packed(tmp_path, "a.zip"))
    write_flt(tmp_path, pga_mean=np.log(0.3), pga_std=0.4)
    larger = shake(packed(tmp_path, "b.zip"))
    assert (average.horizontal_component, larger.horizontal_component) == ("average", "larger")
    assert [one.median["pga_g"][0] for one in (average, larger)] == pytest.approx([0.25, 0.3])
    assert [one.sigma["pga_g"][0] for one in (average, larger)] == pytest.approx([0.5, 0.4])


@pytest.mark.parametrize(
    ("name", "uncertainty", "message"),
    [
        ("pga_std.flt", None, "Give it to `uncertainty`"),
        ("mmi_mean.flt", None, "macroseismic"),
        ("psa0p6_mean.flt", None, "say what it holds"),
        ("pga_mean.flt", "pga_mean.flt", "named like pga_std.flt"),
        ("pga_mean.flt", "psa1p0_std.flt", "is for sa10_g"),
        ("pga_mean.flt", "raster.zip", "holds no uncertainty.xml"),
        ("pga_mean.flt", "elsewhere.xml", "another event or area"),
        ("pgv_mean.flt", "pgv_std.flt", "outside 0 to 3"),
        ("cut_short/pga_mean.flt", None, "incomplete: 20 of 36 bytes"),
        ("cut_short/pgv_mean.flt", None, "needs pgv_mean.hdr"),
    ],
)
def test_the_wrong_raster_is_refused(tmp_path, name, uncertainty, message):
    write_rasters(tmp_path, 4)
    packed(tmp_path, "raster.zip")
    write_flt(tmp_path, pgv_std=12)
    write_grid(tmp_path / "elsewhere.xml", west=129.5, STDPGA=0.5)
    (tmp_path / "cut_short").mkdir()
    short = write_rasters(tmp_path / "cut_short", 4)
    short.write_bytes(short.read_bytes()[:20])
    short.with_name("pgv_mean.hdr").unlink()
    with pytest.raises(georail.InputError, match=message):
        shake(tmp_path / name, uncertainty=uncertainty and tmp_path / uncertainty)


@pytest.mark.parametrize(
    "write", [lambda folder: write_rasters(folder, 4), lambda folder: write_bands(folder, pga=[0.1, 0.2])]
)
def test_archives_keep_their_size_limit(tmp_path, monkeypatch, write):
    write(tmp_path)
    monkeypatch.setattr("georail.readers.archives.MAX_UNPACKED_BYTES", 300)
    with pytest.raises(georail.InputError, match="the limit is"):
        georail.ShakeMap(packed(tmp_path, "download.zip"))


@pytest.mark.parametrize(("west", "lon"), [(129.0, 129.0), (179.7, -180.3), (-180.3, 179.7)])
@pytest.mark.parametrize("sa10", ["psa10", "psa1p0"])
def test_shape_zip_gives_each_component_the_value_of_its_band(tmp_path, sa10, west, lon):
    write_bands(tmp_path, west, pga=[0.12, 0.32], pgv=[8, 30], mi=[6, 7], **{sa10: [0.2, 1.2]})
    points = [((lon + east + 180) % 360 - 180, 36.5) for east in (0.1, 0.5, 1.5)]
    shaking = shake(packed(tmp_path, "shape.zip"), points)
    for name, expected in {"pga_g": [0.12, 0.32], "pgv_cms": [8, 30], "sa10_g": [0.2, 1.2]}.items():
        np.testing.assert_allclose(shaking.median[name], [*expected, np.nan])
    assert shaking.horizontal_component == "larger"


@pytest.mark.parametrize("name", ["pga.shp", "pga.dbf"])
def test_a_lone_shapefile_takes_the_events_uncertainty(tmp_path, name):
    write_bands(tmp_path, pga=[0.12, 0.32])
    shaking = shake(tmp_path / name, [(129.5, 36.5)], uncertainty=write_grid(tmp_path / "u.xml", STDPGA=0.45))
    assert [shaking.median["pga_g"][0], shaking.sigma["pga_g"][0]] == pytest.approx([0.32, 0.45])


@pytest.mark.parametrize(
    ("layers", "message", "remedy"),
    [
        ({"pga": [2, 4]}, "not in g.*`intensity='pga'` `units='%g'`", {"intensity": "pga", "units": "%g"}),
        ({"quake": [0.02, 0.04]}, "does not say which intensity.*`intensity='pga'`", {"intensity": "pga"}),
    ],
)
def test_polygons_that_are_not_as_shakemap_writes_them_need_a_description(tmp_path, layers, message, remedy):
    for path in (write_bands(tmp_path, **layers), packed(tmp_path, "shape.zip")):
        with pytest.raises(georail.InputError, match=message):
            georail.ShakeMap(path)
        assert shake(path, [(129.5, 36.5)], **remedy).median["pga_g"] == pytest.approx([0.04])


def test_the_polygons_for_hazus_are_refused(tmp_path):
    write_bands(tmp_path, pgv=[4, 8])
    with pytest.raises(georail.InputError, match=r"hazus\.zip.*other units"):
        georail.ShakeMap(packed(tmp_path, "hazus.zip"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cont_pga.json", "contour lines.*grid.xml, raster.zip or shape.zip"),
        ("rupture.json", "goes to `georail.Rupture`"),
        ("info.json", "not a map of shaking.*grid.xml"),
        ("pga.shp", "lines or points.*grid.xml"),
    ],
)
def test_contours_and_other_downloads_are_refused_by_name(tmp_path, name, message):
    stubs([NODE], value=30).to_file(tmp_path / name)
    with pytest.raises(georail.InputError, match=message):
        georail.ShakeMap(tmp_path / name)


def test_real_polygons_agree_with_gdals_raster_of_them(data):
    with rasterio.open(data / "closures" / "2016-kaikoura" / "pga_shakemap.tif") as raster:
        rows, columns = (index.ravel()[::37] for index in np.indices(raster.shape))
        points, expected = zip(*raster.xy(rows, columns), strict=True), raster.read(1)[rows, columns]
    shaking = shake(data / "other-formats" / "shape.zip", points)
    assert np.isclose(shaking.median["pga_g"], expected, equal_nan=True).mean() > 0.999
    assert shaking.median["sa10_g"][np.nanargmax(expected)] > 0.5  # Its metadata say %g.


@pytest.mark.parametrize(
    ("name", "component", "warning"),
    [
        ("grid_northridge.xml", "larger", None),
        ("rock_grid.xml", "larger", "rock grid"),
        ("grid_RotD50.xml", "average", "holds RotD50"),
        ("grid_GEOMETRIC_MEAN.xml", "average", "holds GEOMETRIC_MEAN"),
        ("grid_RotD100.xml", "larger", "holds RotD100"),
    ],
)
def test_the_name_of_a_grid_tells_what_it_holds(tmp_path, name, component, warning):
    for path in (write_grid(tmp_path / name, PGA=30), packed(tmp_path, "download.zip")):
        shaking = shake(path)
        assert shaking.horizontal_component == component
        assert [warning in text for text in shaking.messages.warnings] == ([True] if warning else [])
        assert any("includes the site" in note for note in shaking.messages.notes) == (warning != "rock grid")


def test_the_magnitude_is_kept(tmp_path):
    assert georail.ShakeMap(write_grid(tmp_path / "grid.xml", PGA=30)).settings()["magnitude"] == 6
    assert georail.ShakeMap(write_rasters(tmp_path, 4)).settings()["magnitude"] is None


def counted_as_in_3_5(stations, felt):
    tag = '<event_specific_uncertainty name="{}" value="-1" numsta="{}"/>'
    return {"tags": tag.format("pga", stations) + tag.format("mi", felt)}


@pytest.mark.parametrize(
    ("header", "tau", "warning"),
    [
        ({"kind": "SCENARIO", "event": 'seismic_stations="0"'}, 0.3, None),
        ({"event": 'seismic_stations="0" intensity_observations="0"'}, 0.3, "model alone"),
        ({"event": 'seismic_stations="0" intensity_observations="125"'}, 0, "125 felt reports"),
        ({"event": 'seismic_stations="12" intensity_observations="0"'}, 0, None),
        (counted_as_in_3_5(0, 0), 0.3, "no seismic stations"),
        (counted_as_in_3_5(3, 3), 0, None),
        (counted_as_in_3_5("", ""), 0, None),
        ({}, 0, None),
    ],
)
def test_only_a_map_without_observations_has_a_between_event_term(tmp_path, header, tau, warning):
    parts = {"STDPGA": 0.5, "GMPE_INTER_STDPGA": 0.3, "GMPE_INTRA_STDPGA": 0.4}
    uncertainty = write_grid(tmp_path / "uncertainty.xml", **header, **parts)
    for path in (write_grid(tmp_path / "grid.xml", **header, PGA=30), write_rasters(tmp_path, 4)):
        shaking = shake(path, uncertainty=uncertainty)
        assert [shaking.tau["pga_g"][0], shaking.phi["pga_g"][0]] == pytest.approx([tau, 0.4 if tau else 0.5])
        assert [warning in text for text in shaking.messages.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(("total", "phi"), [({}, 0.4), ({"STDPGA": 0.4}, 0.4), ({"STDPGA": 0.78}, 0.72)])
def test_a_scenario_has_at_least_its_models_variability(tmp_path, total, phi):
    parts = {"GMPE_INTER_STDPGA": 0.3, "GMPE_INTRA_STDPGA": 0.4}
    shaking = shake(write_grid(tmp_path / "grid.xml", kind="SCENARIO", PGA=30, **parts, **total))
    assert [shaking.tau["pga_g"][0], shaking.phi["pga_g"][0]] == pytest.approx([0.3, phi])


@pytest.mark.parametrize(
    ("field", "imt"), [("PGA", "PGA"), ("PGV", "PGV"), ("PSA03", "SA(0.3)"), ("PSA10", "SA(1.0)"), ("PSA30", "SA(3.0)")]
)
def test_a_scenarios_total_is_split_as_in_hazardlibs_boore_2014(tmp_path, request, field, imt):
    table = pd.read_csv(request.config.rootpath / "tests" / "validation" / "ground_motion_models.csv")
    model = table.query("model == 'BooreEtAl2014' and imt == @imt and magnitude > 6 and vs30 > 300 and rjb_km < 100")
    in_file = shake(write_grid(tmp_path / "a.xml", kind="SCENARIO", **{field: 30, f"STD{field}": 0.7}))
    as_option = shake(write_grid(tmp_path / "b.xml", kind="SCENARIO", **{field: 30}), sigma=0.7)
    for shaking in (in_file, as_option):
        (tau,), (phi,) = shaking.tau.values(), shaking.phi.values()
        np.testing.assert_allclose([*tau, *phi], 0.7 * model[["tau", "phi"]].iloc[0] / model.sigma.iloc[0], rtol=0.002)
        assert any("only a total" in note for note in shaking.messages.notes)
