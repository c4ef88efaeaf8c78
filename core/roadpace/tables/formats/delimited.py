"""CSV, TSV and their dialects.

Arrow parses each block of lines. A block that it cannot take is halved until the odd lines are in a small
piece, and only that piece is read line by line.
"""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.csv

from roadpace.errors import InputError
from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import NoRowsError, NotTracesError
from roadpace.tables.formats.any_header import find_any_layout
from roadpace.tables.formats.header import TOP_ROWS, Layout, find_layout
from roadpace.tables.raw_table import CUT_OFF, RawChunk, RawTable, Row, chunk_of_rows
from roadpace.tables.shapes import SHAPE_TEXT

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# A block that Arrow refuses is halved down to this, then read by Python; a judgement.
SMALL_PIECE_BYTES = 1 << 14
MAX_LINES_IN_ROW = 50  # a quoted cell may hold line breaks; more are judged to be a stray quote
_NO_SEPARATOR = "\x1f"  # for a table of one column; no text holds it
WRONG_WIDTH = "wrong number of cells"

_SPACED_CELL = re.compile(r'"[^"]*"|\S+')
_SPACED_CELL_OR_MOMENT = re.compile(r'"[^"]*"|\d+[-/.]\w+[-/.]\d+ \d\d?:\S+|\S+')


@dataclass(frozen=True)
class Dialect:
    """How a line is cut into cells."""

    separator: str
    keeps_moments_whole: bool = False  # with spaces as separators, "2013-07-01 00:08:23" is one cell

    def cells(self, line: str) -> list[str]:
        """Return the cells of one row."""
        if self.separator == " ":
            pattern = _SPACED_CELL_OR_MOMENT if self.keeps_moments_whole else _SPACED_CELL
            return [cell.strip('"') for cell in pattern.findall(line)]
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True, strict=True))
            except csv.Error:  # a stray quote, or padding after a closing one
                mark = self.separator
                quoted_or_bare = rf'(?:^|[{mark}])(?: *"([^"]*)" *(?=[{mark}]|$)|([^{mark}]*))'
                return [inside or bare for inside, bare in re.findall(quoted_or_bare, line)]
        return line.split(self.separator)


def read_delimited(text: Text) -> RawTable:
    """Open a text table of fixes."""
    return _open(text, _find_dialect)


def read_any_delimited(text: Text) -> RawTable:
    """Open a text table of anything."""
    return _open(text, _find_any_dialect)


def _open(text: Text, find_dialect: Callable[[list[str], str], tuple[Dialect, Layout]]) -> RawTable:
    blocks = _whole_rows(text.whole_lines())
    top = b""
    while top.count(b"\n") <= TOP_ROWS and (block := next(blocks, None)) is not None:
        top += block
    lines = [line.decode() for line in top.split(b"\n", TOP_ROWS)[:TOP_ROWS]]
    dialect, layout = find_dialect(lines, text.source.name)
    pieces = top.split(b"\n", layout.first_row)
    body = pieces[-1] if len(pieces) > layout.first_row else b""
    parser = _Parser(dialect, layout)
    first = parser.chunk(body, layout.names)

    def rest(wanted: Sequence[str]) -> Iterator[RawChunk]:
        return (parser.chunk(block, wanted) for block in blocks)

    description = f"text separated by {SEPARATORS.get(dialect.separator, 'lines')}"
    if (above := layout.first_row - (layout.header is not None)) > 0:
        description += f", passing over {above} line{'s' * (above > 1)} at the top"
    return RawTable(description, first, rest, has_header=layout.header is not None)


def _find_dialect(top: list[str], name: str) -> tuple[Dialect, Layout]:
    if not any(line.strip() for line in top):
        raise NoRowsError(f"{name} is empty.")
    text = "".join(top)
    fallback = None
    for separator in (each for each in SEPARATORS if each in text):
        dialect, lines = Dialect(separator), _with_rows_joined(top, separator)
        layout = find_layout(map(dialect.cells, lines), name)
        if layout and separator == " " and layout.header and len(layout.header) < layout.width:
            dialect = Dialect(separator, keeps_moments_whole=True)
            layout = find_layout(map(dialect.cells, lines), name)
        if layout is None:
            continue
        in_most_lines = 2 * sum(separator in line for line in lines[layout.first_row :]) >= sum(
            bool(line.strip()) for line in lines[layout.first_row :]
        )
        if layout.is_recognised and in_most_lines:
            _check_width(dialect, layout, lines, name)
            return dialect, layout
        if in_most_lines and (
            fallback is None or (fallback[1].width < 3 <= layout.width and not fallback[1].header)
        ):
            fallback = dialect, layout
    if fallback is None:
        raise NotTracesError(
            f"{name} is not a table of fixes: no rows with a time and a position were found."
        )
    return fallback


