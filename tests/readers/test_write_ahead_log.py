"""A GeoPackage that another program holds open, with saved changes that are not yet in the file itself."""

import hashlib
import subprocess
import sys

import pytest

from georail.readers.layers import read_layer
from tests.shapes import LAT, LON, stubs

# SQLite's locks belong to a process, so the editor needs its own.
EDITOR = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
for statement in sys.stdin:
    print(database.execute(statement).fetchall(), flush=True)
database.close()
"""


def read(path):
    return read_layer(path, role="lines", geometry="line")


def execute(editor, statement):
    print(statement, file=editor.stdin, flush=True)
    editor.stdout.readline()


@pytest.mark.parametrize("folder", ["plain", "new!"])
def test_changes_in_the_log_are_read_and_change_the_checksum(tmp_path, folder):
    stubs([(LON, LAT)], soil_class="S2").to_file(tmp_path / "lines.gpkg", SPATIAL_INDEX="NO")
    (tmp_path / folder).mkdir()
    path = (tmp_path / "lines.gpkg").rename(tmp_path / folder / "lines.gpkg")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", EDITOR, path], **pipes) as editor:
        execute(editor, "PRAGMA journal_mode = WAL")
        execute(editor, "SELECT soil_class FROM lines")
        before = read(path)
        execute(editor, "UPDATE lines SET soil_class = 'S5'")
        after = read(path)
        assert before.files[0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert before.messages.warnings == []
    assert list(after.frame["soil_class"]) == ["S5"]
    assert after.files[0]["sha256"] != before.files[0]["sha256"]
    assert "lines.gpkg-wal" in after.messages.warnings[0]
    assert read(path).messages.warnings == []
