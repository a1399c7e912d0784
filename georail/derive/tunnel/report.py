"""An analysis as a catalog, tables and a summary, with warnings where it leaves the range of its method."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from georail.arrays import BoolArray
from georail.derive.tunnel.analysis import Analysis, motion_counts, remedy
from georail.derive.tunnel.model import Layer, Motions, TunnelModel
from georail.derive.tunnel.motions import MATCHED_PERIODS_S, target_shape
from georail.derive.tunnel.pushover import Capacity, mean_limits_pct
from georail.derive.tunnel.racking import element_size_m, side_width_m
from georail.fragility.catalog import AppliesTo, CatalogFile, ModelEntry, StateEntry, catalog_toml
from georail.version import __version__

LARGEST_STRAIN_PCT = 1.0
_LARGEST_MISMATCH = 0.1
_LARGEST_THRUST_RATIO = 0.4
_LEAST_DAMPING_PCT = 0.5  # Any damping written as a fraction is less.
_LEAST_HALVING_STRAIN_PCT = 0.003  # Soils lose half their stiffness at 0.01 to 0.3 %.
_LEAST_SIDE_DEPTHS = 2.0
_ENOUGH_MOTIONS = 20  # Huh et al. 2017, section 3.


def warnings(analysis: Analysis) -> list[str]:
    """What the user should look at before using the curves."""
    checks = (_fractions, _sides, _strain, _curve_ends, _convergence, _spectrum, _input_motion, _pushover, _fits)
    return [message for check in checks for message in check(analysis)]


def notes(analysis: Analysis) -> list[str]:
    """The limits that go with the curves, in the catalog too."""
    model = analysis.model
    found = [
        "The curves are those of one box at one site, racked across its axis. They leave out shear failure, "
        "liquefaction, fault offset and vertical shaking, and the box stays elastic while its drift is computed."
    ]
    if not (model.fragility.modeling_beta or model.fragility.capacity_beta):
        found.append(
            "β is the scatter between motions alone, so the curves are too steep for risk studies. Add "
            "fragility.modeling_beta and fragility.capacity_beta to the tunnel model."
        )
    if model.fragility.intensity == "pga_g":
        found.append(
            "The curves are in the surface PGA that this site's response gives. A scenario finds surface PGA from "
            "general site factors, which may amplify the rock's shaking much less or more."
        )
    if model.motions.records:
        found.append("The same records serve at every level, so the confidence intervals are too narrow.")
    return found


def remark(analysis: Analysis) -> str:
    """What must stay beside the curves once they are in a catalog."""
    sentences = []
    if overstrained := states_past_strain_range(analysis):
        sentences.append(
            f"At the median of {_listed(overstrained)} damage the soil's strain passes {LARGEST_STRAIN_PCT:g} %, "
            "the range of equivalent-linear analysis."
        )
    if analysis.curves.left_out:
        sentences.append(f"No curve for {_listed(list(analysis.curves.left_out))} damage, so losses are lower bounds.")
    return " ".join(sentences)


def states_past_strain_range(analysis: Analysis) -> list[str]:
    """The states at whose median most motions strain the soil too far."""
    typical_pct = np.median(analysis.study.peak_strain_pct.max(axis=2), axis=1)
    return [state for state in analysis.curves.fits if typical_pct[analysis.level_at(state)] > LARGEST_STRAIN_PCT]


def _fractions(analysis: Analysis) -> Iterator[str]:
    """Other programs take damping and strain as fractions, which here would pass for tiny percentages."""
    for number, layer in enumerate(analysis.model.site.layers, 1):
        curves, table = layer.curves, f"site.layers[{number}]{'.curves' if layer.curves else ''}"
        damping_pct = max(curves.damping_pct) if curves else layer.damping_pct
        if damping_pct is not None and damping_pct < _LEAST_DAMPING_PCT:
            yield (
                f"{table}.damping_pct is at most {damping_pct:g} %, which leaves the layer almost undamped. "
                f"If {100 * damping_pct:g} % was meant, write percentages."
            )
        if curves and np.interp(_LEAST_HALVING_STRAIN_PCT, curves.strain_pct, curves.modulus_ratio) < 0.5:
            yield (
                f"{table} halves the stiffness before a strain of {_LEAST_HALVING_STRAIN_PCT:g} %, far sooner than "
                "soils do. If strain_pct holds fractions, multiply them by 100."
            )


def _sides(analysis: Analysis) -> Iterator[str]:
    width_m, least_m = side_width_m(analysis.model), _LEAST_SIDE_DEPTHS * analysis.model.site.depth_m
    if width_m < least_m:
        yield (
            f"mesh.side_width_m is {width_m:g}, so close that the mesh's sides may change the drift. "
            f"Give at least {least_m:g}, or leave it out."
        )


def _strain(analysis: Analysis) -> Iterator[str]:
    strain_pct = analysis.study.peak_strain_pct
    if (is_past := strain_pct.max(axis=2) > LARGEST_STRAIN_PCT).any():
        sublayer, depths_m = strain_pct.max(axis=(0, 1)).argmax(), analysis.chain.column.depths_m
        states = states_past_strain_range(analysis)
        yield (
            f"The soil's peak strain passes {LARGEST_STRAIN_PCT:g} %, the range of equivalent-linear analysis, "
            f"{_how_often(analysis, is_past)}; it reaches {strain_pct.max():.3g} % at a depth of "
            f"{depths_m[sublayer : sublayer + 2].mean():.1f} m. "
            + (
                f"The median of {_listed(states)} damage lies there: check it with a nonlinear analysis."
                if states
                else "No median lies there."
            )
        )


def _curve_ends(analysis: Analysis) -> Iterator[str]:
    effective_pct = analysis.model.site_response.strain_ratio * analysis.study.peak_strain_pct
    is_past = np.asarray((effective_pct > analysis.chain.column.last_strain_pct).any(axis=2))
    if is_past.any():
        yield (
            f"The strain passes the end of a layer's curves {_how_often(analysis, is_past)}. Their last values "
            "were held; extend curves.strain_pct."
        )


def _convergence(analysis: Analysis) -> Iterator[str]:
    if not analysis.study.converged.all():
        limit = analysis.model.site_response.max_iterations
        yield (
            f"The site response did not converge {_how_often(analysis, ~analysis.study.converged)}. The last "
            f"iteration was used; raise site_response.max_iterations from {limit}."
        )


def _spectrum(analysis: Analysis) -> Iterator[str]:
    motions, study = analysis.model.motions, analysis.study
    if motions.records:
        return
    targets = np.array([target_shape(motions, level, MATCHED_PERIODS_S) for level in study.levels_g])
    mismatch = (study.spectrum_over_pga / targets[:, None]).mean(axis=(0, 1)) - 1
    if abs(mismatch[worst := np.abs(mismatch).argmax()]) > _LARGEST_MISMATCH:
        yield (
            f"The motions' mean spectrum misses the target by {100 * mismatch[worst]:+.0f} % at "
            f"{MATCHED_PERIODS_S[worst]:.2g} s. Use more motions or a longer motions.strong_s, or smooth the spectrum."
        )


def _input_motion(analysis: Analysis) -> Iterator[str]:
    model = analysis.model
    if model.motions.kds_class != "S1":
        yield (
            f"motions.kds_class is {model.motions.kds_class}, a spectrum of the soil's surface, but the motions "
            "enter at the bedrock, so the soil amplifies them twice. The spectrum of rock is S1."
        )
    if model.motions.applied_as == "within" and model.fragility.intensity == "pga_rock_g":
        yield (
            'motions.applied_as is "within", so the curves are in the PGA under the soil. A scenario will give '
            "them the PGA of outcropping rock, which is higher, and overstate the damage."
        )


def _pushover(analysis: Analysis) -> Iterator[str]:
    samples = [capacity for capacities in analysis.capacities.values() for capacity in capacities]
    if samples and (ratio := np.mean([one.thrust_ratio for one in samples])) > _LARGEST_THRUST_RATIO:
        yield (
            f"At rest a member carries {100 * ratio:.0f} % of its concrete's strength in compression, so it will be "
            "brittle. Check that its hinge_rotations_rad allow for that."
        )
    if any(one.yields_at_rest for one in samples):
        yield "In the pushover, a hinge yields under the static load alone. Check each member's steel_pct."


def _fits(analysis: Analysis) -> Iterator[str]:
    curves, motions = analysis.curves, analysis.study.motions
    if motions < _ENOUGH_MOTIONS:
        yield f"Motions per level: {motions}. Huh et al. (2017) found {_ENOUGH_MOTIONS} enough for stable curves."
    if curves.regressed:
        yield (
            f"The counts of {_listed(curves.regressed)} damage cannot fix β, so the curve comes from a regression "
            "of drift on intensity. For a maximum-likelihood fit, use more motions or closer levels."
        )
    for state in curves.left_out:
        yield f"No curve for {state} damage, so a scenario will never reach it. {remedy(curves.counts[state])}"
    for state, fit in curves.fits.items():
        if not curves.counts[state].im.min() <= fit.median <= curves.counts[state].im.max():
            yield f"The median of {state} damage, {fit.median:.3g} g, is extrapolated. Extend motions.levels_g past it."


def _how_often(analysis: Analysis, happened: BoolArray) -> str:
    lowest_g = analysis.study.levels_g[happened.any(axis=1)][0]
    return f"in {happened.sum():,} of {happened.size:,} analyses, from {lowest_g:g} g on rock"


def _listed(states: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(states[:-1]), states[-1]]))


def catalog_text(analysis: Analysis, name: str) -> str:
    """A catalog whose one model, `name`, serves every tunnel."""
    model, study = analysis.model, analysis.study
    states: dict[str, Any] = {
        state: StateEntry(median=float(f"{fit.median:.5g}"), beta=float(f"{fit.beta:.5g}"))
        for state, fit in analysis.curves.widened(model.fragility).items()
    }
    entry = ModelEntry(
        source=f"georail {__version__}, by the method of Huh et al. 2017: {len(study.levels_g)} levels of "
        f"{study.motions} motions, seed {analysis.chain.seed}",
        intensity=model.fragility.intensity,
        applies_to=AppliesTo(kind="tunnel"),
        remark=remark(analysis),
        **states,
    )
    named = [f"{name}: {note}" for note in notes(analysis)]
    return catalog_toml(CatalogFile(title=model.title or name, notes=named, models={name: entry}))


def analyses_table(analysis: Analysis, record_names: list[str]) -> pd.DataFrame:
    """One row for each motion at each level."""
    study = analysis.study
    columns = {
        "pga_rock_g": study.intensity_g("pga_rock_g"),
        "motion": np.tile(np.arange(study.motions) + 1, len(study.levels_g)),
        **({"record": np.tile(record_names[: study.motions], len(study.levels_g))} if record_names else {}),
        "pga_g": study.surface_pga_g,
        "peak_strain_pct": study.peak_strain_pct.max(axis=2),
        "converged": study.converged,
        "free_field_drift_pct": study.free_field_drift_pct,
        "drift_pct": study.drift_pct,
    }
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


def counts_table(analysis: Analysis) -> pd.DataFrame:
    """The counts that were fitted, as `georail fit` reads them."""
    pooled = {state: counts.pooled() for state, counts in analysis.curves.counts.items()}
    tables = [
        pd.DataFrame({"damage_state": state, "im": it.im, "trials": it.trials, "failures": it.failures})
        for state, it in pooled.items()
    ]
    return pd.concat(tables, ignore_index=True).astype({"trials": int, "failures": int})


def motion_count_study(analysis: Analysis) -> list[dict[str, Any]]:
    """The curves from ever more of each level's motions (Huh et al. 2017, Table 5)."""
    return [
        {"motions": motions, **record}
        for motions in motion_counts(analysis.study.motions)
        for record in analysis.refit(analysis.limits_pct, motions).records(analysis.model.fragility)
    ]


