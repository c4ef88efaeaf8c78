"""The zone that a column's name states, and a column of wall-clock times to UTC. See also `clock.zones`."""

import re
from datetime import tzinfo

import numpy as np
import pandas as pd

from roadpace.arrays import Floats
from roadpace.clock.zones import ABBREVIATION_HOURS, LOCAL, SHARED_ABBREVIATIONS, zone_named


def zone_in_header(name: str) -> str | None:
    """Return the zone that a column's name states, as in "Time (UTC)", "time_utc+2" or "LocalTime"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()
    for pattern, text in ((r"[A-Za-z]+/[\w/+-]+", name), (r"(?:utc|gmt|\() ?[+-]\d[\d:]*", spaced)):
        for found in re.findall(pattern, text):
            if zone_named(found.lstrip("(")):
                return str(found.lstrip("("))
    words = re.findall(r"[a-z]+", spaced)
    if any(word.startswith(("utc", "gmt")) or word.endswith("utc") or word == "zulu" for word in words):
        return "UTC"
    if any(word.startswith(("local", "lokal", "ortszeit")) for word in words):
        return LOCAL
    # "Time (EST)" is often written all year round, so an abbreviation is taken as the place's own clock.
    abbreviations = {*SHARED_ABBREVIATIONS, *ABBREVIATION_HOURS} - {"z", "ut"}
    capitals = {word.lower() for word in re.findall(r"(?<![A-Za-z])[A-Z]{3,4}(?![A-Za-z])", name)}
    return LOCAL if capitals & abbreviations else None


def wall_to_utc(wall_s: Floats, zone: tzinfo) -> Floats:
    """Return UTC for wall-clock times; NaN for those that a clock change skipped or repeated."""
    fixed = zone.utcoffset(None)
    if fixed is not None:
        return wall_s - fixed.total_seconds()
    whole = np.floor(np.nan_to_num(wall_s)).astype(np.int64)
    moments = pd.DatetimeIndex(whole.astype("datetime64[s]")).tz_localize(zone, "NaT", "NaT")
    return np.where(moments.isna(), np.nan, wall_s + (moments.as_unit("s").asi8 - whole))
