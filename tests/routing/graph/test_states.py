import numpy as np
import pytest

from roadpace.errors import NoRouteError
from simulation.brute_force import least_legal_length
from simulation.fitted_towns import exact_town, random_lines
from simulation.toy_networks import grid_lines

BLOCK = [[(0, 0), (200, 0)], [(200, 0), (200, 200)], [(200, 200), (0, 200)], [(0, 200), (0, 0)]]


def test_a_one_way_is_driven_only_one_way():
    town = exact_town(BLOCK, oneway=[True, False, False, False])
    assert town.between((50, 0), (150, 0)).best.length_m == pytest.approx(100)
    assert town.corners(town.between((150, 0), (50, 0)).best) == [
        (150, 0),
        (200, 0),
        (200, 200),
        (0, 200),
        (0, 0),
        (50, 0),
    ]


def test_a_closed_road_is_avoided():
    town = exact_town(BLOCK, is_open=[False, True, True, True])
    assert town.between((0, 20), (200, 20)).best.length_m == pytest.approx(560)


def test_a_banned_left_turn_becomes_three_rights_and_no_u_turn():
    lines = [[(0, -200), (0, 0)], [(0, 0), (-200, 0)], *BLOCK]
    town = exact_town(lines, bans=[[(0, -200), (0, 0), (-200, 0)]])
    route = town.between((0, -100), (-100, 0)).best
    assert route.length_m == pytest.approx(1000)
    assert town.between((-100, 0), (0, -100)).best.length_m == pytest.approx(200)


def test_a_ban_of_three_edges_binds_only_those_who_drive_all_three():
    town = exact_town(grid_lines(4), bans=[[(0, 0), (100, 0), (200, 0), (300, 0)]])
    assert town.between((50, 0), (250, 0)).best.length_m > 300
    assert town.between((150, 0), (250, 0)).best.length_m == pytest.approx(100)
    assert town.between((100, 50), (250, 0)).best.length_m == pytest.approx(200)


@pytest.mark.parametrize("via", [(150, 0), (100, 0), (200, 0)])
def test_a_via_point_does_not_lift_a_ban(via):
    town = exact_town(grid_lines(4), bans=[[(0, 0), (100, 0), (200, 0), (300, 0)]])
    assert town.between((50, 0), (250, 0), via=[via]).best.length_m > 300


def test_a_route_turns_round_at_a_dead_end():
    lines = [[(0, -200), (0, 0)], [(0, 0), (-200, 0)], [(0, 0), (0, 200)]]
    town = exact_town(lines, bans=[[(0, -200), (0, 0), (-200, 0)]])
    assert town.corners(town.between((0, -50), (-50, 0)).best) == [
        (0, -50),
        (0, 0),
        (0, 200),
        (0, 0),
        (-50, 0),
    ]


def town_with_bans(seed, *, oneway):
    rng = np.random.default_rng(seed)
    lines = random_lines(rng, 10, 2.1)
    moves = [tuple(line) for line in lines] + [tuple(line[::-1]) for line in lines if not oneway]
    bans = []
    for first in rng.integers(len(moves), size=14):
        ban = list(moves[first])
        for _ in range(rng.integers(1, 4)):
            onward = [end for start, end in moves if start == ban[-1] and end != ban[-2]]
            ban += [onward[rng.integers(len(onward))]] if onward else []
        bans += [ban] if len(ban) > 2 else []
    return exact_town(lines, oneway=oneway, bans=bans), rng


def length_found(town, junctions):
    points = [town.junction(junction) for junction in junctions]
    try:
        routes = town.route(points[0], points[-1], via=points[1:-1])
    except NoRouteError:
        return np.inf
    network = town.network
    for route in routes:
        assert (network.edge_to[route.edge_ids[:-1]] == network.edge_from[route.edge_ids[1:]]).all()
        assert town._router.graph.allows(route.edge_ids)
    return routes.best.length_m


@pytest.mark.parametrize("seed", range(8))
def test_overlapping_bans_on_one_way_streets_agree_with_a_search_that_remembers(seed):
    town, rng = town_with_bans(seed, oneway=True)
    assert (np.diff(town.network.ban_start) > 2).any()
    for stops in [2] * 8 + [3] * 6 + [4] * 3:
        junctions = rng.choice(town.network.junction_count, stops, replace=False).tolist()
        assert length_found(town, junctions) == pytest.approx(
            least_legal_length(town.network, junctions, False)
        )


@pytest.mark.parametrize("seed", range(8))
def test_two_way_streets_need_no_more_than_never_turning_round_and_reach_all_that_turning_does(seed):
    town, rng = town_with_bans(seed, oneway=False)
    for stops in [2] * 8 + [3] * 6 + [4] * 3:
        junctions = rng.choice(town.network.junction_count, stops, replace=False).tolist()
        freely, never = (least_legal_length(town.network, junctions, turning) for turning in (True, False))
        found = length_found(town, junctions)
        assert freely - 0.01 <= found <= never + 0.01
        assert np.isfinite(found) == np.isfinite(freely)
