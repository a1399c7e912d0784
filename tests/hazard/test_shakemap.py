import re
import zipfile

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine
from scipy.stats import norm

import georail
from georail.hazard.shaking import Soil
from tests.hazard.grids import write_grid
from tests.shapes import stubs

FIELDS = {"pga_g": "PGA", "pgv_cms": "PGV", "sa03_g": "PSA03", "sa10_g": "PSA10", "sa30_g": "PSA30"}


def shake(source, points):
    lines = stubs(points).geometry.to_numpy()
    soil = Soil(np.full(len(lines), 4), np.full(len(lines), np.nan))
    return source.shake(source.measure(lines), soil, source.intensities)


def nodes_of(path):
    """The file's rows by field, at the exact positions that its rounded LON and LAT stand for."""
    text = path.read_text(encoding="utf-8")
    names = re.findall(r'<grid_field index="\d+" name="(\w+)"', text)
    rows = np.loadtxt(text.split("<grid_data>")[1].split("</grid_data>")[0].strip().splitlines())
    nodes = dict(zip(names, rows.T, strict=True))
    for axis in ("LON", "LAT"):
        distinct, step = np.unique(nodes[axis], return_inverse=True)
        nodes[axis] = np.linspace(distinct[0], distinct[-1], len(distinct))[step]
    picked = np.r_[0 : len(rows) : 23, -1]
    return {name: values[picked] for name, values in nodes.items()}


@pytest.mark.parametrize(
    "name", ["shakemap-northridge/grid.xml", "shakemap-loma-prieta-small/grid.xml", "shakemap4-hawaii/shakemap4.xml"]
)
def test_real_grids_give_their_own_values_at_their_nodes(data, name):
    path, uncertainty = data / name, (data / name).with_name("uncertainty.xml")
    nodes = nodes_of(path)
    source = georail.ShakeMap(path, uncertainty=uncertainty if uncertainty.exists() else None)
    shaking = shake(source, zip(nodes["LON"], nodes["LAT"], strict=True))
    for intensity, field in FIELDS.items():
        np.testing.assert_allclose(shaking.median[intensity], nodes[field] / (1 if field == "PGV" else 100), rtol=1e-6)
        if uncertainty.exists():
            np.testing.assert_allclose(shaking.sigma[intensity], nodes_of(uncertainty)[f"STD{field}"], rtol=1e-6)


def test_the_gold_line_runs_with_no_other_option(cli, data, tmp_path):
    lines = data / "la-gold-line" / "us-la-goldlineFoothill-raillight.json"
    run = cli("scenario", lines, "--shakemap", data / "shakemap-northridge" / "grid.xml", "--out", tmp_path)
    assert run.status == 0
    assert "Northridge" in run.out
    assert run.err.count("both bridge and tunnel") == 1


@pytest.mark.parametrize(("west", "lon"), [(129.0, 129.3), (179.5, -179.7)])
def test_interpolation_is_bilinear_also_across_the_antimeridian(tmp_path, west, lon):
    grid = write_grid(tmp_path / "grid.xml", west=west, PGA=lambda x, y: 10 + 40 * (x - west) * (y - 36))
    expected = 0.1 + 0.4 * ((lon - west) % 360) * 0.8
    assert shake(georail.ShakeMap(grid), [(lon, 36.8)]).median["pga_g"] == pytest.approx([expected])


def test_a_zipped_grid_is_not_amplified_again(tmp_path):
    with zipfile.ZipFile(tmp_path / "grid.xml.zip", "w") as archive:
        archive.write(write_grid(tmp_path / "grid.xml", PGA=20), "grid.xml")
    layer = stubs([(129.5, 36.5)], soil_class="S5")
    row = georail.assess(layer, georail.ShakeMap(tmp_path / "grid.xml.zip")).components.iloc[0]
    assert row.pga_g == pytest.approx(0.2)
    assert np.isnan(row.fa)


def test_components_outside_are_not_assessed_and_never_count_as_zero(tmp_path):
    layer = stubs([(129.5, 36.5), (131, 36.5), (132, 36.5)], line=["A", "A", "B"], kind="bridge")
    with pytest.warns(georail.InputWarning, match="not assessed: outside"):
        result = georail.assess(layer, georail.ShakeMap(write_grid(tmp_path / "grid.xml", PGA=40)))
    inside = result.components["loss_pct"][0]
    assert result.components[["loss_pct", "p_none", "p_complete", "recovery_days"]][1:].isna().all(axis=None)
    assert list(result.components["not_assessed"].notna()) == [False, True, True]
    assert list(result.lines["assessed_pct"]) == pytest.approx([50, 0])
    assert result.summary["network"]["mean_loss_pct"] == pytest.approx(inside)
    assert result.summary["lines"][1]["mean_loss_pct"] is None
    assert result.summary["lines"][1]["worst_component"] is None


