"""The values, geometry, views and overlays of a run, in the form that the page's scripts read."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from georail.arrays import FloatArray, IntArray
from georail.columns import COLUMNS, FIELDS, LOCATION, SIDES, UNNAMED_LINE, Role, names_of
from georail.fragility.field import p_closed_on
from georail.output.plan import MOST_STATIONS_SHOWN, Plan, project, source_name
from georail.output.plots.style import INK, STATE_COLORS
from georail.output.ranking import Ranking
from georail.output.scales import NOT_ASSESSED_COLOR, sequential_scale
from georail.output.sections import RankedSections
from georail.output.text import label_of, quantity, unit_of
from georail.output.views import View, periods
from georail.risk.run import Run
from georail.risk.summaries import RunSummary, SimulationSummary

_ZOOM = 20  # Positions are whole pixels at this zoom, 15 cm at most.
_PIXELS_PER_DEGREE = 256 * 2**_ZOOM / 360

# What a popup lists, where the run has it.
_COMPARED = [f"{name}_{side}" for name in names_of(Role.RESULT) for side in SIDES]
_RESULTS = (
    *names_of(Role.RESULT),
    *_COMPARED,
    *(name for name in names_of(Role.FAILURE) if not COLUMNS[name].is_text),
    *names_of(Role.NETWORK),
)
_INPUTS = (
    *(name for name in FIELDS if name not in ("name", "line")),
    *("governing_cause", "liquefaction", "landslide"),
    *("length_m", "changed"),
    *names_of(Role.SITE, Role.INTENSITY),
)
_TEXTS = ("name", "line", "assumed", "not_assessed", *(name for name in _INPUTS if COLUMNS[name].is_text))

Arrays = dict[str, NDArray[Any]]

_LISTED = 10
_DAY_BREAKS_PCT = (1.0, 5.0, 10.0, 25.0, 50.0)

_WIDEST_LOG = 15.0
_STATION_STYLE = {"radius": 4.5, "color": INK, "weight": 2, "fillColor": "#fff", "fillOpacity": 1}
_GAP_STYLE = {"radius": 7, "color": "#00806c", "weight": 2.5, "dashArray": "3 4", "fillOpacity": 0.1}
_JOIN_STYLE = {"radius": 5, "color": INK, "weight": 1, "fillColor": "#d55e00", "fillOpacity": 0.9}
_OTHER_JOIN_STYLE = {**_JOIN_STYLE, "radius": 3.5, "fillColor": "#f6c445"}
_RECORD_STYLE = {"radius": 4, "color": "#fff", "weight": 1, "fillColor": "#00806c", "fillOpacity": 1}
_BYPASS_STYLE = {**_GAP_STYLE, "color": "#8e1552"}


def pack_arrays(arrays: Mapping[str, NDArray[Any]]) -> tuple[str, dict[str, dict[str, int]]]:
    """The text, and where each array lies in it. Numbers keep 32 bits."""
    layout = {}
    pieces = []
    start = 0
    for name, array in arrays.items():
        is_integer = array.dtype.kind in "iu"
        layout[name] = {"start": start, "length": array.size, "isInteger": is_integer}
        # Neighbors are alike, so differences are small and the high bytes of all numbers repeat.
        words = np.diff(array.ravel(), prepend=0).astype("<i4") if is_integer else array.ravel().astype("<f4")
        pieces.append(words.view(np.uint8).reshape(-1, 4).T.tobytes())
        start += words.nbytes
    return base64.b64encode(zlib.compress(b"".join(pieces), level=1)).decode("ascii"), layout


def to_pixels(points: FloatArray) -> IntArray:
    """A row of x and a row of y, from points on the Mercator plane."""
    return np.asarray(np.rint((points * [1, -1] + 180) * _PIXELS_PER_DEGREE).astype(np.int64).T)


def geometry_content(run: Run[RunSummary], plan: Plan) -> tuple[dict[str, Any], Arrays]:
    """Settings and arrays for assets/network.js."""
    x, y = to_pixels(project(plan.lonlat))
    sizes = plan.structure_sizes(run.components["kind"].to_numpy(dtype=object)) * _PIXELS_PER_DEGREE
    return {"zoom": _ZOOM}, {"x": x, "y": y, "first_vertex": plan.first_vertex, "structure_size": sizes}


def column_content(run: Run[RunSummary], views: list[View]) -> tuple[dict[str, Any], Arrays]:
    """Settings and arrays for the popups and the search. Each distinct text is stored once."""
    components = run.components
    id_column = run.summary.id_column or ""
    own_id = [id_column] if id_column in components and id_column not in (*_TEXTS, *_INPUTS, "component_id") else []
    results = [column for column in _RESULTS if column in components]
    inputs = [*own_id, *(column for column in _INPUTS if column in components)]
    bars = _bars(components)
    charted = [bar["column"] for chart in bars.values() for bar in chart]
    texts = {column: pd.factorize(components[column]) for column in (*_TEXTS, *own_id) if column in components}
    numbers = dict.fromkeys(
        [*results, *inputs, *charted, *(view.column for view in views if view.column and not view.is_by_section)]
    )

    settings = {
        "columns": {column: {"label": label_of(column), "unit": unit_of(column)} for column in (*results, *inputs)},
        "texts": {column: [_text(value) for value in values] for column, (_, values) in texts.items()},
        "results": results,
        "inputs": inputs,
        "searched": ["name", "line", *own_id],
        "unnamedLine": UNNAMED_LINE,
        "sectionResults": [],
        **bars,
    }
    section_arrays = _add_sections(sections, settings) if (sections := RankedSections.of(run)) else {}
    return settings, {
        **section_arrays,
        "component_id": components["component_id"].to_numpy(dtype=np.int64),
        **{column: codes for column, (codes, _) in texts.items()},
        **{name: components[name].to_numpy(dtype=float, na_value=np.nan) for name in numbers if name not in texts},
    }


def _add_sections(sections: RankedSections, settings: dict[str, Any]) -> Arrays:
    """Each component's location and the results of its section. Nearly all locations differ, but only in a number."""
    codes, locations = pd.factorize(sections.components["location"].fillna(""))
    parts = [match.groups() if (match := LOCATION.fullmatch(text)) else (text, "nan", "") for text in locations]
    before, km, after = (np.array(column, dtype=object)[codes] for column in zip(*parts, strict=True))
    arrays = {"section_id": sections.components["section_id"].to_numpy(np.int64), "location_km": km.astype(float)}
    texts = {"location_before": before, "location_after": after, "section": sections.by_component("name")}
    for name in sections.results:
        settings["columns"][name] = {"label": label_of(name), "unit": unit_of(name)}
        if COLUMNS[name].is_text:
            texts[name] = sections.by_component(name)
        else:
            arrays[name] = sections.by_component(name).to_numpy(float, na_value=np.nan)
    for name, values in texts.items():
        arrays[name], distinct = pd.factorize(values)
        settings["texts"][name] = list(distinct)
    settings["sectionResults"] = sections.results
    settings["searched"].append("section")
    return arrays


