"""An asset register: one structure a row, laid on the track by its line and chainage."""

import dataclasses
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from georail.arrays import FloatArray, IntArray, ObjectArray
from georail.columns import UNNAMED_LINE
from georail.geodesy import earth_centered_m
from georail.inventory.attributes import DEFAULT, FIELDS, FROM_SOIL_FILE, GIVEN, Attributes
from georail.inventory.classify import read_facts
from georail.inventory.column_values import ColumnValues, quoted, word
from georail.inventory.features import Features, Log
from georail.inventory.matching import kind_column
from georail.inventory.segments import SLIVER_M, Stretches, ranks
from georail.inventory.user_columns import free_names, says_the_same
from georail.inventory.vocabulary import ALIASES
from georail.messages import InputError, counted, listed
from georail.provenance import PathArg
from georail.readers.tables import read_table
from georail.readers.values import match_columns

_JOIN_M = 1.0  # Ends this close are one point.
_LIMIT_KM = 20_000
# 12+345, K12+345.6, STA. 12+345, 12k345, 12km 345m
_POSTS = re.compile(r"(?:sta\.?|ch\.?|[dp]?km?)?(-?)(\d+)(?:(?:km?)?\+|km?)(\d+)(?:[.,](\d+))?m?")

# A drawn line is a little shorter than the real one, so the last structure may run past its end.
_OVERRUN_SHARE = 0.01


# Distances along a line: as people write them, and where they lie on the line's features.


def read_chainage(cells: ColumnValues) -> FloatArray:
    """Meters, from kilometers (or the unit in the column's name) or from "12+345". NaN where empty."""
    cells.refuse(
        np.asarray(cells.convert(lambda text: bool((post := _post(text)) and len(post[3]) != 3), bool), dtype=bool),
        "could count kilometers, or stations of 20 m, 100 m or 100 ft",
        "Write three digits of meters, as in 12+045, or plain kilometers.",
    )
    chainage_m = cells.convert(_post_m, float).astype(float)
    plain, remedy = np.isnan(chainage_m), "If these are meters, call the columns from_m and to_m."
    chainage_m[plain] = 1000 * cells.only(plain).numbers("km", -_LIMIT_KM, _LIMIT_KM, remedy)
    return chainage_m


def _post(text: str) -> re.Match[str] | None:
    return _POSTS.fullmatch("".join(unicodedata.normalize("NFKC", text).lower().split()))


def _post_m(text: str) -> float:
    post = _post(text)
    return float(f"{post[1]}{post[2]}{post[3]}.{post[4] or 0}") if post else np.nan


def measure_route(ends: FloatArray, length_m: FloatArray, where: str) -> FloatArray:
    """The chainage of both ends, shape (n, 2), of lines that form one path.

    `ends` is in degrees, shape (n, 2, 2). Chainage starts at 0 and grows the way that most of the length is drawn.
    """
    if len(ends) == 1:
        return np.array([[0, length_m[0]]])
    nodes = _nodes(ends.reshape(-1, 2)).reshape(-1, 2)
    is_link = (nodes[:, 0] != nodes[:, 1]) | (length_m > 2 * _JOIN_M)
    degree = np.bincount(nodes[is_link].ravel(), minlength=nodes.max() + 1)
    graph = coo_array((length_m[is_link], tuple(nodes[is_link].T)), shape=(len(degree), len(degree)))
    if fault := _fault(graph, degree, nodes, ends):
        raise InputError(
            f"{where} {fault}, so chainage cannot be measured along it. Give its features the columns from_km "
            "and to_km, or draw it as one center line, or leave out side tracks with --where."
        )
    chainage_m = csgraph.dijkstra(graph, directed=False, indices=np.argmin(degree))[nodes]
    return np.asarray(chainage_m if np.diff(chainage_m).sum() >= 0 else chainage_m.max() - chainage_m)


def _nodes(lonlat: FloatArray) -> IntArray:
    pairs = KDTree(earth_centered_m(lonlat)).query_pairs(_JOIN_M, output_type="ndarray")
    near = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(lonlat), len(lonlat)))
    return np.asarray(csgraph.connected_components(near, directed=False)[1])


def _fault(graph: coo_array, degree: IntArray, nodes: IntArray, ends: FloatArray) -> str:
    if (pieces := csgraph.connected_components(graph, directed=False)[0]) > 1:
        return f"is drawn in {counted(pieces, 'piece')} that do not meet"
    if degree.max() > 2:
        lon, lat = ends[nodes == np.argmax(degree)][0]
        return f"branches at longitude {lon:.5f}, latitude {lat:.5f}"
    return "is a ring with no first point" if degree.min() > 1 else ""


