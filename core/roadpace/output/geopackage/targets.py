"""Whether a result may go to a file: never over an input, nor over a user's layers in a GeoPackage."""

import os
import sqlite3
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from roadpace.errors import OutputError
from roadpace.output.atomic import FilePath, require_suffix, resolved, staging
from roadpace.output.geopackage.database import is_locked, open_readonly
from roadpace.output.geopackage.ownership import REGISTER, survey


def check_target(path: FilePath, inputs: Iterable[object] = (), layers: Collection[str] = ()) -> None:
    """Raise OutputError now if a result could not be written to `path` later.

    `inputs` are the files and folders being read; anything in it that is no path is ignored. `layers` names
    the layers to be written, which makes the target a GeoPackage.
    """
    target = resolved(path)
    if layers:
        require_suffix(path, ".gpkg")
    with staging(path) as draft:
        draft.write_bytes(b"\0")
        if not target.exists():
            return
        for source in inputs:
            if isinstance(source, str | os.PathLike) and _is_read(target, Path(source).expanduser()):
                raise OutputError(
                    f"{path} is also an input, and is never overwritten. Choose another output file (-o)."
                )
        obstacle = find_obstacle(target, layers) if Path(path).suffix.lower() == ".gpkg" else None
        if obstacle:
            raise OutputError(f"{path} {obstacle}. Choose another output file (-o), or move this one away.")


def find_obstacle(target: Path, layers: Collection[str]) -> str | None:
    """Say why these layers cannot go into an existing file, in words that follow the file's name."""
    if target.stat().st_size == 0:
        return None
    try:
        with open_readonly(target) as database:
            clashes = survey(database, layers).clashes
    except sqlite3.Error as error:
        if is_locked(error):
            return "is locked by another program, or one stopped while writing to it"
        return "exists, and is not a GeoPackage or is damaged"
    if clashes:
        return f"has a layer '{clashes[0]}' that roadpace did not write, or that has been edited since"
    return None


def _is_read(target: Path, source: Path) -> bool:
    """Tell whether the target is an input, or lies in a folder of inputs and is no earlier result."""
    if not source.is_dir():
        return source.exists() and source.samefile(target)
    if not any(source.samefile(folder) for folder in target.parents):
        return False
    with suppress(sqlite3.Error), open_readonly(target) as database:
        return not database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (REGISTER,)).fetchone()
    return True
