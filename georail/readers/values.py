"""Column names, text, numbers and units as people type them."""

import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from georail.arrays import FloatArray
from georail.messages import InputError

_UNITS = {  # Spellings, the quantity, and the size in that quantity's base unit.
    "m meter meters metre metres 미터 メートル": ("length", 1.0),
    "km 킬로미터 キロ": ("length", 1000.0),
    "cm": ("length", 0.01),
    "mm": ("length", 0.001),
    "ft feet foot '": ("length", 0.3048),
    "yd yds yard yards": ("length", 0.9144),
    "mi mile miles": ("length", 1609.344),
    "m/s m/sec mps ms": ("speed", 1.0),
    "cm/s cm/sec cms kine": ("speed", 0.01),
    "km/s": ("speed", 1000.0),
    "ft/s fps": ("speed", 0.3048),
    "g": ("acceleration", 1.0),
    "%g pctg": ("acceleration", 0.01),
    "m/s2 m/s^2": ("acceleration", 1 / 9.80665),
    "gal cm/s2 cm/s^2": ("acceleration", 1 / 980.665),
    "% pct": ("share", 1.0),
}
_BY_SPELLING = {spelling: unit for spellings, unit in _UNITS.items() for spelling in spellings.split()}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]\s*", re.DOTALL)

_BLANKS = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "<null>", "none"})
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s*(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*)"
    r"(?P<exponent>e[+-]?[0-9]+)?\s*(?P<unit>.*)"
)
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WRITTEN_WITH = {  # By decimal mark. Groups of two are India's lakhs and crores.
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{2,3}})*[{group} '’][0-9]{{3}})([{mark}][0-9]*)?")
    for mark, group in ((".", ","), (",", "."))
}

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\0"))
_DBASE_NAME_BYTES = 10
FROM_ZERO = "counting from 0"  # The name of an index of positions in a layer.


# Units as people write them after a number or in a column's name.


def conversion(written: str, wanted: str) -> float | None:
    """What to multiply by to get from one unit to another; None if they do not measure the same thing."""
    if _plain_unit(written) == _plain_unit(wanted):
        return 1.0
    source, target = _BY_SPELLING.get(_plain_unit(written)), _BY_SPELLING.get(_plain_unit(wanted))
    return source[1] / target[1] if source and target and source[0] == target[0] else None


def split_unit(column: object) -> tuple[str, str | None]:
    """A name such as "Height (ft)" as its stem and its unit; the unit is None if it states none."""
    found = _BRACKETED.fullmatch(unicodedata.normalize("NFKC", str(column)))
    return (found[1], found[2]) if found and _plain_unit(found[2]) in _BY_SPELLING else (str(column), None)


def stated_unit(column: object) -> str | None:
    """The unit that ends a name, as in "Height (ft)" or "height_ft"."""
    stem, _, suffix = str(column).strip().rpartition("_")
    return split_unit(column)[1] or (suffix if stem and _plain_unit(suffix) in _BY_SPELLING else None)


def _plain_unit(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).lower().replace(" ", "").rstrip(".")


# One number as people write it: decimal commas, grouped thousands, a unit after it.


class NotANumberError(ValueError):
    """Why one cell could not be read, worded to follow the cell's text."""


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks that these cells prove to be in use: "4,5" proves the comma, "1,234" nothing."""
    numbers = filter(None, (_NUMBER.fullmatch(_plain(text)) for text in texts))
    marks = (_possible_marks(number) for number in numbers if _is_quantity(number))
    return frozenset(possible[0] for possible in marks if len(possible) == 1)


def parse_number(text: str, *, marks: frozenset[str], unit: str | None, bare_factor: float = 1.0) -> float:
    """A cell's value in `unit`, or NaN for a blank. `marks` are the decimal marks of the cells around it."""
    plain = _plain(text)
    if plain in _BLANKS:
        return math.nan
    number = _NUMBER.fullmatch(plain)
    if number is None or not _possible_marks(number):
        raise NotANumberError("is not a number. Write one such as 4.5")
    factor = bare_factor if not number["unit"] else conversion(number["unit"], unit) if unit else None
    if factor is None:
        raise NotANumberError(f"is not a plain number. Write one number{f', in {unit}' if unit else ''}")
    digits = re.sub(f"[^0-9{_decimal_mark(number, marks)}]", "", number["digits"]).replace(",", ".")
    value = float(number["sign"] + digits + (number["exponent"] or "")) * factor
    if not math.isfinite(value):
        raise NotANumberError("is too large. Correct it")
    return value


def _plain(text: str) -> str:
    # Superscripts would otherwise become digits, and 10² would read as 102.
    guarded = re.sub(r"(?<=[0-9])(?=[²³¹⁰-⁹¼-¾])", "^", text)
    return unicodedata.normalize("NFKC", guarded).replace("−", "-").strip().lower()


def _is_quantity(number: re.Match[str]) -> bool:
    return not number["unit"] or conversion(number["unit"], "m") is not None


def _possible_marks(number: re.Match[str]) -> list[str]:
    if number["exponent"] and _EITHER_WAY.fullmatch(number["digits"]):
        return [number["digits"][-4]]
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(number["digits"])]


def _decimal_mark(number: re.Match[str], marks: frozenset[str]) -> str:
    possible, digits = _possible_marks(number), number["digits"]
    if len(possible) == 1 or not _EITHER_WAY.fullmatch(digits):
        return possible[0]
    if "." in digits and "," not in marks:
        return "."
    if "," in digits and len(marks) == 1:
        return next(iter(marks))
    whole, rest = digits[:-4], digits[-3:]
    raise NotANumberError(
        f"could mean {whole}{rest} or {whole}.{rest}. Write it without a thousands separator, "
        f"or with a fourth decimal ({digits}0)"
    )


