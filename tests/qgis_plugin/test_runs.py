"""The plugin in a real QGIS, from its zip to the layers in the project."""

import json
import os
import shutil
import time
from pathlib import Path

import geopandas as gpd
import pytest
from geopandas.testing import assert_geodataframe_equal
from pyproj import Transformer

from tests.shapes import LAT, LON

LAYERS = Path(__file__).parents[2] / "layers"
QUAKE = {"EPICENTER": f"{LON},{LAT}", "MAGNITUDE": 6.4}
QUAKE_FLAGS = ("--lon", LON, "--lat", LAT, "--magnitude", 6.4)


@pytest.fixture
def lines(folder):
    return shutil.copy(LAYERS / "demo_lines.geojson", folder / "동해선 선로.geojson")


@pytest.fixture
def stations(folder):
    return shutil.copy(LAYERS / "demo_stations.geojson", folder / "역 목록.geojson")


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def processes_with(text):
    """The ids of the processes that have this text among their arguments."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [path.parent.name] * (os.fsencode(text) in path.read_bytes())
        except OSError:  # It has ended.
            continue
    return found


@pytest.mark.parametrize(
    ("command", "values", "flags"),
    [
        ("inventory", {"SEGMENT_LENGTH": 0}, ("--segment-length", 0)),
        ("annual", {"ZONE": "I", "CATALOG": "kim2023"}, ("--zone", "I", "--catalog", "kim2023")),
    ],
)
def test_the_numbers_are_those_of_the_command_line(qgis, cli, folder, lines, command, values, flags):
    run = qgis.run(command, LINES=lines, OUT=folder / "결과 1", NO_MAP=True, **values)
    assert run["errors"] == []
    assert cli(command, lines, *flags, "--out", folder / "typed", "--no-map").status == 0
    assert summary(folder / "결과 1") == summary(folder / "typed")


def test_simulate_shows_progress_and_warnings_and_loads_a_styled_group(qgis, cli, folder, lines, stations):
    out = folder / "결과"
    run = qgis(
        "answer = run('simulate', LINES=add(lines).id(), STATIONS=add(stations).id(), SEED=7, OUT=out, **quake)",
        **{"lines": lines, "stations": stations, "out": out, "quake": QUAKE},
    )
    typed = cli("simulate", lines, *QUAKE_FLAGS, "--stations", stations, "--seed", 7, "--out", folder, "--no-map")
    assert (run["errors"], summary(out)) == ([], summary(folder))
    assert_geodataframe_equal(*(gpd.read_file(path / "results.gpkg", layer="components") for path in (out, folder)))
    assert run["warnings"] == [line for line in typed.err.splitlines() if line.startswith("Warning")] != []
    assert any(0 < percent < 100 for percent in run["percents"])
    assert "Service loss" in " ".join(run["summary"][0].split())

    group, *inputs = qgis("""
        def about(node):
            layer = node.layer()
            style = layer.renderer().type() if layer.isSpatial() else None
            return layer.name(), node.isVisible(), style, [link.url for link in layer.metadata().links()]
        top = project.layerTreeRoot().children()
        answer = [[top[0].name(), *map(about, top[0].children())], *(node.name() for node in top[1:])]
    """)
    assert inputs == ["layer", "layer"]
    assert group[0].startswith("Simulate: magnitude 6.4")
    layers = {name: rest for name, *rest in group[1:]}
    pages = [out / "map.html", out / "report.html"]
    assert layers["components"] == [True, "RuleRenderer", [page.as_uri() for page in pages]]
    assert layers["sections"][:2] == [False, "RuleRenderer"]
    assert list(layers).index("stations") < list(layers).index("components") < list(layers).index("features")
    assert [Path(run["outputs"][name]) for name in ("MAP", "REPORT")] == pages
    assert all(page.is_file() for page in pages)

    again = qgis.run("inventory", LINES=lines, OUT=out)
    assert "shows the earlier results" in again["errors"][0]


def test_scenario_runs_as_a_step_of_a_model(qgis, cli, folder, lines):
    """Its lines come from one step, and its components go to another."""
    x, y = Transformer.from_crs(4326, 5179, always_xy=True).transform(LON, LAT)
    run = qgis(
        """
        Source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("model", "group")
        def step(name, algorithm, **values):
            child = QgsProcessingModelChildAlgorithm(algorithm)
            child.setChildId(name)
            for key, value in values.items():
                source = Source.fromChildOutput(*value) if isinstance(value, tuple) else Source.fromStaticValue(value)
                child.addParameterSources(key, [source])
            model.addChildAlgorithm(child)
        step("a", "native:extractbyexpression", INPUT=lines, EXPRESSION="line = 'Line 1'")
        step("b", "georail:scenario", LINES=("a", "OUTPUT"), EPICENTER=click, PGA=0.4, NO_MAP=True, LOAD_RESULTS=False)
        step("c", "native:savefeatures", INPUT=("b", "COMPONENTS_LAYER"))
        output = QgsProcessingModelOutput("saved")
        output.setChildId("c"), output.setChildOutputName("OUTPUT")
        model.childAlgorithm("c").setModelOutputs({"saved": output})
        model.updateDestinationParameters()
        assert model.toFile(saved + ".model3")
        stored = QgsProcessingModelAlgorithm()
        assert stored.fromFile(saved + ".model3")
        answer = run(stored, **{stored.destinationParameterDefinitions()[0].name(): saved})
        answer["loaded"] = len(project.mapLayers())
        """,
        lines=lines,
        click=f"{x!r},{y!r} [EPSG:5179]",
        saved=folder / "saved.gpkg",
    )
    assert (run["errors"], run["loaded"]) == ([], 0)
    cli("scenario", lines, *QUAKE_FLAGS[:4], "--pga", 0.4, "--where", "line=Line 1", "--out", folder, "--no-map")
    expected = gpd.read_file(folder / "results.gpkg", layer="components")["loss_pct"]
    assert gpd.read_file(folder / "saved.gpkg")["loss_pct"].tolist() == pytest.approx(expected.tolist(), rel=1e-6)


def test_bad_input_gives_georails_message(qgis, folder, stations):
    run = qgis.run("inventory", LINES=stations, OUT=folder / "out")
    assert run["errors"] == ["Error: 역 목록.geojson has no lines: it holds only points. Name a layer of lines."]
    assert (processes_with(folder), (folder / "out").exists()) == ([], False)


def test_a_cancel_stops_georail_and_leaves_nothing(qgis, folder, lines):
    run = qgis.run("simulate", cancel_at="Sampl", LINES=lines, SAMPLES=10**6, OUT=folder / "out", **QUAKE)
    assert run["errors"][0].startswith("Canceled")
    assert (processes_with(folder), (folder / "out").exists()) == ([], False)
    assert qgis("answer = len(project.mapLayers())") == 0


def test_a_cancel_also_stops_a_program_that_does_not_listen_and_its_children(qgis, program, folder, lines):
    program("""
        import signal, subprocess, sys, time
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)", *sys.argv])
        print("Progress: 0/0 Busy", file=sys.stderr, flush=True)
        time.sleep(60)
    """)
    run = qgis.run("inventory", cancel_at="Busy", LINES=lines, OUT=folder / "out")
    assert run["errors"][0].startswith("Canceled")
    deadline = time.monotonic() + 5  # A killed child of a child is not waited for.
    while processes_with(folder):
        assert time.monotonic() < deadline


def test_a_missing_georail_is_explained(qgis, program, folder, lines):
    def error():
        [text] = qgis.run("inventory", LINES=lines, OUT=folder / "out")["errors"]
        return text

    program("")
    assert "wrote no results" in error()
    (folder / "my georail").chmod(0o644)
    assert "could not be started" in error()
    (folder / "my georail").unlink()
    assert f"georail was not found: there is no file {folder}" in error()
    qgis("use_program(sys.executable)")
    assert "georail is not installed for" in error()
    assert "Settings, Options, Processing" in error()


def test_a_crash_is_shown_with_what_it_printed(qgis, program, folder, lines):
    program("raise MemoryError('no room')")
    [error] = qgis.run("inventory", LINES=lines, OUT=folder / "out")["errors"]
    assert "status 1" in error
    assert "MemoryError: no room" in error


def test_georail_gets_none_of_the_settings_of_qgis(qgis, program, folder, lines):
    program("import os, sys; sys.exit('Error: ' + ' '.join(os.environ))")
    names = qgis.run("inventory", LINES=lines, OUT=folder)["errors"][0].split()
    assert "PATH" in names
    assert [name for name in names if name.startswith(("PYTHON", "GDAL", "PROJ", "QT", "QGIS"))] == []
