"""Setting up the private environment, and keeping it in step with the plugin."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QLockFile

from .. import resources
from ..errors import CancelledError, PluginError
from . import child, location, pythons

_PIP_INSTALL = (
    "-u",
    "-m",
    "pip",
    "install",
    "--no-input",
    "--disable-pip-version-check",
    "--progress-bar=off",
)
_FETCHED_PYTHON = "3.12"
_USUAL_PACKAGE_COUNT = 50  # only paces the progress bar
_GET_PYTHON = "Install Python 3.12 and choose it, or allow the set-up to download a Python."
_CURES = (
    ("No space left|not enough space", "The disk is full. Free about 1.5 GB and try again."),
    (
        "CERTIFICATE_VERIFY|SSLError",
        "A certificate was refused. Set PIP_CERT to your network's certificate file.",
    ),
    (
        "ProxyError|ConnectionError|Failed to establish|timed out|error sending request",
        "The download server cannot be reached. Check the connection, and the proxy in the options of QGIS.",
    ),
    (
        "Long Path|WinError 206",
        "A path is too long. Enable long paths in Windows, or use an existing Python.",
    ),
    (
        "Permission denied|Access is denied",
        "A file is locked or read-only. Close other QGIS windows and try again.",
    ),
    (
        "No matching distribution|ResolutionImpossible",
        "The package index cannot be reached, or lacks a package for this Python. "
        f"Check the connection. If it works: {_GET_PYTHON}",
    ),
)


def set_up(feedback: QgsProcessingFeedback, python: Path | None = None, fetch_python: bool = False) -> Path:
    """Make the engine ready, and return the interpreter that runs it.

    A given `python` that has roadpace is used as it is. Otherwise it is only the base of the private
    environment: nothing is ever installed into it. `fetch_python` consents to uv downloading a Python.
    """
    if python is not None and location.environment() in python.parents:
        python = None  # the private one is ours to replace
    if python is not None:
        chosen = pythons.probe(python, feedback)
        if chosen.version < pythons.OLDEST_PYTHON:
            version = ".".join(map(str, chosen.version))
            raise PluginError(
                f"{python} is Python {version}, and the engine needs 3.11 or later. {_GET_PYTHON}"
            )
        if chosen.has_engine(resources.version()):
            _check_engine(python, feedback)
            location.choose_python(python)
            return python
    with _locked(feedback), _replacing_environment():
        feedback.setProgressText("Making a private Python environment")
        if python is None and fetch_python:
            _create_with_uv(feedback)
        else:
            _create(python, feedback)
        _install_engine(feedback)
    location.choose_python(None)
    return location.private_python()


def ready_python(feedback: QgsProcessingFeedback) -> Path:
    """Return the interpreter that runs the engine, after bringing the engine up to the plugin's release."""
    own = location.own_python()
    if own and location.outdated():
        if not pythons.probe(own, feedback).has_engine(resources.version()):
            cure = "Upgrade it there, or set the engine up anew."
            raise PluginError(f"The plugin needs roadpace {resources.version()} or later in {own}. {cure}")
        location.choose_python(own)
    elif location.outdated():
        with _locked(feedback):
            if location.outdated():
                feedback.pushInfo("The plugin has changed, so its engine is being updated.")
                _install_engine(feedback)
    python = location.python()
    if python is None:
        cause = f"The engine's Python, {own}, is gone." if own else "The roadpace engine is not set up yet."
        raise PluginError(f"{cause} Open the roadpace panel, or run “Set up the engine” (roadpace:setup).")
    return python


@contextmanager
def _locked(feedback: QgsProcessingFeedback) -> Iterator[None]:
    """Keep two tasks, or two QGIS windows, from installing at once."""
    lock = QLockFile(str(location.home() / "setup.lock"))
    lock.setStaleLockTime(0)
    try:
        location.home().mkdir(parents=True, exist_ok=True)
        while not lock.tryLock(200):
            if lock.error() != QLockFile.LockError.LockFailedError:
                raise PermissionError("it is read-only")
            if feedback.isCanceled():
                raise CancelledError
            feedback.setProgressText("Waiting for another set-up to finish")
        yield
    except OSError as error:
        cure = "Close other QGIS windows, or use an existing Python."
        raise PluginError(f"{location.home()} cannot be changed ({error}). {cure}") from error
    finally:
        lock.unlock()


