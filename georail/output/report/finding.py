"""The finding of a run, in three sentences: how much, where, and how far to trust it."""

from typing import Any

import pandas as pd

from georail.columns import UNNAMED_LINE
from georail.messages import counted
from georail.output.overview import is_unassessed, length_km, length_share_pct
from georail.output.ranking import Ranking
from georail.output.scales import headline_column
from georail.output.text import number, quantity, sentence, share, unit_of
from georail.risk.run import Run


def finding(run: Run) -> list[str]:
    """Three sentences."""
    writers = {"annual": _annual, "simulate": _simulation, "compare": _comparison, "inventory": _inventory}
    clauses = writers.get(run.summary["command"], _scenario)(run)
    return [sentence(clause) for clause in (*clauses, _trust(run))]


def _scenario(run: Run) -> list[str]:
    network = run.summary["network"]
    open_pct = network["functionality_by_day_pct"]
    return [
        f"in this earthquake {_track(run)} is expected to lose {quantity(network['mean_loss_pct'], '%')} "
        f"of its function over {counted(len(open_pct), 'day')}, with {share(open_pct[0])} of its length open on day 1",
        _worst_loss(run),
    ]


def _annual(run: Run) -> list[str]:
    network, worst = run.summary["network"], _worst(run)
    return [
        f"in an average year earthquakes close a point on {_track(run)} for "
        f"{_downtime(network['annual_downtime_days'])} and cost {quantity(network['annual_damage_pct'], '%')} "
        "of its replacement value",
        "no component is expected to close"
        if worst is None
        else f"the most exposed {_is_or_are(run, worst)}, at {_downtime(worst['annual_downtime_days'])} a year",
    ]


def _simulation(run: Run) -> list[str]:
    network, retrofit = run.summary["network"], run.tables.get("retrofit", ())
    loss, days = network["service_loss_pct"], len(network["service_by_day_pct"])
    at_least = "at least " if is_unassessed(run).any() else ""
    amount = (
        f"in this earthquake the network is expected to lose {at_least}{quantity(loss['mean'], '%')} "
        f"of its service over {counted(days, 'day')}"
    )
    if loss["p05"] < loss["p95"]:
        amount += f", and between {number(loss['p05'])} and {quantity(loss['p95'], '%')} in nine simulations out of ten"
    if not len(retrofit):
        return [amount, _worst_loss(run)]
    first = run.components.iloc[Ranking(run.components).retrofit_order()[0]]
    chosen = f"{counted(len(retrofit), 'structure')}, first " if len(retrofit) > 1 else ""
    after = quantity(retrofit["service_loss_pct"].iloc[-1], "%")
    return [amount, f"strengthening {chosen}{_named(first)}, would bring that loss down to {after}"]


def _comparison(run: Run) -> list[str]:
    figure, network, largest = run.summary["figure"], run.summary["network"], _worst(run)
    noun, mean = ("loss of function", "mean_loss_pct") if figure == "loss_pct" else ("annual downtime", figure)
    amount = f"the mean {noun} is {_in_both_runs(network, mean)}"
    if "service_loss_pct_a" in network:
        amount += f", and the loss of service {_in_both_runs(network, 'service_loss_pct')}"
    if largest is None:
        return [amount, "no component differs between them"]
    better, worse = (quantity(network[part], "km") for part in ("better_km", "worse_km"))
    change = quantity(largest[f"{figure}_change"], unit_of(f"{figure}_change"), signed=True)
    return [
        amount,
        f"run B is better on {better} and worse on {worse}, and the largest change is {change}, at {_named(largest)}",
    ]


def _in_both_runs(network: dict[str, Any], figure: str) -> str:
    return " and ".join(
        f"{quantity(network[f'{figure}_{side}'], unit_of(figure))} in run {side.upper()}" for side in "ab"
    )


def _inventory(run: Run) -> list[str]:
    components = run.components
    bridges, tunnels = (quantity(length_km(components[components["kind"] == k]), "km") for k in ("bridge", "tunnel"))
    left_out = sum(row["count"] for row in run.summary.get("skipped", []))
    return [
        f"the input gives {quantity(length_km(components), 'km')} of track in {counted(len(components), 'component')}"
        + (f", after leaving out {counted(left_out, 'feature')}" if left_out else ""),
        f"of that, {bridges} is on bridges and {tunnels} is in tunnels",
    ]


def _worst_loss(run: Run) -> str:
    worst = _worst(run)
    if worst is None:
        return "no component is expected to lose any function"
    return (
        f"the worst hit {_is_or_are(run, worst)}, which loses {quantity(worst['loss_pct'], '%')} "
        f"and takes an expected {quantity(worst['recovery_days'], 'days')} to repair"
    )


def _trust(run: Run) -> str:
    summary, components = run.summary, run.components
    missing_pct = length_share_pct(components, is_unassessed(run))
    assumed_pct = length_share_pct(components, components["assumed"].fillna("") != "")
    effect = "is taken to stay open" if summary["command"] == "simulate" else "counts in no figure"
    clauses = [f"{share(missing_pct)} of the length has no result and {effect}"] if missing_pct else []
    if assumed_pct:
        soil = _soil_range(summary.get("network", {}).get("soil_range"))
        clauses.append(f"some inputs were assumed on {share(assumed_pct)} of the length{soil}")
    return "; ".join(clauses) or "every component has a result, and no input was assumed"


def _soil_range(span: dict[str, Any] | None) -> str:
    if not span or number(span["low"]) == number(span["high"]):
        return ""
    noun = "mean loss of function" if span["figure"] == "mean_loss_pct" else "annual downtime"
    high = quantity(span["high"], unit_of(span["figure"]))
    return f", and other classes for the assumed soil put the {noun} anywhere from {number(span['low'])} to {high}"


def _track(run: Run) -> str:
    return "the assessed track" if is_unassessed(run).any() else "the track"


def _worst(run: Run) -> pd.Series | None:
    rows = Ranking(run.components).worst(headline_column(run), 1)
    return run.components.iloc[rows[0]] if rows else None


def _is_or_are(run: Run, worst: pd.Series) -> str:
    ranking, column = Ranking(run.components), headline_column(run)
    tied_km = ranking.tied_km(column, ranking.worst(column, 2))
    return (
        f"are {quantity(tied_km, 'km')} of track alike, such as {_named(worst)}" if tied_km else f"is {_named(worst)}"
    )


def _named(component: pd.Series) -> str:
    kind, name, line = component[["kind", "name", "line"]]
    if pd.isna(name) or name == line:
        own = f"{kind} no. {component['component_id']}"
    else:
        own = f"“{name}”" if kind in name.lower() else f"{kind} “{name}”"
    return own if line == UNNAMED_LINE else f"{own} on “{line}”"


def _downtime(days: float) -> str:
    """Hundredths of a day mean little to a reader."""
    if not 1 / 1440 < days < 1:
        return quantity(days, "days")
    finer = f"{number(24 * days)} hours" if 24 * days >= 2 else f"{number(1440 * days)} minutes"
    return f"{quantity(days, 'days')} ({finer})"
