"""Fitted curves as a catalog and a summary, with what a user should know before planning with them."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import ndtr

from georail.columns import DAMAGE_STATES, KINDS
from georail.derive.fit.analysis import CurveSet, FitAnalysis
from georail.derive.fit.counts import WIDE_RATIO
from georail.derive.fit.evidence import BELOW_SLIGHT, SEGMENT_LAYER
from georail.derive.summaries import CurveRow, CurveSetRow, FitSummary
from georail.fragility.catalog import CatalogFile
from georail.messages import Messages, counted, listed
from georail.options import FitOptions
from georail.summary import heading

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
    "Intervals are 95 % and show only the sampling error: they take the intensities as exact and the trials as "
    "independent. Neighboring segments are not independent, so curves from field data are less certain than this."
)
_COMBINATION_NOTE = (
    "A combination is the weighted mean of the medians and of the βs, over the published curves of each state. "
    "Its β does not include the differences between those curves, and it has no interval."
)
_CONSEQUENCE_NOTE = "The catalog holds no repair times or costs: a scenario takes them from an earlier catalog."


def catalog_of(analysis: FitAnalysis) -> CatalogFile:
    """Every set of curves that has a damage state. The weak points of those in use become the catalog's notes."""
    notes, entries = [], {}
    for curves in filter(lambda curves: curves.states, analysis.curve_sets):
        weak_points = _weak_points(curves, analysis).warnings
        if curves.is_default:
            notes += [f"{curves.id}: {text}" for text in weak_points]
        rounded = {state: fit.rounded(6) for state, fit in curves.fits.items()}
        kinds = list(curves.data.kinds)
        entries[curves.id] = {
            "source": _origin(curves, analysis),
            "intensity": curves.intensity,
            "horizontal_component": analysis.evidence.horizontal_component,
            "applies_to": {"kind": kinds if len(kinds) > 1 else kinds[0]} if kinds else None,
            "default": curves.is_default,
            "remark": " ".join(weak_points),
            "segment_length_m": _segment_length_m(curves, analysis),
            "reference_curves": {state: rounded[state] for state in rounded if state == BELOW_SLIGHT},
            **{state: rounded[state] for state in curves.states},
        }
    title = f"Curves from {analysis.evidence.name}"
    return CatalogFile.model_validate({"title": title, "notes": notes, "models": entries})


def summary_of(analysis: FitAnalysis) -> FitSummary:
    evidence, curve_sets = analysis.evidence, analysis.curve_sets
    return FitSummary(
        **heading("fit", _messages(analysis)),
        inputs={**vars(analysis.options), "form": evidence.form, "method": analysis.method, **evidence.inputs},
        models=[_curve_set_row(curves) for curves in curve_sets],
        curves=[_curve_row(curves, state) for curves in curve_sets for state in curves.states],
        reference_curves=[_curve_row(curves, BELOW_SLIGHT) for curves in curve_sets if BELOW_SLIGHT in curves.fits],
        not_fitted=[
            {"model": curves.id, "damage_state": state, "reason": why}
            for curves in curve_sets
            for state, why in curves.refusals.items()
        ],
        skipped=evidence.skipped,
    )


def tables_of(analysis: FitAnalysis) -> dict[str, pd.DataFrame]:
    segments = analysis.evidence.segments
    return {} if segments is None else {SEGMENT_LAYER: segments}


def _origin(curves: CurveSet, analysis: FitAnalysis) -> str:
    if shares := _shares(curves):
        return "Weighted combination of " + ", ".join(f"{name} ({share:.3g})" for name, share in shares.items())
    if analysis.method == "moments":
        return f"{analysis.evidence.name}, by the method of moments"
    options = analysis.options
    bins = f", in bins of {options.bin_size}" if options.bin_size else ""
    beta = options.beta if isinstance(options.beta, str) else f"fixed at {options.beta:g}"
    return f"{analysis.evidence.name}, by maximum likelihood with beta {beta}{bins}"


def _segment_length_m(curves: CurveSet, analysis: FitAnalysis) -> float | None:
    """Segments end where a feature does, so their mean is shorter than the length asked for."""
    segments = analysis.evidence.segments
    return None if segments is None else float(f"{segments['length_m'][curves.data.rows].mean():.3g}")


