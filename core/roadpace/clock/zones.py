"""Time zones as people name them, and the zone of a place."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from roadpace.errors import InputError

LOCAL = "local"  # stands for the zone of the place

_ABBREVIATIONS_BY_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "mdt",
    -5: "est",
    -4: "edt",
    -3: "brt",
    0: "z utc gmt ut zulu wet",
    1: "west cet mez",
    2: "cest mesz eet sast",
    3: "eest msk",
    8: "sgt hkt awst",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
ABBREVIATION_HOURS = {
    name: hours for hours, names in _ABBREVIATIONS_BY_HOURS.items() for name in names.split()
}
# CST, IST and BST each name several zones, so they are read as "the zone of the place".
SHARED_ABBREVIATIONS = ("cst", "cdt", "ist", "bst", "ast", "adt")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?")


def offset_s(text: str) -> float | None:
    """Return the seconds ahead of UTC that "Z", "+02:00", "UTC-6" or "CEST" stands for."""
    text = text.strip().lower()
    if text in ABBREVIATION_HOURS:
        return ABBREVIATION_HOURS[text] * 3600.0
    found = _OFFSET.fullmatch(text)
    if not found or int(found[2]) > 14:
        return None
    return (-1.0 if found[1] == "-" else 1.0) * (int(found[2]) * 3600 + int(found[3] or 0) * 60)


def zone_named(text: str) -> tzinfo | None:
    """Return the zone with this IANA name, abbreviation or offset, in any case. Its `str` names it again."""
    text = text.strip()
    if text.lower() in ("utc", "gmt", "z"):
        return UTC
    # An exact name first, since listing all zones would slow every command that opens a model.
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        return ZoneInfo(text)
    if name := _iana_names().get(text.lower()):
        return ZoneInfo(name)
    offset = offset_s(text)
    return None if offset is None else timezone(timedelta(seconds=offset))


def local_zone_name(given: str | None) -> str | None:
    """Return the name of the zone that a user gave for local time; None stands for that of the place."""
    if given in (None, LOCAL):
        return None
    zone = zone_named(str(given))
    if zone is None:
        raise InputError(
            f"There is no time zone '{given}'. Give --local-timezone (local_timezone=) a name such as "
            "Europe/Lisbon, or an offset such as +02:00."
        )
    return str(zone)


def zone_at(lon: float, lat: float) -> str:
    """Return the IANA zone of a place. On the open sea it starts with "Etc/"."""
    import tzfpy  # slow to load, and a saved model knows its zone

    return tzfpy.get_tz(lon, lat) or "Etc/UTC"


def country_at(lon: float, lat: float) -> str:
    """Return the ISO 3166 code of a place's country, by its time zone; "" on the open sea."""
    return _countries().get(zone_at(lon, lat), "")


def is_on_land(lon: float, lat: float) -> bool:
    """Return whether a position is on or near land that has roads."""
    return -57 < lat < 79 and abs(lon) <= 180 and not zone_at(lon, lat).startswith("Etc/")


def utc_text(seconds: float) -> str:
    """Return seconds since 1970 as "2025-03-03T08:30:00Z", with milliseconds if they are not whole."""
    precision = "milliseconds" if seconds % 1 else "seconds"
    # isoformat cuts digits off, so a tenth of a millisecond keeps 0.123 from becoming 0.122.
    moment = datetime.fromtimestamp(round(seconds, 3) + 1e-4 * bool(seconds % 1), UTC)
    return moment.isoformat(timespec=precision).replace("+00:00", "Z")


@cache
def _countries() -> dict[str, str]:
    lines = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {row[2]: row[0] for row in rows}


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
