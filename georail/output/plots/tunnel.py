"""Plots of each step of a tunnel's analysis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from georail.arrays import FloatArray
from georail.columns import INTENSITIES
from georail.derive.tunnel.analysis import TunnelAnalysis
from georail.derive.tunnel.motions import MATCHED_PERIODS_S, target_shape
from georail.derive.tunnel.pushover import mean_limits_pct
from georail.derive.tunnel.report import LARGEST_STRAIN_PCT, motions_table
from georail.output.plots.fit import plot_fit
from georail.output.plots.style import INK, MUTED, RULE, SERIES_COLORS, STATE_COLORS, new_figure

_BLUE = SERIES_COLORS[0]


def draw_plots(analysis: TunnelAnalysis) -> dict[str, Figure]:
    """Each plot by the name of its file."""
    return {name: plot(analysis) for name, plot in PLOTS.items() if name != "pushover" or analysis.capacities}


def _spectra(analysis: TunnelAnalysis) -> Figure:
    level = analysis.level_at("slight")
    pga_g, motions = analysis.responses.levels_g[level], analysis.model.motions
    figure = new_figure(7.5, 6.5)
    history, axes = figure.subplots(2, height_ratios=[1, 2.4])
    first = analysis.buried_box.motion(float(pga_g), 0)
    history.plot(first.step_s * np.arange(len(first.acceleration_g)), first.acceleration_g, color=_BLUE, linewidth=0.5)
    history.set(xlabel="Time (s)", ylabel="Acceleration (g)")
    history.set_title(f"Motions at {pga_g:g} g: the first, and all spectra")
    spectra_g = pga_g * analysis.responses.spectrum_over_pga[level]
    axes.semilogx(MATCHED_PERIODS_S, spectra_g.T, color=MUTED, linewidth=0.5, alpha=0.4)
    axes.plot(MATCHED_PERIODS_S, spectra_g.mean(axis=0), color=_BLUE, linewidth=2, label="mean")
    if not motions.records:
        axes.plot(MATCHED_PERIODS_S, pga_g * target_shape(motions, pga_g, MATCHED_PERIODS_S), "k--", label="target")
    axes.set(xlabel="Period (s)", ylabel="Spectral acceleration, 5 % damping (g)", ylim=(0, None))
    _plain_log_ticks(axes)
    axes.legend(frameon=False)
    return figure


def _strain(analysis: TunnelAnalysis) -> Figure:
    figure, depths_m = new_figure(6.5, 5.5), analysis.buried_box.column.depths_m
    axes = figure.subplots()
    for state in analysis.curves.fits:
        level, color = analysis.level_at(state), STATE_COLORS[state]
        percentiles = np.percentile(analysis.responses.peak_strain_pct[level], [16, 50, 84], axis=0)
        low, median, high = np.repeat(percentiles, 2, axis=1)  # At the top and the bottom of each sublayer.
        steps_m = np.repeat(depths_m, 2)[1:-1]
        axes.fill_betweenx(steps_m, low, high, color=color, alpha=0.2, linewidth=0)
        axes.semilogx(median, steps_m, color=color, label=f"{analysis.responses.levels_g[level]:g} g on rock ({state})")
    box = analysis.model.box
    axes.axhspan(box.soil_cover_m, box.soil_cover_m + box.height_m, color=RULE, alpha=0.5, zorder=0, label="box")
    axes.axvline(LARGEST_STRAIN_PCT, color=INK, linestyle=":", label="limit of the method")
    axes.set(xlabel="Peak shear strain (%): median, 16th and 84th percentiles", ylabel="Depth (m)")
    axes.set(ylim=(depths_m[-1], 0), title="Free-field strain near each state's median")
    _plain_log_ticks(axes)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8.5)
    return figure


def _mesh(analysis: TunnelAnalysis) -> Figure:
    box, level = analysis.buried_box, analysis.level_at("slight")
    mesh, pga_g, depth_m = box.mesh, float(analysis.responses.levels_g[level]), analysis.model.site.depth_m
    field = box.free_field(box.motion(pga_g, 0))
    moved_m = box.rack(field)[1]
    scale = float(f"{0.12 * depth_m / np.abs(moved_m).max():.1g}")
    points_m = (mesh.grid.points_m + scale * moved_m) * [1, -1]
    reach_m = mesh.grid.points_m[mesh.frame.corners, 0].max() + 0.8 * depth_m
    figure = new_figure(9, 1.8 + 4.6 * depth_m / reach_m)
    axes = figure.subplots()
    soil = PolyCollection(list(points_m[mesh.quads]), cmap="YlOrBr_r", clim=(0, 1), edgecolors=MUTED, linewidths=0.2)
    soil.set_array((field.modulus_pa / box.column.max_modulus_pa)[mesh.material])
    axes.add_collection(soil)
    axes.add_collection(LineCollection(list(points_m[mesh.frame.ends]), colors=INK, linewidths=2.5, capstyle="round"))
    axes.set(xlim=(-reach_m, reach_m), ylim=(1.02 * depth_m, -0.1 * depth_m), aspect="equal")
    axes.set(xlabel="Distance from the middle of the box (m)", ylabel="Depth (m)")
    drift_pct = analysis.responses.drift_pct[level, 0]
    axes.set_title(f"The first motion at {pga_g:g} g: drift {drift_pct:.2g} %, displacements × {scale:g}")
    figure.colorbar(soil, ax=axes, label="G / Gmax", shrink=0.7)
    return figure


def _drift(analysis: TunnelAnalysis) -> Figure:
    figure, intensity = new_figure(7, 4.8), analysis.model.fragility.intensity
    axes = figure.subplots()
    is_past = analysis.responses.largest_strain_pct > LARGEST_STRAIN_PCT
    past = f"soil strain over {LARGEST_STRAIN_PCT:g} %"
    for shown, marker, color, label in ((~is_past, ".", _BLUE, "one motion"), (is_past, "x", MUTED, past)):
        if shown.any():
            intensity_g, drift_pct = analysis.intensity_g[shown], analysis.responses.drift_pct[shown]
            axes.loglog(intensity_g, drift_pct, marker, color=color, markersize=4, alpha=0.6, label=label)
    for state, limit_pct in analysis.limits_pct.items():
        axes.axhline(limit_pct, color=STATE_COLORS[state], label=f"{state}: {limit_pct:.3g} %")
    axes.set(xlabel=INTENSITIES[intensity], ylabel="Drift (%)", title="Drift of the box, and its limits")
    _plain_log_ticks(axes)
    axes.legend(frameon=False, loc="lower right")
    return figure


def _pushover(analysis: TunnelAnalysis) -> Figure:
    figure = new_figure(9, 4.2)
    panels = figure.subplots(1, len(analysis.capacities), sharey=True)
    for axes, (load, capacities) in zip(panels, analysis.capacities.items(), strict=True):
        for capacity in capacities:
            axes.plot(capacity.drift_pct, capacity.shear_kn_m, color=_BLUE, linewidth=0.7, alpha=0.6)
        for state, limit_pct in mean_limits_pct(capacities).items():
            axes.axvline(limit_pct, color=STATE_COLORS[state], label=f"{state}: {limit_pct:.3g} %")
        axes.set(xlabel="Drift (%)", title=f"{load.capitalize()} load, {len(capacities)} samples", xlim=(0, None))
        axes.legend(loc="lower center", framealpha=1, edgecolor=RULE)
    panels[0].set(ylabel="Lateral load (kN per m of tunnel)", ylim=(0, None))
    return figure


def _curves(analysis: TunnelAnalysis) -> Figure:
    curves, model = analysis.curves, analysis.model
    widened = curves.widened(model.fragility)
    others = {"only the variability between motions": curves.fits} if widened != curves.fits else None
    return plot_fit(curves.counts, widened, intensity=model.fragility.intensity, title=model.title, others=others)


def _motions_per_level(analysis: TunnelAnalysis) -> Figure:
    figure, by_motions = new_figure(9, 4), motions_table(analysis)
    medians, betas = figure.subplots(1, 2)
    for state, rows in by_motions.groupby("damage_state", sort=False):
        color = STATE_COLORS[str(state)]
        for axes, name in ((medians, "median"), (betas, "beta")):
            bounds: FloatArray = rows[[f"{name}_low", f"{name}_high"]].to_numpy(float, na_value=np.nan)
            axes.plot(rows["motions"], rows[name], "o-", color=color, label=state, clip_on=False)
            axes.fill_between(rows["motions"], *bounds.T, color=color, alpha=0.15, linewidth=0)
    for axes, label in ((medians, "Median (g)"), (betas, "β")):
        axes.set(xlabel="Motions per level", ylabel=label, ylim=(0, None), xticks=by_motions["motions"].unique())
    betas.legend(frameon=False)
    figure.suptitle("How many motions are enough: estimates with their 95 % intervals")
    return figure


def _plain_log_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1000 else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())


PLOTS = {
    plot.__name__.removeprefix("_"): plot
    for plot in (_spectra, _strain, _mesh, _drift, _curves, _pushover, _motions_per_level)
}
