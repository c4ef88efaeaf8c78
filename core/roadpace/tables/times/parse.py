"""Columns of times, in any spelling, to seconds since 1970 UTC."""

import warnings
from dataclasses import dataclass, replace
from datetime import UTC
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools, Floats, Objects
from roadpace.clock.periods import DAY_S
from roadpace.clock.zones import LOCAL, zone_named
from roadpace.errors import InputError, RoadpaceWarning
from roadpace.tables.cells import as_numbers, as_text, filled, is_numeric, missing_cells, shown, unwrapped
from roadpace.tables.options import ReadOptions
from roadpace.tables.raw_table import arrow_column
from roadpace.tables.times.date_order import DateOrder
from roadpace.tables.times.dates import SPREADSHEET_EPOCH_DAY, UNLIKELY_FROM_S, read_day
from roadpace.tables.times.stated_zones import wall_to_utc

EARLIEST_EPOCH_S, LATEST_S = 3e8, 4102444800.0  # 1979, just before GPS time began, and 2100
NO_TIME, UNREADABLE_TIME = "no time", "unreadable time"
CLOCK_CHANGE = "local time skipped or repeated by a clock change"

_HALF = r"\s*(?P<half>[aApP]\.? ?[mM]\b\.?)?"
_CLOCKS = (
    r"^(?P<before>|.*?[^\d:])(?P<h>\d\d?):(?P<m>\d\d?)(?::(?P<s>\d\d?)(?:[.,:](?P<f>\d+))?)?" + _HALF,
    r"^(?P<before>|.{6,}?[ T_]|.{10}-)(?P<h>\d\d?)[.-](?P<m>\d\d)[.-](?P<s>\d\d)(?:[.,](?P<f>\d+))?" + _HALF,
)
_COMPACT_CLOCK = r"(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)(?:[.,]?(?P<f>\d{3}|\b\d+))?(?P<half>)"
_COMPACT_MOMENTS = (
    r"^(?P<before>\d{8}[T _-]?|\d{4}-\d\d-\d\d[T _-])" + _COMPACT_CLOCK,
    r"^(?P<before>(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d[T _-]?)(?P<h>\d\d)(?P<m>\d\d)(?P<s>)(?P<f>)(?P<half>)",
    r"^(?P<before>\d{6}[T _-]?)" + _COMPACT_CLOCK,
)
# Patterns, and what they become, for the ways in which other locales write AM and PM.
_PLAIN_CLOCKS = (
    (r"[\x{a0}\x{202f}]", " "),
    (r"(?:上午|午前|오전) ?(\d[\d:.]+)", r" \1 AM"),
    (r"(?:下午|午後|오후) ?(\d[\d:.]+)", r" \1 PM"),
    (r"上午|오전|π\.?μ\.?|ÖÖ|ص$", "AM"),
    (r"下午|오후|μ\.?μ\.?|ÖS|م$", "PM"),
)
_AFTER = r"(?P<after>|\D.*)$"


class Spelling(Enum):
    """What a column says about time. The value is how a report puts it."""

    MOMENT = "dates with times of day"
    EPOCH = "time since 1970"
    SERIAL = "spreadsheet days"
    ELAPSED = "seconds from an unknown start"
    SECOND_OF_DAY = "dates, and seconds since midnight"
    GPS_WEEK = "GPS weeks and seconds, less the leap seconds"
    CLOCK = "times of day"
    DATE = "dates"


@dataclass(frozen=True)
class Stamps:
    """Times as written, before the order of day and month, and the zone, are settled."""

    wall_s: Floats  # (1, n), or (3, n) with a row for each of DATE_ORDERS where they differ; NaN if unread
    is_utc: Bools  # the row stated its offset, which is already taken off
    zone: str | None = None  # a zone that the cells name

    def under(self, order: int) -> Floats:
        """Return the wall-clock times under one of DATE_ORDERS."""
        return self.wall_s[order if len(self.wall_s) > 1 else 0]

    def utc_s(self, order: int, zone: str) -> tuple[Floats, Bools]:
        """Return the times, to the millisecond, and which rows a clock change makes unknowable."""
        wall_s = self.under(order)
        wall_s = np.where((wall_s >= 0) & (wall_s < LATEST_S), wall_s, np.nan)
        utc_s = wall_s
        if not self.is_utc.all():
            utc_s = np.where(self.is_utc, wall_s, wall_to_utc(wall_s, zone_named(zone) or UTC))
        return np.round(utc_s, 3), np.isnan(utc_s) & ~np.isnan(wall_s)


