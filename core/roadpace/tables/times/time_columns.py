"""Which columns hold the time of a fix."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Floats
from roadpace.clock.periods import DAY_S
from roadpace.clock.zones import LOCAL
from roadpace.errors import InputError
from roadpace.tables.cells import as_numbers, as_text, filled, flags, shown
from roadpace.tables.column_names import LOOSE, clock_rank, rank, ranked, start_rank, words_of
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.options import option
from roadpace.tables.preview import Preview
from roadpace.tables.times.dates import UNLIKELY_FROM_S
from roadpace.tables.times.gps_weeks import ROLLOVER_WEEKS, WEEK_S, from_gps_week, week_columns
from roadpace.tables.times.parse import Spelling, Stamps, read_stamps, spelling_beside_date, spelling_of
from roadpace.tables.times.stated_zones import zone_in_header
from roadpace.tables.times.zone_columns import find_zone_column, offsets_s

_COMPLETE = (Spelling.MOMENT, Spelling.EPOCH, Spelling.SERIAL)
_UNITS_S = {
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "us|µs|micros|microseconds?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
}
_UNITS_S |= {"min|mins|minutes": 60.0}
_PARTS = ("year", "month", "day", "hour", "min", "sec")
_LONGEST_DELAY_S = 60 * DAY_S  # a judgement: a tracker may upload weeks later, but not years
# A clock with no zone that is whole half hours from a prompt server's is local, and the server's is safer.
_ZONE_STEP_S, _PROMPT_S = 1800, 120
# Columbus loggers write YYMMDD under this header, in UTC unless they are set otherwise.
_COLUMBUS = {"index", "tag", "date", "time", "latitude n s", "longitude e w"}


@dataclass(frozen=True)
class TimeColumns:
    """How to get a time from a row."""

    time: str
    spelling: Spelling
    date: str | None = None
    parts: tuple[str, ...] = ()  # year, month, day, hour, minute and second, where each has a column
    zone: str | None = None  # stated by the header or the format
    date_order: str | None = None  # likewise
    half: str | None = None  # the column of AM and PM, where they stand apart
    unit_s: float = 1.0  # of a count from an unknown start, or of the time in a GPS week
    zones: str | None = None  # the column of each row's zone or offset
    later: str | None = None  # where `time` is a trip's start, the column of steps since then
    step_s: float = 1.0
    other_clock: str | None = field(default=None, compare=False)  # passed over for the receiver's

    @property
    def names(self) -> list[str]:
        """The columns that are read."""
        return [*self._written_in, *filter(None, (self.zones, self.later))]

    @property
    def _written_in(self) -> list[str]:
        return list(self.parts) or [name for name in (self.date, self.time, self.half) if name]

    def later_s(self, columns: dict[str, pa.Array]) -> Floats | None:
        """Return the seconds to add to the times, once they are in UTC."""
        return as_numbers(columns[self.later]) * self.step_s if self.later else None

    def read(self, columns: dict[str, pa.Array], order_is_given: bool) -> Stamps:
        """Return the times as written."""
        if self.spelling is Spelling.GPS_WEEK and self.date:
            utc_s = from_gps_week(
                as_numbers(columns[self.date]), as_numbers(columns[self.time]) * self.unit_s
            )
            return Stamps(utc_s[None, :], np.ones(len(utc_s), dtype=bool))
        if not self.parts:
            dates = columns[self.date] if self.date else None
            times = columns[self.time]
            if self.half:
                times = pc.binary_join_element_wise(as_text(times), as_text(columns[self.half]), " ")
            stamps = read_stamps(times, dates, self.spelling, order_is_given)
            return stamps if self.unit_s == 1 else replace(stamps, wall_s=stamps.wall_s * self.unit_s)
        parts = [as_text(columns[name]) for name in self.parts]
        dates, clocks = (
            pc.binary_join_element_wise(*parts[:3], "-"),
            pc.binary_join_element_wise(*parts[3:], ":"),
        )
        return read_stamps(clocks, dates, self.spelling, order_is_given)

    def reads(self, preview: Preview, before_s: float = np.inf) -> bool:
        """Return whether most of the preview's times can be read this way, as times before a moment."""
        wall_s = self.read(preview.top(self.names[::-1], 100), order_is_given=False).wall_s
        return wall_s.size > 0 and bool((wall_s < before_s).any(axis=0).mean() >= 0.5)

    def sentence(self) -> str:
        """Say how times are read."""
        unit = "" if self.unit_s == 1 else f", in units of {self.unit_s:g} s"
        text = f"Times are from {' and '.join(map(shown, self._written_in))}, as {self.spelling.value}{unit}."
        if self.other_clock:
            text += f" That is taken for the receiver's clock, rather than {shown(self.other_clock)}."
        if self.zones:
            text += f" Their zones are from {shown(self.zones)}."
        if self.later:
            text += f" They are the trips' starts, and {shown(self.later)} counts steps of {self.step_s:g} s."
        return text


