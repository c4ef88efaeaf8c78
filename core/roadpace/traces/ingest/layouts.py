"""The layout of a file that has no header, or is too short to show its positions: that of its siblings."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roadpace.errors import InputError
from roadpace.tables.files.sources import NotTracesError
from roadpace.tables.positions import PositionColumns, find_positions
from roadpace.tables.preview import Preview
from roadpace.tables.times.time_columns import TimeColumns

# In fewer rows, a speed and a heading can pass for a position. A judgement.
ROWS_TO_TELL_POSITIONS = 100
BORROWED_POSITIONS = "They are in the same columns as in the files like it."

Header = tuple[str, tuple[str, ...]]  # the format, and the columns' names


def header_of(preview: Preview) -> Header:
    """Return what files of one layout share. The lines above their tables may differ."""
    return preview.table.format.partition(",")[0], tuple(preview.columns)


def is_short(preview: Preview) -> bool:
    """Tell whether a table's own values are weak evidence of its layout."""
    return len(preview.table.first.lines) < ROWS_TO_TELL_POSITIONS


class Layouts:
    """Remembers the headers and position columns that files showed, and lends those that fit."""

    def __init__(self) -> None:
        self._headers: defaultdict[tuple[str, int], set[tuple[tuple[str, ...], PositionColumns, TimeColumns]]]
        self._headers = defaultdict(set)  # by format and number of columns
        self._of_any: defaultdict[Header, set[PositionColumns]] = defaultdict(set)
        self._of_long: defaultdict[Header, set[PositionColumns]] = defaultdict(set)  # that have no header

    def remember(self, preview: Preview, positions: PositionColumns, times: TimeColumns | None) -> None:
        """Note what a file showed."""
        header = kind, names = header_of(preview)
        positions = replace(positions, deduction=BORROWED_POSITIONS)
        self._of_any[header].add(positions)
        if preview.table.has_header and times:
            self._headers[kind, len(names)].add((names, positions, times))
        elif not preview.table.has_header and not is_short(preview):
            self._of_long[header].add(positions)

    def header_for(self, preview: Preview) -> tuple[str, ...] | None:
        """Return the one header of other files that fits a table which has none."""
        kind, numbers = header_of(preview)
        fitting = set()
        for names, positions, times in self._headers[kind, len(numbers)]:
            named = replace(preview, table=preview.table.with_header(names))
            if _reads(named, positions) and times.reads(named):
                swapped = numbers[names.index(positions.y)], numbers[names.index(positions.x)]
                if positions.x == positions.y or swapped != _own_columns(preview):
                    fitting.add(names)
        return fitting.pop() if len(fitting) == 1 else None

    def own_positions(self, preview: Preview) -> PositionColumns:
        """Return a table's own position columns.

        A short one without a header yields to the long ones, which must all have been remembered by then.
        """
        own = _find_positions(preview)
        lent = _only_fitting(preview, self._of_long[header_of(preview)]) if is_short(preview) else None
        return lent if lent and set(lent.names) != set(own.names) else own

    def positions(self, preview: Preview) -> PositionColumns:
        """Return a table's position columns, once all files have been remembered."""
        try:
            return self.own_positions(preview)
        except InputError:
            if lent := _only_fitting(preview, self._of_any[header_of(preview)]):
                return lent
            raise


def _find_positions(preview: Preview) -> PositionColumns:
    """Take a file for a stray if it has neither the columns that the user named nor any others."""
    try:
        return find_positions(preview)
    except InputError as error:
        given = [str(name) for name in (preview.options.lon_column, preview.options.lat_column) if name]
        if given and not any(map(preview.find, given)) and not _own_columns(preview):
            raise NotTracesError(str(error)) from None
        raise


def _own_columns(preview: Preview) -> tuple[str, str] | None:
    """Return the columns of x and y that a table shows with no help."""
    with suppress(InputError):
        own = find_positions(
            replace(preview, options=replace(preview.options, lon_column=None, lat_column=None))
        )
        return own.x, own.y
    return None


def _only_fitting(preview: Preview, offered: set[PositionColumns]) -> PositionColumns | None:
    """Return the layout that the other files agree on, if it reads this one."""
    return next((each for each in offered if _reads(preview, each)), None) if len(offered) == 1 else None


def _reads(preview: Preview, positions: PositionColumns) -> bool:
    lon, _ = positions.to_degrees(*positions.as_written(preview.top(positions.names, ROWS_TO_TELL_POSITIONS)))
    return bool(np.isfinite(lon).mean() >= 0.5)
