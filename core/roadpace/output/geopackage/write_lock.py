"""Runs that change one file take turns, or the later one would undo what the earlier one added.

A run that wants its turn locks a claim in its own hidden folder, and then looks for other runs' locked claims
on the same file. Of two runs that do so at once, at least one sees the other, and steps back. The locks are
SQLite's, which work on every system and die with the process, and the claims go with their folders.
"""

import logging
import random
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from roadpace.output.atomic import FOLDER_PREFIX
from roadpace.output.geopackage.database import is_held, open_writable

_CLAIMS = "claims"
# A choice: about as long as installing a small result takes. Pauses are random, so that two runs fall apart.
_LONGEST_PAUSE_S = 0.1
_TRIES_BEFORE_NOTICE = 40  # about two seconds, after which a silent wait would look like a hang


@contextmanager
def write_lock(target: Path, own_folder: Path) -> Iterator[None]:
    """Wait until no other run is changing `target`, and keep others waiting during the block."""
    # Named as the target is, so that the file system decides whether two spellings mean one file.
    claim = own_folder / _CLAIMS / target.name
    claim.parent.mkdir()
    claim.touch()
    with open_writable(claim) as lock:
        lock.execute("PRAGMA journal_mode = MEMORY")
        _acquire(lock, target, own_folder)
        yield


def _acquire(lock: sqlite3.Connection, target: Path, own_folder: Path) -> None:
    for tries in count(1):
        lock.execute("BEGIN EXCLUSIVE")
        others = (folder for folder in target.parent.glob(FOLDER_PREFIX + "*") if folder != own_folder)
        if not any(is_held(folder / _CLAIMS / target.name) for folder in others):
            return
        lock.execute("ROLLBACK")
        if tries == _TRIES_BEFORE_NOTICE:
            logging.getLogger("roadpace").warning(f"Waiting for another run to finish writing {target}.")
        time.sleep(random.SystemRandom().uniform(0, _LONGEST_PAUSE_S))
