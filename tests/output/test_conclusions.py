import re

import pytest

import georail
from georail.output.kinds import describe_run
from tests.output.pages.browser import as_shown
from tests.output.pages.samples import assess, oddly_named, run_of, track


def sentences(result):
    return [sentence.replace("\xa0", " ") for sentence in describe_run(result._run).conclusion()]


def percentages(sentence):
    return [float(number) for number in re.findall(r"([\d.]+) %", sentence)]


def test_a_scenario_gives_the_mean_and_names_the_worst():
    result = run_of("scenario")
    components, (amount, place, trust) = result.components, sentences(result)
    worst = components.loc[components["loss_pct"].idxmax()]
    assert percentages(amount)[0] == as_shown(components["loss_pct"] @ components["length_m"] / 55_000)
    assert f"is “{worst['name']}” on “{worst['line']}”" in place
    assert percentages(place) == [as_shown(worst["loss_pct"])]
    assert "no input was assumed" in trust


def test_assumed_soil_comes_with_the_range_that_it_leaves_open():
    result = assess(oddly_named())
    span = result.summary["network"]["soil_range"]
    assert f"from {span['low']:.3g} to {span['high']:.3g} %" in sentences(result)[2]


def test_equal_values_are_not_passed_off_as_one_worst_place():
    layer = track([(127, 37), (127, 37.01)], [(128, 37), (128, 37.01)], kind=["bridge"] * 2, soil_class=["S1"] * 2)
    amount, place, _ = sentences(georail.assess_annual(layer, zone="I"))
    assert "are 2.22 km of track with equal results" in place
    # A bridge on rock in zone I loses 0.00893 days a year.
    assert float(re.search(r"([\d.]+) minutes", amount)[1]) == pytest.approx(0.00893 * 1440, rel=0.015)


def test_a_simulation_says_what_strengthening_would_leave():
    result = run_of("simulate")
    *_, amount, remedy, _ = sentences(result)
    assert percentages(amount)[0] == as_shown(result.summary["network"]["service_loss_pct"]["mean"])
    assert f"5 structures, first “{result.tables['retrofit']['name'].iloc[0]}”" in remedy
    assert percentages(remedy) == [as_shown(result.tables["retrofit"]["service_loss_pct"].min())]


def test_service_over_unassessed_track_is_called_a_lower_bound():
    layer = track([(129.3, 36.1), (129.31, 36.1)], [(129.31, 36.1), (129.32, 36.1)], kind=["bridge", "embankment"])
    with pytest.warns(georail.InputWarning):
        result = georail.simulate(
            layer, georail.Scenario(lon=129.3, lat=36.1, magnitude=7), samples=5, catalog="yang2020"
        )
    *_, amount, _, trust = sentences(result)
    assert "at least" in amount
    assert "is assumed to stay open" in trust


def test_a_comparison_gives_both_means_and_admits_when_nothing_differs():
    before = run_of("scenario")
    assert percentages(sentences(run_of("compare"))[0])[0] == as_shown(before.summary["network"]["mean_loss_pct"])
    assert sentences(georail.compare(before, before))[1] == "No component differs between them."
