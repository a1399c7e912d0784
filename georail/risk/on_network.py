"""What the network adds to any run: each component's place, the sections, and the layers to review."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.arrays import BoolArray, FloatArray, least, sums
from georail.columns import Role, names_of
from georail.geodesy import earth_centered_m, to_lonlat
from georail.inventory.fields import free_names
from georail.messages import Messages
from georail.network.build import Network
from georail.network.traits import EARTHWORK
from georail.options import InputOptions, NetworkOptions
from georail.risk.exposure import Assets
from georail.risk.inspection import InspectionLimits
from georail.risk.run import Run, SummaryType
from georail.risk.sums import sum_up, worst_components

_LONGEST_COMPONENT_M = 2000.0
_BESIDE_TRACK_M = 1000.0
_LONGEST_STRUCTURE_KM = 20  # Few single bridges or tunnels are longer, but the connected tunnels of a metro are.


def on_network(run: Run[SummaryType], network: Network, limits: InspectionLimits | None = None) -> Run[SummaryType]:
    """The run of these components, with all that does not depend on samples."""
    summary, crs = run.summary, run.components.crs
    messages = Messages(notes=list(network.messages.notes)).include(summary.messages, network.messages)
    renamed = _names_in_the_way(run.components)
    components = run.components.rename(columns=renamed).assign(**network.component_columns())
    sections = network.places.sections
    if summary.main_result:
        sections = sections.join(
            _section_results(network, components, summary.main_result, limits, run.tables.get("records"), messages)
        )
    layers = {"sections": sections.reset_index(drop=True), **network.to_review}
    if network.stations:
        layers["stations"] = _station_table(network)
    tables = {**run.tables, **{name: _geometry_last(layer).to_crs(crs) for name, layer in layers.items()}}

    inputs = {**summary.inputs, **network.settings, "files": summary.files + network.files}
    if summary.main_result:
        inputs["inspect"] = limits and limits.given
    changes = {
        **vars(messages),
        "inputs": inputs,
        "renamed": {**(summary.renamed or {}), **renamed},
        "network": summary.network.model_copy(update=_sizes(network)),
    }
    return replace(run, components=components, summary=summary.model_copy(update=changes), tables=tables)


def with_cuts(
    run: Run[SummaryType], network: Network, is_assessed: BoolArray, cuts: Mapping[str, Mapping[str, FloatArray]]
) -> tuple[gpd.GeoDataFrame, dict[str, pd.DataFrame]]:
    """The run's lines and tables, with sampled columns of the lines, sections and stations.

    `is_assessed` is by part. What has no result gets nulls, and a station also a reason.
    """

    def known(name: str, is_known: BoolArray, rows: Any = slice(None)) -> dict[str, FloatArray]:
        return {column: np.where(is_known, values[rows], np.nan) for column, values in cuts[name].items()}

    assert run.lines is not None
    tables, sections = dict(run.tables), run.tables["sections"]
    columns = known("sections", sections["assessed_pct"] > 0, network.places.sections.index)
    tables["sections"] = _inserted(sections, columns, "length_km")
    if network.stations:
        layout, rows = network.layout, np.flatnonzero(network.stations.is_on_track)
        is_reached = np.isin(network.station_piece, layout.piece[layout.parts.stretch[is_assessed]])
        columns = known("stations", is_reached & ~network.is_station_alone)
        table = _inserted(tables["stations"], {name: pd.Series(one, rows) for name, one in columns.items()}, "name")
        table.loc[rows[~is_reached & ~network.is_station_alone], "not_assessed"] = "none of its track is assessed"
        tables["stations"] = table
    return run.lines.assign(**known("lines", run.lines["assessed_pct"] > 0)), tables


def warn_of_lengths(assets: Assets, network: Network, messages: Messages) -> None:
    """Of structures, components and fragility curves whose lengths do not suit one sample of damage."""
    layout, unit_length_m = network.layout, network.options.unit_length_m
    messages.note(
        f"Damage is sampled once per bridge or tunnel, and for earthwork once per {unit_length_m:,g} m of route, for "
        "all tracks together. That length is an assumption: a shorter one raises the service loss."
    )
    strips = layout.formations.strips
    is_built = strips.kind[strips.holding(layout.stretches.middle_m)] != EARTHWORK
    if (longest_km := sums(layout.structure, layout.length_m * is_built).max() / 1000) > _LONGEST_STRUCTURE_KM:
        messages.warn(
            f"{longest_km:,.0f} km of connected tunnel or viaduct is one structure (see the column structure_id), with "
            "one sample of damage. That underestimates the probability that some part of it closes."
        )
    if (longest_m := assets.given["length_m"].max()) > 2 * max(unit_length_m, 1000):
        messages.warn(
            f"Components are up to {longest_m / 1000:,.1f} km long, and each takes the shaking of one point for its "
            f"whole length, which distorts the service loss. Use a shorter {InputOptions.segment_length_m}."
        )
    if per_segment := [curve.id for curve in assets.curves.curves if curve.segment_length_m]:
        messages.warn(
            f"The probabilities of {', '.join(per_segment)} are per segment of a set length, but damage is sampled "
            "once per structure, which underestimates the closures of longer structures. For earthwork, set "
            f"{NetworkOptions.unit_length_m} to that length."
        )


def _inserted(table: pd.DataFrame, columns: Mapping[str, Any], after: str) -> pd.DataFrame:
    first = table.columns[: table.columns.get_loc(after) + 1]
    return table.assign(**columns)[[*first, *columns, *table.columns.drop(first)]]


def _names_in_the_way(components: pd.DataFrame) -> dict[str, str]:
    """New names for the user's own `location` or `section_id`. OpenStreetMap has a tag `location`."""
    taken = names_of(Role.PLACE)
    in_the_way = [name for name in components if str(name).casefold() in taken]
    return free_names(in_the_way, [*taken, *map(str, components.columns)])


