"""OpenStreetMap files: PBF, and XML that may be compressed.

Handing each node to Python is what makes OSM readers slow. So osmium filters the file and writes what is
left as OPL, its text format of one line an element, and Arrow takes that text apart column by column.
"""

import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Floats, Ints, Objects, starts_from_counts
from roadpace.errors import InputError, OutputError
from roadpace.folders import work_folder
from roadpace.roads import child_process, limits
from roadpace.roads.modes.tags import WAY_KEYS
from roadpace.roads.osm import osm_filter
from roadpace.roads.osm.elements import Elements
from roadpace.roads.osm.osm_filter import Selection
from roadpace.roads.osm.osm_xml import needs_tidying, write_tidied
from roadpace.roads.osm.restrictions import Member, Relation

_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_WAYS_PER_BLOCK = 5_000  # parsed at a time, to bound memory; a judgement


def read_elements(path: Path, osmium_format: str) -> Elements:
    """Return the highways of a file, with their signals, barriers and turn restrictions."""
    try:
        untidy = osmium_format.startswith("osm") and needs_tidying(path)
        with _tidied(path) if untidy else path.open("rb") as file:
            return _read(partial(_opl_lines, file, "osm" if untidy else osmium_format))
    except child_process.TooMuchOutputError:
        raise InputError(
            f"{path} holds more roads than one network can. Cut out your region first, for instance with "
            "`osmium extract`."
        ) from None
    except child_process.KilledError as stopped:
        raise InputError(
            f"The process that was reading {path} was stopped ({stopped}). If memory ran out, cut out your "
            "region first, for instance with `osmium extract`."
        ) from None
    except OutputError:
        raise
    except (child_process.FailedError, ValueError, IndexError, SyntaxError, OSError) as error:
        raise InputError(
            f"{path} cannot be read as OpenStreetMap data: {error}. If it was cut short, download it again."
        ) from error


@contextmanager
def _tidied(path: Path) -> Iterator[IO[bytes]]:
    """Yield a tidied copy in a file that the system removes, even if this process is killed."""
    folder = work_folder()
    with ExitStack() as lifetime:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            copy = lifetime.enter_context(tempfile.TemporaryFile(dir=folder, buffering=0))
            with open(copy.fileno(), "w", encoding="utf-8", closefd=False) as text:
                write_tidied(path, text)
        except OSError as error:
            raise OutputError(
                f"Reading {path} needs room in {folder}: {error.strerror or error}. Free some space, or set "
                "the environment variable ROADPACE_WORK_DIR to another folder."
            ) from error
        yield copy


def _read(opl_lines: Callable[[Selection], pa.Array]) -> Elements:
    """Read in one pass where the nodes come first, as they nearly always do, and else look further."""
    elements = _parse(opl_lines(Selection.ALL))
    lon, lat = elements.point_lon, elements.point_lat

    def fill_from(selection: Selection) -> None:
        (way_points,) = _fields(opl_lines(selection), "w", 2)
        missing = np.isnan(lon)
        lon[missing], lat[missing] = (degrees[missing] for degrees in _points(way_points)[2:])

    if (is_new := elements.point_id < 0).any():  # drawn in an editor
        nodes = (field.to_pylist() for field in _fields(opl_lines(Selection.NEW_NODES), "n", 0, 2, 3))
        new = {int(node): (float(x), float(y)) for node, x, y in zip(*nodes, strict=True)}
        places = [new.get(node, (np.nan, np.nan)) for node in elements.point_id[is_new].tolist()]
        lon[is_new], lat[is_new] = np.transpose(places)
    if np.isnan(lon).any():  # Overpass may write the nodes last
        fill_from(Selection.WAYS_BEFORE_NODES)
    if 2 * np.isnan(lon).sum() > len(lon):
        fill_from(Selection.WAYS_WITH_PLACES)
    return elements


def _opl_lines(file: IO[bytes], osmium_format: str, selection: Selection) -> pa.Array:
    """Return an OPL line for each element of the selection."""
    os.lseek(file.fileno(), 0, os.SEEK_SET)  # the child moves the position without `file` knowing
    text = child_process.output_of(
        osm_filter, selection, osmium_format, stdin=file, most_bytes=limits.MOST_HIGHWAY_TEXT_BYTES
    )
    return pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()


