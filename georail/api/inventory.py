"""Reading a railway layer into components."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from georail.errors import warn
from georail.inventory.build import build_components
from georail.inventory.components import sealed
from georail.inventory.filters import Box
from georail.inventory.settings import Settings
from georail.provenance import PathArg
from georail.readers.layers import read_layer


def read_components(
    source: PathArg | gpd.GeoDataFrame,
    *,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    bbox: str | Sequence[float] | None = None,
    where: str | Sequence[str] | None = None,
    segment_length_m: float | None = None,
    soil: PathArg | pd.DataFrame | None = None,
    soil_layer: str | None = None,
    soil_crs: Any = None,
    soil_scheme: str | None = None,
    borehole_distance_m: float = 500,
    default_soil: str | None = None,
    structures: PathArg | pd.DataFrame | None = None,
) -> gpd.GeoDataFrame:
    """Read railway lines, tell bridges, tunnels and embankments apart, and cut them into components.

    Args:
        source: A file of lines or a GeoDataFrame, or components that georail wrote earlier.
        layer: The layer to read, in a file that has several.
        crs: The coordinate system, where the source states none or a wrong one.
        encoding: The text encoding, where the source states none or a wrong one.
        columns: Field to column, such as `{"kind": "TYPE"}`. None as the column turns a field's search off.
            For coded data a flag can be a condition: `{"bridge": "TYPE=BR,VD"}`.
        bbox: West, south, east and north in degrees. Segments that touch the box are kept.
        where: Conditions that a feature must all meet, such as `"usage=main,branch"` or `"service!=yard"`.
        segment_length_m: The greatest length of a segment; 0 keeps features whole. Without it, lines are cut at
            200 m and components fed back stay as they are.
        soil: Polygons with a soil class, boreholes, or a Vs30 raster, for lines that have no soil of their own.
        soil_layer: The layer to read from `soil`.
        soil_crs: The coordinate system of `soil`, where it states none.
        soil_scheme: "kds", "nehrp" or "ec8": the code that soil classes follow. Letters need it.
        borehole_distance_m: How far from a segment's middle its nearest borehole may be.
        default_soil: The class where nothing gives one: S4, unless components fed back assume another.
        structures: An asset register, whose structures are laid along the lines by chainage.

    Returns:
        One LineString per component, in the source's coordinate system, with the source's own columns.
        `attrs["georail"]` tells how columns were matched and renamed, and what was skipped.

    Raises:
        InputError: The input cannot be used. The message says where, why and what to do.
    """
    settings = Settings(
        columns=columns or {},
        box=None if bbox is None else Box.parse(bbox),
        where=[where] if isinstance(where, str) else list(where or ()),
        segment_length_m=segment_length_m,
        soil=soil,
        soil_layer=soil_layer,
        soil_crs=soil_crs,
        soil_scheme=soil_scheme.strip().lower() if isinstance(soil_scheme, str) else soil_scheme,
        borehole_distance_m=borehole_distance_m,
        default_soil=default_soil.strip().upper() if isinstance(default_soil, str) else default_soil,
        structures=structures,
    )
    lines = read_layer(source, role="lines", geometry="line", layer=layer, crs=crs, encoding=encoding)
    components = sealed(build_components(lines, settings))
    warn(components.attrs["georail"]["warnings"])
    return components
