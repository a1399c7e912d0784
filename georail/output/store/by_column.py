"""Lines handed to GDAL as whole Arrow columns, which takes less than half the time of handing it each cell."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import nanoarrow as na
import numpy as np
import pandas as pd
import pyogrio
import shapely

_NUMBERS = {np.dtype(name): getattr(na, name)() for name in ("int16", "int32", "int64", "float32", "float64")}


def can_write_by_column(table: pd.DataFrame) -> bool:
    """Only single lines with text and numbers, as components are. pyogrio knows what to do with all the rest."""
    return (
        isinstance(table, gpd.GeoDataFrame)
        and not table.empty
        and table.crs is not None
        and pyogrio.__gdal_version__ >= (3, 8)
        and bool((shapely.get_type_id(table.geometry.array) == shapely.GeometryType.LINESTRING).all())
        and all(_is_text(column) or _number_type(column) in _NUMBERS for column in _fields(table).values())
    )


def write_by_column(table: gpd.GeoDataFrame, path: Path, **options: Any) -> None:
    """Write what `pyogrio.write_dataframe` would."""
    lines, name, code = table.geometry.array, table.geometry.name, table.crs.to_epsg()
    columns = {field: _to_arrow(column) for field, column in _fields(table).items()}
    columns[name] = na.c_array(shapely.to_wkb(lines).tolist(), na.large_binary())
    schema = na.struct({field: column.schema for field, column in columns.items()})
    pyogrio.write_arrow(
        na.c_array_stream(na.c_array_from_buffers(schema, len(table), [None], children=columns.values())),
        path,
        geometry_name=name,
        crs=f"EPSG:{code}" if code else table.crs.to_wkt("WKT1_GDAL"),
        **options | {"geometry_type": "LineString Z" if shapely.has_z(lines).any() else "LineString"},
    )


def _fields(table: gpd.GeoDataFrame) -> dict[str, pd.Series]:
    return {name: column for name, column in table.items() if column.dtype.name != "geometry"}


def _is_text(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column, skipna=True) in ("string", "empty") or (
        column.dtype == object and bool(column.isna().all())
    )


def _number_type(column: pd.Series) -> Any:
    return getattr(column.dtype, "numpy_dtype", column.dtype)


def _to_arrow(column: pd.Series) -> Any:
    if _is_text(column):
        return na.c_array(column.to_numpy(object, na_value=None).tolist(), na.large_string())
    values = np.ascontiguousarray(column.to_numpy(_number_type(column), na_value=0))
    is_given = np.packbits(column.notna().to_numpy(), bitorder="little")
    return na.c_array_from_buffers(_NUMBERS[values.dtype], len(values), [is_given, values])
