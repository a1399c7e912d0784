"""Adding results to a GeoPackage of the user's own, in one SQL transaction, which GDAL cannot do."""

import os
import re
import sqlite3
import struct
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from georail.messages import InputError
from georail.options import OutputOptions
from georail.output.scales import Breaks
from georail.output.store.geopackage import (
    FORMAT_KEY,
    PREFIX_KEY,
    STYLE_NAME,
    TABLE_KEY,
    add_metadata,
    items_in,
    table_documents,
    tables_of,
    write_geopackage,
)
from georail.risk.run import Run
from georail.risk.summaries import RunSummary
from georail.version import FORMAT

_NEEDED = ("gpkg_geometry_columns", "gpkg_extensions", "gpkg_metadata", "gpkg_metadata_reference", "layer_styles")
# The tables that describe other tables, by a column `table_name`.
_REGISTERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")
_FIRST_CUSTOM_SRS_ID = 100_000

_WAIT_S = 2.0  # For another program's short write.
_MOST_PREFIX_CHARACTERS = 60


def layer_prefix(prefix: str) -> str:
    """The start of the layer names, which ends in one underscore."""
    is_name = re.fullmatch(r"[^\W_][\w .-]*", prefix) and len(prefix) <= _MOST_PREFIX_CHARACTERS
    if not is_name or prefix.lower().startswith(("gpkg", "sqlite", "rtree")):
        raise InputError(
            f"{OutputOptions.prefix} is {prefix!r}, but must be up to {_MOST_PREFIX_CHARACTERS} letters, digits, "
            "spaces, dots, hyphens or underscores, start with a letter or digit, and not start with gpkg, sqlite or "
            "rtree."
        )
    return prefix.removesuffix("_") + "_"


def check_project(path: Path, prefix: str) -> None:
    """Refuse a file that could not take the results. Nothing is written."""
    with _opened(path) as database:
        database.execute("BEGIN IMMEDIATE")
        _require_free(database, path, prefix, ("components", "lines"))


@contextmanager
def adding_to(path: Path, prefix: str, run: Run[RunSummary], breaks: Breaks) -> Iterator[Callable[[Path], None]]:
    """A function that adds the results by way of a scratch file. They are committed when the block ends well."""
    with _opened(path) as database, _write_ahead(database):
        database.execute("BEGIN IMMEDIATE")
        _require_free(database, path, prefix, tables_of(run))

        def add(scratch: Path) -> None:
            write_geopackage(run, scratch, breaks=breaks, prefix=prefix, version=_version(database))
            for table in _own_tables(database, prefix):
                _drop_table(database, table)
            with closing(sqlite3.connect(scratch)) as source:
                _copy_tables(source, database, _own_tables(source, prefix))
            scratch.unlink()

        yield add
        database.commit()


def _schema_names(database: sqlite3.Connection) -> set[str]:
    """The name of every table, view, index and trigger, in lower case."""
    return {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}


def _own_tables(database: sqlite3.Connection, prefix: str) -> list[str]:
    """The tables that georail wrote under this prefix."""
    if not {"gpkg_metadata", "gpkg_metadata_reference"} <= _schema_names(database):
        return []
    own = []
    for table, _, document in table_documents(database):
        items = items_in(document)
        if items.get(TABLE_KEY) == table and items.get(PREFIX_KEY, "").lower() == prefix.lower():
            if int(items.get(FORMAT_KEY, FORMAT)) > FORMAT:
                raise InputError(
                    f"The layer {table} is from a newer georail. Upgrade, or choose another {OutputOptions.prefix}."
                )
            own.append(table)
    return own


def _drop_table(database: sqlite3.Connection, table: str) -> None:
    """Remove a table and all that refers to it, except the styles that the user saved for it."""
    present = _schema_names(database)
    for name in (*_index_of(database, table), table):
        database.execute(f"DROP TABLE IF EXISTS {_quoted(name)}")
    database.execute(
        """DELETE FROM gpkg_metadata WHERE id IN (
            SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name = ?1
            EXCEPT SELECT md_file_id FROM gpkg_metadata_reference WHERE table_name IS NOT ?1)""",
        (table,),
    )
    for register in ("gpkg_metadata_reference", "gpkg_data_columns", *reversed(_REGISTERS)):
        if register in present:
            database.execute(f"DELETE FROM {register} WHERE table_name = ?", (table,))
    if "layer_styles" in present:
        _drop_own_style(database, table)


