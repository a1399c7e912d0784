"""The fit of the field model, in two steps, to the classes of days in which the closures fall.

1. How closures correlate: the reach, and the share of the variance that is common to an earthquake. Every point of a
   section was closed as long as the section, so the data are pairs of points, taken evenly along the track. Pairs of
   sections would not do: sections end where the closure changed, and hide how far it stayed the same.
2. The other numbers, with each section closed as long as its worst point, as in a simulation. That has no closed form,
   so the term along the track is sampled, with the same samples throughout.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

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
FORMS = [(intensity, has_magnitude) for has_magnitude in (True, False) for intensity in REFERENCE]
SAMPLES = 1000
PAIRS_PER_SECTION = 60
RATIOS = np.geomspace(0.25, 8, 16)  # Of shaking_slope to track_sigma, on which alone a section's worst point depends.
LOG_LIMITS = np.array([-np.inf, *np.log(CLASS_LIMITS_DAYS), np.inf])


@dataclass(frozen=True, eq=False)
class Sections:
    """Those of one earthquake, in one intensity."""

    event: Event
    shaking: pd.Series  # At each point, by line.
    points_m: np.ndarray
    length_m: np.ndarray
    intensity: str

    @property
    def strongest(self) -> pd.Series:
        return self.shaking.groupby(level=0).max()

    @property
    def seen_class(self) -> pd.Series:
        seen_days = self.event.seen_days[self.strongest.index]
        return pd.Series(np.searchsorted(CLASS_LIMITS_DAYS, seen_days), seen_days.index)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Random pairs of points, each with the class and the strongest shaking of its section."""
        count = PAIRS_PER_SECTION * len(self.strongest)
        ends = np.random.default_rng(0).choice(len(self.points_m), (2, count), p=self.length_m / self.length_m.sum())
        table = {"km": np.linalg.norm(np.subtract(*self.points_m[ends]), axis=1) / 1000}
        sections = self.shaking.index.to_numpy()[ends]
        table["is_one_line"] = np.equal(*(self.event.railway_line[one].to_numpy() for one in sections))
        for side, lines in enumerate(sections):
            table[f"class{side}"] = self.seen_class[lines].to_numpy()
            table[f"log{side}"] = np.log(np.maximum(self.strongest[lines].to_numpy(), 1e-9) / REFERENCE[self.intensity])
        return pd.DataFrame(table).assign(magnitude=magnitude_term(self.event.magnitude))

    def worst(self, reach_km: float) -> np.ndarray:
        """(ratio, section, sample): the greatest of ratio × ln(shaking ÷ reference) + the term along the track."""
        terms = along_track(
            Mosaics.draw(np.random.default_rng(0), SAMPLES, reach_km), self.points_m, np.zeros(len(self.points_m), int)
        )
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
    return Sections(
        event,
        pd.Series(values, assets.given["line"])[is_known],
        points_m,
        assets.given["length_m"].to_numpy()[is_known],
        intensity,
    )


class Correlation(NamedTuple):
    reach_km: float
    event_share: float  # Of the variance.
    log_likelihood: float  # Composite, and scaled to one pair for each section.


def groups_of(events: list[Event], intensity: str) -> list[Sections]:
    return [one for event in events if (one := sections_of(event, intensity))]


