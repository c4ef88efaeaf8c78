"""One of roadpace's modules, run in a Python process of its own."""

import os
import shutil
import subprocess  # nosec B404
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import IO, Any

from roadpace.errors import RoadpaceError
from roadpace.threads import both

_FAILED = 1  # Python's exit code after an error


class FailedError(Exception):
    """The process ended with an error. The text is the last line that it wrote about it."""


class KilledError(Exception):
    """The process was killed, or crashed."""


class TooMuchOutputError(Exception):
    """The process wrote more than it was allowed."""


def output_of(module: ModuleType, *arguments: str, stdin: IO[bytes] | bytes, most_bytes: int) -> bytearray:
    """Run a module to its end, and return its standard output. It must read any bytes before it writes."""
    child: Any = subprocess.Popen(  # noqa: S603  # nosec B603
        [_interpreter(), "-P", "-m", module.__name__, *arguments],
        stdin=subprocess.PIPE if isinstance(stdin, bytes) else stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "PYTHONIOENCODING": "utf-8"},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )

    def converse() -> bytearray:
        output = bytearray()
        try:
            if child.stdin:
                with suppress(OSError), child.stdin:  # if it has ended already, its exit code will say why
                    child.stdin.write(stdin)
            while block := child.stdout.read(1 << 20):
                output += block
                if len(output) > most_bytes:
                    raise TooMuchOutputError
            child.wait()
        finally:
            child.kill()
        return output

    with child:
        output, errors = both(converse, child.stderr.read, threads=2)  # either pipe could fill up
    if child.returncode == _FAILED:
        raise FailedError(errors.decode(errors="replace").strip().rpartition("\n")[2])
    if child.returncode:
        raise KilledError(f"exit code {child.returncode}")
    return output


def _interpreter() -> str:
    """Return Python's own program. Where Python is embedded, as in QGIS, `sys.executable` is the host."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    home = Path(sys.base_exec_prefix)
    for program in (home / "python.exe", home / "bin" / "python{}.{}".format(*sys.version_info)):
        if shutil.which(program):
            return str(program)
    raise RoadpaceError(
        f"roadpace reads OpenStreetMap data in a second process, and finds no Python in {home} to start. "
        "Set sys.executable to the path of one."
    )
