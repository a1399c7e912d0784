"""Registers with a length or in miles, and chainage from M values."""

import re
import shlex
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import georail
from georail.inventory.chainage import stated_chainage_m
from tests.inventory.layers import layer, point, read, runs, told

CASES = Path(__file__).parent / "structure_cases"
FORMS = CASES / "register-forms"
# A mile and a quarter is 2,011.68 m, and a mile and a half 2,414.016 m.
IN_MILES = [("embankment", 2012), ("tunnel", 402), ("embankment", 1586)]
IN_METERS = [("embankment", 2000), ("tunnel", 300), ("embankment", 1700)]


def lay(structures, lines=FORMS / "track.geojson", **options):
    return read(lines, structures=structures, segment_length_m=0, **options)


def tunnel(**columns):
    return pd.DataFrame(columns | {"kind": "tunnel"}, index=[0])


@pytest.mark.parametrize("file", ["start_and_length.csv", "tunnels.csv"])
def test_a_start_with_a_length_and_a_kind_in_the_files_name(file):
    components = lay(FORMS / file)
    assert runs(components, "kind") == IN_METERS
    assert components["name"][1] == "No. 1"


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"시점": "2+000", "연장(m)": 300}, IN_METERS),
        ({"center_km": 2.15, "length_km": 0.3}, IN_METERS),
        ({"from_km": 2, "to_km": None, "length_m": 300}, IN_METERS),
        ({"from_km": 2, "to_km": 2.3, "length": "about 290"}, IN_METERS),
        ({"from_mi": 1.25, "to_mi": 1.5}, IN_MILES),
        ({"Begin MP": 1.25, "End MP": 1.5}, IN_MILES),
        ({"From (miles)": 1.25, "Length (ft)": 1320}, IN_MILES),
        ({"from": "MP 1.25", "to": "1.5 miles"}, IN_MILES),
        ({"Start": "1m 20ch", "End": "1 mi 40 chains"}, IN_MILES),
        ({"Start mileage": "1m 440yd", "length_yd": 440}, IN_MILES),
        ({"from_miles": 1, "from_chains": 20, "to_miles": 1, "to_chains": 40}, IN_MILES),
        ({"Miles": 1, "Yards": 440, "Length": "440 yd"}, IN_MILES),
        ({"from_miles_chains": 1.2, "to_miles_chains": "1.40"}, IN_MILES),
    ],
)
def test_forms_of_chainage(columns, expected):
    assert runs(lay(tunnel(**columns)), "kind") == expected


@pytest.mark.parametrize(
    ("columns", "warning", "followed", "expected"),
    [
        ({"km": 2.15, "length_m": 300}, "call it center_km", ["center_km", "length_m"], IN_METERS),
        ({"from_mi": 1.2, "to_mi": 1.4}, "and to_miles_chains", ["from_miles_chains", "to_miles_chains"], IN_MILES),
        ({"from_km": 2, "length": 0.3}, "length_km", ["from_km", "length_km"], IN_METERS),
    ],
)
def test_a_form_with_two_meanings_gets_advice_that_works(columns, warning, followed, expected):
    assert warning in told(lay(tunnel(**columns)))
    components = lay(tunnel(**dict(zip(followed, columns.values(), strict=True))))
    assert runs(components, "kind") == expected
    assert warning not in told(components)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"from_km": 2}, "no column for to_km"),
        ({"from_km": 2, "length_m": 0}, "'0' is no length"),
        ({"from": "1m 80ch", "to": "2m 1ch"}, "A mile is 80 chains"),
        ({"from_miles_chains": 1.85, "to_miles_chains": 2}, "80 chains or more"),
        ({"from_miles": 1, "from_chains": 85, "length_m": 9}, "a mile or more in chains"),
        ({"from_miles": 1, "from_chains": None, "length_m": 9}, "Write 0 for none"),
        ({"from_mi": "1+250", "to_mi": "1+500"}, "counts kilometers"),
    ],
)
def test_unusable_chainage_is_refused(columns, message):
    with pytest.raises(georail.InputError, match=message):
        lay(tunnel(**columns))


