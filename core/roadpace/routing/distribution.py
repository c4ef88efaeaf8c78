"""What the model says about each of a few routes."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from roadpace.arrays import Floats
from roadpace.errors import InputError
from roadpace.model.fitted_model import FittedModel
from roadpace.model.posterior.trip_times import TripTimes
from roadpace.roads.paths import Paths

_MOST_ROUNDS = 30
_CURVE_POINTS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class RouteDistribution:
    """The travel time on one route.

    Attributes
    ----------
    length_m
        The route's length.
    mean_s
        The expected time.
    se_s
        The uncertainty of the expected time: its posterior standard deviation.
    sd_s
        The spread of a single trip.
    data_share
        The share of the length on which vehicles were observed.
    speeds_kph
        The expected speed on each edge, in driving order.
    """

    length_m: float
    mean_s: float
    se_s: float
    sd_s: float
    data_share: float
    speeds_kph: Floats
    _times: TripTimes = field(repr=False)
    _row: int = field(repr=False)
    _scale: float = field(default=1.0, repr=False)

    @property
    def sampling_se_s(self) -> float:
        """How much `mean_s` would vary from one set of traces to another."""
        return float(self._times.sampling_se_s[self._row])

    def quantile(self, q: float) -> float:
        """Return the seconds within which this share of single trips arrive."""
        return self._scale * float(self._times.quantile(checked_share(q, "The quantile"))[self._row])

    def probability_within(self, seconds: float) -> float:
        """Return the probability that a single trip takes no longer than this."""
        seconds = checked_number(seconds, "The time in seconds")
        return float(self._times.probability_within(seconds / self._scale)[self._row]) if seconds > 0 else 0.0

    def density(self) -> tuple[Floats, Floats]:
        """Return points on the curve of a single trip's time: seconds, and probability per second."""
        seconds = np.linspace(self.quantile(1e-4), self.quantile(0.998), _CURVE_POINTS)
        return seconds, self._times.density(seconds[:, None] / self._scale)[:, self._row] / self._scale


def supposing(route: RouteDistribution, mean_s: float, speeds_kph: Floats) -> RouteDistribution:
    """Return what a route's distribution would be if its expected time and speeds were these."""
    scale = mean_s / route.mean_s
    return replace(route, mean_s=mean_s, sd_s=scale * route.sd_s, speeds_kph=speeds_kph, _scale=scale)


def checked_number(value: Any, what: str) -> float:
    """Return a number of any type as a float. Text is refused, even if it spells one."""
    if not isinstance(value, str | bytes):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise InputError(f"{what} must be a number, not the {type(value).__name__} {value!r}.")


def checked_share(value: Any, what: str) -> float:
    """Return a probability that is neither impossible nor certain."""
    share = checked_number(value, what)
    if not 0.0 < share < 1.0:
        hint = f": for {share:g}%, give {share / 100:g}" if 1.0 < share < 100.0 else ""
        raise InputError(f"{what} must be above 0 and below 1, not {share:g}{hint}.")
    return share


def distributions(paths: Paths, times: TripTimes, edge_speed_kph: Floats) -> list[RouteDistribution]:
    """Return the distribution of each path."""
    length_m = paths.length_m
    return [
        RouteDistribution(
            length_m=float(length_m[row]),
            mean_s=float(times.mean_s[row]),
            se_s=float(times.se_s[row]),
            sd_s=float(times.sd_s[row]),
            data_share=float(times.data_share[row]),
            speeds_kph=edge_speed_kph[paths.edges[first:end]],
            _times=times,
            _row=row,
        )
        for row, (first, end) in enumerate(pairwise(paths.edge_start))
    ]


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
