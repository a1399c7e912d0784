"""Local files, and what to say when one cannot be opened."""

import difflib
import os
import re
from pathlib import Path

from georail.messages import InputError
from georail.provenance import PathArg

# pathlib folds the two slashes of a URL into one. A single letter before the colon is a Windows drive.
_REMOTE = re.compile(r"[a-z][a-z0-9+]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)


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
        raise InputError(f"{text} does not exist. {_near_miss(found)}")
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
            f"{path} cannot be read ({error.strerror}). Close any program that holds it, "
            "and check that you may read it."
        ) from error


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and this suffix, in any letter case."""
    wanted = path.with_suffix(suffix)
    alike = [other for other in path.parent.iterdir() if other.name.lower() == wanted.name.lower()]
    return min(alike, key=lambda other: (other.stem != path.stem, other != wanted), default=None)


def _near_miss(path: Path) -> str:
    try:
        neighbors = [other.name for other in path.parent.iterdir()]
    except OSError:
        return f"Nor does the folder {path.parent}. Check the path."
    close = difflib.get_close_matches(path.name, neighbors, n=1, cutoff=0.75)
    return f"Did you mean {path.with_name(close[0])}?" if close else "Check the name and the folder."
