"""Turns a plain function into a command, so that shared options are declared once."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from roadpace.cli.signals import stoppable
from roadpace.cli.terminal.console import Answer
from roadpace.cli.terminal.progress_display import ProgressStyle, reporting

_JSON = Annotated[
    bool, typer.Option("--json", metavar="", help="Print one JSON object, and nothing else, on stdout.")
]
_PROGRESS = Annotated[ProgressStyle, typer.Option("--progress", help="How progress is shown on stderr.")]


def command(function: Callable[..., Answer]) -> Callable[..., Answer]:
    """Wrap a function for typer.

    Every command gains `--json` and `--progress`. A parameter named `progress` receives the callback. A
    parameter annotated with a dataclass is spread into one option for each field.
    """
    declared = dict(inspect.signature(function, eval_str=True).parameters)
    wants_progress = declared.pop("progress", None) is not None
    groups = {name: item.annotation for name, item in declared.items() if _is_group(item.annotation)}

    @functools.wraps(function)
    def run(*, as_json: bool, progress_style: ProgressStyle, **values: Any) -> Answer:
        for name, group in groups.items():
            values[name] = group(*(values.pop(field.name) for field in dataclasses.fields(group)))
        with stoppable(), reporting(progress_style) as progress:
            return function(**values, progress=progress) if wants_progress else function(**values)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [item for name, item in declared.items() if name not in groups]
    parameters += [item for group in groups.values() for item in inspect.signature(group).parameters.values()]
    parameters += [
        inspect.Parameter("as_json", keyword, default=False, annotation=_JSON),
        inspect.Parameter("progress_style", keyword, default=ProgressStyle.BAR, annotation=_PROGRESS),
    ]
    run.__dict__["__signature__"] = inspect.Signature([item.replace(kind=keyword) for item in parameters])
    run.__annotations__ = {item.name: item.annotation for item in parameters}
    return run


def _is_group(annotation: object) -> bool:
    return isinstance(annotation, type) and dataclasses.is_dataclass(annotation)
