"""A GeoPackage as the SQLite database that it is."""

import sqlite3
from contextlib import closing
from pathlib import Path

LOCK_WAIT_S = 5.0  # for another program's lock; the default of Python's sqlite3

_SIDE_FILES = ("-wal", "-shm", "-journal")


def side_files(path: Path) -> list[Path]:
    """Return the files that SQLite keeps beside a database while it is in use, or after a crash."""
    return [side for suffix in _SIDE_FILES if (side := path.with_name(path.name + suffix)).exists()]


def open_readonly(path: Path) -> closing[sqlite3.Connection]:
    """Open a database that is not to be trusted, without changing it or leaving anything beside it."""
    path = path.resolve()
    with path.open("rb") as file:
        idle_in_wal_mode = file.read(20)[18:] == b"\x02\x02" and not side_files(path)
    # Even a reader of a database in WAL mode makes side files, unless it promises that nobody is writing.
    connection = _connect(path, "immutable=1" if idle_in_wal_mode else "mode=ro")
    connection.execute("PRAGMA trusted_schema = OFF")
    return closing(connection)


def open_writable(path: Path) -> closing[sqlite3.Connection]:
    """Open an existing database. Transactions are explicit, and closing rolls back an unfinished one."""
    return closing(_connect(path.resolve(), "mode=rw"))


def is_held(path: Path) -> bool:
    """Tell, without waiting, whether there is a database here that somebody has locked against readers."""
    try:
        with closing(_connect(path, "mode=ro")) as probe:
            probe.executescript("PRAGMA busy_timeout = 0; PRAGMA user_version")
    except sqlite3.Error as error:
        return is_locked(error)
    return False


def is_locked(error: Exception) -> bool:
    """Tell whether an error comes from another program's hold on the file, or its unfinished write."""
    return getattr(error, "sqlite_errorname", "").startswith(
        ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_READONLY")
    )


def sql_name(name: str) -> str:
    """Return the name of a table or column as SQL."""
    return '"' + name.replace('"', '""') + '"'


def table_names(database: sqlite3.Connection) -> set[str]:
    """Return the names of all tables, without views."""
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def column_names(database: sqlite3.Connection, table: str, schema: str = "main") -> list[str]:
    """Return the names of a table's columns."""
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?, ?)", (table, schema))]


def add_table(database: sqlite3.Connection, name: str, columns: str, description: str) -> None:
    """Create a plain table with a key and the given SQL columns, and list it among the file's contents."""
    database.execute(
        f"CREATE TABLE {sql_name(name)} (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
    )
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, srs_id) "
        "VALUES (?1, 'attributes', ?1, ?2, 0)",
        (name, description),
    )


def _connect(path: Path, options: str) -> sqlite3.Connection:
    # SQLite takes no host in a URI, so a Windows network share goes into the path.
    address = path.as_uri().removeprefix("file://")
    uri = f"file://{address if address.startswith('/') else '//' + address}?{options}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, timeout=LOCK_WAIT_S)
