"""Components that georail wrote, read again: with a user's corrections, or as several sets that were joined."""

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, connected
from georail.columns import COLUMNS, COMPONENT_COLUMNS, FIELDS, is_result_column
from georail.inventory.attributes import (
    DEFAULT,
    ENTRY,
    FROM_CATALOG,
    FROM_SOIL_CLASS,
    FROM_SOIL_FILE,
    FROM_VS30,
    GIVEN,
    RECORDED_FIELDS,
    REPLACEABLE_SOIL,
    Attributes,
    filled_values,
    is_assumed,
    named_fields,
)
from georail.inventory.column_values import ColumnValues
from georail.inventory.fields import FieldValues, chosen_fields, read_attributes
from georail.inventory.vocabulary import ALIASES, CHAINAGE_FIELDS, YES_WORDS
from georail.messages import Messages, counted
from georail.options import InputOptions
from georail.readers.values import match_columns

# Replaces a `filled` column that the user removed.
_USUAL_DEFAULTS = "kind=embankment (default); soil_class=S4 (default); ground=stiff (default); height_m=2 (default)"


def component_columns(table: pd.DataFrame) -> dict[str, str]:
    """If georail wrote this table, the column that holds each of its own; otherwise nothing."""
    by_name = {str(name).casefold(): name for name in table.columns} | {name: name for name in table.columns}
    found = {}
    for name in COMPONENT_COLUMNS:
        spellings = (name, name[:10], COLUMNS[name].short_name)  # Shapefiles have short names.
        if columns := [by_name[spelling] for spelling in spellings if spelling in by_name]:
            found[name] = columns[0]
    if not found.keys() & {"component_id", "source_row"}:
        return {}
    # Names alone prove nothing, since a user's layer may have a column `assumed` or `filled` of its own.
    if "filled" in found and ColumnValues(table[found["filled"]]).test_text(ENTRY.search).any():
        return found
    if not found.keys() >= {"component_id", "source_row", "kind", "soil_class", "ground", "assumed"}:
        return {}
    names_fields = ColumnValues(table[found["assumed"]]).test_text(lambda text: named_fields(text) <= set(FIELDS))
    return found if names_fields.all() else {}


def without_results(table: pd.DataFrame) -> pd.DataFrame:
    """Components under their columns' full names, without the results of an earlier run."""
    found = component_columns(table)
    shortened = found.get("component_id") == COLUMNS["component_id"].short_name
    results = [column for column in table.columns if is_result_column(column, shortened=shortened)]
    return table.drop(columns=results).rename(columns={column: name for name, column in found.items()})


def read_corrections(
    table: pd.DataFrame, file: str, options: InputOptions, scheme: str | None, messages: Messages
) -> tuple[FieldValues, Attributes]:
    """The attributes in georail's own columns. The other columns were read, or ruled out, the first time."""
    chosen = {field: name for field, name in (options.columns or {}).items() if field in CHAINAGE_FIELDS}
    fields = chosen_fields(table, file, chosen, messages)
    matched = {field: field for field in FIELDS if field in table}
    if options.structures is not None:
        wanted = {field: ALIASES[field] for field in CHAINAGE_FIELDS if field not in chosen}
        matched |= match_columns(table.columns, wanted, where=file)
    fields |= {field: ColumnValues(table[name], file) for field, name in matched.items()}
    attributes = read_attributes(fields, len(table), scheme, Messages(), "components")  # It warned the first time.
    assumed = ColumnValues(table.get("assumed", pd.Series(",".join(FIELDS), table.index)))
    filled = ColumnValues(table.get("filled", pd.Series(_USUAL_DEFAULTS, table.index)))
    attributes = _with_origins(attributes, assumed, filled)
    for tag in filter(table.__contains__, ("bridge", "tunnel")):
        if (rows := ColumnValues(table[tag]).among(YES_WORDS) & attributes.has_origin("kind", DEFAULT)).any():
            messages.warn(
                f"{file}: column {tag!r} says yes on {counted(int(rows.sum()), 'component')} of assumed kind. In "
                f"components that georail wrote, only the column 'kind' counts: set it to {tag} there."
            )
    # A choice of columns that served the first reading would undo the corrections made since.
    if unused := [field for field in options.columns or () if field not in chosen]:
        messages.warn(
            f"{file} holds components that georail wrote, so {InputOptions.columns} was not used for "
            f"{', '.join(unused)}. Correct the fields in their own columns."
        )
    return fields, attributes


