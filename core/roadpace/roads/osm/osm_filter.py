"""A program that reads an OpenStreetMap file on its standard input, and writes the highways out as OPL.

It is a process of its own because osmium writes only to a named file or to the standard output. Named files
will not do: osmium aborts its process when the disk is full, and on Windows opens no path with an accent.
"""

import errno
import os
import sys
from enum import StrEnum
from typing import Any

import osmium
from osmium.osm import NODE, RELATION, WAY

_STDIN = 0


class Selection(StrEnum):
    """What to write. Each way's line holds the coordinates of its nodes."""

    ALL = "all"  # the ways, and the nodes and relations that bear on them
    WAYS_BEFORE_NODES = "ways-before-nodes"  # the ways, in a second pass over the file
    WAYS_WITH_PLACES = "ways-with-places"  # the ways, with the coordinates that they carry themselves
    NEW_NODES = "new-nodes"  # the nodes with negative ids, for which osmium's index has no place


def _write(selection: Selection, osmium_format: str) -> None:
    source = osmium.io.File("-", osmium_format)
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    highways = _with_key(WAY, "highway", "route")  # the latter for ferries
    target = osmium.io.File("-", "opl,add_metadata=false,locations_on_ways=true")
    with osmium.SimpleWriter(target) as writer:
        if selection == Selection.ALL:
            others = _with_key(NODE, "highway", "barrier", "railway"), _with_key(RELATION, "type")
            _apply(source, NODE | WAY | RELATION, locations, highways, *others, writer)
        elif selection == Selection.WAYS_BEFORE_NODES:
            _apply(source, NODE, locations)
            _apply(source, WAY, highways, locations, writer)
        elif selection == Selection.WAYS_WITH_PLACES:
            _apply(source, WAY, highways, writer)
        else:
            nodes: Any = osmium.FileProcessor(source, NODE)
            for node in nodes:
                if node.id < 0 and node.location.valid():
                    writer.add_node(node)


def _with_key(entity: Any, *keys: str) -> osmium.BaseFilter:
    key_filter = osmium.filter.KeyFilter(*keys)
    key_filter.enable_for(entity)
    return key_filter


def _apply(source: osmium.io.File, entities: Any, *handlers: Any) -> None:
    """Make one pass over the standard input, and leave it ready for another, though osmium closes it."""
    spare = os.dup(_STDIN)
    with osmium.io.Reader(source, entities) as reader:
        osmium.apply(reader, *handlers)
    os.dup2(spare, _STDIN)
    os.lseek(_STDIN, 0, os.SEEK_SET)


if __name__ == "__main__":
    try:
        _write(Selection(sys.argv[1]), sys.argv[2])
    except BaseException as error:  # noqa: BLE001 (whatever it is, the parent reports it)
        try:
            print(error, file=sys.stderr, flush=True)
        finally:
            # Not `sys.exit`: clearing up a writer that has failed would abort, with a crash report.
            os._exit(errno.ENOMEM if isinstance(error, MemoryError) else 1)