def _section_results(
    network: Network,
    components: pd.DataFrame,
    main_result: str,
    limits: InspectionLimits | None,
    records: gpd.GeoDataFrame | None,
    messages: Messages,
) -> pd.DataFrame:
    """Over all track of each section, by its own number."""
    parts = network.layout.parts
    section, stretch = network.sections.stretch_pairs
    part_table = pd.DataFrame({"stretch": parts.stretch, "row": parts.component, "length_m": parts.length_m})
    pairs = pd.DataFrame({"section": section, "stretch": stretch}).merge(part_table)
    wanted = ["component_id", "pga_g", "ground_mapped_pct", *names_of(Role.RESULT)]
    rows = components.filter(wanted).iloc[pairs["row"]].assign(length_m=pairs["length_m"].to_numpy())
    section, table = pairs["section"].to_numpy(), pd.DataFrame(index=np.unique(pairs["section"]))
    if "pga_g" in rows:  # A run of many earthquakes has none.
        table["max_pga_g"] = rows["pga_g"].astype(float).groupby(section).max()
    is_long = components["length_m"].to_numpy()[pairs["row"]] > _LONGEST_COMPONENT_M
    if (pairs[is_long].groupby("row")["section"].nunique() > 1).any():
        messages.warn(
            "Components over 2 km long run through several sections, and give each the shaking of one point. The "
            f"results of those sections may be far off. Use a shorter {InputOptions.segment_length_m}."
        )
    if limits:
        is_whole = rows["pga_g"].notna().groupby(section).all().to_numpy()
        table["action"] = limits.actions(
            table["max_pga_g"].to_numpy(), _recorded_g(network, records), is_whole, messages
        )
    totals = sum_up(rows, section, main_result).drop(columns="length_km")
    return table.join(totals).assign(worst_component=worst_components(rows, section, main_result))


def _recorded_g(network: Network, records: gpd.GeoDataFrame | None) -> FloatArray:
    """By section: the strongest PGA of the instruments whose nearest track it is, even of those that were left out."""
    strongest_g, layout = np.zeros(len(network.sections.length_m)), network.layout
    if records is not None and "pga_g" in records:
        lonlat, row = shapely.get_coordinates(to_lonlat(records), return_index=True)
        near = layout.routes.steps.near(earth_centered_m(lonlat), _BESIDE_TRACK_M)
        near = near.take(least(near.point, near.distance_m))
        at_m = layout.formations.on_main_track(layout.routes.position_m(near.step, near.share))
        section = network.sections.of_stretch[layout.stretches.holding(at_m)]
        np.fmax.at(strongest_g, section, records["pga_g"].to_numpy(float)[row[near.point]])
    return strongest_g


def _station_table(network: Network) -> gpd.GeoDataFrame:
    assert network.stations
    table, rows = network.stations.table.copy(), np.flatnonzero(network.stations.is_on_track)
    table["piece"] = pd.Series(network.station_piece + 1, rows, dtype="Int64")
    table.loc[rows[network.is_station_alone], "not_assessed"] = "no track connects it to another station"
    return table


def _geometry_last(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return layer[[*layer.columns.drop("geometry"), "geometry"]]


def _sizes(network: Network) -> dict[str, Any]:
    piece_m = network.layout.piece_length_m
    return {
        "pieces": len(piece_m),
        "largest_piece_pct": float(100 * piece_m[0] / piece_m.sum()),
        "structures": len(network.layout.centers_m),
        "sections": len(network.places.sections),
        "route_length_km": float(network.layout.length_m.sum() / 1000),
    }
