"""Components, stations and demand, turned into the model that is sampled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, numbered, sums
from georail.columns import KINDS, UNNAMED_LINE
from georail.hazard.correlation import PERIOD_S, Fields
from georail.inventory.components import starts_at_cut
from georail.messages import InputError, listed
from georail.risk.exposure import Exposure
from georail.risk.network.damage import Exposed, tabulate
from georail.risk.network.demand import DemandTable, usable_demand
from georail.risk.network.graph import Demand, all_pairs, railway_graph
from georail.risk.network.layout import Layout, lay_out
from georail.risk.network.recovery import Graph
from georail.risk.network.sampling import Model
from georail.risk.network.settings import Settings
from georail.risk.network.stations import Stations, Stops, snap
from georail.risk.network.track import lay_track


@dataclass(frozen=True)
class Railway:
    """The components as a network."""

    layout: Layout
    line: IntArray  # Each component's row in the layer `lines`.
    is_assessed: BoolArray  # By part.
    share: FloatArray  # By part: of its component's length.

    @classmethod
    def of(cls, exposure: Exposure, settings: Settings) -> Self:
        components = exposure.assets.given
        feature = pd.factorize(components["source_row"])[0]
        line = pd.factorize(components["line"], sort=True)[0]
        layout = lay_out(
            lay_track(exposure.lonlat, feature, starts_at_cut(components)),
            pd.Index(KINDS).get_indexer(components["kind"]),
            exposure.curves.index,
            np.where(components["line"] == UNNAMED_LINE, line.max() + 1 + feature, line),
            unit_length_m=settings.unit_length_m,
            tolerance_m=settings.tolerance_m,
        )
        component, _, length_m = layout.parts
        share = length_m / sums(component, length_m)[component]
        return cls(layout, line, pd.isna(exposure.not_assessed)[component], share)


@dataclass(frozen=True)
class Service:
    """What is to be kept running."""

    graph: Graph
    measure: str
    stops: Stops | None
    warnings: list[str]


def plan_service(layout: Layout, stations: Stations | None, demand: DemandTable | None, settings: Settings) -> Service:
    """Pairs of stations, weighted by any demand, or else pairs of track length."""
    if stations is None:
        return Service(railway_graph(layout, np.empty(0, dtype=np.int64), Demand()), "track length", None, [])
    stops, warnings = snap(stations, layout, settings.snap_distance_m)
    piece = layout.piece[stops.stretch]
    alone = np.bincount(piece)[piece] == 1
    if alone.all():
        raise InputError(
            f"No track connects any two stations of {stations.layer.name}, so there is no service to lose. Run once "
            "without --stations and mend the places in the layer gaps, or raise --tolerance."
        )
    if alone.any():
        warnings.append(
            f"{stations.layer.name}: no track connects {listed(stations.names[stops.on_track][alone], 10)} to any "
            "other station, even before the earthquake. They count in no figure; see the layer gaps."
        )
    if demand is None:
        return Service(railway_graph(layout, stops.hub, Demand()), "stations", stops, warnings)
    trips, left_out = usable_demand(demand, stops.on_track, piece)
    return Service(railway_graph(layout, stops.hub, trips), "demand", stops, warnings + left_out)


def build_model(exposure: Exposure, railway: Railway, graph: Graph, settings: Settings) -> Model:
    layout, curves = railway.layout, exposure.curves.curves
    periods_s, period = np.unique([PERIOD_S[curve.intensity] for curve in curves], return_inverse=True)
    component, stretch = layout.parts.component[railway.is_assessed], layout.parts.stretch[railway.is_assessed]
    median, tau, phi = _shaking_felt(exposure)[:, component]
    fields = Fields.at(layout.sites_m, periods_s.tolist(), settings.correlation if phi.any() else "none")
    structure, share = layout.structure[stretch], railway.share[railway.is_assessed]
    curve = exposure.curves.index[component].astype(np.int64)
    logs = (np.log(np.maximum(median, 1e-300)), np.ascontiguousarray(tau), np.ascontiguousarray(phi))
    line = railway.line[layout.parts.component]
    distinct, _ = numbered(layout.parts.stretch, line)
    return Model(
        graph=graph,
        all_pairs=all_pairs(graph),
        fields=fields,
        tables=tabulate(curves, period),
        parts=Exposed(curve, stretch, structure, fields.place[structure], share, *logs),
        line_stretches=(layout.parts.stretch[distinct], line[distinct]),
        unassessed=np.unique(layout.parts.stretch[~railway.is_assessed]),
        samples=settings.samples,
        seed=settings.seed,
        days=settings.days,
    )


def _shaking_felt(exposure: Exposure) -> FloatArray:
    """The median, tau and phi of each component, in the intensity of its own curve."""
    shaking, felt = exposure.shaking, np.full((3, len(exposure.lonlat)), np.nan)
    for number, curve in enumerate(exposure.curves.curves):
        rows = exposure.curves.index == number
        felt[:, rows] = [term[curve.intensity][rows] for term in (shaking.median, shaking.tau, shaking.phi)]
    return felt
