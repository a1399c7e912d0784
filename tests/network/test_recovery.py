"""The kernels against networkx and brute force, on random small graphs."""

import itertools

import networkx as nx
import numpy as np
import pytest

from georail.network.connectivity import all_pairs, make_graph, pairs_cut_off, recover
from georail.network.demand import NO_DEMAND, Demand

DAYS, STRETCHES, JUNCTIONS, STATIONS = 6, 14, 3, 5
COUNT = STRETCHES + JUNCTIONS + STATIONS

pytestmark = [pytest.mark.parametrize("measure", ["length", "stations", "demand"])]


class Case:
    def __init__(self, seed, measure):
        self.random = random = np.random.default_rng(seed)
        self.structure = np.cumsum(random.random(STRETCHES) < 0.7)
        self.structure -= self.structure[0]
        inner = np.flatnonzero((np.diff(self.structure) == 0) & (random.random(STRETCHES - 1) < 0.7))
        edges = np.vstack([random.integers(COUNT, size=(random.integers(12, 30), 2)), np.c_[inner, inner + 1]])
        self.length = random.uniform(0.5, 2, STRETCHES)
        self.stations = np.arange(COUNT - STATIONS, COUNT)[: 0 if measure == "length" else None]
        pairs = np.array(list(itertools.combinations(range(STATIONS), 2)))
        trips = random.integers(1, 9, len(pairs)) if measure == "demand" else np.ones(len(pairs))
        self.trips = dict(zip(map(tuple, pairs + COUNT - STATIONS), trips, strict=True))
        demand = Demand(*pairs.T.copy(), trips.astype(float)) if measure == "demand" else NO_DEMAND
        self.graph = make_graph(COUNT, edges, self.structure, self.length, self.stations, demand)
        self.oracle = nx.empty_graph(COUNT)
        self.oracle.add_edges_from(edges.tolist())

    def parts(self, closed):
        return list(nx.connected_components(nx.restricted_view(self.oracle, np.flatnonzero(closed).tolist(), [])))

    def served(self, closed):
        if not len(self.stations):
            return sum(sum(self.length[n] for n in part if n < STRETCHES) ** 2 / 2 for part in self.parts(closed))
        return sum(trips for part in self.parts(closed) for pair, trips in self.trips.items() if set(pair) <= part)

    def reached(self, closed):
        parts = self.parts(closed)
        return np.array([len(part & set(self.stations)) - 1 for one in self.stations for part in parts if one in part])

    def closures(self):
        days = self.random.integers(DAYS + 1, size=(1, STRETCHES)) * (self.random.random(STRETCHES) < 0.6)
        return days.astype(np.int16)


def test_service_and_stations_match_networkx_day_by_day(measure):
    for seed in range(40):
        case = Case(seed, measure)
        closed = np.vstack([case.closures(), case.closures()])
        served, cut_days, _ = recover(case.graph, closed, closed[:0], DAYS)
        for sample in range(2):
            by_day = [closed[sample] >= day for day in range(1, DAYS + 1)]
            assert served[sample] == pytest.approx([case.served(shut) for shut in by_day])
            assert list(cut_days[sample]) == list(sum(case.reached(shut) < case.reached([]) / 2 for shut in by_day))


def test_cut_off_matches_closing_each_structure_in_networkx(measure):
    for seed in range(40):
        case = Case(seed, measure)
        assert all_pairs(case.graph) == pytest.approx(case.served([]))
        lost = [case.served([]) - case.served(case.structure == one) for one in np.unique(case.structure)]
        assert pairs_cut_off(case.graph) == pytest.approx(lost, abs=1e-9)


def test_gains_match_strengthening_each_structure_in_turn(measure):
    for seed in range(100):
        case = Case(seed, measure)
        closed = np.vstack([case.closures(), case.closures()])
        stronger = np.minimum(closed, case.closures())
        served, _, gain = recover(case.graph, closed, stronger, DAYS)
        each = [np.where(case.structure == one, stronger, closed) for one in np.unique(case.structure)]
        expected = [(recover(case.graph, days, days[:0], DAYS)[0] - served).sum() for days in each]
        assert gain.sum(axis=0) == pytest.approx(expected, abs=1e-9)
