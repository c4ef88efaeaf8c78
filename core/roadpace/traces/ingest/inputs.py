"""Many inputs, read in turn into one store. The order in which they are given changes only their listing."""

import hashlib
from collections import Counter, defaultdict
from pathlib import Path
from typing import IO, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from roadpace.errors import InputError
from roadpace.progress import Progress
from roadpace.tables.files.encodings import STRAY_BYTES, Text
from roadpace.tables.files.scratch import Scratch
from roadpace.tables.files.sources import (
    DamagedError,
    NoRowsError,
    NotTracesError,
    Source,
    explain_read_errors,
    open_sources,
)
from roadpace.tables.formats.tracking.gtfs_realtime import is_poll
from roadpace.tables.formats.tracking.polls import Polls, feed_of
from roadpace.tables.formats.typed_tables import read_frame
from roadpace.tables.options import ReadOptions, option
from roadpace.tables.preview import Preview
from roadpace.tables.raw_table import RawTable
from roadpace.tables.trip_rows.expansion import with_a_row_for_each_fix
from roadpace.traces.choice.record import LEFT_OUT
from roadpace.traces.choice.row_choice import RowChoice
from roadpace.traces.collection import Extent, Traces
from roadpace.traces.file_report import FileReport
from roadpace.traces.ingest.held_table import HeldTable
from roadpace.traces.ingest.layouts import ROWS_TO_TELL_POSITIONS
from roadpace.traces.ingest.opening import open_in_place
from roadpace.traces.ingest.recogniser import Recogniser
from roadpace.traces.ingest.roles import TableColumns
from roadpace.traces.ingest.row_filter import RowFilter
from roadpace.traces.ingest.scan import FileScan
from roadpace.traces.partitions import FixStore
from roadpace.traces.splitting import SplitRules

NOTES_OF_A_KIND = 3  # the rest are counted, so that a folder of bad files does not fill the screen


class _Waiting(NamedTuple):
    """An input that does not show by itself what its columns mean."""

    table: HeldTable
    stem: str
    number: int  # of its report
    is_listed: bool
    lacks_header: bool
    lent_header: tuple[str, ...] | None = None

    @property
    def is_short(self) -> bool:
        return self.table.first_rows < ROWS_TO_TELL_POSITIONS


