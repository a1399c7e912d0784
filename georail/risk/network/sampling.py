"""Samples in batches. A batch depends on the seed and its own number alone, so any worker may draw it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from georail.arrays import FloatArray, IntArray
from georail.hazard.correlation import Fields
from georail.risk.network.damage import Damage, Draws, Exposed, Tables, find_damage, longest_closures
from georail.risk.network.graph import pairs_served
from georail.risk.network.recovery import Graph, recover

_DRAWS_PER_BATCH = 500_000
_BATCH_SAMPLES = (16, 256)


@dataclass(frozen=True)
class Model:
    """All that a worker needs."""

    graph: Graph
    all_pairs: float
    fields: Fields
    tables: Tables
    parts: Exposed
    line_stretches: tuple[IntArray, IntArray]  # Pairs of a stretch and a line that runs on it.
    unassessed: IntArray  # The stretches that hold any track without a curve or without shaking.
    samples: int
    seed: int
    days: int

    @property
    def structures(self) -> int:
        return len(self.fields.place)

    @property
    def batch_samples(self) -> int:
        return int(np.clip(16 * (_DRAWS_PER_BATCH // 16 // self.structures), *_BATCH_SAMPLES))

    @property
    def batches(self) -> int:
        return -(-self.samples // self.batch_samples)

    def draw(self, batch: int) -> Draws:
        """The random numbers of one batch."""
        samples = min(self.batch_samples, self.samples - batch * self.batch_samples)
        shaking, damage = np.random.default_rng([self.seed, batch]).spawn(2)
        shape = (self.structures, samples)
        return Draws(*self.fields.draw(shaking, samples), damage.random(shape), damage.standard_normal(shape, "f4"))

    def damage(self, draws: Draws, factor: float = 1.0) -> Damage:
        return find_damage(self.tables, self.parts, draws, len(self.graph.structure), self.days, factor)

    def loss_pct(self, served: FloatArray) -> FloatArray:
        """The share of pairs not served. Sums in another order differ in their last digits, which are dropped."""
        return np.asarray(np.round(100 - 100 * served / self.all_pairs, 9) + 0.0)


class Closures(NamedTuple):
    """For each of some things, summed over samples."""

    days: IntArray
    times: IntArray  # The samples in which it is closed on day 1.

    @classmethod
    def of(cls, days: IntArray) -> Self:
        """Sum days of shape (thing, sample)."""
        return cls(days.sum(axis=1, dtype=np.int64), np.count_nonzero(days, axis=1))

    def plus(self, other: "Closures") -> "Closures":
        return Closures(self.days + other.days, self.times + other.times)


class Samples(NamedTuple):
    """One row per sample."""

    loss_by_day_pct: FloatArray
    loss_pct: FloatArray
    worst_loss_pct: FloatArray  # With the track that is not assessed closed throughout.
    components_by_state: FloatArray


class Tally(NamedTuple):
    samples: Samples
    parts: Closures
    lines: Closures
    stations: Closures


def sample_batch(model: Model, batch: int) -> Tally:
    """Draw one batch, and follow each sample's recovery."""
    damage = model.damage(model.draw(batch))
    closed_days = np.ascontiguousarray(damage.closed_days.T)
    served, station_days, _ = recover(model.graph, closed_days, closed_days[:0], model.days)
    loss_by_day_pct = worst_by_day_pct = model.loss_pct(served)
    if len(model.unassessed):
        closed_days[:, model.unassessed] = model.days
        worst_by_day_pct = model.loss_pct(pairs_served(model.graph, closed_days, model.days))
    stretch, line = model.line_stretches
    means_pct = loss_by_day_pct.mean(axis=1), worst_by_day_pct.mean(axis=1)
    return Tally(
        Samples(loss_by_day_pct.astype(np.float32), *means_pct, damage.components_by_state),
        Closures(damage.part_days, damage.part_closures),
        Closures.of(longest_closures(damage.closed_days, stretch, line, int(line.max()) + 1)),
        Closures.of(station_days.T),
    )
