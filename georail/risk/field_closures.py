"""Closures by the field model: expected for each component, and sampled on the network."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
import shapely

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, members, numbered
from georail.columns import COLUMNS
from georail.fragility import field
from georail.fragility.field import FieldForm, FieldModel
from georail.hazard.shaking import Shaking, Soil, component_factor
from georail.kernels import kernel
from georail.messages import Messages
from georail.network.build import Network
from georail.network.layout import Layout
from georail.network.track import lonlat_of
from georail.risk.along_track import Mosaics, along_track
from georail.risk.closures import Closures
from georail.risk.exposure import Assets, Exposure

_STEP_M = 250.0  # The model is evaluated at least this often along the track.
_LAST_FITTED_DAY = 100


@dataclass(frozen=True)
class FieldExposure:
    """Components under one earthquake, as the field model sees them: by their median shaking alone."""

    exposure: Exposure
    model: FieldModel
    form: FieldForm
    magnitude: float | None

    @cached_property
    def shaking(self) -> Shaking:
        exposure, intensity = self.exposure, self.form.intensity
        if intensity in exposure.shaking.median:
            return exposure.shaking
        return exposure.source.shake(exposure.measures, exposure.assets.soil, [intensity], exposure.correlation)

    @cached_property
    def median_days(self) -> FloatArray:
        """Of each component; NaN where the shaking is not known."""
        return self.median_days_under(self.shaking)

    @property
    def not_assessed(self) -> ObjectArray:
        return np.where(np.isnan(self.median_days), "outside the map of shaking", np.array(None))

    def median_days_under(self, shaking: Shaking) -> FloatArray:
        return self.form.median_days(self._converted(shaking), self.magnitude)

    def loss_pct(self, days: int) -> FloatArray:
        return field.loss_pct(self.median_days, self.form.sigma, days)

    def with_assets(self, assets: Assets) -> Self:
        """The same on other soil."""
        exposure = self.exposure
        shaking = exposure.source.shake(exposure.measures, assets.soil, [self.form.intensity], exposure.correlation)
        return replace(self, exposure=replace(exposure, assets=assets, shaking=shaking))

    def columns(self) -> dict[str, FloatArray]:
        return {self.form.intensity: self.shaking.median[self.form.intensity], "days_closed_p50": self.median_days}

    def messages(self, days: int) -> Messages:
        """What the model is, and where this earthquake lies outside its data."""
        form, magnitudes, column = self.form, self.model.magnitude, COLUMNS[self.form.intensity]
        basis = column.label if form.magnitude_slope is None else f"{column.label} and magnitude {self.magnitude:g}"
        messages = Messages(sources=[self.model.source])
        messages.note(
            f"Closures come from the field model, by the median {basis}. It covers all causes together, and knows "
            "nothing of this railway's own structures or ground failure. Its variability includes that of shaking. "
            "A stop of under one day, as for inspection, counts as no closure.",
            "The probabilities of damage, the damage ratio and the repair time come from the fragility curves. They "
            "show where damage is most likely, and do not enter the closures.",
        )
        if days > _LAST_FITTED_DAY:
            messages.note(f"The field model was fitted up to day {_LAST_FITTED_DAY}. Later days are extrapolated.")
        outside, shaking = [], self._converted(self.shaking)
        if (
            form.magnitude_slope is not None
            and self.magnitude
            and not magnitudes.low <= self.magnitude <= magnitudes.high
        ):
            outside.append(f"magnitude {self.magnitude:g} is outside {magnitudes.low:g} to {magnitudes.high:g}")
        if not form.shaking.low <= (strongest := np.nanmax(shaking)) <= form.shaking.high:
            limits = f"{form.shaking.low:g} to {form.shaking.high:g} {column.unit}"
            outside.append(f"the strongest {column.label}, {strongest:.3g} {column.unit}, is outside {limits}")
        messages.warn(*(f"The field model is used outside the data that it was fitted to: {text}." for text in outside))
        return messages

    def _converted(self, shaking: Shaking) -> FloatArray:
        name = self.form.intensity
        return shaking.median[name] * component_factor(name, shaking.horizontal_component, field.HORIZONTAL_COMPONENT)


class TrackPoints(NamedTuple):
    """Where the model is evaluated."""

    part: IntArray
    points_m: FloatArray

    @classmethod
    def on(cls, layout: Layout) -> Self:
        parts, stretches = layout.parts, layout.stretches
        counts = np.ceil(parts.length_m / _STEP_M).astype(np.int64)
        part, rank = members(counts)
        stretch = parts.stretch[part]
        at_m = parts.middle_m[part] + ((rank + 0.5) / counts[part] - 0.5) * parts.length_m[part]
        on_stretch_m = np.clip(at_m, stretches.from_m[stretch], stretches.to_m[stretch] - 1e-6)
        return cls(part, layout.routes.point_m(on_stretch_m))


# From the numbers of earthquakes to the logarithm of the median days (earthquake, point). One row can stand for all.
LogMedianDays = Callable[[IntArray], FloatArray]


@dataclass(frozen=True)
class FieldClosures:
    """A stretch is closed for as long as its worst point. Nothing here depends on structures or components."""

    form: FieldForm
    log_median_days: LogMedianDays
    stretch: IntArray  # Of each point.
    site: IntArray  # Of each point: its row in the term along the track.
    sites_m: FloatArray
    railway: IntArray  # Of each site.
    stretches: int
    is_assessed: BoolArray

    @classmethod
    def of(cls, exposed: FieldExposure, network: Network) -> Self:
        """In one earthquake."""
        points = TrackPoints.on(network.layout)
        component = network.layout.parts.component[points.part]
        median_days = exposed.median_days[component]
        if (exposed.exposure.assets.given["length_m"] > _STEP_M).any():
            median_days = _median_days_at(exposed, points.points_m, component)
        is_known = ~np.isnan(median_days)
        logs = np.log(np.maximum(median_days[None, is_known], 1e-30)).astype(np.float32)
        return cls.under(partial(_same_for_all, logs), exposed.form, network, points, is_known)

    @classmethod
    def under(
        cls, logs: LogMedianDays, form: FieldForm, network: Network, points: TrackPoints, is_known: BoolArray
    ) -> Self:
        """In any earthquakes. `logs` gives only the points that are known."""
        layout = network.layout
        stretch = layout.parts.stretch[points.part[is_known]]
        cubes = np.round(points.points_m[is_known] / _STEP_M).astype(np.int64)
        railway = network.railways()[stretch]
        first, site = numbered(railway, numbered(*(cubes - cubes.min(axis=0)).T)[1])
        is_assessed = np.bincount(points.part, ~is_known) == 0
        return cls(
            form, logs, stretch, site, cubes[first] * _STEP_M, railway[first], len(layout.structure), is_assessed
        )

    def random_numbers(
        self, random: np.random.Generator, earthquakes: IntArray
    ) -> tuple[IntArray, FloatArray, Mosaics]:
        samples = len(earthquakes)
        return earthquakes, random.standard_normal(samples), Mosaics.draw(random, samples, self.form.reach_km)

    def closures(
        self, random_numbers: tuple[IntArray, FloatArray, Mosaics], days: int, capacity_factor: float
    ) -> Closures:
        """The model has no capacities, so no retrofit changes it."""
        earthquakes, event, mosaics = random_numbers
        local = np.float32(self.form.track_sigma) * along_track(mosaics, self.sites_m, self.railway).T
        logs, of_event = self.log_median_days(earthquakes), self.form.event_sigma * event
        closed_days = np.zeros((len(event), self.stretches), dtype=np.int16)
        _longest(logs, of_event, local, self.site, self.stretch, days, closed_days)
        return Closures(np.ascontiguousarray(closed_days.T), np.empty((len(event), 0)))


def _same_for_all(logs: FloatArray, earthquakes: IntArray) -> FloatArray:
    return logs


def _median_days_at(exposed: FieldExposure, points_m: FloatArray, component: IntArray) -> FloatArray:
    """A long component has the shaking of only one point, so the points get their own, on its soil."""
    exposure, soil, lonlat = exposed.exposure, exposed.exposure.assets.soil, lonlat_of(points_m)
    measures = exposure.source.measure(shapely.linestrings(np.stack([lonlat, lonlat + 1e-8], axis=1)))
    on_soil = Soil(soil.class_index[component], soil.vs30_ms[component])
    return exposed.median_days_under(
        exposure.source.shake(measures, on_soil, [exposed.form.intensity], exposure.correlation)
    )


@kernel
def _longest(
    logs: FloatArray,
    event: FloatArray,
    local: FloatArray,
    site: IntArray,
    stretch: IntArray,
    days: int,
    closed_days: IntArray,
) -> None:
    """Find the days closed (sample, stretch). Track is open on the day that its closure ends."""
    for sample in range(len(event)):
        log_median_days, closed = logs[min(sample, len(logs) - 1)], closed_days[sample]
        for point in range(len(site)):
            log_days = log_median_days[point] + event[sample] + local[sample, site[point]]
            if log_days > 0:
                closed[stretch[point]] = max(closed[stretch[point]], min(np.ceil(np.exp(log_days)) - 1, days))
