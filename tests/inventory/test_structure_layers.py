"""Layers of structures laid on the track. Coordinates are meters on a plane whose scale is true here."""

import json
import re
import shlex
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS
from shapely import LineString, MultiLineString, Point
from shapely.affinity import translate
from shapely.ops import substring

import georail
from tests.inventory.layers import account, read, runs, skipped, told

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

CASE = Path(__file__).parent / "structure_cases" / "structures-in-own-layer"
PLANE = CRS("+proj=tmerc +lat_0=36 +lon_0=129 +datum=WGS84")
NORTH_M = 1000
CUT = [("embankment", 1000), ("bridge", 300), ("embankment", 1200), ("tunnel", 500), ("embankment", 1000)]
QUAKE = ("--lon", 129.32, "--lat", 36.02, "--pga", 0.4, "--catalog", "yoo2025", "--no-map")


def east(start, end, y=0):
    return LineString([(start, y), (end, y)])


def frame(*shapes, **columns):
    """Moved off the origin, where meters would look like degrees."""
    return gpd.GeoDataFrame(geometry=gpd.GeoSeries(shapes, crs=PLANE).translate(0, NORTH_M)).assign(**columns)


def lay(track, *shapes, kind="bridge", **columns):
    return read(track, structures={kind: frame(*shapes, **columns)}, segment_length_m=0)


def places(components, kind="bridge"):
    """West, east and y of each component of a kind."""
    bounds = components[components["kind"] == kind].translate(0, -NORTH_M).bounds.round()
    return sorted(bounds[["minx", "maxx", "miny"]].itertuples(index=False, name=None))


def to_check(components):
    return {one["row"]: one["reason"] for laid in account(components)["structures"] for one in laid["to_check"]}


@pytest.mark.parametrize(
    "structures",
    [
        [CASE / "bridges.geojson", CASE / "tunnels.geojson"],
        [f"bridge={CASE / 'bridge_points.csv'}", str(CASE / "tunnels.geojson")],
        {"Viaduct": pd.read_csv(CASE / "bridge_points.csv"), "tunnel": gpd.read_file(CASE / "tunnels.geojson")},
    ],
)
def test_separate_layers_give_the_railway_that_is_already_cut(structures):
    components = read(CASE / "track.geojson", structures=structures, segment_length_m=0)
    assert runs(components, "kind") == CUT
    assert list(components["name"][[1, 3]]) == ["Mill Creek", "No. 1"]
    assert set(components["line"]) == {"Coast"}
    assert read(components).drop(columns="geometry").equals(components.drop(columns="geometry"))


