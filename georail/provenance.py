"""What a summary records about the files that a run read."""

import hashlib
from os import PathLike
from pathlib import Path
from typing import TypedDict

import geopandas as gpd
import pandas as pd

PathArg = str | PathLike[str]


class FileRecord(TypedDict):
    role: str  # The file's part in the run, such as "lines" or "soil".
    name: str
    sha256: str


def file_record(role: str, path: PathArg) -> FileRecord:
    with Path(path).open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"role": role, "name": Path(path).name, "sha256": digest}


def text_record(role: str, name: str, text: str) -> FileRecord:
    """The record of input that is in memory, from its content as text, so that two runs can be told apart."""
    return {"role": role, "name": name, "sha256": hashlib.sha256(text.encode(errors="replace")).hexdigest()}


def frame_record(role: str, frame: pd.DataFrame) -> FileRecord:
    """The record of a frame that was given in place of a file: its type, and a hash of its content."""
    crs = frame.crs.to_string() if isinstance(frame, gpd.GeoDataFrame) else ""
    return text_record(role, type(frame).__name__, crs + frame.to_csv(index=False))
