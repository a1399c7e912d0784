"""An asset register: one structure a row, laid on the track by its line and chainage."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected, members
from georail.columns import UNNAMED_LINE
from georail.geodesy import earth_centered_m
from georail.inventory.chainage import FEATURE_LENGTH, is_in_miles, is_part_of_feature, read_chainage, spread_chainage
from georail.inventory.column_values import quoted, word
from georail.inventory.features import InputFeatures
from georail.inventory.fields import FieldValues
from georail.inventory.left_out import LINE_LEFT_OUT
from georail.inventory.measures import Measures
from georail.inventory.segments import JOIN_M, SLIVER_M, Spans, Stretches
from georail.inventory.structure_doubts import reasons_not_in_use, warn_of_overbridges
from georail.inventory.structures import Structures
from georail.inventory.vocabulary import CHAINAGE_FIELDS
from georail.messages import InputError, Messages, counted, listed
from georail.options import InputOptions
from georail.readers.values import stated_unit
from georail.summary import LaidStructures, StructureToCheck

# A drawn line is a little shorter than the real one, so the last structure may run past its end.
_OVERRUN_SHARE = 0.01
_PLACES = ("from_km", "center_km", "at_km")


# Where chainage lies on a line that states none.


def _measure_route(ends: FloatArray, length_m: FloatArray, where: str) -> FloatArray:
    """The chainage of both ends, shape (n, 2), of lines that form one path.

    `ends` is in degrees, shape (n, 2, 2). Chainage starts at 0 and grows the way that most of the length is drawn.
    """
    if len(ends) == 1:
        return np.array([[0, length_m[0]]])
    near = KDTree(earth_centered_m(ends.reshape(-1, 2))).query_pairs(JOIN_M, output_type="ndarray")
    nodes = connected(2 * len(ends), near[:, 0], near[:, 1]).reshape(-1, 2)
    is_link = (nodes[:, 0] != nodes[:, 1]) | (length_m > 2 * JOIN_M)
    degree = np.bincount(nodes[is_link].ravel(), minlength=nodes.max() + 1)
    graph = coo_array((length_m[is_link], tuple(nodes[is_link].T)), shape=(len(degree), len(degree)))
    if fault := _why_no_path(graph, degree, nodes, ends):
        raise InputError(
            f"{where} {fault}, so chainage cannot be measured along it. Give its features the columns from_km "
            f"and to_km, or draw it as one center line, or leave out side tracks with {InputOptions.where}."
        )
    chainage_m = csgraph.dijkstra(graph, directed=False, indices=np.argmin(degree))[nodes]
    return np.asarray(chainage_m if np.diff(chainage_m).sum() >= 0 else chainage_m.max() - chainage_m)


def _why_no_path(graph: coo_array, degree: IntArray, nodes: IntArray, ends: FloatArray) -> str:
    if (pieces := csgraph.connected_components(graph, directed=False)[0]) > 1:
        return f"is drawn in {counted(pieces, 'piece')} that do not meet"
    if degree.max() > 2:
        lon, lat = ends[nodes == np.argmax(degree)][0]
        return f"branches at longitude {lon:.5f}, latitude {lat:.5f}"
    return "is a ring with no first point" if degree.min() > 1 else ""


# Reading the register.


def is_register(fields: FieldValues) -> bool:
    """Whether the columns place a structure by chainage."""
    return set(CHAINAGE_FIELDS) <= fields.keys() or ("length_m" in fields and bool(fields.keys() & {*_PLACES}))


@dataclass(frozen=True)
class Register:
    """One entry per structure, with `from_m` below `to_m`."""

    structures: Structures
    from_m: FloatArray
    to_m: FloatArray

    @classmethod
    def of(cls, structures: Structures, messages: Messages) -> Self:
        """Read and check the chainage: of both ends, or of one place and a length."""
        fields, every_row = structures.fields, np.full(len(structures.table), True)
        if line := fields.get("line"):
            line.refuse(line.text() == "", "names no line", "Fill it in on every row.")
        place = next(field for field in _PLACES if field in fields)
        from_m = structures.chainage_m(place, every_row, messages)
        remedy = "Give one, such as 12.345 or 12+345."
        fields[place].refuse(np.isnan(from_m), "is no chainage", remedy)
        to_m = np.full(len(from_m), np.nan)
        if has_ends := set(CHAINAGE_FIELDS) <= fields.keys():
            to_m = structures.chainage_m("to_km", every_row, messages)
            fields["to_km"].refuse(
                from_m == to_m, "is also where the structure starts", "Give it a length, or delete the row."
            )
            fields["to_km"].refuse(np.isnan(to_m) & ("length_m" not in fields), "is no chainage", remedy)
        if (lacks_end := np.isnan(to_m)).any():
            length_m = structures.lengths_m(lacks_end, messages)
            fields["length_m"].refuse(lacks_end & ~(length_m > 0), "is no length", "Give one, or delete the row.")
            from_m = from_m - length_m / 2 if place == "center_km" and not has_ends else from_m
            to_m = np.where(lacks_end, from_m + length_m, to_m)
        if place == "at_km":
            unit = "mi" if is_in_miles(fields[place]) else stated_unit(fields[place].series.name) or "km"
            messages.warn(
                f"{fields[place].place} was taken as where each structure starts. To confirm that, call it "
                f"from_{unit}. If it is the middle, call it center_{unit}."
            )
        return cls(structures, np.minimum(from_m, to_m), np.maximum(from_m, to_m))

    def row(self, entry: int) -> str:
        """An entry, for a message."""
        extent = f"km {self.from_m[entry] / 1000:.3f} to {self.to_m[entry] / 1000:.3f}"
        return f"row {self.structures.table.index[entry]} ({extent})"


# Laying an asset register along center lines.


def lay_register(
    register: Register,
    track: Stretches,
    features: InputFeatures,
    measures: Measures | None,
    file: str,
    messages: Messages,
) -> tuple[Spans, LaidStructures]:
    """Where each entry lies on the track, which has one stretch for each of its lines."""
    line = track.attributes.fill("line", UNNAMED_LINE)["line"]
    stretches_of = pd.Series(line).groupby(line).indices
    reasons = _reasons_to_leave_out(register.structures, features, file, messages)
    stays = reasons == ""
    entries_of = pd.Series(register.from_m).groupby(_lines_meant(register, stays, list(stretches_of), file)).indices
    track, stated_m = track.without_attributes(), _stated_chainage(features, track)
    laid: list[tuple[FloatArray, FloatArray, IntArray]] = [(np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))]
    origins = []
    for name, entries in entries_of.items():
        entries = entries[np.argsort(register.from_m[entries], kind="stable")]
        route, where, chainage_m = (
            track.take(stretches_of[name]),
            f"{file}: line {name!r}",
            stated_m[stretches_of[name]],
        )
        if measures and (is_on_route := route.holding(measures.at_m) >= 0).any():
            route = route.split_at(measures.at_m[is_on_route])
            chainage_m = measures.at(np.column_stack([route.from_m, route.to_m]))
            messages.warn(
                f"{file}: its M values were taken as chainage in {measures.unit}, the unit that fits the drawn length. "
                f"To ignore them, add {InputOptions.columns.set_to('from_km=')}"
            )
        if np.isnan(chainage_m).all():
            ends = np.stack([features.lines.axis.lonlat_at(at_m) for at_m in (route.from_m, route.to_m)], axis=1)
            chainage_m = _measure_route(ends, route.length_m, where)
            lon, lat = ends[chainage_m == 0][0]
            origins.append(f"{name!r} at longitude {lon:.5f}, latitude {lat:.5f}")
        else:
            chainage_m = _checked_chainage(route, chainage_m, where, messages)
        _check_entries(register, entries, chainage_m, name, messages)
        laid.append(_positions(route, chainage_m, register, entries))
    if origins:  # A line drawn backwards would mirror every structure, and only the user can tell.
        messages.warn(
            f"{file} states no chainage, so km 0 was put where each line starts as drawn: "
            f"{listed(origins, 3)}. If that is wrong, reverse the line, or give its features from_km and to_km."
        )
    spans = Spans(*(np.concatenate(arrays) for arrays in zip(*laid, strict=True))).merged()
    count, length_km = len(register.from_m), float(spans.length_m.sum() / 1000)
    return spans, LaidStructures(
        file=register.structures.name,
        kinds=register.structures.kinds,
        by="chainage",
        rows=count,
        laid=int(stays.sum()),
        length_km=length_km,
        to_check=[
            StructureToCheck(row=int(row), name=name or None, lon=None, lat=None, is_laid=False, reason=reason)
            for row, name, reason in zip(
                register.structures.table.index, register.structures.attributes["name"], reasons, strict=True
            )
            if reason
        ]
        or None,
    )


def _reasons_to_leave_out(
    structures: Structures, features: InputFeatures, file: str, messages: Messages
) -> ObjectArray:
    """Why each row is not laid; "" if it is."""
    reasons = reasons_not_in_use(structures, messages, by_tags=False)
    if (rows := features.left_out.has_line(structures.line)).any():
        reasons[rows] = LINE_LEFT_OUT
        messages.warn(
            f"{structures.name}: left out {counted(int(rows.sum()), 'structure')} on {quoted(structures.line[rows])} "
            f"(row {listed(structures.table.index[rows], 5)}), since that track was left out of {file}."
        )
    warn_of_overbridges(structures, reasons == "", messages)
    return reasons


def _lines_meant(register: Register, stays: BoolArray, lines: list[str], file: str) -> ObjectArray:
    """The layer's line for each entry that stays: that of its name, or the only one alike but for case and spaces."""
    meant, choose = {}, InputOptions.columns.set_to("line=COLUMN")
    for name in pd.unique(register.structures.line[stays]):
        alike = [name] if name in lines else [line for line in lines if not name or word(line) == word(name)]
        if len(alike) != 1 and lines != [UNNAMED_LINE]:
            row = register.structures.table.index[register.structures.line == name][0]
            fault = f", row {row}: {file} has no line {name!r}" if name else f" has no column for the line in {file}"
            raise InputError(
                f"{register.structures.name}{fault}. Its lines are {quoted(sorted(lines), 10)}. Use those names in the "
                f"register's 'line' column, or take them from another column of the layer with {choose}."
            )
        meant[name] = alike[0] if alike else UNNAMED_LINE
    if lines == [UNNAMED_LINE] and len(meant) > 1:
        raise InputError(
            f"{register.structures.name} names the lines {quoted(meant)}, but {file} names none. Add {choose}."
        )
    return np.asarray(pd.Series(register.structures.line).map(meant).where(stays), dtype=object)


