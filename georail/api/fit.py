"""Fragility curves from damage data, or from other curves."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from georail.api.curve_result import CurveResult
from georail.columns import KINDS
from georail.derive.fit import report
from georail.derive.fit.evidence import SCALES, Evidence
from georail.derive.fit.intensities import known_intensity
from georail.derive.fit.likelihood import Beta
from georail.derive.fit.models import FittedModel, Method, fit_models
from georail.derive.fit.tables import read_evidence
from georail.errors import require_between, require_choice, warn
from georail.fragility.catalog import catalog_toml
from georail.messages import InputError
from georail.provenance import PathArg
from georail.version import FORMAT, __version__

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.figure import Figure

    from georail.hazard.shakemap import ShakeMap

_SNAP_DISTANCE_M = 100.0


def fit_curves(
    observations: PathArg | pd.DataFrame,
    *,
    lines: "PathArg | gpd.GeoDataFrame | None" = None,
    shakemap: "PathArg | ShakeMap | None" = None,
    intensity: str | None = None,
    units: str | None = None,
    levels: str | None = None,
    kind: str | None = None,
    case: str | None = None,
    method: str | None = None,
    beta: Beta = "free",
    bin_size: int | None = None,
    snap_distance_m: float = _SNAP_DISTANCE_M,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
) -> CurveResult:
    """Make lognormal fragility curves, and a catalog of them for `assess`.

    Args:
        observations: A table, whose columns tell what it holds: counts (damage_state, im, trials, failures),
            segments (im, damage_level, optionally weight), onsets (damage_state, onset_im), or curves to combine
            (model, damage_state, median, beta, optionally weight). With `lines` and `shakemap`, a layer of damage:
            points, or stretches with a count.
        lines: The railway that was inspected, as a layer or as components from `read_components`.
        shakemap: The shaking of the earthquake that did the damage.
        intensity: What `im` is, such as "pga_g" or "sa10_g". Where there are several, the only one to fit.
        units: The unit of the table's intensities, or of a raster: "g", "%g", "gal", "m/s2", "cm/s" or "m/s".
        levels: The scale of numbered damage: "yang" (2 is slight) or "hazus" (1 is slight).
        kind: The kind of structure that the curves are for. Where there are several, the only one to fit.
        case: The only value of the column `case` to fit.
        method: "likelihood" or "moments". By default likelihood, wherever the table allows it.
        beta: "free" for each state, "shared" by all states, or a number to hold it at.
        bin_size: Fit to bins of this many segments, in order of intensity. Yang et al. take 50.
        snap_distance_m: How far from the lines damage may lie.
        layer: The layer or sheet of `observations`.
        crs: The coordinate system of a layer of damage, where it states none or a wrong one.
        encoding: The text encoding of `observations`, where it cannot be told.

    Raises:
        InputError: The input cannot be used, or fixes no curve at all. States that get no curve while others
            do are warned of, and listed in `summary["not_fitted"]`.
    """
    kind, levels = _choice("--kind", kind, KINDS), _choice("--levels", levels, SCALES)
    reading: dict[str, Any] = {"intensity": intensity, "units": units, "levels": levels, "kind": kind}
    tables = {}
    if lines is None and shakemap is None:
        if crs is not None or snap_distance_m != _SNAP_DISTANCE_M:
            raise InputError("A CRS and a snap distance are for a layer of damage. Add --lines and --shakemap.")
        evidence = read_evidence(observations, **reading, case=case, sheet=layer, encoding=encoding)
    elif lines is None or shakemap is None or case is not None:
        raise InputError("A layer of damage needs both --lines and --shakemap, and takes no --case.")
    else:
        source = {"layer": layer, "crs": crs, "encoding": encoding}
        evidence, tables["segments"] = _observe(observations, source, lines, shakemap, snap_distance_m, **reading)
    how = Method.suiting(evidence.form, method, beta, bin_size)
    models = fit_models(evidence, how)
    summary = _summary(evidence, models, how, {**reading, "case": case})
    warn(summary["warnings"])
    catalog = catalog_toml(report.catalog_of(evidence, models, how))
    return CurveResult(catalog=catalog, summary=summary, plots=_plots(models), tables=tables)


def _choice(option: str, text: str | None, choices: Sequence[str]) -> str | None:
    if text is None:
        return None
    require_choice(option, word := str(text).strip().lower(), choices)
    return word


def _observe(
    damage: PathArg | pd.DataFrame,
    source: dict[str, Any],
    lines: "PathArg | gpd.GeoDataFrame",
    shakemap: "PathArg | ShakeMap",
    snap_distance_m: float,
    *,
    intensity: str | None,
    units: str | None,
    **reading: Any,
) -> tuple[Evidence, pd.DataFrame]:
    from georail.derive.fit.observed import observe
    from georail.hazard.shakemap import ShakeMap
    from georail.inventory.components import as_components
    from georail.readers.layers import read_layer

    require_between("--snap-distance", snap_distance_m, 0.1, 10_000, "It is in meters.")
    name = None if intensity is None else known_intensity(intensity)
    if not isinstance(shakemap, ShakeMap):
        shakemap = ShakeMap(shakemap, intensity=units and name, units=units)
    elif units is not None:
        raise InputError("A ShakeMap has its own units. Leave out `units`, or give them to georail.ShakeMap.")
    reports = read_layer(damage, role="damage", geometry="any", **source)
    return observe(as_components(lines), shakemap, reports, intensity=name, snap_distance_m=snap_distance_m, **reading)


def _summary(evidence: Evidence, models: list[FittedModel], how: Method, settings: dict[str, Any]) -> dict[str, Any]:
    doubts = [
        f"{model.id if model.states else model.group.name}: {text}"
        for model in models
        if model.is_best
        for text in (*report.disorder(model), *report.refusals(model), *report.cautions(model, how))
    ]
    of_method = {"form": evidence.form, "method": how.name, "beta": how.beta, "bin_size": how.bin_size}
    return {
        "format": FORMAT,
        "version": __version__,
        "command": "fit",
        "inputs": {**settings, **of_method, **evidence.inputs},
        **report.summary_rows(models),
        "skipped": evidence.skipped,
        "warnings": [*evidence.warnings, *doubts, *report.close_calls(models), *report.use_of_models(models)],
        "notes": [*evidence.notes, *report.notes_on(how)],
        "sources": [report.source_of(how)],
    }


def _plots(models: list[FittedModel]) -> dict[str, Callable[[], "Figure"]]:
    """One plot for each sample, under a name that any file system takes."""
    names = list(dict.fromkeys(model.group.name for model in models))
    plots: dict[str, Callable[[], Figure]] = {}
    for name in names:
        stem = "fit" if len(names) == 1 else "fit-" + re.sub(r"\W+", "-", name.lower())[:50].strip("-")
        while stem in plots:
            stem += "_"
        plots[stem] = partial(_draw, [model for model in models if model.group.name == name])
    return plots


def _draw(models: list[FittedModel]) -> "Figure":
    from georail.output.plots.fit import plot_sample

    return plot_sample(models)
