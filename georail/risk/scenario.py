"""Expected loss, damage and recovery time in one earthquake."""

from typing import Any

import numpy as np

from georail.arrays import FloatArray
from georail.columns import INTENSITIES, PROBABILITY_COLUMNS
from georail.fragility.curves import AssignedCurves
from georail.messages import InputError
from georail.risk.exposure import Assets, Exposure
from georail.risk.lines import line_table
from georail.risk.run import Run
from georail.risk.summary import build_summary, require_days, soil_range, source_table

_ALWAYS_PRESENT = ("epicentral_km", "hypocentral_km", "pga_rock_g", "fa", "pga_g")
_MEDIAN_NOTE = "Shaking is the median. Its scatter, which raises small losses, is left out; --with-scatter includes it."
_SCATTER_NOTE = "Chances and losses are expectations over the scatter of shaking; the columns of shaking are medians."
_RECOVERY_NOTE = (
    "Recovery days are expectations, and a line's figure is that of its slowest component. A structure that is "
    "heavily damaged takes far longer, and so, on average, does a line of many structures."
)


def assess_exposure(exposure: Exposure, *, days: int, with_scatter: bool = False) -> Run:
    require_days(days)
    curves, shaking = exposure.curves, exposure.shaking
    certain = [name for name in curves.intensities if not np.any(shaking.sigma[name] > 0)]
    has_scatter = certain != curves.intensities
    if with_scatter and not has_scatter:
        raise InputError(
            "--with-scatter needs the scatter of shaking, and this source has none. Give --sigma, or --uncertainty."
        )
    chances = _chances(exposure, with_scatter)
    components = exposure.assets.components.assign(
        **_shaking_columns(exposure),
        **dict(zip(PROBABILITY_COLUMNS, chances.T, strict=True)),
        loss_pct=_loss_pct(curves, chances, days),
        damage_pct=100 * (chances * curves.table(lambda curve: curve.cost_ratio)).sum(axis=1),
        recovery_days=(chances * curves.table(lambda curve: curve.mean_days)).sum(axis=1),
        not_assessed=exposure.not_assessed,
    )
    lines = line_table(components)
    summary = build_summary(
        exposure.assets,
        components,
        lines,
        shaking,
        command="scenario",
        shaking=exposure.source.describe(),
        settings={**exposure.source.settings(), "days": int(days), "with_scatter": with_scatter},
        notes=[*([_SCATTER_NOTE if with_scatter else _MEDIAN_NOTE] if has_scatter else []), _RECOVERY_NOTE],
    )
    summary["scatter_left_out"] = has_scatter and not with_scatter
    if with_scatter and certain:
        summary["warnings"].append(
            f"There is no scatter for {', '.join(certain)}, so its curves take the median while the others are "
            "averaged. Give --uncertainty, or --sigma."
        )

    def loss_pct_of(assets: Assets) -> FloatArray:
        other = Exposure.of(assets, exposure.source, exposure.measures)
        return _loss_pct(other.curves, _chances(other, with_scatter), days)

    length_m = components["length_m"].to_numpy(float)
    summary["network"] |= {
        "functionality_by_day_pct": _functionality_pct(curves, chances, length_m, days).tolist(),
        **_damaged_segments(curves, chances, length_m),
        **soil_range(exposure.assets, "mean_loss_pct", loss_pct_of),
    }
    return Run(components, summary, lines, source_table(exposure.source.footprint(), components.crs), curves)


def _chances(exposure: Exposure, with_scatter: bool) -> FloatArray:
    return exposure.curves.probabilities(exposure.shaking.median, exposure.shaking.sigma if with_scatter else None)


def _loss_pct(curves: AssignedCurves, chances: FloatArray, days: int) -> FloatArray:
    return np.asarray(100 * (chances * curves.table(lambda curve: curve.state_loss(days))).sum(axis=1))


def _shaking_columns(exposure: Exposure) -> dict[str, FloatArray]:
    """Columns that a source cannot give are null, so that programs find them in every result."""
    shaking = exposure.shaking
    unknown = dict.fromkeys(_ALWAYS_PRESENT, np.full(len(exposure.lonlat), np.nan))
    return {
        **unknown,
        **shaking.columns,
        **{name: shaking.median[name] for name in INTENSITIES if name in shaking.median},
    }


def _functionality_pct(curves: AssignedCurves, chances: FloatArray, length_m: FloatArray, days: int) -> FloatArray:
    """Q(t) (Yoo et al. 2025, Equation 3) on days 1 to `days`, as a mean by assessed length."""
    by_state_m = [
        np.nansum(chances[curves.index == n] * length_m[curves.index == n, None], axis=0)
        for n in range(len(curves.curves))
    ]
    working_m = [
        curve.restoration(np.arange(1.0, days + 1)) @ one for curve, one in zip(curves.curves, by_state_m, strict=True)
    ]
    return np.asarray(100 * np.sum(working_m, axis=0) / np.sum(by_state_m))


def _damaged_segments(curves: AssignedCurves, chances: FloatArray, length_m: FloatArray) -> dict[str, Any]:
    """Yang et al. 2020, 4.1: the sum of the chances of damage over standard segments, however the lines were cut."""
    if not any(curve.segment_length_m for curve in curves.curves):
        return {}
    segment_m = np.array([*(curve.segment_length_m or np.nan for curve in curves.curves), np.nan])[curves.index]
    return {"expected_damaged_segments": float(np.nansum((1 - chances[:, 0]) * length_m / segment_m))}
