"""What to strengthen first: one structure after another, each the best given those before, on the same samples."""

import numpy as np

from georail.arrays import BoolArray, FloatArray, sums
from georail.messages import Messages
from georail.network.build import Network
from georail.network.connectivity import recover
from georail.options import RetrofitOptions
from georail.risk.costs import RetrofitCosts
from georail.risk.sampling import Sampler
from georail.risk.workers import Workers


def rank_retrofits(
    workers: Workers, network: Network, options: RetrofitOptions, costs: RetrofitCosts | None, messages: Messages
) -> dict[int, float]:
    """The structures in order of service loss avoided per cost, each with the service loss that it avoids, in %.

    Structures without a cost, and those that never close, are left out.
    """
    sampler, count, factor = workers.sampler, options.retrofit, options.retrofit_factor
    cost = costs.by_structure if costs else np.ones(len(network.cut_off_pct))
    ranking: dict[int, float] = {}
    for rank in range(count):
        is_strengthened = np.isin(np.arange(len(cost)), list(ranking))
        batches = workers.run("Ranking retrofits", _try_batch, is_strengthened, factor, rounds=count, done=rank)
        pair_days, own_days = sum(batches, np.zeros((2, len(cost))))
        avoided_pct = 100 * pair_days / (sampler.all_pairs * sampler.samples * sampler.days)
        candidates = np.flatnonzero((own_days > 0) & ~np.isnan(cost))
        if not len(candidates):
            messages.warn(
                f"{RetrofitOptions.retrofit} asks for {count:,} structures, but only {rank:,} can be ranked. "
                "Strengthening any other shortens no closure in any sample."
            )
            break
        # Two links in series that always fail gain nothing one at a time. Ties go to what would matter most alone.
        merits = np.array([own_days, own_days * network.cut_off_pct, avoided_pct]) / cost
        best = int(candidates[np.lexsort(-merits[:, candidates])[0]])
        ranking[best] = float(avoided_pct[best])
    messages.note(
        f"A retrofit multiplies a structure's median capacities by {factor:g}. Each is the best given those before it. "
        "Where the gains are close, another seed may change the order."
    )
    return ranking


def _try_batch(sampler: Sampler, batch: int, is_strengthened: BoolArray, factor: float) -> FloatArray:
    """What strengthening each further structure saves in one batch: days of pairs, and days of its own closure."""
    numbers, structure, days = sampler.random_numbers(batch), sampler.graph.structure, sampler.days
    as_built = sampler.model.closures(numbers, days, 1.0).closed_days
    stronger = np.minimum(sampler.model.closures(numbers, days, factor).closed_days, as_built)
    closed = np.where(is_strengthened[structure, None], stronger, as_built)
    _, _, pair_days = recover(sampler.graph, np.ascontiguousarray(closed.T), np.ascontiguousarray(stronger.T), days)
    return np.array([pair_days, sums(structure, (closed - stronger).sum(axis=1))])
