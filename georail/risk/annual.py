"""Component loss by return period, and expected downtime and damage in a year."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy.special import ndtr

from georail.arrays import FloatArray, IntArray
from georail.columns import RETURN_PERIODS_YR, SOIL_CLASSES
from georail.fragility.curves import AssignedCurves, Curve
from georail.hazard.hazard_curves import AnnualHazard, SiteCurves
from georail.hazard.shaking import short_period_factor
from georail.inventory.components import network_length_m
from georail.messages import Messages
from georail.options import CurveOptions, HazardOptions
from georail.risk.exposure import Assets
from georail.risk.run import Run, ranks_only, shared_fields, soil_range, source_table
from georail.risk.summaries import AnnualSummary, AnnualTotals, PeriodTotals
from georail.risk.sums import as_network, line_table, mean_by_length, network_sums, records, sum_up

_DOWNTIME = AnnualSummary.main_result
_RATES = 1 / np.array(RETURN_PERIODS_YR)
_LOSS_COLUMNS = [f"loss_pct_{period}y" for period in RETURN_PERIODS_YR]
_PGA_COLUMNS = [f"pga_g_{period}y" for period in RETURN_PERIODS_YR]
_COLUMNS = [*_LOSS_COLUMNS, _DOWNTIME, "annual_damage_pct", "annual_damage_rate", *_PGA_COLUMNS]
_WHOLE_REPAIR = "whole_repair_days"  # Annual downtime with no limit of days. Only its mean is kept.
_MOST_DAYS = 3650  # The largest value of the option `days`.
_NEGLIGIBLE_LOSS_PCT = 0.001
_BATCH = 2000


def run_annual(
    assets: Assets,
    hazard: AnnualHazard,
    *,
    days: int,
    with_ground: Callable[[pd.DataFrame, Assets, Messages], pd.DataFrame] | None = None,
) -> Run[AnnualSummary]:
    """Hazard that is made of earthquakes comes `with_ground`, which adds ground failure to the results of shaking.

    Its curves have no ends that matter, and hold only for the soil that was given.
    """
    messages, is_of_earthquakes = Messages(), with_ground is not None
    if assets.ground and not with_ground:
        assets = assets.without_ground()
        messages.warn(
            "The inputs for ground failure are not used, because a hazard curve has no magnitude. The results are from "
            f"shaking alone. {HazardOptions.sources}, {HazardOptions.events} and {HazardOptions.network} use them."
        )
    assets = assets.under(hazard.horizontal_component)
    results = _results(assets, hazard, days)
    if with_ground and assets.ground:
        results = with_ground(results, assets, messages)
    whole_repair_days = results.pop(_WHOLE_REPAIR).to_numpy()
    not_assessed = assets.not_assessed(results[_DOWNTIME].notna().to_numpy(), hazard.unreached)
    columns = {name: results[name].to_numpy() for name in results}
    components = assets.components.assign(**columns, not_assessed=not_assessed)

    totals = network_sums(components, _DOWNTIME)
    whole_days = float(mean_by_length(whole_repair_days, network_length_m(components))[0])

    if not is_of_earthquakes:
        messages.note(
            ranks_only(),
            "Annual downtime and damage are lower bounds: shaking more frequent than the first point of a hazard curve "
            "is left out, and shaking rarer than its last point is counted at the level of that point.",
        )
    messages.note(
        "Hazard levels are per site, so a line's component loss at one return period is not that of any one "
        "earthquake.",
        _note_on_days(days, totals[_DOWNTIME], whole_days, assets.curves.curves),
    )
    messages.include(hazard.messages)
    _warn_of_short_curves(results, messages)

    def downtime_of(other: Assets) -> FloatArray:
        return np.asarray(_results(other.under(hazard.horizontal_component), hazard, days)[_DOWNTIME])

    whole_network = _exceedance(as_network(components).assign(line="")).drop(columns="line")
    network = AnnualTotals(
        **totals,
        annual_downtime_whole_repair_days=whole_days,
        exceedance=[PeriodTotals(**row) for row in records(whole_network)],
        soil_range=None if is_of_earthquakes else soil_range(assets, _DOWNTIME, downtime_of),
    )
    lines = line_table(components, _DOWNTIME)
    fields = shared_fields("annual", assets, components, lines, {**hazard.settings, "days": days}, messages)
    summary = AnnualSummary(**fields, shaking=hazard.title, network=network)
    tables = {"exceedance": _exceedance(components), **source_table(hazard.footprint, components.crs)}
    return Run(components, summary, lines, tables, assets.curves)


def _results(assets: Assets, hazard: AnnualHazard, days: int) -> pd.DataFrame:
    """The results of every component. They are computed once for each distinct curve, site and soil class."""
    assets.require_intensities(hazard.intensities, hazard.title)
    results = np.full((len(assets.lonlat), len(_COLUMNS) + 1), np.nan)
    soil = assets.soil.class_index
    for number, curve in enumerate(assets.curves.curves):
        intensity = curve.intensity if curve.intensity in hazard.curves else "pga_rock_g"
        site_curves = hazard.curves[intensity]
        rows = np.flatnonzero((assets.curves.index == number) & (site_curves.site >= 0))
        if not len(rows):
            continue
        cases, case_of_row = np.unique(site_curves.site[rows] * len(SOIL_CLASSES) + soil[rows], return_inverse=True)
        by_batch = []
        for start in range(0, len(cases), _BATCH):
            sites, soils = np.divmod(cases[start : start + _BATCH], len(SOIL_CLASSES))
            by_batch.append(_case_results(curve, site_curves, intensity, sites, soils, days))
        results[rows] = np.concatenate(by_batch)[case_of_row]
    return pd.DataFrame(results, columns=[*_COLUMNS, _WHOLE_REPAIR])


def _case_results(
    curve: Curve, site_curves: SiteCurves, intensity: str, sites: IntArray, soils: IntArray, days: int
) -> FloatArray:
    """`_COLUMNS` and `_WHOLE_REPAIR` for each pair of a site and a soil class. `intensity` is the hazard curves'."""

    def at_surface(levels: FloatArray) -> FloatArray:
        return levels * short_period_factor(levels, soils[:, None]) if intensity == "pga_rock_g" else levels

    def probabilities(levels: FloatArray) -> FloatArray:
        return curve.probabilities(levels if curve.intensity == intensity else at_surface(levels))

    state_loss = curve.state_loss(days)
    levels, rates = site_curves.quadrature(sites, curve.steepest_beta)
    state_rates = (probabilities(levels) * rates[..., None]).sum(axis=1)
    downtime_days = days * state_rates @ state_loss
    damage_pct = 100 * state_rates @ curve.cost_ratio
    damage_rate = state_rates[:, 1:].sum(axis=1)

    period_levels = site_curves.levels_at(sites, _RATES)
    loss_pct = 100 * probabilities(period_levels) @ state_loss
    # Shaking below a level that does no damage does none either, though the curve does not say how weak it is.
    is_harmless = 100 * probabilities(site_curves.levels[sites, :1]) @ state_loss < _NEGLIGIBLE_LOSS_PCT
    loss_pct[site_curves.is_too_frequent(sites, _RATES) & is_harmless] = 0.0
    pga_g = at_surface(period_levels) if intensity.startswith("pga") else np.full_like(period_levels, np.nan)
    return np.column_stack([loss_pct, downtime_days, damage_pct, damage_rate, pga_g, state_rates @ _days_closed(curve)])


