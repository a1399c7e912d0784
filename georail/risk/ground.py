"""Damage from ground that fails, and its combination with damage from shaking.

Given the shaking, the causes are independent, and a component takes the worst state of any. A damage state costs the
same whatever caused it. The last axis of an array of probabilities runs over damage states.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, changes, members, numbered, sums
from georail.columns import CAUSES, DAMAGE_STATES, DISPLACEMENT, LITTLE_LOSS, NOT_MAPPED
from georail.fragility.catalog import Catalog
from georail.fragility.curves import AssignedCurves, Curve, Lognormal
from georail.fragility.selection import select_displacement_curves
from georail.hazard.correlation import PERIOD_S, period_correlation
from georail.hazard.ground import landslide, liquefaction
from georail.hazard.ground.offset import Crossings
from georail.hazard.shaking import Shaking, ShakingSource
from georail.inventory.components import assumption_on
from georail.inventory.ground import CLASSES, WATER_TABLE, Susceptibility, numbers_in, warn_of_unmapped_track
from georail.messages import InputError, Messages, listed
from georail.options import ASSUMED_PGD_M, CurveOptions, GroundOptions, InputOptions, ShakingOptions
from georail.summary import Assumption

_, LIQUEFACTION, LANDSLIDE, FAULT = CAUSES
_STATES = len(DAMAGE_STATES)
_LOG_STEP = 0.04  # Of PGA, in sums over its variability. Displacement rises steeply with it, and so does damage.
_WIDEST_SCORE = 5.5
_FEWEST_FOR_TABLE = 10
_MOST_AT_ONCE = 200_000  # Terms of those sums.
_LONGEST_CROSSED_M = 500.0
_WEAKEST_FAILING_G = 0.02
_JIBSON_MAGNITUDES = (5.3, 7.6)

NOT_CURED = (
    "Strengthening does not cure the ground: a strengthened structure has the same damage from ground failure as "
    "before. The ranking counts only the service loss that is avoided all the same."
)

Intensities = Mapping[str, FloatArray]


class GroundDamage(NamedTuple):
    """By component."""

    probabilities: FloatArray  # P(state) from all causes, none to complete.
    by_cause: dict[str, FloatArray]  # The same from each cause alone, shaking first.
    p_failure: Mapping[str, FloatArray]

    @property
    def added(self) -> FloatArray:
        """How the ground changes P(state)."""
        return self.probabilities - self.by_cause[CAUSES[0]]


@dataclass(frozen=True)
class Ground:
    """How the ground under each component can fail, and each component's curve in displacement."""

    causes: Mapping[str, Susceptibility]  # A fault is a share of 1 where it crosses, with its offset.
    water_table_m: FloatArray  # NaN where it is assumed.
    curves: AssignedCurves
    crossings: Crossings | None = None

    @classmethod
    def of(cls, components: pd.DataFrame, catalogs: Sequence[Catalog], crossings: Crossings | None) -> Self | None:
        """None without any input for ground failure."""
        causes = {cause: found for cause in CLASSES if (found := Susceptibility.of(components, cause))}
        unknown = np.full(len(components), np.nan)
        if crossings:
            is_crossed = np.isin(np.arange(len(components)), crossings.line).astype(float)
            causes[FAULT] = Susceptibility(
                np.full(len(unknown), -1), unknown, is_crossed, is_crossed * crossings.offset_m
            )
        if not causes:
            return None
        water_table_m = numbers_in(components, WATER_TABLE) if LIQUEFACTION in causes else unknown
        return cls(causes, water_table_m, select_displacement_curves(components, catalogs), crossings)

    def take(self, rows: IntArray) -> Self:
        """The ground of some components, which may repeat."""
        causes = {cause: one.take(rows) for cause, one in self.causes.items()}
        return type(self)(causes, self.water_table_m[rows], replace(self.curves, index=self.curves.index[rows]))

    def classes(self) -> IntArray:
        """One number, from 0, for the components that are alike in their ground and their curve in displacement.

        The water table counts to 0.1 m, and a critical acceleration to 2 %.
        """
        causes = {
            cause: replace(one, critical_g=np.exp(0.02 * np.round(np.log(one.critical_g) / 0.02)))
            for cause, one in self.causes.items()
        }
        return replace(self, causes=causes, water_table_m=np.round(self.water_table_m, 1))._exact_classes

    @cached_property
    def _exact_classes(self) -> IntArray:
        keys = [self.curves.index, self.water_table_m]
        keys += [values for one in self.causes.values() for values in vars(one).values()]
        table = pd.DataFrame(dict(enumerate(keys))).mask(pd.Series(~self.can_fail), axis=0)
        return np.asarray(table.groupby(list(table), dropna=False, sort=False).ngroup())

    @cached_property
    def onset_g(self) -> dict[str, FloatArray]:
        """By cause, the PGA above which each component's ground can fail: infinite if it cannot."""
        onsets = {}
        for cause, one in self.causes.items():
            by_class = (liquefaction.ONSET_G if cause == LIQUEFACTION else landslide.CRITICAL_G)[
                np.maximum(one.index, 0)
            ]
            onsets[cause] = np.where(one.share > 0, -np.inf, np.fmin(by_class, one.critical_g))
        return onsets

    @cached_property
    def _first_onset_g(self) -> FloatArray:
        return np.asarray(np.min([*self.onset_g.values()], axis=0))

    @cached_property
    def can_fail(self) -> BoolArray:
        return np.asarray(self._first_onset_g < np.inf)

    @property
    def mapped_pct(self) -> FloatArray:
        """100 where every cause of the run is mapped, and else 0."""
        return np.asarray(100.0 * np.all([one.is_mapped for one in self.causes.values()], axis=0))

    def failure(
        self, cause: str, rows: IntArray, pga_g: FloatArray, magnitude: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """For some components: the probability that the ground fails, and how many meters it then moves."""
        one = self.causes[cause].take(rows)
        p_fails, pgd_m = np.nan_to_num(one.share), np.nan_to_num(one.pgd_m, nan=ASSUMED_PGD_M.get(cause, 0))
        if (has_class := one.index > 0).any():
            index = np.maximum(one.index, 0)
            if cause == LIQUEFACTION:
                water_table_m = np.nan_to_num(self.water_table_m[rows], nan=liquefaction.USUAL_WATER_TABLE_M)
                by_class = liquefaction.probability(index, pga_g, magnitude, water_table_m)
                moves_m = liquefaction.displacement_m(index, pga_g, magnitude)
            else:
                by_class, moves_m = (
                    landslide.probability(index, pga_g),
                    landslide.displacement_m(index, pga_g, magnitude),
                )
            p_fails, pgd_m = np.where(has_class, by_class, p_fails), np.where(has_class, moves_m, pgd_m)
        if (has_critical := np.isfinite(one.critical_g)).any():
            by_block = landslide.failure_probability(landslide.sliding_block_cm(one.critical_g, pga_g, magnitude))
            p_fails = np.where(has_critical, by_block, p_fails)
        return p_fails, pgd_m

    def exceedance(self, rows: IntArray, pgd_m: FloatArray) -> FloatArray:
        """P(state or worse) of some components, given that their ground moves this far."""
        return _exceedance_of(self.curves, rows, pgd_m)

    def damage(
        self, curves: AssignedCurves, median: Intensities, sigma: Intensities | None, magnitude: FloatArray | float
    ) -> GroundDamage:
        """With the curves of shaking, which `completed` has made. Without `sigma`, at the median shaking.

        Strong shaking makes every cause likely at once, so the causes are combined before the mean is taken.
        """
        shaken = curves.probabilities(median, sigma)
        count, median_g = len(shaken), median["pga_g"]
        magnitudes, spread = np.broadcast_to(magnitude, count), sigma["pga_g"] if sigma else np.zeros(count)
        can_reach = median_g * np.exp(_WIDEST_SCORE * spread) > self._first_onset_g
        near = np.flatnonzero(can_reach & np.isfinite(shaken[:, 0]))
        outcomes = np.zeros((count, _STATES + len(self.causes) * (1 + _STATES)))
        tabulated = self._add_tabulated_means(outcomes, near, curves, median_g, spread, magnitudes)
        others = np.setdiff1d(near, tabulated, assume_unique=True)
        scores, weights = _scores(spread[others].max(initial=0))
        for some in np.array_split(others, len(others) * len(scores) // _MOST_AT_ONCE + 1):
            pga_g = median_g[some, None] * np.exp(scores * spread[some, None])
            row, step = np.nonzero(is_above := pga_g > self._first_onset_g[some, None])
            by_shaking = _exceedance_given_pga(curves, some[row], median, sigma, scores[step])
            terms = self._outcomes(some[row], pga_g[is_above], magnitudes[some[row]], by_shaking)
            outcomes[some] = np.column_stack([sums(row, weights[step] * one, len(some)) for one in terms.T])
        added, of_causes = outcomes[:, :_STATES], np.split(outcomes[:, _STATES:], len(self.causes), axis=1)
        p_failure = {cause: one[:, 0] for cause, one in zip(self.causes, of_causes, strict=True)}
        alone = {cause: one[:, 1:] for cause, one in zip(self.causes, of_causes, strict=True)}
        if LANDSLIDE in self.causes:  # Hazus's probability is a step, which a sum follows badly.
            index = self.causes[LANDSLIDE].index
            rows = np.flatnonzero((index > 0) & (spread > 0))
            p_exceeded = ndtr(np.log(np.maximum(median_g[rows], 1e-9) / self.onset_g[LANDSLIDE][rows]) / spread[rows])
            p_failure[LANDSLIDE][rows] = landslide.MAP_SHARE[index[rows]] * p_exceeded

        combined = np.where((self.can_fail & np.isnan(median_g))[:, None], np.nan, shaken)
        reached = np.cumsum(shaken[near, :0:-1], axis=1)[:, ::-1] + added[near]
        combined[near] = _by_state(np.minimum.accumulate(np.minimum(reached, 1), axis=1))
        by_cause = {CAUSES[0]: shaken} | {cause: _by_state(reached) for cause, reached in alone.items()}
        return GroundDamage(combined, by_cause, p_failure)

    def _outcomes(self, rows: IntArray, pga_g: FloatArray, magnitude: FloatArray, by_shaking: FloatArray) -> FloatArray:
        """Side by side: what the ground adds to P(state or worse), then each cause's P(failure) and own exceedance."""
        spared, of_causes = np.ones((len(rows), _STATES)), []
        for cause, onset_g in self.onset_g.items():
            some, alone = pga_g > onset_g[rows], np.zeros((len(rows), 1 + _STATES))
            p_fails, pgd_m = self.failure(cause, rows[some], pga_g[some], magnitude[some])
            alone[some] = np.column_stack([p_fails, p_fails[:, None] * self.exceedance(rows[some], pgd_m)])
            spared *= 1 - alone[:, 1:]
            of_causes.append(alone)
        return np.hstack([(1 - spared) * (1 - by_shaking), *of_causes])

    def _add_tabulated_means(
        self,
        outcomes: FloatArray,
        rows: IntArray,
        curves: AssignedCurves,
        median_g: FloatArray,
        sigma: FloatArray,
        magnitude: FloatArray,
    ) -> IntArray:
        """Many components whose outcomes depend alike on PGA alone share one table of them. Return those rows."""
        takes_pga = np.array([curve.intensity == "pga_g" for curve in curves.curves])[curves.index[rows]]
        rows = rows[takes_pga & (sigma[rows] > 2 * _LOG_STEP)]
        _, group = numbered(self._exact_classes[rows], curves.index[rows], pd.factorize(magnitude[rows])[0] + 1)
        is_shared = np.bincount(group)[group] >= _FEWEST_FOR_TABLE
        if not is_shared.any():
            return np.empty(0, dtype=int)
        rows, group = rows[is_shared], group[is_shared]
        rows, starts = rows[np.argsort(group, kind="stable")], np.flatnonzero(changes(np.sort(group)))
        log_median, reach = np.log(np.maximum(median_g[rows], 1e-9)), _WIDEST_SCORE * sigma[rows]
        lowest_g = np.maximum(
            self._first_onset_g[rows[starts]], np.exp(np.minimum.reduceat(log_median - reach, starts))
        )
        counts = np.ceil((np.maximum.reduceat(log_median + reach, starts) - np.log(lowest_g)) / _LOG_STEP).astype(int)
        table, step = members(counts)
        first, levels = rows[starts][table], np.log(lowest_g)[table] + (step + 0.5) * _LOG_STEP
        by_shaking = _exceedance_of(curves, first, np.exp(levels))
        tables = self._outcomes(first, np.exp(levels), magnitude[first], by_shaking)
        for some, end, count in zip(np.split(np.arange(len(rows)), starts[1:]), np.cumsum(counts), counts, strict=True):
            own, spread = slice(end - count, end), sigma[rows[some], None]
            weights = np.exp(-0.5 * ((levels[own] - log_median[some, None]) / spread) ** 2)
            outcomes[rows[some]] = (weights @ tables[own]) * _LOG_STEP / (spread * np.sqrt(2 * np.pi))
        return np.asarray(rows)

    def completed(self, curves: AssignedCurves, catalogs: Sequence[Catalog]) -> AssignedCurves:
        """The curves of shaking, with the consequences of the states that only ground failure reaches.

        A catalog that has a curve in displacement for a component, but none for shaking, says that shaking does not
        harm it. Such a component is assessed wherever its ground is mapped.
        """
        if not self.can_fail.any():
            return curves
        names = {catalog.name for catalog in catalogs}
        is_named = np.array([curve.catalog in names for curve in self.curves.curves])[self.curves.index]
        is_mapped = np.any([one.is_mapped for one in self.causes.values()], axis=0)
        has_curve, count = (curves.index >= 0) | (is_named & is_mapped), len(self.curves.curves)
        pairs, number = np.unique((curves.index * count + self.curves.index)[has_curve], return_inverse=True)
        completed = []
        for of_shaking, of_ground in zip(pairs // count, pairs % count, strict=True):
            moved = self.curves.curves[of_ground]
            never = dict.fromkeys(moved.fragility, Lognormal(np.finfo(float).max, 1.0))
            shaken = (
                curves.curves[of_shaking] if of_shaking >= 0 else replace(moved, intensity="pga_g", fragility=never)
            )
            completed.append(replace(shaken, consequences={**moved.consequences, **shaken.consequences}))
        index = np.full(len(has_curve), -1)
        index[has_curve] = number
        return AssignedCurves(tuple(completed), index)

    def require(self, source: ShakingSource) -> None:
        """That one earthquake gives what the ground needs."""
        if self.can_fail.any() and "pga_g" not in source.intensities:
            raise InputError(
                f"Ground failure needs pga_g, but the {source.describe()} gives only {listed(source.intensities)}. "
                "Give shaking that has PGA."
            )
        needing = [cause for cause in self.causes if np.isfinite(self.onset_g[cause]).any()]
        if needing and source.settings().get("magnitude") is None:
            ignored = InputOptions.columns.set_to(f"{needing[0]}=")
            raise InputError(
                f"The probability and displacement of {' and '.join(needing)} depend on the magnitude, but the "
                f"{source.describe()} has none. Add {ShakingOptions.magnitude}, which leaves the shaking as it is. To "
                f"leave out a column of the lines, give {ignored} when they are read."
            )

    def refuse_rasters(self) -> None:
        """For runs of many earthquakes."""
        for cause, one in self.causes.items():
            if np.isfinite(one.share).any():
                raise InputError(
                    f"The share of the area with {cause}, as in a USGS raster, belongs to one earthquake and cannot "
                    f"serve all of them. Give {getattr(GroundOptions, cause)} a map of susceptibility, or leave it out."
                )

    def columns(self, damage: GroundDamage, shaking: Shaking, magnitude: float) -> dict[str, FloatArray]:
        """What happens to the ground in one earthquake; null where it is not mapped or the shaking is not known."""
        is_assessed, rows = np.isfinite(damage.probabilities[:, 0]), np.arange(len(self.can_fail))
        columns, largest_m = {}, np.full(len(rows), np.nan)
        for cause, one in self.causes.items():
            p_fails, pgd_m = self.failure(cause, rows, shaking.median["pga_g"], magnitude)
            is_known = is_assessed & one.is_mapped
            largest_m = np.fmax(largest_m, np.where(is_known, pgd_m * (p_fails > 0), np.nan))
            if cause == FAULT:
                columns["fault_offset_m"] = one.pgd_m
            else:
                columns[f"p_{cause}"] = np.where(is_known, damage.p_failure[cause], np.nan)
        return columns | {DISPLACEMENT: largest_m}

    def warn_of_rasters_without_shaking(self, pga_g: FloatArray, messages: Messages) -> None:
        for cause, one in self.causes.items():
            if cause != FAULT and (count := np.count_nonzero((one.share > 0.01) & (pga_g < _WEAKEST_FAILING_G))):
                messages.warn(
                    f"The raster gives {cause} to {count:,} components whose PGA is under {_WEAKEST_FAILING_G:g} g. "
                    "Check that it is of this earthquake, and no map of susceptibility."
                )

    def assumptions(self, components: pd.DataFrame) -> list[Assumption]:
        """Track that no map covers, and the values that nobody gave."""
        found: dict[str, tuple[BoolArray, str]] = {}
        for cause in CLASSES.keys() & self.causes.keys():
            one, option = self.causes[cause], getattr(GroundOptions, f"{cause}_pgd_m")
            found[cause] = ~one.is_mapped, f"{cause} not mapped (so left out)"
            lacks_pgd = np.isnan(one.pgd_m) & ((one.share > 0) | np.isfinite(one.critical_g))
            found[option.keyword] = lacks_pgd, f"{cause} displacement assumed ({ASSUMED_PGD_M[cause]:g} m; {option})"
        if LIQUEFACTION in self.causes:
            lacks_depth = np.isnan(self.water_table_m) & (self.causes[LIQUEFACTION].index > 0)
            found[WATER_TABLE] = lacks_depth, f"water table assumed (1.5 m deep; {GroundOptions.water_table_m})"
        return [assumption_on(components, field, *found[field]) for field in sorted(found) if found[field][0].any()]

    def messages(self, components: pd.DataFrame, magnitude: float | None = None) -> Messages:
        messages = Messages()
        warn_of_unmapped_track(components, messages)
        left_out = listed([*(cause for cause in CAUSES[1:] if cause not in self.causes), "stations, power"])
        messages.note(
            f"The causes of damage are: {listed([CAUSES[0], *self.causes])}. Not modeled: {left_out} and signaling."
        )
        if self.can_fail.any():
            used = [self.curves.curves[number] for number in np.unique(self.curves.index[self.can_fail])]
            messages.cite(liquefaction.SOURCE, *(curve.source for curve in used))
            messages.note(
                f"Ground displacement takes the curves {listed(curve.label for curve in used)}. Published curves for "
                f"track differ about tenfold in their medians, and Hazus's are at the strong end; "
                f"{CurveOptions.catalog} replaces them. A damage state takes the repair time and cost of the curve for "
                "shaking, if that has the state. Piles, ground improvement and a tunnel's depth are not considered."
            )
        if any(np.isfinite(one.share).any() for cause, one in self.causes.items() if cause != FAULT):
            messages.note(
                "A raster's share of the area is taken as the probability that the ground fails at one spot, whatever "
                "the shaking of this run. So it must be of the same earthquake. Its cells without data do not fail."
            )
        if LANDSLIDE in self.causes and np.isfinite(self.causes[LANDSLIDE].critical_g).any():
            messages.cite(landslide.JIBSON)
            low, high = _JIBSON_MAGNITUDES
            if magnitude and not low <= magnitude <= high:
                messages.warn(f"Jibson's sliding block is for magnitudes {low:g} to {high:g}, not {magnitude:g}.")
        if (
            self.crossings
            and (longest_m := components["length_m"].to_numpy()[self.crossings.line].max(initial=0))
            > _LONGEST_CROSSED_M
        ):
            messages.warn(
                f"The fault crosses a component of {longest_m / 1000:,.1f} km, and its offset counts for that whole "
                f"length, which raises the mean losses. Use a shorter {InputOptions.segment_length_m}."
            )
        return messages.include(self.crossings.messages) if self.crossings else messages


def governing_cause(
    ground: Ground, by_cause: Mapping[str, FloatArray], loss: FloatArray, negligible: float
) -> ObjectArray:
    """The cause with the largest loss alone; None where a component is not assessed."""
    names = np.array(list(by_cause), dtype=object)[np.argmax([*by_cause.values()], axis=0)]
    names[loss < negligible] = LITTLE_LOSS
    if mapped := [one.is_mapped for cause, one in ground.causes.items() if cause != FAULT]:
        names[~np.any(mapped, axis=0) & (names != FAULT)] = NOT_MAPPED
    names[np.isnan(loss)] = None
    return np.asarray(names)


def _scores(sigma: float) -> tuple[FloatArray, FloatArray]:
    """Standard scores and their weights."""
    if sigma == 0:
        return np.zeros(1), np.ones(1)
    step = np.clip(_LOG_STEP / sigma, 0.02, 0.25)
    scores = step * np.arange(-(count := _WIDEST_SCORE // step), count + 1)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _exceedance_of(curves: AssignedCurves, rows: IntArray, intensity: FloatArray) -> FloatArray:
    reached, index = np.zeros((len(rows), _STATES)), curves.index[rows]
    for number in np.unique(index):
        reached[index == number] = curves.curves[number].exceedance(intensity[index == number])
    return reached


def _exceedance_given_pga(
    curves: AssignedCurves, rows: IntArray, median: Intensities, sigma: Intensities | None, score: FloatArray
) -> FloatArray:
    """P(state or worse) from shaking, given the standard score of PGA. Another intensity follows it only in part."""
    reached, index = np.zeros((len(rows), _STATES)), curves.index[rows]
    for number in np.unique(index):
        curve: Curve = curves.curves[number]
        some, correlation = rows[index == number], period_correlation(0.0, PERIOD_S[curve.intensity])
        spread = sigma[curve.intensity][some] if sigma else np.zeros(len(some))
        intensity = median[curve.intensity][some] * np.exp(correlation * score[index == number] * spread)
        if correlation == 1 or not spread.any():
            reached[index == number] = curve.exceedance(intensity)
        else:
            by_state = curve.mean_probabilities(intensity, spread * np.sqrt(1 - correlation**2))
            reached[index == number] = np.cumsum(by_state[:, :0:-1], axis=1)[:, ::-1]
    return reached


def _by_state(exceedance: FloatArray) -> FloatArray:
    return 0.0 - np.diff(exceedance, axis=-1, prepend=1.0, append=0.0)
