"""What a reader of a simulation's results must be told."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, dot, sums, unit
from georail.messages import listed
from georail.risk.exposure import Exposure
from georail.risk.network.costs import Costs
from georail.risk.network.layout import Layout
from georail.risk.network.sampling import Model
from georail.risk.network.settings import Settings

_LONGEST_STRUCTURE_KM = 60  # No one bridge or tunnel is much longer; a metro's connected tunnels are.
_ON_STRUCTURE_M = 6.0
_PARALLEL = np.cos(np.radians(5))
_MEASURES = {
    "track length": "pairs of points along the railway, with parallel tracks counted once (no stations were given)",
    "stations": "pairs of stations",
    "demand": "trips in the demand table",
}
_SPATIAL = "Jayaram and Baker 2009, Earthquake Engineering and Structural Dynamics 38(15): spatial correlation"
_SPECTRAL = "Baker and Jayaram 2008, Earthquake Spectra 24(1): correlation between intensities"


def method_notes(model: Model, settings: Settings, measure: str) -> Iterator[str]:
    yield (
        f"Service is the share of {_MEASURES[measure]} that open track still connects, of those connected before. "
        "Any detour counts, whatever its length, gauge or capacity, and track under repair is wholly closed."
    )
    yield (
        f"Damage is drawn once per bridge or tunnel and once per {settings.unit_length_m:,g} m of earthwork, for all "
        "its tracks together. That length is an assumption: a shorter one raises the service loss."
    )
    if not (model.parts.phi.any() or model.parts.tau.any()):
        yield "Shaking is taken as certain, so only damage and repair times vary. --sigma adds its scatter."
    if settings.retrofit:
        yield (
            f"A retrofit multiplies a structure's median capacities by {settings.retrofit_factor:g}. Each is the best "
            "given those before it; where gains are close, another seed may change the order."
        )


def method_sources(model: Model) -> Iterator[str]:
    if model.fields.factors:
        yield _SPATIAL
    if len(model.fields.between_mixing) > 1 and (model.parts.phi.any() or model.parts.tau.any()):
        yield _SPECTRAL


def network_warnings(network: Mapping[str, Any], gaps: int) -> Iterator[str]:
    mend = f" The layer gaps shows places to check ({gaps:,})." if gaps else ""
    if network["pieces"] > 1:
        largest_pct = min(round(network["largest_piece_pct"], 1), 99.9)
        yield (
            f"The track falls into {network['pieces']:,} pieces (see the column piece), of which the largest has "
            f"{largest_pct:g} % of the length. Service counts only within each.{mend}"
        )
    elif gaps:
        yield f"The track is in one piece, but some ends that face each other do not meet.{mend}"
    if (worst_pct := network.get("service_loss_if_unassessed_closed_pct")) is not None:
        yield (
            "The service loss, p_cut and days_cut are lower bounds: they take the track that is not assessed to stay "
            f"open. Were it closed throughout, the service loss would be {worst_pct:.3g} %, not "
            f"{network['service_loss_pct']['mean']:.3g} %."
        )


def structure_warnings(exposure: Exposure, layout: Layout, settings: Settings) -> Iterator[str]:
    components = exposure.assets.given
    is_earthwork = (components["kind"] == "embankment").to_numpy()
    built = np.unique(layout.structure[layout.parts.stretch[~is_earthwork[layout.parts.component]]])
    longest_km = sums(layout.structure, layout.length_m)[built].max(initial=0) / 1000
    if longest_km > _LONGEST_STRUCTURE_KM:
        yield (
            f"{longest_km:,.0f} km of connected tunnel or viaduct is one structure (see the column structure_id), with "
            "one draw of damage. That understates the chance that some part of it closes."
        )
    if (longest_m := components["length_m"].max()) > 2 * max(settings.unit_length_m, 1000):
        yield (
            f"Components are up to {longest_m / 1000:,.1f} km long, and each is shaken throughout as one point of it "
            "is, which distorts the service loss. Use a shorter --segment-length."
        )
    if per_segment := [curve.id for curve in exposure.curves.curves if curve.segment_length_m]:
        yield (
            f"The chances of {', '.join(per_segment)} are per segment of a set length, but damage is drawn once per "
            "structure, which understates the closures of longer ones. For earthwork, set --unit-length to that length."
        )


def bypass_warnings(components: pd.DataFrame, layout: Layout) -> Iterator[str]:
    """Plain track along a bridge or tunnel may be a second track that lacks its tag, and so a false detour."""
    track, cells = layout.routes.track, layout.cells
    is_earthwork = (components["kind"] == "embankment").to_numpy()
    built = np.flatnonzero(~is_earthwork[cells.component])
    near = track.near(cells.middle_m[built], _ON_STRUCTURE_M)
    near = near.take(is_earthwork[track.component[near.step]] & (near.share > 0) & (near.share < 1))
    ends_m = cells.ends_m[built[near.point]], track.nodes_m[track.steps[near.step]]
    cosine = dot(*(unit(ends[:, 1] - ends[:, 0]) for ends in ends_m))
    is_passed = np.isin(np.arange(len(built)), near.point[np.abs(cosine) > _PARALLEL])
    source_row, feature = np.unique(components["source_row"].to_numpy()[cells.component[built]], return_inverse=True)
    rows = source_row[sums(feature, cells.length_m[built] * is_passed) > sums(feature, cells.length_m[built]) / 2]
    if len(rows):
        yield (
            f"Plain track runs within {_ON_STRUCTURE_M:g} m along most of a bridge or tunnel ({len(rows):,}, at "
            f"source_row {listed(rows, 10)}), and counts as a way around it. If it is on that structure, give it the "
            "same kind."
        )


def cost_warnings(components: pd.DataFrame, costs: Costs | None, *, has_box: bool) -> Iterator[str]:
    """A cost is shared out over what is left of its feature, and nothing records how much of that is gone."""
    if costs and (has_box or components["component_id"].max() > len(components)):
        yield (
            "Only a part of the layer is simulated. Where that cuts a feature, the rest of it bears all of its "
            f"{costs.column}, and ranks too low. Check the costs of such features, or rank on the whole layer."
        )


def retrofit_warnings(ranked: int, settings: Settings, costs: Costs | None, cost: FloatArray | None) -> Iterator[str]:
    if costs and cost is not None and (missing := int(np.isnan(cost).sum())):
        yield f"{missing:,} of {len(cost):,} structures have no cost in the column {costs.column}, and are not ranked."
    if ranked < settings.retrofit:
        yield (
            f"--retrofit asks for {settings.retrofit:,} structures, but only {ranked:,} can be ranked: strengthening "
            "no other shortens a closure in any sample."
        )
