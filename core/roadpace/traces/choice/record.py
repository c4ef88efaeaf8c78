"""What summaries keep of a choice of rows. It imports nothing slow, since every command may show one."""

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

LEFT_OUT = "left out by "  # starts each reason that is a choice, not a fault


class ChoiceRecord(TypedDict, total=False):
    """The arguments of `read_traces` that chose an input's rows, respelt in one way."""

    where: list[str]
    from_date: str
    to_date: str
    days: str  # such as "Tue,Wed,Thu"
    skip_dates: list[str]
    local_timezone: str  # in which the dates and days were judged


def left_out_count(counts_by_reason: Mapping[str, int]) -> int:
    """Return how many of the skipped or dropped rows were not chosen."""
    return sum(count for reason, count in counts_by_reason.items() if reason.startswith(LEFT_OUT))


def choice_text(choice: Mapping[str, Any]) -> str:
    """Return a `ChoiceRecord` in words."""
    patterns = {"from_date": "from {}", "to_date": "to {}", "days": "on {}"}
    days = [pattern.format(choice[name]) for name, pattern in patterns.items() if name in choice]
    days += [f"except {', '.join(choice['skip_dates'])}"] if "skip_dates" in choice else []
    days += [f"({choice['local_timezone']} time)"] if "local_timezone" in choice else []
    where = f"where {' and '.join(choice['where'])}" if "where" in choice else ""
    return "rows " + ", ".join(filter(None, (where, " ".join(days)))) if choice else "all rows"


def choice_texts(inputs: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return each choice among a summary's inputs in words, naming the inputs if their choices differ."""
    names: dict[str, list[str]] = {}
    for each in inputs:
        names.setdefault(choice_text(each.get("choice") or {}), []).append(each["name"])
    if len(names) == 1:
        return [text for text in names if text != choice_text({})]
    return [
        f"{its[0]}{f' and {len(its) - 1:,} more' * (len(its) > 1)}: {text}" for text, its in names.items()
    ]