# Column names, text and numbers as people type them.


def row_name(rows: pd.Index) -> str:
    """The first of these rows, for a message."""
    return f"row {rows[0]}{f' ({FROM_ZERO})' * (rows.name == FROM_ZERO)}"


def name_key(name: object) -> str:
    """A name without its case, spaces and punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold().replace("%", "pct"))


def match_columns(
    columns: Iterable[Hashable], aliases: Mapping[str, Sequence[str]], *, where: str = "The input"
) -> dict[str, Any]:
    """The column that holds each field, for the fields that have one.

    The field's own name beats its aliases, an earlier alias beats a later one, and a whole name beats
    one cut to ten characters. Two columns that match equally well are refused.
    """
    matched = {}
    for field, found in column_candidates(columns, aliases).items():
        if len(found) > 1:
            raise InputError(
                f"{where} has the columns {' and '.join(map(repr, found))}, and either could be {field}. "
                "Rename or remove one of them."
            )
        matched[field] = found[0]
    return matched


def column_candidates(columns: Iterable[Hashable], aliases: Mapping[str, Sequence[str]]) -> dict[str, list[Hashable]]:
    """The columns that match each field best, for the fields that have any."""
    keyed = [(column, name_key(column)) for column in columns]
    names = {field: (field, *others) for field, others in aliases.items()}
    found = {field: _whole_matches(keyed, names[field]) for field in names}
    free = [column for column, _ in keyed if not any(column in taken for taken in found.values())]
    found = {field: found[field] or _loose_matches(free, names[field]) for field in names}
    return {field: candidates for field, candidates in found.items() if candidates}


def clean_text(series: pd.Series) -> pd.Series:
    """Each value as text without surrounding spaces (2.0 as "2"), and None where it is blank."""
    codes, values = factorized(series)
    texts = np.array([*map(cell_text, values), None], dtype=object)
    return pd.Series(texts[codes], index=series.index, name=series.name, dtype=object)


def cell_text(value: object) -> str | None:
    """One value as text, or None if it is blank."""
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    text = "" if value is None else str(value)
    if not text.isascii() or "\0" in text:
        # macOS stores Hangul as separate letters, which look the same and compare as different.
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ")
    return text.strip() or None


def parse_numbers(
    series: pd.Series, *, where: str, unit: str | None = None, marks: frozenset[str] = frozenset()
) -> FloatArray:
    """A column's numbers in `unit`, NaN where blank. Errors name `where`, and the row by its index label.

    A unit in a cell ("20 ft") or in the column's name is converted. `marks` are the decimal marks known
    from the rest of the table, which settle "1,234" when the column itself does not.
    """
    bare_factor = _column_factor(series.name, unit, where)
    if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series):
        numbers = series.to_numpy(dtype=float, na_value=np.nan)
        if not np.isinf(numbers).any():
            return np.asarray(numbers * bare_factor)
    codes, texts = pd.factorize(clean_text(series))
    marks = decimal_marks(texts) or marks
    values = np.full(len(texts) + 1, np.nan)
    for code, text in enumerate(texts):
        try:
            values[code] = parse_number(text, marks=marks, unit=unit, bare_factor=bare_factor)
        except NotANumberError as error:
            raise InputError(f"{where}, {row_name(series.index[codes == code])}: {text[:60]!r} {error}.") from None
    return np.asarray(values[codes])


def factorized(series: pd.Series) -> Any:
    """As `pd.factorize`, for values of any type."""
    try:
        return pd.factorize(series)
    except TypeError:  # Lists and dicts cannot be hashed.
        return pd.factorize(series.map(str, na_action="ignore"))


def _column_factor(column: object, unit: str | None, where: str) -> float:
    stated = stated_unit(column)
    if unit is None or stated is None:
        return 1.0
    factor = conversion(stated, unit)
    if factor is None:
        raise InputError(f"{where}: the name says that it is in {stated}, but {unit} is needed. Check the column.")
    return factor


def _whole_matches(keyed: Sequence[tuple[Hashable, str]], names: Sequence[str]) -> list[Hashable]:
    for name in names:
        wanted = name_key(name)
        if found := [column for column, key in keyed if key and key == wanted]:
            return [column for column in found if column == name] or found
    return []


def _loose_matches(columns: Sequence[Hashable], names: Sequence[str]) -> list[Hashable]:
    for name in names:
        if found := [column for column in columns if _is_cut(column, name) or _adds_unit(column, name, names[0])]:
            return found
    return []


def _is_cut(column: Hashable, name: str) -> bool:
    """Whether a shapefile would store `name` as `column`: ten bytes, less any half character."""
    text, key = str(column), name_key(column)
    sizes = {len(text.encode(codec, "replace")) for codec in ("utf-8", "cp949")}
    full = {_DBASE_NAME_BYTES} if text.isascii() else {_DBASE_NAME_BYTES - 1, _DBASE_NAME_BYTES}
    return bool(key and sizes & full) and name_key(name).startswith(key)


def _adds_unit(column: Hashable, name: str, field: str) -> bool:
    """Whether `column` is `name` with a unit that the field can take: in brackets, or as the ending _m."""
    if stated_unit(field) == "m" and name_key(column) == name_key(f"{name}_m"):
        return True
    stem, unit = split_unit(column)
    if unit is None or name_key(stem) != name_key(name):
        return False
    wanted = stated_unit(field)
    if wanted:
        return conversion(unit, wanted) is not None
    return any(conversion(unit, base) == 1 for base in ("m", "m/s", "g"))
