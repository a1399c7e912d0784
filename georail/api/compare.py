"""The difference between two runs."""

from dataclasses import replace
from pathlib import Path

from georail.api.result import Result
from georail.errors import warn
from georail.messages import InputError
from georail.output.store.folder import GEOPACKAGE
from georail.output.store.geopackage import stored_summary
from georail.provenance import PathArg, file_record
from georail.readers.layers import read_layer
from georail.readers.paths import existing_path
from georail.risk.compare import compare_runs
from georail.risk.run import Run


def compare(a: Result | PathArg, b: Result | PathArg) -> Result:
    """The change from run A to run B (B minus A). Each is a Result, a results folder or its results.gpkg.

    Components are paired by where they lie, so the runs may differ in order, direction, coordinate system and
    segment length. Track that only one run has is kept, but counts in no mean.
    """
    paths = {role: _geopackage(run) for role, run in (("a", a), ("b", b)) if not isinstance(run, Result)}
    first, second = (
        Run(run.components, run.summary) if isinstance(run, Result) else _read(paths[role])
        for role, run in (("a", a), ("b", b))
    )
    change = compare_runs(first, second, (_name(a, "run A"), _name(b, "run B")))
    inputs = change.summary["inputs"] | {"files": [file_record(f"run {role}", path) for role, path in paths.items()]}
    warn(change.summary["warnings"])
    return Result(replace(change, summary=change.summary | {"inputs": inputs}))


def _geopackage(run: PathArg) -> Path:
    given = existing_path(run)
    path = given / GEOPACKAGE if given.is_dir() else given
    if not path.is_file():
        raise InputError(f"{path} does not exist. Name a folder that was the --out of scenario, simulate or annual.")
    return path


def _read(path: Path) -> Run:
    summary = stored_summary(path)
    return Run(read_layer(path, role="run", geometry="line", layer="components").frame, summary)


def _name(run: Result | PathArg, otherwise: str) -> str:
    return otherwise if isinstance(run, Result) else str(run)
