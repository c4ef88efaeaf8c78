"""Runs one command, and turns its answer or its fault into output and an exit code."""

import json
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from roadpace.cli.arguments import ManyTracesCommand
from roadpace.cli.command import command
from roadpace.cli.commands import demo, estimating, export, inspecting, predicting, routing
from roadpace.cli.exit_codes import EXIT_BAD_INPUT, EXIT_CANNOT_PRINT, EXIT_INTERRUPTED
from roadpace.cli.signals import StoppedError, stoppable
from roadpace.cli.terminal.console import Answer, console, print_json, show, silence
from roadpace.errors import RoadpaceError, RoadpaceWarning
from roadpace.version import __version__

COMMANDS = {
    "Start here": (demo.demo, estimating.estimate),
    "Check the inputs": (inspecting.inspect, inspecting.roads, estimating.match, estimating.validate),
    "Use a model": (
        routing.route,
        routing.matrix,
        routing.reach,
        predicting.predict,
        export.export,
        predicting.report,
        estimating.update,
    ),
}

MAX_REQUEST_BYTES = 4_000_000  # a judgement: twice what a Linux command line may hold
_BAD_REQUEST = (
    f"Each line must be a JSON list, of under {MAX_REQUEST_BYTES:,} bytes: a command, then its arguments."
)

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


def run_and_print(arguments: Sequence[str]) -> int:
    """Run one command, print how it ended, and return the exit code."""
    outcome = run(arguments)
    try:
        _print(outcome, as_json="--json" in arguments)
    except OSError as error:  # a closed pipe or terminal, or a full disk
        if not isinstance(error, BrokenPipeError):
            with suppress(OSError):
                print(
                    f"Error: Cannot print the answer: {error.strerror}. Send it elsewhere.", file=sys.stderr
                )
        silence()
        return outcome.exit_code or EXIT_CANNOT_PRINT
    return outcome.exit_code


def run(arguments: Sequence[str]) -> Outcome:
    """Run one command without printing its answer."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RoadpaceWarning)
        exit_code, answer = _dispatch(list(arguments))
    return Outcome(exit_code, answer, list(dict.fromkeys(map(_warning_text, caught))))


def build_app() -> typer.Typer:
    """Return the typer application."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")
    app.callback()(_top)
    for panel, functions in COMMANDS.items():
        for function in functions:
            app.command(cls=ManyTracesCommand, rich_help_panel=panel)(command(function))
    app.command(hidden=True)(serve)
    return app


def serve() -> None:
    """Answer commands until stdin closes: a JSON list of arguments a line in, a JSON object a line out."""
    with stoppable():
        for line in _lines():
            if (arguments := _request(line)) is None:
                print_json({"error": _BAD_REQUEST})
                continue
            try:
                outcome = run(arguments)
                print_json(outcome.as_json())
            except BrokenPipeError:
                raise
            except Exception as error:  # noqa: BLE001 - one request's fault must not end the others' server
                traceback.print_exc()
                print_json({"error": f"roadpace failed ({error!r}). Please report this.", "warnings": []})
                continue
            if outcome.exit_code == EXIT_INTERRUPTED:
                raise typer.Exit(EXIT_INTERRUPTED)


def _lines() -> Iterator[bytes]:
    """Yield the lines of stdin. One that is too long is never held whole, and comes as an empty one."""
    while line := sys.stdin.buffer.readline(MAX_REQUEST_BYTES):
        is_whole = len(line) < MAX_REQUEST_BYTES or line.endswith(b"\n")
        while not is_whole and line and not line.endswith(b"\n"):
            line = sys.stdin.buffer.readline(MAX_REQUEST_BYTES)
        yield line if is_whole else b""


def _request(line: bytes) -> list[str] | None:
    """Return a line's arguments, if they ask for something that is answered with one JSON object."""
    try:
        text = line.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = line.decode(sys.stdin.encoding, "surrogateescape")
    try:
        request = json.loads(text)
    except (ValueError, RecursionError):
        return None
    arguments = list(map(str, request)) if isinstance(request, list) else []
    is_command = arguments and arguments[0] != "serve" and not arguments[0].startswith("-")
    return arguments if is_command and "--help" not in arguments else None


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
    except StoppedError as error:
        return _failure(EXIT_INTERRUPTED, "Interrupted.", error.__cause__)
    except (KeyboardInterrupt, typer.Abort):
        result = EXIT_INTERRUPTED
    if result == EXIT_INTERRUPTED:
        return _failure(EXIT_INTERRUPTED, "Interrupted.")
    return (0, result) if isinstance(result, Answer) else (result or 0, None)


def _failure(exit_code: int, message: str, cause: BaseException | None = None) -> tuple[int, Answer]:
    message = " ".join([message, *getattr(cause, "__notes__", ())])
    return exit_code, Answer({"error": message}, [message])


def _warning_text(warning: warnings.WarningMessage) -> str:
    if issubclass(warning.category, RoadpaceWarning):
        return str(warning.message)
    # A library's warning was not written for our users, who need its source to make sense of it.
    return (
        f"{warning.message} ({warning.category.__name__} at {Path(warning.filename).name}:{warning.lineno})"
    )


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
