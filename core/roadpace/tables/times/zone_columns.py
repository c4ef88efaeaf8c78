"""A column that gives each row's time zone, or its offset from UTC."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
import pyarrow as pa

from roadpace.arrays import Bools, Floats
from roadpace.clock.periods import DAY_S
from roadpace.clock.zones import LOCAL, SHARED_ABBREVIATIONS, zone_named
from roadpace.errors import InputError
from roadpace.tables.cells import PLACEHOLDERS, as_text, filled, shown
from roadpace.tables.column_names import words_of
from roadpace.tables.times.windows_zones import windows_zone, winter_offsets_s

_PLAIN_NAME = re.compile(
    r"(?:time)?(?:timezone|tz|zeitzone|fuseauhoraire|zonahoraria|fusohorario|fusoorario|tijdzone|时区|часовоипояс"
    r"|(?:utc|gmt|zone|local)offset|offset(?:from|to)?(?:utc|gmt))"
)
_VAGUE_NAMES = ("zone", "offset", "timeoffset", "zoneid")  # as well of a fare, or of a distance
_NUMBER = re.compile(r"[-+]?\d{1,8}(?:[.,]\d+)?", re.ASCII)
_QUARTER_HOUR_S, _WIDEST_S = 900, 14 * 3600  # every zone's offset is a multiple of the one, up to the other
UNKNOWN = "?"
_CURE = "Write names such as America/New_York, or offsets such as +05:30."


def is_named_like_zone(name: str) -> bool:
    """Return whether a column of this name may hold zones."""
    words = words_of(name)
    return "".join(words) in _VAGUE_NAMES or any(_PLAIN_NAME.match("".join(words[at:])) for at in (0, 1))


def find_zone_column(columns: dict[str, pa.Array], free: Iterable[str]) -> tuple[str | None, list[str]]:
    """Return a column that is named like a zone and holds zones, or else cautions about those that hold none.

    An offset is taken before a zone's name.
    """
    found, cautions = [], []
    for name in free:
        if is_named_like_zone(name):
            is_plain = "".join(words_of(name)) not in _VAGUE_NAMES
            texts = as_text(filled(columns[name], 200)).to_pylist()
            zones = [_zone_in(text) if is_plain or not _NUMBER.fullmatch(text) else UNKNOWN for text in texts]
            if zones and np.mean([zone != UNKNOWN for zone in zones]) >= (0.5 if is_plain else 1):
                found.append((zones[0][:1] not in "+-", name))
            elif is_plain and UNKNOWN in zones:
                cell = shown(texts[zones.index(UNKNOWN)])
                cautions.append(f"Column {shown(name)} is not used: {cell} is no known time zone. {_CURE}")
    return (min(found)[1], []) if found else (None, cautions)


def offsets_s(cells: pa.Array, near_s: float) -> tuple[Floats, bool]:
    """Return each row's offset from UTC at about this time, or NaN, and whether their signs are sure."""
    texts, offsets = as_text(cells).to_pylist(), {}
    for text in set(texts):
        name = _zone_in(text)
        zone = None if name in ("", LOCAL, UNKNOWN) else zone_named(name)
        offset = datetime.fromtimestamp(near_s, zone).utcoffset() if zone else None
        offsets[text] = np.nan if offset is None else offset.total_seconds()
    # Only minutes are counted westwards.
    is_sure = not any(_is_bare(text) and abs(float(text.replace(",", "."))) > 14 for text in offsets)
    return np.array([offsets[text] for text in texts]), is_sure


def rows_by_zone(cells: pa.Array, here: str, near_s: float) -> Iterator[tuple[str, bool, Bools]]:
    """Yield each zone in the cells, whether its sign was turned round, and its rows.

    The zone is "" where the cell is empty. JavaScript counts an offset westwards, so a bare number that is
    just the opposite of the offset of the zone `here`, at the time `near_s`, is taken to be counted so.
    """
    encoded = as_text(cells).dictionary_encode()
    usual = datetime.fromtimestamp(near_s, zone_named(here) or UTC).utcoffset()
    codes = defaultdict(list)
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        zone = _zone_in(text)
        if zone == LOCAL and text.lower() != LOCAL and not _is_name_of(text, here, near_s):
            raise InputError(f"The time zone {shown(text)} is unclear, and is not that of {here}. {_CURE}")
        if text.endswith("Standard Time") and _is_name_of(text, here, near_s) and "/" in zone:
            # Browsers call Arizona's clock "Mountain Standard Time", which in Windows is Denver's.
            zone = here if winter_offsets_s(zone) & winter_offsets_s(here) else zone
        fixed = zone_named(zone) if _is_bare(text) and zone != UNKNOWN else None
        is_turned = bool(fixed and usual and fixed.utcoffset(None) == -usual)
        zone = zone.translate(str.maketrans("+-", "-+")) if is_turned else zone
        codes[here if zone == LOCAL else zone, is_turned].append(code)
    for (zone, is_turned), group in codes.items():
        yield zone, is_turned, np.isin(encoded.indices.to_numpy(), group)


def _is_bare(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not text.startswith(("+", "-0"))


def _is_name_of(text: str, here: str, near_s: float) -> bool:
    """Return whether the place's own clock is called "CST", say, or "British Summer Time"."""
    short = "".join(word[0] for word in text.split()) if " " in text else text
    moments = (datetime.fromtimestamp(near_s + days * DAY_S, zone_named(here)) for days in (0, 120, 240))
    return short.upper() in {moment.tzname() for moment in moments}


@lru_cache(maxsize=1024)
def _zone_in(text: str) -> str:
    """Return what `zone_named` takes, LOCAL, UNKNOWN, or "" for an empty cell."""
    if text.lower() in PLACEHOLDERS:
        return ""
    if _NUMBER.fullmatch(text) and not re.fullmatch(r"[-+]0\d[034][05]|\+1[0-4][034][05]|-1[0-2]00", text):
        return _offset(float(text.replace(",", ".")))
    plain = re.sub(r"(?<=\d) \(.*\)$", "", text)  # JavaScript writes "GMT-0500 (EST)"
    for name in (plain, plain.replace(" ", "_")):
        if len(name) < 60 and zone_named(name):
            return name
    if zone := windows_zone(text):
        return zone
    is_local = re.search(r"(?i)(standard|daylight|summer|mean) time$", text)
    return LOCAL if is_local or text.lower() in (LOCAL, *SHARED_ABBREVIATIONS) else UNKNOWN


def _offset(number: float) -> str:
    """Return hours, minutes, seconds or milliseconds as "+01:00": the sizes of offsets do not overlap."""
    for unit_s in (3600, 60, 1, 1e-3):
        seconds = round(abs(number) * unit_s)
        if seconds <= _WIDEST_S and seconds % _QUARTER_HOUR_S == 0 and (seconds or not number):
            return f"{'-' if number < 0 else '+'}{seconds // 3600:02}:{seconds % 3600 // 60:02}"
    return UNKNOWN
