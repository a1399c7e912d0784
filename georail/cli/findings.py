"""A run's summary as short labeled phrases, for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from georail.messages import counted

Phrases = Iterator[tuple[str, str]]

_MOST_REASONS = 4


def number(value: float | None, *, decimals: int | None = None, signed: bool = False) -> str:
    """Two decimals, or two digits of a smaller number, so that a small loss never reads as none."""
    if value is None or pd.isna(value):
        return "-"
    sign = "+" if signed and value else ""
    if 0 < abs(value) < 1e-5:
        return f"{value:{sign}.0e}"
    if 0 < abs(value) < 0.1:
        return f"{value:{sign}#.2g}" if abs(value) >= 1e-4 else f"{value:{sign}.6f}"
    return f"{value:{sign},.{2 if decimals is None else decimals}f}"


def findings(summary: Mapping[str, Any]) -> Phrases:
    """What was run, and the figures of the whole network."""
    network = summary["network"]
    if "title" in summary:
        yield "Run", summary["title"]
    if "shaking" in summary:
        yield "Shaking", summary["shaking"]
    if summary.get("scatter_left_out"):
        yield "Shaking", "the median; --with-scatter averages over its scatter"
    yield "Network", f"{number(network['length_km'], decimals=1)} km in {counted(network['components'], 'component')}"
    if network.get("pieces", 1) > 1:
        largest = number(network["largest_piece_pct"], decimals=1)
        yield "Network", f"in {network['pieces']:,} unconnected pieces; the largest has {largest} % of the length"
    if summary["command"] == "compare":
        yield from _change(network, summary["figure"])
    elif summary["command"] == "annual":
        yield from _annual(network)
    elif "mean_loss_pct" in network:
        yield from _one_earthquake(network, summary["inputs"]["days"])


def cautions(summary: Mapping[str, Any], components: pd.DataFrame) -> Phrases:
    """What was not assessed, assumed or skipped."""
    if "not_assessed" in components:
        yield from _not_assessed(components)
    for assumption in summary.get("assumptions", ()):
        yield "Assumed", assumption["text"]
    if soil := summary["network"].get("soil_range"):
        name, unit = ("mean loss", "%") if soil["figure"] == "mean_loss_pct" else ("mean downtime", "days a year")
        yield "Soil range", f"{name} {number(soil['low'])} to {number(soil['high'])} {unit} if assumed soil is S1 to S5"
    skipped = sorted(summary.get("skipped", ()), key=lambda item: -item["count"])
    for item in skipped[:_MOST_REASONS]:
        length = f" ({number(item['length_km'], decimals=1)} km)" if item.get("length_km") else ""
        yield "Skipped", f"{item['count']:,}{length}: {item['reason']}"
    if rest := skipped[_MOST_REASONS:]:
        yield "Skipped", f"{sum(item['count'] for item in rest):,} for other reasons, listed in summary.json"


def _one_earthquake(network: Mapping[str, Any], days: int) -> Phrases:
    mean, most = number(network["mean_loss_pct"]), number(network["max_loss_pct"])
    yield "Loss", f"mean {mean} %, at most {most} % of function over {counted(days, 'day')}"
    damage, longest = number(network["mean_damage_pct"]), number(network["max_recovery_days"], decimals=1)
    yield "Damage", f"mean {damage} % of replacement cost; longest repair {longest} days"
    if "expected_damaged_segments" in network:
        yield "Damage", f"{number(network['expected_damaged_segments'])} segments expected to be damaged"
    if service := network.get("service_loss_pct"):
        mean, error, low, high = (number(service[key]) for key in ("mean", "standard_error", "p05", "p95"))
        spread = "" if service["standard_error"] is None else f" ± {error}"
        yield "Service lost", f"{mean}{spread} % (by {network['service_measure']})"
        if spread:  # One sample has none.
            yield "Service lost", f"{low} to {high} % in nine samples of ten"
        if "service_loss_if_unassessed_closed_pct" in network:
            worst = number(network["service_loss_if_unassessed_closed_pct"])
            yield "Service lost", f"{worst} % if the track that was not assessed is closed"
        day = network.get("days_to_90_pct")
        yield "Service back", f"to 90 % on day {day:g}" if day is not None else f"still under 90 % on day {days}"


def _annual(network: Mapping[str, Any]) -> Phrases:
    mean, most = number(network["annual_downtime_days"]), number(network["max_annual_downtime_days"])
    yield "Downtime", f"mean {mean}, at most {most} days a year"
    yield "Damage", f"mean {number(network['annual_damage_pct'])} % of replacement cost a year"
    losses = (f"{row['return_period_yr']:g}\xa0y:\xa0{number(row['mean_loss_pct'])}" for row in network["exceedance"])
    yield "Mean loss %", ", ".join(losses)
    yield "Mean loss %", "(each site at its own hazard level, not one earthquake)"


def _change(network: Mapping[str, Any], figure: str) -> Phrases:
    figures = {"mean_loss_pct": ("Mean loss", "%"), "service_loss_pct": ("Service lost", "%")}
    for name, (label, unit) in (figures if figure == "loss_pct" else {figure: ("Downtime", "days a year")}).items():
        if f"{name}_change" in network:
            a, b = number(network[f"{name}_a"]), number(network[f"{name}_b"])
            yield label, f"{a} in A, {b} {unit} in B: a change of {number(network[f'{name}_change'], signed=True)}"
    better, worse = (number(network[name], decimals=1) for name in ("better_km", "worse_km"))
    yield "Track", f"{better} km better in B, {worse} km worse"


def _not_assessed(components: pd.DataFrame) -> Phrases:
    reasons, length_m = components["not_assessed"], components["length_m"]
    shares = (100 * length_m.groupby(reasons.where(reasons != "")).sum() / length_m.sum()).sort_values(ascending=False)
    for reason, share in shares.head(_MOST_REASONS).items():
        yield "Not assessed", f"{number(share, decimals=1)} % of the length: {reason}"
    if len(shares) > _MOST_REASONS:
        yield "Not assessed", f"{number(shares.iloc[_MOST_REASONS:].sum(), decimals=1)} % for other reasons"
