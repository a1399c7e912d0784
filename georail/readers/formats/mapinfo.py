"""MapInfo tables (.tab) and their interchange files (.mif). GDAL gets a copy that can name no other file."""

import csv
import io
import re
import shutil
from functools import partial
from pathlib import Path

from georail.messages import InputError
from georail.readers.files import InputFile, read_bytes, sidecar
from georail.readers.formats import Offer, RawLayer, Request
from georail.readers.formats.ogr import read_features, refuse_other_drivers
from georail.readers.formats.shapefile import decode_attributes
from georail.readers.text import choose_encoding, codec_named

_CHARSET = re.compile(rb'(charset\s+"?)([\w-]+)', re.IGNORECASE)
_NAMES_OTHERS = re.compile(
    rb'create\s+view|open\s+table|IsSeamless"\s*=\s*"TRUE|type\s+"?(raster|wms|wfs)', re.IGNORECASE
)
_CODE_PAGES = {
    "windowslatin1": "cp1252", "windowslatin2": "cp1250", "windowscyrillic": "cp1251", "windowsgreek": "cp1253",
    "windowsturkish": "cp1254", "windowshebrew": "cp1255", "windowsarabic": "cp1256", "windowsbalticrim": "cp1257",
    "windowsjapanese": "cp932", "windowskorean": "cp949", "windowssimpchinese": "gbk", "windowstradchinese": "cp950",
    "windowsthai": "cp874", "windowsvietnamese": "cp1258",
}  # fmt: skip


def offers(path: Path, request: Request) -> list[Offer]:
    """The one layer of a table."""
    is_native = path.suffix.lower() == ".tab"
    ends = (".dat", ".dbf", ".map", ".id") if is_native else (".mid",)
    parts = {end: part for end in ends if (part := sidecar(path, end))}
    read = _read_native if is_native else _read_interchange
    return [Offer(path.stem, None, partial(read, path, parts, request), (path, *parts.values()))]


def _read_native(path: Path, parts: dict[str, Path], request: Request) -> RawLayer:
    file, header = request.input_file(path.name), read_bytes(path)
    if _NAMES_OTHERS.search(header):
        raise InputError(f"{file.name} only points to other data, which georail does not follow. Name that table.")
    _require(parts, (".dbf" if re.search(rb"(?i)type\s+dbf", header) else ".dat", ".map", ".id"), file)
    copy = request.new_folder() / "layer.tab"
    for end, part in parts.items():
        shutil.copyfile(part, copy.with_suffix(end))
    # GDAL then leaves the bytes as they are, and Latin-1 keeps them. Indexes are not needed.
    copy.write_bytes(re.sub(rb"(?i)\s+Index\s+\d+", b"", _CHARSET.sub(rb"\1Neutral", header)))
    refuse_other_drivers(copy, file.name)
    layer = read_features(str(copy), file.name, encoding="ISO-8859-1")
    decode_attributes(layer, file, _declared(header))
    layer.messages.include(file.messages)
    return layer


def _read_interchange(path: Path, parts: dict[str, Path], request: Request) -> RawLayer:
    file, shapes = request.input_file(path.name), read_bytes(path)
    if not re.search(rb"(?im)^\s*columns\s+0\b", shapes):
        _require(parts, (".mid",), file)
    values = read_bytes(parts[".mid"]) if parts else b""
    codec = choose_encoding([values + b"\n", shapes + b"\n"], file, _declared(shapes))
    copy = request.new_folder() / "layer.mif"
    for end, content in {".mif": _CHARSET.sub(rb"\1Neutral", shapes, count=1), ".mid": values}.items():
        copy.with_suffix(end).write_bytes(content.decode(codec).lstrip("\ufeff").encode())
    refuse_other_drivers(copy, file.name)
    layer = read_features(str(copy), file.name, encoding="UTF-8")
    # GDAL stops in silence where either file ends.
    stated = re.search(rb'(?i)delimiter\s+"(.)"', shapes)
    text = io.StringIO(values.decode(codec), newline=None)
    rows = sum(map(bool, csv.reader(text, delimiter=stated[1].decode("latin-1") if stated else "\t")))
    if rows > len(layer.geometries):
        raise InputError(
            f"{file.name} has {len(layer.geometries):,} shapes that can be read, but its .mid file has {rows:,} rows. "
            "Export the layer again."
        )
    layer.why_no_crs, layer.encoding = "it has no CoordSys on Earth", codec
    layer.messages.include(file.messages)
    return layer


def _require(parts: dict[str, Path], ends: tuple[str, ...], file: InputFile) -> None:
    if missing := [end for end in ends if end not in parts]:
        raise InputError(
            f"{file.name} is one part of a MapInfo table, and its {missing[0]} file is missing. Copy that too."
        )


def _declared(header: bytes) -> str | None:
    found = _CHARSET.search(header)
    name = found[2].decode().lower() if found else "neutral"
    return _CODE_PAGES.get(name) or codec_named(name.removeprefix("codepage"))
