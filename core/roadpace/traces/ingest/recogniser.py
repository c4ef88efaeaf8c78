"""The meaning of each file's columns: from its own values, or, where those are too few, from files like it.

A file's own values come first. What is lent is a set of all that the other files showed, and it is used only
once they have all been seen, so their order cannot matter.
"""

import re
from collections import defaultdict
from dataclasses import replace

from roadpace.errors import InputError
from roadpace.tables.cells import as_numbers
from roadpace.tables.preview import Preview
from roadpace.tables.times.parse import Spelling
from roadpace.tables.times.time_columns import TimeColumns, find_times
from roadpace.traces.ingest.identity import IdColumns, find_ids, may_hide_ids
from roadpace.traces.ingest.layouts import Header, Layouts, header_of
from roadpace.traces.ingest.roles import TableColumns, find_validity

# A longer file is judged by itself alone. Chosen to hold one report from each vehicle of a large fleet.
MOST_WAITING_ROWS = 10_000
# At a fix a second, a count of seconds passes for HHMMSS until its last two digits reach 60.
ROWS_TO_TELL_NUMBERS = 100


class Recogniser:
    """Recognises columns, and remembers the times and ids of the files that left no doubt."""

    def __init__(self) -> None:
        self.layouts = Layouts()
        self._times: defaultdict[Header, set[tuple[TimeColumns, str]]] = defaultdict(set)  # with `_shape`
        self._ids: defaultdict[Header, set[IdColumns]] = defaultdict(set)

    def alone(self, preview: Preview, stem: str) -> TableColumns | None:
        """Return the meaning of a table's columns, or None if it has to wait for the other files."""
        try:
            positions = self.layouts.own_positions(preview)
        except InputError:
            if _may_wait(preview) or not preview.table.has_header:
                return None
            raise
        times = _own_times(preview, positions.names)
        self.layouts.remember(preview, positions, times)
        if times is None:
            return None
        ids = find_ids(preview, positions.names + times.names, stem)
        times_are_open = _are_few_numbers(preview, times)
        ids_are_open = _may_wait(preview) and may_hide_ids(preview, positions.names + times.names, ids)
        if not times_are_open:
            self._times[header_of(preview)].add((times, _shape(preview, times)))
        if ids.has_ids and not ids_are_open:
            self._ids[header_of(preview)].add(replace(ids, stem=""))
        if times_are_open or ids_are_open:
            return None
        return TableColumns(positions, times, ids, find_validity(preview))

    def with_other_files(self, preview: Preview, stem: str) -> tuple[TableColumns, list[str]]:
        """Return the meaning of the columns of a table that waited, and sentences on what it was lent."""
        positions, sentences = self.layouts.positions(preview), []
        times = _own_times(preview, positions.names)
        if times is None or _are_few_numbers(preview, times):
            lent = {each for each, shape in self._times[header_of(preview)] if shape == _shape(preview, each)}
            if len(lent) == 1 and times not in lent:
                times = lent.pop()
                sentences.append("Its times are read as in the files like it.")
        times = times or find_times(preview, positions.names)  # which says why there are none
        ids = find_ids(preview, positions.names + times.names, stem)
        if may_hide_ids(preview, positions.names + times.names, ids):
            lent_ids = self._ids[header_of(preview)]
            if len(lent_ids) == 1 and replace(ids, stem="") not in lent_ids:
                ids = replace(next(iter(lent_ids)), stem=stem)
                sentences.append("Its ids are in the same column as in the files like it.")
        return TableColumns(positions, times, ids, find_validity(preview)), sentences


def _may_wait(preview: Preview) -> bool:
    return len(preview.table.first.lines) <= MOST_WAITING_ROWS


def _own_times(preview: Preview, taken: list[str]) -> TimeColumns | None:
    """Return None, rather than refuse a file whose times another may yet explain."""
    try:
        return find_times(preview, taken)
    except InputError:
        if _may_wait(preview):
            return None
        raise


def _are_few_numbers(preview: Preview, times: TimeColumns) -> bool:
    """Tell whether the times are bare numbers, too few to show if they count seconds or spell HHMMSS."""
    if len(preview.table.first.lines) >= ROWS_TO_TELL_NUMBERS or times.parts:
        return False
    is_open = times.date is not None or times.spelling in (Spelling.SERIAL, Spelling.ELAPSED)
    return is_open and bool((as_numbers(preview.columns[times.time]) >= 0).any())


def _shape(preview: Preview, times: TimeColumns) -> str:
    """Return how the first time is written: 41470.839 and 41470.84 are both 00000.0."""
    cells = (str(preview.columns[name][0]) for name in times.names)
    return " ".join(re.sub(r"(?<=[.,])0+$", "0", re.sub(r"\d", "0", cell)) for cell in cells)
