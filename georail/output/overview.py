"""What stands at the head of the map and the report: the run's name, its key figures and its caveats."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from georail.arrays import BoolArray
from georail.messages import counted
from georail.output.scales import headline_column
from georail.output.text import capitalized, number, quantity, sentence, share, unit_of
from georail.risk.run import Run

_TITLES = {
    "annual": "Annual earthquake risk",
    "simulate": "Rail service after an earthquake",
    "compare": "Two runs compared",
    "inventory": "The railway as georail reads it",
}


@dataclass(frozen=True)
class KeyFigure:
    text: str
    label: str


def title(run: Run) -> str:
    """The page's heading."""
    return run.summary.get("title") or _TITLES.get(run.summary["command"], "Earthquake loss to the railway")


def subtitle(run: Run) -> str:
    """The shaking, and the size of the network."""
    components, shaking = run.components, run.summary.get("shaking")
    size = f"{quantity(length_km(components), 'km')} of track in {counted(len(components), 'component')}."
    inputs = run.summary.get("inputs", {})
    names = {f"run {side.upper()}": inputs[side]["name"] for side in "ab" if side in inputs}
    runs = [sentence(f"{run} is “{name}”") for run, name in names.items() if name != run]
    return " ".join([*runs, *([sentence(shaking)] if shaking else []), size])


def key_figures(run: Run) -> list[KeyFigure]:
    """The three numbers to remember."""
    figures = {"annual": _annual, "simulate": _simulation, "compare": _comparison, "inventory": _inventory}
    return figures.get(run.summary["command"], _scenario)(run)


def caveats(run: Run) -> list[str]:
    """What qualifies the results, the weightiest first."""
    summary, components = run.summary, run.components
    missing_pct = length_share_pct(components, is_unassessed(run))
    assumptions = sorted(summary.get("assumptions", []), key=lambda row: row["field"] != "soil_class")
    return [
        *([f"{share(missing_pct)} of the length could not be assessed"] if missing_pct else []),
        *(capitalized(row["text"]) for row in assumptions),
        *summary.get("warnings", []),
    ]


def is_unassessed(run: Run) -> BoolArray:
    """Which components have no result."""
    return np.asarray(run.components[headline_column(run)].isna())


def length_km(components: pd.DataFrame) -> float:
    """The length of some components."""
    return float(components["length_m"].sum()) / 1000


def length_share_pct(components: pd.DataFrame, rows: BoolArray) -> float:
    """The share of the length that some rows have."""
    return float(100 * components["length_m"][rows].sum() / components["length_m"].sum())


def _scenario(run: Run) -> list[KeyFigure]:
    network, days = run.summary["network"], run.summary["inputs"]["days"]
    return [
        KeyFigure(quantity(network["mean_loss_pct"], "%"), f"mean loss over {counted(days, 'day')}"),
        KeyFigure(quantity(network["max_loss_pct"], "%"), "loss at the worst place"),
        KeyFigure(quantity(network["max_recovery_days"], "days"), "longest expected repair"),
    ]


def _annual(run: Run) -> list[KeyFigure]:
    network = run.summary["network"]
    return [
        KeyFigure(number(network["annual_downtime_days"]), "days closed a year, on average"),
        KeyFigure(number(network["max_annual_downtime_days"]), "days a year at the worst place"),
        KeyFigure(quantity(network["annual_damage_pct"], "%"), "of its value damaged a year"),
    ]


def _simulation(run: Run) -> list[KeyFigure]:
    network, days = run.summary["network"], run.summary["inputs"]["days"]
    back = network["days_to_90_pct"]
    return [
        KeyFigure(quantity(network["service_loss_pct"]["mean"], "%"), f"service lost over {counted(days, 'day')}"),
        KeyFigure(share(network["service_by_day_pct"][0]), "of service runs on day 1"),
        KeyFigure(f"Day {back}" if back else f"After day {days}", "90 % of service runs"),
    ]


def _comparison(run: Run) -> list[KeyFigure]:
    figure, network = run.summary["figure"], run.summary["network"]
    noun, mean = ("loss", "mean_loss_pct") if figure == "loss_pct" else ("downtime a year", figure)
    labels = {f"{mean}_a": f"run A: mean {noun}", f"{mean}_b": f"run B: mean {noun}", f"{mean}_change": "change, B − A"}
    return [
        KeyFigure(quantity(network[name], unit_of(name), signed=name.endswith("_change")), label)
        for name, label in labels.items()
    ]


def _inventory(run: Run) -> list[KeyFigure]:
    lengths_m = run.components.groupby("kind", observed=True)["length_m"].sum()
    labels = {"bridge": "on bridges", "tunnel": "in tunnels", "embankment": "on embankments and plain track"}
    return [KeyFigure(quantity(lengths_m.get(kind, 0) / 1000, "km"), label) for kind, label in labels.items()]
