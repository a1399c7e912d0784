"""Tables of evidence: counts, segments, onsets or published curves, told apart by their columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, ObjectArray
from georail.columns import INTENSITIES, KINDS, intensity_named
from georail.derive.fit.counts import Counts, Fit, onsets_as_counts
from georail.derive.fit.evidence import (
    DAMAGE_FIELDS,
    LEVEL_OF,
    DataSet,
    Evidence,
    as_kinds,
    missing_column,
    read_levels,
    refuse_rows,
    shares_by_state,
    split_by_kind,
)
from georail.derive.fit.likelihood import LARGEST_BETA
from georail.hazard.shaking import standard_unit
from georail.messages import InputError, Messages, listed
from georail.options import DamageLayerOptions, FitOptions
from georail.provenance import PathArg
from georail.readers.tables import Table, read_table
from georail.readers.values import conversion, name_key, parse_numbers, split_unit, stated_unit
from georail.summary import Skipped

_FIELDS = {
    **DAMAGE_FIELDS,
    **dict.fromkeys(("im", "count", "median", "case"), ()),
    "kind": ("structure_type", "structure", "type"),
    "trials": ("n_trials", "motions", "total", "n"),
    "failures": ("n_failures", "failed", "exceedances"),
    "weight": ("weights",),
    "beta": ("β", "dispersion"),
    "model": ("study", "source"),
}
_SHAKING_COLUMNS = {
    "counts": ("im", "iml", "intensity"),
    "segments": ("im", "iml", "intensity"),
    "onsets": ("onset_im", "onset"),
    "curves": ("median",),
}
_NAMING_COLUMNS = ("intensity", "intensitymeasure", "imt", "imtype")
_UNIT_COLUMNS = ("unit", "units", "imunit", "imunits")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gdb", ".fgb")
# Greater values are more likely %g or gal, and smaller velocities m/s. They pass only if the user gives the unit.
_MOST_G = 5.0
_LEAST_CMS = 3.0


def read_evidence(
    source: PathArg | pd.DataFrame, options: FitOptions, *, sheet: str | None, encoding: str | None
) -> Evidence:
    """Read and check a table, and sort its rows into data sets."""
    if isinstance(source, str | PathLike) and Path(source).suffix.lower() in _LAYER_SUFFIXES:
        raise InputError(f"{Path(source).name} is a GIS layer. {what_a_layer_needs()}")
    table = read_table(source, role="observations", expect=_FIELDS, encoding=encoding, sheet=sheet)
    messages = Messages().include(table.messages)
    rows = _EvidenceRows(table, options, messages)
    usable = rows.with_shaking()
    data_sets = list(_data_sets(table, usable, rows.form, options))
    fill = {"counts": rows.counts, "segments": rows.segments, "onsets": rows.onsets, "curves": rows.curves}[rows.form]
    fill(data_sets)
    if unknown := [data.name for data in data_sets if not data.kinds]:
        messages.warn(f"{table.name}: {listed(unknown)} is none of {listed(KINDS)}, so it was fitted separately.")
    inputs = {"levels": rows.scale, "layer": table.sheet, "encoding": table.encoding, "files": table.files}
    skipped = [] if usable.all() else [Skipped(reason="no intensity", count=int(np.count_nonzero(~usable)))]
    return Evidence(table.name, rows.form, data_sets, inputs, skipped, messages)


def what_a_layer_needs() -> str:
    return f"A layer of damage needs both {DamageLayerOptions.lines} and {DamageLayerOptions.shakemap}."


class _EvidenceRows:
    """A table's damage and shaking. It has one method for each form, which checks the rows and fills the data sets."""

    def __init__(self, table: Table, options: FitOptions, messages: Messages) -> None:
        self.table, self.messages, self.form = table, messages, _form(table)
        self.shaking = _read_intensities(table, _SHAKING_COLUMNS[self.form], options, messages)
        self.levels, self.scale = read_levels(table, options.levels, messages)

    def with_shaking(self) -> BoolArray:
        """The rows that can be used. No curve gives damage without shaking, so the other rows say nothing."""
        table, least = self.table, np.min(list(self.shaking.values()), axis=0)
        is_blank = np.isnan(least)
        if self.form != "segments":
            refuse_rows(table, self.levels == 0, "no curve can be made for the state of no damage. Remove the row.")
            refuse_rows(table, is_blank, f"there is no number for {_SHAKING_COLUMNS[self.form][0]}. Fill it in.")
        is_damaged = table.numbers("failures") > 0 if self.form == "counts" else self.levels > 0
        cause = "the intensity is {im:g}, but must be above 0. Correct it, or remove the row."
        refuse_rows(table, (least < 0) | ((least == 0) & is_damaged), cause, im=least)
        unused = is_blank | (least == 0)
        if unused.all():
            raise InputError(f"{table.name} has no row with an intensity above 0. Fill in the column.")
        if unused.any():
            self.messages.warn(
                f"{table.name}: left out row {listed(table.frame.index[unused], 10)}, where the intensity is blank "
                f"or 0 ({np.count_nonzero(unused & is_damaged)} of them with damage)."
            )
        return np.asarray(~unused)

    def counts(self, data_sets: list[DataSet]) -> None:
        table = self.table
        trials, failures = table.numbers("trials"), table.numbers("failures")
        numbers = {"trials": trials, "failures": failures}
        cause = "there are {failures:g} failures in {trials:g} trials. "
        refuse_rows(table, (trials < 0) | (failures < 0), cause + "Neither may be negative.", **numbers)
        refuse_rows(table, failures > trials, cause + "Failures cannot exceed trials: correct the row.", **numbers)
        if table.has("weight"):
            self.messages.warn(f"{table.name}: weights are not used with counts. Give fractional failures instead.")
        for data in data_sets:
            by_state = self._by_state(data.rows)
            for name, im in self.shaking.items():
                data.counts[name] = {state: Counts(im[at], trials[at], failures[at]) for state, at in by_state.items()}

    def segments(self, data_sets: list[DataSet]) -> None:
        table = self.table
        weights = np.nan_to_num(table.numbers("weight", required=False), nan=1.0)
        trials = table.numbers("count") if table.has("count") else np.ones(len(weights))
        refuse_rows(table, (weights < 0) | (trials < 0), "a weight or count is negative. Correct it.")
        if not np.isin(weights[self.levels == 0], (0, 1)).all():
            self.messages.warn(
                f"{table.name}: undamaged rows have weights too, so each weight was read as the number of segments "
                "that its row represents, and not as a share of one segment. To confirm this, name the column 'count'."
            )
            trials, weights = trials * weights, np.ones(len(weights))
        cause = "the weight is {weight:g}, but it is the share of one segment that is damaged. Write one from 0 to 1."
        refuse_rows(table, weights > 1, cause, weight=weights)
        if ((self.levels > 0) & (weights == 1)).all():
            raise InputError(
                f"{table.name} was read as one row per segment, and all segments are damaged, which determines no "
                "curve. Add the undamaged segments. If the rows are counts, name their columns 'trials' and 'failures'."
            )
        failures = shares_by_state(self.levels, weights * trials)
        for data in data_sets:
            data.count_segments(self.shaking, trials, failures)

    def onsets(self, data_sets: list[DataSet]) -> None:
        name, im = next(iter(self.shaking.items()))
        for data in data_sets:
            data.onsets.update({state: im[at] for state, at in self._by_state(data.rows).items()})
            data.counts[name] = {state: onsets_as_counts(onset_im) for state, onset_im in data.onsets.items()}

    def curves(self, data_sets: list[DataSet]) -> None:
        table = self.table
        name, medians = next(iter(self.shaking.items()))
        if (models := _read_names(table, "model")) is None:
            raise InputError(f"{table.name} has no column 'model'. Add one that names the source of each curve.")
        betas = table.numbers("beta")
        weights = table.numbers("weight") if table.has("weight") else np.ones(len(betas))
        cause = f"beta is {{beta:g}}, but must be above 0 and at most {LARGEST_BETA:g}. Correct it."
        refuse_rows(table, (betas <= 0) | (betas > LARGEST_BETA), cause, beta=betas)
        refuse_rows(table, weights < 0, "the weight is negative. Correct it.")
        refuse_rows(table, self.levels == 1, "level 1 is lighter than any damage state. Remove the row.")
        for data in data_sets:
            data.counts[name] = {}
            for model in dict.fromkeys(models[data.rows]):
                own = data.rows & (models == model)
                data.weights[model] = float(weights[own][0])
                cause = "{model} has another weight here than in its first row. Give all its rows one weight."
                refuse_rows(table, own & (weights != data.weights[model]), cause, model=models)
                for state, at in self._by_state(own).items():
                    refuse_rows(table, at & (at.cumsum() > 1), f"{{model}} has {state} twice. Keep one.", model=models)
                    data.published.setdefault(model, {})[state] = Fit(float(medians[at][0]), float(betas[at][0]))
            if not any(data.weights.values()):
                raise InputError(f"{table.name}: every weight of '{data.name}' is 0. Give a curve a weight above 0.")

    def _by_state(self, rows: BoolArray) -> dict[str, BoolArray]:
        of_states = {state: rows & (self.levels == level) for state, level in LEVEL_OF.items()}
        return {state: of_state for state, of_state in of_states.items() if of_state.any()}


