"""One earthquake, sampled on a network: the run, with its columns, layers and summary."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, least, sums
from georail.columns import DAMAGE_STATES
from georail.messages import Messages, Progress, no_progress
from georail.network.build import Network
from georail.options import InputOptions, NetworkOptions, RetrofitOptions, SamplingOptions
from georail.risk.closures import FragilityClosures
from georail.risk.costs import read_costs
from georail.risk.exposure import Exposure
from georail.risk.retrofit import component_ranks, retrofit_table
from georail.risk.retrofit_search import rank_retrofits
from georail.risk.run import Run
from georail.risk.sampling import Sampler, ServiceSamples, add_batches, sample_batch
from georail.risk.scenario import run_scenario
from georail.risk.summaries import (
    Estimate,
    ScenarioTotals,
    ServiceBand,
    ServiceLoss,
    SimulationSummary,
    SimulationTotals,
)
from georail.risk.sums import line_table, network_sums, records
from georail.risk.workers import open_workers
from georail.summary import heading

_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}


def run_simulation(
    network: Network,
    exposure: Exposure,
    sampling: SamplingOptions,
    retrofit: RetrofitOptions,
    *,
    days: int,
    client: Any = None,
    progress: Progress = no_progress,
) -> Run[SimulationSummary]:
    """The run of a scenario, with sampled component losses and all that the network adds.

    The network and the exposure must be those of the same components. `client` is that of a Dask cluster.
    """
    layout, given = network.layout, exposure.assets.given
    messages = Messages().include(network.messages)
    model = FragilityClosures.of(exposure, layout, sampling.correlation, messages)
    _warn_of_lengths(exposure, network.options.unit_length_m, messages)
    scenario = run_scenario(exposure, days=days, with_scatter=model.is_variable)
    base = scenario.summary
    costs = read_costs(given, layout, retrofit, has_box=bool(base.inputs.get("bbox")), messages=messages)

    sampler = Sampler.of(network, model, sampling, days)
    with open_workers(sampler, threads=sampling.workers, client=client, progress=progress) as workers:
        totals = add_batches(workers.run("Sampling", sample_batch))
        ranking = rank_retrofits(workers, network, retrofit, costs, messages) if retrofit.retrofit else {}

    components = scenario.components.assign(**_component_columns(network, sampler, totals.parts, ranking))
    lines = line_table(components, "loss_pct")
    lines = lines.assign(**_cut_columns(totals.lines, sampler.samples, lines["assessed_pct"] > 0))
    whole = _network_totals(network, sampler, totals.samples, components, base.network)
    if (worst_pct := whole.service_loss_if_unassessed_closed_pct) is not None:
        messages.warn(
            "The service loss, p_cut and days_cut are lower bounds: they assume that track that is not assessed stays "
            f"open. If it were closed on all days, the service loss would be {worst_pct:.3g} %, not "
            f"{whole.service_loss_pct.mean:.3g} %."
        )
    tables = {**scenario.tables, "gaps": network.gaps.copy()}
    if network.stations:
        tables["stations"] = _station_table(network, sampler, totals.stations).to_crs(given.crs)
    if retrofit.retrofit:
        tables["retrofit"] = retrofit_table(layout, given, ranking, whole.service_loss_pct.mean, costs)

    # The notes on the network come before the general ones of the scenario.
    all_messages = Messages(notes=list(messages.notes)).include(base.messages, messages)
    summary = SimulationSummary(
        **heading("simulate", all_messages),
        inputs={
            **base.inputs,
            "samples": sampling.samples,
            "seed": sampling.seed,
            "correlation": sampling.correlation,
            "unit_length_m": network.options.unit_length_m,
            "tolerance_m": network.options.tolerance_m,
            "snap_distance_m": network.options.snap_distance_m,
            "retrofit": retrofit.retrofit,
            "retrofit_factor": retrofit.retrofit_factor,
            "cost_column": costs.column if costs else None,
            "stations": network.stations.layer.settings if network.stations else None,
            "files": base.files + (network.stations.files if network.stations else []),
        },
        shaking=base.shaking,
        assumptions=base.assumptions,
        skipped=base.skipped,
        renamed=base.renamed,
        id_column=base.id_column,
        scatter_left_out=base.scatter_left_out,
        lines=records(lines),
        network=whole,
        retrofit=records(tables["retrofit"]) if retrofit.retrofit else None,
    )
    return Run(components, summary, lines, tables, scenario.curves)


def _warn_of_lengths(exposure: Exposure, unit_length_m: float, messages: Messages) -> None:
    """Of components and fragility curves whose lengths do not suit those of the structures."""
    if (longest_m := exposure.assets.given["length_m"].max()) > 2 * max(unit_length_m, 1000):
        messages.warn(
            f"Components are up to {longest_m / 1000:,.1f} km long, and each takes the shaking of one point for its "
            f"whole length, which distorts the service loss. Use a shorter {InputOptions.segment_length_m}."
        )
    if per_segment := [curve.id for curve in exposure.curves.curves if curve.segment_length_m]:
        messages.warn(
            f"The probabilities of {', '.join(per_segment)} are per segment of a set length, but damage is sampled "
            "once per structure, which underestimates the closures of longer structures. For earthwork, set "
            f"{NetworkOptions.unit_length_m} to that length."
        )


def _component_columns(
    network: Network, sampler: Sampler, part_totals: IntArray, ranking: dict[int, float]
) -> dict[str, Any]:
    """A component that lies in two stretches has their mean by length, and the ids of the one with more of it."""
    layout, parts, is_assessed = network.layout, network.layout.parts, sampler.model.is_assessed
    part_means = np.where(is_assessed, part_totals * parts.share / sampler.samples, np.nan)
    closed_days, p_closed = (sums(parts.component, means) for means in part_means)
    stretch = parts.stretch[least(parts.component, -parts.length_m)]
    return {
        "loss_pct": 100 * np.minimum(closed_days / sampler.days, 1),
        "p_closed": np.minimum(p_closed, 1),
        "cut_off_pct": network.cut_off_pct[layout.structure[stretch]],
        "retrofit_rank": component_ranks(layout, ranking, is_assessed),
        "structure_id": layout.structure[stretch] + 1,
        "piece": layout.piece[stretch] + 1,
    }


def _cut_columns(totals: IntArray, samples: int, is_known: BoolArray) -> dict[str, FloatArray]:
    """The probability of being cut on day 1, and the mean number of days cut."""
    days_cut, p_cut = np.where(is_known, totals / samples, np.nan)
    return {"p_cut": p_cut, "days_cut": days_cut}


def _station_table(network: Network, sampler: Sampler, totals: IntArray) -> gpd.GeoDataFrame:
    """Every station of the layer. One that has no result has nulls and a reason."""
    layout, stations, places = network.layout, network.stations, network.station_places
    assert stations and places
    assessed_pieces = layout.piece[layout.parts.stretch[sampler.model.is_assessed]]
    is_known = ~places.is_alone & np.isin(places.piece, assessed_pieces)
    rows = np.flatnonzero(places.is_on_track)
    found = pd.DataFrame({**_cut_columns(totals, sampler.samples, is_known), "piece": pd.array(places.piece + 1)}, rows)
    reasons = np.where(np.isnan(places.distance_m), "no position", "too far from the track").astype(object)
    reasons[rows] = "none of its track is assessed"
    reasons[rows[places.is_alone]] = "no track connects it to another station"
    reasons[rows[is_known]] = None
    table = stations.labels.join(found).assign(
        track_distance_m=places.distance_m, source_row=stations.labels.index, not_assessed=reasons
    )
    return gpd.GeoDataFrame(table, geometry=stations.points)


def _network_totals(
    network: Network, sampler: Sampler, samples: ServiceSamples, components: pd.DataFrame, scenario: ScenarioTotals
) -> SimulationTotals:
    service_by_day_pct = 100 - samples.loss_by_day_pct.mean(axis=0, dtype=float)
    restored_days = np.flatnonzero(service_by_day_pct >= 90) + 1
    band_pct = 100 - np.percentile(samples.loss_by_day_pct, [100 - at for at in _PERCENTILES.values()], axis=0)
    band = dict(zip(_PERCENTILES, band_pct.astype(float).round(5).tolist(), strict=True))
    percentiles = {name: float(np.percentile(samples.loss_pct, at)) for name, at in _PERCENTILES.items()}
    by_state = zip(DAMAGE_STATES, samples.components_by_state.T, strict=True)
    piece_m = network.layout.piece_length_m
    return SimulationTotals(
        **network_sums(components, "loss_pct"),
        functionality_by_day_pct=scenario.functionality_by_day_pct,
        expected_damaged_segments=scenario.expected_damaged_segments,
        soil_range=scenario.soil_range,
        service_measure=network.service_measure,
        service_loss_pct=ServiceLoss(**dict(_estimate(samples.loss_pct)), **percentiles),
        service_by_day_pct=service_by_day_pct.tolist(),
        service_band_pct=ServiceBand(**band),
        days_to_90_pct=int(restored_days[0]) if len(restored_days) else None,
        damaged_components={state: _estimate(counts) for state, counts in by_state},
        service_loss_if_unassessed_closed_pct=float(samples.worst_loss_pct.mean()) if len(sampler.unassessed) else None,
        pieces=len(piece_m),
        largest_piece_pct=float(100 * piece_m[0] / piece_m.sum()),
        structures=len(network.layout.centers_m),
        route_length_km=float(network.layout.length_m.sum() / 1000),
    )


def _estimate(values: FloatArray) -> Estimate:
    error = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
    return Estimate(mean=float(values.mean()), standard_error=error)
