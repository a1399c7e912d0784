"""One earthquake, sampled: from components to the run of their network."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from georail.arrays import FloatArray
from georail.messages import Progress
from georail.risk.exposure import Exposure
from georail.risk.network import remarks, results
from georail.risk.network.costs import Costs, read_costs, structure_costs
from georail.risk.network.cut_off import pairs_cut_off
from georail.risk.network.demand import DemandTable
from georail.risk.network.gaps import find_gaps
from georail.risk.network.railway import Railway, Service, build_model, plan_service
from georail.risk.network.retrofit import Choice, rank_retrofits
from georail.risk.network.sampling import Model, Samples, Tally, sample_batch
from georail.risk.network.settings import Settings
from georail.risk.network.stations import Stations
from georail.risk.network.workers import Workers, open_workers
from georail.risk.run import Run
from georail.risk.scenario import run_scenario
from georail.risk.summaries import ScenarioSummary, SimulationSummary
from georail.risk.sums import line_table, network_sums, records


@dataclass(frozen=True)
class Study:
    """All that a simulation is given."""

    exposure: Exposure
    stations: Stations | None
    demand: DemandTable | None
    settings: Settings


@dataclass(frozen=True)
class _Outcome:
    railway: Railway
    service: Service
    model: Model
    tally: Tally
    cut_off_pct: FloatArray  # By structure, as is `cost`.
    choices: list[Choice]
    costs: Costs | None
    cost: FloatArray | None


def simulate_network(study: Study, *, threads: int, client: Any, progress: Progress) -> Run[SimulationSummary]:
    """The scenario's run, with sampled losses and all that the network adds."""
    outcome = _run(study, threads, client, progress)
    parts, settings = outcome.model.parts, study.settings
    scenario = run_scenario(study.exposure, days=settings.days, with_scatter=bool(parts.tau.any() or parts.phi.any()))
    components = scenario.components.assign(
        **results.component_columns(
            outcome.railway, outcome.tally.parts, outcome.cut_off_pct, outcome.choices, settings
        )
    )
    lines = line_table(components, "loss_pct")
    lines = lines.assign(**results.cut_columns(outcome.tally.lines, settings.samples, lines["assessed_pct"] > 0))
    tables = {**scenario.tables, **_tables(study, outcome)}
    run = replace(scenario, components=components, lines=lines, tables=tables)
    summary = SimulationSummary.model_validate(_summary(run, study, outcome))
    return Run(components, summary, lines, tables, scenario.curves)


def _run(study: Study, threads: int, client: Any, progress: Progress) -> _Outcome:
    settings = study.settings
    costs = read_costs(study.exposure.assets.given, settings.cost_column) if settings.retrofit else None
    railway = Railway.of(study.exposure, settings)
    service = plan_service(railway.layout, study.stations, study.demand, settings)
    model = build_model(study.exposure, railway, service.graph, settings)
    cut_off_pct = np.round(100 * pairs_cut_off(service.graph) / model.all_pairs, 9)
    cost = structure_costs(costs, railway.layout) if costs else None
    with open_workers(model, threads=threads, client=client, progress=progress) as workers:
        tally = _sample(workers)
        price = np.ones(model.structures) if cost is None else cost
        choices = list(rank_retrofits(workers, settings.retrofit, settings.retrofit_factor, price, cut_off_pct))
    return _Outcome(railway, service, model, tally, cut_off_pct, choices, costs, cost)


def _sample(workers: Workers) -> Tally:
    batches = workers.run("Sampling", sample_batch)
    first, parts, lines, stations = next(batches)
    samples = [first]
    for batch in batches:
        samples.append(batch.samples)
        parts, lines, stations = parts.plus(batch.parts), lines.plus(batch.lines), stations.plus(batch.stations)
    return Tally(Samples._make(map(np.concatenate, zip(*samples, strict=True))), parts, lines, stations)


def _tables(study: Study, outcome: _Outcome) -> dict[str, pd.DataFrame]:
    components, settings, tally = study.exposure.assets.given, study.settings, outcome.tally
    layout, stops = outcome.railway.layout, outcome.service.stops
    tables = {"gaps": find_gaps(layout, components, settings.tolerance_m)}
    if study.stations and stops:
        table = results.station_table(study.stations, stops, outcome.railway, tally.stations, settings.samples)
        tables["stations"] = table.to_crs(components.crs)
    if settings.retrofit:
        loss_pct = float(tally.samples.loss_pct.mean())
        tables["retrofit"] = results.retrofit_table(layout, components, outcome.choices, loss_pct, outcome.cost)
    return tables


def _summary(run: Run[ScenarioSummary], study: Study, outcome: _Outcome) -> dict[str, Any]:
    summary, settings, layout = run.summary.as_dict(), study.settings, outcome.railway.layout
    network = summary["network"] | network_sums(run.components, "loss_pct") | _network_figures(outcome)
    read = [
        source for source in (study.stations and study.stations.layer, study.demand and study.demand.table) if source
    ]
    inputs = {
        **summary["inputs"],
        **asdict(settings),
        "cost_column": outcome.costs.column if outcome.costs else None,
        "stations": study.stations and study.stations.layer.settings,
        "files": [*summary["inputs"]["files"], *(file for source in read for file in source.files)],
    }
    warnings = [
        *summary["warnings"],
        *(warning for source in read for warning in source.warnings),
        *remarks.network_warnings(network, len(run.tables["gaps"])),
        *outcome.service.warnings,
        *remarks.structure_warnings(study.exposure, layout, settings),
        *remarks.bypass_warnings(run.components, layout),
        *remarks.cost_warnings(run.components, outcome.costs, has_box=bool(inputs.get("bbox"))),
        *remarks.retrofit_warnings(len(outcome.choices), settings, outcome.costs, outcome.cost),
    ]
    return summary | {
        "command": "simulate",
        "inputs": inputs,
        "warnings": warnings,
        "notes": [*remarks.method_notes(outcome.model, settings, outcome.service.measure), *summary["notes"]],
        "sources": [*summary["sources"], *remarks.method_sources(outcome.model)],
        "lines": records(run.lines),
        "network": network,
        **({"retrofit": records(run.tables["retrofit"])} if settings.retrofit else {}),
    }


def _network_figures(outcome: _Outcome) -> dict[str, Any]:
    samples = outcome.tally.samples
    bound = {"service_loss_if_unassessed_closed_pct": float(samples.worst_loss_pct.mean())}
    return {
        "service_measure": outcome.service.measure,
        **results.service_figures(samples),
        **(bound if len(outcome.model.unassessed) else {}),
        **results.layout_figures(outcome.railway.layout),
    }
