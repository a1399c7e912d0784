"""The content of summary.json that every run shares."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import geopandas as gpd
import numpy as np
from pyproj import CRS

from georail.arrays import FloatArray
from georail.columns import SOIL_CLASSES
from georail.errors import require_between
from georail.fragility.curves import Curve
from georail.geodesy import survives_projection
from georail.inventory.components import assumptions
from georail.messages import InputError
from georail.risk.exposure import Assets
from georail.risk.lines import mean_by_length, network_figures, records
from georail.version import FORMAT, __version__

_METHOD_NOTES = (
    "Only ground shaking is modeled: not liquefaction, landslides or fault rupture, nor stations, power or signaling.",
    "Curves describe a type of structure, not any one structure. Use the results to screen and rank, not to design.",
    "Every repair starts at once, with no limit on crews or access.",
)
_METHOD_SOURCES = (
    "Yoo, Jeon, Kim and Haam 2025, Applied Sciences 15(2), 534: functionality loss",
    "Kim, Kim, Yoo and Ha 2023, Journal of the Korean Society for Railway 26(9): damage ratio and recovery days",
)


class Remarks(Protocol):
    """What a source of shaking has to say about itself."""

    @property
    def warnings(self) -> Sequence[str]: ...
    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def sources(self) -> Sequence[str]: ...


def require_days(days: int) -> None:
    require_between("--days", days, 1, 3650, "It is the period over which loss is averaged.")
    if days != int(days):
        raise InputError(f"--days is {days:g}, but loss is counted by whole days. Round it.")


def build_summary(
    assets: Assets,
    components: gpd.GeoDataFrame,
    lines: gpd.GeoDataFrame,
    remarks: Remarks,
    *,
    command: str,
    shaking: str,
    settings: dict[str, Any],
    notes: Sequence[str],
) -> dict[str, Any]:
    read = assets.given.attrs["georail"]
    curves = assets.curves.curves
    used = [catalog for catalog in assets.catalogs if any(curve.catalog == catalog.name for curve in curves)]
    files = [
        *read["inputs"].get("files", []),
        *settings.get("files", []),
        *(f for one in assets.catalogs for f in one.files),
    ]
    settings = {name: value.item() if isinstance(value, np.generic) else value for name, value in settings.items()}
    return {
        "format": FORMAT,
        "version": __version__,
        "command": command,
        "shaking": shaking,
        "inputs": {**read["inputs"], **settings, "catalog": [one.label for one in assets.catalogs], "files": files},
        "assumptions": [*assumptions(assets.given), *_height_assumptions(assets)],
        "skipped": list(read["skipped"]),
        "renamed": dict(read["renamed"]),
        "id_column": read["id_column"],
        "warnings": _once(
            read["warnings"],
            *(one.warnings for one in assets.catalogs),
            assets.selection.warnings,
            _mild_curves(curves),
            remarks.warnings,
            _coverage(components),
        ),
        "notes": _once(notes, remarks.notes, assets.selection.notes, *(one.notes for one in used), _METHOD_NOTES),
        "sources": _once(_METHOD_SOURCES, remarks.sources, (curve.source for curve in curves)),
        "lines": records(lines),
        "network": network_figures(components),
    }


def soil_range(assets: Assets, figure: str, values_of: Callable[[Assets], FloatArray]) -> dict[str, Any]:
    """The network's mean with S1 to S5 in turn wherever soil was assumed; empty where it never was."""
    if not any(assumption["field"] == "soil_class" for assumption in assumptions(assets.given)):
        return {}
    length_m = assets.given["length_m"].to_numpy(float)
    means = {name: float(mean_by_length(values_of(assets.on_soil(name)), length_m)[0]) for name in SOIL_CLASSES}
    known = {name: mean for name, mean in means.items() if not np.isnan(mean)}
    return {
        "soil_range": {"figure": figure, "by_class": known, "low": min(known.values()), "high": max(known.values())}
    }


def source_table(footprint: gpd.GeoDataFrame, crs: CRS) -> dict[str, gpd.GeoDataFrame]:
    """The layer `source`, less any shape too far from the lines for their CRS to hold it."""
    is_held = np.array([survives_projection(shape, crs) for shape in footprint.geometry])
    return {"source": footprint[is_held].to_crs(crs)} if is_held.any() else {}


def _height_assumptions(assets: Assets) -> list[dict[str, Any]]:
    too_tall, length_m = assets.selection.too_tall, assets.given["length_m"].to_numpy(float)
    if not too_tall.any():
        return []
    length_km, share_pct = (
        float(length_m[too_tall].sum() / 1000),
        float(100 * length_m[too_tall].sum() / length_m.sum()),
    )
    taken = ", ".join(assets.curves.curves[number].id for number in np.unique(assets.curves.index[too_tall]))
    text = f"{length_km:,.1f} km is taller than any curve and takes the tallest ({taken}), which understates its damage"
    return [
        {
            "field": "model",
            "components": int(too_tall.sum()),
            "length_km": length_km,
            "share_pct": share_pct,
            "text": text,
        }
    ]


def _mild_curves(curves: Sequence[Curve]) -> list[str]:
    """Nearly all downtime comes from extensive and complete damage."""
    mild = _once(curve.id for curve in curves if not curve.fragility.keys() & {"extensive", "complete"})
    if not mild:
        return []
    return [f"No damage heavier than moderate is modeled by {', '.join(mild)}, so loss and downtime are lower bounds."]


def _coverage(components: gpd.GeoDataFrame) -> list[str]:
    length_m = components["length_m"]
    return [
        f"{missed_m / 1000:,.1f} km ({100 * missed_m / length_m.sum():.3g} % of the length) is not assessed: {reason}. "
        "The figures leave it out."
        for reason, missed_m in length_m.groupby(components["not_assessed"]).sum().items()
    ]


def _once(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(text for group in groups for text in group))
