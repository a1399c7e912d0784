"""The files that `structures` names: which are asset registers, and which are layers."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from georail.columns import KINDS
from georail.inventory.column_values import quoted, word
from georail.inventory.fields import FieldValues
from georail.inventory.register import is_register
from georail.inventory.structures import (
    STRUCTURE_ALIASES,
    KindSources,
    Structures,
    kinds_in_name,
    match_structure_fields,
)
from georail.inventory.vocabulary import KIND_WORDS
from georail.messages import InputError, Messages
from georail.options import InputOptions
from georail.provenance import FileRecord, PathArg
from georail.readers.files import existing_path
from georail.readers.formats.tabular import has_geometry
from georail.readers.layers import Layer, is_table, layer_names, read_layer
from georail.readers.tables import read_table
from georail.readers.values import column_candidates

_ROLE = "structures"
_ANY_KIND_IN_NAME = re.compile("structure|ouvrage|bauwerk|구조물|構造物", re.IGNORECASE)
_ROAD_IN_NAME = re.compile(
    r"(?<!rail)(?<!rail[ _-])(?<!b)road|highway|foot|pedestrian|stra(ß|ss)en|routier|도로|道路", re.IGNORECASE
)


@dataclass(frozen=True)
class StructureFile:
    structures: Structures
    files: list[FileRecord]
    layer: Layer | None  # None for a register.


def read_structure_files(
    options: InputOptions, scheme: str | None, track_crs: CRS, messages: Messages
) -> Iterator[StructureFile]:
    """Each register and layer, in the order given."""
    for given, source in _sources(options.structures):
        path = None if isinstance(source, pd.DataFrame) else existing_path(source)
        names = (path.name,) if path else ()
        is_tabular = is_table(path) if path else _may_be_register(source)
        if is_tabular:
            table = read_table(source, role=_ROLE, expect=STRUCTURE_ALIASES)
            fields = match_structure_fields(table.frame, table.name, table.decimal_marks)
            if _is_laid_by_chainage(table.name, table.frame, fields, messages):
                kinds = KindSources(given, (*filter(None, [table.sheet]), *names), options.default_kind)
                messages.include(table.messages)
                structures = Structures.read(table.frame, table.name, fields, kinds, scheme, messages)
                yield StructureFile(structures, table.files, None)
                continue
        for name in _layers_meant(path, given, messages) if path and not is_tabular else [None]:
            layer = _read_layer(source, name, track_crs)
            messages.include(layer.messages)
            frame = pd.DataFrame(layer.frame.drop(columns="geometry")).set_axis(layer.rows)
            kinds = KindSources(given, (*filter(None, [layer.settings["layer"]]), *names), options.default_kind)
            unused = {
                "at_km",
                "center_km",
                *(() if (layer.frame.geom_type.str.endswith("Point")).any() else ["length_m"]),
            }
            fields = {key: one for key, one in match_structure_fields(frame, layer.name).items() if key not in unused}
            yield StructureFile(Structures.read(frame, layer.name, fields, kinds, scheme, messages), layer.files, layer)


def has_register(options: InputOptions) -> bool:
    """Whether any of the files is laid by chainage."""
    for _, source in _sources(options.structures) if options.structures is not None else ():
        if _may_be_register(source) if isinstance(source, pd.DataFrame) else is_table(existing_path(source)):
            table = read_table(source, role=_ROLE, expect=STRUCTURE_ALIASES)
            fields = match_structure_fields(table.frame, table.name, table.decimal_marks)
            if _is_laid_by_chainage(table.name, table.frame, fields, Messages()):
                return True
    return False


def _sources(given: Any, kind: str | None = None) -> Iterator[tuple[str | None, PathArg | pd.DataFrame]]:
    """Each file or frame, with its kind if that is given."""
    if isinstance(given, Mapping):
        for key, value in given.items():
            if (named := KIND_WORDS.get(word(str(key)))) is None:
                raise InputError(f"{InputOptions.structures} names the kind {key!r}. Use one of: {', '.join(KINDS)}.")
            yield from _sources(value, named)
    elif isinstance(given, list | tuple):
        for item in given:
            yield from _sources(item, kind)
    elif isinstance(given, str) and isinstance(pair := InputOptions.structures.from_text(given), Mapping):
        yield from _sources(pair)
    elif isinstance(given, gpd.GeoSeries):
        yield kind, gpd.GeoDataFrame(geometry=given)
    elif isinstance(given, str | os.PathLike | pd.DataFrame):
        yield kind, given
    else:
        raise InputError(f"{InputOptions.structures} has a {type(given).__name__} where it needs a path or a frame.")


def _may_be_register(frame: pd.DataFrame) -> bool:
    ends = {field: STRUCTURE_ALIASES[field] for field in ("from_km", "to_km")}
    return not isinstance(frame, gpd.GeoDataFrame) or len(column_candidates(frame.columns, ends)) == 2


def _is_laid_by_chainage(name: str, table: pd.DataFrame, fields: FieldValues, messages: Messages) -> bool:
    """A table with both chainage and geometry is a register only if it has a register's full set of columns."""
    if not has_geometry(table):
        if not is_register(fields):
            raise _no_chainage(name, table, fields)
        return True
    if is_full := {"from_km", "to_km", "kind"} <= fields.keys():
        messages.warn(
            f"{name} has both chainage and geometry, and was laid by its chainage. To lay it by its "
            "geometry, save it as a GeoPackage."
        )
    return is_full


def _no_chainage(name: str, table: pd.DataFrame, fields: FieldValues) -> InputError:
    missing = " or ".join(field for field in ("from_km", "to_km") if field not in fields)
    return InputError(
        f"{name} has no column for {missing}. Its columns are: {quoted(table.columns, 20)}. Give each structure "
        "from_km and to_km, or from_km and length_m, or length_m with the lon and lat of its middle. For miles, call "
        "the columns from_mi and to_mi."
    )


def _layers_meant(path: Path, kind: str | None, messages: Messages) -> list[str | None]:
    """Among several layers, those that are named for structures. None stands for the only one."""
    names = layer_names(path, _ROLE)
    if len(names) < 2:
        return [None]
    of_kinds = {name: kinds_in_name(name) for name in names}
    if kind:
        meant = [name for name in names if of_kinds[name] == [kind]]
    else:
        meant = [name for name in names if of_kinds[name] or _ANY_KIND_IN_NAME.search(name)]
    roads = [name for name in meant if _ROAD_IN_NAME.search(name)]
    if 0 < len(roads) < len(meant):
        meant = [name for name in meant if name not in roads]
        messages.warn(
            f"{path.name}: the layers {quoted(roads, 20)} are named for roads or paths, and were not read. To lay one, "
            "save it in a file of its own."
        )
    if meant and (not kind or len(meant) > 1 or meant == roads):
        messages.warn(
            f"{path.name}: the layers {quoted(meant, 20)} were read as structures, by their names. To choose others, "
            "save each in a file of its own."
        )
    return [*meant] or [None]


def _read_layer(source: PathArg | pd.DataFrame, name: str | None, track_crs: CRS) -> Layer:
    """A layer with no coordinate system takes that of the track. If that is wrong, nothing finds any track."""
    try:
        return read_layer(source, role=_ROLE, geometry="any", layer=name)
    except InputError as error:
        if "has no coordinate system" not in str(error):
            raise
        try:
            layer = read_layer(source, role=_ROLE, geometry="any", layer=name, crs=track_crs)
        except InputError:
            raise error from None
    layer.messages.warn(f"{layer.name} has no coordinate system, and took that of the lines ({track_crs.name}).")
    return layer