def sums_by_state(curves: AssignedCurves, days: int) -> dict[str, FloatArray]:
    """What one occurrence (component, state) adds to each annual result."""
    return {
        _DOWNTIME: curves.table(lambda curve: days * curve.state_loss(days)),
        "annual_damage_pct": curves.table(lambda curve: 100 * curve.cost_ratio),
        "annual_damage_rate": curves.table(lambda curve: np.sign(np.arange(len(curve.cost_ratio), dtype=float))),
        _WHOLE_REPAIR: curves.table(_days_closed),
    }


def _days_closed(curve: Curve) -> FloatArray:
    """The expected days closed in each state: a sum over days, and after `_MOST_DAYS` an integral."""
    score = (_MOST_DAYS + 0.5 - curve.mean_days) / np.where(curve.sd_days > 0, curve.sd_days, 1)
    later_days = curve.sd_days * (np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - score * ndtr(-score))
    return np.asarray(_MOST_DAYS * curve.state_loss(_MOST_DAYS) + later_days)


def increase_by_whole_repair(downtime_days: float, whole_days: float | None) -> str:
    """As in "57 % more". Empty if the limit of days leaves out under 0.5 %, or if a stored run does not say."""
    if whole_days is None or not whole_days > 1.005 * downtime_days > 0:
        return ""
    return f"{100 * (whole_days / downtime_days - 1):,.0f} % more"


def how_to_count_all(curves: Iterable[Curve]) -> str:
    """Advice on the option `days`. Three standard deviations after the mean, under 0.1 % of the closure remains."""
    longest_days = max((curve.mean_days + 3 * curve.sd_days).max() for curve in curves)
    days = 50 * int(np.ceil(longest_days / 50))
    return f"{CurveOptions.days.set_to(min(days, _MOST_DAYS))} counts {'all' if days <= _MOST_DAYS else 'more'} of it"


def _note_on_days(days: int, downtime_days: float, whole_days: float, curves: Iterable[Curve]) -> str:
    counted = f"Downtime counts the first {days} days after each earthquake ({CurveOptions.days})."
    if not (increase := increase_by_whole_repair(downtime_days, whole_days)):
        return counted
    whole = np.format_float_positional(whole_days, precision=3, fractional=False, trim="-")
    advice = how_to_count_all(curves)
    return f"{counted} With the whole repair time, its mean is {whole} days a year, {increase}; {advice}."


def _exceedance(components: pd.DataFrame) -> pd.DataFrame:
    """Empty where a hazard curve is too short: the worst sites drop out first, so the rest would mislead."""
    line, names = pd.factorize(components["line"], sort=True)
    is_assessed = components[_DOWNTIME].notna()
    tables = []
    for period, column in zip(RETURN_PERIODS_YR, _LOSS_COLUMNS, strict=True):
        is_short = (is_assessed & components[column].isna()).groupby(line).transform("any")
        known = pd.DataFrame({"length_m": components["length_m"], "loss_pct": components[column].mask(is_short)})
        table = sum_up(known, line, "loss_pct")
        tables.append(table.assign(line=names, return_period_yr=period, annual_rate=1 / period))
    by_line = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
    return by_line[["line", *PeriodTotals.model_fields]]


def _warn_of_short_curves(results: pd.DataFrame, messages: Messages) -> None:
    is_lacking = results.loc[results[_DOWNTIME].notna(), _LOSS_COLUMNS].isna().any()
    if periods := [str(period) for period, lacks in zip(RETURN_PERIODS_YR, is_lacking, strict=True) if lacks]:
        messages.warn(
            f"The hazard curves do not reach the return periods of {', '.join(periods)} years at every site. Those "
            "component losses are left empty, for their lines too, and the annual values are lower bounds. Give "
            "hazard that covers these return periods."
        )
