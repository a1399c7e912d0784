"""What a run returns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from georail.errors import warn
from georail.output.store.destination import Destination
from georail.output.store.features import feature_table
from georail.provenance import PathArg
from georail.risk.run import Run

if TYPE_CHECKING:
    import folium


class Result:
    """The results of one run, in the coordinate system of its input."""

    def __init__(self, run: Run) -> None:
        features = feature_table(run)
        tables = run.tables if features is None else {"features": features, **run.tables}
        self._run = replace(run, tables=tables)

    @property
    def components(self) -> gpd.GeoDataFrame:
        """One row per segment."""
        return self._run.components

    @property
    def lines(self) -> gpd.GeoDataFrame | None:
        """One row per line; None for an inventory."""
        return self._run.lines

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._run.summary

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The further layers and tables of results.gpkg, by name."""
        return self._run.tables

    def map(self, *, tiles: str | None = None, breaks: str | Sequence[float] | None = None) -> "folium.Map":
        """The interactive map, which a notebook shows."""
        from georail.output.webmap.page import build_map

        return build_map(self._run, tiles=tiles, breaks=breaks)

    def write(
        self,
        folder: PathArg,
        *,
        with_map: bool = True,
        into: PathArg | None = None,
        prefix: str = "georail",
        export: str | Sequence[str] = (),
        tiles: str | None = None,
        breaks: str | Sequence[float] | None = None,
    ) -> list[Path]:
        """Write results.gpkg, summary.json, map.html and report.html, and return the paths of all files written.

        `with_map=False` leaves out the two pages. `into` also adds the layers to an existing GeoPackage, under names
        that start with `prefix`. `export` takes any of "shp", "geojson", "csv" and "xlsx".
        If anything fails, earlier results stay as they were.
        """
        destination = Destination(
            folder=Path(folder).expanduser(),
            with_map=with_map,
            into=None if into is None else Path(into).expanduser(),
            prefix=prefix,
            export=export,
            tiles=tiles,
            breaks=breaks,
        )
        paths, warnings = destination.write(self._run)
        warn(warnings)
        return paths

    def __repr__(self) -> str:
        return f"<georail.Result of {self.summary['command']}: {len(self.components):,} components>"
