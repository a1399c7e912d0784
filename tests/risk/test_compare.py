import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import georail
from georail.api.railway import take_inventory
from georail.risk.run import Run
from tests.output.store.runs import assessed, network

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")


@pytest.fixture(scope="module")
def before():
    return assessed()


def mean_loss(result):
    return result.summary["network"]["mean_loss_pct"]


def test_the_change_is_b_minus_a_for_each_component_line_and_the_network(before):
    after = assessed(network(soil_class=["S1", None, None, None, None]))
    change = georail.compare(before, after)
    expected = after.components["loss_pct"] - before.components["loss_pct"]
    assert change.components["component_id"].tolist() == before.components["component_id"].tolist()
    assert change.components["loss_pct_change"].tolist() == pytest.approx(expected.tolist())
    assert change.components["changed"].tolist() == np.where(expected < 0, "soil_class", "").tolist()
    by_line = after.lines["mean_loss_pct"] - before.lines["mean_loss_pct"]
    assert change.lines["mean_loss_pct_change"].tolist() == pytest.approx(by_line.tolist())
    figures = change.summary["network"]
    assert figures["mean_loss_pct_change"] == pytest.approx(mean_loss(after) - mean_loss(before))
    assert figures["better_km"] == pytest.approx(before.tables["features"].loc[0, "length_m"] / 1000)
    assert figures["worse_km"] == 0


def test_order_direction_and_coordinate_system_make_no_change(before):
    shuffled = network().iloc[[3, 0, 4, 2, 1]]
    change = georail.compare(before, assessed(shuffled.set_geometry(shuffled.reverse()).to_crs(5179)))
    assert len(change.components) == len(before.components)
    assert (change.components["loss_pct_change"] == 0).all()
    assert change.components.crs == before.components.crs


@settings(max_examples=10)
@given(lengths_m=st.tuples(*[st.sampled_from([0, 35, 130, 200, 470])] * 2), lon=st.sampled_from([0, 50.625]))
def test_runs_cut_differently_keep_their_own_lengths_and_means(lengths_m, lon):
    # The second longitude lays the first feature across the antimeridian.
    lines = network()
    lines.geometry = shapely.transform(lines.geometry, lambda xy: (xy + np.array([lon + 180, 180])) % 360 - 180)
    quake = georail.Scenario(lon=129.37 + lon, lat=36.11, pga_g=0.3)
    a, b = (georail.assess(georail.read_components(lines, segment_length_m=m), quake) for m in lengths_m)
    figures = georail.compare(a, b).summary["network"]
    assert figures["assessed_pct"] == pytest.approx(100)
    assert figures["length_km"] == pytest.approx(a.summary["network"]["length_km"])
    assert [figures["mean_loss_pct_a"], figures["mean_loss_pct_b"]] == pytest.approx([mean_loss(a), mean_loss(b)])


def test_lines_that_share_a_track_are_paired_with_themselves():
    shared = network().iloc[[0, 0]].assign(name=["Red", "Blue"], kind=["bridge", "tunnel"], osm_id=["1", "2"])
    a = assessed(shared)
    assert a.components["name"].nunique() == 2
    for segment_length_m in (200, 130):
        change = georail.compare(a, assessed(shared.iloc[::-1], segment_length_m=segment_length_m))
        assert set(change.components["changed"]) == {""}
        assert change.summary["network"]["assessed_pct"] == pytest.approx(100)


def test_track_in_one_run_only_is_shown_but_counts_in_no_mean():
    with pytest.warns(georail.InputWarning, match="only in run A"):
        change = georail.compare(assessed(network().iloc[:4]), assessed(network().iloc[1:], pga_g=0.5))
    reasons = change.components.groupby("name", sort=False)["not_assessed"].first()
    assert reasons.fillna("").tolist() == ["only in run A", "", "", "", "only in run B"]
    assert change.summary["network"]["mean_loss_pct_a"] == pytest.approx(mean_loss(assessed(network().iloc[1:4])))
    assert change.components["osm_id"].unique().tolist() == network()["osm_id"].tolist()
    last_m = Geod(ellps="WGS84").geometry_length(network().geometry[4])
    assert change.summary["network"]["only_b_km"] == pytest.approx(last_m / 1000)


