"""Results summed up by input feature, to join onto the user's own layer."""

import pandas as pd

from georail.columns import describe
from georail.risk.run import Run

# A component's column, and the names of its mean by length and of its maximum.
_FIGURES = {
    "loss_pct": ("mean_loss_pct", "max_loss_pct"),
    "damage_pct": ("mean_damage_pct", None),
    "recovery_days": (None, "max_recovery_days"),
    "annual_downtime_days": ("annual_downtime_days", "max_annual_downtime_days"),
    "annual_damage_pct": ("annual_damage_pct", None),
}
_BY_COMMAND = {
    "inventory": (),
    "compare": (),
    "annual": ("annual_downtime_days", "annual_damage_pct"),
}


def feature_table(run: Run) -> pd.DataFrame | None:
    """One row per input feature that gave components; None for a run that has no losses of its own."""
    figures = _BY_COMMAND.get(run.summary["command"], ("loss_pct", "damage_pct", "recovery_days"))
    if not figures:
        return None
    components = run.components
    feature, length_m = components["source_row"], components["length_m"]
    names = [*_id_columns(run), "name", "line"]
    labels = components[list(dict.fromkeys(names))].groupby(feature)
    table = labels.first()
    # An asset register can lay structures of many names along one feature.
    table["name"] = table["name"].where(labels["name"].nunique(dropna=False) == 1)
    table["length_m"] = length_m.groupby(feature).sum()
    assessed_m = length_m.where(components[figures[0]].notna()).groupby(feature).sum()
    table["assessed_pct"] = 100 * (assessed_m / table["length_m"])
    for figure in figures:
        mean, maximum = _FIGURES[figure]
        if mean:
            table[mean] = (components[figure] * length_m).groupby(feature).sum(min_count=1) / assessed_m
        if maximum:
            table[maximum] = components[figure].groupby(feature).max()
    return table.reset_index()


def _id_columns(run: Run) -> list[str]:
    """The user's id; where no column is named like one, every column of theirs that tells the features apart."""
    components, named = run.components, run.summary.get("id_column")
    if named in components:
        return [str(named)]
    firsts = components[~components["source_row"].duplicated()]
    own = [name for name in firsts.select_dtypes(exclude=["float", "bool", "geometry"]) if not describe(str(name))]
    return [name for name in own if firsts[name].notna().all() and firsts[name].astype(str).is_unique]
