"""Values of a raster at points, reading only the tiles that the points fall in."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import shapely
from pyproj import CRS

from georail.arrays import FloatArray, changes
from georail.geodesy import LONLAT, transformer, wrap_longitude
from georail.messages import InputError, Messages
from georail.options import InputOptions
from georail.provenance import PathArg
from georail.readers.crs import checked_crs, looks_like_degrees, usable_crs
from georail.readers.files import InputFile, existing_file, existing_path, read_bytes, sidecar

MAX_WINDOW_CELLS = 1_000_000_000
MAX_BLOCK_CELLS = 100_000_000
_TILE = 256
# Formats that hold their own cells. VRT, WMS and the like point elsewhere, perhaps to the network.
_DRIVERS = ("GTiff", "AAIGrid", "EHdr", "ENVI", "HFA", "netCDF", "GSAG", "GSBG", "GS7BG", "SAGA")
_SUFFIXES = (".tif", ".tiff", ".grd", ".asc", ".flt", ".bil", ".img", ".nc", ".sdat")
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF\x01", b"CDF\x02", b"\x89HDF", b"<VRTDataset")


@dataclass(frozen=True)
class RasterValues:
    """A value for each point (NaN outside the raster or on no data), and the raster's outline in degrees."""

    values: FloatArray
    outline: shapely.Polygon
    messages: Messages
    cell_deg: float  # About the longer side of a cell.


def is_raster(path: PathArg) -> bool:
    """Whether a file is a grid of cells rather than a layer of features."""
    file = existing_path(path)
    return file.is_file() and (file.suffix.lower() in _SUFFIXES or read_bytes(file, 16).startswith(_SIGNATURES))


def sample_raster(path: PathArg, lonlat: FloatArray, *, method: Literal["nearest", "bilinear"]) -> RasterValues:
    """The first band at points of shape (n, 2). Bilinear values leave out neighbors that have no data."""
    file = existing_file(path)
    with _opened(file) as raster:
        messages = Messages()
        crs = _raster_crs(raster, file.name, messages)
        column, row = _cell_positions(raster, crs, np.asarray(lonlat, dtype=float).reshape(-1, 2))
        inside = (column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)
        values = np.full(len(column), np.nan)
        sample = _stored_values if method == "nearest" else _bilinear
        values[inside] = sample(raster, column[inside], row[inside]) * raster.scales[0] + raster.offsets[0]
        if raster.count > 1:
            messages.warn(f"{file.name} has {raster.count} bands, and the first was read.")
        outline = _outline(raster, crs)
        west, south, east, north = outline.bounds
        cell_deg = max((east - west) / raster.width, (north - south) / raster.height)
        return RasterValues(values, outline, messages, cell_deg)


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    import rasterio

    if file.suffix.lower() == ".flt" and not sidecar(file, ".hdr"):
        raise InputError(f"{file.name} needs {file.stem}.hdr beside it, which says where it lies. Copy that file too.")
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=256_000_000):
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.io.DatasetReader(file.absolute(), driver=list(_DRIVERS)) as raster:
                if raster.count == 0 or raster.transform.is_identity or raster.transform.is_degenerate:
                    raise InputError(f"{file.name} is not one georeferenced grid. Save the band as a GeoTIFF.")
                _require_whole(raster, file)
                yield raster
        except rasterio.errors.RasterioError as error:
            raise InputError(
                f"{file.name} is damaged, or is not a raster that georail reads (a VRT or a web service is "
                f"not, as it points to other data). Save it as a GeoTIFF. GDAL says: {error}"
            ) from error


def _require_whole(raster: Any, file: Path) -> None:
    """GDAL can read the missing end of a raw file as zeros, and 0 in ln(g) is 1 g."""
    size = raster.count * raster.height * raster.width * np.dtype(raster.dtypes[0]).itemsize
    if raster.driver == "EHdr" and file.stat().st_size < size:
        raise InputError(f"{file.name} is incomplete: {file.stat().st_size:,} of {size:,} bytes. Copy it again.")


def _raster_crs(raster: Any, name: str, messages: Messages) -> CRS:
    own = usable_crs(raster.crs.to_wkt() if raster.crs else None)
    # Cell centers, since the edges of a global grid lie half a cell beyond the poles.
    centers = _to_map(raster, np.array([0.5, raster.width - 0.5]), np.array([0.5, raster.height - 0.5]))
    fits_degrees = looks_like_degrees(centers.reshape(1, 4))
    if own is not None and own.is_geographic == fits_degrees:
        return own
    if own is None and fits_degrees:
        messages.warn(f"{name} has no coordinate system. Its extent fits longitude and latitude, so those were taken.")
        return checked_crs(shapely.points(centers), InputFile(name), CRS(LONLAT), None, "")
    cause = "has no coordinate system" if own is None else f"is labeled {own.name}, which does not fit its extent"
    raise InputError(f'{name} {cause}. Give it the right one, for example with "Assign projection" in QGIS.')


