"""How predictions of trips' times are judged."""

from typing import Any, NamedTuple

import numpy as np

from roadpace.arrays import Floats
from roadpace.model.posterior.trip_times import TripDistribution

_CENTRAL_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)  # the points of the calibration chart


class Scores(NamedTuple):
    """Shares, not percentages. The last two are NaN for a predictor without intervals."""

    trips: int
    error: float  # the mean of |median - observed| / observed
    bias: float  # the sum of the means over the sum observed, less 1
    cover90: float  # the share of trips between the 5% and 95% quantiles
    width90: float  # the mean distance between those, over the mean observed


def score(taken_s: Floats, mean_s: Floats, p05_s: Floats, p50_s: Floats, p95_s: Floats) -> Scores:
    """Return the scores of predictions for one or more trips."""
    inside = np.where(np.isnan(p05_s), np.nan, (p05_s <= taken_s) & (taken_s <= p95_s))
    return Scores(
        len(taken_s),
        float(np.mean(np.abs(p50_s - taken_s) / taken_s)),
        float(mean_s.sum() / taken_s.sum() - 1),
        float(inside.mean()),
        float((p95_s - p05_s).sum() / taken_s.sum()),
    )


def accuracy(taken_s: Floats, mean_s: Floats, sd_s: Floats, distribution: TripDistribution) -> dict[str, Any]:
    """Return the scores of predicted distributions and the cover of more central intervals, for JSON."""
    scores = score(taken_s, mean_s, *distribution.quantile(mean_s, sd_s, [[0.05], [0.5], [0.95]]))
    curve = []
    for share in _CENTRAL_SHARES:
        low_s, high_s = distribution.quantile(mean_s, sd_s, [[0.5 - share / 2], [0.5 + share / 2]])
        curve.append({"stated": share, "observed": float(np.mean((low_s <= taken_s) & (taken_s <= high_s)))})
    return {**scores._asdict(), "calibration": curve}


def pooled_accuracy(earlier: dict[str, Any], earlier_trips: int, later: dict[str, Any]) -> dict[str, Any]:
    """Return the accuracy on so many of the trips that `earlier` was measured on, and on those of `later`."""
    if not earlier or not earlier_trips:
        return later
    if not later:
        return earlier
    trips = earlier_trips + later["trips"]

    def pooled(first: dict[str, Any], second: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        share = earlier_trips / trips
        return second | {name: share * first[name] + (1 - share) * second[name] for name in names}

    points = zip(earlier["calibration"], later["calibration"], strict=False)
    curve = [pooled(*pair, ("observed",)) for pair in points]
    return pooled(earlier, later, Scores._fields[1:]) | {"trips": trips, "calibration": curve}
