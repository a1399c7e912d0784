"""A comparison summed up: by line, for the network, and in what the two runs' settings differ."""

from collections.abc import Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.columns import UNNAMED_LINE
from georail.risk.lines import records
from georail.version import FORMAT, __version__

_SIDES = ("a", "b", "change")


def _means(components: pd.DataFrame, figure: str, groups: Any) -> pd.DataFrame:
    """Means by length over the track that both runs assessed, so that B's mean less A's is the mean change."""
    length_m = components["length_m"]
    compared_m = length_m.where(components[f"{figure}_change"].notna())
    table = pd.DataFrame({"length_km": length_m.groupby(groups).sum() / 1000})
    table["assessed_pct"] = 100 * (compared_m.groupby(groups).sum() / length_m.groupby(groups).sum())
    mean = "mean_loss_pct" if figure == "loss_pct" else figure
    for side in _SIDES:
        weighted = (components[f"{figure}_{side}"] * compared_m).groupby(groups).sum(min_count=1)
        table[f"{mean}_{side}"] = weighted / compared_m.groupby(groups).sum()
    return table


def compared_lines(components: gpd.GeoDataFrame, figure: str) -> gpd.GeoDataFrame:
    """The layer `lines`, in order of name."""
    number, names = pd.factorize(components["line"].fillna(UNNAMED_LINE), sort=True)
    order = np.argsort(number, kind="stable")
    geometry = shapely.multilinestrings(np.asarray(components.geometry.array)[order], indices=number[order])
    table = _means(components, figure, number)
    table.insert(0, "line", names)
    return gpd.GeoDataFrame(table, geometry=geometry, crs=components.crs)


def comparison_summary(
    a: Mapping[str, Any],
    b: Mapping[str, Any],
    names: tuple[str, str],
    components: gpd.GeoDataFrame,
    lines: gpd.GeoDataFrame,
    figure: str,
) -> dict[str, Any]:
    """The content of summary.json, from the summaries of the two runs."""
    return {
        "format": FORMAT,
        "version": __version__,
        "command": "compare",
        "figure": figure,
        "shaking": a["shaking"] if a["shaking"] == b["shaking"] else f"A: {a['shaking']}; B: {b['shaking']}",
        "inputs": {"a": {"name": names[0], **a["inputs"]}, "b": {"name": names[1], **b["inputs"]}, "files": []},
        "differences": _differences(a, b),
        "assumptions": _from_both(a["assumptions"], b["assumptions"]),
        "skipped": [],
        "id_column": b.get("id_column"),
        "warnings": list(_warnings(a, b, components, figure)),
        "notes": list(dict.fromkeys([*a.get("notes", ()), *b.get("notes", ())])),
        "sources": list(dict.fromkeys([*a.get("sources", ()), *b.get("sources", ())])),
        "lines": records(lines),
        "network": _network(components, figure) | _service(a["network"], b["network"]),
    }


def _network(components: gpd.GeoDataFrame, figure: str) -> dict[str, Any]:
    means = _means(components, figure, np.zeros(len(components))).iloc[0]
    change, length_km = components[f"{figure}_change"], components["length_m"] / 1000
    parts = {
        "better_km": change < 0,
        "worse_km": change > 0,
        "only_a_km": components["component_id_b"].isna(),
        "only_b_km": components["component_id_a"].isna(),
    }
    lengths = {name: float(length_km[rows].sum()) for name, rows in parts.items()}
    return {"components": len(components), **{name: float(value) for name, value in means.items()}, **lengths}


def _service(a: Mapping[str, Any], b: Mapping[str, Any]) -> dict[str, float]:
    """Service between stations and service by track length are different things, and have no difference."""
    if "service_loss_pct" not in a or a.get("service_measure") != b.get("service_measure"):
        return {}
    before, after = a["service_loss_pct"]["mean"], b["service_loss_pct"]["mean"]
    return {f"service_loss_pct_{side}": x for side, x in zip(_SIDES, (before, after, after - before), strict=True)}


def _from_both(a: list[dict[str, Any]], b: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """B's assumptions and A's, each marked with its run unless both made it."""
    shared = {item["text"] for item in a} & {item["text"] for item in b}
    return [item for item in b if item["text"] in shared] + [
        item | {"text": f"run {run}: {item['text']}"}
        for run, items in (("A", a), ("B", b))
        for item in items
        if item["text"] not in shared
    ]


def _differences(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[dict[str, Any]]:
    before, after = _settings(a), _settings(b)
    return [
        {"setting": name, "a": before.get(name), "b": after.get(name)}
        for name in before | after
        if before.get(name) != after.get(name)
    ]


def _settings(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting under one flat name; a file as its name and the start of its SHA-256."""
    inputs = {name: value for name, value in summary["inputs"].items() if name != "files"}
    files: dict[str, list[str]] = {}
    for file in summary["inputs"].get("files", ()):
        files.setdefault(f"{file['role']} file", []).append(f"{file['name']} ({file['sha256'][:8]})")
    named = {role: ", ".join(listed) for role, listed in files.items()}
    return {"command": summary["command"], "version": summary["version"], **dict(_flattened(inputs)), **named}


def _flattened(settings: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{within}{name}.")
        else:
            yield within + name, list(value) if isinstance(value, tuple) else value


def _warnings(a: Mapping[str, Any], b: Mapping[str, Any], components: pd.DataFrame, figure: str) -> Iterator[str]:
    days = [run["inputs"].get("days") for run in (a, b)]
    if figure == "loss_pct" and days[0] != days[1]:
        yield (
            f"Run A averages its loss over {days[0]} days and run B over {days[1]}, so the same damage gives "
            "different losses. Give both runs the same --days."
        )
    # Components fed back without the option record none.
    if len({run["inputs"].get("segment_length_m") for run in (a, b)} - {None}) > 1:
        yield "The runs differ in --segment-length, which by itself changes the shaking of each segment a little."
    if "simulate" in (a["command"], b["command"]):
        yield from _sampling_warning(a, b)
    for reason, length_m in components["length_m"].groupby(components["not_assessed"]).sum().items():
        yield f"{length_m / 1000:,.3f} km of track is {reason}. It is left out of the means of both runs."


def _sampling_warning(a: Mapping[str, Any], b: Mapping[str, Any]) -> Iterator[str]:
    if a["command"] != b["command"]:
        yield "Only one run is a simulation, so part of the change comes from the method and from sampling."
    elif any(a["inputs"].get(name) != b["inputs"].get(name) for name in ("seed", "samples")):
        yield "The runs differ in --seed or --samples, so part of the change is sampling noise."
