"""Where roadpace keeps what it can make again.

A working folder is locked while in use, so that a later run can remove those of a killed one.
"""

import os
import secrets
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return the folder for downloads and interrupted runs. It may not exist yet."""
    chosen = os.environ.get("ROADPACE_CACHE_DIR")
    return Path(chosen) if chosen else platformdirs.user_cache_path("roadpace", appauthor=False)


def work_folder() -> Path:
    """Return the folder for temporary files, which may be large. It may not exist yet."""
    return Path(os.environ.get("ROADPACE_WORK_DIR") or tempfile.gettempdir()).absolute()


@contextmanager
def locked_folder(parent: Path, prefix: str, mode: int = 0o777) -> Iterator[Path]:
    """Yield a new folder under SQLite's file lock, which works on every system and dies with the process."""
    # Not `tempfile`: on Windows, a file made in its folders stays unreadable to colleagues after moving out.
    folder, owner = parent / (prefix + secrets.token_hex(4)), os.getpid()
    folder.mkdir(mode)
    lock = None
    try:
        lock = sqlite3.connect(folder / "lock", check_same_thread=False)
        with suppress(sqlite3.OperationalError):  # some network drives have no locks
            lock.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                "PRAGMA user_version = 1"
            )
        yield folder
    finally:
        if os.getpid() == owner:  # not in a forked child
            if lock:
                lock.close()
            shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned(parent: Path, prefix: str, never_locked_after_s: float) -> None:
    """Remove the folders that killed runs left. One that could not be locked goes by its age."""
    for folder in parent.glob(prefix + "*"):
        with suppress(OSError, sqlite3.Error):
            lock = folder / "lock"
            if lock.exists() and lock.stat().st_size:
                with closing(sqlite3.connect(lock, timeout=0)) as probe:
                    probe.execute("PRAGMA user_version")  # fails while its owner lives
            elif time.time() - folder.stat().st_mtime < never_locked_after_s:
                continue
            shutil.rmtree(folder)