def _find_any_dialect(top: list[str], name: str) -> tuple[Dialect, Layout]:
    """Take the separator that reveals positions, and then the one that gives most rows the header's width."""
    found = []
    for separator in (*(each for each in SEPARATORS if each in "".join(top)), _NO_SEPARATOR):
        dialect, lines = Dialect(separator), _with_rows_joined(top, separator)
        rows = [dialect.cells(line) for line in lines]
        try:
            layout = find_any_layout(rows, name)
        except InputError:  # too many columns, as when a line's WKT is cut at its spaces
            continue
        if layout is None or (separator == " " and (layout.has_shapes or not layout.is_recognised)):
            continue
        width = len(layout.header or layout.names)
        body = [row for row in rows[layout.first_row :] if any(row)]
        agreeing = sum(len(row) == width for row in body) + (layout.header is not None)
        is_whole = not layout.has_shapes or all(
            cell.count("(") == cell.count(")") for cell in body[0] if SHAPE_TEXT.match(cell.strip())
        )
        is_located = is_whole and (layout.is_recognised or layout.has_shapes)
        found.append(
            ((is_located and layout.is_recognised, is_located, width > 1, agreeing), dialect, layout, lines)
        )
    if not found:
        raise NoRowsError(f"{name} is empty.")
    _, dialect, layout, lines = max(found, key=lambda each: each[0])
    if layout.header:
        _check_width(dialect, layout, lines, name)
    return dialect, layout


