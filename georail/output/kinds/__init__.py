"""One description of each kind of run, which the terminal, the map and the report all read.

Each is the `DESCRIPTION` of the module that has the name of its command.
"""

import importlib
from collections.abc import Callable
from typing import Any

from georail.output.kinds.base import Description
from georail.risk.run import Run


def describe_run(run: Run[Any]) -> Description[Any]:
    kind: Callable[[Run[Any]], Description[Any]] = importlib.import_module(
        f"{__name__}.{run.summary.command}"
    ).DESCRIPTION
    return kind(run)
