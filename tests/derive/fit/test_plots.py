import numpy as np
import pytest
from scipy import stats

from georail.derive.fit.counts import Counts, Fit
from georail.output.plots.fit import plot_fit


def test_the_plot_shows_the_shares_the_curve_and_the_interval():
    counts = Counts(np.array([0.2, 0.8]), np.full(2, 20.0), np.array([5.0, 15.0]))
    fit = Fit(0.4, 0.5, {"median": (0.3, 0.6)})
    points, curve, interval, _ = plot_fit({"slight": counts}, {"slight": fit}, intensity="pga_g").axes[0].lines
    assert points.get_xydata().tolist() == [[0.2, 25], [0.8, 75]]
    assert curve.get_ydata() == pytest.approx(100 * stats.lognorm.cdf(curve.get_xdata(), 0.5, scale=0.4))
    assert interval.get_xydata().tolist() == [[0.3, 50], [0.6, 50]]


def test_single_segments_are_shown_in_bins():
    counts = Counts(np.linspace(0.1, 1, 120), np.ones(120), np.tile([0.0, 1.0], 60))
    (points,) = plot_fit({"slight": counts}, {}, intensity="pga_g").axes[0].lines
    assert points.get_ydata().tolist() == [50] * 12
    assert points.get_label() == "slight: no curve"
