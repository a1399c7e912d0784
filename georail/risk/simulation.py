"""One earthquake, sampled on a network: the run, with its columns, layers and summary."""

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, sums
from georail.columns import DAMAGE_STATES, DAYS_ASKED, PROBABILITY_COLUMNS
from georail.fragility.field import p_closed_on
from georail.messages import Messages
from georail.network.build import Network
from georail.risk.closure_choice import ClosureChoice
from georail.risk.closures import ClosureModel, FragilityClosures
from georail.risk.exposure import Exposure
from georail.risk.field_closures import FieldClosures, FieldExposure
from georail.risk.inspection import InspectionLimits
from georail.risk.on_network import on_network, warn_of_lengths, with_cuts
from georail.risk.retrofit import component_ranks, retrofit_table
from georail.risk.retrofit_search import rank_retrofits
from georail.risk.run import NOTES_ON_CURVES, Run
from georail.risk.sampling import Sampler, ServiceSamples, add_batches, sample_batch, service_losses
from georail.risk.scenario import run_scenario
from georail.risk.study import Study
from georail.risk.summaries import (
    DaysRange,
    Estimate,
    OtherClosures,
    ScenarioTotals,
    ServiceBand,
    ServiceLoss,
    SimulationSummary,
    SimulationTotals,
)
from georail.risk.sums import records
from georail.risk.workers import Workers
from georail.summary import heading

_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
_MOST_GROUPS = 100
_MOST_OTHER_SAMPLES = 1000


def run_simulation(study: Study, exposure: Exposure, limits: InspectionLimits | None = None) -> Run[SimulationSummary]:
    """The run of a scenario, on the network, with all that the samples add."""
    network, choice, days, retrofit = study.network, study.choice, study.options.days, study.options.retrofit
    layout, messages = network.layout, Messages().include(choice.messages)
    exposed = FieldExposure(exposure, choice.field_model, choice.form, choice.magnitude) if choice.form else None
    field = exposed if choice.is_field else None
    model: ClosureModel
    if field:
        model = FieldClosures.of(field, network)
        messages.include(field.messages(days))
    else:
        model = FragilityClosures.of(exposure, layout, messages)
        warn_of_lengths(exposure.assets, network, messages)
    scenario = run_scenario(exposure, days=days, with_scatter=exposure.is_variable, field=field)
    scenario = on_network(scenario, network, limits)
    base, costs = scenario.summary, study.costs(exposure.assets, scenario.summary, messages)

    sampler = study.sampler(choice.name, model)
    with study.workers(sampler) as workers:
        samples, cuts = add_batches(workers.run("Sampling", sample_batch), sampler.followed_days)
        ranking = rank_retrofits(workers, network, retrofit, costs, messages) if study.is_ranked else {}
    other = _other_model(exposure, exposed, choice, study.networks[choice.other])
    beside = study.beside(
        sampler, study.sampler(choice.other, other) if other else None, _MOST_OTHER_SAMPLES, _service_loss, messages
    )
    if beside.by_other_model:
        choice.warn_of_difference(float(samples.loss_pct.mean()), beside.by_other_model.mean, messages)

    chosen, avoided_pct = np.array(list(ranking), dtype=np.int64), np.array(list(ranking.values()))
    ranks = component_ranks(layout, chosen, model.is_assessed)
    p_closed = (
        p_closed_on(1, field.median_days, field.form.sigma) if field else _p_closed(scenario.components, exposure)
    )
    components = scenario.components.assign(p_closed=p_closed, retrofit_rank=ranks)
    columns = {name: _cut_columns(counts, days) for name, counts in cuts.items()}
    lines, tables = with_cuts(scenario, network, model.is_assessed, columns)
    whole = _network_totals(network, sampler, samples, base.network, components)
    whole.other_closures = OtherClosures(name=choice.other, service_loss_pct=beside.by_other_model)
    whole.service_loss_shaking_pct = beside.by_shaking_alone
    if (worst_pct := whole.service_loss_if_unassessed_closed_pct) is not None:
        messages.warn(
            "The service loss, p_cut and days_cut are lower bounds: they assume that track that is not assessed stays "
            f"open. If it were closed on all days, the service loss would be {worst_pct:.3g} %, not "
            f"{whole.service_loss_pct.mean:.3g} %."
        )
    if retrofit.retrofit:
        remaining_pct = np.maximum(whole.service_loss_pct.mean - np.cumsum(avoided_pct), 0)
        results = {"avoided_loss_pct": avoided_pct, "service_loss_pct": remaining_pct}
        tables["retrofit"] = retrofit_table(layout, components, chosen, results, costs, "avoided_pct_per_cost")

    # The notes on the network come before the general ones of the scenario.
    all_messages = Messages(notes=list(messages.notes)).include(base.messages, messages)
    all_messages.notes = [text for text in all_messages.notes if not (field and text in NOTES_ON_CURVES)]
    summary = SimulationSummary(
        **heading("simulate", all_messages),
        inputs=study.settings(base, costs),
        shaking=base.shaking,
        assumptions=base.assumptions,
        skipped=base.skipped,
        structures=base.structures,
        renamed=base.renamed,
        id_column=base.id_column,
        scatter_left_out=base.scatter_left_out,
        lines=records(lines),
        network=whole,
        closures_reason=choice.reason,
        field_form=field.form.model_dump() if field else None,
        retrofit=records(tables["retrofit"]) if retrofit.retrofit else None,
    )
    return Run(components, summary, lines, tables, scenario.curves)


