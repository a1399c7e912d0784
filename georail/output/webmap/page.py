"""Build the map of a run."""

import html
import json
from typing import Any

import folium
import numpy as np

from georail.output.context.backdrop import Backdrop
from georail.output.kinds import describe_run
from georail.output.kinds.base import Description
from georail.output.pages import OSM_CREDIT, OSM_LICENSE_URL, fill_template, is_from_openstreetmap, read_asset
from georail.output.plan import Plan, earthquake_extent, harm_extent, whole_extent
from georail.output.scales import Breaks
from georail.output.views import View, all_views
from georail.output.webmap.content import (
    column_content,
    geometry_content,
    pack_arrays,
    place_groups,
    recovery_content,
    source_features,
    view_content,
)
from georail.output.webmap.context import backdrop_content
from georail.output.webmap.leaflet import OfflineMap, PageParts
from georail.output.webmap.tiles import base_map
from georail.risk.run import Run
from georail.risk.summaries import RunSummary
from georail.version import __version__

_PACKAGE = "georail.output.webmap"
_STYLES = ("panel", "map", "layout")
_SCRIPTS = (
    *("text", "unpack", "network", "view", "symbols", "pen", "labels", "canvas", "layer", "backdrop"),
    *("legend", "timeline", "lists", "charts", "popup", "overlays", "basemap", "explorer", "main"),
)


def build_map(run: Run[RunSummary], backdrop: Backdrop, *, tiles: str | None, breaks: Breaks) -> folium.Map:
    """A map that holds Leaflet and all its data, and to which folium's own layers can be added."""
    description = describe_run(run)
    plan = backdrop.plan
    views = all_views(run, breaks)
    extents = _extents(run, plan, views[0])
    settings = {"baseMap": base_map(tiles), "extents": extents, **_surroundings(run, plan)}
    content, arrays_text = _content(description, backdrop, views)

    page = OfflineMap(location=np.mean(extents[0]["bounds"], axis=0).tolist(), zoom_snap=0.25, minZoom=2, maxZoom=19)
    name = page.get_name()
    body = (
        _panel(description, name, content),
        f'<script type="application/json" id="{name}_settings">{_inert_json(settings | content)}</script>',
        f'<script type="text/plain" id="{name}_arrays">{arrays_text}</script>',
    )
    PageParts({"header": _header(description.title), "html": "\n".join(body), "script": _script(name)}).add_to(page)
    return page


def _extents(run: Run[RunSummary], plan: Plan, view: View) -> list[dict[str, Any]]:
    """What the map opens with, and what else a button can zoom to."""
    whole, with_earthquake = whole_extent(run, plan), earthquake_extent(run, plan)
    extents = {
        "Whole network": whole,
        "Affected area": harm_extent(plan, view, whole),
        "With the earthquake": None if np.array_equal(whole, with_earthquake) else with_earthquake,
    }
    return [{"label": label, "bounds": box[:, ::-1].tolist()} for label, box in extents.items() if box is not None]


def _surroundings(run: Run[RunSummary], plan: Plan) -> dict[str, Any]:
    credit = f'Railway data <a href="{OSM_LICENSE_URL}">{OSM_CREDIT}</a>'
    return {
        "source": source_features(run, plan),
        "places": place_groups(run, plan),
        "dataCredit": credit if is_from_openstreetmap(run) else "",
    }


def _content(description: Description[RunSummary], backdrop: Backdrop, views: list[View]) -> tuple[dict[str, Any], str]:
    run = description.run
    settings, arrays = recovery_content(run, description.daily_series())
    for more_settings, more_arrays in (
        geometry_content(run, backdrop.plan),
        backdrop_content(backdrop),
        column_content(run, views),
        view_content(run, views, with_days=bool(settings["recovery"])),
    ):
        settings |= more_settings
        arrays |= more_arrays
    text, layout = pack_arrays(arrays)
    return settings | {"layout": layout}, text


def _header(title: str) -> str:
    styles = "\n".join(read_asset(_PACKAGE, f"{name}.css") for name in _STYLES)
    return f"<title>{html.escape(title)}</title>\n<style>{styles}</style>"


def _panel(description: Description[RunSummary], name: str, content: dict[str, Any]) -> str:
    views = content["views"]
    return fill_template(
        _PACKAGE,
        "panel.html",
        name=name,
        description=description,
        warnings=description.warnings(),
        groups={view["group"]: [other for other in views if other["group"] == view["group"]] for view in views},
        days=content["recovery"] and content["recovery"]["days"],
        notes=description.summary.notes,
        version=__version__,
    )


def _script(name: str) -> str:
    code = "\n".join(read_asset(_PACKAGE, f"{script}.js") for script in _SCRIPTS)
    parts = ", ".join(f'document.getElementById("{name}_{part}")' for part in ("panel", "settings", "arrays"))
    return f'(() => {{\n"use strict";\n{code}\nstart({name}, {parts});\n}})();'


def _inert_json(value: object) -> str:
    """JSON that cannot end the script element around it."""
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
