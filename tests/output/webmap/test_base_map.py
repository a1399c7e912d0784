import io
import re

import folium
import pytest
import xyzservices
from PIL import Image

from georail import InputError
from georail.output.webmap.tiles import base_map
from tests.output.pages.samples import run_of


def serve_a_tile(route):
    tile = io.BytesIO()
    Image.new("RGB", (256, 256), "#ddeedd").save(tile, "png")
    route.fulfill(content_type="image/png", body=tile.getvalue())


@pytest.mark.parametrize(
    ("tiles", "address", "credit"),
    [
        ("Esri.WorldImagery", r"https://server\.arcgisonline\.com/.*/tile/\d+/\d+/\d+", "Powered by Esri"),
        ("opentopomap", r"https://\w\.tile\.opentopomap\.org/\d+/\d+/\d+\.png", "OpenTopoMap"),
        ("https://{s}.example.org/{z}/{x}/{-y}{r}.png", r"https://\w\.example\.org/\d+/\d+/\d+\.png", "example.org"),
    ],
)
def test_online_the_base_map_appears_with_its_credit(browse, map_of, tiles, address, credit):
    page = browse(map_of("scenario", tiles=tiles), network=serve_a_tile)
    page.tab.wait_for_selector(".leaflet-tile-loaded")
    page.tab.wait_for_selector(f".leaflet-control-attribution:has-text('{credit}')")
    assert all(re.fullmatch(address, request.url) for request in page.requests)
    page.tab.wait_for_selector(".gr-toggles label:has-text('Coast') input:not(:checked)")
    assert "GeoNames" not in page.text(".leaflet-control-attribution")


def test_the_coast_gives_way_to_tiles_that_the_user_adds_with_folium(browse, tmp_path):
    own = run_of("scenario").map()
    folium.TileLayer("https://example.org/{z}/{x}/{y}.png", attr="Example").add_to(own)
    own.save(tmp_path / "map.html")
    page = browse(tmp_path / "map.html", network=serve_a_tile)
    page.tab.wait_for_selector(".gr-toggles label:has-text('Coast') input:not(:checked)")
    assert page.text(".gr-caution") == ""


def test_no_server_is_asked_unless_the_user_names_one(browse, map_of):
    assert browse(map_of("scenario"), network=serve_a_tile).requests == []
    assert base_map("None") is None


def test_behind_a_firewall_only_the_tiles_fail(browse, map_of):
    page = browse(map_of("scenario", tiles="opentopomap"), network=lambda route: route.abort())
    page.tab.wait_for_function("document.images.length && [...document.images].every((tile) => tile.complete)")
    assert {request.resource_type for request in page.requests} == {"image"}
    assert page.text(".leaflet-control-attribution") == "Leaflet | GSHHG (LGPL), GeoNames (CC BY 4.0)"
    assert len(page.texts(".gr-worst b")) == 10
    page.errors[:] = [error for error in page.errors if not error.startswith("Failed to load resource")]


@pytest.mark.parametrize(
    ("tiles", "remedy"),
    [
        ("OpenTopMap", "Did you mean OpenTopoMap"),
        ("Thunderforest.Transport", "needs a key"),
        ("Stadia.AlidadeSmooth", "needs a key.*api_key=YOUR_API_KEY"),
        ("https://example.org/tiles.png", "must hold"),
        ("https://example.org/{z}/{x}/{y}.png?key={apikey}", "no other placeholder"),
        ("", "does not know"),
        (False, "not text"),
    ],
)
def test_an_unusable_base_map_is_refused(tiles, remedy):
    with pytest.raises(InputError, match=remedy):
        base_map(tiles)


def test_the_address_that_an_error_suggests_is_accepted():
    keyed = xyzservices.providers.filter(requires_token=True).flatten()
    usable = [name for name, provider in keyed.items() if "crs" not in provider and "status" not in provider]
    assert len(usable) > 50
    for name in usable:
        with pytest.raises(InputError, match="needs a key") as refusal:
            base_map(name)
        address = str(refusal.value).rpartition("in it: ")[2]
        assert "YOUR_" in address and "<" not in address
        assert base_map(address)["url"] == address


@pytest.mark.parametrize(
    ("flaw", "cause"), [({"status": "broken"}, "out of service"), ({"crs": "EPSG:3031"}, "Mercator")]
)
def test_a_provider_that_cannot_be_shown_is_refused(monkeypatch, flaw, cause):
    monkeypatch.setitem(xyzservices.providers, "OpenTopoMap", xyzservices.providers.OpenTopoMap(**flaw))
    with pytest.raises(InputError, match=cause):
        base_map("OpenTopoMap")
