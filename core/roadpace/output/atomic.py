"""Files that appear whole or not at all.

A result is built in a hidden folder beside its target, and renamed when it is complete. The folder is locked
while it is in use, so the next run can tell that a killed one left it, and removes it.
"""

import os
import shutil
import sqlite3
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from roadpace.errors import OutputError, RoadpaceError, RoadpaceWarning
from roadpace.folders import locked_folder, remove_abandoned

FilePath = str | os.PathLike[str]

FOLDER_PREFIX = ".roadpace-writing-"
_NEVER_LOCKED_AFTER_S = 3600.0  # a choice: a folder this old without a lock belongs to no living run
# On Windows a virus scanner holds a new file for a moment. A choice: short, as QGIS holds files for good.
_PAUSE_AFTER_EACH_TRY_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 0.0)


def require_suffix(path: FilePath, *suffixes: str) -> str:
    """Return the target's suffix in lower case, if it is one of these."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise OutputError(f"Cannot write {path}: the output file (-o) must end in {' or '.join(suffixes)}.")
    return suffix


def resolved(path: FilePath) -> Path:
    """Return the file that writing to `path` changes, through any links."""
    return Path(os.path.realpath(Path(path).expanduser()))


@contextmanager
def staging(path: FilePath) -> Iterator[Path]:
    """Yield a path in a hidden folder beside the target. Faults of the disk become OutputError."""
    target = resolved(path)
    try:
        _check_place(target, path)
        remove_abandoned(target.parent, FOLDER_PREFIX, _NEVER_LOCKED_AFTER_S)
        with locked_folder(target.parent, FOLDER_PREFIX) as folder:
            yield folder / ("draft" + Path(path).suffix.lower())
    except RoadpaceError:
        raise
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or str(error).rstrip(".")
        raise OutputError(
            f"Cannot write {path}: {cause}. Check that the disk has room and that you may write there, "
            "or choose another output file (-o). Any earlier file is intact."
        ) from error


def publish(draft: Path, path: FilePath) -> Path:
    """Put a finished file at `path`, or beside it if that is locked. Return where it is."""
    target = resolved(path)
    for pause_s in _PAUSE_AFTER_EACH_TRY_S:
        with suppress(PermissionError):
            _replace(draft, target)
            return Path(path)
        time.sleep(pause_s)
    return set_aside(draft, path, "is open in another program, or a virus scanner held the new file")


def set_aside(draft: Path, path: FilePath, obstacle: str) -> Path:
    """Keep a finished file under a free name beside its target, and warn. Return where it is."""
    target = resolved(path)
    names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        draft.rename(free)
    except PermissionError:  # a file that is held on Windows can still be read
        _copy_whole(draft, free)
    message = f"{path} {obstacle}, so it was left as it is. The result is in {free}."
    warnings.warn(message, RoadpaceWarning, stacklevel=2)
    return free


def _replace(draft: Path, target: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
    with suppress(OSError):
        shutil.copymode(target, draft)
    draft.replace(target)


def _copy_whole(source: Path, copy: Path) -> None:
    try:
        shutil.copyfile(source, copy)
    except BaseException:
        copy.unlink(missing_ok=True)
        raise


def _check_place(target: Path, path: FilePath) -> None:
    if not target.parent.is_dir():
        problem = f"the folder {target.parent} does not exist. Create it, or choose"
    elif target.exists() and not target.is_file():
        problem = "it is a folder or a device. Choose"
    elif target.exists() and not os.access(target, os.W_OK):
        problem = "the file is read-only. Allow writing to it, or choose"
    else:
        return
    raise OutputError(f"Cannot write {path}: {problem} another output file (-o).")
