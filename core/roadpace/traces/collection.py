"""Everything that was read."""

from collections import Counter
from dataclasses import dataclass, field
from types import TracebackType
from typing import Any

import numpy as np
import pyarrow as pa

from roadpace.arrays import Floats
from roadpace.clock.zones import utc_text
from roadpace.hashing import GOLDEN_FRACTION
from roadpace.tables.files.scratch import Scratch
from roadpace.traces.file_report import FileReport
from roadpace.traces.partitions import Partition

SAMPLE_POSITIONS = 20_000  # up to twice as many are kept; a judgement: enough to outline the traces


class Extent:
    """The range of the fixes' times and positions, and an even sample of the positions."""

    def __init__(self) -> None:
        self.low, self.high = np.full(3, np.inf), np.full(3, -np.inf)  # time_s, lon, lat
        self._positions: list[Floats] = []
        self._kept, self._seen, self._step = 0, 0, 1

    def add(self, fixes: pa.RecordBatch) -> None:
        """Take more fixes into account."""
        columns = [fixes[name].to_numpy() for name in ("time_s", "lon", "lat")]
        self.low = np.minimum(self.low, [column.min() for column in columns])
        self.high = np.maximum(self.high, [column.max() for column in columns])
        # One fix from each run of `step`, at a scrambled place: a fixed stride could follow one vehicle.
        runs = np.arange(self._seen // self._step, (self._seen + len(fixes)) // self._step + 1)
        rows = runs * self._step + (runs * GOLDEN_FRACTION % 1 * self._step).astype(np.int64) - self._seen
        rows = rows[(rows >= 0) & (rows < len(fixes))]
        self._positions.append(np.stack([columns[1][rows], columns[2][rows]]))
        self._seen, self._kept = self._seen + len(fixes), self._kept + len(rows)
        while self._kept > 2 * SAMPLE_POSITIONS:
            halved = self.positions()[:, np.random.default_rng(self._step).random(self._kept) < 0.5]
            self._positions, self._kept, self._step = [halved], halved.shape[1], 2 * self._step

    def positions(self) -> Floats:
        """Return the sample: a row of longitudes and a row of latitudes."""
        return np.concatenate(self._positions, axis=1)


@dataclass(frozen=True, eq=False)
class Traces:
    """GPS fixes, in partitions of whole trips. Made by `read_traces`.

    Large inputs live in a temporary folder, which is removed by `close`, at the end of a `with` block,
    on garbage collection, or at exit.
    """

    partitions: tuple[Partition, ...]
    files: tuple[FileReport, ...]
    notes: tuple[str, ...]  # what the user should know, in plain sentences
    _extent: Extent
    _scratch: Scratch
    _trip_counts: dict[str, Any] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        """The number of rows read, skipped ones included."""
        return sum(file.rows for file in self.files)

    @property
    def fixes(self) -> int:
        """The same as `rows`, like a model's ``summary["fixes"]``. `summary` tells how many gave a fix."""
        return self.rows

    @property
    def skipped(self) -> Counter[str]:
        """The rows that gave no fix, by reason."""
        return sum((file.skipped for file in self.files), Counter())

    @property
    def start_s(self) -> float:
        """The earliest time, in seconds since 1970 UTC."""
        return float(self._extent.low[0])

    @property
    def end_s(self) -> float:
        """The latest time."""
        return float(self._extent.high[0])

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in degrees."""
        low, high = self._extent.low, self._extent.high
        return float(low[1]), float(low[2]), float(high[1]), float(high[2])

    def position_sample(self) -> tuple[Floats, Floats]:
        """Sample up to 40,000 fixes, spread evenly over the input.

        Returns
        -------
        lon, lat : numpy.ndarray
            In degrees, as `download_roads` takes them for `around`.

        Examples
        --------
        >>> traces = roadpace.read_traces(roadpace.sample_region("kotka").traces)
        >>> lon, lat = traces.position_sample()
        >>> round(float(lon.mean())), round(float(lat.mean()))
        (27, 61)
        """
        lon, lat = self._extent.positions()
        return lon, lat

    def summary(self) -> dict[str, Any]:
        """Tell what was read and how. The first call reads every partition.

        Returns
        -------
        dict
            Ready for JSON: the counts `rows`, `fixes`, `trips` and `untimed_trips`; `median_step_s`, `start`,
            `end` and `bounds`; rows `skipped` and fixes `dropped`, by reason; `files` and `notes`.

        Examples
        --------
        >>> traces = roadpace.read_traces(roadpace.sample_region("kotka").traces)
        >>> traces.summary()["trips"]
        1800
        """
        if not self._trip_counts:
            self._trip_counts.update(self._count_trips())
        return {
            "rows": self.rows,
            "fixes": self.rows - self.skipped.total(),
            **self._trip_counts,
            "start": utc_text(self.start_s),
            "end": utc_text(self.end_s),
            "bounds": list(self.bounds),
            "skipped": dict(self.skipped),
            "files": [file.summary() for file in self.files],
            "notes": list(self.notes),
        }

    def _count_trips(self) -> dict[str, Any]:
        count, untimed, steps_s = 0, 0, []
        dropped: Counter[str] = Counter()
        for partition in self.partitions:
            trips = partition.read()
            count += len(trips)
            untimed += len(trips.untimed)
            dropped += trips.dropped
            if len(trips):
                steps_s.append(trips.median_step_s)
        step_s = round(float(np.median(steps_s)), 3) if steps_s else None
        return {"trips": count, "untimed_trips": untimed, "median_step_s": step_s, "dropped": dict(dropped)}

    def close(self) -> None:
        """Remove the temporary folder. Partitions that were in it can no longer be read.

        Returns
        -------
        None

        Examples
        --------
        >>> traces = roadpace.read_traces(roadpace.sample_region("kotka").traces)
        >>> traces.close()
        """
        self._scratch.close()

    def __enter__(self) -> "Traces":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def __repr__(self) -> str:
        fixes = self.rows - self.skipped.total()
        return f"<Traces: {fixes:,} fixes, {utc_text(self.start_s)} to {utc_text(self.end_s)}>"
