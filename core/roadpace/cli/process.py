"""The process around a command: its signals, streams and exit. Nothing slow is imported up here."""

import atexit
import gc
import io
import os
import sys
from typing import NoReturn

from roadpace.cli.exit_codes import EXIT_INTERRUPTED
from roadpace.cli.signals import starting_up

# A choice: Python's own 700 means hundreds of collections during the imports.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> NoReturn:
    """Run the command line."""
    try:
        with starting_up():
            _prepare()
            from roadpace.cli.app import run_and_print
        sys.exit(run_and_print(sys.argv[1:] or ["--help"]))
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)


def _prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Importing numba and scipy makes a great many lasting objects. Looking them over again and again, and
    # once more at exit, would take a good part of a quick command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # Our products of vectors are too small for BLAS's own threads, which only spin and ignore --threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
