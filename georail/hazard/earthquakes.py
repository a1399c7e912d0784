"""Earthquakes whose shaking is computed: at a point, from a PGA or a magnitude, and on a finite fault."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import LONLAT, distances_km, wrap_longitude
from georail.hazard.faults import area_km2, fault_distances_km, read_fault, surface_projection
from georail.hazard.gmm import MODELS
from georail.hazard.gmm.base import Context
from georail.hazard.shaking import CLASS_VS30_MS, ROCK_VS30_MS, Shaking, Soil, short_period_factor
from georail.messages import InputError, Messages
from georail.options import GROUND_MOTION_MODELS, ShakingOptions
from georail.provenance import PathArg

_FAR_KM = 500.0
_MAX_POINT_MAGNITUDE = 6.5


@dataclass(frozen=True)
class Scenario:
    """An earthquake at a point, given by either its PGA or its magnitude.

    Parameters
    ----------
    lon, lat : float
        The epicenter in WGS 84 degrees, whatever the CRS of the lines.
    depth_km : float, optional
        The depth of the hypocenter.
    pga_g : float, optional
        PGA on rock at the epicenter, in g. It falls as 1 / hypocentral distance (Yoo et al. 2025), and is multiplied
        by each component's site factor Fa.
    magnitude : float, optional
        The moment magnitude. Above 6.5, a point underestimates shaking near the fault: use `Rupture`.
    rake_deg : float, optional
        With `magnitude`: 0 is strike-slip, 90 reverse and -90 normal.
    gmm : str, optional
        With `magnitude`: the ground-motion model. `georail scenario --help` lists them, with the default.
    sigma : float, optional
        With `pga_g`: the standard deviation of the natural logarithm of shaking. Without it, there is no variability.

    Examples
    --------
    >>> import georail
    >>> quake = georail.Scenario(lon=129.37, lat=36.11, magnitude=6.0)
    >>> quake
    Scenario(lon=129.37, lat=36.11, depth_km=10.0, magnitude=6.0)
    >>> quake.describe()
    'magnitude 6 earthquake at 129.37 E, 36.11 N, 10 km deep'
    """

    lon: float
    lat: float
    depth_km: float = ShakingOptions.depth_km.default
    pga_g: float | None = None
    magnitude: float | None = None
    rake_deg: float | None = None
    gmm: str | None = None
    sigma: float | None = None

    def __post_init__(self) -> None:
        checked = ShakingOptions(**vars(self))
        pga, magnitude = ShakingOptions.pga_g, ShakingOptions.magnitude
        if checked.lon is None or checked.lat is None:
            raise InputError(f"The epicenter needs both {ShakingOptions.lon} and {ShakingOptions.lat}, in degrees.")
        if (self.pga_g is None) == (self.magnitude is None):
            raise InputError(f"Give the earthquake's size by one of {pga} and {magnitude}.")
        if self.pga_g is not None and (self.gmm is not None or self.rake_deg is not None):
            unused = f"{ShakingOptions.gmm} and {ShakingOptions.rake_deg}"
            raise InputError(f"{unused} have no effect with {pga}. Leave them out, or use {magnitude}.")
        if self.magnitude is not None and self.sigma is not None:
            raise InputError(
                f"{ShakingOptions.sigma} has no effect with {magnitude}, because the ground-motion model has its own "
                "variability. Leave it out."
            )

    def __repr__(self) -> str:
        given = [f"{name}={value!r}" for name, value in asdict(self).items() if value is not None]
        return f"Scenario({', '.join(given)})"

    @property
    def intensities(self) -> Collection[str]:
        return self._modeled.intensities if self._modeled else ("pga_g", "pga_rock_g")

    def describe(self) -> str:
        size = f"magnitude {self.magnitude:g}" if self.pga_g is None else f"{self.pga_g:g} g"
        lon = (self.lon + 180) % 360 - 180
        place = f"{abs(lon):g} {'W' if lon < 0 else 'E'}, {abs(self.lat):g} {'S' if self.lat < 0 else 'N'}"
        return f"{size} earthquake at {place}, {self.depth_km:g} km deep"

    def settings(self) -> dict[str, Any]:
        return {**asdict(self), "gmm": self._modeled.gmm if self._modeled else None}

    def footprint(self) -> gpd.GeoDataFrame:
        epicenter = shapely.Point(self.lon - 360 * (self.lon > 180), self.lat)
        return gpd.GeoDataFrame({"label": [f"Epicenter: {self.describe()}"]}, geometry=[epicenter], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        measures = _point_distances(lines, self.lon, self.lat, self.depth_km)
        nearest_km = measures["epicentral_km"].min()
        may_be_swapped = nearest_km > _FAR_KM and abs(self.lon) <= 90
        if may_be_swapped and (swapped_km := distances_km(lines, self.lat, self.lon).min()) <= _FAR_KM / 5:
            raise InputError(
                f"Longitude and latitude look swapped: the epicenter is {nearest_km:,.0f} km from the nearest line, "
                f"but {swapped_km:,.0f} km with the two exchanged. Use {ShakingOptions.lon.set_to(self.lat)} "
                f"{ShakingOptions.lat.set_to(self.lon)}. If it is the layer that has x and y swapped, correct it "
                "(Swap X and Y coordinates, in QGIS)."
            )
        return measures

    def shake(self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        messages = Messages()
        _warn_if_far("epicenter", measures["epicentral_km"], messages)
        if (quake := self._modeled) is None:
            return self._shake_from_pga(measures, soil, messages)
        if quake.magnitude > _MAX_POINT_MAGNITUDE:
            messages.warn(
                f"A magnitude {quake.magnitude:g} earthquake breaks tens of kilometers of fault, so a point source "
                f"underestimates shaking near the fault. Give the fault with {ShakingOptions.rupture}."
            )
        distances = {**measures, "rjb_km": measures["epicentral_km"], "rrup_km": measures["hypocentral_km"]}
        return quake.shake(distances, soil, intensities, messages)

    @property
    def _modeled(self) -> "_ModeledQuake | None":
        if self.magnitude is None:
            return None
        gmm = ShakingOptions.gmm.check(self.gmm) or GROUND_MOTION_MODELS[0]
        return _ModeledQuake(gmm, self.magnitude, self.rake_deg, self.depth_km)

    def _shake_from_pga(self, measures: Mapping[str, FloatArray], soil: Soil, messages: Messages) -> Shaking:
        assert self.pga_g is not None
        rock_g = self.pga_g * self.depth_km / measures["hypocentral_km"]  # Yoo et al. 2025, 3.2.1.
        fa = short_period_factor(rock_g, soil.class_index)
        median = {"pga_rock_g": rock_g, "pga_g": rock_g * fa}
        messages.note(
            "Rock PGA falls as 1 ÷ hypocentral distance, as in Yoo et al. 2025. This is a simple example with no "
            f"magnitude in it. For realistic shaking, use {ShakingOptions.magnitude} or {ShakingOptions.shakemap}."
        )
        messages.cite("KDS 17 10 00, Seismic design general (Korea): site factors")
        sigma = dict.fromkeys(median, self.sigma or 0.0)
        return Shaking.within_event(median, sigma, columns={**measures, "fa": fa}, messages=messages)


class Rupture:
    """An earthquake on a finite fault.

    Parameters
    ----------
    path : path or geopandas.GeoDataFrame
        ShakeMap's rupture.json, or fault traces that all break together. Traces are lines with the columns `dip`
        (degrees), `top_km` and `bottom_km`, and optionally `magnitude` and `rake`. The fault dips to the right of the
        direction from a trace's first point to its last.
    magnitude : float, optional
        The moment magnitude. It replaces that of the fault, and is needed if the fault has none.
    rake_deg : float, optional
        0 is strike-slip, 90 reverse and -90 normal. It replaces that of the fault.
    gmm : str, optional
        The ground-motion model. `georail scenario --help` lists them, with the default.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import georail
    >>> trace = gpd.GeoSeries.from_wkt(["LINESTRING (129.3 36.0, 129.4 36.2)"], crs="EPSG:4326")
    >>> fault = gpd.GeoDataFrame({"dip": [90], "top_km": [1], "bottom_km": [13]}, geometry=trace)
    >>> georail.Rupture(fault, magnitude=6.5)
    <Rupture: magnitude 6.5 earthquake on the fault in a GeoDataFrame, 287 km²>
    """

    def __init__(
        self,
        path: PathArg | gpd.GeoDataFrame,
        *,
        magnitude: float | None = None,
        rake_deg: float | None = None,
        gmm: str | None = None,
    ) -> None:
        self._fault = fault = read_fault(path)
        self._area_km2 = area_km2(fault.quads)
        if self._area_km2 < 1e-6:
            raise InputError(f"The fault in {fault.name} has no area. Give its bottom edge a greater depth.")
        magnitude = ShakingOptions.magnitude.check(fault.magnitude if magnitude is None else magnitude)
        if magnitude is None:
            raise InputError(f"The fault in {fault.name} has no magnitude. Give it with {ShakingOptions.magnitude}.")
        rake_deg = ShakingOptions.rake_deg.check(fault.rake_deg if rake_deg is None else rake_deg)
        gmm = ShakingOptions.gmm.check(gmm) or GROUND_MOTION_MODELS[0]
        depth_km = fault.hypocenter[2] if fault.hypocenter else float(fault.quads[..., 2].mean())
        self._quake = _ModeledQuake(gmm, magnitude, rake_deg, depth_km)

    def __repr__(self) -> str:
        return f"<Rupture: {self.describe()}, {self._area_km2:,.0f} km²>"

    @property
    def intensities(self) -> Collection[str]:
        return self._quake.intensities

    def describe(self) -> str:
        return f"magnitude {self._quake.magnitude:g} earthquake on the fault in {self._fault.name}"

    def settings(self) -> dict[str, Any]:
        return {**asdict(self._quake), "files": list(self._fault.files)}

    def footprint(self) -> gpd.GeoDataFrame:
        quads = self._fault.quads.copy()
        quads[..., 0] = wrap_longitude(quads[..., 0], center=quads[0, 0, 0])
        shapes = [(f"Fault: {self.describe()}", part) for part in shapely.get_parts(surface_projection(quads))]
        if self._fault.hypocenter:
            shapes.append(("Epicenter", shapely.Point(self._fault.hypocenter[:2])))
        return gpd.GeoDataFrame(shapes, columns=["label", "geometry"], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        rjb_km, rrup_km = fault_distances_km(lines, self._fault.quads)
        to_hypocenter = _point_distances(lines, *self._fault.hypocenter) if self._fault.hypocenter else {}
        return {"rjb_km": rjb_km, "rrup_km": rrup_km, **to_hypocenter}

    def shake(self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        quake, messages = self._quake, Messages().include(self._fault.messages)
        _warn_if_far("fault", measures["rjb_km"], messages)
        usual_magnitude = 4.07 + 0.98 * np.log10(self._area_km2)  # Wells and Coppersmith 1994, all mechanisms.
        if abs(usual_magnitude - quake.magnitude) > 1:
            messages.warn(
                f"A fault of {self._area_km2:,.0f} km² usually gives magnitude {usual_magnitude:.1f}, not "
                f"{quake.magnitude:g}. Check the magnitude, and give only the part of the fault that breaks."
            )
        if MODELS[quake.gmm].needs_depth and not self._fault.hypocenter:
            messages.note(f"The fault has no hypocenter, so its middle depth of {quake.depth_km:.1f} km is used.")
        return quake.shake(measures, soil, intensities, messages)


@dataclass(frozen=True)
class _ModeledQuake:
    """A ground-motion model applied to one earthquake."""

    gmm: str
    magnitude: float
    rake_deg: float | None
    depth_km: float

    @property
    def intensities(self) -> tuple[str, ...]:
        return (*MODELS[self.gmm].intensities, "pga_rock_g")

    def shake(
        self, distances: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str], messages: Messages
    ) -> Shaking:
        """The model's own site term replaces Fa. `distances` holds rjb_km and rrup_km."""
        model, vs30_ms = MODELS[self.gmm], soil.filled_vs30_ms()
        rjb_km, rrup_km = distances["rjb_km"], distances["rrup_km"]
        context = Context(self.magnitude, self.rake_deg, self.depth_km, rjb_km, rrup_km, vs30_ms)
        on_rock = context._replace(vs30_ms=np.full_like(vs30_ms, ROCK_VS30_MS))
        wanted = [name for name in model.intensities if name in (*intensities, "pga_g")]
        predictions = {name: model.predict(name, context) for name in wanted}
        predictions["pga_rock_g"] = model.predict("pga_g", on_rock)

        messages.cite(model.citation)
        messages.warn(*(f"{self.gmm} is used outside its range: {text}." for text in model.exceeded_limits(context)))
        messages.note(
            f"Shaking comes from {self.gmm}, a model for {model.tectonic_setting} that uses "
            f"{model.distance}. Its site term replaces Fa."
        )
        if np.isnan(soil.vs30_ms).any():
            table = ", ".join(f"{name} {value:g}" for name, value in CLASS_VS30_MS.items())
            messages.note(f"Where the input has no Vs30, it comes from the soil class: {table} m/s.")
        if self.rake_deg is None:
            messages.note(f"No rake was given ({ShakingOptions.rake_deg}), so the model takes {model.without_rake}.")
        return Shaking(
            median={name: prediction.median for name, prediction in predictions.items()},
            tau={name: prediction.tau for name, prediction in predictions.items()},
            phi={name: prediction.phi for name, prediction in predictions.items()},
            columns={**distances, "vs30_used_ms": vs30_ms},
            messages=messages,
        )


def _point_distances(lines: ObjectArray, lon: float, lat: float, depth_km: float) -> dict[str, FloatArray]:
    epicentral_km = distances_km(lines, lon, lat)
    return {"epicentral_km": epicentral_km, "hypocentral_km": np.hypot(epicentral_km, depth_km)}


def _warn_if_far(what: str, distance_km: FloatArray, messages: Messages) -> None:
    if (nearest_km := distance_km.min()) > _FAR_KM:
        messages.warn(f"The {what} is {nearest_km:,.0f} km from the nearest line. Check its position and the CRS.")