@pytest.mark.parametrize(
    "given",
    [
        ("track.geojson", "--structures", "bridge=bridges.geojson", "--structures", "tunnels.geojson"),
        ("merged.geojson",),
    ],
)
def test_trains_no_longer_pass_beside_the_structures(cli, tmp_path, monkeypatch, given):
    monkeypatch.chdir(CASE)
    run = cli("simulate", *given, *QUAKE, "--samples", 2000, "--seed", 1, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["network"]["length_km"] == pytest.approx(4, abs=0.001)
    assert summary["network"]["mean_loss_pct"] == pytest.approx(6.0, abs=0.2)
    assert summary["network"]["service_loss_pct"]["mean"] == pytest.approx(24.8, abs=1.5)
    assert ("1 of 1 in tunnels.geojson (tunnel), by lines, on 0.500 km" in run.out) == (len(given) > 1)


def test_a_layer_of_bridges_alone_gets_advice_that_works(cli):
    advice = re.search(r"add (--default-kind \w+)", cli("inventory", CASE / "bridges.geojson").err)[1]
    assert re.search(r"\nbridge +1 +0.300", cli("inventory", CASE / "bridges.geojson", *shlex.split(advice)).out)


def test_the_default_kind_leaves_stated_rows_alone():
    lines = frame(*(east(0, 100, 100 * y) for y in range(4)), kind=["bridge", None, "cutting", None])
    components = read(lines.assign(tunnel=[None, None, None, "no"]), default_kind="tunnel")
    assert list(components["kind"]) == ["bridge", "tunnel", "embankment", "embankment"]


def test_with_structures_the_default_kind_is_theirs():
    track, shape = frame(east(0, 1000)), frame(east(200, 300))
    assert places(read(track, structures=shape, default_kind="tunnel"), "tunnel") == [(200, 300, 0)]
    components = read(track, structures={"bridge": shape}, default_kind="tunnel")
    assert places(components, "tunnel") == []
    assert "`default_kind` was not used" in told(components)


def test_fields_and_costs_carry_over():
    shapes = frame(east(1000, 1500, 3), east(2000, 2400), east(3000, 3100), kind=["tunnel", "embankment", "bridge"])
    shapes = shapes.assign(depth_m=[30, None, None], height_m=[None, 7, None], retrofit_cost=[5, 6, 7])
    components = read(frame(east(0, 1200), east(1200, 4000)), structures=shapes.assign(model=["a", None, None]))
    assert set(components.query("kind == 'tunnel'")[["depth_m", "model"]].itertuples(index=False)) == {(30, "a")}
    assert components.query("height_m == 7")["length_m"].sum() == pytest.approx(400)
    components = read(frame(east(0, 3050), east(3050, 4000)), structures=[shapes[:2], shapes[2:]])
    quake = georail.Scenario(129.03, 36.0, pga_g=0.5)
    ranking = georail.simulate(components, quake, catalog="yoo2025", samples=50, retrofit=9).tables["retrofit"]
    assert ranking.query("kind == 'bridge'")["cost"].tolist() == pytest.approx([7])


@pytest.mark.parametrize(
    ("other", "columns", "is_carried"),
    [
        (east(1000, 0, 4.5), {}, True),
        (east(0, 1000, 14), {"line": ["A", "A"]}, True),
        (east(0, 1000, 4.5), {"line": ["A", "B"]}, True),
        (east(0, 1000, 20), {}, False),
        (east(0, 1000, 12), {"line": ["A", "B"]}, False),
        (east(0, 1000, 4.5), {"railway": ["rail", "tram"]}, False),
        (east(0, 1000, 4.5), {"tunnel": [None, "yes"]}, False),
        (LineString([(400, -20), (500, 20)]), {}, False),
        (LineString([(450, -100), (450, 100)]), {}, False),
    ],
)
def test_a_structure_carries_the_parallel_tracks_of_its_railway(other, columns, is_carried):
    components = lay(frame(east(0, 1000), other, **columns), east(420, 480, -1))
    assert [place[:2] for place in places(components)] == [(420, 480)] * (1 + is_carried)
    assert account(components)["structures"][0]["on_parallel_tracks"] == is_carried


def test_a_center_line_carries_both_bores():
    components = lay(frame(east(0, 1000, -12), east(0, 1000, 13)), east(300, 700), kind="tunnel")
    assert places(components, "tunnel") == [(300, 700, -12), (300, 700, 13)]


def test_twins_take_a_track_each_and_keep_their_order():
    components = lay(frame(east(0, 900), east(0, 900, 5)), east(100, 200, 8), east(110, 230, 13), name=["S", "N"])
    assert places(components[components["name"] == "S"]) == [(100, 200, 0)]
    assert places(components[components["name"] == "N"]) == [(110, 230, 5)]


def test_a_layer_of_twins_leaves_a_lone_track_plain_and_says_so():
    twins = [east(x, x + 50, y) for x in range(100, 900, 100) for y in (0, 5)]
    components = lay(frame(east(0, 1000), east(0, 1000, 5)), *twins[1:])
    assert places(components)[:2] == [(100, 150, 5), (200, 250, 0)]
    assert list(to_check(components)) == [0]


def test_the_named_line_goes_before_the_nearest():
    track = frame(east(0, 1000), east(0, 1000, 20), line=["A", "B"])
    assert places(lay(track, east(100, 200, 5), line=["b"])) == [(100, 200, 20)]
    assert places(lay(track, Point(150, 5), line=["B"], length_m=[100])) == [(100, 200, 20)]


def test_a_structure_follows_its_branch_through_a_turnout():
    branch = LineString([(503, 0), (600, 5), (900, 80)])
    shape = LineString([(400, 0), (503, 0), (600, 5), (800, 55)])
    components = lay(frame(east(0, 1000), branch), shape)
    assert places(components) == [(400, 503, 0), (503, 800, 0)]
    assert components.query("kind == 'bridge'")["source_row"].tolist() == [0, 1]


def test_a_tunnel_drawn_from_portal_to_portal_takes_the_curve():
    angle = np.linspace(-1, 1, 201)
    arc = LineString(1000 * np.column_stack([np.sin(angle), np.cos(angle)]))
    components = lay(frame(arc), east(-1000 * np.sin(0.4), 1000 * np.sin(0.4), 1000 * np.cos(0.4)), kind="tunnel")
    assert runs(components, "kind") == [("embankment", 600), ("tunnel", 800), ("embankment", 600)]
    assert account(components)["structures"][0]["max_moved_m"] == pytest.approx(1000 * (1 - np.cos(0.4)), abs=1)


def test_a_point_is_the_middle_of_its_length_across_features():
    track = frame(east(0, 500), east(1000, 500), east(0, 1000, 4))
    components = lay(track, Point(480, -6), **{"Length (ft)": [1000]})
    assert places(components) == [(328, 500, 0), (328, 632, 4), (500, 632, 0)]
    assert account(components)["structures"][0]["max_moved_m"] == 6


def test_an_embankment_does_not_replace_its_bridges():
    track = frame(east(0, 1000))
    components = read(track, structures={"bridge": frame(east(400, 450)), "embankment": frame(east(100, 900))})
    assert places(components) == [(400, 450, 0)]
    assert components.query("height_m == 4")["length_m"].sum() == pytest.approx(750)


def test_each_row_that_was_left_out_or_is_doubtful_can_be_found():
    shapes = {
        "good": MultiLineString([east(100, 150), east(150, 200)]),
        "far": east(300, 400, 31),
        "road": LineString([(500, -20), (500, 20)]),
        "flat crossing": LineString([(500, -50), (780, 50)]),
        "moved": east(820, 900, 20),
        "past the end": east(1900, 2050),
        "no length": Point(1000, 0),
        "none": None,
        "twice": east(110, 140),
        "area": east(1200, 1300).buffer(5),
        "at a crossing": Point(1500, 1),
    }
    track = frame(east(0, 2000), LineString([(1503, -99), (1503, 99)]))
    components = lay(track, *shapes.values(), name=list(shapes), length_m=[None] * 10 + [20])
    assert places(components) == [(100, 200, 0), (820, 900, 0), (1490, 1510, 0), (1900, 2000, 0)]
    words = ["no track"] * 3 + ["moved", "a part", "no length", "no geometry", "its place", "not a line", "cross"]
    assert sorted(to_check(components)) == list(range(1, 11))
    assert all(word in to_check(components)[row] for row, word in enumerate(words, 1))
    assert sum(skipped(components).values()) == 7
    assert "left out 3 structures (0.437 km)" in told(components)
    assert "See row 3 'flat crossing', 1 'far', 2 'road'" in told(components)
    found = next(one for one in account(components)["structures"][0]["to_check"] if one["row"] == 6)
    assert (found["lon"], found["lat"]) == pytest.approx(frame(shapes["no length"]).to_crs(4326).total_bounds[:2])


@pytest.mark.parametrize(
    ("structures", "message"),
    [
        (frame(east(0, 100)), "no column for kind"),
        ({"bridge": frame(east(0, 100, 500))}, "no structure lies along the track"),
        ({"bridge": frame(Point(50, 0))}, "a point with no length.*length_m"),
        ({"culvert": frame(east(0, 100))}, "names the kind 'culvert'"),
        ([3], "needs a path or a frame"),
    ],
)
def test_structures_that_cannot_be_laid_are_refused(structures, message):
    with pytest.raises(georail.InputError, match=message):
        read(frame(east(0, 1000)), structures=structures)


def test_a_structure_in_a_gap_of_the_track_gets_advice_that_works():
    track, bridge = frame(east(0, 400), east(600, 1000)), frame(east(400, 600), kind="bridge")
    with pytest.raises(georail.InputError, match=r"fill gaps in the track.*Copy such rows into the layer"):
        read(track, structures=bridge)
    assert to_check(lay(track, east(400, 600), east(700, 800))) == {0: "it fills a gap in the track"}
    assert places(read(pd.concat([track, bridge]), segment_length_m=0)) == [(400, 600, 0)]


def test_a_selection_of_the_track_may_have_no_structure():
    track = frame(east(0, 1000), east(0, 1000, 500), line=["A", "B"])
    assert list(to_check(read(track, where="line=B", structures={"bridge": frame(east(100, 200))}))) == [0]


def test_types_of_bridge_are_bridges_by_the_files_name_or_as_advised(tmp_path):
    track, bridges = frame(east(0, 1000)), frame(east(100, 200), east(300, 400), type=["Viaduct", "Girder"])
    with pytest.raises(georail.InputError, match=r"'Girder' is not a kind.*`structures={'bridge': 'FILE'}`"):
        read(track, structures=bridges)
    bridges.to_file(path := tmp_path / "bridges.shp")
    for structures in (path, {"bridge": bridges}):
        assert places(read(track, structures=structures)) == [(100, 200, 0), (300, 400, 0)]


def test_one_geopackage_can_hold_the_track_and_its_structures(tmp_path):
    path = tmp_path / "railway.gpkg"
    for name, shape in {"Cambridge": east(0, 900), "RailBridges": east(100, 200), "터널": east(400, 600)}.items():
        frame(shape).to_file(path, layer=name)
    components = read(path, layer="Cambridge", structures=path)
    assert (places(components), places(components, "tunnel")) == ([(100, 200, 0)], [(400, 600, 0)])
    assert places(read(path, layer="Cambridge", structures={"tunnel": path})) == []


def test_a_table_with_no_coordinate_system_takes_that_of_the_track():
    points = pd.DataFrame({"x": [5150], "y": [NORTH_M + 2], "length": [100], "kind": "bridge"})
    components = read(frame(east(5000, 6000)), structures=points)
    assert places(components) == [(5100, 5200, 0)]
    assert "took that of the lines" in told(components)
    assert "'length' states no unit" in told(components)


def test_results_do_not_overwrite_a_file_that_is_given_with_its_kind(cli, tmp_path):
    gpd.read_file(CASE / "bridges.geojson").to_file(path := tmp_path / "results.gpkg")
    before = path.read_bytes()
    assert cli("inventory", CASE / "track.geojson", "--structures", f"bridge={path}", "--out", tmp_path).status == 2
    assert path.read_bytes() == before


class TestDrawnOverTrack:
    def test_the_structure_keeps_its_own_row_and_takes_the_line(self):
        shapes = east(0, 500), east(450, 600, 1), east(1000, 500), east(600, 700, 1), east(800, 900)
        kinds, names = [None, "bridge", None, "tunnel", "embankment"], ["Coast", "Mill", "Coast", None, None]
        components = read(frame(*shapes, kind=kinds, name=names, built=range(5)), segment_length_m=0)
        assert components.groupby("built")["length_m"].sum().tolist() == pytest.approx([450, 150, 200, 100, 100])
        assert components["source_row"].equals(components["built"])
        assert set(components["line"]) == {"Coast"}
        assert read(components).drop(columns="geometry").equals(components.drop(columns="geometry"))

    def test_a_named_copy_of_a_feature_replaces_it(self):
        shapes = east(0, 100), east(100, 200), east(200, 300), east(100, 200)
        components = read(frame(*shapes, kind=[None, None, None, "bridge"], name=["A", "A", "A", "Mill"]))
        assert runs(components, "kind", "line")[1:] == [("bridge", "A", 100), ("embankment", "A", 100)]
        assert "more than once" not in told(components)

    def test_track_that_is_listed_under_two_lines_gets_it_on_both(self):
        lines = frame(east(0, 900), east(0, 900), east(200, 300), kind=[None, None, "bridge"], line=["A", "B", None])
        assert set(read(lines).query("kind == 'bridge'")["line"]) == {"A", "B"}

    def test_a_register_runs_along_the_track_under_it(self):
        lines = frame(east(0, 1000), east(100, 200), kind=[None, "bridge"], from_km=[5, None], to_km=[6, None])
        components = read(lines, structures={"tunnel": pd.DataFrame({"from_km": [5.5], "to_km": [5.6]})})
        assert (places(components), places(components, "tunnel")) == ([(100, 200, 0)], [(500, 600, 0)])

    @pytest.mark.parametrize(
        ("ramps", "columns"),
        [
            ([LineString([(0, 60), (400, 0)]), LineString([(600, 0), (1000, -60)])], {}),
            ([], {"line": ["Main", "Metro"]}),
            ([], {"name": ["Main", "Metro Line 2"]}),
            ([], {"railway": ["rail", "subway"]}),
        ],
    )
    def test_a_flyover_or_a_metro_stays_whole(self, ramps, columns):
        lines = frame(east(0, 1000), east(400, 600), *ramps, kind=[None, "tunnel", *[None] * len(ramps)], **columns)
        components = read(lines)
        assert components["length_m"].sum() == pytest.approx(lines.length.sum())
        assert "plain track runs along 1 bridge or tunnel" in told(components)

    def test_a_chain_that_leaves_the_track_is_a_railway_of_its_own(self):
        lines = frame(east(0, 1000), east(400, 600), LineString([(600, 0), (900, 50)]), tunnel=[None, "yes", "yes"])
        assert read(lines)["length_m"].sum() == pytest.approx(lines.length.sum())


def winding_railway(random):
    """Two tracks of 12 km, tagged with the same bridges and tunnels, in pieces drawn either way."""
    heading = np.cumsum(np.repeat(random.normal(0, 0.015, 30), 20)) + random.uniform(0, 7)
    center = LineString(np.cumsum(20 * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0))
    ends = np.r_[0, np.cumsum(random.uniform(1, 5, 41))]
    kinds = [None if place % 2 == 0 else ("bridge", "tunnel")[place % 6 == 1] for place in range(41)]
    pieces = [
        substring(track, *random.permutation(ends[place : place + 2] / ends[-1]), normalized=True)
        for track in (center, shapely.offset_curve(center, 4.5, join_style="mitre"))
        for place in range(41)
    ]
    return frame(*pieces, kind=kinds * 2, line="A")


@pytest.mark.parametrize("seed", range(3))
def test_a_layer_taken_apart_and_shifted_gives_the_same_results(seed):
    random = np.random.default_rng(seed)
    tagged = winding_railway(random)
    structures = tagged.dropna(subset="kind")[: 20 if seed == 2 else None]  # The last draws only one track's.
    shifts = random.uniform(3, 10, len(structures)) * np.exp(2j * np.pi * random.random(len(structures)))
    shifts = shifts if seed else np.full_like(shifts, 8 - 6j)
    moved = structures.set_geometry(
        [translate(one, z.real, z.imag) for one, z in zip(structures.geometry, shifts, strict=True)], crs=PLANE
    )
    unbroken = shapely.line_merge(shapely.multilinestrings(tagged.translate(0, -NORTH_M).to_numpy()))
    track = frame(*shapely.get_parts(unbroken), line="A")
    whole = read(tagged)
    laid = read(track, structures={kind: rows[["geometry"]] for kind, rows in moved.groupby("kind")})
    expected, found = (one.groupby("kind")["length_m"].sum().to_dict() for one in (whole, laid))
    assert found == pytest.approx(expected, rel=0.01)
    quake = georail.Scenario(129.0, 36.0, pga_g=0.25)
    expected, found = (
        georail.simulate(one, quake, catalog="yoo2025", samples=2000, seed=1).summary["network"]["service_loss_pct"]
        for one in (whole, laid)
    )
    assert 10 < expected["mean"] < 90
    assert found["mean"] == pytest.approx(expected["mean"], rel=0.05)
    if not seed:  # A shift of the whole layer is undone, also along the track.
        assert shapely.hausdorff_distance(*(one.query("kind == 'bridge'").union_all() for one in (whole, laid))) < 1


def test_frances_tunnels_are_laid_or_accounted_for(data):
    """SOURCES.md gives 1,441 tunnels of 635.1 km. Shapely measures what lies on the lines."""
    lines, tunnels = (data / f"france-sncf/lignes-{name}.geojson.zip" for name in ("vitesses", "tunnels"))
    components = read(lines, structures=tunnels, segment_length_m=0)
    drawn = read(tunnels, default_kind="tunnel", segment_length_m=0).to_crs(2154)
    assert (len(drawn), drawn["length_m"].sum() / 1000) == pytest.approx((1441, 635.1), abs=0.05)
    track, laid = components.to_crs(2154), account(components)["structures"][0]
    middles = drawn.interpolate(0.5, normalized=True)
    on_track = drawn.iloc[np.unique(track.sindex.query(middles, "dwithin", distance=30)[0])]
    left_out = {one["row"]: one["reason"] for one in laid["to_check"] if not one["is_laid"]}
    assert laid["laid"] + len(left_out) == 1469
    assert sum("no track" in left_out.get(row, "") for row in on_track["source_row"]) <= 2
    # Twin tubes are often drawn on one center line, which counts once.
    bands = shapely.get_parts(on_track.buffer(5, cap_style="flat").union_all())
    tunnel = track[track["kind"] == "tunnel"]
    band, line = track.sindex.query(bands, "intersects")
    covered_m = shapely.length(shapely.intersection(bands[band], track.geometry.to_numpy()[line])).sum()
    assert tunnel["length_m"].sum() == pytest.approx(covered_m, rel=0.01)
    assert tunnel.query("name == 'Les Bouchots'")["length_m"].sum() == pytest.approx(105, abs=2)  # Its `longueur`.
