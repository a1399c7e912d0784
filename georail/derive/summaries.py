"""The typed summaries of `georail fit` and `georail tunnel`."""

from typing import Any

from georail.summary import Record, Skipped, Summary


class CurveRow(Record):
    """One lognormal curve. A bound of its 95 % intervals is None if it is open, or was not estimated."""

    motions: int | None = None  # Per level, where numbers of motions are compared.
    model: str | None = None
    intensity: str | None = None
    damage_state: str
    median: float
    beta: float
    median_low: float | None
    median_high: float | None
    beta_low: float | None
    beta_high: float | None
    log_likelihood: float | None
    trials: float | None = None  # These three: of a fit to counts or segments.
    failures: float | None = None
    expected_failures: float | None = None
    record_beta: float | None = None  # These three: of a tunnel.
    method: str | None = None
    past_strain_range: bool | None = None


class CurveSetRow(Record):
    model: str
    group: str
    intensity: str
    kinds: list[str]
    damage_states: list[str]
    log_likelihood: float | None
    best: bool
    default: bool
    weights: dict[str, float] = {}  # noqa: RUF012


class FitSummary(Summary):
    models: list[CurveSetRow]
    curves: list[CurveRow]
    reference_curves: list[CurveRow]  # These enter no component loss.
    not_fitted: list[dict[str, str]]  # The model, the damage state and the reason.
    skipped: list[Skipped]


class PushoverResult(Record):
    """The drift limits under one load, and the curves that they would give."""

    drift_limits_pct: dict[str, float]
    drift_limits_sd_pct: dict[str, float]
    peak_shear_kn_m: float
    curves: list[CurveRow]


class TunnelSummary(Summary):
    assumptions: list[dict[str, Any]]  # Each key that the model file leaves out, and the value that it took.
    curves: list[CurveRow]
    drift_limits_pct: dict[str, float]
    pushover: dict[str, PushoverResult]  # By load.
    motions_per_level: list[CurveRow]