def _form(table: Table) -> str:
    if table.has("trials") or table.has("failures"):
        return "counts"
    if table.has("beta") or _column_named(table, _SHAKING_COLUMNS["curves"]):
        return "curves"
    if _column_named(table, _SHAKING_COLUMNS["onsets"]):
        return "onsets"
    if any(map(table.has, DAMAGE_FIELDS)):
        return "segments"
    raise InputError(
        f"{table.name} has the columns {listed(table.frame.columns)}. A fit needs counts (damage_state, im, "
        "trials, failures), segments (im, damage_level), onsets (damage_state, onset_im) or curves (model, "
        f"damage_state, median, beta). {what_a_layer_needs()}"
    )


def _data_sets(table: Table, usable: BoolArray, form: str, options: FitOptions) -> Iterator[DataSet]:
    kinds, only = _read_names(table, "kind"), options.kind
    for case, rows in _cases(table, usable, form, options.case).items():
        if kinds is None:
            name = case or ("combined" if form == "curves" else "fitted")
            yield DataSet(name, (only,) if only else KINDS, rows, case)
            continue
        where = f"{table.name} (case {case})" if case else table.name
        for data in split_by_kind(as_kinds(kinds), rows, only=only, pool=form == "segments", where=where):
            yield replace(data, name=f"{case}-{data.name}", case=case) if case else data


