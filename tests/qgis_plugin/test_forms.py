"""The forms follow from the options, and pass on what the user gave and nothing else."""

import ast
import sys
import zipfile
from pathlib import Path

import pytest
import typer.main

from georail.cli.app import _build
from georail.option_types import Choice, File, Number, Options
from georail.qgis_plugin import forms

COMMANDS = ("inventory", "scenario", "simulate", "annual")
LINES = str(Path(__file__).parents[2] / "layers" / "demo_lines.geojson")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_form_has_every_option_of_its_command(qgis, command):
    labels = qgis(
        """
        algorithm = QgsApplication.processingRegistry().algorithmById("georail:" + command)
        answer = [parameter.description() for parameter in algorithm.parameterDefinitions()]
        """,
        command=command,
    )
    in_form = {flag for label in labels for flag in label.partition(" (")[2].rstrip(")").split(", ") if flag}
    in_command = {flag for one in typer.main.get_command(_build()).commands[command].params for flag in one.opts}
    assert in_form == {flag for flag in in_command if flag.startswith("--")} - {"--quiet"}


@pytest.mark.parametrize("command", COMMANDS)
def test_an_untouched_dialog_passes_no_option(passed, folder, command):
    arguments = passed(
        """
        from qgis.gui import QgsGui, QgsProcessingGui
        algorithm, values = QgsApplication.processingRegistry().algorithmById("georail:" + command), {}
        context = createContext()
        for parameter in algorithm.parameterDefinitions():
            wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
                parameter, QgsProcessingGui.WidgetType.Standard
            )
            widget = wrapper.createWrappedWidget(context)
            values[parameter.name()] = wrapper.parameterValue()
        answer = run(command, **{**values, "LINES": lines, "OUT": out})
        """,
        **{"command": command, "lines": LINES, "out": folder},
    )
    assert arguments == [command, LINES, f"--out={folder}"]


def test_a_step_made_in_the_model_designer_passes_only_what_was_set(passed, folder):
    arguments = passed(
        """
        from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
        algorithm = QgsApplication.processingRegistry().algorithmById("georail:simulate")
        model = QgsProcessingModelAlgorithm()
        dialog = ModelerParametersDialog(algorithm, model)
        step, static = dialog.createAlgorithm(), QgsProcessingModelChildParameterSource.fromStaticValue
        for name, value in {"LINES": lines, "OUT": out, "SETTING": "slab"}.items():
            step.addParameterSources(name, [static(value)])
        step.addParameterSources("MAGNITUDE", [QgsProcessingModelChildParameterSource.fromExpression("6 + 0.5")])
        model.addChildAlgorithm(step)
        again = ModelerParametersDialog(algorithm, model, step.childId())
        step = again.createAlgorithm()
        step.addParameterSources("OUT", [static(out)])
        model.setChildAlgorithm(step)
        answer = run(model)
        answer["errors"] = [error[error.index("Error: ["):] for error in answer["errors"][:1]]
        """,
        lines=LINES,
        out=folder,
    )
    assert arguments == ["simulate", LINES, "--magnitude=6.5", "--setting=slab", f"--out={folder}"]


def test_each_type_of_value_arrives_as_typed(qgis, passed, folder):
    qgis("project.setCrs(QgsCoordinateReferenceSystem('EPSG:5179'))")
    (grid := folder / "grid.xml").write_text("<only georail opens this", encoding="utf-8")
    values = {
        **{"SHAKEMAP": grid, "RUPTURE": grid, "SAMPLES": 2_000_000, "SIGMA": 0, "DEPTH": 10, "POINT_SOURCE": True},
        **{"CATALOG": "yoo2025", "CLOSURES": "field", "PREFIX": "georail", "RAKE": -90.5, "EPICENTER": "129.37,36.11"},
        "WHERE": 'name=a;b "c" $(d) & 역; line!=1',
    }
    arguments = passed(
        "answer = run('simulate', LINES=lines, OUT=out, **values)", lines=LINES, out=folder, values=values
    )
    assert sorted(arguments[2:]) == sorted(
        [
            *(f"--shakemap={grid}", f"--rupture={grid}", "--samples=2000000", "--sigma=0", "--point-source"),
            *(
                "--catalog=yoo2025",
                "--closures=field",
                "--rake=-90.5",
                "--lon=129.37",
                "--lat=36.11",
                f"--out={folder}",
            ),
            *('--where=name=a;b "c" $(d) & 역', "--where=line!=1"),
        ]
    )


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"SOIL_SCHEME": "din"}, "It takes kds, nehrp, ec8"),
        ({"DAYS": 0}, "It takes 1 to 3,650"),
        ({"DAY": 5}, "has no input DAY"),
        ({"SOIL": "no such layer"}, "neither a file nor a layer"),
        ({"ZONE": "I", "ZONE_LAYER": LINES}, "both give --zone"),
    ],
)
def test_a_wrong_value_is_refused_before_the_run(qgis, folder, values, words):
    assert words in qgis.run("annual", LINES=LINES, OUT=folder, **values)["errors"][0]


def test_a_new_option_needs_no_entry():
    class New(Options):
        fill_height_m = Number(2.0, "M", "", flag="--fill", limits=(0, 9))
        floods = File(None, "FILE", "")
        season = Choice(None, "NAME", "", choices=("wet", "dry"))

    fields = forms.form_of("new", "", New.declared()).fields[1:]
    assert [(field.name, field.label, field.type, field.is_advanced) for field in fields] == [
        ("FILL", "Fill height, m (--fill)", "number", True),
        ("FLOODS", "Floods (--floods)", "layer", True),
        ("SEASON", "Season (--season)", "choice", True),
    ]


def test_the_tables_of_the_forms_name_only_options_that_exist():
    options = [option for group in Options.__subclasses__() for option in group.declared()]
    assert {*forms.LABELS, *forms.FEATURES, *forms.NEVER_LAYERS} <= {option.keyword for option in options}
    assert set(forms.USUAL) <= {field.name for field in forms.form_of("all", "", options).fields}


def test_the_zip_needs_only_qgis_and_python_3_7(cli, folder):
    assert cli("qgis-plugin", "--out", folder / "new").status == 0
    with zipfile.ZipFile(folder / "new" / "georail_processing.zip") as archive:
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source, feature_version=(3, 7)))]
    imported = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"qgis", "processing", "osgeo"}


def test_a_folder_that_cannot_take_the_zip_is_refused(cli):
    run = cli("qgis-plugin", "--out", LINES)
    assert (run.status, "Choose another folder with --out" in run.err) == (2, True)
