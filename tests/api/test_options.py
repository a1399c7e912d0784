"""Each option is declared once, and is named as its user knows it."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import georail
from georail import options
from georail.api.demo import QUAKE, demo_network
from georail.cli.app import COMMANDS
from georail.option_types import Options

GROUPS = {
    "read_components": (options.InputOptions, options.SoilOptions),
    "assess": (options.ScenarioOptions, options.CurveOptions),
    "assess_annual": (options.HazardOptions, options.CurveOptions),
    "simulate": (options.NetworkOptions, options.SamplingOptions, options.RetrofitOptions, options.CurveOptions),
    "describe_curves": (options.CurveOptions, options.ListingOptions),
    "fit_curves": (options.FitOptions, options.DamageLayerOptions),
}
PACKAGE = Path(georail.__file__).parent
BELOW_THE_COMMANDS = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "cli" and path.name != "options.py"]
FLAGS = {option.flag for group in Options.__subclasses__() for option in group.declared()}


@pytest.mark.parametrize("call", GROUPS)
def test_a_signature_has_every_option_with_its_declared_default(call):
    defaults = {name: one.default for name, one in inspect.signature(getattr(georail, call)).parameters.items()}
    declared = {option.keyword: option.default for group in GROUPS[call] for option in group.declared()}
    assert {keyword: defaults[keyword] for keyword in declared} == declared


def test_an_error_names_the_keyword_in_python_and_the_option_on_the_command_line(cli, pytestconfig, tmp_path):
    with pytest.raises(georail.InputError, match="`unit_length_m` is 1, but must be a number from 10 to"):
        georail.simulate(demo_network(), QUAKE, unit_length_m=1)
    lines = pytestconfig.rootpath / "layers" / "demo_lines.geojson"
    run = cli("simulate", lines, "--lon", 129.37, "--lat", 36.11, "--pga", 0.3, "--unit-length", 1, "--out", tmp_path)
    assert "--unit-length is 1, but must be a number from 10 to" in run.err
    with pytest.raises(georail.InputError, match="`days`"):
        georail.assess(demo_network(), QUAKE, days=0)


def test_a_users_text_that_looks_like_an_option_stays_as_typed():
    with pytest.raises(georail.InputError, match="--crs"):
        georail.read_components(demo_network(), soil="--crs.gpkg")


def test_only_the_commands_spell_a_flag():
    spelled = {
        (path.name, flag)
        for path in BELOW_THE_COMMANDS
        for text in _texts(path)
        for flag in FLAGS.intersection(re.findall(r"--[a-z-]+", text))
    }
    assert spelled == set()


def test_no_text_names_an_option_before_it_is_known_who_reads_it():
    """A module's constant would be made on import, and keep the wording of its first caller."""
    early = [
        (path.name, node.lineno)
        for path in BELOW_THE_COMMANDS
        for node in _outside_functions(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FormattedValue)
        and re.fullmatch(r"\w+Options\.\w+(\.set_to.*)?", ast.unparse(node.value))
    ]
    assert early == []


@pytest.mark.parametrize("command", [[], *([command.__name__.replace("_", "-")] for command in COMMANDS)])
def test_help_shows_no_type_for_a_flag(cli, command):
    shown = cli(*command, "--help").out
    assert "--help" in shown
    assert "bool" not in shown.lower()


def test_a_sigma_that_has_no_effect_is_warned_of_at_the_users_line():
    quake = georail.Scenario(lon=129.37, lat=36.11, pga_g=0.3, sigma=0.6)
    with pytest.warns(georail.InputWarning, match="`sigma` has no effect.*`with_scatter`") as raised:
        georail.assess(demo_network(), quake)
    assert {warning.filename for warning in raised} == {__file__}


def _texts(path):
    """The strings of a module, without its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    strings = [node for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return [node.value for node in strings if node not in docstrings]


def _outside_functions(node):
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.Lambda):
            yield child
            yield from _outside_functions(child)
