import csv

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

import georail
from georail.messages import Messages
from georail.output.store.exports import write_exports
from tests.output.store.runs import NAMES, assessed, network

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "#N/A"]


def exported(folder, export, lines=None):
    result = assessed(lines, segment_length_m=0)
    result.write(folder, with_map=False, export=export)
    return result


def test_a_shapefile_has_the_short_names_and_a_key_to_them(tmp_path):
    own = {"recov_days": 1, "repair_cost_mean": 2, "repair_cost_sd": 3, "노선관리번호": 4, "노선관리기관": 5}
    result = exported(tmp_path, "Shapefile", network(**own).to_crs(5179))
    layer = gpd.read_file(tmp_path / "results_components.shp")
    assert layer.crs == "EPSG:5179"
    assert layer["name"].tolist() == NAMES
    assert layer["recov_days"].tolist() == pytest.approx(result.components["recovery_days"].tolist())
    key = pd.read_csv(tmp_path / "results_shp_columns.csv").query("file == 'results_components.shp'")
    assert key["short_name"].tolist() == list(layer.columns[:-1])
    assert {column: layer.loc[0, short] for _, short, column, _ in key.to_numpy() if column in own} == own


def test_text_too_long_for_a_shapefile_is_cut_between_characters_with_a_warning(tmp_path):
    with pytest.warns(georail.InputWarning, match="text in remark was shortened"):
        exported(tmp_path, "shp", network(remark=["경" * 100, "short", None, "", "x"]))
    assert gpd.read_file(tmp_path / "results_components.shp")["remark"][:2].tolist() == ["경" * 84, "short"]


def test_geojson_is_in_degrees(tmp_path):
    result = exported(tmp_path, ["geojson"], network().to_crs(5179))
    layer = gpd.read_file(tmp_path / "results_components.geojson")
    assert layer.total_bounds.tolist() == pytest.approx(network().total_bounds.tolist(), abs=1e-6)
    assert layer["loss_pct"].tolist() == pytest.approx(result.components["loss_pct"].tolist())


def test_csv_holds_no_formula_and_keeps_numbers(tmp_path):
    result = exported(tmp_path, "csv", network(**{"=head": FORMULAS, "level": "-1", "drop": -1.5}).to_crs(5179))
    path = tmp_path / "results_components.csv"
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["'=head"] for row in rows] == ["'=1+1", "'+SUM(A1)", "'-2+3", "'@cmd", "#N/A"]
    assert [row["name"] for row in rows] == ["경부선", "'=1+1", *NAMES[2:]]
    assert (rows[0]["level"], rows[0]["drop"], rows[0]["vs30"]) == ("-1", "-1.5", "")
    assert [float(row["loss_pct"]) for row in rows] == result.components["loss_pct"].tolist()
    assert float(rows[0]["lon"]) == pytest.approx(129.375, abs=2e-4)


def test_excel_holds_text_as_typed_and_numbers_as_numbers(tmp_path):
    own = {"=head": FORMULAS, "long_id": 2**60 + 1, "bell": "a\x07b"}
    result = exported(tmp_path, "xlsx", network(**own))
    workbook = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert workbook.sheetnames == ["components", "lines", "features", "source", "columns"]
    assert {cell.data_type for sheet in workbook for row in sheet for cell in row} <= {"s", "n", "inlineStr"}
    columns = {name: values for name, *values in workbook["components"].iter_cols(values_only=True)}
    assert (columns["=head"], columns["name"]) == (FORMULAS, NAMES)
    assert (columns["long_id"][0], columns["osm_id"][0], columns["bell"][0]) == (str(2**60 + 1), "007", "a\ufffdb")
    assert columns["loss_pct"] == pytest.approx(result.components["loss_pct"].tolist())


def test_excel_holds_a_date_before_1900_as_text(tmp_path):
    opened = pd.to_datetime(["1899-09-18", "1900-01-01", "2004-04-01", None, "1825-09-27"])
    exported(tmp_path, "xlsx", network(opened=opened))
    columns = openpyxl.load_workbook(tmp_path / "results.xlsx")["components"].iter_cols(values_only=True)
    cells = next(column[1:] for column in columns if column[0] == "opened")
    assert cells == ("1899-09-18", opened[1], opened[2], None, "1825-09-27")


def test_a_shapefile_holds_single_points_beside_a_group_of_points(tmp_path):
    shapes = [shapely.Point(129, 36), shapely.MultiPoint([(128, 35), (127, 34)])]
    source = gpd.GeoDataFrame({"name": ["Typical earthquake", "Hazard sites"]}, geometry=shapes, crs=4326)
    write_exports({"source": source}, tmp_path, ["shp"], Messages())
    written = gpd.read_file(tmp_path / "results_source.shp")
    assert written["name"].tolist() == ["Typical earthquake", "Hazard sites"]
    assert written.get_coordinates().to_numpy().tolist() == [[129, 36], [128, 35], [127, 34]]
