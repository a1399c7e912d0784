import unicodedata

import pytest
import shapely
from scipy.stats import norm

import georail
from tests.output.pages.browser import PHONE, as_shown, number_in
from tests.output.pages.samples import NAMES, assess, middle, oddly_named, run_of, stored_components, track

STATES = ("p_none", "p_slight", "p_moderate", "p_extensive", "p_complete")
SHOWN = {
    "scenario": ("loss_pct", "damage_pct", "recovery_days", "pga_g", "epicentral_km", "length_m", *STATES),
    "annual": ("annual_downtime_days", "annual_damage_pct", "loss_pct_50y", "loss_pct_4800y"),
    "simulate": ("loss_pct", "p_closed", "cut_off_pct"),
    "compare": ("loss_pct_a", "loss_pct_b", "loss_pct_change"),
    "inventory": ("length_m",),
}


def assert_shows(facts, component, columns):
    assert facts["soil_class"].startswith(component["soil_class"])
    for column in columns:
        assert number_in(facts[column]) == as_shown(component[column] * (100 if column in STATES else 1)), column


@pytest.mark.parametrize("command", SHOWN)
def test_a_click_shows_what_the_geopackage_holds(browse, map_of, tmp_path, command):
    run_of(command).write(tmp_path, with_map=False)
    page = browse(map_of(command))
    for component_id, component in stored_components(tmp_path).iloc[7::110].iterrows():
        facts = page.click(middle(component))
        assert facts["component_id"] == str(component_id)
        assert_shows(facts, component, SHOWN[command])


def test_indias_map_is_small_and_a_click_finds_its_worst_bridge(browse, cli, data, tmp_path):
    lines = data / "india-geofabrik" / "gis_osm_railways_free_1.shp"
    assert cli("scenario", lines, "--lon", 77.2, "--lat", 28.6, "--pga", 0.3, "--out", tmp_path).status == 0
    assert (tmp_path / "map.html").stat().st_size < 8e6
    page, components = browse(tmp_path / "map.html"), stored_components(tmp_path)
    worst = components.loc[components["loss_pct"].idxmax()]
    assert sum(km for _, km in page.legend().values()) == pytest.approx(20_140.8, rel=0.001)
    facts = page.click(middle(worst), zoom=19)
    assert_shows(facts, worst, SHOWN["scenario"])
    assert facts["osm_id"] == worst["osm_id"]
    assert "© OpenStreetMap contributors" in page.text(".leaflet-control-attribution")


def test_a_projected_layer_lands_in_the_right_place_with_its_assumptions_marked(browse, map_of):
    layer = track([(129.3, 36.1), (129.31, 36.1)], kind=["embankment"], height_m=[6]).to_crs(5179)
    facts = browse(map_of(assess(layer))).click(shapely.Point(129.305, 36.1))
    assert (facts["soil_class"], facts["height_m"]) == ("S4assumed", "6 m")


def test_the_slider_follows_the_restoration_curves(browse, map_of):
    layer = track([(129.3, 36.1), (129.301, 36.1)], kind=["embankment"], height_m=[6], soil_class=["S3"])
    result = assess(layer, days=60)
    page, component = browse(map_of(result)), result.components.iloc[0]
    curve = result._run.curves.curves[0]
    for day, label in ((1, "50 or more"), (20, "25 to 50"), (60, "10 to 25")):
        lost = sum(component[f"p_{s}"] * norm.sf(day, c.mean_days, c.sd_days) for s, c in curve.consequences.items())
        page.tab.fill("[type=range]", str(day))
        page.tab.mouse.move(0, 0)
        page.tab.mouse.move(*page.place_of(middle(component)))
        page.tab.wait_for_selector(f".gr-tooltip:has-text('{100 * lost:.3g} %')")
        assert page.legend()[label][1] == as_shown(component["length_m"] / 1000)
        assert number_in(page.text("output").removeprefix(f"Day {day}")) == pytest.approx(100 - 100 * lost, abs=0.1)
    page.click(middle(component))
    assert number_in(page.texts(".gr-recovery text")[-1].removeprefix("day 60")) == pytest.approx(
        100 - 100 * lost, abs=0.1
    )


