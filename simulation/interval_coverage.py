"""How often the 90% intervals of a model fitted to simulated traffic hold the true means."""

from typing import Any

import numpy as np

from roadpace.arrays import Floats, sum_rows
from roadpace.matching.matcher import Matcher
from roadpace.matching.timing import visit_pieces
from roadpace.model.estimation.covariates import piece_middles
from roadpace.model.gaussian.matrices import sparse_rows
from roadpace.model.posterior.trip_times import Z90
from simulation.traffic import MONDAY_S, City, fitted, fixes_of, random_paths, taken_s, town, whole_edges

STEADY = {"signal_share": 0.0, "piece_sd": 0.0, "area_sd": 0.0}
# Metres between junctions, trips, seconds between fixes, and what differs from a town with signals.
CASES: dict[str, tuple[float, int, float, dict[str, Any]]] = {
    "Signals": (150, 600, 15, {}),
    "Signals, few trips": (150, 100, 15, {}),
    "Signals, many trips": (150, 3000, 15, {}),
    "No signals": (150, 600, 15, {"signal_share": 0.0}),
    "No signals, short blocks": (80, 600, 15, {"signal_share": 0.0}),
    "One steady speed per vehicle and edge": (250, 600, 15, STEADY),
    "Speeds vary by area only": (150, 600, 15, {"signal_share": 0.0, "edge_sd": 0.0, "area_sd": 0.25}),
    "Signals, 3 s fixes": (150, 600, 3, {}),
    "Signals, 60 s fixes": (200, 3000, 60, {}),
    "No signals, 60 s fixes": (200, 600, 60, {"signal_share": 0.0}),
}
GPS_ERROR_M = 5.0
# Trips, and the share of the town's width and height that they keep to.
DIFFERENCE_CASES = {"600 trips": (600, 1.0), "60 trips": (60, 1.0), "270 trips in one corner": (270, 0.5)}


def measure(spacing_m: float, trips: int, fix_s: float, traits: dict[str, Any], seed: int) -> Floats:
    """Return the cover and the mean relative error for edges and routes, and the cover of single trips."""
    network, rng = town(12, spacing_m), np.random.default_rng(seed)
    city = City(network, seed, **traits)
    fixes = fixes_of(network, city.drive(trips, fix_s=fix_s, gps_m=0.0), GPS_ERROR_M, rng)
    fit = fitted(network, Matcher(network).tuned(fixes, 1).match(fixes))
    results = []
    routes, depart_s = random_paths(network, 300, rng), MONDAY_S + 3600 * rng.uniform(11, 14, 300)
    for paths, when in ((whole_edges(network), None), (routes, None), (routes, depart_s)):
        times, true_s = fit.trip_times(paths, when), city.mean_s(paths)
        error_s = np.abs(times.mean_s - true_s)
        results += [np.mean(error_s < Z90 * times.se_s), np.mean(error_s / true_s)]
    new = city.drive(300, seed=2)
    low_s, high_s = fit.trip_times(new.paths).quantile([[0.05], [0.95]])
    return np.array([*results, np.mean((low_s <= taken_s(new)) & (taken_s(new) <= high_s))])


def measure_differences(trips: int, extent: float, seed: int) -> Floats:
    """Return the cover of routes, and of the difference between two as long that share no edge."""
    network, rng = town(14), np.random.default_rng(seed)
    city, (x, y) = City(network, seed), piece_middles(network)
    driven = random_paths(network, int(1.5 * trips / extent**4), rng)
    visits, outside = (
        visit_pieces(network, driven),
        (x > np.quantile(x, extent)) | (y > np.quantile(y, extent)),
    )
    driven = driven.take(np.flatnonzero(sum_rows(visits.start, outside[visits.piece]) == 0)[:trips])
    fit = fitted(network, city.drive(len(driven), paths=driven))

    routes = random_paths(network, 300, rng)
    true_s, uses = city.mean_s(routes), sparse_rows(network.edge_count, routes.edge_start, routes.edges)
    error_s, covariance = fit.trip_times(routes).mean_s - true_s, fit.covariance(routes)[0]
    one, other = np.nonzero(
        ((uses @ uses.T).toarray() == 0) & (np.abs(np.log(true_s / true_s[:, None])) < 0.1)
    )
    variance = covariance[one, one] + covariance[other, other] - 2 * covariance[one, other]
    return np.array(
        [
            np.mean(error_s**2 < Z90**2 * np.diag(covariance)),
            np.mean((error_s[one] - error_s[other]) ** 2 < Z90**2 * variance),
        ]
    )
