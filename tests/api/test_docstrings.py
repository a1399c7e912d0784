"""Every public call describes all its parameters, and its examples run."""

import doctest
import inspect
import re
import shutil

import matplotlib.pyplot as plt
import pytest

import georail

CLASSES = {name: one for name in georail.__all__ if inspect.isclass(one := getattr(georail, name))}
FUNCTIONS = {name: one for name in georail.__all__ if inspect.isfunction(one := getattr(georail, name))}
RETURNED = ("Result", "CurveResult", "CurveListing")  # Users call their methods, and never make one.
SOURCES = ("Scenario", "Rupture", "ShakeMap")  # Users make one, and never call its methods.
METHODS = {
    f"{owner}.{name}": method
    for owner in RETURNED
    for name, method in inspect.getmembers(getattr(georail, owner), inspect.isfunction)
    if not name.startswith("_")
}
CALLS = FUNCTIONS | METHODS | {name: CLASSES[name] for name in SOURCES}
DOCUMENTED = CALLS | {name: CLASSES[name] for name in RETURNED}


@pytest.fixture
def in_a_copy(pytestconfig, tmp_path, monkeypatch):
    for folder in ("layers", "examples"):
        shutil.copytree(pytestconfig.rootpath / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", CALLS)
def test_every_parameter_is_described(name):
    section = re.search(
        r"^Parameters\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.getdoc(CALLS[name]), re.DOTALL | re.MULTILINE
    )
    headings = re.findall(r"^(\w[\w, ]*) : ", section[1] if section else "", re.MULTILINE)
    described = [parameter for heading in headings for parameter in heading.split(", ")]
    assert sorted(described) == sorted(inspect.signature(CALLS[name]).parameters.keys() - {"self"})


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_examples_run(name, in_a_copy):
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(DOCUMENTED[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_python_runs(page, pytestconfig, in_a_copy):
    text = (pytestconfig.rootpath / page).read_text(encoding="utf-8")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    assert isinstance(names["result"], georail.Result)
