"""Which columns hold a trip's positions and times, and the table with a row for each of them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Floats
from roadpace.tables.cells import as_numbers, as_text, shown
from roadpace.tables.column_names import LOOSE, rank, ranked, words_of
from roadpace.tables.coordinates import as_wkb_points, stated_srid
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.options import option
from roadpace.tables.positions import latitude_is_first
from roadpace.tables.preview import Preview
from roadpace.tables.raw_table import CHUNK_ROWS, RawChunk, RawTable
from roadpace.tables.times.parse import Spelling, spelling_of
from roadpace.tables.trip_rows.vertices import Vertices, as_items, as_vertices, holds_lines, holds_lists

# Judgements.
SAMPLE_TRIPS = 20  # from which the columns are recognised
WIDEST_KEPT_BYTES = 200  # a column of longer cells is neither an id nor a time, and is not repeated
CHUNK_BYTES = 1 << 26  # of cells that are repeated for each vertex

TRIP_ROW, _PLACE, _VERTEX_TIME = "row of the file", "vertex", "vertex time"
_TIME_WORDS = re.compile(r"time|stamp|epoch|seconds|elapsed|\b(ts?|secs)\b")


@dataclass(frozen=True)
class _Layout:
    """Where a row keeps its trip."""

    lines: tuple[str, ...]  # one column of lines, or a list of x and a list of y
    times: str | None = None  # a column of lists
    has_vertex_times: bool = False
    lat_first: bool = False

    @property
    def names(self) -> list[str]:
        return [*self.lines, *filter(None, [self.times])]

    def vertices(self, columns: dict[str, pa.Array]) -> Vertices:
        if len(self.lines) == 1:
            found = as_vertices(columns[self.lines[0]])
            return found._replace(x=found.y, y=found.x) if self.lat_first else found
        (counts, x), (others, y) = (as_items(columns[name]) for name in self.lines)
        agree = counts == others
        x, y = x.filter(np.repeat(agree, counts)), y.filter(np.repeat(agree, others))
        return Vertices(counts * agree, as_numbers(x), as_numbers(y), pa.nulls(len(x)))


def with_a_row_for_each_fix(preview: Preview) -> RawTable:
    """Return the table as it is, unless each of its rows holds a whole trip."""
    table = preview.table
    lines = _find_lines(preview) if len(table.first.lines) and "lon" not in table.roles else None
    if lines is None:
        return table
    layout, roles, notes = _recognise(preview, lines)
    kept = [
        name
        for name, cells in preview.columns.items()
        if name not in layout.names and cells.nbytes <= WIDEST_KEPT_BYTES * len(cells)
    ]
    opening = _expanded(table.first, layout, kept)
    first = next(opening)

    def rest(wanted: Sequence[str]) -> Iterator[RawChunk]:
        repeated = [name for name in kept if name in wanted]
        later = (_expanded(chunk, layout, repeated) for chunk in table.rest([*layout.names, *repeated]))
        return chain(opening, chain.from_iterable(later))

    crs = stated_srid(preview.columns[lines[0]]) or (table.crs if lines[0] in table.roles.values() else None)
    return replace(table, first=first, rest=rest, crs=crs, roles=roles, notes=[*table.notes, *notes])


def _find_lines(preview: Preview) -> tuple[str, ...] | None:
    """Return the columns of lines. A table of fixes may carry its route in one, and is left as it is."""
    options, columns = preview.options, preview.columns
    pair = [
        next((name for name in columns if _is_axis(name, *roles) and holds_lists(_top(columns[name]))), "")
        for roles in (("lon", "x"), ("lat", "y"))
    ]
    if all(pair):
        return tuple(pair)
    has_points = any(fit < LOOSE for role in ("lat", "y") for fit, _ in ranked(columns, role))
    if (has_points and options.interval_s is None) or None not in (options.lon_column, options.lat_column):
        return None
    named = [name for name in (options.lon_column, options.lat_column) if name in columns]
    names = [*map(str, named)] or [*filter(columns.__contains__, preview.table.roles.values())]
    names = names or [name for _, name in ranked(columns, "point")] + list(columns)
    for name in names:
        top = _top(columns[name])
        if holds_lines(top):
            return (name,)
        if len(top) and as_text(top[:1])[0].as_py().upper().startswith("POINT"):
            break
    return None


def _is_axis(name: str, *roles: str) -> bool:
    singular = re.sub(r"(?i)(s|[ _]?list)$", "", name)
    return any(rank(singular, role) is not None for role in roles)


def _top(cells: pa.Array) -> pa.Array:
    top = cells[: 50 * SAMPLE_TRIPS].drop_null()
    if pa.types.is_string(top.type):
        top = top.filter(pc.greater(pc.binary_length(top), 2))  # not "[]"
    return top[:SAMPLE_TRIPS]


def _recognise(preview: Preview, lines: tuple[str, ...]) -> tuple[_Layout, dict[str, str], list[str]]:
    """Return the layout, the roles of the new table's columns, and sentences on both."""
    layout = _Layout(lines)
    top = {name: cells[: 50 * SAMPLE_TRIPS] for name, cells in preview.columns.items()}
    vertices = layout.vertices(top)
    notes = [f"Each row holds a whole trip, in {' and '.join(map(shown, lines))}."]
    if not vertices.is_ordered and preview.options.lon_column is None and preview.options.lat_column is None:
        layout = replace(layout, lat_first=bool(latitude_is_first(lines[0], vertices.x, vertices.y)))
        notes.append(
            "Its order is lat,lon."
            if layout.lat_first
            else f"Its order is lon,lat; if not, give {option('lat_column', shown(lines[0]))}."
        )
    roles = {"point": lines[0], "segment": TRIP_ROW}
    if listed := _list_of_times(preview, top, lines, vertices):
        return replace(layout, times=listed[0]), roles | {listed[1]: listed[0]}, notes
    if spelling_of(vertices.last) in (Spelling.EPOCH, Spelling.MOMENT):
        return replace(layout, has_vertex_times=True), roles | {"time": _VERTEX_TIME}, notes
    if preview.options.interval_s is None:
        raise NotTracesError(
            f"Each row of {preview.name} holds a line, in {shown(lines[0])}, but no times for its points. "
            f"If it is a trip, with its start in another column, give {option('interval_s', 'SECONDS')}: "
            "the time from one point to the next. If another column lists the seconds since the start, "
            f"name it with {option('time_column')}."
        )
    return layout, roles | {"place": _PLACE}, notes


