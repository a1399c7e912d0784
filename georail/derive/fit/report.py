"""Fitted curves as a catalog and a summary, with what a user should know before planning with them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from georail.columns import DAMAGE_STATES, KINDS
from georail.derive.fit.counts import WIDE_RATIO, Fit
from georail.derive.fit.evidence import BELOW_SLIGHT, Evidence
from georail.derive.fit.likelihood import expected_failures
from georail.derive.fit.models import FittedModel, Method
from georail.fragility.catalog import CatalogFile, ModelEntry
from georail.fragility.curves import Lognormal

_CLEAR_LEAD = 2.0  # In log-likelihood; the usual threshold of 4 in Akaike's criterion.
_FEWEST_BINS = 4
_NOTICEABLE_CROSSING = 0.02
_COARSE_STEP_BETAS = 1.4  # A step h adds h² ÷ 12 to β², so at this h ÷ β the β of the moments is 9 % too large.

_SOURCES = {
    "likelihood": "Yang, Kwak and Kishida 2020, Development of seismic fragility curves for high-speed railway "
    "system using earthquake case histories",
    "moments": "Journal of Korean Tunnelling and Underground Space Association 19(2), 2017, "
    "doi:10.9711/KTAJ.2017.19.2.143",
    "combination": "Kim, Kim, Yoo and Ha 2023, Journal of the Korean Society for Railway 26(9)",
}
_INTERVAL_NOTE = (
    "Intervals are 95 % and show sampling error alone: they take the intensities as exact and the trials as "
    "independent. Neighboring segments are not, so field data are less certain than their intervals say."
)
_COMBINATION_NOTE = (
    "A combination is the weighted mean of the medians and of the βs, over the models that have each state. "
    "Its β does not include the disagreement among the models, and it has no interval."
)
_CONSEQUENCE_NOTE = "The catalog holds no repair times or costs: a scenario takes them from the catalog beneath it."


def cautions(model: FittedModel, method: Method) -> list[str]:
    """Sentences on the weak points of one model's curves."""
    if model.states and model.fits[model.states[0]].is_loose and not model.is_default:
        return [next(_loose_medians(model))]  # Nothing else about such curves matters.
    coarse = _coarse_levels(model) if method.name == "moments" and not model.sample.onsets else ()
    of_curves = [*_gaps(model), *_missing_onsets(model), *_loose_medians(model), *_crossings(model)]
    return [*of_curves, *_few_bins(model, method), *coarse]


def refusals(model: FittedModel) -> list[str]:
    """Why states have no curve, each cause once."""
    states = {
        why: [state for state in model.refusals if model.refusals[state] == why] for why in model.refusals.values()
    }
    return [f"No curve for {' or '.join(names)}: {why}" for why, names in states.items()]


def disorder(model: FittedModel) -> Iterator[str]:
    """Counts of each state alone, mistaken for counts of that state or worse, show as more heavy than light damage."""
    for (light, lighter), (heavy, heavier) in pairwise((state, rows.pooled()) for state, rows in model.counts.items()):
        im, i, j = np.intersect1d(lighter.im, heavier.im, return_indices=True)
        is_wrong = (lighter.trials[i] == heavier.trials[j]) & (heavier.failures[j] > lighter.failures[i] + 1e-9)
        if is_wrong.any():
            yield (
                f"At {im[is_wrong][0]:.3g} more trials reach {heavy} than {light}. "
                "Failures must count a state or worse: check the table."
            )


def close_calls(models: Sequence[FittedModel]) -> Iterator[str]:
    """Where the choice of an intensity rests on little."""
    for best in models:
        if best.is_default and best.score is not None:
            rivals = (other for other in models if other.sample is best.sample and other is not best)
            if close := [one.intensity for one in rivals if one.score and one.score > best.score - _CLEAR_LEAD]:
                yield f"{best.id}: the data fit {', '.join(close)} about as well. Choose one with --intensity."


