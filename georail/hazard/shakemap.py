"""Shaking read from a map: a USGS ShakeMap (grid.xml, versions 3.5 and 4), or a raster of one intensity."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.columns import INTENSITIES, intensity_named
from georail.errors import require_choice
from georail.geodesy import LONLAT, lengths_m, midpoints, wrap_longitude
from georail.hazard.shaking import Shaking, Soil, in_own_units, require_sigma
from georail.messages import InputError
from georail.provenance import PathArg, file_record
from georail.readers.rasters import is_raster, sample_raster
from georail.readers.text import existing_file
from georail.readers.xml import read_xml

_EDGE_CELLS = 1e-6  # A point on the border must not fall outside by rounding.

_FIELDS = {"pga_g": "PGA", "pgv_cms": "PGV", "sa03_g": "PSA03", "sa10_g": "PSA10", "sa30_g": "PSA30"}
_MAX_SIGMA = 3.0
_COMPONENT_NOTE = (
    "ShakeMap gives the larger horizontal component, somewhat above the average of the two that ground-motion "
    "models give. It is used as it is."
)

_SHORT_NAMES = {name.rsplit("_", 1)[0]: name for name in INTENSITIES}
_WEAK_G = 0.02
_WEAK = {"pgv_cms": 2.0, "sa30_g": 0.005}

_MAX_SAMPLED_LENGTH_M = 2000.0
_SITE_NOTE = "Mapped shaking is read at each component's midpoint. It includes the site, so Fa is not applied again."


# USGS ShakeMap grids (grid.xml and uncertainty.xml, versions 3.5 and 4), and interpolation in them.


@dataclass(frozen=True)
class Grid:
    name: str
    bounds: tuple[float, float, float, float]  # West, south, east, north; east may pass 180.
    fields: dict[str, FloatArray]  # Rows run from north to south.
    units: dict[str, str]
    event: dict[str, str]

    def interpolate(self, values: FloatArray, lonlat: FloatArray) -> FloatArray:
        """Bilinear in the values at the nodes; NaN outside."""
        west, south, east, north = self.bounds
        last = np.array(values.shape) - 1
        lon = wrap_longitude(lonlat[:, 0], (west + east) / 2)
        place = np.column_stack([(north - lonlat[:, 1]) / (north - south), (lon - west) / (east - west)]) * last
        is_inside = ((place >= -_EDGE_CELLS) & (place <= last + _EDGE_CELLS)).all(axis=1)
        corner = np.clip(np.floor(place), 0, last - 1).astype(int)
        (row, column), (down, across) = corner.T, np.clip(place - corner, 0, 1).T
        upper = values[row, column] * (1 - across) + values[row, column + 1] * across
        lower = values[row + 1, column] * (1 - across) + values[row + 1, column + 1] * across
        return np.where(is_inside, upper * (1 - down) + lower * down, np.nan)


def read_grid(path: Path) -> Grid:
    """Fields go by name, and spacing by the bounds and counts, since the nominal spacing is rounded."""
    root = read_xml(path)
    specification = root.find("grid_specification")
    if root.tag != "shakemap_grid" or specification is None:
        raise InputError(f"{path.name} is not a ShakeMap grid. Give the event's grid.xml, or a GeoTIFF.")
    try:
        west, south, east, north = (
            float(specification.attrib[key]) for key in ("lon_min", "lat_min", "lon_max", "lat_max")
        )
        shape = int(specification.attrib["nlat"]), int(specification.attrib["nlon"])
        described = sorted(root.findall("grid_field"), key=lambda field: int(field.attrib["index"]))
        units = {field.attrib["name"].upper(): field.get("units", "") for field in described}
    except (KeyError, ValueError) as error:
        raise InputError(f"{path.name} has a damaged header ({error}). Download it again.") from None
    east += 360 * (east < west)
    if min(shape) < 2 or not (west < east and south < north) or not {"LON", "LAT"} <= units.keys():
        raise InputError(
            f"{path.name} does not describe a grid of at least 2 × 2 nodes with LON and LAT. Download it again."
        )
    columns = _read_nodes(root, shape, len(units), path.name)
    event = root.find("event")
    grid = Grid(
        path.name,
        (west, south, east, north),
        dict(zip(units, columns, strict=True)),
        units,
        {} if event is None else event.attrib,
    )
    _check_node_order(grid)
    return grid


def _read_nodes(root: Element, shape: tuple[int, int], field_count: int, name: str) -> FloatArray:
    try:
        with warnings.catch_warnings(action="error"):  # Older NumPy only warns of text that is no number.
            numbers = np.fromstring(root.findtext("grid_data", "").strip(), sep=" ")
    except (ValueError, DeprecationWarning):
        raise InputError(f"{name} has text among the numbers of its grid_data. Download it again.") from None
    if numbers.size != shape[0] * shape[1] * field_count:
        raise InputError(
            f"{name} is truncated or damaged: it promises {shape[1]} × {shape[0]} nodes of {field_count} values, "
            f"but holds {numbers.size:,} values. Download it again."
        )
    return numbers.reshape(*shape, field_count).transpose(2, 0, 1)


def _check_node_order(grid: Grid) -> None:
    west, south, east, north = grid.bounds
    rows, columns = grid.fields["LON"].shape
    lon_off = wrap_longitude(grid.fields["LON"] - np.linspace(west, east, columns)) / (east - west) * (columns - 1)
    lat_off = (grid.fields["LAT"] - np.linspace(north, south, rows)[:, None]) / (north - south) * (rows - 1)
    if not (np.hypot(lon_off, lat_off) < 0.5).all():
        raise InputError(
            f"The nodes of {grid.name} do not lie where its grid_specification puts them (from the north-west, "
            "row by row). Use the grid as the USGS publishes it."
        )


# The shaking and the uncertainty in a USGS ShakeMap's grids.


class UsgsMap:
    notes = (_COMPONENT_NOTE,)
    sources = ("U.S. Geological Survey ShakeMap",)

    def __init__(self, grid: Grid, uncertainty: Grid | None) -> None:
        self._grid = grid
        self.intensities = tuple(name for name, field in _FIELDS.items() if field in grid.fields)
        if not self.intensities:
            raise InputError(
                f"{grid.name} holds no PGA, PGV or PSA. If it is an uncertainty file, give it to --uncertainty."
            )
        self._layers = {name: (grid, _medians(grid, name)) for name in self.intensities}
        self._layers |= _deviations(grid) | (_checked_deviations(uncertainty, grid) if uncertainty else {})
        unlabeled = [_FIELDS[name] for name in self.intensities if not grid.units[_FIELDS[name]].strip()]
        self.warnings = (
            [f"{grid.name} states no units for {', '.join(unlabeled)}; read as ShakeMap's usual %g and cm/s."]
            if unlabeled
            else []
        )
        size = f"magnitude {grid.event['magnitude']} " if "magnitude" in grid.event else ""
        self.title = f"{size}earthquake in the ShakeMap of {grid.event.get('event_description') or grid.name}"

    def sample(self, lonlat: FloatArray) -> dict[str, FloatArray]:
        sampled = {name: grid.interpolate(values, lonlat) for name, (grid, values) in self._layers.items()}
        for name in self.intensities:
            if f"sigma_{name}" in sampled and (np.isnan(sampled[f"sigma_{name}"]) & ~np.isnan(sampled[name])).any():
                raise InputError(
                    f"The uncertainty of {_FIELDS[name]} has gaps on the lines. Use the grid's own uncertainty file."
                )
        return sampled

    def shapes(self) -> list[tuple[str, shapely.Geometry]]:
        outline = shapely.segmentize(shapely.box(*self._grid.bounds), 0.1)  # Its sides bend in a projected CRS.
        shapes = [(f"Edge of {self._grid.name}", outline)]
        try:
            epicenter = shapely.Point(float(self._grid.event["lon"]), float(self._grid.event["lat"]))
        except (KeyError, ValueError):
            return shapes
        return [*shapes, (f"Epicenter: {self.title}", epicenter)]


def _medians(grid: Grid, intensity: str) -> FloatArray:
    field = _FIELDS[intensity]
    units = grid.units[field].strip() or ("cm/s" if intensity == "pgv_cms" else "%g")
    return in_own_units(grid.fields[field], units, intensity, f"{field} in {grid.name}")


def _deviations(grid: Grid) -> dict[str, tuple[Grid, FloatArray]]:
    """Deviations are of the natural logarithm, whatever their units say."""
    found = {name: grid.fields[f"STD{field}"] for name, field in _FIELDS.items() if f"STD{field}" in grid.fields}
    if any(((values < 0) | (values > _MAX_SIGMA)).any() for values in found.values()):
        raise InputError(
            f"{grid.name} has deviations outside 0 to {_MAX_SIGMA:g}. They must be those of the logarithm."
        )
    return {f"sigma_{name}": (grid, values) for name, values in found.items()}


def _checked_deviations(uncertainty: Grid, grid: Grid) -> dict[str, tuple[Grid, FloatArray]]:
    events = {one.event["event_id"] for one in (uncertainty, grid) if "event_id" in one.event}
    if len(events) > 1 or not np.allclose(uncertainty.bounds, grid.bounds, atol=0.05):
        raise InputError(
            f"{uncertainty.name} is of another event or extent than {grid.name}. Use the one published with it."
        )
    if not (deviations := _deviations(uncertainty)):
        raise InputError(f"{uncertainty.name} has no field such as STDPGA. Give the event's uncertainty.xml.")
    return deviations


# The shaking in a raster of one intensity.


class RasterMap:
    notes = ()
    sources = ()

    def __init__(self, path: Path, intensity: str | None, units: str | None) -> None:
        self._path, name = path, path.name
        if intensity is None or units is None:
            raise InputError(f"{name} is a raster, so say what it holds, for example --intensity pga --units %g.")
        intensity = intensity_named(intensity).lower()
        if intensity not in INTENSITIES:
            require_choice("--intensity", intensity, _SHORT_NAMES)
        self._name, self._units = name, units
        self.intensities = (_SHORT_NAMES.get(intensity, intensity),)
        self.title = f"earthquake mapped in {name}"
        self.warnings: list[str] = []

    def sample(self, lonlat: FloatArray) -> dict[str, FloatArray]:
        sampled = sample_raster(self._path, lonlat, method="bilinear")
        (intensity,) = self.intensities
        values = in_own_units(sampled.values, self._units, intensity, self._name)
        self.warnings = list(sampled.warnings)
        # Values in g that are said to be in %g look like a very weak earthquake.
        if 0 < (strongest := np.nanmax(values, initial=0)) < _WEAK.get(intensity, _WEAK_G):
            self.warnings.append(
                f"In {self._name}, {intensity} is at most {strongest:.2g} on the lines. Check --units."
            )
        return {intensity: values}

    def shapes(self) -> list[tuple[str, shapely.Geometry]]:
        return [(f"Edge of {self._name}", sample_raster(self._path, np.empty((0, 2)), method="nearest").outline)]


# Shaking read from a map: a USGS ShakeMap, or a raster of one intensity.


class ShakeMap:
    """A USGS grid.xml (plain or zipped) with its optional `uncertainty` file, or a GeoTIFF.

    A GeoTIFF needs its `intensity` (pga, pgv, sa03, sa10 or sa30) and its `units` (g, %g, m/s2, gal, cm/s, m/s,
    or a logarithm such as ln(g)). `sigma` is the deviation of the logarithm wherever the files give none.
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
        require_sigma(sigma)
        self._path, self._sigma = existing_file(path), sigma
        self._settings = {"intensity": intensity, "units": units, "sigma": sigma}
        self._files = [file_record("shakemap", self._path)]
        self._map: UsgsMap | RasterMap
        if self._path.suffix.lower() not in (".xml", ".zip") and is_raster(self._path):
            if uncertainty is not None:
                raise InputError("--uncertainty goes with a grid.xml. Give a raster's scatter with --sigma.")
            self._map = RasterMap(self._path, intensity, units)
        elif intensity is not None or units is not None:
            raise InputError(
                f"--intensity and --units are for rasters; {self._path.name} states its own. Leave them out."
            )
        else:
            self._map = UsgsMap(read_grid(self._path), read_grid(existing_file(uncertainty)) if uncertainty else None)
            self._files += [file_record("uncertainty", uncertainty)] if uncertainty else []

    @property
    def intensities(self) -> Collection[str]:
        return self._map.intensities

    def describe(self) -> str:
        return self._map.title

    def settings(self) -> dict[str, Any]:
        return {**self._settings, "files": list(self._files)}

    def footprint(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(self._map.shapes(), columns=["label", "geometry"], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        lonlat = midpoints(lines)
        measures = self._map.sample(lonlat)
        if all(np.isnan(measures[name]).all() for name in self.intensities):
            raise InputError(
                f"{self._path.name} has no values on any line: it spans {_span(self._map.shapes()[0][1].bounds)}, and "
                f"the lines {_span((*lonlat.min(axis=0), *lonlat.max(axis=0)))}. Check the event, and the layer's CRS."
            )
        return {**measures, "length_m": lengths_m(lines)}

    def shake(self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        median = {name: measures[name] for name in self.intensities if name in (*intensities, "pga_g")}
        sigma = {name: measures.get(f"sigma_{name}", self._sigma or 0.0) for name in median}
        unscattered = [name for name in intensities if f"sigma_{name}" not in measures]
        warnings, notes = list(self._map.warnings), [_SITE_NOTE, *self._map.notes]
        if self._sigma is None and unscattered:
            names = ", ".join(unscattered)
            notes.append(
                f"The map gives no uncertainty for {names}, so it counts as certain (see --uncertainty, --sigma)."
            )
        if self._sigma is not None and not unscattered:
            warnings.append(f"--sigma is not used, since {self._path.name} has its own uncertainty.")
        if long := np.count_nonzero(measures["length_m"] > _MAX_SAMPLED_LENGTH_M):
            warnings.append(
                f"{long:,} components are over 2 km long, yet read at one point. Use a shorter --segment-length."
            )
        return Shaking.with_site_scatter(
            median, sigma, warnings=tuple(warnings), notes=tuple(notes), sources=self._map.sources
        )


def _span(bounds: tuple[float, ...]) -> str:
    return "{:.2f}, {:.2f} to {:.2f}, {:.2f}".format(*bounds)
