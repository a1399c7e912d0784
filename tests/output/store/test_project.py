import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas as gpd
import pyogrio
import pytest

import georail
from tests.output.store.runs import QUAKE, assessed, contents, network
from tests.output.store.tools import load_in_qgis, validator_complaints


def sql(path, query, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query, values).fetchall()


def everything(path):
    """Every definition, and every row of every table."""
    tables = [name for (name,) in sql(path, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    rows = {(name, row) for name in tables for row in sql(path, f'SELECT * FROM "{name}"')}
    return rows | set(sql(path, "SELECT name, sql FROM sqlite_master"))


def layers(path):
    return set(pyogrio.list_layers(path)[:, 0])


def add(result, project, **options):
    return result.write(project.parent / "out", with_map=False, into=project, **options)


def save_style(project, layer):
    style = {"f_table_name": layer, "f_geometry_column": "geom", "styleName": "mine", "useAsDefault": 1}
    sql(project, f"INSERT INTO layer_styles ({', '.join(style)}) VALUES (?, ?, ?, ?)", *style.values())


@pytest.fixture
def project(tmp_path):
    path = tmp_path / "it's a project #1.gpkg"
    network().to_crs(5186).to_file(path, layer="track", VERSION="1.2")
    return path


def test_results_are_added_and_all_else_stays_as_it_was(project, result):
    add(result, project, prefix="first")
    save_style(project, "track")
    before = everything(project)
    assert project in add(result, project, prefix="지진 2")
    assert {item for item in before - everything(project) if item[0] != "sqlite_sequence"} == set()
    assert {"track", "first_lines", "지진 2_components", "지진 2_lines", "지진 2_features"} <= layers(project)
    assert sql(project, "PRAGMA journal_mode") == [("delete",)]
    assert {path.name for path in project.parent.iterdir()} == {project.name, "out"}
    stored = gpd.read_file(project, layer="지진 2_components")
    assert stored.equals(gpd.read_file(project.parent / "out" / "results.gpkg", layer="components"))
    near = gpd.read_file(project, layer="지진 2_components", bbox=(129.36, 36.1, 129.385, 36.12))
    assert set(near["osm_id"]) == {"007"}


def test_a_rerun_replaces_its_own_layers_only_and_keeps_the_users_style(project, result):
    add(result, project)
    add(result, project, prefix="georail_b")
    save_style(project, "georail_components")
    stronger = assessed(pga_g=0.5)
    add(stronger, project)
    size = len(everything(project))
    add(stronger, project)
    assert len(everything(project)) == size
    for layer, run in (("georail_components", stronger), ("georail_b_components", result)):
        assert gpd.read_file(project, layer=layer)["loss_pct"].tolist() == run.components["loss_pct"].tolist()
    styles = sql(project, "SELECT styleName, useAsDefault FROM layer_styles WHERE f_table_name = 'georail_components'")
    assert sorted(styles) == [("georail", 0), ("mine", 1)]


def test_layers_that_the_new_run_lacks_are_removed(project, result):
    add(result, project)
    add(georail.compare(result, result), project)
    assert layers(project) == {"track", "layer_styles", "georail_components", "georail_lines"}


@pytest.mark.parametrize("name", ["GEORAIL_components", "georail_features"])
def test_a_layer_of_the_users_is_never_replaced(project, result, name):
    network().to_file(project, layer=name)
    before = everything(project)
    with pytest.raises(georail.InputError, match="Choose another `prefix`"):
        add(result, project)
    assert everything(project) == before


def test_two_custom_systems_with_one_id_stay_apart(tmp_path):
    mine, other = (f"+proj=tmerc +lon_0={lon} +ellps=GRS80" for lon in (127, 129))
    project = tmp_path / "project.gpkg"
    network().to_crs(mine).to_file(project, layer="track", VERSION="1.2")
    result = assessed(network().to_crs(other))
    add(result, project)
    add(result, project)
    for layer in ("track", "georail_components"):
        assert gpd.read_file(project, layer=layer).to_crs(4326).total_bounds[0] == pytest.approx(129.37)
    assert len(sql(project, "SELECT 1 FROM gpkg_spatial_ref_sys WHERE srs_id >= 100000")) == 2
    assert validator_complaints(project) == ""


def test_a_newer_geopackage_gets_the_index_triggers_of_its_version(tmp_path, result):
    project = tmp_path / "project.gpkg"
    network().to_file(project, layer="track", VERSION="1.4")
    add(result, project)
    triggers = "SELECT replace(name, ?1, '') FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?1"
    assert sorted(sql(project, triggers, "georail_lines")) == sorted(sql(project, triggers, "track"))


def test_a_file_without_gdals_own_tables_takes_the_results(tmp_path, result):
    project = tmp_path / "project.gpkg"
    options = {"VERSION": "1.2", "ADD_GPKG_OGR_CONTENTS": "NO"}
    pyogrio.write_dataframe(network(), project, dataset_options=options, layer_options={"SPATIAL_INDEX": "NO"})
    add(result, project)
    first = gpd.read_file(project, layer="georail_lines", rows=1)
    first.to_file(project, layer="georail_lines", mode="a")
    assert pyogrio.read_info(project, layer="georail_lines")["features"] == len(result.lines) + 1


def test_the_project_is_valid_and_styled_in_qgis(project, result):
    add(result, project)
    add(result, project)
    assert validator_complaints(project) == ""
    seen = load_in_qgis(project, "georail_components", "track")
    assert (seen["georail_components"]["renderer"], seen["track"]["renderer"]) == ("RuleRenderer", "singleSymbol")


@pytest.mark.parametrize("hold", ["BEGIN EXCLUSIVE", "BEGIN; SELECT * FROM track"])
def test_a_locked_file_changes_nothing_anywhere(project, result, hold, monkeypatch):
    monkeypatch.setattr("georail.output.store.project._WAIT_S", 0.05)
    add(result, project)
    before = contents(project.parent)
    with closing(sqlite3.connect(project, isolation_level=None)) as other:
        other.executescript(hold)
        with pytest.raises(georail.InputError, match="locked by another program"):
            add(assessed(pga_g=0.5), project)
    assert contents(project.parent) == before


def test_a_file_that_qgis_has_open_takes_the_results(project, result):
    with closing(sqlite3.connect(project, isolation_level=None)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; SELECT * FROM track")
        add(result, project)
        assert qgis.execute("SELECT count(*) FROM georail_components").fetchone() == (len(result.components),)


def test_a_failure_in_the_folder_leaves_the_project_as_it_was(project, result):
    before = everything(project)
    (project.parent / "out").mkdir()
    (project.parent / "out" / "results_lines.csv").touch()
    with pytest.raises(georail.InputError, match="exists already"):
        add(result, project, export="csv")
    assert everything(project) == before


KILLED_MIDWAY = """
import os, sys
from georail.output.store import project
from tests.output.store.runs import assessed
copy = project._copy_tables
def copy_and_die(source, target, tables):
    target.execute("PRAGMA cache_size = 1")  # So that the changes reach the disk, as a large run's do.
    copy(source, target, tables)
    os._exit(9)
project._copy_tables = copy_and_die
assessed(pga_g=0.5, segment_length_m=5).write(sys.argv[1], with_map=False, into=sys.argv[2])
"""


def test_after_a_kill_the_file_reads_as_before(project, result, pytestconfig):
    add(result, project)
    before, folder = everything(project), project.parent / "out"
    summary = (folder / "summary.json").read_bytes()
    run = subprocess.run([sys.executable, "-c", KILLED_MIDWAY, folder, project], cwd=pytestconfig.rootpath)
    assert run.returncode == 9
    assert os.path.getsize(f"{project}-wal") > 100_000  # noqa: PTH202
    # GDAL goes first: it opens the file read-only, and so could not mend it.
    assert len(gpd.read_file(project, layer="georail_components")) == len(result.components)
    assert everything(project) == before
    assert (folder / "summary.json").read_bytes() == summary


def test_the_project_may_hold_the_input_but_not_in_a_layer_to_be_replaced(cli, project):
    options = (*QUAKE, "--no-map", "--out", project.parent / "out", "--into", project)
    assert cli("scenario", project, "--layer", "track", *options).status == 0
    run = cli("scenario", project, "--layer", "georail_components", *options)
    assert run.status == 2
    assert "is the input of this run" in run.err


def test_the_results_file_itself_is_no_project(tmp_path, result):
    result.write(tmp_path, with_map=False)
    with pytest.raises(georail.InputError, match="which `folder` replaces"):
        result.write(tmp_path, with_map=False, into=tmp_path / "results.gpkg")


def test_added_components_are_not_read_in_place_of_the_users_lines(project, result):
    add(result, project)
    with pytest.raises(georail.InputError, match=r"several line layers: .*track.*`layer`"):
        georail.read_components(project)


def test_a_path_that_looks_like_an_archives_takes_the_results(project, result, tmp_path):
    (tmp_path / "a!b;c").mkdir()
    odd = project.rename(tmp_path / "a!b;c" / "d!e;f.gpkg")
    add(result, odd)
    assert {"track", "georail_components"} <= layers(odd.rename(project))