def test_play_runs_to_the_last_day_and_stops(browse, map_of):
    page = browse(map_of(assess(oddly_named(), days=3)))
    page.tab.click(".gr-days button")
    page.tab.wait_for_selector("output:has-text('Day 3')")
    page.tab.wait_for_selector(".gr-days [aria-pressed=false]")
    assert page.text(".gr-legend-title") == "Out of service on day 3 (%)"


def test_the_worst_list_zooms_to_its_component(browse, map_of):
    page, components = browse(map_of("scenario")), run_of("scenario").components
    worst = components.groupby("name")["loss_pct"].max().nlargest(10)
    assert page.texts(".gr-worst b") == list(worst.index)
    page.tab.click(".gr-worst li:nth-child(2) button")
    assert number_in(page.popup()["loss_pct"]) == as_shown(worst.iloc[1])
    place = middle(components.set_index("component_id").loc[int(page.popup()["component_id"])])
    assert page.leaflet(f"map.getZoom() >= 14 && map.getBounds().contains([{place.y}, {place.x}])")


def test_search_finds_a_line_a_number_and_a_station(browse, map_of):
    page, result = browse(map_of("simulate")), run_of("simulate")
    page.tab.fill("[type=search]", "LINE 2")
    assert page.texts(".gr-search small") == ["55 components · 11 km"]
    page.tab.fill("[type=search]", "146")
    page.tab.press("[type=search]", "Enter")
    assert page.popup()["component_id"] == "146"

    station = result.tables["stations"].iloc[0]
    page.tab.fill("[type=search]", station["name"])
    page.tab.press("[type=search]", "Enter")
    shown = page.text(f".gr-popup:has-text('{station['name']}') tr:has-text('Mean time cut') td")
    assert number_in(shown) == as_shown(station["days_cut"])
    page.tab.fill("[type=search]", "no such place")
    assert page.text(".gr-search p") == "No such name"


def test_the_retrofit_view_pins_and_lists_the_ranking(browse, map_of):
    page = browse(map_of("simulate"))
    page.choose("retrofit_rank")
    assert page.texts(".gr-worst b") == list(run_of("simulate").tables["retrofit"]["name"])
    assert page.texts(".gr-pin") == ["1", "2", "3", "4", "5"]


def test_names_show_exactly_as_typed(browse, map_of):
    layer = oddly_named()
    stations = layer.set_geometry(layer.boundary.map(lambda ends: ends.geoms[0]))[["name", "geometry"]]
    stations.loc[len(stations)] = ["End", shapely.Point(129.38, 36.1)]
    with pytest.warns(georail.InputWarning):
        quake = georail.Scenario(lon=129.37, lat=36.11, pga_g=0.5)
        page = browse(map_of(georail.simulate(layer, quake, samples=40, stations=stations.set_crs(4326))))
    page.choose("loss_pct")
    assert set(page.texts(".gr-worst b")) == set(NAMES)
    for name in NAMES:
        page.tab.fill("[type=search]", unicodedata.normalize("NFD", name))
        assert page.texts(".gr-search b")[:2] == [name, name]
    for index in (0, 1):
        page.click(middle(layer.iloc[index]))
        assert page.text(".gr-popup h2") == NAMES[index]
        page.click(stations.geometry[index])
        assert page.text(".gr-popup h2") == NAMES[index]


def test_a_phone_shows_the_map_the_legend_and_a_whole_popup(browse, map_of):
    page, width = browse(map_of("scenario"), device=PHONE), PHONE["viewport"]["width"]
    frame, legend = (page.tab.locator(part).bounding_box() for part in (".folium-map", ".gr-legend"))
    assert frame["width"] == width
    assert frame["height"] > 400
    assert legend["y"] + legend["height"] <= PHONE["viewport"]["height"]
    assert page.tab.evaluate(
        "[...document.querySelectorAll('html, .gr-panel')].every(e => e.scrollWidth <= innerWidth)"
    )

    page.tab.touchscreen.tap(*page.place_of(middle(run_of("scenario").components.iloc[100])))
    assert page.popup()["kind"] == run_of("scenario").components["kind"][100]
    page.tab.wait_for_function(
        """() => {
          const box = selector => document.querySelector(selector).getBoundingClientRect();
          const [popup, map] = [box(".leaflet-popup"), box(".folium-map")];
          return popup.top >= map.top && popup.bottom <= map.bottom && popup.left >= 0 && popup.right <= innerWidth;
        }"""
    )