def _shares(curves: CurveSet) -> dict[str, float]:
    weights = curves.data.weights
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _curve_set_row(curves: CurveSet) -> CurveSetRow:
    return CurveSetRow(
        model=curves.id,
        group=curves.data.name,
        intensity=curves.intensity,
        kinds=list(curves.data.kinds),
        damage_states=curves.states,
        log_likelihood=curves.score,
        best=curves.is_best and bool(curves.states),
        default=curves.is_default,
        weights=_shares(curves),
    )


def _curve_row(curves: CurveSet, state: str) -> CurveRow:
    fit = curves.fits[state]
    row = fit.row(state, model=curves.id, intensity=curves.intensity)
    if not (curves.data.published or curves.data.onsets):
        seen = curves.unbinned[state]
        row.trials, row.failures = float(seen.trials.sum()), float(seen.failures.sum())
        # Yang et al. (2020, 4.1) compare this sum with the damage seen.
        row.expected_failures = float(seen.trials @ ndtr(fit.probit(seen.im)))
    return row


def _messages(analysis: FitAnalysis) -> Messages:
    messages = Messages().include(analysis.evidence.messages)
    for curves in analysis.curve_sets:
        if curves.is_best:
            own = _problems_of_data(curves).include(_weak_points(curves, analysis))
            name = curves.id if curves.states else curves.data.name
            messages.warn(*(f"{name}: {text}" for text in own.warnings))
    _warn_of_choices(analysis.curve_sets, messages)
    messages.note(_COMBINATION_NOTE if analysis.method == "combination" else _INTERVAL_NOTE, _CONSEQUENCE_NOTE)
    messages.cite(_SOURCES[analysis.method])
    return messages


def _problems_of_data(curves: CurveSet) -> Messages:
    """Counts that are out of order, and why states have no curve."""
    messages = Messages()
    # If each count is of one state alone, and not of that state or worse, severe damage can outnumber light damage.
    for light, severe in pairwise(curves.counts):
        lower, upper = curves.counts[light].pooled(), curves.counts[severe].pooled()
        im, i, j = np.intersect1d(lower.im, upper.im, return_indices=True)
        is_wrong = (lower.trials[i] == upper.trials[j]) & (upper.failures[j] > lower.failures[i] + 1e-9)
        if is_wrong.any():
            messages.warn(
                f"At {im[is_wrong][0]:.3g} more trials reach {severe} than {light}. "
                "Failures must count a state or worse: check the table."
            )
    for why in curves.refusals.values():
        states = [state for state, cause in curves.refusals.items() if cause == why]
        messages.warn(f"No curve for {' or '.join(states)}: {why}")
    return messages


def _weak_points(curves: CurveSet, analysis: FitAnalysis) -> Messages:
    """The warnings that stay with the curves in their catalog."""
    messages = Messages()
    if curves.is_uncertain and not curves.is_default:
        _warn_of_wide_intervals(curves, messages)  # Nothing else about such curves matters.
    elif curves.states:
        _warn_of_missing_data(curves, messages)
        _warn_of_wide_intervals(curves, messages)
        _warn_of_shapes(curves, messages)
        _warn_of_coarse_levels(curves, analysis, messages)
    return messages


def _warn_of_missing_data(curves: CurveSet, messages: Messages) -> None:
    last = DAMAGE_STATES.index(curves.states[-1])
    if missing := " or ".join(state for state in DAMAGE_STATES[:last] if state not in curves.fits):
        messages.warn(f"Without a curve for {missing}, that damage counts as less, so component loss is too low.")
    if last < DAMAGE_STATES.index("extensive"):
        messages.warn(
            f"No curve is more severe than {curves.states[-1]}, so component loss and downtime are lower bounds."
        )
    # A motion that never caused a state has no onset, and the onsets that remain are the lowest.
    onsets = curves.data.onsets
    most = max(map(len, onsets.values()), default=0)
    for state in curves.states:
        if state in onsets and len(onsets[state]) < most:
            messages.warn(
                f"Only {len(onsets[state])} of {most} motions have an onset of {state}. If the others never caused "
                "it, its median is too low: give counts (im, trials, failures) instead."
            )


