"""Finished work of a long run, kept in the user's cache until its result is safe."""

import hashlib
import json
import os
import shutil
import sys
import threading
import time
import warnings
import weakref
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from roadpace.errors import RoadpaceWarning
from roadpace.folders import cache_folder
from roadpace.state import State
from roadpace.version import __version__

KEEP_ABANDONED_S = 7 * 86_400  # a choice: time to notice a failed run and to free a disk
_JSON_ENTRY = "__json__"
_RESUME_NOTE = "The matching so far is kept, and a rerun goes on from there."

_pending_discards: dict[Path, "weakref.finalize[..., Checkpoints]"] = {}


def digest(states: Iterable[State]) -> str:
    """Return a name for this content, under this very code."""
    hasher = hashlib.sha256(_code_digest())
    for state in states:
        for name, value in sorted(state.items()):
            hasher.update(name.encode())
            is_array = isinstance(value, np.ndarray)
            hasher.update(np.ascontiguousarray(value).data if is_array else json.dumps(value).encode())
    return hasher.hexdigest()[:32]


class Checkpoints:
    """Named states of one run. Losing them costs only time, so no fault here stops the run."""

    def __init__(self, folder: Path | None = None) -> None:
        """With no folder, keep nothing."""
        self._folder = folder
        self._writable = True

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Checkpoints, ()  # a copy of a model, perhaps on another machine, has no claim to the folder

    @classmethod
    def of_run(cls, name: str) -> "Checkpoints":
        """Open what an interrupted run of this name left, if anything."""
        folder = cache_folder() / "runs" / name
        if discard := _pending_discards.pop(folder, None):
            discard()  # now, or dropping the earlier run's model would take this run's work with it
        return cls(folder)

    def load(self, name: str) -> State | None:
        """Return a saved state, or None if it is missing or damaged."""
        if self._folder is None:
            return None
        try:
            with (self._folder / f"{name}.npz").open("rb") as file:  # numpy would leave a damaged one open
                state = dict(np.load(file, allow_pickle=False))
            return {**json.loads(state.pop(_JSON_ENTRY).tobytes()), **state}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, name: str, state: State) -> None:
        """Store a state, all or nothing."""
        if self._folder is None or not self._writable:
            return
        arrays = {key: value for key, value in state.items() if isinstance(value, np.ndarray)}
        text = json.dumps({key: value for key, value in state.items() if key not in arrays})
        arrays[_JSON_ENTRY] = np.frombuffer(text.encode(), dtype=np.uint8)
        partial = self._folder / f"{name}.{os.getpid()}-{threading.get_ident()}.partial"
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # matched trips are personal data
            with partial.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
            partial.replace(self._folder / f"{name}.npz")
        except OSError as error:
            self._writable = False
            with suppress(OSError):
                partial.unlink()
            warnings.warn(
                f"If this run is interrupted it will start over: {self._folder.parent} cannot be written "
                f"({error.strerror}). Set ROADPACE_CACHE_DIR to a folder with room.",
                RoadpaceWarning,
                stacklevel=2,
            )

    def discard(self) -> None:
        """Remove all that the run stored."""
        self.keep()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._folder = None

    def discard_when_dropped(self) -> None:
        """Leave nothing behind if the holder is done with the result without saving it."""
        if self._folder:
            _pending_discards[self._folder] = weakref.finalize(
                self, _discard_dropped, self._folder, os.getpid()
            )

    def keep(self) -> None:
        """Undo `discard_when_dropped`."""
        if self._folder and (discard := _pending_discards.pop(self._folder, None)):
            discard.detach()

    def promise_resume(self, error: BaseException) -> None:
        """Add a note to the error that a rerun will resume, if it will."""
        is_kept = self._folder is not None and self._writable and any(self._folder.glob("*.npz"))
        if is_kept and _RESUME_NOTE not in getattr(error, "__notes__", ()):
            error.add_note(_RESUME_NOTE)

    @contextmanager
    def until_written(self) -> Iterator[None]:
        """Surround the writing of the result: discard the work if that succeeds, and keep it if not."""
        self.keep()
        try:
            yield
        except BaseException as error:
            self.promise_resume(error)
            raise
        self.discard()


def remove_stale_runs() -> None:
    """Remove the work that nobody came back for."""
    with suppress(OSError):
        for folder in (cache_folder() / "runs").iterdir():
            if time.time() - folder.stat().st_mtime > KEEP_ABANDONED_S:
                shutil.rmtree(folder, ignore_errors=True)


def _discard_dropped(folder: Path, owner_pid: int) -> None:
    _pending_discards.pop(folder, None)
    # A script that dies of an uncaught error may have been on its way to saving.
    is_crashing = not threading.main_thread().is_alive() and hasattr(sys, "last_value")
    if os.getpid() == owner_pid and not is_crashing:
        shutil.rmtree(folder, ignore_errors=True)


@cache
def _code_digest() -> bytes:
    """Return a hash of the package's source, as an edit changes the sums but not the version."""
    hasher = hashlib.sha256(__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("[!.]*.py")):
        hasher.update(source.read_bytes())
    return hasher.digest()
