"""Fits the distribution of single trips to the quantiles of held-out ones."""

import numpy as np
from scipy import optimize, special

from roadpace.arrays import Floats
from roadpace.model.observations.outcomes import Outcomes
from roadpace.model.posterior.trip_times import TripDistribution

_LEVELS = np.array([[0.025], [0.05], [0.25], [0.5], [0.75], [0.95], [0.975]])  # the quantiles that users read
_MOST_FLOOR, _MOST_PEAK = 0.7, 0.6  # keep the distribution's shape smooth and invertible. Judgements
_STRETCH_WEIGHT = 0.3  # of short stretches' loss beside whole trips', so that edges hold too. Tuned by hand
# The pull towards the defaults: a steady part, and one that fades with the number of trips. Judgements.
_STRAYING_COST, _STRAYING_TRIPS = 0.001, 0.5
_ENDS_ONSET = 0.2  # of the median trip: a path this short gets half of the time at the ends. A judgement
_MOST_OUTCOMES = 6000  # enough for six numbers; it bounds the time taken
# A second start for the search, with `together` high and `trip_effect` low. Set by simulation.
_BY_ROAD = (0.5, 0.02)


def fit_distribution(trips: Outcomes, stretches: Outcomes, *, ends_matter: bool) -> TripDistribution:
    """Return the distribution with the least pinball loss. With few trips it stays near the defaults."""
    trips, stretches, default = _some(trips), _some(stretches), TripDistribution()
    onset_s = _ENDS_ONSET * float(np.median(trips.mean_s))
    ends_s = _time_at_ends(trips, onset_s) if ends_matter else 0.0
    usual = np.array([*np.log(default[:3]), special.logit(default.floor / _MOST_FLOOR), 0.0, -1.0])
    # Weighted so that every level counts alike, although the tails' losses are small.
    level_weight = np.exp(special.ndtri(_LEVELS) ** 2 / 2)

    def distribution_at(point: Floats) -> TripDistribution:
        independent, together, trip_effect, _, ends_cv, _ = np.exp(point).tolist()
        floor, peak = (special.expit(point[[3, 5]]) * (_MOST_FLOOR, _MOST_PEAK)).tolist()
        return TripDistribution(independent, together, trip_effect, floor, peak, ends_s, ends_cv, onset_s)

    def pinball(candidate: TripDistribution, outcomes: Outcomes) -> float:
        quantiles_s = candidate.quantile(*outcomes.moments(candidate), _LEVELS)
        miss = np.log(np.maximum(outcomes.taken_s, 1e-3) / quantiles_s)
        return float(np.log(np.mean(level_weight * miss * (_LEVELS - (miss < 0)))))

    def loss(point: Floats) -> float:
        candidate, pull = distribution_at(point), _STRAYING_COST + _STRAYING_TRIPS / len(trips.mean_s)
        of_stretches = _STRETCH_WEIGHT * pinball(candidate._replace(ends_s=0.0), stretches)
        return pinball(candidate, trips) + of_stretches + float(np.log1p((point - usual) ** 2).sum()) * pull

    def best_from(start: Floats) -> optimize.OptimizeResult:
        simplex = start + np.vstack((np.zeros(len(start)), np.eye(len(start))))
        options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 1e-4}
        return optimize.minimize(loss, start, method="Nelder-Mead", options=options)

    # What a whole trip has in common may be the driver's doing or the road's, and each has its own optimum.
    by_road = np.array([usual[0], *np.log(_BY_ROAD), *usual[3:]])
    return distribution_at(min(map(best_from, (usual, by_road)), key=lambda found: found.fun).x)


def _time_at_ends(trips: Outcomes, onset_s: float) -> float:
    """Return the time at the ends that makes the predictions right on average, short trips counting more."""
    weight = 1 / (trips.mean_s + np.median(trips.mean_s))
    share = TripDistribution(ends_s=1.0, ends_onset_s=onset_s).at_ends(trips.mean_s)
    return max(float(weight @ (trips.taken_s - trips.mean_s) / (weight @ share)), 0.0)


def _some(outcomes: Outcomes) -> Outcomes:
    """Return enough of the outcomes, evenly spread, to fit a few numbers on; none of no length."""
    moving = np.flatnonzero(outcomes.mean_s > 0)
    return outcomes.take(moving[:: 1 + len(moving) // _MOST_OUTCOMES])