def _parse(lines: pa.Array) -> Elements:
    way_id, way_tags, way_points = _fields(lines, "w", 0, 1, 2)
    node_id, node_tags = _fields(lines, "n", 0, 1)
    relation_tags, members = _fields(lines.filter(pc.match_substring(lines, "type=restriction")), "r", 1, 2)
    name, kind, kind_tags = _names_and_kinds(way_tags)
    return Elements(
        way_id.cast(pa.int64()).to_numpy(),
        name,
        kind,
        kind_tags,
        *_points(way_points),
        node_tags=dict(zip(map(int, node_id.to_pylist()), map(_tags, node_tags.to_pylist()), strict=True)),
        relations=[
            Relation(_tags(tags), _members(text))
            for tags, text in zip(relation_tags.to_pylist(), members.to_pylist(), strict=True)
        ],
    )


def _fields(lines: pa.Array, kind: str, *positions: int) -> list[pa.Array]:
    """Return some fields of the lines of one kind, each without the letter that names it."""
    fields = pc.split_pattern(lines.filter(pc.starts_with(lines, kind)), " ")
    return [pc.utf8_replace_slice(pc.list_element(fields, field), 0, 1, "") for field in positions]


def _names_and_kinds(way_tags: pa.Array) -> tuple[Objects, Ints, list[dict[str, str]]]:
    """Return each way's name, and its position among the distinct sets of the tags that matter."""
    tags = pc.split_pattern(way_tags, ",")
    way, tag = pc.list_parent_indices(tags).to_numpy(), tags.flatten().dictionary_encode()
    code, pairs = tag.indices.to_numpy(), [text.partition("=") for text in tag.dictionary.to_pylist()]

    def has_key(*keys: str) -> Any:
        return np.array([key in keys for key, _, _ in pairs], dtype=np.bool_)[code]

    name = np.full(len(tags), "", dtype=object)
    for key in ("ref", "name"):
        found = has_key(key)
        name[way[found]] = np.array([_text(v) if k == key else "" for k, _, v in pairs], dtype=object)[
            code[found]
        ]

    matters = has_key(*WAY_KEYS)
    start = starts_from_counts(np.bincount(way[matters], minlength=len(tags)))
    kept = pa.LargeListArray.from_arrays(start, tags.flatten().filter(matters))
    kind = pc.binary_join(kept, pa.scalar(",", pa.large_string())).dictionary_encode()
    return name, kind.indices.to_numpy(), [_tags(text) for text in kind.dictionary.to_pylist()]


def _points(way_points: pa.Array) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the ways' rows of node ids and coordinates. Working in blocks keeps the memory small."""
    firsts = range(0, max(len(way_points), 1), _WAYS_PER_BLOCK)
    blocks = [_block_of_points(way_points.slice(first, _WAYS_PER_BLOCK)) for first in firsts]
    counts, osm_id, lon, lat = map(np.concatenate, zip(*blocks, strict=True))
    return starts_from_counts(counts), osm_id, lon, lat


def _block_of_points(way_points: pa.Array) -> tuple[Ints, Ints, Floats, Floats]:
    """Take apart lists such as `n1x-8.5y41.3,n2xy`, where the second node is missing."""
    points = pc.split_pattern(way_points, ",")
    flat = points.flatten()
    real = pc.not_equal(flat, "")
    counts = np.bincount(pc.list_parent_indices(points).filter(real).to_numpy(), minlength=len(points))
    id_and_rest = pc.split_pattern(flat.filter(real), "x")
    position = pc.split_pattern(pc.list_element(id_and_rest, 1), "y").flatten()
    degrees = pc.if_else(pc.equal(position, ""), None, position).cast(pa.float64())
    lon, lat = degrees.to_numpy(zero_copy_only=False).reshape(-1, 2).T
    osm_id = pc.ascii_ltrim(pc.list_element(id_and_rest, 0), "n").cast(pa.int64()).to_numpy()
    return counts, osm_id, lon, lat


def _tags(text: str) -> dict[str, str]:
    pairs = (tag.partition("=") for tag in text.split(","))
    return {key: _text(value) for key, _, value in pairs}


def _members(text: str) -> list[Member]:
    pairs = (member.partition("@") for member in text.split(",") if member)
    return [Member(element[0], int(element[1:]), role) for element, _, role in pairs]


def _text(escaped: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), escaped) if "%" in escaped else escaped
