"""Applies a choice of rows to one file.

Rows that are left out go on with the fixes, marked `left_out`. Only once all are sorted is it known between
which two fixes each lies, and there the trip ends.
"""

from datetime import date

import numpy as np
import pyarrow as pa

from roadpace.arrays import Bools, Ints
from roadpace.clock.local_time import Clock
from roadpace.clock.periods import DAY_S
from roadpace.clock.zones import zone_at
from roadpace.hashing import mixed
from roadpace.tables.cells import flags
from roadpace.tables.preview import Preview
from roadpace.tables.raw_table import RawChunk
from roadpace.traces.choice.record import LEFT_OUT
from roadpace.traces.choice.row_choice import RowChoice
from roadpace.traces.file_report import FileReport

_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()


class RowFilter:
    """Finds the rows to leave out, and counts each under the first choice that it fails."""

    def __init__(self, choice: RowChoice, preview: Preview, report: FileReport) -> None:
        self._choice, self._report = choice, report
        self.names = [preview.named(each.column, "where") for each in choice.conditions]  # the columns read
        for condition, name in zip(choice.conditions, self.names, strict=True):
            condition.check(preview.columns[name])
        report.choice = choice.record()

    def by_cells(self, chunk: RawChunk, is_row: Bools) -> Bools:
        """Return which rows fail a condition."""
        left_out = np.zeros(len(is_row), dtype=bool)
        for condition, name in zip(self._choice.conditions, self.names, strict=True):
            fails = is_row & ~left_out & ~condition.holds(chunk.columns[name])
            self._report.skip(f"{LEFT_OUT}--where {condition}", chunk.lines[fails])
            left_out |= fails
        return left_out

    def by_days(
        self, fixes: pa.RecordBatch, lines: Ints, place: tuple[float, float] | None
    ) -> pa.RecordBatch:
        """Return the fixes of the chosen days, and one of each vehicle's other days, to end its trip."""
        if not self._choice.has_calendar or not len(fixes):
            return fixes
        zone = self._choice.zone or (zone_at(*place) if place else "UTC")
        self._report.choice["local_timezone"] = zone
        ordinals = (Clock(zone, ()).wall_s(fixes["time_s"].to_numpy()) // DAY_S).astype(np.int64)
        ordinals += _EPOCH_ORDINAL
        failed, unwanted = flags(fixes["left_out"]), np.zeros(len(fixes), dtype=bool)
        for name, rows in self._choice.unwanted_days(ordinals):
            self._report.skip(LEFT_OUT + name, lines[rows & ~unwanted & ~failed])
            unwanted |= rows
        kept, others = ~unwanted, np.flatnonzero(unwanted)
        vehicle_day = mixed(fixes["key"].to_numpy()[others], ordinals[others])
        kept[others[np.unique(vehicle_day, return_index=True)[1]]] = True
        column = fixes.schema.get_field_index("left_out")
        return fixes.set_column(column, "left_out", pa.array(failed | unwanted)).filter(kept)
