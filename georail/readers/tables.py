"""Tables as people save them: any separator or encoding, title rows, blank rows, or a workbook."""

import csv
import io
import itertools
import re
import statistics
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from georail.arrays import FloatArray
from georail.messages import InputError, Messages, listed
from georail.provenance import FileRecord, PathArg, file_record
from georail.readers.archives import is_zip, members, open_archive, require_within
from georail.readers.files import InputFile, existing_file, read_bytes
from georail.readers.text import decode_text, unicode_codec
from georail.readers.values import (
    cell_text,
    clean_text,
    column_candidates,
    decimal_marks,
    match_columns,
    name_key,
    parse_numbers,
)

MAX_WORKBOOK_BYTES = 200_000_000
MAX_SHEET_CELLS = 20_000_000
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CHAINAGE_FORMAT = re.compile(r'[#0]+(?:\\?\+|"\+")000(?:\.0+)?')
_HEADER_WITHIN_ROWS = 50
_LONG_TABLE_BYTES = 1_000_000
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "합계", "총계", "계", "合計", "総計", "計"})

Row = list[str | None]
Aliases = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, by the number that the user sees."""

    rows: dict[int, Row]
    title: str | None = None  # Only a workbook's sheets have one.
    encoding: str | None = None
    fault: str | None = None  # Why the sheet cannot be used, if it turns out to be the table.


def read_sheets(path: Path, file: InputFile | None = None) -> list[Sheet]:
    """A workbook's sheets, or a text file as it reads with each separator that it might have."""
    if read_bytes(path, 4) == _OLD_OFFICE:
        raise InputError(f"{path.name} is an old (.xls) or password-protected workbook. Save it as plain .xlsx or CSV.")
    if is_zip(path):
        return _workbook_sheets(path)
    text, codec = decode_text(read_bytes(path), file or InputFile(path.name))
    if stated := re.match(r'"?sep=(.)"?[,;]*\n', text, re.IGNORECASE):
        return [_split(text[stated.end() - 1 :], stated[1], codec)]
    separators = [separator for separator in ",;\t|" if separator in text[:100_000]] or [","]
    if not re.search(r"[;\t|]", text) and text.count(",") < text.count("\n") / 2:
        separators.append(" ")  # The columns may be aligned with spaces.
    return [_split(text, separator, codec) for separator in separators]


def _split(text: str, separator: str, codec: str) -> Sheet:
    # The geometry of a long line is one cell, far over the module's default limit.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    records = list(csv.reader(io.StringIO(text + "\n\n"), delimiter=separator, skipinitialspace=True))
    rows = {number: [cell_text(cell) for cell in record] for number, record in enumerate(records, 1)}
    # An open quote swallows every later row, down to the blank line added above.
    fault = f"row {len(records)}: a quote is opened and never closed. Close or remove it" if records[-1] else None
    return Sheet({number: row for number, row in rows.items() if any(row)}, None, codec, fault)


def _workbook_sheets(file: Path) -> list[Sheet]:
    with open_archive(file) as archive:
        require_within(file.name, members(archive), MAX_WORKBOOK_BYTES)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{file.name} is not an .xlsx workbook. Save the table as .xlsx or as CSV.")
    values, formulas = _load(file, data_only=True), _load(file, data_only=False)
    visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [_worksheet(sheet, formulas[sheet.title]) for sheet in visible]


def _load(file: Path, *, data_only: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions, never values.
        try:
            return openpyxl.load_workbook(io.BytesIO(read_bytes(file)), data_only=data_only, keep_links=False)
        except Exception as error:  # openpyxl lets through whatever its parsers raise.
            raise InputError(f"{file.name} is a damaged workbook ({error}). Save it again in Excel.") from error


def _worksheet(sheet: Any, formulas: Any) -> Sheet:
    # iter_rows would create every cell up to the last formatted one, which may be a million rows down.
    texts = {place: text for place, cell in sheet._cells.items() if (text := _shown(cell))}
    for merged in sheet.merged_cells.ranges:
        if text := texts.get((merged.min_row, merged.min_col)):
            texts.update({(row, merged.min_col): text for row in range(merged.min_row, merged.max_row + 1)})
    width = max((column for _, column in texts), default=0)
    numbers = sorted({row for row, _ in texts})
    if width * len(numbers) > MAX_SHEET_CELLS:
        return Sheet({}, sheet.title, fault=f"has over {MAX_SHEET_CELLS:,} cells. Save the table alone as CSV")
    rows = {row: [texts.get((row, column + 1)) for column in range(width)] for row in numbers}
    return Sheet(rows, sheet.title, fault=_uncalculated(sheet, formulas))


def _shown(cell: Any) -> str | None:
    """A cell's text. A number formatted as chainage is stored in meters, and must not be read as km."""
    value = cell.value
    if isinstance(value, int | float) and value >= 0 and _CHAINAGE_FORMAT.fullmatch(cell.number_format):
        return f"{int(value // 1000)}+{value % 1000:07.3f}".rstrip("0").rstrip(".")
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.15g}"  # Excel's own precision: 0.1 + 0.2 shows as 0.3.
    return cell_text(value)