def recovery_content(run: Run[RunSummary], series: Mapping[str, list[float]]) -> tuple[dict[str, Any], Arrays]:
    """Settings and arrays from which the page works out how much of any component is open on any day."""
    sigma = run.summary.field_sigma if isinstance(run.summary, SimulationSummary) else None
    if not series or not (sigma or run.curves):
        return {"recovery": None}, {}
    days = max(map(len, series.values()))
    recovery = {"days": days, "series": [{"label": label, "values": values} for label, values in series.items()]}
    if sigma:  # JavaScript has no normal distribution, so it reads a table by ln(median days ÷ day).
        logs = np.linspace(-_WIDEST_LOG, _WIDEST_LOG, 2001)
        return {"recovery": recovery | {"widestLog": _WIDEST_LOG}}, {"closed": p_closed_on(1, np.exp(logs), sigma)}
    assert run.curves
    unrestored = np.array([1 - curve.restoration(np.arange(1.0, days + 1)) for curve in run.curves.curves], dtype=float)
    return {"recovery": recovery}, {"curve": run.curves.index, "unrestored": unrestored}


def view_content(run: Run[RunSummary], views: list[View], *, with_days: bool) -> tuple[dict[str, Any], Arrays]:
    """Each view's settings, and the class of every component in it."""
    ranking = Ranking(run.components)
    sections = RankedSections.of(run)
    settings = [
        _settings(view)
        | (_section_listing(view, sections) if sections and view.is_by_section else _listing(view, ranking))
        for view in views
    ]
    if with_days:
        settings.insert([view.group for view in views].index("Results") + 1, _day_settings())
    levels = {f"level:{view.id}": view.levels for view in views}
    return {"views": settings, "notAssessedColor": NOT_ASSESSED_COLOR}, levels


