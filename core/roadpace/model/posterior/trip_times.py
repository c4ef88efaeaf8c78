"""The distribution of the time that one trip takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from roadpace.arrays import Floats, Ints, Objects

Z90 = 1.6448536269514722  # a normal value lies within this many standard deviations nine times in ten


class TripDistribution(NamedTuple):
    """How the pieces' own spreads add up along a path, and the shape of the result.

    The defaults serve models of too few trips to calibrate. They are close to what Porto's taxis give.
    """

    independent: float = 1.2  # times the sum of the pieces' variances
    together: float = 0.01  # times the square of the sum of their standard deviations
    trip_effect: float = 0.1  # times the mean: the standard deviation due to the driver and the day
    floor: float = 0.2  # times the mean: the least time a trip can take; the rest is about log-normal
    peak: float = 0.0  # from 0 to 1: how much more the times bunch, with longer tails, than log-normal ones
    ends_s: float = 0.0  # what a trip takes at its two ends besides driving
    ends_cv: float = 0.0  # the standard deviation of that, as a multiple of it
    ends_onset_s: float = 0.0  # a path that takes this long to drive gets half of it

    def whole_trip_sds(self, driving_s: Floats) -> tuple[Floats, Floats]:
        """Return the standard deviations that belong to no piece: the driver's, and that of the ends."""
        return self.trip_effect * driving_s, self.ends_cv * self.at_ends(driving_s)

    def quantile(self, mean_s: Floats, sd_s: Floats, q: ArrayLike) -> Floats:
        """Return quantiles of times with these means and standard deviations."""
        return trip_quantile(mean_s, sd_s, self.floor, q, self.peak)

    def score(self, mean_s: Floats, sd_s: Floats, seconds: ArrayLike) -> tuple[Floats, Floats]:
        """Return the standard normal value that each time maps to, and its derivative."""
        median_s, sigma = _log_scale(mean_s, sd_s, self.floor, self.peak)
        above_s = np.maximum(np.asarray(seconds) - self.floor * mean_s, 1e-100)
        z = target = np.clip(np.log(above_s / median_s) / sigma, -1e100, 1e100)
        for _ in range(6):  # Newton's method
            slope = 1 - self.peak * (1 - np.tanh(z) ** 2)
            z = z - (_peaked(z, self.peak) - target) / slope
        return z, 1 / (above_s * sigma * slope)

    def at_ends(self, driving_s: Floats) -> Floats:
        """Return the expected time at the ends. It fades for paths that are too short to be trips."""
        return self.ends_s * driving_s**2 / np.maximum(driving_s**2 + self.ends_onset_s**2, 1e-100)


def trip_quantile(mean_s: Floats, sd_s: Floats, floor: float, q: ArrayLike, peak: float = 0.0) -> Floats:
    """Return quantiles of times with these means and standard deviations.

    Above the floor, the logarithm of the time is linear in z - peak * tanh(z), where z is standard normal.
    """
    median_s, sigma = _log_scale(mean_s, sd_s, floor, peak)
    return floor * mean_s + median_s * np.exp(sigma * _peaked(special.ndtri(q), peak))


@dataclass(frozen=True, eq=False)
class TripTimes:
    """The time of one trip along each of several paths. Arguments broadcast against the paths."""

    mean_s: Floats
    se_s: Floats  # the uncertainty of `mean_s`
    sd_s: Floats  # the spread of one trip, that uncertainty included
    data_share: Floats  # of the path's length, driven by at least one trip
    note: Objects  # a caution in plain words, or ""
    distribution: TripDistribution
    find_sampling_se: Callable[[], Floats]

    def __len__(self) -> int:
        return len(self.mean_s)

    @cached_property
    def sampling_se_s(self) -> Floats:
        """How much `mean_s` would vary from one set of traces to another. It costs more than all the rest."""
        return self.find_sampling_se()

    def take(self, rows: Ints) -> "TripTimes":
        """Return the times of the chosen paths."""
        chosen = self.mean_s[rows], self.se_s[rows], self.sd_s[rows], self.data_share[rows], self.note[rows]
        return TripTimes(*chosen, self.distribution, partial(self._sampling_se_of, rows))

    def _sampling_se_of(self, rows: Ints) -> Floats:
        return self.sampling_se_s[rows]

    def quantile(self, q: ArrayLike) -> Floats:
        """Return the time within which this share of trips arrives."""
        return self.distribution.quantile(self.mean_s, self.sd_s, q)

    def probability_within(self, seconds: ArrayLike) -> Floats:
        """Return the probability that a trip takes no longer than this."""
        return special.ndtr(self.distribution.score(self.mean_s, self.sd_s, seconds)[0])

    def density(self, seconds: ArrayLike) -> Floats:
        """Return the probability density, per second."""
        score, slope = self.distribution.score(self.mean_s, self.sd_s, seconds)
        return np.exp(-(score**2) / 2) * slope / np.sqrt(2 * np.pi)


def _peaked(z: Floats, peak: float) -> Floats:
    return z - peak * np.tanh(z)


def _log_scale(mean_s: Floats, sd_s: Floats, floor: float, peak: float) -> tuple[Floats, Floats]:
    """Return the median of the time above the floor, and the slope of its logarithm."""
    above_s = np.maximum((1 - floor) * mean_s, 1e-100)
    sigma = np.sqrt(np.maximum(np.log1p((sd_s / above_s) ** 2), 1e-18))
    plain_sigma, stretch, shift = _corrections(peak)
    return above_s * np.exp(-np.interp(sigma, plain_sigma, shift) * sigma**2 / 2), sigma * np.interp(
        sigma, plain_sigma, stretch
    )


@lru_cache(maxsize=4)
def _corrections(peak: float) -> tuple[Floats, Floats, Floats]:
    """Return log-normal sigmas, and the factors on sigma and sigma**2 that keep the moments when peaked."""
    z, sigma = np.arange(-8, 15, 0.25), np.linspace(0.1, 1.8, 60) ** 2
    weight = special.softmax(-(z**2) / 2)
    first, second = (np.log(np.exp(np.outer(power * sigma, _peaked(z, peak))) @ weight) for power in (1, 2))
    plain_sigma = np.sqrt(second - 2 * first)
    return plain_sigma, sigma / plain_sigma, 2 * first / plain_sigma**2
