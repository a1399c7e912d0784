"""The service lost over all earthquakes, its standard error, its causes, and the retrofit."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import georail
from georail.api.demo import demo_network, demo_stations
from georail.api.network import network_of
from georail.hazard.sources.nrml import read_source_model
from georail.hazard.sources.shaking import Places, modeled_earthquakes
from georail.messages import Messages
from georail.options import EventOptions, NetworkOptions, SourceOptions
from georail.output.kinds import describe_run
from georail.risk.exposure import Assets
from georail.risk.sampling import Sampler
from georail.risk.yearly import retrofit
from georail.risk.yearly.models import structure_closures
from georail.risk.yearly.samples import Weighted, Year, sample_year
from tests.network.railways import CATALOG, bridged, layer, stations
from tests.risk.yearly.inputs import (
    LINE,
    annual,
    area,
    event_set,
    fault,
    faults,
    listed_mfd,
    lost,
    point,
    source_model,
)

pytestmark = pytest.mark.filterwarnings("ignore::georail.InputWarning")

ENDS = stations((0, 0), (5000, 0))


@pytest.mark.parametrize("closures", ["structures", "field"])
def test_one_rupture_gives_its_rate_times_its_simulation(closures):
    plane = faults({"magnitude": 6.9, "geometry": shapely.LineString([(129.3, 35.85), (129.33, 36.0), (129.3, 36.2)])})
    options = {"closures": closures, "stations": demo_stations(), "samples": 6000, "days": 20}
    year = georail.assess_annual(demo_network(), sources=plane, **options)
    once = georail.simulate(demo_network(), georail.Rupture(plane), **options)
    (rate,) = year.tables["sources"]["earthquake_rate"]
    loss = once.summary["network"]["service_loss_pct"]
    mean, error = lost(year)
    assert error < 0.025 * mean
    assert abs(mean - rate * loss["mean"] / 5) < 3.5 * np.sqrt(2) * error
    assert error == pytest.approx(rate * loss["standard_error"] / 5, rel=0.25)
    for name in ("sections", "stations", "lines"):
        ours, theirs = ({"lines": one.lines, **one.tables}[name] for one in (year, once))
        for column, of_one in (("annual_days_cut", "days_cut"), ("annual_cut_rate", "p_cut")):
            assert (abs(ours[column] - rate * theirs[of_one]) <= 4 * np.sqrt(2) * ours[f"{column}_se"]).all()
    other = year.summary["network"]["other_closures"]["annual_service_days"]["mean"]
    assert other == pytest.approx(
        rate * once.summary["network"]["other_closures"]["service_loss_pct"]["mean"] / 5, rel=0.2
    )
    if closures == "structures":
        downtime_days = rate * once.components["loss_pct"].to_numpy() / 5
        assert year.components["annual_downtime_days"].to_numpy() == pytest.approx(downtime_days, rel=0.08)


def test_the_standard_errors_match_the_spread_over_50_seeds(tmp_path):
    assets = Assets.of(demo_network(), "yoo2025")
    network = network_of(assets.given, NetworkOptions(stations=demo_stations()))
    model = read_source_model(source_model(tmp_path, area(), point(listed_mfd("5 7", "0.05 0.0005"))), SourceOptions())
    places = Places.of(assets.lonlat, assets.given["length_m"].to_numpy(), assets.soil.filled_vs30_ms())
    earthquakes = modeled_earthquakes(model, SourceOptions(), places, [])
    closures = structure_closures(
        earthquakes, assets, np.ones(len(assets.given), bool), network.layout, "jb2009", Messages()
    )
    estimates, picker = [], Weighted.of(earthquakes)
    for seed in range(50):
        sampler = replace(Sampler.of(network, closures, EventOptions(samples=1000, seed=seed), 100), picker=picker)
        year = Year.of(earthquakes, 100)
        for batch in range(sampler.batches):
            year.add(sample_year(sampler, batch))
        sums = [year.service_days, year.days_cut["sections"], year.by_source]
        figures = [(np.ravel(one.mean)[0], np.ravel(one.standard_error)[0]) for one in sums]
        estimates.append([*figures, np.ravel(year.exceeded_days(np.array([1 / 2400])))])
    means, errors = np.transpose(estimates, (2, 0, 1))
    assert means.std(axis=0, ddof=1) / np.sqrt((errors**2).mean(axis=0)) == pytest.approx(1, abs=0.3)


def test_weights_give_a_bridges_exact_downtime_and_each_source_its_share(tmp_path):
    """The bridge alone connects the two stations, and its downtime is integrated, not sampled."""
    small, large = point(listed_mfd(5.2, 0.05), at="129.05 36.05"), area(listed_mfd("6.2 7.3", "0.01 0.001"))
    alone = [
        annual(sources=source_model(tmp_path, one)).components["annual_downtime_days"].max() for one in (small, large)
    ]
    result = annual(sources=source_model(tmp_path, small, large), stations=ENDS, samples=12_000)
    mean, error = lost(result)
    assert error < 0.03 * mean
    assert mean == pytest.approx(sum(alone), abs=3.5 * error)
    of_point = result.tables["sources"].set_index("name").loc["Point"]
    assert of_point["share_pct"] == pytest.approx(100 * alone[0] / sum(alone), abs=3.5 * of_point["share_pct_se"])
    magnitudes = result.tables["magnitudes"]
    assert magnitudes["from_magnitude"].tolist() == [5, 6, 7]
    assert magnitudes["share_pct"][0] == pytest.approx(of_point["share_pct"])
    assert magnitudes["earthquake_rate"].to_numpy() == pytest.approx([0.05, 0.01, 0.001], rel=0.03)
    assert result.summary["network"]["annual_interruption_rate"]["mean"] == pytest.approx(mean / 100)


def test_the_exceedance_curve_steps_at_the_rates_of_its_losses(tmp_path):
    """Once in 125 years one bridge closes for 30 days; once in 1,000 years the other also closes, for all 100."""
    line = bridged((0, 0), (2500, 0), model="brief") + bridged((2500, 0), (5000, 0), model="doomed")
    result = annual(line, events=event_set(tmp_path, [0.1] * 7 + [0.5]), stations=ENDS, samples=2000, days=100)
    days = result.tables["service_exceedance"].set_index("return_period_yr")["service_days"]
    assert days[[50, 100, 200, 500]].tolist() == pytest.approx([0, 0, 30, 30])
    assert lost(result)[0] == pytest.approx(0.31, rel=0.05)
    (typical,) = result.summary["typical_earthquakes"]
    assert [typical["return_period_yr"], typical["service_days"], typical["lon"]] == pytest.approx([500, 30, 129.1])
    assert typical["options"][:2] == ["--setting", "slab"]


@pytest.mark.parametrize(("costs", "first"), [({}, "Near"), ({"Near": 100.0, "Far": 1.0}, "Far")])
def test_the_retrofit_ranks_by_the_days_saved_a_year(tmp_path, costs, first):
    """Two separate railways of one bridge each. Frequent small earthquakes matter more than a rare great one."""
    spans = {"Near": [(0, 0), (5000, 0)], "Far": [(90_000, 0), (95_000, 0)]}
    lines = [
        one
        for name, ends in spans.items()
        for one in bridged(*ends, name=name, **({"retrofit_cost": costs[name]} if costs else {}))
    ]
    sources = source_model(
        tmp_path, point(listed_mfd(5.5, 0.02), at="129.03 36.05"), point(listed_mfd(7, 0.002), at="130.03 36.0")
    )
    result = annual(
        lines,
        sources=sources,
        stations=stations(*spans["Near"], *spans["Far"]),
        samples=6000,
        retrofit=2,
        retrofit_factor=0.7 / 0.3,
    )
    stronger = annual([one | {"model": "fair"} if one["model"] == "weak" else one for one in lines], sources=sources)
    saved = (
        (result.components["annual_downtime_days"] - stronger.components["annual_downtime_days"])
        .groupby(result.components["name"])
        .mean()
    )
    table = result.tables["retrofit"].set_index("name")
    assert table.index[0] == first
    assert (abs(table["avoided_days"] - saved[table.index] / 2) < 3.5 * table["avoided_days_se"]).all()
    assert (table["avoided_days_se"] < 0.1 * table["avoided_days"]).all()
    assert table["annual_service_days"].iloc[-1] == pytest.approx(lost(result)[0] - table["avoided_days"].sum())
    assert result.components.groupby("name")["retrofit_rank"].min()[first] == 1


@pytest.mark.parametrize(("events", "kept", "first"), [((3, 2), 10**9, "Short"), ((2, 3), 0, "Long")])
def test_the_search_counts_an_earthquake_by_its_rate_however_often_it_is_sampled(
    tmp_path, monkeypatch, events, kept, first
):
    """Each event closes one railway's bridge. Those of the long one are sampled five times as often."""
    monkeypatch.setattr(retrofit, "_SEARCHED_STRETCH_SAMPLES", kept)
    short, long = [(0, 0), (1000, 0)], [(85_000, 0), (95_000, 0)]
    lines = bridged(*short, model="doomed", name="Short") + bridged(*long, model="doomed", name="Long")
    folder = event_set(tmp_path, [0.22] * events[0] + [0.38] * events[1])
    (folder / "sitemesh_5.csv").write_text("custom_site_id,lon,lat\nS,129,36\nL,130,36\n", encoding="utf-8")
    shaking = pd.read_csv(folder / "gmf-data_5.csv", skiprows=1).assign(custom_site_id=np.repeat(["S", "L"], events))
    shaking.to_csv(folder / "gmf-data_5.csv", index=False)
    table = annual(lines, events=folder, stations=stations(*short, *long), samples=2000, retrofit=1).tables["retrofit"]
    assert table[["name", "avoided_days"]].to_numpy().tolist() == [[first, pytest.approx(3 * 50 / 1000, rel=0.15)]]


