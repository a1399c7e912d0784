"""What the map and the report have in common: templates, sources and credits."""

import re
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from georail.risk.run import Run
from georail.risk.summaries import RunSummary

OSM_CREDIT = "© OpenStreetMap contributors"
OSM_LICENSE_URL = "https://www.openstreetmap.org/copyright"

_OSM_COLUMNS = re.compile(r"osm_?(way_)?id|other_tags|@id", re.IGNORECASE)
_OSM_FILES = re.compile(r"(^|[._-])osm([._-]|$)|openstreetmap", re.IGNORECASE)
_OSM_TRACKS = ("rail", "light_rail", "subway", "narrow_gauge", "tram", "monorail")


def read_asset(package: str, name: str) -> str:
    """The text of a file in a package's `assets` folder."""
    return (files(package) / "assets" / name).read_text(encoding="utf-8")


def fill_template(package: str, template: str, /, **values: Any) -> str:
    """A template from a package's `assets` folder. Every value is escaped, and none is read as a template."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)


def citations(sources: Iterable[str]) -> list[str]:
    """The sources, with the tables of one publication gathered into one entry."""
    tables: dict[str, list[str]] = {}
    for source in sources:
        if match := re.fullmatch(r"(.*), Table (\w+)", source):
            tables.setdefault(match[1], []).append(match[2])
        else:
            tables.setdefault(source, [])
    return [
        f"{work}, {'Tables' if len(numbers) > 1 else 'Table'} {', '.join(sorted(numbers))}" if numbers else work
        for work, numbers in tables.items()
    ]


def is_from_openstreetmap(run: Run[RunSummary]) -> bool:
    """Whether the columns, the railway tag or a file's name show that the lines are OpenStreetMap's."""
    components = run.components
    return (
        any(_OSM_COLUMNS.fullmatch(str(column)) for column in components.columns)
        or any(_OSM_FILES.search(file["name"]) for file in run.summary.all_files)
        or bool(components.get("railway", pd.Series()).isin(_OSM_TRACKS).any())
    )
