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
from tests.network.railways import bridged, loss, run, stations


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
