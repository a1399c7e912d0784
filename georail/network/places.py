"""The network in a railway's words: the layer of sections, and where each component lies."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    ObjectArray,
    changes,
    dot,
    least,
    members,
    numbered,
    offsets,
    sums,
)
from georail.geodesy import LONLAT, earth_centered_m
from georail.network.chainage import Chainage
from georail.network.layout import Layout
from georail.network.sections import Sections
from georail.network.track import lonlat_of
from georail.network.traits import Traits

_SECTION_COLUMNS = ("section_id", "name", "line", "from_station", "to_station", "length_km", "other_lines", "piece")
_STATED_VOTES = 1e6  # The layer's own chainage decides which way a line runs, however little of the line has it.
_SHORTEST_NAMED_M = 500.0


@dataclass(frozen=True)
class Places:
    sections: gpd.GeoDataFrame  # In degrees, in order of `section_id`. The index is the section's own number.
    section_id: IntArray  # By component.
    location: ObjectArray

    @classmethod
    def of(
        cls,
        layout: Layout,
        sections: Sections,
        traits: Traits,
        components: pd.DataFrame,
        lonlat: ObjectArray,
        station_names: ObjectArray,
        stated_m: FloatArray,
    ) -> Self:
        """`stated_m` is the layer's own chainage at the two ends of each component, or NaN."""
        stretch, middle_m = _middles(layout)
        to_nodes_m = np.column_stack(
            [middle_m - layout.stretches.from_m[stretch], layout.stretches.to_m[stretch] - middle_m]
        )
        drawn = _directions(layout, lonlat, middle_m) * np.where(stated_m[:, 1] < stated_m[:, 0], -1, 1)
        drawn = drawn * np.where(np.isnan(stated_m[:, 0]), 1, _STATED_VOTES)
        chainage = Chainage.of(layout, traits.line, traits.is_named, drawn)
        table, is_reversed = _section_table(layout, sections, traits, chainage, components["line"], station_names)

        section = sections.of_stretch[stretch]
        section_line = table["line_number"].to_numpy()[section]
        along_m = sections.along_m(stretch, to_nodes_m)
        rows = pd.DataFrame(
            {
                "section": section,
                "along_m": np.where(is_reversed[section], sections.length_m[section] - along_m, along_m),
                "line": components["line"].to_numpy(object),
                "is_named": traits.is_named,
                "is_on_path": np.isin(stretch, sections.paths.stretch),
                "is_beyond_line": np.isnan(chainage.of_nodes_m(section_line, stretch)[:, 0]),
                "measured_m": (chainage.of_nodes_m(traits.line, stretch) + to_nodes_m).min(axis=1),
                "stated_m": stated_m.mean(axis=1),
                "half_m": components["length_m"].to_numpy(float) / 2,
            }
        )
        rows, table = _with_chainage(rows, table)
        table = _named(_in_running_order(table), rows)
        is_turned = table["is_turned"].to_numpy()[section]
        rows["along_m"] = rows["along_m"].mask(is_turned, sections.length_m[section] - rows["along_m"])
        shapes = _shapes(layout, sections, is_reversed != table["is_turned"].to_numpy())
        in_order = table.sort_values("section_id")[list(_SECTION_COLUMNS)]
        layer = gpd.GeoDataFrame(in_order, geometry=shapes[in_order.index], crs=LONLAT)
        return cls(layer, table["section_id"].to_numpy()[section], _locations(rows, table))


def _middles(layout: Layout) -> tuple[IntArray, FloatArray]:
    """The stretch that holds the middle of each component, and its position there on the axis."""
    parts = layout.parts
    mean_m = sums(parts.component, parts.middle_m * parts.length_m) / sums(parts.component, parts.length_m)
    stretches, wanted_m = layout.stretches, mean_m[parts.component]
    low_m = np.maximum(parts.middle_m - parts.length_m / 2, stretches.from_m[parts.stretch])
    at_m = np.clip(wanted_m, low_m, np.minimum(parts.middle_m + parts.length_m / 2, stretches.to_m[parts.stretch]))
    nearest = least(parts.component, np.abs(at_m - wanted_m))
    return parts.stretch[nearest], at_m[nearest]


