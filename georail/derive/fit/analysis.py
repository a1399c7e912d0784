"""The whole fit: curves for every data set and intensity, and the choice among them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georail.columns import DAMAGE_STATES
from georail.derive.fit.counts import CannotFitError, Counts, Fit, moments_of_counts, moments_of_onsets
from georail.derive.fit.evidence import DataSet, Evidence
from georail.derive.fit.likelihood import fit_possible_states, steepest_and_flattest
from georail.derive.fit.tables import read_evidence
from georail.messages import InputError
from georail.options import DamageLayerOptions, FitOptions
from georail.provenance import PathArg

_ONLY_METHOD = {"onsets": "moments", "curves": "combination"}


@dataclass(eq=False)
class CurveSet:
    """The curves of one data set in one intensity: one of the catalog's `models`."""

    id: str
    data: DataSet
    intensity: str
    counts: Mapping[str, Counts]  # As fitted, so in bins if those were asked for.
    fits: Mapping[str, Fit]
    refusals: Mapping[str, str]  # Why each other state has no curve.
    score: float | None = None  # The log-likelihood by which the data set's intensities are compared.
    is_best: bool = False  # Among the data set's intensities.
    is_default: bool = False  # Taken by components of its kinds that name no curve.

    @property
    def states(self) -> list[str]:
        """The damage states that have a curve."""
        return [state for state in DAMAGE_STATES if state in self.fits]

    @property
    def is_uncertain(self) -> bool:
        """Whether the data hardly determine even the lightest state."""
        return any(self.fits[state].is_uncertain for state in self.states[:1])

    @property
    def unbinned(self) -> Mapping[str, Counts]:
        return self.data.counts[self.intensity]


@dataclass(frozen=True)
class FitAnalysis:
    evidence: Evidence
    options: FitOptions
    method: str  # "likelihood", "moments" or "combination".
    curve_sets: list[CurveSet]  # Of each data set in turn, the best intensity first.


def analyze(
    source: PathArg | pd.DataFrame, options: FitOptions, damage: DamageLayerOptions, encoding: str | None
) -> FitAnalysis:
    """Read a table or a layer of damage, and fit it. CannotFitError if no damage state gets any curve."""
    if damage.lines is None and damage.shakemap is None:
        evidence = read_evidence(source, options, sheet=damage.layer, encoding=encoding)
    else:
        from georail.derive.fit.observed import read_damage_layer  # A table does not need geopandas.

        evidence = read_damage_layer(source, options, damage, encoding)
    method = _choose_method(evidence.form, options)
    curve_sets = []
    for data in evidence.data_sets:
        curve_sets += _ranked([_fit(data, intensity, method, options) for intensity in data.counts])
    if len({curves.id.casefold() for curves in curve_sets}) < len(curve_sets):
        raise InputError(f"{evidence.name}: two cases or kinds would give curves of the same name. Rename one.")
    best = [curves for curves in curve_sets if curves.is_best]
    if not any(curves.states for curves in best):
        raise CannotFitError(_why_none(evidence.name, best))
    _mark_defaults([curves for curves in best if curves.states and curves.data.kinds])
    return FitAnalysis(evidence, options, method, curve_sets)


def _choose_method(form: str, options: FitOptions) -> str:
    """The method asked for, or the usual one for this form of evidence. An option without an effect is refused."""
    method = _ONLY_METHOD.get(form) or options.method or "likelihood"
    asked = FitOptions.method.set_to(options.method)
    if options.method not in (None, method):
        raise InputError(f"{asked} does not apply to a table of {form}. Leave it out.")
    if options.beta != FitOptions.beta.default and method != "likelihood":
        raise InputError(f"{FitOptions.beta} applies to likelihood fits, and not to {method}. Leave it out.")
    if options.bin_size and form in _ONLY_METHOD:
        raise InputError(f"{FitOptions.bin_size} does not apply to a table of {form}. Leave it out.")
    if not options.bin_size and method == "moments" and form == "segments":
        raise InputError(f"{asked} needs the share damaged at each level. Add {FitOptions.bin_size}, such as 50.")
    return method


