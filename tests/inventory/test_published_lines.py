import pytest

import georail
from tests.inventory.advice import PUBLISHED, advised, km_by
from tests.inventory.layers import layer, line, read, told


@pytest.mark.parametrize("column", ["LINES", "RLWAY_NM", "SUBDIV", "lib_ligne"])
def test_publishers_columns_name_the_lines(column):
    assert km_by(read(PUBLISHED / f"line-name-columns/{column}.geojson"), "line") == {"Coast": 1, "Hill": 1}


@pytest.mark.parametrize("column", ["BANENAVN", "name:en", "X1"])
def test_an_unknown_column_of_names_is_suggested(column):
    lines = layer(county=["Kent", "Essex"], uid=["a-1001", "a-1002"], lines=[1, 2], **{column: ["Coast", "Hill"]})
    assert set(read(lines)["line"]) == {"(unnamed)"}
    assert list(read(lines, **advised(told(read(lines))))["line"]) == ["Coast", "Hill"]


def test_two_companies_lines_of_one_name_have_their_own_results():
    file = PUBLISHED / "one-name-two-companies/n02.geojson"
    components = read(file)
    lines = georail.assess(components, georail.Scenario(lon=129.32, lat=36.02, pga_g=0.4), catalog="yoo2025").lines
    assert list(lines["line"]) == ["本線 (東電鉄)", "本線 (西電鉄)"]
    assert list(lines["mean_loss_pct"]) == pytest.approx([1.81, 0.14], abs=0.01)
    assert km_by(read(components), "line") == {"本線 (東電鉄)": 2, "本線 (西電鉄)": 2.99}
    assert km_by(read(file, **advised(told(components))), "line") == {"本線": 4.99}


def test_track_with_no_company_goes_with_the_nearest_and_spelling_makes_no_company():
    geometry = [line(0, 100), line(100, 200), line(9000, 9100), line(9100, 9200), line(lon=128)]
    company = ["East", "EAST", None, "West", "West"]
    components = read(layer(geometry=geometry, line=[*["Main"] * 4, "Hill"], company=company))
    assert components["line"].str.casefold().tolist() == [*["main (east)"] * 2, *["main (west)"] * 2, "hill"]


def test_openstreetmap_operators_of_one_continuous_line_do_not_split_it():
    geometry = [line(0, 100), line(100, 300), line(9000, 9100)]
    components = read(
        layer(geometry=geometry, osm_id=[1, 2, 3], name="Main", operator=["DB Netz", "DB InfraGO", "SBB"])
    )
    assert km_by(components, "line") == {"Main (DB InfraGO)": 0.3, "Main (SBB)": 0.1}


# Expected values are those of SOURCES.md in the folder of public layers.


def test_kanagawas_two_main_lines(data):
    by_line_km = km_by(read(data / "kanagawa-n02/rail.geojson"), "line")
    assert [by_line_km[f"本線 ({name})"] for name in ("京浜急行電鉄", "相模鉄道")] == pytest.approx(
        [37.9, 19.4], abs=0.05
    )


def test_chicagos_lines_and_coded_tunnels(data):
    file = data / "chicago-cta/CTA_RailLines.shp"
    assert "TYPE=CODE" in told(read(file))
    components = read(file, columns={"tunnel": "TYPE=1"})
    assert km_by(components, "kind") == pytest.approx({"tunnel": 17.2, "embankment": 165.4 - 17.2}, abs=0.1)
    assert {"Red Line", "Green Line"} <= set(components["line"])


def test_frances_lines_have_their_names(data):
    components = read(data / "france-sncf/lignes-vitesses.geojson.zip", where="code_ligne=830000")
    # Paris to Marseille is 862 km by its kilometer posts.
    assert km_by(components, "line")["Ligne de Paris-Lyon à Marseille-St-Charles"] == pytest.approx(862, abs=1)
