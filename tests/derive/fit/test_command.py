import json
from pathlib import Path

import geopandas as gpd
import pytest
from scipy import stats

from tests.derive.fit.test_observed import LINES, at, write_raster

VALIDATION = Path(__file__).parents[2] / "validation"
TABLES = {
    "counts": "damage_state,im,trials,failures\nslight,0.2,20,5\nslight,0.8,20,15\n",
    "segments": "im,damage_level\n0.1,0\n0.2,3\n0.3,0\n0.4,1\n0.5,2\n0.6,3\n0.7,3\n",
    "sorts": "type,pga_g,damage_state\n" + "".join(f"{s},0.{n + 1},{d}\n" for s in "ab" for n, d in enumerate("01011")),
    "onsets": "damage_state,onset_im\ncomplete,0.5\ncomplete,0.9\n",
    "names": "case,damage_state,im,trials,failures\n"
    + "".join(
        f"{case},slight,{row}\n" for case in ("교량 $a$", "a/b", "a:b", "[red]") for row in ("0.2,9,2", "0.8,9,7")
    ),
    "cases": (VALIDATION / "fragility_counts.csv").read_text(encoding="utf-8"),
    "curves": (VALIDATION / "kim2023_bridge_models.csv").read_text(encoding="utf-8"),
}


@pytest.fixture
def lines(tmp_path):
    LINES.to_file(tmp_path / "lines.gpkg")
    return tmp_path / "lines.gpkg"


def table(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


def check_scenario(cli, folder, lines):
    """A scenario takes the first fitted model, and gives its chance of damage."""
    quake = ("--lon", 0, "--lat", 0, "--pga", 0.3, "--no-map")
    run = cli("scenario", lines, *quake, "--catalog", folder / "fit" / "catalog.toml", "--out", folder / "run")
    assert run.status == 0, run.err
    curve = json.loads((folder / "fit" / "summary.json").read_text(encoding="utf-8"))["curves"][0]
    components = gpd.read_file(folder / "run" / "results.gpkg", layer="components")
    bridges = components.query("kind == 'bridge'")
    expected = stats.lognorm.cdf(bridges.pga_g, curve["beta"], scale=curve["median"])
    assert (1 - bridges.p_none).tolist() == pytest.approx(expected, abs=1e-4)
    assert components.loss_pct.notna().all()


@pytest.mark.parametrize("form", TABLES)
def test_every_catalog_runs_in_a_scenario(cli, tmp_path, lines, form):
    run = cli("fit", table(tmp_path, TABLES[form]), "--out", tmp_path / "fit")
    assert run.status == 0, run.err
    summary = json.loads((tmp_path / "fit" / "summary.json").read_text(encoding="utf-8"))
    assert len(list((tmp_path / "fit").glob("fit*.png"))) == len(summary["models"])
    assert all(model["model"] in run.out for model in summary["models"])
    check_scenario(cli, tmp_path, lines)


def test_damage_as_a_table_of_points_gives_a_catalog_that_runs(cli, tmp_path, lines):
    damage = table(tmp_path, "lon,lat,damage_level\n" + "".join(f"{at(n)[0]},0,2\n" for n in (60.5, 80.5, 95.5)))
    shaking = ("--shakemap", write_raster(tmp_path / "pga.tif", 143), "--intensity", "pga", "--units", "%g")
    run = cli("fit", damage, "--lines", lines, *shaking, "--beta", 0.6, "--bin-size", 20, "--out", tmp_path / "fit")
    assert run.status == 0, run.err
    assert "tunnel: No curve for slight: there is no damage" in run.err
    check_scenario(cli, tmp_path, lines)


def test_several_intensities_are_compared_on_screen(cli, tmp_path):
    rows = "pga_g,pgv_cms,damage_level\n0.1,10,0\n0.2,40,2\n0.3,20,0\n0.4,30,2\n0.5,35,0\n0.6,60,2\n"
    run = cli("fit", table(tmp_path, rows), "--out", tmp_path / "fit")
    assert "fitted-pgv: PGV (cm/s)" in run.out
    assert "Log-likelihood of each intensity" in run.out


def test_more_failures_than_trials_name_the_row_and_leave_earlier_results(cli, tmp_path):
    out = tmp_path / "fit"
    assert cli("fit", table(tmp_path, TABLES["counts"]), "--quiet", "--out", out).out == ""
    before = (out / "catalog.toml").read_bytes()
    run = cli("fit", table(tmp_path, TABLES["counts"].replace("20,15", "20,25")), "--out", out)
    assert run.status == 2
    assert "table.csv, row 3: there are 25 failures in 20 trials" in run.err
    assert (out / "catalog.toml").read_bytes() == before


def test_options_for_lines_are_not_ignored_with_a_table(cli, tmp_path):
    run = cli("fit", table(tmp_path, TABLES["counts"]), "--where", "case=a", "--out", tmp_path / "fit")
    assert run.status == 2
    assert "--lines" in run.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--beta", 7), "--beta is 7"),
        (("--bin-size", 1), "--bin-size is 1"),
        (("--snap-distance", 50), "--snap-distance needs --lines"),
        (("--beta", "Shared", "--method", "moments"), "--beta applies to likelihood"),
        (("--intensity", "pgv_cms"), "--units m/s"),
    ],
)
def test_the_command_names_options_by_their_flags(cli, tmp_path, options, words):
    run = cli("fit", table(tmp_path, TABLES["counts"]), *options, "--out", tmp_path / "fit")
    assert run.status == 2
    assert words in run.err


def test_a_users_own_file_is_not_replaced(cli, tmp_path, lines):
    (tmp_path / "segments.gpkg").write_text("mine", encoding="utf-8")
    run = cli("fit", "absent.csv", "--lines", lines, "--shakemap", "absent.xml", "--out", tmp_path)
    assert run.status == 2
    assert "segments.gpkg exists already" in run.err
