import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import georail
from georail.output.store.folder import MANIFEST, check_folder, replacing, write_summary
from tests.output.store.runs import QUAKE, assessed, contents


def write(folder, **files):
    with replacing(folder) as staging:
        for name, text in files.items():
            (staging / name).write_text(text, encoding="utf-8")


def visible(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.glob("[!.]*")}


def test_a_rerun_removes_stale_files_and_keeps_the_users(tmp_path, result):
    result.write(tmp_path, with_map=False, export="csv")
    (tmp_path / "results_mine.csv").write_bytes(b"mine")
    (tmp_path / "map.html").write_bytes(b"my own map")
    result.write(tmp_path, with_map=False)
    assert set(contents(tmp_path)) == {"results.gpkg", "summary.json", "results_mine.csv", "map.html", MANIFEST}
    assert (tmp_path / "map.html").read_bytes() == b"my own map"


def test_a_stale_file_that_the_user_edited_is_kept(tmp_path, result):
    result.write(tmp_path, with_map=False, export="csv")
    (tmp_path / "results_lines.csv").write_bytes(b"my remarks")
    with pytest.warns(georail.InputWarning, match="results_lines.csv is from an earlier run"):
        result.write(tmp_path, with_map=False)
    assert [path.name for path in tmp_path.glob("*.csv")] == ["results_lines.csv"]


def test_an_edited_shapefile_is_kept_whole(tmp_path, result):
    result.write(tmp_path, with_map=False, export="shp")
    (tmp_path / "results_lines.dbf").write_bytes(b"edited")
    with pytest.warns(georail.InputWarning, match="results_lines.shp is from an earlier run"):
        result.write(tmp_path, with_map=False)
    assert {path.name for path in tmp_path.glob("results_*")} == {
        f"results_lines.{suffix}" for suffix in ("shp", "shx", "dbf", "prj", "cpg")
    }


def test_curves_and_results_can_share_a_folder(tmp_path, result):
    write(tmp_path, **{"catalog.toml": "curves", "fit.png": "plot"})
    result.write(tmp_path, with_map=False)
    assert (tmp_path / "catalog.toml").exists()
    write(tmp_path, **{"catalog.toml": "new curves"})
    assert set(contents(tmp_path)) == {"catalog.toml", "results.gpkg", MANIFEST}


@pytest.mark.parametrize("name", ["summary.json", "results.gpkg", "results_lines.csv"])
def test_a_file_of_the_users_is_never_overwritten(tmp_path, result, name):
    (tmp_path / name).write_bytes(b"{}")
    with pytest.raises(georail.InputError, match=f"{name} exists already"):
        result.write(tmp_path, with_map=False, export="csv")
    assert contents(tmp_path) == {name: b"{}"}


def test_a_folder_copied_without_hidden_files_can_be_rerun(tmp_path, result):
    result.write(tmp_path, with_map=False)
    (tmp_path / MANIFEST).unlink()
    assessed(pga_g=0.5).write(tmp_path, with_map=False)
    assert json.loads((tmp_path / "summary.json").read_bytes())["inputs"]["pga_g"] == 0.5


def test_the_list_of_files_cannot_reach_outside_the_folder(tmp_path):
    (tmp_path / "precious").write_bytes(b"x")
    write(tmp_path / "out", a="1")
    (tmp_path / "out" / MANIFEST).write_bytes(b'{"format": 1, "files": {"a": null, "../precious": null}}')
    write(tmp_path / "out", a="2")
    assert (tmp_path / "precious").exists()


def test_a_folder_of_a_newer_format_is_refused(tmp_path):
    (tmp_path / MANIFEST).write_bytes(b'{"format": 2}')
    with pytest.raises(georail.InputError, match="newer georail"):
        write(tmp_path, a="1")


def test_a_failure_leaves_no_trace(tmp_path):
    write(tmp_path / "old", a="1")
    before = contents(tmp_path)
    for folder in (tmp_path / "old", tmp_path / "new" / "deep"):
        with pytest.raises(KeyboardInterrupt), replacing(folder) as staging:
            (staging / "a").write_bytes(b"half")
            raise KeyboardInterrupt
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


STOPPED_AT_A_RENAME = """
import os, signal, sys
from georail.output.store.folder import replacing
folder, stop_at, how = sys.argv[1:]
rename, done = os.replace, []
def counting(*paths):
    done.append(paths)
    if len(done) == int(stop_at):
        if how == "killed": os._exit(9)
        if how == "locked": raise PermissionError(13, "in use")
        if how == "terminated": signal.raise_signal(signal.SIGTERM)
    rename(*paths)
os.replace = counting
with replacing(folder) as staging:
    for name in "ac":
        (staging / name).write_bytes(b"new")
"""


def stop_at_rename(folder, number, how):
    write(folder, a="old", b="old")
    command = [sys.executable, "-c", STOPPED_AT_A_RENAME, folder, str(number), how]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("number", range(1, 8))
