"""When the trips ended, which tells how old the data are."""

from dataclasses import dataclass

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.periods import DAY_S

# Trips are put down to a wrong clock if they follow a gap this long and are under this share of all. The
# first rule is for a tracker in a large fleet. The second is for one of a few trackers, whose GPS week has
# rolled over by 19.6 years. Both are judgements.
_STRAY_RULES = ((7 * DAY_S, 0.02), (5 * 365 * DAY_S, 0.5))
_HOUR_S = 3600


@dataclass(frozen=True, eq=False)
class TripEnds:
    """The number of trips that ended in each hour. It adds up, so wrong clocks are judged on all trips."""

    hour_s: Floats  # rising, in seconds since 1970
    trips: Floats

    @classmethod
    def of(cls, end_s: Floats, trips: Floats | None = None) -> "TripEnds":
        """Count one trip, or so many, for each of these moments."""
        hour_s, hour = np.unique(np.maximum(end_s, 0.0) // _HOUR_S * _HOUR_S, return_inverse=True)
        return cls(hour_s, np.bincount(hour, trips).astype(np.float64))

    def __add__(self, other: "TripEnds") -> "TripEnds":
        return TripEnds.of(np.append(self.hour_s, other.hour_s), np.append(self.trips, other.trips))

    @property
    def latest_s(self) -> float:
        """The start of the last hour with trips whose clock is believed; 0 without any."""
        if not len(self.hour_s):
            return 0.0
        gap_s, later = np.diff(self.hour_s), self.trips.sum() - np.cumsum(self.trips)[:-1]
        strays = [(gap_s > least_s) & (later < share * self.trips.sum()) for least_s, share in _STRAY_RULES]
        return float(self.hour_s[np.argmax(np.append(np.any(strays, axis=0), True))])

    @property
    def strays(self) -> float:
        """The number of trips that are dated later than is believed."""
        return float(self.trips[self.hour_s > self.latest_s].sum())

    def as_of(self, moment_s: float, weight: float = 1.0) -> "TripEnds":
        """Return the count with earlier trips moved up to this moment, and all counting for `weight`."""
        return TripEnds.of(np.maximum(self.hour_s, moment_s), self.trips * weight)
