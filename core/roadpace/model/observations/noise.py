"""How much trips differ from one another, as far as weighing them goes."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats, row_of_each, sum_rows
from roadpace.model.observations.trip_sample import TripSample

_USUAL_TRIP_EFFECT = 0.12
_USUAL_DISPERSION_PIECES = 1.0
_GUESS_TRIPS = 3.0


class Noise(NamedTuple):
    """A trip that is expected to take m seconds has the variance dispersion_s * m + (trip_effect * m)**2."""

    dispersion_s: float
    trip_effect: float
    end_weight: float = 1.0  # the trust in the steps at a trip's two ends

    @classmethod
    def guess(cls, piece_s: float) -> "Noise":
        """Return what is assumed before any trip is seen, given the time of a typical piece."""
        return cls(_USUAL_DISPERSION_PIECES * piece_s, _USUAL_TRIP_EFFECT)

    def learned(self, sample: TripSample, expected_s: Floats, earlier_trips: int = 0) -> "Noise":
        """Return this guess, corrected by the halves of trips: what they share is the trip's effect.

        The guess counts for more if it rests on earlier trips.
        """
        start, trip = sample.paths.edge_start, row_of_each(sample.paths.edge_start)
        whole_s = sum_rows(start, expected_s)
        early = np.cumsum(expected_s) - expected_s / 2 < (np.cumsum(whole_s) - whole_s / 2)[trip]
        halves_s = np.array([sum_rows(start, expected_s * half) for half in (early, ~early)])
        taken_s = np.array([sum_rows(start, sample.edge_time_s * half) for half in (early, ~early)])
        both = (halves_s > 0.2 * whole_s).all(axis=0)
        halves_s, count = halves_s[:, both], int(both.sum())
        if count < 2:
            return self
        excess = np.minimum(taken_s[:, both] / halves_s / np.median(taken_s[:, both] / halves_s), 3.0)
        excess -= excess.mean()
        dispersions = (excess[0] - excess[1]) ** 2 / (1 / halves_s).sum(axis=0)
        dispersion_s = np.minimum(dispersions, np.quantile(dispersions, 0.98, method="lower")).sum()
        shared = max(float((excess[0] * excess[1]).sum()), 0.0)
        weight = _GUESS_TRIPS + earlier_trips
        return Noise(
            float(dispersion_s + weight * self.dispersion_s) / (count + weight),
            float(np.sqrt((shared + weight * self.trip_effect**2) / (count + weight))),
            self.end_weight,
        )

    def slowness(self, time_s: Floats, expected_s: Floats) -> Floats:
        """Return each trip's own factor, for its driver and its day, as far as it can be told from chance."""
        return 1 + (np.clip(time_s / expected_s, 0.4, 2.5) - 1) * self.told_apart(expected_s)

    def told_apart(self, expected_s: Floats) -> Floats:
        """Return the share of a trip's excess time that is put down to the trip itself.

        It is the square of the textbook weight, because what looks like a slow driver is often a slow route.
        """
        evidence_s = self.trip_effect**2 * expected_s
        return (evidence_s / (evidence_s + self.dispersion_s)) ** 2
