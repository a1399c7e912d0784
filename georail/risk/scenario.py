"""Expected component loss, damage and repair time in one earthquake."""

from typing import TYPE_CHECKING, Any

import numpy as np

from georail.arrays import FloatArray
from georail.columns import INTENSITIES, PROBABILITY_COLUMNS
from georail.fragility import field as field_model
from georail.fragility.curves import AssignedCurves
from georail.inventory.components import network_length_m
from georail.messages import InputError, Messages
from georail.options import ScenarioOptions, ShakingOptions
from georail.risk.exposure import Assets, Exposure
from georail.risk.ground import GroundDamage, governing_cause
from georail.risk.run import Run, shared_fields, soil_range, source_table
from georail.risk.summaries import ScenarioSummary, ScenarioTotals
from georail.risk.sums import line_table, network_sums

if TYPE_CHECKING:
    from georail.risk.field_closures import FieldExposure

_ALWAYS_PRESENT = ("epicentral_km", "hypocentral_km", "pga_rock_g", "fa", "pga_g")
_NEGLIGIBLE_LOSS_PCT = 0.1
_REPAIR_NOTE = (
    "Repair times are expected values, and that of a line is the one of its slowest component. A structure that is "
    "heavily damaged takes far longer, and so, on average, does a line of many structures."
)


def run_scenario(
    exposure: Exposure, *, days: int, with_scatter: bool = False, field: "FieldExposure | None" = None
) -> Run[ScenarioSummary]:
    """With `field`, that model gives the days closed, and the curves only the damage."""
    curves = exposure.curves
    messages = Messages()
    is_variable = _check_variability(exposure, with_scatter, messages)
    messages.note(_REPAIR_NOTE)
    messages.include(exposure.shaking.messages)
    if exposure.assets.ground:
        exposure.assets.ground.warn_of_rasters_without_shaking(exposure.shaking.median["pga_g"], messages)

    probabilities, damage = _probabilities(exposure, with_scatter)
    components = exposure.assets.components.assign(
        **_shaking_columns(exposure) | (field.columns() if field else {}),
        **dict(zip(PROBABILITY_COLUMNS, probabilities.T, strict=True)),
        loss_pct=field.loss_pct(days) if field else _loss_pct(curves, probabilities, days),
        damage_pct=100 * (probabilities * curves.table(lambda curve: curve.cost_ratio)).sum(axis=1),
        recovery_days=(probabilities * curves.table(lambda curve: curve.mean_days)).sum(axis=1),
        **(_ground_columns(exposure, damage, None if field else days) if damage else {}),
        not_assessed=(field or exposure).not_assessed,
    )

    def loss_pct_of(assets: Assets) -> FloatArray:
        if field:
            return field.with_assets(assets).loss_pct(days)
        other = Exposure.of(assets, exposure.source, exposure.correlation, exposure.measures)
        return _loss_pct(other.curves, _probabilities(other, with_scatter)[0], days)

    length_m = network_length_m(components)
    if field:
        open_pct = field_model.open_by_day_pct(field.median_days, length_m, field.form.sigma, days)
    else:
        open_pct = open_by_day_pct(curves, probabilities, length_m, days)
    network = ScenarioTotals(
        **network_sums(components, "loss_pct"),
        functionality_by_day_pct=open_pct.tolist(),
        expected_damaged_segments=_damaged_segments(curves, probabilities, length_m),
        soil_range=soil_range(exposure.assets, "loss_pct", loss_pct_of),
    )
    lines = line_table(components, "loss_pct")
    settings = {**exposure.source.settings(), "days": days, "with_scatter": with_scatter}
    if exposure.shaking.records is not None:
        settings["correlation"] = exposure.correlation
    summary = ScenarioSummary(
        **shared_fields("scenario", exposure.assets, components, lines, settings, messages),
        shaking=exposure.source.describe(),
        network=network,
        scatter_left_out=is_variable and not with_scatter,
    )
    tables = source_table(exposure.source.footprint(), components.crs)
    if exposure.shaking.records is not None:
        placed = exposure.shaking.records.to_crs(components.crs)
        tables["records"] = placed.set_geometry(placed.geometry.where(np.isfinite(placed.bounds).all(axis=1)))
    return Run(components, summary, lines, tables, curves)


