"""One module for each format of maps of shaking. Each reads a file into the types declared here."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import NamedTuple

import shapely

from georail.arrays import FloatArray
from georail.columns import INTENSITIES, intensity_named
from georail.messages import InputError, Messages
from georail.options import ShakingOptions
from georail.provenance import FileRecord

Sampler = Callable[[FloatArray], FloatArray]  # From longitudes and latitudes to values; NaN outside the map.

USGS = "U.S. Geological Survey ShakeMap"
DOWNLOADS = "grid.xml, raster.zip or shape.zip"

_MAX_SIGMA = 3.0
_SHORT_NAMES = {name.rsplit("_", 1)[0]: name for name in INTENSITIES}
# Version 3.5 writes psa03, and version 4 psa0p3. ShakeMap names a component only if it is not the larger one.
_COMPONENT = "rotd50|geometric_mean|rotd100"
_PRODUCT = re.compile(rf"(pga|pgv|psa(?:0p?3|1p?0|3p?0))(?:_({_COMPONENT}))?(?:_(mean|std))?")


@dataclass(frozen=True)
class Event:
    """What a file says about its earthquake. Only a grid.xml and an uncertainty.xml say anything."""

    id: str | None = None
    magnitude: float | None = None
    epicenter: shapely.Point | None = None
    is_scenario: bool = False
    stations: int | None = None
    felt_reports: int | None = None

    @property
    def has_no_observations(self) -> bool:
        """Whether the map is a model's prediction alone, so that all its values can be too high or too low at once."""
        return self.is_scenario or (self.stations == 0 and not self.felt_reports)


@dataclass(frozen=True)
class MapContent:
    """What a map or a file of uncertainty holds, whatever its format. The mappings are by intensity."""

    title: str
    outline: shapely.Polygon
    files: list[FileRecord]
    messages: Messages
    medians: Mapping[str, Sampler] = field(default_factory=dict)
    sigmas: Mapping[str, Sampler] = field(default_factory=dict)  # The total standard deviation of the logarithm.
    taus: Mapping[str, Sampler] = field(default_factory=dict)  # Its between-event part.
    event: Event | None = None
    horizontal_component: str | None = None
    includes_site: bool = True
    cell_deg: float = 0.0  # Of a raster, whose outline lies half a cell beyond the nodes of the same grid.xml.


class Product(NamedTuple):
    """What ShakeMap's name for a raster or a shapefile says, as in psa1p0_RotD50_std.flt."""

    intensity: str
    component: str  # In ShakeMap's words; empty for the larger one.
    statistic: str  # "mean", "std" or empty.


def product_named(file_name: str) -> Product | None:
    if not (found := _PRODUCT.fullmatch(PurePath(file_name).stem.lower())):
        return None
    short = re.sub(r"psa(\d)p?", r"sa\1", found[1])
    return Product(_SHORT_NAMES[short], found[2] or "", found[3] or "")


def horizontal_component(file_name: str, messages: Messages) -> str:
    """The component of a ShakeMap product. Only its name tells."""
    if not (found := re.search(rf"_({_COMPONENT})", file_name, re.IGNORECASE)):
        return "larger"
    if found[1].lower() == "rotd100":
        messages.warn(
            f"By its name, {file_name} holds RotD100. It is taken as the larger horizontal component, which is a "
            "little lower. Give the file without RotD100 in its name, if the event has one."
        )
        return "larger"
    messages.warn(
        f"By its name, {file_name} holds {found[1]}, so it is taken as the average horizontal component, and not as "
        "ShakeMap's usual larger one. If that is wrong, rename the file."
    )
    return "average"


def short_name(intensity: str) -> str:
    """As the user gives it: pga for pga_g."""
    return next(short for short, name in _SHORT_NAMES.items() if name == intensity)


def asked_intensity(intensity: str) -> str:
    name = intensity_named(str(intensity)).lower()
    name = _SHORT_NAMES.get(name, name)
    if name not in INTENSITIES:
        raise InputError(f"{ShakingOptions.intensity} is {intensity!r}, but must be one of: {', '.join(_SHORT_NAMES)}.")
    return name


def refuse_units(file_name: str, intensity: str | None, units: str | None) -> None:
    if intensity is not None or units is not None:
        unused = f"{ShakingOptions.intensity} and {ShakingOptions.units}"
        raise InputError(f"{unused} are for a map of one intensity, and {file_name} states its own. Leave them out.")


def checked_sigma(values: FloatArray, file_name: str) -> FloatArray:
    if ((values < 0) | (values > _MAX_SIGMA)).any():
        raise InputError(f"{file_name} has standard deviations outside 0 to {_MAX_SIGMA:g}. Give those of the log.")
    return values