class ParsedTimes(NamedTuple):
    """A column of times."""

    seconds: Floats  # since 1970 UTC; NaN where the cell is empty or has a problem
    problem: Objects  # text where a cell holds something that is not one moment, else None


def parse_times(
    values: Any, *, timezone: str | None = None, date_order: str | None = None, name: str = "time"
) -> ParsedTimes:
    """Read a column of times in any spelling that trace files may have.

    Parameters
    ----------
    values
        A list, array or Series of text, numbers or datetimes.
    timezone
        The zone of the times that state none. The default is UTC.
    date_order
        "dmy", "mdy" or "ymd". Without it, dates that could be either way round raise InputError.
    name
        The column's name, for messages.
    """
    ReadOptions(timezone=timezone, date_order=date_order)
    cells = arrow_column(values)
    spelling = Spelling.SERIAL if spelling_of(cells) is Spelling.SERIAL else Spelling.MOMENT
    stamps = read_stamps(cells, None, spelling, date_order is not None)
    order = DateOrder(date_order, f"column {shown(name)}")
    order.learn(stamps.wall_s, cells)
    zone = stamps.zone if stamps.zone not in (None, LOCAL) else timezone
    if stamps.zone == LOCAL and timezone is None:
        raise InputError(f"The zone in {shown(filled(cells, 1)[0])} has several meanings. Write an offset.")
    seconds, unknowable = stamps.utc_s(order.settled(), zone or "UTC")
    if order.caution:
        message = f"Column {shown(name)}: {order.caution} Write the years in full to be sure."
        warnings.warn(message, RoadpaceWarning, stacklevel=2)
    problem = np.full(len(cells), None, dtype=object)
    problem[np.isnan(seconds) & ~missing_cells(cells)] = UNREADABLE_TIME
    problem[unknowable] = CLOCK_CHANGE
    return ParsedTimes(seconds, problem)


def spelling_of(cells: pa.Array) -> Spelling | None:
    """Return what most of a column's first cells say about time, if anything."""
    top = filled(cells, 200)
    if not len(top) or pa.types.is_boolean(cells.type):
        return None
    if pa.types.is_duration(cells.type):
        return Spelling.ELAPSED
    stamps = read_stamps(top, None, Spelling.MOMENT, order_is_given=False)
    wall_s = np.fmax.reduce(stamps.wall_s)
    if _mostly(wall_s > 0):
        if len(top) > 2 and len(np.unique(wall_s % DAY_S)) == 1 and wall_s[0] % DAY_S == 0:
            return Spelling.DATE
        could_be_number = is_numeric(top) or ":" not in str(top[0])
        is_epoch = could_be_number and _mostly(np.abs(_epochs(as_numbers(top, large=True)) - wall_s) < 1)
        return Spelling.EPOCH if is_epoch else Spelling.MOMENT
    numbers = as_numbers(top)
    if _mostly(numbers >= 0):
        return _spelling_of_numbers(numbers[numbers >= 0])
    return _spelling_of_text(as_text(top))


def _spelling_of_text(text: pa.Array) -> Spelling | None:
    clock_s, before, _ = _split_clocks(text, _CLOCKS)
    is_clock = _mostly(np.isfinite(clock_s) & missing_cells(before))
    day_s = _days(text, pa.repeat("", len(text)), order_is_given=False).wall_s
    is_day = day_s < (UNLIKELY_FROM_S if is_clock else LATEST_S)  # 10.05.35 is rather a time of day
    if ":" not in str(text[0]) and _mostly(is_day.any(axis=0)):
        return Spelling.DATE
    return Spelling.CLOCK if is_clock else None


def _mostly(truth: Bools | np.bool_) -> bool:
    return bool(2 * np.sum(truth) >= max(np.size(truth), 1))


