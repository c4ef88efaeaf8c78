"""Scales the uncertainties so that they hold on held-out trips, and reports how well they do."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from roadpace.arrays import Floats
from roadpace.model.observations.outcomes import HeldOut, Outcomes
from roadpace.model.posterior.trip_times import TripDistribution

_LEVELS = np.array([[0.025], [0.05], [0.25], [0.5], [0.75], [0.95], [0.975]])
_MOST_FLOOR, _MOST_PEAK = 0.7, 0.6
_STRETCH_WEIGHT = 0.3
_STRAYING_COST = 0.001
_ENDS_ONSET = 0.2  # of the median trip
_MOST_OUTCOMES = 6000
_GUESS_EDGES = 2.0


class Calibration(NamedTuple):
    """A factor on the variance of the fields, and the law of single trips."""

    field_scale: float
    distribution: TripDistribution

    def moments(self, outcomes: Outcomes, *, with_ends: bool = True) -> tuple[Floats, Floats]:
        """Return the predicted mean and standard deviation of the outcomes."""
        distribution, driving_s = self.distribution, outcomes.mean_s
        ends_s = distribution.at_ends(driving_s) * with_ends
        variance = self.field_scale * (outcomes.field_var + outcomes.period_var) + outcomes.other_var
        variance += (distribution.ends_spread * ends_s) ** 2
        return driving_s + ends_s, np.sqrt(
            variance + distribution.variance(driving_s, outcomes.sum_var, outcomes.sum_sd)
        )


def fit_spread(
    trips: Outcomes, stretches: Outcomes, field_scale: float, *, ends_matter: bool
) -> TripDistribution:
    """Return the law that suits the held-out trips. With few of them it stays near the defaults."""
    trips, stretches = _some(trips), _some(stretches)
    onset_s = _ENDS_ONSET * float(np.median(trips.mean_s))
    ends_s = _time_at_ends(trips, onset_s) if ends_matter else 0.0
    usual = np.array(
        [*np.log(TripDistribution()[:3]), special.logit(TripDistribution().floor / _MOST_FLOOR), 0.0, -1.0]
    )
    # Weighted so that every level counts alike, although the tails' losses are small.
    level_weight = np.exp(special.ndtri(_LEVELS) ** 2 / 2)

    def calibration(point: Floats) -> Calibration:
        independent, together, trip_effect, _, ends_spread, _ = np.exp(point).tolist()
        floor, peak = (special.expit(point[[3, 5]]) * (_MOST_FLOOR, _MOST_PEAK)).tolist()
        return Calibration(
            field_scale,
            TripDistribution(independent, together, trip_effect, floor, peak, ends_s, ends_spread, onset_s),
        )

    def pinball(candidate: Calibration, outcomes: Outcomes) -> float:
        mean_s, sd_s = candidate.moments(outcomes, with_ends=outcomes is trips)
        miss = np.log(
            np.maximum(outcomes.taken_s, 1e-3) / candidate.distribution.quantile(mean_s, sd_s, _LEVELS)
        )
        return float(np.log(np.mean(level_weight * miss * (_LEVELS - (miss < 0)))))

    def loss(point: Floats) -> float:
        candidate = calibration(point)
        straying = float(np.log1p((point - usual) ** 2).sum()) * (_STRAYING_COST + 0.5 / len(trips.mean_s))
        return pinball(candidate, trips) + _STRETCH_WEIGHT * pinball(candidate, stretches) + straying

    def best_from(start: Floats) -> optimize.OptimizeResult:
        options = {
            "initial_simplex": start + np.vstack((np.zeros(6), np.eye(6))),
            "xatol": 0.05,
            "fatol": 1e-4,
        }
        return optimize.minimize(loss, start, method="Nelder-Mead", options=options)

    # What a whole trip has in common may be the driver's doing or the road's, and each has its own optimum.
    by_road = np.array([usual[0], np.log(0.5), np.log(0.02), *usual[3:]])
    return calibration(min(map(best_from, (usual, by_road)), key=lambda found: found.fun).x).distribution


def _time_at_ends(trips: Outcomes, onset_s: float) -> float:
    """Return the time at the ends that makes the predictions right on average, short trips counting more."""
    weight = 1 / (trips.mean_s + np.median(trips.mean_s))
    share = TripDistribution(ends_s=1.0, ends_onset_s=onset_s).at_ends(trips.mean_s)
    return max(float(weight @ (trips.taken_s - trips.mean_s) / (weight @ share)), 0.0)


def _some(outcomes: Outcomes) -> Outcomes:
    """Return enough of the outcomes, evenly spread, to fit a few numbers on; none of no length."""
    moving = np.flatnonzero(outcomes.mean_s > 0)
    return outcomes.take(moving[:: 1 + len(moving) // _MOST_OUTCOMES])


def fit_field_scale(held_out: HeldOut) -> float:
    """Return the factor by which the field's variance explains the errors of the edges' means.

    Two held-out trips on one edge have independent noise but share the error of its mean, so the product of
    their residuals estimates that error's square, although no true mean is ever seen.
    """
    edges = held_out.edges
    limit_s = 5 * np.sqrt(edges.sum_var + edges.field_var)
    residual_s = np.clip(edges.taken_s / held_out.edge_slowness - edges.mean_s, -limit_s, limit_s)
    _, group, passes = np.unique(held_out.edge_group, return_inverse=True, return_counts=True)
    per_pass = residual_s, residual_s**2, edges.field_var, edges.sum_var
    means = np.array([np.bincount(group, values) / passes for values in per_pass])
    (mean_s, square_s2, field_var, noise_var), passes = means[:, passes > 1], passes[passes > 1]
    product_s2 = (passes * mean_s**2 - square_s2) / (passes - 1)
    weight = field_var / (field_var + noise_var / (passes - 1)) ** 2
    return float(weight @ product_s2 / (weight @ field_var + _GUESS_EDGES))