def test_a_component_not_assessed_in_one_run_has_no_change(before):
    parts = before.components.assign(loss_pct=before.components["loss_pct"].where(lambda loss: loss.index > 0))
    partial = georail.Result(Run(parts, before._run.summary))
    assert georail.compare(partial, partial).components.loc[0, "not_assessed"] == "not assessed in either run"
    first = georail.compare(before, partial).components.iloc[0]
    assert pd.isna(first["loss_pct_change"])
    assert first["not_assessed"] == "not assessed in run B"


def test_a_parallel_track_is_not_the_same_track(before):
    beside = network().to_crs(5179)
    beside.geometry = beside.translate(0, 4)
    with pytest.raises(georail.InputError, match="no assessed track in common"):
        georail.compare(before, assessed(beside))


def test_differing_settings_are_named_and_differing_days_are_warned_of(before):
    with pytest.warns(georail.InputWarning, match="same `days`"):
        change = georail.compare(before, assessed(pga_g=0.5, days=50))
    differences = {item["setting"]: (item["a"], item["b"]) for item in change.summary["differences"]}
    assert differences == {"pga_g": (0.3, 0.5), "days": (100, 50)}


def test_annual_runs_are_compared_by_downtime_and_never_with_one_earthquake(before):
    high, low = (georail.assess_annual(georail.read_components(network()), zone=zone) for zone in ("I", "II"))
    expected = low.summary["network"]["annual_downtime_days"] - high.summary["network"]["annual_downtime_days"]
    assert georail.compare(high, low).summary["network"]["annual_downtime_days_change"] == pytest.approx(expected)
    with pytest.raises(georail.InputError, match="cannot be compared with results per year"):
        georail.compare(before, high)


def test_the_command_writes_a_layer_and_a_map(cli, tmp_path, before):
    after = assessed(pga_g=0.5)
    before.write(tmp_path / "a", with_map=False)
    after.write(tmp_path / "b", with_map=False)
    run = cli("compare", tmp_path / "a", tmp_path / "b" / "results.gpkg", "--out", tmp_path / "c")
    assert run.status == 0
    assert "pga_g: 0.3 in A, 0.5 in B" in run.out
    assert (tmp_path / "c" / "map.html").exists()
    layer = gpd.read_file(tmp_path / "c" / "results.gpkg", layer="components")
    expected = after.components["loss_pct"] - before.components["loss_pct"]
    assert layer["loss_pct_change"].tolist() == pytest.approx(expected.tolist())
    assert len(json.loads((tmp_path / "c" / "summary.json").read_bytes())["inputs"]["files"]) == 2


def test_a_run_read_back_differs_from_itself_in_nothing(tmp_path, before):
    before.write(tmp_path, with_map=False)
    change = georail.compare(tmp_path, before)
    assert change.summary["differences"] == []
    assert set(change.components["changed"]) == {""}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("DELETE FROM gpkg_metadata", "not a results.gpkg of georail"),
        ("""UPDATE gpkg_metadata SET metadata = replace(metadata, '"format": 1', '"format": 2')""", "newer georail"),
        ("""UPDATE gpkg_metadata SET metadata = replace(metadata, '"network"', '"lost"')""", "is damaged"),
        ("ALTER TABLE components DROP COLUMN loss_pct", "lost the column loss_pct"),
    ],
)
def test_what_is_not_an_intact_run_is_refused(tmp_path, before, damage, message):
    before.write(tmp_path, with_map=False)
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        database.executescript(damage)
    with pytest.raises(georail.InputError, match=message):
        georail.compare(before, tmp_path)


def test_an_inventory_is_refused(tmp_path, before):
    take_inventory(georail.read_components(before.components)).write(tmp_path, with_map=False)
    with pytest.raises(georail.InputError, match="is from `georail inventory`"):
        georail.compare(before, tmp_path)


def test_a_folder_without_results_is_refused(tmp_path, before):
    with pytest.raises(georail.InputError, match=r"results\.gpkg does not exist"):
        georail.compare(tmp_path, before)