def use_of_models(models: Sequence[FittedModel]) -> Iterator[str]:
    """Where a scenario will take other curves than a user might think."""
    defaults = [model for model in models if model.is_default]
    own_kinds = {model.group.kinds[0] for model in defaults if len(model.group.kinds) == 1}
    for model in defaults:
        if len(model.group.kinds) > 1 and (rest := [kind for kind in model.group.kinds if kind not in own_kinds]):
            remedy = " To limit them to one, give --kind." * (len(rest) == len(KINDS))
            yield f"A scenario takes the curves of {model.id} for these kinds: {', '.join(rest)}.{remedy}"
    if idle := [model for model in models if model.is_best and model.states and not model.is_default]:
        remedy = " Choose another case with --case." * any(model.group.case for model in idle)
        yield f"A scenario uses {', '.join(model.id for model in idle)} only where a model column names it.{remedy}"


def _gaps(model: FittedModel) -> Iterator[str]:
    if not model.states:
        return
    heaviest = DAMAGE_STATES.index(model.states[-1])
    if missing := [state for state in DAMAGE_STATES[:heaviest] if state not in model.fits]:
        yield f"Without a curve for {' or '.join(missing)}, that damage counts as less, so loss is understated."
    if heaviest < DAMAGE_STATES.index("extensive"):
        yield f"No curve is heavier than {model.states[-1]}, so loss and downtime are lower bounds."


def _missing_onsets(model: FittedModel) -> Iterator[str]:
    """A motion that never caused a state has no onset, and those that remain are the lowest."""
    onsets = model.sample.onsets or {}
    most = max(map(len, onsets.values()), default=0)
    for state in model.states:
        if state in onsets and len(onsets[state]) < most:
            yield (
                f"Only {len(onsets[state])} of {most} motions have an onset of {state}. If the others never caused "
                "it, its median is too low: give counts (im, trials, failures) instead."
            )


def _loose_medians(model: FittedModel) -> Iterator[str]:
    fits = {state: model.fits[state] for state in model.states if state in model.counts}
    if loose := [state for state, fit in fits.items() if fit.is_loose]:
        yield (
            f"The data hardly fix {', '.join(loose)}: a 95 % interval is open or spans more than a factor of "
            f"{WIDE_RATIO:g}. Do not plan with it; add data, or fix β."
        )
    seen = model.sample.counts[model.intensity]
    spans = {state: (seen[state].im.min(), seen[state].im.max()) for state in fits}
    if outside := [state for state, (low, high) in spans.items() if not low <= fits[state].median <= high]:
        low, high = spans[outside[0]]
        yield (
            f"The median of {', '.join(outside)} lies outside the shaking observed ({low:.3g} to {high:.3g}), "
            "where the curve is an extrapolation."
        )


def _crossings(model: FittedModel) -> Iterator[str]:
    for light, heavy in pairwise(model.states):
        pair = model.fits[light], model.fits[heavy]
        im = np.concatenate([fit.median * np.exp(fit.beta * np.linspace(-3, 3, 61)) for fit in pair])
        lighter, heavier = (Lognormal(fit.median, fit.beta).exceedance(im) for fit in pair)
        if (heavier - lighter).max() > _NOTICEABLE_CROSSING:
            remedy = " --beta shared keeps them apart." if pair[0].beta != pair[1].beta and model.counts else ""
            yield f"The curve of {heavy} rises above that of {light}, where a scenario caps it.{remedy}"


def _few_bins(model: FittedModel, method: Method) -> Iterator[str]:
    if method.bin_size and model.states and (bins := len(model.counts[model.states[0]].im)) < _FEWEST_BINS:
        yield f"The data fill only {bins} bin{'s' * (bins > 1)}, which hides their trend. Use a smaller --bin-size."


def _coarse_levels(model: FittedModel) -> Iterator[str]:
    for state in model.states:
        levels = model.counts[state].pooled()
        rise = np.abs(np.diff(levels.failures / levels.trials))
        if np.sqrt(rise @ np.diff(np.log(levels.im)) ** 2) > _COARSE_STEP_BETAS * model.fits[state].beta:
            yield f"The levels are far apart where {state} rises, which inflates its β. Fit by likelihood instead."


