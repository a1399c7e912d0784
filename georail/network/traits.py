"""What tells one railway from another where they touch: type, gauge, level and line, as far as the layer has them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, connected, numbered
from georail.columns import KINDS, UNNAMED_LINE
from georail.messages import Messages, listed
from georail.readers.values import clean_text, name_key

EARTHWORK, TUNNEL = KINDS.index("embankment"), KINDS.index("tunnel")
# Whether a train of one system can run on another. Through trains need track that was built to connect the two.
NEVER, THROUGH_TRAINS, SAME_SYSTEM = range(3)

_COLUMNS = {
    "type": ("railway", "fclass", "railway_type", "rail_type"),
    "gauge": ("gauge", "gauge_mm", "track_gauge", "궤간", "軌間"),
    "level": ("layer", "level", "z_level"),
}
_TYPES = {
    **{name_key(name): name for name in ("rail", "light_rail", "subway", "tram", "narrow_gauge", "monorail")},
    **{"metro": "subway", "funicular": "funicular", "miniature": "miniature", "miniaturerailway": "miniature"},
}
_TYPES_WITH_THROUGH_TRAINS = {"rail", "light_rail", "subway", "tram"}
_SAME_GAUGE_MM = 10  # Trains run on both 1,520 and 1,524 mm.
_MOST_LEVELS = 10


@dataclass(frozen=True)
class Traits:
    """By component. The methods compare pairs of components, and what is not known is no difference."""

    kind: IntArray
    system: IntArray  # A type of railway with its gauges.
    relation: IntArray  # Of each pair of systems: NEVER, THROUGH_TRAINS or SAME_SYSTEM.
    level: FloatArray  # As OpenStreetMap's `layer`; NaN where it is not known.
    line: IntArray  # Numbered in order of name.
    is_named: BoolArray  # Whether its line is.
    type_name: ObjectArray  # As OpenStreetMap's `railway`; empty where it is not known.

    @classmethod
    def of(cls, components: pd.DataFrame, messages: Messages) -> Self:
        kind = pd.Index(KINDS).get_indexer(components["kind"])
        type_column, types = _first_readable(components, "type", messages)
        gauge_column, gauges = _first_readable(components, "gauge", messages)
        level_column, levels = _first_readable(components, "level", messages)
        level = levels.to_numpy(float, na_value=np.nan)
        if level_column:  # Plain track with no level is on the ground. For a structure, 0 is an export's "none".
            level = np.where(kind == EARTHWORK, np.nan_to_num(level), np.where(level == 0, np.nan, level))
        first, system = numbered(pd.factorize(types)[0] + 1, pd.factorize(gauges)[0] + 1)
        systems = list(zip(types.iloc[first], gauges.iloc[first], strict=True))
        relation = np.array([[_relation(*one, *other) for other in systems] for one in systems])
        _note_columns({"type of railway": type_column, "gauge": gauge_column, "level": level_column}, messages)
        line, _ = pd.factorize(components["line"], sort=True)
        return cls(
            kind,
            system,
            relation,
            level,
            line,
            np.asarray(components["line"] != UNNAMED_LINE),
            types.astype(object).fillna("").to_numpy(),
        )

    @property
    def is_all_on_ground(self) -> bool:
        return bool((self.kind == EARTHWORK).all() and not np.nan_to_num(self.level).any())

    @property
    def family(self) -> IntArray:
        """One number for the components that are of one system, or may be as far as is known."""
        return connected(len(self.relation), *np.nonzero(self.relation == SAME_SYSTEM))[self.system]

    def on_ground(self) -> Self:
        """The same railways, as if they had no bridge and no tunnel."""
        return replace(self, kind=np.full_like(self.kind, EARTHWORK), level=np.full_like(self.level, np.nan))

    def classes(self) -> IntArray:
        """One number for the components that are alike in system, kind and level, and in a tunnel also in line."""
        line_in_tunnel = (self.line + 1) * (self.is_named & (self.kind == TUNNEL))
        return numbered(self.system, self.kind, pd.factorize(self.level)[0] + 1, line_in_tunnel)[1]

    def passage(self, one: IntArray, other: IntArray) -> IntArray:
        return np.asarray(self.relation[self.system[one], self.system[other]])

    def is_same_system(self, one: IntArray, other: IntArray) -> BoolArray:
        return np.asarray(self.passage(one, other) == SAME_SYSTEM)

    def are_two_lines(self, one: IntArray, other: IntArray) -> BoolArray:
        return np.asarray(self.is_named[one] & self.is_named[other] & (self.line[one] != self.line[other]))

    def levels_apart(self, one: IntArray, other: IntArray) -> FloatArray:
        """Levels only say what is above what, so two tracks of one named line may state different ones side by side."""
        is_one_line = self.is_named[one] & (self.line[one] == self.line[other])
        return np.where(is_one_line, 0, np.nan_to_num(np.abs(self.level[one] - self.level[other])))


def _first_readable(components: pd.DataFrame, trait: str, messages: Messages) -> tuple[str, pd.Series]:
    """The first column with a likely name that holds the trait, and its values. `layer` often holds a file's name."""
    by_key = {name_key(name): name for name in reversed(components.columns)}
    for name in filter(None, (by_key.get(name_key(alias)) for alias in _COLUMNS[trait])):
        codes, texts = pd.factorize(clean_text(components[name]))
        in_meters = any(re.fullmatch(r"[01]\.\d+", text) for text in texts)
        readers: dict[str, Callable[[str], object]] = {
            "type": _type_in,
            "gauge": partial(_gauges_in, in_meters=in_meters),
            "level": _level_in,
        }
        meanings = pd.Series([*map(readers[trait], texts), None], dtype=object)
        if trait == "gauge" and len(texts) > 1 and len(unread := texts[meanings[:-1].isna()]):
            messages.warn(
                f"Column '{name}': {listed(map(repr, unread), 5)} is not read as a gauge, so such track can join track "
                "of any gauge. Give gauges in millimeters, as in 1435."
            )
        if meanings.notna().any():
            return str(name), meanings.iloc[codes].reset_index(drop=True)
    return "", pd.Series([None] * len(components), dtype=object)