def _to_map(raster: Any, column: FloatArray, row: FloatArray) -> FloatArray:
    a, b, c, d, e, f = tuple(raster.transform)[:6]
    return np.column_stack([a * column + b * row + c, d * column + e * row + f])


def _cell_positions(raster: Any, crs: CRS, lonlat: FloatArray) -> tuple[FloatArray, FloatArray]:
    x, y = transformer(LONLAT, crs).transform(lonlat[:, 0], lonlat[:, 1])
    a, b, c, d, e, f = tuple(~raster.transform)[:6]
    with np.errstate(invalid="ignore"):  # A point that the projection cannot show is infinite.
        if crs.is_geographic:
            x = wrap_longitude(x, (raster.bounds.left + raster.bounds.right) / 2)
        return a * x + b * y + c, d * x + e * y + f


def _outline(raster: Any, crs: CRS) -> shapely.Polygon:
    edge = shapely.segmentize(shapely.box(0, 0, raster.width, raster.height), max(raster.shape) / 16)
    x, y = _to_map(raster, *shapely.get_coordinates(edge).T).T
    lonlat = np.column_stack(transformer(crs, LONLAT).transform(x, y))
    lonlat = lonlat[np.isfinite(lonlat).all(axis=1)]
    if len(lonlat) < 4:  # A map of the whole world, whose corners are off the globe.
        return shapely.box(-180, -90, 180, 90)
    return shapely.Polygon(np.column_stack([np.unwrap(lonlat[:, 0], period=360), lonlat[:, 1]]))


def _bilinear(raster: Any, column: FloatArray, row: FloatArray) -> FloatArray:
    left, top = np.floor(column - 0.5), np.floor(row - 0.5)
    across, down = column - 0.5 - left, row - 0.5 - top
    columns, rows = np.stack([left, left + 1, left, left + 1]), np.stack([top, top, top + 1, top + 1])
    values = _stored_values(raster, columns.ravel(), rows.ravel()).reshape(4, -1)
    weights = np.stack([(1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down])
    own = values[(across >= 0.5) + 2 * (down >= 0.5), np.arange(len(column))]
    total = np.where(np.isnan(own), np.nan, (weights * ~np.isnan(values)).sum(axis=0))
    return np.asarray(np.nansum(weights * values, axis=0) / total)


def _stored_values(raster: Any, across: FloatArray, down: FloatArray) -> FloatArray:
    """The value of the cell at each position, NaN for no data. Cells beyond the edge take the edge's value."""
    column = np.clip(across.astype(np.int64), 0, raster.width - 1)
    row = np.clip(down.astype(np.int64), 0, raster.height - 1)
    tile = row // _TILE * (raster.width // _TILE + 1) + column // _TILE
    order = np.argsort(tile, kind="stable")
    points_by_tile = np.split(order, np.flatnonzero(changes(tile[order])))[1:]
    _require_small(raster, len(points_by_tile) * _TILE**2)
    values = np.empty(len(column))
    for points in points_by_tile:
        rows, columns = row[points], column[points]
        window = ((rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1))
        # No-data goes by value: asking GDAL for a mask makes it open whatever files the raster names.
        stored = raster.read(1, window=window)[rows - rows.min(), columns - columns.min()]
        values[points] = np.where(_is_missing(stored, raster.nodata), np.nan, stored)
    return values


def _is_missing(stored: Any, nodata: float | None) -> Any:
    is_void = ~(np.abs(stored.astype(float)) < 1e37)  # Also the largest float32, however it was rounded.
    if nodata is None or not abs(nodata) < 1e37:
        return is_void
    return is_void | (stored == (stored.dtype.type(nodata) if stored.dtype.kind == "f" else nodata))


def _require_small(raster: Any, window_cells: int) -> None:
    name = Path(raster.name).name
    if window_cells > MAX_WINDOW_CELLS:
        raise InputError(
            f"{name} has {window_cells:,} cells around the network, and the limit is {MAX_WINDOW_CELLS:,}. "
            f"Resample it to larger cells, or take part of the network with {InputOptions.bbox}."
        )
    block_cells = int(np.prod(raster.block_shapes[0]))
    if block_cells > MAX_BLOCK_CELLS:
        raise InputError(
            f"{name} is stored in blocks of {block_cells:,} cells, and the limit is {MAX_BLOCK_CELLS:,}. "
            "Save it as a tiled GeoTIFF."
        )
