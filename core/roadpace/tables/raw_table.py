"""What every format hands on: cells in named columns, a chunk at a time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from roadpace.arrays import Ints

CHUNK_ROWS = 1 << 16  # a judgement between the cost of a call and memory
CUT_OFF, NO_FIX = "cut off at the end of the file", "marked as no fix"

Row = tuple[int, Sequence[str | None] | str]
"""A line number with its cells, or with the reason why it has none."""


@dataclass(frozen=True)
class RawChunk:
    """Consecutive rows of a file."""

    columns: dict[str, pa.Array]
    lines: Ints  # each row's line in a text file, else its row number
    rejected: list[tuple[int, str]] = field(default_factory=list)  # lines that gave no cells, and why
    cut_off_in: str | None = None  # the column in which the file's last row seems to break off


@dataclass(frozen=True)
class RawTable:
    """An open file."""

    format: str
    first: RawChunk  # with every column, to recognise them by
    rest: Callable[[Sequence[str]], Iterator[RawChunk]]  # the other chunks, with at least the named columns
    has_header: bool = True
    crs: str | None = None  # stated by the file or by its format
    zone: str | None = None  # of times that state none, where the format defines it
    roles: dict[str, str] = field(default_factory=dict)  # columns that the format defines: {"lon": "x"}
    notes: list[str] = field(default_factory=list)  # sentences on how it is read
    cautions: list[str] = field(default_factory=list)  # complete only once every chunk has been read

    def with_header(self, names: Sequence[str]) -> "RawTable":
        """Return the table with these names for its columns."""
        new = dict(zip(self.first.columns, names, strict=True))

        def renamed(chunk: RawChunk) -> RawChunk:
            columns = {new[name]: cells for name, cells in chunk.columns.items()}
            return replace(chunk, columns=columns, cut_off_in=new.get(chunk.cut_off_in or ""))

        def rest(wanted: Sequence[str]) -> Iterator[RawChunk]:
            return map(renamed, self.rest([old for old, name in new.items() if name in wanted]))

        roles = {role: new[name] for role, name in self.roles.items()}
        return replace(self, first=renamed(self.first), rest=rest, has_header=True, roles=roles)


def chunks_of_rows(names: Sequence[str], rows: Iterable[Row]) -> Iterator[RawChunk]:
    """Gather rows of text into chunks. There is always at least one."""
    rows = iter(rows)
    while True:
        batch = list(islice(rows, CHUNK_ROWS))
        yield chunk_of_rows(names, batch)
        if len(batch) < CHUNK_ROWS:
            return


def chunk_of_rows(names: Sequence[str], rows: Sequence[Row]) -> RawChunk:
    """Return rows of text as columns. Cells that a row lacks are null."""
    kept = [(line, cells) for line, cells in rows if not isinstance(cells, str)]
    columns = {
        name: pa.array([cells[place] if place < len(cells) else None for _, cells in kept], pa.string())
        for place, name in enumerate(names)
    }
    rejected = [(line, reason) for line, reason in rows if isinstance(reason, str)]
    return RawChunk(columns, np.array([line for line, _ in kept], dtype=np.int64), rejected)


def unique_names(names: Iterable[object]) -> list[str]:
    """Return a distinct name for each column; its number, from 1, where it has none."""
    seen: Counter[str] = Counter()
    distinct = []
    for number, each in enumerate(names, 1):
        name = " ".join(str(each).split()) or str(number)
        while seen[name]:
            name = f"{name} [{number}]"
        seen[name] += 1
        distinct.append(name)
    return distinct


def arrow_column(values: Any) -> pa.Array:
    """Return a list, array or Series as one Arrow array of a plain type; as text if its kinds are mixed."""
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        # Arrow would give all datetime objects the zone of the first, so objects go through their text.
        column = pd.Series(values, dtype=object if isinstance(values, list | tuple) else None)
        if column.dtype == object and pd.api.types.infer_dtype(column) not in ("string", "bytes"):
            column = column.map(str, na_action="ignore").astype(object)
        try:
            values = pa.array(column, from_pandas=True)
        except (pa.ArrowException, TypeError, ValueError):
            values = pa.array([str(value).encode(errors="replace").decode() for value in column], pa.string())
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    is_text = values.type in (pa.large_string(), pa.string_view(), pa.null())
    return values.cast(pa.string()) if is_text else values
