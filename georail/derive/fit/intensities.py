"""Which intensity a table's numbers are, and in what unit."""

import re
from dataclasses import dataclass

import numpy as np

from georail.arrays import FloatArray
from georail.columns import INTENSITIES
from georail.messages import InputError, listed
from georail.readers.tables import Table
from georail.readers.values import conversion, name_key, parse_numbers, split_unit, stated_unit

_SPELLINGS = {
    "pga_g": "pga",
    "pga_rock_g": "pgarock|rockpga|pgaonrock",
    "pgv_cms": "pgv",
    "sa03_g": "p?sat?03s?",
    "sa10_g": "p?sat?10?s?",
    "sa30_g": "p?sat?30?s?",
}
_NAMING_COLUMNS = ("intensity", "intensitymeasure", "imt", "imtype")
_UNIT_COLUMNS = ("unit", "units", "imunit", "imunits")
# Greater values are more likely %g or gal, and lesser velocities m/s. Only --units lets them pass.
_MOST_G = 5.0
_LEAST_CMS = 3.0


@dataclass(frozen=True)
class Intensities:
    """Values in g or cm/s by intensity, NaN where blank."""

    values: dict[str, FloatArray]
    warnings: list[str]


def known_intensity(text: str, where: str = "--intensity") -> str:
    """georail's name for an intensity, from any usual spelling."""
    if name := _intensity_in(text):
        return name
    raise InputError(f"{where} is {text!r}, which georail does not know. Use one of: {', '.join(INTENSITIES)}.")


def read_intensities(table: Table, stems: tuple[str, ...], intensity: str | None, units: str | None) -> Intensities:
    """The column named by one of `stems`; failing that, every column that is named after an intensity."""
    columns = columns_named(table, stems)
    if not columns:
        named = _named_columns(table, stems[0], intensity)
        values = {
            name: _values(table, column, name, _unit(table, column, intensity, units), units)
            for name, column in named.items()
        }
        unstated = [name for name, column in named.items() if not _unit(table, column, intensity, units)]
        doubts = [
            f"{table.name}: {named[name]} was taken to be in {_base_unit(name)}. State the unit with --units."
            for name in unstated
        ]
        return Intensities(values, doubts)
    column = columns[0]
    stated = _stated_intensity(table, column, intensity)
    name, unit = stated or "pga_g", _unit(table, column, intensity, units)
    values = {name: _values(table, column, name, unit, units)}
    if stated and unit:
        return Intensities(values, [])
    assumed = " ".join([*([] if stated else ["PGA at the surface"]), *([] if unit else [f"in {_base_unit(name)}"])])
    remedy = "State the unit with --units" if stated else "State it with --intensity (pga_g, sa10_g, …)"
    return Intensities(values, [f"{table.name}: {column} was taken to be {assumed}. {remedy}."])


def columns_named(table: Table, stems: tuple[str, ...]) -> list[str]:
    """The column of the first of these names that the table has, with or without a unit after it."""
    for stem in stems:
        if found := [column for column in table.frame.columns if _stem(column) == name_key(stem)]:
            if len(found) > 1:
                raise InputError(f"{table.name} has the columns {listed(found)}, and each could be {stem}. Keep one.")
            return found
    return []


def _stem(text: str) -> str:
    stem, unit = split_unit(text)
    return name_key(text.rpartition("_")[0] if unit is None and stated_unit(text) else stem)


def _intensity_in(text: str) -> str | None:
    return next((name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, _stem(text))), None)


def _base_unit(intensity: str) -> str:
    return "cm/s" if intensity == "pgv_cms" else "g"


def _named_columns(table: Table, stem: str, intensity: str | None) -> dict[str, str]:
    named: dict[str, str] = {}
    for column in table.frame.columns:
        if (name := _intensity_in(column)) and named.setdefault(name, column) != column:
            raise InputError(f"{table.name} has the columns {named[name]} and {column} for {name}. Keep one.")
    wanted = known_intensity(intensity) if intensity else None
    if chosen := {name: column for name, column in named.items() if wanted in (None, name)}:
        return chosen
    raise InputError(
        f"{table.name} has no column {stem} (or {wanted or 'one named after an intensity, such as pga_g'}). "
        f"Its columns are: {listed(table.frame.columns)}. Add the column, or rename the one that holds it."
    )


def _one_text(table: Table, keys: tuple[str, ...], but: str) -> str | None:
    """The text of a column that must say the same in every row."""
    for column in table.frame.columns:
        if column != but and name_key(column) in keys:
            texts = table.frame[column].dropna()
            if texts.map(name_key).nunique() > 1:
                raise InputError(
                    f"{table.name}, column {column}: the rows mix {listed(texts.unique())}. Fit each on its own."
                )
            return next(iter(texts), None)
    return None


def _stated_intensity(table: Table, column: str, intensity: str | None) -> str | None:
    written = _one_text(table, _NAMING_COLUMNS, but=column)
    own = written and known_intensity(written, f"The intensity in {table.name}")
    asked = intensity and known_intensity(intensity)
    if own and asked and own != asked:
        raise InputError(f"--intensity is {intensity}, but {table.name} says {written}. Correct one of them.")
    return own or asked


def _unit(table: Table, column: str, intensity: str | None, units: str | None) -> str | None:
    """The unit that the table states, which --units may not contradict; else the one that ends a name."""
    own = stated_unit(column) or _one_text(table, _UNIT_COLUMNS, but=column)
    if own and units and conversion(own, units) != 1:
        raise InputError(f"--units is {units}, but {table.name} says that {column} is in {own}. Correct one of them.")
    names = (intensity, None if _intensity_in(column) else _one_text(table, _NAMING_COLUMNS, but=column))
    return own or units or next(filter(None, map(stated_unit, names)), None)


def _values(table: Table, column: str, intensity: str, unit: str | None, confirmed: str | None) -> FloatArray:
    where, base = f"{table.name}, column {column}", _base_unit(intensity)
    factor = conversion(unit or base, base)
    if factor is None:
        choices = "cm/s or m/s" if base == "cm/s" else "g, %g, gal or m/s2"
        raise InputError(f"{where}: {unit} is no unit of {intensity}. Check --intensity, and use {choices}.")
    values = factor * parse_numbers(table.frame[column], where=where, unit=unit or base, marks=table.decimal_marks)
    if not confirmed and np.isfinite(values).any():
        _require_plausible(f"{where}, row {table.frame.index[np.nanargmax(values)]}", np.nanmax(values), base)
    return values


def _require_plausible(where: str, greatest: float, unit: str) -> None:
    if unit == "g" and greatest > _MOST_G:
        raise InputError(
            f"{where}: {greatest:g} g is implausibly strong shaking. If the values are in percent of g or in gal, "
            "give --units %g or --units gal; if they are velocities, --intensity pgv_cms. --units g confirms them."
        )
    if unit == "cm/s" and greatest < _LEAST_CMS:
        raise InputError(
            f"{where}: the greatest velocity is only {greatest:g} cm/s. If the values are in m/s, give --units m/s. "
            "--units cm/s confirms them."
        )
