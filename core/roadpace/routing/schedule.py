"""When a trip sets out, and the latest departure that arrives in time."""

from dataclasses import dataclass

import numpy as np

from roadpace.arrays import Floats
from roadpace.model.fitted_model import FittedModel
from roadpace.model.posterior.trip_times import TripTimes
from roadpace.roads.paths import Paths

_MOST_ROUNDS = 30  # a safety limit: bisection alone narrows a week to a second in 20


@dataclass(frozen=True)
class Schedule:
    """When a trip is made: at no particular time, from a departure, or so as to arrive by a moment."""

    depart_s: float | None = None
    arrive_by_s: float | None = None
    certainty: float = 0.95  # of arriving by then

    def midway_s(self, duration_s: Floats) -> Floats | None:
        """Return roughly the moment at which each trip of these lengths is half done."""
        if self.arrive_by_s is not None:
            return self.arrive_by_s - duration_s / 2
        return None if self.depart_s is None else self.depart_s + duration_s / 2

    def time(self, fit: FittedModel, paths: Paths) -> tuple[TripTimes, Floats | None]:
        """Return the paths' times, and each one's departure."""
        if self.arrive_by_s is not None:
            depart_s = self._latest_departures(fit, paths, self.arrive_by_s)
        elif self.depart_s is not None:
            depart_s = np.full(len(paths), self.depart_s)
        else:
            return fit.trip_times(paths, None), None
        return fit.trip_times(paths, depart_s), depart_s

    def _latest_departures(self, fit: FittedModel, paths: Paths, arrive_by_s: float) -> Floats:
        """Move each departure by its time to spare, and bisect where a change of period defeats that."""
        in_time, late = np.full(len(paths), -np.inf), np.full(len(paths), np.ceil(arrive_by_s))
        trial = late - 1.0
        for _ in range(_MOST_ROUNDS):
            spare_s = arrive_by_s - trial - fit.trip_times(paths, trial).quantile(self.certainty)
            in_time, late = np.where(spare_s >= 0, trial, in_time), np.where(spare_s >= 0, late, trial)
            done = (late - in_time <= 1.0) | ((spare_s >= 0) & (spare_s < 1.0))
            if done.all():
                break
            moved = np.floor(trial + spare_s)
            inside = (in_time < moved) & (moved < late)
            trial = np.where(done, in_time, np.where(inside, moved, np.floor((in_time + late) / 2)))
        return np.where(np.isfinite(in_time), in_time, trial)
