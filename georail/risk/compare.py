"""The difference between two runs, B minus A, on the track that both assessed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray
from georail.columns import FIELDS, NETWORK_SHARE, SIDES, UNNAMED_LINE, line_column
from georail.messages import InputError, Messages
from georail.options import ClosureOptions, CurveOptions, InputOptions, NetworkOptions, ScenarioOptions
from georail.provenance import FileRecord
from georail.risk.overlay import differs, overlay
from georail.risk.run import Run
from georail.risk.summaries import (
    AnnualSummary,
    ComparisonSummary,
    ComparisonTotals,
    Difference,
    Estimate,
    RunSummary,
    SimulationSummary,
)
from georail.risk.sums import as_line_layer, as_network, mean_by_length, records, results_in
from georail.summary import Assumption, heading

_FIELDS = tuple(dict.fromkeys(["line", "name", *FIELDS]))  # Names come first in pairing track that lies in one place.
_BUILT = "kind|height_m|depth_m|model"
_NO_CHANGE = 1e-6  # Below this a difference is rounding.


def compare_runs(
    a: Run[RunSummary], b: Run[RunSummary], names: tuple[str, str], files: Sequence[FileRecord]
) -> Run[ComparisonSummary]:
    """`names` stand for the runs in messages, and `files` are those that they were read from."""
    main_result = _shared_main_result(a.summary, b.summary, names)
    for name, run in zip(names, (a, b), strict=True):
        _require_intact(run.components, main_result, name)
    components = _compared_components(a.components, b.components, main_result, b.summary.id_column)
    if components[f"{main_result}_change"].isna().all():
        raise InputError(
            f"{names[0]} and {names[1]} have no assessed track in common, so there is nothing to compare. "
            "Compare two runs on the same lines."
        )
    line, line_names = pd.factorize(components["line"].fillna(UNNAMED_LINE), sort=True)
    lines = as_line_layer(_means(components, main_result, line), components, line, line_names)
    shakings = (a.summary.shaking, b.summary.shaking)
    summary = ComparisonSummary(
        **heading("compare", _messages(a.summary, b.summary, components)),
        figure=main_result,
        shaking=shakings[0] if shakings[0] == shakings[1] else "A: {}; B: {}".format(*shakings),
        inputs={
            "a": {"name": names[0], **a.summary.inputs},
            "b": {"name": names[1], **b.summary.inputs},
            "files": list(files),
        },
        differences=_differences(a.summary, b.summary),
        assumptions=_assumptions(a.summary.assumptions, b.summary.assumptions),
        skipped=[],
        id_column=b.summary.id_column,
        lines=records(lines),
        network=_totals(as_network(components), main_result, _service_losses(a.summary, b.summary)),
    )
    return Run(components, summary, lines)


def _shared_main_result(a: RunSummary, b: RunSummary, names: tuple[str, str]) -> str:
    for name, summary in zip(names, (a, b), strict=True):
        if not summary.main_result:
            raise InputError(
                f"{name} is from `georail {summary.command}`. Compare runs of scenario, simulate or annual."
            )
    if a.main_result != b.main_result:
        raise InputError(
            f"{names[0]} is from `georail {a.command}` and {names[1]} from `georail {b.command}`: the results of "
            "one earthquake cannot be compared with results per year. Compare runs of one command."
        )
    return a.main_result


def _require_intact(components: gpd.GeoDataFrame, main_result: str, name: str) -> None:
    needed = ("component_id", "source_row", "assumed", *_FIELDS, main_result)
    if missing := [column for column in needed if column not in components]:
        raise InputError(f"The components of {name} have lost the column {missing[0]}. Run georail again.")
    if set(components.geom_type) != {"LineString"} or components.is_empty.any():
        raise InputError(f"The geometry of the components of {name} was edited. Run georail on the edited layer.")


def _compared_components(
    a: gpd.GeoDataFrame, b: gpd.GeoDataFrame, main_result: str, id_column: str | None
) -> gpd.GeoDataFrame:
    pairs = _in_track_order(overlay(a, b, [*_FIELDS, main_result]), a, b)
    in_a, in_b = pairs["row_a"] >= 0, pairs["row_b"] >= 0
    before, after = _rows(a, pairs["row_a"]), _rows(b, pairs["row_b"])

    table = pd.DataFrame({"component_id": np.arange(1, len(pairs) + 1)})
    table["component_id_a"] = before["component_id"].astype("Int64")
    table["component_id_b"] = after["component_id"].astype("Int64")
    # The last three are kept so that the map knows to credit OpenStreetMap.
    for name in dict.fromkeys(["source_row", id_column, "osm_id", "@id", "railway"]):
        if name in after:
            is_alike = name in before and before[name].dtype == after[name].dtype
            table[name] = after[name].where(in_b, before[name]) if is_alike else after[name]
    for name in (*_FIELDS, "assumed"):
        table[name] = after[name].where(in_b, before[name])
    table["length_m"] = pairs["length_m"]
    if NETWORK_SHARE in a or NETWORK_SHARE in b:
        table[NETWORK_SHARE] = np.where(in_b, after.get(NETWORK_SHARE, 1.0), before.get(NETWORK_SHARE, 1.0))
    table["changed"] = _changed_fields(before, after).where(in_a & in_b, "")

    # A run that an earlier release stored may lack a result that a new run has.
    for result in [name for name in results_in(a) if name in b]:
        change = after[result] - before[result]
        table[f"{result}_a"] = before[result]
        table[f"{result}_b"] = after[result]
        table[f"{result}_change"] = change.mask(change.abs() < _NO_CHANGE, 0.0)
    reasons = {
        "only in run B": ~in_a,
        "only in run A": ~in_b,
        "not assessed in either run": before[main_result].isna() & after[main_result].isna(),
        "not assessed in run A": before[main_result].isna(),
        "not assessed in run B": after[main_result].isna(),
    }
    table["not_assessed"] = np.select(list(reasons.values()), np.array(list(reasons), dtype=object), np.array(None))
    return gpd.GeoDataFrame(table, geometry=pairs.geometry)


def _in_track_order(pairs: gpd.GeoDataFrame, a: pd.DataFrame, b: pd.DataFrame) -> gpd.GeoDataFrame:
    """In the order of A's ids, so that a component keeps its id where the runs were split alike."""

    def ids(run: pd.DataFrame, positions: pd.Series) -> Any:
        return _rows(run[["component_id"]], positions)["component_id"].to_numpy(float, na_value=np.nan)

    order = np.lexsort([ids(b, pairs["row_b"]), ids(a, pairs["row_a"])])
    return pairs.iloc[order].reset_index(drop=True)


