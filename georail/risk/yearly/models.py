"""The two models of closure under many earthquakes, ready to be sampled."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.fragility.field import REFERENCE, FieldForm
from georail.hazard.sources.base import EarthquakeSet, LogShaking, Rows
from georail.hazard.sources.shaking import Medians, ModeledEarthquakes
from georail.messages import Messages
from georail.network.build import Network
from georail.network.layout import Layout
from georail.risk.closures import ClosureModel, FragilityClosures
from georail.risk.exposure import Assets
from georail.risk.field_closures import FieldClosures, TrackPoints
from georail.risk.sampling import Sampler
from georail.risk.shakers import Shaken
from georail.risk.study import Study
from georail.risk.yearly.samples import Weighted


def weighted_sampler(
    study: Study, earthquakes: EarthquakeSet, assets: Assets, is_assessed: BoolArray, name: str, messages: Messages
) -> Sampler:
    """With the model of closure of that name. `is_assessed` is by component."""
    network, correlation = study.networks[name], study.options.sampling.correlation
    model: ClosureModel
    if name == "field":
        assert study.choice.form and isinstance(earthquakes, ModeledEarthquakes)
        model = _field_closures(earthquakes, study.choice.form, network)
    else:
        model = structure_closures(earthquakes, assets, is_assessed, network.layout, correlation, messages)
    # Track that is not assessed has no worst case here: it would be closed by every earthquake, however far.
    return replace(study.sampler(name, model), picker=Weighted.of(earthquakes), unassessed=np.empty(0, dtype=int))


def structure_closures(
    earthquakes: EarthquakeSet,
    assets: Assets,
    is_assessed: BoolArray,
    layout: Layout,
    correlation: str,
    messages: Messages,
) -> FragilityClosures:
    def shaker_of(part: IntArray, intensity: ObjectArray) -> _Shaker:
        parts, stretches = layout.parts, layout.stretches
        at_m = np.clip(parts.middle_m, stretches.from_m[parts.stretch], stretches.to_m[parts.stretch] - 1e-6)
        rows = Rows(parts.component[part], layout.routes.point_m(at_m[part]), intensity)
        shaking = earthquakes.shaking_at(rows, parts.structure[part], layout.centers_m, correlation, messages)
        return _Shaker(shaking, earthquakes.magnitude)

    return FragilityClosures.under(
        shaker_of, assets.under(earthquakes.hazard.horizontal_component), is_assessed, layout
    )


def _field_closures(earthquakes: ModeledEarthquakes, form: FieldForm, network: Network) -> FieldClosures:
    points = TrackPoints.on(network.layout)
    intensity = np.full(len(points.part), form.intensity, dtype=object)
    medians = earthquakes.medians_at(Rows(network.layout.parts.component[points.part], points.points_m, intensity))
    unit_shaking = np.array(REFERENCE[form.intensity])
    at_reference = np.log([form.median_days(unit_shaking, kind.magnitude) for kind in earthquakes.recurring.kinds])
    constants = (at_reference - form.shaking_slope * np.log(unit_shaking)).astype(np.float32)
    logs = partial(_log_median_days, medians, form.shaking_slope, constants)
    return FieldClosures.under(logs, form, network, points, np.ones(len(points.part), dtype=bool))


class _Shaker(NamedTuple):
    shaking: LogShaking
    magnitude: FloatArray

    def draw(self, random: np.random.Generator, earthquakes: IntArray) -> Shaken:
        return Shaken(self.shaking(random, earthquakes), self.magnitude[earthquakes])


def _log_median_days(medians: Medians, slope: float, constants: FloatArray, earthquakes: IntArray) -> FloatArray:
    """`constants` are by kind of earthquake."""
    logs = np.multiply(medians(earthquakes).T, np.float32(slope), order="C")
    logs += constants[medians.kind[earthquakes], None]
    return np.asarray(logs)
