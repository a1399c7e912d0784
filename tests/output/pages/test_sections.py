"""The terminal, the map and the report lead with sections."""

from itertools import pairwise

import pytest

import georail
from tests.network.railways import earth, layer, stations
from tests.output.pages.browser import browse, chromium  # noqa: F401
from tests.output.pages.samples import NAMES, middle, run_of

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

DEMO = ("layers/demo_lines.geojson", "--stations", "layers/demo_stations.geojson")
QUAKE = ("--lon", 129.37, "--lat", 36.11)


@pytest.fixture(autouse=True)
def in_the_project(pytestconfig, monkeypatch):
    monkeypatch.chdir(pytestconfig.rootpath)


def test_a_simulation_leads_with_its_worst_section_everywhere(browse, cli, tmp_path):  # noqa: F811
    shown = cli("simulate", *DEMO, *QUAKE, "--pga", 0.3, "--samples", 200, "--tiles", "none", "--out", tmp_path).out
    result = georail.read_result(tmp_path)
    sections = result.tables["sections"].sort_values(["days_cut_p50", "days_cut_p90", "days_cut"], ascending=False)
    worst = sections.iloc[0]
    first_row = shown[shown.index("\nSections") :].splitlines()[2]
    assert first_row.split() == [
        *worst["name"].split(),
        *(f"{worst[name]:.0f}{'+' * int(worst[name] == 100)}" for name in ("days_cut_p50", "days_cut_p90")),
        *(f"{worst[name]:.2f}" for name in ("p_cut", "p_cut_30d")),
    ]
    assert shown.index("\nSections") < shown.index("\nLines")

    page = browse(tmp_path / "map.html")
    assert page.texts(".gr-worst b") == sections.query("days_cut_p50 > 0")["name"].tolist()
    component = result.components.to_crs(4326).iloc[100]
    page.click(middle(component))
    assert component["location"] in page.text(".gr-popup p")
    assert component["location"].startswith(page.text(".gr-popup h3").removeprefix("Section "))

    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"The worst section, “{worst['name']}”" in report
    assert report.index("<h2>Sections") < report.index("<h2>Lines") < report.index("<h2>Worst components")


def test_a_percentile_at_the_end_of_the_period_is_shown_as_open_ended(cli, tmp_path):
    shown = cli(
        "simulate", *DEMO, *QUAKE, "--pga", 0.3, "--samples", 50, "--days", 20, "--no-map", "--out", tmp_path
    ).out
    assert shown[shown.index("\nSections") :].splitlines()[2].split()[-3] == "20+"


def test_a_scenario_with_limits_lists_what_to_inspect_first(browse, cli, tmp_path):  # noqa: F811
    shown = cli(
        "scenario", *DEMO, *QUAKE, "--pga", 0.12, "--inspect", "korail", "--tiles", "none", "--out", tmp_path
    ).out
    sections = georail.read_result(tmp_path).tables["sections"].sort_values("max_pga_g", ascending=False)
    counts = sections["action"].value_counts()
    assert f"{counts['stop']} stop, {counts['slow']} slow" in shown
    urgent = sections.query("action != 'normal'")["name"].tolist()
    page = browse(tmp_path / "map.html")
    assert (page.text(".gr-legend-title"), page.texts(".gr-worst b")) == ("Action", urgent)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    table = report[report.index("<h2>What to inspect first") :]
    assert sorted(urgent, key=lambda name: table.index(f">{name}<")) == urgent
    assert "own rules and instruments govern" in table


def test_an_inventory_shows_the_network_with_no_earthquake(browse, cli, tmp_path):  # noqa: F811
    lines = layer([earth((0, 0), (2000, 0)), earth((2006, 0), (4000, 0)), earth((4040, 0), (5000, 0))])
    lines.to_crs(5179).to_file(tmp_path / "lines.gpkg")
    shown = cli("inventory", tmp_path / "lines.gpkg", "--network", "--tiles", "none", "--out", tmp_path / "out").out
    for text in ("2 sections", "2 unconnected pieces", "1 gap", "1 join without a shared vertex"):
        assert text in shown
    tables = georail.read_result(tmp_path / "out").tables
    assert [tables[name]["gap_m"].round().tolist() for name in ("gaps", "joins")] == [[40], [6]]
    page = browse(tmp_path / "out" / "map.html")
    assert page.text(".gr-legend-title") == "Connected pieces"
    page.click(tables["joins"].to_crs(4326).geometry[0])
    assert page.text(".gr-popup h2") == "Join"
    assert "sections" not in cli("inventory", tmp_path / "lines.gpkg").out


def test_the_names_of_stations_stay_text(browse, tmp_path):  # noqa: F811
    places = stations(*((1000 * n, 0) for n in range(len(NAMES)))).assign(name=NAMES)
    line = layer([earth((0, 0), (1000 * (len(NAMES) - 1), 0), model=None)])
    result = georail.simulate(line, georail.Scenario(129, 36, pga_g=0.6), stations=places, samples=50, inspect="korail")
    result.write(tmp_path, tiles="none", export="csv,shp,xlsx,geojson")
    assert browse(tmp_path / "map.html").texts(".gr-worst b") == [f"{a} – {b}" for a, b in pairwise(NAMES)]
    assert "</script><b>x" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_retrofit_names_where_each_structure_is():
    result = run_of("simulate")
    for row in result.tables["retrofit"].itertuples():
        assert row.location in set(result.components.query("retrofit_rank == @row.rank")["location"])