def covered_m(spans_m: FloatArray, from_m: FloatArray, to_m: FloatArray) -> FloatArray:
    """How much of each range lies within the union of some spans, shape (n, 2)."""
    low, high = pd.DataFrame(np.sort(spans_m, axis=1)).sort_values(0).to_numpy().T
    high = np.maximum.accumulate(high)
    low = np.maximum(low, np.concatenate([low[:1], high[:-1]]))
    total_m = np.cumsum(high - low)
    steps = np.column_stack([low, high]).ravel(), np.column_stack([total_m - (high - low), total_m]).ravel()
    return np.asarray(np.interp(to_m, *steps) - np.interp(from_m, *steps))


# An asset register: one structure a row, placed by its line and chainage.


def _with_units(*names: str) -> list[str]:
    return [f"{name}{unit}" for unit in ("_km", "_m", "") for name in names]


_ALIASES = {
    **{field: ALIASES[field] for field in FIELDS},
    "from_km": (
        *ALIASES["from_km"],
        *_with_units("from", "start", "begin", "시점", "시점위치", "시작", "起点", "始点"),
    ),
    "to_km": (*ALIASES["to_km"], *_with_units("to", "end", "종점", "종점위치", "끝", "終点")),
}


@dataclass(frozen=True)
class Register:
    """One entry per structure, with `from_m` below `to_m`."""

    name: str
    line: ObjectArray  # "" throughout if the table has no such column.
    from_m: FloatArray
    to_m: FloatArray
    facts: Attributes
    table: pd.DataFrame  # Indexed by the row numbers that the user sees.
    matched: dict[str, str]

    def row(self, entry: int) -> str:
        """An entry, for a message."""
        return f"row {self.table.index[entry]} (km {self.from_m[entry] / 1000:.3f} to {self.to_m[entry] / 1000:.3f})"


def read_register(source: PathArg | pd.DataFrame, scheme: str | None, log: Log) -> Register:
    """Read and check a register."""
    table = read_table(source, role="structures", expect=_ALIASES)
    log.files += table.files
    log.warnings += table.warnings
    matched = _match(table.frame, table.name)
    cells = {
        field: ColumnValues(table.frame[column], table.name, table.decimal_marks) for field, column in matched.items()
    }
    chainage_m = np.column_stack([read_chainage(cells["from_km"]), read_chainage(cells["to_km"])])
    for field, values_m in zip(("from_km", "to_km"), chainage_m.T, strict=True):
        cells[field].refuse(np.isnan(values_m), "is no chainage", "Give one, such as 12.345 or 12+345.")
    from_m, to_m = np.sort(chainage_m, axis=1).T
    cells["to_km"].refuse(from_m == to_m, "is also where the structure starts", "Give it a length, or delete the row.")
    for field in filter(cells.__contains__, ("line", "kind")):
        cells[field].refuse(cells[field].text() == "", f"names no {field}", "Fill it in on every row.")
    facts, warnings = read_facts(cells, len(from_m), scheme)
    log.warnings += warnings
    line = cells["line"].text() if "line" in cells else np.full(len(from_m), "", dtype=object)
    return Register(table.name, line, from_m, to_m, facts, table.frame, matched)


def _match(table: pd.DataFrame, file: str) -> dict[str, str]:
    kind = kind_column(table, file)[0]
    rest = {field: aliases for field, aliases in _ALIASES.items() if field not in kind}
    matched = kind | match_columns(
        [column for column in table.columns if column not in kind.values()], rest, where=file
    )
    if missing := [field for field in ("from_km", "to_km", "kind") if field not in matched]:
        raise InputError(
            f"{file} has no column for {' or '.join(missing)}. A register needs line, from_km, to_km and kind; "
            f"its columns are: {quoted(table.columns, 20)}."
        )
    return matched