def open_by_day_pct(curves: AssignedCurves, probabilities: FloatArray, length_m: FloatArray, days: int) -> FloatArray:
    """Q(t) (Yoo et al. 2025, Equation 3) on days 1 to `days`, as a mean by assessed length."""
    day = np.arange(1.0, days + 1)
    state_m = probabilities * length_m[:, None]
    by_curve_m = [np.nansum(state_m[curves.index == number], axis=0) for number in range(len(curves.curves))]
    open_m = [curve.restoration(day) @ by_state_m for curve, by_state_m in zip(curves.curves, by_curve_m, strict=True)]
    return np.asarray(100 * np.sum(open_m, axis=0) / np.sum(by_curve_m))


def _check_variability(exposure: Exposure, with_scatter: bool, messages: Messages) -> bool:
    """Whether the shaking has any variability. The user is told how it is treated."""
    intensities = exposure.curves.intensities
    certain = [name for name in intensities if not np.any(exposure.shaking.sigma[name] > 0)]
    remedy = f"Give {ShakingOptions.sigma}, or the {ShakingOptions.uncertainty} of a ShakeMap."
    option = ScenarioOptions.with_scatter
    if certain == intensities:
        if with_scatter:
            raise InputError(f"{option} needs the variability of shaking, and this source has none. {remedy}")
        return False
    if with_scatter:
        messages.note("Results are averaged over the variability of shaking. The columns of shaking are medians.")
        if certain:
            messages.warn(
                f"There is no variability for {', '.join(certain)}, so its curves take the median while the others "
                f"are averaged. {remedy}"
            )
    else:
        messages.note(
            f"Shaking is the median. Its variability, which raises small component losses, is left out; {option} "
            "includes it."
        )
        if exposure.source.settings().get("sigma"):
            messages.warn(f"{ShakingOptions.sigma} has no effect on the median shaking. Add {option}, or leave it out.")
    return True


def _probabilities(exposure: Exposure, with_scatter: bool) -> tuple[FloatArray, GroundDamage | None]:
    """Of the damage states, from all causes."""
    median, sigma = exposure.shaking.median, exposure.shaking.sigma if with_scatter else None
    if not (ground := exposure.assets.ground):
        return exposure.curves.probabilities(median, sigma), None
    damage = ground.damage(exposure.curves, median, sigma, exposure.magnitude)
    return damage.probabilities, damage


def _ground_columns(exposure: Exposure, damage: GroundDamage, days: int | None) -> dict[str, Any]:
    """Without `days`, the component loss is not the curves', and cannot be divided among causes."""
    assert exposure.assets.ground
    columns = exposure.assets.ground.columns(damage, exposure.shaking, exposure.magnitude)
    if days is None:
        return columns
    loss_pct = _loss_pct(exposure.curves, damage.probabilities, days)
    alone_pct = {cause: _loss_pct(exposure.curves, one, days) + 0 * loss_pct for cause, one in damage.by_cause.items()}
    return {
        **columns,
        "loss_shaking_pct": alone_pct["shaking"],
        "governing_cause": governing_cause(exposure.assets.ground, alone_pct, loss_pct, _NEGLIGIBLE_LOSS_PCT),
        "ground_mapped_pct": exposure.assets.ground.mapped_pct,
    }


def _loss_pct(curves: AssignedCurves, probabilities: FloatArray, days: int) -> FloatArray:
    return np.asarray(100 * (probabilities * curves.table(lambda curve: curve.state_loss(days))).sum(axis=1))


def _shaking_columns(exposure: Exposure) -> dict[str, FloatArray]:
    """Columns that a source cannot give are null, so that programs find them in every result."""
    shaking = exposure.shaking
    unknown = dict.fromkeys(_ALWAYS_PRESENT, np.full(len(exposure.lonlat), np.nan))
    medians = {name: shaking.median[name] for name in INTENSITIES if name in shaking.median}
    return {**unknown, **shaking.columns, **medians}


def _damaged_segments(curves: AssignedCurves, probabilities: FloatArray, length_m: FloatArray) -> float | None:
    """Yang et al. 2020, 4.1: the probabilities of damage summed over standard segments, however lines were split."""
    if not any(curve.segment_length_m for curve in curves.curves):
        return None
    by_curve_m = [curve.segment_length_m or np.nan for curve in curves.curves]
    segment_m = np.array([*by_curve_m, np.nan])[curves.index]  # The index of no curve is -1.
    p_damaged = 1 - probabilities[:, 0]
    return float(np.nansum(p_damaged * length_m / segment_m))
