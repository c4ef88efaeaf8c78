"""OwnTracks: the recorder's .rec files, and the JSON of the apps and of the recorder's API."""

import json
import re
from collections.abc import Iterator
from typing import Any

from roadpace.tables.files.encodings import Text
from roadpace.tables.formats.json_values import DECODER, Values, cell, member, top_values, values_under
from roadpace.tables.raw_table import RawTable, Row, chunks_of_rows

_REC_LINE = re.compile(r"\d{4}-\d\d-\d\dT[\d:]+Z\t[^\t\n]*\t *(?=\{)")
_WRAPPED = re.compile(r'"(data|locations)"\s*:\s*\[')
_FIELDS = ("tst", "lon", "lat", "acc", "vel")


def is_owntracks(head: str) -> bool:
    """Return whether a text starts as OwnTracks writes."""
    if _REC_LINE.match(head):
        return '"_type"' in head
    is_json = head.startswith(("{", "[")) and '"geometry"' not in head
    return is_json and '"tst"' in head and bool(re.search(r'"_type"\s*:\s*"location"', head))


def read_owntracks(text: Text) -> RawTable:
    """Open a file of messages. `tst` is the time of the fix; the other times are of sending and receipt."""
    head = text.head()
    if _REC_LINE.match(head):
        messages = _recorded(text)
    else:
        is_wrapped = _WRAPPED.search(head, 0, head.index('"_type"'))
        messages = values_under(text, "data", "locations") if is_wrapped else top_values(text)
    chunks = chunks_of_rows((*_FIELDS, "device"), _rows(messages, text.source.stem))
    roles = {"time": "tst", "lon": "lon", "lat": "lat", "vehicle": "device"}
    return RawTable("OwnTracks", next(chunks), lambda _: chunks, crs="EPSG:4326", roles=roles)


def _recorded(text: Text) -> Values:
    lines = (line for block in text.whole_lines() for line in block.decode().removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                yield number, DECODER.raw_decode(line, line.index("{"))[0]
            except (json.JSONDecodeError, ValueError, RecursionError):
                yield number, "damaged message"


def _rows(messages: Values, stem: str) -> Iterator[Row]:
    for line, message in messages:
        if isinstance(message, str):
            yield line, message
        elif member(message, "_type") == "location":
            yield line, [*(cell(message.get(key)) for key in _FIELDS), _device(message) or stem]
        else:
            yield line, "not a location"


def _device(message: dict[str, Any]) -> str | None:
    if "username" in message and "device" in message:
        return f"{cell(message['username'])}/{cell(message['device'])}"
    return cell(message.get("tid") or message.get("topic"))
