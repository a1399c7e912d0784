"""Loss by return period, and expected downtime and damage in a year."""

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray
from georail.columns import RETURN_PERIODS_YR, SOIL_CLASSES
from georail.fragility.curves import Curve
from georail.hazard.hazard_curves import AnnualHazard, SiteCurves
from georail.hazard.shaking import short_period_factor
from georail.risk.exposure import Assets
from georail.risk.lines import group_figures, line_table, records
from georail.risk.run import Run
from georail.risk.summary import build_summary, require_days, soil_range, source_table

_RATES = 1 / np.array(RETURN_PERIODS_YR)
_LOSS_COLUMNS = [f"loss_pct_{period}y" for period in RETURN_PERIODS_YR]
_PGA_COLUMNS = [f"pga_g_{period}y" for period in RETURN_PERIODS_YR]
_YEARLY_COLUMNS = ["annual_downtime_days", "annual_damage_pct", "annual_damage_rate"]
_COLUMNS = [*_LOSS_COLUMNS, *_YEARLY_COLUMNS, *_PGA_COLUMNS]
_NEGLIGIBLE_LOSS_PCT = 0.001
_BATCH = 2000
_PER_SITE_NOTE = (
    "Hazard levels are per site, so a line's figure at one return period is not the loss in any one earthquake."
)


def assess_hazard(assets: Assets, hazard: AnnualHazard, *, days: int) -> Run:
    require_days(days)
    figures = _figures(assets, hazard, days)
    not_assessed = assets.not_assessed(figures["annual_downtime_days"].notna().to_numpy(), hazard.unreached)
    components = assets.components.assign(
        **{name: figures[name].to_numpy() for name in figures}, not_assessed=not_assessed
    )
    lines = line_table(components)
    summary = build_summary(
        assets,
        components,
        lines,
        hazard,
        command="annual",
        shaking=hazard.title,
        settings={**hazard.settings, "days": int(days)},
        notes=[_PER_SITE_NOTE, f"Downtime counts the first {days:g} days after each earthquake (--days)."],
    )
    summary["warnings"] += _short_curve_warnings(figures)
    summary["network"] |= {
        "exceedance": records(_exceedance(components.assign(line="")).drop(columns="line")),
        **soil_range(
            assets,
            "annual_downtime_days",
            lambda other: _figures(other, hazard, days)["annual_downtime_days"].to_numpy(),
        ),
    }
    source = {} if hazard.footprint is None else source_table(hazard.footprint, components.crs)
    return Run(components, summary, lines, {"exceedance": _exceedance(components), **source}, assets.curves)


def _figures(assets: Assets, hazard: AnnualHazard, days: int) -> pd.DataFrame:
    """Worked out once for each distinct curve, site and soil class."""
    assets.require_intensities(hazard.intensities, hazard.title)
    figures, soil = np.full((len(assets.lonlat), len(_COLUMNS)), np.nan), assets.soil.class_index
    for number, curve in enumerate(assets.curves.curves):
        given = curve.intensity if curve.intensity in hazard.curves else "pga_rock_g"
        curves = hazard.curves[given]
        rows = np.flatnonzero((assets.curves.index == number) & (curves.site >= 0))
        cases, case = np.unique(curves.site[rows] * len(SOIL_CLASSES) + soil[rows], return_inverse=True)
        batches = [
            np.divmod(cases[start : start + _BATCH], len(SOIL_CLASSES)) for start in range(0, len(cases), _BATCH)
        ]
        if batches:
            figures[rows] = np.concatenate([_case_figures(curve, curves, given, *batch, days) for batch in batches])[
                case
            ]
    return pd.DataFrame(figures, columns=_COLUMNS)


def _case_figures(
    curve: Curve, curves: SiteCurves, given: str, sites: IntArray, soil: IntArray, days: int
) -> FloatArray:
    def at_surface(levels: FloatArray) -> FloatArray:
        return levels * short_period_factor(levels, soil[:, None]) if given == "pga_rock_g" else levels

    def chances(levels: FloatArray) -> FloatArray:
        return curve.probabilities(levels if curve.intensity == given else at_surface(levels))

    state_loss = curve.state_loss(days)
    levels, rates = curves.quadrature(sites, curve.steepest_beta)
    state_rates = (chances(levels) * rates[..., None]).sum(axis=1)
    yearly = [days * state_rates @ state_loss, 100 * state_rates @ curve.cost_ratio, state_rates[:, 1:].sum(axis=1)]
    period_levels = curves.levels_at(sites, _RATES)
    loss_pct = 100 * chances(period_levels) @ state_loss
    # Shaking below a level that does no damage does none either, though the curve does not say how weak it is.
    is_harmless = 100 * chances(curves.levels[sites, :1]) @ state_loss < _NEGLIGIBLE_LOSS_PCT
    loss_pct[curves.is_too_frequent(sites, _RATES) & is_harmless] = 0.0
    pga_g = at_surface(period_levels) if given.startswith("pga") else np.full_like(period_levels, np.nan)
    return np.column_stack([loss_pct, *yearly, pga_g])


def _exceedance(components: gpd.GeoDataFrame) -> pd.DataFrame:
    """Empty where a hazard curve is too short: the worst sites drop out first, so the rest would mislead."""
    group, names = pd.factorize(components["line"], sort=True)
    is_assessed = components["annual_downtime_days"].notna()
    tables = []
    for period, column in zip(RETURN_PERIODS_YR, _LOSS_COLUMNS, strict=True):
        is_short = (is_assessed & components[column].isna()).groupby(group).transform("any")
        known = pd.DataFrame({"length_m": components["length_m"], "loss_pct": components[column].mask(is_short)})
        table = group_figures(known, group, {"mean_loss_pct": "loss_pct", "max_loss_pct": "loss_pct"})
        tables.append(table.assign(line=names, return_period_yr=period, annual_rate=1 / period))
    columns = ["line", "return_period_yr", "annual_rate", "mean_loss_pct", "max_loss_pct", "assessed_pct"]
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)[columns]


def _short_curve_warnings(figures: pd.DataFrame) -> list[str]:
    assessed = figures.loc[figures["annual_downtime_days"].notna(), _LOSS_COLUMNS]
    periods = [str(period) for period, lacks in zip(RETURN_PERIODS_YR, assessed.isna().any(), strict=True) if lacks]
    if not periods:
        return []
    return [
        f"The hazard curves do not reach the return periods of {', '.join(periods)} years at every site. Those losses "
        "are left empty, for their lines too, and the yearly figures are lower bounds. Longer curves mend both."
    ]
