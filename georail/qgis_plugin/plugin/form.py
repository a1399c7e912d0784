"""What georail tells the plugin when it writes the zip: where it is installed, and the forms."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

INSTALLATION_FILE = "installation.json"


class Field(NamedTuple):
    """One input of a form. `parameters.py` has the types."""

    name: str  # In models and scripts.
    label: str
    help: str
    type: str
    flags: Sequence[str] = ()  # None for the lines, and two for a point.
    default: Any = None  # A value that equals this is not passed on.
    is_advanced: bool = False
    repeats: bool = False
    choices: Sequence[str] = ()
    limits: Sequence[float] = ()
    shape: str = "any"  # Of features: point, line, polygon, any, or table for those that need no geometry.
    prefix: str = ""  # Goes before the path, as in bridge=FILE.
    layer_flag: str = ""  # Names a layer in a file that has several.


class Form(NamedTuple):
    command: str
    description: str
    fields: Sequence[Field]


class Installation(NamedTuple):
    version: str
    python: str
    environment: Mapping[str, str]
    forms: Sequence[Form]

    def to_json(self) -> str:
        forms = [{**form._asdict(), "fields": [field._asdict() for field in form.fields]} for form in self.forms]
        return json.dumps({**self._asdict(), "forms": forms}, indent=1)


def read_installation() -> Installation:
    content = json.loads(Path(__file__).with_name(INSTALLATION_FILE).read_text(encoding="utf-8"))
    forms = [Form(**{**form, "fields": [Field(**field) for field in form["fields"]]}) for form in content["forms"]]
    return Installation(**{**content, "forms": forms})