def _stated_chainage(features: InputFeatures, stretches: Stretches) -> FloatArray:
    """The chainage that the layer gives for both ends of each part, or NaN. A feature's parts share its range."""
    given = [features.fields[field] for field in CHAINAGE_FIELDS if field in features.fields]
    if not given:
        return np.full((len(stretches.row), 2), np.nan)
    if "from_km" not in features.fields:
        raise InputError(f"{given[0].place} says where each feature ends, but no column from_km says where it starts.")
    rows = features.own.index.get_indexer(stretches.row)
    feature = stretches.row
    if features.earlier is not None:  # Components carry the range of the feature that they were split from.
        feature = features.earlier["source_row"].loc[feature].fillna(-1).to_numpy(int)
        if (is_part := is_part_of_feature(features.own.iloc[rows], feature, stretches.length_m)).any():
            raise InputError(
                f"{given[0].place} holds the chainage of whole features, but the components of source_row "
                f"{feature[is_part][0]} do not add up to their feature's length. Give the register with the original "
                f"layer. Or correct from_km and to_km to fit these components, and remove {FEATURE_LENGTH!r}."
            )
    start_m = read_chainage(given[0])[rows]
    end_m = read_chainage(given[1])[rows] if given[1:] else np.full_like(start_m, np.nan)
    return spread_chainage(start_m, end_m, feature, stretches.length_m)


