"""One poll of a GTFS Realtime feed, in protobuf or JSON, to the positions of its vehicles."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from roadpace.errors import InputError
from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import NoRowsError, NotTracesError, Source
from roadpace.tables.formats.json_values import cell, items, top_values

MAX_POLL_BYTES = 1 << 26  # a poll is held whole; a judgement: a country's vehicles take a few MB

# The header is field 1, and starts with its version, or else with its incrementality or its time.
_PROTOBUF = re.compile(rb"\n[\x80-\xff]{0,2}[\x02-\x7f](\n[\x01-\x08]|[\x10\x18])")
_ENTITIES = re.compile(rb'(?i)"entit(y|ies)"\s*:\s*\[')
_FEED_WORDS = re.compile(rb'(?i)"gtfs_?realtime_?version"|"(vehicle|trip_?update|alert)"\s*:\s*\{')


class Sighting(NamedTuple):
    """What a poll says about one vehicle, as text. What it does not say is empty."""

    timestamp: str
    longitude: str
    latitude: str
    vehicle_id: str
    trip_id: str
    route_id: str
    direction_id: str
    polled: str  # the time in the feed's header


def is_poll(source: Source) -> bool:
    """Return whether a file starts as a feed does."""
    head = source.head
    is_json = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"["))
    return bool(_PROTOBUF.match(head) or (is_json and _ENTITIES.search(head) and _FEED_WORDS.search(head)))


def read_poll(source: Source) -> Iterator[Sighting]:
    """Yield the vehicles in a file. One that has none is not a file of traces."""
    is_empty, has_vehicles = True, False
    for sighting in _from_protobuf(source) if _PROTOBUF.match(source.head) else _from_json(source):
        is_empty = False
        if sighting:
            has_vehicles = True
            yield sighting
    if is_empty:
        raise NoRowsError(f"{source.name} is a poll of GTFS Realtime with nothing in it.")
    if not has_vehicles:
        raise NotTracesError(
            f"{source.name} is GTFS Realtime with only trip updates or alerts. Poll the vehicle positions."
        )


def _from_protobuf(source: Source) -> Iterator[Sighting | None]:
    from google.protobuf.message import DecodeError
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    content = b""
    for block in source.blocks():
        content += block
        if len(content) > MAX_POLL_BYTES:
            raise InputError(
                f"{source.name} is above the limit of {MAX_POLL_BYTES:,} bytes for a poll of GTFS Realtime. "
                "Save each poll as its own file."
            )
    try:
        feed = FeedMessage.FromString(content)
    except (DecodeError, UnicodeDecodeError):
        raise NotTracesError(f"{source.name} is a damaged or unfinished poll of GTFS Realtime.") from None
    polled = str(feed.header.timestamp or "")
    for entity in feed.entity:
        if entity.is_deleted or not entity.HasField("vehicle"):
            yield None
            continue
        report = entity.vehicle
        position, trip, vehicle = report.position, report.trip, report.vehicle
        is_placed = report.HasField("position")
        yield Sighting(
            str(report.timestamp or ""),
            repr(position.longitude) if is_placed else "",
            repr(position.latitude) if is_placed else "",
            _text(
                vehicle.id or vehicle.label or vehicle.license_plate or ("" if trip.trip_id else entity.id)
            ),
            _text(trip.trip_id),
            _text(trip.route_id),
            str(trip.direction_id) if trip.HasField("direction_id") else "",
            polled,
        )


def _text(value: str | bytes) -> str:
    """Return an id as text. The library gives bytes for one that is not UTF-8."""
    return value if isinstance(value, str) else value.decode(errors="backslashreplace")


def _from_json(source: Source) -> Iterator[Sighting | None]:
    for _, value in top_values(Text(source, None)):
        if isinstance(value, str):
            raise NotTracesError(f"{source.name} ends with an unfinished poll of GTFS Realtime.")
        outer = _fields(value)
        # Some services wrap the feed in an answer of their own.
        feeds = (
            each for each in (outer, *map(_fields, outer.values())) if {"entity", "entities"} & set(each)
        )
        feed = next(feeds, {})
        polled = _time(_fields(feed.get("header")))
        for entity in map(_fields, items(feed.get("entity") or feed.get("entities"))):
            report = _fields(entity.get("vehicle"))
            yield _json_sighting(report, entity, polled) if report and not entity.get("isdeleted") else None


def _json_sighting(report: dict[str, Any], entity: dict[str, Any], polled: str) -> Sighting:
    position, trip, vehicle = (_fields(report.get(key)) for key in ("position", "trip", "vehicle"))
    named = vehicle.get("id") or vehicle.get("label") or vehicle.get("licenseplate")
    values = (
        position.get("longitude"),
        position.get("latitude"),
        named or (None if trip.get("tripid") else entity.get("id")),
        *map(trip.get, ("tripid", "routeid", "directionid")),
    )
    return Sighting._make([_time(report), *(cell(value) or "" for value in values), polled])


def _time(holder: dict[str, Any]) -> str:
    value = holder.get("timestamp")
    text = cell(value.get("low") if isinstance(value, dict) else value)  # JavaScript halves a long number
    return text if text and text != "0" else ""


def _fields(value: Any) -> dict[str, Any]:
    """Return an object's members under one spelling: trip_id, tripId and TripId are all in use."""
    return (
        {key.replace("_", "").lower(): each for key, each in value.items()} if isinstance(value, dict) else {}
    )
