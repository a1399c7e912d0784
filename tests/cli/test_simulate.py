import json

import geopandas as gpd
import pytest

from georail.api.demo import demo_network, demo_stations

QUAKE = ("--lon", 129.37, "--lat", 36.11, "--pga", 0.3)


@pytest.fixture
def railway(tmp_path):
    path = tmp_path / "railway.gpkg"
    demo_network().to_file(path, layer="track")
    demo_stations().to_file(path, layer="stations")
    return path


def test_a_run_writes_the_networks_layers_and_figures(cli, railway, tmp_path):
    demand, out = tmp_path / "trips.csv", tmp_path / "out"
    demand.write_text("from;to;trips\nEast Terminus;West Terminus;2,5\n", encoding="utf-8")
    network = ("--stations", railway, "--demand", demand, "--sigma", 0.5, "--retrofit", 3, "--workers", 2)
    run = cli("simulate", railway, *QUAKE, *network, "--samples", 300, "--seed", 1, "--out", out)
    assert run.status == 0, run.err
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    layers = {
        name: gpd.read_file(out / "results.gpkg", layer=name)
        for name in ("components", "lines", "stations", "retrofit")
    }
    assert (summary["command"], summary["inputs"]["seed"], summary["network"]["service_measure"]) == (
        "simulate",
        1,
        "demand",
    )
    assert {"stations", "demand"} <= {file["role"] for file in summary["inputs"]["files"]}
    assert summary["network"]["service_loss_pct"]["mean"] == pytest.approx(
        100 - sum(summary["network"]["service_by_day_pct"]) / 100
    )
    assert set(layers["components"]["retrofit_rank"].dropna()) == set(layers["retrofit"]["rank"]) == {1, 2, 3}
    assert layers["lines"]["p_cut"].between(0.5, 1).all()
    assert len(layers["stations"]) == 6
    assert (out / "map.html").exists()
    assert "Service loss" in run.out


def test_an_unknown_station_is_named_with_its_row(cli, railway, tmp_path):
    demand = tmp_path / "trips.csv"
    demand.write_text("origin,destination,trips\nEast Terminus,West Terminal,5\n", encoding="utf-8")
    run = cli("simulate", railway, *QUAKE, "--stations", railway, "--demand", demand, "--out", tmp_path / "out")
    assert run.status == 2
    assert "trips.csv, column destination, row 2" in run.err
    assert "no station 'West Terminal'. Did you mean 'West Terminus'?" in run.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "option",
    [
        ("--samples", 0),
        ("--samples", 10**9),
        ("--seed", -1),
        ("--workers", 0),
        ("--retrofit", -1),
        ("--retrofit-factor", 1),
        ("--unit-length", 1),
        ("--tolerance", "nan"),
        ("--correlation", "jb"),
        ("--cost-column", "price"),
        ("--cost-column", "price", "--retrofit", 1),
        ("--scheduler", ""),
    ],
    ids=str,
)
def test_a_bad_option_is_named(cli, railway, tmp_path, option):
    run = cli("simulate", railway, *QUAKE, *option, "--out", tmp_path / "out")
    assert run.status == 2
    assert run.err.startswith(f"Error: {option[0]} ")
