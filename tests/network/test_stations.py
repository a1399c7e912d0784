"""Stations and demand as users give them."""

import pandas as pd
import pytest

import georail
from tests.network.railways import bridged, earth, loss, run, stations

LINES = [*bridged((0, 0), (3000, 0), model="doomed"), earth((3000, 0), (6000, 0)), earth((0, 5000), (900, 5000))]
PLACES = stations((0, 30), (3000, 0), (6000, 0), (3000, 2000), (0, 5000))


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def test_stations_off_the_track_or_alone_are_reported_and_count_in_nothing():
    places = pd.concat([PLACES, PLACES[:1].assign(name="F").set_geometry([None], crs=PLACES.crs)], ignore_index=True)
    result = run(LINES, stations=places.to_crs(4326))
    table, warnings = result.tables["stations"], " ".join(result.summary["warnings"])
    assert loss(result) == pytest.approx(100 * 2 / 3)
    assert table["p_cut"].isna().tolist() == table["not_assessed"].notna().tolist() == [False] * 3 + [True] * 3
    assert table["track_distance_m"][:5].tolist() == pytest.approx([30, 0, 0, 2000, 0], abs=0.1)
    assert table.crs == result.components.crs
    assert "D (2,000 m), F (no position)" in warnings
    assert "no track connects E" in warnings


@pytest.mark.parametrize(
    ("x", "name", "warns"), [(200, "A", True), (5, "Z", True), (200, "Z", False), (900, "A", False)]
)
def test_a_station_given_twice_is_reported(x, name, warns):
    places = stations((0, 0), (x, 0), (6000, 0)).assign(name=["A", name, "C"])
    assert any("repeat a station" in warning for warning in run(LINES, stations=places).summary["warnings"]) == warns


def test_a_wider_snap_distance_takes_a_far_station_in():
    assert loss(run(LINES, stations=PLACES, snap_distance_m=2500)) == pytest.approx(50)


def test_trips_that_no_track_serves_are_reported():
    demand = trips(("A", "B", 10), ("B", "C", 30), ("A", "D", 5), ("A", "E", 35), ("B", "B", 20))
    result = run(LINES, stations=PLACES, demand=demand)
    assert loss(result) == pytest.approx(25)
    for text in ("5 % of the trips start or end at a station too far", "35 % of the trips are between", "20 % of"):
        assert any(text in warning for warning in result.summary["warnings"])


def test_demand_may_name_stations_by_id():
    demand = trips((11, 12.0, 1), (12, 13, 3))
    assert loss(run(LINES, stations=PLACES.assign(id=range(11, 16), name="Halt"), demand=demand)) == pytest.approx(25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": trips(("A", "B", 1), ("A", "Z", 1))}, "column destination, row 1: .* no station 'Z'"),
        ({"demand": trips(("A", None, 1))}, "row 0: the station is blank"),
        ({"demand": trips(("A", "B", -1))}, "row 0: -1 trips"),
        ({"demand": trips(("A", "B", 0))}, "every row has 0 trips"),
        ({"demand": trips(("A", "B", 1)).drop(columns="trips")}, "no column trips"),
        (
            {"demand": trips(("A", "B", 1)), "stations": PLACES.assign(name=list("AABCD"))},
            "several stations called 'A'",
        ),
        ({"demand": trips(("A", "B", 1)), "stations": None}, "`demand` needs `stations`"),
        ({"stations": PLACES.iloc[[0, 3]]}, "1 of 2 stations within 500 m"),
        ({"stations": PLACES.iloc[[0, 4]]}, "No track connects any two"),
    ],
)
def test_bad_stations_or_demand_are_refused(options, message):
    with pytest.raises(georail.InputError, match=message):
        run(LINES, **{"stations": PLACES, **options})