def test_variability_for_only_some_curves_gets_a_warning(tmp_path):
    source = georail.ShakeMap(write_grid(tmp_path / "grid.xml", PGA=30, PSA10=80, STDPGA=0.5))
    layer = stubs([(129.5, 36.5), (129.6, 36.5)], kind=["bridge", "tunnel"])
    with pytest.warns(georail.InputWarning, match="no variability for sa10_g"):
        result = georail.assess(layer, source, catalog="hazus", with_scatter=True)
    assert list(result.components["p_none"]) == pytest.approx([0.5, norm.sf(np.log(0.3 / 0.5) / np.hypot(0.6, 0.5))])


ENTITIES = '<!DOCTYPE a [<!ENTITY b "bbbb"><!ENTITY c "&b;&b;&b;">]>'


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-60], "grid.xml"),
        (lambda text: text.replace("130.0 36.0 20\n", ""), "truncated"),
        (lambda text: text.replace("130.0 36.0 20", "130.0 36.0 n/a"), "text among"),
        (lambda text: text.replace('nlon="3"', 'nlon="3000000000"'), "truncated"),
        (lambda text: text.replace('nlon="3"', ""), "damaged header"),
        (lambda text: text.replace("%g", "furlongs"), "unknown units 'furlongs'"),
        (lambda text: text.replace("%g", "g"), "Check the units"),
        (lambda text: text.replace("129.0 37.0", "129.0 36.0"), "do not lie where"),
        (lambda text: text.replace('"PGA"', '"STDPGA"'), "to `uncertainty`"),
        (lambda text: text.replace("shakemap_grid", "other"), "not a ShakeMap"),
        (lambda text: ENTITIES + text, "(?i)entit"),
    ],
)
def test_bad_grids_are_refused(tmp_path, spoil, message):
    grid = write_grid(tmp_path / "grid.xml", PGA=20)
    grid.write_text(spoil(grid.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(georail.InputError, match=message):
        georail.ShakeMap(grid)


def test_a_grid_that_misses_the_network_is_refused(tmp_path):
    with pytest.raises(georail.InputError, match=r"no values on any line.*129\.00, 36\.00 to 130\.00, 37\.00"):
        georail.assess(stubs([(10, 50)]), georail.ShakeMap(write_grid(tmp_path / "grid.xml", PGA=20)))


def test_the_uncertainty_of_another_event_is_refused(tmp_path):
    other = write_grid(tmp_path / "uncertainty.xml", event_id="other", STDPGA=0.4)
    with pytest.raises(georail.InputError, match="another event"):
        georail.ShakeMap(write_grid(tmp_path / "grid.xml", PGA=20), uncertainty=other)


def write_raster(path, value):
    profile = {"width": 2, "height": 2, "count": 1, "dtype": "float64", "transform": Affine(0.5, 0, 129, 0, -0.5, 37)}
    with rasterio.open(path, "w", driver="GTiff", crs="EPSG:4326", **profile) as raster:
        raster.write(np.full((1, 2, 2), value))
    return path


@pytest.mark.parametrize(("units", "value"), [("g", 0.3), ("%g", 30), ("gal", 294.1995), ("ln(g)", np.log(0.3))])
def test_a_raster_is_read_in_its_stated_units(tmp_path, units, value):
    source = georail.ShakeMap(write_raster(tmp_path / "pga.tif", value), intensity="PGA", units=units)
    assert georail.assess(stubs([(129.5, 36.5)]), source).components["pga_g"].item() == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "`intensity='pga'` `units='%g'`"),
        ({"intensity": "mmi", "units": "g"}, "`intensity` is 'mmi'"),
        ({"intensity": "pga", "units": "cm/s"}, "unknown units"),
        ({"intensity": "pga", "units": "g"}, "holds 30"),
        ({"intensity": "sa10", "units": "%g"}, "needs pga_g"),
    ],
)
def test_a_raster_that_is_not_what_it_is_said_to_be_is_refused(tmp_path, options, message):
    with pytest.raises(georail.InputError, match=message):
        georail.assess(stubs([(129.5, 36.5)]), georail.ShakeMap(write_raster(tmp_path / "pga.tif", 30), **options))


def test_a_raster_in_g_that_is_said_to_be_in_percent_gets_a_warning(tmp_path):
    source = georail.ShakeMap(write_raster(tmp_path / "pga.tif", 0.8), intensity="pga", units="%g")
    with pytest.warns(georail.InputWarning, match=r"at most 0\.008 on the lines\. Check `units`"):
        georail.assess(stubs([(129.5, 36.5)]), source)
