import numpy as np
import pytest
import shapely
from shapely import GeometryCollection, LineString, MultiLineString, Point

import georail
from georail.inventory.attributes import starts_at_new_vertex
from tests.inventory.layers import GEOD, account, layer, line, measured_m, point, read, skipped, told


@pytest.mark.parametrize(("length_m", "count"), [(50, 1), (200, 1), (201, 2), (1000, 5), (1001, 6)])
def test_a_line_is_cut_into_the_fewest_equal_segments(length_m, count):
    components = read(layer(length_m))
    assert measured_m(components) == pytest.approx([length_m / count] * count)
    assert list(components["length_m"]) == pytest.approx([length_m / count] * count)
    assert list(components["component_id"]) == list(range(1, count + 1))


def test_a_segment_length_of_zero_keeps_features_whole():
    lines = layer(5000)
    assert read(lines, segment_length_m=0).geometry[0].equals_exact(lines.geometry[0], 0)


@pytest.mark.parametrize(
    "ends",
    [[(70, 60), (100, 62)], [(179.9, -17), (-179.9, -17.1)], [(179.9, -17), (180.1, -17.1)], [(-179.9, 5), (179.9, 5)]],
)
def test_long_edges_and_the_antimeridian_keep_their_geodesic_length(ends):
    components = read(layer(geometry=[LineString(ends)]), segment_length_m=3000)
    assert measured_m(components).sum() == pytest.approx(GEOD.inv(*ends[0], *ends[1])[2], rel=1e-9)
    lon = shapely.get_coordinates(components.geometry)[:, 0]
    assert lon.min() >= -180
    assert lon.max() <= max(180, *(end[0] for end in ends))


@pytest.mark.parametrize("crs", [5179, 5174, 3857, "+proj=utm +zone=52 +datum=WGS84 +units=us-ft"])
def test_any_crs_gives_meters_and_keeps_the_input_vertices_exactly(crs):
    lines = layer(geometry=[LineString([point(0), point(333), point(900)])]).to_crs(crs)
    components = read(lines)
    assert components.crs == lines.crs
    assert measured_m(components) == pytest.approx([180] * 5, abs=0.02)
    vertices = set(map(tuple, shapely.get_coordinates(components.geometry)))
    assert len(vertices) == 7
    assert vertices >= set(lines.geometry[0].coords)


def test_new_vertices_are_told_from_those_of_the_input():
    components = read(layer(geometry=[LineString([point(0), point(400), point(800)])]))
    assert list(starts_at_new_vertex(components)) == [False, True, False, True]
    assert list(starts_at_new_vertex(read(components, segment_length_m=100))) == [False, True, True, True] * 2


def test_every_row_is_used_or_counted_with_its_reason():
    shapes = [
        None,
        LineString(),
        Point(129, 36),
        shapely.box(129, 36, 129.1, 36.1),
        LineString([point(0), point(0)]),
        MultiLineString([line(0, 100), line(300, 350), LineString([point(9), point(9)])]),
        shapely.force_3d(line(1000, 1100), 500),
        shapely.from_wkt("LINESTRING M (129 37 0, 129 37.001 7)"),
        GeometryCollection([Point(129, 36), GeometryCollection([line(2000, 2010)])]),
    ]
    components = read(layer(geometry=shapes))
    assert list(components["source_row"]) == [5, 5, 6, 7, 8]
    assert list(components["length_m"]) == pytest.approx([100, 50, 100, 110.98, 10], abs=0.01)
    assert set(components.geom_type) == {"LineString"}
    assert not components.has_z.any()
    assert skipped(components) == {
        "no geometry": 2,
        "point, not a line": 1,
        "point, not a line (part of a feature)": 1,
        "polygon, not a line": 1,
        "zero length": 1,
        "zero length (part of a feature)": 1,
    }


def test_a_line_with_an_infinite_coordinate_does_not_disturb_the_others():
    components = read(layer(geometry=[LineString([(129, 36), (np.inf, 36)]), line(0, 300)]))
    assert list(components["length_m"]) == pytest.approx([150, 150])
    assert skipped(components) == {"invalid coordinates": 1}


def test_a_layer_of_nothing_but_zero_lengths_is_refused_with_the_reason():
    with pytest.raises(georail.InputError, match=r"no lines.*zero length: 1"):
        read(layer(geometry=[LineString([point(0), point(0)])]))


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 2, 0]])
def test_a_duplicate_that_adds_nothing_is_skipped_whatever_its_direction_or_place(order):
    lines = layer(geometry=[line(), line().reverse(), line()], tunnel=[None, "yes", "yes"], name=[None, "A", "A"])
    components = read(lines.iloc[order])
    assert list(zip(components["kind"], components["name"], strict=True)) == [("tunnel", "A")]
    assert account(components)["skipped"] == [
        {"reason": "exact duplicate", "count": 2, "length_km": pytest.approx(0.2)}
    ]


@pytest.mark.parametrize(
    ("columns", "counted"),
    [
        ({"kind": ["bridge", "tunnel"]}, "counts that track more than once"),
        ({"line": ["Red", "Blue"]}, "count it once"),
    ],
)
def test_duplicates_that_disagree_are_both_kept_and_reported(columns, counted):
    components = read(layer(geometry=[line(), line()], **columns))
    assert len(components) == 2
    assert counted in told(components)


@pytest.mark.parametrize("crs", [4326, 5179, 2229])
@pytest.mark.parametrize(
    ("ends", "is_doubled"),
    [
        ([(0.001, 0), (0.002, 0)], True),
        ([(0.001, 0.00004), (0.002, 0.00004)], False),  # A second track, 4 m aside.
        ([(0.001, -0.001), (0.001, 0.001)], False),
        ([(0.003, 0), (0.004, 0)], False),
    ],
)
def test_a_bridge_drawn_over_an_unbroken_line_is_cut_in(crs, ends, is_doubled):
    lon = -118 if crs == 2229 else 129
    lines = [LineString([(lon + east, 35 + north) for east, north in pair]) for pair in ([(0, 0), (0.003, 0)], ends)]
    components = read(layer(geometry=lines, kind=[None, "bridge"]).to_crs(crs))
    assert ("unbroken track lies under 1 structure" in told(components)) == is_doubled
    drawn_m = measured_m(layer(geometry=lines))
    assert components["length_m"].sum() == pytest.approx(drawn_m[0] if is_doubled else drawn_m.sum(), abs=0.01)


def test_lines_with_the_same_bounds_are_not_duplicates():
    cross = [LineString([(129, 36), (129.001, 36.001)]), LineString([(129, 36.001), (129.001, 36)])]
    assert len(read(layer(geometry=cross))) == 2


@pytest.mark.parametrize("segment_length_m", [1e-6, 1e-320])
def test_too_many_segments_are_refused_before_any_is_made(segment_length_m):
    with pytest.raises(georail.InputError, match="limit is 5,000,000"):
        read(layer(100_000), segment_length_m=segment_length_m)


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "200"])
def test_a_segment_length_must_be_a_length(value):
    with pytest.raises(georail.InputError, match="`segment_length_m`"):
        read(layer(), segment_length_m=value)


def test_the_input_frame_is_not_changed():
    lines = layer(500, kind=["Viaduct"], fid=[7])
    before = lines.copy(deep=True)
    read(lines)
    assert lines.equals(before)
    assert not lines.attrs
