"""Messages name --crs, --layer and --encoding, which belong to the railway lines. Other files differ."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from georail.messages import InputError

_OWN_OPTIONS = {
    "lines": {"--crs": "--crs", "--layer": "--layer", "--encoding": "--encoding"},
    "soil": {"--crs": "--soil-crs", "--layer": "--soil-layer"},
    "damage": {"--crs": "--damage-crs", "--layer": "--damage-layer"},
}
_INSTEAD = {
    "--crs": "save it with the right coordinate system",
    "--layer": "save the layer or sheet in a file of its own",
    "--encoding": "save it as UTF-8",
}
_OPTION = re.compile(r"(?<![\w-])--(?:crs|layer|encoding)\b")


def reworded(messages: Iterable[str], role: str | None) -> list[str]:
    """Messages whose remedies hold for a file in this role."""
    return [_reworded(message, _OWN_OPTIONS.get(role or "", {})) for message in messages]


@contextmanager
def remedies_for(role: str | None) -> Iterator[None]:
    """Reword the input errors that pass through."""
    try:
        yield
    except InputError as error:
        error.args = tuple(reworded([str(error)], role))
        raise


def _reworded(message: str, own: dict[str, str]) -> str:
    lacking = [option for option in dict.fromkeys(_OPTION.findall(message)) if option not in own]
    notes = "".join(f" As {option} does not apply to this file, {_INSTEAD[option]} instead." for option in lacking)
    return _OPTION.sub(lambda option: own.get(option[0], option[0]), message) + notes
