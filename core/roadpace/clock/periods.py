"""The week, cut into quarter hours, and the named periods that group them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from roadpace.arrays import Ints
from roadpace.clock.quantities import TIME_OF_DAY, time_of_day_s
from roadpace.errors import InputError

SLOT_S = 900  # a quarter hour: every zone's offset today is a multiple of it
DAY_S = 86_400
WEEK_S = 7 * DAY_S
DAY_SLOTS = DAY_S // SLOT_S
WEEK_SLOTS = 7 * DAY_SLOTS
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MOST_PERIODS = 24  # a judgement: one for each hour; each adds columns to the layers

Days = tuple[int, ...]
"""Days of the week in rising order. Monday is 0."""

USUAL_WEEKEND: Days = (5, 6)
USUAL_PERIODS = (
    "night=22:00-07:00",
    "morning_peak=07:00-10:00 weekday",
    "midday=10:00-16:00 weekday",
    "evening_peak=16:00-19:30 weekday",
    "evening=19:30-22:00 weekday",
    "weekend=07:00-22:00 weekend",
)

_LEFT_OVER = "other"
_PERIOD = re.compile(rf"(?i)(\w[\w-]*) ?= ?({TIME_OF_DAY}) ?(?:[-\N{{EN DASH}}]|to) ?({TIME_OF_DAY}) ?(.*)")


@dataclass(frozen=True)
class Period:
    """A named span of local time on some days of the week. It may run past midnight into the next day."""

    name: str
    first_slot: int
    slot_count: int
    days: Days
    days_text: str  # "weekday", "Tue,Sat" or the like

    def __str__(self) -> str:
        """Return the text that `parse_periods` reads."""
        start, end = (_time_of_day(slot) for slot in (self.first_slot, self.first_slot + self.slot_count))
        return f"{self.name}={start}-{end} {self.days_text}"


def parse_periods(texts: Iterable[str], weekend: Days = USUAL_WEEKEND) -> tuple[Period, ...]:
    """Read periods such as "rush=07:00-09:30 weekday", "night=22:00-06:00" or "market=08:00-14:00 Tue,Sat".

    A name may be repeated to give it several spans. Where spans overlap, the first counts.
    """
    periods = tuple(_parse_period(text, weekend) for text in texts)
    names, slot_period = period_table(periods)
    if len(names) > MOST_PERIODS:
        raise InputError(f"There are {len(names)} periods, and at most {MOST_PERIODS} fit. Merge some.")
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"Two of the periods {', '.join(names)} differ only in case. Rename one.")
    for number, name in enumerate(names):
        if number not in slot_period:
            raise InputError(f"The period '{name}' lies wholly within earlier periods. List it before them.")
    return periods


def parse_weekend(text: str) -> Days:
    """Read the days of a weekend, such as "Fri,Sat", "Thu-Fri" or "Sunday"."""
    days = _parse_days(text, USUAL_WEEKEND)
    if not 0 < len(days) < 7:
        raise InputError(
            f"Cannot use '{text}' as the weekend. Give --weekend (weekend=) one to six days, such as Fri,Sat."
        )
    return days


def parse_days(text: str, weekend: Days) -> Days:
    """Read days such as "Tue-Thu", "Mon,Fri" or "weekdays"."""
    days = _parse_days(text, weekend) if text.strip() else ()
    if not days:
        raise InputError(
            f"Cannot read the days '{text}'. Write --days (days=) as Tue-Thu, Mon,Fri, weekday or weekend."
        )
    return days


def implied_weekend(texts: Iterable[str]) -> Days:
    """Return the days whose noon lies in a period named "weekend", or else all that it names, or Sat,Sun."""
    periods = (_parse_period(text, USUAL_WEEKEND) for text in texts)
    own = tuple(period for period in periods if period.name.casefold() == "weekend")
    names, slot_period = period_table(own)
    at_noon = slot_period[DAY_SLOTS // 2 :: DAY_SLOTS]
    days = tuple(day for day, period in enumerate(at_noon) if names[period] != _LEFT_OVER)
    days = days or tuple(sorted({day for period in own for day in period.days}))
    return days if 0 < len(days) < 7 else USUAL_WEEKEND


def period_table(periods: tuple[Period, ...]) -> tuple[tuple[str, ...], Ints]:
    """Return the periods' names, and the period of each slot of the week. Slots left over form one more."""
    names = list(dict.fromkeys(period.name for period in periods))
    slot_period = np.full(WEEK_SLOTS, -1)
    for period in reversed(periods):
        slots = np.add.outer(
            np.array(period.days) * DAY_SLOTS, period.first_slot + np.arange(period.slot_count)
        )
        slot_period[slots % WEEK_SLOTS] = names.index(period.name)
    if (slot_period < 0).any():
        names = list(dict.fromkeys([*names, _LEFT_OVER]))
        slot_period[slot_period < 0] = names.index(_LEFT_OVER)
    return tuple(names), slot_period