def _checked_chainage(route: Stretches, stated_m: FloatArray, where: str, messages: Messages) -> FloatArray:
    is_stated = ~np.isnan(stated_m[:, 0])
    if not is_stated.all():
        row = route.row[~is_stated][0]
        messages.warn(f"{where} has no from_km on feature {row} (counting from 0): no structure was laid there.")
    span_m, drawn_m = np.abs(np.diff(stated_m[is_stated])).sum(), route.length_m[is_stated].sum()
    if not 0.5 < span_m / drawn_m < 2:
        raise InputError(
            f"{where} is {drawn_m / 1000:,.3f} km long, but its from_km and to_km span {span_m / 1000:,.3f} km. "
            f"Give them in kilometers, or ignore them with {InputOptions.columns.set_to('from_km=', 'to_km=')}"
        )
    return np.where(is_stated[:, None], stated_m, stated_m[is_stated].min())


def _check_entries(
    register: Register, entries: IntArray, chainage_m: FloatArray, line: str, messages: Messages
) -> None:
    from_m, to_m = register.from_m[entries], register.to_m[entries]
    if len(overlaps := np.flatnonzero(from_m[1:] < to_m[:-1] - SLIVER_M)):
        first, second = entries[overlaps[0] : overlaps[0] + 2]
        raise InputError(
            f"{register.structures.name}: {register.row(first)} and {register.row(second)} overlap on line {line!r}. "
            "Give each stretch one row; two tracks with structures of their own need a line each."
        )
    on_line_m = Spans(chainage_m.min(axis=1), chainage_m.max(axis=1), np.arange(len(chainage_m))).covered_m(
        from_m, to_m
    )
    off_m = to_m - from_m - on_line_m
    extent = f"line {line!r}, which is drawn from km {chainage_m.min() / 1000:.3f} to {chainage_m.max() / 1000:.3f}"
    if (is_off := (on_line_m <= 0) | (off_m > _OVERRUN_SHARE * np.ptp(chainage_m))).any():
        raise InputError(
            f"{register.structures.name}, {register.row(entries[is_off][0])} does not fit on {extent}. Check that "
            "chainage is in kilometers, or in the unit of its column's name, such as from_m or from_mi. If the line "
            "does not start at km 0, give its features from_km and to_km."
        )
    if (overruns := off_m > 1).any():
        messages.warn(
            f"{register.structures.name}: {off_m.sum():,.0f} m of {counted(int(overruns.sum()), 'structure')}, first "
            f"{register.row(entries[overruns][0])}, lie off {extent}, and were left out."
        )


def _positions(
    route: Stretches, chainage_m: FloatArray, register: Register, entries: IntArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Where on the track each entry meets each part of a route: from, to, and the entry."""
    low_m, high_m = np.sort(chainage_m, axis=1).T
    first = np.searchsorted(register.to_m[entries], low_m, side="right")
    counts = np.searchsorted(register.from_m[entries], high_m) - first
    part, rank = members(np.where(high_m > low_m, np.maximum(counts, 0), 0))
    entry = entries[first[part] + rank]
    reach_m = np.column_stack([register.from_m[entry], register.to_m[entry]])
    share = np.clip((reach_m - chainage_m[part, :1]) / np.diff(chainage_m[part]), 0, 1)
    from_m, to_m = (route.from_m[part, None] + np.sort(share, axis=1) * route.length_m[part, None]).T
    return from_m, to_m, entry
