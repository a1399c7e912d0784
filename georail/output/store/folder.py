"""A results folder: a run replaces georail's own files, all or none, and touches no others."""

import json
import math
import os
import re
import shutil
import signal
import sqlite3
import threading
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from georail.messages import InputError, Messages
from georail.options import OutputOptions
from georail.provenance import PathArg, file_record
from georail.version import FORMAT

_WORK = ".georail-working-"
# SQLite would apply an old file's journal to the new file of the same name, and so corrupt it.
_JOURNALS = ("-wal", "-shm", "-journal")

GEOPACKAGE = "results.gpkg"
SUMMARY = "summary.json"
CATALOG = "catalog.toml"
MAP = "map.html"
REPORT = "report.html"
MANIFEST = ".georail.json"  # The name and SHA-256 of each file that georail wrote here.


@contextmanager
def replacing(folder: PathArg) -> Iterator[Path]:
    """An empty folder to write files to. They take the place of georail's earlier files only on success."""
    target = Path(folder).expanduser()
    check_folder(target)
    try:
        with _staging_in(target) as staging:
            yield staging
            _publish(staging, target)
    except OSError as error:
        raise InputError(
            f"Could not write the results to {target} ({error}). Earlier results are as they were. "
            "Close them in other programs, check the free space, or choose another folder."
        ) from error


