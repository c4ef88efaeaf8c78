"""GPS time, as a week and the seconds into it, to UTC."""

import re
from collections.abc import Iterable

import numpy as np

from roadpace.arrays import Floats
from roadpace.tables.column_names import words_of

WEEK_S = 604_800
ROLLOVER_WEEKS = 1024  # satellites send the week in ten bits
_EPOCH_S = 315_964_800  # 6 January 1980
# The months at whose start UTC fell another second behind GPS time, from the IERS's Bulletin C.
_LEAPS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAP_UTC_S = np.array(_LEAPS.split(), dtype="datetime64[s]").astype(np.int64)
_LEAP_GPS_S = _LEAP_UTC_S + np.arange(len(_LEAP_UTC_S)) + 1

_GPS = "(?:time)?(?:gpst?|gnss|g)"
_UNIT = "(?:s|secs?|seconds|ms|msecs?|millis|milliseconds)"
_WEEK = re.compile(rf"(?P<sure>{_GPS})?(?:time)?(?:week|wk|wnc?)(?:number|num|no|nr)?")
_SECONDS = re.compile(
    rf"(?P<sure>{_GPS}?(?:i?tow|sow|(?:time|{_UNIT})(?:of|in|into)?(?:the|gps)?week|week{_UNIT}){_UNIT}?"
    rf"|{_GPS}(?:time|second|{_UNIT}){_UNIT}?)|time|second|{_UNIT}"
)


def week_columns(names: Iterable[str]) -> tuple[str, str] | None:
    """Return the columns of the week and of the time in it. One of the names must leave no doubt."""
    joined = {name: "".join(words_of(name)) for name in names}
    weeks, seconds = (
        sorted(
            ((not found["sure"], name) for name in joined if (found := pattern.fullmatch(joined[name]))),
            key=lambda each: each[0],
        )
        for pattern in (_WEEK, _SECONDS)
    )
    if not weeks or not seconds or (weeks[0][0] and seconds[0][0]):
        return None
    return weeks[0][1], seconds[0][1]


def from_gps_week(week: Floats, seconds: Floats) -> Floats:
    """Return seconds since 1970 UTC; NaN for week 0, which a receiver gives until it knows the time."""
    gps_s = np.where((week > 0) & (seconds >= 0), _EPOCH_S + week * WEEK_S + seconds, np.nan)
    return gps_s - np.searchsorted(_LEAP_GPS_S, gps_s, "right")
