"""Reading a railway layer into components."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd

from georail.inventory.build import build_components
from georail.inventory.components import reading_record
from georail.messages import Messages
from georail.options import GroundOptions, InputOptions, SoilOptions
from georail.provenance import PathArg

_Source: TypeAlias = PathArg | pd.DataFrame


def read_components(
    source: PathArg | gpd.GeoDataFrame,
    *,
    layer: str | None = InputOptions.layer.default,
    crs: Any = InputOptions.crs.default,
    encoding: str | None = InputOptions.encoding.default,
    columns: Mapping[str, str | None] | None = InputOptions.columns.default,
    bbox: str | Sequence[float] | None = InputOptions.bbox.default,
    where: str | Sequence[str] | None = InputOptions.where.default,
    segment_length_m: float | None = InputOptions.segment_length_m.default,
    soil: PathArg | pd.DataFrame | None = SoilOptions.soil.default,
    soil_layer: str | None = SoilOptions.soil_layer.default,
    soil_crs: Any = SoilOptions.soil_crs.default,
    soil_scheme: str | None = SoilOptions.soil_scheme.default,
    borehole_distance_m: float = SoilOptions.borehole_distance_m.default,
    default_soil: str | None = SoilOptions.default_soil.default,
    structures: _Source | Sequence[_Source | Mapping[str, _Source]] | Mapping[str, _Source] | None = None,
    default_kind: str | None = InputOptions.default_kind.default,
    liquefaction: PathArg | gpd.GeoDataFrame | None = None,
    liquefaction_scale: str | Mapping[Any, str] | None = None,
    water_table_m: float | None = None,
    landslide: PathArg | gpd.GeoDataFrame | None = None,
    landslide_scale: str | Mapping[Any, str] | None = None,
    liquefaction_pgd_m: float | None = None,
    landslide_pgd_m: float | None = None,
) -> gpd.GeoDataFrame:
    """Read railway lines, tell bridges, tunnels and embankments apart, and split them into components.

    Parameters
    ----------
    source : path or geopandas.GeoDataFrame
        Railway lines, or components that georail made earlier, with or without corrections.
    layer : str, optional
        The layer to read, in a file that has several.
    crs : str, int or pyproj.CRS, optional
        The coordinate system, if the source states none or a wrong one.
    encoding : str, optional
        The text encoding, if the source states none or a wrong one.
    columns : mapping, optional
        The column of each field, such as ``{"kind": "TYPE"}``. With None as its column, a field is not read.
        For coded data, a flag can be a condition: ``{"bridge": "TYPE=BR,VD"}``.
    bbox : str or sequence of float, optional
        West, south, east and north in degrees. Segments that touch the box are kept.
    where : str or sequence of str, optional
        Conditions that a feature must all meet, such as ``"usage=main,branch"`` or ``"service!=yard"``.
    segment_length_m : float, optional
        The greatest length of a segment. 0 keeps features whole. Without it, lines are split at 200 m, and components
        that are read again stay as they are.
    soil : path, pandas.DataFrame or geopandas.GeoDataFrame, optional
        Polygons with a soil class, boreholes, or a Vs30 raster, for lines that have no soil of their own.
    soil_layer : str, optional
        The layer to read from `soil`.
    soil_crs : str, int or pyproj.CRS, optional
        The coordinate system of `soil`, if it states none.
    soil_scheme : {"kds", "nehrp", "ec8"}, optional
        The code that the soil classes follow. Letters need it.
    borehole_distance_m : float, optional
        The greatest distance from the middle of a segment to its borehole.
    default_soil : {"S1", "S2", "S3", "S4", "S5"}, optional
        The soil class where the input gives none. Without it, S4, or the class that the components already assume.
    structures : path, pandas.DataFrame or geopandas.GeoDataFrame, or a list or mapping of them, optional
        Structures to lay on the track: a layer of lines or of points with a length, or an asset register with line,
        from_km, to_km and kind. A mapping gives the kind of each, as in ``{"bridge": "ponts.shp"}``. Otherwise it
        comes from a column, or from the name of the layer or file. Where two overlap, the later one is used.
    default_kind : {"bridge", "tunnel", "embankment"}, optional
        The kind of the `structures` that state none. Without `structures`, that of the lines that state none.
    liquefaction, landslide : path or geopandas.GeoDataFrame, optional
        Polygons of susceptibility, or the USGS's ground-failure raster for one earthquake. Columns of these names on
        the lines also work. The classes are Hazus's: none and very low to very high, and none and I to X.
    liquefaction_scale, landslide_scale : str or mapping, optional
        What numbers or other labels mean: "hazus", or the class of each, as in ``{1: "high", 2: "low"}``.
    water_table_m : float, optional
        The depth of groundwater for liquefaction, where the lines give none. Without it, 1.5 m.
    liquefaction_pgd_m, landslide_pgd_m : float, optional
        How far ground that fails moves, where the input gives only a share of the area or a critical acceleration.
        Without them, 0.3 m and 1.5 m.

    Returns
    -------
    geopandas.GeoDataFrame
        One LineString per component, in the source's coordinate system, with these columns and the source's own:

        - `component_id`, from 1, and `source_row`, the position of its feature in the source, from 0.
        - `kind` (bridge, tunnel or embankment), `name` and `line`.
        - `soil_class` (S1 to S5), `ground` (stiff or soft) and `vs30` in m/s.
        - `height_m` of an embankment, `depth_m` of a tunnel, and `length_m`.
        - `model`, the id of a fragility curve, where the source names one.
        - `assumed`, the fields that took a default, and `filled`, each value that georail put in, with its origin.
        - With inputs for ground failure: `liquefaction` and `landslide`, or from a raster `liquefaction_share` and
          `landslide_share`.

        ``attrs["georail"]`` holds `inputs` (the options as used), `matched` (the column of each field), `renamed`,
        `id_column`, `skipped` and `warnings`. With `structures`, that key says what was laid, how far it moved, and
        which rows were left out or need a check.

    Raises
    ------
    InputError
        If the input cannot be used. The message says where, why and what to do.

    Notes
    -----
    Sets of components can be joined with `pandas.concat`. Every call that takes components then gives new numbers
    where the sets repeat them, leaves out components that are there twice, and warns of both.

    Examples
    --------
    >>> import georail
    >>> components = georail.read_components("layers/demo_lines.geojson", where="kind=tunnel", segment_length_m=100)
    >>> components["kind"].unique().tolist()
    ['tunnel']
    >>> bool(components["length_m"].max() < 100.001)
    True
    >>> components.attrs["georail"]["matched"]["soil_class"]
    'soil_class'
    """
    arguments = locals()
    options = InputOptions(**arguments), SoilOptions(**arguments), GroundOptions(**arguments)
    components = build_components(source, *options)
    Messages(reading_record(components)["warnings"]).raise_warnings()
    return components
