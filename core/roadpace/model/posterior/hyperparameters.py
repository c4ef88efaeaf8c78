"""What a fit learns besides the times: how noisy trips are, and how much to smooth."""

from typing import NamedTuple

import numpy as np

from roadpace.arrays import Floats

_SLOWNESS_BOUNDS = (0.4, 2.5)  # beyond these a trip is no slow or quick driver, but a freak. A judgement


class Noise(NamedTuple):
    """A trip that is expected to take m seconds has the variance dispersion_s * m + (driver_sd * m)**2.

    This rough law only weighs the data. `TripDistribution` is the calibrated one that predictions use.
    """

    dispersion_s: float
    driver_sd: float
    end_weight: float = 1.0  # the trust in the steps at a trip's two ends

    def variance_of_sum(self, expected_s: Floats, cluster_s2: Floats) -> Floats:
        """Return the variance of many trips' total time, relative to its square; see `SlotSums`."""
        return (self.dispersion_s * expected_s + self.driver_sd**2 * cluster_s2) / expected_s**2

    def slowness(self, time_s: Floats, expected_s: Floats) -> Floats:
        """Return each trip's own factor, for its driver and its day, shrunk towards 1.

        The weight is the square of the textbook one: what looks like a slow driver is often a slow route.
        """
        signal_s = self.driver_sd**2 * expected_s
        weight = (signal_s / (signal_s + self.dispersion_s)) ** 2
        return 1 + (np.clip(time_s / expected_s, *_SLOWNESS_BOUNDS) - 1) * weight


class Penalty(NamedTuple):
    """The prior's part of Q = W + lambda L + kappa M. The defaults are tuned by hand."""

    prior_trips: float = 1.0  # kappa: the prior counts as much as this many trips
    range_m: float = 80.0  # a departure from the prior fades over about this distance

    @property
    def smoothing(self) -> float:
        """Lambda."""
        return self.prior_trips * self.range_m**2


class Hyperparameters(NamedTuple):
    """What cross-validation chooses."""

    penalty: Penalty = Penalty()
    period_penalty_factor: float | None = None  # on the penalty, for the periods' fields; None for no fields
    sensitive: bool = True  # whether, beside those fields, pieces follow the hours to different degrees


class Tuning(NamedTuple):
    """What an update starts from. The trimmed trips that a model keeps would tell it less well."""

    noise: Noise
    chosen: Hyperparameters
    renewed: float = 0.0  # the share of the sample that has come since they were chosen
