"""The account of a run in the terminal. It fits 80 columns, and is as short for a nation as for one line."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from georail.api.result import Result
from georail.cli.console import console
from georail.cli.findings import cautions, findings, number
from georail.output.ranking import Ranking

_MOST_LINES, _MOST_ROWS, _MOST_DIFFERENCES = 8, 5, 8
_TIE_DECIMALS = 10  # Further digits are rounding, and rank nothing.
_NAME_WIDTH, _LABEL_WIDTH = 36, 14


@dataclass(frozen=True)
class _Layout:
    """Columns and their headings. Those that a run lacks are left out."""

    figure: str
    line_figure: str
    lines: Mapping[str, str]
    components: Mapping[str, str]


_ONE_EARTHQUAKE = _Layout(
    "loss_pct",
    "mean_loss_pct",
    {"mean_loss_pct": "Mean\nloss %", "max_loss_pct": "Max\nloss %", "max_recovery_days": "Longest\nrepair, d"},
    {"loss_pct": "Loss\n%", "recovery_days": "Repair\ndays"},
)
_SIMULATION = _Layout(
    "loss_pct",
    "days_cut",
    {"mean_loss_pct": "Mean\nloss %", "p_cut": "Chance\nof a cut", "days_cut": "Days\ncut"},
    {"loss_pct": "Loss\n%", "p_closed": "Chance\nclosed"},
)
_ANNUAL = _Layout(
    "annual_downtime_days",
    "annual_downtime_days",
    {
        "annual_downtime_days": "Mean days\na year",
        "max_annual_downtime_days": "Max days\na year",
        "annual_damage_pct": "Damage\n% a year",
    },
    {"annual_downtime_days": "Days\na year", "annual_damage_pct": "Damage\n% a year"},
)
_RETROFIT = {
    "rank": "Rank",
    "name": "Retrofit first",
    "structure_id": "Structure",
    "kind": "Kind",
    "length_m": "m",
    "avoided_loss_pct": "Avoids\npoints",
    "service_loss_pct": "Leaves\nloss %",
}


def print_result(result: Result, paths: Sequence[Path]) -> None:
    """Print the finding, the worst lines and components, what to be careful of, and where the files are."""
    screen = console()
    for block in _blocks(result):
        screen.print(block)
        screen.print()
    for line in _files(paths):
        screen.print(_printable(line), soft_wrap=True)  # A path broken over lines cannot be copied.


def _blocks(result: Result) -> Iterator[RenderableType]:
    summary = result.summary
    yield labeled(findings(summary))
    if summary["command"] == "compare":
        yield labeled(_differences(summary["differences"]))
    if result.lines is not None:
        layout = _layout(summary)
        yield from _line_table(result.lines, layout)
        yield from _component_table(result.components, layout)
    if len(retrofit := result.tables.get("retrofit", pd.DataFrame())):
        yield _table(retrofit.head(_MOST_ROWS), _RETROFIT)
    if notes := list(cautions(summary, result.components)):
        yield labeled(notes)


def _layout(summary: Mapping[str, Any]) -> _Layout:
    if summary["command"] != "compare":
        return {"annual": _ANNUAL, "simulate": _SIMULATION}.get(summary["command"], _ONE_EARTHQUAKE)
    base, unit = (_ONE_EARTHQUAKE, "loss %") if summary["figure"] == "loss_pct" else (_ANNUAL, "days/yr")
    sides = {"a": f"A\n{unit}", "b": f"B\n{unit}", "change": "B - A"}
    lines, components = ({f"{name}_{s}": head for s, head in sides.items()} for name in (base.line_figure, base.figure))
    return _Layout(f"{base.figure}_change", f"{base.line_figure}_change", lines, components)


def _line_table(lines: pd.DataFrame, layout: _Layout) -> Iterator[RenderableType]:
    size = lines[layout.line_figure].abs().round(_TIE_DECIMALS)
    shown = lines.assign(size=size).sort_values(["size", "length_km"], ascending=False).head(_MOST_LINES)
    which = "longest" if size.nunique() == 1 else "most changed" if layout.figure.endswith("_change") else "worst"
    title = "Line" if len(shown) == len(lines) else f"The {len(shown)} {which} of {len(lines):,} lines"
    is_partial = (shown["assessed_pct"] < 99.95).any()
    columns = {"line": title, "length_km": "km", **({"assessed_pct": "Assessed\n%"} if is_partial else {})}
    yield _table(shown, columns | dict(layout.lines))


def _component_table(components: pd.DataFrame, layout: _Layout) -> Iterator[RenderableType]:
    ranking = Ranking(components)
    rows = ranking.worst(layout.figure, _MOST_ROWS)
    worst = components.iloc[rows]
    if components[layout.figure].count() > 1 and components[layout.figure].round(_TIE_DECIMALS).nunique() == 1:
        yield labeled([("Components", "all have the same result, so none stands out")])
    elif len(worst):
        title = "Most changed components" if layout.figure.endswith("_change") else "Worst components"
        named = worst.assign(name=worst["name"].where(worst["name"].fillna("") != "", worst["line"]))
        table = _table(named, {"name": title, "component_id": "Id", "kind": "Kind", **layout.components})
        remark = ranking.tie_remark(layout.figure, rows)
        yield Group(table, remark) if remark else table


def _table(rows: pd.DataFrame, headings: Mapping[str, str]) -> RenderableType:
    columns = [name for name in headings if name in rows]
    table = Table(box=None, pad_edge=False, header_style="bold")
    for name in columns:
        if name in ("line", "name"):  # The only column that gives way in a narrow terminal.
            table.add_column(headings[name], max_width=_NAME_WIDTH)
        else:
            table.add_column(headings[name], justify="left" if name == "kind" else "right", no_wrap=True)
    for row in rows[columns].itertuples(index=False):
        cells = (_cell(name, value) for name, value in zip(columns, row, strict=True))
        table.add_row(*(Text(cell, no_wrap=True, overflow="ellipsis") for cell in cells))
    return table


def _cell(column: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if isinstance(value, float) and column not in ("rank", "component_id", "structure_id"):
        decimals = {"length_m": 0, "length_km": 1, "assessed_pct": 1}.get(column)
        return number(value, decimals=decimals, signed=column.endswith("_change"))
    return _printable(str(value))


def labeled(rows: Iterable[tuple[str, str]]) -> RenderableType:
    """Labels down the left, each given once, and text that wraps beside them."""
    screen, lines, last = console(), [], None
    for label, text in (row for row in rows if row[1]):
        for line in Text(_printable(text)).wrap(screen, max(screen.width - _LABEL_WIDTH, 20)):
            line.rstrip()
            lines.append(Text.assemble((("" if label == last else label).ljust(_LABEL_WIDTH), "bold"), line))
            last = label
    return Text("\n").join(lines)


def _differences(differences: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, str]]:
    for item in differences[:_MOST_DIFFERENCES]:
        yield "Settings", f"{item['setting']}: {_setting(item['a'])} in A, {_setting(item['b'])} in B"
    if len(differences) > _MOST_DIFFERENCES:
        yield "Settings", f"and {len(differences) - _MOST_DIFFERENCES} more differences, listed in summary.json"
    if not differences:
        yield "Settings", "the same in both runs"


def _setting(value: Any) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return "none" if value is None else text if len(text) <= 60 else f"{text[:59]}…"


def _files(paths: Sequence[Path]) -> Iterator[str]:
    exports = [path for path in paths if path.name.startswith("results_") and path.suffix != ".gpkg"]
    yield "Wrote"
    yield from (f"  {path}" for path in paths if path not in exports)
    if exports:
        yield f"  {exports[0].parent / 'results_*'} ({len(exports)} exported files)"


def _printable(text: str) -> str:
    """Control characters spelled out, so that a name cannot move the cursor or recolor the terminal."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)