def _spelling_of_numbers(numbers: Floats) -> Spelling | None:
    distinct = np.unique(numbers)
    middle = np.median(distinct)
    if 29221 < middle < 73050 and (distinct % 1).any():  # 1980 to 2100
        return Spelling.SERIAL if len(distinct) < 3 or np.diff(distinct).min() < 0.0099 else Spelling.ELAPSED
    if 19700101 <= middle < 21000101 and _mostly(numbers % 100 <= 31) and _mostly(numbers % 10000 <= 1231):
        return Spelling.DATE
    # A count of seconds passes through 60 to 99 in its last two digits, and HHMMSS never does.
    spans_minutes = len(np.unique(distinct // 100)) > 1 and len(distinct) >= 20
    if spans_minutes and distinct[-1] < 240000 and (distinct % 100 < 60).all() and (distinct % 20).any():
        return Spelling.CLOCK
    return Spelling.ELAPSED if middle < EARLIEST_EPOCH_S else None


def spelling_beside_date(cells: pa.Array) -> Spelling | None:
    """Return how a column gives the time of day, when the date is in another."""
    text = as_text(filled(cells, len(cells)))
    numbers = as_numbers(text)
    if not _mostly(numbers >= 0):
        return Spelling.MOMENT
    numbers, longest = numbers[numbers >= 0], pc.max(pc.utf8_length(text)).as_py()
    if numbers.max() <= 1:
        return Spelling.SERIAL
    if np.mean((numbers % 100 < 61) & (numbers % 10000 < 6000) & (numbers < 240001)) > 0.98:
        # 1734 may be HHMM as well as HHMMSS just after midnight, and 173.418 is 173418 with a separator.
        return Spelling.MOMENT if longest > 4 and (numbers.max() >= 1000 or longest == 6) else None
    return Spelling.SECOND_OF_DAY if 1000 <= numbers.max() < 2 * DAY_S else None


def read_stamps(times: pa.Array, dates: pa.Array | None, spelling: Spelling, order_is_given: bool) -> Stamps:
    """Read a column of times, with the column of dates if they are apart."""
    if dates is not None:
        return _joined(as_text(dates), as_text(times), spelling, order_is_given)
    if pa.types.is_timestamp(times.type) or pa.types.is_duration(times.type):
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[times.type.unit]
        is_utc = pa.types.is_duration(times.type) or times.type.tz is not None
        return _uniform(as_numbers(times.cast(pa.int64())) / per_second, is_utc)
    if spelling is Spelling.SERIAL:
        return _uniform((as_numbers(times) - SPREADSHEET_EPOCH_DAY) * DAY_S, False)
    if spelling is Spelling.ELAPSED:
        return _uniform(as_numbers(times), True)
    if spelling is Spelling.EPOCH:
        seconds = _epochs(as_numbers(times, large=True))
        if not np.isnan(seconds).any():
            return _uniform(seconds, True)
    iso = None if is_numeric(times) else _parse_iso(times)
    return iso or _written_out(as_text(times), order_is_given)


def _uniform(wall_s: Floats, is_utc: bool) -> Stamps:
    return Stamps(wall_s[None, :], np.full(len(wall_s), is_utc))


def _epochs(numbers: Floats) -> Floats:
    """Return seconds for counts of s, ms, us or ns: from 1979 to 2100 their sizes do not overlap."""
    unit = np.select([numbers < 1e10, numbers < 1e13, numbers < 1e16], [1, 1e3, 1e6], 1e9)
    seconds = numbers / unit
    return np.where((seconds >= EARLIEST_EPOCH_S) & (seconds < LATEST_S), seconds, np.nan)


def _parse_iso(text: pa.Array) -> Stamps | None:
    """Read the whole column at once, if every cell is ISO 8601, and all or none have a zone."""
    if not pa.types.is_string(text.type) or (pc.min(pc.binary_length(text)).as_py() or 0) < 16:
        return None
    for kind in (pa.timestamp("ns", "UTC"), pa.timestamp("ns")):
        try:
            text[:8].cast(kind)  # a failing cast is slow, so try a few cells first
            return read_stamps(text.cast(kind), None, Spelling.MOMENT, False)
        except pa.ArrowException:
            continue
    return None


def _written_out(text: pa.Array, order_is_given: bool) -> Stamps:
    """Find each cell's time of day, and read the text round it once for each distinct date."""
    clock_s, before, after = _split_clocks(text, _CLOCKS + _COMPACT_MOMENTS)
    days = _days(before, after, order_is_given)
    wall_s, is_utc = days.wall_s + clock_s, days.is_utc
    unread = np.flatnonzero(np.isnan(wall_s).all(axis=0))
    if len(unread):
        wall_s[:, unread] = _epochs(as_numbers(text.take(unread), large=True))
        is_utc[unread] = True
    return Stamps(wall_s, is_utc, days.zone)


def _joined(dates: pa.Array, clocks: pa.Array, spelling: Spelling, order_is_given: bool) -> Stamps:
    numbers = as_numbers(clocks)
    digits = pc.replace_substring_regex(
        clocks, r"^(\d{1,5}(\.\d*)?)$", r"00000\1"
    )  # HHMMSS without its leading zeros
    digits = pc.replace_substring_regex(digits, r"^0*(\d{6}(\.\d*)?)$", r"\1")
    clock_s, _, after = _split_clocks(digits, (*_CLOCKS, "^(?P<before>)" + _COMPACT_CLOCK))
    if spelling is Spelling.SECOND_OF_DAY:
        clock_s = np.where(numbers >= 0, numbers, np.nan)
    elif spelling is Spelling.SERIAL:
        clock_s = np.where((numbers >= 0) & (numbers <= 1), numbers * DAY_S, np.nan)
    dates = pc.replace_substring_regex(dates, r"[ T]00?:00(:00(\.0*)?)?Z?$| 12:00:00 AM$|\.0$", "")
    days = _days(dates, after, order_is_given)
    serial = as_numbers(dates)
    is_likely_date = (days.wall_s < UNLIKELY_FROM_S).any()  # 41470 is rather a serial than 14 April 2070
    if np.all((serial > 29221) & (serial < 73050) | np.isnan(serial)) and not is_likely_date:
        days = replace(days, wall_s=(serial[None, :] - SPREADSHEET_EPOCH_DAY) * DAY_S)
    return replace(days, wall_s=days.wall_s + clock_s)


def _split_clocks(text: pa.Array, patterns: tuple[str, ...]) -> tuple[Floats, pa.Array, pa.Array]:
    """Return each cell's seconds since midnight, and the text before and after them."""
    for pattern, plain in _PLAIN_CLOCKS if pc.all(pc.string_is_ascii(text)).as_py() is False else ():
        text = pc.replace_substring_regex(text, pattern, plain)
    parts = pc.extract_regex(text, patterns[0] + _AFTER)
    for pattern in patterns[1:]:
        if parts.null_count:
            parts = pc.coalesce(
                parts, pc.extract_regex(pc.if_else(parts.is_null(), text, None), pattern + _AFTER)
            )
    before, hour, minute, second, fraction, half, after = parts.flatten()
    hours, minutes = as_numbers(hour), as_numbers(minute)
    seconds = as_numbers(pc.binary_join_element_wise("0", second, ".", fraction, "0", ""))
    half = pc.utf8_lower(pc.utf8_slice_codeunits(half.fill_null(""), 0, 1))
    morning, afternoon = (pc.equal(half, letter).to_numpy(zero_copy_only=False) for letter in "ap")
    hours = np.where(morning & (hours == 12), 0, np.where(afternoon & (hours < 12), hours + 12, hours))
    clock_s = hours * 3600 + minutes * 60 + seconds
    valid = (minutes < 60) & (seconds < 61) & (clock_s < DAY_S + 1)
    return np.where(valid, clock_s, np.nan), before.fill_null(""), after.fill_null("")


def _days(before: pa.Array, after: pa.Array, order_is_given: bool) -> Stamps:
    distinct = pc.binary_join_element_wise(before, after, "\0").dictionary_encode()
    pairs = (text.partition("\0") for text in unwrapped(distinct.dictionary).to_pylist())
    days = [read_day(first.strip('"'), second.strip('"'), order_is_given) for first, _, second in pairs]
    start_s = np.array([day.start_s for day in days]).reshape(-1, 3).T
    offset_s = np.array([day.offset_s for day in days])
    if all(np.array_equal(start_s[0], other, equal_nan=True) for other in start_s[1:]):
        start_s = start_s[:1]
    row = distinct.indices.to_numpy()
    zone = next((day.zone for day in days if day.zone), None)
    return Stamps((start_s - np.nan_to_num(offset_s))[:, row], np.isfinite(offset_s)[row], zone)
