"""The report's tables, as text that the template lays out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from georail.messages import counted
from georail.output.overview import is_unassessed, length_km
from georail.output.ranking import APART_M, Ranking
from georail.output.text import capitalized, label_of, number, share, unit_of
from georail.output.views import View
from georail.risk.run import Run

_MOST_ROWS = 20
_SHARE_PHRASE = re.compile(r" on [^()]*% of the length$")  # It has a column of its own.
_SIDES = ("", "_a", "_b", "_change")
_LINE_ORDERS = (
    "days_cut",
    *(f"{figure}{side}" for figure in ("mean_loss_pct", "annual_downtime_days") for side in ("", "_change")),
)
_LINE_COLUMNS = (
    *("line", "length_km", "p_cut", "days_cut"),
    *(f"{figure}{side}" for figure in ("mean_loss_pct", "annual_downtime_days") for side in _SIDES),
    *("max_loss_pct", "mean_damage_pct", "max_recovery_days", "max_annual_downtime_days", "annual_damage_pct"),
)
_COMPONENT_COLUMNS = (
    *("component_id", "name", "line", "kind", "soil_class", "pga_g"),
    *(f"{figure}{side}" for figure in ("loss_pct", "annual_downtime_days") for side in _SIDES),
    *("damage_pct", "recovery_days", "annual_damage_pct", "loss_pct_500y", "loss_pct_2400y"),
)


@dataclass(frozen=True)
class Heading:
    label: str
    unit: str = ""
    is_number: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[Heading]
    rows: list[list[str]]
    remark: str = ""
    colors: Sequence[str] = ()  # With these, rows are numbered as on the map.


def result_tables(run: Run) -> list[Table]:
    """The lines, and the stations or return periods if the run has them."""
    tables = (_lines(run), _stations(run), _exceedance(run))
    return [table for table in tables if table and table.rows]


def input_tables(run: Run) -> list[Table]:
    """How two runs differ, what was assumed, what has no result, and what was left out."""
    summary, length = run.summary, Heading("Length", "km", True)
    part = Heading("Share of length", "", True)
    assumed = [
        [
            capitalized(_SHARE_PHRASE.sub("", row["text"])),
            number(row["length_km"]),
            share(row["share_pct"]),
        ]
        for row in summary.get("assumptions", [])
    ]
    skipped = [
        [capitalized(row["reason"]), f"{row['count']:,}", number(row.get("length_km") or 0)]
        for row in summary.get("skipped", [])
    ]
    differences = [
        [row["setting"], *("–" if row[side] is None else str(row[side]) for side in "ab")]
        for row in summary.get("differences", [])
    ]
    tables = (
        Table("Settings that differ", [Heading("Setting"), Heading("Run A"), Heading("Run B")], differences),
        Table("Assumptions", [Heading("Default taken"), length, part], assumed),
        Table("Not assessed", [Heading("Reason"), length, part], _unassessed_rows(run)),
        Table("Left out of the input", [Heading("Reason"), Heading("Features", "", True), length], skipped),
    )
    return [table for table in tables if table.rows]


def worst_table(run: Run, view: View, worst: list[int]) -> Table | None:
    """The components at the positions in `worst`."""
    if not (view.column and worst):
        return None
    return Table(
        "Largest changes" if view.id.endswith("_change") else "Worst components",
        *_cells(_without_repeated_names(run.components.iloc[worst]), _COMPONENT_COLUMNS),
        remark=f"Numbered as on the map. Each structure appears once, as do neighbors of one kind within {APART_M} m. "
        + Ranking(run.components).tie_remark(view.column, worst),
        colors=[view.scale.colors[level] for level in view.levels[worst]],
    )


def _lines(run: Run) -> Table:
    lines = run.lines
    if lines is None:
        return _lengths_by_kind(run.components)
    order = next(column for column in _LINE_ORDERS if column in lines)
    partial = ["assessed_pct"] if (lines["assessed_pct"] < 99.95).any() else []
    ranked = lines.sort_values([order, "length_km"], ascending=False, key=abs)
    return _longest("Lines", ranked, [*_LINE_COLUMNS, *partial], "line", f"by “{label_of(order)}”")


def _lengths_by_kind(components: pd.DataFrame) -> Table:
    kilometers = components.groupby(["line", "kind"])["length_m"].sum().unstack(fill_value=0.0) / 1000
    table = kilometers.rename(columns=lambda kind: f"{kind.capitalize()} (km)")
    table.insert(0, "length_km", kilometers.sum(axis=1))
    ranked = table.sort_values("length_km", ascending=False).reset_index()
    return _longest("Lines", ranked, ranked.columns, "line", "by length")


def _stations(run: Run) -> Table | None:
    if "stations" not in run.tables:
        return None
    ranked = run.tables["stations"].sort_values("days_cut", ascending=False)
    reasons = ["not_assessed"] if ranked["not_assessed"].head(_MOST_ROWS).notna().any() else []
    return _longest("Stations", ranked, ("name", "p_cut", "days_cut", *reasons), "station", "by time cut off")


def retrofit_table(run: Run) -> Table | None:
    """The structures to strengthen, if the run ranked any."""
    if not len(run.tables.get("retrofit", ())):
        return None
    columns = (
        "rank",
        "name",
        "line",
        "kind",
        "structure_id",
        "length_m",
        "cost",
        "avoided_loss_pct",
        "service_loss_pct",
    )
    factor = run.summary["inputs"]["retrofit_factor"]
    remark = (
        f"A strengthened structure is taken to withstand {factor:g} times the shaking. "
        "Each row counts the rows above it as done, and the last column is the loss of service that remains."
    )
    return Table("What to strengthen first", *_cells(_without_repeated_names(run.tables["retrofit"]), columns), remark)


def _exceedance(run: Run) -> Table:
    rows = pd.DataFrame(run.summary.get("network", {}).get("exceedance", []))
    remark = "Each site is under its own shaking of that return period, so no row is the loss in one earthquake."
    return Table("Loss by return period", *_cells(rows, ("return_period_yr", "mean_loss_pct", "max_loss_pct")), remark)


def _unassessed_rows(run: Run) -> list[list[str]]:
    missing = run.components[is_unassessed(run)]
    reasons = missing.get("not_assessed", pd.Series(index=missing.index, dtype=object)).fillna("no result")
    total_km = length_km(run.components)
    lengths_km = (missing["length_m"] / 1000).groupby(reasons).sum().sort_values(ascending=False)
    return [[capitalized(reason), number(km), share(100 * km / total_km)] for reason, km in lengths_km.items()]


def _without_repeated_names(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop(columns="name") if (rows["name"].isna() | (rows["name"] == rows["line"])).all() else rows


def _longest(title: str, table: pd.DataFrame, columns: Iterable[str], noun: str, order: str) -> Table:
    cut = f"The first {_MOST_ROWS} of {counted(len(table), noun)}, {order}. The GeoPackage has the rest."
    return Table(title, *_cells(table.head(_MOST_ROWS), columns), cut if len(table) > _MOST_ROWS else "")


def _cells(table: pd.DataFrame, wanted: Iterable[str]) -> tuple[list[Heading], list[list[str]]]:
    is_number = {column: pd.api.types.is_numeric_dtype(table[column]) for column in wanted if column in table}
    headings = [Heading(_short_label(column), unit_of(column), numeric) for column, numeric in is_number.items()]
    columns = [_column_text(table[column]) for column in is_number]
    return headings, [list(row) for row in zip(*columns, strict=True)]


def _short_label(column: str) -> str:
    return "No." if column == "component_id" else label_of(column).replace("Functionality loss", "Loss")


def _column_text(values: pd.Series) -> list[str]:
    """Numbers share their decimals, so that they line up, and a small one never reads as zero."""
    if not pd.api.types.is_float_dtype(values) or values.isna().all():
        return ["–" if pd.isna(value) else str(value) for value in values]
    largest = values.abs().max()
    decimals = 1 if largest >= 100 else 2 + sum(0 < largest < limit for limit in (1, 0.1, 0.01))
    return ["–" if pd.isna(value) else _fixed(value, 0 if values.name == "length_m" else decimals) for value in values]


def _fixed(value: float, decimals: int) -> str:
    least = 10.0**-decimals
    if 0 < abs(value) < least / 2:
        return f"< {least:.{decimals}f}" if value > 0 else f"> −{least:.{decimals}f}"
    return f"{value + 0.0:,.{decimals}f}".replace("-", "−")
