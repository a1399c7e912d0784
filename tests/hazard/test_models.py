"""A ground-motion model is one file, and its name in the options."""

from pathlib import Path

import pytest

import georail
from georail.options import GROUND_MOTION_MODELS

PACKAGE = Path(georail.__file__).parent


@pytest.mark.parametrize("name", GROUND_MOTION_MODELS)
def test_no_other_module_names_a_model(name):
    naming = {path.name for path in PACKAGE.rglob("*.py") if name in path.read_text(encoding="utf-8")}
    assert naming <= {"options.py", f"{name}.py"}


def test_every_model_file_is_listed():
    files = {path.stem for path in (PACKAGE / "hazard" / "gmm").glob("*.py")}
    assert files - {"__init__", "base"} == set(GROUND_MOTION_MODELS)