def _directions(layout: Layout, lonlat: ObjectArray, middle_m: FloatArray) -> FloatArray:
    """1 for a component that is drawn along the axis, and -1 for one that is drawn against it."""
    strips, (coordinates, line) = layout.formations.strips, shapely.get_coordinates(lonlat, return_index=True)
    is_first = changes(line)
    chord_m = earth_centered_m(coordinates[np.roll(is_first, -1)]) - earth_centered_m(coordinates[is_first])
    return np.asarray(np.sign(dot(chord_m, strips.heading[strips.holding(middle_m)])))


def _section_table(
    layout: Layout, sections: Sections, traits: Traits, chainage: Chainage, line_names: pd.Series, stations: ObjectArray
) -> tuple[pd.DataFrame, BoolArray]:
    """One row per section, and whether it was turned to run the way that its line does."""
    paths, count = sections.paths, len(sections.length_m)
    line, is_named, other_lines = _lines_of(layout, sections, traits, line_names)
    nodes_m = chainage.of_nodes_m(line[paths.section], paths.stretch)
    rise_m = np.nan_to_num(np.diff(nodes_m)[:, 0]) * np.where(paths.is_forward, 1, -1)
    is_reversed = sums(paths.section, rise_m) < 0
    ends, places = (np.where(is_reversed[:, None], at[:, ::-1], at) for at in (sections.stations, sections.places))
    names = np.array([*stations, None], dtype=object)
    columns = {
        "line": line_names.to_numpy(object)[numbered(traits.line)[0]][line],
        "from_station": names[ends[:, 0]],
        "to_station": names[ends[:, 1]],
        "length_km": sections.length_m / 1000,
        "other_lines": other_lines,
        "piece": layout.piece[paths.stretch[changes(paths.section)]] + 1,
        "is_named": is_named,
        "line_number": line,
        "from_place": places[:, 0],
        "to_place": places[:, 1],
        "from_m": pd.Series(nodes_m.min(axis=1)).groupby(paths.section).min().to_numpy(),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(count)), is_reversed


def _shapes(layout: Layout, sections: Sections, is_reversed: BoolArray) -> ObjectArray:
    paths = sections.paths
    from_m, to_m = layout.stretches.from_m[paths.stretch], layout.stretches.to_m[paths.stretch]
    points_m, row = layout.routes.lines_m(*np.where(paths.is_forward, [from_m, to_m], [to_m, from_m]))
    shapes = shapely.linestrings(lonlat_of(points_m), indices=paths.section[row])
    return np.asarray(np.where(is_reversed, shapely.reverse(shapes), shapes))


def _lines_of(
    layout: Layout, sections: Sections, traits: Traits, line_names: pd.Series
) -> tuple[IntArray, IntArray, ObjectArray]:
    """Each section's line, whether that is named, and the other lines that run on most of it."""
    parts, paths = layout.parts, sections.paths
    line = traits.line[parts.component]
    first, number = numbered(parts.stretch, line)
    stretch, line = parts.stretch[first], line[first]
    on_stretch_m = np.minimum(sums(number, parts.length_m), layout.length_m[stretch])  # Two tracks count once.
    begins = offsets(stretch, len(layout.length_m))
    step, rank = members(np.diff(begins)[paths.stretch])
    row = begins[paths.stretch[step]] + rank
    first, number = numbered(paths.section[step], line[row])
    section, line, length_m = paths.section[step[first]], line[row[first]], sums(number, on_stretch_m[row])
    first_component = numbered(traits.line)[0][line]
    is_named = traits.is_named[first_component]
    # Of lines that share all of the track, the longest is named, so that neighboring sections agree.
    tenths = np.round(10 * length_m / (sections.length_m[section] + 1e-9)) * np.where(is_named, 1, 0.1)
    order = np.lexsort((-sums(line, length_m)[line], -tenths, section))
    is_first = changes(section[order])
    main, others = order[is_first], order[~is_first & (tenths[order] > 5)]
    other_lines = np.full(len(sections.length_m), None)
    for one, name in zip(section[others], line_names.to_numpy(object)[first_component[others]], strict=True):
        other_lines[one] = name if other_lines[one] is None else f"{other_lines[one]}; {name}"
    return line[main], is_named[main], other_lines


