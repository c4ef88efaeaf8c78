"""A table that waits on disk, unparsed, until the other files have been seen."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import pyarrow as pa

from roadpace.tables.files.scratch import Scratch, load_batch
from roadpace.tables.raw_table import RawChunk, RawTable


class HeldTable:
    """Takes in all of a table, so that its file can be closed."""

    def __init__(self, table: RawTable, scratch: Scratch) -> None:
        self._names = list(table.first.columns)
        self.first_rows = len(table.first.lines)
        self._chunks = [
            (scratch.save(self._batch(chunk)), chunk.rejected, chunk.cut_off_in)
            for chunk in chain([table.first], table.rest(self._names))
        ]
        self._without_rows = replace(
            table, first=RawChunk({}, table.first.lines[:0].copy()), rest=lambda _: iter(())
        )

    def open(self) -> RawTable:
        """Return the table again."""
        chunks = self._load()
        return replace(self._without_rows, first=next(chunks), rest=lambda _: chunks)

    def discard(self) -> None:
        """Free the disk."""
        for path, _, _ in self._chunks:
            with suppress(OSError):  # Windows keeps a mapped file; the folder goes later
                path.unlink()

    def _batch(self, chunk: RawChunk) -> pa.RecordBatch:
        columns = [pa.array(chunk.lines), *(chunk.columns[name] for name in self._names)]
        return pa.record_batch(columns, ["", *self._names])  # no column of a table is without a name

    def _load(self) -> Iterator[RawChunk]:
        for path, rejected, cut_off_in in self._chunks:
            lines, *columns = load_batch(path).columns
            yield RawChunk(
                dict(zip(self._names, columns, strict=True)), lines.to_numpy(), rejected, cut_off_in
            )
