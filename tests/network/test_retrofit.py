"""The ranking, against closed forms and against trying every set."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

import georail
from georail.api.demo import QUAKE, demo_network, demo_stations
from georail.messages import Messages, no_progress
from georail.network.build import build_network
from georail.network.connectivity import pairs_served
from georail.options import NetworkOptions, RetrofitOptions, SamplingOptions
from georail.risk.closures import FragilityClosures
from georail.risk.exposure import expose
from georail.risk.retrofit_search import _Search, rank_retrofits
from georail.risk.sampling import Sampler
from georail.risk.workers import open_workers
from tests.network.railways import CATALOG, Even, bridged, layer, loss, run, stations

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

DAYS = 40  # Longer than the repair of the curve `brief`.


class Case:
    """One network and its samples, to be ranked or to have sets of structures strengthened directly."""

    def __init__(self, components, quake, catalog, samples, seed=0, **options):
        self.network = build_network(components, NetworkOptions(**options))
        model = FragilityClosures.of(expose(components, quake, catalog), self.network.layout, Messages())
        self.sampler = Sampler.of(self.network, model, SamplingOptions(samples=samples, seed=seed), days=DAYS)
        numbers = [self.sampler.random_numbers(batch) for batch in range(self.sampler.batches)]
        self.as_built, self.stronger = (
            np.hstack([model.closures(batch, DAYS, factor).closed_days for batch in numbers]).T for factor in (1.0, 2.0)
        )

    def ranking(self, count):
        with open_workers(self.sampler, threads=1, client=None, progress=no_progress) as workers:
            return rank_retrofits(workers, self.network, RetrofitOptions(retrofit=count), None, Messages())

    def loss_pct(self, structures):
        graph = self.sampler.graph
        closed = np.where(np.isin(graph.structure, structures), np.minimum(self.stronger, self.as_built), self.as_built)
        return 100 - 100 * pairs_served(graph, closed, DAYS).mean() / self.sampler.all_pairs

    def most_avoided_pct(self):
        """By any three structures."""
        helped = np.unique(self.sampler.graph.structure[(self.stronger < self.as_built).any(axis=0)])
        return self.loss_pct([]) - min(map(self.loss_pct, combinations(helped, min(3, len(helped)))))


def random_case(seed, nodes=(5, 12)):
    """A tree on a grid, half of the time with loops, and with one or two bridges on each edge."""
    random = np.random.default_rng(seed)
    is_real = seed % 4 == 3
    models = random.choice(["doomed", "doomed", "weak", "brief", "sturdy"], 4)
    points, edges, count = [(0, 0)], [], random.integers(*nodes)
    p_loop = random.choice([0, 0.7])
    while len(points) < count:
        x, y = start = points[random.integers(len(points))]
        end = [(x + 1000, y), (x - 1000, y), (x, y + 1000), (x, y - 1000)][random.integers(4)]
        if end not in points or ({start, end} not in map(set, edges) and random.random() < p_loop):
            edges.append((start, end))
            points = list(dict.fromkeys([*points, end]))
    lines = []
    for start, end in edges:
        for ends in pairwise(np.linspace(start, end, random.choice([2, 2, 3]))):
            lines += bridged(*ends, model=random.choice(models))
    options = {"samples": int(random.choice([1, 2, 3, 30, 100])), "seed": seed}
    if seed % 3:
        places = stations(*random.permutation(points)[: random.integers(2, len(points) + 1)])
        options["stations"] = places
        if seed % 3 == 2:
            pairs = pd.DataFrame(combinations(places["name"], 2), columns=["origin", "destination"])
            options["demand"] = pairs.assign(trips=random.lognormal(0, 2, len(pairs)))
    lines, quake, catalog = layer(lines), Even(pga_g=random.choice([0.3, 0.35])), CATALOG
    if is_real:
        lines, catalog = lines.drop(columns="model"), random.choice(["yoo2025", "hazus"]).item()
        quake = Even(pga_g=random.uniform(0.2, 1), tau=0.2, phi=0.4)
    return Case(georail.read_components(lines, default_soil="S4"), quake, catalog, **options)


def series(name, links, direction, costs=None, model="doomed"):
    """Bridges in a row from the origin to the point 2 km in a direction."""
    points = np.linspace((0, 0), 2000 * np.array(direction), links + 1)
    columns = [{"cost": cost} for cost in costs] if costs else [{}] * links
    spans = zip(pairwise(points), columns, strict=True)
    return [part for ends, cost in spans for part in bridged(*ends, model=model, name=name, **cost)]


def star(*arms, **options):
    """Each arm is a name, its trips, its bridges and their costs. Gives the table and the warnings on the ranking."""
    directions = [(1, 0), (0, 1), (-1, 0), (0, -1), (0.7, 0.7), (-0.7, -0.7)][: len(arms)]
    lines = []
    for (name, _, links, *rest), direction in zip(arms, directions, strict=True):
        lines += series(name, links, direction, *rest)
    places = stations((0, 0), *(2000 * np.array(directions)))
    demand = pd.DataFrame({"origin": "A", "destination": places["name"][1:], "trips": [arm[1] for arm in arms]})
    result = run(lines, stations=places, demand=demand, days=5, **options)
    return result.tables["retrofit"], [text for text in result.summary["warnings"] if "can be ranked" in text]


def spurs(*costs):
    return [("Spur", 1, 1, costs)] * 3


@pytest.mark.parametrize("has_costs", [False, True])
@pytest.mark.parametrize(("links", "samples"), [(2, 1), (2, 300), (3, 2), (4, 3), (8, 1), (8, 20)])
def test_weak_links_in_series_come_before_trifles(links, samples, has_costs):
    main = ("Main", 997, links, [5] * links if has_costs else None)
    table, warnings = star(main, *spurs(*[1] * has_costs), samples=samples, retrofit=links)
    assert table["name"].tolist() == ["Main"] * links
    assert table["avoided_loss_pct"].tolist() == pytest.approx([0] * (links - 1) + [99.7])
    assert table["service_loss_pct"].tolist() == pytest.approx([100] * (links - 1) + [0.3])
    assert not warnings


@pytest.mark.parametrize("links", [2, 3, 4, 8])
def test_rival_series_are_not_mixed(links):
    arms = ("Second", 495, links), ("First", 502, links), *spurs()
    table, _ = star(*arms, retrofit=2 * links + 1)
    assert table["name"].tolist() == ["First"] * links + ["Second"] * links + ["Spur"]


@pytest.mark.parametrize(("trips", "names"), [(40, ["Main", "Main", "Branch"]), (60, ["Branch", "Main", "Main"])])
def test_three_are_in_order_of_gain_per_structure(trips, names):
    table, _ = star(("Main", 100, 2), ("Branch", trips, 1), retrofit=3)
    assert table["name"].tolist() == names


def test_a_set_is_ranked_without_the_members_that_it_does_not_need():
    components = georail.read_components(layer([*series("Spur", 1, (0, 1)), *series("Main", 2, (1, 0))]))
    case = Case(components, Even(), CATALOG, samples=1, stations=stations((0, 0), (2000, 0)))
    count = len(case.network.cut_off_pct)
    with open_workers(case.sampler, threads=1, client=None, progress=no_progress) as workers:
        search = _Search(workers, factor=2.0, count=count, cost=np.ones(count), has_costs=False)
        search.rank(frozenset(range(count)))
    assert list(search.ranking.values()) == [0, 100]


def test_a_series_too_long_for_the_list_does_not_hide_one_that_fits():
    table, _ = star(("Long", 5000, 12), ("Short", 300, 4), *spurs(), retrofit=4)
    assert table["name"].tolist() == ["Short"] * 4


def test_a_series_that_does_not_fit_is_not_begun_and_the_user_is_told():
    table, (warning,) = star(("Main", 99, 4), ("Spur", 1, 1), retrofit=3)
    assert table[["name", "avoided_loss_pct"]].to_numpy().tolist() == [["Spur", pytest.approx(1)]]
    assert "only 1 can be ranked" in warning
    assert "larger sets" in warning


def test_after_the_first_three_a_long_series_need_only_gain_more_per_structure():
    table, _ = star(("Main", 600, 4), ("Trunk", 9000, 3), *[("Branch", 100, 1)] * 3, retrofit=7)
    assert table["name"].tolist() == ["Trunk"] * 3 + ["Main"] * 4


def test_the_best_three_do_not_take_the_room_of_a_series_that_is_worth_more():
    table, _ = star(("Main", 1000, 4), *[("Branch", 100, 1)] * 3, retrofit=4)
    assert table["name"].tolist() == ["Main"] * 4


def test_a_long_series_does_not_displace_three_of_similar_worth():
    table, _ = star(("Main", 600, 4), *[("Branch", 100, 1)] * 3, retrofit=7)
    assert table["name"].tolist() == ["Branch"] * 3 + ["Main"] * 4


@pytest.mark.parametrize("links", [2, 5])
@pytest.mark.parametrize(("summed_cost", "is_first"), [(70, True), (130, False)])
def test_a_series_counts_with_its_summed_cost(links, summed_cost, is_first):
    """The branch gains 10 trips per cost, and the series 1,000 trips. All its links but one are cheap."""
    costs = [1] * (links - 1) + [summed_cost - links + 1]
    table, _ = star(("Main", 1000, links, costs), ("Branch", 100, 1, [10]), retrofit=links + 1)
    assert table["name"].tolist() == (["Main"] * links + ["Branch"] if is_first else ["Branch"] + ["Main"] * links)


def test_a_series_with_a_link_that_has_no_cost_is_left_out():
    table, (warning,) = star(
        ("Main", 1000, 3, [1, None, 1]), ("Branch", 50, 1, [None]), ("Spur", 1, 1, [1]), retrofit=4
    )
    assert table["name"].tolist() == ["Spur"]
    assert "larger sets" not in warning


@pytest.mark.parametrize("links", [2, 4])
@pytest.mark.parametrize(("samples", "costs"), [(1, (None, None)), (300, (None, None)), (2, (3, 2)), (3, (2, 3))])
def test_one_side_of_a_ring_is_enough(links, samples, costs):
    sides = {"North": [(0, 0), (0, 4000), (4000, 4000)], "South": [(0, 0), (4000, 0), (4000, 4000)]}
    lines = []
    for (name, corners), cost in zip(sides.items(), costs, strict=True):
        for leg in pairwise(corners):
            for ends in pairwise(np.linspace(*leg, links // 2 + 1)):
                lines += bridged(*ends, model="doomed", name=name, **({"cost": cost} if cost else {}))
    result = run(lines, stations=stations((0, 0), (4000, 4000)), samples=samples, days=5, retrofit=2 * links)
    table = result.tables["retrofit"]
    cheapest = [name for name, cost in zip(sides, costs, strict=True) if cost != 3]
    assert table["name"].tolist() in [[name] * links for name in cheapest]
    assert table["avoided_loss_pct"].tolist() == [0] * (links - 1) + [100]


def test_a_bridge_that_serves_nobody_is_not_listed():
    lines = [*series("Spur", 1, (0, 1)), *series("Main", 2, (1, 0))]
    result = run(lines, stations=stations((0, 0), (2000, 0)), samples=3, retrofit=4)
    table = result.tables["retrofit"]
    assert table[["name", "service_loss_pct"]].to_numpy().tolist() == [["Main", 100], ["Main", 0]]
    assert any("only 2 can be ranked" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("seed", range(12))
def test_the_first_three_are_nearly_the_best_three_and_every_gain_is_exact(seed):
    case = random_case(seed, nodes=(5, 9))
    best_pct = case.most_avoided_pct()
    for count in (3, 7):
        ranking = case.ranking(count)
        structures, avoided_pct = list(ranking), list(ranking.values())
        losses_pct = [case.loss_pct(structures[:rank]) for rank in range(len(ranking) + 1)]
        assert avoided_pct == pytest.approx(-np.diff(losses_pct), abs=1e-9)
        assert losses_pct[0] - case.loss_pct(structures[:3]) >= 0.95 * best_pct - 1e-9
        assert not ranking or avoided_pct[-1] > 0


def test_the_demos_table_matches_strengthening_its_structures_directly():
    components, options = georail.read_components(demo_network()), {"stations": demo_stations(), "samples": 300}
    result, case = (
        georail.simulate(components, QUAKE, days=DAYS, retrofit=5, **options),
        Case(components, QUAKE, "yoo2025", **options),
    )
    table = result.tables["retrofit"]
    chosen = table["structure_id"].to_numpy() - 1
    assert table["service_loss_pct"].tolist() == pytest.approx([case.loss_pct(chosen[:rank]) for rank in table["rank"]])
    ranked = result.components.dropna(subset="retrofit_rank").groupby("retrofit_rank")["structure_id"].unique()
    assert [list(ids) for ids in ranked] == [[one + 1] for one in chosen]


def test_a_retrofit_avoids_what_a_stronger_curve_does():
    lines = [*bridged((0, 0), (3000, 0), name="West"), *bridged((3000, 0), (9000, 0), name="East")]
    result = run(lines, samples=500, retrofit=1, retrofit_factor=100)
    first = result.tables["retrofit"].iloc[0]
    rebuilt = [line | {"model": "sturdy"} if line.get("name") == first["name"] else line for line in lines]
    assert (first["name"], first["kind"], first["length_m"]) == ("East", "bridge", pytest.approx(1200, abs=0.1))
    assert first["service_loss_pct"] == pytest.approx(loss(run(rebuilt, samples=500)))
