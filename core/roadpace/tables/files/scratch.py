"""The temporary folder that holds what does not fit in memory."""

import os
import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import pyarrow as pa

from roadpace.clock.periods import DAY_S
from roadpace.errors import OutputError
from roadpace.folders import locked_folder, remove_abandoned, work_folder

_PREFIX = "roadpace-traces-"
_NEVER_LOCKED_AFTER_S = 7 * DAY_S  # a judgement: longer than any run


class Scratch:
    """A folder that is made when first needed, and removed on `close`, on garbage collection or at exit."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._numbers = count()
        self._lifetime = ExitStack()
        weakref.finalize(self, self._lifetime.close)

    @contextmanager
    def writing(self, suffix: str = "") -> Iterator[Path]:
        """Yield a new path, and turn a failure to write it into a clear error."""
        parent = work_folder()
        try:
            if self._folder is None:
                parent.mkdir(parents=True, exist_ok=True)
                remove_abandoned(parent, _PREFIX, _NEVER_LOCKED_AFTER_S)
                self._folder = self._lifetime.enter_context(locked_folder(parent, _PREFIX, 0o700))
            yield self._folder / f"{next(self._numbers)}{suffix}"
        except (OSError, sqlite3.OperationalError) as error:
            cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            raise OutputError(
                f"Cannot write working files in {parent}: {cause}. Large traces need about 40 bytes a fix "
                "there. Free some space, or set the environment variable ROADPACE_WORK_DIR to another folder."
            ) from None

    def save(self, batch: pa.RecordBatch) -> Path:
        """Write a batch where `load_batch` can map it."""
        with (
            self.writing(".arrow") as path,
            pa.OSFile(str(path), "wb") as file,
            pa.ipc.new_file(file, batch.schema) as writer,
        ):
            writer.write_batch(batch)
        return path

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Scratch, ()  # a copy that is sent to a worker does not own the folder

    def close(self) -> None:
        """Remove the folder."""
        self._lifetime.close()


def load_batch(path: Path) -> pa.RecordBatch:
    """Map a saved batch. Only the rows that are used are read from the disk."""
    try:
        with pa.memory_map(str(path)) as file:
            return pa.ipc.open_file(file).get_batch(0)
    except OSError:
        raise OutputError(
            f"Cannot read the working file {path}. The traces were closed, or this machine does not share "
            "the folder: set ROADPACE_WORK_DIR to one that every worker can read, and read the traces again."
        ) from None
