"""Components as later stages take them: checked again if edited, and with their assumptions summed up."""

import copy
import re
from collections.abc import Sequence
from typing import Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray, numbered
from georail.columns import COLUMNS, FIELDS, KINDS, NETWORK_SHARE, SOIL_CLASSES
from georail.inventory.attributes import (
    DEFAULT,
    FROM_CATALOG,
    filled_entry,
    filled_values,
    ground_of,
    is_assumed,
    value_codes,
)
from georail.inventory.build import CHECKSUM_KEY, ReadingRecord, build_components, checksum_of
from georail.inventory.column_values import ColumnValues
from georail.inventory.corrections import component_columns
from georail.messages import InputError, Messages
from georail.option_types import names_keyword
from georail.options import InputOptions, SoilOptions
from georail.provenance import PathArg
from georail.summary import Assumption

_ASSUMED_SIZES = {"height_m": "embankment height", "depth_m": "tunnel depth"}


def as_components(source: PathArg | gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A checked copy of components, or the components of any other layer, read with the default options.

    Every warning in the result's ReadingRecord has been raised already, here or by `read_components`.
    """
    crs, first = None, None
    if isinstance(source, gpd.GeoDataFrame):
        was_checked = CHECKSUM_KEY in source.attrs
        if was_checked and "georail" in source.attrs and source.attrs[CHECKSUM_KEY] == checksum_of(source):
            return source.reset_index(drop=True)
        if was_checked and source.active_geometry_name in source:
            crs = source.crs  # A coordinate system that was accepted once is not questioned again.
        if "georail" in source.attrs and component_columns(source.loc[:, ~source.columns.duplicated()]):
            first = copy.deepcopy(reading_record(source))
    try:
        components = build_components(source, InputOptions(crs=crs), SoilOptions())
    except InputError as error:
        if not names_keyword(str(error)):
            raise
        advice = "Options for the lines belong to georail.read_components: call it first, and give its result."
        raise InputError(f"{error} {advice}") from None
    record = reading_record(components)
    Messages(record["warnings"]).raise_warnings()
    if first:  # The record of the first reading stays, with what the check of the edits adds to it.
        first["skipped"] += record["skipped"]
        first["renamed"] |= record["renamed"]
        first["warnings"] = list(dict.fromkeys(first["warnings"] + record["warnings"]))
        if first["id_column"] not in components:
            first["id_column"] = record["id_column"]
        components.attrs["georail"] = first
    return components


def reading_record(components: gpd.GeoDataFrame) -> ReadingRecord:
    return cast(ReadingRecord, components.attrs["georail"])


def network_length_m(components: pd.DataFrame) -> FloatArray:
    """The length that each component adds to the network, in which shared track counts once."""
    share = components[NETWORK_SHARE].to_numpy(float, na_value=1.0) if NETWORK_SHARE in components else 1.0
    return np.asarray(components["length_m"].to_numpy(float) * share)


def with_assumed_soil(components: gpd.GeoDataFrame, soil_class: str) -> gpd.GeoDataFrame:
    """A copy of checked components in which assumed soil takes this class, and assumed ground follows."""
    values = {"soil_class": soil_class, "ground": ground_of(np.array([soil_class]))[0]}
    assumed = ColumnValues(components["assumed"])
    changed = {field: components[field].mask(is_assumed(assumed, field), value) for field, value in values.items()}

    def with_new_entries(text: str) -> str:
        pattern = rf"(soil_class|ground)=\w+ \({DEFAULT}\)"
        return re.sub(pattern, lambda entry: filled_entry(entry[1], values[entry[1]], DEFAULT), text)

    return components.assign(**changed, filled=ColumnValues(components["filled"]).convert(with_new_entries))


def with_chosen_models(components: gpd.GeoDataFrame, ids: Sequence[str | None] | ObjectArray) -> gpd.GeoDataFrame:
    """A copy of checked components with a curve's id, one per row, where `model` was null.

    The choice is recorded in `filled`, so that it is made anew when results are read again.
    """
    given, filled = (ColumnValues(components[name]).text() for name in ("model", "filled"))
    offered = ColumnValues(pd.Series(np.asarray(ids, dtype=object), dtype=object)).text()
    chosen = np.where(given == "", offered, "")
    first, combination = numbered(value_codes(filled), value_codes(chosen))
    entries = [(filled[row], chosen[row] and filled_entry("model", chosen[row], FROM_CATALOG)) for row in first]
    texts = np.array(["; ".join(filter(None, pair)) for pair in entries], dtype=object)
    model = np.where(given == "", chosen, given)
    model[model == ""] = None
    return components.assign(model=model, filled=texts[combination])


def assumptions(components: gpd.GeoDataFrame) -> list[Assumption]:
    """Each default that checked components took, and each approximation, with its share of the length."""
    assumed = ColumnValues(components["assumed"])
    found = [
        assumption_on(components, field, rows, _default_text(field, components[field][rows]))
        for field in FIELDS
        if (rows := is_assumed(assumed, field)).any()
    ]
    _, origins = filled_values(ColumnValues(components["filled"]), "soil_class")
    if (rows := ColumnValues(pd.Series(origins, dtype=object)).test(lambda text: text.startswith("approximate"))).any():
        what = "soil class approximate (from Vs30 or another code's letter)"
        found.append(assumption_on(components, "soil_class_approximate", rows, what))
    return found


def _default_text(field: str, values: pd.Series) -> str:
    column = COLUMNS[field]
    taken = " or ".join(value if column.is_text else f"{value:g} {column.unit}" for value in sorted(values.unique()))
    taken = {"kind": "plain track, as a low embankment", "depth_m": "shallow"}.get(field, taken)
    return f"{_ASSUMED_SIZES.get(field, column.label.lower())} assumed ({taken})"


def assumption_on(components: gpd.GeoDataFrame, field: str, rows: BoolArray, what: str) -> Assumption:
    length_m = network_length_m(components)
    length_km = float(length_m[rows].sum() / 1000)
    share_pct = 100.0 if rows.all() else float(100 * length_m[rows].sum() / length_m.sum())
    text = f"{what} on {_share_text(share_pct)} % of the length"
    return Assumption(field=field, components=int(rows.sum()), length_km=length_km, share_pct=share_pct, text=text)


def _share_text(share_pct: float) -> str:
    """Rounding never turns a part into none or all."""
    if share_pct < 0.1:
        return "under 0.1"
    return "over 99.9" if 99.9 < share_pct < 100 else f"{round(share_pct, 1):g}"


def inventory_summary_fields(components: gpd.GeoDataFrame) -> dict[str, Any]:
    """How checked components were read, what was assumed, and their kilometers by kind and soil."""
    length_km = pd.Series(network_length_m(components) / 1000, components.index)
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
    record = copy.deepcopy(reading_record(components))
    return {**record, "assumptions": assumptions(components), "kinds": kinds, "network": network}
