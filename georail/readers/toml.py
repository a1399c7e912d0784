"""TOML files, checked against a pydantic model."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ValidationError

from georail.messages import InputError, Messages
from georail.provenance import PathArg
from georail.readers.files import existing_file
from georail.readers.text import read_text
from georail.version import FORMAT

Model = TypeVar("Model", bound=BaseModel)

_MOST_FAULTS = 10
_SYNTAX_HINTS = (
    (r"[“”‘’]", 'Use straight quotes (").'),
    (r"=\s*-?\d+,\d", "Write decimals with a point, as in 0.25."),
    (r"=\s*-?\.\d", "Write a zero before the point, as in 0.25."),
    (r"=\s*-?[\d.]+\s*[A-Za-z%]", "Write the number alone: the key's name gives the unit."),
    (r'=\s*"[^"]*\\', "Write a path with forward slashes, or between single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\W\d]", "Put text between quotes."),
    (r"^\s*[\w-]+\s*:", "Write key = value."),
)


def _known_format(number: int) -> int:
    if number != FORMAT:
        raise ValueError(f"this georail reads format {FORMAT}; upgrade it to read format {number}")
    return number


FormatNumber = Annotated[int, AfterValidator(_known_format)]


def read_toml(path: PathArg, model: type[Model], messages: Messages) -> Model:
    """A TOML file as `model`. One error lists every key that is wrong."""
    return parse_toml(read_text(path, messages), existing_file(path).name, model)


def parse_toml(text: str, name: str, model: type[Model]) -> Model:
    """TOML text as `model`. Errors call it `name`."""
    document = _parse(text, name)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        known = sorted(set(_keys(model, set())))
        faults = list(dict.fromkeys(_describe(fault, known) for fault in error.errors()))
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS} more."]
        lead = " " if len(faults) == 1 else "\n  "
        raise InputError(f"{name}:{lead}" + "\n  ".join(faults)) from error


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        hint = next((hint for sign, hint in _SYNTAX_HINTS if re.search(sign, line)), "Correct that line.")
        if re.search(r"[\xa0\u3000\u200b]", line):
            hint = "The line holds a special space, as pasted from a document: retype its spaces."
        raise InputError(f"{name} is not valid TOML: {error}, in {line.strip()[:120]!r}. {hint}") from error
    except RecursionError as error:
        raise InputError(f"{name} is nested too deeply to be read. Check that it is the right file.") from error


def _describe(fault: Mapping[str, Any], known: list[str]) -> str:
    key = _dotted(fault["loc"])
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"] == "extra_forbidden":
        given = str(fault["loc"][-1])
        if given in known:
            return f"{key} does not belong there. Check the [heading] above it."
        close = difflib.get_close_matches(given.lower(), known, n=1)
        return f"{key} is not a known key. " + (f"Did you mean {close[0]}?" if close else "Remove it.")
    reason = re.sub(r"^(Value error|Assertion failed), ", "", fault["msg"]).rstrip(".")
    if not key or isinstance(fault["input"], dict | list):
        return f"{key}: {reason}." if key else f"{reason}."
    value = fault["input"]
    shown = f"{key} is {str(value).lower() if isinstance(value, bool) else repr(value)}"
    return f"{shown}, but {reason[6:]}." if reason.startswith("Input ") else f"{shown}: {reason}."


def _dotted(location: tuple[int | str, ...]) -> str:
    """A key as the user wrote it: entries count from 1, and pydantic's names for union members go."""
    steps = [step for step in location if not re.search(r"\[|^(str|int|float|bool|constrained-\w+)$", str(step))]
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")


def _keys(annotation: Any, seen: set[type]) -> Iterator[str]:
    """Every key of a model and of the models inside it."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in seen:
        seen.add(annotation)
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from _keys(field.annotation, seen)
    for inner in get_args(annotation):
        yield from _keys(inner, seen)
