"""Structures put on the track: those that its layer draws over it, and then each register and layer in turn."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, IntArray
from georail.columns import FIELDS, KINDS, UNNAMED_LINE
from georail.inventory.attributes import DEFAULT, FROM_SOIL_FILE, Attributes
from georail.inventory.column_values import quoted
from georail.inventory.drawn_over import find_drawn_over
from georail.inventory.features import InputFeatures
from georail.inventory.filters import SkipCounter
from georail.inventory.left_out import LINE_LEFT_OUT
from georail.inventory.measures import Measures
from georail.inventory.register import Register, lay_register
from georail.inventory.routes import Routes
from georail.inventory.segments import Spans, Stretches
from georail.inventory.structure_account import nothing_laid
from georail.inventory.structure_files import read_structure_files
from georail.inventory.structure_layers import kind_codes, lay_layer, on_shared_track
from georail.inventory.structures import Structures, kinds_in_name
from georail.inventory.vocabulary import NO_WORDS
from georail.messages import Messages, counted, listed
from georail.options import InputOptions
from georail.provenance import FileRecord
from georail.readers.layers import Layer
from georail.summary import LaidStructures

_SNAP_M = 0.25  # Drawn ends this close are one, and leave no sliver of track between them.


@dataclass
class Laid:
    """The track with its structures."""

    stretches: Stretches
    measures: Measures | None
    sources: list[tuple[Structures, Spans]] = field(default_factory=list)
    files: list[FileRecord] = field(default_factory=list)
    records: list[LaidStructures] = field(default_factory=list)


def lay_structures(
    lines: Stretches,
    features: InputFeatures,
    layer: Layer,
    options: InputOptions,
    scheme: str | None,
    skipped: SkipCounter,
) -> Laid:
    """`lines` has one stretch for each of the features' lines."""
    messages, axis = layer.messages, features.lines.axis
    if options.structures is None:
        lines = _with_default_kind(lines, features, layer, options.default_kind)
    track, pieces, cut_in = lines, lines, None
    if features.earlier is None:
        cut_in, is_cut_in = find_drawn_over(lines, features)
        track = lines.take(~is_cut_in)
        cut_in = _snapped(cut_in, track)
        rows = pd.Index(layer.rows[lines.row])
        shared = _with_shared_track(cut_in, lines.attributes, track, features, layer.name, rows, messages)
        pieces = _overlaid(*_split(track, shared), lines.attributes)
        _tell_of_drawn_over(lines, is_cut_in, features, layer, skipped)
    about_measures = Messages()  # With no register, M values only name places.
    measures = Measures.of(features, options, layer.name, about_measures)
    laid, routes, took_default = Laid(pieces, measures), None, False
    for source in read_structure_files(options, scheme, axis.crs, messages) if options.structures is not None else ():
        structures = source.structures
        if source.layer is None:
            register = Register.of(structures, messages.include(about_measures))
            spans, record = lay_register(register, track, features, measures, layer.name, messages)
            labels = structures.name, structures.table.index
            spans = _with_shared_track(spans, structures.attributes, laid.stretches, features, *labels, messages)
            record.length_km = float(spans.length_m.sum() / 1000)
        else:
            routes = routes or Routes.of(track.without_attributes(), axis)
            spans, record = lay_layer(structures, source.layer, routes, laid.stretches, features, skipped, messages)
            is_selection = options.where or any(one.reason == LINE_LEFT_OUT for one in record.to_check or ())
            if not record.laid and not is_selection:  # A selection of the track may well have none.
                raise nothing_laid(record)
            spans = _snapped(_off_structures(spans, structures, laid.stretches), laid.stretches)
        pieces, entry = _split(laid.stretches, spans)
        _warn_of_other_kinds(
            pieces, entry, structures, "the layer" + " or an earlier file" * bool(laid.sources), messages
        )
        laid.stretches = _overlaid(pieces, entry, structures.attributes)
        laid.sources.append((structures, spans))
        laid.files += [file for file in source.files if file not in laid.files]
        laid.records.append(record)
        took_default |= structures.took_default
    if options.structures is not None and options.default_kind and not took_default:
        messages.warn(
            f"{InputOptions.default_kind} was not used. With {InputOptions.structures} it is for the structures, and "
            "they all have a kind. To give the lines a kind too, add a column 'kind' to their layer."
        )
    if cut_in is not None:  # Last, since chainage runs along the features of the track.
        owner = cut_in.owner_at(laid.stretches.middle_m)
        laid.stretches = replace(laid.stretches, row=np.where(owner >= 0, lines.row[owner], laid.stretches.row))
    return laid


