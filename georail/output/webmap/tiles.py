"""The base map that the option `tiles` names."""

import difflib
import html
import re
from typing import Any

from georail.messages import InputError
from georail.options import OutputOptions

_POWERED_BY_ESRI = 'Powered by <a href="https://www.esri.com">Esri</a>'  # Its terms require these words.
_REMEDY = (
    "Give a provider's name, such as OpenTopoMap, "
    "an address such as https://tiles.example.org/{z}/{x}/{y}.png, or none."
)


def base_map(tiles: str | None) -> dict[str, Any] | None:
    """Leaflet's tile layer and its credit as HTML; None for no base map."""
    # There is no default. OpenStreetMap's servers want a Referer, which a page opened from disk cannot send, and the
    # other worldwide maps of streets want a key or an account, or are run for light use by volunteers.
    if tiles is None:
        return None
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
    return _layer(url, {}, f"Base map: {html.escape(host[1])}" if host else "")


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
    if provider.get("status") == "broken":
        raise InputError(f"{OutputOptions.tiles} {name} is listed as out of service. {_REMEDY}")
    if provider.get("crs", "EPSG:3857") != "EPSG:3857":
        raise InputError(f"{OutputOptions.tiles} {name} is not in Web Mercator, as the map is. {_REMEDY}")
    if address := _address_with_key(provider):
        raise InputError(
            f"{OutputOptions.tiles} {name} needs a key. Give its address instead, with your key in it: {address}"
        )
    options = {"maxNativeZoom": provider.get("max_zoom", 18), "tms": provider.get("tms", False)}
    return _layer(provider.build_url(), options, provider.html_attribution)


def _address_with_key(provider: Any) -> str | None:
    """The address, filled in but for the key; None if the provider needs no key."""
    if provider.requires_token():
        keys = {name: f"YOUR_{name.upper()}" for name, value in provider.items() if "<insert your" in str(value)}
        return str(provider.build_url(**keys))
    # xyzservices lists this one as free of keys, which holds only for pages on a registered domain.
    return f"{provider.build_url()}?api_key=YOUR_API_KEY" if provider.name.startswith("Stadia") else None


def _layer(url: str, options: dict[str, Any], credit: str) -> dict[str, Any]:
    is_esri = re.match(r"https?://[^/]*\barcgis(online)?\.com/", url)
    return {"url": url, "options": options, "credit": f"{_POWERED_BY_ESRI} | {credit}" if is_esri else credit}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
