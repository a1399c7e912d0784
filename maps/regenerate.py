"""Write the demo's layers to layers/, its map to maps/, and the README's picture of a real railway."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import georail
from georail.api.demo import demo_network, demo_stations

MAPS = Path(__file__).resolve().parent
LAYERS = MAPS.with_name("layers")
VIEW = "[36.35, 127.9], 7.5"  # The mainland, without the islands that widen the whole network.


def take_picture(page_path: Path, picture_path: Path) -> None:
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None)
    if chromium is None:
        sys.exit("The picture needs Chromium or Chrome on PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1200, "height": 680}, device_scale_factor=1.5, offline=True)
        page.goto(page_path.as_uri())
        page.wait_for_selector("canvas")
        page.evaluate(f"void window[document.querySelector('.folium-map').id].setView({VIEW})")
        page.wait_for_timeout(1000)
        page.screenshot(path=picture_path)
        browser.close()
    Image.open(picture_path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(
        picture_path, optimize=True
    )


def main(scratch: Path) -> None:
    for name, layer in {"demo_lines": demo_network(), "demo_stations": demo_stations()}.items():
        layer.to_file(
            LAYERS / f"{name}.geojson", COORDINATE_PRECISION=7, DESCRIPTION="Illustrative: no such railway exists"
        )
    georail.demo().map().save(MAPS / "demo.html")
    if "GEORAIL_TEST_DATA" not in os.environ:
        sys.exit("The picture needs korea-national in the folder GEORAIL_TEST_DATA: see docs/development.md.")
    lines = Path(os.environ["GEORAIL_TEST_DATA"], "korea-national", "rail_lines.geojson")
    quake = georail.Scenario(lon=127.9, lat=36.4, magnitude=7.0)  # Made up.
    georail.simulate(georail.read_components(lines), quake, seed=1).map().save(scratch / "map.html")
    take_picture(scratch / "map.html", MAPS / "korea.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
