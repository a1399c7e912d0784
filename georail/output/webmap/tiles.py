"""The base map that the option `tiles` names."""

import difflib
import html
import re
from typing import Any

from georail.messages import InputError
from georail.options import OutputOptions

_ESRI = (
    "https://server.arcgisonline.com/ArcGIS/rest/services/Canvas/World_Light_Gray_{}/MapServer/tile/{{z}}/{{y}}/{{x}}"
)
# OpenStreetMap's servers want a Referer, which a page opened from disk cannot send, and CARTO's want a key.
# Past zoom 13 this map lacks some countries.
_DEFAULT = {
    "layers": [
        {"url": _ESRI.format("Base"), "options": {"maxNativeZoom": 13}},
        {"url": _ESRI.format("Reference"), "options": {"maxZoom": 13}},
    ],
    "credit": "Base map © Esri, HERE, Garmin, OpenStreetMap contributors",
}
_REMEDY = (
    "Give a provider's name, such as OpenTopoMap or Esri.WorldImagery, "
    "an address such as https://tiles.example.org/{z}/{x}/{y}.png, or none."
)


def base_map(tiles: str | None) -> dict[str, Any] | None:
    """Leaflet's tile layers and their credit as HTML; None for no base map."""
    if tiles is None:
        return _DEFAULT
    if not isinstance(tiles, str):
        raise InputError(f"{OutputOptions.tiles} is {tiles!r}, which is not text. {_REMEDY}")
    if tiles.strip().lower() == "none":
        return None
    return _from_address(tiles.strip()) if "/" in tiles else _from_provider(tiles)


def _from_address(url: str) -> dict[str, Any]:
    # Leaflet stops at a placeholder that it does not know.
    placeholders = set(re.findall(r"\{([^{}]*)\}", url.replace("{-y}", "{y}")))
    if placeholders - {"s", "r"} != {"z", "x", "y"}:
        raise InputError(
            f"{OutputOptions.tiles} {url} must hold {{z}}, {{x}} and {{y}}, and no other placeholder. {_REMEDY}"
        )
    host = re.match(r"https?://(?:[^/]*@)?(?:\{s\}\.)?([^/]+)", url)
    return {"layers": [{"url": url, "options": {}}], "credit": f"Base map: {html.escape(host[1])}" if host else ""}


def _from_provider(name: str) -> dict[str, Any]:
    import xyzservices

    providers = xyzservices.providers.flatten()
    # A family's name alone, such as OpenStreetMap, means its first map.
    spellings = {_plain(full.partition(".")[0]): full for full in reversed(providers)}
    spellings |= {_plain(full): full for full in providers}
    if _plain(name) not in spellings:
        close = difflib.get_close_matches(_plain(name), spellings, n=1, cutoff=0.75)
        hint = f"Did you mean {spellings[close[0]]}? " if close else ""
        raise InputError(f"{OutputOptions.tiles} is {name!r}, which georail does not know. {hint}{_REMEDY}")
    provider = providers[spellings[_plain(name)]]
    if provider.requires_token():
        raise InputError(
            f"{OutputOptions.tiles} {name} needs a key. Give its address instead, with your key in it: {provider.url}"
        )
    options = {"maxNativeZoom": provider.get("max_zoom", 18), "tms": provider.get("tms", False)}
    return {"layers": [{"url": provider.build_url(), "options": options}], "credit": provider.html_attribution}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
