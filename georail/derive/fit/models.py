"""Curves for every sample and intensity, and the choice among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from georail.columns import DAMAGE_STATES
from georail.derive.fit.counts import CannotFitError, Counts, Fit
from georail.derive.fit.evidence import Evidence, Group, Sample
from georail.derive.fit.likelihood import (
    Beta,
    check_beta,
    fit_possible_states,
    log_likelihood_of_trials,
    steepest_and_flattest,
    why_one_sided,
)
from georail.derive.fit.moments import moments_of_counts, moments_of_onsets
from georail.errors import require_between, require_choice
from georail.messages import InputError

METHODS = ("likelihood", "moments")
_OWN_METHOD = {"onsets": "moments", "curves": "combination"}


def combine(models: Mapping[str, Mapping[str, Fit]], weights: Mapping[str, float]) -> dict[str, Fit]:
    """Each state's weighted mean median and β, over the models that have that state."""
    combined = {}
    for state in DAMAGE_STATES:
        if names := [name for name in models if state in models[name] and weights[name] > 0]:
            parameters = [(models[name][state].median, models[name][state].beta) for name in names]
            median, beta = np.average(parameters, axis=0, weights=[weights[name] for name in names])
            combined[state] = Fit(float(median), float(beta))
    return combined


@dataclass(frozen=True)
class Method:
    """How curves are made: by "likelihood", "moments" or "combination"."""

    name: str
    beta: Beta
    bin_size: int | None

    @classmethod
    def suiting(cls, form: str, name: str | None, beta: Beta, bin_size: int | None) -> "Method":
        """The method asked for, or the usual one for this form of evidence. No option goes unused."""
        check_beta(beta)
        if name is not None:
            require_choice("--method", name, METHODS)
        method = cls(_OWN_METHOD.get(form) or name or "likelihood", beta, bin_size)
        if name not in (None, method.name):
            raise InputError(f"--method {name} does not apply to a table of {form}. Leave it out.")
        if beta != "free" and method.name != "likelihood":
            raise InputError(f"--beta applies to likelihood fits, and not to {method.name}. Leave it out.")
        if bin_size is not None:
            require_between("--bin-size", bin_size, 2, 1e9)
            if form in _OWN_METHOD:
                raise InputError(f"--bin-size does not apply to a table of {form}. Leave it out.")
        elif method.name == "moments" and form == "segments":
            raise InputError("--method moments needs the share damaged at each level. Add --bin-size, such as 50.")
        return method


@dataclass(frozen=True)
class FittedModel:
    """The curves of one sample in one intensity."""

    id: str
    sample: Sample
    intensity: str
    counts: Mapping[str, Counts]  # As fitted, so in bins if those were asked for.
    fits: Mapping[str, Fit]
    refusals: Mapping[str, str]
    score: float | None = None  # The log-likelihood by which the sample's intensities are compared.
    is_best: bool = True  # Among the sample's intensities.
    is_default: bool = False  # Taken by components of its kinds that name no model.

    @property
    def group(self) -> Group:
        return self.sample.group

    @property
    def states(self) -> list[str]:
        """The damage states that have a curve."""
        return [state for state in DAMAGE_STATES if state in self.fits]


def fit_models(evidence: Evidence, method: Method) -> list[FittedModel]:
    """Each sample's models, the best intensity first. CannotFitError if no damage state gets any curve."""
    models = _with_defaults(
        [model for sample in evidence.samples for model in _ranked([_fit(sample, im, method) for im in sample.counts])]
    )
    if len({model.id.casefold() for model in models}) < len(models):
        raise InputError(f"{evidence.name}: two cases or kinds would give models of the same name. Rename one.")
    if not any(model.states for model in models):
        raise CannotFitError(_why_none(evidence, [model for model in models if model.is_best]))
    return models


def _fit(sample: Sample, intensity: str, method: Method) -> FittedModel:
    counts = sample.counts[intensity]
    if method.bin_size:
        counts = {state: rows.binned(method.bin_size) for state, rows in counts.items()}
    if method.name == "likelihood":
        fits, refusals = fit_possible_states(counts, beta=method.beta)
    elif method.name == "moments":
        fits, refusals = _by_moments(sample, counts)
    else:
        fits, refusals = combine(sample.published, sample.weights), {}
    id_ = f"{sample.group.name}-{intensity.rpartition('_')[0]}" if len(sample.counts) > 1 else sample.group.name
    return FittedModel(id_, sample, intensity, counts, fits, refusals)


def _by_moments(sample: Sample, counts: Mapping[str, Counts]) -> tuple[dict[str, Fit], dict[str, str]]:
    fits, refusals = {}, {}
    for state, rows in counts.items():
        try:
            fits[state] = moments_of_onsets(sample.onsets[state]) if sample.onsets else moments_of_counts(rows)
        except CannotFitError as error:
            refusals[state] = str(error)
    return fits, refusals


def _ranked(models: list[FittedModel]) -> list[FittedModel]:
    """The likeliest intensity first, among those that give a curve."""
    if len(models) == 1:
        return models
    scored = [replace(model, score=_score(model)) if model.states else model for model in models]
    scored.sort(key=lambda model: math.inf if model.score is None else -model.score)
    return [replace(model, is_best=model is scored[0]) for model in scored]


def _score(model: FittedModel) -> float:
    """Each intensity sorts segments into other bins, so likelihoods compare only segment by segment.

    A state without a curve counts too, or an intensity would gain by failing to explain it.
    """
    total = 0.0
    for state, segments in model.sample.counts[model.intensity].items():
        if not why_one_sided(segments):
            fits = [model.fits[state]] if state in model.fits else steepest_and_flattest(model.counts[state])
            total += max(log_likelihood_of_trials(segments, fit.median, fit.beta) for fit in fits)
    return total


def _with_defaults(models: list[FittedModel]) -> list[FittedModel]:
    """Mark the models that a scenario takes by itself: for each kind, those of the first case that has any."""
    usable = [model for model in models if model.is_best and model.states and model.group.kinds]
    chosen: list[FittedModel] = []
    for model in usable:
        if not any(_gives_way(model, other) for other in usable) and not any(_rivals(model, one) for one in chosen):
            chosen.append(model)
    return [replace(model, is_default=any(model is one for one in chosen)) for model in models]


def _gives_way(model: FittedModel, other: FittedModel) -> bool:
    """A kind whose own few segments hardly fix a curve is better served by that of all kinds."""
    is_loose, is_other_loose = (one.fits[one.states[0]].is_loose for one in (model, other))
    is_part = model.group.case == other.group.case and set(model.group.kinds) < set(other.group.kinds)
    return is_part and is_loose and not is_other_loose


def _rivals(model: FittedModel, other: FittedModel) -> bool:
    """A catalog lets a curve for one kind stand beside one for several, but not beside its equal."""
    kinds, others = set(model.group.kinds), set(other.group.kinds)
    return bool(kinds & others) and (model.group.case != other.group.case or len(kinds) == len(others))


def _why_none(evidence: Evidence, models: list[FittedModel]) -> str:
    causes = [
        f"{f'{model.group.name}, ' if len(models) > 1 else ''}{state}: {why}"
        for model in models
        for state, why in model.refusals.items()
    ]
    if any(model.fits for model in models):
        causes.append(
            "Level 1 on Yang's scale is lighter than any damage state. If it means slight, give --levels hazus."
        )
    return "\n  ".join([f"{evidence.name} cannot fix a fragility curve.", *causes])
