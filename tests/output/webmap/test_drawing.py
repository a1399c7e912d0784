import numpy as np
import pytest
import shapely

import georail
from tests.output.pages.browser import as_shown, count_of
from tests.output.pages.samples import COMMANDS, assess, half_covered, middle, run_of, track

WHITE = (255, 255, 255)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_view_is_drawn_without_a_network(browse, map_of, command):
    page = browse(map_of(command))
    views = page.tab.eval_on_selector_all("option", "options => options.map(option => option.value)")
    expected = {
        "scenario": {"loss_pct", "pga_g", "damage_pct", "recovery_days", "day"},
        "annual": {"annual_downtime_days", "annual_damage_pct", "loss_pct_50y", "loss_pct_4800y", "pga_g_500y"},
        "simulate": {"loss_pct", "day", "p_closed", "cut_off_pct", "retrofit_rank"},
        "compare": {"loss_pct_change", "loss_pct_a", "loss_pct_b"},
        "inventory": set(),
    }
    assert expected[command] | {"kind", "soil_class", "assumed"} <= set(views)
    for view in views:
        page.choose(view)
        assert sum(km for _, km in page.legend().values()) == pytest.approx(55, abs=0.3), view
    assert page.requests == []


@pytest.mark.parametrize("breaks", [(2, 4, 10), (5, 15, 20)])
def test_each_component_has_the_color_of_its_class_in_the_papers_breaks(browse, map_of, breaks):
    page, components = browse(map_of("scenario", breaks=breaks)), run_of("scenario").components
    classes = list(page.legend().values())[::-1]
    level = np.digitize(components["loss_pct"], breaks)
    assert [km for _, km in classes] == [as_shown(components["length_m"][level == i].sum() / 1000) for i in range(4)]

    centers = components.assign(level=level).groupby("name").nth(2)
    for (_, component), pixels in zip(
        centers.iterrows(), page.pixels_at(centers.apply(middle, axis=1), 3), strict=True
    ):
        assert count_of(classes[component["level"]][0], pixels) >= 2, component["name"]


def test_kinds_of_one_color_differ_in_shape(browse, map_of):
    kinds = ["embankment", "bridge", "tunnel"]
    layer = track(*([(0, lat), (0.1, lat)] for lat in (0, 0.01, 0.02)), kind=kinds)
    page = browse(map_of(assess(layer, georail.Scenario(lon=3, lat=0, pga_g=0.01))))
    embankment, bridge, tunnel = page.pixels_at(layer.apply(middle, axis=1), reach=5)
    has_dark_edge = [(pixels.max(axis=1) < 150).any() for pixels in (embankment, bridge, tunnel)]
    has_white = [count_of(WHITE, pixels) > 0 for pixels in (embankment, tunnel)]
    assert (has_dark_edge, has_white) == ([False, True, False], [False, True])


def test_a_30_m_bridge_under_the_epicenter_shows_at_national_zoom(browse, map_of):
    pieces = [(70, 28), (77, 28)], [(77, 28), (77.0003, 28)], [(77.0003, 28), (84, 28)]
    layer = track(*pieces, kind=["embankment", "bridge", "embankment"])
    result = assess(layer, georail.Scenario(lon=77, lat=28, pga_g=0.5), segment_length_m=5000)
    page = browse(map_of(result))
    assert page.leaflet("map.getZoom()") < 7
    assert count_of(page.legend()["20 or more"][0], page.pixels_at([shapely.Point(77, 28)], reach=6)[0]) >= 30
    assert page.click(shapely.Point(77, 28), zoom=6)["kind"] == "bridge"


def test_track_without_a_result_is_gray_and_says_why(browse, map_of, tmp_path):
    result = half_covered(tmp_path)
    page, east = browse(map_of(result)), shapely.Point(129.28, 36.1)
    gray, km = page.legend()["not assessed"]
    assert len(set(gray)) == 1
    assert km == as_shown(result.components["length_m"][result.components["loss_pct"].isna()].sum() / 1000)
    assert count_of(gray, page.pixels_at([east])[0]) >= 3
    assert "could not be assessed" in page.text(".gr-warnings summary")
    assert "loss_pct" not in page.click(east)
    assert page.text(".gr-reason") == f"Not assessed: {result.components['not_assessed'].dropna().iloc[0]}"
    page.choose("day")
    assert page.legend()["not assessed"][1] == km


def test_a_network_across_the_antimeridian_stays_in_one_piece(browse, map_of):
    layer = track([(179.9, -16.8), (179.99, -16.8)], [(-179.99, -16.8), (-179.9, -16.8)], name=["West", "East"])
    page = browse(map_of(assess(layer, georail.Scenario(lon=-179.95, lat=-16.83, pga_g=0.3))))
    assert page.leaflet("map.getBounds().getEast() - map.getBounds().getWest()") < 0.5
    assert page.tab.evaluate("document.querySelector('.gr-epicenter').getBoundingClientRect().left") < 1280
    page.click(shapely.Point(page.leaflet("map.getCenter().lng") + 0.05, -16.8))
    assert page.text(".gr-popup h2") == "East"
