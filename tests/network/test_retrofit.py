from dataclasses import replace

import numpy as np
import pytest

import georail
from georail.api.demo import QUAKE, demo_network, demo_stations
from georail.messages import Messages
from georail.network.build import build_network
from georail.options import NetworkOptions, SamplingOptions
from georail.risk.closures import FragilityClosures
from georail.risk.exposure import expose
from georail.risk.sampling import Sampler, sample_batch
from tests.network.railways import CATALOG, Even, bridged, layer, loss, run, stations


def test_the_demos_ranking_matches_simulating_every_single_retrofit():
    components = georail.read_components(demo_network())
    result = georail.simulate(components, QUAKE, stations=demo_stations(), samples=512, retrofit=5)
    exposure = expose(components, QUAKE, "yoo2025")
    network = build_network(components, NetworkOptions(stations=demo_stations()), curve=exposure.curves.index)
    model = FragilityClosures.of(exposure, network.layout, "jb2009", Messages())

    def loss_with(structures):
        """Twice the capacity is half the shaking."""
        halved = model.parts.log_median - np.log(2) * np.isin(model.parts.structure + 1, structures)
        stronger = replace(model, parts=model.parts._replace(log_median=halved))
        sampler = Sampler.of(network, stronger, SamplingOptions(samples=512), days=100)
        return np.mean([sample_batch(sampler, batch).samples.loss_pct for batch in range(sampler.batches)])

    chosen = []
    for row in result.tables["retrofit"].itertuples():
        losses = [loss_with([*chosen, one]) for one in range(1, len(network.layout.centers_m) + 1)]
        assert (row.structure_id, row.service_loss_pct) == (np.argmin(losses) + 1, pytest.approx(min(losses)))
        chosen.append(row.structure_id)
    ranked = result.components.dropna(subset="retrofit_rank").groupby("retrofit_rank")["structure_id"].unique()
    assert [list(ids) for ids in ranked] == [[one] for one in chosen]


def test_a_retrofit_avoids_what_a_stronger_curve_does():
    lines = [*bridged((0, 0), (3000, 0), name="West"), *bridged((3000, 0), (9000, 0), name="East")]
    result = run(lines, samples=500, retrofit=1, retrofit_factor=100)
    first = result.tables["retrofit"].iloc[0]
    rebuilt = [line | {"model": "sturdy"} if line.get("name") == first["name"] else line for line in lines]
    assert (first["name"], first["kind"], first["length_m"]) == ("East", "bridge", pytest.approx(1200, abs=0.1))
    assert first["service_loss_pct"] == pytest.approx(loss(run(rebuilt, samples=500)))


def test_two_weak_links_in_series_pay_only_together():
    spur = bridged((0, 0), (0, 3000), model="doomed", name="Spur")
    lines = [*spur, *(part for x in (0, 3000) for part in bridged((x, 0), (x + 3000, 0), model="doomed", name="Main"))]
    result = run(lines, stations=stations((0, 0), (6000, 0)), samples=3, retrofit=4)
    table = result.tables["retrofit"]
    assert table[["name", "avoided_loss_pct", "service_loss_pct"]].to_numpy().tolist() == [
        ["Main", 0, 100],
        ["Main", 100, 0],
        ["Spur", 0, 0],
    ]
    assert any("only 3 can be ranked" in warning for warning in result.summary["warnings"])


def star(**costs):
    """Bridges 600 m and 1,800 m long, before one station and two."""
    lines = [
        *bridged((0, 0), (-3000, 0), model="doomed", name="Short", cost=costs["short"]),
        *bridged((0, 0), (9000, 0), model="doomed", name="Long", cost=costs["long"]),
    ]
    return {"features": lines, "stations": stations((0, 0), (-3000, 0), (8000, 0), (9000, 0)), "retrofit": 2}


def test_a_cost_column_ranks_per_cost_and_counts_once_per_feature():
    table = run(**star(short=10, long="25")).tables["retrofit"]
    assert (table["name"].tolist(), table["cost"].tolist()) == (["Short", "Long"], pytest.approx([10, 25]))
    assert run(**star(short=10, long=15)).tables["retrofit"]["name"].tolist() == ["Long", "Short"]
    assert run(**star(short=10, long=25), cost_column="none").tables["retrofit"]["name"].tolist() == ["Long", "Short"]


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
def test_costs_on_a_part_of_the_layer_come_with_a_warning():
    def is_warned(components):
        result = georail.simulate(components, Even(), catalog=CATALOG, samples=1, retrofit=1)
        return any("has its whole 'cost'" in warning for warning in result.summary["warnings"])

    lines = layer(star(short=10, long=25)["features"])
    west, south, east, north = lines.to_crs(4326).total_bounds
    whole = georail.read_components(lines)
    assert not is_warned(whole)
    assert is_warned(whole[1:])
    assert is_warned(georail.read_components(lines, bbox=(west, south - 1, (west + east) / 2, north + 1)))


def test_a_structure_without_a_cost_is_not_ranked_and_the_user_is_told():
    result = run(**star(short=10, long=None))
    assert result.tables["retrofit"]["name"].tolist() == ["Short"]
    assert any("no cost in the column 'cost'" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(("cost", "message"), [(0, "row 4: the cost is 0"), ("dear", "row 4: 'dear'")])
def test_a_bad_cost_names_its_row(cost, message):
    with pytest.raises(georail.InputError, match=message):
        run(**star(short=10, long=cost))
