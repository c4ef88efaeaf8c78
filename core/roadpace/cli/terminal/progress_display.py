"""Progress on stderr: a bar for a person, JSON lines for a program."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum

import rich.progress
from rich.text import Text

from roadpace.cli.terminal.console import console, print_json
from roadpace.progress import Progress, silent

STAGE_TITLES = {
    "roads": "Reading roads",
    "traces": "Reading traces",
    "match": "Matching",
    "fit": "Fitting",
    "validate": "Validating",
    "predict": "Predicting",
    "draws": "Drawing from the posterior",
    "matrix": "Routing",
    "write": "Writing",
}
STAGES_COUNTED_IN_FIXES = ("match",)


class ProgressStyle(StrEnum):
    """The values of `--progress`."""

    BAR = "bar"
    JSON = "json"
    NONE = "none"


@contextmanager
def reporting(style: ProgressStyle) -> Iterator[Progress]:
    """Yield the callback for this style, and pass on the engine's notices meanwhile."""
    screen = console(stderr=True)
    if style is ProgressStyle.JSON:
        with _notices(lambda message: print_json({"message": message}, stderr=True)):
            yield _print_line
    elif style is ProgressStyle.BAR and screen.is_terminal:
        with _Bar(screen) as bar, _notices(screen.print):
            yield bar.report
    else:
        with _notices(lambda message: screen.print(message, soft_wrap=True)):
            yield silent


def _print_line(stage: str, done: int, total: int | None) -> None:
    print_json({"stage": stage, "title": _title(stage), "done": done, "total": total}, stderr=True)


def _title(stage: str) -> str:
    return STAGE_TITLES.get(stage, stage.capitalize())


class _Rate(rich.progress.ProgressColumn):
    def render(self, task: rich.progress.Task) -> Text:
        counted = task.speed and task.fields["stage"] in STAGES_COUNTED_IN_FIXES
        return Text(f"{task.speed:,.0f} fixes/s" if counted else "", style="progress.data.speed")


class _Bar(rich.progress.Progress):
    """One line that follows the current stage."""

    def __init__(self, screen: rich.console.Console) -> None:
        columns = (
            rich.progress.SpinnerColumn(),
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            _Rate(),
            rich.progress.TimeRemainingColumn(),
        )
        super().__init__(*columns, console=screen, transient=True, redirect_stdout=False)

    def report(self, stage: str, done: int, total: int | None) -> None:
        if self.tasks and self.tasks[0].fields["stage"] != stage:
            self.remove_task(self.tasks[0].id)
        if not self.tasks:
            self.add_task(_title(stage), total=total, completed=done, stage=stage)
        self.update(self.tasks[0].id, completed=done, total=total)


class _Forward(logging.Handler):
    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say = say

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())


@contextmanager
def _notices(say: Callable[[str], None]) -> Iterator[None]:
    logger, handler = logging.getLogger("roadpace"), _Forward(say)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
