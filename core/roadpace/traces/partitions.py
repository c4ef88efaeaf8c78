"""Fixes in any order to partitions of whole trips, in one pass and in bounded memory.

Fixes are gathered into runs, which are sorted by key and time and written out. A key is a hash of the ids,
so a range of keys is a fair sample of the vehicles, and it is one slice of each run. A partition is a few
such ranges: nothing is merged or written twice.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from roadpace.arrays import Floats, Ints
from roadpace.hashing import GOLDEN_FRACTION
from roadpace.tables.files.scratch import Scratch, load_batch
from roadpace.traces.cleaning import RawFixes, clean
from roadpace.traces.fix_arrays import key_time_order
from roadpace.traces.splitting import SplitRules
from roadpace.traces.trips import Trips

# Judgements between memory and the fixed cost of each run and partition.
PARTITION_FIXES = 250_000  # what a worker holds at once
RUN_FIXES = 1_000_000  # sorted in memory at once
RANGES_IN_PARTITION = 4  # of keys; several, so that a partition has parts of several long histories
MARKS_IN_RANGE = 256  # how finely the runs are sampled to place the cuts

SortedRun: TypeAlias = pa.RecordBatch | Path


@dataclass(frozen=True, eq=False)
class Partition:
    """Whole trips that can be read, matched and summed apart from all others."""

    fingerprint: str  # of the input's content and the options
    fixes: int  # that were chosen, before cleaning
    _runs: tuple[SortedRun, ...]
    _rows: Ints  # (ranges, 2, runs): where each range starts and ends in each run
    _rules: SplitRules
    _scratch: Scratch  # keeps the runs on disk for as long as the partition lives

    def read(self) -> Trips:
        """Return the clean trips."""
        return clean(_gather(self._runs, self._rows), self._rules)


def _batch(run: SortedRun) -> pa.RecordBatch:
    return load_batch(run) if isinstance(run, Path) else run


def _gather(runs: tuple[SortedRun, ...], rows: Ints) -> RawFixes:
    """Copy ranges out of the runs. Each fix's range is noted, to keep a long history's stretches apart."""
    columns: dict[str, list[Any]] = {name: [] for name in ("key", "time_s", "lon", "lat", "file", "left_out")}
    ranges = []
    ids: dict[int, str] = {}
    for run, bounds in zip(runs, rows.transpose(2, 0, 1), strict=True):
        if (bounds[:, 1] > bounds[:, 0]).any():
            batch = _batch(run)
            for number, (start, end) in enumerate(bounds):
                piece = batch[start:end]
                for name, pieces in columns.items():
                    pieces.append(piece[name].to_numpy(zero_copy_only=False, writable=True))
                ranges.append(np.full(end - start, number, dtype=np.int8))
                keys, first = np.unique(columns["key"][-1], return_index=True)
                ids.update(
                    zip(
                        keys.tolist(), piece["trip_id"].take(first).cast(pa.string()).to_pylist(), strict=True
                    )
                )
    key, time_s, lon, lat, file, left_out = (np.concatenate(pieces) for pieces in columns.values())
    return RawFixes(key, time_s, lon, lat, file, left_out, np.concatenate(ranges), ids)


class FixStore:
    """Collects fixes, and cuts them into partitions."""

    def __init__(self, scratch: Scratch) -> None:
        self.fixes = 0  # with those that are left out
        self._scratch = scratch
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_fixes = 0
        self._runs: list[SortedRun] = []
        self._range_fixes = PARTITION_FIXES // RANGES_IN_PARTITION
        self._mark_step = max(self._range_fixes // MARKS_IN_RANGE, 1)
        self._marks: list[tuple[Ints, Floats]] = []  # key and time of evenly spaced fixes of each run

    def add(self, fixes: pa.RecordBatch, file: int) -> None:
        """Take fixes from the file with this number."""
        self._waiting.append(fixes.append_column("file", pa.array(np.full(len(fixes), file, dtype=np.int32))))
        self._waiting_fixes += len(fixes)
        self.fixes += len(fixes)
        if self._waiting_fixes >= RUN_FIXES:
            self._end_run()

    def _end_run(self) -> None:
        table = pa.Table.from_batches(self._waiting).unify_dictionaries()
        self._waiting, self._waiting_fixes = [], 0
        order = key_time_order(table["key"].to_numpy(), table["time_s"].to_numpy())
        run = pa.record_batch(
            [column.combine_chunks().take(order) for column in table.columns], table.column_names
        )
        # Starting each run's marks elsewhere keeps their errors from adding up.
        marked = slice(len(self._runs) * 97 % self._mark_step, None, self._mark_step)
        self._marks.append((run["key"].to_numpy()[marked].copy(), run["time_s"].to_numpy()[marked].copy()))
        self._runs.append(self._scratch.save(run) if self.fixes > PARTITION_FIXES else run)

    def partitions(self, rules: SplitRules, fingerprint: str) -> tuple[Partition, ...]:
        """Return the partitions, in an order that spreads the first few over the whole input."""
        if self._waiting_fixes:
            self._end_run()
        runs = tuple(self._runs)
        count = -(-self.fixes // PARTITION_FIXES)
        rows = _rows_at(runs, *self._cuts(count * RANGES_IN_PARTITION if count > 1 else 1, rules))
        ranges = np.stack([rows[:-1], rows[1:]], axis=1)
        chosen = _chosen_counts(runs, ranges)
        spread = np.argsort(np.arange(count) * GOLDEN_FRACTION % 1)
        partitions = []
        for first in spread:
            digest = hashlib.sha256(f"{fingerprint} {first}".encode()).hexdigest()
            fixes = int(chosen[first::count].sum())
            partitions.append(Partition(digest, fixes, runs, ranges[first::count], rules, self._scratch))
        return tuple(partition for partition in partitions if partition.fixes)

    def _cuts(self, ranges: int, rules: SplitRules) -> tuple[Ints, Floats]:
        """Return the key and time at which each range but the first starts."""
        key, time_s = (np.concatenate(each) for each in zip(*self._marks, strict=True))
        order = np.lexsort((time_s, key))
        key, time_s = key[order], time_s[order]
        at = np.arange(1, ranges) * len(key) // ranges
        marks_of_key = np.searchsorted(key, key[at], "right") - np.searchsorted(key, key[at], "left")
        # A key is kept whole, unless it is a long history. That is cut between two trips.
        cut_s = np.full(len(at), -np.inf)
        long = np.flatnonzero(marks_of_key * self._mark_step > self._range_fixes // 4)
        ahead = np.minimum(at[long] + max(self._range_fixes // 8 // self._mark_step, 1), len(key) - 1)
        runs = tuple(self._runs)
        starts = _rows_at(runs, key[at[long]], time_s[at[long]])[1:-1]
        until_s = np.where(key[ahead] == key[at[long]], time_s[ahead], np.inf)
        ends = _rows_at(runs, key[at[long]], until_s)[1:-1]
        windows = np.stack([starts, ends], axis=1)
        for cut, rows, fixes, until in zip(
            long, windows, _chosen_counts(runs, windows), until_s, strict=True
        ):
            window = Partition("", int(fixes), runs, rows[None], rules, self._scratch)
            cut_s[cut] = _between_trips(window) or until
        return key[at], cut_s


def _chosen_counts(runs: tuple[SortedRun, ...], rows: Ints) -> Ints:
    """Return how many fixes of each range are not left out."""
    counts = np.zeros(len(rows), dtype=np.int64)
    for run, bounds in zip(runs, rows.transpose(2, 0, 1), strict=True):
        left_out = _batch(run)["left_out"]
        counts += np.array([left_out[start:end].false_count for start, end in bounds], dtype=np.int64)
    return counts


def _between_trips(window: Partition) -> float | None:
    """Return a time just after the first trip in the window that is known to have ended."""
    trips = window.read() if window.fixes else None
    if trips is None or len(trips) < 2:
        return None
    return float(np.nextafter(trips.time_s[trips.fix_start[1] - 1], np.inf))


def _rows_at(runs: tuple[SortedRun, ...], cut_key: Ints, cut_s: Floats) -> Ints:
    """Return (cuts + 2, runs): the row of each run at its start, at each cut, and at its end."""
    rows = np.zeros((len(cut_key) + 2, len(runs)), dtype=np.int32)
    for number, run in enumerate(runs):
        batch = _batch(run)
        key, time_s = batch["key"].to_numpy(), batch["time_s"].to_numpy()
        low, high = np.searchsorted(key, cut_key, "left"), np.searchsorted(key, cut_key, "right")
        for cut in np.flatnonzero((high > low) & (cut_s > -np.inf)):
            low[cut] += np.searchsorted(time_s[low[cut] : high[cut]], cut_s[cut])
        rows[1:-1, number], rows[-1, number] = low, len(batch)
    return rows
