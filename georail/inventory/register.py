"""An asset register: one structure a row, laid on the track by its line and chainage."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from georail.arrays import FloatArray, IntArray, ObjectArray, connected, members
from georail.columns import FIELDS, UNNAMED_LINE
from georail.geodesy import earth_centered_m
from georail.inventory.attributes import DEFAULT, FROM_SOIL_FILE, Attributes
from georail.inventory.chainage import FEATURE_LENGTH, is_part_of_feature, read_chainage, spread_chainage
from georail.inventory.column_values import ColumnValues, quoted, word
from georail.inventory.features import InputFeatures
from georail.inventory.fields import FieldValues, free_names, kind_column, read_attributes, says_the_same
from georail.inventory.segments import JOIN_M, SLIVER_M, Stretches
from georail.inventory.vocabulary import ALIASES, CHAINAGE_FIELDS, REGISTER_ROW, register_row_columns
from georail.messages import InputError, Messages, counted, listed
from georail.options import InputOptions
from georail.provenance import PathArg
from georail.readers.tables import Table, read_table
from georail.readers.values import column_candidates, match_columns

# A drawn line is a little shorter than the real one, so the last structure may run past its end.
_OVERRUN_SHARE = 0.01
_ENDS = {"from_km": "from start begin 시점 시점위치 시작 起点 始点", "to_km": "to end 종점 종점위치 끝 終点"}
_ALIASES = {field: ALIASES[field] for field in FIELDS} | {
    field: (*ALIASES[field], *(name + unit for unit in ("_km", "_m", "") for name in names.split()))
    for field, names in _ENDS.items()
}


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


def _covered_m(spans_m: FloatArray, from_m: FloatArray, to_m: FloatArray) -> FloatArray:
    """How much of each range lies within the union of some spans, shape (n, 2)."""
    low, high = pd.DataFrame(np.sort(spans_m, axis=1)).sort_values(0).to_numpy().T
    high = np.maximum.accumulate(high)
    low = np.maximum(low, np.concatenate([low[:1], high[:-1]]))
    total_m = np.cumsum(high - low)
    at_m = np.column_stack([low, high]).ravel()
    so_far_m = np.column_stack([total_m - (high - low), total_m]).ravel()
    return np.asarray(np.interp(to_m, at_m, so_far_m) - np.interp(from_m, at_m, so_far_m))


# Reading the register.


@dataclass(frozen=True)
class Register:
    """One entry per structure, with `from_m` below `to_m`."""

    table: Table
    fields: FieldValues
    line: ObjectArray  # "" throughout if the table has no such column.
    from_m: FloatArray
    to_m: FloatArray
    attributes: Attributes

    def row(self, entry: int) -> str:
        """An entry, for a message."""
        extent = f"km {self.from_m[entry] / 1000:.3f} to {self.to_m[entry] / 1000:.3f}"
        return f"row {self.table.frame.index[entry]} ({extent})"

    def own_columns(self, entry: IntArray, taken: Collection[str]) -> tuple[pd.DataFrame, dict[str, str]]:
        """The register's other columns for these entries (-1 for none), and the new names of those that are `taken`.

        The number of its row comes first, so that the columns of each register follow their own `register_row`.
        """
        repeated = [
            column.series.name
            for field, column in self.fields.items()
            if field == "line" or (field in FIELDS and says_the_same(column, field, self.attributes))
        ]
        own = self.table.frame.drop(columns=repeated).reset_index(drop=True)
        # Under its own name, the chainage would be taken for that of the lines when the components are read again.
        chainage = [self.fields[field].series.name for field in CHAINAGE_FIELDS]
        earlier = register_row_columns(taken)
        row_column = next(name for name in _row_column_names(len(earlier) + 1) if name not in earlier)
        reserved = [*taken, *chainage, FEATURE_LENGTH, row_column, *register_row_columns(own.columns)]
        renamed = free_names(own.columns, reserved, "register")
        own = own.rename(columns=renamed)
        own.insert(0, row_column, self.table.frame.index.to_numpy(float))
        return own.reindex(entry).reset_index(drop=True), renamed


def _row_column_names(count: int) -> list[str]:
    return [f"{REGISTER_ROW}{number if number > 1 else ''}" for number in range(1, count + 1)]


def with_register_rows(components: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Components stored without `register_row` get one from their register's chainage. Its numbers are negative."""
    stems = {name.removesuffix("_register"): name for name in components.columns if name.endswith("_register")}
    starts = column_candidates(stems, {"from_km": _ALIASES["from_km"]})
    if register_row_columns(components.columns) or not starts:
        return components
    start = stems[str(starts["from_km"][0])]
    row = components.groupby(["line", start]).ngroup()
    components = components.copy()
    components.insert(components.columns.get_loc(start), REGISTER_ROW, -1.0 - row)
    return components