def with_register_columns(
    own: pd.DataFrame, description: dict[str, Any], register: Register, entry: IntArray
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The components' own columns joined by the register's, and the description of the reading to match."""
    repeated = [
        column
        for field, column in register.matched.items()
        if field == "line" or (field in FIELDS and says_the_same(register.table[column], field, register.facts))
    ]
    table = register.table.drop(columns=repeated).reset_index(drop=True)
    # Under its own name, the chainage would be read as that of the lines when the components are fed back.
    renamed = free_names(
        table.columns, [*own.columns, register.matched["from_km"], register.matched["to_km"]], "register"
    )
    rows = table.rename(columns=renamed).reindex(entry).reset_index(drop=True)
    return pd.concat([own, rows], axis=1), description | {
        "matched": description["matched"] | {f"{field} (register)": name for field, name in register.matched.items()},
        "renamed": description["renamed"] | {f"{old} (register)": new for old, new in renamed.items()},
    }


# Laying an asset register along center lines.


def lay_register(stretches: Stretches, features: Features, register: Register, log: Log) -> Stretches:
    """Split the lines of `features` where structures start and end, and give each piece its entry's facts."""
    line = np.where(stretches.facts.lacks("line"), UNNAMED_LINE, stretches.facts["line"])
    parts_of = pd.Series(line).groupby(line).indices
    entries_of = pd.Series(register.line).groupby(_lines_meant(register, list(parts_of), features.file)).indices
    stated_m = _stated_chainage(features, stretches)
    laid, origins = [], []
    for name, entries in entries_of.items():
        entries = entries[np.argsort(register.from_m[entries], kind="stable")]
        route, where = stretches.take(parts_of[name]), f"{features.file}: line {name!r}"
        if np.isnan(stated_m[parts_of[name]]).all():
            ends = np.stack([features.track.lonlat_at(route.from_m), features.track.lonlat_at(route.to_m)], axis=1)
            chainage_m = measure_route(ends, route.length_m, where)
            origins.append("{!r} at longitude {:.5f}, latitude {:.5f}".format(name, *ends[chainage_m == 0][0]))
        else:
            chainage_m = _checked_chainage(route, stated_m[parts_of[name]], where, log)
        _check_entries(register, entries, chainage_m, name, log)
        laid.append(_positions(route, chainage_m, register, entries))
    if origins:  # A line drawn backwards would mirror every structure, and only the user can tell.
        log.warnings.append(
            f"{features.file} states no chainage, so km 0 was put where each line starts as drawn: "
            f"{listed(origins, 3)}. If that is wrong, reverse the line, or give its features from_km and to_km."
        )
    pieces = _with_entries(stretches, *(np.concatenate(arrays) for arrays in zip(*laid, strict=True)))
    return dataclasses.replace(pieces, facts=_overlaid(pieces, register, log))


def _with_entries(stretches: Stretches, from_m: FloatArray, to_m: FloatArray, entry: IntArray) -> Stretches:
    pieces = stretches.split(np.concatenate([from_m, to_m]))
    order = np.argsort(from_m)
    within = order[np.searchsorted(from_m[order], pieces.middle_m, side="right") - 1]
    entry = np.where((from_m[within] <= pieces.middle_m) & (pieces.middle_m < to_m[within]), entry[within], -1)
    return dataclasses.replace(pieces, entry=entry)


def _lines_meant(register: Register, lines: list[str], file: str) -> ObjectArray:
    """The layer's line for each entry: the one of that name, or the only one alike but for case and spaces."""
    meant = {}
    for name in pd.unique(register.line):
        alike = [name] if name in lines else [line for line in lines if not name or word(line) == word(name)]
        if len(alike) != 1 and lines != [UNNAMED_LINE]:
            row = register.table.index[register.line == name][0]
            fault = f", row {row}: {file} has no line {name!r}" if name else f" has no column for the line in {file}"
            raise InputError(
                f"{register.name}{fault}. Its lines are {quoted(sorted(lines), 10)}. Use those names in the "
                "register's `line` column, or take them from another column of the layer with --column line=COLUMN."
            )
        meant[name] = alike[0] if alike else UNNAMED_LINE
    if lines == [UNNAMED_LINE] and len(meant) > 1:
        raise InputError(
            f"{register.name} names the lines {quoted(meant)}, but {file} names none. Say which of its columns "
            "does with --column line=COLUMN."
        )
    return np.asarray(pd.Series(register.line).map(meant), dtype=object)


def _stated_chainage(features: Features, stretches: Stretches) -> FloatArray:
    """The chainage that the layer gives for both ends of each part, or NaN. A feature's parts share its range."""
    given = [features.cells[field] for field in ("from_km", "to_km") if field in features.cells]
    if not given:
        return np.full((len(stretches.row), 2), np.nan)
    if "from_km" not in features.cells:
        raise InputError(f"{given[0].place} says where each feature ends, but no column from_km says where it starts.")
    # Components carry the range of the feature that they were cut from.
    feature = stretches.row if features.earlier is None else features.earlier["source_row"].loc[stretches.row]
    by_feature = pd.Series(stretches.length_m).groupby(np.asarray(feature), dropna=False)
    done_m, whole_m = by_feature.cumsum().to_numpy(), by_feature.transform("sum").to_numpy()
    rows = features.own.index.get_indexer(stretches.row)
    start_m = read_chainage(given[0])[rows]
    span_m = read_chainage(given[1])[rows] - start_m if given[1:] else whole_m
    scale = np.where(np.isnan(span_m), 1, span_m / whole_m)
    return np.asarray(start_m[:, None] + np.column_stack([done_m - stretches.length_m, done_m]) * scale[:, None])


def _checked_chainage(route: Stretches, stated_m: FloatArray, where: str, log: Log) -> FloatArray:
    is_stated = ~np.isnan(stated_m[:, 0])
    if not is_stated.all():
        row = route.row[~is_stated][0]
        log.warnings.append(f"{where} has no from_km on feature {row} (counting from 0): no structure was laid there.")
    span_m, drawn_m = np.abs(np.diff(stated_m[is_stated])).sum(), route.length_m[is_stated].sum()
    if not 0.5 < span_m / drawn_m < 2:
        raise InputError(
            f"{where} is {drawn_m / 1000:,.3f} km long, but its from_km and to_km span {span_m / 1000:,.3f} km. "
            "Give them in kilometers, or ignore them with --column from_km= --column to_km="
        )
    return np.where(is_stated[:, None], stated_m, stated_m[is_stated].min())


def _check_entries(register: Register, entries: IntArray, chainage_m: FloatArray, line: str, log: Log) -> None:
    from_m, to_m = register.from_m[entries], register.to_m[entries]
    if len(overlaps := np.flatnonzero(from_m[1:] < to_m[:-1] - SLIVER_M)):
        first, second = entries[overlaps[0] : overlaps[0] + 2]
        raise InputError(
            f"{register.name}: {register.row(first)} and {register.row(second)} overlap on line {line!r}. "
            "Give each stretch one row; two tracks with structures of their own need a line each."
        )
    on_line_m = covered_m(chainage_m, from_m, to_m)
    off_m = to_m - from_m - on_line_m
    extent = f"line {line!r}, which is drawn from km {chainage_m.min() / 1000:.3f} to {chainage_m.max() / 1000:.3f}"
    if (is_off := (on_line_m <= 0) | (off_m > _OVERRUN_SHARE * np.ptp(chainage_m))).any():
        raise InputError(
            f"{register.name}, {register.row(entries[is_off][0])} does not fit on {extent}. Check that chainage is in "
            "kilometers. If the line does not start at km 0, give its features the columns from_km and to_km."
        )
    if (is_cut := off_m > 1).any():
        log.warnings.append(
            f"{register.name}: {off_m.sum():,.0f} m of {counted(int(is_cut.sum()), 'structure')}, first "
            f"{register.row(entries[is_cut][0])}, lie off {extent}, and were left out."
        )


def _positions(
    route: Stretches, chainage_m: FloatArray, register: Register, entries: IntArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Where on the track each entry meets each part of a route: from, to, and the entry."""
    low_m, high_m = np.sort(chainage_m, axis=1).T
    first = np.searchsorted(register.to_m[entries], low_m, side="right")
    counts = np.searchsorted(register.from_m[entries], high_m) - first
    part, rank = ranks(np.where(high_m > low_m, np.maximum(counts, 0), 0))
    entry = entries[first[part] + rank]
    reach_m = np.column_stack([register.from_m[entry], register.to_m[entry]])
    share = np.clip((reach_m - chainage_m[part, :1]) / np.diff(chainage_m[part]), 0, 1)
    from_m, to_m = (route.from_m[part, None] + np.sort(share, axis=1) * route.length_m[part, None]).T
    return from_m, to_m, entry


def _overlaid(pieces: Stretches, register: Register, log: Log) -> Attributes:
    """The register wins over the layer wherever it states a value."""
    entry = pieces.entry
    facts, stated, is_laid = pieces.facts, register.facts.take(entry), entry >= 0
    retyped = is_laid & ~facts.lacks("kind") & facts.came("kind", GIVEN) & (facts["kind"] != stated["kind"])
    if retyped.any():
        log.warnings.append(
            f"{register.name} gives another kind than the layer on {pieces.length_m[retyped].sum() / 1000:,.3f} km, "
            f"first {register.row(entry[retyped][0])}. The register was followed."
        )
    facts = facts.forget("kind", is_laid).forget("height_m", is_laid & facts.came("height_m", DEFAULT))
    facts = facts.forget("model", retyped).forget("soil_class", is_laid & ~stated.lacks("vs30"))
    facts = facts.forget("vs30", is_laid & ~stated.lacks("soil_class") & facts.came("vs30", FROM_SOIL_FILE))
    for field in FIELDS:
        if field != "line":
            facts = facts.put(field, is_laid & ~stated.lacks(field), stated[field], stated.origins[field])
    return facts
