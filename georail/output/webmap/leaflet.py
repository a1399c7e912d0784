"""A folium map that carries its own Leaflet, and whose content passes through no template."""

import base64
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import folium
from branca.element import Element
from xstatic.pkg import leaflet

from georail.output.pages import read_asset

_LEAFLET = Path(leaflet.BASE_DIR)
_MARKER_IMAGES = {"iconUrl": "marker-icon.png", "iconRetinaUrl": "marker-icon-2x.png", "shadowUrl": "marker-shadow.png"}


class Verbatim(Element):
    """Text for the page as it is. An Element would run it through Jinja, and `{{ 1+1 }}` would become 2."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class PageParts(Element):
    """Finished text for the page's `header`, `html` and `script`."""

    def __init__(self, parts: Mapping[str, str]) -> None:
        super().__init__()
        self.parts = parts

    def render(self, **kwargs: Any) -> str:
        for section, text in self.parts.items():
            _add_to_page(self, section, self.get_name(), text)
        return ""


class OfflineMap(folium.Map):
    """Links to other servers appear only if the user adds one of folium's icons or plugins, which need them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(tiles=None, **options)
        self.default_js, self.default_css, self.glyphicons_css = [], [], ""

    def render(self, **kwargs: Any) -> Any:
        _add_to_page(self, "header", "leaflet", _leaflet_tags())
        if any(map(_needs_libraries, _descendants(self))):
            self._link_libraries()
        return super().render(**kwargs)  # type: ignore[no-untyped-call]

    def _link_libraries(self) -> None:
        self.glyphicons_css = getattr(folium.Map, "glyphicons_css", "")
        self.default_js = _beyond_leaflet([*folium.Map.default_js, *self.default_js])
        self.default_css = _beyond_leaflet([*folium.Map.default_css, *self.default_css])


def _add_to_page(element: Element, section: str, name: str, text: str) -> None:
    getattr(element.get_root(), section).add_child(Verbatim(text), name=name)


def _leaflet_tags() -> str:
    script = (_LEAFLET / "leaflet.js").read_text(encoding="utf-8").partition("//# sourceMappingURL")[0]
    style = (_LEAFLET / "leaflet.css").read_text(encoding="utf-8")
    for image in (_LEAFLET / "images").glob("*.png"):
        style = style.replace(f"images/{image.name}", _image_address(image.name))
    images = json.dumps({option: _image_address(name) for option, name in _MARKER_IMAGES.items()})
    support = f"{read_asset('georail.output.webmap', 'folium.js')}\nsupportFolium({images});"
    return f"<script>{script}</script>\n<script>{support}</script>\n<style>{style}</style>"


def _image_address(name: str) -> str:
    return f"data:image/png;base64,{base64.b64encode((_LEAFLET / 'images' / name).read_bytes()).decode('ascii')}"


def _descendants(parent: Element) -> Iterator[Element]:
    for child in parent._children.values():
        yield child
        yield from _descendants(child)


def _needs_libraries(element: Element) -> bool:
    return isinstance(element, folium.Icon) or type(element).__module__.startswith("folium.plugins")


def _beyond_leaflet(links: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [(name, url) for name, url in dict(links).items() if name not in ("leaflet", "leaflet_css")]
