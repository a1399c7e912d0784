"""The line of a bridge or tunnel whose row names none: that of the track which runs over it."""

import re
import unicodedata

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected, dot, least, sums, unit
from georail.columns import UNNAMED_LINE
from georail.geodesy import earth_centered_m
from georail.inventory.attributes import Attributes
from georail.inventory.segments import JOIN_M, LineAxis
from georail.inventory.vocabulary import LINE_IN_NAME, STRUCTURE_IN_NAME

_HEADING_M = 20.0  # The direction at an end is taken over this length, since the last step may be a few centimeters.
_SHARPEST_TURN_DEG = 100.0
_LONGEST_STRUCTURE_M = 5000.0  # On more track than this, a name with no word for a structure is a line's.
_NUMBER = r"^[\W\d]+$"
_NO_TRACK, _UNNAMED = -1, 0  # Named lines are numbered from 1.


def lines_of_structures(
    attributes: Attributes, is_stated: BoolArray, ref: ObjectArray, axis: LineAxis, extent_m: FloatArray
) -> tuple[ObjectArray, BoolArray]:
    """The line of each piece of track, and the structures that got the longer of two different lines at their ends.

    `attributes` has the line from a line column where `is_stated`, and elsewhere from the name or the ref.
    `extent_m` holds the positions on `axis` at which each piece starts and ends.
    """
    codes, names = pd.factorize(np.append(UNNAMED_LINE, attributes.fill("line", UNNAMED_LINE)["line"]))
    line, length_m = codes[1:], extent_m[:, 1] - extent_m[:, 0]
    is_open = ((attributes["kind"] == "bridge") | (attributes["kind"] == "tunnel")) & ~is_stated
    open_m, fixed_m = (sums(line, rows * length_m, len(names)) for rows in (is_open, ~is_open))
    names_structure = name_structures(names)
    is_real, is_short = (fixed_m > 0)[line], (open_m <= _LONGEST_STRUCTURE_M)[line]
    has_only_ref = (attributes.lacks("name") | _has(_NUMBER, names)[line]) & (is_real | is_short)
    follows = is_open & ((line == _UNNAMED) | has_only_ref | (names_structure[line] & ~is_real))
    may_follow = is_open & ~follows & ~is_real & (is_short | _has(STRUCTURE_IN_NAME, names)[line])
    if not (follows | may_follow).any():
        return names[line], follows
    neighbor = _neighbors(axis, extent_m, line, follows | may_follow)
    # "Tunnel 11" stays on a stub of plain track at its portal, but is no line for the next structure.
    offered = np.append(np.where((names_structure & (open_m > fixed_m))[line], _UNNAMED, line), _NO_TRACK)

    # A name that could be a metro's goes only if every piece of that name has one named line at both its ends.
    first, second = offered[_chain_ends(neighbor, follows | may_follow)].T
    agree = (first == second) & (first > _UNNAMED)
    follows |= may_follow & (sums(line, may_follow & ~agree) == 0)[line]

    ends = _chain_ends(neighbor, follows)
    first, second = offered[ends].T
    # Sums are rounded, and ties go by name, so that the order of the rows decides nothing.
    rank = np.argsort(np.lexsort((names, sums(line, ~follows * length_m, len(names)).round())))
    shares_ref = (ref[ends] == ref[:, None]) & (ref != "")[:, None]
    is_ref_decisive = shares_ref[:, 0] != shares_ref[:, 1]
    prefers_first = np.where(is_ref_decisive, shares_ref[:, 0], rank[first] > rank[second])
    is_between = (first > _UNNAMED) & (second > _UNNAMED) & (first != second)
    found = np.where(is_between, np.where(prefers_first, first, second), np.maximum(first, second))
    is_found = follows & ((found > _UNNAMED) | ((first == _UNNAMED) & (second == _UNNAMED)))
    return names[np.where(is_found, found, line)], follows & is_between & ~is_ref_decisive


def name_lines(names: ObjectArray) -> BoolArray:
    """Which names have a word for a line."""
    return _has(LINE_IN_NAME, names)


def name_structures(names: ObjectArray) -> BoolArray:
    """Which names have a word for a bridge or tunnel, and none for a line."""
    return _has(STRUCTURE_IN_NAME, names) & ~name_lines(names)


def _has(words: str, names: ObjectArray) -> BoolArray:
    pattern = re.compile(words)
    return np.array([bool(pattern.search(unicodedata.normalize("NFKC", name).lower())) for name in names], dtype=bool)


def _neighbors(axis: LineAxis, extent_m: FloatArray, line: IntArray, wanted: BoolArray) -> IntArray:
    """The piece that continues each wanted piece at its start and at its end, shape (n, 2); -1 where none does.

    Two ends continue each other if each is the other's best match: the same line first, and then the straightest.
    So a line that runs on through a turnout does not also continue into the branch.
    """
    points = earth_centered_m(axis.lonlat_at(extent_m.ravel()))
    one, other = KDTree(points, balanced_tree=False).query_pairs(JOIN_M, output_type="ndarray").T
    joint = connected(len(points), one, other)
    matters = (sums(joint, np.repeat(wanted, 2)) > 0)[joint[one]] & (one // 2 != other // 2)
    one, other = np.r_[one[matters], other[matters]], np.r_[other[matters], one[matters]]

    ends = np.unique(one)
    inward_m = np.minimum(np.diff(extent_m), _HEADING_M) * [1, -1]
    heading = np.zeros_like(points)
    heading[ends] = unit(earth_centered_m(axis.lonlat_at((extent_m + inward_m).ravel()[ends])) - points[ends])
    turn_deg = np.degrees(np.arccos(np.clip(-dot(heading[one], heading[other]), -1, 1)))
    is_same_line = (line[one // 2] == line[other // 2]) & (line[one // 2] != _UNNAMED)
    # Distance counts too, so that a piece shorter than JOIN_M is not jumped over.
    misfit = turn_deg - 360 * is_same_line + 10 * np.linalg.norm(points[one] - points[other], axis=1)
    possible = np.flatnonzero(turn_deg <= _SHARPEST_TURN_DEG)
    best = possible[least(one[possible], misfit[possible])]
    match = np.full(len(points), -1)
    match[one[best]] = other[best]
    is_mutual = (match >= 0) & (match[match] == np.arange(len(points)))
    return np.where(is_mutual, match // 2, -1).reshape(-1, 2)


def _chain_ends(neighbor: IntArray, is_link: BoolArray) -> IntArray:
    """For each link, the pieces at both ends of its chain of consecutive links, shape (n, 2); -1 where it just ends."""
    piece, side = np.nonzero(is_link[:, None] & (neighbor >= 0))
    beyond = neighbor[piece, side]
    is_inner = is_link[beyond]
    chain = connected(len(is_link), piece[is_inner], beyond[is_inner])
    outer_chain, outer = chain[piece[~is_inner]], beyond[~is_inner]
    ends = np.full((len(is_link), 2), -1)
    ends[outer_chain, pd.Series(outer_chain).duplicated().to_numpy(int)] = outer
    return ends[chain]
