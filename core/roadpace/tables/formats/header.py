"""Where the header and the data are among the first rows of a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from roadpace.errors import InputError
from roadpace.tables.column_names import names_a_position
from roadpace.tables.raw_table import unique_names

# Judgements, not measurements.
TOP_ROWS = 200  # a header is looked for this far down
ROWS_FOR_WIDTH = 25  # rows below the header that settle the number of columns
MAX_COLUMNS = 2000  # far above any table of fixes; each column is examined

_LINE = re.compile(r"(?i)(SRID=\d+;)?LINESTRING[ ZM]*\(.*\)|\[ ?\[ ?-?\d.*]")  # a whole trip in one cell
_VALUE = re.compile(
    r"\[\s*[\[({].*|[-+\u2212(\[]?\d[\d\s.,:/TZ+\-°'\")\]]*[NSEW]?|(SRID=\d+;)?POINT.*", re.IGNORECASE
)
_UNIT = re.compile(r"[(\[]?(-|°|deg\w*|decimal degrees|m|s|ms|utc|gmt|local|km/h|m/s)[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The shape of a table."""

    names: list[str]
    header: list[str] | None  # its cells, as written
    first_row: int  # of the data, from 0
    width: int  # the usual number of cells in a row of data
    has_shapes: bool = False  # a column holds WKT or the like

    @property
    def is_recognised(self) -> bool:
        """Whether the header names a position, or stands above shapes."""
        return self.header is not None and (self.has_shapes or names_a_position(self.names))


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, a time or a point, and so no heading."""
    return bool(_VALUE.fullmatch(cell))


def find_layout(raw_rows: Iterable[Sequence[str]], source_name: str) -> Layout | None:
    """Return the layout, or None if the rows are not a table. Only as many rows as that needs are taken."""
    rows, data, at = _classified(raw_rows, source_name)
    if at is None and not data:
        return None
    widths = Counter(len(rows[number]) for number in data)
    width = widths.most_common(1)[0][0] if data else len(rows[at or 0])
    if at is None:
        # Rows of settings above the table hold numbers too, but are narrower.
        top = next(number for number in data if len(rows[number]) >= width)
        at = _header_above(rows, top)
        if at is None:
            return Layout(unique_names([""] * width), None, top, width)
    header = list(rows[at])
    names, first_row = _with_units([re.sub(r"^(#|//|%) *(?=\w)", "", header[0]), *header[1:]], rows, at)
    is_numbered = all(rows[number][0] == str(n) and rows[number][-1] for n, number in enumerate(data[:5], 1))
    if len(names) == width - 1 and is_numbered and not re.match(r"(?i)index|no\b|nr|id\b|#", names[0]):
        names, header = ["", *names], ["", *header]  # R gives its row numbers no heading
    return Layout(unique_names([*names, *[""] * (width - len(names))]), header, first_row, width)


def _classified(
    raw_rows: Iterable[Sequence[str]], source_name: str
) -> tuple[list[list[str]], list[int], int | None]:
    """Return the trimmed rows, those that hold data, and the one that names a position, if any.

    A title may mention the columns too, so the header is the last such row above the data.
    """
    rows: list[list[str]] = []
    data: list[int] = []
    header = None
    for number, raw_row in enumerate(raw_rows):
        if len(raw_row) > MAX_COLUMNS:
            raise InputError(
                f"{source_name} has more than the limit of {MAX_COLUMNS:,} columns. Keep those you need."
            )
        row = [cell.strip().strip('"') for cell in raw_row]
        rows.append(row)
        is_data = len(list(islice(filter(_VALUE.fullmatch, row), 2))) == 2
        is_data |= len(row) > 1 and any(map(_LINE.fullmatch, row))
        if is_data and not row[0].startswith("# "):
            data.append(number)
        elif names_a_position(row) and _is_preamble([rows[each] for each in data], row, header is None):
            header, data = number, []
        if header is not None and len(data) == ROWS_FOR_WIDTH:
            break
    return rows, data, header


def _is_preamble(above: list[list[str]], header: list[str], is_first: bool) -> bool:
    """Tell settings or totals above a header from fixes above a repeated one."""
    is_narrower = all(sum(map(bool, row)) < sum(map(bool, header)) for row in above)
    return (is_narrower or len(above) <= 5) if is_first else (is_narrower and len(above) <= 2)


def _header_above(rows: Sequence[Sequence[str]], top: int) -> int | None:
    used = sum(map(bool, rows[top]))
    for number in reversed(range(top)):
        cells = [cell for cell in rows[number] if cell]
        is_words = not any(_VALUE.fullmatch(cell) for cell in cells) and not _is_units(cells)
        if len(cells) >= max(2, used - 1) and is_words and any(map(str.isalpha, "".join(cells))):
            return number
    return None


def _is_units(row: Sequence[str]) -> bool:
    return any(map(_UNIT.fullmatch, row)) and not any(map(_VALUE.fullmatch, row))


def _with_units(names: list[str], rows: Sequence[Sequence[str]], at: int) -> tuple[list[str], int]:
    """Join a row of units under the header to the names. Return them and the first row of data."""
    if at + 1 == len(rows) or not _is_units(rows[at + 1]):
        return names, at + 1
    units = [unit.strip("()[]-") for unit in rows[at + 1]] + [""] * len(names)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)], at + 2
