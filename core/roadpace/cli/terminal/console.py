"""What a command answers, and how that reaches a person or a program."""

import json
import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table


@dataclass(frozen=True)
class Answer:
    """A command's result: `data` is printed with `--json`, and `text` without."""

    data: Mapping[str, Any]
    text: Sequence[RenderableType]


def console(*, stderr: bool = False) -> Console:
    """Return a console that never reads users' text as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def show(text: Iterable[RenderableType]) -> None:
    """Print for a person. Sentences are left unwrapped, so that paths can be copied."""
    screen = console()
    for item in text:
        screen.print(item, soft_wrap=isinstance(item, str))


def print_json(data: Mapping[str, Any], *, stderr: bool = False) -> None:
    """Print one line of strict JSON, with null for a missing number."""
    print(json.dumps(_plain(data), allow_nan=False), file=sys.stderr if stderr else sys.stdout, flush=True)


def silence() -> None:
    """Stop using streams that have failed, or Python would complain when it flushes them at exit."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())


def facts(rows: Iterable[tuple[str, str]]) -> Table:
    """Return labelled lines, aligned."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> Table:
    """Return a table whose first columns hold text and the rest numbers."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, header in enumerate(headers):
        result.add_column(header, justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        result.add_row(*row)
    return result


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value
