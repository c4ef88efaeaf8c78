"""GeoJSON, JSON Lines and JSON lists of records, parsed one record at a time."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from roadpace.errors import InputError
from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.formats.header import MAX_COLUMNS
from roadpace.tables.raw_table import CHUNK_ROWS, CUT_OFF, RawTable, Row, chunks_of_rows, unique_names

MAX_RECORD_CHARACTERS = 1 << 26  # a record is held whole, and may be a long track; a judgement
LON, LAT, LINE = "geometry longitude", "geometry latitude", "feature"

_FEATURES = re.compile(r'"features"\s*:\s*\[')
_LIST_OF_RECORDS = re.compile(r'\s*\{\s*"[^"]*"\s*:\s*\[(?=\s*\{)')
_CRS = re.compile(r'"crs"\s*:\s*\{.{0,200}?"name"\s*:\s*"((?:urn:ogc:def:crs:|EPSG:)[\w:.]+)"', re.DOTALL)
_BETWEEN = re.compile(r"[\s,\x1e]*")
_VERTEX_TIMES = ("coordTimes", "coordinateProperties.times", "times", "timestamps", "time")

Record = dict[str, Any]


def read_json_records(text: Text) -> RawTable:
    """Open a JSON file. Numbers stay text, so that long ids survive."""
    name = text.source.name
    records = ((line, each) for line, value in _values(text) for each in _records(value, line))
    top = list(islice(records, CHUNK_ROWS))
    keys = list(dict.fromkeys(key for _, record in top if isinstance(record, dict) for key in record))
    if not keys or len(keys) > MAX_COLUMNS:
        raise NotTracesError(
            f"{name} holds no list of fixes. Each should be a GeoJSON point or a flat record."
        )

    def rows() -> Iterator[Row]:
        for line, record in chain(top, records):
            yield line, record if isinstance(record, str) else [_cell(record.get(key)) for key in keys]

    chunks = chunks_of_rows(unique_names(map(_cell, keys)), rows())
    if LON not in keys:
        return RawTable("JSON", next(chunks), lambda _: chunks)
    crs = _CRS.search(text.head())
    roles = {"lon": LON, "lat": LAT} | ({"segment": LINE} if LINE in keys else {})
    return RawTable(
        "GeoJSON", next(chunks), lambda _: chunks, crs=crs[1] if crs else "EPSG:4326", roles=roles
    )


def _values(text: Text) -> Iterator[tuple[int, Any]]:
    """Yield each item of the file's main list, or else each top-level value, with its line."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    blocks = (block.decode() for block in text.blocks())
    buffer = next(blocks, "")
    opening = (
        re.match(r"\s*\[", buffer) or _FEATURES.search(buffer, 0, 1 << 16) or _LIST_OF_RECORDS.match(buffer)
    )
    at, counted, line = opening.end() if opening else 0, 0, 1
    while True:
        at = found.end() if (found := _BETWEEN.match(buffer, at)) else at
        line, counted = line + buffer.count("\n", counted, at), at
        if opening and buffer.startswith("]", at):
            _check_end(buffer[at:], blocks, text.source.name)
            return
        try:
            value, at = decoder.raw_decode(buffer, at)
        except (json.JSONDecodeError, RecursionError) as error:
            more = next(blocks, None)
            if more is None or len(buffer) - at > MAX_RECORD_CHARACTERS:
                if at < len(buffer) or opening:
                    _check_cut_off(error, buffer, more is not None, f"{text.source.name}, at line {line},")
                    yield line, CUT_OFF
                return
            buffer, at, counted = buffer[at:] + more, 0, 0
        else:
            yield line, value if isinstance(value, dict | list) else None


def _check_end(tail: str, blocks: Iterator[str], name: str) -> None:
    if any(re.search(r'"features"|\]\s*,?\s*\[\s*\{', block) for block in chain([tail], blocks)):
        raise InputError(
            f"{name} holds several JSON documents, one after another. Give them as separate files."
        )


def _check_cut_off(error: Exception, buffer: str, is_too_long: bool, where: str) -> None:
    if is_too_long:
        raise InputError(
            f"{where} is not valid JSON, or has a record above the limit of {MAX_RECORD_CHARACTERS:,} "
            "characters. Export it again with one record for each fix."
        )
    if not isinstance(error, json.JSONDecodeError):
        raise InputError(f"{where} is nested too deeply. Export it again with one flat record for each fix.")
    if "}" in buffer[error.pos :]:
        raise InputError(f"{where} is not valid JSON: {error.msg}. Mend it, or export it again.")


def _records(value: Any, line: int) -> Iterator[Record | str]:
    """Yield the fixes in one value: itself, a line's vertices, or the records that it lists."""
    if isinstance(value, list):
        yield {str(place): each for place, each in enumerate(value, 1)}
    elif not isinstance(value, dict):
        yield value or "not a record"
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
            yield flat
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
    identity = {LINE: f"{line} {vertices[:1]}"}
    for place, vertex in enumerate(vertices):
        time = times[place] if len(times) == len(vertices) else None
        if not key and isinstance(vertex, list) and len(vertex) == 4:  # as kepler.gl has its trips
            time = vertex[3]
        yield properties | _position(vertex) | identity | {"fix time": time}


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


def _cell(value: Any) -> str | None:
    if isinstance(value, list):
        value = ",".join(value) if len(value) <= 3 and all(isinstance(each, str) for each in value) else None
    if value is None or isinstance(value, dict):
        return None
    text = str(value)
    return (
        text if text.isascii() else text.encode(errors="replace").decode()
    )  # JSON can escape half a character