def _other_model(
    exposure: Exposure, exposed: FieldExposure | None, choice: ClosureChoice, network: Network
) -> ClosureModel | None:
    """None if the shaking does not suit it. What it has to say is left out."""
    if not choice.is_field:
        return FieldClosures.of(exposed, network) if exposed and not np.isnan(exposed.median_days).all() else None
    if not any(np.isfinite(exposure.shaking.median[name]).any() for name in exposure.curves.intensities):
        return None
    return FragilityClosures.of(exposure, network.layout, Messages())


def _p_closed(components: pd.DataFrame, exposure: Exposure) -> FloatArray:
    is_closed_on_day_1 = exposure.curves.table(lambda curve: curve.state_loss(1))
    return np.asarray((components[list(PROBABILITY_COLUMNS)].to_numpy(float) * is_closed_on_day_1).sum(axis=1))


def _cut_columns(counts: IntArray, days: int) -> dict[str, FloatArray]:
    """From the number of samples in which each thing is cut for 0, 1, 2… days. Days count within the period."""
    up_to = np.cumsum(counts, axis=1)
    samples = up_to[:, -1]
    columns = {"p_cut": 1 - up_to[:, 0] / samples}
    columns |= {f"p_cut_{day}d": 1 - up_to[:, day - 1] / samples for day in DAYS_ASKED}
    columns["days_cut"] = (samples[:, None] - up_to[:, :days]).sum(axis=1) / samples
    for percent in (50, 90, 5, 95):
        columns[f"days_cut_p{percent:02}"] = (100 * up_to[:, :days] < percent * samples[:, None]).sum(axis=1)
    return {name: np.round(values, 12).astype(float) for name, values in columns.items()}


def _network_totals(
    network: Network, sampler: Sampler, samples: ServiceSamples, scenario: ScenarioTotals, components: pd.DataFrame
) -> SimulationTotals:
    service_by_day_pct = 100 - samples.loss_by_day_pct.mean(axis=0, dtype=float)
    restored_days = np.flatnonzero(service_by_day_pct >= 90) + 1
    band_pct = 100 - np.percentile(samples.loss_by_day_pct, [100 - at for at in _PERCENTILES.values()], axis=0)
    band = dict(zip(_PERCENTILES, band_pct.astype(float).round(5).tolist(), strict=True))
    percentiles = {name: float(np.percentile(samples.loss_pct, at)) for name, at in _PERCENTILES.items()}
    percentiles["p90"] = float(np.percentile(samples.loss_pct, 90))
    days_under = np.percentile((samples.loss_by_day_pct > 10).sum(axis=1), [50, 90], method="inverted_cdf")
    if samples.components_by_state.size:
        damaged = dict(zip(DAMAGE_STATES, map(_estimate, samples.components_by_state.T), strict=True))
    else:  # The field model samples no damage, so these are the curves' exact numbers.
        expected = {state: components[f"p_{state}"].dropna() for state in DAMAGE_STATES}
        damaged = {state: Estimate(mean=one.sum(), standard_error=0) for state, one in expected.items() if len(one)}
    group = np.arange(sampler.samples) % _MOST_GROUPS
    return SimulationTotals(
        **dict(scenario),
        service_measure=network.service_measure,
        service_loss_pct=ServiceLoss(**dict(_estimate(samples.loss_pct)), **percentiles),
        service_by_day_pct=service_by_day_pct.tolist(),
        service_band_pct=ServiceBand(**band),
        days_to_90_pct=int(restored_days[0]) if len(restored_days) else None,
        days_under_90_pct=DaysRange(p50=days_under[0], p90=days_under[1]),
        damaged_components=damaged,
        service_loss_if_unassessed_closed_pct=float(samples.worst_loss_pct.mean()) if len(sampler.unassessed) else None,
        service_loss_by_group_pct=(sums(group, samples.loss_pct) / np.bincount(group)).round(9).tolist(),
    )


def _service_loss(workers: Workers, step: str) -> Estimate:
    return _estimate(np.concatenate([*workers.run(step, service_losses)]))


def _estimate(values: FloatArray) -> Estimate:
    error = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
    return Estimate(mean=float(values.mean()), standard_error=error)
