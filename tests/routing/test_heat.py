import numpy as np
import pytest

from roadpace.routing.objectives import NAMES
from simulation.brute_force import simple_paths
from simulation.fitted_towns import exact_town, random_town, rush_hour_town


def test_the_heat_is_that_of_brute_force_on_the_same_draws():
    town = random_town(2, 14)
    network = town.network
    source, target = max(
        ((0, end) for end in range(1, 14)), key=lambda pair: len(simple_paths(network, *pair))
    )
    routes, paths = (
        town.route(town.junction(source), town.junction(target), draws=200, seed=5),
        simple_paths(network, source, target),
    )
    edge_s = np.add.reduceat(
        town._fit.draw_piece_times(np.random.default_rng(5), 200), network.piece_start[:-1], axis=1
    )
    winners = np.argmin([edge_s[:, edges].sum(axis=1) for edges in paths], axis=0)
    expected = (
        np.bincount(np.concatenate([paths[row] for row in winners]), minlength=network.edge_count) / 200
    )
    found = np.bincount(routes.heat.edge_id, routes.heat.best_share, network.edge_count)
    assert len(set(winners)) > 2
    assert found == pytest.approx(expected, abs=0.02)


def test_two_routes_share_the_draws_as_the_joint_posterior_says():
    lines = [[(0, 0), (1000, 0), (2000, 0)], [(0, 0), (1000, 300), (2000, 0)]]
    routes = exact_town(lines, counts=10, piece_length_m=1000).between((0, 0), (2000, 0), draws=1000)
    assert 0.2 < routes[1].beats_best_expected < 0.4
    assert routes[1].best_share == pytest.approx(routes[1].beats_best_expected, abs=0.045)
    assert sorted(routes.heat.best_share) == sorted(route.best_share for route in routes)


@pytest.mark.parametrize("objective", [*NAMES, lambda route: route.quantile(0.8)])
def test_every_draw_leaves_the_start_once(objective):
    town = rush_hour_town()
    routes = town.between((0, 0), (1000, 800), objective=objective, deadline_s=400, draws=10)
    leaves_start = (
        town.network.edge_from[routes.heat.edge_id] == town.network.edge_from[routes.best.edge_ids[0]]
    )
    assert routes.heat.best_share[leaves_start].sum() == pytest.approx(1)
    assert sum(route.best_share for route in routes) == pytest.approx(1)
