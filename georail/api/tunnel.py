"""Fragility curves from the analysis of a box tunnel."""

import numbers
from pathlib import Path
from typing import Any

import pandas as pd

from georail.api.curve_result import CurveResult
from georail.derive.tunnel import report
from georail.derive.tunnel.analysis import Analysis, analyze
from georail.derive.tunnel.model import TunnelModel
from georail.derive.tunnel.motions import find_records, read_at2
from georail.errors import warn
from georail.messages import InputError, Progress, no_progress
from georail.output.plots.tunnel import tunnel_plots
from georail.provenance import FileRecord, PathArg, file_record
from georail.readers.text import existing_file
from georail.readers.toml import read_toml
from georail.version import FORMAT, __version__

_SOURCES = [
    "Huh, Tran, Haldar, Park and Ahn 2017, Seismic Vulnerability Run of a Shallow Two-Story Underground "
    "RC Box Structure",
    "Journal of Korean Tunnelling and Underground Space Association 19(2), 2017, doi:10.9711/KTAJ.2017.19.2.143",
]


def analyze_tunnel(
    model: PathArg,
    *,
    motions: int | None = None,
    seed: int = 0,
    workers: int | None = 1,
    progress: Progress = no_progress,
) -> CurveResult:
    """Fragility curves of a reinforced-concrete box in layered soil, by the method of Huh et al. (2017).

    `model` is the path of a TOML file. `motions` is the number at each PGA level, in place of the model's.
    One `seed` gives one result, however many `workers` there are. With `workers=None` every core is used; a script
    that uses more than one must make the call under `if __name__ == "__main__":`. `progress` is called with a
    step's name, the work done and the work in all.

    The site response is equivalent-linear, which holds up to soil strains of about 1 %, and the box is elastic
    while its drift is computed.
    """
    motions = None if motions is None else _whole("--motions", motions, 1, 10_000)
    workers = None if workers is None else _whole("--workers", workers, 1, 10_000)
    seed, path = _whole("--seed", seed, 0, 2**63 - 1), existing_file(model)
    content = read_toml(path, TunnelModel)
    try:
        paths = find_records(content.motions.records or [], path.parent)
        files = [file_record("model", path), *(file_record("record", record) for record in paths)]
        records = [read_at2(record) for record in paths]
        analysis = analyze(content, records, motions=motions, seed=seed, workers=workers, progress=progress)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    summary = _summary(analysis, path, files)
    warn(summary["warnings"])
    return _result(analysis, summary, path.stem, [record.name for record in paths])


def _whole(option: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{option} is {value!r}, but must be a whole number from {low} to {high:,}.")
    return int(value)


def _summary(analysis: Analysis, path: Path, files: list[FileRecord]) -> dict[str, Any]:
    model, overstrained = analysis.model, report.states_past_strain_range(analysis)
    named = {"model": path.stem, "intensity": model.fragility.intensity}
    return {
        "format": FORMAT,
        "version": __version__,
        "command": "tunnel",
        "inputs": {
            "motions": analysis.study.motions,
            "seed": analysis.chain.seed,
            "model": report.settings_used(model),
            "files": files,
        },
        "assumptions": list(report.defaults_taken(model)),
        "curves": [
            {**named, **record, "past_strain_range": record["damage_state"] in overstrained}
            for record in analysis.curves.records(model.fragility)
        ],
        "drift_limits_pct": analysis.limits_pct,
        "pushover": report.pushover_figures(analysis),
        "motions_per_level": report.motion_count_study(analysis),
        "warnings": report.warnings(analysis),
        "notes": report.notes(analysis),
        "sources": list(_SOURCES),
    }


def _result(analysis: Analysis, summary: dict[str, Any], name: str, record_names: list[str]) -> CurveResult:
    tables = {
        "analyses": report.analyses_table(analysis, record_names),
        "counts": report.counts_table(analysis),
        "motions_per_level": pd.DataFrame(summary["motions_per_level"]),
    }
    plots = tunnel_plots(analysis, tables["motions_per_level"].copy())
    return CurveResult(catalog=report.catalog_text(analysis, name), summary=summary, plots=plots, tables=tables)
