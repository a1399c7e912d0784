"""How an option is declared, checked, and named in a message. `options.py` holds the options themselves.

On a class, `SamplingOptions.seed` is the declaration: it has the default, and in an f-string it gives the name that the
user knows, `seed` in Python and --seed on the command line. On an instance, `sampling.seed` is the checked value.
"""

import math
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast, overload

from georail.messages import InputError

_Value = TypeVar("_Value")
_on_command_line = ContextVar("on_command_line", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Within this, messages name options as the command line does. So no message can be a module's constant."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def call_or_command(call: str, command: str) -> str:
    """What a message names another part of georail."""
    return f"georail {command}" if _on_command_line.get() else f"georail.{call}"


def names_keyword(message: str) -> bool:
    """Whether a message for Python names an option, as in `crs` or `crs=4326`."""
    return bool(re.search(r"`\w+[`=]", message))


class LeftOut(str):
    """A default that a run can tell from the same text given by the user."""

    __slots__ = ()


@dataclass(eq=False)
class Option(Generic[_Value]):
    """An option that takes text. Its Python keyword is the name under which it is declared."""

    default: _Value
    metavar: str
    help: str
    _: KW_ONLY
    flag: str = ""  # If it does not follow from the keyword.
    in_python: str = ""  # What messages call it, if not by its keyword.
    repeats: bool = False
    needs: "Option[Any] | None" = None  # Another option of its group, without which this one has no effect.
    remedy: str = ""  # For a value that is refused; the help, if empty.

    text_type: ClassVar[type] = str  # What the command line turns the text into.

    def __set_name__(self, group: type, keyword: str) -> None:
        self.keyword = keyword
        self.flag = self.flag or f"--{keyword.replace('_', '-')}"

    @overload
    def __get__(self, values: None, group: type) -> Self: ...
    @overload
    def __get__(self, values: object, group: type) -> _Value: ...
    def __get__(self, values: object, group: type) -> Self | _Value:
        return self  # An instance holds its checked value under the same name, which Python finds first.

    def __str__(self) -> str:
        return self.flag if _on_command_line.get() else f"`{self.in_python or self.keyword}`"

    def set_to(self, *values: object) -> str:
        """The option with a value, as the user would type it. Several values are for one that repeats."""
        if _on_command_line.get():
            return " ".join(f"{self.flag} {for_shell(str(value))}" for value in values)
        return f"`{self.keyword}={self.from_text(list(values) if len(values) > 1 else values[0])!r}`"

    def from_text(self, given: Any) -> Any:
        """The Python argument for what the command line was given."""
        return given

    def check(self, value: Any) -> _Value:
        """The value in its plain form, if it is within the limits."""
        is_left_out = value is None and self.default is None
        return cast(_Value, None if is_left_out else self._checked(value))

    def _checked(self, value: Any) -> Any:
        return list(value) if isinstance(value, Iterator) else value  # It may be read more than once.

    def _refusal(self, value: object, expected: str) -> InputError:
        shown = f"{value:.12g}" if _is_number(value) else repr(value)
        return InputError(f"{self} is {shown}, but must be {expected}. {self.remedy or self.help}")


class File(Option[_Value]):
    text_type = Path


class NamedFile(Option[_Value]):
    """FILE or NAME=FILE on the command line, and a path or a mapping in Python."""

    def from_text(self, given: str | list[str]) -> Any:
        if isinstance(given, list):
            return [self.from_text(text) for text in given]
        named = re.fullmatch(r"(\w+)=(.*)", given)
        # os.path never raises, whatever the text.
        return {named[1]: named[2]} if named and not os.path.exists(given) else given  # noqa: PTH110

    def _checked(self, value: Any) -> Any:
        value = super()._checked(value)
        return None if isinstance(value, list | tuple | Mapping) and not value else value


@dataclass(eq=False, kw_only=True)
class Number(Option[_Value]):
    limits: tuple[float, float]

    text_type: ClassVar[type] = float

    def _checked(self, value: Any) -> Any:
        low, high = self.limits
        if not (_is_number(value) and low <= value <= high):
            raise self._refusal(value, f"a number from {low:,.12g} to {high:,.12g}")
        return float(value)


class Whole(Number[_Value]):
    text_type = int

    def _checked(self, value: Any) -> Any:
        low, high = self.limits
        if not (_is_number(value) and low <= value <= high and value == math.floor(value)):
            raise self._refusal(value, f"a whole number from {low:,} to {high:,}")
        return int(value)


@dataclass(eq=False, kw_only=True)
class NumberOrWord(Number[str | float]):
    words: Sequence[str]

    text_type: ClassVar[type] = str

    def from_text(self, given: str) -> str | float:
        try:
            return float(given)
        except ValueError:
            return given.strip().lower()

    def _checked(self, value: Any) -> Any:
        return value if value in self.words else super()._checked(value)


@dataclass(eq=False, kw_only=True)
class Choice(Option[_Value]):
    """One of a few words, in any letter case."""

    choices: Sequence[str]

    def _checked(self, value: Any) -> Any:
        if isinstance(value, str) and not value and self.default is None:
            return None
        for choice in self.choices:
            if isinstance(value, str) and value.strip().lower() == choice.lower():
                return choice
        raise self._refusal(value, f"one of: {', '.join(self.choices)}")


class Flag(Option[bool]):
    """On the command line it takes no value, and turns the default around."""

    text_type = bool

    def from_text(self, given: Any) -> bool:
        return not self.default


class Pairs(Option[_Value]):
    """A mapping in Python, and repeated KEY=VALUE on the command line."""

    def from_text(self, given: str | list[str]) -> dict[str, str]:
        pairs: dict[str, str] = {}
        for pair in [given] if isinstance(given, str) else given:
            key, equals, value = pair.partition("=")
            if not equals:
                raise self._refusal(pair, self.metavar)
            if pairs.setdefault(key.strip().lower(), value) != value:
                raise InputError(f"{self} gives two values for {key!r}. Keep one.")
        return pairs

    def _checked(self, value: Any) -> Any:
        if isinstance(value, Sequence) and not value:
            return None
        if not (isinstance(value, Mapping) and all(isinstance(item, str | None) for item in value.values())):
            raise self._refusal(value, "a mapping of names, such as {'kind': 'TYPE'}")
        return value


def for_shell(text: str) -> str:
    """In double quotes if a shell would split or expand it. Windows knows no others."""
    return '"' + text.replace('"', '\\"') + '"' if re.search(r"""[\s'"()<>|&;*?#{}\[\]]""", text) else text


class Options:
    """A group of options, which is one panel of `--help`. An instance holds their checked values."""

    panel: ClassVar[str]

    def __init__(self, /, **arguments: Any) -> None:
        """Takes its own among the arguments of a call, so that a public function can pass `**locals()`."""
        for option in self.declared():
            setattr(self, option.keyword, option.check(arguments.get(option.keyword, option.default)))
        for option in self.declared():
            if option.needs and self._is_given(option) and not self._is_given(option.needs):
                raise InputError(f"{option} needs {option.needs}. Add that, or leave {option} out.")

    @property
    def are_defaults(self) -> bool:
        return not self.given()

    def given(self) -> list[Option[Any]]:
        """The options that do not have their defaults."""
        return list(filter(self._is_given, self.declared()))

    @classmethod
    def declared(cls) -> list[Option[Any]]:
        return [value for value in vars(cls).values() if isinstance(value, Option)]

    def _is_given(self, option: Option[Any]) -> bool:
        value = getattr(self, option.keyword)
        return value is not None if option.default is None else bool(value != option.default)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
