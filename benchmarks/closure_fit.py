"""The fit of the field model.

A section is closed for as long as its worst point. That has no closed form, so the term along the track is sampled,
with the same samples throughout, and the term of the earthquake is integrated exactly. The fit makes the classes of
days most likely for every pair of sections in one earthquake (a pairwise composite likelihood). Pairs tell the two
terms apart, and how far the one along the track reaches.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from closure_history import Event
from scipy.optimize import minimize
from scipy.special import ndtr

import georail
from georail.fragility.field import HORIZONTAL_COMPONENT, REFERENCE, FieldForm, FieldModel, magnitude_term
from georail.geodesy import earth_centered_m, midpoints
from georail.hazard.shaking import component_factor
from georail.risk.along_track import Mosaics, along_track
from georail.risk.exposure import Assets

# A closure of about a day tells the hour of the earthquake more than its damage.
CLASS_LIMITS_DAYS = (2, 4, 7, 14, 30, 60, 100)
REACHES_KM = (10, 20, 40, 80, 160)
FORMS = [(intensity, has_magnitude) for has_magnitude in (True, False) for intensity in REFERENCE]
SAMPLES = 4000
RATIOS = np.geomspace(0.25, 8, 16)  # Of shaking_slope to track_sigma, on which alone a section's worst point depends.
FIRST_GUESS = np.array([0.0, 2.0, 1.0, 1.0, 2.0])


@dataclass(frozen=True, eq=False)
class Sections:
    """Those of one earthquake, in one intensity."""

    event: Event
    shaking: pd.Series  # At each point, by line.
    points_m: np.ndarray
    intensity: str

    @property
    def strongest(self) -> pd.Series:
        return self.shaking.groupby(level=0).max()

    @cache  # noqa: B019 (they live as long as the program)
    def worst(self, reach_km: float) -> np.ndarray:
        """(ratio, section, sample): the greatest of ratio × ln(shaking ÷ reference) + the term along the track."""
        terms = along_track(Mosaics.draw(np.random.default_rng(0), SAMPLES, reach_km), self.points_m)
        logs = np.log(np.maximum(self.shaking.to_numpy(), 1e-9) / REFERENCE[self.intensity]).astype(np.float32)
        rows = [self.shaking.index == line for line in self.strongest.index]
        by_section = [(logs[one, None], terms[one]) for one in rows]
        return np.array(
            [[(np.float32(ratio) * log + term).max(axis=0) for log, term in by_section] for ratio in RATIOS]
        )


@cache
def sections_of(event: Event, intensity: str) -> Sections | None:
    """None if the earthquake's shaking lacks the intensity."""
    if intensity not in event.quake.intensities:
        return None
    assets = Assets.of(georail.read_components(event.sections), "yoo2025")
    shaking = event.quake.shake(event.quake.measure(assets.lonlat), assets.soil, [intensity])
    values = shaking.median[intensity] * component_factor(intensity, shaking.horizontal_component, HORIZONTAL_COMPONENT)
    is_known = ~np.isnan(values)
    points_m = earth_centered_m(midpoints(assets.lonlat))[is_known]
    return Sections(event, pd.Series(values, assets.given["line"])[is_known], points_m, intensity)


def fit_form(events: list[Event], intensity: str, has_magnitude: bool, reach_km: float) -> tuple[FieldForm, float]:
    """The form, and its composite log-likelihood."""
    groups = [one for event in events if (one := sections_of(event, intensity))]
    worst = np.concatenate([one.worst(reach_km) for one in groups], axis=1)
    counts = np.array([len(one.strongest) for one in groups])
    event = np.repeat(np.arange(len(groups)), counts)
    magnitude = np.array([magnitude_term(one.event.magnitude) * has_magnitude for one in groups])[event]
    seen_days = np.concatenate([one.event.seen_days[one.strongest.index] for one in groups])
    limits = np.array([-np.inf, *np.log(CLASS_LIMITS_DAYS), np.inf])
    seen_class = np.searchsorted(CLASS_LIMITS_DAYS, seen_days)
    # A lone section pairs with itself. The weights let every section count once.
    first, second = np.nonzero(np.triu(event[:, None] == event, 1) | np.diag(counts[event] == 1))
    weights = 1 / np.maximum(counts[event[first]] - 1, 1)

    def misfit(numbers: np.ndarray) -> float:
        constant, shaking_slope, magnitude_slope, event_sigma, track_sigma = numbers
        ratio = np.clip(shaking_slope / track_sigma, *RATIOS[[0, -1]])
        row = min(np.searchsorted(RATIOS, ratio, "right") - 1, len(RATIOS) - 2)
        share = (ratio - RATIOS[row]) / (RATIOS[row + 1] - RATIOS[row])
        logs = (
            constant
            + magnitude_slope * magnitude[:, None]
            + track_sigma * (worst[row] * (1 - share) + worst[row + 1] * share)
        )
        low, high = (ndtr((limits[seen_class + side, None] - logs) / event_sigma).astype(np.float32) for side in (0, 1))
        both = np.maximum(np.minimum(high[first], high[second]) - np.maximum(low[first], low[second]), 0)
        return -weights @ np.log(both.mean(axis=1, dtype=float) + 1e-6)

    bounds = [(-10, 10), (0.3, 8), (0, 6), (0.2, 5), (0.2, 5)]
    best = minimize(misfit, FIRST_GUESS, method="L-BFGS-B", bounds=bounds, options={"eps": 2e-3, "ftol": 1e-6})
    names = ("constant", "shaking_slope", "magnitude_slope", "event_sigma", "track_sigma")
    fitted = dict(zip(names, best.x.round(2).tolist(), strict=True)) | (
        {} if has_magnitude else {"magnitude_slope": None}
    )
    strongest = pd.concat([one.strongest for one in groups])
    shaking = {"low": float(f"{strongest.min():.2g}"), "high": float(f"{strongest.max():.3g}")}
    return FieldForm(intensity=intensity, reach_km=float(reach_km), shaking=shaking, **fitted), -best.fun


def fit_by_reach(events: list[Event]) -> list[tuple[FieldForm, float]]:
    """The first form that the data allow, at each reach."""
    intensity = next(name for name in REFERENCE if any(sections_of(event, name) for event in events))
    return [fit_form(events, intensity, True, reach_km) for reach_km in REACHES_KM]


def likeliest_reach_km(fits: list[tuple[FieldForm, float]]) -> float:
    """The top of a parabola through the likelihoods, which are noisy because they are sampled. To the nearest 5 km."""
    tried_km = np.arange(REACHES_KM[0], REACHES_KM[-1] + 1, 5)
    parabola = np.polyfit(np.log(REACHES_KM), [likelihood for _, likelihood in fits], 2)
    return float(tried_km[np.argmax(np.polyval(parabola, np.log(tried_km)))])


def fit_model(events: list[Event], reach_km: float) -> FieldModel:
    """Every form that the data allow."""
    usable = [form for form in FORMS if any(sections_of(event, form[0]) for event in events)]
    return model_of(events, [fit_form(events, *form, reach_km)[0] for form in usable])


def model_of(events: list[Event], forms: list[FieldForm]) -> FieldModel:
    magnitudes, count = [event.magnitude for event in events], sum(len(event.seen_days) for event in events)
    source = (
        f"georail's field model of closure, fitted to the days closed of {count} line sections in {len(events)} "
        f"earthquakes, from {events[0].name} to {events[-1].name}"
    )
    return FieldModel(source=source, magnitude={"low": min(magnitudes), "high": max(magnitudes)}, forms=forms)
