"""The cells of a text file or a sheet, and the columns of a Parquet or Arrow file, as a DataFrame."""

import re
from collections import Counter
from itertools import chain
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset
import pyproj
import shapely

from roadpace.errors import InputError
from roadpace.tables.cells import as_text, flags
from roadpace.tables.formats.typed_tables import decoding
from roadpace.tables.raw_table import RawTable
from roadpace.tables.whole.request import MAX_TABLE_ROWS, Table

# At most 15 digits, which a float holds exactly. A leading zero or a plus marks a code or a phone number.
_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)
_FRACTION = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}", re.ASCII)
_FENCE = "```"  # ends a table that was copied from Markdown
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|code|ref|name))$|[a-z]I[Dd]$")


def text_table(raw: RawTable, name: str) -> Table:
    """Return all rows as trimmed text, without blank rows and repeats of the header."""
    names = [each for each in raw.first.columns if each != raw.roles.get("segment")]
    parts, rejected, rows = [], [], 0
    for chunk in chain([raw.first], raw.rest(names)):
        rows += len(chunk.lines)
        _check_rows(name, rows)
        columns = {each: _plain(chunk.columns[each]) for each in names}
        is_blank, is_header = np.ones((2, len(chunk.lines)), dtype=bool)
        for each, cells in columns.items():
            is_empty = flags(pc.equal(cells, ""))
            is_blank &= is_empty | flags(pc.equal(cells, _FENCE))
            is_header &= flags(pc.equal(cells, each)) | (is_empty & each.isdecimal())
        parts.append(pa.table(columns).filter(pa.array(~is_blank & ~is_header)))
        rejected += chunk.rejected
    frame = pa.concat_tables(parts).to_pandas()
    unused = [each for place, each in enumerate(names, 1) if each == str(place) and (frame[each] == "").all()]
    first_lines = {reason: line for line, reason in reversed(rejected)}
    notes = tuple(
        f"Rows left out ({reason}): {count:,}, the first on line {first_lines[reason]:,}."
        for reason, count in Counter(reason for _, reason in rejected).items()
    )
    return Table(name, frame.drop(columns=unused), notes, raw.crs)


def with_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Return columns of text as numbers where every cell is surely one. Ids stay text."""
    typed = frame.copy()
    for name in frame:
        values = set(frame[name]) - {""}
        if _ID_NAME.search(name) or not values or not all(map(_FRACTION.fullmatch, values)):
            continue
        with_comma = [value for value in values if "," in value]
        if with_comma and all(map(_THOUSANDS.fullmatch, with_comma)):  # 1,234 may be either
            continue
        numbers = frame[name].map(lambda cell: float(cell.replace(",", ".") or "nan"))
        typed[name] = numbers.astype("Int64") if all(map(_WHOLE.fullmatch, values)) else numbers
    return typed


def arrow_table(path: Path, name: str, *, is_parquet: bool) -> Table:
    """Return a Parquet or Arrow file with its own types, and with its shapes if it declares any."""
    with decoding(name):
        data = pyarrow.dataset.dataset(path, format="parquet" if is_parquet else "ipc")
        _check_rows(name, data.count_rows())
        if b"geo" not in (data.schema.metadata or {}):
            table = data.to_table()
            table.validate(full=True)
            return Table(name, table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get))
        try:
            return Table(name, gpd.read_parquet(path) if is_parquet else gpd.read_feather(path))
        except (shapely.errors.ShapelyError, pyproj.exceptions.CRSError, AttributeError) as error:
            raise ValueError(error) from error


def _plain(cells: pa.Array) -> pa.Array:
    """Take off padding, the quotes that it hid from the parser, and the ="007" of spreadsheets."""
    return as_text(pc.replace_substring_regex(cells, r'^(?:\s+|=)"([^"]*)"\s*$', r"\1"))


def _check_rows(name: str, rows: int) -> None:
    if rows > MAX_TABLE_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_TABLE_ROWS:,} rows. Split it.")
