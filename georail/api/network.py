"""The network, with no earthquake."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.api.railway import take_inventory
from georail.api.result import Result, typed_run
from georail.arrays import ObjectArray
from georail.inventory.chainage import stated_chainage_m
from georail.inventory.components import as_components
from georail.network.build import Network, build_network
from georail.options import NetworkOptions
from georail.provenance import PathArg
from georail.risk.exposure import Assets
from georail.risk.on_network import on_network
from georail.risk.summaries import MODEL_NAMES


def describe_network(
    components: gpd.GeoDataFrame | PathArg,
    *,
    stations: gpd.GeoDataFrame | PathArg | None = None,
    stations_layer: str | None = None,
    stations_crs: Any = None,
    stations_columns: Mapping[str, str | None] | None = None,
    snap_distance_m: float = NetworkOptions.snap_distance_m.default,
    interchange_m: float = NetworkOptions.interchange_m.default,
    demand: pd.DataFrame | PathArg | None = None,
    tolerance_m: float = NetworkOptions.tolerance_m.default,
    unit_length_m: float = NetworkOptions.unit_length_m.default,
) -> Result:
    """Build the network that `simulate` would use, so that a layer can be checked and repaired first.

    Parameters
    ----------
    components : geopandas.GeoDataFrame or path
        From `read_components`. A path or a plain layer is read with that function's defaults.
    stations : geopandas.GeoDataFrame or path, optional
        Points. Those of one station, such as its platforms, are merged.
    stations_layer : str, optional
        The layer in the station file.
    stations_crs : str, int or pyproj.CRS, optional
        The coordinate system of the stations, if they have none.
    stations_columns : mapping, optional
        The column of the stations' `name`, `id` or `line`, and in a table of `lon` or `lat`. With None as its column,
        a field is not read.
    snap_distance_m : float, optional
        Stations farther than this from the track are left out, with a warning.
    interchange_m : float, optional
        Passengers can change between tracks that pass this close to one station. 0 counts through running only.
    demand : pandas.DataFrame or path, optional
        The columns `origin`, `destination` and `trips`. Only these pairs of stations then count, by their trips.
    tolerance_m : float, optional
        Line ends join track of their type, gauge and level within this distance.
    unit_length_m : float, optional
        The earthwork in this length of route is one structure.

    Returns
    -------
    Result
        `components` gains `section_id`, `location`, `cut_off_pct`, `structure_id` and `piece`. `tables` has:

        - `sections`: `section_id`, `name`, `line`, `from_station`, `to_station`, `length_km`, `other_lines`, `piece`.
        - `gaps`, `joins` and `bypasses`: `gap_m`, `source_row` and `other_source_row`. `gaps` also has `piece`,
          `other_piece` and `reason`, and `joins` has `reason` and `connects_pieces`.
        - `stations`, with stations: `name`, any `station_id`, `source_row`, `merged_rows`, `track_distance_m`, `piece`
          and `not_assessed`.

    Raises
    ------
    InputError
        If the input cannot be used. The message says where, why and what to do.

    Examples
    --------
    >>> import georail
    >>> network = georail.describe_network("layers/demo_lines.geojson", stations="layers/demo_stations.geojson")
    >>> network.tables["sections"]["name"].tolist()[:2]
    ['East Terminus – South Junction', 'South Junction – West Junction']
    """
    options = NetworkOptions(**locals())
    checked = as_components(components)
    run = on_network(typed_run(take_inventory(checked)), network_of(checked, options))
    run.raise_warnings()
    return Result(run)


def networks_of(assets: Assets, options: NetworkOptions) -> dict[str, Network]:
    """For each model of closure. The unit length also splits the track, which the field model must not see."""
    networks = dict.fromkeys(MODEL_NAMES, network_of(assets.given, options, assets.lonlat))
    if options.unit_length_m != (usual_m := NetworkOptions.unit_length_m.default):
        networks["field"] = network_of(
            assets.given, NetworkOptions(**vars(options) | {"unit_length_m": usual_m}), assets.lonlat
        )
    return networks


def network_of(components: gpd.GeoDataFrame, options: NetworkOptions, lonlat: ObjectArray | None = None) -> Network:
    """The network of checked components, with the chainage that their layer states."""
    return build_network(components, options, lonlat=lonlat, chainage_m=stated_chainage_m(components))
