"""Earthquakes whose shaking is computed: at a point, from a PGA or a magnitude, and on a finite fault."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import LONLAT, distances_km, wrap_longitude
from georail.hazard.fault_files import read_fault
from georail.hazard.faults import area_km2, dip_in_words, surface_projection
from georail.hazard.ground.offset import Crossings, find_crossings
from georail.hazard.modeled import ModeledQuake, point_distances
from georail.hazard.possible_faults import usual_magnitude
from georail.hazard.shaking import Shaking, Soil, short_period_factor
from georail.messages import InputError, Messages
from georail.option_types import Option
from georail.options import SamplingOptions, ShakingOptions
from georail.provenance import PathArg

_FAR_KM = 500.0
_NEED_A_MODEL = ("gmm", "rake_deg", "setting", "region", "point_source", "records")


@dataclass(frozen=True)
class Scenario:
    """An earthquake at a point, given by its PGA or its magnitude.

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
        The moment magnitude. Distances are those expected over the faults that it could have. Above 6.5, the direction
        of the real fault matters much: use `Rupture`. Beside `pga_g`, it leaves the shaking as it is, and serves the
        field model of closure and ground failure.
    rake_deg : float, optional
        With `magnitude`: 0 is strike-slip, 90 reverse and -90 normal.
    gmm : str, optional
        With `magnitude`: the ground-motion model. `georail scenario --help` lists them, with the default.
    sigma : float, optional
        With `pga_g`: the standard deviation of the natural logarithm of shaking. Without it, there is no variability.
    setting : {"crust", "interface", "slab", "stable"}, optional
        With `magnitude`: the tectonic setting, which chooses the default model and its form. "crust" if left out.
    region : str, optional
        The subduction zone, for the default model of "interface" and "slab", such as "Japan_Pac" or "Taiwan".
    point_source : bool, optional
        With `magnitude`: measure distances from the epicenter, which underestimates the shaking.
    records : path or pandas.DataFrame, optional
        With `magnitude`: shaking recorded at instruments, on which the model is conditioned. A table with `lon`, `lat`
        and a column such as `pga_g`, `pga_gal` or `pgv_cms`; GEM's station table; or a stationlist.json.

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
    setting: str | None = None
    region: str | None = None
    point_source: bool = False
    records: PathArg | pd.DataFrame | None = None

    def __post_init__(self) -> None:
        checked = ShakingOptions(**vars(self))
        pga, magnitude = ShakingOptions.pga_g, ShakingOptions.magnitude
        if checked.lon is None or checked.lat is None:
            raise InputError(f"The epicenter needs both {ShakingOptions.lon} and {ShakingOptions.lat}, in degrees.")
        if self.pga_g is None and self.magnitude is None:
            raise InputError(f"Give the earthquake's size by one of {pga} and {magnitude}.")
        if self.pga_g is not None and (unused := [name for name in _NEED_A_MODEL if name in self._given]):
            named = " and ".join(str(getattr(ShakingOptions, name)) for name in unused)
            raise InputError(f"{named} can have no effect with {pga}. Leave that out, or give only {magnitude}.")
        if self.pga_g is None and self.sigma is not None:
            raise InputError(
                f"{ShakingOptions.sigma} has no effect with {magnitude}, because the ground-motion model has its own "
                "variability. Leave it out."
            )
        self._modeled  # noqa: B018 (chooses the model and reads the records, so that an error comes now)

    @cached_property
    def _modeled(self) -> ModeledQuake | None:
        if self.pga_g is not None:
            return None
        return ModeledQuake.of(ShakingOptions(**vars(self)), self.depth_km, (self.lon, self.lat), None)

    def __repr__(self) -> str:
        shown = {name: "<table>" if isinstance(one, pd.DataFrame) else repr(one) for name, one in self._given.items()}
        return f"Scenario({', '.join(f'{name}={text}' for name, text in shown.items())})"

    @property
    def _given(self) -> dict[str, Any]:
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: value for name, value in values.items() if value is not None and value is not False}

    @property
    def intensities(self) -> Collection[str]:
        return self._modeled.intensities if self._modeled else ("pga_g", "pga_rock_g")

    def describe(self) -> str:
        size = f"magnitude {self.magnitude:g}" if self.pga_g is None else f"{self.pga_g:g} g"
        more = (
            self._modeled.with_records
            if self._modeled
            else f", of magnitude {self.magnitude:g}"
            if self.magnitude
            else ""
        )
        return f"{size} earthquake at {_place(self.lon, self.lat, self.depth_km)}{more}"

    def settings(self) -> dict[str, Any]:
        names = ("lon", "lat", "depth_km", "pga_g", "magnitude", "rake_deg", "gmm", "sigma")
        return {name: getattr(self, name) for name in names} | (self._modeled.settings() if self._modeled else {})

    def footprint(self) -> gpd.GeoDataFrame:
        epicenter = shapely.Point(self.lon - 360 * (self.lon > 180), self.lat)
        return gpd.GeoDataFrame({"label": [f"Epicenter: {self.describe()}"]}, geometry=[epicenter], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        quake = self._modeled
        measures = quake.measure(lines) if quake else point_distances(lines, self.lon, self.lat, self.depth_km)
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

    def shake(
        self,
        measures: Mapping[str, FloatArray],
        soil: Soil,
        intensities: Collection[str],
        correlation: str = SamplingOptions.correlation.default,
    ) -> Shaking:
        quake = self._modeled
        shaking = (
            quake.shake(measures, soil, intensities, correlation) if quake else self._shake_from_pga(measures, soil)
        )
        _warn_if_far("epicenter", measures["epicentral_km"], shaking.messages)
        return shaking

    def _shake_from_pga(self, measures: Mapping[str, FloatArray], soil: Soil) -> Shaking:
        assert self.pga_g is not None
        rock_g = self.pga_g * self.depth_km / measures["hypocentral_km"]  # Yoo et al. 2025, 3.2.1.
        fa = short_period_factor(rock_g, soil.class_index)
        median = {"pga_rock_g": rock_g, "pga_g": rock_g * fa}
        messages = Messages()
        messages.note(
            "Rock PGA falls as 1 ÷ hypocentral distance, as in Yoo et al. 2025. This is a simple example with no "
            f"magnitude in it. For realistic shaking, use {ShakingOptions.magnitude} alone, or a map."
        )
        if self.magnitude is not None:
            messages.note(
                f"The shaking is that of {ShakingOptions.pga_g}. {ShakingOptions.magnitude} does not change it."
            )
        messages.cite("KDS 17 10 00, Seismic design general (Korea): site factors")
        sigma = dict.fromkeys(median, self.sigma or 0.0)
        return Shaking.within_event(median, sigma, columns={**measures, "fa": fa}, messages=messages)


class Rupture:
    """An earthquake on a finite fault.

    Parameters
    ----------
    path : path or geopandas.GeoDataFrame
        ShakeMap's rupture.json, OpenQuake's rupture XML, or fault traces that all break together. Traces are lines with
        the columns `dip` (degrees), `top_km` and `bottom_km`, and optionally `dip_dir`, `magnitude` and `rake`, or with
        those of GEM's Global Active Faults. Without `dip_dir`, the fault dips to the right of the direction from a
        trace's first point to its last. A rupture.json that holds only a point is taken as `Scenario` takes one.
    magnitude : float, optional
        The moment magnitude. It replaces that of the fault, and is needed if the fault has none.
    rake_deg : float, optional
        0 is strike-slip, 90 reverse and -90 normal. It replaces that of the fault.
    gmm : str, optional
        The ground-motion model. `georail scenario --help` lists them, with the default.
    setting : {"crust", "interface", "slab", "stable"}, optional
        The tectonic setting, which chooses the default model and its form. "crust" if left out.
    region : str, optional
        The subduction zone, for the default model of "interface" and "slab", such as "Japan_Pac" or "Taiwan".
    records : path or pandas.DataFrame, optional
        Shaking recorded at instruments, on which the model is conditioned. A table with `lon`, `lat` and a column
        such as `pga_g`, `pga_gal` or `pgv_cms`; GEM's station table; or ShakeMap's stationlist.json.
    fault_offset : bool, optional
        Where the fault reaches the surface and crosses the track, add the damage from its offset.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import georail
    >>> trace = gpd.GeoSeries.from_wkt(["LINESTRING (129.3 36.0, 129.4 36.2)"], crs="EPSG:4326")
    >>> fault = gpd.GeoDataFrame({"dip": [90], "top_km": [1], "bottom_km": [13]}, geometry=trace)
    >>> georail.Rupture(fault, magnitude=6.5)
    <Rupture: magnitude 6.5 earthquake on the fault in a GeoDataFrame, which is vertical, 287 km²>
    """

    def __init__(
        self,
        path: PathArg | gpd.GeoDataFrame,
        *,
        magnitude: float | None = None,
        rake_deg: float | None = None,
        gmm: str | None = None,
        setting: str | None = None,
        region: str | None = None,
        records: PathArg | pd.DataFrame | None = None,
        fault_offset: bool = False,
    ) -> None:
        self._has_offset = bool(fault_offset)
        self._fault = fault = read_fault(path)
        self._quads = quads = np.concatenate(fault.planes) if fault.planes else None
        if quads is not None and area_km2(quads) < 1e-6:
            raise InputError(f"The fault in {fault.name} has no area. Give its bottom edge a greater depth.")
        if quads is None and fault_offset:
            raise InputError(
                f"{fault.name} holds only a point, but {ShakingOptions.fault_offset} needs the fault's trace. Give "
                "that, or leave the option out."
            )
        if magnitude is None and not fault.magnitudes:
            raise InputError(f"The fault in {fault.name} has no magnitude. Give it with {ShakingOptions.magnitude}.")
        if magnitude is None:
            magnitude = _only_value(fault.magnitudes, ShakingOptions.magnitude, fault.name)
        if rake_deg is None and fault.rakes_deg:  # Files give rakes from -360 to 360.
            rakes_deg = [(rake + 180) % 360 - 180 if abs(rake) > 180 else rake for rake in fault.rakes_deg]
            rake_deg = _only_value(rakes_deg, ShakingOptions.rake_deg, fault.name)
        options = ShakingOptions(
            magnitude=magnitude, rake_deg=rake_deg, gmm=gmm, setting=setting, region=region, records=records
        )
        if fault.hypocenter:
            self._quake = ModeledQuake.of(options, max(fault.hypocenter[2], 0), fault.hypocenter[:2], quads)
        else:
            self._quake = ModeledQuake.of(options, float(np.concatenate(fault.planes)[..., 2].mean()), None, quads)

    def __repr__(self) -> str:
        return f"<Rupture: {self.describe()}{'' if self._quads is None else f', {area_km2(self._quads):,.0f} km²'}>"

    @property
    def intensities(self) -> Collection[str]:
        return self._quake.intensities

    def describe(self) -> str:
        fault = self._fault
        if fault.hypocenter and not fault.planes:
            where = f"at {_place(*fault.hypocenter)}, the point in {fault.name}"
        else:
            where = f"on the fault in {fault.name}, which {dip_in_words(fault.planes)}"
        return f"magnitude {self._quake.magnitude:g} earthquake {where}{self._quake.with_records}"

    def settings(self) -> dict[str, Any]:
        settings = self._quake.settings()
        if self._has_offset:
            settings["fault_offset"] = True
        return settings | {"files": [*self._fault.files, *settings["files"]]}

    def footprint(self) -> gpd.GeoDataFrame:
        shapes = []
        if self._quads is not None:
            quads, label = self._quads.copy(), f"Fault: {self.describe()}"
            quads[..., 0] = wrap_longitude(quads[..., 0], center=quads[0, 0, 0])
            shapes = [(label, part) for part in shapely.get_parts(surface_projection(quads))]
        if self._fault.hypocenter:
            shapes.append(("Epicenter", shapely.Point(self._fault.hypocenter[:2])))
        return gpd.GeoDataFrame(shapes, columns=["label", "geometry"], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        return self._quake.measure(lines)

    def crossings(self, lines: ObjectArray) -> Crossings | None:
        if not self._has_offset or self._quads is None:
            return None
        return find_crossings(lines, self._quads, self._quake.magnitude, self._quake.options.rake_deg)

    def shake(
        self,
        measures: Mapping[str, FloatArray],
        soil: Soil,
        intensities: Collection[str],
        correlation: str = SamplingOptions.correlation.default,
    ) -> Shaking:
        quake = self._quake
        shaking = quake.shake(measures, soil, intensities, correlation)
        messages = shaking.messages.include(self._fault.messages)
        _warn_if_far("fault", measures["rjb_km"], messages)
        if (
            self._quads is not None
            and abs((usual := usual_magnitude(quake.setting, area := area_km2(self._quads))) - quake.magnitude) > 1
        ):
            messages.warn(
                f"A fault of {area:,.0f} km² usually gives magnitude {usual:.1f}, not {quake.magnitude:g}. Check the "
                "magnitude, and give only the part of the fault that breaks."
            )
        if quake.model.needs_depth and not self._fault.hypocenter:
            messages.note(f"The fault has no hypocenter, so its middle depth of {quake.depth_km:.1f} km is used.")
        return shaking


def _only_value(values: list[float], option: Option[float | None], name: str) -> float:
    if len(set(values)) > 1:
        raise InputError(
            f"The traces in {name} differ in their {option.keyword.removesuffix('_deg')} ({min(values):g} to "
            f"{max(values):g}), but are one earthquake. Give one with {option}, or keep only the traces that break."
        )
    return values[0]


def _place(lon: float, lat: float, depth_km: float) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{abs(lon):g} {'W' if lon < 0 else 'E'}, {abs(lat):g} {'S' if lat < 0 else 'N'}, {depth_km:g} km deep"


def _warn_if_far(what: str, distance_km: FloatArray, messages: Messages) -> None:
    if (nearest_km := distance_km.min()) > _FAR_KM:
        messages.warn(f"The {what} is {nearest_km:,.0f} km from the nearest line. Check its position and the CRS.")
