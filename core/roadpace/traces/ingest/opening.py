"""A file of traces, opened in the code page of the place where its fixes are."""

from dataclasses import replace
from functools import cache

import numpy as np

from roadpace.errors import InputError
from roadpace.tables.files.code_pages import Place
from roadpace.tables.files.encodings import Text
from roadpace.tables.files.sources import Source
from roadpace.tables.formats.detect import open_table
from roadpace.tables.options import ReadOptions
from roadpace.tables.positions import SAMPLE_ROWS, find_positions
from roadpace.tables.preview import Preview
from roadpace.tables.raw_table import RawTable


def open_in_place(source: Source, options: ReadOptions) -> tuple[RawTable, Text | None]:
    """Do as `open_table`. Digits read the same in every code page, so a first reading gives the place."""
    table, text = open_table(source, options)
    if text is None:
        return table, text
    preview = Preview(source.name, table, options)
    text.locate = cache(lambda: _place(preview))  # for letters further down
    if text.is_guessed and (page := text.guess()) != text.encoding:
        table, text = open_table(source, replace(options, encoding=page))
        if text:
            text.is_guessed = True
    return table, text


def _place(preview: Preview) -> Place | None:
    if not len(preview.table.first.lines):
        return None
    try:
        positions = find_positions(preview)
        lon, lat = positions.to_degrees(*positions.as_written(preview.top(positions.names, SAMPLE_ROWS)))
    except InputError:  # it is raised again when the columns are recognised
        return None
    placed = np.isfinite(lon + lat) & (lon != 0)
    return (float(np.median(lon[placed])), float(np.median(lat[placed]))) if placed.any() else None
