"""Runs one command, and turns its answer or its fault into output and an exit code."""

import atexit
import gc
import io
import json
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, NoReturn

import typer

from roadpace.cli import building, checking, demo, export, routing, using
from roadpace.cli.command import InterruptError, command
from roadpace.cli.console import Answer, console, print_json, show
from roadpace.errors import RoadpaceError, RoadpaceWarning
from roadpace.version import __version__

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

COMMANDS = {
    "Start here": (demo.demo, building.estimate),
    "Check the inputs": (checking.inspect, checking.roads, building.match, building.validate),
    "Use a model": (
        routing.route,
        routing.matrix,
        routing.reach,
        using.predict,
        export.export,
        using.report,
        building.update,
    ),
}

# typer exports the child but not the parent, and takes both from a different module in different releases.
_UsageError: Any = typer.BadParameter.__base__


class Outcome(NamedTuple):
    """How a command ended. Help and the version leave no answer."""

    exit_code: int
    answer: Answer | None
    warnings: list[str]

    def as_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return {**(self.answer.data if self.answer else {}), "warnings": self.warnings}


def main() -> NoReturn:
    """Run the command line."""
    # A polite kill unwinds like Ctrl-C, so that temporary files are removed and finished work is kept.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Importing numba and scipy makes a great many lasting objects. Looking them over again and again, and
    # once more at exit, would take a good part of a quick command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # Our products of vectors are too small for BLAS's own threads, which only spin and ignore --threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:] or ["--help"]
    outcome = run(arguments)
    _print(outcome, as_json="--json" in arguments)
    sys.exit(outcome.exit_code)


def run(arguments: Sequence[str]) -> Outcome:
    """Run one command without printing its answer."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RoadpaceWarning)
        exit_code, answer = _dispatch(_spread_traces(arguments))
    ours = (str(item.message) for item in caught if issubclass(item.category, RoadpaceWarning))
    return Outcome(exit_code, answer, list(dict.fromkeys(ours)))


def build_app() -> typer.Typer:
    """Return the typer application."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
    app.callback()(_top)
    for panel, functions in COMMANDS.items():
        for function in functions:
            app.command(rich_help_panel=panel)(command(function))
    app.command(hidden=True)(serve)
    return app


def serve() -> None:
    """Answer commands until stdin closes: a JSON list of arguments a line in, a JSON object a line out."""
    for line in sys.stdin:
        try:
            arguments = json.loads(line)
        except ValueError:
            arguments = None
        if not isinstance(arguments, list) or not arguments or {"serve", "--help"} & set(map(str, arguments)):
            print_json({"error": "Each line must be a JSON list: a command, then its arguments."})
            continue
        outcome = run([str(argument) for argument in arguments])
        print_json(outcome.as_json())
        if outcome.exit_code == EXIT_INTERRUPTED:
            return


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"roadpace {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Travel times with honest uncertainty, and risk-aware routes, from roads and GPS traces."""


def _dispatch(arguments: list[str]) -> tuple[int, Answer | None]:
    try:
        result = build_app()(arguments, prog_name="roadpace", standalone_mode=False)
    except _UsageError as error:
        hint = f" See `{error.ctx.command_path} --help`." if error.ctx else ""
        return _failure(EXIT_BAD_INPUT, error.format_message().rstrip(".") + "." + hint)
    except RoadpaceError as error:
        return _failure(EXIT_BAD_INPUT, str(error), error)
    except MemoryError as error:
        cure = "Use a smaller area, a larger --piece-length or fewer --threads."
        return _failure(EXIT_BAD_INPUT, f"The machine ran out of memory. {cure}", error)
    except InterruptError as error:
        return _failure(EXIT_INTERRUPTED, "Interrupted.", error.__cause__)
    except (KeyboardInterrupt, typer.Abort):
        result = EXIT_INTERRUPTED
    if result == EXIT_INTERRUPTED:
        return _failure(EXIT_INTERRUPTED, "Interrupted.")
    return (0, result) if isinstance(result, Answer) else (result or 0, None)


def _failure(exit_code: int, message: str, cause: BaseException | None = None) -> tuple[int, Answer]:
    message = " ".join([message, *getattr(cause, "__notes__", ())])
    return exit_code, Answer({"error": message}, [message])


def _spread_traces(arguments: Sequence[str]) -> list[str]:
    """Rewrite `--traces a b` as `--traces a --traces b`, since typer's options take one value each."""
    spread: list[str] = []
    for argument in arguments:
        if spread[-2:-1] == ["--traces"] and not argument.startswith("-"):
            spread.append("--traces")
        spread.append(argument)
    return spread


def _print(outcome: Outcome, *, as_json: bool) -> None:
    if outcome.answer is None:
        return
    if as_json:
        print_json(outcome.as_json())
    elif outcome.exit_code == 0:
        show(outcome.answer.text)
    errors = console(stderr=True)
    for warning in outcome.warnings:
        errors.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    if outcome.exit_code:
        errors.print(f"Error: {outcome.answer.data['error']}", style="red", soft_wrap=True)