def _with_chainage(rows: pd.DataFrame, sections: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `chainage_m` of each component, and the `from_m` and `to_m` of each section.

    Sidings and unnamed track take the line and the chainage of their section.
    """
    first_m = (rows["measured_m"] - rows["half_m"]).groupby(rows["line"]).transform("min").clip(lower=0)
    measured_m = rows["measured_m"] - first_m
    # Track with no chainage of its own continues that of the track before it on its line, or else after it.
    shift_m = (rows["stated_m"] - measured_m)[measured_m.sort_values().index]
    shift_m = shift_m.groupby(rows["line"]).ffill().groupby(rows["line"]).bfill()
    own_m = rows["stated_m"].fillna(measured_m + shift_m.fillna(0))
    section_line = sections["line"].to_numpy(object)[rows["section"]]
    is_its_line = rows["line"] == section_line
    is_counted = is_its_line & rows["is_on_path"]
    start_m = (own_m - rows["along_m"])[is_counted].groupby(rows["section"]).median()
    start_m = start_m.reindex(sections.index).fillna(sections["from_m"])
    follows = (is_its_line & shift_m.sort_index().isna()) | ~rows["is_named"]
    chainage_m = own_m.mask(follows, start_m.to_numpy()[rows["section"]] + rows["along_m"])

    # Stated chainage may jump within a section, so each end takes that of the track nearest to it.
    starts_m = (chainage_m - rows["along_m"])[rows["along_m"][is_counted].sort_values().index].groupby(rows["section"])
    from_m, to_m = (one.reindex(sections.index).fillna(start_m) for one in (starts_m.first(), starts_m.last()))
    # A section may run on beyond its line.
    lowest_m = (own_m - rows["half_m"]).groupby(rows["line"]).min()[sections["line"]].to_numpy()
    highest_m = (chainage_m + rows["half_m"]).groupby(rows["line"]).max()[sections["line"]].to_numpy()
    to_m = np.minimum(to_m + 1000 * sections["length_km"], highest_m)
    rows = rows.assign(chainage_m=chainage_m, line=rows["line"].where(rows["is_named"], section_line))
    return rows, sections.assign(from_m=np.maximum(from_m, lowest_m), to_m=to_m)


def _in_running_order(sections: pd.DataFrame) -> pd.DataFrame:
    """The sections with their `section_id`: by line and chainage, but each branch or ring as a train runs it.

    Chainage grows both ways around a ring, so one that a train enters at its far end `is_turned`, if it has a station.
    """
    keys = sections.assign(is_unnamed=~sections["is_named"], piece=sections["piece"].mask(sections["is_named"], 0))
    keys = keys.sort_values(["is_unnamed", "line", "piece", "from_m"], kind="stable")
    leaving = defaultdict(list)  # By line and place: the section, whether it is entered at its far end, and its exit.
    order = list(zip(keys.index, keys["line_number"], keys["from_place"], keys["to_place"], strict=True))
    for is_backward in (False, True):
        for section, line, start, end in order:
            leaving[line, end if is_backward else start].append((section, is_backward, start if is_backward else end))
    is_entered_backward: dict[int, bool] = {}
    for section, line, _, there in order:
        step = None if section in is_entered_backward else (section, False, there)
        while step:
            is_entered_backward[step[0]] = step[1]
            step = next((one for one in leaving[line, step[2]] if one[0] not in is_entered_backward), None)

    section_id = pd.Series(np.arange(1, len(sections) + 1), list(is_entered_backward))
    is_turned = pd.Series(is_entered_backward) & sections[["from_station", "to_station"]].notna().any(axis=1)
    turned = {}
    for start, end in (("from_station", "to_station"), ("from_place", "to_place")) if is_turned.any() else ():
        turned[start] = sections[start].mask(is_turned, sections[end])
        turned[end] = sections[end].mask(is_turned, sections[start])
    return sections.assign(section_id=section_id, is_turned=is_turned, **turned)


def _named(sections: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The sections with a `name`, by their stations or else by their chainage on each line that they run over."""
    stations = sections[["from_station", "to_station"]].to_numpy(object)
    places = sections[["from_place", "to_place"]].to_numpy()
    no_station = np.where(np.bincount(places.ravel())[places] > 1, "junction", "end of line")
    ends = np.where(pd.isna(stations), no_station, stations)

    beyond = rows[rows["is_beyond_line"] & rows["is_named"] & rows["is_on_path"]]
    beyond = beyond.assign(from_m=beyond["chainage_m"] - beyond["half_m"], to_m=beyond["chainage_m"] + beyond["half_m"])
    beyond = beyond.groupby(["section", "line"]).agg({"from_m": "min", "to_m": "max", "half_m": "sum"})
    beyond = beyond[2 * beyond["half_m"] >= _SHORTEST_NAMED_M].reset_index("line")
    beyond = beyond.sort_values("half_m", ascending=False, kind="stable")
    further = ("; " + _by_chainage(beyond)).groupby("section").first().reindex(sections.index, fill_value="")
    further[beyond.index[beyond.index.duplicated()].unique()] += "; and more"
    sharing = sections["other_lines"].dropna().map(lambda text: text.split("; ")).explode()
    other_lines = pd.concat([sharing, beyond["line"]]).groupby(level=0).unique().map("; ".join)

    name = _by_chainage(sections) + further
    name = name.where(sections["is_named"], "Section " + sections["section_id"].astype(str))
    name = name.where(pd.isna(stations).all(axis=1), ends[:, 0] + " – " + ends[:, 1])
    return sections.assign(name=name, other_lines=other_lines.astype(object))


def _by_chainage(ranges: pd.DataFrame) -> pd.Series:
    return ranges["line"].astype(object) + ", km " + _km(ranges["from_m"]) + " to " + _km(ranges["to_m"])


def _locations(rows: pd.DataFrame, sections: pd.DataFrame) -> ObjectArray:
    """By stations; else by line and chainage; and on a line with no name, by section."""
    section = rows["section"].to_numpy()
    name, start, end = (sections[column].to_numpy(object)[section] for column in ("name", "from_station", "to_station"))
    along_m, has_start = rows["along_m"].to_numpy(), pd.notna(start)
    is_on_line = rows["is_named"].to_numpy() | sections["is_named"].to_numpy()[section]
    reference = np.where(is_on_line, rows["line"].to_numpy(object), name)
    texts = reference + ", km " + _km(np.where(is_on_line, rows["chainage_m"], along_m))
    near = has_start | pd.notna(end)
    to_station_m = np.where(has_start, along_m, 1000 * sections["length_km"].to_numpy()[section] - along_m)
    texts[near] = name[near] + ", " + _km(to_station_m[near]) + " km from " + np.where(has_start, start, end)[near]
    return np.asarray(texts)


def _km(meters: FloatArray) -> ObjectArray:
    tenths, number = np.unique(np.round(np.asarray(meters) / 100) + 0.0, return_inverse=True)
    return np.array([f"{one / 10:.1f}" for one in tenths], dtype=object)[number]
