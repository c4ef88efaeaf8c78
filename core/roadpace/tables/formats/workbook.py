"""Excel workbooks (.xlsx)."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

import openpyxl

from roadpace.errors import InputError, RoadpaceError
from roadpace.tables.files.sources import NotTracesError, Source
from roadpace.tables.files.unpacking import check_expansion
from roadpace.tables.formats.header import MAX_COLUMNS, TOP_ROWS, Layout, find_layout
from roadpace.tables.options import option
from roadpace.tables.raw_table import RawTable, Row, chunks_of_rows, unique_names

MAX_SHEET_ROWS = 1 << 20  # Excel's own limit
MAX_SHARED_BYTES = 200_000_000  # a judgement: a workbook's texts and styles are held in memory


def read_workbook(source: Source, sheet_name: str | None) -> RawTable:
    """Open the sheet that holds fixes, or all of them if they have the same header."""
    with _opening(source.name):
        with zipfile.ZipFile(source.stream) as archive:
            shared = (
                each for each in archive.infolist() if not each.filename.startswith(("xl/work", "xl/media"))
            )
            check_expansion(source.name, sum(each.file_size for each in shared), MAX_SHARED_BYTES)
        book = openpyxl.load_workbook(source.stream, read_only=True, data_only=True, keep_links=False)
        sheets = _sheets_of_fixes(book, sheet_name, source.name)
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


def _sheets_of_fixes(book: Any, sheet_name: str | None, name: str) -> list[tuple[Any, Layout]]:
    titles = ", ".join(map(repr, book.sheetnames))
    if sheet_name is not None and sheet_name not in book.sheetnames:
        raise InputError(f"{name} has no sheet {sheet_name!r}. For {option('layer')}, choose among {titles}.")
    tables = []
    for sheet in book.worksheets:
        if sheet.title == sheet_name or (sheet_name is None and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state them wrongly
            top = list(islice(_rows(sheet, None), TOP_ROWS))
            width = max((place for row in top for place, cell in enumerate(row, 1) if cell), default=0)
            if layout := find_layout([(row + [""] * width)[:width] for row in top], name):
                tables.append((sheet, layout))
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
        raise InputError(
            f"{name} is not a readable workbook: {error}. Save it again as .xlsx or CSV."
        ) from error
