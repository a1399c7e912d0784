"""ShakeMap's grid.xml and uncertainty.xml, of versions 3.5 and 4."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from georail.arrays import FloatArray
from georail.geodesy import wrap_longitude
from georail.hazard.maps import DOWNLOADS, USGS, Event, MapContent, Sampler, checked_sigma, horizontal_component
from georail.hazard.shaking import in_standard_units
from georail.messages import InputError, Messages
from georail.options import ShakingOptions
from georail.provenance import file_record
from georail.readers.archives import is_zip, member_names
from georail.readers.xml import read_xml

_USGS_NAMES = {"pga_g": "PGA", "pgv_cms": "PGV", "sa03_g": "PSA03", "sa10_g": "PSA10", "sa30_g": "PSA30"}
_EDGE_STEPS = 1e-6  # A point on the border of a grid must not fall outside by rounding.


@dataclass(frozen=True)
class _UsgsGrid:
    """A grid.xml or an uncertainty.xml."""

    name: str
    bounds: tuple[float, float, float, float]  # West, south, east, north; east may pass 180.
    values: dict[str, FloatArray]  # By the name of the grid_field. Rows run from north to south.
    units: dict[str, str]
    title: str
    event: Event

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

    def outline(self) -> shapely.Polygon:
        return shapely.segmentize(shapely.box(*self.bounds), 0.1)  # Its sides bend in a projected CRS.

    def variability(self) -> tuple[dict[str, Sampler], dict[str, Sampler]]:
        """The total and between-event standard deviations. They are of the logarithm, whatever their units say."""
        sigmas: dict[str, Sampler] = {}
        taus: dict[str, Sampler] = {}
        for name, usgs in _USGS_NAMES.items():
            sigma, tau, phi = (self.values.get(f"{part}STD{usgs}") for part in ("", "GMPE_INTER_", "GMPE_INTRA_"))
            # These two are the model's own. Observations remove its between-event term from the map.
            if self.event.has_no_observations and tau is not None and phi is not None:
                of_model = np.hypot(checked_sigma(tau, self.name), checked_sigma(phi, self.name))
                sigma = of_model if sigma is None else np.maximum(checked_sigma(sigma, self.name), of_model)
                taus[name] = partial(self.interpolate, tau)
            if sigma is not None:
                sigmas[name] = partial(self.interpolate, checked_sigma(sigma, self.name))
        return sigmas, taus


def read_grid(path: Path) -> MapContent:
    messages = Messages(sources=[USGS])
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
    # The archive may have been renamed, and the file in it not.
    names = [path.name, *(member_names(path) if is_zip(path) else ())]
    name = next((name for name in reversed(names) if name.lower().endswith(".xml")), path.name)
    if is_rock := any("rock_grid" in one.lower() for one in names):
        messages.warn(
            f"By its name, {path.name} is ShakeMap's rock grid, which lacks the effect of the site. It is used as "
            "shaking at the surface, so it underestimates damage on soil. Give the event's grid.xml."
        )
    files = [file_record("shakemap", path)]
    return MapContent(
        grid.title,
        grid.outline(),
        files,
        messages,
        medians,
        *grid.variability(),
        event=grid.event,
        horizontal_component=horizontal_component(name, messages),
        includes_site=not is_rock,
    )


def read_grid_uncertainty(path: Path) -> MapContent:
    messages = Messages()
    grid = _read_grid(path, messages)
    sigmas, taus = grid.variability()
    if not sigmas:
        raise InputError(f"{grid.name} has no field such as STDPGA. Give the event's uncertainty.xml.")
    files = [file_record("uncertainty", path)]
    return MapContent(path.name, grid.outline(), files, messages, sigmas=sigmas, taus=taus, event=grid.event)


def _read_grid(path: Path, messages: Messages) -> _UsgsGrid:
    """The spacing follows from the bounds and the counts, because the nominal spacing is rounded."""
    root, name = read_xml(path, messages), path.name
    header = root.find("grid_specification")
    if root.tag != "shakemap_grid" or header is None:
        raise InputError(f"{name} is not a ShakeMap grid. Give the event's {DOWNLOADS}, or a GeoTIFF.")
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
    grid = _UsgsGrid(name, (west, south, east, north), values, units, *_read_event(root, name))
    _check_node_order(grid)
    return grid


def _read_event(root: Element, name: str) -> tuple[str, Event]:
    """The map's title, and its earthquake."""
    stated = {} if (element := root.find("event")) is None else element.attrib
    magnitude, lon, lat = (_number(stated.get(key)) for key in ("magnitude", "lon", "lat"))
    # Version 4 counts its data in the event, and version 3.5 for each intensity.
    used = {one.get("name"): one.get("numsta") for one in root.findall("event_specific_uncertainty")}
    stations = _number(stated.get("seismic_stations", used.get("pga")))
    felt_reports = _number(stated.get("intensity_observations", used.get("mi")))
    event = Event(
        id=stated.get("event_id"),
        magnitude=magnitude,
        epicenter=None if lon is None or lat is None else shapely.Point(lon, lat),
        is_scenario=root.get("shakemap_event_type", "").upper() == "SCENARIO",
        stations=None if stations is None else int(stations),
        felt_reports=None if felt_reports is None else int(felt_reports),
    )
    size = f"magnitude {stated['magnitude']} " if "magnitude" in stated else ""
    return f"{size}earthquake in the ShakeMap of {stated.get('event_description') or name}", event


def _number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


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
