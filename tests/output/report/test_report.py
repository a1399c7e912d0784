import base64
import io
import re

import numpy as np
import pytest
from PIL import Image, ImageColor

import georail
from georail.messages import Messages
from georail.output.context.backdrop import Backdrop
from georail.output.report.page import write_report
from georail.output.scales import NOT_ASSESSED_COLOR, scale_for
from tests.output.pages.browser import PHONE, as_shown, count_of, number_in
from tests.output.pages.samples import COMMANDS, NAMES, assess, half_covered, oddly_named, run_of, track


@pytest.fixture
def report_of(tmp_path):
    def write(result):
        write_report(result._run, Backdrop.of(result._run, None, Messages()), tmp_path / "report.html")
        return tmp_path / "report.html"

    return write


def map_pixels(report):
    """The first map, without its legend."""
    encoded = re.search(r"data:image/png;base64,([^\"]+)", report.read_text(encoding="utf-8"))[1]
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")).astype(int)
    return pixels[: int(0.75 * len(pixels))].reshape(-1, 3)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_a_report_that_fits_a_phone_and_needs_no_network(browse, report_of, command):
    page = browse(report_of(run_of(command)), device=PHONE)
    sections = {
        "scenario": {"Worst components", "Recovery of the track", "Exceedance by length", "Sources"},
        "annual": {"Worst components", "Exceedance", "Component loss by return period", "Limits of the method"},
        "simulate": {"Recovery of service", "The effect of strengthening", "What to strengthen first", "Stations"},
        "compare": {"Largest changes", "Settings that differ"},
        "inventory": set(),
    }
    assert sections[command] | {"Lines"} <= set(page.texts("h2"))
    assert len(page.texts(".conclusion span")) == (5 if command == "simulate" else 3)
    assert not re.search(r"\b(nan|None|<NA>)\b", page.text("main"))
    assert page.tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.tab.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
    assert page.requests == []


def test_the_tables_and_the_map_hold_the_results(browse, report_of):
    result = run_of("scenario")
    page = browse(report := report_of(result))
    lines = result.lines.sort_values("mean_loss_pct", ascending=False)
    cells = np.reshape(page.texts("section:has(h2:text-is('Lines')) td"), (3, -1))
    assert list(cells[:, 0]) == list(lines["line"])
    assert cells[:, 1:4].astype(float) == pytest.approx(
        lines[["length_km", "mean_loss_pct", "max_loss_pct"]], abs=0.005
    )
    assert number_in(page.text(".key-values dd")) == as_shown(result.summary["network"]["mean_loss_pct"])

    scale, pixels = scale_for(result._run, "loss_pct"), map_pixels(report)
    drawn = {level for level, color in enumerate(scale.colors) if count_of(ImageColor.getrgb(color), pixels) > 100}
    assert drawn == set(np.digitize(result.components["loss_pct"], scale.breaks))
    assert len(re.findall(rb"/Type /Page\b", page.tab.pdf(format="A4"))) <= 3


@pytest.mark.filterwarnings("error:Glyph")
def test_names_show_exactly_as_typed(browse, report_of):
    page = browse(report_of(assess(oddly_named())))
    assert page.texts("section:has(h2:text-is('Lines')) td:first-child") == list(NAMES)
    assert f"“{NAMES[0]}”" in page.text(".conclusion")
    assert page.tab.locator("script, td b").count() == 0


def test_assumptions_and_missing_results_come_with_their_share_of_the_length(browse, report_of, tmp_path):
    page = browse(report := report_of(half_covered(tmp_path)))
    assert page.texts("tr:has-text('Soil class assumed') td") == ["Soil class assumed (S4)", "18", "100 %"]
    assert number_in(page.texts("section:has(h2:text-is('Not assessed')) td")[-1]) == pytest.approx(50, abs=0.2)
    assert "the assessed track" in page.text(".conclusion")
    assert count_of(ImageColor.getrgb(NOT_ASSESSED_COLOR), map_pixels(report)) > 1000


def test_one_short_line_far_from_the_earthquake_still_gets_a_report(report_of):
    layer = track([(10, 50), (10, 50.0001)], osm_id=["1"])
    report = report_of(assess(layer, georail.Scenario(lon=-170, lat=-40, pga_g=0.01), days=1))
    assert "© OpenStreetMap contributors" in report.read_text(encoding="utf-8")
