"""What to strengthen for all earthquakes.

The search takes samples of its own. The savings come from the run's samples, so that a structure which was only unlucky
in the search is not credited with that luck.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.messages import Messages
from georail.network.connectivity import pairs_served
from georail.options import EventOptions, RetrofitOptions
from georail.risk.closures import Closures
from georail.risk.costs import RetrofitCosts
from georail.risk.retrofit_search import rank_retrofits
from georail.risk.sampling import Picks, Sampler
from georail.risk.study import Study
from georail.risk.yearly.samples import GROUPS, Drawn, Grouped

NOTHING_RANKED: tuple[IntArray, Grouped] = np.empty(0, dtype=np.int64), Grouped.zeros(0)

_SEARCHED_STRETCH_SAMPLES = (
    20_000_000  # The search passes over its samples many times, so it keeps few of a large network.
)
_UNCERTAIN = 0.3  # A standard error, as a share of the saving.


class _Stored(NamedTuple):
    """A model of closure, and its picker, that repeat some samples. The days are (sample, stretch)."""

    as_built: csr_array
    stronger: csr_array
    rate: FloatArray
    is_assessed: BoolArray

    def pick(self, random: np.random.Generator, samples: IntArray) -> Picks:
        return Picks(samples, self.rate[samples] * len(self.rate))

    def random_numbers(self, random: np.random.Generator, earthquakes: IntArray) -> IntArray:
        return earthquakes

    def closures(self, random_numbers: IntArray, days: int, capacity_factor: float) -> Closures:
        closed_days = (self.as_built if capacity_factor == 1 else self.stronger)[random_numbers].toarray().T
        return Closures(closed_days, np.empty((len(random_numbers), 0)))


def rank_for_all_earthquakes(
    study: Study, sampler: Sampler, costs: RetrofitCosts | None, annual_days: float, messages: Messages
) -> tuple[IntArray, Grouped]:
    """The structures in order, and the days of service that each saves a year once those before it are done."""
    network, options = study.network, study.options.retrofit
    wanted = max(_SEARCHED_STRETCH_SAMPLES // len(sampler.graph.structure), sampler.samples // 5)
    with study.workers(replace(sampler, seed=sampler.seed ^ 2**63)) as workers:
        step, least_days = "Sampling for the retrofit", annual_days / wanted
        as_built, stronger, rate = zip(
            *workers.run(step, _harmful_samples, options.retrofit_factor, least_days), strict=True
        )
    stored = _Stored(vstack(as_built, "csr"), vstack(stronger, "csr"), np.concatenate(rate), sampler.model.is_assessed)
    if not len(stored.rate):
        messages.warn(f"{RetrofitOptions.retrofit} ranks nothing, because no sampled earthquake takes any service.")
        return NOTHING_RANKED
    with study.workers(replace(sampler, model=stored, picker=stored.pick, samples=len(stored.rate))) as workers:
        chosen = np.array(list(rank_retrofits(workers, network, options, costs, messages)), dtype=np.int64)
    with study.workers(sampler) as workers:
        saved = Grouped.total(workers.run("Checking the retrofit", _saved_days, chosen, options.retrofit_factor))
    messages.note(
        "The structures were chosen with other samples than those that give the days saved, which are so not flattered."
    )
    if np.median(saved.standard_error / np.maximum(saved.mean, 1e-300) if len(chosen) else 0) > _UNCERTAIN:
        messages.warn(
            f"The standard error of most structures' savings is over {100 * _UNCERTAIN:g} %, so their order is "
            f"uncertain, and others may save as much. Give more {EventOptions.samples}, or rank on a part of the "
            "railway."
        )
    return chosen, saved


def _both_closures(sampler: Sampler, batch: int, factor: float) -> tuple[IntArray, IntArray]:
    """The days (sample, stretch) as built, and with everything strengthened."""
    numbers = sampler.random_numbers(batch)
    as_built, stronger = (sampler.model.closures(numbers, sampler.days, one).closed_days.T for one in (1.0, factor))
    return as_built, np.minimum(stronger, as_built)


def _lost_days(sampler: Sampler, closed_days: IntArray) -> FloatArray:
    return np.asarray(
        sampler.service_loss_pct(pairs_served(sampler.graph, closed_days, sampler.days)).sum(axis=1) / 100
    )


def _harmful_samples(
    sampler: Sampler, batch: int, factor: float, least_days: float
) -> tuple[csr_array, csr_array, FloatArray]:
    """A sample that loses a share of `least_days` a year is kept with that probability, at a higher rate."""
    as_built, stronger = _both_closures(sampler, batch, factor)
    rate = Drawn.of(sampler, batch).rate
    p_kept = np.minimum(rate * _lost_days(sampler, as_built) / max(least_days, 1e-300), 1)
    is_kept = np.random.default_rng([sampler.seed, batch, 3]).random(len(rate)) < p_kept
    return csr_array(as_built[is_kept]), csr_array(stronger[is_kept]), rate[is_kept] / p_kept[is_kept]


def _saved_days(sampler: Sampler, batch: int, chosen: IntArray, factor: float) -> FloatArray:
    """What one batch adds to the savings (rank, group)."""
    closed, stronger = map(np.ascontiguousarray, _both_closures(sampler, batch, factor))
    drawn, saved = Drawn.of(sampler, batch), np.zeros((len(chosen), GROUPS))
    for rank, structure in enumerate(chosen):
        stretches = np.flatnonzero(sampler.graph.structure == structure)
        if len(helped := np.flatnonzero((stronger[:, stretches] < closed[:, stretches]).any(axis=1))):
            before = _lost_days(sampler, closed[helped])
            closed[:, stretches] = stronger[:, stretches]
            days = before - _lost_days(sampler, closed[helped])
            saved[rank] = np.bincount(drawn.group[helped], drawn.rate[helped] * days, GROUPS)
    return saved
