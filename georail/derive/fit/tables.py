"""Tables of evidence: counts, segments, onsets or published curves, told apart by their columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray
from georail.columns import KINDS
from georail.derive.fit.counts import Counts, Fit
from georail.derive.fit.evidence import (
    DAMAGE_FIELDS,
    LEVEL_OF,
    Evidence,
    Group,
    Sample,
    as_kinds,
    kind_groups,
    read_levels,
    read_names,
    refuse_rows,
    segment_sample,
    shares_by_state,
)
from georail.derive.fit.intensities import columns_named, read_intensities
from georail.derive.fit.likelihood import LARGEST_BETA
from georail.derive.fit.moments import onsets_as_counts
from georail.messages import InputError, listed
from georail.provenance import PathArg
from georail.readers.tables import Table, read_table

_FIELDS = {
    **DAMAGE_FIELDS,
    "kind": ("structure_type", "structure", "type"),
    "im": (),
    "trials": ("n_trials", "motions", "total", "n"),
    "failures": ("n_failures", "failed", "exceedances"),
    "weight": ("weights",),
    "count": (),
    "median": (),
    "beta": ("β", "dispersion"),
    "case": (),
    "model": ("study", "source"),
}
_SHAKING_COLUMNS = {
    "counts": ("im", "iml", "intensity"),
    "segments": ("im", "iml", "intensity"),
    "onsets": ("onset_im", "onset"),
    "curves": ("median",),
}
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gdb", ".fgb")


@dataclass(frozen=True)
class _Rows:
    """What every form of table has. Its readers add to `warnings`."""

    table: Table
    levels: IntArray
    shaking: dict[str, FloatArray]
    warnings: list[str]

    def by_state(self, rows: BoolArray) -> Iterator[tuple[str, BoolArray]]:
        for state, level in LEVEL_OF.items():
            if (of_state := rows & (self.levels == level)).any():
                yield state, of_state


_Sampler = Callable[[Group], Sample]


def read_evidence(
    source: PathArg | pd.DataFrame,
    *,
    intensity: str | None,
    units: str | None,
    levels: str | None,
    kind: str | None,
    case: str | None,
    sheet: str | None,
    encoding: str | None,
) -> Evidence:
    """Read and check a table, and sort its rows into samples."""
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() in _LAYER_SUFFIXES:
        raise InputError(f"{Path(source).name} is a GIS layer. Damage as a layer needs --lines and --shakemap.")
    table = read_table(source, role="observations", expect=_FIELDS, encoding=encoding, sheet=sheet)
    form = _form(table)
    shaking = read_intensities(table, _SHAKING_COLUMNS[form], intensity, units)
    damage = read_levels(table, levels)
    rows = _Rows(table, damage.values, shaking.values, [*table.warnings, *shaking.warnings, *damage.warnings])
    if form != "segments":
        refuse_rows(table, rows.levels == 0, "no curve can be made for the state of no damage. Remove the row.")
    usable, skipped = _usable_rows(rows, form)
    sampler = {"counts": _counts, "segments": _segments, "onsets": _onsets, "curves": _curves}[form](rows)
    samples = [sampler(group) for group in _groups(table, usable, form, kind, case)]
    if strange := [sample.group.name for sample in samples if not sample.group.kinds]:
        rows.warnings.append(f"{table.name}: {listed(strange)} is none of {', '.join(KINDS)}, so it was fitted apart.")
    inputs = {"levels": damage.scale, "layer": table.sheet, "encoding": table.encoding, "files": table.files}
    return Evidence(table.name, form, samples, inputs, rows.warnings, skipped=skipped)


def _form(table: Table) -> str:
    if table.has("trials") or table.has("failures"):
        return "counts"
    if table.has("beta") or columns_named(table, _SHAKING_COLUMNS["curves"]):
        return "curves"
    if columns_named(table, _SHAKING_COLUMNS["onsets"]):
        return "onsets"
    if any(map(table.has, DAMAGE_FIELDS)):
        return "segments"
    raise InputError(
        f"{table.name} has the columns {listed(table.frame.columns)}. georail fit needs counts (damage_state, im, "
        "trials, failures), segments (im, damage_level), onsets (damage_state, onset_im) or curves (model, "
        "damage_state, median, beta). A layer of damage needs --lines and --shakemap."
    )


def _usable_rows(rows: _Rows, form: str) -> tuple[BoolArray, list[dict[str, object]]]:
    """The rows that have shaking. No curve gives damage without any, so such rows say nothing."""
    table, least = rows.table, np.min(list(rows.shaking.values()), axis=0)
    is_blank = np.isnan(least)
    if form != "segments":
        refuse_rows(table, is_blank, f"there is no number for {_SHAKING_COLUMNS[form][0]}. Fill it in.")
    is_damaged = table.numbers("failures") > 0 if form == "counts" else rows.levels > 0
    cause = "the intensity is {im:g}, but must be above 0. Correct it, or remove the row."
    refuse_rows(table, (least < 0) | ((least == 0) & is_damaged), cause, im=least)
    unused = is_blank | (least == 0)
    if unused.all():
        raise InputError(f"{table.name} has no row with an intensity above 0. Fill in the column.")
    if not unused.any():
        return ~unused, []
    rows.warnings.append(
        f"{table.name}: left out row {listed(table.frame.index[unused], 10)}, where the intensity is blank or 0 "
        f"({np.count_nonzero(unused & is_damaged)} of them with damage)."
    )
    return ~unused, [{"reason": "no intensity", "count": int(unused.sum())}]


def _groups(table: Table, usable: BoolArray, form: str, kind: str | None, case: str | None) -> list[Group]:
    kinds = read_names(table, "kind")
    groups = []
    for name, rows in _cases(table, usable, form, case).items():
        if kinds is None:
            groups.append(
                Group(name or ("combined" if form == "curves" else "fitted"), (kind,) if kind else KINDS, rows, name)
            )
            continue
        where = f"{table.name} (case {name})" if name else table.name
        for group in kind_groups(as_kinds(kinds), rows, only=kind, pool=form == "segments", where=where):
            groups.append(Group(f"{name}-{group.name}" if name else group.name, group.kinds, group.rows, name))
    return groups


def _cases(table: Table, usable: BoolArray, form: str, case: str | None) -> dict[str, BoolArray]:
    names = read_names(table, "case")
    if names is None and form != "curves" and str(table.columns.get("model")).casefold() == "model":
        names = read_names(table, "model")
    if names is None:
        if case is not None:
            raise InputError(f"--case is {case}, but {table.name} has no column case. Leave it out.")
        return {"": usable}
    present = list(dict.fromkeys(names[usable]))
    if chosen := [name for name in present if case is None or name.casefold() == str(case).casefold()]:
        return {name: usable & (names == name) for name in chosen}
    raise InputError(f"--case is {case}, but {table.name} has only: {listed(present)}.")


def _counts(rows: _Rows) -> _Sampler:
    table = rows.table
    trials, failures = table.numbers("trials"), table.numbers("failures")
    numbers = {"trials": trials, "failures": failures}
    cause = "there are {failures:g} failures in {trials:g} trials. "
    refuse_rows(table, (trials < 0) | (failures < 0), cause + "Neither may be negative.", **numbers)
    refuse_rows(table, failures > trials, cause + "Failures cannot exceed trials: correct the row.", **numbers)
    if table.has("weight"):
        rows.warnings.append(f"{table.name}: weights are not used with counts. Give fractional failures instead.")

    def sample(group: Group) -> Sample:
        counts = {
            name: {state: Counts(im[at], trials[at], failures[at]) for state, at in rows.by_state(group.rows)}
            for name, im in rows.shaking.items()
        }
        return Sample(group, counts)

    return sample


def _segments(rows: _Rows) -> _Sampler:
    table = rows.table
    weights = np.nan_to_num(table.numbers("weight", required=False), nan=1.0)
    trials = table.numbers("count") if table.has("count") else np.ones(len(weights))
    refuse_rows(table, (weights < 0) | (trials < 0), "a weight or count is negative. Correct it.")
    if not np.isin(weights[rows.levels == 0], (0, 1)).all():
        rows.warnings.append(
            f"{table.name}: undamaged rows have weights too, so each weight was read as the number of segments "
            "that its row stands for, and not as a share of one segment. Name the column count to say so."
        )
        trials, weights = trials * weights, np.ones(len(weights))
    cause = "the weight is {weight:g}, but it is the share of one segment that is damaged. Write one from 0 to 1."
    refuse_rows(table, weights > 1, cause, weight=weights)
    if ((rows.levels > 0) & (weights == 1)).all():
        raise InputError(
            f"{table.name} was read as one row per segment, and all segments are damaged, which cannot fix a curve. "
            "Add the undamaged segments. If the rows are counts, name their columns trials and failures."
        )
    failures = shares_by_state(rows.levels, weights * trials)
    return lambda group: segment_sample(group, rows.shaking, trials, failures)


def _onsets(rows: _Rows) -> _Sampler:
    name, im = next(iter(rows.shaking.items()))

    def sample(group: Group) -> Sample:
        onsets = {state: im[at] for state, at in rows.by_state(group.rows)}
        counts = {state: onsets_as_counts(values) for state, values in onsets.items()}
        return Sample(group, {name: counts}, onsets=onsets)

    return sample


def _curves(rows: _Rows) -> _Sampler:
    table, (name, medians) = rows.table, next(iter(rows.shaking.items()))
    if (models := read_names(table, "model")) is None:
        raise InputError(f"{table.name} has no column model. Add one that names the study behind each curve.")
    betas = table.numbers("beta")
    weights = table.numbers("weight") if table.has("weight") else np.ones(len(betas))
    cause = f"beta is {{beta:g}}, but must be above 0 and at most {LARGEST_BETA:g}. Correct it."
    refuse_rows(table, (betas <= 0) | (betas > LARGEST_BETA), cause, beta=betas)
    refuse_rows(table, weights < 0, "the weight is negative. Correct it.")
    refuse_rows(table, rows.levels == 1, "level 1 is lighter than any damage state. Remove the row.")

    def sample(group: Group) -> Sample:
        published: dict[str, dict[str, Fit]] = {}
        shares = {}
        for model in dict.fromkeys(models[group.rows]):
            own = group.rows & (models == model)
            shares[model] = float(weights[own][0])
            cause = "{model} has another weight here than in its first row. Give each model one weight."
            refuse_rows(table, own & (weights != shares[model]), cause, model=models)
            published[model] = {}
            for state, at in rows.by_state(own):
                refuse_rows(table, at & (at.cumsum() > 1), f"{{model}} has {state} twice. Keep one.", model=models)
                published[model][state] = Fit(float(medians[at][0]), float(betas[at][0]))
        if not any(shares.values()):
            raise InputError(f"{table.name}: every weight of {group.name} is 0. Give a model a weight above 0.")
        return Sample(group, {name: {}}, published=published, weights=shares)

    return sample
