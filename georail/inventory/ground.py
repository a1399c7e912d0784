"""The columns that describe ground failure: their labels, reading them from the lines, and their values as arrays.

Components have these columns only where the user gave them. For each cause a component takes its class, or else its
critical acceleration, or else its share of the area. With none of them it is not mapped.
"""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from georail.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from georail.columns import COLUMNS, LANDSLIDE_CLASSES, LIQUEFACTION_CLASSES, NETWORK_SHARE, NOT_MAPPED, Role, names_of
from georail.inventory.column_values import ColumnValues, find_column
from georail.inventory.features import InputFeatures
from georail.inventory.fields import free_names
from georail.messages import InputError, Messages, listed
from georail.option_types import Option
from georail.options import GroundOptions, InputOptions
from georail.readers.layers import Layer
from georail.readers.values import cell_text, name_key

CRITICAL = "critical_acceleration_g"
WATER_TABLE = "water_table_m"
CLASSES = {"liquefaction": LIQUEFACTION_CLASSES, "landslide": LANDSLIDE_CLASSES}
# The columns that say how each cause behaves. The first that has a value counts.
DESCRIBED_BY = {
    "liquefaction": ("liquefaction", "liquefaction_share"),
    "landslide": ("landslide", CRITICAL, "landslide_share"),
}
DESCRIBING_COLUMNS = [name for names in DESCRIBED_BY.values() for name in names]
ANY_LABEL = "*"

_GROUND_COLUMNS = names_of(Role.GROUND)
_LIMITS = {CRITICAL: (0.001, 10.0), "liquefaction_share": (0.0, 1.0), "landslide_share": (0.0, 1.0)}
_METERS = (0.0, 100.0)
_WATER_TABLE_NAMES = ("water_table", "water_table_ft")

# As in PL>5, H+ and I-II. Other punctuation does not tell labels apart.
_MEANINGFUL_SIGNS = re.compile(r"[<>≤≥≦≧+]|-$|(?<=[IVX\d])\s*[-–~/.]\s*(?=[IVX\d])", re.IGNORECASE)
_FOR_BOTH = {
    "none": "n nil not_susceptible non_susceptible 없음 なし 無",
    # Water hides the ground that a bridge or a tunnel rests on.
    NOT_MAPPED: "nm unmapped unknown no_data n/a w water ice",
}
_SYNONYMS = {
    "liquefaction": {
        "very low": "vl 매우낮음 極めて低い かなり低い 極低 极低",
        # A label between two classes takes the higher.
        "low": "l very_low_to_low 낮음 低い 低 低潛勢",
        "moderate": "m medium low_to_moderate 보통 중간 中 中潛勢",
        "high": "h moderate_to_high 높음 高い 高 高潛勢",
        "very high": "vh high_to_very_high 매우높음 極めて高い 極高 极高",
        "none": f"{_FOR_BOTH['none']} bedrock rock",
        NOT_MAPPED: f"{_FOR_BOTH[NOT_MAPPED]} peat",
    },
    "landslide": dict.fromkeys(LANDSLIDE_CLASSES, "") | _FOR_BOTH,
}


def _label_key(text: str) -> str:
    """Numbers keep their sign and decimal point, and the "none" that other columns take for a blank is a class."""
    if re.fullmatch(r"[-\d.,]+|\*", text):
        return text
    spelled = _MEANINGFUL_SIGNS.sub(lambda sign: f"sign{ord(sign[0].strip())}", text)
    return name_key(spelled).removesuffix("susceptibility")


