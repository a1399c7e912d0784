"""What ground failure adds to the components' annual results. It needs magnitudes, which a hazard curve has lost."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, numbered
from georail.columns import CAUSES, RETURN_PERIODS_YR
from georail.hazard.sources.base import EarthquakeSet
from georail.messages import InputError, Messages, Progress, listed
from georail.options import GroundOptions
from georail.risk.annual import sums_by_state
from georail.risk.exposure import Assets
from georail.risk.ground import GroundDamage, governing_cause

_DOWNTIME = "annual_downtime_days"
_NEGLIGIBLE_DAYS = 1e-4


def check_ground(assets: Assets, earthquakes: EarthquakeSet) -> None:
    """That the earthquakes give what the ground needs."""
    if not assets.can_ground_fail:
        return
    remedy = f"or leave out {GroundOptions.liquefaction} and {GroundOptions.landslide}, and columns of those names"
    if "pga_g" not in earthquakes.intensities:
        raise InputError(
            f"Ground failure needs pga_g, but the {earthquakes.describe()} have only "
            f"{listed(earthquakes.intensities)}. Compute PGA too, {remedy}."
        )
    if np.isnan(earthquakes.magnitude).any():
        raise InputError(
            f"Ground failure depends on the magnitude, which is not known for all of the {earthquakes.describe()}. Add "
            f"OpenQuake's export ruptures to the folder, {remedy}."
        )


def with_ground_failure(
    results: pd.DataFrame,
    assets: Assets,
    messages: Messages,
    *,
    earthquakes: EarthquakeSet,
    days: int,
    progress: Progress,
) -> pd.DataFrame:
    """The results of shaking become those of all causes."""
    assert assets.ground
    ground, curves, shaking_days = assets.ground, assets.curves, results[_DOWNTIME].to_numpy(copy=True)
    by_state = sums_by_state(curves, days)

    def damage(
        rows: IntArray, median: Mapping[str, FloatArray], sigma: Mapping[str, FloatArray] | None, magnitude: FloatArray
    ) -> GroundDamage:
        return ground.take(rows).damage(replace(curves, index=curves.index[rows]), median, sigma, magnitude)

    def outcome(
        rows: IntArray, median: Mapping[str, FloatArray], sigma: Mapping[str, FloatArray] | None, magnitude: FloatArray
    ) -> FloatArray:
        """What the ground adds to each sum, the added downtime times the magnitude, and each cause's downtime alone."""
        found = damage(rows, median, sigma, magnitude)
        added = {name: (found.added * values[rows]).sum(axis=1) for name, values in by_state.items()}
        alone = [(found.by_cause[cause] * by_state[_DOWNTIME][rows]).sum(axis=1) for cause in ground.causes]
        return np.column_stack([*added.values(), added[_DOWNTIME] * magnitude, *alone])

    results, rows = results.copy(), np.flatnonzero(ground.can_fail & np.isfinite(shaking_days))
    totals = pd.DataFrame(0.0, results.index, [*by_state, "magnitude", *ground.causes])
    if len(rows):
        _, alike = numbered(ground.classes()[rows], curves.index[rows])
        totals.iloc[rows] = earthquakes.annual_sums(rows, alike, assets.intensities, outcome, progress)
        results[list(by_state)] += totals[list(by_state)]
        messages.note(
            "At a return period, the ground takes the site's PGA of that period, with the mean magnitude of the "
            "earthquakes that make it fail there. The annual values take each earthquake's own magnitude."
        )
    if len(rows := np.flatnonzero(totals[_DOWNTIME] > 0)):
        magnitude = (totals["magnitude"] / totals[_DOWNTIME]).to_numpy()[rows]
        hazard = {name: earthquakes.hazard.curves[name] for name in assets.intensities}
        levels = {name: one.levels_at(one.site[rows], 1 / np.array(RETURN_PERIODS_YR)) for name, one in hazard.items()}
        for step, period in enumerate(RETURN_PERIODS_YR):
            found = damage(rows, {name: one[:, step] for name, one in levels.items()}, None, magnitude)
            added_days = np.nan_to_num((found.added * by_state[_DOWNTIME][rows]).sum(axis=1))
            results.loc[rows, f"loss_pct_{period}y"] += 100 * added_days / days
    alone_days = {CAUSES[0]: shaking_days} | {cause: totals[cause].to_numpy() for cause in ground.causes}
    return results.assign(
        annual_shaking_days=shaking_days,
        governing_cause=governing_cause(ground, alone_days, results[_DOWNTIME].to_numpy(), _NEGLIGIBLE_DAYS),
        ground_mapped_pct=ground.mapped_pct,
    )
