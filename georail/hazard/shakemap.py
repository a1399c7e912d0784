"""Shaking read from a map: any download of a USGS ShakeMap that holds values, or a raster of one intensity."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from georail.arrays import FloatArray, ObjectArray
from georail.columns import INTENSITIES
from georail.geodesy import LONLAT, lengths_m, midpoints, wrap_longitude
from georail.hazard.maps import DOWNLOADS, Event, MapContent, refuse_units
from georail.hazard.maps.grid import read_grid, read_grid_uncertainty
from georail.hazard.maps.polygons import read_polygons
from georail.hazard.maps.rasters import read_raster, read_raster_uncertainty, read_raster_zip
from georail.hazard.shaking import Shaking, Soil
from georail.messages import InputError, Messages, counted, listed
from georail.options import InputOptions, ShakingOptions
from georail.provenance import PathArg
from georail.readers.archives import is_zip, member_names
from georail.readers.files import existing_file, read_bytes, sidecar
from georail.readers.rasters import is_raster

_MAX_SAMPLED_LENGTH_M = 2000.0
_SAME_EDGE_DEG = 0.05
# Values in g that are said to be in %g look like an earthquake weaker than this.
_WEAK_SHAKING = {**dict.fromkeys(INTENSITIES, 0.02), "pgv_cms": 2.0, "sa30_g": 0.005}
# tau ÷ sigma in Boore et al. 2014, from magnitude 5.5, on stiff ground within 100 km.
_BETWEEN_EVENT_SHARE = {"pga_g": 0.575, "pgv_cms": 0.531, "sa03_g": 0.378, "sa10_g": 0.430, "sa30_g": 0.486}
_MAIN_FILES = {".hdr": ".flt", ".dbf": ".shp", ".shx": ".shp", ".prj": ".shp"}


class ShakeMap:
    """The shaking of one earthquake, read from a map at each component's midpoint.

    The values include the effect of the site, so the site factor Fa is not applied again.

    Parameters
    ----------
    path : path
        A USGS ShakeMap of version 3.5 or 4: grid.xml (plain or zipped), raster.zip, shape.zip, or one .flt or .shp
        file from those. Or a GeoTIFF of one intensity.
    uncertainty : path, optional
        The uncertainty.xml that was published with the map, or a raster such as pga_std.flt.
    intensity : {"pga", "pgv", "sa03", "sa10", "sa30"}, optional
        What a GeoTIFF holds. A GeoTIFF needs it, and so does a renamed .flt or .shp file.
    units : str, optional
        The units of a GeoTIFF, which needs them: g, %g, m/s2, gal, cm/s, m/s, or a logarithm such as ln(g).
    sigma : float, optional
        The standard deviation of the natural logarithm of shaking, wherever the files give none.
    magnitude : float, optional
        The moment magnitude, in place of any that the map states. It leaves the shaking as it is, and serves the field
        model of closure and ground failure.

    Examples
    --------
    >>> import georail
    >>> import numpy as np
    >>> import rasterio
    >>> place = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 128, 0, -1, 37)}
    >>> with rasterio.open("pga.tif", "w", width=2, height=2, count=1, dtype="float32", **place) as raster:
    ...     raster.write(np.full((1, 2, 2), 30))
    >>> quake = georail.ShakeMap("pga.tif", intensity="pga", units="%g")
    >>> quake
    <ShakeMap: earthquake mapped in pga.tif, with pga_g>
    >>> georail.assess("layers/demo_lines.geojson", quake).components["pga_g"].round(2).unique().tolist()
    [0.3]
    """

    def __init__(
        self,
        path: PathArg,
        *,
        uncertainty: PathArg | None = None,
        intensity: str | None = None,
        units: str | None = None,
        sigma: float | None = None,
        magnitude: float | None = None,
    ) -> None:
        self._sigma = ShakingOptions.sigma.check(sigma)
        self._path = path = existing_file(path)
        self._settings = {"intensity": intensity, "units": units, "sigma": self._sigma}
        self._map = _read_map(path, intensity, units)
        if uncertainty:
            self._map = _with_uncertainty(self._map, path.name, existing_file(uncertainty))
        self._event = self._map.event or Event()
        self._magnitude = ShakingOptions.magnitude.check(magnitude) or self._event.magnitude

    def __repr__(self) -> str:
        return f"<ShakeMap: {self.describe()}, with {', '.join(self.intensities)}>"

    @property
    def intensities(self) -> Collection[str]:
        return tuple(self._map.medians)

    def describe(self) -> str:
        is_given = self._magnitude != self._event.magnitude
        return self._map.title + (f", taken as magnitude {self._magnitude:g}" if is_given else "")

    def settings(self) -> dict[str, Any]:
        return {**self._settings, "magnitude": self._magnitude, "files": list(self._map.files)}

    def footprint(self) -> gpd.GeoDataFrame:
        shapes = [(f"Edge of {self._path.name}", self._map.outline)]
        if self._event.epicenter is not None:
            shapes.append((f"Epicenter: {self.describe()}", self._event.epicenter))
        return gpd.GeoDataFrame(shapes, columns=["label", "geometry"], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        lonlat = midpoints(lines)
        medians = {name: sample(lonlat) for name, sample in self._map.medians.items()}
        sigmas = {name: sample(lonlat) for name, sample in self._map.sigmas.items()}
        for name, median in medians.items():
            if name in sigmas and (np.isnan(sigmas[name]) & ~np.isnan(median)).any():
                raise InputError(f"The uncertainty of {name} has gaps on the lines. Use the map's own uncertainty.")
        if all(np.isnan(median).all() for median in medians.values()):
            span = "{:.2f}, {:.2f} to {:.2f}, {:.2f}".format
            raise InputError(
                f"{self._path.name} has no values on any line: it spans {span(*self._map.outline.bounds)}, and the "
                f"lines {span(*lonlat.min(axis=0), *lonlat.max(axis=0))}. Check the event, and the layer's CRS."
            )
        taus = {f"tau_{name}": sample(lonlat) for name, sample in self._map.taus.items()}
        totals = {f"sigma_{name}": sigma for name, sigma in sigmas.items()}
        return {**medians, **totals, **taus, "length_m": lengths_m(lines)}

    def shake(
        self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str], correlation: str = ""
    ) -> Shaking:
        median = {name: measures[name] for name in self.intensities if name in (*intensities, "pga_g")}
        tau, phi = {}, {}
        for name, values in median.items():
            sigma = measures.get(f"sigma_{name}", np.full_like(values, self._sigma or 0.0))
            usual_tau = _BETWEEN_EVENT_SHARE[name] * sigma if self._event.has_no_observations else np.zeros_like(sigma)
            tau[name] = measures.get(f"tau_{name}", usual_tau)
            phi[name] = np.sqrt(np.maximum(sigma**2 - tau[name] ** 2, 0))
        messages = self._messages(measures, intensities).include(self._on_observations(intensities))
        return Shaking(median, tau, phi, messages=messages, horizontal_component=self._map.horizontal_component)

    def _on_observations(self, intensities: Collection[str]) -> Messages:
        """What the map rests on, and how that divides its variability."""
        messages, event, name = Messages(), self._event, self._path.name
        if event.stations == 0 and not event.is_scenario:
            felt = f" and {counted(event.felt_reports, 'felt report')}" if event.felt_reports else " alone"
            messages.warn(
                f"{name} was made with no seismic stations, from a ground-motion model{felt}. The true shaking may be "
                "half or twice as strong. Look for a later version of the map."
            )
        varying = [one for one in intensities if one in self._map.sigmas or self._sigma]
        if not event.has_no_observations:
            if varying and self._map.event is None:
                messages.note(
                    f"{name} does not say whether it rests on records, so all its variability counts as within-event. "
                    "For a scenario map, that makes the range of simulated losses too narrow. A grid.xml does say."
                )
            return messages
        if stated := [one for one in varying if one in self._map.taus]:
            messages.note(f"The map rests on no records, so its own between-event term is used for {listed(stated)}.")
        if assumed := [one for one in varying if one not in self._map.taus]:
            shares = listed(f"{_BETWEEN_EVENT_SHARE[one]:.2f} for {one}" for one in assumed)
            messages.note(
                "The map rests on no records, and has only a total standard deviation. The between-event one is taken "
                f"as the share of it that Boore et al. 2014 give: {shares}."
            )
        return messages

    def _messages(self, measures: Mapping[str, FloatArray], intensities: Collection[str]) -> Messages:
        messages = Messages()
        site = " It includes the site, so Fa is not applied again." if self._map.includes_site else ""
        messages.note(f"The map is read at each component's midpoint.{site}")
        messages.include(self._map.messages)
        for name in self.intensities if self._settings["units"] else ():
            if 0 < (strongest := np.nanmax(measures[name], initial=0)) < _WEAK_SHAKING[name]:
                messages.warn(
                    f"In {self._path.name}, {name} is at most {strongest:.2g} on the lines. "
                    f"Check {ShakingOptions.units}."
                )
        without_sigma = [name for name in intensities if name not in self._map.sigmas]
        if self._sigma is None and without_sigma:
            messages.note(
                f"The map gives no uncertainty for {', '.join(without_sigma)}, so none is used "
                f"(see {ShakingOptions.uncertainty} and {ShakingOptions.sigma})."
            )
        if self._sigma is not None and not without_sigma:
            messages.warn(f"{ShakingOptions.sigma} is not used, because {self._path.name} has its own uncertainty.")
        if count := np.count_nonzero(measures["length_m"] > _MAX_SAMPLED_LENGTH_M):
            messages.warn(
                f"{count:,} components are over 2 km long, but the map is read at one point of each. "
                f"Use a shorter {InputOptions.segment_length_m}."
            )
        return messages


def _read_map(path: Path, intensity: str | None, units: str | None) -> MapContent:
    if main := _MAIN_FILES.get(path.suffix.lower()):
        path = sidecar(path, main) or path
    _refuse_other_downloads(path)
    held = _gis_format(path)
    if held == ".shp":
        return read_polygons(path, intensity, units)
    if _is_one_raster(path):
        return read_raster(path, intensity, units)
    refuse_units(path.name, intensity, units)
    return read_raster_zip(path) if held == ".flt" else read_grid(path)


def _gis_format(path: Path) -> str | None:
    """The suffix .flt or .shp, if that is a file's own, or that of the files in an archive with no grid.xml."""
    names = [Path(name.lower()) for name in (member_names(path) if is_zip(path) else [path.name])]
    if any(name.match("*grid*.xml") and ".shp" not in name.suffixes for name in names):
        return None
    return next((suffix for suffix in (".flt", ".shp") if any(name.suffix == suffix for name in names)), None)


