"""The benchmark runs no OpenQuake that listens beyond loopback. These installations are text files, never run."""

import pytest

from benchmarks.openquake_setup import VERSION, checked_program, variables


def install(folder, *, receiver="127.0.0.1", control="127.0.0.1", version=VERSION):
    packages = folder / "lib/python3.11/site-packages"
    (packages / f"openquake_engine-{version}.dist-info").mkdir(parents=True)
    (packages / "openquake/baselib").mkdir(parents=True)
    (packages / "openquake/baselib/parallel.py").write_text(f"self.receiver = 'tcp://{receiver}:1'", encoding="utf-8")
    (packages / "openquake/baselib/workerpool.py").write_text(f"url = 'tcp://{control}:1'", encoding="utf-8")
    return folder


def test_an_installation_on_loopback_is_taken(tmp_path):
    assert checked_program(install(tmp_path)).name == "oq"


@pytest.mark.parametrize(
    "fault", [{"receiver": "0.0.0.0"}, {"receiver": "*"}, {"receiver": "%s"}, {"control": "0.0.0.0"}, {"version": "9"}]
)
def test_any_other_is_refused(tmp_path, fault):
    with pytest.raises(SystemExit, match=r"beyond loopback|does not hold"):
        checked_program(install(tmp_path, **fault))


def test_outside_settings_do_not_reach_it(tmp_path, monkeypatch):
    monkeypatch.setenv("OQ_CONFIG_FILE", str(tmp_path / "other.cfg"))
    assert [name for name in variables(tmp_path, "no") if name.startswith("OQ_")] == ["OQ_DISTRIBUTE"]
