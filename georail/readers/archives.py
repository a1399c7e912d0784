"""Zip archives, within a limit on what they unpack to."""

import lzma
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from georail.messages import InputError
from georail.readers.files import InputFile, read_bytes
from georail.readers.text import choose_encoding

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_MEMBERS = 10_000


def is_zip(path: Path) -> bool:
    """Whether a file is a zip archive, whatever its name."""
    return read_bytes(path, 4) in (b"PK\x03\x04", b"PK\x05\x06")


@contextmanager
def open_archive(path: Path) -> Iterator[zipfile.ZipFile]:
    """An archive whose faults, on opening or on reading, become input errors."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise InputError(f"{path.name} is protected by a password. Unpack it and name the file in it.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, OSError) as error:
        raise InputError(f"{path.name} could not be unpacked ({error}). Copy it again, or unpack it first.") from error


def members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files in an archive, without those that macOS adds."""
    files = [member for member in archive.infolist() if not member.is_dir() and _parts(member)]
    return [member for member in files if not any(map(_is_from_macos, _parts(member)))]


def require_within(name: str, files: list[zipfile.ZipInfo], limit_bytes: int) -> None:
    """Refuse by the sizes that the archive states: zipfile never unpacks more than those."""
    size = sum(member.file_size for member in files)
    if size > limit_bytes or len(files) > MAX_MEMBERS:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB in {len(files):,} file(s), and the limit is "
            f"{limit_bytes / 1e6:,.0f} MB in {MAX_MEMBERS:,} files. Unpack the file that you need, and name it."
        )


def member_names(path: Path) -> list[str]:
    """The files in an archive, by the paths that `unpack` gives them."""
    with open_archive(path) as archive:
        return ["/".join(_parts(member)) for member in members(archive)]


def unpack(path: Path, folder: Path, *, stem: str | None = None) -> None:
    """Copy an archive's files into `folder`, and nowhere else. With `stem`, only those of that name."""
    with open_archive(path) as archive:
        files = members(archive)
        require_within(path.name, files, MAX_UNPACKED_BYTES)
        if stem is not None:
            files = [member for member in files if PurePosixPath(_parts(member)[-1]).stem.lower() == stem.lower()]
        folder.mkdir(parents=True, exist_ok=True)
        for member in files:
            target = folder.joinpath(*_parts(member))
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)


def _parts(member: zipfile.ZipInfo) -> list[str]:
    parts = PurePosixPath(_member_name(member).replace("\\", "/").replace(":", "_")).parts
    return [part for part in parts if part.strip("/. ")]


def _member_name(member: zipfile.ZipInfo) -> str:
    """Windows writes names in the local code page, which zipfile takes for code page 437."""
    if member.flag_bits & 0x800:
        return member.filename
    try:
        raw = member.filename.encode("cp437")
        return raw.decode(choose_encoding([raw + b"\n"], InputFile(member.filename)))
    except (InputError, UnicodeError):
        return member.filename


def _is_from_macos(part: str) -> bool:
    return part == "__MACOSX" or part.startswith("._") or part == ".DS_Store"