def test_a_swap_that_fails_at_any_step_is_undone(tmp_path, number):
    run = stop_at_rename(tmp_path, number, "locked")
    assert "Earlier results are as they were" in run.stderr
    assert visible(tmp_path) == {"a": "old", "b": "old"}


@pytest.mark.parametrize("number", range(1, 8))
def test_a_swap_that_is_killed_at_any_step_is_undone_by_the_next_run(tmp_path, number):
    assert stop_at_rename(tmp_path, number, "killed").returncode == 9
    check_folder(tmp_path)
    assert visible(tmp_path) == {"a": "old", "b": "old"}
    assert {path.name for path in tmp_path.iterdir()} == {"a", "b", MANIFEST}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no polite kill")
def test_a_polite_kill_waits_for_the_swap(tmp_path):
    assert stop_at_rename(tmp_path, 3, "terminated").returncode == -signal.SIGTERM
    assert visible(tmp_path) == {"a": "new", "c": "new"}


def test_a_run_in_progress_is_not_cleared_away_by_another(tmp_path):
    with replacing(tmp_path) as staging:
        (staging / "a").write_bytes(b"slow")
        write(tmp_path, a="quick")
    assert visible(tmp_path) == {"a": "slow"}


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses to replace an open file")
def test_the_log_of_a_file_open_in_qgis_does_not_corrupt_its_successor(tmp_path, result):
    result.write(tmp_path, with_map=False)
    with closing(sqlite3.connect(tmp_path / "results.gpkg", isolation_level=None)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; DROP TABLE components")
        result.write(tmp_path, with_map=False)
        assert len(gpd.read_file(tmp_path / "results.gpkg", layer="components")) == len(result.components)


@pytest.mark.parametrize("name", ["결과 [red] it's", "a!b", "50% #1;x", "x.zip", "file:x", "{y}&$z"])
def test_a_folder_name_is_only_a_name(tmp_path, result, monkeypatch, name):
    if os.name == "nt" and ":" in name:
        pytest.skip("not a name on Windows")
    monkeypatch.chdir(tmp_path)
    paths = result.write(name, with_map=False, export="shp,geojson")
    assert all(path.parent == Path(name) and path.is_file() for path in paths)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert georail.compare(name, result).summary["network"]["mean_loss_pct_change"] == 0


def test_a_summary_is_strict_json_in_utf8(tmp_path):
    summary = {"a": np.float32(0.5), "b": [np.nan, np.inf, pd.NA], "c": np.arange(2), "d": ("경부선", np.True_)}
    write_summary(tmp_path / "s.json", summary)
    text = (tmp_path / "s.json").read_text(encoding="utf-8")
    assert json.loads(text) == {"a": 0.5, "b": [None] * 3, "c": [0, 1], "d": ["경부선", True]}
    assert "경부선" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--out", "lines.gpkg"), "is a file, not a folder"),
        (("--out", "lines.gpkg/out"), "is a file, not a folder"),
        (("--out", "out", "--export", "dxf"), "shp, geojson, csv, xlsx"),
        (("--out", "out", "--breaks", "4,2"), "--breaks"),
        (("--out", "out", "--tiles", "nowhere"), "--tiles"),
        (("--out", "out", "--into", "none.gpkg"), "no such file"),
        (("--out", "out", "--into", "text.gpkg"), "not a GeoPackage"),
        (("--out", "out", "--into", "empty.gpkg"), "not a GeoPackage"),
        (("--out", "out", "--into", "lines.gpkg", "--prefix", 'x"; DROP'), "--prefix"),
    ],
)
def test_bad_output_options_are_refused_before_the_input_is_read(cli, lines, monkeypatch, options, message):
    monkeypatch.chdir(lines.parent)
    Path("text.gpkg").write_bytes(b"not a database" * 100)
    Path("empty.gpkg").touch()
    before = contents(lines.parent)
    run = cli("scenario", "missing.shp", *QUAKE, *options)
    assert run.status == 2
    assert message in run.err
    assert contents(lines.parent) == before


def test_a_run_never_replaces_its_own_input(cli, tmp_path, result):
    result.write(tmp_path, with_map=False, export="geojson")
    before = contents(tmp_path)
    for name in ("results.gpkg", "results_components.geojson"):
        run = cli("scenario", tmp_path / name, "--pga", 30, "--out", tmp_path, "--no-map")
        assert run.status == 2
        assert f"{name} is an input of this run" in run.err
    assert "is an input" in cli("compare", tmp_path, tmp_path, "--out", tmp_path, "--no-map").err
    with pytest.raises(georail.InputError, match="is an input of this run"):
        assessed(tmp_path / "results.gpkg").write(tmp_path, with_map=False)
    assert contents(tmp_path) == before