@dataclass(frozen=True)
class Scale:
    """The class that each label of one cause stands for."""

    cause: str
    meanings: Mapping[str, str]  # By `_label_key`.

    @classmethod
    def of(cls, cause: str, given: object = None) -> Self:
        """The usual labels, and those that the user's option adds or changes."""
        usual = {_label_key(one): name for name, more in _SYNONYMS[cause].items() for one in (name, *more.split())}
        scale = cls(cause, usual)
        if given is None:
            return scale
        if isinstance(given, str) and given.strip().lower() == "hazus":
            given = dict(enumerate(CLASSES[cause]))
        if isinstance(given, str) and all(pair.count("=") == 1 for pair in given.split(",")):
            given = dict(pair.split("=") for pair in given.split(","))
        if not isinstance(given, Mapping):
            raise InputError(f"{scale.option} is {given!r}. {scale.option.help}")
        if unknown := [name for name in given.values() if _label_key(str(name).strip()) not in usual]:
            raise InputError(f"{scale.option} names the class {unknown[0]!r}. Use one of: {scale.choices}.")
        own: dict[str, str] = {}
        for label, name in given.items():
            meaning = usual[_label_key(str(name).strip())]
            if own.setdefault(_label_key(cell_text(label) or ""), meaning) != meaning:
                raise InputError(f"{scale.option} gives two classes for the label {label!r}. Keep one.")
        return cls(cause, usual | own)

    @property
    def option(self) -> Option[Any]:
        option: Option[Any] = getattr(GroundOptions, f"{self.cause}_scale")
        return option

    @property
    def choices(self) -> str:
        return listed([*CLASSES[self.cause], NOT_MAPPED])

    def knows(self, column: ColumnValues) -> BoolArray:
        return column.test_text(lambda text: text and _label_key(text) in self.meanings)

    def has_hazard(self, column: ColumnValues) -> bool:
        """Whether any label is a class that can fail."""
        classes = CLASSES[self.cause][1:]
        return bool(column.test_text(lambda text: text and self.meanings.get(_label_key(text)) in classes).any())

    def classes(self, column: ColumnValues, other_remedy: str = "") -> ObjectArray:
        """Each row's class. An empty cell is not mapped."""
        meanings, for_any = self.meanings, self.meanings.get(ANY_LABEL, "")
        classes = column.convert(lambda text: meanings.get(_label_key(text), for_any) if text else NOT_MAPPED)
        first, second = CLASSES[self.cause][-2], CLASSES[self.cause][2]
        if (is_unknown := classes == "").any() and re.fullmatch(r"[-\d.,]+", label := column.text()[is_unknown][0]):
            cause = "is a number, and maps number their classes in different ways"
            remedy = (
                f"State the scale: {self.option.set_to('hazus')} if 0 is none and {len(CLASSES[self.cause]) - 1} is "
                f"{CLASSES[self.cause][-1]}, or each number's class, as in "
                + self.option.set_to(f"1={first},2={second}")
            )
            column.refuse(is_unknown, cause, f"{remedy}. {other_remedy}")
        elif is_unknown.any():
            remedy = f"Use {self.choices}, or say what it means, as in {self.option.set_to(f'{label}={first}')}"
            column.refuse(is_unknown, f"is not a class of {self.cause}", f"{remedy}. {other_remedy}")
        return classes


def read_numbers(column: ColumnValues, name: str, remedy: str = "") -> FloatArray:
    """The values for one of the columns of numbers, NaN where empty."""
    low, high = _LIMITS.get(name, _METERS)
    return column.numbers(COLUMNS[name].unit, low, high, f"Correct it, or leave it empty. {remedy}")


def is_described(table: pd.DataFrame, cause: str) -> BoolArray:
    """The rows of checked columns that have a value for this cause."""
    values = table.filter(DESCRIBED_BY[cause])
    return np.asarray((values.notna() & (values != NOT_MAPPED)).any(axis=1), dtype=bool)


def split_choices(options: InputOptions) -> tuple[InputOptions, dict[str, str | None]]:
    """The options without the user's choice of columns for ground failure, and that choice."""
    chosen = {WATER_TABLE if field == "water_table" else field: name for field, name in (options.columns or {}).items()}
    others = copy.copy(options)
    others.columns = {field: name for field, name in chosen.items() if field not in _GROUND_COLUMNS} or None
    return others, {field: name for field, name in chosen.items() if field in _GROUND_COLUMNS}


def ground_settings(options: GroundOptions) -> dict[str, Any]:
    """The options that were given, as a summary records them. The maps are among its files."""
    given = {name: value for name, value in vars(options).items() if value is not None and name not in CLASSES}
    return {name: value if isinstance(value, float) else str(value) for name, value in given.items()}