def _rows(run: pd.DataFrame, positions: pd.Series) -> pd.DataFrame:
    """The rows at these positions; an empty row for -1."""
    # Otherwise an empty row would turn whole numbers into floats, which round a long id.
    table = pd.DataFrame(run).astype(dict.fromkeys(run.select_dtypes("integer"), "Int64"))
    return table.reset_index(drop=True).reindex(positions).reset_index(drop=True)


def _changed_fields(before: pd.DataFrame, after: pd.DataFrame) -> pd.Series:
    names = pd.Series("", index=before.index, dtype=object)
    for name in _FIELDS:
        names[differs(before[name], after[name])] += f",{name}"
    return names.str.removeprefix(",")


def _means(components: pd.DataFrame, result: str, group: IntArray) -> pd.DataFrame:
    """Means by length over the track that both runs assessed, so that B's mean minus A's is the mean change."""
    length_m = components["length_m"].to_numpy(float)
    is_compared = components[f"{result}_change"].notna()
    table = pd.DataFrame({"length_km": np.bincount(group, length_m) / 1000})
    table["assessed_pct"] = 100 * mean_by_length(is_compared.to_numpy(float), length_m, group)
    for side in SIDES:
        values = components[f"{result}_{side}"].where(is_compared).to_numpy(float)
        table[line_column(f"{result}_{side}")] = mean_by_length(values, length_m, group)
    return table


def _totals(components: pd.DataFrame, result: str, service_losses: dict[str, Any]) -> ComparisonTotals:
    change = components[f"{result}_change"]
    length_km = components["length_m"] / 1000
    return ComparisonTotals(
        components=len(components),
        **records(_means(components, result, np.zeros(len(components), int)))[0],
        better_km=length_km[change < 0].sum(),
        worse_km=length_km[change > 0].sum(),
        only_a_km=length_km[components["component_id_b"].isna()].sum(),
        only_b_km=length_km[components["component_id_a"].isna()].sum(),
        **service_losses,
    )


class _Service(NamedTuple):
    """What a run on the network says of the service lost."""

    name: str
    measure: str | None
    estimate: Estimate
    by_group: FloatArray | None  # The estimate from each group of the samples alone.

    @classmethod
    def of(cls, summary: RunSummary) -> "_Service | None":
        if isinstance(summary, SimulationSummary):
            groups, once = summary.network.service_loss_by_group_pct, summary.network
            return cls(
                "service_loss_pct", once.service_measure, once.service_loss_pct, np.array(groups) if groups else None
            )
        if isinstance(summary, AnnualSummary) and (year := summary.network).annual_service_days:
            parts = np.array(year.annual_service_days_by_group)
            return cls("annual_service_days", year.service_measure, year.annual_service_days, parts * len(parts))
        return None


