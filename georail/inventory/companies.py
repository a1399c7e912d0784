"""Lines of one name that belong to different companies, such as Japan's many 本線 ("main line")."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected, sums
from georail.columns import UNNAMED_LINE
from georail.geodesy import earth_centered_m
from georail.inventory.column_values import ColumnValues, quoted, word
from georail.inventory.line_names import name_structures
from georail.inventory.segments import LineAxis
from georail.messages import Messages
from georail.options import InputOptions

_MEETING_M = 2000.0  # Wide, since an unnamed bridge or tunnel may lie between.


def lines_by_company(
    line: ObjectArray,
    company: ColumnValues,
    axis: LineAxis,
    extent_m: FloatArray,
    messages: Messages,
    *,
    joins_where_they_meet: bool,
    tells_of_joins: bool,
) -> ObjectArray:
    """The line of each piece of track, with its company added where several companies use the name."""
    names, key = company.text(), company.convert(word)
    table = pd.DataFrame({"line": line, "key": key})
    counts = table[(key != "") & (line != "") & (line != UNNAMED_LINE)].groupby("line")["key"].nunique()
    shared = counts.index[counts > 1].to_numpy(object)
    rows_of, parted, joined = table.groupby("line").indices, line.copy(), []
    for name in shared[~name_structures(shared)]:
        rows = rows_of[name]
        ends_m = earth_centered_m(axis.lonlat_at(extent_m[rows].ravel()))
        stated = _nearest_with_company(key[rows] != "", ends_m)
        group = pd.factorize(key[rows][stated])[0]
        if joins_where_they_meet:
            apart, group = group, _joined_where_they_meet(group, ends_m)
            if group.max() < apart.max():
                joined.append(name)
        if group.any():
            labels = _longest(names[rows][stated], group, np.diff(extent_m[rows]).ravel())
            parted[rows] = [f"{name} ({label})" for label in labels]
    if joined and tells_of_joins:
        messages.warn(
            f"{company.place} gives several companies for {quoted(joined, 3)}. Those within {_MEETING_M / 1000:g} km "
            "of each other share one line, since a register's chainage runs along the whole of it. If they are "
            "separate lines, give each a name of its own, in the layer and in the register."
        )
    if (is_parted := parted != line).any():
        messages.warn(
            f"{company.place} gives several companies for {quoted(line[is_parted], 3)}, so each has a line of its own: "
            f"{quoted(parted[is_parted], 4)}. To keep one line per name, add {InputOptions.columns.set_to('operator=')}"
        )
    return parted


def _nearest_with_company(has_company: BoolArray, ends_m: FloatArray) -> IntArray:
    """For each piece: itself, or if its cell is empty, the nearest piece that has a company."""
    known = np.flatnonzero(np.repeat(has_company, 2))
    distance_m, nearest = (found.reshape(-1, 2) for found in KDTree(ends_m[known]).query(ends_m))
    pieces = np.arange(len(has_company))
    return np.where(has_company, pieces, known[nearest[pieces, distance_m.argmin(axis=1)]] // 2)


def _joined_where_they_meet(group: IntArray, ends_m: FloatArray) -> IntArray:
    trees = [KDTree(ends_m[np.repeat(group, 2) == number]) for number in range(group.max() + 1)]
    meets = [[one.count_neighbors(other, _MEETING_M) > 0 for other in trees] for one in trees]
    return connected(len(trees), *np.nonzero(meets))[group]


def _longest(names: ObjectArray, group: IntArray, length_m: FloatArray) -> ObjectArray:
    """For each piece, the name that has the most track in its group. Each name is in one group."""
    code, distinct = pd.factorize(names, sort=True)
    longest = pd.Series(sums(code, length_m).round()).groupby(pd.Series(group).groupby(code).first()).idxmax()
    return np.asarray(distinct[longest.to_numpy()[group]])
