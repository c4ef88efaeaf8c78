"""Local time at the roads: which quarter hour of the week, and which period, a moment falls in."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.clock.periods import (
    DAY_S,
    SLOT_S,
    USUAL_WEEKEND,
    WEEK_S,
    Days,
    Period,
    day_number,
    days_text,
    period_table,
)
from roadpace.clock.quantities import TIME_OF_DAY, time_of_day_s
from roadpace.clock.zones import zone_named
from roadpace.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_WEEK_S = 3 * DAY_S  # 1970 began on a Thursday
_DAY_AND_TIME = (
    re.compile(rf"(?:(?P<day>[a-z]+|\d{{4}}-\d\d-\d\d)\.?,? (?:at )?)?(?P<time>{TIME_OF_DAY})"),
    re.compile(rf"(?P<time>{TIME_OF_DAY}),? (?:on )?(?P<day>[a-z]+)"),
)


@dataclass(frozen=True)
class Clock:
    """A time zone, its periods and its weekend. A time given without a day is taken to be on `usual_day`."""

    zone: str
    periods: tuple[Period, ...]
    usual_day: date = date(2025, 1, 8)
    weekend: Days = USUAL_WEEKEND

    @cached_property
    def is_weekend(self) -> Bools:
        """For each day from Monday on, whether it belongs to the weekend."""
        return np.isin(np.arange(7), self.weekend)

    @cached_property
    def period_names(self) -> tuple[str, ...]:
        """The periods' names, which between them cover the week."""
        return period_table(self.periods)[0]

    @cached_property
    def slot_period(self) -> Ints:
        """The period of each quarter hour of the week."""
        return period_table(self.periods)[1]

    @property
    def period_texts(self) -> list[str]:
        """The periods, as `parse_periods` reads them."""
        return [str(period) for period in self.periods]

    @property
    def weekend_text(self) -> str:
        """The weekend, such as "Sat,Sun"."""
        return days_text(self.weekend)

    @property
    def period_hours(self) -> dict[str, str]:
        """Each period's hours in words, such as "07:00-10:00 weekday"."""
        spans = [text.split("=") for text in self.period_texts]
        return {
            name: ", ".join(text for of, text in spans if of == name) or "all other times"
            for name in self.period_names
        }

    def period_number(self, name: str) -> int:
        """Return a period's position in `period_names`."""
        if name not in self.period_names:
            raise InputError(f"The model has no period '{name}'. It has {', '.join(self.period_names)}.")
        return self.period_names.index(name)

    def local(self, seconds: float) -> datetime:
        """Return a moment as a local date and time."""
        return (_EPOCH + timedelta(seconds=seconds)).astimezone(self._tzinfo)

    def format(self, seconds: float) -> str:
        """Return a moment as ISO text in local time, with its offset."""
        return self.local(round(seconds)).isoformat()

    def week_s(self, seconds: Floats) -> Floats:
        """Return the local seconds since Monday 00:00 of each moment. NaN stays NaN."""
        return (self.wall_s(seconds) + _EPOCH_WEEK_S) % WEEK_S

    def wall_s(self, seconds: Floats) -> Floats:
        """Return what the local clock shows at each moment, in seconds since it showed the start of 1970."""
        quarters, quarter = np.unique(np.nan_to_num(seconds) // SLOT_S, return_inverse=True)
        offsets = [self.local(start).utcoffset() or timedelta() for start in (quarters * SLOT_S).tolist()]
        offset_s = np.array([offset.total_seconds() for offset in offsets])
        return seconds + offset_s[quarter]

    def moment(self, when: str | datetime | None) -> float | None:
        """Return the seconds since 1970 of "08:30", "Mon 8am", an ISO time or a datetime.

        A time without an offset is local.
        """
        if when is None:
            return None
        moment = when if isinstance(when, datetime) else self._parse(str(when).strip())
        if not 1 < moment.year < 9999:
            raise InputError(f"The time '{when}' is out of range. Check its year.")
        # Not `timestamp` alone: pandas takes a missing zone for UTC, and Python for this machine's.
        plain = datetime.combine(moment.date(), moment.time(), moment.tzinfo or self._tzinfo)
        return plain.timestamp()

    @cached_property
    def _tzinfo(self) -> tzinfo | None:
        return zone_named(self.zone)

    def _parse(self, text: str) -> datetime:
        try:
            return self._typed(" ".join(text.lower().split())) or datetime.fromisoformat(text)
        except (ValueError, OverflowError):
            raise InputError(
                f"Cannot read the time '{text}'. Write it as 08:30, 5:30pm, Mon 08:30 or 2025-03-03T08:30."
            ) from None

    def _typed(self, text: str) -> datetime | None:
        """Read a time of day, with any day of the week or date. A bare 8 could be either half of the day."""
        found = next(filter(None, (pattern.fullmatch(text) for pattern in _DAY_AND_TIME)), None)
        if not found or found["time"].isdecimal() or (seconds := time_of_day_s(found["time"])) is None:
            return None
        on = self.usual_day
        if found["day"]:
            day = day_number(found["day"])
            on = date.fromisoformat(found["day"]) if day is None else on + timedelta(days=day - on.weekday())
        return datetime.combine(on, time()) + timedelta(seconds=seconds)
