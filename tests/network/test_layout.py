"""What joins, and what counts as one structure."""

import numpy as np
import pytest
import shapely

from tests.network.railways import bridge, earth, layer, loss, network, run, stations

MAIN = earth((0, 0), (2000, 0))


@pytest.mark.parametrize(
    ("others", "pieces"),
    [
        pytest.param([earth((2000, 0), (2000, 900))], 1, id="shared end"),
        pytest.param([earth((2009, 0), (3000, 0))], 1, id="ends within the tolerance"),
        pytest.param([earth((2011, 0), (3000, 0))], 2, id="ends beyond it"),
        pytest.param([earth((730, 9), (730, 900))], 1, id="end short of the middle"),
        pytest.param([earth((730, -9), (730, 900))], 1, id="end past the middle"),
        pytest.param([earth((730, 11), (730, 900))], 2, id="end too far from the middle"),
        pytest.param([earth((730, 0), (730, 900)), earth((730, 0), (730, -900))], 1, id="ends from both sides"),
        pytest.param([earth((730, -900), (730, 900))], 2, id="passing over"),
        pytest.param([earth((1000, -1000), (1000, 1000))], 2, id="passing over where both are cut"),
        pytest.param([earth((0, -150), (2000, 150))], 2, id="passing over at a slant"),
        pytest.param(
            [earth((730, -900), (730, -6)), bridge((730, -6), (730, 6)), earth((730, 6), (730, 900))],
            2,
            id="passing over on a short bridge",
        ),
        pytest.param(
            [earth((730, -900), (730, -6.5)), bridge((730, -6), (730, 6)), earth((730, 6.5), (730, 900))],
            2,
            id="passing over on a bridge drawn with gaps",
        ),
        pytest.param([earth((730, 3), (730, 900)), earth((730, -3), (730, -900))], 1, id="short from both sides"),
        pytest.param([earth((0, 30), (2000, 30))], 2, id="a separate line alongside"),
    ],
)
def test_lines_join_only_where_they_meet(others, pieces):
    assert network(run([MAIN, *others]))["pieces"] == pieces


def test_double_tracks_that_cross_at_a_slant_do_not_join():
    lines = [earth((0, y + rise), (length, y - rise)) for length, rise in [(3000, 0), (2000, 150)] for y in (0, 4)]
    assert network(run(lines))["pieces"] == 2


def test_lines_that_cross_at_a_shared_vertex_join():
    crossing = [earth((0, 0), (1000, 0), (2000, 0)), earth((1000, -1000), (1000, 0), (1000, 1000))]
    assert network(run(crossing))["pieces"] == 1


def test_the_tolerance_can_be_set():
    broken = [MAIN, earth((2005, 0), (3000, 0)), earth((3025, 0), (4000, 0))]
    assert [network(run(broken, tolerance_m=meters))["pieces"] for meters in (0, 10, 30)] == [3, 2, 1]


@pytest.mark.parametrize("gap_m", [0, 0.5])
@pytest.mark.parametrize("tracks", [(0,), (0, 4), (0, 4.5, 9, 13.5)])
def test_nothing_leaps_a_short_bridge(gap_m, tracks):
    lines = [earth((1003, -8), (1003, -300))]
    for y in tracks:
        span = bridge((1000, y), (1005, y), model="doomed")
        lines += [earth((0, y), (1000 - gap_m, y)), span, earth((1005 + gap_m, y), (2000, y))]
    assert loss(run(lines, stations=stations((0, 0), (2000, 0)))) == 100


def test_a_bridge_is_one_structure_with_all_its_features_and_tracks():
    spans = [bridge((x, y), (x + 1000, y)) for x in (2000, 3000, 4000) for y in (0, 5)]
    beyond = [earth((5000, 0), (5100, 0)), bridge((5100, 0), (5200, 0), name="next")]
    components = run([MAIN, *spans, *beyond]).components
    ids = components[components["kind"] == "bridge"].groupby(components["name"] == "next")["structure_id"].unique()
    assert [len(one) for one in ids] == [1, 1]
    assert ids[True] != ids[False]


@pytest.mark.parametrize(("apart_m", "structures"), [(30, 1), (80, 2)])
def test_the_twin_bores_of_a_tunnel_are_one_structure(apart_m, structures):
    bores = [bridge((0, y), (3000, y)) | {"kind": "tunnel"} for y in (0, apart_m)]
    assert network(run(bores))["structures"] == structures


