"""Tables of Vs30 by Japan's grid squares (JIS X 0410), as J-SHIS publishes them."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray
from georail.messages import InputError, Messages
from georail.provenance import PathArg
from georail.readers.archives import is_zip, members, open_archive, unpack
from georail.readers.files import InputFile, existing_path, read_bytes
from georail.readers.formats.coordinates import GEOMETRY_FIELDS
from georail.readers.tables import Table, long_table_in, read_table
from georail.readers.text import unicode_codec
from georail.readers.values import column_candidates

_FIELDS = {"code": ("meshcode", "mesh", "メッシュコード"), "vs30": ("avs", "avs30")}
_KM_CELL_DEG = np.array([1 / 80, 1 / 120])  # The cell of 8 digits. Each further digit halves it.
_ORIGIN_DEG = np.array([100.0, 0.0])
_DIGITS = (8, 9, 10, 11)
_ROW_KEY = 1_000_000  # More than the columns of the finest grid.
_HEAD_BYTES = 8192
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Mesh:
    """Cells of one size. The whole country has six million, so they never become polygons."""

    cell_deg: FloatArray  # Longitude and latitude.
    keys: IntArray  # Sorted.
    vs30_ms: FloatArray  # NaN on water.
    matched: dict[str, str]

    def position(self, lonlat: FloatArray) -> FloatArray:
        """Columns and rows, which are whole numbers on the borders of cells."""
        return np.asarray((lonlat - _ORIGIN_DEG) / self.cell_deg)

    def vs30_at(self, lonlat: FloatArray) -> FloatArray:
        """NaN outside the cells."""
        column, row = np.floor(self.position(lonlat)).astype(np.int64).T
        keys = row * _ROW_KEY + column
        found = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[found] == keys, self.vs30_ms[found], np.nan)


def read_mesh(source: PathArg | pd.DataFrame, messages: Messages) -> Mesh | None:
    """The mesh in a table, or in all the tables of an archive; None if the source is anything else."""
    if isinstance(source, pd.DataFrame):
        return _mesh([read_table(source, role="soil", expect=_FIELDS)]) if _is_header(list(source.columns)) else None
    path = existing_path(source)
    if not path.is_file() or not _holds_mesh(path):
        return None
    with tempfile.TemporaryDirectory(prefix="georail-", ignore_cleanup_errors=True) as scratch:
        paths = [path]
        if is_zip(path):
            unpack(path, Path(scratch))
            paths = [one for one in sorted(Path(scratch).rglob("*")) if one.is_file() and _holds_mesh(one)]
        files = {one: InputFile(one.name, messages=messages) for one in paths}
        return _mesh([long_table_in(one, file, _FIELDS, numeric=_FIELDS) for one, file in files.items()])


def _holds_mesh(path: Path) -> bool:
    if not is_zip(path):
        return path.suffix.lower() in _TABLE_SUFFIXES and _has_header(read_bytes(path, _HEAD_BYTES))
    with open_archive(path) as archive:
        tables = [member for member in members(archive) if member.filename.lower().endswith(_TABLE_SUFFIXES)]
        return any(_has_header(archive.open(member).read(_HEAD_BYTES)) for member in tables)


def _has_header(head: bytes) -> bool:
    texts = (head.decode(codec, "ignore") for codec in (unicode_codec(head) or "utf-8", "cp932"))
    return any(_is_header(re.split(r"[,;\t|]", line)) for text in texts for line in text.splitlines()[:50])


def _is_header(names: list[str]) -> bool:
    """Boreholes may have a code too, but they have coordinates."""
    return column_candidates(names, _FIELDS | GEOMETRY_FIELDS).keys() == _FIELDS.keys()


def _mesh(tables: list[Table]) -> Mesh:
    digits = len(f"{tables[0].numbers('code')[0]:.0f}")
    keys = np.concatenate([_keys(table, digits) for table in tables])
    vs30_ms = np.concatenate([table.numbers("vs30", "m/s", required=False) for table in tables])
    order = np.argsort(keys, kind="stable")
    keys, vs30_ms = keys[order], np.where(vs30_ms == 0, np.nan, vs30_ms)[order]
    if len(twice := np.flatnonzero((np.diff(keys) == 0) & (np.diff(np.nan_to_num(vs30_ms)) != 0))):
        code = np.concatenate([table.numbers("code") for table in tables])[order[twice[0]]]
        raise InputError(f"{tables[0].name} gives the cell {code:.0f} two values of Vs30. Remove one of its rows.")
    return Mesh(_KM_CELL_DEG / 2 ** (digits - 8), keys, vs30_ms, {"vs30": tables[0].columns["vs30"]})


def _keys(table: Table, digits: int) -> IntArray:
    numbers = table.numbers("code")
    is_valid = (numbers % 1 == 0) & (numbers >= 10 ** (digits - 1)) & (numbers < 10**digits) & (digits in _DIGITS)
    codes = np.where(is_valid, numbers, 0).astype(np.int64)

    def digit(place: int) -> IntArray:
        return np.asarray(codes // 10 ** max(digits - 1 - place, 0) % 10)

    # 80 km squares, their 8 × 8 parts, and the 10 × 10 parts of those. Quarters are 1 to 4, from the southwest.
    row: IntArray = (10 * digit(0) + digit(1)) * 80 + digit(4) * 10 + digit(6)
    column: IntArray = (10 * digit(2) + digit(3)) * 80 + digit(5) * 10 + digit(7)
    is_valid &= (digit(4) < 8) & (digit(5) < 8)
    for place in range(8, min(digits, _DIGITS[-1])):
        quarter = digit(place) - 1
        is_valid &= (quarter >= 0) & (quarter < 4)
        row, column = 2 * row + (quarter >= 2), 2 * column + quarter % 2
    if not is_valid.all():
        first = np.argmin(is_valid)
        raise InputError(
            f"{table.name}, row {table.frame.index[first]}: {numbers[first]:.12g} is not a mesh code of JIS X 0410. "
            "Give every row a code of the same length, from 8 digits (1 km) to 11 (125 m)."
        )
    return np.asarray(row * _ROW_KEY + column)