def _with_origins(attributes: Attributes, assumed: ColumnValues, filled: ColumnValues) -> Attributes:
    """Mark the values that are still georail's, and clear those that it must derive again."""
    is_edited = {}
    for field in RECORDED_FIELDS:
        values, origins = filled_values(filled, field)
        is_unchanged = (origins != GIVEN) & (attributes[field] == values)
        is_edited[field] = (origins != GIVEN) & ~is_unchanged & ~attributes.lacks(field)
        is_confirmed = (origins == DEFAULT) & ~is_assumed(assumed, field)
        if field == "ground":  # If it is confirmed along with its soil class, it still follows that class.
            follows = is_confirmed & ~is_assumed(assumed, "soil_class")
            origins, is_confirmed = np.where(follows, FROM_SOIL_CLASS, origins), is_confirmed & ~follows
        attributes = attributes.put(field, is_unchanged & ~is_confirmed, values, origins)
    is_replaced = attributes.is_given("vs30") & attributes.has_origin("soil_class", *REPLACEABLE_SOIL)
    return (
        attributes.clear("soil_class", is_replaced | attributes.has_origin("soil_class", FROM_VS30))
        # Ground-motion models prefer Vs30, so with a raster's value the corrected class would have no effect.
        .clear("vs30", is_edited["soil_class"] & attributes.has_origin("vs30", FROM_SOIL_FILE))
        .clear("height_m", attributes.has_origin("height_m", DEFAULT) & (attributes["kind"] != "embankment"))
        .clear("model", attributes.has_origin("model", FROM_CATALOG))
    )


def numbered_on(numbers: FloatArray) -> IntArray:
    """Whole numbers stay, and the others continue from the largest."""
    is_whole = np.isfinite(numbers) & (numbers == np.round(numbers))
    return np.where(is_whole, numbers, numbers[is_whole].max(initial=0) + np.cumsum(~is_whole)).astype(np.int64)


# Several sets of components in one table. pandas keeps no trace of the sets, so their numbers and ends must tell.
# `earlier` has each row's component_id, source_row, length_m, line and has_new_start as stored; its measured_m; and the
# positions of its start and end as complex numbers.


def has_repeated_ids(earlier: pd.DataFrame) -> bool:
    """Whether two components have one id, and are not the pieces of one that was split in a GIS."""
    ids = earlier["component_id"]
    return bool(ids[ids.notna() & ~_is_later_piece(earlier)].duplicated().any())


def renumbered(earlier: pd.DataFrame, file: str, messages: Messages) -> pd.DataFrame:
    """Number joined sets as if their layers had been read as one. A single set stays as it is."""
    shares_ids = has_repeated_ids(earlier)
    is_in_order = earlier.sort_values("component_id")["source_row"].dropna().is_monotonic_increasing
    mixes_lines = (earlier.groupby("source_row")["line"].nunique() > 1).any()
    if not shares_ids and (is_in_order or not mixes_lines):
        return earlier
    feature = _features(earlier)
    firsts = earlier[~pd.Series(feature).duplicated().to_numpy()]
    rows = firsts["source_row"].reset_index(drop=True).dropna()
    # With no repeated id, only features of different lines under one number show that there are several sets.
    shares_rows = rows.duplicated().any() if shares_ids else (firsts.groupby("source_row")["line"].nunique() > 1).any()
    changed = {}
    if shares_ids:
        ids = earlier["component_id"]
        changed["component_id"] = ids.mask((ids.diff().fillna(0) <= 0).cumsum() > 1)  # The first set keeps its own.
    if shares_rows:
        offsets = (rows.shift() + 1).where(rows.diff() <= 0, 0).cumsum()  # Each set continues from the one before.
        changed["source_row"] = (rows + offsets).reindex(feature).to_numpy()
    if changed:
        messages.warn(
            f"{file} joins sets of components that use the same {' and '.join(changed)}, so the later sets were "
            "renumbered. The summary does not list the files of the sets, or what was skipped in them."
        )
    return earlier.assign(**changed)


def _is_later_piece(earlier: pd.DataFrame) -> pd.Series:
    """The pieces of a split component all keep its stored length, and together they are about that long."""
    stored = ["component_id", "source_row", "length_m"]
    together_m = earlier.groupby(stored)["measured_m"].transform("sum")
    return earlier.duplicated(stored) & (together_m < 1.5 * earlier["length_m"])


def _features(earlier: pd.DataFrame) -> IntArray:
    """A number for each input feature, in order of appearance."""
    table = earlier.assign(row=np.arange(len(earlier)), is_piece=_is_later_piece(earlier))
    known = table.dropna(subset="source_row")
    pairs = known.merge(
        known, left_on=["source_row", "end"], right_on=["source_row", "start"], suffixes=("_before", "")
    )
    is_next_id = pairs["component_id"] == pairs["component_id_before"] + 1
    pairs = pairs[is_next_id | pairs["has_new_start"] | pairs["is_piece"]]
    # The parts of one feature do not touch, nor do components with some removed between them. They follow in order.
    before = table.shift()
    id_step = table["component_id"] - before["component_id"]
    is_later = (id_step == 1) | ((id_step > 1) & (table["line"] == before["line"]))
    is_unlinked = ~table["row"].isin(pairs["row"]) & ~before["row"].isin(pairs["row_before"])
    follows = table["row"][(table["source_row"] == before["source_row"]) & is_later & is_unlinked]
    return connected(len(table), np.r_[pairs["row_before"], follows - 1], np.r_[pairs["row"], follows])
