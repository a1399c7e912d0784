"""The difference between two runs, B minus A, on the track that both assessed."""

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.messages import InputError
from georail.risk.compare_summary import compared_lines, comparison_summary
from georail.risk.overlay import differs, overlay
from georail.risk.run import Run

# The columns compared, by command. The first is the one that the comparison is shown by.
_ONE_EARTHQUAKE = ("loss_pct", "damage_pct", "recovery_days")
_FIGURES = {
    "scenario": _ONE_EARTHQUAKE,
    "demo": _ONE_EARTHQUAKE,
    "simulate": _ONE_EARTHQUAKE,
    "annual": ("annual_downtime_days", "annual_damage_pct"),
}
_INPUT_FIELDS = ("line", "name", "kind", "soil_class", "ground", "height_m", "depth_m", "vs30", "model")
_NO_CHANGE = 1e-6  # Below this a difference is rounding.


def compare_runs(a: Run, b: Run, names: tuple[str, str]) -> Run:
    """Components, lines and summary of the change. `names` stand for the runs in messages."""
    figures = _shared_figures(a, b, names)
    pieces = overlay(a.components, b.components, [*_INPUT_FIELDS, figures[0]])
    components = _components(pieces, a.components, b.components, figures, _id_columns(b))
    if components[f"{figures[0]}_change"].isna().all():
        raise InputError(
            f"{names[0]} and {names[1]} have no assessed track in common, so there is nothing to compare. "
            "Compare two runs on the same lines."
        )
    lines = compared_lines(components, figures[0])
    return Run(components, comparison_summary(a.summary, b.summary, names, components, lines, figures[0]), lines)


def _shared_figures(a: Run, b: Run, names: tuple[str, str]) -> tuple[str, ...]:
    commands = [run.summary["command"] for run in (a, b)]
    for name, command in zip(names, commands, strict=True):
        if command not in _FIGURES:
            raise InputError(f"{name} is from `georail {command}`. Compare runs of scenario, simulate or annual.")
    if _FIGURES[commands[0]] != _FIGURES[commands[1]]:
        raise InputError(
            f"{names[0]} is from `georail {commands[0]}` and {names[1]} from `georail {commands[1]}`: "
            "the loss in one earthquake cannot be set against a loss per year. Compare runs of one command."
        )
    figures = _FIGURES[commands[0]]
    for name, run in zip(names, (a, b), strict=True):
        _require_intact(run.components, figures, name)
    return figures


def _require_intact(components: gpd.GeoDataFrame, figures: tuple[str, ...], name: str) -> None:
    needed = ("component_id", "source_row", "assumed", *_INPUT_FIELDS, *figures)
    if missing := [column for column in needed if column not in components]:
        raise InputError(f"The components of {name} have lost the column {missing[0]}. Run georail again.")
    if set(components.geom_type) != {"LineString"} or components.is_empty.any():
        raise InputError(f"The geometry of the components of {name} was edited. Run georail on the edited layer.")


def _id_columns(b: Run) -> list[str]:
    """The user's id, and the columns by which the map knows to credit OpenStreetMap."""
    names = dict.fromkeys([b.summary.get("id_column"), "osm_id", "@id", "railway"])
    return [name for name in names if name and name in b.components]


def _components(
    pieces: gpd.GeoDataFrame, a: gpd.GeoDataFrame, b: gpd.GeoDataFrame, figures: tuple[str, ...], ids: list[str]
) -> gpd.GeoDataFrame:
    pieces = _in_track_order(pieces, a, b)
    in_a, in_b = pieces["row_a"] >= 0, pieces["row_b"] >= 0
    before, after = (_rows(run, pieces[column]) for run, column in ((a, "row_a"), (b, "row_b")))
    table = pd.DataFrame({"component_id": np.arange(1, len(pieces) + 1)})
    table["component_id_a"], table["component_id_b"] = (run["component_id"].astype("Int64") for run in (before, after))
    for field in ("source_row", *ids):
        table[field] = after[field].where(in_b, before[field]) if _alike(before, after, field) else after[field]
    for field in (*_INPUT_FIELDS, "assumed"):
        table[field] = after[field].where(in_b, before[field])
    table["length_m"] = pieces["length_m"]
    table["changed"] = _changed_fields(before, after).where(in_a & in_b, "")
    for figure in figures:
        change = after[figure] - before[figure]
        table[f"{figure}_a"], table[f"{figure}_b"] = before[figure], after[figure]
        table[f"{figure}_change"] = change.mask(change.abs() < _NO_CHANGE, 0.0)
    reasons = {
        "only in run B": ~in_a,
        "only in run A": ~in_b,
        "not assessed in either run": before[figures[0]].isna() & after[figures[0]].isna(),
        "not assessed in run A": before[figures[0]].isna(),
        "not assessed in run B": after[figures[0]].isna(),
    }
    table["not_assessed"] = np.select(list(reasons.values()), np.array(list(reasons), dtype=object), np.array(None))
    return gpd.GeoDataFrame(table, geometry=pieces.geometry)


def _alike(before: pd.DataFrame, after: pd.DataFrame, column: str) -> bool:
    return column in before and before[column].dtype == after[column].dtype


def _in_track_order(pieces: gpd.GeoDataFrame, a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """In the order of A's ids, so that a component keeps its id where the runs were cut alike."""
    ids = [_rows(run[["component_id"]], pieces[column]) for run, column in ((b, "row_b"), (a, "row_a"))]
    return pieces.iloc[np.lexsort([run["component_id"].to_numpy(float, na_value=np.nan) for run in ids])].reset_index(
        drop=True
    )


def _rows(run: pd.DataFrame, positions: pd.Series) -> pd.DataFrame:
    """The rows at these positions; an empty row for -1."""
    # Otherwise an empty row would turn whole numbers into floats, which round a long id.
    table = pd.DataFrame(run).astype(dict.fromkeys(run.select_dtypes("integer"), "Int64"))
    return table.reset_index(drop=True).reindex(positions).reset_index(drop=True)


def _changed_fields(before: pd.DataFrame, after: pd.DataFrame) -> pd.Series:
    names = pd.Series("", index=before.index, dtype=object)
    for field in _INPUT_FIELDS:
        names[differs(before[field], after[field])] += f",{field}"
    return names.str.removeprefix(",")
