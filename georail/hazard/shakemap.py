"""Shaking read from a map: a USGS ShakeMap (grid.xml, versions 3.5 and 4), or a raster of one intensity."""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.columns import INTENSITIES, intensity_named
from georail.geodesy import LONLAT, lengths_m, midpoints, wrap_longitude
from georail.hazard.shaking import Shaking, Soil, in_standard_units
from georail.messages import InputError, Messages
from georail.options import InputOptions, ShakingOptions
from georail.provenance import PathArg, file_record
from georail.readers.files import existing_file
from georail.readers.rasters import is_raster, sample_raster
from georail.readers.xml import read_xml

_USGS_NAMES = {"pga_g": "PGA", "pgv_cms": "PGV", "sa03_g": "PSA03", "sa10_g": "PSA10", "sa30_g": "PSA30"}
_SHORT_NAMES = {name.rsplit("_", 1)[0]: name for name in INTENSITIES}
_EDGE_STEPS = 1e-6  # A point on the border of a grid must not fall outside by rounding.
_MAX_SIGMA = 3.0
_MAX_SAMPLED_LENGTH_M = 2000.0
# Values in g that are said to be in %g look like an earthquake weaker than this.
_WEAK_SHAKING = {**dict.fromkeys(INTENSITIES, 0.02), "pgv_cms": 2.0, "sa30_g": 0.005}

_Sampler = Callable[[FloatArray], FloatArray]  # From longitudes and latitudes to values; NaN outside the map.


