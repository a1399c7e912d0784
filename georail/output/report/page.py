"""The printable report: one HTML file that needs no script and no network."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from georail.output.context.backdrop import COAST_CAUTION, CREDITS, Backdrop
from georail.output.kinds import describe_run
from georail.output.listing import Listing
from georail.output.pages import OSM_CREDIT, OSM_LICENSE_URL, citations, fill_template, is_from_openstreetmap
from georail.output.plots.static_map import static_map
from georail.output.plots.style import save_figure
from georail.output.ranking import APART_M
from georail.output.scales import NOT_ASSESSED_COLOR, Breaks
from georail.output.text import column_text, setting_text, short_label_of, unit_of
from georail.output.views import View, all_views, headline_view
from georail.provenance import PathArg
from georail.risk.run import Run
from georail.risk.summaries import RunSummary
from georail.version import __version__

_MOST_COMPONENTS = 10
_MOST_ROWS = 20
_WORST_NOTE = f"Each structure appears once, as do neighbors of one kind within {APART_M} m."


class _Heading(NamedTuple):
    label: str
    unit: str
    is_number: bool


@dataclass(frozen=True)
class _TextTable:
    """A listing as text, for the template to lay out."""

    title: str
    headings: list[_Heading]
    rows: list[tuple[str, ...]]
    note: str
    colors: Sequence[str] = ()  # With these, rows are numbered as on the map.
    map: tuple[View, str] | None = None


def write_report(run: Run[RunSummary], backdrop: Backdrop, path: PathArg, *, breaks: Breaks = None) -> None:
    summary = run.summary
    description = describe_run(run)
    view = headline_view(run, breaks)
    worst = description.worst_listing(_MOST_COMPONENTS)
    listings = [*description.all_listings(), *description.input_listings()]
    lead = next((listing for listing in listings if listing.leads), None)
    if lead and lead.view:  # The sections take the place of the worst components, which follow the other results.
        first_table, main_map = _numbered_table(lead, lead.view), _map(run, backdrop, lead.view, lead.marks)
        listings = [listing for listing in listings if listing is not lead]
        listings.insert(
            len(description.all_listings()) - 1, replace(worst, view=None if breaks is None else view, marks={})
        )
    else:
        first_table = _numbered_table(replace(worst, note=f"{_WORST_NOTE} {worst.note}"), view)
        main_map = _map(run, backdrop, view if summary.main_result else all_views(run, breaks)[0], worst.marks)
    page = fill_template(
        "georail.output.report",
        "report.html",
        description=description,
        summary=summary,
        main_map=main_map,
        plots=[(plot, _embedded(plot.figure, "svg")) for plot in description.plots()],
        first_table=first_table if first_table.rows else None,
        tables=[
            replace(
                _text_table(listing), map=_map(run, backdrop, listing.view, listing.marks) if listing.view else None
            )
            for listing in listings
            if len(listing.rows)
        ],
        sources=citations(summary.messages.sources),
        settings={name: setting_text(value) for name, value in summary.flat_settings().items() if _is_set(value)},
        files={file["sha256"]: file for file in summary.all_files}.values(),
        credit={"text": OSM_CREDIT, "url": OSM_LICENSE_URL} if is_from_openstreetmap(run) else None,
        world={"caution": COAST_CAUTION, "credits": CREDITS} if backdrop.world else None,
        version=__version__,
    )
    Path(path).write_text(page, encoding="utf-8")


def _is_set(value: Any) -> bool:
    return value is not None and value != []


def _numbered_table(listing: Listing, view: View) -> _TextTable:
    """Its first rows have the numbers and the colors that they have on the main map."""
    table = _text_table(listing)
    colors = [*view.scale.colors, NOT_ASSESSED_COLOR]
    marked = [listing.marks.get(number) for number in range(1, len(table.rows) + 1)]
    row_colors = ["none" if row is None else colors[view.levels[row]] for row in marked]
    return replace(table, note=f"Numbered as on the map. {table.note}", colors=row_colors)


def _text_table(listing: Listing) -> _TextTable:
    rows, of_all = listing.first_rows(_MOST_ROWS)
    rows = _without_idle_columns(rows)
    headings = [_Heading(short_label_of(name), unit_of(name), _is_numbers(rows[name])) for name in rows]
    texts = list(zip(*(column_text(rows[name]) for name in rows), strict=True))
    note = f"{of_all}. The GeoPackage has the rest. {listing.note}" if of_all else listing.note
    return _TextTable(listing.title, headings, texts, note)


def _is_numbers(values: pd.Series) -> bool:
    """Also numbers that were given their own format."""
    if values.name in ("name", "line"):
        return False
    return bool(
        pd.api.types.is_numeric_dtype(values) or values.dropna().astype(str).str.fullmatch(r"[\d.,<%+\s-]*").all()
    )


def _without_idle_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Without names that only repeat the line's, and without a column of no reasons."""
    if "name" in rows and (rows["name"].isna() | (rows["name"] == rows.get("line"))).all():
        rows = rows.drop(columns="name")
    if "not_assessed" in rows and rows["not_assessed"].isna().all():
        rows = rows.drop(columns="not_assessed")
    return rows


def _map(run: Run[RunSummary], backdrop: Backdrop, view: View, marks: Mapping[int, int]) -> tuple[View, str]:
    return view, _embedded(static_map(run, backdrop, view, marks), "png")


def _embedded(figure: Figure, file_format: str) -> str:
    """A plot as an image address. Its letters are outlines or pixels, so the reader needs no font."""
    image = io.BytesIO()
    save_figure(figure, image, file_format=file_format, dpi=220)
    media_type = "svg+xml" if file_format == "svg" else file_format
    return f"data:image/{media_type};base64,{base64.b64encode(image.getvalue()).decode('ascii')}"
