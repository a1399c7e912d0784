"""GeoParquet, and plain Parquet tables. The GDAL that comes with pyogrio has no driver for them."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georail.geodesy import LONLAT
from georail.messages import InputError
from georail.readers import archives
from georail.readers.formats import Offer, RawLayer, Request, tabular

SIGNATURE = b"PAR1"
_BYTES_PER_CELL = 8  # A value that repeats takes no room in the file, but this much in memory.


def offers(path: Path, request: Request) -> list[Offer]:
    """The one layer of a file."""
    return [Offer(path.stem, None, partial(_read, path, request), (path,))]


def _read(path: Path, request: Request) -> RawLayer:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f'{path.name} is a Parquet file, which needs pyarrow. Install it with: pip install "georail[parquet]".'
        ) from None
    try:
        with path.open("rb") as stream:  # pyarrow would take some paths for addresses.
            file = pyarrow.parquet.ParquetFile(stream)
            _require_within_limit(file.metadata, path.name)
            geo = json.loads((file.metadata.metadata or {}).get(b"geo", b"{}"))
            binary = [field.name for field in file.schema_arrow if str(field.type).endswith("binary")]
            column = geo.get("primary_column") or next((name for name in binary if "geom" in name.lower()), None)
            table = file.read([name for name in file.schema_arrow.names if name != column])
            columns = {name: _values(table[name]) for name in table.column_names if name != "__index_level_0__"}
            attributes = pd.DataFrame(columns, index=pd.RangeIndex(file.metadata.num_rows))
            if column is None:
                return tabular.frame_features(attributes, request, name=path.name)
            if not geo:
                shapes = shapely.from_wkb(file.read([column])[column].to_numpy())
                return RawLayer(attributes, shapes, None, why_no_crs="it has no GeoParquet metadata")
            shapes = gpd.read_parquet(stream, columns=[column]).geometry
    except InputError:
        raise
    except (pyarrow.ArrowException, shapely.errors.GEOSException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{path.name} could not be read ({error}). If it is damaged, export it again.") from error
    crs = LONLAT if shapes.crs == "OGC:CRS84" else shapes.crs
    return RawLayer(attributes, np.array(shapes.array, dtype=object), crs)


def _require_within_limit(metadata: Any, name: str) -> None:
    stated = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    size = max(stated, metadata.num_rows * metadata.num_columns * _BYTES_PER_CELL)
    if size > archives.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit is {archives.MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save only the area and the columns that you need."
        )


def _values(column: Any) -> Any:
    """Types as other formats give them: lists and records as JSON, and whole numbers exact beside nulls."""
    kind = str(column.type)
    if column.type.num_fields:
        values = (
            None if one is None else json.dumps(one, ensure_ascii=False, default=str) for one in column.to_pylist()
        )
        return np.fromiter(values, dtype=object)
    if kind.endswith("binary"):
        return np.fromiter((one and one.hex() for one in column.to_pylist()), dtype=object)
    if column.null_count and kind.startswith(("int", "uint", "bool")):
        return pd.array(column.to_pylist(), dtype="boolean" if kind == "bool" else "Int64")
    return column.to_numpy()
