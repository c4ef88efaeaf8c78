"""A column that gives each row's time zone, or its offset from UTC."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
import pyarrow as pa

from roadpace.arrays import Bools
from roadpace.clock.zones import LOCAL, SHARED_ABBREVIATIONS, zone_named
from roadpace.tables.cells import PLACEHOLDERS, as_text, filled
from roadpace.tables.column_names import words_of

_PLAIN_NAME = re.compile(
    r"(?:time)?(?:timezone|tz|zeitzone|fuseauhoraire|zonahoraria|fusohorario|fusoorario|tijdzone|时区|часовоипояс"
    r"|(?:utc|gmt|zone|local)offset|offset(?:from|to)?(?:utc|gmt))"
)
_VAGUE_NAMES = ("zone", "offset", "timeoffset", "zoneid")  # as well of a fare, or of a distance
_NUMBER = re.compile(r"[-+]?\d{1,8}(?:[.,]\d+)?", re.ASCII)
_QUARTER_HOUR_S, _WIDEST_S = 900, 14 * 3600  # every zone's offset is a multiple of the one, up to the other
UNKNOWN = "?"


def find_zone_column(columns: dict[str, pa.Array], free: Iterable[str]) -> str | None:
    """Return a column that is named like a zone, and holds zones. An offset is taken before a zone's name."""
    found = []
    for name in free:
        joined = "".join(words_of(name))
        is_plain = any(_PLAIN_NAME.match("".join(words_of(name)[at:])) for at in (0, 1))
        if is_plain or joined in _VAGUE_NAMES:
            texts = as_text(filled(columns[name], 200)).to_pylist()
            zones = [_zone_in(text) if is_plain or not _NUMBER.fullmatch(text) else UNKNOWN for text in texts]
            if zones and np.mean([zone != UNKNOWN for zone in zones]) >= (0.5 if is_plain else 1):
                found.append((zones[0][:1] not in "+-", name))
    return min(found)[1] if found else None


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
        is_number = _NUMBER.fullmatch(text) and not text.startswith(("+", "-0"))
        fixed = zone_named(zone) if is_number and zone != UNKNOWN else None
        is_turned = bool(fixed and usual and fixed.utcoffset(None) == -usual)
        zone = zone.translate(str.maketrans("+-", "-+")) if is_turned else zone
        codes[here if zone == LOCAL else zone, is_turned].append(code)
    for (zone, is_turned), group in codes.items():
        yield zone, is_turned, np.isin(encoded.indices.to_numpy(), group)


@lru_cache(maxsize=1024)
def _zone_in(text: str) -> str:
    """Return what `zone_named` takes, LOCAL, UNKNOWN, or "" for an empty cell."""
    if text.lower() in PLACEHOLDERS:
        return ""
    if _NUMBER.fullmatch(text) and not re.fullmatch(r"[-+]0\d[034][05]|\+1[0-4][034][05]|-1[0-2]00", text):
        return _offset(float(text.replace(",", ".")))
    if len(text) < 60 and zone_named(text):
        return text
    # Windows' names and shared abbreviations are taken as the place's own clock, as in a header.
    is_local = re.search(r"(?i)^\((utc|gmt)|(standard|daylight|summer) time$|\(US & Canada\)", text)
    return LOCAL if is_local or text.lower() in (LOCAL, *SHARED_ABBREVIATIONS) else UNKNOWN


def _offset(number: float) -> str:
    """Return hours, minutes, seconds or milliseconds as "+01:00": the sizes of offsets do not overlap."""
    for unit_s in (3600, 60, 1, 1e-3):
        seconds = round(abs(number) * unit_s)
        if seconds <= _WIDEST_S and seconds % _QUARTER_HOUR_S == 0 and (seconds or not number):
            return f"{'-' if number < 0 else '+'}{seconds // 3600:02}:{seconds % 3600 // 60:02}"
    return UNKNOWN
