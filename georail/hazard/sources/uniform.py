"""Uniform seismicity that matches the hazard of Korea's zones: a stand-in for a source model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import minimize_scalar

from georail.arrays import FloatArray, ObjectArray
from georail.columns import RETURN_PERIODS_YR
from georail.geodesy import earth_centered_m, wrap_longitude
from georail.hazard.hazard_curves import AnnualHazard, SiteCurves
from georail.hazard.possible_faults import SCALING_SOURCES
from georail.hazard.shaking import ROCK_VS30_MS
from georail.hazard.sources.model import AreaSource, SourceModel
from georail.hazard.sources.recurrence import Recurrence
from georail.hazard.sources.shaking import ModeledEarthquakes, Places, modeled_earthquakes
from georail.hazard.zones import ZONE_FACTORS_G
from georail.messages import InputError, Messages, Progress
from georail.options import HazardOptions, SourceOptions

FITTED_FROM_YR = 500  # Nearly all loss comes from rarer shaking.
_MAGNITUDES = (5.0, 7.0)
_MARGIN_DEG = 12.0  # Beyond the reach of any model.
# Half are vertical and strike-slip, and half reverse, with any strike.
_PLANES = np.array(
    [(1 / 24, strike, 90, 0) for strike in range(0, 180, 15)]
    + [(1 / 24, strike, 45, 90) for strike in range(0, 360, 30)]
)
_HYPOCENTERS = np.array([(1 / 3, 5), (1 / 3, 10), (1 / 3, 15)])
_PERIODS = np.array(RETURN_PERIODS_YR)


class Fit(NamedTuple):
    zone: str
    earthquake_rate: float  # Per year and 100,000 km².
    code_pga_g: list[float]  # On rock, by return period.
    model_pga_g: list[float]


def zone_earthquakes(
    zones: AnnualHazard,
    options: SourceOptions,
    lines: ObjectArray,
    places: Places,
    intensities: list[str],
    progress: Progress,
) -> tuple[ModeledEarthquakes, list[Fit]]:
    """Each earthquake has the rate that is fitted to the zone of the nearest track."""
    code = zones.curves["pga_rock_g"]
    if (code.site < 0).any():
        raise InputError(
            f"{np.count_nonzero(code.site < 0):,} components have no zone ({zones.unreached}), but "
            f"{HazardOptions.network} needs one for all. Complete the zones, or leave that track out."
        )
    lonlat = shapely.get_coordinates(lines)
    model = _unit_seismicity(np.column_stack([wrap_longitude(lonlat[:, 0], lonlat[0, 0]), lonlat[:, 1]]), options)
    rock = Places(earth_centered_m(lonlat[:1]), np.ones(1), np.array([ROCK_VS30_MS]))
    unit = modeled_earthquakes(model, options, rock, ["pga_g"]).hazard.curves["pga_g"]
    fits = [_fit(unit, name, levels_g) for name, levels_g in zip(ZONE_FACTORS_G, code.levels, strict=True)]
    used = [fits[number] for number in np.unique(code.site)]

    messages = Messages(zones.messages.warnings, sources=[*zones.messages.sources, SCALING_SOURCES["crust"]])
    rates = " and ".join(f"{fit.earthquake_rate:.2g} in zone {fit.zone}" for fit in used)
    messages.note(
        f"The earthquakes are a stand-in, and no hazard model of Korea. They are equally likely everywhere, from "
        f"magnitude {_MAGNITUDES[0]:g} to {_MAGNITUDES[1]:g} with b = 1. Their number a year in 100,000 km², {rates}, "
        f"is fitted to the code's rock PGA at {FITTED_FROM_YR} years and over. They shake less than the code at short "
        "return periods. The components' results come from these earthquakes too, and so differ from those without "
        f"{HazardOptions.network}. Give real sources with {HazardOptions.sources}."
    )
    title = f"stand-in earthquakes fitted to the {zones.title}"
    model = model._replace(title=title, settings={**zones.settings, "network": True}, messages=messages)
    factor = np.array([fit.earthquake_rate for fit in fits])[code.site]
    earthquakes = modeled_earthquakes(model, options, places, intensities, progress, factor)
    return replace(earthquakes, sources=earthquakes.sources.set_geometry([None])), used


def _unit_seismicity(lonlat: FloatArray, options: SourceOptions) -> SourceModel:
    """One earthquake a year in 100,000 km², all around these points."""
    if options.setting in ("interface", "slab"):
        raise InputError(f"The earthquakes of a zone are shallow. Leave out {SourceOptions.setting}.")
    low, high = lonlat.min(axis=0) - _MARGIN_DEG, lonlat.max(axis=0) + _MARGIN_DEG
    recurrence = Recurrence.gutenberg_richter(0, 1, *_MAGNITUDES)
    area = AreaSource(
        row=0,
        setting=options.setting or "crust",
        recurrence=recurrence,
        scaling="WC1994",
        aspect_ratio=1.5,
        lonlat=shapely.get_coordinates(shapely.box(*low, *high)).clip([-540, -89], [540, 89]),
        depths_km=(0, 20),
        planes=_PLANES,
        hypocenters=_HYPOCENTERS,
    )
    area = replace(area, recurrence=recurrence.times(area.area_km2 / 1e5 / recurrence.rate.sum()))
    return SourceModel([area], [("zone", "Uniform seismicity")], "stand-in earthquakes", {}, Messages())


def _fit(unit: SiteCurves, zone: str, code_pga_g: FloatArray) -> Fit:
    """Least squares in the logarithm of PGA. A hazard curve's rates are in proportion to the rate of earthquakes."""

    def model_pga_g(log_rate: float) -> FloatArray:
        return np.asarray(unit.levels_at(np.zeros(1, dtype=int), np.exp(-log_rate) / _PERIODS)[0])

    def misfit(log_rate: float) -> float:
        return float((np.log(model_pga_g(log_rate) / code_pga_g)[_PERIODS >= FITTED_FROM_YR] ** 2).sum())

    log_rate = minimize_scalar(misfit, bounds=(np.log(0.005), np.log(5)), method="bounded").x
    return Fit(zone, float(np.exp(log_rate)), code_pga_g.round(4).tolist(), model_pga_g(log_rate).round(4).tolist())
