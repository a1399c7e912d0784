"""Components as later stages take them: checked again if edited, and with their assumptions summed up."""

import copy
import re
import zlib
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, ObjectArray
from georail.columns import KINDS, SOIL_CLASSES
from georail.errors import require_choice, warn
from georail.inventory.attributes import (
    DEFAULT,
    FROM_CATALOG,
    distinct_rows,
    ground_of,
    lists_field,
    note,
    noted,
    notes_cut,
)
from georail.inventory.build import build_components
from georail.inventory.column_values import ColumnValues
from georail.inventory.corrections import component_columns
from georail.inventory.settings import Settings
from georail.inventory.user_columns import COMPONENT_COLUMNS
from georail.provenance import PathArg
from georail.readers.layers import read_layer

_SEAL = "georail_checksum"
_LABELS = {
    "kind": "kind",
    "soil_class": "soil class",
    "ground": "ground",
    "height_m": "embankment height",
    "depth_m": "tunnel depth",
}


def as_components(source: PathArg | gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A checked copy of components, or the components of any other layer, read with the default options.

    Every warning in the result's `attrs["georail"]` has been raised already, here or by `read_components`.
    """
    attrs = source.attrs if isinstance(source, gpd.GeoDataFrame) else {}
    if (
        isinstance(source, gpd.GeoDataFrame)
        and {"georail", _SEAL} <= attrs.keys()
        and attrs[_SEAL] == _checksum(source)
    ):
        return source.reset_index(drop=True)
    # A coordinate system that was accepted once is not questioned again.
    crs = (
        source.crs
        if isinstance(source, gpd.GeoDataFrame) and _SEAL in attrs and source.active_geometry_name in source
        else None
    )
    layer = read_layer(source, role="lines", geometry="line", crs=crs)
    were_components = isinstance(source, gpd.GeoDataFrame) and bool(component_columns(layer.frame))
    components = build_components(layer, Settings())
    warn(components.attrs["georail"]["warnings"])
    if were_components and "georail" in attrs:
        components.attrs["georail"] = _continued(attrs["georail"], components)
    return sealed(components)


def sealed(components: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Mark components just built, so that `as_components` can see whether they were edited."""
    components.attrs[_SEAL] = _checksum(components)
    return components


def _checksum(frame: gpd.GeoDataFrame) -> int | None:
    if not {*COMPONENT_COLUMNS, "geometry"} <= set(frame.columns) or frame.columns.has_duplicates or frame.empty:
        return None
    checksum = zlib.crc32(repr((list(frame.columns), frame.active_geometry_name, frame.crs and frame.crs.srs)).encode())
    lines = np.asarray(frame["geometry"].array, dtype=object)
    for array in (shapely.get_coordinates(lines, include_z=True), shapely.get_type_id(lines)):
        checksum = zlib.crc32(array.tobytes(), checksum)
    for name in COMPONENT_COLUMNS:
        array = np.asarray(frame[name].array)
        if array.dtype == object:
            array, texts = pd.factorize(array)
            checksum = zlib.crc32(repr(texts.tolist()).encode(), checksum)
        checksum = zlib.crc32(array.tobytes(), checksum)
    return checksum


def _continued(first: dict[str, Any], components: gpd.GeoDataFrame) -> dict[str, Any]:
    """The account of the first reading, with what checking the edits added to it."""
    first, second = copy.deepcopy(first), components.attrs["georail"]
    return first | {
        "skipped": first["skipped"] + second["skipped"],
        "renamed": first["renamed"] | second["renamed"],
        "id_column": first["id_column"] if first["id_column"] in components else second["id_column"],
        "warnings": list(dict.fromkeys(first["warnings"] + second["warnings"])),
    }


def with_assumed_soil(components: gpd.GeoDataFrame, soil_class: str) -> gpd.GeoDataFrame:
    """A copy of checked components in which assumed soil takes this class, and assumed ground follows."""
    require_choice("The soil class", soil_class, SOIL_CLASSES)
    values = {"soil_class": soil_class, "ground": ground_of(np.array([soil_class]))[0]}
    assumed, entry = ColumnValues(components["assumed"], ""), re.compile(rf"(soil_class|ground)=\w+ \({DEFAULT}\)")
    return components.assign(
        **{field: components[field].mask(lists_field(assumed, field), value) for field, value in values.items()},
        filled=ColumnValues(components["filled"], "").convert(
            lambda text: entry.sub(lambda found: note(found[1], values[found[1]], DEFAULT), text)
        ),
    )


def with_chosen_models(components: gpd.GeoDataFrame, ids: Sequence[str | None] | ObjectArray) -> gpd.GeoDataFrame:
    """A copy of checked components with a curve's id, one per row, where `model` was null.

    The choice is noted in `filled`, so that it is made afresh when results are fed back.
    """
    given, filled = (ColumnValues(components[name], "").text() for name in ("model", "filled"))
    chosen = np.where(given == "", ColumnValues(pd.Series(np.asarray(ids, dtype=object), dtype=object), "").text(), "")
    first, combination = distinct_rows([filled, chosen])
    entries = [(filled[row], chosen[row] and note("model", chosen[row], FROM_CATALOG)) for row in first]
    model = np.where(given == "", chosen, given)
    model[model == ""] = None
    return components.assign(
        model=model, filled=np.array(["; ".join(filter(None, pair)) for pair in entries], dtype=object)[combination]
    )


def starts_at_cut(components: gpd.GeoDataFrame) -> BoolArray:
    """Where a checked component's first vertex was made by cutting, and so is no place where lines can join."""
    return notes_cut(ColumnValues(components["filled"], ""))


def assumptions(components: gpd.GeoDataFrame) -> list[dict[str, Any]]:
    """Each default that checked components took, and each approximation, with its share of the length."""
    assumed, filled = ColumnValues(components["assumed"], ""), ColumnValues(components["filled"], "")
    records = [
        _assumption(components, field, rows, f"{label} assumed ({_defaults(components[field][rows])})")
        for field, label in _LABELS.items()
        if (rows := lists_field(assumed, field)).any()
    ]
    origins = ColumnValues(pd.Series(noted(filled, "soil_class")[1], dtype=object), "")
    if (rows := origins.test(lambda origin: origin.startswith("approximate"))).any():
        what = "soil class approximate (from Vs30 or another code's letter)"
        records.append(_assumption(components, "soil_class_approximate", rows, what))
    return records


def _defaults(values: pd.Series) -> str:
    if values.name == "depth_m":
        return "shallow"
    if values.name == "kind":
        return "plain track, as a low embankment"
    return " or ".join(f"{value:g} m" if values.name == "height_m" else value for value in sorted(values.unique()))


def _assumption(components: gpd.GeoDataFrame, field: str, rows: BoolArray, what: str) -> dict[str, Any]:
    length_m = components["length_m"].to_numpy()
    share_pct = 100.0 if rows.all() else float(100 * length_m[rows].sum() / length_m.sum())
    return {
        "field": field,
        "components": int(rows.sum()),
        "length_km": float(length_m[rows].sum() / 1000),
        "share_pct": share_pct,
        "text": f"{what} on {_share_text(share_pct)} % of the length",
    }


def _share_text(share_pct: float) -> str:
    """Rounding never turns a part into none or all."""
    if share_pct < 0.1:
        return "under 0.1"
    return "over 99.9" if 99.9 < share_pct < 100 else f"{round(share_pct, 1):g}"


def account_of(components: gpd.GeoDataFrame) -> dict[str, Any]:
    """How checked components were read, what was assumed, and their kilometers by kind and soil."""
    length_km = components["length_m"] / 1000
    by_both = length_km.groupby([components["kind"], components["soil_class"]]).sum()
    kinds = [
        {
            "kind": kind,
            "features": int(components["source_row"][rows].nunique()),
            "components": int(rows.sum()),
            "length_km": float(length_km[rows].sum()),
            "length_by_soil_km": {name: float(by_both.get((kind, name), 0.0)) for name in SOIL_CLASSES},
        }
        for kind in KINDS
        if (rows := components["kind"] == kind).any()
    ]
    network = {
        "components": len(components),
        "length_km": float(length_km.sum()),
        "features": int(components["source_row"].nunique()),
        "lines": int(components["line"].nunique()),
    }
    read = copy.deepcopy(components.attrs["georail"])
    return {**read, "assumptions": assumptions(components), "kinds": kinds, "network": network}
