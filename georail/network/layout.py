"""The stretches with the components that lie in them, and the structures and pieces that they make up."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from georail.arrays import FloatArray, IntArray, connected, first_alike, least, numbered, overlaps, sums
from georail.network.formations import SLACK_M, Formations
from georail.network.stops import Stops
from georail.network.stretches import Stretches
from georail.network.structures import Units, find_structures
from georail.network.track import Routes, lonlat_of


class ComponentParts(NamedTuple):
    """A part is the length of one component in one stretch. Parts are sorted by component."""

    component: IntArray
    stretch: IntArray
    structure: IntArray
    length_m: FloatArray
    middle_m: FloatArray  # Its position on the main track.


@dataclass(frozen=True)
class Layout:
    formations: Formations
    stretches: Stretches
    parts: ComponentParts
    structure: IntArray  # Of each stretch.
    piece: IntArray  # Of each stretch; 0 is the longest.
    centers_m: FloatArray  # Of each structure, earth-centered.

    @property
    def routes(self) -> Routes:
        return self.formations.routes

    @property
    def length_m(self) -> FloatArray:
        """Of each stretch, with its parallel tracks counted once."""
        return self.stretches.length_m

    @property
    def piece_length_m(self) -> FloatArray:
        """With all tracks counted."""
        return sums(self.piece[self.parts.stretch], self.parts.length_m)

    def piece_at(self, step: IntArray, share: FloatArray) -> IntArray:
        """The pieces at points on steps."""
        return self.piece[self.stretches.holding(self.formations.on_main_track(self.routes.position_m(step, share)))]

    def outline(self, structure: int) -> shapely.MultiLineString:
        """The main tracks of a structure, in degrees."""
        rows = self.structure == structure
        points_m, line = self.routes.lines_m(self.stretches.from_m[rows], self.stretches.to_m[rows])
        return shapely.multilinestrings(shapely.linestrings(lonlat_of(points_m), indices=line))


def lay_out(formations: Formations, links_m: FloatArray, units: Units, stops: Stops, description: IntArray) -> Layout:
    """`description` has one number for the components that are alike in their line and in all that picks a curve."""
    units_m = units.starts_m
    units_m = units_m[formations.main[strip := formations.strips.holding(units_m)] == strip]
    changes_m = formations.on_main_track(formations.routes.starts_of(description))
    stretches = Stretches.of(formations, links_m, units_m, stops.at_m, changes_m)
    structure, centers_m = find_structures(formations, stretches, units)
    parts = _find_parts(formations, stretches, structure)
    return Layout(formations, stretches, parts, structure, _find_pieces(stretches, stops, parts), centers_m)


def _find_parts(formations: Formations, stretches: Stretches, structure: IntArray) -> ComponentParts:
    """Each step is split by the strips, moved onto its main track, and split there by the stretches."""
    routes = formations.routes
    row, strip, from_m, to_m = overlaps(routes.from_m, routes.to_m, formations.strips.from_m)
    low_m, high_m = np.sort([formations.on_main_track(at_m, strip) for at_m in (from_m, to_m)], axis=0)
    bit, stretch, start_m, end_m = overlaps(low_m, high_m, stretches.from_m)
    share = (end_m - start_m + 1e-9) / (high_m - low_m + 1e-9)[bit]
    component = routes.steps.component[routes.step[row[bit]]]
    first, part = numbered(component, stretch)
    bit_m = share * (to_m - from_m)[bit] + 1e-9
    component, stretch, length_m = component[first], stretch[first], sums(part, bit_m)
    middle_m = sums(part, bit_m * (start_m + end_m) / 2) / length_m

    # A component that only just reaches into a stretch must not close it. Its length goes to its longest part.
    longest = least(component, -length_m)
    is_kept = length_m >= SLACK_M
    is_kept[longest] = is_kept[least(stretch, -length_m)] = True
    length_m[longest] += sums(component, length_m * ~is_kept)
    return ComponentParts._make(one[is_kept] for one in (component, stretch, structure[stretch], length_m, middle_m))


def _find_pieces(stretches: Stretches, stops: Stops, parts: ComponentParts) -> IntArray:
    node, station = stretches.node_at(stops.at_m[stops.is_served]), stops.station[stops.is_served]
    connections = np.hstack([stretches.nodes.T, [node, node[first_alike(station)]]])
    piece = connected(stretches.node_count, *connections)[stretches.nodes[:, 0]]
    length_m = sums(piece[parts.stretch], parts.length_m, count=int(piece.max()) + 1)
    longest_first = np.argsort(-length_m, kind="stable")
    return np.argsort(longest_first)[piece]
