"""The model file that a command works on."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import roadpace

if TYPE_CHECKING:
    from roadpace.api.model import Model

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A GeoPackage from `roadpace estimate`.")]


def open_model(path: Path) -> "Model":
    """Load a model. Under `roadpace serve` the last one stays in memory until its file changes."""
    if not path.is_file():
        return roadpace.load(path)
    path = path.resolve()
    # While another program reads the file, a newly saved model is only in SQLite's log beside it.
    return _load(path, (_stamp(path), _stamp(path.with_name(path.name + "-wal"))))


def _stamp(path: Path) -> tuple[int, ...]:
    """Return what changes when a file is written or replaced. An empty file is as good as none."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return (status.st_ino, status.st_mtime_ns, status.st_size) if status.st_size else ()


@lru_cache(maxsize=1)
def _load(path: Path, stamps: object) -> "Model":
    return roadpace.load(path)