def _cases(table: Table, usable: BoolArray, form: str, case: str | None) -> dict[str, BoolArray]:
    names = _read_names(table, "case")
    if names is None and form != "curves" and str(table.columns.get("model")).casefold() == "model":
        names = _read_names(table, "model")
    if names is None:
        if case is not None:
            raise InputError(f"{FitOptions.case} is {case}, but {table.name} has no column 'case'. Leave it out.")
        return {"": usable}
    present = list(dict.fromkeys(names[usable]))
    if chosen := [name for name in present if case is None or name.casefold() == str(case).casefold()]:
        return {name: usable & (names == name) for name in chosen}
    raise InputError(f"{FitOptions.case} is {case}, but {table.name} has only: {listed(present)}.")


def _read_names(table: Table, field: str) -> ObjectArray | None:
    """A column's text, in the letter case in which each name first comes. None without any."""
    if not table.has(field) or table.text(field).isna().all():
        return None
    names = table.text(field)
    refuse_rows(table, names.isna().to_numpy(), f"the {field} is blank. Fill it in, or remove the column.")
    return np.asarray(names.groupby(names.str.casefold()).transform("first"), dtype=object)


# Which intensity a table's numbers are, and in what unit.


def known_intensity(text: str, where: object = FitOptions.intensity) -> str:
    """georail's name for an intensity, from any usual spelling."""
    if name := _intensity_in(text):
        return name
    raise InputError(f"{where} is {text!r}, which georail does not know. Use one of: {listed(INTENSITIES)}.")


def _intensity_in(text: str) -> str | None:
    stem = _stem(text)
    if stem in ("pgarock", "rockpga", "pgaonrock"):
        return "pga_rock_g"
    period = re.fullmatch(r"p?sat?(\d)(\d?)s?", stem)
    name = intensity_named(f"SA({period[1]}.{period[2] or 0})" if period else stem)
    return name if name in INTENSITIES else None


def _stem(text: str) -> str:
    """A name without its unit, letter case and punctuation."""
    stem, unit = split_unit(text)
    return name_key(text.rpartition("_")[0] if unit is None and stated_unit(text) else stem)


