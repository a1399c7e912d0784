"""An earthquake on a finite fault."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import LONLAT, distances_km, wrap_longitude
from georail.hazard.faults import area_km2, fault_distances_km, read_fault, surface_projection
from georail.hazard.gmm import DEFAULT_MODEL
from georail.hazard.prediction import ModeledQuake
from georail.hazard.shaking import Shaking, Soil, distance_warnings
from georail.messages import InputError
from georail.provenance import PathArg
from georail.readers.text import existing_file


class Rupture:
    """A fault from ShakeMap's rupture.json, or from a layer of traces with the columns dip, top_km and bottom_km.

    `magnitude` and `rake_deg` replace the file's. `gmm` is boore2014, akkar2014 or zhao2006.
    """

    def __init__(
        self, path: PathArg, *, magnitude: float | None = None, rake_deg: float | None = None, gmm: str | None = None
    ) -> None:
        self._path = existing_file(path)
        self._fault = fault = read_fault(self._path)
        self._area_km2 = area_km2(fault.quads)
        if self._area_km2 < 1e-6:
            raise InputError(f"The fault in {self._path.name} has no area. Give its bottom edge a greater depth.")
        if (magnitude := fault.magnitude if magnitude is None else magnitude) is None:
            raise InputError(f"{self._path.name} states no magnitude. Give it with --magnitude.")
        depth_km = fault.hypocenter[2] if fault.hypocenter else float(fault.quads[..., 2].mean())
        rake_deg = fault.rake_deg if rake_deg is None else rake_deg
        self._quake = ModeledQuake(gmm or DEFAULT_MODEL, magnitude, rake_deg, depth_km)

    @property
    def intensities(self) -> Collection[str]:
        return self._quake.intensities

    def describe(self) -> str:
        return f"magnitude {self._quake.magnitude:g} earthquake on the fault in {self._path.name}"

    def settings(self) -> dict[str, Any]:
        return {**vars(self._quake), "files": list(self._fault.files)}

    def footprint(self) -> gpd.GeoDataFrame:
        quads = self._fault.quads.copy()
        quads[..., 0] = wrap_longitude(quads[..., 0], center=quads[0, 0, 0])
        shapes = [(f"Fault: {self.describe()}", part) for part in shapely.get_parts(surface_projection(quads))]
        if self._fault.hypocenter:
            shapes.append(("Epicenter", shapely.Point(self._fault.hypocenter[:2])))
        return gpd.GeoDataFrame(shapes, columns=["label", "geometry"], crs=LONLAT)

    def measure(self, lines: ObjectArray) -> dict[str, FloatArray]:
        measures = dict(zip(("rjb_km", "rrup_km"), fault_distances_km(lines, self._fault.quads), strict=True))
        if self._fault.hypocenter:
            lon, lat, depth_km = self._fault.hypocenter
            measures["epicentral_km"] = distances_km(lines, lon, lat)
            measures["hypocentral_km"] = np.hypot(measures["epicentral_km"], depth_km)
        return measures

    def shake(self, measures: Mapping[str, FloatArray], soil: Soil, intensities: Collection[str]) -> Shaking:
        shaking = self._quake.shake(measures, soil, intensities)
        far = distance_warnings("fault", measures["rjb_km"])
        warnings = (*self._fault.warnings, *far, *self._size_warnings(), *shaking.warnings)
        return replace(shaking, warnings=warnings, notes=(*shaking.notes, *self._fault.notes, *self._depth_notes()))

    def _size_warnings(self) -> list[str]:
        usual = 4.07 + 0.98 * np.log10(self._area_km2)  # Wells and Coppersmith 1994, all mechanisms.
        if abs(usual - self._quake.magnitude) <= 1:
            return []
        return [
            f"A fault of {self._area_km2:,.0f} km² usually gives magnitude {usual:.1f}, not {self._quake.magnitude:g}. "
            "Check the magnitude, and that the file holds only the part that breaks."
        ]

    def _depth_notes(self) -> list[str]:
        if self._fault.hypocenter or self._quake.gmm != "zhao2006":
            return []
        return [f"The fault has no hypocenter, so its middle depth, {self._quake.depth_km:.1f} km, stands in."]
