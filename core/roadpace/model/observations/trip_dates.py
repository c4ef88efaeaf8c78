"""When the trips ended, which tells how old the data are, even if some trackers' clocks are wrong."""

from dataclasses import dataclass

import numpy as np

from roadpace.arrays import Floats
from roadpace.clock.periods import DAY_S

# One tracker of a fleet makes a far quieter day than the whole fleet does. A day on its own, with under this
# share of a usual day's trips, is put down to a wrong clock. A judgement.
_BUSY_DAY_SHARE = 1 / 3
# Dates this far apart are not of one fleet's work. A GPS week that rolls over moves them by 19.6 years.
_ERA_GAP_S = 5 * 365 * DAY_S
_HOUR_S = 3600


@dataclass(frozen=True, eq=False)
class TripDates:
    """The number of trips that ended on each day. It adds up, so wrong clocks are judged on all trips."""

    hour_s: Floats  # rising: the last hour of each day in which a trip ended, in seconds since 1970
    trips: Floats
    faded_until_s: float = 0.0  # up to this moment the trips have faded already

    @classmethod
    def of(cls, end_s: Floats, trips: Floats | None = None, faded_until_s: float = 0.0) -> "TripDates":
        """Count one trip, or so many, for each of these moments."""
        days, day = np.unique(np.maximum(end_s, 0.0) // DAY_S, return_inverse=True)
        hour_s = np.zeros(len(days))
        np.maximum.at(hour_s, day, end_s // _HOUR_S * _HOUR_S)
        return cls(hour_s, np.bincount(day, trips).astype(np.float64), faded_until_s)

    def __add__(self, other: "TripDates") -> "TripDates":
        hour_s, trips = np.append(self.hour_s, other.hour_s), np.append(self.trips, other.trips)
        return TripDates.of(hour_s, trips, max(self.faded_until_s, other.faded_until_s))

    @property
    def latest_s(self) -> float:
        """The start of the last hour with trips whose clock is believed; 0 without any."""
        return self._latest_in(self._era_end_s(self))

    def latest_beside(self, new: "TripDates") -> tuple[float, float]:
        """Return `latest_s` of these trips and of new ones, where each may vouch for the other's dates."""
        era_end_s = (self + new)._era_end_s(new)
        return self._latest_in(era_end_s), new._latest_in(era_end_s)

    def _era_end_s(self, new: "TripDates") -> float:
        """Return the end of the era with the most trips, among those that hold some of the new ones."""
        if not len(new.hour_s):
            return np.inf
        era = np.cumsum(np.diff(self.hour_s, prepend=self.hour_s[0]) > _ERA_GAP_S)
        eras = np.unique(era[np.searchsorted(self.hour_s, new.hour_s)])
        return float(self.hour_s[era == eras[np.bincount(era, self.trips)[eras].argmax()]][-1])

    def _latest_in(self, era_end_s: float) -> float:
        """Return the last hour of the last busy day, or of the quiet days that directly follow it."""
        count = int(np.searchsorted(self.hour_s, era_end_s, "right")) or len(self.hour_s)
        hour_s, trips = self.hour_s[:count], self.trips[:count]
        if not trips.any():
            return self.faded_until_s
        usual = np.quantile(trips, 0.5, weights=trips, method="inverted_cdf")
        busy = np.flatnonzero(trips >= _BUSY_DAY_SHARE * usual)[-1]
        ends_a_run = np.diff(hour_s[busy:] // DAY_S, append=np.inf) > 1
        return max(float(hour_s[busy + ends_a_run.argmax()]), self.faded_until_s)
