"""A run in the terminal. It fits 80 columns, and is as short for a nation as for one line."""

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from georail.columns import split_ending
from georail.output.kinds import describe_run
from georail.output.kinds.base import Description
from georail.output.listing import Listing
from georail.output.text import fixed, short_label_of, unit_of
from georail.risk.run import Run

_MOST_ROWS = 8
_MOST_COMPONENTS = 5
_BESIDE_SECTIONS = 3  # Lines and components give way to them.
_NAME_WIDTH = 44
_LABEL_WIDTH = 16
_HEADING_WIDTH = 9
_DECIMALS = {"length_m": 0, "length_km": 1, "assessed_pct": 1}


def print_run(run: Run[Any], paths: Sequence[Path], screen: Console) -> None:
    """Print the results, the worst lines and components, what was assumed, and where the files are."""
    description = describe_run(run)
    for block in filter(None, _blocks(description, screen)):
        screen.print(block)
        screen.print()
    for line in filter(
        None, [*_file_lines(paths), *description.next_step(paths[0].parent if paths else None).split("\n")]
    ):
        screen.print(_printable(line), soft_wrap=True)  # A path broken over lines cannot be copied.


def _blocks(description: Description[Any], screen: Console) -> Iterator[RenderableType]:
    yield _labeled(description.opening_phrases(), screen)
    for listing in description.all_listings():
        if listing.brief:
            yield _table(listing, _BESIDE_SECTIONS if description.sections and listing.noun == "line" else _MOST_ROWS)
    worst = description.worst_listing(_BESIDE_SECTIONS if description.sections else _MOST_COMPONENTS)
    if worst.marks and description.ranking.are_all_equal(description.summary.headline):
        yield _labeled([("Components", "all have the same result, so none stands out")], screen)
    elif worst.marks:
        yield Group(_table(worst), worst.note) if worst.note else _table(worst)
    yield _labeled(description.closing_phrases(), screen)


def _table(listing: Listing, most_rows: int = _MOST_ROWS) -> Table:
    """The first column is under the table's title, and is the only one that gives way in a narrow terminal."""
    rows, of_all = listing.first_rows(most_rows)
    rows = rows.head(most_rows)
    if "location" in rows:
        rows = rows.assign(name=(rows["name"].astype(object) + ": ").fillna("") + rows["location"])
    elif "name" in rows and "line" in rows:
        rows = rows.assign(name=rows["name"].mask(rows["name"].fillna("") == "", rows["line"]))
    may_wrap = "location" in rows or listing.noun == "section"  # A place needs both of its stations.
    table = Table(box=None, pad_edge=False, header_style="bold")
    table.add_column(of_all or listing.title, max_width=_NAME_WIDTH)
    for name in listing.brief[1:]:
        table.add_column(_heading(name), justify="left" if name in ("kind", "action") else "right", no_wrap=True)
    for row in rows[list(listing.brief)].itertuples(index=False):
        texts = (_cell_text(name, value) for name, value in zip(listing.brief, row, strict=True))
        table.add_row(*(Text(text, no_wrap=not may_wrap, overflow="ellipsis") for text in texts))
    return table


def _heading(name: str) -> str:
    """Of the three columns of a comparison, only the first says what is compared."""
    label = {"b": "In run B", "change": "B - A"}.get(split_ending(name)[1], short_label_of(name))
    title = f"{label} ({unit_of(name)})" if unit_of(name) else label
    return textwrap.fill(title, _HEADING_WIDTH, break_long_words=False)


def _cell_text(column: str, value: Any) -> str:
    if pd.isna(value) or isinstance(value, float):
        return fixed(value, decimals=_DECIMALS.get(column, 2), signed=column.endswith("_change"))
    return _printable(str(value))


def _labeled(phrases: Iterable[tuple[str, str]], screen: Console) -> Text:
    """Labels down the left, each given once, and text that wraps beside them."""
    lines, last_label = [], None
    for label, text in phrases:
        if not text:
            continue
        for line in Text(_printable(text)).wrap(screen, max(screen.width - _LABEL_WIDTH, 20)):
            line.rstrip()
            shown = "" if label == last_label else label
            lines.append(Text.assemble((f"{shown} ".ljust(_LABEL_WIDTH), "bold"), line))
            last_label = label
    return Text("\n").join(lines)


def _file_lines(paths: Sequence[Path]) -> list[str]:
    exports = [path for path in paths if path.name.startswith("results_") and path.suffix not in (".gpkg", ".json")]
    lines = [f"  {path}" for path in paths if path not in exports]
    if exports:
        lines.append(f"  {exports[0].parent / 'results_*'} ({len(exports)} exported files)")
    return ["Wrote", *lines] if lines else []


def _printable(text: str) -> str:
    """Control characters spelled out, so that a name cannot move the cursor or recolor the terminal."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)