def _list_of_times(
    preview: Preview, top: dict[str, pa.Array], lines: tuple[str, ...], vertices: Vertices
) -> tuple[str, str] | None:
    """Return a column with a time for each vertex, and its role: "time", or "offset" from the start."""
    found = []
    for name, cells in top.items():
        if name in lines or not holds_lists(_top(cells)):
            continue
        counts, times = as_items(cells)
        if np.mean(counts == vertices.counts) < 0.5:
            continue
        is_named = name == preview.options.time_column or _TIME_WORDS.search(" ".join(words_of(name)))
        if spelling_of(times) in (Spelling.EPOCH, Spelling.MOMENT):
            found.append((name != preview.options.time_column, not is_named, name, "time"))
        elif is_named and _rises(as_numbers(times), counts):
            found.append((True, True, name, "offset"))
    return min(found, key=lambda each: each[:2])[2:] if found else None


def _rises(numbers: Floats, counts: np.ndarray) -> bool:
    """Tell seconds since the start from seconds since the last fix."""
    steps = np.diff(numbers)[np.diff(np.repeat(np.arange(len(counts)), counts)) == 0]
    return len(steps) > 0 and bool(np.mean(steps >= 0) > 0.95 and np.mean(steps > 0) > 0.5)


def _expanded(chunk: RawChunk, layout: _Layout, kept: list[str]) -> Iterator[RawChunk]:
    """Yield a chunk's vertices, in chunks of bounded size. There is always at least one."""
    vertices = layout.vertices(chunk.columns)
    counts, rejected = vertices.counts, list(chunk.rejected)
    rejected += [(line, "no position") for line in chunk.lines[counts == 0].tolist()]
    row = np.repeat(np.arange(len(counts)), counts)
    own = {layout.lines[0]: as_wkb_points(vertices.x, vertices.y)}
    if layout.times:
        time_counts, times = as_items(chunk.columns[layout.times])
        agree = time_counts == counts
        rejected += [
            (line, "times do not match positions") for line in chunk.lines[~agree & (counts > 0)].tolist()
        ]
        own = {name: cells.filter(agree[row]) for name, cells in own.items()}
        own[layout.times], row = times.filter(np.repeat(agree, time_counts)), row[agree[row]]
    elif layout.has_vertex_times:
        own[_VERTEX_TIME] = vertices.last
    else:
        own[_PLACE] = pa.array(np.arange(len(row)) - (np.cumsum(counts) - counts)[row])
    repeated = {name: chunk.columns[name] for name in kept} | {TRIP_ROW: pa.array(chunk.lines)}
    row_bytes = sum(pc.max(pc.binary_length(as_text(cells))).as_py() or 0 for cells in repeated.values())
    step = min(2 * CHUNK_ROWS, CHUNK_BYTES // (row_bytes + 1) + 1)
    for start in range(0, max(len(row), 1), step):
        rows = row[start : start + step]
        columns = {name: cells.take(rows) for name, cells in repeated.items()}
        columns |= {name: cells[start : start + step] for name, cells in own.items()}
        yield RawChunk(columns, chunk.lines[rows], [] if start else sorted(rejected))
