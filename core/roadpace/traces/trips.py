"""A batch of whole, clean trips."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from roadpace.arrays import Floats, Ints, Objects, take_rows


@dataclass(frozen=True, eq=False)
class Trips:
    """Trips of two or more fixes, with finite positions and strictly rising times.

    An input trip that was split at a gap or a long stop appears as several trips with one id. They are
    adjacent, in time order.
    """

    trip_id: Objects  # text, as in the input
    trip_key: Ints  # uint64 hash of the trip's ids and departure, the same in every run; it picks folds
    fix_start: Ints  # int64; row i is the fixes of trip i
    time_s: Floats  # float64 seconds since 1970, UTC
    lon: Floats  # float64, WGS 84
    lat: Floats
    dropped: Counter[str]  # fixes left out while cleaning this batch, by reason
    # Rows of the trips whose clock stood still. Their times are nominal: they give no travel time.
    untimed: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.trip_id)

    @property
    def median_step_s(self) -> float:
        """The usual time from one fix of a trip to the next."""
        return float(np.median(np.delete(np.diff(self.time_s), self.fix_start[1:-1] - 1)))

    def take(self, rows: Ints) -> "Trips":
        """Return the chosen trips. They count no dropped fixes."""
        fix_start, kept = take_rows(self.fix_start, rows)
        fixes = self.time_s[kept], self.lon[kept], self.lat[kept]
        untimed = np.flatnonzero(np.isin(rows, self.untimed))
        return Trips(self.trip_id[rows], self.trip_key[rows], fix_start, *fixes, Counter(), untimed)