def test_emptying_an_unknown_kind_works_as_advised():
    with pytest.raises(georail.InputError, match="leave it empty for plain track"):
        lay(FORMS / "culvert.csv")
    components = lay(FORMS / "culvert_emptied.csv")
    assert components.groupby("kind")["length_m"].sum().round().to_dict() == {"bridge": 300, "embankment": 3700}
    assert "row 3), which was taken as plain track" in told(components)


def test_the_advice_for_a_register_with_no_kind_works(cli, tmp_path):
    (path := tmp_path / "my assets.csv").write_bytes((FORMS / "tunnels.csv").read_bytes())
    advice = re.search(r"--default-kind \w+", cli("inventory", FORMS / "track.geojson", "--structures", path).err)[0]
    run = cli("inventory", FORMS / "track.geojson", "--structures", path, *shlex.split(advice))
    assert re.search(r"\nbridge +1 +0.300", run.out)


def test_a_layer_can_state_its_chainage_in_miles():
    lines = layer(4000, from_mp=[10], to_mp=[10 + 4000 / 1609.344])
    assert runs(lay(tunnel(from_mp=11.25, to_mp=11.5), lines), "kind") == IN_MILES


def test_a_table_with_chainage_and_geometry_is_still_a_register_unless_saved_as_advised(tmp_path):
    table = layer(100, from_km=[2], to_km=[2.3], kind=["tunnel"])
    assert runs(components := lay(table, layer(4000)), "kind") == IN_METERS
    assert "save it as a GeoPackage" in told(components)
    table.to_file(tmp_path / "table.gpkg")
    assert runs(lay(tmp_path / "table.gpkg", layer(4000)), "kind")[0] == ("tunnel", 100)


def measured(*features):
    """Each feature is its vertices, as meters north with an M value."""
    return [
        struct.pack("<BII", 1, 2002, len(vertices)) + np.array([(*point(at), m) for at, m in vertices]).tobytes()
        for vertices in features
    ]


def measured_layer(*features):
    return layer(geometry=shapely.from_wkb(measured(*features)))


def test_the_m_values_of_a_shapefile_give_chainage():
    lines, register = CASES / "measured-line/route.shp", CASES / "measured-line/register.csv"
    components = lay(register, lines)
    assert runs(components, "kind") == [("embankment", 2000), ("bridge", 300), ("embankment", 17_700)]
    assert "chainage in meters" in told(components)
    assert stated_chainage_m(components)[1] == pytest.approx([12_000, 12_300])
    assert runs(lay(register, read(lines, segment_length_m=0)), "kind")[0] == ("embankment", 2000)
    assert runs(lay(register, lines, columns={"from_km": None}), "kind")[0] == ("embankment", 12_000)


@pytest.mark.parametrize(
    ("name", "unit_m"), [("a.gpkg", 1000), ("a.gdb", 0.3048), ("a.fgb", 1609.344), ("경부 1.shp", 1)]
)
def test_m_values_are_followed_from_vertex_to_vertex_in_any_unit(tmp_path, name, unit_m):
    vertices = [(4000, 9000), (2150, 7200), (2000, 7000), (1000, np.nan if name == "a.gpkg" else 6000), (0, 5000)]
    shapes = np.array(measured([(at, m / unit_m) for at, m in vertices]), dtype=object)
    options = {"driver": "OpenFileGDB" if name == "a.gdb" else None, "crs": "EPSG:4326"}
    pyogrio.raw.write(tmp_path / name, shapes, [], [], geometry_type="Measured LineString", **options)
    components = lay(tunnel(from_km=6.9, to_km=7.1), tmp_path / name)
    assert runs(components, "kind") == [("embankment", 1925), ("tunnel", 175), ("embankment", 1900)]
    assert np.isnan(stated_chainage_m(components)).all()  # A straight scale would be 50 m out.


@pytest.mark.parametrize(
    ("features", "warning"),
    [
        ([[(0, 0), (2000, 2000)], [(2000, 0), (4000, 2000)]], "start at 0 in several places"),
        ([[(0, 0), (4000, 100)]], "grow by 1 in each 40 m"),
        ([[(0, 0), (4000, 0)]], "states no chainage"),
    ],
)
def test_m_values_that_are_no_chainage_are_not_used(features, warning):
    components = lay(tunnel(from_km=2, to_km=2.3), measured_layer(*features))
    assert runs(components, "kind") == IN_METERS
    assert warning in told(components)
