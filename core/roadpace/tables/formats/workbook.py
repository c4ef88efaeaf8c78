"""Excel workbooks (.xlsx)."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

import openpyxl

from roadpace.errors import InputError, RoadpaceError
from roadpace.tables.files.layer_choice import ANY_TABLE, Wanted, choose_layer
from roadpace.tables.files.sources import DamagedError, NotTracesError, Source
from roadpace.tables.files.unpacking import check_expansion
from roadpace.tables.formats.any_header import find_any_layout
from roadpace.tables.formats.header import MAX_COLUMNS, TOP_ROWS, Layout, find_layout
from roadpace.tables.options import option
from roadpace.tables.raw_table import RawTable, Row, chunks_of_rows, unique_names

MAX_SHEET_ROWS = 1 << 20  # Excel's own limit
MAX_SHARED_BYTES = 200_000_000  # a judgement: a workbook's texts and styles are held in memory


def read_workbook(source: Source, sheet_name: str | None) -> RawTable:
    """Open the sheet that holds fixes, or all of them if they have the same header."""
    with _opening(source.name):
        sheets = _sheets_of_fixes(_book(source), sheet_name, source.name)
    return _table(sheets, source)


def read_sheet(source: Source, sheet_name: str | None, wanted: Wanted) -> RawTable:
    """Open the named sheet, or else the one that fits."""
    with _opening(source.name):
        book = _book(source)
        tables = _tables(book, sheet_name, source.name, wanted, find_any_layout)
    if not tables:
        raise InputError(f"{source.name} has no sheet with a table.")
    if wanted.shapes:
        tables = [table for table in tables if table[1].is_recognised] or tables
    by_title = {sheet.title: (sheet, layout) for sheet, layout in tables}
    title = choose_layer(list(by_title), book.sheetnames, source.name, None, wanted, "sheet")
    return _table([by_title[title]], source)


def _book(source: Source) -> Any:
    with zipfile.ZipFile(source.stream) as archive:
        shared = (
            each for each in archive.infolist() if not each.filename.startswith(("xl/work", "xl/media"))
        )
        check_expansion(source.name, sum(each.file_size for each in shared), MAX_SHARED_BYTES)
    return openpyxl.load_workbook(source.stream, read_only=True, data_only=True, keep_links=False)


def _table(sheets: list[tuple[Any, Layout]], source: Source) -> RawTable:
    layout = sheets[0][1]
    names = unique_names([*layout.names, "sheet"])

    def rows() -> Iterator[Row]:
        for sheet, each in sheets:
            values = _rows(sheet, len(layout.names))
            for line, cells in enumerate(values, 1):
                if line > each.first_row and any(cells):
                    yield line, [*cells, sheet.title]

    chunks = _guarded(chunks_of_rows(names, rows()), source.name)
    description = "workbook, sheet " + ", ".join(repr(sheet.title) for sheet, _ in sheets)
    return RawTable(
        description, next(chunks), lambda _: chunks, layout.header is not None, roles={"segment": names[-1]}
    )


def _tables(
    book: Any, sheet_name: str | None, name: str, wanted: Wanted, find: Callable[..., Layout | None]
) -> list[tuple[Any, Layout]]:
    """Return the named sheet, or else the visible ones, where they hold a table."""
    if sheet_name is not None:
        sheet_name = choose_layer([], book.sheetnames, name, sheet_name, wanted, "sheet")
    tables = []
    for sheet in book.worksheets:
        if sheet.title == sheet_name or (sheet_name is None and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state them wrongly
            top = list(islice(_rows(sheet, None), TOP_ROWS))
            width = max((place for row in top for place, cell in enumerate(row, 1) if cell), default=0)
            if layout := find([(row + [""] * width)[:width] for row in top], name):
                tables.append((sheet, layout))
    return tables


def _sheets_of_fixes(book: Any, sheet_name: str | None, name: str) -> list[tuple[Any, Layout]]:
    titles = ", ".join(map(repr, book.sheetnames))
    tables = _tables(book, sheet_name, name, ANY_TABLE, find_layout)
    tables = [table for table in tables if table[1].is_recognised] or tables
    if not tables:
        raise NotTracesError(f"{name} has no sheet with a table of fixes.")
    if any(layout.names != tables[0][1].names for _, layout in tables):
        raise InputError(
            f"{name} has several different tables. Choose among {titles} with {option('layer')}."
        )
    return tables


def _rows(sheet: Any, width: int | None) -> Iterator[list[str]]:
    for row in islice(sheet.iter_rows(max_col=width, values_only=True), MAX_SHEET_ROWS):
        yield [_text(value) for value in row[:MAX_COLUMNS]]


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def _guarded(chunks: Iterator[Any], name: str) -> Iterator[Any]:
    while True:
        with _opening(name):
            chunk = next(chunks, None)
        if chunk is None:
            return
        yield chunk


@contextmanager
def _opening(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield
    except (RoadpaceError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets any kind of error escape from a damaged workbook
        raise DamagedError(
            f"{name} is not a readable workbook: {error}. Save it again as .xlsx or CSV."
        ) from error
