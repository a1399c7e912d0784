"""From a layer to components: lay the structures, attach the soil, split into segments, and fill in the rest."""

import zlib
from typing import Any, NotRequired, TypedDict

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import IntArray
from georail.columns import COMPONENT_COLUMNS, TEXT_FIELDS
from georail.inventory.attributes import DEFAULT, Attributes, origin_columns, with_defaults
from georail.inventory.chainage import FEATURE_LENGTH, chainage_columns
from georail.inventory.corrections import numbered_on
from georail.inventory.features import InputFeatures, read_features
from georail.inventory.fields import matched_names
from georail.inventory.filters import BoundingBox, SkipCounter, SkipRecord, conditions_in
from georail.inventory.ground import (
    DESCRIBING_COLUMNS,
    ground_settings,
    split_choices,
    warn_of_unmapped_track,
    with_ground_fields,
)
from georail.inventory.ground_maps import read_ground_maps, with_ground_columns
from georail.inventory.laying import lay_structures
from georail.inventory.plain_track import plain_track_record, with_plain_track
from georail.inventory.segments import Stretches
from georail.inventory.shared_track import with_network_share
from georail.inventory.soil import read_soil
from georail.inventory.structure_files import has_register
from georail.inventory.vocabulary import ALIASES, CHAINAGE_FIELDS
from georail.messages import counted
from georail.options import DEFAULT_SOIL, SEGMENT_LENGTH_M, GroundOptions, InputOptions, SoilOptions
from georail.provenance import PathArg
from georail.readers.layers import Layer, read_layer
from georail.readers.values import column_candidates

CHECKSUM_KEY = "georail_checksum"  # In `attrs`. It shows whether components were edited since they were checked.
# Components read again are not split for what a change of datum or format did to their length.
_SAME_LENGTH_M = 0.05


class ReadingRecord(TypedDict):
    """How components were read: their `attrs["georail"]`. It is public, and plain data that any file can store."""

    inputs: dict[str, Any]  # Every option as used, and the records of the files under "files".
    skipped: list[SkipRecord]
    matched: dict[str, str]  # The column that each field was read from.
    renamed: dict[str, str]
    id_column: str | None
    warnings: list[str]
    structures: NotRequired[list[dict[str, Any]]]  # What became of each register and layer of structures.


def build_components(
    source: PathArg | gpd.GeoDataFrame,
    options: InputOptions,
    soil_options: SoilOptions,
    ground_options: GroundOptions | None = None,
) -> gpd.GeoDataFrame:
    """The components of a layer, with their ReadingRecord."""
    box = None if options.bbox is None else BoundingBox.parse(options.bbox)
    layer = read_layer(
        source, role="lines", geometry="line", layer=options.layer, crs=options.crs, encoding=options.encoding
    )
    messages, scheme, skipped = layer.messages, soil_options.soil_scheme, SkipCounter()
    ground_options, columns = ground_options or GroundOptions(), dict(options.columns or {})
    options, ground_choices = split_choices(options)
    features = read_features(layer, options, box, scheme, skipped, has_register=has_register(options))
    features, ground_matched = with_ground_fields(features, layer, ground_choices, ground_options)
    lines, axis = features.lines, features.lines.axis
    matched, renamed, files = matched_names(features.fields) | ground_matched, dict(features.renamed), list(layer.files)

    def in_box(pieces: Stretches) -> Stretches:
        """Segments are kept or left out whole, so those of a box are the same as those of the whole network."""
        if box is None:
            return pieces
        is_inside = box.touches(axis.pieces(pieces.from_m, pieces.to_m), axis.crs)
        outside = np.setdiff1d(pieces.row, pieces.row[is_inside])
        skipped.add(f"outside {InputOptions.bbox}", len(outside), pieces.length_m[~is_inside].sum())
        if not is_inside.any():
            raise skipped.nothing_left(layer.name, messages)
        return pieces.take(is_inside)

    stated = with_plain_track(features, layer, source) if features.earlier is None else features.attributes
    stretches = Stretches(lines.row, lines.start_m, lines.start_m + lines.length_m, stated)
    laid = lay_structures(stretches, features, layer, options, scheme, skipped)
    stretches = in_box(laid.stretches) if laid.sources else laid.stretches
    files += laid.files
    soil = None if soil_options.soil is None else read_soil(soil_options.soil, soil_options, messages)
    if soil:
        stretches = soil.split_at_boundaries(stretches, axis)
    ground_maps = read_ground_maps(ground_options, stretches, features, messages)
    for ground_map in ground_maps:
        stretches = stretches.split_at(ground_map.changes_m)
        matched |= ground_map.matched
        files += ground_map.files

    segment_length_m = options.segment_length_m
    if segment_length_m is None and features.earlier is None:
        segment_length_m = SEGMENT_LENGTH_M
    slack_m = 1e-6 if features.earlier is None else _SAME_LENGTH_M
    segments = in_box(stretches.split_evenly(segment_length_m or 0, slack_m=slack_m))
    if segment_length_m is None and features.earlier is not None:
        _warn_of_long_new_lines(segments, features.earlier["length_m"], layer)

    own = features.own.loc[segments.row].reset_index(drop=True)
    own = with_ground_columns(own, segments, ground_maps, ground_options, features.earlier is not None, messages)
    reading = {"inputs": {"columns": options.columns}, "matched": matched, "renamed": renamed}
    if laid.measures and not column_candidates(own.columns, {field: ALIASES[field] for field in CHAINAGE_FIELDS}):
        own = pd.concat([own, laid.measures.columns(segments.row)], axis=1)
    if features.earlier is None and chainage_columns(own.columns, reading):
        own[FEATURE_LENGTH] = lines.feature_m[segments.row]
    for number, (structures, spans) in enumerate(laid.sources, 1):
        taken = [*own.columns, *DESCRIBING_COLUMNS]
        of_structures, new_names = structures.own_columns(spans.owner_at(segments.middle_m), taken)
        own, label = pd.concat([own, of_structures], axis=1), "register" if number == 1 else f"register {number}"
        matched |= {f"{field} ({label})": name for field, name in matched_names(structures.fields).items()}
        renamed |= {f"{old} ({label})": new for old, new in new_names.items()}
    if soil:
        segments = soil.attach(segments, axis, scheme, messages)
        matched |= {f"{field} (soil)": name for field, name in soil.matched.items()}
        files += soil.files

    attributes, default_soil = _completed(segments.attributes, soil_options.default_soil)
    components = with_network_share(_as_frame(features, segments, attributes, own), layer.name, messages)
    warn_of_unmapped_track(components, messages)
    inputs = {
        **layer.settings,
        "columns": columns,
        "bbox": box and list(box),
        "where": conditions_in(options),
        "segment_length_m": segment_length_m,
        "soil_layer": soil_options.soil_layer,
        "soil_crs": None if soil_options.soil_crs is None else str(soil_options.soil_crs),
        "soil_scheme": scheme,
        "borehole_distance_m": soil_options.borehole_distance_m,
        "default_soil": default_soil,
        **({"default_kind": options.default_kind} if options.default_kind else {}),
        **ground_settings(ground_options),
        "files": files,
    }
    record = ReadingRecord(
        inputs=inputs,
        skipped=skipped.records(),
        matched=matched,
        renamed=renamed,
        id_column=features.id_column,
        warnings=messages.warnings,
    )
    if laid.records:
        record["structures"] = [one.as_dict() for one in laid.records]
    components.attrs = {"georail": record, CHECKSUM_KEY: checksum_of(components)}
    components.attrs |= plain_track_record(components, attributes.has_origin("kind", DEFAULT))
    return components


