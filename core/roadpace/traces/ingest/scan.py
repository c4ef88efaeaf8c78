"""One file's raw cells to fixes, with every row accounted for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.arrays import Bools, Floats
from roadpace.clock.zones import LOCAL, zone_at, zone_named
from roadpace.errors import InputError
from roadpace.tables.cells import as_text, flags, missing_cells, shown
from roadpace.tables.files.scratch import Scratch, load_batch
from roadpace.tables.options import option
from roadpace.tables.preview import Preview
from roadpace.tables.raw_table import CUT_OFF, NO_FIX, RawChunk
from roadpace.tables.times.date_order import IN_WORDS, DateOrder
from roadpace.tables.times.parse import CLOCK_CHANGE, LATEST_S, NO_TIME, UNREADABLE_TIME, Spelling, Stamps
from roadpace.tables.times.zone_columns import UNKNOWN, rows_by_zone
from roadpace.traces.file_report import FileReport
from roadpace.traces.ingest.plausibility import FirstFixes, check_fixes
from roadpace.traces.ingest.roles import TableColumns
from roadpace.traces.ingest.row_filter import RowFilter

UNREADABLE_POSITION, OFF_THE_GLOBE = "unreadable position", "position out of range"
_TURNED = "Offsets that are just the opposite of the place's were taken to count westwards, as in JavaScript."

Deliver = Callable[[pa.RecordBatch], None]
"""Takes fixes: key, trip_id, lon, lat, left_out and time_s. One that is left out may have no position."""


class FileScan:
    """Reads one table. Rows whose order of day and month is still open wait on disk, already parsed."""

    def __init__(
        self,
        preview: Preview,
        columns: TableColumns,
        report: FileReport,
        rows: RowFilter,
        scratch: Scratch,
        deliver: Deliver,
    ) -> None:
        self.report, self._rows = report, rows
        self._columns, self._scratch, self._deliver = columns, scratch, deliver
        self._given_zone = preview.options.timezone
        self._given_order = columns.times.date_order or preview.options.date_order
        self.date_order = DateOrder(
            self._given_order, f"column {shown(columns.times.names[0])} of {preview.name}"
        )
        self._held: list[Path] = []
        self._stated_zone = columns.times.zone
        self._place: tuple[float, float] | None = None  # of the first fixes
        self._naive_time_s: float | None = None  # one of the times that state no zone
        self._orders_differ = False
        self._bad_cell = ""

    def read(self, preview: Preview) -> None:
        """Deliver the table's fixes, or hold them until `finish`."""
        self._read_chunk(preview.table.first, preview)
        for chunk in preview.table.rest(list(dict.fromkeys(self._columns.names + self._rows.names))):
            self._read_chunk(chunk, None)
        self.report.description += preview.table.notes
        self.report.cautions += dict.fromkeys(preview.table.cautions)

    def _read_chunk(self, chunk: RawChunk, preview: Preview | None) -> None:
        self.report.reject(chunk.rejected)
        if not len(chunk.lines):
            return
        batch = self._parse(chunk, preview)
        if self.date_order.is_open:
            self._held.append(self._scratch.save(batch))
        else:
            self._release()
            self._accept(batch)

    def _parse(self, chunk: RawChunk, preview: Preview | None) -> pa.RecordBatch:
        """Return the rows that have a position, a time and an id, and count the others."""
        cells, positions, times = chunk.columns, self._columns.positions, self._columns.times
        x, y = positions.as_written(cells)
        lon, lat = positions.to_degrees(x, y)
        stamps = times.read(cells, self._given_order is not None)
        later_s = times.later_s(cells)
        self._orders_differ |= len(stamps.wall_s) > 1
        self._stated_zone = stamps.zone or self._stated_zone
        no_place, no_time = np.isnan(x + y), np.all(np.isnan(stamps.wall_s), axis=0)
        keep = ~self._are_not_rows(chunk, no_place & no_time)
        self.report.rows += int(keep.sum())
        left_out = self._rows.by_cells(chunk, keep)

        def skip(reason: str, rows: Bools | None) -> None:
            if rows is not None and rows.any():
                self.report.skip(reason, chunk.lines[keep & rows & ~left_out])
                keep[rows] = False

        if chunk.cut_off_in in positions.names + times.names:
            skip(CUT_OFF, chunk.lines == chunk.lines[-1])
        skip(NO_FIX, self._columns.marked_invalid(cells))
        skip("no position", self._lack(cells, positions.names[:2], no_place & keep))
        skip(UNREADABLE_POSITION, no_place)
        skip("position 0, 0", (x == 0) & (y == 0))
        skip(OFF_THE_GLOBE, np.isnan(lon))
        skip(NO_TIME, self._lack(cells, times.names, no_time & keep))
        skip(UNREADABLE_TIME, no_time)
        # A receiver without a fix may not know the date either, so only usable rows tell the order.
        self.date_order.learn(np.where(keep, stamps.wall_s, np.nan), cells[times.names[0]])
        key, trip_id, has_id = self._columns.ids.read(cells, len(keep))
        if self._place is None and keep.any():
            self._place = float(np.median(lon[keep])), float(np.median(lat[keep]))
        if preview and len(rows := np.flatnonzero(keep & has_id)):
            time_s = stamps.under(self.date_order.possible[0]) + (
                0 if later_s is None else np.nan_to_num(later_s)
            )
            first = FirstFixes(rows, key[rows], time_s[rows], lon[rows], lat[rows])
            if self._check(preview, first):
                key, trip_id, has_id = self._columns.ids.read(cells, len(keep))
        skip("no id", ~has_id)
        fixes = {
            "key": key,
            "trip_id": trip_id,
            "lon": lon,
            "lat": lat,
            "left_out": left_out,
            "line": chunk.lines,
        }
        fixes |= {f"wall_s {order}": wall_s for order, wall_s in enumerate(stamps.wall_s)}
        fixes |= {} if later_s is None else {"later_s": later_s}
        fixes |= {"zone": as_text(cells[times.zones])} if times.zones else {}
        batch = pa.record_batch(fixes | {"is_utc": stamps.is_utc})
        keep |= left_out & has_id & ~no_time  # even without a position, such a row ends a trip
        return batch if keep.all() else batch.filter(keep)

    def _check(self, preview: Preview, first: FirstFixes) -> bool:
        """Check the first fixes, and return whether that changed the id columns."""
        before = self._columns.ids
        ids, cautions = check_fixes(preview, before, self._columns.names, first)
        self._columns = replace(self._columns, ids=ids)
        self.report.cautions += cautions
        return ids != before

    def _are_not_rows(self, chunk: RawChunk, unread: Bools) -> Bools:
        """Return which lines are blank, or repeat the header."""
        rows = np.flatnonzero(unread)
        if not len(rows):
            return unread
        blank, repeated, reordered = np.ones((3, len(rows)), dtype=bool)
        header = pa.array([name.lower() for name in self.report.header])
        for name in self._columns.positions.names + self._columns.times.names:
            cells = pc.utf8_lower(as_text(chunk.columns[name].take(rows)))
            blank &= flags(pc.equal(cells, ""))
            repeated &= flags(pc.equal(cells, name.lower()))
            reordered &= flags(pc.is_in(cells, header)) & ~flags(pc.utf8_is_digit(cells))
        if (reordered & ~repeated).any():
            line = chunk.lines[rows[np.argmax(reordered & ~repeated)]]
            raise InputError(
                f"Line {line} of {self.report.name} is a second header, with the columns in another order. "
                "Give the two tables as separate files."
            )
        for name in self._columns.ids.names if self._columns.ids.has_ids else ():
            blank &= flags(pc.equal(as_text(chunk.columns[name].take(rows)), ""))
        ignored = np.zeros(len(unread), dtype=bool)
        ignored[rows] = blank | repeated
        return ignored

    def _lack(self, cells: dict[str, pa.Array], names: list[str], unread: Bools) -> Bools | None:
        """Return which of the unread rows have nothing in one of these columns."""
        rows = np.flatnonzero(unread)
        if not len(rows):
            return None
        lacking = np.zeros(len(unread), dtype=bool)
        for name in names:
            lacking[rows] |= missing_cells(cells[name].take(rows))
        if not self._bad_cell and (unread & ~lacking).any():
            row = int(np.argmax(unread & ~lacking))
            self._bad_cell = " and ".join(f"{shown(cells[name][row])} in {shown(name)}" for name in names)
        return lacking

    def _accept(self, batch: pa.RecordBatch) -> None:
        wall_s = np.array(
            [batch[name].to_numpy() for name in batch.schema.names if name.startswith("wall_s")]
        )
        stamps = Stamps(wall_s, flags(batch["is_utc"]))
        time_s, unknowable = stamps.utc_s(self.date_order.possible[0], self._zone())
        is_zoned = stamps.is_utc
        if "zone" in batch.schema.names:
            is_zoned = is_zoned | self._use_zones(batch["zone"], stamps, time_s, unknowable)
        if "later_s" in batch.schema.names:
            time_s = np.round(time_s + batch["later_s"].to_numpy(), 3)
            time_s[(time_s < 0) | (time_s >= LATEST_S)] = np.nan
        unread, lines = np.isnan(time_s), batch["line"].to_numpy()
        chosen = ~flags(batch["left_out"])
        self.report.skip(CLOCK_CHANGE, lines[chosen & unknowable])
        self.report.skip(UNREADABLE_TIME, lines[chosen & unread & ~unknowable])
        if self._naive_time_s is None and (naive := ~is_zoned & ~unread).any():
            self._naive_time_s = float(time_s[np.argmax(naive)])
        fixes = batch.select(["key", "trip_id", "lon", "lat", "left_out"])
        fixes = fixes.append_column("time_s", pa.array(time_s))
        fixes = fixes.filter(~unread) if unread.any() else fixes
        self._deliver(self._rows.by_days(fixes, lines[~unread], self._place))

    def _use_zones(self, zones: pa.Array, stamps: Stamps, time_s: Floats, unknowable: Bools) -> Bools:
        """Read the times again, in place, each in the zone that its row names. Return which rows name one."""
        named, known_s = np.zeros(len(zones), dtype=bool), time_s[np.isfinite(time_s)]
        if self._place is None or not len(zones):
            return named
        near_s = float(np.median(known_s)) if len(known_s) else 0.0
        for zone, is_turned, rows in rows_by_zone(zones, zone_at(*self._place), near_s):
            if zone == UNKNOWN:
                time_s[rows & ~stamps.is_utc] = np.nan
            elif zone:
                own = Stamps(stamps.wall_s[:, rows], stamps.is_utc[rows])
                time_s[rows], unknowable[rows] = own.utc_s(self.date_order.possible[0], zone)
                named |= rows
            if is_turned and _TURNED not in self.report.cautions:
                self.report.cautions.append(_TURNED)
        return named

    def _release(self) -> None:
        for path in self._held:
            self._accept(load_batch(path))
            with suppress(OSError):  # Windows keeps a mapped file; the folder goes later
                path.unlink()
        self._held = []

    def _zone(self) -> str:
        """Return the zone of times that state no offset. What the file says wins over the option."""
        stated = self._stated_zone
        zone = stated if stated not in (None, LOCAL) else self._given_zone or stated
        return zone_at(*self._place) if zone == LOCAL and self._place else zone or "UTC"

    def finish(self) -> None:
        """Deliver the rows that waited, and complete the report."""
        order = self.date_order.settled()
        self._release()
        report = self.report
        misread = sum(
            report.skipped[reason] for reason in (UNREADABLE_POSITION, OFF_THE_GLOBE, UNREADABLE_TIME)
        )
        if misread > max(report.fixes + report.left_out, 2):
            example = f" The first has {self._bad_cell}." if self._bad_cell else ""
            raise InputError(
                f"Most rows of {report.name} cannot be read: {report.skipped_text()}.{example} Mend them, or "
                f"name other columns with {option('time_column')}, --lon-column and --lat-column."
            )
        report.columns = self._columns.by_role()
        report.columns["timezone"] = None if self._naive_time_s is None else self._zone()
        report.description += [self._columns.positions.sentence(), self._columns.times.sentence()]
        if self._orders_differ and self.date_order.known:
            report.description.append(f"Dates are read as {IN_WORDS[order]}.")
        if self.date_order.caution:
            report.cautions.append(
                f"{self.date_order.caution} Confirm or correct it with {option('date_order')}."
            )
        self._describe_zone()
        report.description.append(self._columns.ids.sentence())

    def _describe_zone(self) -> None:
        if self._columns.times.spelling is Spelling.ELAPSED:
            self.report.cautions.append(
                "Times are small numbers, and were counted from midnight on 1 January 1970, UTC. Durations "
                "are right if they are seconds or the header names the unit; hours and weekdays mean nothing."
            )
        if self._naive_time_s is None or self._place is None:
            return
        sentence = f"Times that state no zone were read as {self._zone()}"
        if self._stated_zone or self._given_zone:
            self.report.description.append(f"{sentence}.")
            return
        here = zone_at(*self._place)
        self.report.description.append(f"{sentence}, which is what GPS receivers record.")
        if datetime.fromtimestamp(self._naive_time_s, zone_named(here) or UTC).utcoffset():
            self.report.cautions.append(
                f"{sentence}. If they are local times, give {option('timezone', here)}."
            )
