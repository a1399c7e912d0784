"""A simulation's sums, as the columns, layers and figures that users read."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, IntArray, least, sums
from georail.columns import DAMAGE_STATES
from georail.geodesy import LONLAT
from georail.risk.network.layout import Layout
from georail.risk.network.railway import Railway
from georail.risk.network.retrofit import Choice
from georail.risk.network.sampling import Closures, Samples
from georail.risk.network.settings import Settings
from georail.risk.network.stations import Stations, Stops
from georail.risk.network.track import lonlat_of

_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}


def component_columns(
    railway: Railway, parts: Closures, cut_off_pct: FloatArray, choices: list[Choice], settings: Settings
) -> dict[str, Any]:
    """A component that lies in two stretches is their mean by length, and takes the id of the one with more of it."""
    layout, assessed = railway.layout, railway.is_assessed
    component, main = layout.parts.component, layout.parts.stretch[layout.main_parts()]

    def mean(totals: IntArray) -> FloatArray:
        by_part = np.full(len(component), np.nan)
        by_part[assessed] = totals * railway.share[assessed] / settings.samples
        return sums(component, by_part)

    return {
        "loss_pct": 100 * np.minimum(mean(parts.days) / settings.days, 1),
        "p_closed": np.minimum(mean(parts.times), 1),
        "cut_off_pct": cut_off_pct[layout.structure[main]],
        "retrofit_rank": pd.array(_ranks(railway, choices), dtype="Int64"),
        "structure_id": layout.structure[main] + 1,
        "piece": layout.piece[main] + 1,
    }


def _ranks(railway: Railway, choices: list[Choice]) -> FloatArray:
    layout = railway.layout
    rank = np.full(len(layout.sites_m), np.nan)
    rank[[choice.structure for choice in choices]] = np.arange(1, len(choices) + 1)
    structure, main = layout.structure[layout.parts.stretch], layout.main_parts()
    # A component longer than a structure stands for it too, or the structure would be on no map.
    shown = ~np.isin(structure, structure[main])
    shown[main] = True
    ranks = pd.Series(np.where(shown & railway.is_assessed, rank[structure], np.nan))
    return np.asarray(ranks.groupby(layout.parts.component).min())


def cut_columns(closures: Closures, samples: int, is_known: Any) -> dict[str, FloatArray]:
    """The chance of being cut on day 1, and the mean days cut."""
    totals = {"p_cut": closures.times, "days_cut": closures.days}
    return {name: np.where(is_known, values / samples, np.nan) for name, values in totals.items()}


def station_table(
    stations: Stations, stops: Stops, railway: Railway, closures: Closures, samples: int
) -> gpd.GeoDataFrame:
    """Every station of the layer. One that has no result has nulls and a reason."""
    layout = railway.layout
    piece, assessed = layout.piece[stops.stretch], layout.parts.stretch[railway.is_assessed]
    reason = np.select(
        [np.bincount(piece)[piece] == 1, ~np.isin(piece, layout.piece[assessed])],
        ["no track connects it to another station", "none of its track is assessed"],
        "",
    )
    rows = np.flatnonzero(stops.on_track)
    found = pd.DataFrame({**cut_columns(closures, samples, reason == ""), "piece": pd.array(piece + 1)}, index=rows)
    reasons = np.where(np.isnan(stops.distance_m), "no position", "too far from the track").astype(object)
    reasons[rows] = reason
    table = stations.labels.join(found).assign(
        track_distance_m=stops.distance_m,
        source_row=stations.labels.index,
        not_assessed=np.where(reasons == "", None, reasons),  # type: ignore[call-overload]
    )
    return gpd.GeoDataFrame(table, geometry=stations.points)


def retrofit_table(
    layout: Layout, components: gpd.GeoDataFrame, choices: list[Choice], loss_pct: float, cost: FloatArray | None
) -> gpd.GeoDataFrame:
    """The ranked structures. Each is named after the component with the most length in it."""
    chosen = np.array([choice.structure for choice in choices], dtype=np.int64)
    avoided_pct = np.array([choice.avoided_loss_pct for choice in choices])
    longest = least(layout.structure[layout.parts.stretch], -layout.parts.length_m)
    named = components.iloc[layout.parts.component[longest[chosen]]]
    columns = {
        "rank": np.arange(1, len(chosen) + 1),
        "structure_id": chosen + 1,
        "name": named["name"].where(named["name"].notna(), named["line"]).to_numpy(),
        "line": named["line"].to_numpy(),
        "kind": named["kind"].to_numpy(),
        "length_m": sums(layout.structure, layout.length_m)[chosen],
        "avoided_loss_pct": avoided_pct,
        "service_loss_pct": np.maximum(loss_pct - np.cumsum(avoided_pct), 0),
        **({} if cost is None else {"cost": cost[chosen], "avoided_pct_per_cost": avoided_pct / cost[chosen]}),
    }
    shapes = [_outline(layout, structure) for structure in chosen]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=LONLAT).to_crs(components.crs)


def _outline(layout: Layout, structure: int) -> shapely.MultiLineString:
    cells, rows = layout.cells, np.flatnonzero(layout.structure[layout.cell_stretch] == structure)
    runs = np.split(rows, np.flatnonzero((np.diff(rows) > 1) | (np.diff(cells.route[rows]) > 0)) + 1)
    return shapely.MultiLineString(
        [lonlat_of(np.vstack([cells.ends_m[run, 0], cells.ends_m[run[-1], 1]])) for run in runs]
    )


def service_figures(samples: Samples) -> dict[str, Any]:
    """The loss of service over the period, and its recovery day by day."""
    by_day_pct = 100 - samples.loss_by_day_pct.mean(axis=0, dtype=float)
    band_pct = 100 - np.percentile(samples.loss_by_day_pct, [100 - at for at in _PERCENTILES.values()], axis=0)
    back = np.flatnonzero(by_day_pct >= 90)
    spread = {name: float(np.percentile(samples.loss_pct, at)) for name, at in _PERCENTILES.items()}
    return {
        "service_loss_pct": _estimate(samples.loss_pct) | spread,
        "service_by_day_pct": by_day_pct.tolist(),
        "service_band_pct": dict(zip(_PERCENTILES, band_pct.astype(float).round(5).tolist(), strict=True)),
        "days_to_90_pct": int(back[0]) + 1 if len(back) else None,
        "damaged_components": dict(zip(DAMAGE_STATES, map(_estimate, samples.components_by_state.T), strict=True)),
    }


def _estimate(values: FloatArray) -> dict[str, float | None]:
    error = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
    return {"mean": float(values.mean()), "standard_error": error}


def layout_figures(layout: Layout) -> dict[str, Any]:
    """What the lines turned out to be."""
    piece_m = sums(layout.piece[layout.parts.stretch], layout.parts.length_m)
    return {
        "pieces": len(piece_m),
        "largest_piece_pct": float(100 * piece_m[0] / piece_m.sum()),
        "structures": len(layout.sites_m),
        "route_length_km": float(layout.length_m.sum() / 1000),
    }
