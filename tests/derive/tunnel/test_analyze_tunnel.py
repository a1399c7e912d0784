import json
import math
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from shapely import LineString

import georail
from tests.derive.tunnel.models import EXAMPLES, PUSHOVER, write_at2, write_small

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")
CLOSE_LEVELS = {"motions.levels_g": [0.05, 0.06, 0.07, 0.08, 0.09], "drift_limits_pct.moderate": None}


def analyze(folder, changes=None, **options):
    return georail.analyze_tunnel(write_small(folder, changes), **{"motions": 2, **options})


@pytest.mark.parametrize("intensity", ["pga_rock_g", "pga_g"])
def test_a_scenario_gives_the_catalog_its_own_kind_of_pga(cli, tmp_path, intensity):
    changes = {"fragility.intensity": intensity, "fragility.modeling_beta": 0.5}
    analyzed = analyze(tmp_path, changes)
    (tmp_path / "catalog.toml").write_text(analyzed.catalog, encoding="utf-8")
    track = [LineString([(129, 36), (129.001, 36)])] * 2
    gpd.GeoDataFrame({"kind": ["tunnel", "bridge"]}, geometry=track, crs=4326).to_file(tmp_path / "lines.gpkg")
    run = cli(
        *("scenario", tmp_path / "lines.gpkg", "--lon", 129, "--lat", 36, "--pga", 0.06, "--no-map"),
        *("--catalog", "yoo2025", "--catalog", tmp_path / "catalog.toml", "--out", tmp_path / "loss"),
    )
    assert run.status == 0, run.err
    tunnel, bridge = gpd.read_file(tmp_path / "loss" / "results.gpkg", layer="components").itertuples()
    slight, shaking_g = analyzed.summary["curves"][0], {"pga_rock_g": 0.06, "pga_g": 0.06 * 1.6}[intensity]
    assert 1 - tunnel.p_none == pytest.approx(
        norm.cdf(math.log(shaking_g / slight["median"]) / slight["beta"]), abs=1e-3
    )
    assert (tunnel.model, bridge.model != "box", bridge.loss_pct >= 0) == ("box", True, True)


def test_the_command_writes_curves_plots_and_tables(cli, tmp_path):
    model = write_small(tmp_path, {"pushover": PUSHOVER, "title": "$a_b$ [red]터널"})
    run = cli("tunnel", model, "--motions", 2, "--seed", 3, "--out", tmp_path / "out")
    assert run.status == 0, run.err
    plots = {"spectra", "strain", "mesh", "drift", "pushover", "curves", "motions_per_level"}
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == plots
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    catalog = tomllib.loads((tmp_path / "out" / "catalog.toml").read_text(encoding="utf-8"))["models"]["box"]
    assert summary["drift_limits_pct"] == {"slight": 0.03, "moderate": 0.07}
    assert (summary["inputs"]["motions"], summary["inputs"]["seed"]) == (2, 3)
    assert {"field": "site.layers[1].poisson", "value": 0.35} in summary["assumptions"]
    assert len(summary["curves"]) == 2
    for curve in summary["curves"]:
        assert catalog[curve["damage_state"]] == pytest.approx(
            {key: curve[key] for key in ("median", "beta")}, rel=1e-4
        )
        assert f"{curve['median']:.3g}" in run.out
    analyses, counts = (pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("analyses", "counts"))
    reached = (analyses["drift_pct"] > 0.07).groupby(analyses["pga_rock_g"]).sum()
    assert counts.query("damage_state == 'moderate'")["failures"].tolist() == reached.tolist()


def test_one_seed_gives_one_result_on_any_number_of_workers(tmp_path):
    alone, shared, other = (analyze(tmp_path, seed=seed, workers=workers) for seed, workers in [(5, 1), (5, 2), (6, 1)])
    assert (alone.summary, alone.catalog) == (shared.summary, shared.catalog)
    pd.testing.assert_frame_equal(alone.tables["analyses"], shared.tables["analyses"], check_exact=True)
    assert alone.summary["curves"] != other.summary["curves"]


def test_the_curves_of_fewer_motions_are_those_of_a_run_with_fewer_and_fit_agrees(tmp_path):
    steps = []
    many = analyze(tmp_path, CLOSE_LEVELS, motions=10, progress=lambda _, *work: steps.append(work))
    few = analyze(tmp_path, CLOSE_LEVELS, motions=4)
    row = many.tables["motions_per_level"].set_index("motions").loc[4]
    assert (row["median"], row["beta"]) == tuple(few.curves.loc[0, ["median", "beta"]])
    assert steps == [(done, 50) for done in range(51)]
    assert many.curves["method"].tolist() == ["likelihood"]
    refitted = georail.fit_curves(many.tables["counts"]).curves
    assert refitted[["median", "beta"]].to_numpy() == pytest.approx(many.curves[["median", "beta"]].to_numpy())


