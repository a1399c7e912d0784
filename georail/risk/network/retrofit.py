"""What to strengthen first: one structure after another, each the best given those before, on the same samples."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from georail.arrays import BoolArray, FloatArray, sums
from georail.risk.network.recovery import recover
from georail.risk.network.sampling import Model
from georail.risk.network.workers import Workers


class Choice(NamedTuple):
    structure: int
    avoided_loss_pct: float


def rank_retrofits(
    workers: Workers, count: int, factor: float, cost: FloatArray, cut_off: FloatArray
) -> Iterator[Choice]:
    """Up to `count` structures, by loss avoided per cost. Any whose cost is NaN, or that never close, are left out."""
    model, strengthened = workers.model, np.zeros(len(cost), dtype=bool)
    for rank in range(count):
        batches = workers.run("Ranking retrofits", try_batch, strengthened, factor, rounds=count, done=rank)
        pair_days, own_days = sum(batches, np.zeros((2, len(cost))))
        avoided_pct = 100 * pair_days / (model.all_pairs * model.samples * model.days)
        candidates = np.flatnonzero((own_days > 0) & ~np.isnan(cost))
        if not len(candidates):
            return
        # Two links in series that always fail gain nothing one at a time. Ties go to what would matter most alone.
        merits = np.array([own_days, own_days * cut_off, avoided_pct]) / cost
        best = int(candidates[np.lexsort(-merits[:, candidates])[0]])
        yield Choice(best, float(avoided_pct[best]))
        strengthened = strengthened | (np.arange(len(cost)) == best)


def try_batch(model: Model, batch: int, strengthened: BoolArray, factor: float) -> FloatArray:
    """What strengthening each further structure saves in one batch: days of pairs, and days of its own closure."""
    draws, structure = model.draw(batch), model.graph.structure
    as_built = model.damage(draws).closed_days
    stronger = np.minimum(model.damage(draws, factor).closed_days, as_built)
    closed = np.where(strengthened[structure, None], stronger, as_built)
    gain = recover(model.graph, np.ascontiguousarray(closed.T), np.ascontiguousarray(stronger.T), model.days)[2]
    return np.array([gain, sums(structure, (closed - stronger).sum(axis=1))])
