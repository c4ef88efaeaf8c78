"""A user's choice of rows, checked once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from roadpace.arrays import Bools, Ints
from roadpace.clock.periods import USUAL_WEEKEND, Days, days_text, parse_days, parse_weekend
from roadpace.clock.zones import local_zone_name
from roadpace.errors import InputError
from roadpace.tables.options import option
from roadpace.traces.choice.conditions import Condition, parse_condition
from roadpace.traces.choice.date_spans import DateSpan, parse_date, parse_spans
from roadpace.traces.choice.record import ChoiceRecord


@dataclass(frozen=True)
class RowChoice:
    """What a row must meet to be used. By default every row does."""

    conditions: tuple[Condition, ...] = ()
    from_date: date | None = None
    to_date: date | None = None
    days: Days = ()
    skip_dates: tuple[DateSpan, ...] = ()
    zone: str | None = None  # of the dates and days; None for that of each file's place

    @classmethod
    def parse(
        cls,
        *,
        where: object,
        from_date: object,
        to_date: object,
        days: object,
        skip_dates: object,
        weekend: object,
        local_timezone: str | None,
    ) -> "RowChoice":
        """Read the arguments of `read_traces`."""
        first = None if from_date is None else parse_date(from_date, "from_date")
        last = None if to_date is None else parse_date(to_date, "to_date")
        if first and last and first > last:
            raise InputError(f"{option('from_date', str(first))} is after --to-date {last}. Swap them.")
        days_off = parse_weekend(_joined(weekend)) if weekend else USUAL_WEEKEND
        return cls(
            tuple(dict.fromkeys(parse_condition(str(text)) for text in _each(where))),
            first,
            last,
            () if days is None else parse_days(_joined(days), days_off),
            parse_spans(_each(skip_dates), "skip_dates"),
            local_zone_name(local_timezone),
        )

    @property
    def has_calendar(self) -> bool:
        """Whether a row's local day matters."""
        return bool(self.from_date or self.to_date or self.days or self.skip_dates)

    def unwanted_days(self, ordinals: Ints) -> Iterator[tuple[str, Bools]]:
        """Yield each choice of days by name, with those that it leaves out; see `date.toordinal`."""
        if self.from_date:
            yield f"--from-date {self.from_date}", ordinals < self.from_date.toordinal()
        if self.to_date:
            yield f"--to-date {self.to_date}", ordinals > self.to_date.toordinal()
        if self.days:
            yield f"--days {days_text(self.days)}", ~np.isin((ordinals - 1) % 7, self.days)
        if self.skip_dates:
            skipped = np.zeros(len(ordinals), dtype=bool)
            for first, last in self.skip_dates:
                skipped |= (ordinals >= first.toordinal()) & (ordinals <= last.toordinal())
            yield "--skip-dates", skipped

    def exclusions(self) -> list[str]:
        """Return the choices that name what to leave out, and so do nothing at all if mistyped."""
        names = [f"--where {each}" for each in self.conditions if each.is_negated]
        return names + ["--skip-dates"] * bool(self.skip_dates)

    def record(self) -> ChoiceRecord:
        """Return the choice as summaries keep it, but for the zone, which each file may settle."""
        record: ChoiceRecord = {}
        if self.conditions:
            record["where"] = list(map(str, self.conditions))
        if self.from_date:
            record["from_date"] = str(self.from_date)
        if self.to_date:
            record["to_date"] = str(self.to_date)
        if self.days:
            record["days"] = days_text(self.days)
        if self.skip_dates:
            record["skip_dates"] = list(map(str, self.skip_dates))
        return record


def _each(given: object) -> list[object]:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return list(given)
    return [] if given is None else [given]


def _joined(given: object) -> str:
    return ",".join(map(str, _each(given)))
