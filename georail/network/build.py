"""From components to the network, and what the user should know about it."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray, changes, connected, least
from georail.columns import FIELDS, SPLIT_NOTE
from georail.geodesy import to_lonlat
from georail.messages import InputError, Messages, counted, listed
from georail.network.connectivity import ServiceGraph, all_pairs, pairs_cut_off, railway_graph
from georail.network.demand import NO_DEMAND, read_demand, served_demand
from georail.network.formations import Formations
from georail.network.joins import join_ends
from georail.network.layout import Layout, lay_out
from georail.network.places import Places
from georail.network.review import bypass_layer, gap_layer, join_layer
from georail.network.sections import Sections
from georail.network.station_points import read_station_points
from georail.network.stations import Stations, place_stations
from georail.network.stops import NO_STOPS, MainTracks
from georail.network.stretches import find_links, meeting_places_m
from georail.network.structures import Units
from georail.network.track import steps_of, trace_routes
from georail.network.traits import Traits
from georail.option_types import call_or_command
from georail.options import InventoryOptions, NetworkOptions
from georail.provenance import FileRecord, frame_record

_MEASURES = {
    "track length": "pairs of points along the railway, with parallel tracks counted once (no stations were given)",
    "stations": "pairs of stations",
    "demand": "trips in the demand table",
}


@dataclass(frozen=True)
class Network:
    """A railway before any earthquake. Nothing changes it, so any number of earthquakes can use it."""

    options: NetworkOptions
    layout: Layout
    line: IntArray  # Of each component, numbered in order of name.
    sections: Sections
    places: Places
    to_review: dict[str, gpd.GeoDataFrame]  # The layers `gaps`, `joins` and `bypasses`, in degrees.
    stations: Stations | None
    station_piece: IntArray  # Of each station on the track.
    service_measure: str
    graph: ServiceGraph
    cut_off_pct: FloatArray  # By structure: the service loss while it alone is closed.
    files: list[FileRecord]
    messages: Messages

    @property
    def is_station_alone(self) -> BoolArray:
        """By station on the track: whether its piece has no other."""
        return np.asarray(np.bincount(self.station_piece)[self.station_piece] == 1)

    def railways(self) -> IntArray:
        """By stretch: one number for all track that trains can run between, or that has one line's name.

        So no line and no section lies on two, whatever its gaps and sidings. Track with no name counts as one line.
        """
        parts, stretches, lines = self.layout.parts, self.layout.stretches, int(self.line.max()) + 1
        nodes = stretches.nodes + lines  # The lines come first, so that the numbers follow their names.
        links = np.hstack([nodes.T, [self.line[parts.component], nodes[parts.stretch, 0]]])
        return connected(lines + stretches.node_count, *links)[nodes[:, 0]]

    @property
    def settings(self) -> dict[str, Any]:
        """The options as used."""
        names = ("unit_length_m", "tolerance_m", "snap_distance_m", "interchange_m")
        stations: dict[str, Any] | None = self.stations.points.layer.settings if self.stations else None
        if stations and self.options.stations_columns:
            stations = {**stations, "columns": dict(self.options.stations_columns)}
        return {**{name: getattr(self.options, name) for name in names}, "stations": stations}

    def component_columns(self) -> dict[str, Any]:
        """A component that lies in two stretches has the structure and the piece of the one with more of it."""
        layout, parts = self.layout, self.layout.parts
        stretch = parts.stretch[least(parts.component, -parts.length_m)]
        return {
            "section_id": self.places.section_id,
            "location": self.places.location,
            "cut_off_pct": self.cut_off_pct[layout.structure[stretch]],
            "structure_id": layout.structure[stretch] + 1,
            "piece": layout.piece[stretch] + 1,
        }


def build_network(
    components: gpd.GeoDataFrame,
    options: NetworkOptions,
    *,
    lonlat: ObjectArray | None = None,
    chainage_m: FloatArray | None = None,
) -> Network:
    """Build the network of checked components.

    Parameters
    ----------
    components : geopandas.GeoDataFrame
        As `read_components` gives them.
    options : NetworkOptions
        The stations, the demand, the tolerance and the unit length.
    lonlat : array of shapely.LineString, optional
        The components' lines in degrees, if the caller has them already.
    chainage_m : array of float, optional
        The chainage that the layer states at the two ends of each component, or NaN.
    """
    messages = Messages()
    points = None if options.stations is None else read_station_points(options, messages)
    trips = None if options.demand is None else read_demand(options.demand, messages)
    lonlat = to_lonlat(components) if lonlat is None else lonlat
    source_row, traits = components["source_row"].to_numpy(), Traits.of(components, messages)
    feature, _ = pd.factorize(source_row)
    split_notes = [text for text in components["filled"].dropna().unique() if SPLIT_NOTE in text]

    steps = steps_of(lonlat, feature, components["filled"].isin(split_notes).to_numpy(), traits)
    routes = trace_routes(steps, traits, options.tolerance_m)
    joins = join_ends(routes, traits, feature, options.tolerance_m)
    meetings_m = meeting_places_m(routes, joins)
    on_ground = Formations.of(routes, traits.on_ground(), options.unit_length_m)
    formations = on_ground if traits.is_all_on_ground else Formations.of(routes, traits, options.unit_length_m)
    links_m = find_links(formations, meetings_m)
    main_tracks = MainTracks(formations, links_m, traits, components["line"].to_numpy(object))
    stations = place_stations(points, main_tracks, options, messages) if points else None
    stops = stations.stops if stations else NO_STOPS
    units = Units.of(on_ground, meetings_m, options.unit_length_m)
    layout = lay_out(formations, links_m, units, stops, _descriptions(components))

    to_review = {
        "gaps": gap_layer(layout, joins, traits, source_row, options.tolerance_m),
        "joins": join_layer(formations, joins, meetings_m, source_row),
        "bypasses": bypass_layer(formations, source_row),
    }
    _warn_of_pieces(layout, len(to_review["gaps"]), messages)
    _warn_of_bypasses(to_review["bypasses"]["source_row"], messages)
    station_piece = layout.piece[layout.stretches.holding(stops.at_m[changes(stops.station)])]
    names, demand, measure = np.empty(0, dtype=object), NO_DEMAND, "track length"
    if stations:
        names, measure = stations.table["name"].to_numpy(object)[stations.is_on_track], "stations"
        _check_lone_stations(names, station_piece, stations.points.layer.name, messages)
        if trips:
            demand, measure = served_demand(trips, stations, station_piece, messages), "demand"

    graph = railway_graph(layout, stops, demand)
    cut_off_pct = np.round(100 * pairs_cut_off(graph) / all_pairs(graph), 9)
    sections = Sections.of(layout, stops, traits)
    stated_m = np.full((len(components), 2), np.nan) if chainage_m is None else chainage_m
    places = Places.of(layout, sections, traits, components, lonlat, names, stated_m)
    _note_the_rules(measure, options, bool(np.isnan(stated_m).any()), messages)
    files = (points.layer.files or [frame_record("stations", points.layer.frame)]) if points else []
    files = files + ((trips.files or [frame_record("demand", trips.frame)]) if trips else [])
    return Network(
        options,
        layout,
        traits.line,
        sections,
        places,
        to_review,
        stations,
        station_piece,
        measure,
        graph,
        cut_off_pct,
        files,
        messages,
    )


def _descriptions(components: pd.DataFrame) -> IntArray:
    """One number for the components that are alike. Vs30 is left out: a raster gives each segment its own."""
    fields = [name for name in FIELDS if name != "vs30"]
    return np.asarray(pd.DataFrame(components[fields]).groupby(fields, dropna=False, sort=False).ngroup())


def _note_the_rules(measure: str, options: NetworkOptions, lacks_chainage: bool, messages: Messages) -> None:
    interchange = ""
    if options.stations is not None and options.interchange_m:
        interchange = f" Passengers can change between tracks within {options.interchange_m:,g} m of one station."
    messages.note(
        f"Service is the share of {_MEASURES[measure]} that open track still connects, of those connected before. "
        f"Any detour counts, whatever its length or capacity, and track under repair is fully closed.{interchange}",
    )
    if lacks_chainage:
        messages.note(
            "Where the layer has no from_km, chainage is measured from the start of each line as it is drawn, and may "
            "differ from the railway's own."
        )


def _warn_of_pieces(layout: Layout, gaps: int, messages: Messages) -> None:
    piece_m = layout.piece_length_m
    remedy = f" The layer 'gaps' shows places to check ({gaps:,})." if gaps else ""
    if len(piece_m) > 1:
        largest_pct = min(round(float(100 * piece_m[0] / piece_m.sum()), 1), 99.9)
        messages.warn(
            f"The track is in {len(piece_m):,} pieces that are not connected (see the column 'piece'). The largest has "
            f"{largest_pct:g} % of the length. Service counts only within each piece.{remedy}"
        )
    elif gaps:
        messages.warn(f"The track is in one piece, but some ends that face each other do not meet.{remedy}")


def _warn_of_bypasses(bypassed_rows: pd.Series, messages: Messages) -> None:
    """Such track may be a second track that lacks its tag, and so a false detour."""
    if len(bypassed_rows):
        messages.warn(
            f"Plain track runs along most of a bridge or tunnel in {counted(len(bypassed_rows), 'place')} (at "
            f"source_row {listed(bypassed_rows.unique(), 10)}), and counts as a detour. If it is on that structure, "
            "give it the same kind. The layer 'bypasses' shows the places."
        )


def _check_lone_stations(names: ObjectArray, piece: IntArray, layer: str, messages: Messages) -> None:
    is_alone = np.bincount(piece)[piece] == 1
    if is_alone.all():
        command = call_or_command("describe_network", f"inventory {InventoryOptions.network}")
        raise InputError(
            f"No track connects any two stations of {layer}, so there is no service to lose. Run "
            f"{command} without {NetworkOptions.stations} and "
            f"correct the places in the layer 'gaps', or raise {NetworkOptions.tolerance_m}."
        )
    if is_alone.any():
        messages.warn(
            f"{layer}: no track connects {listed(names[is_alone], 10)} to any other station, even before the "
            "earthquake. They count in no result. See the layer 'gaps'."
        )