def _is_one_raster(path: Path) -> bool:
    return path.suffix.lower() not in (".xml", ".zip") and is_raster(path)


def _refuse_other_downloads(path: Path) -> None:
    """Say which of ShakeMap's other downloads a file is."""
    name = path.name.lower()
    if name.startswith("rupture") and name.endswith(".json"):
        cause = f"is a fault, which goes to {ShakingOptions.rupture}"
    elif re.match(r"cont(_|ours?\b).*(json|kmz|kml)$", name):
        cause = "holds contour lines, which give no value between the lines"
    elif re.fullmatch(r"m?mi(_mean|_std)?\.(shp|flt)", name):
        cause = "holds macroseismic intensity, which no fragility curve uses"
    elif name.endswith(("json", ".kmz", ".kml", ".hdf", ".xyz", ".xyz.zip", ".pdf")) or read_bytes(path, 1) == b"{":
        cause = "is not a map of shaking that georail reads"
    else:
        return
    raise InputError(
        f"{path.name} {cause}. Give {ShakingOptions.shakemap} the {DOWNLOADS} from the ShakeMap downloads of the "
        "event's page."
    )


def _with_uncertainty(content: MapContent, map_name: str, path: Path) -> MapContent:
    """The map with the standard deviations of another file, which replace its own."""
    if is_zip(path) and _gis_format(path):
        raise InputError(
            f"{path.name} holds no uncertainty.xml. Give a raster.zip to {ShakingOptions.shakemap}, which reads its "
            "standard deviations too."
        )
    given = read_raster_uncertainty(path) if _is_one_raster(path) else read_grid_uncertainty(path)
    ids = {one.event.id for one in (content, given) if one.event and one.event.id}
    edges_off_deg = wrap_longitude(np.subtract(given.outline.bounds, content.outline.bounds))
    allowed_deg = _SAME_EDGE_DEG + abs(given.cell_deg - content.cell_deg) / 2
    if len(ids) > 1 or (np.abs(edges_off_deg) > allowed_deg).any():
        raise InputError(f"{path.name} is of another event or area than {map_name}. Use the map's own one.")
    if not given.sigmas.keys() & content.medians.keys():
        raise InputError(
            f"{path.name} is for {listed(given.sigmas)}, but {map_name} holds {listed(content.medians)}. "
            "Give the uncertainty of the same intensity."
        )
    own_taus = {name: tau for name, tau in content.taus.items() if name not in given.sigmas}
    return replace(
        content,
        files=[*content.files, *given.files],
        messages=content.messages.include(given.messages),
        sigmas={**content.sigmas, **given.sigmas},
        taus={**own_taus, **given.taus},
        event=content.event or given.event,
    )
