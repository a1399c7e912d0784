import json
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import georail
from georail.api.demo import demo_network
from tests.shapes import GEOD, LAT, LON

QUAKE = ("--lon", LON, "--lat", LAT, "--pga", 0.3)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Good and bad layers, and an earlier run's results."""
    folder, network = tmp_path_factory.mktemp("layers"), demo_network()
    network.to_file(folder / "good.gpkg")
    network.set_geometry(shapely.get_point(network.geometry.values, 0), crs=4326).to_file(folder / "points.gpkg")
    network.set_geometry(network.geometry.transform(lambda xy: xy[:, ::-1])).to_file(folder / "swapped.gpkg")
    network.assign(soil_class="clay").to_file(folder / "clay.gpkg")
    network.assign(soil_class="S6").to_file(folder / "s6.gpkg")
    network.to_crs(5179).to_file(folder / "bare.shp")
    (folder / "bare.prj").unlink()
    georail.demo().write(folder / "earlier", with_map=False)
    return folder


@pytest.mark.parametrize(
    ("layer", "options", "words"),
    [
        ("missing.shp", QUAKE, ["missing.shp", "does not exist"]),
        ("points.gpkg", QUAKE, ["points.gpkg", "line"]),
        ("bare.shp", QUAKE, ["bare.shp", "--crs"]),
        ("swapped.gpkg", QUAKE, ["swapped.gpkg", "swap"]),
        ("good.gpkg", ("--lon", LAT, "--lat", LON, "--pga", 0.3), ["--lat is 129.37", "swapped"]),
        ("good.gpkg", (*QUAKE[:-1], 30), ["--pga is 30", "294 gal, is"]),
        ("good.gpkg", (*QUAKE, "--depth", 0), ["--depth is 0"]),
        ("clay.gpkg", QUAKE, ["clay", "S1 to S5"]),
        ("s6.gpkg", QUAKE, ["S6", "site study"]),
        ("good.gpkg", (), ["--lon and --lat"]),
        ("good.gpkg", (*QUAKE, "--shakemap", "grid.xml"), ["cannot go with --shakemap"]),
        ("good.gpkg", (*QUAKE, "--sigma", 0.5), ["--with-scatter"]),
        ("good.gpkg", (*QUAKE, "--days", 0), ["--days is 0"]),
    ],
)
def test_bad_input_gets_status_2_and_spares_earlier_results(cli, folder, tmp_path, layer, options, words):
    out = shutil.copytree(folder / "earlier", tmp_path / "out")
    run = cli("scenario", folder / layer, *options, "--out", out)
    assert run.status == 2
    assert all(word in run.err for word in words), run.err
    assert contents(out) == contents(folder / "earlier")


def test_a_far_epicenter_gets_a_warning_even_when_quiet(cli, folder, tmp_path):
    run = cli("scenario", folder / "good.gpkg", "--lon", 140, *QUAKE[2:], "--out", tmp_path, "--no-map", "--quiet")
    assert (run.status, run.out) == (0, "")
    assert run.err.count("km from the nearest line") == 1


@pytest.mark.parametrize(
    ("options", "is_said"),
    [(("--magnitude", 6), True), (("--magnitude", 6, "--with-scatter"), False), (QUAKE[4:], False)],
)
def test_the_terminal_says_when_shaking_is_only_the_median(cli, folder, tmp_path, options, is_said):
    run = cli("scenario", folder / "good.gpkg", *QUAKE[:4], *options, "--out", tmp_path, "--no-map")
    assert (run.status, "the median" in run.out) == (0, is_said)


def test_the_demo_writes_everything_and_calls_itself_illustrative(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli("demo")
    assert "illustrative" in run.out.lower()
    assert {"results.gpkg", "summary.json", "map.html", "report.html"} <= set(contents(tmp_path / "georail-demo"))


def test_annual_writes_the_exceedance_of_each_line(cli, folder, tmp_path):
    assert cli("annual", folder / "good.gpkg", "--zone", "I", "--out", tmp_path, "--no-map").status == 0
    table = gpd.read_file(tmp_path / "results.gpkg", layer="exceedance")
    assert list(table["line"]) == ["Line 1"] * 7 + ["Line 2"] * 7 + ["Line 3"] * 7
    assert table.groupby("line")["mean_loss_pct"].is_monotonic_increasing.all()


def test_curves_lists_and_overlays(cli, tmp_path):
    chosen = ("--model", "viaduct-sa10", "--model", "HWB2")
    run = cli("curves", "--catalog", "yang2020", "--catalog", "hazus", *chosen, "--out", tmp_path)
    assert all(text in run.out for text in ("viaduct-sa10", "1.04", "HWB2", "only ground failure damages track"))
    assert "HWB5" not in run.out
    assert (tmp_path / "curves_overlay.png").read_bytes().startswith(b"\x89PNG")


def test_the_plotted_loss_of_a_bridge_is_the_papers():
    """Yoo et al. 2025, 2.3: about 25 % at 0.4 g and 60 % at 0.8 g."""
    plots = georail.describe_curves(models="bridge").plots
    levels, loss_pct = plots["loss"].axes[0].lines[0].get_data()
    assert [loss_pct[abs(levels - level).argmin()] for level in (0.4, 0.8)] == pytest.approx([25, 60], abs=2.5)
    assert set(plots) == {"fragility", "restoration", "functionality", "loss", "exceedance", "overlay"}


@pytest.mark.parametrize(
    ("name", "lon", "lat"),
    [("korea-national/rail_lines.geojson", LON, LAT), ("india-geofabrik/gis_osm_railways_free_1.shp", 77.2, 28.6)],
)
def test_national_layers_keep_their_lengths(cli, data, tmp_path, name, lon, lat):
    assert (
        cli("scenario", data / name, "--lon", lon, "--lat", lat, "--pga", 0.3, "--out", tmp_path, "--no-map").status
        == 0
    )
    given = gpd.read_file(data / name)
    given_m = given.geometry.map(GEOD.geometry_length)
    written = gpd.read_file(
        tmp_path / "results.gpkg", layer="components", columns=["kind", "length_m"], ignore_geometry=True
    )
    network = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["network"]
    assert network["length_km"] == pytest.approx(given_m.sum() / 1000, rel=1e-3)
    for kind in ("bridge", "tunnel"):
        expected_m = given_m[given[kind] == "T"].sum() if kind in given else 0
        assert written["length_m"][written["kind"] == kind].sum() == pytest.approx(expected_m, rel=1e-3)


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "georail", "--help"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    imported = {line.rsplit("|", 1)[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "geopandas", "scipy", "matplotlib", "folium", "numba", "pydantic"}


def test_every_public_name_loads():
    assert all(getattr(georail, name) for name in georail.__all__)


def test_the_sample_layer_is_the_demos():
    sample = georail.read_components(Path(__file__).parents[2] / "layers" / "demo_lines.geojson")
    result = georail.assess(sample, georail.Scenario(LON, LAT, pga_g=0.3))
    assert list(result.components["loss_pct"]) == pytest.approx(list(georail.demo().components["loss_pct"]))