def checksum_of(frame: gpd.GeoDataFrame) -> int | None:
    """Of the geometry and georail's own columns; None if any is missing."""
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


def _warn_of_long_new_lines(segments: Stretches, earlier_m: pd.Series, layer: Layer) -> None:
    """Lines drawn or merged since georail wrote the components, which nothing has split."""
    longest_m = np.fmax(earlier_m.astype(float).max(), SEGMENT_LENGTH_M)
    if (is_long := segments.length_m > longest_m + 1).any():
        layer.messages.warn(
            f"{layer.name}: {counted(int(is_long.sum()), 'added or changed line')} of up to "
            f"{segments.length_m.max():,.0f} m stayed whole, and a component takes the shaking of its nearest point. "
            f"To split them, give {InputOptions.segment_length_m}."
        )


def _completed(attributes: Attributes, default_soil: str | None) -> tuple[Attributes, str]:
    """Components read again keep the soil that they assumed, unless the user names another."""
    was_assumed = attributes.has_origin("soil_class", DEFAULT)
    if default_soil:
        attributes = attributes.clear("soil_class", was_assumed)
    else:
        default_soil = str(next(iter(attributes["soil_class"][was_assumed]), DEFAULT_SOIL))
    return with_defaults(attributes, default_soil), default_soil


def _as_frame(
    features: InputFeatures, segments: Stretches, attributes: Attributes, own: pd.DataFrame
) -> gpd.GeoDataFrame:
    axis = features.lines.axis
    has_new_start = axis.is_between_vertices(segments.from_m)
    ids: IntArray = np.arange(1, len(segments.row) + 1)
    source_row, length_m = segments.row, segments.length_m
    if features.earlier is not None:  # Components keep their numbers. Pieces and lines added since get new ones.
        all_rows = numbered_on(features.earlier["source_row"].to_numpy(float, na_value=np.nan))
        earlier = features.earlier.assign(source_row=all_rows).loc[segments.row]
        earlier_ids, earlier_m = earlier[["component_id", "length_m"]].astype(float).to_numpy().T
        ids = numbered_on(np.where(pd.Series(earlier_ids).duplicated(), np.nan, earlier_ids))
        source_row = earlier["source_row"].to_numpy()
        length_m = np.where(np.isclose(earlier_m, length_m, rtol=0, atol=_SAME_LENGTH_M), earlier_m, length_m)
        has_new_start |= earlier["has_new_start"].to_numpy() & np.isin(segments.from_m, features.lines.start_m)
    columns = {"component_id": ids, "source_row": source_row, **attributes.values, "length_m": length_m}
    null = np.array(None, dtype=object)
    columns |= {field: np.where(attributes.lacks(field), null, attributes[field]) for field in TEXT_FIELDS}
    table = pd.concat([pd.DataFrame(columns | origin_columns(attributes, has_new_start)), own], axis=1)
    return gpd.GeoDataFrame(table, geometry=axis.pieces(segments.from_m, segments.to_m), crs=axis.crs)
