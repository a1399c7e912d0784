"""What the commands share: typer's options made from `options.py`, and the terminal."""

import functools
import inspect
import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import rich.progress
import typer
from rich.console import Console

from georail.messages import Progress, no_progress
from georail.option_types import Choice, Flag, Option, Options
from georail.options import OutputOptions

Command = Callable[..., None]

COMMANDS: list[Command] = []  # In the order of their definition, which is that of --help.
OPTIONS: dict[Command, list[Option[Any]]] = {}

_REQUIRED: Any = inspect.Parameter.empty
_QUIET = Annotated[
    bool, typer.Option("--quiet", help="Print only warnings and errors.", metavar="", rich_help_panel="Output")
]


@dataclass(frozen=True)
class Given:
    """What the user typed. An option that was left out is absent, so that the Python call takes its own default."""

    options: Mapping[Option[Any], Any]
    arguments: Mapping[str, Path]
    quiet: bool

    def of(self, *groups: type[Options]) -> dict[str, Any]:
        """The options of these groups, as keyword arguments."""
        declared = [option for group in groups for option in group.declared()]
        return {option.keyword: self.options[option] for option in declared if option in self.options}

    @property
    def out(self) -> Any:
        """The folder for the results; None only for a command that does not need one."""
        return self.options.get(OutputOptions.folder)

    def input_files(self, inside_folders: str = "") -> list[Path]:
        """Every file that is named for reading. A folder stands for the file of that name in it."""
        values = [value for option, value in self.options.items() if option not in OutputOptions.declared()]
        items = [item for value in values for item in (value if isinstance(value, list) else [value])]
        items += [path for item in items if isinstance(item, Mapping) for path in item.values()]  # As in KIND=FILE.
        named = [Path(item) for item in (*self.arguments.values(), *items) if isinstance(item, str | Path)]
        # os.path never raises, whatever the text of an option that is no path at all.
        return [path for one in named for path in (one, one / inside_folders) if os.path.isfile(path)]  # noqa: PTH113


def command(*groups: type[Options], out: Path | None = _REQUIRED) -> Callable[[Command], Command]:
    """Make a function a command, with the options of these groups, --out and --quiet in its last parameter."""
    panels = {option: group.panel for group in groups for option in group.declared()}
    panels.setdefault(OutputOptions.folder, OutputOptions.panel)
    by_name = {option.flag.removeprefix("--").replace("-", "_"): option for option in panels}

    def decorate(function: Command) -> Command:
        arguments = list(inspect.signature(function).parameters.values())[:-1]
        parameters = [
            _parameter(name, _annotation(option, panels[option]), out if name == "out" else None)
            for name, option in by_name.items()
        ]

        @functools.wraps(function)
        def run(quiet: bool, **values: Any) -> None:
            paths = {argument.name: values.pop(argument.name) for argument in arguments}
            typed = {by_name[name]: value for name, value in values.items() if value is not None}
            given = Given({one: one.from_text(value) for one, value in typed.items()}, paths, quiet)
            with _notes(quiet=quiet):
                function(**paths, given=given)

        signature = inspect.Signature([*arguments, *parameters, _parameter("quiet", _QUIET, False)])
        run.__signature__ = signature  # type: ignore[attr-defined]
        run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        COMMANDS.append(run)
        OPTIONS[run] = list(by_name.values())
        return run

    return decorate


def console(*, stderr: bool = False) -> Console:
    """A console that prints text exactly as given, and never reads a user's text as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bars(*, quiet: bool) -> Iterator[Progress]:
    """One bar per step on standard error, when that is a terminal. A step with a total of 0 has no known length."""
    if os.environ.get("GEORAIL_PROGRESS") == "lines":
        yield _ProgressLines()
        return
    screen = console(stderr=True)
    if quiet or not screen.is_terminal:
        yield no_progress
        return
    with rich.progress.Progress(console=screen, transient=True) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def show(step: str, done: int, total: int) -> None:
            if step not in tasks:
                tasks[step] = bars.add_task(step, total=None)
            bars.update(tasks[step], completed=done, total=total or None)

        yield show


class _ProgressLines:
    """Progress for another program, such as the QGIS plugin: a line for each step and each percent."""

    shown: tuple[str, int] | None = None

    def __call__(self, step: str, done: int, total: int) -> None:
        state = (step, 100 * done // max(total, 1))
        if state != self.shown:
            self.shown = state
            print(f"Progress: {done}/{total} {step}", file=sys.stderr, flush=True)


@contextmanager
def _notes(*, quiet: bool) -> Iterator[None]:
    """Show on standard error what georail logs, such as what a first run waits for."""
    log, handler = logging.getLogger("georail"), _NoteHandler()
    level = log.level
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"Note: {record.getMessage()}", file=sys.stderr)  # Looked up now, since a progress bar redirects it.


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _annotation(option: Option[Any], panel: str) -> Any:
    value_type: Any = list[option.text_type] if option.repeats else option.text_type  # type: ignore[name-defined]
    declared = typer.Option(option.flag, help=_help(option), metavar=option.metavar, rich_help_panel=panel)
    return Annotated[value_type | None, declared]


def _help(option: Option[Any]) -> str:
    sentences = [option.help]
    if isinstance(option, Choice):
        sentences.append(f"One of: {', '.join(option.choices)}.")
    if option.default not in (None, ()) and not isinstance(option, Flag):
        sentences.append(f"Default: {option.default:{'g' if isinstance(option.default, float) else ''}}.")
    if option.repeats:
        sentences.append("Can be repeated.")
    return " ".join(sentences)
