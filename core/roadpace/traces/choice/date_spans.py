"""Dates, and lists and ranges of them, as people type them."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from roadpace.errors import InputError
from roadpace.tables.cells import shown
from roadpace.tables.options import option

# Only spellings that show which number is the day: 2025-03-18, 2025/3/18, 20250318 and 18.3.2025.
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}|\d\d?\.\d\d?\.\d{4}"
_SPAN = re.compile(rf"({_DATE})(?: ?(?:\.\.\.?|to|--?|[/:\N{{EN DASH}}]) ?({_DATE}))?(?:[ ,;]+|$)")


class DateSpan(NamedTuple):
    """The days from `first` to `last`, both included."""

    first: date
    last: date

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}..{self.last}"


def parse_date(given: object, argument: str) -> date:
    """Read the one date that an argument takes."""
    text = _text(given)
    if not re.fullmatch(_DATE, text):
        raise _unreadable(text, argument)
    return _date(text, argument)


def parse_spans(given: Iterable[object], argument: str) -> tuple[DateSpan, ...]:
    """Read texts such as "2025-04-18, 2025-04-21..2025-04-25", and dates."""
    spans = set()
    for text in map(_text, given):
        at = 0
        while at < len(text) or not text:
            found = _SPAN.match(text, at)
            if not found:
                raise _unreadable(text[at:], argument, ", with commas between dates and .. for a range")
            span = DateSpan(_date(found[1], argument), _date(found[2] or found[1], argument))
            if span.first > span.last:
                raise InputError(f"In {option(argument)}, {span} ends before it starts. Swap its dates.")
            spans.add(span)
            at = found.end()
    return tuple(sorted(spans))


def _text(given: object) -> str:
    if isinstance(given, datetime) and " 00:00:00" in str(given):  # as pandas holds a date
        given = given.date()
    return " ".join(str(given).split())


def _date(text: str, argument: str) -> date:
    parts = [text[:4], text[4:6], text[6:]] if text.isdecimal() else re.split(r"\D", text)
    year, month, day = map(int, parts if len(parts[0]) == 4 else parts[::-1])
    try:
        return date(year, month, day)
    except ValueError:
        raise _unreadable(text, argument) from None


def _unreadable(text: str, argument: str, more: str = "") -> InputError:
    return InputError(
        f"Cannot read {shown(text)} as a date. Write {option(argument)} as year-month-day, such as "
        f"2025-03-18{more}."
    )