def _read_intensities(
    table: Table, stems: tuple[str, ...], options: FitOptions, messages: Messages
) -> dict[str, FloatArray]:
    """Values in g or cm/s by intensity, NaN where blank.

    They come from the column named by one of `stems`, or else from every column that is named after an intensity.
    """
    if column := _column_named(table, stems):
        columns = {_stated_intensity(table, column, options.intensity): column}
    else:
        columns = dict(_columns_of_intensities(table, stems[0], options.intensity))
    shaking = {}
    for stated, column in columns.items():
        name, unit = stated or "pga_g", _unit(table, column, options)
        base = standard_unit(name)
        where = f"{table.name}, column '{column}'"
        if (factor := conversion(unit or base, base)) is None:
            choices = "cm/s or m/s" if base == "cm/s" else "g, %g, gal or m/s2"
            raise InputError(f"{where}: {unit} is not a unit of {name}. Check {FitOptions.intensity}; use {choices}.")
        values = factor * parse_numbers(table.frame[column], where=where, unit=unit or base, marks=table.decimal_marks)
        if not options.units and np.isfinite(values).any():
            _require_plausible(f"{where}, row {table.frame.index[np.nanargmax(values)]}", np.nanmax(values), base)
        taken = f"{table.name}: '{column}' was taken to be"
        if not stated:
            assumed = "PGA at the surface" if unit else "PGA at the surface in g"
            messages.warn(f"{taken} {assumed}. State it with {FitOptions.intensity} (pga_g, sa10_g, …).")
        elif not unit:
            messages.warn(f"{taken} in {base}. State the unit with {FitOptions.units}.")
        shaking[name] = values
    return shaking


def _column_named(table: Table, stems: tuple[str, ...]) -> str | None:
    """The column of the first of these names that the table has, with or without a unit after it."""
    for stem in stems:
        found: list[str] = [column for column in table.frame.columns if _stem(column) == name_key(stem)]
        if len(found) > 1:
            raise InputError(f"{table.name} has the columns {listed(found)}, and each could be {stem}. Keep one.")
        if found:
            return found[0]
    return None


def _columns_of_intensities(table: Table, stem: str, intensity: str | None) -> list[tuple[str, str]]:
    named: dict[str, str] = {}
    for column in table.frame.columns:
        if (name := _intensity_in(column)) and named.setdefault(name, column) != column:
            raise InputError(f"{table.name} has the columns {named[name]} and {column} for {name}. Keep one.")
    wanted = known_intensity(intensity) if intensity else None
    if chosen := [(name, column) for name, column in named.items() if wanted in (None, name)]:
        return chosen
    raise missing_column(table, f"{stem} (or {wanted or 'one named after an intensity, such as pga_g'})")


def _one_text(table: Table, keys: tuple[str, ...], but: str) -> str | None:
    """The text of a column that must say the same in every row."""
    for column in table.frame.columns:
        if column != but and name_key(column) in keys:
            texts = table.frame[column].dropna()
            if texts.map(name_key).nunique() > 1:
                raise InputError(
                    f"{table.name}, column '{column}': the rows mix {listed(texts.unique())}. Fit each separately."
                )
            return next(iter(texts), None)
    return None


def _stated_intensity(table: Table, column: str, intensity: str | None) -> str | None:
    written = _one_text(table, _NAMING_COLUMNS, but=column)
    own = written and known_intensity(written, f"The intensity in {table.name}")
    asked = intensity and known_intensity(intensity)
    if own and asked and own != asked:
        raise InputError(f"{FitOptions.intensity} is {intensity}, but {table.name} says {written}. Correct one.")
    return own or asked


def _unit(table: Table, column: str, options: FitOptions) -> str | None:
    """The unit that the table or the user states, or else the one that ends the name of the intensity."""
    own, asked = stated_unit(column) or _one_text(table, _UNIT_COLUMNS, but=column), options.units
    if own and asked and conversion(own, asked) != 1:
        raise InputError(f"{FitOptions.units} is {asked}, but {table.name} has '{column}' in {own}. Correct one.")
    written = None if _intensity_in(column) else _one_text(table, _NAMING_COLUMNS, but=column)
    return own or asked or stated_unit(options.intensity) or stated_unit(written)


def _require_plausible(where: str, greatest: float, unit: str) -> None:
    in_unit = FitOptions.units.set_to
    if unit == "g" and greatest > _MOST_G:
        raise InputError(
            f"{where}: {greatest:g} g is implausibly strong shaking. If the values are in percent of g or in gal, "
            f"give {in_unit('%g')} or {in_unit('gal')}. If they are velocities, give "
            f"{FitOptions.intensity.set_to('pgv_cms')}. If they are in g, confirm that with {in_unit('g')}."
        )
    if unit == "cm/s" and greatest < _LEAST_CMS:
        raise InputError(
            f"{where}: the greatest velocity is only {greatest:g} cm/s. If the values are in m/s, give "
            f"{in_unit('m/s')}. If they are in cm/s, confirm that with {in_unit('cm/s')}."
        )
