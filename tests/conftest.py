import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from georail.cli.app import main

# The workers of `pytest -n` inherit this. Idle threads of one would otherwise take the core of another.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real public layers."""
    folder = os.environ.get("GEORAIL_TEST_DATA")
    if not folder:
        pytest.skip("needs outside data: set GEORAIL_TEST_DATA (see docs/development.md)")
    return Path(folder).resolve()


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process, as `cli("scenario", path, "--pga", 0.3)`."""
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return Run(stop.value.code or 0, printed.out, printed.err)

    return run
