"""QGIS styles (QML): the map's classes and colors, and an alias with its unit for every result column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import pandas as pd

from georail.columns import describe, line_column
from georail.output.scales import DISTINCT_COLORS, NOT_ASSESSED_COLOR, Breaks, Scale, scale_for
from georail.output.sections import RankedSections
from georail.output.text import unit_of
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

_INK = "#1a1a1a"
_DETAIL_SCALE = 300_000  # Zoomed out further, the marks of thousands of structures would hide the colors.


@dataclass(frozen=True)
class _Symbol:
    type: str
    layer_class: str
    properties: Mapping[str, object]
    level: int = 1  # Higher levels are drawn later.


@dataclass(frozen=True)
class _Rule:
    label: str
    filter: str
    symbol: _Symbol
    zoomed_in_only: bool = False


def style_qml(run: Run[RunSummary], name: str, table: pd.DataFrame, breaks: Breaks) -> str:
    """The style of one layer or table of a run."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology|Fields")
    if isinstance(table, gpd.GeoDataFrame) and (rules := _rules(run, name, table, breaks)):
        root.append(_renderer(rules))
    aliases = SubElement(root, "aliases")
    for index, field in enumerate(table.columns, start=1):
        if column := describe(field):
            SubElement(aliases, "alias", field=field, index=str(index), name=column.title)
    return tostring(root, encoding="unicode")


def _rules(run: Run[RunSummary], name: str, layer: gpd.GeoDataFrame, breaks: Breaks) -> list[_Rule]:
    headline = run.summary.headline
    if name == "components":
        classes = _class_rules(headline, scale_for(run, headline, breaks))
        return classes if headline == "kind" else classes + _structure_rules()
    if name in ("lines", "stations") and "annual_days_cut" in layer:
        return _class_rules("annual_days_cut", scale_for(run, "annual_days_cut"), as_points=name == "stations")
    if name == "lines":
        return _class_rules(line_column(headline), scale_for(run, headline, breaks))
    if name == "sections":
        results = sections.results if (sections := RankedSections.of(run)) else []
        lead = next(iter(results), "max_loss_pct" if "max_loss_pct" in layer else None)
        scale = lead and scale_for(run, "loss_pct" if lead == "max_loss_pct" else lead, breaks)
        return _class_rules(lead, scale) if lead and scale else _section_rules()
    if name == "joins":
        return [
            _Rule("connects separate pieces", '"connects_pieces"', _marker("diamond", "#d55e00", 3.2, level=2)),
            _Rule("within one piece", 'NOT "connects_pieces"', _marker("diamond", "#f6c445", 2)),
        ]
    if name == "records":
        return [
            _Rule("used", '"reason" IS NULL', _marker("triangle", "#00806c", 3)),
            _Rule("left out", '"reason" IS NOT NULL', _marker("triangle", "0,0,0,0", 3)),
        ]
    if name == "stations" and "p_cut" in layer:
        return _class_rules("p_cut", scale_for(run, "p_cut"), as_points=True)
    return _plain_rules(layer, name)


def _class_rules(field: str, scale: Scale, *, as_points: bool = False) -> list[_Rule]:
    unit = unit_of(field)
    classes = zip(scale.labels, _class_tests(field, scale), scale.colors, strict=True)
    rules = []
    for level, (label, test, color) in enumerate(classes):
        # More severe classes are wider and lie on top, so that one short bridge shows at national zoom.
        severity = scale.severity(level)
        symbol = _mark(color, width_mm=0.5 + 0.7 * severity, level=2 + round(20 * severity), as_point=as_points)
        rules.append(_Rule(_with_unit(label, unit), test, symbol))
    if scale.breaks or field == "action":
        rules.append(_Rule("not assessed", f'"{field}" IS NULL', _mark(NOT_ASSESSED_COLOR, 0.5, 1, as_points)))
    return rules


def _with_unit(label: str, unit: str) -> str:
    number, or_more, _ = label.partition(" or more")
    return f"{number} {unit}".strip() + or_more


