from itertools import combinations

import numpy as np
import pytest

from simulation.fitted_towns import exact_town, rush_hour_town


@pytest.mark.parametrize("objective", ["expected", "trip-quantile", "steady-sum"])
def test_alternatives_differ_from_each_other_and_have_no_loops(objective):
    town = rush_hour_town()
    network = town.network
    routes = town.between((0, 0), (2000, 1800), objective=objective, alternatives=4)
    assert len(routes) == 5
    for one, other in combinations(routes, 2):
        common_m = network.edge_length_m[np.intersect1d(one.edge_ids, other.edge_ids)].sum()
        assert common_m <= 0.75 * min(one.length_m, other.length_m) + 1e-6
        if one is routes.best:
            assert other.shared_with_best == pytest.approx(common_m / other.length_m)
    for route in routes:
        assert len(set(network.edge_to[route.edge_ids])) == len(route.edge_ids)


def test_a_side_street_round_one_block_is_no_alternative():
    lines = [[(0, 0), (1000, 0), (1100, 0), (2000, 0)], [(1000, 0), (1050, 40), (1100, 0)]]
    assert len(exact_town(lines).between((0, 0), (2000, 0))) == 1


def test_the_only_other_way_is_offered_if_it_is_not_far_slower():
    lines = [[(0, 0), (1000, 100), (2000, 0)], [(0, 0), (1000, -100), (2000, 0)]]
    assert len(exact_town(lines, speed_kph=[45, 30]).between((0, 0), (2000, 0))) == 2
    assert len(exact_town(lines, speed_kph=[45, 30]).between((0, 0), (2000, 0), max_detour=0.2)) == 1
    assert len(exact_town(lines, speed_kph=[90, 30]).between((0, 0), (2000, 0))) == 1