def _fit(data: DataSet, intensity: str, method: str, options: FitOptions) -> CurveSet:
    counts = data.counts[intensity]
    if options.bin_size:
        counts = {state: rows.binned(options.bin_size) for state, rows in counts.items()}
    fits: dict[str, Fit] = {}
    refusals: dict[str, str] = {}
    if method == "likelihood":
        fits, refusals = fit_possible_states(counts, beta=options.beta)
    elif method == "combination":
        fits = _combine(data.published, data.weights)
    else:
        for state, rows in counts.items():
            try:
                fits[state] = moments_of_onsets(data.onsets[state]) if data.onsets else moments_of_counts(rows)
            except CannotFitError as error:
                refusals[state] = str(error)
    id_ = f"{data.name}-{intensity.rpartition('_')[0]}" if len(data.counts) > 1 else data.name
    return CurveSet(id_, data, intensity, counts, fits, refusals)


def _combine(published: Mapping[str, Mapping[str, Fit]], weights: Mapping[str, float]) -> dict[str, Fit]:
    """Each state's weighted mean median and β, over the published curves of that state."""
    combined = {}
    for state in DAMAGE_STATES:
        if names := [name for name in published if state in published[name] and weights[name] > 0]:
            parameters = [(published[name][state].median, published[name][state].beta) for name in names]
            median, beta = np.average(parameters, axis=0, weights=[weights[name] for name in names])
            combined[state] = Fit(float(median), float(beta))
    return combined


def _ranked(curve_sets: list[CurveSet]) -> list[CurveSet]:
    """The most likely intensity first, among those that give a curve."""
    for curves in curve_sets:
        if curves.states and len(curve_sets) > 1:
            curves.score = _score(curves)
    curve_sets.sort(key=lambda curves: math.inf if curves.score is None else -curves.score)
    curve_sets[0].is_best = True
    return curve_sets


def _score(curves: CurveSet) -> float:
    """Each intensity sorts segments into other bins, so likelihoods compare only segment by segment.

    A state without a curve counts too, or an intensity would gain by failing to explain it.
    """
    total = 0.0
    for state, segments in curves.unbinned.items():
        if not segments.why_one_sided():
            fits = [curves.fits[state]] if state in curves.fits else steepest_and_flattest(curves.counts[state])
            total += max(segments.log_likelihood(fit.probit(segments.im)) for fit in fits)
    return total


def _mark_defaults(usable: list[CurveSet]) -> None:
    """Mark the curves that a scenario takes by itself: for each kind, those of the first case that has any."""
    for curves in usable:
        is_replaced = any(_is_replaced_by(curves, other) for other in usable)
        is_taken = any(other.is_default and _conflict(curves.data, other.data) for other in usable)
        curves.is_default = not (is_replaced or is_taken)


def _is_replaced_by(curves: CurveSet, other: CurveSet) -> bool:
    """A kind with too few segments to determine a curve takes the curve of all kinds."""
    is_part = curves.data.case == other.data.case and set(curves.data.kinds) < set(other.data.kinds)
    return is_part and curves.is_uncertain and not other.is_uncertain


def _conflict(one: DataSet, other: DataSet) -> bool:
    """A catalog can hold a curve for one kind beside a curve for several, but not two for the same kinds."""
    share_a_kind = bool(set(one.kinds) & set(other.kinds))
    return share_a_kind and (one.case != other.case or len(one.kinds) == len(other.kinds))


def _why_none(name: str, curve_sets: list[CurveSet]) -> str:
    lines = [f"{name} does not determine a fragility curve."]
    for curves in curve_sets:
        prefix = f"{curves.data.name}, " if len(curve_sets) > 1 else ""
        lines += [f"{prefix}{state}: {why}" for state, why in curves.refusals.items()]
    if any(curves.fits for curves in curve_sets):
        hazus = FitOptions.levels.set_to("hazus")
        lines.append(f"Level 1 on Yang's scale is lighter than any damage state. If it means slight, give {hazus}.")
    return "\n  ".join(lines)
