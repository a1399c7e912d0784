"""Yang's procedure on a straight line of 143 segments along the equator, as between Echigo-Yuzawa and Urasa."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from shapely import LineString, MultiPoint, Point, box

import georail
from georail import InputError

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

STEP = 199.9 / 111_319.49  # One segment, in degrees.


def at(segments, north_m=0.0):
    return (segments * STEP, north_m / 110_574.3)


def layer(*rows):
    return gpd.GeoDataFrame([{"geometry": shape, **fields} for shape, fields in rows], crs=4326)


def point(segments, north_m=0.0, **fields):
    return Point(at(segments, north_m)), {"damage_level": 2, **fields}


def stretch(start, end, **fields):
    return LineString([at(start), at(end)]), {"damage_level": 2, **fields}


LINES = layer((LineString([at(0), at(100)]), {"kind": "bridge"}), (LineString([at(100), at(143)]), {"kind": "tunnel"}))


def write_raster(path, segments):
    """One cell for each segment, with 10 + n %g on the nth."""
    grid = {"width": segments, "height": 3, "transform": rasterio.Affine(STEP, 0, 0, 0, -STEP, 1.5 * STEP)}
    with rasterio.open(path, "w", driver="GTiff", count=1, dtype="float64", crs="EPSG:4326", **grid) as raster:
        raster.write(np.tile(10.0 + np.arange(segments), (1, 3, 1)))
    return path


@pytest.fixture
def fit(tmp_path):
    def run(*reports, mapped=143, lines=LINES, **options):
        shakemap = write_raster(tmp_path / "pga.tif", mapped)
        options = {"intensity": "pga", "units": "%g", "beta": 0.6, "levels": "yang", **options}
        return georail.fit_curves(layer(*reports), lines=lines, shakemap=shakemap, **options)

    return run


def shares(result, state="slight"):
    values = result.tables["segments"][f"share_{state}"]
    return values[values > 0].to_dict()


def test_44_poles_over_143_segments_give_each_3_percent(fit):
    result = fit(stretch(0, 143, damage_level=1, count=44, per_segment=10), point(120.5))
    assert shares(result, "dl1") == pytest.approx({**dict.fromkeys(range(143), 4.4 / 143), 120: 1})
    assert shares(result) == {120: 1}
    assert any("spread evenly" in note for note in result.summary["notes"])


def test_a_point_damages_the_nearest_segment_at_its_level_and_below(fit):
    result = fit(point(7.9, 60, damage_level=3), point(7.2), point(30.1, weight=0.5), point(50, 9000, damage_level=0))
    assert (shares(result), shares(result, "moderate")) == ({7: 1, 30: 0.5}, {7: 1})
    assert result.tables["segments"]["pga_g"][7] == pytest.approx(0.17)


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        (stretch(10, 14, count=1), dict.fromkeys(range(10, 14), 0.25)),
        (stretch(10.4, 11.6, weight=1), {10: 1, 11: 1}),
        (stretch(10.1, 10.3, count=1), {10: 1}),
        (stretch(98, 102, count=1, kind="Tunnel"), {100: 0.5, 101: 0.5}),
        ((box(*at(10, -5000), *at(12, 5000)), {"damage_level": 2, "count": 1}), {10: 0.5, 11: 0.5}),
        ((MultiPoint([at(3.5), at(9.5)]), {"damage_level": 2}), {3: 1, 9: 1}),
        (point(100.2, kind="viaduct"), {99: 1}),
        (point(5.5, count=2, per_segment=10), {5: 1}),
    ],
)
def test_each_sort_of_report_falls_on_its_segments(fit, report, expected):
    assert shares(fit(report)) == pytest.approx(expected)


def test_counts_at_two_levels_over_one_stretch_add_up(fit):
    result = fit(stretch(0, 10, count=3), stretch(0, 10, count=2, damage_level=3))
    assert sum(shares(result).values()) == pytest.approx(5)
    assert sum(shares(result, "moderate").values()) == pytest.approx(2)


def test_segments_outside_the_shakemap_are_no_evidence(fit):
    result = fit(point(40.5), stretch(70, 90, count=4), mapped=80)
    assert result.curves[["model", "trials", "failures"]].values.tolist() == [["bridge", 80, pytest.approx(3)]]
    assert [(row["reason"], row["count"]) for row in result.summary["skipped"]] == [("outside the ShakeMap", 63)]
    assert any("63 segments (10 with damage)" in warning for warning in result.summary["warnings"])


def test_each_kind_is_fitted_and_one_without_damage_takes_the_curve_of_all(fit):
    result = fit(point(60.5), point(80.5), point(95.5))
    assert result.curves[["model", "trials"]].values.tolist() == [["bridge", 100], ["all", 143]]
    assert [row["model"] for row in result.summary["not_fitted"]] == ["tunnel"]
    assert not any("second track" in warning for warning in result.summary["warnings"])
    assert fit(point(60.5), kind="bridge").curves.model.tolist() == ["bridge"]


def test_a_scenario_of_the_same_earthquake_expects_the_fitted_damage(fit, tmp_path):
    lines = georail.read_components(LINES.assign(kind="bridge"), segment_length_m=3000)  # Cut to 2,856 and 2,865 m.
    result = fit(point(50), point(90), point(140), lines=lines)
    result.write(tmp_path / "out")
    shakemap = georail.ShakeMap(tmp_path / "pga.tif", intensity="pga", units="%g")
    network = georail.assess(lines, shakemap, catalog=tmp_path / "out" / "catalog.toml").summary["network"]
    assert network["expected_damaged_segments"] == pytest.approx(result.curves.expected_failures[0], rel=0.005)
    assert gpd.read_file(tmp_path / "out" / "segments.gpkg").share_slight.sum() == 3


@pytest.mark.parametrize(
    ("report", "words"),
    [
        (point(20, 500), "row 1: the damage lies up to 500 m from the lines"),
        ((LineString([at(0), at(5, 900), at(9)]), {"damage_level": 2, "count": 1}), "up to 900 m"),
        ((box(*at(10, 4000), *at(12, 5000)), {"damage_level": 2, "count": 1}), "row 1: no segment lies in it"),
        (point(20, kind="tunnel"), "row 1: no tunnel"),
        (point(20, kind="dam"), "row 1: 'dam' is not a kind"),
        (stretch(0, 10), "row 1: a stretch needs a count"),
        (stretch(0, 10, count=44), "44 damaged segments, but the stretch has 10.*per_segment"),
        (stretch(0, 10, count=1, weight=1), "both a weight and a count"),
        (stretch(0, 10, count=-1), "negative"),
        (point(20, weight=3), "from 0 to 1"),
        (point(20, damage_level=None), "row 1: a blank is not a level"),
        ((None, {"damage_level": 2}), "row 1: the damage has no geometry"),
    ],
)
def test_a_report_that_cannot_be_placed_is_refused(fit, report, words):
    with pytest.raises(InputError, match=words):
        fit(point(50.5), report)


def test_a_layer_without_damage_fixes_no_curve(fit):
    with pytest.raises(InputError, match="no damage"):
        fit(point(20, damage_level=0))


def test_reports_in_a_table_go_by_the_spreadsheets_rows(tmp_path):
    (tmp_path / "a.csv").write_text("Damage\n\nlon,lat,damage_level\n0.01,0,2\n0.02,0.5,2\n", encoding="utf-8")
    shaking = georail.ShakeMap(write_raster(tmp_path / "pga.tif", 143), intensity="pga_g", units="%g")
    with pytest.raises(InputError, match="row 5: the damage lies"):
        georail.fit_curves(tmp_path / "a.csv", lines=LINES, shakemap=shaking, levels="yang")