def _service_losses(a: RunSummary, b: RunSummary) -> dict[str, Any]:
    """Service between stations and service by track length are different things, and have no difference."""
    before, after = _Service.of(a), _Service.of(b)
    if not (before and after and before.measure == after.measure):
        return {}
    errors, error = (before.estimate.standard_error, after.estimate.standard_error), None
    if errors[0] is not None and errors[1] is not None:
        error = float(np.hypot(errors[0], errors[1]))
        # Runs with one seed share some of their random numbers, or all. Their errors then cancel, group by group.
        is_paired = all(a.inputs[name] == b.inputs[name] for name in ("seed", "samples"))
        if is_paired and before.by_group is not None and after.by_group is not None:
            error = float((after.by_group - before.by_group).std(ddof=1) / np.sqrt(len(after.by_group)))
    means = before.estimate.mean, after.estimate.mean
    values = (*means, means[1] - means[0], error)
    return {f"{after.name}_{end}": value for end, value in zip((*SIDES, "change_standard_error"), values, strict=True)}


def _assumptions(a: list[Assumption], b: list[Assumption]) -> list[Assumption]:
    """The assumptions of both runs, each marked with its run unless both made it."""
    shared = {item.text for item in a} & {item.text for item in b}
    marked = [
        item.model_copy(update={"text": f"run {run}: {item.text}"})
        for run, items in (("A", a), ("B", b))
        for item in items
        if item.text not in shared
    ]
    return [item for item in b if item.text in shared] + marked


def _differences(a: RunSummary, b: RunSummary) -> list[Difference]:
    before, after = _settings(a), _settings(b)
    pairs = [Difference(setting=name, a=before.get(name), b=after.get(name)) for name in before | after]
    return [pair for pair in pairs if pair.a != pair.b]


def _settings(summary: RunSummary) -> dict[str, Any]:
    """Every setting under one flat name; a file as its name and the start of its SHA-256."""
    files: dict[str, list[str]] = {}
    for file in summary.files:
        files.setdefault(f"{file['role']} file", []).append(f"{file['name']} ({file['sha256'][:8]})")
    named = {role: ", ".join(names) for role, names in files.items()}
    return {"command": summary.command, "version": summary.version, **summary.flat_settings(), **named}


def _messages(a: RunSummary, b: RunSummary, components: pd.DataFrame) -> Messages:
    def differ(*settings: str) -> bool:
        return any(a.inputs.get(name) != b.inputs.get(name) for name in settings)

    messages = Messages()
    for summary in (a, b):
        messages.note(*summary.messages.notes)
        messages.cite(*summary.messages.sources)
    if differ("days"):
        messages.warn(
            f"Run A counts {a.inputs['days']} days after an earthquake and run B {b.inputs['days']}, so the same "
            f"damage gives different results. Give both runs the same {CurveOptions.days}."
        )
    # Components that were fed back without the option record no length.
    if differ("segment_length_m") and None not in (a.inputs.get("segment_length_m"), b.inputs.get("segment_length_m")):
        messages.warn(
            f"The runs differ in {InputOptions.segment_length_m}, which by itself changes the shaking of each segment "
            "a little."
        )
    closures = {one.inputs.get("closures", "structures") for one in (a, b)}
    if len(closures) > 1 and (_service_losses(a, b) or not isinstance(a, AnnualSummary)):
        messages.warn(
            "Only one run takes its closures from the field model, so most of the change comes from the method. Give "
            f"that run {ClosureOptions.closures.set_to('structures')}."
        )
    elif closures == {"field"} and components["changed"].str.contains(_BUILT).any():
        messages.warn(
            "The runs differ in their structures, of which the field model knows nothing. To see the effect of that "
            f"change, give both {ClosureOptions.closures.set_to('structures')}."
        )
    if a.command != b.command and differ("with_scatter"):
        messages.warn(
            "Only one run averages over the variability of shaking, so part of the change comes from the method. Add "
            f"{ScenarioOptions.with_scatter} to the scenario."
        )
    for side, summary in (("A", a), ("B", b)):
        if isinstance(summary, SimulationSummary) and summary.network.service_loss_by_group_pct is None:
            messages.warn(
                f"Run {side} is from an earlier release, whose component losses are sampled and whose network differs. "
                "Part of the change comes from that. Run it again."
            )
    if _service_losses(a, b) and differ("unit_length_m", "tolerance_m", "interchange_m"):
        messages.warn(
            f"The runs differ in {NetworkOptions.unit_length_m}, {NetworkOptions.tolerance_m} or "
            f"{NetworkOptions.interchange_m}, which by itself changes the service loss."
        )
    measured_by = ("stations file", "demand file", "snap_distance_m")
    if _service_losses(a, b) and any(_settings(a).get(name) != _settings(b).get(name) for name in measured_by):
        messages.warn("The runs differ in their stations or their demand, which by itself changes the service loss.")
    for reason, length_m in components["length_m"].groupby(components["not_assessed"]).sum().items():
        messages.warn(f"{length_m / 1000:,.3f} km of track is {reason}. It is left out of the means of both runs.")
    return messages
