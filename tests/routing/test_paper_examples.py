"""The paper's section 6, against closed formulas and brute force.

Without smoothing, a route's estimate is the sum of its edges' averages, and its variance the sum of theirs.
"""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from simulation import paper_routes
from simulation.brute_force import BruteForce
from simulation.fitted_towns import exact_town
from simulation.paper_routes import LIGHT, QUANTILE, VERTICES, faster_wins, two_route_runs, two_route_scores

SIDES = [[(0, 0), (0, 1000)], [(0, 1000), (1000, 1000)], [(0, 0), (1000, 0)], [(1000, 0), (1000, 1000)]]
SPEEDS_KPH = np.array([30.0, 33.0])  # of the slower route and of the faster, each of 2 km
MEANS_S = 2 * 3600 / SPEEDS_KPH


def standard_errors_s(sd_per_km, counts):
    return np.sqrt(2 * np.square(sd_per_km) / counts)


def scores_at_true_averages(objective, quantile, sd_per_km, counts):
    speed, sd, count = (np.repeat(pair, 2) for pair in (SPEEDS_KPH, sd_per_km, counts))
    town = exact_town(SIDES, speed_kph=speed, sd_per_km=sd, counts=count, oneway=True, piece_length_m=250.0)
    return two_route_scores([town], objective, quantile)[0]


def test_the_faster_route_wins_as_often_as_its_average_is_the_lower():
    runs = 200
    chance = stats.norm.cdf(np.ptp(MEANS_S) / np.hypot(*standard_errors_s([36, 36], 10)))
    wins = runs * faster_wins(two_route_scores(list(two_route_runs(runs, LIGHT)), "expected"))
    low, high = stats.binom.interval(0.99, runs, chance)
    assert low <= wins <= high


@pytest.mark.parametrize("count", [1, 2, 3, 4, 10])
def test_the_posterior_quantile_takes_the_faster_route_from_four_observations_on(count):
    scores = scores_at_true_averages("posterior-quantile", QUANTILE, [36, 36], [10, count])
    truth = stats.norm.ppf(QUANTILE, MEANS_S, standard_errors_s([36, 36], [10, count]))
    assert scores == pytest.approx(truth, rel=1e-4)
    assert (scores[1] < scores[0]) == (count >= 4)  # as the paper reports


@pytest.mark.parametrize("quantile", [0.5, 0.8, 0.975])
def test_the_estimator_quantile_marks_up_the_riskier_route(quantile):
    scores = scores_at_true_averages("estimator-quantile", quantile, [36, 72], [10, 10])
    truth = stats.norm.ppf(quantile, MEANS_S, standard_errors_s([36, 72], 10))
    assert scores == pytest.approx(truth, rel=1e-4)


def test_among_sixteen_vertices_each_objective_chooses_the_best_of_all_paths(monkeypatch):
    towns, simulate = [], paper_routes.simulated_fit
    monkeypatch.setattr(
        paper_routes, "simulated_fit", lambda *given: towns.append(simulate(*given)) or towns[-1]
    )
    choices = paper_routes.sixteen_vertex_choices(10, LIGHT)

    network = towns[0].network
    junction_at = {place: junction for junction, place in enumerate(places_of(towns[0]))}
    vertex = {junction_at[place]: number for number, place in VERTICES.items()}
    all_paths = [BruteForce(town._fit, junction_at[VERTICES[1]], junction_at[VERTICES[12]]) for town in towns]
    for objective, chosen in choices.items():
        best = [
            each.routes[each.scores(objective, QUANTILE, max_detour=np.inf).argmin()] for each in all_paths
        ]
        assert chosen == Counter((1, *map(vertex.get, network.edge_to[edges])) for edges in best), objective


def places_of(town):
    """Return each junction's place in whole metres."""
    lon, lat = np.transpose([town.junction(junction) for junction in range(town.network.junction_count)])
    return map(tuple, np.rint(town.network.projection.to_metres(lon, lat)).astype(int).T.tolist())
