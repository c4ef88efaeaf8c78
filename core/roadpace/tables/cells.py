"""Columns of cells as text, as ids and as numbers, whatever their type and spelling."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools, Floats

PLACEHOLDERS = (
    "",
    "-",
    "--",
    "---",
    "?",
    ".",
    "\N{EN DASH}",
    "\N{EM DASH}",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "nat",
    "null",
    "(null)",
    "none",
    "nil",
    "\\n",
    "<na>",
    "unknown",
    "undefined",
    "missing",
)
_PLACEHOLDER_CELLS = pa.array(PLACEHOLDERS)
_PADDING = (
    " \t\r\n\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
)
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_SPACES_IN_NUMBER = "[ '\N{RIGHT SINGLE QUOTATION MARK}]"


def is_numeric(cells: pa.Array) -> bool:
    """Return whether the column's type is a number."""
    return pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)


def as_text(cells: pa.Array) -> pa.Array:
    """Return the cells as trimmed text, "" where there is none."""
    try:
        if pa.types.is_floating(cells.type):
            # Whole numbers that became floats next to a missing value are written without an exponent.
            whole = pc.and_(pc.equal(cells, pc.floor(cells)), pc.less(pc.abs(cells), 2.0**63))
            integers = pc.if_else(whole, cells, None).cast(pa.int64(), safe=False).cast(pa.string())
            cells = pc.coalesce(integers, cells.cast(pa.string()))
        text = cells.cast(pa.string())
    except pa.ArrowException:
        values = cells.to_pylist()  # binary ids, UUIDs and lists
        text = pa.array([v.hex() if isinstance(v, bytes) else v and str(v) for v in values], pa.string())
    return pc.utf8_trim(text.fill_null("") if text.null_count else text, _PADDING)


def unwrapped(text: pa.Array) -> pa.Array:
    """Return text without the quotes left by padding, or the ="007" that shields it from a spreadsheet."""
    if not any(pc.any(pc.ends_with(text, quote)).as_py() for quote in "\"'"):
        return text
    return pc.replace_substring_regex(text, r"""^=?"([^"]*)"$|^'([^']*)'$""", r"\1\2")


def flags(truth: pa.Array) -> Bools:
    """Return an Arrow boolean column as a NumPy array; a null is False."""
    return (truth.fill_null(False) if truth.null_count else truth).to_numpy(zero_copy_only=False)


def missing_cells(cells: pa.Array) -> Bools:
    """Return which cells are empty, or hold a placeholder for nothing."""
    return flags(pc.is_in(pc.utf8_lower(as_text(cells)), _PLACEHOLDER_CELLS))


def filled(cells: pa.Array, count: int) -> pa.Array:
    """Return up to `count` cells that hold something, from the top."""
    top = cells[: 4 * count]
    if (missing := missing_cells(top)).any():
        top = top.filter(~missing)
    return (top if len(top) else cells.filter(~missing_cells(cells)))[:count]


def plain_numbers(cells: pa.Array) -> Floats | None:
    """Return the numbers if every cell is one, in the usual spelling, or is null."""
    if pa.types.is_boolean(cells.type):
        return None
    try:
        cells[:4].cast(pa.float64(), safe=False)  # a failing cast is slow, so try a few cells first
        numbers = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        return None
    return _finite(numbers)


def _finite(numbers: Floats) -> Floats:
    is_huge = np.abs(numbers) > 1e30
    return np.where(is_huge, np.nan, numbers) if is_huge.any() else numbers


def as_numbers(cells: pa.Array, *, large: bool = False) -> Floats:
    """Return the cells as numbers, NaN where they are none.

    "446,097" has a decimal comma, unless the numbers are known to be `large`, as metres and epochs are.
    """
    numbers = plain_numbers(cells)
    if numbers is not None:
        return numbers
    text = as_text(cells)
    numbers = _where_plain(pc.replace_substring(text, ",", ".") if not large else text)
    rest = np.flatnonzero(np.isnan(numbers))
    if len(rest):
        numbers[rest] = _where_plain(_respelled(text.take(rest), large))
    return numbers


def _respelled(text: pa.Array, large: bool) -> pa.Array:
    text = pc.utf8_normalize(unwrapped(text), "NFKC")  # full-width digits, and spaces of every width
    text = pc.replace_substring_regex(text, "^[\N{MINUS SIGN}\N{EN DASH}]", "-")
    text = pc.replace_substring_regex(text, r"^\(([\d.]+|[\d,]+)\)$|^([\d.,]+)-$", r"-\1\2")  # (8.6), 8.6-
    text = pc.replace_substring_regex(text, r"^'|\s*(°|o|deg|m)$", "")
    if large:
        for mark, pattern in (
            (_SPACES_IN_NUMBER, rf"^-?\d{{1,3}}({_SPACES_IN_NUMBER}\d{{3}})+([.,]\d*)?$"),
            (",", r"^-?\d{1,3}(,\d{3})+(\.\d*)?$"),
            (r"\.", r"^-?\d{1,3}((\.\d{3})+,\d*|(\.\d{3}){2,})$"),
        ):
            grouped = pc.match_substring_regex(text, pattern)
            text = pc.if_else(grouped, pc.replace_substring_regex(text, mark, ""), text)
    return pc.replace_substring(text, ",", ".")


def _where_plain(text: pa.Array) -> Floats:
    numbers = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, None).cast(pa.float64())
    return _finite(numbers.to_numpy(zero_copy_only=False, writable=True))


def shown(text: object) -> str:
    """Return a cell or a name as a message shows it."""
    full = str(text)
    return repr(full if len(full) <= 60 else full[:57] + "...")
