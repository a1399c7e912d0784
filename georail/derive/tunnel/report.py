"""An analysis as a catalog, tables and a summary, with warnings where it leaves the range of its method."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from georail.arrays import BoolArray
from georail.derive.summaries import PushoverResult, TunnelSummary
from georail.derive.tunnel.analysis import TunnelAnalysis, how_to_get_a_curve
from georail.derive.tunnel.model import Motions, SoilLayer, TunnelModel
from georail.derive.tunnel.motions import MATCHED_PERIODS_S, target_shape
from georail.derive.tunnel.pushover import Capacity, mean_limits_pct
from georail.derive.tunnel.racking import element_size_m, side_width_m
from georail.fragility.catalog import CatalogFile
from georail.messages import Messages, listed
from georail.summary import heading
from georail.version import __version__

LARGEST_STRAIN_PCT = 1.0
_LARGEST_MISMATCH = 0.1
_LARGEST_THRUST_RATIO = 0.4
_LEAST_DAMPING_PCT = 0.5  # Any damping written as a fraction is less.
_LEAST_HALVING_STRAIN_PCT = 0.003  # Soils lose half their stiffness at 0.01 to 0.3 %.
_LEAST_SIDE_DEPTHS = 2.0
_ENOUGH_MOTIONS = 20  # Huh et al. 2017, section 3.
_SOURCES = (
    "Huh, Tran, Haldar, Park and Ahn 2017, Seismic Vulnerability Assessment of a Shallow Two-Story Underground "
    "RC Box Structure",
    "Journal of Korean Tunnelling and Underground Space Association 19(2), 2017, doi:10.9711/KTAJ.2017.19.2.143",
)


def catalog_of(analysis: TunnelAnalysis) -> CatalogFile:
    """A catalog with one set of curves, for every tunnel."""
    model, responses, name = analysis.model, analysis.responses, analysis.name
    sentences = []
    if overstrained := listed(_states_past_strain_range(analysis)):
        sentences.append(
            f"At these medians the soil's strain is over {LARGEST_STRAIN_PCT:g} %, the limit of equivalent-linear "
            f"analysis: {overstrained}."
        )
    if left_out := " or ".join(analysis.curves.left_out):
        sentences.append(f"No curve for {left_out} damage, so component loss is a lower bound.")
    entry = {
        "source": f"georail {__version__}, by the method of Huh et al. 2017: {len(responses.levels_g)} levels of "
        f"{responses.motions} motions, seed {analysis.buried_box.seed}",
        "intensity": model.fragility.intensity,
        "applies_to": {"kind": "tunnel"},
        "remark": " ".join(sentences),
        **{state: fit.rounded(5) for state, fit in analysis.curves.widened(model.fragility).items()},
    }
    notes = [f"{name}: {note}" for note in _limits_of_method(model).notes]
    return CatalogFile.model_validate({"title": model.title or name, "notes": notes, "models": {name: entry}})


def summary_of(analysis: TunnelAnalysis) -> TunnelSummary:
    model = analysis.model
    messages = _limits_of_method(model).include(analysis.messages)
    for check in (_check_soil, _check_strain, _check_motions, _check_pushover, _check_curves):
        check(analysis, messages)
    curves = analysis.curves.rows(model.fragility, model=analysis.name, intensity=model.fragility.intensity)
    for curve in curves:
        curve.past_strain_range = curve.damage_state in _states_past_strain_range(analysis)
    mesh = {"element_size_m": element_size_m(model), "side_width_m": side_width_m(model)}
    inputs = {"motions": analysis.responses.motions, "seed": analysis.buried_box.seed}
    return TunnelSummary(
        **heading("tunnel", messages),
        inputs={**inputs, "model": {**_as_used(model), "mesh": mesh}, "files": analysis.files},
        assumptions=list(_defaults_taken(model)),
        curves=curves,
        drift_limits_pct=analysis.limits_pct,
        pushover={load: _under_one_load(analysis, capacities) for load, capacities in analysis.capacities.items()},
        motions_per_level=analysis.rows_by_motions,
    )


def tables_of(analysis: TunnelAnalysis) -> dict[str, pd.DataFrame]:
    return {name: table(analysis) for name, table in TABLES.items()}


def _analyses_table(analysis: TunnelAnalysis) -> pd.DataFrame:
    """One row for each motion at each level."""
    responses, levels = analysis.responses, len(analysis.responses.levels_g)
    records = [file["name"] for file in analysis.files[1:]]
    columns = {
        "pga_rock_g": responses.intensity_g("pga_rock_g"),
        "motion": np.tile(np.arange(responses.motions) + 1, levels),
        **({"record": np.tile(records[: responses.motions], levels)} if records else {}),
        "pga_g": responses.surface_pga_g,
        "peak_strain_pct": responses.largest_strain_pct,
        "converged": responses.converged,
        "free_field_drift_pct": responses.free_field_drift_pct,
        "drift_pct": responses.drift_pct,
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


def _counts_table(analysis: TunnelAnalysis) -> pd.DataFrame:
    """The counts that were fitted, as `georail fit` reads them."""
    counts = analysis.curves.counts
    tables = [pd.DataFrame({"damage_state": state, **asdict(counts[state].pooled())}) for state in counts]
    return pd.concat(tables, ignore_index=True).astype({"trials": int, "failures": int})


def motions_table(analysis: TunnelAnalysis) -> pd.DataFrame:
    return pd.DataFrame([row.as_dict() for row in analysis.rows_by_motions])


TABLES = {"analyses": _analyses_table, "counts": _counts_table, "motions_per_level": motions_table}


def _limits_of_method(model: TunnelModel) -> Messages:
    """The notes, which the catalog holds too, and the sources."""
    messages = Messages(sources=list(_SOURCES))
    messages.note(
        "The curves are for one box at one site, racked across its axis. They leave out shear failure, "
        "liquefaction, fault offset and vertical shaking, and the box stays elastic while its drift is computed."
    )
    if not model.fragility.added_beta:
        messages.note(
            "β is only the variability between motions, so the curves are too steep for risk studies. Add "
            "fragility.modeling_beta and fragility.capacity_beta to the model file."
        )
    if model.fragility.intensity == "pga_g":
        messages.note(
            "The curves are in the surface PGA that this site's response gives. A scenario finds surface PGA from "
            "general site factors, which may amplify the rock's shaking much less or more."
        )
    if model.motions.records:
        messages.note("The same records are used at every level, so the confidence intervals are too narrow.")
    return messages


def _states_past_strain_range(analysis: TunnelAnalysis) -> list[str]:
    """The states at whose median most motions strain the soil too far."""
    typical_pct = np.median(analysis.responses.largest_strain_pct, axis=1)
    return [state for state in analysis.curves.fits if typical_pct[analysis.level_at(state)] > LARGEST_STRAIN_PCT]


def _check_soil(analysis: TunnelAnalysis, messages: Messages) -> None:
    site = analysis.model.site
    # Other programs take damping and strain as fractions, which here would be read as tiny percentages.
    for number, layer in enumerate(site.layers, 1):
        curves, table = layer.curves, f"site.layers[{number}]{'.curves' if layer.curves else ''}"
        damping_pct = max(curves.damping_pct) if curves else layer.damping_pct
        if damping_pct is not None and damping_pct < _LEAST_DAMPING_PCT:
            messages.warn(
                f"{table}.damping_pct is at most {damping_pct:g} %, which leaves the layer almost undamped. "
                f"If {100 * damping_pct:g} % was meant, write percentages."
            )
        if curves and np.interp(_LEAST_HALVING_STRAIN_PCT, curves.strain_pct, curves.modulus_ratio) < 0.5:
            messages.warn(
                f"{table} halves the stiffness before a strain of {_LEAST_HALVING_STRAIN_PCT:g} %, far sooner than "
                "soils do. If strain_pct holds fractions, multiply them by 100."
            )
    width_m, least_m = side_width_m(analysis.model), _LEAST_SIDE_DEPTHS * site.depth_m
    if width_m < least_m:
        messages.warn(
            f"mesh.side_width_m is {width_m:g}, so small that the sides of the mesh may change the drift. "
            f"Give at least {least_m:g}, or leave it out."
        )


def _check_strain(analysis: TunnelAnalysis, messages: Messages) -> None:
    responses, column, settings = analysis.responses, analysis.buried_box.column, analysis.model.site_response
    strain_pct = responses.peak_strain_pct
    if how_often := _how_often(analysis, responses.largest_strain_pct > LARGEST_STRAIN_PCT):
        sublayer = strain_pct.max(axis=(0, 1)).argmax()
        depth_m = column.depths_m[sublayer : sublayer + 2].mean()
        effect = "No median is affected."
        if states := listed(_states_past_strain_range(analysis)):
            effect = f"This affects these medians: {states}. Check them with a nonlinear analysis."
        messages.warn(
            f"The soil's peak strain is over {LARGEST_STRAIN_PCT:g} %, the limit of equivalent-linear analysis, "
            f"{how_often}. It reaches {strain_pct.max():.3g} % at a depth of {depth_m:.1f} m. {effect}"
        )
    is_past_curves = settings.strain_ratio * strain_pct > column.last_strain_pct
    if how_often := _how_often(analysis, np.asarray(is_past_curves.any(axis=2))):
        messages.warn(
            f"The strain is beyond the end of a layer's curves {how_often}. Their last values were used. "
            "Extend curves.strain_pct."
        )
    if how_often := _how_often(analysis, ~responses.converged):
        messages.warn(
            f"The site response did not converge {how_often}. The last iteration was used. "
            f"Raise site_response.max_iterations from {settings.max_iterations}."
        )


def _how_often(analysis: TunnelAnalysis, happened: BoolArray) -> str:
    """Empty if it never happened."""
    levels_g = analysis.responses.levels_g[happened.any(axis=1)]
    count = f"{happened.sum():,} of {happened.size:,}"
    return f"in {count} analyses, from {levels_g[0]:g} g on rock" if len(levels_g) else ""


def _check_motions(analysis: TunnelAnalysis, messages: Messages) -> None:
    motions, responses = analysis.model.motions, analysis.responses
    if not motions.records:
        targets = np.array([target_shape(motions, level, MATCHED_PERIODS_S) for level in responses.levels_g])
        mismatch = (responses.spectrum_over_pga / targets[:, None]).mean(axis=(0, 1)) - 1
        worst = np.abs(mismatch).argmax()
        if abs(mismatch[worst]) > _LARGEST_MISMATCH:
            messages.warn(
                f"The motions' mean spectrum misses the target by {100 * mismatch[worst]:+.0f} % at "
                f"{MATCHED_PERIODS_S[worst]:.2g} s. Use more motions, a longer motions.strong_s or a smoother spectrum."
            )
    if motions.kds_class != "S1":
        messages.warn(
            f"motions.kds_class is {motions.kds_class}, a spectrum of the soil's surface, but the motions "
            "enter at the bedrock, so the soil amplifies them twice. The spectrum of rock is S1."
        )
    if motions.applied_as == "within" and analysis.model.fragility.intensity == "pga_rock_g":
        messages.warn(
            'motions.applied_as is "within", so the curves are in the PGA under the soil. A scenario will give '
            "them the PGA of outcropping rock, which is higher, and overestimate the damage."
        )


def _check_pushover(analysis: TunnelAnalysis, messages: Messages) -> None:
    samples = [capacity for capacities in analysis.capacities.values() for capacity in capacities]
    if samples and (ratio := np.mean([one.thrust_ratio for one in samples])) > _LARGEST_THRUST_RATIO:
        messages.warn(
            f"At rest a member carries {100 * ratio:.0f} % of its concrete's strength in compression, so it will be "
            "brittle. Check that its hinge_rotations_rad allow for that."
        )
    if any(one.yields_at_rest for one in samples):
        messages.warn("In the pushover, a hinge yields under the static load alone. Check each member's steel_pct.")


def _check_curves(analysis: TunnelAnalysis, messages: Messages) -> None:
    curves, motions = analysis.curves, analysis.responses.motions
    if motions < _ENOUGH_MOTIONS:
        messages.warn(f"Motions per level: {motions}. For stable curves, use {_ENOUGH_MOTIONS} (Huh et al. 2017).")
    if curves.regressed:
        messages.warn(
            f"The counts cannot determine β, so these curves come from a regression of drift on intensity: "
            f"{listed(curves.regressed)}. For a maximum-likelihood fit, use more motions or closer levels."
        )
    for state in curves.left_out:
        remedy = how_to_get_a_curve(curves.counts[state])
        messages.warn(f"No curve for {state} damage, so a scenario will never reach it. {remedy}")
    for state, fit in curves.fits.items():
        if not analysis.intensity_g.min() <= fit.median <= analysis.intensity_g.max():
            messages.warn(f"The median of {state} damage, {fit.median:.3g} g, is extrapolated. Widen motions.levels_g.")


def _under_one_load(analysis: TunnelAnalysis, capacities: list[Capacity]) -> PushoverResult:
    limits_pct = mean_limits_pct(capacities)
    sd_pct = np.std([one.limits_pct for one in capacities], axis=0).tolist()
    return PushoverResult(
        drift_limits_pct=limits_pct,
        drift_limits_sd_pct=dict(zip(limits_pct, sd_pct, strict=True)),
        peak_shear_kn_m=float(np.mean([one.shear_kn_m[-1] for one in capacities])),
        curves=analysis.fit(limits_pct).rows(analysis.model.fragility),
    )


def _defaults_taken(table: BaseModel, prefix: str = "") -> Iterator[dict[str, Any]]:
    """Each key that the file leaves out and that affects the result, with the value that it took."""
    for key, value in _in_use(table).items():
        if isinstance(value, BaseModel):
            yield from _defaults_taken(value, f"{prefix}{key}.")
        elif key == "layers":
            for number, layer in enumerate(value, start=1):
                yield from _defaults_taken(layer, f"{prefix}{key}[{number}].")
        elif key not in table.model_fields_set and key not in ("format", "title", "name"):
            yield {"field": prefix + key, "value": value}


def _as_used(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {key: _as_used(item) for key, item in _in_use(value).items()}
    return [_as_used(item) for item in value] if isinstance(value, list) else value


def _in_use(table: BaseModel) -> dict[str, Any]:
    """A table's keys, without those that are empty or that another key has replaced."""
    unused: tuple[str, ...] = ()
    if isinstance(table, SoilLayer) and (table.curves or table.damping_pct):
        unused = ("plasticity_index_pct", "ocr")
    elif isinstance(table, Motions) and table.records:
        unused = ("kds_class", "per_level", "rise_s", "strong_s", "decay_s")
    elif isinstance(table, Motions) and table.spectrum:
        unused = ("kds_class",)
    return {key: value for key, value in table if value is not None and key not in unused}
