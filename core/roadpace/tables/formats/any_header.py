"""Where the header is in a table that need not hold fixes, and so may have no numbers at all."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from roadpace.tables.formats.header import Layout, find_layout, is_value
from roadpace.tables.raw_table import unique_names
from roadpace.tables.shapes import SHAPE_TEXT

_LEAST_HEADER_SHARE = 0.6  # of the cells that a row usually fills; a judgement: a title fills fewer


def find_any_layout(raw_rows: Iterable[Sequence[str]], source_name: str) -> Layout | None:
    """Return the layout, or None if there are no rows."""
    rows = [[cell.strip() for cell in row] for row in raw_rows]
    of_fixes = find_layout(rows, source_name)
    used = [number for number, row in enumerate(rows) if any(row) and not row[0].startswith(("# ", "##"))]
    shaped = [number for number in used if any(map(SHAPE_TEXT.match, rows[number]))]
    if not used or (of_fixes and of_fixes.is_recognised and of_fixes.first_row <= min(shaped or [len(rows)])):
        return of_fixes
    body = shaped or used
    usual = max(Counter(sum(map(bool, rows[number])) for number in body).items(), key=lambda n: n[::-1])[0]
    width = Counter(len(rows[number]) for number in body).most_common(1)[0][0]
    above = [number for number in used if not shaped or number < shaped[0]]
    at = _header_among(rows, above, usual)
    if at is None:
        return of_fixes or Layout(unique_names([""] * width), None, body[0], width, bool(shaped))
    names = [re.sub(r"^# *(?=\w)", "", rows[at][0]), *rows[at][1:]]
    layout = Layout(unique_names([*names, *[""] * (width - len(names))]), rows[at], at + 1, width)
    return replace(layout, has_shapes=bool(shaped))


def _header_among(rows: list[list[str]], numbers: list[int], usual: int) -> int | None:
    """Return the first of the fullest rows of words."""
    words = {
        number: filled
        for number in numbers
        if (filled := sum(map(bool, rows[number]))) >= _LEAST_HEADER_SHARE * usual
        and not all(is_value(cell) for cell in rows[number] if cell)
    }
    full = [number for number, filled in words.items() if filled >= usual]
    # pandas leaves its index without a heading, so a row that lacks only that one is full too.
    nearly = [number for number, filled in words.items() if filled == usual - 1 and not rows[number][0]]
    headers = [number for number in sorted(full + nearly) or words if not _is_data(rows[number])]
    return headers[0] if headers else None


def _is_data(row: list[str]) -> bool:
    """Years may head columns, but fractions do not."""
    return any(is_value(cell) and not cell.isdecimal() for cell in row)