def read_register(source: PathArg | pd.DataFrame, scheme: str | None, messages: Messages) -> Register:
    """Read and check a register."""
    table = read_table(source, role="structures", expect=_ALIASES)
    messages.include(table.messages)
    fields = _match_fields(table)
    chainage_m = np.column_stack([read_chainage(fields[field]) for field in CHAINAGE_FIELDS])
    for field, values_m in zip(CHAINAGE_FIELDS, chainage_m.T, strict=True):
        fields[field].refuse(np.isnan(values_m), "is no chainage", "Give one, such as 12.345 or 12+345.")
    from_m, to_m = np.sort(chainage_m, axis=1).T
    fields["to_km"].refuse(from_m == to_m, "is also where the structure starts", "Give it a length, or delete the row.")
    for field in filter(fields.__contains__, ("line", "kind")):
        fields[field].refuse(fields[field].text() == "", f"names no {field}", "Fill it in on every row.")
    attributes = read_attributes(fields, len(from_m), scheme, messages, "register")
    line = fields["line"].text() if "line" in fields else np.full(len(from_m), "", dtype=object)
    return Register(table, fields, line, from_m, to_m, attributes)


def _match_fields(table: Table) -> FieldValues:
    kind = kind_column(table.frame, table.name, Messages())
    matched = {"kind": kind} if kind else {}
    others = {field: aliases for field, aliases in _ALIASES.items() if field not in matched}
    matched |= match_columns([name for name in table.frame.columns if name != kind], others, where=table.name)
    if missing := [field for field in (*CHAINAGE_FIELDS, "kind") if field not in matched]:
        raise InputError(
            f"{table.name} has no column for {' or '.join(missing)}. A register needs line, from_km, to_km and kind. "
            f"Its columns are: {quoted(table.frame.columns, 20)}."
        )
    return {field: ColumnValues(table.frame[name], table.name, table.decimal_marks) for field, name in matched.items()}


# Laying an asset register along center lines.


def lay_register(
    register: Register, stretches: Stretches, features: InputFeatures, file: str, messages: Messages
) -> Stretches:
    """Split the lines of `features` where structures start and end, and give each piece its entry's attributes."""
    line = stretches.attributes.fill("line", UNNAMED_LINE)["line"]
    stretches_of = pd.Series(line).groupby(line).indices
    entries_of = pd.Series(register.line).groupby(_lines_meant(register, list(stretches_of), file)).indices
    stated_m = _stated_chainage(features, stretches)
    laid, origins = [], []
    for name, entries in entries_of.items():
        entries = entries[np.argsort(register.from_m[entries], kind="stable")]
        route, where = stretches.take(stretches_of[name]), f"{file}: line {name!r}"
        if np.isnan(stated_m[stretches_of[name]]).all():
            ends = np.stack([features.lines.axis.lonlat_at(at_m) for at_m in (route.from_m, route.to_m)], axis=1)
            chainage_m = _measure_route(ends, route.length_m, where)
            lon, lat = ends[chainage_m == 0][0]
            origins.append(f"{name!r} at longitude {lon:.5f}, latitude {lat:.5f}")
        else:
            chainage_m = _checked_chainage(route, stated_m[stretches_of[name]], where, messages)
        _check_entries(register, entries, chainage_m, name, messages)
        laid.append(_positions(route, chainage_m, register, entries))
    if origins:  # A line drawn backwards would mirror every structure, and only the user can tell.
        messages.warn(
            f"{file} states no chainage, so km 0 was put where each line starts as drawn: "
            f"{listed(origins, 3)}. If that is wrong, reverse the line, or give its features from_km and to_km."
        )
    from_m, to_m, entry = (np.concatenate(arrays) for arrays in zip(*laid, strict=True))
    pieces = stretches.split_at(np.concatenate([from_m, to_m]))
    order = np.argsort(from_m)
    nearest = order[np.searchsorted(from_m[order], pieces.middle_m, side="right") - 1]
    is_laid = (from_m[nearest] <= pieces.middle_m) & (pieces.middle_m < to_m[nearest])
    return _overlaid(replace(pieces, entry=np.where(is_laid, entry[nearest], -1)), register, messages)


