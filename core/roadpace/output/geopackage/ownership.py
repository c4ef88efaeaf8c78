"""Which layers and styles of a GeoPackage roadpace wrote, and so may replace.

Each file lists the layers that we wrote, and how each stood at that moment. A layer that has been edited or
overwritten since no longer agrees with the list, and counts as the user's.
"""

import json
import sqlite3
from collections.abc import Collection
from typing import NamedTuple

from roadpace.output.geopackage.database import add_table, column_names, table_names

REGISTER = "roadpace_layers"
STYLES = "layer_styles"
STYLE_OWNER = "roadpace"


class Survey(NamedTuple):
    """What writing some layers into an existing GeoPackage would meet."""

    stale: set[str]  # our layers that the new ones replace, with the rest of the results they belong to
    clashes: list[str]  # the user's layers that have the name of a new one
    holds_more: bool  # whether anything in the file must be kept


def register(database: sqlite3.Connection) -> None:
    """Record all layers of a new file as one result of ours, named after the first."""
    names = layer_names(database)
    columns = "layer TEXT, result TEXT, fingerprint TEXT"
    add_table(database, REGISTER, columns, "The layers that roadpace wrote, and may replace")
    database.executemany(
        "INSERT INTO roadpace_layers (layer, result, fingerprint) VALUES (?, ?, ?)",
        [(name, names[0], _fingerprint(database, name)) for name in names],
    )


def layer_names(database: sqlite3.Connection) -> list[str]:
    """Return the layers of a GeoPackage in the order of writing, without the styles and the register."""
    rows = database.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")
    return [name for (name,) in rows if name not in (REGISTER, STYLES)]


def survey(database: sqlite3.Connection, new_layers: Collection[str]) -> Survey:
    """Sort an existing GeoPackage's contents into what the new layers replace and what must stay."""
    tables = table_names(database)
    rows = (
        database.execute("SELECT layer, result, fingerprint FROM roadpace_layers")
        if REGISTER in tables
        else []
    )
    result_of = {layer: result for layer, result, then in rows if then == _fingerprint(database, layer)}
    replaced = {result_of[name] for name in new_layers if name in result_of}
    stale = {layer for layer, result in result_of.items() if result in replaced}

    listed = set(layer_names(database))
    everything = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    unlisted = {name for (name,) in everything if not name.startswith(("gpkg_", "rtree_", "sqlite_"))}
    kept = (listed | unlisted) - stale - {REGISTER, STYLES}
    taken = {name.lower() for name in new_layers}
    clashes = sorted(name for name in kept if name.lower() in taken)
    return Survey(stale, clashes, bool(kept) or (STYLES in tables and _has_foreign_styles(database)))


def _has_foreign_styles(database: sqlite3.Connection) -> bool:
    return bool(
        database.execute("SELECT 1 FROM layer_styles WHERE owner IS NOT ?", (STYLE_OWNER,)).fetchone()
    )


def _fingerprint(database: sqlite3.Connection, layer: str) -> str:
    """Return what editing a layer changes: mapping tools stamp the time in gpkg_contents."""
    stamp = database.execute(
        "SELECT last_change FROM gpkg_contents WHERE table_name = ?", (layer,)
    ).fetchone()
    return json.dumps([stamp and str(stamp[0]), *column_names(database, layer)])