def fit_correlation(events: list[Event], reach_km: float | None = None) -> Correlation:
    """In the first intensity that the data have. The reach is fitted unless it is given."""
    pairs = pd.concat([one.pairs for one in next(filter(None, (groups_of(events, name) for name in REFERENCE)))])
    # Two points share a cube with the product, over its axes, of 1 − their distance along it ÷ its side.
    reaches, turns = np.linspace(0, 1.8, 181), np.random.default_rng(0).standard_normal((2000, 3))
    along_axes = np.abs(turns) / np.linalg.norm(turns, axis=1, keepdims=True)
    shared = np.maximum(1 - np.multiply.outer(reaches, along_axes), 0).prod(axis=2).mean(axis=1)
    common = np.linspace(-4.5, 4.5, 91)[:, None]  # The part of the variance that two points share is summed over.
    weights = np.exp(-(common[:, 0] ** 2) / 2)

    def misfit(numbers: np.ndarray) -> float:
        constant, shaking_slope, magnitude_slope, sigma, event_share, log_reach = numbers
        along = np.interp(pairs["km"] / np.exp(log_reach), reaches, shared) * pairs["is_one_line"].to_numpy()
        correlation = event_share + (1 - event_share) * along
        correlation, both = np.minimum(correlation, 0.99), 1.0
        for side in (0, 1):
            mean = (constant + shaking_slope * pairs[f"log{side}"] + magnitude_slope * pairs["magnitude"]).to_numpy()
            low, high = ((LOG_LIMITS[pairs[f"class{side}"] + step] - mean) / sigma for step in (0, 1))
            below = [ndtr((limit - np.sqrt(correlation) * common) / np.sqrt(1 - correlation)) for limit in (low, high)]
            both = both * (below[1] - below[0])
        return -np.log(weights @ both / weights.sum() + 1e-9).sum() / PAIRS_PER_SECTION

    log_reaches = np.log([reach_km] * 2 if reach_km else [5, 2000])
    bounds = [(-10, 10), (0.3, 8), (0, 6), (0.3, 6), (0, 0.95), log_reaches]
    best = minimize(misfit, [1, 2, 1, 2, 0.3, log_reaches.mean()], method="L-BFGS-B", bounds=bounds, tol=1e-7)
    return Correlation(float(f"{np.exp(best.x[5]):.2g}"), best.x[4], -best.fun)


def fit_form(events: list[Event], intensity: str, has_magnitude: bool, correlation: Correlation) -> FieldForm:
    groups = groups_of(events, intensity)
    worst = np.concatenate([one.worst(correlation.reach_km) for one in groups], axis=1).astype(float)
    magnitude = np.concatenate([np.full(len(one.strongest), magnitude_term(one.event.magnitude)) for one in groups])
    seen_class = np.concatenate([one.seen_class for one in groups])
    of_event, of_track = np.sqrt([correlation.event_share, 1 - correlation.event_share])

    def misfit(numbers: np.ndarray) -> float:
        constant, shaking_slope, magnitude_slope, sigma = numbers
        ratio = np.clip(shaking_slope / (of_track * sigma), *RATIOS[[0, -1]])
        row = min(np.searchsorted(RATIOS, ratio, "right") - 1, len(RATIOS) - 2)
        share = (ratio - RATIOS[row]) / (RATIOS[row + 1] - RATIOS[row])
        logs = of_track * sigma * (worst[row] * (1 - share) + worst[row + 1] * share)
        logs += constant + magnitude_slope * magnitude[:, None]
        low, high = (ndtr((LOG_LIMITS[seen_class + step, None] - logs) / max(of_event * sigma, 0.2)) for step in (0, 1))
        return -np.log((high - low).mean(axis=1) + 1e-9).sum()

    bounds = [(-10, 10), (0.3, 8), (0, 6 * has_magnitude), (0.3, 6)]
    constant, shaking_slope, magnitude_slope, sigma = minimize(misfit, [1, 2, 0, 2], bounds=bounds).x
    strongest = pd.concat([one.strongest for one in groups])
    return FieldForm(
        intensity=intensity,
        constant=round(constant, 2),
        shaking_slope=round(shaking_slope, 2),
        magnitude_slope=round(magnitude_slope, 2) if has_magnitude else None,
        event_sigma=round(of_event * sigma, 2),
        track_sigma=round(of_track * sigma, 2),
        reach_km=correlation.reach_km,
        shaking={"low": float(f"{strongest.min():.2g}"), "high": float(f"{strongest.max():.3g}")},
    )


def fit_model(events: list[Event], correlation: Correlation) -> FieldModel:
    """Every form that the data allow."""
    return model_of(events, [fit_form(events, *form, correlation) for form in FORMS if groups_of(events, form[0])])


def model_of(events: list[Event], forms: list[FieldForm]) -> FieldModel:
    magnitudes, count = [event.magnitude for event in events], sum(len(event.seen_days) for event in events)
    source = (
        f"georail's field model of closure, fitted to the days closed of {count} line sections in {len(events)} "
        f"earthquakes, from {events[0].name} to {events[-1].name}"
    )
    return FieldModel(source=source, magnitude={"low": min(magnitudes), "high": max(magnitudes)}, forms=forms)