def _with_default_kind(lines: Stretches, features: InputFeatures, layer: Layer, kind: str | None) -> Stretches:
    """A row that says "cutting", or "no" to this kind, is not without a kind."""
    attributes, fields, rows = lines.attributes, features.fields, features.own.index.get_indexer(lines.row)
    lacks_kind = attributes.lacks("kind") | attributes.has_origin("kind", DEFAULT)
    if kind is None:
        if not fields.keys() & {"kind", *KINDS} and len(named := kinds_in_name(layer.settings["layer"] or "")) == 1:
            layer.messages.warn(
                f"{layer.name} is named for {named[0]}s, but no column says so, and all of it was taken as plain "
                f"track. If it holds only {named[0]}s, add {InputOptions.default_kind.set_to(named[0])}, or give it "
                f"with {InputOptions.structures} beside a layer of the track."
            )
        return lines
    if features.earlier is None:
        lacks_kind &= fields["kind"].among({""})[rows] if "kind" in fields else True
        lacks_kind &= ~fields[kind].among(NO_WORDS)[rows] if kind in fields else True
    if not lacks_kind.any():
        layer.messages.warn(f"{InputOptions.default_kind} was not used, since every line of {layer.name} has a kind.")
    if kind == "tunnel" and "depth_m" in fields:  # Depths were checked only for the rows that said tunnel.
        depth_m = attributes["depth_m"].copy()
        column = fields["depth_m"]
        column = replace(column, series=column.series.iloc[rows[lacks_kind]])
        depth_m[lacks_kind] = column.numbers("m", 0, 3000, "Give it in meters, or leave it empty.")
        attributes = attributes.put("depth_m", lacks_kind, depth_m)
    attributes = attributes.clear("height_m", lacks_kind & attributes.has_origin("height_m", DEFAULT))
    return replace(lines, attributes=attributes.put("kind", lacks_kind, kind))


def _tell_of_drawn_over(
    lines: Stretches, is_cut_in: BoolArray, features: InputFeatures, layer: Layer, skipped: SkipCounter
) -> None:
    def extent(rows: BoolArray, noun: str) -> str:
        numbers = listed(layer.rows[np.unique(lines.row[rows])], 5)
        return f"{counted(int(rows.sum()), noun)} ({lines.length_m[rows].sum() / 1000:,.3f} km; row {numbers})"

    if is_cut_in.any():
        skipped.add("track under a structure that is drawn over it", 0, lines.length_m[is_cut_in].sum())
        layer.messages.warn(
            f"{layer.name}: unbroken track lies under {extent(is_cut_in, 'structure')}. Each was cut into that track, "
            "which counts once. If one is a railway of its own, give the two different names in a column 'line'."
        )
    is_structure = kind_codes(lines.attributes["kind"]) >= 0
    if (is_doubled := features.lines.run_along(is_structure & ~is_cut_in, ~is_structure & ~is_cut_in)).any():
        layer.messages.warn(
            f"{layer.name}: plain track runs along {extent(is_doubled, 'bridge or tunnel line')}. Both were kept, as "
            "a flyover or another railway would be, so in a simulation each may be a detour for the other. If they "
            "are one track, remove the plain line there."
        )


