"""What a run produces, and the parts of its summary that all runs with fragility curves share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from georail.arrays import FloatArray
from georail.columns import SOIL_CLASSES, line_column
from georail.fragility.curves import AssignedCurves, Curve
from georail.geodesy import survives_projection
from georail.inventory.components import assumptions, network_length_m, reading_record
from georail.messages import Messages
from georail.option_types import call_or_command
from georail.risk.exposure import Assets
from georail.risk.summaries import RunSummary, SoilRange
from georail.risk.sums import as_network, feature_table, mean_by_length, records
from georail.summary import Assumption, heading

SummaryType = TypeVar("SummaryType", bound=RunSummary, covariant=True)

NOTES_ON_CURVES = (
    "Only ground shaking is modeled: not liquefaction, landslides or fault rupture, nor stations, power or signaling.",
    "Curves describe a type of structure, not any one structure. Use the results to screen and rank, not to design.",
    "Every repair starts at once, with no limit on crews or access.",
)
_METHOD_SOURCES = (
    "Yoo, Jeon, Kim and Haam 2025, Applied Sciences 15(2), 534: functionality loss",
    "Kim, Kim, Yoo and Ha 2023, Journal of the Korean Society for Railway 26(9): damage ratio and recovery days",
)


@dataclass(frozen=True)
class Run(Generic[SummaryType]):
    """All that the outputs are made from. Layers are in the input's CRS."""

    components: gpd.GeoDataFrame
    summary: SummaryType
    lines: gpd.GeoDataFrame | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # Further layers and plain tables, by name.
    curves: AssignedCurves | None = None  # Row for row with `components`. Stored runs have none.
    file_paths: Mapping[str, str] = field(default_factory=dict)  # As typed, by name. No summary keeps a path.

    def with_features(self) -> Self:
        """The run with its table `features`, if it has results of its own."""
        if "features" in self.tables or not self.summary.main_result:
            return self
        features = feature_table(self.components, self.summary.main_result, self.summary.id_column)
        return replace(self, tables={"features": features, **self.tables})

    def raise_warnings(self) -> None:
        """Raise the summary's warnings, but for those that were raised when the components were read."""
        raised = self.components.attrs.get("georail", {}).get("warnings", ())
        self.summary.messages.raise_warnings(already_raised=raised)


def shared_fields(
    command: str,
    assets: Assets,
    components: pd.DataFrame,
    lines: pd.DataFrame,
    settings: Mapping[str, Any],
    messages: Messages,
) -> dict[str, Any]:
    """The summary's fields but for `shaking` and `network`. `settings` and `messages` are those of the run itself."""
    if ground := assets.ground:
        messages = Messages().include(messages, ground.messages(assets.given, settings.get("magnitude")))
    reading = reading_record(assets.given)
    files = [*reading["inputs"].get("files", ()), *settings.get("files", ())]
    files += [file for catalog in assets.catalogs for file in catalog.files]
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in settings.items()}
    catalogs = [catalog.label for catalog in assets.catalogs]
    return {
        **heading(command, _all_messages(assets, components, messages)),
        "inputs": {**reading["inputs"], **plain, "catalog": catalogs, "files": files},
        "assumptions": [
            *assumptions(assets.given),
            *_height_assumptions(assets),
            *(ground.assumptions(assets.given) if ground else ()),
        ],
        "skipped": reading["skipped"],
        "structures": reading.get("structures"),
        "renamed": reading["renamed"],
        "id_column": reading["id_column"],
        "lines": records(lines),
    }


def ranks_only() -> str:
    """What the papers' method is for."""
    return f"These losses rank components; {call_or_command('simulate', 'simulate')} gives closure times."


def soil_range(assets: Assets, result: str, values_of: Callable[[Assets], FloatArray]) -> SoilRange | None:
    """How far the network's mean of a result depends on the assumed soil; None where no soil was assumed."""
    if not any(assumption.field == "soil_class" for assumption in assumptions(assets.given)):
        return None
    length_m = network_length_m(assets.given)
    means = {name: float(mean_by_length(values_of(assets.on_soil(name)), length_m)[0]) for name in SOIL_CLASSES}
    known = {name: mean for name, mean in means.items() if not np.isnan(mean)}
    return SoilRange(figure=line_column(result), by_class=known, low=min(known.values()), high=max(known.values()))


def source_table(footprint: gpd.GeoDataFrame | None, crs: CRS) -> dict[str, gpd.GeoDataFrame]:
    """The layer `source`, without any shape that is too far from the lines for their CRS to hold it."""
    if footprint is None:
        return {}
    is_held = np.array([survives_projection(shape, crs) for shape in footprint.geometry])
    return {"source": footprint[is_held].to_crs(crs)} if is_held.any() else {}


def _all_messages(assets: Assets, components: pd.DataFrame, own: Messages) -> Messages:
    """Warnings come in the order of the work, and notes from the particular to the general."""
    curves = assets.curves.curves
    messages = Messages(list(reading_record(assets.given)["warnings"]), list(own.notes), list(_METHOD_SOURCES))
    for catalog in assets.catalogs:
        messages.warn(*catalog.messages.warnings)
    messages.include(assets.selection.messages)
    _warn_of_mild_curves(curves, messages)
    messages.include(own)
    _warn_of_unassessed_track(components, messages)
    for catalog in assets.catalogs:
        if any(curve.catalog == catalog.name for curve in curves):
            messages.include(catalog.messages)
    messages.note(*NOTES_ON_CURVES[bool(assets.ground) :])  # The first says that only shaking is modeled.
    messages.cite(*(curve.source for curve in curves))
    return messages


def _height_assumptions(assets: Assets) -> list[Assumption]:
    too_tall = assets.selection.too_tall
    if not too_tall.any():
        return []
    length_m = network_length_m(assets.given)
    too_tall_m = float(length_m[too_tall].sum())
    tallest = ", ".join(assets.curves.curves[number].id for number in np.unique(assets.curves.index[too_tall]))
    assumption = Assumption(
        field="model",
        components=int(too_tall.sum()),
        length_km=too_tall_m / 1000,
        share_pct=100 * too_tall_m / length_m.sum(),
        text=f"{too_tall_m / 1000:,.1f} km is taller than any curve and takes the tallest ({tallest}), "
        "which underestimates its damage",
    )
    return [assumption]


def _warn_of_mild_curves(curves: Sequence[Curve], messages: Messages) -> None:
    """Nearly all downtime comes from extensive and complete damage."""
    mild = dict.fromkeys(curve.id for curve in curves if not curve.fragility.keys() & {"extensive", "complete"})
    if mild:
        messages.warn(
            f"No damage heavier than moderate is modeled by {', '.join(mild)}, so component loss and downtime are "
            "lower bounds."
        )


def _warn_of_unassessed_track(components: pd.DataFrame, messages: Messages) -> None:
    length_m = as_network(components)["length_m"]
    for reason, missed_m in length_m.groupby(components["not_assessed"]).sum().items():
        messages.warn(
            f"{missed_m / 1000:,.1f} km ({100 * missed_m / length_m.sum():.3g} % of the length) is not assessed: "
            f"{reason}. The means and maxima leave it out."
        )