def test_threads_and_a_cluster_give_the_same_result_and_progress_ends(tmp_path):
    distributed = pytest.importorskip("distributed")
    steps, sources = {}, source_model(tmp_path, fault(listed_mfd("6 6.5", "0.01 0.01")))
    options = {"sources": sources, "stations": ENDS, "samples": 600, "retrofit": 1, "seed": 3}
    alone = annual(**options, progress=lambda step, done, total: steps.update({step: done / total}))
    assert steps["Sampling earthquakes"] == min(steps.values()) == 1
    local = {"processes": False, "n_workers": 2, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(
        **local, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        for other in (annual(**options, workers=3), annual(**options, scheduler=cluster.scheduler_address)):
            assert other.summary == alone.summary
            pd.testing.assert_frame_equal(other.tables["sections"], alone.tables["sections"], check_exact=True)
    assert lost(annual(**options | {"seed": 4})) != lost(alone)


def test_the_printed_command_runs_the_typical_earthquake(cli, tmp_path):
    folder = tmp_path / "my data"
    folder.mkdir()
    layer(LINE).to_file(folder / "lines.gpkg")
    ENDS.to_file(folder / "ends.gpkg")
    sources, out = source_model(folder, fault(), point(listed_mfd(5, 0.001))), folder / "year"
    options = [
        "--stations",
        folder / "ends.gpkg",
        "--catalog",
        CATALOG,
        "--default-soil",
        "S2",
        "--days",
        50,
        "--samples",
        1000,
    ]
    run = cli("annual", folder / "lines.gpkg", "--sources", sources, *options, "--retrofit", 1, "--out", out)
    assert "typical of 500 years: magnitude 7 of “Fault”" in run.out
    command = next(line for line in run.out.splitlines() if "georail simulate" in line)
    assert cli(*shlex.split(command)[1:], "--no-map").status == 0
    year, once = georail.read_result(out), json.loads((out / "500y/summary.json").read_text(encoding="utf-8"))
    of_fault = year.tables["sources"].iloc[0]
    assert of_fault["annual_service_days"] == pytest.approx(
        0.01 * once["network"]["service_loss_pct"]["mean"] / 2, rel=0.15
    )
    assert "my data" not in (out / "summary.json").read_text(encoding="utf-8")
    report = (out / "report.html").read_text(encoding="utf-8")
    assert all(title in report for title in ("Typical earthquakes", "What to strengthen first", "Service lost in one"))
    assert "annual_days_cut" in (out / "map.html").read_text(encoding="utf-8")
    assert "of full service lost a year" in repr(year)


def test_compare_gives_the_change_of_the_service_lost(tmp_path):
    options = {"sources": source_model(tmp_path, area()), "stations": ENDS, "samples": 3000}
    before, after = annual(**options), annual(bridged((0, 0), (5000, 0), model="fair", line="A"), **options)
    change = georail.compare(before, after)
    network, exact = change.summary["network"], change.components["annual_downtime_days_change"].min()
    error = network["annual_service_days_change_standard_error"]
    assert network["annual_service_days_change"] == pytest.approx(exact, abs=3.5 * error)
    assert 0.02 * abs(exact) < error < np.hypot(lost(before)[1], lost(after)[1])
    assert "service lost a year is" in " ".join(describe_run(change._run).conclusion())
