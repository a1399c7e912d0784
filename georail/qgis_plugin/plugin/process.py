"""georail as a process of its own: finding it, following its output, and stopping it."""

from __future__ import annotations

import os
import queue
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, QThread

from .form import Installation

SETTING = "GEORAIL_PROGRAM"
SETTING_LABEL = "georail program, or its Python"
REINSTALL = "In a terminal, run georail qgis-plugin again, and install the new zip."

# With these, georail would load the libraries and data of QGIS in place of its own, or print colors.
_NOT_INHERITED = re.compile(
    r"PYTHON|__PYVENV|GDAL_|OGR_|OSR_|CPL_|GEOTIFF_|SHAPE_|PROJ_|QT_|QGIS_|LD_LIBRARY_PATH|LD_PRELOAD|DYLD_|MPLBACKEND"
    r"|FORCE_COLOR|TTY_COMPATIBLE"
)
_FOR_THE_LOG = {"GEORAIL_PROGRESS": "lines", "COLUMNS": "60"}
_PROGRESS = re.compile(r"Progress: (\d+)/(\d+) (.*)")
_POLL_S = 0.05
_TIME_TO_TIDY_S = 3


class Program(NamedTuple):
    command: list[str]
    environment: dict[str, str]


def find_program(installation: Installation) -> Program:
    """The one in the setting, or else the one that wrote the zip."""
    chosen = str(ProcessingConfig.getSetting(SETTING) or "").strip()
    path = Path(chosen or installation.python)
    if not path.is_file():
        raise _not_installed(f"georail was not found: there is no file {path}.")
    # -P keeps the current folder out of the search for modules.
    module = ["-P", "-m", "georail"] if not chosen or path.name.lower().startswith("python") else []
    own = {} if chosen else installation.environment
    return Program([str(path), *module], {**_without_qgis(os.environ), **own, **_FOR_THE_LOG})


def run(program: Program, arguments: Sequence[str], feedback: QgsProcessingFeedback) -> None:
    """Run georail to its end, and show what it prints. An error or a cancel raises, and leaves no process."""
    feedback.pushCommandInfo(subprocess.list2cmdline(["georail", *arguments]))
    feedback.setProgressText("Running georail")
    process, output = _start(program, arguments), _Output(feedback)
    try:
        lines: queue.Queue[tuple[bool, str | None]] = queue.Queue()
        for is_message, stream in ((False, process.stdout), (True, process.stderr)):
            threading.Thread(target=_pass_on, args=(stream, is_message, lines), daemon=True).start()
        open_streams = 2
        while open_streams:
            _stop_if_canceled(feedback)
            with suppress(queue.Empty):
                is_message, line = lines.get(timeout=_POLL_S)
                if line is None:
                    open_streams -= 1
                else:
                    output.add(line, is_message=is_message)
        status = process.wait()
    finally:
        _stop(process)
    output.finish(status, program)


def raise_if_canceled(feedback: QgsProcessingFeedback) -> None:
    if feedback.isCanceled():
        raise QgsProcessingException("Canceled. georail was stopped, and no results were loaded.")


class _Output:
    """Standard output is the summary. Standard error has lines that start with Progress:, Note:, Warning: or Error:."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.step = ""
        self.summary: list[str] = []
        self.error: list[str] = []
        self.other: list[str] = []

    def add(self, line: str, *, is_message: bool) -> None:
        progress = _PROGRESS.fullmatch(line)
        if not is_message:
            self.summary.append(line)
        elif progress:
            self._show_progress(int(progress[1]), int(progress[2]), progress[3])
        elif self.error or line.startswith("Error: "):
            self.error.append(line)
        elif line.startswith("Warning: "):
            self.feedback.pushWarning(line)
        elif line.startswith("Note: "):
            self.feedback.pushInfo(line)
        else:
            self.other.append(line)

    def finish(self, status: int, program: Program) -> None:
        other = "\n".join(self.other).strip()
        if status == 0:
            if other:
                self.feedback.pushWarning(other)
            # The log is HTML, in which a table would lose its spaces.
            self.feedback.pushConsoleInfo("\n".join(self.summary).replace(" ", "\N{NO-BREAK SPACE}"))
        elif self.error:
            raise QgsProcessingException("\n".join(self.error))
        elif re.search(r"No module named '?georail'?$|Unknown option: -P", other, re.MULTILINE):
            raise _not_installed(f"georail is not installed for {program.command[0]}.")
        elif "No such option" in other:
            raise QgsProcessingException(f"{other}\nThis plugin is from another release of georail. {REINSTALL}")
        else:
            cause = other or "It gave no message. It may have run out of memory."
            raise QgsProcessingException(f"georail stopped with status {status}.\n{cause}")

    def _show_progress(self, done: int, total: int, step: str) -> None:
        if step != self.step:
            self.step = step
            self.feedback.setProgressText(step)
        self.feedback.setProgress(100 * done / total if total else 0)


def _without_qgis(environment: Mapping[str, str]) -> dict[str, str]:
    kept = {name: value for name, value in environment.items() if not _NOT_INHERITED.match(name.upper())}
    root = os.path.normcase(kept.pop("OSGEO4W_ROOT", ""))
    if root:  # On Windows, libraries are found through PATH.
        folders = kept.get("PATH", "").split(os.pathsep)
        kept["PATH"] = os.pathsep.join(one for one in folders if not os.path.normcase(one).startswith(root))
    return kept


def _not_installed(cause: str) -> QgsProcessingException:
    return QgsProcessingException(
        f'{cause} Choose the georail program in Settings, Options, Processing, Providers, georail, "{SETTING_LABEL}". '
        "If you have none, install georail first."
    )


def _start(program: Program, arguments: Sequence[str]) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(
            [*program.command, *arguments],
            env=program.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,  # So that its children can be stopped with it. Windows ignores this.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise _not_installed(f"{program.command[0]} could not be started ({error.strerror}).") from None


def _pass_on(stream: IO[str], is_message: bool, lines: queue.Queue[tuple[bool, str | None]]) -> None:
    with stream:
        for line in stream:
            lines.put((is_message, line.rstrip()))
    lines.put((is_message, None))


def _stop_if_canceled(feedback: QgsProcessingFeedback) -> None:
    # Before QGIS 3.26 a batch runs in the window's thread, where Cancel could not be clicked without this.
    if QThread.currentThread() == QCoreApplication.instance().thread():
        QCoreApplication.processEvents()
    raise_if_canceled(feedback)


def _stop(process: subprocess.Popen[str]) -> None:
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        process.kill()  # The launchers of an environment take their Python with them.
    else:
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group that has just ended.
            os.killpg(process.pid, signal.SIGINT)  # As Ctrl+C, on which georail removes its unfinished files.
            with suppress(subprocess.TimeoutExpired):
                process.wait(_TIME_TO_TIDY_S)
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
