import geopandas as gpd
import numpy as np
import shapely
from matplotlib.colors import to_rgb
from shapely import Point

import georail
from georail.output.context.backdrop import LAND_COLOR, WATER_COLOR
from tests.output.pages.browser import count_of, number_in
from tests.output.pages.samples import assess, middle, track

LAND, WATER = (255 * np.array(to_rgb(color)) for color in (LAND_COLOR, WATER_COLOR))
SEA, HILLS = Point(129.62, 36.2), Point(129.0, 36.25)
# The canvas's names are pixels, so they are noted as they are drawn.
SPY = """() => {
  const { clearRect, fillText } = CanvasRenderingContext2D.prototype;
  Object.assign(CanvasRenderingContext2D.prototype, {
    clearRect(...all) { if (this.canvas.matches(".gr-network")) window.names = []; clearRect.apply(this, all); },
    fillText(...all) { window.names.push(all[0]); fillText.apply(this, all); },
  });
}"""


def go(page, point, zoom):
    page.leaflet(f"void map.setView([{point.y}, {point.x}], {zoom}, {{animate: false, reset: true}})")


def names(page):
    return set(page.tab.evaluate("window.names"))


def checkbox(page, label):
    return page.tab.locator(f".gr-toggles label:has-text('{label}') input")


def test_the_coast_comes_with_its_caution_and_goes_when_close_or_unchecked(browse, map_of):
    page = browse(map_of("scenario"))
    page.tab.evaluate(SPY)
    go(page, Point(129.3, 36.1), 10)
    sea, hills = page.pixels_at([SEA, HILLS])
    assert count_of(WATER, sea) == count_of(LAND, hills) == 9
    assert "may seem to be in water" in page.text(".gr-caution") and "Pohang" in names(page)

    go(page, SEA, 14)
    assert count_of(LAND, page.pixels_at([SEA])[0]) == 9 and page.text(".gr-caution") == ""

    go(page, Point(129.3, 36.1), 10)
    checkbox(page, "Coast").uncheck()
    assert count_of(LAND, page.pixels_at([SEA])[0]) == 9 and "Pohang" not in names(page)


def test_an_own_layer_lies_under_the_track_and_its_names_stay_text(browse, tmp_path):
    district = gpd.GeoDataFrame({"name": ["</script><b>구"]}, geometry=[shapely.box(128.9, 36, 129.1, 36.2)], crs=4326)
    district.to_file(tmp_path / "R&D {{ 1 }}.gpkg")
    result = assess(track([(128.8, 36.03), (129.2, 36.03)]), georail.Scenario(lon=128, lat=35, pga_g=0.001))
    result.map(context=[tmp_path / "R&D {{ 1 }}.gpkg", "none"]).save(tmp_path / "map.html")
    page = browse(tmp_path / "map.html")
    page.tab.evaluate(SPY)
    go(page, Point(129, 36.1), 11)
    inside, on_track, outside = page.pixels_at([Point(128.95, 36.15), Point(129, 36.03), Point(128.85, 36.15)])
    assert count_of(LAND, inside) == 0 and count_of(LAND, outside) == 9
    assert count_of(page.legend()["under 0.1"][0], on_track) >= 3
    assert page.texts(".gr-toggles label") == ["R&D {{ 1 }}"] and names(page) == {"</script><b>구"}
    checkbox(page, "R&D").uncheck()
    assert count_of(LAND, page.pixels_at([Point(128.95, 36.15)])[0]) == 9 and not names(page)


def test_many_stations_appear_with_their_names_on_zooming_in_until_the_user_decides(browse, tmp_path):
    lons = np.linspace(127, 129, 160)
    stations = gpd.GeoDataFrame({"name": [f"S{i}" for i in range(160)]}, geometry=shapely.points(lons, 36), crs=4326)
    result = assess(track([(lon, 36) for lon in lons]), segment_length_m=2000, stations=stations)
    result.map(context="none").save(tmp_path / "map.html")
    page = browse(tmp_path / "map.html")
    page.tab.evaluate(SPY)
    go(page, Point(128, 36), 8)
    assert not names(page) and not checkbox(page, "Stations").is_checked()
    go(page, Point(lons[80], 36), 13)
    assert {"S79", "S80", "S81"} <= names(page) and checkbox(page, "Stations").is_checked()
    checkbox(page, "Stations").uncheck()
    go(page, Point(lons[40], 36), 13)
    assert not names(page)


def test_a_popup_tells_of_ground_failure(browse, map_of):
    result = assess(
        track([(129.36, 36.1), (129.362, 36.1)], liquefaction=["very high"]),
        georail.Scenario(lon=129.37, lat=36.11, magnitude=7),
    )
    component = result.components.iloc[0]
    facts = browse(map_of(result, context="none")).click(middle(component))
    assert (
        facts["governing_cause"] == component["governing_cause"] and facts["liquefaction"] == component["liquefaction"]
    )
    assert number_in(facts["p_liquefaction"]) > 0
