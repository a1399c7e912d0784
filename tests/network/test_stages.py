"""The network without an earthquake, with two earthquakes, and with another model of closure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import georail
from georail.api.demo import QUAKE, demo_network, demo_stations
from georail.messages import Messages, no_progress
from georail.network.build import build_network
from georail.options import NetworkOptions, RetrofitOptions, SamplingOptions
from georail.risk.closures import Closures, longest_closures
from georail.risk.exposure import expose
from georail.risk.retrofit_search import rank_retrofits
from georail.risk.sampling import Sampler, add_batches, sample_batch
from georail.risk.simulation import run_simulation
from georail.risk.study import Study, StudyOptions
from georail.risk.workers import open_workers
from tests.network.railways import bridge, earth, layer, stations

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

# 3 km of earthwork, a bridge of 1 km, and 2 km of earthwork.
LINE = [earth((0, 0), (3000, 0)), bridge((3000, 0), (4000, 0)), earth((4000, 0), (6000, 0))]


def network_of(features, **options):
    return build_network(georail.read_components(layer(features), default_soil="S4"), NetworkOptions(**options))


def test_a_network_is_built_from_components_alone():
    second_track, separate = earth((0, 4), (3000, 4)), earth((6040, 0), (7040, 0))
    places = stations((0, 0), (2000, 0), (5000, 0), (6000, 0))
    network = network_of([*LINE, second_track, separate], stations=places, interchange_m=0)
    layout = network.layout
    assert layout.length_m == pytest.approx([1000] * 7, rel=1e-3)
    assert layout.piece_length_m == pytest.approx([9000, 1000], rel=1e-3)
    assert network.to_review["gaps"]["gap_m"].tolist() == pytest.approx([40], abs=0.01)
    assert network.station_piece.tolist() == [0, 0, 0, 0]
    # From west to east, a closure separates 1 station from 3, or 2 from 2. There are 6 pairs.
    assert network.cut_off_pct == pytest.approx(100 * np.array([3, 3, 4, 4, 4, 3, 0]) / 6)
    assert any("2 pieces" in warning for warning in network.messages.warnings)


def test_lines_that_cross_where_both_were_split_do_not_join():
    crossing = [earth((0, 0), (2000, 0)), earth((1000, -1000), (1000, 1000))]
    assert len(network_of(crossing).layout.piece_length_m) == 2


def test_two_earthquakes_on_one_network_equal_two_separate_runs():
    components = georail.read_components(demo_network())
    quakes = [QUAKE, georail.Scenario(lon=129.2, lat=36.05, magnitude=6.4)]
    exposures = [expose(components, quake, "yoo2025") for quake in quakes]
    network = build_network(components, NetworkOptions(stations=demo_stations()))
    options = StudyOptions.of({"samples": 300, "seed": 3, "retrofit": 2}, SamplingOptions)
    networks, runs = dict.fromkeys(("field", "structures"), network), []
    for exposure in exposures:
        choice = options.choose_closures(exposure.assets, exposure.source)
        runs.append(run_simulation(Study(options, choice, networks), exposure))
    assert runs[0].summary.network.service_loss_pct != runs[1].summary.network.service_loss_pct
    for run, quake in zip(runs, quakes, strict=True):
        separate = georail.simulate(components, quake, stations=demo_stations(), samples=300, seed=3, retrofit=2)
        assert run.summary.as_dict() == separate.summary
        pd.testing.assert_frame_equal(run.components, separate.components, check_exact=True)
        for name, table in run.tables.items():
            pd.testing.assert_frame_equal(table, separate.tables[name], check_exact=True)


@dataclass
class IndependentClosures:
    """Each structure closes for 4 days with a probability of 0.2, divided by the capacity factor."""

    parts: object

    @property
    def is_assessed(self):
        return np.ones(len(self.parts.structure), dtype=bool)

    def random_numbers(self, random, earthquakes):
        return random.random((self.parts.structure.max() + 1, len(earthquakes)))

    def closures(self, random_numbers, days, capacity_factor):
        is_closed = random_numbers[self.parts.structure] < 0.2 / capacity_factor
        closed_days = longest_closures(min(4, days) * is_closed, np.arange(len(is_closed)), self.parts.stretch)
        return Closures(closed_days, np.empty((is_closed.shape[1], 0)))


def test_another_model_of_closure_replaces_the_fragility_curves():
    network, samples = network_of(LINE, stations=stations((0, 0), (6000, 0))), 20_000
    sampler = Sampler.of(network, IndependentClosures(network.layout.parts), SamplingOptions(samples=samples), days=10)
    with open_workers(sampler, threads=2, client=None, progress=no_progress) as workers:
        totals = add_batches(workers.run("Sampling", sample_batch), sampler.followed_days)
        ranking = rank_retrofits(workers, network, RetrofitOptions(retrofit=1), None, Messages())
    p_cut = 1 - 0.8**6  # Six structures in series.
    assert totals.samples.loss_pct.mean() == pytest.approx(100 * p_cut * 4 / 10, abs=0.5)
    for name in ("lines", "sections", "stations"):
        assert totals.cuts[name][0, [0, 4]] / samples == pytest.approx([1 - p_cut, p_cut], abs=0.01)
    assert list(ranking.values()) == pytest.approx([100 * 0.1 * 0.8**5 * 4 / 10], abs=0.2)