def _uncalculated(sheet: Any, formulas: Any) -> str | None:
    for place, cell in formulas._cells.items():
        result = sheet._cells.get(place)
        if cell.data_type == "f" and result.value is None and result.data_type == "n":
            return f"cell {cell.coordinate}: the formula has no saved result. Open the file in Excel and save it"
    return None


@dataclass(frozen=True)
class Table:
    """Text cells (None where blank), indexed by the row number that the user sees."""

    frame: pd.DataFrame
    name: str
    expect: Aliases
    columns: dict[str, Any]  # The column that holds each field that was found.
    files: list[FileRecord]
    messages: Messages
    sheet: str | None = None
    encoding: str | None = None

    def has(self, field: str) -> bool:
        """Whether a column holds this field."""
        return field in self.columns

    def text(self, field: str) -> pd.Series:
        """The cells of a field that the table must have."""
        if not self.has(field):
            others = [alias for alias in self.expect.get(field, ()) if alias != field]
            also = f" (or {listed(others, 6)})" if others else ""
            raise InputError(
                f"{self.name} has no column {field}{also}. Its columns are: {listed(self.frame.columns)}. "
                "Add the column, or rename the one that holds it."
            )
        return self.frame[self.columns[field]]

    def numbers(self, field: str, unit: str | None = None, required: bool = True) -> FloatArray:
        """The numbers of a field, in `unit`. Unless it is required, blanks and a missing column give NaN."""
        if not required and not self.has(field):
            return np.full(len(self.frame), np.nan)
        texts = self.text(field)
        where = f"{self.name}, column {texts.name}"
        values = parse_numbers(texts, where=where, unit=unit, marks=self.decimal_marks)
        if required and np.isnan(values).any():
            row = texts.index[np.argmax(np.isnan(values))]
            raise InputError(f"{where}, row {row}: there is no number. Fill it in, or remove the row.")
        return values

    @cached_property
    def decimal_marks(self) -> frozenset[str]:
        """The decimal marks that the fields' cells prove to be in use."""
        texts = (self.frame[column].dropna().iloc[:100_000].unique()[:1000] for column in self.columns.values())
        return decimal_marks(map(str, itertools.chain.from_iterable(texts)))


