"""Components that georail wrote, fed back with or without a user's corrections."""

import pandas as pd

from georail.inventory.attributes import DEFAULT, FIELDS, USUAL_DEFAULTS, Attributes, has_notes, named_fields, reopen
from georail.inventory.classify import read_facts
from georail.inventory.column_values import ColumnValues
from georail.inventory.matching import CHAINAGE_FIELDS, Matches, chosen_fields
from georail.inventory.settings import Settings
from georail.inventory.user_columns import COMPONENT_COLUMNS, SHORT_ID, is_result_column
from georail.inventory.vocabulary import ALIASES, YES_WORDS
from georail.messages import counted
from georail.readers.values import match_columns


def component_columns(table: pd.DataFrame) -> dict[str, str]:
    """If georail wrote this table, the column that holds each of its own; otherwise nothing. Shapefiles cut names."""
    by_name = {column.casefold(): column for column in table.columns} | {column: column for column in table.columns}
    found = {name: by_name.get(name, by_name.get(name[:10])) for name in COMPONENT_COLUMNS}
    found["component_id"] = found["component_id"] or by_name.get(SHORT_ID)
    ours = {name: column for name, column in found.items() if column}
    return ours if _has_ledger(table, ours) else {}


def _has_ledger(table: pd.DataFrame, ours: dict[str, str]) -> bool:
    """Names alone prove nothing, since a user's layer may have a column `assumed` or `filled` of its own."""
    if not ours.keys() & {"component_id", "source_row"}:
        return False
    texts = {name: ColumnValues(table[ours[name]], "") for name in ("assumed", "filled") if name in ours}
    if "filled" in texts and texts["filled"].convert(has_notes, bool).any():
        return True
    is_whole = ours.keys() >= {"component_id", "source_row", "kind", "soil_class", "ground", "assumed"}
    return is_whole and bool(texts["assumed"].convert(lambda text: named_fields(text) <= set(FIELDS), bool).all())


def without_results(table: pd.DataFrame) -> pd.DataFrame:
    """Components under their columns' full names, less the results of an earlier run."""
    ours = component_columns(table)
    shortened = ours.get("component_id") == SHORT_ID
    stale = [column for column in table.columns if is_result_column(column, shortened=shortened)]
    return table.drop(columns=stale).rename(columns={column: name for name, column in ours.items()})


def read_corrections(table: pd.DataFrame, file: str, settings: Settings) -> tuple[Matches, Attributes]:
    """The facts in georail's own columns. The others were read, or ruled out, the first time."""
    chosen = {name: column for name, column in settings.columns.items() if name in CHAINAGE_FIELDS}
    matches = chosen_fields(table, file, chosen)
    matches.add(table, file, {name: name for name in FIELDS if name in table})
    if settings.structures is not None:
        wanted = {name: ALIASES[name] for name in CHAINAGE_FIELDS if name not in chosen}
        matches.add(table, file, match_columns(table.columns, wanted, where=file))
    facts, _ = read_facts(matches.cells, len(table), settings.soil_scheme, written_by_georail=True)
    assumed, filled = (
        ColumnValues(table.get(name, pd.Series(stand_in, index=table.index)), file)
        for name, stand_in in (("assumed", ",".join(FIELDS)), ("filled", USUAL_DEFAULTS))
    )
    facts = reopen(facts, assumed, filled)
    matches.warnings += _edited_tags(table, facts, file)
    # A --column that served the first reading would undo the corrections made since.
    if overruled := [name for name in settings.columns if name not in chosen]:
        matches.warnings.append(
            f"{file} holds components that georail wrote, so --column was not used for {', '.join(overruled)}. "
            "Correct the fields in their own columns."
        )
    return matches, facts


def _edited_tags(table: pd.DataFrame, facts: Attributes, file: str) -> list[str]:
    return [
        f"{file}: column {tag!r} says yes on {counted(int(rows.sum()), 'component')} of assumed kind. In components "
        f"that georail wrote only `kind` counts: set it to {tag} there."
        for tag in ("bridge", "tunnel")
        if tag in table
        and (rows := ColumnValues(table[tag], file).among(YES_WORDS) & facts.came("kind", DEFAULT)).any()
    ]
