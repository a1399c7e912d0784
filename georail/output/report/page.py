"""Write the report of a run."""

import base64
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from georail.output import overview
from georail.output.pages import (
    OSM_CREDIT,
    OSM_LICENSE_URL,
    citations,
    fill_template,
    input_files,
    is_from_openstreetmap,
)
from georail.output.plots.results import plots
from georail.output.plots.static_map import static_map
from georail.output.plots.style import save_figure
from georail.output.ranking import Ranking
from georail.output.report.finding import finding
from georail.output.report.tables import input_tables, result_tables, retrofit_table, worst_table
from georail.output.scales import Breaks
from georail.output.views import View, headline_view, retrofit_view
from georail.provenance import PathArg
from georail.risk.run import Run
from georail.version import __version__

_WORST_LISTED = 10
_RETROFITS_NUMBERED = 20


def write_report(run: Run, path: PathArg, *, breaks: Breaks = None) -> None:
    """Write the report as one HTML file that needs no script and no network."""
    summary, view = run.summary, headline_view(run, breaks)
    worst = Ranking(run.components).worst(view.column, _WORST_LISTED) if view.column else []
    page = fill_template(
        "georail.output.report",
        "report.html",
        title=overview.title(run),
        subtitle=overview.subtitle(run),
        finding=finding(run),
        figures=overview.key_figures(run),
        main_map=_map(run, view, dict(enumerate(worst, start=1))),
        retrofit_map=_retrofit_map(run),
        plots=[(plot, _embedded(plot.figure, "svg")) for plot in plots(run)],
        worst_table=worst_table(run, view, worst),
        retrofit_table=retrofit_table(run),
        result_tables=result_tables(run),
        input_tables=input_tables(run),
        warnings=summary.get("warnings", []),
        notes=summary.get("notes", []),
        sources=citations(summary.get("sources", [])),
        settings=list(_settings(summary.get("inputs", {}))),
        files=input_files(run),
        credit={"text": OSM_CREDIT, "url": OSM_LICENSE_URL} if is_from_openstreetmap(run) else None,
        command=summary["command"],
        version=__version__,
    )
    Path(path).write_text(page, encoding="utf-8")


def _map(run: Run, view: View, numbered: dict[int, int]) -> tuple[View, str]:
    return view, _embedded(static_map(run, view, numbered), "png")


def _retrofit_map(run: Run) -> tuple[View, str] | None:
    if (view := retrofit_view(run)) is None:
        return None
    rows = Ranking(run.components).retrofit_order()[:_RETROFITS_NUMBERED]
    return _map(run, view, {int(run.components["retrofit_rank"].iloc[row]): row for row in rows})


def _embedded(figure: Figure, file_format: str) -> str:
    """A figure as an image address. Its letters are outlines or pixels, so the reader needs no font."""
    image = io.BytesIO()
    save_figure(figure, image, file_format=file_format, dpi=220)
    media_type = "svg+xml" if file_format == "svg" else file_format
    return f"data:image/{media_type};base64,{base64.b64encode(image.getvalue()).decode('ascii')}"


def _settings(inputs: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, by its path in summary.json."""
    for name, value in inputs.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{prefix}{name}.")
        elif name != "files" and value is not None and not (isinstance(value, list | tuple) and not value):
            yield f"{prefix}{name}", ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
