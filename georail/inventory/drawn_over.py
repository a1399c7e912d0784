"""Structures that a layer draws on top of its own unbroken track."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, connected, dot, sums
from georail.columns import UNNAMED_LINE
from georail.inventory.column_values import ColumnValues, word
from georail.inventory.features import InputFeatures
from georail.inventory.matching import ON_TRACK_M, Traits, match_shapes
from georail.inventory.routes import STRAIGHT_ON, Routes, continuing_ends, ends_of
from georail.inventory.segments import JOIN_M, LineAxis, Spans, Stretches
from georail.inventory.structure_layers import TYPE_COLUMNS
from georail.inventory.vocabulary import LINE_IN_NAME, STRUCTURE_IN_NAME
from georail.readers.values import name_key

_SEARCH_M = 100.0


def find_drawn_over(lines: Stretches, features: InputFeatures) -> tuple[Spans, BoolArray]:
    """Where structures lie on other lines of their layer, with their place in `lines` as the owner; and which do.

    A flyover or a metro is told by the track of its own that leads to it, or by its line or its type of railway.
    """
    kind = lines.attributes["kind"]
    is_bridge_or_tunnel = (kind == "bridge") | (kind == "tunnel")
    spans = _lying_on(lines, kind != "", kind == "", features)
    is_cut_in = np.isin(np.arange(len(kind)), spans.owner)
    if (is_embankment := (kind == "embankment") & ~is_cut_in).any():
        more = _lying_on(lines, is_bridge_or_tunnel & ~is_cut_in, is_embankment | (kind == ""), features)
        both = spans.followed_by(more)
        spans = both.flattened(1.0 - is_bridge_or_tunnel[both.owner])
        is_cut_in = np.isin(np.arange(len(kind)), both.owner)
    return spans, is_cut_in


def _lying_on(lines: Stretches, is_structure: BoolArray, is_track: BoolArray, features: InputFeatures) -> Spans:
    axis, nothing = features.lines.axis, Spans(np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))
    if not (is_structure.any() and is_track.any()):
        return nothing
    bare = lines.without_attributes()
    chain, is_loose = _loose_chains(bare.take(is_structure), bare.take(is_track), axis)
    loose, chain = np.flatnonzero(is_structure)[is_loose], chain[is_loose]
    track = _near(features, loose, np.flatnonzero(is_track))
    if not len(track):
        return nothing

    def alike(at_m: FloatArray) -> Traits:
        return Traits(*np.full((4, len(at_m)), -1))

    def trace(shape: IntArray, s_m: FloatArray) -> FloatArray:
        return axis.xyz_at(lines.from_m[loose[shape]] + s_m)

    length_m, kind = lines.length_m[loose], np.where(lines.attributes["kind"][loose] == "embankment", -1, 0)
    routes = Routes.of(bare.take(track), axis)
    own = replace(alike(length_m), kind=kind)
    match = match_shapes(routes, alike, trace, length_m, own, reach_m=ON_TRACK_M)
    spans = replace(match.spans, owner=loose[match.spans.owner])
    differs = _are_other_railways(lines, spans.owner, lines.holding((spans.from_m + spans.to_m) / 2), features)
    is_off = match.found_m < length_m - np.minimum(2 * ON_TRACK_M, length_m / 2) - 0.01 * length_m
    is_off |= (match.moved_m > ON_TRACK_M) | (
        sums(match.spans.owner, ~differs * spans.length_m, len(loose)) < length_m / 2
    )
    return spans.take((sums(chain, is_off) == 0)[chain[match.spans.owner]] & ~differs)


def _loose_chains(structures: Stretches, track: Stretches, axis: LineAxis) -> tuple[IntArray, BoolArray]:
    """A number for each chain of structures that touch, and those in chains to which no track of their own leads."""
    xyz_m, outward = ends_of(structures, axis)
    tree = KDTree(xyz_m, balanced_tree=False)
    chain = connected(len(structures.row), *(tree.query_pairs(JOIN_M, output_type="ndarray").T // 2))
    track_xyz_m, track_outward = ends_of(track, axis)
    dead_end = np.flatnonzero(continuing_ends(track_xyz_m, track_outward) < 0)
    pairs = tree.sparse_distance_matrix(KDTree(track_xyz_m[dead_end]), JOIN_M, output_type="ndarray")
    leads_on = -dot(outward[pairs["i"]], track_outward[dead_end[pairs["j"]]]) > STRAIGHT_ON
    return chain, ~np.isin(chain, chain[pairs["i"][leads_on] // 2])


def _near(features: InputFeatures, structures: IntArray, track: IntArray) -> IntArray:
    """The track whose box is near that of a structure."""
    shapes, margin = features.lines.shapes, features.lines.axis.in_crs_units(_SEARCH_M)
    boxes = shapely.box(*(shapely.bounds(shapes[structures]) + margin * np.array([-1, -1, 1, 1])).T)
    return np.asarray(track[np.unique(shapely.STRtree(boxes).query(shapes[track])[0])])


def _are_other_railways(lines: Stretches, structure: IntArray, track: IntArray, features: InputFeatures) -> BoolArray:
    """Where a structure and the track under it state different lines or types. A bridge's own name is no line."""
    rows = features.own.index.get_indexer(lines.row)
    columns = [ColumnValues(features.own[name]) for name in features.own.columns if name_key(name) in TYPE_COLUMNS]
    values = [column.convert(word)[rows] for column in columns]
    line = pd.Series(lines.attributes["line"], dtype=object)
    names = ColumnValues(line)
    is_line = names.test_text(lambda text: re.search(LINE_IN_NAME, text.lower()))
    is_line &= ~names.test_text(lambda text: re.search(STRUCTURE_IN_NAME, text.lower()))
    is_line |= line.isin(line[lines.attributes.lacks("kind")]).to_numpy()
    if "line" in features.fields:
        is_line |= (features.fields["line"].text() != "")[rows]
    values.append(np.where(is_line & (line != UNNAMED_LINE), names.convert(word), ""))
    differences = [(one[structure] != one[track]) & (one[structure] != "") & (one[track] != "") for one in values]
    return np.asarray(np.logical_or.reduce(differences))
