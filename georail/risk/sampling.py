"""Samples of service, in batches. A batch depends only on the seed and its own number, so any worker can run it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from georail.arrays import FloatArray, IntArray, numbered
from georail.columns import DAYS_ASKED
from georail.network.build import Network
from georail.network.connectivity import ServiceGraph, all_pairs, pairs_served, recover
from georail.network.sections import SectionGraph, days_cut
from georail.options import EventOptions, SamplingOptions
from georail.risk.closures import ClosureModel, longest_closures

_STRUCTURE_SAMPLES_PER_BATCH = 500_000
_FEWEST_PER_BATCH, _MOST_PER_BATCH = 16, 256


class Picks(NamedTuple):
    """The earthquake of each sample. A result is the mean over all samples of the weight times the outcome."""

    earthquake: IntArray
    weight: FloatArray


Picker = Callable[[np.random.Generator, IntArray], Picks]  # For the samples of these numbers.


def _the_only_earthquake(random: np.random.Generator, samples: IntArray) -> Picks:
    return Picks(np.zeros_like(samples), np.ones(len(samples)))


@dataclass(frozen=True)
class Sampler:
    """The arrays of a network, with a closure model: all that a worker needs."""

    graph: ServiceGraph
    all_pairs: float
    line_stretches: tuple[IntArray, IntArray]  # Pairs of a stretch and a line that runs on it.
    sections: SectionGraph
    model: ClosureModel
    unassessed: IntArray  # The stretches that hold any part that is not assessed.
    samples: int
    seed: int
    days: int
    batch_samples: int
    picker: Picker = _the_only_earthquake

    @classmethod
    def of(cls, network: Network, model: ClosureModel, options: SamplingOptions | EventOptions, days: int) -> Self:
        parts = network.layout.parts
        line = network.line[parts.component]
        distinct, _ = numbered(parts.stretch, line)
        fitting = _STRUCTURE_SAMPLES_PER_BATCH // len(network.layout.centers_m)
        return cls(
            graph=network.graph,
            all_pairs=all_pairs(network.graph),
            line_stretches=(parts.stretch[distinct], line[distinct]),
            sections=network.sections.graph,
            model=model,
            unassessed=np.unique(parts.stretch[~model.is_assessed]),
            samples=options.samples,
            seed=options.seed,
            days=days,
            batch_samples=int(np.clip(fitting - fitting % _FEWEST_PER_BATCH, _FEWEST_PER_BATCH, _MOST_PER_BATCH)),
        )

    @property
    def batches(self) -> int:
        return -(-self.samples // self.batch_samples)

    @property
    def followed_days(self) -> int:
        """Closures are followed beyond a short period, up to the last day that the results ask about."""
        return max(self.days, *DAYS_ASKED)

    def numbers_in(self, batch: int) -> IntArray:
        return np.arange(batch * self.batch_samples, min((batch + 1) * self.batch_samples, self.samples))

    def picks(self, batch: int) -> Picks:
        return self.picker(np.random.default_rng([self.seed, batch, 2]), self.numbers_in(batch))

    def random_numbers(self, batch: int) -> Any:
        return self.model.random_numbers(np.random.default_rng([self.seed, batch]), self.picks(batch).earthquake)

    def service_loss_pct(self, served: FloatArray) -> FloatArray:
        """The share of pairs not served. Sums in another order differ in their last digits, which are dropped."""
        return np.asarray(np.round(100 - 100 * served / self.all_pairs, 9) + 0.0)


class ServiceSamples(NamedTuple):
    """One row per sample. The losses are those of service."""

    loss_by_day_pct: FloatArray
    loss_pct: FloatArray
    worst_loss_pct: FloatArray  # With the track that is not assessed closed on all days.
    components_by_state: FloatArray


class Outcomes(NamedTuple):
    """The samples of service, and the days for which each line, section and station is cut."""

    samples: ServiceSamples
    cuts: dict[str, IntArray]  # In a batch: the days (thing, sample). Added up: the samples (thing, number of days).


def sample_batch(sampler: Sampler, batch: int) -> Outcomes:
    """Sample one batch, and follow each sample's recovery."""
    graph, days = sampler.graph, sampler.followed_days
    closures = sampler.model.closures(sampler.random_numbers(batch), days, 1.0)
    closed_days = closures.closed_days.T.copy()
    served, station_days, _ = recover(graph, closed_days, closed_days[:0], days)
    cuts = {
        "lines": longest_closures(closures.closed_days, *sampler.line_stretches),
        "sections": days_cut(sampler.sections, closures.closed_days),
        "stations": station_days.T,
    }
    loss_pct = worst_pct = sampler.service_loss_pct(served[:, : sampler.days])
    if len(sampler.unassessed):
        closed_days[:, sampler.unassessed] = days
        worst_pct = sampler.service_loss_pct(pairs_served(graph, closed_days, days)[:, : sampler.days])
    samples = ServiceSamples(
        loss_pct.astype(np.float32), loss_pct.mean(axis=1), worst_pct.mean(axis=1), closures.components_by_state
    )
    return Outcomes(samples, cuts)


def service_losses(sampler: Sampler, batch: int) -> FloatArray:
    """Only the service loss of each sample of a batch."""
    closed_days = sampler.model.closures(sampler.random_numbers(batch), sampler.days, 1.0).closed_days
    served = pairs_served(sampler.graph, closed_days.T.copy(), sampler.days)
    return np.asarray(sampler.service_loss_pct(served).mean(axis=1))


def add_batches(batches: Iterator[Outcomes], followed_days: int) -> Outcomes:
    samples, counts = [], dict[str, IntArray]()
    for batch in batches:
        samples.append(batch.samples)
        for name, days in batch.cuts.items():
            if name not in counts:
                counts[name] = np.zeros((len(days), followed_days + 1), dtype=np.int32)
            thing, sample = np.nonzero(days)
            np.add.at(counts[name], (thing, days[thing, sample]), 1)
            counts[name][:, 0] += days.shape[1] - np.bincount(thing, minlength=len(days))
    return Outcomes(ServiceSamples._make(map(np.concatenate, zip(*samples, strict=True))), counts)
