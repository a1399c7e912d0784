import re

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len

import georail
from georail.cli.command import console
from georail.output.terminal import print_run
from georail.output.text import fixed
from georail.risk.run import Run
from tests.output.store.runs import NAMES, QUAKE, assessed, network

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def show(result):
        print_run(result._run, [], console())
        return capsys.readouterr().out

    return show


def many_lines():
    rows = pd.concat([network().set_geometry(network().translate(0, 0.002 * step)) for step in range(40)])
    names = [f"{index} 수도권 전철 경의중앙선 and a long way beyond" for index in range(len(rows))]
    return georail.read_components(rows.assign(name=names, osm_id=names))


def test_the_command_says_what_was_found_assumed_skipped_and_written(cli, tmp_path):
    lines = network()
    lines.loc[2, "geometry"] = None
    lines.to_file(tmp_path / "lines.gpkg")
    arguments = ("scenario", tmp_path / "lines.gpkg", *QUAKE, "--out", tmp_path / "[red]out", "--no-map")
    out = cli(*arguments).out
    figures = assessed(lines).summary["network"]
    assert f"mean {figures['mean_loss_pct']:.2f} %, at most {figures['max_loss_pct']:.2f} %" in out
    assert f"{figures['soil_range']['low']:.2f} to {figures['soil_range']['high']:.2f} %" in out
    assert "soil class assumed (S4) on 100 % of the length" in out
    assert re.search(r"Skipped +1: ", out)
    assert str(tmp_path / "[red]out" / "results.gpkg") in out
    assert cli(*arguments, "--quiet").out == ""


@pytest.mark.parametrize("command", ["scenario", "annual", "simulate", "compare"])
def test_a_large_network_is_told_briefly_with_no_number_cut(printed, command):
    components, quake = many_lines(), georail.Scenario(lon=129.37, lat=36.11, pga_g=0.3)
    result = {
        "scenario": lambda: georail.assess(components, quake),
        "annual": lambda: georail.assess_annual(components, zone="I"),
        "simulate": lambda: georail.simulate(components, quake, samples=20, seed=1, retrofit=7),
        "compare": lambda: georail.compare(assessed(components), assessed(components, pga_g=0.4)),
    }[command]()
    out = printed(result)
    assert "of 200 lines" in out
    assert len(out.splitlines()) <= (80 if command == "simulate" else 50)
    assert max(map(cell_len, out.splitlines())) <= 80
    assert not re.search(r"[\d.,]…", out)


def test_the_worst_line_and_component_come_first(printed):
    result = assessed()
    worst = result.components.loc[result.components["loss_pct"].idxmax()]
    _, lines, components, *_ = printed(result).split("\n\n")
    assert lines.splitlines()[3].startswith(result.lines.set_index("line")["mean_loss_pct"].idxmax())
    assert components.splitlines()[3].split()[:3] == [worst["name"], str(worst["component_id"]), worst["kind"]]


def test_names_are_shown_as_typed_and_control_characters_are_spelled_out(printed):
    assert all(name in printed(assessed()) for name in NAMES)
    result = assessed()
    result.lines["line"] = ["a\x1b[2Jb", "c\nd", ":smile:", "e\x9b1m", "f"]
    out = printed(result)
    assert all(name in out for name in (r"a\x1b[2Jb", r"c\nd", ":smile:", r"e\x9b1m"))
    assert "\x1b" not in out


def test_the_share_not_assessed_is_given_with_its_reason(printed):
    result = assessed()
    parts = result.components.head(2).assign(length_m=[100.0, 300], loss_pct=[np.nan, 2], not_assessed=["far", None])
    out = printed(georail.Result(Run(parts, result._run.summary, result.lines)))
    assert re.search(r"Not assessed +25.0 % of the length: far", out)


def test_equal_components_are_not_ranked(printed):
    out = printed(georail.assess_annual(georail.read_components(network(kind="bridge")), zone="I"))
    assert "none stands out" in out
    assert "Worst" not in out


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0.00"), (4.467, "4.47"), (1234.5, "1,234.50"), (0.00893, "0.0089"), (3e-5, "0.000030"), (2e-9, "2e-09")],
)
def test_a_small_number_never_reads_as_zero(value, text):
    assert fixed(value) == text
