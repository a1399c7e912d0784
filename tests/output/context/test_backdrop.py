"""What lies under the track, against places that any atlas has."""

import subprocess
import sys
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.text import Text

import georail
from georail.api.demo import demo_network, demo_stations
from georail.messages import Messages
from georail.output.context.backdrop import LAND_COLOR, WATER_COLOR, Backdrop
from georail.output.plots.static_map import static_map
from georail.output.views import headline_view
from tests.output.pages.samples import assess, run_of, track


def on_plane(lon, lat):
    return lon, np.degrees(np.log(np.tan(np.radians(45 + lat / 2))))


def run_along(*line):
    return assess(track(line), georail.Scenario(lon=line[0][0], lat=line[0][1], pga_g=0.001), segment_length_m=5000)


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


class Printed:
    """The report's map."""

    def __init__(self, result, context=None):
        run = result._run
        figure = static_map(run, Backdrop.of(run, context, Messages()), headline_view(run, None), {})
        self.figure, self.axes = figure, figure.axes[0]
        self.texts = [text.get_text() for text in figure.findobj(Text)]

    def colors_at(self, *places):
        for text in self.figure.findobj(Text):
            text.set_text("")
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        columns, rows = self.axes.transData.transform([on_plane(*place) for place in places]).astype(int).T
        return [to_hex(pixel / 255) for pixel in np.asarray(canvas.buffer_rgba())[::-1][rows, columns]]


@pytest.mark.parametrize(
    ("line", "land", "water", "town"),
    [
        ([(126.5, 35.0), (129.2, 37.4)], (128.6, 35.6), (129.9, 36.6), "Daegu"),
        ([(-83.6, 45.2), (-80.9, 46.4)], (-82.27, 45.77), (-82.6, 45.3), "Espanola"),  # An island in Lake Huron.
        ([(179.1, -16.2), (-179.7, -17.1)], (180.06, -16.84), (180.3, -16.4), "Labasa"),  # Taveuni, past 180°.
        ([(32.2, 0.7), (34.9, -0.9)], (34.7, 0.3), (33.3, -0.6), "Kisumu"),  # Lake Victoria, on the equator.
    ],
)
def test_land_water_and_towns_are_where_an_atlas_has_them(line, land, water, town):
    result = run_along(*line)
    assert town in set(Backdrop.of(result._run, None, Messages()).world.towns["name"])
    assert Printed(result).colors_at(land, water) == [LAND_COLOR, WATER_COLOR]


def test_the_world_is_cut_to_the_area_and_has_its_border():
    world = Backdrop.of(run_along((127.0, 37.5), (127.1, 37.6))._run, None, Messages()).world
    assert world.towns.iloc[0].tolist() == pytest.approx(["Seoul", *on_plane(126.98, 37.57)], abs=0.02)
    assert "Tokyo" not in set(world.towns["name"])
    assert np.ptp(world.land.vertices, axis=0).max() < 5.01
    borders = np.concatenate([lines.vertices for lines in world.borders.values()])
    assert np.hypot(*(borders - on_plane(126.68, 37.96)).T).min() < 0.1  # Panmunjom.


def test_a_coast_too_coarse_for_the_scale_is_left_out():
    assert Printed(run_along((129.9, 36.0), (129.91, 36.01))).colors_at((129.9013, 36.0087)) == [LAND_COLOR]


def test_the_report_names_towns_and_stations_and_none_leaves_out_only_the_towns():
    result = assess(demo_network(), stations=demo_stations())
    stations = set(result.tables["stations"]["name"])
    with_world, without = Printed(result), Printed(result, "none")
    assert "Pohang" in with_world.texts and "Pohang" not in without.texts
    assert len(stations & set(without.texts)) > len(stations) / 2


def test_an_own_layer_is_reprojected_and_keeps_its_hole_and_its_name(tmp_path):
    ring = shapely.box(128.1, 36.5, 128.5, 36.9).difference(shapely.box(128.2, 36.6, 128.4, 36.8))
    layer(ring, None, NAME=["Ring", "Nowhere"]).to_crs(5179).to_file(tmp_path / "_parks.gpkg")
    printed = Printed(run_along((128.0, 36.0), (129.0, 37.0)), [tmp_path / "_parks.gpkg", "none"])
    assert {"Ring", "_parks"} <= set(printed.texts) and "Nowhere" not in printed.texts
    inside, hole = printed.colors_at((128.15, 36.85), (128.33, 36.73))
    assert inside != LAND_COLOR == hole


def test_an_own_line_stays_whole_across_the_antimeridian():
    river = layer(shapely.LineString([(179.8, -16.5), (-179.8, -16.5)]))
    [overlay] = Backdrop.of(run_along((179.7, -16.6), (-179.9, -16.8))._run, river, Messages()).overlays
    assert overlay.paths[0].vertices[:, 0] % 360 == pytest.approx([179.8, 180.2])


def test_an_own_layer_that_is_far_away_or_too_detailed_is_reported():
    lons = np.linspace(129, 129.5, 250_000)
    detailed = layer(shapely.LineString(np.column_stack([lons, 36 + 0.01 * np.sin(100 * lons)])))
    messages = Messages()
    [kept] = Backdrop.of(run_of("scenario")._run, [layer(shapely.Point(2, 48)), detailed, "none"], messages).overlays
    assert "Layer 1 of `context` is not shown" in messages.warnings[0] and "within 2 m" in messages.warnings[1]
    assert 50 < len(kept.paths[0].vertices) < 2000


def test_a_missing_layer_leaves_no_files_and_a_good_one_reaches_the_credited_pages(cli, tmp_path):
    layer(shapely.Point(129.3, 36.0)).to_file(tmp_path / "depots.geojson")
    with pytest.raises(georail.InputError, match=r"nowhere\.gpkg"):
        run_of("scenario").write(tmp_path / "out", context=tmp_path / "nowhere.gpkg")
    assert not (tmp_path / "out").exists()
    cli("demo", "--out", tmp_path / "out", "--context", tmp_path / "depots.geojson")
    assert '"label":"depots"' in (tmp_path / "out/map.html").read_text(encoding="utf-8")
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("GSHHG", "GeoNames", "CC BY 4.0", "may seem to be in water"))


def test_a_typical_earthquake_without_a_fault_is_drawn_and_has_one_key():
    run = run_of("scenario")._run
    labels = [f"Typical {years}-year earthquake: magnitude 6" for years in (500, 2400)]
    source = layer(shapely.Point(129.15, 36.05), shapely.Point(129.2, 36.05), label=labels)
    printed = Printed(georail.Result(replace(run, tables={"source": source})), "none")
    assert printed.texts.count("typical earthquake") == 1
    assert [line.get_marker() for line in printed.axes.lines if line.get_color() == "#00806c"] == ["o", "o"]


def test_a_run_without_a_map_loads_none_of_it(tmp_path):
    code = "import sys, georail; georail.demo().write(sys.argv[1], with_map=False); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True, check=True).stdout
    assert "output.store.destination" in loaded and "context.world" not in loaded