def read_table(
    source: PathArg | pd.DataFrame, *, role: str, expect: Aliases, encoding: str | None = None, sheet: str | None = None
) -> Table:
    """Read a CSV file, a workbook or a DataFrame. The header is the row that names most of `expect`."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, f"The {role} table", expect)
    path = existing_file(source)
    table = table_in(path, InputFile(path.name, role, encoding), expect, sheet)
    return replace(table, files=[file_record(role, path)])


def table_in(path: Path, file: InputFile, expect: Aliases, sheet: str | None) -> Table:
    """The table in a file, with no record of the file."""
    sheets = read_sheets(path, file)
    chosen = _choose_sheet(sheets, file, expect, sheet)
    name = f"{file.name} (sheet {chosen.title})" if chosen.title and len(sheets) > 1 else file.name
    if chosen.fault:
        raise InputError(f"{name}, {chosen.fault}.")
    header, frame = _header_and_rows(chosen, name, expect, file.messages)
    match_columns(filter(None, header), expect, where=name)  # Refuses a field that is there twice.
    columns = match_columns(frame.columns, expect, where=name)
    return Table(frame, name, expect, columns, [], file.messages, chosen.title, chosen.encoding)


def long_table_in(path: Path, file: InputFile, expect: Aliases, *, numeric: Collection[str] = ()) -> Table:
    """As `table_in`, for CSV of up to millions of rows. A long one has only the columns of `expect`.

    Its `numeric` fields may hold numbers in place of text.
    """
    if path.stat().st_size <= _LONG_TABLE_BYTES:
        return table_in(path, file, expect, None)
    head = read_bytes(path, _LONG_TABLE_BYTES)
    if (codec := unicode_codec(head)) not in (None, "utf-8"):
        return table_in(path, file, expect, None)
    text, codec = decode_text(head[: head.rfind(b"\n") + 1], file)
    top = "\n".join(text.split("\n")[:_HEADER_WITHIN_ROWS])
    sheets = {separator: _split(top, separator, codec) for separator in ",;\t|"}
    separator = max(sheets, key=lambda separator: _find_header(sheets[separator], expect)[0])
    start = _find_header(sheets[separator], expect)[1]
    header = _unique_names(sheets[separator].rows.get(start, []))
    columns = match_columns(header, expect, where=file.name)
    texts = [column for field, column in columns.items() if field not in numeric]
    try:
        with path.open(encoding=codec) as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                stream, sep=separator, names=header, usecols=list(columns.values()) or None, index_col=False,
                skiprows=start, skipinitialspace=True, skip_blank_lines=False, dtype=dict.fromkeys(texts, "category"),
                keep_default_na=False, na_values=[""],
            )  # fmt: skip
    except ValueError as error:
        raise InputError(f"{file.name} could not be read ({error}). Save it as CSV in UTF-8.") from error
    frame = frame.assign(**{column: clean_text(frame[column]) for column in texts}).set_axis(frame.index + start + 1)
    return Table(frame.dropna(how="all"), file.name, expect, columns, [], file.messages, None, codec)


def _from_frame(source: pd.DataFrame, name: str, expect: Aliases) -> Table:
    match_columns(source.columns, expect, where=name)
    header = _unique_names([str(column).strip() for column in source.columns])
    texts = {column: clean_text(source.iloc[:, place]).to_numpy() for place, column in enumerate(header)}
    is_numbered = source.index.is_unique and pd.api.types.is_integer_dtype(source.index)
    frame = pd.DataFrame(texts, index=source.index if is_numbered else None, dtype=object).dropna(how="all")
    if frame.empty:
        raise InputError(f"{name} has no rows.")
    return Table(frame, name, expect, match_columns(header, expect, where=name), [], Messages())


def _choose_sheet(sheets: list[Sheet], file: InputFile, expect: Aliases, title: str | None) -> Sheet:
    titles = [sheet.title for sheet in sheets if sheet.title]
    if title is not None and titles:
        sheets = [sheet for sheet in sheets if name_key(sheet.title) == name_key(title)]
        if not sheets:
            raise InputError(f"{file.name} has no sheet {title!r}. Its sheets are: {listed(titles)}.")
    ranked = [(_find_header(sheet, expect)[0], sheet) for sheet in sheets if sheet.rows or sheet.fault]
    if not ranked:
        raise InputError(f"{file.name} is empty. It needs a header row and at least one row of values.")
    best, chosen = max(ranked, key=lambda pair: pair[0])
    equals = [sheet.title for score, sheet in ranked if sheet.title and score[0] == best[0] > 0]
    if len(equals) > 1:
        raise InputError(f"{file.name} has such a table on several sheets: {listed(equals)}. {file.layer_advice()}.")
    if unread := [sheet.title for score, sheet in ranked if sheet.title and sheet is not chosen and score[0] > 1]:
        file.messages.warn(f"{file.name}: sheet {chosen.title} was read, and not {listed(unread)}.")
    return chosen


def _find_header(sheet: Sheet, expect: Aliases) -> tuple[tuple[int, int, int], int]:
    """How good the best header row is (fields named, rows of its length, cells filled), and its number."""
    top = dict(itertools.islice(sheet.rows.items(), _HEADER_WITHIN_ROWS))
    if not top:
        return (0, 0, 0), 0
    fields = {number: _fields_named(row, expect) for number, row in top.items()}
    filled = {number: sum(map(bool, row)) for number, row in top.items()}
    # A title such as "Line" may name a field too, but it is narrower than the table.
    usual = statistics.median_high(filled.values())
    number = max(top, key=lambda number: (fields[number], filled[number] > 1, filled[number] >= usual - 1))
    alike = sum(len(row) == len(top[number]) > 1 for row in top.values())
    return (fields[number], alike, filled[number]), number


def _fields_named(row: Row, expect: Aliases) -> int:
    return len(column_candidates([cell for cell in row if cell and len(cell) < 100], expect))


def _header_and_rows(sheet: Sheet, name: str, expect: Aliases, messages: Messages) -> tuple[Row, pd.DataFrame]:
    start = _find_header(sheet, expect)[1]
    header = sheet.rows[start]
    below = {number: row for number, row in sheet.rows.items() if number > start}
    rows = {number: row for number, row in below.items() if row != header and not _is_comment(row, header)}
    if rows and name_key(next(filter(None, rows[max(rows)]))) in _TOTALS:
        del rows[max(rows)]
    if not rows:
        raise InputError(f"{name} has no rows of values under its header ({listed(filter(None, header))}).")
    width = len(header)
    for number, row in rows.items():
        if any(row[width:]):
            raise InputError(
                f"{name}, row {number}: there are {len(row)} cells, but the header has {width}. Put quotes "
                "around values that hold the separator (a decimal comma, a geometry), or name the extra column."
            )
    padded = [(row + [None] * width)[:width] for row in rows.values()]
    frame = pd.DataFrame(padded, index=list(rows), columns=_unique_names(header), dtype=object)
    is_used = [bool(title) or frame.iloc[:, place].notna().any() for place, title in enumerate(header)]
    if left_out := [number for number in below if number not in rows]:
        messages.warn(f"{name}: left out row {listed(left_out, 10)} (a # comment, a total, or the header again).")
    return header, frame.loc[:, is_used]


def _is_comment(row: Row, header: Row) -> bool:
    """Not every # starts one: "#3 bridge" is a name, and so is "# 3" at the start of a full row."""
    is_short = len(row) != len(header) or (len(header) > 1 and not any(row[1:]))
    return (row[0] or "").startswith("# ") and is_short


def _unique_names(header: Sequence[str | None]) -> list[str]:
    names: list[str] = []
    for place, cell in enumerate(header, 1):
        name = " ".join(cell.split()) if cell else f"column_{place}"
        while name in names:
            name = f"{name}_{place}"
        names.append(name)
    return names
