"""The calls that list and make fragility curves. Each checks its options, and imports the work that only it needs."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from georail.derive.listing import list_curves
from georail.derive.summaries import FitSummary, TunnelSummary
from georail.fragility.catalog import CatalogFile, catalog_toml
from georail.fragility.curves import Curve
from georail.fragility.selection import CatalogArg, load_catalog
from georail.messages import Messages, Progress, counted, listed, no_progress
from georail.options import CurveOptions, DamageLayerOptions, FitOptions, ListingOptions, TunnelOptions
from georail.output.curves import write_files
from georail.provenance import PathArg

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

    from georail.derive.fit.analysis import FitAnalysis
    from georail.hazard.shakemap import ShakeMap


class CurveResult:
    """Fragility curves, with the evidence for them. `fit_curves` and `analyze_tunnel` return one.

    To use the curves, give the result as `catalog` to `assess`, `assess_annual` or `simulate`.

    Attributes
    ----------
    curves : pandas.DataFrame
        One row for each curve and damage state. The call that made the result lists the columns.
    catalog : str
        The text of catalog.toml.
    summary : dict
        The content of summary.json.
    tables : dict of str to pandas.DataFrame
        Further tables and layers, by name.
    plots : dict of str to matplotlib.figure.Figure
        The plots, by name. They are drawn on first use.

    Examples
    --------
    >>> import georail
    >>> import pandas as pd
    >>> onsets = pd.DataFrame({"damage_state": "extensive", "onset_im": [0.2, 0.4, 0.8]})
    >>> result = georail.fit_curves(onsets, intensity="pga_g", kind="tunnel")
    >>> result
    CurveResult
     model intensity damage_state  median  beta
    fitted     pga_g    extensive     0.4 0.693
    """

    def __init__(
        self,
        catalog: CatalogFile,
        summary: FitSummary | TunnelSummary,
        tables: dict[str, pd.DataFrame],
        draw_plots: Callable[[], dict[str, "Figure"]],
    ) -> None:
        self.catalog = catalog_toml(catalog)
        self.summary = summary.as_dict()
        self.tables = tables
        self._rows, self._draw_plots = summary.curves, draw_plots

    @property
    def curves(self) -> pd.DataFrame:
        """One row for each curve and damage state."""
        return pd.DataFrame([row.as_dict() for row in self._rows])

    @cached_property
    def plots(self) -> dict[str, "Figure"]:
        """The plots, by name."""
        return self._draw_plots()

    def write(self, folder: PathArg) -> list[Path]:
        """Write catalog.toml, summary.json, each plot and each table.

        Parameters
        ----------
        folder : path
            It is made if necessary. The files of an earlier run in it are replaced.

        Returns
        -------
        list of pathlib.Path
            The files written.

        Examples
        --------
        >>> import georail
        >>> import pandas as pd
        >>> onsets = pd.DataFrame({"damage_state": "extensive", "onset_im": [0.2, 0.4, 0.8]})
        >>> [path.name for path in georail.fit_curves(onsets, intensity="pga_g", kind="tunnel").write("curves")]
        ['catalog.toml', 'fit.png', 'summary.json']
        """
        return write_files(folder, self.plots, self.tables, self.catalog, self.summary)

    def __repr__(self) -> str:
        shown = self.curves[["model", "intensity", "damage_state", "median", "beta"]]
        return f"CurveResult\n{shown.to_string(index=False, float_format='{:.3g}'.format, max_rows=30)}"


class CurveListing:
    """The curves of one or more catalogs. `describe_curves` returns one.

    Attributes
    ----------
    table : pandas.DataFrame
        One row for each curve and damage state. `describe_curves` lists the columns.
    notes : list of str
        The catalogs' titles, and where their curves are valid.
    plots : dict of str to matplotlib.figure.Figure
        The plots, by name. They are drawn on first use.

    Examples
    --------
    >>> import georail
    >>> georail.describe_curves("hazus", models=["HWB1", "HWB2"])
    <CurveListing of 2 curves: HWB1, HWB2>
    """

    def __init__(self, curves: list[Curve], table: pd.DataFrame, notes: list[str], days: int, *, overlay: bool) -> None:
        self.table, self.notes = table, notes
        self._curves, self._days, self._overlay = curves, days, overlay

    @cached_property
    def plots(self) -> dict[str, "Figure"]:
        """The plots, by name."""
        from georail.output.plots.catalog import draw_plots

        return draw_plots(self._curves, self._days, overlay=self._overlay)

    def write(self, folder: PathArg) -> list[Path]:
        """Write each plot as a PNG file, such as curves_fragility.png.

        Parameters
        ----------
        folder : path
            It is made if necessary. The plots of an earlier run in it are replaced.

        Returns
        -------
        list of pathlib.Path
            The files written.

        Examples
        --------
        >>> import georail
        >>> georail.describe_curves("yoo2025", models="bridge").write("plots")[0].name
        'curves_fragility.png'
        """
        plots = {f"curves_{name}": figure for name, figure in self.plots.items()}
        write_files(folder, plots, {})
        return [Path(folder) / f"{name}.png" for name in plots]

    def __repr__(self) -> str:
        return f"<CurveListing of {counted(len(self._curves), 'curve')}: {listed((one.id for one in self._curves), 8)}>"


def describe_curves(
    catalog: CatalogArg = CurveOptions.catalog.default,
    *,
    models: str | Sequence[str] = ListingOptions.models.default,
    days: int = CurveOptions.days.default,
) -> CurveListing:
    """List and plot the fragility curves of one or more catalogs.

    Parameters
    ----------
    catalog : str, path, CurveResult or a sequence of them, optional
        As for `assess`.
    models : str or sequence of str, optional
        The ids of the curves to show, which are then also plotted together. By default, all curves.
    days : int, optional
        The number of days over which the plots average component loss.

    Returns
    -------
    CurveListing
        `table` has `catalog`, `model`, `used_for`, `intensity`, `damage_state`, `median` and `beta` (missing for a
        tabulated curve), `cost_ratio`, `mean_days`, `sd_days`, `source` and `remark`. `plots` has `fragility`,
        `restoration`, `functionality`, `loss`, `exceedance` (for curves in PGA) and `overlay` (with `models`).

    Raises
    ------
    InputError
        If a catalog cannot be read, or has no curve of a given id.

    Examples
    --------
    >>> import georail
    >>> listing = georail.describe_curves("yoo2025", models="bridge")
    >>> listing.table["damage_state"].tolist()
    ['slight', 'moderate', 'extensive', 'complete']
    """
    days = CurveOptions.days.check(days)
    names = [models] if isinstance(models, str) else list(models)
    messages = Messages()
    curves, table = list_curves(load_catalog(catalog), names, messages)
    messages.raise_warnings()
    return CurveListing(curves, table, messages.notes, days, overlay=bool(names))


def fit_curves(
    observations: PathArg | pd.DataFrame,
    *,
    lines: "PathArg | GeoDataFrame | None" = None,
    shakemap: "PathArg | ShakeMap | None" = None,
    intensity: str | None = None,
    units: str | None = None,
    levels: str | None = None,
    kind: str | None = None,
    case: str | None = None,
    method: str | None = None,
    beta: str | float = FitOptions.beta.default,
    bin_size: int | None = None,
    snap_distance_m: float = DamageLayerOptions.snap_distance_m.default,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> CurveResult:
    """Fit lognormal fragility curves to damage data, or combine published curves.

    Parameters
    ----------
    observations : path, pandas.DataFrame or geopandas.GeoDataFrame
        A table, whose columns tell what it holds: counts (`damage_state`, `im`, `trials`, `failures`), segments (`im`,
        `damage_level`, optionally `weight` and `count`), onsets (`damage_state`, `onset_im`), or curves to combine
        (`model`, `damage_state`, `median`, `beta`, optionally `weight`). With `lines` and `shakemap`, it is a layer
        of damage: points, or stretches with a count.
    lines : path or geopandas.GeoDataFrame, optional
        The railway that was inspected, as a layer or as components from `read_components`.
    shakemap : path or ShakeMap, optional
        The shaking of the earthquake that did the damage.
    intensity : str, optional
        What `im` is, such as "pga_g" or "sa10_g". Where the data have several intensities, the only one to fit.
    units : {"g", "%g", "gal", "m/s2", "cm/s", "m/s"}, optional
        The unit of the table's intensities, or of a raster.
    levels : {"yang", "hazus"}, optional
        The scale of numbered damage: slight is 2 in "yang" and 1 in "hazus".
    kind : {"bridge", "tunnel", "embankment"}, optional
        The kind of structure that the curves are for. Where the data have several, the only one to fit.
    case : str, optional
        The only value of the column `case` to fit.
    method : {"likelihood", "moments"}, optional
        By default likelihood, wherever the table allows it.
    beta : {"free", "shared"} or float, optional
        Fit a β for each state, fit one for all states, or fix β at this number.
    bin_size : int, optional
        Fit to bins of this many segments, in order of intensity. Yang et al. (2020) take 50.
    snap_distance_m : float, optional
        The greatest distance from damage to the lines.
    layer : str, optional
        The layer or sheet of `observations`.
    crs : optional
        The coordinate system of a layer of damage, if its own is missing or wrong.
    encoding : str, optional
        The text encoding of `observations`, if it is not detected correctly.

    Returns
    -------
    CurveResult
        `curves` has `model`, `intensity`, `damage_state`, `median`, `beta`, the 95 % bounds `median_low`,
        `median_high`, `beta_low` and `beta_high`, and `log_likelihood`. Fits to counts and segments add `trials`,
        `failures` and `expected_failures`. For a layer of damage, `tables` has `segments`: each segment's
        intensities, `mapped`, and its damaged share by state, as in `share_slight`.

    Raises
    ------
    InputError
        If the input cannot be used, or determines no curve at all. If only some states get no curve, there is a
        warning, and `summary["not_fitted"]` lists them.

    Examples
    --------
    >>> import georail
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"damage_state": "extensive", "im": [0.2, 0.8], "trials": 200, "failures": [50, 150]})
    >>> fitted = georail.fit_curves(counts, intensity="pga_g", kind="bridge")
    >>> fitted.curves["median"].round(3).tolist()
    [0.4]
    >>> quake = georail.Scenario(lon=129.37, lat=36.11, pga_g=0.3)
    >>> result = georail.assess("layers/demo_lines.geojson", quake, catalog=["yoo2025", fitted])
    >>> result.components.query("kind == 'bridge'")["model"].unique().tolist()
    ['fitted']
    """
    options, damage = FitOptions(**locals()), DamageLayerOptions(**locals())

    from georail.derive.fit import analysis, report

    fitted = analysis.analyze(observations, options, damage, encoding)
    summary = report.summary_of(fitted)
    summary.messages.raise_warnings()
    return CurveResult(report.catalog_of(fitted), summary, report.tables_of(fitted), partial(_draw_fit, fitted))


def _draw_fit(fitted: "FitAnalysis") -> dict[str, "Figure"]:
    from georail.output.plots.fit import draw_plots  # matplotlib takes longer to import than most fits take.

    return draw_plots(fitted)


def analyze_tunnel(
    model: PathArg,
    *,
    motions: int | None = None,
    seed: int = TunnelOptions.seed.default,
    workers: int | None = 1,  # Not the command's default: more workers need a guard in the caller's script.
    progress: Progress = no_progress,
) -> CurveResult:
    """Compute the fragility curves of a reinforced-concrete box in layered soil, by the method of Huh et al. (2017).

    The site response is equivalent-linear, which is valid up to soil strains of about 1 %. The box is elastic while its
    drift is computed.

    Parameters
    ----------
    model : path
        A TOML file that describes the box, its soil and the motions. docs/tunnel.md lists the keys.
    motions : int, optional
        The number of motions at each PGA level, in place of the file's. About 20 give stable curves.
    seed : int, optional
        The same seed gives the same result, with any number of workers.
    workers : int or None, optional
        How many processes to run at once; None uses all cores. A script that uses more than one must make the call
        under ``if __name__ == "__main__":``.
    progress : callable, optional
        Called with the name of a step, the work done and the work in all.

    Returns
    -------
    CurveResult
        `curves` has `model`, `intensity`, `damage_state`, `median`, `beta`, the 95 % bounds `median_low`,
        `median_high`, `beta_low` and `beta_high`, `log_likelihood`, `record_beta` (β from the motions alone), `method`
        and `past_strain_range`. `tables` has `analyses` (one row for each motion), `counts` (as `fit_curves` reads
        them) and `motions_per_level` (the curves from fewer motions).

    Raises
    ------
    InputError
        If the file cannot be used, or the motions give no curve for slight damage.

    Examples
    --------
    Two motions at each level are quick, but too few to plan with.

    >>> import georail
    >>> result = georail.analyze_tunnel("examples/two-cell-box.toml", motions=2)
    >>> result.curves["damage_state"].tolist()
    ['slight', 'moderate', 'extensive']
    """
    options = TunnelOptions(**locals())

    from georail.derive.tunnel import analysis, report
    from georail.output.plots.tunnel import draw_plots

    tunnel = analysis.analyze(model, options, progress)
    summary = report.summary_of(tunnel)
    summary.messages.raise_warnings()
    return CurveResult(report.catalog_of(tunnel), summary, report.tables_of(tunnel), partial(draw_plots, tunnel))
