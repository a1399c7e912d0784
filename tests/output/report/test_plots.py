import numpy as np
import pandas as pd
import pytest

from georail.output.plots import results as plots
from tests.output.pages.samples import NAMES, assess, oddly_named, run_of


def curves_of(plot):
    axes = plot.figure.axes[0]
    return {text.get_text(): line.get_ydata() for text, line in zip(axes.get_legend().texts, axes.lines, strict=True)}


def test_the_area_above_a_lines_recovery_is_its_loss():
    result = run_of("scenario")
    curves = curves_of(plots.recovery_plot(result._run))
    for line, loss_pct in zip(result.lines["line"], result.lines["mean_loss_pct"], strict=True):
        assert 100 - np.mean(curves[line]) == pytest.approx(loss_pct)


def test_a_name_that_starts_with_an_underscore_stays_in_the_legend():
    result = assess(oddly_named().tail(2))
    assert set(curves_of(plots.recovery_plot(result._run))) == {"Whole network", *NAMES[-2:]}


def test_exceedance_follows_each_line_through_the_return_periods():
    result = run_of("annual")
    line = result.components.query("line == 'Line 2'")
    expected = [np.average(line[f"loss_pct_{years}y"], weights=line["length_m"]) for years in (50, 4800)]
    assert curves_of(plots.return_period_plot(result._run))["Line 2"][[0, -1]] == pytest.approx(expected)


def test_the_band_spans_the_simulations_percentiles():
    result = run_of("simulate")
    band = result.summary["network"]["service_band_pct"]
    outline = plots.service_plot(result._run).figure.axes[0].collections[0].get_paths()[0].vertices
    assert set(outline[outline[:, 0] == 10, 1]) == {band["p05"][9], band["p95"][9]}


def test_the_retrofit_curve_starts_with_nothing_strengthened():
    result = run_of("simulate")
    before_pct = result.summary["network"]["service_loss_pct"]["mean"]
    count, loss_pct = (
        plots.retrofit_plot(result._run, before_pct, "service_loss_pct").figure.axes[0].lines[0].get_data()
    )
    assert list(count) == [0, 1, 2, 3, 4, 5]
    assert -np.diff(loss_pct) == pytest.approx(result.tables["retrofit"]["avoided_loss_pct"])


def test_length_exceeding_adds_up_from_the_worst():
    levels, km = plots.length_exceeding(pd.Series([10, 2, None, 2, 5]), pd.Series([1, 2, 50, 3, 4]))
    assert (levels, km) == (pytest.approx([0, 2, 5, 10, 10]), [10, 10, 5, 1, 0])