def day_number(text: str) -> int | None:
    """Return 0 for "Mon" or "monday", and so on; None for any other text."""
    days = (day for day, name in enumerate(DAY_NAMES) if name.lower().startswith(text.lower()))
    return next(days, None) if len(text) >= 3 else None


def days_text(days: Days) -> str:
    """Return "Fri,Sat" or the like."""
    return ",".join(DAY_NAMES[day][:3] for day in days)


def _parse_period(text: str, weekend: Days) -> Period:
    found = _PERIOD.fullmatch(" ".join(text.split()))
    days = _parse_days(found[4], weekend) if found else ()
    if not found or not days:
        raise InputError(
            f"Cannot read the period '{text}'. Write --period (periods= in Python) as NAME=07:00-09:30, "
            "followed if you like by weekday, weekend or days such as Mon-Thu,Sat."
        )
    slots = []
    for seconds in _span_s(found[2].lower(), found[3].lower()):
        if seconds is None or seconds % SLOT_S:
            raise InputError(f"The period '{text}' must start and end on a quarter hour from 00:00 to 24:00.")
        slots.append(seconds // SLOT_S % DAY_SLOTS)
    words = (word for word, its_days in _day_words(weekend).items() if its_days == days)
    slot_count = (slots[1] - slots[0] - 1) % DAY_SLOTS + 1
    return Period(found[1], slots[0], slot_count, days, next(words, days_text(days)))


def _span_s(start: str, end: str) -> tuple[int | None, int | None]:
    """Return a span's two times of day. In "4-7pm" and "11-2pm" it starts at the last such hour before."""
    start_s, end_s = time_of_day_s(start), time_of_day_s(end)
    if (
        start_s
        and end_s is not None
        and re.fullmatch(r"([1-9]|1[0-2])([:.]\d\d)?", start)
        and end.rstrip(".").endswith("m")
    ):
        start_s = (end_s - 1 - (end_s - 1 - start_s) % (DAY_S // 2)) % DAY_S
    return start_s, end_s


def _day_words(weekend: Days) -> dict[str, Days]:
    daily = tuple(range(7))
    return {"daily": daily, "weekday": tuple(day for day in daily if day not in weekend), "weekend": weekend}


def _parse_days(text: str, weekend: Days) -> Days:
    """Return the days that the text names, or none if it cannot be read."""
    days: set[int] = set()
    for part in re.sub(r" to |\N{EN DASH}|\.\.", "-", (text or "daily").lower()).replace(" ", "").split(","):
        first, last = day_number(part.partition("-")[0]), day_number(part.split("-", 1)[-1])
        if named := _day_words(weekend).get(part.removesuffix("s")):
            days.update(named)
        elif first is None or last is None:
            return ()
        else:
            days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return tuple(sorted(days))


def _time_of_day(slot: int) -> str:
    return "{:02}:{:02}".format(*divmod(slot % DAY_SLOTS * SLOT_S // 60, 60))
