"""Many polls of one GTFS Realtime feed, gathered into one table.

A poll has one fix of each vehicle, so alone it shows nothing, and each table has a fixed cost.
"""

import hashlib
import re
from pathlib import Path, PurePath

import numpy as np
import pyarrow as pa

from roadpace.tables.files.scratch import Scratch, load_batch
from roadpace.tables.files.sources import Source
from roadpace.tables.formats.tracking.gtfs_realtime import Sighting, read_poll
from roadpace.tables.raw_table import CHUNK_ROWS, RawChunk, RawTable

_NAMES = Sighting._fields[:-1]
_UNCHANGED = "position unchanged since the last poll"


def feed_of(source: Source) -> str:
    """Return what a feed's polls have in common: their folder, but for the dates and hours in its name."""
    return re.sub(r"\d+", "", str(PurePath(source.name).parent))


class Polls:
    """Takes in polls, and keeps their rows on disk. Polls are numbered in place of lines."""

    def __init__(self, scratch: Scratch) -> None:
        self.path: Path | None = None  # of the first poll that has vehicles
        self._first_name, self._scratch = "", scratch
        self.count, self._untimed = 0, 0
        self._digest = hashlib.sha256()
        self._rows: list[tuple[str, ...]] = []
        self._numbers: list[int] = []
        self._unchanged: list[bool] = []
        self._saved: list[Path] = []
        self._last: dict[tuple[str, str], Sighting] = {}  # of vehicles that state no time

    @property
    def name(self) -> str:
        """The name for messages."""
        return self._first_name + (f" and {self.count - 1:,} more polls" if self.count > 1 else "")

    @property
    def digest(self) -> str:
        """The SHA-256 of the polls' own digests."""
        return self._digest.hexdigest()

    def add(self, source: Source) -> None:
        """Take in a poll."""
        for sighting in read_poll(source):
            if self.path is None:
                self.path, self._first_name = source.path, source.name
            self._numbers.append(self.count + 1)
            self._unchanged.append(not sighting.timestamp and self._is_unchanged(sighting))
            self._untimed += not sighting.timestamp
            self._rows.append((sighting.timestamp or sighting.polled, *sighting[1:-1]))
            if len(self._rows) >= CHUNK_ROWS:
                self._saved.append(self._scratch.save(self._take_batch()))
        self.count += 1
        self._digest.update(source.digest().encode())

    def _is_unchanged(self, now: Sighting) -> bool:
        """Tell an old report, which under the header's new time would look like a halt and then a leap."""
        before = self._last.get((now.vehicle_id, now.trip_id))
        is_same = before is not None and (before.longitude, before.latitude) == (now.longitude, now.latitude)
        if before and is_same and before.polled <= now.polled:
            return True
        self._last[now.vehicle_id, now.trip_id] = now
        return False

    def _take_batch(self) -> pa.RecordBatch:
        columns = [pa.array([row[place] for row in self._rows], pa.string()) for place in range(len(_NAMES))]
        columns += [pa.array(self._numbers, pa.int64()), pa.array(self._unchanged, pa.bool_())]
        self._rows, self._numbers, self._unchanged = [], [], []
        return pa.record_batch(columns, [*_NAMES, "poll", "unchanged"])

    def table(self) -> RawTable:
        """Return the rows of all the polls."""
        parts = (*self._saved, self._take_batch())
        chunks = (_chunk(load_batch(part) if isinstance(part, Path) else part) for part in parts)
        roles = {"time": "timestamp", "lon": "longitude", "lat": "latitude"}
        roles |= {"vehicle": "vehicle_id", "trip": "trip_id"}
        caution = (
            f"{self._untimed:,} positions have no time of their own, and take that of their poll, "
            "which is somewhat later."
        )
        cautions = [caution] if self._untimed else []
        return RawTable(
            "GTFS Realtime", next(chunks), lambda _: chunks, crs="EPSG:4326", roles=roles, cautions=cautions
        )


def _chunk(batch: pa.RecordBatch) -> RawChunk:
    numbers, unchanged = batch["poll"].to_numpy(), batch["unchanged"].to_numpy(zero_copy_only=False)
    kept = np.flatnonzero(~unchanged)
    rejected = [(number, _UNCHANGED) for number in numbers[unchanged].tolist()]
    return RawChunk({name: batch[name].take(kept) for name in _NAMES}, numbers[kept], rejected)