def _copy_tables(source: sqlite3.Connection, target: sqlite3.Connection, tables: Collection[str]) -> None:
    """Copy tables with their spatial indexes, metadata and styles."""
    _add_missing_registers(source, target)
    for table in tables:
        srs_id = _srs_id_in(source, target, table)
        _copy_rows(source, target, table, srs_id)
        _register(source, target, table, srs_id)
        _copy_style(source, target, table)
    for table, standard, document in table_documents(source):
        add_metadata(target, table, standard, document)


def _add_missing_registers(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    present = _schema_names(target)
    missing = [name for name in _NEEDED if name not in present]
    for name in missing:
        target.execute(_definition(source, name))
    for name in missing:
        _register(source, target, name, None)


def _copy_rows(source: sqlite3.Connection, target: sqlite3.Connection, table: str, srs_id: int | None) -> None:
    geometry = _geometry_column(source, table)
    columns = _columns(source, table)
    source.create_function("with_srs_id", 2, _with_srs_id)
    values = ", ".join(f"with_srs_id({_quoted(c)}, {srs_id})" if c == geometry else _quoted(c) for c in columns)
    for name, selected in [(table, values), *((index, "*") for index in _index_of(source, table))]:
        target.execute(_definition(source, name))
        rows = source.execute(f"SELECT {selected} FROM {_quoted(name)}")
        target.executemany(f"INSERT INTO {_quoted(name)} VALUES ({', '.join('?' * len(rows.description))})", rows)
    # Last, because they call functions that only GDAL has.
    has_counts = "gpkg_ogr_contents" in _schema_names(target)
    for (sql,) in source.execute("SELECT sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", (table,)):
        if has_counts or "UPDATE gpkg_ogr_contents" not in sql:
            target.execute(sql)


def _with_srs_id(blob: bytes | None, srs_id: int) -> bytes | None:
    """Each geometry repeats its system's id, in bytes 4 to 7; the lowest bit of byte 3 gives their order."""
    return blob and blob[:4] + struct.pack("<i" if blob[3] & 1 else ">i", srs_id) + blob[8:]


def _register(source: sqlite3.Connection, target: sqlite3.Connection, table: str, srs_id: int | None) -> None:
    for register in _REGISTERS:
        if register in _schema_names(target):
            for row in _rows(source, register, table_name=table):
                _insert(target, register, row | ({"srs_id": srs_id} if srs_id and "srs_id" in row else {}))


def _copy_style(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    _drop_own_style(target, table)  # A style outlives a layer that the user deleted.
    has_default = bool(_rows(target, "layer_styles", f_table_name=table, useAsDefault=1))
    for row in _rows(source, "layer_styles", f_table_name=table):
        _insert(target, "layer_styles", row | {"id": None, "useAsDefault": not has_default})


def _drop_own_style(database: sqlite3.Connection, table: str) -> None:
    database.execute("DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?", (table, STYLE_NAME))


def _srs_id_in(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> int | None:
    """The target's id for a layer's coordinate system, added if need be. Two files may use one id for two systems."""
    layers = _rows(source, "gpkg_geometry_columns", table_name=table)
    if not layers:
        return None
    [system] = _rows(source, "gpkg_spatial_ref_sys", srs_id=layers[0]["srs_id"])
    known = _rows(target, "gpkg_spatial_ref_sys")
    for other in known:
        if _identity(other) == _identity(system):
            return int(other["srs_id"])
    ids = {other["srs_id"] for other in known}
    srs_id = max(*ids, _FIRST_CUSTOM_SRS_ID) + 1 if system["srs_id"] in ids else system["srs_id"]
    renumbered = {"organization_coordsys_id": srs_id} if system["organization"] == "NONE" else {}
    row = {"definition_12_063": "undefined", **system, **renumbered, "srs_id": srs_id}
    _insert(target, "gpkg_spatial_ref_sys", row)
    return int(srs_id)


def _identity(system: Mapping[str, Any]) -> tuple[object, ...]:
    if system["organization"].upper() == "NONE":
        return (system["definition"], system["definition"] == "undefined" and system.get("definition_12_063"))
    return (system["organization"].upper(), system["organization_coordsys_id"])


def _geometry_column(database: sqlite3.Connection, table: str) -> str | None:
    layers = _rows(database, "gpkg_geometry_columns", table_name=table)
    return layers[0]["column_name"] if layers else None


def _index_of(database: sqlite3.Connection, table: str) -> list[str]:
    name = f"rtree_{table}_{_geometry_column(database, table)}"
    return [name] if name.lower() in _schema_names(database) else []


def _definition(database: sqlite3.Connection, table: str) -> str:
    return str(_rows(database, "sqlite_master", name=table)[0]["sql"])


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", (table,))]


def _rows(database: sqlite3.Connection, table: str, **equal: object) -> list[dict[str, Any]]:
    tests = " AND ".join(f"{column} = ?" for column in equal) or "1"
    found = database.execute(f"SELECT * FROM {table} WHERE {tests}", tuple(equal.values()))
    return [dict(zip((column[0] for column in found.description), row, strict=True)) for row in found]


def _insert(database: sqlite3.Connection, table: str, row: Mapping[str, Any]) -> None:
    """Insert the values that the table has columns for: other programs' registers differ a little."""
    present = {name.lower() for name in _columns(database, table)}
    kept = {name: value for name, value in row.items() if name.lower() in present}
    database.execute(f"INSERT INTO {table} ({', '.join(kept)}) VALUES ({', '.join('?' * len(kept))})", [*kept.values()])


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    if not path.is_file():
        raise InputError(f"{OutputOptions.into} is {path}, but there is no such file. Name a GeoPackage that exists.")
    if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
        raise InputError(
            f"{OutputOptions.into} is {path}, but it or its folder is read-only. Allow writing, or use a copy."
        )
    try:
        # An absolute path, so that SQLite never takes the name for a URI or for ":memory:".
        with closing(sqlite3.connect(path.absolute(), timeout=_WAIT_S, isolation_level=None)) as database:
            if not {"gpkg_contents", "gpkg_spatial_ref_sys"} <= _schema_names(database):
                raise _not_a_geopackage(path)
            yield database
    except sqlite3.DatabaseError as error:
        raise _explained(error, path) from error


def _explained(error: sqlite3.DatabaseError, path: Path) -> InputError:
    code = getattr(error, "sqlite_errorname", "")
    if code == "SQLITE_NOTADB":
        return _not_a_geopackage(path)
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(f"{path} is locked by another program, and is unchanged. Save and close it there, and retry.")
    return InputError(f"Could not add the results to {path} ({error}). It is unchanged. Check the file and free space.")


def _not_a_geopackage(path: Path) -> InputError:
    return InputError(
        f"{OutputOptions.into} is {path}, which is not a GeoPackage. Name a .gpkg file, or leave that option out."
    )


@contextmanager
def _write_ahead(database: sqlite3.Connection) -> Iterator[None]:
    """A kill in SQLite's usual mode leaves a journal that stops QGIS and GDAL from reading the file. A log does not."""
    was_logged = database.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
    if not was_logged:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")  # Needs no shared memory, so network drives work.
        database.execute("PRAGMA journal_mode = MEMORY")  # The switch writes one page, and so needs no journal.
        if database.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
            database.execute("PRAGMA journal_mode = DELETE")
    try:
        yield
    finally:
        database.rollback()
        if not was_logged:
            with suppress(sqlite3.OperationalError):  # The file is whole in either mode.
                database.execute("PRAGMA journal_mode = MEMORY")


def _require_free(database: sqlite3.Connection, path: Path, prefix: str, names: Collection[str]) -> None:
    foreign = _schema_names(database) - {table.lower() for table in _own_tables(database, prefix)}
    for name in names:
        if (prefix + name).lower() in foreign:
            raise InputError(
                f"{path} has a layer {prefix + name} that georail did not write under this prefix. "
                f"Choose another {OutputOptions.prefix}."
            )


def _version(database: sqlite3.Connection) -> str:
    """The file's version of the standard, on which the triggers of a spatial index depend."""
    return "1.4" if database.execute("PRAGMA user_version").fetchone()[0] >= 10400 else "1.2"