def pushover_figures(analysis: Analysis) -> dict[str, dict[str, Any]]:
    """For each load, its drift limits and the curves that they would give."""
    return {load: _under_one_load(analysis, capacities) for load, capacities in analysis.capacities.items()}


def settings_used(model: TunnelModel) -> dict[str, Any]:
    """The model with every default that bears on it filled in."""
    mesh = {"element_size_m": element_size_m(model), "side_width_m": side_width_m(model)}
    return {**_as_used(model), "mesh": mesh}


def defaults_taken(table: BaseModel, prefix: str = "") -> Iterator[dict[str, Any]]:
    """Each key that the file leaves out and that bears on the result, with the value that it took."""
    for key, value in _in_use(table).items():
        if isinstance(value, BaseModel):
            yield from defaults_taken(value, f"{prefix}{key}.")
        elif key == "layers":
            for number, layer in enumerate(value, start=1):
                yield from defaults_taken(layer, f"{prefix}{key}[{number}].")
        elif key not in table.model_fields_set and key not in ("format", "title", "name"):
            yield {"field": prefix + key, "value": value}


def _under_one_load(analysis: Analysis, capacities: list[Capacity]) -> dict[str, Any]:
    limits_pct = mean_limits_pct(capacities)
    deviations = np.std([one.limits_pct for one in capacities], axis=0).tolist()
    return {
        "drift_limits_pct": limits_pct,
        "drift_limits_sd_pct": dict(zip(limits_pct, deviations, strict=True)),
        "peak_shear_kn_m": float(np.mean([one.shear_kn_m[-1] for one in capacities])),
        "curves": analysis.refit(limits_pct).records(analysis.model.fragility),
    }


def _as_used(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {key: _as_used(item) for key, item in _in_use(value).items()}
    return [_as_used(item) for item in value] if isinstance(value, list) else value


def _in_use(table: BaseModel) -> dict[str, Any]:
    """A table's keys, without those that are empty or that another key has replaced."""
    unused: tuple[str, ...] = ()
    if isinstance(table, Layer) and (table.curves or table.damping_pct):
        unused = ("plasticity_index_pct", "ocr")
    elif isinstance(table, Motions) and table.records:
        unused = ("kds_class", "per_level", "rise_s", "strong_s", "decay_s")
    elif isinstance(table, Motions) and table.spectrum:
        unused = ("kds_class",)
    return {key: value for key, value in table if value is not None and key not in unused}