def _class_tests(field: str, scale: Scale) -> list[str]:
    if not scale.breaks:
        return [f"\"{field}\" = '{label}'" for label in scale.labels]
    lower = ["", *(f'"{field}" >= {edge!r}' for edge in scale.breaks)]
    upper = [*(f'"{field}" < {edge!r}' for edge in scale.breaks), ""]
    return [" AND ".join(filter(None, bounds)) for bounds in zip(lower, upper, strict=True)]


def _structure_rules() -> list[_Rule]:
    """Edges under the color. Dashes would not do: they start again at every short segment."""
    return [
        _Rule(f"{kind} (edged)", f"\"kind\" = '{kind}'", _line(edge, width_mm, level=0, capstyle="flat"), True)
        for kind, edge, width_mm in (("bridge", _INK, 1.8), ("tunnel", "#c8c8c8", 2.4))
    ]


def _section_rules() -> list[_Rule]:
    """The colors only tell neighbors apart."""
    count = len(DISTINCT_COLORS)
    return [
        _Rule(
            f"{number}, {number + count}, …", f'"section_id" % {count} = {number % count}', _line(color, 0.8, level=1)
        )
        for number, color in enumerate(DISTINCT_COLORS, start=1)
    ]


def _plain_rules(layer: gpd.GeoDataFrame, name: str) -> list[_Rule]:
    """A symbol for each type of geometry that the layer has. All are hollow or thin, and hide no result."""
    outline = {"style": "no", "outline_color": _INK, "outline_width": 0.5, "outline_style": "dash"}
    symbols = {
        "Point": _marker("star" if name == "source" else "circle", "0,0,0,0", 6 if name == "source" else 3),
        "Line": _line(_INK, 0.6, level=1, line_style="dash") if name == "source" else _line("#009e73", 1.4, level=1),
        "Polygon": _Symbol("fill", "SimpleFill", outline),
    }
    labels = {"Point": "epicenter", "Line": "fault", "Polygon": "outline"} if name == "source" else {}
    present = {type_.removeprefix("Multi").removesuffix("String") for type_ in layer.geom_type.dropna().unique()}
    return [
        _Rule(labels.get(type_, name), f"geometry_type($geometry) = '{type_}'", symbol)
        for type_, symbol in symbols.items()
        if type_ in present
    ]


def _mark(color: str, width_mm: float, level: int, as_point: bool) -> _Symbol:
    return _marker("circle", color, 1 + 2 * width_mm, level) if as_point else _line(color, width_mm, level=level)


def _line(color: str, width_mm: float, *, level: int, **more: object) -> _Symbol:
    properties = {"line_color": color, "line_width": round(width_mm, 2), "capstyle": "round", "joinstyle": "round"}
    return _Symbol("line", "SimpleLine", properties | more, level)


def _marker(shape: str, color: str, size_mm: float, level: int = 1) -> _Symbol:
    properties = {"name": shape, "color": color, "size": size_mm, "outline_color": _INK, "outline_width": 0.3}
    return _Symbol("marker", "SimpleMarker", properties, level)


def _renderer(rules: Sequence[_Rule]) -> Element:
    """Rules, not a graduated renderer, which would leave components without a result undrawn."""
    renderer = Element("renderer-v2", type="RuleRenderer")
    listed, symbols = SubElement(renderer, "rules", key="all"), SubElement(renderer, "symbols")
    for index, rule in enumerate(rules):
        key = str(index)
        entry = SubElement(listed, "rule", key=key, symbol=key, label=rule.label, filter=rule.filter)
        if rule.zoomed_in_only:
            entry.set("scalemaxdenom", str(_DETAIL_SCALE))
        symbols.append(_symbol_element(key, rule.symbol))
    return renderer


def _symbol_element(key: str, symbol: _Symbol) -> Element:
    element = Element("symbol", name=key, type=symbol.type, alpha="1")
    layer = SubElement(element, "layer", {"class": symbol.layer_class, "pass": str(symbol.level), "enabled": "1"})
    options = SubElement(layer, "Option", type="Map")
    for name, value in symbol.properties.items():
        SubElement(options, "Option", name=name, type="QString", value=str(value))
    return element