class TraceReader:
    """Opens each input, passes over copies and strays, and gathers the fixes."""

    def __init__(self, options: ReadOptions, choice: RowChoice, scratch: Scratch, progress: Progress) -> None:
        self._options, self._scratch, self._progress = options, scratch, progress
        self._choice = choice
        self._chosen_in_frames = hashlib.sha256()  # a DataFrame's digest does not cover the cells that choose
        self._store, self._extent, self._recogniser = FixStore(scratch), Extent(), Recogniser()
        self._reports: list[FileReport] = []
        self._given: dict[Path | None, int] = {None: -1}  # each file's place; DataFrames come first
        self._headerless: list[_Waiting] = []  # another file may have their header
        self._waiting: list[_Waiting] = []
        self._undecided: list[FileScan] = []  # their order of day and month is open
        self._date_orders: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)  # by header
        self._by_head: defaultdict[bytes, list[FileReport]] = defaultdict(list)
        self._passed_over: list[str] = []
        self._strays: set[FileReport] = set()  # passed over after waiting
        self._copies: list[tuple[str, FileReport]] = []
        self._feeds: dict[str, Polls] = {}  # of GTFS Realtime, read once all their polls are in
        self._file: IO[bytes] | None = None
        self._done_bytes, self._total_bytes = 0, 0

    def read_frames(self, frames: list[pd.DataFrame]) -> None:
        """Read DataFrames."""
        for number, frame in enumerate(frames, 1):
            name = "DataFrame" if len(frames) == 1 else f"DataFrame {number}"
            self._take(read_frame(frame), name, name, None, is_listed=False)

    def read_files(self, files: list[tuple[Path, bool]]) -> None:
        """Read the files that `find_files` found, in the order of their names."""
        for path, _ in files:
            self._given.setdefault(path, len(self._given))
        files = sorted(files)
        sizes = [path.stat().st_size for path, _ in files]
        self._total_bytes = sum(sizes)
        for (path, is_listed), size in zip(files, sizes, strict=True):
            with explain_read_errors(str(path)):
                file = path.open("rb")
            with file:
                self._file = file if file.seekable() else None
                self._read_file(path, file, is_listed)
            self._file, self._done_bytes = None, self._done_bytes + size
        for polls in self._feeds.values():
            if polls.count:
                self._take(polls.table(), polls.name, "", polls.path, is_listed=False).digest = polls.digest

    def _read_file(self, path: Path, file: IO[bytes], is_listed: bool) -> None:
        read_before = len(self._reports)
        try:
            for source in open_sources(path, file, is_listed, self._scratch):
                try:
                    self._read_source(source)
                except NotTracesError as error:
                    if not source.is_listed and not isinstance(error, NoRowsError):
                        raise
                    self._passed_over.append(str(error))
        except DamagedError as error:
            if not is_listed or len(self._reports) > read_before:
                raise
            self._passed_over.append(str(error))

    def _read_source(self, source: Source) -> None:
        if is_poll(source):
            self._feeds.setdefault(feed_of(source), Polls(self._scratch)).add(source)
            return
        # Only a file that starts like an earlier one is read ahead, to see whether it is a copy.
        alike = self._by_head[hashlib.sha256(source.head).digest()]
        for earlier in alike:
            if earlier.digest == source.digest():
                self._copies.append((source.name, earlier))
                return
        table, text = open_in_place(source, self._options)
        report = self._take(table, source.name, source.stem, source.path, is_listed=source.is_listed)
        report.digest = source.digest()
        if text:
            _describe_encoding(report, text)
        alike.append(report)

    def _take(
        self, table: RawTable, name: str, stem: str, path: Path | None, *, is_listed: bool
    ) -> FileReport:
        table = with_a_row_for_each_fix(Preview(name, table, self._options))
        header = "" if table.has_header else ", with no header"
        report = FileReport(name, path, table.format, header=tuple(table.first.columns))
        report.description.append(f"Read as {table.format}{header}.")
        if not len(table.first.lines):
            report.reject(table.first.rejected)
            why = report.skipped_text() or "it holds no rows of data"
            raise NoRowsError(f"{name} has no usable fixes: {why}.")
        number, preview = len(self._reports), Preview(name, table, self._options)
        may_borrow_header = is_listed and not table.has_header
        columns = None if may_borrow_header else self._recogniser.alone(preview, stem)
        self._reports.append(report)
        if columns:
            self._scan(preview, columns, number)
        else:
            waiting = _Waiting(HeldTable(table, self._scratch), stem, number, is_listed, not table.has_header)
            (self._headerless if may_borrow_header else self._waiting).append(waiting)
        return report

    def _scan(self, preview: Preview, columns: TableColumns, number: int) -> None:
        report, content = self._reports[number], hashlib.sha256()

        def deliver(fixes: pa.RecordBatch) -> None:
            if len(fixes):
                self._store.add(fixes, number)
            left_out = fixes["left_out"]
            if left_out.false_count:
                self._extent.add(fixes.filter(pc.invert(left_out)) if left_out.true_count else fixes)
            if report.path is None:  # a DataFrame has no bytes, so it is known by its fixes
                for column in ("key", "time_s", "lon", "lat"):
                    content.update(fixes[column].to_numpy().tobytes())
                report.digest = content.hexdigest()
                self._chosen_in_frames.update(left_out.to_numpy(zero_copy_only=False).tobytes())
            self._report_progress()

        rows = RowFilter(self._choice, preview, report)
        scan = FileScan(preview, columns, report, rows, self._scratch, deliver)
        scan.read(preview)
        if scan.date_order.is_open:
            self._undecided.append(scan)
        else:
            scan.finish()
            if scan.date_order.known:
                self._date_orders[report.header].add(scan.date_order.known)

    def _report_progress(self) -> None:
        done_bytes = self._done_bytes + (self._file.tell() if self._file else 0)
        fixes = self._store.fixes
        total = (
            max(fixes * self._total_bytes // done_bytes, fixes)
            if done_bytes and not self._headerless
            else None
        )
        self._progress("traces", fixes, total)

    def finish(self, rules: SplitRules) -> Traces:
        """Settle what had to wait for the other files, and return the traces."""
        self._scan_headerless()
        self._scan_waiting()
        self._reports = [report for report in self._reports if report not in self._strays]
        self._settle_date_orders()
        if not any(report.fixes for report in self._reports):
            raise InputError(self._why_nothing_was_chosen() or self._why_no_fixes())
        content = [(Path(each.name).name, each.digest, each.columns, each.choice) for each in self._reports]
        chosen = self._chosen_in_frames.hexdigest()
        fingerprint = hashlib.sha256(ascii((content, chosen, self._options, rules)).encode()).hexdigest()
        partitions = self._store.partitions(rules, fingerprint)
        pa.default_memory_pool().release_unused()
        self._progress("traces", self._store.fixes, self._store.fixes)
        as_given = sorted(self._reports, key=lambda report: self._given[report.path])
        return Traces(partitions, tuple(as_given), self._notes(), self._extent, self._scratch)

    def _why_nothing_was_chosen(self) -> str | None:
        skipped = sum((report.skipped for report in self._reports), Counter[str]())
        if not any(reason.startswith(LEFT_OUT) for reason in skipped):
            return None
        counts = "; ".join(f"{count:,} {reason}" for reason, count in skipped.most_common())
        return (
            f"The choice of rows leaves no fixes: {counts}. Check its values, and their case, against the "
            "traces. `roadpace inspect` without it shows their dates."
        )

    def _why_no_fixes(self) -> str:
        reasons = [f"{each.name} has no usable fixes: {each.skipped_text()}." for each in self._reports]
        why = next(iter(reasons + self._passed_over), "The input holds no trace files.")
        return why if len(reasons + self._passed_over) <= 1 else f"No input has fixes. {why}"

    def _scan_headerless(self) -> None:
        """Lend headers where they fit. Then read the long files, whose layout the short ones may need."""
        lent = map(self._with_lent_header, self._headerless)
        for waiting in sorted(lent, key=lambda each: each.is_short):
            preview = self._reopened(waiting)
            try:
                columns = self._recogniser.alone(preview, waiting.stem)
            except InputError as error:
                self._pass_over(waiting, error)
                continue
            if columns:
                self._scan(preview, columns, waiting.number)
                waiting.table.discard()
            else:
                self._waiting.append(waiting)

    def _with_lent_header(self, waiting: _Waiting) -> _Waiting:
        report = self._reports[waiting.number]
        header = self._recogniser.layouts.header_for(self._reopened(waiting))
        if header:
            report.header = header
            report.description.append("Its columns are named as in the files like it.")
        return waiting._replace(lent_header=header)

    def _scan_waiting(self) -> None:
        for waiting in self._waiting:
            preview = self._reopened(waiting)
            try:
                columns, sentences = self._recogniser.with_other_files(preview, waiting.stem)
            except InputError as error:
                self._pass_over(waiting, error)
                continue
            self._reports[waiting.number].description += sentences
            self._scan(preview, columns, waiting.number)
            waiting.table.discard()

    def _reopened(self, waiting: _Waiting) -> Preview:
        table = waiting.table.open()
        table = table.with_header(waiting.lent_header) if waiting.lent_header else table
        return Preview(self._reports[waiting.number].name, table, self._options)

    def _pass_over(self, waiting: _Waiting, error: InputError) -> None:
        """Pass over one of many files if it is a stray, as a few lines of numbers that mean nothing are."""
        is_scrap = waiting.lacks_header and not waiting.lent_header and waiting.is_short
        if not (waiting.is_listed and (is_scrap or isinstance(error, NotTracesError))):
            raise error
        self._passed_over.append(str(error))
        self._strays.add(self._reports[waiting.number])

    def _settle_date_orders(self) -> None:
        """Lend each header the order that its files prove, or else the one that their years suggest."""
        presumed = defaultdict(set)
        for scan in self._undecided:
            if scan.date_order.presumed:
                presumed[scan.report.header].add(scan.date_order.presumed)
        for scan in self._undecided:
            header = scan.report.header
            orders = self._date_orders[header] or presumed[header]
            is_own_guess = not self._date_orders[header] and scan.date_order.presumed
            if len(orders) == 1 and not is_own_guess and scan.date_order.borrow(*orders):
                scan.report.description.append("Day and month are in the order of the files like it.")
            scan.finish()

    def _notes(self) -> tuple[str, ...]:
        """Return each caution once, and the first few notes of each other kind."""
        files_by_caution = defaultdict(list)
        for report in self._reports:
            for caution in report.cautions:
                files_by_caution[caution].append(report.name)
        notes = [
            f"{names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {caution}"
            for caution, names in files_by_caution.items()
        ]
        reasons = {reason for report in self._reports for reason in report.skipped}
        notes += [
            f"{name} left out no rows. Check its values, and their case, against the traces."
            for name in self._choice.exclusions()
            if LEFT_OUT + name not in reasons
        ]
        kinds = {
            "had rows skipped": [
                f"{each.name}: skipped {count:,} of {each.rows:,} rows: {each.skipped_text()}."
                for each in self._reports
                if (count := each.skipped.total() - each.left_out)
            ],
            "were copies": [
                f"{name} is the same as {earlier.name}, and was "
                + ("passed over too." if earlier in self._strays else "read only once.")
                for name, earlier in self._copies
            ],
            "were passed over": [f"A file was passed over. {why}" for why in self._passed_over],
        }
        for what, group in kinds.items():
            notes += group[:NOTES_OF_A_KIND]
            if len(group) > NOTES_OF_A_KIND:
                notes.append(f"{len(group) - NOTES_OF_A_KIND:,} more files {what}.")
        return tuple(notes)


def _describe_encoding(report: FileReport, text: Text) -> None:
    if text.encoding != "utf-8":
        report.description.insert(1, f"Its text is in {text.encoding}.")
    if text.has_stray_bytes:
        report.cautions.append(STRAY_BYTES)
    if text.is_guessed:
        report.cautions.append(
            f"The text is not UTF-8, and its code page was taken to be {text.encoding}. "
            f"If ids look wrong, name it with {option('encoding')}."
        )