def test_two_tunnels_that_share_part_of_their_way_stay_two():
    tunnels = [bridge((0, 0), (20_000, 0)), bridge((6000, 5000), (9000, 5), (11_000, 5), (14_000, 5000))]
    assert network(run([one | {"kind": "tunnel"} for one in tunnels]))["structures"] == 2


def test_a_bridge_drawn_as_features_that_overlap_is_one_structure():
    assert network(run([bridge((0, 0), (2040, 0)), bridge((2000, 1), (4000, 1))]))["structures"] == 1


@pytest.mark.parametrize(("branch_m", "structures"), [(300, 1), (3000, 2)])
def test_a_long_branch_of_a_viaduct_is_a_structure_of_its_own(branch_m, structures):
    fork = [bridge((0, 0), (4000, 0), (8000, 0)), bridge((4000, 0), (4000, branch_m))]
    assert network(run(fork))["structures"] == structures


@pytest.mark.parametrize(("unit_length_m", "structures"), [(250, 24), (1000, 6), (2000, 3), (50_000, 1)])
def test_earthwork_takes_one_draw_per_unit_whatever_its_tracks_and_turnouts(unit_length_m, structures):
    tracks = [earth((0, y), (6000, y)) for y in (0, 4.5, -4.5, 9)]
    crossovers = [earth((x, 0), (x + 60, 4.5)) for x in range(300, 5800, 430)]
    figures = network(run([*tracks, *crossovers], unit_length_m=unit_length_m))
    assert figures["structures"] == structures
    assert figures["route_length_km"] == pytest.approx(6, rel=0.01)


def test_features_with_small_gaps_between_them_are_one_route():
    assert network(run([earth((x, 0), (x + 98, 0)) for x in range(0, 5000, 100)]))["structures"] == 5


def test_gaps_are_lines_from_an_end_to_what_it_misses():
    ring = earth((0, 3000), (0, 4000), (1000, 4000), (1000, 2000), (0, 2000), (0, 2960))
    siding = earth((200, 0), (300, 30), (500, 30))
    result = run([MAIN, earth((2025, 0), (2500, 0)), earth((900, 60), (900, 700)), ring, siding])
    gaps = result.tables["gaps"].sort_values("gap_m")
    assert list(gaps["gap_m"]) == pytest.approx([25, 40, 60], abs=0.01)
    assert list(gaps.length) == pytest.approx([25, 40, 60], abs=0.01)
    assert [{*rows} for rows in gaps[["source_row", "other_source_row"]].to_numpy()] == [{0, 1}, {3}, {0, 2}]
    assert list(gaps["piece"] == gaps["other_piece"]) == [False, True, False]
    assert any("4 pieces" in warning for warning in result.summary["warnings"])


def test_a_pile_of_lines_at_one_point_works():
    angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    rays = [earth((900, 0), (900 + 0.5 * np.cos(angle), 0.5 * np.sin(angle)), model="weak") for angle in angles]
    dot = earth((900, 0), (900.003, 0), model="weak")
    result = run([*rays, dot], samples=2000)
    assert network(result)["pieces"] == 1
    assert result.components["loss_pct"].to_numpy() == pytest.approx(50, abs=4)


@pytest.mark.parametrize("count", [5, 20, 60])
@pytest.mark.parametrize("stagger_m", [0, 1.7])
def test_many_lines_drawn_over_one_track_are_one_formation(count, stagger_m):
    lines = [earth((stagger_m * n, 0), (6000 - stagger_m * n / 3, 0), line=f"Line {n}") for n in range(count)]
    assert network(run(lines))["structures"] == 6


def test_a_line_across_the_antimeridian_is_one_piece():
    lines = layer([earth((179.98, -17), (180, -17)), earth((-180, -17), (-179.98, -17))])
    figures = network(run(lines.set_crs(4326, allow_override=True)))
    assert (figures["pieces"], figures["structures"]) == (1, 4)


def test_a_branch_meets_a_long_straight_feature_kept_whole():
    lines = [earth((0, 0), (0, 60_000)), earth((0, 30_100), (900, 30_100))]
    result = run(lines, segment_length_m=0)
    assert (network(result)["pieces"], network(result)["structures"]) == (1, 61)
    assert shapely.get_num_coordinates(result.components.geometry).tolist() == [2, 2]
