"""Lets `--traces` take many files, as a shell's wildcard gives them, though typer's options take one."""

from collections.abc import Collection
from typing import Any

from typer.core import TyperCommand

_TRACES = "--traces"


class ManyTracesCommand(TyperCommand):
    """A command that reads `--traces a b` as `--traces a --traces b`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the rewritten arguments."""
        options: list[Any] = [each for each in self.params if each.param_type_name == "option"]
        with_value = {flag for option in options if not option.is_flag for flag in option.opts}
        return super().parse_args(ctx, _spread(args, with_value, len(self.params) - len(options)))


def _spread(words: list[str], flags_with_value: Collection[str], positional_count: int) -> list[str]:
    last_flag, is_value = "", False
    traces: list[int] = []  # where the further files of a `--traces` stand
    for place, word in enumerate(words):
        if is_value:
            is_value = False
        elif word.startswith("-"):
            last_flag, is_value = word.partition("=")[0], word in flags_with_value
        elif last_flag == _TRACES:
            traces.append(place)
        else:
            positional_count -= 1
    if positional_count > 0:  # the model is still missing, as in `update --traces new.csv model.gpkg`
        models = [place for place in traces if words[place].lower().endswith(".gpkg")]
        traces = [place for place in traces if place not in models[-1:]]
    spread = list(words)
    for place in traces:
        spread[place] = f"{_TRACES}={words[place]}"
    return spread
