import numpy as np
import pytest
import shapely

import georail
from tests.inventory.advice import PUBLISHED
from tests.inventory.layers import GEOD, layer, line, read, told

ROUTES = PUBLISHED / "shared-track-counted-twice/routes.geojson"
QUAKE = georail.Scenario(lon=129.32, lat=36.02, pga_g=0.4)


def network_m(components):
    return (components["length_m"] * components.get("network_share", 1)).sum()


def track(at_m, aside_m=0.0, azimuth=70, origin=(129.0, 36.0)):
    """Vertices along one geodesic, moved sideways."""
    count = len(at_m)
    lon, lat, back = GEOD.fwd(*(np.full(count, value) for value in (*origin, azimuth)), np.array(at_m, float))
    return shapely.linestrings(*GEOD.fwd(lon, lat, back + 90, np.broadcast_to(aside_m, count).astype(float))[:2])


def test_the_network_counts_shared_track_once_and_each_line_in_full(tmp_path):
    routes = read(ROUTES)
    red, blue = routes[routes["line"] == "Red"], routes[routes["line"] == "Blue"]
    once = read(routes.loc[[*red.index, *blue.index[-5:]], ["line", "geometry"]])  # Blue's own last kilometer.
    assert once["length_m"].sum() == pytest.approx(5000, abs=200)
    result, expected = (georail.assess(components, QUAKE) for components in (routes, once))
    assert result.summary["network"]["length_km"] == pytest.approx(5, abs=0.001)
    assert list(result.lines["length_km"]) == pytest.approx([4, 4], abs=0.001)
    assert result.lines["mean_loss_pct"][1] == pytest.approx(expected.lines["mean_loss_pct"][1])
    for key in ("mean_loss_pct", "mean_damage_pct"):
        assert result.summary["network"][key] == pytest.approx(expected.summary["network"][key], rel=0.01)
    assert georail.compare(result, result).summary["network"]["length_km"] == pytest.approx(5, abs=0.001)
    result.write(tmp_path, with_map=False)
    again = georail.assess(read(tmp_path / "results.gpkg"), QUAKE)
    assert again.summary["network"] == result.summary["network"]
    assert network_m(read(red)) == pytest.approx(4000, abs=1)


def test_means_weigh_shared_track_once():
    """Three routes share 1 km of bridge. With 1 km of tunnel elsewhere, the mean is that of two lines."""
    lines = layer(geometry=[line(0, 1000)] * 3 + [line(lon=129.2, to_m=1000)], line=list("abcd"))
    lines["kind"] = ["bridge"] * 3 + ["tunnel"]

    def network(rows):
        totals = georail.assess(read(rows), QUAKE).summary["network"]
        return [totals["mean_loss_pct"], totals["soil_range"]["high"], totals["functionality_by_day_pct"][1]]

    assert network(lines) == pytest.approx(network(lines.iloc[2:]), rel=1e-5)


@pytest.mark.parametrize(
    ("azimuth", "origin", "crs"),
    [(70, (129, 36), 5179), (0, (129, 36), 4326), (39, (129, 36), 4326), (100, (179.99, -65), 4326)],
)
@pytest.mark.parametrize("aside_m", [0, 0.3])
def test_routes_with_their_own_vertices_and_directions_share_track(azimuth, origin, crs, aside_m):
    spans = (([0, 700, 2000], 0), ([2500, 1130, 610], aside_m), ([1500, 1522, 1810], 0))
    lines = layer(geometry=[track(*span, azimuth, origin) for span in spans], line=list("abc")).to_crs(crs)
    assert network_m(read(lines)) == pytest.approx(2500, abs=0.1)


@pytest.mark.parametrize(
    ("other", "columns"),
    [
        (track([0, 1000], 3), {}),  # A second track.
        (track([0, 60, 200, 1000], [0, 0.04, 0.45, 4]), {}),  # A slow turnout.
        (track([0, 1000]), {"kind": ["tunnel", "bridge"]}),
        (track([0, 1000]), {"kind": ["tunnel", "tunnel"], "layer": [-1, -3]}),
    ],
)
def test_other_track_counts_in_full(other, columns):
    components = read(layer(geometry=[track([0, 1000]), other], line=["a", "b"], **columns))
    assert "network_share" not in components


def test_routes_in_short_pieces_share_track_and_a_line_on_itself_is_named():
    pieces = [track([start, start + 10]) for start in range(0, 300, 10)]
    components = read(layer(geometry=[*pieces, track([5, 295])], line=["a"] * 31))
    assert network_m(components) == pytest.approx(300, abs=0.1)
    assert "lies on itself ('a')" in told(components)


def test_one_curve_drawn_with_different_vertices_is_shared():
    def circle(count):
        angles = np.linspace(0, 1.5 * np.pi, count)
        return shapely.linestrings(1e6 + 600 * np.cos(angles), 1.8e6 + 600 * np.sin(angles))

    components = read(layer(geometry=[circle(90), circle(131)], crs=5179, line=["a", "b"]), segment_length_m=30)
    assert network_m(components) == pytest.approx(1.5 * np.pi * 600, rel=0.005)
