"""Stronger is never worse, and tagging a culvert adds no sample of earthwork."""

import numpy as np
import pandas as pd
import pytest
from shapely.ops import substring

import georail
from georail.api.demo import QUAKE, demo_network, demo_stations
from tests.network.railways import Even, assert_loss, bridge, described, earth, loss, network, run, stations
from tests.network.random_railways import MODELS, random_railway

ENDS = stations((0, 0), (1400, 0))


@pytest.mark.parametrize("middle", [earth, bridge])
def test_an_unbreakable_middle_does_not_divide_the_sample_of_its_unit(middle):
    lines = [earth((0, 0), (450, 0), model="weak"), earth((950, 0), (1400, 0), model="weak")]
    assert_loss(run([*lines, middle((450, 0), (950, 0), model="sturdy")], stations=ENDS, samples=8000), 50)


@pytest.mark.parametrize("tracks", [(0,), (0, 4)])
def test_nine_unbreakable_culverts_leave_one_sample(tracks):
    lines = [earth((x, y), (x + 135, y), model="weak") for x in range(0, 1400, 140) for y in tracks]
    lines += [bridge((x - 5, y), (x, y), model="sturdy") for x in range(140, 1400, 140) for y in tracks]
    assert_loss(run(lines, stations=ENDS, samples=8000), 50)


@pytest.mark.parametrize("seed", range(6))
def test_a_stronger_curve_never_raises_the_loss_or_any_cut(seed):
    """On the same samples, so no noise can hide a rise."""
    lines, places = random_railway(seed, with_loops=seed % 2 == 1)
    options = {"quake": Even(tau=0.2, phi=0.4), "stations": places if seed % 3 else None, "samples": 200, "days": 3}
    before, random = run(lines, **options), np.random.default_rng(seed)
    first_loss = loss(before)
    for _ in range(3):
        stronger = random.choice(lines.index[lines["model"] != "sturdy"], 3, replace=False)
        lines.loc[stronger, "model"] = [MODELS[MODELS.index(model) + 1] for model in lines["model"][stronger]]
        after = run(lines, **options)
        assert loss(after) <= loss(before) + 1e-6
        assert (after.tables["sections"]["p_cut"] <= before.tables["sections"]["p_cut"]).all()
        before = after
    assert 0 < loss(before) < first_loss < 100


def with_culverts(lines, random):
    """An unbreakable bridge, short or long, somewhere in each feature of earthwork."""
    rows = []
    for row in lines.to_dict("records"):
        shape = row["geometry"]
        if row["kind"] != "embankment" or shape.length < 100:
            rows.append(row)
            continue
        start = random.uniform(20, shape.length / 2)
        end = start + random.choice([5, 0.25 * shape.length])
        rows += [row | {"geometry": substring(shape, *extent)} for extent in ((0, start), (end, shape.length))]
        rows.append(row | {"kind": "bridge", "model": "sturdy", "geometry": substring(shape, start, end)})
    return rows


@pytest.mark.parametrize("seed", range(8))
def test_unbreakable_bridges_in_place_of_earthwork_never_raise_the_expected_loss(seed):
    lines, places = random_railway(seed, with_loops=seed % 2 == 1)
    options = {"stations": places if seed % 3 else None, "samples": 20_000, "days": 1}
    before, after = (run(one, **options) for one in (lines, with_culverts(lines, np.random.default_rng(seed))))
    errors = [network(result)["service_loss_pct"]["standard_error"] for result in (before, after)]
    assert 5 < loss(after) < loss(before) + 3 * np.hypot(*errors)


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
@pytest.mark.parametrize("path", ["la-gold-line/us-la-goldlineFoothill-raillight.json", "osm-pbf/vde8.2-rail.osm.pbf"])
def test_tagged_structures_leave_the_earthwork_of_a_real_layer_in_its_samples(data, path):
    lines = georail.read_components(data / path, segment_length_m=0)[["kind", "geometry"]].reset_index(drop=True)
    lines.attrs = {}
    tagged, plain = (described(one, segment_length_m=0).components for one in (lines, lines.assign(kind="embankment")))
    is_short_earthwork = (tagged["kind"] == "embankment") & (tagged["length_m"] < 100)
    samples = [one["structure_id"][tagged["kind"] == "embankment"].nunique() for one in (tagged, plain)]
    assert samples[0] <= plain["structure_id"].max()
    pairs = pd.DataFrame({"plain": plain["structure_id"], "tagged": tagged["structure_id"]})[is_short_earthwork]
    assert (pairs.groupby("plain")["tagged"].nunique() == 1).mean() > 0.95


def demo_runs(seeds, **bridge_4):
    lines = demo_network()
    for column, value in bridge_4.items():
        lines.loc[lines["name"] == "Bridge 4", column] = value
    components = georail.read_components(lines, segment_length_m=1000)
    options = {"stations": demo_stations(), "samples": 300, "days": 30, "closures": "structures"}
    return [georail.simulate(components, QUAKE, seed=seed, **options) for seed in seeds]


@pytest.mark.filterwarnings("ignore::georail.InputWarning")
class TestComparing:
    def test_untouched_track_does_not_change(self):
        change = georail.compare(*demo_runs([0]), *demo_runs([1], kind="embankment")).components
        assert set(change["name"][change["loss_pct_change"] != 0]) == {"Bridge 4"}

    def test_the_standard_error_of_the_change_matches_its_spread_over_seeds(self):
        before, after = demo_runs(range(24)), demo_runs(range(24), soil_class="S1")
        for is_one_seed, others in ((True, after), (False, after[1:] + after[:1])):
            runs = pd.DataFrame([network(georail.compare(*pair)) for pair in zip(before, others, strict=True)])
            stated = runs["service_loss_pct_change_standard_error"].mean()
            assert runs["service_loss_pct_change"].std() == pytest.approx(stated, rel=0.35)
            assert (stated < 0.6) == is_one_seed