def with_ground_fields(
    features: InputFeatures, layer: Layer, chosen: Mapping[str, str | None], options: GroundOptions
) -> tuple[InputFeatures, dict[str, str]]:
    """The features with georail's columns made from the user's, and the column that each was read from."""
    own, are_components = features.own, features.earlier is not None
    numbered, values, matched = own.set_axis(layer.rows[own.index]), {}, {}
    has_liquefaction = options.liquefaction is not None
    for field in _GROUND_COLUMNS:
        if field in chosen:
            name = (wanted := chosen[field]) and find_column(own.columns, wanted, layer.name, InputOptions.columns)
        else:
            is_needed = field != WATER_TABLE or has_liquefaction or "liquefaction" in values
            name = _named_like(numbered, field, are_components) if is_needed else None
            if is_needed and not name and field in (WATER_TABLE, CRITICAL) and field[:10] in own:
                layer.messages.warn(
                    f"{layer.name}: the column {field[:10]!r} was not read, because its name was cut and has lost its "
                    f"unit. If it is in {COLUMNS[field].unit}, give "
                    f"{InputOptions.columns.set_to(f'{field}={field[:10]}')}."
                )
        if name:
            column, matched[field] = ColumnValues(numbered[name], layer.name), name
            scale = Scale.of(field, getattr(options, f"{field}_scale")) if field in CLASSES else None
            remedy = _how_to_ignore(field)
            values[field] = scale.classes(column, remedy) if scale else read_numbers(column, field, remedy)

    # The user's own column keeps its values, under another name if georail needs that one.
    replaced = [
        name
        for field, name in matched.items()
        if field not in chosen and (are_components or _says_the_same(own[name], field, values[field]))
    ]
    with_maps = [name for cause in CLASSES if getattr(options, cause) is not None for name in DESCRIBED_BY[cause]]
    needed = {*values, *chosen, *with_maps, *(name for name in vars(options) if getattr(options, name) is not None)}
    own = own.drop(columns=replaced)
    new_names = free_names([name for name in own if str(name).casefold() in needed], [*needed, *map(str, own.columns)])
    own = own.rename(columns=new_names).assign(**values)
    return replace(features, own=own, renamed=features.renamed | new_names), matched


def _named_like(table: pd.DataFrame, field: str, are_components: bool) -> str | None:
    """The column that has a field's name, in any letter case or as a shapefile shortens it, and any value."""
    names = [field, *(_WATER_TABLE_NAMES if field == WATER_TABLE else ())]
    if are_components or field in CLASSES:
        names.append(COLUMNS[field].short_name)
    found = [column for name in names for column in table if str(column).strip().casefold() == name]
    # A raster that misses the track leaves a column of nulls, which means "not mapped".
    is_kept_empty = are_components and field not in CLASSES
    return next((name for name in found if is_kept_empty or ColumnValues(table[name]).test_text(bool).any()), None)


def _says_the_same(column: pd.Series, field: str, values: ObjectArray | FloatArray) -> bool:
    text = ColumnValues(column).text()
    given = text if field in CLASSES else pd.to_numeric(text, errors="coerce")
    return column.name == field and bool(np.all((text == "") | (given == values)))


def _how_to_ignore(field: str) -> str:
    return f"If the column means something else, ignore it with {InputOptions.columns.set_to(f'{field}=')}"


@dataclass(frozen=True)
class Susceptibility:
    """What components say of one cause. At most one of the first three has a value in each row."""

    index: IntArray  # Into the cause's classes; -1 without one.
    critical_g: FloatArray
    share: FloatArray
    pgd_m: FloatArray  # How far the ground moves where a class does not say; NaN unless the user gave it.

    @classmethod
    def of(cls, components: pd.DataFrame, cause: str) -> Self | None:
        """None without any column for the cause. The columns are checked again, since they may have been edited."""
        column = ColumnValues(components[cause], "The components") if cause in components else None
        has_classes = column is not None and column.test_text(bool).any()
        if not (has_classes or any(name in components for name in DESCRIBED_BY[cause][1:])):
            return None
        index = np.full(len(components), -1)
        if column is not None:
            remedy = "If the column means something else, rename it."
            index = pd.Index(CLASSES[cause]).get_indexer(Scale.of(cause).classes(column, remedy))
        critical_g = np.where((index < 0) & (cause == "landslide"), numbers_in(components, CRITICAL), np.nan)
        share = np.where((index < 0) & np.isnan(critical_g), numbers_in(components, f"{cause}_share"), np.nan)
        return cls(index, critical_g, share, numbers_in(components, f"{cause}_pgd_m"))

    @property
    def is_mapped(self) -> BoolArray:
        return np.asarray((self.index >= 0) | np.isfinite(self.critical_g) | np.isfinite(self.share))

    def take(self, rows: IntArray) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))


def warn_of_unmapped_track(components: pd.DataFrame, messages: Messages) -> None:
    share = components[NETWORK_SHARE].to_numpy(float, na_value=1.0) if NETWORK_SHARE in components else 1.0
    length_km = components["length_m"].to_numpy(float) * share / 1000
    for cause in CLASSES:
        if (stated := Susceptibility.of(components, cause)) and not stated.is_mapped.all():
            messages.warn(
                f"{cause.capitalize()} is not mapped on {length_km[~stated.is_mapped].sum():,.3f} of "
                f"{length_km.sum():,.3f} km. The results leave it out there, but that ground may fail too."
            )


def numbers_in(components: pd.DataFrame, name: str) -> FloatArray:
    """One of the columns of numbers; NaN if the components lack it."""
    if name not in components:
        return np.full(len(components), np.nan)
    return read_numbers(ColumnValues(components[name], "The components"), name)