def _warn_of_wide_intervals(curves: CurveSet, messages: Messages) -> None:
    if uncertain := [state for state in curves.states if curves.fits[state].is_uncertain]:
        messages.warn(
            f"These curves are very uncertain: {listed(uncertain)}. A 95 % interval is open or spans more than a "
            f"factor of {WIDE_RATIO:g}. Do not plan with them. Add data, or give a fixed β."
        )


def _warn_of_shapes(curves: CurveSet, messages: Messages) -> None:
    """Medians outside the data, and curves that cross."""
    seen = curves.unbinned
    spans = {state: (seen[state].im.min(), seen[state].im.max()) for state in curves.states if state in seen}
    if outside := [state for state, (low, high) in spans.items() if not low <= curves.fits[state].median <= high]:
        low, high = spans[outside[0]]
        messages.warn(
            f"These medians are extrapolated outside the shaking observed ({low:.3g} to {high:.3g}): {listed(outside)}."
        )
    for light, severe in pairwise(curves.states):
        lower, upper = curves.fits[light], curves.fits[severe]
        im = np.concatenate([fit.median * np.exp(fit.beta * np.linspace(-3, 3, 61)) for fit in (lower, upper)])
        if (ndtr(upper.probit(im)) - ndtr(lower.probit(im))).max() > _NOTICEABLE_CROSSING:
            can_share = lower.beta != upper.beta and curves.counts
            remedy = f" With {FitOptions.beta.set_to('shared')} they do not cross." if can_share else ""
            messages.warn(f"The curve of {severe} rises above that of {light}, where a scenario caps it.{remedy}")


def _warn_of_coarse_levels(curves: CurveSet, analysis: FitAnalysis, messages: Messages) -> None:
    if analysis.options.bin_size and (bins := len(curves.counts[curves.states[0]].im)) < _FEWEST_BINS:
        messages.warn(
            f"The data fill only {counted(bins, 'bin')}, which hides their trend. Use a smaller {FitOptions.bin_size}."
        )
    if analysis.method != "moments" or curves.data.onsets:
        return
    for state in curves.states:
        levels = curves.counts[state].pooled()
        rise = np.abs(np.diff(levels.failures / levels.trials))
        typical_step = np.sqrt(rise @ np.diff(np.log(levels.im)) ** 2)
        if typical_step > _COARSE_STEP_BETAS * curves.fits[state].beta:
            messages.warn(f"The levels are far apart where {state} rises, so its β is too large. Fit by likelihood.")


def _warn_of_choices(curve_sets: list[CurveSet], messages: Messages) -> None:
    """Where the best intensity leads by little, and where a scenario takes other curves than a user may expect."""
    defaults = [curves for curves in curve_sets if curves.is_default]
    for best in defaults:
        others = [other for other in curve_sets if other.data is best.data and other is not best]
        threshold = (best.score or 0.0) - _CLEAR_LEAD
        if close := listed(other.intensity for other in others if other.score and other.score > threshold):
            messages.warn(f"{best.id}: the data fit {close} about as well. Choose one with {FitOptions.intensity}.")
    with_own_curves = {curves.data.kinds[0] for curves in defaults if len(curves.data.kinds) == 1}
    for curves in defaults:
        if rest := [kind for kind in curves.data.kinds if kind not in with_own_curves]:
            remedy = f" To limit them to one, give {FitOptions.kind}." if len(rest) == len(KINDS) else ""
            messages.warn(f"A scenario takes the curves '{curves.id}' for these kinds: {listed(rest)}.{remedy}")
    if unused := [curves for curves in curve_sets if curves.is_best and curves.states and not curves.is_default]:
        names = ", ".join(f"'{curves.id}'" for curves in unused)
        remedy = f" Choose another case with {FitOptions.case}." if any(curves.data.case for curves in unused) else ""
        messages.warn(f"A scenario uses {names} only where the column 'model' names it.{remedy}")
