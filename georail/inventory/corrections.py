"""Components that georail wrote, read again: with a user's corrections, or as several sets that were joined."""

import numpy as np
import pandas as pd

from georail.arrays import FloatArray, IntArray, connected
from georail.columns import COLUMNS, COMPONENT_COLUMNS, FIELDS, LOCATION, Role, is_result_column, names_of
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

LABELS = ("line", "name", "kind")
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
    # The user's layer may have had columns of these names, which only a run on the network replaces.
    if "location" in table and ColumnValues(table["location"]).test_text(LOCATION.fullmatch).mean() > 0.5:
        results += table.columns.intersection(names_of(Role.PLACE)).tolist()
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
# `earlier` has each row's component_id, source_row, length_m, has_new_start and LABELS as stored; its measured_m; and
# the positions of its start and end as complex numbers.


def repeats_id(earlier: pd.DataFrame) -> pd.Series:
    """The rows that have an earlier row's id, and are not pieces of a component that was split in a GIS."""
    ids = earlier["component_id"]
    return ids.notna() & ids.duplicated() & ~_is_later_piece(earlier)


def with_features_apart(earlier: pd.DataFrame, file: str, messages: Messages) -> pd.DataFrame:
    """Number the features of joined sets as if their layers had been read as one. A single set stays as it is."""
    shares_ids = _sets_share_ids(earlier)
    if not (shares_ids or _sets_share_only_rows(earlier)):
        return earlier
    feature = _features(earlier)
    firsts = earlier[~pd.Series(feature).duplicated().to_numpy()]
    rows = firsts["source_row"].reset_index(drop=True).dropna()
    if not (rows.duplicated().any() if shares_ids else _mixes_lines(firsts)):
        if shares_ids:
            messages.warn(f"{file} repeats values of component_id. The later rows were given new numbers.")
        return earlier
    messages.warn(
        f"{file} has different features under the same source_row, as joined sets of components do. The later ones "
        "were given new numbers, and so were rows that repeat a component_id. Each counts as a feature of its own."
    )
    offsets = (rows.shift() + 1).where(rows.diff() <= 0, 0).cumsum()  # Each set continues from the one before.
    return earlier.assign(source_row=(rows + offsets).reindex(feature).to_numpy())


def _sets_share_ids(earlier: pd.DataFrame) -> bool:
    """An edit repeats an id here and there, with its labels. Another set repeats a run of ids, or has other labels."""
    repeats = earlier[repeats_id(earlier)]
    has_run = repeats["component_id"].isin(repeats["component_id"] + 1).any()
    has_other_labels = ~earlier.duplicated(["component_id", "source_row", *LABELS])[repeats.index]
    return bool(has_run or has_other_labels.any())


def _sets_share_only_rows(earlier: pd.DataFrame) -> bool:
    """In one set, source_row rises with component_id, but for the pieces that a later reading split off."""
    rows = earlier[~earlier["has_new_start"]].sort_values("component_id")["source_row"].dropna()
    return not rows.is_monotonic_increasing and _mixes_lines(earlier)


def _mixes_lines(earlier: pd.DataFrame) -> bool:
    return bool((earlier.groupby("source_row")["line"].nunique() > 1).any())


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
    is_same_or_next_id = (pairs["component_id"] - pairs["component_id_before"]).isin((0, 1))
    pairs = pairs[is_same_or_next_id | pairs["has_new_start"] | pairs["is_piece"]]
    # The parts of one feature do not touch, nor do components with some removed between them. They follow in order.
    before = table.shift()
    id_step = table["component_id"] - before["component_id"]
    is_later = (id_step == 1) | ((id_step > 1) & (table["line"] == before["line"]))
    is_unlinked = ~table["row"].isin(pairs["row"]) & ~before["row"].isin(pairs["row_before"])
    follows = table["row"][(table["source_row"] == before["source_row"]) & is_later & is_unlinked]
    return connected(len(table), np.r_[pairs["row_before"], follows - 1], np.r_[pairs["row"], follows])
