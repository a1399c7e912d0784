"""A raster of one intensity, and ShakeMap's raster.zip.

Version 3.5 packs pga.flt in the units of its grid.xml, and version 4 packs pga_mean.flt in natural logarithms. Both
add pga_std.flt, the standard deviation of the logarithm. No file states its units or its coordinate system.
"""

import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from georail.arrays import FloatArray
from georail.hazard.maps import (
    DOWNLOADS,
    USGS,
    MapContent,
    Product,
    asked_intensity,
    checked_sigma,
    horizontal_component,
    product_named,
    short_name,
)
from georail.hazard.shaking import in_standard_units
from georail.messages import InputError, Messages, listed
from georail.options import ShakingOptions
from georail.provenance import FileRecord, file_record
from georail.readers.archives import member_names, unpack
from georail.readers.files import sidecar
from georail.readers.rasters import RasterValues, sample_raster

_NOWHERE = np.empty((0, 2))


@dataclass(frozen=True)
class _Raster:
    """A file, or a file in an archive. That is unpacked for each reading, so that nothing stays on the disk."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> str:
        return f"{self.member} in {self.path.name}" if self.member else self.path.name

    def sample(self, lonlat: FloatArray) -> RasterValues:
        if self.member is None:
            return sample_raster(self.path, lonlat, method="bilinear")
        with tempfile.TemporaryDirectory(prefix="georail-", ignore_cleanup_errors=True) as scratch:
            unpack(self.path, Path(scratch), stem=Path(self.member).stem)
            return sample_raster(Path(scratch, self.member), lonlat, method="bilinear")

    def medians(self, intensity: str, units: str, lonlat: FloatArray) -> FloatArray:
        return in_standard_units(self.sample(lonlat).values, units, intensity, self.name)

    def sigmas(self, lonlat: FloatArray) -> FloatArray:
        return checked_sigma(self.sample(lonlat).values, self.name)


def read_raster_zip(path: Path) -> MapContent:
    names = [name for name in member_names(path) if name.lower().endswith(".flt")]
    known = [(product, name) for name in names if (product := product_named(name))]
    rasters = {product: _Raster(path, name) for product, name in known}
    if len(rasters) < len(known):
        raise InputError(f"{path.name} holds more than one map. Give one raster.zip, as the USGS publishes it.")
    shaking = [product for product in rasters if product.statistic != "std"]
    if not shaking:
        raise InputError(f"{path.name} holds no PGA, PGV or PSA, but {listed(names)}. Give the event's {DOWNLOADS}.")
    # The larger component has no name, so it comes first.
    first = min(shaking, key=lambda product: (product.component, product.statistic))
    messages = Messages(sources=[USGS])
    medians, sigmas = {}, {}
    for product in shaking:
        if product.component == first.component:
            medians[product.intensity] = partial(rasters[product].medians, product.intensity, _usgs_units(product))
            messages.note(f"{rasters[product].name} is read in {_usgs_units(product)}, as ShakeMap writes it.")
            if std := rasters.get(product._replace(statistic="std")):
                sigmas[product.intensity] = std.sigmas
    whole = rasters[first].sample(_NOWHERE)
    return MapContent(
        f"earthquake in the ShakeMap of {path.name}",
        whole.outline,
        [file_record("shakemap", path)],
        messages,
        medians,
        sigmas,
        horizontal_component=horizontal_component(Path(str(rasters[first].member)).name, messages),
        cell_deg=whole.cell_deg,
    )


def read_raster(path: Path, intensity: str | None, units: str | None) -> MapContent:
    """A raster that the user describes, or one that was unpacked from raster.zip."""
    raster, product = _Raster(path), product_named(path.name)
    if product and product.statistic == "std":
        raise InputError(
            f"{path.name} holds standard deviations. Give it to {ShakingOptions.uncertainty}, and give the raster of "
            f"shaking, or the whole raster.zip, to {ShakingOptions.shakemap}."
        )
    name = None if intensity is None else asked_intensity(intensity)
    usgs = product if product and _is_from_usgs(path, product, name, units) else None
    if usgs:
        if units is None:
            _require_logarithms(raster, usgs)
        name, units = usgs.intensity, _usgs_units(usgs)
    if name is None or units is None:
        raise InputError(f"{path.name} is a raster, so say what it holds, for example {_example(product)}.")
    whole = raster.sample(_NOWHERE)
    messages, component = whole.messages, None
    if usgs:
        messages = Messages(sources=[USGS], notes=[f"{path.name} is read in {units}, as ShakeMap writes it."])
        component = horizontal_component(path.name, messages)
    medians = {name: partial(raster.medians, name, str(units))}
    title = f"earthquake mapped in {path.name}"
    files = _records("shakemap", path)
    return MapContent(
        title, whole.outline, files, messages, medians, horizontal_component=component, cell_deg=whole.cell_deg
    )


def read_raster_uncertainty(path: Path) -> MapContent:
    """Only the name tells standard deviations from shaking in g, which has the same range."""
    product = product_named(path.name)
    if product is None or product.statistic != "std":
        raise InputError(
            f"{path.name} is not named as a raster of standard deviations. Give {ShakingOptions.uncertainty} a file "
            f"named like pga_std.flt or psa1p0_std.tif, or an uncertainty.xml. Or give {ShakingOptions.sigma}."
        )
    raster = _Raster(path)
    whole, files, sigmas = raster.sample(_NOWHERE), _records("uncertainty", path), {product.intensity: raster.sigmas}
    return MapContent(path.name, whole.outline, files, Messages(), sigmas=sigmas, cell_deg=whole.cell_deg)


def _usgs_units(product: Product) -> str:
    if product.intensity == "pgv_cms":
        return "ln(cm/s)" if product.statistic == "mean" else "cm/s"
    return "ln(g)" if product.statistic == "mean" else "%g"


def _is_from_usgs(path: Path, product: Product, intensity: str | None, units: str | None) -> bool:
    """Anyone may name a file pga.flt, so that of version 3.5 is known by the pga_std.flt beside it."""
    has_std = sidecar(path.with_stem(f"{path.stem}_std"), ".flt") is not None
    has_usgs_name = path.suffix.lower() == ".flt" and (product.statistic == "mean" or has_std)
    has_usgs_units = units is None or str(units).lower().replace(" ", "") == _usgs_units(product)
    return has_usgs_name and has_usgs_units and intensity in (None, product.intensity)


def _require_logarithms(raster: _Raster, product: Product) -> None:
    """Values in g that are read as ln(g) would all be over 1 g."""
    if _usgs_units(product) != "ln(g)":
        return
    west, south, east, north = raster.sample(_NOWHERE).outline.bounds
    lattice = np.meshgrid(np.linspace(west, east, 20), np.linspace(south, north, 20))
    if np.fmin.reduce(raster.sample(np.stack(lattice, axis=-1)).values) >= 0:
        raise InputError(
            f"ShakeMap writes {raster.name} in ln(g), but this one would then be over 1 g everywhere. "
            f"Say what it holds, for example {_example(product, 'g')}."
        )


def _example(product: Product | None, units: str | None = None) -> str:
    product = product or Product("pga_g", "", "")
    intensity = short_name(product.intensity)
    return f"{ShakingOptions.intensity.set_to(intensity)} {ShakingOptions.units.set_to(units or _usgs_units(product))}"


def _records(role: str, path: Path) -> list[FileRecord]:
    """The place of a .flt file is in its .hdr file."""
    header = sidecar(path, ".hdr") if path.suffix.lower() == ".flt" else None
    return [file_record(role, part) for part in (path, header) if part]
