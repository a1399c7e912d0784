"""ShakeMap's shape.zip: one shapefile for each intensity, with a polygon for each band of shaking.

In versions 3.5 and 4, PARAMVALUE is in g or cm/s, although the metadata of the spectral layers say %g.
"""

from functools import partial
from pathlib import Path

import numpy as np
import shapely

from georail.arrays import FloatArray, ObjectArray
from georail.geodesy import to_lonlat, wrap_longitude
from georail.hazard.maps import (
    DOWNLOADS,
    USGS,
    MapContent,
    asked_intensity,
    horizontal_component,
    product_named,
    short_name,
)
from georail.hazard.shaking import in_standard_units, standard_unit
from georail.messages import InputError, Messages, listed
from georail.options import ShakingOptions
from georail.readers.archives import is_zip, member_names
from georail.readers.layers import Layer, read_layer
from georail.readers.values import match_columns, parse_numbers


def read_polygons(path: Path, intensity: str | None, units: str | None) -> MapContent:
    """shape.zip, or one shapefile from it."""
    if (path.stem if is_zip(path) else path.absolute().parent.name).lower() == "hazus":
        raise InputError(
            f"{path.name} is from ShakeMap's hazus.zip, by its name or folder. That has other units and reduced "
            f"values. Give the event's {DOWNLOADS}."
        )
    messages = Messages(sources=[USGS])
    messages.note(
        f"Each component takes the value of its polygon in {path.name}. That is rounded, usually to 0.02 or 0.04 g and "
        "to 2 cm/s, so weak shaking is inexact. The event's grid.xml has the exact values."
    )
    medians, bounds = {}, []
    for name, stem in _layer_names(path, intensity, units).items():
        layer = read_layer(path, role="shakemap", geometry="any", layer=stem)
        polygons = to_lonlat(layer.frame)
        values = _band_values(layer, polygons, name, units, messages.include(layer.messages))
        medians[name] = partial(_values_at, polygons, values)
        bounds.append(shapely.box(*shapely.total_bounds(polygons)))
    outline = shapely.segmentize(shapely.box(*shapely.total_bounds(bounds)), 0.1)  # Its sides bend in a projected CRS.
    title = f"earthquake in the ShakeMap of {path.name}"
    component = horizontal_component(stem, messages)
    return MapContent(title, outline, layer.files, messages, medians, horizontal_component=component)


def _layer_names(path: Path, intensity: str | None, units: str | None) -> dict[str, str]:
    """The layer to read for each intensity."""
    files = [name for name in member_names(path) if name.lower().endswith(".shp")] if is_zip(path) else [path.name]
    known = [(product.intensity, Path(name).stem) for name in files if (product := product_named(name))]
    stems = dict(known)
    if len(stems) < len(known):
        raise InputError(f"{path.name} holds more than one map. Give one shape.zip, as the USGS publishes it.")
    if intensity is not None:
        name = asked_intensity(intensity)
        if name in stems or (not stems and len(files) == 1):
            return {name: stems.get(name, Path(files[0]).stem)}
        raise InputError(f"{path.name} has no layer of {name}, but {listed(files)}. Check {ShakingOptions.intensity}.")
    if not stems:
        raise InputError(
            f"The name of {listed(files)} does not say which intensity it holds. Give the event's {DOWNLOADS}, or say "
            f"what one shapefile holds, for example {ShakingOptions.intensity.set_to('pga')}."
        )
    if units is not None and len(stems) > 1:
        raise InputError(
            f"{ShakingOptions.units} is for one intensity, and {path.name} holds several. Leave it out, or choose one "
            f"with {ShakingOptions.intensity}."
        )
    return stems


def _band_values(
    layer: Layer, polygons: ObjectArray, intensity: str, units: str | None, messages: Messages
) -> FloatArray:
    if not (shapely.get_dimensions(polygons) == 2).any():
        raise InputError(
            f"{layer.name} holds lines or points, which give no value between them. Give the event's grid.xml or "
            "raster.zip."
        )
    column = match_columns(layer.frame.columns, {"paramvalue": ()}, where=layer.name).get("paramvalue")
    if column is None:
        raise InputError(f"{layer.name} has no column PARAMVALUE, as ShakeMap's polygons do. Give a grid.xml.")
    values = parse_numbers(layer.frame[column].set_axis(layer.rows), where=f"{layer.name}, column {column}")
    if units is None:
        # No map has a weakest band of 1 g.
        if intensity != "pgv_cms" and (weakest := np.fmin.reduce(values[values > 0], initial=np.nan)) >= 1:
            example = f"{ShakingOptions.intensity.set_to(short_name(intensity))} {ShakingOptions.units.set_to('%g')}"
            raise InputError(
                f"The weakest band of {layer.name} is {weakest:g}, so its values are not in g, as ShakeMap's usually "
                f"are. Give the event's grid.xml, or state the units, for example {example}."
            )
        units = standard_unit(intensity)
        messages.note(f"{layer.name} is read in {units}, as ShakeMap writes it.")
    return in_standard_units(values, str(units), intensity, layer.name)


def _values_at(polygons: ObjectArray, values: FloatArray, lonlat: FloatArray) -> FloatArray:
    """A point on the border between two bands takes the stronger."""
    west, _, east, _ = shapely.total_bounds(polygons)
    points = shapely.points(wrap_longitude(lonlat[:, 0], (west + east) / 2), lonlat[:, 1])
    polygon, point = shapely.STRtree(points).query(polygons, predicate="intersects")
    found = np.full(len(points), np.nan)
    np.fmax.at(found, point, values[polygon])
    return found