def catalog_of(evidence: Evidence, models: Sequence[FittedModel], method: Method) -> CatalogFile:
    """Every model that has a damage state. The weak points of those in use become the catalog's notes."""
    return CatalogFile(
        title=f"Curves from {evidence.name}",
        notes=[f"{model.id}: {text}" for model in models if model.is_default for text in cautions(model, method)],
        models={model.id: _entry(evidence, model, method) for model in models if model.states},
    )


def notes_on(method: Method) -> list[str]:
    """The limits of a method."""
    return [_COMBINATION_NOTE if method.name == "combination" else _INTERVAL_NOTE, _CONSEQUENCE_NOTE]


def source_of(method: Method) -> str:
    """The publication that a method follows."""
    return _SOURCES[method.name]


def summary_rows(models: Sequence[FittedModel]) -> dict[str, list[dict[str, Any]]]:
    """The lists of a summary: models, curves, the curves that enter no loss, and the states without a curve."""
    return {
        "models": [_model_row(model) for model in models],
        "curves": [_curve_row(model, state) for model in models for state in model.states],
        "reference_curves": [_curve_row(model, BELOW_SLIGHT) for model in models if BELOW_SLIGHT in model.fits],
        "not_fitted": [
            {"model": model.id, "damage_state": state, "reason": why}
            for model in models
            for state, why in model.refusals.items()
        ],
    }


def _entry(evidence: Evidence, model: FittedModel, method: Method) -> ModelEntry:
    curves = {state: _rounded(fit) for state, fit in model.fits.items()}
    kinds = list(model.group.kinds)
    return ModelEntry.model_validate(
        {
            "source": _origin(evidence, model, method),
            "intensity": model.intensity,
            "applies_to": {"kind": kinds if len(kinds) > 1 else kinds[0]} if kinds else None,
            "default": model.is_default,
            "remark": " ".join(cautions(model, method)),
            "segment_length_m": model.sample.segment_length_m,
            "reference_curves": {state: curves[state] for state in curves if state == BELOW_SLIGHT},
            **{state: curves[state] for state in model.states},
        }
    )


def _rounded(fit: Fit) -> dict[str, float]:
    return {"median": float(f"{fit.median:.6g}"), "beta": float(f"{fit.beta:.6g}")}


def _origin(evidence: Evidence, model: FittedModel, method: Method) -> str:
    if shares := _shares(model):
        return "Weighted combination of " + ", ".join(f"{name} ({share:.3g})" for name, share in shares.items())
    if method.name == "moments":
        return f"{evidence.name}, by the method of moments"
    bins = f", in bins of {method.bin_size}" if method.bin_size else ""
    beta = method.beta if isinstance(method.beta, str) else f"fixed at {method.beta:g}"
    return f"{evidence.name}, by maximum likelihood with beta {beta}{bins}"


def _shares(model: FittedModel) -> dict[str, float]:
    weights = model.sample.weights
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _model_row(model: FittedModel) -> dict[str, Any]:
    return {
        "model": model.id,
        "group": model.group.name,
        "intensity": model.intensity,
        "kinds": list(model.group.kinds),
        "damage_states": model.states,
        "log_likelihood": model.score,
        "best": model.is_best and bool(model.states),
        "default": model.is_default,
        **({"weights": shares} if (shares := _shares(model)) else {}),
    }


def _curve_row(model: FittedModel, state: str) -> dict[str, Any]:
    fit = model.fits[state]
    row = {"model": model.id, "intensity": model.intensity, "damage_state": state, **fit.record()}
    if model.sample.published or model.sample.onsets:
        return row
    seen = model.sample.counts[model.intensity][state]
    totals = {"trials": float(seen.trials.sum()), "failures": float(seen.failures.sum())}
    return {**row, **totals, "expected_failures": expected_failures(seen, fit)}
