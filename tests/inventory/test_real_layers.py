"""Expected figures are those of SOURCES.md in the folder of public layers."""

import pytest

from tests.inventory.layers import account, read, skipped, told

JAPAN = "japan-global-map/raill_jpn.shp"
UNDER = "track under a structure that is drawn over it"  # A museum's toy train has 39 m.
# File: features and km in all, of bridges, and of tunnels; then what is skipped.
LAYERS = {
    "korea-national/rail_lines.geojson": ((13_991, 8848.4), (0, 0), (0, 0), {"zero length": 4}),
    "india-geofabrik/gis_osm_railways_free_1.shp": ((13_285, 20140.8), (2910, 712.5), (326, 370.2), {UNDER: 0}),
    # One of the seven tunnels is also tagged as a bridge.
    "la-gold-line/us-la-goldlineFoothill-raillight.json": ((159, 70.6), (53, 3.1), (6, 1.6), {}),
    "seoul-metro/kr-seoul-metro.geojson": ((186, 445.8), (19, 25.3), (109, 318.7), {"exact duplicate": 6}),
    "osaka-metro/jp-osaka-metro.geojson": ((170, 151.6), (17, 12.7), (76, 119.8), {}),
    JAPAN: ((1628, 13914.6), (0, 0), (317, 1117.7), {"no geometry": 1}),
    "osm-pbf/vde8.2-rail.osm.pbf": ((1821, 697.0), (348, 40.1), (10, 31.4), {}),
}


@pytest.mark.parametrize("file", LAYERS)
def test_counts_and_lengths_agree_once_the_skips_are_added_back(data, file):
    (count, length_km), bridges, tunnels, skips = LAYERS[file]
    components = read(data / file, columns={"tunnel": "loc=4"} if file == JAPAN else None)
    assert skipped(components) == skips
    assert components["source_row"].nunique() + sum(skips.values()) == count
    skipped_km = sum(skip["length_km"] for skip in account(components)["skipped"])
    assert components["length_m"].sum() / 1000 + skipped_km == pytest.approx(length_km, abs=0.05)
    for kind, expected in (("bridge", bridges), ("tunnel", tunnels)):
        rows = components[components["kind"] == kind]
        assert (rows["source_row"].nunique(), rows["length_m"].sum() / 1000) == pytest.approx(expected, abs=0.05)
    assert components["length_m"].max() <= 200


def test_openstreetmap_embankments_are_told_from_plain_track_and_survive_feeding_back(data):
    components = read(data / "osm-pbf/vde8.2-rail.osm.pbf")
    rows = components[components["height_m"] == 4]
    assert (rows["source_row"].nunique(), rows["length_m"].sum() / 1000) == pytest.approx((11, 4.7), abs=0.05)
    assert read(components).drop(columns="geometry").equals(components.drop(columns="geometry"))


def test_the_gold_line_lies_inside_the_northridge_vs30_grid(data):
    lines = data / "la-gold-line/us-la-goldlineFoothill-raillight.json"
    components = read(lines, soil=data / "vs30-california/northridge/global_vs30_mps.grd")
    assert components["vs30"].between(180, 760).all()
    assert "both bridge and tunnel are tagged on 1 feature" in told(components)