def test_added_uncertainties_widen_beta_and_leave_the_median(tmp_path):
    plain = analyze(tmp_path).curves
    wide = analyze(tmp_path, {"fragility.modeling_beta": 0.3, "fragility.capacity_beta": 0.4}).curves
    assert wide["median"].tolist() == plain["median"].tolist()
    assert wide["beta"].tolist() == pytest.approx(np.hypot(plain["beta"], 0.5).tolist())


@pytest.mark.parametrize("load", ["concentrated", "distributed"])
def test_without_given_limits_the_chosen_pushover_sets_them(tmp_path, load):
    pushover = {**PUSHOVER, "load": load, "hinge_rotations_rad": [0.001, 0.002, 0.003]}
    changes = {"pushover": pushover, "drift_limits_pct": None, "motions.levels_g": [0.05, 3]}
    summary = analyze(tmp_path, changes).summary
    assert summary["drift_limits_pct"] == summary["pushover"][load]["drift_limits_pct"]
    assert summary["curves"][0]["median"] == summary["pushover"][load]["curves"][0]["median"]


def test_a_record_on_linear_soil_gives_drift_in_proportion_to_its_scale(tmp_path):
    for seed in (1, 2):
        write_at2(tmp_path / f"{seed}.AT2", np.random.default_rng(seed).normal(size=501) * np.hanning(501), 0.02 / seed)
    changes = {"motions.records": ["1.AT2", "2.AT2"], "site.layers.0.damping_pct": 5, "motions.levels_g": [0.01, 1]}
    result = analyze(tmp_path, changes, motions=None, workers=2)
    drifts = result.tables["analyses"].pivot(index="pga_rock_g", columns="record", values="drift_pct")
    assert (drifts.loc[1] / drifts.loc[0.01]).to_dict() == pytest.approx({"1.AT2": 100, "2.AT2": 100})
    assert result.summary == analyze(tmp_path, changes, motions=None, workers=1).summary
    assert [file["name"] for file in result.summary["inputs"]["files"]] == ["box.toml", "1.AT2", "2.AT2"]
    with pytest.raises(georail.InputError, match=r"`motions` is 3, but motions\.records gives 2"):
        analyze(tmp_path, changes, motions=3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"site_response.max_iterations": 1}, "did not converge in 8 of 8 analyses, from 0.03 g"),
        ({"motions.levels_g": [0.03, 1.5]}, "peak strain is over 1 %"),
        (
            {"site.layers.0.curves": {"strain_pct": [1e-4, 0.01], "modulus_ratio": [1, 0.7], "damping_pct": [1, 5]}},
            "end of a layer's curves",
        ),
        ({"site.layers.0.damping_pct": 0.05}, "site.layers[1].damping_pct is at most 0.05 %"),
        (
            {"site.layers.0.curves": {"strain_pct": [1e-4, 1], "modulus_ratio": [1, 0.7], "damping_pct": [0.01, 0.2]}},
            "If 20 % was meant",
        ),
        (
            {"site.layers.0.curves": {"strain_pct": [1e-6, 1e-3], "modulus_ratio": [1, 0.4], "damping_pct": [1, 15]}},
            "If strain_pct holds fractions",
        ),
        ({"mesh.side_width_m": 3}, "Give at least 24"),
        ({"drift_limits_pct.extensive": 15}, "No curve for extensive"),
        ({"motions.kds_class": "S3"}, "amplifies them twice"),
        ({"motions.applied_as": "within", "motions.levels_g": [0.005, 0.24]}, "PGA under the soil"),
        ({"motions.spectrum": {"periods_s": [0, 0.1, 0.11, 0.12, 4], "sa_g": [1, 2, 0.2, 2, 1]}}, "misses the target"),
        ({"pushover": PUSHOVER, "box.walls.steel_pct": 0.05}, "yields under the static load"),
    ],
)
def test_doubtful_results_come_with_a_warning(tmp_path, changes, words):
    with pytest.warns(georail.InputWarning) as caught:
        summary = analyze(tmp_path, changes).summary
    assert [str(warning.message) for warning in caught] == summary["warnings"]
    assert words in " ".join(summary["warnings"])


def test_a_sound_analysis_has_no_warning(tmp_path):
    assert analyze(tmp_path, CLOSE_LEVELS, motions=20).summary["warnings"] == []


@pytest.mark.parametrize("name", ["two-storey-box", "two-cell-box"])
def test_each_example_gives_three_curves_and_says_that_the_soil_is_overstrained(name):
    result = georail.analyze_tunnel(EXAMPLES / f"{name}.toml", motions=2)
    assert result.curves["damage_state"].tolist() == ["slight", "moderate", "extensive"]
    assert result.curves["median"].is_monotonic_increasing
    assert "the soil's strain is over 1 %" in tomllib.loads(result.catalog)["models"][name]["remark"]


@pytest.mark.parametrize("name", ["mesh.png", "counts.csv"])
def test_a_file_in_the_way_is_reported_before_the_analysis(cli, tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    run = cli("tunnel", tmp_path / "absent.toml", "--out", tmp_path)
    assert run.status == 2
    assert f"{name} exists already" in run.err
