"""From components to the network, and what the user should know about it."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, ObjectArray, sums
from georail.columns import KINDS, SPLIT_NOTE, UNNAMED_LINE
from georail.geodesy import to_lonlat
from georail.messages import Messages, listed
from georail.network.connectivity import NO_DEMAND, ServiceGraph, all_pairs, pairs_cut_off, railway_graph
from georail.network.formations import EARTHWORK, ON_STRUCTURE_M, bypassed_features
from georail.network.joins import find_gaps, join_ends
from georail.network.layout import Layout, lay_out
from georail.network.stations import StationPlaces, Stations, place_stations, read_stations, served_demand
from georail.network.track import steps_of, trace_routes
from georail.options import NetworkOptions

_LONGEST_STRUCTURE_KM = 60  # No single bridge or tunnel is much longer, but the connected tunnels of a metro are.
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
    gaps: gpd.GeoDataFrame
    stations: Stations | None
    station_places: StationPlaces | None
    service_measure: str
    graph: ServiceGraph
    cut_off_pct: FloatArray  # By structure: the service loss while it alone is closed.
    messages: Messages


def build_network(
    components: gpd.GeoDataFrame,
    options: NetworkOptions,
    *,
    curve: IntArray | None = None,
    lonlat: ObjectArray | None = None,
) -> Network:
    """Build the network of checked components.

    Parameters
    ----------
    components : geopandas.GeoDataFrame
        As `read_components` gives them.
    options : NetworkOptions
        The stations, the demand, the tolerance and the unit length.
    curve : array of int, optional
        A number for each component's fragility curve, or -1. Earthwork is divided where a long length of another
        number starts. Without it, all earthwork is alike.
    lonlat : array of shapely.LineString, optional
        The components' lines in degrees, if the caller has them already.
    """
    messages = Messages()
    stations = None if options.stations is None else read_stations(options, messages)
    source_row, kind = components["source_row"].to_numpy(), pd.Index(KINDS).get_indexer(components["kind"])
    feature, _ = pd.factorize(source_row)
    line, _ = pd.factorize(components["line"], sort=True)
    split_notes = [text for text in components["filled"].dropna().unique() if SPLIT_NOTE in text]
    starts_at_split = components["filled"].isin(split_notes).to_numpy()

    steps = steps_of(to_lonlat(components) if lonlat is None else lonlat, feature, starts_at_split)
    routes = trace_routes(steps, options.tolerance_m)
    line_or_feature = np.where(components["line"] == UNNAMED_LINE, line.max() + 1 + feature, line)
    joins = join_ends(routes, line_or_feature, options.tolerance_m)
    layout = lay_out(routes, joins, kind, np.zeros_like(kind) if curve is None else curve, options.unit_length_m)
    gaps = find_gaps(routes, joins, layout.piece_at, source_row, options.tolerance_m).to_crs(components.crs)
    _warn_of_pieces(layout, len(gaps), messages)

    places, demand, measure = None, NO_DEMAND, "track length"
    if stations:
        places, measure = place_stations(stations, layout, options.snap_distance_m, messages), "stations"
        if options.demand is not None:
            demand, measure = served_demand(stations, places, messages), "demand"
    station_hubs = np.array([places.hub, places.stretch]) if places else np.empty((2, 0), dtype=np.int64)
    graph = railway_graph(layout, station_hubs, demand)
    cut_off_pct = np.round(100 * pairs_cut_off(graph) / all_pairs(graph), 9)
    _warn_of_structures(layout, kind, source_row, messages)
    messages.note(
        f"Service is the share of {_MEASURES[measure]} that open track still connects, of those connected before. "
        "Any detour counts, whatever its length, gauge or capacity, and track under repair is fully closed.",
        f"Damage is sampled once per bridge or tunnel and once per {options.unit_length_m:,g} m of earthwork, for all "
        "its tracks together. That length is an assumption: a shorter one raises the service loss.",
    )
    return Network(options, layout, line, gaps, stations, places, measure, graph, cut_off_pct, messages)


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


def _warn_of_structures(layout: Layout, kind: IntArray, source_row: IntArray, messages: Messages) -> None:
    bridges_and_tunnels = layout.parts.structure[kind[layout.parts.component] != EARTHWORK]
    longest_km = sums(layout.structure, layout.length_m)[bridges_and_tunnels].max(initial=0) / 1000
    if longest_km > _LONGEST_STRUCTURE_KM:
        messages.warn(
            f"{longest_km:,.0f} km of connected tunnel or viaduct is one structure (see the column structure_id), with "
            "one sample of damage. That underestimates the probability that some part of it closes."
        )
    # Such track may be a second track that lacks its tag, and so a false detour.
    if len(rows := bypassed_features(layout.routes, layout.strips, kind, source_row)):
        messages.warn(
            f"Plain track runs within {ON_STRUCTURE_M:g} m along most of a bridge or tunnel ({len(rows):,}, at "
            f"source_row {listed(rows, 10)}), and counts as a detour. If it is on that structure, give it the same "
            "kind."
        )