def check_folder(folder: PathArg, names: Collection[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that cannot take files of these names, or that would lose one of the run's inputs."""
    target = Path(folder).expanduser()
    _require_writable(target)
    _recover(target)
    own = _own_files(target, names)
    present = [target / name for name in sorted(names) if os.path.lexists(target / name)]
    for path in present:
        if path.name not in own or not path.is_file():
            raise InputError(f"{path} exists already, and georail did not write it. Move it, or choose another folder.")
        _require_closed(path)
    replaced = present + [target / name for name in _stale(own, names)]
    for given in inputs:
        if any(path.exists() and path.samefile(given) for path in replaced):
            raise InputError(
                f"{given} is an input of this run, and the results would replace it. Choose another folder."
            )


def write_summary(path: PathArg, summary: Mapping[str, Any]) -> None:
    """Write strict JSON in UTF-8."""
    Path(path).write_text(to_json(summary, indent=2) + "\n", encoding="utf-8")


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: a missing number is null."""
    text = json.dumps(_plain(value), indent=indent, ensure_ascii=False, allow_nan=False)
    return text.encode("utf-8", "backslashreplace").decode()  # A file's name need not be valid Unicode.


@contextmanager
def _staging_in(folder: Path) -> Iterator[Path]:
    """An empty folder on the same disk. On failure nothing is left, not even `folder` if it is new."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    work = folder.absolute() / f"{_WORK}{uuid.uuid4().hex[:8]}"
    try:
        (work / "new").mkdir(parents=True)
        with _locked(work):
            yield work / "new"
    finally:
        _discard(work)
        for path in created:
            with suppress(OSError):
                path.rmdir()


def _swap_in(staging: Path, folder: Path, remove: Collection[str]) -> None:
    """Move the staged files to `folder`, and take `remove` out of it. If interrupted, this is undone."""
    work = staging.parent
    arriving = sorted(path.name for path in staging.iterdir())
    journals = [name + end for name in (*arriving, *remove) if name.endswith(".gpkg") for end in _JOURNALS]
    for name in arriving:
        _flush(staging / name)
    (work / "arriving").write_text("\n".join(arriving), encoding="utf-8")
    with _uninterrupted():
        (work / "earlier").mkdir()  # While this exists, the swap is unfinished.
        for name in (*arriving, *remove, *journals):
            if os.path.lexists(folder / name):
                (folder / name).replace(work / "earlier" / name)
        for name in arriving:
            (staging / name).replace(folder / name)
        (work / "earlier").replace(work / "replaced")


def _recover(folder: Path) -> None:
    """Clear away what killed runs left, and undo a swap that was interrupted. Live runs are left alone."""
    for work in folder.absolute().glob(f"{_WORK}*"):
        with suppress(sqlite3.OperationalError):
            with _locked(work):
                pass
            _discard(work)


def _discard(work: Path) -> None:
    if (work / "earlier").is_dir():
        _undo_swap(work)
    shutil.rmtree(work, ignore_errors=True)


def _undo_swap(work: Path) -> None:
    for line in (work / "arriving").read_text(encoding="utf-8").splitlines():
        name = Path(line).name
        if not (work / "new" / name).exists() and (work.parent / name).exists():
            (work.parent / name).replace(work / "new" / name)
    for path in (work / "earlier").iterdir():
        path.replace(work.parent / path.name)


@contextmanager
def _locked(work: Path) -> Iterator[None]:
    """SQLite's lock works alike on every system, and ends with the process that holds it."""
    with closing(sqlite3.connect(work / "lock", timeout=0, isolation_level=None)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Delay Ctrl+C and SIGTERM until the block ends."""
    received: list[int] = []
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:  # None: set outside Python, so not restorable.
                    before = signal.signal(number, lambda caught, _: received.append(caught))
                    handlers.callback(signal.signal, number, before)
        yield
    for caught in received:
        signal.raise_signal(caught)


def _flush(path: Path) -> None:
    """Without this, a power failure just after the swap could leave empty files."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def _require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(
            f"{OutputOptions.folder} is {folder}, but {nearest} is a file, not a folder. Choose another folder."
        )
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"{OutputOptions.folder} is {folder}, but you may not write in {nearest}. Choose another folder."
        )


def _require_closed(path: Path) -> None:
    try:
        path.rename(path)  # Changes nothing, but Windows refuses it while another program has the file open.
    except OSError as error:
        raise InputError(
            f"{path} cannot be replaced ({error.strerror}). If it is open in QGIS, Excel or another program, "
            "close it; or choose another folder."
        ) from error


def _publish(staging: Path, folder: Path) -> None:
    written = {path.name: _digest(path) for path in sorted(staging.iterdir())}
    check_folder(folder, written)
    own = {name: digest for name, digest in _own_files(folder, written).items() if (folder / name).is_file()}
    stale = _stale(own, written)
    changed = {_dataset(name) for name in stale if own[name] and own[name] != _digest(folder / name)}
    edited = [name for name in stale if _dataset(name) in changed]
    kept = {name: digest for name, digest in own.items() if name not in stale}
    write_summary(staging / MANIFEST, {"format": FORMAT, "files": kept | written})
    _swap_in(staging, folder, remove=[name for name in stale if name not in edited])
    messages = Messages()
    for name in sorted(changed):
        messages.warn(f"{folder / name} is from an earlier run. It was kept, because it has been edited.")
    messages.raise_warnings()


def _dataset(name: str) -> str:
    """The files of a shapefile stay or go together."""
    return re.sub(r"\.(shx|dbf|prj|cpg)$", ".shp", name)


def _stale(own: Collection[str], written: Collection[str]) -> list[str]:
    """Files that would pass for part of the new run. Curves and results can share a folder."""
    return [name for name in own if name not in (*written, CATALOG) and _is_result(name) == (GEOPACKAGE in written)]


def _is_result(name: str) -> bool:
    return name.startswith(Path(GEOPACKAGE).stem) or name in (MAP, REPORT)


def _own_files(folder: Path, names: Collection[str]) -> dict[str, str | None]:
    """georail's files here, with the SHA-256 that each had when it was written."""
    listed = _read_json(folder / MANIFEST)
    if isinstance(listed.get("format"), int) and listed["format"] > FORMAT:
        raise InputError(f"{folder} was written by a newer georail. Upgrade, or choose another folder.")
    if isinstance(listed.get("files"), dict):
        return {name: digest for name, digest in listed["files"].items() if Path(name).name == name}
    # Copying a folder often leaves hidden files behind.
    if {"format", "version", "command"} <= _read_json(folder / SUMMARY).keys():
        return dict.fromkeys([GEOPACKAGE, SUMMARY, MAP, REPORT, *names])
    return {}


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if isinstance(content, dict):
            return content
    return {}


def _digest(path: Path) -> str:
    return file_record("output", path)["sha256"]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return None if str(value) in ("<NA>", "NaT") else str(value)
