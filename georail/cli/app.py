"""The `georail` program: its commands, its exit status, and how errors and warnings are shown."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from georail.cli import curves, qgis, railway  # noqa: F401  (They define the commands.)
from georail.cli.command import COMMANDS
from georail.messages import InputError, InputWarning
from georail.option_types import command_line
from georail.version import __version__


class _PlainHelp:
    """Shows --help as the flag that it is, without a type."""

    def get_help_option(self, context: Any) -> Any:
        option = super().get_help_option(context)  # type: ignore[misc]
        option.metavar = ""
        return option


class _Program(_PlainHelp, TyperGroup):
    pass


class _Command(_PlainHelp, TyperCommand):
    pass


def _show_version(asked: bool) -> None:
    if asked:
        print(f"georail {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, metavar="", help="Show the version.")
    ] = False,
) -> None:
    """What an earthquake does to a railway network. Start with: georail demo"""


def _build(first_word: str = "") -> typer.Typer:
    """With only the command of that name, if there is one: building them all takes as long as a small run."""
    app = typer.Typer(
        cls=_Program, callback=_program, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    named = [command for command in COMMANDS if command.__name__.replace("_", "-") == first_word]
    for command in named or COMMANDS:
        app.command(cls=_Command)(command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 on success, 2 for input that cannot be used."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows would otherwise use a code page that lacks most names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with warnings.catch_warnings(), command_line():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _show_warning
        try:
            words = sys.argv[1:] if arguments is None else arguments
            _build(*words[:1])(args=arguments, prog_name="georail")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
