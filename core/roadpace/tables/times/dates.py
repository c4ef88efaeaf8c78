"""One date, however it is spelled. A column holds few distinct dates, so plain Python is fast enough."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from math import nan
from typing import NamedTuple

from roadpace.clock.periods import DAY_S
from roadpace.clock.zones import LOCAL, SHARED_ABBREVIATIONS, offset_s, zone_named

SPREADSHEET_EPOCH_DAY = 25569  # a spreadsheet's number for 1 January 1970
MOST_DATE_LETTERS = 100  # a judgement: longer text is no date, and is not searched
FIRST_SHORT_YEAR = 1980  # a year of two digits lies in the century from the start of GPS time
# Where digits can be read in two ways, a date after this year is the less likely: 28/07/13 is in 2013.
# It is the year after the first release, and fixed: moving it would change what existing files mean.
LAST_LIKELY_YEAR = 2027
UNLIKELY_FROM_S = (date(LAST_LIKELY_YEAR + 1, 1, 1) - date(1970, 1, 1)).days * DAY_S

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLERS = re.compile(
    r"\b(?:mon|tue|tues|wed|wednes|thu|thur|thurs|fri|sat|satur|sun)(?:day)?\b"
    r"|(?<=\d)(?:st|nd|rd|th|t)\b|\b(?:at|of|de|um|uhr|h|hrs)\b"
)
_ZONE = re.compile(
    r"\s*(?P<zone>(?:(?:utc|gmt)\s*)?[+-]\d{1,2}(?::?\d\d)?(?![\d/.-])|[a-z]+/[\w/+-]+|[a-z]{1,4}\b)"
    r"(?:\s*(?:\[[^]]*\]|\([^)]*\)|(?:utc|gmt|[a-z]{1,3}[sde]t)\b))?"
)


class Day(NamedTuple):
    """What the text round a time of day says."""

    start_s: tuple[float, ...]  # wall-clock midnight under each of DATE_ORDERS; NaN where it is no date
    offset_s: float = nan  # from UTC, where stated
    zone: str | None = None  # a zone that is named, but is no fixed offset


@lru_cache(maxsize=4096)
def read_day(before: str, after: str, order_is_given: bool) -> Day:
    """Return the date and zone in the text before and after a time of day."""
    if len(before) + len(after) > MOST_DATE_LETTERS:
        return Day((nan,) * 3)
    after, offset, zone = after.lower().replace("\N{MINUS SIGN}", "-"), nan, None
    if found := _ZONE.match(after):
        stated = offset_s(found["zone"])
        if stated is not None:
            offset = stated
        elif found["zone"] in SHARED_ABBREVIATIONS:
            zone = LOCAL
        elif "/" in found["zone"] and zone_named(found["zone"]):
            zone = found["zone"]
        if stated is not None or zone:
            after = after[found.end() :]
    plain = unicodedata.normalize("NFKD", f"{before} {after}".lower())
    plain = _FILLERS.sub(" ", "".join(char for char in plain if not unicodedata.combining(char)))
    return Day(_readings(plain.strip(" ,-_'"), order_is_given), offset, zone)


def full_year(two_digits: int) -> int:
    """Return the year that ends in these digits."""
    return FIRST_SHORT_YEAR + (two_digits - FIRST_SHORT_YEAR) % 100


def _readings(text: str, order_is_given: bool) -> tuple[float, ...]:
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) == 1 and parts[0].isdigit():
        return _compact(parts[0])
    if len(parts) != 3:
        return (nan,) * 3
    first, second, third = parts
    if first.isalpha():
        return (_midnight(third, first, second),) * 3
    if len(first) == 4:
        return (_midnight(first, second, third),) * 3
    day_first, month_first = _midnight(third, second, first), _midnight(third, first, second)
    # Nobody writes the month first with dots, or the year first round a month's name with two digits.
    by_convention = second.isalpha() or ("." in text and "/" not in text and "-" not in text)
    if by_convention and not order_is_given:
        return (day_first,) * 3
    return day_first, month_first, _midnight(first, second, third)


def _compact(digits: str) -> tuple[float, ...]:
    if len(digits) not in (5, 6, 7, 8):
        return (nan,) * 3
    digits = digits.zfill(len(digits) + len(digits) % 2)  # a spreadsheet drops the leading zero
    return (
        _midnight(digits[4:], digits[2:4], digits[:2]),
        _midnight(digits[4:], digits[:2], digits[2:4]),
        _midnight(digits[:-4], digits[-4:-2], digits[-2:]),
    )


def _midnight(year: str, month: str, day: str) -> float:
    if not (year.isdigit() and day.isdigit() and len(year) in (2, 4) and len(day) <= 2):
        return nan
    number = full_year(int(year)) if len(year) == 2 else int(year)
    try:
        days = (date(number, _month_number(month), int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return nan
    return float(days * DAY_S) if 1970 <= number < 2100 else nan


def _month_number(text: str) -> int:
    if text.isdigit():
        return int(text)
    matching = [number for number, names in enumerate(_MONTHS, 1) if f" {text}" in f" {names}"]
    return matching[0] if len(matching) == 1 and len(text) >= 3 else 0