def find_times(preview: Preview, taken: list[str]) -> TimeColumns:
    """Choose the time columns: as given, as the format defines, by name, or else by their values."""
    time, date = preview.given("time_column") or preview.table.roles.get("time"), preview.given("date_column")
    free = [name for name in preview.columns if name not in taken and name != date]
    search = _Search(preview, free, date)
    chosen = _from_start(preview, search, time) or search.of_each_row(time)
    if chosen is None:
        raise search.failure(time)
    _check_digits(preview, chosen)
    chosen = _with_half(preview, chosen)
    is_columbus = _COLUMBUS.issubset(" ".join(words_of(name)) for name in preview.columns)
    zone = next(filter(None, map(zone_in_header, reversed(chosen.names))), preview.table.zone)
    if zone in (None, LOCAL) and not search.stamps(chosen).is_utc.all():
        zones, cautions = find_zone_column(
            preview.columns, [each for each in free if each not in chosen.names]
        )
        preview.table.cautions.extend(cautions)
        chosen = replace(chosen, zones=zones)
        if zones and zone is None:
            chosen = search.beside_other_clock(chosen, zones, may_change=not time)
            zone = chosen.zone
    is_compact = len(str(preview.columns[chosen.names[0]][0]).strip()) == 6
    if is_columbus and is_compact:
        return replace(chosen, date_order="ymd", zone=preview.options.timezone or "UTC")
    return replace(chosen, zone=zone)


