"""Local files: how they are found and opened, and which advice holds for each."""

import difflib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from georail.messages import InputError, Messages
from georail.option_types import Option
from georail.options import DamageLayerOptions, InputOptions, NetworkOptions, SoilOptions
from georail.provenance import PathArg

_OPTIONS_BY_ROLE: dict[str, dict[str, Option[Any]]] = {
    "lines": {"crs": InputOptions.crs, "layer": InputOptions.layer, "encoding": InputOptions.encoding},
    "soil": {"crs": SoilOptions.soil_crs, "layer": SoilOptions.soil_layer},
    "stations": {
        "crs": NetworkOptions.stations_crs,
        "layer": NetworkOptions.stations_layer,
        "columns": NetworkOptions.stations_columns,
    },
    "damage": {"crs": DamageLayerOptions.crs, "layer": DamageLayerOptions.layer},
}
# pathlib folds the two slashes of a URL into one. A single letter before the colon is a Windows drive.
_REMOTE = re.compile(r"[a-z][a-z0-9+]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)


@dataclass(frozen=True)
class InputFile:
    """A file while it is read. Advice names only the options of its role; without one, it is to save the file again."""

    name: str  # For messages.
    role: str = ""
    encoding: str | None = None  # The one that the user named.
    messages: Messages = field(default_factory=Messages)
    is_frame: bool = False

    def option(self, setting: Literal["crs", "layer", "encoding", "columns"]) -> Option[Any] | None:
        return _OPTIONS_BY_ROLE.get(self.role, {}).get(setting)

    def crs_advice(self, code: str = "") -> str:
        if option := self.option("crs"):
            return f"add {option.set_to(code)}" if code else f"name the right coordinate system with {option}"
        how = "with set_crs" if self.is_frame else "and save it as a GeoPackage"
        return f"assign {code or 'the right coordinate system'} to the layer {how}"

    def layer_advice(self) -> str:
        option = self.option("layer")
        return f"Choose one with {option}" if option else "Save the one that you need in a file of its own"

    def encoding_advice(self) -> str:
        option = self.option("encoding")
        return f"name the encoding with {option}" if option else "save the file as UTF-8"


def existing_path(path: PathArg) -> Path:
    """A file or folder on this computer."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got a {type(path).__name__}.")
    text = os.fspath(path)
    if not text.strip():
        raise InputError("A file name is empty. Give the path of the file.")
    if _REMOTE.match(text):
        raise InputError(
            f"{text} is not a local file, and georail never reads from the network. "
            "Download it and give the path of the copy."
        )
    found = Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib raises on Excel's "~$book.xlsx")
    if not os.path.exists(found):  # noqa: PTH110 (pathlib raises on a name that is too long)
        raise InputError(f"{text} does not exist. {_path_advice(found)}")
    return found


def existing_file(path: PathArg) -> Path:
    """A local file that can be read."""
    found = existing_path(path)
    if not found.is_file():
        raise InputError(f"{found} is {'a folder' if found.is_dir() else 'a stream'}. Name a saved file.")
    read_bytes(found, 0)
    return found


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first `count` bytes of a file, or all of them."""
    try:
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}). Close any program that has it open, and check its permissions."
        ) from error


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and this suffix, in any letter case."""
    wanted = path.with_suffix(suffix)
    alike = [other for other in path.parent.iterdir() if other.name.lower() == wanted.name.lower()]
    return min(alike, key=lambda other: (other.stem != path.stem, other != wanted), default=None)


def _path_advice(path: Path) -> str:
    try:
        neighbors = [other.name for other in path.parent.iterdir()]
    except OSError:
        return f"The folder {path.parent} does not exist either. Check the path."
    close = difflib.get_close_matches(path.name, neighbors, n=1, cutoff=0.75)
    return f"Did you mean {path.with_name(close[0])}?" if close else "Check the name and the folder."