def _type_in(text: str) -> str | None:
    return _TYPES.get(name_key(text))


def _gauges_in(text: str, in_meters: bool) -> tuple[float, ...] | None:
    """In millimeters, from text such as "1435", "1,435 mm", "1.435", "1435;1668" or "3 ft 6 in"."""
    plain = re.sub(r"(?<=\b\d),(?=\d{3}\b)", "", text.lower().replace("standard", "1435"))
    plain = re.sub(r"^met(er|re)\b", "1000", plain)
    if imperial := re.fullmatch(r"(\d) ?(?:ft|['′]) ?(?:(\d+(?:\.\d+)?) ?(?:in|[\"″]))?", plain):
        return (25.4 * (12 * float(imperial[1]) + float(imperial[2] or 0)),)
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", plain)]
    is_metric = not re.search(r"ft|in\b|['\"′]", plain)
    # A bare 1 may be a code, unless the column's other gauges are in meters.
    in_mm = [1000 * number if 0 < number < 2 and (number % 1 or in_meters) else number for number in numbers]
    return tuple(gauge for gauge in in_mm if is_metric and 100 <= gauge <= 2200) or None


def _level_in(text: str) -> float | None:
    return float(text) if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?", text) and abs(float(text)) <= _MOST_LEVELS else None


def _relation(
    type_: str | None, gauges: tuple[float, ...] | None, other_type: str | None, other_gauges: tuple[float, ...] | None
) -> int:
    types = {type_, other_type}
    if gauges and other_gauges:
        if np.abs(np.subtract.outer(gauges, other_gauges)).min() > _SAME_GAUGE_MM:
            return NEVER
        types = {"rail" if name == "narrow_gauge" else name for name in types}
    if None in types or len(types) == 1:
        return SAME_SYSTEM
    return THROUGH_TRAINS if types <= _TYPES_WITH_THROUGH_TRAINS else NEVER


def _note_columns(columns: dict[str, str], messages: Messages) -> None:
    read = [f"{trait} (column '{name}')" for trait, name in columns.items() if name]
    lacking = [trait for trait, name in columns.items() if not name]
    sentences = [f"Track was kept apart by its {listed(read)}."] if read else []
    if lacking:
        sentences.append(f"The layer gives no {' or '.join(lacking)}, so check the layer 'joins' for false joins.")
    messages.note(" ".join(sentences))
