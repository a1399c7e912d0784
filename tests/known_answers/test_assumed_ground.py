"""Soil classes that georail derives or assumes."""

import pandas as pd
import pytest

import georail
from tests.shapes import LAT, LON, arcs, offset, stubs


def test_classes_from_vs30_change_where_nehrps_do():
    classes = {179: "S5", 180: "S4", 359: "S4", 360: "S2", 759: "S2", 760: "S1"}
    layer = stubs([offset(0, north) for north in range(len(classes))], kind="bridge", vs30=list(classes))
    assert list(georail.read_components(layer)["soil_class"]) == list(classes.values())


def test_an_assumption_covers_a_share_of_the_length_and_not_of_the_components():
    table = pd.DataFrame({"epicentral_km": [10, 20], "kind": "bridge", "soil_class": ["S2", None]})
    components = georail.read_components(arcs(table, [1, 3]), segment_length_m=0)
    summary = georail.assess(components, georail.Scenario(lon=LON, lat=LAT, pga_g=0.3)).summary
    (soil,) = (one for one in summary["assumptions"] if one["field"] == "soil_class")
    assert [soil["components"], soil["length_km"], soil["share_pct"]] == pytest.approx([1, 3, 75], rel=1e-3)