def _with_shared_track(
    spans: Spans,
    stated: Attributes,
    track: Stretches,
    features: InputFeatures,
    file: str,
    rows: pd.Index,
    messages: Messages,
) -> Spans:
    """The spans, also on the other lines that are drawn on the same track. `stated` and `rows` are by owner."""
    if not len(spans.owner) or len({*track.attributes["line"]}) < 2:
        return spans
    routes = Routes.of(track.without_attributes(), features.lines.axis)
    if not len((copies := on_shared_track(spans, stated["kind"], routes, track, features)).owner):
        return spans
    copies = _snapped(copies, track)
    lines = track.attributes["line"][track.holding(copies.from_m + copies.length_m / 2)]
    messages.warn(
        f"{file}: row {listed(rows[np.unique(copies.owner)].unique(), 5)} was also laid on "
        f"{quoted(line or UNNAMED_LINE for line in lines)}, drawn on the same track. If that is a railway above or "
        "below, give the two different levels in a column 'layer' of the track."
    )
    return spans.followed_by(copies).flattened(np.r_[np.zeros(len(spans.owner)), np.ones(len(copies.owner))])


def _off_structures(spans: Spans, structures: Structures, track: Stretches) -> Spans:
    """A drawn embankment often runs on under its bridges, and must not replace them."""
    is_earthwork = kind_codes(structures.attributes["kind"])[spans.owner] < 0
    if not is_earthwork.any():
        return spans
    built = track.without_attributes().take(kind_codes(track.attributes["kind"]) >= 0)
    both = spans.followed_by(Spans(built.from_m, built.to_m, np.full(len(built.row), -1)))
    both = both.flattened(np.r_[2.0 * is_earthwork, np.ones(len(built.row))])
    return both.take(both.owner >= 0)


def _snapped(spans: Spans, track: Stretches) -> Spans:
    """Merged spans, with their ends moved onto the ends of stretches, and of each other, that are very near."""
    from_m = np.where(np.abs(spans.from_m - np.roll(spans.to_m, 1)) < _SNAP_M, np.roll(spans.to_m, 1), spans.from_m)
    ends_m = np.column_stack([track.from_m, track.to_m]).ravel()
    at_m = np.stack([from_m, spans.to_m])
    nearest_m = ends_m[np.searchsorted((ends_m[1:] + ends_m[:-1]) / 2, at_m)]
    from_m, to_m = np.where(np.abs(nearest_m - at_m) < _SNAP_M, nearest_m, at_m)
    return Spans(from_m, to_m, spans.owner).take(to_m > from_m)


def _split(track: Stretches, spans: Spans) -> tuple[Stretches, IntArray]:
    """The track split where spans start and end, and the owner of each piece, or -1."""
    pieces = track.split_at(np.concatenate([spans.from_m, spans.to_m])) if len(spans.owner) else track
    return pieces, spans.owner_at(pieces.middle_m)


def _changes_kind(pieces: Stretches, entry: IntArray, stated: Attributes) -> BoolArray:
    attributes = pieces.attributes
    return np.asarray((entry >= 0) & attributes.is_given("kind") & (attributes["kind"] != stated["kind"][entry]))


def _warn_of_other_kinds(
    pieces: Stretches, entry: IntArray, structures: Structures, earlier: str, messages: Messages
) -> None:
    if (changes := _changes_kind(pieces, entry, structures.attributes)).any():
        messages.warn(
            f"{structures.name} gives another kind than {earlier} on {pieces.length_m[changes].sum() / 1000:,.3f} km "
            f"(row {listed(structures.table.index[np.unique(entry[changes])], 5)}). Its kind was used."
        )


def _overlaid(pieces: Stretches, entry: IntArray, of_entries: Attributes) -> Stretches:
    """A structure replaces the track's values wherever it states one."""
    if not (is_laid := entry >= 0).any():
        return pieces
    attributes, stated = pieces.attributes, of_entries.take(entry)
    attributes = (
        attributes.clear("kind", is_laid)
        .clear("height_m", is_laid & attributes.has_origin("height_m", DEFAULT))
        .clear("model", _changes_kind(pieces, entry, of_entries))
        .clear("soil_class", is_laid & ~stated.lacks("vs30"))
        .clear("vs30", is_laid & ~stated.lacks("soil_class") & attributes.has_origin("vs30", FROM_SOIL_FILE))
    )
    for name in FIELDS:
        if name != "line":
            attributes = attributes.put(name, is_laid & ~stated.lacks(name), stated[name], stated.origins[name])
    return replace(pieces, attributes=attributes)