class ShakeMap:
    """The shaking of one earthquake, read from a map at each component's midpoint.

    The values include the effect of the site, so the site factor Fa is not applied again.

    Parameters
    ----------
    path : path
        A USGS grid.xml of version 3.5 or 4, plain or zipped, or a GeoTIFF of one intensity.
    uncertainty : path, optional
        The uncertainty.xml that was published with a grid.xml.
    intensity : {"pga", "pgv", "sa03", "sa10", "sa30"}, optional
        What a GeoTIFF holds. A GeoTIFF needs it.
    units : str, optional
        The units of a GeoTIFF, which needs them: g, %g, m/s2, gal, cm/s, m/s, or a logarithm such as ln(g).
    sigma : float, optional
        The standard deviation of the natural logarithm of shaking, wherever the files give none.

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
    ) -> None:
        self._sigma = ShakingOptions.sigma.check(sigma)
        self._path = path = existing_file(path)
        self._settings = {"intensity": intensity, "units": units, "sigma": self._sigma}
        self._files = [file_record("shakemap", path)]
        self._is_raster = path.suffix.lower() not in (".xml", ".zip") and is_raster(path)
        if self._is_raster and uncertainty is not None:
            raise InputError(f"{ShakingOptions.uncertainty} is for a grid.xml. Give a raster {ShakingOptions.sigma}.")
        if not self._is_raster and (intensity is not None or units is not None):
            unused = f"{ShakingOptions.intensity} and {ShakingOptions.units}"
            raise InputError(f"{unused} are for rasters, and {path.name} states its own. Leave them out.")
        self._map = _raster_map(path, intensity, units) if self._is_raster else _usgs_map(path, uncertainty)
        if uncertainty:
            self._files.append(file_record("uncertainty", existing_file(uncertainty)))

    def __repr__(self) -> str:
        return f"<ShakeMap: {self.describe()}, with {', '.join(self.intensities)}>"

    @property
    def intensities(self) -> Collection[str]:
        return tuple(self._map.medians)

    def describe(self) -> str:
        return self._map.title

    def settings(self) -> dict[str, Any]:
        return {**self._settings, "files": list(self._files)}

    def footprint(self) -> gpd.GeoDataFrame:
        shapes = [(f"Edge of {self._path.name}", self._map.outline)]
        if self._map.epicenter is not None:
            shapes.append((f"Epicenter: {self.describe()}", self._map.epicenter))
        return gpd.GeoDataFrame(shapes, columns=["label", "geometry"], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        lonlat = midpoints(lines)
        medians = {name: sample(lonlat) for name, sample in self._map.medians.items()}
        sigmas = {name: sample(lonlat) for name, sample in self._map.sigmas.items()}
        for name, median in medians.items():
            if name in sigmas and (np.isnan(sigmas[name]) & ~np.isnan(median)).any():
                raise InputError(
                    f"The uncertainty of {name} has gaps on the lines. Use the grid's own uncertainty.xml."
                )
        if all(np.isnan(median).all() for median in medians.values()):
            span = "{:.2f}, {:.2f} to {:.2f}, {:.2f}".format
            raise InputError(
                f"{self._path.name} has no values on any line: it spans {span(*self._map.outline.bounds)}, and the "
                f"lines {span(*lonlat.min(axis=0), *lonlat.max(axis=0))}. Check the event, and the layer's CRS."
            )
        return {**medians, **{f"sigma_{name}": sigma for name, sigma in sigmas.items()}, "length_m": lengths_m(lines)}

    def shake(
        self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str], correlation: str = ""
    ) -> Shaking:
        median = {name: measures[name] for name in self.intensities if name in (*intensities, "pga_g")}
        sigma = {name: measures.get(f"sigma_{name}", self._sigma or 0.0) for name in median}
        return Shaking.within_event(median, sigma, messages=self._messages(measures, intensities))

    def _messages(self, measures: Mapping[str, FloatArray], intensities: Collection[str]) -> Messages:
        messages = Messages()
        messages.note("The map is read at each component's midpoint. It includes the site, so Fa is not applied again.")
        messages.include(self._map.messages)
        for name in self.intensities:
            if self._is_raster and 0 < (strongest := np.nanmax(measures[name], initial=0)) < _WEAK_SHAKING[name]:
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


@dataclass(frozen=True)
class _MapContent:
    """What a map holds, whatever its format."""

    title: str
    medians: Mapping[str, _Sampler]  # By intensity.
    sigmas: Mapping[str, _Sampler]
    outline: shapely.Polygon
    epicenter: shapely.Point | None
    messages: Messages


def _raster_map(path: Path, intensity: str | None, units: str | None) -> _MapContent:
    if intensity is None or units is None:
        example = f"{ShakingOptions.intensity.set_to('pga')} {ShakingOptions.units.set_to('%g')}"
        raise InputError(f"{path.name} is a raster, so say what it holds, for example {example}.")
    name = intensity_named(str(intensity)).lower()
    name = _SHORT_NAMES.get(name, name)
    if name not in INTENSITIES:
        raise InputError(f"{ShakingOptions.intensity} is {intensity!r}, but must be one of: {', '.join(_SHORT_NAMES)}.")
    raster = sample_raster(path, np.empty((0, 2)), method="nearest")
    medians = {name: partial(_raster_values, path, name, str(units))}
    return _MapContent(f"earthquake mapped in {path.name}", medians, {}, raster.outline, None, raster.messages)


def _raster_values(path: Path, intensity: str, units: str, lonlat: FloatArray) -> FloatArray:
    return in_standard_units(sample_raster(path, lonlat, method="bilinear").values, units, intensity, path.name)


@dataclass(frozen=True)
class _UsgsGrid:
    """A grid.xml or an uncertainty.xml."""

    name: str
    bounds: tuple[float, float, float, float]  # West, south, east, north; east may pass 180.
    values: dict[str, FloatArray]  # By the name of the grid_field. Rows run from north to south.
    units: dict[str, str]
    event: dict[str, str]

    def interpolate(self, values: FloatArray, lonlat: FloatArray) -> FloatArray:
        """Bilinear in the values at the nodes; NaN outside."""
        west, south, east, north = self.bounds
        last = np.array(values.shape) - 1
        lon = wrap_longitude(lonlat[:, 0], (west + east) / 2)
        steps = np.column_stack([(north - lonlat[:, 1]) / (north - south), (lon - west) / (east - west)]) * last
        is_inside = ((steps >= -_EDGE_STEPS) & (steps <= last + _EDGE_STEPS)).all(axis=1)
        corner = np.clip(np.floor(steps), 0, last - 1).astype(int)
        row, column = corner.T
        down, across = np.clip(steps - corner, 0, 1).T
        upper = values[row, column] * (1 - across) + values[row, column + 1] * across
        lower = values[row + 1, column] * (1 - across) + values[row + 1, column + 1] * across
        return np.where(is_inside, upper * (1 - down) + lower * down, np.nan)

    def sigmas(self) -> dict[str, _Sampler]:
        """Standard deviations are of the natural logarithm, whatever their units say."""
        found = {name: self.values[f"STD{usgs}"] for name, usgs in _USGS_NAMES.items() if f"STD{usgs}" in self.values}
        if any(((values < 0) | (values > _MAX_SIGMA)).any() for values in found.values()):
            raise InputError(f"{self.name} has standard deviations outside 0 to {_MAX_SIGMA:g}. Give those of the log.")
        return {name: partial(self.interpolate, values) for name, values in found.items()}


def _usgs_map(path: Path, uncertainty: PathArg | None) -> _MapContent:
    messages = Messages(sources=["U.S. Geological Survey ShakeMap"])
    messages.note(
        "ShakeMap gives the larger horizontal component. It is a little higher than the average of the two components "
        "that ground-motion models give, and is used without correction."
    )
    grid = _read_grid(path, messages)
    present = {name: usgs for name, usgs in _USGS_NAMES.items() if usgs in grid.values}
    if not present:
        raise InputError(
            f"{grid.name} holds no PGA, PGV or PSA. Give an uncertainty.xml to {ShakingOptions.uncertainty}."
        )
    if unlabeled := [usgs for usgs in present.values() if not grid.units[usgs]]:
        messages.warn(f"{grid.name} states no units for {', '.join(unlabeled)}, so the usual %g and cm/s are assumed.")
    medians = {}
    for name, usgs in present.items():
        units = grid.units[usgs] or ("cm/s" if name == "pgv_cms" else "%g")
        values = in_standard_units(grid.values[usgs], units, name, f"{usgs} in {grid.name}")
        medians[name] = partial(grid.interpolate, values)
    sigmas = grid.sigmas()
    if uncertainty:
        sigmas |= _published_sigmas(_read_grid(existing_file(uncertainty), messages), grid)

    size = f"magnitude {grid.event['magnitude']} " if "magnitude" in grid.event else ""
    title = f"{size}earthquake in the ShakeMap of {grid.event.get('event_description') or grid.name}"
    outline = shapely.segmentize(shapely.box(*grid.bounds), 0.1)  # Its sides bend in a projected CRS.
    try:
        epicenter = shapely.Point(float(grid.event["lon"]), float(grid.event["lat"]))
    except (KeyError, ValueError):
        epicenter = None
    return _MapContent(title, medians, sigmas, outline, epicenter, messages)


def _published_sigmas(uncertainty: _UsgsGrid, grid: _UsgsGrid) -> dict[str, _Sampler]:
    events = {one.event["event_id"] for one in (uncertainty, grid) if "event_id" in one.event}
    if len(events) > 1 or not np.allclose(uncertainty.bounds, grid.bounds, atol=0.05):
        raise InputError(f"{uncertainty.name} is of another event or area than {grid.name}. Use the grid's own one.")
    if not (sigmas := uncertainty.sigmas()):
        raise InputError(f"{uncertainty.name} has no field such as STDPGA. Give the event's uncertainty.xml.")
    return sigmas


def _read_grid(path: Path, messages: Messages) -> _UsgsGrid:
    """The spacing follows from the bounds and the counts, because the nominal spacing is rounded."""
    root, name = read_xml(path, messages), path.name
    header, event = root.find("grid_specification"), root.find("event")
    if root.tag != "shakemap_grid" or header is None:
        raise InputError(f"{name} is not a ShakeMap grid. Give the event's grid.xml, or a GeoTIFF.")
    try:
        west, south, east, north = (float(header.attrib[key]) for key in ("lon_min", "lat_min", "lon_max", "lat_max"))
        shape = int(header.attrib["nlat"]), int(header.attrib["nlon"])
        fields = sorted(root.findall("grid_field"), key=lambda field: int(field.attrib["index"]))
        units = {field.attrib["name"].upper(): field.get("units", "").strip() for field in fields}
    except (KeyError, ValueError) as error:
        raise InputError(f"{name} has a damaged header ({error}). Download it again.") from None
    east += 360 * (east < west)
    if min(shape) < 2 or not (west < east and south < north) or not {"LON", "LAT"} <= units.keys():
        raise InputError(f"{name} is not a grid of at least 2 × 2 nodes with LON and LAT. Download it again.")
    values = dict(zip(units, _read_nodes(root, shape, len(units), name), strict=True))
    grid = _UsgsGrid(name, (west, south, east, north), values, units, {} if event is None else event.attrib)
    _check_node_order(grid)
    return grid


def _read_nodes(root: Element, shape: tuple[int, int], field_count: int, name: str) -> FloatArray:
    try:
        with warnings.catch_warnings(action="error"):  # Older NumPy only warns of text that is not a number.
            numbers = np.fromstring(root.findtext("grid_data", "").strip(), sep=" ")
    except (ValueError, DeprecationWarning):
        raise InputError(f"{name} has text among the numbers of its grid_data. Download it again.") from None
    if numbers.size != shape[0] * shape[1] * field_count:
        raise InputError(
            f"{name} is truncated or damaged: its header states {shape[1]} × {shape[0]} nodes of {field_count} values, "
            f"but it holds {numbers.size:,} values. Download it again."
        )
    return numbers.reshape(*shape, field_count).transpose(2, 0, 1)


def _check_node_order(grid: _UsgsGrid) -> None:
    west, south, east, north = grid.bounds
    rows, columns = grid.values["LON"].shape
    lon, lon_step = np.linspace(west, east, columns, retstep=True)
    lat, lat_step = np.linspace(north, south, rows, retstep=True)
    columns_off = wrap_longitude(grid.values["LON"] - lon) / lon_step
    rows_off = (grid.values["LAT"] - lat[:, None]) / lat_step
    if not (np.hypot(columns_off, rows_off) < 0.5).all():
        raise InputError(
            f"The nodes of {grid.name} do not lie where its grid_specification puts them (from the north-west, "
            "row by row). Use the grid as the USGS publishes it."
        )
