"""Google's Timeline: the exports of Android and iOS, and Takeout's Records.json and semantic history."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, datetime
from math import isfinite, nan
from typing import Any

from roadpace.tables.files.encodings import Text
from roadpace.tables.formats.json_values import Values, cell, items, member, top_values, values_under
from roadpace.tables.raw_table import RawTable, Row, chunks_of_rows

_LISTS = ("semanticSegments", "rawSignals", "timelineObjects", "timelineEdits")
_NAMED_LIST = re.compile(rf'"(?:{"|".join(_LISTS)})"\s*:\s*\[')
_RECORDS = re.compile(r'\{\s*"locations"\s*:\s*\[')
_DEGREES = re.compile(r"(?:geo:)?\s*(-?[\d.]+)[^\d,]*,\s*(-?[\d.]+)[^\dSW]*")  # "geo:1.5,2.5" or "1.5°, 2.5°"
_NAMES = ("time", "lon", "lat", "activity", "device")
_ALL_JOURNEYS = "A timeline holds every journey, on foot and by rail too. Keep only those that you study."

_Fix = tuple[float, Any]  # seconds since 1970, and a place as it is written


def is_timeline(head: str) -> bool:
    """Return whether a text starts as one of the exports does."""
    if head.startswith("["):
        return '"startTime"' in head and ('"timelinePath"' in head or '"topCandidate"' in head)
    is_records = _RECORDS.match(head) and '"latitudeE7"' in head
    return head.startswith("{") and bool(is_records or _NAMED_LIST.search(head))


def read_timeline(text: Text) -> RawTable:
    """Open an export. Only positions that have a time of their own are fixes."""
    is_records = _RECORDS.match(text.head())
    chunks = chunks_of_rows(_NAMES, _record_rows(text) if is_records else _segment_rows(text))
    return RawTable(
        "Google Timeline",
        next(chunks),
        lambda _: chunks,
        crs="EPSG:4326",
        roles={"time": "time", "lon": "lon", "lat": "lat", "segment": "device"},
        notes=[]
        if is_records
        else ["Visits, and waypoints that have no time, are not fixes.", _ALL_JOURNEYS],
    )


def _record_rows(text: Text) -> Iterator[Row]:
    for line, record in values_under(text, "locations"):
        if isinstance(record, dict):
            yield line, [*_cells(_moment(record, "timestamp"), record), None, cell(record.get("deviceTag"))]
        else:
            yield line, record if isinstance(record, str) else "not a record"


def _segments(text: Text) -> Values:
    return top_values(text) if text.head().startswith("[") else values_under(text, *_LISTS)


def _segment_rows(text: Text) -> Iterator[Row]:
    """Read the file twice: activities and raw signals lie apart from the paths that they bear on."""
    activities = []
    raw_minutes: set[float] = set()
    for _, segment in _segments(text):
        if activity := _activity(segment):
            activities.append(activity)
        raw_minutes.update(time_s // 60 for time_s, _ in _raw_signal(segment) if isfinite(time_s))
    activities.sort()

    def cells(time_s: float, place: Any) -> list[str | None]:
        at = bisect_right(activities, time_s, key=lambda each: each[0]) - 1
        return [
            *_cells(time_s, place),
            activities[at][2] if at >= 0 and time_s <= activities[at][1] else None,
        ]

    for line, segment in _segments(text):
        if isinstance(segment, str):
            yield line, segment
        for fix in _raw_signal(segment):
            yield line, cells(*fix)
        for fix in _path(segment):
            # A path's times are rounded to the minute, so mixing the two would make the phone go to and fro.
            yield line, "also a raw signal" if fix[0] // 60 in raw_minutes else cells(*fix)


def _activity(segment: Any) -> tuple[float, float, str] | None:
    """Return the start, end and kind of a journey. iOS writes "in bus" for Android's "IN_BUS"."""
    older = member(segment, "activitySegment")
    kind = cell(member(segment, "activity", "topCandidate", "type") or member(older, "activityType"))
    span, suffix = (member(older, "duration"), "Timestamp") if older else (segment, "Time")
    start_s, end_s = _moment(span, f"start{suffix}"), _moment(span, f"end{suffix}")
    return (start_s, end_s, kind.upper().replace(" ", "_")) if kind and start_s <= end_s else None


def _raw_signal(segment: Any) -> list[_Fix]:
    position = member(segment, "position") or member(segment, "rawSignal", "signal", "position")
    if not isinstance(position, dict):
        return []
    place = position.get("LatLng") or position.get("latLng") or position.get("point")
    return [(_moment(position if "timestamp" in position else segment, "timestamp"), place)]


def _path(segment: Any) -> list[_Fix]:
    if older := member(segment, "activitySegment"):
        points = items(member(older, "simplifiedRawPath", "points"))
        fixes = [(_moment(point, "timestamp"), point) for point in points]
        ends = [
            (_moment(member(older, "duration"), f"{end}Timestamp"), member(older, f"{end}Location"))
            for end in ("start", "end")
        ]
        known = {time_s for time_s, _ in fixes}
        return fixes + [(time_s, place) for time_s, place in ends if place and time_s not in known]
    start_s = _moment(segment, "startTime")
    return [
        (
            _moment(point, "time")
            if member(point, "time")
            else start_s + 60 * _number(member(point, "durationMinutesOffsetFromStartTime")),
            member(point, "point"),
        )
        for point in items(member(segment, "timelinePath"))
    ]


def _moment(holder: Any, key: str) -> float:
    """Return the time under a key, or under its older form, which counts milliseconds; else NaN."""
    written = member(holder, key)
    try:
        moment = datetime.fromisoformat(written)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (TypeError, ValueError, OverflowError):
        return _number(member(holder, f"{key}Ms")) / 1000


def _number(value: Any) -> float:
    try:
        return float(value) if isfinite(float(value)) else nan
    except (TypeError, ValueError):
        return nan


def _cells(time_s: float, place: Any) -> list[str | None]:
    time = repr(time_s) if isfinite(time_s) else None
    if isinstance(place, str):
        found = _DEGREES.fullmatch(place)
        return [time, cell(found[2]), cell(found[1])] if found else [time, cell(place), cell(place)]
    lon = _number(member(place, "longitudeE7") or member(place, "lngE7"))
    lat = _number(member(place, "latitudeE7") or member(place, "latE7"))
    # Some exports write a negative number as an unsigned one of 32 bits.
    return [time, *(repr((each - 2**32 * (each >= 2**31)) / 1e7) for each in (lon, lat))]
