"""OpenStreetMap XML as editors and people write it, made into the strict form that osmium reads."""

import re
from pathlib import Path
from typing import TextIO
from xml.etree.ElementTree import tostring  # nosec B405 (only writes)

from defusedxml import ElementTree

from roadpace.tables.files.unpacking import HEAD_BYTES, open_unpacked, packing_of

_BLOCK_BYTES = 1 << 22  # searched at a time; any size gives the same answer
_VERSION = re.compile(rb"<osm\s[^>]*\bversion\s*=\s*['\"]0\.6['\"]")
_DELETED = tuple(
    mark.replace(b"'", quote) for mark in (b"action='delete'", b"visible='false'") for quote in (b"'", b'"')
)
_ELEMENTS = ("node", "way", "relation")


def needs_tidying(path: Path) -> bool:
    """Return whether a file lacks its version, or holds deleted elements, which osmium would keep."""
    with open_unpacked(path) as file:
        text = file.read(HEAD_BYTES)
        if b"<osm" in text and not _VERSION.search(text):
            return True
        # Unpacking once more is slow, and a compressed extract has nothing deleted unless it was edited.
        reads_on = not packing_of(path) or b"JOSM" in text
        while not any(mark in text for mark in _DELETED):
            if not reads_on or not (block := file.read(_BLOCK_BYTES)):
                return False
            text = text[-len(_DELETED[-1]) :] + block
    return True


def write_tidied(path: Path, tidied: TextIO) -> None:
    """Copy a file's elements, without the deleted ones and without their editing history."""
    with open_unpacked(path) as file:
        events = ElementTree.iterparse(file, events=("start", "end"))
        _, root = next(events)
        tidied.write('<osm version="0.6">')
        for event, element in events:
            if event == "end" and element.tag in _ELEMENTS:
                if element.get("action") != "delete" and element.get("visible") != "false":
                    element.attrib = {
                        key: text for key, text in element.items() if key in ("id", "lat", "lon")
                    }
                    tidied.write(tostring(element, encoding="unicode"))
                root.clear()
        tidied.write("</osm>")