def source_features(run: Run[RunSummary], plan: Plan) -> dict[str, Any] | None:
    """The epicenter, fault or grid outline as GeoJSON."""
    source = run.tables.get("source")
    if source is None:
        return None
    features = [
        {
            "type": "Feature",
            "geometry": shapely.geometry.mapping(geometry),
            "properties": {"label": label, "key": source_name(label)},
        }
        for geometry, label in zip(plan.place(source), source["label"], strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def place_groups(run: Run[RunSummary], plan: Plan) -> list[dict[str, Any]]:
    """The stations, the places to check and the records. Each group has a checkbox."""
    nothing = pd.DataFrame(columns=["connects_pieces", "piece", "reason"])
    stations, gaps, joins, bypasses, records = (
        run.tables.get(name, nothing) for name in ("stations", "gaps", "joins", "bypasses", "records")
    )
    is_inventory, connects_pieces = not run.summary.main_result, joins["connects_pieces"].astype(bool)
    on_track = stations["piece"].notna()
    groups = [
        ("Stations", "station", stations[on_track], _STATION_STYLE, on_track.sum() <= MOST_STATIONS_SHOWN),
        ("Stations left out", "station", stations[~on_track], _STATION_STYLE | {"color": NOT_ASSESSED_COLOR}, False),
        ("Gaps in the track", "gap", gaps, _GAP_STYLE, is_inventory),
        ("Joins of separate pieces", "join", joins[connects_pieces], _JOIN_STYLE, is_inventory),
        ("Other joins", "join", joins[~connects_pieces], _OTHER_JOIN_STYLE, False),
        ("Bypassed structures", "bypass", bypasses, _BYPASS_STYLE, is_inventory),
        ("Records", "record", records[records["reason"].isna()], _RECORD_STYLE, True),
        (
            "Records left out",
            "record",
            records[records["reason"].notna()],
            _RECORD_STYLE | {"fillColor": NOT_ASSESSED_COLOR},
            True,
        ),
    ]
    return [
        {"label": label, "isShown": bool(is_shown), **_places(placed, noun, style, plan)}
        | ({"mostInSight": MOST_STATIONS_SHOWN} if label == "Stations" else {})
        for label, noun, layer, style, is_shown in groups
        if len(layer) and len(placed := layer[~(layer.geometry.isna() | layer.geometry.is_empty)])
    ]


def _bars(components: pd.DataFrame) -> dict[str, list[dict[str, str]]]:
    states = [{"column": f"p_{state}", "label": state, "color": color} for state, color in STATE_COLORS.items()]
    return {
        "states": [bar for bar in states if bar["column"] in components],
        "periods": [
            {"column": column, "label": f"{years:,} years", "color": STATE_COLORS["moderate"]}
            for column, years in periods(components, "loss_pct").items()
        ],
    }


def _text(value: object) -> str:
    """Shapefiles often hold whole-number ids as reals."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _settings(view: View) -> dict[str, Any]:
    return {
        **{name: getattr(view, name) for name in ("id", "group", "title", "meaning", "column", "unit")},
        "mildest": view.scale.mildest,
        "option": view.title,
        "isRanked": view.is_ranked,
        "colors": view.scale.colors,
        "labels": view.scale.labels,
    }


def _listing(view: View, ranking: Ranking) -> dict[str, Any]:
    if view.id == "retrofit_rank":
        return {"worstTitle": "Strengthen first", "worst": ranking.retrofit_order(), "hasPins": True}
    if view.column is None:
        return {"worst": []}
    worst = ranking.worst(view.column, _LISTED)
    return {
        "worstTitle": ranking.title(view.column),
        "worst": worst,
        "worstNote": ranking.tie_note(view.column, worst),
    }


def _section_listing(view: View, sections: RankedSections) -> dict[str, Any]:
    assert view.column
    rows = sections.rows_in(sections.harmed_first(view.column).head(_LISTED))
    settings = {"worst": rows[rows >= 0].tolist(), "isBySection": True}
    if view.column == "action":
        return settings | {"worstTitle": "Inspect first", "column": None}
    return settings | {"worstTitle": "Worst sections"}


def _day_settings() -> dict[str, Any]:
    """The page classifies this view itself, as the slider moves."""
    scale = sequential_scale(_DAY_BREAKS_PCT)
    return {
        "id": "day",
        "group": "Results",
        "option": "Reopening, day by day",
        "title": "Out of service on day",
        "meaning": "The probability that a component is still closed on that day.",
        "unit": "%",
        "mildest": scale.mildest,
        "isRanked": True,
        "breaks": scale.breaks,
        "colors": scale.colors,
        "labels": scale.labels,
        "worst": [],
    }


def _places(layer: gpd.GeoDataFrame, noun: str, style: dict[str, Any], plan: Plan) -> dict[str, Any]:
    centers = shapely.get_coordinates(shapely.centroid(plan.place(layer)))[:, ::-1].round(6).tolist()
    table = pd.DataFrame(layer.drop(columns=[layer.geometry.name, "name", "connects_pieces"], errors="ignore"))
    titles = layer["name"].astype(str) if "name" in layer else [noun.capitalize()] * len(layer)
    texts = [[_cell_text(column, value) for value in table[column].astype(object)] for column in table]
    places = [list(place) for place in zip(centers, titles, *texts, strict=True)]
    return {"noun": noun, "style": style, "labels": [label_of(column) for column in table], "places": places}


def _cell_text(column: str, value: Any) -> str:
    if pd.isna(value):
        return ""
    return quantity(value, unit_of(column)) if isinstance(value, float) else str(value)
