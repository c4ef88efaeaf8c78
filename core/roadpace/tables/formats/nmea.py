"""NMEA 0183 logs: RMC, GGA and GLL sentences for positions; RMC and ZDA for the date."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import reduce
from operator import xor

from roadpace.clock.periods import DAY_S
from roadpace.errors import InputError
from roadpace.tables.files.encodings import Text
from roadpace.tables.raw_table import CHUNK_ROWS, NO_FIX, RawTable, Row, chunks_of_rows
from roadpace.tables.times.dates import full_year

SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](RMC|GGA|GLL|ZDA),([^$*\n]*)(?:\*([0-9A-Fa-f]{2}))?")
DAMAGED = "damaged sentence"

# Where each kind of sentence has its time, its latitude, and its status, with the statuses that mean no fix.
_LAYOUTS = {"RMC": (0, 2, 1, ("V",)), "GGA": (0, 1, 5, ("0", "")), "GLL": (4, 0, 5, ("V",))}
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)", re.ASCII)
_DEGREES_MINUTES = re.compile(r"(\d{1,3})([0-5]\d\.\d*),([NSEW])", re.ASCII)


@dataclass
class _Fix:
    """What the sentences of one instant say."""

    line: int
    clock_s: float
    day: date | None = None
    position: tuple[str, str] | str | None = None  # or the reason why there is none
    knots: str | None = None


def read_nmea(text: Text) -> RawTable:
    """Open an NMEA log."""
    chunks = chunks_of_rows(("time", "lon", "lat", "speed"), _dated(_instants(text), text.source.name))
    roles = {"time": "time", "lon": "lon", "lat": "lat"}
    return RawTable("NMEA", next(chunks), lambda _: chunks, crs="EPSG:4326", zone="UTC", roles=roles)


def _instants(text: Text) -> Iterator[_Fix]:
    """Merge the sentences that share a time."""
    current = None
    lines = (line for block in text.whole_lines() for line in block.decode().removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        for found in SENTENCE.finditer(line):
            fix = _read_sentence(found, number)
            if fix.clock_s < 0:
                yield fix
            elif current and fix.clock_s == current.clock_s:
                current.day = current.day or fix.day
                current.position = current.position or fix.position
                current.knots = current.knots or fix.knots
            else:
                if current:
                    yield current
                current = fix
    if current:
        yield current


def _read_sentence(found: re.Match[str], line: int) -> _Fix:
    kind, fields = found[1], found[2].split(",")
    is_whole = len(fields) >= {"RMC": 9, "GGA": 7, "GLL": 5, "ZDA": 4}[kind]
    if not is_whole or (found[3] and reduce(xor, found[0][1:-3].encode()) != int(found[3], 16)):
        return _Fix(line, -1, position=None if kind == "ZDA" else DAMAGED)
    clock = _CLOCK.fullmatch(fields[4 if kind == "GLL" else 0])
    clock_s = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]) if clock else -1
    if kind == "ZDA":
        return _Fix(line, clock_s, _date(fields[3], fields[2], fields[1]))
    _, at, status, void = _LAYOUTS[kind]
    if [*fields, "A"][status] in void:  # without a fix, the receiver's date is not to be trusted either
        return _Fix(line, clock_s, position=NO_FIX)
    lat, lon = _degrees(fields[at : at + 2]), _degrees(fields[at + 2 : at + 4])
    stamp = fields[8] if kind == "RMC" and len(fields[8]) == 6 else ""
    day = _date(str(full_year(int(stamp[4:]))), stamp[2:4], stamp[:2]) if stamp[4:].isdecimal() else None
    position = (lon, lat) if lon and lat and clock else DAMAGED
    return _Fix(line, clock_s, day, position, fields[6] if kind == "RMC" else None)


def _degrees(fields: list[str]) -> str | None:
    found = _DEGREES_MINUTES.fullmatch(",".join(fields))
    return found and repr((int(found[1]) + float(found[2]) / 60) * (-1 if found[3] in "SW" else 1))


def _date(year: str, month: str, day: str) -> date | None:
    try:
        return date(int(year), int(month), int(day)) if 1980 <= int(year) < 2100 else None
    except (ValueError, OverflowError):
        return None


def _dated(fixes: Iterator[_Fix], name: str) -> Iterator[Row]:
    """Give each fix the date of its nearest dated neighbour, allowing for midnight."""
    waiting: list[_Fix] = []
    known: _Fix | None = None
    for fix in fixes:
        if isinstance(fix.position, str):
            yield fix.line, fix.position
        elif fix.position:
            waiting.append(fix)
        known = fix if fix.day and fix.clock_s >= 0 else known
        if known and known.day:
            for each in waiting:
                each.day = each.day or known.day + timedelta(round((known.clock_s - each.clock_s) / DAY_S))
                minutes, seconds = divmod(each.clock_s, 60)
                moment = f"{each.day}T{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}Z"
                yield each.line, [moment, *(each.position or ()), each.knots]
            known, waiting = waiting[-1] if waiting else known, []
        elif len(waiting) > CHUNK_ROWS:
            break
    if waiting:
        raise InputError(f"{name} has times of day but no date. Log RMC or ZDA sentences as well as GGA.")