def _with_rows_joined(lines: list[str], separator: str) -> list[str]:
    """Put a row whose quoted cell holds line breaks on its first line, and leave its other lines blank."""
    joined = list(lines)
    unclosed = [number for number, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(unclosed):
        opens = joined[first] and lines[first].rpartition('"')[0][-1:] in ("", separator)
        closes = lines[last].replace('""', "").partition('"')[2][:1] in ("", "\r", separator)
        if opens and closes and last - first < MAX_LINES_IN_ROW:
            joined[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
    return joined


def _check_width(dialect: Dialect, layout: Layout, lines: list[str], name: str) -> None:
    """Refuse rows that are wider than their header because their numbers or names were cut in two."""
    extra = layout.width - len(layout.header or ())
    rows = [dialect.cells(line) for line in lines[layout.first_row :]] if extra > 0 else []
    if not any(any(row[-extra:]) for row in rows if len(row) == layout.width):
        return
    has_points = any(re.fullmatch(r"\s*-?\d+\.\d+\D?\s*", cell) for row in rows for cell in row)
    if layout.has_shapes and dialect.separator == ",":
        raise InputError(
            f"The shapes in {name} hold commas, and so are cut apart. Put each in double quotes."
        )
    if dialect.separator == " " or (dialect.separator == "," and not has_points):
        raise InputError(
            f"The rows of {name} have {layout.width} cells, but its header has {layout.width - extra}: its "
            f"values hold {SEPARATORS[dialect.separator]} too. Separate them with tabs or semicolons."
        )


def _whole_rows(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Cut the blocks again: outside quotes, and with an unfinished last line joined to the lines above it."""
    held = next(blocks, b"")
    for block in blocks:
        if not block.endswith(b"\n"):
            held += block
            continue
        end = _row_end(held, len(held))
        yield held[:end]
        held = held[end:] + block
    yield held


def _row_end(block: bytes, before: int) -> int:
    """Return the last line end up to `before`, stepping back out of a quoted cell."""
    end = last = block.rfind(b"\n", 0, before) + 1
    if b'"' not in block:
        return last
    quotes = block.count(b'"', 0, end)
    for _ in range(MAX_LINES_IN_ROW):
        if quotes % 2 == 0 and end:
            return end
        earlier = block.rfind(b"\n", 0, max(end - 1, 0)) + 1
        quotes, end = quotes - block.count(b'"', earlier, end), earlier
    return last


class _Parser:
    """Parses a file's blocks in turn, and counts their lines."""

    def __init__(self, dialect: Dialect, layout: Layout) -> None:
        self._dialect, self._layout = dialect, layout
        self._next_line = layout.first_row + 1

    def chunk(self, block: bytes, wanted: Sequence[str]) -> RawChunk:
        lacks_cells, ends_short = self._last_line(block)
        if lacks_cells:
            block = block[: block.rfind(b"\n") + 1]
        pieces = list(self._pieces(block, wanted))
        rejected = [each for piece in pieces for each in piece.rejected]
        return RawChunk(
            {name: pa.concat_arrays([piece.columns[name] for piece in pieces]) for name in wanted},
            np.concatenate([piece.lines for piece in pieces]),
            rejected + [(self._next_line, CUT_OFF)] * lacks_cells,
            self._layout.names[self._layout.width - 1] if ends_short else None,
        )

    def _last_line(self, block: bytes) -> tuple[bool, bool]:
        """Return whether an unfinished last line lacks cells, and whether it ends short: 41.1 for 41.1598."""
        if block.endswith(b"\n"):
            return False, False
        *above, last = (self._dialect.cells(line.decode()) for line in block.rsplit(b"\n", 11)[-11:])
        lengths = [len(row[-1].strip()) for row in above if len(row) == self._layout.width]
        if not lengths or not "".join(last).strip() or last[0].startswith("#"):
            return False, False
        ends_short = len(last) == self._layout.width and len(last[-1].strip()) <= np.median(lengths) - 2
        return len(last) < self._layout.width, bool(ends_short)

    def _pieces(self, block: bytes, wanted: Sequence[str]) -> Iterator[RawChunk]:
        piece = self._with_arrow(block, wanted) if self._dialect.separator != " " else None
        if piece is not None:
            self._next_line += len(piece.lines)
            yield piece
        elif len(block) > SMALL_PIECE_BYTES and (middle := _row_end(block, len(block) // 2)):
            yield from self._pieces(block[:middle], wanted)
            yield from self._pieces(block[middle:], wanted)
        else:
            lines = block.decode().removesuffix("\n").split("\n") if block else []
            yield chunk_of_rows(self._layout.names, list(self._rows(lines)))
            self._next_line += len(lines)

    def _with_arrow(self, block: bytes, wanted: Sequence[str]) -> RawChunk | None:
        """Return the cells if every line is one row of the usual width."""
        if b"#" in block and (block.startswith(b"#") or b"\n#" in block):
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(
                    column_names=self._layout.names[: self._layout.width],
                    use_threads=False,
                    block_size=1 << 30,
                ),
                pyarrow.csv.ParseOptions(delimiter=self._dialect.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                    include_missing_columns=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if b'"' in block and len(table) != block.count(b"\n") + (not block.endswith(b"\n")):
            return None
        columns = {name: table[name].combine_chunks() for name in wanted}
        return RawChunk(columns, np.arange(self._next_line, self._next_line + len(table)))

    def _rows(self, lines: list[str]) -> Iterator[Row]:
        at = 0
        while at < len(lines):
            cells, count = self._row_at(lines, at)
            # "#12" may be a vehicle, so a comment is a line that starts with # and is not a full row.
            is_comment = lines[at].startswith(("# ", "##")) or (
                lines[at].startswith("#") and len(cells) != self._layout.width
            )
            if any(cell.strip() for cell in cells[len(self._layout.names) :]) and not is_comment:
                yield self._next_line + at, WRONG_WIDTH
            elif cells and not is_comment:
                yield self._next_line + at, cells
            at += count

    def _row_at(self, lines: list[str], at: int) -> tuple[list[str], int]:
        """Return a row's cells and its number of lines. A stray quote must not swallow the rows below it."""
        if lines[at].count('"') % 2:
            for end in range(at + 1, min(at + MAX_LINES_IN_ROW, len(lines))):
                if lines[end].count(self._dialect.separator) >= self._layout.width - 1 and (
                    lines[at].count(self._dialect.separator) >= self._layout.width - 1
                ):
                    break
                if lines[end].count('"') % 2:
                    cells = self._dialect.cells("\n".join(lines[at : end + 1]))
                    if len(cells) == self._layout.width:
                        return cells, end + 1 - at
                    break
        return self._dialect.cells(lines[at]), 1