def _lines_meant(register: Register, lines: list[str], file: str) -> ObjectArray:
    """The layer's line for each entry: the one of that name, or the only one alike but for case and spaces."""
    meant, choose = {}, InputOptions.columns.set_to("line=COLUMN")
    for name in pd.unique(register.line):
        alike = [name] if name in lines else [line for line in lines if not name or word(line) == word(name)]
        if len(alike) != 1 and lines != [UNNAMED_LINE]:
            row = register.table.frame.index[register.line == name][0]
            fault = f", row {row}: {file} has no line {name!r}" if name else f" has no column for the line in {file}"
            raise InputError(
                f"{register.table.name}{fault}. Its lines are {quoted(sorted(lines), 10)}. Use those names in the "
                f"register's 'line' column, or take them from another column of the layer with {choose}."
            )
        meant[name] = alike[0] if alike else UNNAMED_LINE
    if lines == [UNNAMED_LINE] and len(meant) > 1:
        raise InputError(f"{register.table.name} names the lines {quoted(meant)}, but {file} names none. Add {choose}.")
    return np.asarray(pd.Series(register.line).map(meant), dtype=object)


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
            f"{register.table.name}: {register.row(first)} and {register.row(second)} overlap on line {line!r}. "
            "Give each stretch one row; two tracks with structures of their own need a line each."
        )
    on_line_m = _covered_m(chainage_m, from_m, to_m)
    off_m = to_m - from_m - on_line_m
    extent = f"line {line!r}, which is drawn from km {chainage_m.min() / 1000:.3f} to {chainage_m.max() / 1000:.3f}"
    if (is_off := (on_line_m <= 0) | (off_m > _OVERRUN_SHARE * np.ptp(chainage_m))).any():
        raise InputError(
            f"{register.table.name}, {register.row(entries[is_off][0])} does not fit on {extent}. Check that chainage "
            "is in kilometers. If the line does not start at km 0, give its features from_km and to_km."
        )
    if (overruns := off_m > 1).any():
        messages.warn(
            f"{register.table.name}: {off_m.sum():,.0f} m of {counted(int(overruns.sum()), 'structure')}, first "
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


def _overlaid(pieces: Stretches, register: Register, messages: Messages) -> Stretches:
    """The register replaces the layer's values wherever it states one."""
    attributes, stated, is_laid = pieces.attributes, register.attributes.take(pieces.entry), pieces.entry >= 0
    changes_kind = is_laid & attributes.is_given("kind") & (attributes["kind"] != stated["kind"])
    if changes_kind.any():
        length_km = pieces.length_m[changes_kind].sum() / 1000
        messages.warn(
            f"{register.table.name} gives another kind than the layer on {length_km:,.3f} km, "
            f"first {register.row(pieces.entry[changes_kind][0])}. The register was used."
        )
    attributes = (
        attributes.clear("kind", is_laid)
        .clear("height_m", is_laid & attributes.has_origin("height_m", DEFAULT))
        .clear("model", changes_kind)
        .clear("soil_class", is_laid & ~stated.lacks("vs30"))
        .clear("vs30", is_laid & ~stated.lacks("soil_class") & attributes.has_origin("vs30", FROM_SOIL_FILE))
    )
    for field in FIELDS:
        if field != "line":
            attributes = attributes.put(field, is_laid & ~stated.lacks(field), stated[field], stated.origins[field])
    return replace(pieces, attributes=attributes)
