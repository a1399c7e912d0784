"""Earthquakes sampled with weights, and their outcomes summed in memory that does not grow with their number.

Every sum is kept for each of 100 independent groups of the samples. Their spread gives its standard error.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from georail.arrays import FloatArray, IntArray, sums
from georail.hazard.sources.base import EarthquakeSet
from georail.risk.sampling import Picks, Sampler, sample_batch, service_losses
from georail.risk.summaries import Estimate

GROUPS = 100
MAGNITUDE_STEP = 0.5

# Of service lost, as a share of the period. They lie closer than any standard error.
_LEVELS = np.append(np.geomspace(1e-7, 0.1, 2000, endpoint=False), np.arange(0.1, 1, 0.0005))
_MOST_KEPT = 50_000


@dataclass(frozen=True)
class Weighted:
    """Picks harmful earthquakes more often than they occur, and gives them less weight to make up for it."""

    cumulative: FloatArray
    weight: FloatArray  # The annual rate over the probability of being picked.
    group: IntArray | None  # Of each earthquake, if all of its samples must lie in one.

    @classmethod
    def of(cls, earthquakes: EarthquakeSet) -> Self:
        # The best odds go as the root of the mean squared loss, and the square of a rare loss as its probability.
        odds = earthquakes.rate * np.sqrt(earthquakes.severity)
        weight = np.divide(earthquakes.rate * odds.sum(), odds, out=np.zeros_like(odds), where=odds > 0)
        # An event set is a sample too. Groups of its own events add its error to the spread.
        group = np.random.default_rng(0).integers(GROUPS, size=len(odds)) if earthquakes.years else None
        cumulative = np.cumsum(odds)
        return cls(cumulative / cumulative[-1], weight, group)

    def __call__(self, random: np.random.Generator, samples: IntArray) -> Picks:
        earthquake = np.searchsorted(self.cumulative, random.random(len(samples)), side="right")
        return Picks(earthquake, self.weight[earthquake])


class Drawn(NamedTuple):
    """The samples of one batch."""

    earthquake: IntArray
    rate: FloatArray  # Per year: what each stands for.
    group: IntArray

    @classmethod
    def of(cls, sampler: Sampler, batch: int) -> Self:
        assert isinstance(sampler.picker, Weighted)
        (earthquake, weight), by_earthquake = sampler.picks(batch), sampler.picker.group
        group = sampler.numbers_in(batch) % GROUPS if by_earthquake is None else by_earthquake[earthquake]
        return cls(earthquake, weight / sampler.samples, group)


class Grouped(NamedTuple):
    """Annual sums. The last axis runs over the groups."""

    sums: FloatArray

    @classmethod
    def zeros(cls, *shape: int) -> Self:
        return cls(np.zeros((*shape, GROUPS)))

    @classmethod
    def total(cls, batches: Iterable[FloatArray]) -> Self:
        return cls(reduce(np.add, batches))

    @property
    def mean(self) -> FloatArray:
        return np.asarray(self.sums.sum(axis=-1))

    @property
    def standard_error(self) -> FloatArray:
        return np.asarray(self.sums.std(axis=-1, ddof=1) * np.sqrt(GROUPS))

    def estimate(self) -> Estimate:
        return Estimate(mean=float(self.mean), standard_error=float(self.standard_error))

    def columns(self, name: str) -> dict[str, FloatArray]:
        return {name: self.mean, f"{name}_se": self.standard_error}


class Batch(NamedTuple):
    drawn: Drawn
    service_days: FloatArray  # Lost in each sample.
    cuts: dict[str, IntArray]  # The days (thing, sample).


def sample_year(sampler: Sampler, batch: int) -> Batch:
    samples, cuts = sample_batch(sampler, batch)
    return Batch(Drawn.of(sampler, batch), samples.loss_pct * sampler.days / 100, cuts)


def annual_service_days(sampler: Sampler, batch: int) -> FloatArray:
    """Only what one batch adds to each group's days of service lost a year."""
    drawn = Drawn.of(sampler, batch)
    return sums(drawn.group, drawn.rate * service_losses(sampler, batch) * sampler.days / 100, GROUPS)


@dataclass
class Year:
    """All that the results need of the samples."""

    earthquakes: EarthquakeSet
    days: int
    by_source: Grouped  # Days of service lost,
    by_magnitude: Grouped  # and the same by `magnitude_steps`.
    by_level: Grouped  # The rate of earthquakes that lose each of `_LEVELS`, or up to the next.
    level_days: FloatArray  # The days that those lose a year.
    days_cut: dict[str, Grouped] = field(default_factory=dict)  # By line, section and station.
    cut_rate: dict[str, Grouped] = field(default_factory=dict)
    kept: list[Batch] = field(default_factory=list)  # The first samples, among which to find typical ones.

    @classmethod
    def of(cls, earthquakes: EarthquakeSet, days: int) -> Self:
        counts = len(earthquakes.sources), int(magnitude_steps(earthquakes.magnitude).max()) + 1, len(_LEVELS)
        by_source, by_magnitude, by_level = map(Grouped.zeros, counts)
        return cls(earthquakes, days, by_source, by_magnitude, by_level, np.zeros(len(_LEVELS)))

    def add(self, batch: Batch) -> None:
        earthquake, rate, group = batch.drawn
        lost_days, is_lost = rate * batch.service_days, batch.service_days > 0
        np.add.at(self.by_source.sums, (self.earthquakes.source[earthquake], group), lost_days)
        np.add.at(self.by_magnitude.sums, (magnitude_steps(self.earthquakes.magnitude[earthquake]), group), lost_days)
        level = np.maximum(np.searchsorted(_LEVELS, batch.service_days / self.days) - 1, 0)
        np.add.at(self.by_level.sums, (level, group), rate * is_lost)
        np.add.at(self.level_days, level, lost_days)
        for name, days in batch.cuts.items():
            if name not in self.days_cut:
                self.days_cut[name], self.cut_rate[name] = Grouped.zeros(len(days)), Grouped.zeros(len(days))
            thing, sample = np.nonzero(days)
            cell = thing * GROUPS + group[sample]
            np.add.at(self.days_cut[name].sums.ravel(), cell, rate[sample] * np.minimum(days[thing, sample], self.days))
            np.add.at(self.cut_rate[name].sums.ravel(), cell, rate[sample])
        if len(self.kept) * len(rate) < _MOST_KEPT:
            self.kept.append(batch._replace(cuts={}))

    @property
    def service_days(self) -> Grouped:
        return Grouped(self.by_source.sums.sum(axis=0))

    @property
    def interruption_rate(self) -> Grouped:
        return Grouped(self.by_level.sums.sum(axis=0))

    def exceeded_days(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The days of service that one earthquake loses, or more, at each annual rate; and their standard errors."""
        levels = np.flatnonzero(self.by_level.mean)[::-1]
        days = np.append(self.level_days[levels] / self.by_level.mean[levels], 0)
        reached = Grouped(np.cumsum(self.by_level.sums[levels], axis=0))
        level = np.searchsorted(reached.mean, rates)
        # The level moves as far as an error of the rate takes it along the curve.
        errors = np.append(0, reached.standard_error)[np.minimum(level + 1, len(levels))]
        more, fewer = (days[np.searchsorted(reached.mean, rates + sign * errors)] for sign in (-1, 1))
        return days[level], (more - fewer) / 2


def magnitude_steps(magnitude: FloatArray) -> IntArray:
    """0 where it is not known."""
    return np.asarray(np.nan_to_num(magnitude + 1e-6) // MAGNITUDE_STEP, dtype=np.int64)
