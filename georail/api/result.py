"""What a run on a railway returns, and reading it back from its files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from georail.messages import Messages
from georail.options import OutputOptions
from georail.output.context.own_layers import Sources
from georail.output.kinds import describe_run
from georail.output.store.destination import Destination
from georail.output.store.stored_run import find_geopackage, read_run
from georail.provenance import PathArg
from georail.risk.run import Run
from georail.risk.summaries import RunSummary

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes


class Result:
    """The results of one run, in the coordinate system of its input.

    `assess`, `assess_annual`, `simulate`, `compare`, `demo` and `read_result` return one.

    Attributes
    ----------
    components : geopandas.GeoDataFrame
        One row per component. The call that made the result lists the columns.
    lines : geopandas.GeoDataFrame or None
        One row per line. None for an inventory.
    tables : mapping of str to pandas.DataFrame
        The further layers and tables of results.gpkg, by name.
    summary : dict
        The content of summary.json.

    Examples
    --------
    >>> import georail
    >>> result = georail.demo()
    >>> result.lines["line"].tolist()
    ['Line 1', 'Line 2', 'Line 3']
    >>> round(result.summary["network"]["length_km"])
    55
    """

    def __init__(self, run: Run[RunSummary]) -> None:
        self._run = run.with_features()
        self._summary = run.summary.as_dict()
        self._first_ids = pd.Index(run.components["component_id"], copy=True)

    @property
    def components(self) -> gpd.GeoDataFrame:
        """One row per component."""
        return self._run.components

    @property
    def lines(self) -> gpd.GeoDataFrame | None:
        """One row per line; None for an inventory."""
        return self._run.lines

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._summary

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The further layers and tables of results.gpkg, by name."""
        return self._run.tables

    def map(
        self, *, tiles: str | None = None, context: Sources = None, breaks: str | Sequence[float] | None = None
    ) -> "folium.Map":
        """Make the interactive map, which a notebook shows.

        Parameters
        ----------
        tiles : str, optional
            A base map from the internet: a provider's name or a tile URL. By default there is none.
        context : path or geopandas.GeoDataFrame, or a list of them, optional
            Layers of your own to show under the track, such as rivers or districts. "none" leaves out the
            built-in coast, borders and towns.
        breaks : str or sequence of float, optional
            Class limits for the colors of component loss.

        Returns
        -------
        folium.Map
            The map of map.html. You can add folium's own layers to it.

        Examples
        --------
        >>> import georail
        >>> georail.demo().map(breaks=[2, 4, 10]).save("demo.html")
        """
        from georail.output.context.backdrop import Backdrop
        from georail.output.webmap.page import build_map

        run, messages = typed_run(self), Messages()
        page = build_map(run, Backdrop.of(run, context, messages), tiles=tiles, breaks=breaks)
        messages.raise_warnings()
        return page

    def plot(
        self, column: str | None = None, ax: "Axes | None" = None, *, breaks: str | Sequence[float] | None = None
    ) -> "Axes":
        """Plot the components with matplotlib.

        A column that the map shows takes the map's classes and colors. Any other is colored as geopandas does it.
        The axes are in the coordinate system of the components, so other layers can be plotted on them.

        Parameters
        ----------
        column : str, optional
            A column of `components`. By default, the main result.
        ax : matplotlib.axes.Axes, optional
            The axes to plot on. Without them, a new pyplot figure is made.
        breaks : str or sequence of float, optional
            Class limits for the colors of `column`. Higher classes are drawn as more harmful.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import georail
        >>> ax = georail.demo().plot("pga_g")
        >>> ax.get_legend().get_title().get_text()
        'PGA (g)'
        >>> ax.figure.savefig("pga.png")
        """
        from georail.output.plots.static_map import plot_components
        from georail.output.views import view_of

        run = typed_run(self)
        name = column or run.summary.headline
        return plot_components(run.components, name, view_of(run, name, breaks), ax)

    def write(
        self,
        folder: PathArg,
        *,
        with_map: bool = OutputOptions.with_map.default,
        into: PathArg | None = None,
        prefix: str = OutputOptions.prefix.default,
        export: str | Sequence[str] = OutputOptions.export.default,
        tiles: str | None = None,
        context: Sources = None,
        breaks: str | Sequence[float] | None = None,
    ) -> list[Path]:
        """Write results.gpkg, summary.json, map.html and report.html.

        If anything fails, earlier results in the folder stay as they were.

        Parameters
        ----------
        folder : path
            The folder for the results. It is made if it does not exist.
        with_map : bool, optional
            False leaves out the map and the report.
        into : path, optional
            An existing GeoPackage, to which the layers are also added.
        prefix : str, optional
            The start of the names of those added layers.
        export : str or sequence of str, optional
            Further formats: any of "shp", "geojson", "csv" and "xlsx".
        tiles : str, optional
            A base map from the internet: a provider's name or a tile URL. By default there is none.
        context : path or geopandas.GeoDataFrame, or a list of them, optional
            Layers of your own to show under the track, such as rivers or districts. "none" leaves out the
            built-in coast, borders and towns.
        breaks : str or sequence of float, optional
            Class limits for the colors of component loss.

        Returns
        -------
        list of pathlib.Path
            All files that were written.

        Examples
        --------
        >>> import georail
        >>> [path.name for path in georail.demo().write("out", with_map=False)]
        ['results.gpkg', 'summary.json']
        """
        paths, messages = Destination.of(OutputOptions(**locals())).write(typed_run(self))
        messages.raise_warnings()
        return paths

    def __repr__(self) -> str:
        description = describe_run(typed_run(self))
        lines = [f"<georail.Result of {description.summary.command}>", description.subtitle]
        lines += [f"  {value.text}: {value.label}" for value in description.key_values()]
        if cautions := description.warnings():
            more = f" ({len(cautions) - 1} more assumptions and warnings in summary)" if len(cautions) > 1 else ""
            lines.append(f"Caution: {cautions[0]}{more}")
        if self.tables:
            lines.append(f"Tables: {', '.join(self.tables)}")
        return "\n".join(lines).replace("\N{NO-BREAK SPACE}", " ")


def read_result(folder: PathArg) -> Result:
    """Read the results that a run wrote.

    Parameters
    ----------
    folder : path
        The folder of the results, or its results.gpkg.

    Returns
    -------
    Result
        With the layers, tables and summary of the GeoPackage. The fragility curves are not stored there, so its map has
        no slider of days, and its report shows recovery for the whole network only.

    Examples
    --------
    >>> import georail
    >>> paths = georail.demo().write("out", with_map=False)
    >>> result = georail.read_result("out")
    >>> result.summary["command"], len(result.lines)
    ('scenario', 3)
    """
    return Result(read_run(find_geopackage(folder)))


def typed_run(result: Result) -> Run[RunSummary]:
    """The typed run behind a result, with any change that the user made to its `summary` or its rows."""
    run, curves = result._run, result._run.curves
    if curves:  # They are row for row with the components, which the user may have sorted or filtered in place.
        rows = result._first_ids.get_indexer(run.components["component_id"])
        curves = replace(curves, index=curves.index[rows]) if (rows >= 0).all() else None
    return replace(run, summary=run.summary.model_validate(result.summary), curves=curves)
