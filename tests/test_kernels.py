"""A kernel is compiled once where it can be kept, and runs all the same where it cannot."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import logging
from georail.kernels import in_kernel, kernel

@in_kernel
def twice(number):
    return 2 * number

@kernel
def one_more_than_twice(number):
    return twice(number) + 1

logging.basicConfig(level=logging.INFO)
print(one_more_than_twice(20), one_more_than_twice(0.25))
"""


@pytest.fixture
def run(tmp_path, pytestconfig):
    """Files stand where the usual folders would be made, which stops even an administrator."""
    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "temporary").mkdir()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), tmp_path / "home")
    places |= {"TMPDIR": tmp_path / "temporary", "PYTHONPATH": pytestconfig.rootpath}

    def run(cache=""):
        environment = os.environ | {name: str(path) for name, path in (places | {"NUMBA_CACHE_DIR": cache}).items()}
        done = subprocess.run(
            [sys.executable, tmp_path / "program.py"], env=environment, capture_output=True, encoding="utf-8"
        )
        assert done.stdout == "41 1.5\n", done.stderr
        return done.stderr

    return run


@pytest.mark.skipif(sys.platform == "win32", reason="no variable moves the user's cache folder")
def test_with_no_writable_folder_it_runs_and_names_the_remedy_once(run, tmp_path):
    assert run().count("Set NUMBA_CACHE_DIR") == 1
    assert not list((tmp_path / "temporary").iterdir())


def test_only_the_first_run_waits_and_says_so(run, tmp_path):
    assert run(tmp_path / "cache").count("kept for later runs") == 1
    assert run(tmp_path / "cache") == ""
