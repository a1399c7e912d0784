"""From a layer to components: lay the register, attach the soil, cut, and fill in the rest."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.inventory.attributes import DEFAULT, DEFAULT_SOIL, FIELDS, TEXT_FIELDS, Attributes, complete, write_ledger
from georail.inventory.features import Features, Log, no_lines, read_features
from georail.inventory.filters import OUTSIDE_BOX
from georail.inventory.register import lay_register, read_register, with_register_columns
from georail.inventory.segments import Stretches
from georail.inventory.settings import Settings
from georail.inventory.soil import SoilMap, attach_soil, read_soil, split_at_boundaries
from georail.messages import counted
from georail.readers.layers import Layer

_SEGMENT_LENGTH_M = 200.0
# Components fed back are not cut again for what a change of datum or format did to their length.
_FED_BACK_SLACK_M = 0.05


def build_components(layer: Layer, settings: Settings) -> gpd.GeoDataFrame:
    """The components of a layer, with an account of the reading in `attrs["georail"]`."""
    log = Log(warnings=list(layer.warnings), files=list(layer.files))
    features = read_features(layer, settings, log)
    if settings.segment_length_m is None and features.earlier is None:
        settings = replace(settings, segment_length_m=_SEGMENT_LENGTH_M)
    parts = features.parts
    stretches = Stretches(
        parts.row, parts.start_m, parts.start_m + parts.length_m, features.facts, np.full(len(parts.row), -1)
    )
    register = None
    if settings.structures is not None:
        register = read_register(settings.structures, settings.soil_scheme, log)
        stretches = _in_box(lay_register(stretches, features, register, log), features, settings, log)
    soil = None if settings.soil is None else read_soil(settings.soil, settings, log)
    segments = _segments(stretches, features, soil, settings, log)
    own, description = features.own.loc[segments.row].reset_index(drop=True), features.description
    if register:
        own, description = with_register_columns(own, description, register, segments.entry)
    description = description | {"matched": description["matched"] | log.soil_columns}
    facts, default_soil = _completed(segments.facts, settings.default_soil)
    components = _frame(features, segments, facts, own)
    inputs = {**layer.settings, **settings.record(), "default_soil": default_soil, "files": log.files}
    account = {"inputs": inputs, "skipped": log.skipped.records(), **description, "warnings": log.warnings}
    components.attrs = {"georail": account}
    return components


def _segments(
    stretches: Stretches, features: Features, soil: SoilMap | None, settings: Settings, log: Log
) -> Stretches:
    if soil:
        stretches = split_at_boundaries(stretches, features.track, soil)
    slack_m = 1e-6 if features.earlier is None else _FED_BACK_SLACK_M
    segments = _in_box(stretches.cut(settings.segment_length_m or 0, slack_m=slack_m), features, settings, log)
    if settings.segment_length_m is None and features.earlier is not None:
        log.warnings += _long_new_lines(segments, features.earlier["length_m"], features.file)
    return attach_soil(segments, features.track, soil, settings.soil_scheme, log) if soil else segments


def _long_new_lines(segments: Stretches, earlier_m: pd.Series, file: str) -> list[str]:
    """Lines drawn or merged since georail wrote the components, which nothing has cut."""
    longest_m = np.fmax(earlier_m.astype(float).max(), _SEGMENT_LENGTH_M)
    if not (is_long := segments.length_m > longest_m + 1).any():
        return []
    return [
        f"{file}: {counted(int(is_long.sum()), 'added or changed line')} of up to {segments.length_m.max():,.0f} m "
        "stayed whole, and a component takes the shaking of its nearest point. To cut, give --segment-length."
    ]


def _in_box(stretches: Stretches, features: Features, settings: Settings, log: Log) -> Stretches:
    """Segments are kept or left out whole, so those of a box are the same as those of the whole network."""
    if settings.box is None:
        return stretches
    inside = settings.box.touches(features.track.pieces(stretches.from_m, stretches.to_m), features.track.crs)
    gone = len(np.setdiff1d(stretches.row, stretches.row[inside]))
    log.skipped.add(OUTSIDE_BOX, gone, stretches.length_m[~inside].sum())
    if not inside.any():
        raise no_lines(features.file, log)
    return stretches.take(inside)


def _completed(facts: Attributes, default_soil: str | None) -> tuple[Attributes, str]:
    """Components fed back keep the soil that they assumed, unless the user names another."""
    was_assumed = facts.came("soil_class", DEFAULT)
    if default_soil:
        return complete(facts.forget("soil_class", was_assumed), default_soil), default_soil
    earlier = str(next(iter(facts["soil_class"][was_assumed]), DEFAULT_SOIL))
    return complete(facts, earlier), earlier


def _frame(features: Features, segments: Stretches, facts: Attributes, own: pd.DataFrame) -> gpd.GeoDataFrame:
    component_id, source_row, length_m = _identity(features, segments)
    assumed, filled = write_ledger(facts, _starts_at_cut(features, segments))
    ours = pd.DataFrame(
        {
            "component_id": component_id,
            "source_row": source_row,
            **{field: _column(facts, field) for field in FIELDS},
            "length_m": length_m,
            "assumed": assumed,
            "filled": filled,
        }
    )
    lines = features.track.pieces(segments.from_m, segments.to_m)
    return gpd.GeoDataFrame(pd.concat([ours, own], axis=1), geometry=lines, crs=features.track.crs)


def _column(facts: Attributes, field: str) -> ObjectArray:
    values = facts[field].copy()
    if field in TEXT_FIELDS:
        values[facts.lacks(field)] = None
    return values


def _starts_at_cut(features: Features, segments: Stretches) -> BoolArray:
    is_new = features.track.is_between_vertices(segments.from_m)
    if features.earlier is None:
        return is_new
    was_cut = features.earlier["starts_at_cut"].loc[segments.row].to_numpy()
    return np.asarray(is_new | (was_cut & np.isin(segments.from_m, features.parts.start_m)))


def _identity(features: Features, segments: Stretches) -> tuple[IntArray, IntArray, FloatArray]:
    """Id, source row and length. Components fed back keep theirs; pieces and lines added since get new numbers."""
    if features.earlier is None:
        return np.arange(1, len(segments.row) + 1), segments.row, segments.length_m
    earlier = features.earlier.astype(float)
    ids, earlier_m = earlier.loc[segments.row, ["component_id", "length_m"]].to_numpy().T
    source_row = pd.Series(_numbered_on(earlier["source_row"].to_numpy()), index=earlier.index)
    unchanged = np.isclose(earlier_m, segments.length_m, rtol=0, atol=_FED_BACK_SLACK_M)
    return (
        _numbered_on(np.where(pd.Series(ids).duplicated(), np.nan, ids)),
        source_row.loc[segments.row].to_numpy(),
        np.where(unchanged, earlier_m, segments.length_m),
    )


def _numbered_on(numbers: FloatArray) -> IntArray:
    """Whole numbers stay; the others continue from the largest."""
    is_whole = np.isfinite(numbers) & (numbers == np.round(numbers))
    return np.where(is_whole, numbers, numbers[is_whole].max(initial=0) + np.cumsum(~is_whole)).astype(np.int64)
