"""How traffic as a whole slows and quickens through the week: a Gaussian process on its quarter hours."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from roadpace.arrays import Floats, Ints
from roadpace.clock.local_time import Clock
from roadpace.clock.periods import DAY_SLOTS, WEEK_SLOTS
from roadpace.model.observations.sums import SlotSums
from roadpace.model.posterior.hyperparameters import Noise

# The prior standard deviations of the factor's parts, and how long each stays alike. Judgements: the real
# traces at hand have too few days to set them on.
_LEVEL_SD = 0.3  # the whole week
_EVERY_DAY_SD = 0.12  # the shape that all days share
_DAY_TYPE_SD = 0.1  # that of weekdays, or of the weekend
_ONE_DAY_SD = 0.04  # that of one day of the week
_SUDDEN_SDS = (
    0.01,
    0.03,
    0.08,
    0.2,
)  # sharp peaks and steps between periods; the marginal likelihood chooses
_DAILY_HOURS = 2.5
_SUDDEN_HOURS = 0.7
_DAY_BEGINS_HOUR = 5  # until then, the night belongs to the day before
_LEAST_FACTOR = 0.2  # a Gaussian process can swing below zero. A guard


class Week(NamedTuple):
    """The factor on all times in each slot, which averages 1 over the data, and its relative uncertainty."""

    factor: Floats
    se: Floats


def fit_week(clock: Clock, sums: SlotSums, noise: Noise) -> Week:
    """Return the week's profile. Days borrow from other days, most from those of their own type."""
    seen = np.flatnonzero(sums.expected_s > 1e-9 * sums.expected_s.max())
    if not len(seen) or not sums.time_s.any():
        return Week(np.ones(WEEK_SLOTS), np.full(WEEK_SLOTS, _LEVEL_SD))
    expected_s = sums.expected_s[seen]
    excess = sums.time_s[seen] / expected_s * (expected_s.sum() / sums.time_s.sum()) - 1
    variance = noise.variance_of_sum(expected_s, sums.cluster_s2[seen])
    smooth, sudden = (part[:, seen] for part in _covariances(clock))

    def deviance(sd: float) -> tuple[float, float, Floats]:
        root = linalg.cholesky(smooth[seen] + sd**2 * sudden[seen] + np.diag(variance + 1e-6), lower=True)
        white = linalg.solve_triangular(root, excess, lower=True)
        return float(white @ white + 2 * np.log(np.diag(root)).sum()), sd, root

    _, sudden_sd, root = min(deviance(sd) for sd in _SUDDEN_SDS)
    cross = smooth + sudden_sd**2 * sudden
    factor = np.maximum(1 + cross @ linalg.cho_solve((root, True), excess), _LEAST_FACTOR)
    explained = (linalg.solve_triangular(root, cross.T, lower=True) ** 2).sum(axis=0)
    se = np.sqrt(np.maximum(cross[seen[0], 0] - explained, 0.0))
    return Week(factor / np.average(factor[seen], weights=expected_s), se)


@lru_cache(maxsize=1)
def _covariances(clock: Clock) -> tuple[Floats, Floats]:
    """Return the covariance of the gradual parts, and the shape of that of the sudden ones."""
    slot = np.arange(WEEK_SLOTS)
    weekend = clock.is_weekend[(slot - _DAY_BEGINS_HOUR * DAY_SLOTS // 24) % WEEK_SLOTS // DAY_SLOTS]
    same_type, same_period = np.equal.outer(weekend, weekend), np.equal.outer(*[clock.slot_period] * 2)
    apart = np.abs(np.subtract.outer(slot, slot))
    daily = _matern(apart, DAY_SLOTS, _DAILY_HOURS) * (_EVERY_DAY_SD**2 + _DAY_TYPE_SD**2 * same_type)
    smooth = _LEVEL_SD**2 + daily + _ONE_DAY_SD**2 * _matern(apart, WEEK_SLOTS, 2 * _DAILY_HOURS)
    sudden = same_type * _matern(apart, DAY_SLOTS, _SUDDEN_HOURS) + same_period
    return smooth, sudden + 0.5 * _matern(apart, WEEK_SLOTS, _SUDDEN_HOURS)


def _matern(apart: Ints, cycle: int, hours: float) -> Floats:
    """Return the correlation of slots so far apart on a cycle, measured along the chord to keep it valid."""
    chord_hours = cycle * 24 / DAY_SLOTS / np.pi * np.abs(np.sin(np.pi * np.arange(WEEK_SLOTS) / cycle))
    distance = np.sqrt(3) * chord_hours / hours
    return ((1 + distance) * np.exp(-distance))[apart]
