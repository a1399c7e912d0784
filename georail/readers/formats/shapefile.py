"""Shapefiles, whatever their sidecar files say or lack."""

import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from georail.messages import InputError, Messages
from georail.readers.files import InputFile, read_bytes, sidecar
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.ogr import add_measures, gdal_option, is_plain_path, read_features
from georail.readers.text import choose_encoding, codec_named, decode_piece, read_text, unicode_codec

SIGNATURE = b"\0\0\x27\x0a"
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_HEADER_BYTES = 100
_SHAPE_TYPES = {1: "point", 8: "point", 3: "line", 5: "polygon"}  # Z adds 10, and M adds 20.
# The dBASE language byte. 0x57 means "whatever this computer uses", so it says nothing.
_LANGUAGES = {
    0x03: "cp1252", 0x13: "cp932", 0x7B: "cp932", 0x4E: "cp949", 0x79: "cp949", 0x4D: "gbk", 0x7A: "gbk",
    0x4F: "cp950", 0x78: "cp950", 0x50: "cp874", 0x7C: "cp874", 0x26: "cp866", 0x65: "cp866",
    0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257",
}  # fmt: skip


def offers(file: Path, request: Request) -> list[Offer]:
    """The one layer of a shapefile."""
    parts = {".shp": file} | {suffix: part for suffix in SIDECARS if (part := sidecar(file, suffix))}
    shape = _SHAPE_TYPES.get(_integer(file, 32, 4) % 10)
    holds = frozenset([shape]) if shape else None
    return [Offer(file.stem, holds, partial(_read, parts, request), tuple(parts.values()))]


def _read(parts: dict[str, Path], request: Request) -> RawLayer:
    name = parts[".shp"].name
    _require_whole(parts)
    try:
        features = _read_undecoded(_openable(parts, request), parts, request)
    except InputError:  # A damaged .prj file stops GDAL, though the user can name the system.
        features = _read_undecoded(_copy({end: parts[end] for end in parts if end != ".prj"}, request), parts, request)
    decode_attributes(features, InputFile(name, request.role, request.encoding, features.messages), _declared(parts))
    features.why_no_crs = "its .prj file is not usable" if ".prj" in parts else "its .prj file is missing"
    if ".dbf" not in parts:
        features.messages.warn(f"{name} has no .dbf file beside it, so it has no attributes. Copy the .dbf file too.")
    return features


def _read_undecoded(source: str, parts: dict[str, Path], request: Request) -> RawLayer:
    """Latin-1 keeps every byte, so one reading serves whatever the encoding turns out to be."""
    with gdal_option("SHAPE_RESTORE_SHX", "NO" if ".shx" in parts else "YES"):
        features = read_features(source, parts[".shp"].name, encoding="ISO-8859-1")
        add_measures(features, source, parts[".shp"].name, request)
    return features


def _integer(file: Path, start: int, size: int, *, big: bool = False) -> int:
    return int.from_bytes(read_bytes(file, start + size)[start:], "big" if big else "little")


def _require_whole(parts: dict[str, Path]) -> None:
    """GDAL silently reads an incomplete shapefile, as fewer features or as features without geometry."""
    sizes = {part: 2 * _integer(part, 24, 4, big=True) for part in map(parts.get, (".shp", ".shx")) if part}
    table, index = parts.get(".dbf"), parts.get(".shx")
    if table:
        sizes[table] = max(_integer(table, 8, 2) + _integer(table, 4, 4) * _integer(table, 10, 2), 32)
    for part, size in sizes.items():
        if part.stat().st_size < size:
            raise InputError(f"{part.name} is incomplete: {part.stat().st_size:,} of {size:,} bytes. Copy it again.")
    if table and index and (shapes := (sizes[index] - _HEADER_BYTES) // 8) != _integer(table, 4, 4):
        raise InputError(
            f"{parts['.shp'].name} has {shapes:,} shapes, but {table.name} has {_integer(table, 4, 4):,} rows, "
            "so they do not belong together. Export the layer again."
        )


def _openable(parts: dict[str, Path], request: Request) -> str:
    """The shapefile itself, or a copy if GDAL would miss a part, or would write an index beside it."""
    main = parts[".shp"]
    is_regular = all(part.name in (main.stem + end, main.stem + end.upper()) for end, part in parts.items())
    if is_regular and ".shx" in parts and is_plain_path(main) and not _is_marked(parts.get(".prj")):
        return str(main.absolute())
    return _copy(parts, request)


def _copy(parts: dict[str, Path], request: Request) -> str:
    folder = Path(tempfile.mkdtemp(dir=request.scratch))
    for suffix, part in parts.items():
        shutil.copyfile(part, folder / f"layer{suffix}")
    if _is_marked(parts.get(".prj")):
        (folder / "layer.prj").write_text(read_text(parts[".prj"], Messages()).strip(), encoding="utf-8")
    return str(folder / "layer.shp")


def _is_marked(file: Path | None) -> bool:
    """Whether Notepad has saved a sidecar with a byte-order mark, or as UTF-16."""
    return file is not None and unicode_codec(read_bytes(file, 2000)) is not None


def _declared(parts: dict[str, Path]) -> str | None:
    if ".cpg" in parts:
        raw = read_bytes(parts[".cpg"], 100)
        codec = codec_named(raw.decode(unicode_codec(raw) or "ascii", "ignore").lstrip("\ufeff"))
        if codec and not codec.startswith(("utf-16", "utf-32")):
            return codec
    return _LANGUAGES.get(_integer(parts[".dbf"], 29, 1)) if ".dbf" in parts else None


def decode_attributes(features: RawLayer, file: InputFile, declared: str | None) -> None:
    """Replace the bytes in names and values with their text."""
    frame = features.attributes
    texts = {column: pd.factorize(frame[column]) for column in frame if frame[column].dtype.kind == "O"}
    value_lists = [list(frame.columns), *(values.tolist() for _, values in texts.values())]
    codec = choose_encoding(_pieces(value_lists), file, declared)
    for column, (codes, values) in texts.items():
        if not "".join(values.tolist()).isascii():
            frame[column] = np.array([*(_text(value, codec) for value in values), None], dtype=object)[codes]
    frame.columns = [_text(column, codec) for column in frame.columns]
    features.encoding = codec


def _pieces(value_lists: list[list[str]]) -> list[bytes]:
    """The values that are not ASCII. Only a column's longest can have been cut in mid-character."""
    pieces = []
    for values in reversed(value_lists):  # Values before names: they make better examples in a message.
        longest = max(10, max(map(len, values), default=0))
        non_ascii = (value for value in values if not value.isascii())
        pieces += [value.encode("latin-1") + (b"" if len(value) >= longest else b"\n") for value in non_ascii]
    return pieces


def _text(stored: str, codec: str) -> str:
    return stored if stored.isascii() else decode_piece(stored.encode("latin-1"), codec)
