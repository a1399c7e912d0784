import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from georail.cli.app import main
from tests.output.store.tools import SYSTEM_PYTHON, _require


class Qgis:
    """A QGIS without a window, in which the plugin is installed."""

    def __init__(self, folder):
        with pytest.raises(SystemExit):
            main(["qgis-plugin", "--out", str(folder), "--quiet"])
        python = os.environ.get("GEORAIL_TEST_QGIS_PYTHON") or _require("qgis", "python3-qgis") or SYSTEM_PYTHON
        inherited = {name: text for name, text in os.environ.items() if not name.startswith(("PYTHON", "PROJ", "GDAL"))}
        own = {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": folder, "XDG_CONFIG_HOME": folder}
        self.process = subprocess.Popen(
            [python, Path(__file__).with_name("inside_qgis.py"), *folder.glob("*.zip")],
            env=inherited | own | {"TMPDIR": folder},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )

    def __call__(self, statements, **names):
        """Run statements with these names and those of inside_qgis.py, and return their `answer`."""
        print(json.dumps([textwrap.dedent(statements), names], default=str), file=self.process.stdin, flush=True)
        reply = self.process.stdout.readline()
        assert reply, "QGIS has stopped"
        answer, error = json.loads(reply)
        assert not error, error
        return answer

    def run(self, command, **values):
        return self("answer = run(command, **values)", command=command, values=values)


@pytest.fixture(scope="session")
def running_qgis(tmp_path_factory):
    qgis = Qgis(tmp_path_factory.mktemp("qgis") / "내 설정")
    yield qgis
    qgis.process.communicate()


@pytest.fixture
def qgis(running_qgis):
    running_qgis("project.clear(); use_program('')")
    return running_qgis


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "철도 자료 (2026)").mkdir()
    return path


@pytest.fixture
def program(qgis, folder):
    """Puts a script in the place of georail, through the plugin's setting."""

    def use(script):
        path = folder / "my georail"
        path.write_text(f"#!{sys.executable}\n{textwrap.dedent(script)}", encoding="utf-8")
        path.chmod(0o755)
        qgis("use_program(path)", path=path)

    return use


@pytest.fixture
def passed(qgis, program):
    """The arguments that georail gets from statements that set `answer = run(…)`. That spares its start-up time."""
    program("import json, sys; sys.exit('Error: ' + json.dumps(sys.argv[1:]))")

    def arguments(statements, **names):
        [error] = qgis(statements, **names)["errors"]
        assert error.startswith("Error: ["), error
        return json.loads(error.removeprefix("Error: "))

    return arguments
