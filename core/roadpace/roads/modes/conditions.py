"""Conditional tags such as `no @ (Mo-Fr 07:00-19:00)`, as the minutes of the local week when they hold."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools
from roadpace.clock.periods import WEEK_S
from roadpace.roads.modes.access import CAR

WEEK_MINUTES = WEEK_S // 60
_MONDAY, _MINUTE = datetime(2025, 1, 6), timedelta(minutes=1)
_LONGEST_TEXT = 2000  # a judgement that bounds the work; OSM allows 255 characters

# What is the same every week. Dates, seasons and the sun are not.
_WEEKLY = re.compile(r"(?:mo|tu|we|th|fr|sa|su|ph|sh|off|24/7|\d\d?:\d\d|[-,; ])+")
_DAY = re.compile(r"mo|tu|we|th|fr|sa|su|ph|sh")
_MEASURE = re.compile(r"(?:max)?([a-z]+) ?([<>])=? ?(\d{1,3}(?:\.\d+)?) ?[tm]?")
_VALUE = re.compile(r"(?!off$)[a-z_]{3,}|no")


class Clause(NamedTuple):
    """A value, and when it holds."""

    value: str
    minutes: Bools | None  # from Monday 00:00; None if the condition cannot be read


def clauses(text: str) -> list[Clause]:
    """Return the clauses of a conditional tag. Where several hold, the last counts."""
    if len(text) > _LONGEST_TEXT:
        return [Clause("", None)]
    return [Clause(value, _minutes(condition)) for value, condition in _pairs(text.lower())]


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """Yield values and conditions. Either may hold semicolons, as mappers often omit the brackets."""
    value, *rests = text.split("@")
    if text.strip() and not rests:
        yield "", ""
    for row, rest in enumerate(rests, 1):
        parts = [part.strip() for part in rest.split(";")]
        end = len(parts) - (row < len(rests))
        while row < len(rests) and end > 1 and _VALUE.fullmatch(parts[end - 1]):
            end -= 1
        yield value.strip(), "; ".join(filter(None, parts[:end]))
        value = ";".join(parts[end:])


@lru_cache(1024)  # a town repeats a few conditions on many ways
def _minutes(condition: str) -> Bools | None:
    parts = [_part_minutes(part.strip("() ")) for part in condition.split(" and ")]
    holds = np.ones(WEEK_MINUTES, dtype=np.bool_)
    for minutes in parts:
        holds &= True if minutes is None else minutes
    return None if holds.any() and any(minutes is None for minutes in parts) else holds


def _part_minutes(text: str) -> Bools | None:
    if (measure := _MEASURE.fullmatch(text)) and measure[1] in CAR.measures:
        return np.full(WEEK_MINUTES, (CAR.measures[measure[1]] > float(measure[3])) == (measure[2] == ">"))
    if not _WEEKLY.fullmatch(text):
        return None
    import opening_hours  # large, and most commands read no roads

    spelled = _DAY.sub(lambda day: day[0].upper() if day[0][1] == "h" else day[0].title(), text)
    if not opening_hours.validate(spelled):
        return None
    # Without a country the library knows no holidays, so each counts as its day of the week.
    hours = opening_hours.OpeningHours(spelled, auto_country=False, auto_timezone=False, max_interval_days=14)
    minutes = np.zeros(WEEK_MINUTES, dtype=np.bool_)
    for start, end, state, _ in hours.intervals(_MONDAY, _MONDAY + WEEK_MINUTES * _MINUTE):
        minutes[(start - _MONDAY) // _MINUTE : (end - _MONDAY) // _MINUTE] = state == opening_hours.State.OPEN
    return minutes