class _Search:
    """Looks at the values of a column only when its name makes it a candidate."""

    def __init__(self, preview: Preview, free: list[str], date: str | None) -> None:
        self._preview, self._free, self._date = preview, free, date
        self._spellings: dict[str, Spelling | None] = {}

    def spelling(self, name: str) -> Spelling | None:
        if name not in self._spellings:
            self._spellings[name] = spelling_of(self._preview.columns[name])
        return self._spellings[name]

    def stamps(self, chosen: TimeColumns) -> Stamps:
        """Return the first rows' times."""
        top = {name: self._preview.columns[name][:1000] for name in chosen.names}
        return chosen.read(top, order_is_given=False)

    def of_each_row(self, given: str | None) -> TimeColumns | None:
        """Return the reading of a table in which each row has its own time."""
        chosen = self.with_time(given) if given else self.by_name() or self.by_values()
        weeks = week_columns(self._free)
        is_vague = chosen is None or chosen.spelling is Spelling.ELAPSED
        if weeks and given in (None, weeks[1]) and (is_vague or (chosen and chosen.time in weeks)):
            chosen = self._in_weeks(*weeks) or chosen
        return self._on_board(chosen) if chosen and not given else chosen

    def _in_weeks(self, week: str, seconds: str) -> TimeColumns | None:
        weeks, counts = (as_numbers(self._preview.columns[name]) for name in (week, seconds))
        known = (weeks > 0) & (counts >= 0)
        if not known.any():
            return None
        is_in_ms = _unit_s(seconds) == 1e-3 or re.search("(?i)itow|^gms$", seconds)
        unit_s = 1e-3 if is_in_ms or np.median(counts[known]) > 2 * WEEK_S else 1.0
        if np.median(counts[known]) * unit_s > 2 * WEEK_S:
            return None
        if np.median(weeks[known]) < ROLLOVER_WEEKS:
            raise InputError(
                f"The GPS weeks in column {shown(week)} of {self._preview.name} start again every 1,024 "
                "weeks, so the year is unknown. Add 1024 to them for 1999 to April 2019, or 2048 for later."
            )
        return TimeColumns(seconds, Spelling.GPS_WEEK, week, unit_s=unit_s)

    def _on_board(self, chosen: TimeColumns) -> TimeColumns:
        """Prefer the receiver's clock: a server's shows when a fix arrived, often late and in a batch."""
        if chosen.spelling is Spelling.ELAPSED:
            return chosen
        others = [name for name in self._free if name not in chosen.names]
        for name in sorted(others, key=clock_rank):
            if clock_rank(name) >= min(clock_rank(chosen.time), 2):
                break
            rival = None if self.spelling(name) in (None, Spelling.ELAPSED) else self.with_time(name)
            if rival and self._is_sound_beside(rival, chosen):
                return replace(rival, other_clock=chosen.time)
        later = (name for _, name in ranked(others, "time") if clock_rank(name) > clock_rank(chosen.time))
        other = next((name for name in later if self.spelling(name) in _COMPLETE), None)
        return replace(chosen, other_clock=other)

    def _is_sound_beside(self, rival: TimeColumns, chosen: TimeColumns) -> bool:
        """Tell whether a second clock is as full and about as fine as the first, and keeps near it."""
        new, old = self.stamps(rival), self.stamps(chosen)
        new_s, old_s = np.fmax.reduce(new.wall_s), np.fmax.reduce(old.wall_s)
        both = np.isfinite(new_s + old_s)
        if not both.any() or both.sum() < 0.8 * np.isfinite(old_s).sum():
            return False
        apart_s = np.fmin.reduce(np.abs(new.wall_s[:, None] - old.wall_s), axis=(0, 1))[both]
        loses_zone = (
            _is_zoned(chosen, old) and not _is_zoned(rival, new) and not self._preview.options.timezone
        )
        least_s = float(apart_s.min())
        off_s = abs(least_s - _ZONE_STEP_S * max(round(least_s / _ZONE_STEP_S), 1))
        is_fine = 2 * len(np.unique(new_s[both] // 1)) >= len(np.unique(old_s[both] // 1))
        return is_fine and least_s < _LONGEST_DELAY_S and not (loses_zone and off_s < _PROMPT_S)

    def beside_other_clock(self, chosen: TimeColumns, zones: str, may_change: bool) -> TimeColumns:
        """Keep the zones off a clock that a second one shows to be in UTC: they are the second's."""
        own = self.stamps(chosen)
        known_s = own.wall_s[(own.wall_s > 0) & (own.wall_s < UNLIKELY_FROM_S)]
        near_s = float(known_s[0]) if len(known_s) else 0.0
        offset_s, is_signed = offsets_s(self._preview.columns[zones][:1000], near_s)
        for name in self._free:
            is_local = zone_in_header(name) == LOCAL
            is_named = is_local or rank(name, "time") is not None or rank(name, "date") is not None
            other = self.with_time(name) if is_named and name not in chosen.names else None
            if other is None or other.spelling is Spelling.ELAPSED:
                continue
            stamps = self.stamps(other)
            ahead_s = stamps.wall_s - own.wall_s
            if _is_zoned(other, stamps) and not is_local:
                is_utc = stamps.is_utc.all() or zone_in_header(name) == "UTC"
                gap_s = ahead_s if is_utc else np.full_like(ahead_s, np.nan)
            elif is_local:
                gap_s = np.where(stamps.is_utc, ahead_s, np.abs(ahead_s) - np.abs(offset_s))
            else:
                gap_s = np.where(is_signed, ahead_s - offset_s, np.nan)
            if ((np.abs(gap_s) < _PROMPT_S) & (np.abs(offset_s) > 0)).any(axis=0).mean() > 0.5:
                return replace(chosen, zones=None, zone="UTC")
            # Where the offset is 0 or unknown, only the local clock is sure to be in the zones.
            is_open = may_change and not chosen.later and not (np.abs(offset_s) > 0).any()
            if is_local and is_open and self._is_sound_beside(other, chosen):
                return replace(_with_half(self._preview, other), zones=zones, zone=LOCAL)
        return chosen

    def start(self) -> TimeColumns | None:
        """Return the reading of a trip's start."""
        starts = [name for name in self._free if start_rank(name) == 0]
        found = (self.with_time(name) for name in starts if self.spelling(name) is not Spelling.ELAPSED)
        others = _Search(self._preview, [name for name in self._free if start_rank(name) == 1], self._date)
        return next(filter(None, found), None) or others.by_name() or others.by_values()

    def with_time(self, time: str) -> TimeColumns | None:
        """Return the reading of one column, with a date column if it holds only times of day."""
        spelling = self.spelling(time)
        if spelling in _COMPLETE:
            return TimeColumns(time, spelling)
        dates = [self._date] if self._date else self._dates_for(time)
        beside = spelling_beside_date(self._preview.columns[time]) if dates else None
        for date in dates if beside else ():
            chosen = TimeColumns(time, beside or Spelling.MOMENT, date)
            if chosen.reads(self._preview):
                return chosen
        if spelling is not Spelling.ELAPSED or any(self._may_hold_dates(date) for date in dates):
            return None
        is_typed = pa.types.is_duration(self._preview.columns[time].type)
        return TimeColumns(time, spelling, unit_s=1.0 if is_typed else _unit_s(time))

    def _may_hold_dates(self, name: str) -> bool:
        """Tell a column of dates from a count such as `DayNum`."""
        return (
            name == self._date
            or (rank(name, "date") or 0) < LOOSE
            or self.spelling(name) is not Spelling.ELAPSED
        )

    def _dates_for(self, time: str) -> list[str]:
        """Return the columns that could hold the date, those in the same zone as the time first."""
        dates = [name for _, name in ranked(self._free, "date") if name != time]
        if self.spelling(time) is Spelling.CLOCK:
            dates += [name for name in self._free if self.spelling(name) is Spelling.DATE]
        return sorted(dates, key=lambda name: zone_in_header(name) != zone_in_header(time))

    def by_name(self) -> TimeColumns | None:
        # Of "UTC TIME" and "LOCAL TIME", the first needs no zone.
        named = [(fit, zone_in_header(name) != "UTC", name) for fit, name in ranked(self._free, "time")]
        named += [(LOOSE - 1, False, name) for fit, name in ranked(self._free, "date") if fit < LOOSE]
        elapsed = None
        for fit, is_not_utc, name in sorted(named, key=lambda each: (*each[:2], clock_rank(each[2]))):
            chosen = self.with_time(name)
            if chosen and chosen.spelling is Spelling.ELAPSED:
                elapsed = elapsed or (chosen if fit < LOOSE - 1 else None)
            elif chosen:
                rivals = [each[2] for each in named if each[:2] == (fit, is_not_utc)]
                rivals = [each for each in rivals if clock_rank(each) == clock_rank(name)]
                self._preview.only(
                    [each for each in rivals if self.spelling(each) == self.spelling(name)],
                    option("time_column"),
                )
                return chosen
        return self._in_parts() or (elapsed and (self.by_values() or elapsed))

    def _in_parts(self) -> TimeColumns | None:
        found = [
            next(
                (name for name in self._free if re.fullmatch(f"{part}(ute|ond)?s?", "".join(words_of(name)))),
                "",
            )
            for part in _PARTS
        ]
        return TimeColumns(found[3], Spelling.MOMENT, parts=tuple(found)) if all(found) else None

    def by_values(self) -> TimeColumns | None:
        """Take the column whose times change most often: a trip's id or start may look like a time too."""
        fitting = list(self._fitting())
        # The digits of a device's number, such as 350912081530123, can spell a moment of the 2030s.
        likely = [chosen for chosen in fitting if chosen.reads(self._preview, UNLIKELY_FROM_S)]
        return next(iter(likely or fitting), None)

    def _fitting(self) -> Iterator[TimeColumns]:
        for spellings in ((Spelling.MOMENT, Spelling.CLOCK), (Spelling.EPOCH,)):
            names = [name for name in self._free if self.spelling(name) in spellings]
            names = [name for name in names if not {"id", "imei"} & set(words_of(name))]
            changes = {name: len(self._preview.columns[name][:5000].unique()) for name in names}
            for name in sorted(names, key=lambda name: -changes[name]):
                if chosen := self.with_time(name):
                    yield chosen

    def failure(self, given: str | None) -> InputError:
        """Say why there are no times."""
        preview = self._preview
        suspects = (
            [given] if given else [name for role in ("time", "date") for _, name in ranked(self._free, role)]
        )
        for name in suspects:
            for cell in as_text(filled(preview.columns[name], 1)).to_pylist():
                what = f"Column {shown(name)} of {preview.name} holds"
                if self.spelling(name) is Spelling.CLOCK:
                    cure = f"Name the column of dates with {option('date_column')}, or add one."
                    return InputError(f"{what} times of day, such as {shown(cell)}, but no date. {cure}")
                if self.spelling(name) is Spelling.DATE:
                    cure = f"Name the column of times with {option('time_column')}."
                    return InputError(f"{what} dates, such as {shown(cell)}, but no times of day. {cure}")
                cure = f"Write them as 2013-07-01T00:08:23Z, or choose with {option('time_column')}."
                return InputError(f"{what} values such as {shown(cell)}, which are not times. {cure}")
        cure = "Export the recorded track, with its timestamps"
        if "place" in preview.table.roles:
            cure += f", or give each line a start and {option('interval_s', 'SECONDS')}"
        elif "time" not in preview.table.roles:
            cure += f", or name a column among {preview.listing()} with {option('time_column')}"
        return InputError(f"{preview.name} has no times, and travel times need the time of each fix. {cure}.")


def _is_zoned(chosen: TimeColumns, stamps: Stamps) -> bool:
    return bool(stamps.is_utc.any() or zone_in_header(chosen.time))


def _from_start(preview: Preview, search: _Search, given: str | None) -> TimeColumns | None:
    """Return the times of a line's vertices, where they are counted from its start."""
    roles, interval_s = preview.table.roles, preview.options.interval_s
    later = roles.get("offset") or (roles.get("place") if interval_s else None)
    if later is None:
        return None
    step_s = _unit_s(later) if "offset" in roles else float(interval_s or 1)
    start = search.with_time(given) if given and given != later else search.start()
    if start and start.time != later:
        return replace(start, later=later, step_s=step_s)
    if "offset" in roles:
        return TimeColumns(later, Spelling.ELAPSED, unit_s=step_s)
    raise NotTracesError(
        f"{preview.name} holds lines, but no times at which they start. Name a column among "
        f"{preview.listing()} with {option('time_column')}."
    )


def _with_half(preview: Preview, chosen: TimeColumns) -> TimeColumns:
    """Take in a column of AM and PM that follows the times."""
    following = dict(pairwise(preview.columns)).get(chosen.time)
    if following is None or chosen.spelling is not Spelling.MOMENT or chosen.parts:
        return chosen
    halves = flags(pc.match_substring_regex(as_text(filled(preview.columns[following], 20)), "(?i)^[ap]m$"))
    trial = replace(chosen, half=following)
    return trial if len(halves) and halves.all() and trial.reads(preview) else chosen


def _unit_s(name: str) -> float:
    """Return the seconds in the unit that a header such as `Timestamp(ms)` names."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return next((size for unit, size in _UNITS_S.items() if words and re.fullmatch(unit, words[-1])), 1.0)


def _check_digits(preview: Preview, chosen: TimeColumns) -> None:
    top = as_text(filled(preview.columns[chosen.time], 50))
    if (
        chosen.spelling is Spelling.EPOCH
        and flags(pc.match_substring_regex(top, r"^\d[.,]\d{1,6}[eE]")).all()
    ):
        raise InputError(
            f"The times in column {shown(chosen.time)} of {preview.name} have lost their last digits, as in "
            f"{shown(top[0])}. A spreadsheet does that: export the file again from its source."
        )
