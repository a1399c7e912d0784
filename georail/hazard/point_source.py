"""An earthquake at a point, with its PGA or its magnitude."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.errors import require_between
from georail.geodesy import LONLAT, distances_km
from georail.hazard.gmm import DEFAULT_MODEL
from georail.hazard.prediction import ModeledQuake
from georail.hazard.shaking import FAR_KM, Shaking, Soil, distance_warnings, require_sigma, short_period_factor
from georail.messages import InputError

_MAX_POINT_MAGNITUDE = 6.5
_DECAY_NOTE = (
    "Rock PGA falls as 1 ÷ hypocentral distance, as in Yoo et al. 2025. That law is a teaching case with no "
    "magnitude in it; --magnitude or --shakemap gives realistic shaking."
)
_KDS_SOURCE = "KDS 17 10 00, Seismic design general (Korea): site factors"


def rock_pga(epicentral_pga_g: float, depth_km: float, hypocentral_km: FloatArray) -> FloatArray:
    """PGA on rock in g, falling in inverse proportion to distance (Yoo et al. 2025, 3.2.1)."""
    return epicentral_pga_g * depth_km / hypocentral_km


@dataclass(frozen=True)
class Scenario:
    """An earthquake at `lon`, `lat` (WGS 84 degrees), given by either `pga_g` or `magnitude`.

    `pga_g` is the PGA on rock at the epicenter; its shaking is certain unless `sigma` gives the deviation of its
    logarithm. `magnitude` goes to the ground-motion model `gmm` (boore2014, akkar2014 or zhao2006), with `rake_deg`.
    """

    lon: float
    lat: float
    depth_km: float = 10.0
    pga_g: float | None = None
    magnitude: float | None = None
    rake_deg: float | None = None
    gmm: str | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        swapped = "Longitude and latitude may be swapped: --lon is degrees east, and --lat degrees north."
        require_between("--lat", self.lat, -90, 90, swapped)
        require_between("--lon", self.lon, -180, 360, "Give degrees east, whatever the CRS of the lines.")
        require_between("--depth", self.depth_km, 0.1, 700, "Give the hypocenter's depth in km; 10 is a shallow one.")
        require_sigma(self.sigma)
        if (self.pga_g is None) == (self.magnitude is None):
            raise InputError("Give the earthquake's size by one of --pga and --magnitude.")
        if self.pga_g is not None:
            require_between("--pga", self.pga_g, 0.001, 3, "It is in g: 30 %g, or 294 gal, is --pga 0.3.")
            if self.gmm is not None or self.rake_deg is not None:
                raise InputError("--gmm and --rake have no effect with --pga. Leave them out, or use --magnitude.")
        elif self.sigma is not None:
            raise InputError("--sigma has no effect with --magnitude, whose model has its own scatter. Leave it out.")
        self._modeled()

    @property
    def intensities(self) -> Collection[str]:
        modeled = self._modeled()
        return modeled.intensities if modeled else ("pga_g", "pga_rock_g")

    def describe(self) -> str:
        size = f"magnitude {self.magnitude:g}" if self.pga_g is None else f"{self.pga_g:g} g"
        lon = (self.lon + 180) % 360 - 180
        place = f"{abs(lon):g} {'W' if lon < 0 else 'E'}, {abs(self.lat):g} {'S' if self.lat < 0 else 'N'}"
        return f"{size} earthquake at {place}, {self.depth_km:g} km deep"

    def settings(self) -> dict[str, Any]:
        modeled = self._modeled()
        return {**asdict(self), "gmm": modeled and modeled.gmm}

    def footprint(self) -> gpd.GeoDataFrame:
        epicenter = shapely.Point(self.lon - 360 * (self.lon > 180), self.lat)
        return gpd.GeoDataFrame({"label": [f"Epicenter: {self.describe()}"]}, geometry=[epicenter], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        epicentral_km = distances_km(lines, self.lon, self.lat)
        if epicentral_km.min() > FAR_KM:
            self._refuse_if_swapped(lines, epicentral_km.min())
        return {"epicentral_km": epicentral_km, "hypocentral_km": np.hypot(epicentral_km, self.depth_km)}

    def shake(self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        far = distance_warnings("epicenter", measures["epicentral_km"])
        modeled = self._modeled()
        if modeled is None:
            return replace(self._decaying(measures, soil), warnings=far)
        distances = {**measures, "rjb_km": measures["epicentral_km"], "rrup_km": measures["hypocentral_km"]}
        shaking = modeled.shake(distances, soil, intensities)
        return replace(shaking, warnings=(*far, *_point_warnings(modeled.magnitude), *shaking.warnings))

    def _modeled(self) -> ModeledQuake | None:
        if self.magnitude is None:
            return None
        return ModeledQuake(self.gmm or DEFAULT_MODEL, self.magnitude, self.rake_deg, self.depth_km)

    def _decaying(self, measures: Mapping[str, FloatArray], soil: Soil) -> Shaking:
        assert self.pga_g is not None
        rock_g = rock_pga(self.pga_g, self.depth_km, measures["hypocentral_km"])
        fa = short_period_factor(rock_g, soil.class_index)
        median = {"pga_rock_g": rock_g, "pga_g": rock_g * fa}
        sigma = dict.fromkeys(median, self.sigma or 0.0)
        columns = {**measures, "fa": fa}
        return Shaking.with_site_scatter(median, sigma, columns=columns, notes=(_DECAY_NOTE,), sources=(_KDS_SOURCE,))

    def _refuse_if_swapped(self, lines: ObjectArray, nearest_km: float) -> None:
        if abs(self.lon) > 90 or (swapped_km := distances_km(lines, self.lat, self.lon).min()) > FAR_KM / 5:
            return
        raise InputError(
            f"Longitude and latitude look swapped: the epicenter is {nearest_km:,.0f} km from the nearest line, but "
            f"{swapped_km:,.0f} km with the two exchanged. Use --lon {self.lat:g} --lat {self.lon:g}, or, if the "
            "layer has x and y swapped, mend it (Swap X and Y coordinates, in QGIS)."
        )


def _point_warnings(magnitude: float) -> tuple[str, ...]:
    if magnitude <= _MAX_POINT_MAGNITUDE:
        return ()
    return (
        f"A magnitude {magnitude:g} earthquake breaks tens of kilometers of fault, so a point source understates "
        "shaking near the fault. Give the fault with --rupture.",
    )
