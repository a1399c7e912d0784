"""All earthquakes, sampled on a network: the run, with its columns, tables and summary."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from georail.columns import RETURN_PERIODS_YR
from georail.hazard.sources.base import EarthquakeSet
from georail.messages import Messages
from georail.options import EventOptions, SoilOptions
from georail.risk import run as runs
from georail.risk.annual import run_annual
from georail.risk.closure_choice import ClosureChoice
from georail.risk.exposure import Assets
from georail.risk.on_network import on_network, warn_of_lengths, with_cuts
from georail.risk.retrofit import component_ranks, retrofit_table
from georail.risk.run import Run
from georail.risk.sampling import Sampler
from georail.risk.study import Study
from georail.risk.summaries import AnnualSummary, Estimate, OtherAnnualClosures
from georail.risk.sums import records
from georail.risk.workers import Workers
from georail.risk.yearly.causes import magnitude_table, source_shapes, source_table, typical_earthquakes
from georail.risk.yearly.ground import with_ground_failure
from georail.risk.yearly.models import weighted_sampler
from georail.risk.yearly.retrofit import NOTHING_RANKED, rank_for_all_earthquakes
from georail.risk.yearly.samples import Grouped, Year, annual_service_days, sample_year

_PERIODS_YR = np.array([10, 20, *RETURN_PERIODS_YR, 10_000])
_MOST_OTHER_SAMPLES = 2000
_UNCERTAIN = 0.1  # A standard error, as a share of the mean.
_MOST_EXTRAPOLATED = 0.2  # A share of the loss.


def run_on_network(
    study: Study, assets: Assets, earthquakes: EarthquakeSet, simulate_options: Sequence[str]
) -> Run[AnnualSummary]:
    """The run of `annual` on the earthquakes' hazard curves, with all that their samples add.

    `simulate_options` run one of the earthquakes in the same way.
    """
    network, choice, days, retrofit = study.network, study.choice, study.options.days, study.options.retrofit
    messages = Messages().include(choice.messages)
    with_ground = partial(with_ground_failure, earthquakes=earthquakes, days=days, progress=study.progress)
    base = on_network(run_annual(assets, earthquakes.hazard, days=days, with_ground=with_ground), network)
    costs = study.costs(assets, base.summary, messages)

    sampler_of = partial(
        weighted_sampler, study, earthquakes, assets, base.components["not_assessed"].isna().to_numpy()
    )
    sampler, year = sampler_of(choice.name, messages), Year.of(earthquakes, days)
    with study.workers(sampler) as workers:
        for batch in workers.run("Sampling earthquakes", sample_year):
            year.add(batch)
    lost, other = year.service_days.estimate(), sampler_of(choice.other, Messages()) if choice.form else None
    beside = study.beside(sampler, other, _MOST_OTHER_SAMPLES, _service_days, messages)
    if beside.by_other_model:
        choice.warn_of_difference(lost.mean, beside.by_other_model.mean, messages, "days a year")
    chosen, saved = (
        rank_for_all_earthquakes(study, sampler, costs, lost.mean, messages) if study.is_ranked else NOTHING_RANKED
    )
    if not choice.is_field:
        warn_of_lengths(assets, network, messages)
    _tell_of_limits(year, choice, sampler, base.summary, messages)

    components = base.components.assign(
        retrofit_rank=component_ranks(network.layout, chosen, sampler.model.is_assessed)
    )
    cuts = {
        name: year.days_cut[name].columns("annual_days_cut") | year.cut_rate[name].columns("annual_cut_rate")
        for name in year.days_cut
    }
    lines, tables = with_cuts(base, network, sampler.model.is_assessed, cuts)
    sources, typical = source_table(year), typical_earthquakes(year, assets.lonlat, simulate_options)
    tables["service_exceedance"] = _exceedance_table(year)
    tables["sources"] = sources.reset_index(drop=True)
    if len(magnitudes := magnitude_table(year)):
        tables["magnitudes"] = magnitudes.reset_index(drop=True)
    shapes = pd.concat([earthquakes.hazard.footprint, source_shapes(year, sources, typical)], ignore_index=True)
    tables |= runs.source_table(shapes if len(shapes) else None, components.crs)
    if retrofit.retrofit:
        remaining = Grouped(year.service_days.sums - np.cumsum(saved.sums, axis=0))
        results = saved.columns("avoided_days") | remaining.columns("annual_service_days")
        tables["retrofit"] = retrofit_table(network.layout, components, chosen, results, costs, "avoided_days_per_cost")

    totals = {
        "service_measure": network.service_measure,
        "annual_service_days": lost,
        "annual_service_days_shaking": beside.by_shaking_alone,
        "annual_service_days_by_group": year.service_days.sums.tolist(),
        "annual_interruption_rate": year.interruption_rate.estimate(),
        "service_exceedance": records(tables["service_exceedance"]),
        "other_closures": OtherAnnualClosures(name=choice.other, annual_service_days=beside.by_other_model),
    }
    changes = {
        **vars(Messages(notes=list(messages.notes)).include(base.summary.messages, messages)),
        "inputs": {name: value for name, value in study.settings(base.summary, costs).items() if name != "inspect"},
        "lines": records(lines),
        "network": base.summary.network.model_copy(update=totals),
        "closures_reason": choice.reason,
        "typical_earthquakes": typical,
        "retrofit": records(tables["retrofit"]) if retrofit.retrofit else None,
    }
    return Run(components, base.summary.model_copy(update=changes), lines, tables, base.curves)


def _service_days(workers: Workers, step: str) -> Estimate:
    return Grouped.total(workers.run(step, annual_service_days)).estimate()


def _exceedance_table(year: Year) -> pd.DataFrame:
    """An event set says nothing of return periods longer than itself."""
    days, errors = np.where(
        (year.earthquakes.years or np.inf) < _PERIODS_YR, np.nan, year.exceeded_days(1 / _PERIODS_YR)
    )
    columns = {"annual_rate": 1 / _PERIODS_YR, "service_days": days, "service_days_se": errors}
    return pd.DataFrame({"return_period_yr": _PERIODS_YR, **columns})


def _tell_of_limits(
    year: Year, choice: ClosureChoice, sampler: Sampler, summary: AnnualSummary, messages: Messages
) -> None:
    lost = year.service_days
    messages.note(
        "A day of service is one day of the whole network's full service: half of the service for ten days is five. "
        f"Only the first {year.days} days after each earthquake count. Earthquakes are independent, with no "
        "aftershocks. Standard errors are those of sampling alone; the models are far less certain."
    )
    if not lost.mean:
        messages.warn(
            f"No service is lost in any of the {sampler.samples:,} sampled earthquakes, so the risk is too small to "
            "measure."
        )
    elif lost.standard_error > _UNCERTAIN * lost.mean:
        remedy = "a longer event set" if year.earthquakes.years else f"more {EventOptions.samples}"
        messages.warn(
            f"The standard error of the service lost a year is {100 * lost.standard_error / lost.mean:.0f} % of it. "
            f"Give {remedy}."
        )
    if not sampler.model.is_assessed.all():
        messages.warn(
            "The service lost and the times cut are lower bounds: they assume that track that is not assessed stays "
            "open."
        )
    if any(assumption.field == "soil_class" for assumption in summary.assumptions):
        messages.note(f"To see how much the assumed soil matters, run again with another {SoilOptions.default_soil}.")
    if choice.is_field:
        messages.cite(choice.field_model.source)
        messages.note(
            "The field model gives the service lost and the times cut, from the median shaking and the magnitude. It "
            "covers all causes together, and knows nothing of this railway's own structures. The components' "
            "downtime and damage come from the fragility curves, and do not enter them."
        )
        _warn_of_extrapolation(year, choice, messages)


def _warn_of_extrapolation(year: Year, choice: ClosureChoice, messages: Messages) -> None:
    fitted = choice.field_model.magnitude
    magnitude = np.concatenate([year.earthquakes.magnitude[batch.drawn.earthquake] for batch in year.kept])
    lost_days = np.concatenate([batch.drawn.rate * batch.service_days for batch in year.kept])
    outside_days = lost_days[(magnitude < fitted.low) | (magnitude > fitted.high)].sum()
    if outside_days > _MOST_EXTRAPOLATED * lost_days.sum():
        messages.warn(
            "The field model is used outside the data that it was fitted to: "
            f"{100 * outside_days / lost_days.sum():.0f} % of the service lost comes from magnitudes outside "
            f"{fitted.low:g} to {fitted.high:g}."
        )
