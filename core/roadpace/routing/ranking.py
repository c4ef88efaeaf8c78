"""Routes side by side: their ranking, and the chance that each beats the best."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from roadpace.arrays import Floats, row_of_each
from roadpace.model.fitted_model import FittedModel
from roadpace.model.posterior.trip_times import TripDistribution
from roadpace.roads.paths import Paths
from roadpace.routing.distribution import RouteDistribution, distributions
from roadpace.routing.graph.costs import Costs
from roadpace.routing.graph.waypoints import Waypoint
from roadpace.routing.heat import Heat
from roadpace.routing.objectives import Objective
from roadpace.routing.schedule import Schedule

_QUADRATURE_POINTS = 500  # points over the best route's time; a choice, each standing for 0.2% of trips


class Scored(NamedTuple):
    """One route, timed at its own departure."""

    route: RouteDistribution
    score: float
    depart_s: float | None
    note: str

    @property
    def rank_key(self) -> tuple[float, float]:
        """Sorts the best first, and of equals the faster."""
        return self.score, self.route.mean_s


@dataclass(frozen=True, eq=False)
class Comparison:
    """Routes, best first. The chances of beating the best are NaN for the best itself."""

    paths: Paths
    scored: list[Scored]
    beats_best_expected: Floats
    beats_best_trip: Floats
    shared_with_best: Floats
    heat: Heat | None = None
    waypoints: tuple[Waypoint, ...] = ()
    notes: tuple[str, ...] = ()


def score_paths(
    fit: FittedModel, costs: Costs, paths: Paths, objective: Objective, schedule: Schedule
) -> list[Scored]:
    """Return each path's exact distribution and score."""
    times, depart_s = schedule.time(fit, paths)
    return [
        Scored(
            route,
            objective.score(route),
            None if depart_s is None else float(depart_s[row]),
            times.note[row] or "",
        )
        for row, route in enumerate(distributions(paths, times, costs.edge_speed_kph))
    ]


def side_by_side(fit: FittedModel, paths: Paths, scored: list[Scored]) -> Comparison:
    """Compare routes, already sorted, with the first."""
    expected, trip = np.full((2, len(paths)), np.nan)
    if len(paths) > 1:
        mean_s = np.array([item.route.mean_s for item in scored])
        of_expected, of_trips = fit.covariance(paths, scored[0].depart_s)
        expected[1:] = _chance_mean_below_first(mean_s, of_expected)
        trip[1:] = _chance_trip_below_first(mean_s, of_trips, fit.distribution)
    return Comparison(paths, scored, expected, trip, _shared_with_first(paths))


def _chance_mean_below_first(mean_s: Floats, covariance: Floats) -> Floats:
    """Return the chance that each later one of some jointly normal times is below the first."""
    variance = np.diag(covariance)[1:] + covariance[0, 0] - 2.0 * covariance[0, 1:]
    return ndtr((mean_s[0] - mean_s[1:]) / np.sqrt(np.maximum(variance, 1e-9)))


def _chance_trip_below_first(mean_s: Floats, covariance: Floats, shape: TripDistribution) -> Floats:
    """Return the same for single trips, by averaging over the time of the first.

    Each time keeps its own skewed distribution. Their normal scores are correlated as log-normal times' are.
    """
    sd_s, above_s = np.sqrt(np.diag(covariance)), (1.0 - shape.floor) * mean_s
    of_logs = np.log1p(np.maximum(covariance / np.outer(above_s, above_s), -0.99))
    correlation = of_logs[0, 1:] / np.sqrt(np.maximum(of_logs[0, 0] * np.diag(of_logs)[1:], 1e-300))
    shares = (np.arange(_QUADRATURE_POINTS)[:, None] + 0.5) / _QUADRATURE_POINTS
    to_beat, _ = shape.score(mean_s[1:], sd_s[1:], shape.quantile(mean_s[:1], sd_s[:1], shares))
    conditional_sd = np.sqrt(np.maximum(1.0 - correlation**2, 1e-9))
    return ndtr((to_beat - correlation * ndtri(shares)) / conditional_sd).mean(axis=0)


def _shared_with_first(paths: Paths) -> Floats:
    """Return the share of each path's length that the first drives too, in the same direction."""
    count = paths.edge_start[1]
    entry, first = np.nonzero(paths.edges[:, None] == paths.edges[:count])
    overlap_m = np.minimum(paths.leave_m[entry], paths.leave_m[first])
    overlap_m -= np.maximum(paths.enter_m[entry], paths.enter_m[first])
    common_m = np.zeros(len(paths.edges))
    np.maximum.at(common_m, entry, overlap_m)
    return np.bincount(row_of_each(paths.edge_start), common_m) / paths.length_m
