"""What held-out trips took, beside what was predicted for them."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Bools, Floats, Ints
from roadpace.model.posterior.trip_times import TripDistribution


class Outcomes(NamedTuple):
    """Held-out trips, or stretches of them. The variances are sums of `Terms`, before calibration."""

    taken_s: Floats
    mean_s: Floats  # of the driving
    mean_var: Floats
    pieces_var: Floats  # with a weight of 1, as the next
    stretches_var: Floats

    @classmethod
    def unknown(cls, count: int) -> "Outcomes":
        """Return the outcomes of trips that have not been held out."""
        return cls(*np.full((len(cls._fields), count), np.nan))

    def take(self, rows: Ints | Bools) -> "Outcomes":
        """Return the chosen outcomes."""
        return Outcomes(*np.array(self)[:, rows])

    def with_mean(self, mean_s: Floats) -> "Outcomes":
        """Return the outcomes with the predictions scaled to these means."""
        return Outcomes(
            self.taken_s, mean_s, *np.array(self[2:]) * (mean_s / np.maximum(self.mean_s, 1e-9)) ** 2
        )

    def moments(self, distribution: TripDistribution) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation that this distribution predicts."""
        variance = distribution.independent * self.pieces_var + distribution.together * self.stretches_var
        variance += self.mean_var + sum(sd_s**2 for sd_s in distribution.whole_trip_sds(self.mean_s))
        return self.mean_s + distribution.at_ends(self.mean_s), np.sqrt(variance)
