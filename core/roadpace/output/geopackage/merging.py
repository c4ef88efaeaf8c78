"""Putting a finished GeoPackage in place, without harm to what other people keep in the file there."""

import shutil
import sqlite3
from pathlib import Path

from roadpace.output.atomic import FilePath, publish, resolved, set_aside
from roadpace.output.geopackage.database import (
    column_names,
    open_readonly,
    open_writable,
    side_files,
    sql_name,
    table_names,
)
from roadpace.output.geopackage.ownership import REGISTER, STYLE_OWNER, STYLES, layer_names, survey
from roadpace.output.geopackage.targets import find_obstacle
from roadpace.output.geopackage.write_lock import write_lock

# GeoPackage's own tables that have rows about a layer; the one that the others refer to comes first.
_CATALOGUES = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")
_ANNOTATIONS = ("gpkg_data_columns", "gpkg_metadata_reference")

# ruff: noqa: S608 (SQL takes no parameters for names; every name here passes through `sql_name`)


def install(draft: Path, path: FilePath) -> Path:
    """Make the layers of `draft` appear at `path`, all or none. Return the file that has them."""
    target = resolved(path)
    with write_lock(target, own_folder=draft.parent):
        return _install(draft, target, path)


def _install(draft: Path, target: Path, path: FilePath) -> Path:
    if not target.exists() or target.stat().st_size == 0:
        for orphan in side_files(target):
            orphan.unlink()  # SQLite would replay it into the new file
        return publish(draft, path)

    with open_readonly(draft) as database:
        layers = layer_names(database)
    if obstacle := find_obstacle(target, layers):
        return set_aside(draft, path, obstacle)
    try:
        if side_files(target):
            # Another program has the file open, and its log would corrupt a file renamed into this place.
            # A transaction is just as atomic, and SQLite squares it with that program.
            _merge(draft, target)
            return Path(path)
        with open_readonly(target) as database:
            holds_more = survey(database, layers).holds_more
        if holds_more:
            copy = shutil.copyfile(target, draft.with_stem("merged"))
            _merge(draft, copy)
            draft = copy
    except (OSError, sqlite3.Error) as error:
        return set_aside(draft, path, f"could not take the new layers ({error})")
    return publish(draft, path)


def _merge(draft: Path, target: Path) -> None:
    with open_writable(target) as database:
        database.execute("ATTACH ? AS draft", (str(draft),))
        database.execute("BEGIN IMMEDIATE")
        layers = [name for (name,) in database.execute("SELECT layer FROM draft.roadpace_layers")]
        for layer in survey(database, layers).stale:
            _drop_layer(database, layer)
        for layer in layers:
            _forget_layer(database, layer)
            _copy_layer(database, layer)
        _merge_styles(database)
        _ensure_table(database, REGISTER)
        _copy_rows(database, REGISTER)
        database.execute("COMMIT")
        database.execute("PRAGMA main.wal_checkpoint(PASSIVE)")


def _drop_layer(database: sqlite3.Connection, layer: str) -> None:
    for index in _spatial_indexes(database, "main", layer):
        database.execute(f"DROP TABLE IF EXISTS main.{sql_name(index)}")
    database.execute(f"DROP TABLE main.{sql_name(layer)}")
    _forget_layer(database, layer)


def _forget_layer(database: sqlite3.Connection, layer: str) -> None:
    """Remove all mention of a layer, but for the styles that the user made for it."""
    tables = table_names(database)
    for catalogue in tables.intersection(_CATALOGUES + _ANNOTATIONS):
        database.execute(f"DELETE FROM main.{sql_name(catalogue)} WHERE table_name = ?", (layer,))  # nosec B608
    if REGISTER in tables:
        database.execute("DELETE FROM main.roadpace_layers WHERE layer = ?", (layer,))
    if STYLES in tables:
        database.execute(
            "DELETE FROM main.layer_styles WHERE f_table_name = ? AND owner = ?", (layer, STYLE_OWNER)
        )


def _copy_layer(database: sqlite3.Connection, layer: str) -> None:
    _create_like_draft(database, layer)
    _copy_whole(database, layer)
    for index in _spatial_indexes(database, "draft", layer):
        _create_like_draft(database, index)
        for part in ("node", "parent", "rowid"):  # copying the tree is many times quicker than growing it
            _copy_whole(database, f"{index}_{part}")
    _copy_catalogue_rows(database, layer)
    extras = "SELECT sql FROM draft.sqlite_master WHERE tbl_name = ? AND type != 'table' AND sql IS NOT NULL"
    for (statement,) in database.execute(extras, (layer,)).fetchall():
        database.execute(statement)


def _merge_styles(database: sqlite3.Connection) -> None:
    """Add our styles. Where the user has saved one of the same name, or chosen a default, theirs wins."""
    if not column_names(database, STYLES, "draft"):
        return
    _ensure_table(database, STYLES)
    database.execute(
        "INSERT INTO main.layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
        "styleName, styleQML, styleSLD, description, owner, useAsDefault) "
        "SELECT '', '', f_table_name, f_geometry_column, styleName, styleQML, '', description, owner, 0 "
        "FROM draft.layer_styles new WHERE NOT EXISTS (SELECT 1 FROM main.layer_styles theirs "
        "WHERE theirs.f_table_name = new.f_table_name AND theirs.styleName = new.styleName)"
    )
    database.execute(
        "UPDATE main.layer_styles SET useAsDefault = 1 WHERE (f_table_name, styleName) IN "
        "(SELECT f_table_name, styleName FROM draft.layer_styles WHERE useAsDefault) AND f_table_name NOT IN "
        "(SELECT f_table_name FROM main.layer_styles WHERE useAsDefault AND f_table_name IS NOT NULL)"
    )


def _spatial_indexes(database: sqlite3.Connection, schema: str, layer: str) -> list[str]:
    if not column_names(database, "gpkg_geometry_columns", schema):
        return []
    query = f"SELECT column_name FROM {sql_name(schema)}.gpkg_geometry_columns WHERE table_name = ?"  # nosec B608
    return [f"rtree_{layer}_{column}" for (column,) in database.execute(query, (layer,))]


def _ensure_table(database: sqlite3.Connection, table: str) -> None:
    if not column_names(database, table):
        _create_like_draft(database, table)
        if table not in _CATALOGUES:
            _copy_catalogue_rows(database, table)


def _create_like_draft(database: sqlite3.Connection, table: str) -> None:
    (statement,) = database.execute("SELECT sql FROM draft.sqlite_master WHERE name = ?", (table,)).fetchone()
    database.execute(statement)


def _copy_catalogue_rows(database: sqlite3.Connection, layer: str) -> None:
    for catalogue in _CATALOGUES:
        if column_names(database, catalogue, "draft"):
            _ensure_table(database, catalogue)
            _copy_rows(database, catalogue, "table_name = ?", layer)


def _copy_rows(database: sqlite3.Connection, table: str, where: str = "1", *values: str) -> None:
    columns = ", ".join(sql_name(name) for name in column_names(database, table, "draft") if name != "id")
    rows = f"SELECT {columns} FROM draft.{sql_name(table)} WHERE {where}"  # nosec B608
    database.execute(f"INSERT INTO main.{sql_name(table)} ({columns}) {rows}", values)


def _copy_whole(database: sqlite3.Connection, table: str) -> None:
    database.execute(f"INSERT OR REPLACE INTO main.{sql_name(table)} SELECT * FROM draft.{sql_name(table)}")  # nosec B608
