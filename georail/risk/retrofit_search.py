"""What to strengthen first: a few structures at a time, each set the best found given those before.

Weak links in series gain nothing one at a time. A structure's *promise* shows them: its mean gain while a random share
of the others is strengthened. That is close to its Shapley value, so the links of a series share the gain of the whole.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from georail.arrays import FloatArray, IntArray
from georail.messages import Messages, no_progress
from georail.network.build import Network
from georail.network.connectivity import recover
from georail.options import RetrofitOptions
from georail.risk.costs import RetrofitCosts
from georail.risk.sampling import Sampler
from georail.risk.workers import Workers

_Structures = frozenset[int]

_STEP = "Ranking retrofits"
_SET_SIZE = 3  # Sets up to this size are searched broadly; larger ones only along a series.
_BEAM = 6  # The sets of each size that are extended.
_FEW_STRUCTURES = 12  # Among so few, every set is tried.
_SERIES_TRIED = 3
_HIDDEN = 0.1  # A structure that gains more than this share of its promise alone is left to the beam.
_CLEARLY_MORE = 3.0  # The handicap of a larger set that would displace the best three from the top.
_NEARLY_ALL = 0.97  # A smaller set is preferred if it gains this share of the best.
_PROMISE_SAMPLES = 1000  # Fewer samples are repeated, with other structures strengthened each time.
_LONGEST_SERIES = 64  # The promise of a longer one is underestimated.


class _Trial(NamedTuple):
    strengthened: _Structures
    never: _Structures | None = None  # If given, all but these are also strengthened at random, to find the promise.


def rank_retrofits(
    workers: Workers, network: Network, options: RetrofitOptions, costs: RetrofitCosts | None, messages: Messages
) -> dict[int, float]:
    """The structures in order of service loss avoided per cost, each with the service loss that it avoids, in %.

    Structures without a cost, and those that gain nothing, are left out.
    """
    count, factor = options.retrofit, options.retrofit_factor
    cost = costs.by_structure if costs else np.ones(len(network.cut_off_pct))
    search = _Search(workers, factor, count, cost, has_costs=costs is not None)
    search.fill()
    if search.passed_over_series:  # The best three must not take the room of a series that makes the whole list better.
        other = _Search(workers, factor, count, cost, has_costs=False, top_handicap=1.0, reported=search.reported)
        other.fill()
        search.reported = other.reported
        if sum(search.ranking.values()) < _NEARLY_ALL * sum(other.ranking.values()):
            search = other
    search.report(count)
    if search.room:
        reason = "Strengthening any other avoids no service loss in any sample."
        if search.promise(search.unpriced).any():
            reason = "The others were found to avoid service loss only in larger sets. Ask for more to see those."
        messages.warn(
            f"{RetrofitOptions.retrofit} asks for {count:,} structures, but only {len(search.ranking):,} can be "
            f"ranked. {reason}"
        )
    messages.note(
        f"A retrofit multiplies a structure's median capacities by {factor:g}. Each gain is given the structures "
        "before it, so the first of several weak links in series may show none. Where the gains are close, another "
        "seed may change the order."
    )
    return search.ranking


@dataclass
class _Search:
    """Its methods take and give sets of structures that are strengthened in addition to the ranked ones."""

    workers: Workers
    factor: float
    count: int
    cost: FloatArray
    has_costs: bool
    top_handicap: float = _CLEARLY_MORE
    passed_over_series: bool = False  # Whether that handicap held one back.
    ranking: dict[int, float] = field(default_factory=dict)
    known: dict[_Trial, FloatArray] = field(default_factory=dict)
    passes: float = 0  # Over the samples, since a structure was last ranked.
    reported: int = 0

    @property
    def room(self) -> int:
        return self.count - len(self.ranking)

    @property
    def unpriced(self) -> _Structures:
        return frozenset(np.flatnonzero(np.isnan(self.cost)).tolist())

    @property
    def handicap(self) -> float:
        """How many times as much per structure a large set must gain as a small one."""
        return 1.0 if self.has_costs or len(self.ranking) >= _SET_SIZE else self.top_handicap

    def fill(self) -> None:
        while self.room and (best := self.best_set()):
            self.rank(best)

    def best_set(self) -> _Structures:
        """The structures to rank next; none, if no set was found to gain."""
        found: dict[_Structures, float] = {frozenset(): 0.0}
        self.search_beam(found)
        never = self.unpriced
        for _ in range(_SERIES_TRIED if self.room > 1 else 0):
            if not (series := self.follow_series(found, never)):
                break
            never |= {series[-1]}  # That breaks this series, so that a rival shows.
        # A trifle beside a series must not take the room of the next series. It is found again if it deserves a rank.
        enough = max(self.merit(*item) for item in found.items()) * (1 if self.has_costs else _NEARLY_ALL)
        good = [members for members, gain in found.items() if self.merit(members, gain) >= enough]
        best = min(good, key=lambda members: (len(members), -found[members]))
        if self.handicap > 1 and len(best) <= _SET_SIZE:
            rates = (gain / len(members) for members, gain in found.items() if len(members) > _SET_SIZE)
            self.passed_over_series |= max(rates, default=0) > enough
        return best

    def merit(self, members: _Structures, gain: float) -> float:
        """The gain per cost. Without costs, the small sets compete by their whole gain."""
        if self.has_costs:
            return gain / self.cost[sorted(members)].sum() if members else 0.0
        return gain / (min(_SET_SIZE, self.room) if len(members) <= _SET_SIZE else self.handicap * len(members))

    def search_beam(self, found: dict[_Structures, float]) -> None:
        """Add small sets and their gains. Each size extends the best of the size before, and the most promising."""
        beam = [frozenset[int]()]
        gains, promise = self.gains([_Trial(beam[0]), _Trial(beam[0], self.unpriced)])
        candidates = np.flatnonzero(gains + promise > 0)
        width = _BEAM if len(candidates) > _FEW_STRUCTURES else _FEW_STRUCTURES**2
        for _ in range(min(_SET_SIZE, self.room)):
            larger = {}
            for members, gains in zip(beam, self.gains([_Trial(members) for members in beam]), strict=True):
                others = np.setdiff1d(candidates, list(members))
                for worth in (gains, gains + promise):
                    for one in others[np.argsort(-(worth / self.cost)[others], kind="stable")[:width]].tolist():
                        larger[members | {one}] = found[members] + gains[one]
            found |= larger
            by_gain = sorted(larger, key=lambda members: -self.merit(members, found[members]))
            by_promise = sorted(larger, key=lambda m: -self.merit(m, found[m] + promise[sorted(m)].sum()))
            beam = list(dict.fromkeys(by_gain[: width // 2] + by_promise))[:width]

    def follow_series(self, found: dict[_Structures, float], never: _Structures) -> list[int]:
        """Add the sets along the most promising series, while it may beat those found. Return its links."""
        links: list[int] = []
        while len(links) < self.room:
            members = frozenset(links)
            gains, promise = self.gains([_Trial(members), _Trial(members, never)])
            if links:
                lead = promise - self.promise(never)  # The random choices are the same, so only this series rises.
                hope = np.where(lead > 1e-9 * promise, promise / self.cost, 0)
            else:
                lead = hope = np.where(gains < _HIDDEN * promise, promise / self.cost, 0)
            bar = max(self.merit(*item) for item in found.items())
            if hope.max() <= bar:
                break
            links.append(int(np.argmax(lead)))
            for last in (links[-1], int(np.nanargmax(gains / self.cost))):
                found[members | {last}] = found[members] + gains[last]
        return links

    def rank(self, members: _Structures) -> None:
        """Append the members that the set needs, those that gain most as its first and as its last on top."""
        while True:
            order = sorted(members)
            *without, alone = self.gains([*(_Trial(members - {one}) for one in order), _Trial(frozenset())])
            as_last = {one: gains[one] for one, gains in zip(order, without, strict=True)}
            if not (needless := [one for one in order if as_last[one] == 0]):
                break
            members -= {max(needless, key=lambda one: self.cost[one])}
        first = alone[order] / self.cost[order]
        worth = first + np.array([as_last[one] for one in order]) / self.cost[order]
        order = [order[row] for row in np.lexsort((-first, -np.round(worth / worth.max(initial=1e-300), 9)))]
        in_turn = self.gains([_Trial(frozenset(order[:rank])) for rank in range(len(order))])
        self.ranking |= {one: float(gains[one]) for one, gains in zip(order, in_turn, strict=True)}
        still_useful = [trial for trial in self.known if trial.strengthened >= members]
        self.known = {_Trial(one.strengthened - members, one.never): self.known[one] for one in still_useful}
        self.passes = 0

    def promise(self, never: _Structures) -> FloatArray:
        return self.gains([_Trial(frozenset(), never)])[0]

    def gains(self, trials: list[_Trial]) -> list[FloatArray]:
        """By trial, the service loss that each further structure avoids, in %. All share one pass over the samples."""
        if new := [trial for trial in trials if trial not in self.known]:
            sampler, pair_days = self.workers.sampler, np.zeros((len(new), len(self.cost)))
            quiet = replace(self.workers, progress=no_progress)
            for batch in quiet.run(_STEP, _try_batch, list(self.ranking), new, self.factor):
                pair_days += batch
                self.passes += 1 / sampler.batches
                self.report(len(self.ranking) + self.passes / (self.passes + 2))  # The passes needed are not known.
            pair_days[:, np.isnan(self.cost)] = 0
            for trial, gains in zip(new, pair_days, strict=True):
                self.known[trial] = 100 * gains / (sampler.all_pairs * sampler.samples * sampler.days)
        return [self.known[trial] for trial in trials]

    def report(self, ranks: float) -> None:
        batches = self.workers.sampler.batches
        while self.reported + 1 <= ranks * batches:
            self.reported += 1
            self.workers.progress(_STEP, self.reported, self.count * batches)


def _try_batch(sampler: Sampler, batch: int, ranked: list[int], trials: list[_Trial], factor: float) -> FloatArray:
    """The days of pairs (trial, structure) that strengthening each further structure saves in one batch."""
    numbers, structure, days = sampler.random_numbers(batch), sampler.graph.structure, sampler.days
    as_built = np.ascontiguousarray(sampler.model.closures(numbers, days, 1.0).closed_days.T)
    stronger = np.ascontiguousarray(np.minimum(sampler.model.closures(numbers, days, factor).closed_days.T, as_built))
    pair_days, weight = np.zeros((len(trials), structure.max() + 1)), sampler.picks(batch).weight
    for trial, saved in zip(trials, pair_days, strict=True):
        closed = np.where(np.isin(structure, [*ranked, *trial.strengthened]), stronger, as_built)
        if trial.never is None:
            saved += _pair_days_saved(sampler, closed, stronger, weight)
        else:
            saved += _promise(sampler, batch, closed, stronger, trial.never)
    return pair_days


def _pair_days_saved(sampler: Sampler, closed: IntArray, stronger: IntArray, weight: FloatArray) -> FloatArray:
    """Not by a matrix product, which rounds differently from one machine to another."""
    return np.asarray((recover(sampler.graph, closed, stronger, sampler.days)[2] * weight[:, None]).sum(axis=0))


def _promise(sampler: Sampler, batch: int, closed: IntArray, stronger: IntArray, never: _Structures) -> FloatArray:
    """The days of pairs that each structure saves in one batch, as a mean over the share of others strengthened."""
    structure, random = sampler.graph.structure, np.random.default_rng([sampler.seed, batch, 1])
    repeats, is_allowed = -(-_PROMISE_SAMPLES // sampler.samples), ~np.isin(structure, list(never))
    rows, saved = np.repeat(np.arange(len(closed)), repeats), np.zeros(structure.max() + 1)
    weight = sampler.picks(batch).weight
    for some in np.array_split(rows, -(-len(rows) // sampler.batch_samples)):
        # A gain shows only while the structure itself is left as built. A log-uniform share makes up for that.
        share_left = _LONGEST_SERIES ** -random.random((len(some), 1))
        is_chosen = (random.random((len(some), len(saved))) > share_left)[:, structure] & is_allowed
        partly = np.ascontiguousarray(np.where(is_chosen, stronger[some], closed[some]))
        saved += _pair_days_saved(sampler, partly, stronger[some], weight[some])
    saved[list(never)] = 0
    return np.asarray(saved * np.log(_LONGEST_SERIES) / repeats)
