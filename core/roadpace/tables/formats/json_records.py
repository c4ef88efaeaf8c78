"""GeoJSON, JSON Lines and JSON lists of records, parsed one record at a time."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.formats.header import MAX_COLUMNS
from roadpace.tables.formats.json_values import cell, main_values
from roadpace.tables.formats.tracking.moving_features import as_trajectory
from roadpace.tables.raw_table import CHUNK_ROWS, RawTable, Row, chunks_of_rows, unique_names

LON, LAT, LINE, PLACE = "geometry longitude", "geometry latitude", "feature", "vertex"

_CRS = re.compile(r'"crs"\s*:\s*\{.{0,200}?"name"\s*:\s*"((?:urn:ogc:def:crs:|EPSG:)[\w:.]+)"', re.DOTALL)
_VERTEX_TIMES = ("coordTimes", "coordinateProperties.times", "datetimes", "times", "timestamps", "time")

Record = dict[str, Any]


def read_json_records(text: Text) -> RawTable:
    """Open a JSON file. Numbers stay text, so that long ids survive."""
    name = text.source.name
    records = ((line, each) for line, value in main_values(text) for each in _records(value, line))
    top = list(islice(records, CHUNK_ROWS))
    keys = list(dict.fromkeys(key for _, record in top if isinstance(record, dict) for key in record))
    if not keys or len(keys) > MAX_COLUMNS:
        raise NotTracesError(
            f"{name} holds no list of fixes. Each should be a GeoJSON point or a flat record."
        )

    def rows() -> Iterator[Row]:
        for line, record in chain(top, records):
            yield line, record if isinstance(record, str) else [cell(record.get(key)) for key in keys]

    chunks = chunks_of_rows(unique_names(map(cell, keys)), rows())
    if LON not in keys:
        return RawTable("JSON", next(chunks), lambda _: chunks)
    crs = _CRS.search(text.head())
    roles = {"lon": LON, "lat": LAT} | ({"segment": LINE} if LINE in keys else {})
    if all(PLACE in record for _, record in top if isinstance(record, dict) and LINE in record):
        roles |= {"place": PLACE} if LINE in keys else {}
    return RawTable(
        "GeoJSON", next(chunks), lambda _: chunks, crs=crs[1] if crs else "EPSG:4326", roles=roles
    )


def _records(value: Any, line: int) -> Iterator[Record | str]:
    """Yield the fixes in one value: itself, a line's vertices, or the records that it lists."""
    if isinstance(value, list):
        yield {str(place): each for place, each in enumerate(value, 1)}
    elif not isinstance(value, dict):
        yield value or "not a record"
    elif trajectory := as_trajectory(value):
        yield from _feature(trajectory, line)
    elif isinstance(value.get("geometry"), dict) or value.get("type") == "Feature":
        yield from _feature(value, line)
    else:
        flat = _flattened(value)
        lists = [
            key for key, each in flat.items() if isinstance(each, list) and each and isinstance(each[0], dict)
        ]
        if not lists or any(
            re.search("lat|lon|coord", key, re.IGNORECASE) for key in flat if key not in lists
        ):
            yield _with_lists_spelled(flat)
            return
        items = flat.pop(max(lists, key=lambda key: len(flat[key])))
        for item in items:
            if isinstance(item, dict):
                inner = _feature(item, line) if "geometry" in item else [_flattened(item)]
                yield from (flat | each for each in inner)
            else:
                yield "not a record"


def _feature(feature: Record, line: int) -> Iterator[Record]:
    properties, geometry = (_flattened(feature.get(key)) for key in ("properties", "geometry"))
    if "id" in feature:
        properties.setdefault("id", feature["id"])
    vertices = geometry.get("coordinates")
    if geometry.get("type") not in ("LineString", "MultiLineString", "MultiPoint") or not isinstance(
        vertices, list
    ):
        yield properties | _position(vertices)
        return
    key = next((key for key in _VERTEX_TIMES if isinstance(properties.get(key), list)), None)
    times = properties.pop(key) if key else []
    if geometry["type"] == "MultiLineString":
        vertices, times = (
            [each for part in whole if isinstance(part, list) for each in part] for whole in (vertices, times)
        )
    if geometry["type"] == "MultiPoint" and len(vertices) == 1 and not key:
        yield properties | _position(vertices[0])
        return
    identity = {LINE: f"{line} {vertices[:1]} {vertices[-1:]} {times[:1]} {feature.get('id')}"[:200]}
    for place, vertex in enumerate(vertices):
        time = times[place] if len(times) == len(vertices) else None
        if not key and isinstance(vertex, list) and len(vertex) == 4:  # as kepler.gl has its trips
            time = vertex[3]
        timing = {"fix time": time} | ({PLACE: place} if time is None and not key else {})
        yield properties | _position(vertex) | identity | timing


def _position(coordinates: Any) -> Record:
    lon, lat = coordinates[:2] if isinstance(coordinates, list) and len(coordinates) >= 2 else (None, None)
    return {LON: lon, LAT: lat}


def _flattened(value: Any, prefix: str = "") -> Record:
    flat: Record = {}
    for key, each in value.items() if isinstance(value, dict) else ():
        if isinstance(each, dict) and prefix.count(".") < 5:
            flat |= _flattened(each, f"{prefix}{key}.")
        else:
            flat[prefix + key] = each
    return flat


def _with_lists_spelled(record: Record) -> Record:
    """Keep a record's lists of positions and times as text, since it may hold a whole trip."""
    return record | {
        key: json.dumps(each)
        for key, each in record.items()
        if isinstance(each, list) and each and not isinstance(each[0], dict) and cell(each) is None
    }
