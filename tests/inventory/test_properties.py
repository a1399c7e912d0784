import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.ops import substring

import georail
from georail.columns import KINDS, PROBABILITY_COLUMNS, SOIL_CLASSES
from tests.inventory.layers import GEOD, layer, measured_m, read

QUAKE = georail.Scenario(lon=129.1, lat=36.1, depth_km=10, pga_g=0.4)
STEPS = st.lists(st.tuples(st.floats(0, 360), st.just(0.0) | st.floats(1, 3000)), min_size=1, max_size=6)


def walk(lon, lat, steps):
    points = [(lon, lat)]
    for azimuth, meters in [(45, 10), *steps]:
        points.append(GEOD.fwd(*points[-1], azimuth, meters)[:2] if meters else points[-1])
    return shapely.LineString(points)


@st.composite
def networks(draw):
    rows = draw(
        st.lists(st.tuples(STEPS, st.sampled_from(KINDS), st.sampled_from(SOIL_CLASSES)), min_size=1, max_size=5)
    )
    steps, kinds, soils = zip(*rows, strict=True)
    return layer(geometry=[walk(129 + 0.03 * row, 36, path) for row, path in enumerate(steps)], kind=kinds, soil=soils)


def mean_loss(lines, **options):
    return georail.assess(read(lines, **options), QUAKE).summary["network"]["mean_loss_pct"]


@given(st.floats(-180, 180) | st.just(179.999), st.floats(-85, 85), STEPS, st.floats(20, 5000))
def test_segmenting_keeps_length_anywhere_on_earth(lon, lat, steps, limit_m):
    components = read(layer(geometry=[walk(lon, lat, steps)]), segment_length_m=limit_m)
    drawn_m = measured_m(components)
    assert drawn_m.sum() == pytest.approx(10 + sum(meters for _, meters in steps), abs=1e-4)
    assert list(components["length_m"]) == pytest.approx(drawn_m, abs=1e-4)
    assert drawn_m.max() <= limit_m + 1e-4
    assert np.ptp(drawn_m) < 1e-4
    ends = [shapely.get_coordinates(shapely.get_point(components.geometry, end)) for end in (0, -1)]
    np.testing.assert_array_equal(ends[0][1:], ends[1][:-1])


@given(networks(), st.integers(0, 99))
def test_reversing_and_reordering_leave_the_mean_loss_unchanged(lines, seed):
    changed = lines.set_geometry(lines.reverse()).sample(frac=1, random_state=seed)
    assert mean_loss(changed) == pytest.approx(mean_loss(lines), rel=1e-7)


@given(networks())
def test_cutting_at_segment_ends_leaves_the_mean_loss_unchanged(lines):
    pieces = read(lines)[["kind", "soil_class", "geometry"]]
    pieces["name"] = pieces.index.astype(str)  # A walk can retrace itself, which would make duplicates.
    assert mean_loss(pieces) == pytest.approx(mean_loss(lines), rel=1e-7)


@given(networks(), st.floats(0.1, 0.9))
def test_cutting_anywhere_moves_the_mean_loss_only_as_far_as_segments_move(lines, share):
    halves = lines.iloc[np.repeat(lines.index, 2)].assign(name=["first", "second"] * len(lines))
    spans = ((0, share), (share, 1))
    halves["geometry"] = [substring(shape, *span, normalized=True) for shape in lines.geometry for span in spans]
    # Shaking is taken at a segment's nearest point: at most 10 m off here, at 10 km or more from the focus.
    assert mean_loss(halves, segment_length_m=20) == pytest.approx(mean_loss(lines, segment_length_m=20), rel=3e-3)


@given(networks(), st.floats(0.01, 2), st.sampled_from(["yoo2025", "kim2023"]))
def test_probabilities_lie_between_0_and_1_and_add_up(lines, pga_g, catalog):
    quake = georail.Scenario(lon=129, lat=36, depth_km=10, pga_g=pga_g)
    chances = georail.assess(read(lines), quake, catalog=catalog).components[list(PROBABILITY_COLUMNS)].to_numpy()
    assert ((chances >= 0) & (chances <= 1)).all()
    assert chances.sum(axis=1) == pytest.approx(1)