@contextmanager
def _replacing_environment() -> Iterator[None]:
    """Put the old environment aside, and back if the set-up fails. One cannot be made elsewhere and moved."""
    folder = location.environment()
    aside = folder.with_name("engine-replaced")
    shutil.rmtree(aside, ignore_errors=True)
    if folder.exists():
        folder.rename(aside)
    try:
        yield
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        if aside.exists():
            aside.rename(folder)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _create(base: Path | None, feedback: QgsProcessingFeedback) -> None:
    found = (item.path for item in pythons.installed(feedback) if item.version >= pythons.OLDEST_PYTHON)
    failures = []
    for python in [base] if base else found:
        feedback.pushInfo(f"Making the environment from {python}")
        finished = child.run(
            child.python_command(python, "-m", "venv", str(location.environment())), feedback
        )
        # Debian's Python without python3-venv, and the one inside QGIS for macOS, fail here.
        if finished.exit_code == 0:
            return
        shutil.rmtree(location.environment(), ignore_errors=True)
        failures.append(f"{python}:\n{finished.stdout}\n{finished.stderr}")
    if not failures:
        raise PluginError(f"The engine needs Python 3.11 or later, and none was found. {_GET_PYTHON}")
    details = "\n".join(failures)
    cure = "Install the system package python3-venv. Or: " if "-venv" in details else ""
    raise PluginError(f"Python could not make an environment. {cure}{_GET_PYTHON}", details)


def _create_with_uv(feedback: QgsProcessingFeedback) -> None:
    feedback.setProgressText("Downloading Python with uv")
    command = [_uv(feedback), "venv", "--python", _FETCHED_PYTHON, str(location.environment())]
    defaults = {
        "UV_PYTHON_INSTALL_DIR": str(location.home() / "python"),
        "UV_PYTHON_PREFERENCE": "only-managed",
        "UV_NO_CACHE": "1",
    }
    _step("Python could not be downloaded.", command, feedback, defaults)
    add_pip = child.python_command(location.private_python(), "-m", "ensurepip")
    _step("The downloaded Python does not work.", add_pip, feedback)


def _uv(feedback: QgsProcessingFeedback) -> str:
    """Return the uv program. Any Python with pip, however old, can fetch it into our own folder."""
    target = location.home() / "uv"
    found = shutil.which("uv")
    details = ""
    for python in () if found else pythons.installed(feedback):
        arguments = (*_PIP_INSTALL, "--upgrade", "--only-binary=:all:", "--target", str(target), "uv")
        details += child.run(
            child.python_command(python.path, *arguments), feedback, feedback.pushConsoleInfo
        ).stderr
        if found := shutil.which("uv", path=str(target / "bin")) or shutil.which(
            "uv", path=str(target / "Scripts")
        ):
            break
    if not found:
        raise PluginError(f"uv could not be downloaded. {_cure(details)}", details)
    return found


def _install_engine(feedback: QgsProcessingFeedback) -> None:
    python = location.private_python()
    feedback.setProgressText("Downloading the engine's packages")
    feedback.setProgress(5)
    command = child.python_command(python, *_PIP_INSTALL, "--prefer-binary", str(resources.ENGINE_SOURCE))
    _step("The engine could not be installed.", command, feedback, {"PIP_USER": "0", "PIP_RETRIES": "2"})
    _check_engine(python, feedback)
    location.stamp().write_text(resources.engine_fingerprint(), encoding="utf-8")
    feedback.setProgress(100)


def _check_engine(python: Path, feedback: QgsProcessingFeedback) -> None:
    feedback.setProgressText("Checking the engine")
    imports = "import roadpace.cli.app, numba, osmium, pyarrow, pyogrio, pyproj, qdldl, shapely"
    _step(f"The engine does not start in {python}.", child.python_command(python, "-c", imports), feedback)


def _step(
    failure: str,
    command: Sequence[str],
    feedback: QgsProcessingFeedback,
    defaults: Mapping[str, str] | None = None,
) -> None:
    def follow(line: str) -> None:
        feedback.pushConsoleInfo(line)
        if package := re.match(r"(?:Collecting |Processing .*[/\\](?=.*\.whl))(\w[\w.]*)", line):
            feedback.setProgressText(f"Downloading {package[1]}")
            feedback.setProgress(min(feedback.progress() + 60 / _USUAL_PACKAGE_COUNT, 70))
        elif line.startswith("Installing collected packages"):
            feedback.setProgressText("Installing the packages, which takes a minute or two")
            feedback.setProgress(75)

    finished = child.run(command, feedback, follow, defaults=defaults)
    if finished.exit_code:
        raise PluginError(f"{failure} {_cure(finished.stderr)}", finished.stderr)


def _cure(output: str) -> str:
    for pattern, cure in _CURES:
        if re.search(pattern, output):
            return cure
    last_line = output.strip().rpartition("\n")[2].strip().rstrip(".")
    return (f"{last_line}. " if last_line else "") + "Try again, or choose another Python."
