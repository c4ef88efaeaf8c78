"""What the model says about each of a few routes."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from roadpace.arrays import Floats
from roadpace.model.posterior.trip_times import TripTimes
from roadpace.roads.paths import Paths
from roadpace.routing.checks import checked_number, checked_share

_CURVE_POINTS = 100  # a choice: enough for a plot to look smooth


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
        """Find the time within which the share `q` of single trips arrive.

        Returns
        -------
        float
            The time in seconds.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> route = model.route((24.9375, 60.1660), (24.9505, 60.1770)).best
        >>> print(f"4 trips in 5 take under {route.quantile(0.8) / 60:.0f} min")
        4 trips in 5 take under 10 min
        """
        return self._scale * float(self._times.quantile(checked_share(q, "The quantile"))[self._row])

    def probability_within(self, seconds: float) -> float:
        """Find the chance that a single trip takes no longer than `seconds`.

        Returns
        -------
        float
            The probability, from 0 to 1.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> route = model.route((24.9375, 60.1660), (24.9505, 60.1770)).best
        >>> round(route.probability_within(route.p95_s), 2)
        0.95
        """
        seconds = checked_number(seconds, "The time in seconds")
        return float(self._times.probability_within(seconds / self._scale)[self._row]) if seconds > 0 else 0.0

    def density(self) -> tuple[Floats, Floats]:
        """Trace the curve of a single trip's time.

        Returns
        -------
        time_s, per_s
            ndarray: Rising times in seconds, and the probability per second at each.

        Examples
        --------
        >>> model = roadpace.estimate(*roadpace.sample_region())
        >>> route = model.route((24.9375, 60.1660), (24.9505, 60.1770)).best
        >>> time_s, per_s = route.density()
        >>> print(f"Most often about {time_s[per_s.argmax()] / 60:.0f} min")
        Most often about 7 min
        """
        seconds = np.linspace(self.quantile(1e-4), self.quantile(0.998), _CURVE_POINTS)
        return seconds, self._times.density(seconds[:, None] / self._scale)[:, self._row] / self._scale


def with_mean(route: RouteDistribution, mean_s: float, speeds_kph: Floats) -> RouteDistribution:
    """Return what a route's distribution would be if its expected time and speeds were these."""
    scale = mean_s / route.mean_s
    return replace(route, mean_s=mean_s, sd_s=scale * route.sd_s, speeds_kph=speeds_kph, _scale=scale)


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
