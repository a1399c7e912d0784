"""What a summary records about the files that a run read."""

import hashlib
import os
from functools import lru_cache
from pathlib import Path
from typing import TypedDict

import geopandas as gpd
import pandas as pd
from pyproj import CRS

PathArg = str | os.PathLike[str]


class FileRecord(TypedDict):
    role: str  # The file's part in the run, such as "lines" or "soil".
    name: str
    sha256: str


def file_record(role: str, path: PathArg) -> FileRecord:
    """The checksum is of the file, followed by its write-ahead log if it has one."""
    digest = hashlib.sha256()
    for part in filter(None, (Path(path), write_ahead_log(path))):
        with part.open("rb") as stream:
            while block := stream.read(2**20):
                digest.update(block)
    return {"role": role, "name": Path(path).name, "sha256": digest.hexdigest()}


def write_ahead_log(path: PathArg) -> Path | None:
    """The file in which SQLite keeps the saved changes to a GeoPackage while a program has it open."""
    log = f"{Path(path).resolve()}-wal"
    # pathlib raises on a name that is too long.
    return Path(log) if os.path.isfile(log) and Path(log).stat().st_size else None  # noqa: PTH113


def text_record(role: str, name: str, text: str) -> FileRecord:
    """The record of input that is in memory, from its content as text, so that two runs can be told apart."""
    return {"role": role, "name": name, "sha256": hashlib.sha256(text.encode(errors="replace")).hexdigest()}


@lru_cache(maxsize=32)
def crs_text(definition: str) -> str:
    """A CRS by its code, if it has one. It is kept, because the search for a code is slow."""
    return CRS(definition).to_string()


def frame_record(role: str, frame: pd.DataFrame) -> FileRecord:
    """The record of a frame that was given in place of a file: its type, and a hash of its content."""
    crs = crs_text(frame.crs.srs) if isinstance(frame, gpd.GeoDataFrame) else ""
    return text_record(role, type(frame).__name__, crs + frame.to_csv(index=False))
