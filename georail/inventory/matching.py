"""Which of a layer's columns holds which field."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd

from georail.columns import KINDS
from georail.errors import require_choice
from georail.inventory.column_values import ColumnValues, Condition, find_column, quoted
from georail.inventory.vocabulary import ALIASES, KIND_WORDS, PLAIN_TRACK_WORDS, TRACK_WORDS, VAGUE_KIND_ALIASES, words
from georail.readers.values import column_candidates, match_columns, name_key

CHAINAGE_FIELDS = ("from_km", "to_km")
_STRUCTURE = re.compile("bridge|viaduct|tunnel|교량|터널|橋梁|高架|トンネル")
_MOST_KINDS = 30
_OSM_ROUTE_TYPES = words("train railway tracks subway light_rail tram monorail funicular")


@dataclass
class Matches:
    """By field: its cells, and the column (or condition) that they came from."""

    cells: dict[str, ColumnValues] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, table: pd.DataFrame, file: str, columns: Mapping[str, str]) -> None:
        self.columns |= columns
        self.cells |= {name: ColumnValues(table[column], file) for name, column in columns.items()}


def match_fields(table: pd.DataFrame, file: str, chosen: Mapping[str, str | None], *, with_chainage: bool) -> Matches:
    """`chosen` overrides the search by name; an empty choice turns a field off."""
    matches = chosen_fields(table, file, chosen)
    # One column can name both the structure and its line.
    used = {cells.series.name for name, cells in matches.cells.items() if name not in ("name", "line")}
    free = [column for column in table.columns if column not in used and not _holds_route_types(table[column])]
    if "kind" not in chosen:  # First, since a name cut to "structure_" could also be the structure's name.
        kind, warnings = kind_column(table[free], file)
        matches.add(table, file, kind)
        matches.warnings += warnings
        free = [column for column in free if column not in kind.values()]
    settled = {*chosen, "kind", *(() if with_chainage else CHAINAGE_FIELDS)}
    wanted = {name: ALIASES[name] for name in ALIASES if name not in settled}
    # `embankment` has ten characters, and would pass for `embankment_height` cut short.
    free = [column for column in free if name_key(column) not in settled]
    matches.add(table, file, match_columns(free, wanted, where=file))
    if not (matches.warnings or {"kind", *KINDS} & {*matches.columns, *chosen}):
        matches.warnings += _unclaimed_kinds(table.drop(columns=list(matches.columns.values()), errors="ignore"), file)
    matches.columns = {name: matches.columns[name] for name in ALIASES if name in matches.columns}
    return matches


def chosen_fields(table: pd.DataFrame, file: str, chosen: Mapping[str, str | None]) -> Matches:
    """The columns that the user named. A bridge, tunnel or embankment flag can also be a condition, for coded data."""
    matches = Matches()
    for name, choice in chosen.items():
        require_choice("The field in --column", name, ALIASES)
        if name in KINDS and choice and "=" in choice and choice not in table.columns:
            condition = Condition.parse(choice, table, file, "--column")
            flags = pd.Series(condition.is_met, index=table.index, name=condition.cells.series.name)
            matches.cells[name], matches.columns[name] = ColumnValues(flags, file), choice
            matches.warnings += condition.warnings
        elif choice:
            matches.add(table, file, {name: find_column(table.columns, choice, file, "--column")})
    return matches


def _holds_route_types(column: pd.Series) -> bool:
    """OpenStreetMap's `route` tag says "train" or "subway", which is no line's name."""
    return column.name == "route" and bool(ColumnValues(column, "").among(_OSM_ROUTE_TYPES).any())


def kind_column(table: pd.DataFrame, file: str) -> tuple[dict[str, str], list[str]]:
    """The first column with a likely name that names a structure, and warnings about the others."""
    candidates = [ColumnValues(table[column], file) for column in _kind_candidates(table.columns)]
    if ours := [cells for cells in candidates if cells.among(KIND_WORDS).any()]:
        taken = ours[0].series.name
        return {"kind": taken}, [
            f"{cells.place} names structures too, but the kind was read from {taken!r}. --column kind=... chooses."
            for cells in ours[1:]
            if (cells.meaning(KIND_WORDS) != ours[0].meaning(KIND_WORDS))[cells.among(KIND_WORDS)].any()
        ]
    return {}, [
        f"{cells.place} holds {quoted(cells.text()[foreign])}, not bridge, tunnel or embankment, so it was not used "
        f"as the kind of structure. If these are codes for them, say which: --column bridge={cells.series.name}=CODE"
        for cells in candidates
        if name_key(cells.series.name) not in map(name_key, VAGUE_KIND_ALIASES)
        and (foreign := ~cells.among({"", *TRACK_WORDS, *PLAIN_TRACK_WORDS})).any()
    ]


def _kind_candidates(columns: Collection[str]) -> list[str]:
    """Every column that could be the kind, likeliest first."""
    ranked: list[str] = []
    while found := column_candidates([name for name in columns if name not in ranked], {"kind": ALIASES["kind"]}):
        ranked += map(str, found["kind"])
    return ranked


def _unclaimed_kinds(table: pd.DataFrame, file: str) -> list[str]:
    """With no kind found, point to a column of few values that speak of bridges or tunnels."""
    columns = (ColumnValues(table[column], file) for column in table.select_dtypes(exclude="number").columns)
    return [
        f"{cells.place} holds {quoted(cells.text()[rows])}, but was not used as the kind of structure. To use it: "
        f"--column kind={cells.series.name}, or --column bridge={cells.series.name}=A,B and the same for tunnel."
        for cells in columns
        if cells.distinct_count <= _MOST_KINDS and (rows := cells.test(_STRUCTURE.search)).any()
    ][:1]
