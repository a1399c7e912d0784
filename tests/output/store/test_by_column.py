"""Writing whole columns gives the file that pyogrio gives cell by cell."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from georail.output.store.by_column import can_write_by_column, write_by_column

FLAT = shapely.linestrings([[(0, 0), (1, 1)], [(1, 1), (2, 5)], [(3, 3), (4, 4)]])
COLUMNS = {
    "float": [0.1, np.nan, np.inf],
    "single": np.array([0.1, 2, np.nan], np.float32),
    "short": np.array([1, -2, 3], np.int16),
    "int": np.array([1, -2, 0], np.int32),
    "long": [2**62, -1, 0],
    "long or null": pd.array([2**62, None, 0], "Int64"),
    "float or null": pd.array([None, 0.5, 0], "Float64"),
    "이름": ["경부선", None, ""],
    "objects": pd.Series(["a'\"b\n", np.nan, None], dtype=object),
    "string": pd.array(["x", pd.NA, "0"], "string"),
    "nothing": pd.Series([None, np.nan, None], dtype=object),
    "OGC_FID": [7, 7, 7],
    "fid": [5, 5, 5],
    "wkb_geometry": ["a", "b", "c"],
}


def stored(path):
    queries = (
        "SELECT * FROM pragma_table_info('track')",
        "SELECT * FROM track",
        "SELECT * FROM rtree_track_geom ORDER BY id",
        "SELECT * FROM gpkg_geometry_columns",
        "SELECT * FROM gpkg_spatial_ref_sys",
        "SELECT table_name, min_x, min_y, max_x, max_y, srs_id FROM gpkg_contents",
    )
    with closing(sqlite3.connect(path)) as database:
        return [database.execute(query).fetchall() for query in queries]


@pytest.mark.parametrize(
    ("lines", "crs"),
    [
        (FLAT, 4326),
        (shapely.force_3d(FLAT, 9), 5186),
        ([*FLAT[:2], shapely.force_3d(FLAT[2], 9)], "+proj=tmerc +lon_0=129 +ellps=WGS84"),
    ],
)
def test_the_tables_are_the_same(tmp_path, lines, crs):
    layer = gpd.GeoDataFrame(COLUMNS, geometry=lines, crs=crs).iloc[::-1]
    options = {"layer": "track", "layer_options": {"FID": "fid_1", "GEOMETRY_NAME": "geom"}}
    assert can_write_by_column(layer)
    write_by_column(layer, tmp_path / "columns.gpkg", **options)
    pyogrio.write_dataframe(layer, tmp_path / "cells.gpkg", **options)
    assert stored(tmp_path / "columns.gpkg") == stored(tmp_path / "cells.gpkg")


@pytest.mark.parametrize(
    "changed",
    [
        {"opened": pd.to_datetime(["1899-09-18"] * 3)},
        {"mixed": ["a", 1, None]},
        {"flag": [True, False, True]},
        {"geometry": [*FLAT[:2], None]},
        {"geometry": shapely.multilinestrings(FLAT[:, None])},
    ],
)
def test_other_content_is_left_to_pyogrio(changed):
    assert not can_write_by_column(gpd.GeoDataFrame({"geometry": FLAT} | changed, crs=4326))
