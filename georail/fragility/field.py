"""The field model of closure: the days for which track stays closed, as real railways bear out, from all causes.

ln(days) = constant + shaking_slope × ln(median shaking ÷ reference) + magnitude_slope × (min(magnitude, 7.5) − 7)
           + event_sigma × a term of the earthquake + track_sigma × a term that varies along the track
"""

from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy.special import ndtr

from georail.arrays import FloatArray
from georail.messages import Messages
from georail.provenance import PathArg
from georail.readers.toml import FormatNumber, read_toml
from georail.version import FORMAT

BUNDLED = Path(__file__).with_name("field_model.toml")
REFERENCE = {"pgv_cms": 30.0, "pga_g": 0.3}
HORIZONTAL_COMPONENT = "average"

_Number = Annotated[float, Field(strict=True)]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Range(_Entry):
    """Of the data that were fitted."""

    low: _Number
    high: _Number

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError("low must not be above high")
        return self


class FieldForm(_Entry):
    intensity: Literal["pgv_cms", "pga_g"]
    constant: Annotated[_Number, Field(ge=-20, le=20)]
    shaking_slope: Annotated[_Number, Field(gt=0, le=20)]
    magnitude_slope: Annotated[_Number, Field(ge=0, le=20)] | None = None  # None for a source with no magnitude.
    event_sigma: Annotated[_Number, Field(ge=0, le=10)]
    track_sigma: Annotated[_Number, Field(gt=0, le=10)]
    reach_km: Annotated[_Number, Field(ge=1, le=20_000)]  # Over which the term along the track loses its correlation.
    shaking: Range  # The strongest on each section.

    @property
    def sigma(self) -> float:
        return float(np.hypot(self.event_sigma, self.track_sigma))

    def median_days(self, shaking: FloatArray, magnitude: float | None) -> FloatArray:
        """At a point of the track, from its median shaking in the average horizontal component."""
        by_magnitude = 0.0 if magnitude is None else (self.magnitude_slope or 0.0) * magnitude_term(magnitude)
        return np.asarray(
            np.exp(self.constant + by_magnitude) * (shaking / REFERENCE[self.intensity]) ** self.shaking_slope
        )


class FieldModel(_Entry):
    format: FormatNumber = FORMAT
    source: Annotated[str, Field(min_length=1)]
    magnitude: Range
    forms: Annotated[list[FieldForm], Field(min_length=1)]  # The best first.

    def form_for(self, intensities: Collection[str], magnitude: float | None) -> FieldForm | None:
        """The first form that a source of shaking has all for."""
        usable = (form for form in self.forms if magnitude is not None or form.magnitude_slope is None)
        return next((form for form in usable if form.intensity in intensities), None)


def read_field_model(path: PathArg | None, messages: Messages) -> FieldModel:
    return read_toml(path or BUNDLED, FieldModel, messages)


def magnitude_term(magnitude: float) -> float:
    """Magnitude stands for the duration of shaking and the size of the whole repair. Few data lie above 7.5."""
    return min(magnitude, 7.5) - 7


def p_closed_on(day: FloatArray | float, median_days: FloatArray, sigma: float) -> FloatArray:
    """The probability that a point of the track is closed for longer than until that day. The arguments broadcast."""
    with np.errstate(divide="ignore"):
        return np.asarray(ndtr(np.log(median_days / day) / sigma))


def loss_pct(median_days: FloatArray, sigma: float, days: int) -> FloatArray:
    """The expected share of days 1 to `days` on which a point is closed. It is smooth, and so read from a table."""
    return np.asarray(100 * np.interp(median_days, *_loss_table(sigma, days), left=0))


@lru_cache(maxsize=8)  # A run asks again for each class of the soil range.
def _loss_table(sigma: float, days: int) -> tuple[FloatArray, FloatArray]:
    medians, day = np.geomspace(1e-8, 1e8, 4000), np.arange(1.0, days + 1)
    return medians, np.array([p_closed_on(day, np.asarray(median), sigma).mean() for median in medians])


def open_by_day_pct(median_days: FloatArray, length_m: FloatArray, sigma: float, days: int) -> FloatArray:
    """The expected share of the assessed length that is open on days 1 to `days`."""
    is_known = ~np.isnan(median_days)
    logs, level = np.unique(np.log(np.maximum(median_days[is_known], 1e-30)).round(3), return_inverse=True)
    level_m = np.bincount(level, length_m[is_known])
    return np.array(
        [100 - 100 * p_closed_on(day, np.exp(logs), sigma) @ level_m / level_m.sum() for day in range(1, days + 1)]
    )
